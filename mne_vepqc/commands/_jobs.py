"""The work on one recording, which is the same in any process or on any worker."""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import matplotlib
import mne

from .._threads import single_threaded
from ..exam._pipeline import Rejection, check_protocol, measure_averages, measure_epochs
from ..exam._settings import describe_settings, describe_time_zero
from ..io._paths import input_files
from ..preprocessing._recording import Recording
from ..report._cohort import summarise
from ..report._html import describe_data
from ..report._recording import add_sections
from ..report._tables import measures_table, to_csv
from ..response._search import PeakSearch
from ._store import is_current, origin, publish, read_manifest
from ._terminal import listen, one_line

#: Matplotlib, warnings and MNE's log level are global, and a worker has threads.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Job:
    """One recording to process. All paths are absolute."""

    source: str
    read: Callable[[], Recording]
    folder: Path
    #: The flags that affect the results.
    settings: dict[str, Any]
    #: The inputs of the whole run, which no result may replace.
    protected: tuple[Path, ...]
    overwrite: bool
    rejection: Rejection = field(default_factory=Rejection)
    search: PeakSearch = field(default_factory=PeakSearch.resolve)


@dataclass(frozen=True)
class Outcome:
    """A job's summary as its manifest holds it, or why there is none."""

    job: Job
    summary: dict[str, Any]
    error: str = ""
    skipped: bool = False
    worker_died: bool = False


def process(job: Job) -> Outcome:
    """Bring one recording's results up to date. A failure is returned, not raised."""
    try:
        files = input_files(path) if (path := Path(job.source)).is_absolute() else []
        made_from = job.source, job.settings, files
        skipped = not job.overwrite and is_current(job.folder, *made_from)
        if not skipped:
            # One thread, so that sums are rounded alike however the work is shared.
            with _ONE_AT_A_TIME, single_threaded():
                matplotlib.use("agg")
                _produce(job)
        return Outcome(job, read_manifest(job.folder)["summary"], skipped=skipped)
    except Exception as error:
        return Outcome(job, {}, one_line(error))


def _produce(job: Job) -> None:
    name = job.folder.name
    with listen() as (notes, warnings):
        recording = job.read()
        manifest = origin(job.source, job.settings, recording.files)
        epochs, picks = recording.epochs, recording.picks
        if epochs is None:
            check_protocol(recording, job.search)
            result = measure_averages(recording.averages, picks, job.search)
        else:
            judged = job.rejection.judge(recording)
            result = measure_epochs(
                epochs, judged.log, picks, job.search, recording.timing
            )
        averages = result.averages()
    data = recording.averages[0] if epochs is None else epochs
    time_zero = describe_time_zero(recording.timing is not None, recording.delay)
    manifest["summary"] = summarise(result, notes, warnings) | {
        "settings": describe_settings(data.info, job.search, epochs is None, time_zero)
    }
    shown = {"recording": job.source, **describe_data(data)}
    shown |= {
        k: v for k in ("event", "events_file", "eog") if (v := job.settings.get(k))
    }
    protected = (*job.protected, *recording.files)
    with (
        publish(job.folder, manifest, protected, job.overwrite) as scratch,
        mne.use_log_level("error"),
    ):
        if result.log is not None:
            judged.epochs.save(scratch / f"{name}-epo.fif")
            result.log.save(scratch / f"{name}-log.json")
        if len({(one.info["sfreq"], *one.ch_names) for one in averages}) == 1:
            mne.write_evokeds(scratch / f"{name}-ave.fif", averages)
        (scratch / f"{name}-measures.csv").write_bytes(to_csv(measures_table(result)))
        report = add_sections(
            None, name, result, warnings, shown, notes=notes, timing=recording.timing
        )
        report.save(scratch / f"{name}-report.html", open_browser=False)
