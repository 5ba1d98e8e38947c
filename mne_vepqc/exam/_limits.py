"""Reference limits, learned from a laboratory's own healthy people, and applied."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.base import BaseEstimator
from sklearn.utils.metadata_routing import UNUSED
from sklearn.utils.validation import check_is_fitted

from .._files import write_text
from .._remarks import Remark, note, warn
from .._units import column_unit, in_lab_units
from ._limits_model import (
    PAIRING_COLUMNS,
    Covariate,
    GroupLimits,
    add_interocular_measures,
    as_numbers,
    as_texts,
    design_matrix,
    fit_range,
    limits_from_json,
    limits_to_json,
    require_columns,
)
from ._settings import SETTINGS

#: Fewer people than this give no limits.
MIN_PEOPLE = 20
#: The regression needs this many people for each of its terms.
_PEOPLE_PER_TERM = 5
#: A healthy value this many robust standard deviations from the rest gets a warning.
_OUTLIER_DEVIATIONS = 6.0
#: So does a person whose covariates have more leverage than this, as an age of 999 has.
_MAX_LEVERAGE = 0.75
#: Values this many times larger or smaller than the healthy ones are taken to be in
#: another unit. The usual mix-ups, such as seconds for ms, are by 1000 or more.
_OTHER_UNIT_FACTOR = 200.0
#: The two limits, each followed by the ends of its confidence interval.
BOUNDS = ("low", "low_ci_low", "low_ci_high", "high", "high_ci_low", "high_ci_high")
#: The columns of :func:`compare_to_limits`.
COMPARISON_COLUMNS = (
    *("stimulus", "channel", "eye", "measure", "value", "outside"),
    *(*BOUNDS, "n_people", "method"),
)
#: Columns that every examination has, so limits grouped by them need no further input.
_EXAM_COLUMNS = ("stimulus", "condition", "channel", "eye", "n_runs", *SETTINGS)


class ReferenceLimits(BaseEstimator):
    """The range of each measure in your own healthy people, given their age.

    From 120 people on, the limits are percentiles about a regression on the
    covariates. From 20, they are the prediction limits of a normal, square-root
    normal or log-normal model, whichever fits. Fewer people are refused. One in
    twenty healthy values lies outside such limits, so that is no diagnosis.

    Parameters
    ----------
    measures : sequence of str
        The table's columns to learn limits for, in any unit. Empty cells are
        left out.
    covariates : sequence of str
        Columns that the measures depend on: numbers such as age, or categories
        such as sex.
    person : str | None
        The column that names each row's person, whose eyes and visits together
        count as one. None is the column ``person``; if there is none, every row
        is another person.
    by : sequence of str
        Columns, such as the stimulus, whose values each get limits of their own.
    eye : str | None
        The column that says left or right (or L and R, LE and RE, OS and OD). A
        measure ``X_difference`` (right minus left) or ``X_ratio`` (right over
        left) is then worked out from each person's two rows of column ``X``,
        within each ``visit`` if the table has such a column.
    coverage : float
        The share of healthy values between the limits.
    degree : int
        The power up to which a numeric covariate enters. Two follows a measure
        that falls in childhood and rises in old age.
    settings : mapping of str to str | None
        How the table was measured, such as ``{"protocol": "reversal"}``. The
        columns ``protocol``, ``band``, ``reference``, ``time_zero`` and
        ``averaging`` of this package's tables are remembered without it.

    Attributes
    ----------
    settings_ : dict of str to list of str
        The values that each setting had. :meth:`compare` warns of others.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> import mne_vepqc as vq
    >>> age = np.linspace(20, 70, 60)
    >>> latency = 0.095 + 2e-4 * age + np.random.default_rng(0).normal(0, 0.004, 60)
    >>> healthy = pd.DataFrame({"age": age, "p100_latency": latency})
    >>> limits = vq.ReferenceLimits(["p100_latency"], covariates=["age"]).fit(healthy)
    >>> new = pd.DataFrame({"age": [25, 65], "p100_latency": [0.113, 0.113]})
    >>> limits.compare(new)["p100_latency_outside"].tolist()
    [True, False]
    """

    # The table is the data, and no metadata for scikit-learn to route.
    __metadata_request__fit: ClassVar = {"table": UNUSED}

    def __init__(
        self,
        measures: Sequence[str],
        covariates: Sequence[str] = (),
        person: str | None = None,
        *,
        by: Sequence[str] = (),
        eye: str | None = None,
        coverage: float = 0.95,
        degree: int = 1,
        settings: Mapping[str, str] | None = None,
    ) -> None:
        self.measures = measures
        self.covariates = covariates
        self.person = person
        self.by = by
        self.eye = eye
        self.coverage = coverage
        self.degree = degree
        self.settings = settings

    def fit(self, table: pd.DataFrame, y: None = None) -> Self:
        """Learn the limits from a ``table`` of healthy people; ``y`` is ignored."""
        if not 0.5 <= self.coverage < 1:
            raise ValueError(f"coverage must lie in [0.5, 1), got {self.coverage!r}.")
        if self.degree not in (1, 2, 3):
            raise ValueError(f"degree must be 1, 2 or 3, got {self.degree!r}.")
        if not (measures := _as_names(self.measures)):
            raise ValueError("measures is empty. Name the columns to learn limits for.")
        table = self._prepare_table(table)
        person = self.person or "person"
        require_columns(table, [person] if self.person or self.eye else [], "person")
        require_columns(table, [self.eye] if self.eye else [], "eye")
        require_columns(table, measures, "measures")
        if person in table:
            people = as_texts(table[person])
        else:
            people = np.arange(len(table)).astype(str)
        known = people != ""
        for name in _as_names(self.covariates):
            known &= as_texts(table[name]) != ""
        if not known.all():
            warn("limits_rows_incomplete", count=np.sum(~known), total=len(table))
        table, people = table[known], people[known]
        self._entries = [
            entry
            for name in measures
            for entry in self._fit_measure(name, table, people)
        ]
        self.settings_ = _settings_in(table, SETTINGS, self.settings)
        for name, seen in self.settings_.items():
            if len(seen) > 1:
                warn("limits_settings_mixed", setting=name, seen=seen)
        return self

    def _prepare_table(self, table: Any) -> pd.DataFrame:
        """Check a table's columns, and add the interocular measures."""
        if not isinstance(table, pd.DataFrame):
            raise TypeError(f"Pass a pandas.DataFrame, not {type(table).__name__}.")
        require_columns(table, _as_names(self.covariates), "covariates")
        require_columns(table, _as_names(self.by), "groups in by")
        if self.eye not in table:
            return table
        keys = [self.person or "person", *PAIRING_COLUMNS, *_as_names(self.by)]
        keys = [key for key in keys + _as_names(self.covariates) if key in table]
        return add_interocular_measures(
            table, _as_names(self.measures), str(self.eye), keys
        )

    def _groups(self, table: pd.DataFrame) -> dict[tuple[str, ...], np.ndarray]:
        """Return the mask of each group's rows."""
        columns = [as_texts(table[name]) for name in _as_names(self.by)]
        keys = [tuple(column[row] for column in columns) for row in range(len(table))]
        return {
            group: np.array([key == group for key in keys])
            for group in dict.fromkeys(keys)
        }

    def _fit_measure(
        self, name: str, table: pd.DataFrame, people: np.ndarray
    ) -> list[GroupLimits]:
        """Return the entry of each group that has enough people for a measure."""
        values, entries, too_few = as_numbers(table[name]), [], []
        for group, rows in self._groups(table).items():
            rows = rows & ~np.isnan(values)
            if (count := len(set(people[rows]))) >= MIN_PEOPLE:
                entries.append(self._fit_group(name, group, table[rows], people[rows]))
            elif count:
                too_few.append((group, count))
        if too_few or not entries:
            remark = Remark(
                "limits_group_too_small",
                measure=name,
                counts=too_few or [((), 0)],
                minimum=MIN_PEOPLE,
            )
            if not entries:
                raise ValueError(str(remark))
            warn(remark)
        return entries

    def _fit_group(
        self, name: str, group: tuple[str, ...], table: pd.DataFrame, people: np.ndarray
    ) -> GroupLimits:
        """Fit one measure in one group, and warn of outliers."""
        label = f"{name} ({', '.join(group)})" if any(group) else name
        covariates = tuple(
            Covariate.learn(table[c]) for c in _as_names(self.covariates)
        )
        design = design_matrix(covariates, table, self.degree)
        (codes, names), n_terms = pd.factorize(people), design.shape[1]
        if len(names) < _PEOPLE_PER_TERM * n_terms:
            raise ValueError(
                f"These covariates need at least {_PEOPLE_PER_TERM * n_terms} people, "
                f"and {label} has {len(names)}. Use fewer, or a lower degree."
            )
        if np.linalg.matrix_rank(design) < n_terms:
            raise ValueError(
                "One covariate follows from the others, or has too few values for "
                "this degree. Use fewer, or a lower degree."
            )
        values = as_numbers(table[name])
        if not np.ptp(values):
            raise ValueError(f"{label} is the same for everybody, so it has no range.")
        found, residuals = fit_range(values, design, codes, self.coverage)
        spread = stats.median_abs_deviation(residuals, scale="normal")
        outliers = (
            np.abs(residuals - np.median(residuals)) > _OUTLIER_DEVIATIONS * spread
        )
        outliers &= spread > 1e-6 * found.deviation
        outliers |= found.leverage(design) > _MAX_LEVERAGE
        if outliers.any():
            who = list(dict.fromkeys(people[outliers]))[:10]
            warn("limits_outliers", measure=name, group=group, people=who)
        return GroupLimits(
            name, group, covariates, float(np.median(np.abs(values))), found
        )

    def compare(
        self, table: pd.DataFrame, *, settings: Mapping[str, str] | None = None
    ) -> pd.DataFrame:
        """Put the limits beside each row's values.

        Parameters
        ----------
        table : pandas.DataFrame
            With the covariates, and one or more of the measures in the same units.
        settings : mapping of str to str | None
            How it was measured, where its columns do not say.

        Returns
        -------
        table : pandas.DataFrame
            A copy with ``X_low``, ``X_high`` and the bool ``X_outside`` for each
            measure ``X`` in it. A value that is missing, or has no limits, is not
            outside.

        Warns
        -----
        RuntimeWarning
            Of a covariate beyond those seen, other settings, or another unit.
        """
        check_is_fitted(self, "settings_")
        table = self._prepare_table(table)
        measures = [name for name in _as_names(self.measures) if name in table]
        require_columns(table, [] if measures else _as_names(self.measures), "measures")
        for name, used in _settings_in(table, list(self.settings_), settings).items():
            seen = self.settings_.get(name, used)
            if other := [value for value in used if value not in seen]:
                warn("limits_other_setting", setting=name, expected=seen, found=other)
        added: dict[str, np.ndarray] = {}
        for name in measures:
            ends = [f"{name}_low", f"{name}_high"]
            if f"{name}_outside" not in table and any(end in table for end in ends):
                raise ValueError(f"The limits would replace {ends}. Rename those.")
            values = as_numbers(table[name])
            low, high = self._row_limits(name, table, values).T
            added |= dict(zip(ends, (low, high), strict=True))
            added[f"{name}_outside"] = (values < low) | (values > high)
        return table.assign(**added)

    def _row_limits(
        self, name: str, table: pd.DataFrame, values: np.ndarray
    ) -> np.ndarray:
        """Return each row's lower and upper limit; NaN where there are none."""
        limits = np.full((len(table), 2), np.nan)
        entries = {each.group: each for each in self._entries if each.measure == name}
        for group, rows in self._groups(table).items():
            if (entry := entries.get(group)) is None:
                warn("limits_group_unknown", group=group, known=list(entries))
                continue
            design = design_matrix(entry.covariates, table[rows], self.degree)
            if np.isnan(design).any():
                warn("limits_covariate_missing", covariates=_as_names(self.covariates))
            limits[rows] = entry.range.limits(design)[..., 0]
            if _is_other_unit(values[rows], limits[rows], entry.size):
                warn("limits_other_unit", measure=name, typical=entry.size)
        return limits

    def to_data_frame(self, **covariates: float | str) -> pd.DataFrame:
        """List the limits of one kind of person, each with its own interval.

        Parameters
        ----------
        **covariates
            Such as ``age=40``. One that is not given takes the middle of its
            range, or its first category.

        Returns
        -------
        limits : pandas.DataFrame
            A row for each ``measure`` and group: the covariates, ``low`` and
            ``high``, their 90% intervals (``low_ci_low``, ``low_ci_high``, ...),
            ``n_people`` and the ``method``.
        """
        check_is_fitted(self, "settings_")
        if unknown := set(covariates) - set(names := _as_names(self.covariates)):
            raise ValueError(f"The covariates are {names}, not {sorted(unknown)}.")
        rows = []
        for entry in self._entries:
            at = {
                each.name: each.levels[0] if each.levels else sum(each.span) / 2
                for each in entry.covariates
            } | covariates
            design = design_matrix(entry.covariates, pd.DataFrame([at]), self.degree)
            rows.append(
                {"measure": entry.measure}
                | dict(zip(_as_names(self.by), entry.group, strict=True))
                | at
                | dict(zip(BOUNDS, entry.range.limits(design).ravel(), strict=True))
                | {"n_people": entry.range.n_people, "method": entry.range.method}
            )
        return pd.DataFrame(rows)

    def save(self, fname: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the limits as JSON, for :func:`read_limits`. It names nobody.

        Parameters
        ----------
        fname : path-like
            The file.
        overwrite : bool
            Whether to replace a file that exists.
        """
        check_is_fitted(self, "settings_")
        path = Path(fname).expanduser()
        if path.exists() and not overwrite:
            raise FileExistsError(f"{path} exists. Pass overwrite=True to replace it.")
        params = self.get_params()
        params |= {
            key: _as_names(params[key]) for key in ("measures", "covariates", "by")
        }
        params["settings"] = self.settings and dict(self.settings)
        write_text(path, limits_to_json(params, self.settings_, self._entries))


def read_limits(fname: str | os.PathLike[str]) -> ReferenceLimits:
    """Read limits that :meth:`ReferenceLimits.save` or ``mne-vepqc limits`` wrote.

    Parameters
    ----------
    fname : path-like
        The file.

    Returns
    -------
    limits : ReferenceLimits

    Examples
    --------
    >>> import pandas as pd
    >>> import mne_vepqc as vq
    >>> healthy = pd.DataFrame({"latency_ms": range(90, 115)})
    >>> vq.ReferenceLimits(["latency_ms"]).fit(healthy).save("limits.json")
    >>> vq.read_limits("limits.json").to_data_frame()["n_people"].tolist()
    [25]
    """
    try:
        params, settings, entries = limits_from_json(
            Path(fname).expanduser().read_bytes()
        )
        limits = ReferenceLimits(**params)
    except (ValueError, TypeError) as error:
        raise ValueError(f"Cannot read {fname} as limits: {error}.") from error
    limits.settings_, limits._entries = settings, entries
    return limits


def compare_to_limits(
    limits: ReferenceLimits,
    tables: Sequence[pd.DataFrame],
    covariates: Mapping[str, float | str],
) -> pd.DataFrame:
    """Return a row, in SI units, for each value of an examination that has limits.

    The limits may be of the SI columns or of those in ms and µV.
    """
    by, wanted = _as_names(limits.by), _as_names(limits.measures)
    at = {name: covariates[name] for name in _as_names(limits.covariates)}
    details = limits.to_data_frame(**at).set_index(["measure", *by], drop=False)
    entries = dict(
        zip(map(_as_tuple, details.index), details.to_dict("records"), strict=True)
    )
    rows = []
    table = pd.concat(tables, ignore_index=True).fillna({"eye": "both"})
    table = table.assign(**in_lab_units(table)).assign(condition=table["stimulus"])
    if limits.eye:
        table[limits.eye] = table["eye"]
    _check_stimuli(limits, sorted(set(table["stimulus"])))
    found = limits.compare(table)
    if absent := [name for name in wanted if name not in found]:
        warn("limits_measure_absent", measures=absent)
    for name in (name for name in wanted if name in found):
        unit = column_unit(name)
        measure = name.removesuffix(unit.suffix)
        factor = 1.0 if measure == name else unit.factor
        interocular = bool({"difference", "ratio", "correlation"} & {*name.split("_")})
        for index, row in found[found[f"{name}_low"].notna()].iterrows():
            if np.isnan(row[name]) and interocular != (row["eye"] == "both"):
                continue
            entry = entries[name, *(as_texts(found[key])[index] for key in by)]
            bounds = np.array([entry[end] for end in BOUNDS])
            if _is_other_unit(np.array([row[name]]), bounds, abs(entry["high"])):
                continue  # compare has warned of it
            # A limit above 1 s or 1 V comes from a column that does not name its unit.
            if unit.suffix and np.abs(bounds[[0, 3]]).max() > factor:
                warn("limits_unit_unnamed", measure=name)
                continue
            where = (
                row["stimulus"],
                row["channel"],
                "both" if interocular else row["eye"],
            )
            value = measure, row[name] / factor, row[f"{name}_outside"]
            basis = entry["n_people"], entry["method"]
            rows.append([*where, *value, *bounds / factor, *basis])
    result = pd.DataFrame(rows, columns=COMPARISON_COLUMNS)
    return result.drop_duplicates(list(COMPARISON_COLUMNS[:4]), ignore_index=True)


def check_covariates(limits: ReferenceLimits, given: Mapping[str, object]) -> None:
    """Refuse limits that need a covariate or group that was not given."""
    if not isinstance(limits, ReferenceLimits):
        raise TypeError("limits must be ReferenceLimits, as read_limits returns.")
    groups = [name for name in _as_names(limits.by) if name not in _EXAM_COLUMNS]
    for name in (*_as_names(limits.covariates), *groups):
        if name not in given and name != limits.eye:
            flag = "--age" if name == "age" else f"--covariate {name}=VALUE"
            raise ValueError(
                f"The limits depend on {name}. Give it with {flag} (in Python, "
                f"{'age' if name == 'age' else 'covariates'})."
            )


def _check_stimuli(limits: ReferenceLimits, stimuli: list[str]) -> None:
    """Say so if either the limits or the examination do not name their stimulus."""
    if {"stimulus", "condition"} & {*_as_names(limits.by)}:
        return
    if (named := limits.settings_.get("stimulus")) and stimuli == [""]:
        note("limits_stimulus_assumed", stimulus=named[0])
    elif not named and len(stimuli) > 1:
        warn("limits_stimulus_unnamed", stimuli=stimuli)


def _as_tuple(index: object) -> tuple[object, ...]:
    return index if isinstance(index, tuple) else (index,)


def _is_other_unit(values: np.ndarray, limits: np.ndarray, size: float) -> bool:
    """Tell whether all values are hundreds of times too large, or too small."""
    sizes = np.abs(values[~np.isnan(values)])
    if not (len(sizes) and size):
        return False
    small = sizes.max() < size / _OTHER_UNIT_FACTOR and bool((limits > 0).all())
    return bool(small or sizes.min() > size * _OTHER_UNIT_FACTOR)


def _as_names(names: Sequence[str] | None) -> list[str]:
    """Return one name, several or None as a list."""
    return [names] if isinstance(names, str) else list(() if names is None else names)


def _settings_in(
    table: pd.DataFrame, names: Sequence[str], given: Mapping[str, str] | None
) -> dict[str, list[str]]:
    """Return the values of the named columns, and of the settings that were given."""
    found = {n: sorted(set(as_texts(table[n])) - {""}) for n in names if n in table}
    found |= {name: [str(value)] for name, value in (given or {}).items()}
    return {name: values for name, values in found.items() if values}
