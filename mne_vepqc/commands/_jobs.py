"""The work on one recording, which is the same in any process or on any worker."""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib
import mne

from .._files import flush
from .._progress import step_bar
from .._remarks import once_each
from .._threads import in_background, single_threaded
from ..exam._conditions import measure_recording, runs_of_averages, runs_of_epochs
from ..exam._judged import JudgedRuns
from ..exam._pipeline import Rejection, check_protocol
from ..exam._review import Review, keep_review, merge_reviews, stored_review
from ..exam._settings import describe_settings, describe_time_zero
from ..io._memory import MAX_MEMORY
from ..io._paths import input_files
from ..io._save_epochs import start_saving_epochs
from ..preprocessing._recording import Recording
from ..rejection._log import QCLog
from ..report._html import as_html, describe_data
from ..report._recording import recording_sections
from ..response._search import PeakSearch
from ._results import review_state, write_recording, write_runs
from ._store import digests, is_current, origin, publish, read_manifest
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
    #: Decisions to add to those that are kept with the result.
    review: Review | None = None
    #: In gigabytes. It affects the results only if it lowers their rate.
    max_memory: float = MAX_MEMORY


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
        review = merge_reviews(stored_review(job.folder), job.review)
        earlier = read_manifest(job.folder)
        alike = earlier.get("review") == review_state(review)
        alike &= earlier.get("rate_lowered_for", job.max_memory) == job.max_memory
        skipped = not job.overwrite and alike and is_current(job.folder, *made_from)
        if not skipped:
            # One thread, so that sums are rounded alike however the work is shared.
            with _ONE_AT_A_TIME, single_threaded():
                matplotlib.use("agg")
                recording, judged = _judge(job, files)
                with step_bar(None, "Report", 3, "step") as bar:
                    _produce(job, review, recording, judged, bar.update)
        return Outcome(job, read_manifest(job.folder)["summary"], skipped=skipped)
    except Exception as error:
        return Outcome(job, {}, one_line(error))


def _judge(job: Job, files: list[Path]) -> tuple[Recording, JudgedRuns]:
    with listen() as (notes, warnings):
        with in_background(partial(digests, filter(Path.is_file, files))) as known:
            recording = job.read()
            manifest = origin(job.source, job.settings, recording.files, known())
        if (epochs := recording.epochs) is None:
            check_protocol(recording, job.search)
            runs = runs_of_averages(recording.averages)
        else:
            verdicts = job.rejection.judge(recording)
            runs = runs_of_epochs(epochs, verdicts, recording.timing)
    time_zero = describe_time_zero(recording.timing is not None, recording.delay)
    judged = JudgedRuns(
        runs=runs,
        search=job.search,
        picks=recording.picks,
        notes=notes,
        warnings=warnings,
        origin=manifest,
        settings=describe_settings(
            recording.data.info, job.search, epochs is None, time_zero
        ),
    )
    return recording, judged


def _produce(
    job: Job,
    review: Review,
    recording: Recording,
    judged: JudgedRuns,
    advance: Callable[[], object],
) -> None:
    """Measure, average and draw, with an ``advance`` after each; publish the files."""
    name, epochs = job.folder.name, recording.epochs
    with listen() as (_, late):
        result = measure_recording(judged, review)
        advance()
        averages = recording.averages if epochs is None else result.averages()
        advance()
    result = replace(result, warnings=once_each([*result.warnings, *late]))
    keep_review(job.folder, result.review.review)
    manifest = (judged.origin or {}) | {"review": review_state(review)}
    if recording.decim > 1:
        manifest["rate_lowered_for"] = job.max_memory
    shown = {"recording": job.source, **describe_data(recording.data)}
    shown |= {
        k: v for k in ("event", "events_file", "eog") if (v := job.settings.get(k))
    }
    protected = (*job.protected, *recording.files)
    with (
        publish(job.folder, manifest, protected, job.overwrite) as scratch,
        mne.use_log_level("error"),
        ExitStack() as saving,
    ):
        if (log := result.log) is not None:
            log.save(scratch / f"{name}-log.json")  # first, or it waits for the disk
            saver = _epochs_saver(epochs, log, scratch / f"{name}-epo.fif")
            saved = saving.enter_context(in_background(saver))
        if len({(one.info["sfreq"], *one.ch_names) for one in averages}) == 1:
            mne.write_evokeds(scratch / f"{name}-ave.fif", averages)
        sections = as_html(recording_sections(result, shown, recording.timing))
        advance()
        judged = replace(judged, sections=sections, warnings=[*judged.warnings, *late])
        write_runs(scratch, name, judged, result.review)
        manifest["summary"] = write_recording(scratch, name, judged, result)
        if log is not None:
            manifest["output_digests"] = saved()


def _epochs_saver(
    epochs: mne.BaseEpochs, log: QCLog, path: Path
) -> Callable[[], dict[str, str]]:
    """Return a function that writes the kept epochs, and returns the file's digest."""
    finish = start_saving_epochs(epochs, path, log.apply)

    def save() -> dict[str, str]:
        finish()
        flush(path)
        return digests([path])

    return save
