"""The way back out of the door: a marked, thinned or repaired copy of the input."""

from __future__ import annotations

import copy
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._trials import MARK_COLUMN, Trials

#: Each trial's reasons; an empty tuple for a trial that stays as it is.
Reasons = Sequence[tuple[str, ...]]


def mark_trials(trials: Trials, reasons: Reasons, bads: Sequence[str]) -> Any:
    """Return a copy with the reasons in the metadata, or as a mask."""
    if trials.kind == "array":
        data = trials.parts[0].copy()
        mask = _mask(trials, trials.marked | _any(reasons), bads)
        return np.ma.MaskedArray(data, mask)
    return _same_kind(trials, _marked_parts(trials, reasons, bads))


def drop_trials(trials: Trials, reasons: Reasons, bads: Sequence[str]) -> Any:
    """Return a copy without the rejected trials, nor those marked earlier."""
    gone = trials.marked | _any(reasons)
    if trials.kind == "evoked" and gone.all():
        raise ValueError(
            f"The Evoked fails ({', '.join(reasons[0])}) and cannot be dropped. Use "
            "predict or get_log."
        )
    if gone.all():
        warnings.warn(
            "No trials are left: all were rejected. The log says why.",
            RuntimeWarning,
            stacklevel=4,
        )
    if trials.kind == "array":
        data = trials.parts[0][~gone]
        if not trials.bads:
            if bads:
                warnings.warn(
                    f"The channels {list(bads)} are faulty, and stay in the array "
                    'untested. Remove them, or use action="mark" to mask them.',
                    RuntimeWarning,
                    stacklevel=4,
                )
            return data
        return np.ma.MaskedArray(data, _mask(trials, gone, bads)[~gone])
    parts = [
        _with_bads(_without(part, joined), bads)
        for part, joined in _with_earlier_marks(trials, reasons)
    ]
    if trials.kind == "list":
        return [part for part in parts if len(part)]
    return parts[0]


def replace_traces(
    trials: Trials,
    reasons: Reasons,
    bads: Sequence[str],
    picks: np.ndarray,
    patch: Callable[[int, np.ndarray], np.ndarray],
) -> Any:
    """Return a copy in which ``patch(row, traces)`` has rewritten each trial's picks.

    MNE objects are also marked with ``reasons``. An array gets no new mask, so that
    any estimator accepts it.
    """
    if trials.kind == "array":
        source = trials.parts[0]
        out = source.astype(source.dtype if source.dtype.kind == "f" else np.float64)
        views = [out.reshape(trials.n_trials, trials.n_channels, -1)]
        if trials.marked.any() or trials.bads:
            out = np.ma.MaskedArray(out, _mask(trials, trials.marked, ()), copy=False)
    else:
        parts = _marked_parts(trials, reasons, bads)
        out = _same_kind(trials, parts)
        with mne.use_log_level("error"):
            views = [
                part.data[np.newaxis]
                if trials.kind == "evoked"
                else part.load_data().get_data(copy=False)
                for part in parts
            ]
    for row, trial in enumerate(trial for view in views for trial in view):
        trial[picks] = patch(row, trial[picks])
    return out


def _any(reasons: Reasons) -> np.ndarray:
    return np.array([bool(found) for found in reasons], dtype=bool)


def _mask(trials: Trials, rows: np.ndarray, bads: Sequence[str]) -> np.ndarray:
    channels = np.isin(trials.ch_names, [*trials.bads, *bads])
    cells = rows[:, None] | channels
    mask = np.repeat(cells[..., None], trials.n_times, axis=2)
    return mask.reshape(trials.parts[0].shape)


def _same_kind(trials: Trials, parts: list[Any]) -> Any:
    return parts if trials.kind == "list" else parts[0]


def _with_earlier_marks(
    trials: Trials, reasons: Reasons
) -> Iterator[tuple[Any, Reasons]]:
    """Yield each part with its trials' earlier and new reasons together."""
    joined = [
        tuple(dict.fromkeys(old + new))
        for old, new in zip(trials.marks, reasons, strict=True)
    ]
    start = 0
    for part in trials.parts:
        stop = start + (len(part) if trials.has_events else 1)
        yield part, joined[start:stop]
        start = stop


def _marked_parts(trials: Trials, reasons: Reasons, bads: Sequence[str]) -> list[Any]:
    parts = []
    for part, joined in _with_earlier_marks(trials, reasons):
        part = _with_bads(part.copy(), bads)
        if trials.has_events:
            table = part.metadata
            if table is None:
                table = pd.DataFrame(index=range(len(part)))
            marks = [",".join(found) for found in joined]
            with mne.use_log_level("error"):
                part.metadata = table.assign(**{MARK_COLUMN: marks})
        parts.append(part)
    return parts


def _with_bads(part: Any, bads: Sequence[str]) -> Any:
    if bads:
        part.info["bads"] = list(dict.fromkeys([*part.info["bads"], *bads]))
    return part


def _without(part: Any, reasons: Reasons) -> Any:
    rows = np.flatnonzero(_any(reasons))
    if not len(rows):
        return part.copy()
    drop_log = list(part.drop_log)
    for row in rows.tolist():
        drop_log[part.selection[row]] += reasons[row]
    # Dropping gathers the kept trials in a new array, so the copy can borrow the
    # caller's samples until then instead of holding a second set of them.
    borrowed = {}
    if part.preload:
        data = part.get_data(copy=False, verbose="error")
        borrowed[id(data)] = data
    out = copy.deepcopy(part, borrowed).drop(rows, verbose="error")
    out.drop_log = tuple(drop_log)
    return out
