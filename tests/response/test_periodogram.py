import numpy as np
import pytest

import mne_vepqc as vq
from mne_vepqc.response import _periodogram as paper

SFREQ = 1024
TIMES = np.arange(-256, 300) / SFREQ


def estimator(**params):
    return vq.SpectralLatencyEstimator(
        method="paper", sfreq=SFREQ, tmin=-0.25, **params
    )


def by_hand(trace):
    """One Hamming segment of 256 samples, less its mean, at 1 to 10 Hz."""
    k = np.arange(256)
    taper = 0.54 - 0.46 * np.cos(2 * np.pi * k / 256)
    segment = (trace - trace.mean()) * taper
    sums = [np.sum(segment * np.exp(-2j * np.pi * f * k / SFREQ)) for f in range(1, 11)]
    return 2 * np.abs(sums) ** 2 / (SFREQ * np.sum(taper**2))


def test_spectra_follow_the_definition():
    rng = np.random.default_rng(0)
    response = np.where(TIMES >= 0, np.sin(2 * np.pi * 4 * TIMES), 0.0)
    rhythm = np.sin(2 * np.pi * (9 * TIMES + rng.random((20, 1))))
    data = 1e-5 * (response + 0.3 * rhythm)
    fit = estimator().fit(data)
    after = by_hand(data.mean(axis=0)[256:512])
    before = np.mean([by_hand(trial[:256]) for trial in data], axis=0)
    assert fit.freqs_.tolist() == list(range(1, 11))
    assert fit.spectrum_ == pytest.approx(after / after.max())
    assert fit.prestimulus_spectrum_ == pytest.approx(before / before.max())
    assert fit.prestimulus_spectrum_.argmax() + 1 == 9
    assert fit.components_["f1"] == after.argmax() + 1 == 4
    assert fit.components_["a1"] / after.max() == pytest.approx(1)
    assert (fit.latency_, fit.category_) == (0.14, "prolonged")
    assert fit.latency_ci_ == pytest.approx((0.131, 0.149))


def test_components_are_the_two_highest_peaks():
    spectra = np.array(
        [
            [99, 1, 28, 9, 1, 1, 1, 1, 1.5, 2, 1, 50],
            [0, 1, 2, 3, 4, 5, 4, 3, 2, 1, 0.5, 0],
            [0, 1, 3, 1, 2, 1, 1, 1, 1, 2, 7, 9],
            [0] * 12,
        ]
    )
    expected = [[2, 9, 28, 2], [5, np.nan, 5, np.nan], [10, 2, 7, 3], [np.nan] * 4]
    np.testing.assert_array_equal(paper.components(spectra), expected)


def test_table_and_split():
    latency = paper.table_latency(np.array([1, 2, 3, 4, 5, 6, np.nan]))
    np.testing.assert_array_equal(
        latency, [np.nan, 0.1, 0.12, 0.14, 0.16, np.nan, np.nan]
    )
    assert paper.table_category(latency).tolist() == [
        *("unclassified", "normal", "prolonged", "prolonged", "prolonged"),
        *("unclassified", "unclassified"),
    ]


def test_single_trials():
    trials = np.sin(2 * np.pi * np.array([[4], [8]]) * TIMES)
    fit = estimator().fit(np.tile(trials, (8, 1)))
    np.testing.assert_array_equal(fit.predict(trials), [0.14, np.nan])
    assert fit.classify(trials).tolist() == ["prolonged", "unclassified"]
    assert fit.transform(trials)[:, 0].tolist() == [4, 8]
    assert fit.get_feature_names_out().tolist() == ["f1", "f2", "a1", "a2"]
    assert not hasattr(vq.SpectralLatencyEstimator(), "classify")


def test_welch_params_and_short_epochs():
    data = np.tile(5 + np.sin(2 * np.pi * 8 * TIMES), (8, 1))
    assert estimator(welch_params={"detrend": False}).fit(data).components_["f1"] == 1
    with pytest.raises(ValueError, match="leave them out"):
        estimator(welch_params={"nfft": 512}).fit(data)
    with pytest.raises(ValueError, match=r"needs 0 to 0\.25 s"):
        estimator().fit(data[:, :480])
    fit = estimator().set_params(tmin=0.0).fit(data)
    assert np.isnan(fit.prestimulus_spectrum_).all()
