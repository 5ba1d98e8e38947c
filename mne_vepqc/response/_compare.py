"""The difference between two responses, such as the two eyes'."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._trials import Trials
from ..rejection._log import QCLog
from ._bootstrap import effective_count, interval
from ._channels import electrode
from ._extrema import upsample
from ._peaks import NO_RESPONSE, measure_curves
from ._sample import WINDOW, Sample, Selection, check_levels

#: A measure's value followed by its bootstrap replicates, or why there is none.
_Measure = np.ndarray | str


def compare_responses(
    first: Any,
    second: Any,
    picks: Any = None,
    *,
    window: tuple[float, float] = WINDOW,
    polarity: str = "positive",
    weighted: bool | tuple[QCLog, QCLog] = False,
    alpha: float = 0.05,
    confidence: float = 0.95,
    sfreq: float | None = None,
    tmin: float | None = None,
    random_state: int | np.random.Generator | None = 0,
) -> pd.DataFrame:
    """Compare the P100 of two conditions or recordings, with intervals.

    Latencies are :class:`SpectralLatencyEstimator`'s, and amplitudes are N75 to
    P100 as in :func:`measure_peaks`. The two sets of trials are taken to be
    independent. Whether a difference is unusual is for your laboratory's own
    normal limits to say.

    Parameters
    ----------
    first, second : Epochs | list of Epochs | ndarray
        At least six trials each, such as ``epochs["left"]`` and
        ``epochs["right"]``. Marked trials are left out.
    picks : str | int | sequence | None
        The channels, which are averaged. None is Oz, else the nearest occipital
        channels, else the only channel.
    window : tuple of float
        Where the P100 is sought, in seconds.
    polarity : "positive" | "negative"
        The P100's sign in the data.
    weighted : bool | tuple of QCLog
        Compare the weighted averages, leaving out the trial-channels that the
        rejection tests (True) or the two inputs' logs flag.
    alpha : float
        The level of each side's test for a response.
    confidence : float
        The intervals' level.
    sfreq, tmin : float | None
        The arrays' sampling rate in Hz, and their first sample's time in seconds.
    random_state : int | numpy.random.Generator | None
        Seeds the tests and the bootstrap.

    Returns
    -------
    comparison : pandas.DataFrame
        The rows are ``"latency_difference"`` (second minus first, in seconds) and
        ``"amplitude_ratio"`` (second over first). The columns are each side's own
        value, ``first`` and ``second``; ``estimate``, ``ci_low`` and ``ci_high``;
        and the ``reason`` for any NaN, such as a side without a response.

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> left = vq.simulate_vep(latency=0.100, noise=3e-6, random_state=0)
    >>> right = vq.simulate_vep(latency=0.125, noise=3e-6, random_state=1)
    >>> delay = vq.compare_responses(left, right).loc["latency_difference"]
    >>> print(f"{delay.estimate * 1e3:.0f} ms")
    25 ms
    """
    check_levels(alpha=alpha, confidence=confidence)
    logs: Any = (weighted,) * 2 if isinstance(weighted, bool | np.bool_) else weighted
    if not isinstance(logs, tuple | list) or len(logs) != 2:
        raise TypeError(
            "weighted must be True, False or a pair of logs: one QCLog for each input."
        )
    sides = [
        Selection(Trials(data, sfreq=sfreq, tmin=tmin), picks, window, polarity, log)
        for data, log in zip((first, second), logs, strict=True)
    ]
    sites = [[electrode(name) for name in side.ch_names] for side in sides]
    if picks is None and sites[0] != sites[1]:
        raise ValueError(
            f"The inputs would be measured at different channels, {sides[0].ch_names} "
            f"and {sides[1].ch_names}. Name one that both have in picks."
        )
    samples = [side.pooled() for side in sides]
    for name, sample in zip(("first", "second"), samples, strict=True):
        if not sample.enough:
            raise ValueError(
                f"The {name} input has {sample.shortage}. Pass more trials, and not "
                "their average."
            )
    rng = np.random.default_rng(random_state)
    latencies, amplitudes = zip(
        *(_measure(sample, alpha, rng) for sample in samples), strict=True
    )
    count = sum(effective_count(sample.weights) for sample in samples) - 1
    rows = {
        "latency_difference": _contrast(latencies, count, confidence, ratio=False),
        "amplitude_ratio": _contrast(amplitudes, count, confidence, ratio=True),
    }
    return pd.DataFrame.from_dict(rows, orient="index")


def _measure(
    sample: Sample, alpha: float, rng: np.random.Generator
) -> tuple[_Measure, _Measure]:
    """Return one side's latency and amplitude."""
    if not sample.p_value(rng) < alpha:
        return NO_RESPONSE, NO_RESPONSE
    averages = sample.resample(rng)
    peak = sample.fit_template().peaks(averages)
    measures, faults = measure_curves(
        *upsample(averages, sample.times, sample.window), sample
    )
    name = "n75_p100_amplitude"
    return sample.fault(peak) or peak.time, faults.get(name, measures[name])


def _contrast(
    pair: tuple[_Measure, ...], count: float, confidence: float, *, ratio: bool
) -> dict[str, Any]:
    """Return one row: the difference, or the ratio by way of its logarithm."""
    row: dict[str, Any] = {}
    reasons, sound = [], []
    for name, side in zip(("first", "second"), pair, strict=True):
        if isinstance(side, str):
            row[name] = np.nan
            reasons.append(f"{name}: {side}")
        else:
            row[name] = side[0]
            sound.append(np.log(np.maximum(side, 1e-3 * side[0])) if ratio else side)
    found = np.full(3, np.nan)
    if not reasons:
        change = sound[1] - sound[0]
        found[:] = change[0], *interval(change[0], change[1:], count, confidence)
    row |= zip(
        ("estimate", "ci_low", "ci_high"),
        np.exp(found) if ratio else found,
        strict=True,
    )
    return row | {"reason": "; ".join(reasons)}
