"""What the default and the published rules catch, and what cleaning does to a VEP."""

from __future__ import annotations

import mne
import numpy as np
import pandas as pd

import mne_vepqc as vq

from .report import quiet, show
from .scenes import TMAX, TMIN, amplitude_bias, make_scene

BACKGROUNDS = {"30 channels": "eeglab", "8 channels": "exoskeleton"}
N_SEEDS = 100


def recall() -> pd.DataFrame:
    """Return the percentage rejected of each kind of artifact, and of the rest."""
    rows = []
    for name, dataset in BACKGROUNDS.items():
        for seed in range(N_SEEDS):
            scene = make_scene(dataset, seed, spoiled=0.2)
            rejected = vq.run_qc(scene.epochs).log.bad_epochs
            rows += [
                (name, kind or "none added", 100 * bad)
                for kind, bad in zip(scene.artifacts, rejected, strict=True)
            ]
    table = pd.DataFrame(rows, columns=["scene", "kind", "rejected"])
    return table.pivot_table("rejected", "kind", "scene")


def clipping() -> pd.DataFrame:
    """Return the percentage of saturated and other Muse epochs that get CLIP."""
    found: dict[str, list[bool]] = {}
    railed = []
    for recording in vq.datasets.list_recordings("muse-cueing"):
        raw = vq.datasets.load("muse-cueing", recording)
        events = mne.make_fixed_length_events(raw, start=1, duration=TMAX - TMIN)
        plain, smooth = (
            mne.Epochs(source, events, None, TMIN, TMAX, preload=True)
            for source in (raw, raw.copy().filter(1, 40))
        )
        samples = mne.Epochs(raw, events, None, TMIN, TMAX, baseline=None).get_data()
        railed += list(np.sum(np.abs(samples) >= 999e-6, axis=2).max(axis=1))
        for name, log in {
            "unfiltered": vq.run_qc(plain).log,
            "filtered, with raw": vq.run_qc(smooth, raw).log,
            "filtered alone": vq.run_qc(smooth).log,
            "published rule, unfiltered": vq.ClipTest(method="paper").fit(plain).log_,
        }.items():
            found.setdefault(name, []).extend("CLIP" in why for why in log.reasons)
    table, count = 100 * pd.DataFrame(found), np.array(railed)
    return pd.DataFrame(
        {
            f"railed (n={np.sum(count >= 5)})": table[count >= 5].mean(),
            f"unrailed (n={np.sum(count == 0)})": table[count == 0].mean(),
        }
    )


def cleaned_average(epochs: mne.BaseEpochs) -> np.ndarray:
    """Return the mean of the trials that run_qc keeps."""
    return vq.run_qc(epochs).epochs.get_data().mean(axis=0)


def power_over_chance(data: np.ndarray) -> float:
    """Return the average's power over that expected if the trials had random signs."""
    return float(np.sum(data.sum(axis=0) ** 2) / np.sum(data**2))


def cleaning_bias() -> pd.DataFrame:
    """Measure whether cleaning creates or changes a response."""
    rows = {}
    for name, dataset in (BACKGROUNDS | {"Muse": "muse-cueing"}).items():
        ratios, peer, bias = [], [], {1.0: [], 3.0: []}
        for seed in range(N_SEEDS):
            epochs = make_scene(dataset, seed, height=0).epochs
            kept = vq.run_qc(epochs).epochs
            ratios.append(power_over_chance(kept.get_data("eeg")))
            data = epochs.get_data(
                [n for n in kept.ch_names if n not in kept.info["bads"]]
            )
            smallest = np.argsort(np.ptp(data, axis=2).max(axis=1))[: len(kept)]
            peer.append(power_over_chance(data[smallest]))
            for height, found in bias.items():
                found.append(amplitude_bias(cleaned_average, dataset, seed, height))
        rows[name] = {
            "no response: power / chance": np.mean(ratios),
            "  its standard error": np.std(ratios) / N_SEEDS**0.5,
            "  as many trials, by peak to peak": np.mean(peer),
        }
        for height, found in bias.items():
            rows[name][f"P100 bias %, height {height:g}"] = np.mean(found)
            rows[name][f"  its standard error ({height:g})"] = (
                np.std(found) / N_SEEDS**0.5
            )
    return pd.DataFrame(rows)


def absent_trials() -> pd.DataFrame:
    """Return the percentage called NON_RESPONSIVE, where 10 of 71 lack the VEP."""
    rows = []
    for name, dataset in BACKGROUNDS.items():
        for seed in range(N_SEEDS):
            scene = make_scene(dataset, seed, height=3, absent=10)
            best = scene.truth.max(axis=1).argmax()
            for label, params in {
                "default": {},
                "default, one channel": {"picks": [best]},
                "published": {"method": "paper"},
            }.items():
                log = vq.VEPQualityControl(**params).fit(scene.epochs).log_
                rows += [
                    (name, label, kind or "present", 100 * ("NON_RESPONSIVE" in why))
                    for kind, why in zip(scene.artifacts, log.reasons, strict=True)
                ]
    table = pd.DataFrame(rows, columns=["scene", "rule", "response", "flagged"])
    return table.pivot_table("flagged", ["scene", "rule"], "response")


def published_median() -> pd.DataFrame:
    """Return the percentage of level shifts that each median rule catches."""
    rows = []
    for seed in range(N_SEEDS):
        scene = make_scene("eeglab", seed, spoiled=0.2)
        for method in ("robust", "paper"):
            bad = vq.MedianDeviationTest(method=method).fit_predict(scene.epochs) < 0
            rows += [
                (method, kind or "none added", 100 * flag)
                for kind, flag in zip(scene.artifacts, bad, strict=True)
                if kind in ("", "shift_up", "shift_down")
            ]
    table = pd.DataFrame(rows, columns=["method", "kind", "flagged"])
    return table.pivot_table("flagged", "kind", "method")


if __name__ == "__main__":
    quiet()
    show("Trials rejected (%), 20% of 71 spoiled", recall())
    show("Muse epochs with the reason CLIP (%)", clipping())
    show("Does cleaning invent a response?", cleaning_bias())
    show("Trials called non-responsive (%)", absent_trials())
    show("Median deviation test alone, 30 channels (%)", published_median())
