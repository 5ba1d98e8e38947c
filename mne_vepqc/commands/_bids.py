"""BIDS data sets, through the optional mne-bids."""

from __future__ import annotations

from importlib import import_module
from pathlib import Path
from typing import Any

_EXTENSIONS = (".vhdr", ".edf", ".bdf", ".set", ".fif")


def _mne_bids() -> Any:
    try:
        return import_module("mne_bids")
    except ImportError as error:
        raise ImportError("BIDS needs mne-bids: pip install mne-bids.") from error


def find_recordings(root: Path) -> list[Path]:
    """Return the EEG recordings of a data set, without its derivatives."""
    if not (root / "dataset_description.json").is_file():
        raise ValueError(
            f"{root} is a folder but not a BIDS root, as it has no "
            "dataset_description.json. Name the recordings in it instead."
        )
    _mne_bids()
    found = [
        path
        for pattern in ("sub-*/eeg/sub-*_eeg.*", "sub-*/ses-*/eeg/sub-*_eeg.*")
        for path in root.glob(pattern)
        if path.suffix.lower() in _EXTENSIONS
    ]
    if not found:
        raise ValueError(f"The BIDS root {root} holds no EEG recordings.")
    return sorted(found)


def read(path: Path) -> tuple[Any, list[Path]]:
    """Return the Raw with its sidecars applied, and those sidecars."""
    bids = _mne_bids()
    where = bids.get_bids_path_from_fname(path)
    sidecars = [
        where.find_matching_sidecar(suffix, extension, on_error="ignore")
        for suffix, extension in (
            ("events", ".tsv"),
            ("channels", ".tsv"),
            ("electrodes", ".tsv"),
            ("eeg", ".json"),
        )
    ]
    raw = bids.read_raw_bids(where, verbose="error")
    return raw, [Path(sidecar) for sidecar in sidecars if sidecar]
