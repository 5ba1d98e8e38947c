"""A reader's decisions, and the file that keeps them."""

from __future__ import annotations

import json
import math
import os
import tempfile
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import pandas as pd
from filelock import FileLock

from .._files import flush
from ._eye_names import EYES

FORMAT, VERSION = "mne-vepqc-review", 1
#: Each action, and the names of its values.
_ACTIONS = {
    "peak": {"peak", "time", "exact"},
    "polarity": {"polarity"},
    "trials": {"keep", "drop", "run"},
    "channels": {"keep", "drop"},
    "comment": {"text"},
    "accept": set(),
    "undo": {"id"},
}


@dataclass(frozen=True, kw_only=True)
class Decision:
    """One thing that a reader did. The manual describes the fields."""

    id: str
    reader: str
    when: str
    action: str
    values: dict[str, Any]
    #: What it is about; None where the reader did not say.
    eye: str | None = None
    condition: str | None = None
    channel: str | None = None
    #: These are filled in when it is first applied: the values that it replaced, the
    #: waveforms that it was made on, and the inputs and settings behind those.
    automatic: dict[str, Any] | None = None
    waveforms: list[dict[str, Any]] | None = None
    origin: dict[str, Any] | None = None

    @property
    def is_new(self) -> bool:
        """Whether it has never been applied."""
        return self.waveforms is None


class Review:
    """A reader's decisions on one recording or examination, in the order made.

    Apply them with ``--review FILE``, or with the argument ``review`` of
    :func:`examine_eyes` and :func:`make_report`. A later decision on the same thing
    replaces an earlier one, and both stay on record. ``mne-vepqc review`` makes the
    same decisions in a browser.

    Parameters
    ----------
    reader : str
        The name or initials under which new decisions are recorded.

    Attributes
    ----------
    reader : str
        Set it to go on as another reader.

    Notes
    -----
    ``eye`` is ``"left"`` or ``"right"`` in an examination. ``condition`` is the
    table's ``condition``, or an examination's ``stimulus``.

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> review = vq.Review(reader="AB")
    >>> review.set_peak("P100", 0.104, eye="left", exact=True)
    >>> exam = vq.examine_eyes(vq.simulate_vep(random_state=0), review=review)
    >>> print(*exam.measures.loc[0, ["latency", "reviewed_by"]])
    0.104 AB
    """

    def __init__(self, reader: str) -> None:
        self.reader = reader
        self._decisions: list[Decision] = []

    def __len__(self) -> int:
        return len(self._in_force())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Review) and self._decisions == other._decisions

    def __repr__(self) -> str:
        readers = dict.fromkeys(one.reader for one in self._decisions) or [self.reader]
        return f"<Review | {len(self)} decision(s) in force, by {', '.join(readers)}>"

    def set_peak(
        self,
        peak: str,
        time: float | None,
        *,
        exact: bool = False,
        condition: str | None = None,
        channel: str | None = None,
        eye: str | None = None,
    ) -> None:
        """Say which wave a peak is, or that there is none.

        Parameters
        ----------
        peak : str
            Its name in the protocol, such as ``"P100"``.
        time : float | None
            In seconds. The wave whose top is nearby is fitted, and gets its interval.
            If there is no top nearby, this very time is taken. None marks the peak as
            absent.
        exact : bool
            Take this very time, without an interval.
        condition, channel, eye : str | None
            Which waveform. Each may be left out if there is only one.
        """
        if not isinstance(peak, str):
            raise TypeError(f"peak must be a name such as 'P100', got {peak!r}.")
        if time is not None and not (isinstance(time, Real) and math.isfinite(time)):
            raise ValueError(f"time must be in seconds, or None; got {time!r}.")
        time = None if time is None else float(time)
        values = {"peak": peak, "time": time, "exact": bool(exact)}
        self._add("peak", values, eye, condition, channel)

    def set_polarity(
        self,
        polarity: str,
        *,
        condition: str | None = None,
        channel: str | None = None,
        eye: str | None = None,
    ) -> None:
        """Say which way the main peak points, as for an inverted electrode.

        Peaks that were set with the other polarity no longer count.

        Parameters
        ----------
        polarity : "positive" | "negative"
            The main peak's sign in the data.
        condition, channel, eye : str | None
            Which waveforms; None is all of them.
        """
        if polarity not in ("positive", "negative"):
            raise ValueError(
                f"polarity must be 'positive' or 'negative', got {polarity!r}."
            )
        self._add("polarity", {"polarity": polarity}, eye, condition, channel)

    def set_trials(
        self,
        *,
        keep: int | Sequence[int] = (),
        drop: int | Sequence[int] = (),
        eye: str | None = None,
        run: int | None = None,
    ) -> None:
        """Overrule the tests' verdicts on some trials.

        Parameters
        ----------
        keep, drop : int | sequence of int
            Positions among the recording's trials, from 0, as in its :class:`QCLog`.
        eye : str | None
            The eye, in an examination.
        run : int | None
            Which of that eye's recordings, from 1, if it has several.
        """
        values = _keep_and_drop(keep, drop, Integral, int, "trial numbers from 0")
        if min([*values["keep"], *values["drop"]]) < 0:
            raise ValueError("Trials are numbered from 0.")
        if run is not None and not (isinstance(run, Integral) and run >= 1):
            raise ValueError(f"Runs are numbered from 1; got {run!r}.")
        self._add("trials", values | {"run": run and int(run)}, eye)

    def set_channels(
        self,
        *,
        keep: str | Sequence[str] = (),
        drop: str | Sequence[str] = (),
        eye: str | None = None,
    ) -> None:
        """Overrule the verdicts on which channels are faulty.

        A dropped channel is not measured, and rejects no trial.

        Parameters
        ----------
        keep, drop : str | sequence of str
            The channels' names.
        eye : str | None
            The eye, in an examination; None is both.
        """
        self._add("channels", _keep_and_drop(keep, drop, str, str, "names"), eye)

    def comment(self, text: str) -> None:
        """Add a comment, which the report or the sheet shows.

        Parameters
        ----------
        text : str
            The comment.
        """
        if not isinstance(text, str) or not text.strip():
            raise ValueError(f"A comment is some text, got {text!r}.")
        self._add("comment", {"text": text.strip()})

    def accept(self) -> None:
        """Accept the values as they stand. A later change opens the review again."""
        self._add("accept", {})

    def undo(self) -> None:
        """Take back the last decision in force. It stays on record."""
        if not (decisions := self._in_force()):
            raise ValueError("There is no decision to undo.")
        self._add("undo", {"id": decisions[-1].id})

    def to_data_frame(self) -> pd.DataFrame:
        """List the decisions, one in a row.

        Returns
        -------
        decisions : pandas.DataFrame
            ``reader``, ``when`` (UTC), ``action``, ``eye``, ``condition``,
            ``channel``, the reader's ``values``, the ``automatic`` ones that they
            replaced (once a command has applied them), and whether it was ``undone``.
        """
        names = [
            "reader",
            "when",
            "action",
            "eye",
            "condition",
            "channel",
            "values",
            "automatic",
        ]
        kept = {one.id for one in self._in_force()}
        rows = [
            asdict(one) | {"undone": one.id not in kept}
            for one in self._decisions
            if one.action != "undo"
        ]
        return pd.DataFrame(rows, columns=[*names, "undone"])

    def save(self, fname: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the review as JSON, for :func:`read_review` and ``--review``.

        Parameters
        ----------
        fname : path-like
            The file. An earlier state of this same review is brought up to date.
        overwrite : bool
            Whether to replace a file that holds anything else.
        """
        path = Path(fname).expanduser()
        with _locked(path):
            review = self
            if path.exists() and not overwrite:
                review = self._joined_with_earlier_state(path)
            _write(path, review)

    def _joined_with_earlier_state(self, path: Path) -> Review:
        with suppress(ValueError):
            stored = read_review(path)
            if {one.id for one in stored._decisions} <= {d.id for d in self._decisions}:
                return merge_reviews(stored, self)
        raise FileExistsError(
            f"{path} holds something that this review lacks. Go on from "
            "read_review(path), or pass overwrite=True to replace it."
        )

    def _add(
        self,
        action: str,
        values: dict[str, Any],
        eye: str | None = None,
        condition: str | None = None,
        channel: str | None = None,
    ) -> None:
        if not isinstance(self.reader, str) or not self.reader.strip():
            raise ValueError(f"reader must be a name or initials, got {self.reader!r}.")
        if eye not in (None, *EYES):
            raise ValueError(f"eye must be 'left' or 'right', got {eye!r}.")
        decision = Decision(
            id=uuid.uuid4().hex[:16],
            reader=self.reader.strip(),
            when=datetime.now(UTC).isoformat(timespec="seconds"),
            action=action,
            values=values,
            eye=eye,
            condition=None if condition is None else str(condition),
            channel=None if channel is None else str(channel),
        )
        self._decisions.append(decision)

    def _in_force(self) -> list[Decision]:
        """Return the decisions that were not undone."""
        undone = {one.values["id"] for one in self._decisions if one.action == "undo"}
        return [d for d in self._decisions if d.action != "undo" and d.id not in undone]


def _keep_and_drop(
    keep: Any, drop: Any, kind: type, convert: type, what: str
) -> dict[str, Any]:
    """Return the two as lists, if they are of that kind and do not overlap."""
    lists = {}
    for name, given in (("keep", keep), ("drop", drop)):
        single = isinstance(given, str) or not isinstance(given, Iterable)
        items = [given] if single else list(given)
        if not all(isinstance(i, kind) and not isinstance(i, bool) for i in items):
            raise TypeError(f"{name} takes {what}, got {given!r}.")
        lists[name] = [convert(item) for item in dict.fromkeys(items)]
    if both := sorted({*lists["keep"]} & {*lists["drop"]}):
        raise ValueError(f"{both} are in both keep and drop.")
    if not (lists["keep"] or lists["drop"]):
        raise ValueError("Give keep, drop or both.")
    return lists


def review_of(decisions: Iterable[Decision], reader: str = "") -> Review:
    """Return a review of these decisions; by default, its reader is the last one's."""
    review = Review(reader)
    review._decisions = list(decisions)
    if review._decisions and not reader:
        review.reader = review._decisions[-1].reader
    return review


def merge_reviews(*reviews: Review | None) -> Review:
    """Return every decision once, in order; of two states of one, the applied one."""
    decisions: dict[str, Decision] = {}
    for review in reviews:
        for one in [] if review is None else review._decisions:
            if one.id not in decisions or decisions[one.id].is_new:
                decisions[one.id] = one
    return review_of(decisions.values())


def read_review(fname: str | os.PathLike[str]) -> Review:
    """Read what :meth:`Review.save` wrote, or a result's ``NAME-review.json``.

    Parameters
    ----------
    fname : path-like
        The file.

    Returns
    -------
    review : Review
        Its ``reader`` is that of the last decision.

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> review = vq.Review(reader="AB")
    >>> review.set_peak("P100", 0.113, channel="Oz")
    >>> review.save("example-review.json")
    >>> vq.read_review("example-review.json")
    <Review | 1 decision(s) in force, by AB>
    """
    try:
        return _decode(json.loads(Path(fname).expanduser().read_bytes()))
    except ValueError as error:
        raise ValueError(f"Cannot read {fname} as a review: {error}.") from error


def review_path(folder: Path) -> Path:
    """Return where a result's review is kept, even if the folder was renamed."""
    usual = folder / f"{folder.name}-review.json"
    others = [] if usual.exists() else list(folder.glob("*-review.json"))
    stems = [path.name.removesuffix("-review.json") for path in others]
    own = [s for s in stems if (folder / f"{s}-measures.csv").exists()]
    return folder / f"{own[0]}-review.json" if len(own) == 1 else usual


def stored_review(folder: Path) -> Review:
    """Return the review that is kept with a result; an empty one if there is none."""
    path = review_path(folder)
    return read_review(path) if path.exists() else Review("")


def keep_review(folder: Path, review: Review) -> Review:
    """Add decisions to those that are kept with a result, and return them all.

    Nothing in the file is ever removed, so any number of processes may do this.
    """
    if not review._decisions:
        return stored_review(folder)
    with _locked(path := review_path(folder)):
        stored = stored_review(folder)
        if (merged := merge_reviews(stored, review)) != stored:
            _write(path, merged)
    return merged


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    path.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(name := path.with_name(f".{path.name}.lock")):
        try:
            yield
        finally:
            with suppress(OSError):  # Windows deletes it on release
                name.unlink()


def _write(path: Path, review: Review) -> None:
    """Replace the file in one step.

    ``write_text`` would not do: a command that starts clears its scratch folders.
    """
    with tempfile.TemporaryDirectory(prefix=".review-", dir=path.parent) as scratch:
        draft = Path(scratch, path.name)
        draft.write_bytes(_encode(review).encode("ascii"))
        flush(draft)
        os.replace(draft, path)


def _encode(review: Review) -> str:
    """Return JSON with a line for each decision, which names its origin by index."""
    origins: list[dict[str, Any]] = []
    decisions = []
    for decision in review._decisions:
        content = asdict(decision)
        if decision.origin is not None:
            origins += [decision.origin] * (decision.origin not in origins)
            content["origin"] = origins.index(decision.origin)
        decisions.append(content)

    def lines(items: list[dict[str, Any]]) -> str:
        return ",".join(f"\n  {json.dumps(item, allow_nan=False)}" for item in items)

    return (
        f'{{"format": "{FORMAT}", "version": {VERSION},\n'
        f' "reader": {json.dumps(review.reader)},\n'
        f' "origins": [{lines(origins)}],\n "decisions": [{lines(decisions)}]}}\n'
    )


def _decode(content: Any) -> Review:
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise ValueError("it was not written by Review.save or mne-vepqc review")
    if content.get("version") != VERSION:
        raise ValueError(
            f"its format version is {content.get('version')!r} and this release reads "
            f"{VERSION}; upgrade mne-vepqc"
        )
    try:
        decisions = []
        for fields in content["decisions"]:
            index = fields["origin"]
            origin = None if index is None else content["origins"][index]
            decision = Decision(**fields | {"origin": origin})
            if set(decision.values) != _ACTIONS[decision.action]:
                raise KeyError(*_ACTIONS[decision.action] ^ set(decision.values))
            decisions.append(decision)
        return review_of(decisions, "" if decisions else content["reader"])
    except (KeyError, TypeError, IndexError) as error:
        raise ValueError(f"it is damaged ({error!r}); restore a copy") from error
