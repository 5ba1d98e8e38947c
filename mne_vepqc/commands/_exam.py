"""``mne-vepqc exam``: one person's files in, a sheet and tables out."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from .._remarks import Remark
from .._threads import working_alone
from ..exam._against_limits import check_covariates
from ..exam._examination import Examination, examine, prepare_runs
from ..exam._judged import JudgedRuns
from ..exam._limits import read_limits
from ..exam._pipeline import EXAM, Rejection
from ..exam._previous import find_visits, read_visits, visit_files
from ..exam._review import (
    Review,
    keep_review,
    merge_reviews,
    read_review,
    stored_review,
)
from ..exam._session import Session
from ..exam._settings import describe_time_zero
from ..io._paths import expand_patterns, stem
from ..preprocessing._recording import Reader
from ..report._exam import as_text
from ._flags import from_flags, settings_of
from ._results import review_state, write_examination, write_runs
from ._store import claim, folder_names, origin, publish
from ._terminal import listen, print_remarks


def main(args: argparse.Namespace) -> int:
    """Examine the files, and return the exit status."""
    paths = {
        key: expand_patterns(getattr(args, key)) for key in ("left", "right", "inputs")
    }
    session = from_flags(Session, args, **paths)
    limits = args.limits and read_limits(args.limits)
    covariates = ({} if args.age is None else {"age": args.age}) | dict(args.covariate)
    if limits:
        check_covariates(limits, covariates)
    review = args.review and read_review(args.review)
    search = EXAM.search(args.protocol, args.peak_window, args.polarity)
    settings = {"time_zero": describe_time_zero(bool(args.light), args.delay)}
    first, out = next(iter(session.paths), Path("none")), args.out.absolute()
    source = first.with_name(f"{args.name or stem(first) + '-exam'}.exam")
    own = out / folder_names(out, [source])[0]
    folders = [one for f in args.previous for one in find_visits(f, args.person, own)]
    with listen() as (_, earlier):
        previous = read_visits(folders, args.previous_dates)
    rejection = from_flags(Rejection, args)
    with listen() as (notes, warnings), working_alone():
        reader = from_flags(Reader, args, any_event=True, n_copies=rejection.n_copies)
        runs, files, picks = session.read(reader, rejection, search)
        judged = prepare_runs(
            runs,
            search,
            settings,
            picks=picks,
            limits=limits,
            person=args.person,
            covariates=covariates,
            date=args.date,
            previous=previous,
        )
    # An unmeasured time zero is among the shortfalls.
    notes = [
        n for n in notes if n.code not in ("time_zero_marker", "time_zero_of_file")
    ]
    # If a later file had to lower the rate further, only the last rate holds.
    stale = [n for n in notes if n.code == "rate_lowered"][:-1]
    notes = [n for n in notes if n not in stale]
    files += [args.limits] if limits else []
    files += [path for folder in folders for path in visit_files(folder)]
    judged = replace(
        judged,
        notes=notes,
        warnings=[*warnings, *judged.warnings, *earlier],
        origin=origin(source, settings_of(args), files),
    )
    with claim(out):
        folder = out / folder_names(out, [source])[0]
        exam, late = write_exam(judged, folder, review, args.overwrite)
    return show(exam, folder, late)


def write_exam(
    judged: JudgedRuns, folder: Path, review: Review | None, overwrite: bool
) -> tuple[Examination, list[Remark]]:
    """Examine and write runs; return the result, and the warnings of the writing."""
    manifest, review = (
        dict(judged.origin or {}),
        merge_reviews(stored_review(folder), review),
    )
    with listen() as (_, late):
        exam = examine(judged, review)
        keep_review(folder, exam._review.review)
        manifest["review"] = review_state(review)
        inputs = [*map(Path, manifest["inputs"])]
        with publish(folder, manifest, inputs, overwrite) as scratch:
            write_runs(scratch, folder.name, judged, exam._review)
            manifest["summary"] = write_examination(scratch, folder.name, exam)
    return exam, late


def show(exam: Examination, folder: Path, warnings: Sequence[Remark]) -> int:
    """Print an examination, and return the exit status."""
    print(as_text(exam))
    print_remarks(exam.notes, [*exam.warnings, *warnings])
    print(f"Sheet: {folder / folder.name}-sheet.pdf (and .html)")
    return 0
