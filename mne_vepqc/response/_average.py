"""The average of trials weighted by the inverse of their noise."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, TypeVar, overload

import mne
import numpy as np
from scipy.linalg import get_blas_funcs, get_lapack_funcs

from .._remarks import warn
from .._threads import in_order, single_threaded
from .._trials import Trials, has_tags
from ..rejection._log import QCLog
from ..rejection._quality_control import VEPQualityControl

_Result = TypeVar("_Result")
#: A source of ``(rows, trials)`` blocks that can be read several times.
Blocks = Callable[[], Iterable[tuple[slice, np.ndarray]]]
#: A function like ``precision_weighted_mean``.
Kernel = Callable[[Blocks, np.ndarray, int, float], tuple[np.ndarray, np.ndarray]]

#: The distance between the windows in which noise is estimated, in seconds.
_WINDOW_STEP = 0.25
#: Weights depend on the residuals from the average, so both are updated in turn.
_N_ITERATIONS = 4
#: To save time, the later iterations use a subset of this many trials, if there are
#: over twice as many, and at least ``_MIN_SUBSET_CHANNELS`` channels.
_SUBSET_SIZE, _MIN_SUBSET_CHANNELS = 128, 32
#: With fewer channels, NumPy inverts a stack of matrices faster than a LAPACK loop.
_MIN_CHOLESKY_CHANNELS = 16


@overload
def weighted_average(
    epochs: Any,
    log: QCLog | None = ...,
    *,
    condition: str | None = ...,
    return_weights: Literal[False] = ...,
) -> mne.Evoked: ...
@overload
def weighted_average(
    epochs: Any,
    log: QCLog | None = ...,
    *,
    condition: str | None = ...,
    return_weights: Literal[True],
) -> tuple[mne.Evoked, np.ndarray]: ...
def weighted_average(
    epochs: Any,
    log: QCLog | None = None,
    *,
    condition: str | None = None,
    return_weights: bool = False,
) -> mne.Evoked | tuple[mne.Evoked, np.ndarray]:
    """Average epochs by the inverse of their noise, without dropping whole trials.

    Flagged traces and marked trials get no weight. The others are weighted by the
    inverse of their trial's noise covariance between channels, which is estimated
    about every quarter of a second.

    Parameters
    ----------
    epochs : mne.Epochs | list of Epochs
        The trials before any was dropped.
    log : QCLog | None
        The verdicts on these epochs, such as ``run_qc(epochs, raw).log``. None runs
        the default tests, which cannot see clipping in filtered data.
    condition : str | None
        Average only the trials with this event name or tag. None takes all.
    return_weights : bool
        Whether to return the weights too.

    Returns
    -------
    evoked : mne.Evoked
        The brain channels. ``nave`` is the effective trial count 1 / Σ weight², as
        the median over channels. A channel without any usable trace, such as a
        faulty one, is zero and listed in ``info["bads"]``; see
        :meth:`mne.Evoked.interpolate_bads`.
    weights : ndarray, shape (n_trials, n_channels)
        Each trace's share of its channel's inverse noise variance over the epoch.
        Columns follow ``evoked.ch_names`` and sum to one.

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> epochs = vq.simulate_vep(artifacts=14, random_state=0)
    >>> evoked, weights = vq.weighted_average(epochs, return_weights=True)
    >>> weights.shape, 60 < evoked.nave <= 71
    ((71, 14), True)
    """
    evoked, weights = average_with(precision_weighted_mean, epochs, log, condition)
    return (evoked, weights) if return_weights else evoked


def average_with(
    kernel: Kernel, epochs: Any, log: QCLog | None, condition: str | None
) -> tuple[mne.Evoked, np.ndarray]:
    """Average each type of channel with a kernel; see :func:`weighted_average`."""
    trials = Trials(epochs)
    if trials.conditions is None or not trials.has_events:
        raise TypeError("Averaging needs Epochs; see mne.EpochsArray.")
    sfreq, times = trials.require_times()
    picks = np.array(trials.brain_channels(keep_bads=True))
    if not len(picks):
        raise ValueError("There is no brain channel. Use epochs.set_channel_types.")
    usable = usable_cells(
        trials, picks, default_log(trials, picks) if log is None else log
    )
    names = list(dict.fromkeys(trials.conditions))
    if condition is not None:
        chosen = [name for name in names if has_tags(name, condition)]
        if not chosen:
            raise ValueError(
                f"There is no condition {condition!r}; choose from {names}."
            )
        usable &= np.isin(trials.conditions, chosen)[:, None]
    info = mne.pick_info(trials.info, picks, verbose="error")
    has_trials = usable.any(axis=0)
    good = has_trials & ~np.isin(info.ch_names, trials.bads)
    if not good.any():
        raise ValueError(
            "No trials are left to average: all are flagged or marked. The log's "
            "to_data_frame() says why."
        )

    # Good channels of one type are weighted jointly, since they share noise. Each bad
    # channel is averaged alone, so that it cannot affect the others.
    types = np.array(trials.ch_types)[picks]
    channel_groups = [
        np.flatnonzero(good & (types == kind)) for kind in np.unique(types[good])
    ]
    channel_groups += list(np.flatnonzero(has_trials & ~good)[:, None])
    data, weights = np.zeros((len(picks), len(times))), np.zeros(usable.shape)
    with single_threaded():
        for group in channel_groups:
            blocks = partial(trials.blocks, picks[group], batch=4, copy=False)
            data[group], weights[:, group] = kernel(
                blocks, usable[:, group], len(times), sfreq
            )
    if not np.isfinite(data).all():
        raise ValueError(
            "The log passes traces that hold NaN or infinity. Pass log=None, or a log "
            "of these very epochs."
        )
    evoked = mne.EvokedArray(
        data,
        info,
        times[0],
        comment=condition or " + ".join(names),
        nave=max(1, round(np.median(1 / np.sum(weights[:, good] ** 2, axis=0)))),
        verbose="error",
    )
    evoked.shift_time(times[0], relative=False)  # decimated times may be off the grid
    baseline = trials.parts[0].baseline
    if baseline is not None and times[0] <= baseline[0] and baseline[1] <= times[-1]:
        # Weights that vary in time leave a small offset in the baseline.
        evoked.apply_baseline(baseline, verbose="error")
    evoked.baseline = baseline
    empty = [info.ch_names[index] for index in np.flatnonzero(~has_trials)]
    evoked.info["bads"] = list(dict.fromkeys([*info["bads"], *empty]))
    if log is None and (new := [name for name in empty if name not in trials.bads]):
        warn("faulty_channels_zeroed", channels=new)
    return evoked, weights


def default_log(trials: Trials, picks: Iterable[int] = ()) -> QCLog:
    """Run the default tests on the good brain channels, and on ``picks``."""
    wanted = sorted({*picks, *trials.brain_channels()}) or [0]
    tested = [i for i in wanted if trials.ch_names[i] not in trials.bads] or wanted
    chain = VEPQualityControl(picks=tested, by_condition=trials.has_events)
    return chain._fit(trials, None, warn=False).log_


def usable_cells(trials: Trials, picks: np.ndarray, log: QCLog) -> np.ndarray:
    """Return which traces ``(n_trials, n_picks)`` may get weight.

    Channels that the log does not cover lose only the trials that are rejected
    whole, and their traces with non-finite samples.
    """
    if not isinstance(log, QCLog):
        raise TypeError(
            f"Expected a QCLog, such as run_qc(epochs).log, got {type(log).__name__}."
        )
    log._check_same_trials(trials)
    columns, flagged = log._channel_indices(trials), log.flagged
    usable = np.ones((trials.n_trials, trials.n_channels), dtype=bool)
    for position, name in enumerate(log.ch_names):
        if name in columns:
            usable[:, columns[name]] = ~flagged[:, position] & (
                name not in log.bad_channels
            )
    untested = np.setdiff1d(picks, list(columns.values()))
    if len(untested):
        usable[np.ix_(flagged.all(axis=1), untested)] = False
        for rows, block in trials.blocks(untested):
            usable[rows, untested] &= np.isfinite(block).all(axis=2)
    kept = [row for row, keep in log._overruled.items() if keep]
    usable[np.setdiff1d(np.flatnonzero(trials.marked), kept).astype(int)] = False
    return usable[:, picks]


# Kernels


def inverse_noise_weights(data: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """Weigh each trace by the inverse of its noise power, channel by channel.

    Parameters
    ----------
    data : ndarray, shape (n_trials, n_channels, n_times)
    usable : ndarray of bool, shape (n_trials, n_channels)
        The other traces get no weight, and may hold anything.

    Returns
    -------
    weights : ndarray, shape (n_trials, n_channels)
        A column sums to one, or is zero if it has no usable trace.
    """
    weights = np.zeros(usable.shape)
    for channel in np.flatnonzero(usable.any(axis=0)):
        traces = data[usable[:, channel], channel]
        centre = np.median(traces, axis=0)
        for _ in range(_N_ITERATIONS):
            power = np.mean((traces - centre) ** 2, axis=1)
            power += np.median(power) or power.max() or 1.0
            share = (1 / power) / np.sum(1 / power)
            centre = share @ traces
        weights[usable[:, channel], channel] = share
    return weights


def plain_mean(blocks: Blocks, usable: np.ndarray) -> np.ndarray:
    """Return the mean of each channel's usable traces."""

    def add(job: tuple[slice, np.ndarray]) -> np.ndarray:
        valid, block = usable[job[0]], job[1]
        total = np.zeros(block.shape[1:])
        for own, trial in zip(valid, block, strict=True):
            total += trial if own.all() else np.where(own[:, None], trial, 0.0)
        return total

    total = sum(in_order(add, blocks()))
    return total / usable.sum(axis=0)[:, None]


def precision_weighted_mean(
    blocks: Blocks, usable: np.ndarray, n_times: int, sfreq: float
) -> tuple[np.ndarray, np.ndarray]:
    """Average trials by the inverse of their noise covariance between channels.

    In each of a few overlapping windows the average is (Σ P)⁻¹ Σ P x, where P is
    the inverse of a trial's noise covariance over its usable channels. The weights
    sum to the identity, so a response common to all trials passes unchanged.

    Parameters
    ----------
    blocks : callable
        Yields the trials ``(n, n_channels, n_times)``.
    usable : ndarray of bool, shape (n_trials, n_channels)
        Every channel needs a usable trace.

    Returns
    -------
    average : ndarray, shape (n_channels, n_times)
    weights : ndarray, shape (n_trials, n_channels)
        Each trace's share of the precision of its channel. Columns sum to one.
    """
    average = plain_mean(blocks, usable)
    weighting, noise_level = _learn_weighting(
        blocks, usable, average, _tapers(n_times, sfreq)
    )
    subset = _draw_subset(blocks, usable, noise_level)
    # Single precision is faster, and its rounding is far below the subset's error.
    dtype = np.float64 if subset is None else np.float32
    offset = None
    for _ in range(_N_ITERATIONS):
        previous = average
        if subset is not None and offset is not None:
            average = weighting.reaverage(*subset, previous, dtype) + offset
            continue
        average = weighting.reaverage(blocks, usable, previous, dtype)
        # Once the average hardly moves, all trials' weights change alike. The subset
        # then gives the same updates as all trials, apart from a fixed offset.
        step = np.mean((average - previous) ** 2, axis=1) / weighting.scale**2
        if subset is not None and step.max() < 0.01:
            offset = average - weighting.reaverage(*subset, previous, dtype)
    return average, weighting.trace_weights(blocks, usable, previous)


def residuals(
    blocks: Blocks, usable: np.ndarray, average: np.ndarray | float
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield row numbers and trials minus the average, with unusable traces zeroed."""
    return _map_residuals(lambda *found: found, blocks, usable, average)


def _map_residuals(
    work: Callable[[np.ndarray, np.ndarray], _Result],
    blocks: Blocks,
    usable: np.ndarray,
    average: np.ndarray | float,
    dtype: type = np.float64,
) -> Iterator[_Result]:
    """Yield the work's result for each pair that :func:`residuals` gives."""

    def on_block(job: tuple[slice, np.ndarray]) -> _Result:
        span, block = job
        own = np.flatnonzero(usable[span].any(axis=1))
        block = block if len(own) == len(block) else block[own]
        with np.errstate(over="ignore"):  # unusable traces may hold anything
            block = np.subtract(block, average, out=np.empty(block.shape, dtype))
        block[~usable[span][own]] = 0.0
        return work(span.start + own, block)

    return in_order(on_block, (job for job in blocks() if usable[job[0]].any()))


@dataclass(frozen=True)
class _Weighting:
    """How a trial's residual gives its noise covariance, in each window."""

    #: ``(n_windows, n_times)``; they sum to one at each time.
    tapers: np.ndarray
    #: Each channel's typical standard deviation, by which its residuals are divided.
    scale: np.ndarray
    #: The typical covariance, and the factor with which it is added to a trial's own.
    prior: np.ndarray
    strength: float

    def reaverage(
        self, blocks: Blocks, usable: np.ndarray, average: np.ndarray, dtype: type
    ) -> np.ndarray:
        """Weigh the trials by their residuals from ``average``, and average anew."""
        identity: np.ndarray = np.eye(len(average), dtype=dtype)
        spans = [slice(*np.flatnonzero(row)[[0, -1]] + [0, 1]) for row in self.tapers]
        roots = np.sqrt(self.tapers / self.tapers.sum(axis=1)[:, None]).astype(dtype)
        gains = (1 / self.scale[:, None]).astype(dtype)
        prior: np.ndarray = self.prior.astype(dtype)

        def weigh(rows: np.ndarray, block: np.ndarray) -> list[tuple[Any, Any]]:
            block *= gains
            valid, sums = usable[rows], []
            incomplete = ~valid.all(axis=1)
            pairs = valid[incomplete, :, None] & valid[incomplete, None]
            for root, span in zip(roots, spans, strict=True):
                part = block[..., span]
                tapered = part * root[span]
                noise = tapered @ tapered.swapaxes(1, 2)
                factor = self._prior_factor(noise.diagonal(0, 1, 2), valid)
                noise += factor.astype(dtype)[:, None, None] * prior
                noise[incomplete] = np.where(pairs, noise[incomplete], identity)
                precision = _inverse(noise)
                precision[incomplete] *= pairs
                stacked = precision.reshape(-1, len(identity))
                weighted = stacked.T @ part.reshape(len(stacked), -1)
                sums.append((precision.sum(axis=0, dtype=float), weighted))
            return sums

        precision_sums = np.zeros((len(spans), *identity.shape))
        weighted_sums = [np.zeros_like(average[:, span]) for span in spans]
        for sums in _map_residuals(weigh, blocks, usable, average, dtype):
            for window, (precision, weighted) in enumerate(sums):
                precision_sums[window] += precision
                weighted_sums[window] += weighted
        updated = average.copy()
        for taper, span, total, weighted_sum in zip(
            self.tapers, spans, precision_sums, weighted_sums, strict=True
        ):
            step = np.linalg.solve(total.T, weighted_sum)
            updated[:, span] += self.scale[:, None] * step * taper[span]
        return updated

    def trace_weights(
        self, blocks: Blocks, usable: np.ndarray, average: np.ndarray
    ) -> np.ndarray:
        """Return each trace's share of its channel's inverse noise variance."""
        lengths, inverse = self.tapers.sum(axis=1), np.zeros(usable.shape)
        shares = np.ascontiguousarray(self.tapers.T / lengths)

        def measure(rows: np.ndarray, block: np.ndarray) -> None:
            own = np.square(block, out=block) @ shares
            own = np.moveaxis(own, 2, 0) / self.scale**2
            factor = self._prior_factor(own, usable[rows])
            noise = own + factor[..., None] * np.diag(self.prior)
            inverse[rows] = usable[rows] * np.tensordot(lengths, 1 / noise, axes=1)

        list(_map_residuals(measure, blocks, usable, average))
        return inverse / inverse.sum(axis=0)

    def _prior_factor(self, variances: np.ndarray, valid: np.ndarray) -> np.ndarray:
        """Return the prior's factor for each trial, which grows with its noise."""
        level = variances @ (1 / np.diag(self.prior)) / valid.sum(axis=1)
        return self.strength * (1 + level) / 2


def _tapers(n_times: int, sfreq: float) -> np.ndarray:
    """Return overlapping triangular windows ``(n_windows, n_times)``."""
    n_windows = max(2, round(n_times / sfreq / _WINDOW_STEP) + 1)
    position = np.linspace(0, n_windows - 1, n_times)
    tapers = np.clip(1 - np.abs(position - np.arange(n_windows)[:, None]), 0, 1)
    return tapers[tapers.any(axis=1)]


def _is_large(usable: np.ndarray) -> bool:
    many_trials = usable.any(axis=1).sum() > 2 * _SUBSET_SIZE
    return bool(many_trials and usable.shape[1] >= _MIN_SUBSET_CHANNELS)


def _draw_subset(
    blocks: Blocks, usable: np.ndarray, noise_level: np.ndarray
) -> tuple[Blocks, np.ndarray] | None:
    """Return trials spread evenly over noise levels, and their mask; None for all."""
    if not _is_large(usable):
        return None
    has_data = np.flatnonzero(usable.any(axis=1))
    drawn = np.zeros_like(usable)
    ranks = ((np.arange(_SUBSET_SIZE) + 0.5) * len(has_data) / _SUBSET_SIZE).astype(int)
    rows = has_data[np.argsort(noise_level[has_data], kind="stable")[ranks]]
    drawn[rows] = usable[rows]
    if drawn.sum(axis=0).min() < _SUBSET_SIZE / 4:
        return None
    kept = np.concatenate([part for _, part in residuals(blocks, drawn, 0.0)])
    spans = [slice(start, start + 16) for start in range(0, _SUBSET_SIZE, 16)]
    return lambda: ((span, kept[span]) for span in spans), drawn[np.sort(rows)]


def _learn_weighting(
    blocks: Blocks, usable: np.ndarray, average: np.ndarray, tapers: np.ndarray
) -> tuple[_Weighting, np.ndarray]:
    """Return the weighting, and each trial's noise power over the median one."""
    n_channels, n_times = average.shape
    power = np.zeros(usable.shape)

    def measure(rows: np.ndarray, block: np.ndarray) -> np.ndarray:
        np.square(block, out=block)
        power[rows] = block @ np.full(n_times, 1 / n_times)
        return (block[..., None, :] @ block[..., None]).sum(axis=0).ravel() / n_times

    fourth = np.asarray(sum(_map_residuals(measure, blocks, usable, average)))
    typical = np.nanmedian(np.where(usable, power, np.nan), axis=0)
    scale = np.sqrt(np.where(typical > 0, typical, power.max(axis=0)))
    scale[scale == 0] = scale.max() or 1.0

    # For the prior, noisy trials are scaled down. Trials with unusable traces are left
    # out if possible, since their zeros would lower the correlation between channels.
    noise_level = (power / scale**2).sum(axis=1) / np.maximum(usable.sum(axis=1), 1)
    complete = usable.all(axis=1)
    chosen = np.where(complete.sum() >= 5, complete, usable.any(axis=1))
    share = chosen / np.maximum(noise_level, 1)

    dtype = np.float32 if _is_large(usable) else np.float64  # as in the iterations
    gains = (1 / scale[:, None]).astype(dtype)

    def products(rows: np.ndarray, block: np.ndarray) -> np.ndarray:
        block *= gains
        return np.tensordot(share[rows], block @ block.swapaxes(1, 2), axes=1)

    parts = _map_residuals(products, blocks, usable & chosen[:, None], average, dtype)
    covariance = np.asarray(sum(parts)) / (n_times * share.sum())
    # The ridge keeps average-referenced and duplicated channels invertible.
    prior = covariance + 1e-3 * np.eye(n_channels)
    strength = _prior_strength(power.sum(axis=0), fourth, usable.sum(axis=0))
    return _Weighting(tapers, scale, prior, strength), noise_level


def _prior_strength(second: np.ndarray, fourth: np.ndarray, count: np.ndarray) -> float:
    """Return the factor with which the typical covariance is added to a trial's own.

    One short trace estimates its noise badly, so weights only help where the noise
    really varies. That shows as excess kurtosis: at none, the weights become equal.
    """
    varied = second**2 > 0
    kurtosis = count[varied] * fourth[varied] / second[varied] ** 2
    excess = np.median(kurtosis) - 3 if varied.any() else 0.0
    return float(np.clip(3 / max(excess, 1e-9), 1, 100))


def _inverse(matrices: np.ndarray) -> np.ndarray:
    """Invert a stack of positive definite matrices through their Cholesky factors.

    For 64 channels that is over twice as fast as ``numpy.linalg.inv``. Schur's
    complements would be too, but lose every digit where channels are nearly alike.
    """
    if matrices.shape[1] < _MIN_CHOLESKY_CHANNELS:
        return np.linalg.inv(matrices)
    factorise = get_lapack_funcs("potrf", dtype=matrices.dtype)
    solve = get_blas_funcs("trsm", dtype=matrices.dtype)  # quicker than trtri
    identity = np.eye(matrices.shape[1], dtype=matrices.dtype, order="F")
    roots = np.empty_like(matrices)
    for root, matrix in zip(roots, matrices, strict=True):
        factor, failed = factorise(matrix.T, clean=False)
        if failed:
            return np.linalg.inv(matrices)
        root[:] = solve(1.0, factor, identity).T
    return roots.swapaxes(1, 2) @ roots
