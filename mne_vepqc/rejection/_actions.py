"""Acting on verdicts: a copy of the input with trials marked, dropped or repaired."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._remarks import warn
from .._trials import MARK_COLUMN, Trials

#: Each trial's reasons; an empty tuple for a trial that stays as it is.
Reasons = Sequence[tuple[str, ...]]
#: Added to each channel's variance, as a share of it, so that the regression of a
#: repair stays stable when channels are nearly collinear.
_RIDGE = 1e-3


def mark_trials(trials: Trials, reasons: Reasons, bads: Sequence[str]) -> Any:
    """Return a copy with the reasons in the metadata, or as a mask."""
    if trials.kind == "array":
        data = trials.parts[0].copy()
        mask = _mask(trials, trials.marked | _is_rejected(reasons), bads)
        return np.ma.MaskedArray(data, mask)
    return _like_input(trials, _marked_parts(trials, reasons, bads))


def drop_trials(trials: Trials, reasons: Reasons, bads: Sequence[str]) -> Any:
    """Return a copy without the rejected trials, nor those marked earlier."""
    dropped = trials.marked | _is_rejected(reasons)
    if trials.kind == "evoked" and dropped.all():
        raise ValueError(
            f"The Evoked fails ({', '.join(reasons[0])}) and cannot be dropped. Use "
            "predict or get_log."
        )
    if dropped.all():
        warn("all_trials_rejected")
    if trials.kind == "array":
        data = trials.parts[0][~dropped]
        if not trials.bads:
            if bads:
                warn("faulty_channels_in_array", channels=list(bads))
            return data
        return np.ma.MaskedArray(data, _mask(trials, dropped, bads)[~dropped])
    parts = [
        _add_bads(_drop_epochs(part, joined), bads)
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
    repair: Callable[[int, np.ndarray], np.ndarray],
) -> Any:
    """Return a copy in which ``repair(row, traces)`` has rewritten each trial's picks.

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
        out = _like_input(trials, parts)
        with mne.use_log_level("error"):
            views = [
                part.data[np.newaxis]
                if trials.kind == "evoked"
                else part.load_data().get_data(copy=False)
                for part in parts
            ]
    for row, trial in enumerate(trial for view in views for trial in view):
        trial[picks] = repair(row, trial[picks])
    return out


class Repairer:
    """Rebuilds flagged traces from the good channels of the same trial.

    Channels with positions get MNE's interpolation, and the others a regression.

    Parameters
    ----------
    trials, picks
        The training data.
    good : ndarray of bool, shape (n_trials,)
        The trials that the regression learns from.
    faulty : list of int
        Positions in ``picks``. These are replaced in every trial; as no regression
        can be learned for them, they become zero where there are no positions.
    """

    def __init__(
        self, trials: Trials, picks: np.ndarray, good: np.ndarray, faulty: list[int]
    ) -> None:
        self.types = np.array(trials.ch_types)[picks]
        self.faulty = np.isin(np.arange(len(picks)), faulty)
        self.info = None
        self.has_position = np.zeros(len(picks), dtype=bool)
        if trials.info is not None:
            self.info = mne.pick_info(trials.info, picks, verbose="error")
            positions = np.array([channel["loc"][:3] for channel in self.info["chs"]])
            known = np.isfinite(positions).all(axis=1) & positions.any(axis=1)
            for kind in ("eeg", "mag", "grad"):
                self.has_position[self.types == kind] = known[self.types == kind].all()
        self.offset = np.zeros(len(picks))
        self.covariance = np.zeros((len(picks), len(picks)))
        if not self.has_position.all():
            self._learn(trials, picks, good)

    def _learn(self, trials: Trials, picks: np.ndarray, good: np.ndarray) -> None:
        """Accumulate the channels' means and covariance, for the regression."""
        if not good.any():
            raise ValueError(
                "No trial passes the tests, so there is nothing to learn a repair "
                "from. Look at get_log(X) with action='mark', or set a montage."
            )
        for rows, block in trials.blocks(picks):
            block = block[good[rows]]
            block[:, self.faulty] = 0.0
            means = block.mean(axis=2, keepdims=True)
            block -= means
            self.offset += means.sum(axis=0)[:, 0] / good.sum()
            self.covariance += np.tensordot(block, block, axes=([0, 2], [0, 2]))

    def make_repair_function(
        self, repaired: np.ndarray, bad: np.ndarray
    ) -> Callable[[int, np.ndarray], np.ndarray]:
        """Return a function that repairs one trial ``(n_picks, n_times)`` by its row.

        ``bad`` channels are treated like faulty ones. Non-finite samples that no
        repair reaches become zero.
        """
        matrix = cache(self._matrix)

        def repair(row: int, traces: np.ndarray) -> np.ndarray:
            traces = np.nan_to_num(traces, nan=0.0, posinf=0.0, neginf=0.0)
            lost = repaired[row] | self.faulty | bad
            if lost.any():
                offset = np.where(self.has_position, 0.0, self.offset)[:, None]
                known = traces[~lost] - offset[~lost]
                traces[lost] = matrix(tuple(lost))[:, ~lost] @ known + offset[lost]
            return traces

        return repair

    def _matrix(self, pattern: tuple[bool, ...]) -> np.ndarray:
        """Return the weights that rebuild lost channels: ``(n_lost, n_picks)``."""
        lost = np.array(pattern)
        matrix = np.zeros((len(lost), len(lost)))
        for kind in np.unique(self.types[lost]):
            of_type = self.types == kind
            if lost[of_type].all():
                continue
            if self.has_position[of_type].all():
                matrix[np.ix_(of_type, of_type)] = self._interpolation(of_type, lost)
                continue
            known, wanted = of_type & ~lost, of_type & lost
            gram = self.covariance[np.ix_(known, known)]
            gram = gram + _RIDGE * np.diag(np.diag(gram))
            cross = self.covariance[np.ix_(wanted, known)]
            matrix[np.ix_(wanted, known)] = cross @ np.linalg.pinv(gram, hermitian=True)
        return matrix[lost]

    def _interpolation(self, of_type: np.ndarray, lost: np.ndarray) -> np.ndarray:
        """Return MNE's interpolation matrix, by interpolating an identity matrix."""
        with mne.use_log_level("error"):
            info = mne.pick_info(self.info, np.flatnonzero(of_type))
            info["bads"] = []
            identity = mne.EvokedArray(np.zeros((of_type.sum(),) * 2), info)
            identity.data = np.eye(
                of_type.sum()
            )  # set late, so no projector acts on it
            identity.info["bads"] = list(np.array(info.ch_names)[lost[of_type]])
            try:
                origin = mne.bem.fit_sphere_to_headshape(info, units="m")[1]
            except (ValueError, RuntimeError):  # too few points to fit a head to
                origin = (0.0, 0.0, 0.04)
            return identity.interpolate_bads(origin=origin).data


def _is_rejected(reasons: Reasons) -> np.ndarray:
    """Return whether each trial has a reason to be rejected."""
    return np.array([bool(found) for found in reasons], dtype=bool)


def _mask(trials: Trials, rows: np.ndarray, bads: Sequence[str]) -> np.ndarray:
    """Return an array's mask, which covers these trials and all bad channels."""
    channels = np.isin(trials.ch_names, [*trials.bads, *bads])
    cells = rows[:, None] | channels
    mask = np.repeat(cells[..., None], trials.n_times, axis=2)
    return mask.reshape(trials.parts[0].shape)


def _like_input(trials: Trials, parts: list[Any]) -> Any:
    """Return a list of Epochs if one came in, and otherwise the single object."""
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
    """Return copies of the MNE objects, with the reasons in their metadata."""
    parts = []
    for part, joined in _with_earlier_marks(trials, reasons):
        part = _add_bads(part.copy(), bads)
        if trials.has_events:
            table = part.metadata
            if table is None:
                table = pd.DataFrame(index=range(len(part)))
            marks = [",".join(found) for found in joined]
            with mne.use_log_level("error"):
                part.metadata = table.assign(**{MARK_COLUMN: marks})
        parts.append(part)
    return parts


def _add_bads(part: Any, bads: Sequence[str]) -> Any:
    if bads:
        part.info["bads"] = list(dict.fromkeys([*part.info["bads"], *bads]))
    return part


def _drop_epochs(part: Any, reasons: Reasons) -> Any:
    """Return a copy without the rejected epochs; its drop log gives their reasons."""
    rows = np.flatnonzero(_is_rejected(reasons))
    if not len(rows):
        return part.copy()
    drop_log = list(part.drop_log)
    for row in rows.tolist():
        drop_log[part.selection[row]] += reasons[row]
    # Epochs.drop copies the kept trials to a new array. Until then the copy can share
    # the caller's samples (through deepcopy's memo), which saves a copy of them all.
    shared = {}
    if part.preload:
        data = part.get_data(copy=False, verbose="error")
        shared[id(data)] = data
    out = copy.deepcopy(part, shared).drop(rows, verbose="error")
    out.drop_log = tuple(drop_log)
    return out
