"""Array kernels for a light sensor: when it saw each stimulus, and its crosstalk."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import signal, stats
from scipy.ndimage import uniform_filter1d

from ._mains import MAINS_FREQS

# The onset of the light

#: The light is sought from this many seconds before its marker to this many after.
_SEARCH_BEFORE, _SEARCH_AFTER = 0.05, 0.6
#: An edge must follow this many seconds without a change, which is over a mains period.
_QUIET_SECONDS = 0.025
#: Edges whose lags differ by under this many seconds are the same edge of their pulses.
_SAME_EDGE_SECONDS = 0.04
#: The longest lag, in seconds, that is plausible for a display.
_MAX_DISPLAY_LAG = 0.35
#: A ripple in this range of Hz is the screen's refresh; a faster one is its backlight.
_REFRESH_RATES = (55.0, 165.0)


def find_light_onsets(
    trace: np.ndarray,
    sfreq: float,
    markers: np.ndarray,
    conditions: np.ndarray,
    mains_period: float,
) -> np.ndarray:
    """Return the sample, with its fraction, at which each marker's light is half on.

    ``markers`` are sample positions in ascending order. In each of their ``conditions``
    the light may be a pulse of any size and sign, or a level that flips. NaN means that
    no light came. Edges are found by comparing samples one ``mains_period`` apart,
    which cancels hum even if its size changes with the light.
    """
    found = _onsets_at_any_lag(trace, sfreq, markers, conditions, mains_period)
    # Smoothing blurs a brief flash, so it is used only where it finds more.
    if np.isnan(found).mean() > 0.1:
        for smoothed in _smoothed_traces(trace, sfreq):
            other = _onsets_at_any_lag(
                smoothed, sfreq, markers, conditions, mains_period
            )
            if np.isnan(other).mean() < np.isnan(found).mean() - 0.1:
                found = other
    return found


def _onsets_at_any_lag(
    trace: np.ndarray,
    sfreq: float,
    markers: np.ndarray,
    conditions: np.ndarray,
    mains_period: float,
) -> np.ndarray:
    """Return each marker's light onset, even if it comes after the next marker."""
    found = _onsets_after_markers(trace, sfreq, markers, conditions, mains_period)
    # If the lag exceeds the interval, each light is paired with the following marker,
    # and the first marker gets none. So try again with the markers moved later.
    gap = np.median(np.diff(markers)) if len(markers) > 2 else sfreq
    step = max(gap / 2, _QUIET_SECONDS * sfreq)
    for shift in np.arange(step, _MAX_DISPLAY_LAG * sfreq, step):
        if 0 < np.isnan(found).mean() < 1:
            other = _onsets_after_markers(
                trace, sfreq, markers + shift, conditions, mains_period
            )
            if _is_better_pairing(other, found, markers, sfreq):
                found = other
    return found


def _smoothed_traces(trace: np.ndarray, sfreq: float) -> Iterator[np.ndarray]:
    """Yield the trace averaged over a period of any display ripple, then 10 ms."""
    grid, total = np.arange(len(trace)), np.r_[0, np.cumsum(trace - trace[0])]

    def moving_mean(width: float, ahead: float) -> np.ndarray:
        ends = np.interp(grid + ahead + [[0], [-width]], np.arange(len(total)), total)
        return np.asarray((ends[0] - ends[1]) / width + trace[0])

    freqs, power = signal.welch(trace, sfreq, nperseg=min(len(trace), round(2 * sfreq)))
    fast = power * (freqs > _REFRESH_RATES[0])
    lowest = freqs[np.argmax(fast > fast.max() / 3)]
    top = np.argmax(fast * (freqs < 1.2 * lowest))
    ripple, below = freqs[top], np.abs(freqs - freqs[top] + 15) < 5
    # The stimuli's own harmonics fall off evenly, whereas a ripple makes a peak.
    if fast[top] > 4 * power[below].max(initial=0):
        width = sfreq / ripple
        # A CRT's frame starts with a brief flash, so its mean looks only backwards.
        # A backlight's is centred.
        yield moving_mean(width, 1.0 if ripple < _REFRESH_RATES[1] else (width + 1) / 2)
    yield moving_mean(0.01 * sfreq, (0.01 * sfreq + 1) / 2)


def _is_better_pairing(
    new: np.ndarray, old: np.ndarray, markers: np.ndarray, sfreq: float
) -> bool:
    """Tell whether ``new`` pairs the same onsets with more markers, as steadily."""
    if np.isnan(new).sum() >= np.isnan(old).sum():
        return False
    if np.isin(old[np.isfinite(old)], new).mean() < 0.8:
        return False
    lags = [(edges - markers)[np.isfinite(edges)] for edges in (new, old)]
    scatter = [np.abs(np.diff(one)).sum() / len(one) for one in lags]
    likely = np.median(lags[0]) < _MAX_DISPLAY_LAG * sfreq or np.median(lags[1]) < 0
    return bool(likely and scatter[0] < 1.3 * scatter[1] + 0.1)


def _onsets_after_markers(
    trace: np.ndarray,
    sfreq: float,
    markers: np.ndarray,
    conditions: np.ndarray,
    mains_period: float,
) -> np.ndarray:
    """Return the light onset between each marker and the next one, or NaN."""
    smooth = uniform_filter1d(trace, 1 + 2 * int(sfreq / 2000), mode="nearest")
    lag = max(1, round(mains_period * sfreq))
    change = smooth - np.r_[np.full(lag, smooth[0]), smooth[:-lag]][: len(smooth)]
    gaps = np.diff(markers, prepend=-np.inf, append=np.inf)
    interval = np.quantile(gaps[1:-1], 0.1) if len(markers) > 1 else sfreq
    found = np.full(len(markers), np.nan)
    for condition in set(conditions):
        rows = np.flatnonzero(conditions == condition)
        spacing = gaps[rows], gaps[rows + 1], interval
        for row, edge, sign in _match_edges(change, sfreq, markers[rows], *spacing):
            found[rows[row]] = _half_height_crossing(trace, sfreq, edge, sign)
    return found


def _match_edges(
    change: np.ndarray,
    sfreq: float,
    markers: np.ndarray,
    before: np.ndarray,
    after: np.ndarray,
    interval: float,
) -> Iterator[tuple[int, int, float]]:
    """Yield the marker's index, the edge's sample and its sign, for each match.

    ``before`` and ``after`` are the gaps to the neighbouring markers of any condition,
    and ``interval`` the usual gap. ``change`` is the change over a mains period.
    """
    early = min(_SEARCH_BEFORE * sfreq, interval / 4)
    # An edge belongs to the last marker that could have caused it.
    ends = markers + np.minimum(_SEARCH_AFTER * sfreq, after - early)
    edges, signs = _find_edges(change, sfreq, markers - early, ends)
    first = _first_between(edges, markers - early, ends)
    if not (has_edge := first >= 0).any():
        return
    lags = edges[first] - markers
    typical_lag, direction = np.median(lags[has_edge]), np.mean(signs[first[has_edge]])
    # If pulses outlast the next marker, the first edge after a marker is the end of the
    # previous pulse. The first marker after a break shows the true lag and sign.
    for row in np.flatnonzero(
        has_edge & np.logical_or.accumulate(before > 2 * interval)
    )[:1]:
        same_sign = edges[signs == signs[first[row]]]
        near = markers + lags[row] + _SAME_EDGE_SECONDS * sfreq * np.array([[-1], [1]])
        followed = np.mean(_first_between(same_sign, *near) >= 0)
        # A level that flips gives an edge of one sign after every second marker.
        agrees = direction * signs[first[row]]
        if (followed > 0.3 and agrees < -0.5) or (followed > 0.65 and agrees <= 0.5):
            typical_lag, direction = lags[row], signs[first[row]]
    if abs(direction) > 0.5:  # pulses: keep their onsets, and drop their ends
        kept = signs == np.sign(direction)
        edges, signs = edges[kept], signs[kept]
    # Near the end of the interval, a late light may fall after the next marker.
    reach = min(0.25 * sfreq, interval / 2)
    starts = markers + max(typical_lag - reach, -early)
    ends = np.minimum(markers + typical_lag + reach, starts + after)
    for row, index in enumerate(_first_between(edges, starts, ends)):
        if index >= 0:
            yield row, edges[index], signs[index]


def _find_edges(
    change: np.ndarray, sfreq: float, starts: np.ndarray, ends: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the first sample and the sign of each edge as large as the stimuli's."""
    size = np.abs(change)
    spans = np.clip(np.c_[starts, ends], 0, len(size)).astype(int)
    height = np.quantile([size[a:b].max(initial=0.0) for a, b in spans], 0.75)
    # A low quantile, since a flickering light changes for much of the time. The
    # lower quartile of the absolute value of Gaussian noise is 0.319 SD.
    noise = np.quantile(size[spans[0, 0] : spans[-1, 1] + 1], 0.25) / 0.319
    if not height > 7 * noise:
        return np.empty(0, dtype=int), np.empty(0)
    above = np.flatnonzero(size > max(0.45 * height, 5 * noise))
    edges = above[np.diff(above, prepend=-np.inf) > _QUIET_SECONDS * sfreq]
    return edges, np.sign(change[edges])


def _first_between(
    edges: np.ndarray, starts: np.ndarray, ends: np.ndarray
) -> np.ndarray:
    """Return the index of the first edge in each span, or -1."""
    first = np.searchsorted(edges, starts)
    return np.where(np.r_[edges, np.inf][first] < ends, first, -1)


def _half_height_crossing(
    trace: np.ndarray, sfreq: float, edge: int, sign: float
) -> float:
    """Return where the trace is half-way from its old level to its new one."""
    span = max(3, round(_QUIET_SECONDS * sfreq))
    if edge < 2 * span or edge + span > len(trace):
        return np.nan
    piece = sign * trace[edge - 2 * span : edge + span]
    before = piece[: 2 * span - span // 2][-span:]
    low = np.median(before)
    noise = np.median(np.abs(before - low)) / 0.675  # the MAD as an SD
    after = piece[2 * span :]
    top = after.max()
    high = np.median(after[after >= top - min(5 * noise, (top - low) / 3)])
    if not high > low:
        return np.nan
    level = (piece - low) / (high - low)
    # The last sample below half before the first one well above it.
    end = 2 * span + np.argmax(level[2 * span :] > 0.75)
    last = np.flatnonzero(level[:end] < 0.5)[-1]
    begin = np.flatnonzero(level[: last + 1] < 0.25)[-1]
    slope = np.arange(begin + 1, end)
    if len(slope) >= 4:  # a slow edge, to which a line can be fitted
        rate, offset = np.polyfit(slope, level[slope], 1)
        crossing = np.clip((0.5 - offset) / rate, begin, end) if rate > 0 else last
    else:
        # Interpolate, taking a sample within the noise of a level to be on that level.
        tolerance = min(4 * noise / (high - low) + 0.02, 0.25)
        below, above = level[last : last + 2]
        below, above = (
            0.0 if below < tolerance else below,
            1.0 if above > 1 - tolerance else above,
        )
        crossing = last + (0.5 - below) / (above - below)
    return float(edge - 2 * span + crossing)


# Crosstalk from the sensor into the EEG

#: The sweep, in seconds from the light's onset, in which crosstalk is measured.
CROSSTALK_SWEEP = (-0.1, 0.4)
#: The part of it that gives the gain. It ends before the brain can respond.
_GAIN_WINDOW = (-0.06, 0.02)
#: The chance of finding crosstalk in a recording without any.
_ALPHA = 1e-3
#: Capacitive coupling acts as a high-pass; these corner frequencies, in Hz, are tried.
_COUPLING_CORNERS = (2.0, 8.0, 32.0)


def find_crosstalk(
    eeg: np.ndarray, light: np.ndarray, times: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each channel's crosstalk, and the share of its average that it explains.

    Crosstalk follows the sensor at once, whereas the brain needs tens of milliseconds.
    So its gain is estimated at the light's onset, and then compared with the whole
    average. ``eeg`` is ``(n_trials, n_channels, n_times)`` and ``light`` ``(n_trials,
    n_times)``. The size is from peak to peak, in the EEG's unit; zero if there is none.
    """
    sfreq = 1 / (times[1] - times[0])
    couplings = [
        signal.butter(1, f, "high", fs=sfreq)
        for f in _COUPLING_CORNERS
        if f < sfreq / 3
    ]
    # Half of alpha goes to direct coupling, and the capacitive ones share the rest.
    fits = [_fit_crosstalk(eeg, light, times, _ALPHA / 2)] + [
        _fit_crosstalk(
            eeg, signal.lfilter(*coupling, light), times, _ALPHA / 2 / len(couplings)
        )
        for coupling in couplings
    ]
    sizes, shares = np.array(fits).swapaxes(0, 1)
    best = shares.argmax(axis=0), np.arange(eeg.shape[1])
    return sizes[best], shares[best]


def _fit_crosstalk(
    eeg: np.ndarray, light: np.ndarray, times: np.ndarray, alpha: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the sizes and shares of crosstalk with exactly the shape of ``light``."""
    n_trials, n_channels, _ = eeg.shape
    none = np.zeros(n_channels), np.zeros(n_channels)
    near = (times >= _GAIN_WINDOW[0]) & (times <= _GAIN_WINDOW[1])
    # Regress out slow waves and stimulus-locked hum, which could mimic an edge.
    hum = np.exp(2j * np.pi * np.outer(times[near], MAINS_FREQS))
    nuisance = np.c_[np.vander(times[near] / _GAIN_WINDOW[0], 3), hum.real, hum.imag]
    if n_trials < 8 or near.sum() < nuisance.shape[1] + 2:
        return none
    step = light[:, near] - light[:, near] @ (nuisance @ np.linalg.pinv(nuisance))
    if not (energy := (step**2).sum(axis=1)).all():
        return none
    gains = np.einsum("nct,nt->nc", eeg[:, :, near], step) / energy[:, None]
    # A t test of the trimmed mean gain, with its winsorised standard error.
    gain = stats.trim_mean(gains, 0.1)
    limits = np.quantile(gains, [0.1, 0.9], axis=0)
    error = np.clip(gains, *limits).std(axis=0, ddof=1) / (0.8 * np.sqrt(n_trials))
    critical = stats.t.isf(alpha / 2 / n_channels, 0.8 * n_trials - 1)
    leaks = np.abs(gain) > critical * error
    if not leaks.any():
        return none

    sfreq = 1 / (times[1] - times[0])
    low_pass = signal.butter(4, min(30, 0.4 * sfreq), fs=sfreq, output="sos")
    trials, sensor = (
        signal.detrend(signal.sosfiltfilt(low_pass, x)) for x in (eeg, light)
    )
    # A trimmed mean, so that a blink does not hide the resemblance to the sensor.
    average, sensor = stats.trim_mean(trials, 0.1), sensor.mean(axis=0)
    limits = np.quantile(trials, [0.1, 0.9], axis=0)
    noise = np.clip(trials, *limits).var(axis=0).sum(axis=1) / (0.64 * n_trials)
    fitted = average @ sensor / (sensor @ sensor)
    fitted = np.clip(fitted, gain - 3 * error, gain + 3 * error)
    power = (average**2).sum(axis=1)
    explained = power - ((average - np.outer(fitted, sensor)) ** 2).sum(axis=1)
    response = np.maximum(power - noise, np.maximum(noise, 1e-300))
    share = np.clip(explained / response, 0, 1)
    # Once one channel has significant crosstalk, resemblance is enough in the others.
    leaks |= share >= 0.5
    return np.abs(fitted) * np.ptp(light.mean(axis=0)) * leaks, share * leaks
