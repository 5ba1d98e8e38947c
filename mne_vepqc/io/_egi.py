"""Averages in EGI's MFF folders.

MNE reads their samples, but starts each average at time zero. The stimulus's place is
in ``categories.xml``.
"""

from __future__ import annotations

import warnings
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import mne

from ._memory import check_memory


class _Segment(NamedTuple):
    """A block of samples. Its times are in one unit, which depends on the version."""

    begin: int
    end: int
    event: int
    category: str
    subject: str
    nave: int  # 0 unless it is an average
    bads: list[int]  # the numbers of the bad EEG channels, from 1


def is_egi_average(path: Path) -> bool:
    """Tell whether a path is an MFF folder with averages."""
    try:
        return path.suffix.lower() == ".mff" and any(s.nave for s in _segments(path))
    except (OSError, ValueError, ElementTree.ParseError):
        return False


def read_egi_averages(path: Path, max_memory: float) -> list[mne.Evoked]:
    """Return the average of each category, and of each person if there are several."""
    check_memory(sum(f.stat().st_size for f in path.glob("*.bin")) / 2, max_memory)
    segments = {k: one for k, one in enumerate(_segments(path)) if one.nave}
    try:
        with warnings.catch_warnings():  # on what is taken from categories.xml below
            warnings.filterwarnings("ignore", "Channel status data|Number of averaged")
            evokeds = mne.read_evokeds_mff(path, list(segments), verbose="error")
    except Exception as error:  # on a damaged file, MNE may raise anything
        # For a missing module it raises one of these two. Only older releases of MNE
        # need defusedxml, so nothing is demanded in advance.
        missing = [name for name in ("mffpy", "defusedxml") if not find_spec(name)]
        if missing and isinstance(error, ImportError | RuntimeError):
            raise ImportError(
                f"To read EGI's averages, run: pip install {' '.join(missing)}"
            ) from error
        raise ValueError(
            f"{path} cannot be read as EGI's averages ({error}). Check that the folder "
            "is whole."
        ) from error
    several = len({one.category for one in segments.values()}) < len(segments)
    for evoked, (k, one) in zip(evokeds, segments.items(), strict=True):
        duration = len(evoked.times) / evoked.info["sfreq"]
        before = duration * (one.event - one.begin) / (one.end - one.begin)
        evoked.shift_time(-before, relative=False)
        person = one.subject or f"segment {k + 1}"
        evoked.comment = f"{one.category}/{person}" if several else one.category
        evoked.nave = one.nave
        if several:  # MNE gives everyone the first person's
            names = enumerate(evoked.ch_names, 1)
            evoked.info["bads"] = [name for number, name in names if number in one.bads]
    return list(evokeds)


def _segments(path: Path) -> list[_Segment]:
    """Return the segments in the order of their samples."""
    segments = []
    for category in ElementTree.parse(path / "categories.xml").iterfind("{*}cat"):
        for segment in category.iterfind("{*}segments/{*}seg"):
            keys = {
                key.findtext("{*}keyCode"): key.findtext("{*}data", "").strip()
                for key in segment.iterfind("{*}keys/{*}key")
            }
            name = segment.findtext("{*}name", "Average" if "#seg" in keys else "")
            begin, end, event = (
                int(segment.findtext(f"{{*}}{tag}", ""))
                for tag in ("beginTime", "endTime", "evtBegin")
            )
            bads = segment.findtext(
                "{*}channelStatus/{*}channels[@signalBin='1'][@exclusion='badChannels']",
                "",
            )
            segments.append(
                _Segment(
                    begin,
                    end,
                    event,
                    category.findtext("{*}name", ""),
                    keys.get("subj", ""),
                    max(int(keys.get("#seg") or 1), 1) if name == "Average" else 0,
                    [int(number) for number in bads.split()],
                )
            )
    return sorted(segments)
