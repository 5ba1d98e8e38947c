"""Which names are eyes, and which eye each run of a visit's files is given."""

from dataclasses import replace
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest

import mne_vepqc as vq
from mne_vepqc._remarks import collect_notes, collect_warnings
from mne_vepqc.exam._eye_names import read_eye_names
from mne_vepqc.exam._pipeline import EXAM, Rejection
from mne_vepqc.exam._runs import name_stimuli
from mne_vepqc.exam._session import Session
from mne_vepqc.preprocessing._recording import Reader

from remark_checks import codes, find


@pytest.mark.parametrize(
    "expected",
    [
        {"P1_OS": "left", "od": "right", "RE_1": "right", "Left eye/60": "left"},
        {"left": "left", "Right, full field": "right", "OU": "both"},
        {"L1": "left", "R2": "right"},
        {"OD left field": "right", "left eye, right hemifield": "left"},
        dict.fromkeys(["Response/R128", "Stimulus/S128", "r1", "r2", "re-test"], ""),
        dict.fromkeys(["Left field", "right_hemifield", "half-field L", "HF R"], ""),
        dict.fromkeys(["left eye patched", "OD OS", "left hand", "closed"], ""),
    ],
)
def test_only_unmistakable_words_are_eyes(expected):
    assert {n: said.eye for n, said in read_eye_names(expected).items()} == expected


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def averages(name, *traces):
    """Write a table whose n-th trace is about n microvolts throughout."""
    rng = np.random.default_rng(list(name.encode()))
    columns = {f"{t} (uV)": rng.normal(n, 0.1, 200) for n, t in enumerate(traces, 1)}
    table = pd.DataFrame({"time (ms)": np.arange(200) * 2, **columns})
    table.to_csv(f"{name}.csv", index=False)
    return Path(f"{name}.csv")


def recording(name, events, channels=("Oz",)):
    """Write 12 trials of each event; the n-th channel has n times the noise."""
    labels = np.repeat(events, 12)
    rng = np.random.default_rng(list(name.encode()))
    data = rng.normal(0, 2e-6, (len(channels), 250 * (len(labels) + 2)))
    data *= np.arange(1, len(channels) + 1)[:, None]
    raw = mne.io.RawArray(data, mne.create_info(list(channels), 250, "eeg"))
    raw.set_annotations(mne.Annotations(np.arange(len(labels)) + 1, 0, labels))
    raw.save(f"{name}_raw.fif")
    return Path(f"{name}_raw.fif")


def read(protocol="reversal", **flags):
    """Return the runs with their stimuli, and the codes of the remarks."""
    reader = Reader(protocol=protocol, any_event=True)
    with collect_warnings() as doubts, collect_notes() as notes:
        search = EXAM.search(protocol, None, None)
        runs = name_stimuli(Session(**flags).read(reader, Rejection(), search)[0])
    return runs, codes([*doubts, *notes])


def outline(runs):
    return [(run.eye, run.source[0], run.stimulus) for run in runs]


@pytest.mark.parametrize("names", [("Left field", "Right field"), ("left", "right")])
def test_half_fields_are_stimuli(names):
    runs, _ = read(left=[averages("a", *names)], right=[averages("b", *names)])
    assert outline(runs) == [
        (eye, file, name)
        for eye, file in (("left", "a"), ("right", "b"))
        for name in names
    ]


def test_runs_called_r1_are_replicates_of_the_files_eye():
    files = [averages(name, "r1", "r2") for name in ("a_OS", "b_OD")]
    runs, _ = read(inputs=files)
    assert outline(runs) == [("left", "a", "")] * 2 + [("right", "b", "")] * 2


def test_a_response_marker_is_no_eye():
    files = [recording(name, ["R128"]) for name in ("a_OS", "b_OD")]
    runs, _ = read(inputs=files, event=["R128"])
    assert outline(runs) == [("left", "a", "R128"), ("right", "b", "R128")]


def test_names_that_disagree_are_refused_and_a_flag_settles_it():
    path = recording("a_OS", ["right eye"])
    with pytest.raises(ValueError, match=r"says right.*says left.*--left"):
        read(inputs=[path], event=["right eye"])
    runs, said = read(left=[path], event=["right eye"])
    assert [run.eye for run in runs] == ["left"] and "eyes_seem_swapped" in said


def test_the_other_eyes_traces_are_left_out_with_a_note():
    runs, said = read(left=[averages("a", "RE", "LE", "OU")])
    assert [run.condition for run in runs] == ["LE"] and "other_eye_left_out" in said


@pytest.mark.parametrize(
    ("channels", "flags", "ratio"),
    [
        (("OD", "OS"), {}, 0.5),
        (("OD", "OS"), {"left_channel": "OD", "right_channel": "OS"}, 2),
        (("EOG1", "EOG2"), {"left_channel": "EOG2", "right_channel": "EOG1"}, 0.5),
    ],
)
def test_channels_are_the_eyes(channels, flags, ratio):
    path = recording("a", ["go"], channels)
    (left, right), _ = read("perg", inputs=[path], event=["go"], **flags)
    assert (left.eye, right.eye) == ("left", "right")
    assert left.data.ch_names == right.data.ch_names == ["ERG"]
    sizes = [run.data.get_data().std() for run in (left, right)]
    assert sizes[1] / sizes[0] == pytest.approx(ratio, rel=0.2)


def test_a_tables_columns_are_named_as_the_eyes_channels():
    path = averages("a", "Chan 1", "Chan 2")
    runs, _ = read("perg", inputs=[path], left_channel="Chan 2", right_channel="Chan 1")
    found = {run.eye: run.data.data.mean() for run in runs}
    assert found == pytest.approx({"left": 2e-6, "right": 1e-6}, rel=0.05)


def test_ears_beside_the_scalp_are_no_eyes():
    path = recording("a", ["go"], ("Oz", "LE", "RE"))
    with pytest.raises(ValueError, match="--left-channel"):
        read(inputs=[path], event=["go"])


def test_a_protocol_states_its_own_sweeps_and_rates():
    epochs = vq.simulate_vep(60, ["Oz"], noise=2e-6, random_state=0)
    epochs.events[:, 0] = np.arange(60) * 64  # four a second at 256 Hz
    usual = vq.examine_eyes(epochs)
    find(usual.remarks, "stimulus_rate_high", rate=4, expected=2)
    assert "few_sweeps" not in codes(usual.remarks)
    own = replace(usual.protocol, min_sweeps=80, min_sfreq=250, stimulus_rate=4)
    exam = vq.examine_eyes(epochs, protocol=own)
    find(exam.remarks, "few_sweeps", needed=80)
    assert not {"rate_low", "stimulus_rate_high"} & {*codes(exam.remarks)}
    assert exam.settings == usual.settings  # so the same limits apply
