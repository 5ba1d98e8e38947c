"""The single pass, against NumPy and SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import kurtosis

from mne_vepqc.rejection._statistics import compute_statistics, measure_extremes


@pytest.mark.parametrize("n_times", [1, 2, 3, 4, 5, 128, 129, 5000])
def test_order_statistics_are_exact(n_times):
    noise = np.random.default_rng(0).standard_normal((40, n_times))
    kinds = [
        1e-5 * noise,
        1e-5 * noise + 0.3,
        np.round(3 * noise),
        np.round(noise) + 1e-12 * noise[::-1],  # equal in single precision
        1e-60 * noise,
        1e60 * noise,
    ]
    X = np.stack(kinds, axis=1)
    X.flags.writeable = False
    stats = compute_statistics([(slice(0, 40), X)], X.shape, np.full(6, "eeg"))
    assert_array_equal(stats.median, np.median(X, axis=2))
    assert_array_equal(stats.minimum, X.min(axis=2))
    assert_array_equal(stats.maximum, X.max(axis=2))
    ties = [np.sum(end(X, axis=2, keepdims=True) == X, 2) for end in (np.min, np.max)]
    assert_array_equal(stats.n_ties, np.maximum(*ties))
    assert_allclose(stats.std[:, :3], X[:, :3].std(axis=2), rtol=1e-7)
    if n_times > 5:
        assert_allclose(stats.kurtosis, kurtosis(X, axis=2, fisher=False), rtol=1e-7)


@pytest.mark.parametrize("n_times", [1, 2, 3, 40])
def test_extremes_alone_equal_a_plain_count(n_times):
    data = np.random.default_rng(0).integers(0, 30, (9, 4, n_times)).astype(float)
    data[0, 0], data[1, 1, 0] = 3.0, np.inf
    low, high, ties, _ = measure_extremes(given := data.copy())
    np.testing.assert_array_equal(given, data)
    assert np.isnan([low[1, 1], high[1, 1]]).all() and ties[1, 1] == 0
    for at in set(np.ndindex(9, 4)) - {(1, 1)}:
        trace = data[at].tolist()
        assert (low[at], high[at]) == (min(trace), max(trace))
        assert ties[at] == max(trace.count(min(trace)), trace.count(max(trace)))
