"""What an examination's sheet says, for the printed page, the web and the terminal."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .. import __version__
from .._protocol import Protocol
from .._remarks import Remark
from .._units import MS, column_unit
from ..exam._apply_review import Key
from ..exam._correspondence import is_reliable
from ..exam._examination import Examination, recording_dates
from ..exam._eye_names import EYES
from ..exam._eyes import CONTRASTS, MATCHED, Eye, Pair
from ..exam._pipeline import BY_READER_CODES, main_set_by_reader, set_by_reader
from ..exam._visits import changes_of
from ..response._measurement import WIDEST, Estimate
from ._machine import machine_cells
from ._sentences import (
    BY_READER,
    NONE,
    Cell,
    Line,
    absence,
    as_sentence,
    cell_of,
    condense,
    describe_fitting,
    is_also_fitted,
    label_of,
    peaks_of,
    review_cells,
    span,
)
from ._visits import beyond_limits, change_headline, change_lines, change_qualifications
from .remarks import join, word
from .remarks._limits import UNSUITED
from .remarks._preprocessing import merge_notes
from .remarks._response import UNTESTED, describe_crosstalk
from .remarks._visits import UNLIKE_VISITS

PROCESSING = "Recording and processing"
DISCLAIMER = f"Measurements for research; not a diagnosis. mne-vepqc {__version__}"
#: It follows a value that a reader set.
_MARK = "*"
_TITLES = {
    "reversal": "Pattern-reversal VEP",
    "onset": "Pattern-onset VEP",
    "flash": "Flash VEP",
    "perg": "Pattern ERG",
}


class Headline(NamedTuple):
    """A sentence at the top, and whether it reports values outside the limits."""

    text: str
    outside: bool = False


@dataclass(frozen=True)
class Block:
    """The part of the sheet for one stimulus and channel."""

    pair: Pair
    title: str
    lines: list[Line]
    remarks: str


@dataclass(frozen=True)
class SheetText:
    """The sheet's text, from top to bottom."""

    title: str
    subject: str
    summary: list[Headline]
    blocks: list[Block]
    has_limits: bool
    #: The lists at the foot, by their headings, and the small print after them.
    lists: dict[str, list[str]]
    processing: list[str]


def sheet_text(exam: Examination) -> SheetText:
    """Put an examination in words."""
    if not isinstance(exam, Examination):
        raise TypeError(f"Pass what examine_eyes returns, not {type(exam).__name__}.")
    protocol, against = exam.protocol, exam.against_limits
    first, *others = dict.fromkeys(run.source for run in exam._runs)
    files = f"{first} and {len(others)} more" if others else first
    person = exam.person or files * exam._runs[0].from_file
    subject = [person, *(f"{k} {_short(v)}" for k, v in exam.covariates.items())]
    subject += [f"recorded {day}" for day in _days(exam)]
    # The settings name a reference of one channel already.
    notes = [one for one in notes_of(exam) if one.code != "reference_channel"]
    lists = {
        "Review": [*map(str, exam._review.notes)],
        "Warnings": exam.warnings,
        "Short of the protocol": exam.shortfalls or ["Nothing found."],
    }
    return SheetText(
        _TITLES.get(protocol.name, f"Evoked potential: {protocol.name}"),
        " · ".join(filter(None, subject)),
        headlines(exam),
        [
            Block(
                pair,
                title_of(pair),
                [
                    *table_lines(pair, against, protocol),
                    *_review_lines(pair, exam),
                    *change_lines(changes, protocol),
                ],
                " ".join([*_qualifications(pair), *change_qualifications(changes)]),
            )
            for pair in exam._pairs
            for changes in [changes_of(pair, exam._changes)]
        ],
        len(against) > 0 or any(change.limits for change in exam._changes),
        {heading: items for heading, items in lists.items() if items},
        [*_methods(exam), *(word(one, advice=False) for one in notes)],
    )


def _days(exam: Examination) -> list[str]:
    """Return the days of the recordings, unless the user gave another."""
    days = recording_dates(exam._runs)
    return days if exam.date in ("", *days) else [exam.date]


def notes_of(exam: Examination) -> list[Remark]:
    """Return the notes, with those that every run repeats joined in one."""
    return merge_notes(exam._notes)


def _short(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def _methods(exam: Examination) -> Iterator[str]:
    runs, protocol = exam._runs, exam.protocol
    sources = {
        eye: ", ".join(dict.fromkeys(run.source for run in runs if run.eye == eye))
        for eye in EYES
    }
    if exam._runs[0].from_file:
        yield " ".join(f"{e.title()} eye: {s}." for e, s in sources.items() if s)
    data = runs[0].data
    settings = exam.settings | {
        "rate": f"{data.info['sfreq']:.5g} Hz",
        "sweep": f"{data.times[0] * MS:z.0f} to {data.times[-1] * MS:.0f} ms",
    }
    if bads := sorted(set().union(*(run.bads for run in runs))):
        settings["bad channels"] = ", ".join(bads)
    yield " ".join(
        f"{name[:1].upper()}{name[1:].replace('_', ' ')}: {value}."
        for name, value in settings.items()
    )
    tested = any(
        eye.pooled.tested for pair in exam._pairs for eye in pair.eyes.values()
    )
    brackets = " In brackets: 95% intervals." * tested
    yield f"{describe_fitting(protocol)}{brackets} Positive is up."
    if len(against := exam.against_limits):
        counts = sorted({against["n_people"].min(), against["n_people"].max()})
        models = ", ".join(dict.fromkeys(against["method"]))
        yield (
            f"Limits: the central {exam._coverage:.0%} of the laboratory's "
            f"{' to '.join(map(str, counts))} healthy people ({models})."
        )


def as_text(exam: Examination) -> str:
    """Return the sheet's tables, summary and shortfalls for a terminal."""
    text, lines = sheet_text(exam), []
    for block in text.blocks:
        rows = [[block.title, "Left eye", "Right eye", "Limits" * text.has_limits]]
        for line in block.lines:
            cells = [" ".join(filter(None, cell)) for cell in line.cells]
            rows.append([line.label, *[*cells, ""][:2], line.limits])
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines += ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        lines += [*filter(None, [block.remarks]), ""]
    lines += [*exam.summary(), *(f"Shortfall: {item}" for item in exam.shortfalls)]
    return "\n".join(lines).replace("−", "-").replace("–", "-")


def title_of(pair: Pair) -> str:
    """Name a pair by its stimulus and channel."""
    stimulus = f"Stimulus {pair.stimulus}" if pair.stimulus.isdigit() else pair.stimulus
    return f"{stimulus} at {pair.channel}" if stimulus else f"Channel {pair.channel}"


def table_lines(pair: Pair, against: pd.DataFrame, protocol: Protocol) -> list[Line]:
    """Return the rows of a pair's table, the main ones first."""
    limits = pair.limits(against)
    found = {name: eye.pooled.estimates() for name, eye in pair.eyes.items()}
    both = len(found) == 2
    values: dict[str, dict[str, Estimate]] = {"latency": {}, "amplitude": {}}
    values |= {name: {"both": pair.between[name]} for name in CONTRASTS if both}
    n_main = len(values)
    values |= {name: {"both": pair.between[name]} for name in MATCHED if both}
    for eye, estimates in found.items():
        for measure, estimate in estimates.items():
            if not is_also_fitted(measure, protocol) or (measure, eye) in limits:
                values.setdefault(measure, {})[eye] = estimate
    if pair.hemispheres:
        values["o1_o2_amplitude"] = {
            n: one.at_peak for n, one in pair.hemispheres.items()
        }
    if "side_correlation" in pair.between:
        values["side_correlation"] = {"both": pair.between["side_correlation"]}
    for (measure, eye), row in limits.items():
        if eye != "both" or both:
            values.setdefault(measure, {}).setdefault(eye, Estimate(row.value))
    lines = [
        _line(measure, estimates, pair, limits, protocol)._replace(main=at < n_main)
        for at, (measure, estimates) in enumerate(values.items())
        if at < n_main or not all(np.isnan(one.value) for one in estimates.values())
    ]
    marked = {n: machine_cells(eye.machine_markers) for n, eye in pair.eyes.items()}
    for label in dict.fromkeys(label for own in marked.values() for label in own):
        row = tuple(marked.get(name, {}).get(label, Cell("")) for name in EYES)
        lines.append(Line(label, row))
    for label, say in (("Replicates", _agreement), ("Trials kept", _kept)):
        cells = (say(pair.eyes[n]) if n in pair.eyes else Cell("") for n in EYES)
        lines.append(Line(label, tuple(cells)))
    return lines


def _review_lines(pair: Pair, exam: Examination) -> list[Line]:
    cells = {
        eye: review_cells(
            exam._review, Key(eye, pair.stimulus, pair.channel), exam.protocol
        )
        for eye in EYES
    }
    return [
        Line(label, tuple(Cell(cells[eye].get(label, "")) for eye in EYES))
        for label in dict.fromkeys(label for own in cells.values() for label in own)
    ]


def _is_readers(measure: str, pair: Pair, eye: str, protocol: Protocol) -> bool:
    """Tell whether a value is measured from a peak that a reader set."""
    if eye not in pair.eyes:
        return False
    return not set_by_reader(pair.eyes[eye].pooled).isdisjoint(
        peaks_of(measure, protocol)
    )


def _line(
    measure: str,
    estimates: Mapping[str, Estimate],
    pair: Pair,
    limits: Mapping[tuple[str, str], Any],
    protocol: Protocol,
) -> Line:
    cells, shown = [], ""
    for eye in ("both",) if "both" in estimates else EYES:
        cell = cell_of(measure, estimates[eye]) if eye in estimates else Cell("")
        if measure == "latency" and eye not in pair.eyes:
            cell = Cell("", "not recorded")
        elif measure == "latency" and cell.text == NONE:
            cell = Cell(absence(pair.eyes[eye].pooled))
        elif measure == "side_correlation" and any(
            s.absent for s in pair.hemispheres.values()
        ):
            cell = Cell(NONE, "an eye's O1 − O2 is within its noise")
        if _is_readers(measure, pair, eye, protocol):
            cell = cell._replace(text=cell.text + _MARK)
        if (row := limits.get((measure, eye))) is not None:
            shown = f"{span(measure, row.low, row.high)} {column_unit(measure).symbol}"
            cell = cell._replace(flag=_side(row))
        cells.append(cell)
    return Line(label_of(measure, protocol), tuple(cells), shown.rstrip())


def _side(row: Any) -> str:
    return "" if not row.outside else "above" if row.value > row.high else "below"


def _agreement(eye: Eye) -> Cell:
    if np.isnan(eye.correlation):
        return Cell(NONE)
    text = f"r = {eye.correlation:z.2f}".replace("-", "−")
    text += f", {eye.spread * MS:.1f} ms apart" if np.isfinite(eye.spread) else ""
    return Cell(text, f"({eye.n_runs} runs)" if eye.n_runs > 1 else "(halves)")


def _kept(eye: Eye) -> Cell:
    if not eye.counted:
        return Cell("not stated")
    text = f"{sum(eye.kept)} of {eye.recorded}" if eye.recorded else str(sum(eye.kept))
    runs = f"({' + '.join(map(str, eye.kept))})" if 1 < len(eye.kept) < 5 else ""
    return Cell(text, runs)


def _qualifications(pair: Pair) -> Iterator[str]:
    """Yield what qualifies a pair's values, such as a double peak."""
    said: dict[str, tuple[Remark, list[str]]] = {}
    for name, eye in pair.eyes.items():
        pooled = eye.pooled
        if np.isfinite(pooled.latency.value) or pooled.detected or pooled.withheld:
            for remark in pooled.remarks:
                if remark.code not in (
                    "no_main_peak",
                    *BY_READER_CODES,
                ):  # in the table
                    said.setdefault(str(remark), (remark, []))[1].append(name)
    for eyes in (list(EYES), ["left"], ["right"]):
        who = "both eyes" if eyes[1:] else f"{eyes[0]} eye"
        remarks = [remark for remark, names in said.values() if names == eyes]
        if others := condense(one for one in remarks if one.code not in UNTESTED):
            yield as_sentence(f"{who}: {'; '.join(others)}")
        yield from (as_sentence(f"{who} {r}") for r in remarks if r.code in UNTESTED)
    # A remark of the match on one eye is among that eye's own.
    if pair.match and (shared := [r for r in pair.match.remarks if not r.subject]):
        yield as_sentence(join(shared))
    if any(set_by_reader(eye.pooled) for eye in pair.eyes.values()):
        yield f"{_MARK} {as_sentence(BY_READER)}"


def headlines(exam: Examination) -> list[Headline]:
    """Return a sentence on each pair, and what the limits say and are worth."""
    protocol, against = exam.protocol, exam.against_limits
    lines, outside = [], []
    for pair in exam._pairs:
        text = _headline(pair, protocol.main)
        names = [*_outside(pair, against, protocol)]
        if len(exam._pairs) > 1:
            lines.append(Headline(f"{title_of(pair)}: {text}"))
            outside += [f"{', '.join(names)} ({title_of(pair)})"] * bool(names)
        else:
            lines.append(Headline(text[0].upper() + text[1:]))
            outside += names
    unsuited = {remark.code for remark in exam._warnings} & UNSUITED
    if outside:
        text = f"Outside the laboratory's limits: {'; '.join(outside)}."
        lines.append(Headline(text, outside=True))
    elif against["value"].notna().any() and not unsuited:
        lines.append(Headline(_within(against)))
    if "limits_group_unknown" in unsuited and (
        without := [title_of(pair) for pair in exam._pairs if not pair.limits(against)]
    ):
        lines.append(Headline(f"There are no limits for: {'; '.join(without)}."))
        unsuited.remove("limits_group_unknown")
    if unsuited:
        lines.append(Headline("The limits may not apply here; see the warnings."))
    return lines + list(_change_headlines(exam))


def _change_headlines(exam: Examination) -> Iterator[Headline]:
    """Say how each eye has changed, and how far that can be trusted."""
    protocol, beyond = exam.protocol, []
    for pair in exam._pairs:
        if changes := changes_of(pair, exam._changes):
            text = change_headline(changes, protocol.main)
            where = title_of(pair) * (len(exam._pairs) > 1)
            yield Headline(f"{where}, {text}" if where else text[0].upper() + text[1:])
            names = ", ".join(beyond_limits(changes, protocol))
            beyond += [f"{names} ({where})" if where else names] * bool(names)
    unlike = {one.code for one in exam._warnings} & UNLIKE_VISITS
    if beyond:
        text = f"Beyond the laboratory's limits of change: {'; '.join(beyond)}."
        yield Headline(text, outside=True)
    elif len(exam.changes) and exam.changes["outside"].notna().all() and not unlike:
        yield Headline("The changes are within the laboratory's limits of change.")
    if unlike:
        yield Headline("The visits may not be comparable; see the warnings.")


def _within(against: pd.DataFrame) -> str:
    """Say that nothing is outside, without vouching for an eye that has no values."""
    measured = against["value"].notna()
    if measured.all():
        return "Every value that has limits is within them."
    has_values = measured.groupby(against["eye"]).any()
    for eye, other in (EYES, EYES[::-1]):
        if not has_values.get(eye, True) and has_values.get(other, False):
            return (
                f"The {eye} eye has no value to compare with the laboratory's limits; "
                f"the {other} eye's are within them."
            )
    return "The values that could be measured are within the laboratory's limits."


def _outside(pair: Pair, against: pd.DataFrame, protocol: Protocol) -> Iterator[str]:
    found: dict[str, list[str]] = {}
    for (measure, eye), row in pair.limits(against).items():
        if row.outside:
            found.setdefault(measure, []).append(eye)
    for measure, eyes in found.items():
        label, (stem, _, kind) = label_of(measure, protocol), measure.rpartition("_")
        if kind in ("difference", "ratio"):
            yield f"the eyes' {kind} in {label_of(stem, protocol)}"
        elif stem == "waveform":
            yield f"the {kind} between the eyes' whole waveforms"
        elif eyes == ["both"]:
            yield label
        else:
            yield f"{label} in {'both eyes' if eyes[1:] else f'the {eyes[0]} eye'}"


def _headline(pair: Pair, peak: str) -> str:
    parts = []
    for name, eye in pair.eyes.items():
        time = eye.pooled.latency
        text = absence(eye.pooled) or f"{peak} at {cell_of('latency', time).text}"
        by_reader = main_set_by_reader(eye.pooled)
        if eye.disagreement:
            text += f" (its runs disagree in {eye.disagreement})"
        elif (rival := eye.pooled.rival) is not None:
            text += f" (or at {rival * MS:.0f} ms)"
        elif time.high - time.low > WIDEST:
            text += " (too uncertain to rely on)"
        if by_reader:
            text += f" ({BY_READER})"
        elif np.isfinite(time.value) and np.isnan(time.low):
            text += " (untested)"
        if eye.pooled.withheld:
            text += f" ({describe_crosstalk(**eye.pooled.remarks[0].values)})"
        parts.append(f"{name} eye, {text}")
    return f"{'; '.join(parts)}. {_which_is_later(pair, peak)}".rstrip()


def _which_is_later(pair: Pair, peak: str) -> str:
    """Say one thing of the two delays: the peaks', and the whole waveforms'."""
    lag, shift = pair.between["latency_difference"], pair.between["waveform_delay"]
    eyes = pair.eyes.values()
    by_reader = any(main_set_by_reader(eye.pooled) for eye in eyes)
    unsteady = any(eye.disagreement == "time" for eye in eyes)
    rival = any(eye.pooled.rival is not None for eye in eyes)
    # The match knows nothing of a reader's choice, of runs that differ, or of which
    # wave is the main one.
    in_doubt = by_reader or unsteady or rival
    matched = pair.match and is_reliable(pair.match) and not in_doubt
    if matched and pair.delays_differ:
        return (
            f"No one delay describes the eyes: right minus left is {_signed(lag)} by "
            f"the {peak}, but {_signed(shift)} by the whole waveforms."
        )
    # One test decides, since either of two would find false delays twice as often.
    if matched and _excludes_zero(lag) and not _excludes_zero(shift):
        return (
            f"Right minus left is {_signed(lag)} by the {peak}, but the whole "
            "waveforms do not confirm a delay."
        )
    if matched and _excludes_zero(shift) and not _excludes_zero(lag):
        return f"By the whole waveforms, the {_later(shift)}."
    if np.isnan(lag.value):
        return ""
    if np.isnan(lag.low) and by_reader:
        return f"As read, the {_later(lag)}." if abs(lag.value) * MS >= 0.05 else ""
    if np.isnan(lag.low):
        return "Whether the eyes differ by more than noise cannot be told."
    if _excludes_zero(lag):
        return f"The {_later(lag)}."
    if unsteady:
        return "The difference is within that between the runs."
    if rival:
        return f"The difference depends on which wave is the {peak}."
    return "The difference is within its noise."


def _excludes_zero(lag: Estimate) -> bool:
    return lag.low > 0 or lag.high < 0


def _later(lag: Estimate) -> str:
    eye = "right" if lag.value > 0 else "left"
    return f"{eye} eye is {abs(lag.value) * MS:.1f} ms later"


def _signed(lag: Estimate) -> str:
    return cell_of("latency_difference", lag).text
