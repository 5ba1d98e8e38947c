"""Working through a continuous recording in blocks, whether it is loaded or on disk.

One pass fits the hum and finds the offsets. A second one subtracts them, filters and
cuts. The result is that of treating the whole recording at once, to rounding.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property

import mne
import numpy as np
from scipy import fft

from .._threads import in_order
from ..io._events import continuous_segments
from ._mains import (
    HumFitter,
    HumWaves,
    add_locked_lines,
    find_hum_lines,
    normalised_sum,
    note_hum,
)

#: A block holds about this many samples of all its channels, unless the filter is long.
_BLOCK_SAMPLES = 2**21
#: A block is at least this many times as long as the filter, whose length it loses.
_BLOCK_FILTERS = 5
#: Channels are filtered this many at a time, to stay in the processor's cache.
_FILTER_ROWS = 2


def sharing_samples(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    """Return a copy in which only the info and the annotations may be changed."""
    shared = (one for one in vars(raw).values() if isinstance(one, np.ndarray | list))
    return deepcopy(raw, {id(one): one for one in shared})


def block_length(n_channels: int, n_taps: float = 0) -> int:
    """Return how many samples of each channel are read at once."""
    return round(max(_BLOCK_SAMPLES // n_channels, _BLOCK_FILTERS * n_taps, 1))


@dataclass(frozen=True)
class Samples:
    """A recording's samples, re-referenced as they are read."""

    raw: mne.io.BaseRaw
    #: The channels whose mean is subtracted from the EEG.
    reference: Sequence[int] = ()
    #: The channels in which straight lines bridge any non-finite samples.
    bridged: Sequence[int] = ()

    @cached_property
    def spans(self) -> list[slice]:
        """The stretches between pauses."""
        return continuous_segments(self.raw)

    def read(self, start: int, stop: int) -> np.ndarray:
        """Return a copy of all the channels, in which gaps stay as they are."""
        data = self.raw.get_data(None, start, stop)
        data = data if data.base is None else data.copy()
        if len(self.reference):
            with np.errstate(invalid="ignore"):
                data[self._eeg] -= data[self.reference].mean(axis=0)
        return np.asarray(data)

    def read_bridged(
        self, start: int, stop: int
    ) -> tuple[np.ndarray, dict[int, np.ndarray]]:
        """Return the samples, and by channel the masks of those that were bridged."""
        data = self.read(start, stop)
        gaps = self._find_gaps(data)
        for row, missing in gaps.items():
            at, levels = self._gap_edges[row]
            wanted = start + np.flatnonzero(missing)
            data[row, missing] = np.interp(wanted, at, levels) if len(at) else 0.0
        return data, gaps

    def chunks(self) -> list[slice]:
        """Divide the whole recording into blocks."""
        step, n_times = block_length(len(self.raw.ch_names)), self.raw.n_times
        return [slice(a, min(a + step, n_times)) for a in range(0, n_times, step)]

    def parts(self, start: int, stop: int) -> Iterator[tuple[int, int, int]]:
        """Yield the number of each span in a range, and the range's share of it."""
        for index, span in enumerate(self.spans):
            if span.start < stop and start < span.stop:
                yield index, max(start, span.start), min(stop, span.stop)

    @cached_property
    def _eeg(self) -> slice | np.ndarray:
        return _as_slice(mne.pick_types(self.raw.info, eeg=True, exclude=()))

    def _find_gaps(self, data: np.ndarray) -> dict[int, np.ndarray]:
        with np.errstate(invalid="ignore", over="ignore"):
            whole = np.isfinite(data @ np.ones(data.shape[1]))
        masks = {row: ~np.isfinite(data[row]) for row in self.bridged if not whole[row]}
        return {row: missing for row, missing in masks.items() if missing.any()}

    @cached_property
    def _gap_edges(self) -> dict[int, tuple[np.ndarray, np.ndarray]]:
        """By channel, the positions and values of the samples next to its gaps."""
        found: dict[int, dict[int, float]] = {}
        for chunk in self.chunks():
            data = self.read(chunk.start, min(chunk.stop + 1, self.raw.n_times))
            for row, missing in self._find_gaps(data).items():
                changes = np.flatnonzero(missing[1:] != missing[:-1])
                known = changes + missing[changes]
                edges = zip(chunk.start + known, data[row, known], strict=True)
                found.setdefault(row, {}).update(edges)
        return {
            row: (np.array([*edges]), np.array([*edges.values()]))
            for row, edges in found.items()
        }


@dataclass(frozen=True)
class _Stretch:
    """The bridged channels of one span, which are read when they are sliced."""

    samples: Samples
    span: slice

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.samples.bridged), self.span.stop - self.span.start

    def __getitem__(self, index: tuple[slice, slice]) -> np.ndarray:
        start, stop = (self.span.start + at for at in (index[1].start, index[1].stop))
        rows = _as_slice(self.samples.bridged)
        return self.samples.read_bridged(start, stop)[0][rows]


@dataclass(frozen=True)
class Cleaner:
    """Takes the hum and the offsets from the bridged channels, and filters."""

    samples: Samples
    #: For each span, if there is hum.
    hum: Sequence[HumWaves]
    #: ``(n_spans, n_bridged)``; None if they stay.
    offsets: np.ndarray | None
    #: The zero-phase filter, if any, and the channels to which it applies.
    taps: np.ndarray | None
    filtered: np.ndarray

    def read(self, start: int, stop: int) -> np.ndarray:
        """Return all the channels. Non-finite samples are NaN, and do not spread."""
        samples, reach = self.samples, 0 if self.taps is None else len(self.taps) // 2
        first = max(start - reach, 0)
        data, gaps = samples.read_bridged(first, min(stop + reach, samples.raw.n_times))
        rows = _as_slice(samples.bridged)
        for index, a, b in samples.parts(first, first + data.shape[1]):
            part = data[:, a - first : b - first]
            brain = part[rows]
            if self.hum:
                self.hum[index].subtract(brain, a - samples.spans[index].start)
            if self.offsets is not None:
                brain -= self.offsets[index][:, None]
            if not isinstance(rows, slice):
                part[rows] = brain
            wanted = slice(max(start, a) - a, min(stop, b) - a)
            if self.taps is not None and wanted.start < wanted.stop:
                _filter(part, self.filtered, self.taps, wanted)
        for row, missing in gaps.items():
            data[row, missing] = np.nan
        return data[:, start - first : stop - first]

    def batches(self, starts: np.ndarray, length: int) -> list[slice]:
        """Group sweeps, given their rising first samples, into blocks."""
        n_taps = 0 if self.taps is None else len(self.taps)
        room = block_length(len(self.samples.raw.ch_names), n_taps) - n_taps - length
        edges = [0]
        while edges[-1] < len(starts):
            last = starts[edges[-1]] + max(room, 0)
            edges.append(int(np.searchsorted(starts, last, "right")))
        return list(map(slice, edges, edges[1:]))


def find_hum_and_offsets(
    samples: Samples, max_freq: float | None, onsets: np.ndarray
) -> tuple[list[HumWaves], np.ndarray]:
    """Return each span's hum up to ``max_freq`` (None for no hum), and its means.

    The means are those without the hum. ``onsets`` are the samples of the stimuli, to
    which weak hum may be locked.
    """
    raw, spans, sfreq = samples.raw, samples.spans, samples.raw.info["sfreq"]
    if max_freq is None:
        lines, (hum, sums, _) = [], _survey(samples, [], onsets[:0])
    else:
        stretches = [_Stretch(samples, span) for span in spans]
        strong = find_hum_lines(stretches, sfreq, max_freq)
        hum, sums, average = _survey(samples, strong, onsets)
        lines = add_locked_lines(strong, average, sfreq, max_freq)
        if lines != strong:
            hum = _survey(samples, lines, onsets[:0])[0]
    if lines:
        sums -= [one.total() for one in hum]
        names = [raw.ch_names[row] for row in samples.bridged]
        note_hum(lines, sum(one.energy() for one in hum) / raw.n_times, names)
    return hum, sums / [[span.stop - span.start] for span in spans]


def _survey(
    samples: Samples, lines: Sequence[float], onsets: np.ndarray
) -> tuple[list[HumWaves], np.ndarray, np.ndarray]:
    """Return each span's hum and its sums, and the normalised sum of the sweeps."""
    raw, spans, rows = samples.raw, samples.spans, _as_slice(samples.bridged)
    sfreq, n_rows = raw.info["sfreq"], len(samples.bridged)
    fitters = [HumFitter(s.stop - s.start, sfreq, lines) for s in spans if lines]
    length = round(0.5 * sfreq) + 1
    onsets = onsets[(onsets >= 0) & (onsets <= raw.n_times - length)]
    overlap = max([length, *(fitter.length + 1 for fitter in fitters)])

    def survey(chunk: slice) -> tuple[list, np.ndarray | float]:
        start, stop = chunk.start, chunk.stop
        data = samples.read_bridged(start, min(stop + overlap, raw.n_times))[0][rows]
        found = []
        for index, a, b in samples.parts(start, stop):
            own, origin = data[:, a - start :], spans[index].start
            fits = fitters[index].fit(own, a - origin, b - origin) if lines else None
            found.append((index, own[:, : b - a].sum(axis=1), fits))
        firsts = onsets[(onsets >= start) & (onsets < stop)] - start
        return found, normalised_sum([data[:, a : a + length] for a in firsts])

    sums, average = np.zeros((len(spans), n_rows)), np.zeros((n_rows, length - 1))
    fitted: list[list[np.ndarray]] = [[] for _ in spans]
    for found, sweeps in in_order(survey, samples.chunks(), "Reading"):
        average += sweeps
        for index, total, fits in found:
            sums[index] += total
            fitted[index].append(fits)
    pairs = zip(fitters, fitted, strict=False)
    return [one.waves(np.concatenate(fits, -2)) for one, fits in pairs], sums, average


def _filter(
    data: np.ndarray, rows: np.ndarray, taps: np.ndarray, wanted: slice
) -> None:
    """Filter the ``wanted`` samples of some rows in place.

    As in MNE, the signal is continued by its reflection in its end point, and beyond
    that by zeros.
    """
    reach, n_times = len(taps) // 2, data.shape[1]
    before = min(max(reach - wanted.start, 0), n_times - 1)
    after = min(max(wanted.stop + reach - n_times, 0), n_times - 1)
    first, last = before + wanted.start, before + wanted.stop
    # What wraps around must be zeros, or land outside the wanted samples.
    needed = max(before + n_times + after + max(reach - first, 0), last + reach)
    n_fft = _fast_length(max(needed, len(taps)))
    gain = fft.rfft(np.roll(np.pad(taps, (0, n_fft - len(taps))), -reach)).real
    padded = np.zeros((_FILTER_ROWS, n_fft))
    for at in range(0, len(rows), _FILTER_ROWS):
        some = _as_slice(rows[at : at + _FILTER_ROWS])
        x = data[some]
        own = padded[: len(x)]
        own[:, :before] = 2 * x[:, :1] - x[:, before:0:-1]
        own[:, before : before + n_times] = x
        mirrored = x[:, n_times - 1 - after : -1][:, ::-1]
        own[:, before + n_times : before + n_times + after] = 2 * x[:, -1:] - mirrored
        spectrum = fft.rfft(own)
        spectrum *= gain
        data[some, wanted] = fft.irfft(spectrum, n_fft, overwrite_x=True)[:, first:last]


def _fast_length(n_times: int) -> int:
    return int(fft.next_fast_len(n_times, real=True))


def _as_slice(rows: Sequence[int] | np.ndarray) -> slice | np.ndarray:
    """Return consecutive rows as a slice, which selects them without a copy."""
    if len(rows) and list(rows) == list(range(rows[0], rows[-1] + 1)):
        return slice(rows[0], rows[-1] + 1)
    return np.asarray(rows, dtype=int)
