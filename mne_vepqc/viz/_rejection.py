"""Figures of the rejection tests' verdicts, and of the signals behind them."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, SymmetricalLogLocator

from .._trials import Trials
from .._units import MICROVOLTS, MS, channel_unit
from ..rejection._log import QCLog, count_failures
from ..rejection._rules import Stage
from ..response._channels import default_picks
from ._style import COLORS, finish, make_axes, plain

REASON_COLORS = dict(
    zip(
        (
            "STD",
            "CLIP",
            "KURTOSIS",
            "MEDIAN_DEVIATION",
            "AMPLITUDE",
            "NON_RESPONSIVE",
            "NON_FINITE",
            "USER",
        ),
        COLORS,
        strict=True,
    )
)
#: The greys of a rejected trial's other channels, and of a faulty channel.
_REJECTED, _FAULTY = "0.89", "0.55"
#: Drawing more dots than this takes long.
_MAX_DOTS = 20_000
#: The axis label of each test's statistic; braces take the channels' unit.
_LABELS = {
    "NON_FINITE": "Non-finite samples",
    "CLIP": "Samples on an extreme",
    "AMPLITUDE": "Amplitude ({})",
    "STD": "Deviation ({})",
    "KURTOSIS": "Kurtosis",
    "MEDIAN_DEVIATION": "Median ({})",
}


def plot_log(log: QCLog, *, axes: Axes | None = None, show: bool = True) -> Figure:
    """Plot a map of trials by channels, coloured by the reason for rejection.

    A trace that fails several tests has a stripe for each. The legend counts the
    trials that fail each test.

    Parameters
    ----------
    log : QCLog
        The verdicts.
    axes : matplotlib.axes.Axes | None
        None makes a figure that is tall enough for every channel's name.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> log = vq.run_qc(vq.simulate_vep(artifacts=7, random_state=0)).log
    >>> vq.viz.plot_log(log, show=False).axes[0].get_title()
    '64 of 71 trials pass'
    """
    names, findings = log.ch_names, log.to_data_frame()
    image = np.ones((len(names), len(log), 3))
    image[:, log.bad_epochs] = to_rgb(_REJECTED)
    image[[names.index(name) for name in log.bad_channels]] = to_rgb(_FAULTY)
    # Whole-trial verdicts go first, so that those on single traces stay visible.
    for epoch, channel, test, *_ in findings.sort_values(
        "channel", kind="stable"
    ).to_numpy():
        rows = names.index(channel) if channel else slice(None)
        image[rows, epoch] = to_rgb(_reason_color(test))

    row_height = float(np.clip(4 / len(names), 0.11, 0.35))
    figure, (ax,) = make_axes(axes, figsize=(9, 1.7 + row_height * len(names)))
    ax.imshow(image, aspect="auto", interpolation="nearest")
    _draw_stripes(ax, findings, names)
    ax.hlines(np.arange(len(names)) + 0.5, -0.5, len(log) - 0.5, "0.8", lw=0.3)
    ax.set_yticks(range(len(names)), [plain(name) for name in names])
    ax.tick_params("y", length=0, labelsize=min(10, 62 * row_height))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel="Trial", title=f"{np.sum(~log.bad_epochs)} of {len(log)} trials pass")
    keys = {
        f"{plain(test)} ({count})": _reason_color(test)
        for test, count in count_failures(log).items()
    }
    keys |= {"rest of a failed trial": _REJECTED} if keys else {}
    keys |= {"faulty channel": _FAULTY} if log.bad_channels else {}
    if keys:
        handles = [Patch(color=color, label=key) for key, color in keys.items()]
        ax.legend(
            handles=handles, loc="upper left", bbox_to_anchor=(1, 1), frameon=False
        )
    return finish(figure, show)


def plot_statistics(
    log: QCLog,
    tests: str | Sequence[str] | None = None,
    *,
    axes: Axes | Sequence[Axes] | None = None,
    show: bool = True,
) -> Figure:
    """Plot each test's statistic for every trace, with the limits.

    Parameters
    ----------
    log : QCLog
        The verdicts.
    tests : str | sequence of str | None
        Reasons such as ``"STD"``. None takes each test that has something to show.
    axes : Axes | sequence of Axes | None
        One for each test. None makes a new figure.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        Limits that were learned by condition have a line for each condition.

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> log = vq.run_qc(vq.simulate_vep(artifacts=7, random_state=0)).log
    >>> vq.viz.plot_statistics(log, "STD", show=False).axes[0].get_ylabel()
    'Deviation (µV)'
    """
    stages = {stage.test: stage for stage in log._stages}
    if tests is None:
        tests = [test for test, s in stages.items() if np.nan_to_num(s.values).any()]
        tests = tests or list(stages)[-1]
    tests = [tests] if isinstance(tests, str) else list(tests)
    if unknown := [test for test in tests if test not in stages]:
        raise ValueError(f"The log has no test {unknown}; choose from {list(stages)}.")
    size = (max(9, 0.11 * len(log.ch_names)), 0.3 + 2.2 * len(tests))
    figure, panels = make_axes(axes, len(tests), figsize=size)
    by_channel = [test for test in tests if not stages[test].whole_trials]
    for test, ax in zip(tests, panels, strict=True):
        if stages[test].whole_trials:
            _draw_trial_statistic(ax, log, stages[test])
        else:
            _draw_channel_statistic(
                ax, log, stages[test], all_names=test == by_channel[-1]
            )
        ax.set_title(test, loc="left", fontsize="medium", y=1)
        handles = [
            Line2D([], [], ls="", marker="x", color=_reason_color(test), label="fails"),
            Line2D([], [], color="k", lw=1, label="limit"),
        ]
        ax.legend(
            handles=handles,
            loc="lower right",
            bbox_to_anchor=(1, 1),
            ncols=2,
            frameon=False,
            borderaxespad=0,
        )
    return finish(figure, show)


def plot_rejected(
    epochs: Any, log: QCLog, *, n_max: int = 12, show: bool = True
) -> Figure:
    """Plot rejected traces over the range of their channel's kept trials.

    Parameters
    ----------
    epochs : Epochs | list of Epochs
        The trials that were judged, before any was dropped.
    log : QCLog
        The verdicts.
    n_max : int
        The most trials to draw. They are taken from each reason in turn, and each
        shows the channel that is furthest beyond its limit.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> epochs = vq.simulate_vep(artifacts=3, random_state=0)
    >>> len(vq.viz.plot_rejected(epochs, vq.run_qc(epochs).log, show=False).axes)
    3
    """
    trials, times = _trials_and_times(epochs, log)
    if n_max < 1:
        raise ValueError(f"n_max must be at least 1, got {n_max!r}.")
    columns, kept = log._channel_indices(trials), ~log.bad_epochs
    table = log.to_data_frame()
    table = table[table["channel"].isin(["", *columns])]
    # Keep each trial's worst failure, then take trials from each test in turn.
    table = table.assign(excess=(table["value"] / table["limit"] - 1).abs())
    table = table.sort_values("excess", ascending=False, kind="stable")
    table = table.drop_duplicates("epoch")
    table = table.assign(turn=table.groupby("test").cumcount())
    table = table.sort_values(["turn", "epoch"]).head(n_max).sort_values("epoch")

    n_columns = int(np.clip(len(table), 1, 3))
    n_rows = max(1, -(-len(table) // n_columns))
    figure = plt.figure(figsize=(9, 0.9 + 1.7 * n_rows), layout="constrained")
    figure.suptitle(
        f"{len(table)} of {np.sum(~kept)} rejected trials (grey: 90% of kept trials)"
        if not kept.all()
        else "No trial was rejected"
    )
    main = _main_channel(trials, log)[0]
    shown = np.array(
        [columns[name] if name else main for name in table["channel"]], int
    )
    picks = np.unique([main, *shown])
    # Read once, as the epochs may be on disk. Of very many, 500 give the range.
    usual = np.flatnonzero(kept)[:: max(1, kept.sum() // 500)]
    rows = np.union1d(usual, table["epoch"]).astype(int)
    traces = trials.get_data(picks, rows)
    bands: dict[int, np.ndarray] = {}
    for panel, (row, index, test) in enumerate(
        zip(table["epoch"], shown, table["test"], strict=True), start=1
    ):
        unit, factor, _ = channel_unit(trials.ch_types[index])
        data = traces[:, np.searchsorted(picks, index)] * factor
        data[~np.isfinite(data)] = np.nan
        ax = figure.add_subplot(n_rows, n_columns, panel)
        if kept.any():
            if index not in bands:  # quantiles of sorted rows are found sooner
                ordered = np.sort(data[np.isin(rows, usual)].T)
                bands[index] = np.quantile(ordered, [0.05, 0.95], axis=1)
            ax.fill_between(times, *bands[index], fc="0.85")
        ax.plot(
            times, data[np.searchsorted(rows, row)], color=_reason_color(test), lw=1
        )
        title = f"Trial {row}, {trials.ch_names[index]}: {test}"
        ax.set_title(plain(title), fontsize="small")
        ax.set_ylabel(unit)
        ax.locator_params(nbins=3)
    if len(table):
        figure.supxlabel("Time (ms)", fontsize="medium")
    return finish(figure, show)


def plot_stages(
    epochs: Any,
    log: QCLog,
    picks: Any = None,
    *,
    axes: Axes | Sequence[Axes] | None = None,
    show: bool = True,
) -> Figure:
    """Plot the average of all trials, and after each stage that rejected some.

    Parameters
    ----------
    epochs : Epochs | list of Epochs
        The trials that were judged, before any was dropped. Conditions are pooled.
    log : QCLog
        The verdicts.
    picks : str | int | sequence | None
        The channels. None is Oz or its neighbours, else the first good channel.
    axes : Axes | sequence of Axes | None
        One for each channel. None makes a new figure.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> epochs = vq.simulate_vep(artifacts={"clip": 3}, random_state=0)
    >>> figure = vq.viz.plot_stages(epochs, vq.run_qc(epochs).log, show=False)
    >>> figure.axes[0].get_legend_handles_labels()[1]
    ['all trials (71)', 'after CLIP (68)']
    """
    trials, times = _trials_and_times(epochs, log)
    channels = _main_channel(trials, log) if picks is None else trials.pick(picks)
    steps = [("all trials", "0.6", np.ones(len(log), dtype=bool))]
    steps += [
        (f"after {test}", _reason_color(test), after)
        for test, before, after in log._trials_by_stage()
        if after.sum() < before.sum()
    ]
    if not np.array_equal(steps[-1][2], ~log.bad_epochs):
        steps.append(("after your verdicts", "k", ~log.bad_epochs))
    figure, panels = make_axes(
        axes, len(channels), figsize=(9, 0.6 + 3 * len(channels))
    )
    data = trials.get_data(channels)
    data[~np.isfinite(data)] = np.nan
    for position, (index, ax) in enumerate(zip(channels, panels, strict=True)):
        unit, factor, _ = channel_unit(trials.ch_types[index])
        for name, color, rows in steps:
            if rows.any():
                ax.plot(
                    times,
                    data[rows, position].mean(axis=0) * factor,
                    color=color,
                    lw=2 if rows is steps[-1][2] else 1,
                    label=f"{name} ({rows.sum()})",
                )
        ax.set(title=plain(trials.ch_names[index]), xlabel="Time (ms)", ylabel=unit)
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return finish(figure, show)


def _reason_color(reason: str) -> str:
    """Return a reason's colour; a user's own marks all share one."""
    return REASON_COLORS.get(reason, REASON_COLORS["USER"])


def _draw_stripes(ax: Axes, findings: pd.DataFrame, names: list[str]) -> None:
    """Draw a stripe for each test in the cell of a trace that fails several."""
    shapes, colors = [], []
    shared = findings[findings.duplicated(["epoch", "channel"], keep=False)]
    for (epoch, channel), tests in shared.groupby(["epoch", "channel"])["test"]:
        top, height = (names.index(channel), 1) if channel else (0, len(names))
        edges = top - 0.5 + np.linspace(0, height, len(tests) + 1)
        left, right = epoch - 0.5, epoch + 0.5
        shapes += [
            [(left, a), (right, a), (right, b), (left, b)] for a, b in pairwise(edges)
        ]
        colors += [_reason_color(test) for test in tests]
    ax.add_collection(PolyCollection(shapes, fc=colors, lw=0), autolim=False)


def _scatter(ax: Axes, x: np.ndarray, values: np.ndarray, stage: Stage) -> None:
    """Draw passing values as dots, and failing ones as crosses."""
    flagged = stage.flagged
    dots = _distinct_dots(x[~flagged], values[~flagged])
    ax.plot(*dots, ".", color="0.6", ms=2.5, rasterized=True)
    ax.plot(x[flagged], values[flagged], "x", color=_reason_color(stage.test), mew=1.5)


def _distinct_dots(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of very many dots, leave out those that would lie on top of another."""
    if len(x) <= _MAX_DOTS or not (finite := np.isfinite(y)).any():
        return x, y
    x, y = x[finite], y[finite]
    # The axis may be linear or logarithmic, so the cells are small on either.
    logarithmic = np.arcsinh(y / (np.median(np.abs(y[::97])) or 1.0))
    column, *rows = (
        ((values - values.min()) / (np.ptp(values) or 1.0) * size).astype(int)
        for values, size in ((x, 1000), (y, 100), (logarithmic, 100))
    )
    cells = np.full((1001, 201), -1)
    cells[column, rows[0] + rows[1]] = np.arange(len(x))
    return x[cells[cells >= 0]], y[cells[cells >= 0]]


def _draw_channel_statistic(
    ax: Axes, log: QCLog, stage: Stage, all_names: bool
) -> None:
    """Draw a test of single traces: a column of values for each channel."""
    units = [channel_unit(kind) for kind in log._types]
    label = _LABELS[stage.test]
    factor = np.array([unit.factor for unit in units]) if "{}" in label else 1.0
    columns = np.arange(len(log.ch_names))
    x = columns + np.linspace(-0.35, 0.35, len(log))[:, None]  # in the order recorded
    tested = ~np.isnan(stage.upper[log._groups])
    values = np.where(tested | stage.flagged, stage.values * factor, np.nan)
    _scatter(ax, x, values, stage)
    for group in np.unique(log._groups):
        for limit in (stage.lower[group] * factor, stage.upper[group] * factor):
            drawn = np.isfinite(limit)
            ax.hlines(
                limit[drawn], columns[drawn] - 0.45, columns[drawn] + 0.45, "k", lw=1
            )
    sizes = np.abs(values[np.isfinite(values)])
    linear = 10 ** np.ceil(np.log10(np.median(sizes) or 1)) if len(sizes) else np.inf
    if sizes.max(initial=0) > 3 * linear:  # or the outliers would flatten the rest
        ax.set_yscale("symlog", linthresh=linear)
        ax.yaxis.set_major_formatter("{x:g}")
        if stage.test != "MEDIAN_DEVIATION":
            ticks = SymmetricalLogLocator(base=10, linthresh=linear, subs=(0.3, 1))
            ax.yaxis.set_major_locator(ticks)
            ax.set_ylim(bottom=-0.1 * linear)
    many = len(columns) > 16
    # Of many channels, the upper panels name only those that fail.
    named = columns[stage.flagged.any(axis=0)] if many and not all_names else columns
    ax.tick_params("x", labelsize=7 if many else 10, labelrotation=90 * many)
    ax.set_xticks(named, [plain(log.ch_names[column]) for column in named])
    ax.set_xlim(-0.6, len(columns) - 0.4)
    ax.set_ylabel(label.format(", ".join(dict.fromkeys(unit.symbol for unit in units))))


def _draw_trial_statistic(ax: Axes, log: QCLog, stage: Stage) -> None:
    """Draw the test for absent responses, which has one value for each trial."""
    energy = log.params["method"] == "paper"
    units = {channel_unit(kind) for kind in log._types}
    unit = units.pop() if len(units) == 1 else MICROVOLTS
    factor, rows = unit.factor**2 if energy else 1.0, np.arange(len(log))
    _scatter(ax, rows[:, None], stage.values * factor, stage)
    limit = stage.lower[log._groups, 0] * factor
    drawn = np.isfinite(limit)
    ax.hlines(limit[drawn], rows[drawn] - 0.5, rows[drawn] + 0.5, "k", lw=1)
    squared = f"({unit.symbol})²" if "/" in unit.symbol else f"{unit.symbol}²"
    ax.set_ylabel(f"Energy ({squared})" if energy else "Response (1 = usual)")
    ax.set_xlabel(
        "Trial" + ("" if drawn.any() else " (too little evidence for a limit)")
    )


def _trials_and_times(epochs: Any, log: QCLog) -> tuple[Trials, np.ndarray]:
    """Return the trials and their times in milliseconds."""
    trials = Trials(epochs)
    if trials.times is None:
        raise TypeError("This figure needs Epochs; wrap an array in mne.EpochsArray.")
    log._check_same_trials(trials)
    return trials, trials.times * MS


def _main_channel(trials: Trials, log: QCLog) -> np.ndarray:
    """Return Oz or its neighbours, or else the first channel that is not faulty."""
    try:
        return default_picks(trials, log)
    except ValueError:
        good = [
            i
            for n, i in log._channel_indices(trials).items()
            if n not in log.bad_channels
        ]
        return np.array(good[:1] or [0])
