"""Peaks by form and order, their evidence, and the fitted amplitude."""

import mne
import numpy as np
import pytest

import mne_vepqc as vq
from mne_vepqc.response import _measurement
from mne_vepqc.response._channels import select

from remark_checks import warns

TIMES = -0.2 + np.arange(226) / 250
AXIS = {"sfreq": 250.0, "tmin": -0.2}


def waves(*parts, times=TIMES):
    """Sum Gaussians given as (ms, µV, deviation in ms)."""
    return sum(
        1e-6 * height * np.exp(-0.5 * ((times * 1e3 - at) / spread) ** 2)
        for at, height, spread in parts
    )


def trials(wave, noise=1e-6, seed=0, n_trials=30):
    white = np.random.default_rng(seed).standard_normal((n_trials, len(TIMES)))
    return wave + noise * white


def measure(wave, **options):
    return vq.measure_peaks(trials(wave), **AXIS, **options).iloc[0]


def background(seed, wave):
    noise = vq.simulate_vep(70, ["Oz"], amplitude=0, noise=1e-5, random_state=seed)
    data = noise.get_data() + waves(*wave, times=noise.times)
    return mne.EpochsArray(data, noise.info, tmin=noise.tmin)


@pytest.mark.parametrize("later", [(190, 12, 12), (240, 15, 30)])
def test_a_higher_later_wave_is_not_the_p100(later):
    wave = waves((70, -2, 6), (100, 6, 8), (140, -4, 8), later)
    assert measure(wave).p100_latency == pytest.approx(0.1, abs=0.004)
    fit = vq.SpectralLatencyEstimator(**AXIS).fit(trials(wave))
    assert fit.latency_ == pytest.approx(0.1, abs=0.002)
    assert fit.amplitude_ == pytest.approx(8e-6, rel=0.1)


def test_a_small_wave_at_the_normal_time_does_not_hide_a_delayed_p100():
    row = measure(waves((100, 1.5, 8), (155, -4, 8), (188, 10, 10), (230, -6, 12)))
    assert row.p100_latency == pytest.approx(0.188, abs=0.002)
    assert row.n75_latency == pytest.approx(0.155, abs=0.003)


def test_late_waves_are_a_response_but_no_p100():
    late = [(250, -10, 30), (400, 10, 50)]
    rows = [vq.measure_peaks(background(seed, late)).iloc[0] for seed in range(15)]
    assert all(row.detected for row in rows)
    assert sum(np.isfinite(row.p100_latency) for row in rows) <= 2
    epochs = background(
        next(i for i, r in enumerate(rows) if "no_main_peak" in r.reason_codes), late
    )
    assert not vq.viz.plot_response(epochs, show=False).axes[0].texts
    with warns("latency_without_peak") as remarks:
        fit = vq.SpectralLatencyEstimator().fit(epochs)
    cause = remarks[0].values["cause"]
    assert (cause["code"], cause["values"]) == ("no_main_peak", {"peak": "P100"})
    assert np.isnan([fit.latency_, fit.amplitude_, *fit.amplitude_ci_]).all()
    small = [(73, -2, 9), (100, 5, 12), (136, -3, 16), *late]
    found = vq.measure_peaks(background(0, small)).p100_latency[0]
    assert found == pytest.approx(0.1, abs=0.008)


def test_the_fitted_amplitude_lacks_the_cursors_bias():
    wave = waves((73, -2, 9), (100, 4.5, 12), (136, -2.7, 16))
    truth = np.ptp(
        waves(
            (73, -2, 9),
            (100, 4.5, 12),
            (136, -2.7, 16),
            times=np.arange(0.05, 0.11, 1e-4),
        )
    )
    runs = [trials(wave, 8e-6, seed) for seed in range(20)]
    found = [
        _measurement.measure(select(run, **AXIS).pooled(), n_draws=200) for run in runs
    ]
    cursor = [one.row()["n75_p100_amplitude"] for one in found]
    fits = [one.amplitude for one in found]
    assert np.mean(cursor) > 1.25 * truth
    assert np.mean([fit.value for fit in fits]) == pytest.approx(truth, rel=0.1)
    assert sum(f.low < truth < f.high for f in fits) >= 17


def test_intervals_allow_for_a_response_that_varies():
    sizes = np.random.default_rng(0).normal(1, 0.5, (30, 1))
    data = trials(sizes * waves((73, -4, 7), (100, 10, 8), (136, -6, 10)), 2e-7)
    fit = vq.SpectralLatencyEstimator(**AXIS).fit(data)
    expected = 2 * 2.045 * 14e-6 * sizes.std(ddof=1) / np.sqrt(30)  # Student's
    assert 0.9 < np.ptp(fit.amplitude_ci_) / expected < 1.5


def test_one_loud_trial_does_not_hide_the_peak():
    data = trials(waves((73, -2, 9), (100, 5, 12), (136, -3, 16)), 4e-6)
    data[3] += waves((170, 300, 14), (20, -300, 14))
    assert vq.SpectralLatencyEstimator(**AXIS).fit(data).latency_ == pytest.approx(
        0.1, abs=0.005
    )


def test_onset_points_down_and_any_peak_may_be_missing():
    row = measure(waves((75, 4, 7), (110, -10, 8), (150, 6, 9)), protocol="onset")
    found = row[["c1_latency", "c2_latency", "c3_latency"]].tolist()
    assert found == pytest.approx([0.075, 0.11, 0.15], abs=0.002)
    assert row.c1_c2_amplitude == pytest.approx(14e-6, rel=0.05)
    row = measure(waves((145, 10, 12), (250, 7, 20)), protocol="onset")
    assert row.c3_latency == pytest.approx(0.145, abs=0.003)
    assert row[["c1_latency", "c2_latency"]].isna().all()
    assert {"peak_missing", "amplitude_from_flank"} & set(row.reason_codes.split())
    assert "C2" in row.reason


def test_a_protocol_of_ones_own_drives_every_function():
    peaks = [
        vq.Peak("P1", 1, (0.18, 0.34)),
        vq.Peak("N2", -1, (0.25, 0.45)),
        vq.Peak("P3", 1, (0.35, 0.6)),
    ]
    options = AXIS | {"protocol": vq.Protocol("infant", (1, 30), (-0.2, 0.7), peaks)}
    left, right = (
        trials(
            waves((260 + late, 10, 18), (340 + late, -5, 18), (450, 4, 25)), seed=late
        )
        for late in (0, 20)
    )
    row = vq.measure_peaks(left, **options).iloc[0]
    found = row[["p1_latency", "n2_latency", "p3_latency"]].tolist()
    assert found == pytest.approx([0.26, 0.34, 0.45], abs=0.008)
    assert row.n2_p3_amplitude == pytest.approx(9e-6, rel=0.1)
    delay, ratio = vq.compare_responses(left, right, **options).itertuples()
    assert delay.estimate == pytest.approx(0.02, abs=0.002)
    assert ratio.first == pytest.approx(15e-6, rel=0.05)
    assert vq.detect_response(left, **options).detected
    assert vq.precision_curve(left, n_trials=[30], **options).precision[0] < 0.003


def test_a_lone_peak_is_measured_from_its_foot():
    lone = vq.Protocol("lone", (1, 30), (0, 0.3), [vq.Peak("P1", 1, (0.07, 0.2))])
    row = measure(waves((120, 10, 15)), protocol=lone)
    assert row.p1_amplitude == pytest.approx(10e-6, rel=0.06)


def test_window_and_polarity_override_the_protocols():
    wave = -waves((220, -4, 8), (250, 10, 10))
    row = measure(wave, protocol="flash", window=(0.2, 0.3), polarity="negative")
    assert [row.n2_latency, row.p2_latency] == pytest.approx([0.22, 0.25], abs=0.003)
