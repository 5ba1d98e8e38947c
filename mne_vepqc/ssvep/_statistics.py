"""Each trial's complex amplitude at a frequency, and the tests and intervals on it.

There is one test for phase-locked trials (T²circ), and one that compares the power with
that of the neighbouring frequency bins.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import signal, stats
from scipy.ndimage import median_filter

from ..preprocessing._mains import polynomials, sinusoids

#: The polynomial trend gets one degree for this many cycles of the stimulus, up to a
#: limit, so that it stays too slow to absorb the response.
_CYCLES_PER_DEGREE, _MAX_TREND_DEGREE = 2, 12

#: Two lines can be fitted separately if they are at least this many DFT bins apart.
RESOLVABLE_BINS = 0.9

#: A spectral peak within this many bins of a known line is taken to be that line.
_SAME_LINE_BINS = 0.25

#: The background is estimated from bins within about this many hertz of a line, but
#: from no fewer and no more pairs of bins than these.
_NEIGHBOUR_SPAN_HZ, _NEIGHBOUR_PAIRS = 1.0, (3, 10)

#: A peak with this many times the power of the running median leaks into other bins, so
#: it joins the fit. Only so many of the strongest do.
_STRONG_LINE_RATIO, _MAX_STRONG_LINES = 20.0, 16

#: Amplitudes below this share of a trace's deviation are rounding error.
_ROUNDING_ERROR = 1e-7

#: The names in the table's column ``test``, for locked trials and for the others.
LOCKED, UNLOCKED = "t2circ", "neighbours"

#: The significance level; intervals have a confidence of ``1 - ALPHA``.
ALPHA = 0.05

#: The p-values below which trials count as phase-locked, and as holding a response that
#: is not. They are strict, so that choosing the test adds few false alarms.
_P_LOCKED, _P_UNLOCKED = 0.001, 0.005

#: The p-value below which the trials' mean has more power beside a line than chance.
_P_TRANSIENT = 0.002

#: Neighbouring bins with less than this share of a line's power have been filtered
#: away, and say nothing about the noise.
_NO_BACKGROUND = 1e-4

#: In such data, an amplitude whose coefficient of variation over trials is below this
#: is a response that is not locked. That of noise alone is 0.52.
_STEADY_VARIATION = 0.2

#: In this band, a narrow alpha rhythm can have this many times the power of the next
#: bins, so a line there must exceed that to count as a response.
_ALPHA_RHYTHM_HZ, _ALPHA_RHYTHM_PEAK = (7.5, 12.5), 2.0


class Coefficients(NamedTuple):
    """Complex amplitudes, in which ``A cos(2 pi f t + phase)`` is ``A exp(i phase)``.

    Attributes
    ----------
    z : ndarray, shape (n_trials, n_channels, n_lines)
        NaN where a trace is flat.
    neighbours : list of ndarray, shape (n_trials, n_channels, n_neighbours)
        The same in the bins beside each line, scaled so that white noise gives them
        the line's variance. The nearest two come first.
    rounding_power : ndarray, shape (n_channels, 1)
        The power of rounding error, which is the least that the noise can have.
    """

    z: np.ndarray
    neighbours: list[np.ndarray]
    rounding_power: np.ndarray


def strong_lines(data: np.ndarray, sfreq: float, known: np.ndarray) -> np.ndarray:
    """Return the frequencies that stand out of the trials or of their mean.

    Unless a window holds whole cycles of them, they leak into every other frequency.
    One that is close to a ``known`` frequency is taken to be that.
    """
    n_times, oversampling = data.shape[-1], 4
    taper, n_fft = np.hanning(n_times), oversampling * n_times

    def power(trial: np.ndarray) -> np.ndarray:
        return np.abs(np.fft.rfft(signal.detrend(trial) * taper, n_fft)) ** 2

    spectra = np.vstack([power(data.mean(axis=0)), sum(map(power, data))])
    background = median_filter(spectra[:, ::oversampling], (1, 21), mode="mirror")
    background = np.repeat(background, oversampling, axis=1)[:, : spectra.shape[1]]
    ratio = spectra / (background + 1e-10 * spectra.max(axis=1, keepdims=True) + 1e-300)
    peaks = signal.find_peaks(
        ratio.max(axis=0), _STRONG_LINE_RATIO, distance=2 * oversampling
    )[0]
    strongest_first = sorted(peaks, key=lambda peak: -ratio[:, peak].max())
    lines = []
    for peak in strongest_first[:_MAX_STRONG_LINES]:
        row = spectra[ratio[:, peak].argmax()]
        if not 3 * oversampling <= peak < len(row) - 2 * oversampling:
            continue
        first = peak - oversampling
        peak = first + row[first : peak + oversampling + 1].argmax()
        a, b, c = np.log(row[peak - 1 : peak + 2] + 1e-300)
        if b > max(a, c):  # a parabola through three points locates the peak
            line = (peak + (a - c) / (2 * (a - 2 * b + c))) * sfreq / n_fft
            bins_away = np.abs(known - line) * n_times / sfreq
            lines.append(
                known[bins_away.argmin()] if bins_away.min() < _SAME_LINE_BINS else line
            )
    return np.array(lines)


def fit_coefficients(
    data: np.ndarray,
    sfreq: float,
    start: float,
    lines: np.ndarray,
    others: np.ndarray,
    avoid: np.ndarray,
) -> Coefficients:
    """Fit sinusoids and a trend by least squares, for any number of cycles.

    Parameters
    ----------
    data : ndarray, shape (n_trials, n_channels, n_times)
    sfreq : float
    start : float
        The first sample's time; phases refer to time zero.
    lines : ndarray
        The frequencies to measure, the lowest first.
    others : ndarray
        Frequencies to fit as well, if the window can resolve them from ``lines``.
    avoid : ndarray
        Further frequencies, such as the mains, that must not serve as background.
    """
    n_times = data.shape[-1]
    width, fitted = sfreq / n_times, lines
    for other in others:
        if np.abs(fitted - other).min() >= RESOLVABLE_BINS * width:
            fitted = np.append(fitted, other)
    degree = int(np.clip(lines[0] / width / _CYCLES_PER_DEGREE, 1, _MAX_TREND_DEGREE))
    model = np.hstack([sinusoids(fitted, n_times, sfreq), polynomials(n_times, degree)])
    inverse = np.linalg.pinv(model)
    estimators = _to_complex(inverse[: 2 * len(lines)].T)
    nan_if_flat = np.where(data.any(axis=2, keepdims=True), 1.0, np.nan)
    neighbours = []
    for line, estimator in zip(lines, estimators.T, strict=True):
        neighbour_freqs = _neighbour_freqs(line, width, sfreq, np.append(fitted, avoid))
        waves = sinusoids(neighbour_freqs, n_times, sfreq)
        waves = _to_complex(waves - model @ (inverse @ waves))
        waves *= np.linalg.norm(estimator) / np.linalg.norm(waves, axis=0)
        neighbours.append(_project(data, waves) * nan_if_flat)
    z = _project(data, estimators) * np.exp(-2j * np.pi * lines * start) * nan_if_flat
    size = np.einsum("nct,nct->c", data, data) / data[:, 0].size
    return Coefficients(z, neighbours, _ROUNDING_ERROR**2 * size[:, None] + 1e-300)


class Estimates(NamedTuple):
    """The table's numbers, each ``(n_channels, n_lines)``."""

    amplitude: np.ndarray
    amplitude_low: np.ndarray
    amplitude_high: np.ndarray
    phase: np.ndarray
    phase_low: np.ndarray
    phase_high: np.ndarray
    radius: np.ndarray
    snr: np.ndarray
    snr_low: np.ndarray
    snr_high: np.ndarray
    p_value: np.ndarray


def locked_estimates(fit: Coefficients) -> Estimates:
    """Test the mean against the trials' scatter: Victor and Mast's T²circ."""
    count, mean = _count_trials(fit.z), _trial_mean(fit.z)
    rotated = (fit.z - mean) * np.exp(-1j * np.angle(mean))
    dof = np.where(count > 1, count - 1, np.nan)
    # The radial scatter bounds the amplitude and the tangential scatter the phase; they
    # may differ.
    radial, tangential = (
        _trial_mean(part**2) / dof for part in (rotated.real, rotated.imag)
    )
    noise = np.maximum(radial + tangential, fit.rounding_power)
    transient, transient_dof = transient_power(fit)
    raised = transient > noise
    return _complex_estimates(
        mean,
        np.maximum(noise, transient),
        np.where(raised, transient_dof, 2 * dof),
        np.sqrt(np.maximum([radial, tangential], transient / 2)),
        np.where(raised, transient_dof, dof),
    )


def transient_power(fit: Coefficients) -> tuple[np.ndarray, np.ndarray]:
    """Return the power that the trials' mean has beside each line, and its dof.

    It is zero unless the trials' scatter there cannot explain it. What all trials share
    but is not steady, such as the response to the flicker's onset, has power at the
    line too, and does not show in the scatter.
    """
    power = np.zeros(fit.z.shape[1:])
    dof = np.array([2 * near.shape[-1] for near in fit.neighbours])
    for line in np.flatnonzero(dof):
        near = fit.neighbours[line]
        count, mean = _count_trials(near[..., 0]), _trial_mean(near)
        others, bins = np.where(count > 1, count - 1, np.nan), np.abs(mean) ** 2
        scatter = _trial_mean(np.abs(near - mean) ** 2).mean(axis=1) / others
        limit = stats.f.isf(_P_TRANSIENT, dof[line], dof[line] * others)
        # The median spares a response whose size varies, and which has side bands.
        level = np.minimum(bins.mean(axis=1), np.median(bins, axis=1) / np.log(2))
        power[:, line] = np.where(level > limit * scatter, level, 0.0)
    return power, dof


def unlocked_estimates(fit: Coefficients) -> Estimates:
    """Test each trial's power against the neighbouring bins, and combine the trials."""
    power, noise, n_neighbours = _powers(fit)
    if len(power) == 1:
        errors = np.sqrt([noise[0] / 2] * 2)
        return _complex_estimates(
            fit.z[0], noise[0], 2 * n_neighbours, errors, 2 * n_neighbours
        )
    count, p_value = _count_trials(power), _power_test(fit)
    excess, background = _trial_mean(power - noise), _trial_mean(noise)
    # A few trials may agree closely by chance, so the interval is at least as wide as
    # the background noise implies.
    expected_variance = (
        background
        * (2 * np.maximum(excess, 0) + background * (1 + 1 / n_neighbours))
        / count
    )
    dof = np.where(count > 1, count - 1, np.nan)
    observed_variance = _trial_mean((power - noise - excess) ** 2) / dof
    margin = np.fmax(
        _critical_t(dof) * np.sqrt(observed_variance),
        _critical_t(np.inf) * np.sqrt(expected_variance),
    )
    amplitude, low, high = (
        np.sqrt(np.maximum(centre, 0))
        for centre in (excess, excess - margin, np.maximum(excess, 0) + margin)
    )
    snr, undefined = _trial_mean(power) / background, np.full(excess.shape, np.nan)
    return Estimates(
        amplitude,
        np.where(p_value >= ALPHA, 0.0, low),
        high,
        undefined,
        undefined,
        undefined,
        undefined,
        snr,
        *_snr_interval(snr, 2 * count, 2 * count * n_neighbours),
        p_value,
    )


def combine_harmonics(p_values: np.ndarray) -> np.ndarray:
    """Combine each channel's harmonics by Fisher's method; NaN if none was tested."""
    # SciPy's combine_pvalues takes no axis in 1.12, and calling it for each channel
    # more than doubles the time of a measurement.
    total = -2 * np.nansum(np.log(np.maximum(p_values, 1e-300)), axis=-1)
    count = np.isfinite(p_values).sum(axis=-1)
    return stats.chi2.sf(total, np.where(count, 2 * count, np.nan))


def shows_locking(fit: Coefficients, lines: np.ndarray) -> bool | None:
    """Tell whether the response is phase-locked.

    True if the mean clearly holds a response, False if only the single trials clearly
    do, and None if neither is clear.
    """
    if _overall_p_value(locked_estimates(fit).p_value) < _P_LOCKED:
        return True
    power, noise, _ = _powers(fit)
    empty = _trial_mean(noise) < _NO_BACKGROUND * _trial_mean(power)
    if empty.any():  # as after a narrow filter, or in noise-free sinusoids
        size = np.abs(fit.z)[:, empty]
        return bool(
            np.median(np.nanstd(size, 0) / _trial_mean(size)) >= _STEADY_VARIATION
        )
    on_alpha = (_ALPHA_RHYTHM_HZ[0] <= lines) & (lines <= _ALPHA_RHYTHM_HZ[1])
    margin = np.where(on_alpha, _ALPHA_RHYTHM_PEAK, 1.0)
    return False if shows_power(fit, margin) else None


def shows_power(fit: Coefficients, margin: np.ndarray | float = 1.0) -> bool:
    """Tell whether single trials have more power than the neighbouring bins.

    They must have it both before and after their mean is subtracted.
    """
    with_mean = _power_test(fit, margin)
    without_mean = _power_test(_subtract_mean(fit), margin)
    return _overall_p_value(np.maximum(with_mean, without_mean)) < _P_UNLOCKED


def locked_share(fit: Coefficients) -> float:
    """Return how much of the single trials' amplitude their mean keeps.

    It is taken at the clearest channel's fundamental, and is one unless the trials
    clearly differ there by more than their background does.
    """
    locked = np.nan_to_num(locked_estimates(fit).p_value[:, 0], nan=1.0)
    best = locked.argmin()
    if not max(_power_test(_subtract_mean(fit))[best, 0], locked[best]) < _P_LOCKED:
        return 1.0
    single = unlocked_estimates(fit).amplitude[best, 0]
    mean = abs(_trial_mean(fit.z)[best, 0])
    return float(mean / max(single, mean))


def _to_complex(pairs: np.ndarray) -> np.ndarray:
    """Combine each line's sine and cosine columns into one complex column."""
    return pairs[:, 1::2] - 1j * pairs[:, 0::2]


def _project(data: np.ndarray, waves: np.ndarray) -> np.ndarray:
    return data @ waves.real + 1j * (data @ waves.imag)  # no complex copy of the data


def _neighbour_freqs(
    line: float, width: float, sfreq: float, taken: np.ndarray
) -> np.ndarray:
    """Return the bins beside a line that no other line occupies.

    They come in symmetric pairs, so that a slope of the spectrum cancels.
    """
    n_pairs = int(np.clip(round(_NEIGHBOUR_SPAN_HZ / width), *_NEIGHBOUR_PAIRS))
    pairs = line + width * np.outer(np.arange(1, 2 * n_pairs + 3), [-1, 1])
    gap = RESOLVABLE_BINS * width
    free = np.abs(pairs[..., None] - taken).min(axis=2) >= gap
    free &= (pairs >= gap) & (pairs <= sfreq / 2 - gap)
    return pairs[free.all(axis=1)][:n_pairs].ravel()


def _subtract_mean(fit: Coefficients) -> Coefficients:
    """Return what differs between the trials, which is the part that is not locked."""
    neighbours = [near - _trial_mean(near) for near in fit.neighbours]
    return Coefficients(fit.z - _trial_mean(fit.z), neighbours, fit.rounding_power)


def _complex_estimates(
    mean: np.ndarray,
    noise: np.ndarray,
    noise_dof: np.ndarray,
    errors: np.ndarray,
    dof: np.ndarray,
) -> Estimates:
    """Test and bound a complex amplitude, given its radial and tangential errors."""
    amplitude, phase = np.abs(mean), np.angle(mean)
    snr = amplitude**2 / noise
    p_value = stats.f.sf(snr, 2, noise_dof)
    radial, tangential = _critical_t(dof) * errors
    absent = p_value >= ALPHA
    sine = tangential / np.maximum(amplitude, 1e-300)
    phase_margin = np.where(absent | (sine >= 1), np.pi, np.arcsin(np.minimum(sine, 1)))
    return Estimates(
        amplitude,
        np.where(absent, 0.0, np.maximum(amplitude - radial, 0)),
        amplitude + radial,
        phase,
        phase - phase_margin,
        phase + phase_margin,
        np.sqrt(noise * stats.f.isf(ALPHA, 2, noise_dof)),
        snr,
        *_snr_interval(snr, 2, noise_dof),
        p_value,
    )


def _snr_interval(
    snr: np.ndarray, dof: np.ndarray | int, noise_dof: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Bound the expected ratio, whose square root is nearly normal."""
    margin = _critical_t(np.inf) * np.sqrt(1 / dof + snr / (2 * noise_dof))
    return np.maximum(np.sqrt(snr) - margin, 0) ** 2, (np.sqrt(snr) + margin) ** 2


def _powers(fit: Coefficients) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the lines' power, the neighbouring bins' mean power, and their count."""
    n_neighbours = np.array([near.shape[-1] or np.nan for near in fit.neighbours])
    noise = np.stack([np.sum(np.abs(near) ** 2, axis=2) for near in fit.neighbours], 2)
    return (
        np.abs(fit.z) ** 2,
        np.maximum(noise / n_neighbours, fit.rounding_power),
        n_neighbours,
    )


def _power_test(fit: Coefficients, margin: np.ndarray | float = 1.0) -> np.ndarray:
    """Return p-values for more power at each line than in its K neighbouring bins.

    Each trial gets an F(2, 2K) test, and Fisher's method combines them, so that the
    noise may differ between trials. With many trials any broad peak of the spectrum
    would be significant. The background is therefore raised to the level of the two
    nearest bins if that is higher, and multiplied by ``margin``.
    """
    power, noise, n_neighbours = _powers(fit)
    if len(power) > 1:
        nearest = fit._replace(neighbours=[near[..., :2] for near in fit.neighbours])
        noise = noise * np.maximum(_trial_mean(_powers(nearest)[1] / noise), 1) * margin
    # Each trial's -2 log(p) in closed form, since p itself may underflow.
    terms = 2 * n_neighbours * np.log1p(power / noise / n_neighbours)
    return stats.chi2.sf(np.nansum(terms, axis=0), 2 * _count_trials(terms))


def _overall_p_value(p_values: np.ndarray) -> float:
    """Return one p-value for a response at any harmonic and channel (Simes's test)."""
    by_channel = combine_harmonics(p_values)
    by_channel = by_channel[np.isfinite(by_channel)]
    if not len(by_channel):
        return 1.0
    # Simes's p-value is the smallest of those that Benjamini and Hochberg adjust.
    return float(np.min(stats.false_discovery_control(by_channel)))


def _critical_t(dof: np.ndarray | float) -> np.ndarray:
    """Return Student's t for a two-sided interval."""
    return stats.t.isf(ALPHA / 2, np.minimum(dof, 1e6))


def _count_trials(values: np.ndarray) -> np.ndarray:
    """Count the trials that have a value; NaN where none has."""
    count = np.isfinite(values).sum(axis=0)
    return np.where(count, count, np.nan)


def _trial_mean(values: np.ndarray) -> np.ndarray:
    """Average over the trials that have a value."""
    return np.nansum(values, axis=0) * (1 / _count_trials(values))
