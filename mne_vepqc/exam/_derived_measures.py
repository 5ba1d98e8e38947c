"""Measures that take two rows of one person: both eyes, or two visits."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from .._remarks import warn
from ._eye_names import EYES, eye_in_cell
from ._limits_model import as_numbers, as_texts

#: The columns in which two rows of a person must agree to be a pair of eyes.
PAIRING_COLUMNS = ("channel", "stimulus", "visit")
#: The column that tells a person's visits apart, and orders them.
DATE = "date"
#: The name of such a measure: its source column, its kind and its unit.
_DERIVED = re.compile(r"(.+?)_(difference|ratio|change|change_ratio)(_ms|_uv)?")
_BETWEEN_EYES = re.compile(
    r"(^|_)(difference|ratio|correlation|waveform_delay|waveform_gain)(_|$)"
)


def is_change(measure: str) -> bool:
    """Tell whether a measure compares two visits."""
    parts = _DERIVED.fullmatch(measure)
    return parts is not None and parts[2].startswith("change")


def is_interocular(measure: str) -> bool:
    """Tell whether a measure compares the eyes."""
    return bool(_BETWEEN_EYES.search(measure)) and not is_change(measure)


def add_derived_measures(
    table: pd.DataFrame,
    measures: Sequence[str],
    person: str,
    eye: str | None,
    by: Sequence[str],
    covariates: Sequence[str],
) -> pd.DataFrame:
    """Add those of ``measures`` that the table lacks and that follow from its columns.

    Both eyes' rows get ``X_difference`` (right minus left) and ``X_ratio``. The later
    of two successive visits gets ``X_change`` (later minus earlier) and
    ``X_change_ratio``.
    """

    def keys(*names: str) -> list[pd.Series]:
        found = [as_texts(table[n]) for n in names if n in table and n != eye]
        return [pd.Series(key) for key in found or [np.zeros(len(table))]]

    added = {}
    for measure in measures:
        if measure in table or not (parts := _DERIVED.fullmatch(measure)):
            continue
        ratio = parts[2].endswith("ratio")
        units = ["", "_uv", "_ms"] if ratio else [parts[3] or ""]
        if not (names := [parts[1] + u for u in units if parts[1] + u in table]):
            continue
        if is_change(measure) and DATE in table and person in table:
            same = keys(person, "channel", "stimulus", *by)
            if (column := eye or "eye") in table:
                cells = as_texts(table[column])
                same.append(pd.Series([eye_in_cell(c) or c for c in cells]))
            first, second = _pair_visits(table[names[0]], table[DATE], same)
        elif not is_change(measure) and eye in table:
            same = keys(person, *PAIRING_COLUMNS, *by, *covariates)
            first, second = _pair_eyes(table, names[0], str(eye), same)
        else:
            continue
        added[measure] = (second / first if ratio else second - first).to_numpy()
    return table.assign(**added)


def _days(dates: pd.Series) -> pd.Series:
    """Return the day of each ISO date, as text; empty for any other cell."""
    days = pd.Series(as_texts(dates), dtype=object).str[:10]
    read = pd.to_datetime(days, format="%Y-%m-%d", errors="coerce")
    return read.dt.strftime("%Y-%m-%d").fillna("")


def _pair_eyes(
    table: pd.DataFrame, source: str, eye: str, same: list[pd.Series]
) -> tuple[pd.Series, pd.Series]:
    """Return the left and right value of each row's pair: the n-th with the n-th."""
    sides = pd.Series([eye_in_cell(name) for name in table[eye]])
    if unknown := sorted(set(as_texts(table[eye])[sides == ""]) - {""}):
        warn("limits_eyes_unpaired", eyes=unknown[:5])
    if DATE in table:
        # Eyes that were each recorded once are a pair, even on different days.
        again = (sides.groupby([*same, sides]).cumcount() > 0) & sides.isin(EYES)
        days = _days(table[DATE]).where(again.groupby(same).transform("any"), "")
        same = [*same, days]
    pairs = [*same, sides.groupby([*same, sides]).cumcount()]
    values = pd.Series(as_numbers(table[source]))
    left, right = (
        values.where(sides == side).groupby(pairs).transform("first") for side in EYES
    )
    return left, right


def _pair_visits(
    source: pd.Series, dates: pd.Series, same: list[pd.Series]
) -> tuple[pd.Series, pd.Series]:
    """Return the value at the visit before each row's, and the row's own.

    Of several rows on one day, the n-th is paired with the n-th of the other day.
    """
    values, days = pd.Series(as_numbers(source)), _days(dates)
    written = pd.Series(as_texts(dates))
    twice = written.groupby(same).transform("nunique") > 1
    if (unread := twice & (days == "") & (written != "")).any():
        warn("limits_dates_unread", dates=list(written[unread].unique()[:3]))
    usable = values.notna() & (days != "") & (same[0] != "")
    turn = values.groupby([*same, days, usable]).cumcount()
    in_order = values[days[usable].sort_values(kind="stable").index]
    keys = [key[in_order.index] for key in (*same, turn)]
    return in_order.groupby(keys).shift().reindex(values.index), values
