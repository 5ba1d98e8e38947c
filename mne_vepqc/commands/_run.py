"""``mne-vepqc run``: sharing out the recordings, and saying what became of them."""

from __future__ import annotations

import argparse
import json
import sys
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from joblib import Parallel, delayed
from tqdm import tqdm

from . import _bids
from ._cohort import write_cohort
from ._errors import one_line
from ._reading import read_recording
from ._recording import Job, Outcome, process
from ._store import folder_names

#: Flags that change where and how the work is done, but not its results.
_LOGISTICS = (
    "command",
    "inputs",
    "out",
    "overwrite",
    "jobs",
    "scheduler",
    "max_memory",
)


def main(args: argparse.Namespace) -> int:
    """Process every input, and return the exit status."""
    if args.jobs == 0:
        raise ValueError("--jobs must be a number of processes, or -1 for all cores.")
    jobs = _make_jobs(args)
    cohort = len(jobs) > 1 or args.inputs[0].is_dir()
    work = (
        _on_cluster(jobs, args.scheduler) if args.scheduler else _here(jobs, args.jobs)
    )
    outcomes = list(tqdm(work, total=len(jobs), unit="recording", disable=not cohort))
    if not cohort:
        return show(outcomes[0])
    outcomes.sort(key=lambda outcome: outcome.job.source)
    failed = [outcome for outcome in outcomes if outcome.error]
    for outcome in failed:
        show(outcome)
    index = write_cohort(args.out.absolute(), outcomes, args.overwrite)
    skipped = sum(outcome.skipped for outcome in outcomes)
    done = len(outcomes) - skipped - len(failed)
    print(f"{done} done, {skipped} up to date, {len(failed)} failed.\nIndex: {index}")
    return 1 if failed else 0


def show(outcome: Outcome) -> int:
    """Print one recording's result, and return the exit status."""
    job, summary = outcome.job, outcome.summary
    if outcome.error:
        print(f"mne-vepqc: error: {job.source}: {outcome.error}", file=sys.stderr)
        return 1
    print(summary["stages"], "", *summary["sentences"], sep="\n")
    for note in summary["warnings"]:
        print(f"Warning: {note}", file=sys.stderr)
    if outcome.skipped:
        print("These results were up to date; --overwrite makes them again.")
    print(f"Report: {job.folder / job.folder.name}-report.html")
    return 0


def _make_jobs(args: argparse.Namespace) -> list[Job]:
    sources: dict[Path, tuple[Path, str | None]] = {}
    for given in args.inputs:
        root = str(given.resolve()) if given.is_dir() else None
        for path in _bids.find_recordings(Path(root)) if root else [given]:
            # A link keeps its own name, which its companion files may go by.
            path = path.parent.resolve() / path.name
            sources.setdefault(path.resolve(), (path, root))
    paths = [path for path, _ in sources.values()]
    if args.events_file:
        if len(paths) > 1:
            raise ValueError(
                "--events-file suits one recording. For several, put NAME-eve.fif "
                "beside each."
            )
        args.events_file = args.events_file.resolve()
    flags = {key: value for key, value in vars(args).items() if key not in _LOGISTICS}
    flags = json.loads(json.dumps(flags, default=str))
    out, jobs = args.out.absolute(), []
    # Only an input inside the output folder can be in harm's way.
    protected = tuple(path for path in sources if path.is_relative_to(out.resolve()))
    for (path, root), name in zip(
        sources.values(), folder_names(out, paths), strict=True
    ):
        settings = flags | {"bids_root": root}
        options = settings | {"max_memory": args.max_memory}
        read = partial(
            read_recording, path, options, args.event, (-0.2, 0.5), (1.0, 40.0)
        )
        jobs.append(
            Job(str(path), read, out / name, settings, protected, args.overwrite)
        )
    return jobs


def _here(jobs: Sequence[Job], n_jobs: int) -> Iterator[Outcome]:
    pool = Parallel(n_jobs if len(jobs) > 1 else 1, return_as="generator_unordered")
    return pool(delayed(process)(job) for job in jobs)


def _on_cluster(jobs: Sequence[Job], address: str) -> Iterator[Outcome]:
    try:
        from distributed import Client, as_completed
    except ImportError as error:
        raise ImportError("--scheduler needs Dask: pip install distributed.") from error
    with Client(address, timeout=10, set_as_default=False) as client:
        futures = {client.submit(process, job, pure=False): job for job in jobs}
        for future in as_completed(futures, loop=client.loop):
            try:
                yield future.result()
            except Exception as error:  # the worker died, or lacks this package
                yield Outcome(futures[future], {}, one_line(error))
