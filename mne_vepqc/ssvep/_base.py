"""What the classifiers share: all but the score of a target."""

from __future__ import annotations

import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from itertools import chain, compress
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, column_or_1d

from .._trials import Trials
from ._calibration import Calibration, band_powers, calibrate
from ._labels import (
    better_mapping,
    label_key,
    read_freqs,
    resolve_classes,
    unclassified_label,
)
from ._references import harmonic_lines, on_mains
from ._surrogates import surrogates
from ._window import Channels, time_span

#: Enough surrogates are drawn for at least this many to exceed the threshold.
_ALARMS = 50


class Evidence(NamedTuple):
    """Each trial's target scores, its band powers, and whether it has any signal."""

    scores: np.ndarray
    bands: np.ndarray
    live: np.ndarray

    @property
    def log_scores(self) -> np.ndarray:
        """The scores' logarithms, floored far below each trial's best."""
        floor = np.maximum(1e-6 * self.scores.max(axis=1, keepdims=True), 1e-300)
        return np.log(np.maximum(self.scores, floor))


class BaseSSVEPClassifier(ClassifierMixin, BaseEstimator, ABC):
    """A classifier built on one positive score for each flicker frequency."""

    freqs: Any
    sfreq: float | None
    n_harmonics: int
    picks: Any
    bipolar: Any
    tmin: float | None
    tmax: float | None
    line_freq: Any
    false_alarm: float | None
    unclassified: Any

    @abstractmethod
    def _scores(self, data: np.ndarray) -> np.ndarray:
        """Score trials without offset: ``(n_trials, n_targets)``."""

    def _check_options(self) -> None:
        """Check the parameters that belong to the detector."""

    def _shortest(self) -> int:
        """Return the fewest samples on which a spatial filter means anything."""
        n_unknowns = len(self.ch_names_) + 2 * max(len(own) for own in self._lines)
        return max(32, round(1.5 * n_unknowns))

    def fit(self, X: Any, y: Any = None) -> Self:
        """Set up the detector and, given labels, calibrate it.

        Parameters
        ----------
        X : Epochs | list of Epochs | array-like
            Trials; an array is ``(n_trials, n_channels, n_times)``. Those marked as
            rejected are left out.
        y : array-like, shape (n_trials,) | None
            Labels. They calibrate the probabilities and teach the classes without
            flicker. With labels or ``false_alarm``, later windows must be as long
            as these.

        Returns
        -------
        self : object
            The fitted classifier.
        """
        self.__dict__.pop("threshold_", None)
        if self.false_alarm is not None and not 0.001 <= self.false_alarm < 1:
            raise ValueError(
                "false_alarm must be None or a share from 0.001 up to, but not, 1; "
                f"got {self.false_alarm!r}."
            )
        mapping = read_freqs(self.freqs)
        trials = Trials(X, sfreq=self.sfreq)
        self.sfreq_, times = trials.require_times()
        self._start = float(times[0])
        self._check_options()
        self._channels = Channels.choose(trials, self.picks, self.bipolar)
        self.ch_names_ = self._channels.derivations
        self.n_features_in_ = trials.n_features
        labels = None if y is None else _labels(y, trials.n_trials)[~trials.marked]
        self.classes_, self.freqs_ = resolve_classes(mapping, labels)
        self._lines = self._find_lines()
        self._calibration: Calibration | None = None
        self._learned_length: int | None = None
        span = time_span(trials, self.tmin, self.tmax)
        self._check_length(span.stop - span.start)
        threshold = None
        if labels is not None or self.false_alarm is not None:
            threshold = self._learn(trials, span, labels)
            self._learned_length = span.stop - span.start
        self.threshold_ = threshold
        return self

    def decision_function(self, X: Any) -> np.ndarray:
        """Return each class's logit.

        Parameters
        ----------
        X : Epochs | list of Epochs | array-like
            Trials. All get a row, marked or not.

        Returns
        -------
        logits : ndarray, shape (n_trials, n_classes) or (n_trials,)
            In the order of ``classes_``; after a fit without labels, the logarithm
            of each target's score. For two classes, the second's less the first's.
        """
        logits = self._logits(self._evidence(self._blocks(X)))
        return logits[:, 1] - logits[:, 0] if logits.shape[1] == 2 else logits

    def predict_proba(self, X: Any) -> np.ndarray:
        """Return each class's probability.

        Parameters
        ----------
        X : Epochs | list of Epochs | array-like
            Trials. All get a row, marked or not.

        Returns
        -------
        proba : ndarray, shape (n_trials, n_classes)
            In the order of ``classes_``. After a fit without labels these are the
            targets' shares of the total score, not calibrated probabilities.
        """
        return softmax(self._logits(self._evidence(self._blocks(X))), axis=1)

    def predict(self, X: Any) -> np.ndarray:
        """Name each trial's class.

        Parameters
        ----------
        X : Epochs | list of Epochs | array-like
            Trials. All get a label, marked or not.

        Returns
        -------
        labels : ndarray, shape (n_trials,)
            Entries of ``classes_`` or, with ``false_alarm``, the unclassified label.
        """
        evidence = self._evidence(self._blocks(X))
        if self.threshold_ is None and not evidence.live.all():
            warnings.warn(
                f"The trials {np.flatnonzero(~evidence.live).tolist()} are flat or not "
                "finite on all channels, so their labels mean nothing. Drop them, or "
                "set false_alarm to leave them unclassified.",
                UserWarning,
                stacklevel=2,
            )
        return self._decide(evidence)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Return the share of trials that get their label.

        Parameters
        ----------
        X : Epochs | list of Epochs | array-like
            Trials.
        y : array-like, shape (n_trials,)
            True labels; frequencies such as 9.25 are fine.
        sample_weight : array-like, shape (n_trials,) | None
            The trials' weights.

        Returns
        -------
        accuracy : float
            Unclassified trials count as wrong, unless that is their label in ``y``.
        """
        found = [label_key(label) for label in self.predict(X)]
        truth = [label_key(label) for label in _labels(y, len(found))]
        if set(truth).isdisjoint([*found, *map(label_key, self.classes_)]):
            raise ValueError(
                f"None of the labels in y is among the classes {self.classes_.tolist()}"
                ". Pass freqs as a dict from each label of y to its frequency in Hz."
            )
        hits = [a == b for a, b in zip(found, truth, strict=True)]
        return float(np.average(hits, weights=sample_weight))

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "threshold_")  # set last, so a failed fit is no fit

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = False
        tags.input_tags.three_d_array = True
        return tags

    def _find_lines(self) -> list[np.ndarray]:
        mains = [] if self.line_freq is None else np.ravel(self.line_freq).tolist()
        if not all(hum > 0 for hum in mains):
            raise ValueError(
                f"line_freq must be positive or None, got {self.line_freq}."
            )
        rates = self.freqs_[np.isfinite(self.freqs_)]
        lines = [harmonic_lines(f, self.n_harmonics, self.sfreq_, mains) for f in rates]
        if (hit := on_mains(rates, mains)).any():
            warnings.warn(
                f"The targets at {rates[hit].tolist()} Hz lie on the mains, whose hum "
                "would pass for a response. If your mains differ, set line_freq.",
                UserWarning,
                stacklevel=3,
            )
        return lines

    def _check_length(self, n_times: int) -> None:
        two_cycles = round(2 * self.sfreq_ / np.nanmin(self.freqs_))
        if n_times < (needed := max(two_cycles, self._shortest())):
            raise ValueError(
                f"The window of {n_times} samples is too short: these frequencies and "
                f"channels need {needed} ({needed / self.sfreq_:.3g} s). Use a longer "
                "window."
            )
        if self._learned_length and abs(n_times - self._learned_length) > 1:
            raise ValueError(
                f"The window has {n_times} samples, but the calibration or threshold "
                f"was learned on {self._learned_length}. Fit on windows of the length "
                "that you classify."
            )

    def _blocks(self, X: Any) -> Iterator[np.ndarray]:
        trials, span = self._open(X)
        return self._channels.read(trials, span)

    def _open(self, X: Any) -> tuple[Trials, slice]:
        check_is_fitted(self)
        trials = Trials(X)
        if trials.sfreq is None:  # an array is timed like the trials of fit
            trials = Trials(X, sfreq=self.sfreq_, tmin=self._start)
        if not np.isclose(trials.require_times()[0], self.sfreq_, rtol=1e-6):
            raise ValueError(
                f"The data are at {trials.sfreq:g} Hz, but fit saw {self.sfreq_:g} Hz. "
                "Resample them, or fit again."
            )
        span = time_span(trials, self.tmin, self.tmax)
        self._check_length(span.stop - span.start)
        return trials, span

    def _evidence(self, blocks: Iterable[np.ndarray]) -> Evidence:
        with_bands = np.isnan(self.freqs_).any()
        parts = [
            (
                self._scores(data),
                band_powers(data, self.sfreq_) if with_bands else data[:, 0, :0].copy(),
                data.any(axis=(1, 2)),
            )
            for data in blocks
        ]
        return Evidence(*map(np.concatenate, zip(*parts, strict=True)))

    def _logits(self, evidence: Evidence) -> np.ndarray:
        logits = evidence.log_scores
        if self._calibration is not None:
            logits = self._calibration.logits(logits, evidence.bands)
        return np.where(evidence.live[:, None], logits, 0.0)

    def _decide(self, evidence: Evidence) -> np.ndarray:
        best = self._logits(evidence).argmax(axis=1)
        if self.threshold_ is None:
            return self.classes_[best]
        weak = np.isfinite(self.freqs_[best]) & (
            evidence.scores.max(axis=1) <= self.threshold_
        )
        nothing = unclassified_label(self.classes_, self.unclassified)
        return np.where(weak | ~evidence.live, nothing, self.classes_[best])

    def _learn(
        self, trials: Trials, span: slice, labels: np.ndarray | None
    ) -> float | None:
        """Calibrate on the labels, if any, and return the threshold, if wanted."""
        evidence = self._evidence(self._channels.read(trials, span))
        used = evidence.live & ~trials.marked
        if not used.any():
            raise ValueError(
                "Every trial is flat or marked as rejected, so there is nothing to "
                "learn from. Check the channels and the rejection steps."
            )
        strongest, quiet = evidence.scores.argmax(axis=1), np.empty(0)
        if labels is not None:
            truth = np.searchsorted(
                self.classes_, labels[used[~trials.marked]].tolist()
            )
            self._check_mapping(truth, strongest[used])
            quiet = evidence.scores[used][np.isnan(self.freqs_[truth])].max(axis=1)
            self._calibration = calibrate(
                evidence.log_scores[used],
                evidence.bands[used],
                truth,
                np.isfinite(self.freqs_),
            )
        if self.false_alarm is None:
            return None
        unclassified_label(self.classes_, self.unclassified)
        # A new trial is as likely to take any rank among the recorded ones.
        if rank := int((len(quiet) + 1) * self.false_alarm):
            return float(np.sort(quiet)[-rank])
        each = chain.from_iterable(self._channels.read(trials, span))
        n_draws = int(np.ceil(_ALARMS / min(self.false_alarm, 0.05) / used.sum()))
        null = [
            self._scores(drawn).max(axis=1)
            for trial, target in compress(zip(each, strongest, strict=True), used)
            for drawn in surrogates(trial, self._lines, target, n_draws, self.sfreq_)
        ]
        return float(np.quantile(np.concatenate(null), 1 - self.false_alarm))

    def _check_mapping(self, truth: np.ndarray, strongest: np.ndarray) -> None:
        targets = np.flatnonzero(np.isfinite(self.freqs_))
        flicker = np.isin(truth, targets)
        moves = better_mapping(
            np.searchsorted(targets, truth[flicker]), strongest[flicker]
        )
        if moves:
            names, rates = (
                self.classes_[targets].tolist(),
                self.freqs_[targets].tolist(),
            )
            better = {names[label]: rates[target] for label, target in moves.items()}
            warnings.warn(
                f"The labelled trials fit the mapping {better} far better than the one "
                "in freqs. Check which label belongs to which frequency.",
                UserWarning,
                stacklevel=4,
            )


def _labels(y: Any, n_trials: int) -> np.ndarray:
    labels = column_or_1d(y, warn=True)
    if len(labels) != n_trials:
        raise ValueError(
            f"y has {len(labels)} labels for {n_trials} trials. If a step drops "
            "trials, give it action='mark' so that the rows stay aligned."
        )
    return labels
