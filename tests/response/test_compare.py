import numpy as np
import pytest

import mne_vepqc as vq


def eye(seed, **options):
    return vq.simulate_vep(30, ["Oz"], random_state=seed, **{"noise": 3e-6} | options)


def test_difference_and_ratio():
    first, second = eye(0), eye(1, latency=0.123, amplitude=6e-6, sfreq=500.0)
    delay, ratio = vq.compare_responses(first, second).itertuples()
    assert delay.ci_low < 0.023 < delay.ci_high < delay.ci_low + 0.006
    assert ratio.ci_low < 0.6 < ratio.ci_high < ratio.ci_low + 0.3
    assert delay.first == pytest.approx(
        vq.SpectralLatencyEstimator().fit(first).latency_
    )
    assert ratio.second == pytest.approx(vq.measure_peaks(second).n75_p100_amplitude[0])
    assert delay.estimate == pytest.approx(delay.second - delay.first)
    assert ratio.estimate == pytest.approx(ratio.second / ratio.first)


def test_errors_of_the_two_sides_add_in_quadrature():
    epochs = eye(0)
    delay = vq.compare_responses(epochs, epochs).loc["latency_difference"]
    own = np.ptp(vq.SpectralLatencyEstimator().fit(epochs).latency_ci_)
    assert delay.estimate == pytest.approx(0, abs=1e-12)
    assert delay.ci_high - delay.ci_low == pytest.approx(np.sqrt(2) * own, rel=0.2)


def test_a_side_without_a_response():
    table = vq.compare_responses(eye(0), eye(1, amplitude=0))
    assert table["first"].notna().all()
    assert table[["second", "estimate", "ci_low", "ci_high"]].isna().all(axis=None)
    assert set(table["reason_codes"]) == {"no_response"}
    assert table["reason"].str.startswith("second: ").all()


def test_each_side_has_its_own_log():
    sides = eye(0, artifacts=8), eye(1, latency=0.11, artifacts=8)
    logs = tuple(vq.run_qc(side).log for side in sides)
    delay = vq.compare_responses(*sides, weighted=logs).loc["latency_difference"]
    assert delay.estimate == pytest.approx(0.01, abs=0.002)
    with pytest.raises(TypeError, match="pair of logs"):
        vq.compare_responses(*sides, weighted=logs[0])


def test_bad_input():
    with pytest.raises(ValueError, match="second input has too few trials"):
        vq.compare_responses(eye(0), eye(1)[:5])
    with pytest.raises(ValueError, match="different channels"):
        vq.compare_responses(eye(0), eye(1).rename_channels({"Oz": "POz"}))
