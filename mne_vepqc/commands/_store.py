"""Result folders: their names, whether they are current, and writing them safely.

Each has a manifest, which says what the results were made from.
"""

from __future__ import annotations

import hashlib
import json
import os
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

from .. import __version__
from .._files import staged, write_text
from ._opening import stem

MANIFEST = "vepqc-manifest.json"
_FORMAT = {"format": "mne-vepqc-manifest", "version": 1}


def digests(files: Iterable[Path]) -> dict[str, str]:
    """Return each file's SHA-256 by its path."""
    found = {}
    for path in dict.fromkeys(files):
        with path.open("rb") as file:
            found[str(path)] = hashlib.file_digest(file, "sha256").hexdigest()
    return found


def read_manifest(folder: Path) -> dict[str, Any]:
    """Return a folder's manifest; empty if it has none that this release wrote."""
    try:
        manifest = json.loads((folder / MANIFEST).read_text("utf-8"))
    except (OSError, ValueError):
        return {}
    known = isinstance(manifest, dict) and _FORMAT.items() <= manifest.items()
    return manifest if known else {}


def is_current(folder: Path, source: str, settings: dict[str, Any]) -> bool:
    """Tell whether a folder holds whole results of these inputs and settings."""
    manifest = read_manifest(folder)
    expected = {"source": source, "settings": settings, "release": __version__}
    if not manifest.get("complete") or any(
        manifest[k] != v for k, v in expected.items()
    ):
        return False
    try:
        unchanged = digests(map(Path, manifest["inputs"])) == manifest["inputs"]
    except OSError:
        return False
    return unchanged and all((folder / name).is_file() for name in manifest["outputs"])


def folder_names(out: Path, paths: Sequence[Path]) -> list[str]:
    """Name each recording's folder by its file, plus a hash where that is taken."""
    counts = Counter(stem(path).casefold() for path in paths)
    names = []
    for path in paths:
        plain = stem(path)
        hashed = f"{plain}-{hashlib.sha256(os.fsencode(path)).hexdigest()[:8]}"
        owner = read_manifest(out / plain).get("source")
        free = owner is None and counts[plain.casefold()] == 1
        ours = owner == str(path) or (free and not (out / hashed).exists())
        names.append(plain if ours else hashed)
    return names


@contextmanager
def publish(
    folder: Path, manifest: dict[str, Any], protected: Iterable[Path], overwrite: bool
) -> Iterator[Path]:
    """Yield a scratch folder, whose files become the results if the block succeeds.

    ``manifest`` holds ``source``, ``settings`` and ``inputs``, and whatever the
    block adds. Nothing replaces a ``protected`` file. Without ``overwrite``, this
    command's earlier results are first saved in a zip file, and others' are refused.
    """
    with staged(folder) as scratch:
        yield scratch
        names = sorted(path.name for path in scratch.iterdir())
        earlier = read_manifest(folder)
        taken = [folder / n for n in (*names, MANIFEST) if (folder / n).exists()]
        inputs = [path for path in protected if path.exists()]
        for path in taken:
            if any(path.samefile(other) for other in inputs):
                raise FileExistsError(f"{path} is an input. Choose another --out.")
            if not overwrite and not earlier:
                raise FileExistsError(
                    f"{path} exists. Pass --overwrite, or choose another --out."
                )
        if earlier and not overwrite:
            _archive(folder, taken)
        content = _FORMAT | manifest | {"release": __version__, "outputs": names}
        # If the files stop moving half-way, the next run knows them for its own.
        write_text(folder / MANIFEST, json.dumps(content | {"complete": False}))
    write_text(folder / MANIFEST, json.dumps(content | {"complete": True}, indent=1))


def _archive(folder: Path, files: Iterable[Path]) -> None:
    names = (f"superseded-{number}.zip" for number in count(1))
    name = next(name for name in names if not (folder / name).exists())
    with staged(folder) as scratch, zipfile.ZipFile(scratch / name, "w") as archive:
        for path in files:
            archive.write(path, path.name)
