"""From the files of one person's visit to the runs of each eye.

The flags outrank the names of channels, events and files. Where only names say the eye
and they disagree, the files are refused.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from .._remarks import collect_warnings, note, warn
from ..io._averages import holds_averages
from ..io._paths import stem
from ..preprocessing._recording import Reader, Recording
from ..response._search import PeakSearch
from ._eye_channels import common_name, find_eye_channels, keep_channel
from ._eye_names import EYES, EyeName, read_eye_names
from ._pipeline import Rejection, Run, check_protocol, crosstalk_in
from ._runs import join_channels, with_few_channels


@dataclass(frozen=True, kw_only=True)
class Session:
    """Which files, events and channels are which eye's; the fields are the flags."""

    left: Sequence[Path] = ()
    right: Sequence[Path] = ()
    #: Files whose events, traces or names tell the eyes apart.
    inputs: Sequence[Path] = ()
    event: Sequence[str] | None = None
    left_event: Sequence[str] | None = None
    right_event: Sequence[str] | None = None
    left_channel: str | None = None
    right_channel: str | None = None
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
        held: set[str] = set()
        events = [*(self.event or ()), *self._events("left"), *self._events("right")]
        for path in self.paths:
            source = self._source(path)
            try:
                with collect_warnings() as doubts:
                    own = self._reader(reader, path)
                    recording = own.read(path, [*dict.fromkeys(events)] or None)
                    decim = recording.decim
                    check_protocol(recording, search)
                    channels = self._eye_channels(path, recording, search)
                    found = _judge(recording, channels, rejection, search)
            except ValueError as error:
                raise ValueError(f"{source}: {error}") from error
            earlier = runs[0].data.ch_names if runs and runs[0].file_brain else ()
            found = with_few_channels(found, [*(recording.picks or ()), *earlier])
            held |= {run.condition for run in found}
            runs += self._assign_eyes(path, found, channels)
            for doubt in doubts:
                warn(doubt if len(self.paths) == 1 else doubt.about(source))
            files += recording.files
            picks = picks or (None if channels else recording.picks)
            del recording  # before the next one is read
            if decim > reader.min_decim:  # all the files must have one rate
                reader = replace(reader, min_decim=decim)
                if path != self.paths[0]:
                    return self.read(reader, rejection, search)
        if runs[0].log is not None and (absent := [e for e in events if e not in held]):
            raise ValueError(f"No file holds {absent}; they hold {sorted(held)}.")
        self._check_swapped(runs)
        return sorted(runs, key=lambda run: EYES.index(run.eye)), files, picks

    def _files(self, eye: str) -> list[Path]:
        return list(self.left if eye == "left" else self.right)

    def _events(self, eye: str) -> list[str]:
        return list((self.left_event if eye == "left" else self.right_event) or ())

    def _as_given(self, condition: str) -> str:
        """Return a condition as the flags name it: "Step 1" may be "Step 1/OD"."""
        given = [*self._events("left"), *self._events("right")]
        bare, _, eye = condition.rpartition("/")
        short = condition not in given and bare in given and eye in ("OD", "OS", "OU")
        return bare if short else condition

    def _given_eyes(self, path: Path) -> list[str]:
        """Return the eyes that a file was given for."""
        return [eye for eye in EYES if path in self._files(eye)]

    def _given_channels(self, path: Path) -> dict[str, str]:
        """Return the channels that the flags name for the eyes of a file."""
        names = {"left": self.left_channel, "right": self.right_channel}
        eyes = self._given_eyes(path) or EYES
        return {eye: name for eye, name in names.items() if name and eye in eyes}

    def _reader(self, reader: Reader, path: Path) -> Reader:
        """Have the eyes' channels read as brain channels, whatever they are called."""
        if (given := self._given_channels(path)) and not holds_averages(path):
            return replace(reader, picks=list(given.values()))
        return reader

    def _eye_channels(
        self, path: Path, recording: Recording, search: PeakSearch
    ) -> dict[str, str]:
        """Return each eye's channel, if a file's channels are the eyes."""
        told = self._given_eyes(path) or self.left_event or self.right_event
        if told and not self._given_channels(path) and len(recording.picks or ()) == 1:
            return {}  # the flags say both the eye and the channel
        return find_eye_channels(recording, self._given_channels(path), search.protocol)

    def _file_eye(self, path: Path) -> str:
        """Return the one eye that a file is named after, if any."""
        eye = read_eye_names(map(stem, self.paths))[stem(path)].eye
        return eye if eye in EYES else ""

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
        if (self.left_channel or self.right_channel) and reader.picks:
            raise ValueError(
                "--left-channel and --right-channel say what to measure. Leave out "
                "--picks."
            )
        if self.left_channel and self.left_channel == self.right_channel:
            raise ValueError(
                "One channel cannot be both eyes'. Name it with --picks, and tell the "
                "eyes apart by their files or events."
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

    def _source(self, path: Path) -> str:
        """Return as much of a path as tells it from the others."""
        for depth in range(1, len(path.parts)):
            if sum(p.parts[-depth:] == path.parts[-depth:] for p in self.paths) == 1:
                return "/".join(path.parts[-depth:])
        return str(path)

    def _assign_eyes(
        self, path: Path, found: Sequence[Run], channels: Mapping[str, str]
    ) -> list[Run]:
        """Give a file's runs their eyes, and leave out those of an eye not wanted."""
        source, given = self._source(path), self._given_eyes(path)
        names = self._condition_names(path, found)
        runs, left_out = [], []
        taken: dict[str, list[str]] = {}
        for run in found:
            name = run.condition
            event = self._as_given(name)
            flagged = [eye for eye in EYES if event in self._events(eye)]
            allowed = [eye for eye in flagged or EYES if eye in (given or EYES)]
            if run.eye and self._given_channels(path):
                allowed = [eye for eye in allowed if eye == run.eye]
            if not allowed:
                continue
            shown = " at ".join(filter(None, [name, channels.get(run.eye)]))
            if not (eye := self._eye_of(path, run, allowed, names, channels)):
                left_out.append(shown)
                continue
            if len(allowed) > 1:
                taken.setdefault(eye, []).append(shown)
            label, stimulus = self._label(eye, path), self._stimulus(eye, event)
            run = replace(run, eye=eye, label=label, stimulus=stimulus)
            runs.append(replace(run, source=source, from_file=True))
        if not runs:
            wanted = f"the {given[0]}" if len(given) == 1 else "a single"
            raise ValueError(
                f"{path.name} holds no event of {wanted} eye. Name one with "
                "--left-event or --right-event."
            )
        if taken:
            note("eyes_by_name", source=source, conditions=dict(sorted(taken.items())))
        if left_out:
            note("other_eye_left_out", source=source, conditions=left_out)
        return runs

    def _condition_names(self, path: Path, found: Sequence[Run]) -> dict[str, EyeName]:
        """Return what a file's events or traces say of the eyes.

        In a file that is one eye's, a mere "left" or "right" is a half field. A table
        of averages that is given for one eye alone may still hold the other's too.
        """
        conditions = [run.condition for run in found]
        names = read_eye_names([*conditions, *(self.event or ())])
        may_hold_both = found[0].log is None and not (self.left and self.right)
        sides_are_eyes = len(self._given_eyes(path)) != 1 or may_hold_both
        return {
            name: said if said.explicit or sides_are_eyes else EyeName("", False, name)
            for name, said in names.items()
            if name in conditions
        }

    def _eye_of(
        self,
        path: Path,
        run: Run,
        allowed: Sequence[str],
        names: Mapping[str, EyeName],
        channels: Mapping[str, str],
    ) -> str:
        """Return a run's eye among those that the flags allow; "" to leave it out.

        The run comes with the eye of its channel, if channels are the eyes.
        """
        name = run.condition
        flagged = any(self._as_given(name) in self._events(eye) for eye in EYES)
        by_event = "" if flagged else names[name].eye
        if len(channels) > 1:
            # An eye's channel counts only while that eye is stimulated.
            other = by_event in EYES and by_event != run.eye and names[name].explicit
            if other or run.eye not in allowed:
                return ""
        if run.eye and by_event not in EYES:
            by_event = ""  # both eyes are stimulated, and the channel tells them apart
        if len(allowed) == 1:
            (eye,) = allowed
            has_own = any(said.eye == eye for said in names.values())
            return "" if has_own and by_event not in ("", eye) else eye
        clues = {
            f"the channel {channels.get(run.eye)!r}": run.eye,
            repr(name): by_event,
            "the file's name": "" if self._given_eyes(path) else self._file_eye(path),
        }
        clues = {what: eye for what, eye in clues.items() if eye}
        if len(eyes := set(clues.values())) != 1:
            twice = bool(self._given_eyes(path))
            raise ValueError(_which_eye(path, name, clues, twice))
        return eyes.pop() if eyes <= set(EYES) else ""

    def _check_swapped(self, runs: Sequence[Run]) -> None:
        """Warn if the name of a file or an event says the opposite of the flags."""
        names = read_eye_names(run.condition for run in runs)
        files = {self._source(path): self._file_eye(path) for path in self.paths}
        opposites = {EYES, EYES[::-1]}
        # One side alone may be a half field.
        sides = {(run.eye, names[run.condition].eye) for run in runs}
        said = {(run.eye, files[run.source]) for run in runs} | {
            (run.eye, names[run.condition].eye)
            for run in runs
            if names[run.condition].explicit
        }
        if said & opposites or sides == opposites:
            warn("eyes_seem_swapped")

    def _label(self, eye: str, path: Path) -> str:
        """Return what ``stimuli`` calls a file."""
        files = self._files(eye)
        named = self.stimuli and path in files and not self._events(eye)
        return (self.stimuli or ())[files.index(path)] if named else ""

    def _stimulus(self, eye: str, event: str) -> str | None:
        """Name one of an eye's own events so that it pairs with the other eye's."""
        if event not in (events := self._events(eye)):
            return None
        at = events.index(event)
        if self.stimuli:
            return self.stimuli[at]
        given = [names for names in map(self._events, EYES) if names]
        said = read_eye_names(name for names in given for name in names)
        # Sides among the events of one eye are half fields, and stay in the names.
        halves = any({said[n].eye for n in names} >= set(EYES) for names in given)
        rest = {name: name if halves else one.rest for name, one in said.items()}
        lists = [[rest[name] for name in names] for names in given]
        if sorted(lists[0]) == sorted(lists[-1]) and (events[1:] or said[event].eye):
            return rest[event]  # the names pair them, in whatever order
        both = dict.fromkeys(names[at] for names in lists)
        return "/".join(both) if events[1:] else ""


def _judge(
    recording: Recording,
    channels: Mapping[str, str],
    rejection: Rejection,
    search: PeakSearch,
) -> list[Run]:
    """Return a file's runs. If channels are the eyes, each is judged on its own."""
    if not channels:
        return list(_runs_of(recording, rejection))
    name = common_name(channels, search.protocol)
    runs = []
    for eye, channel in channels.items():
        for run in _runs_of(keep_channel(recording, channel, name), rejection):
            withheld = {name: run.withheld[channel]} if channel in run.withheld else {}
            runs.append(replace(run, eye=eye, withheld=withheld))
    return runs


def _runs_of(recording: Recording, rejection: Rejection) -> Iterator[Run]:
    """Yield a run for each event that has trials, or for each average."""
    if (epochs := recording.epochs) is None:
        for average in join_channels(recording.averages):
            yield Run(average, average.comment or "")
        return
    log = rejection.judge(recording)
    for name, code in epochs.event_id.items():
        if code in epochs.events[:, 2]:
            yield Run(epochs, name, log, withheld=crosstalk_in(recording.timing, name))


def _which_eye(path: Path, name: str, clues: Mapping[str, str], twice: bool) -> str:
    if clues:
        said = ", but ".join(f"{what} says {eye}" for what, eye in clues.items())
        cause = f"The eye is in doubt in {path.name}: {said}"
    elif twice:
        cause = f"{path.name} is the same file for both eyes"
    else:
        cause = f"Nothing says which eye saw {name!r} in {path.name}"
    return (
        f"{cause}. Give each eye its own files with --left and --right, its own events "
        "with --left-event and --right-event, or its own channel with --left-channel "
        "and --right-channel."
    )
