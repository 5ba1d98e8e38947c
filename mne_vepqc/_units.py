"""The units in which people read values. The API is in seconds, volts and hertz."""

from __future__ import annotations

import math
from typing import NamedTuple


class Unit(NamedTuple):
    """The symbol that people read, the factor to it from SI, and a column's ending."""

    symbol: str = ""
    factor: float = 1.0
    suffix: str = ""


MILLISECONDS = Unit("ms", 1e3, "_ms")
MICROVOLTS = Unit("µV", 1e6, "_uv")
DEGREES = Unit("°", 180 / math.pi, "_deg")
#: The factors alone, for arithmetic.
MS, UV = MILLISECONDS.factor, MICROVOLTS.factor
#: Those of the channel types that record no voltage, as in MNE's figures.
OTHER_UNITS = {
    "mag": Unit("fT", 1e15),
    "grad": Unit("fT/cm", 1e13),
    "csd": Unit("mV/m²", 1e3),
}


def channel_unit(ch_type: str) -> Unit:
    """Return the unit of a channel type."""
    return OTHER_UNITS.get(ch_type, MICROVOLTS)


def column_unit(column: str) -> Unit:
    """Return the unit of a measure, such as ``latency_difference``."""
    words = column.split("_")
    if "ratio" in words:
        return Unit()
    if "latency" in words:
        return MILLISECONDS
    return MICROVOLTS if "amplitude" in words else Unit()


def unit_of(ch_type: str) -> tuple[str, float]:
    return channel_unit(ch_type)[:2]
