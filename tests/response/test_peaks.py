import numpy as np
import pytest
from scipy import stats

import mne_vepqc as vq
from mne_vepqc.response import _measurement
from mne_vepqc.response._channels import select
from mne_vepqc.response._noise import (
    band_half_width,
    bootstrap_interval,
    draw_bootstrap_averages,
)

AXIS = {"sfreq": 250.0, "tmin": -0.2}
TIMES = -0.2 + np.arange(176) / 250


def bump(centre, height=1.0, spread=0.006):
    return 1e-6 * height * np.exp(-0.5 * ((TIMES - centre) / spread) ** 2)


COMPLEX = bump(0.0713, -4) + bump(0.1059, 10) + bump(0.1421, -6)


def measure(wave, noise=0.0, seed=0, n_trials=20, **options):
    white = np.random.default_rng(seed).standard_normal((n_trials, len(TIMES)))
    return vq.measure_peaks(wave + noise * white, **AXIS, **options).iloc[0]


@pytest.mark.parametrize(("sign", "polarity"), [(1, "positive"), (-1, "negative")])
def test_separate_bumps_between_samples(sign, polarity):
    row = measure(sign * COMPLEX + 3e-3, polarity=polarity)
    found = row[["n75_latency", "p100_latency", "n135_latency"]].tolist()
    assert found == pytest.approx([0.0713, 0.1059, 0.1421], abs=1e-4)
    assert row.n75_p100_amplitude == pytest.approx(14e-6, rel=0.005)
    assert row.p100_n135_amplitude == pytest.approx(16e-6, rel=0.005)
    assert (row.reason_codes, row.double_peak, row.n_trials) == ("", False, 20)


def test_standard_errors_match_the_scatter_between_recordings():
    noise = 2e-6 * np.random.default_rng(0).standard_normal((40, 20, len(TIMES)))
    runs = [select(COMPLEX + one, **AXIS).pooled() for one in noise]
    rows = [_measurement.measure(run, n_draws=100, refine=False).row() for run in runs]
    for name in ("p100_latency", "n75_p100_amplitude"):
        scatter = np.std([row[name] for row in rows], ddof=1)
        error = np.mean([row[f"{name}_se"] for row in rows])
        assert 0.75 < error / scatter < 1.35
    assert not any(row["double_peak"] for row in rows)


def test_split_half_by_hand():
    data = COMPLEX + 5e-6 * np.random.default_rng(0).standard_normal((21, len(TIMES)))
    inside = (TIMES >= 0.07) & (TIMES <= 0.2)
    expected = stats.pearsonr(data[::2, inside].mean(0), data[1::2, inside].mean(0))[0]
    assert vq.measure_peaks(data, **AXIS).split_half_r[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("wave", "code"),
    [
        (bump(0.205, 10, 0.02), "peak_at_window_edge"),
        (bump(0.225, -5, 0.009) + bump(0.25, 10, 0.012), "peak_outside_window"),
        (0 * TIMES, "no_response"),
    ],
)
def test_no_peak_is_nan_with_a_reason(wave, code):
    row = measure(wave, 1e-6, seed=1)
    assert code in row.reason_codes.split()
    assert row.filter(regex="latency|amplitude").isna().all()


def test_without_a_trough_the_amplitude_counts_from_the_foot():
    row = measure(bump(0.12, 10, 0.025) + bump(0.19, -6, 0.01))
    assert row.reason_codes == "amplitude_from_flank" and "N75" in row.reason
    assert np.isnan(row.n75_latency)
    assert row.n75_p100_amplitude == pytest.approx(10e-6, rel=0.04)
    assert row.filter(like="n135").notna().all()


def test_double_peak():
    row = measure(bump(0.1, 10, 0.008) + bump(0.13, 8, 0.008), 1e-6)
    assert row.double_peak
    assert "double_peak" in row.reason_codes.split()
    assert row.p100_latency == pytest.approx(0.1, abs=0.002)
    assert not measure(bump(0.1, 10, 0.008) + bump(0.13, 2, 0.008), 1e-6).double_peak
    broad = bump(0.12, 10, 0.03)
    assert not any(measure(broad, 3e-6, seed).double_peak for seed in range(5))


def test_a_row_for_each_condition_and_channel():
    options = {"ch_names": ["Oz", "Fz"], "topography": [1, 0], "noise": 2e-6}
    left = vq.simulate_vep(20, event="left", random_state=0, **options)
    right = vq.simulate_vep(15, event="right", latency=0.13, random_state=1, **options)
    gone = vq.simulate_vep(3, event="gone", random_state=2, **options)
    gone.metadata = gone.metadata.assign(qc_reason="STD")
    table = vq.measure_peaks([left, right, gone], "eeg")
    table = table.set_index(["condition", "channel"])
    assert table["n_trials"].tolist() == [0, 0, 20, 20, 15, 15]
    assert table["detected"].tolist() == [False, False, True, False, True, False]
    assert table["p100_latency"].dropna().tolist() == pytest.approx(
        [0.1, 0.13], abs=2e-3
    )
    assert table.loc[("gone", "Oz"), "reason_codes"] == "no_usable_trials"
    assert (
        table.loc[("left", "Fz"), "p_value"] == vq.detect_response(left, "Fz").p_value
    )


def test_weighting_shrinks_the_errors():
    noise = np.where(np.arange(30) % 3, 1e-6, 1e-5)[:, None]
    plain = measure(COMPLEX, noise, n_trials=30)
    row = measure(COMPLEX, noise, n_trials=30, weighted=True)
    assert row.n75_p100_amplitude == pytest.approx(14e-6, rel=0.05)
    assert row.n75_p100_amplitude_se < plain.n75_p100_amplitude_se / 2


def test_intervals_of_a_mean_are_students():
    rng = np.random.default_rng(0)
    data, weights = rng.standard_normal((10, 1)), np.full(10, 0.1)
    expected = stats.ttest_1samp(data[:, 0], 0).confidence_interval()
    replicates = draw_bootstrap_averages(data, weights, rng, 20000)[:, 0]
    assert bootstrap_interval(data.mean(), replicates, 10, 0.95) == pytest.approx(
        expected, abs=0.05
    )
    assert band_half_width(data, weights, 0.95) == pytest.approx(np.ptp(expected) / 2)
