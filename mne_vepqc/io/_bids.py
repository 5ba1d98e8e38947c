"""BIDS data sets, and the sidecars of one of their recordings."""

from __future__ import annotations

import re
from importlib import import_module
from pathlib import Path
from typing import Any

import mne

from .._remarks import collect_warnings, note, warn
from ._channels import set_types

_EXTENSIONS = (".vhdr", ".edf", ".bdf", ".set", ".fif")
_SIDECARS = (
    *("events.tsv", "channels.tsv", "electrodes.tsv"),
    *("events.json", "coordsystem.json", "eeg.json"),
)


def find_recordings(root: Path) -> list[Path]:
    """Return the EEG recordings of a data set, without its derivatives."""
    if not (root / "dataset_description.json").is_file():
        raise ValueError(
            f"{root} is a folder but not a BIDS root, as it has no "
            "dataset_description.json. Name the recordings in it instead."
        )
    if _mne_bids() is None:
        raise ImportError("BIDS needs mne-bids: pip install mne-bids.")
    found = [
        path
        for pattern in ("sub-*/eeg/sub-*_eeg.*", "sub-*/ses-*/eeg/sub-*_eeg.*")
        for path in root.glob(pattern)
        if path.suffix.lower() in _EXTENSIONS
    ]
    if not found:
        raise ValueError(f"The BIDS root {root} holds no EEG recordings.")
    return sorted(found)


def find_sidecars(path: Path) -> list[Path]:
    """Return the sidecars that apply to a file, by the rule of inheritance."""
    if not re.fullmatch(r"sub-.+_eeg", path.stem) or path.suffix not in _EXTENSIONS:
        return []
    entities = set(path.stem.split("_"))
    found = []
    for folder in _sidecar_folders(path):
        for other in sorted(folder.iterdir()):
            *parts, ending = other.name.split("_")
            if ending in _SIDECARS and entities.issuperset(
                part for part in parts if not part.startswith("space-")
            ):
                found.append(other)
    return found


def apply_sidecars(raw: mne.io.BaseRaw, path: Path) -> mne.Annotations | None:
    """Apply the sidecars' channel information in place, and return their events.

    The samples, and any warnings about them, still come from the format's own reader.
    """
    if not (sidecars := find_sidecars(path)):
        return None
    names = [sidecar.name for sidecar in sidecars]
    if (bids := _mne_bids()) is None or len(_sidecar_folders(path)) == 1:
        warn(
            "bids_needs_mne_bids" if bids is None else "bids_outside_tree", files=names
        )
        return None
    try:
        with collect_warnings() as remarks:
            where = bids.get_bids_path_from_fname(path.absolute(), check=False)
            described = bids.read_raw_bids(where, verbose="warning")
    except (ValueError, RuntimeError, KeyError, OSError) as error:
        warn("bids_sidecars_faulty", files=names, error=str(error))
        return None
    # MNE-BIDS's warnings have no codes. Pass on those about events and channels; the
    # rest are about optional files and columns.
    for text in (remark.values.get("text", "") for remark in remarks):
        if re.search(r"(?i)omitted|mismatch|number of channels|missing in", text):
            warn("bids_sidecars_mismatch", text=text)
    note("bids_sidecars_read", files=names)
    raw.rename_channels(dict(zip(raw.ch_names, described.ch_names, strict=True)))
    set_types(raw, dict(zip(raw.ch_names, described.get_channel_types(), strict=True)))
    raw.info["bads"] = described.info["bads"]
    raw.info["line_freq"] = described.info["line_freq"]
    if (montage := described.get_montage()) is not None:
        raw.set_montage(montage, on_missing="ignore", verbose="error")
    has_events = any(sidecar.name.endswith("events.tsv") for sidecar in sidecars)
    return described.annotations if has_events else None


def _mne_bids() -> Any:
    try:
        return import_module("mne_bids")
    except ImportError:
        return None


def _sidecar_folders(path: Path) -> list[Path]:
    """Return the folders from a recording's up to the BIDS root, or only its own."""
    folders = list(path.absolute().parents)[:4]
    for depth, folder in enumerate(folders):
        if depth and folders[0].name == "eeg" and folders[depth - 1].match("sub-*"):
            return folders[: depth + 1] if folder.is_dir() else folders[:1]
    return folders[:1]
