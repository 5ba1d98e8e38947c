"""What a FIF file holds, without opening it as a recording."""

from __future__ import annotations

import struct
from contextlib import suppress
from pathlib import Path

import mne
from mne.io.constants import FIFF

#: What precedes each item of a FIF file: its kind, type, size, and where the next is.
TAG = struct.Struct(">iIii")
_CONTINUOUS = (FIFF.FIFFB_RAW_DATA, FIFF.FIFFB_CONTINUOUS_DATA)


def fif_kind(path: Path) -> str:
    """Return what ``mne.what`` does, but "raw" for any file with continuous samples.

    MNE finds that out by opening the recording, which takes a second for a long one.
    """
    with suppress(OSError, struct.error), path.open("rb") as file:
        kind, _, size, following = TAG.unpack(file.read(TAG.size))
        is_fif = kind == FIFF.FIFF_FILE_ID
        while is_fif and size >= 0 and following == FIFF.FIFFV_NEXT_SEQ:
            end = file.tell() + size
            starts_block = kind == FIFF.FIFF_BLOCK_START
            if starts_block and int.from_bytes(file.read(4), "big") in _CONTINUOUS:
                return "raw"
            file.seek(end)
            kind, _, size, following = TAG.unpack(file.read(TAG.size))
    return str(mne.what(path))
