"""Result folders: their names, whether they are current, and writing them safely.

Each has a manifest, which says what the results were made from.
"""

from __future__ import annotations

import hashlib
import json
import os
import shutil
import sys
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from .. import __version__
from .._files import SCRATCH, staged, write_text
from ..io._paths import stem

MANIFEST = "vepqc-manifest.json"
#: Version 2 adds ``output_digests``. Results of version 1 cannot be verified.
#: Version 3 adds ``review``, a summary's ``doubts`` and a cohort's ``recordings``.
_FORMAT, _VERSION = "mne-vepqc-manifest", 3


def digests(
    files: Iterable[Path], known: Mapping[str, str] | None = None
) -> dict[str, str]:
    """Return each file's SHA-256 by its path; some may be ``known`` already."""
    return {str(path): (known or {}).get(str(path)) or _digest(path) for path in files}


def _digest(path: Path) -> str:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        # In large pieces, since a thread waits for the interpreter after each one.
        while piece := file.read(2**24):
            digest.update(piece)
    return digest.hexdigest()


def origin(
    source: object,
    settings: Any,
    inputs: Iterable[Path] = (),
    known: Mapping[str, str] | None = None,
) -> dict[str, Any]:
    """Return what a manifest says that results were made from."""
    read = digests(dict.fromkeys(inputs), known)
    return {"source": str(source), "settings": settings, "inputs": read}


def read_manifest(folder: Path) -> dict[str, Any]:
    """Return a folder's manifest; empty if it has none that can be read."""
    try:
        manifest = json.loads((folder / MANIFEST).read_text("utf-8"))
    except (OSError, ValueError):
        return {}
    known = isinstance(manifest, dict) and manifest.get("format") == _FORMAT
    return manifest if known and manifest.get("version") in (1, 2, _VERSION) else {}


def is_current(
    folder: Path, source: str, settings: dict[str, Any], inputs: Iterable[Path] = ()
) -> bool:
    """Tell whether a folder holds whole results of these settings and inputs.

    ``inputs`` would be read now; those that were read then are checked as well.
    """
    manifest = read_manifest(folder)
    keys = ("source", "settings", "release", "version", "complete")
    if [*map(manifest.get, keys)] != [source, settings, __version__, _VERSION, True]:
        return False
    try:
        read = digests({*map(Path, manifest["inputs"]), *inputs})
        written = _output_digests(folder, manifest["outputs"])
        return read == manifest["inputs"] and written == manifest["output_digests"]
    except (OSError, KeyError):
        return False


def _output_digests(
    folder: Path, names: Sequence[str], known: Mapping[str, str] | None = None
) -> dict[str, str]:
    found = digests((folder / name for name in names), known)
    return dict(zip(names, found.values(), strict=True))


def folder_names(out: Path, paths: Sequence[Path], ending: str = "") -> list[str]:
    """Name each recording's folder by its file, plus a hash where that is taken."""
    counts = Counter(stem(path).casefold() for path in paths)
    names = []
    for path in paths:
        plain = stem(path) + ending
        hashed = f"{plain}-{hashlib.sha256(os.fsencode(path)).hexdigest()[:8]}"
        owner = read_manifest(out / plain).get("source")
        free = owner is None and counts[stem(path).casefold()] == 1
        ours = owner == str(path) or (free and not (out / hashed).exists())
        names.append(plain if ours else hashed)
    return names


@contextmanager
def publish(
    folder: Path, manifest: dict[str, Any], protected: Iterable[Path], overwrite: bool
) -> Iterator[Path]:
    """Yield a scratch folder, whose files become the results if the block succeeds.

    ``manifest`` holds the :func:`origin` and whatever the block adds, which may include
    the :func:`digests` of finished files as ``output_digests``. Nothing replaces a
    ``protected`` file. Without ``overwrite``, this command's earlier results are first
    saved in a zip file, and others' are refused.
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
        # Earlier results that have no successor must not pass for new ones.
        stale = [
            path
            for path in folder.iterdir()
            if path.name in set(earlier.get("outputs", ())) - set(names)
            and not any(path.samefile(other) for other in inputs)
        ]
        if earlier and not overwrite:
            _archive(folder, taken + stale)
        for path in stale:
            path.unlink()
        content = {"format": _FORMAT, "version": _VERSION, **manifest}
        content |= {"release": __version__, "outputs": names}
        known = manifest.get("output_digests")
        content["output_digests"] = _output_digests(scratch, names, known)
        # If the files stop moving half-way, the next run knows them for its own.
        write_text(folder / MANIFEST, json.dumps(content | {"complete": False}))
    write_text(folder / MANIFEST, json.dumps(content | {"complete": True}, indent=1))


@contextmanager
def amend(folder: Path) -> Iterator[tuple[Path, dict[str, Any]]]:
    """Yield a scratch folder whose files replace some results, and the manifest.

    The block may change the manifest. A result that was edited since it was written is
    first saved in a zip file.
    """
    manifest = read_manifest(folder)
    with staged(folder) as scratch:
        yield scratch, manifest
        names = sorted(path.name for path in scratch.iterdir())
        written, new = manifest["output_digests"], _output_digests(scratch, names)
        there = _output_digests(folder, [n for n in names if (folder / n).exists()])
        if edited := [n for n in there if there[n] not in (written.get(n), new[n])]:
            _archive(folder, [folder / name for name in edited])
        manifest["outputs"] = sorted({*manifest["outputs"], *names})
        manifest["output_digests"] = written | new
        write_text(folder / MANIFEST, json.dumps(manifest | {"complete": False}))
    write_text(folder / MANIFEST, json.dumps(manifest | {"complete": True}, indent=1))


def _archive(folder: Path, files: Iterable[Path]) -> None:
    names = (f"superseded-{number}.zip" for number in count(1))
    name = next(name for name in names if not (folder / name).exists())
    with staged(folder) as scratch, zipfile.ZipFile(scratch / name, "w") as archive:
        for path in files:
            archive.write(path, path.name)


_LOCK = ".vepqc.lock"


@contextmanager
def claim(out: Path) -> Iterator[None]:
    """Keep other commands out of an output folder, and clear what killed ones left."""
    out.mkdir(parents=True, exist_ok=True)
    lock = FileLock(out / _LOCK)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        print(f"Waiting for another command that writes to {out}.", file=sys.stderr)
        lock.acquire()
    try:
        _clear_scratch(out)
        yield
    finally:
        _clear_scratch(out)
        with suppress(OSError):  # Windows deletes it on release
            os.unlink(lock.lock_file)
        lock.release()


def _clear_scratch(out: Path) -> None:
    for scratch in (*out.glob(f"{SCRATCH}*"), *out.glob(f"*/{SCRATCH}*")):
        # A folder below may be the output folder of a command that is running.
        if scratch.parent == out or not (scratch.parent / _LOCK).exists():
            shutil.rmtree(scratch, ignore_errors=True)
