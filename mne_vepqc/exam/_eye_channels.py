"""Recordings whose channels are the eyes, as in a binocular pattern ERG."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from .._protocol import Protocol
from ..io._channels import electrode, find_channels
from ..io._columns import is_electrode
from ..io._machine import machine_eyes
from ..preprocessing._epochs import brain_channel_indices
from ..preprocessing._recording import Recording
from ._eye_names import EYES, read_eye_names


def find_eye_channels(
    recording: Recording, given: Mapping[str, str], protocol: Protocol
) -> dict[str, str]:
    """Return each eye's channel: those ``given``, else those named after an eye.

    Beside other channels, "LE" may be an ear or an EOG. Names then count only under
    the pattern ERG's protocol. In "Oz-LE" they never do.
    """
    held = recording.averages or [recording.epochs]
    names = list(dict.fromkeys(n for data in held for n in _brain_channels(data)))
    if given:
        # The traces of a plain table have their headings as comments.
        headings = [one.comment for one in recording.averages if len(one.ch_names) == 1]
        known = list(dict.fromkeys([*names, *filter(None, headings)]))
        return {eye: find_channels([name], known)[0] for eye, name in given.items()}
    names = recording.picks or names
    stated = {n: e for one in recording.averages for n, e in machine_eyes(one).items()}
    if own := [name for name in names if name in stated]:
        # Of an eye's several channels the first is taken, unless --picks says.
        firsts = {stated[name]: name for name in reversed(own)}
        return {eye: firsts[eye] for eye in EYES if eye in firsts}
    found = [
        (said.eye, name)
        for name, said in read_eye_names(names).items()
        if said.explicit and said.eye in EYES and not is_electrode(electrode(name))
    ]
    one_each = len(dict(found)) == len(found)
    alone = len(found) == len(names) or protocol.name == "perg"
    return dict(found) if one_each and alone else {}


def common_name(channels: Mapping[str, str], protocol: Protocol) -> str:
    """Return the one name under which the eyes' channels are measured."""
    rests = {said.rest for said in read_eye_names(channels.values()).values()}
    if len(rests) == 1 and is_electrode(rest := rests.pop()):
        return rest
    return "ERG" if protocol.name == "perg" else "EEG"


def keep_channel(recording: Recording, channel: str, name: str) -> Recording:
    """Return a copy with no brain channel but this one, under a new name."""
    averages = []
    for average in recording.averages:
        own = channel if channel in average.ch_names else average.ch_names[0]
        if channel in (own, average.comment):
            averages.append(_only(average, own, name))
            if average.comment == channel:
                averages[-1].comment = ""
    if recording.epochs is None:
        return replace(recording, averages=averages, picks=None)
    return replace(
        recording,
        epochs=_only(recording.epochs, channel, name),
        unfiltered=_only(recording.unfiltered, channel, name),
        picks=None,
    )


def _only(data: Any, channel: str, name: str) -> Any:
    others = {*_brain_channels(data), name} - {channel}
    kept = [one for one in data.ch_names if one not in others]
    return data.copy().pick(kept).rename_channels({channel: name})


def _brain_channels(data: Any) -> Sequence[str]:
    return [data.ch_names[index] for index in brain_channel_indices(data)]
