"""The one door for data: Epochs, a list of Epochs, an Evoked or an array."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Sequence
from copy import copy as shallow_copy
from functools import cached_property
from typing import Any

import mne
import numpy as np
from sklearn.utils import check_array
from tqdm import tqdm

#: The metadata column in which rejection marks accumulate, joined by commas.
MARK_COLUMN = "qc_reason"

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
    marked : ndarray of bool, shape (n_trials,)
        Trials that an earlier step marked as rejected.
    """

    def __init__(
        self, X: Any, *, sfreq: float | None = None, tmin: float | None = None
    ) -> None:
        if sfreq is not None and not (np.isfinite(sfreq) and sfreq > 0):
            raise ValueError(f"sfreq must be a positive rate in Hz, got {sfreq!r}.")
        self.info: Any = None
        self.sfreq = None if sfreq is None else float(sfreq)
        self.times: np.ndarray | None = None
        if isinstance(X, mne.io.BaseRaw):
            raise TypeError(
                "Got a continuous recording, but trials are needed. Cut it with "
                "mne.Epochs(raw, ...) first."
            )
        if isinstance(X, mne.Evoked):
            self.kind, self.parts = "evoked", [X]
            self._open_mne([1])
        elif isinstance(X, mne.BaseEpochs):
            self.kind, self.parts = "epochs", [_counted(X)]
            self._open_mne([len(self.parts[0])])
        elif isinstance(X, list | tuple) and any(
            isinstance(item, mne.BaseEpochs | mne.Evoked) for item in X
        ):
            self.kind, self.parts = "list", _matching_epochs(X)
            self._open_mne([len(part) for part in self.parts])
        else:
            self.kind = "array"
            self._open_array(X, tmin or 0.0)
        if self.n_trials == 0:
            raise ValueError(
                "There are no trials left in the input. Look at epochs.drop_log to "
                "see which earlier step removed them."
            )

    def _open_mne(self, lengths: list[int]) -> None:
        first = self.parts[0]
        rate = float(first.info["sfreq"])
        if self.sfreq is not None and not np.isclose(self.sfreq, rate, rtol=1e-6):
            raise ValueError(
                f"sfreq={self.sfreq:g} disagrees with the data's own {rate:g} Hz. "
                "Leave sfreq=None for MNE objects."
            )
        self.info, self.sfreq, self.times = first.info, rate, first.times
        self.ch_names = list(first.ch_names)
        self.ch_types = list(first.get_channel_types())
        bads = {name for part in self.parts for name in part.info["bads"]}
        self.bads = [name for name in self.ch_names if name in bads]
        self.n_trials, self.n_times = sum(lengths), len(first.times)
        self.marks: list[tuple[str, ...]] = []
        for part, length in zip(self.parts, lengths, strict=True):
            metadata = getattr(part, "metadata", None)
            if metadata is None or MARK_COLUMN not in metadata:
                self.marks += [()] * length
            else:
                self.marks += [_split_mark(mark) for mark in metadata[MARK_COLUMN]]
        self.marked = np.array([bool(mark) for mark in self.marks], dtype=bool)

    def _open_array(self, X: Any, tmin: float) -> None:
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
        self.parts = [data]
        self.n_trials, self.n_times = data.shape[0], data.shape[-1]
        n_channels = data.shape[1] if data.ndim == 3 else 1
        self.ch_names = [str(index) for index in range(n_channels)]
        self.ch_types = ["eeg"] * n_channels
        if self.sfreq is not None:
            self.times = tmin + np.arange(self.n_times) / self.sfreq
        # A masked trial is a marked trial, and a masked channel a bad channel.
        cells = np.zeros((self.n_trials, n_channels), dtype=bool)
        if mask is not np.ma.nomask:
            cells |= np.reshape(mask, (*cells.shape, -1)).any(axis=2)
        partly = ~cells.all(axis=1)
        bad = cells[partly].all(axis=0) & partly.any()
        self.bads = [self.ch_names[index] for index in np.flatnonzero(bad)]
        self.marked = np.asarray(cells[:, ~bad].any(axis=1))
        self.marks = [()] * self.n_trials  # a mask holds no reasons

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

    @cached_property
    def conditions(self) -> np.ndarray | None:
        """Each trial's event name (an Evoked's comment); None for arrays."""
        if self.kind == "array":
            return None
        if self.kind == "evoked":
            return np.array([self.parts[0].comment or ""], dtype=object)
        names = []
        for part in self.parts:
            by_code = {code: name for name, code in part.event_id.items()}
            names += [by_code.get(code, str(code)) for code in part.events[:, 2]]
        return np.array(names, dtype=object)

    @cached_property
    def onsets(self) -> np.ndarray | None:
        """Each trial's event time on its recording's clock, ``first_samp`` included."""
        if not self.has_events:
            return None
        samples = np.concatenate([part.events[:, 0] for part in self.parts])
        return samples / _event_rate(self.parts[0])

    def require_times(self) -> tuple[float, np.ndarray]:
        """Return the sampling rate and the sample times, or say how to give them."""
        if self.sfreq is None or self.times is None:
            raise ValueError(
                "An array has no sampling rate. Pass sfreq (in Hz), or use Epochs."
            )
        return self.sfreq, self.times

    def pick(self, picks: Any = None, *, keep_bads: bool = False) -> np.ndarray:
        """Turn ``picks`` into channel indices, as MNE reads it.

        None means the brain channels. None and channel types leave out bad
        channels, unless ``keep_bads``; names and indices are taken as given.
        """
        if picks is None:
            picks = "data"
        if isinstance(picks, slice):
            picks = range(self.n_channels)[picks]
        found: list[int] = []
        for item in [picks] if np.ndim(picks) == 0 else picks:
            found += self._pick_one(item, keep_bads)
        if not found:
            raise ValueError(
                f"picks={picks!r} leaves no channel. The channel types are "
                f"{sorted(set(self.ch_types))} and the bad channels {self.bads}; "
                "name the channels to use in picks."
            )
        return np.array(list(dict.fromkeys(found)))

    def brain_channels(self, *, keep_bads: bool = False) -> list[int]:
        """Return what ``picks=None`` means, even if that is no channel."""
        return self._pick_one("data", keep_bads)

    def _pick_one(self, item: Any, keep_bads: bool) -> list[int]:
        if isinstance(item, int | np.integer) and not isinstance(item, bool):
            if not -self.n_channels <= item < self.n_channels:
                raise ValueError(
                    f"picks holds index {item}, but there are only "
                    f"{self.n_channels} channels."
                )
            return [int(item) % self.n_channels]
        if not isinstance(item, str):
            raise TypeError(
                f"picks must hold channel names, types or indices, got {item!r}."
            )
        if item in self.ch_names:
            return [self.ch_names.index(item)]
        groups = {
            "all": set(self.ch_types),
            "meg": {"mag", "grad"},
            "data": {"eeg", "csd", "seeg", "ecog", "dbs", "mag", "grad"},
        }
        if item not in groups and item not in self.ch_types:
            raise ValueError(
                f"There is no channel or channel type {item!r}. Choose from the "
                f"channels {self.ch_names}."
            )
        return [
            index
            for index, name in enumerate(self.ch_names)
            if self.ch_types[index] in groups.get(item, {item})
            and (keep_bads or name not in self.bads)
        ]

    def blocks(
        self, picks: np.ndarray, *, batch: int = 1, copy: bool = True
    ) -> Iterator[tuple[slice, np.ndarray]]:
        """Yield a few trials at a time: their rows, and a float64 copy of them.

        ``batch`` makes blocks that many times larger. Without ``copy`` a block may be
        the caller's own memory. A progress bar appears if the reading takes long,
        unless MNE's log level is above INFO.
        """
        step = batch * _BLOCK_SAMPLES // (self.n_channels * self.n_times)
        quiet = not logging.getLogger("mne").isEnabledFor(logging.INFO)
        with tqdm(
            total=self.n_trials, unit="trial", delay=2, leave=False, disable=quiet
        ) as bar:
            for rows, block in self._read(max(1, step)):
                if copy or not np.array_equal(picks, range(self.n_channels)):
                    block = np.take(block, picks, axis=1)
                yield rows, block.astype(np.float64, copy=False)
                bar.update(len(block))

    def _read(self, step: int) -> Iterator[tuple[slice, np.ndarray]]:
        offset = 0
        for part in self.parts:
            if self.kind == "array":
                whole = part if part.ndim == 3 else part[:, np.newaxis]
            elif self.kind == "evoked":
                whole = part.data[np.newaxis]
            else:
                whole = (
                    part.get_data(copy=False, verbose="error") if part.preload else None
                )
            length = len(part if whole is None else whole)
            for start in range(0, length, step):
                rows = slice(start, min(start + step, length))
                if whole is None:
                    block = part.get_data(item=rows, verbose="error")
                else:
                    block = whole[rows]
                if np.iscomplexobj(block):
                    raise ValueError(
                        "Complex data not supported. Pass the signal before any "
                        "Hilbert or Fourier transform."
                    )
                yield slice(offset + rows.start, offset + rows.stop), block
            offset += length

    def get_data(self, picks: np.ndarray) -> np.ndarray:
        """Return a float64 copy ``(n_trials, n_picks, n_times)``, marked trials too."""
        data = np.empty((self.n_trials, len(picks), self.n_times))
        for rows, block in self.blocks(picks):
            data[rows] = block
        return data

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
        if by_position and len(fitted) != self.n_channels:
            raise ValueError(
                f"The data have {self.n_channels} channels, but fit saw "
                f"{len(fitted)}. Pass the same channels, or fit again."
            )
        names = list(fitted) if by_position else self.ch_names
        missing = [name for name in ch_names if name not in names]
        if missing:
            raise ValueError(
                f"The channels {missing} were there at fit but are missing now. "
                "Pass the same channels, or fit again."
            )
        return np.array([names.index(name) for name in ch_names], dtype=int)


def has_tags(name: str, wanted: str) -> bool:
    """Tell whether MNE's ``epochs[wanted]`` would take the event ``name``."""
    return set(wanted.split("/")) <= set(name.split("/"))


def _split_mark(mark: object) -> tuple[str, ...]:
    """Read one metadata cell; joining marked and unmarked Epochs leaves NaN there."""
    return tuple(filter(None, mark.split(","))) if isinstance(mark, str) else ()


def _event_rate(epochs: mne.BaseEpochs) -> float:
    """Return the rate at which ``epochs.events`` count samples.

    Decimating or resampling Epochs changes ``sfreq`` but not their events. MNE
    shows the original rate only in where it places annotations, so ask it how far
    the start of the recording lies from a made-up event.
    """
    probe, sample = shallow_copy(epochs), 10**6
    probe.events = np.array([[sample, 0, 1]])
    probe.set_annotations(mne.Annotations(0.0, 1e12, "all"), verbose="error")
    return -sample / probe.get_annotations_per_epoch()[0][0][0]


def _counted(epochs: mne.BaseEpochs) -> mne.BaseEpochs:
    """Return Epochs of known length, leaving the caller's object as it is."""
    try:
        len(epochs)
    except RuntimeError:  # not preloaded, and MNE has yet to drop its bad epochs
        return epochs.copy().drop_bad(verbose="error")
    return epochs


def _matching_epochs(items: Sequence[Any]) -> list[mne.BaseEpochs]:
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
    counted = [_counted(item) for item in items]
    return [item for item in counted if len(item)] or counted[:1]
