"""A Diagnosys Espion export: several tables side by side, under one row of headings.

The first six columns of the Data Table are an index. Each of their rows gives a step,
the column of its times, a channel, a result, the column of that average, and how many
single sweeps follow it. The Summary, Marker and Stimulus Tables may be missing.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._remarks import note, warn
from ._cells import NUMBER, seconds_per_unit, split_unit, volts_per_unit
from ._columns import Column
from ._csv_averages import EYE_WORDS, TableAverage
from ._csv_table import NoTableError, Table
from ._workbook import Sheet

_INDEX_HEADINGS = ["step", "column", "chan", "result", "column", "trials"]
#: Headings that follow each other in the other tables.
_SUMMARY_HEADINGS = ["step", "result", "eye", "trials"]
_MARKER_HEADINGS = ["s", "c", "r", "eye", "name"]
_STIMULUS_HEADINGS = ["step", "description"]
_SIDES = {"OS": "left", "OD": "right"}
#: An eye in a step's description.
_EYE = re.compile(
    r"(?<![A-Za-z])((?i:(left|right|both)[ _-]?eyes?)|O[DSU]|[LRB]E)(?![A-Za-z])"
)


@dataclass(frozen=True)
class _Marker:
    """A row of the Marker Table. A marker that was never placed has no latency."""

    step: int
    channel: int
    result: int
    on_mean: bool  # the result is the machine's mean of other results
    eye: str
    name: str
    latency: float | None
    amplitude: float | None


#: The averages by step and result.
_Results = dict[tuple[int, int], TableAverage]


def is_espion(sheet: Sheet) -> bool:
    """Tell whether a text has the Data Table's header."""
    try:
        sheet.table(_is_header, head=True)
    except NoTableError:
        return False
    return True


def read_espion(sheet: Sheet, max_memory: float) -> list[TableAverage]:
    """Return each result of each step that was recorded, with its channels."""
    table = sheet.table(_is_header, max_memory=max_memory)
    results = _read_data_table(table)
    markers = _read_markers(table)
    summary_eyes = {}
    for step, result, eye, trials in _rows(table, _SUMMARY_HEADINGS):
        key = _whole(step), _whole(result)
        summary_eyes[key] = EYE_WORDS.get(eye.lower(), "")
        if key in results and _whole(trials):
            results[key].nave = _whole(trials)
    # Where both eyes were recorded at once, the summary still names one of them.
    one_eye_a_step = set(summary_eyes.values()) >= set(_SIDES)
    descriptions = {_whole(k): text for k, text in _rows(table, _STIMULUS_HEADINGS)}
    eyes = {}
    for key, average in results.items():
        own = [one for one in markers if (one.step, one.result) == key]
        average.machine.markers = [
            (one.channel, one.name, one.latency, one.amplitude)
            for one in own
            if one.latency is not None
        ]
        by_channel = {one.channel: one.eye for one in own if one.eye}
        if set(by_channel.values()) >= set(_SIDES):
            sides = {k: _SIDES[eye] for k, eye in by_channel.items() if eye in _SIDES}
            average.machine.eyes = list(sides.items())
            continue
        said = {*by_channel.values(), summary_eyes.get(key, "")} - {""}
        described = _described_eyes(descriptions.get(key[0], ""))
        numbers = set(average.numbers)
        if said and len(said | described) > 1:
            warn("machine_eyes_conflict", average=average.name)
        elif said and (
            one_eye_a_step or described or len(numbers) == 1 or numbers <= {*by_channel}
        ):
            eyes[key] = said.pop()
            average.name += f"/{eyes[key]}"
    _name_stimuli(results, eyes, descriptions, markers)
    if steps := {k: descriptions[k] for k, _ in results if descriptions.get(k)}:
        note("machine_steps", steps=list(steps), descriptions=list(steps.values()))
    return list(results.values())


def _read_data_table(table: Table) -> _Results:
    """Return the averages, less the channels and steps that have no samples."""
    left = _find(table.names, _INDEX_HEADINGS)
    assert left is not None
    units = _pop_units_row(table, left)
    index = np.column_stack([table.numbers(left + k) for k in range(6)])
    index = index[np.isfinite(index).any(axis=1)]
    # The index counts columns from the left edge of the original sheet, even if this
    # table was cut out of it.
    shift = left + 6 - (index[:, 1].min() if len(index) else 0)
    places = index[:, [1, 4]] + shift
    inside = (places >= left + 6) & (places < len(units))
    if not len(index) or not inside.all() or not np.isfinite(index[:, :5]).all():
        raise ValueError(
            f"The index of the Data Table in {table.path} does not fit its columns. "
            "Export it again, and remove no column."
        )
    results: _Results = {}
    empty: dict[str, tuple[int, int]] = {}
    for (step, _, chan, result, _, trials), (time, at) in zip(
        index, places.astype(int), strict=True
    ):
        key = int(step), int(result)
        several = len(set(index[index[:, 0] == step, 3])) > 1
        name = f"Step {step:g}" + f" result {result:g}" * several
        trace = Column(f"Chan {chan:g}", "eeg", table.numbers(at), units[at])
        if not np.isfinite(trace.values).any():
            empty[f"{name}, {trace.name}"] = key
            continue
        if key not in results:
            times = Column("Time", "time", table.numbers(time), units[time])
            nave = int(trials) if 1 < trials < 1e6 else 1
            results[key] = TableAverage(name, times, [], nave, has_channels=True)
        results[key].traces.append(trace)
        results[key].numbers.append(int(chan))
    if not results:
        raise ValueError(
            f"No step in {table.path} has samples. Export a test that was recorded."
        )
    if empty:
        names = [n if key in results else n.split(",")[0] for n, key in empty.items()]
        note("empty_steps", steps=list(dict.fromkeys(names)))
    return results


def _read_markers(table: Table) -> list[_Marker]:
    """Read the Marker Table, in which a column of norms may follow each measure."""
    if (left := _find(table.names, _MARKER_HEADINGS)) is None:
        return []
    measures: list[list[float | None]] = []
    for per_unit in (seconds_per_unit, volts_per_unit):
        measures.append([None] * len(table.frame))
        for k in range(left + 5, min(left + 9, len(table.names))):
            if scale := per_unit(table.names[k]) or per_unit(table.units[k]):
                measures[-1] = [_scaled(cell, scale) for cell in table.texts(k)]
                break
    columns = [table.texts(left + k) for k in range(5)]
    return [
        _Marker(
            _whole(step),
            _whole(channel),
            _whole(result),
            result.upper().endswith("A"),
            EYE_WORDS.get(eye.lower(), ""),
            name,
            latency,
            amplitude,
        )
        for step, channel, result, eye, name, latency, amplitude in zip(
            *columns, *measures, strict=True
        )
        if step
    ]


def _name_stimuli(
    results: _Results,
    eyes: dict[tuple[int, int], str],
    descriptions: dict[int, str],
    markers: Sequence[_Marker],
) -> None:
    """Name the stimuli of one eye's results, so that an examination can pair them.

    Steps pair by their descriptions, unless an eye has two steps that are described
    alike. A mean of results is named apart, since it is no replicate of them.
    """
    plain = {
        step: " ".join(re.sub(r"\(\)|\[\]", "", _EYE.sub("", text)).split())
        for step, text in descriptions.items()
    }
    names = {key: plain.get(key[0], "").strip(" _/,:-") for key in eyes}
    for key, eye in eyes.items():
        step, name = key[0], names[key]
        own = {other for other in eyes if eyes[other] == eye}
        if len({k for k, _ in own}) == 1:
            name = name or "Step " + "/".join(map(str, sorted({k for k, _ in eyes})))
        elif not name or any(k[0] != step and names[k] == name for k in own):
            name = f"Step {step} {name}".strip()
        earlier = [results[k] for k in results if k[0] == step and k < key]
        if _is_mean_of(results[key], earlier) or any(
            one.on_mean and (one.step, one.result) == key for one in markers
        ):
            name += ", machine's mean"
        results[key].machine.stimulus = name


def _is_mean_of(average: TableAverage, others: Sequence[TableAverage]) -> bool:
    """Tell whether a result is a weighted sum of others, to within rounding."""
    if len(others) < 2:
        return False
    traces = np.array([one.traces[0].values for one in (average, *others)])
    traces = traces[:, np.isfinite(traces).all(axis=0)]
    if traces.shape[1] <= len(traces):
        return False
    own, *rest = traces - traces.mean(axis=1, keepdims=True)
    basis = np.transpose(rest)
    residual = own - basis @ np.linalg.lstsq(basis, own, rcond=None)[0]
    return bool(residual.std() < 0.005 * own.std())


def _described_eyes(description: str) -> set[str]:
    words = (found[2] or found[1] for found in _EYE.finditer(description))
    eyes = {EYE_WORDS[word.lower()] for word in words}
    return eyes if len(eyes) == 1 else set()


def _rows(table: Table, headings: list[str]) -> list[tuple[str, ...]]:
    """Return the filled rows under these headings, if the export has them."""
    if (left := _find(table.names, headings)) is None:
        return []
    columns = [table.texts(left + k) for k in range(len(headings))]
    return [row for row in zip(*columns, strict=True) if row[0]]


def _whole(cell: str) -> int:
    """Return the number that a cell such as "3" or "3A" starts with, or else 0."""
    found = re.match(r"\d{1,6}", cell)
    return int(found[0]) if found else 0


def _scaled(cell: str, scale: float) -> float | None:
    if not NUMBER.fullmatch(cell):
        return None
    value = float(cell.replace(",", ".").replace("−", "-")) * scale
    return value if np.isfinite(value) else None


def _is_header(row: list[str]) -> bool:
    return _find(row, _INDEX_HEADINGS) is not None


def _find(row: list[str], headings: list[str]) -> int | None:
    """Return the column at which these headings follow each other."""
    cells = [cell.lower() for cell in row]
    starts = (k for k, cell in enumerate(cells) if cell == headings[0])
    return next((k for k in starts if cells[k : k + len(headings)] == headings), None)


def _pop_units_row(table: Table, left: int) -> list[str]:
    """Remove the row of "Time (ms), Result (nV), ...", and return its units."""
    cells = table.frame.iloc[:1].fillna("").to_numpy().ravel().tolist()
    if not any(cell.strip().lower().startswith("time") for cell in cells[left + 6 :]):
        return table.units
    table.frame = table.frame.iloc[1:]
    return [split_unit(cell.strip())[1] for cell in cells]
