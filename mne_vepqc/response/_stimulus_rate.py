"""How closely the stimuli follow each other, judged from the trials' events."""

from __future__ import annotations

import numpy as np

#: Sweeps with fewer samples in common cannot show whether they share them.
_MIN_SHARED = 8
#: So many pairs of neighbouring sweeps are compared.
_N_PAIRS = 20
#: Sweeps run on into each other if their slopes agree by so many standard errors.
_Z_CONTINUOUS = 3.5


def stimulus_intervals(
    onsets: np.ndarray, traces: np.ndarray, sfreq: float
) -> np.ndarray:
    """Return the interval between the stimuli around each trial of one recording.

    It is the longer of the gaps to the events before and after, of any condition, so
    that a second marker, or one for the pattern's offset, does not count as a faster
    rate. It is infinite for the first and the last trial, and for made-up events.

    Parameters
    ----------
    onsets : ndarray, shape (n_trials,)
        The events' times in seconds, in any order.
    traces : ndarray, shape (n_trials, n_times)
    """
    order = np.argsort(onsets, kind="stable")
    gaps, intervals = np.diff(onsets[order]), np.full(len(onsets), np.inf)
    if len(gaps) > 1 and not _are_made_up(gaps * sfreq, traces[order]):
        pairs = np.stack([gaps[:-1], gaps[1:]])
        even = np.ptp(pairs, axis=0) < 1.5 / sfreq  # but for the rounding to samples
        intervals[order[1:-1]] = np.where(even, pairs.mean(axis=0), pairs.max(axis=0))
    return intervals


def _are_made_up(gaps: np.ndarray, traces: np.ndarray) -> bool:
    """Tell whether events, ``gaps`` samples apart, are not a recording's own.

    Simulations and files of segments lay their sweeps end to end, though one does not
    run on into the next. ``EpochsArray`` and its users number them, so that they seem
    to overlap but share no samples.
    """
    n_times, residuals = traces.shape[1], traces - traces.mean(axis=0)
    if np.median(np.abs(gaps - n_times)) <= 1:
        # Slopes are compared, since each sweep may have lost its own baseline.
        slopes = np.diff(residuals[:, [0, 1, -2, -1]])
        ends, starts = slopes[:-1, -1], slopes[1:, 0]
        chance = np.sqrt(np.sum((ends * starts) ** 2))
        return bool(ends @ starts <= _Z_CONTINUOUS * chance)
    overlapping = np.flatnonzero((gaps > 0) & (gaps <= n_times - _MIN_SHARED))
    if not len(overlapping):
        return False
    samples, shared = np.arange(n_times), []
    for row in overlapping[:: -(-len(overlapping) // _N_PAIRS)]:
        # After decimation a gap need not be a whole number of samples.
        at = samples[samples + gaps[row] <= n_times - 1]
        tail, head = (
            np.interp(at + gaps[row], samples, traces[row]),
            traces[row + 1, at],
        )
        # Unrelated sweeps would differ by twice the variance of their background.
        allowed = 0.5 * residuals[row + 1, at].var() + 1e-6 * head.var()
        shared.append(np.var(tail - head) < allowed)
    return bool(np.mean(shared) < 0.5)
