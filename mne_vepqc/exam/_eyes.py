"""Each eye's pooled response, the agreement of its runs, and how the eyes differ."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, permutations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._remarks import Remark, about, reason_columns
from ..io._machine import MachineMarker
from ..response._channel_trials import ChannelTrials, pool, weigh
from ..response._compare import contrast
from ..response._delay import Delay, match_responses
from ..response._measurement import Estimate, Measurement, Placement
from ..response._noise import bootstrap_interval
from ..response._search import PeakSearch
from ._apply_review import AppliedReview, Key
from ._correspondence import MatchedWaves, are_apart, delays_differ, expected_from
from ._eye_names import EYES
from ._memo import remembered, remembered_as
from ._pipeline import EXAM, Run, main_set_by_reader, measure_runs


@dataclass(frozen=True, eq=False)
class Eye:
    """The pooled measurement, and those of the replicates or else of the two halves."""

    pooled: Measurement
    parts: tuple[Measurement, ...]
    #: The trials that each run kept, and that all of them had; zero if unknown.
    kept: tuple[int, ...]
    recorded: int
    #: In what the runs differ by more than their noise: "time", "size" or "".
    disagreement: str
    #: What a clinical machine marked on the runs. They are only shown.
    machine_markers: tuple[MachineMarker, ...] = ()

    @property
    def n_runs(self) -> int:
        """The runs with something to measure."""
        return int(np.count_nonzero(self.kept))

    @property
    def counted(self) -> bool:
        """Whether the trials' number is known; an average that omits it has one."""
        return self.recorded > 0 or max(self.kept) > 1

    @property
    def correlation(self) -> float:
        """The parts' mean correlation, where the main peak is sought."""
        times, (start, stop) = self.pooled.times, self.pooled.trials.window
        waves = [p.waveform[(times >= start) & (times <= stop)] for p in self.parts]
        if len(waves) < 2 or not np.ptp(waves, axis=1).all():
            return np.nan
        return float(
            np.mean([np.corrcoef(a, b)[0, 1] for a, b in combinations(waves, 2)])
        )

    @property
    def spread(self) -> float:
        """The range of the parts' latencies; NaN unless each has one."""
        times = [part.latency.value for part in self.parts]
        found = len(times) > 1 and np.isfinite(self.pooled.latency.value)
        # A run without a top near the reader's time has just that time.
        codes = {one.code for part in self.parts for one in part.remarks[:1]}
        found = found and "peak_placed_by_reader" not in codes
        return float(np.ptp(times)) if found else np.nan


class _Recorded(NamedTuple):
    """One channel of the runs of one eye and stimulus, before it is measured."""

    runs: Sequence[Run]
    channel: str
    #: The trials of each run that has any, and all of them together.
    parts: list[ChannelTrials]
    pooled: ChannelTrials
    kept: tuple[int, ...]

    def measure(self, trials: ChannelTrials, **options: Any) -> Measurement:
        return measure_runs(self.runs, self.channel, trials, **options)


def _open(runs: Sequence[Run], channel: str, search: PeakSearch) -> _Recorded:
    def trials_of(run: Run) -> ChannelTrials:
        return run.pick([channel], search, EXAM).trials_of(run.rows)

    parts = [
        run.oriented(
            remembered_as((run.selection, channel, search), trials_of, run), channel
        )
        for run in runs
    ]
    kept = tuple(part.nave or len(part.data) for part in parts)
    parts = [part for part in parts if len(part.data)] or parts[:1]
    return _Recorded(runs, channel, parts, pool(parts), kept)


def _measure_eyes(
    eyes: Mapping[str, _Recorded],
) -> tuple[dict[str, Eye], Delay | None]:
    """Measure the eyes on corresponding waves, and return their match too.

    One eye guides the other with its own automatic choice, so that a reader who moves
    its cursor does not move the other eye's.
    """
    priors: dict[str, MatchedWaves | None] = dict.fromkeys(eyes)
    if len(eyes) < 2:
        return {name: _measure_eye(one, None) for name, one in eyes.items()}, None
    left, right = (eyes[name].measure(eyes[name].pooled, placed={}) for name in EYES)
    names = "left eye", "right eye"
    match = remembered(match_responses, left.trials, right.trials, names=names)
    if are_apart(left, right, match.delay):
        priors["left"] = expected_from(right, match, sign=-1)
        priors["right"] = expected_from(left, match, sign=1)
    found = {name: _measure_eye(one, priors[name]) for name, one in eyes.items()}
    for name, alone in zip(EYES, (left, right), strict=True):
        pooled = found[name].pooled
        gone = main_set_by_reader(pooled) and np.isnan(pooled.latency.value)
        if gone or pooled.withheld:
            match = Delay(remarks=(pooled.remarks[0].about(f"{name} eye"),))
        elif not main_set_by_reader(pooled) and _is_other_wave(pooled, alone):
            said = Remark("wave_chosen_by_match", alone=alone.latency.value)
            pooled = replace(pooled, remarks=(*pooled.remarks, said))
            found[name] = replace(found[name], pooled=pooled)
    return found, match


def _is_other_wave(one: Measurement, other: Measurement) -> bool:
    chosen = [[c.time for c in m.candidates if c.chosen] for m in (one, other)]
    both = np.isfinite(one.latency.value + other.latency.value)
    return bool(both and all(chosen) and abs(chosen[0][0] - chosen[1][0]) > _CLOSE)


def _measure_eye(eye: _Recorded, prior: MatchedWaves | None) -> Eye:
    pooled = eye.measure(eye.pooled, prior=prior)
    replicated = len(eye.parts) > 1
    singly = [
        _measure_part(eye, part, pooled)
        for part in (eye.parts if replicated else _halves(pooled.trials))
    ]
    disagreement = find_disagreement(singly) if replicated else ""
    pooled = span_runs(pooled, singly) if disagreement else pooled
    recorded = sum(int(run.rows.sum()) for run in eye.runs if run.log is not None)
    markers = tuple(one for run in eye.runs for one in run.machine_markers(eye.channel))
    return Eye(pooled, tuple(singly), eye.kept, recorded, disagreement, markers)


def _measure_part(
    eye: _Recorded, part: ChannelTrials, pooled: Measurement
) -> Measurement:
    """Measure a run or a half on the wave that corresponds to the pooled one's."""
    if main_set_by_reader(pooled):
        # The reader's time is that of the pooled waveform; a run has its own.
        placed = eye.runs[0].placed[eye.channel].items()
        nearby = {name: Placement(one.time, False) for name, one in placed}
        return eye.measure(part, placed=nearby)
    alone = eye.measure(part, placed={})
    if not (part.testable and are_apart(pooled, alone)):
        return alone
    match = remembered(match_responses, pooled.trials, part)
    prior = expected_from(pooled, match, sign=1, settled=True)
    return eye.measure(part, placed={}, prior=prior) if prior else alone


def _halves(trials: ChannelTrials) -> list[ChannelTrials]:
    if len(trials.data) < 2:
        return []
    return [
        replace(
            trials,
            data=trials.data[first::2],
            weights=trials.weights[first::2] / trials.weights[first::2].sum(),
            rows=trials.rows[first::2],
        )
        for first in (0, 1)
    ]


#: Runs whose latencies are closer than this, in seconds, never disagree in time.
_CLOSE = 0.003
#: A run that has under this share of another's response, and falls short of it by so
#: many standard errors, disagrees in size.
_SMALL, _SURE = 0.6, 4.0


def find_disagreement(runs: Sequence[Measurement]) -> str:
    """Return "time" or "size" if two runs disagree in that, and else ""."""
    for a, b in combinations([run.latency for run in runs], 2):
        if abs(a.value - b.value) > _CLOSE and (a.low > b.high or b.low > a.high):
            return "time"
    return (
        "size" if any(_is_much_smaller(*pair) for pair in permutations(runs, 2)) else ""
    )


def _is_much_smaller(run: Measurement, model: Measurement) -> bool:
    """Tell whether a run lacks much of another's response; it need not have a peak."""
    if model.fitted is None or np.isnan(model.latency.low) or not run.tested:
        return False
    fourier, noise = run.trials.fourier, run.trials.noise.power
    noise = noise + model.trials.noise.power
    weights = fourier(model.fitted.at(model.times)) / noise
    own, whole = (weights @ fourier(one.trials.average) for one in (run, model))
    error = np.sqrt(weights**2 @ noise)
    return bool(own < _SMALL * whole and whole - own > _SURE * error)


def span_runs(pooled: Measurement, runs: Sequence[Measurement]) -> Measurement:
    """Stretch a pooled measurement's intervals over those of its runs."""
    return replace(
        pooled,
        latency=_span(pooled.latency, [run.latency for run in runs]),
        amplitude=_span(pooled.amplitude, [run.amplitude for run in runs]),
    )


def _span(pooled: Estimate, runs: Sequence[Estimate]) -> Estimate:
    if pooled.draws is None:
        return pooled
    known = [one for one in (pooled, *runs) if one.draws is not None]
    draws = np.array([one.draws for one in known])
    turns = np.random.default_rng(0).integers(len(known), size=len(pooled.draws))
    return Estimate(
        pooled.value,
        min(one.low for one in known),
        max(one.high for one in known),
        draws[turns, np.arange(len(turns))],
    )


#: The right eye against the left: by their main peaks, and by their whole waveforms.
CONTRASTS = ("latency_difference", "amplitude_ratio")
MATCHED = ("waveform_delay", "waveform_gain")


@dataclass(frozen=True, eq=False)
class Pair:
    """What each recorded eye gave, and how the right differs from the left."""

    stimulus: str
    channel: str
    eyes: Mapping[str, Eye]
    #: O1 minus O2, of the eyes that have it; only in a stimulus's first pair.
    hemispheres: Mapping[str, HemisphereDifference]
    #: The contrasts and ``side_correlation``, and why any is missing.
    between: Mapping[str, Estimate]
    remarks: Sequence[Remark]
    #: The right eye's whole waveform against the left's; None with one eye.
    match: Delay | None = None

    @property
    def delays_differ(self) -> bool:
        """Whether the delays by the peaks and by the waveforms exclude each other."""
        return delays_differ(self.between["latency_difference"], self.match)

    def limits(self, against: pd.DataFrame) -> dict[tuple[str, str], Any]:
        """Return this pair's rows of ``against_limits``, by measure and eye."""
        return {
            (row.measure, row.eye): row
            for row in against.itertuples()
            if (row.stimulus, row.channel) == (self.stimulus, self.channel)
        }


def measure_pairs(
    runs: Sequence[Run], channels: Sequence[str], search: PeakSearch
) -> list[Pair]:
    """Measure every stimulus, in the order given, at every channel."""
    pairs = []
    for stimulus in dict.fromkeys(run.stimulus for run in runs):
        groups = {
            eye: group
            for eye in EYES
            if (group := [r for r in runs if (r.eye, r.stimulus) == (eye, stimulus)])
        }
        for channel in channels:
            opened = {eye: _open(groups[eye], channel, search) for eye in groups}
            eyes, match = _measure_eyes(opened)
            between, remarks = _compare(eyes, match)
            # A delay alone would turn the correlation of O1 - O2 negative.
            lag = between["latency_difference"]
            half = (
                lag.value / 2
                if abs(lag.value) > 0 and not lag.low < 0 < lag.high
                else 0
            )
            hemispheres = {}
            for eye in groups if channel == channels[0] else ():
                at = eyes[eye].pooled.latency.value
                shift = half if eye == "right" else -half
                if found := hemisphere_difference(groups[eye], search, at, shift):
                    hemispheres[eye] = found
            if len(hemispheres) == 2:
                between["side_correlation"] = correlate_hemispheres(
                    *hemispheres.values()
                )
                if quiet := [eye for eye in hemispheres if hemispheres[eye].absent]:
                    remarks.append(Remark("no_hemisphere_difference", eyes=quiet))
            pairs.append(
                Pair(
                    stimulus or "", channel, eyes, hemispheres, between, remarks, match
                )
            )
    return pairs


def _compare(
    eyes: Mapping[str, Eye], match: Delay | None
) -> tuple[dict[str, Estimate], list[Remark]]:
    if match is None:
        only = Remark("only_one_eye", eye=next(iter(eyes)))
        return dict.fromkeys((*CONTRASTS, *MATCHED), Estimate()), [only]
    both = eyes["left"].pooled, eyes["right"].pooled
    # Noise inflates a cursor's amplitude, so it is not held against a fitted one.
    unfitted = [one.fitted is None for one in both if np.isfinite(one.amplitude.value)]
    table = contrast(*both, cursor=any(unfitted))
    between = {
        name: Estimate(*table.loc[name, ["estimate", "ci_low", "ci_high"]])
        for name in CONTRASTS
    }
    between["waveform_delay"] = Estimate(match.delay, *match.delay_ci)
    between["waveform_gain"] = Estimate(match.gain, *match.gain_ci)
    remarks = [Remark("ratio_of_cursors")] if len(set(unfitted)) > 1 else []
    for name, eye in eyes.items():
        pooled = eye.pooled
        if (
            np.isnan(pooled.latency.value + pooled.amplitude.value)
            or pooled.ambiguities
        ):
            remarks += about(f"{name} eye", pooled.remarks)
    remarks += [
        Remark("runs_disagree", subject=f"{name} eye", measure=eye.disagreement)
        for name, eye in eyes.items()
        if eye.disagreement
    ]
    if delays_differ(lag := between["latency_difference"], match):
        remarks.append(Remark("delays_differ", peaks=lag.value, waveforms=match.delay))
    return between, remarks


def eye_table(pairs: Sequence[Pair], review: AppliedReview) -> pd.DataFrame:
    """Return a row for each stimulus, channel and eye, in SI units."""
    rows = []
    for pair in pairs:
        for name, eye in pair.eyes.items():
            row: dict[str, Any] = {"stimulus": pair.stimulus, "channel": pair.channel}
            row |= {"eye": name} | estimate_cells("latency", eye.pooled.latency)
            row |= estimate_cells("amplitude", eye.pooled.amplitude)
            row |= {
                "n_runs": eye.n_runs,
                "replicate_r": eye.correlation,
                "replicate_latency_range": eye.spread,
            }
            if name in pair.hemispheres:
                row |= estimate_cells("o1_o2_amplitude", pair.hemispheres[name].at_peak)
                row["o1_o2_p_value"] = pair.hemispheres[name].p_value
            reviewed = review.columns(Key(name, pair.stimulus, pair.channel))
            rows.append(row | eye.pooled.row() | reviewed)
    return pd.DataFrame(rows)


def between_table(pairs: Sequence[Pair]) -> pd.DataFrame:
    """Return a row for each stimulus and channel, in SI units."""
    rows = []
    for pair in pairs:
        row: dict[str, Any] = {"stimulus": pair.stimulus, "channel": pair.channel}
        for name, estimate in pair.between.items():
            row |= {} if name in MATCHED else estimate_cells(name, estimate)
        row |= reason_columns(pair.remarks)
        for name in MATCHED:
            row |= estimate_cells(name, pair.between[name])
        match = pair.match or Delay(remarks=tuple(pair.remarks))
        row["waveform_correlation"] = match.correlation
        reasons = reason_columns(match.remarks).items()
        rows.append(row | {f"waveform_{name}": text for name, text in reasons})
    return pd.DataFrame(rows)


def estimate_cells(name: str, estimate: Estimate) -> dict[str, Any]:
    """Return a table's cells for a value and its interval."""
    names = (name, f"{name}_ci_low", f"{name}_ci_high")
    return dict(zip(names, estimate[:3], strict=True))


#: The levels of the test for an O1 - O2 difference, and of its intervals.
_ALPHA, _CONFIDENCE = 0.05, 0.95


@dataclass(frozen=True, eq=False)
class HemisphereDifference:
    """One eye's O1 minus O2, as recorded."""

    trials: ChannelTrials
    #: That of the test for any difference; NaN if there can be no test.
    p_value: float
    #: The difference at the time of the eye's main peak.
    at_peak: Estimate
    #: Over the main peak's window: the average, and then its bootstrap draws.
    curves: np.ndarray

    @property
    def absent(self) -> bool:
        """Whether the test was made, and found nothing but noise."""
        return bool(self.p_value >= _ALPHA)


def hemisphere_channels(names: Sequence[str]) -> dict[str, float]:
    """Return the channels whose signed sum is O1 minus O2; empty if there are none."""
    sites = {
        tuple(re.findall(r"[a-z0-9]+", name.lower().removeprefix("eeg"))): name
        for name in names
    }
    for site, name in sites.items():
        if site in (("o1", "o2"), ("o2", "o1")):
            return {name: 1.0 if site[0] == "o1" else -1.0}
        if site[:1] == ("o1",) and (other := sites.get(("o2", *site[1:]))):
            return {name: 1.0, other: -1.0}
    return {}


def hemisphere_difference(
    runs: Sequence[Run], search: PeakSearch, at: float, shift: float
) -> HemisphereDifference | None:
    """Pool the runs' O1 minus O2; None without those channels, or usable trials.

    ``at`` is the main peak's time, and the window is moved by ``shift``.
    """
    name = [(run.selection, run.withheld) for run in runs], search
    if (trials := remembered_as(name, _pool_hemispheres, runs, search)) is None:
        return None
    return remembered_as((name, at, shift), _measure_hemispheres, trials, at, shift)


def _pool_hemispheres(runs: Sequence[Run], search: PeakSearch) -> ChannelTrials | None:
    if not (signs := hemisphere_channels(runs[0].trials.ch_names)):
        return None
    parts = []
    for run in runs:
        if signs.keys() & run.withheld.keys():
            return None
        chosen = run.pick(list(signs), search, EXAM)
        mean = chosen.trials_of(run.rows)
        if len(mean.data):
            gains = chosen.search.sign * np.array(list(signs.values()))
            data = gains @ chosen.data[mean.rows]
            weights = mean.weights if mean.nave else weigh(data, search.weighted)
            parts.append(replace(mean, data=data, weights=weights))
    if not parts:
        return None
    trials = pool(parts)
    return trials if np.ptp(trials.data) else None


def _measure_hemispheres(
    trials: ChannelTrials, at: float, shift: float
) -> HemisphereDifference:
    rng = np.random.default_rng(0)
    grid = np.clip(np.linspace(*trials.window, 100) + shift, *trials.times[[0, -1]])
    times = np.append(grid, at if np.isfinite(at) else grid[0])
    curves = trials.bootstrap_averages(times, rng)[: None if trials.testable else 1]
    at_peak = (
        _estimate(curves[:, -1], trials.noise.dof) if np.isfinite(at) else Estimate()
    )
    p_value = remembered_as((trials, rng.bit_generator.state), trials.p_value, rng)
    return HemisphereDifference(trials, p_value, at_peak, curves[:, :-1])


def correlate_hemispheres(
    left: HemisphereDifference, right: HemisphereDifference
) -> Estimate:
    """Return the correlation between the eyes' differences, unless one is noise."""
    if left.absent or right.absent:
        return Estimate()
    count = min(len(left.curves), len(right.curves))
    a, b = (s.curves[:count] - s.curves[:count].mean(1)[:, None] for s in (left, right))
    b[1:] = np.roll(b[1:], 1, axis=0)  # both eyes were drawn from one seed
    sizes = np.linalg.norm(a, axis=1) * np.linalg.norm(b, axis=1)
    if not sizes.all():
        return Estimate()
    products = np.sum(a * b, axis=1)
    values = products / sizes
    # Noise draws a correlation towards zero, so the interval is of the curves without
    # it. A draw holds the average's noise, and as much again.
    if count > 1:
        powers = [np.sum(x[1:] ** 2, axis=1) for x in (a, b)]
        noises = [np.mean(np.sum((x[1:] - x[0]) ** 2, axis=1)) for x in (a, b)]
        own = np.maximum(np.array(powers) - 2 * np.c_[noises], 0.05 * np.array(powers))
        values[1:] = products[1:] / np.sqrt(own.prod(axis=0))
    found = _estimate(values, left.trials.noise.dof + right.trials.noise.dof)
    return Estimate(*np.clip(found[:3], -1, 1).tolist())


def _estimate(values: np.ndarray, dof: float) -> Estimate:
    if len(values) == 1:
        return Estimate(float(values[0]))
    ends = bootstrap_interval(values[0], values[1:], dof + 1, _CONFIDENCE)
    return Estimate(float(values[0]), *ends)
