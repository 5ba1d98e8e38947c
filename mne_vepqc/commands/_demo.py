"""``mne-vepqc demo``: the whole job on a simulated recording or examination."""

from __future__ import annotations

import argparse

import mne
import numpy as np
import pandas as pd

from ..exam._examination import prepare_runs
from ..exam._judged import JudgedRuns
from ..exam._limits import ReferenceLimits
from ..exam._pipeline import EXAM
from ..exam._runs import collect_runs
from ..preprocessing._recording import Recording
from ..simulation import simulate_vep
from . import _exam
from ._jobs import Job, process
from ._run import show
from ._store import claim, origin


def _simulate() -> Recording:
    epochs = simulate_vep(
        latency=0.104, artifacts=14, faulty_channels={"C3": "noisy"}, random_state=0
    )
    return Recording(epochs, epochs)


def main(args: argparse.Namespace) -> int:
    """Write the demo's results, and return the exit status."""
    if args.exam:
        print(_EXAM_TRUTH, end="\n\n")
        folder = args.out.absolute() / "demo-exam"
        with claim(folder.parent), mne.use_log_level("warning"):
            exam, late = _exam.write_exam(_two_eyes(), folder, None, args.overwrite)
        return _exam.show(exam, folder, late)
    print("Simulated: a P100 at 104 ms, 14 of 71 trials spoiled, a noisy channel C3.\n")
    folder = args.out.absolute() / "demo"
    with claim(folder.parent):
        return show(
            process(Job("simulation", _simulate, folder, {}, (), args.overwrite))
        )


_EXAM_TRUTH = (
    "Simulated: two runs of each eye, with a P100 at 102 ms in the left and at 126 ms "
    "in the right. The limits are those of 60 made-up people, and apply to nobody."
)


def _two_eyes() -> JudgedRuns:
    """Return the runs of a person whose right eye's response is late and small."""
    rng = np.random.default_rng(0)

    def run(latency: float, amplitude: float) -> mne.BaseEpochs:
        epochs = simulate_vep(
            100,
            ["O1", "Oz", "O2", "Pz"],
            sfreq=1000,
            latency=latency,
            amplitude=amplitude,
            topography=[0.85, 1, 0.55, 0.4],
            artifacts=7,
            event="reversal",
            random_state=rng,
        )
        epochs.filter(1, 100, method="iir", verbose="error")
        return epochs.apply_baseline((-0.1, 0), verbose="error").crop(-0.1, 0.4)

    age = rng.uniform(20, 70, 60)
    healthy = pd.DataFrame(
        {
            "age": age,
            "latency": 0.095 + 1.5e-4 * age + rng.normal(0, 0.0045, 60),
            "amplitude": 12e-6 * rng.lognormal(0, 0.4, 60),
            "latency_difference": rng.normal(0, 0.0025, 60),
            "amplitude_ratio": rng.lognormal(0, 0.2, 60),
        }
    )
    left = collect_runs("left", [run(0.102, 10e-6) for _ in range(2)])
    right = collect_runs("right", [run(0.126, 7.5e-6) for _ in range(2)])
    return prepare_runs(
        left + right,
        EXAM.search(None, None, None),
        {"time_zero": "the simulated reversal"},
        limits=ReferenceLimits(list(healthy)[1:], ["age"]).fit(healthy),
        person="Simulated person and limits",
        covariates={"age": 45},
        origin=origin("simulation", {}),
    )
