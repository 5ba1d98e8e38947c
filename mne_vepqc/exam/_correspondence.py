"""Measuring two responses on waves that correspond, as their match tells."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._remarks import Gravity
from ..response._delay import Delay
from ..response._measurement import Estimate, Measurement

#: Corresponding tops lie about this far from where the delay of the whole waveforms
#: puts them, in seconds; two waves lie several times as far apart.
_SCATTER = 0.012
#: The chance that the match, or the other response's choice of a wave, misleads.
_MISLEADS = 0.02
#: Two delays that are closer than this, in seconds, tell the same.
_SAME_DELAY = 0.005


@dataclass(frozen=True)
class MatchedWaves:
    """Log odds for a wave's being the main peak, from another response's waves."""

    #: Where each of those is expected in this response, and its probability there.
    times: np.ndarray
    probabilities: np.ndarray
    scatter: float

    def __call__(self, times: np.ndarray) -> np.ndarray:
        distances = (np.asarray(times)[..., None] - self.times) / self.scatter
        return np.log(_MISLEADS + np.exp(-(distances**2) / 2) @ self.probabilities)


def is_reliable(match: Delay) -> bool:
    """Tell whether a match gives one delay, with an interval."""
    doubts = (remark.gravity >= Gravity.UNRELIABLE for remark in match.remarks)
    return bool(np.isfinite(match.delay_ci[0])) and not any(doubts)


def delays_differ(lag: Estimate, match: Delay | None) -> bool:
    """Tell whether the main peaks' difference and a match exclude each other."""
    if match is None or not is_reliable(match):
        return False
    low, high = match.delay_ci
    apart = np.fmin(lag.low, lag.value) > high or np.fmax(lag.high, lag.value) < low
    return bool(apart and abs(lag.value - match.delay) > _SAME_DELAY)


def are_apart(first: Measurement, second: Measurement, delay: float = 0.0) -> bool:
    """Tell whether two main peaks may be other waves than a delay would pair."""
    gap = abs(second.latency.value - first.latency.value - delay)
    unsure = first.rival is not None or second.rival is not None
    return unsure or bool(gap > 2 * _SCATTER * first.trials.search.scale)


def expected_from(
    other: Measurement, match: Delay, *, sign: int, settled: bool = False
) -> MatchedWaves | None:
    """Return what another response's waves say of one that is ``sign`` delays later.

    ``settled`` takes its main peak as certain. None if the match says nothing.
    """
    if not is_reliable(match) or np.isnan(other.latency.value):
        return None
    waves = [(one.time, one.probability) for one in other.candidates if not settled]
    times, probabilities = np.array(waves or [(other.latency.value, 1.0)]).T
    error = np.ptp(match.delay_ci) / 4
    scatter = float(np.hypot(_SCATTER * other.trials.search.scale, error))
    return MatchedWaves(times + sign * match.delay, probabilities, scatter)
