"""One view of trials, whether they come as Epochs, a list of them, Evoked or array."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from copy import copy as shallow_copy
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import mne
import numpy as np
from sklearn.utils import check_array

from ._progress import step_bar

#: The metadata column in which rejection marks accumulate, joined by commas.
MARK_COLUMN = "qc_reason"
#: How a denoised average is labelled. These are stored in FIF files: do not reword.
_DENOISED_COMMENT = " (denoised)"
_DENOISED_DESCRIPTION = "Denoised by mne-vepqc."
#: Samples in one block: a few working copies of it fit a processor's cache.
_BLOCK_SAMPLES = 2**17


class Trials:
    """A read-only view of trials, whatever container they came in.

    Parameters
    ----------
    X : Epochs | list of Epochs | Evoked | array-like
        A list of Epochs is what scikit-learn's splitters make of an Epochs
        object. An Evoked is one trial. Arrays are ``(n_trials, n_channels,
        n_times)``, or ``(n_trials, n_times)`` for one channel.
    sfreq : float | None
        Sampling rate of an array. MNE objects must agree with it.
    tmin : float | None
        Time of an array's first sample (zero if None). Ignored for MNE objects.

    Attributes
    ----------
    kind : "epochs" | "list" | "evoked" | "array"
    parts : list
        The containers in trial order; one, unless ``kind`` is ``"list"``.
    info : mne.Info | None
    ch_names, ch_types, bads : list of str
        An array's channels are named ``"0"``, ``"1"``, ... and typed ``"eeg"``.
    sfreq : float | None
    times : ndarray | None
        None for an array without ``sfreq``.
    marks : list of tuple of str
        Each trial's reasons for being marked, where the container keeps them.
    marked : ndarray of bool, shape (n_trials,)
        Trials that an earlier step marked as rejected.
    """

    def __init__(
        self, X: Any, *, sfreq: float | None = None, tmin: float | None = None
    ) -> None:
        self._contents = found = _open_container(X, sfreq, tmin)
        self.kind, self.parts, self.info = found.kind, found.parts, found.info
        self.sfreq, self.times = found.sfreq, found.times
        self.marks, self.marked = found.marks, found.marked
        self.ch_names, self.ch_types = found.channels.names, found.channels.types
        self.bads = found.channels.bads
        self.n_trials, self.n_times = len(found.marks), found.n_times

    @property
    def n_channels(self) -> int:
        """The number of channels, of every type."""
        return len(self.ch_names)

    @property
    def n_features(self) -> int:
        """The length of the input's second axis, as scikit-learn counts features."""
        return self.parts[0].shape[1] if self.kind == "array" else self.n_channels

    @property
    def has_events(self) -> bool:
        """Whether the trials come with events, as Epochs do."""
        return self.kind in ("epochs", "list")

    @property
    def denoised(self) -> bool:
        """Whether the samples come from ``denoised_average``, and so hide noise."""
        return self.kind != "array" and any(map(_is_denoised, self.parts))

    @cached_property
    def conditions(self) -> np.ndarray | None:
        """Each trial's event name (an Evoked's comment); None for arrays."""
        if self.kind == "array":
            return None
        if self.kind == "evoked":
            return np.array([self.parts[0].comment or ""], dtype=object)
        names = [name for part in self.parts for name in _event_names(part)]
        return np.array(names, dtype=object)

    @cached_property
    def onsets(self) -> np.ndarray | None:
        """Each trial's event time on its recording's clock, ``first_samp`` included."""
        if not self.has_events:
            return None
        samples = np.concatenate([part.events[:, 0] for part in self.parts])
        return samples / self.event_rate

    @property
    def event_rate(self) -> float:
        """The rate at which the events of Epochs count samples."""
        return _event_rate(self.parts[0])

    def require_times(self) -> tuple[float, np.ndarray]:
        """Return the sampling rate and the sample times, or say how to give them."""
        if self.sfreq is None or self.times is None:
            raise ValueError(
                "An array has no sampling rate. Pass sfreq (in Hz), or use Epochs."
            )
        return self.sfreq, self.times

    def pick(self, picks: Any = None, *, keep_bads: bool = False) -> np.ndarray:
        """Turn ``picks`` into channel indices; see ``_Channels.pick``."""
        return self._contents.channels.pick(picks, keep_bads=keep_bads)

    def brain_channels(self, *, keep_bads: bool = False) -> list[int]:
        """Return what ``picks=None`` means, even if that is no channel."""
        return self._contents.channels.brain(keep_bads=keep_bads)

    def find(self, ch_names: Sequence[str], fitted: Sequence[str]) -> np.ndarray:
        """Locate the channels that an estimator learned from.

        Parameters
        ----------
        ch_names : sequence of str
            The channels that the estimator uses.
        fitted : sequence of str
            All the channels that its ``fit`` saw. Arrays are matched against
            these by position, as is everything after a fit on an array.
        """
        by_position = self.kind == "array" or list(fitted) == [
            str(index) for index in range(len(fitted))
        ]
        return self._contents.channels.find(ch_names, fitted, by_position)

    def blocks(
        self, picks: np.ndarray, *, batch: int = 1, copy: bool = True
    ) -> Iterator[tuple[slice, np.ndarray]]:
        """Yield a few trials at a time: their rows, and a float64 copy of them.

        ``batch`` makes blocks that many times larger. Without ``copy`` a block may be
        the caller's own memory. A progress bar appears if the reading takes long.
        """
        return _read_blocks(self._contents, picks, batch, copy)

    def get_data(self, picks: np.ndarray, rows: np.ndarray | None = None) -> np.ndarray:
        """Return a float64 copy ``(n_trials, n_picks, n_times)``, marked trials too.

        ``rows`` are the numbers of the trials, rising, if not all are wanted.
        """
        rows = np.arange(self.n_trials) if rows is None else rows
        data = np.empty((len(rows), len(picks), self.n_times))
        for span, block in self.blocks(picks, batch=4):
            start, stop = np.searchsorted(rows, [span.start, span.stop])
            data[start:stop] = block[rows[start:stop] - span.start]
        return data


def has_tags(name: str, wanted: str) -> bool:
    """Tell whether MNE's ``epochs[wanted]`` would take the event ``name``."""
    return set(wanted.split("/")) <= set(name.split("/"))


def with_samples(epochs: mne.BaseEpochs, samples: np.ndarray) -> mne.BaseEpochs:
    """Return a copy of loaded epochs that holds this array in place of their own.

    That spares a copy of the samples where only the rest is needed. The annotations
    are shared too.
    """
    own = epochs.get_data(copy=False, verbose="error")
    return deepcopy(
        epochs, {id(own): samples, id(epochs.annotations): epochs.annotations}
    )


def mark_denoised(evoked: mne.Evoked) -> None:
    """Label an average as denoised, in its comment and in its info's description.

    Both are needed.
    A file of several averages keeps each one's comment but only the first one's
    info, whereas a grand average keeps the info and not the comment.
    """
    evoked.comment += _DENOISED_COMMENT
    earlier = evoked.info["description"] or ""
    evoked.info["description"] = f"{earlier} {_DENOISED_DESCRIPTION}".strip()


def _event_names(epochs: mne.BaseEpochs) -> list[str]:
    """Return each trial's event name."""
    by_code = {code: name for name, code in epochs.event_id.items()}
    return [by_code.get(code, str(code)) for code in epochs.events[:, 2]]


def _event_rate(epochs: mne.BaseEpochs) -> float:
    """Return the rate at which ``epochs.events`` count samples.

    Decimating or resampling Epochs changes ``sfreq`` but not their events, and MNE
    has no public attribute for the original rate. So place an event at a known sample
    and an annotation at time zero: MNE gives the time between them in seconds.
    """
    probe, sample = shallow_copy(epochs), 10**6
    probe.events = np.array([[sample, 0, 1]])
    probe.set_annotations(mne.Annotations(0.0, 1e12, "all"), verbose="error")
    return -sample / probe.get_annotations_per_epoch()[0][0][0]


def _rejection_marks(part: mne.BaseEpochs | mne.Evoked) -> list[tuple[str, ...]]:
    """Return the reasons for which earlier steps marked each trial."""
    if isinstance(part, mne.Evoked):
        return [()]
    if part.metadata is None or MARK_COLUMN not in part.metadata:
        return [()] * len(part)
    # Joining marked and unmarked Epochs leaves NaN in the column.
    return [
        tuple(filter(None, mark.split(","))) if isinstance(mark, str) else ()
        for mark in part.metadata[MARK_COLUMN]
    ]


def _is_denoised(part: mne.BaseEpochs | mne.Evoked) -> bool:
    """Tell whether either mark of :func:`mark_denoised` is there."""
    comment = getattr(part, "comment", None) or ""
    description = part.info["description"] or ""
    return _DENOISED_COMMENT in comment or _DENOISED_DESCRIPTION in description


@dataclass(frozen=True)
class _Channels:
    """The names and types of some data's channels, and the names of the bad ones."""

    names: list[str]
    types: list[str]
    bads: list[str]

    def pick(self, picks: Any = None, *, keep_bads: bool = False) -> np.ndarray:
        """Turn ``picks`` into channel indices, as MNE reads it.

        None means the brain channels. None and channel types leave out bad
        channels, unless ``keep_bads``; names and indices are taken as given.
        """
        if picks is None:
            picks = "data"
        if isinstance(picks, slice):
            picks = range(len(self.names))[picks]
        found: list[int] = []
        for item in [picks] if np.ndim(picks) == 0 else picks:
            found += self._pick_one(item, keep_bads)
        if not found:
            raise ValueError(
                f"picks={picks!r} leaves no channel. The channel types are "
                f"{sorted(set(self.types))} and the bad channels {self.bads}; "
                "name the channels to use in picks."
            )
        return np.array(list(dict.fromkeys(found)))

    def brain(self, *, keep_bads: bool = False) -> list[int]:
        """Return what ``picks=None`` means, even if that is no channel."""
        return self._pick_one("data", keep_bads)

    def _pick_one(self, item: Any, keep_bads: bool) -> list[int]:
        """Return the channels that one index, name or type stands for."""
        if isinstance(item, int | np.integer) and not isinstance(item, bool):
            if not -len(self.names) <= item < len(self.names):
                raise ValueError(
                    f"picks holds index {item}, but there are only "
                    f"{len(self.names)} channels."
                )
            return [int(item) % len(self.names)]
        if not isinstance(item, str):
            raise TypeError(
                f"picks must hold channel names, types or indices, got {item!r}."
            )
        if item in self.names:
            return [self.names.index(item)]
        groups = {
            "all": set(self.types),
            "meg": {"mag", "grad"},
            "data": {"eeg", "csd", "seeg", "ecog", "dbs", "mag", "grad"},
        }
        if item not in groups and item not in self.types:
            raise ValueError(
                f"There is no channel or channel type {item!r}. Choose from the "
                f"channels {self.names}."
            )
        return [
            index
            for index, name in enumerate(self.names)
            if self.types[index] in groups.get(item, {item})
            and (keep_bads or name not in self.bads)
        ]

    def find(
        self, ch_names: Sequence[str], fitted: Sequence[str], by_position: bool
    ) -> np.ndarray:
        """Locate ``ch_names``, by name or by their position among ``fitted``."""
        if by_position and len(fitted) != len(self.names):
            raise ValueError(
                f"The data have {len(self.names)} channels, but fit saw "
                f"{len(fitted)}. Pass the same channels, or fit again."
            )
        names = list(fitted) if by_position else self.names
        missing = [name for name in ch_names if name not in names]
        if missing:
            raise ValueError(
                f"The channels {missing} were there at fit but are missing now. "
                "Pass the same channels, or fit again."
            )
        return np.array([names.index(name) for name in ch_names], dtype=int)


@dataclass(frozen=True)
class _Contents:
    """What a container holds; the fields are described on ``Trials``."""

    kind: str
    parts: list[Any]
    info: Any
    channels: _Channels
    sfreq: float | None
    times: np.ndarray | None
    n_times: int
    marks: list[tuple[str, ...]]
    marked: np.ndarray


def _open_container(X: Any, sfreq: float | None, tmin: float | None) -> _Contents:
    """Open Epochs, a list of Epochs, an Evoked or an array."""
    if sfreq is not None and not (np.isfinite(sfreq) and sfreq > 0):
        raise ValueError(f"sfreq must be a positive rate in Hz, got {sfreq!r}.")
    if isinstance(X, mne.io.BaseRaw):
        raise TypeError(
            "Got a continuous recording, but trials are needed. Cut it with "
            "mne.Epochs(raw, ...) first."
        )
    if isinstance(X, mne.Evoked):
        return _open_mne("evoked", [X], sfreq)
    if isinstance(X, mne.BaseEpochs):
        return _open_mne("epochs", [_with_known_length(X)], sfreq)
    if isinstance(X, list | tuple) and any(
        isinstance(item, mne.BaseEpochs | mne.Evoked) for item in X
    ):
        return _open_mne("list", _matching_epochs(X), sfreq)
    return _open_array(X, None if sfreq is None else float(sfreq), tmin or 0.0)


def _open_mne(kind: str, parts: list[Any], sfreq: float | None) -> _Contents:
    """Describe MNE objects that share their channels and times."""
    first = parts[0]
    rate = float(first.info["sfreq"])
    if sfreq is not None and not np.isclose(sfreq, rate, rtol=1e-6):
        raise ValueError(
            f"sfreq={sfreq:g} disagrees with the data's own {rate:g} Hz. "
            "Leave sfreq=None for MNE objects."
        )
    marks = [mark for part in parts for mark in _rejection_marks(part)]
    if not marks:
        raise ValueError(
            "There are no trials left in the input. Look at epochs.drop_log to "
            "see which earlier step removed them."
        )
    marked = np.array([bool(mark) for mark in marks], dtype=bool)
    names, times = list(first.ch_names), first.times
    bads = {name for part in parts for name in part.info["bads"]}
    channels = _Channels(
        names, list(first.get_channel_types()), [name for name in names if name in bads]
    )
    return _Contents(
        kind, parts, first.info, channels, rate, times, len(times), marks, marked
    )


def _open_array(X: Any, sfreq: float | None, tmin: float) -> _Contents:
    """Check and describe an array, which may be masked."""
    mask = np.ma.getmask(X) if isinstance(X, np.ma.MaskedArray) else np.ma.nomask
    data = check_array(
        X.data if isinstance(X, np.ma.MaskedArray) else X,
        dtype="numeric",
        allow_nd=True,
        ensure_all_finite=False,
    )
    if data.ndim > 3 or 0 in data.shape:
        raise ValueError(
            "An array must have the shape (n_trials, n_channels, n_times), or "
            f"(n_trials, n_times) for one channel; got {data.shape}."
        )
    n_trials, n_times = data.shape[0], data.shape[-1]
    n_channels = data.shape[1] if data.ndim == 3 else 1
    times = None if sfreq is None else tmin + np.arange(n_times) / sfreq
    # A masked trial is a marked trial, and a masked channel a bad channel.
    cells = np.zeros((n_trials, n_channels), dtype=bool)
    if mask is not np.ma.nomask:
        cells |= np.reshape(mask, (*cells.shape, -1)).any(axis=2)
    not_fully_masked = ~cells.all(axis=1)
    bad = cells[not_fully_masked].all(axis=0) & not_fully_masked.any()
    channels = _Channels(
        [str(index) for index in range(n_channels)],
        ["eeg"] * n_channels,
        [str(index) for index in np.flatnonzero(bad)],
    )
    marks: list[tuple[str, ...]] = [()] * n_trials  # a mask holds no reasons
    marked = np.asarray(cells[:, ~bad].any(axis=1))
    return _Contents(
        "array", [data], None, channels, sfreq, times, n_times, marks, marked
    )


def _with_known_length(epochs: mne.BaseEpochs) -> mne.BaseEpochs:
    """Return Epochs of known length, leaving the caller's object as it is."""
    try:
        len(epochs)
    except RuntimeError:  # not preloaded, and MNE has yet to drop its bad epochs
        return epochs.copy().drop_bad(verbose="error")
    return epochs


def _matching_epochs(items: Sequence[Any]) -> list[mne.BaseEpochs]:
    """Check that a list's Epochs are alike, and leave out the empty ones."""
    if not all(isinstance(item, mne.BaseEpochs) for item in items):
        raise TypeError(
            "A list of MNE objects must hold Epochs only. Pass an Evoked on its own."
        )
    first = items[0]
    for item in items[1:]:
        if item.ch_names != first.ch_names or not np.array_equal(
            item.times, first.times
        ):
            raise ValueError(
                "The Epochs in the list differ in their channels or times. Make them "
                "alike with mne.equalize_channels and Epochs.crop."
            )
    counted = [_with_known_length(item) for item in items]
    return [item for item in counted if len(item)] or counted[:1]


def _read_blocks(
    contents: _Contents, picks: np.ndarray, batch: int, copy: bool
) -> Iterator[tuple[slice, np.ndarray]]:
    """Yield rows and their samples as float64; see ``Trials.blocks``."""
    n_channels = len(contents.channels.names)
    step = max(1, batch * _BLOCK_SAMPLES // (n_channels * contents.n_times))
    whole = np.array_equal(picks, range(n_channels))
    start = 0
    with step_bar(None, "Trials", len(contents.marks), "trial") as bar:
        for part in contents.parts:
            for block in _read_part(part, step):
                if np.iscomplexobj(block):
                    raise ValueError(
                        "Complex data not supported. Pass the signal before any "
                        "Hilbert or Fourier transform."
                    )
                if copy or not whole:
                    block = np.take(block, picks, axis=1)
                rows = slice(start, start + len(block))
                yield rows, block.astype(np.float64, copy=False)
                start = rows.stop
                bar.update(len(block))


def _read_part(part: Any, step: int) -> Iterator[np.ndarray]:
    """Yield ``step`` trials at a time, from disk if they are not preloaded."""
    data: np.ndarray | None
    if isinstance(part, np.ndarray):
        data = part if part.ndim == 3 else part[:, np.newaxis]
    elif isinstance(part, mne.Evoked):
        data = part.data[np.newaxis]
    else:
        data = part.get_data(copy=False, verbose="error") if part.preload else None
    length = len(part if data is None else data)
    for start in range(0, length, step):
        rows = slice(start, min(start + step, length))
        yield part.get_data(item=rows, verbose="error") if data is None else data[rows]
