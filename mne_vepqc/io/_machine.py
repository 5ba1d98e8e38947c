"""What a clinical machine says of its averages: its markers, eyes and stimuli.

It is kept as a line of JSON in ``info["description"]``, which MNE copies and saves. A
FIF file has one ``info`` for all its averages, so the line covers them all, by their
comments. Channels go by their ``logno``, which picking and renaming leave alone.
"""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

import mne

_TITLE = "Machine, version 1"
_LINE = re.compile(rf"^{_TITLE}: (\{{.*\}})", re.MULTILINE)


class MachineMarker(NamedTuple):
    """A peak as the machine, or its operator, marked it."""

    channel: str
    name: str
    latency: float  # in seconds
    amplitude: float | None  # in volts, from wherever the machine measures it


@dataclass
class MachineRecord:
    """What a machine says of one average. Channels are given by their numbers."""

    #: Each marker's channel, name, latency and amplitude.
    markers: list[tuple[int, str, float, float | None]] = field(default_factory=list)
    #: Each channel and its eye, "left" or "right", if the channels are the eyes.
    eyes: list[tuple[int, str]] = field(default_factory=list)
    #: A name that the averages of one stimulus share, whichever eye saw it.
    stimulus: str = ""


def attach_records(
    evokeds: Sequence[mne.Evoked], records: Sequence[MachineRecord]
) -> None:
    """Store the records of a file's averages in each of them, in place."""
    if all(record == MachineRecord() for record in records):
        return
    pairs = zip(evokeds, records, strict=True)
    averages = {evoked.comment: asdict(record) for evoked, record in pairs}
    for evoked in evokeds:
        _store(evoked, {"own": evoked.comment, "averages": averages})


def machine_markers(evoked: mne.Evoked) -> list[MachineMarker]:
    """Return the machine's markers on the channels that an average still has."""
    names = _channels(evoked)
    return [
        MachineMarker(names[number], name, latency, amplitude)
        for number, name, latency, amplitude in _record(evoked).markers
        if number in names
    ]


def machine_eyes(evoked: mne.Evoked) -> dict[str, str]:
    """Return each channel's eye, if the machine says that they are of both eyes."""
    names = _channels(evoked)
    return {names[k]: eye for k, eye in _record(evoked).eyes if k in names}


def machine_stimulus(evoked: mne.Evoked) -> str:
    """Return the machine's name for an average's stimulus, or an empty string."""
    return _record(evoked).stimulus


def shift_markers(evoked: mne.Evoked, shift: float) -> None:
    """Move the markers by as many seconds as the average's times were, in place."""
    if shift and (stored := _load(evoked)):
        for record in stored["averages"].values():
            for marker in record["markers"]:
                marker[2] += shift
        _store(evoked, stored)


def _channels(evoked: mne.Evoked) -> dict[int, str]:
    return {int(channel["logno"]): channel["ch_name"] for channel in evoked.info["chs"]}


def _record(evoked: mne.Evoked) -> MachineRecord:
    if not (stored := _load(evoked)):
        return MachineRecord()
    averages = stored["averages"]
    return MachineRecord(**averages.get(evoked.comment, averages[stored["own"]]))


def _load(evoked: mne.Evoked) -> Any:
    if not (found := _LINE.search(evoked.info["description"] or "")):
        return None
    try:
        return json.JSONDecoder().raw_decode(found[1])[0]
    except ValueError:  # somebody has edited the description
        return None


def _store(evoked: mne.Evoked, stored: dict[str, Any]) -> None:
    others = _LINE.sub("", evoked.info["description"] or "").strip()
    evoked.info["description"] = f"{others}\n{_TITLE}: {json.dumps(stored)}".strip()
