"""LabChart's blocks, units and comments. The common checks are in test_headsets.py."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_vepqc as vq
from mne_vepqc.io._averages import holds_averages

X = np.random.default_rng(0).normal(0, 20, 300).round(2)


def block(unit="µV", scale=1, interval="0.000976563 s", first="", comment=""):
    lines = [
        f"Interval=\t{interval}",
        "ChannelTitle=\tOz\tBelt\tSum",
        f"Range=\t200 {unit}\t10 V\t10 V",
        "UnitName=\t*\tcmH2O\t",
        "TopValue=\t*\t50\t3",
    ]
    rows = [
        f"{first.format(k / 1024)}{x * scale:g}\t{k % 7}\t{k % 5}"
        + comment * (k == 100)
        for k, x in enumerate(X)
    ]
    return "\n".join([*lines, *rows, ""])


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "a.txt").write_text(text, "cp1252")
        return vq.read_raw(tmp_path / "a.txt")

    return read


@pytest.mark.parametrize("first", ["", "{}\t", "17/07/2025\t{}\t"])
def test_units_and_comments(read, first):
    raw = read(block(first=first, comment="\t#* flash #1 left, 60' "))
    assert raw.info["sfreq"] == 1024
    assert raw.get_channel_types() == ["eeg", "misc", "misc"]
    assert_allclose(raw.get_data([0, 1]), [X * 1e-6, np.arange(300) % 7])
    assert list(raw.annotations.description) == ["flash", "left, 60'"]
    assert_allclose(raw.annotations.onset * 1024, 100, atol=0.01)


@pytest.mark.parametrize("first", ["", "{}\t"])
def test_blocks_are_joined_with_a_boundary(read, first):
    raw = read(
        block(first=first) + block("mV", 1e-3, first=first, comment="\t#* flash")
    )
    assert_allclose(raw.get_data("Oz")[0], np.tile(X, 2) * 1e-6)
    found = {one["description"]: round(one["onset"] * 1024) for one in raw.annotations}
    assert found == {"BAD boundary": 300, "EDGE boundary": 300, "flash": 400}
    with pytest.raises(ValueError, match="differ in their rate"):
        read(block() + block(interval="0.002 s"))


def test_a_header_that_was_edited(read):
    edited = block().replace("Range=", "\n\t\t\n RANGE= ")
    assert_allclose(read(edited).get_data("Oz")[0], X * 1e-6)
    with pytest.raises(ValueError, match="4 titles for 3 channels"):
        read(block(first="{}\t").replace("Oz", "Oz\tleft"))


def test_a_short_export_is_no_average(tmp_path):
    (path := tmp_path / "a.txt").write_text(block(first="{}\t"), "cp1252")
    assert not holds_averages(path)
