"""Averages whose trials are gone."""

import mne
import numpy as np
import pytest

import mne_vepqc as vq

from remark_checks import warns


def average(seed, comment="", **options):
    evoked = vq.simulate_vep(60, ["Oz"], random_state=seed, **options).average()
    evoked.comment = comment
    return evoked


def test_the_baseline_gives_errors_like_the_trials():
    ratios = []
    for seed in range(6):
        epochs = vq.simulate_vep(60, ["Oz"], noise=5e-6, random_state=seed)
        whole, row = (vq.measure_peaks(x).iloc[0] for x in (epochs, epochs.average()))
        assert (row.detected, row.n_trials, row.reason_codes) == (True, 60, "")
        assert row.p100_latency == pytest.approx(whole.p100_latency)
        ratios.append(row.n75_p100_amplitude_se / whole.n75_p100_amplitude_se)
    assert 0.7 < np.mean(ratios) < 1.5


def test_noise_alone_is_rarely_a_response():
    rows = [vq.measure_peaks(average(seed, amplitude=0)) for seed in range(40)]
    assert sum(row.detected[0] for row in rows) <= 5


def test_without_a_baseline_only_replicates_give_an_interval():
    first, second = (average(seed, f"RE_{seed}").crop(0) for seed in (1, 2))
    alone = vq.SpectralLatencyEstimator().fit(first)
    assert alone.latency_ == pytest.approx(0.1, abs=0.003)
    assert np.isnan([alone.p_value_, *alone.latency_ci_]).all()
    assert vq.measure_peaks(first).reason_codes[0] == "untested_no_baseline"
    both = vq.SpectralLatencyEstimator().fit([first, second])
    assert both.detected_
    assert both.latency_ci_[0] < 0.1 < both.latency_ci_[1] < 0.106
    delay = vq.compare_responses(first, [first, second]).loc["latency_difference"]
    assert delay.estimate == pytest.approx(both.latency_ - alone.latency_)
    assert np.isnan(delay.ci_low)
    with pytest.raises(ValueError, match="no replicates"):
        vq.SpectralLatencyEstimator().fit([first, average(3)])


def test_only_replicates_share_a_row():
    names = ["RE_1", "LE_1", "RE_2", "Step 1", "Step 2", "a", "a", "b run 1", "b run 2"]
    evokeds = [average(seed, name) for seed, name in enumerate(names)]
    table = vq.measure_peaks([*evokeds, average(9, "a").crop(-0.1)])
    assert dict(zip(table.condition, table.n_trials, strict=True)) == {
        "RE": 120,
        "LE_1": 60,
        "Step 1": 60,
        "Step 2": 60,
        "a": 120,
        "b": 120,
        "a (2)": 60,
    }


def test_a_denoised_average_is_not_tested():
    row = vq.measure_peaks(average(0, "left (denoised)")).iloc[0]
    assert row.p100_latency == pytest.approx(0.1, abs=0.003)
    assert np.isnan([row.p_value, row.p100_latency_se]).all()
    assert "untested_denoised" in row.reason_codes.split()


def test_a_flat_average_has_no_peak():
    flat = mne.EvokedArray(np.zeros((1, 200)), mne.create_info(["Oz"], 400.0, "eeg"))
    assert (
        vq.measure_peaks(flat).filter(regex="latency|amplitude").isna().all(axis=None)
    )


def test_a_real_pattern_erg_and_its_delay(real_data):
    evoked = vq.read_averages(vq.datasets.fetch("perg", 0))[0]
    fit = vq.SpectralLatencyEstimator(protocol="perg").fit
    top = evoked.times[evoked.data[0].argmax()]
    assert fit(evoked).latency_ == pytest.approx(top, abs=0.004)
    moved = fit(evoked.copy().shift_time(0.005)).latency_ - fit(evoked).latency_
    assert moved == pytest.approx(0.005, abs=5e-4)


def test_late_waves_after_a_short_baseline_are_rarely_a_p100():
    found = 0
    for seed in range(30):
        evoked = average(seed, amplitude=0, noise=1e-5).crop(-0.1, 0.4)
        for at, height, spread in ((0.25, -12e-6, 0.03), (0.38, 12e-6, 0.05)):
            evoked.data += height * np.exp(-0.5 * ((evoked.times - at) / spread) ** 2)
        found += vq.measure_peaks(evoked, protocol="reversal").p100_latency.count()
    assert found <= 2


def test_a_standard_error_is_no_replicate():
    epochs = vq.simulate_vep(60, ["Oz"], random_state=0)
    both = [epochs.standard_error(), epochs.average()]
    assert vq.measure_peaks(both).equals(vq.measure_peaks(both[1]))
    assert vq.SpectralLatencyEstimator().fit(both).n_trials_ == 1


def test_one_average_filtered_twice_is_no_proof_of_a_response():
    detected = 0
    for seed in range(20):
        one = average(seed, "left", amplitude=0)
        other = one.copy().filter(None, 60, method="iir")
        detected += vq.measure_peaks([one, other]).detected[0]
    assert detected <= 3


def test_replicates_that_cancel_are_said_to_disagree():
    runs = [average(n, "left", latency=0.1 + 0.03 * n, noise=3e-6) for n in (0, 1)]
    row = vq.measure_peaks(runs).iloc[0]
    assert not row.detected
    assert row.reason_codes == "replicates_disagree"
    with warns("latency_without_response", disagree=True):
        vq.SpectralLatencyEstimator().fit(runs)
