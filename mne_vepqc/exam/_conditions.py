"""One recording's conditions, each measured alone, as ``mne-vepqc run`` does."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import mne
import numpy as np

from .._remarks import Remark, collect_notes, collect_warnings, note, once_each, warn
from .._trials import Trials, with_samples
from ..preprocessing._timing import Timing
from ..rejection._log import QCLog
from ..response._average import weighted_average
from ..response._channels import (
    NoOccipitalChannelError,
    PickedChannels,
    group_replicates,
)
from ..response._measurement import Measurement
from ..response._search import PeakSearch
from ._apply_review import AppliedReview, Key, apply_review
from ._judged import JudgedRuns
from ._pipeline import RUN, Run, choose_channels, crosstalk_in, measure_runs
from ._review import Review

Measurements = dict[tuple[str, str], Measurement]


@dataclass(frozen=True)
class MeasuredRecording:
    """One recording's runs, each measured alone."""

    #: The runs, with a reader's decisions.
    runs: Sequence[Run]
    search: PeakSearch
    #: By condition and channel; empty if there was no channel to measure.
    measurements: Measurements
    review: AppliedReview
    #: Those of reading, judging and measuring; a reader's decisions are in ``review``.
    notes: Sequence[Remark]
    warnings: Sequence[Remark]

    @property
    def log(self) -> QCLog | None:
        """The verdicts on the trials; None for averages."""
        return self.runs[0].log

    @property
    def channels(self) -> list[str]:
        """The channels that were measured."""
        return list(dict.fromkeys(channel for _, channel in self.measurements))

    def averages(self) -> list[mne.Evoked]:
        """Return an Evoked for each condition with trials left; there must be a log."""
        epochs, log = self.runs[0].data, self.log
        if log is None:
            raise ValueError("The recording holds averages already.")
        weighted = self.search.weighted
        conditions, averages = Trials(epochs).conditions, []
        usable = ~(log.flagged.all(axis=1) if weighted else log.bad_epochs)
        for name in epochs.event_id:
            if not np.any(usable & (conditions == name)):
                continue
            if weighted:
                others = np.flatnonzero(conditions != name).tolist()
                evoked = weighted_average(epochs, log.overrule(reject=others))
                self._insert_measured(evoked, name)
            else:
                evoked = _mean_of(epochs, usable & (conditions == name), log)
            evoked.comment = name
            averages.append(evoked)
        return averages

    def _insert_measured(self, evoked: mne.Evoked, name: str) -> None:
        """Under a protocol, give the measured channels the table's own waveforms."""
        for (condition, channel), measurement in self.measurements.items():
            own = condition == name and channel in evoked.ch_names
            if own and measurement.n_trials and "protocol" in self.search.stated:
                evoked.data[evoked.ch_names.index(channel)] = measurement.waveform


def _mean_of(epochs: mne.BaseEpochs, rows: np.ndarray, log: QCLog) -> mne.Evoked:
    """Return MNE's average of some loaded trials, without a copy of them."""
    data, numbers = epochs.get_data(copy=False), np.flatnonzero(rows)
    total = np.zeros(data.shape[1:])
    for row in numbers:
        total += data[row]
    first = with_samples(epochs, np.empty((*data.shape[:2], 1)))[numbers[:1]]
    one = with_samples(first, np.empty((1, *total.shape)))
    one.get_data(copy=False)[:] = total / len(numbers)
    one.info["bads"] = list(dict.fromkeys([*one.info["bads"], *log.bad_channels]))
    evoked = one.average()
    evoked.nave = len(numbers)
    return evoked


def runs_of_epochs(
    epochs: mne.BaseEpochs, log: QCLog, timing: Timing | None = None
) -> list[Run]:
    """Return a run for each condition of judged epochs."""
    if not isinstance(epochs, mne.BaseEpochs) or not isinstance(log, QCLog):
        raise TypeError("Pass the Epochs that were judged, and then their QCLog.")
    trials = Trials(epochs)
    log._check_same_trials(trials)
    return [
        Run(epochs, name, log, withheld=crosstalk_in(timing, name))
        for name in sorted(set(np.asarray(trials.conditions).tolist()))
    ]


def runs_of_averages(evokeds: Sequence[mne.Evoked]) -> list[Run]:
    """Return a run for each comment, which holds that average's replicates too."""
    return [
        Run(first, condition, replicates=replicates)
        for condition, (first, *replicates) in group_replicates(evokeds).items()
    ]


def measure_recording(
    judged: JudgedRuns, review: Review | None = None
) -> MeasuredRecording:
    """Measure each run as a reader decided. Warnings are returned, not raised."""
    has_trials = judged.runs[0].log is not None
    search = judged.search if has_trials else replace(judged.search, weighted=False)
    each = _measure_epochs if has_trials else _measure_averages

    def measure(runs: Sequence[Run]) -> tuple[Sequence[Run], dict[Key, Measurement]]:
        found = each(runs, judged.picks, search)
        return runs, {Key("", *where): one for where, one in found.items()}

    with collect_notes() as notes, collect_warnings() as doubts:
        runs, applied = apply_review(review, judged.runs, judged.origin, measure)
    return MeasuredRecording(
        runs,
        search,
        {(key.condition, key.channel): one for key, one in applied.final.items()},
        applied,
        once_each([*judged.notes, *notes]),
        once_each([*judged.warnings, *doubts, *applied.warnings]),
    )


def _measure_epochs(
    runs: Sequence[Run], picks: Any, search: PeakSearch
) -> Measurements:
    try:
        channels = choose_channels(runs, picks, RUN)
    except NoOccipitalChannelError as error:
        every = {"channels": runs[0].all_channels}
        warn(error.remark.code, **error.remark.values | every)
        return {}
    # The runs share their data and their verdicts.
    picked = runs[0].pick(channels, search, RUN)
    return {k: one for run in runs for k, one in _each_channel(run, picked).items()}


def _measure_averages(
    runs: Sequence[Run], picks: Any, search: PeakSearch
) -> Measurements:
    """Where there is no occipital channel to choose, all the channels are measured."""
    # If the picks are names, each average may have only some of them.
    names = [picks] if np.ndim(picks) == 0 else list(picks)
    named = bool(names) and {n for run in runs for n in run.data.ch_names} >= {*names}
    measurements: Measurements = {}
    for run in runs:
        own = [name for name in names if name in run.data.ch_names] if named else picks
        if named and not own:
            continue
        try:
            channels = choose_channels([run], own, RUN)
        except NoOccipitalChannelError:
            channels = choose_channels([run], run.trials.brain_channels() or "all", RUN)
            note("all_channels_measured")
        if count := len(run.replicates):
            note("replicates_pooled", count=1 + count, condition=run.condition)
        measurements |= _each_channel(run, run.pick(channels, search, RUN))
    return measurements


def _each_channel(run: Run, picked: PickedChannels) -> Measurements:
    return {
        (run.condition, channel): measure_runs(
            [run], channel, run.oriented(picked.trials_of(run.rows, index), channel)
        )
        for index, channel in enumerate(picked.ch_names)
    }
