"""The estimator of the main peak's latency and amplitude."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Self

import mne
import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from .._docs import fill_doc
from .._protocol import Protocol
from .._remarks import Remark, note, warn
from .._trials import Trials
from ..rejection._log import QCLog
from . import _periodogram as paper
from ._channel_trials import ChannelTrials, check_levels
from ._channels import select
from ._measurement import measure
from ._noise import N_BOOTSTRAP, Fourier
from ._search import check_window
from ._template import Shape, builtin_shape, match_template, shape_from_waveform

_FEATURES = {
    "phase": ("latency", "amplitude", "correlation"),
    "paper": paper.COMPONENTS,
}


@fill_doc
class SpectralLatencyEstimator(TransformerMixin, BaseEstimator):
    """The main peak's time and amplitude, from the spectrum of the response.

    A delay turns each frequency's phase in proportion. The default method reads
    it from the cross-spectrum with a template, weighted by the inverse of the
    noise spectrum, and lets the data reshape the template as far as their noise
    allows. It takes Epochs, lists of Epochs, arrays, an Evoked or a list of its
    replicates; conditions are pooled, and marked trials are left out of the fit.

    Parameters
    ----------
    %(mean_picks)s
    method : "phase" | "paper"
        ``"paper"`` is Sivakumar and Ravindran's look-up of the periodogram's
        highest peak. It is here for comparison: it does not track the latency.
    protocol, window, polarity
        As for :func:`measure_peaks`. The polarity holds for ``template`` too.
    template : Evoked | ndarray | None
        A waveform that peaks in the window: an Evoked with one channel or the
        picked ones, or one value for each sample of the data. None is a family
        of usual forms, led by N75-P100-N135.
    refine : bool
        Let the data stretch and reshape the template. Without it a wrong shape
        biases the latency, and the interval does not show that.
    weighted : bool | QCLog
        Fit the weighted average, leaving out the trial-channels that the
        rejection tests (True) or this log flag. A log suits only its own trials,
        so use True in cross-validation.
    alpha : float
        The level of the test for a response.
    confidence : float
        The interval's level.
    n_bootstrap : int
        Draws for the intervals; at least 100.
    welch_params : dict | None
        For ``"paper"``: arguments of :func:`scipy.signal.welch` that the paper
        leaves open. By default one Hamming segment, less its mean.
    %(array_times)s
    random_state : int | numpy.random.Generator | None
        Seeds the test and the draws.

    Attributes
    ----------
    latency_ : float
        The main peak's time in seconds; NaN if the response has no such peak in
        the window, or F1 is outside the paper's table. Where the test finds no
        response, ``fit`` warns, and it is just the best guess.
    latency_ci_ : tuple of float
        Its interval, or for ``"paper"`` the table's ± 9 ms. It is the whole window
        if the test finds no response, and NaN if there can be no test: with two to
        five trials, or an average without a baseline or replicates. If another wave
        may be the main peak, the interval spans both.
    amplitude_ : float
        The main amplitude, such as N75 to P100, of the fitted response, in volts.
        Unlike a cursor's, it is not inflated by noise. Without a trough it counts
        from the foot of the rise. NaN without a response or a peak, and for
        ``"paper"``.
    amplitude_ci_ : tuple of float
        Its interval.
    detected_ : bool
        Whether ``p_value_`` is below ``alpha``.
    p_value_ : float
        That of :func:`detect_response`; NaN if there can be no test.
    n_trials_ : int
        The trials that were used; one for an Evoked.
    ch_names_ : list of str
        The channels that were used.
    times_, template_ : ndarray, shape (n_times,)
        The sample times, and for ``"phase"`` the fitted response in volts.
    components_ : dict
        For ``"paper"``: ``f1`` and ``f2`` in Hz, ``a1`` and ``a2`` in V²/Hz. An
        absent peak is NaN.
    freqs_, spectrum_, prestimulus_spectrum_ : ndarray, shape (10,)
        For ``"paper"``: 1-10 Hz, the average's periodogram and the trials' mean
        periodogram before the stimulus (NaN without 100 ms of it), each divided
        by its maximum.
    category_ : "normal" | "prolonged" | "unclassified"
        For ``"paper"``: the paper's split at F1 = 3 Hz. It is not a diagnosis.
    n_features_in_ : int
        The length of the input's second axis.

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> epochs = vq.simulate_vep(latency=0.112, noise=3e-6, random_state=0)
    >>> estimator = vq.SpectralLatencyEstimator().fit(epochs)
    >>> estimator.detected_, round(estimator.latency_, 3)
    (True, 0.112)
    >>> estimator.predict(epochs).shape
    (71,)
    """

    def __init__(
        self,
        picks: Any = None,
        *,
        method: str = "phase",
        protocol: str | Protocol | None = None,
        window: tuple[float, float] | None = None,
        polarity: str | None = None,
        template: mne.Evoked | np.ndarray | None = None,
        refine: bool = True,
        weighted: bool | QCLog = False,
        alpha: float = 0.05,
        confidence: float = 0.95,
        n_bootstrap: int = N_BOOTSTRAP,
        welch_params: Mapping[str, Any] | None = None,
        sfreq: float | None = None,
        tmin: float | None = None,
        random_state: int | np.random.Generator | None = 0,
    ) -> None:
        self.picks = picks
        self.method = method
        self.protocol = protocol
        self.window = window
        self.polarity = polarity
        self.template = template
        self.refine = refine
        self.weighted = weighted
        self.alpha = alpha
        self.confidence = confidence
        self.n_bootstrap = n_bootstrap
        self.welch_params = welch_params
        self.sfreq = sfreq
        self.tmin = tmin
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None) -> Self:
        """Measure the average of the trials in ``X``; ``y`` is ignored."""
        if self.method not in _FEATURES:
            raise ValueError(
                f"method must be one of {list(_FEATURES)}, got {self.method!r}."
            )
        if not isinstance(self.n_bootstrap, int | np.integer) or self.n_bootstrap < 100:
            raise ValueError(
                f"n_bootstrap must be an integer from 100 up, got {self.n_bootstrap!r}."
            )
        check_levels(alpha=self.alpha, confidence=self.confidence)
        options = self.window, self.polarity, self.weighted, self.protocol
        chosen = select(X, self.picks, *options, sfreq=self.sfreq, tmin=self.tmin)
        trials = chosen.pooled()
        self.n_features_in_ = chosen.trials.n_features
        self.ch_names_, self.n_trials_ = chosen.ch_names, len(trials.data)
        self.times_ = np.array(chosen.times)
        self._all_names, self._sfreq = chosen.trials.ch_names, chosen.sfreq
        self._search = trials.search
        self.amplitude_, self.amplitude_ci_ = np.nan, (np.nan, np.nan)
        fault = None
        if self.method == "phase":
            fault = self._fit_phase(trials)
        else:
            self.p_value_ = trials.p_value(np.random.default_rng(self.random_state))
            self._fit_paper(trials)
        self.detected_ = bool(self.p_value_ < self.alpha)
        if not trials.testable:
            self.latency_ci_ = (np.nan, np.nan)
            if trials.nave or trials.denoised:
                note("latency_untested", cause=trials.why_untested)
            else:
                warn("latency_from_few_trials", cause=trials.why_untested)
        elif not self.detected_:
            self.latency_ci_ = trials.window
            disagree = fault is not None and fault.code == "replicates_disagree"
            warn("latency_without_response", p_value=self.p_value_, disagree=disagree)
        if fault and not self._absent:
            warn("latency_without_peak", cause=fault)
        return self

    def _read_template(self, trials: ChannelTrials) -> Shape | None:
        if self.template is None:
            return None
        values, times = self.template, trials.times
        if isinstance(self.template, mne.Evoked):
            given = Trials(self.template)
            picks = given.pick(0 if given.n_channels == 1 else self.ch_names_)
            values, times = given.get_data(picks)[0].mean(axis=0), self.template.times
        values = trials.search.sign * np.asarray(values, float)
        return shape_from_waveform(values, times, trials.window)

    def _fit_phase(self, trials: ChannelTrials) -> Remark | None:
        """Fit the template, and return why there is no peak; None if there is one."""
        self._shape = self._read_template(trials)
        measurement = measure(
            trials,
            self.alpha,
            self.confidence,
            self.random_state,
            shape=self._shape,
            refine=self.refine,
            n_draws=self.n_bootstrap,
            guess=True,
        )
        fitted = measurement.fitted
        latency, amplitude = measurement.latency, measurement.amplitude
        assert fitted is not None
        self.p_value_ = measurement.p_value
        self._noise = trials.fourier.freqs, trials.noise.power
        self._blank = trials.fourier.kept < 1
        self.template_ = trials.search.sign * fitted.at(trials.times)
        self.latency_, self.latency_ci_ = latency.value, (latency.low, latency.high)
        self.amplitude_ = amplitude.value
        self.amplitude_ci_ = (amplitude.low, amplitude.high)
        if self._absent and trials.window[0] < fitted.latency[0] < trials.window[1]:
            self.latency_ = float(fitted.latency[0])
        for remark in measurement.ambiguities:
            note("latency_ambiguous", cause=remark)
        if self.refine:
            self._shape = measurement.response_shape() or self._shape
        return measurement.remarks[0] if self._absent else fitted.fault

    def _fit_paper(self, trials: ChannelTrials) -> None:
        axis = (trials.times, self._sfreq, self.welch_params)
        spectrum = paper.after_stimulus(trials.average, *axis)
        before = paper.before_stimulus(trials.data, *axis)
        self.freqs_ = paper.in_band(np.arange(float(len(spectrum))))
        self.spectrum_ = paper.normalised(spectrum)
        self.prestimulus_spectrum_ = paper.normalised(
            np.zeros_like(spectrum) if before is None else trials.weights @ before
        )
        found = paper.components(spectrum[None])
        self.components_ = dict(zip(paper.COMPONENTS, found[0].tolist(), strict=True))
        self.latency_ = latency = float(paper.table_latency(found[:, 0])[0])
        self.latency_ci_ = (latency - paper.TOLERANCE, latency + paper.TOLERANCE)
        self.category_ = str(
            paper.table_category(np.array(np.nan if self._absent else latency))
        )

    @property
    def _absent(self) -> bool:
        """Whether the test could be made, and found no response."""
        return bool(self.p_value_ >= self.alpha)

    def predict(self, X: Any) -> np.ndarray:
        """Return each trial's latency in seconds, ``(n_trials,)``.

        It is NaN for a marked or non-finite trial, for one that has no peak in
        the window or the table, and for all if ``fit`` found no response there.
        """
        features, has_latency = self._measure(X)
        if self.method == "paper":
            features = paper.table_latency(features[:, 0])[:, None]
        else:
            has_latency &= np.isfinite(self.latency_)
        has_latency &= not self._absent
        return np.where(has_latency, features[:, 0], np.nan)

    @available_if(lambda self: self.method == "paper")
    def classify(self, X: Any) -> np.ndarray:
        """Return each trial's side of the paper's split, as in ``category_``."""
        return paper.table_category(self.predict(X))

    def transform(self, X: Any) -> np.ndarray:
        """Return features of every trial, marked or not, ``(n_trials, n_features)``.

        For ``"phase"`` they are the latency, the amplitude of the fitted response
        in the trial and their whitened correlation. For ``"paper"`` they are F1,
        F2, A1 and A2, with zero for an absent peak. Only a non-finite trial
        gives NaN.
        """
        return self._measure(X)[0]

    def _measure(self, X: Any) -> tuple[np.ndarray, np.ndarray]:
        """Return the features, and which trials have a latency to report."""
        check_is_fitted(self, "latency_")
        trials = Trials(X, sfreq=self.sfreq, tmin=self.tmin)
        picks = trials.find(self.ch_names_, self._all_names)
        if trials.kind != "array":
            sfreq, times = trials.require_times()
        elif trials.n_times == len(self.times_):
            sfreq, times = self._sfreq, self.times_
        else:
            raise ValueError(
                f"X has {trials.n_times} features, but {type(self).__name__} is "
                f"expecting {len(self.times_)} features as input: an array must have "
                "the samples that fit saw."
            )
        data = trials.get_data(picks)
        finite = np.isfinite(data).all(axis=(1, 2))
        data = np.where(finite[:, None, None], data, 0.0)
        data = self._search.sign * data.mean(axis=1)
        has_latency = finite & ~trials.marked
        if self.method == "paper":
            spectra = paper.after_stimulus(data, times, sfreq, self.welch_params)
            features = np.nan_to_num(paper.components(spectra))
        else:
            window = check_window(self._search.window, times, sfreq)
            fourier = Fourier.around(times, window, self._search.scale, self._blank)
            shape = (
                self._shape
                or self._search.shape
                or (lambda lags: builtin_shape(lags / fourier.scale))
            )
            freqs, noise = self._noise
            noise = np.tile(np.interp(fourier.freqs, freqs, noise[: len(freqs)]), 2)
            peak, *fit = match_template(fourier(data), noise, shape, fourier, window)
            features = np.column_stack([peak.time, *fit])
            has_latency &= peak.highest
        features[~finite] = np.nan
        return features, has_latency

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return the names of :meth:`transform`'s columns."""
        check_is_fitted(self, "latency_")
        return np.array(_FEATURES[self.method], dtype=object)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags
