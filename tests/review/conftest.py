"""Results whose sources are gone, and servers on copies of them."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from filelock import FileLock

import mne_vepqc as vq
from mne_vepqc.commands._cli import main


def simulate(seed, event="reversal", **options):
    """A P100 at 100 ms, and a smaller wave at 190 ms. Trial 5 holds a burst."""
    shape = {"n_trials": 24, "ch_names": ["Oz", "O1", "Pz"]}
    shape |= {"tmin": -0.1, "tmax": 0.4, "event": event}
    epochs = vq.simulate_vep(**shape, noise=2e-6, random_state=seed, **options)
    later = vq.simulate_vep(**shape, noise=0, latency=0.19, amplitude=6e-6).get_data()
    later[5] += 3e-4 * np.random.default_rng(seed).normal(size=later.shape[1:])
    return epochs.apply_function(lambda data: data + later, channel_wise=False)


@pytest.fixture(scope="session")
def results(tmp_path_factory, worker_id):
    """The results, which the first worker that needs them writes for all."""
    own = tmp_path_factory.getbasetemp()
    root = (own if worker_id == "master" else own.parent) / "secret-results"
    with FileLock(root.with_suffix(".lock")):
        if not (root / "done").exists():
            shutil.rmtree(root, ignore_errors=True)
            write_results(root)
            (root / "done").touch()
    return root / "out"


def write_results(root):
    """An examination, and a cohort of two. Everything private has "secret" in it."""
    (sources := root / "sources").mkdir(parents=True)

    def save(name, seed, **options):
        epochs = simulate(seed, "secret checks", **options)
        epochs.rename_channels({"Pz": "secret lead"})
        epochs.save(path := sources / f"{name}-epo.fif")
        return str(path)

    healthy = {"latency": np.random.default_rng(0).normal(0.1, 0.004, 60)}
    limits = vq.ReferenceLimits(["latency"]).fit(pd.DataFrame(healthy))
    limits.save(sources / "secret-limits.json")
    left, right = [save("secret-a", 0), save("secret-b", 1)], save("secret-c", 2)
    flags = ["--person", "<img src=x> secret", "--name", "secret-exam", "--age", "47"]
    flags += ["--limits", str(sources / "secret-limits.json")]
    out = ["-o", str(root / "out" / "exams")]
    assert main(["exam", "--left", *left, "--right", right, *flags, *out]) == 0
    silent = save("secret-silent", 3, amplitude=0, faulty_channels={"Oz": "noisy"})
    with pytest.MonkeyPatch.context() as patch:  # no test opens these reports
        patch.setattr("mne_vepqc.report._recording._rejection_items", lambda result: [])
        assert main(["run", left[0], silent, "-o", str(root / "out" / "cohort")]) == 0
    shutil.rmtree(sources)


@pytest.fixture
def out(results, tmp_path):
    return shutil.copytree(results, tmp_path / "secret-out")


@pytest.fixture
def exam(out):
    return out / "exams" / "secret-exam"


class Served:
    """The command, running in a process of its own."""

    def __init__(self, folder, *flags):
        command = [sys.executable, "-m", "mne_vepqc", "review", "--no-browser"]
        self.process = subprocess.Popen(
            [*command, str(folder), *flags],
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | {"PYTHONPATH": str(Path(vq.__file__).parents[1])},
        )
        self.url = self.process.stdout.readline().split()[-1]

    def stop(self):
        self.process.terminate()
        return self.process.wait(120)

    def kill(self):
        self.process.kill()
        self.process.wait()
        self.process.stdout.close()


@pytest.fixture
def serve():
    pytest.importorskip("bokeh")
    started = []

    def start(*arguments):
        started.append(Served(*arguments))
        return started[-1]

    yield start
    for server in started:
        server.kill()
