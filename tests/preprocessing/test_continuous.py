"""Working in blocks gives what MNE gives on the whole recording."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_vepqc as vq
from mne_vepqc._remarks import collect_notes
from mne_vepqc._threads import working_alone
from mne_vepqc.preprocessing._recording import Reader

from remark_checks import codes, find

BLOCK = "mne_vepqc.preprocessing._continuous._BLOCK_SAMPLES"
NAMES = ["Oz", "HEOG", "O1", "O2", "Fz", "Cz", "Pz"]


def recording(hum=0.0, sfreq=250):
    rng = np.random.default_rng(0)
    data = 1e-5 * rng.standard_normal((len(NAMES), 90 * sfreq))
    data += rng.uniform(-1e-3, 1e-3, (len(NAMES), 1))
    data += hum * np.sin(2 * np.pi * 50.02 * np.arange(data.shape[1]) / sfreq)
    info = mne.create_info(NAMES, sfreq, ["eeg", "eog", *["eeg"] * 5])
    raw = mne.io.RawArray(data, info, first_samp=77)
    return raw.set_annotations(mne.Annotations(np.arange(0.0, 90, 0.6), 0, "flip"))


def test_equals_mne_at_pauses_bad_spans_and_both_ends(monkeypatch):
    monkeypatch.setattr(BLOCK, 2000 * len(NAMES))
    raw = recording()
    raw.annotations.append(
        raw.first_time + np.array([30.3, 32.0, 50.2, 50.5, 70.0]),
        [0, 0, 1, 0.1, 2],
        ["EDGE", "EDGE", "BAD_blink", "bad other", "BAD_ACQ_SKIP"],
    )
    whole = raw.copy().set_eeg_reference(["Fz", "Cz"])
    edges = np.round(250 * np.array([0, 30.3, 32, 70, 72, 90])).astype(int)
    for part in map(slice, edges, edges[1:]):
        own = whole.get_data("eeg")[:, part]
        whole["eeg", part] = own - own.mean(axis=1, keepdims=True)
    whole.filter(1, 40, verbose="error")
    events, _ = mne.events_from_annotations(raw)
    expected = mne.Epochs(whole, events, preload=True, verbose="error")
    found = vq.make_epochs(raw, "flip", reference=["Fz", "Cz"], remove_hum=False)
    assert isinstance(found, mne.Epochs) and found.drop_log == expected.drop_log
    assert {"NO_DATA", "BAD_blink", "BAD_ACQ_SKIP"} <= {*sum(found.drop_log, ())}
    assert_array_equal(found.selection, expected.selection)
    assert_array_equal(found.times, expected.times)
    assert_allclose(found.get_data(), expected.get_data(), rtol=0, atol=1e-16)


def test_hum_and_gaps_do_not_depend_on_the_blocks_or_the_threads(monkeypatch):
    raw = recording(hum=2e-5)
    raw[0, 3000:9000] = raw[2, :40] = raw[3, -9:] = raw[5, :] = np.nan
    raw[4, 999:1001] = np.inf
    with collect_notes() as notes:
        expected = vq.make_epochs(raw, "flip").get_data()
    assert find(notes, "hum_subtracted").values["amplitude"] == pytest.approx(
        2e-5, 0.05
    )
    monkeypatch.setattr(BLOCK, 1000 * len(NAMES))
    found = vq.make_epochs(raw, "flip").get_data()
    assert_allclose(found, expected, rtol=0, atol=1e-16)
    with working_alone(3):
        assert_array_equal(vq.make_epochs(raw, "flip").get_data(), found)


@pytest.mark.parametrize("ending", ["_raw.fif", ".vhdr", ".edf"])
def test_a_large_file_stays_on_disk(tmp_path, monkeypatch, ending):
    raw, path = recording(hum=2e-5), tmp_path / f"a{ending}"
    if ending.endswith(".fif"):
        raw.save(path)
    else:
        pytest.importorskip("pybv" if ending == ".vhdr" else "edfio")
        raw = mne.io.RawArray(raw.get_data(), raw.info)
        raw.set_annotations(mne.Annotations(np.arange(1, 89), 0, "flip"))
        raw.export(path, verbose="error")
    reader = Reader(reference=["average"], channels=NAMES[:-1])
    loaded = reader.read(path, ["flip"])
    monkeypatch.setattr("mne_vepqc.io._raw.LARGE_RECORDING", 0)
    monkeypatch.setattr("mne_vepqc.io._channels.LARGE_RECORDING", 0)
    on_disk = reader.read(path, ["flip"])
    assert loaded.unfiltered.preload and not on_disk.unfiltered.preload
    assert_allclose(on_disk.epochs.get_data(), loaded.epochs.get_data(), atol=1e-16)
    assert vq.read_raw(path).preload


def test_the_rate_falls_only_as_far_as_memory_demands(tmp_path, monkeypatch):
    monkeypatch.setattr(BLOCK, 2000 * len(NAMES))
    recording(sfreq=1000).save(path := tmp_path / "a_raw.fif")

    def read(**options):
        with collect_notes() as notes:
            return Reader(**options).read(path, ["flip"]).epochs, notes

    full, notes = read()
    assert "rate_lowered" not in codes(notes)
    rates = []
    for limit in (0.016, 0.015):
        epochs, notes = read(max_memory=limit)
        rates.append(rate := epochs.info["sfreq"])
        find(notes, "rate_lowered", sfreq=1000, new_sfreq=rate)
        expected = full.copy().decimate(round(1000 / rate)).apply_baseline((None, 0))
        assert_allclose(epochs.times, expected.times, atol=1e-12)
        assert_allclose(epochs.get_data(), expected.get_data(), rtol=0, atol=1e-16)
    assert 1000 > rates[0] > rates[1] >= 120
    for options in ({"max_memory": 0.011}, {"max_memory": 0.016, "h_freq": 0}):
        with pytest.raises(ValueError, match="--max-memory"):
            read(**options)
