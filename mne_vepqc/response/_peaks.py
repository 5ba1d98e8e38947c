"""The table of N75, P100 and N135, with errors."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._trials import Trials
from ..rejection._log import QCLog
from ._extrema import find_complex, is_double, upsample
from ._sample import WINDOW, Sample, Selection, check_levels

_MEASURES = (
    "n75_latency",
    "p100_latency",
    "n135_latency",
    "n75_p100_amplitude",
    "p100_n135_amplitude",
)
_BLANK_ROW = {
    "detected": False,
    "p_value": np.nan,
    "snr": np.nan,
    **{name + ending: np.nan for name in _MEASURES for ending in ("", "_se")},
    "split_half_r": np.nan,
    "double_peak": False,
    "reason": "",
}
NO_RESPONSE = "no response detected"


def measure_peaks(
    epochs: Any,
    picks: Any = None,
    *,
    window: tuple[float, float] = WINDOW,
    polarity: str = "positive",
    weighted: bool | QCLog = False,
    alpha: float = 0.05,
    sfreq: float | None = None,
    tmin: float | None = None,
    random_state: int | np.random.Generator | None = 0,
) -> pd.DataFrame:
    """Measure N75, P100 and N135 on the average of each condition and channel.

    These are the peaks that a cursor would find, read between the samples and
    with no template. The P100 is the window's maximum. N75 and N135 are the
    deepest local minima up to 60 ms before it and 100 ms after it. For the most
    precise P100 time from few trials, use :class:`SpectralLatencyEstimator`.

    Parameters
    ----------
    epochs : Epochs | list of Epochs | Evoked | ndarray
        Marked trials are left out. An Evoked, or fewer than six trials, gives
        peaks without errors or a test.
    picks : str | int | sequence | None
        The channels, each measured alone. None is Oz, else the nearest occipital
        channels, else the only channel.
    window : tuple of float
        Where the P100 is sought, in seconds.
    polarity : "positive" | "negative"
        The P100's sign in the data. Amplitudes are positive with either.
    weighted : bool | QCLog
        Measure the weighted average, leaving out the trial-channels that the
        rejection tests (True) or this log flag.
    alpha : float
        The level of each row's own test for a response.
    sfreq, tmin : float | None
        An array's sampling rate in Hz, and its first sample's time in seconds.
    random_state : int | numpy.random.Generator | None
        Seeds the test and the bootstrap.

    Returns
    -------
    peaks : pandas.DataFrame
        A row for each ``condition`` and ``channel``, with these columns:

        ``n_trials``
            The trials in the average.
        ``detected``, ``p_value``, ``snr``
            As from :func:`detect_response`. Where the test finds no response,
            all times and amplitudes are NaN.
        ``n75_latency``, ``p100_latency``, ``n135_latency``
            In seconds; NaN unless there is a true local extremum.
        ``n75_p100_amplitude``, ``p100_n135_amplitude``
            Peak to peak, in volts.
        the same five, ending in ``_se``
            Bootstrap standard errors.
        ``split_half_r``
            The correlation over the window between the averages of the odd and
            the even trials.
        ``double_peak``
            Whether the P100 is W-shaped. Its time is then the higher top's.
        ``reason``
            Why a value is missing or doubtful; empty if none is.

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> epochs = vq.simulate_vep(latency=0.112, noise=3e-6, random_state=0)
    >>> row = vq.measure_peaks(epochs).iloc[0]
    >>> print(f"{row.channel}: P100 at {row.p100_latency * 1e3:.0f} ms")
    Oz: P100 at 112 ms
    """
    check_levels(alpha=alpha)
    trials = Trials(epochs, sfreq=sfreq, tmin=tmin)
    chosen = Selection(trials, picks, window, polarity, weighted)
    rows = []
    for condition, members in chosen.conditions().items():
        for index, channel in enumerate(chosen.ch_names):
            sample = chosen.sample(members, index)
            count = epochs.nave if trials.kind == "evoked" else len(sample.data)
            rows.append(
                {"condition": condition, "channel": channel, "n_trials": count}
                | measure_sample(sample, alpha, np.random.default_rng(random_state))
            )
    return pd.DataFrame(rows)


def measure_sample(
    sample: Sample, alpha: float, rng: np.random.Generator
) -> dict[str, Any]:
    """Return the measured columns of one row of :func:`measure_peaks`."""
    row: dict[str, Any] = dict(_BLANK_ROW)
    if not len(sample.data):
        return row | {"reason": "no usable trials"}
    reasons = []
    if sample.enough:
        row["p_value"] = sample.p_value(rng)
        row["detected"] = bool(row["p_value"] < alpha)
        row["snr"] = sample.snr
        row["split_half_r"] = split_half(sample)[1]
        if not row["detected"]:
            return row | {"reason": NO_RESPONSE}
    else:
        reasons.append(sample.shortage)
    curves, grid = upsample(sample.resample(rng), sample.times, sample.window)
    measures, faults = measure_curves(curves, grid, sample)
    for name, values in measures.items():
        if name not in faults:
            row[name] = values[0]
            row[f"{name}_se"] = values[1:].std(ddof=1) if sample.enough else np.nan
    reasons += dict.fromkeys(faults.values())
    if "p100_latency" not in faults and is_double(
        curves[0], curves[1:], grid, row["p100_latency"]
    ):
        row["double_peak"] = True
        reasons.append("double peak")
    return row | {"reason": "; ".join(reasons)}


def measure_curves(
    curves: np.ndarray, grid: np.ndarray, sample: Sample
) -> tuple[dict[str, np.ndarray], dict[str, str]]:
    """Return the measures of every curve, and why any is void in the first."""
    n75, p100, n135 = find_complex(curves, grid, sample.window)
    values = (
        *(peak.time for peak in (n75, p100, n135)),
        *(p100.value + trough.value for trough in (n75, n135)),
    )
    faults: dict[str, str] = {}
    for label, trough in (("N75", n75), ("N135", n135)):
        if not trough.local[0]:
            void = [name for name in _MEASURES if label.lower() in name]
            faults |= dict.fromkeys(void, f"no trough for {label}")
    if fault := sample.fault(p100):
        faults = dict.fromkeys(_MEASURES, fault)
    return dict(zip(_MEASURES, values, strict=True)), faults


def split_half(sample: Sample) -> tuple[np.ndarray, float]:
    """Return the averages of the odd and even trials, and their correlation."""
    halves = np.array(
        [
            np.average(sample.data[first::2], axis=0, weights=sample.weights[first::2])
            for first in (0, 1)
        ]
    )
    start, stop = sample.window
    parts = halves[:, (sample.times >= start) & (sample.times <= stop)]
    varies = np.ptp(parts, axis=1).all()
    return halves, float(np.corrcoef(parts)[0, 1]) if varies else np.nan
