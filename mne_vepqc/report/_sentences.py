"""A measurement in words: as a sentence, a legend, or the cells of a table."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from .._protocol import Protocol
from .._remarks import Remark
from .._units import MICROVOLTS, MILLISECONDS, MS, Unit, column_unit
from ..exam._apply_review import AppliedReview, Key
from ..exam._conditions import MeasuredRecording
from ..exam._pipeline import main_set_by_reader
from ..rejection._log import QCLog
from ..response._measurement import Estimate, Measurement
from .remarks import join

#: What stands for a value that could not be measured.
NONE = "–"
BY_READER = "set by a reader"
Measurements = Mapping[tuple[str, str], Measurement]


def describe_recording(result: MeasuredRecording) -> list[str]:
    """Return the summary of one recording, which says each thing once."""
    lines = [*_describe_each(result.measurements)] or [str(Remark("not_measured"))]
    if (log := result.log) is None:
        return lines
    faulty = [f"{name} ({cause})" for name, cause in log.channel_notes.items()]
    kept = _describe_kept(log, result.measurements)
    return [*lines, kept, f"Faulty channels: {', '.join(faulty) or 'none'}."]


def _describe_each(measurements: Measurements) -> Iterator[str]:
    """Yield a sentence on each measurement, and then why averages are untested."""
    causes = []
    for (condition, channel), measurement in measurements.items():
        trials, where = measurement.trials, name_of(condition, channel)
        if condition.isdigit() and condition != channel:
            where = where[0].upper() + where[1:]
        if not trials.nave or trials.nave > len(trials.data):
            count = measurement.n_trials
            where += f", {count} trial{'s' * (count != 1)}"
        if trials.nave and len(trials.data) > 1:
            where += f", {len(trials.data)} replicates"
        yield f"{where}: {_result(measurement)}."
        if trials.nave and trials.why_untested in measurement.remarks:
            causes.append(str(trials.why_untested))
    yield from map(as_sentence, dict.fromkeys(causes))


def _result(measurement: Measurement) -> str:
    trials, search = measurement.trials, measurement.trials.search
    if measurement.withheld or not len(trials.data):
        return join(measurement.remarks)
    by_reader = main_set_by_reader(measurement)
    if not (measurement.tested or trials.nave or by_reader):
        return f"not tested, {trials.why_untested}"
    p_value = f"(p = {measurement.p_value:.2g})"
    if measurement.tested and not (measurement.detected or by_reader):
        return f"{join(measurement.remarks)} {p_value}"
    verdict = "response detected" if measurement.detected else "no response detected"
    parts = [f"{verdict} {p_value}"] * measurement.tested
    remarks = [one for one in measurement.remarks if one != trials.why_untested]
    latency, main = measurement.latency, search.protocol.main
    if np.isnan(latency.value):
        lack = str(cause := remarks.pop(0))
        if cause.code in ("peak_at_window_edge", "peak_outside_window"):
            start, stop = np.array(trials.window) * MS
            lack = f"no {main} in {start:.0f}-{stop:.0f} ms, as {lack}"
            lack += " (see --peak-window)"
        parts.append(f"but {lack}" if measurement.detected else lack)
        parts += [f"{n} at {time * MS:.1f} ms" for n, time in measurement.peaks.items()]
    else:
        text = f"{main} at {_quote(latency, MILLISECONDS, '95% interval ')}"
        if not measurement.tested:
            text += " (untested)"
        elif measurement.is_uncertain and np.isfinite(latency.low):
            text += ", which is too wide to rely on"
        parts.append(text)
    if not np.isnan(measurement.amplitude.value):
        name = "-".join(filter(None, (search.peaks[at].name for at in search.pairs[0])))
        parts.append(f"{name} {_quote(measurement.amplitude, MICROVOLTS)}")
    return "; ".join([", ".join(parts), *condense(remarks)])


def _quote(estimate: Estimate, unit: Unit, lead: str = "") -> str:
    value, low, high = np.array(estimate[:3]) * unit.factor
    digits = 2 if value < 1 else 1
    text = f"{value:.{digits}f} {unit.symbol}"
    if np.isnan(low):
        return text
    return f"{text} ({lead}{low:.{digits}f} to {high:.{digits}f})"


def _describe_kept(log: QCLog, measurements: Measurements) -> str:
    """Count the trials that pass everywhere, and where an average holds more."""
    kept, used = int((~log.bad_epochs).sum()), dict[str, int]()
    for (_, channel), measurement in measurements.items():
        used[channel] = used.get(channel, 0) + measurement.n_trials
    more = ", ".join(f"{n} at {channel}" for channel, n in used.items() if n > kept)
    text = f"Trials kept: {kept} of {len(log)}"
    return f"{text} in every channel, {more}." if more else f"{text}."


def legend_of(measurement: Measurement) -> str:
    """Return the main peak's time in a few words, or why there is none."""
    if np.isnan(measurement.latency.value):
        return str(measurement.remarks[0])
    main = measurement.trials.search.protocol.main
    text = f"{main} {_quote(measurement.latency, MILLISECONDS)}"
    text += " (untested)" * (not measurement.tested)
    text += f", {BY_READER}" * main_set_by_reader(measurement)
    return ", ".join([text, *map(str, measurement.ambiguities)])


def absence(measurement: Measurement) -> str:
    """Say in a few words why a measurement has no latency; "" if it has one."""
    peak = measurement.trials.search.protocol.main
    if np.isfinite(measurement.latency.value):
        return ""
    if measurement.withheld:
        return "withheld"
    if not len(measurement.trials.data):
        return join(measurement.remarks)
    if main_set_by_reader(measurement):
        return f"no {peak}"
    if measurement.tested and not measurement.detected:
        return "no response detected"
    return f"a response, but no {peak}" if measurement.detected else f"no {peak} found"


def condense(remarks: Iterable[Remark]) -> list[str]:
    """Return the remarks' texts, with those on missing troughs or tops joined."""
    missing: dict[tuple[str, bool], list[str]] = {}
    others = []
    for remark in remarks:
        if remark.code in ("peak_missing", "amplitude_from_flank"):
            kind = remark.code, remark.values["trough"]
            missing.setdefault(kind, []).append(remark.values["peak"])
        else:
            others.append(str(remark))
    return others + [
        str(Remark("peak_missing", peak=" or ".join(names), trough=trough))
        + " (measured where the wave levels out)" * (code == "amplitude_from_flank")
        for (code, trough), names in missing.items()
    ]


def name_of(condition: str, channel: str) -> str:
    """Name an average. A bare code would read as a count, so it is an "event"."""
    if condition in ("", channel):
        return channel
    return f"{'event ' * condition.isdigit()}{condition} at {channel}"


def as_sentence(text: str) -> str:
    """Give a reason its capital and its full stop."""
    return f"{text[0].upper()}{text[1:]}."


class Cell(NamedTuple):
    """A value, the smaller print after it, and "above" or "below" beyond a limit."""

    text: str
    detail: str = ""
    flag: str = ""


class Line(NamedTuple):
    """A row of the sheet's table: a cell for each eye, or one for both."""

    label: str
    cells: tuple[Cell, ...]
    limits: str = ""
    main: bool = False
    #: Whether it only heads the rows below it.
    heading: bool = False


def cell_of(measure: str, estimate: Estimate) -> Cell:
    """Return a value with its unit, and its interval."""
    if np.isnan(estimate.value):
        return Cell(NONE)
    text = f"{_number(measure, estimate.value)} {column_unit(measure).symbol}".rstrip()
    if np.isnan(estimate.low):
        return Cell(text)
    return Cell(text, f"({span(measure, estimate.low, estimate.high)})")


def review_cells(review: AppliedReview, key: Key, protocol: Protocol) -> dict[str, str]:
    """Return who reviewed a measurement, and the main values that they changed."""
    if not (readers := review.readers.get(key)):
        return {}
    cells = {"Reviewed by": ", ".join(readers)}
    before, after = review.automatic.get(key), review.final[key]
    for measure in ("latency", "amplitude"):
        was = cell_of(measure, getattr(before, measure, Estimate())).text
        if was != cell_of(measure, getattr(after, measure)).text:
            cells[f"Automatic {label_of(measure, protocol)}"] = was
    return cells


def span(measure: str, low: float, high: float) -> str:
    """Return the two ends of an interval, without the unit."""
    return f"{_number(measure, low)} to {_number(measure, high)}"


def _number(measure: str, value: float) -> str:
    unit = column_unit(measure)
    sign = "+" * measure.endswith(
        ("difference", "delay", "change", "correlation", "o2_amplitude")
    )
    return f"{value * unit.factor:{sign}z.{1 if unit.symbol else 2}f}".replace("-", "−")


def label_of(measure: str, protocol: Protocol) -> str:
    """Name a column as a reader would: "N75–P100 amplitude" for "amplitude"."""
    stem, _, kind = measure.rpartition("_")
    if kind in ("difference", "ratio"):
        sign = "−" if kind == "difference" else "/"
        return f"{label_of(stem, protocol)}, right {sign} left"
    if not (names := peaks_of(measure, protocol)):
        named = {"o1_o2_amplitude": f"O1 − O2 at {protocol.main}"}
        named["waveform_delay"] = "Whole waveform's time, right − left"
        named["waveform_gain"] = "Whole waveform's size, right / left"
        named["side_correlation"] = "O1 − O2, correlation of the eyes"
        return named.get(measure, measure.replace("_", " "))
    label = f"{'–'.join(names)} {'time' if kind == 'latency' else kind}"
    return f"{label} by cursor" if is_also_fitted(measure, protocol) else label


def peaks_of(measure: str, protocol: Protocol) -> list[str]:
    """Return the peaks whose time or amplitude a column holds, if it holds one."""
    stem, _, kind = measure.rpartition("_")
    peaks = {peak.name.lower(): peak.name for peak in protocol.peaks}
    if kind not in ("latency", "amplitude") or not {*stem.split("_")} <= {"", *peaks}:
        return []
    return [peaks[w] for w in stem.split("_")] if stem else _fitted(protocol)[kind]


def is_also_fitted(measure: str, protocol: Protocol) -> bool:
    """Tell whether a column is the cursor's value of something that is also fitted."""
    return any(
        measure == "_".join([*map(str.lower, peaks), kind])
        for kind, peaks in _fitted(protocol).items()
    )


def _fitted(protocol: Protocol) -> dict[str, list[str]]:
    """Return the peaks of the fitted latency and of the fitted amplitude."""
    ends = protocol.amplitudes[0] if protocol.amplitudes else (protocol.main,)
    return {"latency": [protocol.main], "amplitude": list(ends)}


def describe_fitting(protocol: Protocol) -> str:
    """Say which measures are fitted, and which are the cursor's."""
    return (
        f"{label_of('latency', protocol)} and {label_of('amplitude', protocol)} come "
        "from a waveform fitted to the average, the other measures from a cursor."
    )
