import os
import shutil
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest

import mne_vepqc as vq

pytestmark = pytest.mark.usefixtures("measured_once")


@pytest.fixture
def no_sheet(monkeypatch):
    monkeypatch.setattr(vq.Examination, "save", lambda self, path: None)


def record(path, seed, names=("Oz", "O1", "O2"), **latencies):
    """Write 30 trials of each event, with the P100 at its latency in ms."""
    blocks, labels = [], []
    for k, (event, latency) in enumerate(latencies.items()):
        options = {"tmin": -0.5, "tmax": 127 / 256, "random_state": 10 * seed + k}
        epochs = vq.simulate_vep(
            30, names, latency=latency / 1e3, noise=2e-6, **options
        )
        blocks += list(epochs.get_data())
        labels += [event] * 30
    raw = mne.io.RawArray(np.hstack(blocks), epochs.info)
    raw.set_annotations(mne.Annotations(np.arange(len(labels)) + 0.5, 0, labels))
    raw.export(path) if path.endswith(".edf") else raw.save(path)
    return path


def table(kind, name="*"):
    (path,) = Path("vepqc-results").glob(f"{name}/*-{kind}.csv")
    return pd.read_csv(path, encoding="utf-8-sig")


def test_two_eyes_in_four_files(cli):
    left = [record(f"l{k}.edf", k, rev=100) for k in (1, 2)]
    right = [record(f"r{k}.edf", k, rev=120) for k in (3, 4)]
    status, out, err = cli("exam", "--left", *left, "--right", *right, "-e", "rev")
    assert (status, err) == (0, "") and "The right eye is" in out
    row = table("eyes").iloc[0]
    assert row.latency_difference_ci_low_ms < 20 < row.latency_difference_ci_high_ms
    assert row.latency_difference_ms == pytest.approx(20, abs=1.5)
    assert row.amplitude_ratio == pytest.approx(1, abs=0.1)
    assert table("measures")["n_runs"].tolist() == [2, 2]
    for suffix in ("pdf", "html"):
        assert Path(f"vepqc-results/l1-exam/l1-exam-sheet.{suffix}").stat().st_size


@pytest.mark.parametrize(
    "flags",
    [
        "-e left -e right",
        "--left-event left --right-event right",
    ],
)
def test_eyes_as_events_of_one_file(cli, no_sheet, flags):
    record("both_raw.fif", 0, right=115, left=100)
    assert cli("exam", "both_raw.fif", *flags.split())[0] == 0
    assert table("eyes")["latency_difference_ms"].tolist() == pytest.approx([15], abs=2)


def test_check_sizes_as_events_or_as_files(cli, no_sheet):
    def differences(name, *args):
        status, _, err = cli("exam", *args, "--name", name)
        assert (status, err) == (0, "")
        return (
            table("eyes", name).set_index("stimulus")["latency_difference_ms"].to_dict()
        )

    expected = pytest.approx({"large": 0, "small": 20}, abs=2)
    record("all_raw.fif", 0, a=100, b=110, c=100, d=130)
    events = "--left-event a --left-event b --right-event c --right-event d"
    named = ["--stimuli", "large", "small"]
    assert differences("one", "all_raw.fif", *events.split(), *named) == expected
    files = [
        record(f"{k}_raw.fif", k, go=t) for k, t in enumerate([100, 110, 100, 130])
    ]
    sides = ["--left", *files[:2], "--right", *files[2:]]
    assert differences("four", *sides, "-e", "go", *named) == expected
    sides = [
        *(
            "--left",
            record("a_raw.fif", 1, large=100),
            record("b_raw.fif", 2, small=110),
        ),
        *("--right", record("c_raw.fif", 3, small=130, large=100)),
    ]
    assert differences("three", *sides, "-e", "large", "-e", "small") == expected
    assert (
        "No file holds ['tiny']"
        in cli("exam", *sides, "-e", "large", "-e", "small", "-e", "tiny")[2]
    )


def test_epochs_and_averages(cli, no_sheet):
    for seed, (name, latency) in enumerate({"a": 0.1, "b": 0.11}.items()):
        epochs = vq.simulate_vep(latency=latency, noise=2e-6, random_state=seed)
        epochs.save(f"{name}-epo.fif")
        epochs.average().save(f"{name}-ave.fif")
    for kind in ("epo", "ave"):
        files = ["--left", f"a-{kind}.fif", "--right", f"b-{kind}.fif"]
        assert cli("exam", *files, "--name", kind)[0] == 0
        assert table("eyes", kind)["latency_difference_ms"][0] == pytest.approx(
            10, abs=2
        )


@pytest.mark.parametrize(
    ("columns", "n_runs"), [(["O1", "Oz", "O2"], 1), (["Trace 1", "Trace 2"], 2)]
)
def test_tables_of_channels_or_of_replicates(cli, no_sheet, columns, n_runs):
    for seed, (name, latency) in enumerate({"a": 0.1, "b": 0.11}.items()):
        options = {"latency": latency, "noise": 2e-6, "random_state": seed}
        evoked = vq.simulate_vep(ch_names=["O1", "Oz", "O2"], **options).average()
        traces = dict(zip(columns, 1e6 * evoked.data, strict=False))
        frame = pd.DataFrame({"time (ms)": 1e3 * evoked.times, **traces})
        frame.to_csv(f"{name}.csv", index=False)
    assert cli("exam", "--left", "a.csv", "--right", "b.csv", "--unit", "uV")[0] == 0
    assert table("eyes")["latency_difference_ms"].tolist() == pytest.approx([10], abs=2)
    assert table("measures")["n_runs"].tolist() == [n_runs] * 2


@pytest.mark.parametrize(
    ("args", "message"),
    [
        ("", "Name the files"),
        ("--left a_raw.fif --right a_raw.fif", "same file for both eyes"),
        ("--left a_raw.fif a_raw.fif", "given twice"),
        ("--left a_raw.fif --right copy_raw.fif", "copy_raw.fif hold the same trials"),
        ("--left a_raw.fif --right other_raw.fif", "channels differ"),
        ("a_raw.fif", "which eye saw 'go'"),
        ("--left a_raw.fif --stimuli x y", "one name for each"),
        ("--left a_raw.fif --limits a_raw.fif", "as limits"),
    ],
)
def test_files_that_make_no_examination(cli, args, message):
    shutil.copy(record("a_raw.fif", 0, go=100), "copy_raw.fif")
    record("other_raw.fif", 1, ["Oz", "Fz"], go=100)
    status, _, err = cli("exam", *args.split(), "-e", "go")
    assert status == 1 and message in err and not list(Path().rglob("*.csv"))


def test_from_healthy_examinations_to_a_sheet_with_limits(cli, no_sheet):
    files = [
        "--left",
        record("a_raw.fif", 0, go=100),
        "--right",
        record("b_raw.fif", 1, go=125),
    ]
    assert cli("exam", *files, "-e", "go", "--person", "007", "--age", 30)[0] == 0
    rng, own = np.random.default_rng(0), {k: table(k) for k in ("eyes", "measures")}
    for k in range(24):  # the same tables, of other people; three come twice
        Path(f"healthy/{k}").mkdir(parents=True)
        person = {"person": f"{k % 21:03d}", "age": 20 + 2 * k}
        own["measures"].assign(
            latency_ms=rng.normal(100, 4, 2),
            amplitude_uv=rng.normal(14, 3, 2),
            **person,
        ).to_csv(f"healthy/{k}/{k}-measures.csv", index=False)
        own["eyes"].assign(
            latency_difference_ms=rng.normal(0, 2),
            amplitude_ratio=rng.normal(1, 0.1),
            **person,
        ).to_csv(f"healthy/{k}/{k}-eyes.csv", index=False)
    status, out, err = cli("limits", "healthy")
    assert (status, err) == (0, "")
    assert (
        vq.read_limits("limits.json").to_data_frame()["n_people"].tolist() == [21] * 4
    )
    assert "--overwrite" in cli("limits", "healthy")[2]
    args = ["exam", *files, "-e", "go", "--limits", "limits.json"]
    assert "--age" in cli(*args)[2]
    status, out, err = cli(*args, "--age", 30)
    assert (status, err) == (0, "") and "P100 time in the right eye" in out
    outside = table("limits").query("outside")
    assert outside["measure"].tolist() == ["latency_ms", "latency_difference_ms"]
    assert outside["value"].tolist() == pytest.approx([125, 25], abs=2)
    err = cli(*args, "--age", 90, "--h-freq", 40)[2]
    assert "extrapolated to age 90" in err and "band is 1-100 Hz" in err


def test_limits_from_a_cohort_and_a_table_of_people(cli, no_figures, no_sheet):
    files = [record(f"sub-{k}_raw.fif", k, left=100, right=101) for k in (0, 1)]
    events = ["-e", "left", "-e", "right", "--protocol", "reversal"]
    assert cli("run", *files, *events)[0] == 0
    rows = pd.read_csv("vepqc-results/cohort.csv", encoding="utf-8-sig")[:2]
    latencies = np.random.default_rng(0).normal(100, 3, (30, 2))
    pd.concat(
        rows.assign(recording=f"sub-{k}_eeg", latency_ms=latencies[k])
        for k in range(30)
    ).to_csv("cohort.csv", index=False, sep=";", decimal=",")
    people = "".join(f"sub-{k}\t{20 + k}\n" for k in range(25))
    Path("participants.tsv").write_text("participant_id\tAge\n" + people)
    measures = ["--measures", "latency_ms", "latency_difference_ms"]
    status, out, err = cli(
        "limits", "cohort.csv", "--people", "participants.tsv", *measures
    )
    assert (status, err) == (0, "") and "left out: sub-25" in out
    found = vq.read_limits("limits.json").to_data_frame(age=32).iloc[1]
    assert found.n_people == 25
    assert (found.low + found.high) / 2 == pytest.approx(np.diff(latencies[:25]).mean())
    status, out, err = cli(
        "exam", files[0], *events, "--limits", "limits.json", "--age", 30
    )
    assert (status, err) == (0, "") and "within them" in out


def test_too_few_people_are_refused(cli):
    pd.DataFrame({"person": [*range(10)] * 3, "latency (ms)": range(90, 120)}).to_csv(
        "t.csv", index=False
    )
    status, _, err = cli("limits", "t.csv")
    assert (
        status == 1 and "latency_ms has 10" in err and not Path("limits.json").exists()
    )


def test_demo(cli):
    status, out, err = cli("demo", "--exam")
    assert (status, err) == (0, "") and "P100 time in the right eye" in out
    assert table("eyes")["latency_difference_ms"][0] == pytest.approx(24, abs=2)


def test_pattern_erg_of_a_patient(cli, real_data, no_sheet):
    path = Path(os.environ["MNE_VEPQC_DATA"], "perg/dataset/csv/0009.csv")
    if not path.exists():
        pytest.skip("needs the pattern ERGs")
    assert cli("exam", path, "--protocol", "perg")[0] == 0
    found = table("measures")
    assert found["eye"].tolist() == ["left", "right"] and (found["n_runs"] == 2).all()
    assert found["latency_ms"].between(45, 55).all()


def test_the_sheet_says_each_thing_once_and_no_placeholder_date(cli, no_sheet_figures):
    names = ("Oz", "Fz", "O1", "O2")
    for seed, path in enumerate(["l.edf", "r.edf"]):
        raw = mne.io.read_raw(record(f"{seed}_raw.fif", seed, names, rev=100))
        raw.load_data().rename_channels({"O1": "ECG", "O2": "Photic"})
        hum = (4 + 4 * seed) * 1e-6 * np.sin(2 * np.pi * 50 * raw.times)
        raw.apply_function(lambda x, hum=hum: x + hum, picks="Oz").export(path)
    flags = "--left l.edf --right r.edf -e rev --reference Fz"
    out = cli("exam", *flags.split())[1]
    assert "ECG, Photic (light sensor)." in out and "--light Photic" in out
    page = Path("vepqc-results/l-exam/l-exam-sheet.html").read_text("utf-8")
    assert (page.count("Mains hum"), page.count("Reference: Fz")) == (1, 1)
    assert "l.edf and 1 more" in page and "recorded 1985" not in page


def test_a_file_named_like_an_unnamed_run_keeps_its_name_on_the_sheet(
    cli, no_sheet_figures
):
    path = record("left run 1_raw.fif", 0, rev=100)
    assert cli("exam", "--left", path, "-e", "rev", "--name", "a")[0] == 0
    page = Path("vepqc-results/a/a-sheet.html").read_text("utf-8")
    assert f"<small>{path}</small></h1>" in page and f"Left eye: {path}." in page


@pytest.mark.parametrize("command", ["run", "exam"])
def test_a_pattern_erg_without_its_protocol_is_told_the_flag(cli, command):
    waves = np.random.default_rng(0).normal(size=(2, 255))
    columns = {"TIME_1": np.arange(255) / 1700, "RE_1": waves[0], "LE_1": waves[1]}
    pd.DataFrame(columns).to_csv("perg.csv", index=False)
    status, _, err = cli(command, "perg.csv")
    assert status == 1 and "--protocol perg" in err


def test_a_table_of_ones_own_is_told_what_it_lacks(cli):
    ages, rng = np.arange(25, 50), np.random.default_rng(0)
    own = pd.DataFrame({"person": ages, "age": ages, "time": rng.normal(100, 4, 25)})
    own.to_csv("own.csv", index=False)
    status, _, err = cli("limits", "own.csv")
    assert status == 1 and "--measures. It has time." in err
    status, out, _ = cli("limits", "own.csv", "--measures", "time")
    assert status == 0 and "for one age" in out and "cannot warn" in out


def test_events_pair_by_name_and_pooled_tags_are_named(cli, no_sheet):
    sizes = {"left/big": 100, "left/fine": 115, "right/big": 100, "right/fine": 115}
    path = record("sizes_raw.fif", 0, **sizes)
    left = "--left-event left/big --left-event left/fine"
    right = "--right-event right/fine --right-event right/big"
    assert cli("exam", path, *f"{left} {right} --name a".split())[0] == 0
    found = table("eyes", "a")
    assert found["stimulus"].tolist() == ["big", "fine"]
    assert found["latency_difference_ms"].tolist() == pytest.approx([0, 0], abs=2)
    one = "--left-event left/fine --right-event right/fine --name b"
    assert cli("exam", path, *one.split())[0] == 0
    assert table("eyes", "b")["stimulus"].tolist() == ["fine"]
    out = cli("exam", path, "-e", "left", "-e", "right")[1]
    assert "left/big, left/fine are pooled as 'left'" in out


def test_swapped_eyes_get_a_warning(cli, no_sheet):
    right, left = record("p_OD.edf", 1, rev=100), record("p_OS.edf", 2, rev=100)
    assert "swapped" in cli("exam", "--left", right, "--right", left, "-e", "rev")[2]
    assert not cli("exam", "--left", left, "--right", right, "-e", "rev")[2]


def test_a_laboratorys_own_table_of_subjects_and_check_sizes(cli):
    rng = np.random.default_rng(0)
    rows = [
        (person, 20 + person, checks, rng.normal(latency, 2))
        for person in range(24)
        for checks, latency in ((60, 100), (15, 112))
    ]
    columns = ["Subject", "Age (years)", "checks", "latency_ms"]
    pd.DataFrame(rows, columns=columns).to_csv("healthy.csv", index=False)
    status, _, err = cli("limits", "healthy.csv", "-o", "a.json")
    assert status == 0 and "--by checks" in err
    assert cli("limits", "healthy.csv", "-o", "b.json", "--by", "checks")[::2] == (
        0,
        "",
    )
    found = vq.read_limits("b.json").to_data_frame()
    assert found["n_people"].tolist() == [24, 24] and "age" in found
