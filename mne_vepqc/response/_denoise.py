"""The denoised average, which keeps only what repeats from trial to trial.

The steps:

1. The weighted average is written as a sum of *parts*, each a group of trials. Their
   scatter measures its noise, and sums with random signs show what chance gives.
2. Spatial components are kept if they are larger than those of such random sums.
3. A sign-flip test asks whether there is any response. If not, the output is flat.
4. Each component is filtered with a gain over time and frequency.
5. Held-out trials show how much of the response that has kept.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import mne
import numpy as np
from scipy.fft import dct, idct
from scipy.ndimage import gaussian_filter, gaussian_filter1d
from scipy.signal import ShortTimeFFT
from scipy.special import betainc

from .._remarks import note, warn
from .._threads import single_threaded
from .._trials import Trials, mark_denoised
from ..rejection._log import QCLog
from ._average import Blocks, average_with, plain_mean, precision_weighted_mean
from ._average_noise import NoisyAverage, measure_noise, share_kept

#: With fewer trials, or samples, a response cannot be told from noise.
_MIN_TRIALS, _MIN_SAMPLES = 6, 8
#: The output has its full size up to the first p-value, and is flat from the second.
_P_FULL, _P_FLAT = 0.04, 0.12
#: A weighted average over this many times the plain one's size has gained only noise.
_MAX_GROWTH = 1.1
#: The user is warned if a smaller share of the response's amplitude is kept.
_MIN_SHARE = 0.9

#: Sign patterns for the test of any response, and for the size of chance components.
_N_FLIPS, _N_EDGE_FLIPS = 200, 25
#: The weight of the samples outside the time span in which the response is clearest.
_OFF_SPAN_WEIGHT = 0.3
#: The share of the mean variance that is added to every direction before whitening.
_RIDGE = 0.02
#: A component must exceed the strongest chance component by this many of the latter's
#: standard deviations.
_MARGIN = 2.0
#: The test of any response cuts the epoch into this many segments, and searches the
#: bands from zero to each of these frequencies, in Hz.
_N_SEGMENTS, _BANDS = 8, np.array([5.0, 15.0, 45.0, np.inf])

#: Window lengths in seconds. Brief peaks suit the short one and rhythms the long one.
_WINDOWS = (0.125, 0.35, 1.0)
#: Time-frequency neighbourhoods over which power is pooled, as Gaussian widths in
#: frequency bins and in time steps (hops). Infinity pools over the whole epoch.
_SMALL_PATCH, _NARROW_BAND = (0.7, 1.5), (0.5, np.inf)
_LARGE_PATCH, _WIDE_BAND = (2.0, 3.0), (3.0, np.inf)
#: The gain rises from zero to one between these z-scores of power over noise.
_Z_RANGE = (1.0, 3.0)
#: A response counts as half present where it has this share of the noise's power.
_HALF_PRESENT = 0.2


def denoised_average(
    epochs: Any, log: QCLog | None = None, *, condition: str | None = None
) -> mne.Evoked:
    """Average epochs, and keep only what repeats from trial to trial.

    The weighted average is split into spatial components, and each passes at the
    times and frequencies where it is larger than the trials' scatter explains. No
    positions or settings are needed, and one channel will do.

    The result is for looking at. It is a few percent too small, a faint response
    more so, and its smooth baseline says nothing about its error. So test and measure
    on the epochs. If held-out trials show that under 90% of the amplitude is kept in
    the channel with the clearest response, a warning gives the share.

    Parameters
    ----------
    epochs : mne.Epochs | list of Epochs
        The trials before any was dropped.
    log : QCLog | None
        The verdicts on these epochs, such as ``run_qc(epochs, raw).log``. None runs
        the default tests, which cannot see clipping in filtered data.
    condition : str | None
        Average only the trials with this event name or tag. None takes all.

    Returns
    -------
    evoked : mne.Evoked
        With the channels, ``nave`` and ``info["bads"]`` of :func:`weighted_average`,
        and "(denoised)" after its comment. It is flat if no response stands out.
        From fewer than six usable trials it is the weighted average.

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> epochs = vq.simulate_vep(40, random_state=0)
    >>> truth = vq.simulate_vep(1, noise=0).get_data()[0]
    >>> evoked = vq.denoised_average(epochs)
    >>> errors = [(x.data - truth).std() for x in (evoked, epochs.average())]
    >>> bool(errors[0] < 0.7 * errors[1])
    True
    >>> evoked.comment
    'stimulus (denoised)'
    """
    groups: list[_Denoised | None] = []
    evoked, _ = average_with(partial(_denoised_mean, groups), epochs, log, condition)
    if not np.ptp(evoked.data, axis=1).any():
        note("denoised_average_flat")
    # The first groups are the good channels of each type, in the order of the types.
    bads = {*evoked.info["bads"], *Trials(epochs).bads}
    names, types = np.array(evoked.ch_names), np.array(evoked.get_channel_types())
    good = ~np.isin(names, list(bads))
    for kind, group in zip(np.unique(types[good]), groups, strict=False):
        if group is not None:
            _warn_if_shrunk(group, names[good & (types == kind)], evoked.info["sfreq"])
    mark_denoised(evoked)
    return evoked


@dataclass(frozen=True)
class _Denoised:
    """A group of channels' average, before and after denoising."""

    measured: NoisyAverage
    average: np.ndarray
    #: None for data without noise, which are left as they are.
    test: _Test | None


def _warn_if_shrunk(denoised: _Denoised, names: np.ndarray, sfreq: float) -> None:
    """Warn if the channel with the clearest response has lost much of it."""
    measured, test = denoised.measured, denoised.test
    if test is None or test.p_value >= _P_FLAT:
        return
    noise = measured.noise.var(axis=2).sum(axis=0)
    power = denoised.average.var(axis=1)
    channel = int(np.argmax(power / np.where(noise > 0, noise, np.inf)))
    # Noise passes less than the response does. So the share that is kept of the whole
    # average, noise included, is a lower bound, which settles it for a clear response.
    covariance = np.cov(measured.average[channel], denoised.average[channel])
    share = covariance[0, 1] / covariance[0, 0]
    if share < _MIN_SHARE:
        with single_threaded():
            held_out = share_kept(
                measured, lambda part: _denoise(part, sfreq, test).average, channel
            )
        share = max(share, held_out)
    if share < _MIN_SHARE:
        warn("denoised_average_shrunk", channel=str(names[channel]), share=float(share))


def _denoised_mean(
    groups: list[_Denoised | None],
    blocks: Blocks,
    usable: np.ndarray,
    n_times: int,
    sfreq: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the denoised average and the weights; a kernel for ``average_with``.

    Each call adds an entry to ``groups``, which is None if it only averages.
    """
    denoised = None
    average, weights = precision_weighted_mean(blocks, usable, n_times, sfreq)
    if usable.any(axis=1).sum() < _MIN_TRIALS or n_times < _MIN_SAMPLES:
        note("too_little_to_denoise", min_trials=_MIN_TRIALS, min_samples=_MIN_SAMPLES)
    elif np.isfinite(average).all():
        start = _fall_back_to_plain_mean(blocks, usable, weights, average)
        denoised = _denoise(measure_noise(blocks, *start), sfreq)
        average = denoised.average
    groups.append(denoised)
    return average, weights


def _fall_back_to_plain_mean(
    blocks: Blocks, usable: np.ndarray, weights: np.ndarray, average: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the weights and the average, or plain ones if weighting added noise.

    A strong rhythm leaves a remnant in the average. Trials in phase with it have small
    residuals and so get more weight, which enlarges it until it looks like a response.
    """
    plain = plain_mean(blocks, usable)
    sizes = [np.linalg.norm(one.std(axis=1)) for one in (average, plain)]
    if sizes[0] > _MAX_GROWTH * sizes[1]:
        return usable / usable.sum(axis=0), plain
    return weights, average


def _denoise(
    measured: NoisyAverage, sfreq: float, test: _Test | None = None
) -> _Denoised:
    """Return the average ``(n_channels, n_times)`` without what chance explains.

    The test of any response is made unless it is given.
    """
    # A channel's DC offset can be far larger than its waves, so it is treated apart.
    level = measured.average.mean(axis=1, keepdims=True)
    offsets = measured.noise.mean(axis=2, keepdims=True)
    waves, noise = measured.average - level, measured.noise - offsets
    scale = np.sqrt(np.einsum("nct,nct->c", noise, noise))[:, None]
    noisy = scale[:, 0] > 1e-9 * np.linalg.norm(measured.average, axis=1)
    if not noisy.any():
        return _Denoised(measured, measured.average, None)
    scale = scale[noisy]
    scaled = replace(
        measured, average=waves[noisy] / scale, noise=noise[:, noisy] / scale
    )
    components = _find_components(scaled.parts, sfreq, test)
    if presence := _ramp(components.test.p_value, _P_FLAT, _P_FULL):
        waves[noisy] = presence * scale * _filter_components(scaled, components, sfreq)
    else:
        waves[noisy] = 0.0
    # An offset is kept if it is significant, or if its error is small beside the waves.
    error = np.sum(offsets[:, noisy] ** 2, axis=0) + (1e-9 * scale) ** 2
    size = np.mean(waves[noisy] ** 2, axis=1, keepdims=True) / (10 * error)
    significant = _ramp(np.abs(level[noisy]) / np.sqrt(error), 3, 5)
    level[noisy] *= np.maximum(significant, size / (size + 1))
    return _Denoised(measured, level + waves, components.test)


def _filter_components(
    measured: NoisyAverage, components: _Components, sfreq: float
) -> np.ndarray:
    """Filter in two steps, each the mean over several window lengths."""
    average, noise = measured.average, measured.noise
    n_times = average.shape[1]
    filters, patterns = components.filters, components.patterns
    stfts = _make_stfts(n_times, sfreq)

    def apply(stft: ShortTimeFFT, gain: np.ndarray, traces: np.ndarray) -> np.ndarray:
        # SciPy 1.12 cuts the first axis to the window's length, so add a dummy axis.
        spectra = gain * stft.stft(traces[None], padding="even")
        return stft.istft(spectra, k1=n_times)[0]

    # Step one keeps each component at the times and frequencies where it exceeds noise.
    sources, passed = filters @ average, []
    for stft in stfts:
        power = _stft_power(stft, sources[None]) / components.inflation[:, None, None]
        gain = _evidence_gain(power, _stft_power(stft, filters @ noise), len(noise))
        passed.append(apply(stft, gain, sources))
    first = patterns @ np.mean(passed, axis=0)

    # The components miss part of the response. Step two restores the remainder where
    # step one found a response, which keeps each channel's amplitude and peaks, and
    # any asymmetry between the hemispheres.
    others = components.whitener @ (np.eye(len(patterns)) - patterns @ filters)
    rest, rest_noise, restored = others @ average, np.vstack(others @ noise), []
    for stft in stfts:
        found = _stft_power(stft, first[None])
        gain = _response_presence(found, _stft_power(stft, noise))
        if len(filters) < len(patterns):
            power, noise_power = _stft_power(stft, rest), _stft_power(stft, rest_noise)
            gain *= _remainder_gain(power, noise_power, components.detection_limit)
        else:
            gain /= 2
        restored.append(apply(stft, gain, average - first))
    return first + np.mean(restored, axis=0)


# Spatial components


@dataclass(frozen=True)
class _Test:
    """Whether there is any response, and when."""

    #: About the chance of so large an average, anywhere, if there is no response.
    p_value: float
    #: A mask of the samples in which the response is clearest.
    span: np.ndarray


@dataclass(frozen=True)
class _Components:
    """The directions in which an average is larger than chance, strongest first."""

    #: From channels to components: ``(n_components, n_channels)``.
    filters: np.ndarray
    #: From components back to channels: ``(n_channels, n_components)``.
    patterns: np.ndarray
    #: ``(n_channels, n_channels)``; it gives every direction about the same noise.
    whitener: np.ndarray
    #: The factor by which selecting a component for its power has raised its noise.
    inflation: np.ndarray
    #: The power, in units of the noise, below which a component cannot be found.
    detection_limit: float
    test: _Test


def _find_components(
    parts: np.ndarray, sfreq: float, test: _Test | None
) -> _Components:
    """Decompose the sum of ``parts`` ``(n_parts, n_channels, n_times)``.

    The channels must be of like scale. The whitening depends on no part's sign, so
    sums with random signs show what chance alone gives. There is always a component.
    """
    n_parts, n_channels, _ = parts.shape
    cosines = dct(parts, norm="ortho")
    # Whiten the spectrum only half way: slow noise makes most of the error, but has too
    # few independent samples to estimate its spatial covariance from it alone.
    half_white = cosines / _smoothed_spectrum(cosines) ** 0.25
    levels, axes = np.linalg.eigh(_scatter(half_white))
    roots = np.sqrt(np.maximum(levels, 0) + _RIDGE * levels.mean())
    whitener = (axes / roots).T
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (_N_FLIPS, n_parts))
    signs[0] = 1.0
    if test is None:
        flat = whitener @ cosines
        flat /= np.sqrt(_smoothed_spectrum(flat))
        p_value, span = _test_tiles(flat, signs, sfreq)
        test = _Test(min(p_value, 3 * _single_frequency_p_value(cosines)), span)

    # Stress the time span of the response, or a brief one is lost in the other noise.
    emphasis = np.where(test.span, 1, _OFF_SPAN_WEIGHT)
    white = idct(whitener @ half_white, norm="ortho") * emphasis
    scatter = _scatter(white)
    total = white.sum(axis=0)
    directions = np.linalg.eigh(total @ total.T)[1][:, ::-1]
    ratios = _power_ratio(directions.T @ total, directions.T, scatter, n_parts)
    # The edge is the power ratio that the strongest component reaches by chance.
    edge, spread = 1.0, 0.0
    if n_channels > 2:  # leave out the first direction, which holds the response
        rest = directions[:, 1:]
        sums = rest.T @ np.tensordot(signs[1 : 1 + _N_EDGE_FLIPS], white, axes=1)
        best = np.linalg.eigh(sums @ sums.swapaxes(1, 2))[1][..., -1]
        traces = np.einsum("jc,jct->jt", best, sums)
        chance = _power_ratio(traces, best @ rest.T, scatter, n_parts)
        edge, spread = max(float(np.median(chance)), 1.0), float(chance.std())
    kept = ratios > edge + _MARGIN * spread
    kept[0] = True
    return _Components(
        filters=directions[:, kept].T @ whitener,
        patterns=(axes * roots) @ directions[:, kept],
        whitener=whitener,
        inflation=_inflation(ratios[kept], edge),
        detection_limit=np.sqrt(edge) - 1,
        test=test,
    )


def _scatter(parts: np.ndarray) -> np.ndarray:
    """Return the channels' sums of products, over all parts and samples."""
    return np.sum(parts @ parts.swapaxes(1, 2), axis=0)


def _smoothed_spectrum(cosines: np.ndarray) -> np.ndarray:
    """Return the smoothed power, floored so that whitening spares a stop band."""
    power = gaussian_filter1d(np.einsum("nck,nck->k", cosines, cosines), 1)
    return power + 1e-2 * power.mean()


def _power_ratio(
    traces: np.ndarray, directions: np.ndarray, scatter: np.ndarray, n_parts: int
) -> np.ndarray:
    """Return each sum's power over that of its noise, which is one on average."""
    power = np.sum(traces**2, axis=1)
    total = np.sum(directions @ scatter * directions, axis=1)
    noise = (n_parts * total - power) / (n_parts - 1)
    return power / np.maximum(noise, 1e-9 * np.trace(scatter))


def _inflation(ratios: np.ndarray, edge: float) -> np.ndarray:
    """Return the power of the noise in components that were chosen for their power.

    In a random matrix of the aspect β, noise alone reaches the edge (1 + √β)², and a
    response of the power θ shows as (1 + θ)(1 + β/θ), of which (1 + β/θ)² is noise.
    """
    aspect = (np.sqrt(edge) - 1) ** 2
    excess = np.maximum(ratios, edge) - 1 - aspect
    power = (excess + np.sqrt(np.maximum(excess**2 - 4 * aspect, 0))) / 2
    return (1 + aspect / np.maximum(power, 1e-9)) ** 2


# Whether there is any response, of whatever shape, and when


def _test_tiles(
    cosines: np.ndarray, signs: np.ndarray, sfreq: float
) -> tuple[float, np.ndarray]:
    """Test for a response in any time span and band (a tile), by flipping signs.

    A tile's statistic is the norm of the signed sum's covariance between channels,
    which favours power with one topography. The spans are quarters, halves and the
    whole epoch. The best tile of the true sum is ranked among those of the others.

    Parameters
    ----------
    cosines : ndarray, shape (n_parts, n_channels, n_times)
        The whitened terms of the average, after a cosine transform.
    signs : ndarray, shape (n_flips, n_parts)
        The first row is all +1, and gives the true sum.

    Returns
    -------
    p_value : float
    span : ndarray of bool, shape (n_times,)
        The samples of the best tile.
    """
    n_times = cosines.shape[2]
    band = np.searchsorted(_BANDS, np.arange(n_times) * sfreq / (2 * n_times))
    masks = band == np.arange(len(_BANDS))[:, None, None]
    bands = idct(cosines[:, None].astype(np.float32) * masks, norm="ortho")
    bands = np.pad(bands, [(0, 0)] * 3 + [(0, -n_times % _N_SEGMENTS)])
    cells = bands.reshape(*bands.shape[:3], _N_SEGMENTS, -1).swapaxes(2, 3).copy()
    index = np.arange(_N_SEGMENTS)
    spans = [
        (index >= start) & (index < start + length)
        for length in (2, 4, _N_SEGMENTS)
        for start in range(0, _N_SEGMENTS - length + 1, length // 2)
    ]
    tiles = np.kron(np.tri(len(_BANDS)), spans)
    norms = []
    for chunk in np.array_split(signs.astype(np.float32), 20):
        sums = np.tensordot(chunk, cells, axes=1)
        covariances = (sums @ sums.swapaxes(3, 4)).reshape(len(chunk), len(tiles.T), -1)
        products = covariances @ covariances.swapaxes(1, 2)
        norms.append(np.sum(tiles @ products * tiles, axis=2))
    sizes = np.cbrt(np.concatenate(norms))  # the cube root is nearer to normal
    scores = (sizes - sizes.mean(axis=0)) / np.maximum(sizes.std(axis=0), 1e-30)
    best = scores.max(axis=1)
    # Rows of all +1 or all -1 give the true sum again, so they are left out.
    flipped = np.abs(signs.sum(axis=1)) < signs.shape[1]
    span = np.repeat(spans[scores[0].argmax() % len(spans)], cells.shape[-1])
    return float(np.mean(best[flipped] >= best[0])), span[:n_times]


def _single_frequency_p_value(cosines: np.ndarray) -> float:
    """Return the smallest t-test p-value of any cosine, with Bonferroni's correction.

    This finds a response at a single frequency, which is too small a part of any band
    for the test of tiles, however strong it is.
    """
    n_parts, power = len(cosines), np.sum(cosines[..., 1:] ** 2, axis=0)
    # The share of each cosine's power that lies in the parts' mean.
    share = cosines[..., 1:].sum(axis=0) ** 2 / (n_parts * power + 1e-9 * power.max())
    return float(share.size * betainc((n_parts - 1) / 2, 0.5, 1 - share.max()))


# Gains over time and frequency


def _make_stfts(n_times: int, sfreq: float) -> list[ShortTimeFFT]:
    """Return short-time Fourier transforms with sine windows that overlap fourfold."""
    hops = {min(max(round(w * sfreq / 4), 1), n_times // 3) for w in _WINDOWS}
    return [
        ShortTimeFFT(
            np.sin(np.pi * (np.arange(4 * hop) + 0.5) / (4 * hop)),
            hop,
            sfreq,
            phase_shift=None,
        )
        for hop in sorted(hops)
    ]


def _ramp(value: np.ndarray | float, start: float, stop: float) -> np.ndarray:
    """Return zero up to ``start`` and one from ``stop`` on, with a line between."""
    return np.clip((np.asarray(value) - start) / (stop - start), 0, 1)


def _stft_power(stft: ShortTimeFFT, parts: np.ndarray) -> np.ndarray:
    """Return the power over frequency and time, summed over the first axis."""
    spectra = stft.stft(parts, padding="even")
    return np.sum(spectra.real**2 + spectra.imag**2, axis=0)


def _evidence_gain(power: np.ndarray, noise: np.ndarray, n_parts: int) -> np.ndarray:
    """Return gains ``(n_traces, n_bins, n_hops)``, high where power exceeds noise.

    The neighbourhoods are tried in turn, each on the power that the earlier ones did
    not pass, so that a strong peak does not let the noise around it through. The gain
    is one where the response is significant and at least as strong as the noise.
    """
    mean_noise = _mean_over_time(noise)
    # Mix the epoch's mean noise with the local noise, so that a burst in one trial is
    # not taken for a response.
    power, noise = power / mean_noise, (1 + noise / mean_noise) / 2
    _, n_bins, n_hops = power.shape
    attenuation = np.ones_like(power)
    for bins, hops in (_SMALL_PATCH, _NARROW_BAND, _LARGE_PATCH, _WIDE_BAND):
        # Neighbouring coefficients overlap, so they count for less than their number.
        dof = min(np.sqrt(1 + 5 * bins**2), max(n_bins / 1.6, 1))
        dof *= min(np.sqrt(1 + 2 * hops**2), max((n_hops - 3) / 2.5, 1))
        remaining = np.stack([attenuation * power, attenuation * noise, attenuation])
        found, expected, share = _smooth(remaining, bins, hops)
        ratio = found / (expected + 1e-9) + 1e-9
        root = np.cbrt(ratio)  # Paulson's normal score of a ratio of variances
        score = 3 * (root - 1) * np.sqrt(dof * share / (1 + root**2 / (n_parts - 1)))
        attenuation *= 1 - _ramp(score, *_Z_RANGE) * _ramp(1 / ratio, 1, 0.5)
    return 1 - attenuation


def _response_presence(response: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Return how clearly a channel responds at each frequency and time, from 0 to 1.

    A response in the other channels, at about that frequency, counts as evidence too.
    """
    own = _smooth(response / _mean_over_time(noise), *_SMALL_PATCH)
    ratio = own + _smooth(own.mean(axis=0), 1.5, 0)
    return ratio**2 / (ratio**2 + _HALF_PRESENT**2)


def _remainder_gain(
    power: np.ndarray, noise: np.ndarray, detection_limit: float
) -> np.ndarray:
    """Return twice Wiener's gain, up to one, so that a response keeps its size.

    A response of the power ``detection_limit``, in units of the noise, would not have
    been found as a component. Over half of that power is assumed to be there.
    """
    ratio = _smooth(power / _mean_over_time(noise), *_LARGE_PATCH)
    ratio *= 1.1 + 0.6 * detection_limit
    return _ramp(1 / (ratio + 1e-9), 1, 0.5)


def _mean_over_time(noise: np.ndarray) -> np.ndarray:
    """Return the noise power at each frequency, averaged over time."""
    return noise.mean(axis=-1, keepdims=True) + 1e-30


def _smooth(values: np.ndarray, bins: float, hops: float) -> np.ndarray:
    """Pool over a time-frequency neighbourhood; see ``_SMALL_PATCH``."""
    if np.isinf(hops):
        values, hops = values.mean(axis=-1, keepdims=True), 0
    return gaussian_filter(values, (bins, hops), axes=(-2, -1))
