"""The figures of many recordings: all waveforms, and latency against amplitude."""

from __future__ import annotations

import base64
import io
from collections.abc import Iterator, Sequence
from typing import Any, Protocol

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ._style import COLORS, plain

#: More numbers than this would hide the data.
_MOST_NUMBERS = 20
_STYLES = {"ok": (COLORS[0], "-", "o"), "doubtful": (COLORS[1], "--", "^")}


class Entry(Protocol):
    """One recording, with the summary that its manifest holds."""

    @property
    def summary(self) -> dict[str, Any]: ...

    @property
    def status(self) -> str: ...


def cohort_figures(entries: Sequence[Entry]) -> Iterator[tuple[str, str]]:
    """Yield each figure's title, and its PNG in base 64."""
    for title, draw in (
        ("All waveforms", _draw_waveforms),
        ("Latency and amplitude, with 95% intervals", _draw_measures),
    ):
        figure = Figure(figsize=(6.4, 4.2), layout="constrained")
        ax = figure.subplots()
        draw(ax, entries)
        if ax.has_data():
            _add_legend(ax, entries, lines=draw is _draw_waveforms)
            ax.set_title(title, loc="left")
            figure.savefig(file := io.BytesIO(), dpi=120, metadata={"Software": None})
            yield title, base64.b64encode(file.getvalue()).decode()


def _colors(entries: Sequence[Entry]) -> dict[str, str]:
    """Return a colour for each condition; none if there is one, or too many."""
    names = sorted(
        {row["condition"] for one in entries for row in one.summary.get("measures", ())}
    )
    return (
        dict(zip(names, COLORS, strict=False)) if 1 < len(names) <= len(COLORS) else {}
    )


def _add_legend(ax: Axes, entries: Sequence[Entry], lines: bool) -> None:
    colors, drawn = _colors(entries), ax.get_legend_handles_labels()[1]
    handles: list[Artist] = [Patch(color=color) for color in colors.values()]
    labels = [
        plain(f"{'event ' * name.isdigit()}{name}").lstrip("_") for name in colors
    ]
    for status, (color, line, marker) in _STYLES.items():
        if status in drawn:
            style: dict[str, Any] = (
                {"ls": line} if lines else {"ls": "", "marker": marker}
            )
            handles.append(Line2D([], [], color="0.3" if colors else color, **style))
            labels.append(status)
    ax.legend(handles, labels, frameon=False)


def _draw_waveforms(ax: Axes, entries: Sequence[Entry]) -> None:
    alpha, colors = min(0.8, 4 / len(entries) ** 0.5 / 2), _colors(entries)
    for entry in reversed(entries):  # the doubtful ones on top
        waves, rows = (entry.summary.get(key, ()) for key in ("waveforms", "measures"))
        for wave, row in zip(waves, rows, strict=False):
            color, line, _ = _STYLES[entry.status]
            color = colors.get(row["condition"], color)
            style: dict[str, Any] = {"c": color, "ls": line, "label": entry.status}
            ax.plot(wave["times_ms"], wave["values_uv"], lw=0.9, alpha=alpha, **style)
    ax.set(xlabel="Time (ms)", ylabel="Amplitude (µV)")


def _draw_measures(ax: Axes, entries: Sequence[Entry]) -> None:
    colors = _colors(entries)
    for number, entry in enumerate(entries, start=1):
        for row in entry.summary.get("measures", ()):
            x, y = row["latency_ms"], row["amplitude_uv"]
            if x is None or y is None:
                continue
            color, _, marker = _STYLES[entry.status]
            color = colors.get(row["condition"], color)
            ax.plot(x, y, marker, color=color, label=entry.status)
            across = (row["latency_low_ms"], row["latency_high_ms"]), (y, y)
            up = (x, x), (row["amplitude_low_uv"], row["amplitude_high_uv"])
            for xs, ys in (across, up):
                if None not in (*xs, *ys):
                    ax.plot(xs, ys, color=color, lw=0.8, alpha=0.4)
            if entry.status == "doubtful" and len(ax.texts) < _MOST_NUMBERS:
                ax.annotate(str(number), (x, y), (4, 4), textcoords="offset points")
    ax.set(xlabel="Latency (ms)", ylabel="Amplitude (µV)", ylim=(0, None))
