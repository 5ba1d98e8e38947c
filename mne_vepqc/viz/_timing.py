"""The figure of a light sensor's lag behind the markers."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from .._units import MS
from ..preprocessing._timing import Timing
from ._style import COLORS, finish, make_axes, plain


def plot_timing(
    timing: Timing, *, axes: Sequence[Axes] | None = None, show: bool = True
) -> Figure:
    """Plot the light sensor after each marker, and the lag over the recording.

    Parameters
    ----------
    timing : Timing
        From :func:`~mne_vepqc.measure_timing`.
    axes : sequence of two Axes | None
        Where to draw. None makes a new figure.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure

    Examples
    --------
    >>> import mne
    >>> import numpy as np
    >>> import mne_vepqc as vq
    >>> pulses = (np.arange(11000) - 62) % 1000 < 200
    >>> raw = mne.io.RawArray([pulses.astype(float)], mne.create_info(["PD"], 1000))
    >>> raw = raw.set_annotations(mne.Annotations(np.arange(1, 11), 0, "1"))
    >>> figure = vq.viz.plot_timing(vq.measure_timing(raw, "PD", "1"), show=False)
    """
    figure, (top, bottom) = make_axes(axes, 2, figsize=(7.5, 5.2))
    lags, lit = MS * timing.lags, np.isfinite(timing.lags)
    times, step = MS * timing._times, -(-len(lags) // 100)  # at most 100 sweeps
    sweeps = timing._sweeps - np.median(timing._sweeps[:, :5], axis=1, keepdims=True)
    sweeps /= np.median(np.abs(sweeps[lit]).max(axis=1))
    lines = np.stack(np.broadcast_arrays(times, sweeps[::step]), axis=-1)
    top.add_collection(LineCollection(list(lines), colors=COLORS[0], lw=0.6, alpha=0.3))
    top.autoscale_view()
    top.axvline(0, color="0.4", lw=1, label="marker")
    label = f"light, {MS * timing.lag:.1f} ms later"
    top.axvline(MS * timing.lag, color=COLORS[1], ls="--", lw=1, label=label)
    top.set(xlabel="Time after the marker (ms)", ylabel="Sensor (relative)")
    top.set_title(f"Light sensor {plain(timing.light)}", loc="left")
    top.legend(frameon=False, loc="upper left")

    bottom.plot(timing.onsets, lags, ".", color=COLORS[0])
    label = f"drift {MS * timing.drift:+.1f} ms, jitter {MS * timing.jitter:.1f} ms"
    bottom.plot(timing.onsets, MS * timing._trend(), color=COLORS[1], label=label)
    if not lit.all():
        unlit = timing.onsets[~lit]
        bottom.plot(
            unlit,
            np.full(len(unlit), 0.04),
            "kx",
            transform=bottom.get_xaxis_transform(),
            label=f"no light ({len(unlit)})",
        )
    low, high = bottom.get_ylim()
    bottom.set_ylim(min(low, np.nanmedian(lags) - 3), max(high, np.nanmedian(lags) + 3))
    bottom.set(xlabel="Time in the recording (s)", ylabel="Lag of the light (ms)")
    bottom.legend(frameon=False, loc="best")
    return finish(figure, show)
