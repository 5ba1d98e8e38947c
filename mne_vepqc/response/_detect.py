"""Whether there is a response at all."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._docs import fill_doc
from .._protocol import Protocol
from ..rejection._log import QCLog
from ._channel_trials import check_levels
from ._channels import select
from ._noise import MIN_TRIALS
from ._sign_flip import N_PERMUTATIONS, sign_flip_test


@dataclass(frozen=True)
class ResponseTest:
    """The outcome of :func:`detect_response`.

    Attributes
    ----------
    detected : bool
        Whether ``p_value`` is below the chosen ``alpha``.
    p_value : float
        The chance of as much evidence in the picked channels without a response.
    snr : float
        The average's deviation over the window, divided by its standard error:
        a ratio of amplitudes, near one without a response. Of several channels,
        the largest.
    n_trials : int
        The trials that were used.
    ch_names : tuple of str
        The channels that were tested.

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> test = vq.detect_response(vq.simulate_vep(random_state=0))
    >>> test.detected, test.n_trials, test.ch_names
    (True, 71, ('Oz',))
    """

    detected: bool
    p_value: float
    snr: float
    n_trials: int
    ch_names: tuple[str, ...]


@fill_doc
def detect_response(
    epochs: Any,
    picks: Any = None,
    *,
    protocol: str | Protocol | None = None,
    window: tuple[float, float] | None = None,
    weighted: bool | QCLog = False,
    alpha: float = 0.05,
    n_permutations: int = N_PERMUTATIONS,
    sfreq: float | None = None,
    tmin: float | None = None,
    random_state: int | np.random.Generator | None = 0,
) -> ResponseTest:
    """Test whether the trials share a response, of either polarity.

    The whitened trials are matched against templates of several widths that peak
    anywhere in the window, and the evidence is ranked among that of the same
    trials with random signs. Each trial keeps its own spectrum and loses its
    offset and drift, so coloured noise and DC offsets do not bias the test.

    Parameters
    ----------
    epochs : Epochs | list of Epochs | ndarray
        At least six trials. Conditions are pooled, and marked trials left out.
        Copies of a trial, as from a stimulus marked twice, count once.
    picks : str | int | sequence | None
        Several channels get one joint test, with no need for a correction. None
        is Oz, else the nearest occipital channels, else the only channel.
    protocol : str | Protocol | None
        As for :func:`measure_peaks`.
    window : tuple of float | None
        Where the response may peak, in seconds; None is the main peak's window. Its
        flanks count too, so a large deflection just outside can be detected. The first
        30% of the time up to it does not, so a stimulus artifact is no response.
    weighted : bool | QCLog
        Leave out the trial-channels that the rejection tests (True) or this log
        flag, and give the ``snr`` of the weighted average. The test itself
        always gives noisy trials less weight.
    alpha : float
        The significance level.
    n_permutations : int
        The number of sign patterns; all are tried if there are no more.
    %(array_times)s
    random_state : int | numpy.random.Generator | None
        Seeds the sign patterns.

    Returns
    -------
    test : ResponseTest
        The p-value and the signal-to-noise ratio.

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> vq.detect_response(vq.simulate_vep(random_state=0)).p_value
    0.0005
    >>> vq.detect_response(vq.simulate_vep(amplitude=0, random_state=0)).detected
    False
    """
    check_levels(alpha=alpha)
    if not isinstance(n_permutations, int | np.integer) or n_permutations <= 1 / alpha:
        raise ValueError(
            f"n_permutations must be an integer above {1 / alpha:g} for p to fall "
            f"below alpha={alpha:g}, got {n_permutations!r}."
        )
    chosen = select(
        epochs, picks, window, None, weighted, protocol, sfreq=sfreq, tmin=tmin
    )
    channels = [chosen.trials_of(channel=index) for index in range(len(chosen.picks))]
    ratios = [trials.snr for trials in channels if trials.has_enough_trials]
    if channels[0].denoised:
        raise ValueError(
            "Denoised data have no noise to test against. Pass the epochs."
        )
    if not ratios:
        most = max(len(one.data) for one in channels)
        raise ValueError(
            f"There are too few trials for a test: {most} usable, {MIN_TRIALS} "
            "needed. Pass more trials, and not their average."
        )
    data = chosen.data[chosen.once_each(chosen.usable.any(axis=1))]
    rng = np.random.default_rng(random_state)
    p_value = sign_flip_test(
        data,
        chosen.times,
        chosen.search.window,
        rng,
        n_permutations,
        chosen.search.scale,
    )
    return ResponseTest(
        bool(p_value < alpha), p_value, max(ratios), len(data), tuple(chosen.ch_names)
    )
