"""An examination's waveforms: left and right side by side, all on one scale."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .._units import MICROVOLTS, MILLISECONDS, MS, UV
from ..exam._examination import Examination
from ..exam._eye_names import EYES
from ..exam._eyes import Eye, Pair
from ..exam._pipeline import set_by_reader
from ..exam._visits import Change, changes_of
from ._response import FITTED, FITTED_DASHES, fitted_curve
from ._style import COLORS, plain

EYE_COLORS = dict(zip(EYES, COLORS, strict=False))
#: The colours of the earlier visits, from the latest back.
_EARLIER = ("#a678c9", "#5fb59b", "#c9b66b", "#c8c8c8")
_LIMITS_COLOR = "#e3efe0"
#: The height of the O1 - O2 panels, as a share of the main ones'.
_SIDES = 0.3
#: The margins around the panels, and the gap between them, in font sizes.
_LEFT, _BELOW, _ABOVE, _GAP = 4.2, 3.0, 1.7, 1.2


def plot_exam(exam: Examination, *, show: bool = True) -> Figure:
    """Draw an examination's sheet, with its A4 pages one under another.

    It has the summary; for each stimulus, the eyes side by side on one scale with
    their runs over each other, and a table with any limits; where the recording
    falls short of the protocol; and how it was processed. One stimulus, channel and
    visit take one page.

    Parameters
    ----------
    exam : Examination
        From :func:`~mne_vepqc.examine_eyes`.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> eyes = [vq.simulate_vep(ch_names=["Oz"], random_state=seed) for seed in (0, 1)]
    >>> figure = vq.viz.plot_exam(vq.examine_eyes(*eyes), show=False)
    >>> [ax.get_title() for ax in figure.axes]
    ['Left eye', 'Right eye']
    """
    from ..report._sheet import show_sheet  # a layer above, so it loads only now

    return show_sheet(exam, show)


def draw_pair(
    figure: Figure,
    box: tuple[float, float, float, float],
    exam: Examination,
    pair: Pair,
    size: float,
) -> None:
    """Draw both eyes in a box: left, bottom, width and height, in inches."""
    em, inches = size / 72, np.tile(figure.get_size_inches(), 2)
    width = (box[2] - (_LEFT + _GAP) * em) / 2
    bottom, height = box[1] + _BELOW * em, box[3] - (_BELOW + _ABOVE) * em
    lower = height * _SIDES / (1 + _SIDES) if pair.hemispheres else 0.0
    times = _time_span(exam)
    span = _scale(exam, times)
    for column, name in enumerate(EYES):
        x = box[0] + _LEFT * em + column * (width + _GAP * em)
        ax = figure.add_axes((x, bottom + lower, width, height - lower) / inches)
        _set_up_axes(ax, times, span, size, "µV" * (not column), last=not lower)
        ax.set_title(
            f"{name.title()} eye",
            {"fontsize": 1.15 * size, "fontweight": "bold", "color": EYE_COLORS[name]},
            y=1,
            pad=0.4 * size,
        )
        if name in pair.eyes:
            limits = pair.limits(exam.against_limits).get(("latency", name))
            if limits is not None:
                ends = limits.low * MS, limits.high * MS
                label = f"limits of {exam.protocol.main}"
                ax.axvspan(*ends, fc=_LIMITS_COLOR, zorder=0, label=label)
            changes = changes_of(pair, exam._changes)
            _draw_earlier(ax, [one for one in changes if one.key.eye == name], size)
            _draw_eye(ax, pair.eyes[name], EYE_COLORS[name], size)
        else:
            place = (0.5, 0.7)
            ax.annotate("not recorded", place, xycoords=ax, ha="center", size=size)
        if lower:
            ax = figure.add_axes((x, bottom, width, lower - 0.7 * em) / inches)
            reach = _difference_scale(exam._pairs, np.ptp(span) * _SIDES / 2)
            _set_up_axes(
                ax, times, (-reach, reach), size, "O1−O2" * (not column), last=True
            )
            ticks = MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(0, reach)
            ax.set_yticks(np.array([-1, 0, 1]) * max(t for t in ticks if t <= reach))
            if hemispheres := pair.hemispheres.get(name):
                wave = hemispheres.trials.average * UV
                ax.plot(
                    hemispheres.trials.times * MS,
                    wave,
                    color=EYE_COLORS[name],
                    lw=size / 9,
                )


def _time_span(exam: Examination) -> tuple[float, float]:
    """Return the times to show, in ms: the peaks' windows with some margin."""
    measurement = next(iter(exam._pairs[0].eyes.values())).pooled
    end = max(peak.window[1] for peak in measurement.trials.search.peaks)
    start, stop = measurement.times[[0, -1]]
    return max(start, -0.2 * end) * MS, min(stop, max(1.2 * end, 0.3)) * MS


def _scale(exam: Examination, times: tuple[float, float]) -> tuple[float, float]:
    """Return the microvolts that hold every trace, and the peaks' labels."""
    middle, half = np.mean(times), np.ptp(times) / 2
    eyes = [eye for pair in exam._pairs for eye in pair.eyes.values()]
    shown = [one.trials for eye in eyes for one in (eye.pooled, *eye.parts)]
    shown += [one.before.trials for one in exam._changes if one.before.trials]
    waves = [
        trials.search.sign * trials.average[np.abs(trials.times * MS - middle) <= half]
        for trials in shown
    ]
    low, high = UV * np.quantile(np.concatenate(waves), [0, 1])
    margin = 0.18 * (high - low) or 1.0
    return low - margin, high + margin


def _difference_scale(pairs: Sequence[Pair], least: float) -> float:
    waves = [one.trials.average for pair in pairs for one in pair.hemispheres.values()]
    return float(max(1.1 * UV * np.abs(waves).max(), least))


def _set_up_axes(
    ax: Axes,
    times: tuple[float, float],
    span: tuple[float, float],
    size: float,
    label: str,
    last: bool,
) -> None:
    ax.set(xlim=times, ylim=span)
    ax.spines[["top", "right"]].set_visible(False)
    ax.xaxis.set_major_locator(MaxNLocator(8, steps=[1, 2.5, 5, 10]))
    ax.yaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
    ax.tick_params(
        labelsize=0.9 * size, length=2, pad=2, labelleft=bool(label), labelbottom=last
    )
    ax.grid(color="0.92", lw=0.5)
    ax.set_axisbelow(True)
    ax.axhline(0, color="0.7", lw=0.6, zorder=1)
    ax.set_ylabel(label, size=0.9 * size, labelpad=2)
    ax.set_xlabel("ms" * last, size=0.9 * size, labelpad=1)


def _draw_earlier(ax: Axes, changes: Sequence[Change], size: float) -> None:
    """Draw an eye's earlier visits, the latest the strongest."""
    for back, change in enumerate(reversed(changes)):
        trials, latency = change.before.trials, change.before.latency.value
        color = _EARLIER[min(back, len(_EARLIER) - 1)]
        label = plain(change.visit.label) if back < len(_EARLIER) else "_"
        style: dict[str, Any] = {"color": color, "lw": 0.15 * size, "zorder": 1.5}
        if trials is not None and len(trials.data):
            times, wave = trials.times * MS, trials.search.sign * trials.average * UV
            ax.plot(times, wave, label=label, **style)
            if np.isfinite(latency):
                top = latency * MS, np.interp(latency * MS, times, wave)
                ax.plot(*top, "o", ms=0.4 * size, **style)
        elif np.isfinite(latency):  # only its table is left
            ax.axvline(latency * MS, ls=":", label=label, **style)


def draw_course(
    figure: Figure,
    box: tuple[float, float, float, float],
    exam: Examination,
    pair: Pair,
    size: float,
) -> None:
    """Draw each eye's latency and amplitude over the visits; the box is in inches."""
    em, inches = size / 72, np.tile(figure.get_size_inches(), 2)
    changes = changes_of(pair, exam._changes)
    visits = list({id(one.visit): one.visit for one in changes}.values())
    labels = [*(visit.label for visit in visits), exam.date or "this visit"]
    days = [*(visit.date for visit in visits), exam.date]
    places = np.arange(len(days), dtype=float)
    if all(days) and len(set(days)) == len(days):
        places = np.array(days, dtype="datetime64[D]").astype(float)
    at = {id(visit): place for visit, place in zip(visits, places, strict=False)}
    width = box[2] / 2 - _LEFT * em - _GAP * em
    for column, (measure, unit) in enumerate(
        (("latency", MILLISECONDS), ("amplitude", MICROVOLTS))
    ):
        corner = box[0] + _LEFT * em + column * box[2] / 2, box[1] + 2 * em
        ax = figure.add_axes((*corner, width, box[3] - 3.4 * em) / inches)
        for side, (name, eye) in enumerate(pair.eyes.items()):
            own = [one for one in changes if one.key.eye == name]
            x = np.array([*(at[id(one.visit)] for one in own), places[-1]])
            found = [*(one.before for one in own), eye.pooled]
            value, low, high = (
                unit.factor * np.array([getattr(f, measure)[:3] for f in found]).T
            )
            x += (
                (side - 0.5) * 0.012 * np.ptp(places)
            )  # so that the bars do not overlap
            style: dict[str, Any] = {"color": EYE_COLORS[name], "lw": 0.12 * size}
            ax.plot(x, value, "o-", ms=0.4 * size, label=f"{name} eye", **style)
            ax.vlines(x, low, high, **style)
        # A date is left out where it would run into a later one.
        shown = [len(places) - 1]
        for place in range(len(places) - 2, -1, -1):
            if np.abs(places[shown] - places[place]).min() > 0.3 * np.ptp(places):
                shown.append(place)
        ax.set_xticks(places[shown], [plain(labels[k][-20:]) for k in shown])
        ax.margins(0.13, 0.2)
        ax.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        ax.spines[["top", "right"]].set_visible(False)
        ax.tick_params(labelsize=0.85 * size, length=2, pad=2)
        ax.grid(axis="y", color="0.92", lw=0.5)
        what = plain(exam.protocol.main) if measure == "latency" else "Amplitude"
        ax.set_ylabel(f"{what}, {unit.symbol}", size=0.9 * size, labelpad=2)
        if column:
            ax.set_ylim(bottom=0)
            ax.legend(fontsize=0.8 * size, frameon=False, loc="lower right", ncols=2)


def _draw_eye(ax: Axes, eye: Eye, color: str, size: float) -> None:
    measurement = eye.pooled
    if not len(measurement.trials.data):
        return
    times, wave = measurement.times * MS, measurement.waveform * UV
    label = f"{eye.n_runs} runs" if eye.n_runs > 1 else "odd and even trials"
    for index, part in enumerate(eye.parts):
        named = "_" if index else label
        ax.plot(times, part.waveform * UV, color="0.4", lw=0.07 * size, label=named)
    ax.plot(
        times,
        wave,
        color=color,
        lw=0.17 * size,
        label="pooled" if eye.parts else "average",
    )
    if (fit := fitted_curve(measurement)) is not None:
        style: dict[str, Any] = {"lw": 0.1 * size, "ls": FITTED_DASHES, "label": FITTED}
        ax.plot(fit[0] * MS, fit[1] * UV, color="k", **style)
    if marked := [marker.latency * MS for marker in eye.machine_markers]:
        ticks: dict[str, Any] = {"ms": 1.2 * size, "mew": 0.09 * size, "color": "0.15"}
        ax.plot(marked, np.interp(marked, times, wave), "|", label="machine", **ticks)
    search, by_reader = measurement.trials.search, set_by_reader(measurement)
    signs = {peak.name: peak.sign * search.sign for peak in search.peaks}
    peaks = dict(measurement.peaks)
    if np.isfinite(measurement.latency.value):  # the time that the table gives
        peaks[search.protocol.main] = measurement.latency.value
    for name, time in peaks.items():
        point = time * MS, float(np.interp(time * MS, times, wave))
        heights = [np.interp(time, times / MS, p.waveform * UV) for p in eye.parts]
        if fit is not None and name == search.protocol.main:
            heights.append(point[1])
            point = time * MS, float(np.interp(time, *fit)) * UV
        ax.plot(*point, "o", color="k", ms=0.35 * size)
        ax.annotate(
            name + "*" * (name in by_reader),
            (point[0], (max if signs[name] > 0 else min)([point[1], *heights])),
            (0, 0.95 * size * signs[name]),
            textcoords="offset points",
            ha="center",
            va="center",
            size=size,
            weight="bold" if name == search.protocol.main else "normal",
            bbox={"fc": "w", "ec": "none", "alpha": 0.7, "pad": 0.5},
        )
    ax.legend(
        loc="upper right",
        fontsize=0.8 * size,
        frameon=False,
        handlelength=1.2,
        borderaxespad=0,
        labelspacing=0.2,
    )
