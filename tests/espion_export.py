"""Write an Espion export with all its tables, for the tests of several layers."""

from itertools import zip_longest

import numpy as np


def wave(latency, sfreq=1000, seed=0):
    """Return the times in ms, and a noisy VEP in µV with its P100 at a latency."""
    times = np.arange(-0.1 * sfreq, 0.3 * sfreq) * 1000 / sfreq
    bumps = [(-3, -27, 8), (8, 0, 11), (-4, 37, 14)]
    clean = sum(
        a * np.exp(-0.5 * ((times - latency - b) / c) ** 2) for a, b, c in bumps
    )
    return times, clean + np.random.default_rng(seed).normal(0, 0.2, len(times))


def write_espion(path, steps, summary=(), markers=(), descriptions=()):
    """Write steps, each its times and its traces in µV by channel and result."""
    index, columns = [], []
    for step, (times, traces) in enumerate(steps, 1):
        first = 7 + len(columns)
        columns.append([f"Step {step}", "Time (ms)", *times])
        for (channel, result), trace in traces.items():
            index.append([step, first, channel, result, 7 + len(columns), 0])
            nanovolts = [] if trace is None else (trace * 1000).round(2)
            columns.append([f"Chan {channel}", "Result (nV)", *nanovolts])
    tables = [
        ("S C R Eye Name uV Norm ms Norm", markers),
        ("Step Result Eye Trials Rejects", summary),
        ("Step Description", list(enumerate(descriptions, 1))),
        ("Step Column Chan Result Column Trials", index),
    ]
    left = [
        [heading, "", *(row[k] for row in rows)]
        for headings, rows in tables
        if rows
        for k, heading in enumerate(headings.split())
    ]
    rows = zip_longest(*left, *columns, fillvalue="")
    lines = ["Contents Table", *("\t".join(map(str, row)) for row in rows)]
    path.write_text("\n".join(lines) + "\n")
    return path


def write_vep_test(path):
    """Write two check sizes for each eye; the left eye's P100 is 20 ms later."""
    steps, summary, markers = [], [], []
    for step, (eye, latency) in enumerate(
        [("RE", 100), ("RE", 106), ("LE", 120), ("LE", 126)], 1
    ):
        (times, first), (_, second) = (wave(latency, seed=2 * step + k) for k in (0, 1))
        steps.append((times, {(1, 1): first, (1, 2): second}))
        summary += [(step, result, eye, 64, 2) for result in (1, 2)]
        markers += [
            (step, 1, result, eye, "P100", 11.0, "9+/-4", latency + result, "102+/-9")
            for result in (1, 2)
        ]
    descriptions = ["RE 60'", "RE 15'", "LE 60'", "LE 15'"]
    return write_espion(path, steps, summary, markers, descriptions)
