"""Whether the right wave is chosen in real responses, and how often intervals cover.

Run ``python -m benchmarks.wave_choice``. It reads ``checkerboard.npz``,
``marked-ergs.npz`` and ``muse-responses.npz`` from ``derived`` under
``MNE_VEPQC_DATA``, and skips what is missing.
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator

import mne
import numpy as np
import pandas as pd
from scipy.signal import find_peaks

import mne_vepqc as vq
from mne_vepqc.response._channels import select
from mne_vepqc.response._measurement import Measurement, measure

from .latency import bump
from .nuisances_transient import Response, _checkerboard, _derived, _gratings, _muse
from .report import quiet, show

#: The windows of the a-wave and the b-wave, in seconds.
ERG_WINDOWS = {
    "scotopic": ((0.01, 0.09), (0.04, 0.15)),
    "photopic": ((0.005, 0.05), (0.02, 0.09)),
    "maximum": ((0.005, 0.055), (0.025, 0.095)),
}
#: A time this close to the reference, in seconds, is on the same wave.
SAME_VEP_WAVE, SAME_ERG_WAVE = 0.02, 0.005


def _measure(one: Response, data: np.ndarray) -> Measurement:
    axis = {"sfreq": one.sfreq, "tmin": one.times[0]}
    return measure(select(data, protocol="reversal", **axis).pooled())


def checkerboard(n_draws: int) -> Iterator[dict[str, object]]:
    """Judge draws of 32 trials, as they are and with a spike of 60 µV at 8 ms."""
    for one in _checkerboard("a", 512.0):
        for seed in range(n_draws):
            data = np.random.default_rng(seed).permutation(one.data)[:32]
            spike = (-1) ** seed * 60e-6 * bump(one.times, 0.008, 0.003)
            for case, added in (("as recorded", 0.0), ("with an artifact", spike)):
                found = _measure(one, data + added)
                codes = [remark.code for remark in found.remarks]
                yield {
                    "case": case,
                    "answered": np.isfinite(found.latency.value),
                    "wrong wave": abs(found.latency.value - one.latency)
                    > SAME_VEP_WAVE,
                    "doubted": bool(found.ambiguities),
                    "artifact named": "stimulus_artifact" in codes,
                }


def marked_ergs() -> Iterator[dict[str, object]]:
    """Hold the cursors against the waves that the database's authors marked."""
    if not (path := _derived("marked-ergs.npz")).exists():
        return
    file, info = np.load(path), mne.create_info(["ERG"], 2000.0, "eeg")
    for uv, n, kind, a_ms, b_ms in zip(
        *(file[key] for key in ("uv", "n", "kind", "a_ms", "b_ms")), strict=True
    ):
        a_window, b_window = ERG_WINDOWS[kind]
        peaks = [vq.Peak("a", -1, a_window), vq.Peak("b", +1, b_window)]
        protocol = vq.Protocol(str(kind), (0.3, 300), (0, 0.25), peaks)
        evoked = mne.EvokedArray(1e-6 * uv[None, :n], info)
        try:
            found = measure(select(evoked, protocol=protocol).pooled())
        except ValueError:  # the sweep is too short
            found = None
        times = {} if found is None else found.peaks
        tops = evoked.times[find_peaks(uv[:n])[0]]
        tops = tops[(tops >= b_window[0]) & (tops <= b_window[1])]
        highest = max(tops, key=lambda t: uv[round(t * 2000)], default=np.nan)
        yield {
            "kind": kind,
            "b-wave": abs(times.get("b", np.nan) - b_ms / 1e3) <= SAME_ERG_WAVE,
            "highest top": abs(highest - b_ms / 1e3) <= SAME_ERG_WAVE,
            "a-wave": abs(times.get("a", np.nan) - a_ms / 1e3) <= SAME_ERG_WAVE,
            "doubted": found is not None and bool(found.ambiguities),
        }


def coverage(n_draws: int) -> Iterator[dict[str, object]]:
    """Add each whole mean to some of its own residuals, with random signs.

    The truth is then known, which it is not for a subset of the trials themselves.
    """
    sources = {
        "checkerboard": (_checkerboard("a", 512.0), 32),
        "gratings": (_gratings(), 40),
        "Muse": (_muse(), 400),
    }
    for name, (pools, n_trials) in sources.items():
        for seed in range(n_draws if pools else 0):
            one, rng = pools[seed % len(pools)], np.random.default_rng(seed)
            noise = rng.permutation(one.data - one.reference)[:n_trials]
            signs = rng.choice([-1, 1], (n_trials, 1))
            found = _measure(one, one.reference + signs * noise)
            value, low, high, _ = found.latency
            yield {
                "source": name,
                "answered": np.isfinite(value),
                "doubted": bool(found.ambiguities),
                "covered": np.nan if np.isnan(value) else low <= one.latency <= high,
            }


def _shares(rows: Iterator[dict[str, object]], by: str) -> pd.DataFrame:
    table = pd.DataFrame(rows)
    if table.empty:
        return table
    table = 100 * table.set_index(by).astype(float)
    shares = table.groupby(by, sort=False).mean()
    shares.loc["all"] = table.mean()
    return shares.round(1)


def main() -> None:
    """Print the shares, in percent."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=200, help="for each row")
    n_draws = parser.parse_args().draws
    quiet()
    show("Checkerboard, 32 trials", _shares(checkerboard(n_draws), "case"))
    show("Marked flash ERGs", _shares(marked_ergs(), "kind"))
    show("The latency's 95% interval", _shares(coverage(n_draws), "source"))


if __name__ == "__main__":
    main()
