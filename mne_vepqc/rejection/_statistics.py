"""Every statistic that the tests need, from one pass over the samples.

A trace is one channel of one trial.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import lru_cache
from typing import Any, Literal

import numpy as np
from joblib import Parallel, delayed

from .._threads import in_order

#: What to keep of each trace's waveform: nothing, the coefficients of its slow
#: cosines (a truncated DCT), or every sample.
WaveformKind = Literal["none", "cosines", "samples"]


@dataclass
class Statistics:
    """Arrays of shape ``(n_trials, n_channels)``, unless noted.

    A trace with a NaN or an infinity has NaN for its measures and no ties.
    """

    n_non_finite: np.ndarray
    std: np.ndarray
    kurtosis: np.ndarray
    median: np.ndarray
    minimum: np.ndarray
    maximum: np.ndarray
    #: Samples that equal the maximum, or the minimum, whichever are more.
    n_ties: np.ndarray
    #: Samples in a plateau at an extreme, which rounding alone cannot explain.
    n_plateau: np.ndarray
    #: See :func:`checksum`.
    checksum: np.ndarray
    #: ``(n_trials, n_channels, k)``; see ``WaveformKind``.
    waveforms: np.ndarray
    #: ``(n_channels,)`` channel types. Only channels of one type share a scale.
    types: np.ndarray
    n_times: int
    #: The same trials cut from the unfiltered recording, if that was given.
    unfiltered: Statistics | None = None

    def subset(self, rows: np.ndarray) -> Statistics:
        """Return the statistics of the trials where ``rows`` is True."""
        if rows.all():
            return self
        return Statistics(
            **{
                name: getattr(self, name)[rows]
                for name in (*_MEASURES, "checksum", "waveforms")
            },
            types=self.types,
            n_times=self.n_times,
            unfiltered=self.unfiltered and self.unfiltered.subset(rows),
        )

    def of_derived_channels(self, columns: np.ndarray, types: np.ndarray) -> Statistics:
        """Return the extremes of derived channels, such as bipolar ones.

        ``columns`` is ``(n_derived, k)``: the recorded channels that each is made of.
        In each trial it takes the statistics of the most clipped of them. An index of
        -1 is a channel that was never recorded, and so never clipped.
        """
        score = self.n_plateau * (self.n_times + 1) + self.n_ties
        chosen = columns[np.arange(len(columns)), score[:, columns].argmax(axis=2)]
        extremes = [np.take_along_axis(getattr(self, n), chosen, 1) for n in _EXTREMES]
        return clipping_statistics(
            np.array(extremes) * (chosen >= 0), types, self.n_times
        )

    def by_type(self) -> list[np.ndarray]:
        """Return a channel mask for each channel type."""
        return [self.types == kind for kind in np.unique(self.types)]


#: The fields of Statistics that are measured from each trace, in their order.
_MEASURES = tuple(field.name for field in fields(Statistics))[:8]
#: Those that show clipping.
_EXTREMES = _MEASURES[4:]


def compute_statistics(
    blocks: Iterable[tuple[slice, np.ndarray]],
    shape: tuple[int, int, int],
    types: np.ndarray,
    waveforms: WaveformKind = "none",
    n_jobs: int | None = None,
) -> Statistics:
    """Measure float64 blocks of trials, each small enough to stay in the cache."""
    n_trials, n_channels, n_times = shape
    measures = np.empty((len(_MEASURES), n_trials, n_channels))
    width, basis = (
        _cosine_basis(n_times) if waveforms == "cosines" else (1, np.empty((0, 0)))
    )
    kept = (
        np.empty(shape)
        if waveforms == "samples"
        else np.empty((n_trials, n_channels, basis.shape[1]), dtype=np.float32)
    )

    checksums = np.empty((n_trials, n_channels))

    def measure(rows: slice, block: np.ndarray) -> None:
        block = np.ascontiguousarray(block)
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            checksums[rows] = checksum(block)
            traces = block.reshape(-1, n_times)
            moments, centred, scratch = _moments(traces)
            if waveforms == "samples":
                kept[rows] = block
            elif waveforms == "cosines":
                kept[rows] = _cosine_coefficients(
                    centred.reshape(block.shape), width, basis
                )
            found = np.vstack([moments, _order_statistics(traces, scratch)])
            measures[:, rows] = found.reshape(len(found), len(block), -1)

    if n_jobs in (None, 1):
        for _ in in_order(lambda job: measure(*job), blocks):
            pass
    else:  # sorting and products release the interpreter lock
        Parallel(n_jobs, require="sharedmem")(delayed(measure)(*job) for job in blocks)
    named: dict[str, Any] = dict(zip(_MEASURES, measures, strict=True))
    # The mean of a constant trace is rounded, which leaves it a tiny variance.
    named["std"][named["minimum"] == named["maximum"]] = 0.0
    named["kurtosis"][named["std"] == 0] = np.nan
    non_finite = named["n_non_finite"] > 0
    measures[1:6, non_finite], measures[6:, non_finite], kept[non_finite] = (
        np.nan,
        0.0,
        0.0,
    )
    return Statistics(
        **named,
        checksum=checksums,
        waveforms=kept,
        types=types,
        n_times=n_times,
    )


def measure_extremes(block: np.ndarray) -> np.ndarray:
    """Return each trace's minimum, maximum, ties and plateau, as the first axis.

    ``block`` must be the caller's own copy, since it is changed for a moment.
    """
    traces = block.reshape(-1, block.shape[-1])
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        out = _extremes(traces, traces)
    finite = np.isfinite(out[:2]).all(axis=0)
    out[:2, ~finite], out[2:, ~finite] = np.nan, 0.0
    return out.reshape(4, *block.shape[:-1])


def clipping_statistics(
    extremes: np.ndarray, types: np.ndarray, n_times: int
) -> Statistics:
    """Return the result of :func:`measure_extremes`; the other measures are NaN."""
    unknown = np.broadcast_to(np.nan, extremes.shape[1:])
    named: dict[str, Any] = dict.fromkeys((*_MEASURES, "checksum"), unknown)
    named |= dict(zip(_EXTREMES, extremes, strict=True))
    waveforms = np.empty((*unknown.shape, 0))
    return Statistics(**named, waveforms=waveforms, types=types, n_times=n_times)


def checksum(block: np.ndarray) -> np.ndarray:
    """Return a number for each trace that changes if any of its samples does."""
    with np.errstate(invalid="ignore", over="ignore"):
        return block @ _checksum_weights(block.shape[-1])


@lru_cache(maxsize=4)
def _checksum_weights(n_times: int) -> np.ndarray:
    return np.random.default_rng(0).uniform(1, 2, n_times)


def _cosine_basis(n_times: int) -> tuple[int, np.ndarray]:
    """Return a bin width, and the slowest DCT-II vectors over such bins as columns.

    The constant vector is left out. The number of the others depends on the length
    alone, so that arrays and Epochs agree; it reaches 30 Hz or more for the usual
    rates and epochs of up to a second. Summing bins first saves most of the work.
    """
    count = min(max(min(n_times // 2, 64), n_times // 8), 256)
    width = n_times // max(count, 1)
    n_bins = n_times // width
    phase = np.outer(np.arange(n_bins) + 0.5, np.arange(1, min(count + 1, n_bins)))
    return width, np.cos(np.pi / n_bins * phase).astype(np.float32)


def _cosine_coefficients(
    block: np.ndarray, width: int, basis: np.ndarray
) -> np.ndarray:
    """Return the cosines' coefficients.

    Each trial has its own product, so that rounding does not depend on the batch.
    """
    bins = block[..., : width * len(basis)]
    if width > 1:
        bins = bins.reshape(len(block), -1, width) @ np.ones(width, dtype=np.float32)
    return bins.reshape(*block.shape[:2], -1) @ basis


def _moments(traces: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return n_non_finite, std and kurtosis, the centred traces, and their squares."""
    n_times = traces.shape[1]
    share = np.full(n_times, 1 / n_times)  # a product is quicker than ndarray.mean
    mean = traces @ share
    n_non_finite = np.zeros(len(traces))
    if (non_finite := ~np.isfinite(mean)).any():
        n_non_finite[non_finite] = np.sum(~np.isfinite(traces[non_finite]), axis=1)
    squares = traces - mean[:, None]
    centred = squares.astype(np.float32)
    np.square(squares, out=squares)
    variance = squares @ share
    kurtosis = (squares[:, None] @ squares[..., None]).ravel() / n_times / variance**2
    return np.array([n_non_finite, np.sqrt(variance), kurtosis]), centred, squares


def _order_statistics(traces: np.ndarray, scratch: np.ndarray) -> np.ndarray:
    """Return the rows median, minimum, maximum, ties and plateau.

    ``scratch`` has the traces' shape, and is overwritten.
    """
    middle = traces.shape[1] // 2
    scratch[:] = traces
    scratch.partition(middle, axis=1)  # at one rank, which NumPy does fastest
    median = scratch[:, middle].copy()
    if not traces.shape[1] % 2:
        median = (scratch[:, :middle].max(axis=1) + median) / 2
    return np.vstack([median, _extremes(traces, scratch)])


def _extremes(traces: np.ndarray, scratch: np.ndarray) -> np.ndarray:
    """Return the rows minimum, maximum, ties and plateau.

    ``scratch`` holds each trace's samples in any order. Only a trace that reaches an
    extreme twice can have a plateau, so only such a trace is sorted.
    """
    out, rows = np.zeros((4, len(traces))), np.arange(len(traces))
    out[2] = 1
    tied = np.zeros(len(traces), dtype=bool)
    for extreme, find, far in (
        (out[0], np.argmin, np.inf),
        (out[1], np.argmax, -np.inf),
    ):
        at = find(scratch, axis=1)
        extreme[:] = scratch[rows, at]
        scratch[rows, at] = far
        tied |= scratch[rows, find(scratch, axis=1)] == extreme
        scratch[rows, at] = extreme
    if traces.shape[1] > 1 and tied.any():
        out[2:, tied] = _count_extremes(traces[tied], np.sort(traces[tied], axis=1))
    return out


def _count_extremes(
    traces: np.ndarray, ordered: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Count each trace's ties and plateau, at whichever extreme has more of them.

    ``ordered`` is ``traces``, each one sorted. Ties are the samples that equal the
    extreme. A plateau is the samples in a thin band of amplitudes at the extreme, as
    clipping leaves them.

    A rounded peak also has samples in that band, and more at a higher sampling rate.
    But a parabola has at least as many in the next band, which is three times as
    wide. Since a peak can be flatter by chance, a plateau must hold eight times as
    many samples as that next band. A trace with fewer than five quantisation levels
    is taken as flat, and has no plateau.
    """
    gaps = np.diff(ordered, axis=1)
    step = np.where(gaps > 0, gaps, np.inf).min(axis=1)
    levels = (ordered[:, -1] - ordered[:, 0]) / step
    # A saturated converter flickers in its last bits, so bands of several levels are
    # tried too: a thousandth of the range, and at least three levels.
    thin = np.floor(1e-3 * levels) + 1
    widths = np.array([np.ones_like(thin), thin, np.maximum(thin, 3 * (levels > 100))])
    # With coarse quantisation even clipping does not reach the ratio of eight. A lower
    # ratio is enough if the band holds more samples than at the crest of a sinusoid.
    crest = 2 / np.pi * np.sqrt(widths / levels) * ordered.shape[1]
    reduced_ratio = np.clip(levels / 100, 1, 8)
    # A trace that jumps ten bands from sample to sample has no rounded peaks.
    mean_jump = np.abs(np.diff(traces, axis=1)).mean(axis=1)
    jagged = mean_jump > 10 * np.maximum(widths, thin) * step
    ties, plateaus = [], []
    for depth in (ordered - ordered[:, :1], ordered[:, -1:] - ordered):
        in_band, wider = (
            np.count_nonzero(depth < ((edges - 0.5) * step)[..., None], axis=2)
            for edges in (widths, 4 * widths)
        )
        min_ratio = np.where(jagged, 1, np.where(in_band > crest, reduced_ratio, 8))
        abrupt = in_band > min_ratio * (wider - in_band)
        ties.append(np.count_nonzero(depth == 0, axis=1))
        plateaus.append(np.max(in_band * abrupt, axis=0) * (levels > 3.5))
    return np.maximum(*ties), np.maximum(*plateaus)
