"""Amplitudes, phases and tests of steady-state responses."""

import os
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mne_vepqc as vq
from mne_vepqc._remarks import collect_notes
from mne_vepqc._trials import mark_denoised

from remark_checks import codes, find, notes, warns

SFREQ = 250.0
TIMES = np.arange(577) / SFREQ  # no whole number of cycles of anything used here
DRIFT = 70 * (TIMES / TIMES[-1] + np.exp(-TIMES))


def measure(X, freqs, **options):
    return vq.measure_steady_state(X, freqs, sfreq=SFREQ, **options)


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal((*shape, len(TIMES)))


def wave(freq, phase=0.0):
    return np.cos(2 * np.pi * freq * TIMES + phase)


@pytest.mark.parametrize("shift", [0, 0.5, 1])
def test_t2circ_follows_its_equation(shift):
    rng = np.random.default_rng(0)
    z = shift + rng.standard_normal(12) + 1j * rng.standard_normal(12)
    row = measure(np.outer(z, np.exp(14j * np.pi * TIMES)).real, 7).iloc[0]
    t2 = 11 * abs(z.mean()) ** 2 / np.sum(abs(z - z.mean()) ** 2)
    assert row["test"] == "t2circ"
    assert row["p_value"] == pytest.approx(stats.f.sf(12 * t2, 2, 22))
    assert row["amplitude"] * np.exp(1j * row["phase"]) == pytest.approx(z.mean())
    assert (row["radius"] < row["amplitude"]) == (row["p_value"] < 0.05)


def test_one_trial_is_tested_against_its_neighbours():
    times = np.arange(1000) / SFREQ
    sizes = {20 + k / 4: 1.0 for k in range(-4, 5)} | {20: 2.0}
    trial = sum(a * np.cos(2 * np.pi * f * times + f**2) for f, a in sizes.items())
    row = measure(trial[None], 20, n_harmonics=1).iloc[0]
    assert row["test"] == "neighbours"
    assert row["snr"] == pytest.approx(4, rel=0.05)
    assert row["p_value"] == pytest.approx(stats.f.sf(row["snr"], 2, 16))


def test_known_sinusoids_under_drift_hum_and_each_other():
    signal = 2 * wave(7.3, 1) + wave(14.6, -2) + 5 * wave(8.4)
    X = signal + DRIFT + 100 * wave(49.93) + noise(20, 1)
    table = measure(X, [7.3, 8.4], n_harmonics=2)
    assert table["harmonic"].tolist() == [1, 2, 1, 2]
    assert_allclose(table["amplitude"][:3], [2, 1, 5], rtol=0.03)
    assert_allclose(table["phase"][:3], [1, -2, 0], atol=0.04)
    fisher = stats.combine_pvalues(table["p_value"][2:]).pvalue
    assert_allclose(np.log(table["p_harmonics"][2:]), np.log(fisher))


@pytest.mark.parametrize("n_trials", [1, 10])
@pytest.mark.parametrize("locked", ["auto", False])
def test_neither_drift_nor_a_strong_response_leaks(n_trials, locked):
    X = noise(n_trials, 40) + DRIFT + 3 * wave(12.1) + 30 * wave(60.04)
    table = measure(X, [4.7, 6.6, 10.9, 13.2, 17, 23.4, 41], phase_locked=locked)
    for column in ("p_value", "p_harmonics"):
        assert 0.01 < np.mean(table[column] < 0.05) < 0.075


@pytest.mark.parametrize(("n_trials", "jitter"), [(1, 0), (8, 0), (8, 2 * np.pi)])
def test_intervals_cover(n_trials, jitter):
    phase = 1 + jitter * np.random.default_rng(1).random((n_trials, 300, 1))
    X = noise(n_trials, 300) + 0.4 * wave(17.2, phase)
    table = measure(X, 17.2, n_harmonics=1)
    assert set(table["test"]) == {"neighbours" if jitter or n_trials == 1 else "t2circ"}
    assert table["amplitude"].mean() == pytest.approx(0.4, rel=0.03)
    snr = 1 + 0.4**2 * len(TIMES) / 4 * (1 if jitter else n_trials)
    truths = {"amplitude": 0.4, "snr": snr} | ({} if jitter else {"phase": 1})
    for name, truth in truths.items():
        inside = (table[f"{name}_low"] < truth) & (truth < table[f"{name}_high"])
        assert 0.9 < inside.mean() <= 0.995
    assert table["phase"].isna().all() == bool(jitter)


def test_a_noise_free_response_of_random_phase_keeps_its_amplitude():
    epochs = vq.simulate_ssvep([13], noise=0, random_state=0)
    table = vq.measure_steady_state(epochs, 13, "Oz")
    assert_allclose(table["amplitude"], [2e-6, 1e-6, 0.5e-6], rtol=1e-3)


def test_partial_locking_is_noted():
    phase = np.random.default_rng(0).standard_normal((60, 1, 1))
    with notes("ssvep_partly_locked", freq=17):
        measure(noise(60, 1) + wave(17, phase), 17)


def test_weak_power_on_alpha_is_not_taken_for_a_response_but_noted():
    phase = np.random.default_rng(0).uniform(0, 2 * np.pi, (200, 1, 1))
    X = noise(200, 1) + 0.07 * wave(10, phase)
    with notes("ssvep_taken_for_alpha", freq=10):
        assert measure(X, 10)["test"][0] == "t2circ"
    assert measure(X, 10, phase_locked=False)["p_value"][0] < 0.001


def test_conditions_marks_flat_traces_and_time_zero():
    freqs = {"a/x": 7.0, "a/y": 7.0, "b": 9.0, "rest": None}
    epochs = vq.simulate_ssvep(
        freqs, 4, ["Oz", "O1"], phases=0, noise=1e-8, random_state=0
    )
    rows = np.flatnonzero(epochs.metadata["label"] == "b")
    data = epochs.get_data()
    data[rows[0]], data[rows[1], 1] = np.nan, 0
    data[..., :64] = np.where(np.isfinite(data[..., :64]), 0, np.nan)
    marks = pd.DataFrame({"qc_reason": np.where(np.arange(16) == rows[0], "STD", "")})
    epochs = mne.EpochsArray(
        data, epochs.info, epochs.events, -0.25, epochs.event_id, metadata=marks
    )
    table = vq.measure_steady_state(epochs, {"a": 7, "b": 9, "rest": None})
    assert set(table["condition"]) == {"a/x", "a/y", "b"}
    b = table.query("condition == 'b' and harmonic == 1")
    assert b["n_trials"].tolist() == [3, 2]
    assert b["amplitude"].iloc[0] == pytest.approx(2e-6, rel=0.01)
    assert_allclose(b["phase"], np.pi / 2, atol=0.01)  # 2.25 cycles before time zero


def test_the_mains_are_not_measured():
    epochs = vq.simulate_ssvep([20], 3, "Oz", random_state=0)
    assert vq.measure_steady_state(epochs, 20)["harmonic"].tolist() == [1, 2]
    with warns("ssvep_frequency_on_mains", freq=60):
        vq.measure_steady_state(epochs, 60)
    epochs.info["line_freq"] = 50
    assert vq.measure_steady_state(epochs, 20)["harmonic"].tolist() == [1, 2, 3]


def test_a_harmonic_is_kept_where_hum_could_have_folded():
    epochs = vq.simulate_ssvep([14], 4, sfreq=128, phases=0, noise=1e-7, random_state=0)
    X = epochs.get_data() + 1e-4 * np.sin(2 * np.pi * 50 * epochs.times)
    table = vq.measure_steady_state(X, 14, 0, sfreq=128)  # 100 Hz folds to 28
    assert_allclose(table["amplitude"], [2e-6, 1e-6, 0.5e-6], rtol=0.03)


def test_a_denoised_average_is_not_tested():
    evoked = vq.simulate_ssvep([13], phases=0, random_state=0).average()
    assert vq.measure_steady_state(evoked, 13)["p_value"][0] < 0.01
    mark_denoised(evoked)
    with notes("ssvep_denoised_average"):
        table = vq.measure_steady_state(evoked, 13)
    assert table[["p_value", "snr", "amplitude_low"]].isna().all(axis=None)


@pytest.mark.parametrize(
    ("freqs", "options", "message"),
    [
        (0.5, {}, "two cycles"),
        (125, {}, "Nyquist"),
        (-1, {}, "positive"),
        ({"a": 7}, {}, "no condition 'a'"),
        (7, {"phase_locked": "yes"}, "phase_locked"),
        (7, {"line_freq": "mains"}, "line_freq"),
    ],
)
def test_bad_input(freqs, options, message):
    with pytest.raises(ValueError, match=message):
        measure(noise(2, 1), freqs, **options)


def test_real_flicker_that_is_not_locked_is_found(real_data):
    raw = vq.datasets.load("exoskeleton")
    epochs = mne.Epochs(raw, tmin=1, tmax=5, baseline=None)
    table = vq.measure_steady_state(epochs, [17, 21], "Oz").query("harmonic == 1")
    shown = table["condition"] == table["frequency"].map("{:g}".format)
    assert (table["p_harmonics"][shown] < 0.01).all()
    assert (table["p_harmonics"][table["condition"] == "rest"] > 0.01).all()


def test_the_published_contrast_series(real_data):
    path = Path(os.environ["MNE_VEPQC_DATA"], "derived", "contrast.npz")
    if not path.exists():
        pytest.skip("the contrast series is not in MNE_VEPQC_DATA")
    found = [
        measure(np.outer(z, np.exp(14j * np.pi * TIMES)).real, 7)["p_value"][0]
        for z in np.load(path)["Z"][:, 30].T
    ]
    expected = [0.425, 0.0939, 0.0698, 3.39e-10, 2.53e-8, 0.00383, 2.96e-11]
    assert_allclose(found, expected, rtol=3e-3)


@pytest.mark.parametrize(("freq", "seconds"), [(47, 2), (40, 1), (15, 1)])
def test_removing_strong_hum_leaves_the_lines_as_they_are(freq, seconds):
    rng, times = np.random.default_rng(0), np.arange(seconds * 250) / 250
    hum = 100 * np.cos(2 * np.pi * 50.03 * times + rng.uniform(0, 7, (30, 1, 1)))
    data = 5 * np.cos(2 * np.pi * freq * times + 1) + hum
    data = 1e-6 * (data + 0.5 * rng.standard_normal((30, 4, len(times))))
    table = vq.measure_steady_state(data, freq, sfreq=250)
    found = table.groupby("harmonic")["amplitude"].mean() * 1e6
    assert found[1] == pytest.approx(5, rel=0.005)
    assert found[1:].max() < 0.02


def _trials(freqs, seconds=1.0, phases=0.0):
    """Return a noisy trial for each frequency; zero gives no response."""
    times = np.arange(round(seconds * SFREQ)) / SFREQ
    waves = np.sin(2 * np.pi * np.outer(freqs, times) + np.reshape(phases, (-1, 1)))
    noise = np.random.default_rng(0).normal(size=(len(freqs), 2, len(times)))
    return waves[:, None] + noise


@pytest.mark.parametrize(("seconds", "harmonics"), [(0.5, [1, 2]), (4, [1, 2, 3])])
def test_hum_beside_a_harmonic_is_no_response(seconds, harmonics):
    data = _trials([16.45] * 20, seconds)
    data += 30 * np.sin(2 * np.pi * 50 * np.arange(data.shape[-1]) / SFREQ)
    table = vq.measure_steady_state(data, 16.45, picks=[0], sfreq=SFREQ)
    assert table["harmonic"].tolist() == harmonics
    assert table["amplitude"][1:].max() < 0.1


@pytest.mark.parametrize("seconds", [1, 5])
def test_unresolved_frequencies_get_a_note(seconds):
    with collect_notes() as remarks:
        measure(_trials([7.3] * 5, seconds), [7.5, 11, 7.3])
    assert ("ssvep_frequencies_unresolved" in codes(remarks)) == (seconds == 1)
    if seconds == 1:
        find(remarks, "ssvep_frequencies_unresolved", low=7.3, high=7.5)


def test_a_transient_in_every_trial_is_not_a_steady_response():
    X = noise(40, 3) + 8 * np.exp(-0.5 * ((TIMES - 0.8) / 0.01) ** 2)
    with notes("ssvep_transient", freq=11):
        table = measure(X + wave(17), [11, 17], n_harmonics=1)
    absent, present = (table[table["frequency"] == freq] for freq in (11, 17))
    assert (absent["p_value"] > 0.05).all() and (present["p_value"] < 0.001).all()
    assert (present["amplitude_low"] < 1).all() and (
        present["amplitude_high"] > 1
    ).all()


def test_a_response_that_fills_half_the_window_is_found():
    X = noise(40, 3) + wave(17) * (TIMES < 1.15)
    assert (measure(X, 17, n_harmonics=1)["p_value"] < 0.01).all()


def test_hum_of_both_mains_is_removed_at_once():
    X = noise(8, 1) + wave(13) + 50 * (wave(50.05) + wave(59.9))
    with collect_notes() as said:
        table = measure(X, 13, n_harmonics=5, line_freq=[50, 60])
    assert all(find(said, "ssvep_hum_removed", mains=mains) for mains in (50, 60))
    assert_allclose(table["amplitude"], [1, 0, 0, 0, 0], atol=0.06)
