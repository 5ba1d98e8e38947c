"""From judged epochs, or averages, to their measurements."""

import mne
import pytest

import mne_vepqc as vq
from mne_vepqc.exam._pipeline import RUN

from measuring import measure_averages, measure_epochs
from remark_checks import codes

PLAIN = RUN.search(None, None, None)


def only(result):
    (measurement,) = result.measurements.values()
    return measurement


def test_with_a_protocol_a_blink_does_not_cost_oz_its_trial():
    epochs = vq.simulate_vep(40, noise=4e-6, artifacts={"blink": 6}, random_state=0)
    log = vq.run_qc(epochs).log
    plain = measure_epochs(epochs, log, None, PLAIN)
    result = measure_epochs(epochs, log, None, RUN.search("flash", None, None))
    assert only(result).n_trials > only(plain).n_trials
    assert "n2_p2_amplitude" in only(result).row()
    saved = vq.measure_peaks(result.averages()[0], protocol="flash").iloc[0]
    assert saved.p2_latency == pytest.approx(only(result).peaks["P2"])


def test_trials_kept_by_the_user_stay_in_their_own_condition():
    left = vq.simulate_vep(20, latency=0.10, noise=2e-6, event="left", random_state=0)
    right = vq.simulate_vep(60, latency=0.14, noise=2e-6, event="right", random_state=1)
    right.events[:, 2] = right.event_id["right"] = 2
    epochs = mne.concatenate_epochs([left, right])
    log = vq.run_qc(epochs).log.overrule(keep=range(20, 80))
    search = RUN.search(None, (0.07, 0.2), "positive", weighted=True)
    found = measure_epochs(epochs, log, None, search).measurements.values()
    assert [one.latency.value for one in found] == pytest.approx([0.1, 0.14], abs=2e-3)


def test_averages_may_differ_in_channels_and_times():
    evokeds = []
    for seed, name in enumerate(["RE_1", "RE_2", "other"]):
        evokeds.append(vq.simulate_vep(50, ["Oz"], random_state=seed).average().crop(0))
        evokeds[-1].comment = name
    evokeds[2].crop(0, 0.3).rename_channels({"Oz": "Chan 3"})
    result = measure_averages(evokeds, None, PLAIN)
    assert list(result.measurements) == [("RE", "Oz"), ("other", "Chan 3")]
    pooled, alone = result.measurements.values()
    assert (pooled.detected, alone.detected) == (True, False)
    latencies = [pooled.latency.value, alone.latency.value]
    assert latencies == pytest.approx([0.1, 0.1], abs=4e-3)
    assert result.log is None and len(pooled.trials.data) == 2
    assert "too_few_trials" not in codes([*pooled.remarks, *alone.remarks])
    assert measure_averages(evokeds, ["Chan 3"], PLAIN).channels == ["Chan 3"]
    with pytest.raises(ValueError, match="no channel"):
        measure_averages(evokeds, ["Pz"], PLAIN)
