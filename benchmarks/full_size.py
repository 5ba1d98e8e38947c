"""A full-size recording from file to report, against a plain MNE script.

Each is a whole process, timed from outside. This needs Linux or macOS.
"""

from __future__ import annotations

import argparse
import compileall
import os
import subprocess
import sys
import tempfile
import time
from itertools import chain
from pathlib import Path

import mne
import numpy as np
import pandas as pd
from scipy.signal import lfilter

import mne_vepqc

from .report import quiet, show
from .scenes import template_montage

#: Reads, filters, cuts and saves, with the band and sweep of ``--protocol reversal``.
SCRIPT = """
import sys
import mne
raw = mne.io.read_raw_fif(sys.argv[1], preload=True)
raw.filter(1, 100)
events, event_id = mne.events_from_annotations(raw)
epochs = mne.Epochs(raw, events, event_id, -0.1, 0.4, preload=True)
epochs.save(sys.argv[2] + "/plain-epo.fif")
"""


def write_recording(
    path: Path, minutes: int, n_channels: int, sfreq: int, seed: int = 0
) -> Path:
    """Write EEG with two reversals a second, 50 Hz hum and blinks, as a FIF file."""
    rng = np.random.default_rng(seed)
    back = ["Oz", "O1", "O2", "POz"]
    others = [name for name in template_montage().ch_names[3:] if name not in back]
    others += [f"E{number}" for number in range(n_channels)]
    info = mne.create_info([*others[: n_channels - 4], *back], sfreq, "eeg")
    times = np.arange(60 * sfreq) / sfreq
    response = sum(
        height * np.exp(-0.5 * ((times % 0.5 - latency) / 0.012) ** 2)
        for latency, height in ((0.075, -3), (0.1, 8), (0.135, -4))
    )
    steady = np.outer(np.linspace(0, 1, n_channels) ** 4, response)
    steady += np.outer(rng.uniform(1, 5, n_channels), np.sin(2 * np.pi * 50 * times))
    mixing = np.eye(n_channels) + rng.normal(0, n_channels**-0.5, (n_channels,) * 2)
    state = np.zeros((n_channels, 1))
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        parts = []
        for minute in range(minutes):
            white = rng.standard_normal(steady.shape)
            slow, state = lfilter([1.5], [1, 30 / sfreq - 1], white, zi=state)
            data = mixing @ slow + steady + 2 * white[::-1]
            for blink in rng.uniform(1, 59, 6):
                data[:6] += 150 * np.exp(-0.5 * ((times - blink) / 0.06) ** 2)
            part = Path(scratch, f"{minute}_raw.fif")
            mne.io.RawArray(1e-6 * data, info).save(part)
            parts.append(mne.io.read_raw_fif(part))
        raw = mne.concatenate_raws(parts)
        onsets = np.arange(2, 120 * minutes - 2) / 2
        raw.set_annotations(mne.Annotations(onsets, 0, "reversal")).save(path)
    return path


def cost(*arguments: str | Path) -> dict[str, float]:
    """Run Python with these arguments, and return its time and peak memory."""
    start = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, *arguments], stdout=subprocess.DEVNULL
    ) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{arguments} failed.")
    return {
        "seconds": time.perf_counter() - start,
        "processor seconds": usage.ru_utime + usage.ru_stime,
        "peak GB": usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9,
    }


def cost_of_run(path: Path, *flags: str) -> dict[str, float]:
    """Measure ``mne-vepqc run`` on a recording."""
    with tempfile.TemporaryDirectory(dir=path.parent) as out:
        return cost("-m", "mne_vepqc", "run", path, "-e", "reversal", "-o", out, *flags)


def cost_of_script(path: Path) -> dict[str, float]:
    """Measure the plain script on a recording."""
    with tempfile.TemporaryDirectory(dir=path.parent) as out:
        return cost("-c", SCRIPT, path, out)


def against_script(path: Path, n_rounds: int) -> pd.DataFrame:
    """Return medians over rounds, in each of which every process has a turn."""
    rounds = [
        pd.DataFrame(
            {
                "plain MNE": cost_of_script(path),
                "run": cost_of_run(path),
                "run --protocol reversal": cost_of_run(path, "--protocol", "reversal"),
            }
        ).T
        for _ in range(n_rounds)
    ]
    table = pd.concat(rounds).groupby(level=0, sort=False).median()
    ratios = table / table.iloc[0]
    return table.assign(time=ratios["seconds"], memory=ratios["peak GB"])


def growth(folder: Path) -> pd.DataFrame:
    """Measure the command on ever longer recordings of 128 channels at 2 kHz."""
    rows = {}
    for minutes in (15, 30, 60):
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            path = write_recording(Path(scratch, "long_raw.fif"), minutes, 128, 2000)
            rows[f"{minutes} minutes"] = cost_of_run(path)
    return pd.DataFrame(rows).T


def examination(folder: Path) -> pd.DataFrame:
    """Measure ``mne-vepqc exam`` on ever more runs of ten minutes."""
    rows = {}
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        paths = [
            write_recording(Path(scratch, f"run{seed}_raw.fif"), 10, 64, 1000, seed)
            for seed in range(6)
        ]
        for count in (2, 4, 6):
            flags = [(("--left", "--right")[k % 2], paths[k]) for k in range(count)]
            flags += [("-e", "reversal"), ("-o", Path(scratch, f"out{count}"))]
            rows[f"{count} runs"] = cost("-m", "mne_vepqc", "exam", *chain(*flags))
    return pd.DataFrame(rows).T


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--hour", action="store_true", help="needs 8 GB of disk")
    parser.add_argument("--exam", action="store_true", help="several runs of each eye")
    parser.add_argument("--folder", help="where to put the files for the time being")
    args = parser.parse_args()
    quiet()
    # As pip does on installing, and has done for MNE. Python may be set not to.
    compileall.compile_dir(Path(mne_vepqc.__file__).parent, quiet=1)
    with tempfile.TemporaryDirectory(dir=args.folder) as name:
        if args.rounds:
            session = write_recording(Path(name, "session_raw.fif"), 20, 64, 1000)
            table = against_script(session, args.rounds)
            show("20 minutes of 64 channels at 1 kHz", table)
        if args.exam:
            show("Ten minutes of 64 channels at 1 kHz", examination(Path(name)))
        if args.hour:
            show("128 channels at 2 kHz", growth(Path(name)))
