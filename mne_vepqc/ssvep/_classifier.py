"""The adaptive filter bank as a classifier."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ._base import BaseSSVEPClassifier
from ._docs import shared_docs
from ._lms import check_step
from ._references import own_lines
from ._spectral import lms_power, segment_ends
from ._tracking import decimation, tracked_power


@shared_docs
class LMSSSVEPClassifier(BaseSSVEPClassifier):
    """Name the attended flicker with one adaptive filter for each frequency.

    It needs neither labels nor filtered data. Each filter adapts sinusoids to the
    EEG by the least-mean-squares (LMS) rule, and the most powerful output names the
    target, as in Diez, Garcés Correa and Laciar, *Detección de Potenciales Evocados
    Visuales de Estado Estacionario usando Filtros Adaptivos*.

    Parameters
    ----------
    %(freqs_and_sfreq)s
    method : "whitened" | "paper"
        ``"whitened"`` first flattens each trial's background in space and time,
        and measures the multichannel output against that background. ``"paper"``
        is the published scheme: a delay line with a constant step, then the DFT
        power of one-second segments. The paper takes one channel at a time;
        the powers of several are averaged.
    memory : float
        For ``"whitened"``: the seconds after which the step stops shrinking, and
        the time constant with which the filter then forgets.
    order : int
        For ``"paper"``: the filter's order L; it has L + 1 taps.
    mu : float
        For ``"paper"``: the step in ``w += 2 mu e x``. It must be below
        ``1 / (5 * order)``.
    n_harmonics : int
        Lines for each target, the fundamental included. With ``"paper"``, 1 is
        the paper's Adap1 and more is its Adap2.
    %(options)s

    Attributes
    ----------
    %(attributes)s

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> epochs = vq.simulate_ssvep([13, 17], 5, amplitude=8e-6, random_state=0)
    >>> classifier = vq.LMSSSVEPClassifier({"13": 13.0, "17": 17.0})
    >>> classifier.fit(epochs).score(epochs, epochs.metadata["label"])
    1.0
    """

    def __init__(
        self,
        freqs: Mapping[Any, float | None] | Sequence[float],
        sfreq: float | None = None,
        *,
        method: str = "whitened",
        memory: float = 2.0,
        order: int = 128,
        mu: float = 0.001,
        n_harmonics: int = 3,
        picks: Any = None,
        bipolar: Sequence[Sequence[str | int]] | None = None,
        tmin: float | None = None,
        tmax: float | None = None,
        line_freq: float | Sequence[float] | None = (50.0, 60.0),
        false_alarm: float | None = None,
        unclassified: str | float | None = None,
    ) -> None:
        self.freqs = freqs
        self.sfreq = sfreq
        self.method = method
        self.memory = memory
        self.order = order
        self.mu = mu
        self.n_harmonics = n_harmonics
        self.picks = picks
        self.bipolar = bipolar
        self.tmin = tmin
        self.tmax = tmax
        self.line_freq = line_freq
        self.false_alarm = false_alarm
        self.unclassified = unclassified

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
        trials, span = self._open(X)
        parts = [self._power(data) for data in self._channels.read(trials, span)]
        times = trials.require_times()[1][span.start] + parts[0][0]
        return times, np.concatenate([power for _, power in parts])

    def _power(self, data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self.method == "whitened":
            return tracked_power(data, self._lines, self.sfreq_, self.memory)
        power = lms_power(
            data, own_lines(self._lines), self.sfreq_, self.order, self.mu
        )
        return segment_ends(data.shape[-1], self.sfreq_), power

    def _scores(self, data: np.ndarray) -> np.ndarray:
        ends, power = self._power(data)
        if self.method == "whitened":  # later readings hold all that earlier ones saw
            power = power[..., ends >= min(self.memory, ends[-1])]
        return power.mean(axis=2)

    def _check_options(self) -> None:
        if self.method not in ("whitened", "paper"):
            raise ValueError(
                f"method must be 'whitened' or 'paper', got {self.method!r}."
            )
        if not self.memory >= 0.25:
            raise ValueError(f"memory must be at least 0.25 s, got {self.memory!r}.")
        check_step(self.mu, self.order)

    def _shortest(self) -> int:
        if self.method == "paper":
            return round(self.sfreq_)
        return super()._shortest() * decimation(self._lines, self.sfreq_)
