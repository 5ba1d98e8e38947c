"""All that is measured on one average, once, for tables, sentences and figures."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ._bootstrap import N_BOOTSTRAP, interval
from ._fitted import Fitted
from ._locate import Locator
from ._match import match
from ._sample import Sample, check_levels
from ._selection import are_averages, group_replicates, select
from ._shapes import SampledShape, Shape

NO_RESPONSE = "no response detected"
DISCORD = f"{NO_RESPONSE} in common: each replicate has one, but they disagree"
Seed = int | np.random.Generator | None


class Estimate(NamedTuple):
    """A value and its interval; NaN where they are withheld or unknown."""

    value: float = np.nan
    low: float = np.nan
    high: float = np.nan
    #: Values that scatter as the estimate might; None without an interval.
    draws: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class Reading:
    """The test and the peaks of one sample, in seconds and the channel's SI unit."""

    sample: Sample
    p_value: float = np.nan
    detected: bool = False
    #: The fitted time of the main peak, and the fitted main amplitude.
    latency: Estimate = field(default_factory=Estimate)
    amplitude: Estimate = field(default_factory=Estimate)
    #: The cursor's columns: each one's value, and then its replicates.
    cursors: dict[str, np.ndarray] = field(default_factory=dict)
    double_peak: bool = False
    #: Why a value is missing or doubtful.
    reasons: tuple[str, ...] = ()
    #: The fit, even if what it found is withheld.
    fitted: Fitted | None = None
    #: Whether the findings were withheld for a cause outside the sample.
    withheld: bool = False

    @property
    def times(self) -> np.ndarray:
        """The times of the samples."""
        return self.sample.times

    @property
    def waveform(self) -> np.ndarray:
        """The average, as recorded."""
        return self.sample.plan.sign * self.sample.average

    @property
    def band(self) -> np.ndarray | None:
        """Half the width of its pointwise 95% interval, if the noise is known."""
        return self.sample.band(0.95) if len(self.sample.data) else None

    @property
    def halves(self) -> np.ndarray | None:
        """The averages of the odd and of the even rows, as recorded."""
        if len(self.sample.data) < 2:
            return None
        return self.sample.plan.sign * self.sample.halves()[0]

    @property
    def n_trials(self) -> int:
        """The trials in the average."""
        return self.sample.nave or len(self.sample.data)

    @property
    def tested(self) -> bool:
        """Whether the test for a response could be made."""
        return not np.isnan(self.p_value)

    @property
    def reason(self) -> str:
        """The reasons in one line."""
        return "; ".join(self.reasons)

    @property
    def rival(self) -> float | None:
        """The time of another wave that may be the main peak, if there is one."""
        return None if self.fitted is None else self.fitted.rival

    @property
    def ambiguities(self) -> list[str]:
        """The reasons that leave it open which top is the main peak."""
        return _ambiguities(self.sample, self.fitted, self.double_peak)

    @property
    def peaks(self) -> dict[str, float]:
        """The cursor's time of each peak that is reported."""
        plan = self.sample.plan
        return {
            peak.name: float(self.cursors[plan.column(place)][0])
            for place, peak in enumerate(plan.peaks)
            if peak.name and plan.column(place) in self.cursors
        }

    def row(self) -> dict[str, Any]:
        """Return the measured columns of one row of ``measure_peaks``."""
        sample = self.sample
        row: dict[str, Any] = {
            "n_trials": self.n_trials,
            "detected": self.detected,
            "p_value": self.p_value,
            "snr": sample.snr if self.tested else np.nan,
        }
        for name in sample.plan.columns:
            values = self.cursors.get(name)
            known = values is not None and self.tested
            row[name] = np.nan if values is None else values[0]
            row[f"{name}_se"] = self.cursors[name][1:].std(ddof=1) if known else np.nan
        repeated = self.tested and len(sample.data) > 1
        return row | {
            "split_half_r": sample.halves()[1] if repeated else np.nan,
            "double_peak": self.double_peak,
            "reason": self.reason,
        }

    def withhold(self, reason: str) -> Reading:
        """Return a copy that reports nothing but the reason."""
        return Reading(self.sample, self.p_value, reasons=(reason,), withheld=True)

    def response_shape(self) -> Shape | None:
        """Return the fitted response as a template, if its peak is reported."""
        if self.fitted is None or np.isnan(self.latency.value):
            return None
        grid, wave = self.fitted.grid, self.fitted.waveform
        height = np.interp(self.latency.value, grid, wave)
        if height < 0.2 * np.ptp(wave):  # a peak on the slope of a larger wave
            height = np.nan_to_num(self.amplitude.value, nan=np.ptp(wave))
        return SampledShape(grid - self.latency.value, wave / height)

    def trial_latencies(self) -> np.ndarray:
        """Return the latency in each of the sample's rows; NaN where there is none."""
        sample, fourier = self.sample, self.sample.fourier
        shape = self.response_shape()
        if shape is None:
            return np.full(len(sample.data), np.nan)
        coefs = fourier(sample.data)
        top = match(coefs, sample.noise.power, shape, fourier, sample.window)[0]
        return np.where(top.highest, top.time, np.nan)


def read(
    sample: Sample,
    alpha: float = 0.05,
    confidence: float = 0.95,
    random_state: Seed = 0,
    *,
    shape: Shape | None = None,
    refine: bool = True,
    n_draws: int = N_BOOTSTRAP,
    guess: bool = False,
) -> Reading:
    """Test a sample and measure its peaks.

    With ``guess``, the template is fitted even where the test finds no response.
    """
    check_levels(alpha=alpha, confidence=confidence)
    if not len(sample.data):
        return Reading(sample, reasons=("no usable trials",))
    rng = np.random.default_rng(random_state)
    p_value = sample.p_value(rng)
    absent = p_value >= alpha
    alone = [one.p_value(rng) < alpha for one in sample.each_average() if absent]
    lack = DISCORD if alone and all(alone) else NO_RESPONSE
    if absent and not guess:
        return Reading(sample, p_value, reasons=(lack,))
    locator = Locator(sample, rng, n_draws)
    fitted = locator.fit(shape, refine, draw=not absent)
    if absent:
        return Reading(sample, p_value, reasons=(lack,), fitted=fitted)
    cursors = locator.cursors(fitted)
    reasons = [
        fitted.fault,
        *cursors.remarks,
        *_ambiguities(sample, fitted, cursors.double),
        "" if sample.testable else sample.shortage,
    ]
    reading = Reading(
        sample,
        p_value,
        bool(p_value < alpha),
        cursors=cursors.columns,
        double_peak=cursors.double,
        reasons=tuple(filter(None, reasons)),
        fitted=fitted,
    )
    if fitted.fault:
        return reading
    return replace(
        reading,
        latency=_estimate(fitted.latency, sample, confidence, sample.window),
        amplitude=_estimate(fitted.amplitude, sample, confidence, (0.0, np.inf)),
    )


def _ambiguities(sample: Sample, fitted: Fitted | None, double: bool) -> list[str]:
    found = ["double peak"] * double
    if fitted is not None and fitted.rival is not None:
        main = sample.plan.protocol.main
        found.append(f"the wave at {fitted.rival * 1e3:.0f} ms may be the {main}")
    return found


def _estimate(
    values: np.ndarray, sample: Sample, confidence: float, limits: tuple[float, float]
) -> Estimate:
    if np.isnan(values[0]) or not sample.testable:
        return Estimate(float(values[0]))
    ends = interval(values[0], values[1:], sample.noise.dof + 1, confidence)
    low, high = np.clip(ends, *limits).tolist()
    return Estimate(float(values[0]), low, high, values[1:])


def samples_of(
    data: Any, picks: Any = None, **options: Any
) -> dict[tuple[str, str], Sample]:
    """Return the sample of each condition and channel; see :func:`select`."""
    if not are_averages(data):
        return select(data, picks, **options).samples()
    return {
        (name, channel): sample
        for name, group in group_replicates(data).items()
        for (_, channel), sample in select(group, picks, **options).samples().items()
    }


def readings_of(
    data: Any,
    picks: Any = None,
    *,
    alpha: float = 0.05,
    random_state: Seed = 0,
    **options: Any,
) -> dict[tuple[str, str], Reading]:
    """Read each condition and channel; the options are :func:`select`'s."""
    check_levels(alpha=alpha)
    return {
        key: read(sample, alpha, random_state=random_state)
        for key, sample in samples_of(data, picks, **options).items()
    }
