"""The rejectors as scikit-learn estimators."""

import pickle

import numpy as np
import pytest
from mne.decoding import Vectorizer
from numpy.testing import assert_array_equal
from sklearn import config_context
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.linear_model import LogisticRegression, RidgeClassifier
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import estimator_checks_generator

import mne_vepqc as vq

from remark_checks import warns

REJECTORS = [
    vq.ClipTest,
    vq.StdTest,
    vq.KurtosisTest,
    vq.MedianDeviationTest,
    vq.AmplitudeTest,
    vq.NonResponsiveRejector,
    vq.VEPQualityControl,
]


def checks(estimator, **failures):
    return list(
        estimator_checks_generator(
            estimator, expected_failed_checks=failures, mark="xfail"
        )
    )


@pytest.mark.parametrize(
    ("estimator", "check"),
    [case for cls in REJECTORS for case in checks(cls())]
    + checks(
        vq.RejectingClassifier(vq.ClipTest(), LogisticRegression()),
        check_estimators_nan_inf="fit rejects NaN trials instead of raising",
    ),
    ids=lambda item: getattr(item, "func", type(item)).__name__,
)
def test_estimator_checks(estimator, check, recwarn):
    check(estimator)
    for warning in recwarn:  # scikit-learn's data are not in volts
        if issubclass(warning.category, RuntimeWarning):
            assert warning.message.remark.code == "data_not_in_volts"


@pytest.fixture(scope="module")
def labelled():
    epochs = vq.simulate_vep(60, ["O1", "Oz", "O2", "Pz"], artifacts=7, random_state=0)
    y = np.arange(60) % 2
    bump = 15e-6 * np.exp(-0.5 * ((epochs.times - 0.3) / 0.03) ** 2)
    epochs.apply_function(
        lambda data: data + y[:, None, None] * bump, channel_wise=False
    )
    return epochs, y


def decoder():
    return make_pipeline(Vectorizer(), StandardScaler(), RidgeClassifier(1e3))


@pytest.mark.parametrize("cls", REJECTORS)
@pytest.mark.parametrize("method", ["robust", "paper"])
def test_same_verdict_alone_in_a_batch_and_after_pickling(cls, method):
    epochs = vq.simulate_vep(
        40,
        amplitude=30e-6,
        artifacts={"absent": 5, "blink": 2, "clip": 1},
        random_state=0,
    )
    X = epochs.get_data()
    test = clone(cls(method=method)).fit(X)
    test = pickle.loads(pickle.dumps(test))
    assert [test.get_log(x[None]).reasons[0] for x in X] == list(test.log_.reasons)
    assert test.get_log(X[::-1]).reasons[::-1] == test.log_.reasons


def test_data_changed_in_place_after_fit_are_judged_afresh():
    X = vq.simulate_vep(random_state=0).get_data()
    test = vq.VEPQualityControl().fit(X)
    X[70, 13, 100] = 1e-3
    assert np.flatnonzero(test.predict(X) < 0).tolist() == [70]


def test_labels_and_event_codes_do_not_leak(labelled):
    epochs, y = labelled
    coded = epochs.copy()
    coded.events[:, 2], coded.event_id = y, {"a": 0, "b": 1}
    assert (
        vq.VEPQualityControl().fit(coded, y).log_
        == vq.VEPQualityControl().fit(epochs).log_
    )


@pytest.mark.parametrize("as_array", [False, True])
@pytest.mark.parametrize("action", ["mark", "repair"])
def test_cross_validation(labelled, as_array, action):
    epochs, y = labelled
    X = epochs.get_data() if as_array else epochs
    for model in (
        make_pipeline(vq.VEPQualityControl(action=action), decoder()),
        vq.RejectingClassifier(vq.VEPQualityControl(action=action), decoder()),
    ):
        assert cross_val_score(model, X, y, cv=3, error_score="raise").mean() > 0.75


def test_parallel_cross_validation_and_grid_search(labelled):
    epochs, y = labelled
    model = vq.RejectingClassifier(vq.VEPQualityControl(), decoder())
    serial = cross_val_score(model, epochs.get_data(), y, cv=3)
    assert_array_equal(cross_val_score(model, epochs, y, cv=3, n_jobs=2), serial)
    search = GridSearchCV(model, {"rejector__threshold": [5, 50]}, cv=3).fit(epochs, y)
    assert search.cv_results_["mean_test_score"][0] == pytest.approx(serial.mean())
    assert search.predict(epochs).shape == (60,)


class Recorder(ClassifierMixin, BaseEstimator):
    def fit(self, X, y):
        self.X_, self.y_, self.classes_ = X, y, np.unique(y)
        return self

    def predict(self, X):
        return np.zeros(len(X))


def test_classifier_trains_on_kept_trials_and_predicts_all(labelled):
    epochs, y = labelled
    chain = vq.VEPQualityControl()
    model = vq.RejectingClassifier(chain, Recorder()).fit(epochs, y)
    clean = chain.fit_predict(epochs) > 0
    assert 45 < clean.sum() < 55
    assert_array_equal(model.estimator_.X_, epochs.get_data()[clean])
    assert_array_equal(model.estimator_.y_, y[clean])
    assert len(model.predict(epochs)) == 60
    assert not hasattr(model, "predict_proba")
    with pytest.raises(ValueError, match="No trials are left of the classes"):
        model.fit(epochs, clean)


def test_classifier_hands_epochs_to_the_packages_own_estimator():
    epochs = vq.simulate_ssvep([13, 17], amplitude=4e-6, duration=2, random_state=0)
    y = epochs.metadata["label"]
    inner = vq.LMSSSVEPClassifier({"13": 13.0, "17": 17.0})
    model = vq.RejectingClassifier(vq.VEPQualityControl(), inner)
    assert cross_val_score(model, epochs, y, cv=2).mean() > 0.9


def test_threads_give_the_same_log():
    X = vq.simulate_vep(200, artifacts=20, random_state=0).get_data()
    one, two = (vq.VEPQualityControl(n_jobs=n).fit(X).log_ for n in (1, 2))
    assert one.bad_epochs.any() and one.to_data_frame().equals(two.to_data_frame())


def test_classifier_sees_no_stim_bad_or_faulty_channel(labelled):
    epochs, y = labelled[0].copy(), labelled[1]
    epochs.set_channel_types({"O1": "stim"}, on_unit_change="ignore")
    epochs.get_data(copy=False)[:, 1] = np.nan
    epochs.info["bads"] = ["O2"]
    model = vq.RejectingClassifier(vq.ClipTest(), Recorder()).fit(epochs, y)
    assert_array_equal(model.estimator_.X_, epochs.get_data("Pz"))


@pytest.mark.parametrize("routing", [False, True])
def test_sample_weights_lose_the_same_trials(labelled, routing):
    X, y = 1e5 * labelled[0].get_data()[:, 0], labelled[1]
    weights, test = np.linspace(0.1, 2, 60), vq.StdTest()
    with config_context(enable_metadata_routing=routing), warns("data_not_in_volts"):
        inner = RidgeClassifier()
        if routing:
            inner.set_fit_request(sample_weight=True)
        model = vq.RejectingClassifier(test, inner).fit(X, y, sample_weight=weights)
        kept = test.fit_predict(X) > 0
    direct = RidgeClassifier().fit(X[kept], y[kept], sample_weight=weights[kept])
    assert not kept.all()
    np.testing.assert_allclose(model.estimator_.coef_, direct.coef_)


def test_set_output_reaches_later_steps():
    steps = make_pipeline(vq.StdTest(), vq.SpectralLatencyEstimator())
    table = steps.set_output(transform="pandas").fit_transform(
        vq.simulate_vep(random_state=0)
    )
    assert "latency" in table.columns
