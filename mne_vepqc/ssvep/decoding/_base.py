"""What all the classifiers share: input checks, calibration and the decision."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, column_or_1d

from ..._remarks import Remark, note, warn_as
from ..._trials import Trials
from ...preprocessing._mains import MAINS_FREQS, on_mains, read_mains
from .._harmonics import harmonic_lines, label_key, read_freqs
from .._windows import Channels, time_span, without_hum
from ._calibration import Calibration, Evidence, band_powers, calibrate, find_threshold
from ._labels import (
    check_mapping,
    resolve_classes,
    text_order,
    unclassified_label,
)


@dataclass(eq=False, repr=False)
class BaseSSVEPClassifier(ClassifierMixin, BaseEstimator, ABC):
    """A classifier built on one positive score for each flicker frequency.

    A target is a class that has a frequency. Trials become ``Evidence`` (the targets'
    scores, band powers and template matches), evidence becomes logits, and the largest
    logit is the decision. A subclass must only provide ``_scores``.

    The fields are the parameters of all the classifiers. A subclass is a dataclass
    too, and declares only those that it adds or whose default differs.
    """

    freqs: Mapping[Any, float | None] | Sequence[float]
    sfreq: float | None = None
    _: KW_ONLY
    n_harmonics: int = 3
    picks: Any = None
    bipolar: Sequence[Sequence[str | int]] | None = None
    tmin: float | None = None
    tmax: float | None = None
    line_freq: float | Sequence[float] | None = MAINS_FREQS
    false_alarm: float | None = None
    unclassified: str | float | None = None

    @abstractmethod
    def _scores(self, data: np.ndarray) -> np.ndarray:
        """Score zero-mean trials for each target: ``(n_trials, n_targets)``."""

    def _check_options(self) -> None:
        """Check the parameters that belong to the detector."""

    def _min_samples_for_score(self) -> int:
        """Return the fewest samples for which the score is not overfitted."""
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
            flicker; :class:`LMSSSVEPClassifier` also learns from them what
            phase-locked responses look like. With labels or ``false_alarm``, later
            windows must be as long as these.

        Returns
        -------
        self : object
            The fitted classifier.
        """
        self.__dict__.pop("threshold_", None)
        trials = Trials(X, sfreq=self.sfreq)
        labels = None if y is None else _check_labels(y, trials.n_trials)
        span = self._set_up(trials, labels, learning=labels is not None)
        threshold = None
        if labels is not None or self.false_alarm is not None:
            data, evidence, truth = self._training_set(trials, span, labels)
            no_flicker = np.zeros(len(data), dtype=bool)
            if labels is not None:
                self._learn_from_labels(data, evidence, truth)
                no_flicker = np.isnan(self.freqs_[truth])
            threshold = self._threshold(self._scores, data, evidence.scores, no_flicker)
            self._learned_length: int | None = span.stop - span.start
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
        logits = self._logits(self._read(X))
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
        return softmax(self._logits(self._read(X)), axis=1)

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
        evidence = self._read(X)
        if self.threshold_ is None and not evidence.has_signal.all():
            warn_as(
                UserWarning,
                Remark(
                    "ssvep_flat_trials", trials=np.flatnonzero(~evidence.has_signal)
                ),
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
        truth = [label_key(label) for label in _check_labels(y, len(found))]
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

    @property
    def _target_freqs(self) -> np.ndarray:
        """The targets' frequencies."""
        return self.freqs_[np.isfinite(self.freqs_)]

    def _set_up(
        self, trials: Trials, labels: np.ndarray | None, learning: bool
    ) -> slice:
        """Resolve the classes, channels and harmonics, and return the window."""
        if self.false_alarm is not None and not 0.001 <= self.false_alarm < 1:
            raise ValueError(
                "false_alarm must be None or a share from 0.001 up to, but not, 1; "
                f"got {self.false_alarm!r}."
            )
        self._mapping = read_freqs(self.freqs)
        self.sfreq_, times = trials.require_times()
        self._check_options()
        self._channels = Channels.choose(trials, self.picks, self.bipolar)
        self.ch_names_ = self._channels.derivations
        self.n_features_in_ = trials.n_features
        kept = None if labels is None else labels[~trials.marked]
        self.classes_, self.freqs_ = resolve_classes(self._mapping, kept)
        if labels is None and not hasattr(self.freqs, "items"):
            self._sort_like_events(trials)
        self._mains = read_mains(self.line_freq)
        self._lines = self._find_lines()
        self._calibration: Calibration | None = None
        self._learned_length = None
        span = time_span(trials, self.tmin, self.tmax)
        self._start, self._window_start = float(times[0]), float(times[span.start])
        self._prepare_window(span.stop - span.start, learning)
        return span

    def _sort_like_events(self, trials: Trials) -> None:
        """Order the classes as scorers will order labels taken from the events."""
        if not trials.has_events:
            return
        names = [name for part in trials.parts for name in part.event_id]
        order = text_order(self.classes_, names)
        if order is not None and (np.diff(order) < 0).any():
            self.classes_, self.freqs_ = self.classes_[order], self.freqs_[order]
            note("ssvep_class_order", classes=self.classes_)

    def _find_lines(self) -> list[np.ndarray]:
        """Return each target's fundamental and usable harmonics, in Hz."""
        rates, mains = self._target_freqs, self._mains
        lines = [harmonic_lines(f, self.n_harmonics, self.sfreq_, mains) for f in rates]
        if (near_mains := on_mains(rates, mains)).any():
            warn_as(
                UserWarning,
                Remark("ssvep_targets_on_mains", freqs=rates[near_mains]),
                stacklevel=4,
            )
        return lines

    def _why_undecidable(self, n_times: int) -> str | None:
        """Return an error message if only templates can decide such a window."""
        if n_times < (needed := self._min_samples()):
            return (
                f"The window of {n_times} samples is too short: these frequencies and "
                f"channels need {needed} ({needed / self.sfreq_:.3g} s). Use a longer "
                "window."
            )
        if len(set(self._target_freqs)) < len(self._target_freqs):
            return (
                f"freqs holds a frequency twice: {self.freqs!r}. Only "
                "LMSSSVEPClassifier tells targets apart by phase, after a fit on "
                "labelled, phase-locked trials of each."
            )
        return None

    def _min_samples(self) -> int:
        """Return the shortest window in samples: at least two cycles of each target."""
        return max(
            round(2 * self.sfreq_ / self._target_freqs.min()),
            self._min_samples_for_score(),
        )

    def _prepare_window(self, n_times: int, learning: bool) -> None:
        """Prepare for the window of ``fit``, and refuse it if it is unusable."""
        self._check_window(n_times)

    def _check_window(self, n_times: int, start: float | None = None) -> None:
        """Refuse an unusable window; ``start`` is its time, or None if unknown."""
        if not self._templates_apply(start) and (
            problem := self._why_undecidable(n_times)
        ):
            raise ValueError(problem)
        if self._learned_length and abs(n_times - self._learned_length) > 1:
            raise ValueError(
                f"The window has {n_times} samples, but the calibration or threshold "
                f"was learned on {self._learned_length}. Fit on windows of the length "
                "that you classify."
            )

    def _templates_apply(self, start: float | None) -> bool:
        """Tell whether learned templates apply to a window with this start time."""
        return False

    def _check_input(self, X: Any) -> tuple[Trials, slice]:
        """Check later data against those of ``fit``; return the trials and window."""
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
        start = float(trials.require_times()[1][span.start])
        self._check_window(span.stop - span.start, start)
        return trials, span

    def _blocks(self, trials: Trials, span: slice) -> Iterable[np.ndarray]:
        """Yield a few windows at a time, without offset and mains hum."""
        blocks = self._channels.read(trials, span)
        return without_hum(blocks, self.sfreq_, self._mains, self._lines)

    def _read(self, X: Any) -> Evidence:
        trials, span = self._check_input(X)
        start = float(trials.require_times()[1][span.start])
        return self._evidence(self._blocks(trials, span), start)

    def _evidence(self, blocks: Iterable[np.ndarray], start: float | None) -> Evidence:
        """Score the windows; ``start`` is their time, or None to skip templates."""
        with_bands = np.isnan(self.freqs_).any()
        parts = [
            (
                self._scores(data),
                band_powers(data, self.sfreq_) if with_bands else data[:, 0, :0].copy(),
                data.any(axis=(1, 2)),
                self._match(data, start),
            )
            for data in blocks
        ]
        return Evidence(*map(np.concatenate, zip(*parts, strict=True)))

    def _match(self, data: np.ndarray, start: float | None) -> np.ndarray:
        """Correlate trials with the templates; NaN where none apply."""
        return np.full((len(data), len(self._lines)), np.nan)

    def _logits(self, evidence: Evidence) -> np.ndarray:
        logits = evidence.log_scores
        if self._calibration is not None:
            logits = self._calibration.logits(evidence)
        return np.where(evidence.has_signal[:, None], logits, 0.0)

    def _below_threshold(self, evidence: Evidence) -> np.ndarray:
        """Tell in which trials no target passes the threshold."""
        return evidence.scores.max(axis=1) <= self.threshold_

    def _decide(self, evidence: Evidence) -> np.ndarray:
        """Return each trial's label, which may be that for no decision."""
        best = self._logits(evidence).argmax(axis=1)
        if getattr(self, "threshold_", None) is None:
            return self.classes_[best]
        below = np.isfinite(self.freqs_[best]) & self._below_threshold(evidence)
        no_decision = unclassified_label(self.classes_, self.unclassified)
        return np.where(below | ~evidence.has_signal, no_decision, self.classes_[best])

    def _training_set(
        self, trials: Trials, span: slice, labels: np.ndarray | None
    ) -> tuple[np.ndarray, Evidence, np.ndarray]:
        """Return the usable trials, their evidence and, given labels, their classes."""
        blocks = list(self._blocks(trials, span))
        evidence = self._evidence(blocks, None)
        used = evidence.has_signal & ~trials.marked
        if not used.any():
            raise ValueError(
                "Every trial is flat or marked as rejected, so there is nothing to "
                "learn from. Check the channels and the rejection steps."
            )
        data, evidence = np.concatenate(blocks)[used], evidence.take(used)
        if labels is None:
            return data, evidence, np.empty(0, dtype=int)
        truth = np.searchsorted(self.classes_, labels[used].tolist())
        check_mapping(self._mapping, self.classes_, self.freqs_, truth, evidence.scores)
        return data, evidence, truth

    def _learn_from_labels(
        self, data: np.ndarray, evidence: Evidence, truth: np.ndarray
    ) -> None:
        """Learn from labelled trials, in place of what was learned before."""
        self._calibration = calibrate(evidence, truth, np.isfinite(self.freqs_))

    def _threshold(
        self,
        score: Callable[[np.ndarray], np.ndarray],
        data: np.ndarray,
        scores: np.ndarray,
        no_flicker: np.ndarray,
    ) -> float | None:
        """Return the best score's threshold for ``false_alarm``, if that is set."""
        if self.false_alarm is None:
            return None
        unclassified_label(self.classes_, self.unclassified)  # raises if unsuitable
        return find_threshold(
            score, data, scores, no_flicker, self.false_alarm, self._lines, self.sfreq_
        )


def _check_labels(y: Any, n_trials: int) -> np.ndarray:
    labels = column_or_1d(y, warn=True)
    if len(labels) != n_trials:
        raise ValueError(
            f"y has {len(labels)} labels for {n_trials} trials. If a step drops "
            "trials, give it action='mark' so that the rows stay aligned."
        )
    return labels
