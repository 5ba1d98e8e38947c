import re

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
    assert "two or more" in recording("--freqs", "left=13")[2]
    status, out, err = recording("--freqs", "left=17", "right=13", "--decoder", "cca")
    assert status == 0 and "Accuracy: 0.0%" in out and "Warning" in err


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
