"""Time and memory, as ratios against peers in the same run."""

from __future__ import annotations

import time
import tracemalloc
from collections.abc import Callable

import mne
import numpy as np
import pandas as pd

import mne_vepqc as vq

from .report import quiet, show
from .scenes import make_scene, template_montage


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """Return the shortest of a few runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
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
        {"AutoReject (s)": peer, "run_qc (ms)": 1e3 * ours, "ratio": peer / ours}
    )


def large(n_trials: int) -> mne.BaseEpochs:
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


def against_faster(epochs: mne.BaseEpochs) -> pd.DataFrame:
    """Time the large set."""
    from mne_faster import find_bad_epochs

    chain = vq.VEPQualityControl
    works = {
        "mne-faster find_bad_epochs": lambda: find_bad_epochs(epochs),
        "MNE copy and drop_bad": lambda: epochs.copy().drop_bad({"eeg": 100e-6}),
        "fit, with log_": lambda: chain().fit(epochs).log_,
        "fit, then get_log": lambda: chain().fit(epochs).get_log(epochs),
        "run_qc": lambda: vq.run_qc(epochs),
        "run_qc, n_jobs=2": lambda: vq.run_qc(epochs, n_jobs=2),
    }
    # In turns, so that a busy spell of the machine slows them all alike.
    rounds = [
        {name: seconds(work, 2) for name, work in works.items()} for _ in range(9)
    ]
    times = pd.DataFrame(rounds).median()
    times["weighted_average"] = seconds(lambda: vq.weighted_average(epochs), 1)
    return pd.DataFrame({"seconds": times, "/ mne-faster": times / times.iloc[0]})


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
    quiet()
    show("71 trials by 30 channels", against_autoreject())
    thousand = large(1000)
    show("1000 trials by 64 channels by 512 samples", against_faster(thousand))
    show("Ten times the trials", growth(large(100), thousand))
