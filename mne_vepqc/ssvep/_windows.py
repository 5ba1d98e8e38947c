"""Selecting the channels and samples to analyse, and removing their mains hum."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._remarks import note, warn
from .._trials import Trials
from ..preprocessing._mains import Hum, subtract_hum_per_trial

#: A target's line in every trial suggests aliased hum only from this many trials on.
#: Fewer may all have had that target as their stimulus.
_MIN_TRIALS_FOR_ALIAS_WARNING = 12


@dataclass
class Channels:
    """The channels or bipolar pairs to analyse, as chosen in ``fit``.

    Attributes
    ----------
    fitted : list of str
        All the channels that fit saw.
    names : list of str
        Those that are read; for bipolar derivations, anode and cathode in turn.
    requested_bads : list of str
        Those that were asked for although they were bad.
    bipolar : bool
    """

    fitted: list[str]
    names: list[str]
    requested_bads: list[str]
    bipolar: bool

    @classmethod
    def choose(cls, trials: Trials, picks: Any, bipolar: Any) -> Channels:
        """Resolve a classifier's ``picks`` or ``bipolar``."""
        if bipolar is None:
            rows = list(trials.pick(picks))
        else:
            pairs = [list(trials.pick(pair)) for pair in bipolar if np.ndim(pair) == 1]
            if picks is not None or [len(pair) for pair in pairs] != [2] * max(
                len(bipolar), 1
            ):
                raise ValueError(
                    "bipolar must list pairs of two channels, as in [('O1', 'P3')], "
                    f"and replaces picks; got bipolar={bipolar!r}, picks={picks!r}."
                )
            rows = [row for pair in pairs for row in pair]
        names = [trials.ch_names[row] for row in rows]
        return cls(trials.ch_names, names, trials.bads, bipolar is not None)

    @property
    def derivations(self) -> list[str]:
        """The names of the signals that are analysed."""
        if not self.bipolar:
            return list(self.names)
        return [
            f"{a}-{b}" for a, b in zip(self.names[::2], self.names[1::2], strict=True)
        ]

    def read(self, trials: Trials, span: slice) -> Iterator[np.ndarray]:
        """Yield the derivations of a few trials at a time, without their offset.

        An unusable trace becomes zeros, which every detector ignores: one
        that is flat, on a channel marked bad since fit, or not finite in a trial
        marked as rejected.
        """
        rows = trials.find(self.names, self.fitted)
        newly_bad = [
            trials.ch_names[row] in trials.bads and name not in self.requested_bads
            for row, name in zip(rows, self.names, strict=True)
        ]
        for which, block in trials.blocks(rows):
            block = block[..., span]
            not_finite = ~np.isfinite(block).all(axis=2)
            unexplained = (not_finite & ~np.array(newly_bad)).any(
                axis=1
            ) & ~trials.marked[which]
            if unexplained.any():
                raise ValueError(
                    f"Trial {which.start + unexplained.argmax()} holds NaN or inf. "
                    "Drop it, mark its channel as bad, or put VEPQualityControl first."
                )
            block[not_finite | newly_bad] = np.nan
            yield self.derive(block)

    def derive(self, block: np.ndarray) -> np.ndarray:
        """Turn trials of the channels in ``names`` into derivations without offset."""
        if self.bipolar:
            block = block[:, ::2] - block[:, 1::2]
        varies = np.ptp(block, axis=2, keepdims=True) > 0
        return np.where(varies, block - block.mean(axis=2, keepdims=True), 0.0)


def without_hum(
    blocks: Iterable[np.ndarray],
    sfreq: float,
    mains: Sequence[float],
    lines: Sequence[np.ndarray],
    measuring: bool = False,
) -> Iterator[np.ndarray]:
    """Yield blocks of trials without mains hum, and remark on it after the last."""
    found: list[set[Hum]] = []
    for block in blocks:
        clean, hums = subtract_hum_per_trial(block, sfreq, mains, lines, measuring)
        found += hums
        yield clean
    counts = Counter(m for hums in found for m in {hum.mains for hum in hums})
    for nominal, count in counts.items():
        if count > len(found) / 2:
            note("ssvep_hum_removed", mains=nominal)
    clashes = [{line for hum in hums for line in hum.clashes} for hums in found]
    if len(found) >= _MIN_TRIALS_FOR_ALIAS_WARNING and (
        in_every_trial := set.intersection(*clashes)
    ):
        warn("ssvep_aliased_hum", freqs=sorted(in_every_trial), sfreq=sfreq)


def time_span(trials: Trials, tmin: float | None, tmax: float | None) -> slice:
    """Return the samples from ``tmin`` to ``tmax``, both included."""
    sfreq, times = trials.require_times()
    first = 0 if tmin is None else round((tmin - times[0]) * sfreq)
    last = len(times) - 1 if tmax is None else round((tmax - times[0]) * sfreq)
    # tmax may be the trial's duration, which is one sample past its last.
    if not 0 <= first <= last <= len(times):
        raise ValueError(
            f"tmin={tmin} and tmax={tmax} must be in order and within the trials, "
            f"which run from {times[0]:g} to {times[-1]:g} s."
        )
    return slice(first, min(last + 1, len(times)))
