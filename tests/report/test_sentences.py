"""The words for one recording's measurements."""

from dataclasses import replace

import mne
import numpy as np
import pytest

import mne_vepqc as vq
from mne_vepqc._remarks import collect_notes
from mne_vepqc.exam._conditions import measure_recording, runs_of_epochs
from mne_vepqc.exam._judged import JudgedRuns
from mne_vepqc.exam._pipeline import RUN
from mne_vepqc.report._sentences import condense, describe_recording, name_of
from mne_vepqc.report._tables import measures_table
from mne_vepqc.report.remarks._preprocessing import merge_notes
from mne_vepqc.viz._response import plot_measurements, plot_single_trials

from measuring import measure_averages, measure_epochs
from remark_checks import codes

PLAIN = RUN.search(None, None, None)


@pytest.fixture(scope="module")
def judged():
    epochs = vq.simulate_vep(40, noise=4e-6, artifacts={"blink": 6}, random_state=0)
    return epochs, vq.run_qc(epochs).log


def average(tmin, latency=0.1, names=("Oz",)):
    options = {"latency": latency, "noise": 2e-6, "random_state": 0}
    evoked = vq.simulate_vep(30, ["Oz", "O1"][: len(names)], **options).average()
    evoked.rename_channels(dict(zip(evoked.ch_names, names, strict=True)))
    return evoked.crop(tmin)


def test_missing_troughs_are_said_once():
    reasons = [
        vq.Remark("amplitude_from_flank", peak="N75", trough=True, rising=True),
        vq.Remark("amplitude_from_flank", peak="N135", trough=True, rising=False),
        vq.Remark("peak_missing", peak="P3", trough=False),
        vq.Remark("double_peak"),
    ]
    assert condense(reasons) == [
        "double peak",
        "no trough for N75 or N135 (measured where the wave levels out)",
        "no top for P3",
    ]


def test_a_code_is_called_an_event():
    names = [name_of(condition, "Oz") for condition in ("1", "left", "", "Oz")]
    assert names == ["event 1 at Oz", "left at Oz", "Oz", "Oz"]


@pytest.mark.parametrize(
    ("tmin", "cause"),
    [
        (0, "no baseline or replicate shows the noise"),
        (-16 / 256, "the baseline is too short to show the noise (62.5 ms, 90 needed)"),
    ],
)
def test_why_averages_are_untested_is_said_once(tmin, cause):
    evoked = average(tmin, names=("Chan 1", "Chan 2"))
    with collect_notes() as notes:
        result = measure_averages([evoked], None, PLAIN)
    *rows, last = describe_recording(result)
    assert [row.count("untested") for row in rows] == [1, 1]
    assert last == f"Untested: {cause}."
    assert measures_table(result).reason[0].endswith(cause)
    assert "all_channels_measured" in codes(notes)
    assert "[" not in " ".join(map(str, notes))


def test_a_peak_beyond_the_window_names_the_window():
    search = RUN.search(None, (0.06, 0.14), None)
    result = measure_averages([average(-0.15, 0.16)], None, search)
    assert "but no P100 in 60-140 ms, as " in describe_recording(result)[0]


def test_too_few_trials_is_the_only_reason_given():
    epochs = vq.simulate_vep(30, ["Oz"], random_state=0)
    log = vq.run_qc(epochs).log.overrule(reject=list(range(4, 30)))
    sentence = describe_recording(measure_epochs(epochs, log, None, PLAIN))[0]
    assert sentence.endswith(
        "4 trials: not tested, too few trials for an interval or a test "
        "(4 usable, 6 needed)."
    )


def test_trials_kept_agree_with_those_in_the_average():
    epochs = vq.simulate_vep(40, noise=4e-6, artifacts={"blink": 6}, random_state=0)
    log = vq.run_qc(epochs).log
    kept = f"Trials kept: {40 - log.bad_epochs.sum()} of 40"
    assert describe_recording(measure_epochs(epochs, log, None, PLAIN))[1] == f"{kept}."
    weighted = measure_epochs(epochs, log, None, RUN.search(None, None, None, True))
    used = measures_table(weighted).n_trials[0]
    assert describe_recording(weighted)[1] == f"{kept} in every channel, {used} at Oz."


def test_the_runs_notes_become_ranges():
    def hum(amplitude, channel):
        return vq.Remark(
            "hum_subtracted", freqs=[50.0], amplitude=amplitude, channel=channel
        )

    others = [hum(1e-6, "O2")]
    others += [vq.Remark("low_pass_skipped", sfreq=f, h_freq=300) for f in (250, 500)]
    notes = [hum(size, "O1") for size in (12e-6, 9.5e-6, 9.9e-6)]
    merged = merge_notes(notes + others)
    assert merged == [hum([9.5e-6, 12e-6], "O1"), *others]
    assert "9.5 to 12 µV on O1" in str(merged[0])


def test_table_sentence_and_figure_quote_the_estimator(judged):
    epochs, log = judged
    result = measure_epochs(epochs, log, None, PLAIN)
    fit = vq.SpectralLatencyEstimator().fit(log.apply(epochs))
    row, sentence = measures_table(result).iloc[0], describe_recording(result)[0]
    assert row.latency_ms == pytest.approx(fit.latency_ * 1e3)
    found = row[["amplitude_uv", "amplitude_low_uv", "amplitude_high_uv"]].tolist()
    assert found == pytest.approx(np.array([fit.amplitude_, *fit.amplitude_ci_]) * 1e6)
    assert f"P100 at {row.latency_ms:.1f} ms" in sentence
    assert f"N75-P100 {row.amplitude_uv:.1f} µV" in sentence
    legend = plot_measurements(result.measurements).axes[0].get_legend().get_texts()[0]
    assert f"P100 {row.latency_ms:.1f} ms" in legend.get_text()


def test_withholding_blanks_one_row_everywhere(judged):
    cause = vq.Remark("withheld_for_crosstalk", amplitude=5e-6)
    runs = [replace(run, withheld={"Oz": cause}) for run in runs_of_epochs(*judged)]
    result = measure_recording(JudgedRuns(runs=runs, search=PLAIN, picks=["Oz", "O1"]))
    found, key = result.measurements, ("stimulus", "Oz")
    row, other = (measures_table(result).iloc[at] for at in (0, 1))
    assert (row.detected, other.detected) == (False, True)
    assert (row.reason, row.reason_codes) == (str(cause), cause.code)
    assert row.filter(regex="latency|amplitude").isna().all()
    assert {k: one.remarks for k, one in found.items() if one.withheld} == {
        key: (cause,)
    }
    assert describe_recording(result)[0].endswith(f" trials: {cause}.")
    assert [len(ax.texts) > 0 for ax in plot_measurements(found).axes] == [0, 1]
    assert not len(plot_single_trials(found).axes[0].lines[0].get_xdata())


def test_a_response_without_a_p100():
    noise = vq.simulate_vep(30, ["Oz"], amplitude=0, noise=2e-6, random_state=0)
    late = -1e-5 * np.exp(-0.5 * ((noise.times - 0.25) / 0.03) ** 2)
    epochs = mne.EpochsArray(noise.get_data() + late, noise.info, tmin=noise.tmin)
    result = measure_epochs(epochs, vq.run_qc(epochs).log, None, PLAIN)
    sentence = describe_recording(result)[0]
    assert "response detected" in sentence
    assert sentence.endswith("but no P100 stands out from the noise.")


def test_replicates_are_counted_and_are_not_too_few_trials():
    evokeds = []
    for seed, name in enumerate(["RE_1", "RE_2", "other"]):
        evokeds.append(vq.simulate_vep(50, ["Oz"], random_state=seed).average().crop(0))
        evokeds[-1].comment = name
    sentences = describe_recording(measure_averages(evokeds, None, PLAIN))
    assert "2 replicates" in sentences[0] and "too few" not in " ".join(sentences)
