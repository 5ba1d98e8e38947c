"""From any file to its epochs or averages: reading, time zero, filter and sweep."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import mne
import numpy as np

from .._protocol import Protocol
from .._remarks import note
from .._threads import MAX_THREADS
from ..io._averages import as_one_montage, holds_averages, read_averages
from ..io._channels import assign_roles, find_channels, light_sensors, set_types
from ..io._events import event_names, match_names, matching_events, select_epochs
from ..io._machine import shift_markers
from ..io._memory import MAX_MEMORY, check_memory, fits_in_memory
from ..io._paths import input_files, require_file
from ..io._raw import read_data
from ._continuous import block_length
from ._epochs import (
    brain_channel_indices,
    check_delay,
    cut_epochs,
    drop_inactive_projectors,
    filter_in_place,
    shift_epochs,
    sweep_and_band,
)
from ._reference import choose_reference, is_average, set_reference
from ._timing import Timing, time_light

#: A lowered rate is at least this many times the low-pass, so that nothing is aliased.
_MIN_RATE_RATIO = 3.0


@dataclass
class Recording:
    """A file's trials, or its averages if that is all that it holds."""

    epochs: mne.BaseEpochs | None = None
    #: The same samples as recorded, on which clipping is judged.
    unfiltered: mne.io.BaseRaw | mne.BaseEpochs | None = None
    #: Each one's ``comment`` is its condition.
    averages: list[mne.Evoked] = field(default_factory=list)
    #: The channels asked for, by the file's names; None if the default is wanted.
    picks: list[str] | None = None
    timing: Timing | None = None
    #: Every file that was read, such as a header and its data.
    files: list[Path] = field(default_factory=list)
    #: The reference and the fixed delay, as they were asked for.
    reference: str | Sequence[str] | None = None
    delay: float | None = None
    #: The epochs have one in this many of the file's samples.
    decim: int = 1

    @property
    def data(self) -> mne.BaseEpochs | mne.Evoked:
        """The trials, or else the first average, to describe the recording by."""
        return self.averages[0] if self.epochs is None else self.epochs


@dataclass(frozen=True, kw_only=True)
class Reader:
    """How files are to be read; the fields are those of the command's flags.

    They mean what they do in :func:`read_raw`, :func:`measure_timing` and
    :func:`make_epochs`. Epochs and averages keep their own sweep and band, whatever
    the protocol, except for the limits that are given.
    """

    sfreq: float | None = None
    ch_names: Sequence[str] | None = None
    unit: str | None = None
    stream: str | None = None
    reader_options: Sequence[tuple[str, Any]] = ()
    stim_channel: str | None = None
    events_file: Path | None = None
    channels: Sequence[str] | None = None
    eog: Sequence[str] | None = None
    picks: Sequence[str] | None = None
    light: str | None = None
    delay: float | None = None
    reference: str | Sequence[str] | None = None
    protocol: str | Protocol | None = None
    tmin: float | None = None
    tmax: float | None = None
    l_freq: float | None = None
    h_freq: float | None = None
    remove_hum: bool = True
    max_memory: float = MAX_MEMORY
    #: Sweep and band for continuous files, if not the protocol's or the usual ones.
    sweep: tuple[float, float] | None = None
    band: tuple[float, float] | None = None
    #: Whether a file may lack some of the events, as long as it has one.
    any_event: bool = False
    #: How many times over the caller will hold the epochs of a continuous file.
    n_copies: int = 1
    #: Keep at most one in this many samples, as another file of the session had to.
    min_decim: int = 1

    def read(self, path: Path, events: Sequence[str] | None) -> Recording:
        """Return the trials or averages of the events; None means all that it holds."""
        require_file(path)
        if self.light and self.delay is not None:
            raise ValueError("Give the light sensor or a fixed delay, not both.")
        check_delay(self.delay or 0.0)
        files = [*input_files(path), *filter(None, [self.events_file])]
        if holds_averages(path):
            recording = self._from_averages(path, events)
        else:
            data = read_data(
                path,
                sfreq=self.sfreq,
                ch_names=self.ch_names,
                unit=self.unit,
                stim_channel=self.stim_channel,
                events=self.events_file,
                eeg=self.picks or (),
                eog=self.eog or (),
                stream=self.stream,
                stream_lags=self.delay is None,
                reader_options=dict(self.reader_options),
                light=self.light,
                leave_on_disk=True,
                max_memory=self.max_memory,
            )
            files += [Path(name) for name in getattr(data, "filenames", ()) if name]
            epoched = isinstance(data, mne.BaseEpochs)
            recording = (self._from_epochs if epoched else self._from_raw)(data, events)
        if self.delay is not None:
            note("time_zero_delay", delay=self.delay)
        elif recording.epochs is None:
            note("time_zero_of_file")
        elif not self.light:
            note("time_zero_marker")
            sensors = [] if epoched else light_sensors(data.ch_names)
            # With a stim channel named, the events may come from the sensor already.
            for name in [] if self.stim_channel else sensors[:1]:
                note("light_sensor_unused", sensor=name)
        files = [file for file in dict.fromkeys(files) if file.is_file()]
        return replace(
            recording, files=files, reference=self.reference, delay=self.delay
        )

    def _events_to_find(
        self, events: Sequence[str], names: Iterable[str]
    ) -> Sequence[str]:
        """Return the events to look for; with ``any_event``, those the file has."""
        own = set(names)
        found = [event for event in events if matching_events(event, own)]
        return found if found and self.any_event else events

    def _choose_channels(self, data: Any) -> list[str] | None:
        """Drop the channels that are not wanted, and return those to measure."""
        picks = find_channels(self.picks or (), data.ch_names)
        brain = [data.ch_names[row] for row in brain_channel_indices(data)]
        if other := [name for name in picks if name not in brain]:
            raise ValueError(f"--picks takes brain channels, and {other} are not.")
        references = [self.reference] if isinstance(self.reference, str) else None
        named = list(references or self.reference or ())
        named = [] if is_average(named) else find_channels(named, data.ch_names)
        if len(named) == 1 and named[0] in picks:
            raise ValueError(f"{named[0]} is the reference, so it cannot be measured.")
        if self.channels:
            kept = [*self.channels, *picks, *(self.eog or ()), *named]
            data.pick(
                find_channels([*kept, *filter(None, [self.light])], data.ch_names)
            )
        return picks or None

    def _from_raw(self, raw: mne.io.BaseRaw, events: Sequence[str] | None) -> Recording:
        """Measure the timing if there is a sensor, and cut the epochs."""
        if self.light:
            (light,) = find_channels([self.light], raw.ch_names)
            if raw.get_channel_types([light]) != ["stim"]:
                set_types(raw, {light: "misc"})
        picks, sfreq = self._choose_channels(raw), raw.info["sfreq"]
        (tmin, tmax), (low, high) = self._sweep_and_band(sfreq, self.sweep, self.band)
        names = event_names(raw)
        events = self._events_to_find(events or (), names)
        conditions = match_names(events, names)
        n_trials = sum(name in conditions for name in names)
        decim = self._decim_to_fit(raw, n_trials, tmax - tmin, (low, high))
        timing = None
        if self.light:
            reference = choose_reference(raw, self.reference)
            timing = time_light(raw, self.light, events, reference)
            timing._move_events(raw)
        epochs = cut_epochs(
            raw,
            events,
            (tmin, tmax),
            (low, high),
            self.reference,
            self.delay or 0.0,
            self.remove_hum,
            decim,
        )
        return Recording(epochs, raw, picks=picks, timing=timing, decim=decim)

    def _decim_to_fit(
        self,
        raw: mne.io.BaseRaw,
        n_trials: int,
        duration: float,
        band: tuple[float, float],
    ) -> int:
        """Return the least factor by which the rate must fall for the work to fit."""
        sfreq, n_channels = raw.info["sfreq"], len(raw.ch_names)
        # A filter is about four periods of its lowest edge long.
        taps = 4 * sfreq / min(edge for edge in (*band, sfreq) if edge)
        block = min(block_length(n_channels, taps), raw.n_times) * n_channels
        fixed = 16 * taps + (MAX_THREADS + 2) * block
        fixed += raw.preload * n_channels * float(raw.n_times)

        def need(decim: int) -> float:
            # The tests and their figures keep an eighth of each trace, and 100 numbers.
            trace = (self.n_copies + 1 / 8) * duration * sfreq / decim + 100
            return float(fixed + n_trials * n_channels * trace)

        most = max(1, int(sfreq / (_MIN_RATE_RATIO * band[1]))) if band[1] else 1
        allowed = range(min(self.min_decim, most), most + 1)
        fitting = (k for k in allowed if fits_in_memory(need(k), self.max_memory))
        check_memory(need(decim := next(fitting, most)), self.max_memory)
        if decim > 1:
            note(
                "rate_lowered",
                sfreq=sfreq,
                new_sfreq=sfreq / decim,
                max_memory=self.max_memory,
            )
        return decim

    def _sweep_and_band(
        self,
        sfreq: float,
        sweep: tuple[float, float] | None,
        band: tuple[float, float] | None,
    ) -> tuple[tuple[float, float], tuple[float, float]]:
        """Return the sweep and the band: the flags', else these, else the usual."""
        given = (self.tmin, self.tmax, self.l_freq, self.h_freq)
        defaults = (*(sweep or (None, None)), *(band or (None, None)))
        edges = [b if a is None else a for a, b in zip(given, defaults, strict=True)]
        return sweep_and_band(sfreq, self.protocol, *edges)

    def _from_epochs(
        self, epochs: mne.BaseEpochs, events: Sequence[str] | None
    ) -> Recording:
        """Select the epochs of the events, correct their delay, and filter them."""
        self._refuse_continuous_options("epochs")
        picks = self._choose_channels(epochs)
        if events:
            epochs = select_epochs(
                epochs, self._events_to_find(events, epochs.event_id)
            )
        drop_inactive_projectors(epochs, bool(self.reference))
        cleaned = epochs.copy()
        shift = (self.delay or 0.0) * epochs.info["sfreq"]
        shift_epochs(cleaned, np.full(len(epochs), shift - round(shift)))
        for one in (epochs, cleaned):  # FIF keeps the times of epochs on whole samples
            one.shift_time(-round(shift) / epochs.info["sfreq"])
        sweep = self._filter_and_crop(cleaned, self.remove_hum)
        return Recording(cleaned, epochs.crop(*sweep), picks=picks)

    def _from_averages(self, path: Path, events: Sequence[str] | None) -> Recording:
        """Read the averages of the events, correct their delay, and filter them."""
        self._refuse_continuous_options("averages")
        averages = read_averages(
            path,
            sfreq=self.sfreq,
            ch_names=self.ch_names,
            unit=self.unit,
            max_memory=self.max_memory,
        )
        if events:
            names = [one.comment for one in averages]
            conditions = match_names(self._events_to_find(events, names), names)
            averages = [one for one in averages if one.comment in conditions]
        if self.reference:
            averages = as_one_montage(averages)
        # The traces of one file may each have a channel of their own.
        known = list(dict.fromkeys(name for one in averages for name in one.ch_names))
        picks = find_channels(self.picks or (), known)
        wanted = {*picks, *find_channels(self.channels or (), known)}
        averages = [one for one in averages if not wanted or wanted & {*one.ch_names}]
        for one in averages:
            own = replace(
                self,
                picks=[name for name in picks if name in one.ch_names],
                channels=self.channels and [n for n in one.ch_names if n in wanted],
            )
            assign_roles(one, own.picks or (), self.eog or ())
            own._choose_channels(one)
            drop_inactive_projectors(one, bool(self.reference))
            one.shift_time(-(self.delay or 0.0))
            shift_markers(one, -(self.delay or 0.0))
            self._filter_and_crop(one, remove_hum=False)
        return Recording(averages=averages, picks=picks or None)

    def _refuse_continuous_options(self, what: str) -> None:
        """Raise for the options that only a continuous recording can take."""
        if self.light:
            raise ValueError(
                f"The light is measured in a continuous recording, and this file holds "
                f"{what}. Give the display's lag with --delay."
            )
        if self.events_file or self.stim_channel:
            raise ValueError(
                f"A file of {what} has its events; name them with --event."
            )

    def _filter_and_crop(self, data: Any, remove_hum: bool) -> tuple[float, float]:
        """Re-reference, filter and crop epochs or an average; return the sweep."""
        first, last, sfreq = data.times[0], data.times[-1], data.info["sfreq"]
        (tmin, tmax), band = self._sweep_and_band(sfreq, (first, last), (0.0, 0.0))
        if tmin < first - 0.5 / sfreq or tmax > last + 0.5 / sfreq:
            raise ValueError(
                f"The file's sweeps span {first:g} to {last:g} s. Keep --tmin and "
                "--tmax inside that."
            )
        set_reference(data, self.reference)
        filter_in_place(data, *band, remove_hum)
        if data.baseline is not None and self.delay and first < 0:
            data.apply_baseline((None, 0), verbose="error")
        elif data.baseline is not None and any(band):
            data.apply_baseline(data.baseline, verbose="error")
        sweep = (max(tmin, first), min(tmax, last))
        data.crop(*sweep)
        return sweep
