"""Rewording a remark changes its sentence, and nothing that is decided from it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mne_vepqc as vq
from mne_vepqc.exam._pipeline import RUN
from mne_vepqc.report._cohort import Entry, summarise
from mne_vepqc.report._exam import headlines
from mne_vepqc.report.remarks import WORDINGS

from measuring import measure_epochs
from remark_checks import warns

#: Words that say nothing, and words that belong to other results.
PHRASES = ["Lorem ipsum", "Outside; The limits may not apply; no response detected"]


@pytest.fixture(
    params=[
        (codes, p) for codes in (["limits_extrapolated"], WORDINGS) for p in PHRASES
    ],
    ids=["one-blank", "one-misleading", "all-blank", "all-misleading"],
)
def phrase(request, monkeypatch):
    """Reword one code or all of them, and return how their sentences start."""
    codes, words = request.param
    for code in list(codes):
        wording = WORDINGS[code]._replace(
            text=lambda **values: f"{words} {[*values.values()]}", advice=""
        )
        monkeypatch.setitem(WORDINGS, code, wording)
    return words


def run(seed, **options):
    return vq.simulate_vep(30, ["Oz"], random_state=seed, **{"noise": 2e-6} | options)


@pytest.fixture(scope="module")
def limits():
    latency = np.random.default_rng(0).normal(0.1, 0.004, 40)
    healthy = pd.DataFrame({"age": np.linspace(20, 70, 40), "latency": latency})
    return vq.ReferenceLimits(["latency"], ["age"]).fit(healthy)


@pytest.mark.usefixtures("no_sheet_figures")
@pytest.mark.parametrize(("latency", "red"), [(0.1, False), (0.13, True)])
def test_the_headlines_and_their_colour(phrase, limits, latency, red, tmp_path):
    with warns("limits_extrapolated", outside=[85]):
        exam = vq.examine_eyes(run(0, latency=latency), limits=limits, age=85)
    assert exam.warnings[0].startswith(phrase)
    found = headlines(exam)
    assert [headline.outside for headline in found] == [False, *[True] * red, False]
    assert found[-1].text == "The limits may not apply here; see the warnings."
    exam.save(tmp_path / "sheet.html")
    page = (tmp_path / "sheet.html").read_text("utf-8")
    assert page.count('class="summary outside"') == red


def test_another_warning_casts_no_doubt_on_the_limits(phrase, limits):
    left, right = run(0), run(1).filter(None, 60, method="iir")
    with warns("bands_differ"):
        exam = vq.examine_eyes(left, right, limits=limits, age=40)
    assert [headline.outside for headline in headlines(exam)] == [False, False]


def test_a_cohorts_status_and_order(phrase):
    def entry(name, *, remarks=None, warnings=(), rejected=0, **options):
        epochs = run(0, **options)
        log = vq.run_qc(epochs).log.overrule(reject=range(rejected))
        result = measure_epochs(epochs, log, None, RUN.search(None, None, None))
        if remarks is not None:
            ((key, one),) = result.measurements.items()
            result = replace(result, measurements={key: replace(one, remarks=remarks)})
        return Entry(name, name, summarise(replace(result, warnings=warnings)))

    foot = vq.Remark("amplitude_from_flank", peak="N75", trough=True, rising=True)
    entries = [
        entry("noted", remarks=(foot,)),
        entry("warned", warnings=[vq.Remark("p100_in_erg")]),
        entry("few", rejected=12),
        entry("absent", amplitude=0),
        Entry("broken", "broken", {}, "It cannot be read."),
    ]
    entries.sort(key=Entry.rank)
    assert [(one.name, one.status, one.doubt_codes) for one in entries] == [
        ("broken", "failed", []),
        ("absent", "doubtful", ["no_response"]),
        ("few", "doubtful", ["few_trials_kept"]),
        ("warned", "doubtful", ["p100_in_erg"]),
        ("noted", "ok", []),
    ]
