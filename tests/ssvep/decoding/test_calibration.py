"""Calibrated probabilities, and the threshold for no decision."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.metrics import log_loss

import mne_vepqc as vq

RATES = {"x": 21.0, "y": 9.25, "z": 13.0}


def simulate(freqs, n_trials, seed=0, amplitude=8e-6):
    epochs = vq.simulate_ssvep(
        freqs,
        n_trials,
        ["Oz", "O1", "P3"],
        duration=2,
        amplitude=amplitude,
        random_state=seed,
    )
    return epochs, np.array(epochs.metadata["label"].tolist())


@pytest.fixture(scope="module")
def flicker():
    return simulate(RATES, 8)


def test_a_target_without_examples_is_still_named(flicker):
    epochs, y = flicker
    model = vq.LMSSSVEPClassifier(RATES).fit(epochs[y != "y"], y[y != "y"])
    assert_array_equal(model.predict(epochs), y)


def test_two_classes_have_one_logit(flicker):
    epochs, y = flicker
    model = vq.LMSSSVEPClassifier({"x": 21, "z": 13}).fit(epochs)
    assert_array_equal(
        model.decision_function(epochs[y != "y"]) > 0, y[y != "y"] == "z"
    )


def test_labels_calibrate_the_probabilities():
    train, (test, y) = (simulate(RATES, 25, seed, 3e-6) for seed in (0, 1))
    model = vq.LMSSSVEPClassifier(RATES)
    before = log_loss(y, model.fit(train[0]).predict_proba(test))
    proba = model.fit(*train).predict_proba(test)
    assert log_loss(y, proba) < 0.8 * before
    assert proba.max(axis=1).mean() == pytest.approx(model.score(test, y), abs=0.1)


def test_two_classes_without_flicker_are_learned_in_any_unit():
    def scene(seed):
        epochs, y = simulate({**RATES, "rest": None, "closed": None}, 10, seed)
        data = epochs.get_data()
        data[y == "closed", :2] += 2e-5 * np.sin(2 * np.pi * 11 * epochs.times)
        return data, y

    model = vq.LMSSSVEPClassifier({**RATES, "rest": None}, 256).fit(*scene(0))
    assert model.classes_[np.isnan(model.freqs_)].tolist() == ["closed", "rest"]
    data, y = scene(1)
    assert model.score(data, y) >= 0.9
    assert_allclose(model.predict_proba(data * 1e6), model.predict_proba(data))


@pytest.mark.parametrize("make", [vq.LMSSSVEPClassifier, vq.CCASSVEPClassifier])
@pytest.mark.parametrize(
    ("rate", "low", "high"), [(0.05, 0.015, 0.09), (0.3, 0.2, 0.38)]
)
def test_false_alarms_come_at_the_chosen_rate(make, rate, low, high):
    freqs = {"a": 14, "b": 17, "c": 21}
    train, _ = simulate(freqs, 15, amplitude=2e-6)
    model = make(freqs, false_alarm=rate).fit(train)
    quiet, _ = simulate(freqs, 150, seed=1, amplitude=0)
    assert low < np.mean(model.predict(quiet) != "unclassified") < high
    assert model.score(*simulate(freqs, 5, seed=2)) == 1


def test_enough_rest_trials_set_the_threshold_themselves():
    epochs, y = simulate({**RATES, "rest": None}, 9)
    scores = np.exp(vq.LMSSSVEPClassifier(RATES).fit(epochs).decision_function(epochs))
    model = vq.LMSSSVEPClassifier(RATES, false_alarm=0.2).fit(epochs, y)
    # A tenth trial beats the second largest of nine with a probability of 2 / 10.
    assert model.threshold_ == pytest.approx(
        np.sort(scores[y == "rest"].max(axis=1))[-2]
    )


def test_threshold_ignores_units_and_order(flicker):
    data = flicker[0].get_data()
    model = vq.LMSSSVEPClassifier([21, 9.25, 13], 256, false_alarm=0.3)
    expected = model.fit(data).threshold_
    assert model.fit(1e6 * data[::-1, ::-1]).threshold_ == pytest.approx(expected)
    assert model.predict(np.zeros((1, 3, 512))).tolist() == [-1]


def test_the_unclassified_label_can_be_chosen(flicker):
    model = vq.LMSSSVEPClassifier(RATES, false_alarm=0.3, unclassified="rest")
    assert model.fit(flicker[0]).predict(np.zeros((1, 3, 512))).tolist() == ["rest"]
    with pytest.raises(ValueError, match="another string"):
        model.set_params(unclassified=0).fit(flicker[0])


def test_nothing_to_learn_from():
    with pytest.raises(ValueError, match="nothing to learn"):
        vq.LMSSSVEPClassifier([13, 17], 256).fit(np.zeros((2, 512)), [13, 17])
