import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_vepqc as vq
from mne_vepqc._remarks import collect_warnings
from mne_vepqc._trials import Trials
from mne_vepqc.response._average_noise import measure_noise, share_kept

from remark_checks import codes, notes, warns

CLEAN = vq.simulate_vep(1, noise=0)
TRUTH, OZ = CLEAN.get_data()[0], CLEAN.ch_names.index("Oz")


def size(data):
    return np.sqrt(np.mean(np.square(data)))


def with_response(truth, n_trials, seed):
    epochs = vq.simulate_vep(n_trials, amplitude=0, random_state=seed)
    epochs.get_data(copy=False)[:] += truth
    return epochs


@pytest.fixture
def share_not_measured(monkeypatch):
    """Skip the repeats of the denoising that only decide on the warning."""
    monkeypatch.setattr("mne_vepqc.response._denoise.share_kept", lambda *args: 0.0)


def denoised(epochs):
    with collect_warnings() as remarks:
        evoked = vq.denoised_average(epochs)
    assert set(codes(remarks)) <= {"denoised_average_shrunk"}
    return evoked


def both(recordings):
    return (
        np.array([average(epochs).data for epochs in recordings])
        for average in (denoised, vq.weighted_average)
    )


@pytest.mark.parametrize("reference", [[], "average"])
def test_less_error_with_the_height_and_time_kept(reference, share_not_measured):
    truth = TRUTH - TRUTH.mean(axis=0) * bool(reference)
    ours, weighted = both(
        [with_response(TRUTH, 40, s).set_eeg_reference(reference) for s in range(8)]
    )
    assert size(ours - truth) < 0.6 * size(weighted - truth)
    kept = ours[:, OZ].mean(axis=0) @ truth[OZ] / (weighted[:, OZ].mean(0) @ truth[OZ])
    assert 0.9 < kept < 1.05
    assert ours[:, OZ].mean(axis=0).argmax() == truth[OZ].argmax()
    if reference:
        assert_allclose(ours.mean(axis=1), 0, atol=0.1 * size(ours))


@pytest.mark.parametrize("gain", [0.3, 1, 3, 30])
def test_one_channel_is_no_worse(gain, share_not_measured):
    ours, weighted = both(
        [with_response(gain * TRUTH, 15, seed).pick("Oz") for seed in range(8)]
    )
    assert size(ours - gain * TRUTH[OZ]) < 1.01 * size(weighted - gain * TRUTH[OZ])


def test_noise_is_not_tidied_into_a_response():
    with notes("denoised_average_flat"):
        ours, weighted = both([with_response(0, 20, seed) for seed in range(20)])
    assert size(ours) < 0.25 * size(weighted)
    assert np.sum(~ours.any(axis=(1, 2))) >= 15


def test_a_response_on_one_side_stays_there(share_not_measured):
    left, right = (CLEAN.ch_names.index(name) for name in ("O1", "O2"))
    truth = np.zeros_like(TRUTH)
    truth[left] = TRUTH[OZ]
    ours, _ = both([with_response(truth, 20, seed) for seed in range(8)])
    heights = ours.mean(axis=0) @ TRUTH[OZ] / (TRUTH[OZ] @ TRUTH[OZ])
    assert heights[left] > 0.85 and abs(heights[right]) < 0.1


def test_two_sides_keep_their_own_latencies(share_not_measured):
    left, right = (CLEAN.ch_names.index(name) for name in ("O1", "O2"))
    truth = np.zeros_like(TRUTH)
    truth[left], truth[right] = TRUTH[OZ], 0.6 * np.roll(TRUTH[OZ], 8)
    ours, _ = both([with_response(truth, 40, seed) for seed in range(6)])
    peaks = ours.mean(axis=0).argmax(axis=1)
    assert abs(peaks[right] - peaks[left] - 8) <= 1


def test_a_lone_rhythm_in_a_long_epoch_passes():
    wave = np.sin(2 * np.pi * 37.3 * np.arange(2000) / 250)
    data = 1e-5 * (wave + np.random.default_rng(0).standard_normal((8, 1, 2000)))
    epochs = mne.EpochsArray(data, mne.create_info(1, 250, "eeg"))
    assert size(vq.denoised_average(epochs).data - 1e-5 * wave) < 0.6e-5 / np.sqrt(8)


def test_noise_samples_give_the_variance_of_the_mean():
    data = np.random.default_rng(0).standard_normal((12, 3, 50))
    weights = np.full((12, 3), 1 / 12)
    found = measure_noise(lambda: [(slice(0, 12), data)], weights, data.mean(axis=0))
    assert_allclose(np.sum(found.noise**2, axis=0), data.var(axis=0, ddof=1) / 12)
    assert_allclose(found.parts, data / 12)


def measured_mean(data):
    weights = np.full(data.shape[:2], 1 / len(data))
    return measure_noise(lambda: [(slice(0, len(data)), data)], weights, data.mean(0))


def test_held_out_groups_leave_the_mean_and_noise_of_the_others():
    data = np.random.default_rng(0).standard_normal((12, 3, 50))
    rest = measured_mean(data).without(np.arange(12) < 3)
    assert_allclose(rest.average, data[3:].mean(axis=0))
    assert_allclose(np.sum(rest.noise**2, axis=0), data[3:].var(axis=0, ddof=1) / 9)


def test_the_share_counts_the_response_and_not_the_noise():
    # The response lies in the first half, and the average's noise has as much power.
    first = np.arange(4000) < 2000
    wave = first * np.sin(np.arange(4000))
    noise = 2 * np.random.default_rng(0).standard_normal((16, 1, 4000))
    measured, gain = measured_mean(wave + noise), np.where(first, 0.7, 0.0)
    assert share_kept(measured, lambda x: gain * x.average, 0) == pytest.approx(
        0.7, abs=0.03
    )


def test_the_share_that_is_said_is_near_the_truth():
    said, kept, whole, wave = [], 0, 0, TRUTH[OZ] - TRUTH[OZ].mean()
    for seed in range(10):
        epochs = with_response(0.5 * TRUTH, 40, seed).pick("Oz")
        with collect_warnings() as remarks:
            ours = vq.denoised_average(epochs)
        if remarks:
            said.append(remarks[0].values["share"])
            kept += ours.data[0] @ wave
            whole += vq.weighted_average(epochs).data[0] @ wave
    assert len(said) >= 5 and kept / whole < 0.9
    assert np.mean(said) == pytest.approx(kept / whole, abs=0.1)


def test_the_warning_names_the_faint_types_channel_and_no_bad_one():
    names = ["O1", "O2", "P3", "Oz"]
    epochs = vq.simulate_vep(40, names, amplitude=0, random_state=1)
    epochs.get_data(copy=False)[:] += np.outer([0.5, 5, 0, 0.6], TRUTH[OZ])
    epochs.set_channel_types({"O2": "ecog"}).info["bads"] = ["O1"]
    with warns("denoised_average_shrunk", channel="Oz") as remarks:
        vq.denoised_average(epochs)
    assert len(remarks) == 1


def test_hum_that_is_removed_is_not_taken_for_a_lost_response():
    epochs = vq.simulate_vep(40, ["Oz"], amplitude=0, random_state=0)
    phases = 50 * epochs.times + np.random.default_rng(0).random((40, 1, 1))
    epochs.get_data(copy=False)[:] += 2 * TRUTH[OZ] + 2e-5 * np.cos(2 * np.pi * phases)
    with collect_warnings() as remarks:
        ours = vq.denoised_average(epochs).data[0]
    weighted = vq.weighted_average(epochs).data[0]
    assert ours @ weighted < 0.9 * weighted @ weighted
    assert ours @ TRUTH[OZ] > 0.95 * weighted @ TRUTH[OZ] and not remarks


def test_a_clear_real_response_gets_no_warning(real_data):
    raw = vq.datasets.load("muse-gratings").filter(1, 40)
    events, _ = mne.events_from_annotations(raw, regexp="onset")
    with collect_warnings() as remarks:
        vq.denoised_average(mne.Epochs(raw, events, preload=True))
    assert not remarks


def test_flagged_samples_units_and_offsets_have_no_influence():
    epochs = vq.simulate_vep(artifacts=14, random_state=0)
    before, log = epochs.get_data(), vq.run_qc(epochs).log
    expected = vq.denoised_average(epochs, log).data
    assert_array_equal(epochs.get_data(), before)
    before[log.flagged] = np.nan
    other = mne.EpochsArray(
        1e3 * before + 50, epochs.info, epochs.events, epochs.tmin, epochs.event_id
    )
    found = vq.denoised_average(other, log)
    assert_allclose(found.data.mean(axis=1), 50, atol=1e-2)
    assert_allclose(found.apply_baseline().data / 1e3, expected, atol=1e-11)


def test_channels_are_those_of_the_weighted_average():
    epochs = vq.simulate_vep(faulty_channels={"P3": "noisy"}, random_state=0)
    epochs.set_channel_types({"Fp1": "eog", "Fp2": "ecog"}).info["bads"] = ["C3"]
    log = vq.run_qc(epochs).log
    ours, weighted = vq.denoised_average(epochs, log), vq.weighted_average(epochs, log)
    for name in ("ch_names", "nave", "baseline"):
        assert getattr(ours, name) == getattr(weighted, name)
    assert ours.info["bads"] == ["C3", "P3"] and not ours.get_data("P3").any()
    epochs.get_data(copy=False)[:, epochs.ch_names.index("C3")] *= 100
    assert_array_equal(vq.denoised_average(epochs, log).data[-1], ours.data[-1])


@pytest.mark.parametrize(
    "epochs",
    [
        vq.simulate_vep(5, random_state=0),
        vq.simulate_vep(random_state=0).crop(0.09, 0.11),
        vq.simulate_vep(10, noise=0),
    ],
    ids=["few trials", "few samples", "no noise"],
)
def test_where_noise_cannot_be_told_nothing_is_removed(epochs):
    log = vq.AmplitudeTest(limit=1.0).fit(epochs).log_
    assert_allclose(
        vq.denoised_average(epochs, log).data,
        vq.weighted_average(epochs, log).data,
        atol=1e-15,
    )


@pytest.mark.parametrize("n_times", [8, 9, 11, 30, 64])
def test_short_epochs(n_times):
    epochs = vq.simulate_vep(20, amplitude=1e-4, random_state=0)
    epochs.crop(0.085, 0.085 + (n_times - 1) / epochs.info["sfreq"])
    ours, weighted = both([epochs])
    assert size(ours - weighted) < 0.25 * size(weighted)


def test_the_mark_survives_and_no_interval_is_given(tmp_path):
    epochs = vq.simulate_vep(random_state=0)
    plain, ours = epochs.average(), vq.denoised_average(epochs)
    assert not Trials(plain).denoised and not Trials(epochs).denoised
    mne.write_evokeds(tmp_path / "a-ave.fif", [plain, ours])
    saved = mne.read_evokeds(tmp_path / "a-ave.fif")
    assert [Trials(evoked).denoised for evoked in saved] == [False, True]
    assert Trials(mne.grand_average([ours, ours])).denoised
    fit = vq.SpectralLatencyEstimator().fit(saved[1])
    assert abs(fit.latency_ - 0.1) < 0.004 and np.isnan(fit.latency_ci_).all()
    stacked = mne.EpochsArray([ours.data] * 8, ours.info, tmin=ours.tmin)
    with pytest.raises(ValueError, match="Denoised"):
        vq.detect_response(stacked)


@pytest.mark.parametrize("freq", [10, 50])
def test_a_strong_rhythm_of_random_phase_is_no_response(freq):
    rng, flat = np.random.default_rng(0), 0
    for seed in range(12):
        epochs = vq.simulate_vep(60, ["Oz"], amplitude=0, random_state=seed)
        phases = 2 * np.pi * (freq * epochs.times + rng.random((60, 1, 1)))
        epochs.get_data(copy=False)[:] += 8e-5 * np.cos(phases)
        flat += np.ptp(denoised(epochs).data) < 1e-7
    assert flat >= 8
