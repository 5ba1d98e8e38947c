"""The queue, the view and the decisions, without a server."""

import json
import shutil

import pandas as pd
import pytest

import mne_vepqc as vq
from mne_vepqc.commands import _review
from mne_vepqc.commands._cli import main
from mne_vepqc.exam._examination import examine
from mne_vepqc.exam._judged import read_judged, runs_path
from mne_vepqc.exam._memo import remembering
from mne_vepqc.exam._review import review_path, stored_review
from mne_vepqc.review import _session
from mne_vepqc.review._mask import HIDDEN, MaskedNames
from mne_vepqc.review._session import OutdatedError, RefusedError, Session


class Tab:
    """What a page holds of the first result."""

    def __init__(self, folder, blind=False):
        self.changed = []
        self.session = Session(folder, _review.STORE, blind, self.changed.append)
        self.view = self.session.view(0)

    def decide(self, action, side=0, **values):
        request = {"action": action, "reader": "AB", "revision": self.view["revision"]}
        request["panel"] = self.view["panels"][side]["id"]
        self.view = self.session.decide(0, request | values)

    def place(self, time, side=0, exact=False):
        self.decide("peak", side, peak="P100", time=time, exact=exact)

    def latency(self, side=0):
        return self.view["panels"][side]["cursors"][1]["time"]

    def left_out(self, side=0):
        rows = self.view["panels"][side]["trials"]["rows"]
        return [place for place, row in enumerate(rows) if row["reasons"]]


@pytest.fixture
def one_memo(memo, monkeypatch):
    """Like ``measured_once``, for sessions, which bring memos of their own."""
    monkeypatch.setattr(_session, "remembering", lambda own: remembering(memo))


def test_the_queue_has_doubts_first_and_old_results_last(out):
    shutil.copytree(out / "cohort/secret-a", out / "old/secret-a")
    runs_path(out / "old/secret-a").unlink()
    session = Session(out, _review.STORE, False, print)
    queue = session.queue()
    assert (queue[0]["name"], queue[-1]["name"]) == ("secret-silent", "old/secret-a")
    assert queue[0]["gravity"] > 0
    assert [bool(row["problem"]) for row in queue] == [False, False, False, True]
    with pytest.raises(RefusedError):
        session.view(3)
    assert list(session.lagging()) == []


def test_links_out_of_the_folder_are_not_followed(out, exam):
    (out / "cohort/linked").symlink_to(exam)
    report = out / "cohort/secret-a/secret-a-report.html"
    report.unlink()
    report.symlink_to(exam / "secret-exam-sheet.html")
    session = Session(out / "cohort", _review.STORE, False, print)
    assert [item.name for item in session.items] == ["secret-silent", "secret-a"]
    assert session.document(0).name == "secret-silent-report.html"
    assert session.document(1) is None


def test_a_folder_without_results_and_a_missing_extra(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(_review, "find_spec", lambda name: True)
    assert main(["review", str(tmp_path)]) == 1
    assert str(tmp_path) in capsys.readouterr().err
    monkeypatch.setattr(_review, "find_spec", lambda name: None)
    assert main(["demo", "--review", "-o", str(tmp_path)]) == 1
    assert "mne-vepqc[review]" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_each_decision_is_stored_and_gives_what_a_fresh_measurement_does(exam):
    tab = Tab(exam)
    right = tab.latency(1)
    assert tab.left_out() == [5, 24 + 5]
    tab.place(185)
    low, high = tab.view["panels"][0]["interval"]
    assert low < tab.latency() < high and tab.latency() == pytest.approx(190, abs=3)
    assert tab.view["panels"][0]["readout"][0]["flag"] == "above"
    assert tab.latency(1) == right
    tab.decide("trials", rows=[23, 24], keep=False)
    tab.decide("trials", rows=[5], keep=True)
    assert tab.left_out() == [23, 24, 24 + 5]
    tab.decide("channel", channel=1, keep=False, eye="right")
    assert [tab.view["channels"][e][1]["faulty"] for e in ("left", "right")] == [0, 1]
    tab.decide("polarity", 1, polarity="negative", everywhere=False)
    assert [one["polarity"] for one in tab.view["panels"]] == ["positive", "negative"]
    stored = stored_review(exam)
    assert [d["run"] for d in stored.to_data_frame()["values"][1:4]] == [1, 2, 1]
    fresh = examine(read_judged(runs_path(exam)), stored).measures["latency"] * 1e3
    assert [tab.latency(0), tab.latency(1)] == pytest.approx(list(fresh), abs=1e-3)
    assert set(tab.changed) == {exam} and list(tab.session.lagging()) == [exam]


def test_a_decision_that_does_not_fit_is_not_stored(exam, one_memo):
    tab = Tab(exam)
    for action, values in (
        ("peak", {"peak": "P100", "time": 900, "exact": True}),
        ("peak", {"peak": "P9", "time": 100, "exact": True}),
        ("trials", {"rows": [48], "keep": False}),
        ("comment", {"text": " "}),
        ("accept", {"reader": ""}),
        ("undo", {}),
        ("other", {}),
    ):
        with pytest.raises(ValueError):
            tab.decide(action, **values)
    assert not review_path(exam).exists()
    assert tab.session.view(0) == tab.view


def test_two_readers_add_to_one_review_but_accept_only_what_they_saw(exam, one_memo):
    first, second = Tab(exam), Tab(exam)
    first.place(111, exact=True)
    for action in ("accept", "undo"):
        with pytest.raises(OutdatedError):
            second.decide(action)
    second.place(None, side=1)
    assert [second.latency(0), second.latency(1)] == [111, None]
    second.decide("polarity", polarity="negative", everywhere=False)
    with pytest.raises(OutdatedError):  # it would now be a trough
        first.place(100)
    assert len(stored_review(exam)) == 3


def test_a_cohorts_table_follows_the_page(out):
    tab = Tab(folder := out / "cohort/secret-a")
    tab.place(123.5, exact=True)
    tab.decide("accept")
    assert tab.session.queue()[0]["accepted_by"] == "AB"
    _review.STORE.rewrite(folder)
    row = pd.read_csv(out / "cohort/cohort.csv", index_col="recording").loc["secret-a"]
    assert list(row[["latency_ms", "accepted_by"]]) == [123.5, "AB"]


def test_measuring_ahead_gives_way_and_spoils_nothing(exam, monkeypatch):
    session, asked = Session(exam, _review.STORE, False, print), []
    session.prepare(0, lambda: asked.append(1) or len(asked) > 3)
    assert len(asked) == 4
    session.anticipate(0, lambda: False)
    assert session.view(0) == Tab(exam).view and not review_path(exam).exists()
    monkeypatch.setattr(_session, "examine", None)  # it is not measured again
    assert session.view(0)["index"] == 0


def test_masked_reading_sends_no_name_and_no_limit(out, exam, one_memo):
    named = Tab(exam)
    named.decide("comment", text="The secret's sister")
    named.decide("channel", channel=2, keep=False, eye="")
    named.place(185)
    assert "secret" in json.dumps(named.view) and named.view["panels"][0]["limits"]
    session = Session(out, _review.STORE, True, print)
    sent = json.dumps([session.queue(), *map(session.view, range(3))])
    assert "secret" not in sent.lower() and "age 47" not in sent
    masked = Tab(exam, blind=True)
    masked.decide("comment", text="Noisy")
    assert masked.latency() == named.latency()
    assert "Noisy" in masked.view["decisions"][-1]
    assert not any(panel["limits"] for panel in masked.view["panels"])
    assert not any(line["outside"] for line in masked.view["summary"])
    for line in masked.view["blocks"][0]["lines"]:
        assert not line["limits"] and not any(cell["flag"] for cell in line["cells"])
    assert masked.session.document(0) is None
    assert "secret" not in masked.session.explain(OSError(exam))
    orders = {Session(out, _review.STORE, True, print).items[0].name for _ in range(30)}
    assert len(orders) > 1


def test_a_mask_hides_any_text_that_it_does_not_know(results):
    names = MaskedNames(read_judged(runs_path(results / "exams/secret-exam")), ())
    inner = vq.Remark("people_differ", subject="x.edf", people=["A", "B"])
    remark = vq.Remark("latency_untested", cause=inner, by={"C": ["Oz", "left", 2]})
    assert names.remark(remark).values == {
        "cause": vq.Remark(inner.code, subject=HIDDEN, people=[HIDDEN] * 2).to_dict(),
        "by": {HIDDEN: ["Oz", "left", 2]},
    }
