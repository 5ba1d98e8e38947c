"""The delay and the gain that carry one response onto another."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._docs import fill_doc
from .._protocol import Protocol
from .._remarks import Remark, reason_columns
from ..io._channels import electrode
from ..rejection._log import QCLog
from ._channel_trials import ChannelTrials, check_levels
from ._channels import select
from ._matching import (
    LIKENESS,
    Match,
    Shape,
    Trace,
    delay_prior,
    delays_to_try,
    fit_shape,
    match,
    student_factor,
    templates,
)
from ._sign_flip import N_PERMUTATIONS, draw_signs

#: The waveforms are correlated over this span around the main deflection, in seconds.
_CORRELATED = (-0.06, 0.12)
#: Shapes that probably correlate less than this are too unlike for one delay.
_UNLIKE = 0.8
#: Another reading of the data is mentioned if it is at least this probable.
_POSSIBLE = 0.2
#: The test for a shared response is most sensitive to one of so many standard errors,
#: and to delays within about so many seconds.
_FAINT, _SMALL_DELAY = 3.0, 0.025
_UNKNOWN = (np.nan, np.nan)


@dataclass(frozen=True, repr=False)
class Delay:
    """How much later and larger one response is than another.

    :func:`measure_delay` returns it; the constructor is not public. A value that
    cannot be given is NaN.

    Attributes
    ----------
    delay : float
        The time of the second response's main deflection less the first's, in seconds.
    delay_ci : tuple of float
        Its interval.
    gain : float
        The second response's size over the first's.
    gain_ci : tuple of float
        Its interval.
    correlation : float
        Between the two smoothed averages around the main deflection, once the delay is
        taken out. Noise lowers it.
    remarks : tuple of Remark
        Why a value is missing or doubtful.

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> seen = vq.simulate_vep(noise=3e-6, random_state=0)
    >>> unseen = vq.simulate_vep(amplitude=0, random_state=1)
    >>> found = vq.measure_delay(seen, unseen)
    >>> found.delay, found.reason_codes
    (nan, 'no_response')
    """

    delay: float = np.nan
    delay_ci: tuple[float, float] = _UNKNOWN
    gain: float = np.nan
    gain_ci: tuple[float, float] = _UNKNOWN
    correlation: float = np.nan
    remarks: tuple[Remark, ...] = ()

    @property
    def reason(self) -> str:
        """The remarks in words; empty if there are none."""
        return reason_columns(self.remarks)["reason"]

    @property
    def reason_codes(self) -> str:
        """The remarks' codes, separated by spaces."""
        return reason_columns(self.remarks)["reason_codes"]

    def __repr__(self) -> str:
        from ..report.remarks._delay import describe  # a layer above

        return f"<Delay: {describe(self)}>"


@fill_doc
def measure_delay(
    first: Any,
    second: Any,
    picks: Any = None,
    *,
    protocol: str | Protocol | None = None,
    window: tuple[float, float] | None = None,
    polarity: str | None = None,
    weighted: bool | tuple[QCLog, QCLog] = False,
    alpha: float = 0.05,
    confidence: float = 0.95,
    sfreq: float | None = None,
    tmin: float | None = None,
    random_state: int | np.random.Generator | None = 0,
) -> Delay:
    """Measure how much later and larger a response is, by matching the waveforms.

    It needs no named peak, and in noise it is more precise than the difference of two
    peak times that :func:`compare_responses` gives. If one response is broader, the
    delay is that of the main deflection. The two inputs are taken to be independent,
    and may differ in their rate and sweep.

    Parameters
    ----------
    first, second : Epochs | list of Epochs | Evoked | list of Evoked | ndarray
        At least six trials each, such as ``epochs["left"]`` and
        ``epochs["right"]``; marked trials are left out. Or averages, of which a list
        holds replicates: intervals need those, or a baseline.
    %(mean_picks)s
    %(peak_search)s
    weighted : bool | tuple of QCLog
        Match the weighted averages, leaving out the trial-channels that the
        rejection tests (True) or the two inputs' logs flag.
    alpha : float
        The level of the test that the fainter input holds the clearer one's response.
    confidence : float
        The intervals' level.
    %(array_times)s
    random_state : int | numpy.random.Generator | None
        Seeds the test.

    Returns
    -------
    found : Delay
        The ``delay`` (second minus first, in seconds) and the ``gain`` (second over
        first), with their intervals. They are NaN, with a ``reason``, if the inputs
        share no response or one is upside down.

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> left = vq.simulate_vep(latency=0.100, noise=3e-6, random_state=0)
    >>> right = vq.simulate_vep(latency=0.125, noise=3e-6, random_state=1)
    >>> found = vq.measure_delay(left, right)
    >>> print(f"{found.delay * 1e3:.0f} ms later, {found.gain:.1f} times the size")
    25 ms later, 1.0 times the size
    """
    check_levels(alpha=alpha, confidence=confidence)
    logs: Any = (weighted,) * 2 if isinstance(weighted, bool | np.bool_) else weighted
    if not isinstance(logs, tuple | list) or len(logs) != 2:
        raise TypeError(
            "weighted must be True, False or a pair of logs: one QCLog for each input."
        )
    sides = [
        select(data, picks, window, polarity, log, protocol, sfreq=sfreq, tmin=tmin)
        for data, log in zip((first, second), logs, strict=True)
    ]
    sites = [[electrode(name) for name in side.ch_names] for side in sides]
    if picks is None and sites[0] != sites[1]:
        raise ValueError(
            f"The inputs would be measured at different channels, {sides[0].ch_names} "
            f"and {sides[1].ch_names}. Name one that both have in picks."
        )
    one, other = (side.pooled() for side in sides)
    for name, trials in (("first", one), ("second", other)):
        if not (trials.has_enough_trials or trials.nave):
            raise ValueError(f"The {name} input has {trials.why_untested}. Pass more.")
    return match_responses(one, other, alpha, confidence, random_state)


class _Side(NamedTuple):
    name: str
    trials: ChannelTrials
    trace: Trace
    shape: Shape


def match_responses(
    first: ChannelTrials,
    second: ChannelTrials,
    alpha: float = 0.05,
    confidence: float = 0.95,
    random_state: int | np.random.Generator | None = 0,
    *,
    names: tuple[str, str] = ("first", "second"),
) -> Delay:
    """Return the result of :func:`measure_delay`.

    ``names`` are the subjects of the remarks on one side, such as the eyes.
    """
    named = list(zip(names, (first, second), strict=True))
    empty = [
        Remark("no_response" if len(trials.data) else "no_usable_trials", subject=name)
        for name, trials in named
        if not len(trials.data) or not trials.fourier(trials.average).any()
    ]
    if empty:
        return Delay(remarks=tuple(empty))
    sides = [_prepare(name, trials, confidence) for name, trials in named]
    clear, faint = sorted(sides, key=lambda side: -side.shape.evidence)
    delays = delays_to_try(clear.shape, faint.trace)

    rng = np.random.default_rng(random_state)
    if _shared_p_value(clear, faint, delays, rng) >= alpha:
        absent = [side for side in sides if side.trials.p_value(rng) >= alpha]
        reasons = [Remark("no_response", subject=side.name) for side in absent]
        return Delay(remarks=tuple(reasons or [Remark("no_shared_response")]))
    gain = faint.shape.size / clear.shape.size
    found, likeness = match(clear.shape, faint.trace, delays, gain)
    unlike = bool(likeness[LIKENESS < _UNLIKE].sum() > 0.5)
    if found.inverted > 0.5 and not unlike:
        return Delay(remarks=(Remark("responses_inverted"),))
    result = _result(found, clear, faint, confidence, swapped=clear is sides[1])
    if unlike:
        result = replace(result, remarks=(Remark("shapes_unlike"), *result.remarks))
    untested = [
        trials.why_untested.about(name) for name, trials in named if not trials.testable
    ]
    if untested:
        remarks = (*result.remarks, *untested)
        return replace(result, delay_ci=_UNKNOWN, gain_ci=_UNKNOWN, remarks=remarks)
    return result


def _prepare(name: str, trials: ChannelTrials, confidence: float) -> _Side:
    """Whiten an average, and fit its shape."""
    fourier, noise = trials.fourier, trials.noise
    whitener = (fourier.matrix / np.sqrt(noise.power)).T
    average = trials.average[fourier.inside]
    trace = Trace.whiten(
        average, fourier.times, whitener, trials.window, trials.search.scale
    )
    if noise.dof:
        trace = trace.with_noise(student_factor(noise.dof, confidence))
    return _Side(name, trials, trace, fit_shape(trace))


def _shared_p_value(
    clear: _Side, faint: _Side, delays: np.ndarray, rng: np.random.Generator
) -> float:
    """Return the p-value for none of the clear side's shape in the faint side."""
    bank = templates(clear.shape, faint.trace, delays)
    trials = faint.trials
    if trials.has_enough_trials:
        rows = trials.weights[:, None] * trials.data[:, trials.fourier.inside]
        rows = rows @ faint.trace.from_samples.T
        rows = rows[np.argsort(np.sum(rows**2, axis=1), kind="stable")]
        draws = draw_signs(len(rows), N_PERMUTATIONS, rng) @ rows
    else:
        draws = rng.standard_normal((N_PERMUTATIONS, len(faint.trace.values)))
        draws[0] = faint.trace.values
    # The statistic is the likelihood ratio for a faint copy, over delays and signs. Any
    # weights leave the test valid; these favour upright copies and small delays.
    scores = _FAINT * draws @ bank.T
    ratios = np.exp(np.stack([scores, -scores]).clip(-300, 300))
    weights = 1 + 3 * np.exp(-0.5 * (delays / (_SMALL_DELAY * faint.trace.scale)) ** 2)
    upright, inverted = ratios @ (
        weights * delay_prior(clear.shape, faint.trace, delays)
    )
    evidence = np.concatenate([upright + 0.1 * inverted, inverted + 0.1 * upright])
    return float(np.mean(evidence >= evidence[0] * (1 - 1e-9)))


def _result(
    found: Match, clear: _Side, faint: _Side, confidence: float, *, swapped: bool
) -> Delay:
    """Return the match as one of the second input against the first."""
    delay, low, high = found.delay(confidence, clear.shape.anchor_error)
    gain, least, most = found.ratio(2, confidence).tolist()
    lags = np.linspace(*_CORRELATED, 91) * clear.trace.scale
    moved = lags + clear.shape.anchor + delay - faint.shape.anchor
    correlation = np.corrcoef(clear.shape.at(lags), faint.shape.at(moved))[0, 1]
    sign = -1 if swapped else 1
    remarks = []
    if found.inverted > _POSSIBLE:
        remarks.append(Remark("inversion_possible"))
    values, chances = found.delays
    for mode in found.modes[1:2]:
        if chances[mode].sum() > _POSSIBLE:
            other = sign * values[mode][chances[mode].argmax()]
            remarks.append(Remark("other_delay_possible", delay=other))
    if swapped:
        low, high, least, most = -high, -low, 1 / most, 1 / least
    return Delay(
        sign * delay,
        (low, high),
        gain**sign,
        (least, most),
        float(correlation),
        tuple(remarks),
    )
