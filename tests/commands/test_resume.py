"""Results count as up to date only if outputs and inputs are what they were."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from mne_bids import BIDSPath, write_raw_bids

from mne_vepqc.commands._store import MANIFEST, read_manifest

OUT = Path("vepqc-results")
pytestmark = pytest.mark.usefixtures("no_figures")


@pytest.mark.parametrize("damage", ["empty", "flip"])
def test_damaged_outputs_are_made_again(cli, make_raw, damage):
    make_raw().save("a_raw.fif")
    cli("run", "a_raw.fif", "-e", "flash")
    whole = (path := OUT / "a/a-measures.csv").read_bytes()
    path.write_bytes(b"" if damage == "empty" else whole[::-1])
    assert "up to date" not in cli("run", "a_raw.fif", "-e", "flash")[1]
    assert path.read_bytes() == whole


def trials(name):
    return read_manifest(OUT / name)["summary"]["n_trials"]


def test_a_marker_file_of_another_name_is_an_input(cli, make_raw):
    make_raw().export("rec.vhdr", verbose="error")
    Path("rec.vhdr").rename("p.vhdr")
    cli("run", "p.vhdr", "-e", "flash")
    lines = Path("rec.vmrk").read_bytes().splitlines(keepends=True)
    Path("rec.vmrk").write_bytes(b"".join(lines[:-10]))
    assert cli("run", "p.vhdr", "-e", "flash")[0] == 0 and trials("p") == 30


def test_sidecars_that_are_added_later_are_inputs(cli, make_raw):
    where = BIDSPath("01", task="vep", datatype="eeg", root="bids")
    options = {"format": "EDF", "allow_preload": True, "verbose": "error"}
    path = write_raw_bids(make_raw(), where, **options).fpath
    table = pd.read_csv(events := next(path.parent.glob("*events.tsv")), sep="\t")
    events.unlink()
    assert cli("run", path, "-e", "flash")[0] == 0 and trials("sub-01_task-vep") == 40
    table[:30].to_csv(events, sep="\t", index=False)
    assert cli("run", path, "-e", "flash")[0] == 0 and trials("sub-01_task-vep") == 30


def test_an_events_file_that_is_added_later_is_an_input(cli, make_raw, measured_once):
    make_raw().save("a_raw.fif")
    cli("run", "a_raw.fif", "-e", "flash")
    mne.write_events("a-eve.fif", np.array([[300, 0, 9]]))
    assert "up to date" not in cli("run", "a_raw.fif", "-e", "flash")[1]
    assert "up to date" in cli("run", "a_raw.fif", "-e", "flash")[1]


@pytest.mark.usefixtures("measured_once")
@pytest.mark.parametrize("version", [1, 2])
def test_results_with_an_older_manifest_are_kept_and_redone(cli, version):
    stored = Path(__file__).with_name(f"version{version}-manifest.json")
    (OUT / "demo").mkdir(parents=True)
    shutil.copy(stored, OUT / "demo" / MANIFEST)
    (OUT / "demo/demo-measures.csv").write_text("old")
    assert read_manifest(OUT / "demo") == json.loads(stored.read_text("utf-8"))
    assert cli("demo")[0] == 0 and read_manifest(OUT / "demo")["version"] == 3
    doubts = read_manifest(OUT / "demo")["summary"]["doubts"]
    assert ["faulty_channels"] in [doubt["codes"] for doubt in doubts]
    with zipfile.ZipFile(OUT / "demo/superseded-1.zip") as archive:
        assert archive.read("demo-measures.csv") == b"old"
        assert archive.read(MANIFEST) == stored.read_bytes()


def test_intact_results_of_version_2_are_not_up_to_date(cli, make_raw, measured_once):
    make_raw().save("a_raw.fif")
    cli("run", "a_raw.fif", "-e", "flash")
    manifest = read_manifest(OUT / "a") | {"version": 2}
    del manifest["summary"]["doubts"]
    (OUT / "a" / MANIFEST).write_text(json.dumps(manifest))
    assert cli("run", "a_raw.fif", "-e", "flash")[0] == 0
    assert "doubts" in read_manifest(OUT / "a")["summary"]
    assert (OUT / "a/superseded-1.zip").is_file()


def test_running_out_of_memory_is_called_that(cli, make_raw, monkeypatch):
    make_raw().save("a_raw.fif")

    def exhaust(*args, **kwargs):
        raise OSError(12, "Cannot allocate memory")

    monkeypatch.setattr(mne.io.Raw, "load_data", exhaust)
    err = cli("run", "a_raw.fif", "-e", "flash")[2]
    assert "ran out of memory" in err and "whole" not in err


@pytest.mark.parametrize("encoding", ["cp932", "ascii"])
def test_help_in_any_console(encoding):
    code = (
        "from mne_vepqc.commands._cli import main\n"
        "for name in ('run', 'exam', 'limits', 'ssvep', 'demo'):\n"
        "    try: main([name, '--help'])\n"
        "    except SystemExit as stop: assert not stop.code\n"
        "print('5 \\u00b5V')"
    )
    env = os.environ | {"PYTHONIOENCODING": encoding}
    done = subprocess.run([sys.executable, "-c", code], env=env, capture_output=True)
    assert done.returncode == 0 and done.stdout.split()[-2:] == [b"5", b"uV"]
