"""What the commands do to keep a recording within their memory."""

from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest

import mne_vepqc as vq
from mne_vepqc.exam._pipeline import EXAM, Rejection
from mne_vepqc.exam._runs import check_runs
from mne_vepqc.exam._session import Session
from mne_vepqc.preprocessing._recording import Reader

from remark_checks import warns

pytestmark = pytest.mark.usefixtures("no_figures")
SEARCH = EXAM.search(None, None, None)


def write(name, n_trials, seed=0):
    options = {"tmin": -0.2, "tmax": 0.599, "sfreq": 1000, "random_state": seed}
    epochs = vq.simulate_vep(n_trials, latency=0.11, amplitude=15e-6, **options)
    raw = mne.io.RawArray(np.hstack(epochs.get_data()), epochs.info)
    raw.set_annotations(mne.Annotations(0.8 * np.arange(n_trials) + 0.2, 0, "flip"))
    raw.save(name)
    return raw


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr("mne_vepqc.io._raw.LARGE_RECORDING", 0)
    monkeypatch.setattr("mne_vepqc.preprocessing._continuous._BLOCK_SAMPLES", 2**16)
    monkeypatch.setattr("mne_vepqc.preprocessing._recording.block_length", lambda *_: 0)


def test_more_memory_brings_the_full_rate_back(cli, small_blocks):
    write("a_raw.fif", 40)
    stem, rates = "vepqc-results/a/a", []
    for flags in (["--max-memory", "0.003"], []):
        assert cli("run", "a_raw.fif", "-e", "flip", *flags)[0] == 0
        rates.append(mne.read_epochs(f"{stem}-epo.fif").info["sfreq"])
        latency = pd.read_csv(f"{stem}-measures.csv")["latency_ms"][0]
        assert latency == pytest.approx(110, abs=3)
    assert rates == [500, 1000]


def test_an_examination_lowers_every_file_to_one_rate(cli, small_blocks):
    write("l_raw.fif", 15), write("r_raw.fif", 40, seed=1)
    session = Session(
        left=[Path("l_raw.fif")], right=[Path("r_raw.fif")], event=["flip"]
    )
    runs = session.read(Reader(max_memory=0.003), Rejection(), SEARCH)[0]
    assert [run.data.info["sfreq"] for run in runs] == [500, 500]


def test_an_examination_keeps_few_channels_and_still_checks_them_all(cli):
    raw = write("l_raw.fif", 15)
    other = write("r_raw.fif", 15, seed=1).reorder_channels(raw.ch_names[::-1])

    def read(data):
        data.save("r_raw.fif", overwrite=True)
        files = {"left": [Path("l_raw.fif")], "right": [Path("r_raw.fif")]}
        return Session(**files, event=["flip"]).read(Reader(), Rejection(), SEARCH)[0]

    left, _ = check_runs(read(other))
    assert "Oz" in left.data.ch_names and left.all_channels == raw.ch_names
    dropped = [name for name in raw.ch_names if name not in left.data.ch_names]
    assert len(dropped) > 5
    with pytest.raises(ValueError, match=dropped[5]):
        check_runs(read(other.copy().drop_channels(dropped[5])))
    runs = read(other.set_eeg_reference())
    with warns("references_differ"):
        check_runs(runs)
