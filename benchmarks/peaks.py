"""Whether peaks are found when they are there, and only then, and how truly.

Run ``python -m benchmarks.peaks``. Known waves are added to 70 trials of real EEG at
Oz, in two bands. Heights are in deviations of the background.
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from functools import cache

import mne
import numpy as np
import pandas as pd

import mne_vepqc as vq
from mne_vepqc._waveforms import vep_waveform
from mne_vepqc.response._channels import select
from mne_vepqc.response._measurement import measure

from .latency import bump
from .report import quiet, show
from .scenes import TMAX, TMIN

DATASETS, LOW_PASSES, N_TRIALS = ("eeglab", "exoskeleton"), (40, 100), 70
#: N75 to P100 of the built-in shape, for a height of one.
SPAN = np.ptp(vep_waveform(np.arange(0.04, 0.1001, 1e-4)))


@cache
def at_oz(dataset: str, recording: int, low_pass: float) -> mne.io.BaseRaw:
    """Return one recording's Oz, filtered from 1 Hz up."""
    raw = vq.datasets.load(dataset, recording).pick("Oz")
    return raw.filter(1, low_pass if low_pass < raw.info["sfreq"] / 2 else None)


def background(dataset: str, low_pass: float, seed: int) -> mne.Epochs:
    """Cut trials at random times that do not overlap, with a deviation of one."""
    raw = at_oz(dataset, seed % len(vq.datasets.list_recordings(dataset)), low_pass)
    length = round((TMAX - TMIN) * raw.info["sfreq"]) + 2
    slack = raw.n_times - (N_TRIALS + 6) * length
    starts = np.sort(
        np.random.default_rng([seed, low_pass]).integers(slack, size=N_TRIALS)
    )
    starts += raw.first_samp + length * (3 + np.arange(N_TRIALS))
    events = np.c_[starts, np.tile([0, 1], (N_TRIALS, 1))]
    epochs = mne.Epochs(
        raw, events, None, TMIN, TMAX, preload=True, reject_by_annotation=False
    )
    deviation = np.median(epochs.get_data().std(axis=2))
    return epochs.apply_function(lambda data: data / deviation)


def cases(t: np.ndarray, seed: int) -> Iterator[tuple[str, np.ndarray, float, float]]:
    """Yield each case's name, waveform, true latency and true amplitude."""
    rng = np.random.default_rng([seed, 3])
    at, width = rng.uniform(0.09, 0.16), rng.uniform(0.85, 1.3)
    for height in (0.4, 1, 3):
        yield f"height {height}", height * vep_waveform(t, at, width), at, height * SPAN
    for ms in (100, 190):
        yield (
            f"height 0.4 at {ms} ms",
            0.4 * vep_waveform(t, ms / 1e3),
            ms / 1e3,
            0.4 * SPAN,
        )
    yield "lopsided", np.where(t < at, bump(t, at, 0.01), bump(t, at, 0.025)), at, 1.0
    late = bump(t, 0.4, 0.05) - bump(t, 0.25, rng.uniform(0.02, 0.04))
    yield "late waves alone", rng.uniform(0.5, 2) * late, np.nan, np.nan
    yield "height 0.4, late waves", 0.4 * vep_waveform(t) + late, 0.1, 0.4 * SPAN
    yield "W", bump(t, at, 0.008) + 0.8 * bump(t, at + 0.03, 0.008), at, 1.0
    yield "average, height 1", vep_waveform(t, at, width), at, SPAN
    yield "average, no response", 0 * t, np.nan, np.nan
    yield "short average, late waves", 1.2 * late, np.nan, np.nan


def score(
    data: mne.BaseEpochs | mne.Evoked, latency: float, amplitude: float
) -> dict[str, float]:
    """Read one recording, as the estimator and the table both do, and judge that."""
    measurement = measure(select(data).pooled())
    row = {
        "detected": measurement.detected,
        "P100": np.isfinite(measurement.latency.value),
    }
    if not row["P100"] or np.isnan(latency):
        return row
    return row | {
        "fitted/true": measurement.amplitude.value / amplitude,
        "cursor/true": measurement.row()["n75_p100_amplitude"] / amplitude,
        "time covered": measurement.latency.low <= latency <= measurement.latency.high,
        "size covered": measurement.amplitude.low
        <= amplitude
        <= measurement.amplitude.high,
        "double": measurement.double_peak,
    }


def main() -> None:
    """Print the shares, in percent."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=50, help="for each scene and band")
    n_runs, rows = parser.parse_args().runs, []
    quiet()
    for dataset in DATASETS:
        for low_pass, seed in ((hz, s) for hz in LOW_PASSES for s in range(n_runs)):
            noise = background(dataset, low_pass, seed)
            for name, wave, *truth in cases(noise.times, seed + 10 * low_pass):
                data = mne.EpochsArray(
                    noise.get_data() + wave, noise.info, tmin=noise.tmin
                )
                data = data.crop(-0.1, 0.4) if "short" in name else data
                found = score(data.average() if "average" in name else data, *truth)
                rows.append({"case": name, "scene": dataset, "Hz": low_pass} | found)
    table = pd.DataFrame(rows).set_index(["case", "scene", "Hz"]).astype(float) * 100
    for levels in (["case"], ["case", "Hz"], ["case", "scene"]):
        show("In percent", table.groupby(levels).mean().round(1))


if __name__ == "__main__":
    main()
