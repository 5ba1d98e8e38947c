"""The least-mean-squares (LMS) adaptive filter, run on many signals at once."""

from __future__ import annotations

from collections.abc import Iterator
from numbers import Integral
from typing import Any

import mne
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import solve_triangular

from ..._trials import Trials
from ...preprocessing._mains import sinusoids
from .._harmonics import harmonic_lines

#: Samples that are solved together. Larger blocks need fewer Python calls, but more
#: arithmetic for each sample.
_BLOCK = 64

#: The power of a sinusoidal reference, whatever its harmonics: that of a unit sine.
SINE_POWER = 0.5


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
        stimuli = _read_reference(reference, trials)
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


def adapt(
    desired: np.ndarray, inputs: np.ndarray, steps: np.ndarray, weights: np.ndarray
) -> Iterator[tuple[slice, np.ndarray]]:
    """Run ``e = d - w @ x; w += step * e * x`` and yield the errors, block by block.

    Within a block the errors obey ``e[n] + sum(step[m] * x[n] @ x[m] * e[m] for
    m < n) = d[n] - w @ x[n]``, with ``w`` taken at its start. That triangular
    system is the same for all signals, and solving it is the recursion itself,
    not the block approximation to it.

    Parameters
    ----------
    desired : ndarray, shape (n_signals, n_times)
    inputs : ndarray, shape (n_times, n_weights)
    steps : ndarray, shape (n_times,)
    weights : ndarray, shape (n_signals, n_weights)
        Updated in place.
    """
    for start in range(0, len(inputs), _BLOCK):
        block = slice(start, start + _BLOCK)
        taps = inputs[block]
        updates = steps[block, None] * taps
        errors = solve_triangular(
            taps @ updates.T,
            (desired[:, block] - weights @ taps.T).T,
            lower=True,
            unit_diagonal=True,
            overwrite_b=True,
            check_finite=False,
        ).T
        weights += errors @ updates
        yield block, errors


def lms_output(data: np.ndarray, inputs: np.ndarray, mu: float) -> np.ndarray:
    """Return the output of ``w += 2 mu e x`` from zero weights, along the last axis."""
    desired = data.reshape(-1, data.shape[-1])
    output = np.empty(desired.shape)
    weights = np.zeros((len(desired), inputs.shape[1]))
    for block, errors in adapt(desired, inputs, np.full(len(inputs), 2 * mu), weights):
        np.subtract(desired[:, block], errors, out=output[:, block])
    return output.reshape(data.shape)


def check_step(mu: float, order: int, power: float = SINE_POWER) -> None:
    """Enforce the stability bound ``0 < mu < 1 / (10 L Pxx)``."""
    if not isinstance(order, Integral) or order < 1:
        raise ValueError(f"order must be an integer of at least 1, got {order!r}.")
    bound = 1 / (10 * order * power)
    if not 0 < mu < bound:
        raise ValueError(
            f"mu={mu!r} is outside the stability bound 0 < mu < 1 / (10 * order * "
            f"reference power) = {bound:.4g}. Choose mu within it, or lower the order."
        )


def sinusoid_inputs(
    lines: np.ndarray, n_times: int, sfreq: float, order: int
) -> np.ndarray:
    """Return inputs equivalent to a delay line fed with a sum of equal sines.

    The ``order + 1`` taps are a fixed mix of each line's sine and cosine. The
    filter's output depends on its inputs only through their inner products, so two
    inputs per line with the same products give the same output as all the taps.
    """
    delayed = sinusoids(lines, order + 1, sfreq)
    mix = np.empty_like(delayed)  # sin(a - b) = sin(a) cos(b) - cos(a) sin(b)
    mix[:, 0::2], mix[:, 1::2] = delayed[:, 1::2], -delayed[:, 0::2]
    mix *= np.sqrt(2 * SINE_POWER / len(lines))
    return sinusoids(lines, n_times, sfreq) @ np.linalg.qr(mix)[1].T


def recorded_inputs(reference: np.ndarray, order: int) -> np.ndarray:
    """Return the taps ``0..order`` of a delay line that starts empty, as a view."""
    return sliding_window_view(np.pad(reference, (order, 0)), order + 1)[:, ::-1]


def _read_reference(reference: Any, trials: Trials) -> np.ndarray:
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
    peak_energy = np.convolve(stimulus**2, np.ones(order + 1)).max()
    if mu * peak_energy >= 1:
        raise ValueError(
            f"mu={mu!r} is unstable during the strongest stretch of the reference. "
            f"Choose mu below {1 / peak_energy:.4g}."
        )
    return recorded_inputs(stimulus, order)
