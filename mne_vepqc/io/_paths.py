"""Paths of recordings: expanding wildcards, and the files that belong together."""

from __future__ import annotations

import glob
import re
from collections.abc import Iterable
from pathlib import Path

import mne

from . import _bids, _brainvision, _csv_recording
from ._fif import fif_kind

#: Formats in which a recording is a folder.
FOLDER_SUFFIXES = (".mff", ".ds", ".mefd")
FIF_SUFFIXES = (".fif", ".fif.gz")
#: The ending of the second file of a Nicolet or Persyst recording.
_PARTNERS = {".data": ".head", ".lay": ".dat"}


def expand_patterns(given: Iterable[Path]) -> list[Path]:
    """Expand wildcards, and leave out files that belong to another of the paths."""
    paths = []
    for path in given:
        text, found = str(path.expanduser() if path.parts[:1] == ("~",) else path), []
        if not Path(text).exists():
            # Brackets are common in file names, so try them literally first.
            found = glob.glob(text.replace("[", "[[]"), recursive=True)
            found = found or glob.glob(text, recursive=True)
        # Do not resolve a symbolic link: its companion files may share its name.
        paths += [
            path if path.is_dir() else path.parent.resolve() / path.name
            for path in map(Path, sorted(found) or [text])
        ]
    if len(paths) < 2:
        return paths
    parts = {
        other.resolve()
        for path in paths
        if path.is_file()
        for other in (*input_files(path), *split_fif_parts(path))
        if other.resolve() != path.resolve()
    }
    return [path for path in paths if path.resolve() not in parts]


def stem(path: Path) -> str:
    """Return a file's name without its format's ending."""
    name = Path(path.name.removesuffix(".gz")).stem
    return re.sub(r"[-_](raw|epo|eeg|ave)$", "", name).strip(". ") or "recording"


def events_file_of(path: Path) -> Path:
    """Return the path that MNE's events file of a recording would have."""
    return path.with_name(f"{stem(path)}-eve.fif")


def input_files(path: Path) -> list[Path]:
    """Return a recording's file and all others that reading it would use."""
    files = [path, events_file_of(path), path.with_suffix(".fdt")]
    if path.is_dir():
        files += sorted(path.rglob("*"))
    elif path.is_file():
        files += _bids.find_sidecars(path)
        if path.suffix.lower() == ".vhdr":
            files += _brainvision.companion_files(path)
        elif partner := _PARTNERS.get(path.suffix.lower()):
            files.append(path.with_suffix(partner))
        elif _csv_recording.is_text_table(path):
            files += _csv_recording.companion_files(path)
    return [file for file in dict.fromkeys(files) if file.is_file()]


def split_fif_parts(path: Path) -> list[Path]:
    """Return the second and later files of a split FIF file."""
    if not path.name.lower().endswith(FIF_SUFFIXES):
        return []
    try:
        with mne.use_log_level("error"):
            if (kind := fif_kind(path)) == "raw":
                return [Path(name) for name in mne.io.read_raw_fif(path).filenames[1:]]
    except Exception:  # the error is reported when the file is read in full
        return []
    if kind != "epochs":
        return []
    # Epochs have no list of their files, so follow MNE's naming of split files.
    name, _, ending = path.name.rpartition(".fif")
    parts: list[Path] = []
    while True:
        number = len(parts) + 1
        bids = name.replace("_split-01_", f"_split-{number + 1:02}_")
        part = path.with_name(
            f"{f'{name}-{number}' if bids == name else bids}.fif{ending}"
        )
        if not part.is_file():
            return parts
        parts.append(part)


def require_file(path: Path) -> None:
    """Raise if there is no recording at ``path``."""
    if path.is_dir() and path.suffix.lower() not in FOLDER_SUFFIXES:
        raise IsADirectoryError(f"{path} is a folder. Name a recording in it.")
    if not path.exists():
        raise FileNotFoundError(f"There is no such file as {path}. Check the path.")
