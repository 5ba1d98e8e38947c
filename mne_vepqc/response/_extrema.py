"""Array kernels: local extrema between the samples, and N75-P100-N135."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

#: How far N75 may lie before the P100, and N135 after it, in seconds.
REACH = (0.06, 0.10)
#: How far apart the two tops of a double peak may lie, in seconds.
_TWIN_REACH = 0.05


class Peak(NamedTuple):
    """For each curve, its highest local maximum, or its highest end if it has none."""

    time: np.ndarray
    value: np.ndarray
    #: Whether there is a local maximum.
    local: np.ndarray
    #: Whether there is one, and neither end of the range is higher.
    highest: np.ndarray


def fine_grid(start: float, stop: float, step: float = 0.001) -> np.ndarray:
    """Return evenly spaced times, about ``step`` apart, that include both ends."""
    return np.linspace(start, stop, max(round((stop - start) / step), 2) + 1)


def find_peak(
    curves: np.ndarray, grid: np.ndarray, allowed: np.ndarray | bool = True
) -> Peak:
    """Find each row's peak where ``allowed``, by a parabola through three points."""
    masked = np.where(allowed, curves, np.nan)
    tops = _is_top(masked)
    local = np.count_nonzero(tops, axis=1) > 0
    largest = np.where(allowed, curves, -np.inf).argmax(axis=1)
    index = np.where(local, np.where(tops, curves, -np.inf).argmax(axis=1), largest)
    rows = np.arange(len(curves))
    before, top, after = (
        curves[rows, np.clip(index + step, 0, len(grid) - 1)] for step in (-1, 0, 1)
    )
    slope, bend = (after - before) / 2, 2 * top - before - after
    shift = np.divide(slope, bend, out=np.zeros_like(slope), where=local)
    return Peak(
        grid[index] + shift * (grid[1] - grid[0]),
        top + shift * slope / 2,
        local,
        local & (index == largest),
    )


def _is_top(curves: np.ndarray) -> np.ndarray:
    tops = np.zeros(curves.shape, dtype=bool)
    middle = curves[..., 1:-1]
    tops[..., 1:-1] = (middle > curves[..., :-2]) & (middle >= curves[..., 2:])
    return tops


def upsample(
    traces: np.ndarray, times: np.ndarray, window: tuple[float, float]
) -> tuple[np.ndarray, np.ndarray]:
    """Interpolate over the window and the troughs' reach; return curves and times."""
    grid = fine_grid(
        max(window[0] - REACH[0], times[0]), min(window[1] + REACH[1], times[-1])
    )
    return CubicSpline(times, traces, axis=-1)(grid), grid


def find_complex(
    curves: np.ndarray, grid: np.ndarray, window: tuple[float, float]
) -> tuple[Peak, Peak, Peak]:
    """Return N75, P100 and N135 of each row; the troughs' values are negated."""
    slack = (grid[1] - grid[0]) / 2
    inside = (grid >= window[0] - slack) & (grid <= window[1] + slack)
    p100 = find_peak(curves, grid, inside)
    lag = grid - p100.time[:, None]
    n75 = find_peak(-curves, grid, (lag >= -REACH[0]) & (lag <= slack))
    n135 = find_peak(-curves, grid, (lag <= REACH[1]) & (lag >= -slack))
    return n75, p100, n135


def is_double(
    curve: np.ndarray, replicates: np.ndarray, grid: np.ndarray, peak_time: float
) -> bool:
    """Say whether the peak has a twin, which makes the response W-shaped.

    A twin is a nearby top in the upper half of the peak's height. The notch
    between them is at least a tenth of that height deep, and three standard
    errors by the bootstrap ``replicates``, for noise makes ripples too.
    """
    lag = grid - peak_time
    main = int(np.abs(lag).argmin())
    height = curve[main] - curve[(lag >= -REACH[0]) & (lag <= REACH[1])].min()
    twins = _is_top(curve) & (np.abs(lag) <= _TWIN_REACH)
    for twin in np.flatnonzero(twins & (curve >= curve[main] - height / 2)):
        first, last = sorted((main, int(twin)))
        notch = first + curve[first : last + 1].argmin()
        depths = replicates[:, twin] - replicates[:, notch]
        error = depths.std() if len(depths) else 0.0
        if curve[twin] - curve[notch] > max(height / 10, 3 * error):
            return True
    return False
