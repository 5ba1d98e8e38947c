"""The one way from a recording to its measurements: judge, pick channels, measure.

``mne-vepqc run`` measures each :class:`Run` alone. ``mne-vepqc exam`` first pools the
runs of each eye. What else differs between them is in the presets ``RUN`` and ``EXAM``.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import mne
import numpy as np

from .._protocol import Protocol
from .._remarks import Remark, collect_warnings, note, warn
from .._trials import Trials
from .._units import OTHER_UNITS, UV
from ..preprocessing._recording import Recording
from ..preprocessing._timing import Timing
from ..rejection._log import QCLog
from ..rejection._quality_control import QCResult, run_qc
from ..response._average import weighted_average
from ..response._channel_trials import ChannelTrials, pool
from ..response._channels import (
    NoOccipitalChannelError,
    PickedChannels,
    default_picks,
    group_replicates,
)
from ..response._measurement import Measurement, measure
from ..response._search import PeakSearch


@dataclass(frozen=True)
class Preset:
    """The defaults in which the commands differ."""

    #: The protocol, unless one is named. A protocol turns on the weighted average.
    protocol: str | None
    #: Whether a faulty channel keeps its place in the results, without values. If
    #: not, it is passed over, or measured with a warning where it is asked for.
    blanks_faulty_channels: bool

    def search(
        self,
        protocol: str | Protocol | None,
        window: Any,
        polarity: str | None,
        weighted: bool | None = None,
    ) -> PeakSearch:
        """Return what to look for; None stands for this preset's default."""
        protocol = self.protocol if protocol is None else protocol
        weighted = protocol is not None if weighted is None else bool(weighted)
        return PeakSearch.resolve(protocol, window, polarity, weighted)


RUN = Preset(protocol=None, blanks_faulty_channels=False)
EXAM = Preset(protocol="reversal", blanks_faulty_channels=True)


@dataclass(frozen=True, kw_only=True)
class Rejection:
    """How trials are judged; the fields are the commands' flags."""

    method: str = "robust"
    threshold: float = 5.0
    kurtosis_limits: Sequence[float] | None = None
    #: In microvolts, as people give them.
    std_limits: Sequence[float] | None = None
    amplitude_limit: float | None = None

    def judge(self, recording: Recording) -> QCResult:
        """Run the rejection tests on a recording's trials."""
        volts = {
            name: None if value is None else (np.array(value) / UV).tolist()
            for name in ("std_limits", "amplitude_limit")
            for value in [getattr(self, name)]
        }
        with collect_warnings() as doubts:
            result = run_qc(
                recording.epochs,
                recording.unfiltered,
                method=self.method,
                threshold=self.threshold,
                kurtosis_limits=self.kurtosis_limits,
                **volts,
            )
        for doubt in doubts:
            if doubt.code != "data_filtered":  # there are no other samples to ask for
                warn(doubt)
        info = recording.unfiltered.info  # type: ignore[union-attr]
        if info["highpass"] > 0 or info["lowpass"] < 0.999 * info["sfreq"] / 2:
            note("file_is_filtered", low=info["highpass"], high=info["lowpass"])
        return result


@dataclass(frozen=True, eq=False)
class Run:
    """One condition of one recording: the trials of an event, or an average."""

    data: mne.BaseEpochs | mne.Evoked
    #: The event's name, or the average's comment.
    condition: str
    #: The verdicts on all of ``data``; None for an average.
    log: QCLog | None = None
    #: Further averages of the condition, if they are not runs of their own.
    replicates: Sequence[mne.Evoked] = ()
    #: Why nothing may be reported of some channels, by their names.
    withheld: Mapping[str, Remark] = field(default_factory=dict)
    #: "left" or "right" in an examination.
    eye: str = ""
    #: What to call it in messages, and whether that is the name of a file.
    source: str = ""
    from_file: bool = False
    #: What the user calls the stimulus of the whole recording.
    label: str = ""
    #: The name that pairs it with the other eye's; None until it is settled.
    stimulus: str | None = None

    @cached_property
    def trials(self) -> Trials:
        """The view of all of ``data``."""
        return Trials(self.data)

    @property
    def rows(self) -> np.ndarray:
        """Which of those trials are this run's."""
        if self.log is None:
            return np.ones(1, dtype=bool)
        return np.asarray(self.trials.conditions == self.condition)

    @property
    def bads(self) -> set[str]:
        """The channels that are marked as bad, or were found faulty."""
        return {*self.trials.bads, *(() if self.log is None else self.log.bad_channels)}

    def pick(
        self, channels: Sequence[str], search: PeakSearch, preset: Preset
    ) -> PickedChannels:
        """Open some channels of ``data``, with the verdicts applied."""
        search = replace(search, weighted=False) if self.log is None else search
        picked = PickedChannels(
            self.trials, channels, search, self.log, self.replicates
        )
        if preset.blanks_faulty_channels:
            picked.usable &= ~np.isin(picked.ch_names, list(self.bads))
        return picked


def check_protocol(recording: Recording, search: PeakSearch) -> None:
    """Warn if the peaks of a cortical response are sought in a retinal one."""
    names = {name for average in recording.averages for name in average.ch_names}
    usual = search.protocol.name == "reversal" and "window" not in search.stated
    if names == {"ERG"} and usual:
        warn("p100_in_erg")


def crosstalk_in(timing: Timing | None, condition: str) -> dict[str, Remark]:
    """Say at which channels the light sensor makes up most of a condition's average."""
    leaks = () if timing is None else timing.crosstalk.itertuples()
    return {
        leak.channel: Remark("withheld_for_crosstalk", amplitude=leak.amplitude)
        for leak in leaks
        if leak.dominates and leak.condition == condition
    }


def choose_channels(runs: Sequence[Run], picks: Any, preset: Preset) -> list[str]:
    """Return the channels to measure; by default, occipital ones that are not faulty.

    A channel is faulty here if it is so in every run of an eye.
    """
    faulty: set[str] = set()
    for eye in {run.eye for run in runs}:
        faulty |= set.intersection(*(run.bads for run in runs if run.eye == eye))
    trials = Trials(runs[0].data)
    if picks is None and preset.blanks_faulty_channels:
        chosen = _usual_or_neighbour(trials, faulty)
    else:
        if not preset.blanks_faulty_channels:
            trials.bads = sorted(faulty)
        chosen = default_picks(trials) if picks is None else trials.pick(picks)
    if {trials.ch_types[index] for index in chosen} & OTHER_UNITS.keys():
        raise ValueError(
            "Reports and examinations are in microvolts, so pick channels that record "
            "a voltage. measure_peaks and compare_responses take the others."
        )
    names = [trials.ch_names[index] for index in chosen]
    if (bad := [n for n in names if n in faulty]) and not preset.blanks_faulty_channels:
        warn("bad_channel_measured", channels=bad)
    return names


def _usual_or_neighbour(trials: Trials, faulty: set[str]) -> np.ndarray:
    trials.bads = []
    usual = default_picks(trials)
    trials.bads = sorted(faulty)
    try:
        chosen = default_picks(trials)
    except NoOccipitalChannelError:  # the sheet will say that the usual one is faulty
        return usual
    if not np.array_equal(chosen, usual):
        warn("neighbour_measured", channels=[trials.ch_names[i] for i in usual])
    return chosen


def measure_runs(
    runs: Sequence[Run], channel: str, parts: Sequence[ChannelTrials]
) -> Measurement:
    """Pool and measure ``parts``, which are some of these runs' trials at a channel."""
    measurement = measure(pool(parts))
    for run in runs:
        if channel in run.withheld:
            measurement = measurement.withhold(run.withheld[channel])
    return measurement


@dataclass(frozen=True)
class MeasuredRecording:
    """One recording's runs, each measured alone."""

    #: The trials before any was dropped, or the averages that the file holds.
    data: mne.BaseEpochs | list[mne.Evoked]
    #: The verdicts on the trials; None for averages.
    log: QCLog | None
    search: PeakSearch
    #: By condition and channel; empty if there was no channel to measure.
    measurements: dict[tuple[str, str], Measurement]

    @property
    def channels(self) -> list[str]:
        """The channels that were measured."""
        return list(dict.fromkeys(channel for _, channel in self.measurements))

    def averages(self) -> list[mne.Evoked]:
        """Return an Evoked for each condition with trials left, or the given ones."""
        epochs, log = self.data, self.log
        if log is None or isinstance(epochs, list):
            return list(epochs)
        weighted = self.search.weighted
        kept = None if weighted else log.apply(epochs)
        conditions, averages = Trials(epochs).conditions, []
        usable = ~(log.flagged.all(axis=1) if weighted else log.bad_epochs)
        for name, code in epochs.event_id.items():
            if not np.any(usable & (conditions == name)):
                continue
            if kept is None:
                others = np.flatnonzero(conditions != name).tolist()
                evoked = weighted_average(epochs, log.overrule(reject=others))
                self._insert_measured(evoked, name)
            else:
                evoked = kept[kept.events[:, 2] == code].average()
            evoked.comment = name
            averages.append(evoked)
        return averages

    def _insert_measured(self, evoked: mne.Evoked, name: str) -> None:
        """Under a protocol, give the measured channels the table's own waveforms."""
        for (condition, channel), measurement in self.measurements.items():
            own = condition == name and channel in evoked.ch_names
            if own and measurement.n_trials and "protocol" in self.search.stated:
                evoked.data[evoked.ch_names.index(channel)] = measurement.waveform


def measure_epochs(
    epochs: mne.BaseEpochs,
    log: QCLog,
    picks: Any,
    search: PeakSearch,
    timing: Timing | None = None,
) -> MeasuredRecording:
    """Measure each condition of judged epochs."""
    if not isinstance(epochs, mne.BaseEpochs) or not isinstance(log, QCLog):
        raise TypeError("Pass the Epochs that were judged, and then their QCLog.")
    trials = Trials(epochs)
    log._check_same_trials(trials)
    runs = [
        Run(epochs, name, log, withheld=crosstalk_in(timing, name))
        for name in sorted(set(np.asarray(trials.conditions).tolist()))
    ]
    try:
        channels = choose_channels(runs, picks, RUN)
    except NoOccipitalChannelError as error:
        warn(error.remark)
        return MeasuredRecording(epochs, log, search, {})
    return MeasuredRecording(epochs, log, search, _each_alone(runs, channels, search))


def measure_averages(
    evokeds: Sequence[mne.Evoked], picks: Any, search: PeakSearch
) -> MeasuredRecording:
    """Measure averages, each comment a condition; replicates are pooled.

    Where there is no occipital channel to choose, all the channels are measured.
    """
    # If the picks are names, each average may have only some of them.
    names = [picks] if np.ndim(picks) == 0 else list(picks)
    named = bool(names) and {n for one in evokeds for n in one.ch_names} >= {*names}
    measurements: dict[tuple[str, str], Measurement] = {}
    for condition, (first, *replicates) in group_replicates(evokeds).items():
        run = Run(first, condition, replicates=replicates)
        own = [name for name in names if name in first.ch_names] if named else picks
        if named and not own:
            continue
        try:
            channels = choose_channels([run], own, RUN)
        except NoOccipitalChannelError:
            channels = choose_channels([run], run.trials.brain_channels() or "all", RUN)
            note("all_channels_measured")
        if replicates:
            note("replicates_pooled", count=1 + len(replicates), condition=condition)
        measurements |= _each_alone([run], channels, search)
    search = replace(search, weighted=False)
    return MeasuredRecording(list(evokeds), None, search, measurements)


def _each_alone(
    runs: Sequence[Run], channels: Sequence[str], search: PeakSearch
) -> dict[tuple[str, str], Measurement]:
    """Measure runs that share their ``data``, by condition and channel."""
    picked = runs[0].pick(channels, search, RUN)
    return {
        (run.condition, channel): measure_runs(
            [run], channel, [picked.trials_of(run.rows, index)]
        )
        for run in runs
        for index, channel in enumerate(picked.ch_names)
    }
