"""Overlapping windows, as from a trigger at every reversal."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_vepqc as vq
from mne_vepqc._remarks import collect_notes

from remark_checks import codes, notes

SFREQ = 250.0


def record(onsets, signal=lambda times: 0, n_channels=1, names="rev", seconds=46):
    """Return white noise of 1 µV, with a signal in µV and these events."""
    times = np.arange(round(seconds * SFREQ)) / SFREQ
    data = np.random.default_rng(0).standard_normal((n_channels, len(times)))
    info = mne.create_info(n_channels, SFREQ, "eeg")
    raw = mne.io.RawArray(1e-6 * (data + signal(times)), info)
    return raw.set_annotations(mne.Annotations(onsets, 0, names))


def cut(raw, tmin=0, tmax=2, **options):
    options = {"baseline": None, "preload": True} | options
    return mne.Epochs(raw, tmin=tmin, tmax=tmax, **options)


def as_stored(epochs):
    """Return the same samples and events, as if they were read from a file."""
    return mne.EpochsArray(epochs.get_data(), epochs.info, epochs.events, epochs.tmin)


def measure(X, freq=7.5, **options):
    return vq.measure_steady_state(X, freq, n_harmonics=1, line_freq=None, **options)


REVERSALS = 2 + np.arange(300) / 7.5


def test_noise_is_no_response_with_a_trigger_at_each_reversal():
    epochs = cut(record(REVERSALS[:45], n_channels=60, seconds=9), tmax=0.6)
    table = measure(epochs, 7.5 * np.arange(1, 11))
    assert 0.025 < np.mean(table["p_value"] < 0.05) <= 0.07


@pytest.mark.parametrize(
    "form",
    [
        cut,
        lambda raw: as_stored(cut(raw, -0.2, baseline=(None, 0), detrend=1)),
        lambda raw: cut(raw, decim=2, verbose="error"),
        lambda raw: cut(raw)[np.random.default_rng(0).permutation(300)],
        lambda raw: [cut(raw)[:150], cut(raw)[150:]],
        lambda raw: mne.EpochsArray(cut(raw).get_data(), raw.info),
        lambda raw: cut(raw).get_data().astype("float32"),
        lambda raw: as_stored(
            vq.make_epochs(raw, "rev", tmin=0, tmax=2, l_freq=0, h_freq=0)
        ),
    ],
)
def test_the_response_keeps_its_amplitude_and_phase(form):
    X = form(record(REVERSALS, lambda t: 2 * np.cos(2 * np.pi * 7.5 * (t - 2) + 1)))
    with notes("ssvep_windows_joined", n_windows=300):
        row = measure(X, sfreq=SFREQ if isinstance(X, np.ndarray) else None).iloc[0]
    assert (row["test"], row["n_trials"]) == ("t2circ", 20)  # 40 s in stretches of 2 s
    assert_allclose([1e6 * row["amplitude"], row["phase"]], [2, 1], atol=0.05)


@pytest.mark.parametrize(("n_reversals", "n_trials"), [(30, 16), (9, 8)])
def test_stretches_end_with_the_stimulation(n_reversals, n_trials):
    duration, firsts = n_reversals / 7.5, 1 + 5.3 * np.arange(8)

    def flicker(times):
        since = (times - 1) % 5.3
        return 2 * np.cos(2 * np.pi * 7.5 * since) * (since < duration)

    onsets = np.add.outer(firsts, np.arange(n_reversals) / 7.5).ravel()
    row = measure(cut(record(onsets, flicker))).iloc[0]
    assert row["n_trials"] == n_trials
    assert row["amplitude"] == pytest.approx(2e-6, rel=0.05)


def test_a_small_overlap_shortens_the_windows_and_loses_none():
    with collect_notes() as said:
        table = measure(cut(record(1 + 1.5 * np.arange(20))), 7.3)
    assert table["n_trials"].item() == 20
    assert said[0].values["duration"] == pytest.approx(1.5, abs=0.03)


@pytest.mark.parametrize("step", [1, 10, 500, None])
@pytest.mark.parametrize("noise", [0, 0.01, 1])
def test_separate_trials_stay_whatever_their_events(step, noise):
    data = noise * np.random.default_rng(0).standard_normal((12, 1, 501))
    data += np.cos(2 * np.pi * 7.5 * np.arange(501) / SFREQ)
    if step:
        events = np.column_stack([step * np.arange(12), [0] * 12, [1] * 12])
        data = mne.EpochsArray(data, mne.create_info(1, SFREQ, "eeg"), events)
    with collect_notes() as said:
        assert measure(data, sfreq=SFREQ)["n_trials"].item() == 12
    assert "ssvep_windows_joined" not in codes(said)


def test_no_stretch_comes_from_a_marked_window():
    raw = record(REVERSALS, lambda times: 1e4 * (np.abs(times - 20) < 0.1))
    data = cut(raw).get_data()
    spoiled = np.broadcast_to(data.max(axis=2, keepdims=True) > 1e-4, data.shape)
    row = measure(np.ma.masked_array(data, spoiled), sfreq=SFREQ).iloc[0]
    assert 17 <= row["n_trials"] < 20 and row["amplitude_high"] < 1e-7
