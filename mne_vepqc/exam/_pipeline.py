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
from ..io._machine import MachineMarker, machine_markers
from ..preprocessing._recording import Recording
from ..preprocessing._timing import Timing
from ..rejection._log import QCLog
from ..rejection._quality_control import judge_trials
from ..response._channel_trials import ChannelTrials
from ..response._channels import (
    NoOccipitalChannelError,
    PickedChannels,
    default_picks,
)
from ..response._measurement import Measurement, Placement, Prior, measure
from ..response._search import PeakSearch
from ._memo import Same, remembered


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

    @property
    def n_copies(self) -> int:
        """How many times over the epochs are held: the published chain copies them."""
        return 4 if self.method == "paper" else 1

    def judge(self, recording: Recording) -> QCLog:
        """Run the rejection tests on a recording's trials."""
        volts = {
            name: None if value is None else (np.array(value) / UV).tolist()
            for name in ("std_limits", "amplitude_limit")
            for value in [getattr(self, name)]
        }
        with collect_warnings() as doubts:
            _, log = judge_trials(
                Trials(recording.epochs),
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
        return log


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
    #: If ``data`` has only some channels: all of them, and whether each is marked bad.
    file_channels: Mapping[str, bool] = field(default_factory=dict)
    #: And, until the runs are checked, its brain channels and what they say of the
    #: reference: whether it is the average, and else its channels if known.
    file_brain: frozenset[str] = frozenset()
    file_reference: tuple[bool, tuple[str, ...]] | None = None
    #: A reader's decisions, by channel: the peaks by their names, the main peak's
    #: sign, and whether the channel is sound.
    placed: Mapping[str, Mapping[str, Placement]] = field(default_factory=dict)
    polarity: Mapping[str, str] = field(default_factory=dict)
    kept_channels: Mapping[str, bool] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """What the tables call it: its stimulus in an examination, or its condition."""
        return (self.stimulus or "") if self.eye else self.condition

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
    def all_channels(self) -> list[str]:
        """The channels of the recording."""
        return list(self.file_channels or self.data.ch_names)

    @property
    def marked_bad(self) -> set[str]:
        """The channels that the recording marks as bad."""
        return {*self.trials.bads, *(n for n, bad in self.file_channels.items() if bad)}

    @property
    def bads(self) -> set[str]:
        """The channels that are marked as bad or were found faulty, or dropped."""
        found = {*self.marked_bad, *(() if self.log is None else self.log.bad_channels)}
        verdicts = dict.fromkeys(found, False) | dict(self.kept_channels)
        return {name for name, sound in verdicts.items() if not sound}

    def machine_markers(self, channel: str) -> list[MachineMarker]:
        """Return what a clinical machine marked on a channel of its averages."""
        averages = [self.data, *self.replicates] if self.log is None else []
        found = (marker for one in averages for marker in machine_markers(one))
        return [marker for marker in found if marker.channel == channel]

    @property
    def selection(self) -> tuple[Any, ...]:
        """All that decides which samples are measured, for a memo."""
        data = [*map(Same, (self.data, *self.replicates))]
        return data, self.condition, self.log, self.file_channels, self.kept_channels

    def pick(
        self, channels: Sequence[str], search: PeakSearch, preset: Preset
    ) -> PickedChannels:
        """Open some channels of ``data``, with the verdicts applied."""
        search = replace(search, weighted=False) if self.log is None else search
        picked = PickedChannels(
            self.trials, channels, search, self.log, self.replicates
        )
        dropped = [name for name, sound in self.kept_channels.items() if not sound]
        blank = self.bads if preset.blanks_faulty_channels else dropped
        picked.usable &= ~np.isin(picked.ch_names, list(blank))
        return picked

    def oriented(self, trials: ChannelTrials, channel: str) -> ChannelTrials:
        """Give this run's trials at a channel the polarity that a reader stated."""
        search = trials.search
        if channel not in self.polarity:
            return trials
        flip = 1 if self.polarity[channel] == search.polarity else -1
        stated = search.stated | {"polarity"}
        search = replace(search, sign=flip * search.sign, stated=stated)
        return replace(trials, data=flip * trials.data, search=search)


def check_protocol(recording: Recording, search: PeakSearch) -> None:
    """Warn if a P100 is sought in a retinal response; stop if the sweep is an ERG's."""
    names = {name for average in recording.averages for name in average.ch_names}
    usual = search.protocol.name == "reversal" and "window" not in search.stated
    if names == {"ERG"} and usual:
        if all(one.times[-1] < search.window[1] for one in recording.averages):
            raise ValueError(str(Remark("p100_in_erg")))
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
    bad = [n for n in names if n in faulty and n not in runs[0].kept_channels]
    if bad and not preset.blanks_faulty_channels:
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
    runs: Sequence[Run],
    channel: str,
    trials: ChannelTrials,
    *,
    placed: Mapping[str, Placement] | None = None,
    prior: Prior | None = None,
) -> Measurement:
    """Measure some of these runs' trials at a channel.

    ``placed`` is by default what a reader said of the runs' peaks.
    """
    placed = runs[0].placed.get(channel, {}) if placed is None else placed
    measurement = remembered(measure, trials, placed=placed, prior=prior)
    for run in runs:
        if channel in run.withheld:
            measurement = measurement.withhold(run.withheld[channel])
    return measurement


BY_READER_CODES = (
    "peak_chosen_by_reader",
    "peak_placed_by_reader",
    "peak_absent_by_reader",
)


def set_by_reader(measurement: Measurement) -> set[str]:
    """Return the names of the peaks that a reader chose, placed or found absent."""
    return {
        one.values["peak"] for one in measurement.remarks if one.code in BY_READER_CODES
    }


def main_set_by_reader(measurement: Measurement) -> bool:
    """Tell whether a reader had the last word on the main peak."""
    return measurement.trials.search.protocol.main in set_by_reader(measurement)
