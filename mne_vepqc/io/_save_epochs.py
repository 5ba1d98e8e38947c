"""Saving epochs as FIF without a copy of their samples.

``Epochs.save`` holds the samples twice more in single precision, and dropping trials
copies them too. So MNE writes the file with a placeholder for the samples, which are
then put in its place, a few trials at a time. The file is the same.
"""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import mne
import numpy as np
from mne.io.constants import FIFF

from .._trials import with_samples
from ._fif import TAG

#: FIF files end at 2 GB. Above this many bytes of samples, MNE writes several.
_MAX_BYTES = 2 * 10**9
_BLOCK_SAMPLES = 2**21


def start_saving_epochs(
    epochs: mne.BaseEpochs,
    path: Path,
    drop: Callable[[mne.BaseEpochs], mne.BaseEpochs],
) -> Callable[[], None]:
    """Start to write what ``drop(epochs).save(path)`` would, for loaded epochs.

    The function that is returned finishes the file, and may run in another thread.
    """
    data = epochs.get_data(copy=False)
    kept = drop(with_samples(epochs, np.zeros((*data.shape[:2], 1))))
    shape = (len(kept), *data.shape[1:])
    size = 4 * int(np.prod(shape))
    if not 0 < size <= _MAX_BYTES or kept.get_data(copy=False).shape[2] != 1:
        drop(epochs).save(path)
        return lambda: None
    kept.save(path)
    before, tag, after = _split_at_samples(path.read_bytes())
    channels = epochs.info["chs"]
    factors = np.array([[1 / (one["cal"] * one.get("scale", 1))] for one in channels])
    rows = np.flatnonzero(np.isin(epochs.selection, kept.selection))
    block = np.empty((max(1, _BLOCK_SAMPLES // data[0].size), *shape[1:]), ">f4")
    dimensions = np.array([*shape[::-1], len(shape)], ">i4").tobytes()

    def finish() -> None:
        with path.open("wb") as file:
            file.write(before + TAG.pack(*tag[:2], size + len(dimensions), tag[3]))
            for some in np.split(rows, range(len(block), len(rows), len(block))):
                np.multiply(data[some], factors, out=block[: len(some)])
                file.write(block[: len(some)].data)
            file.write(dimensions + after)

    return finish


def _split_at_samples(content: bytes) -> tuple[bytes, tuple[int, ...], bytes]:
    """Return what precedes the samples, their tag, and what follows them."""
    start = 0
    while True:
        tag = TAG.unpack_from(content, start)
        stop = start + TAG.size + tag[2]
        if tag[0] == FIFF.FIFF_EPOCH:
            return content[:start], tag, content[stop:]
        start = stop
