"""MNE's readers: choosing one that ``mne.io.read_raw`` cannot, and its arguments."""

from __future__ import annotations

import inspect
import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import mne
import numpy as np
from scipy.io import whosmat

from ._cells import volts_per_unit
from ._channels import set_types, typical_changes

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
    # Two makers share each of these endings, and MNE hides their readers' errors.
    if name is None and path.suffix.lower() == ".cnt":
        name = "ant" if _starts_with(path, b"RIFF", b"RF64") else "cnt"
    elif name is None and path.suffix.lower() == ".dat":
        name = "bci2k" if is_bci2000(path) else "curry"
    known = re.findall(r"\bread_raw_(\w+)", " ".join(dir(mne.io)))
    if name is not None and name not in known:
        raise ValueError(
            f"MNE {mne.__version__} has no reader {name!r}. Update MNE, or give "
            f"--reader-option reader=NAME with one of {', '.join(known)}."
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
    if name == "bci2k":
        return _open_bci2000(path, arguments)
    if name == "cnt" and "data_format" not in arguments:
        try:
            return mne.io.read_raw_cnt(path, **arguments)
        except RuntimeError as error:  # whose message is a traceback
            raise ValueError(
                "if it is Neuroscan's, its header does not tell the size of a sample; "
                "give --reader-option data_format=int16, or int32"
            ) from error
    if name == "nicolet":
        arguments.setdefault("ch_type", "eeg")
    reader = getattr(mne.io, f"read_raw_{name}") if name else mne.io.read_raw
    return reader(path, **arguments)


def is_bci2000(path: Path) -> bool:
    """Tell whether a file starts with BCI2000's header."""
    return _starts_with(path, b"BCI2000V=", b"HeaderLen=")


def _starts_with(path: Path, *starts: bytes) -> bool:
    with path.open("rb") as file:
        return file.read(16).startswith(starts)


def _open_bci2000(path: Path, arguments: dict[str, Any]) -> mne.io.BaseRaw:
    """Open a BCI2000 file, and apply its gains if MNE has left counts for volts."""
    raw = mne.io.read_raw_bci2k(path, **arguments | {"preload": True})
    rows = mne.pick_types(raw.info, eeg=True)
    with path.open("rb") as file:
        header = file.read(2**20).decode("latin-1")
    listed = re.search(r"SourceChGain= +(?:\d+|\{.*?\}) +(.*)", header)
    cells = listed[1].split()[: len(rows)] if listed else []
    gains = [
        re.fullmatch(r"(-?\d*\.?\d+(?:e[-+]?\d+)?)(muV|[mun]?V)?", c) for c in cells
    ]
    # A gain without a unit is in microvolts.
    volts = [float(g[1]) * (volts_per_unit(g[2] or "") or 1e-6) for g in gains if g]
    if len(volts) == len(rows) and typical_changes(raw, rows).max() > 0.1:
        factors = np.array(volts)[:, None]
        raw.apply_function(lambda x: x * factors, rows, channel_wise=False)
    return raw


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
