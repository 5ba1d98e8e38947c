"""A recording's measurements in plain sentences, which say each thing once."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from ..rejection._log import QCLog
from ..response._locate import EDGE, OUTSIDE
from ..response._measurement import Estimate, Measurement

#: A latency whose interval is wider than this, in seconds, is not to be relied on.
WIDEST = 0.02
#: The reason for a peak that has no extremum of its own.
_MISSING = re.compile(r"no (trough|top) for (.+?)( \(measured from the .*\))?")
#: The notes that every run gives anew with its own figures, and those figures.
_MEASURED = ("Mains hum at ", "Time zero is the light ")
_FIGURE = re.compile(r"(?<= )([+-]?\d+(?:\.\d+)?)(?= (?:µV|ms|Hz)\b)")


def name_of(condition: str, channel: str) -> str:
    """Name an average. A bare code would read as a count, so it is an "event"."""
    if condition in ("", channel):
        return channel
    return f"{'event ' * condition.isdigit()}{condition} at {channel}"


def condense(reasons: Iterable[str]) -> list[str]:
    """Return the reasons, with those for missing troughs or tops joined in one."""
    missing: dict[tuple[str, bool], list[str]] = {}
    others = []
    for reason in reasons:
        if found := _MISSING.fullmatch(reason):
            missing.setdefault((found[1], bool(found[3])), []).append(found[2])
        else:
            others.append(reason)
    return others + [
        f"no {kind} for {' or '.join(names)}"
        + " (measured where the wave levels out)" * measured
        for (kind, measured), names in missing.items()
    ]


def describe_readings(measurements: Mapping[tuple[str, str], Measurement]) -> Iterator[str]:
    """Yield a sentence on each measurement, and then why averages are untested."""
    causes = []
    for (condition, channel), measurement in measurements.items():
        sample, where = measurement.trials, name_of(condition, channel)
        if condition.isdigit() and condition != channel:
            where = where[0].upper() + where[1:]
        if not trials.nave or trials.nave > len(trials.data):
            where += f", {measurement.n_trials} trial{'s' * (measurement.n_trials != 1)}"
        if trials.nave and len(trials.data) > 1:
            where += f", {len(trials.data)} replicates"
        yield f"{where}: {_result(measurement)}."
        if trials.nave and trials.why_untested in measurement.reasons:
            causes.append(trials.why_untested)
    yield from map(as_sentence, dict.fromkeys(causes))


def as_sentence(text: str) -> str:
    """Give a reason its capital and its full stop."""
    return f"{text[0].upper()}{text[1:]}."


def _result(measurement: Measurement) -> str:
    sample, search = measurement.trials, measurement.trials.search
    if measurement.withheld or not len(trials.data):
        return measurement.reason
    if not (measurement.tested or trials.nave):
        return f"not tested, {trials.why_untested}"
    if measurement.tested and not measurement.detected:
        return f"{measurement.reason} (p = {measurement.p_value:.2g})"
    parts = [f"response detected (p = {measurement.p_value:.2g})"] * measurement.tested
    reasons = [reason for reason in measurement.reasons if reason != trials.why_untested]
    latency, main = measurement.latency, search.protocol.main
    if np.isnan(latency.value):
        lack = reasons.pop(0)
        if lack in (EDGE, OUTSIDE):
            start, stop = np.array(trials.window) * 1e3
            lack = f"no {main} in {start:.0f}-{stop:.0f} ms, as {lack}"
            lack += " (see --peak-window)"
        parts.append(f"but {lack}" if parts else lack)
        parts += [f"{name} at {at * 1e3:.1f} ms" for name, at in measurement.peaks.items()]
    else:
        text = f"{main} at {_quote(latency, 1e3, 'ms', '95% interval ')}"
        if not measurement.tested:
            text += " (untested)"
        elif not latency.high - latency.low <= WIDEST:
            text += ", which is too wide to rely on"
        parts.append(text)
    if not np.isnan(measurement.amplitude.value):
        name = "-".join(filter(None, (search.peaks[at].name for at in search.pairs[0])))
        parts.append(f"{name} {_quote(measurement.amplitude, 1e6, 'µV')}")
    return "; ".join([", ".join(parts), *condense(reasons)])


def _quote(estimate: Estimate, factor: float, unit: str, lead: str = "") -> str:
    value, low, high = np.array(estimate[:3]) * factor
    digits = 2 if value < 1 else 1
    text = f"{value:.{digits}f} {unit}"
    return text + f" ({lead}{low:.{digits}f} to {high:.{digits}f})" * (
        not np.isnan(low)
    )


def describe_kept(log: QCLog, measurements: Mapping[tuple[str, str], Measurement]) -> str:
    """Count the trials that pass everywhere, and where an average holds more."""
    kept, used = int((~log.bad_epochs).sum()), dict[str, int]()
    for (_, channel), measurement in measurements.items():
        used[channel] = used.get(channel, 0) + measurement.n_trials
    more = ", ".join(f"{n} at {channel}" for channel, n in used.items() if n > kept)
    text = f"Trials kept: {kept} of {len(log)}"
    return f"{text} in every channel, {more}." if more else f"{text}."


def merge_notes(notes: Sequence[str]) -> list[str]:
    """Join the runs' notes that differ only in their figures, which become ranges."""
    groups: dict[tuple[str, ...], list[list[str]]] = {}
    for text in notes:
        parts = _FIGURE.split(text) if text.startswith(_MEASURED) else [text]
        groups.setdefault(tuple(parts[::2]), []).append(parts[1::2])
    merged = []
    for words, rows in groups.items():
        text = words[0]
        for figures, rest in zip(zip(*rows, strict=True), words[1:], strict=True):
            low, high = min(figures, key=float), max(figures, key=float)
            text += (low if low == high else f"{low} to {high}") + rest
        merged.append(text)
    return merged
