"""A recording's events and pauses: reading, annotating and selecting them by name.

Both are kept as annotations. A join is the place where the samples from before and
after a pause meet.
"""

from __future__ import annotations

import json
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._remarks import note, warn
from .._trials import has_tags
from ._cells import MISSING, event_name, is_value, seconds_per_unit, split_unit
from ._channels import role_from_name
from ._csv_table import NoTableError, Table, read_table, read_utf8
from ._triggers import read_triggers

#: Channels that combine all the trigger lines of a system.
_COMBINED_CHANNELS = ("STI101", "STI 014")
#: Two markers of one name count as one stimulus if they are closer than this many
#: seconds, and also much closer than the usual interval between stimuli.
_DOUBLE_MARKER_GAP = 0.06
#: The same limit if nearly all markers come in pairs, as a flash's start and end do.
PAIRED_MARKER_GAP = 0.15
#: The prefix for the name of an event after which the light sensor saw no stimulus.
NO_LIGHT_PREFIX = "no light "
#: What users may give as one or several events.
EventNames = str | int | Sequence[str | int] | None
#: The columns of an events table that may name an event, in order of preference.
_NAME_COLUMNS = ("trial_type", "description", "event", "name", "value", "stim_type")
#: How BrainVision and EEGLAB mark a pause, a reset of the offsets, or a cut. Among
#: events that are numbers, EEGLAB's boundary is -99.
_PAUSE_MARKER = re.compile(r"(?i)(new segment|dc correction)(/.*)?|boundary|-99(\.0)?")
#: MNE does not filter across an annotation whose name starts with one of these.
_BREAK_PREFIXES = ("edge", "bad_acq_skip")


def as_names(event: EventNames) -> list[str]:
    """Return one or several events as a list of names."""
    if event is None:
        return []
    one = isinstance(event, str) or not isinstance(event, Iterable)
    return [str(name) for name in ([event] if one else event)]  # type: ignore[union-attr]


def is_event(name: str) -> bool:
    """Tell an event's annotation from one that marks a bad span or a join."""
    return not name.lower().startswith(("bad", "edge"))


def event_names(raw: mne.io.BaseRaw) -> list[str]:
    """Return the name of each event."""
    return [str(name) for name in raw.annotations.description if is_event(name)]


def drop_events(raw: mne.io.BaseRaw) -> None:
    """Delete the events in place, keeping bad spans and joins."""
    names = raw.annotations.description
    raw.annotations.delete([i for i, name in enumerate(names) if is_event(name)])


def add_events(raw: mne.io.BaseRaw, events: Sequence[tuple[float, str]]) -> None:
    """Annotate events, given by sample (``first_samp`` included) and name."""
    samples = np.array([sample for sample, _ in events]) - raw.first_samp
    inside = (samples > -0.5) & (samples < raw.n_times - 0.5)
    if not inside.all():
        warn("events_outside_data", count=(~inside).sum(), total=len(events))
    names = [name for (_, name), kept in zip(events, inside, strict=True) if kept]
    annotate(raw, np.maximum(samples[inside], 0), names)


def add_triggers(raw: mne.io.BaseRaw, stim_channel: str | None = None) -> None:
    """Annotate the events of the trigger channels, in place.

    A code that is annotated already is not added again.
    """
    kinds = zip(raw.ch_names, raw.get_channel_types(), strict=True)
    channels = [name for name, kind in kinds if kind == "stim"]
    channels = [name for name in _COMBINED_CHANNELS if name in channels][:1] or channels
    # A channel such as "MarkerType" or "Class" may only describe another one's events.
    labels = [name for name in channels if role_from_name(name) == "label"]
    channels.sort(key=labels.__contains__)
    annotated, taken = set(event_names(raw)), set()
    marked: set[float] = set()
    for channel in [stim_channel] if stim_channel else channels:
        # BioSemi keeps the amplifier's state in the bits above the trigger's.
        biosemi = str(raw.filenames[0]).lower().endswith(".bdf")
        trace = raw.get_data([raw.ch_names.index(channel)], verbose="error")[0]
        found = read_triggers(trace, raw.info["sfreq"], 0xFFFF if biosemi else None)
        codes = [str(code) for code in found.codes.tolist()]
        new = [index for index, code in enumerate(codes) if code not in annotated]
        if not new or (channel in labels and marked.issuperset(found.onsets)):
            continue
        marked.update(found.onsets)
        names = [
            f"{channel}:{codes[i]}" if codes[i] in taken else codes[i] for i in new
        ]
        annotate(raw, found.onsets[new], names)
        taken.update(codes)
        note("events_from_channel", channel=channel, **found.details)


def ensure_events(raw: mne.io.BaseRaw, wanted: Sequence[str]) -> None:
    """Annotate the triggers in place, if a wanted event is not annotated."""
    names = set(event_names(raw))
    timed = any(name.startswith(NO_LIGHT_PREFIX) for name in names)
    if not timed and not (
        wanted and all(matching_events(name, names) for name in wanted)
    ):
        add_triggers(raw)


def matching_events(name: str, present: Collection[str]) -> list[str]:
    """Return the event names that ``name`` selects: "on" selects "on/left".

    If there are none, "1" selects EEGLAB's "1.0" or BrainVision's "S  1", as "S1" does.
    Failing that, "kind=flash" or "flash" selects the JSON objects with such a field.
    """
    spellings = [name]
    if code := re.fullmatch(r"([SR]?) *(\d+)", name):
        spellings += [f"{name}.0", f"{code[1] or 'S'}{code[2]:>3}"]
    found = ([other for other in present if has_tags(other, one)] for one in spellings)
    return next(filter(None, found), []) or [
        other for other in present if _has_fields(other, name)
    ]


def _json_fields(name: str) -> list[tuple[str, str]]:
    """Return the keys and values of a marker that is a JSON object, at any depth."""

    def fields(key: str, value: Any) -> list[tuple[str, str]]:
        if isinstance(value, dict):
            prefix = f"{key}." if key else ""
            return [one for k, v in value.items() for one in fields(prefix + k, v)]
        return [
            (key, event_name(value if isinstance(value, str) else json.dumps(value)))
        ]

    if not name.endswith("}"):
        return []
    try:  # the name of a stream or column may come first
        return fields("", json.loads(name[name.find("{") :]))
    except (ValueError, RecursionError):
        return []


def _has_fields(name: str, wanted: str) -> bool:
    """Tell whether a JSON marker has each of the fields in "kind=flash/eye=left"."""
    tags = set()
    for key, value in _json_fields(name):
        tags |= {(key, value), (key.rpartition(".")[2], value)}
        if not is_value(value):  # a bare number could be any field's
            tags.add(("", value))

    def has(tag: str) -> bool:
        key, _, value = tag.partition("=") if "=" in tag else ("", "", tag)
        return (key, event_name(value)) in tags

    return bool(tags) and (has(wanted) or all(map(has, wanted.split("/"))))


def _list_events(counts: Counter[str]) -> str:
    """List the events with their counts, and JSON markers by their fields."""
    shown: Counter[str] = Counter()
    for name, count in counts.items():
        for one in [f"{key}={value}" for key, value in _json_fields(name)] or [name]:
            shown[one] += count
    # Leave out a field with a new number in each marker, such as a time.
    keys = Counter(one.partition("=")[0] for one in shown if shown[one] == 1)
    names = sorted(
        one
        for one in shown
        if one in counts
        or keys[one.partition("=")[0]] < 10
        or not is_value(one.partition("=")[2])
    ) or sorted(shown)
    listed = ", ".join(f"{name!r} ({shown[name]})" for name in names[:50])
    return listed + (", ..." if len(names) > 50 else "")


def match_names(wanted: Sequence[str] | None, present: Iterable[str]) -> dict[str, str]:
    """Map each selected event name to the wanted name, which is its condition."""
    counts = Counter(present)
    contents = (
        f"The file holds {_list_events(counts)}."
        if counts
        else "The file holds none; see --stim-channel and --events-file."
    )
    if not wanted:
        advice = " Name the stimulus with -e (event in Python)." * bool(counts)
        raise ValueError(f"No event was named. {contents}{advice}")
    conditions: dict[str, str] = {}
    for name in wanted:
        if not (taken := matching_events(name, counts)):
            raise ValueError(f"There is no event {name!r}. {contents}")
        if len(taken) > 1 and _json_fields(taken[0]):
            count = sum(counts[one] for one in taken)
            note("events_selected_by_field", count=count, condition=name)
        elif len(taken) > 1:
            note("events_pooled", events=sorted(taken), condition=name)
        for other in taken:
            if conditions.setdefault(other, name) != name:
                raise ValueError(
                    f"The event {other!r} belongs to both {conditions[other]!r} and "
                    f"{name!r}. Run them one at a time."
                )
    return conditions


def find_stimuli(
    raw: mne.io.BaseRaw, wanted: Sequence[str]
) -> tuple[np.ndarray, np.ndarray]:
    """Return the wanted stimuli: their annotations' indices, and their conditions.

    A stimulus that is marked twice counts once, at its first mark.
    """
    names, samples = raw.annotations.description.tolist(), annotation_samples(raw)
    asked = [name for name in names if any(has_tags(name, tag) for tag in wanted)]
    conditions = match_names(
        wanted, [*event_names(raw), *(name for name in asked if not is_event(name))]
    )
    labels = np.array([conditions.get(name) for name in names], dtype=object)
    kept = np.zeros(len(names), dtype=bool)
    for condition in dict.fromkeys(conditions.values()):
        rows = np.flatnonzero(labels == condition)
        rows = rows[np.argsort(samples[rows], kind="stable")]
        gaps = np.diff(samples[rows], prepend=-np.inf)
        usual = np.quantile(gaps[1:], 0.8) if len(rows) > 2 else np.inf
        repeated = gaps < max(
            min(_DOUBLE_MARKER_GAP * raw.info["sfreq"], usual / 5), 0.99
        )
        paired = gaps < min(PAIRED_MARKER_GAP * raw.info["sfreq"], usual / 3)
        if len(rows) > 9 and paired.mean() > 0.4 and not any(paired[1:] & paired[:-1]):
            repeated = paired
        kept[rows[~repeated]] = True
        if (apart := gaps[repeated & (gaps >= 0.5)]).size:
            warn(
                "stimulus_marked_twice",
                count=len(apart),
                condition=condition,
                interval=np.median(apart) / raw.info["sfreq"],
            )
    rows = np.flatnonzero(kept)
    rows = rows[np.argsort(samples[rows], kind="stable")]
    return rows, labels[rows]


def as_events(
    samples: np.ndarray, conditions: Sequence[str], wanted: Sequence[str]
) -> tuple[np.ndarray, dict[str, int]]:
    """Return MNE's events array and ``event_id``, with a code for each wanted name."""
    event_id = {name: code for code, name in enumerate(dict.fromkeys(wanted), start=1)}
    if len(np.unique(samples)) < len(samples):
        raise ValueError(
            f"Some of the events {list(event_id)} fall on the same sample, so a trial "
            "would belong to two conditions. Run them one at a time."
        )
    codes = [event_id[name] for name in conditions]
    return np.column_stack([samples, np.zeros_like(samples), codes]), event_id


def select_epochs(epochs: mne.BaseEpochs, wanted: Sequence[str]) -> mne.BaseEpochs:
    """Return the epochs of the wanted names, with those names as their conditions."""
    by_code = {code: name for name, code in epochs.event_id.items()}
    names = [by_code[code] for code in epochs.events[:, 2]]
    conditions = match_names(wanted, names)
    rows = np.flatnonzero([name in conditions for name in names])
    events, event_id = as_events(rows, [conditions[names[i]] for i in rows], wanted)
    epochs = epochs[rows]
    epochs.events[:, 2], epochs.event_id = events[:, 2], event_id
    return epochs


def read_events_file(path: Path, raw: mne.io.BaseRaw) -> list[tuple[float, str]]:
    """Return each event's sample, with ``first_samp`` and a fraction, and its name."""
    if path.name.lower().endswith((".fif", ".fif.gz")):
        events = mne.read_events(path, verbose="error")
        return [(sample, str(code)) for sample, _, code in events.tolist()]
    try:
        table = read_table(path, is_header=_is_events_header)
    except NoTableError:
        return _read_mne_events(path)
    return _read_events_table(table, raw)


def annotation_samples(raw: mne.io.BaseRaw) -> np.ndarray:
    """Return each annotation's onset in samples from the first, with its fraction."""
    return np.asarray((raw.annotations.onset - raw.first_time) * raw.info["sfreq"])


def annotate(raw: mne.io.BaseRaw, samples: np.ndarray, names: list[str]) -> None:
    """Add annotations without duration in place, in samples from the first."""
    if len(samples):
        onsets = raw.first_time + np.asarray(samples) / raw.info["sfreq"]
        raw.annotations.append(onsets, np.zeros(len(onsets)), names)


def mark_joins(raw: mne.io.BaseRaw, samples: np.ndarray) -> None:
    """Annotate the first sample after each join, as ``mne.concatenate_raws`` does."""
    samples = np.unique(samples[(samples > 0) & (samples < raw.n_times)])
    for name in ("BAD boundary", "EDGE boundary"):
        annotate(raw, samples, [name] * len(samples))


def mark_pauses(raw: mne.io.BaseRaw) -> None:
    """Replace each format's own pause markers by MNE's boundaries, in place."""
    names = raw.annotations.description
    found = [index for index, name in enumerate(names) if _PAUSE_MARKER.fullmatch(name)]
    # EEGLAB puts its mark half-way between two samples.
    samples = np.ceil(annotation_samples(raw)[found] - 0.25)
    raw.annotations.delete(found)
    mark_joins(raw, samples)


def continuous_segments(raw: mne.io.BaseRaw) -> list[slice]:
    """Return the runs of samples that were recorded without a break."""
    spans = [
        (round(start), round(start + duration * raw.info["sfreq"]))
        for start, duration, name in zip(
            annotation_samples(raw),
            raw.annotations.duration,
            raw.annotations.description,
            strict=True,
        )
        if name.lower().startswith(_BREAK_PREFIXES)
    ]
    recorded = np.ones(raw.n_times, dtype=bool)
    for start, stop in spans:
        recorded[max(start, 0) : max(stop, 0)] = False
    edges = np.unique(np.clip([0, raw.n_times, *np.ravel(spans)], 0, raw.n_times))
    return [slice(a, b) for a, b in pairwise(edges.astype(int)) if recorded[a]]


def note_pauses(raw: mne.io.BaseRaw) -> None:
    """Note the number of breaks in the recording, if it has any."""
    if (count := len(continuous_segments(raw)) - 1) > 0:
        note("recording_discontinuous", n_breaks=count)


def _heading_key(heading: str) -> str:
    return split_unit(heading)[0].lower().replace(" ", "_")


def _is_events_header(row: list[str]) -> bool:
    keys = set(map(_heading_key, row))
    return "onset" in keys and not keys.isdisjoint(_NAME_COLUMNS)


def _read_events_table(table: Table, raw: mne.io.BaseRaw) -> list[tuple[float, str]]:
    """Read a table whose onsets are in seconds, as in BIDS, or in a stated unit."""
    keys = list(map(_heading_key, table.names))
    at = keys.index("onset")
    onsets, unit = table.numbers(at), table.units[at]
    if (wrong := np.flatnonzero(abs(onsets) > 1e12)).size or (
        unit and not seconds_per_unit(unit)
    ):
        line = table.frame.index[wrong[0]] if wrong.size else "1"
        raise ValueError(
            f"Line {line} of {table.path} has no usable onset. Give each onset in "
            "seconds, as in 12.5."
        )
    samples = (
        _onset_origin(table, raw)
        + onsets * (seconds_per_unit(unit) or 1.0) * raw.info["sfreq"]
    )
    known = np.isfinite(samples)
    if not known.all():
        note("events_without_onset", count=(~known).sum(), file=table.path.name)
    columns = {
        key: table.texts(keys.index(key)) for key in _NAME_COLUMNS if key in keys
    }
    events = zip(samples.tolist(), _row_names(columns), known, strict=True)
    return [(sample, name) for sample, name, ok in events if ok]


def _onset_origin(table: Table, raw: mne.io.BaseRaw) -> float:
    """Return the sample from which onsets count: the first, or MNE's orig_time."""
    if not (found := re.search(r"orig_time\s*:\s*(\d[\d :.T+-]*)", table.preamble)):
        return float(raw.first_samp)
    stated = pd.to_datetime(found[1].strip(), utc=True, errors="coerce")
    if raw.info["meas_date"] is None or pd.isna(stated):
        raise ValueError(
            f"The onsets in {table.path} count from a date that cannot be matched with "
            "the recording's. If they count from its first sample, remove orig_time."
        )
    return float((stated - raw.info["meas_date"]).total_seconds() * raw.info["sfreq"])


def _row_names(columns: dict[str, list[str]]) -> list[str]:
    """Name each row's event after the first of these columns that is not empty.

    As in MNE-BIDS, a type that has several codes in "value" gives "type/code".
    """
    names = []
    for first, *rest in zip(*columns.values(), strict=True):
        others = (event_name(cell) for cell in rest if cell not in MISSING)
        missing = first.lower() in ("", "n/a", "nan")
        names.append(next(others, first or "n/a") if missing else first)
    if "trial_type" not in columns or "value" not in columns:
        return names
    codes = list(map(event_name, columns["value"]))
    used = defaultdict(set)
    for name, code in zip(names, codes, strict=True):
        used[name].add(code)
    # Leave out a code that is also the name of a type, or that name would select both.
    types = {tag for cell in columns["trial_type"] for tag in cell.split("/")}
    return [
        f"{name}/{code}"
        if len(used[name]) > 1 and code.isdigit() and code not in types and code != name
        else name
        for name, code in zip(names, codes, strict=True)
    ]


def _read_mne_events(path: Path) -> list[tuple[float, str]]:
    """Read MNE's text format: sample, optionally seconds, old code and new code."""
    events: list[tuple[float, str]] = []
    for line, content in enumerate(read_utf8(path).decode().splitlines(), start=1):
        if cells := content.partition("#")[0].split():
            digits = cells[0] + cells[-1]
            if len(cells) not in (3, 4) or not digits.isdecimal() or len(digits) > 30:
                raise ValueError(
                    f"Line {line} of {path} is not an event. Use a table whose header "
                    "has 'onset' and 'trial_type', or MNE's 'sample 0 code'."
                )
            if int(cells[-1]):
                events.append((int(cells[0]), str(int(cells[-1]))))
    return events
