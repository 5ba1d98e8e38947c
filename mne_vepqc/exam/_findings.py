"""A recording's result as a lab reports it: in milliseconds and microvolts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._protocol import Protocol, as_protocol
from .._trials import Trials
from .._warnings import note, warn
from ..rejection._log import QCLog
from ..response._average import weighted_average
from ..response._channels import default_picks
from ..response._measurement import Estimate, Measurement, measure, measure_conditions
from ..response._channels import group_replicates, select
from ._sentences import WIDEST, describe_kept, describe_readings

Window = tuple[float, float] | None


@dataclass
class Findings:
    """A recording's verdicts and measures, ready to be shown.

    The table, the sentences and the figures are all made from ``measurements``.
    """

    #: The trials before any was dropped, and the verdicts; None for averages.
    epochs: mne.BaseEpochs | None
    log: QCLog | None
    #: What the response is measured on, and the arguments of the measurement.
    measured: mne.BaseEpochs | list[mne.Evoked]
    options: dict[str, Any]
    #: By condition and channel; empty if there was no channel to measure.
    measurements: dict[tuple[str, str], Measurement] = field(default_factory=dict)
    #: Why a condition and channel's findings are withheld.
    caveats: dict[tuple[str, str], str] = field(default_factory=dict)

    @property
    def protocol(self) -> Protocol:
        """The protocol that names the peaks."""
        return as_protocol(self.options["protocol"] or "reversal")

    @property
    def measures(self) -> pd.DataFrame:
        """The table of ``measure_peaks``, with the fitted values added.

        ``latency_ms`` and ``amplitude_uv`` are fitted. The columns that are named
        after peaks, such as ``p100_latency_ms``, are the cursor's.
        """
        rows = [
            {"condition": condition, "channel": channel} | _row(measurement)
            for (condition, channel), measurement in self.measurements.items()
        ]
        return pd.DataFrame(rows, columns=None if rows else ["condition", "channel"])

    @cached_property
    def averages(self) -> list[mne.Evoked]:
        """An Evoked for each condition that has trials left, or the given ones."""
        if self.epochs is None or self.log is None:
            return list(self.measured)
        weighted = self.options["weighted"] is not False
        kept = None if weighted else self.log.apply(self.epochs)
        conditions, averages = Trials(self.epochs).conditions, []
        usable = ~(self.log.flagged.all(axis=1) if weighted else self.log.bad_epochs)
        for name, code in self.epochs.event_id.items():
            if not np.any(usable & (conditions == name)):
                continue
            if kept is None:
                evoked = weighted_average(self.epochs, self.log_of(name))
                self._show_measured(evoked, name)
            else:
                evoked = kept[kept.events[:, 2] == code].average()
            evoked.comment = name
            averages.append(evoked)
        return averages

    def _show_measured(self, evoked: mne.Evoked, name: str) -> None:
        """Under a protocol, give the measured channels the table's own waveforms."""
        for (condition, channel), measurement in self.measurements.items():
            mine = condition == name and channel in evoked.ch_names
            if mine and measurement.n_trials and self.options["protocol"] is not None:
                evoked.data[evoked.ch_names.index(channel)] = measurement.waveform

    def log_of(self, condition: str) -> QCLog:
        """Return the log with every trial of another event name rejected."""
        if self.log is None:
            raise ValueError("Averages have no trials, and so no log.")
        others = Trials(self.epochs).conditions != condition
        return self.log.overrule(reject=np.flatnonzero(others).tolist())

    def withhold(self, condition: str, channel: str, reason: str) -> None:
        """Report nothing for one row but the reason, such as crosstalk."""
        key = condition, channel
        if key not in self.measurements:
            raise ValueError(f"{key} was not measured; these were: {[*self.measurements]}.")
        self.caveats[key] = reason = reason.rstrip(".")
        self.measurements[key] = self.measurements[key].withhold(reason)

    def sentences(self) -> list[str]:
        """Return the plain summary."""
        lines = [*describe_readings(self.measurements)]
        lines = lines or ["The response was not measured."]
        if (log := self.log) is None:
            return lines
        faulty = [f"{name} ({cause})" for name, cause in log.channel_notes.items()]
        kept = describe_kept(log, self.measurements)
        return [*lines, kept, f"Faulty channels: {', '.join(faulty) or 'none'}."]


def examine(
    epochs: mne.BaseEpochs,
    log: QCLog,
    picks: Any,
    window: Window,
    polarity: str | None,
    weighted: bool | None,
    protocol: str | Protocol | None = None,
) -> Findings:
    """Measure the response of judged epochs; by default weighted with a protocol."""
    if not isinstance(epochs, mne.BaseEpochs) or not isinstance(log, QCLog):
        raise TypeError("Pass the Epochs that were judged, and then their QCLog.")
    weighted = protocol is not None if weighted is None else weighted
    measured = log.apply(epochs, "mark")
    if weighted:  # the log flags single traces, so their trials must stay unmarked
        bads, measured = measured.info["bads"], epochs.copy()
        measured.info["bads"] = bads
    options = _options(window, polarity, log if weighted else False, protocol)
    findings = Findings(epochs, log, measured, options)
    try:
        names = _channels(Trials(measured), picks)
    except LookupError as error:
        warn(str(error))
        return findings
    options["picks"] = names
    findings.measurements = measure_conditions(measured, **options)
    return _settled(findings)


def examine_averages(
    evokeds: Sequence[mne.Evoked],
    picks: Any,
    window: Window,
    polarity: str | None,
    protocol: str | Protocol | None = None,
) -> Findings:
    """Measure averages, each comment a condition; replicates are pooled.

    Where there is no occipital channel to choose, all the channels are measured.
    """
    if not len(evokeds) or not all(isinstance(one, mne.Evoked) for one in evokeds):
        raise TypeError("Pass a list of Evoked, such as read_averages returns.")
    options = _options(window, polarity, False, protocol)
    findings = Findings(None, None, list(evokeds), options)
    wanted = _per_file(picks, evokeds)
    for condition, group in group_replicates(evokeds).items():
        trials = Trials(group[0])
        own = picks if wanted is None else [n for n in wanted if n in trials.ch_names]
        if wanted is not None and not own:
            continue
        try:
            names = _channels(trials, own)
        except LookupError:
            names = _channels(trials, trials.brain_channels() or "all")
            note("No channel is occipital by name, so all are measured; see --picks.")
        if len(group) > 1:
            note(f"{len(group)} averages are pooled as replicates of {condition!r}.")
        for (_, channel), trials in select(group, names, **options).by_condition().items():
            findings.measurements[condition, channel] = measure(trials)
    options["picks"] = list(dict.fromkeys(key[1] for key in findings.measurements))
    return _settled(findings)


def _per_file(picks: Any, evokeds: Sequence[mne.Evoked]) -> list[str] | None:
    """Return picks that are names, of which each average may have only some."""
    names = [picks] if np.ndim(picks) == 0 else list(picks)
    known = {name for evoked in evokeds for name in evoked.ch_names}
    return names if names and known.issuperset(names) else None


def _options(
    window: Window,
    polarity: str | None,
    weighted: bool | QCLog,
    protocol: str | Protocol | None,
) -> dict[str, Any]:
    chosen = None if protocol is None else as_protocol(protocol)
    return {
        "window": window,
        "polarity": polarity,
        "weighted": weighted,
        "protocol": chosen,
    }


def _settled(findings: Findings) -> Findings:
    """Put the window and the polarity that were used in the place of None."""
    for measurement in list(findings.measurements.values())[:1]:
        search = measurement.trials.search
        findings.options["window"] = search.window
        findings.options["polarity"] = "positive" if search.sign > 0 else "negative"
    return findings


def _channels(trials: Trials, picks: Any) -> list[str]:
    """Name the channels to measure; LookupError if there is no default."""
    try:
        channels = default_picks(trials) if picks is None else trials.pick(picks)
    except ValueError as error:
        if picks is None:
            raise LookupError(str(error)) from None
        raise
    if {trials.ch_types[index] for index in channels} & {"mag", "grad", "csd"}:
        raise ValueError(
            "The report is in microvolts, so pick channels that record a voltage. "
            "measure_peaks takes the others."
        )
    names = [trials.ch_names[index] for index in channels]
    if bad := [name for name in names if name in trials.bads]:
        warn(f"The measures of bad channels cannot be trusted: {', '.join(bad)}.")
    return names


def _row(measurement: Measurement) -> dict[str, Any]:
    """Return a measurement's columns in the units that people read."""
    row = {}
    for name, value in measurement.row().items():
        if name.removesuffix("_se").endswith("latency"):
            row[f"{name}_ms"] = value * 1e3
        elif name.removesuffix("_se").endswith("amplitude"):
            row[f"{name}_uv"] = value * 1e6
        else:
            row[name] = value
        if name == "snr":
            row |= _columns("latency{}_ms", measurement.latency, 1e3)
    return row | _columns("amplitude{}_uv", measurement.amplitude, 1e6)


def _columns(name: str, estimate: Estimate, factor: float) -> dict[str, float]:
    values = {"": estimate.value, "_low": estimate.low, "_high": estimate.high}
    return {name.format(part): value * factor for part, value in values.items()}


def is_uncertain(row: Any) -> bool:
    """Tell whether a measured latency's interval is missing or over 20 ms wide."""
    low, high = np.array([row["latency_low_ms"], row["latency_high_ms"]], dtype=float)
    return not high - low <= WIDEST * 1e3
