"""Hum in SSVEP trials, and other backgrounds that pass for a response."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.signal import butter, sosfiltfilt

import mne_vepqc as vq
from mne_vepqc.preprocessing._mains import near_mains, subtract_hum_per_trial

from remark_checks import warns

FREQS = [8.57, 10, 12, 15]
CHANNELS = ["Oz", "O1", "O2", "POz"]


def scene(sfreq, mains, freqs=FREQS, n_trials=5, orders=(1, 0.2, 0.3)):
    epochs = vq.simulate_ssvep(
        freqs,
        n_trials,
        CHANNELS,
        sfreq=sfreq,
        duration=2,
        amplitude=6e-6,
        random_state=0,
    )
    times = epochs.times + 7.3 * np.arange(len(epochs))[:, None, None]
    hum = sum(
        size * np.sin(2 * np.pi * k * mains * times) for k, size in enumerate(orders, 1)
    )
    hum = 2e-4 * hum * (1 + 0.03 * np.sin(times)) * np.array([[1], [1.2], [0.8], [0.9]])
    return epochs.get_data(), hum, epochs.metadata["label"]


@pytest.mark.parametrize(("sfreq", "mains"), [(250, 60.02), (500, 49.7), (128, 60.05)])
@pytest.mark.parametrize(
    "make",
    [
        vq.LMSSSVEPClassifier,
        vq.CCASSVEPClassifier,
        vq.FilterBankCCASSVEPClassifier,
        vq.PeriodogramSSVEPClassifier,
        vq.ChebyshevSSVEPClassifier,
        partial(vq.LMSSSVEPClassifier, method="paper"),
    ],
)
def test_hum_hardly_changes_a_decision(make, sfreq, mains):
    X, hum, y = scene(sfreq, mains)
    model = make(FREQS, sfreq).fit(X)
    assert model.score(X + hum, y) >= model.score(X, y) - 0.051


def test_hum_above_the_nyquist_frequency_in_a_stream():
    X, hum, y = scene(100, 59.97, orders=[1])
    decoder = vq.OnlineSSVEPDecoder(vq.LMSSSVEPClassifier(FREQS, 100), step=2)
    found = [decision.label for decision in decoder.push(np.hstack(X + hum))]
    assert np.mean(found == y.astype(float)) >= 0.95


def test_only_hum_is_removed():
    X, hum, _ = scene(250, 50.13)
    lines = [freq * np.arange(1, 4) for freq in FREQS]
    X -= X.mean(axis=2, keepdims=True)
    assert_array_equal(subtract_hum_per_trial(X, 250, [50, 60], lines)[0], X)
    assert (
        np.std(subtract_hum_per_trial(X + hum, 250, [50, 60], lines)[0] - X)
        < 0.01 * hum.std()
    )


def test_hum_that_folds_onto_a_target_is_warned_of():
    X, hum, _ = scene(128, 60.0, [8, 13], 6)
    model = vq.LMSSSVEPClassifier([8, 13], 128).fit(X)
    with warns("ssvep_aliased_hum", freqs=[8.0], sfreq=128):
        model.predict(X + hum)


def test_a_hump_at_a_high_pass_edge_does_not_draw_the_decisions():
    rng, freqs, times = (
        np.random.default_rng(0),
        np.arange(6, 10.5, 0.5),
        np.arange(500),
    )
    noise = rng.standard_normal((45, 6, 1500))
    hump = sosfiltfilt(butter(2, [5.3, 6.7], "bandpass", fs=250, output="sos"), noise)
    edge = butter(6, 5, "highpass", fs=250, output="sos")
    X, y = sosfiltfilt(edge, noise + 2 * hump)[..., 500:1000], np.tile(freqs, 5)
    for order in (1, 2, 3):
        X[:, :2] += 0.22 * np.sin(2 * np.pi * order * y[:, None, None] * times / 250)
    assert vq.LMSSSVEPClassifier(freqs, 250).fit(X).score(X, y) >= 0.8


def test_near_mains_takes_no_harmonics():
    freqs = np.array([10, 47, 48.5, 55, 61, 100])
    assert freqs[near_mains(freqs, 3)].tolist() == [48.5, 61]
