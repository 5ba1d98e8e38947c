"""Both eyes' responses to one stimulus at one channel, and the tables of them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..response._compare import contrast
from ..response._measurement import Estimate
from ._eye import Eye, Method, measure_eye
from ._people import EYES
from ._runs import Run
from ._sides import Sides, correlate_sides, measure_sides

CONTRASTS = ("latency_difference", "amplitude_ratio")


@dataclass(frozen=True, eq=False)
class Pair:
    """What each recorded eye gave, and how the right differs from the left."""

    stimulus: str
    channel: str
    eyes: Mapping[str, Eye]
    #: O1 minus O2, of the eyes that have it; only in a stimulus's first pair.
    sides: Mapping[str, Sides]
    #: The contrasts and ``side_correlation``, and why any is missing.
    between: Mapping[str, Estimate]
    reason: str


def measure_pairs(
    runs: Sequence[Run], channels: Sequence[str], method: Method
) -> list[Pair]:
    """Measure every stimulus, in the order given, at every channel."""
    pairs = []
    for stimulus in dict.fromkeys(run.stimulus for run in runs):
        groups = {
            eye: group
            for eye in EYES
            if (group := [r for r in runs if (r.eye, r.stimulus) == (eye, stimulus)])
        }
        for channel in channels:
            eyes = {eye: measure_eye(groups[eye], channel, method) for eye in groups}
            between, reason = _compare(eyes)
            # A delay alone would turn the sides' correlation negative.
            lag = between["latency_difference"]
            half = (
                lag.value / 2
                if abs(lag.value) > 0 and not lag.low < 0 < lag.high
                else 0
            )
            sides = {}
            for eye in groups if channel == channels[0] else ():
                at = eyes[eye].pooled.latency.value
                shift = half if eye == "right" else -half
                if found := measure_sides(groups[eye], method, at, shift):
                    sides[eye] = found
            if len(sides) == 2:
                between["side_correlation"] = correlate_sides(*sides.values())
                if quiet := " and ".join(eye for eye in sides if sides[eye].absent):
                    why = f"O1 - O2 is within its noise ({quiet})"
                    reason = "; ".join(filter(None, [reason, why]))
            pairs.append(Pair(stimulus or "", channel, eyes, sides, between, reason))
    return pairs


def _compare(eyes: Mapping[str, Eye]) -> tuple[dict[str, Estimate], str]:
    if len(eyes) < 2:
        reason = f"only the {next(iter(eyes))} eye was recorded"
        return dict.fromkeys(CONTRASTS, Estimate()), reason
    table = contrast(eyes["left"].pooled, eyes["right"].pooled)
    between = {
        name: Estimate(*table.loc[name, ["estimate", "ci_low", "ci_high"]])
        for name in CONTRASTS
    }
    reasons = [
        f"{name} eye: {eye.pooled.reason}"
        for name, eye in eyes.items()
        if np.isnan(eye.pooled.latency.value + eye.pooled.amplitude.value)
        or eye.pooled.ambiguities
    ]
    reasons += [
        f"{name} eye: its runs disagree in {eye.discord}"
        for name, eye in eyes.items()
        if eye.discord
    ]
    return between, "; ".join(reasons)


def eye_table(pairs: Sequence[Pair]) -> pd.DataFrame:
    """Return a row for each stimulus, channel and eye, in SI units."""
    rows = []
    for pair in pairs:
        for name, eye in pair.eyes.items():
            row: dict[str, Any] = {"stimulus": pair.stimulus, "channel": pair.channel}
            row |= {"eye": name} | _cells("latency", eye.pooled.latency)
            row |= _cells("amplitude", eye.pooled.amplitude)
            row |= {
                "n_runs": eye.n_runs,
                "replicate_r": eye.correlation,
                "replicate_latency_range": eye.spread,
            }
            if name in pair.sides:
                row |= _cells("o1_o2_amplitude", pair.sides[name].at_peak)
                row["o1_o2_p_value"] = pair.sides[name].p_value
            rows.append(row | eye.pooled.row())
    return pd.DataFrame(rows)


def between_table(pairs: Sequence[Pair]) -> pd.DataFrame:
    """Return a row for each stimulus and channel, in SI units."""
    rows = []
    for pair in pairs:
        row: dict[str, Any] = {"stimulus": pair.stimulus, "channel": pair.channel}
        for name, estimate in pair.between.items():
            row |= _cells(name, estimate)
        rows.append(row | {"reason": pair.reason})
    return pd.DataFrame(rows)


def _cells(name: str, estimate: Estimate) -> dict[str, Any]:
    names = (name, f"{name}_ci_low", f"{name}_ci_high")
    return dict(zip(names, estimate[:3], strict=True))
