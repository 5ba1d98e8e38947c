"""Matching labels to frequencies, also when other tools sort or renumber them."""

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.calibration import CalibratedClassifierCV
from sklearn.ensemble import VotingClassifier
from sklearn.metrics import get_scorer
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

import mne_vepqc as vq

from remark_checks import find

RATES = {"x": 21.0, "y": 9.25, "z": 13.0}


@pytest.fixture(autouse=True)
def no_search_for_hum(monkeypatch):
    """These trials hold no hum, and looking for it takes longer than decoding them."""
    monkeypatch.setattr(
        "mne_vepqc.ssvep.decoding._base.without_hum", lambda blocks, *args: blocks
    )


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


@pytest.mark.parametrize(
    "labels",
    [("up", "down", "left"), (3, 1, 2), (21.0, 9.25, 13.0), ("21", "9.25", "13")],
)
def test_labels_follow_freqs_not_order_or_event_codes(flicker, labels):
    epochs, names = flicker  # the event codes are 1, 2, 3 for x, y, z
    y = pd.Series(names).map(dict(zip(RATES, labels, strict=True)))
    model = vq.LMSSSVEPClassifier(dict(zip(labels, RATES.values(), strict=True)))
    for given in (None, y):
        assert model.fit(epochs, given).predict(epochs).tolist() == y.tolist()
        assert model.classes_.tolist() == sorted(labels)
        best = model.predict_proba(epochs).argmax(axis=1)
        assert model.freqs_[best].tolist() == [RATES[name] for name in names]
    assert cross_val_score(model, epochs, y, cv=2, error_score="raise").min() == 1


@pytest.mark.parametrize("dtype", [str, object, np.float32])
def test_a_list_of_frequencies_matches_labels_by_value(dtype):
    epochs, names = simulate([8.57, 13], 3)
    y = names.astype(dtype)
    model = vq.LMSSSVEPClassifier([13, 21, 8.57])
    assert model.fit(epochs).score(epochs, y) == 1
    assert_array_equal(model.fit(epochs, y).predict(epochs), y)
    assert sorted(model.freqs_) == [8.57, 13, 21]


def test_event_codes_are_refused(flicker):
    epochs, _ = flicker
    model = vq.LMSSSVEPClassifier([21, 9.25, 13])
    with pytest.raises(ValueError, match="Event codes"):
        model.fit(epochs, epochs.events[:, 2])
    with pytest.raises(ValueError, match="None of the labels"):
        model.fit(epochs).score(epochs, epochs.events[:, 2])
    with pytest.raises(ValueError, match="2 labels for 24 trials"):
        model.fit(epochs, [13, 21])


def test_a_swapped_mapping_is_warned_of(flicker):
    with pytest.warns(UserWarning) as caught:
        vq.LMSSSVEPClassifier({"x": 13, "y": 9.25, "z": 21}).fit(*flicker)
    find(
        [warning.message.remark for warning in caught],
        "ssvep_labels_swapped",
        labels=["x", "z"],
        freqs=[21, 13],
    )


def test_a_misspelled_label_is_warned_of(flicker):
    with pytest.warns(UserWarning) as caught:
        vq.LMSSSVEPClassifier({"x": 21, "y": 9.25, "Z": 13}).fit(*flicker)
    find(
        [warning.message.remark for warning in caught],
        "ssvep_labels_not_in_freqs",
        unknown=["z"],
        absent=["Z"],
    )


def test_noise_suggests_no_mapping(recwarn):
    freqs = np.arange(8, 28).tolist()
    epochs, y = simulate(freqs, 1, amplitude=0)
    vq.LMSSSVEPClassifier(freqs).fit(epochs, y)
    assert not recwarn.list


def simulate_strong(freqs):
    epochs = vq.simulate_ssvep(freqs, 9, duration=2, amplitude=1e-5, random_state=0)
    return epochs, np.array(epochs.metadata["label"].tolist())


@pytest.mark.parametrize("freqs", [[9, 13, 17], [9, 13]])
@pytest.mark.parametrize(
    ("spell", "as_dict", "labelled"),
    [(str, 0, 0), (str, 0, 1), (str, 1, 0), (int, 0, 1), (int, 1, 0)],
)
def test_columns_are_where_scorers_look(freqs, spell, as_dict, labelled):
    epochs, y = simulate_strong(freqs)
    y = y.astype(spell)
    model = vq.CCASSVEPClassifier({spell(f): f for f in freqs} if as_dict else freqs)
    model.fit(epochs, y if labelled else None)
    assert get_scorer("roc_auc_ovr")(model, epochs, y) > 0.99
    best = model.predict_proba(epochs).argmax(axis=1)
    assert model.classes_[best].tolist() == model.predict(epochs).tolist()


@pytest.mark.parametrize("with_rest", [False, True])
@pytest.mark.parametrize(
    "wrap",
    [
        lambda model: VotingClassifier([("a", model)]),
        lambda model: CalibratedClassifierCV(model, ensemble=False, cv=3),
    ],
)
def test_renumbered_labels_are_refused_and_the_cure_works(wrap, with_rest):
    epochs, y = simulate_strong(
        {"1": 13, "2": 17, "3": 21} | ({"4": None} if with_rest else {})
    )
    X, y = epochs.get_data(), y.astype(int)
    with pytest.raises(ValueError, match="renumber"):
        wrap(vq.CCASSVEPClassifier({1: 13, 2: 17, 3: 21}, 256)).fit(X, y)
    model = wrap(vq.CCASSVEPClassifier({0: 13, 1: 17, 2: 21}, 256)).fit(X, y - 1)
    assert model.score(X, y - 1) > 0.9


def test_zero_may_be_rest():
    epochs, y = simulate_strong({"0": None, "1": 13, "2": 17})
    model = vq.CCASSVEPClassifier({1: 13, 2: 17}).fit(epochs, y.astype(int))
    assert model.score(epochs, y) > 0.9


@pytest.mark.filterwarnings("ignore")
def test_inside_moabb(tmp_path, monkeypatch):
    for name in ("MNE_DATA", "MOABB_RESULTS", "_MNE_FAKE_HOME_DIR"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    pytest.importorskip("moabb")
    from moabb.datasets.fake import FakeDataset
    from moabb.evaluations import WithinSessionEvaluation
    from moabb.paradigms import SSVEP

    class Flicker(FakeDataset):
        """The fake data set's noise, with a response after each event."""

        def _get_single_subject_data(self, subject):
            sessions = super()._get_single_subject_data(subject)
            raw = sessions["0"]["0"]
            data, names = raw.get_data(), list(self.event_id)
            for start, _, code in mne.find_events(raw):
                angle = 2 * np.pi * float(names[code - 1]) * np.arange(384) / 128
                data[:3, start : start + 384] += 1e-5 * np.sin(angle + start)
            return {"0": {"0": mne.io.RawArray(data, raw.info)}}

    def evaluate(freqs, sfreq=None, **options):
        dataset = Flicker(
            ["9", "13", "17"], 1, 1, 1, paradigm="ssvep", seed=0, n_events=30
        )
        evaluation = WithinSessionEvaluation(
            SSVEP(n_classes=3), [dataset], overwrite=True, hdf5_path=tmp_path, **options
        )
        kinds = [
            vq.LMSSSVEPClassifier,
            vq.CCASSVEPClassifier,
            vq.FilterBankCCASSVEPClassifier,
            vq.PeriodogramSSVEPClassifier,
            vq.ChebyshevSSVEPClassifier,
        ]
        pipelines = {kind.__name__: make_pipeline(kind(freqs, sfreq)) for kind in kinds}
        return evaluation.process(pipelines)["score"].tolist()

    assert evaluate([9, 13, 17], return_epochs=True, mne_labels=True) == [1] * 5
    assert evaluate({0: 13, 1: 17, 2: 9}, 128) == [1] * 5
    with pytest.raises(ValueError, match="mne_labels=True"):
        evaluate([9, 13, 17], 128)


SFREQ = 250


def _trials(freqs, seconds=1.0, phases=0.0):
    """Return a noisy trial for each frequency; zero gives no response."""
    times = np.arange(round(seconds * SFREQ)) / SFREQ
    waves = np.sin(2 * np.pi * np.outer(freqs, times) + np.reshape(phases, (-1, 1)))
    noise = np.random.default_rng(0).normal(size=(len(freqs), 2, len(times)))
    return waves[:, None] + noise


def test_renumbering_with_undeclared_rest_is_refused():
    data = _trials(np.repeat([9, 13, 0], 6))
    model = vq.CCASSVEPClassifier({1: 9, 2: 13}, SFREQ)
    voting = VotingClassifier([("cca", model)])
    with pytest.raises(ValueError, match="renumber"):
        voting.fit(data, np.repeat([1, 2, 3], 6))
    rest_is_zero = np.repeat([1, 2, 0], 6)
    assert voting.fit(data, rest_is_zero).score(data, rest_is_zero) == 1
