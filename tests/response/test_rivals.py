"""Where the choice of the wave is close, the interval and the reason say so."""

import numpy as np
import pytest

import mne_vepqc as vq
from mne_vepqc._remarks import Remark
from mne_vepqc.response._channels import select
from mne_vepqc.response._measurement import measure

TIMES = -0.1 + np.arange(251) / 500
AXIS = {"sfreq": 500.0, "tmin": -0.1, "protocol": "reversal"}


def trials(parts, noise, seed):
    """Add white noise to Gaussians given as (ms, µV, deviation in ms)."""
    wave = sum(h * np.exp(-0.5 * ((TIMES * 1e3 - at) / sd) ** 2) for at, h, sd in parts)
    white = np.random.default_rng(seed).standard_normal((40, len(TIMES)))
    return 1e-6 * (wave + noise * white)


def two_waves(first, noise, seed):
    return trials([(90, first, 9), (170, 10, 11)], noise, seed)


@pytest.mark.parametrize(("first", "noise"), [(3.7, 1), (4.3, 1), (4, 5)])
def test_a_close_choice_gives_an_interval_over_both_waves(first, noise):
    for seed in range(4):
        data = two_waves(first, noise, seed)
        found = measure(select(data, **AXIS).pooled(), n_draws=200)
        assert found.latency.low < 0.092 and found.latency.high > 0.168
        assert "other_wave_possible" in found.row()["reason_codes"]


@pytest.mark.parametrize(("first", "latency"), [(2, 0.17), (7, 0.09)])
def test_a_clear_choice_stays_narrow(first, latency):
    data = two_waves(first, 1, 0)
    fit = vq.SpectralLatencyEstimator(**AXIS).fit(data)
    assert fit.latency_ci_ == pytest.approx((latency, latency), abs=0.002)
    assert "other_wave_possible" not in vq.measure_peaks(data, **AXIS).reason_codes[0]


def test_eyes_on_either_side_of_the_choice_are_not_said_to_differ():
    eyes = two_waves(3.7, 1, 0), two_waves(4.3, 1, 1)
    row = vq.compare_responses(*eyes, **AXIS).loc["latency_difference"]
    assert row.estimate == pytest.approx(-0.08, abs=0.003)
    assert row.ci_low < 0 < row.ci_high
    assert "other_wave_possible" in row.reason_codes.split()
    rival = Remark("other_wave_possible", subject="first", time=0.09, peak="P100")
    assert str(rival) in row.reason


@pytest.mark.parametrize(("heights", "latency"), [((6, 8), 0.132), ((8, 6), 0.096)])
def test_fit_and_cursor_take_the_higher_top_of_a_w(heights, latency):
    parts = [(70, -3, 7), (96, heights[0], 8), (132, heights[1], 8), (165, -4, 9)]
    data = trials(parts, 2, 0)
    row = vq.measure_peaks(data, **AXIS).iloc[0]
    fit = vq.SpectralLatencyEstimator(**AXIS).fit(data)
    assert row.double_peak
    found = [row.p100_latency, fit.latency_, *fit.latency_ci_]
    assert found == pytest.approx([latency] * 4, abs=0.003)
    comparison = vq.compare_responses(data, data, **AXIS)
    assert "double_peak" in comparison.reason_codes.iloc[0].split()


def test_level_tops_share_the_interval():
    data = trials([(96, 7, 8), (132, 7, 8)], 2, 0)
    low, high = vq.SpectralLatencyEstimator(**AXIS).fit(data).latency_ci_
    assert low < 0.097 and high > 0.131
