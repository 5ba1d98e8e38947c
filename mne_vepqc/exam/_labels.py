"""Measures as people read them: names in words, and values with their units."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._protocol import Protocol
from ..response._bootstrap import interval
from ..response._measurement import Estimate, Measurement
from ._units import unit_of

#: What stands for a value that could not be measured.
NONE = "–"


class Cell(NamedTuple):
    """A value, the smaller print after it, and where it lies if beyond a limit."""

    text: str
    detail: str = ""
    flag: str = ""


def estimates_of(measurement: Measurement) -> dict[str, Estimate]:
    """Return the fitted measures, and then the cursor's, by their columns."""
    cursors = {name: _cursor(measurement, name) for name in measurement.trials.search.columns}
    return {"latency": measurement.latency, "amplitude": measurement.amplitude, **cursors}


def _cursor(measurement: Measurement, column: str) -> Estimate:
    """Return one of the cursor's measures, with its 95% interval."""
    values = measurement.cursors.get(column, np.array([np.nan]))
    if len(values) == 1 or not measurement.tested:
        return Estimate(float(values[0]))
    low, high = interval(values[0], values[1:], measurement.trials.noise.dof + 1, 0.95)
    return Estimate(values[0], max(low, 0) if "amplitude" in column else low, high)


def is_twin(measure: str, protocol: Protocol) -> bool:
    """Tell whether a column is the cursor's value of something that is also fitted."""
    return label_of(measure, protocol).endswith("by cursor")


def label_of(measure: str, protocol: Protocol) -> str:
    """Name a column as a reader would: "N75–P100 amplitude" for "amplitude"."""
    stem, _, kind = measure.rpartition("_")
    if kind in ("difference", "ratio"):
        sign = "−" if kind == "difference" else "/"
        return f"{label_of(stem, protocol)}, right {sign} left"
    peaks = {peak.name.lower(): peak.name for peak in protocol.peaks}
    main = protocol.amplitudes[0] if protocol.amplitudes else (protocol.main,)
    if kind not in ("latency", "amplitude") or not {*stem.split("_")} <= {"", *peaks}:
        named = {"o1_o2_amplitude": f"O1 − O2 at {protocol.main}"}
        named["side_correlation"] = "O1 − O2, correlation of the eyes"
        return named.get(measure, measure.replace("_", " "))
    usual = (protocol.main,) if kind == "latency" else tuple(main)
    names = tuple(peaks[word] for word in stem.split("_")) if stem else usual
    label = f"{'–'.join(names)} {'time' if kind == 'latency' else kind}"
    return f"{label} by cursor" if stem and names == usual else label


def describe(measure: str, estimate: Estimate) -> Cell:
    """Return a value with its unit, and its interval."""
    if np.isnan(estimate.value):
        return Cell(NONE)
    text = f"{_number(measure, estimate.value)} {unit_of(measure).symbol}".rstrip()
    if np.isnan(estimate.low):
        return Cell(text)
    return Cell(text, f"({span(measure, estimate.low, estimate.high)})")


def _number(measure: str, value: float) -> str:
    unit = unit_of(measure)
    sign = (
        "+" if measure.endswith(("difference", "correlation", "o2_amplitude")) else ""
    )
    return f"{value * unit.factor:{sign}z.{1 if unit.symbol else 2}f}".replace("-", "−")


def span(measure: str, low: float, high: float) -> str:
    """Return the two ends of an interval, without the unit."""
    return f"{_number(measure, low)} to {_number(measure, high)}"


def absence(measurement: Measurement, peak: str) -> str:
    """Say why a measurement has no latency; "" if it has one."""
    if np.isfinite(measurement.latency.value):
        return ""
    if measurement.withheld:
        return "withheld"
    if not len(measurement.trials.data):
        return measurement.reason
    if measurement.tested and not measurement.detected:
        return "no response detected"
    return f"a response, but no {peak}" if measurement.detected else f"no {peak} found"


def methods(protocol: Protocol) -> str:
    """Say which measures are fitted, and which are the cursor's."""
    return (
        f"{label_of('latency', protocol)} and {label_of('amplitude', protocol)} come "
        "from a waveform fitted to the average, the other measures from a cursor."
    )
