"""Re-referencing the EEG, and recording the new reference in its ``info``."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np

from .._remarks import note, warn
from ..io._channels import find_channels, set_types, typical_changes

#: The line of ``info["description"]`` that lists the channels subtracted.
_DESCRIPTION_LINE = re.compile(
    r"^(Average reference|Reference): (\[.*\])$", re.MULTILINE
)
#: A channel this many times larger than the median one is too noisy for a reference.
_NOISY_RATIO = 6.0
#: An input with an electrode changes by this many volts over 0.1 s, even in an average.
_CONNECTED_CHANGE = (1e-8, 2e-3)


def reference_of(info: Any) -> tuple[list[str], bool]:
    """Return the channels whose mean was subtracted, and whether it is the average."""
    found = _DESCRIPTION_LINE.findall((info and info["description"]) or "")
    try:
        return json.loads(found[-1][1]), found[-1][0] != "Reference"
    except (IndexError, ValueError):
        return [], False


def is_average(names: Sequence[str]) -> bool:
    """Tell whether these names ask for the average reference."""
    return [name.lower() for name in names] == ["average"]


@dataclass(frozen=True)
class Reference:
    """The channels whose mean is subtracted from the EEG; none to leave it as it is."""

    rows: Sequence[int] = ()
    average: bool = False


def set_reference(data: Any, reference: str | Sequence[str] | None) -> None:
    """Re-reference the EEG of loaded Raw, Epochs or an Evoked, in place."""
    apply_reference(data, choose_reference(data, reference))


def choose_reference(data: Any, reference: str | Sequence[str] | None) -> Reference:
    """Find the channels of a reference, and check them; the data need not be loaded."""
    wanted = [reference] if isinstance(reference, str) else list(reference or ())
    if not wanted:
        return Reference()
    eeg = mne.pick_types(data.info, eeg=True, exclude=())
    average = is_average(wanted) and wanted[0] not in data.ch_names
    names = _usable_channels(data) if average else find_channels(wanted, data.ch_names)
    rows = [data.ch_names.index(name) for name in names]
    if other := [name for name, i in zip(names, rows, strict=True) if i not in eeg]:
        raise ValueError(f"The reference must be EEG channels, and {other} are not.")
    if len(eeg) < 2 or len(names) < 1 + average:
        raise ValueError(
            "A new reference needs two or more sound EEG channels. Leave it as it is."
        )
    if bad := [name for name in names if name in data.info["bads"]]:
        warn("reference_has_bad_channels", channels=bad)
    elif not average and (noisy := _noisy_channels(data, rows)):
        warn("reference_is_noisy", channels=noisy)
    return Reference(rows, average)


def apply_reference(data: Any, reference: Reference) -> None:
    """Subtract a reference in place, and record it in the info."""
    if not (rows := list(reference.rows)):
        return
    names, average = [data.ch_names[row] for row in rows], reference.average
    eeg = mne.pick_types(data.info, eeg=True, exclude=())
    mean = data.get_data(rows).mean(axis=-2, keepdims=True)
    if isinstance(data, mne.Evoked):
        data.data[eeg] -= mean
    else:
        data.apply_function(lambda x: x - mean, eeg, channel_wise=False)
    # Mark the data as referenced, so that MNE adds no average reference of its own.
    data.set_eeg_reference([], verbose="error")
    title = "Average reference" if average else "Reference"
    lines = [data.info["description"], f"{title}: {json.dumps(names)}"]
    data.info["description"] = "\n".join(filter(None, lines))
    if average:
        excluded = [data.ch_names[index] for index in eeg if index not in rows]
        note("reference_average", n_channels=len(names), excluded=excluded)
    elif len(names) == 1:
        set_types(data, {names[0]: "misc"})  # now all zeros, but not a flat channel
        note("reference_channel", channel=names[0])
    else:
        note("reference_mean", channels=names)


def _noisy_channels(data: Any, rows: list[int]) -> list[str]:
    """Return those of ``rows`` that are far noisier than the other good EEG."""
    others = typical_changes(
        data, np.setdiff1d(mne.pick_types(data.info, eeg=True), rows)
    )
    median = np.median(others[others > 0]) if others.any() else np.inf
    noisy = typical_changes(data, np.array(rows)) > _NOISY_RATIO * median
    return [data.ch_names[row] for row in np.array(rows)[noisy]]


def _usable_channels(data: Any) -> list[str]:
    """Return the good EEG channels, except those that are flat or very noisy."""
    rows = mne.pick_types(data.info, eeg=True)
    sizes = typical_changes(data, rows)
    # Most inputs may be unused, so compare with those that have an electrode. If the
    # file's unit is wrong, none seems to have one.
    connected = (sizes > _CONNECTED_CHANGE[0]) & (sizes < _CONNECTED_CHANGE[1])
    live = sizes[connected if connected.sum() > 1 else sizes > 0]
    median = np.median(live) if len(live) else 0.0
    usable = (sizes < _NOISY_RATIO * median) & (sizes > 1e-3 * median)
    return [data.ch_names[row] for row in rows[usable]]
