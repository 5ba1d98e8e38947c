import mne
import numpy as np
import pytest
from mne_vepqc.exam._findings import examine, examine_averages
from mne_vepqc.viz._readings import plot_readings

import mne_vepqc as vq
from mne_vepqc.viz._response import plot_single_trials


@pytest.fixture(scope="module")
def judged():
    epochs = vq.simulate_vep(40, noise=4e-6, artifacts={"blink": 6}, random_state=0)
    return epochs, vq.run_qc(epochs).log


def test_table_sentence_and_figure_quote_the_estimator(judged):
    epochs, log = judged
    findings = examine(epochs, log, None, None, None, False)
    fit = vq.SpectralLatencyEstimator().fit(log.apply(epochs))
    row, sentence = findings.measures.iloc[0], findings.sentences()[0]
    assert row.latency_ms == pytest.approx(fit.latency_ * 1e3)
    found = row[["amplitude_uv", "amplitude_low_uv", "amplitude_high_uv"]].tolist()
    assert found == pytest.approx(np.array([fit.amplitude_, *fit.amplitude_ci_]) * 1e6)
    assert f"P100 at {row.latency_ms:.1f} ms" in sentence
    assert f"N75-P100 {row.amplitude_uv:.1f} µV" in sentence
    legend = plot_readings(findings.readings).axes[0].get_legend().get_texts()[0]
    assert f"P100 {row.latency_ms:.1f} ms" in legend.get_text()


def test_with_a_protocol_a_blink_does_not_cost_oz_its_trial(judged):
    plain = examine(*judged, None, None, None, None)
    findings = examine(*judged, None, None, None, None, "flash")
    assert findings.measures.n_trials[0] > plain.measures.n_trials[0]
    assert "n2_p2_amplitude_uv" in findings.measures
    saved = vq.measure_peaks(findings.averages[0], protocol="flash").iloc[0]
    assert saved.p2_latency * 1e3 == pytest.approx(findings.measures.p2_latency_ms[0])


def test_withholding_blanks_one_row_everywhere(judged):
    findings = examine(*judged, ["Oz", "O1"], None, None, False)
    condition = findings.measures.condition[0]
    findings.withhold(condition, "Oz", "crosstalk")
    row, other = (findings.measures.iloc[at] for at in (0, 1))
    assert (row.detected, row.reason, other.detected) == (False, "crosstalk", True)
    assert row.filter(regex="latency|amplitude").isna().all()
    assert findings.caveats == {(condition, "Oz"): "crosstalk"}
    assert findings.sentences()[0].endswith(" trials: crosstalk.")
    assert [len(ax.texts) > 0 for ax in plot_readings(findings.readings).axes] == [0, 1]
    assert not len(plot_single_trials(findings.readings).axes[0].lines[0].get_xdata())


def test_a_response_without_a_p100():
    noise = vq.simulate_vep(30, ["Oz"], amplitude=0, noise=2e-6, random_state=0)
    late = -1e-5 * np.exp(-0.5 * ((noise.times - 0.25) / 0.03) ** 2)
    epochs = mne.EpochsArray(noise.get_data() + late, noise.info, tmin=noise.tmin)
    findings = examine(epochs, vq.run_qc(epochs).log, None, None, None, False)
    assert "response detected" in findings.sentences()[0]
    assert findings.sentences()[0].endswith("but no P100 stands out from the noise.")


def test_averages_may_differ_in_channels_and_times():
    evokeds = []
    for seed, name in enumerate(["RE_1", "RE_2", "other"]):
        evokeds.append(vq.simulate_vep(50, ["Oz"], random_state=seed).average().crop(0))
        evokeds[-1].comment = name
    evokeds[2].crop(0, 0.3).rename_channels({"Oz": "Chan 3"})
    findings = examine_averages(evokeds, None, None, None)
    table = findings.measures
    assert table[["condition", "channel", "detected"]].to_numpy().tolist() == [
        ["RE", "Oz", True],
        ["other", "Chan 3", False],
    ]
    assert table.latency_ms.tolist() == pytest.approx([100, 100], abs=4)
    assert findings.log is None
    assert "2 replicates" in findings.sentences()[0]
    assert "too few" not in " ".join(findings.sentences())
    assert len(examine_averages(evokeds, ["Chan 3"], None, None).measures) == 1
    with pytest.raises(ValueError, match="no channel"):
        examine_averages(evokeds, ["Pz"], None, None)
