"""``exam --previous`` with the folders of earlier results."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import mne_vepqc as vq
from mne_vepqc.commands._results import rewrite
from mne_vepqc.exam._review import keep_review

OUT = Path("vepqc-results")


@pytest.fixture
def visit(cli, monkeypatch):
    monkeypatch.setattr(vq.Examination, "save", lambda exam, path: path.touch())

    def examine(name, latency, *flags):
        options = {"latency": latency / 1e3, "noise": 2e-6, "random_state": latency}
        path = f"{name}-epo.fif"
        vq.simulate_vep(30, ["Oz"], **options).save(path, overwrite=True)
        return cli("exam", "--left", path, "--name", name, *flags)

    return examine


def changes(name):
    return pd.read_csv(OUT / name / f"{name}-changes.csv").set_index("previous")


def test_a_persons_visits_are_found_and_follow_their_review(visit):
    visit("a", 130, "--person", "=P", "--date", "2025-06-01")
    visit("b", 140, "--person", "=P", "--date", "2025-01-01")
    visit("other", 100, "--person", "Q")
    review = vq.Review(reader="AB")
    review.set_peak("P100", 0.125, exact=True)
    keep_review(OUT / "a", review)
    (OUT / "b/b-runs.npz").unlink()  # as 0.2.0 left it
    flags = ["--person", "=P", "--date", "2025-07-01", "--previous", OUT]
    assert visit("c", 110, *flags)[::2] == (0, "")
    table = changes("c")
    assert table["days"].to_dict() == {"b": 181, "a": 30}
    assert table["latency_change_ms"].tolist() == pytest.approx([-30, -15], abs=2)
    assert table["waveform_delay_ms"]["a"] == pytest.approx(-20, abs=2)
    assert table["reason_codes"]["b"].startswith("no_earlier_waveform")
    for name in "ab":
        shutil.rmtree(OUT / name)
    rewrite(OUT / "c")
    assert changes("c").equals(table)


def test_folders_that_are_no_earlier_visit_are_refused(visit, measured_once):
    visit("a", 130)
    visit("b", 120)
    for flags, cure in (
        (["--previous", "nowhere"], "takes result folders"),
        (["--previous", "."], "no earlier result"),
        (["--previous", OUT / "c"], "takes result folders"),
        (["--previous", OUT], "--person"),
        (
            ["--previous", OUT / "a", "--previous-dates", "2025-01-01", "2025-01-02"],
            "one date",
        ),
    ):
        status, _, err = visit("c", 110, *flags)
        assert status == 1 and cure in err
    status, _, err = visit("a", 110, "--previous", OUT / "a")
    assert status == 1 and "--name" in err
