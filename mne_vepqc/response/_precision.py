"""How the latency's precision grows with the number of trials."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._docs import fill_doc
from .._protocol import Protocol
from .._units import MS
from ..rejection._log import QCLog
from ._channel_trials import ChannelTrials
from ._channels import select
from ._measurement import measure
from ._noise import MIN_TRIALS, N_BOOTSTRAP, bootstrap_interval
from ._peak_picking import fitted_tops
from ._template import TemplateFit, shared_model

#: The most trials that are considered; no recording has so many.
_MOST_TRIALS = 100_000


@fill_doc
def precision_curve(
    epochs: Any,
    picks: Any = None,
    *,
    n_trials: Sequence[int] | None = None,
    protocol: str | Protocol | None = None,
    window: tuple[float, float] | None = None,
    polarity: str | None = None,
    weighted: bool | QCLog = False,
    alpha: float = 0.05,
    confidence: float = 0.95,
    sfreq: float | None = None,
    tmin: float | None = None,
    random_state: int | np.random.Generator | None = 0,
) -> pd.DataFrame:
    """Predict the precision of the P100's latency from other numbers of trials.

    Precision is half the width of :class:`SpectralLatencyEstimator`'s interval.
    It is found by fitting this response again, in the noise that so many such
    trials would leave.

    Parameters
    ----------
    epochs : Epochs | list of Epochs | ndarray
        A pilot recording with a detectable response. Conditions are pooled, and
        marked trials left out.
    %(mean_picks)s
    n_trials : sequence of int | None
        The counts of usable trials to try, each at least six. By default they
        run from six to four times the recording's.
    %(peak_search)s
    %(weighted)s
    alpha : float
        The level of the test for a response.
    confidence : float
        The interval's level.
    %(array_times)s
    random_state : int | numpy.random.Generator | None
        Seeds the test and the draws.

    Returns
    -------
    curve : pandas.DataFrame
        ``n_trials``, the ``precision`` in seconds, and whether the count is
        ``extrapolated`` beyond the recording, which assumes no fatigue.

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> curve = vq.precision_curve(vq.simulate_vep(random_state=0), n_trials=[20, 80])
    >>> curve["extrapolated"].tolist(), curve["precision"].is_monotonic_decreasing
    ([False, True], True)
    """
    trials = select(
        epochs, picks, window, polarity, weighted, protocol, sfreq=sfreq, tmin=tmin
    ).pooled()
    recorded = len(trials.data)
    precision_at = _predictor(trials, alpha, confidence, random_state)
    if n_trials is None:
        fewer = np.geomspace(MIN_TRIALS, recorded, 7).round().astype(int)
        counts = np.unique([*fewer, 2 * recorded, 4 * recorded])
    else:
        counts = np.atleast_1d(n_trials)
    if counts.dtype.kind not in "iu" or counts.ndim > 1 or counts.min() < MIN_TRIALS:
        raise ValueError(
            f"n_trials must list integers of at least {MIN_TRIALS}, got {n_trials!r}."
        )
    return pd.DataFrame(
        {
            "n_trials": counts,
            "precision": [precision_at(int(count)) for count in counts],
            "extrapolated": counts > recorded,
        }
    )


def trials_needed(
    epochs: Any,
    precision: float,
    picks: Any = None,
    *,
    protocol: str | Protocol | None = None,
    window: tuple[float, float] | None = None,
    polarity: str | None = None,
    weighted: bool | QCLog = False,
    alpha: float = 0.05,
    confidence: float = 0.95,
    sfreq: float | None = None,
    tmin: float | None = None,
    random_state: int | np.random.Generator | None = 0,
) -> int:
    """Estimate how many usable trials give the P100's latency to a precision.

    This is where :func:`precision_curve` crosses ``precision``. It rests on the
    pilot's own noisy average, so allow a margin.

    Parameters
    ----------
    epochs : Epochs | list of Epochs | ndarray
        A pilot recording with a detectable response.
    precision : float
        Half the width of the wanted interval, in seconds: 0.002 for ± 2 ms.
    picks, protocol, window, polarity, weighted
        As for :func:`precision_curve`.
    alpha, confidence, sfreq, tmin, random_state
        As for :func:`precision_curve`.

    Returns
    -------
    n_trials : int
        At least six. Add the share that you expect to be rejected.

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> epochs = vq.simulate_vep(random_state=0)
    >>> vq.trials_needed(epochs, 0.001) > vq.trials_needed(epochs, 0.003)
    True
    """
    trials = select(
        epochs, picks, window, polarity, weighted, protocol, sfreq=sfreq, tmin=tmin
    ).pooled()
    if not 0 < precision < np.ptp(trials.window) / 2:
        raise ValueError(
            "precision must be in seconds, positive and under half the window's "
            f"length (0.002 for 2 ms), got {precision!r}."
        )
    precision_at = _predictor(trials, alpha, confidence, random_state)
    if precision_at(_MOST_TRIALS) > precision:
        raise ValueError(
            f"Not even {_MOST_TRIALS} such trials give ± {precision * MS:g} ms. Ask "
            "for a coarser precision."
        )
    too_few, enough = MIN_TRIALS - 1, _MOST_TRIALS
    while enough > max(too_few + 1, 1.03 * too_few):
        middle = max(int(np.sqrt(too_few * enough)), too_few + 1)
        if precision_at(middle) <= precision:
            enough = middle
        else:
            too_few = middle
    return enough


def _predictor(
    trials: ChannelTrials,
    alpha: float,
    confidence: float,
    random_state: int | np.random.Generator | None,
) -> Callable[[int], float]:
    """Return precision as a function of the trial count, if there is a P100."""
    if not trials.has_enough_trials:
        raise ValueError(
            f"There are too few trials for a prediction ({len(trials.data)} usable, "
            f"{MIN_TRIALS} needed). Record a longer pilot, and pass its trials."
        )
    measurement = measure(trials, alpha, confidence, random_state)
    if not measurement.detected or measurement.fitted is None:
        raise ValueError(
            f"No response was detected (p = {measurement.p_value:.2g}), so its latency "
            "has no precision. Check picks and window, or record a longer pilot."
        )
    if fault := measurement.fitted.fault:
        raise ValueError(f"There is no peak: {fault}. Move or widen the window.")
    model = shared_model(trials.fourier, trials.window, trials.search.shape, True)
    span, excess = measurement.fitted.span, measurement.fitted.excess
    beside = measurement.fitted.beside
    coefs = trials.fourier(measurement.fitted.at(trials.times))

    def precision_at(count: int) -> float:
        share = count / len(trials.data)
        fit = TemplateFit(model, coefs, trials.noise.power / share, span, beside)
        rng = np.random.default_rng(random_state)
        times = fitted_tops(fit, trials.search, span, rng, N_BOOTSTRAP)[1].time
        dof = share * trials.noise.dof
        low, high = bootstrap_interval(times[0], times[1:], dof + 1, confidence)
        return excess * (high - low) / 2

    return precision_at
