"""Figures of the transient response."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from .._trials import Trials
from ..rejection._log import QCLog
from ..response import _periodogram as paper
from ..response._bootstrap import band_half_width
from ..response._latency import SpectralLatencyEstimator
from ..response._peaks import NO_RESPONSE, measure_sample, split_half
from ..response._precision import precision_curve
from ..response._sample import WINDOW, Sample, Selection, check_levels
from ._style import COLORS, finish, make_axes, plain


def plot_response(
    epochs: Any,
    picks: Any = None,
    *,
    window: tuple[float, float] = WINDOW,
    polarity: str = "positive",
    weighted: bool | QCLog = False,
    alpha: float = 0.05,
    axes: Axes | Sequence[Axes] | None = None,
    show: bool = True,
) -> Figure:
    """Plot each condition's average, its pointwise 95% band and its peaks.

    Peaks are labelled only where :func:`~mne_vepqc.measure_peaks` reports them.

    Parameters
    ----------
    epochs : Epochs | list of Epochs | Evoked
        Marked trials are left out.
    picks, window, polarity, weighted, alpha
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
    check_levels(alpha=alpha)
    chosen = Selection(Trials(epochs), picks, window, polarity, weighted)
    figure, panels = make_axes(axes, len(chosen.picks))
    for channel, ax in enumerate(panels):
        for name, color, _, sample in _by_condition(chosen, channel):
            row = measure_sample(sample, alpha, np.random.default_rng(0))
            times, wave = sample.times * 1e3, chosen.sign * sample.average * 1e6
            ax.plot(times, wave, color=color, label=f"{name}{_summary(row)}")
            if sample.enough:
                half = band_half_width(sample.data, sample.weights, 0.95) * 1e6
                ax.fill_between(times, wave - half, wave + half, fc=color, alpha=0.2)
            for label, side in (("N75", -1), ("P100", 1), ("N135", -1)):
                if np.isfinite(time := row[f"{label.lower()}_latency"] * 1e3):
                    _mark(ax, label, time, times, wave, side * chosen.sign, color)
        _dress_waveforms(ax, chosen, channel)
    return finish(figure, show)


def plot_split_half(
    epochs: Any,
    picks: Any = None,
    *,
    window: tuple[float, float] = WINDOW,
    weighted: bool | QCLog = False,
    axes: Axes | Sequence[Axes] | None = None,
    show: bool = True,
) -> Figure:
    """Plot the averages of the odd and of the even trials, and their correlation.

    Parameters
    ----------
    epochs : Epochs | list of Epochs
        Marked trials are left out.
    picks, window, weighted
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
    chosen = Selection(Trials(epochs), picks, window, weighted=weighted)
    if chosen.trials.n_trials < 2:
        raise ValueError("Two halves need two trials or more. Pass the Epochs.")
    figure, panels = make_axes(axes, len(chosen.picks))
    for channel, ax in enumerate(panels):
        for name, color, _, sample in _by_condition(chosen, channel, fewest=2):
            (odd, even), r = split_half(sample)
            label = f"{name}odd (solid) and even trials, r = {r:.2f}"
            ax.plot(sample.times * 1e3, odd * 1e6, color=color, label=label)
            ax.plot(sample.times * 1e3, even * 1e6, color=color, ls="--")
        _dress_waveforms(ax, chosen, channel)
    return finish(figure, show)


def plot_trial_latencies(
    epochs: Any,
    picks: Any = None,
    *,
    window: tuple[float, float] = WINDOW,
    polarity: str = "positive",
    alpha: float = 0.05,
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Plot each trial's latency, with that of its condition's average.

    Parameters
    ----------
    epochs : Epochs | list of Epochs
        Marked trials, and conditions without a response, get no points.
    picks, window, polarity, alpha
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
    check_levels(alpha=alpha)
    chosen = Selection(Trials(epochs), picks, window, polarity)
    figure, (ax,) = make_axes(axes)
    for name, color, rows, sample in _by_condition(chosen):
        if not sample.p_value(np.random.default_rng(0)) < alpha:
            reason = NO_RESPONSE if sample.enough else sample.shortage
            ax.plot([], [], color=color, label=name + reason)
            continue
        fit = SpectralLatencyEstimator(
            window=window, alpha=alpha, sfreq=chosen.sfreq, tmin=chosen.times[0]
        ).fit(sample.data)
        latency, low, high = np.array([fit.latency_, *fit.latency_ci_]) * 1e3
        label = f"{name}average {latency:.1f} ms ({low:.1f} to {high:.1f})"
        trials = np.flatnonzero(rows & ~chosen.trials.marked)
        ax.plot(trials, fit.predict(sample.data) * 1e3, ".", color=color, label=label)
        if np.isfinite(latency):
            ax.axhline(latency, color=color, lw=1)
            ax.axhspan(low, high, fc=color, alpha=0.2)
    start, stop = np.array(chosen.window) * 1e3
    top = stop + 0.1 * (stop - start) * len(chosen.conditions())  # room for the legend
    ax.set(xlabel="Trial", ylabel="Latency (ms)", ylim=(start, top))
    _caption(ax, chosen.ch_names)
    return finish(figure, show)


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
    chosen = Selection(Trials(epochs), picks, weighted=weighted)
    figure, (ax,) = make_axes(axes)
    for name, color, _, sample in _by_condition(chosen):
        after = paper.after_stimulus(sample.average * 1e6, sample.times, chosen.sfreq)
        before = paper.before_stimulus(sample.data * 1e6, sample.times, chosen.sfreq)
        freqs = np.arange(1, int(min(fmax + 1, len(after))))
        ax.plot(freqs, after[freqs], color=color, label=f"{name}after the stimulus")
        if before is not None:
            left = sample.weights**2 @ before[:, freqs]
            ax.plot(freqs, left, color=color, ls="--", label=f"{name}before it")
        peaks = paper.components(after[None])[0, :2]
        for label, freq in zip(("F1", "F2"), peaks, strict=True):
            if np.isfinite(freq):
                _mark(ax, label, freq, freqs, after[freqs], 1, color)
    ax.axvspan(*paper.BAND, fc="0.93", zorder=0)
    ax.margins(x=0, y=0.15)
    ax.set(xlabel="Frequency (Hz)", ylabel="Power (µV²/Hz)", ylim=(0, None))
    _caption(ax, chosen.ch_names)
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
    counts, widths = curve["n_trials"], curve["precision"] * 1e3
    ax.loglog(counts, widths, color=COLORS[0])
    for label, face, rows in (
        ("within the recording", COLORS[0], ~curve["extrapolated"]),
        ("extrapolated", "white", curve["extrapolated"]),
    ):
        if rows.any():
            ax.plot(counts[rows], widths[rows], "o", c=COLORS[0], mfc=face, label=label)
    if target is not None:
        ax.axhline(target * 1e3, color=COLORS[1], label=f"± {target * 1e3:g} ms")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axis.set_minor_formatter(NullFormatter())
    ax.set(xlabel="Trials", ylabel="Precision of the latency (± ms)")
    ax.legend(fontsize="small")
    return finish(figure, show)


def _by_condition(
    chosen: Selection, channel: int | None = None, fewest: int = 1
) -> Iterator[tuple[str, str, np.ndarray, Sample]]:
    """Yield the legend prefix, colour, rows and trials of each usable condition."""
    for (name, rows), color in zip(chosen.conditions().items(), cycle(COLORS)):
        sample = chosen.sample(rows, channel)
        if len(sample.data) >= fewest:
            # Matplotlib hides a label that starts with an underscore.
            yield f"{plain(name).lstrip('_')}: " if name else "", color, rows, sample


def _summary(row: dict[str, Any]) -> str:
    latency, error = row["p100_latency"] * 1e3, row["p100_latency_se"] * 1e3
    if np.isnan(latency):
        return str(row["reason"])
    text = f"P100 {latency:.1f} ms"
    text += f" (SE {error:.1f})" if np.isfinite(error) else " (untested)"
    return text + (", double peak" if row["double_peak"] else "")


def _mark(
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


def _dress_waveforms(ax: Axes, chosen: Selection, channel: int) -> None:
    ax.axvspan(*np.array(chosen.window) * 1e3, fc="0.93", zorder=0)
    ax.axhline(0, color="0.6", lw=0.8, zorder=1)
    ax.margins(x=0, y=0.15)
    ax.set(xlabel="Time (ms)", ylabel="Amplitude (µV)")
    _caption(ax, [chosen.ch_names[channel]])


def _caption(ax: Axes, ch_names: list[str]) -> None:
    ax.set_title(plain(", ".join(ch_names)))
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small", loc="upper right")
    else:
        ax.text(0.5, 0.5, "too few usable trials", ha="center", transform=ax.transAxes)
