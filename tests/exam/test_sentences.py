import mne
import numpy as np
import pandas as pd
import pytest
from mne_vepqc.exam._findings import examine, examine_averages

import mne_vepqc as vq
from mne_vepqc._remarks import collect_notes
from mne_vepqc.report._exam import as_text, sheet_text
from mne_vepqc.report._sentences import condense, name_of
from mne_vepqc.report.remarks._preprocessing import merge_notes


def average(tmin, latency=0.1, names=("Oz",)):
    options = {"latency": latency, "noise": 2e-6, "random_state": 0}
    evoked = vq.simulate_vep(30, ["Oz", "O1"][: len(names)], **options).average()
    evoked.rename_channels(dict(zip(evoked.ch_names, names, strict=True)))
    return evoked.crop(tmin)


def test_missing_troughs_are_said_once():
    reasons = [
        "no trough for N75 (measured from the foot of the rise)",
        "no trough for N135 (measured from the foot of the fall)",
        "no top for P3",
        "double peak",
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
        findings = examine_averages([evoked], None, None, None)
    *rows, last = findings.sentences()
    assert [row.count("untested") for row in rows] == [1, 1]
    assert last == f"Untested: {cause}."
    assert findings.measures.reason[0].endswith(cause)
    assert notes and "[" not in " ".join(notes)


def test_a_peak_beyond_the_window_names_the_window():
    findings = examine_averages([average(-0.15, 0.16)], None, (0.06, 0.14), None)
    assert "but no P100 in 60-140 ms, as " in findings.sentences()[0]


def test_too_few_trials_is_the_only_reason_given():
    epochs = vq.simulate_vep(30, ["Oz"], random_state=0)
    log = vq.run_qc(epochs).log.overrule(reject=list(range(4, 30)))
    sentence = examine(epochs, log, None, None, None, False).sentences()[0]
    assert sentence.endswith(
        "4 trials: not tested, too few trials for an interval or a test "
        "(4 usable, 6 needed)."
    )


def test_trials_kept_agree_with_those_in_the_average():
    epochs = vq.simulate_vep(40, noise=4e-6, artifacts={"blink": 6}, random_state=0)
    log = vq.run_qc(epochs).log
    kept = f"Trials kept: {40 - log.bad_epochs.sum()} of 40"
    assert examine(epochs, log, None, None, None, False).sentences()[1] == f"{kept}."
    weighted = examine(epochs, log, None, None, None, True)
    used = weighted.measures.n_trials[0]
    assert weighted.sentences()[1] == f"{kept} in every channel, {used} at Oz."


def test_the_runs_notes_become_ranges():
    hum = "Mains hum at 50.0 Hz was subtracted: {} µV on {}."
    others = [hum.format(1, "O2"), "Read at 250 Hz.", "Read at 500 Hz."]
    notes = [hum.format(size, "O1") for size in ("12", "9.5", "9.9")]
    assert merge_notes(notes + others) == [hum.format("9.5 to 12", "O1"), *others]


def test_the_sheet_does_not_repeat_that_a_peak_is_missing():
    noise = vq.simulate_vep(30, ["Oz"], amplitude=0, noise=2e-6, random_state=0)
    late = -1e-5 * np.exp(-0.5 * ((noise.times - 0.25) / 0.03) ** 2)
    epochs = mne.EpochsArray(noise.get_data() + late, noise.info, tmin=noise.tmin)
    text = as_text(vq.examine_eyes(epochs))
    assert "a response, but no P100" in text and "stands out" not in text


def test_an_untested_sheet_explains_no_brackets():
    text = sheet_text(vq.examine_eyes(average(0)))
    assert text.blocks[0].remarks.startswith("Left eye untested: no baseline")
    assert "brackets" not in " ".join(text.lists["Recording and processing"])


def limits_of(band):
    latency = np.random.default_rng(0).normal(0.1, 0.004, 25)
    limits = vq.ReferenceLimits(["latency"], settings=band and {"band": band})
    return limits.fit(pd.DataFrame({"latency": latency}))


def eye(seed, **options):
    return vq.simulate_vep(30, ["Oz"], noise=2e-6, random_state=seed, **options)


def test_the_limits_do_not_vouch_for_an_eye_without_a_response():
    exam = vq.examine_eyes(eye(0), eye(1, amplitude=0), limits=limits_of(None))
    assert exam.summary()[1:] == [
        "The right eye has no value to compare with the laboratory's limits; the left "
        "eye's are within them."
    ]


def test_the_headline_says_when_the_limits_may_not_apply():
    with pytest.warns(RuntimeWarning, match="their band"):
        exam = vq.examine_eyes(eye(0, latency=0.13), limits=limits_of("3-30 Hz"))
    outside, doubt = exam.summary()[1:]
    assert outside.startswith("Outside") and "may not apply" in doubt
