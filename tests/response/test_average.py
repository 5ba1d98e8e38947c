import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_vepqc as vq
from mne_vepqc._threads import working_alone
from mne_vepqc.response._average import precision_weighted_mean

from remark_checks import warns

AVERAGE = "mne_vepqc.response._average"

TRUTH = vq.simulate_vep(1, noise=0).get_data()[0]


def error(data, truth=TRUTH):
    return np.sqrt(np.mean((data - truth) ** 2))


def test_weights_follow_the_noise_and_approach_the_best_possible():
    sigma = 1e-5 * np.repeat([1.0, 2.0], 100)
    data = sigma[:, None, None] * np.random.default_rng(0).standard_normal(
        (200, 4, 500)
    )
    epochs = mne.EpochsArray(data, mne.create_info(4, 500, "eeg"))
    log = vq.ClipTest().fit(epochs).log_
    evoked, weights = vq.weighted_average(epochs, log, return_weights=True)
    assert_allclose(weights.sum(axis=0), 1)
    assert weights[:100].min() > 1.5 * weights[100:].max()
    best = np.average(data, axis=0, weights=sigma**-2)
    assert error(evoked.data, 0) < 1.1 * error(best, 0) < error(data.mean(axis=0), 0)
    assert evoked.nave == round(np.median(1 / np.sum(weights**2, axis=0))) < 200


def test_flagged_samples_have_no_influence():
    epochs = vq.simulate_vep(artifacts=14, random_state=0)
    log = vq.run_qc(epochs).log
    evoked, weights = vq.weighted_average(epochs, log, return_weights=True)
    assert_array_equal(weights == 0, log.flagged)
    assert_array_equal(vq.weighted_average(epochs).data, evoked.data)
    epochs.get_data(copy=False)[log.flagged] = np.nan
    assert_array_equal(vq.weighted_average(epochs, log).data, evoked.data)


def test_a_common_response_passes_unchanged():
    noise, both = (
        vq.simulate_vep(amplitude=size, random_state=0) for size in (0, 10e-6)
    )
    log = vq.run_qc(noise).log
    difference = (
        vq.weighted_average(both, log).data - vq.weighted_average(noise, log).data
    )
    assert_allclose(difference, TRUTH, atol=1e-15)


@pytest.mark.parametrize("reference", [[], "average"])
def test_clean_data_lose_nothing_and_spoiled_data_gain(reference):
    truth = TRUTH - TRUTH.mean(axis=0) * bool(reference)
    for artifacts, bound in ((0, 1.02), (14, 0.95)):
        ratios = []
        for seed in range(8):
            epochs = vq.simulate_vep(artifacts=artifacts, random_state=seed)
            epochs.set_eeg_reference(reference)
            ours, plain = vq.weighted_average(epochs), epochs.average()
            ratios.append(error(ours.data, truth) / error(plain.data, truth))
        assert np.mean(ratios) < bound


def test_evoked_is_like_mnes(tmp_path):
    epochs = vq.simulate_vep(sfreq=250, random_state=0).set_channel_types(
        {"Fp1": "eog"}
    )
    epochs.set_eeg_reference(projection=True).crop(0.02)
    epochs.info["bads"] = ["C3"]
    ours, theirs = vq.weighted_average(epochs), epochs.average()
    assert ours.ch_names == theirs.ch_names and ours.info["bads"] == ["C3"]
    assert (ours.baseline, ours.comment, ours.proj) == (
        theirs.baseline,
        "stimulus",
        False,
    )
    assert_allclose(ours.times, theirs.times)
    assert error(ours.data, theirs.data) < 0.5e-6
    ours.save(tmp_path / "a-ave.fif")
    assert_allclose(
        mne.read_evokeds(tmp_path / "a-ave.fif", proj=False)[0].data,
        ours.data,
        atol=1e-11,
    )


def test_faulty_channel_is_zero_and_bad():
    epochs = vq.simulate_vep(faulty_channels={"P3": "noisy"}, random_state=0)
    with warns("faulty_channels_zeroed", channels=["P3"]):
        evoked = vq.weighted_average(epochs)
    assert evoked.info["bads"] == ["P3"] and not evoked.get_data("P3").any()
    assert epochs.info["bads"] == []


def test_conditions_marks_and_files(tmp_path):
    epochs = vq.simulate_vep(random_state=0)
    epochs.events[40:, 2], epochs.event_id = 2, {"left": 1, "right": 2}
    epochs.metadata = epochs.metadata.assign(qc_reason=["USER"] + [""] * 70)
    evoked, weights = vq.weighted_average(epochs, condition="left", return_weights=True)
    assert np.flatnonzero(weights.any(axis=1)).tolist() == list(range(1, 40))
    epochs.save(tmp_path / "a-epo.fif", fmt="double")
    lazy = mne.read_epochs(tmp_path / "a-epo.fif", preload=False)
    assert_allclose(vq.weighted_average(lazy, condition="left").data, evoked.data)
    with pytest.raises(ValueError, match=r"choose from .*left"):
        vq.weighted_average(epochs, condition="up")
    with pytest.raises(ValueError, match="other trials"):
        vq.weighted_average(epochs[:60], vq.run_qc(epochs).log)
    with pytest.raises(TypeError, match="needs Epochs"):
        vq.weighted_average(epochs.get_data())


def test_condition_takes_tags():
    epochs = vq.simulate_vep(random_state=0)
    epochs.events[20:, 2], epochs.events[50:, 2] = 2, 3
    epochs.event_id = {"on": 1, "on/left": 2, "off": 3}
    weights = vq.weighted_average(epochs, condition="on", return_weights=True)[1]
    assert (
        np.flatnonzero(weights.any(axis=1)).tolist() == epochs["on"].selection.tolist()
    )


def test_weighted_measures_pass_over_a_faulty_oz():
    epochs = vq.simulate_vep(faulty_channels={"Oz": "noisy"}, random_state=0)
    for weighted in (True, vq.run_qc(epochs).log):
        assert vq.detect_response(epochs, weighted=weighted).ch_names == ("O1", "O2")


def test_many_trials_and_channels_give_the_full_computations_result(monkeypatch):
    rng = np.random.default_rng(0)
    loudness = rng.lognormal(0, 0.4, (300, 1, 1))
    data = rng.standard_normal((33, 33)) @ rng.standard_normal((300, 33, 64)) * loudness
    usable = rng.random((300, 33)) > 0.01
    arguments = (lambda: [(slice(0, 300), data)], usable, 64, 128.0)
    quick, quick_weights = precision_weighted_mean(*arguments)
    monkeypatch.setattr(f"{AVERAGE}._SUBSET_SIZE", 1000)
    monkeypatch.setattr(f"{AVERAGE}._inverse", np.linalg.inv)
    full, weights = precision_weighted_mean(*arguments)
    assert 0 < error(quick, full) < 0.03 * error(full, 0)
    assert_allclose(quick_weights, weights, rtol=0.01)


@pytest.mark.parametrize("n_sources", [1, 3])
def test_channels_that_are_nearly_alike_lose_no_digits(monkeypatch, n_sources):
    rng = np.random.default_rng(0)
    sources = rng.standard_normal((30, n_sources, 128)) * rng.lognormal(
        0, 1, (30, 1, 1)
    )
    data = rng.standard_normal((64, n_sources)) @ sources
    data += 0.02 * rng.standard_normal(data.shape)
    arguments = (lambda: [(slice(0, 30), data)], np.ones((30, 64), bool), 128, 256.0)
    ours = precision_weighted_mean(*arguments)[0]
    monkeypatch.setattr(f"{AVERAGE}._inverse", np.linalg.inv)
    full = precision_weighted_mean(*arguments)[0]
    assert error(ours, full) < 1e-8 * error(full, 0)


def test_threads_change_no_digit():
    rng = np.random.default_rng(0)
    data = rng.standard_normal((40, 17, 64)) * rng.lognormal(0, 0.4, (40, 1, 1))
    blocks = [(rows, data[rows]) for rows in map(slice, range(40), range(1, 41))]
    arguments = (lambda: blocks, rng.random((40, 17)) > 0.05, 64, 128.0)
    alone = precision_weighted_mean(*arguments)
    with working_alone(3):
        shared = precision_weighted_mean(*arguments)
    assert all(map(np.array_equal, alone, shared))
