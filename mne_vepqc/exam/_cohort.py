"""Many recordings: each one's summary, the grounds to doubt it, and their table."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ._findings import Findings, is_uncertain
from ._sentences import condense, name_of

#: A recording is doubtful if it keeps less than this share of its trials.
_FEW_KEPT = 0.7
#: A summary's waveform has at most this many points.
_POINTS = 400


def summarise(findings: Findings) -> dict[str, Any]:
    """Return what a cohort needs to know of one recording, as JSON data."""
    log, waveforms = findings.log, []
    for measurement in findings.measurements.values():
        shown = np.flatnonzero(np.isfinite(measurement.waveform))
        shown = shown[:: max(1, -(-len(shown) // _POINTS))]
        waveforms.append(
            {
                "times_ms": (1e3 * measurement.times[shown]).round(2).tolist(),
                "values_uv": (1e6 * measurement.waveform[shown]).round(3).tolist(),
            }
        )
    return {
        "n_trials": None if log is None else len(log),
        "n_kept": None if log is None else int((~log.bad_epochs).sum()),
        "faulty_channels": [] if log is None else list(log.bad_channels),
        "peak": findings.protocol.main,
        "sentences": findings.sentences(),
        "measures": json.loads(findings.measures.to_json(orient="records")),
        "waveforms": waveforms,
    }


@dataclass(frozen=True)
class Entry:
    """One recording of a cohort: its summary with ``warnings`` added, or an error."""

    name: str
    source: str
    summary: dict[str, Any]
    error: str = ""

    @property
    def doubts(self) -> list[str]:
        """The grounds for a second look."""
        return [text for _, text in self._weighed_doubts()]

    @property
    def status(self) -> str:
        """Either "failed", "doubtful" or "ok"."""
        return "failed" if self.error else "doubtful" if self.doubts else "ok"

    def rank(self) -> tuple[list[int], float]:
        """Return a key that sorts the gravest doubts first."""
        weights = sorted(-weight for weight, _ in self._weighed_doubts())
        return [*weights, 0], self._share_kept()

    def _share_kept(self) -> float:
        judged = self.summary.get("n_trials")
        return self.summary["n_kept"] / judged if judged else 1.0

    def _weighed_doubts(self) -> list[tuple[int, str]]:
        if self.error:
            return [(100, self.error)]
        summary = self.summary
        doubts = [] if summary["measures"] else [(3, "The response was not measured.")]
        for row in summary["measures"]:
            where = name_of(row["condition"], row["channel"])
            if "crosstalk" in (row["reason"] or ""):
                doubts.append((3, f"Crosstalk for {where}."))
            elif row["latency_ms"] is None:
                absent = row["p_value"] is not None and not row["detected"]
                what = "response" if absent else summary["peak"]
                doubts.append((3, f"No {what} for {where}."))
            elif is_uncertain(row) and summary["n_trials"]:
                doubts.append((2, f"Uncertain latency for {where}."))
            elif summary["n_trials"] and (reasons := _faults(row["reason"] or "")):
                doubts.append((1, f"For {where}: {'; '.join(reasons)}."))
        if self._share_kept() < _FEW_KEPT:
            kept = f"{summary['n_kept']} of {summary['n_trials']}"
            doubts.append((2, f"Only {kept} trials kept."))
        if summary["faulty_channels"]:
            doubts.append((1, f"Faulty: {', '.join(summary['faulty_channels'])}."))
        return doubts + [(1, text) for text in summary["warnings"]]


def _faults(reason: str) -> list[str]:
    """Return a row's reasons, but for a missing trough that costs no amplitude."""
    return condense(one for one in reason.split("; ") if one and "(measured" not in one)


def cohort_table(entries: Sequence[Entry]) -> pd.DataFrame:
    """Return a row for each recording, condition and channel."""
    return pd.DataFrame(
        {
            "recording": entry.name,
            "source": entry.source,
            "status": entry.status,
            "doubts": " ".join(entry.doubts),
            "trials_judged": entry.summary.get("n_trials"),
            "trials_kept": entry.summary.get("n_kept"),
            "faulty_channels": ", ".join(entry.summary.get("faulty_channels", ())),
            **row,
            **entry.summary.get("settings", {}),
        }
        for entry in entries
        for row in entry.summary.get("measures") or [{}]
    )
