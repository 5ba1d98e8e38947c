"""Applying a reader's decisions to runs, where they still fit.

A decision records the waveforms that it was made on. It fits for as long as the runs
show the same ones, whatever has become of file names, limits or the release.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._remarks import Gravity, Remark, collect_warnings, warn
from ..rejection._log import overrule_channels
from ..response._measurement import Measurement, Placement
from ._memo import Same, remembered_as, remembering
from ._pipeline import Run
from ._review import Decision, Review, review_of

#: A decision keeps so many points of each waveform, which may then change by this
#: share of their range.
_POINTS, _SAME_WAVEFORM = 48, 0.01
#: An accepted latency may change by so many seconds, and stay accepted.
_SAME_LATENCY = 0.0005
Result = TypeVar("Result")


class Key(NamedTuple):
    """Names a measurement. Outside an examination the eye is empty."""

    eye: str
    condition: str
    channel: str


Measurements = Mapping[Key, Measurement]


@dataclass(frozen=True)
class AppliedReview:
    """What became of a review's decisions; with none, just the automatic values."""

    #: The measurements without any decision, and with them all.
    automatic: Measurements = field(default_factory=dict)
    final: Measurements = field(default_factory=dict)
    #: The review, in which each decision has recorded what it was made on.
    review: Review = field(default_factory=lambda: Review(""))
    #: Those who changed or accepted each measurement.
    readers: Mapping[Key, Sequence[str]] = field(default_factory=dict)
    #: Who accepted the values as they stand, or "".
    accepted_by: str = ""
    #: A note for each decision that counts, and a warning for each that does not fit.
    remarks: Sequence[Remark] = ()

    @property
    def notes(self) -> list[Remark]:
        """The decisions that count."""
        return [one for one in self.remarks if one.gravity == Gravity.NOTE]

    @property
    def warnings(self) -> list[Remark]:
        """The decisions that are not applied."""
        return [one for one in self.remarks if one.gravity > Gravity.NOTE]

    def columns(self, key: Key) -> dict[str, Any]:
        """Return the cells that a table adds for a measurement."""
        found = self.automatic.get(key)
        return {
            "automatic_latency": np.nan if found is None else found.latency.value,
            "automatic_amplitude": np.nan if found is None else found.amplitude.value,
            "reviewed_by": ", ".join(self.readers.get(key, ())),
        }


class _MisfitError(ValueError):
    """A decision that cannot be applied, and why."""

    def __init__(self, cause: Remark) -> None:
        super().__init__(cause)
        self.cause = cause


def apply_review(
    review: Review | None,
    runs: Sequence[Run],
    origin: dict[str, Any] | None,
    measure: Callable[[Sequence[Run]], tuple[Result, Measurements]],
) -> tuple[Result, AppliedReview]:
    """Measure runs as the reader decided.

    ``measure`` gives a result and its measurements, and ``origin`` is what the runs
    were made from. A new decision that fits nothing is an error; one that was applied
    before gets a warning.
    """
    if review is not None and not isinstance(review, Review):
        raise TypeError(
            f"review must be a Review, as from read_review; got {review!r}."
        )
    if review is None or not len(review):
        with remembering():
            result, automatic = measure(runs)
        empty = Review("") if review is None else review
        return result, AppliedReview(automatic, automatic, empty)
    with remembering():
        with collect_warnings() as doubts:
            result, automatic = measure(runs)
        state = _State(runs, automatic, origin)
        for decision in review._in_force():
            state.take(decision)
        if state.runs != list(runs):
            result, final = measure(state.runs)
            return result, state.conclude(review, final)
    for remark in doubts:
        warn(remark)
    return result, state.conclude(review, automatic)


class _State:
    """The runs as the decisions so far leave them."""

    def __init__(
        self, runs: Sequence[Run], automatic: Measurements, origin: Any
    ) -> None:
        self.original, self.runs = list(runs), list(runs)
        self.automatic, self.origin = automatic, origin
        #: The decisions that count, by what they decide, and those that do not fit.
        self.counting: dict[Any, Decision] = {}
        self.misfits: dict[Any, tuple[Decision, Remark]] = {}
        self.recorded: dict[str, Decision] = {}

    def take(self, decision: Decision) -> None:
        """Apply one decision, or put it among the misfits."""
        try:
            if decision.action == "peak":
                decision = self._with_one_waveform(decision)
            places = self._places(decision)
            if not decision.is_new:
                self._check_waveforms(decision, places)
            automatic = getattr(self, f"_{decision.action}")(decision, places)
        except _MisfitError as error:
            self._refuse(decision, error.cause)
            return
        if decision.is_new:
            seen = [self._waveform(self.original[at], decision) for at in places]
            waveforms = [one for one in seen if one and decision.action != "comment"]
            self.recorded[decision.id] = decision = replace(
                decision, automatic=automatic, waveforms=waveforms, origin=self.origin
            )
        if decision.action != "comment":
            self._forget(lambda earlier: earlier.action == "accept")
        subject = _subject(decision)
        self.misfits.pop(subject, None)
        self.counting.pop(subject, None)
        self.counting[subject] = decision

    def _refuse(self, decision: Decision, cause: Remark) -> None:
        if decision.is_new:
            raise ValueError(str(_not_applied(decision, cause)))
        self.misfits[_subject(decision)] = decision, cause

    def _forget(self, test: Callable[[Decision], bool]) -> None:
        self.counting = {k: one for k, one in self.counting.items() if not test(one)}

    # What a decision is about

    def _keys(self, decision: Decision, among: Measurements) -> list[Key]:
        """Return the measurements that a decision is about."""
        runs = [run for run in self.original if _concerns(decision, run)]
        if decision.action == "trials":
            runs = [self.original[at] for at in self._places(decision)]
        names = {(run.eye, run.name) for run in runs}
        return [
            key
            for key in among
            if key[:2] in names and decision.channel in (None, key.channel)
        ]

    def _nothing_found(self) -> _MisfitError:
        return _MisfitError(Remark("review_no_waveform", measured=[*self.automatic]))

    def _with_one_waveform(self, decision: Decision) -> Decision:
        """Fill in the eye, condition and channel that a decision leaves out."""
        keys = self._keys(replace(decision, channel=None), self.automatic)
        if decision.channel is not None:  # it may be measured by the reader's choice
            keys = [*dict.fromkeys(k._replace(channel=decision.channel) for k in keys)]
        if not keys:
            raise self._nothing_found()
        if len(keys) > 1:
            raise _MisfitError(Remark("review_several_waveforms", measured=keys))
        eye, condition, channel = keys[0]
        return replace(decision, eye=eye or None, condition=condition, channel=channel)

    def _places(self, decision: Decision) -> list[int]:
        """Return the indices of the runs that a decision is about."""
        runs = self.original
        places = [at for at, run in enumerate(runs) if _concerns(decision, run)]
        if not places:
            raise self._nothing_found()
        if decision.action != "trials":
            return places
        files = list(dict.fromkeys(runs[at].source for at in places))
        number = decision.values["run"]
        if (number or len(files)) > (len(files) if number else 1):
            raise _MisfitError(Remark("review_which_run", count=len(files)))
        return [at for at in places if runs[at].source == files[(number or 1) - 1]]

    # Whether it still fits

    def _waveform(self, run: Run, decision: Decision) -> dict[str, Any] | None:
        """Return what a decision records of a run; None if it is not measured."""
        measured = [k.channel for k in self.automatic if k[:2] == (run.eye, run.name)]
        if (channel := decision.channel or next(iter(measured), None)) is None:
            return None
        span = [float(run.data.times[0]), float(run.data.times[-1])]
        values = [float(f"{value:.5g}") for value in _median(run, channel, span)]
        count = int(run.rows.sum())
        return {"channel": channel, "n_trials": count, "span": span, "values": values}

    def _check_waveforms(self, decision: Decision, places: Sequence[int]) -> None:
        if decision.action == "comment":
            return
        runs = [self.original[at] for at in places]
        seen = decision.waveforms or []
        fits = all(any(_shows(run, one) for run in runs) for one in seen)
        now = sum(self._waveform(run, decision) is not None for run in runs)
        if not (fits and now == len(seen) and (seen or decision.origin == self.origin)):
            raise _MisfitError(Remark("review_waveform_changed"))

    # The actions. Each returns the automatic values that it replaces.

    def _polarity_of(self, key: Key, place: int) -> str:
        if not self.automatic:
            raise self._nothing_found()
        found = self.automatic.get(key) or next(iter(self.automatic.values()))
        return self.runs[place].polarity.get(key.channel, found.trials.search.polarity)

    def _peak(self, decision: Decision, places: Sequence[int]) -> dict[str, Any]:
        key, values = _key_of(decision), decision.values
        peak, time = values["peak"], values["time"]
        protocol = next(iter(self.automatic.values())).trials.search.protocol
        if peak not in (names := [one.name for one in protocol.peaks]):
            raise _MisfitError(Remark("review_unknown_peak", peaks=names))
        start, stop = self.runs[places[0]].data.times[[0, -1]]
        if time is not None and not start <= time <= stop:
            raise _MisfitError(Remark("review_outside_sweep", start=start, stop=stop))
        polarity = self._polarity_of(key, places[0])
        if (decision.automatic or {}).get("polarity", polarity) != polarity:
            raise _MisfitError(Remark("review_waveform_changed"))
        for at in places:
            placed = self.runs[at].placed
            own = {
                **placed.get(key.channel, {}),
                peak: Placement(time, values["exact"]),
            }
            self.runs[at] = replace(self.runs[at], placed={**placed, key.channel: own})
        was, amplitude = np.nan, np.nan
        if (found := self.automatic.get(key)) is not None:
            times = found.peaks | {protocol.main: found.latency.value}
            was, amplitude = times.get(peak, np.nan), found.amplitude.value
        return {
            "time": _number(was),
            "amplitude": _number(amplitude),
            "polarity": polarity,
        }

    def _polarity(self, decision: Decision, places: Sequence[int]) -> dict[str, Any]:
        polarity, flipped = decision.values["polarity"], set()
        for at in places:
            run = self.runs[at]
            channels = [decision.channel] if decision.channel else run.data.ch_names
            keys = [Key(run.eye, run.name, channel) for channel in channels]
            flipped |= {key for key in keys if self._polarity_of(key, at) != polarity}
            self.runs[at] = replace(
                run,
                polarity={**run.polarity, **dict.fromkeys(channels, polarity)},
                placed={
                    channel: own
                    for channel, own in run.placed.items()
                    if Key(run.eye, run.name, channel) not in flipped
                },
            )
        self._forget(lambda one: one.action == "peak" and _key_of(one) in flipped)
        found = [self.automatic[key] for key in self._keys(decision, self.automatic)]
        return {"polarity": found[0].trials.search.polarity if found else None}

    def _trials(self, decision: Decision, places: Sequence[int]) -> dict[str, Any]:
        keep, drop = decision.values["keep"], decision.values["drop"]
        log = self.original[places[0]].log
        if log is None or max([*keep, *drop]) >= len(log):
            count = 0 if log is None else len(log)
            raise _MisfitError(Remark("review_no_such_trial", count=count))
        for at in places:
            own = self.runs[at].log or log
            self.runs[at] = replace(
                self.runs[at], log=own.overrule(keep=keep, reject=drop)
            )
        rejected = log.bad_epochs
        return {"rejected": [row for row in (*keep, *drop) if rejected[row]]}

    def _channels(self, decision: Decision, places: Sequence[int]) -> dict[str, Any]:
        keep, drop = decision.values["keep"], decision.values["drop"]
        known = {name for at in places for name in self.runs[at].all_channels}
        if missing := [name for name in (*keep, *drop) if name not in known]:
            raise _MisfitError(Remark("review_no_such_channel", channels=missing))
        for at in places:
            run, log = self.runs[at], self.original[at].log
            verdicts = {**run.kept_channels, **dict.fromkeys(keep, True)}
            verdicts |= dict.fromkeys(drop, False)
            if log is not None and run.log is not None:
                log = replace(log, _overruled=run.log._overruled)
                log = overrule_channels(log, verdicts)
            self.runs[at] = replace(run, log=log, kept_channels=verdicts)
        faulty = set().union(*(self.original[at].bads for at in places))
        return {"faulty": [name for name in (*keep, *drop) if name in faulty]}

    def _comment(self, decision: Decision, places: Sequence[int]) -> dict[str, Any]:
        return {}

    _accept = _comment  # the accepted values are known only at the end

    # After the last decision

    def conclude(self, review: Review, final: Measurements) -> AppliedReview:
        """Check the decisions that depend on the final measurements, and sum up."""
        for decision in list(self.counting.values()):
            if decision.action == "peak":
                self._check_measured(decision, final)
            elif decision.action == "accept":
                self._check_accepted(decision, final)
        readers: dict[Key, dict[str, None]] = {}
        for decision in self.counting.values():
            for key in self._keys(decision, final) * (decision.action != "comment"):
                readers.setdefault(key, {})[decision.reader] = None
        accepted = self.counting.get("accept")
        return AppliedReview(
            self.automatic,
            final,
            review_of(
                (self.recorded.get(one.id, one) for one in review._decisions),
                review.reader,
            ),
            {key: list(names) for key, names in readers.items()},
            "" if accepted is None else accepted.reader,
            list(self._remarks()),
        )

    def _check_measured(self, decision: Decision, final: Measurements) -> None:
        key = _key_of(decision)
        if key in final:
            return
        del self.counting[_subject(decision)]
        if not any(run.kept_channels for run in self.runs):  # else the reader's doing
            new = decision.id in self.recorded
            given = replace(decision, waveforms=None) if new else decision
            self._refuse(given, self._nothing_found().cause)

    def _check_accepted(self, decision: Decision, final: Measurements) -> None:
        now = [[*key, _number(one.latency.value)] for key, one in final.items()]
        if decision.id in self.recorded:
            self.recorded[decision.id] = replace(decision, automatic={"accepted": now})
            return
        then = {(*row[:3],): row[3] for row in (decision.automatic or {})["accepted"]}
        times = [[then.get(key) for key in final], [row[3] for row in now]]
        old, new = np.array(times, dtype=float)
        same = np.allclose(old, new, rtol=0, atol=_SAME_LATENCY, equal_nan=True)
        if not (same and set(then) == set(final)):
            del self.counting["accept"]
            self._refuse(decision, Remark("review_values_changed"))

    def _remarks(self) -> Iterator[Remark]:
        counting = list(self.counting.values())
        yield from map(describe_decision, counting)
        origins = [one.origin for one in counting if one.action != "comment"]
        if self.origin and any(o and o != self.origin for o in origins):
            yield Remark("review_origin_changed")
        if "accept" not in self.counting:  # a reader who accepts has seen these
            yield from (_not_applied(*misfit) for misfit in self.misfits.values())


def _concerns(decision: Decision, run: Run) -> bool:
    return (
        decision.eye in (None, run.eye)
        and decision.condition in (None, run.name, run.condition)
        and (decision.channel is None or decision.channel in run.data.ch_names)
    )


def _key_of(decision: Decision) -> Key:
    return Key(decision.eye or "", decision.condition or "", decision.channel or "")


def _subject(decision: Decision) -> Any:
    """Return what two decisions share if the later replaces the earlier."""
    where = decision.eye, decision.condition, decision.channel
    return {
        "peak": (*where, decision.values.get("peak")),
        "polarity": where,
        "accept": "accept",
    }.get(decision.action, decision.id)


def _number(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def _median(run: Run, channel: str, span: Sequence[float]) -> np.ndarray:
    """Return the median of all of a run's trials, which no verdict changes."""

    def compute() -> np.ndarray:
        data = run.trials.get_data(run.trials.pick([channel]))[run.rows, 0]
        return np.median(np.nan_to_num(data, posinf=0, neginf=0), axis=0)

    median = remembered_as((Same(run.data), run.condition, channel), compute)
    return np.interp(np.linspace(span[0], span[1], _POINTS), run.data.times, median)


def _shows(run: Run, waveform: Mapping[str, Any]) -> bool:
    """Tell whether a run has the waveform that a decision recorded."""
    channel, values = waveform["channel"], np.array(waveform["values"])
    if channel not in run.data.ch_names or run.rows.sum() != waveform["n_trials"]:
        return False
    change = np.abs(_median(run, channel, waveform["span"]) - values).max()
    return bool(change <= _SAME_WAVEFORM * np.ptp(values) + 1e-4 * np.abs(values).max())


_CODES = {
    "peak": "reader_set_peak",
    "polarity": "reader_set_polarity",
    "trials": "reader_set_trials",
    "channels": "reader_set_channels",
    "comment": "reader_commented",
    "accept": "reader_accepted",
}


def describe_decision(decision: Decision) -> Remark:
    """Return a decision, other than an undo, as a remark."""
    return Remark(
        _CODES[decision.action],
        reader=decision.reader,
        when=decision.when,
        where=[decision.eye, decision.condition, decision.channel],
        automatic=decision.automatic if decision.action == "peak" else None,
        **decision.values,
    )


def _not_applied(decision: Decision, cause: Remark) -> Remark:
    return Remark(
        "review_not_applied", decision=describe_decision(decision), cause=cause
    )
