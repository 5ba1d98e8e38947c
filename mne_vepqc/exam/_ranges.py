"""Array kernels: the range of a measure in healthy people, given their covariates.

Every person has the weight one, shared among their rows, and counts as one degree
of freedom. That is exact if a person's rows are equal, and slightly cautious if not.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special, stats

#: The level of each limit's own interval.
CONFIDENCE = 0.9
#: The Box-Cox powers that a positive measure may take, and the model of each.
MODELS = {1.0: "normal", 0.5: "square-root normal", 0.0: "log-normal"}
#: The gain in log-likelihood for which a skewed model replaces the normal one.
_WORTHWHILE = 1.0


@dataclass(frozen=True)
class Range:
    """A regression on the scale of ``power``, and how far people lie from it."""

    n_people: int
    power: float
    percentiles: bool
    coefficients: np.ndarray
    #: The inverse of the weighted design's Gram matrix, which gives the leverage.
    precision: np.ndarray
    deviation: float
    #: The lower and the upper limit's distance from the regression, each followed
    #: by the ends of its interval: ``(2, 3)``.
    offsets: np.ndarray

    @property
    def method(self) -> str:
        """How the limits were found, in words."""
        return "percentiles" if self.percentiles else f"{MODELS[self.power]} model"

    def leverage(self, design: np.ndarray) -> np.ndarray:
        """Return how much one person with each row's covariates moves their centre."""
        return _leverage(design, self.precision)

    def limits(self, design: np.ndarray) -> np.ndarray:
        """Return each row's limits with their intervals, ``(n_rows, 2, 3)``."""
        leverage = self.leverage(design)[:, None]
        # The offsets' intervals already hold the error of the mean, 1 / n_people.
        slopes = np.maximum(leverage - 1 / self.n_people, 0) * self.deviation**2
        slopes *= stats.norm.ppf((1 + CONFIDENCE) / 2) ** 2
        centre = (design @ self.coefficients)[:, None]
        offset, below, above = self.offsets.T
        limit = centre + offset * np.sqrt(1 + leverage)
        low = centre + offset - np.sqrt((offset - below) ** 2 + slopes)
        high = centre + offset + np.sqrt((above - offset) ** 2 + slopes)
        found = [limit, np.minimum(low, limit), np.maximum(high, limit)]
        return _restore(np.stack(found, axis=-1), self.power)


def people_for_percentiles(coverage: float) -> int:
    """Return how many people put three in each tail: 120 for a coverage of 0.95."""
    return round(6 / (1 - coverage))


def learn_range(
    values: np.ndarray, design: np.ndarray, people: np.ndarray, coverage: float
) -> tuple[Range, np.ndarray]:
    """Return the range of ``values``, and each one's distance from the regression.

    ``design`` is ``(n_rows, n_terms)`` and holds a constant. ``people`` numbers
    each row's person from zero.
    """
    counts = np.bincount(people)
    weights, n_people = 1 / counts[people], len(counts)
    dof = n_people - design.shape[1]
    precision = np.linalg.inv(design.T * weights @ design)
    solver = precision @ (design.T * weights)
    power = _best_power(values, design, solver, weights)
    scaled = _rescale(values, power)
    coefficients = solver @ scaled
    residuals = scaled - design @ coefficients
    deviation = float(np.sqrt(weights @ residuals**2 / dof))
    tail, ends = (1 - coverage) / 2, np.array([1 - CONFIDENCE, 1 + CONFIDENCE]) / 2
    percentiles = n_people >= people_for_percentiles(coverage)
    if percentiles:
        leverage = np.minimum(_leverage(design, precision), 0.5)
        spread = residuals / np.sqrt(1 - leverage)
        first, last = stats.binom.ppf(ends, n_people, tail)
        ranks = np.array([tail * (n_people + 1), first, last + 1])
        lower = _at_ranks(spread, weights, ranks)
        upper = -_at_ranks(-spread, weights, ranks)[[0, 2, 1]]
    else:
        root = np.sqrt(n_people)
        bounds = stats.nct.ppf(ends, dof, stats.norm.isf(tail) * root) / root
        upper = deviation * np.array([stats.t.isf(tail, dof), *bounds])
        lower = -upper[[0, 2, 1]]
    offsets = np.array([lower, upper])
    found = Range(
        n_people, power, percentiles, coefficients, precision, deviation, offsets
    )
    return found, residuals


def _best_power(
    values: np.ndarray, design: np.ndarray, solver: np.ndarray, weights: np.ndarray
) -> float:
    if values.min() <= 0:
        return 1.0

    def likelihood(power: float) -> float:
        scaled = _rescale(values, power)
        squares = weights @ (scaled - design @ (solver @ scaled)) ** 2
        fit = -weights.sum() / 2 * np.log(max(squares, np.finfo(float).tiny))
        return fit + (power - 1) * weights @ np.log(values) + _WORTHWHILE * (power == 1)

    return max(MODELS, key=likelihood)


def _at_ranks(values: np.ndarray, weights: np.ndarray, ranks: np.ndarray) -> np.ndarray:
    """Interpolate the order statistics, where a person fills one rank."""
    levels, members = np.unique(values, return_inverse=True)
    shares = np.bincount(members, weights)
    return np.interp(ranks, np.cumsum(shares) + (1 - shares) / 2, levels)


def _leverage(design: np.ndarray, precision: np.ndarray) -> np.ndarray:
    return np.sum(design @ precision * design, axis=1)


def _rescale(values: np.ndarray, power: float) -> np.ndarray:
    return values if power == 1 else special.boxcox(values, power)


def _restore(scaled: np.ndarray, power: float) -> np.ndarray:
    if power == 1:
        return scaled
    return np.exp(scaled) if power == 0 else np.maximum(power * scaled + 1, 0) ** 2
