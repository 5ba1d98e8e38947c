"""Array kernels: Sivakumar and Ravindran's latency from spectral components."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.signal import welch

#: The paper analyses this many seconds after the stimulus, in this band in Hz.
DURATION = 0.25
BAND = (1, 10)
#: The frequencies and heights of the two highest spectral peaks.
COMPONENTS = ("f1", "f2", "a1", "a2")
#: The paper's Table VII: F1 in Hz, the P100's time in seconds, and its tolerance.
TABLE, TOLERANCE = {2: 0.100, 3: 0.120, 4: 0.140, 5: 0.160}, 0.009


def _periodogram(
    traces: np.ndarray, sfreq: float, params: Mapping[str, Any] | None
) -> np.ndarray:
    """Return Welch's periodogram, zero-padded to bins of 1 Hz."""
    options = {"window": "hamming", "nperseg": traces.shape[-1], **(params or {})}
    if fixed := sorted({"fs", "nfft", "axis"} & set(options)):
        raise ValueError(f"The method sets {fixed}; leave them out of welch_params.")
    return welch(traces, sfreq, nfft=round(sfreq), **options)[1]


def after_stimulus(
    traces: np.ndarray,
    times: np.ndarray,
    sfreq: float,
    params: Mapping[str, Any] | None = None,
) -> np.ndarray:
    """Return the Welch periodogram of the first 250 ms; bin ``k`` is ``k`` Hz."""
    first, length = int(np.searchsorted(times, -0.5 / sfreq)), round(DURATION * sfreq)
    if times[0] > 1 / sfreq or first + length > len(times):
        raise ValueError(
            f"The periodogram needs 0 to {DURATION} s, but the epoch runs from "
            f"{times[0]:.3f} to {times[-1]:.3f} s. Cut longer epochs."
        )
    return _periodogram(traces[..., first : first + length], sfreq, params)


def before_stimulus(
    traces: np.ndarray,
    times: np.ndarray,
    sfreq: float,
    params: Mapping[str, Any] | None = None,
) -> np.ndarray | None:
    """Return the periodogram of the last 250 ms of baseline; None under 100 ms."""
    stop = int(np.searchsorted(times, -0.5 / sfreq))
    length = min(stop, round(DURATION * sfreq))
    if length < round(0.1 * sfreq) or length < (params or {}).get("nperseg", 0):
        return None
    return _periodogram(traces[..., stop - length : stop], sfreq, params)


def in_band(spectra: np.ndarray) -> np.ndarray:
    """Cut spectra to 1-10 Hz."""
    return spectra[..., BAND[0] : BAND[1] + 1]


def normalised(spectrum: np.ndarray) -> np.ndarray:
    """Return 1-10 Hz divided by its maximum; NaN if that is zero."""
    band = in_band(spectrum)
    return band / (band.max() or np.nan)


def components(spectra: np.ndarray) -> np.ndarray:
    """Return F1, F2, A1 and A2 of each row: the band's two highest peaks.

    An end of the band counts as a peak, as 10 Hz does in the paper's tables. An
    absent peak is NaN.
    """
    band = in_band(spectra)
    padded = np.pad(band, ((0, 0), (1, 1)))
    heights = np.where((band > padded[:, :-2]) & (band >= padded[:, 2:]), band, 0.0)
    order = np.argsort(-heights, axis=1, kind="stable")[:, :2]
    heights = np.take_along_axis(heights, order, axis=1)
    found = np.hstack([order + BAND[0], heights])
    return np.where(np.tile(heights > 0, 2), found, np.nan)


def table_latency(f1: np.ndarray) -> np.ndarray:
    """Look up the P100's time; NaN outside the table."""
    return np.array([TABLE.get(freq, np.nan) for freq in f1])


def table_category(latency: np.ndarray) -> np.ndarray:
    """Class each latency from the table as the paper does: normal or prolonged."""
    return np.select(
        [latency == TABLE[2], latency > TABLE[2]],
        ["normal", "prolonged"],
        "unclassified",
    )
