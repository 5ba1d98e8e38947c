"""The estimator of the P100's latency."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any, Self

import mne
import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from .._trials import Trials
from ..rejection._log import QCLog
from . import _periodogram as paper
from ._bootstrap import N_BOOTSTRAP, effective_count, interval
from ._extrema import fine_grid
from ._fourier import Fourier
from ._sample import WINDOW, Sample, Selection, check_levels, check_window
from ._shapes import SampledShape, Shape, builtin_shape, shape_of
from ._template import match

_FEATURES = {
    "phase": ("latency", "amplitude", "correlation"),
    "paper": paper.COMPONENTS,
}


class SpectralLatencyEstimator(TransformerMixin, BaseEstimator):
    """The P100's peak time, from the spectrum of the response.

    A delay turns each frequency's phase in proportion. The default method reads
    it from the cross-spectrum with a template, weighted by the inverse of the
    noise spectrum, and lets the data reshape the template as far as their noise
    allows. It takes Epochs, lists of Epochs, an Evoked or arrays; conditions are
    pooled, and marked trials are left out of the fit.

    Parameters
    ----------
    picks : str | int | sequence | None
        The channels, which are averaged. None is Oz, else the nearest occipital
        channels, else the only channel.
    method : "phase" | "paper"
        ``"paper"`` is Sivakumar and Ravindran's look-up of the periodogram's
        highest peak. It is here for comparison: it does not track the latency.
    window : tuple of float
        Where the P100 is sought, in seconds.
    polarity : "positive" | "negative"
        The P100's sign in the data, and in ``template``.
    template : Evoked | ndarray | None
        A waveform that peaks in the window: an Evoked with one channel or the
        picked ones, or one value for each sample of the data. None is a built-in
        N75-P100-N135.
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
        Replicates for the interval; at least 100.
    welch_params : dict | None
        For ``"paper"``: arguments of :func:`scipy.signal.welch` that the paper
        leaves open. By default one Hamming segment, less its mean.
    sfreq, tmin : float | None
        An array's sampling rate in Hz, and its first sample's time in seconds.
    random_state : int | numpy.random.Generator | None
        Seeds the test and the bootstrap.

    Attributes
    ----------
    latency_ : float
        The average's peak time in seconds; NaN if it peaks at or beyond the
        window's edge, or F1 is outside the paper's table. It is a finding only if
        ``detected_``. Otherwise ``fit`` warns, and it is just the best guess.
    latency_ci_ : tuple of float
        The bootstrap interval, or for ``"paper"`` the table's ± 9 ms. It is the
        whole window if the test finds no response, and NaN for an Evoked or fewer
        than six trials.
    detected_ : bool
        Whether ``p_value_`` is below ``alpha``.
    p_value_ : float
        That of :func:`detect_response`; NaN with too few trials.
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
        window: tuple[float, float] = WINDOW,
        polarity: str = "positive",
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
        trials = Trials(X, sfreq=self.sfreq, tmin=self.tmin)
        chosen = Selection(
            trials, self.picks, self.window, self.polarity, self.weighted
        )
        sample = chosen.pooled()
        rng = np.random.default_rng(self.random_state)
        self.n_features_in_ = trials.n_features
        self.ch_names_, self.n_trials_ = chosen.ch_names, len(sample.data)
        self.times_ = np.array(chosen.times)
        self._all_names, self._sfreq = trials.ch_names, chosen.sfreq
        self._sign = chosen.sign
        self.p_value_ = sample.p_value(rng)
        self.detected_ = bool(self.p_value_ < self.alpha)
        fault = ""
        if self.method == "phase":
            fault = self._fit_phase(sample, rng)
        else:
            self._fit_paper(sample)
        if not sample.enough:
            self.latency_ci_ = (np.nan, np.nan)
            _warn(f"There are {sample.shortage}, so latency_ is untested.")
        elif not self.detected_:
            self.latency_ci_ = sample.window
            _warn(
                f"No response was detected (p = {self.p_value_:.2g}), so latency_ is "
                "not a finding, and latency_ci_ is the whole window."
            )
        if fault and not self._absent:
            _warn(f"latency_ is NaN: {fault}. Check the window and the polarity.")
        return self

    def _read_template(self, sample: Sample) -> Shape:
        if self.template is None:
            return builtin_shape
        values, times = self.template, sample.times
        if isinstance(self.template, mne.Evoked):
            given = Trials(self.template)
            picks = given.pick(0 if given.n_channels == 1 else self.ch_names_)
            values, times = given.get_data(picks)[0].mean(axis=0), self.template.times
        return shape_of(self._sign * np.asarray(values, float), times, sample.window)

    def _fit_phase(self, sample: Sample, rng: np.random.Generator) -> str:
        """Fit the template, and return why there is no peak; "" if there is one."""
        self._shape = self._read_template(sample)
        fit, average = sample.fit_template(self._shape, self.refine), sample.average
        self._noise = fit.fourier.freqs, fit.noise
        self.template_ = self._sign * fit.waveforms(average[None], sample.times)[0]
        self.latency_, self.latency_ci_ = np.nan, (np.nan, np.nan)
        peak = fit.peaks(
            sample.resample(rng, self.n_bootstrap) if self.detected_ else average[None]
        )
        if fault := sample.fault(peak):
            return fault
        self.latency_ = float(peak.time[0])
        if self.detected_:
            count = effective_count(sample.weights)
            low, high = interval(self.latency_, peak.time[1:], count, self.confidence)
            start, stop = sample.window
            self.latency_ci_ = (float(max(low, start)), float(min(high, stop)))
        if self.refine and not self._absent:
            lags = fine_grid(-0.3, 0.5)
            values = fit.waveforms(average[None], self.latency_ + lags)[0]
            self._shape = SampledShape(lags, values / np.abs(peak.value[0]))
        return ""

    def _fit_paper(self, sample: Sample) -> None:
        axis = (sample.times, self._sfreq, self.welch_params)
        spectrum = paper.after_stimulus(sample.average, *axis)
        before = paper.before_stimulus(sample.data, *axis)
        self.freqs_ = paper.in_band(np.arange(float(len(spectrum))))
        self.spectrum_ = paper.normalised(spectrum)
        self.prestimulus_spectrum_ = paper.normalised(
            np.zeros_like(spectrum) if before is None else sample.weights @ before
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
        features, sound = self._measure(X)
        if self.method == "paper":
            features = paper.table_latency(features[:, 0])[:, None]
        else:
            sound &= np.isfinite(self.latency_)
        sound &= not self._absent
        return np.where(sound, features[:, 0], np.nan)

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
        data = self._sign * np.where(finite[:, None, None], data, 0.0).mean(axis=1)
        sound = finite & ~trials.marked
        if self.method == "paper":
            spectra = paper.after_stimulus(data, times, sfreq, self.welch_params)
            features = np.nan_to_num(paper.components(spectra))
        else:
            window = check_window(self.window, times, sfreq)
            fourier = Fourier.around(times, window)
            freqs, noise = self._noise
            noise = np.tile(np.interp(fourier.freqs, freqs, noise[: len(freqs)]), 2)
            peak, *fit = match(fourier(data), noise, self._shape, fourier, window)
            features = np.column_stack([peak.time, *fit])
            sound &= peak.highest
        features[~finite] = np.nan
        return features, sound

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return the names of :meth:`transform`'s columns."""
        check_is_fitted(self, "latency_")
        return np.array(_FEATURES[self.method], dtype=object)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags


def _warn(message: str) -> None:
    warnings.warn(message, RuntimeWarning, stacklevel=3)
