"""From the result tables of healthy people to their reference limits."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from .._remarks import note, warn
from ..io._csv_table import NoTableError, read_table
from ..io._paths import require_file
from ._eye_names import read_eye_names
from ._limits import MIN_PEOPLE, ReferenceLimits
from ._limits_model import (
    PAIRING_COLUMNS,
    add_interocular_measures,
    as_numbers,
    as_texts,
    require_columns,
)
from ._settings import SETTINGS

#: The measures that get limits unless others are named.
_DEFAULT_MEASURES = (
    "latency_ms",
    "amplitude_uv",
    "latency_difference_ms",
    "amplitude_ratio",
)
#: The columns by which a table of people may name them.
_ID_COLUMNS = ("recording", "person", "participant_id")
#: Other names for the column ``person``.
_PERSON_COLUMNS = ("participant_id", "participant", "subject")
#: By default, each value of these columns gets limits of its own.
_GROUP_COLUMNS = ("stimulus", "channel")
#: Columns that are read as text even if they hold digits.
_TEXT_COLUMNS = (*_ID_COLUMNS, *_PERSON_COLUMNS, *_GROUP_COLUMNS, "condition")
#: Columns that describe a row, and are neither a measure nor a stimulus setting.
_LABEL_COLUMNS = ("eye", "condition", "age")
#: A column with at most this many values that explains over this share of the variance
#: within people probably tells stimuli apart, which should not share their limits.
_MAX_LEVELS, _MAX_EXPLAINED = 8, 0.4


def read_healthy_group(
    paths: Sequence[Path], people: Path | None, columns: Sequence[str]
) -> pd.DataFrame:
    """Read and join the tables, whose headers may hold the user's own ``columns``."""
    known = [
        *_ID_COLUMNS,
        *_DEFAULT_MEASURES,
        *_PERSON_COLUMNS,
        *PAIRING_COLUMNS,
        "age",
        "eye",
        *columns,
    ]
    tables = [_read_results(path, known) for path in _find_tables(paths)]
    table = pd.concat(
        [one.dropna(axis=1, how="all") for one in tables], ignore_index=True
    )
    if people is None:
        return _join_people(table, None)
    listed = _read_results(people, known)
    require_columns(
        listed, [] if set(_ID_COLUMNS) & set(listed) else _ID_COLUMNS, "people's names"
    )
    return _join_people(table, listed)


def learn_limits(
    table: pd.DataFrame,
    measures: Sequence[str] | None,
    covariates: Sequence[str] | None,
    by: Sequence[str] | None,
    coverage: float,
    degree: int,
) -> ReferenceLimits:
    """Fit limits to the healthy group; options that are None get a default."""
    seen = {
        name: set(as_texts(table[name])) for name in _GROUP_COLUMNS if name in table
    }
    if by is None:
        by = [name for name, values in seen.items() if len(values - {""}) > 1]
    settings = {
        name: (values - {""}).pop()
        for name, values in seen.items()
        if name not in by and len(values - {""}) == 1
    }
    if covariates is None:
        has_ages = "age" in table and len(set(as_texts(table["age"])) - {""}) > 1
        covariates = ["age"] if has_ages else []
        if not has_ages:
            note("limits_ignore_age")
    if measures is None:
        if not set(_DEFAULT_MEASURES) & set(table):
            own = [
                name for name in table if name not in (*_TEXT_COLUMNS, *_LABEL_COLUMNS)
            ]
            raise ValueError(
                "The table has neither of the usual measures, latency_ms and "
                "amplitude_uv. Rename its columns, or name some with --measures. It "
                f"has {', '.join(own) or 'no others'}."
            )
        keys = [
            name for name in ("person", *PAIRING_COLUMNS, *covariates) if name in table
        ]
        full = add_interocular_measures(table, _DEFAULT_MEASURES, "eye", keys)
        counts = {
            name: full["person"][as_texts(full[name]) != ""].nunique()
            for name in _DEFAULT_MEASURES
            if name in full
        }
        measures = [name for name, count in counts.items() if count >= MIN_PEOPLE]
        measures = measures or [max(counts, key=counts.__getitem__)]
        if few := [name for name in counts if name not in measures and counts[name]]:
            note("limits_measures_skipped", measures=few)
    _warn_of_pooled_stimuli(table, measures[0], [*by, *covariates])
    if "age" in covariates:
        note("limits_printed_for_one_age")
    if not set(SETTINGS) & set(table):
        note("limits_settings_unknown")
    return ReferenceLimits(
        measures,
        covariates,
        "person",
        by=by,
        eye="eye",
        coverage=coverage,
        degree=degree,
        settings=settings,
    ).fit(table)


def _warn_of_pooled_stimuli(
    table: pd.DataFrame, measure: str, used: Sequence[str]
) -> None:
    """Warn of an unused column, such as check size, on which the measure depends."""
    if measure not in table:
        return
    values, people = pd.Series(as_numbers(table[measure])), as_texts(table["person"])
    keys = [as_texts(table[name]) for name in used if name in table]
    within = values - values.groupby([people, *keys]).transform("mean")
    for name in table.columns.difference(
        [*used, *_ID_COLUMNS, *_LABEL_COLUMNS, measure]
    ):
        labels = as_texts(table[name])
        known = within.notna() & (labels != "")
        groups = within[known].groupby(labels[known])
        few = 1 < groups.ngroups <= _MAX_LEVELS and groups.size().min() >= MIN_PEOPLE
        if (
            few
            and groups.transform("mean").var()
            > _MAX_EXPLAINED * within[known].var()
            > 0
        ):
            warn("limits_stimuli_pooled", measure=measure, column=name)


def _find_tables(paths: Sequence[Path]) -> list[Path]:
    """Replace each folder with its cohort's table, or its examinations' tables."""
    found = []
    for path in paths:
        inside = [path]
        if path.is_dir():
            eyes = sorted([*path.glob("*-eyes.csv"), *path.glob("*/*-eyes.csv")])
            inside = [*path.glob("cohort.csv"), *eyes]
            inside += [e.with_name(f"{e.name[:-9]}-measures.csv") for e in eyes]
        if not inside:
            raise ValueError(
                f"{path} holds no cohort.csv, and no examination's tables."
            )
        found += inside
    return list(dict.fromkeys(path.resolve() for path in found))


def _read_results(path: Path, known: Sequence[str]) -> pd.DataFrame:
    """Read a table whose header has a ``known`` column; "time (ms)" is ``time_ms``."""
    require_file(path)
    wanted = {name.casefold() for name in known}
    try:
        table = read_table(
            path,
            is_header=lambda row: any(
                _column_name(c).casefold() in wanted for c in row
            ),
        )
    except NoTableError:
        raise ValueError(f"{path} has none of the columns {list(known)}.") from None
    columns = {}
    for at, (name, unit) in enumerate(zip(table.names, table.units, strict=True)):
        name = _column_name(f"{name} ({unit})" if unit else name)
        name = next((k for k in known if k.casefold() == name.casefold()), name)
        cells = pd.Series(table.texts(at), dtype=object)
        # An identifier stays text, so that "007" is not "7".
        if name not in _TEXT_COLUMNS and table.holds_numbers(at):
            columns[name] = pd.Series(table.numbers(at))
        else:
            # Our tables put an apostrophe before text that looks like a formula.
            columns[name] = cells.str.replace(r"^'(?=[=+@-])", "", regex=True)
    return pd.DataFrame(columns)


def _column_name(heading: str) -> str:
    """Turn "latency (ms)" into "latency_ms", and "age (years)" into "age"."""
    found = re.fullmatch(r"(.*?)\s*[(\[](ms|[uµμ]V)[)\]]", heading.strip(), re.I)
    if not found:
        return re.sub(r"(?i)^(age)\s*[(\[]y\w*[)\]]$", r"\1", heading.strip())
    return f"{found[1]}_{'ms' if found[2].lower() == 'ms' else 'uv'}"


def _join_people(table: pd.DataFrame, people: pd.DataFrame | None) -> pd.DataFrame:
    """Give every row its person, eye and stimulus, and what ``people`` says of it."""
    table = table.copy()
    if "person" not in table and (
        named := [name for name in _PERSON_COLUMNS if name in table]
    ):
        note("limits_person_column", column=named[0])
        table["person"] = table[named[0]]
    for name in ("recording", "person", "eye", "stimulus", "condition"):
        table[name] = as_texts(table[name]) if name in table else ""
    bids = table["recording"].str.extract(r"(?:^|_)(sub-[^\W_]+)", expand=False)
    _fill_empty(table, "person", bids.fillna(""))
    if people is not None:
        people = people.copy()
        if "person" not in people:
            people = people.rename(columns={"participant_id": "person"})
        key = "recording" if "recording" in people else "person"
        people = people[people[key] != ""].drop_duplicates().set_index(key)
        if people.index.has_duplicates:
            twice = people.index[people.index.duplicated()][0]
            raise ValueError(
                f"The table of people has differing rows for {twice!r}. For several "
                "visits, give it a row for each and a column 'recording'."
            )
        keys = table[key].where(table[key] != "", table["recording"])
        if not (listed := keys.isin(people.index)).any():
            raise ValueError(
                f"No {key} in the table of people ({list(people.index[:3])}, ...) is "
                f"in the results ({list(keys.unique()[:3])}, ...)."
            )
        if not listed.all():
            others = keys[~listed].unique()
            note("limits_people_unlisted", names=list(others[:20]))
        table, keys = table[listed].copy(), keys[listed]
        for name in people:
            table[name] = keys.map(people[name])
        if key == "person":
            table["person"] = keys
    for column in ("condition", "recording"):
        said = read_eye_names(table[column])
        _fill_empty(table, "eye", table[column].map({n: said[n].eye for n in said}))
        if column == "condition":
            rests = {name: one.rest for name, one in said.items()}
            _fill_empty(table, "stimulus", table[column].map(rests))
    if (unnamed := table["person"] == "").any():
        rows = "row " + pd.Series(range(len(table)), table.index).astype(str)
        _fill_empty(table, "person", table["recording"])
        _fill_empty(table, "person", rows)
        warn("limits_person_unnamed", count=table["person"][unnamed].nunique())
    return table


def _fill_empty(table: pd.DataFrame, name: str, values: pd.Series) -> None:
    """Fill the empty cells of a column, in place."""
    table[name] = table[name].where(table[name] != "", values)
