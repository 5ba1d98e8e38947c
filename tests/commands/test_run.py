"""One recording through ``mne-vepqc run`` and ``demo``."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest

import mne_vepqc as vq

OUT = Path("vepqc-results")
pytestmark = pytest.mark.usefixtures("no_figures", "measured_once")


def results(name="a"):
    stem = OUT / name / name
    return vq.read_log(f"{stem}-log.json"), pd.read_csv(f"{stem}-measures.csv")


def check(name="a"):
    log, table = results(name)
    assert len(log) == 40 and log.reasons[7] == ("CLIP",)
    assert table["latency_ms"][0] == pytest.approx(110, abs=4)
    return table


def snapshot():
    return {
        p: (p.read_bytes(), p.stat().st_mtime_ns) for p in OUT.rglob("*") if p.is_file()
    }


def test_demo(cli):
    status, out, err = cli("demo")
    assert (status, err) == (0, "") and "KURTOSIS" in out and "C3" in out
    log, table = results("demo")
    assert table["latency_low_ms"][0] < 104 < table["latency_high_ms"][0]
    epochs = mne.read_epochs(OUT / "demo/demo-epo.fif")
    assert list(epochs.drop_log) == list(log.reasons) and len(epochs) == 57
    (evoked,) = mne.read_evokeds(OUT / "demo/demo-ave.fif")
    np.testing.assert_allclose(evoked.data, epochs.average().data, atol=1e-10)


@pytest.mark.parametrize("ending", ["_raw.fif", ".edf", ".vhdr", ".set"])
def test_continuous_formats(cli, make_raw, ending):
    with mne.use_log_level("error"):
        raw = make_raw()
        raw.save("a_raw.fif") if "fif" in ending else raw.export(f"a{ending}")
    assert cli("run", f"a{ending}", "--event", "flash")[0] == 0
    check()


def test_bdf_with_a_status_channel(cli, make_raw):
    samples = np.zeros((5, 41 * 256), dtype="<i4")
    samples[:4] = np.round(make_raw().get_data() * 32e6)
    samples[4] = 1 << 20  # an amplifier's state bit
    samples[4, 128:-256:256] += 7
    fields = [
        (16, ["Oz", "O1", "O2", "Fz", "Status"]),
        *[(80, [""] * 5), (8, ["uV"] * 4 + ["Boolean"])],
        *[(8, [-262144] * 4 + [-8388608]), (8, [262143] * 4 + [8388607])],
        *[(8, [-8388608] * 5), (8, [8388607] * 5)],
        *[(80, [""] * 5), (8, [256] * 5), (32, [""] * 5)],
    ]
    header = (
        f"BIOSEMI{'':160}01.01.2000.00.00{256 * 6:<8}{'24BIT':44}{41:<8}{1:<8}{5:<4}"
    )
    header += "".join(f"{v!s:{width}}" for width, values in fields for v in values)
    records = np.ascontiguousarray(samples.reshape(5, 41, 256).swapaxes(0, 1))
    data = records.view("u1").reshape(-1, 4)[:, :3].tobytes()
    Path("a.bdf").write_bytes(b"\xff" + header.encode() + data)
    assert cli("run", "a.bdf", "--event", "7")[0] == 0
    check()


@pytest.mark.parametrize("name", ["a-epo.fif", "a.set"])
def test_epoched_formats_are_judged_for_clipping_before_filtering(cli, make_raw, name):
    with mne.use_log_level("error"):
        epochs = mne.Epochs(make_raw(), preload=True)
        epochs.save(name) if "fif" in name else epochs.export(name)
    assert cli("run", name, "--h-freq", 30, "--tmax", 0.4)[0] == 0
    check()
    saved = mne.read_epochs(OUT / "a/a-epo.fif")
    assert saved.info["lowpass"] == 30 and saved.tmax < 0.41


@pytest.mark.parametrize("source", ["stim", "beside", "text", "table"])
def test_event_sources(cli, make_raw, source):
    plain = make_raw()
    raw = mne.io.RawArray(plain.get_data(), plain.info, first_samp=999)
    events = np.column_stack([999 + 128 + 256 * np.arange(40), [0] * 40, [5] * 40])
    extra = []
    if source == "stim":
        info = mne.create_info(["TRIG"], 256, "stim")
        stim = mne.io.RawArray(np.zeros((1, raw.n_times)), info, first_samp=999)
        raw.add_channels([stim], force_update_info=True).add_events(events, "TRIG")
        raw[4, 200:203] = [7, 5, 5]  # a step down to 5 is not an event
    elif source == "beside":
        mne.write_events("a-eve.fif", events)
    else:
        extra = ["--events-file", "mine-eve.txt"]
        mne.write_events("mine-eve.txt", events)
    if source == "table":
        rows = "".join(f"{n},5;0;5\r\n" for n in range(40))
        text = f"My events\r\nOnset;duration;Trial type\r\n{rows};;\r\n"
        Path("mine-eve.txt").write_bytes(text.encode("utf-16"))
    raw.save("a_raw.fif")
    assert cli("run", "a_raw.fif", "--event", 5, *extra)[0] == 0
    check()


def test_flags_reach_the_results(cli, make_raw):
    make_raw().save("a_raw.fif")
    flags = "--channels Oz O1 --eog Fz --picks O1 --method paper --std-limits 1 50"
    flags += " --weighted --tmin -0.1 --l-freq none --h-freq 30"
    assert cli("run", "a_raw.fif", "-e", "flash", *flags.split())[0] == 0
    log, table = results()
    assert log.ch_names == ["Oz", "O1"] and table["channel"].tolist() == ["O1"]
    assert log.params["method"] == "paper" and log.params["std_limits"] == [1e-6, 5e-5]
    epochs = mne.read_epochs(OUT / "a/a-epo.fif")
    assert epochs.get_channel_types() == ["eeg", "eeg", "eog"]
    assert (epochs.info["highpass"], round(epochs.tmin, 2)) == (0, -0.1)


def test_a_gap_costs_only_its_own_trial(cli, make_raw):
    raw = make_raw()
    raw[0, 20 * 256 + 130] = np.nan
    raw.save("a_raw.fif")
    assert cli("run", "a_raw.fif", "-e", "flash")[0] == 0
    assert results()[0].to_data_frame().query("test == 'NON_FINITE'")[
        "epoch"
    ].tolist() == [20]


def test_awkward_names_stay_text(cli, make_raw):
    make_raw("=1+1").rename_channels({"Oz": "<script>x"}).save("é [1] #&_raw.fif")
    assert (
        cli("run", "é [1] #&_raw.fif", "--event", "=1+1", "--picks", "<script>x")[0]
        == 0
    )
    assert check("é [1] #&")["condition"][0] == "'=1+1"
    html = next(OUT.rglob("*.html")).read_text("utf-8")
    assert "&lt;script&gt;x" in html and "<script>x" not in html


@pytest.mark.parametrize(
    ("args", "message"),
    [
        ("a_raw.fif", "holds 'flash' (40)"),
        ("a_raw.fif -e flush", "no event 'flush'. The file holds 'flash' (40)"),
        ("b.fif -e flash", "no such file"),
        ("junk.edf -e flash", "cannot be read"),
        ("huge.vhdr -e flash", "claims 2000000000 channels"),
        (". -e flash", "not a BIDS root"),
        ("a_raw.fif -e flash --tmax 1e7", "above the limit of 4 GB"),
        ("a_raw.fif -e flash --l-freq 1e-9", "above the limit of 4 GB"),
        ("a_raw.fif -e flash --max-memory 1e-4", "above the limit of 0.0001 GB"),
        ("a_raw.fif -e flash --tmax 500", "in seconds"),
        ("a_raw.fif -e flash --tmin 1", "below --tmax"),
        ("a_raw.fif -e flash --tmin nan", "invalid number"),
        ("a_raw.fif -e flash --h-freq 200", "half the sampling rate"),
        ("a_raw.fif -e flash --eog X", "no channel ['X']"),
        ("a_raw.fif -e flash --picks X", "no channel"),
        ("a_raw.fif -e flash --picks Oz --eog Oz", "brain channels"),
        ("cut_raw.fif -e flash", "cannot be read"),
        ("a_raw.fif -e flash --std-limits 0 1", "No trials are left"),
        ("a_raw.fif -e flash --events-file junk.edf", "Line 1 of"),
        ("a_raw.fif -e flash --jobs 0", "--jobs must be"),
        ("a_raw.fif -e flash --out a_raw.fif", "a_raw.fif"),
    ],
)
def test_mistakes_end_in_one_line(cli, make_raw, args, message):
    make_raw().save("a_raw.fif")
    Path("junk.edf").write_text("not a recording")
    Path("cut_raw.fif").write_bytes(Path("a_raw.fif").read_bytes()[:-9001])
    Path("huge.vhdr").write_text("[Common Infos]\nNumberOfChannels=2000000000\n")
    status, _, err = cli("run", *args.split())
    assert status != 0 and message in err and err.count("\n") == 1
    assert not snapshot()


def test_finished_work_is_kept_and_changed_work_is_redone(cli, make_raw):
    make_raw().export("a.vhdr", verbose="error")
    args = ("run", "a.vhdr", "-e", "flash")
    cli(*args)
    first = snapshot()
    assert "up to date" in cli(*args)[1] and snapshot() == first

    old = results()[1]
    Path("other").mkdir()
    make_raw(seed=1).export("other/a.vhdr", verbose="error")
    Path("other/a.eeg").replace("a.eeg")  # the header itself stays as it was
    assert cli(*args)[0] == 0 and not results()[1].equals(old)
    with zipfile.ZipFile(OUT / "a/superseded-1.zip") as archive:
        assert archive.read("a-epo.fif") == first[OUT / "a/a-epo.fif"][0]

    assert (
        cli(*args, "--threshold", 6)[0] == 0 and results()[0].params["threshold"] == 6
    )
    assert cli(*args, "--overwrite")[0] == 0 and results()[0].params["threshold"] == 5
    assert len(list(OUT.rglob("*.zip"))) == 2


def test_interrupted_writing_leaves_no_part_and_resumes(cli, make_raw, monkeypatch):
    make_raw().save("a_raw.fif")

    def interrupt(*args, **kwargs):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(mne.Report, "save", interrupt)
        assert cli("run", "a_raw.fif", "-e", "flash")[0] == 130
    assert not snapshot()
    assert cli("run", "a_raw.fif", "-e", "flash")[0] == 0
    check()


def test_inputs_and_foreign_files_are_never_replaced(cli, make_raw):
    (OUT / "a").mkdir(parents=True)
    mne.Epochs(make_raw(), preload=True).save(OUT / "a/a-epo.fif")
    make_raw().save("a_raw.fif")
    before = snapshot()
    assert "is an input" in cli("run", OUT / "a/a-epo.fif", "--overwrite")[2]
    assert "Pass --overwrite" in cli("run", "a_raw.fif", "-e", "flash")[2]
    assert snapshot() == before


def test_help_and_version_import_nothing_heavy():
    for flag, expected in (("--version", vq.__version__), ("--help", "ssvep")):
        command = [sys.executable, "-X", "importtime", "-m", "mne_vepqc", flag]
        done = subprocess.run(command, capture_output=True, text=True, check=True)
        assert expected in done.stdout and "argparse" in done.stderr
        assert "numpy" not in done.stderr


def test_eeglab_sample(cli, real_data):
    path = vq.datasets.fetch("eeglab")
    assert cli("run", path, "--event", "square", "--eog", "EOG1", "EOG2")[0] == 0
    log, table = results("eeglab_data")
    assert (len(log), len(log.ch_names)) == (80, 30) and 0 < log.bad_epochs.sum() < 10
    assert table["detected"][0]


@pytest.mark.parametrize("epoched", [False, True])
def test_tags_make_one_condition(cli, make_raw, epoched):
    raw = make_raw(["left", "left/target"] * 20)
    (mne.Epochs(raw, preload=True) if epoched else raw).save("a.fif", verbose="error")
    assert cli("run", "a.fif", "-e", "left")[0] == 0
    assert check()["condition"].tolist() == ["left"]
    assert "belongs to both" in cli("run", "a.fif", "-e", "left", "-e", "target")[2]


def test_projectors_misc_picks_and_lost_conditions(cli, make_raw):
    raw = make_raw().set_channel_types({"Oz": "misc"}, on_unit_change="ignore")
    raw.apply_function(lambda trace: 50 * trace, "Fz").set_eeg_reference(
        projection=True
    )
    raw.annotations.append(40.9, 0, "late")
    raw.save("a_raw.fif")
    status, _, err = cli(
        "run", "a_raw.fif", "-e", "flash", "-e", "late", "--picks", "Oz"
    )
    assert status == 0 and "projectors" in err and "No epoch of 'late'" in err
    check()
    assert "Oz" in results()[0].ch_names and list(results()[0].bad_channels) == ["Fz"]


def test_weighted_averages_keep_an_epoched_files_conditions_apart(cli, make_raw):
    raw = make_raw(["left"] * 10 + ["left/target"] * 30)
    mne.Epochs(raw, preload=True).save("a-epo.fif")
    assert cli("run", "a-epo.fif", "--weighted")[0] == 0
    counts = {e.comment: e.nave for e in mne.read_evokeds(OUT / "a/a-ave.fif")}
    assert 8 <= counts["left"] <= 10 and 25 <= counts["left/target"] <= 30


def test_choices_are_noted_and_are_no_warnings(cli, make_raw):
    raw = make_raw().rename_channels({"O2": "ECG"})
    raw.filter(0.1, 70, verbose="error").save("a_raw.fif")
    flags = ("--reference", "fz", "--protocol", "reversal")
    status, out, err = cli("run", "a_raw.fif", "-e", "flash", *flags)
    assert (status, err) == (0, "") and results()[0].ch_names == ["Oz", "O1"]
    report = (OUT / "a/a-report.html").read_text("utf-8")
    for text in ("names: ECG.", "Reference: Fz.", "0.1-70 Hz", "count from the marker"):
        assert out.count(text) == report.count(text) == 1


def test_a_fixed_delay(cli, make_raw):
    make_raw().save("a_raw.fif")
    cli("run", "a_raw.fif", "-e", "flash")
    marker = results()[1]["latency_ms"][0]
    out = cli("run", "a_raw.fif", "-e", "flash", "--delay", 0.0137)[1]
    assert results()[1]["latency_ms"][0] == pytest.approx(marker - 13.7, abs=0.3)
    assert "13.7 ms after the marker" in out and "count from the marker" not in out


@pytest.mark.parametrize("flags", [[], ["--weighted"], ["--protocol", "reversal"]])
def test_saved_averages_read_back_as_the_table_has_them(cli, make_raw, flags):
    make_raw().set_eeg_reference(projection=True).save("a_raw.fif")
    cli("run", "a_raw.fif", "-e", "flash", *flags)
    (evoked,) = mne.read_evokeds(OUT / "a/a-ave.fif")
    size = 1e6 * np.ptp(evoked.crop(0.07, 0.12).get_data("Oz"))
    assert results()[1]["n75_p100_amplitude_uv"][0] == pytest.approx(size, rel=0.05)
    assert not evoked.info["projs"] + mne.read_epochs(OUT / "a/a-epo.fif").info["projs"]


def test_a_file_of_averages(cli):
    vq.simulate_vep(latency=0.11, random_state=0).average().save("a-ave.fif")
    status, out, err = cli("run", "a-ave.fif")
    assert (status, err) == (0, "") and "too few" not in out
    table = pd.read_csv(OUT / "a/a-measures.csv")
    assert table["latency_ms"][0] == pytest.approx(110, abs=4)


def test_a_real_headset_file(cli, real_data):
    folder = Path(os.environ["MNE_VEPQC_DATA"], "muse/data/visual/spatial_freq")
    names = ("--ch-names", "TP9", "AF7", "AF8", "TP10", "POz")
    status, out, _ = cli("run", min(folder.rglob("*.csv")), "-e", 1, *names)
    table = pd.read_csv(next(OUT.rglob("*-measures.csv")))
    assert status == 0 and "1 at POz" in out
    raw = vq.datasets.load("muse-gratings").filter(1, 40)
    evoked = mne.Epochs(raw, event_id=["onset/low"], picks="POz").average()
    peak = 1e3 * evoked.get_peak(tmin=0.07, tmax=0.2, mode="pos")[1]
    low, high = table.loc[0, ["latency_low_ms", "latency_high_ms"]]
    assert peak - 15 < low < peak < high < peak + 15


def test_a_real_light_sensor_is_no_response(cli, real_data):
    path = Path(os.environ["MNE_VEPQC_DATA"], "unicorn/MariaPC_LSL_100.xdf")
    flags = [
        "-e",
        "1",
        "--unit",
        "uV",
        "--light",
        "Fz",
        "--ch-names",
        "Fz",
        "C3",
        "Cz",
        "C4",
        "Pz",
        "PO7",
        "Oz",
        "PO8",
    ]
    status, out, _ = cli("run", path, *flags)
    assert status == 0 and "crosstalk" in out and "response detected" not in out
    assert "Time zero" in next(OUT.rglob("*.html")).read_text("utf-8")
    assert not pd.read_csv(next(OUT.rglob("*-measures.csv")))["detected"].any()


def test_a_readers_warning_comes_with_the_error_that_it_explains(cli, make_raw):
    make_raw(["early"] * 39 + ["late"]).export("a.edf", verbose="error")
    Path("a.edf").write_bytes(Path("a.edf").read_bytes()[:40000])
    err = cli("run", "a.edf", "-e", "late")[2]
    assert "no event 'late'" in err and "does not match the file size" in err
