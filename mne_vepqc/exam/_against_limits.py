"""The reference limits that apply to one examination, and to its change."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._remarks import note, warn
from .._units import column_unit, in_lab_units
from ._derived_measures import is_change, is_interocular
from ._eye_names import BOTH
from ._limits import (
    BOUNDS,
    GROUP_COLUMNS,
    VIEWING,
    ReferenceLimits,
    as_names,
    is_other_unit,
)
from ._limits_model import as_numbers, as_texts, require_columns
from ._settings import SETTINGS

#: The columns of :func:`compare_to_limits`.
COMPARISON_COLUMNS = (
    *("stimulus", "channel", "eye", "measure", "value", "outside"),
    *(*BOUNDS, "n_people", "method"),
)
#: Columns that every examination has, so limits that depend on them need no input.
_EXAM_COLUMNS = ("stimulus", "condition", "channel", "eye", "n_runs", *SETTINGS)


class ChangeLimits(NamedTuple):
    """The range of a healthy eye's change between two visits, in SI units."""

    low: float
    high: float
    n_people: int


def check_covariates(limits: ReferenceLimits, given: Mapping[str, object]) -> None:
    """Refuse limits that need a covariate or group that was not given."""
    if not isinstance(limits, ReferenceLimits):
        raise TypeError("limits must be ReferenceLimits, as read_limits returns.")
    for name in limits._model_columns():
        if name not in (*given, *_EXAM_COLUMNS, limits.eye):
            flag = "--age" if name == "age" else f"--covariate {name}=VALUE"
            raise ValueError(
                f"The limits depend on {name}. Give it with {flag} (in Python, "
                f"{'age' if name == 'age' else 'covariates'})."
            )


def compare_to_limits(
    limits: ReferenceLimits,
    tables: Sequence[pd.DataFrame],
    covariates: Mapping[str, float | str],
) -> pd.DataFrame:
    """Return a row, in SI units, for each value of an examination that has limits.

    The limits may be of the SI columns or of those in ms and µV. Those of change are
    left to :func:`limits_of_change`.
    """
    check_is_fitted(limits, "settings_")
    table = pd.concat(tables, ignore_index=True).fillna({"eye": BOTH})
    lab = in_lab_units(table).drop(columns=table.columns, errors="ignore")
    table = pd.concat([table, lab], axis=1).assign(condition=table["stimulus"])
    table = table.assign(**{**covariates, limits.eye or "eye": table["eye"]})
    _check_stimuli(limits, sorted(set(table["stimulus"])))
    table = limits._prepare_table(table).copy()  # in one piece, for quick selections
    limits._check_settings(table, {VIEWING: "monocular"})
    wanted = [name for name in as_names(limits.measures) if not is_change(name)]
    if absent := [name for name in wanted if name not in table]:
        require_columns(table, absent if absent == wanted else [], "measures")
        warn("limits_measure_absent", measures=absent)
    rows = [
        row for name in wanted if name in table for row in _compare(limits, name, table)
    ]
    result = pd.DataFrame(rows, columns=COMPARISON_COLUMNS)
    _warn_of_unjudged(table, result)
    return result.drop_duplicates(list(COMPARISON_COLUMNS[:4]), ignore_index=True)


def _warn_of_unjudged(table: pd.DataFrame, result: pd.DataFrame) -> None:
    """Warn of a measured stimulus whose limits are all for values that it lacks."""
    place = list(GROUP_COLUMNS)
    judged = result.groupby(place)["value"].count()
    measured = table.groupby(place)["latency"].count().reindex(judged.index)
    if judged.any():
        for stimulus, channel in judged.index[(judged == 0) & (measured > 0)]:
            warn("limits_nothing_compared", stimulus=stimulus, channel=channel)


def _compare(
    limits: ReferenceLimits, name: str, table: pd.DataFrame
) -> Iterator[list[object]]:
    """Yield the rows of one measure."""
    (measure, factor), interocular = _in_si_units(name), is_interocular(name)
    table = table[table[name].notna() | ((table["eye"] == BOTH) == interocular)]
    places = table[["stimulus", "channel", "eye"]].to_numpy()
    for (stimulus, channel, eye), value, bounds, entry in zip(
        places, as_numbers(table[name]), *limits._row_limits(name, table), strict=True
    ):
        low, high = bounds[:, 0]
        if np.isnan(low):
            continue
        if is_other_unit(np.array([value]), bounds, abs(high)):
            warn("limits_other_unit", measure=name, typical=entry.size)
        elif _names_its_unit(name, low, high):
            yield [
                *(stimulus, channel, BOTH if interocular else eye),
                *(measure, value / factor, bool(value < low or value > high)),
                *(*bounds.ravel() / factor, entry.range.n_people, entry.range.method),
            ]


def limits_of_change(
    limits: ReferenceLimits | None,
    *,
    stimulus: str,
    channel: str,
    eye: str,
    covariates: Mapping[str, float | str] | None = None,
) -> dict[str, ChangeLimits] | None:
    """Return the limits of one eye's change between visits; None if there are none.

    The keys are those that were learned, usually ``latency_change`` (later minus
    earlier, in seconds) and ``amplitude_change_ratio`` (later over earlier).
    ``covariates`` holds any other columns by which the limits are grouped.
    """
    if limits is None:
        return None
    row = {**(covariates or {}), "stimulus": stimulus, "condition": stimulus}
    row |= {"channel": channel, "eye": eye, limits.eye or "eye": eye}
    if VIEWING in limits.settings_ or any(
        row[name] not in ("", *limits.settings_.get(name, [row[name]]))
        for name in GROUP_COLUMNS
    ):
        return None
    cells = pd.Series([row.get(name) for name in as_names(limits.by)], dtype=object)
    group, found = tuple(as_texts(cells)), {}
    for entry in limits._entries:
        if is_change(entry.measure) and entry.group == group and not entry.covariates:
            low, high = entry.range.limits(np.ones((1, 1)))[0, :, 0].tolist()
            if _names_its_unit(entry.measure, low, high):
                measure, factor = _in_si_units(entry.measure)
                n_people = entry.range.n_people
                found[measure] = ChangeLimits(low / factor, high / factor, n_people)
    return found or None


def _in_si_units(name: str) -> tuple[str, float]:
    """Return a column's name without its unit, and the factor from SI to that unit."""
    unit = column_unit(name)
    measure = name.removesuffix(unit.suffix)
    return measure, 1.0 if measure == name else unit.factor


def _names_its_unit(name: str, low: float, high: float) -> bool:
    """Warn of a limit above 1 s or 1 V, whose column does not name its unit."""
    if column_unit(name).suffix and max(abs(low), abs(high)) > _in_si_units(name)[1]:
        warn("limits_unit_unnamed", measure=name)
        return False
    return True


def _check_stimuli(limits: ReferenceLimits, stimuli: list[str]) -> None:
    """Say so if either the limits or the examination do not name their stimulus."""
    if {"stimulus", "condition"} & {*limits._model_columns()}:
        return
    if (named := limits.settings_.get("stimulus")) and stimuli == [""]:
        note("limits_stimulus_assumed", stimulus=named[0])
    elif not named and len(stimuli) > 1:
        warn("limits_stimulus_unnamed", stimuli=stimuli)
