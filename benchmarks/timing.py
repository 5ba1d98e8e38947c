"""How true time zero is, and what hum does to a response with and without its removal.

Run ``python -m benchmarks.timing``.
"""

from __future__ import annotations

from itertools import product

import mne
import numpy as np
from scipy.special import ndtr

import mne_vepqc as vq
from mne_vepqc._remarks import collect_warnings, warn
from mne_vepqc._waveforms import vep_waveform


def as_raw(
    traces: list[np.ndarray], sfreq: float, onsets: np.ndarray
) -> mne.io.BaseRaw:
    """Return the channels Oz, O1, ... with an event at each onset."""
    info = mne.create_info(["Oz", "O1"][: len(traces)], sfreq, "eeg")
    return mne.io.RawArray(traces, info).set_annotations(
        mne.Annotations(onsets, 0, "1")
    )


def simulated_lags(rng: np.random.Generator) -> None:
    """Print the worst error of any lag, over rates, shapes, signs and hum."""
    errors = []
    for sfreq, width, sign, hum, lag in product(
        (250, 500, 1000), (0.017, 0.2, None), (1, -1), (0, 1), (0.06, 0.26)
    ):
        markers = 1 + 0.5 * np.arange(60)
        lags = lag + np.linspace(0, 0.05, 60) + rng.uniform(-0.008, 0.008, 60)
        times = np.arange(33 * sfreq) / sfreq
        since = (times - (markers + lags)[:, None]) / 0.002
        edges = ndtr(since)
        if width is None:
            light = (-1.0) ** np.arange(60) @ edges
        else:
            light = (edges - ndtr(since - width / 0.002)).sum(axis=0)
        light = sign * light + hum * np.sin(2 * np.pi * 50.02 * times)
        raw = as_raw([light + rng.normal(0, 0.01, len(light))], sfreq, markers)
        errors += list(sfreq * np.abs(vq.measure_timing(raw, "Oz", "1").lags - lags))
    print(
        f"{len(errors)} simulated lags: median error {np.median(errors):.2f} samples, "
        f"largest {np.max(errors):.2f}"
    )


def real_lags() -> None:
    """Print the timing of the two Unicorn recordings."""
    for name in vq.datasets.list_recordings("unicorn"):
        with collect_warnings() as remarks:
            timing = vq.measure_timing(vq.datasets.load("unicorn", name), "Fz", "1")
        for remark in remarks:
            if remark.code != "light_crosstalk":  # which is counted below
                warn(remark)
        count = timing.crosstalk["dominates"].sum()
        print(f"{name}: {timing.describe()} Crosstalk dominates {count} channels.")


def hum(rng: np.random.Generator) -> None:
    """Print how the peak's time and N75-P100 change, on the Muse's real background."""
    raw = vq.datasets.load("muse-gratings").pick(["POz"]).notch_filter([60, 120])
    sfreq, background = raw.info["sfreq"], raw.get_data()[0]
    times, onsets = np.arange(round(54 * sfreq)) / sfreq, 2 + 0.5 * np.arange(100)
    response = 8e-6 * vep_waveform(times % 0.5)
    changes: dict[str, list[np.ndarray]] = {}
    for _ in range(30):
        start = rng.integers(len(background) - len(times))
        trace = background[start : start + len(times)] + response
        line = 5e-6 * np.cos(2 * np.pi * 50 * times + rng.uniform(0, 2 * np.pi))
        found = {}
        for name, traces, remove in (
            ("truth", [trace], False),
            ("no hum", [trace], True),
            ("hum in another channel", [trace, line], True),
            ("5 µV, kept", [trace + line], False),
            ("5 µV, subtracted", [trace + line], True),
        ):
            raw = as_raw(traces, sfreq, onsets)
            evoked = vq.make_epochs(raw, "1", "reversal", remove_hum=remove).average()
            wave = evoked.resample(10 * sfreq).crop(0.06, 0.115).data[0]
            top = wave.argmax()
            found[name] = np.array([evoked.times[top], wave[top] - wave[:top].min()])
            change = np.abs(found[name] - found["truth"]) / [
                1e-3,
                found["truth"][1] / 100,
            ]
            changes.setdefault(name, []).append(change)
    for name, values in list(changes.items())[1:]:
        time, size = np.mean(values, axis=0)
        print(f"{name}: the peak moves {time:.2f} ms, N75-P100 changes {size:.1f}%")


if __name__ == "__main__":
    mne.set_log_level("error")
    simulated_lags(np.random.default_rng(0))
    real_lags()
    hum(np.random.default_rng(0))
