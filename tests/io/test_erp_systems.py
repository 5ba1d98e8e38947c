"""Averages and segments of BrainVision Analyzer, and averages of EGI."""

import os
import sys
from datetime import UTC, datetime
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_vepqc import read_averages, read_raw
from mne_vepqc.io._averages import holds_averages
from mne_vepqc.preprocessing._recording import Reader

from remark_checks import notes, warns

UV = np.random.default_rng(0).normal(0, 5, (2, 300)).round(2)
AVERAGE = "Averaged=YES\nAveragedSegments=80\n"
SEGMENTS = "SegmentationType=MARKERBASED\nSegmentDataPoints=100\n"


def write_analyzer(folder, settings, markers, form="BINARY", order="MULTIPLEXED"):
    if form == "BINARY":
        (UV if order == "VECTORIZED" else UV.T).astype("<f4").tofile(folder / "a.dat")
        details = "[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32"
    else:
        rows = [["O 1", *UV[0]], ["Oz", *UV[1]]]
        rows = rows if order == "VECTORIZED" else zip(*rows, strict=True)
        text = "".join(" ".join(map(str, row)) + "\n" for row in rows)
        (folder / "a.dat").write_text(text.replace(".", ","))
        columns = int(order == "VECTORIZED")
        details = (
            f"[ASCII Infos]\nDecimalSymbol=,\nSkipLines={1 - columns}\n"
            f"SkipColumns={columns}"
        )
    common = "[Common Infos]\nCodepage=UTF-8\nDataFile=a.dat\n"
    (folder / "a.vhdr").write_text(
        f"Brain Vision Data Exchange Header File Version 2.0\n{common}"
        f"MarkerFile=a.vmrk\nDataFormat={form}\nDataOrientation={order}\n"
        f"NumberOfChannels=2\nDataPoints=300\nSamplingInterval=2000\n{settings}"
        f"{details}\n[Channel Infos]\nCh1=O 1,,,µV\nCh2=Oz,,,µV\n",
        "utf-8",
        newline="\r\n",
    )
    lines = "".join(f"Mk{k}={one},0\n" for k, one in enumerate(markers, 1))
    (folder / "a.vmrk").write_text(
        f"Brain Vision Data Exchange Marker File, Version 2.0\n{common}"
        f"[Marker Infos]\n{lines}"
    )
    return folder / "a.vhdr"


@pytest.mark.parametrize("form", ["BINARY", "ASCII"])
@pytest.mark.parametrize("order", ["MULTIPLEXED", "VECTORIZED"])
def test_analyzers_average(tmp_path, form, order):
    markers = ["New Segment,,1,1", "Time 0,,51,1"]
    path = write_analyzer(tmp_path, AVERAGE, markers, form, order)
    assert holds_averages(path, strict=True)
    (found,) = read_averages(path)
    assert (found.nave, found.ch_names) == (80, ["O 1", "Oz"])
    assert_allclose(found.times, np.arange(-50, 250) / 500, atol=1e-9)
    assert_allclose(found.data, UV * 1e-6, rtol=1e-6)
    assert read_averages(path, ch_names=["Oz"])[0].ch_names == ["Oz"]
    content = (tmp_path / "a.dat").read_bytes()
    (tmp_path / "a.dat").write_bytes(content[: len(content) * 3 // 4])
    with pytest.raises(ValueError, match="cannot be read as an average"):
        read_averages(path)


def test_an_average_that_has_no_time_zero_or_is_a_spectrum(tmp_path):
    with warns("average_without_time_zero"):
        (found,) = read_averages(
            write_analyzer(tmp_path, AVERAGE, ["New Segment,,1,1"])
        )
    assert found.tmin == 0
    path = write_analyzer(tmp_path, f"{AVERAGE}DataType=FREQUENCYDOMAIN\n", [])
    with pytest.raises(ValueError, match="FREQUENCYDOMAIN"):
        read_averages(path)


@pytest.mark.parametrize("form", ["BINARY", "ASCII"])
def test_segments_are_epochs_named_at_time_zero(tmp_path, form):
    markers = ["Bad Interval,,190,11", "Response,R  1,21,1", "Stimulus,S  9,60,1"]
    for start, code in [(1, 1), (101, 1), (201, 2)]:
        markers += [f"New Segment,,{start},1", f"Time 0,,{start + 20},1"]
        markers += [f"Stimulus,S  {code},{start + 20},1"]
    path = write_analyzer(tmp_path, SEGMENTS, markers, form, "VECTORIZED")
    assert not holds_averages(path)
    with notes("read_as_segments", count=2, n_bad=1):
        epochs = Reader(remove_hum=False).read(path, None).epochs
    assert list(epochs.event_id) == ["Stimulus/S  1", "Stimulus/S  2"]
    assert epochs.tmin == pytest.approx(-0.04)
    assert_allclose(epochs.get_data(), [UV[:, :100] * 1e-6, UV[:, 200:] * 1e-6], 1e-6)
    assert read_raw(path).n_times == 300


def test_real_segments(real_data):
    path = Path(os.environ["MNE_VEPQC_DATA"], "exports", "bv_segexport_ascii.vhdr")
    if not path.is_file():
        pytest.skip("needs the real exports")
    epochs = Reader(remove_hum=False).read(path, None).epochs
    written = np.loadtxt(path.with_suffix(".dat"), usecols=range(1, 3073))
    assert list(epochs.event_id) == [f"Stimulus/s{code}" for code in (10, 11, 12)]
    assert_allclose(np.hstack(epochs.get_data()), written * 1e-6, rtol=1e-6)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_egis_averages_start_before_their_stimulus(tmp_path):
    mffpy = pytest.importorskip("mffpy")
    from mffpy.bin_writer import BinWriter

    data = np.random.default_rng(0).normal(0, 5, (3, 33, 100)).astype("float32")
    signal, categories = BinWriter(sampling_rate=250), {}
    for k, (name, person) in enumerate([("OS", "a"), ("OD", "a"), ("OS", "b")]):
        signal.add_block(data[k], offset_us=0)
        begin = 400_000 * k
        times = {"beginTime": begin, "endTime": begin + 400_000}
        times |= dict.fromkeys(["evtBegin", "evtEnd"], begin + 100_000)
        keys = {
            "#seg": {"type": "long", "data": 60 + k},
            "subj": {"type": "person", "data": person},
        }
        status = {"signalBin": 1, "exclusion": "badChannels", "channels": [k + 1]}
        categories.setdefault(name, []).append(
            {"name": "Average", "keys": keys, "channelStatus": [status], **times}
        )
    writer = mffpy.Writer(str(path := tmp_path / "a.mff"))
    writer.addxml("fileInfo", recordTime=datetime(2020, 1, 1, tzinfo=UTC))
    writer.add_coordinates_and_sensor_layout("HydroCel GSN 32 1.0")
    writer.addxml("categories", categories=categories)
    writer.addbin(signal)
    writer.write()
    assert holds_averages(path, strict=True)
    found = read_averages(path)
    assert [(one.comment, one.nave, one.info["bads"]) for one in found] == [
        ("OS/a", 60, ["E1"]),
        ("OD/a", 61, ["E2"]),
        ("OS/b", 62, ["E3"]),
    ]
    assert_allclose([one.data for one in found], data * 1e-6, rtol=1e-6)
    assert_allclose(found[2].times, np.arange(-25, 75) / 250, atol=1e-9)


@pytest.mark.parametrize(
    ("module", "raised", "expected"),
    [
        ("mffpy", ImportError, ImportError),
        ("defusedxml", RuntimeError, ImportError),
        ("defusedxml", KeyError, ValueError),
    ],
)
def test_a_missing_module_is_told_from_damage(
    tmp_path, monkeypatch, module, raised, expected
):
    monkeypatch.setitem(sys.modules, module, None)
    monkeypatch.setattr("mne.read_evokeds_mff", Mock(side_effect=raised))
    (path := tmp_path / "a.mff").mkdir()
    (path / "categories.xml").write_text(
        "<categories><cat><name>A</name><segments><seg><name>Average</name>"
        "<beginTime>0</beginTime><endTime>9</endTime><evtBegin>2</evtBegin>"
        "</seg></segments></cat></categories>"
    )
    with pytest.raises(expected) as caught:
        read_averages(path)
    assert (module in str(caught.value)) == (expected is ImportError)


def test_egis_single_trials_are_no_averages(tmp_path):
    (path := tmp_path / "a.mff").mkdir()
    assert not holds_averages(path)
    for name, expected in [("", False), ("<name>Average</name>", True)]:
        (path / "categories.xml").write_text(
            '<categories xmlns="http://www.egi.com/categories_mff"><cat><name>A</name>'
            f"<segments><seg>{name}<beginTime>0</beginTime><endTime>9</endTime>"
            "<evtBegin>2</evtBegin></seg></segments></cat></categories>"
        )
        assert holds_averages(path) is expected
