"""Array kernels for synthetic responses, background EEG and artifacts."""

from __future__ import annotations

from functools import cache

import numpy as np

ARTIFACTS = ("clip", "flat", "burst", "spike", "shift_up", "shift_down", "blink")

#: N75, P100 and N135 as Gaussians: offset from the P100 and width, in seconds.
_COMPONENTS = ((-0.027, 0.009), (0.0, 0.012), (0.036, 0.016))


def _components(lag: np.ndarray, depths: tuple[float, float]) -> np.ndarray:
    """Return the sum of the three Gaussians, at ``lag`` seconds from the P100's."""
    heights = (-depths[0], 1.0, -depths[1])
    return np.sum(
        [
            height * np.exp(-0.5 * ((lag - offset) / spread) ** 2)
            for (offset, spread), height in zip(_COMPONENTS, heights, strict=True)
        ],
        axis=0,
    )


@cache
def _peak_of_components(depths: tuple[float, float]) -> tuple[float, float]:
    """Return the time and height of the maximum, which the troughs shift and lower."""
    lags = np.linspace(-0.005, 0.005, 10001)
    values = _components(lags, depths)
    return lags[values.argmax()], values.max()


def vep_waveform(
    times: np.ndarray,
    latency: float | np.ndarray = 0.1,
    width: float = 1.0,
    depths: tuple[float, float] = (0.45, 0.6),
) -> np.ndarray:
    """Return N75-P100-N135, with a maximum of exactly one at ``latency``.

    ``width`` stretches the complex about the P100, and ``depths`` are those of the
    two troughs. ``times`` and ``latency`` broadcast against each other.
    """
    lag, height = _peak_of_components(depths)
    return _components((times - latency) / width + lag, depths) / height


def background_eeg(
    positions: np.ndarray,
    n_trials: int,
    n_times: int,
    sfreq: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """Return 1/f noise and posterior alpha, correlated between near electrodes.

    ``positions`` is ``(n_channels, 3)`` in metres. Each channel has a deviation
    of one over the whole array of shape ``(n_trials, n_channels, n_times)``.
    """
    n_fft = 2 * n_times  # half is kept, so that a trial's ends do not join up
    freqs = np.fft.rfftfreq(n_fft, 1 / sfreq)

    def coloured_noise(shape: tuple[int, int], gain: np.ndarray) -> np.ndarray:
        white = np.fft.rfft(rng.standard_normal((*shape, n_fft)))
        noise = np.fft.irfft(white * gain, n_fft)[..., :n_times]
        return noise / np.sqrt(np.mean(noise**2))

    # Power falls as 1/f from 1 Hz on, and more steeply above 40 Hz.
    pink = (freqs > 0) / np.sqrt(np.maximum(freqs, 1.0) * (1 + (freqs / 40) ** 4))
    distance = np.linalg.norm(positions[:, None] - positions, axis=-1)
    # The correlation between two electrodes falls by a factor of e every 10 cm.
    mixing = np.linalg.cholesky(
        0.95 * np.exp(-distance / 0.1) + 0.05 * np.eye(len(positions))
    )
    data = mixing @ coloured_noise((n_trials, len(positions)), pink)
    alpha = coloured_noise((n_trials, 1), 1 / (1 + ((freqs - 10) / 1.5) ** 2))
    # Alpha grows towards the back of the head, where y is negative.
    data += 0.6 / (1 + np.exp(positions[:, 1:2] / 0.03)) * alpha
    return data / np.sqrt(np.mean(data**2, axis=(0, 2), keepdims=True))


def add_artifact(
    trial: np.ndarray,
    kind: str,
    channel: int,
    scale: np.ndarray,
    blink_gain: np.ndarray,
    sfreq: float,
    rng: np.random.Generator,
) -> None:
    """Add one artifact to ``trial`` ``(n_channels, n_times)``, in place.

    Sizes are multiples of ``scale``, each channel's background deviation. A
    blink spreads over the channels by ``blink_gain``; the rest hit ``channel``.
    """
    trace, size = trial[channel], scale[channel]
    n_times = len(trace)
    if kind == "clip":
        trace[:] = np.minimum(trace, np.quantile(trace, rng.uniform(0.7, 0.85)))
    elif kind == "flat":
        trace[:] = 0.0
    elif kind == "burst":
        start = rng.integers(n_times // 2)
        burst = trace[start : start + n_times // 2]
        burst += rng.uniform(5, 10) * size * rng.standard_normal(len(burst))
    elif kind == "spike":
        trace[rng.integers(n_times)] += rng.choice([-1, 1]) * rng.uniform(10, 20) * size
    elif kind in ("shift_up", "shift_down"):
        sign = 1 if kind == "shift_up" else -1
        trace[n_times // 3 :] += sign * rng.uniform(5, 8) * size
    else:  # a blink
        lag = (np.arange(n_times) - rng.uniform(0.35, 0.85) * n_times) / sfreq
        height = rng.uniform(10, 20) * scale[np.argmax(blink_gain)]
        trial += height * np.outer(blink_gain, np.exp(-0.5 * (lag / 0.05) ** 2))
