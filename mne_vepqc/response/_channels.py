"""From the user's data to the usable trials of each condition and channel."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import mne
import numpy as np

from .._protocol import Protocol
from .._remarks import Remark, note, warn
from .._trials import Trials
from ..io._channels import electrode, electrodes
from ..rejection._log import QCLog
from ._average import default_log, usable_cells
from ._channel_trials import ChannelTrials, weigh
from ._noise import label_copies
from ._search import PeakSearch
from ._stimulus_rate import stimulus_intervals

#: Electrodes of the 10-05 system in rings of growing distance from Oz.
_RINGS = (
    ("oz",),
    ("o1h", "o2h", "pooz", "oiz"),
    ("o1", "o2"),
    ("poz",),
    ("iz",),
    ("po3", "po4"),
    ("po7", "po8"),
)


class NoOccipitalChannelError(ValueError):
    """No channel was named, and none can be chosen by its name."""

    def __init__(self, remark: Remark) -> None:
        super().__init__(remark)
        self.remark = remark


def default_picks(trials: Trials, log: QCLog | None = None) -> np.ndarray:
    """Return Oz, else the nearest occipital channels, else the only channel.

    Bad channels, and those that the log calls faulty, are skipped. Of several
    derivations from one electrode, such as Oz-Fz and Oz-Cz, the first is taken.
    A side-to-side pair such as O1-O2, in which the response cancels, never is.
    """
    brain = [0] if trials.n_channels == 1 else list(trials.pick(keep_bads=True))
    bads = [*trials.bads, *(() if log is None else log.bad_channels)]
    good = [index for index in brain if trials.ch_names[index] not in bads]
    good = [index for index in good if not _is_side_to_side(trials.ch_names[index])]
    sites = {electrode(trials.ch_names[index]): index for index in reversed(good)}
    for ring in _RINGS:
        if found := [sites[site] for site in ring if site in sites]:
            return np.array(found)
    if len(brain) == 1 and good:
        return np.array(good)
    unfit = [trials.ch_names[index] for index in brain if index not in good]
    raise NoOccipitalChannelError(
        Remark("no_occipital_channel", channels=trials.ch_names, unfit=unfit)
    )


def is_occipital(name: str) -> bool:
    """Tell whether a channel is near enough to Oz to be measured by default."""
    return any(electrode(name) in ring for ring in _RINGS) and not _is_side_to_side(
        name
    )


def is_inverted(name: str) -> bool:
    """Tell whether a derivation such as Fz-Oz subtracts the occipital electrode."""
    active, reference = electrodes(name)
    elsewhere = re.fullmatch(r"(fp|af|f|fc|c|cp|p|t|a|m)(z|\d+)", active)
    return bool(elsewhere and "-" in name and re.fullmatch(r"p?oz|o[12]", reference))


def _is_side_to_side(name: str) -> bool:
    """Tell whether a derivation runs across the back of the head, or ear to ear."""
    pair = electrodes(name)
    if all(re.fullmatch(r"(o|po|poo|oi|i)(z|\d+h?)", site) for site in pair):
        return not all(site.endswith("z") for site in pair)
    first, second = (re.fullmatch(r"([a-z]+)(\d+)h?", site) for site in pair)
    if not (first and second) or first[1] != second[1]:
        return False
    return (int(first[2]) + 1) // 2 == (int(second[2]) + 1) // 2


#: "RE_2" and "left run 2" are replicates; "Step 2" and "RE_60" are other stimuli.
_REPLICATE = re.compile(
    r"(RE|LE|OD|OS|left|right)[ _-]?0?\d"
    r"|(.+?)[ _/,-]+(?:run|rep|repeat|replicate)[ _-]?\d+",
    re.IGNORECASE,
)


class PickedChannels:
    """The picked channels of some trials, and which trial-channels may be used.

    With a ``log``, a weighted average loses only the flagged traces, and a plain one
    every rejected trial. ``replicates`` are further averages like that in ``trials``.

    Attributes
    ----------
    search : PeakSearch
    picks : ndarray of int
    data : ndarray, shape (n_rows, n_picks, n_times)
        With the sign that makes the main peak point up; zero where not usable.
    usable : ndarray of bool, shape (n_rows, n_picks)
    """

    def __init__(
        self,
        trials: Trials,
        picks: Any,
        search: PeakSearch,
        log: QCLog | None = None,
        replicates: Sequence[mne.Evoked] = (),
    ) -> None:
        self.trials = trials
        self.sfreq, self.times = trials.require_times()
        self.search = search.within(self.times, self.sfreq)
        if search.weighted and trials.kind == "evoked":
            raise ValueError(
                "An Evoked has no trials to weight. Pass Epochs, or weighted=False."
            )
        named = None if picks is None else trials.pick(picks)
        if search.weighted and log is None:
            log = default_log(trials, () if named is None else named)
        self.picks = default_picks(trials, log) if named is None else named
        parts = [trials, *map(Trials, replicates)]
        data = np.concatenate([part.get_data(self.picks) for part in parts])
        flat = (data == data[..., :1]).all(axis=(0, 2))
        self._flat = [trials.ch_names[i] for i in self.picks[flat] if not flat.all()]
        if self._flat and named is None:
            warn("flat_not_measured", channels=self._flat)
            self.picks, data, self._flat = self.picks[~flat], data[:, ~flat], []
        self.ch_names = [trials.ch_names[index] for index in self.picks]
        if "polarity" not in search.stated:
            self._follow_derivation()
        self._denoised = any(part.denoised for part in parts)
        self._naves = None
        if trials.kind == "evoked":
            self._naves = np.array([max(part.parts[0].nave, 1) for part in parts])
        elif trials.kind == "array" and len(data) == 1:
            self._naves = np.ones(1, dtype=int)
        if log is not None:
            self.usable = usable_cells(trials, self.picks, log)
            if not search.weighted:  # a faulty channel rejects no trial
                faulty = np.isin(self.ch_names, list(log.bad_channels))
                self.usable |= faulty & np.isfinite(data).all(axis=2)
                self.usable &= ~log.bad_epochs[:, None]
        else:
            marked = np.concatenate([part.marked for part in parts])
            self.usable = np.repeat(~marked[:, None], len(self.picks), axis=1)
        broken = self.usable & ~np.isfinite(data).all(axis=2)
        if broken.any():
            raise ValueError(
                f"Trials {np.flatnonzero(broken.any(axis=1))[:10].tolist()} hold NaN "
                "or inf. Remove them with run_qc, or pass weighted=True."
                if self._naves is None
                else "The average holds NaN or inf. Crop it, or pick another channel."
            )
        self.data = self.search.sign * np.where(self.usable[..., None], data, 0.0)
        self._traces = np.nan_to_num(data, posinf=0, neginf=0).sum(axis=1)
        self._warned = False
        self._rates_warned: set[Remark] = set()

    def _follow_derivation(self) -> None:
        """Invert the polarity if the channels' names, such as Fz-Oz, ask for it."""
        names = [name for name in self.ch_names if is_inverted(name)]
        if names == self.ch_names:
            self.search = replace(self.search, sign=-self.search.sign)
            note("derivation_inverted", channels=names)
        elif names:
            warn("derivations_mixed", channels=names)

    def conditions(self) -> dict[str, np.ndarray]:
        """Return each condition's name and the mask of its rows."""
        names, every = self.trials.conditions, np.ones(len(self.data), dtype=bool)
        if names is None:
            return {"": every}
        if len(names) < len(every):
            return {replicate_name(names[0]): every}
        return {name: names == name for name in sorted(set(names))}

    @cached_property
    def _copies(self) -> np.ndarray:
        return label_copies(self._traces, self.sfreq, self.trials.onsets)

    def once_each(self, mask: np.ndarray | np.bool_) -> np.ndarray:
        """Return the indices of a mask's rows, less any copy of an earlier one."""
        rows = np.flatnonzero(mask)
        first = np.sort(np.unique(self._copies[rows], return_index=True)[1])
        if len(first) <= 2 and len(rows) > 2 * len(first) and self._naves is None:
            return rows  # one or two waveforms repeated: a simulation without noise
        if len(first) < len(rows) and not self._warned:
            self._warned = True
            warn("trials_are_copies", copies=len(rows) - len(first), total=len(rows))
        return rows[first]

    @cached_property
    def _intervals(self) -> np.ndarray:
        """The time between the stimuli around each row; infinite where unknown."""
        if (onsets := self.trials.onsets) is None:
            return np.full(len(self.data), np.inf)
        ends = np.cumsum([len(part.events) for part in self.trials.parts])[:-1]
        parts = zip(np.split(onsets, ends), np.split(self._traces, ends), strict=True)
        return np.concatenate([stimulus_intervals(*part, self.sfreq) for part in parts])

    def _remarks_on(self, rows: np.ndarray | bool) -> tuple[Remark, ...]:
        """Return what qualifies any measurement of these rows."""
        remarks = []
        if self.search.unclipped:
            start, stop = self.search.window
            remarks.append(Remark("window_clipped", start=start, stop=stop))
        intervals = self._intervals[np.broadcast_to(rows, len(self.data))]
        # Dropped trials leave longer gaps, so the lower quartile stands for the rate.
        interval = np.sort(intervals)[len(intervals) // 4] if len(intervals) else np.inf
        if 0 < interval < self.search.duration:
            remark = Remark("responses_overlap", rate=round(1 / interval, 1))
            remarks.append(remark)
            if remark not in self._rates_warned:
                self._rates_warned.add(remark)
                warn("stimuli_too_fast", duration=self.search.duration, **remark.values)
        return tuple(remarks)

    def trials_of(
        self, rows: np.ndarray | bool = True, channel: int | None = None
    ) -> ChannelTrials:
        """Return the usable ``rows`` of one pick, or of the mean of all picks."""
        columns = slice(None) if channel is None else slice(channel, channel + 1)
        kept = self.once_each(rows & self.usable[:, columns].all(axis=1))
        data = self.data[kept, columns].mean(axis=1)
        weights, nave = weigh(data, self.search.weighted), 0
        if self._naves is not None:
            nave = int(self._naves[kept].sum())
            weights = self._naves[kept] / max(nave, 1)
        used = weights > 0
        return ChannelTrials(
            data[used],
            weights[used],
            self.times,
            self.search,
            kept[used],
            nave,
            self._denoised,
            self.trials.ch_types[self.picks[channel or 0]],
            remarks=self._remarks_on(rows),
        )

    def by_condition(self) -> dict[tuple[str, str], ChannelTrials]:
        """Return the trials of each condition and channel."""
        return {
            (condition, channel): self.trials_of(rows, index)
            for condition, rows in self.conditions().items()
            for index, channel in enumerate(self.ch_names)
        }

    def pooled(self) -> ChannelTrials:
        """Return all usable rows of the mean of the picks; there must be some."""
        trials = self.trials_of()
        if not len(trials.data):
            raise ValueError(
                f"Every trial is marked or flagged at {self.ch_names}. Look at the "
                "rejection log, or choose another channel in picks."
            )
        if self._flat:
            warn("flat_in_mean", channels=self._flat)
        return trials


def select(
    data: Any,
    picks: Any = None,
    window: tuple[float, float] | None = None,
    polarity: str | None = None,
    weighted: bool | QCLog = False,
    protocol: str | Protocol | None = None,
    *,
    sfreq: float | None = None,
    tmin: float | None = None,
) -> PickedChannels:
    """Pick the channels of a public function's input; listed Evoked are replicates."""
    search = PeakSearch.resolve(protocol, window, polarity, weighted)
    log = weighted if isinstance(weighted, QCLog) else None
    first, replicates = split_replicates(data)
    trials = Trials(first, sfreq=sfreq, tmin=tmin)
    return PickedChannels(trials, picks, search, log, replicates)


def are_averages(data: Any) -> bool:
    """Tell whether the input is a list of Evoked."""
    listed = isinstance(data, list | tuple) and len(data) > 0
    return listed and all(isinstance(item, mne.Evoked) for item in data)


def split_replicates(data: Any) -> tuple[Any, Sequence[mne.Evoked]]:
    """Return the first of a list of Evoked, and the rest. Other input has no rest."""
    if not are_averages(data):
        return data, ()
    data = _without_standard_errors(data)
    if not all(_same_axes(data[0], other) for other in data[1:]):
        raise ValueError(
            "The averages differ in their channels or times, so they are no "
            "replicates. Pass them one at a time."
        )
    return data[0], data[1:]


def _without_standard_errors(evokeds: Sequence[mne.Evoked]) -> Sequence[mne.Evoked]:
    """Leave out the standard errors that a file may hold beside its averages."""
    return [one for one in evokeds if one.kind != "standard_error"] or evokeds


def _same_axes(one: mne.Evoked, other: mne.Evoked) -> bool:
    if one.ch_names != other.ch_names or len(one.times) != len(other.times):
        return False
    return np.allclose(one.times, other.times, rtol=0, atol=0.5 / one.info["sfreq"])


def replicate_name(comment: str | None) -> str:
    """Return an average's name without its replicate's number."""
    found = _REPLICATE.fullmatch(comment or "")
    return (found[1] or found[2]) if found else comment or ""


def group_replicates(evokeds: Sequence[mne.Evoked]) -> dict[str, list[mne.Evoked]]:
    """Sort averages into conditions, each under a name of its own.

    Replicates have one name, but for a number, and the same channels and times.
    """
    groups: list[list[mne.Evoked]] = []
    for evoked in _without_standard_errors(evokeds):
        name = replicate_name(evoked.comment)
        for group in groups if name else []:
            if replicate_name(group[0].comment) == name and _same_axes(
                group[0], evoked
            ):
                group.append(evoked)
                break
        else:
            groups.append([evoked])
    named: dict[str, list[mne.Evoked]] = {}
    for group in groups:
        comment, count = group[0].comment or "", 1
        name = base = replicate_name(comment) if len(group) > 1 else comment
        while name in named:
            count += 1
            name = f"{base} ({count})".strip()
        named[name] = group
    return named
