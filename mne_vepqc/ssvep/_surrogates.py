"""Trials that have a real trial's background but no response."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ._references import orthonormal_sinusoids

#: Fourier coefficients change places with others about this many hertz away.
_REACH = 1.0

#: The farthest, in hertz, that a coefficient may be copied to fill a gap.
_GAP = 2.0

#: Samples in one batch of surrogates.
_BATCH = 2**16


def surrogates(
    trial: np.ndarray,
    lines: Sequence[np.ndarray],
    strongest: int,
    n_draws: int,
    sfreq: float,
) -> Iterator[np.ndarray]:
    """Remove the response, then shuffle nearby Fourier coefficients and their phases.

    All channels are shuffled alike, which keeps their correlations.

    Parameters
    ----------
    trial : ndarray, shape (n_channels, n_times)
    lines : sequence of ndarray
        Each target's frequencies.
    strongest : int
        The target that scored best in this trial.
    n_draws : int
    sfreq : float

    Yields
    ------
    drawn : ndarray, shape (n_batch, n_channels, n_times)
    """
    n_times = trial.shape[-1]
    removed = _suspect_lines(lines, strongest, n_times, sfreq)
    basis = orthonormal_sinusoids(removed, n_times, sfreq)
    spectrum = np.fft.rfft(trial - trial @ basis @ basis.T).T
    # The removal empties the bins beside each line: copy the next ones into them.
    bins, clear = np.arange(len(spectrum)), _clear_bins(removed, n_times, sfreq)
    source = clear[np.round(np.interp(bins, clear, np.arange(len(clear)))).astype(int)]
    reach = max(_REACH * n_times / sfreq, 2)

    # A seed that ignores the units and the order of trials and channels.
    energy = np.sum(trial**2, axis=0)
    rng = np.random.default_rng([energy.argmax(), energy.argmin()])
    batch = max(_BATCH // trial.size, 1)
    for done in range(0, n_draws, batch):
        shape = (min(batch, n_draws - done), len(bins))
        order = np.argsort(bins + rng.uniform(-reach, reach, shape))
        phases = np.exp(2j * np.pi * rng.random(shape))[..., None]
        yield np.fft.irfft((spectrum[source[order]] * phases).swapaxes(1, 2), n_times)


def _suspect_lines(
    lines: Sequence[np.ndarray], strongest: int, n_times: int, sfreq: float
) -> np.ndarray:
    """Return the lines to take out of a trial.

    Taking out the strongest target alone also takes out the largest noise, which
    makes the rest look too quiet. So all go, unless they are so dense that no
    background would be left between them.
    """
    every = np.unique(np.concatenate(lines))
    clear = _clear_bins(every, n_times, sfreq) * sfreq / n_times
    gaps = np.abs(clear[:, None] - every).min(axis=0, initial=np.inf)
    return every if gaps.max() <= _GAP else lines[strongest]


def _clear_bins(lines: np.ndarray, n_times: int, sfreq: float) -> np.ndarray:
    bins = np.arange(n_times // 2 + 1)
    return bins[np.abs(bins[:, None] - lines * n_times / sfreq).min(axis=1) > 0.75]
