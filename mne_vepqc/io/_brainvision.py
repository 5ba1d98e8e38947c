"""BrainVision: checking the header, and finding the data and marker files."""

from __future__ import annotations

import re
from pathlib import Path


def check_brainvision_header(path: Path) -> None:
    """Refuse an impossible channel count before MNE allocates memory for it."""
    header = path.read_bytes()
    count = re.search(rb"(?i)NumberOfChannels\s*=\s*(\d+)", header)
    if count and int(count[1]) > len(header):
        raise ValueError(f"its header claims {int(count[1])} channels")


def companion_files(path: Path) -> list[Path]:
    """Return the data and marker files that the header names, and its namesakes."""
    names = re.findall(rb"(?im)^(?:Data|Marker)File\s*=([^\r\n\0]*)", path.read_bytes())
    return [
        *(
            path.parent / name.strip().decode(encoding, "replace")
            for name in names
            for encoding in ("utf-8", "cp1252")
        ),
        path.with_suffix(".vmrk"),
        path.with_suffix(".eeg"),
    ]
