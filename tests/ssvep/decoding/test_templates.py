"""Learning waveforms from phase-locked trials."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_vepqc as vq

FREQS = {"a": 12.0, "b": 13.0, "c": 14.0, "d": 15.0}
SHARED = {"a": 12.0, "b": 12.0, "c": 15.0, "d": 15.0}
PHASES = np.arange(4) * np.pi


def simulate(freqs, n_trials, seed, duration=0.5, **options):
    options = {"phases": PHASES, "amplitude": 6e-6} | options
    epochs = vq.simulate_ssvep(
        freqs, n_trials, duration=duration, random_state=seed, **options
    )
    return epochs.get_data(), epochs.metadata["label"].to_numpy()


def fitted(freqs, train, sfreq=256, **options):
    return vq.LMSSSVEPClassifier(freqs, sfreq, **options).fit(*train)


@pytest.mark.parametrize(("n_trials", "sfreq"), [(2, 256), (6, 256), (6, 1000)])
def test_templates_beat_the_untrained_detector(n_trials, sfreq):
    train = simulate(FREQS, n_trials, 0, sfreq=sfreq)
    test = simulate(FREQS, 15, 1, sfreq=sfreq)
    model = fitted(FREQS, train, sfreq)
    assert model.phase_locked_ and model.score(*test) > 0.9
    assert fitted(FREQS, train, sfreq, phase_locked=False).score(*test) < 0.9


def test_nothing_changes_for_trials_that_are_not_locked():
    X, y = simulate(FREQS, 6, 0, duration=1, phases=None)
    X = X + 3e-5 * np.exp(-(((np.arange(256) - 30) / 6) ** 2))  # an onset response
    model = fitted(FREQS, (X, y))
    assert not model.phase_locked_
    plain = fitted(FREQS, (X, y), phase_locked=False)
    assert_array_equal(model.predict_proba(X), plain.predict_proba(X))


def test_targets_may_share_a_frequency_only_if_locked():
    model = fitted(SHARED, simulate(SHARED, 5, 0))
    assert model.score(*simulate(SHARED, 15, 1)) > 0.9
    with pytest.raises(ValueError, match=r"twice.*do not show phase locking"):
        fitted(SHARED, simulate(SHARED, 5, 0, phases=None))
    with pytest.raises(ValueError, match="twice"):
        vq.CCASSVEPClassifier(SHARED, 256).fit(*simulate(SHARED, 5, 0))


def test_one_trial_each_and_less_than_two_cycles():
    train, test = (simulate(FREQS, n, n, 0.15, amplitude=4e-5) for n in (1, 10))
    with pytest.raises(ValueError, match="too short"):
        fitted(FREQS, train)
    assert fitted(FREQS, train, phase_locked=True).score(*test) > 0.9
    with pytest.raises(ValueError, match="no usable trial"):
        fitted(FREQS, (train[0][1:], train[1][1:]), phase_locked=True)


def test_units_reference_and_a_lost_channel():
    (X, y), (test, truth) = simulate(FREQS, 6, 0), simulate(FREQS, 10, 1)
    model = fitted(FREQS, (X, y))
    assert_allclose(model.predict_proba(test * 1e6), model.predict_proba(test))
    lost = test * (np.arange(8) != 3)[:, None]
    assert model.score(lost, truth) > 0.9
    X, test = (x - x.mean(axis=1, keepdims=True) for x in (X, test))
    assert fitted(FREQS, (X, y)).score(test, truth) > 0.7


def test_windows_out_of_phase_fall_back_on_the_untrained_detector():
    options = {"phases": PHASES, "amplitude": 1e-5, "random_state": 0}
    epochs = vq.simulate_ssvep(FREQS, 5, duration=2, **options)
    y = epochs.metadata["label"]
    model = vq.LMSSSVEPClassifier(FREQS).fit(epochs.copy().crop(0, 1), y)
    later = epochs.copy().crop(0.5, 1.5)  # half a cycle late for 13 and 15 Hz
    assert model.phase_locked_
    assert model.score(later, y) == model.score(later.get_data(), y) == 1


def test_rest_and_abstention():
    freqs, options = FREQS | {"rest": None}, {"phases": 0, "amplitude": 8e-6}
    (X, y), (test, truth) = (simulate(freqs, 10 + 20 * s, s, **options) for s in (0, 1))
    assert fitted(freqs, (X, y)).score(test, truth) > 0.9
    flicker = X[y != "rest"], y[y != "rest"]
    model = fitted(FREQS, flicker, false_alarm=0.1, unclassified="rest")
    assert model.score(test, truth) > 0.9


def test_a_stream_gets_the_templates_only_with_onsets():
    train, (test, _) = simulate(FREQS, 5, 0, 0.75), simulate(FREQS, 3, 1, 0.75)
    stream, onsets = np.hstack(test), 0.75 * np.arange(12)
    model = fitted(FREQS, train, tmin=0.25)
    cued = vq.OnlineSSVEPDecoder(model, cued=True)
    found = cued.push(stream[:, :100], onsets[:5]) + cued.push(
        stream[:, 100:], onsets[5:]
    )
    assert_allclose([decision.time for decision in found], onsets + 0.75)
    assert_allclose([decision.proba for decision in found], model.predict_proba(test))
    with pytest.raises(ValueError, match="have passed"):
        cued.push(stream, [1.0])

    plain = fitted(FREQS, train, tmin=0.25, phase_locked=False)
    free, expected = (vq.OnlineSSVEPDecoder(m).push(stream) for m in (model, plain))
    assert_array_equal([d.proba for d in free], [d.proba for d in expected])
    with pytest.raises(ValueError, match="cued=True"):
        vq.OnlineSSVEPDecoder(model).push(stream, onsets)
    with pytest.raises(ValueError, match="cued=True"):
        vq.OnlineSSVEPDecoder(fitted(SHARED, simulate(SHARED, 5, 0)))


@pytest.mark.parametrize("late", [4, 8, 13])
def test_windows_cut_at_another_phase_lose_nothing_to_the_waveforms(late):
    X, y = simulate(FREQS, 30, 0, duration=1.2, amplitude=3e-6)
    train, test = (X[:40, :, :256], y[:40]), (X[40:, :, late : late + 256], y[40:])
    model = fitted(FREQS, train)
    assert model.phase_locked_
    without = fitted(FREQS, train, phase_locked=False)
    assert model.score(*test) >= without.score(*test) - 0.1


SFREQ = 250


def _trials(freqs, seconds=1.0, phases=0.0):
    """Return a noisy trial for each frequency; zero gives no response."""
    times = np.arange(round(seconds * SFREQ)) / SFREQ
    waves = np.sin(2 * np.pi * np.outer(freqs, times) + np.reshape(phases, (-1, 1)))
    noise = np.random.default_rng(0).normal(size=(len(freqs), 2, len(times)))
    return waves[:, None] + noise


def test_shared_frequency_in_another_window_names_the_window():
    data = _trials([12] * 16, phases=[0, np.pi] * 8)
    info = mne.create_info(2, SFREQ, "eeg")
    epochs = mne.EpochsArray(data * 1e-6, info, verbose="error")
    model = vq.LMSSSVEPClassifier({"a": 12, "b": 12})
    model.fit(epochs.copy().crop(0, 0.5), ["a", "b"] * 8)
    with pytest.raises(ValueError, match=r"starts at 0\.4 s.*from 0 s"):
        model.predict(epochs.crop(0.4, 0.9))
