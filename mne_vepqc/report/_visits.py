"""What a sheet says of the change since earlier visits."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from .._protocol import Protocol
from .._remarks import Gravity, Remark
from .._units import MS, column_unit
from ..exam._correspondence import delays_differ, is_reliable
from ..exam._eye_names import EYES
from ..exam._visits import CHANGES, Change
from ..response._measurement import Estimate
from ._sentences import Cell, Line, as_sentence, cell_of, label_of, span
from .remarks import join
from .remarks._visits import UNLIKE_VISITS


def _by_visit(changes: Sequence[Change]) -> list[dict[str, Change]]:
    """Return one stimulus and channel's changes by eye, the latest visit first."""
    visits: dict[int, dict[str, Change]] = {}
    for change in changes:
        visits.setdefault(id(change.visit), {})[change.key.eye] = change
    return list(visits.values())[::-1]


def change_lines(changes: Sequence[Change], protocol: Protocol) -> Iterator[Line]:
    """Yield the table's rows for one stimulus and channel."""
    for eyes in _by_visit(changes):
        visit = next(iter(eyes.values())).visit
        yield Line(f"Since {visit.label}", (Cell(""), Cell("")), heading=True)
        for measure, kind in zip(CHANGES, ("latency", "amplitude"), strict=True):
            cells = {
                eye: cell_of(measure, one.peaks[measure])._replace(
                    flag=one.side(measure)
                )
                for eye, one in eyes.items()
            }
            ranges = {
                c.limits[measure][:2] for c in eyes.values() if measure in c.limits
            }
            shown = [span(measure, *ends) for ends in ranges]
            how = "now − then" if kind == "latency" else "now / then"
            label = f"{label_of(kind, protocol)}, {how}"
            unit = column_unit(measure).symbol
            limits = f"{shown[0]} {unit}".rstrip() if len(shown) == 1 else ""
            yield Line(label, _both(cells), limits, main=True)
        if any(one.before.trials is not None for one in eyes.values()):
            cells = {
                eye: cell_of("waveform_delay", _shift(c)) for eye, c in eyes.items()
            }
            yield Line("Whole waveform's time, now − then", _both(cells))


def _both(cells: dict[str, Cell]) -> tuple[Cell, ...]:
    return tuple(cells.get(eye, Cell("")) for eye in EYES)


def _shift(change: Change) -> Estimate:
    return Estimate(change.match.delay, *change.match.delay_ci)


def change_qualifications(changes: Sequence[Change]) -> Iterator[str]:
    """Yield what makes a change doubtful."""
    for one in changes:
        remarks = [r for r in one.remarks if r.code not in UNLIKE_VISITS]
        if remarks := [
            r for r in remarks if r.gravity > Gravity.NOTE and not r.subject
        ]:
            where = f"{one.key.eye} eye since {one.visit.label}"
            yield as_sentence(f"{where}: {join(remarks)}")
    if not all(one.limits for one in changes):
        yield as_sentence(str(Remark("no_limits_of_change")))


def change_headline(changes: Sequence[Change], peak: str) -> str:
    """Return a sentence on one stimulus and channel, since the latest earlier visit."""
    eyes = _by_visit(changes)[0]
    parts = [f"{eye} eye, {_describe(change, peak)}" for eye, change in eyes.items()]
    return f"since {next(iter(eyes.values())).visit.label}: {'; '.join(parts)}."


def _describe(change: Change, peak: str) -> str:
    lag, shift = change.peaks["latency_change"], _shift(change)
    if delays_differ(lag, change.match):
        return f"{peak} {_moved(lag)}, but the whole waveform {_moved(shift)}"
    if np.isfinite(lag.value):
        return f"{peak} {_moved(lag)}"
    if is_reliable(change.match):
        return f"the whole waveform {_moved(shift)}"
    return f"no {peak} to compare"


def _moved(lag: Estimate) -> str:
    text = f"{abs(lag.value) * MS:.1f} ms {'later' if lag.value > 0 else 'earlier'}"
    if np.isnan(lag.low):
        return f"{text} (untested)"
    return text + " (within its noise)" * (lag.low <= 0 <= lag.high)


def beyond_limits(changes: Sequence[Change], protocol: Protocol) -> Iterator[str]:
    """Name the changes of one stimulus and channel that are beyond their limits."""
    for eyes in _by_visit(changes):
        for measure, kind in zip(CHANGES, ("latency", "amplitude"), strict=True):
            if names := [eye for eye, one in eyes.items() if one.side(measure)]:
                who = "both eyes" if names[1:] else f"the {names[0]} eye"
                since = eyes[names[0]].visit.label
                yield f"{label_of(kind, protocol)} in {who} since {since}"
