"""Reading text exports: time against pandas, and the finding of lost packets.

Run ``python -m benchmarks.reading``. The second table needs the Muse recordings.
"""

from __future__ import annotations

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import mne_vepqc as vq
from mne_vepqc.io._sample_times import place_rows

from .report import quiet, show

SIZE = 100e6


def write_table(path: Path, n_channels: int, sep: str, decimal: str) -> None:
    """Write about 100 MB: jittered time stamps, channels and a marker column."""
    rng = np.random.default_rng(0)
    block = pd.DataFrame(rng.normal(0, 50, (2000, n_channels)).round(3))
    block["marker"] = (block.index % 500 == 0) * 1
    lines = block.to_csv(sep=sep, decimal=decimal, header=False, index=False).split()
    n_rows = int(SIZE / (np.mean([len(line) for line in lines]) + 16))
    stamps = 1.7e9 + np.arange(n_rows) / 250 + rng.exponential(0.002, n_rows)
    names = ["timestamp", *(f"E{k}" for k in range(n_channels)), "marker"]
    with path.open("w") as file:
        file.write(sep.join(names) + "\n")
        file.writelines(
            f"{stamp:.3f}{sep}".replace(".", decimal) + f"{lines[k % 2000]}\n"
            for k, stamp in enumerate(stamps.tolist())
        )


def seconds(*calls: Callable[[], object]) -> np.ndarray:
    """Return each call's least processor time in five rounds."""
    times = np.empty((5, len(calls)))
    for turn, k in np.ndindex(times.shape):
        start = time.process_time()
        calls[k]()
        times[turn, k] = time.process_time() - start
    return times.min(axis=0)


def speed() -> pd.DataFrame:
    """Time read_raw, and read_csv when it is told the layout."""
    rows = {}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        for n_channels, sep, decimal in (4, ",", "."), (8, ";", ","), (64, ",", "."):
            write_table(path, n_channels, sep, decimal)
            ours, peer = seconds(
                partial(vq.read_raw, path, unit="uV"),
                partial(pd.read_csv, path, sep=sep, decimal=decimal),
            )
            rows[n_channels, sep] = path.stat().st_size / 1e6, ours, peer, ours / peer
    return pd.DataFrame(rows, ["MB", "read_raw (s)", "read_csv (s)", "ratio"]).T


def losses() -> pd.Series:
    """Cut packets out of the Muse recordings whose stamps still have their jitter."""
    rng = np.random.default_rng(0)
    keys = ["recordings", "gaps in whole files", "cut", "found", "false", "worst size"]
    counts = pd.Series(0, keys)
    for name in ("muse-gratings", "muse-ssvep"):
        for recording in vq.datasets.list_recordings(name):
            stamps = pd.read_csv(vq.datasets.fetch(name, recording))["timestamps"]
            n_rows = len(stamps)
            whole = place_rows(n_rows, 256, stamps.to_numpy(), None)
            cut = rng.choice(np.arange(50, n_rows // 12 - 50, 50), 10, replace=False)
            rows = np.flatnonzero(~np.isin(np.arange(n_rows) // 12, cut))
            grid = place_rows(len(rows), 256, stamps.to_numpy()[rows], None)
            true = np.flatnonzero(np.diff(rows) > 1) + 1
            near = abs(grid.breaks[:, None] - true) <= 12
            sizes = np.diff(grid.samples)[grid.breaks - 1] - 1
            errors = abs(sizes @ near - 12)[near.any(axis=0)]
            found, false = near.any(axis=0).sum(), (~near.any(axis=1)).sum()
            counts.iloc[:5] += [1, len(whole.breaks), len(true), found, false]
            counts["worst size"] = max(counts["worst size"], errors.max(initial=0))
    return counts


if __name__ == "__main__":
    quiet()
    show("A table of 100 MB, by channels and delimiter", speed())
    show(
        "Packets of 12 samples, found by time stamps (size error in samples)", losses()
    )
