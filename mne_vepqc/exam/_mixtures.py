"""Signs that a healthy group is not one group: patients, two stimuli, two units."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping

import numpy as np
import pandas as pd
from scipy import special, stats

from .._remarks import Remark
from ._limits_model import OTHER_UNIT_FACTOR, as_texts

#: Columns with such a word hold results or remarks, not who was measured.
_RESULT = re.compile(
    r"(^|_)(latency|amplitude|delay|gain|ratio|correlation|change|snr|p_value|reasons?"
    r"|detected|double_peak|split_half|warnings|notes|reviewed|replicate|kept)(_|$)"
    r"|^(doubts|faulty_channels|trials_judged)$|^n_|_(ms|uv)$",
    re.I,
)
#: A column of numbers with more values than this is a quantity, not a label.
_MAX_NUMERIC_LEVELS = 8
#: Cells that say who is healthy, and the names of columns that do.
_HEALTHY = re.compile(r"healthy\b.*|(normal[ _-])?controls?|ctrl|ctl|hc", re.I)
_NORMAL = re.compile(r"normal|none|no|con|nc", re.I)
_PATIENT = re.compile(r"patients?", re.I)
_DIAGNOSIS = re.compile(
    r"diagnos.*|dx|disease|disorder|pathology|(is_)?(healthy|control)|is_patient", re.I
)
_GROUP = re.compile(r"(.*_)?(group|status|cohort)", re.I)
#: The chance that one group is taken for two by any of its columns, for each measure.
_ALPHA = 0.002
#: Rows with a label must differ from the rest by this many standard deviations: if
#: they are of other people, and if they are of the same people.
_BETWEEN_PEOPLE, _WITHIN_PEOPLE = 1.0, 0.5
#: Fewer people than this are outliers, not a group.
_MIN_MEMBERS = 3
#: Two clusters must raise the log-likelihood by this much, lie this many of their
#: standard deviations apart, and each hold this share of the people.
_MIN_GAIN, _MIN_SEPARATION, _MIN_SHARE = 7.0, 3.0, 0.1
#: Between values in two units lies an empty stretch of at least this factor.
_MIN_GAP = 5.0


def label_columns(table: pd.DataFrame, used: Collection[str]) -> dict[str, np.ndarray]:
    """Return, as text, the columns besides ``used`` that might tell groups apart."""
    labels = {}
    for name, column in table.items():
        if name in used or _RESULT.search(str(name)):
            continue
        cells = as_texts(column)
        numeric = pd.api.types.is_numeric_dtype(column)
        if 1 < len(set(cells)) <= (_MAX_NUMERIC_LEVELS if numeric else len(cells)):
            labels[str(name)] = cells
    return labels


def find_patients(
    labels: Mapping[str, np.ndarray], people: np.ndarray
) -> Iterator[Remark]:
    """Yield a remark on each column that calls some people healthy and others not."""
    for name, cells in labels.items():
        counts = Counter(
            cell for cell, _ in dict.fromkeys(zip(cells, people, strict=True))
        )
        diagnosis = _DIAGNOSIS.fullmatch(name)
        healthy = [cell for cell in counts if _HEALTHY.fullmatch(cell)]
        if diagnosis or _GROUP.fullmatch(name):
            healthy += [cell for cell in counts if _NORMAL.fullmatch(cell)]
        others = [cell for cell in counts if cell and cell not in healthy]
        if set(people[np.isin(cells, healthy)]) == set(people):
            continue  # a control condition, which everybody saw
        if others and (healthy or diagnosis or any(map(_PATIENT.fullmatch, others))):
            yield Remark(
                "limits_patients_pooled", column=name, counts=counts.most_common(6)
            )


def refuse_mixed_units(label: str, values: np.ndarray, people: np.ndarray) -> None:
    """Refuse values in two clusters, one hundreds of times as large as the other."""
    # Values of both signs come near zero by chance, or by rounding, so more must agree.
    signed, sizes = values.min() < 0 < values.max(), np.abs(values)
    needed = max(_MIN_MEMBERS, _MIN_SHARE * len(set(people))) if signed else 2
    nonzero = sizes > 1e-10 * sizes.max()
    ordered = np.sort(sizes[nonzero])
    for edge in ordered[:-1][ordered[1:] > _MIN_GAP * ordered[:-1]]:
        sides = nonzero & (sizes <= edge), sizes > edge
        low, high = (np.median(sizes[side]) for side in sides)
        names = [list(dict.fromkeys(people[side])) for side in sides]
        if high > OTHER_UNIT_FACTOR * low and min(map(len, names)) >= needed:
            raise ValueError(
                f"{label} seems to be in two units: it is about {low:.3g} for "
                f"{len(names[0])} people, such as {names[0][0]}, and about {high:.4g} "
                f"for {len(names[1])}, such as {names[1][0]}. Convert them to one unit."
            )


def find_subgroups(
    measure: str,
    residuals: np.ndarray,
    people: np.ndarray,
    labels: Mapping[str, np.ndarray],
) -> Iterator[Remark]:
    """Yield a remark on each column on whose values the residuals depend.

    ``people`` numbers each row's person from zero.
    """
    contrasts = []
    for name, cells in labels.items():
        counts = Counter(cells)
        # With two values, the second's contrast is the first's.
        for level, count in counts.most_common()[1 if len(counts) < 3 else 0 :]:
            if count >= _MIN_MEMBERS and (
                tested := _contrast(residuals, people, cells == level)
            ):
                contrasts.append((name, level, *tested))
    found: dict[str, Remark] = {}
    for name, level, p_value, size, paired in sorted(contrasts, key=lambda c: c[2]):
        large = size >= (_WITHIN_PEOPLE if paired else _BETWEEN_PEOPLE)
        if large and p_value < _ALPHA / len(contrasts) and name not in found:
            found[name] = (
                Remark("limits_stimuli_pooled", measure=measure, column=name)
                if paired
                else Remark(
                    "limits_groups_pooled", measure=measure, column=name, value=level
                )
            )
    yield from found.values()


def _contrast(
    residuals: np.ndarray, people: np.ndarray, inside: np.ndarray
) -> tuple[float, float, bool] | None:
    """Test rows against the rest, by Student's t on each person's means.

    Returns the p-value, the difference in standard deviations, and whether the test
    is paired, as it is if most of the smaller side's people are on both sides.
    """
    means = np.full((2, people.max() + 1), np.nan)
    for mean, rows in zip(means, (inside, ~inside), strict=True):
        counts = np.bincount(people[rows], minlength=len(mean))
        sums = np.bincount(people[rows], residuals[rows], len(mean))
        np.divide(sums, counts, out=mean, where=counts > 0)
    a, b = (mean[~np.isnan(mean)] for mean in means)
    if min(len(a), len(b)) < _MIN_MEMBERS:
        return None
    dof = len(a) + len(b) - 2
    deviation = np.sqrt((len(a) * a.var() + len(b) * b.var()) / dof)
    steps = (means[0] - means[1])[~np.isnan(means).any(axis=0)]
    if paired := len(steps) > max(min(len(a), len(b)) / 2, _MIN_MEMBERS):
        shift, dof = steps.mean(), len(steps) - 1
        error = steps.std(ddof=1) / np.sqrt(len(steps))
    else:
        shift = a.mean() - b.mean()
        error = deviation * np.sqrt(1 / len(a) + 1 / len(b))
    with np.errstate(divide="ignore", invalid="ignore"):
        t, size = np.nan_to_num(np.abs(shift) / [error, deviation])
    return float(2 * stats.t.sf(t, dof)), float(size), paired


def find_clusters(residuals: np.ndarray, people: np.ndarray) -> np.ndarray | None:
    """Return the rows of the upper of two clear clusters; None if there is one.

    Two normal distributions of one variance are fitted by expectation-maximization,
    from the best cut. Each person has the weight one, which scikit-learn's mixture
    cannot give. They must fit better than one normal, and than a flat distribution.
    """
    weights = 1 / np.bincount(people)[people]
    n_people, weights = weights.sum(), weights / weights.sum()
    x = residuals - weights @ residuals
    x = x / np.sqrt(weights @ x**2)
    order = np.argsort(x)
    below, sums = np.cumsum(weights[order])[:-1], np.cumsum((weights * x)[order])[:-1]
    upper = (x > x[order][np.argmax(sums**2 / (below * (1 - below)))]).astype(float)
    for _ in range(50):
        members = np.array([1 - upper, upper]) * weights
        shares = members.sum(axis=1)
        if shares.min() * n_people < 1:
            return None
        centres = members @ x / shares
        squares = (x - centres[:, None]) ** 2
        variance = max(np.sum(members * squares), 1e-12)
        logs = np.log(shares / np.sqrt(variance))[:, None] - squares / (2 * variance)
        upper = special.expit(logs[1] - logs[0])
    # Mean log-likelihoods, each without the normal density's constant.
    two, one = weights @ np.logaddexp(*logs), -0.5
    flat = np.log(np.sqrt(2 * np.pi) / np.ptp(x))
    clear = (
        n_people * (two - one) > _MIN_GAIN
        and two > flat
        and np.ptp(centres) > _MIN_SEPARATION * np.sqrt(variance)
        and shares.min() >= max(_MIN_SHARE, (_MIN_MEMBERS - 0.5) / n_people)
    )
    return upper > 0.5 if clear else None
