"""QCLog: tables, overruling, annotations and files."""

import base64
import json
from pathlib import Path

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_vepqc as vq

VERSION_1 = Path(__file__).with_name("version1-log.json")


@pytest.fixture
def epochs():
    return vq.simulate_vep(artifacts=7, faulty_channels={"C3": "flat"}, random_state=0)


def test_findings_agree_with_reasons_and_factors(epochs):
    log = vq.run_qc(epochs).log
    table = log.to_data_frame()
    for row, reasons in enumerate(log.reasons):
        assert set(table["test"][table["epoch"] == row]) == set(reasons)
    stages = log.quality_factors.filter(regex="^(?!.*CHANNELS)", axis=0)
    assert stages["flagged"].sum() == log.bad_epochs.sum() == 7
    assert_array_equal(
        stages["tested"][1:], (stages["tested"] - stages["flagged"])[:-1]
    )


def test_overrule_and_apply_again(epochs):
    log = vq.run_qc(epochs).log
    bad, good = log.bad_epochs.argmax(), log.bad_epochs.argmin()
    changed = log.overrule(keep=bad, reject=[good])
    assert log.bad_epochs[bad] and changed != log
    marked = log.apply(epochs, "mark")
    for source in (epochs, marked):
        out = changed.apply(source)
        assert out.drop_log[bad] == () and out.drop_log[good] == ("USER",)
        assert len(out) == 64 and out.info["bads"] == ["C3"]
    assert bad not in set(changed.to_data_frame()["epoch"])
    with pytest.raises(ValueError, match="numbered 0 to 70"):
        log.overrule(keep=71)
    with pytest.raises(ValueError, match="both"):
        log.overrule(keep=1, reject=1)
    for other in (epochs[:70], epochs[::-1]):
        with pytest.raises(ValueError, match="other trials"):
            log.apply(other)


@pytest.mark.parametrize("date", [None, 1.5e9])
@pytest.mark.parametrize("first_samp", [0, 4321])
@pytest.mark.parametrize("crop", [0, 0.1])
def test_annotations_line_up(epochs, date, first_samp, crop):
    padded = np.pad(epochs.get_data(), [(0, 0), (0, 0), (60, 16)])
    raw = mne.io.RawArray(np.hstack(list(padded)), epochs.info, first_samp=first_samp)
    raw.set_meas_date(date)
    events = epochs.events.copy()
    events[:, 0] = first_samp + 256 * np.arange(71) + 60 + 51
    with mne.use_log_level("error"):
        log = vq.run_qc(mne.Epochs(raw, events, preload=True).resample(256)).log
    raw.crop(crop)
    raw.set_annotations(log.to_annotations(raw))
    again = mne.Epochs(raw, events, preload=True)
    assert [bool(entry) for entry in again.drop_log] == list(log.bad_epochs)
    row = epochs.metadata.query("artifact == 'clip'").index[0]
    (note,) = [a for a in raw.annotations if a["description"] == "BAD_CLIP"]
    assert note["ch_names"] == (epochs.metadata["artifact_channel"][row],)
    assert_allclose(note["onset"] * 256, events[row, 0] - 51, atol=0.01)


@pytest.mark.parametrize("as_array", [False, True])
@pytest.mark.parametrize("method", ["robust", "paper"])
def test_save_and_load(epochs, tmp_path, as_array, method):
    epochs.rename_channels({"Oz": '<Öz> "1", =2'}).get_data(copy=False)[0, 0, 0] = (
        np.inf
    )
    X = epochs.get_data() if as_array else epochs
    log = vq.VEPQualityControl(method=method).fit(X).log_.overrule(keep=1, reject=2)
    log.save(tmp_path / "log.json")
    back = vq.read_log(tmp_path / "log.json")
    assert back == log and back.reasons == log.reasons
    assert back.to_data_frame().equals(log.to_data_frame())
    assert back.quality_factors.equals(log.quality_factors)
    with pytest.raises(FileExistsError, match="overwrite=True"):
        log.save(tmp_path / "log.json")


def test_version_1_file_still_opens():
    log = vq.read_log(VERSION_1)
    assert log.ch_names == ["O1", "Oz", "O2"] and log.bad_channels == {"O2": "STD"}
    assert {row: why for row, why in enumerate(log.reasons) if why} == {
        1: ("NON_FINITE",),
        2: ("STD",),
        4: ("CLIP",),
        5: ("USER",),
    }
    assert log.to_data_frame().query("epoch == 2")["channel"].tolist() == ["Oz"]
    assert log.quality_factors.loc["STD"].tolist()[:2] == [14, 2]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda content: content | {"version": 3}, "upgrade"),
        (lambda content: content | {"stages": [{}]}, "damaged"),
        (lambda content: content | {"groups": [0]}, "damaged"),
        (lambda content: [1], "not a log"),
    ],
)
def test_unreadable_files(tmp_path, change, message):
    path = tmp_path / "log.json"
    path.write_text(json.dumps(change(json.loads(VERSION_1.read_text()))))
    with pytest.raises(ValueError, match=message):
        vq.read_log(path)


def test_reprs_keep_names_as_text(epochs):
    log = vq.run_qc(epochs.rename_channels({"C3": "<script>"})).log
    assert "64 of 71" in repr(log) and "<script>" in repr(log)
    assert "&lt;script&gt;" in log._repr_html_() and "<script>" not in log._repr_html_()


@pytest.mark.parametrize("date", [None, 1.5e9])
def test_annotations_extend_those_of_a_cropped_recording(epochs, date):
    raw = mne.io.RawArray(np.hstack(list(epochs.get_data())), epochs.info)
    raw.set_meas_date(date).set_annotations(mne.Annotations(20.0, 0, "old")).crop(5)
    log = vq.run_qc(epochs[10:]).log
    raw.set_annotations(log.to_annotations(raw, extend=True))
    old = raw.annotations.description == "old"
    assert raw.annotations.onset[old].tolist() == [20.0]
    starts = (10 + np.flatnonzero(log.bad_epochs)) * 180 / 256
    assert_allclose(np.unique(raw.annotations.onset[~old]), starts, atol=1e-5)


def test_renamed_channels_are_refused_but_fewer_are_fine(epochs):
    log = vq.run_qc(epochs).log
    assert log.apply(epochs.copy().pick(["C3", "Oz"])).info["bads"] == ["C3"]
    for use in (log.apply, lambda other: vq.weighted_average(other, log)):
        with pytest.raises(ValueError, match="renamed"):
            use(epochs.copy().rename_channels(str.upper))


def test_a_large_log_packs_its_statistics(epochs, tmp_path, monkeypatch):
    log = vq.run_qc(epochs).log
    log.save(tmp_path / "small.json")
    monkeypatch.setattr("mne_vepqc.rejection._log._MAX_DECIMAL_VALUES", 100)
    log.save(tmp_path / "large.json")
    small, large = (
        json.loads((tmp_path / f"{name}.json").read_text())
        for name in ("small", "large")
    )
    assert (small["version"], large["version"]) == (1, 2)
    for plain, packed in zip(small["stages"], large["stages"], strict=True):
        values = np.frombuffer(base64.b64decode(packed["values"]), "<f8")
        assert_array_equal(values, np.array(plain["values"], dtype=float).ravel())
    assert vq.read_log(tmp_path / "large.json") == log
