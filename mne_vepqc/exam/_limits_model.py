"""The model behind reference limits: its input columns, its regression and its file.

Every person has the weight one, shared among their rows, and counts as one degree
of freedom. That is exact if a person's rows are equal, and slightly cautious if not.
"""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

from .._remarks import warn
from ..rejection._log import plain_json
from ._ages import age_in_years

#: Values this many times larger or smaller than the healthy ones are taken to be in
#: another unit. The usual mix-ups, such as seconds for ms, are by 1000 or more.
OTHER_UNIT_FACTOR = 200.0
#: The confidence level of the interval around each limit.
CONFIDENCE = 0.9
#: The Box-Cox powers that a positive measure may take, and the model of each.
MODELS = {1.0: "normal", 0.5: "square-root normal", 0.0: "log-normal"}
#: The gain in log-likelihood for which a skewed model replaces the normal one.
_MIN_LIKELIHOOD_GAIN = 1.0
#: What a file of limits says it is. The manual describes the format.
FORMAT = "mne-vepqc-limits"
VERSION = 1


@dataclass(frozen=True)
class GroupLimits:
    """One measure's range, in the rows whose ``by`` columns hold ``group``."""

    # The fields of this class, and of those in it, are the keys in the file.
    measure: str
    group: tuple[str, ...]
    covariates: tuple[Covariate, ...]
    #: The median absolute healthy value, by which another unit is recognised.
    size: float
    range: ReferenceRange


# The columns of a table of people


def require_columns(table: pd.DataFrame, names: Sequence[str], role: str) -> None:
    """Refuse a table that lacks one of these columns."""
    if missing := [name for name in names if name not in table]:
        raise ValueError(
            f"The table has no column {missing} for the {role}. Its columns are "
            f"{list(table)}."
        )


def as_numbers(column: pd.Series) -> np.ndarray:
    """Return a column as floats, with NaN for what is empty or infinite."""
    column = _with_ages_read(column)
    values = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
    if (wrong := np.isnan(values) & (as_texts(column) != "")).any():
        raise ValueError(
            f"The column {column.name!r} must hold numbers, but holds "
            f"{column[wrong].iloc[0]!r}. Correct that cell, or leave it empty."
        )
    return np.where(np.isfinite(values), values, np.nan)


def as_texts(column: pd.Series) -> np.ndarray:
    """Return a column as text, in which 1 and 1.0 are alike and NaN is empty."""

    def text(cell: object) -> str:
        whole = isinstance(cell, float) and cell.is_integer()
        return "" if pd.isna(cell) else (f"{cell:.0f}" if whole else str(cell).strip())

    return np.array([text(cell) for cell in column], dtype=object)


def _with_ages_read(column: pd.Series) -> pd.Series:
    """Turn cells such as "34y" into years, if this is the column of ages."""
    if str(column.name).casefold() not in ("age", "age_years"):
        return column
    cells = [
        cell
        if not isinstance(cell, str) or (age := age_in_years(cell)) is None
        else age
        for cell in column
    ]
    return pd.Series(cells, column.index, dtype=object, name=column.name)


# The regression on the covariates


@dataclass(frozen=True)
class Covariate:
    """A covariate in the healthy group: its numeric ``span``, or its ``levels``."""

    name: str
    span: tuple[float, ...] = ()
    levels: tuple[str, ...] = ()

    @classmethod
    def learn(cls, column: pd.Series) -> Covariate:
        """Describe a column that has no empty cell."""
        name = str(column.name)
        if len(set(as_texts(column))) < 2:
            raise ValueError(
                f"The covariate {name!r} is the same for everybody. Leave it out."
            )
        cells = _with_ages_read(column).astype(object)
        numeric = pd.to_numeric(cells, errors="coerce").notna().any()
        if not numeric or isinstance(column.dtype, pd.CategoricalDtype):
            return cls(name, levels=tuple(sorted(set(as_texts(column)))))
        values = as_numbers(column)
        return cls(name, span=(float(values.min()), float(values.max())))

    def terms(self, column: pd.Series, degree: int) -> np.ndarray:
        """Return the design's columns for this covariate; NaN where it is unknown."""
        if self.levels:
            cells = as_texts(column)
            if unseen := sorted(set(cells) - {"", *self.levels}):
                raise ValueError(
                    f"The limits know {self.name} as one of {list(self.levels)}, not "
                    f"as {unseen[0]!r}."
                )
            terms = cells[:, None] == np.array(self.levels[1:], dtype=object)
            return np.where(cells[:, None] == "", np.nan, terms)
        values, (low, high) = as_numbers(column), self.span
        if (beyond := (values < low) | (values > high)).any():
            shown = np.unique(values[beyond])[:5]
            warn(
                "limits_extrapolated",
                covariate=self.name,
                outside=shown,
                low=low,
                high=high,
            )
        scaled = (2 * values - low - high) / (high - low)
        return scaled[:, None] ** np.arange(1, degree + 1)


def design_matrix(
    covariates: Sequence[Covariate], table: pd.DataFrame, degree: int
) -> np.ndarray:
    """Return a constant and every covariate's terms, ``(n_rows, n_terms)``."""
    terms = [each.terms(table[each.name], degree) for each in covariates]
    return np.hstack([np.ones((len(table), 1)), *terms])


@dataclass(frozen=True)
class ReferenceRange:
    """A regression after a Box-Cox transform, and the limits' distance from it."""

    n_people: int
    #: The Box-Cox power; one of ``MODELS``.
    power: float
    #: Whether the limits are the residuals' percentiles, or assume a normal model.
    percentiles: bool
    coefficients: np.ndarray
    #: The inverse of the weighted design's Gram matrix, which gives the leverage.
    precision: np.ndarray
    #: The standard deviation of the residuals.
    deviation: float
    #: The lower and the upper limit's distance from the regression, each followed
    #: by the ends of its interval: ``(2, 3)``.
    offsets: np.ndarray

    @property
    def method(self) -> str:
        """How the limits were found, in words."""
        return "percentiles" if self.percentiles else f"{MODELS[self.power]} model"

    def leverage(self, design: np.ndarray) -> np.ndarray:
        """Return the regression leverage of a person with each row's covariates."""
        return _leverage(design, self.precision)

    def limits(self, design: np.ndarray) -> np.ndarray:
        """Return each row's limits with their intervals, ``(n_rows, 2, 3)``."""
        leverage = self.leverage(design)[:, None]
        # The offsets' intervals already hold the error of the mean, 1 / n_people.
        slope_error = np.maximum(leverage - 1 / self.n_people, 0) * self.deviation**2
        slope_error *= stats.norm.ppf((1 + CONFIDENCE) / 2) ** 2
        centre = (design @ self.coefficients)[:, None]
        offset, below, above = self.offsets.T
        limit = centre + offset * np.sqrt(1 + leverage)
        low = centre + offset - np.sqrt((offset - below) ** 2 + slope_error)
        high = centre + offset + np.sqrt((above - offset) ** 2 + slope_error)
        found = [limit, np.minimum(low, limit), np.maximum(high, limit)]
        return _inverse_box_cox(np.stack(found, axis=-1), self.power)


def people_for_percentiles(coverage: float) -> int:
    """Return how many people put three in each tail: 120 for a coverage of 0.95."""
    return round(6 / (1 - coverage))


def fit_range(
    values: np.ndarray,
    design: np.ndarray,
    people: np.ndarray,
    coverage: float,
    power: float | None = None,
) -> tuple[ReferenceRange, np.ndarray]:
    """Return the range of ``values``, and their residuals from the regression.

    ``design`` is ``(n_rows, n_terms)`` and holds a constant. ``people`` numbers
    each row's person from zero. Without a Box-Cox ``power``, the best is chosen.
    """
    counts = np.bincount(people)
    weights, n_people = 1 / counts[people], len(counts)
    dof = n_people - design.shape[1]
    precision = np.linalg.inv(design.T * weights @ design)
    solver = precision @ (design.T * weights)
    if power is None:
        power = _best_power(values, design, solver, weights)
    scaled = _box_cox(values, power)
    coefficients = solver @ scaled
    residuals = scaled - design @ coefficients
    deviation = float(np.sqrt(weights @ residuals**2 / dof))
    tail, ends = (1 - coverage) / 2, np.array([1 - CONFIDENCE, 1 + CONFIDENCE]) / 2
    percentiles = n_people >= people_for_percentiles(coverage)
    if percentiles:
        leverage = np.minimum(_leverage(design, precision), 0.5)
        studentized = residuals / np.sqrt(1 - leverage)
        first, last = stats.binom.ppf(ends, n_people, tail)
        ranks = np.array([tail * (n_people + 1), first, last + 1])
        lower = _at_ranks(studentized, weights, ranks)
        upper = -_at_ranks(-studentized, weights, ranks)[[0, 2, 1]]
    else:
        # Student's prediction limit; the noncentral t gives its interval.
        root = np.sqrt(n_people)
        bounds = stats.nct.ppf(ends, dof, stats.norm.isf(tail) * root) / root
        upper = deviation * np.array([stats.t.isf(tail, dof), *bounds])
        lower = -upper[[0, 2, 1]]
    offsets = np.array([lower, upper])
    found = ReferenceRange(
        n_people, power, percentiles, coefficients, precision, deviation, offsets
    )
    return found, residuals


def _best_power(
    values: np.ndarray, design: np.ndarray, solver: np.ndarray, weights: np.ndarray
) -> float:
    """Return the Box-Cox power under which the residuals are most nearly normal."""
    if values.min() <= 0:
        return 1.0

    def likelihood(power: float) -> float:
        scaled = _box_cox(values, power)
        squares = weights @ (scaled - design @ (solver @ scaled)) ** 2
        fit = -weights.sum() / 2 * np.log(max(squares, np.finfo(float).tiny))
        return (
            fit
            + (power - 1) * weights @ np.log(values)
            + _MIN_LIKELIHOOD_GAIN * (power == 1)
        )

    return max(MODELS, key=likelihood)


def _at_ranks(values: np.ndarray, weights: np.ndarray, ranks: np.ndarray) -> np.ndarray:
    """Interpolate the order statistics; a person's rows together take one rank."""
    levels, members = np.unique(values, return_inverse=True)
    shares = np.bincount(members, weights)
    return np.interp(ranks, np.cumsum(shares) + (1 - shares) / 2, levels)


def _leverage(design: np.ndarray, precision: np.ndarray) -> np.ndarray:
    return np.sum(design @ precision * design, axis=1)


def _box_cox(values: np.ndarray, power: float) -> np.ndarray:
    return values if power == 1 else special.boxcox(values, power)


def _inverse_box_cox(scaled: np.ndarray, power: float) -> np.ndarray:
    """Undo :func:`_box_cox`."""
    if power == 1:
        return scaled
    return np.exp(scaled) if power == 0 else np.maximum(power * scaled + 1, 0) ** 2


# The file


def limits_to_json(
    params: dict[str, Any], settings: dict[str, list[str]], entries: list[GroupLimits]
) -> str:
    """Write fitted limits as JSON text."""
    content = {
        "format": FORMAT,
        "version": VERSION,
        "params": params,
        "settings": settings,
        "entries": [asdict(entry) for entry in entries],
    }
    return json.dumps(plain_json(content), allow_nan=False, indent=1) + "\n"


def limits_from_json(
    text: bytes,
) -> tuple[dict[str, Any], dict[str, list[str]], list[GroupLimits]]:
    """Return the parameters, settings and entries in a file, or raise ValueError."""
    try:
        content = json.loads(text)
    except ValueError:
        content = None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise ValueError(
            "it is not a whole file from ReferenceLimits.save or mne-vepqc limits"
        )
    if content.get("version") != VERSION:
        raise ValueError(
            f"its format version is {content.get('version')!r} and this release reads "
            f"{VERSION}; upgrade mne-vepqc"
        )
    try:
        params = dict(content["params"])
        settings = {name: list(seen) for name, seen in content["settings"].items()}
        entries = [
            _parse_entry(entry, params["degree"]) for entry in content["entries"]
        ]
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise ValueError(f"it is damaged ({error!r}); learn them again") from error
    return params, settings, entries


def _parse_entry(content: dict[str, Any], degree: int) -> GroupLimits:
    """Rebuild one entry of a file, and check its arrays."""
    covariates = tuple(
        Covariate(each["name"], tuple(each["span"]), tuple(each["levels"]))
        for each in content["covariates"]
    )
    n_terms = 1 + sum(len(c.levels) - 1 if c.levels else degree for c in covariates)
    fields = dict(content["range"])
    shapes = {"coefficients": n_terms, "precision": (n_terms,) * 2, "offsets": (2, 3)}
    for name, shape in shapes.items():
        fields[name] = np.asarray_chkfinite(fields[name], float).reshape(shape)
    if fields["power"] not in MODELS:
        raise ValueError(f"power {fields['power']!r}")
    group, size = tuple(content["group"]), float(content["size"])
    return GroupLimits(
        content["measure"], group, covariates, size, ReferenceRange(**fields)
    )
