"""Decoding a stream of samples as it arrives."""

from __future__ import annotations

from collections.abc import Iterable
from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np
from scipy.special import softmax

from ..._remarks import note
from ...preprocessing._mains import subtract_hum_per_trial
from ._base import BaseSSVEPClassifier
from ._labels import unclassified_label


class Decision(NamedTuple):
    """One window's end in seconds, its label and the classes' probabilities."""

    time: float
    label: Any
    proba: np.ndarray


class OnlineSSVEPDecoder:
    """Classify the latest window of a stream at regular intervals.

    Only one window of samples is kept. Each decision is the one that the
    classifier would give for that window offline, so it does not depend on how the
    stream is cut into chunks, and a gap is forgotten once it has left the window.
    A sliding window is not aligned with the flicker, so waveforms learned from
    phase-locked trials are used only with ``cued=True``.

    Parameters
    ----------
    classifier : SSVEP classifier
        Any of this package's, which is copied; its ``tmin`` and ``tmax`` do not
        apply to the stream. It need not be fitted if it has ``sfreq`` and no
        ``false_alarm``.
    window : float | None
        Seconds behind each decision. None takes the length on which the classifier
        learned its calibration or threshold, and otherwise 2 s.
    step : float
        Seconds between decisions.
    cued : bool
        Decide once for each onset that is given to :meth:`push`, in place of every
        ``step``. The window lies where it lay after the events in the classifier's
        ``fit``.

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> epochs = vq.simulate_ssvep([17], 1, duration=3, amplitude=5e-6, random_state=0)
    >>> stream = epochs.get_data()[0]
    >>> decoder = vq.OnlineSSVEPDecoder(vq.LMSSSVEPClassifier([13, 17], sfreq=256))
    >>> decoder.push(stream[:, :300])
    []
    >>> [(found.time, found.label) for found in decoder.push(stream[:, 300:])]
    [(2.0, 17), (2.5, 17), (3.0, 17)]
    """

    def __init__(
        self,
        classifier: BaseSSVEPClassifier,
        *,
        window: float | None = None,
        step: float = 0.5,
        cued: bool = False,
    ) -> None:
        if not isinstance(classifier, BaseSSVEPClassifier):
            raise TypeError(
                "classifier must be one of this package's SSVEP classifiers, got "
                f"{type(classifier).__name__}. From a Pipeline, pass its last step."
            )
        self._classifier = deepcopy(classifier).set_params(tmin=None, tmax=None)
        if fitted := classifier.__sklearn_is_fitted__():
            self._sfreq, learned = classifier.sfreq_, classifier._learned_length
        elif classifier.sfreq is None or classifier.false_alarm is not None:
            raise ValueError(
                "Fit the classifier first. Only one that has sfreq and no false_alarm "
                "can decode a stream without having seen data."
            )
        else:
            self._sfreq, learned = float(classifier.sfreq), None
        for name, seconds in (("window", window), ("step", step)):
            if seconds is not None and not 1 <= seconds * self._sfreq < np.inf:
                raise ValueError(
                    f"{name} must be in seconds and at least one sample long, got "
                    f"{seconds!r}."
                )
        self._length = round((window or 2.0) * self._sfreq)
        if window is None and learned:
            self._length = learned
        if cued and not fitted:
            raise ValueError("cued=True needs a fitted classifier, for its window.")
        self._delay = classifier._window_start if cued else None
        if (
            fitted
            and classifier._templates_apply(classifier._window_start)
            and not cued
        ):
            if problem := classifier._why_undecidable(self._length):
                raise ValueError(f"{problem} Or pass cued=True, and push the onsets.")
            note("ssvep_templates_unused")
        if fitted:
            classifier._check_window(self._length, self._delay)
        self._step = step * self._sfreq
        self.reset()

    def reset(self) -> None:
        """Forget the stream so far, and start the clock again."""
        self._buffer: np.ndarray | None = None
        self._n_samples = self._n_decisions = 0
        self._cue_ends: list[int] = []

    def push(self, chunk: Any, onsets: Iterable[float] = ()) -> list[Decision]:
        """Take the next samples, and return the decisions that fall due in them.

        Parameters
        ----------
        chunk : array-like, shape (n_channels, n_samples)
            Any number of samples of all the channels that the classifier saw at
            fit, in that order. Give lost samples as NaN.
        onsets : iterable of float
            With ``cued=True``: when flickers start, in seconds from the start of the
            stream. Give each once, at the latest with the chunk that ends its window.

        Returns
        -------
        decisions : list of named tuples
            Each has the ``time`` in seconds from the start of the stream to the end
            of its window, the ``label``, and ``proba`` in the order of the
            classifier's ``classes_``. A window that is flat, or not finite on a
            channel in use, gets the unclassified label and NaN probabilities.
        """
        if isinstance(chunk, np.ma.MaskedArray):
            chunk = np.where(np.ma.getmaskarray(chunk), np.nan, chunk.data)
        if not isinstance(chunk, np.ndarray | list | tuple):
            raise TypeError(
                f"A chunk must be an array, got {type(chunk).__name__}. From a "
                "recording, pass raw.get_data()."
            )
        chunk = np.asarray(chunk)
        if chunk.ndim != 2 or chunk.dtype.kind not in "fiu":
            raise ValueError(
                "A chunk must be real, with the shape (n_channels, n_samples); got "
                f"{chunk.dtype} with the shape {chunk.shape}."
            )
        if self._buffer is None:
            self._buffer = self._allocate(len(chunk))
        if len(chunk) != len(self._buffer):
            raise ValueError(
                f"The chunk has {len(chunk)} channels, but {len(self._buffer)} are "
                "expected. Its shape must be (n_channels, n_samples)."
            )
        self._cue_ends = sorted(
            self._cue_ends + [self._window_end(onset) for onset in onsets]
        )
        decisions = []
        while True:
            position, due = self._n_samples % self._length, self._next_decision()
            if self._n_samples == due:
                self._n_decisions += 1
                del self._cue_ends[:1]
                decisions.append(self._decide(np.roll(self._buffer, -position, axis=1)))
            elif chunk.shape[1]:
                count = int(
                    min(chunk.shape[1], due - self._n_samples, self._length - position)
                )
                self._buffer[:, position : position + count] = chunk[:, :count]
                chunk, self._n_samples = chunk[:, count:], self._n_samples + count
            else:
                return decisions

    def _next_decision(self) -> float:
        """Return the number of samples at which the next decision falls."""
        if self._delay is None:
            return self._length + round(self._n_decisions * self._step)
        return self._cue_ends[0] if self._cue_ends else np.inf

    def _window_end(self, onset: float) -> int:
        """Return the number of samples at which an onset's window is complete."""
        if self._delay is None:
            raise ValueError("Onsets need a decoder that was made with cued=True.")
        end = (onset + self._delay) * self._sfreq + self._length
        if not np.isfinite(end) or round(end) < max(self._n_samples, self._length):
            raise ValueError(
                f"The window of the onset at {onset} s is not in what is left of the "
                f"stream, which is at {self._n_samples / self._sfreq:g} s. Give onsets "
                "in seconds from its start, before their windows have passed."
            )
        return round(end)

    def _allocate(self, n_channels: int) -> np.ndarray:
        """Fit the classifier if need be, and return an empty ring buffer."""
        classifier = self._classifier
        if not classifier.__sklearn_is_fitted__():
            # Without labels or a threshold, fit reads only the shape.
            classifier.fit(np.zeros((1, n_channels, self._length)))
        self._no_decision = unclassified_label(
            classifier.classes_, classifier.unclassified
        )
        channels = classifier._channels
        self._rows = [channels.fitted.index(name) for name in channels.names]
        return np.zeros((len(channels.fitted), self._length))

    def _decide(self, window: np.ndarray) -> Decision:
        classifier, time = self._classifier, self._n_samples / self._sfreq
        trial = window[np.newaxis, self._rows]
        if np.isfinite(trial).all():
            trial = classifier._channels.derive(trial)
            trial, _ = subtract_hum_per_trial(
                trial, self._sfreq, classifier._mains, classifier._lines
            )
            evidence = classifier._evidence([trial], self._delay)
            if evidence.has_signal[0]:
                proba = softmax(classifier._logits(evidence)[0])
                return Decision(time, classifier._decide(evidence)[0].item(), proba)
        return Decision(
            time, self._no_decision, np.full(len(classifier.classes_), np.nan)
        )
