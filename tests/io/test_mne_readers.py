"""MNE's less common readers, on small files that are written here byte by byte."""

import argparse
import struct

import mne
import numpy as np
import pytest
from mne.utils import check_version
from numpy.testing import assert_allclose
from scipy.io import savemat

import mne_vepqc as vq
from mne_vepqc.commands._flags import add_input
from mne_vepqc.io._paths import input_files
from mne_vepqc.preprocessing._recording import Reader

from remark_checks import warns

N, SFREQ, MARKED = 1500, 250, [300, 600, 900]
NAMES = ["Oz", "Fz", "C3", "C4"]
MICROVOLTS = np.random.default_rng(0).normal(0, 20, (N, 4)).round()


def neuroscan(folder, dtype="<i2", n_samples=N):
    samples = MICROVOLTS.astype(dtype).tobytes()
    start = 900 + 75 * 4
    header = bytearray(start)
    header[:11] = b"Version 3.0"
    struct.pack_into("10s12s", header, 225, b"01/02/20", b"10:00:00")
    struct.pack_into("<H4xH", header, 370, 4, SFREQ)
    struct.pack_into("<i", header, 864, n_samples)
    struct.pack_into("<i", header, 886, start + len(samples))
    places = [(0, 9), (0, -6), (-7, 0), (5, 1)]
    for k, (name, place) in enumerate(zip(NAMES, places, strict=True)):
        struct.pack_into("<10s9x2f", header, 900 + 75 * k, name.encode(), *place)
        struct.pack_into("<f8xf", header, 959 + 75 * k, 204.8, 1)
    ends = [start + (row + 1) * len(samples) // N for row in MARKED]
    events = b"".join(struct.pack("<HBBl", 7, 0, 0, end) for end in ends)
    table = struct.pack("<Bll", 1, len(events), 0) + events
    (folder / "a.cnt").write_bytes(header + samples + table)
    return folder / "a.cnt"


def fieldtrip(folder, names=("recording",), scale=1e-6):
    trial = np.vstack([MICROVOLTS.T * scale, np.isin(np.arange(N), MARKED) * 7])
    structure = {
        "label": np.array([*NAMES, "Trigger"], object),
        "fsample": float(SFREQ),
        "trial": trial,
        "time": np.arange(N) / SFREQ,
    }
    savemat(folder / "a.mat", dict.fromkeys(names, structure))
    return folder / "a.mat"


def egi(folder):
    header = struct.pack(
        ">i6hi5hih", 4, 2020, 1, 2, 3, 4, 5, 0, SFREQ, 4, 1, 0, 0, N, 1
    )
    rows = np.column_stack([MICROVOLTS, np.isin(np.arange(N), MARKED)])
    (folder / "a.raw").write_bytes(header + b"DIN7" + rows.astype(">f4").tobytes())
    return folder / "a.raw"


def nicolet(folder):
    (folder / "a.head").write_text(
        f"elec_names=[{','.join(NAMES)}]\nconversion_factor=1\nnum_channels=4\n"
        f"num_samples={N}\nsample_freq={SFREQ}\nstart_ts=2020-01-02 03:04:05.000\n"
    )
    MICROVOLTS.astype("<i2").tofile(folder / "a.data")
    return folder / "a.data"


def persyst(folder):
    lines = ["[FileInfo]", "File=a.dat", f"SamplingRate={SFREQ}", "Calibration=1"]
    lines += ["WaveformCount=4", "DataType=0", "[ChannelMap]"]
    lines += [f"{name}={k}" for k, name in enumerate(NAMES, 1)]
    lines += ["[Patient]", "First=a", "Last=b", "Sex=", "Hand=", "BirthDate=01/02/80"]
    lines += ["TestDate=01/02/2020", "TestTime=03:04:05", "[Comments]"]
    lines += [f"{row / SFREQ},0,0,0,7" for row in MARKED]
    (folder / "a.lay").write_text("\n".join(lines) + "\n")
    MICROVOLTS.astype("<i2").tofile(folder / "a.dat")
    return folder / "a.lay"


def bci2000(folder):
    if not hasattr(mne.io, "read_raw_bci2k"):
        pytest.skip("This release of MNE has no reader for BCI2000.")
    lines = ["BCI2000V= 1.1 HeaderLen= {:07} SourceCh= 4 StatevectorLen= 1"]
    lines += ["[ State Vector Definition ]", "StimulusCode 8 0 0 0"]
    lines += ["[ Parameter Definition ]", f"Source int SamplingRate= {SFREQ}"]
    lines += ["Source floatlist SourceChGain= 4 0.5 0.5muV 5e-4mV .5 // gains"]
    lines += ["Source floatlist SourceChOffset= 4 0 0 0 0"]
    lines += [f"Application int Other{k}= 0 // {'long ' * 40}" for k in range(1500)]
    header = "\r\n".join([*lines, "", ""])
    rows = np.zeros(N, [("eeg", "<i2", 4), ("state", "u1")])
    rows["eeg"], rows["state"][MARKED] = 2 * MICROVOLTS, 7
    content = header.format(len(header.format(0))).encode() + rows.tobytes()
    (folder / "a.dat").write_bytes(content)
    return folder / "a.dat"


def check(raw, event="7"):
    assert raw.info["sfreq"] == SFREQ
    assert_allclose(raw.get_data("eeg"), MICROVOLTS.T * 1e-6, rtol=1e-5)
    onsets = raw.annotations.onset[raw.annotations.description == event]
    assert_allclose(onsets * SFREQ, MARKED * bool(event))


@pytest.mark.parametrize(
    ("write", "event"),
    [(neuroscan, "7"), (egi, "DIN7"), (nicolet, ""), (persyst, "7"), (bci2000, "7")],
)
def test_formats_open_without_options(tmp_path, write, event):
    path = write(tmp_path)
    check(vq.read_raw(path), event)
    assert set(input_files(path)) == set(tmp_path.iterdir())


def test_neuroscan_takes_its_sample_size(tmp_path):
    path = neuroscan(tmp_path, "<i4", n_samples=0)
    check(vq.read_raw(path, reader_options={"data_format": "int32"}))
    parser = argparse.ArgumentParser()
    add_input(parser)
    given = parser.parse_args(["--reader-option", "data_format=int32"]).reader_options
    reader = Reader(reader_options=given, remove_hum=False)
    assert len(reader.read(path, ["7"]).epochs) == 3
    if check_version("mne", "1.13"):  # an older release may guess the size
        with pytest.raises(ValueError, match="--reader-option data_format=int16"):
            vq.read_raw(path)
    with pytest.raises(ValueError, match=r"no argument format.*data_format"):
        vq.read_raw(path, reader_options={"format": "int32"})


def test_fieldtrip_structures_and_units(tmp_path):
    pytest.importorskip("pymatreader")
    check(vq.read_raw(fieldtrip(tmp_path)))
    path = fieldtrip(tmp_path, ["first", "second"], scale=1)
    with pytest.raises(ValueError, match="data_name=NAME"):
        vq.read_raw(path)
    options = {"data_name": "second"}
    with warns("implausible_eeg_size"):
        vq.read_raw(path, reader_options=options)
    check(vq.read_raw(path, unit="uV", reader_options=options))


def test_a_reader_can_be_named(tmp_path):
    path = egi(tmp_path).rename(tmp_path / "a.export")
    check(vq.read_raw(path, reader_options={"reader": "egi"}), "DIN7")
    with pytest.raises(ValueError, match=r"no reader 'eig'.*egi"):
        vq.read_raw(path, reader_options={"reader": "eig"})


def test_a_named_reader_may_take_a_folder(tmp_path, monkeypatch):
    made = mne.io.RawArray(MICROVOLTS.T * 1e-6, mne.create_info(NAMES, SFREQ, "eeg"))
    monkeypatch.setattr(mne.io, "read_raw_neuralynx", lambda fname: made)
    check(vq.read_raw(tmp_path, reader_options={"reader": "neuralynx"}), "")
    with pytest.raises(IsADirectoryError):
        vq.read_raw(tmp_path)
