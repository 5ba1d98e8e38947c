"""The files of a result that a reader's decisions change, and writing them again."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne

from .._remarks import Remark
from .._units import in_lab_units, limits_in_lab_units
from ..exam._apply_review import AppliedReview
from ..exam._conditions import MeasuredRecording, measure_recording
from ..exam._examination import Examination, examine
from ..exam._judged import JudgedRuns, read_judged, runs_path, write_judged
from ..exam._review import Review, keep_review, stored_review
from ..report._cohort import Entry, cohort_table, render_page, summarise, summarise_exam
from ..report._recording import add_sections
from ..report._tables import measures_table, to_csv
from ._store import amend, claim, is_current, origin, publish, read_manifest
from ._terminal import listen


def review_state(review: Review) -> dict[str, str]:
    """Return digests of all the decisions in force, and of those on trials or channels.

    A manifest holds them, to tell whether its results follow the review.
    """
    decisions = review._in_force()
    verdicts = [one for one in decisions if one.action in ("trials", "channels")]
    return {
        name: hashlib.sha256(" ".join(d.id for d in some).encode()).hexdigest()[:16]
        for name, some in (("decisions", decisions), ("verdicts", verdicts))
    }


def write_runs(
    scratch: Path, name: str, judged: JudgedRuns, review: AppliedReview
) -> None:
    """Write the runs from which a review measures again."""
    measured = dict.fromkeys(key.channel for key in (*review.automatic, *review.final))
    write_judged(judged, list(measured), scratch / f"{name}-runs.npz")


def write_recording(
    scratch: Path, name: str, judged: JudgedRuns, result: MeasuredRecording
) -> dict[str, Any]:
    """Write a recording's table and report, and return its summary."""
    (scratch / f"{name}-measures.csv").write_bytes(to_csv(measures_table(result)))
    with mne.use_log_level("error"):
        report = add_sections(None, name, result, judged.sections)
        report.save(scratch / f"{name}-report.html", open_browser=False)
    return summarise(result) | {"settings": dict(judged.settings)}


def write_examination(scratch: Path, name: str, exam: Examination) -> dict[str, Any]:
    """Write an examination's tables and sheet, and return its summary."""
    tables = {
        "eyes": in_lab_units(exam.between_eyes),
        "measures": in_lab_units(exam.measures),
    }
    if len(exam.against_limits):
        tables["limits"] = limits_in_lab_units(exam.against_limits)
    if len(exam.changes):
        tables["changes"] = in_lab_units(exam.changes)
    for kind, table in tables.items():
        content = to_csv(table.assign(recording=name))
        (scratch / f"{name}-{kind}.csv").write_bytes(content)
    for suffix in ("pdf", "html"):
        exam.save(scratch / f"{name}-sheet.{suffix}")
    return summarise_exam(exam)


def write_cohort(
    out: Path, entries: Sequence[Entry], protected: Iterable[Path], overwrite: bool
) -> Path:
    """Write ``cohort.csv`` and ``index.html``, and return the page's path."""
    files, manifest = _cohort_files(entries)
    if overwrite or not is_current(out, "cohort", manifest["settings"]):
        with publish(out, manifest, protected, overwrite) as scratch:
            for name, data in files.items():
                (scratch / name).write_bytes(data)
    return out / "index.html"


def _cohort_files(entries: Sequence[Entry]) -> tuple[dict[str, bytes], dict[str, Any]]:
    """Return the cohort's files by their names, and its manifest."""
    ranked = sorted(entries, key=Entry.rank)
    files = {
        "cohort.csv": to_csv(cohort_table(ranked)),
        "index.html": render_page(ranked).encode("utf-8", "backslashreplace"),
    }
    content = {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}
    listed = [[one.name, one.source, one.error] for one in entries]
    return files, origin("cohort", content) | {"recordings": listed}


def follows_review(folder: Path) -> bool:
    """Tell whether a result's tables and pages show the review that is kept with it."""
    manifest = read_manifest(folder)
    state = review_state(stored_review(folder))["decisions"]
    written = manifest.get("review", {}).get("decisions")
    return bool(manifest.get("complete")) and written == state


def rewrite(folder: Path) -> None:
    """Make a result's tables and pages, and its cohort's, follow its review.

    The source is not read, so the saved epochs stay as they are.
    """
    with claim(folder.parent):
        judged = read_judged(path := runs_path(folder))
        name, review = path.name.removesuffix("-runs.npz"), stored_review(folder)
        state, written = review_state(review), read_manifest(folder)["review"]
        with listen(), amend(folder) as (scratch, manifest):
            if judged.is_examination:
                exam = examine(judged, review)
                keep_review(folder, exam._review.review)
                manifest["summary"] = write_examination(scratch, name, exam)
            else:
                result = measure_recording(judged, review)
                keep_review(folder, result.review.review)
                if result.log is not None and state["verdicts"] != written["verdicts"]:
                    notes = [*result.notes, Remark("saved_epochs_not_reviewed")]
                    result = replace(result, notes=notes)
                    state["verdicts"] = written["verdicts"]
                manifest["summary"] = write_recording(scratch, name, judged, result)
            manifest["review"] = state
        refresh_cohort(folder.parent, folder.name)


def refresh_cohort(out: Path, name: str) -> None:
    """Write a cohort's table and page again, if it lists the result of this name."""
    listed = read_manifest(out).get("recordings", ())
    if name not in [row[0] for row in listed]:
        return
    entries = [
        Entry(own, source, {} if error else summary, error)
        for own, source, error in listed
        if (summary := read_manifest(out / own).get("summary", {})) or error
    ]
    files, changes = _cohort_files(entries)
    if not is_current(out, "cohort", changes["settings"]):
        with amend(out) as (scratch, manifest):
            manifest |= changes
            for file, data in files.items():
                (scratch / file).write_bytes(data)
