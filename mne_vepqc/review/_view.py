"""One measured result as the page shows it: JSON data, with every number in words."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._remarks import Gravity, Remark
from .._units import MS
from ..exam._apply_review import AppliedReview, Key
from ..exam._conditions import MeasuredRecording
from ..exam._examination import Examination
from ..exam._eye_names import EYES
from ..exam._eyes import Pair
from ..exam._judged import JudgedRuns
from ..exam._pipeline import BY_READER_CODES, Run
from ..report._exam import headlines, notes_of, sheet_text, title_of
from ..report._machine import machine_cells
from ..report._sentences import (
    Cell,
    Line,
    absence,
    as_sentence,
    cell_of,
    condense,
    is_also_fitted,
    label_of,
    name_of,
    review_cells,
)
from ..report.remarks import word
from ..report.remarks._preprocessing import merge_notes
from ._mask import Names
from ._traces import Panel, earlier_waveforms, numbers, scales, trial_image, waveform

Result = Examination | MeasuredRecording


def applied_review(result: Result) -> AppliedReview:
    """Return what became of the decisions."""
    return result._review if isinstance(result, Examination) else result.review


def runs_of(result: Result) -> Sequence[Run]:
    """Return the runs, with the decisions."""
    return result._runs if isinstance(result, Examination) else result.runs


def channels_of(result: Result) -> list[str]:
    """Return the recording's channels; the page names one by its place here."""
    return list(dict.fromkeys(n for run in runs_of(result) for n in run.all_channels))


def panels_of(result: Result) -> list[Panel]:
    """Return the waveforms."""
    if isinstance(result, Examination):
        return [
            Panel(
                Key(name, pair.stimulus, pair.channel),
                eye.pooled,
                [r for r in result._runs if (r.eye, r.name) == (name, pair.stimulus)],
                [part.waveform for part in eye.parts],
                f"{eye.n_runs} runs" if eye.n_runs > 1 else "odd and even trials",
            )
            for pair in result._pairs
            for name, eye in pair.eyes.items()
        ]
    panels = []
    for channel in result.channels:
        for run in result.runs:
            if (found := result.measurements.get((run.name, channel))) is None:
                continue
            trials, parts = found.trials, []
            if len(trials.data) > 1:
                rows = trials.data if trials.nave else trials.halves()[0]
                parts = [trials.search.sign * row for row in rows]
            kind = f"{len(parts)} runs" if trials.nave else "odd and even trials"
            panels.append(Panel(Key("", run.name, channel), found, [run], parts, kind))
    return panels


def panel_id(panel: Panel, result: Result) -> str:
    """Name a waveform without any of its names. Flipped, it is another one."""
    run = runs_of(result).index(panel.runs[0])
    channel = channels_of(result).index(panel.key.channel)
    return f"{run} {channel} {panel.measurement.trials.search.polarity}"


def describe(result: Result, judged: JudgedRuns, names: Names) -> dict[str, Any]:
    """Return all that the page shows of a result."""
    panels, review = panels_of(result), applied_review(result)
    if isinstance(result, Examination):
        view, notes = _examination(result, panels, names), notes_of(result)
        doubts, shortfalls = result._warnings, result._shortfalls
    else:
        view, notes = _recording(result, panels, names), merge_notes(result.notes)
        doubts, shortfalls = list(result.warnings), []
    lists = {
        "Warnings": doubts,
        "Short of the protocol": shortfalls,
        "Chosen for you": notes,
    }
    for panel, shown in zip(panels, view["panels"], strict=True):
        shown |= waveform(panel, review.automatic.get(panel.key))
        shown["earlier"] = earlier_waveforms(panel, judged.previous)
        shown["trials"] = trial_image(panel)
        shown["assumed"] = list(_assumed(panel, judged, names))
        shown |= {"eye": panel.key.eye, "id": panel_id(panel, result)}
    return view | {
        "scales": scales(panels) if panels else [],
        "remarks": [
            {"heading": heading, "items": _worded(items, names), "grave": not place}
            for place, (heading, items) in enumerate(lists.items())
            if items
        ],
        "decisions": _worded(review.notes, names),
        "can_undo": len(review.review) > 0,
        "accepted_by": review.accepted_by,
        "channels": _channels(result, panels, names),
    }


def _worded(remarks: Iterable[Remark], names: Names) -> list[str]:
    return [word(names.remark(remark), advice=False) for remark in remarks]


def _examination(
    exam: Examination, panels: Sequence[Panel], names: Names
) -> dict[str, Any]:
    if names.blind:
        exam = replace(exam, _pairs=[*map(_without_markers, exam._pairs)])
    text, places = sheet_text(exam), {one.key: at for at, one in enumerate(panels)}
    renamed = [
        replace(p, stimulus=names.name(p.stimulus), channel=names.name(p.channel))
        for p in exam._pairs
    ]
    subject = "" if names.blind else text.subject
    blocks, shown = [], []
    for block, named in zip(text.blocks, renamed, strict=True):
        pair, limits = block.pair, block.pair.limits(exam.against_limits)
        blocks.append(
            {
                "title": title_of(named),
                "columns": [f"{eye.title()} eye" for eye in EYES],
                "panels": [
                    places.get(Key(eye, pair.stimulus, pair.channel)) for eye in EYES
                ],
                "lines": [*map(_line, block.lines)],
                "remarks": block.remarks,
            }
        )
        for eye in pair.eyes:
            row = limits.get(("latency", eye))
            shown.append(
                {
                    "title": f"{eye.title()} eye",
                    "readout": [
                        _cell(n.cells[EYES.index(eye)]) for n in block.lines[:2]
                    ],
                    "limits": row and numbers([row.low, row.high], MS),
                }
            )
    return {
        "subject": " · ".join(filter(None, [text.title, subject])),
        "summary": [one._asdict() for one in headlines(replace(exam, _pairs=renamed))],
        "blocks": blocks,
        "panels": shown,
    }


def _without_markers(pair: Pair) -> Pair:
    """Leave out a machine's cursors, which are another reader's and have its names."""
    eyes = {name: replace(eye, machine_markers=()) for name, eye in pair.eyes.items()}
    return replace(pair, eyes=eyes)


def _recording(
    result: MeasuredRecording, panels: Sequence[Panel], names: Names
) -> dict[str, Any]:
    """Show two conditions of a channel side by side, as an examination does eyes."""
    titles = [
        name_of(names.name(one.key.condition), names.name(one.key.channel))
        for one in panels
    ]
    blocks, shown = [], []
    for first in range(0, len(panels), 2):
        places = list(range(len(panels))[first : first + 2])
        columns = [_cells(panels[at], result, names) for at in places]
        labels = dict.fromkeys(label for column in columns for label in column)
        lines = [
            Line(label, tuple(c.get(label, Cell("")) for c in columns), main=at < 2)
            for at, label in enumerate(labels)
        ]
        remarks = [(titles[at], _qualifications(panels[at])) for at in places]
        blocks.append(
            {
                "title": ", ".join(titles[at] for at in places),
                "columns": [titles[at] for at in places],
                "panels": places,
                "lines": [*map(_line, lines)],
                "remarks": " ".join(f"{who}: {what}." for who, what in remarks if what),
            }
        )
        shown += [
            {"title": titles[at], "readout": [*map(_cell, column.values())][:2]}
            for at, column in zip(places, columns, strict=True)
        ]
    found = [
        f"{title}: {one.measurement.describe()}"
        for title, one in zip(titles, panels, strict=True)
    ]
    summary = as_sentence("; ".join(found)) if found else str(Remark("not_measured"))
    return {
        "subject": "",
        "summary": [{"text": summary, "outside": False}],
        "blocks": blocks,
        "panels": shown,
    }


def _cells(panel: Panel, result: MeasuredRecording, names: Names) -> dict[str, Cell]:
    found, protocol = panel.measurement, result.search.protocol
    cells = {
        label_of(measure, protocol): cell_of(measure, estimate)
        for measure, estimate in found.estimates().items()
        if not is_also_fitted(measure, protocol)
    }
    if why := absence(found):
        cells[label_of("latency", protocol)] = Cell(why)
    if not names.blind:
        cells |= machine_cells(panel.runs[0].machine_markers(panel.key.channel))
    if found.tested:
        cells["Test for a response"] = Cell(f"p = {found.p_value:.2g}")
    if panel.runs[0].log is not None:
        cells["Trials kept"] = Cell(f"{found.n_trials} of {panel.runs[0].rows.sum()}")
    reviewed = review_cells(result.review, panel.key, protocol)
    return cells | {label: Cell(text) for label, text in reviewed.items()}


def _qualifications(panel: Panel) -> str:
    remarks = panel.measurement.remarks
    return "; ".join(condense(r for r in remarks if r.code not in BY_READER_CODES))


def _line(line: Line) -> dict[str, Any]:
    return line._asdict() | {"cells": [*map(_cell, line.cells)]}


def _cell(cell: Cell) -> dict[str, str]:
    return cell._asdict()


def _assumed(panel: Panel, judged: JudgedRuns, names: Names) -> Iterator[list[str]]:
    """Yield what a waveform's values take for granted."""
    search, run = panel.measurement.trials.search, panel.runs[0]
    eye = run.eye or "not stated"
    if run.from_file and not names.blind:
        eye += f", from {', '.join(dict.fromkeys(one.source for one in panel.runs))}"
    start, stop = np.array(search.window) * MS
    by_reader = ", by a reader" * (panel.key.channel in run.polarity)
    yield ["Eye", eye]
    yield ["Channel", names.name(panel.key.channel)]
    yield ["Polarity", f"{search.protocol.main} is {search.polarity}{by_reader}"]
    yield ["Sought in", f"{start:.0f} to {stop:.0f} ms"]
    for name in ("time_zero", "reference", "band", "averaging"):
        if value := judged.settings.get(name):
            if name == "reference":
                value = ", ".join(map(names.name, value.split(", ")))
            yield [name.replace("_", " ").capitalize(), value]


def _channels(
    result: Result, panels: Sequence[Panel], names: Names
) -> dict[str, list[dict[str, Any]]]:
    """Return each eye's channels; outside an examination, the eye is empty."""
    runs, measured = runs_of(result), {one.key.channel for one in panels}
    found = {}
    for eye in dict.fromkeys(run.eye for run in runs):
        own = [run for run in runs if run.eye == eye]
        faulty = set().union(*(run.bads for run in own))
        causes = {k: v for r in own if r.log for k, v in r.log.channel_notes.items()}
        found[eye] = [
            {
                "name": names.name(name),
                "faulty": name in faulty,
                "cause": "" if names.blind else causes.get(name, ""),
                "measured": name in measured,
            }
            for name in channels_of(result)
        ]
    return found


def gravest(doubts: Sequence[dict[str, Any]]) -> tuple[int, str]:
    """Return the gravity and the text of the gravest of a summary's doubts."""
    first = max(doubts, key=lambda doubt: doubt["gravity"], default=None)
    return (first["gravity"], first["text"]) if first else (int(Gravity.NOTE), "")
