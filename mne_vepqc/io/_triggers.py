"""Finding the events in the samples of a trigger channel, digital or analog."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._units import UV


@dataclass(frozen=True)
class Triggers:
    """The events of one channel."""

    #: In samples, with a fraction for analog pulses.
    onsets: np.ndarray
    codes: np.ndarray
    #: What was unusual about the channel: values of the remark ``events_from_channel``.
    details: dict[str, Any] = field(default_factory=dict)


_NO_TRIGGERS = Triggers(np.empty(0), np.empty(0, dtype=int))
#: The lower quartile of the absolute value of Gaussian noise, in standard deviations.
_QUARTILE_IN_SD = 0.319


def read_triggers(trace: np.ndarray, sfreq: float, mask: int | None = None) -> Triggers:
    """Return the events of a trace; ``mask`` keeps only those bits of a code."""
    known = np.isfinite(trace)
    if not known.any():
        return _NO_TRIGGERS
    # Replace each missing sample by the last one before it.
    last = np.maximum.accumulate(np.where(known, np.arange(len(trace)), known.argmax()))
    trace = trace[last]
    # Codes in a channel whose header says microvolts arrive a million times too small,
    # and a thousand times if it says millivolts.
    for factor in (1.0, UV, 1e3) if np.abs(trace).max() < 0.25 else (1.0,):
        levels = np.round(trace * factor)
        whole = np.abs(trace * factor - levels).max() < 0.25
        changes = np.count_nonzero(np.diff(levels))
        if whole and 0 < changes < len(trace) / 4:
            if factor > 1 and len(np.unique(levels)) == 2 and np.ptp(levels) > 255:
                break  # a pulse of that many microvolts, not a code
            codes = levels.astype(np.int64)
            if mask is None and np.median(codes) < 0 and codes.min() >= -(2**15):
                mask = 0xFFFF  # a 16-bit port whose sign bit is set at rest
            return _digital_events(
                np.abs(codes) if mask is None else codes & mask, sfreq
            )
    return _analog_events(_remove_drift(trace, sfreq), sfreq)


def _runs(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the start, length and value of each run of equal values."""
    starts = np.r_[0, np.flatnonzero(values[1:] != values[:-1]) + 1]
    return starts, np.diff(np.r_[starts, len(values)]), values[starts]


def _starts_or_ends_idle(lengths: np.ndarray) -> bool:
    """Tell whether a two-level signal starts or ends with an unusually long run.

    That run is the wait before or after the stimuli, and so shows the idle level.
    """
    if len(lengths) < 5 or not len(lengths) % 2:
        return False
    return bool(lengths[[0, -1]].max() > 1.5 * np.median(lengths[2:-1:2]))


def _idle_level(lengths: np.ndarray, levels: np.ndarray) -> int:
    """Return the level at which the port rests between pulses: as a rule, zero."""
    values, which = np.unique(levels, return_inverse=True)
    if len(values) == 2 and values[0] == 0 and _starts_or_ends_idle(lengths):
        # A port that is initialised late also starts at zero, but then its first or
        # last "pulse" differs in length from the others.
        pulses = lengths[1::2]
        if levels[0] or np.abs(pulses[[0, -1]] / np.median(pulses) - 1).max() < 0.1:
            return int(levels[0])
    time = np.bincount(which, lengths)
    idle = int(values[time.argmax()])
    resting = levels == idle
    if resting.all() or time.max() < time.sum() / 2:
        return 0
    all_high = idle >= 15 and not idle & (idle + 1)
    brief = np.median(lengths[~resting]) < np.median(lengths[resting]) / 4
    # A port that holds each code until the next does not return to one level.
    returns = resting.sum() >= (~resting).sum() / 3
    return idle if returns and (all_high or (brief and resting[0])) else 0


def _digital_events(values: np.ndarray, sfreq: float) -> Triggers:
    """Return an event for each new code of a digital port."""
    starts, lengths, levels = _runs(values)
    details: dict[str, Any] = {}
    if idle := _idle_level(lengths, levels):
        if len(levels) > 1 and levels[0] == 0:  # before the port was set up
            levels[0] = idle
        if levels[-1] == 0:
            levels[-1] = idle
        pulses = levels[levels != idle]
        if len(pulses) and (
            not (pulses & ~idle).any()
            and (not pulses.all() or (pulses ^ idle).max() < pulses.max())
        ):
            levels = levels ^ idle
            details.update(idle_level=idle, inverted=True)
        else:
            levels = np.where(levels == idle, 0, levels)
            details.update(idle_level=idle, inverted=False)

    # While bits settle, the port shows a mixture of the old code and the new one.
    old, new = np.r_[levels[0], levels[:-1]], np.r_[levels[1:], levels[-1]]
    mixed = ((levels & ~(old | new)) == 0) & ((old & new & ~levels) == 0)
    between = (np.minimum(old, new) < levels) & (levels < np.maximum(old, new))
    beside = np.where(levels > 0, lengths, 0)
    beside = np.maximum(np.r_[0, beside[:-1]], np.r_[beside[1:], 0])
    brief = (lengths <= max(1, sfreq / 1000)) | ((lengths == 2) & (beside >= 4))
    settling = (mixed | between) & brief & (levels > 0)
    settling[[0, -1]] = False
    if settling.any():
        details["n_transient_codes"] = settling.sum()
        kept = np.flatnonzero(~settling)
        # The new code counts from the first bit that moved.
        starts, levels = starts[np.r_[0, kept[:-1] + 1]], levels[kept]
        lengths = np.diff(np.r_[starts, len(values)])

    # When one of two overlapping pulses ends, the other's code remains. That change
    # of level is not a new event.
    padded = np.r_[0, 0, 0, levels, 0]
    third, second, old, new = padded[:-4], padded[1:-3], padded[2:-2], padded[4:]
    short = 0.1 * sfreq
    before = np.r_[0, lengths[:-1]]
    left_over = ((levels & ~old) == 0) & (
        ((new == 0) & (lengths < short))
        | ((levels == second) & (new == 0) & (third == 0))
        | ((levels == second) & (before < np.minimum(short, lengths / 4)))
    )
    events = (levels > 0) & (levels != old) & ~left_over
    events[0] = False  # it began before the recording did
    if (events & (levels < old)).any():
        details["holds_codes"] = True
    return Triggers(starts[events].astype(float), levels[events], details)


def _remove_drift(trace: np.ndarray, sfreq: float) -> np.ndarray:
    """Return the change over 20 ms if the baseline drifts, or else the trace."""
    lag = max(2, round(0.02 * sfreq))
    change = trace - np.r_[trace[:lag], trace][: len(trace)]
    drift, noise = (
        np.quantile(np.abs(x - np.median(x)), 0.25) / _QUARTILE_IN_SD
        for x in (trace, change)
    )
    return change if drift > max(2 * noise, np.abs(change).max() / 20) else trace


def _analog_events(trace: np.ndarray, sfreq: float) -> Triggers:
    """Find pulses of either sign, and give them codes by their heights."""
    trace = trace - np.median(trace)
    size = np.abs(trace).max()
    # A low quantile, since pulses may fill half the time. Hum and drift count too.
    noise = np.quantile(np.abs(trace), 0.25) / _QUARTILE_IN_SD
    # If pulses fill more than half, the median is their top. Then take the baseline
    # from the wait before the first pulse.
    _, lengths, away = _runs(np.abs(trace) > size / 2)
    if away[0] and size > 20 * noise and _starts_or_ends_idle(lengths):
        trace = trace - np.median(trace[: lengths[0]])
    # One stray spike must not set the scale, so take the third largest excursion.
    starts, _, away = _runs(np.abs(trace) > np.clip(5 * noise, size / 50, size / 2))
    tops = np.sort(np.maximum.reduceat(np.abs(trace), starts)[away])
    size = tops[-3] if len(tops) > 5 else size
    # Pulses have steep edges, so about as many samples exceed 40% of their height as
    # 60%. In noise, far fewer exceed the higher level.
    counts = [np.count_nonzero(np.abs(trace) > share * size) for share in (0.4, 0.6)]
    if size <= 2 * noise or (size < 20 * noise and counts[0] > 3 * counts[1]):
        return _NO_TRIGGERS
    sign = np.sign(trace[np.argmax(np.abs(trace) > size / 2)])
    trace *= sign
    # A pulse starts above the threshold, and lasts until it is well below that.
    threshold = min(max(6 * noise, 0.15 * size), size / 2)
    starts, lengths, high = _runs(trace > 0.7 * threshold)
    high &= (np.maximum.reduceat(trace, starts) > threshold) & (starts > 0)
    onsets, heights, areas = [], [], []
    for start, length in zip(starts[high], lengths[high], strict=True):
        pulse = trace[start - 1 : start + length]
        heights.append(height := np.median(pulse[pulse > pulse.max() / 2]))
        areas.append(trace[max(start - 2, 0) : start + length + 2].sum())
        k = np.argmax(pulse[1:] > height / 2)
        rise = pulse[k + 1] - pulse[k]
        share = np.clip((height / 2 - pulse[k]) / rise, 0, 1) if rise else 1.0
        # A step without a slope counts from its first high sample, as a code does.
        onsets.append(start - 1 + k + (1.0 if rise > 0.9 * height else share))
    times, sizes = np.array(onsets), np.array(heights)
    # A filter's ringing is a much smaller pulse right beside a large one.
    near = np.diff(times) < 0.02 * sfreq + lengths[high][:-1]
    ringing = np.zeros(len(times), dtype=bool)
    ringing[:-1] |= near & (sizes[:-1] < sizes[1:] / 3)
    ringing[1:] |= near & (sizes[1:] < sizes[:-1] / 3)
    sizes = sizes[~ringing]
    codes, coding = _codes_by_height(sizes), "single"
    # The height of a very brief pulse depends on where it falls between two samples.
    brief = lengths[high].max(initial=0) <= 3
    if brief and _codes_by_height(np.array(areas)[~ringing]).max(initial=0) == 1:
        codes[:] = 1
    elif codes.max(initial=0) > 1:
        coding = "rank"
        whole = np.round(sizes).astype(int)
        if whole.all() and np.abs(sizes - whole).max() < 0.2:  # a resampled port
            codes, coding = whole, "height"
    details = {
        "analog_coding": coding,
        "rising": sign > 0,
        "highest_code": codes.max(initial=0),
    }
    return Triggers(times[~ringing], codes, details)


def _codes_by_height(heights: np.ndarray) -> np.ndarray:
    """Return codes from 1 that rise with height, at each gap of over 15%."""
    order = np.argsort(heights)
    rising = heights[order]
    codes = np.empty(len(heights), dtype=int)
    gaps = np.diff(rising, prepend=rising[:1]) > 0.15 * rising
    codes[order] = 1 + np.cumsum(gaps)
    return codes
