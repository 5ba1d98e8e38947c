"""Remarks on files of averages."""

from __future__ import annotations

from ...io._cells import short_list
from ._wording import NOTE, WARNING, Wording, fill

#: What each layout is called, after "Read as".
LAYOUTS = {
    "averages": "a table of averages",
    "across": "a table with a row a trace",
    "long": "a long table of averages",
    "analyzer": "a BrainVision average",
    "egi": "EGI's averages",
    "espion": "an Espion export",
    "pattern_erg": "a pattern-ERG table",
}


def _read_as_averages(
    layout: str,
    units: list[str],
    averages: list[str],
    channels: list[str],
    **axis: float,
) -> str:
    contents = short_list(averages)
    if len(channels) > 1 and not set(channels) <= set(averages):
        contents += f" with the channels {short_list(channels)}"
    times = fill("at {sfreq:g} Hz from {tmin:ms.4g} to {tmax:ms.4g} ms", **axis)
    unit = f" in {short_list(units)}" if units else ""
    return f"Read as {LAYOUTS[layout]}{unit}: {contents}, {times}."


def _read_as_segments(count: int, n_bad: int) -> str:
    bad = f" {n_bad} more are marked with a Bad Interval, and left out." * bool(n_bad)
    return f"Read as {count} BrainVision segments, timed from the marker Time 0.{bad}"


def _machine_steps(steps: list[int], descriptions: list[str]) -> str:
    pairs = zip(steps, descriptions, strict=True)
    return "The machine's steps: " + "; ".join(f"{k} is {t!r}" for k, t in pairs) + "."


WORDINGS: dict[str, Wording] = {
    "read_as_averages": Wording(NOTE, _read_as_averages),
    "averages_options_ignored": Wording(
        NOTE, "{file} states its own rate, names and unit, which are used."
    ),
    "first_row_is_time_zero": Wording(
        NOTE, "{file} has no times; its first row is taken as time zero."
    ),
    "columns_not_traces": Wording(
        NOTE, lambda columns: f"Not traces: {short_list(columns)}."
    ),
    "sheets_left_out": Wording(
        NOTE,
        lambda sheets: (
            f"Sheets that are hidden or have no times: {short_list(sheets)}."
        ),
    ),
    "empty_steps": Wording(
        NOTE,
        lambda steps: f"Left out, since they have no samples: {short_list(steps)}.",
    ),
    "machine_steps": Wording(NOTE, _machine_steps),
    "machine_eyes_conflict": Wording(
        WARNING,
        "The export's tables disagree on the eye of {average}, so it has none. Give it "
        "to an eye with --left-event or --right-event.",
    ),
    "read_as_segments": Wording(NOTE, _read_as_segments),
    "average_without_time_zero": Wording(
        WARNING,
        "{file} has no marker Time 0, so its first sample is taken as the stimulus. If "
        "the sweep starts earlier, give that span as --delay.",
    ),
    "implausible_average_size": Wording(
        WARNING,
        "The averages span {size:uv.3g} µV, which no evoked potential does. Check the "
        "file's unit, or --unit (unit in Python).",
    ),
}
