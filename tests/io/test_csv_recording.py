import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mne_vepqc import datasets
from mne_vepqc.io._csv_recording import companion_files, read_text

from remark_checks import notes, warns

N = 1000
ROWS = np.arange(N)
X, Y = np.random.default_rng(0).normal(0, 20, (2, N)).round(2)


@pytest.fixture
def read(tmp_path):
    def read(columns, above="", header=True, **hints):
        text = pd.DataFrame(columns).to_csv(index=False, header=header)
        (tmp_path / "a.csv").write_text(above + text, "utf-8")
        return read_text(tmp_path / "a.csv", **hints)[0]

    return read


def marks(raw):
    samples = np.round(raw.annotations.onset * raw.info["sfreq"]).astype(int)
    return list(zip(samples.tolist(), raw.annotations.description, strict=True))


def test_all_that_is_missing_is_asked_for_at_once(read):
    with pytest.raises(
        ValueError, match=r"rate or unit.*--sfreq \(sfreq.*--unit \(unit"
    ):
        read({"Oz": X})
    with pytest.raises(ValueError, match="--sfreq"):  # milliseconds, or samples?
        read({"time": ROWS, "Oz": X}, unit="uV")
    with pytest.raises(ValueError, match="--ch-names"):
        read({0: X, 1: Y / 1e4}, header=False, sfreq=250, unit="uV")
    with pytest.raises(ValueError, match="V, mV, uV or nV"):
        read({"Oz": X}, sfreq=250, unit="kg")
    with pytest.raises(ValueError, match="--sfreq"):
        read({"time": 1.7e9 + ROWS // 50, "Oz": X}, unit="uV")
    with pytest.raises(ValueError, match="1 rows a second"):
        read({"time (s)": ROWS, "Oz": X}, unit="uV")


@pytest.mark.parametrize(
    ("name", "times", "sfreq"),
    [
        ("time", (ROWS / 1024).round(4), 1024),
        ("time", (ROWS / 0.512).round(), 512),
        ("time_ms", ROWS, 1000),
        ("t [s]", (ROWS / 1002).round(6), 1002),
        ("Time:300Hz", (ROWS / 300).round(3), 300),
        ("unix", 1.7e12 + (ROWS / 0.2503).round(), 250),
        ("timestamp", np.where(ROWS % 10, np.nan, 90 + ROWS / 500), 500),
    ],
)
def test_rate_from_times(read, name, times, sfreq):
    raw = read({name: times, "Oz": X}, unit="mV")
    assert raw.info["sfreq"] == sfreq and raw.ch_names == ["Oz"] and not marks(raw)
    assert_allclose(raw.get_data()[0], X * 1e-3)


def test_a_rate_that_the_stamps_contradict(read):
    with warns("time_stamps_contradict_rate", measured=pytest.approx(250), sfreq=500):
        raw = read({"time (s)": ROWS / 250, "Oz": X}, unit="uV", sfreq=500)
    assert raw.n_times == N and not marks(raw)


def test_columns_without_names_are_told_by_their_values(read):
    columns = dict(enumerate([ROWS / 256, X, Y, ROWS + 5, (ROWS % 300 == 9) * 2]))
    raw = read(columns, header=False, unit="uV", ch_names=["O1", "O2"])
    assert raw.ch_names == ["O1", "O2"] and raw.info["sfreq"] == 256
    assert marks(raw) == [(9, "2"), (309, "2"), (609, "2"), (909, "2")]


def test_only_electrodes_are_eeg(read):
    others = ["Counter", "Battery", "Oz quality", "AccX", "Photodiode", "Right AUX"]
    with notes("columns_not_eeg", columns=others[1:]):
        raw = read({"Oz": X, **dict.fromkeys(others, Y)}, "# unit: uV, fs = 2 kHz\n")
    assert raw.ch_names == ["Oz", "AccX", "Photodiode", "Right AUX"]
    assert (
        raw.get_channel_types() == ["eeg"] + 3 * ["misc"] and raw.info["sfreq"] == 2000
    )
    assert_allclose(raw.get_data()[2:], [Y, Y * 1e-6])


def test_settings_are_not_eeg_and_minus_one_is_no_event(read):
    columns = {"left": X, "T": Y, "Gain": 24, "event": np.where(ROWS == 9, 3, -1)}
    raw = read(columns, sfreq=250, unit="uV")
    assert raw.ch_names == ["left", "T"] and marks(raw) == [(9, "3")]
    raw = read({"left (uV)": X, "pupil": Y}, sfreq=250)
    assert raw.get_channel_types() == ["eeg", "misc"]


def test_markers_levels_and_labels(read):
    held = (ROWS % 400 > 389) * 4
    hints = {"sfreq": 250, "unit": "uV"}
    raw = read({"Oz": X, "Trigger": held, "Marker": (ROWS == 5) * 4}, **hints)
    assert_allclose(raw.get_data("stim")[0], held)
    assert marks(raw) == [(5, "Marker:4")]
    labels = np.repeat(["rest", "13 Hz", "", "13 Hz"], 250)
    raw = read({"Oz": X, "label": labels}, **hints)
    assert marks(raw) == [(0, "rest"), (250, "13 Hz"), (750, "13 Hz")]
    raw = read({"Oz": X, "Marker0": np.where(ROWS == 7, "[2]", "0")}, **hints)
    assert marks(raw) == [(7, "2")]


def test_empty_cells_and_invalid_rows_are_bad_spans(read):
    columns = {"Oz": np.where(ROWS == 20, np.nan, X), "Validation": (ROWS != 50) * 1}
    raw = read(columns, sfreq=250, unit="V")
    assert marks(raw) == [(20, "BAD_ACQ_SKIP"), (50, "BAD_ACQ_SKIP")]
    assert_allclose(raw.get_data()[0, [20, 50]], (X[[19, 49]] + X[[21, 51]]) / 2)


def test_a_long_pause_is_a_boundary(read):
    times = ROWS / 250 + 100 * (ROWS >= 600)
    raw = read({"time": times, "Oz": X, "event": (ROWS == 700) * 1}, unit="uV")
    assert marks(raw) == [(600, "BAD boundary"), (600, "EDGE boundary"), (700, "1")]


def test_events_in_a_second_file_follow_the_counter(read, tmp_path):
    (tmp_path / "a.csve").write_text("date= 1\nLatency, Event\n115,8\n615,6\n")
    counter = ROWS + 15 + 10 * (ROWS >= 300)
    raw = read({"OZ": X, "Sample": counter}, "collect.....= UnicornPy_2020\n")
    assert marks(raw) == [(100, "8"), (300, "BAD_ACQ_SKIP"), (600, "6")]
    assert companion_files(tmp_path / "a.csv") == [tmp_path / "a.csve"]


@pytest.mark.parametrize("name", ["muse-gratings", "muse-ssvep", "muse-cueing"])
def test_real_jitter_is_no_loss(real_data, name):
    for recording in datasets.list_recordings(name)[:6]:
        path = datasets.fetch(name, recording)
        raw, table = read_text(path)[0], pd.read_csv(path)
        assert raw.info["sfreq"] == 256
        assert_allclose(raw.get_data().T, table.iloc[:, 1:6] * 1e-6)
        codes = table["Marker0"][table["Marker0"] != 0]
        assert marks(raw) == [(row, f"{code:g}") for row, code in codes.items()]


@pytest.mark.parametrize(
    ("name", "n_times", "n_marks"),
    [
        ("openbci_old.txt", 22490, 0),
        ("openbci_v6.txt", 22490, 0),
        ("brainflow.csv", 6689 + 41, 2),
        ("unicorn_pontifex.csv", 14403, 22),
    ],
)
def test_real_exports(real_data, name, n_times, n_marks):
    if not (path := Path(os.environ["MNE_VEPQC_DATA"], "exports", name)).exists():
        pytest.skip("needs the makers' sample files")
    raw = read_text(path)[0].pick("eeg")
    assert raw.get_data().shape == (8, n_times) and raw.info["sfreq"] == 250
    assert len(raw.annotations) == n_marks


def brainflow(stamps):
    rows = np.arange(len(stamps))
    eeg = np.random.default_rng(0).normal(0, 20, (len(rows), 8)).round(2)
    return np.column_stack(
        [rows % 256, eeg, np.zeros((len(rows), 13)), stamps, 0 * rows]
    )


@pytest.mark.parametrize("burst", [12, 120, 250])
def test_bursts_do_not_overrule_a_devices_rate(read, burst):
    rows = np.arange(1400)
    stamps = 1.7e9 + (rows // burst) * burst / 250 + 1e-5 * (rows % burst)
    with notes("rate_from_device", sfreq=250):
        raw = read(brainflow(stamps), header=False)
    assert raw.n_times == 1400 and not marks(raw)


def test_even_stamps_show_another_device_of_the_same_width(read):
    with notes("rate_from_time_stamps", sfreq=500):
        read(brainflow(1.7e9 + ROWS / 500), header=False)


def test_other_sensors_rows_are_not_lost_samples(read):
    eeg = pd.DataFrame({"time (s)": ROWS / 250, "Oz (uV)": X})
    eeg.loc[500:502, "Oz (uV)"] = np.nan  # but these are
    at = np.arange(0.001, 4, 0.02)
    motion = pd.DataFrame({"time (s)": at, "Acc X": 2 * at})
    marker = pd.DataFrame({"time (s)": [0.999], "Marker": ["flash"]})
    with notes("rows_of_other_sensors", count=201):
        raw = read(pd.concat([eeg, motion, marker]).sort_values("time (s)"))
    assert raw.info["sfreq"] == 250 and raw.n_times == N
    assert marks(raw) == [(250, "flash"), (500, "BAD_ACQ_SKIP")]
    assert_allclose(raw.get_data("Acc X")[0, 1:-5], 2 * raw.times[1:-5])


def test_names_do_not_land_on_a_constant_line_in_silence(read):
    hints = {"header": False, "sfreq": 250, "unit": "uV", "ch_names": ["Oz"]}
    with notes("constant_columns_skipped", count=2):
        raw = read({0: ROWS * 0 + 1, 1: ROWS * 0, 2: X}, **hints)
    assert_allclose(raw.get_data("Oz")[0], X * 1e-6)
    with warns("named_channels_constant", channels=["Oz"]):
        read({0: ROWS * 0 + 187500, 1: X}, **hints)


def test_opensignals_lists_its_columns_above_the_table(read):
    above = '# OpenSignals Text File Format\n# {"a": {"sampling rate": 1000, '
    above += '"column": ["nSeq", "I1", "O1", "A4"]}}\n# EndOfHeader\n'
    columns = {0: ROWS % 16, 1: ROWS // 900, 2: ROWS * 0, 3: X.round()}
    raw = read(columns, above, header=False, unit="uV").pick("eeg")
    assert raw.ch_names == ["A4"] and raw.info["sfreq"] == 1000


@pytest.mark.parametrize(
    ("cells", "names"),
    [
        (["5:7", "7"], ["5", "7", "7"]),
        (["[5, 7]", "7"], ["5", "7", "7"]),
        (["key;on", "on"], ["key", "on", "on"]),
        (["left; then wait", "on"], ["left; then wait", "on"]),
    ],
)
def test_joined_events_are_split(read, cells, names):
    events = np.full(N, "", object)
    events[[100, 300]] = cells
    raw = read({"Oz": X, "Event": events}, sfreq=250, unit="uV")
    assert marks(raw) == [*((100, name) for name in names[:-1]), (300, names[-1])]


@pytest.mark.parametrize("cell", ["flash on", "7", "# flash"])
@pytest.mark.parametrize("end", ["", ","])
@pytest.mark.parametrize("header", ["time,Oz\n", ""])
def test_a_cell_after_the_last_column_is_an_event(tmp_path, cell, header, end):
    marked = [2, 400, 900]
    rows = (f"{k / 250},{X[k]}" + f",{cell}" * (k in marked) + end for k in ROWS)
    (tmp_path / "a.csv").write_text(header + "\n".join(rows))
    raw, _ = read_text(tmp_path / "a.csv", unit="uV")
    assert marks(raw) == [(row, cell) for row in marked]
    assert_allclose(raw.get_data(), [X * 1e-6])


def test_rounded_times_need_no_heading(read):
    times = (-0.02 + ROWS / 8000).round(4)  # steps of 0.1 and 0.2 ms
    raw = read({0: times, 1: X}, header=False, unit="uV")
    assert raw.info["sfreq"] == 8000 and raw.get_data().shape == (1, N)
