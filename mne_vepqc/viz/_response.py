"""Figures of the transient response."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle
from typing import Any, TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from .._protocol import Protocol
from .._units import MS, channel_unit
from ..rejection._log import QCLog
from ..response import _periodogram as paper
from ..response._channels import select
from ..response._measurement import (
    Measurement,
    measure,
    measure_conditions,
    trials_by_condition,
)
from ..response._precision import precision_curve
from ._style import COLORS, finish, make_axes, plain


def plot_response(
    epochs: Any,
    picks: Any = None,
    *,
    protocol: str | Protocol | None = None,
    window: tuple[float, float] | None = None,
    polarity: str | None = None,
    weighted: bool | QCLog = False,
    alpha: float = 0.05,
    axes: Axes | Sequence[Axes] | None = None,
    show: bool = True,
) -> Figure:
    """Plot each condition's average, its pointwise 95% band and its peaks.

    Peaks are labelled only where :func:`~mne_vepqc.measure_peaks` reports them.
    The legend gives the main peak's fitted time, as the summary of a report does.

    Parameters
    ----------
    epochs : Epochs | list of Epochs | Evoked | list of Evoked
        Marked trials are left out.
    picks, protocol, window, polarity, weighted, alpha
        As for :func:`~mne_vepqc.measure_peaks`.
    axes : Axes | sequence of Axes | None
        One for each channel. None makes a new figure.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        A panel for each channel.

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> figure = vq.viz.plot_response(vq.simulate_vep(random_state=0), show=False)
    >>> [text.get_text() for text in figure.axes[0].texts]
    ['N75', 'P100', 'N135']
    """
    measurements = measure_conditions(
        epochs,
        picks,
        protocol=protocol,
        window=window,
        polarity=polarity,
        weighted=weighted,
        alpha=alpha,
    )
    return finish(plot_measurements(measurements, axes), show)


def plot_split_half(
    epochs: Any,
    picks: Any = None,
    *,
    protocol: str | Protocol | None = None,
    window: tuple[float, float] | None = None,
    weighted: bool | QCLog = False,
    axes: Axes | Sequence[Axes] | None = None,
    show: bool = True,
) -> Figure:
    """Plot the averages of the odd and of the even trials, and their correlation.

    Parameters
    ----------
    epochs : Epochs | list of Epochs | list of Evoked
        Marked trials are left out. Of averages, the replicates are compared.
    picks, protocol, window, weighted
        As for :func:`~mne_vepqc.measure_peaks`.
    axes : Axes | sequence of Axes | None
        One for each channel. None makes a new figure.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        A panel for each channel.

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> figure = vq.viz.plot_split_half(vq.simulate_vep(random_state=0), show=False)
    >>> figure.axes[0].get_title()
    'Oz'
    """
    found = trials_by_condition(
        epochs, picks, protocol=protocol, window=window, weighted=weighted
    )
    figure = plot_halves({key: Measurement(one) for key, one in found.items()}, axes)
    if figure is None:
        raise ValueError("Two halves need two trials or more. Pass the Epochs.")
    return finish(figure, show)


def plot_trial_latencies(
    epochs: Any,
    picks: Any = None,
    *,
    protocol: str | Protocol | None = None,
    window: tuple[float, float] | None = None,
    polarity: str | None = None,
    alpha: float = 0.05,
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Plot each trial's latency, with that of its condition's average.

    Parameters
    ----------
    epochs : Epochs | list of Epochs
        Marked trials, and conditions without a response, get no points.
    picks, protocol, window, polarity, alpha
        As for :class:`~mne_vepqc.SpectralLatencyEstimator`.
    axes : Axes | None
        None makes a new figure.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        One panel.

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> epochs = vq.simulate_vep(noise=3e-6, jitter=0.005, random_state=0)
    >>> vq.viz.plot_trial_latencies(epochs, show=False).axes[0].get_xlabel()
    'Trial'
    """
    chosen = select(epochs, picks, window, polarity, protocol=protocol)
    measurements = {
        (name, ", ".join(chosen.ch_names)): measure(chosen.trials_of(rows), alpha)
        for name, rows in chosen.conditions().items()
    }
    return finish(draw_trials(measurements, axes), show)


def plot_spectrum(
    epochs: Any,
    picks: Any = None,
    *,
    fmax: float = 40.0,
    weighted: bool | QCLog = False,
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Plot the periodogram of the average's first 250 ms, with F1 and F2.

    The dashed line is the spectrum before the stimulus, scaled to what averaging
    leaves of it. The shaded band is the published method's 1-10 Hz.

    Parameters
    ----------
    epochs : Epochs | list of Epochs | Evoked
        Marked trials are left out.
    picks, weighted
        As for :class:`~mne_vepqc.SpectralLatencyEstimator`.
    fmax : float
        The highest frequency to show, in Hz; at least 10.
    axes : Axes | None
        None makes a new figure.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        One panel.

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> figure = vq.viz.plot_spectrum(vq.simulate_vep(random_state=0), show=False)
    >>> figure.axes[0].get_xlabel()
    'Frequency (Hz)'
    """
    if not fmax >= paper.BAND[1]:
        raise ValueError(f"fmax must be at least {paper.BAND[1]} Hz, got {fmax!r}.")
    chosen = select(epochs, picks, weighted=weighted)
    found = {name: chosen.trials_of(rows) for name, rows in chosen.conditions().items()}
    unit, factor, _ = channel_unit(next(iter(found.values())).ch_type)
    figure, (ax,) = make_axes(axes)
    for name, color, trials in in_colors(found):
        if not len(trials.data):
            continue
        after = paper.after_stimulus(
            trials.average * factor, trials.times, chosen.sfreq
        )
        before = paper.before_stimulus(trials.data * factor, trials.times, chosen.sfreq)
        freqs = np.arange(1, int(min(fmax + 1, len(after))))
        ax.plot(freqs, after[freqs], color=color, label=f"{name}after the stimulus")
        if before is not None:
            noise = trials.weights**2 @ before[:, freqs]
            ax.plot(freqs, noise, color=color, ls="--", label=f"{name}before it")
        peaks = paper.components(after[None])[0, :2]
        for label, freq in zip(("F1", "F2"), peaks, strict=True):
            if np.isfinite(freq):
                mark(ax, label, freq, freqs, after[freqs], 1, color)
    ax.axvspan(*paper.BAND, fc="0.93", zorder=0)
    ax.margins(x=0, y=0.15)
    ax.set(xlabel="Frequency (Hz)", ylim=(0, None))
    ax.set_ylabel(f"Power (({unit})²/Hz)" if "/" in unit else f"Power ({unit}²/Hz)")
    caption(ax, ", ".join(chosen.ch_names))
    return finish(figure, show)


def plot_precision(
    epochs: Any,
    picks: Any = None,
    *,
    target: float | None = None,
    axes: Axes | None = None,
    show: bool = True,
    **kwargs: Any,
) -> Figure:
    """Plot the latency's precision against the number of trials.

    Parameters
    ----------
    epochs, picks
        As for :func:`~mne_vepqc.precision_curve`.
    target : float | None
        A precision to draw as a line, in seconds.
    axes : Axes | None
        None makes a new figure.
    show : bool
        Whether to show the figure.
    **kwargs
        Passed to :func:`~mne_vepqc.precision_curve`.

    Returns
    -------
    figure : matplotlib.figure.Figure
        One panel.

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> epochs = vq.simulate_vep(random_state=0)
    >>> figure = vq.viz.plot_precision(epochs, n_trials=[20, 80], show=False)
    >>> figure.axes[0].get_ylabel()
    'Precision of the latency (± ms)'
    """
    curve = precision_curve(epochs, picks, **kwargs).sort_values("n_trials")
    figure, (ax,) = make_axes(axes)
    counts, widths = curve["n_trials"], curve["precision"] * MS
    ax.loglog(counts, widths, color=COLORS[0])
    for label, face, rows in (
        ("within the recording", COLORS[0], ~curve["extrapolated"]),
        ("extrapolated", "white", curve["extrapolated"]),
    ):
        if rows.any():
            ax.plot(counts[rows], widths[rows], "o", c=COLORS[0], mfc=face, label=label)
    if target is not None:
        ax.axhline(target * MS, color=COLORS[1], label=f"± {target * MS:g} ms")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axis.set_minor_formatter(NullFormatter())
    ax.set(xlabel="Trials", ylabel="Precision of the latency (± ms)")
    ax.legend(fontsize="small")
    return finish(figure, show)


#: By condition and channel.
Measurements = Mapping[tuple[str, str], Measurement]
_Item = TypeVar("_Item")


def draw_measurement(
    ax: Axes, measurement: Measurement, color: str, label: str | None = None
) -> None:
    """Draw an average with its band, and label the peaks that it reports."""
    search = measurement.trials.search
    factor = channel_unit(measurement.trials.ch_type).factor
    times, wave = measurement.times * MS, measurement.waveform * factor
    ax.plot(times, wave, color=color, label=label)
    if (half := measurement.band) is not None:
        low, high = wave - half * factor, wave + half * factor
        ax.fill_between(times, low, high, fc=color, alpha=0.2)
    if (fit := fitted_curve(measurement)) is not None:
        named = FITTED not in ax.get_legend_handles_labels()[1]
        style: dict[str, Any] = {"color": "k", "lw": 0.9, "ls": FITTED_DASHES}
        ax.plot(fit[0] * MS, fit[1] * factor, label=FITTED if named else "_", **style)
    signs = {peak.name: peak.sign * search.sign for peak in search.peaks}
    for name, time in measurement.peaks.items():
        mark(ax, name, time * MS, times, wave, signs[name], color)


FITTED, FITTED_DASHES = "fitted", (0, (3, 1.5))
#: The fitted waveform is drawn over this span around the main peak, in seconds.
_FITTED_SPAN = (-0.05, 0.06)


def fitted_curve(measurement: Measurement) -> tuple[np.ndarray, np.ndarray] | None:
    """Return the times and values of the waveform whose top is the reported latency.

    The fit has no level of its own, so it is given the average's.
    """
    fitted, latency = measurement.fitted, measurement.latency.value
    if fitted is None or np.isnan(latency):
        return None
    search = measurement.trials.search
    ends = np.clip(
        latency + search.scale * np.array(_FITTED_SPAN), *fitted.grid[[0, -1]]
    )
    times = np.linspace(ends[0], ends[1], 111)
    values = search.sign * fitted.at(times)
    level = np.mean(np.interp(times, measurement.times, measurement.waveform) - values)
    return times, values + level


def plot_measurements(
    measurements: Measurements, axes: Axes | Sequence[Axes] | None = None
) -> Figure:
    """Draw the averages, in a panel for each channel."""
    channels = _by_channel(measurements)
    figure, panels = make_axes(axes, len(channels))
    for ax, (channel, conditions) in zip(panels, channels.items(), strict=True):
        for name, color, measurement in in_colors(conditions):
            if len(measurement.trials.data):
                draw_measurement(
                    ax, measurement, color, name + plain(measurement.describe())
                )
        _label_axes(ax, channel, conditions)
    return figure


def plot_halves(
    measurements: Measurements, axes: Axes | Sequence[Axes] | None = None
) -> Figure | None:
    """Draw the odd and the even trials' averages; None if no measurement has both."""
    if all(len(measurement.trials.data) < 2 for measurement in measurements.values()):
        return None
    channels = _by_channel(measurements)
    figure, panels = make_axes(axes, len(channels))
    for ax, (channel, conditions) in zip(panels, channels.items(), strict=True):
        for name, color, measurement in in_colors(conditions):
            trials = measurement.trials
            if len(trials.data) < 2:
                continue
            halves, r = trials.halves()
            factor = channel_unit(trials.ch_type).factor
            odd, even = halves * trials.search.sign * factor
            rows = "replicates" if trials.nave else "trials"
            label = f"{name}odd (solid) and even {rows}, r = {r:.2f}"
            ax.plot(trials.times * MS, odd, color=color, label=label)
            ax.plot(trials.times * MS, even, color=color, ls="--")
        _label_axes(ax, channel, conditions)
    return figure


def plot_single_trials(
    measurements: Measurements, axes: Axes | Sequence[Axes] | None = None
) -> Figure | None:
    """Draw each trial's latency; None if no measurement has trials and a latency."""
    if any(_has_trial_latencies(measurement) for measurement in measurements.values()):
        return draw_trials(measurements, axes)
    return None


def _has_trial_latencies(measurement: Measurement) -> bool:
    has_latency = not np.isnan(measurement.latency.value)
    return measurement.trials.has_enough_trials and has_latency


def draw_trials(
    measurements: Measurements, axes: Axes | Sequence[Axes] | None
) -> Figure:
    """Draw each trial's latency with its average's, in a panel for each channel."""
    channels = _by_channel(measurements)
    figure, panels = make_axes(axes, len(channels))
    for ax, (channel, conditions) in zip(panels, channels.items(), strict=True):
        for name, color, measurement in in_colors(conditions):
            trials = measurement.trials
            if _has_trial_latencies(measurement):
                latency, low, high = np.array(measurement.latency[:3]) * MS
                label = f"{name}average {latency:.1f} ms ({low:.1f} to {high:.1f})"
                latencies = measurement.trial_latencies() * MS
                ax.plot(trials.rows, latencies, ".", color=color, label=label)
                ax.axhline(latency, color=color, lw=1)
                ax.axhspan(low, high, fc=color, alpha=0.2)
            elif len(trials.data):
                reason = (
                    "an average has no trials"
                    if trials.nave
                    else measurement.row()["reason"]
                )
                ax.plot([], [], color=color, label=name + plain(reason))
        start, stop = np.array(trials.window) * MS
        top = stop + 0.1 * (stop - start) * len(conditions)  # room for the legend
        ax.set(xlabel="Trial", ylabel="Latency (ms)", ylim=(start, top))
        caption(ax, channel)
    return figure


def _by_channel(measurements: Measurements) -> dict[str, dict[str, Measurement]]:
    channels: dict[str, dict[str, Measurement]] = {}
    for (condition, channel), measurement in measurements.items():
        channels.setdefault(channel, {})[condition] = measurement
    return channels


def in_colors(conditions: Mapping[str, _Item]) -> Iterator[tuple[str, str, _Item]]:
    """Yield each condition's legend prefix, colour and item."""
    for (name, item), color in zip(conditions.items(), cycle(COLORS)):
        # Matplotlib hides a label that starts with an underscore.
        yield f"{plain(name).lstrip('_')}: " if name else "", color, item


def mark(
    ax: Axes,
    label: str,
    at: float,
    x: np.ndarray,
    y: np.ndarray,
    side: float,
    color: str,
) -> None:
    """Label a point on a curve, above it if ``side`` is positive."""
    point = (at, float(np.interp(at, x, y)))
    ax.plot(*point, "o", color=color, ms=4)
    ax.annotate(
        label,
        point,
        (0, 10 * side),
        textcoords="offset points",
        ha="center",
        va="center",
        color=color,
        fontsize="small",
    )


def _label_axes(ax: Axes, channel: str, conditions: Mapping[str, Measurement]) -> None:
    trials = next(iter(conditions.values())).trials
    ax.axvspan(*np.array(trials.window) * MS, fc="0.93", zorder=0)
    ax.axhline(0, color="0.6", lw=0.8, zorder=1)
    ax.margins(x=0, y=0.12)
    low, high = ax.get_ylim()  # room for the legend, clear of the peaks' labels
    ax.set_ylim(low, high + 0.09 * (high - low) * min(len(conditions), 4))
    ax.set(
        xlabel="Time (ms)", ylabel=f"Amplitude ({channel_unit(trials.ch_type).symbol})"
    )
    caption(ax, channel)


def caption(ax: Axes, channel: str) -> None:
    """Add the title and the legend, or say that there is nothing to show."""
    ax.set_title(plain(channel))
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small", loc="upper right")
    else:
        ax.text(0.5, 0.5, "too few usable trials", ha="center", transform=ax.transAxes)
