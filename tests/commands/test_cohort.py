"""Many recordings, in one process, several, or on a cluster."""

import re
import shutil
from pathlib import Path
from urllib.parse import unquote

import mne
import numpy as np
import pandas as pd
import pytest
from distributed import LocalCluster
from matplotlib.figure import Figure
from mne_bids import BIDSPath, write_raw_bids

FILES = ["x/rec [é]_raw.fif", "y/rec [é]_raw.fif", "<b>&.edf"]


@pytest.fixture
def study(cli, make_raw):
    for seed, (name, amplitude) in enumerate(zip(FILES, (15e-6, 0), strict=False)):
        Path(name).parent.mkdir()
        make_raw(amplitude=amplitude, seed=seed).save(name)
    Path(FILES[2]).write_text("broken")
    return lambda *args: cli("run", *FILES, "-e", "flash", *args)


def test_table_index_and_resuming(study, no_figures):
    status, out, err = study("-o", "out")
    assert status == 1 and "2 done, 0 up to date, 1 failed" in out and "3/3" in err
    table = pd.read_csv("out/cohort.csv")
    assert table["status"].tolist() == ["failed", "doubtful", "ok"]
    assert (
        "cannot be read" in table["doubts"][0] and "No response" in table["doubts"][1]
    )
    assert "no_response" in table["doubt_codes"][1].split()
    assert table["source"][2].endswith(FILES[0]) and table["recording"].is_unique
    index = Path("out/index.html").read_text("utf-8")
    assert "<b>&" not in index and "&lt;b&gt;&amp;" in index
    links = [Path("out", unquote(link)) for link in re.findall('href="(.*?)"', index)]
    assert len(links) == 3 and all(link.is_file() for link in links)

    links[1].unlink()
    assert "1 done, 1 up to date" in study("-o", "out")[1]
    assert pd.read_csv("out/cohort.csv").equals(table)


def test_equal_names_in_separate_runs_do_not_collide(study, cli, no_figures):
    for name in FILES[:2]:
        assert cli("run", name, "-e", "flash", "-o", "out")[0] == 0
    assert len(list(Path("out").glob("*/*-epo.fif"))) == 2


@pytest.mark.filterwarnings("ignore:::distributed")
def test_processes_and_a_cluster_give_the_serial_results(
    study, no_recording_figures, forked_dask_workers
):
    def contents(folder):
        found = {
            path.relative_to(folder): path.read_bytes()
            for pattern in ("*.csv", "*-log.json", "index.html")
            for path in Path(folder).rglob(pattern)
        }
        for path in Path(folder).rglob("*-epo.fif"):
            found[path.name] = mne.read_epochs(path).get_data().tobytes()
        return found

    study("-o", "serial")
    study("-o", "joblib", "--jobs", 2)
    with LocalCluster(
        n_workers=2,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    ) as cluster:
        assert study("-o", "dask", "--scheduler", cluster.scheduler_address)[0] == 1
        assert cluster.scheduler.n_tasks == 3
    assert len(contents("serial")) == 8
    assert contents("serial") == contents("joblib") == contents("dask")


def test_bids_root(cli, make_raw, no_figures):
    for subject in ("01", "02"):
        where = BIDSPath(subject, task="vep", datatype="eeg", root="bids")
        raw = make_raw()
        raw.info["bads"] = ["Oz"] if subject == "02" else []
        write_raw_bids(
            raw, where, format="BrainVision", allow_preload=True, verbose="error"
        )
    shutil.copytree("bids/sub-01", "bids/derivatives/sub-01")
    assert cli("run", "bids", "-e", "flash", "-o", "out")[0] == 0
    table = pd.read_csv("out/cohort.csv").sort_values(["recording", "channel"])
    assert table[["recording", "channel"]].to_numpy().tolist() == [
        ["sub-01_task-vep", "Oz"],
        ["sub-02_task-vep", "O1"],
        ["sub-02_task-vep", "O2"],
    ]
    events = next(Path("bids/sub-01").rglob("*events.tsv"))
    events.write_bytes(b"".join(events.read_bytes().splitlines(keepends=True)[:-1]))
    assert "1 done, 1 up to date" in cli("run", "bids", "-e", "flash", "-o", "out")[1]


def test_patterns_are_expanded_and_parts_are_one_recording(cli, make_raw, no_figures):
    Path("study [1]/a").mkdir(parents=True)
    long = mne.concatenate_raws([make_raw(seed=seed) for seed in range(8)])
    parts = long.save("study [1]/a/long_raw.fif", split_size=1_700_000)
    make_raw().save("study [1]/a/short_raw.fif")
    mne.write_events("study [1]/a/short-eve.fif", np.array([[300, 0, 9]]))
    assert len(parts) > 1 and cli("run", "study [1]/*/*.fif", "-e", "flash")[0] == 0
    table = pd.read_csv("vepqc-results/cohort.csv").sort_values("recording")
    assert table["trials_judged"].tolist() == [320, 40]
    assert "no such file" in cli("run", "study/*.edf", "-e", "flash")[2]


def test_the_page_shows_every_waveform_and_measure(
    study, no_recording_figures, monkeypatch
):
    drawn, save = [], Figure.savefig

    def spy(figure, *args, **kwargs):
        drawn.append(figure.axes[0])
        save(figure, *args, **kwargs)

    monkeypatch.setattr(Figure, "savefig", spy)
    assert study("-o", "out")[1].count("Times count from the marker") == 1
    waveforms, measures = drawn
    assert [line.get_label() for line in waveforms.lines] == ["ok", "doubtful"]
    times, values = waveforms.lines[0].get_data()
    assert times[np.argmax(values)] == pytest.approx(110, abs=4)
    row = pd.read_csv("out/cohort.csv").iloc[2]
    point = measures.lines[0].get_xydata()[0]
    assert point == pytest.approx([row["latency_ms"], row["amplitude_uv"]], rel=1e-4)
    assert Path("out/index.html").read_text("utf-8").count("data:image/png") == 2
