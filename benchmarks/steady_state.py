"""Trueness of the steady-state measures: false alarms, amplitudes and intervals.

Run ``python -m benchmarks.steady_state``. Parts whose files are not in
``MNE_VEPQC_DATA`` are skipped.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache, partial

import mne
import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import mne_vepqc as vq

from .report import quiet, show
from .ssvep_data import SFREQ, derived, pool

UNSHOWN = np.arange(5.3, 44, 0.9)


@cache
def backgrounds() -> dict[str, list[tuple[np.ndarray, float]]]:
    """Return groups of real 4 s trials without flicker, and their rates."""
    trials = pool("exoskeleton", 1, 5)
    rest = [
        (trials.data[(trials.recordings == name) & (trials.labels == "rest")], SFREQ)
        for name in np.unique(trials.recordings)
    ]
    found = {"exoskeleton, rest": rest}
    for name in ("eeglab", "muse-cueing"):
        found[name] = []
        for recording in vq.datasets.list_recordings(name):
            raw = vq.datasets.load(name, recording).pick("eeg")
            cut = mne.make_fixed_length_epochs(raw, 4.0).get_data()
            n_groups = 2 if name == "eeglab" else 1
            found[name] += [
                (group, raw.info["sfreq"])
                for group in np.array_split(cut[: 29 * n_groups], n_groups)
            ]
    return found


def spoiled(data: np.ndarray, sfreq: float) -> np.ndarray:
    """Add the same drift and hum to each trial, at 7 and 5 times its deviation."""
    times = np.arange(data.shape[-1]) / sfreq
    drift = times / times[-1] + np.exp(-times)
    hum = np.cos(2 * np.pi * 50.07 * times)
    return data + np.median(data.std(axis=2)) * (7 * drift + 5 * hum)


def false_alarms() -> pd.DataFrame:
    """Count rows with p < 0.05 at frequencies that were not shown (%)."""

    def cases(data: np.ndarray, sfreq: float) -> Iterator[tuple[str, np.ndarray, str]]:
        yield "4 s", data, "auto"
        yield "1.3 s", data[..., : round(1.3 * sfreq)], "auto"
        yield "drift and hum", spoiled(data, sfreq), "auto"
        yield "one trial", spoiled(data[:1], sfreq), "auto"
        yield "told not locked", data, ""

    rows = []
    for name, groups in backgrounds().items():
        for data, sfreq in groups:
            for case, X, locked in cases(data, sfreq):
                table = vq.measure_steady_state(
                    X, UNSHOWN, sfreq=sfreq, phase_locked=locked or False
                ).query("harmonic == 1")
                rows.append((name, case, np.mean(table["p_value"] < 0.05)))
                if case == "drift and hum":
                    joint = np.mean(table["p_harmonics"] < 0.05)
                    rows.append((name, "the same, harmonics together", joint))
    table = pd.DataFrame(rows, columns=["background", "case", "share"])
    return 100 * table.pivot_table("share", "case", "background", sort=False)


def trigger_at_each_reversal() -> pd.DataFrame:
    """Count channels with p < 0.05 in 30 s of real EEG with a trigger a cycle (%)."""
    rng, rows = np.random.default_rng(0), []
    for name in ("eeglab", "muse-cueing"):
        for recording in vq.datasets.list_recordings(name):
            raw = vq.datasets.load(name, recording).pick("eeg")
            for start in rng.uniform(
                0, raw.times[-1] - 34, 12 if name == "eeglab" else 6
            ):
                part, freq = raw.copy().crop(start, start + 33), rng.uniform(4, 16)
                onsets = np.arange(0, 30, 1 / freq)
                part.set_annotations(mne.Annotations(onsets, 0, "reversal"))
                size = 1.5 * np.median(np.abs(np.diff(part.get_data())))
                wave = size * np.cos(2 * np.pi * freq * part.times)
                for case in ("no response", "response"):
                    epochs = mne.Epochs(
                        part, tmin=0, tmax=2, baseline=None, preload=True
                    )
                    table = vq.measure_steady_state(epochs, freq).query("harmonic == 1")
                    rows += [(name, case, p < 0.05) for p in table["p_harmonics"]]
                    part.apply_function(partial(np.add, wave))
    table = pd.DataFrame(rows, columns=["background", "case", "share"])
    return 100 * table.pivot_table("share", "case", "background")


def known_sinusoid() -> pd.DataFrame:
    """Measure half a deviation in 2.3 s of real rest, with drift and hum (%)."""
    rng, rows = np.random.default_rng(0), []
    times = np.arange(round(2.3 * SFREQ)) / SFREQ
    for data, _ in backgrounds()["exoskeleton, rest"] * 4:
        data = data[..., : len(times)]
        size, freq = np.median(data.std(axis=2)) / 2, rng.uniform(6, 40)
        phases = {
            "locked": np.ones(len(data)),
            "not locked": rng.uniform(0, 2 * np.pi, len(data)),
            "one trial": np.ones(1),
        }
        for case, phase in phases.items():
            wave = size * np.cos(2 * np.pi * freq * times + phase[:, None, None])
            X = spoiled(data[: len(phase)], SFREQ) + wave
            table = vq.measure_steady_state(X, freq, sfreq=SFREQ, n_harmonics=1)
            rows.append(table.assign(case=case, size=size))
    table = pd.concat(rows, ignore_index=True)
    found = {
        "mean error": table.eval("amplitude / size - 1"),
        "median absolute error": table.eval("abs(amplitude / size - 1)")
        .groupby(table["case"])
        .transform("median"),
        "amplitude covered": table.eval("amplitude_low < size < amplitude_high"),
        "phase covered": table.eval("phase_low < 1 < phase_high")
        .astype(float)
        .where(table["case"] != "not locked"),
        "tested by T²circ": table["test"] == "t2circ",
    }
    return 100 * pd.DataFrame(found).groupby(table["case"], sort=False).mean()


def real_responses() -> pd.DataFrame:
    """Count targets with p < 0.05 over the harmonics, by recording (%)."""
    rows = []
    for name, tmin, tmax, channel in (
        ("exoskeleton", 1, 5, "Oz"),
        ("muse-ssvep", 0.5, 3, "POz"),
    ):
        for recording in vq.datasets.list_recordings(name):
            raw = vq.datasets.load(name, recording)
            epochs = mne.Epochs(raw, tmin=tmin, tmax=tmax, baseline=None)
            freqs = {key: float(key) for key in epochs.event_id if key != "rest"}
            table = vq.measure_steady_state(epochs, freqs, channel)
            for row in table.query("harmonic == 1").itertuples():
                rows.append((name, row.p_harmonics < 0.05, row.test == "t2circ"))
    table = pd.DataFrame(rows, columns=["data", "found", "tested by T²circ"])
    return 100 * table.groupby("data").mean()


def beside_a_response() -> pd.Series:
    """Count rows with p < 0.05 in real locked trials, from 0.5 to 2.8 s (%)."""
    if (stored := derived("phase-locked")) is None:
        return pd.Series(dtype=float)
    shown, others = [], []
    for freq in np.unique(stored["freq"]):
        X = stored["X"][stored["freq"] == freq, :, 360:912].astype(float)
        clear = UNSHOWN[np.abs((UNSHOWN + freq / 2) % freq - freq / 2) > 0.5]
        table = vq.measure_steady_state(X, [freq, *clear], sfreq=240, n_harmonics=1)
        own = table["frequency"] == freq
        shown.append(table["p_value"][own].min() * own.sum() < 0.05)
        others += list(table["p_value"][~own] < 0.05)
    return 100 * pd.Series(
        {"shown, best channel, corrected": np.mean(shown), "not shown": np.mean(others)}
    )


def contrast_series() -> str:
    """Return the p-values across people at Oz, from waves of their coefficients."""
    if (stored := derived("contrast")) is None:
        return "skipped"
    wave = np.exp(2j * np.pi * 7 * np.arange(512) / SFREQ)
    tables = [
        vq.measure_steady_state(np.outer(z, wave).real, 7, sfreq=SFREQ)
        for z in stored["Z"][:, 30].T
    ]
    return ", ".join(f"{table['p_value'][0]:.3g}" for table in tables)


if __name__ == "__main__":
    quiet()
    with threadpool_limits(1):
        print("Contrast series:", contrast_series())
        for part in (
            known_sinusoid,
            real_responses,
            beside_a_response,
            false_alarms,
            trigger_at_each_reversal,
        ):
            show(str(part.__doc__), part())
