import os
from pathlib import Path

import mne
import pytest
from espion_export import wave, write_espion, write_vep_test
from numpy.testing import assert_allclose

from mne_vepqc import read_averages
from mne_vepqc.io._averages import holds_averages
from mne_vepqc.io._machine import machine_eyes, machine_markers, machine_stimulus
from mne_vepqc.preprocessing._recording import Reader

from remark_checks import find, notes, warns

TIMES, TRACE = wave(100, 250)


def marker(step, channel, eye, latency=100, result=1):
    return step, channel, result, eye, "P100", 9.5, "", latency, ""


def test_empty_steps_and_each_steps_rate(tmp_path):
    fast, other = wave(110, 500)
    steps = [
        (TIMES, {(1, 1): None, (2, 1): TRACE}),
        (TIMES, {(1, 1): None, (2, 1): None}),
        (fast, {(1, 1): other, (2, 1): -other}),
    ]
    path = write_espion(tmp_path / "a.esp6", steps)
    assert holds_averages(path, strict=True)
    with notes("empty_steps", steps=["Step 1, Chan 1", "Step 2"]) as remarks:
        first, third = read_averages(path, ch_names=["O1", "Oz"])
    assert (first.ch_names, third.ch_names) == (["Oz"], ["O1", "Oz"])
    assert_allclose(third.data, [other * 1e-6, -other * 1e-6], atol=1e-11)
    find(remarks, "read_as_averages", averages=["Step 1"], sfreq=250)
    find(remarks, "read_as_averages", averages=["Step 3"], sfreq=500)
    with pytest.raises(ValueError, match="No step"):
        read_averages(write_espion(path, steps[1:2]))


def test_sweeps_eyes_and_stimuli(tmp_path):
    found = read_averages(write_vep_test(tmp_path / "a.esp6"))
    assert [(one.comment, one.nave, machine_stimulus(one)) for one in found[1::2]] == [
        ("Step 1 result 2/OD", 64, "60'"),
        ("Step 2 result 2/OD", 64, "15'"),
        ("Step 3 result 2/OS", 64, "60'"),
        ("Step 4 result 2/OS", 64, "15'"),
    ]


def test_steps_described_alike_and_means_are_no_replicates(tmp_path):
    other = wave(100, 250, seed=1)[1]
    results = {(1, 1): TRACE, (1, 2): other, (1, 3): 0.4 * TRACE + 0.6 * other}
    steps = [(TIMES, results), (TIMES, {(1, 1): TRACE, (1, 2): other})]
    summary = [(step, result, "RE", 64, 0) for step in (1, 2) for result in (1, 2, 3)]
    markers = [marker(2, 1, "RE", result="2A")]
    path = write_espion(tmp_path / "a.csv", steps, summary, markers, ["VEP", "VEP"])
    names = list(map(machine_stimulus, read_averages(path)))
    assert names[0] == names[1] and len(set(names)) == 4


def test_the_summarys_eye_counts_only_where_it_is_every_channels(tmp_path):
    steps, summary = [(TIMES, {(1, 1): TRACE, (2, 1): -TRACE})], [(1, 1, "RE", 3, 0)]

    def read(*eyes):
        markers = [marker(1, k, eye) for k, eye in enumerate(eyes, 1)]
        (one,) = read_averages(write_espion(tmp_path / "a", steps, summary, markers))
        return one.comment, machine_eyes(one)

    assert read() == read("RE") == ("Step 1", {})
    assert read("RE", "RE") == ("Step 1/OD", {})
    assert read("RE", "LE") == ("Step 1", {"Chan 1": "right", "Chan 2": "left"})
    with warns("machine_eyes_conflict"):
        assert read("LE", "LE") == ("Step 1", {})


def test_markers_stay_with_their_average_and_channel(tmp_path):
    steps = [(TIMES, {(1, 1): TRACE, (2, 1): -TRACE})] * 2
    markers = [marker(1, 1, "", 101), marker(1, 2, "", "102,5"), marker(2, 1, "", "")]
    path = write_espion(tmp_path / "a.esp6", steps, markers=markers)
    first, second = read_averages(path)
    assert [one.latency for one in machine_markers(first)] == pytest.approx(
        [0.101, 0.1025]
    )
    assert machine_markers(second) == []
    picked = first.copy().pick("Chan 2").rename_channels({"Chan 2": "Oz"})
    mne.io.write_info(tmp_path / "a-info.fif", picked.info)
    again = mne.EvokedArray(picked.data, mne.io.read_info(tmp_path / "a-info.fif"))
    (kept,) = machine_markers(again)
    assert kept == ("Oz", "P100", pytest.approx(0.1025), pytest.approx(9.5e-6))
    mne.write_evokeds(tmp_path / "a-ave.fif", [first, second])
    saved = read_averages(tmp_path / "a-ave.fif")
    assert [len(machine_markers(one)) for one in saved] == [2, 0]
    delayed = Reader(delay=0.02, reference="Chan 2").read(path, ["Step 1"]).averages[0]
    assert machine_markers(delayed)[0].latency == pytest.approx(0.081)


def test_real_export(real_data):
    path = Path(os.environ["MNE_VEPQC_DATA"], "exports", "espion_empty_steps.esp6")
    if not path.is_file():
        pytest.skip("needs the real exports")
    found = read_averages(path)
    assert [(one.nave, one.info["sfreq"]) for one in found] == [(3, 2000)] * 5
    assert list(machine_eyes(found[0]).values()) == ["right", "left"] * 2
    a, b = machine_markers(found[0].pick("Chan 1"))
    # The machine measures its b-wave from its a-wave.
    wave_at = dict(zip(found[0].times.round(4), found[0].data[0], strict=True))
    rise = wave_at[round(b.latency, 4)] - wave_at[round(a.latency, 4)]
    assert rise == pytest.approx(b.amplitude, rel=1e-3)
