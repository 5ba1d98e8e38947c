"""Windows that overlap, as with a trigger at every reversal, and stretches that do not.

Every test across trials needs them to be independent. A *stretch* is the first part of
a window, or all of it, and so keeps that window's event as the zero of its phase. The
stretches of a condition follow each other through the recording, and share no samples.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import mne
import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import detrend

from .._remarks import note
from .._trials import Trials

#: Stretches may share one sample and this part of their length, as epochs that were cut
#: end to end do. That raises the rate of false alarms from 5% to 5.3% at most.
_TOLERATED_OVERLAP = 0.01

#: Stretches are as long as they can be while they cover this share of what stretches of
#: the best length would. So many lengths are tried.
_COVERAGE, _N_LENGTHS = 0.9, 40

#: Events mark the stimulus's cycles if they are whole cycles apart, to within this part
#: of a cycle. A gap of more than so many of their intervals ends such a train.
_CYCLE_TOLERANCE, _PAUSE_INTERVALS = 0.1, 2.5

#: Windows with fewer samples in common cannot show whether they share them. So many
#: pairs of windows are compared.
_MIN_SHARED, _N_PAIRS = 16, 20


class Stretches(NamedTuple):
    """The trials to use, and how many samples from the start of each one's window."""

    rows: np.ndarray
    n_times: int


def window_positions(trials: Trials, data: np.ndarray) -> np.ndarray:
    """Return each window's first sample, on a clock that all the trials share.

    Events give it if the epochs were cut from a recording, or if the samples bear them
    out; those of an ``EpochsArray`` are often just numbers. Otherwise a window overlaps
    the one before it only if it repeats that one's last samples. ``data`` is the
    windows, ``(n_trials, n_channels, n_times)``.
    """
    n_times, sfreq = data.shape[-1], trials.require_times()[0]
    traces = data[:, data.any(axis=2).sum(axis=0).argmax()]
    order, gaps = np.arange(len(data)), np.full(len(data) - 1, np.nan)
    if trials.onsets is not None:
        sizes = [len(part) for part in trials.parts]
        parts = np.split(np.arange(len(data)), np.cumsum(sizes)[:-1])
        for part, rows in zip(trials.parts, parts, strict=True):
            in_time = rows[np.argsort(trials.onsets[rows], kind="stable")]
            own = np.diff(trials.onsets[in_time]) * sfreq
            if len(own) and (
                isinstance(part, mne.Epochs) or _share_samples(traces[in_time], own)
            ):
                order[rows], gaps[rows[:-1]] = in_time, own
    for at in np.flatnonzero(np.isnan(gaps)):
        gaps[at] = _repeat_lag(traces[order[at]], traces[order[at + 1]]) or 2 * n_times
    return np.append(0, np.cumsum(gaps))[np.argsort(order)]


def independent_stretches(
    positions: np.ndarray,
    usable: np.ndarray,
    n_times: int,
    periods: Sequence[float] = (),
    offset: float = 0.0,
    shortest: int | None = None,
) -> Stretches:
    """Cover one condition's windows with stretches that do not overlap.

    Parameters
    ----------
    positions : ndarray, shape (n_trials,)
        From ``window_positions``. This and all other times are in samples.
    usable : ndarray of bool, shape (n_trials,)
    n_times : int
        The windows' length.
    periods : sequence of float
        Those of the stimuli. If the events mark their cycles, the stretches end with
        the stimulation, though the last windows run on.
    offset : float
        How long after its event a window starts.
    shortest : int | None
        The least length of a stretch; by default, two cycles of every stimulus.
    """
    order = np.argsort(positions, kind="stable")
    starts, kept = positions[order], usable[order]
    if (np.diff(starts[kept]) >= _least_gap(n_times)).all():
        return Stretches(np.flatnonzero(usable), n_times)
    room = np.minimum(_time_left(starts, periods) - offset, n_times)[kept]
    starts, rows = starts[kept], order[kept]
    least = min(shortest or round(2 * max(periods)), n_times)
    if room.max() < least:  # the window was put after the train on purpose
        room[:] = n_times
    longest = min(round(room.max()), n_times)
    lengths = np.linspace(longest, max(longest / 2, least), _N_LENGTHS).round()
    chosen = [_end_to_end(starts, room, length) for length in lengths]
    covered = lengths * [len(one) for one in chosen]
    best = np.argmax(covered >= _COVERAGE * covered.max())
    return Stretches(np.sort(rows[chosen[best]]), int(lengths[best]))


def note_stretches(
    stretches: Stretches, n_windows: int, n_times: int, sfreq: float, condition: str
) -> None:
    """Say what became of a condition's windows, if they overlapped."""
    if (len(stretches.rows), stretches.n_times) != (n_windows, n_times):
        note(
            "ssvep_windows_joined",
            condition=condition,
            n_windows=n_windows,
            n_stretches=len(stretches.rows),
            duration=stretches.n_times / sfreq,
        )


def _least_gap(length: float) -> float:
    """Return how far apart stretches of this length must start."""
    return (1 - _TOLERATED_OVERLAP) * length - 1.5


def _end_to_end(starts: np.ndarray, room: np.ndarray, length: float) -> list[int]:
    """Take the first window with room for a stretch, then the first after that one."""
    fitting, gap = np.flatnonzero(room >= _least_gap(length)), _least_gap(length)
    following = np.searchsorted(starts[fitting], starts[fitting] + gap)
    chosen, at = [], 0
    while at < len(fitting):
        chosen.append(int(fitting[at]))
        at = following[at]
    return chosen


def _time_left(starts: np.ndarray, periods: Sequence[float]) -> np.ndarray:
    """Return for how long the stimulus goes on after each event; inf if unknown."""
    gaps, left = np.diff(starts), np.full(len(starts), np.inf)
    usual = np.median(gaps)
    interval = gaps[np.abs(gaps - usual) <= max(0.25 * usual, 1)]
    if len(interval) < 2:
        return left
    cycles = interval.mean() / np.asarray(periods, dtype=float)
    if (np.abs(cycles - np.maximum(cycles.round(), 1)) <= _CYCLE_TOLERANCE).any():
        pauses = 1 + np.flatnonzero(gaps > _PAUSE_INTERVALS * usual)
        for train in np.split(np.arange(len(starts)), pauses):
            if len(train) > 2:
                left[train] = starts[train[-1]] + interval.mean() - starts[train]
    return left


def _share_samples(traces: np.ndarray, gaps: np.ndarray) -> bool:
    """Tell whether windows whose events are ``gaps`` apart overlap as these imply."""
    n_times = traces.shape[1]
    if np.median(gaps) < 1.5:  # numbered trials
        return False
    live = np.asarray(traces.any(axis=1))
    pairs = np.flatnonzero((gaps <= n_times - _MIN_SHARED) & live[:-1] & live[1:])
    if not len(pairs):
        return True
    # The windows may have been detrended, filtered, or moved by a part of a sample.
    # Such a move shows least in the residuals, which lack the response and locked hum.
    mean, agree = traces[live].mean(axis=0), []
    for row in pairs[:: -(-len(pairs) // _N_PAIRS)]:
        gap = round(gaps[row])
        tail, head = traces[row, gap:], traces[row + 1, : n_times - gap]
        residuals = tail - mean[gap:], head - mean[: n_times - gap]
        parts = [tail - head, residuals[0] - residuals[1], *residuals]
        sizes = detrend(uniform_filter1d(parts, 3)).var(axis=1)
        # Unrelated windows differ by the sum of their residuals' variances.
        agree.append(sizes[:2].min() < 0.4 * sizes[2:].sum())
    return bool(np.mean(agree) > 0.5)


def _repeat_lag(first: np.ndarray, second: np.ndarray) -> int | None:
    """Return the sample of ``first`` from which ``second`` repeats it, if only one.

    Slopes are compared, since each window has lost its own offset. A periodic signal
    without noise repeats at several lags, and is no sign of overlap.
    """
    ends, starts = np.diff(first), np.diff(second)
    tolerance = 1e-4 * np.abs(starts).mean()
    lags = np.arange(len(ends) - _MIN_SHARED + 1)
    for step in range(_MIN_SHARED):
        if not len(lags := lags[np.abs(ends[lags + step] - starts[step]) < tolerance]):
            return None
    lag = int(lags[0])
    repeats = np.abs(ends[lag:] - starts[: len(ends) - lag]).max() < tolerance
    return lag if repeats and len(lags) == 1 else None
