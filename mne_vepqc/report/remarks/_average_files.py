"""Remarks on files of averages."""

from __future__ import annotations

from ...io._cells import short_list
from ._wording import NOTE, WARNING, Wording, fill

#: What each layout is called, after "Read as".
LAYOUTS = {
    "averages": "a table of averages",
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
    return f"Read as {LAYOUTS[layout]} in {short_list(units)}: {contents}, {times}."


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
    "implausible_average_size": Wording(
        WARNING,
        "The averages span {size:uv.3g} µV, which no evoked potential does. Check the "
        "file's unit, or --unit (unit in Python).",
    ),
}
