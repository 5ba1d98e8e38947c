"""MNE's readers: choosing one that ``mne.io.read_raw`` cannot, and its arguments."""

from __future__ import annotations

import inspect
import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import mne
from scipy.io import whosmat

from ._channels import set_types

#: The reader of each ending that ``mne.io.read_raw`` lacks, or calls without an
#: argument that it needs.
_READERS = {".mat": "fieldtrip", ".data": "nicolet", ".raw": "egi"} | {
    f".ns{number}": "nsx" for number in range(1, 7)
}
#: MNE's warnings that a FieldTrip file has no channel types or positions.
_FIELDTRIP_WARNINGS = (
    "Importing FieldTrip data without an info",
    "The supplied FieldTrip structure does not have an elec",
    "Cannot guess the correct type of channel",
)


def choose_reader(path: Path, options: Mapping[str, Any]) -> str | None:
    """Return NAME for ``mne.io.read_raw_NAME``, or None to leave the choice to MNE.

    The option ``reader`` overrules the ending. Other options must suit the reader.
    """
    name = options.get("reader") or _READERS.get(path.suffix.lower())
    if name is None and path.suffix.lower() == ".cnt":
        # Two makers share this ending, and MNE hides the error of each one's reader.
        with path.open("rb") as file:
            name = "ant" if file.read(4) in (b"RIFF", b"RF64") else "cnt"
    known = re.findall(r"\bread_raw_(\w+)", " ".join(dir(mne.io)))
    if name is not None and name not in known:
        raise ValueError(
            f"MNE has no reader {name!r}. Give --reader-option reader=NAME with one of "
            f"{', '.join(known)}."
        )
    if name is not None:
        reader = getattr(mne.io, f"read_raw_{name}")
        taken = list(inspect.signature(reader).parameters)[1:]
        if unknown := sorted(set(options) - {"reader", *taken}):
            raise ValueError(
                f"mne.io.read_raw_{name} has no argument {', '.join(unknown)}. "
                f"--reader-option (reader_options in Python) takes {', '.join(taken)}."
            )
    return name


def open_with_mne(
    path: Path, name: str | None, options: Mapping[str, Any]
) -> mne.io.BaseRaw:
    """Open a file with the reader that ``choose_reader`` named."""
    arguments = {key: value for key, value in options.items() if key != "reader"}
    if name == "fieldtrip":
        return _open_fieldtrip(path, arguments)
    if name == "nicolet":
        arguments.setdefault("ch_type", "eeg")
    reader = getattr(mne.io, f"read_raw_{name}") if name else mne.io.read_raw
    return reader(path, **arguments)


def _open_fieldtrip(path: Path, arguments: dict[str, Any]) -> mne.io.BaseRaw:
    """Open a FieldTrip structure; without an ``info``, untyped channels are EEG."""
    if "data_name" not in arguments:
        arguments["data_name"] = _structure_name(path)
    arguments.setdefault("info", None)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "|".join(_FIELDTRIP_WARNINGS))
        raw = mne.io.read_raw_fieldtrip(path, **arguments)
    if arguments["info"] is None and "eeg" not in raw:
        kinds = zip(raw.ch_names, raw.get_channel_types(), strict=True)
        set_types(raw, {name: "eeg" for name, kind in kinds if kind == "misc"})
    return raw


def _structure_name(path: Path) -> str:
    """Return the name of a MATLAB file's only structure, or FieldTrip's usual one."""
    try:
        names = [name for name, _, kind in whosmat(path) if kind == "struct"]
    except NotImplementedError:  # version 7.3, which is HDF5
        return "data"
    if "data" in names:
        return "data"
    if len(names) != 1:
        raise ValueError(
            f"it holds the structures {names}; name FieldTrip's with --reader-option "
            "data_name=NAME"
        )
    return str(names[0])
