"""The change since an earlier visit, from Python."""

import numpy as np
import pandas as pd
import pytest

import mne_vepqc as vq
from mne_vepqc.exam._visits import _difference
from mne_vepqc.report._exam import headlines
from mne_vepqc.response._measurement import Estimate

from remark_checks import codes, warns

pytestmark = pytest.mark.usefixtures("measured_once")


def run(seed, latency=0.1, amplitude=1e-5):
    options = {"latency": latency, "amplitude": amplitude, "noise": 2e-6}
    return vq.simulate_vep(30, ["Oz"], random_state=seed, **options)


@pytest.fixture(scope="module")
def first():
    return vq.examine_eyes(run(0), run(1, 0.13, 5e-6), person="A", date="2025-01-01")


def test_each_eye_is_compared_with_itself(first):
    exam = vq.examine_eyes(
        run(2), run(3, 0.11), person="A", date="2025-02-01", previous=first
    )
    changes = exam.changes
    assert changes[["eye", "days"]].values.tolist() == [["left", 31], ["right", 31]]
    for name in ("latency_change", "waveform_delay"):
        np.testing.assert_allclose(changes[name], [0, -0.02], atol=0.002)
    for name in ("amplitude_change_ratio", "waveform_gain"):
        np.testing.assert_allclose(changes[name], [1, 2], rtol=0.15)
    assert changes["latency_change"].equals(
        (exam.measures["latency"] - first.measures["latency"]).rename("latency_change")
    )
    assert set(changes["reason_codes"]) == {"no_limits_of_change"}
    assert changes["outside"].isna().all() and not exam.warnings
    titled = [ax for ax in exam.plot(show=False).axes if ax.get_title() == "Right eye"]
    (drawn,) = (one for one in titled[0].lines if one.get_label() == "2025-01-01")
    assert drawn.get_xdata()[drawn.get_ydata().argmax()] == pytest.approx(130, abs=4)


def test_two_intervals_are_joined_by_their_squares():
    found = _difference(Estimate(100, 95, 103), Estimate(110, 106, 122))
    assert found[:3] == (10, 10 - 5, 10 + 13)  # 3-4-5, and 5-12-13


def test_limits_of_change_mark_the_eye_that_moved(first):
    rng = np.random.default_rng(0)
    healthy = pd.DataFrame(
        {
            "person": np.repeat(np.arange(40), 2),
            "date": ["2024-01-01", "2024-06-01"] * 40,
            "latency": np.repeat(rng.normal(0.1, 0.005, 40), 2)
            + rng.normal(0, 2e-3, 80),
        }
    )
    limits = vq.ReferenceLimits(["latency_change"], person="person").fit(healthy)
    options = {"person": "A", "date": "2025-02-01", "previous": first, "limits": limits}
    exam = vq.examine_eyes(run(2), run(3, 0.11), **options)
    assert exam.changes["outside"].tolist() == [False, True]
    expected = 2 * np.sqrt(2) * 2e-3
    assert exam.changes["latency_change_limit_high"][0] == pytest.approx(expected, 0.3)
    assert headlines(exam)[-1].outside and set(exam.changes["reason_codes"]) == {""}


@pytest.mark.parametrize(
    ("options", "cure"),
    [({"person": "B"}, "--person"), ({"protocol": "flash"}, "--protocol")],
)
def test_another_person_or_protocol_is_refused(first, options, cure):
    with pytest.raises(ValueError, match=cure):
        vq.examine_eyes(run(2), previous=first, **options)


@pytest.mark.parametrize(
    ("left", "options", "code"),
    [
        (run(2).filter(None, 30, verbose="error"), {}, "visit_setting_differs"),
        (run(2), {"settings": {"time_zero": "light sensor"}}, "visit_setting_differs"),
        (run(2), {"person": ""}, "visit_person_unnamed"),
        (run(2), {"date": "2024-01-01"}, "visit_is_later"),
        (run(0), {}, "visit_is_same_recording"),
        ({"small": run(2)}, {}, "visit_lacks"),
    ],
)
def test_unlike_visits_get_a_warning(first, left, options, code):
    with warns(code):
        exam = vq.examine_eyes(left, previous=first, **{"person": "A"} | options)
    assert code in codes(exam.remarks)
    assert all(code in found for found in exam.changes["reason_codes"])


def test_an_eye_without_a_response_has_no_change(first):
    exam = vq.examine_eyes(run(2, amplitude=0), person="A", previous=first)
    (row,) = exam.changes.itertuples()
    assert np.isnan([row.latency_change, row.waveform_delay, row.days]).all()
    assert "visit_without_peak" in row.reason_codes
