"""Channel roles, hints, sidecars and epoched files."""

import edfio
import mne
import numpy as np
import pandas as pd
import pytest
from mne_bids import BIDSPath, write_raw_bids
from scipy.io import savemat

import mne_vepqc as vq
from mne_vepqc.io._channels import channel_role
from mne_vepqc.io._paths import split_fif_parts
from mne_vepqc.preprocessing._recording import Reader

from remark_checks import notes, warns


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        ("ecg", "ECG,EKG1,ECG EKG,EEG EKG1-REF,POL EKG,ecg_l,ECG II,ECGII"),
        (
            "eog",
            "EOG1,HEOG,vEOG,VEOGU,EOG left,Left EOG,LOC-A2,EOG(L),L-EOG,V-EOG",
        ),
        ("eog", "VEO,HEOL,LHEOG"),
        ("emg", "EMG,EMG Chin,chin1,EMG_2"),
        ("stim", "Trigger,TRIG,Status,Marker,STI 014,Event,TTL,VEP trigger"),
        ("misc", "Plet,x_dir,POL DC01,Erg1"),
        (None, "Oz flash,Flash VEP,O1 (stim)"),
        ("misc", "Photic,PHOTIC-REF,Photodiode,Light sensor,Resp chest,SaO2,AccX"),
        (None, "Oz,EEG Oz-Fz,O1..,E1,EXG3,POz,PO7,T3,A1,M2,ERG right,EP Oz,Oz-EOG,1"),
    ],
)
def test_roles_by_name(kind, names):
    for name in names.split(","):
        assert (channel_role(name) or [None])[0] == kind, name


@pytest.fixture
def edf(tmp_path, scene):
    def write(labels, unit="uV"):
        traces = scene.background(len(labels), 2000, 100)
        signals = [
            edfio.EdfSignal(trace, 100, label=label, physical_dimension=unit)
            for trace, label in zip(traces, labels, strict=True)
        ]
        edfio.Edf(signals).write(tmp_path / "a.edf")
        return tmp_path / "a.edf"

    return write


def test_roles_are_said_and_can_be_overruled(edf):
    path = edf(["EEG Oz", "EEG Fp1", "ECG EKG", "EOG1", "Photic"])
    roles = {"ECG EKG": "ecg", "EOG1": "eog", "Photic": "light"}
    with notes("not_eeg_by_name", roles=roles):
        raw = vq.read_raw(path)
    assert raw.get_channel_types() == ["eeg", "eeg", "ecg", "eog", "misc"]
    raw = vq.read_raw(path, eeg=["EOG1"], eog="Fp1")
    assert raw.get_channel_types() == ["eeg", "eog", "ecg", "eeg", "misc"]


def test_a_headsets_bookkeeping_is_not_eeg_in_an_edf_either(edf):
    others = ["TIME_STAMP_s", "COUNTER", "INTERPOLATED", "RAW_CQ", "CQ_O1", "GYROX"]
    path = edf([*others[:3], "O1", "O2", *others[3:], "BATTERY"])
    assert vq.read_raw(path).pick("eeg").ch_names == ["O1", "O2"]
    named = vq.read_raw(path, ch_names=["Oz", "Fz"])
    assert named.ch_names[3:5] == named.copy().pick("eeg").ch_names == ["Oz", "Fz"]


def test_hints_for_a_file_that_has_its_own(edf):
    path = edf(["1", "2", "Oz"])
    raw = vq.read_raw(path, 100, ["Oz", "Fz"], "uV")
    assert raw.ch_names[:2] == ["Oz", "Fz"] and raw.get_channel_types()[2] == "misc"
    assert raw.get_data().std() == pytest.approx(8e-6, rel=0.01)
    with pytest.raises(ValueError, match="100 Hz, not 250"):
        vq.read_raw(path, 250)
    with pytest.raises(ValueError, match="3 EEG channels"):
        vq.read_raw(path, ch_names=list("abcd"))
    path = edf(["Oz"], unit="")
    assert vq.read_raw(path, unit="uV").get_data().std() == pytest.approx(
        8e-6, rel=0.01
    )
    with warns("implausible_eeg_size"):
        vq.read_raw(path, unit="mV")


def test_other_kinds_of_file_name_their_reader(tmp_path):
    epochs = vq.simulate_vep(5, random_state=0)
    epochs.save(tmp_path / "a-epo.fif")
    epochs.average().save(tmp_path / "a-ave.fif")
    for name, cure in (("a-epo.fif", "read_epochs"), ("a-ave.fif", "read_averages")):
        with pytest.raises(ValueError, match=cure):
            vq.read_raw(tmp_path / name)
    with pytest.raises(FileNotFoundError):
        vq.read_raw(tmp_path / "b.edf")


@pytest.fixture
def bids(tmp_path, scene):
    def write(form, **entities):
        traces = dict(
            zip(["Oz", "O1", "X"], scene.background(3, 4000, 100), strict=True)
        )
        raw = scene.raw(traces, 100, np.arange(1.0, 39))
        raw.set_channel_types({"X": "ecg"}).info["bads"] = ["Oz"]
        where = BIDSPath("01", task="vep", datatype="eeg", root=tmp_path, **entities)
        options = {"format": form, "allow_preload": True, "verbose": "error"}
        return write_raw_bids(raw, where, **options).fpath

    return write


@pytest.mark.parametrize(("form", "session"), [("EDF", None), ("BrainVision", "a")])
def test_a_bids_file_named_alone_gets_its_sidecars(bids, form, session):
    path = bids(form, session=session)
    events = next(path.parent.glob("*events.tsv"))
    table = pd.read_csv(events, sep="\t")
    table.assign(onset=table["onset"] + 0.02).to_csv(events, sep="\t", index=False)
    raw = vq.read_raw(path)
    np.testing.assert_allclose(raw.annotations.onset, np.arange(1.02, 39))
    assert raw.info["bads"] == ["Oz"] and raw.get_channel_types()[2] == "ecg"


def test_a_bids_file_keeps_its_readers_warnings(bids):
    path = bids("EDF")
    path.write_bytes(path.read_bytes()[:12000])
    with pytest.warns(RuntimeWarning) as caught:
        vq.read_raw(path)
    assert any("does not match the file size" in str(one.message) for one in caught)


def test_sidecars_outside_their_tree_are_not_ignored_in_silence(bids, tmp_path):
    path = bids("EDF")
    moved = path.parent.rename(tmp_path / "copy") / path.name
    with warns("bids_outside_tree"):
        vq.read_raw(moved)


@pytest.mark.parametrize("kinds", [("left", "right"), (11.0, 12.0), ("a/b", "c")])
def test_eeglab_epochs_go_by_their_event_at_time_zero(tmp_path, scene, kinds):
    def cells(*values):
        return np.array(values, dtype=object)

    def struct(rows, *names):
        return np.array(rows, dtype=[(name, object) for name in names])

    events, epochs = [], []
    for i in range(10):
        types = (kinds[(i + 1) % 2], kinds[i % 2], kinds[(i + 1) % 2])
        events += [
            (kind, i * 100.0 + at, i + 1.0)
            for kind, at in zip(types, (6, 21, 81), strict=True)
        ]
        epochs.append((3 * i + np.arange(1.0, 4), cells(*types), cells(-150, 0, 600)))
    data = scene.background(2, 1000, 100).reshape(2, 10, 100).swapaxes(1, 2)
    content = {"data": data, "nbchan": 2.0, "pnts": 100.0, "trials": 10.0}
    content |= {"srate": 100.0, "xmin": -0.2, "xmax": 0.79}
    content |= {"icawinv": [], "icasphere": [], "icaweights": []}
    content["chanlocs"] = struct([("Oz",), ("O1",)], "labels")
    content["event"] = struct(events, "type", "latency", "epoch")
    content["epoch"] = struct(epochs, "event", "eventtype", "eventlatency")
    savemat(tmp_path / "a.set", content, appendmat=False)
    name = "11" if kinds[0] == 11 else kinds[0]
    found = Reader().read(tmp_path / "a.set", [name]).epochs
    np.testing.assert_allclose(
        found.get_data(), 1e-6 * data[..., ::2].transpose(2, 0, 1), rtol=1e-5
    )


@pytest.mark.parametrize("ending", ["-epo.fif", "-ave.fif"])
def test_delay_and_reference_of_what_is_already_cut(tmp_path, scene, ending):
    times = np.arange(-50, 100) / 250
    common = scene.background(1, 150, 250)[0]
    data = 1e-6 * np.array([[scene.wave(times, 0.1225) + common, common]] * 4)
    info = mne.create_info(["Oz", "Fz"], 250, "eeg")
    epochs = mne.EpochsArray(data, info, tmin=-0.2)
    (epochs if "epo" in ending else epochs.average()).save(tmp_path / f"a{ending}")
    found = Reader(delay=0.0225, reference=["Fz"]).read(tmp_path / f"a{ending}", None)
    evoked = found.averages[0] if found.averages else found.epochs.average()
    np.testing.assert_allclose(
        1e6 * evoked.data[0], scene.wave(evoked.times), atol=0.02
    )
    with pytest.raises(ValueError, match="--delay"):
        Reader(light="Fz").read(tmp_path / f"a{ending}", None)


def test_a_file_may_lack_some_events_only_if_asked(tmp_path, scene):
    raw = scene.raw({"Oz": scene.background(1, 2000, 100)[0]}, 100, range(1, 19))
    raw.save(path := tmp_path / "a_raw.fif")
    assert list(Reader(any_event=True).read(path, ["x", "flip"]).epochs.event_id) == [
        "flip"
    ]
    for reader, events in ((Reader(), ["x", "flip"]), (Reader(any_event=True), ["x"])):
        with pytest.raises(ValueError, match="no event 'x'"):
            reader.read(path, events)


@pytest.mark.parametrize(("unit", "size"), [("UV", 8e-6), ("uv", 8e-6), ("nV", 8e-9)])
def test_units_that_mne_takes_for_volts(edf, unit, size):
    found = vq.read_raw(edf(["Oz", "Fz"], unit)).get_data().std()
    assert found == pytest.approx(size, rel=0.01)


def test_an_ecg_with_its_own_filter_is_no_fault(tmp_path, scene):
    filters = {"Oz": "HP:1Hz LP:100Hz", "ECG": "HP:0.1Hz LP:35Hz"}
    trace = scene.background(1, 1000, 500)[0]
    edfio.Edf(
        [
            edfio.EdfSignal(trace, 500, label=k, prefiltering=v)
            for k, v in filters.items()
        ]
    ).write(tmp_path / "a.edf")
    with notes("channel_filters_differ"), mne.use_log_level("warning"):
        vq.read_raw(tmp_path / "a.edf")


def test_averages_in_a_fif_file_of_any_name(tmp_path):
    vq.simulate_vep(5, random_state=0).average().save(tmp_path / "a-ave.fif")
    path = (tmp_path / "a-ave.fif").rename(tmp_path / "evoked.fif")
    assert [one.nave for one in Reader().read(path, None).averages] == [5]


def test_a_table_of_electrodes_takes_a_reference(tmp_path, scene):
    times, path = np.arange(-50, 300), tmp_path / "a.csv"
    wave = scene.wave(times / 1e3)
    table = {"ms": times, "Oz": wave, "Fz": -wave / 2, "VEOG": 9 * wave}
    pd.DataFrame(table).to_csv(path, index=False)
    assert [one.comment for one in vq.read_averages(path, unit="uV")] == ["Oz", "Fz"]
    for reference, gain in (("Fz", 1.5), ("Average", 0.75)):
        (one,) = Reader(unit="uV", reference=reference).read(path, None).averages
        np.testing.assert_allclose(one.data[0] * 1e6, gain * wave, atol=1e-9)


def test_a_column_of_single_marks_may_be_named_as_the_trigger(tmp_path, scene):
    marks = np.where(np.arange(1000) % 200 == 50, 4, np.nan)
    table = {"Oz": scene.background(1, 1000, 250)[0], "Marker": marks}
    pd.DataFrame(table).to_csv(tmp_path / "a.csv", index=False)
    raw = vq.read_raw(tmp_path / "a.csv", 250, unit="uV", stim_channel="Marker")
    np.testing.assert_allclose(raw.annotations.onset, 0.2 + 0.8 * np.arange(5))
    assert set(raw.annotations.description) == {"4"}


def test_numbered_files_of_averages_are_not_parts_of_one(tmp_path):
    vq.simulate_vep(5, random_state=0).average().save(tmp_path / "a-ave.fif")
    for name in ("vep.fif", "vep-1.fif"):
        (tmp_path / name).write_bytes((tmp_path / "a-ave.fif").read_bytes())
    assert split_fif_parts(tmp_path / "vep.fif") == []
