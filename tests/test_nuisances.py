"""A quick, seeded part of ``benchmarks.nuisances``, and the rule that it judges by."""

import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mne_vepqc as vq

sys.path.append(str(Path(__file__).parents[1]))
nuisances = import_module("benchmarks.nuisances")
outcomes = import_module("benchmarks.outcomes")
TRANSIENT = nuisances.TRANSIENT

#: The slower measures meet only the nuisances that have misled them.
HARD = ["artifact", "inverted", "wave-past-window"]
QUICK = {
    "estimator": list(TRANSIENT.nuisances),
    "detect": list(TRANSIENT.nuisances),
    "peaks": ["none", *HARD, "late-wave", "delay", "short-sweep", "fast-stimuli"],
    "compare": ["none", *HARD],
    "delay": ["none", "artifact", "inverted"],
    "examine": ["artifact", "inverted"],
    "weighted": ["none", "blinks", "steps"],
    "denoised": ["none", "hum", "blinks"],
}


def check(rows):
    wrong = rows[rows.outcome == "wrong"]
    assert wrong.empty, wrong.to_string()
    # Doubting everything is no cure.
    plain = rows[rows.nuisance == "none"]
    assert (plain.outcome == "right").all(), plain.to_string()
    assert (rows.outcome == "right").mean() >= 0.5, rows.to_string()


@pytest.mark.parametrize("measure", TRANSIENT.measures)
def test_no_simulated_answer_is_confidently_wrong(measure):
    rows = nuisances.run(TRANSIENT, ["simulated"], QUICK[measure], [measure], draws=1)
    assert set(rows.nuisance) == set(QUICK[measure])
    check(rows)


@pytest.mark.parametrize("source", ["checkerboard-a", "p1", "perg"])
def test_no_real_answer_is_confidently_wrong(real_data, source):
    chosen = ["artifact", "late-wave", "delay", "drift", "short-sweep"]
    rows = nuisances.run(TRANSIENT, [source], chosen, ["estimator"], draws=1)
    if rows.empty:
        pytest.skip("needs the derived files")
    check(rows)


@pytest.mark.parametrize(
    "value, interval, code, outcome, missed",
    [
        (101, (99, 103), None, "right", False),
        (102.5, (100.5, 104.5), None, "right", True),
        (85, (83, 87), None, "wrong", True),
        (85, (83, 87), "window_clipped", "wrong", True),  # a note is no doubt
        (85, (83, 87), "stimuli_too_fast", "doubted", False),
        (105, (90, 120), None, "doubted", False),
        (204, (190, 220), None, "wrong", True),  # width is no excuse
        (101, (np.nan, np.nan), None, "doubted", False),
        (204, (np.nan, np.nan), None, "wrong", True),
        (np.nan, (np.nan, np.nan), None, "unanswered", False),
    ],
)
def test_outcomes_for_a_true_100(value, interval, code, outcome, missed):
    codes = (code,) if code else ()
    answer = outcomes.Answer("latency", value, interval, 100, 0, codes, widest=20)
    assert (answer.outcome, answer.missed) == (outcome, missed)


def test_a_detection_does_not_dilute_a_false_alarm():
    answers = [outcomes.detection(True), outcomes.false_alarm(0.03)]
    assert outcomes.share_missed(answers) == 1


def test_a_refusal_is_no_answer_but_a_crash_is_wrong():
    def refuse(*_):
        vq.weighted_average(vq.simulate_vep(6, ["Oz"], random_state=0), condition="no")

    def crash(*_):
        np.ones(2) + np.ones(3)

    measures = {one.__name__: outcomes.Measure(one, 1) for one in (refuse, crash)}
    rows = nuisances.run(TRANSIENT._replace(measures=measures), ["simulated"], ["hum"])
    assert list(rows.outcome) == ["unanswered", "wrong"]


def test_the_summary_counts_each_nuisance_and_all():
    rows = pd.DataFrame(
        {
            "nuisance": ["hum", "hum", "drift", "drift"],
            "measure": "peaks",
            "outcome": ["right", "wrong", "doubted", "unanswered"],
            "missed": [0, 1, 0, 0],
        }
    )
    assert [line.split() for line in nuisances.summary(rows).splitlines()[3:-1]] == [
        ["hum", "50", "0", "0", "50", "50", "2", "peaks", "1/2"],
        ["drift", "0", "50", "50", "0", "0", "2"],
        ["all", "25", "25", "25", "25", "25", "4"],
    ]
