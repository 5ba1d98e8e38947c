"""The runs of an examination: which eye and stimulus, and whether they belong."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import mne
import numpy as np

from .._remarks import note, warn
from .._trials import Trials, with_samples
from ..io._machine import machine_stimulus
from ..preprocessing._reference import reference_of
from ..rejection._log import QCLog
from ..response._average import default_log
from ..response._channels import is_occipital, replicate_name
from ._eye_names import EYES, read_eye_names
from ._eyes import hemisphere_channels
from ._pipeline import Run

#: Copies of a recording are sought in this many of its last brain channels.
_N_COMPARED = 4
_NUMBERED = re.compile(r"(r|run|rep|repeat|replicate|trace|avg|average)[ _-]?\d+", re.I)


def collect_runs(eye: str, given: Any) -> list[Run]:
    """Return the runs in what :func:`examine_eyes` takes for an eye."""
    labelled = given.items() if isinstance(given, Mapping) else [("", given)]
    runs: list[Run] = []
    count = 0
    for label, replicates in labelled:
        for data, log in _replicates(eye, replicates):
            count += 1
            trials, source = Trials(data), f"{eye} run {count}"
            if log is None and trials.has_events:
                log = default_log(trials)
            runs += [
                Run(data, name, log, eye=eye, source=source, label=str(label))
                for name in dict.fromkeys(np.asarray(trials.conditions).tolist())
            ]
    return runs


def _replicates(eye: str, given: Any) -> Iterator[tuple[Any, QCLog | None]]:
    if isinstance(given, mne.BaseEpochs | mne.Evoked):
        yield given, None
    elif not isinstance(given, list | tuple):
        if given is not None:
            raise TypeError(
                f"{eye} must be Epochs, an Evoked or a list of them, not "
                f"{type(given).__name__}. make_epochs cuts a continuous recording."
            )
    elif len(given) == 2 and isinstance(given[1], QCLog):
        yield given[0], given[1]
    else:
        for item in join_channels(given):
            yield from _replicates(eye, item)


def join_channels(items: Sequence[Any]) -> list[Any]:
    """Make one average of those that are each named after their only channel."""
    traces = [
        item
        for item in items
        if isinstance(item, mne.Evoked) and item.ch_names == [item.comment]
    ]
    if len({trace.comment for trace in traces}) != len(items) or len(items) < 2:
        return list(items)
    joined = traces[0].copy().add_channels(traces[1:], force_update_info=True)
    joined.comment = ""
    return [joined]


def _stimulus_of(run: Run, runs: Sequence[Run]) -> str:
    """Return a run's label and its event, less what that says of eye or replicate."""
    siblings = [other for other in runs if other.eye == run.eye]
    if run.label and sum(other.data is run.data for other in siblings) == 1:
        return run.label
    if isinstance(run.data, mne.Evoked) and (stated := machine_stimulus(run.data)):
        return f"{run.label} {stated}".strip()

    def event_of(one: Run) -> str:
        return replicate_name(one.condition) if one.log is None else one.condition

    names = read_eye_names(map(event_of, runs))
    event = event_of(run)
    said = names[event]
    if said.explicit:  # it stays only if it tells this eye's runs apart
        own = [names[event_of(other)] for other in siblings]
        is_eye = all(one.eye == said.eye for one in own if one.explicit)
    else:  # a side that the other eye saw too is a half field
        is_eye = all(names[event_of(other)].eye in ("", other.eye) for other in runs)
    event = said.rest if is_eye else event
    numbered = said.eye and re.fullmatch(r"[1-9]", event)
    if run.log is None and (numbered or _NUMBERED.fullmatch(event)):
        event = ""
    return f"{run.label} {event}".strip()


def name_stimuli(runs: Sequence[Run]) -> list[Run]:
    """Name the stimuli that have no name so that the eyes' match."""
    named = [
        replace(run, stimulus=_stimulus_of(run, runs)) if run.stimulus is None else run
        for run in runs
    ]
    left, right = ({str(r.stimulus) for r in named if r.eye == eye} for eye in EYES)
    labelled = any(run.stimulus or run.label for run in runs)
    if len(left) == len(right) == 1 and left != right and not labelled:
        note("stimuli_paired", left=left.pop(), right=right.pop())
        return [replace(run, stimulus="") for run in named]
    if left and right and not left & right:
        warn("no_shared_stimulus", left=sorted(left), right=sorted(right))
    return named


def with_few_channels(runs: Sequence[Run], wanted: Sequence[str]) -> list[Run]:
    """Return one file's runs with only the channels that an examination may use.

    Those are the ``wanted`` ones, the occipital ones, and those that show a copy.
    """
    first = runs[0]
    names = first.data.ch_names
    kept = {*wanted, *filter(is_occipital, names)} & {*names}
    # Without a channel to measure, the error lists them all.
    if first.log is None or not kept or any(r.data is not first.data for r in runs):
        return list(runs)
    brain = _brain_channels(first)
    kept |= {*hemisphere_channels(names), *brain[-_N_COMPARED:]}
    whole: dict[str, Any] = {
        "file_channels": {name: name in first.marked_bad for name in names},
        "file_brain": frozenset(brain),
        "file_reference": _reference(first),
    }
    # Picking makes a new array, so until then the copy can share the samples.
    data = with_samples(first.data, first.data.get_data(copy=False))
    data.pick([name for name in names if name in kept])
    return [replace(run, data=data, **whole) for run in runs]


def _brain_channels(run: Run) -> list[str]:
    return [run.trials.ch_names[k] for k in run.trials.brain_channels(keep_bads=True)]


def check_runs(runs: Sequence[Run]) -> list[Run]:
    """Return the distinct runs, if they can be parts of one examination."""
    first = runs[0]
    for run in runs[1:]:
        if difference := _difference(first, run):
            if run.from_file and run.source == first.source:
                raise ValueError(
                    f"{first.condition!r} and {run.condition!r} in {run.source} differ "
                    "in their channels, rate or sweep. Examine those that are alike, "
                    "by naming each with --event."
                )
            raise ValueError(
                f"{first.source} and {run.source} do not belong together: {difference}."
            )
    runs = _without_copies(runs)
    bands = {(run.data.info["highpass"], run.data.info["lowpass"]) for run in runs}
    if len(bands) > 1:
        warn("bands_differ", bands=sorted(bands))
    if len(references := sorted({_reference(run) for run in runs})) > 1:
        warn("references_differ", references=references)
    people = {(run.data.info["subject_info"] or {}).get("his_id", "") for run in runs}
    if len(people := people - {"", "X"}) > 1:
        warn("people_differ", people=sorted(people))
    return runs


def _reference(run: Run) -> tuple[bool, tuple[str, ...]]:
    """Return whether the reference is the average, and else its channels if known.

    An average reference shows in the samples even where the file does not state it.
    """
    if run.file_reference is not None:
        return run.file_reference
    channels, average = reference_of(run.data.info)
    for exclude in ("bads", ()):  # they may have been marked before it or after
        eeg = mne.pick_types(run.data.info, eeg=True, exclude=exclude)
        if not channels and len(eeg) > 2:
            data = np.nan_to_num(next(run.trials.blocks(eeg))[1], posinf=0, neginf=0)
            average |= data.mean(axis=1).std() < 1e-3 * data.std()
    return bool(average), () if average else tuple(channels)


def _difference(one: Run, other: Run) -> str:
    if (one.log is None) != (other.log is None):
        return "one is an average and the other has trials. Pass only one kind"
    names = [run.file_brain or {*_brain_channels(run)} for run in (one, other)]
    if names[0] != names[1]:
        only = [sorted(names[0] - names[1]), sorted(names[1] - names[0])]
        return (
            f"their channels differ ({only[0]} only in the first, {only[1]} only in "
            "the second). If they are one examination, keep the channels that both "
            "have (--channels)"
        )
    rates = [run.data.info["sfreq"] for run in (one, other)]
    if not np.isclose(rates[0], rates[1], rtol=1e-3):
        return f"their rates differ, {rates[0]:g} and {rates[1]:g} Hz. Resample one"
    a, b = one.data.times, other.data.times
    if len(a) != len(b) or abs(a[0] - b[0]) > 0.5 / rates[0]:
        return (
            f"their sweeps differ, {a[0]:.3f} to {a[-1]:.3f} s and {b[0]:.3f} to "
            f"{b[-1]:.3f} s. Crop them alike (--tmin, --tmax)"
        )
    return ""


def _without_copies(runs: Sequence[Run]) -> list[Run]:
    """Refuse a recording that is there twice; drop a trace that an export repeats."""
    trials = runs[0].trials
    brain = trials.brain_channels(keep_bads=True) or [0]
    names = [trials.ch_names[k] for k in brain[-_N_COMPARED:]]
    seen: list[tuple[Run, np.ndarray]] = []
    for run in runs:
        traces = run.trials.get_data(run.trials.pick(names))[run.rows]
        steps = np.nan_to_num(np.diff(traces), posinf=0, neginf=0)
        steps = steps.reshape(len(steps), -1)
        steps /= np.linalg.norm(steps, axis=1, keepdims=True) + np.finfo(float).tiny
        other = next(
            (one for one, earlier in seen if _have_common_trials(steps, earlier)), None
        )
        if other is None:
            for one, earlier in seen:
                if run.log is not None and _nearly_equal(steps, earlier):
                    warn("same_recording", first=one.source, second=run.source)
            seen.append((run, steps))
        elif (
            run.log is None
            and run.eye == other.eye
            and run.condition != other.condition
        ):
            warn("average_is_copy", copy=run.condition, original=other.condition)
        else:
            what = "average" if run.log is None else "trials"
            raise ValueError(
                f"{other.source} and {run.source} hold the same {what}, so they are "
                "neither two eyes nor two replicates. Pass each recording once."
            )
    return [run for run, _ in seen]


def _have_common_trials(first: np.ndarray, second: np.ndarray) -> bool:
    """Tell whether two sets of unit vectors have many in common."""
    copies = np.sum((first @ second.T).max(axis=1) > 1 - 1e-6)
    return bool(copies > 0.2 * min(len(first), len(second)))


def _nearly_equal(first: np.ndarray, second: np.ndarray) -> bool:
    """Tell whether they agree one by one, as a recording does with its export."""
    alike = first.shape == second.shape
    return alike and bool(np.median(np.sum(first * second, axis=1)) > 0.999)
