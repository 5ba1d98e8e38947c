"""What all the classifiers must do alike."""

import pickle
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse import issparse
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils.estimator_checks import check_estimator

import mne_vepqc as vq

from remark_checks import find

SFREQ = 256.0
FREQS = {"b": 13.0, "c": 21.0, "a": 17.0}
CLASSES = [
    vq.LMSSSVEPClassifier,
    vq.CCASSVEPClassifier,
    vq.FilterBankCCASSVEPClassifier,
    vq.PeriodogramSSVEPClassifier,
    vq.ChebyshevSSVEPClassifier,
]
every = pytest.mark.parametrize(
    "make", [*CLASSES, partial(vq.LMSSSVEPClassifier, method="paper")]
)
spatial = pytest.mark.parametrize("make", CLASSES[:3])


@pytest.fixture(scope="module")
def epochs():
    return vq.simulate_ssvep(FREQS, 6, duration=2, amplitude=1e-5, random_state=0)


@pytest.fixture(scope="module")
def y(epochs):
    return epochs.metadata["label"].to_numpy()


def proba(make, X, **options):
    return make(FREQS, SFREQ, **options).fit(X).predict_proba(X)


@every
def test_containers_agree_and_stay_untouched(make, epochs, y):
    data = epochs.get_data()
    data.flags.writeable = False
    model = pickle.loads(pickle.dumps(make(FREQS).fit(epochs)))
    assert_array_equal(model.predict(epochs), y)
    expected = model.predict_proba(epochs)
    assert_allclose(model.predict_proba([epochs[:1], epochs[1:]]), expected)
    assert_allclose(model.predict_proba(data[3:4]), expected[3:4])
    assert_allclose(proba(make, data), expected)
    assert_array_equal(epochs.get_data(), data)


@every
def test_units_offsets_order_and_flat_channels_change_nothing(make, epochs):
    data = epochs.get_data()[:4]
    flat = np.concatenate([data, np.full_like(data[:, :1], 0.1)], axis=1)
    expected = proba(make, data)
    for changed in (data * 1e-9, data * 1e9, data + 0.03, data[:, ::-1], flat):
        assert_allclose(proba(make, changed), expected, rtol=0.02)


@spatial
def test_redundant_channels(make, epochs, y):
    data = epochs.get_data()
    assert_allclose(proba(make, data[:, [*range(8), 0]]), proba(make, data), rtol=0.02)
    data -= data.mean(axis=1, keepdims=True)
    assert_allclose(proba(make, data), proba(make, data[:, 1:]), rtol=0.02)


@every
def test_noise_free_sines(make):
    data = np.sin(2 * np.pi * np.outer([17, 13, 21], np.arange(512)) / SFREQ)
    assert make(FREQS, SFREQ).fit(data).predict(data).tolist() == ["a", "b", "c"]


@every
@pytest.mark.parametrize("freqs", [[12.5, 19, 25], [13, 20, 30]])
def test_mains_on_a_harmonic(make, freqs):
    epochs = vq.simulate_ssvep(freqs, 3, duration=2, amplitude=1e-5, random_state=0)
    mains = 50.02 if 25 in freqs else 59.98
    data = epochs.get_data() + 1e-4 * np.sin(2 * np.pi * mains * epochs.times)
    model = make(freqs, SFREQ, n_harmonics=3).fit(data)
    assert model.score(data, epochs.metadata["label"]) == 1


@every
def test_a_pure_multiple_is_not_taken_for_a_harmonic(make):
    epochs = vq.simulate_ssvep(
        [10, 20], 4, amplitude=2e-5, harmonics=[1], random_state=0
    )
    assert make([10, 20]).fit(epochs).score(epochs, epochs.metadata["label"]) == 1


@every
def test_model_selection_on_epochs(make, epochs, y):
    assert cross_val_score(make(FREQS), epochs, y, cv=2, error_score="raise").min() == 1


def test_grid_search_finds_the_window(epochs, y):
    data = epochs.get_data()
    data[..., :256] = np.random.default_rng(0).standard_normal((18, 8, 256))
    grid = [{"tmax": [0.99]}, {"tmin": [1.0]}]
    search = GridSearchCV(vq.LMSSSVEPClassifier(FREQS, SFREQ), grid, cv=2)
    assert search.fit(data, y).best_params_ == {"tmin": 1.0}


def test_window_is_on_the_epochs_own_axis(epochs):
    shifted = epochs.copy().shift_time(-0.5)
    model = vq.LMSSSVEPClassifier(FREQS, tmin=0, tmax=1).fit(shifted)
    expected = proba(vq.LMSSSVEPClassifier, epochs.get_data()[..., 128:385])
    assert_allclose(model.predict_proba(shifted), expected)
    assert_allclose(model.predict_proba(shifted.get_data()), expected)
    assert_allclose(model.compute_power(shifted)[0], [0.5, 1], atol=0.005)


@pytest.mark.parametrize("container", ["epochs", "array"])
def test_marked_trials_are_predicted_but_not_learned(container, epochs, y):
    def mark(X):
        if container == "array":
            X = np.ma.masked_array(X.get_data())
            X[0, 0, 5] = np.nan
            X[:3] = np.ma.masked
            return X
        X = X.copy()
        X.metadata = X.metadata.assign(qc_reason=["STD"] * 3 + [""] * 15)
        return X

    wrong = np.concatenate([["never"] * 3, y[3:]])
    model = vq.LMSSSVEPClassifier(FREQS, SFREQ)
    pipeline = make_pipeline(FunctionTransformer(mark), clone(model)).fit(epochs, wrong)
    assert_array_equal(pipeline.predict(epochs), y)
    expected = model.fit(epochs[3:], y[3:]).predict_proba(epochs[3:])
    assert_allclose(pipeline.predict_proba(epochs)[3:], expected, atol=1e-6)


def test_bad_channels_are_left_out_and_others_found_by_name(epochs):
    spoiled = epochs.copy().apply_function(lambda x: x * np.nan, picks="O1")
    spoiled.info["bads"] = ["O1"]
    expected = proba(vq.LMSSSVEPClassifier, epochs.copy().drop_channels("O1"))
    model = vq.LMSSSVEPClassifier(FREQS).fit(spoiled)
    assert "O1" not in model.ch_names_
    turned = spoiled.copy().reorder_channels(epochs.ch_names[::-1])
    assert_allclose(model.predict_proba(turned), expected)
    assert_allclose(model.fit(epochs).predict_proba(spoiled), expected, rtol=0.02)


def test_bipolar_by_name(epochs):
    pairs = [("O1", "P3"), ("O2", "P4")]
    expected = epochs.get_data(["O1", "O2"]) - epochs.get_data(["P3", "P4"])
    model = vq.LMSSSVEPClassifier(FREQS, bipolar=pairs).fit(epochs)
    assert model.ch_names_ == ["O1-P3", "O2-P4"]
    assert_allclose(model.predict_proba(epochs), proba(vq.LMSSSVEPClassifier, expected))


@every
def test_a_flat_trial_is_not_named_silently(make, epochs):
    model = make(FREQS).fit(epochs)
    assert_allclose(model.predict_proba(np.ones((1, 8, 512))), 1 / 3)
    with pytest.warns(UserWarning) as caught:
        model.predict(np.ones((1, 8, 512)))
    find(
        [warning.message.remark for warning in caught], "ssvep_flat_trials", trials=[0]
    )


@every
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sfreq": None}, "Pass sfreq"),
        ({"freqs": [13, 128]}, "Nyquist"),
        ({"freqs": [13, 13.0]}, "twice"),
        ({"freqs": {"a": -1}}, "positive"),
        ({"freqs": 13}, "must list"),
        ({"freqs": {"a": 13, 2: 17}}, "all strings"),
        ({"tmax": 0.1}, "too short"),
        ({"tmax": 3}, "within the trials"),
        ({"n_harmonics": 0}, "n_harmonics"),
        ({"false_alarm": 5}, "false_alarm"),
        ({"line_freq": 0}, "line_freq"),
        ({"bipolar": [0, 1]}, "pairs"),
        ({"bipolar": [(0, 0)]}, "pairs"),
    ],
)
def test_bad_parameters(make, options, message):
    model = make(FREQS, SFREQ).set_params(**options)
    with pytest.raises(ValueError, match=message):
        model.fit(np.ones((2, 2, 512)))
    with pytest.raises(NotFittedError):
        model.predict(np.ones((2, 2, 512)))


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (vq.LMSSSVEPClassifier(FREQS, method="paper", mu=0.002), "stability"),
        (vq.LMSSSVEPClassifier(FREQS, method="paper", tmax=0.9), "too short"),
        (vq.LMSSSVEPClassifier(FREQS, method="rls"), "method"),
        (vq.LMSSSVEPClassifier(FREQS, phase_locked="yes"), "phase_locked"),
        (vq.LMSSSVEPClassifier(FREQS, method="paper", phase_locked=True), "waveforms"),
        (vq.LMSSSVEPClassifier(FREQS, memory=0), "memory"),
        (vq.ChebyshevSSVEPClassifier(FREQS, bandwidth=0), "bandwidth"),
        (vq.FilterBankCCASSVEPClassifier(FREQS, n_bands=0), "n_bands"),
    ],
)
def test_bad_detector_options(model, message, epochs):
    with pytest.raises(ValueError, match=message):
        model.fit(epochs)


def test_later_data_must_match(epochs, y):
    model = vq.LMSSSVEPClassifier(FREQS).fit(epochs, y)
    for X, message in (
        (epochs.get_data()[..., :300], "learned on 512"),
        (epochs.get_data()[:, :3], "3 channels"),
        (epochs.copy().resample(128), "128 Hz"),
        (epochs.get_data() * np.nan, "NaN"),
    ):
        with pytest.raises(ValueError, match=message):
            model.predict(X)


def test_a_target_on_the_mains_is_warned_of(epochs):
    with pytest.warns(UserWarning) as caught:
        vq.LMSSSVEPClassifier([13, 60]).fit(epochs)
    find(
        [warning.message.remark for warning in caught],
        "ssvep_targets_on_mains",
        freqs=[60],
    )


class Stretched:
    """Repeat the samples of scikit-learn's rows, which are too few for a window."""

    def fit(self, X, y=None):
        super().fit(self._stretch(X), y)
        self.n_features_in_ //= 64
        return self

    def _check_input(self, X):
        return super()._check_input(self._stretch(X))

    @staticmethod
    def _stretch(X):
        if issparse(X):
            return X
        plain = np.asarray(X)
        return np.repeat(plain, 64, axis=1) if plain.ndim == 2 else X


for _cls in CLASSES:  # at module level, for pickle
    globals()[_cls.__name__] = type(
        _cls.__name__, (Stretched, _cls), {"__module__": __name__}
    )

NOT_APPLICABLE = {
    "check_classifiers_train": "its blobs hold no flicker",
    "check_classifiers_classes": "its labels are not those of freqs",
    "check_classifiers_one_label": "targets without examples can still be named",
    "check_classifiers_regression_target": "floats are labels here, matched to freqs",
    "check_fit2d_1feature": "one repeated sample is a flat trial",
    "check_n_features_in_after_fitting": "the error speaks of samples, not features",
}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("cls", CLASSES)
def test_scikit_learn_checks(cls):
    model = globals()[cls.__name__]({0: 3.0, 1: 5.0}, 64.0)
    if cls is not vq.CCASSVEPClassifier:  # all share the search for hum, which is slow
        model.set_params(line_freq=None)
    results = check_estimator(
        model, expected_failed_checks=NOT_APPLICABLE, on_fail=None
    )
    failed = {
        r["check_name"]: r["exception"] for r in results if r["status"] == "failed"
    }
    assert not failed
