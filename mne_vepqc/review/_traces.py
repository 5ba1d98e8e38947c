"""What the page draws of one waveform and its trials, in ms and µV."""

from __future__ import annotations

import base64
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks

from .._units import MS, UV
from ..exam._apply_review import Key
from ..exam._pipeline import EXAM, RUN, Run, set_by_reader
from ..exam._visits import Visit
from ..response._measurement import Measurement
from ..viz._rejection import REASON_COLORS
from ..viz._response import fitted_curve

#: The trial image has at most so many columns, and so many levels to its full colour.
_COLUMNS, _LEVELS = 600, 128
#: The arrow keys stop at tops that stand out by this share of the waveform's range,
#: after smoothing over so many seconds. Nothing is measured from these.
_STOP_HEIGHT, _STOP_BLUR = 0.04, 0.003
_FAULTY = "faulty channel"


class Panel(NamedTuple):
    """One waveform on the page."""

    key: Key
    measurement: Measurement
    #: The runs behind it, and the waveforms of those or of its halves.
    runs: Sequence[Run]
    parts: Sequence[np.ndarray]
    parts_are: str


def numbers(values: Any, factor: float) -> Any:
    """Return a number or an array as JSON data, with None for what is not finite."""
    scaled = np.round(np.asarray(values, dtype=float) * factor, 4)
    return np.where(np.isfinite(scaled), scaled, np.array(None)).tolist()


def scales(panels: Sequence[Panel]) -> list[dict[str, Any]]:
    """Return the axes that all panels share: around the peaks, and the whole sweep."""
    first = panels[0].measurement
    start, stop = first.times[[0, -1]]
    ends = [peak.window[1] for peak in first.trials.search.peaks]
    ends += [time for one in panels for time in one.measurement.peaks.values()]
    near = max(start, -0.2 * max(ends)), min(stop, max(1.2 * max(ends), 0.3))
    return [_scale(panels, *span) for span in (near, (start, stop))]


def _scale(panels: Sequence[Panel], start: float, stop: float) -> dict[str, Any]:
    values = [np.zeros(1)]
    for panel in panels:
        times = panel.measurement.times
        if len(panel.measurement.trials.data):
            waves = (panel.measurement.waveform, *panel.parts)
            values += [wave[(times >= start) & (times <= stop)] for wave in waves]
    low, high = np.nanquantile(np.concatenate(values), [0, 1])
    margin = 0.18 * (high - low) or 1 / UV
    return {
        "x": numbers([start, stop], MS),
        "y": numbers([low - margin, high + margin], UV),
    }


def waveform(panel: Panel, automatic: Measurement | None) -> dict[str, Any]:
    """Return a panel's curves, cursors and candidate waves."""
    found = panel.measurement
    times, shown = found.times, len(found.trials.data) > 0
    wave = found.waveform if shown else np.full(len(times), np.nan)
    fit, band = fitted_curve(found), found.band
    others = [one.time for one in found.candidates if not one.chosen]
    was = np.nan if automatic is None else automatic.latency.value
    return {
        "times": numbers(times, MS),
        "pooled": numbers(wave, UV),
        "band": None if band is None else numbers([wave - band, wave + band], UV),
        "parts": [numbers(part, UV) for part in panel.parts if shown],
        "parts_are": panel.parts_are,
        "fitted": fit and [numbers(fit[0], MS), numbers(fit[1], UV)],
        "interval": numbers([found.latency.low, found.latency.high], MS),
        "automatic": None if was == found.latency.value else numbers(was, MS),
        "candidates": [
            {
                "time": numbers(time, MS),
                "value": numbers(np.interp(time, times, wave), UV),
                "rival": time == rival_wave(found),
            }
            for time in others
        ],
        "cursors": list(_cursors(found, wave, fit)),
        "polarity": found.trials.search.polarity,
    }


def earlier_waveforms(panel: Panel, visits: Sequence[Visit]) -> list[list[Any]]:
    """Return the times and values of the same waveform at earlier visits."""
    responses = [visit.responses.get(panel.key) for visit in visits]
    return [
        [numbers(trials.times, MS), numbers(trials.search.sign * trials.average, UV)]
        for one in responses
        if one and (trials := one.trials) is not None and len(trials.data)
    ]


def rival_wave(found: Measurement) -> float | None:
    """Return the time of the candidate that may be the main peak instead, if any."""
    others = [one.time for one in found.candidates if not one.chosen]
    return None if found.rival is None else _nearest(others, found.rival)


def _nearest(times: Sequence[float], time: float) -> float | None:
    return min(times, key=lambda one: abs(one - time), default=None)


def _cursors(
    found: Measurement, wave: np.ndarray, fit: tuple[np.ndarray, np.ndarray] | None
) -> Iterator[dict[str, Any]]:
    search, by_reader = found.trials.search, set_by_reader(found)
    for peak in filter(lambda peak: peak.name, search.peaks):
        main, sign = peak.name == search.protocol.main, peak.sign * search.sign
        time = found.latency.value if main else found.peaks.get(peak.name, np.nan)
        curve = fit if main and fit is not None else (found.times, wave)
        stops = _tops(sign * wave, found)
        blur = 2 * _STOP_BLUR * search.scale
        if main:
            known = [one.time for one in found.candidates]
            stops = known + [t for t in stops if all(abs(t - k) > blur for k in known)]
        # The wave that the cursor is on is no stop, though its top may lie beside it.
        own = _nearest(stops, time) if np.isfinite(time) else None
        stops = [t for t in stops if t != own or abs(t - time) > 2 * blur]
        yield {
            "name": peak.name,
            "main": main,
            "up": bool(sign > 0),
            "time": numbers(time, MS),
            "value": numbers(np.interp(time, *curve), UV),
            "by_reader": peak.name in by_reader,
            "stops": numbers(sorted(t for t in stops if t > 0), MS),
            "start": numbers(peak.window[0], MS),
        }


def _tops(wave: np.ndarray, found: Measurement) -> list[float]:
    if not np.isfinite(wave).all():
        return []
    width = _STOP_BLUR * found.trials.search.scale / np.ptp(found.times[:2])
    smooth = gaussian_filter1d(wave, width)
    tops, _ = find_peaks(smooth, prominence=_STOP_HEIGHT * np.ptp(smooth))
    return list(found.times[tops])


def trial_rows(panel: Panel) -> list[tuple[Run, int]]:
    """Return the run of each row of a panel's image, and the trial's place in it."""
    return [
        (run, int(row))
        for run in panel.runs
        if run.log is not None
        for row in np.flatnonzero(run.rows)
    ]


def trial_image(panel: Panel) -> dict[str, Any] | None:
    """Return a panel's trials, as 16-bit integers, and why any are left out."""
    channel, search = panel.key.channel, panel.measurement.trials.search
    data, rows = [], []
    for number, run in enumerate(panel.runs, 1):
        if run.log is None:
            return None
        usable = run.pick([channel], search, EXAM if run.eye else RUN).usable[:, 0]
        data.append(run.trials.get_data(run.trials.pick([channel]))[run.rows, 0])
        reasons, overruled = run.log.reasons, run.log._overruled
        for row in np.flatnonzero(run.rows).tolist():
            why = () if usable[row] else reasons[row] or (_FAULTY,)
            name = f"Run {number}, trial" if len(panel.runs) > 1 else "Trial"
            rows.append(
                {
                    "name": f"{name} {row}",
                    "reasons": [*map(_reason, why)],
                    "color": REASON_COLORS.get(why[-1], "#777777") if why else None,
                    "by_reader": row in overruled,
                }
            )
    times = panel.measurement.times
    step = -(-len(times) // _COLUMNS)
    image = np.nan_to_num(np.concatenate(data)[:, ::step], posinf=0, neginf=0)
    kept = image[[not row["reasons"] for row in rows]]
    limit = np.quantile(np.abs(kept if len(kept) else image), 0.98) or 1 / UV
    levels = np.clip(np.round(image / limit * _LEVELS), -32767, 32767).astype("<i2")
    half = step * np.ptp(times[:2]) / 2
    counts = Counter((row["reasons"][-1], row["color"]) for row in rows if row["color"])  # type: ignore[index]
    return {
        "levels": base64.b64encode(levels.tobytes()).decode(),
        "full": _LEVELS,
        "span": numbers([times[0] - half, times[::step][-1] + half], MS),
        "rows": rows,
        "breaks": np.cumsum([len(part) for part in data])[:-1].tolist(),
        "caption": f"{len(kept)} of {len(rows)} trials, ±{limit * UV:.3g} µV",
        "legend": [[f"{why} {n}", color] for (why, color), n in counts.most_common()],
    }


def _reason(test: str) -> str:
    words = {"USER": "by a reader", "STD": "deviation", "CLIP": "clipping"}
    return words.get(test, test.lower().replace("_", " "))
