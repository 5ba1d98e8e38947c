"""Decisions from a stream of samples."""

from __future__ import annotations

from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np
from scipy.special import softmax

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
        if fitted:
            classifier._check_length(self._length)
        self._step = step * self._sfreq
        self.reset()

    def reset(self) -> None:
        """Forget the stream so far, and start the clock again."""
        self._ring: np.ndarray | None = None
        self._n_samples = self._n_decisions = 0

    def push(self, chunk: Any) -> list[Decision]:
        """Take the next samples, and return the decisions that fall due in them.

        Parameters
        ----------
        chunk : array-like, shape (n_channels, n_samples)
            Any number of samples of all the channels that the classifier saw at
            fit, in that order. Give lost samples as NaN.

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
        if self._ring is None:
            self._ring = self._start(len(chunk))
        if len(chunk) != len(self._ring):
            raise ValueError(
                f"The chunk has {len(chunk)} channels, but {len(self._ring)} are "
                "expected. Its shape must be (n_channels, n_samples)."
            )
        decisions = []
        while chunk.shape[1]:
            due = self._length + round(self._n_decisions * self._step)
            at = self._n_samples % self._length
            count = min(chunk.shape[1], due - self._n_samples, self._length - at)
            self._ring[:, at : at + count], chunk = chunk[:, :count], chunk[:, count:]
            self._n_samples += count
            if self._n_samples == due:
                self._n_decisions += 1
                decisions.append(self._decide(np.roll(self._ring, -at - count, axis=1)))
        return decisions

    def _start(self, n_channels: int) -> np.ndarray:
        classifier = self._classifier
        if not classifier.__sklearn_is_fitted__():
            # Without labels or a threshold, fit reads only the shape.
            classifier.fit(np.zeros((1, n_channels, self._length)))
        self._nothing = unclassified_label(classifier.classes_, classifier.unclassified)
        channels = classifier._channels
        self._rows = [channels.fitted.index(name) for name in channels.names]
        return np.zeros((len(channels.fitted), self._length))

    def _decide(self, window: np.ndarray) -> Decision:
        classifier, time = self._classifier, self._n_samples / self._sfreq
        trial = window[np.newaxis, self._rows]
        if np.isfinite(trial).all():
            evidence = classifier._evidence([classifier._channels.derive(trial)])
            if evidence.live[0]:
                proba = softmax(classifier._logits(evidence)[0])
                return Decision(time, classifier._decide(evidence)[0].item(), proba)
        return Decision(time, self._nothing, np.full(len(classifier.classes_), np.nan))
