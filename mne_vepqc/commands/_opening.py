"""Opening a recording of any format, without loading its samples."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import mne

from . import _bids
from ._errors import one_line

#: Files that hold part of a recording whose main file has the key's ending.
_COMPANIONS = {".vhdr": (".vmrk", ".eeg"), ".set": (".fdt",)}


def stem(path: Path) -> str:
    """Return a file's name without its format's ending."""
    name = Path(path.name.removesuffix(".gz")).stem
    return re.sub(r"[-_](raw|epo|eeg)$", "", name).strip(". ") or "recording"


@contextmanager
def file_errors() -> Iterator[None]:
    """Put whatever a reader raises in terms of the file."""
    try:
        yield
    except ImportError:
        raise
    except Exception as error:
        raise ValueError(
            f"It cannot be read as a recording ({one_line(error)}). Check that it is "
            "whole, and FIF, EDF, BDF, GDF, BrainVision or EEGLAB."
        ) from error


def open_file(path: Path, bids_root: str | None) -> tuple[Any, list[Path]]:
    """Read the header only, where the format allows."""
    if not path.is_file():
        raise FileNotFoundError("There is no such file. Check the path.")
    suffix = path.suffix.lower()
    files = [path, *(path.with_suffix(end) for end in _COMPANIONS.get(suffix, ()))]
    with file_errors(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*does not conform to MNE naming")
        if suffix == ".vhdr":
            _check_brainvision_header(path)
        if bids_root is not None:
            data, sidecars = _bids.read(path)
            files += sidecars
        else:
            data = _read_raw_or_epochs(path)
    files += [Path(name) for name in getattr(data, "filenames", ()) if name]
    return data, [file for file in files if file.is_file()]


def _read_raw_or_epochs(path: Path) -> Any:
    name = path.name.lower()
    if name.endswith((".fif", ".fif.gz")) and mne.what(path) == "epochs":
        return mne.read_epochs(path, proj=False, preload=False)
    try:
        return mne.io.read_raw(path)
    except TypeError:  # how MNE says that an EEGLAB file holds several trials
        if not name.endswith(".set"):
            raise
        return mne.read_epochs_eeglab(path)


def _check_brainvision_header(path: Path) -> None:
    """MNE sizes its tables by the channel count before it checks it."""
    header = path.read_bytes()
    count = re.search(rb"(?i)NumberOfChannels\s*=\s*(\d+)", header)
    if count and int(count[1]) > len(header):
        raise ValueError(f"its header claims {int(count[1])} channels")
