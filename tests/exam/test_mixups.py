"""Runs that disagree, and runs or limits that do not belong together."""

import numpy as np
import pandas as pd
import pytest

import mne_vepqc as vq

from remark_checks import warns

pytestmark = pytest.mark.usefixtures("measured_once")
SIDES = ["O1", "Oz", "O2"]


def run(seed, names=("Oz",), **options):
    return vq.simulate_vep(60, names, random_state=seed, **{"noise": 4e-6} | options)


@pytest.mark.parametrize(
    ("odd", "kind"),
    [
        ({"amplitude": 0}, "size"),
        ({"amplitude": 1e-6, "noise": 4e-7}, "size"),
        ({"latency": 0.125}, "time"),
    ],
)
def test_a_bad_run_does_not_make_equal_eyes_differ(odd, kind):
    exam = vq.examine_eyes([run(0), run(1)], [run(2), run(3, **odd)])
    row = exam.between_eyes.iloc[0]
    assert row.amplitude_ratio < 0.7 and row.amplitude_ratio_ci_high > 0.95
    assert row.latency_difference_ci_low < 0.001
    remark = vq.Remark("runs_disagree", subject="right eye", measure=kind)
    assert (row.reason_codes, row.reason) == (remark.code, str(remark))
    assert f"(its runs disagree in {kind})" in exam.summary()[0]


def test_the_headline_names_a_wave_that_may_be_the_peak():
    left = run(0, noise=1e-6, amplitude=0)
    for at, height in ((0.09, 3.8e-6), (0.17, 1e-5)):
        left.get_data(copy=False)[:] += height * np.exp(
            -(((left.times - at) / 0.014) ** 2)
        )
    headline = vq.examine_eyes(left, run(1)).summary()[0]
    assert "(or at 90 ms)" in headline and "depends on which wave" in headline


def test_sound_runs_agree():
    for seed in range(0, 20, 2):
        exam = vq.examine_eyes([run(seed, noise=1e-5), run(seed + 1, noise=1e-5)])
        assert "disagree" not in exam.summary()[0]


def test_other_references_get_a_warning():
    left, right = (run(seed, [*SIDES, "Fz"]) for seed in (0, 1))
    with warns("references_differ") as found:
        vq.examine_eyes(left, right.set_eeg_reference("average"))
    assert {average for average, _ in found[0].values["references"]} == {True, False}
    assert not vq.examine_eyes(left.set_eeg_reference("average"), right).warnings


def test_a_rounded_export_of_a_run_gets_a_warning():
    first = run(0)
    export = first.copy().apply_function(lambda x: np.round(x, 7))
    with warns("same_recording"):
        vq.examine_eyes([first, export])


def test_averages_named_after_check_sizes_are_no_replicates():
    averages = [run(0).average(), run(1, latency=0.115).average()]
    averages[0].comment, averages[1].comment = "LE_60", "LE_15"
    table = vq.examine_eyes(averages).measures
    assert table.stimulus.tolist() == ["60", "15"]
    assert table.latency.tolist() == pytest.approx([0.1, 0.115], abs=0.002)


def test_the_sides_interval_holds_the_correlation_without_noise():
    def eye(seed):
        return run(seed, SIDES, noise=1.2e-5, topography=[1.3, 1, 0.7])

    rows = pd.concat(
        [vq.examine_eyes(eye(k), eye(k + 9)).between_eyes for k in range(6)]
    )
    assert rows.side_correlation.max() < 0.99  # the true differences are equal
    assert (rows.side_correlation_ci_high > 0.995).sum() >= 5


def limits_of(name, centre, spread, **options):
    values = np.random.default_rng(0).normal(centre, spread, 40)
    table = pd.DataFrame({name: values, "checks": 60})
    return vq.ReferenceLimits([name], **options).fit(table)


def test_limits_of_a_difference_in_another_unit_are_left_out():
    limits = limits_of("latency_difference", 0, 2)
    with warns("limits_unit_unnamed"):
        exam = vq.examine_eyes(run(0), run(1, latency=0.125), limits=limits)
    assert exam.against_limits.empty
    assert exam.summary()[1:] == ["The limits may not apply here; see the warnings."]


def test_one_set_of_limits_for_two_stimuli_gets_a_warning():
    limits = limits_of("latency_ms", 100, 4)
    with warns("limits_stimulus_unnamed", stimuli=["large", "small"]):
        vq.examine_eyes({"large": run(0), "small": run(1)}, limits=limits)


def test_limits_by_a_column_of_the_users_ask_for_it():
    limits = limits_of("latency_ms", 100, 4, by=["checks"])
    with pytest.raises(ValueError, match="--covariate checks=VALUE"):
        vq.examine_eyes(run(0), limits=limits)
    exam = vq.examine_eyes(run(0), limits=limits, covariates={"checks": 60})
    assert exam.against_limits.outside.tolist() == [False]


def test_eyes_are_paired_within_a_visit():
    rng, rows = np.random.default_rng(0), []
    for person in range(25):
        rows.append((person, 1, "right", 120.0))  # its left eye is missing
        rows += [(person, 2, "left", 100.0), (person, 2, "right", rng.normal(100, 1))]
    table = pd.DataFrame(rows, columns=["person", "visit", "eye", "latency_ms"])
    limits = vq.ReferenceLimits(["latency_difference_ms"], eye="eye").fit(table)
    found = limits.to_data_frame().iloc[0]
    assert (found.low, found.high) == pytest.approx((-2, 2), abs=0.6)


def test_a_stimulus_without_limits_prevents_an_all_clear():
    values = np.random.default_rng(0).normal(100, 4, 40)
    table = pd.DataFrame({"latency_ms": values, "stimulus": "large"})
    limits = vq.ReferenceLimits(["latency_ms"], by=["stimulus"]).fit(table)
    with warns("limits_group_unknown"):
        exam = vq.examine_eyes({"large": run(0), "small": run(1)}, limits=limits)
    assert exam.summary()[2:] == ["There are no limits for: small at Oz."]


@pytest.mark.parametrize("role", ["covariates", "by"])
def test_limits_may_depend_on_the_eye(role):
    values = np.random.default_rng(0).normal([100, 120], 2, (30, 2)).ravel()
    table = pd.DataFrame({"person": np.arange(60) // 2, "eye": ["left", "right"] * 30})
    measures = ["latency_ms", "latency_difference_ms"]
    limits = vq.ReferenceLimits(measures, eye="eye", **{role: ["eye"]})
    limits.fit(table.assign(latency_ms=values))
    found = vq.examine_eyes(run(0), run(1), limits=limits).against_limits
    assert found.eye.tolist() == ["left", "right", "both"]
    assert found.outside.tolist() == [False, True, True]


@pytest.mark.parametrize(
    ("columns", "setting"),
    [
        ({"stimulus": "large"}, "stimulus"),
        ({"stimulus": "small", "eye": "OU"}, "viewing"),
    ],
)
def test_limits_of_another_stimulus_give_no_all_clear(columns, setting):
    table = pd.DataFrame(
        {"person": range(25), "latency_ms": range(90, 115), "eye": "L"}
    )
    limits = vq.ReferenceLimits("latency_ms", eye="eye").fit(table.assign(**columns))
    with warns("limits_other_setting", setting=setting):
        exam = vq.examine_eyes({"small": run(0)}, limits=limits)
    assert exam.summary()[1:] == ["The limits may not apply here; see the warnings."]


def test_a_stimulus_with_limits_only_for_what_it_lacks_prevents_an_all_clear():
    table = pd.DataFrame({"latency_difference_ms": range(-10, 11)})
    limits = vq.ReferenceLimits("latency_difference_ms", by="stimulus")
    limits.fit(pd.concat(table.assign(stimulus=name) for name in ("large", "small")))
    left = {"large": run(0), "small": run(1, latency=0.135)}
    with warns("limits_nothing_compared", stimulus="small"):
        exam = vq.examine_eyes(left, {"large": run(2)}, limits=limits)
    assert exam.summary()[2:] == ["The limits may not apply here; see the warnings."]
