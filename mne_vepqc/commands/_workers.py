"""Sharing out jobs, so that a worker's death costs only the job that caused it."""

from __future__ import annotations

import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import closing
from functools import cache, partial
from typing import Any

from joblib import Parallel, delayed, effective_n_jobs

from .._threads import working_alone
from ._jobs import Job, Outcome, process
from ._loading import ForWorker
from ._terminal import one_line

_DIED = "Its worker died twice, as happens when memory runs out. Try it without --jobs."


def run_here(jobs: Sequence[Job], n_jobs: int) -> Iterator[Outcome]:
    """Yield each job's outcome, from this process or from several."""
    if len(jobs) == 1 or effective_n_jobs(n_jobs) == 1:
        return map(_process_alone, jobs)
    return _until_done(jobs, partial(_in_processes, n_jobs=n_jobs))


def _process_alone(job: Job) -> Outcome:
    with working_alone():
        return process(job)


def run_on_cluster(jobs: Sequence[Job], address: str, wait: float) -> Iterator[Outcome]:
    """Yield each job's outcome from Dask, which may lack workers for ``wait`` s."""
    try:
        from distributed import Client
    except ImportError as error:
        raise ImportError("--scheduler needs Dask: pip install distributed.") from error
    with Client(address, timeout=10, set_as_default=False) as client:
        yield from _until_done(jobs, partial(_in_cluster, client=client, wait=wait))


def _until_done(
    jobs: Sequence[Job], attempt: Callable[[Sequence[Job]], Iterator[Outcome]]
) -> Iterator[Outcome]:
    """Attempt jobs until each has an outcome; those that lost a worker, again alone."""
    pending = {job.folder: job for job in jobs}
    while pending:
        suspects = []
        for outcome in attempt(list(pending.values())):
            job = pending.pop(outcome.job.folder)
            if outcome.worker_died:
                suspects.append(job)
            else:
                yield outcome
        for job in suspects:
            yield from attempt([job])


def _in_processes(jobs: Sequence[Job], n_jobs: int) -> Iterator[Outcome]:
    started: dict[Any, Job] = {}
    calls = (
        delayed(ForWorker(_process_for))(
            os.getpid(), started.setdefault(job.folder, job)
        )
        for job in jobs
    )
    pool = Parallel(
        n_jobs, return_as="generator_unordered", batch_size=1, pre_dispatch="n_jobs"
    )
    try:
        with warnings.catch_warnings(), closing(pool(calls)) as outcomes:
            warnings.filterwarnings("ignore", module="joblib")  # on cancelling jobs
            for outcome in outcomes:
                del started[outcome.job.folder]
                yield outcome
    except BrokenExecutor:  # one death ends the pool, and joblib cannot say whose
        yield from (
            Outcome(job, {}, _DIED, worker_died=True) for job in list(started.values())
        )


def _process_for(parent: int, job: Job) -> Outcome:
    if parent != os.getpid():
        _follow(parent)
    return process(job)


@cache
def _follow(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end this worker if the parent is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":  # elsewhere a process keeps its parent's number
        threading.Thread(target=watch, daemon=True).start()


def _in_cluster(jobs: Sequence[Job], client: Any, wait: float) -> Iterator[Outcome]:
    from distributed import KilledWorker

    futures = {client.submit(process, job, pure=False): job for job in jobs}
    staffed, told = time.monotonic(), False
    while futures:
        for future in [future for future in futures if future.done()]:
            job = futures.pop(future)
            try:
                yield future.result()
            except KilledWorker:
                yield Outcome(job, {}, _DIED, worker_died=True)
            except Exception as error:  # the worker lacks this package, say
                yield Outcome(job, {}, one_line(error))
        idle = 0.0 if client.nthreads() else time.monotonic() - staffed
        if not idle:
            staffed = time.monotonic()
        elif idle > wait:
            client.cancel(list(futures))
            cause = "The scheduler has no workers. Start some, or raise --worker-wait."
            yield from (Outcome(job, {}, cause) for job in futures.values())
            return
        elif idle > 2 and not told:
            print("The scheduler has no workers; waiting for one.", file=sys.stderr)
            told = True
        time.sleep(0.1)
