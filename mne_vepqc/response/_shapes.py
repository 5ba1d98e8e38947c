"""Array kernels: templates, as functions of the time since their peak."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.signal.windows import tukey

from .._waveforms import vep_waveform
from ._extrema import find_peak, fine_grid

Shape = Callable[[np.ndarray], np.ndarray]


def builtin_shape(lags: np.ndarray) -> np.ndarray:
    """Return the built-in N75-P100-N135."""
    return vep_waveform(lags, 0.0)


class SampledShape:
    """A shape from samples at ``lags``, faded to zero at their ends."""

    def __init__(self, lags: np.ndarray, values: np.ndarray) -> None:
        self._spline = CubicSpline(lags, values * tukey(len(lags), 0.1))
        self._ends = lags[0], lags[-1]

    def __call__(self, lags: np.ndarray) -> np.ndarray:
        return self._spline(np.clip(lags, *self._ends))


def shape_of(
    values: np.ndarray, times: np.ndarray, window: tuple[float, float]
) -> Shape:
    """Centre a waveform on its peak in the window, one above its median."""
    if values.shape != times.shape or not np.isfinite(values).all():
        raise ValueError(
            f"template must be an Evoked or {len(times)} finite values, one for each "
            f"sample; got the shape {values.shape}."
        )
    values = values - np.median(values)
    grid = fine_grid(*window)
    curve = CubicSpline(times, values)(np.clip(grid, times[0], times[-1]))
    peak = find_peak(curve[None], grid)
    if not (peak.highest[0] and peak.value[0] > 0):
        raise ValueError(
            f"template has no peak between {window[0]:g} and {window[1]:g} s. Check "
            "its times and the polarity."
        )
    return SampledShape(times - peak.time[0], values / peak.value[0])
