"""The delay between two sets of real trials, one of them changed in a known way.

For example ``python -m benchmarks.delay -s muse -c same late --draws 200``. With
``--methods peaks`` the difference of two peak times is scored instead, and with
``--methods exam`` what an examination makes of the two eyes.
"""

from __future__ import annotations

import argparse
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import islice, product
from typing import Any
from unittest import mock

import mne
import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline

import mne_vepqc as vq

from .nuisances_transient import (
    PROTOCOLS,
    Response,
    _checkerboard,
    _gratings,
    _muse,
    _pattern_ergs,
)
from .report import quiet, show

#: Each source's responses, and the number of trials for each eye.
TRIALS: dict[str, tuple[Callable[[], list[Response]], int]] = {
    "muse": (_muse, 100),
    "checkerboard-a": (lambda: _checkerboard("a", 512.0), 50),
    "checkerboard-b": (lambda: _checkerboard("b", 250.0), 15),
    "gratings": (_gratings, 50),
}


@dataclass(frozen=True)
class Change:
    """How the second eye's response differs, and what both eyes share besides."""

    delay: float = 0.0
    gain: float = 1.0
    width: float = 1.0
    shared: str = ""
    #: Whether the second response is played backwards, about its main peak.
    mirrored: bool = False
    #: If not zero, each eye is so many averages, which start at this time.
    averages: int = 0
    start: float = -np.inf


LATE = 4 / 256
#: An error over this, in seconds, is one of another wave.
SLIP = 0.04
CHANGES = {
    "same": Change(),
    "late": Change(LATE),
    "half": Change(LATE, gain=0.5),
    "broad": Change(LATE, width=1.3),
    "80-ms": Change(0.08),
    "diseased": Change(0.04, gain=0.5, width=1.3),
    "diseased-80-ms": Change(0.08, gain=0.5, width=1.3),
    "artifact": Change(LATE, shared="artifact"),
    "ringing": Change(LATE, shared="ringing"),
    "hum": Change(LATE, shared="hum"),
    "absent": Change(gain=0.0),
    "absent-artifact": Change(gain=0.0, shared="artifact"),
    "absent-ringing": Change(gain=0.0, shared="ringing"),
    "absent-hum": Change(gain=0.0, shared="hum"),
    "average": Change(LATE, averages=1),
    "bare-average": Change(LATE, averages=1, start=0.0),
    "replicates": Change(LATE, averages=2, start=0.0),
    "absent-average": Change(gain=0.0, averages=1),
    "absent-bare-average": Change(gain=0.0, averages=1, start=0.0),
    "absent-replicates": Change(gain=0.0, averages=2, start=0.0),
    "inverted": Change(LATE, gain=-1.0),
    "mirrored": Change(mirrored=True),
}


def _shared(pool: Response, kind: str, rng: np.random.Generator) -> Any:
    """Return a spike with a tail, a filtered spike, or locked hum."""
    times = pool.times
    if kind == "artifact":
        spike = np.exp(-0.5 * ((times - 0.006) / 0.003) ** 2)
        tail = (times > 0.006) * np.exp(-np.abs(times) / rng.uniform(0.005, 0.03))
        return rng.choice([-5, 5]) * pool.height * (spike - 0.4 * tail)
    if kind == "ringing":
        spike = np.pad(np.exp(-0.5 * ((times - 0.006) / 0.003) ** 2), 2000)
        method = str(rng.choice(["fir", "iir"]))
        edge = rng.uniform(25, 45)
        spike = mne.filter.filter_data(spike, pool.sfreq, 1, edge, method=method)
        return rng.choice([-10, 10]) * pool.height * spike[2000:-2000]
    if kind == "hum":
        freq = rng.choice([50, 60]) + rng.uniform(-0.1, 0.1)
        return pool.height * np.sin(2 * np.pi * (freq * times + rng.uniform()))
    return 0.0


def draw_pair(source: str, change: Change, draw: int, seed: int = 0) -> list[Any]:
    """Return two eyes' trials, which share none."""
    load, count = TRIALS[source]
    pool, rng = load()[draw % len(load())], np.random.default_rng([seed, draw])
    times = pool.times
    first, second = np.split(rng.permutation(pool.data)[: 2 * count], 2)
    lags = (times - pool.latency - change.delay) / change.width
    lags = -lags if change.mirrored else lags
    wave = CubicSpline(times, pool.reference)(
        (pool.latency + lags).clip(*times[[0, -1]])
    )
    second = second - pool.reference + change.gain * wave
    shared = _shared(pool, change.shared, rng)
    eyes, kept = [first + shared, second + shared], times >= change.start
    if count := change.averages:
        eyes = [np.array([x[k::count].mean(0) for k in range(count)]) for x in eyes]
    pool = replace(pool, times=times[kept], are_averages=bool(count))
    return [replace(pool, data=data[:, kept]).to_mne() for data in eyes]


def _waveforms(first: Any, second: Any, **options: Any) -> dict[str, Any]:
    found = vq.measure_delay(first, second, **options)
    values = (found.delay, *found.delay_ci, found.gain, *found.gain_ci)
    names = ("delay", "low", "high", "gain", "least", "most")
    return dict(zip(names, values, strict=True), codes=found.reason_codes)


def _peaks(first: Any, second: Any, **options: Any) -> dict[str, Any]:
    table = vq.compare_responses(first, second, **options)
    values = table[["estimate", "ci_low", "ci_high"]].to_numpy(float).ravel()
    names = ("delay", "low", "high", "gain", "least", "most")
    return dict(zip(names, values, strict=True), codes=table.reason_codes.iloc[0])


def _excludes_zero(row: pd.Series, name: str) -> bool:
    return bool(row[f"{name}_ci_low"] > 0 or row[f"{name}_ci_high"] < 0)


def _exam(first: Any, second: Any, protocol: str) -> dict[str, Any]:
    """Return what the headline says, and the peaks' delay with and without a match."""
    exam = vq.examine_eyes(first, second, protocol=protocol)
    between, headline = exam.between_eyes.iloc[0], exam.summary()[0]
    if "wave_chosen_by_match" in " ".join(exam.measures.reason_codes):
        with mock.patch("mne_vepqc.exam._eyes.expected_from", return_value=None):
            exam = vq.examine_eyes(first, second, protocol=protocol)
    return {
        "claims": "ms later" in headline,
        "peaks": _excludes_zero(between, "latency_difference"),
        "waveforms": _excludes_zero(between, "waveform_delay"),
        "conflict": "delays_differ" in between.reason_codes,
        "matched": between.latency_difference,
        "alone": exam.between_eyes.latency_difference.iloc[0],
        "apart": SLIP * PROTOCOLS[protocol][2],
    }


METHODS = {"waveforms": _waveforms, "peaks": _peaks, "exam": _exam}


def trial_rows(
    source: str, name: str, method: str, draws: int, seed: int
) -> Iterator[dict[str, Any]]:
    """Yield the result of each draw, with the truth."""
    change = CHANGES[name]
    for draw in range(draws if TRIALS[source][0]() else 0):
        pair = draw_pair(source, change, draw, seed)
        row = METHODS[method](*pair, protocol="reversal")
        yield row | {"true_delay": change.delay, "true_gain": change.gain}


def repeat_rows(method: str) -> Iterator[dict[str, Any]]:
    """Yield the result for the first two repeats of each eye's pattern ERG."""
    for name in vq.datasets.list_recordings("perg"):
        evokeds = {
            one.comment: one
            for one in vq.read_averages(vq.datasets.fetch("perg", name))
        }
        for eye in ("RE", "LE"):
            if f"{eye}_2" in evokeds:
                pair = evokeds[f"{eye}_1"], evokeds[f"{eye}_2"]
                row = METHODS[method](*pair, protocol="perg")
                yield row | {"true_delay": 0.0, "true_gain": 1.0}


def healthy_rows(method: str) -> Iterator[dict[str, Any]]:
    """Yield the result for the replicates of a healthy person's two pattern ERGs."""
    for pair in _pattern_ergs()[::2]:
        row = METHODS[method](*(eye.to_mne() for eye in pair), protocol="perg")
        yield row | {"true_delay": 0.0, "true_gain": 1.0}


def score_exams(rows: pd.DataFrame) -> dict[str, float]:
    """Return shares of all examinations, in percent."""
    errors = rows[["alone", "matched"]].sub(rows.true_delay, axis=0).abs()
    return {
        "draws": len(rows),
        "claims a delay": 100 * rows.claims.mean(),
        "by the peaks": 100 * rows.peaks.mean(),
        "by the waveforms": 100 * rows.waveforms.mean(),
        "two delays": 100 * rows.conflict.mean(),
        "both peaks": 100 * rows.matched.notna().mean(),
        "other waves, alone": 100 * (errors.alone > rows.apart).mean(),
        "other waves, matched": 100 * (errors.matched > rows.apart).mean(),
    }


def score(rows: pd.DataFrame) -> dict[str, float]:
    """Return shares in percent and times in ms; errors are of the answers."""
    given = rows.dropna(subset="delay")
    bounded = given.dropna(subset="low")
    error = (given.delay - given.true_delay).abs()
    covers = bounded.true_delay.between(bounded.low, bounded.high)
    return {
        "draws": len(rows),
        "answered": 100 * len(given) / len(rows),
        "error": 1e3 * error.median(),
        "interval": 1e3 * (bounded.high - bounded.low).median(),
        "covers": 100 * covers.mean(),
        "later": 100 * (rows.low > 0).mean(),
        "slips": 100 * (error > SLIP).mean(),
        "wrong": 100
        * ((error > 0.02) & ~covers & (given.codes == "")).sum()
        / len(rows),
        "gain": given.gain.median(),
        "gain covers": 100
        * bounded.true_gain.between(bounded.least, bounded.most).mean(),
        "unlike": 100 * rows.codes.str.contains("shapes_unlike").mean(),
        "inverted": 100 * rows.codes.str.contains("inver").mean(),
    }


def main() -> None:
    """Run the selection that the flags name."""
    parser = argparse.ArgumentParser(description=__doc__)
    sources = [*TRIALS, "perg"]
    parser.add_argument("-s", "--sources", nargs="+", choices=sources, default=sources)
    parser.add_argument("-c", "--changes", nargs="+", choices=CHANGES, default=CHANGES)
    parser.add_argument("--draws", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=["waveforms"])
    args = parser.parse_args()
    quiet()
    for source, method in product(args.sources, args.methods):
        found = {"repeats": repeat_rows(method), "healthy eyes": healthy_rows(method)}
        if source != "perg":
            found = {
                name: trial_rows(source, name, method, args.draws, args.seed)
                for name in args.changes
            }
        tables = {
            name: pd.DataFrame(islice(rows, args.draws)) for name, rows in found.items()
        }
        judge = score_exams if method == "exam" else score
        scores = {name: judge(rows) for name, rows in tables.items() if len(rows)}
        show(f"{source}, by the {method}", pd.DataFrame(scores).T.round(2))
    print(f"\n{time.process_time():.0f} s of CPU time")


if __name__ == "__main__":
    main()
