"""The project beside MNE, autoreject, mne-faster, pyRiemann and meegkit."""

from __future__ import annotations

import argparse
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import mne
import numpy as np
import pandas as pd
from autoreject import AutoReject, get_rejection_threshold
from mne_faster import find_bad_channels_in_epochs, find_bad_epochs
from pyriemann.artifact_detection import Potato
from pyriemann.estimation import Covariances
from scipy.stats import gmean
from threadpoolctl import threadpool_limits

import mne_vepqc as vq
from mne_vepqc._units import MS, UV

from . import decoding
from .averaging import asr_average, dss_averages
from .report import quiet, show
from .scenes import SCENES, amplitude_bias, make_scene
from .speed import peak_bytes


@dataclass
class Outcome:
    """An average, the trials that a method flagged, and those that it dropped."""

    average: np.ndarray
    caught: np.ndarray
    lost: np.ndarray
    bads: tuple[str, ...] = ()


def _outcome_of_dropping(epochs: mne.BaseEpochs, bad: np.ndarray) -> Outcome:
    # A method that keeps nothing is scored by the plain mean.
    return Outcome(epochs.get_data()[~bad | bad.all()].mean(axis=0), bad, bad)


def _peak_to_peak(epochs: mne.BaseEpochs, reject: dict[str, float]) -> Outcome:
    drop_log = epochs.copy().drop_bad(reject).drop_log
    return _outcome_of_dropping(epochs, np.array([bool(entry) for entry in drop_log]))


def _autoreject_local(epochs: mne.BaseEpochs) -> Outcome:
    model = AutoReject(random_state=0, verbose=False)
    clean, log = model.fit_transform(epochs, return_log=True)
    caught = log.bad_epochs | (log.labels > 0).any(axis=1)
    average = (clean if len(clean) else epochs).get_data().mean(axis=0)
    return Outcome(average, caught, log.bad_epochs)


def _faster(epochs: mne.BaseEpochs) -> Outcome:
    lost = np.isin(np.arange(len(epochs)), find_bad_epochs(epochs))
    caught, trials = lost.copy(), []
    found = find_bad_channels_in_epochs(epochs[~lost])
    for row, bads in zip(np.flatnonzero(~lost), found, strict=True):
        trial = epochs[row]
        if bads:
            caught[row], trial.info["bads"] = True, list(bads)
            trial.interpolate_bads()
        trials.append(trial.get_data()[0])
    return Outcome(np.mean(trials, axis=0), caught, lost)


def _potato(epochs: mne.BaseEpochs) -> Outcome:
    covariances = Covariances("oas").transform(epochs.get_data() * UV)
    return _outcome_of_dropping(
        epochs, Potato().fit(covariances).predict(covariances) != 1
    )


def _run_qc(epochs: mne.BaseEpochs) -> Outcome:
    result = vq.run_qc(epochs)
    bad, average = result.log.bad_epochs, result.epochs.get_data().mean(axis=0)
    return Outcome(average, bad, bad, tuple(result.log.bad_channels))


def _repair(epochs: mne.BaseEpochs) -> Outcome:
    result = vq.run_qc(epochs, action="repair")
    lost = result.log.beyond_repair
    average = result.epochs.get_data()[~lost].mean(axis=0)
    return Outcome(average, result.log.bad_epochs, lost)


def _outcome_of_average(epochs: mne.BaseEpochs, average: np.ndarray) -> Outcome:
    none = np.zeros(len(epochs), dtype=bool)
    return Outcome(average, none, none)


def _outcome_of_weighting(
    average: Callable[..., mne.Evoked], epochs: mne.BaseEpochs
) -> Outcome:
    log = vq.VEPQualityControl().fit(epochs).log_
    evoked = average(epochs, log)
    bads = tuple(evoked.info["bads"])
    return Outcome(evoked.data, log.bad_epochs, log.flagged.all(axis=1), bads)


METHODS: dict[str, Callable[[mne.BaseEpochs], Outcome]] = {
    "no cleaning": lambda epochs: _outcome_of_dropping(
        epochs, np.zeros(len(epochs), dtype=bool)
    ),
    "MNE, 100 µV": lambda epochs: _peak_to_peak(epochs, {"eeg": 100e-6}),
    "autoreject, global": lambda epochs: _peak_to_peak(
        epochs, get_rejection_threshold(epochs, random_state=0, verbose=False)
    ),
    "autoreject, local": _autoreject_local,
    "FASTER": _faster,
    "Riemannian potato": _potato,
    "ASR": lambda epochs: _outcome_of_average(epochs, asr_average(epochs)),
    "DSS, 1 component": lambda epochs: _outcome_of_average(
        epochs, dss_averages(epochs)[0]
    ),
    "DSS, 2 components": lambda epochs: _outcome_of_average(
        epochs, dss_averages(epochs)[1]
    ),
    "run_qc": _run_qc,
    "run_qc, repair": _repair,
    "weighted_average": partial(_outcome_of_weighting, vq.weighted_average),
    "denoised_average": partial(_outcome_of_weighting, vq.denoised_average),
}


def compare(
    dataset: str, n_seeds: int, height: float
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return each method's error and cost, and its recall of each artifact."""
    rows, verdicts = [], []
    for seed in range(n_seeds):
        spoiled = 0 if dataset == "muse-cueing" else 0.2
        scene = make_scene(dataset, seed, spoiled=spoiled, height=height)
        peak = np.unravel_index(scene.truth.argmax(), scene.truth.shape)
        epochs = scene.epochs
        faulty = np.isin(epochs.ch_names, list(vq.run_qc(epochs).log.bad_channels))
        for name, method in METHODS.items():
            start = time.process_time()
            outcome = method(epochs)
            elapsed = time.process_time() - start
            # A channel that a method reports as bad is interpolated, as a user would.
            evoked = mne.EvokedArray(outcome.average.copy(), epochs.info)
            evoked.info["bads"] = list(outcome.bads)
            error = (evoked.interpolate_bads().data - scene.truth) ** 2
            rows.append(
                {
                    "method": name,
                    "error": np.sqrt(error.mean()),
                    "sound": np.sqrt(error[~faulty].mean()),
                    "as given": np.sqrt(np.mean((outcome.average - scene.truth) ** 2)),
                    "P100 %": 100 * (evoked.data[peak] / scene.truth[peak] - 1),
                    "trials lost %": 100 * outcome.lost.mean(),
                    "time ms": MS * elapsed,
                    "peak MB": peak_bytes(lambda m=method, e=epochs: m(e)) / 1e6
                    if seed == 0
                    else np.nan,
                }
            )
            verdicts += [
                (name, kind or "none added", 100 * caught)
                for kind, caught in zip(scene.artifacts, outcome.caught, strict=True)
            ]
    groups = pd.DataFrame(rows).groupby("method", sort=False)
    errors = groups[["error", "sound", "as given"]].agg(gmean)
    table = (errors / errors.loc["autoreject, local"]).join(
        groups[["P100 %", "trials lost %", "time ms", "peak MB"]].mean()
    )
    recall = pd.DataFrame(verdicts, columns=["method", "kind", "caught"])
    return table, recall.pivot_table("caught", "method", "kind").loc[list(METHODS)]


def weighting_on_clean_data(n_seeds: int) -> pd.DataFrame:
    """Return the weighted average's error over the mean's, and its P100 bias."""

    def rms_ratio(epochs: mne.BaseEpochs, truth: np.ndarray) -> float:
        ours, plain = vq.weighted_average(epochs).data, epochs.get_data().mean(axis=0)
        return np.linalg.norm(ours - truth) / np.linalg.norm(plain - truth)

    seeds, rows = range(n_seeds), {}
    truth = vq.simulate_vep(1, noise=0).get_data()[0]
    ratios = [rms_ratio(vq.simulate_vep(random_state=seed), truth) for seed in seeds]
    rows["simulated, Gaussian"] = {"error / plain mean": gmean(ratios)}
    for name, dataset in SCENES.items():
        scenes = (make_scene(dataset, seed) for seed in seeds)
        bias = [
            amplitude_bias(lambda e: vq.weighted_average(e).data, dataset, seed, 1.0)
            for seed in seeds
        ]
        rows[name] = {
            "error / plain mean": gmean([rms_ratio(s.epochs, s.truth) for s in scenes]),
            "P100 bias %": np.mean(bias),
        }
    return pd.DataFrame(rows).T


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=24)
    parser.add_argument("--height", type=float, default=1.0, help="of the P100")
    args = parser.parse_args()
    quiet()
    threadpool_limits(1)  # so that processor time is the time taken
    print(
        "Errors are RMS, geometric means over seeds, relative to local autoreject.\n"
        "error: all channels, reported bad ones interpolated; sound: without the\n"
        "channels that run_qc calls faulty; as given: all, nothing interpolated.\n"
        "P100 %: the mean signed error of the P100's height."
    )
    for name, dataset in SCENES.items():
        table, recall = compare(dataset, args.seeds, args.height)
        show(name, table)
        show(f"{name}: trials dropped or repaired (%)", recall.round(1))
    show("Weighting without added artifacts", weighting_on_clean_data(args.seeds))
    show("Decoding the two gratings (accuracy, %)", decoding.compare())
