"""method="paper" against plain loops over the papers' equations."""

import statistics

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mne_vepqc as vq


@pytest.fixture
def z():
    rng = np.random.default_rng(0)
    gain = rng.uniform(5, 15, (40, 4, 1))
    return np.round(gain * rng.standard_t(6, (40, 4, 60))) * 1e-6


def any_channel(z, fails):
    return [any(fails(list(trace)) for trace in trial) for trial in z]


def check(test, z, expected):
    assert 0 < sum(expected) < len(z)
    assert_array_equal(test.fit(z).get_log(z).bad_epochs, expected)


@pytest.mark.parametrize("count", [2, 3])
def test_clipping(z, count):
    def fails(trace):
        return trace.count(max(trace)) >= count or trace.count(min(trace)) >= count

    check(vq.ClipTest(method="paper", min_samples=count), z, any_channel(z, fails))


def test_deviation(z):
    expected = any_channel(z, lambda t: not 6e-6 <= statistics.pstdev(t) <= 19e-6)
    check(vq.StdTest(method="paper", limits=(6e-6, 19e-6)), z, expected)


def test_kurtosis(z):
    def fails(trace):
        mean, sigma = statistics.fmean(trace), statistics.pstdev(trace)
        return not 2.4 <= sum(((v - mean) / sigma) ** 4 for v in trace) / 60 <= 7

    check(vq.KurtosisTest(method="paper", limits=(2.4, 7)), z, any_channel(z, fails))


def test_median_deviation_sees_only_upward_shifts(z):
    z[3, 1] += 60e-6
    z[5, 2] -= 30e-6
    medians = [statistics.median(trace) for trial in z for trace in trial]
    limit = 2 * statistics.median(medians) - min(medians)
    expected = any_channel(z, lambda trace: statistics.median(trace) > limit)
    assert expected[3] and not expected[5]
    check(vq.MedianDeviationTest(method="paper"), z, expected)


def test_amplitude(z):
    expected = any_channel(z, lambda trace: max(map(abs, trace)) > 50e-6)
    check(vq.AmplitudeTest(method="paper"), z, expected)


def ensemble():
    """71 trials of 14 channels that all hold one wave, in little noise."""
    wave = np.sin(np.linspace(0, 4 * np.pi, 100, endpoint=False))
    return 1e-5 * (wave + 0.02 * np.random.default_rng(1).uniform(-1, 1, (71, 14, 100)))


def test_non_responsive_gives_the_papers_first_table():
    z = ensemble()
    z[:, [2, 9]] *= 0.1
    z[[5, 6, 40]] *= 0.1
    z[:, 0] *= 1.1
    z[0] *= 1.1

    def low(energies):
        median = statistics.median(energies)
        return [energy < median - (max(energies) - median) for energy in energies]

    silent = low([sum(z[:, m, k].mean() ** 2 for k in range(100)) for m in range(14)])
    kept = z[:, ~np.array(silent)]
    expected = low([sum(t[:, k].mean() ** 2 for k in range(100)) for t in kept])
    log = vq.NonResponsiveRejector(method="paper").fit(z).log_
    assert log.non_responsive_channels == [str(m) for m in np.flatnonzero(silent)]
    assert_array_equal(log.bad_epochs, expected)
    factors = 100 * log.quality_factors["factor"]
    stages = ["NON_RESPONSIVE_CHANNELS", "NON_RESPONSIVE"]
    assert factors[stages].round(2).tolist() == [85.71, 95.77]


def test_chain_gives_the_papers_second_table():
    z = ensemble()
    z[:, [2, 9]] *= 0.1  # would fail the deviation test, were they not set aside
    z[:, 0] *= 1.1
    z[[1, 2, 3], 4] *= 3
    z[1, 5, 10] = z[7, 5, 10] = z[8, 6, 20] = 4e-5
    z[20, 7] += 5e-6
    z[30, 8] -= 1e-6
    log = vq.run_qc(
        z, method="paper", std_limits=(1e-6, 12e-6), kurtosis_limits=(1, 4)
    ).log
    table = log.quality_factors.loc[
        ["NON_RESPONSIVE_CHANNELS", "STD", "KURTOSIS", "MEDIAN_DEVIATION"]
    ]
    assert table["tested"].tolist() == [14, 71, 68, 66]
    assert (100 * table["factor"]).round(2).tolist() == [85.71, 95.77, 97.06, 98.48]
    assert log.reasons[1] == ("STD",)  # the kurtosis test never saw its spike


def test_channel_is_faulty_only_if_it_always_fails():
    z = ensemble()
    z[:, 3] = 0
    z[1:, 4] = 0
    log = vq.StdTest(method="paper", limits=(1e-7, 1e-4)).fit(z).log_
    assert log.bad_channels == {"3": "STD"}
    assert log.bad_epochs.sum() == 70


@pytest.mark.parametrize("n_times", [59, 60])
def test_reported_values_match_scipy(z, n_times):
    z = z[..., :n_times] + 1e-3
    for test, expected in [
        (vq.StdTest(limits=(1, 2)), z.std(axis=2)),
        (vq.KurtosisTest(limits=(90, 99)), stats.kurtosis(z, axis=2, fisher=False)),
    ]:
        table = test.fit(z).log_.to_data_frame()
        assert_allclose(table["value"], expected.ravel(), rtol=1e-9)
        assert set(table["limit"]) == {test.limits[0]}
    z[4, 2] += 1e-3
    table = vq.MedianDeviationTest().fit(z).log_.to_data_frame()
    assert table["value"].tolist() == [np.median(z[4, 2])]
