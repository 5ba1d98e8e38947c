"""The error of each way to read the P100's latency, and the estimator's speed.

Run ``python -m benchmarks.latency``. A response as high as the background's
deviation, peaking at 90-160 ms, is added to the most posterior channel of real EEG.
"""

from __future__ import annotations

import argparse
import timeit
import warnings
from collections.abc import Callable
from functools import cache

import mne
import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline
from scipy.signal.windows import tukey

import mne_vepqc as vq
from mne_vepqc._waveforms import vep_waveform

from .scenes import SCENES, TMAX, TMIN, background, deviation, filtered

WINDOW = (0.07, 0.2)
Shape = Callable[[np.ndarray], np.ndarray]


def bump(t: np.ndarray, centre: float, spread: float) -> np.ndarray:
    """Return a Gaussian of height one."""
    return np.exp(-0.5 * ((t - centre) / spread) ** 2)


def centred(wave: Shape, near: float = 0.0) -> Shape:
    """Move the peak within 30 ms of ``near`` to zero, and scale it to one."""
    grid = near + np.arange(-0.03, 0.03, 1e-5)
    top = grid[wave(grid).argmax()]
    return lambda lag: wave(lag + top) / wave(np.array(top))


@cache
def gratings() -> mne.Epochs:
    """Return the three Muse runs, at POz."""
    runs = []
    for run in range(len(vq.datasets.list_recordings("muse-gratings"))):
        raw = filtered("muse-gratings", run)
        events, names = mne.events_from_annotations(raw)
        runs.append(mne.Epochs(raw, events, names, TMIN, TMAX, preload=True))
    return mne.concatenate_epochs(runs).pick("POz")


def recorded(condition: str) -> Shape:
    """Return the average response to a grating, as a shape."""
    evoked = gratings()[condition].average()
    spline = CubicSpline(evoked.times, evoked.data[0] * tukey(len(evoked.times), 0.2))
    return centred(lambda t: spline(np.clip(t, *evoked.times[[0, -1]])), 0.15)


def shapes() -> dict[str, Shape]:
    """Return the responses. Only the first has anything from the package."""
    return {
        "built-in": lambda t: vep_waveform(t, 0.0),
        "one bump": lambda t: bump(t, 0, 0.018),
        "damped wave": centred(lambda t: bump(t, 0, 0.035) * np.cos(69 * t + 0.6)),
        "deep N135, P2": centred(
            lambda t: (
                bump(t, 0, 0.014)
                - 0.2 * bump(t, -0.03, 0.008)
                - 1.1 * bump(t, 0.045, 0.02)
                + 0.6 * bump(t, 0.11, 0.035)
            )
        ),
        "lopsided": lambda t: np.where(t < 0, bump(t, 0, 0.01), bump(t, 0, 0.025)),
        "low grating": recorded("onset/low"),
        "high grating": recorded("onset/high"),
    }


def posterior(epochs: mne.BaseEpochs) -> str:
    """Name the channel that is farthest back."""
    return min(epochs.info["chs"], key=lambda channel: channel["loc"][1])["ch_name"]


def read_all_ways(epochs: mne.BaseEpochs, truth: float) -> dict[str, float]:
    """Return each method's latency, and what the estimator says of its own."""
    evoked = epochs.average()
    fit = vq.SpectralLatencyEstimator().fit(epochs)
    fine = np.arange(*WINDOW, 1e-4)
    return {
        "truth": truth,
        "phase": fit.latency_,
        "picking": evoked.get_peak(None, *WINDOW, mode="pos", strict=False)[1],
        "spline": fine[CubicSpline(evoked.times, evoked.data[0])(fine).argmax()],
        "paper": vq.SpectralLatencyEstimator(method="paper").fit(evoked).latency_,
        "detected": fit.detected_,
        "covered": fit.latency_ci_[0] <= truth <= fit.latency_ci_[1],
    }


def simulate(n_runs: int) -> pd.DataFrame:
    """Return a row for each scene, trial count, seed and shape."""
    rows, waves = [], shapes()
    for scene, dataset in SCENES.items():
        for n_trials, seed in ((n, s) for n in (20, 70) for s in range(n_runs)):
            noise = background(dataset, seed, n_trials)
            noise.pick(posterior(noise))
            rng = np.random.default_rng([seed, 3])
            latency, stretch = rng.uniform(0.09, 0.16), rng.uniform(0.85, 1.3)
            for name, wave in waves.items():
                lags = (noise.times - latency) / (stretch if name == "built-in" else 1)
                data = noise.get_data() + deviation(noise) * wave(lags)
                epochs = mne.EpochsArray(data, noise.info, tmin=noise.tmin)
                case = {"scene": scene, "shape": name, "trials": n_trials}
                rows.append(case | read_all_ways(epochs, latency))
    return pd.DataFrame(rows)


def summarise(runs: pd.DataFrame) -> pd.Series:
    """Return mean errors in ms, where NaN counts as a guess at mid-window, and %."""
    guesses = runs[["phase", "picking", "spline"]].fillna(np.mean(WINDOW))
    errors = guesses.sub(runs["truth"], axis=0).abs().mean() * 1e3
    shares = {
        "% NaN": runs["phase"].isna().mean(),
        "% undetected": 1 - runs["detected"].mean(),
        "% covered": runs["covered"][runs["detected"]].mean(),
    }
    return pd.concat([errors, 100 * pd.Series(shares)])


def correlate(runs: pd.DataFrame) -> pd.DataFrame:
    """Return each method's answers, their error and their correlation with truth."""
    answers = runs[["phase", "picking", "paper"]]
    return pd.DataFrame(
        {
            "% answered": 100 * answers.notna().mean(),
            "error (ms)": answers.sub(runs["truth"], axis=0).abs().mean() * 1e3,
            "Pearson r": answers.corrwith(runs["truth"]),
        }
    )


def time_against_loop() -> None:
    """Time a fit beside the bootstrap that a user would write with MNE."""
    epochs = vq.simulate_vep(200, ["Oz"], random_state=0)
    draws = np.random.default_rng(0).integers(200, size=(500, 200))

    def loop() -> None:
        for rows in draws:
            epochs[rows].average().get_peak(None, *WINDOW, mode="pos")

    fit = vq.SpectralLatencyEstimator().fit
    ours = min(timeit.repeat(lambda: fit(epochs), number=1, repeat=3))
    peer = timeit.timeit(loop, number=1)
    print(
        f"\n200 trials with the interval: {ours:.2f} s, {ours / peer:.2f} of the time "
        "of 500 resampled get_peak calls"
    )


def main() -> None:
    """Print the tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100, help="seeds for each case")
    mne.set_log_level("error")
    warnings.simplefilter("ignore", RuntimeWarning)
    runs = simulate(parser.parse_args().runs)
    occipital = runs[runs["scene"] != "Muse"]
    for title, part, keys in (
        ("The two occipital scenes", occipital, ["shape", "trials"]),
        ("Each scene", runs, ["scene", "shape", "trials"]),
    ):
        table = part.groupby(keys, sort=False)[list(runs)].apply(summarise)
        print(f"\n{title}\n{table.sort_index().round(2).to_string()}")
    print("\nAll shapes in the occipital scenes, 70 trials")
    print(correlate(occipital[occipital["trials"] == 70]).round(2))
    fit = vq.SpectralLatencyEstimator().fit(gratings()["onset/low"])
    latency, low, high = np.array([fit.latency_, *fit.latency_ci_]) * 1e3
    print(f"\nMuse gratings, code 1: {latency:.1f} ms ({low:.1f} to {high:.1f})")
    time_against_loop()


if __name__ == "__main__":
    main()
