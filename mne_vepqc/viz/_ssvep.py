"""Figures of steady-state responses: spectra, amplitude and phase, filter outputs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import mne
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .._trials import Trials
from .._units import UV, channel_unit
from ..ssvep._harmonics import label_key, read_freqs
from ..ssvep._measure import clearest_channel, read_stretches, snr_spectrum
from ..ssvep._statistics import ALPHA, LOCKED
from ..ssvep._windows import Channels, time_span
from ..ssvep.decoding._classifiers import LMSSSVEPClassifier
from ._style import COLORS, finish, make_axes, plain

#: Line styles, which tell lines apart once the colours are used up.
_DASHES = ("-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)))

#: The columns by which a table of ``measure_steady_state`` is recognized.
_TABLE_COLUMNS = {"condition", "channel", "ch_type", "harmonic", "amplitude", "radius"}

#: A report shows the spectra of at most this many conditions.
_MAX_SPECTRA = 12


def plot_snr_spectrum(
    X: Any,
    freqs: Mapping[Any, float | None] | Sequence[float] | None = None,
    *,
    sfreq: float | None = None,
    picks: Any = None,
    tmin: float | None = None,
    tmax: float | None = None,
    fmin: float = 5.0,
    fmax: float = 45.0,
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Plot the power at each frequency over that of its neighbours, in decibels.

    Hann-windowed periodograms are averaged over trials. Each bin is divided by the
    mean of four bins on either side, beyond the adjacent one, and that ratio is
    averaged over channels. Background lies near 0 dB.

    Parameters
    ----------
    X : Epochs | list of Epochs | Evoked | array-like
        Trials, usually of one condition. Those marked as rejected are left out.
    freqs : dict | sequence of float | None
        Flicker frequencies to mark with their harmonics, as for the classifiers.
    sfreq : float | None
        The sampling rate of an array in Hz.
    picks : str | sequence | slice | None
        The channels, as in MNE. None takes the good brain channels.
    tmin, tmax : float | None
        The window in seconds; the whole trial by default.
    fmin, fmax : float
        The frequencies to show, in Hz.
    axes : matplotlib.axes.Axes | None
        Where to draw; None makes a figure.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The spectrum.

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> epochs = vq.simulate_ssvep([13, 17], random_state=0)
    >>> figure = vq.viz.plot_snr_spectrum(epochs["13"], [13, 17], show=False)
    >>> figure.axes[0].get_ylabel()
    'SNR (dB)'
    """
    marks = {} if freqs is None else read_freqs(freqs)
    trials = Trials(X, sfreq=sfreq)
    blocks = Channels.choose(trials, picks, None).read(
        trials, time_span(trials, tmin, tmax)
    )
    kept = np.concatenate(list(blocks))[~trials.marked]
    if not kept.any():
        raise ValueError(
            "Every trial is flat or marked as rejected. Check the channels and the "
            "rejection steps."
        )
    bins, ratio = snr_spectrum(kept, trials.require_times()[0])
    shown = (bins >= fmin) & (bins <= fmax)
    if shown.sum() < 2:
        raise ValueError(
            f"The spectrum has no stretch from fmin={fmin:g} to fmax={fmax:g} Hz. "
            "Widen that range, or use a longer window."
        )
    figure, (ax,) = make_axes(axes)
    ax.plot(bins[shown], 10 * np.log10(ratio[shown]), color="0.15", linewidth=1)
    ax.axhline(0, color="0.7", linewidth=0.8, zorder=0)
    marks = {label: freq for label, freq in marks.items() if np.isfinite(freq)}
    for index, label in enumerate(sorted(marks, key=marks.__getitem__)):
        freq = marks[label]
        ax.vlines(
            np.arange(freq, bins[shown][-1] + 1e-9, freq),
            0,
            1,
            transform=ax.get_xaxis_transform(),
            alpha=0.5,
            zorder=1,
            label=_target_name(label, freq),
            **_line_style(index),
        )
    ax.set(xlim=bins[shown][[0, -1]], xlabel="Frequency (Hz)", ylabel="SNR (dB)")
    _legend_beside(ax, len(marks))
    return finish(figure, show)


def plot_phase(
    table: pd.DataFrame,
    *,
    channel: str | None = None,
    harmonic: int = 1,
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Plot each response's amplitude and phase, with its 95% confidence circle.

    A circle that leaves out the origin is a significant response. A response that is
    not phase-locked is a ring at its amplitude.

    Parameters
    ----------
    table : pandas.DataFrame
        From :func:`~mne_vepqc.measure_steady_state`, or some of its rows.
    channel : str | None
        None takes the one with the clearest responses.
    harmonic : int
        1 is the fundamental.
    axes : matplotlib.axes.Axes | None
        Polar axes to draw in; None makes a figure.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        A point for each condition and frequency.

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> epochs = vq.simulate_ssvep({"a": 7, "b": 7}, phases=[0, 2], random_state=0)
    >>> table = vq.measure_steady_state(epochs, 7)
    >>> vq.viz.plot_phase(table, channel="Oz", show=False).axes[0].name
    'polar'
    """
    rows, channel, unit, factor = _one_channel(table, channel)
    if not (rows["harmonic"] == harmonic).any():
        raise ValueError(
            f"The table has no harmonic {harmonic!r}; choose from "
            f"{rows['harmonic'].unique().tolist()}."
        )
    if axes is not None and axes.name != "polar":
        raise ValueError("axes must be polar: make them with projection='polar'.")
    figure, (ax,) = make_axes(axes, figsize=(7.5, 4.6), subplot_kw={"polar": True})
    rows, angles = rows[rows["harmonic"] == harmonic], np.linspace(0, 2 * np.pi, 361)
    for index, row in enumerate(rows.itertuples()):
        style, size = _line_style(index), row.amplitude * factor
        name = _target_name(row.condition or row.frequency, row.frequency)
        if np.isnan(row.phase):
            ax.plot(angles, np.full(361, size), label=f"{name}, not locked", **style)
            continue
        ax.plot(
            [row.phase] * 2, [0, size], marker="o", markevery=[1], label=name, **style
        )
        if np.isfinite(row.radius):
            edge = size * np.exp(1j * row.phase) + factor * row.radius * np.exp(
                1j * angles
            )
            ax.fill(np.angle(edge), np.abs(edge), color=style["color"], alpha=0.2)
    largest = factor * (rows["amplitude"] + rows["radius"].fillna(0)).max()
    ax.set_ylim(0, 1.08 * largest if largest > 0 else 1)
    ax.yaxis.set_major_locator(MaxNLocator(4))
    ax.set_xticks(
        np.arange(8) * np.pi / 4, [f"{(45 * k + 135) % 360 - 135}°" for k in range(8)]
    )
    ax.set_title(f"{plain(channel)}, harmonic {harmonic}: amplitude ({unit}) and phase")
    _legend_beside(ax, len(rows), gap=0.1)
    return finish(figure, show)


def plot_level_response(
    table: pd.DataFrame,
    levels: Mapping[str, float] | None = None,
    *,
    channel: str | None = None,
    xlabel: str = "Stimulus level",
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Plot the amplitude, with its 95% interval, against a level such as contrast.

    Filled points are significant responses.

    Parameters
    ----------
    table : pandas.DataFrame
        From :func:`~mne_vepqc.measure_steady_state`, or some of its rows.
    levels : dict | None
        The conditions to show, each with its level. None takes all: at their names
        if those are numbers, and otherwise evenly spaced.
    channel : str | None
        None takes the one with the clearest responses.
    xlabel : str
        What the level is.
    axes : matplotlib.axes.Axes | None
        Where to draw; None makes a figure.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        A line for each harmonic, and for each frequency if a condition has several.

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> epochs = vq.simulate_ssvep({"a": 7, "b": 7}, phases=0, random_state=0)
    >>> table = vq.measure_steady_state(epochs, 7)
    >>> figure = vq.viz.plot_level_response(table, {"a": 8, "b": 32}, show=False)
    >>> figure.axes[0].get_ylabel()
    'Amplitude (µV)'
    """
    rows, channel, unit, factor = _one_channel(table, channel)
    names, ticks = list(dict.fromkeys(rows["condition"])), False
    if levels is None:
        numbers = pd.to_numeric(pd.Series(names), errors="coerce")
        ticks = not np.isfinite(numbers).all()
        levels = dict(zip(names, range(len(names)) if ticks else numbers, strict=True))
    if not levels or not set(levels) <= set(names):
        raise ValueError(f"levels must map some of {names} to numbers; got {levels!r}.")
    rows = rows.assign(level=rows["condition"].map(levels).astype(float))
    rows = rows.dropna(subset="level").sort_values("level", kind="stable")
    several = rows.duplicated(["condition", "harmonic"]).any()
    lines = rows.groupby(["frequency", "harmonic"] if several else ["harmonic"])
    figure, (ax,) = make_axes(axes)
    for index, (key, line) in enumerate(lines):
        style, x = _line_style(index), line["level"].to_numpy()
        size, low, high = (
            factor * line[f"amplitude{end}"].to_numpy() for end in ("", "_low", "_high")
        )
        name = f"{key[0]:g} Hz, harmonic {key[1]}" if several else f"Harmonic {key[0]}"
        ax.plot(x, size, label=name, **style)
        ax.vlines(x, low, high, color=style["color"], alpha=0.6)
        faces = np.where(line["p_value"] < ALPHA, style["color"], "white").tolist()
        ax.scatter(x, size, c=faces, edgecolors=style["color"], zorder=3)
    if ticks:
        ax.set_xticks(range(len(names)), [plain(name) for name in names])
    elif rows["level"].nunique() < 4:
        ax.set_xticks(rows["level"].unique())
    ax.set_ylim(bottom=0)
    ax.set(xlabel=plain(xlabel), ylabel=f"Amplitude ({unit})")
    ax.set_title(f"{plain(channel)}; filled points have p < {ALPHA:g}, uncorrected")
    _legend_beside(ax, len(lines))
    return finish(figure, show)


def plot_ssvep_power(
    classifier: LMSSSVEPClassifier,
    X: Any,
    trial: int = 0,
    *,
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Plot the power of each adaptive filter's output over one trial.

    Parameters
    ----------
    classifier : LMSSSVEPClassifier
        Fitted.
    X : Epochs | list of Epochs | array-like
        Trials.
    trial : int
        The index of the trial to show.
    axes : matplotlib.axes.Axes | None
        Where to draw; None makes a figure.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        One line for each target.

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> epochs = vq.simulate_ssvep([13, 17], 1, random_state=0)
    >>> classifier = vq.LMSSSVEPClassifier([13, 17]).fit(epochs)
    >>> len(vq.viz.plot_ssvep_power(classifier, epochs, show=False).axes)
    1
    """
    if not isinstance(classifier, LMSSSVEPClassifier):
        raise TypeError(
            "Only an LMSSSVEPClassifier has filter outputs to plot, got "
            f"{type(classifier).__name__}. From a Pipeline, pass its last step."
        )
    times, power = classifier.compute_power(X)
    if not -len(power) <= trial < len(power):
        raise ValueError(f"trial must be an index below {len(power)}, got {trial!r}.")
    figure, (ax,) = make_axes(axes)
    paper = classifier.method == "paper"
    targets = np.flatnonzero(np.isfinite(classifier.freqs_))
    for index, row in enumerate(np.argsort(classifier.freqs_[targets])):
        target = targets[row]
        ax.plot(
            times,
            power[trial, row] * (UV**2 if paper else 1),
            marker=".",
            label=_target_name(classifier.classes_[target], classifier.freqs_[target]),
            **_line_style(index),
        )
    ax.set_ylim(bottom=0)
    ax.set_xlabel("Time (s)")
    ax.set_ylabel("Output power " + ("(µV²)" if paper else "/ background"))
    _legend_beside(ax, len(targets))
    return finish(figure, show)


def plot_condition_spectra(
    epochs: mne.BaseEpochs, rows: pd.DataFrame, channel: str
) -> Iterator[tuple[int, Figure]]:
    """Yield each measured row's number, from 1, and its signal-to-noise spectrum.

    That is the spectrum of the average if the response is phase-locked, and otherwise
    that of the single trials.
    """
    trials, sfreq = Trials(epochs), epochs.info["sfreq"]
    span = time_span(trials, 0 if epochs.tmin < 0 < epochs.tmax else None, None)
    rows = rows.head(_MAX_SPECTRA)
    freqs = {name: list(own) for name, own in rows.groupby("condition")["frequency"]}
    # The average of overlapping windows has peaks at the triggers' rate, even in noise.
    with mne.use_log_level("warning"):
        found = read_stretches(
            trials, Channels.choose(trials, channel, None), span, freqs
        )
    for index, row in enumerate(rows.itertuples(), start=1):
        data = found[row.condition]
        bin_width = sfreq / (data.shape[-1] - 1)
        fmax = min(max(3.5 * row.frequency, 45), sfreq / 2 - 6 * bin_width)
        if not 5 * bin_width < row.frequency < fmax - bin_width:
            continue  # too few bins beside it
        locked = row.test == LOCKED
        figure = plot_snr_spectrum(
            data.mean(axis=0, keepdims=True) if locked else data,
            [row.frequency],
            sfreq=sfreq,
            fmin=min(5.0, row.frequency / 2),
            fmax=fmax,
            show=False,
        )
        what = "the average" if locked else "single trials"
        title = f"{row.condition} at {channel}, from {what}; any hum is still in it"
        figure.axes[0].set_title(plain(title))
        yield index, figure


def _one_channel(
    table: pd.DataFrame, channel: str | None
) -> tuple[pd.DataFrame, str, str, float]:
    """Return a channel's rows and its name, with its unit and the factor to that."""
    if not isinstance(table, pd.DataFrame) or not set(table.columns) >= _TABLE_COLUMNS:
        raise TypeError("Pass the table that measure_steady_state returns.")
    if table.empty:
        raise ValueError("The table has no rows. Check how they were selected.")
    channel = clearest_channel(table) if channel is None else channel
    rows = table[table["channel"] == channel]
    if rows.empty:
        raise ValueError(
            f"The table has no channel {channel!r}; choose from "
            f"{table['channel'].unique().tolist()}."
        )
    unit = channel_unit(rows["ch_type"].iloc[0])
    return rows, channel, unit.symbol, unit.factor


def _target_name(label: Any, freq: float) -> str:
    """Name a target by its label and frequency, or by one if they are the same."""
    rate = f"{freq:g} Hz"
    return rate if label_key(label) == label_key(freq) else f"{plain(label)} ({rate})"


def _line_style(index: int) -> dict[str, Any]:
    """Return the colour and dashes of a figure's ``index``-th line."""
    turn, colour = divmod(index, len(COLORS))
    return {"color": COLORS[colour], "linestyle": _DASHES[turn % len(_DASHES)]}


def _legend_beside(ax: Axes, n_entries: int, gap: float = 0.0) -> None:
    """Put the legend to the right, ``gap`` widths of the axes away."""
    if n_entries:
        columns = -(-n_entries // 14)
        ax.legend(
            loc="upper left", bbox_to_anchor=(1 + gap, 1), ncols=columns, frameon=False
        )
