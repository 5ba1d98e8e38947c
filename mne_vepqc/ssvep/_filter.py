"""The published adaptive filter on its own."""

from __future__ import annotations

from typing import Any

import mne
import numpy as np

from .._trials import Trials
from ._lms import check_step, lms_output, recorded_inputs, sinusoid_inputs
from ._references import harmonic_lines


def lms_filter(
    X: Any,
    freq: float | None = None,
    *,
    reference: Any = None,
    sfreq: float | None = None,
    n_harmonics: int = 1,
    order: int = 128,
    mu: float = 0.001,
    picks: Any = None,
) -> np.ndarray:
    """Extract the part of the EEG that follows a stimulus, with an LMS filter.

    With ``x`` the last ``order + 1`` samples of the reference, the output is
    ``y = w @ x`` and the weights move by ``2 mu (eeg - y) x``, from zero in each
    trial. The data are taken as they are, so remove any offset first.

    Parameters
    ----------
    X : Epochs | list of Epochs | Evoked | array-like
        The EEG. An array is ``(n_times,)``, ``(n_signals, n_times)`` or
        ``(n_trials, n_channels, n_times)``.
    freq : float | None
        The flicker frequency in Hz. The reference is then a sum of equal sines with
        a power of 0.5, which have zero phase at the first sample and already fill
        the delay line.
    reference : array-like | str | None
        In place of ``freq``, the recorded stimulus: ``(n_times,)``, ``(n_trials,
        n_times)``, or the name of a channel of ``X``. It is used unscaled, and the
        delay line starts empty.
    sfreq : float | None
        The sampling rate of an array in Hz; needed with ``freq``.
    n_harmonics : int
        Sines in the reference, the fundamental included. Those at or above the
        Nyquist frequency are left out.
    order : int
        The filter's order L; it has L + 1 taps.
    mu : float
        The step, below ``1 / (10 L P)`` for a reference of power P. The pass band
        around a single sine is ``mu (L + 1) sfreq / (2 pi)`` Hz wide, 5.3 Hz by
        default at 256 Hz: lower ``mu`` for a cleaner, slower estimate.
    picks : str | sequence | slice | None
        The channels, as in MNE. None takes the good brain channels.

    Returns
    -------
    output : ndarray
        ``(n_trials, n_picks, n_times)``; ``(n_picks, n_times)`` for an Evoked; the
        shape of ``X`` for an array of one or two dimensions.

    Examples
    --------
    >>> import numpy as np
    >>> import mne_vepqc as vq
    >>> wave = np.cos(2 * np.pi * 13 * np.arange(512) / 256)
    >>> output = vq.lms_filter(wave, 13.0, sfreq=256.0)
    >>> bool(np.allclose(output[256:], wave[256:], atol=1e-4))
    True
    """
    if (freq is None) == (reference is None):
        raise ValueError("Pass either freq, in Hz, or a recorded reference.")
    single = isinstance(X, mne.Evoked)
    if isinstance(X, np.ndarray | list | tuple) and len(X) and np.isscalar(X[0]):
        X, single = np.asanyarray(X)[np.newaxis], True
    trials = Trials(X, sfreq=sfreq)
    data = trials.get_data(trials.pick(picks))
    if not np.isfinite(data).all():
        raise ValueError(
            "The data hold NaN or inf, which would spoil all later output. Drop those "
            "trials, or leave those channels out with picks."
        )
    if freq is not None:
        check_step(mu, order)
        rate = trials.require_times()[0]
        lines = harmonic_lines(freq, n_harmonics, rate)
        output = lms_output(
            data, sinusoid_inputs(lines, trials.n_times, rate, order), mu
        )
    else:
        stimuli = _recorded(reference, trials)
        check_step(mu, order, np.mean(stimuli**2, axis=1).max())
        output = np.concatenate(
            [
                lms_output(group, _stable_inputs(stimulus, order, mu), mu)
                for group, stimulus in zip(
                    np.split(data, len(stimuli)), stimuli, strict=True
                )
            ]
        )
    if trials.kind == "array" and trials.parts[0].ndim == 2:
        output = output[:, 0]
    return output[0] if single else output


def _recorded(reference: Any, trials: Trials) -> np.ndarray:
    """Return one reference for all trials, or one for each: ``(n, n_times)``."""
    if isinstance(reference, str):
        stimuli = trials.get_data(trials.pick(reference)).reshape(-1, trials.n_times)
    else:
        stimuli = np.atleast_2d(np.asarray(reference, dtype=float))
    if stimuli.shape not in ((1, trials.n_times), (trials.n_trials, trials.n_times)):
        raise ValueError(
            f"reference must be one channel, or have the shape ({trials.n_times},) or "
            f"({trials.n_trials}, {trials.n_times}); got {stimuli.shape}."
        )
    if not np.isfinite(stimuli).all() or not np.ptp(stimuli, axis=1).all():
        raise ValueError(
            "The reference is flat or not finite in some trial. Pass the signal that "
            "drove the stimulus, or use freq."
        )
    return stimuli


def _stable_inputs(stimulus: np.ndarray, order: int, mu: float) -> np.ndarray:
    """Return the taps, unless a burst is strong enough to make an update diverge."""
    burst = np.convolve(stimulus**2, np.ones(order + 1)).max()
    if mu * burst >= 1:
        raise ValueError(
            f"mu={mu!r} is unstable during the strongest stretch of the reference. "
            f"Choose mu below {1 / burst:.4g}."
        )
    return recorded_inputs(stimulus, order)
