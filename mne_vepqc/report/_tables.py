"""Tables for spreadsheets and terminals."""

from __future__ import annotations

from typing import Any

import pandas as pd

from .._units import in_lab_units
from ..exam._apply_review import Key
from ..exam._conditions import MeasuredRecording
from ..response._measurement import Estimate

#: The byte-order mark makes spreadsheets read accents correctly.
CSV_ENCODING = "utf-8-sig"


def to_csv(table: pd.DataFrame) -> bytes:
    """Return a table as CSV in which no text can be taken for a formula."""

    def as_text(cell: object) -> object:
        risky = isinstance(cell, str) and cell.lstrip()[:1] in tuple("=+-@")
        return f"'{cell}" if risky else cell

    text = table.map(as_text).to_csv(
        index=False, float_format="%.6g", lineterminator="\r\n"
    )
    return text.encode(CSV_ENCODING, "backslashreplace")


def limits_table(limits: pd.DataFrame) -> str:
    """Return each limit with its interval in brackets, as text."""
    shown = limits.drop(columns=limits.filter(like="_ci_").columns)
    for end in ("low", "high"):
        values = limits[[end, f"{end}_ci_low", f"{end}_ci_high"]].to_numpy()
        shown[end] = ["{:.4g} ({:.4g} to {:.4g})".format(*row) for row in values]
    text = shown.to_string(index=False, float_format="{:.4g}".format)
    return f"{text}\nIn brackets: each limit's own 90% interval."


def measures_table(result: MeasuredRecording) -> pd.DataFrame:
    """Return the table of ``measure_peaks`` in ms and µV, with the fitted values.

    ``latency_ms`` and ``amplitude_uv`` are fitted. The columns that are named after
    peaks, such as ``p100_latency_ms``, are the cursor's.
    """
    rows = []
    for (condition, channel), measurement in result.measurements.items():
        row: dict[str, Any] = {"condition": condition, "channel": channel}
        for name, value in measurement.row().items():
            row[name] = value
            if name == "snr":
                row |= _with_interval("latency", measurement.latency)
        row |= _with_interval("amplitude", measurement.amplitude)
        rows.append(row | result.review.columns(Key("", condition, channel)))
    columns = None if rows else ["condition", "channel"]
    return in_lab_units(pd.DataFrame(rows, columns=columns))


def _with_interval(name: str, estimate: Estimate) -> dict[str, float]:
    return dict(zip((name, f"{name}_low", f"{name}_high"), estimate[:3], strict=True))
