"""Which channels carry the visual response, when the user names none."""

from __future__ import annotations

import re

import numpy as np

from .._trials import Trials
from ..rejection._log import QCLog

#: Electrodes of the 10-05 system in rings of growing distance from Oz.
_RINGS = (
    ("oz",),
    ("o1h", "o2h", "pooz", "oiz"),
    ("o1", "o2"),
    ("poz",),
    ("iz",),
    ("po3", "po4"),
    ("po7", "po8"),
)


def default_picks(trials: Trials, log: QCLog | None = None) -> np.ndarray:
    """Return Oz, else the nearest occipital channels, else the only channel.

    Bad channels, and those that the log calls faulty, are skipped. Of several
    derivations from one electrode, such as Oz-Fz and Oz-Cz, the first is taken.
    """
    brain = [0] if trials.n_channels == 1 else list(trials.pick(keep_bads=True))
    bads = [*trials.bads, *(() if log is None else log.bad_channels)]
    good = [index for index in brain if trials.ch_names[index] not in bads]
    sites = {electrode(trials.ch_names[index]): index for index in reversed(good)}
    for ring in _RINGS:
        if found := [sites[site] for site in ring if site in sites]:
            return np.array(found)
    if len(brain) == 1 and good:
        return np.array(good)
    raise ValueError(
        f"There is no good occipital channel among {trials.ch_names} (bad: "
        f"{bads}). Name the channel to measure in picks."
    )


def electrode(name: str) -> str:
    """Return the active electrode of a name such as "EEG Oz-Ref" or "O1.."."""
    words = re.findall(r"[a-z0-9]+", name.lower().removeprefix("eeg"))
    return words[0] if words else ""
