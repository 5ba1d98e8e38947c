"""Mains hum at 50 or 60 Hz: finding its spectral lines, and subtracting them.

A narrow notch filter rings for a long time, so hum is fitted as sinusoids instead.

- :func:`find_hum_lines` and :class:`HumFitter` are for transient VEPs. They find the
  lines in the whole recording, and follow their amplitude and phase over seconds.
- :func:`subtract_hum_per_trial` is for SSVEPs. It works on one window at a time, and
  spares the flicker frequencies, which may lie close to the hum or to its aliases.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from scipy import stats
from scipy.fft import next_fast_len, rfft
from scipy.ndimage import median_filter
from scipy.signal import savgol_filter

from .._remarks import note
from .._threads import in_order

#: The nominal frequencies of the mains, in Hz.
MAINS_FREQS = (50.0, 60.0)
#: The mains stays within this many Hz of its nominal frequency.
MAINS_WIDTH = 0.5


def read_mains(line_freq: Any) -> list[float]:
    """Check ``line_freq`` and return it as a list."""
    mains = [] if line_freq is None else np.ravel(line_freq).tolist()
    if not all(isinstance(hum, Real) and 1 <= float(hum) < np.inf for hum in mains):
        raise ValueError(
            f"line_freq must be positive, in Hz, or None; got {line_freq}."
        )
    return mains


def on_mains(
    lines: np.ndarray, mains: Sequence[float], tolerance: float = 0.0
) -> np.ndarray:
    """Tell which lines lie within ``tolerance`` hertz of a multiple of the mains."""
    near = np.zeros(len(lines), dtype=bool)
    for hum in mains:
        nearest = hum * np.maximum(np.round(lines / hum), 1)
        near |= np.abs(lines - nearest) <= max(MAINS_WIDTH, tolerance)
    return near


def near_mains(freqs: np.ndarray, width: float) -> np.ndarray:
    """Tell which frequencies lie less than ``width`` Hz from 50 or 60 Hz."""
    return np.abs(freqs[:, None] - np.array(MAINS_FREQS)).min(axis=1) < width


def sinusoids(lines: np.ndarray, n_times: int, sfreq: float) -> np.ndarray:
    """Return each line's sine, then its cosine: ``(n_times, 2 * n_lines)``."""
    phase = np.outer(np.arange(n_times), 2 * np.pi / sfreq * lines)
    return np.stack([np.sin(phase), np.cos(phase)], axis=-1).reshape(n_times, -1)


def polynomials(n_times: int, degree: int) -> np.ndarray:
    """Return Legendre's polynomials over a window: ``(n_times, degree + 1)``."""
    return np.polynomial.legendre.legvander(np.linspace(-1, 1, n_times), degree)


def _peak_offset(power: np.ndarray, top: int) -> float:
    """Return how many bins from ``top`` a parabola through the log power peaks."""
    low, middle, high = np.log(power[top - 1 : top + 2] + 1e-300)
    curvature = 2 * middle - low - high
    return float(0.5 * (high - low) / curvature) if curvature > 0 else 0.0


# Hum in a whole recording

#: Hum is fitted in blocks of this many seconds, and smoothed over this many blocks:
#: long enough to spare the response, and short enough to follow the mains' drift.
_BLOCK_SECONDS, _SMOOTHING_BLOCKS = 0.5, 9
#: The false-positive rate of the test for each stimulus-locked line.
_ALPHA = 1e-3


def subtract_hum(
    data: np.ndarray, sfreq: float, max_freq: float, ch_names: list[str]
) -> None:
    """Subtract the hum up to ``max_freq`` from epochs in place, and note its size."""
    trials = list(data)
    lines = find_hum_lines(trials, sfreq, max_freq)
    if lines := add_locked_lines(lines, normalised_sum(trials), sfreq, max_freq):
        fitter = HumFitter(data.shape[-1], sfreq, lines)
        hum = fitter.waves(fitter.fit(data))
        hum.subtract(data)
        note_hum(lines, hum.energy().mean(axis=0) / data.shape[-1], ch_names)


def note_hum(lines: list[float], power: np.ndarray, ch_names: list[str]) -> None:
    """Note the hum that was subtracted, given its mean square in each channel."""
    note(
        "hum_subtracted",
        freqs=lines,
        amplitude=np.sqrt(2 * power.max()),
        channel=ch_names[power.argmax()],
    )


def find_hum_lines(
    stretches: Sequence[Any], sfreq: float, max_freq: float = np.inf
) -> list[float]:
    """Return the mains frequencies and harmonics, up to ``max_freq``, that stand out.

    ``stretches`` are ``(n_channels, n_times)``. In some channel, a line must exceed
    all the power nearby, so that a regular stimulus's harmonics are not taken for hum.
    """
    longest = max(stretch.shape[-1] for stretch in stretches)
    total = sum(stretch.shape[-1] for stretch in stretches)
    length = min(longest, round(sfreq * np.clip(total / sfreq / 8, 2, 8)))
    pieces = [
        (stretch, slice(start, start + length))
        for stretch in stretches
        for start in range(0, stretch.shape[-1] - length + 1, length)
    ]
    if length < 0.15 * sfreq:
        return []
    # Four minutes, spread over the recording, are enough.
    pieces = pieces[:: -(-len(pieces) * length // round(240 * sfreq))]
    n_fft = max(2 * length, round(4 * sfreq))
    taper = np.hanning(length - 1)
    main_lobe = 2 * sfreq / length
    freqs = np.fft.rfftfreq(n_fft, 1 / sfreq)
    freqs = freqs[freqs < min(max_freq, 6 * max(MAINS_FREQS)) + main_lobe + 6]

    def spectrum(piece: tuple[Any, slice]) -> np.ndarray:
        # Differencing flattens the 1/f spectrum; equal norms keep artifacts small.
        slope = np.diff(piece[0][:, piece[1]])
        slope[~np.isfinite(slope)] = 0.0
        slope *= taper
        norm = np.sqrt(np.einsum("ct,ct->c", slope, slope))[:, None]
        slope /= np.where(norm, norm, 1)
        return np.asarray(np.abs(rfft(slope, n_fft)[:, : len(freqs)]) ** 2)

    power = np.asarray(sum(in_order(spectrum, pieces)))
    lines: list[float] = []
    for nominal in sorted({mains * k for mains in MAINS_FREQS for k in range(1, 7)}):
        if nominal > min(max_freq, sfreq / 2 - 1):
            break
        distance, reach = np.abs(freqs - nominal), min(0.01 * nominal, 1.0)
        centre = distance <= reach
        flanks = (distance > reach + main_lobe) & (distance < reach + main_lobe + 4.5)
        around = power[:, flanks].max(axis=1)
        ratio = power[:, centre] / np.where(around > 0, around, np.inf)[:, None]
        # The threshold is higher for few pieces, whose spectrum is noisier.
        if ratio.max() > 1.5 + 6 / np.sqrt(len(pieces)):
            clearest = power[ratio.max(axis=1).argmax()]
            top = np.flatnonzero(centre)[clearest[centre].argmax()]
            offset = np.clip(_peak_offset(clearest, top), -0.5, 0.5)
            lines.append(float(freqs[top] + offset * freqs[1]))
    return lines


def fit_hum(data: np.ndarray, sfreq: float, lines: Sequence[float]) -> np.ndarray:
    """Return the hum in one unbroken stretch ``(..., n_times)`` of finite samples."""
    fitter, rest = HumFitter(data.shape[-1], sfreq, lines), np.zeros(data.shape)
    fitter.waves(fitter.fit(data)).subtract(rest)
    return -rest


class HumFitter:
    """Fits the lines in one unbroken stretch, which may be given a part at a time."""

    def __init__(self, n_times: int, sfreq: float, lines: Sequence[float]) -> None:
        n_blocks = max(1, int((n_times - 1) / (_BLOCK_SECONDS * sfreq)))
        self.n_times, self.length = n_times, (n_times - 1) // n_blocks
        last = n_times - 1 - self.length
        self.starts = np.linspace(0, last, n_blocks).round().astype(int)
        fitted = lines if self.length >= 0.1 * sfreq else ()
        #: Each line's radians per sample.
        self.steps = tuple(2 * np.pi * line / sfreq for line in fitted)

    def fit(self, data: np.ndarray, start: int = 0, stop: float = np.inf) -> np.ndarray:
        """Return the phasors ``(..., n_blocks, n_lines)`` of the blocks in a range.

        ``data`` begins at ``start``, and holds the whole of each block that begins
        before ``stop``.
        """
        starts = self.starts[(self.starts >= start) & (self.starts < stop)] - start
        n_lines = len(self.steps)
        fits = np.zeros((*data.shape[:-1], len(starts), 2 * n_lines))
        for block, first in enumerate(starts if n_lines else ()):
            slope = np.diff(data[..., first : first + self.length + 1])
            fits[..., block, :] = slope @ _hum_solver(self.steps, self.length)
        return fits[..., :n_lines] + 1j * fits[..., n_lines:]

    def waves(self, phasors: np.ndarray) -> HumWaves:
        """Smooth all the blocks' phasors, and join them by straight lines."""
        centres = self.starts + self.length / 2
        edges = np.r_[0, np.ceil(centres).astype(int), self.n_times]
        weights = np.zeros((len(edges) - 1, *phasors.shape[:-2], len(self.steps), 4))
        for line, step in enumerate(self.steps):
            own = _smooth_phasors(phasors[..., line] * np.exp(-1j * step * self.starts))
            slopes = np.zeros((*own.shape[:-1], len(weights)), dtype=complex)
            slopes[..., 1:-1] = np.diff(own) / np.diff(centres)
            levels = np.concatenate([own[..., :1], own], axis=-1)
            levels += slopes * (edges[:-1] - np.r_[0, centres])
            for at, part in ((0, levels), (2, slopes)):
                part = np.moveaxis(part * np.exp(1j * step * edges[:-1]), -1, 0)
                weights[..., line, at] = part.real
                weights[..., line, at + 1] = -part.imag
        basis = _hum_basis(self.steps, int(np.diff(edges).max()))
        return HumWaves(edges, weights.reshape(*weights.shape[:-2], len(basis)), basis)


@lru_cache(maxsize=8)
def _hum_solver(steps: tuple[float, ...], length: int) -> np.ndarray:
    # Fitting the differences keeps offsets, drift and slow waves out of the estimate.
    waves = np.diff(np.exp(1j * np.outer(steps, np.arange(length + 1))))
    solver = np.linalg.pinv(np.vstack([waves.real, -waves.imag, np.ones(length)]))
    return np.ascontiguousarray(solver[:, :-1])


@lru_cache(maxsize=8)
def _hum_basis(steps: tuple[float, ...], length: int) -> np.ndarray:
    """Return each line's cosine and sine, and then both times the sample's number."""
    samples = np.arange(length)
    waves = np.exp(1j * np.outer(steps, samples))
    rows = [waves.real, waves.imag, waves.real * samples, waves.imag * samples]
    return np.stack(rows, axis=1).reshape(4 * len(steps), length)


@dataclass(frozen=True)
class HumWaves:
    """The hum of a stretch, in pieces within which its envelope is a straight line."""

    #: Each piece's first sample, and then the stretch's length.
    edges: np.ndarray
    #: ``(n_pieces, ..., n_waves)`` and ``(n_waves, n_times)``, whose product it is.
    weights: np.ndarray
    basis: np.ndarray

    def subtract(self, data: np.ndarray, start: int = 0) -> None:
        """Subtract it in place from samples that begin at ``start``."""
        stop = start + data.shape[-1]
        first = np.searchsorted(self.edges, start, "right") - 1
        for piece in range(first, np.searchsorted(self.edges, stop)):
            origin = self.edges[piece]
            a, b = max(origin, start), min(self.edges[piece + 1], stop)
            waves = self.basis[:, a - origin : b - origin]
            data[..., a - start : b - start] -= self.weights[piece] @ waves

    def total(self) -> np.ndarray:
        """Return the sum of each trace's hum."""
        return np.asarray(sum((w @ b.sum(axis=1)).sum(0) for w, b in self._by_length()))

    def energy(self) -> np.ndarray:
        """Return the sum of its squares."""
        parts = ((w @ (b @ b.T) * w).sum(axis=(0, -1)) for w, b in self._by_length())
        return np.asarray(sum(parts))

    def _by_length(self) -> list[tuple[np.ndarray, np.ndarray]]:
        lengths = np.diff(self.edges)
        return [
            (self.weights[lengths == n], self.basis[:, :n]) for n in np.unique(lengths)
        ]


def add_locked_lines(
    lines: list[float], slope: np.ndarray | float, sfreq: float, max_freq: float
) -> list[float]:
    """Return the lines, with any others that show in the trials' normalised sum."""
    locked = _find_locked_lines(np.asarray(slope), sfreq, max_freq)
    return sorted(lines + [f for f in locked if all(abs(f - x) > 2 for x in lines)])


def _find_locked_lines(slope: np.ndarray, sfreq: float, max_freq: float) -> list[float]:
    """Return the mains frequencies that stand out in an average of trials.

    Hum that is locked to the stimulus survives averaging, even if it is too weak to
    show in the recording. ``slope`` is the average's, ``(n_channels, n_times - 1)``.
    """
    times = np.arange(slope.shape[-1]) / sfreq
    if len(times) < 0.2 * sfreq:
        return []
    # An F test against neighbours that are whole bins away, and so independent.
    reach = max(4, int(14 * len(times) / sfreq))
    offsets = np.arange(-reach, reach + 1) * sfreq / len(times)
    lines = []
    for nominal in (f for mains in MAINS_FREQS for f in (mains, 2 * mains)):
        freqs = nominal + offsets
        near = (offsets != 0) & (freqs < sfreq / 2)
        if nominal > min(max_freq, sfreq / 2 - 1):
            continue
        power = np.abs(slope @ np.exp(-2j * np.pi * np.outer(times, freqs))) ** 2
        limit = stats.f.isf(_ALPHA / len(slope), 2, 2 * near.sum())
        if (power[:, reach] > limit * power[:, near].mean(axis=1)).any():
            lines.append(nominal)
    return lines


def normalised_sum(trials: list[np.ndarray]) -> np.ndarray | float:
    """Sum the trials' slopes at equal size, so that an artifact cannot dominate."""
    total: np.ndarray | float = 0.0
    for trial in trials:
        slope = trial[:, 1:] - trial[:, :-1]
        size = np.sqrt(np.einsum("ct,ct->c", slope, slope))
        slope *= 1 / np.where(size > 0, size, np.inf)[:, None]
        total += slope
    return total


def _smooth_phasors(phasors: np.ndarray) -> np.ndarray:
    """Smooth the blocks' complex amplitudes, after replacing outliers by the median."""
    window = min(_SMOOTHING_BLOCKS, phasors.shape[-1] - 1 + phasors.shape[-1] % 2)
    if window < 5:
        return phasors
    parts = np.stack([phasors.real, phasors.imag])
    median = median_filter(parts, (1,) * phasors.ndim + (5,), mode="mirror")
    typical_step = np.median(np.abs(np.diff(phasors)), axis=-1, keepdims=True)
    parts = np.where(np.hypot(*(parts - median)) > 4 * typical_step, median, parts)
    real, imaginary = savgol_filter(parts, window, 2)
    return np.asarray(real + 1j * imaginary)


# Hum in single SSVEP trials

#: Longer trials are cleaned in pieces of about this many seconds, as the mains drifts.
_PIECE_SECONDS = 4.0
#: At least this many harmonics are sought, even if they are aliased.
_MIN_HARMONICS = 7
#: A line with this SNR (power over that of its neighbours) shows that there is hum.
_SNR_TO_DETECT = 12.0
#: Once there is hum, each of its harmonics with this SNR is subtracted.
_SNR_TO_SUBTRACT = 3.0
#: Above these SNRs, a line's fitted amplitude may vary linearly, and quadratically.
_SNR_FOR_ENVELOPE = (300.0, 3000.0)
#: The bins that give a line's noise level; they lie beyond the Hann window's main lobe.
_NEIGHBOURS = np.outer([-1, 1], np.arange(2, 8)).ravel()
#: Hum and a response that are closer than this many bins cannot be told apart.
_RESOLUTION = 1.5


class Hum(NamedTuple):
    """The hum that was found in a trial."""

    #: Its nominal frequency.
    mains: float
    #: The targets on which one of its lines falls, so that the line was left in.
    clashes: tuple[float, ...]


def subtract_hum_per_trial(
    data: np.ndarray,
    sfreq: float,
    mains: Sequence[float],
    lines: Sequence[np.ndarray],
    measuring: bool = False,
) -> tuple[np.ndarray, list[set[Hum]]]:
    """Subtract each trial's hum. A trial in which none stands out stays as it is.

    ``data`` is ``(n_trials, n_channels, n_times)``, without offset, and ``mains`` the
    nominal frequencies to try. ``lines`` holds each target's frequencies, the
    fundamental first; they are not taken for hum. ``measuring`` says that all targets
    may be present at once. They are then all fitted with the hum, which would otherwise
    leak a little of each into its neighbours.

    Returns the cleaned data, and the hum that was found in each trial.
    """
    found: list[set[Hum]] = [set() for _ in data]
    if not len(mains):
        return data, found
    clean, targets = data.copy(), np.array([own[0] for own in lines])
    target_lines = np.concatenate(lines)
    n_pieces = max(round(data.shape[-1] / sfreq / _PIECE_SECONDS), 1)
    for trial, hums in zip(clean, found, strict=True):
        for piece in np.array_split(trial, n_pieces, axis=1):
            spectrum = _Spectrum(piece, sfreq)
            exact = {
                nominal: freq
                for nominal in mains
                if (freq := _find_mains_freq(spectrum, nominal, targets, target_lines))
            }
            if not exact:
                continue
            orders = np.arange(1, max(_MIN_HARMONICS, sfreq // (2 * min(exact))) + 1)
            harmonics = np.outer(list(exact.values()), orders)
            aliased = spectrum.alias(harmonics)
            snr = spectrum.snr(aliased, targets)
            # Anti-alias filters pass little of a high harmonic, so ask more evidence.
            certain = spectrum.snr(aliased, target_lines) > _SNR_TO_DETECT
            snr[(orders > 3) & (harmonics > sfreq / 2) & ~certain] = 0.0
            # These strong lines are left in, since a target could explain them.
            strong = (spectrum.snr(aliased) > _SNR_TO_DETECT) & (orders <= 3)
            ambiguous = strong & (snr < _SNR_TO_SUBTRACT)
            for nominal, freqs, left_in in zip(exact, aliased, ambiguous, strict=True):
                clashes = _nearest(targets, freqs[left_in])
                hums.add(Hum(nominal, tuple(clashes.tolist())))
            piece -= _fit_window(
                piece, sfreq, aliased.ravel(), snr.ravel(), targets, measuring
            )
    return clean, found


class _Spectrum:
    """A window's amplitude spectrum, which can be read between its bins."""

    def __init__(self, piece: np.ndarray, sfreq: float) -> None:
        n_times = piece.shape[-1]
        n_fft = 2 * next_fast_len(4 * n_times, real=True)
        self.sfreq, self.bin, self.step = sfreq, sfreq / n_times, sfreq / n_fft
        self.size = np.abs(rfft(piece * np.hanning(n_times), n_fft))
        # The floor keeps the rounding error of noise-free data from standing out.
        self.floor = 1e-5 * self.size.max(axis=1)[:, None] + 1e-300
        self.n_active = max(np.count_nonzero(piece.any(axis=1)), 1)

    def alias(self, freqs: np.ndarray) -> np.ndarray:
        """Return the frequencies at which these appear after sampling."""
        return np.abs(freqs - self.sfreq * np.round(freqs / self.sfreq))

    def at(self, freqs: np.ndarray) -> np.ndarray:
        """Return the amplitudes, with the channels first."""
        return self.size[:, np.round(self.alias(freqs) / self.step).astype(int)]

    def noise(self, freqs: np.ndarray) -> np.ndarray:
        """Return the background's amplitude, ``(n_channels, n_freqs)``."""
        near = np.sort(self.at(freqs[:, None] + self.bin * _NEIGHBOURS))
        return np.maximum(near[..., 2 * len(_NEIGHBOURS) // 3], self.floor)

    def snr(self, freqs: np.ndarray, spared: np.ndarray | None = None) -> np.ndarray:
        """Return the power over the noise, less what a ``spared`` line explains."""
        flat = freqs.ravel()
        size = self.at(flat)
        if spared is not None:
            closest = _nearest(spared, flat)
            size = size - self.at(closest) * (
                np.abs(closest - flat) < _RESOLUTION * self.bin
            )
        ratio = np.maximum(size, 0) / self.noise(flat)
        return np.sum(ratio**2, axis=0).reshape(freqs.shape) / self.n_active

    def peak(self, centre: float, reach: float) -> float:
        """Return the frequency of the highest peak within ``reach`` of ``centre``."""
        steps = int(reach / self.step) + 2
        grid = self.step * (round(centre / self.step) + np.arange(-steps, steps + 1))
        power = np.sum((self.at(grid) / self.noise(np.array([centre]))) ** 2, axis=0)
        top = 1 + power[1:-1].argmax()
        freq = grid[top] + _peak_offset(power, top) * self.step
        return float(np.clip(freq, centre - reach, centre + reach))


def _find_mains_freq(
    spectrum: _Spectrum, nominal: float, targets: np.ndarray, target_lines: np.ndarray
) -> float | None:
    """Return the hum's exact frequency, if it has a line that stands out.

    Its second and third harmonics count too, since a notch may have removed the first.
    """
    best, source = _SNR_TO_DETECT, None
    for order in (1, 2, 3):
        aliased = order * nominal > spectrum.sfreq / 2
        if aliased and order > 1:
            break
        peak = spectrum.peak(order * nominal, order * MAINS_WIDTH)
        # A target's harmonic may lie on aliased hum, so spare only fundamentals there.
        line = spectrum.alias(np.array([peak]))
        if (snr := spectrum.snr(line, targets if aliased else target_lines)[0]) > best:
            best, source = snr, peak / order
    return source


def _fit_window(
    piece: np.ndarray,
    sfreq: float,
    freqs: np.ndarray,
    snrs: np.ndarray,
    targets: np.ndarray,
    measuring: bool,
) -> np.ndarray:
    """Return the hum's part of a regression on hum, a trend and nearby targets."""
    n_times = piece.shape[-1]
    trend = polynomials(n_times, 2)
    hum, others = [np.empty((n_times, 0))], [trend]
    fitted: list[float] = []
    for index in np.argsort(-snrs)[: np.count_nonzero(snrs >= _SNR_TO_SUBTRACT)]:
        line, target = freqs[[index]], _nearest(targets, freqs[[index]])
        if any(abs(line[0] - other) * n_times / sfreq < 0.01 for other in fitted):
            continue  # two harmonics with the same alias
        fitted.append(line[0])
        bins_apart = abs(target[0] - line[0]) * n_times / sfreq
        degree = (
            np.searchsorted(_SNR_FOR_ENVELOPE, snrs[index])
            if bins_apart > 2 * _RESOLUTION
            else 0
        )
        wave = sinusoids(line, n_times, sfreq)
        hum += [wave * envelope[:, None] for envelope in trend.T[: degree + 1]]
        if 0.5 < bins_apart <= 2 * _RESOLUTION:
            others.append(sinusoids(target, n_times, sfreq))
    for target in np.unique(targets) if measuring and fitted else ():
        if np.abs(target - np.array(fitted)).min() * n_times / sfreq > 0.9:
            others.append(sinusoids(np.array([target]), n_times, sfreq))
            fitted.append(target)
    waves = np.hstack(hum)
    weights = np.linalg.lstsq(np.hstack([waves, *others]), piece.T, rcond=1e-6)[0]
    return (waves @ weights[: waves.shape[1]]).T


def _nearest(choices: np.ndarray, freqs: np.ndarray) -> np.ndarray:
    """Return, for each frequency, the closest of ``choices``."""
    return choices[np.abs(freqs[:, None] - choices).argmin(axis=1)]
