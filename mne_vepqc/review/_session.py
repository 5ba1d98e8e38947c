"""A reader's way through the queue: opening a result, and deciding on it.

Warnings are gathered for the whole process, so only one thread may measure.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import mne

from .._remarks import collect_warnings
from .._units import MS
from ..exam._conditions import measure_recording
from ..exam._examination import Examination, examine
from ..exam._judged import JudgedRuns, read_judged, runs_path
from ..exam._memo import Memo, remembering
from ..exam._review import Review, keep_review, review_of, review_path, stored_review
from ..report._cohort import summarise, summarise_exam
from ._mask import MaskedNames, Names, without_person
from ._queue import Store, find_results, is_inside
from ._traces import numbers, rival_wave, trial_rows
from ._view import (
    Result,
    applied_review,
    channels_of,
    describe,
    gravest,
    panel_id,
    panels_of,
    runs_of,
)

#: So many results stay in memory.
_OPEN = 4


class RefusedError(ValueError):
    """A request that is not carried out. Its message names nobody."""


class OutdatedError(RefusedError):
    """A decision on values that have changed since the page showed them."""

    def __str__(self) -> str:
        return "This result was changed elsewhere. Here it is as it stands; look again."


class _InterruptedError(Exception):
    """The reader wants something, so measuring ahead has to stop."""


class _Memo(Memo):
    """A memo that can stop the work between two measurements."""

    must_stop: Callable[[], bool]

    def __contains__(self, key: object) -> bool:
        if self.must_stop():
            raise _InterruptedError
        return super().__contains__(key)


@dataclass
class _Open:
    """A result in memory, and its latest measurement."""

    judged: JudgedRuns
    stamp: str
    names: Names
    memo: _Memo
    result: Result | None = None


def _stamp(path: Path) -> str:
    """Return a text that changes when a file does."""
    try:
        status = path.stat()
    except OSError:
        return ""
    return f"{status.st_mtime_ns}-{status.st_size}"


class Session:
    """The results of a folder. ``changed`` is told each whose review was added to."""

    def __init__(
        self, root: Path, store: Store, blind: bool, changed: Callable[[Path], None]
    ) -> None:
        self.root, self.store, self.blind, self._changed = root, store, blind, changed
        self.items = find_results(root, store, blind)
        self._open: dict[int, _Open] = {}
        self._typed: set[str] = set()

    def name(self, index: int) -> str:
        """Return what the page calls a result."""
        return f"Recording {index + 1}" if self.blind else self.items[index].name

    def queue(self) -> list[dict[str, Any]]:
        """Return a row for each result."""
        rows = []
        for index, item in enumerate(self.items):
            doubts = () if self.blind else item.summary.get("doubts", ())
            gravity, text = gravest(doubts)
            rows.append(
                {
                    "name": self.name(index),
                    "gravity": gravity,
                    "doubt": text,
                    "accepted_by": item.summary.get("accepted_by", ""),
                    "problem": item.problem and self.explain(item.problem),
                }
            )
        return rows

    def explain(self, error: BaseException | str) -> str:
        """Return an error's message, unless it might unmask a recording."""
        if self.blind and not isinstance(error, RefusedError):
            return (
                "It failed for a cause that may hold a name, and shows without --blind."
            )
        return str(error) or type(error).__name__

    def revision(self, index: int) -> str:
        """Return a text that changes with a result's runs and with its review."""
        folder = self.items[index].folder
        return f"{_stamp(runs_path(folder))}/{_stamp(review_path(folder))}"

    def lagging(self) -> Iterator[Path]:
        """Yield the results whose files do not show their review, as after a kill."""
        for item in self.items:
            # A damaged review is reported when its result is opened.
            with suppress(OSError, ValueError):
                if not (item.problem or self.store.follows_review(item.folder)):
                    yield item.folder

    def reread(self, folder: Path) -> None:
        """Take the summary of a result whose files have been written again."""
        for item in self.items:
            if item.folder == folder and self.store.follows_review(folder):
                item.summary = self.store.read_manifest(folder)["summary"]

    def document(self, index: int) -> Path | None:
        """Return a result's sheet or report, if the page may show it."""
        runs = runs_path(self.items[index].folder)
        for ending in () if self.blind else ("sheet.pdf", "report.html"):
            path = runs.with_name(runs.stem.removesuffix("runs") + ending)
            if is_inside(path, self.root):
                return path
        return None

    def view(self, index: int) -> dict[str, Any]:
        """Return what the page shows of a result, with the review as it is stored."""
        revision, folder = self.revision(index), self.items[index].folder
        with self._measuring(index) as one:
            return self._show(index, _latest(one, stored_review(folder)), revision)

    def prepare(self, index: int, must_stop: Callable[[], bool]) -> None:
        """Measure a result ahead of its turn, for as long as nothing else is wanted."""
        # Any failure is met again, and reported, when the reader comes to it.
        with suppress(Exception), self._measuring(index, must_stop) as one:
            _latest(one, stored_review(self.items[index].folder))

    def anticipate(self, index: int, must_stop: Callable[[], bool]) -> None:
        """Measure likewise what a reader's likeliest decisions would lead to."""
        with suppress(Exception), self._measuring(index, must_stop) as one:
            stored = stored_review(self.items[index].folder)
            shown = _latest(one, stored)
            for request in _likely_requests(shown):
                review = review_of(stored._decisions, "anybody")
                _add_decision(review, request, shown)
                _measure(one.judged, review)

    def decide(self, index: int, request: Mapping[str, Any]) -> dict[str, Any]:
        """Apply a decision and store it; only then return the new view."""
        folder = self.items[index].folder
        with self._measuring(index) as one:
            self._check_revision(index, request)
            review = stored_review(folder)
            review.reader = request["reader"]
            _add_decision(review, request, _latest(one, review))
            result = _latest(one, review)
            applied = applied_review(result).review
            stored = keep_review(folder, applied)
            revision = self.revision(index)
            self._changed(folder)
            if request["action"] == "comment":
                self._typed.add(request["text"].strip())
            if stored != applied:  # another program added to it meanwhile
                result = _latest(one, stored)
            return self._show(index, result, revision)

    def _check_revision(self, index: int, request: Mapping[str, Any]) -> None:
        """Refuse a decision whose meaning depends on what the page has not shown."""
        runs, review = self.revision(index).split("/")
        seen_runs, seen_review = request["revision"].split("/")
        on_whole = request["action"] in ("accept", "undo")
        if runs != seen_runs or (on_whole and review != seen_review):
            raise OutdatedError

    @contextmanager
    def _measuring(
        self, index: int, must_stop: Callable[[], bool] = lambda: False
    ) -> Iterator[_Open]:
        if must_stop():
            raise _InterruptedError
        item = self.items[index]
        if item.problem:
            raise RefusedError(self.explain(item.problem))
        with collect_warnings(), mne.use_log_level("error"):
            path, one = runs_path(item.folder), self._open.pop(index, None)
            if one is None or one.stamp != _stamp(path):
                one = self._read(path)
            self._open[index] = one
            if len(self._open) > _OPEN:
                del self._open[next(iter(self._open))]
            one.memo.must_stop = must_stop
            with remembering(one.memo):
                yield one

    def _read(self, path: Path) -> _Open:
        stamp, judged = _stamp(path), read_judged(path)
        if not self.blind:
            return _Open(judged, stamp, Names(), _Memo())
        names = MaskedNames(judged, self._typed)
        return _Open(without_person(judged), stamp, names, _Memo())

    def _show(self, index: int, result: Result, revision: str) -> dict[str, Any]:
        one = self._open[index]
        self.items[index].summary = (
            summarise_exam(result)
            if isinstance(result, Examination)
            else summarise(result)
        )
        document = self.document(index)
        return describe(result, one.judged, one.names) | {
            "index": index,
            "name": self.name(index),
            "revision": revision,
            "document": document
            and ("Sheet" if document.suffix == ".pdf" else "Report"),
        }


def _measure(judged: JudgedRuns, review: Review) -> Result:
    return (examine if judged.is_examination else measure_recording)(judged, review)


def _latest(one: _Open, review: Review) -> Result:
    """Return an open result as a review leaves it."""
    if one.result is None or applied_review(one.result).review != review:
        # A copy, since the result keeps it and the caller may add to it.
        one.result = _measure(one.judged, review_of(review._decisions))
    return one.result


def _likely_requests(shown: Result) -> Iterator[dict[str, Any]]:
    """Yield for the first waveforms the choice of a rival wave, and then the flips."""
    panels = {panel_id(one, shown): one.measurement for one in panels_of(shown)[:2]}
    for name, found in panels.items():
        if (time := rival_wave(found)) is not None:
            peak = {"peak": found.trials.search.protocol.main, "exact": False}
            yield {"action": "peak", "panel": name, "time": numbers(time, MS)} | peak
    for (name, found), everywhere in product(panels.items(), (False, True)):
        other = "negative" if found.trials.search.sign > 0 else "positive"
        flip = {"polarity": other, "everywhere": everywhere}
        yield {"action": "polarity", "panel": name} | flip


def _add_decision(review: Review, request: Mapping[str, Any], shown: Result) -> None:
    """Add what the page asks for. It gives times in ms, and all else by its place."""
    action = request["action"]
    if action == "accept":
        review.accept()
    elif action == "undo":
        review.undo()
    elif action == "comment":
        review.comment(request["text"])
    elif action == "channel":
        name = _item(channels_of(shown), request["channel"])
        verdict = {"keep" if request["keep"] else "drop": name}
        review.set_channels(**verdict, eye=request["eye"] or None)
    elif action in ("peak", "polarity", "trials"):
        _decide_on_panel(review, request, shown)
    else:
        raise RefusedError("There is no such action.")


def _decide_on_panel(review: Review, request: Mapping[str, Any], shown: Result) -> None:
    panels = {panel_id(one, shown): one for one in panels_of(shown)}
    if (panel := panels.get(request["panel"])) is None:
        raise OutdatedError
    eye, condition, channel = panel.key
    where = {"eye": eye or None, "condition": condition, "channel": channel}
    if request["action"] == "peak":
        time = request["time"]
        if time is not None:  # the page rounds the sweep's ends
            start, stop = panel.measurement.times[[0, -1]]
            if not start - 1e-6 <= time / MS <= stop + 1e-6:
                raise RefusedError(
                    f"The sweep runs from {start * MS:.0f} to {stop * MS:.0f} ms."
                )
            time = min(max(time / MS, start), stop)
        review.set_peak(request["peak"], time, exact=request["exact"], **where)
    elif request["action"] == "polarity":
        where = {"channel": channel} if request["everywhere"] else where
        review.set_polarity(request["polarity"], **where)
    else:
        files = list(dict.fromkeys(r.source for r in runs_of(shown) if r.eye == eye))
        rows, by_file = trial_rows(panel), dict[str, list[int]]()
        for place in request["rows"]:
            run, row = _item(rows, place)
            by_file.setdefault(run.source, []).append(row)
        for source, chosen in by_file.items():
            number = files.index(source) + 1 if len(files) > 1 else None
            verdict = {"keep" if request["keep"] else "drop": chosen}
            review.set_trials(**verdict, eye=eye or None, run=number)


def _item(items: list[Any], place: Any) -> Any:
    if not (isinstance(place, int) and 0 <= place < len(items)):
        raise RefusedError("There is no such trial or channel.")
    return items[place]
