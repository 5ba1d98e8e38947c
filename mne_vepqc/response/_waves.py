"""Array kernels: the waves of a curve, their errors, and the cursor on them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks, peak_prominences

from .._remarks import Remark
from ._search import PeakSearch
from ._template import find_peak

#: In seconds: the smoothing that hides ripples, how far a flank is followed, and how
#: far apart the two tops of a double peak may lie.
BLUR, REACH, _DOUBLE_REACH = 0.004, 0.1, 0.05
#: A curve that comes back by less than this share of a flank has not turned.
_RIPPLE = 0.05
#: Where the noise is unknown, a rise starts at the nearest turn that gives it this
#: share of its greatest height.
_MOST = 0.8
#: A flank ends where its slope has fallen to this share of its steepest.
_LEVEL = 0.1
#: A reader means the nearest top, if it is within so many seconds.
_NEAR = 0.015


class Placement(NamedTuple):
    """A reader's word on where a peak is."""

    #: In seconds; None says that there is no such peak.
    time: float | None
    #: Whether that very time is meant, and not the top that is near it.
    exact: bool = False


class Wave(NamedTuple):
    """A top and the lowest point on each side of it, as indices."""

    top: int
    left: int
    right: int
    #: The lesser of its rise and its fall.
    prominence: float


class FlankEnd(NamedTuple):
    """Where the flank of a peak ends."""

    #: The next extremum, or the foot of the flank if that just levels out.
    at: int
    #: Where that extremum is sought; None for a foot.
    allowed: np.ndarray | None
    #: How far the curve comes back after it, in standard errors.
    evidence: float
    #: The time at which a reader fixed it, if one did.
    fixed: float | None = None

    def values(self, curves: np.ndarray, grid: np.ndarray) -> np.ndarray:
        """Return each curve's value at this point, without seeking its own top."""
        if self.fixed is None:
            return curves[:, self.at]
        place = np.interp(self.fixed, grid, np.arange(len(grid)))
        before = min(int(place), len(grid) - 2)
        return curves[:, before : before + 2] @ [before + 1 - place, place - before]


class NoisyCurve:
    """A curve, with errors for any difference between two of its points.

    Parameters
    ----------
    curves : ndarray, shape (1 + n_draws, n_grid)
        The curve, and then bootstrap draws that scatter as it might.
    grid : ndarray, shape (n_grid,)
        Evenly spaced times.
    scale : float
        Multiplies every duration.
    blur : float
        The deviation of the Gaussian that smooths the curves, in seconds.
    tested : bool
        If False the errors are only a guess, and no turn of a flank is put down to
        noise.
    """

    def __init__(
        self,
        curves: np.ndarray,
        grid: np.ndarray,
        scale: float,
        blur: float = BLUR,
        tested: bool = True,
    ) -> None:
        self._tested = tested
        self.grid, self._per_second = grid, scale / (grid[1] - grid[0])
        if blur:
            curves = gaussian_filter1d(curves, blur * self._per_second, mode="nearest")
        self.curve, self._errors = curves[0], curves[1:] - curves[1:].mean(axis=0)

    def _steps(self, seconds: float) -> int:
        return round(seconds * self._per_second)

    def index(self, time: float) -> int:
        """Return the point that is nearest to a time."""
        return int(np.abs(self.grid - time).argmin())

    def z(self, high: int | np.ndarray, *lows: int | np.ndarray) -> np.ndarray:
        """Return a point's height over the mean of others, in standard errors."""
        rise = self.curve[high] - np.mean([self.curve[low] for low in lows], axis=0)
        return rise / self.error(high, *lows)

    def error(self, high: int | np.ndarray, *lows: int | np.ndarray) -> np.ndarray:
        """Return the standard error of a point's height over the mean of others."""
        errors = self._errors.T[high] - sum(self._errors.T[i] for i in lows) / len(lows)
        return errors.std(axis=-1) + 1e-6 * np.ptp(self.curve) + 1e-300

    def waves(self, sign: int = 1) -> list[Wave]:
        """Return every wave that points that way, in order."""
        curve = sign * self.curve
        # A least prominence, so that rounding errors on a level stretch make no tops.
        tops = find_peaks(curve, prominence=1e-6 * np.ptp(curve))[0]
        sizes, *bases = peak_prominences(curve, tops, 2 * self._steps(REACH) + 1)
        return [Wave(*wave) for wave in zip(tops, *bases, sizes, strict=True)]

    def wave_at(self, time: float, reach: float) -> Wave:
        """Return the highest wave within ``reach`` of a time, or a flat one there."""
        at = self.index(time)
        near = [w for w in self.waves() if abs(w.top - at) < self._steps(reach)]
        return max(near, key=lambda w: self.curve[w.top], default=Wave(at, at, at, 0.0))

    def placed_wave(self, placement: Placement, sign: int = 1) -> Wave | None:
        """Return the wave that a reader means; None if just the time is meant."""
        if placement.time is None or placement.exact:
            return None
        at = self.index(placement.time)
        near = [w for w in self.waves(sign) if abs(w.top - at) <= self._steps(_NEAR)]
        return min(near, key=lambda wave: abs(wave.top - at), default=None)

    def placed_end(self, placement: Placement, sign: int) -> FlankEnd:
        """Return the extremum that a reader means, or else the very time."""
        assert placement.time is not None
        wave = self.placed_wave(placement, sign)
        if wave is None:
            return FlankEnd(self.index(placement.time), None, np.inf, placement.time)
        near = np.abs(np.arange(len(self.grid)) - wave.top) <= self._steps(_NEAR)
        crest = _upper_half(sign * self.curve, [wave.top], wave.prominence)
        return FlankEnd(wave.top, crest & near, np.inf)

    def crest(self, wave: Wave) -> tuple[float, float]:
        """Return the times between which a wave stays in its upper half."""
        low = np.flatnonzero(self.curve < self.curve[wave.top] - wave.prominence / 2)
        before, after = low[low < wave.top], low[low > wave.top]
        return self.grid[before.max(initial=0)], self.grid[
            after.min(initial=len(self.grid) - 1)
        ]

    def double_crests(self, tops: list[int]) -> list[tuple[float, float]]:
        """Return the crests of a double peak's tops, parted at the notch."""
        first, second = (self.crest(w) for w in self.waves() if w.top in tops)
        notch = self.grid[tops[0] + self.curve[tops[0] : tops[1]].argmin()]
        return [(first[0], min(first[1], notch)), (max(second[0], notch), second[1])]

    def tops(self, wave: Wave) -> list[int]:
        """Return a wave's top, or its two tops if it is W-shaped.

        Both tops stand in the upper half of the whole. The notch between them is a
        tenth of that deep, clear of the noise, and not far below the outer flanks.
        """
        curve, top, reach, found = self.curve, wave.top, self._steps(_DOUBLE_REACH), []
        for other, *_ in self.waves():
            if not 0 < abs(other - top) <= reach:
                continue
            first, last = sorted((top, other))
            notch = first + int(curve[first : last + 1].argmin())
            start = max(first - reach, 0)
            left = start + int(curve[start : first + 1].argmin())
            right = last + int(curve[last : last + reach + 1].argmin())
            lower, higher = sorted((top, other), key=lambda at: curve[at])
            floor, base = sorted((curve[left], curve[right]))
            height = curve[higher] - base
            if (
                curve[lower] - base > 0.45 * height
                and curve[lower] - curve[notch] > height / 10
                and curve[notch] > floor - height / 4
                and -self.z(notch, first, last) > 2.7
                and self.z(lower, notch) > 1.5
                and min(self.z(first, left), self.z(last, right)) > 2.0
            ):
                found.append(other)
        return sorted({top, max(found, key=lambda at: curve[at], default=top)})

    def follow(
        self,
        start: int,
        direction: int,
        sign: int,
        window: tuple[float, float],
        least: float,
    ) -> FlankEnd | None:
        """Follow a flank from ``start`` to the next extremum of that ``sign``.

        The flank is left at the end of the ``window``, or where it has covered the
        distance ``least`` and the curve has clearly turned back.
        """
        end = self.index(window[direction > 0])
        path = np.arange(start, end + direction, direction)
        if len(path) > 1:  # a reader's time may lie beyond the top that the flank has
            path = path[np.argmax(sign * np.diff(self.curve[path]) >= 0) :]
        gain = sign * (self.curve[path] - self.curve[path[:1]])
        if len(path) < 3 or gain.max() <= 0:
            return None
        best = np.maximum.accumulate(gain)
        record = path[np.maximum.accumulate(np.arange(len(path)) * (gain == best))]
        turned = (best > least) & (best - gain > best / 4)
        turned &= sign * self.z(record, path) > 3
        if direction < 0 and not self._tested:
            turned |= (best > _MOST * best[-1]) & (gain < best)
        gain = gain[: turned.argmax() + 1 if turned.any() else None]
        foot = int(
            np.argmax(gain - _LEVEL * np.diff(gain).max() * np.arange(len(gain)))
        )
        stop = min(2 * foot + 1, len(gain))
        turn = int(gain[:stop].argmax())
        if not foot:
            return None
        if turn == stop - 1 or not window[0] <= self.grid[path[turn]] <= window[1]:
            return FlankEnd(int(path[foot]), None, 0.0)
        allowed = np.isin(np.arange(len(self.grid)), path[:stop])
        if not self._tested:
            return FlankEnd(int(path[turn]), allowed, np.inf)
        beyond = path[turn] + direction * np.arange(max(foot, self._steps(0.04)) + 1)
        beyond = beyond[(beyond >= 0) & (beyond < len(self.grid))]
        back = beyond[np.argmin(sign * self.curve[beyond])]
        if sign * (self.curve[path[turn]] - self.curve[back]) < _RIPPLE * gain[turn]:
            return FlankEnd(int(path[foot]), None, 0.0)
        return FlankEnd(
            int(path[turn]), allowed, float(sign * self.z(path[turn], back))
        )


#: How far the average must come back after a further peak, in standard errors.
_RETURN = 2.5


class Cursors(NamedTuple):
    """What a cursor finds: each column's value, and then its bootstrap draws."""

    columns: dict[str, np.ndarray]
    double: bool
    remarks: list[Remark]


def read_cursors(
    curves: np.ndarray,
    noisy: NoisyCurve,
    search: PeakSearch,
    anchor: int,
    wave: Wave,
    sure: frozenset[int],
    placed: Mapping[int, Placement],
) -> Cursors:
    """Measure the average and its draws, given that ``wave`` is peak ``anchor``.

    The peaks in ``sure`` need no evidence from the average. ``placed`` is a reader's
    word on some peaks, by their places in the search.
    """
    single = anchor != search.main or anchor in placed
    tops = [wave.top] if single else noisy.tops(wave)
    crest = _upper_half(search.peaks[anchor].sign * noisy.curve, tops, wave.prominence)
    turns = [(anchor, FlankEnd(wave.top, crest, np.inf))]
    if anchor in placed:
        turns = [(anchor, noisy.placed_end(placed[anchor], search.peaks[anchor].sign))]
    turns += follow_neighbours(noisy, search, anchor, tops, wave.prominence, placed)
    withheld = set() if anchor == search.main else {search.main}
    withheld |= {place for place in placed if placed[place].time is None}
    times: dict[int, np.ndarray] = {}
    values = {}
    for place, turn in turns:
        inner = place + np.sign(anchor - place)
        if abs(place - anchor) > 1 and inner not in times and place not in placed:
            continue  # beyond a missing peak, the order is lost
        signed = search.peaks[place].sign * curves
        values[place] = turn.values(signed, noisy.grid)
        if turn.fixed is not None:
            times[place] = np.array([turn.fixed])
        if turn.allowed is None:
            continue
        top = find_peak(signed, noisy.grid, turn.allowed)
        if top.local[0] or place in placed:
            values[place] = top.value
            if (turn.evidence > _RETURN or place in sure) and place not in withheld:
                times[place] = top.time
    columns = {search.column(at): times[at] for at in times if search.peaks[at].name}
    for pair in search.pairs:
        if set(pair) <= set(values) and set(pair) & set(times):
            columns[search.column(*pair)] = values[pair[0]] + values[pair[1]]
    remarks = [
        _missing_peak(search, place, anchor, columns)
        for place, peak in enumerate(search.peaks)
        if peak.name and place not in {*times, *withheld}
    ]
    return Cursors(columns, len(tops) > 1, remarks)


def _upper_half(curve: np.ndarray, tops: list[int], prominence: float) -> np.ndarray:
    """Return the mask of a wave's crest, which keeps a cursor off its neighbours."""
    low = curve < curve[tops].min() - prominence / 2
    low[tops[0] : tops[-1]] = False
    stretch = np.cumsum(low)
    allowed = stretch == stretch[tops[0]]
    allowed[max(tops[0] - 4, 0) : tops[-1] + 5] = True
    return allowed


def _missing_peak(
    search: PeakSearch, place: int, anchor: int, columns: dict[str, np.ndarray]
) -> Remark:
    """Say that a peak is missing, and whether its amplitude is still measured."""
    name, sign, _ = search.peaks[place]
    trough = sign * search.protocol.main_peak.sign < 0
    if any(place in pair and search.column(*pair) in columns for pair in search.pairs):
        rising = trough == (place < anchor)
        return Remark("amplitude_from_flank", peak=name, trough=trough, rising=rising)
    return Remark("peak_missing", peak=name, trough=trough)


def follow_neighbours(
    noisy: NoisyCurve,
    search: PeakSearch,
    anchor: int,
    tops: list[int],
    prominence: float,
    placed: Mapping[int, Placement],
) -> Iterator[tuple[int, FlankEnd]]:
    """Yield the search's other peaks, outward from the one at ``tops``, each way."""
    # The neighbours of a peak that a reader found outside its window move with it.
    time = noisy.grid[tops[0]]
    shift = time - np.clip(time, *search.peaks[anchor].window)
    for direction, end in ((-1, -1), (1, len(search.peaks))):
        start: int | None = tops[0] if direction < 0 else tops[-1]
        for place in range(anchor + direction, end, direction):
            _, sign, (first, last) = search.peaks[place]
            turn = None
            if place in placed and placed[place].time is not None:
                turn = noisy.placed_end(placed[place], sign)
            elif place not in placed and start is not None:
                least = 0.6 * prominence * (abs(place - anchor) == 1)
                window = first + min(shift, 0), last + max(shift, 0)
                turn = noisy.follow(start, direction, sign, window, least)
            start = None if turn is None else turn.at
            if turn is not None:
                yield place, turn


def wave_size(flanks: np.ndarray) -> Any:
    """Return the harmonic mean of rise and fall, which lie along the first axis."""
    return 2 / np.sum(1 / flanks, axis=0)
