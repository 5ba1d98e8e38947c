"""Finding a recording's events by name."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence

import mne
import numpy as np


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
            consecutive=True,
            # BioSemi keeps the amplifier's state in the bits above the trigger's.
            mask=0xFFFF if str(raw.filenames[0]).lower().endswith(".bdf") else None,
        )
        # Where both list an event, the annotation stands for it.
        events += [
            (s, str(code)) for s, _, code in triggers.tolist() if str(code) not in names
        ]
    return events


def match_names(wanted: Sequence[str] | None, present: Iterable[str]) -> list[str]:
    """Return the names that are asked for; "onset" also takes "onset/left"."""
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
    names = []
    for name in wanted:
        tagged = [other for other in sorted(counts) if name in other.split("/")]
        if name not in counts and not tagged:
            raise ValueError(f"There is no event {name!r}. {held}")
        names += [name] if name in counts else tagged
    return list(dict.fromkeys(names))


def select_events(
    events: list[tuple[int, str]], wanted: Sequence[str] | None
) -> tuple[np.ndarray, dict[str, int]]:
    """Return MNE's events array and ``event_id`` for the wanted names."""
    names = match_names(wanted, (name for _, name in events))
    event_id = {name: code for code, name in enumerate(names, start=1)}
    rows = sorted({(s, 0, event_id[name]) for s, name in events if name in event_id})
    if len({row[0] for row in rows}) < len(rows):
        raise ValueError(
            f"Some of the events {names} fall on the same sample, so a trial would "
            "belong to two conditions. Run them one at a time."
        )
    return np.array(rows), event_id
