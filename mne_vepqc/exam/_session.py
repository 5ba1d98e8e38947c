"""From the files of one person's visit to the runs of each eye."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._remarks import collect_warnings, note, warn
from ..io._paths import stem
from ..preprocessing._recording import Reader, Recording
from ..rejection._log import QCLog
from ..response._search import PeakSearch
from ._eye_names import EYES, eye_of, without_eye
from ._pipeline import Rejection, Run, check_protocol, crosstalk_in
from ._runs import join_channels


@dataclass(frozen=True, kw_only=True)
class Session:
    """Which files and events are which eye's; the fields are the command's flags."""

    left: Sequence[Path] = ()
    right: Sequence[Path] = ()
    #: Files whose events, traces or names tell the eyes apart.
    inputs: Sequence[Path] = ()
    event: Sequence[str] | None = None
    left_event: Sequence[str] | None = None
    right_event: Sequence[str] | None = None
    #: The names of the eye's events, in order, if it has any; else of its files.
    stimuli: Sequence[str] | None = None

    @property
    def paths(self) -> list[Path]:
        """Every file, once."""
        return list(dict.fromkeys([*self.left, *self.right, *self.inputs]))

    def read(
        self, reader: Reader, rejection: Rejection, search: PeakSearch
    ) -> tuple[list[Run], list[Path], list[str] | None]:
        """Return the judged runs, the files that they rest on, and the picks."""
        self._check(reader)
        runs: list[Run] = []
        files: list[Path] = []
        picks = None
        events = [*(self.event or ()), *self._events("left"), *self._events("right")]
        for path in self.paths:
            source = self._source(path)
            try:
                with collect_warnings() as doubts:
                    recording = reader.read(path, [*dict.fromkeys(events)] or None)
                    check_protocol(recording, search)
                    cut = recording.epochs is not None
                    log = rejection.judge(recording).log if cut else None
            except ValueError as error:
                raise ValueError(f"{source}: {error}") from error
            runs += self._runs(path, source, recording, log)
            for doubt in doubts:
                warn(doubt if len(self.paths) == 1 else doubt.about(source))
            files, picks = files + recording.files, picks or recording.picks
        self._check_events(events, runs)
        _check_swapped(runs)
        return sorted(runs, key=lambda run: EYES.index(run.eye)), files, picks

    def _events(self, eye: str) -> list[str]:
        return list((self.left_event if eye == "left" else self.right_event) or ())

    def _check(self, reader: Reader) -> None:
        if not self.paths:
            raise ValueError(
                "Name the files: --left FILE --right FILE, or one FILE with both eyes."
            )
        for given in (self.left, self.right, self.inputs):
            found = [path.resolve() for path in given]
            if twice := [path.name for path in found if found.count(path) > 1]:
                raise ValueError(
                    f"{twice[0]} is given twice, but a replicate is another recording."
                )
        if reader.events_file and len(self.paths) > 1:
            raise ValueError(
                "--events-file suits one recording. For several, put NAME-eve.fif "
                "beside each."
            )
        left, right = map(self._events, EYES)
        if set(left) & set(right) and self.inputs:
            raise ValueError("One event cannot be both eyes'. Use --left and --right.")
        if left and right and len(left) != len(right):
            raise ValueError(
                "Give --left-event and --right-event equally often: the n-th of each "
                "are one stimulus."
            )
        counts = {len(left or self.left), len(right or self.right)} - {0}
        if self.stimuli and counts != {len(self.stimuli)}:
            raise ValueError(
                "--stimuli needs one name for each of an eye's files (or events), and "
                "both eyes in the same order."
            )

    def _check_events(self, events: Sequence[str], runs: Sequence[Run]) -> None:
        found = {run.condition for run in runs}
        if runs[0].log is not None and (
            absent := [e for e in events if e not in found]
        ):
            raise ValueError(f"No file holds {absent}; they hold {sorted(found)}.")

    def _source(self, path: Path) -> str:
        """Return as much of a path as tells it from the others."""
        for depth in range(1, len(path.parts)):
            if sum(p.parts[-depth:] == path.parts[-depth:] for p in self.paths) == 1:
                return "/".join(path.parts[-depth:])
        return str(path)

    def _runs(
        self, path: Path, source: str, recording: Recording, log: QCLog | None
    ) -> list[Run]:
        given = [e for e in EYES if path in (self.left if e == "left" else self.right)]
        parts = list(_parts(recording))
        # The averages of a clinical machine often hold both eyes.
        mixed = log is None and {eye_of(name) for name, _ in parts} >= set(EYES)
        runs = []
        for name, data in parts:
            flagged = [eye for eye in EYES if name in self._events(eye)]
            if len(given) == 1 and not mixed:
                eye = "" if flagged and given[0] not in flagged else given[0]
            else:
                eye = (flagged or [eye_of(name) or eye_of(stem(path)) * (not given)])[0]
                if not eye:
                    raise ValueError(_which_eye(path, name, bool(given)))
                eye = eye if eye in (given or EYES) else ""
            if eye:
                run = Run(
                    data,
                    name,
                    log,
                    withheld=crosstalk_in(recording.timing, name),
                    eye=eye,
                    source=source,
                    from_file=True,
                    label=self._label(eye, path),
                    stimulus=self._stimulus(eye, name),
                )
                runs.append(run)
        if not runs:
            raise ValueError(f"{path.name} holds no event of the {given[0]} eye.")
        if (len(given) != 1 or mixed) and not (self.left_event or self.right_event):
            seen = {e: [r.condition for r in runs if r.eye == e] for e in EYES}
            taken = {eye: names for eye, names in seen.items() if names}
            note("eyes_by_name", source=source, conditions=taken)
        return runs

    def _label(self, eye: str, path: Path) -> str:
        """Return what ``stimuli`` calls a file."""
        files = list(self.left if eye == "left" else self.right)
        named = self.stimuli and path in files and not self._events(eye)
        return (self.stimuli or ())[files.index(path)] if named else ""

    def _stimulus(self, eye: str, event: str) -> str | None:
        """Name one of an eye's own events so that it pairs with the other eye's."""
        if event not in (events := self._events(eye)):
            return None
        at = events.index(event)
        if self.stimuli:
            return self.stimuli[at]
        lists = [
            [*map(without_eye, names)] for names in map(self._events, EYES) if names
        ]
        if sorted(lists[0]) == sorted(lists[-1]) and (events[1:] or eye_of(event)):
            return without_eye(event)  # the names pair them, in whatever order
        both = dict.fromkeys(names[at] for names in lists)
        return "/".join(both) if events[1:] else ""


def _check_swapped(runs: Sequence[Run]) -> None:
    """Warn if the names of both eyes' files or events say the opposite."""
    said = {
        (run.eye, eye_of(run.condition) or eye_of(Path(run.source).stem))
        for run in runs
    }
    if said == {EYES, EYES[::-1]}:
        warn("eyes_seem_swapped")


def _parts(recording: Recording) -> Iterator[tuple[str, Any]]:
    """Yield the name and the data of each event that has trials, or each average."""
    if (epochs := recording.epochs) is None:
        yield from (
            (one.comment or "", one) for one in join_channels(recording.averages)
        )
        return
    for name, code in epochs.event_id.items():
        if code in epochs.events[:, 2]:
            yield name, epochs


def _which_eye(path: Path, name: str, twice: bool) -> str:
    cause = (
        f"{path.name} is the same file for both eyes"
        if twice
        else f"Nothing says which eye saw {name!r} in {path.name}"
    )
    return (
        f"{cause}. Give each eye its own files with --left and --right, or its own "
        "events with --left-event and --right-event."
    )
