"""The least-mean-squares recursion, run on many signals at once."""

from __future__ import annotations

from collections.abc import Iterator
from numbers import Integral

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import solve_triangular

from ._references import sinusoids

#: Samples solved together. The work for each sample grows with it.
_BLOCK = 64

#: The power of a sinusoidal reference, whatever its harmonics: that of a unit sine.
SINE_POWER = 0.5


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
        moves = steps[block, None] * taps
        errors = solve_triangular(
            taps @ moves.T,
            (desired[:, block] - weights @ taps.T).T,
            lower=True,
            unit_diagonal=True,
            overwrite_b=True,
            check_finite=False,
        ).T
        weights += errors @ moves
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
    inputs a line that keep those products give the same output as all the taps.
    """
    delayed = sinusoids(lines, order + 1, sfreq)
    mix = np.empty_like(delayed)  # sin(a - b) = sin(a) cos(b) - cos(a) sin(b)
    mix[:, 0::2], mix[:, 1::2] = delayed[:, 1::2], -delayed[:, 0::2]
    mix *= np.sqrt(2 * SINE_POWER / len(lines))
    return sinusoids(lines, n_times, sfreq) @ np.linalg.qr(mix)[1].T


def recorded_inputs(reference: np.ndarray, order: int) -> np.ndarray:
    """Return the taps ``0..order`` of a delay line that starts empty, as a view."""
    return sliding_window_view(np.pad(reference, (order, 0)), order + 1)[:, ::-1]
