"""Parsing one cell or heading of a table: a number, a time, a name or a unit."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

#: Cells that stand for no value.
MISSING = frozenset(
    {"", "-", "--", "n/a", "N/A", "NA", "na", "#N/A", "<NA>", "nan", "-nan", "NaN"}
    | {"NAN", "null", "NULL", "None"}
)
NUMBER = re.compile(r"[-+−]?((\d+([.,]\d+|\.)?|[.,]\d+)([eE][-+−]?\d+)?|[iI]nf)")
#: A time of day, with or without a date before it.
CLOCK = re.compile(
    r"([-\d/.]{6,10}[ T])?\d{1,2}(:\d\d){1,2}([.,:]\d+)?( ?[AP]M|Z|[-+]\d\d:?\d\d)?"
)
_PREFIXES = (
    ("", "", 1.0),
    ("m", "milli", 1e-3),
    ("u", "micro", 1e-6),
    ("n", "nano", 1e-9),
)
_VOLTS, _SECONDS = (
    {
        prefix + unit: scale
        for short, long, scale in _PREFIXES
        for prefix in (short, long)
        for unit in spellings
    }
    for spellings in (("v", "volt"), ("s", "sec", "second"))
)
_OTHER_UNITS = re.compile(
    r"m?g|%|[km]?(ohms?|ω)|(deg|°|rad)(/s|c)?|m/s\^?2|dps|lu?x|hz|bpm|db|a\.?u\.?"
    r"|samples?|counts?"
)
_WITH_UNIT = re.compile(
    r"(.*?)\s*[(\[{](?:in )?([^(\[{]*)[)\]}]|(.+?)(?: in |\s*[_ /,]\s*)([^_ /,]+)"
)


def is_value(cell: str) -> bool:
    """Tell whether a cell holds a number or a time."""
    return bool(NUMBER.fullmatch(cell) or CLOCK.fullmatch(cell))


def volts_per_unit(unit: str) -> float | None:
    """Return the volts in one of a unit, or None if it is no voltage."""
    return _VOLTS.get(_normalize_unit(unit).removesuffix("s"))


def seconds_per_unit(unit: str) -> float | None:
    """Return the seconds in one of a unit, or None if it is no time."""
    plain = _normalize_unit(unit)
    return _SECONDS.get(plain.removesuffix("s") if len(plain) > 3 else plain)


def parse_unit_option(unit: str) -> float:
    """Return the volts in one of the unit that the user gave, or raise."""
    if (scale := volts_per_unit(str(unit))) is None:
        raise ValueError(
            f"--unit (unit in Python) must be V, mV, uV or nV, not {unit!r}."
        )
    return scale


def is_unit(cell: str) -> bool:
    """Tell whether a cell holds nothing but a unit."""
    return bool(
        volts_per_unit(cell)
        or seconds_per_unit(cell)
        or _OTHER_UNITS.fullmatch(_normalize_unit(cell))
    )


def split_unit(heading: str) -> tuple[str, str]:
    """Split a heading such as "Oz (µV)" or "time_ms" into its name and unit."""
    if len(heading) < 200 and (found := _WITH_UNIT.fullmatch(heading)):
        if found[2] is not None and is_unit(found[2]):
            return found[1] or heading, found[2]
        # Without brackets, the "V" of "EOG V" is no unit.
        name, unit = found[3] or "", found[4] or ""
        if name[-1:].isdigit() and seconds_per_unit(
            unit
        ):  # a duration, as in "Run at 5 s"
            return heading, ""
        if seconds_per_unit(unit) or (
            volts_per_unit(unit) and (len(unit) > 1 or "EOG" not in name)
        ):
            return name, unit
    return heading, ""


def event_name(value: object) -> str:
    """Name an event after a marker's value; 1.0 and "[1]" are both "1"."""
    text = str(value).strip()
    inner = text.removeprefix("[").removesuffix("]")
    return str(int(float(inner))) if re.fullmatch(r"-?\d{1,15}(\.0*)?", inner) else text


def short_list(names: Iterable[str]) -> str:
    """Join names for a message, and cut a long list short."""
    names = list(names)
    if len(names) > 4 and len(", ".join(names)) > 70:
        return f"{names[0]}, {names[1]} ... {names[-1]} ({len(names)} in all)"
    return ", ".join(names)


def _normalize_unit(unit: str) -> str:
    text = unicodedata.normalize("NFKC", unit).strip("()[] ").lower()
    return text.replace("μ", "u").replace("mikro", "micro")
