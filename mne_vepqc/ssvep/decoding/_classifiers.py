"""The classifiers: the adaptive filter bank, and the baselines to compare it with."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np

from ..._docs import fill_doc
from ..._remarks import note
from .._harmonics import unshared_lines
from ._base import BaseSSVEPClassifier
from ._calibration import Evidence
from ._lms import check_step
from ._scores import (
    chebyshev_power,
    decimation_factor,
    filter_bank_correlation,
    lms_power,
    periodogram_power,
    segment_ends,
    squared_correlation,
    tracked_power,
)
from ._templates import TemplateModel, learn_template_model, learn_templates

#: The fewest samples, after decimation, from which templates are learned.
_MIN_TEMPLATE_SAMPLES = 32


@fill_doc
@dataclass(eq=False, repr=False, kw_only=True)
class LMSSSVEPClassifier(BaseSSVEPClassifier):
    """Name the attended flicker with one adaptive filter for each frequency.

    It needs neither labels nor filtered data. Each filter adapts sinusoids to the
    EEG by the least-mean-squares (LMS) rule, and the most powerful output names the
    target, as in Diez, Garcés Correa and Laciar, *Detección de Potenciales Evocados
    Visuales de Estado Estacionario usando Filtros Adaptivos*.

    Given labelled trials that are phase-locked to their events, it also learns the
    person's spatial filters and each target's waveform. Fractions of a second then
    suffice, and targets may share a frequency and differ in phase.

    Parameters
    ----------
    %(freqs_and_sfreq)s
    method : "whitened" | "paper"
        ``"whitened"`` first flattens each trial's background in space and time,
        and measures the multichannel output against that background. ``"paper"``
        is the published scheme: a delay line with a constant step, then the DFT
        power of one-second segments. The paper takes one channel at a time;
        the powers of several are averaged. With ``n_harmonics=1`` it is the paper's
        Adap1, and with more its Adap2.
    phase_locked : "auto" | bool
        For ``"whitened"``: whether ``fit(X, y)`` learns waveforms. ``"auto"`` does
        if held-out training trials show them to be locked, which takes two trials
        of each target; True does from one. They apply to later windows that start
        as long after their event as those of ``fit``.
    memory : float
        For ``"whitened"``: the seconds after which the step stops shrinking, and
        the time constant with which the filter then forgets.
    order : int
        For ``"paper"``: the filter's order L; it has L + 1 taps.
    mu : float
        For ``"paper"``: the step in ``w += 2 mu e x``. It must be below
        ``1 / (5 * order)``.
    %(options)s

    Attributes
    ----------
    %(attributes)s
    phase_locked_ : bool
        Whether waveforms were learned.

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> epochs = vq.simulate_ssvep([13, 17], 5, amplitude=8e-6, random_state=0)
    >>> classifier = vq.LMSSSVEPClassifier({"13": 13.0, "17": 17.0})
    >>> classifier.fit(epochs).score(epochs, epochs.metadata["label"])
    1.0

    Two targets at one frequency, from half a second:

    >>> freqs = {"left": 12.0, "right": 12.0}
    >>> options = {"duration": 0.5, "amplitude": 8e-6, "phases": [0, 3.14]}
    >>> train = vq.simulate_ssvep(freqs, **options, random_state=0)
    >>> test = vq.simulate_ssvep(freqs, **options, random_state=1)
    >>> classifier = vq.LMSSSVEPClassifier(freqs).fit(train, train.metadata["label"])
    >>> classifier.phase_locked_, classifier.score(test, test.metadata["label"])
    (True, 1.0)
    """

    method: str = "whitened"
    phase_locked: str | bool = "auto"
    memory: float = 2.0
    order: int = 128
    mu: float = 0.001

    def compute_power(self, X: Any) -> tuple[np.ndarray, np.ndarray]:
        """Return the power of each filter's output every half second.

        Parameters
        ----------
        X : Epochs | list of Epochs | array-like
            Trials.

        Returns
        -------
        times : ndarray, shape (n_readings,)
            When each reading is taken, in seconds on the trials' own axis.
        power : ndarray, shape (n_trials, n_targets, n_readings)
            For the classes that have a frequency, in the order of ``classes_``.
            With ``"whitened"`` the background alone gives about one; with
            ``"paper"`` it is in the data's units, squared.
        """
        trials, span = self._check_input(X)
        if span.stop - span.start < self._min_samples():
            raise ValueError(self._why_undecidable(span.stop - span.start))
        parts = [self._power(data) for data in self._blocks(trials, span)]
        times = trials.require_times()[1][span.start] + parts[0][0]
        return times, np.concatenate([power for _, power in parts])

    def _power(self, data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self.method == "whitened":
            return tracked_power(data, self._lines, self.sfreq_, self.memory)
        power = lms_power(
            data, unshared_lines(self._lines), self.sfreq_, self.order, self.mu
        )
        return segment_ends(data.shape[-1], self.sfreq_), power

    def _scores(self, data: np.ndarray) -> np.ndarray:
        if data.shape[-1] < self._min_samples():  # only templates can decide
            return np.ones((len(data), len(self._lines)))
        reading_times, power = self._power(data)
        if self.method == "whitened":  # skip the readings before the filter has settled
            power = power[..., reading_times >= min(self.memory, reading_times[-1])]
        return power.mean(axis=2)

    def _check_options(self) -> None:
        if self.method not in ("whitened", "paper"):
            raise ValueError(
                f"method must be 'whitened' or 'paper', got {self.method!r}."
            )
        if not self.memory >= 0.25:
            raise ValueError(f"memory must be at least 0.25 s, got {self.memory!r}.")
        if self.phase_locked not in ("auto", True, False):
            raise ValueError(
                f"phase_locked must be 'auto', True or False: {self.phase_locked!r}."
            )
        if self.phase_locked is True and self.method == "paper":
            raise ValueError("The paper's method learns no waveforms; use 'whitened'.")
        check_step(self.mu, self.order)

    def _min_samples_for_score(self) -> int:
        if self.method == "paper":
            return round(self.sfreq_)
        factor = decimation_factor(self._lines, self.sfreq_)
        return super()._min_samples_for_score() * factor

    def _prepare_window(self, n_times: int, learning: bool) -> None:
        self._template_model: TemplateModel | None = None
        self.phase_locked_ = False
        self._decimation = decimation_factor(self._lines, self.sfreq_)
        self._may_learn_templates = (
            bool(self.phase_locked)
            and self.method == "whitened"
            and learning
            and n_times >= _MIN_TEMPLATE_SAMPLES * self._decimation
        )
        if not self._may_learn_templates:
            self._check_window(n_times)

    def _learn_from_labels(
        self, data: np.ndarray, evidence: Evidence, truth: np.ndarray
    ) -> None:
        super()._learn_from_labels(data, evidence, truth)
        self._template_model, self.phase_locked_ = None, False
        is_target, forced = np.isfinite(self.freqs_), self.phase_locked != "auto"
        if not self._may_learn_templates:
            return
        missing = np.delete(self.classes_, [*truth, *np.flatnonzero(~is_target)])
        if len(missing) and forced:
            raise ValueError(
                f"There is no usable trial of {missing.tolist()} to learn a waveform "
                "from. Add some, or set phase_locked=False."
            )
        learn = partial(
            learn_templates,
            freqs=self._target_freqs,
            sfreq=self.sfreq_,
            mains=self._mains,
            factor=self._decimation,
        )
        model = None
        if not len(missing):
            model = learn_template_model(
                data, evidence, truth, is_target, learn, forced
            )
        problem = self._why_undecidable(data.shape[-1])
        if model is None:
            if problem:
                raise ValueError(
                    f"{problem} The training trials do not show phase locking; if "
                    "you know that they have it, set phase_locked=True."
                )
            return
        threshold = self._threshold(
            model.templates.match, data, model.training_matches, ~is_target[truth]
        )
        if threshold is not None:
            model.threshold = threshold
        if problem or threshold is not None:
            # The untrained scores cannot stand in, so templates decide every trial.
            model.min_match, model.min_shift_gain = -np.inf, np.inf
        self._template_model, self.phase_locked_ = model, True
        note("ssvep_templates_learned")

    def _check_window(self, n_times: int, start: float | None = None) -> None:
        other_start = start is not None and not self._templates_apply(start)
        if (
            self._template_model is not None
            and other_start
            and self._why_undecidable(n_times)
        ):
            raise ValueError(
                f"The window starts at {start:g} s, but the waveforms were learned "
                f"from {self._window_start:g} s on, and it cannot be decided without "
                "them. Fit on the window that you classify."
            )
        super()._check_window(n_times, start)

    def _templates_apply(self, start: float | None) -> bool:
        if self._template_model is None or start is None:
            return False
        return abs(start - self._window_start) * self.sfreq_ < 1

    def _match(self, data: np.ndarray, start: float | None) -> np.ndarray:
        model = self._template_model
        if model is None or not self._templates_apply(start):
            return super()._match(data, start)
        if np.isinf(model.min_shift_gain):
            match = model.templates.match(data)
        else:  # an array has no time axis, so its window may be shifted unnoticed
            match, shifted = model.templates.match_shifted(data)
            mistimed = shifted.max(axis=1) - match.max(axis=1) > model.min_shift_gain
            match[mistimed] = shifted[mistimed]
        match[match.max(axis=1) < model.min_match] = np.nan
        return match

    def _logits(self, evidence: Evidence) -> np.ndarray:
        logits, rows = super()._logits(evidence), evidence.matched & evidence.has_signal
        if self._template_model is not None and rows.any():
            logits[rows] = self._template_model.calibration.logits(evidence.take(rows))
        return logits

    def _below_threshold(self, evidence: Evidence) -> np.ndarray:
        weak, rows = super()._below_threshold(evidence), evidence.matched
        if self._template_model is not None:
            weak[rows] = (
                evidence.match[rows].max(axis=1) <= self._template_model.threshold
            )
        return weak


@fill_doc
@dataclass(eq=False, repr=False, kw_only=True)
class PeriodogramSSVEPClassifier(BaseSSVEPClassifier):
    """Name the flicker frequency with the most DFT power.

    The power is averaged over one-second segments that overlap by half, and over
    the channels. A baseline of the paper behind :class:`LMSSSVEPClassifier`.

    Parameters
    ----------
    %(freqs_and_sfreq)s
    %(options)s

    %(attributes_and_example)s
    """

    n_harmonics: int = 1

    def _scores(self, data: np.ndarray) -> np.ndarray:
        lines = unshared_lines(self._lines)
        return periodogram_power(data, lines, self.sfreq_).mean(axis=2)

    def _min_samples_for_score(self) -> int:
        return round(self.sfreq_)


@fill_doc
@dataclass(eq=False, repr=False, kw_only=True)
class ChebyshevSSVEPClassifier(BaseSSVEPClassifier):
    """Name the flicker frequency whose Chebyshev II band-pass lets most through.

    The filters are causal, of order four, with stop bands 40 dB down. Their output
    power is averaged over one-second segments that overlap by half, and over the
    channels. A baseline of the paper behind :class:`LMSSSVEPClassifier`.

    Parameters
    ----------
    %(freqs_and_sfreq)s
    bandwidth : float
        Each filter's width at half power, in Hz.
    %(options)s

    %(attributes_and_example)s
    """

    bandwidth: float = 0.5
    n_harmonics: int = 1

    def _scores(self, data: np.ndarray) -> np.ndarray:
        lines = unshared_lines(self._lines)
        return chebyshev_power(data, lines, self.sfreq_, self.bandwidth).mean(axis=2)

    def _check_options(self) -> None:
        if not 0 < self.bandwidth < self.sfreq_ / 2:
            raise ValueError(
                "bandwidth must be positive and below the Nyquist frequency, in Hz; "
                f"got {self.bandwidth!r}."
            )

    def _min_samples_for_score(self) -> int:
        return round(self.sfreq_)


@fill_doc
@dataclass(eq=False, repr=False, kw_only=True)
class CCASSVEPClassifier(BaseSSVEPClassifier):
    """Name the flicker frequency by canonical correlation analysis (CCA).

    A target's score is the largest squared canonical correlation between the
    channels and the sines and cosines of its harmonics.

    Parameters
    ----------
    %(freqs_and_sfreq)s
    %(options)s

    %(attributes_and_example)s
    """

    def _scores(self, data: np.ndarray) -> np.ndarray:
        return squared_correlation(data, unshared_lines(self._lines), self.sfreq_)


@fill_doc
@dataclass(eq=False, repr=False, kw_only=True)
class FilterBankCCASSVEPClassifier(BaseSSVEPClassifier):
    """Name the flicker frequency by canonical correlation in sub-bands.

    Band ``m`` runs from ``8 m - 2`` to 90 Hz, and its squared correlation has the
    weight ``m ** -1.25 + 0.25`` (Chen, Wang, Gao, Jung and Gao, *J. Neural Eng.* 12,
    046008, 2015).

    Parameters
    ----------
    %(freqs_and_sfreq)s
    n_bands : int
        The number of sub-bands.
    %(options)s

    %(attributes_and_example)s
    """

    n_bands: int = 5

    def _scores(self, data: np.ndarray) -> np.ndarray:
        lines = unshared_lines(self._lines)
        return filter_bank_correlation(data, lines, self.sfreq_, self.n_bands)

    def _check_options(self) -> None:
        if not isinstance(self.n_bands, Integral) or self.n_bands < 1:
            raise ValueError(
                f"n_bands must be an integer of at least 1, got {self.n_bands!r}."
            )
