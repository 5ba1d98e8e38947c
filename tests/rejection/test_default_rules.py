"""What the learned limits catch, and what they leave alone."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import mne_vepqc as vq

from remark_checks import warns


@pytest.mark.parametrize(
    ("kind", "reason"),
    [
        ("clip", "CLIP"),
        ("flat", "STD"),
        ("burst", "STD"),
        ("spike", "KURTOSIS"),
        ("shift_up", "MEDIAN_DEVIATION"),
        ("shift_down", "MEDIAN_DEVIATION"),
        ("blink", "STD"),
    ],
)
def test_each_artifact_is_caught_on_its_channel(kind, reason):
    epochs = vq.simulate_vep(artifacts={kind: 14}, random_state=3)
    log, truth = vq.run_qc(epochs).log, epochs.metadata
    assert_array_equal(log.bad_epochs, truth["artifact"] == kind)
    for row in np.flatnonzero(log.bad_epochs):
        assert log.flagged[row, log.ch_names.index(truth["artifact_channel"][row])]
        assert reason in log.reasons[row]


@pytest.mark.parametrize(
    ("fault", "reason"), [("flat", "STD"), ("noisy", "STD"), ("clip", "CLIP")]
)
def test_faulty_channel_costs_no_trial(fault, reason):
    result = vq.run_qc(vq.simulate_vep(faulty_channels={"P3": fault}, random_state=0))
    assert result.log.bad_channels == {"P3": reason}
    assert result.epochs.info["bads"] == ["P3"]
    assert len(result.epochs) == 71


@pytest.mark.parametrize("value", [0.0, np.nan])
def test_channel_that_fails_in_most_trials_is_faulty(value):
    X = vq.simulate_vep(random_state=0).get_data()
    X[:50, 2] = value
    X[:10, 3] = value
    log = vq.VEPQualityControl().fit(X).log_
    assert list(log.bad_channels) == ["2"]
    assert log.channel_notes["2"] in ("flat", "fails in 50 of 71 trials")
    assert np.flatnonzero(log.bad_epochs).tolist() == list(range(10))


def test_quiet_trials_of_a_mostly_noisy_channel_are_kept():
    X = vq.simulate_vep(random_state=0).get_data()
    X[:60, 2] *= 8
    assert not vq.StdTest().fit(X).log_.bad_epochs[60:].any()


def test_upper_limit_tightens_when_that_quietens_the_average():
    X = 1e-5 * np.random.default_rng(0).standard_normal((100, 1, 400))
    X[:30] *= 2.2  # 70 trials give 1/70 = 0.0143; all give (70 + 145) / 100² = 0.0215
    assert np.flatnonzero(vq.StdTest().fit_predict(X) < 0).tolist() == list(range(30))
    X[:30] *= 1.3 / 2.2  # now all give 0.0121
    assert (vq.StdTest().fit_predict(X) > 0).all()


def test_amplitude_test_is_off_unless_asked_for():
    epochs = vq.simulate_vep(artifacts={"blink": 3}, random_state=0)
    assert "AMPLITUDE" not in vq.run_qc(epochs).log.quality_factors.index
    table = vq.run_qc(epochs, amplitude_limit="auto").log.quality_factors
    assert table.loc["AMPLITUDE", "flagged"] == 3


def test_chance_ties_are_not_clipping_but_a_stuck_rail_is():
    X = np.round(2 * np.random.default_rng(0).standard_normal((300, 2, 256))) * 1e-6
    assert vq.ClipTest(method="paper").fit(X).log_.bad_epochs.mean() > 0.2
    X[0, 0, 10:20] = X[1, 0] = 1e-3
    X[2, 0, :5] = [1e-3, 1e-3, 1e-3, 0.9995e-3, 0.9995e-3]
    X[3, 0] = 0.0
    assert np.flatnonzero(vq.ClipTest().fit_predict(X) < 0).tolist() == [0, 1, 2]


def test_absent_responses_are_found_and_frontal_channels_are_sound():
    epochs = vq.simulate_vep(amplitude=30e-6, artifacts={"absent": 10}, random_state=1)
    result = vq.run_qc(epochs)
    absent = (epochs.metadata["artifact"] == "absent").to_numpy()
    found = np.array(["NON_RESPONSIVE" in why for why in result.log.reasons])
    assert found[absent].sum() >= 8 and found[~absent].sum() <= 1
    assert {"Fp1", "Fp2"} <= set(result.log.non_responsive_channels)
    assert "Oz" not in result.log.non_responsive_channels
    assert result.epochs.info["bads"] == []


@pytest.mark.parametrize("n_trials", [16, 71])
def test_no_trial_is_called_non_responsive_in_noise(n_trials):
    for seed in range(20):
        epochs = vq.simulate_vep(n_trials, amplitude=0, random_state=seed)
        assert not vq.NonResponsiveRejector().fit(epochs).log_.bad_epochs.any()


def test_condition_without_a_response_is_not_judged_by_the_other():
    seen = vq.simulate_vep(60, amplitude=50e-6, random_state=0).get_data()
    unseen = vq.simulate_vep(10, amplitude=0, random_state=1).get_data()
    X, y = np.concatenate([seen, unseen]), ["left"] * 60 + ["right"] * 10
    assert (vq.VEPQualityControl().fit_predict(X, y)[60:] < 0).sum() >= 9
    assert (vq.VEPQualityControl(by_condition=True).fit_predict(X, y)[60:] > 0).all()


def test_real_gratings_keep_their_response(real_data):
    raw = mne.concatenate_raws([vq.datasets.load("muse-gratings", n) for n in range(3)])
    events, event_id = mne.events_from_annotations(raw, regexp="onset")
    epochs = mne.Epochs(raw.copy().filter(1, 40), events, event_id, -0.2, 0.5)
    result = vq.run_qc(epochs, raw)
    assert len(result.epochs) > 150 and not result.log.bad_channels
    evoked = result.epochs["onset/low"].average("POz")
    _, latency, height = evoked.get_peak(mode="pos", return_amplitude=True)
    assert latency == pytest.approx(0.1455, abs=0.004)
    assert height == pytest.approx(16e-6, rel=0.1)


def test_saturation_of_a_faulty_channel_is_reported_with_its_cure():
    epochs = vq.simulate_vep(faulty_channels={"P3": "noisy"}, random_state=0)
    epochs.get_data(copy=False)[:9, 6, 50:60] = 5e-3
    with warns("faulty_channel_clips", channel="P3", n_trials=9):
        assert vq.run_qc(epochs).log.reasons[:10] == (("CLIP",),) * 9 + ((),)
    epochs.info["bads"] = ["P3"]
    assert len(vq.run_qc(epochs).epochs) == 71
