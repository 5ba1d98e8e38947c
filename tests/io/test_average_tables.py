"""Long tables, tables with time across the columns, and workbooks."""

import mne
import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mne_vepqc import read_averages
from mne_vepqc.io._averages import holds_averages
from mne_vepqc.response._channels import group_replicates

from remark_checks import notes

MS = np.arange(-20, 100, 2)
#: Microvolts by eye, channel and time.
UV = np.random.default_rng(0).normal(0, 3, (2, 2, len(MS))).round(2)
LONG = pd.DataFrame(
    [
        (eye, channel, time, UV[i, j, k])
        for i, eye in enumerate("RL")
        for j, channel in enumerate(["O1", "Oz"])
        for k, time in enumerate(MS)
    ],
    columns=["Eye", "Channel", "Time (ms)", "Amplitude (uV)"],
)
ACROSS = LONG.pivot_table("Amplitude (uV)", ["Eye", "Channel"], "Time (ms)", sort=False)
WIDE = {
    eye: pd.DataFrame({"Time (ms)": MS, "O1 (uV)": own[0], "Oz (uV)": own[1]})
    for eye, own in zip(["OD", "OS"], UV, strict=True)
}


def check_both_eyes(path, **options):
    assert holds_averages(path)
    found = sorted(read_averages(path, **options), key=lambda one: one.comment)
    assert [(one.comment, sorted(one.ch_names)) for one in found] == [
        ("OD", ["O1", "Oz"]),
        ("OS", ["O1", "Oz"]),
    ]
    assert_allclose([one.get_data(["O1", "Oz"]) for one in found], UV * 1e-6)
    assert_allclose([one.times for one in found], [MS / 1000] * 2, atol=1e-9)


@pytest.mark.parametrize(
    "table",
    [
        LONG,
        LONG.sort_values("Time (ms)"),
        LONG.sample(frac=1, random_state=0),
        LONG.iloc[:, ::-1].assign(SD=LONG.index / 7, Subject="A7", Gain=24),
        LONG.assign(Eye=LONG.Eye.mask(LONG.Eye.duplicated())),
        LONG.rename(columns={"Channel": "variable"}),
        pd.concat(WIDE, names=["condition", None]).reset_index(0),
    ],
)
@pytest.mark.parametrize("style", [{"index": False}, {"sep": ";", "decimal": ","}])
def test_long_tables(tmp_path, table, style):
    table.reset_index(drop=True).to_csv(tmp_path / "a.dat", **style)
    check_both_eyes(tmp_path / "a.dat")


def test_mnes_long_form_keeps_its_eeg_and_needs_a_unit(tmp_path):
    info = mne.create_info(
        ["O1", "Oz", "MEG 1", "E9"], 500, ["eeg", "eeg", "mag", "eog"]
    )
    evoked = mne.EvokedArray(UV.reshape(4, -1) * 1e-6, info, -0.02)
    evoked.to_data_frame(long_format=True).to_csv(path := tmp_path / "a.csv")
    with pytest.raises(ValueError, match="--unit"):
        read_averages(path)
    with notes("columns_not_traces", columns=["MEG 1", "E9"]):
        (found,) = read_averages(path, unit="uV")
    assert_allclose(found.data, UV[0] * 1e-6)
    assert_allclose(found.times, MS / 1000, atol=1e-9)
    assert read_averages(path, ch_names=["Pz"], unit="uV")[0].ch_names == ["Pz"]


def test_labels_name_stimuli_and_replicates(tmp_path):
    parts = [
        WIDE["OD"].assign(Run=run, Field=field, Check=check, Sweeps=50 + run)
        for field, check in [("left", 60), ("right", 60), ("left", 15)]
        for run in (1, 2)
    ]
    pd.concat(parts).to_csv(tmp_path / "a.csv", index=False)
    groups = group_replicates(read_averages(tmp_path / "a.csv"))
    assert {name: [one.nave for one in own] for name, own in groups.items()} == {
        "Field left/Check 60": [51, 52],
        "Field right/Check 60": [51, 52],
        "Field left/Check 15": [51, 52],
    }


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (LONG.assign(epoch=LONG.Eye == "R"), "single trials"),
        (pd.concat([LONG, LONG[:1]]), "a time twice"),
        (LONG.drop(9), "empty cells"),
        (LONG.drop(columns="Eye"), "where a number belongs|even steps"),
        (LONG.assign(Channel=LONG.Channel.mask(LONG.index == 9)), "no channel"),
    ],
)
def test_faulty_long_tables(tmp_path, table, message):
    table.to_csv(tmp_path / "a.csv", index=False)
    with pytest.raises(ValueError, match=message):
        read_averages(tmp_path / "a.csv")


@pytest.mark.parametrize("heading", ["{}", "{} ms", "{} (ms)", "t_{}"])
@pytest.mark.parametrize("style", [{}, {"sep": ";", "decimal": ","}])
def test_time_across_the_columns(tmp_path, heading, style):
    ACROSS.rename(columns=heading.format).to_csv(tmp_path / "a.csv", **style)
    check_both_eyes(tmp_path / "a.csv", unit="uV")


@pytest.mark.parametrize("corner", ["time", "Time (ms)", ""])
def test_a_turned_table_is_the_plain_one(tmp_path, corner):
    table = pd.DataFrame(UV[0], ["left (uV)", "Oz (uV)"], MS)
    text = table.to_csv(sep="\t", index_label=corner)
    (path := tmp_path / "a.txt").write_text(f"Sweeps: 64\n{text}")
    first, second = read_averages(path)
    assert (first.comment, first.ch_names, first.nave) == ("left", ["EEG"], 64)
    assert (second.comment, second.ch_names) == ("Oz", ["Oz"])
    assert_allclose([first.data[0], second.data[0]], UV[0] * 1e-6)
    assert_allclose(first.times, MS / 1000, atol=1e-9)


@pytest.mark.parametrize("cell", ["", "#DIV/0!", "about -20"])
def test_a_faulty_time_is_no_label(tmp_path, cell):
    ACROSS.rename(columns={-20: cell}).to_csv(tmp_path / "a.csv")
    with pytest.raises(ValueError, match="where a time belongs"):
        read_averages(tmp_path / "a.csv", unit="uV")


def test_recordings_are_neither_long_nor_turned(tmp_path):
    path, samples = tmp_path / "a.csv", np.random.default_rng(0).normal(size=(900, 32))
    pd.DataFrame(samples).to_csv(path, index=False)  # headed 0, 1, 2, ...
    assert not holds_averages(path)
    times = np.arange(900).repeat(2) / 100
    columns = {"time": times, "channel": ["O1", "O2"] * 900, "value": np.sin(times)}
    pd.DataFrame(columns).to_csv(path, index=False)
    assert not holds_averages(path)


def test_eyes_above_their_electrodes(tmp_path):
    rows = "".join(
        ",".join(map(str, row)) + "\n" for row in zip(MS, *UV[0], *UV[1], strict=True)
    )
    for header in (
        "Time (ms),OD (uV),,OS (uV),\n,O1,Oz,O1,Oz\n",
        ",OD,OD,OS,OS\nTime,O1,Oz,O1,Oz\nms,uV,uV,uV,uV\n",
    ):
        (tmp_path / "a.csv").write_text(header + rows)
        check_both_eyes(tmp_path / "a.csv")


def test_workbook_with_a_sheet_an_eye_beside_others(tmp_path):
    measures = {
        "Run": range(12),
        "Latency (ms)": 100 + UV[0, 0, :12],
        "uV": UV[0, 1, :12],
    }
    with pd.ExcelWriter(path := tmp_path / "a.xlsx") as book:
        pd.DataFrame({"Age": [34]}).to_excel(book, sheet_name="Person")
        pd.DataFrame(measures).to_excel(book, sheet_name="Peaks", index=False)
        for name, table in (WIDE | {"Old": WIDE["OD"]}).items():
            table.to_excel(book, sheet_name=name, startrow=3, startcol=2, index=False)
            book.sheets[name]["A1"] = "Reversal, 60 minutes of arc"
        book.sheets["Old"].sheet_state = "hidden"
    with notes("sheets_left_out", sheets=["Person", "Peaks", "Old"]):
        check_both_eyes(path)
    check_both_eyes(path.rename(tmp_path / "a.export"))


@pytest.mark.parametrize("table", [LONG.set_index(["Eye", "Channel"]), ACROSS])
def test_workbooks_with_merged_cells(tmp_path, table):
    table.to_excel(tmp_path / "a.xlsx")
    check_both_eyes(tmp_path / "a.xlsx", unit="uV")


def test_sheets_named_as_runs_are_replicates(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        for run, table in enumerate(WIDE.values(), 1):
            table.to_excel(book, sheet_name=f"Run {run}", index=False)
    (group,) = group_replicates(read_averages(tmp_path / "a.xlsx")).values()
    assert_allclose([one.data for one in group], UV * 1e-6)


def test_faulty_workbooks(tmp_path):
    WIDE["OD"].to_excel(path := tmp_path / "a.xlsx", sheet_name="VEP", index=False)
    with pytest.raises(ValueError, match="--max-memory"):
        read_averages(path, max_memory=1e-6)
    book = openpyxl.load_workbook(path)
    book["VEP"]["B7"] = "lost"
    book.save(path)
    with pytest.raises(ValueError, match=r"Line 7 .*'VEP'.*'lost'"):
        read_averages(path)
    WIDE["OD"].assign(**{"Time (ms)": MS + 60000}).to_excel(path, index=False)
    with pytest.raises(ValueError, match="recording"):
        read_averages(path)
    for content in (path.read_bytes()[:900], b"\xd0\xcf\x11\xe0" + bytes(600)):
        path.write_bytes(content)
        with pytest.raises(ValueError, match=r"Save it as \.xlsx"):
            read_averages(path)
    LONG.to_csv(tmp_path / "text.xls", sep="\t", index=False)
    check_both_eyes(tmp_path / "text.xls")
