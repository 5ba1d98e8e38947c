"""``mne-vepqc run``: a job for each recording, and what became of them."""

from __future__ import annotations

import argparse
import sys
from functools import partial
from pathlib import Path

from tqdm import tqdm

from .._remarks import Remark
from ..exam._pipeline import RUN, Rejection
from ..exam._review import read_review
from ..io._bids import find_recordings
from ..io._paths import FOLDER_SUFFIXES, expand_patterns
from ..preprocessing._recording import Reader
from ..report._cohort import Entry
from ._flags import from_flags, settings_of
from ._jobs import Job, Outcome
from ._results import refresh_cohort, write_cohort
from ._store import claim, folder_names
from ._terminal import print_remarks
from ._workers import run_here, run_on_cluster


def main(args: argparse.Namespace) -> int:
    """Process every input, and return the exit status."""
    if args.jobs == 0:
        raise ValueError("--jobs must be a number of processes, or -1 for all cores.")
    given, out = expand_patterns(args.inputs), args.out.absolute()
    found = [
        path
        for one in given
        for path in (find_recordings(one.resolve()) if _is_root(one) else [one])
    ]
    paths = list({path.resolve(): path for path in reversed(found)}.values())[::-1]
    if args.events_file and len(paths) > 1:
        raise ValueError(
            "--events-file suits one recording. For several, put NAME-eve.fif beside "
            "each."
        )
    if args.review and len(paths) > 1:
        raise ValueError(
            "--review suits one recording. Give it with that recording alone: it is "
            "then kept with the results, and applied whenever the cohort is run."
        )
    cohort = max(len(paths), len(args.inputs)) > 1 or any(map(_is_root, given))
    with claim(out):
        jobs = _make_jobs(paths, out, args)
        work = (
            run_on_cluster(jobs, args.scheduler, args.worker_wait)
            if args.scheduler
            else run_here(jobs, args.jobs)
        )
        outcomes = [*tqdm(work, total=len(jobs), unit="recording", disable=not cohort)]
        if not cohort:
            refresh_cohort(out, jobs[0].folder.name)
            return show(outcomes[0])
        outcomes.sort(key=lambda outcome: outcome.job.source)
        entries = [
            Entry(one.job.folder.name, one.job.source, one.summary, one.error)
            for one in outcomes
        ]
        index = write_cohort(out, entries, jobs[0].protected, args.overwrite)
    failed = sum(show(outcome) for outcome in outcomes if outcome.error)
    skipped = sum(outcome.skipped for outcome in outcomes)
    if not args.light and args.delay is None and failed < len(outcomes):
        print_remarks([Remark("time_zero_marker")], [])
    done = len(outcomes) - skipped - failed
    print(f"{done} done, {skipped} up to date, {failed} failed.\nIndex: {index}")
    return 1 if failed else 0


def show(outcome: Outcome) -> int:
    """Print one recording's result, and return the exit status."""
    job, summary = outcome.job, outcome.summary
    if outcome.error:
        print(f"mne-vepqc: error: {job.source}: {outcome.error}", file=sys.stderr)
        return 1
    if summary["stages"]:
        print(summary["stages"], end="\n\n")
    print(*summary["sentences"], sep="\n")
    print_remarks(summary["notes"], summary["warnings"])
    if outcome.skipped:
        print("These results were up to date; --overwrite makes them again.")
    print(f"Report: {job.folder / job.folder.name}-report.html")
    return 0


def _is_root(path: Path) -> bool:
    return path.is_dir() and path.suffix.lower() not in FOLDER_SUFFIXES


def _make_jobs(paths: list[Path], out: Path, args: argparse.Namespace) -> list[Job]:
    paths = [path.absolute() for path in paths]
    rejection = from_flags(Rejection, args)
    reader = from_flags(Reader, args, n_copies=rejection.n_copies)
    weighted = args.weighted or None
    search = RUN.search(args.protocol, args.peak_window, args.polarity, weighted)
    # Only an input inside the output folder can be in harm's way.
    protected = tuple(p for p in paths if p.resolve().is_relative_to(out.resolve()))
    return [
        Job(
            str(path),
            partial(reader.read, path, args.event),
            out / name,
            settings_of(args),
            protected,
            args.overwrite,
            rejection,
            search,
            args.review and read_review(args.review),
            args.max_memory,
        )
        for path, name in zip(paths, folder_names(out, paths), strict=True)
    ]
