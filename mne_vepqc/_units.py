"""The units in which people read values. The API is in seconds, volts and hertz."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    import pandas as pd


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
    if {"ratio", "gain"} & {*words}:
        return Unit()
    if {"latency", "delay"} & {*words}:
        return MILLISECONDS
    return MICROVOLTS if "amplitude" in words else Unit()


def in_lab_units(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table with its times in ms and its amplitudes in µV, named so."""
    units = {name: unit for name in table if (unit := column_unit(name)).suffix}
    table = table.assign(**{n: table[n] * unit.factor for n, unit in units.items()})
    return table.rename(columns={n: n + unit.suffix for n, unit in units.items()})


def limits_in_lab_units(table: pd.DataFrame) -> pd.DataFrame:
    """Do so for a table with a row for each ``measure``, and its values in columns."""
    units = [column_unit(measure) for measure in table["measure"]]
    values = table.filter(regex="^(value|low|high)").mul(
        [u.factor for u in units], axis=0
    )
    names = table["measure"] + [unit.suffix for unit in units]
    return table.assign(measure=names, **values)
