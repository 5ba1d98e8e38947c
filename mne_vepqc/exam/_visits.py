"""Earlier visits of one person, and how each eye has changed since."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._remarks import Remark, note, reason_columns, warn
from ..response._channel_trials import ChannelTrials
from ..response._delay import Delay, match_responses
from ..response._measurement import Estimate, Measurement
from ._against_limits import ChangeLimits, limits_of_change
from ._apply_review import Key
from ._correspondence import delays_differ
from ._eyes import Pair, estimate_cells
from ._limits import ReferenceLimits
from ._memo import remembered
from ._pipeline import main_set_by_reader
from ._settings import SETTINGS

#: Today's main peak against an earlier visit's.
CHANGES = ("latency_change", "amplitude_change_ratio")


class Response(NamedTuple):
    """What one eye gave at a visit."""

    latency: Estimate
    amplitude: Estimate
    #: None if only the visit's table is left.
    trials: ChannelTrials | None = None
    #: Whether its values are withheld, or a reader found no peak.
    void: bool = False

    @classmethod
    def of(cls, measurement: Measurement) -> Response:
        """Return the part of a measurement that a later visit needs."""
        latency, amplitude = (
            Estimate(*one[:3]) for one in (measurement.latency, measurement.amplitude)
        )
        absent = main_set_by_reader(measurement) and np.isnan(latency.value)
        void = bool(measurement.withheld or absent)
        return cls(latency, amplitude, measurement.trials, void)


@dataclass(frozen=True)
class Visit:
    """One examination, as far as another is compared with it."""

    #: What to call it if it has no date, such as its folder's name.
    name: str
    #: As in "2026-03-31", or empty.
    date: str
    person: str
    settings: Mapping[str, str]
    responses: Mapping[Key, Response]

    @property
    def label(self) -> str:
        """Its date, or else its name."""
        return self.date or self.name


def responses_of(pairs: Sequence[Pair]) -> dict[Key, Response]:
    """Return each eye's response to each stimulus, at each channel."""
    return {
        Key(name, pair.stimulus, pair.channel): Response.of(eye.pooled)
        for pair in pairs
        for name, eye in pair.eyes.items()
    }


def check_date(text: object) -> str:
    """Return a day as in "2026-03-31"."""
    try:
        return date.fromisoformat(str(text)[:10]).isoformat()
    except ValueError:
        raise ValueError(f"Give a date as YYYY-MM-DD, not {text!r}.") from None


@dataclass(frozen=True)
class Change:
    """How one eye's response today differs from that of an earlier visit."""

    key: Key
    visit: Visit
    before: Response
    #: By the names in ``CHANGES``.
    peaks: Mapping[str, Estimate]
    match: Delay
    limits: Mapping[str, ChangeLimits] = field(default_factory=dict)
    remarks: Sequence[Remark] = ()

    def side(self, measure: str) -> str:
        """Return "above" or "below" for a change beyond its limits, and else ""."""
        limits, value = self.limits.get(measure), self.peaks[measure].value
        if limits is None or not (value < limits.low or value > limits.high):
            return ""
        return "above" if value > limits.high else "below"


def changes_of(pair: Pair, changes: Sequence[Change]) -> list[Change]:
    """Return the changes of one stimulus and channel."""
    return [one for one in changes if one.key[1:] == (pair.stimulus, pair.channel)]


def compare_visits(
    today: Visit,
    earlier: Sequence[Visit],
    limits: ReferenceLimits | None,
    covariates: Mapping[str, float | str],
) -> list[Change]:
    """Return each eye's change since each earlier visit, the latest visit last."""
    if all(visit.date for visit in earlier):
        earlier = sorted(earlier, key=lambda visit: visit.date)
    changes = []
    for visit in earlier:
        unlike = list(_differences(today, visit))
        for remark in unlike:
            warn(remark)
        for key, before in _counterparts(today, visit):
            change = _change(key, today.responses[key], visit, before)
            where = {"stimulus": key.condition, "channel": key.channel, "eye": key.eye}
            own = limits_of_change(limits, **where, covariates=covariates) or {}
            remarks = [*change.remarks, *unlike]
            remarks += [] if own else [Remark("no_limits_of_change")]
            changes.append(replace(change, limits=own, remarks=remarks))
        if all(one.trials is None for one in visit.responses.values()):
            note("visit_without_waveforms", visit=visit.label)
    if earlier and not all(visit.date for visit in (today, *earlier)):
        note("visit_without_date")
    return changes


def check_visits(today: Visit, earlier: Sequence[Visit]) -> None:
    """Refuse a visit of another person or another kind of stimulus."""
    for visit in earlier:
        if today.person and visit.person and today.person != visit.person:
            raise ValueError(
                f"{visit.name} is a visit of {visit.person!r}, and this is one of "
                f"{today.person!r}. If they are one person, give the same --person."
            )
        kinds = [
            one.settings.get("protocol", "").split(",")[0] for one in (visit, today)
        ]
        if all(kinds) and kinds[0] != kinds[1]:
            raise ValueError(
                f"{visit.name} has the protocol {kinds[0]!r}, and this visit "
                f"{kinds[1]!r}. Their peaks cannot be compared; see --protocol."
            )


def _differences(today: Visit, visit: Visit) -> Iterator[Remark]:
    """Yield what makes a comparison with an earlier visit doubtful."""
    for name in SETTINGS:
        then, now = (one.settings.get(name) for one in (visit, today))
        if then and now and then != now:
            values = {"setting": name, "then": then, "now": now}
            yield Remark("visit_setting_differs", visit=visit.label, **values)
    if bool(today.person) != bool(visit.person):
        person = today.person or visit.person
        yield Remark("visit_person_unnamed", visit=visit.label, person=person)
    if today.date and visit.date > today.date:
        yield Remark("visit_is_later", visit=visit.label, today=today.date)
    if _is_same_recording(today, visit):
        yield Remark("visit_is_same_recording", visit=visit.label)


def _is_same_recording(today: Visit, visit: Visit) -> bool:
    now, then = (
        [
            r.trials.average
            for r in one.responses.values()
            if r.trials and r.trials.data.any()
        ]
        for one in (today, visit)
    )
    return any(np.array_equal(a, b) for a in now for b in then)


def _counterparts(today: Visit, visit: Visit) -> Iterator[tuple[Key, Response]]:
    """Yield the earlier response of each of today's; warn of those without any."""
    responses = visit.responses
    then, now = ({key.condition for key in one.responses} for one in (visit, today))
    if len(then) == len(now) == 1 and "" in then ^ now:  # one of them has no name
        (name,) = now
        responses = {k._replace(condition=name): r for k, r in responses.items()}
    if missing := [key for key in today.responses if key not in responses]:
        warn("visit_lacks", visit=visit.label, missing=missing, held=[*responses])
    return ((key, responses[key]) for key in today.responses if key in responses)


def _change(key: Key, now: Response, visit: Visit, before: Response) -> Change:
    peaks = {
        "latency_change": _difference(before.latency, now.latency),
        "amplitude_change_ratio": _ratio(before.amplitude, now.amplitude),
    }
    remarks = [
        Remark("visit_without_peak", subject=name)
        for name, one in ((visit.label, before), ("this visit", now))
        if np.isnan(one.latency.value)
    ]
    match = Delay()
    if before.trials is None:
        remarks.append(Remark("no_earlier_waveform"))
    elif now.trials is not None and not (before.void or now.void):
        names = visit.label, "this visit"
        match = remembered(match_responses, before.trials, now.trials, names=names)
    if delays_differ(lag := peaks["latency_change"], match):
        remarks.append(Remark("delays_differ", peaks=lag.value, waveforms=match.delay))
    return Change(key, visit, before, peaks, match, remarks=[*remarks, *match.remarks])


def _difference(first: Estimate, second: Estimate) -> Estimate:
    """Subtract independent estimates, with the interval of Zou and Donner (2008)."""
    value = second.value - first.value
    down = np.hypot(second.value - second.low, first.high - first.value)
    up = np.hypot(second.high - second.value, first.value - first.low)
    return Estimate(value, float(value - down), float(value + up))


def _ratio(first: Estimate, second: Estimate) -> Estimate:
    """Divide them, by the difference of their logarithms."""
    if not (first.value > 0 and second.value > 0):
        return Estimate()
    with np.errstate(divide="ignore"):
        logs = [Estimate(*np.log(one[:3])) for one in (first, second)]
    return Estimate(*np.exp(_difference(*logs)[:3]).tolist())


#: It gives an empty table its columns.
_NO_CHANGE = Change(
    Key("", "", ""),
    Visit("", "", "", {}, {}),
    Response(Estimate(), Estimate()),
    dict.fromkeys(CHANGES, Estimate()),
    Delay(),
)


def change_table(changes: Sequence[Change], today: str) -> pd.DataFrame:
    """Return a row for each stimulus, channel, eye and earlier visit, in SI units."""
    rows = []
    for change in changes or [_NO_CHANGE]:
        key, visit, match = change.key, change.visit, change.match
        days = np.nan
        if today and visit.date:
            days = (date.fromisoformat(today) - date.fromisoformat(visit.date)).days
        row: dict[str, Any] = {"stimulus": key.condition, "channel": key.channel}
        row |= {"eye": key.eye, "previous": visit.name, "previous_date": visit.date}
        row |= {"days": days, "previous_latency": change.before.latency.value}
        row["previous_amplitude"] = change.before.amplitude.value
        for name, estimate in change.peaks.items():
            limits = change.limits.get(name, ChangeLimits(np.nan, np.nan, 0))
            row |= estimate_cells(name, estimate)
            row |= {f"{name}_limit_low": limits.low, f"{name}_limit_high": limits.high}
        row |= estimate_cells("waveform_delay", Estimate(match.delay, *match.delay_ci))
        row |= estimate_cells("waveform_gain", Estimate(match.gain, *match.gain_ci))
        judged = [name for name in CHANGES if name in change.limits]
        judged = [name for name in judged if np.isfinite(change.peaks[name].value)]
        row["outside"] = any(map(change.side, judged)) if judged else None
        rows.append(row | reason_columns(change.remarks))
    return pd.DataFrame(rows)[: len(changes)]
