"""Time and memory, as ratios against peers in the same run."""

from __future__ import annotations

import argparse
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

import mne
import numpy as np
import pandas as pd

import mne_vepqc as vq
from mne_vepqc._units import MS

from .report import quiet, show
from .scenes import make_scene, template_montage

clock = time.perf_counter


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """Return the shortest of a few runs."""
    times = []
    for _ in range(repeats):
        start = clock()
        work()
        times.append(clock() - start)
    return min(times)


def peak_bytes(work: Callable[[], object]) -> int:
    """Return the most memory that the work held at once, its result included."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def against_autoreject() -> pd.Series:
    """Time one recording of 71 trials by 30 channels."""
    from autoreject import AutoReject

    epochs = make_scene("eeglab", 0, spoiled=0.2).epochs
    peer = seconds(
        lambda: AutoReject(random_state=0, verbose=False).fit_transform(epochs), 3
    )
    ours = seconds(lambda: vq.run_qc(epochs), 30)
    return pd.Series(
        {"AutoReject (s)": peer, "run_qc (ms)": MS * ours, "ratio": peer / ours}
    )


def large_epochs(n_trials: int) -> mne.BaseEpochs:
    """Return 64 channels by 512 samples, with a tenth of the trials spoiled."""
    names = template_montage().ch_names[3:67]
    return vq.simulate_vep(
        n_trials,
        names,
        sfreq=512,
        tmax=409 / 512,
        artifacts=n_trials // 10,
        random_state=0,
    )


@contextmanager
def busy_core() -> Iterator[None]:
    """Keep one core busy with a process that ends by itself if this one is killed."""
    spin = "import time\nend = time.time() + 120\nwhile time.time() < end: pass"
    with subprocess.Popen([sys.executable, "-c", spin]) as process:
        try:
            yield
        finally:
            process.kill()


def against_faster(epochs: mne.BaseEpochs, n_rounds: int) -> pd.DataFrame:
    """Time the large set alone and beside a busy core, and white noise of its size."""
    from mne_faster import find_bad_epochs

    chain = vq.VEPQualityControl
    works = {
        "mne-faster find_bad_epochs": find_bad_epochs,
        "MNE copy and drop_bad": lambda x: x.copy().drop_bad({"eeg": 100e-6}),
        "fit, with log_": lambda x: chain().fit(x).log_,
        "fit, then get_log": lambda x: chain().fit(x).get_log(x),
        "run_qc": vq.run_qc,
        "weighted_average": vq.weighted_average,
        "denoised_average": vq.denoised_average,
    }

    def times(data: mne.BaseEpochs) -> pd.Series:
        # In turns, so that a busy spell of the machine slows them all alike.
        rounds = [
            {
                name: seconds(partial(work, data), 1 if "average" in name else 3)
                for name, work in works.items()
            }
            for _ in range(n_rounds)
        ]
        return pd.DataFrame(rounds).median()

    alone = times(epochs)
    beside = alone * np.nan
    if clock is time.perf_counter:
        with busy_core():
            beside = times(epochs)
    white = 1e-5 * np.random.default_rng(0).standard_normal(epochs.get_data().shape)
    noise = times(mne.EpochsArray(white, epochs.info))
    return pd.DataFrame(
        {
            "seconds": alone,
            "/ mne-faster": alone / alone.iloc[0],
            "on noise": noise / noise.iloc[0],
            "busy / alone": beside / alone,
        }
    )


def growth(small: mne.BaseEpochs, big: mne.BaseEpochs) -> pd.DataFrame:
    """Measure run_qc's time and its memory beyond the input and the returned copy."""
    rows = {}
    for epochs in (small, big):
        size = epochs.get_data(copy=False).nbytes
        returned = vq.run_qc(epochs).epochs.get_data(copy=False).nbytes
        peak = peak_bytes(lambda epochs=epochs: vq.run_qc(epochs))
        fit = peak_bytes(lambda epochs=epochs: vq.VEPQualityControl().fit(epochs))
        rows[f"{len(epochs)} trials"] = {
            "run_qc seconds": seconds(lambda epochs=epochs: vq.run_qc(epochs)),
            "run_qc peak MB": peak / 1e6,
            "run_qc extra / input": (peak - returned) / size,
            "fit peak / input": fit / size,
        }
    table = pd.DataFrame(rows)
    return table.assign(growth=np.divide(*table.to_numpy().T[::-1]))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--no-autoreject", action="store_true", help="skip that peer")
    text = "count processor time, for a machine that is not idle"
    parser.add_argument("--processor-time", action="store_true", help=text)
    args = parser.parse_args()
    if args.processor_time:
        clock = time.process_time
    quiet()
    if not args.no_autoreject:
        show("71 trials by 30 channels", against_autoreject())
    thousand = large_epochs(1000)
    title = "1000 trials by 64 channels by 512 samples"
    show(title, against_faster(thousand, args.rounds).round(2))
    show("Ten times the trials", growth(large_epochs(100), thousand))
