import re
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest

import mne_vepqc as vq


@pytest.fixture
def recording(cli):
    freqs = {"left": 13.0, "right": 17.0, "rest": None}
    vq.simulate_ssvep(freqs, amplitude=8e-6, random_state=0).save("a-epo.fif")
    return lambda *args: cli("ssvep", "a-epo.fif", *args)


def test_accuracy_confusion_and_transfer_rate(recording):
    status, out, _ = recording(
        "--freqs", "right=17", "left=13", "--tmax", 2, "--gap", 1
    )
    assert status == 0 and "100.0% of 20 trials" in out
    assert "20.0 bits/min" in out  # one bit every three seconds
    assert re.search(r"right +10 +0\nleft +0 +10", out)


def test_rest_is_cross_validated(recording):
    out = recording("--freqs", "left=13", "right=17", "--rest", "rest")[1]
    assert "30 trials in 3 classes (5-fold" in out
    assert float(re.search(r"([\d.]+)%", out)[1]) > 90


def test_mistakes(recording):
    assert "holds 'left' (10), 'rest' (10)" in recording()[2]
    assert "EVENT=HZ" in recording("--freqs", "left")[2]
    assert "two or more" in recording("--freqs", "left=13", "--train")[2]
    assert "each event once" in recording("--freqs", "left=13", "left=17")[2]
    assert "--levels" in recording("--freqs", "left=13", "--levels", 1, 2)[2]
    status, out, err = recording("--freqs", "left=17", "right=13", "--decoder", "cca")
    assert status == 0 and "Accuracy: 0.0%" in out and "Warning" in err


@pytest.mark.parametrize(("extra", "count"), [((), 20), (("--rest", "rest"), 30)])
def test_trials_are_scored_once_on_named_channels(recording, monkeypatch, extra, count):
    scored, original = [], vq.LMSSSVEPClassifier._scores

    def counting(self, data):
        scored.extend(data)
        return original(self, data)

    monkeypatch.setattr(vq.LMSSSVEPClassifier, "_scores", counting)
    out = recording("--freqs", "left=13", "right=17", "--picks", "O1", "Oz", *extra)[1]
    assert "Channels: O1, Oz\n" in out
    assert [len(trial) for trial in scored] == [2] * count


def test_one_frequency_is_measured(recording):
    status, out, err = recording("--freqs", "left=13", "--picks", "Oz")
    assert (status, err) == (0, "") and "Accuracy" not in out
    found = re.search(r"a response .* Amplitude ([\d.]+) µV .* not phase-locked", out)
    assert float(found[1]) == pytest.approx(8, rel=0.1)
    assert [path.name for path in Path().iterdir()] == ["a-epo.fif"]


def test_report_and_tables_of_targets_that_differ_in_phase(cli):
    freqs = {"=a": 12.0, "<b>$": 12.0}
    options = {"duration": 1, "amplitude": 8e-6, "phases": [0, 2], "random_state": 0}
    vq.simulate_ssvep(freqs, **options).save("a-epo.fif")
    args = ("ssvep", "a-epo.fif", "--freqs", "=a=12", "<b>$=12", "--levels", 1, 2)
    status, out, _ = cli(*args, "--train", "-o", "out")
    assert status == 0 and "100.0% of 20 trials" in out
    table = pd.read_csv("out/a-ssvep/a-ssvep-measures.csv", encoding="utf-8-sig")
    table = table.query("channel == 'Oz' and harmonic == 1")
    assert table["condition"].tolist() == ["'=a", "<b>$"]
    assert table["amplitude_uv"].tolist() == pytest.approx([8, 8], rel=0.2)
    assert table["phase_deg"].tolist() == pytest.approx([0, 114.6], abs=12)
    counts = pd.read_csv("out/a-ssvep/a-ssvep-decoding.csv")["n_trials"]
    assert counts.tolist() == [10, 0, 0, 10]
    page = Path("out/a-ssvep/a-ssvep-report.html").read_text("utf-8")
    assert "&lt;b&gt;$, 12 Hz" in page and "<b>$" not in page
    assert page.count("data:image/png") >= 4


def test_exoskeleton_fif_and_gdf_agree(cli, real_data):
    fif = vq.datasets.fetch("exoskeleton")
    gdf = fif.with_name(fif.name.replace("_raw.fif", ".gdf"))
    if not gdf.exists():
        pytest.skip("the GDF twin of the first recording is not in MNE_VEPQC_DATA")
    args = ("--freqs", "2=13", "3=21", "4=17", "--tmin", 2, "--tmax", 4)
    first, second = (cli("ssvep", path, *args)[1] for path in (fif, gdf))
    assert (
        second.endswith(first) and float(re.search(r"([\d.]+)% of 24", first)[1]) > 75
    )


def test_a_trigger_at_each_reversal_is_measured_and_decoded_in_stretches(cli):
    times = np.arange(24 * 250) / 250
    data = np.cos(2 * np.pi * np.where(times < 11, 7.5, 12) * (times - 1))
    data += np.random.default_rng(0).standard_normal(len(times))
    raw = mne.io.RawArray([1e-6 * data], mne.create_info(["Oz"], 250, "eeg"))
    onsets = [*(1 + np.arange(75) / 7.5), *(11 + np.arange(120) / 12)]
    raw.set_annotations(mne.Annotations(onsets, 0, ["a"] * 75 + ["b"] * 120))
    raw.save("a_raw.fif")
    status, out, err = cli("ssvep", "a_raw.fif", "--freqs", "a=7.5", "b=12", "-o", "o")
    assert (status, err) == (0, "") and "100.0% of 10 trials" in out
    table = pd.read_csv(next(Path("o").glob("*/*-measures.csv"))).query("harmonic == 1")
    assert table["n_trials"].tolist() == [5, 5]
    assert table["amplitude_uv"].tolist() == pytest.approx([1, 1], abs=0.08)


def test_the_decoder_takes_the_mains_from_the_file(cli):
    epochs = vq.simulate_ssvep([40, 60], 2, duration=2, random_state=0)
    epochs.info["line_freq"] = 50
    epochs.save("a-epo.fif")
    status, _, err = cli("ssvep", "a-epo.fif", "--freqs", "40", "60")
    assert (status, err) == (0, "")
