"""The information transfer rate."""

from __future__ import annotations

from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import xlogy


def information_transfer_rate(
    accuracy: ArrayLike, n_classes: int, duration: ArrayLike
) -> float | np.ndarray:
    """Return the bits a minute that a series of selections conveys.

    With N equally likely classes, an accuracy P and errors spread evenly, one
    selection carries ``log2 N + P log2 P + (1 - P) log2((1 - P) / (N - 1))`` bits.

    Parameters
    ----------
    accuracy : float | array-like
        The share of correct selections, from 0 to 1.
    n_classes : int
        The number of choices.
    duration : float | array-like
        Seconds for each selection, including the pause before the next.

    Returns
    -------
    rate : float | ndarray
        Bits a minute; zero at or below chance.

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> vq.information_transfer_rate(1.0, n_classes=4, duration=3.0)
    40.0
    """
    hit, seconds = np.asarray(accuracy, dtype=float), np.asarray(duration, dtype=float)
    if not np.all((hit >= 0) & (hit <= 1)):
        raise ValueError(
            f"accuracy must be a share from 0 to 1, not a percentage; got {accuracy!r}."
        )
    if not isinstance(n_classes, Integral) or n_classes < 2:
        raise ValueError(
            f"n_classes must be an integer of at least 2, got {n_classes!r}."
        )
    if not np.all(seconds > 0):
        raise ValueError(f"duration must be positive, in seconds; got {duration!r}.")
    miss = 1 - hit
    nats = np.log(n_classes) + xlogy(hit, hit) + xlogy(miss, miss / (n_classes - 1))
    rate = np.where(hit > 1 / n_classes, nats, 0.0) / np.log(2) * 60 / seconds
    return rate if rate.ndim else float(rate)
