"""An examination's findings in words and units."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._protocol import Protocol
from ..response._measurement import Estimate
from ._eye import Eye
from ._labels import (
    NONE,
    Cell,
    absence,
    describe,
    estimates_of,
    is_twin,
    label_of,
    span,
)
from ._pairs import CONTRASTS, Pair
from ._people import EYES
from ._sentences import WIDEST, as_sentence, condense
from ._units import unit_of

#: How the warnings begin that doubt whether the limits suit this examination.
_UNSUITED = ("The limits may not apply", "The limits are extrapolated")


class Line(NamedTuple):
    """A row of the sheet's table: a cell for each eye, or one for both."""

    label: str
    cells: tuple[Cell, ...]
    limits: str = ""
    main: bool = False


def title_of(pair: Pair) -> str:
    """Name a pair by its stimulus and channel."""
    stimulus = f"Stimulus {pair.stimulus}" if pair.stimulus.isdigit() else pair.stimulus
    return f"{stimulus} at {pair.channel}" if stimulus else f"Channel {pair.channel}"


def limits_of(pair: Pair, against: pd.DataFrame) -> dict[tuple[str, str], Any]:
    """Return a pair's rows of the limits' table, by measure and eye."""
    return {
        (row.measure, row.eye): row
        for row in against.itertuples()
        if (row.stimulus, row.channel) == (pair.stimulus, pair.channel)
    }


def table_lines(pair: Pair, against: pd.DataFrame, protocol: Protocol) -> list[Line]:
    """Return the rows of a pair's table, the main ones first."""
    limits = limits_of(pair, against)
    found = {name: estimates_of(eye.pooled) for name, eye in pair.eyes.items()}
    both = len(found) == 2
    values: dict[str, dict[str, Estimate]] = {"latency": {}, "amplitude": {}}
    values |= {name: {"both": pair.between[name]} for name in CONTRASTS if both}
    n_main = len(values)
    for eye, estimates in found.items():
        for measure, estimate in estimates.items():
            if not is_twin(measure, protocol) or (measure, eye) in limits:
                values.setdefault(measure, {})[eye] = estimate
    if pair.sides:
        values["o1_o2_amplitude"] = {n: one.at_peak for n, one in pair.sides.items()}
    if "side_correlation" in pair.between:
        values["side_correlation"] = {"both": pair.between["side_correlation"]}
    for (measure, eye), row in limits.items():
        if eye != "both" or both:
            values.setdefault(measure, {}).setdefault(eye, Estimate(row.value))
    lines = [
        _line(measure, estimates, pair, limits, protocol)._replace(main=at < n_main)
        for at, (measure, estimates) in enumerate(values.items())
        if at < n_main or not all(np.isnan(one.value) for one in estimates.values())
    ]
    for label, say in (("Replicates", _agreement), ("Trials kept", _kept)):
        cells = (say(pair.eyes[n]) if n in pair.eyes else Cell("") for n in EYES)
        lines.append(Line(label, tuple(cells)))
    return lines


def _line(
    measure: str,
    estimates: Mapping[str, Estimate],
    pair: Pair,
    limits: Mapping[tuple[str, str], Any],
    protocol: Protocol,
) -> Line:
    cells, shown = [], ""
    for eye in ("both",) if "both" in estimates else EYES:
        cell = describe(measure, estimates[eye]) if eye in estimates else Cell("")
        if measure == "latency" and eye not in pair.eyes:
            cell = Cell("", "not recorded")
        elif measure == "latency" and cell.text == NONE:
            cell = Cell(absence(pair.eyes[eye].pooled, protocol.main))
        elif measure == "side_correlation" and any(
            s.absent for s in pair.sides.values()
        ):
            cell = Cell(NONE, "an eye's O1 − O2 is within its noise")
        if (row := limits.get((measure, eye))) is not None:
            shown = f"{span(measure, row.low, row.high)} {unit_of(measure).symbol}"
            cell = cell._replace(flag=_side(row))
        cells.append(cell)
    return Line(label_of(measure, protocol), tuple(cells), shown.rstrip())


def _side(row: Any) -> str:
    return "" if not row.outside else "above" if row.value > row.high else "below"


def _agreement(eye: Eye) -> Cell:
    if np.isnan(eye.correlation):
        return Cell(NONE)
    text = f"r = {eye.correlation:z.2f}".replace("-", "−")
    text += f", {eye.spread * 1e3:.1f} ms apart" if np.isfinite(eye.spread) else ""
    return Cell(text, f"({eye.n_runs} runs)" if eye.n_runs > 1 else "(halves)")


def _kept(eye: Eye) -> Cell:
    if not eye.counted:
        return Cell("not stated")
    text = f"{sum(eye.kept)} of {eye.recorded}" if eye.recorded else str(sum(eye.kept))
    runs = f"({' + '.join(map(str, eye.kept))})" if 1 < len(eye.kept) < 5 else ""
    return Cell(text, runs)


def remarks(pair: Pair) -> Iterator[str]:
    """Yield what qualifies a pair's values, such as a double peak."""
    said: dict[str, list[str]] = {}
    for name, eye in pair.eyes.items():
        measurement = eye.pooled
        if np.isfinite(measurement.latency.value) or measurement.detected or measurement.withheld:
            # The table and the headline say so if the main peak is just missing.
            plain = f"no {measurement.trials.search.protocol.main} stands out"
            for reason in measurement.reasons:
                if not reason.startswith(plain):
                    said.setdefault(reason, []).append(name)
    for eyes in (list(EYES), ["left"], ["right"]):
        who = "both eyes" if eyes[1:] else f"{eyes[0]} eye"
        reasons = condense(text for text, names in said.items() if names == eyes)
        untested = [text for text in reasons if text.startswith("untested:")]
        if others := [text for text in reasons if text not in untested]:
            yield as_sentence(f"{who}: {'; '.join(others)}")
        yield from (as_sentence(f"{who} {text}") for text in untested)


def summarise(
    pairs: Sequence[Pair],
    against: pd.DataFrame,
    protocol: Protocol,
    warnings: Sequence[str],
) -> list[str]:
    """Return a sentence on each pair, and what the limits say and are worth."""
    sentences, outside = [], []
    for pair in pairs:
        text, names = (
            _headline(pair, protocol.main),
            [*_outside(pair, against, protocol)],
        )
        if len(pairs) > 1:
            sentences.append(f"{title_of(pair)}: {text}")
            outside += [f"{', '.join(names)} ({title_of(pair)})"] * bool(names)
        else:
            sentences.append(text[0].upper() + text[1:])
            outside += names
    if outside:
        sentences.append(f"Outside the laboratory's limits: {'; '.join(outside)}.")
    elif against["value"].notna().any():
        sentences.append(_within(against))
    if any(text.startswith(_UNSUITED) for text in warnings):
        sentences.append("The limits may not apply here; see the warnings.")
    return sentences


def _within(against: pd.DataFrame) -> str:
    """Say that nothing is outside, without vouching for an eye that has no values."""
    measured = against["value"].notna()
    if measured.all():
        return "Every value that has limits is within them."
    has_values = measured.groupby(against["eye"]).any()
    for eye, other in (EYES, EYES[::-1]):
        if not has_values.get(eye, True) and has_values.get(other, False):
            return (
                f"The {eye} eye has no value to compare with the laboratory's limits; "
                f"the {other} eye's are within them."
            )
    return "The values that could be measured are within the laboratory's limits."


def _outside(pair: Pair, against: pd.DataFrame, protocol: Protocol) -> Iterator[str]:
    found: dict[str, list[str]] = {}
    for (measure, eye), row in limits_of(pair, against).items():
        if row.outside:
            found.setdefault(measure, []).append(eye)
    for measure, eyes in found.items():
        label, (stem, _, kind) = label_of(measure, protocol), measure.rpartition("_")
        if kind in ("difference", "ratio"):
            yield f"the eyes' {kind} in {label_of(stem, protocol)}"
        elif eyes == ["both"]:
            yield label
        else:
            yield f"{label} in {'both eyes' if eyes[1:] else f'the {eyes[0]} eye'}"


def _headline(pair: Pair, peak: str) -> str:
    parts = []
    for name, eye in pair.eyes.items():
        time = eye.pooled.latency
        text = (
            absence(eye.pooled, peak) or f"{peak} at {describe('latency', time).text}"
        )
        if eye.discord:
            text += f" (its runs disagree in {eye.discord})"
        elif (rival := eye.pooled.rival) is not None:
            text += f" (or at {rival * 1e3:.0f} ms)"
        elif time.high - time.low > WIDEST:
            text += " (too uncertain to rely on)"
        text += " (untested)" if np.isfinite(time.value) and np.isnan(time.low) else ""
        text += f" ({eye.pooled.reason.split(',')[0]})" * eye.pooled.withheld
        parts.append(f"{name} eye, {text}")
    text, lag = "; ".join(parts) + ".", pair.between["latency_difference"]
    if np.isnan(lag.value):
        return text
    if np.isnan(lag.low):
        return f"{text} Whether the eyes differ by more than noise cannot be told."
    if lag.low <= 0 <= lag.high:
        if any(eye.discord == "time" for eye in pair.eyes.values()):
            return f"{text} The difference is within that between the runs."
        if any(eye.pooled.rival is not None for eye in pair.eyes.values()):
            return f"{text} The difference depends on which wave is the {peak}."
        return f"{text} The difference is within its noise."
    later = "right" if lag.value > 0 else "left"
    return f"{text} The {later} eye is {abs(lag.value) * 1e3:.1f} ms later."
