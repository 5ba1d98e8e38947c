"""The sampling rate and each row's sample number, from time stamps or a counter.

A time stamp tells when a sample reached the computer. Stamps jitter, come in bursts and
catch up after a stall in the transmission. The lag is a stamp minus the time that its
row number implies, and only a lasting rise of the lag means that samples were lost.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._remarks import note, warn
from ._cells import seconds_per_unit
from ._columns import Column, Export

#: No EEG is sampled more slowly, in Hz.
_MIN_SFREQ = 40.0
#: The relative error that is allowed for between an amplifier's clock and its nominal
#: rate, or a computer's clock.
CLOCK_ERROR = 0.003
#: A gap of more seconds than this is a pause: its ends are joined, not interpolated.
_MAX_FILLED_GAP = 30.0
#: Delayed samples count as lost if they have not arrived after this many seconds.
_MAX_STALL = 10
#: A clock that goes back by more seconds than this was reset.
_CLOCK_RESET = 0.5
#: This many rows suffice to estimate the period and the jitter; more only cost time.
_MAX_ROWS = 200_000
#: Amplifiers' common rates in Hz, to which a measured rate is rounded.
_USUAL_RATES = np.concatenate(
    [
        [160, 220, 240],
        *(base * 2 ** np.arange(8) for base in (100, 125, 128, 300, 2500)),
    ]
)


@dataclass(frozen=True)
class SampleGrid:
    """The rows of a file on an even grid of samples."""

    samples: np.ndarray  # each row's sample number; a duplicated row repeats it
    joins: np.ndarray  # the first row after each pause that is not filled
    breaks: np.ndarray  # the joins, and the gaps that only the stamps could measure


def check_sfreq(sfreq: float | None) -> None:
    """Refuse a sampling rate that is impossible."""
    if sfreq is not None and not 1 <= sfreq <= 1e7:
        raise ValueError(
            f"--sfreq (sfreq in Python) must be a rate in Hz, as in 250, not {sfreq}."
        )


def is_sample_heading(heading: str) -> bool:
    """Tell whether a heading is that of sample numbers: "Sample", "Time (points)"."""
    return bool(re.fullmatch(r"(?i)(time\W+)?(samples?|points?|pnts)\W*", heading))


def time_scale(column: Column, sfreq: float | None) -> float | None:
    """Return the seconds in one of a time column's unit, or None if it is unknown."""
    if scale := seconds_per_unit(column.unit) or seconds_per_unit(column.name):
        return scale
    if is_sample_heading(column.name) or is_sample_heading(column.unit):
        return 1 / sfreq if sfreq else None
    first = column.values[:100000]
    values = first[np.isfinite(first)]
    if not (period := estimate_period(values)) > 0:
        return None
    for scale in (1.0, 1e-3, 1e-6, 1e-9):
        # The unit follows from a known rate, or from the size of a Unix time.
        if sfreq and 0.8 < period * scale * sfreq < 1.25:
            return scale
        if 1e9 < values[0] * scale < 4e9 and period * scale < 10:
            return scale
    if abs(period - 1) < 1e-6 and (sfreq or values[0] >= 0):  # may be sample numbers
        return 1 / sfreq if sfreq else None
    if 1e-6 < period <= 1 / _MIN_SFREQ:
        return 1.0
    return 1e-3 if 0.04 <= period <= 1000 / _MIN_SFREQ else None


def find_time_stamps(export: Export, sfreq: float | None) -> np.ndarray | None:
    """Return the first rising time column in seconds, with empty cells filled."""
    for column in export.with_role("time"):
        known = np.isfinite(column.values)
        if known.sum() < 2:
            continue
        values = column.values
        if not known.all():
            rows = np.arange(len(values))
            period = estimate_period(values[known]) / estimate_period(
                rows[known].astype(float)
            )
            lag = np.interp(rows, rows[known], (values - period * rows)[known])
            values = lag + period * rows
        scale = time_scale(Column(column.name, "time", values, column.unit), sfreq)
        if scale and estimate_period(values) > 0:
            return values if scale == 1 else values * scale
    return None


def choose_rate(
    export: Export, stamps: np.ndarray | None, sfreq: float | None
) -> tuple[float, SampleGrid, float | None]:
    """Return the rate to use, the rows' grid, and the rate that the stamps give.

    The user's rate comes first, then the file's, the device's and the stamps'. The last
    value is None if the stamps are too uneven to contradict the rate.
    """
    stated = sfreq or export.sfreq
    if not stated and stamps is not None and (found := _device_rate(export, stamps)):
        return found
    rate, grid, measured = _fit_rate(export, stamps, stated)
    if export.joins:
        joins = np.union1d(grid.joins, export.joins)
        grid = replace(grid, joins=joins, breaks=np.union1d(grid.breaks, joins))
    return rate, grid, measured


def _device_rate(
    export: Export, stamps: np.ndarray
) -> tuple[float, SampleGrid, float | None] | None:
    """Use the device's rate, unless the stamps clearly show another device."""
    if not export.device_rates:
        return None
    # The first is near the truth despite pauses, and the second despite long bursts.
    periods = [estimate_period(stamps), np.ptp(stamps) / len(stamps)]
    errors = abs(np.log(np.outer(export.device_rates, periods))).min(axis=1)
    if errors.min() > np.log(1.5):
        return None
    rate = float(export.device_rates[errors.argmin()])
    _, grid, measured = _fit_rate(export, stamps, rate)
    if measured and rates_differ(rate, measured, len(stamps)):
        usual = round_rate(measured, CLOCK_ERROR) in _USUAL_RATES
        if usual or abs(measured / rate - 1) > 0.2:
            return None
    return rate, grid, measured


def _fit_rate(
    export: Export, stamps: np.ndarray | None, stated: float | None
) -> tuple[float, SampleGrid, float | None]:
    """Place the rows at a stated rate, or else at that of the stamps."""
    n_rows = len(export.with_role("eeg")[0].values)
    if stamps is not None and not stated:
        rough = 1 / max(estimate_period(stamps), 1e-9)
        if not _MIN_SFREQ * 0.99 <= rough <= 1e6:
            raise ValueError(
                f"The time stamps give {rough:.3g} rows a second, which is no rate of "
                "EEG. Export every sample, or if the stamps are wrong, pass --sfreq "
                "(sfreq in Python)."
            )
    counters = (column.values for column in export.with_role("counter"))
    # Ignore a plain row index: it was added afterwards, and hides lost samples.
    counter = next((c for c in counters if not _is_row_index(c)), None)
    grid = place_rows(n_rows, stated or rough, stamps, counter)
    if stamps is None:
        assert stated
        return stated, grid, None
    times, measured = fit_times(stamps, grid)
    every = 1 + n_rows // 20000
    stray = abs(stamps[::every] - times[::every])
    if stated:
        # Over the whole recording, the rates must part by more than the stamps stray.
        parted = n_rows * abs(1 / stated - 1 / measured)
        return stated, grid, measured if parted >= np.quantile(stray, 0.99) else None
    off = stray * rough  # in samples
    uncertainty = 2 * float(np.quantile(off, 0.9)) / n_rows
    if not 0.5 < measured / rough < 2 or uncertainty > 0.05:
        raise ValueError(
            "The time stamps are too uneven to give a rate. Pass --sfreq (sfreq in "
            "Python)."
        )
    # Computed times, which start near zero, are exact apart from rounding. Times from
    # a clock need a wider tolerance.
    error = 2 * float(off.max())
    exact = abs(stamps[0]) < 10 and error < 1.1
    rate = round_rate(
        measured, error / n_rows if exact else CLOCK_ERROR + uncertainty / 4
    )
    return rate, grid, measured


def rates_differ(sfreq: float, measured: float | None, n_rows: int) -> bool:
    """Tell whether the stamps contradict a rate, beyond what bursts can explain."""
    if measured is None:
        return False
    return abs(sfreq / measured - 1) > 0.01 + 0.1 * sfreq / n_rows


def note_rate(
    sfreq: float,
    given: float | None,
    export: Export,
    measured: float | None,
    n_rows: int,
) -> None:
    """Note a rate that the file does not state; warn if the stamps contradict it."""
    if not given and not export.sfreq and sfreq in export.device_rates:
        note("rate_from_device", sfreq=sfreq)
    elif not given and not export.sfreq:
        note("rate_from_time_stamps", sfreq=sfreq)
    if rates_differ(sfreq, measured, n_rows):
        warn("time_stamps_contradict_rate", measured=measured, sfreq=sfreq)


def estimate_period(stamps: np.ndarray) -> float:
    """Estimate the sampling period in the stamps' unit, despite lost samples."""
    stamps = stamps[:_MAX_ROWS]
    steps = np.diff(stamps)
    if not len(steps):
        return 0.0
    usual = np.median(steps[:20000])
    single = steps < 1.5 * usual
    if usual > 0 and steps.min() > 0.55 * usual and single.mean() > 0.95:
        return float(steps[single].mean())
    lag = min(max(len(stamps) // 8, 1), 2048)
    period = float(np.median(stamps[lag:] - stamps[:-lag]) / lag)
    if len(stamps) >= 2048:
        size = min(lag, 512)
        drift = np.diff(
            _block_quartiles(stamps - period * np.arange(len(stamps)), size)
        )
        off = abs(drift - np.median(drift))  # far off across a loss or a stall
        period += float(drift[off <= 3 * np.quantile(off, 0.7)].mean()) / size
    return period


def place_rows(
    n_rows: int, sfreq: float, stamps: np.ndarray | None, counter: np.ndarray | None
) -> SampleGrid:
    """Give each row its sample number, from a counter and time stamps in seconds.

    Either may be None.
    """
    counted = None if counter is None else _counter_steps(counter)
    steps, cycle = counted or (np.ones(n_rows - 1), 0.0)
    joined = steps < 0
    steps[joined] = 1
    guessed = np.zeros(n_rows - 1, bool)
    if stamps is not None:
        samples = _steps_to_samples(steps)
        # Prefer the measured period, which allows for the stamps' clock. With a
        # counter, a period far from the nominal one is taken as biased by losses.
        period = estimate_period(stamps)
        if not period > 0 or (counted and abs(period * sfreq - 1) > CLOCK_ERROR):
            period = 1 / sfreq
        for row, jump in _lag_jumps(stamps - period * samples, period):
            extra = round(jump / period)
            n_cycles = round(extra / cycle) if cycle else 0
            if n_cycles > 0 and abs(extra - n_cycles * cycle) * period < 0.1:
                steps[row - 1] += n_cycles * cycle
            elif jump < 0 or (counted and jump > 0.5):
                joined[row - 1], steps[row - 1] = True, 1
            elif not counted:
                guessed[row - 1] = True
                steps[row - 1] += extra
    joined |= steps > _MAX_FILLED_GAP * sfreq
    steps[joined] = 1
    return SampleGrid(
        _steps_to_samples(steps),
        np.flatnonzero(joined) + 1,
        np.flatnonzero(joined | guessed) + 1,
    )


def fit_times(stamps: np.ndarray, grid: SampleGrid) -> tuple[np.ndarray, float]:
    """Return the time stamps without their jitter, and the rate that they give.

    Each segment between joins gets one slope by least squares, and a new offset after
    each break.
    """
    x, y = grid.samples.astype(float), stamps - stamps[0]
    segments = [slice(*ends) for ends in pairwise([0, *grid.breaks, len(x)])]
    levels = np.zeros(len(segments))
    piece = np.searchsorted(grid.joins, [rows.start for rows in segments], "right")
    xy, xx = np.zeros((2, len(grid.joins) + 1))
    for k, rows in enumerate(segments):
        x[rows] -= x[rows].mean()
        levels[k] = y[rows].mean()
        xy[piece[k]] += x[rows] @ y[rows] - levels[k] * x[rows].sum()
        xx[piece[k]] += x[rows] @ x[rows]
    slopes = xy / np.maximum(xx, 1e-9)
    for k, rows in enumerate(segments):
        x[rows] *= slopes[piece[k]]
        x[rows] += stamps[0] + levels[k]
    rate = xx.sum() / xy.sum() if xy.sum() > 0 else np.inf
    return x, float(rate)


def round_rate(rate: float, tolerance: float) -> float:
    """Return a common or round rate within a relative tolerance of a measured one."""
    usual = _USUAL_RATES[np.argmin(abs(_USUAL_RATES - rate))]
    for candidate in (usual, *(np.round(rate, digits) for digits in (-1, 0, 1, 2, 3))):
        if abs(candidate - rate) <= max(tolerance, 1e-9) * rate:
            return float(candidate)
    return rate


def _is_row_index(counter: np.ndarray) -> bool:
    return counter[0] in (0, 1) and counter[-1] - counter[0] == len(counter) - 1


def _steps_to_samples(steps: np.ndarray) -> np.ndarray:
    samples = np.zeros(len(steps) + 1, np.int64)
    samples[1:] = steps
    return np.cumsum(samples, out=samples)


def _counter_steps(counter: np.ndarray) -> tuple[np.ndarray, float] | None:
    """Return the samples from each row to the next, and the counter's cycle.

    A step is -1 where the counter restarts. The cycle, in samples, is 0 if the counter
    never wraps. None means that the column is not a counter.
    """
    if len(counter) < 3 or not (abs(counter) < 2**53).all() or (counter % 1).any():
        return None
    steps = np.diff(counter)
    if not (steps > 0).any():
        return None
    stride = float(np.median(steps[steps > 0][:20000]))  # 2 on a Cyton with a Daisy
    # Some boards number packets, and give all their samples that number.
    per_packet = round(float(np.median(np.diff(np.flatnonzero(steps), prepend=-1))))
    if (steps == stride).sum() < 0.7 * np.count_nonzero(steps):
        return None
    span = float(np.ptp(counter)) + stride
    wraps = (steps < -span / 2).sum()
    cycle = span if wraps > 1 or (wraps and span in (128, 256, 2**16)) else 0.0
    if cycle:
        steps %= cycle
    odd = np.flatnonzero((steps != stride) & (steps != 0))
    # Ignore one corrupt value between two correct ones.
    for k in odd[:-1][np.diff(odd) == 1]:
        if steps[k] + steps[k + 1] - cycle == 2 * stride:
            steps[k : k + 2] = stride
    if cycle and len(odd):  # a jump that recurs in most cycles is not a loss
        pairs = np.column_stack([counter[odd], counter[odd + 1]])
        _, which, counts = np.unique(
            pairs, axis=0, return_inverse=True, return_counts=True
        )
        steps[odd[counts[which.ravel()] > max(2, wraps / 2)]] = stride
    packets = np.where(steps > 0, np.maximum(np.round(steps / stride), 1), steps)
    if per_packet > 1:
        packets = np.where(packets > 0, (packets - 1) * per_packet + 1, packets)
        packets[steps == 0] = 1
    return np.maximum(packets, -1), cycle / stride * per_packet


def _block_quartiles(lag: np.ndarray, size: int) -> np.ndarray:
    """Return the lower quartile of each block; late arrivals do not move it."""
    blocks = lag[: len(lag) // size * size].reshape(-1, size)
    return np.asarray(np.partition(blocks, size // 4, axis=1)[:, size // 4])


def _lag_jumps(lag: np.ndarray, period: float) -> list[tuple[int, float]]:
    """Return the rows at which the lag changes lastingly, and by how many seconds."""
    steps = np.diff(lag)
    if not len(steps) or max(steps.max(), -steps.min()) < period / 2:
        return []
    size = int(np.clip(1 / period, 4, max(len(lag) // 4, 4)))
    # Jitter moves the lag both ways and a loss only up, so the falls measure jitter.
    wander = _fall_quantile(np.diff(_block_quartiles(lag, size)), 0.1)
    limit = period / 2 + 4 * wander + _fall_quantile(steps[:_MAX_ROWS], 0.01)
    resets = (np.flatnonzero(steps < -_CLOCK_RESET) + 1).tolist()
    found = [(row, float(steps[row - 1])) for row in resets]
    for start, piece in zip([0, *resets], np.split(lag, resets), strict=True):
        found += [
            (start + row, rise)
            for row, rise in _lasting_rises(piece, period, size, limit)
        ]
    return found


def _lasting_rises(
    lag: np.ndarray, period: float, size: int, limit: float
) -> list[tuple[int, float]]:
    """Find the rises of the lag above ``limit`` that do not fall back again.

    ``size`` is the number of rows in a second.
    """
    floor = _minimum_ahead(lag, size)
    rows = (np.flatnonzero(np.diff(floor) > limit / 2) + 1).tolist()
    if not rows:
        return []
    late = lag - floor
    usual, worst = np.quantile(late[:_MAX_ROWS], 0.9), late.max()
    found, last = [], 0
    for row, following in pairwise([*rows, len(lag)]):
        stall = late[row : min(row + size, following)].argmax() + row
        # Skip the rows that arrive in a burst after a stall.
        start = min(stall + int(late[stall] / period), following - 1)
        after = lag[start : min(start + size, following)]
        rise = _lower_quartile(after) - _lower_quartile(
            lag[max(row - size, last) : row]
        )
        # With few rows, the rise may be a stall that has not ended: ask for more.
        margin = usual if len(after) < size / 4 else CLOCK_ERROR * late[stall]
        if min(row, len(lag) - row) < size:
            margin = worst
        if rise > limit + margin:
            found.append((row, rise))
            last = row
    return found


def _minimum_ahead(lag: np.ndarray, size: int) -> np.ndarray:
    """Return each row's smallest lag over the next ``_MAX_STALL`` seconds."""
    blocks = np.pad(lag, (0, -len(lag) % size), mode="edge").reshape(-1, size)
    np.minimum.accumulate(blocks[:, ::-1], axis=1, out=blocks[:, ::-1])
    ahead = np.append(blocks[1:, 0], np.full(_MAX_STALL, np.inf))
    least = sliding_window_view(ahead, _MAX_STALL).min(axis=1, keepdims=True)
    return np.minimum(blocks, least, out=blocks).ravel()[: len(lag)]


def _fall_quantile(changes: np.ndarray, share: float) -> float:
    """Return the fall that this share of the changes exceeds, ignoring resets."""
    small = changes[changes > -_CLOCK_RESET]
    return (
        max(-float(np.quantile(small, share, method="higher")), 0) if len(small) else 0
    )


def _lower_quartile(values: np.ndarray) -> float:
    return float(np.partition(values, len(values) // 4)[len(values) // 4])
