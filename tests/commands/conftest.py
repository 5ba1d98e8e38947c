import multiprocessing

import dask
import mne
import numpy as np
import pytest

import mne_vepqc as vq
from mne_vepqc.commands._cli import main


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Run the command in a scratch folder; return its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(*args):
        capsys.readouterr()
        try:
            status = main([str(arg) for arg in args])
        except SystemExit as stop:
            status = stop.code
        return (status, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def forked_dask_workers():
    """Fork Dask's workers from one fresh process, which imports the package for all."""
    if "forkserver" not in multiprocessing.get_all_start_methods():
        yield
        return
    from multiprocessing import forkserver

    multiprocessing.set_forkserver_preload(["distributed", "mne_vepqc.commands._jobs"])
    forkserver.ensure_running()  # before Dask puts its own list in place of that
    with dask.config.set({"distributed.worker.multiprocessing-method": "forkserver"}):
        yield


@pytest.fixture
def make_raw():
    """Make 40 trials of a second, with a P100 at 110 ms; trial 7 is clipped on O1."""

    def make(event="flash", amplitude=15e-6, seed=0):
        options = {"tmin": -0.5, "tmax": 127 / 256, "random_state": seed}
        epochs = vq.simulate_vep(
            40, ["Oz", "O1", "O2", "Fz"], latency=0.11, amplitude=amplitude, **options
        )
        data = epochs.get_data()
        data[7, 1, 130:140] = data[7, 1].max() + 5e-6
        raw = mne.io.RawArray(np.hstack([*data, data[0]]), epochs.info)
        onsets = np.arange(40) + 0.5
        return raw.set_annotations(mne.Annotations(onsets, 0, event))

    return make
