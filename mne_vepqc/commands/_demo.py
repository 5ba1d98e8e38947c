"""``mne-vepqc demo``: the whole job on a simulated recording or examination."""

from __future__ import annotations

import argparse
from functools import partial
from typing import NamedTuple

import mne
import numpy as np
import pandas as pd
from tqdm import tqdm

from ..exam._examination import prepare_runs
from ..exam._judged import JudgedRuns
from ..exam._limits import ReferenceLimits
from ..exam._pipeline import EXAM
from ..exam._runs import collect_runs
from ..preprocessing._recording import Recording
from ..simulation import simulate_vep
from . import _exam, _review
from ._jobs import Job, process
from ._run import show
from ._store import claim, is_current, origin


def _simulate() -> Recording:
    epochs = simulate_vep(
        latency=0.104, artifacts=14, faulty_channels={"C3": "noisy"}, random_state=0
    )
    return Recording(epochs, epochs)


def main(args: argparse.Namespace) -> int:
    """Write the demo's results, and return the exit status."""
    if args.review:
        return _review_cohort(args)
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


class _Eye(NamedTuple):
    """A simulated eye's response; ``second`` is the time of a further wave as tall."""

    latency: float
    amplitude: float
    second: float | None = None


_DELAYED = _Eye(0.102, 10e-6), _Eye(0.126, 7.5e-6)
#: The people of the simulated cohort, each named for what there is to see.
_COHORT = {
    "delayed-right-eye": _DELAYED,
    "two-waves": (_Eye(0.101, 9e-6), _Eye(0.094, 2.5e-6, second=0.15)),
    "inverted-electrodes": (_Eye(0.104, -9e-6), _Eye(0.103, -9e-6)),
    "no-response-left": (_Eye(0.1, 0.0), _Eye(0.105, 9e-6)),
    "ordinary-1": (_Eye(0.099, 11e-6), _Eye(0.100, 10e-6)),
    "ordinary-2": (_Eye(0.105, 8e-6), _Eye(0.104, 8.5e-6)),
}


def _review_cohort(args: argparse.Namespace) -> int:
    """Examine the simulated cohort, unless that was done, and serve its page."""
    _review.require_extra()
    print("Simulated: six people, and limits that apply to nobody.", flush=True)
    out = args.out.absolute() / "demo-review"
    with claim(out), mne.use_log_level("warning"):
        for seed, (name, eyes) in enumerate(tqdm(_COHORT.items(), unit="person")):
            if args.overwrite or not is_current(out / name, "simulation", {}):
                judged = _two_eyes(eyes, seed)
                _exam.write_exam(judged, out / name, None, args.overwrite)
    return _review.review(out, args)


def _two_eyes(eyes: tuple[_Eye, _Eye] = _DELAYED, seed: int = 0) -> JudgedRuns:
    """Return two runs of each eye of one person, with made-up limits."""
    rng = np.random.default_rng(seed)

    def run(eye: _Eye) -> mne.BaseEpochs:
        simulate = partial(
            simulate_vep,
            100,
            ["O1", "Oz", "O2", "Pz"],
            sfreq=1000,
            amplitude=eye.amplitude,
            topography=[0.85, 1, 0.55, 0.4],
            event="reversal",
            random_state=rng,
        )
        epochs = simulate(latency=eye.latency, artifacts=7)
        if eye.second is not None:
            wave = simulate(latency=eye.second, noise=0).get_data()
            epochs.apply_function(lambda data: data + wave, channel_wise=False)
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
    left = collect_runs("left", [run(eyes[0]) for _ in range(2)])
    right = collect_runs("right", [run(eyes[1]) for _ in range(2)])
    return prepare_runs(
        left + right,
        EXAM.search(None, None, None),
        {"time_zero": "the simulated reversal"},
        limits=ReferenceLimits(list(healthy)[1:], ["age"]).fit(healthy),
        person="Simulated person and limits",
        covariates={"age": 45},
        origin=origin("simulation", {}),
    )
