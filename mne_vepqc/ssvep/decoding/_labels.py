"""Matching the labels in ``y`` to frequencies, and detecting mismatches."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.stats import mannwhitneyu

from ..._remarks import Remark, warn_as
from .._harmonics import check_labels_distinct, label_key

#: Ends the errors about labels that another tool may have replaced by 0, 1, 2, ...
_RENUMBERING_ADVICE = (
    "Event codes and sort order say nothing about frequency: pass freqs as a dict from "
    "each label to its frequency in Hz, or to None. Some tools renumber the labels "
    "from 0 (VotingClassifier, CalibratedClassifierCV, cross_val_predict, MOABB): "
    "number them so yourself, or give MOABB return_epochs=True and mne_labels=True."
)


def resolve_classes(
    mapping: dict[Any, float], y: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the sorted classes, spelled as in ``y``, and each one's frequency.

    They are all the targets, and the labels of ``y`` that have no frequency.
    """
    seen = [] if y is None else list(dict.fromkeys(y.tolist()))
    check_labels_distinct(seen, "y")
    rates = {label_key(label): freq for label, freq in mapping.items()}
    keys = {label_key(label) for label in seen}
    unknown = [label for label in seen if label_key(label) not in rates]
    absent = [
        label
        for label, freq in mapping.items()
        if np.isfinite(freq) and label_key(label) not in keys
    ]
    if seen and len(unknown) == len(seen):
        raise ValueError(
            f"None of the labels in y, {unknown[:10]}, is in freqs, {list(mapping)}. "
            + _RENUMBERING_ADVICE
        )
    if unknown and counts_from_zero(seen) and not set(rates) <= keys:
        raise ValueError(
            f"The labels in y, {sorted(seen)}, differ from freqs, {list(mapping)}. "
            + _RENUMBERING_ADVICE
        )
    if unknown and absent:
        warn_as(
            UserWarning,
            Remark("ssvep_labels_not_in_freqs", unknown=unknown, absent=absent),
            stacklevel=4,
        )
    if seen:
        absent = [_spelled_like(seen[0], label) for label in absent]
    classes = np.array(sorted(seen + absent))
    return classes, np.array([rates.get(label_key(name), np.nan) for name in classes])


def counts_from_zero(labels: Sequence[Any]) -> bool:
    """Tell whether the labels are 0, 1, 2, ..., as a label encoder gives them."""
    return set(labels) == set(range(len(labels)))


def text_order(classes: np.ndarray, names: Iterable[str]) -> np.ndarray | None:
    """Return the order in which numeric classes sort as the event ``names`` for them.

    None if some class is not among the names.
    """
    spelling = {label_key(name): name for name in names}
    keys = [label_key(label) for label in classes]
    if not set(keys) <= set(spelling):
        return None
    return np.argsort([spelling[key] for key in keys])


def check_mapping(
    mapping: dict[Any, float],
    classes: np.ndarray,
    freqs: np.ndarray,
    truth: np.ndarray,
    scores: np.ndarray,
) -> None:
    """Warn or raise if labelled trials fit other frequencies far better than theirs.

    Parameters
    ----------
    mapping : dict
        From :func:`read_freqs`.
    classes, freqs : ndarray, shape (n_classes,)
    truth : ndarray of int, shape (n_trials,)
        Each trial's class.
    scores : ndarray, shape (n_trials, n_targets)
    """
    # The labels may have been renumbered if they count from zero while those in freqs
    # do not, and a class without flicker has filled the gap.
    declared = [label_key(label) for label in mapping]
    maybe_renumbered = (
        counts_from_zero(classes.tolist())
        and not counts_from_zero(declared)
        and len(classes) > len(declared)
    )
    strongest = freqs[np.isfinite(freqs)][scores.argmax(axis=1)]
    rates, flicker = np.unique(freqs[np.isfinite(freqs)]), np.isfinite(freqs[truth])
    labelled, detected = np.searchsorted(rates, [freqs[truth], strongest])[:, flicker]
    corrections = {
        rates[a]: rates[b] for a, b in _better_relabelling(labelled, detected).items()
    }
    if not corrections:
        if maybe_renumbered and _labels_look_shifted(
            sorted(declared), freqs, truth, scores
        ):
            raise ValueError(
                "The targets respond in the trials of other labels than those in "
                f"freqs, {list(mapping)}. " + _RENUMBERING_ADVICE
            )
        return
    pairs = zip(classes.tolist(), freqs, strict=True)
    better = {
        label: float(corrections[freq]) for label, freq in pairs if freq in corrections
    }
    if maybe_renumbered:
        raise ValueError(
            f"The labelled trials fit the mapping {better} far better than the one in "
            "freqs. " + _RENUMBERING_ADVICE
        )
    warn_as(
        UserWarning,
        Remark(
            "ssvep_labels_swapped", labels=list(better), freqs=list(better.values())
        ),
        stacklevel=4,
    )


def unclassified_label(classes: np.ndarray, chosen: Any) -> Any:
    """Return the label for no decision, of the same kind as ``classes``."""
    text = classes.dtype.kind == "U"
    label = chosen if chosen is not None else "unclassified" if text else -1
    if isinstance(label, str) != text or (chosen is None and label in classes.tolist()):
        raise ValueError(
            f"{label!r} cannot stand for no decision among the classes "
            f"{classes.tolist()}. Set unclassified to another "
            f"{'string' if text else 'number'}."
        )
    return label


def _labels_look_shifted(
    declared: list[Any], freqs: np.ndarray, truth: np.ndarray, scores: np.ndarray
) -> bool:
    """Tell whether each target responds in the trials labelled with its label's rank.

    That is what renumbering from zero does. At least two targets must show it, since
    rest trials may well have more alpha at the frequency of one.
    """
    p_values = []
    for label, own in zip(np.flatnonzero(np.isfinite(freqs)), scores.T, strict=True):
        rank = declared.index(label)
        under_rank, under_label = own[truth == rank], own[truth == label]
        if rank != label and len(under_rank) and len(under_label):
            p_values.append(
                mannwhitneyu(under_rank, under_label, alternative="greater").pvalue
            )
    return len(p_values) > 1 and bool(np.max(p_values) < 0.02)


def _better_relabelling(labelled: np.ndarray, detected: np.ndarray) -> dict[int, int]:
    """Find a relabelling of the targets that fits the data far better, if any.

    It must at least double the hits of the labels that it moves, and shuffled
    labels must almost never allow as many hits.

    Parameters
    ----------
    labelled, detected : ndarray of int, shape (n_trials,)
        Each trial's target by its label, and by its strongest response.
    """
    if not len(labelled):
        return {}
    size = max(labelled.max(), detected.max()) + 1

    def best_assignment(
        rows: np.ndarray, columns: np.ndarray
    ) -> tuple[np.ndarray, int]:
        counts = np.bincount(rows * size + columns, minlength=size**2)
        counts = counts.reshape(size, size)
        found = linear_sum_assignment(counts + np.eye(size) / (size + 1), maximize=True)
        return found[1], counts[found].sum()

    target = best_assignment(labelled, detected)[0]
    moved = target[labelled] != labelled
    labelled, detected = labelled[moved], detected[moved]
    hits = np.sum(target[labelled] == detected)
    if hits <= 2 * np.sum(labelled == detected):
        return {}
    rng, as_good = np.random.default_rng(0), 0
    for _ in range(999):
        as_good += int(best_assignment(rng.permutation(labelled), detected)[1] >= hits)
        if as_good > 2:
            return {}
    return {int(label): int(target[label]) for label in np.unique(labelled)}


def _spelled_like(example: Any, label: Any) -> Any:
    """Convert a label to the type of ``example``: a string, an integer or a float."""
    key = label_key(label)
    if isinstance(example, str):
        return label if isinstance(label, str) else f"{key:.15g}"
    if isinstance(key, str):
        raise ValueError(
            f"y holds numbers, but freqs has the label {label!r}. Key freqs by the "
            "labels of y."
        )
    return int(key) if isinstance(example, int) and key.is_integer() else key
