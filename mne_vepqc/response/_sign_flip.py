"""Array kernels: whether trials share a response, by flipping their signs.

A stored average has no trials to flip, and is tested against Gaussian noise instead.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ._noise import Fourier, Noise, squared_error
from ._template import builtin_shape, fine_grid

N_PERMUTATIONS = 2000
#: The templates' widths span two octaves, so that other shapes are detected too.
_WIDTHS = np.array([0.7, 1.0, 1.4, 2.0, 2.8])
#: The test is most powerful against responses of this many standard errors.
_TARGET_SNR = 3.0


def sign_flip_test(
    data: np.ndarray,
    times: np.ndarray,
    window: tuple[float, float],
    rng: np.random.Generator,
    n_permutations: int = N_PERMUTATIONS,
    scale: float = 1.0,
) -> float:
    """Return the p-value for no response in any channel.

    ``data`` is ``(n_trials, n_channels, n_times)``, zero where it is not to be
    used. Whitening, weights and scales depend on no trial's sign, so the test is
    exact for independent trials whose noise is as likely as its negative. What
    comes too early to be a response, such as a stimulus artifact, is left out.
    """
    fourier = Fourier.without_baseline(times, window, scale)
    bank = template_bank(fourier, window)
    coefs = fourier(data)
    coefs = coefs[np.argsort(np.sum(coefs**2, axis=(1, 2)), kind="stable")]
    signs = draw_signs(len(coefs), n_permutations, rng)
    evidence = np.full(len(signs), -np.inf)
    for channel in coefs.swapaxes(0, 1):
        nonzero = channel.any(axis=1)
        if nonzero.any():
            found = _log_likelihood_ratio(
                channel[nonzero], signs[:, nonzero], bank, fourier
            )
            evidence = np.logaddexp(evidence, found)
    return float(np.mean(evidence >= evidence[0] - 1e-9))


def gaussian_test(
    average: np.ndarray,
    noise: Noise,
    fourier: Fourier,
    window: tuple[float, float],
    rng: np.random.Generator,
) -> float:
    """Return the p-value for no response in an average whose trials are gone.

    The best match of a template is ranked among those in Gaussian noise, whose
    level is as uncertain as the estimate's degrees of freedom make it.
    """
    filters = template_bank(fourier, window) / np.sqrt(noise.power)
    filters /= np.linalg.norm(filters, axis=1, keepdims=True)
    white = rng.standard_normal((N_PERMUTATIONS, len(noise.power)))
    white /= np.sqrt(rng.chisquare(noise.dof, (len(white), 1)) / noise.dof)
    white[0] = fourier(average) / np.sqrt(noise.power)
    best = np.abs(white @ filters.T).max(axis=1)
    return float(np.mean(best >= best[0]))


def signal_to_noise(
    data: np.ndarray,
    weights: np.ndarray,
    times: np.ndarray,
    window: tuple[float, float],
) -> float:
    """Return the average's standard deviation in the window over its standard error."""
    part = data[:, (times >= window[0]) & (times <= window[1])]
    part = part - part[:, :1]  # leaves a constant trace exactly zero
    part -= part.mean(axis=1, keepdims=True)
    average = weights @ part
    signal = np.mean(average**2)
    noise = np.mean(squared_error(part, weights))
    if noise == 0:
        return np.inf if signal else 0.0
    return float(np.sqrt(signal / noise))


def draw_signs(
    n_trials: int, n_permutations: int, rng: np.random.Generator
) -> np.ndarray:
    """Return rows of signs, the first all +1; every pattern, if there are few."""
    if 2 ** (n_trials - 1) <= n_permutations:  # negated patterns are equivalent
        flips = np.arange(2 ** (n_trials - 1))[:, None] >> np.arange(n_trials) & 1
    else:
        flips = rng.integers(2, size=(n_permutations, n_trials))
        flips[0] = 0
    return 1.0 - 2.0 * flips


@lru_cache(maxsize=4)
def template_bank(fourier: Fourier, window: tuple[float, float]) -> np.ndarray:
    """Return the coefficients of the responses that the tests look for."""
    delays = fine_grid(*window, step=0.004 * fourier.scale)
    lags = (fourier.times - delays[:, None]) / fourier.scale
    shapes = builtin_shape(lags[:, None] / _WIDTHS[:, None])
    return shapes.reshape(-1, len(fourier.times)) @ fourier.matrix


def relative_power(coefs: np.ndarray, spectrum: np.ndarray) -> np.ndarray:
    """Return each row's whitened power over the median row's, and at least one."""
    power = np.mean(coefs**2 / (spectrum + 1e-300), axis=1)
    return np.maximum(power / (np.median(power) or np.inf), 1.0)


def _log_likelihood_ratio(
    coefs: np.ndarray, signs: np.ndarray, bank: np.ndarray, fourier: Fourier
) -> np.ndarray:
    """Return, for each row of signs, the log of the templates' summed likelihoods."""
    coefs = coefs / relative_power(coefs, fourier.power(coefs))[:, None]
    noise = fourier.power(coefs)
    filters = bank / noise
    filters /= np.sqrt(np.sum(filters * bank, axis=1, keepdims=True))
    scores = coefs @ filters.T
    z = signs @ (_TARGET_SNR * scores / np.sqrt(np.mean(scores**2) * len(scores)))
    ratios = np.exp(np.clip(z, -600, 600, out=z), out=z)
    return np.log(ratios.sum(axis=1) + np.reciprocal(ratios, out=z).sum(axis=1))
