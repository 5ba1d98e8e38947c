"""From the user's data to the weighted trials of one channel."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._trials import Trials
from ..rejection._log import QCLog
from ._average import default_log, usable_cells
from ._bootstrap import MIN_TRIALS, N_BOOTSTRAP, resample
from ._channels import default_picks
from ._extrema import Peak
from ._fourier import Fourier
from ._shapes import Shape, builtin_shape
from ._signflip import sign_flip_test, signal_to_noise
from ._template import TemplateFit, is_eclipsed
from ._weights import inverse_noise_weights

#: Where the P100 is sought: normal and delayed responses, in seconds.
WINDOW = (0.07, 0.2)
_SIGNS = {"positive": 1.0, "negative": -1.0}


@dataclass(frozen=True)
class Sample:
    """Usable trials ``(n_trials, n_times)``, turned so that the P100 points up."""

    data: np.ndarray
    weights: np.ndarray
    times: np.ndarray
    window: tuple[float, float]

    @property
    def average(self) -> np.ndarray:
        """The weighted mean of the trials."""
        return self.weights @ self.data

    @property
    def enough(self) -> bool:
        """Whether the trials suffice for a test and an interval."""
        return len(self.data) >= MIN_TRIALS

    @property
    def shortage(self) -> str:
        """What to tell the user if they do not."""
        return (
            f"too few trials for an interval or a test ({len(self.data)} usable, "
            f"{MIN_TRIALS} needed)"
        )

    @property
    def snr(self) -> float:
        """The average's deviation over the window, in its standard errors."""
        return signal_to_noise(self.data, self.weights, self.times, self.window)

    def p_value(self, rng: np.random.Generator) -> float:
        """Return the p-value for no response; NaN if there are too few trials."""
        if not self.enough:
            return np.nan
        return sign_flip_test(self.data[:, None], self.times, self.window, rng)

    def resample(
        self,
        rng: np.random.Generator,
        n_bootstrap: int = N_BOOTSTRAP,
        size: int | None = None,
    ) -> np.ndarray:
        """Return the average and, if there are enough trials, its replicates."""
        if not self.enough:
            return self.average[None]
        replicates = resample(self.data, self.weights, rng, n_bootstrap, size)
        return np.vstack([self.average, replicates])

    def fit_template(
        self, shape: Shape = builtin_shape, refine: bool = True, size: int | None = None
    ) -> TemplateFit:
        """Prepare to fit averages of ``size`` such trials; by default, of all."""
        noise, fourier = self._noise
        noise = noise * len(self.data) / (size or len(self.data))
        return TemplateFit(self.average, noise, fourier, self.window, shape, refine)

    def fault(self, peak: Peak) -> str:
        """Say why the average's peak, in the first row, is no P100; "" if it is."""
        if not peak.highest[0]:
            return "the largest value lies at the window's edge"
        if is_eclipsed(
            peak.time[0], self.average, self.times, *self._noise, self.window
        ):
            return "the response peaks outside the window"
        return ""

    @cached_property
    def _noise(self) -> tuple[np.ndarray, Fourier]:
        fourier = Fourier.around(self.times, self.window)
        return fourier.noise_of_average(self.data, self.weights, self.times), fourier


class Selection:
    """The picked channels of some trials, and which trial-channels may be used.

    Attributes
    ----------
    picks : ndarray of int
    data : ndarray, shape (n_trials, n_picks, n_times)
        Times ``sign``, and zero where it is not usable.
    usable : ndarray of bool, shape (n_trials, n_picks)
    """

    def __init__(
        self,
        trials: Trials,
        picks: Any = None,
        window: tuple[float, float] = WINDOW,
        polarity: str = "positive",
        weighted: bool | QCLog = False,
    ) -> None:
        if not isinstance(polarity, str) or polarity not in _SIGNS:
            raise ValueError(
                f"polarity must be one of {list(_SIGNS)}, got {polarity!r}."
            )
        self.trials, self.sign = trials, _SIGNS[polarity]
        self.sfreq, self.times = trials.require_times()
        self.window = check_window(window, self.times, self.sfreq)
        log = weighted if isinstance(weighted, QCLog) else None
        if not isinstance(weighted, bool | np.bool_ | QCLog):
            raise TypeError(
                f"weighted must be True, False or a QCLog, got {weighted!r}."
            )
        self.weighted = log is not None or bool(weighted)
        if self.weighted and trials.kind == "evoked":
            raise ValueError(
                "An Evoked has no trials to weight. Pass Epochs, or weighted=False."
            )
        named = None if picks is None else trials.pick(picks)
        if self.weighted and log is None:
            log = default_log(trials, () if named is None else named)
        self.picks = default_picks(trials, log) if named is None else named
        self.ch_names = [trials.ch_names[index] for index in self.picks]
        data = trials.get_data(self.picks)
        if log is not None:
            self.usable = usable_cells(trials, self.picks, log)
        else:
            self.usable = np.repeat(~trials.marked[:, None], len(self.picks), axis=1)
        broken = self.usable & ~np.isfinite(data).all(axis=2)
        if broken.any():
            raise ValueError(
                f"Trials {np.flatnonzero(broken.any(axis=1))[:10].tolist()} hold NaN "
                "or inf. Remove them with run_qc, or pass weighted=True."
            )
        self.data = self.sign * np.where(self.usable[..., None], data, 0.0)

    def conditions(self) -> dict[str, np.ndarray]:
        """Return each condition's name and the mask of its trials."""
        names = self.trials.conditions
        if names is None:
            return {"": np.ones(len(self.data), dtype=bool)}
        return {name: names == name for name in sorted(set(names))}

    def sample(
        self, rows: np.ndarray | bool = True, channel: int | None = None
    ) -> Sample:
        """Return the usable ``rows`` of one pick, or of the mean of all picks."""
        columns = slice(None) if channel is None else slice(channel, channel + 1)
        keep = rows & self.usable[:, columns].all(axis=1)
        data = self.data[keep, columns].mean(axis=1)
        weights = np.full(len(data), 1 / max(len(data), 1))
        if self.weighted and len(data):
            usable = np.ones((len(data), 1), dtype=bool)
            weights = inverse_noise_weights(data[:, None], usable)[:, 0]
            data, weights = data[weights > 0], weights[weights > 0]
        return Sample(data, weights, self.times, self.window)

    def pooled(self) -> Sample:
        """Return all usable trials of the mean of the picks; there must be some."""
        sample = self.sample()
        if not len(sample.data):
            raise ValueError(
                f"Every trial is marked or flagged at {self.ch_names}. Look at the "
                "rejection log, or choose another channel in picks."
            )
        return sample


def check_window(window: Any, times: np.ndarray, sfreq: float) -> tuple[float, float]:
    """Return the window as floats, if it lies in the epoch to within a sample."""
    try:
        start, stop = (float(edge) for edge in window)
    except (TypeError, ValueError):
        raise ValueError(
            f"window must be (start, stop) in seconds, got {window!r}."
        ) from None
    if start < times[0] - 1 / sfreq or stop > times[-1] + 1 / sfreq:
        raise ValueError(
            f"The window, {start:g} to {stop:g} s, lies outside the epoch, "
            f"{times[0]:.3f} to {times[-1]:.3f} s. Give the window in seconds, "
            "narrow it, or cut longer epochs."
        )
    if not stop - start >= 2 / sfreq:
        raise ValueError(
            f"window={window!r} must run forwards, over at least three samples."
        )
    return max(start, times[0]), min(stop, times[-1])


def check_levels(**levels: float) -> None:
    """Refuse a significance or confidence level that is not a fraction."""
    for name, level in levels.items():
        if not isinstance(level, float | np.floating) or not 0 < level < 1:
            raise ValueError(f"{name} must lie between 0 and 1, got {level!r}.")
