"""Events in recordings that were paused, and in files of their own."""

import mne
import numpy as np
import pybv
import pytest

import mne_vepqc as vq
from mne_vepqc.io._events import read_events_file

from remark_checks import warns

SFREQ = 250
ONSETS = 2 + 0.8 * np.arange(45)


def write_paused(path, trace, pauses, start=0.0, extra=()):
    """Write EDF+D or BDF+D by the specification; ``pauses`` maps records to seconds."""
    bdf = path.suffix == ".bdf"
    kind, width, n = path.suffix[1:].upper(), 2 + bdf, len(trace) // SFREQ

    def fields(size, *values):
        return b"".join(str(value).ljust(size).encode() for value in values)

    out = (b"\xffBIOSEMI" if bdf else fields(8, 0)) + fields(80, "X X X X", "X")
    out += b"01.01.2010.00.00" + fields(8, 768) + fields(44, f"{kind}+D")
    out += fields(8, n, 1) + fields(4, 2) + fields(16, "Oz", f"{kind} Annotations")
    out += fields(80, "", "") + fields(8, "uV", "", -3276.8, -1, 3276.7, 1)
    out += fields(8, -32768, -32768, 32767, 32767) + fields(80, "", "")
    out += fields(8, SFREQ, 60) + fields(32, "", "")
    for record in range(n):
        late = start + sum(s for at, s in pauses.items() if record >= at)
        text = f"+{record + late:.4f}\x14\x14\0"
        for onset in ONSETS[ONSETS.astype(int) == record]:
            text += f"+{onset + late:.4f}\x14flip\x14\0"
        text += "".join(extra) if record == 0 else ""
        samples = np.round(10 * trace[record * SFREQ :][:SFREQ]).astype("<i4")
        out += samples.view("u1").reshape(-1, 4)[:, :width].tobytes()
        out += text.encode().ljust(60 * width, b"\0")
    path.write_bytes(out)


@pytest.fixture
def trace(scene):
    n_times = 40 * SFREQ
    trace = scene.background(1, n_times, SFREQ, 0.5)[0]
    trace += scene.responses(ONSETS, n_times, SFREQ)
    trace[10 * SFREQ :] += 2000  # the electrodes' offsets differ after a pause
    trace[27 * SFREQ :] -= 3000
    return trace


def check(raw, scene):
    """Only the trials at 10 and 26.8 s hold a join, and none rings with one."""
    epochs = vq.make_epochs(raw, "flip")
    kept = [onset for onset in ONSETS if round(onset, 1) not in (10, 26.8)]
    np.testing.assert_allclose(epochs.events[:, 0] / SFREQ, kept, atol=1e-9)
    assert np.abs(epochs.get_data()).max() < 15e-6
    assert scene.peak(epochs)[0] == pytest.approx(100, abs=1)


@pytest.mark.parametrize("name", ["a.edf", "a.bdf"])
@pytest.mark.parametrize("start", [0, 0.25])
def test_discontinuous_edf(tmp_path, scene, trace, name, start):
    write_paused(tmp_path / name, trace, {10: 3.0, 27: 100.1234}, start)
    check(vq.read_raw(tmp_path / name), scene)


def test_annotations_in_and_across_a_pause(tmp_path, trace):
    extra = ["+11\x14flip\x14\0", "+9.5\x154\x14BAD move\x14\0"]
    write_paused(tmp_path / "a.edf", trace, {10: 3.0}, extra=extra)
    found = vq.read_raw(tmp_path / "a.edf").annotations
    assert (found.description == "flip").sum() == len(ONSETS)
    (bad,) = found[found.description == "BAD move"]
    assert (bad["onset"], bad["duration"]) == pytest.approx((9.5, 1.0))


def test_outside_events_of_a_discontinuous_file_are_in_doubt(tmp_path, trace):
    write_paused(tmp_path / "a.edf", trace, {10: 3.0})
    (tmp_path / "e.csv").write_text("onset,trial_type\n12,on\n")
    with warns("onsets_may_include_pauses"):
        vq.read_raw(tmp_path / "a.edf", events=tmp_path / "e.csv")
    write_paused(tmp_path / "a.edf", trace, {10: -3.0})
    with pytest.raises(ValueError, match="overlap in time"):
        vq.read_raw(tmp_path / "a.edf")


@pytest.mark.parametrize("mark", ["New Segment", "DC Correction"])
def test_brainvision(tmp_path, scene, trace, mark):
    pybv.write_brainvision(
        data=1e-6 * trace[None],
        sfreq=SFREQ,
        ch_names=["Oz"],
        fname_base="a",
        folder_out=tmp_path,
        events=[
            {"onset": round(t * SFREQ), "description": "flip", "type": "Comment"}
            for t in ONSETS
        ],
    )
    with open(tmp_path / "a.vmrk", "a") as file:
        file.writelines(f"Mk{90 + t}={mark},,{t * SFREQ + 1},1,0\n" for t in (10, 27))
    check(vq.read_raw(tmp_path / "a.vhdr"), scene)
    check(mne.io.read_raw(tmp_path / "a.vhdr"), scene)


@pytest.mark.parametrize("mark", ["boundary", "-99"])
def test_eeglab_boundary_lasts_no_time(tmp_path, scene, trace, mark):
    """Its duration is that of the data which were cut out."""
    raw = scene.raw({"Oz": trace, "O1": trace}, SFREQ, ONSETS)
    raw.annotations.append(np.array([10, 27]) - 0.5 / SFREQ, 5.0, mark)
    raw.export(tmp_path / "a.set")
    check(vq.read_raw(tmp_path / "a.set"), scene)


def test_joined_recordings_and_a_short_stretch(scene, trace):
    whole = scene.raw({"Oz": trace}, SFREQ, ONSETS)
    whole.annotations.append([10, 27, 27.2], 0, "BAD_ACQ_SKIP")
    whole.annotations.duration[whole.annotations.description == "BAD_ACQ_SKIP"] = 0.004
    check(whole, scene)


@pytest.fixture
def read(tmp_path):
    raw = mne.io.RawArray(np.zeros((1, 9)), mne.create_info(1, 100.0), first_samp=1000)

    def read(text, encoding="utf-8"):
        (tmp_path / "events.tsv").write_bytes(text.encode(encoding))
        return read_events_file(tmp_path / "events.tsv", raw)

    return read


@pytest.mark.parametrize(
    ("text", "first", "second"),
    [
        ("onset\ttrial_type\tvalue\n1.125\tn/a\t11\n2\tn/a\t12.0\n", "11", "12"),
        ("onset\ttrial_type\tvalue\n1.125\tgo\t11\nn/a\tgo\t11\n2\t\t12\n", "go", "12"),
        ("onset\ttrial_type\tvalue\n1.125\tgo\t11\n2\tgo\t12\n", "go/11", "go/12"),
        ("onset,trial_type,value\n1.125,1,2\n2,1,1\n", "1/2", "1"),
        ("Visit;2\r\nOnset;Trial type\r\n1,125;é\r\n;\r\n2;007\r\n", "é", "007"),
        ('name,onset (ms)\n"a, b",1125\n#2,2000', "a, b", "#2"),
        ("# by hand\nonset event\ns -\n1.125 None\n# 1.5 x\n2 8.50\n", "None", "8.50"),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_tables(read, text, first, second, encoding):
    assert read(text, encoding) == [(1112.5, first), (1200, second)]


def test_mne_text_and_an_empty_table(read):
    assert read("0 0.0 0 0\n# a\n1100 1.0 0 5\n") == [(1100, "5")]
    assert read("onset\tvalue\n") == []


@pytest.mark.parametrize("row", ["soon;a", "inf;a", "1,234;a", "3;a;b"])
def test_a_faulty_line_is_named(read, row):
    with pytest.raises(ValueError, match="Line 3 of"):
        read(f"onset;event\n1.5;a\n{row}\n")


def test_another_kind_of_file(read):
    with pytest.raises(ValueError, match=r"Line 1 of .* 'onset' and 'trial_type'"):
        read("time,code\n1,2\n")


def test_saved_annotations_count_from_their_date(tmp_path):
    noise = 1e-5 * np.random.default_rng(0).standard_normal((1, 5000))
    raw = mne.io.RawArray(noise, mne.create_info(["Oz"], 500, "eeg"))
    raw.set_meas_date(1.7e9 + 0.123456).set_annotations(mne.Annotations([3, 5], 0, "1"))
    raw.crop(1.02).annotations.save(tmp_path / "events.txt")
    raw.set_annotations(None).save(tmp_path / "a_raw.fif")
    found = vq.read_raw(tmp_path / "a_raw.fif", events=tmp_path / "events.txt")
    assert mne.events_from_annotations(found)[0][:, 0].tolist() == [1500, 2500]
