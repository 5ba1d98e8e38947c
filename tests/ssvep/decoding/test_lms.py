import mne
import numpy as np
import padasip
import pytest
from numpy.testing import assert_allclose

import mne_vepqc as vq

SFREQ = 256.0


def peer(signal, history, order, mu):
    """Run padasip on a reference that includes `order` samples of past."""
    taps = np.array([history[n : n + order + 1][::-1] for n in range(len(signal))])
    return padasip.filters.FilterLMS(order + 1, mu=2 * mu, w="zeros").run(signal, taps)[
        0
    ]


@pytest.mark.parametrize(
    ("freq", "n_harmonics", "kept", "order"),
    [(13, 1, 1, 128), (9.25, 3, 3, 128), (50, 4, 2, 128), (13, 3, 3, 2)],
)
def test_sinusoids_match_padasip(freq, n_harmonics, kept, order):
    data = np.random.default_rng(0).standard_normal((2, 2, 333))
    time = np.arange(-order, 333) / SFREQ
    sines = sum(np.sin(2 * np.pi * h * freq * time) for h in range(1, kept + 1))
    found = vq.lms_filter(data, freq, sfreq=SFREQ, n_harmonics=n_harmonics, order=order)
    for index in np.ndindex(2, 2):
        expected = peer(data[index], sines / np.sqrt(kept), order, 0.001)
        assert_allclose(found[index], expected, rtol=0, atol=1e-11)


def test_recorded_references_match_padasip():
    rng = np.random.default_rng(1)
    data, stimuli = rng.standard_normal((2, 3, 200))
    each = vq.lms_filter(data, reference=stimuli, order=20)
    one = vq.lms_filter(data, reference=stimuli[0], order=20)
    for row in range(3):
        for found, stimulus in ((each, stimuli[row]), (one, stimuli[0])):
            expected = peer(data[row], np.pad(stimulus, (20, 0)), 20, 0.001)
            assert_allclose(found[row], expected, rtol=0, atol=1e-11)


def test_hand_worked_recursion():
    # w = (0, 0) -> (0.04, 0) -> (0.04 - 0.0608, 0.0608), with 2 mu = 0.02.
    found = vq.lms_filter([2, 3, 0], reference=[1, -1, 1], order=1, mu=0.01)
    assert_allclose(found, [0, -0.04, -0.0816])


def test_follows_a_stimulus_channel_whose_frequency_drifts():
    time = np.arange(2560) / SFREQ
    phase = 2 * np.pi * (12 * time + 0.05 * time**2)
    truth = np.sin(phase - 1)
    noise = np.random.default_rng(2).standard_normal(len(time))
    info = mne.create_info(["Oz", "diode"], SFREQ, ["eeg", "misc"])
    epochs = mne.EpochsArray([[truth + noise, np.sin(phase)]], info)
    found = vq.lms_filter(epochs, reference="diode", mu=1e-4)
    assert found.shape == (1, 1, 2560)
    assert np.corrcoef(found[0, 0, 512:], truth[512:])[0, 1] > 0.95
    evoked = epochs.average(picks="all")
    assert_allclose(vq.lms_filter(evoked, reference="diode", mu=1e-4), found[0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"freq": 13}, "sfreq"),
        ({"freq": 128, "sfreq": SFREQ}, "Nyquist"),
        ({"freq": 13, "sfreq": SFREQ, "mu": 0.0016}, "stability"),
        ({"freq": 13, "sfreq": SFREQ, "mu": 0}, "stability"),
        ({"freq": 13, "sfreq": SFREQ, "order": 0}, "order"),
        ({"reference": 5 * np.sin(np.arange(4000))}, "stability"),
        ({"reference": 40 * np.eye(1, 4000)}, "strongest stretch"),
        ({"reference": np.ones(4000)}, "flat"),
        ({"reference": np.arange(5)}, "shape"),
        ({}, "either"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        vq.lms_filter(np.ones(4000), **options)


def test_nan_is_refused():
    with pytest.raises(ValueError, match="NaN"):
        vq.lms_filter([1.0, np.nan], 13, sfreq=SFREQ)
