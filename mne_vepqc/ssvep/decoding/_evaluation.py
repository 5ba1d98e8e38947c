"""How well a recording decodes: confusion matrix, accuracy and transfer rate."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import xlogy
from sklearn.model_selection import StratifiedKFold

from ..._remarks import note
from ..._trials import Trials, has_tags
from .._stretches import independent_stretches, note_stretches, window_positions
from ._base import BaseSSVEPClassifier
from ._classifiers import (
    CCASSVEPClassifier,
    ChebyshevSSVEPClassifier,
    FilterBankCCASSVEPClassifier,
    LMSSSVEPClassifier,
    PeriodogramSSVEPClassifier,
)

#: Folds of the command's cross-validation.
N_FOLDS = 5

#: The decoders by the names that the command takes.
DECODERS: dict[str, Any] = {
    "lms": LMSSSVEPClassifier,
    "paper": partial(LMSSSVEPClassifier, method="paper"),
    "periodogram": PeriodogramSSVEPClassifier,
    "chebyshev": ChebyshevSSVEPClassifier,
    "cca": CCASSVEPClassifier,
    "fbcca": FilterBankCCASSVEPClassifier,
}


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
    correct, seconds = (
        np.asarray(accuracy, dtype=float),
        np.asarray(duration, dtype=float),
    )
    if not np.all((correct >= 0) & (correct <= 1)):
        raise ValueError(
            f"accuracy must be a share from 0 to 1, not a percentage; got {accuracy!r}."
        )
    if not isinstance(n_classes, Integral) or n_classes < 2:
        raise ValueError(
            f"n_classes must be an integer of at least 2, got {n_classes!r}."
        )
    if not np.all(seconds > 0):
        raise ValueError(f"duration must be positive, in seconds; got {duration!r}.")
    wrong = 1 - correct
    nats = (
        np.log(n_classes)
        + xlogy(correct, correct)
        + xlogy(wrong, wrong / (n_classes - 1))
    )
    rate = np.where(correct > 1 / n_classes, nats, 0.0) / np.log(2) * 60 / seconds
    return rate if rate.ndim else float(rate)


@dataclass(frozen=True)
class Decoding:
    """How well one recording's trials were decoded."""

    #: Counts of trials, with a row for each true class and a column for each decoded.
    confusion: pd.DataFrame
    #: Whether the decoder learned from labels, in cross-validation.
    trained: bool
    #: The time that a selection takes, with the pause before the next.
    seconds: float

    @property
    def n_trials(self) -> int:
        """The number of trials that were decoded."""
        return int(self.confusion.to_numpy().sum())

    @property
    def accuracy(self) -> float:
        """The share of trials that got their true class."""
        return float(np.trace(self.confusion.to_numpy()) / self.n_trials)

    @property
    def transfer_rate(self) -> float:
        """The information transfer rate in bits a minute."""
        return float(
            information_transfer_rate(self.accuracy, len(self.confusion), self.seconds)
        )


def decode(
    model: BaseSSVEPClassifier, epochs: Any, train: bool, gap: float
) -> Decoding:
    """Decode a recording's trials, untrained or, with ``train``, in cross-validation.

    Each trial is scored only once, and the folds share those scores. The keys of the
    model's ``freqs`` are event names or tags, one of which every trial must have.
    Of windows that overlap, only some that do not are decoded.
    """
    trials, names = Trials(epochs), list(model.freqs)
    y = np.array(
        [
            name if name in names else next(n for n in names if has_tags(name, str(n)))
            for name in np.asarray(trials.conditions)
        ]
    )
    span = model._set_up(trials, y, learning=train)
    rows = _independent_rows(model, trials, span, y)
    if len(rows) < len(y):
        trials, y = Trials(epochs[rows]), y[rows]
    data, evidence, truth = model._training_set(trials, span, y)
    if len(truth) < len(y):
        note("ssvep_trials_left_out", n_trials=len(y) - len(truth))
    if not train:
        decided = model._decide(evidence)
    elif np.bincount(truth, minlength=len(names)).min() < N_FOLDS:
        raise ValueError(f"Learning needs {N_FOLDS} trials of each class.")
    else:
        decided = np.empty(len(truth), model.classes_.dtype)
        for training, held_out in StratifiedKFold(N_FOLDS).split(truth, truth):
            model._learn_from_labels(
                data[training], evidence.take(training), truth[training]
            )
            match = model._match(data[held_out], model._window_start)
            decided[held_out] = model._decide(
                evidence.take(held_out)._replace(match=match)
            )
    confusion = pd.crosstab(
        model.classes_[truth], decided, rownames=["true"], colnames=["decoded"]
    ).reindex(index=names, columns=names, fill_value=0)
    return Decoding(confusion, train, (span.stop - span.start - 1) / model.sfreq_ + gap)


def _independent_rows(
    model: BaseSSVEPClassifier, trials: Trials, span: slice, y: np.ndarray
) -> np.ndarray:
    """Return all trials but the usable ones that overlap others of their class."""
    data = np.concatenate(list(model._channels.read(trials, span)))
    positions, n_times = window_positions(trials, data), data.shape[-1]
    usable = ~trials.marked & data.any(axis=(1, 2))
    wanted, offset = ~usable, model._window_start * model.sfreq_
    for label, freq in zip(model.classes_.tolist(), model.freqs_, strict=True):
        rows = np.flatnonzero(y == label)
        periods = [model.sfreq_ / freq] if np.isfinite(freq) else []
        kept = independent_stretches(
            positions[rows], usable[rows], n_times, periods, offset, shortest=n_times
        )
        note_stretches(kept, int(usable[rows].sum()), n_times, model.sfreq_, label)
        wanted[rows[kept.rows]] = True
    return np.flatnonzero(wanted)
