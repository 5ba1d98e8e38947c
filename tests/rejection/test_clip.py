"""Rails and rounded peaks, at any rate, step size and low-pass."""

import numpy as np
import pytest
from scipy.signal import butter, sosfilt

import mne_vepqc as vq


def smooth_eeg(sfreq, lowpass, n_trials=60, n_channels=4):
    """Return half-second trials of low-passed 1/f noise of 8 µV, in microvolts."""
    n = n_trials * sfreq // 2
    white = np.fft.rfft(np.random.default_rng(0).standard_normal((n_channels, n)))
    x = np.fft.irfft(white / np.sqrt(np.maximum(np.fft.rfftfreq(n, 1 / sfreq), 1)))
    x = sosfilt(butter(4, lowpass, fs=sfreq, output="sos"), x)
    return 8 * (x / x.std()).reshape(n_channels, n_trials, -1).swapaxes(0, 1)


def clipped(X, step, **params):
    return vq.ClipTest(**params).fit_predict(np.round(X / step) * step * 1e-6) < 0


@pytest.mark.parametrize(("sfreq", "lowpass"), [(2000, 40), (5000, 250), (20000, 100)])
@pytest.mark.parametrize("step", [0.002, 0.022, 0.1, 0.5])
def test_rounded_peaks_pass_and_rails_do_not(sfreq, lowpass, step):
    X = smooth_eeg(sfreq, lowpass)
    assert clipped(X, step).sum() <= 1
    X[:10, 0] = np.minimum(X[:10, 0], np.quantile(X[:10, 0], 0.75, axis=1)[:, None])
    X[10:20, 1] = np.maximum(X[10:20, 1], np.quantile(X[10:20, 1], 0.25, 1)[:, None])
    found = clipped(X, step)
    assert found[:20].all() and found[20:].sum() <= 1


def test_published_rule_still_counts_every_tie():
    X = np.round(smooth_eeg(5000, 100) / 0.1)
    ties = [np.sum(end(X, axis=2, keepdims=True) == X, 2) for end in (np.min, np.max)]
    expected = np.max(ties, axis=(0, 2)) >= 5
    assert expected.mean() > 0.2
    assert (clipped(X, 1.0, method="paper") == expected).all()


def test_a_proven_rail_catches_the_peaks_that_graze_it():
    X = np.clip(np.round(smooth_eeg(10000, 100) / 0.1) * 0.1, -24, 24)
    on_rail = np.maximum(np.sum(X == 24, axis=2), np.sum(X == -24, axis=2)).max(axis=1)
    found = clipped(X, 0.1)
    assert np.sum(on_rail >= 5) > 20
    assert found[on_rail >= 5].all() and not found[on_rail == 0].any()


def test_a_rail_that_flickers_in_its_last_bit():
    X = smooth_eeg(5000, 250)
    flicker = 0.1 * np.random.default_rng(1).integers(-1, 2, X.shape[2])
    X[0, 0] = np.minimum(X[0, 0] + 80 * np.hanning(X.shape[2]), 50 + flicker)
    assert np.flatnonzero(clipped(X, 0.1)).tolist() == [0]
