import pickle

import mne
import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import estimator_checks_generator

import mne_vepqc as vq
from mne_vepqc import SpectralLatencyEstimator as Estimator
from mne_vepqc._remarks import collect_warnings
from mne_vepqc._trials import Trials
from mne_vepqc.response import _channels, _latency

from remark_checks import codes, warns


def simulate(n_trials=30, **options):
    defaults = {"latency": 0.1137, "noise": 3e-6, "random_state": 0}
    return vq.simulate_vep(n_trials, ["Oz"], **defaults | options)


def lopsided(lags):
    """Peaks at zero, where both factors are level; unlike the built-in shape."""
    skew = 1 + 0.9 * np.tanh((lags / 0.03) ** 3)
    return 1e-5 * np.exp(-0.5 * (lags / 0.022) ** 2) * skew - 8e-6 * np.exp(
        -0.5 * ((lags + 0.05) / 0.008) ** 2
    )


def lay_over(background, wave):
    data = background.get_data() + wave
    return mne.EpochsArray(data, background.info, tmin=background.tmin)


@pytest.mark.parametrize("sfreq", [100.0, 256.0, 600.615, 2048.0])
def test_finds_the_peak_between_samples(sfreq):
    fit = Estimator().fit(simulate(sfreq=sfreq, noise=1e-6))
    assert fit.latency_ == pytest.approx(0.1137, abs=4e-4)
    assert fit.latency_ci_[0] < fit.latency_ < fit.latency_ci_[1]
    assert fit.template_.max() == pytest.approx(1e-5, rel=0.1)


@pytest.mark.parametrize("seed", range(5))
def test_a_shifted_response_shifts_the_latency_by_as_much(seed):
    rng = np.random.default_rng(seed)
    start, shift = rng.uniform(0.08, 0.12), rng.uniform(0.001, 0.07)
    noise = simulate(amplitude=0, noise=1e-7, random_state=seed)
    early, late = (
        Estimator(n_bootstrap=100)
        .fit(lay_over(noise, lopsided(noise.times - time)))
        .latency_
        for time in (start, start + shift)
    )
    assert late - early == pytest.approx(shift, abs=1e-3)  # the top is nearly flat
    early, late = (
        Estimator(n_bootstrap=100).fit(simulate(latency=time, noise=0)).latency_
        for time in (start, start + shift)
    )
    assert late - early == pytest.approx(shift, abs=2.5e-4)


def test_a_wrong_shape_is_cured_by_refining_or_by_a_template():
    noise = simulate(amplitude=0, noise=1e-6)
    epochs = lay_over(noise, lopsided(noise.times - 0.14))
    values = lopsided(noise.times - 0.1)
    times = np.arange(400) / 1000
    info = mne.create_info(["other"], 1000.0, "eeg")
    evoked = mne.EvokedArray(lopsided(times - 0.12)[None], info)

    def error(**params):
        return abs(Estimator(n_bootstrap=100, **params).fit(epochs).latency_ - 0.14)

    assert error(refine=False) > 0.004
    assert error() < 0.0015
    assert error(template=values, refine=False) < 0.0005
    assert error(template=evoked, refine=False) < 0.0005
    assert error(template=evoked) < 0.0015


def test_beats_peak_picking_and_covers_the_truth():
    errors, picked, covered = [], [], []
    for seed in range(40):
        truth = 0.09 + 0.07 * seed / 40
        epochs = simulate(20, latency=truth, noise=8e-6, random_state=seed)
        fit = Estimator(n_bootstrap=200).fit(epochs)
        errors.append(abs(fit.latency_ - truth))
        picked.append(abs(epochs.average().get_peak(None, 0.07, 0.2, "pos")[1] - truth))
        covered.append(fit.latency_ci_[0] <= truth <= fit.latency_ci_[1])
    assert np.mean(errors) < 0.8 * np.mean(picked)
    assert np.mean(covered) >= 0.875


def test_containers_units_order_and_polarity_agree():
    epochs = simulate()
    data = epochs.get_data()
    before = data.copy()
    expected = Estimator().fit(epochs)
    axis = {"sfreq": 256.0, "tmin": epochs.tmin}
    for X, params in [
        (data, axis),
        (data[::-1, 0] * 1e6 + 40.0, axis),
        (-data, axis | {"polarity": "negative"}),
        ([epochs[:10], epochs[10:]], {}),
    ]:
        fit = Estimator(**params).fit(X)
        assert fit.latency_ == pytest.approx(expected.latency_, abs=1e-9)
        assert fit.latency_ci_ == pytest.approx(expected.latency_ci_, abs=1e-9)
        assert np.sort(fit.predict(X)) == pytest.approx(
            np.sort(expected.predict(epochs))
        )
    assert np.array_equal(data, before)
    assert np.array_equal(epochs.get_data(), before)


def test_drift_and_mains_do_not_matter():
    epochs, rng = simulate(), np.random.default_rng(0)
    mains = 1e-4 * np.sin(2 * np.pi * (50 * epochs.times + rng.random((30, 1, 1))))
    drift = 1e-3 * rng.standard_normal((30, 1, 1)) * epochs.times
    fit = Estimator().fit(lay_over(epochs, mains + drift))
    assert fit.latency_ == pytest.approx(0.1137, abs=1e-3)


def test_marked_trials_are_left_out():
    epochs = simulate()
    spoiled = lay_over(epochs, np.where(np.arange(30) < 4, np.nan, 0)[:, None, None])
    with pytest.raises(ValueError, match=r"Trials \[0, 1, 2, 3\] hold NaN"):
        Estimator().fit(spoiled)
    spoiled.metadata = epochs.metadata.assign(qc_reason=["STD"] * 5 + [""] * 25)
    fit = Estimator().fit(spoiled)
    assert fit.n_trials_ == 25
    assert fit.latency_ci_ == Estimator().fit(epochs[5:]).latency_ci_
    assert np.flatnonzero(np.isnan(fit.predict(spoiled))).tolist() == [0, 1, 2, 3, 4]
    assert np.isnan(fit.transform(spoiled)).any(axis=1).sum() == 4


def test_weighting_narrows_the_interval_when_trials_differ_in_noise():
    loud = simulate(amplitude=0, noise=2e-5, random_state=1).get_data()
    epochs = lay_over(simulate(), loud * (np.arange(30) % 3 == 0)[:, None, None])
    plain = Estimator().fit(epochs)
    for weighted in (True, vq.run_qc(epochs).log):
        fit = Estimator(weighted=weighted).fit(epochs)
        assert fit.latency_ == pytest.approx(0.1137, abs=1e-3)
        assert np.ptp(fit.latency_ci_) < 0.6 * np.ptp(plain.latency_ci_)


def test_single_trials():
    epochs = simulate(jitter=0.004, noise=1.5e-6)
    fit = Estimator().fit(epochs)
    truth = epochs.metadata["latency"].to_numpy()
    assert np.corrcoef(fit.predict(epochs), truth)[0, 1] > 0.9
    assert fit.predict(epochs[3]) == pytest.approx(fit.predict(epochs)[3])
    table = fit.set_output(transform="pandas").transform(epochs)
    assert list(table) == ["latency", "amplitude", "correlation"]
    assert table["amplitude"].mean() == pytest.approx(1e-5, rel=0.15)
    assert table["correlation"].between(0.3, 1).all()
    later = simulate(latency=0.15, noise=0, sfreq=500.0, tmin=-0.1).average()
    assert fit.predict(later) == pytest.approx([0.15], abs=0.002)


@pytest.mark.parametrize("noise", [0.0, 1e-5])
@pytest.mark.parametrize("method", ["phase", "paper"])
def test_no_response_is_no_finding(noise, method):
    epochs = simulate(amplitude=0, noise=noise)
    with warns("latency_without_response", disagree=False):
        fit = Estimator(method=method).fit(epochs)
    assert not fit.detected_
    assert fit.latency_ci_ == (0.07, 0.2)
    assert np.isnan(fit.predict(epochs)).all()
    assert np.isfinite(fit.transform(epochs)).all()


@pytest.mark.parametrize("noise", [0.0, 3e-6])
@pytest.mark.parametrize("latency", [0.06, 0.205, 0.22, 0.25])
def test_a_peak_outside_the_window_is_nan(latency, noise):
    epochs = simulate(latency=latency, noise=noise)
    with warns("latency_without_peak") as remarks:
        fit = Estimator().fit(epochs)
    cause = remarks[0].values["cause"]
    assert cause["code"] in ("peak_at_window_edge", "peak_outside_window")
    assert np.isnan([fit.latency_, *fit.latency_ci_, *fit.predict(epochs)]).all()
    wide = Estimator(window=(0.04, 0.3)).fit(epochs)
    assert wide.latency_ == pytest.approx(latency, abs=0.001)


def test_few_trials_have_no_interval():
    with warns("latency_from_few_trials") as remarks:
        fit = Estimator().fit(simulate()[:5])
    assert remarks[0].values["cause"]["values"] == {"usable": 5, "needed": 6}
    assert fit.latency_ == pytest.approx(0.1137, abs=0.003)
    assert np.isnan([fit.p_value_, *fit.latency_ci_, *fit.amplitude_ci_]).all()


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"window": (70, 200)}, "outside the epoch"),
        ({"window": (0.2, 0.1)}, "run forwards"),
        ({"window": 0.1}, r"\(start, stop\)"),
        ({"picks": "O1"}, "no channel"),
        ({"method": "welch"}, "method must be"),
        ({"polarity": -1}, "polarity must be"),
        ({"confidence": 95}, "confidence must lie"),
        ({"n_bootstrap": 5}, "n_bootstrap"),
        ({"template": np.ones(3)}, "one for each sample"),
        ({"template": np.arange(180.0)}, "template has no peak"),
        ({"weighted": "yes"}, "weighted must be"),
    ],
)
def test_bad_parameters(params, message):
    with pytest.raises((ValueError, TypeError), match=message):
        Estimator(**params).fit(simulate(6))


def test_bad_data():
    epochs = simulate(8)
    with pytest.raises(ValueError, match="Pass sfreq"):
        Estimator().fit(epochs.get_data())
    with pytest.raises(ValueError, match="Every trial is marked"):
        Estimator(sfreq=256).fit(np.ma.masked_array(epochs.get_data(), True))
    with pytest.raises(ValueError, match="at least 90 ms"):
        Estimator(window=(0.09, 0.13)).fit(epochs.copy().crop(0.08, 0.14))
    with pytest.raises(ValueError, match="no trials to weight"):
        Estimator(weighted=True).fit(epochs.average())
    with pytest.raises(ValueError, match="missing now"):
        Estimator().fit(epochs).predict(epochs.copy().rename_channels({"Oz": "Pz"}))


def test_clone_pickle_and_pipeline():
    epochs = mne.concatenate_epochs(
        [simulate(18, latency=0.105), simulate(18, latency=0.12, random_state=1)]
    )
    fit = Estimator().fit(epochs)
    assert clone(fit).fit(epochs).latency_ci_ == fit.latency_ci_
    copy = pickle.loads(pickle.dumps(fit))
    assert np.array_equal(copy.transform(epochs), fit.transform(epochs))
    pipeline = make_pipeline(Estimator(), StandardScaler(), LogisticRegression())
    assert cross_val_score(pipeline, epochs, np.repeat([0, 1], 18), cv=3).mean() > 0.8


CHECKS = estimator_checks_generator(
    Estimator(n_bootstrap=100),
    expected_failed_checks={
        "check_n_features_in": "trials are lengthened; see test_n_features_in",
        "check_n_features_in_after_fitting": "trials are lengthened, likewise",
        "check_estimators_nan_inf": "a non-finite trial gets NaN from predict",
    },
    mark="xfail",
)


def lengthened(X, **_):
    """Validate as usual, then repeat each column to make a trial of some length."""
    trials = Trials(X)
    columns = trials.get_data(np.arange(trials.n_channels))
    long = Trials(np.repeat(columns, 24, axis=2), sfreq=100.0)
    long.parts[0].flags.writeable = False
    return long


@pytest.mark.parametrize(("estimator", "check"), list(CHECKS))
def test_scikit_learn_checks(estimator, check, monkeypatch):
    # The checks' tables have a few columns, too few to hold any window.
    monkeypatch.setattr(_channels, "Trials", lengthened)  # for fit
    monkeypatch.setattr(_latency, "Trials", lengthened)  # for predict
    with collect_warnings() as remarks:
        check(estimator)
    assert set(codes(remarks)) <= {
        "latency_without_response",
        "latency_from_few_trials",
        "latency_without_peak",
        "trials_are_copies",
    }, remarks


def test_n_features_in():
    data = simulate(8).get_data()[:, 0]
    fit = Estimator(sfreq=256, tmin=-0.2).fit(data)
    assert fit.n_features_in_ == 180
    with pytest.raises(ValueError, match=r"X has 179 features, but .* expecting 180"):
        fit.predict(data[:, 1:])


def test_real_gratings(real_data):
    runs = []
    for run in range(3):
        raw = vq.datasets.load("muse-gratings", run).filter(1, 40)
        events, names = mne.events_from_annotations(raw)
        runs.append(mne.Epochs(raw, events, {"low": names["onset/low"]}, preload=True))
    fit = Estimator().fit(runs)
    assert fit.ch_names_ == ["POz"]
    assert fit.latency_ == pytest.approx(0.1455, abs=0.003)
    row = vq.measure_peaks(runs).iloc[0]
    assert row.p100_latency == pytest.approx(0.1455, abs=0.001)


def test_a_jittering_trough_does_not_widen_the_peaks_interval(real_data):
    """The interval of a plain top is about that of a bootstrap of the cursor."""
    runs = [vq.datasets.load("muse-gratings", run).filter(1, 40) for run in range(3)]
    epochs = mne.Epochs(mne.concatenate_raws(runs), None, ["onset/high"], preload=True)
    data, times = epochs.get_data("POz")[:, 0], np.arange(0.13, 0.2, 1e-4)
    rows = np.random.default_rng(0).integers(len(data), size=(300, len(data)))
    tops = times[CubicSpline(epochs.times, data[rows].mean(1), 1)(times).argmax(1)]
    ratio = np.ptp(Estimator().fit(epochs).latency_ci_) / (2 * 1.96 * tops.std())
    assert 0.7 < ratio < 1.6
