"""The difference between two responses, such as the two eyes'."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._docs import fill_doc
from .._protocol import Protocol
from .._remarks import Remark, about, reason_columns
from ..io._channels import electrode
from ..rejection._log import QCLog
from ._channel_trials import check_levels
from ._channels import select
from ._measurement import Estimate, Measurement, measure
from ._noise import bootstrap_interval


@fill_doc
def compare_responses(
    first: Any,
    second: Any,
    picks: Any = None,
    *,
    protocol: str | Protocol | None = None,
    window: tuple[float, float] | None = None,
    polarity: str | None = None,
    weighted: bool | tuple[QCLog, QCLog] = False,
    alpha: float = 0.05,
    confidence: float = 0.95,
    sfreq: float | None = None,
    tmin: float | None = None,
    random_state: int | np.random.Generator | None = 0,
) -> pd.DataFrame:
    """Compare the main peak of two conditions or recordings, with intervals.

    Latencies are :class:`SpectralLatencyEstimator`'s. With a ``protocol`` so are the
    amplitudes; without one they are the cursor's N75 to P100, as in
    :func:`measure_peaks`, which overstates a small response. The two sets of trials
    are taken to be independent. Whether a difference is unusual is for your
    laboratory's own normal limits to say.

    Parameters
    ----------
    first, second : Epochs | list of Epochs | Evoked | list of Evoked | ndarray
        At least six trials each, such as ``epochs["left"]`` and
        ``epochs["right"]``; marked trials are left out. Or averages, of which a list
        holds replicates: intervals need those, or a baseline.
    %(mean_picks)s
    %(peak_search)s
    weighted : bool | tuple of QCLog
        Compare the weighted averages, leaving out the trial-channels that the
        rejection tests (True) or the two inputs' logs flag.
    alpha : float
        The level of each side's test for a response.
    confidence : float
        The intervals' level.
    %(array_times)s
    random_state : int | numpy.random.Generator | None
        Seeds the tests and the bootstrap.

    Returns
    -------
    comparison : pandas.DataFrame
        The rows are ``"latency_difference"`` (second minus first, in seconds) and
        ``"amplitude_ratio"`` (second over first). The columns are each side's own
        value, ``first`` and ``second``; ``estimate``, ``ci_low`` and ``ci_high``;
        and the ``reason`` for any NaN, such as a side without a response, with its
        ``reason_codes``. It also says if a side has two tops that may be its peak.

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
        select(data, picks, window, polarity, log, protocol, sfreq=sfreq, tmin=tmin)
        for data, log in zip((first, second), logs, strict=True)
    ]
    sites = [[electrode(name) for name in side.ch_names] for side in sides]
    if picks is None and sites[0] != sites[1]:
        raise ValueError(
            f"The inputs would be measured at different channels, {sides[0].ch_names} "
            f"and {sides[1].ch_names}. Name one that both have in picks."
        )
    pooled = [side.pooled() for side in sides]
    for name, trials in zip(("first", "second"), pooled, strict=True):
        if not (trials.has_enough_trials or trials.nave):
            raise ValueError(f"The {name} input has {trials.why_untested}. Pass more.")
    one, other = (measure(side, alpha, confidence, random_state) for side in pooled)
    return contrast(one, other, confidence, cursor=protocol is None)


def contrast(
    first: Measurement,
    second: Measurement,
    confidence: float = 0.95,
    *,
    cursor: bool = False,
) -> pd.DataFrame:
    """Return the table of :func:`compare_responses`.

    With ``cursor``, the amplitudes are read on the averages instead of fitted.
    """
    sides = first, second
    latencies = [side.latency for side in sides]
    amplitudes = [
        _cursor_amplitude(side) if cursor else side.amplitude for side in sides
    ]
    rows = {
        "latency_difference": _row(sides, latencies, confidence, ratio=False),
        "amplitude_ratio": _row(sides, amplitudes, confidence, ratio=True),
    }
    return pd.DataFrame.from_dict(rows, orient="index")


def _cursor_amplitude(measurement: Measurement) -> Estimate:
    """Return the main amplitude as a cursor reads it on the average."""
    search = measurement.trials.search
    values = measurement.cursors.get(search.column(*search.pairs[0]))
    if values is None:
        return Estimate()
    return Estimate(values[0], draws=values[1:] if measurement.tested else None)


def _row(
    sides: tuple[Measurement, Measurement],
    pair: list[Estimate],
    confidence: float,
    *,
    ratio: bool,
) -> dict[str, Any]:
    """Return the difference, or the ratio by way of its logarithm."""
    row: dict[str, Any] = {}
    reasons: list[Remark] = []
    scaled = []
    for name, side, found in zip(("first", "second"), sides, pair, strict=True):
        row[name] = found.value
        if found.draws is None:
            untested = not (np.isnan(found.value) or side.trials.testable)
            causes = [side.trials.why_untested] if untested else side.remarks
            reasons += about(name, causes)
        values = np.r_[found.value, () if found.draws is None else found.draws]
        scaled.append(np.log(np.maximum(values, 1e-3 * values[0])) if ratio else values)
    result = np.array([scaled[1][0] - scaled[0][0], np.nan, np.nan])
    if all(found.draws is not None for found in pair):
        # Both sides may have been drawn from one seed, so they are paired anew.
        changes = np.roll(scaled[1][1:], 1) - scaled[0][1:]
        dof = min(side.trials.noise.dof for side in sides)
        result[1:] = bootstrap_interval(result[0], changes, dof + 1, confidence)
    row |= zip(
        ("estimate", "ci_low", "ci_high"),
        np.exp(result) if ratio else result,
        strict=True,
    )
    for name, side in zip(("first", "second"), sides, strict=True):
        if side.ambiguities and not np.isnan(row[name]):
            reasons += about(name, side.ambiguities)
    return row | reason_columns(reasons)
