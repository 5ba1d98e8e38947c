"""Time and memory of the LMS filters and the online decoder, on one core.

Run ``python -m benchmarks.ssvep_speed``.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial

import mne
import numpy as np
import padasip
from numpy.lib.stride_tricks import sliding_window_view
from threadpoolctl import threadpool_limits

import mne_vepqc as vq

from .speed import peak_bytes

SFREQ = 256.0
FREQS = [13.0, 14.0, 15.0, 16.0]


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """Return the least processor time of a few runs."""
    spent = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        spent.append(time.process_time() - start)
    return min(spent)


def against_padasip() -> None:
    """Run the published bank on 32 trials of 8 channels and 2 s."""
    data = vq.simulate_ssvep(FREQS, 8, duration=2, random_state=0).get_data() * 1e6
    samples = np.arange(-128, data.shape[-1])
    outputs = {}

    def peer() -> None:
        outputs["peer"] = found = []
        for freq in FREQS:
            sine = np.sin(2 * np.pi * freq * samples / SFREQ)
            taps = sliding_window_view(sine, 129)[:, ::-1].copy()
            for signal in data.reshape(-1, data.shape[-1]):
                lms = padasip.filters.FilterLMS(129, mu=0.002, w="zeros")
                found.append(lms.run(signal, taps)[0])

    def ours() -> None:
        outputs["ours"] = [vq.lms_filter(data, freq, sfreq=SFREQ) for freq in FREQS]

    ratio = seconds(peer) / seconds(ours)
    error = np.abs(np.ravel(outputs["peer"]) - np.ravel(outputs["ours"])).max()
    print(
        f"Published bank: {ratio:.0f} times as fast as padasip, within {error:.0e} µV"
    )


def online() -> None:
    """Stream 8 channels to 4 targets, in chunks of several sizes."""
    stream = np.hstack(
        vq.simulate_ssvep(FREQS, 1, duration=30, random_state=0).get_data()
    )

    def run(size: int, n_passes: int = 1) -> None:
        decoder = vq.OnlineSSVEPDecoder(vq.LMSSSVEPClassifier(FREQS, SFREQ))
        for _ in range(n_passes):
            for start in range(0, stream.shape[1], size):
                decoder.push(stream[:, start : start + size])

    for size in (1, 32, 256):
        ratio = stream.shape[1] / SFREQ / seconds(partial(run, size))
        print(f"Online, chunks of {size}: {ratio:.0f} times real time")
    for n_passes in (1, 5):
        peak = peak_bytes(partial(run, 256, n_passes)) / 1e6
        print(f"Online, {2 * n_passes} minutes: {peak:.2f} MB")


def growth() -> None:
    """Classify one trial of 8 channels, as it grows and as the targets multiply."""
    rng = np.random.default_rng(0)
    for method in ("whitened", "paper"):
        for n_targets, minutes in ((4, 1), (40, 1), (4, 10), (40, 10)):
            data = rng.standard_normal((1, 8, round(60 * minutes * SFREQ)))
            freqs = np.linspace(8.1, 15.9, n_targets)
            model = vq.LMSSSVEPClassifier(freqs, SFREQ, method=method).fit(data)
            work = partial(model.predict, data)
            print(
                f"{method}, {n_targets} targets, {minutes} min: "
                f"{seconds(work, 2):.2f} s, {peak_bytes(work) / 1e6:.0f} MB",
                flush=True,
            )


if __name__ == "__main__":
    with mne.use_log_level("error"), threadpool_limits(1):
        against_padasip()
        online()
        growth()
