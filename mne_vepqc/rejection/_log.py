"""The log of every verdict, its counts of failures, and its file."""

from __future__ import annotations

import json
import os
from base64 import b64decode, b64encode
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import mne
import numpy as np
import pandas as pd

from .._files import write_text
from .._remarks import Remark
from .._trials import Trials
from ._actions import drop_trials, mark_trials
from ._rules import Stage, check_option

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
#: The log's file is versioned JSON, which the manual describes.
FORMAT = "mne-vepqc-log"
VERSION = 2
#: Version 2 packs the statistics as base64. It is written only for a log with more of
#: them than this, which would take long to write as decimal numbers.
_MAX_DECIMAL_VALUES = 100_000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class QCLog:
    """Which trials and channels failed which test, in the order of the input.

    Get one from :func:`run_qc`, from a test's ``get_log`` or from :func:`read_log`;
    the constructor is not public. A log never changes: :meth:`overrule` returns a
    new one.

    Attributes
    ----------
    ch_names : list of str
        The channels that were tested.
    bad_channels : dict of str to str
        Faulty channels, each with the test that found it.
    channel_notes : dict of str to str
        For each faulty channel, the cause in words.
    params : dict
        The parameters of the estimator that made the log.

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> epochs = vq.simulate_vep(artifacts={"spike": 2}, random_state=0)
    >>> log = vq.run_qc(epochs).log
    >>> int(log.bad_epochs.sum()), list(log.to_data_frame())
    (2, ['epoch', 'channel', 'test', 'value', 'limit'])
    """

    ch_names: list[str]
    bad_channels: dict[str, str]
    channel_notes: dict[str, str]
    params: dict[str, Any]
    # Each tested channel's type.
    _types: list[str]
    # Channels without a response; None if that was not tested.
    _non_responsive: list[str] | None
    _stages: list[Stage]
    # Each trial's row in the stages' limits: 0 if pooled, or else its condition's.
    _groups: np.ndarray
    # The events' times, and the epochs' first and last time; None for an array.
    _onsets: np.ndarray | None
    _span: list[float] | None
    # The reasons of the trials that were already marked when they came in.
    _marks: dict[int, tuple[str, ...]] = field(default_factory=dict)
    # The trials that the user kept (True) or rejected (False).
    _overruled: dict[int, bool] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self._groups)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, QCLog) and _encode(vars(self)) == _encode(vars(other))

    @property
    def reasons(self) -> tuple[tuple[str, ...], ...]:
        """For each epoch, the tests that it failed; ``("USER",)`` if overruled so."""
        found = [self._marks.get(row, ()) for row in range(len(self))]
        for stage in self._stages:
            for row in np.flatnonzero(stage.flagged.any(axis=1)).tolist():
                if stage.test not in found[row]:
                    found[row] += (stage.test,)
        for row, keep in self._overruled.items():
            found[row] = () if keep else (*found[row], "USER")
        return tuple(found)

    @property
    def bad_epochs(self) -> np.ndarray:
        """Whether each epoch is rejected: bool, shape ``(n_epochs,)``."""
        return np.array([bool(found) for found in self.reasons], dtype=bool)

    @property
    def non_responsive_channels(self) -> list[str]:
        """Channels that are not faulty, but show a response in no condition."""
        return list(self._non_responsive or ())

    @property
    def flagged(self) -> np.ndarray:
        """The traces that failed: bool, shape ``(n_epochs, n_channels)``.

        A verdict on a whole trial flags all its channels.
        """
        cells = np.zeros((len(self), len(self.ch_names)), dtype=bool)
        for stage in self._stages:
            cells |= stage.flagged
        cells[list(self._marks)] = True
        for row, keep in self._overruled.items():
            cells[row] = not keep
        return cells

    @property
    def beyond_repair(self) -> np.ndarray:
        """Whether over half of an epoch's good channels of one type are flagged."""
        flagged, lost = self.flagged, np.zeros(len(self), dtype=bool)
        good = np.array([name not in self.bad_channels for name in self.ch_names])
        for kind in set(self._types):
            of_type = good & (np.array(self._types) == kind)
            lost |= flagged[:, of_type].sum(axis=1) > of_type.sum() / 2
        return lost

    @property
    def repaired(self) -> np.ndarray:
        """The flagged traces that were replaced; none unless ``action="repair"``."""
        repairing = self.params["action"] == "repair"
        return self.flagged & ~self.beyond_repair[:, None] & repairing

    @property
    def quality_factors(self) -> pd.DataFrame:
        """For each stage: ``tested``, ``flagged`` and ``factor``.

        The factor is 1 - flagged / tested. A stage counts the trials that earlier
        stages kept; the rows ending in ``_CHANNELS`` count channels. Overruling
        does not change what the tests found, and so does not change this table.
        """
        n_good = len(self.ch_names) - len(self.bad_channels)
        rows = {"FAULTY_CHANNELS": (len(self.ch_names), len(self.bad_channels))}
        if self._non_responsive is not None:
            # The published chain looks for a response before it looks for faults.
            first = self.params["method"] == "paper"
            tested = len(self.ch_names) if first else n_good
            rows["NON_RESPONSIVE_CHANNELS"] = (tested, len(self._non_responsive))
        for test, before, after in self._trials_by_stage():
            rows[test] = (before.sum(), before.sum() - after.sum())
        table = pd.DataFrame.from_dict(rows, "index", columns=["tested", "flagged"])
        table["factor"] = 1 - table["flagged"] / table["tested"].where(
            table["tested"] > 0
        )
        return table.rename_axis("stage")

    def _trials_by_stage(self) -> list[tuple[str, np.ndarray, np.ndarray]]:
        """Return each stage's name, and the trials that enter it and that leave it."""
        kept = ~np.isin(np.arange(len(self)), list(self._marks))
        steps = []
        for stage in self._stages:
            steps.append((stage.test, kept, kept & ~stage.flagged.any(axis=1)))
            kept = steps[-1][2]
        return steps

    def to_data_frame(self) -> pd.DataFrame:
        """List the failures that were not overruled, one in a row.

        Returns
        -------
        findings : pandas.DataFrame
            ``epoch`` is the position in the input, ``value`` the statistic and
            ``limit`` the bound that it crossed. ``channel`` is empty for a verdict
            on a whole trial.
        """
        rows = [
            (row, "", reason, np.nan, np.nan)
            for row, found in self._marks.items()
            for reason in found
        ]
        for stage in self._stages:
            for cell in np.flatnonzero(stage.flagged).tolist():
                row, column = divmod(cell, stage.flagged.shape[1])
                value, group = stage.values[row, column], self._groups[row]
                side = (
                    stage.lower if value < stage.lower[group, column] else stage.upper
                )
                channel = "" if stage.whole_trials else self.ch_names[column]
                rows.append((row, channel, stage.test, value, side[group, column]))
        rows += [(row, "", "USER", np.nan, np.nan) for row in self._overruled]
        rows = [row for row in rows if not self._overruled.get(row[0], False)]
        table = pd.DataFrame(
            rows, columns=["epoch", "channel", "test", "value", "limit"]
        )
        table = table.astype({"epoch": int, "value": float, "limit": float})
        return table.sort_values("epoch", kind="stable", ignore_index=True)

    def overrule(
        self, *, keep: int | Sequence[int] = (), reject: int | Sequence[int] = ()
    ) -> QCLog:
        """Return a log in which your verdicts replace those of the tests.

        Parameters
        ----------
        keep, reject : int | sequence of int
            Positions in the input. Rejected epochs get the reason ``"USER"``.

        Returns
        -------
        log : QCLog
            Use :meth:`apply` on the original epochs to act on it.
        """
        changes: dict[int, bool] = {}
        for rows, verdict in ((keep, True), (reject, False)):
            for row in np.atleast_1d(rows).tolist():
                if type(row) is not int or not 0 <= row < len(self):
                    raise ValueError(
                        f"Epochs are numbered 0 to {len(self) - 1}; got {row!r}."
                    )
                if changes.setdefault(row, verdict) != verdict:
                    raise ValueError(f"Epoch {row} is in both keep and reject.")
        return replace(self, _overruled=self._overruled | changes)

    def apply(self, epochs: Any, action: str = "drop") -> Any:
        """Drop or mark the rejected trials in a copy of the data that were judged.

        Parameters
        ----------
        epochs : Epochs | list of Epochs | ndarray
            The same trials, though they may be filtered or cropped differently.
        action : "drop" | "mark"
            What to do with them.

        Returns
        -------
        epochs : Epochs | list of Epochs | ndarray
        """
        check_option("action", action, ("drop", "mark"))
        trials = Trials(epochs)
        self._check_same_trials(trials)
        return self._apply(trials, action)

    def _apply(self, trials: Trials, action: str) -> Any:
        """Drop or mark opened trials, which are known to be those of the log."""
        for row, keep in self._overruled.items():
            if keep:  # an earlier mark would otherwise reject it again
                trials.marked[row], trials.marks[row] = False, ()
        columns = self._channel_indices(trials)
        bads = [trials.ch_names[columns[n]] for n in self.bad_channels if n in columns]
        act = drop_trials if action == "drop" else mark_trials
        return act(trials, self.reasons, bads)

    def _channel_indices(self, trials: Trials) -> dict[str, int]:
        """Map each tested channel that the data hold to its index there."""
        if (trials.kind == "array") == (self._span is None):
            present = {name: index for index, name in enumerate(trials.ch_names)}
            return {name: present[name] for name in self.ch_names if name in present}
        if self._span is None:  # made from an array, whose names are positions
            return {n: int(n) for n in self.ch_names if int(n) < trials.n_channels}
        if trials.n_channels != len(self.ch_names):
            raise ValueError(
                f"The array has {trials.n_channels} channels, but {len(self.ch_names)} "
                "were tested. Pass just those, in their order, or pass Epochs."
            )
        return {name: index for index, name in enumerate(self.ch_names)}

    def _check_same_trials(self, trials: Trials) -> None:
        """Raise an error unless these are the trials that the log was made of."""
        if trials.n_trials != len(self) or not (
            self._onsets is None
            or trials.onsets is None
            or np.allclose(trials.onsets, self._onsets, rtol=1e-6, atol=0.01)
        ):
            raise ValueError(
                f"The log is of other trials ({len(self)}) than these "
                f"({trials.n_trials}). Pass the epochs that were judged, as they were "
                "before any was dropped."
            )
        if self._span is not None and trials.info is not None:
            missing = [name for name in self.ch_names if name not in trials.ch_names]
            if missing and (unknown := self._untested(trials)):
                raise ValueError(
                    f"The log's channels {missing} are missing, and {unknown} are not "
                    "in it. If they were renamed, use the old names or test again."
                )

    def _untested(self, trials: Trials) -> list[str]:
        """Return the good channels of the tested types that the log lacks."""
        known = {*self.ch_names, *trials.bads}
        channels = zip(trials.ch_names, trials.ch_types, strict=True)
        return [
            name for name, kind in channels if kind in self._types and name not in known
        ]

    def to_annotations(
        self, raw: mne.io.BaseRaw, *, extend: bool = False
    ) -> mne.Annotations:
        """Cover each rejected epoch with a ``BAD_<reason>`` for each of its reasons.

        Parameters
        ----------
        raw : mne.io.Raw
            The recording that the epochs were cut from. Any ``shift_time`` that they
            had before they were judged moves the annotations too.
        extend : bool
            Include the annotations that ``raw`` has. This is safer than adding
            them, which MNE misplaces in a cropped recording without a date.

        Returns
        -------
        annotations : mne.Annotations
            With the failing channels' names, ready for ``raw.set_annotations``.
        """
        if self._onsets is None or self._span is None:
            raise ValueError("This log has no event times. Make it from Epochs.")
        origin, (tmin, tmax) = raw.info["meas_date"], self._span
        # Without a date, MNE counts annotations from the first sample kept.
        offset = raw.first_time if origin is None else 0.0
        starts = self._onsets + tmin - offset
        channels: dict[tuple[int, str], list[str]] = {}
        for row, channel, test, *_ in self.to_data_frame().itertuples(index=False):
            found = channels.setdefault((row, test), [])
            found += [channel] if channel in raw.ch_names else []
        new = mne.Annotations(
            [starts[row] for row, _ in channels],
            [tmax - tmin] * len(channels),
            [f"BAD_{test}" for _, test in channels],
            origin,
            list(channels.values()),
        )
        if not extend:
            return new
        old = raw.annotations.copy()
        old.onset -= offset
        return old + new

    def save(self, fname: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the log as JSON, for :func:`read_log`.

        Parameters
        ----------
        fname : path-like
            The file.
        overwrite : bool
            Whether to replace a file that exists.
        """
        path = Path(fname).expanduser()
        if path.exists() and not overwrite:
            raise FileExistsError(f"{path} exists. Pass overwrite=True to replace it.")
        write_text(path, _encode(vars(self)))

    def plot(self, *, axes: Axes | None = None, show: bool = True) -> Figure:
        """Draw the trial-by-channel map; see :func:`mne_vepqc.viz.plot_log`.

        Parameters
        ----------
        axes : matplotlib.axes.Axes | None
            Where to draw.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
        """
        from .. import viz  # a layer above: loaded late

        return viz.plot_log(self, axes=axes, show=show)

    def _summary(self) -> str:
        from ..report._rejection import summarise_log  # a layer above: loaded late

        return summarise_log(self)

    def __repr__(self) -> str:
        return f"<QCLog | {self._summary()}>"

    def _repr_html_(self) -> str:
        from ..report._rejection import log_to_html

        return log_to_html(self)


def read_log(fname: str | os.PathLike[str]) -> QCLog:
    """Read a log that :meth:`QCLog.save` wrote.

    Parameters
    ----------
    fname : path-like
        The file.

    Returns
    -------
    log : QCLog

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> log = vq.run_qc(vq.simulate_vep(artifacts=7, random_state=0)).log
    >>> log.save("demo-log.json")
    >>> vq.read_log("demo-log.json") == log
    True
    """
    try:
        return QCLog(**_decode(Path(fname).expanduser().read_bytes()))
    except ValueError as error:
        raise ValueError(f"Cannot read {fname} as a log: {error}.") from error


def overrule_channels(log: QCLog, kept: Mapping[str, bool]) -> QCLog:
    """Return a log in which channels are sound (True) or faulty (False), as given.

    A faulty channel rejects no trial.
    """
    dropped = [name for name in log.ch_names if kept.get(name) is False]
    dropped = [name for name in dropped if name not in log.bad_channels]
    faulty = [name for name in log.bad_channels if not kept.get(name)]
    counts = ~np.isin(log.ch_names, dropped)
    silent = log._non_responsive and [
        name for name in log._non_responsive if name not in dropped
    ]
    return replace(
        log,
        bad_channels={name: log.bad_channels[name] for name in faulty}
        | dict.fromkeys(dropped, "USER"),
        channel_notes={name: log.channel_notes[name] for name in faulty}
        | dict.fromkeys(dropped, str(Remark("channel_dropped_by_reader"))),
        _non_responsive=silent,
        _stages=[
            one if one.whole_trials else replace(one, flagged=one.flagged & counts)
            for one in log._stages
        ],
    )


def count_failures(log: QCLog) -> dict[str, int]:
    """Return how many rejected trials have each reason; a trial may have several."""
    return log.to_data_frame().groupby("test")["epoch"].nunique().to_dict()


def failure_counts(log: QCLog) -> pd.DataFrame:
    """Return the trials ``tested`` and ``failed`` by each test, and by any.

    ``passed`` is the share that passed, or NaN if none was tested.
    Unlike ``log.quality_factors``, a test counts every trial that it judged. The
    two agree for the published chain, which a trial leaves at its first failure.
    """
    failed, paper = count_failures(log), log.params["method"] == "paper"
    tested = {
        test: int(before.sum()) if paper else len(log)
        for test, before, _ in log._trials_by_stage()
    }
    tested |= {reason: len(log) for reason in failed if reason not in tested}
    rows = {test: (count, failed.get(test, 0)) for test, count in tested.items()}
    rows["any test"] = (len(log), int(log.bad_epochs.sum()))
    table = pd.DataFrame.from_dict(rows, "index", columns=["tested", "failed"])
    passed = 1 - table["failed"] / table["tested"].where(table["tested"] > 0)
    return table.assign(passed=passed)


def count_multiple_failures(log: QCLog) -> int:
    """Return how many rejected trials have more than one reason."""
    return sum(len(found) > 1 for found in log.reasons)


def plain_json(value: Any) -> Any:
    """Turn a value into lists, dicts, strings and finite numbers.

    JSON has no NaN or infinity; they become ``"nan"``, ``"inf"`` and ``"-inf"``.
    """
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): plain_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain_json(item) for item in value]
    if isinstance(value, float):
        return value if np.isfinite(value) else str(value)
    return value if value is None or isinstance(value, int | str) else repr(value)


def _encode(fields: dict[str, Any]) -> str:
    """Write a log's fields as JSON text."""
    content = {name.lstrip("_"): value for name, value in fields.items()}
    content["silent"] = content.pop("non_responsive")  # its name in the file
    content["stages"] = [
        vars(stage) | {"flagged": np.argwhere(stage.flagged)}
        for stage in content["stages"]
    ]
    packed = sum(one["values"].size for one in content["stages"]) > _MAX_DECIMAL_VALUES
    for one in content["stages"] if packed else ():
        one["values"] = b64encode(one["values"].astype("<f8").tobytes()).decode()
    content["marks"] = sorted(content["marks"].items())
    content["overruled"] = sorted(content["overruled"].items())
    document = {
        "format": FORMAT,
        "version": VERSION if packed else 1,
        **plain_json(content),
    }
    return json.dumps(document, allow_nan=False, sort_keys=True)


def encode_verdicts(log: QCLog) -> dict[str, Any]:
    """Return a log as JSON data, without the statistics that make up most of it."""
    bare = [replace(stage, values=np.empty(0)) for stage in log._stages]
    return dict(json.loads(_encode(vars(log) | {"_stages": bare})))


def decode_verdicts(content: dict[str, Any]) -> QCLog:
    """Make a log, whose statistics are NaN, of what ``encode_verdicts`` gives."""
    shape = len(content["groups"]), len(content["ch_names"])
    stages = [
        stage
        | {"values": np.full((shape[0], 1) if stage["whole_trials"] else shape, np.nan)}
        for stage in content["stages"]
    ]
    return QCLog(**_fields(content | {"stages": stages}))


def _decode(text: bytes) -> dict[str, Any]:
    """Read a log's fields from JSON text, or raise ValueError."""
    return _fields(json.loads(text))


def _fields(content: Any) -> dict[str, Any]:
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise ValueError("it is not a log written by QCLog.save")
    if content.get("version") not in (1, VERSION):
        raise ValueError(
            f"its format version is {content.get('version')!r} and this release reads "
            f"up to {VERSION}; upgrade mne-vepqc"
        )
    try:
        groups = np.array(content["groups"], dtype=int)
        onsets = content["onsets"]
        shape = (len(groups), len(content["ch_names"]))
        return {
            "ch_names": content["ch_names"],
            "bad_channels": content["bad_channels"],
            "channel_notes": content["channel_notes"],
            "params": content["params"],
            "_types": content["types"],
            "_non_responsive": content["silent"],
            "_stages": [_decode_stage(stage, *shape) for stage in content["stages"]],
            "_groups": groups,
            "_onsets": None if onsets is None else np.array(onsets, dtype=float),
            "_span": content["span"],
            "_marks": {row: tuple(found) for row, found in content["marks"]},
            "_overruled": dict(content["overruled"]),
        }
    except (KeyError, TypeError, IndexError, ValueError) as error:
        raise ValueError(f"it is damaged ({error!r}); run the tests again") from error


def _decode_stage(content: dict[str, Any], n_trials: int, n_channels: int) -> Stage:
    width = 1 if content["whole_trials"] else n_channels
    stored = content["values"]
    if isinstance(stored, str):
        stored = np.frombuffer(b64decode(stored, validate=True), "<f8")
    values = np.array(stored, dtype=float).reshape(n_trials, width)
    flagged = np.zeros(values.shape, dtype=bool)
    for row, column in content["flagged"]:
        flagged[row, column] = True
    lower, upper = (
        np.array(content[key], dtype=float).reshape(-1, width)
        for key in ("lower", "upper")
    )
    return Stage(
        content["test"], content["whole_trials"], values, flagged, lower, upper
    )
