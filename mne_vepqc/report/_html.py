"""What every ``mne.Report`` of ours is made of. Users' text is escaped here."""

from __future__ import annotations

from base64 import b64encode
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from io import BytesIO
from typing import Any

import matplotlib.pyplot as plt
import mne
import pandas as pd
from matplotlib.figure import Figure

#: A section's parts: each one's title, and its HTML or its figure.
Items = Iterable[Sequence[Any]]
_DPI = 100

RESEARCH_ONLY = "<p><small>Measurements for research; not a diagnosis.</small></p>"


def fill_report(
    report: mne.Report | None, title: str, sections: Mapping[str, Items]
) -> mne.Report:
    """Add sections to a new report of this title, or under it to an existing one."""
    prefix = "" if report is None else f"{escape(title)}: "
    if report is None:  # MNE takes titles as HTML
        report = mne.Report(title=escape(title), image_format="png", verbose="error")
    for section, items in sections.items():
        for name, item in items:
            add = report.add_html if isinstance(item, str) else report.add_figure
            add(item, name, section=prefix + section, tags=("vepqc",))
            if not isinstance(item, str):
                plt.close(item)
    return report


def as_html(sections: Mapping[str, Items]) -> dict[str, list[tuple[str, str]]]:
    """Return sections in which the figures are HTML too, so that they can be stored."""
    return {
        section: [
            (name, item if isinstance(item, str) else _image(item, name))
            for name, item in items
        ]
        for section, items in sections.items()
    }


def _image(figure: Figure, name: str) -> str:
    figure.savefig(buffer := BytesIO(), format="png", dpi=_DPI)
    plt.close(figure)
    return (
        f'<img class="figure-img img-fluid mx-auto d-block" alt="{escape(name)}" '
        f'src="data:image/png;base64,{b64encode(buffer.getvalue()).decode()}">'
    )


def html_list(lines: Sequence[object], heading: str = "") -> str:
    """Return a bulleted list, or nothing if there are no lines."""
    if not lines:
        return ""
    above = f"<p><b>{escape(heading)}</b></p>" if heading else ""
    items = "".join(f"<li>{escape(str(line))}</li>" for line in lines)
    return f"{above}<ul>{items}</ul>"


def html_table(table: pd.DataFrame, **options: Any) -> str:
    """Return a table in the report's style; ``options`` go to ``to_html``."""
    markup = table.to_html(
        classes="table table-striped w-auto",
        border=0,
        justify="left",
        na_rep="",
        float_format="{:.4g}".format,
        **options,
    )
    return f'<div class="table-responsive">{markup}</div>'


def html_settings(settings: Mapping[str, Any]) -> str:
    """Return a table with a row for each setting."""
    column = pd.Series({key: str(value) for key, value in settings.items()})
    return html_table(column.to_frame(), header=False)


def describe_data(data: mne.BaseEpochs | mne.Evoked) -> dict[str, str]:
    """Return the rate, sweep, band and baseline, for a report's parameters."""
    baseline = data.baseline and "{:g} to {:g} s".format(*data.baseline)
    return {
        "rate": f"{data.info['sfreq']:g} Hz",
        "sweep": f"{data.times[0]:g} to {data.times[-1]:g} s",
        "band": f"{data.info['highpass']:g} to {data.info['lowpass']:g} Hz",
        "baseline": baseline or "none",
    }
