"""From the result tables of healthy people to their reference limits."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from .._remarks import note, warn
from ..io._csv_table import NoTableError, read_table
from ..io._paths import require_file
from ._derived_measures import (
    DATE,
    PAIRING_COLUMNS,
    add_derived_measures,
    is_change,
    is_interocular,
)
from ._eye_names import eye_in_cell, read_eye_names
from ._limits import GROUP_COLUMNS, MIN_PEOPLE, ReferenceLimits
from ._limits_model import as_numbers, as_texts, require_columns
from ._settings import SETTINGS

#: The measures that get limits unless others are named.
_DEFAULT_MEASURES = (
    "latency_ms",
    "amplitude_uv",
    "latency_difference_ms",
    "amplitude_ratio",
    "latency_change_ms",
    "amplitude_change_ratio",
)
#: The columns by which a table of people may name them.
_ID_COLUMNS = ("recording", "person", "participant_id")
#: Other names for the column ``person``.
_PERSON_COLUMNS = ("participant_id", "participant", "subject")
#: Columns that are read as text even if they hold digits.
_TEXT_COLUMNS = (*_ID_COLUMNS, *_PERSON_COLUMNS, *GROUP_COLUMNS, "condition")
#: Columns that describe a row, and are neither a measure nor a stimulus setting.
_LABEL_COLUMNS = ("eye", "condition", "age", DATE)
#: The files of an examination that hold no measures of that visit.
_OTHER_RESULTS = re.compile(r"(.*)-(?:changes\.csv|limits\.csv|review\.json)")


def read_healthy_group(
    paths: Sequence[Path], people: Path | None, columns: Sequence[str]
) -> pd.DataFrame:
    """Read and join the tables, whose headers may hold the user's own ``columns``."""
    known = [
        *_ID_COLUMNS,
        *_DEFAULT_MEASURES,
        *_PERSON_COLUMNS,
        *PAIRING_COLUMNS,
        *_LABEL_COLUMNS,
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


def select_rows(
    table: pd.DataFrame, choices: Sequence[tuple[str, str]]
) -> pd.DataFrame:
    """Keep the rows that hold one of the chosen values in each chosen column."""
    keep = pd.Series(True, table.index)
    for name in dict(choices):
        require_columns(table, [name], "selection")
        cells = pd.Series(as_texts(table[name]), table.index)
        keys = cells.map({cell: _comparable(name, cell) for cell in set(cells)})
        values = [value for column, value in choices if column == name]
        for value in values:
            if not (keys == _comparable(name, value)).any():
                raise ValueError(
                    f"No row has {name}={value}. The column holds "
                    f"{sorted(set(cells))[:20]}."
                )
        keep &= keys.isin([_comparable(name, value) for value in values])
    if not keep.any():
        raise ValueError("No row fits all of --select. Choose fewer columns.")
    if choices:
        people = table["person"]
        note("limits_selected", kept=people[keep].nunique(), total=people.nunique())
    return table[keep]


def _comparable(column: str, cell: str) -> str:
    """Make "Control" equal to "control", "1.0" to "1", and the eye "OD" to "right"."""
    if column == "eye":
        return eye_in_cell(cell) or cell
    return re.sub(r"^(-?\d+)\.0*$", r"\1", cell.strip().casefold())


def learn_limits(
    table: pd.DataFrame,
    measures: Sequence[str] | None,
    covariates: Sequence[str] | None,
    by: Sequence[str] | None,
    coverage: float,
    degree: int,
    selected: Sequence[str] = (),
) -> ReferenceLimits:
    """Fit limits to the healthy group; options that are None get a default.

    The values left in the ``selected`` columns are one group, by the user's word.
    """
    seen = {name: set(as_texts(table[name])) for name in GROUP_COLUMNS if name in table}
    if by is None:
        by = [name for name, values in seen.items() if len(values - {""}) > 1]
        by = [name for name in by if name not in (covariates or ())]
    if covariates is None:
        has_ages = "age" in table and len(set(as_texts(table["age"])) - {""}) > 1
        covariates = ["age"] if has_ages else []
        if not has_ages:
            note("limits_ignore_age")
    if measures is None:
        measures = _usual_measures(table, covariates, by)
    needed = {"person", "eye", DATE, *PAIRING_COLUMNS, *SETTINGS}
    needed |= {*measures, *covariates, *by}
    table = table.drop(columns=list(set(selected) - needed))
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
    ).fit(table)


def _usual_measures(
    table: pd.DataFrame, covariates: Sequence[str], by: Sequence[str]
) -> list[str]:
    """Return those of the default measures that enough people have, in some group."""
    if not set(_DEFAULT_MEASURES) & set(table):
        own = [name for name in table if name not in (*_TEXT_COLUMNS, *_LABEL_COLUMNS)]
        raise ValueError(
            "The table has neither of the usual measures, latency_ms and "
            "amplitude_uv. Rename its columns, or name some with --measures. It "
            f"has {', '.join(own) or 'no others'}."
        )
    require_columns(table, by, "groups in by")
    full = add_derived_measures(
        table, _DEFAULT_MEASURES, "person", "eye", by, covariates
    )
    counts = {}
    for name in (name for name in _DEFAULT_MEASURES if name in full):
        values = pd.Series(as_numbers(full[name]), full.index).dropna()
        # A contrast without a range, as of one visit entered twice, stops no others.
        contrast = is_interocular(name) or is_change(name)
        if values.nunique() > (1 if contrast else 0):
            rows = full.loc[values.index]
            groups = [as_texts(rows[key]) for key in by] or (lambda _: 0)
            counts[name] = rows["person"].groupby(groups).nunique().max()
    measures = [name for name, count in counts.items() if count >= MIN_PEOPLE]
    usual = next(name for name in _DEFAULT_MEASURES if name in table)
    measures = measures or [max(counts, key=counts.__getitem__, default=usual)]
    if few := [name for name in counts if name not in measures]:
        note("limits_measures_skipped", measures=few)
    return measures


def _find_tables(paths: Sequence[Path]) -> list[Path]:
    """Replace each folder with its cohort's table, or its examinations' tables."""
    found = []
    for path in paths:
        other = _OTHER_RESULTS.fullmatch(path.name)
        if other and paths[1:] and path.with_name(f"{other[1]}-measures.csv").exists():
            continue  # a pattern such as *.csv caught it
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
            cells = cells.mask(cells.str.fullmatch("n/a", case=False), "")  # as in BIDS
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
            # A person's one date cannot stand for those of their visits.
            if not (name == DATE and key == "person" and DATE in table):
                table[name] = keys.map(people[name])
        if key == "person":
            table["person"] = keys
    for column in ("condition", "recording"):
        said = read_eye_names(table[column])
        _fill_empty(table, "eye", table[column].map({n: said[n].eye for n in said}))
        if column == "condition":
            rests = {name: one.rest for name, one in said.items()}
            _fill_empty(table, "stimulus", table[column].map(rests))
    table["eye"] = [eye_in_cell(cell) or cell for cell in as_texts(table["eye"])]
    if (unnamed := table["person"] == "").any():
        rows = "row " + pd.Series(range(len(table)), table.index).astype(str)
        _fill_empty(table, "person", table["recording"])
        _fill_empty(table, "person", rows)
        warn("limits_person_unnamed", count=table["person"][unnamed].nunique())
    return table


def _fill_empty(table: pd.DataFrame, name: str, values: pd.Series) -> None:
    """Fill the empty cells of a column, in place."""
    table[name] = table[name].where(table[name] != "", values)
