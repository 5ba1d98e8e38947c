"""Finding a recording's events by name."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence

import mne
import numpy as np

from .._trials import has_tags


def own_events(raw: mne.io.BaseRaw, stim_channel: str | None) -> list[tuple[int, str]]:
    """Return the sample and name of each annotation and trigger."""
    names = sorted(set(raw.annotations.description))
    events = []
    if names and stim_channel is None:
        codes = {str(name): code for code, name in enumerate(names)}
        found, _ = mne.events_from_annotations(raw, codes, regexp=None)
        events += [(sample, str(names[code])) for sample, _, code in found.tolist()]
    if stim_channel is not None or "stim" in raw.get_channel_types():
        triggers = mne.find_events(
            raw,
            stim_channel,
            shortest_event=1,
            # BioSemi keeps the amplifier's state in the bits above the trigger's.
            mask=0xFFFF if str(raw.filenames[0]).lower().endswith(".bdf") else None,
        )
        # Where both list an event, the annotation stands for it.
        events += [
            (s, str(code)) for s, _, code in triggers.tolist() if str(code) not in names
        ]
    return events


def match_names(wanted: Sequence[str] | None, present: Iterable[str]) -> dict[str, str]:
    """Map event names to the condition that takes them; "on" also takes "on/left"."""
    counts = Counter(present)
    held = ", ".join(f"{name!r} ({counts[name]})" for name in sorted(counts)[:50])
    held += ", ..." if len(counts) > 50 else ""
    held = (
        f"The file holds {held}."
        if counts
        else "The file holds none; see --events-file."
    )
    if not wanted:
        raise ValueError(f"No event was named. {held}")
    conditions: dict[str, str] = {}
    for name in wanted:
        tagged = [other for other in counts if has_tags(other, name)]
        if not tagged:
            raise ValueError(f"There is no event {name!r}. {held}")
        for other in tagged:
            if conditions.setdefault(other, name) != name:
                raise ValueError(
                    f"The event {other!r} belongs to both {conditions[other]!r} and "
                    f"{name!r}. Run them one at a time."
                )
    return conditions


def select_events(
    events: list[tuple[int, str]], wanted: Sequence[str] | None
) -> tuple[np.ndarray, dict[str, int]]:
    """Return MNE's events array and ``event_id``, with a code for each wanted name."""
    conditions = match_names(wanted, (name for _, name in events))
    names = list(dict.fromkeys(conditions.values()))
    event_id = {name: code for code, name in enumerate(names, start=1)}
    rows = sorted(
        {(s, 0, event_id[conditions[n]]) for s, n in events if n in conditions}
    )
    if len({row[0] for row in rows}) < len(rows):
        raise ValueError(
            f"Some of the events {names} fall on the same sample, so a trial would "
            "belong to two conditions. Run them one at a time."
        )
    return np.array(rows), event_id


def select_epochs(epochs: mne.BaseEpochs, wanted: Sequence[str]) -> mne.BaseEpochs:
    """Return the epochs of the wanted names, with those names as their conditions."""
    by_code = {code: name for name, code in epochs.event_id.items()}
    found = [(row, by_code[code]) for row, code in enumerate(epochs.events[:, 2])]
    rows, event_id = select_events(found, wanted)
    epochs = epochs[rows[:, 0]]
    epochs.events[:, 2], epochs.event_id = rows[:, 2], event_id
    return epochs
