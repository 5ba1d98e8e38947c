"""The results in a folder, in the order in which to read them."""

from __future__ import annotations

import os
import random
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from ..exam._judged import runs_path
from ..report._cohort import Entry

NO_RUNS = (
    "This result holds no runs to measure again, as those of 0.2.0 do not. Run the "
    "command again that made it."
)


class Store(NamedTuple):
    """The commands' functions on a result's folder; they are a layer above."""

    read_manifest: Callable[[Path], dict[str, Any]]
    follows_review: Callable[[Path], bool]
    #: It is called in another process.
    rewrite: Callable[[Path], None]


@dataclass
class Item:
    """One result in the queue."""

    name: str
    folder: Path
    #: As its manifest holds it, or as the latest decision left it.
    summary: dict[str, Any] = field(default_factory=dict)
    #: Why it cannot be reviewed.
    problem: str = ""

    def rank(self) -> tuple[Any, ...]:
        """Return a key that puts the gravest doubts first, and what is done last."""
        doubts = Entry(self.name, "", self.summary).rank()
        return bool(self.problem), bool(self.summary.get("accepted_by")), doubts


def find_results(root: Path, store: Store, blind: bool) -> list[Item]:
    """Return the results of ``run`` and ``exam`` in and below a folder."""
    if not root.is_dir():
        raise NotADirectoryError(
            f"{root} is not a folder. Give the one that run or exam wrote (--out)."
        )
    items = list(_walk(root, store))
    if not items:
        raise FileNotFoundError(
            f"{root} holds no results of mne-vepqc run or exam. Give the folder that "
            "they wrote (--out)."
        )
    counts = Counter(item.name for item in items)
    for item in items:
        if counts[item.name] > 1 and item.folder != root:
            item.name = item.folder.relative_to(root).as_posix()
    if not blind:
        return sorted(items, key=Item.rank)
    random.SystemRandom().shuffle(items)
    return sorted(items, key=lambda item: bool(item.problem))


def _walk(root: Path, store: Store) -> Iterator[Item]:
    """Yield each result; links are not followed, as they may lead out of ``root``."""
    for place, below, _ in os.walk(root):
        below[:] = sorted(name for name in below if not name.startswith("."))
        manifest = store.read_manifest(folder := Path(place))
        for own, _, error in manifest.get("recordings", ()):
            if error and own not in below:
                yield Item(own, folder / own, problem=f"It failed: {error}")
        has_sheet = any(n.endswith("-sheet.pdf") for n in manifest.get("outputs", ()))
        if has_sheet or "summary" in manifest:
            if is_inside(runs_path(folder), root):
                yield Item(folder.name, folder, manifest.get("summary", {}))
            else:
                yield Item(folder.name, folder, problem=NO_RUNS)


def is_inside(path: Path, root: Path) -> bool:
    """Tell whether a file exists, and is not a link to one outside a folder."""
    return path.is_file() and path.resolve().is_relative_to(root.resolve())
