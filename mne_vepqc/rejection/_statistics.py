"""Every statistic that the tests need, from one pass over the samples."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from functools import lru_cache
from typing import Any, Literal

import numpy as np
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

#: What to keep of each trace's shape: nothing, its slow cosines, or every sample.
Shapes = Literal["none", "cosines", "samples"]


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
    #: Samples piled up against an extreme, where quantisation cannot explain it.
    n_piled: np.ndarray
    #: See :func:`checksum`.
    checksum: np.ndarray
    #: ``(n_trials, n_channels, k)``; see ``Shapes``.
    shapes: np.ndarray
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
                for name in (*_MEASURES, "checksum", "shapes")
            },
            types=self.types,
            n_times=self.n_times,
            unfiltered=self.unfiltered and self.unfiltered.subset(rows),
        )

    def worst_of(self, columns: np.ndarray, types: np.ndarray) -> Statistics:
        """Return channels that are each made of two of these: ``(n_new, 2)`` indices.

        In each trial the more clipped of the two stands for both. An index of -1 is
        a channel that was never recorded, and so never clipped.
        """
        score = self.n_piled * (self.n_times + 1) + self.n_ties
        chosen = np.where(
            score[:, columns[:, 1]] > score[:, columns[:, 0]], *columns.T[::-1]
        )
        named = {
            name: np.take_along_axis(getattr(self, name), chosen, 1) * (chosen >= 0)
            for name in (*_MEASURES, "checksum")
        }
        shapes = np.empty((*chosen.shape, 0))
        return replace(self, **named, shapes=shapes, types=types)

    def by_type(self) -> list[np.ndarray]:
        """Return a channel mask for each channel type."""
        return [self.types == kind for kind in np.unique(self.types)]


_MEASURES = tuple(field.name for field in fields(Statistics))[:8]


def compute_statistics(
    blocks: Iterable[tuple[slice, np.ndarray]],
    shape: tuple[int, int, int],
    types: np.ndarray,
    shapes: Shapes = "none",
    n_jobs: int | None = None,
) -> Statistics:
    """Measure float64 blocks of trials, which are overwritten.

    Each block is small enough to stay in the cache, and each trace is sorted once:
    that gives the median, the extremes, the ties and any non-finite sample.
    """
    n_trials, n_channels, n_times = shape
    measures = np.empty((len(_MEASURES), n_trials, n_channels))
    width, basis = _cosines(n_times) if shapes == "cosines" else (1, np.empty((0, 0)))
    kept = (
        np.empty(shape)
        if shapes == "samples"
        else np.empty((n_trials, n_channels, basis.shape[1]), dtype=np.float32)
    )

    checksums = np.empty((n_trials, n_channels))

    def measure(rows: slice, block: np.ndarray) -> None:
        traces = block.reshape(-1, n_times)
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            if shapes == "samples":
                kept[rows] = block
            elif shapes == "cosines":
                bins = traces[:, : width * len(basis)]
                if width > 1:
                    bins = (bins.reshape(-1, width) @ np.ones(width)).reshape(
                        len(bins), -1
                    )
                kept[rows] = (bins @ basis).reshape(kept[rows].shape)
            checksums[rows] = checksum(block)
            measures[:, rows] = _measure(traces).reshape(len(measures), len(block), -1)

    if n_jobs in (None, 1):
        for rows, block in blocks:
            measure(rows, block)
    else:  # sorting and products release the interpreter lock
        with threadpool_limits(1):
            Parallel(n_jobs, require="sharedmem")(
                delayed(measure)(*job) for job in blocks
            )
    kept[measures[0] > 0] = 0.0
    named: dict[str, Any] = dict(zip(_MEASURES, measures, strict=True))
    return Statistics(
        **named,
        checksum=checksums,
        shapes=kept,
        types=types,
        n_times=n_times,
    )


def checksum(block: np.ndarray) -> np.ndarray:
    """Return a number for each trace that changes if any of its samples does."""
    with np.errstate(invalid="ignore", over="ignore"):
        return block @ _checksum_weights(block.shape[-1])


@lru_cache(maxsize=4)
def _checksum_weights(n_times: int) -> np.ndarray:
    return np.random.default_rng(0).uniform(1, 2, n_times)


def _cosines(n_times: int) -> tuple[int, np.ndarray]:
    """Return a bin width, and the slowest DCT-II vectors over such bins as columns.

    The constant vector is left out. The number of the others depends on the length
    alone, so that arrays and Epochs agree; it reaches 30 Hz or more for the usual
    rates and epochs of up to a second. Summing bins first saves most of the work.
    """
    count = min(max(min(n_times // 2, 64), n_times // 8), 256)
    width = n_times // max(count, 1)
    n_bins = n_times // width
    phase = np.outer(np.arange(n_bins) + 0.5, np.arange(1, min(count + 1, n_bins)))
    return width, np.cos(np.pi / n_bins * phase)


def _measure(traces: np.ndarray) -> np.ndarray:
    n_times = traces.shape[1]
    out = np.zeros((len(_MEASURES), len(traces)))
    n_non_finite, std, kurtosis, median, low, high, n_ties, n_piled = out
    traces.sort(axis=1)
    low[:], high[:] = traces[:, 0], traces[:, -1]
    median[:] = (traces[:, (n_times - 1) // 2] + traces[:, n_times // 2]) / 2
    finite = np.isfinite(low) & np.isfinite(high)
    if not finite.all():
        n_non_finite[~finite] = np.sum(~np.isfinite(traces[~finite]), axis=1)
    n_ties[finite] = 1
    if n_times > 1:
        tied = finite & ((traces[:, 1] == low) | (traces[:, -2] == high))
        if tied.any():
            n_ties[tied], n_piled[tied] = _count_extremes(traces[tied])
    share = np.full(n_times, 1 / n_times)  # a product is quicker than ndarray.mean
    traces -= (traces @ share)[:, None]
    traces *= traces
    variance = np.where(low == high, 0.0, traces @ share)
    std[:] = np.sqrt(variance)
    kurtosis[:] = (traces[:, None] @ traces[..., None]).ravel() / n_times / variance**2
    kurtosis[variance == 0] = np.nan
    out[1:6, ~finite] = np.nan
    return out


def _count_extremes(ordered: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Count ties and piles in sorted traces.

    A pile is the samples within a thousandth of the range from an extreme, since a
    saturated converter still flickers in its last bit. Quantised noise ties by
    chance, but then the next three levels hold more samples than the extreme does.
    A trace of under five levels is as good as flat, and has no pile.
    """
    gaps = np.diff(ordered, axis=1)
    step = np.where(gaps > 0, gaps, np.inf).min(axis=1, keepdims=True)
    span = ordered[:, -1:] - ordered[:, :1]
    ties, piles = [], []
    for depth in (ordered - ordered[:, :1], ordered[:, -1:] - ordered):
        ties.append(np.sum(depth == 0, axis=1))
        pile = np.sum(depth <= 1e-3 * span, axis=1)
        behind = np.sum(depth <= 3.5 * step, axis=1) - pile
        piles.append(pile * ((pile > behind) & (span > 3.5 * step)[:, 0]))
    return np.maximum(*ties), np.maximum(*piles)
