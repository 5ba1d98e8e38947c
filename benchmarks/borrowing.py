"""Whether the latency and the test for a response can borrow from other channels.

Ten trials should then do the work of twenty. They do for a simulated dipole under
30 channels, but not on real responses, so the package has no such option.
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from dataclasses import dataclass

import mne
import numpy as np
import pandas as pd
from scipy.fft import dct, idct
from scipy.ndimage import gaussian_filter1d
from scipy.special import logsumexp

import mne_vepqc as vq
from mne_vepqc._units import MS
from mne_vepqc._waveforms import vep_waveform
from mne_vepqc.response._noise import Fourier
from mne_vepqc.response._sign_flip import draw_signs, template_bank

from . import responses
from .report import quiet, show
from .scenes import SCENES, background, deviation


@dataclass
class Case:
    """Twenty trials, and the peak to find in them."""

    epochs: mne.BaseEpochs
    channel: int
    window: tuple[float, float] = (0.07, 0.2)
    polarity: str = "positive"
    latency: float = np.nan

    def fit(self, traces: np.ndarray) -> vq.SpectralLatencyEstimator:
        """Fit trials ``(n_trials, n_times)``."""
        return vq.SpectralLatencyEstimator(
            window=self.window,
            polarity=self.polarity,
            sfreq=self.epochs.info["sfreq"],
            tmin=self.epochs.tmin,
            n_bootstrap=200,
        ).fit(traces)


def _whitener(scatter: np.ndarray) -> np.ndarray:
    levels, axes = np.linalg.eigh(scatter)
    return (axes / np.sqrt(levels + 0.05 * levels.mean())).T


def cross_fitted(data: np.ndarray, case: Case, n_components: int) -> np.ndarray:
    """Rebuild each trial's channel from the components that the other trials share."""
    scale = data.std(axis=2).mean(axis=0)[:, None]
    data = data / scale
    cosines = dct(data - data.mean(axis=2, keepdims=True), norm="ortho")
    power = gaussian_filter1d(np.mean(cosines**2, axis=(0, 1)), 1)
    half_white = idct(cosines / (power + 0.01 * power.mean()) ** 0.25, norm="ortho")
    start, stop = case.window
    near = (case.epochs.times > start - 0.02) & (case.epochs.times < stop + 0.02)
    traces = []
    for row, trial in enumerate(data):
        others = np.delete(half_white, row, axis=0)
        whitener = _whitener(np.tensordot(others, others, axes=([0, 2], [0, 2])))
        shared = whitener @ others.mean(axis=0)[:, near]
        axes = np.linalg.svd(shared, full_matrices=False)[0][:, :n_components]
        pattern = np.linalg.solve(whitener, axes)[case.channel]
        traces.append(pattern @ axes.T @ whitener @ trial)
    return scale[case.channel] * np.array(traces)


def relearned_p_value(data: np.ndarray, case: Case) -> float:
    """Run the sign-flip test with a spatial filter for each flip and template."""
    fourier = Fourier.around(case.epochs.times, case.window, 1.0)
    coefs = fourier(data)
    coefs /= np.sqrt(np.mean(coefs**2, axis=(0, 2), keepdims=True))
    spectrum = np.sqrt(fourier.power(np.vstack(coefs)))
    coefs /= spectrum
    trial_power = np.mean(coefs**2, axis=(1, 2), keepdims=True)
    coefs /= np.maximum(trial_power / np.median(trial_power), 1)
    coefs = _whitener(np.tensordot(coefs, coefs, axes=([0, 2], [0, 2]))) @ coefs
    bank = template_bank(fourier, case.window) / spectrum
    scores = coefs @ (bank / np.linalg.norm(bank, axis=1, keepdims=True)).T
    scores /= np.sqrt(np.sum(scores**2, axis=0).mean(axis=1).max())
    signs = draw_signs(len(data), 512, np.random.default_rng(0))
    evidence = logsumexp(0.3 * np.sum(np.tensordot(signs, scores, 1) ** 2, 1), axis=1)
    return float(np.mean(evidence >= evidence[0] - 1e-9))


def dipole(dataset: str, count: int) -> Iterator[Case]:
    """Lay an occipital dipole's VEP, one deviation high at Oz, over real EEG."""
    info = background(dataset, 0, 20).info
    source = mne.Dipole([0], [[0, -0.05, 0.05]], [1], [[0, -0.96, 0.28]], [1])
    sphere = mne.make_sphere_model((0, 0, 0.04), 0.09)
    gain = mne.make_forward_dipole(source, sphere, info)[0]["sol"]["data"][:, 0]
    oz = info.ch_names.index("Oz")
    for seed, latency in enumerate(np.linspace(0.09, 0.16, count)):
        epochs = background(dataset, seed, 20)
        wave = deviation(epochs)[oz] * vep_waveform(epochs.times, latency)
        epochs.get_data(copy=False)[:] += np.outer(gain / gain[oz], wave)
        yield Case(epochs, oz, latency=latency)


def real(whole: Case, count: int) -> Iterator[Case]:
    """Draw from a real response; its latency is that of all trials in the channel."""
    latency = whole.fit(whole.epochs.get_data()[:, whole.channel]).latency_
    rng = np.random.default_rng(0)
    for _ in range(count):
        epochs = whole.epochs[rng.permutation(len(whole.epochs))[:20]]
        yield Case(epochs, whole.channel, whole.window, whole.polarity, latency)


def compare(cases: Iterator[Case]) -> pd.DataFrame:
    """Return the latency's error, with NaN scored as mid-window, and the detections."""
    rows = []
    for case in cases:
        data = case.epochs.get_data()
        for name, traces in {
            "alone, 20 trials": data[:, case.channel],
            "alone, 10 trials": data[:10, case.channel],
            "1 component, 10": cross_fitted(data[:10], case, 1),
            "2 components, 10": cross_fitted(data[:10], case, 2),
        }.items():
            fit = case.fit(traces)
            guess = np.nan_to_num(fit.latency_, nan=np.mean(case.window))
            found = 100.0 * fit.detected_ if name.startswith("alone") else np.nan
            rows.append((name, MS * abs(guess - case.latency), found))
        found = 100.0 * (relearned_p_value(data[:10], case) < 0.05)
        rows.append(("relearned, 10", np.nan, found))
    table = pd.DataFrame(rows, columns=["method", "error ms", "detected %"])
    return table.groupby("method", sort=False).mean().T


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=60)
    count = parser.parse_args().draws
    quiet()
    for name in ("30 channels", "8 channels"):
        show(f"Dipole, {name}", compare(dipole(SCENES[name], count)))
    (low, high), (square,) = responses.muse(), responses.eeglab()
    for name, epochs, channel, window, polarity in (
        ("Muse, low", low, "POz", (0.1, 0.2), "positive"),
        ("Muse, high", high, "POz", (0.12, 0.2), "positive"),
        ("EEGLAB", square, "Oz", (0.22, 0.35), "negative"),
        ("EEGLAB", square, "PO8", (0.22, 0.35), "negative"),
    ):
        whole = Case(epochs, epochs.ch_names.index(channel), window, polarity)
        show(f"{name}, {channel}", compare(real(whole, count)))
