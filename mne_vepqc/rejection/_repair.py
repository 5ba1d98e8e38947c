"""Rebuilding flagged traces from the sound channels of the same trial."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import mne
import numpy as np

from .._trials import Trials

_RIDGE = 1e-3


class Repairer:
    """MNE's interpolation for channels with positions, a regression for the rest.

    Parameters
    ----------
    trials, picks
        The training data.
    sound : ndarray of bool, shape (n_trials,)
        The trials that the regression learns from.
    faulty : list of int
        Positions in ``picks``. These are replaced in every trial; as no regression
        can be learned for them, they become zero where there are no positions.
    """

    def __init__(
        self, trials: Trials, picks: np.ndarray, sound: np.ndarray, faulty: list[int]
    ) -> None:
        self.types = np.array(trials.ch_types)[picks]
        self.faulty = np.isin(np.arange(len(picks)), faulty)
        self.info = None
        self.placed = np.zeros(len(picks), dtype=bool)
        if trials.info is not None:
            self.info = mne.pick_info(trials.info, picks, verbose="error")
            places = np.array([channel["loc"][:3] for channel in self.info["chs"]])
            known = np.isfinite(places).all(axis=1) & places.any(axis=1)
            for kind in ("eeg", "mag", "grad"):
                self.placed[self.types == kind] = known[self.types == kind].all()
        self.level = np.zeros(len(picks))
        self.covariance = np.zeros((len(picks), len(picks)))
        if not self.placed.all():
            self._learn(trials, picks, sound)

    def _learn(self, trials: Trials, picks: np.ndarray, sound: np.ndarray) -> None:
        if not sound.any():
            raise ValueError(
                "No trial passes the tests, so there is nothing to learn a repair "
                "from. Look at get_log(X) with action='mark', or set a montage."
            )
        for rows, block in trials.blocks(picks):
            block = block[sound[rows]]
            block[:, self.faulty] = 0.0
            means = block.mean(axis=2, keepdims=True)
            block -= means
            self.level += means.sum(axis=0)[:, 0] / sound.sum()
            self.covariance += np.tensordot(block, block, axes=([0, 2], [0, 2]))

    def patcher(
        self, repaired: np.ndarray, bad: np.ndarray
    ) -> Callable[[int, np.ndarray], np.ndarray]:
        """Return a function that repairs one trial ``(n_picks, n_times)`` by its row.

        ``bad`` channels are treated like faulty ones. Non-finite samples that no
        repair reaches become zero.
        """
        matrix = cache(self._matrix)

        def patch(row: int, traces: np.ndarray) -> np.ndarray:
            traces = np.nan_to_num(traces, nan=0.0, posinf=0.0, neginf=0.0)
            lost = repaired[row] | self.faulty | bad
            if lost.any():
                level = np.where(self.placed, 0.0, self.level)[:, None]
                known = traces[~lost] - level[~lost]
                traces[lost] = matrix(tuple(lost))[:, ~lost] @ known + level[lost]
            return traces

        return patch

    def _matrix(self, pattern: tuple[bool, ...]) -> np.ndarray:
        """Return the lost channels as sums of the others: ``(n_lost, n_picks)``."""
        lost = np.array(pattern)
        matrix = np.zeros((len(lost), len(lost)))
        for kind in np.unique(self.types[lost]):
            members = self.types == kind
            if lost[members].all():
                continue
            if self.placed[members].all():
                matrix[np.ix_(members, members)] = self._interpolation(members, lost)
                continue
            known, wanted = members & ~lost, members & lost
            gram = self.covariance[np.ix_(known, known)]
            gram = gram + _RIDGE * np.diag(np.diag(gram))
            cross = self.covariance[np.ix_(wanted, known)]
            matrix[np.ix_(wanted, known)] = cross @ np.linalg.pinv(gram, hermitian=True)
        return matrix[lost]

    def _interpolation(self, members: np.ndarray, lost: np.ndarray) -> np.ndarray:
        """Read MNE's linear interpolation off its effect on an identity matrix."""
        with mne.use_log_level("error"):
            info = mne.pick_info(self.info, np.flatnonzero(members))
            info["bads"] = []
            probe = mne.EvokedArray(np.zeros((members.sum(),) * 2), info)
            probe.data = np.eye(members.sum())  # set late, so no projector acts on it
            probe.info["bads"] = list(np.array(info.ch_names)[lost[members]])
            try:
                origin = mne.bem.fit_sphere_to_headshape(info, units="m")[1]
            except (ValueError, RuntimeError):  # too few points to fit a head to
                origin = (0.0, 0.0, 0.04)
            return probe.interpolate_bads(origin=origin).data
