"""A review is kept with the results, and the results follow it."""

import json
import shutil
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest

import mne_vepqc as vq
from mne_vepqc.commands._results import follows_review, rewrite
from mne_vepqc.commands._store import read_manifest
from mne_vepqc.exam._conditions import measure_recording
from mne_vepqc.exam._judged import read_judged
from mne_vepqc.exam._review import keep_review

OUT = Path("vepqc-results")
RUN = ("run", "a_raw.fif", "-e", "flash")
pytestmark = pytest.mark.usefixtures("no_figures")


def row(name="a/a-measures"):
    return pd.read_csv(OUT / f"{name}.csv", keep_default_na=False).iloc[0]


def doubts():
    found = read_manifest(OUT / "a")["summary"]["doubts"]
    return [code for doubt in found for code in doubt["codes"]]


@pytest.fixture
def review():
    review = vq.Review(reader="=AB")
    review.set_peak("P100", 0.1131, exact=True)
    return review


def test_a_review_outlasts_every_way_of_running_again(cli, make_raw, review):
    make_raw().save("a_raw.fif")
    review.save("mine.json")
    assert cli(*RUN, "--review", "mine.json")[::2] == (0, "")
    assert (row().latency_ms, row().reviewed_by) == (113.1, "'=AB")
    assert row().automatic_latency_ms == pytest.approx(110, abs=2)
    kept = (path := OUT / "a/a-review.json").read_bytes()
    content = json.loads(kept)
    replaced = content["decisions"][0]["automatic"]["time"]
    assert replaced == pytest.approx(row().automatic_latency_ms / 1e3, abs=1e-6)
    assert content["origins"][0]["inputs"] == read_manifest(OUT / "a")["inputs"]
    assert "up to date" in cli(*RUN)[1]
    for flags, applied in (
        (["--overwrite"], True),
        (["--h-freq", 15], False),
        (["--threshold", 6, "--review", "mine.json"], True),
    ):
        assert cli(*RUN, *flags)[0] == 0 and path.read_bytes() == kept
        assert (row().latency_ms == 113.1) == applied
        assert ("review_not_applied" in doubts()) != applied
    make_raw(seed=1).save("a_raw.fif", overwrite=True)
    assert cli(*RUN)[0] == 0 and path.read_bytes() == kept
    assert doubts() == ["review_not_applied"] and row().reviewed_by == ""


def test_a_cohort_follows_a_review_without_its_sources(cli, make_raw, review):
    for seed, name in enumerate("ab"):
        make_raw(seed=seed).save(f"{name}_raw.fif")
    cli("run", "a_raw.fif", "b_raw.fif", "-e", "flash")
    files = [OUT / "a/a-measures.csv", OUT / "cohort.csv"]
    before = [path.read_bytes() for path in files]
    Path("a_raw.fif").rename("gone")
    rewrite(OUT / "a")
    assert [path.read_bytes() for path in files] == before
    review.comment("<script>")
    review.accept()
    keep_review(OUT / "a", review)
    assert not follows_review(OUT / "a")
    files[0].write_text("my own edit")
    rewrite(OUT / "a")
    assert follows_review(OUT / "a") and (OUT / "a/superseded-1.zip").exists()
    cohort = pd.read_csv(files[1], keep_default_na=False).set_index("recording")
    assert cohort.latency_ms["a"] == row().latency_ms == 113.1
    assert cohort.accepted_by.to_dict() == {"a": "'=AB", "b": ""}
    report = (OUT / "a/a-report.html").read_text("utf-8")
    assert "113.1 ms" in report and "&quot;&lt;script&gt;&quot;" in report
    Path("gone").rename("a_raw.fif")
    assert "2 up to date" in cli("run", "a_raw.fif", "b_raw.fif", "-e", "flash")[1]


def test_verdicts_reach_the_saved_epochs_on_the_next_run(cli, make_raw):
    make_raw().save("a_raw.fif")
    cli(*RUN)
    before = row().n_trials
    review = vq.Review(reader="AB")
    review.set_channels(drop="O1")  # the only channel at which trial 7 fails
    review.set_trials(drop=[0, 1, 2])
    keep_review(OUT / "a", review)
    rewrite(OUT / "a")
    rewritten = row()
    assert rewritten.n_trials == before + 1 - 3
    assert "up to date" not in cli(*RUN)[1] and row().equals(rewritten)
    epochs = mne.read_epochs(OUT / "a/a-epo.fif", verbose="error")
    assert (epochs.drop_log[0], epochs.drop_log[7]) == (("USER",), ())
    assert epochs.info["bads"] == ["O1"]
    assert vq.read_log(OUT / "a/a-log.json").bad_channels == {"O1": "USER"}


def test_an_examination_is_written_again_from_its_runs(cli, make_raw, request):
    for seed, name in enumerate("lr"):
        make_raw(seed=seed).save(f"{name}_raw.fif")
    latency = np.random.default_rng(0).normal(0.11, 0.003, 40)
    vq.ReferenceLimits(["latency"]).fit(pd.DataFrame({"latency": latency})).save(
        "l.json"
    )
    files = ["--left", "l_raw.fif", "--right", "r_raw.fif", "--limits", "l.json"]
    assert cli("exam", *files, "-e", "flash", "--name", "a", "--delay", 0.0013)[0] == 0
    before = read_manifest(OUT / "a")["output_digests"]
    for name in ("l_raw.fif", "r_raw.fif", "l.json"):
        Path(name).unlink()
    shutil.move(OUT / "a", OUT / "moved")
    rewrite(OUT / "moved")
    assert read_manifest(OUT / "moved")["output_digests"] == before
    request.getfixturevalue("no_sheet_figures")
    review = vq.Review(reader="AB")
    review.set_peak("P100", 0.14, eye="right", exact=True)
    keep_review(OUT / "moved", review)
    rewrite(OUT / "moved")
    expected = 140 - row("moved/a-measures").latency_ms
    assert row("moved/a-eyes").latency_difference_ms == pytest.approx(
        expected, abs=1e-3
    )
    assert pd.read_csv(OUT / "moved/a-limits.csv").outside.tolist() == [False, True]
    assert "140.0 ms*" in (OUT / "moved/a-sheet.html").read_text("utf-8")


def test_one_review_is_refused_for_many_recordings(cli, review):
    review.save("mine.json")
    status, _, err = cli("run", "a.edf", "b.edf", "--review", "mine.json")
    assert status == 1 and "--review" in err


def test_runs_of_version_1_open_and_measure():
    judged = read_judged(Path(__file__).with_name("version1-runs.npz"))
    (found,) = measure_recording(judged).measurements.values()
    assert found.latency.value == pytest.approx(0.11, abs=0.003)
    assert judged.runs[0].all_channels == ["Oz", "Fz"] and found.n_trials == 12
