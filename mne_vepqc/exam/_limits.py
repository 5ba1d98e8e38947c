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
from ._derived_measures import DATE, add_derived_measures, is_change, is_interocular
from ._eye_names import BOTH, EYES, eye_in_cell
from ._limits_model import (
    OTHER_UNIT_FACTOR,
    Covariate,
    GroupLimits,
    as_numbers,
    as_texts,
    design_matrix,
    fit_range,
    limits_from_json,
    limits_to_json,
    require_columns,
)
from ._mixtures import (
    find_clusters,
    find_patients,
    find_subgroups,
    label_columns,
    refuse_mixed_units,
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
#: The two limits, each followed by the ends of its confidence interval.
BOUNDS = ("low", "low_ci_low", "low_ci_high", "high", "high_ci_low", "high_ci_high")
#: The columns that say what was measured. Like settings, they are remembered.
GROUP_COLUMNS = ("stimulus", "channel")
#: The setting that marks limits that were learned with both eyes open.
VIEWING = "viewing"
#: Values with fewer distinct levels than this cluster because they were rounded.
_MIN_DISTINCT = 10


class ReferenceLimits(BaseEstimator):
    """The range of each measure in your own healthy people, given their age.

    From 120 people on, the limits are percentiles about a regression on the
    covariates. From 20, they are the prediction limits of a normal, square-root
    normal or log-normal model, whichever fits. Fewer people are refused. One in
    twenty healthy values lies outside such limits, so that is no diagnosis.

    ``fit`` warns if the table seems to hold more than one group, such as patients or
    two check sizes, and refuses a measure that is in two units.

    Parameters
    ----------
    measures : sequence of str
        The table's columns to learn limits for, in any unit. Empty cells are
        left out. ``X_change`` (later minus earlier) and ``X_change_ratio`` are worked
        out from column ``X`` at a person's successive visits, which a column ``date``
        gives as YYYY-MM-DD. Their limits do not depend on the covariates.
    covariates : sequence of str
        Columns that the measures depend on: numbers such as age, or categories
        such as sex. An ``age`` with a unit, such as "34y", is taken in years.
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
        within each ``visit`` and ``date`` if the table has such columns. Binocular
        rows among monocular ones are left out, unless ``by`` names this column.
    coverage : float
        The share of healthy values between the limits.
    degree : int
        The power up to which a numeric covariate enters. Two follows a measure
        that falls in childhood and rises in old age.
    settings : mapping of str to str | None
        How the table was measured, such as ``{"protocol": "reversal"}``. The
        columns ``protocol``, ``band``, ``reference``, ``time_zero`` and
        ``averaging`` of this package's tables are remembered without it, as is a
        ``stimulus`` or ``channel`` that all rows share.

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
        if not (measures := as_names(self.measures)):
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
        for name in set(as_names(self.covariates)) - {self.eye}:
            known &= as_texts(table[name]) != ""
        if not known.all():
            warn("limits_rows_incomplete", count=np.sum(~known), total=len(table))
        table, people = table[known], people[known]
        used = {person, "age", DATE, "recording", *SETTINGS, *measures}
        labels = label_columns(table, {*used, *self._model_columns()})
        mixtures = list(find_patients(labels, people))
        self._entries = [
            entry
            for name in measures
            for entry in self._fit_measure(name, table, people, labels, mixtures)
        ]
        # A column that explains the mixture is named once, for the first measure.
        named = {r.values.get("column"): r for r in reversed(mixtures)}
        for column, remark in reversed(named.items()):
            if column is not None or len(named) == 1:
                warn(remark)
        shared = _settings_in(table, GROUP_COLUMNS, None)
        self.settings_ = {
            name: seen
            for name, seen in shared.items()
            if len(seen) == 1 and name not in self._model_columns()
        } | _settings_in(table, SETTINGS, self.settings)
        binocular = self.eye and {*map(eye_in_cell, table[self.eye])} == {BOTH}
        if binocular and not all(map(is_interocular, measures)):
            self.settings_[VIEWING] = ["binocular"]
        for name, seen in self.settings_.items():
            if len(seen) > 1:
                warn("limits_settings_mixed", setting=name, seen=seen)
        return self

    def _model_columns(self) -> list[str]:
        """Return the columns on which the limits depend."""
        return [*as_names(self.covariates), *as_names(self.by)]

    def _prepare_table(self, table: Any) -> pd.DataFrame:
        """Check a table's columns, and add the measures between eyes and visits."""
        if not isinstance(table, pd.DataFrame):
            raise TypeError(f"Pass a pandas.DataFrame, not {type(table).__name__}.")
        require_columns(table, as_names(self.covariates), "covariates")
        require_columns(table, as_names(self.by), "groups in by")
        return add_derived_measures(
            table,
            as_names(self.measures),
            self.person or "person",
            self.eye,
            as_names(self.by),
            as_names(self.covariates),
        )

    def _groups(
        self, measure: str, table: pd.DataFrame
    ) -> dict[tuple[str, ...], np.ndarray]:
        """Return the mask of each group's rows. A contrast of the eyes has no eye."""
        if self.eye and is_interocular(measure):
            table = table.assign(**{self.eye: ""})
        columns = [as_texts(table[name]) for name in as_names(self.by)]
        keys = [tuple(column[row] for column in columns) for row in range(len(table))]
        return {
            group: np.array([key == group for key in keys])
            for group in dict.fromkeys(keys)
        }

    def _usable_rows(self, name: str, table: pd.DataFrame) -> np.ndarray:
        """Return the mask of the rows from which a measure's limits are learned."""
        rows = ~np.isnan(as_numbers(table[name]))
        if not self.eye or is_interocular(name):
            return rows
        if self.eye in as_names(self.covariates):
            return rows & (as_texts(table[self.eye]) != "")
        eyes = np.array([eye_in_cell(cell) for cell in table[self.eye]], dtype=object)
        binocular, monocular = rows & (eyes == BOTH), rows & np.isin(eyes, EYES)
        if binocular.any() and monocular.any() and self.eye not in as_names(self.by):
            note("limits_binocular_left_out", column=self.eye)
            return rows & ~binocular
        return rows

    def _fit_measure(
        self,
        name: str,
        table: pd.DataFrame,
        people: np.ndarray,
        labels: Mapping[str, np.ndarray],
        mixtures: list[Remark],
    ) -> list[GroupLimits]:
        """Return the entry of each group with enough people; add to ``mixtures``."""
        usable, entries, too_few = self._usable_rows(name, table), [], []
        for group, rows in self._groups(name, table).items():
            rows = rows & usable
            if (count := len(set(people[rows]))) >= MIN_PEOPLE:
                own = {column: cells[rows] for column, cells in labels.items()}
                entry, found = self._fit_group(
                    name, group, table[rows], people[rows], own
                )
                entries.append(entry)
                mixtures += found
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
        self,
        name: str,
        group: tuple[str, ...],
        table: pd.DataFrame,
        people: np.ndarray,
        labels: Mapping[str, np.ndarray],
    ) -> tuple[GroupLimits, list[Remark]]:
        """Fit one measure in one group; also return the signs that it is a mixture."""
        label = f"{name} ({', '.join(filter(None, group))})" if any(group) else name
        covariates = tuple(
            Covariate.learn(table[column])
            for column in as_names(self.covariates)
            if not is_change(name) and not (column == self.eye and is_interocular(name))
        )
        design = design_matrix(covariates, table, self.degree)
        (codes, names), n_terms = pd.factorize(people), design.shape[1]
        if len(names) < _PEOPLE_PER_TERM * n_terms:
            texts = "".join(
                f" {each.name} is text such as {each.levels[0]!r}, so each of its "
                f"{len(each.levels)} values is a category."
                for each in covariates
                if len(each.levels) > 2
            )
            raise ValueError(
                f"These covariates need at least {_PEOPLE_PER_TERM * n_terms} people, "
                f"and {label} has {len(names)}. Use fewer, or a lower degree.{texts}"
            )
        if np.linalg.matrix_rank(design) < n_terms:
            raise ValueError(
                "One covariate follows from the others, or has too few values for "
                "this degree. Use fewer, or a lower degree."
            )
        values = as_numbers(table[name])
        if not np.ptp(values):
            raise ValueError(f"{label} is the same for everybody, so it has no range.")
        refuse_mixed_units(label, values, people)
        # Halving between two visits is as large a change as doubling.
        power = 0.0 if name.endswith("_change_ratio") and values.min() > 0 else None
        found, residuals = fit_range(values, design, codes, self.coverage, power)
        spread = stats.median_abs_deviation(residuals, scale="normal")
        outliers = (
            np.abs(residuals - np.median(residuals)) > _OUTLIER_DEVIATIONS * spread
        )
        outliers &= spread > 1e-6 * found.deviation
        outliers |= found.leverage(design) > _MAX_LEVERAGE
        if outliers.any():
            who = list(dict.fromkeys(people[outliers]))[:10]
            warn("limits_outliers", measure=name, group=group, people=who)
        mixtures = list(find_subgroups(name, residuals, codes, labels))
        varied = len(np.unique(values)) >= _MIN_DISTINCT and spread > 0
        if varied and (upper := find_clusters(residuals, codes)) is not None:
            centres = [float(np.median(values[side])) for side in (~upper, upper)]
            mixtures.append(
                Remark(
                    "limits_two_clusters", measure=name, group=group, centres=centres
                )
            )
        size = float(np.median(np.abs(values)))
        return GroupLimits(name, group, covariates, size, found), mixtures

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
        measures = [name for name in as_names(self.measures) if name in table]
        require_columns(table, [] if measures else as_names(self.measures), "measures")
        self._check_settings(table, settings)
        added: dict[str, np.ndarray] = {}
        for name in measures:
            ends = [f"{name}_low", f"{name}_high"]
            if f"{name}_outside" not in table and any(end in table for end in ends):
                raise ValueError(f"The limits would replace {ends}. Rename those.")
            values = as_numbers(table[name])
            low, high = self._row_limits(name, table)[0][..., 0].T
            added |= dict(zip(ends, (low, high), strict=True))
            added[f"{name}_outside"] = (values < low) | (values > high)
        return table.assign(**added)

    def _check_settings(
        self, table: pd.DataFrame, settings: Mapping[str, str] | None
    ) -> None:
        """Warn of each setting that the healthy group did not have."""
        for name, used in _settings_in(table, list(self.settings_), settings).items():
            seen = self.settings_.get(name, used)
            if other := [value for value in used if value not in seen]:
                warn("limits_other_setting", setting=name, expected=seen, found=other)

    def _row_limits(
        self, name: str, table: pd.DataFrame
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return each row's limits, ``(n_rows, 2, 3)``, and entry; or NaN and None."""
        limits, used = np.full((len(table), 2, 3), np.nan), np.full(len(table), None)
        values = as_numbers(table[name])
        entries = {each.group: each for each in self._entries if each.measure == name}
        for group, rows in self._groups(name, table).items():
            if (entry := entries.get(group)) is None:
                warn("limits_group_unknown", group=group, known=list(entries))
                continue
            design = design_matrix(entry.covariates, table[rows], self.degree)
            if np.isnan(design).any():
                warn("limits_covariate_missing", covariates=as_names(self.covariates))
            limits[rows], used[rows] = entry.range.limits(design), entry
            if is_other_unit(values[rows], limits[rows, :, 0], entry.size):
                warn("limits_other_unit", measure=name, typical=entry.size)
        return limits, used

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
            ``n_people`` and the ``method``. A covariate on which a measure's limits
            do not depend is NaN.
        """
        check_is_fitted(self, "settings_")
        if unknown := set(covariates) - set(names := as_names(self.covariates)):
            raise ValueError(f"The covariates are {names}, not {sorted(unknown)}.")
        rows = []
        for entry in self._entries:
            at = {
                each.name: covariates.get(
                    each.name, each.levels[0] if each.levels else sum(each.span) / 2
                )
                for each in entry.covariates
            }
            design = design_matrix(entry.covariates, pd.DataFrame([at]), self.degree)
            rows.append(
                {"measure": entry.measure}
                | dict(zip(as_names(self.by), entry.group, strict=True))
                | dict.fromkeys(names, np.nan)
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
            key: as_names(params[key]) for key in ("measures", "covariates", "by")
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


def is_other_unit(values: np.ndarray, limits: np.ndarray, size: float) -> bool:
    """Tell whether all values are hundreds of times too large, or too small."""
    sizes = np.abs(values[~np.isnan(values)])
    if not (len(sizes) and size):
        return False
    small = sizes.max() < size / OTHER_UNIT_FACTOR and bool((limits > 0).all())
    return bool(small or sizes.min() > size * OTHER_UNIT_FACTOR)


def as_names(names: Sequence[str] | None) -> list[str]:
    """Return one name, several or None as a list."""
    return [names] if isinstance(names, str) else list(() if names is None else names)


def _settings_in(
    table: pd.DataFrame, names: Sequence[str], given: Mapping[str, str] | None
) -> dict[str, list[str]]:
    """Return the values of the named columns, and of the settings that were given."""
    found = {n: sorted(set(as_texts(table[n])) - {""}) for n in names if n in table}
    found |= {name: [str(value)] for name, value in (given or {}).items()}
    return {name: values for name, values in found.items() if values}
