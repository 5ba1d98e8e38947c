"""Many recordings: each one's summary and doubts, their table and their index page."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

import numpy as np
import pandas as pd
from jinja2 import Environment

from .._remarks import Gravity
from .._units import MS, UV
from ..exam._cohort import Doubt, find_doubts, find_exam_doubts
from ..exam._conditions import MeasuredRecording
from ..exam._examination import Examination
from ..viz._cohort import cohort_figures
from ._rejection import stage_table
from ._sentences import condense, describe_recording, name_of
from ._tables import measures_table
from .remarks import join

#: A summary's waveform has at most this many points.
_POINTS = 400


def summarise(result: MeasuredRecording) -> dict[str, Any]:
    """Return what is printed and listed of one recording, as JSON data."""
    log, waveforms = result.log, []
    for measurement in result.measurements.values():
        shown = np.flatnonzero(np.isfinite(measurement.waveform))
        shown = shown[:: max(1, -(-len(shown) // _POINTS))]
        waveforms.append(
            {
                "times_ms": (MS * measurement.times[shown]).round(2).tolist(),
                "values_uv": (UV * measurement.waveform[shown]).round(3).tolist(),
            }
        )
    doubts = [_entry(one, _describe_doubt(one, result)) for one in find_doubts(result)]
    return {
        "n_trials": None if log is None else len(log),
        "n_kept": None if log is None else int((~log.bad_epochs).sum()),
        "faulty_channels": [] if log is None else list(log.bad_channels),
        "peak": result.search.protocol.main,
        "sentences": describe_recording(result),
        "measures": json.loads(measures_table(result).to_json(orient="records")),
        "waveforms": waveforms,
        "doubts": doubts,
        "notes": [*map(str, [*result.notes, *result.review.notes])],
        "warnings": [*map(str, result.warnings)],
        "stages": "" if log is None else stage_table(log),
        "accepted_by": result.review.accepted_by,
    }


def summarise_exam(exam: Examination) -> dict[str, Any]:
    """Return what is listed of an examination, as JSON data."""
    return {
        "sentences": exam.summary(),
        "doubts": [_entry(one, join(one.remarks)) for one in find_exam_doubts(exam)],
        "accepted_by": exam._review.accepted_by,
    }


def _entry(doubt: Doubt, text: str) -> dict[str, Any]:
    codes = [remark.code for remark in doubt.remarks]
    return {"gravity": int(doubt.gravity), "codes": codes, "text": text}


def _describe_doubt(doubt: Doubt, result: MeasuredRecording) -> str:
    first = doubt.remarks[0]
    if doubt.where is None:
        return str(first)
    where, measurement = name_of(*doubt.where), result.measurements[doubt.where]
    if first.code == "withheld_for_crosstalk":
        return f"Crosstalk for {where}."
    if first.code == "latency_uncertain":
        return f"{first} for {where}."
    if doubt.gravity == Gravity.MISSING:
        absent = measurement.tested and not measurement.detected
        what = "response" if absent else result.search.protocol.main
        return f"No {what} for {where}."
    return f"For {where}: {'; '.join(condense(doubt.remarks))}."


@dataclass(frozen=True)
class Entry:
    """One recording of a cohort: what :func:`summarise` gave, or an error."""

    name: str
    source: str
    summary: dict[str, Any]
    error: str = ""

    @property
    def doubts(self) -> list[str]:
        """The grounds for a second look."""
        return (
            [self.error] if self.error else [d["text"] for d in self.summary["doubts"]]
        )

    @property
    def doubt_codes(self) -> list[str]:
        """The codes of the remarks behind them."""
        doubts = self.summary.get("doubts", ())
        return list(dict.fromkeys(code for one in doubts for code in one["codes"]))

    @property
    def status(self) -> str:
        """Either "failed", "doubtful" or "ok"."""
        return "failed" if self.error else "doubtful" if self.doubts else "ok"

    def rank(self) -> tuple[bool, list[int], float]:
        """Return a key that sorts failures first, and then the gravest doubts."""
        gravities = sorted(-one["gravity"] for one in self.summary.get("doubts", ()))
        judged = self.summary.get("n_trials")
        kept = self.summary["n_kept"] / judged if judged else 1.0
        return not self.error, [*gravities, 0], kept


def cohort_table(entries: Sequence[Entry]) -> pd.DataFrame:
    """Return a row for each recording, condition and channel."""
    return pd.DataFrame(
        {
            "recording": entry.name,
            "source": entry.source,
            "status": entry.status,
            "doubts": " ".join(entry.doubts),
            "doubt_codes": " ".join(entry.doubt_codes),
            "trials_judged": entry.summary.get("n_trials"),
            "trials_kept": entry.summary.get("n_kept"),
            "faulty_channels": ", ".join(entry.summary.get("faulty_channels", ())),
            **row,
            **entry.summary.get("settings", {}),
            "accepted_by": entry.summary.get("accepted_by", ""),
        }
        for entry in entries
        for row in entry.summary.get("measures") or [{}]
    )


_PAGE = """\
<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>VEP cohort</title>
<style>
body { font: 15px/1.45 system-ui, sans-serif; margin: 2rem auto; padding: 0 1rem;
       max-width: 80rem; color: #222; }
table { border-collapse: collapse; width: 100%; }
th, td { text-align: left; vertical-align: top; padding: .5rem .7rem;
         border-bottom: 1px solid #ddd; }
td:first-child { border-left: 6px solid #009E73; font-weight: 600; }
td:nth-child(3) { overflow-wrap: anywhere; width: 28%; }
.doubtful td:first-child { border-left-color: #E69F00; }
.failed td:first-child { border-left-color: #D55E00; }
img { max-width: 49%; min-width: 22rem; vertical-align: top; }
small { color: #666; }
</style>
</head>
<body>
<h1>VEP cohort</h1>
<p>{{ entries|length }} recordings, the doubtful ones first. All measures are in
<a href="cohort.csv">cohort.csv</a>. A number beside a point is that of a doubtful
recording below. Measurements for research; not a diagnosis.</p>
{% for text, data in figures %}<img alt="{{ text }}"
 src="data:image/png;base64,{{ data }}">
{% endfor %}<table>
<tr><th>Status</th><th>No.</th><th>Recording</th><th>Doubts</th><th>Result</th></tr>
{% for entry in entries %}<tr class="{{ entry.status }}">
<td>{{ entry.status }}{% if entry.summary.accepted_by %}<br>
<small>accepted by {{ entry.summary.accepted_by }}</small>{% endif %}</td>
<td>{{ loop.index }}</td>
<td>{% if not entry.error %}<a href="{{ link(entry.name) }}">{{ entry.name }}</a>
{%- else %}{{ entry.name }}{% endif %}<br><small>{{ entry.source }}</small></td>
<td>{% for doubt in entry.doubts %}{{ doubt }}<br>{% endfor %}</td>
<td>{% for line in entry.summary.sentences %}{{ line }}<br>{% endfor %}</td>
</tr>
{% endfor %}</table>
</body>
</html>
"""


def render_page(entries: Sequence[Entry]) -> str:
    """Return the page, for a folder that holds a folder for each recording."""

    def link(name: str) -> str:
        return quote(f"{name}/{name}-report.html", errors="surrogateescape")

    template = Environment(autoescape=True).from_string(_PAGE)
    return template.render(
        entries=entries, figures=[*cohort_figures(entries)], link=link
    )
