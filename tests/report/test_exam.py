"""What an examination's sheet says."""

import mne
import numpy as np
import pandas as pd
import pytest

import mne_vepqc as vq
from mne_vepqc.report._exam import as_text, sheet_text

from remark_checks import warns

pytestmark = pytest.mark.usefixtures("measured_once")


def test_the_sheet_does_not_repeat_that_a_peak_is_missing():
    noise = vq.simulate_vep(30, ["Oz"], amplitude=0, noise=2e-6, random_state=0)
    late = -1e-5 * np.exp(-0.5 * ((noise.times - 0.25) / 0.03) ** 2)
    epochs = mne.EpochsArray(noise.get_data() + late, noise.info, tmin=noise.tmin)
    text = as_text(vq.examine_eyes(epochs))
    assert "a response, but no P100" in text and "stands out" not in text


def test_an_untested_sheet_explains_no_brackets():
    text = sheet_text(vq.examine_eyes(eye(0).average().crop(0)))
    assert text.blocks[0].remarks.startswith("Left eye untested: no baseline")
    assert "brackets" not in " ".join(text.processing)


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
    with warns("limits_other_setting", setting="band", expected=["3-30 Hz"]):
        exam = vq.examine_eyes(eye(0, latency=0.13), limits=limits_of("3-30 Hz"))
    outside, doubt = exam.summary()[1:]
    assert outside.startswith("Outside") and "may not apply" in doubt
