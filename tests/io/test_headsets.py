"""Checks that every layout of text must pass. A new layout adds a writer to LAYOUTS."""

import re
import warnings

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mne_vepqc import read_raw
from mne_vepqc.io._averages import holds_averages, read_averages
from mne_vepqc.io._csv_recording import read_text
from mne_vepqc.io._events import read_events_file

from remark_checks import warns

FUZZ_RUNS = 8
N, MARKED = 700, [100, 300, 650]
EEG = np.random.default_rng(0).normal(0, 20, (N, 16)).round(2)
ROWS = np.arange(N)
CODES = np.isin(ROWS, MARKED) * 7
MOTION = np.random.default_rng(1).normal(0, 0.01, (N, 3)).round(3)
ZEROS = np.zeros(N, int)
MUSE = ["TP9", "AF7", "AF8", "TP10"]
EXG = [f"EXG Channel {k}" for k in range(16)]
XYZ = list("XYZ")


def unix(sfreq):
    return (1.7e9 + ROWS / sfreq).round(4)


def dates(sfreq, form="%Y-%m-%d %H:%M:%S.%f"):
    start = pd.Timestamp("2024-03-01 23:59:59")
    return (start + pd.to_timedelta(ROWS / sfreq, "s")).strftime(form).str[:-3]


def table(above, names, *columns, sep=","):
    """Return the lines above the body, and the body's lines."""
    parts = [pd.DataFrame(np.asarray(column)) for column in columns]
    body = pd.concat(parts, axis=1).to_csv(sep=sep, header=False, index=False)
    return above + [sep.join(names)] * bool(names), body.splitlines()


def muse_lsl():
    names = ["timestamps", *MUSE, "Right AUX", "Marker0", "Marker1"]
    return table([], names, unix(256), EEG[:, :5], CODES * 1.0, CODES // 7 * 45)


def mind_monitor():
    names = ["TimeStamp", "Alpha_TP9", *(f"RAW_{name}" for name in MUSE), "AUX_RIGHT"]
    names += ["Gyro_X", "HeadBandOn", "HSI_TP9", "Battery", "Elements"]
    stamps, quality = dates(256), np.ones((N, 3), int)
    above, body = table([], names, stamps, EEG[:, 9], EEG[:, :5], MOTION[:, 0], quality)
    for row in MARKED:
        body[row] = f"{stamps[row]}{',' * 11}/7\n{body[row]}"
    return [*above, f"{stamps[0]}{',' * 11}"], body


def muse_packets():
    names = ["timestamps", *(f"eeg_{k}" for k in range(1, 5)), "acc_1", "drlref_1"]
    stamps = (1.7e9 + ROWS / 256.9).round(5)  # the phone's clock is that far off
    above, body = table([], names, stamps, EEG[:, :4], np.full((N, 2), np.nan))
    for row in range(3, N - 1, 5):
        body[row] += f"\n{stamps[row]},,,,,{MOTION[row, 0]},"
    return above, body


def openbci_3():
    above = ["%OpenBCI Raw EEG Data", "%", "%Sample Rate = 250.0 Hz"]
    return table(above, [], ROWS % 256, EEG[:, :8], MOTION, dates(250, "%H:%M:%S.%f"))


def openbci_4():
    above = ["%OpenBCI Raw EEG Data", "%Number of channels = 16"]
    above += ["%Sample Rate = 125.0 Hz"]
    stamps = dates(125, "%H:%M:%S.%f"), (unix(125) * 1000).astype(np.int64)
    return table(above, [], (2 * ROWS + 1) % 256, EEG, MOTION, *stamps)


def openbci_5(other="Other", marker="Other"):
    above = [
        "%OpenBCI Raw EXG Data",
        "%Number of channels = 8",
        "%Sample Rate = 250 Hz",
    ]
    names = ["Sample Index", *EXG[:8], *(f"Accel Channel {k}" for k in range(3))]
    names += ["Other", other, "Timestamp", marker, "Timestamp (Formatted)"]
    rest = ZEROS + 192, ZEROS, unix(250), CODES, dates(250)
    return table(above, names, ROWS % 256, EEG[:, :8], MOTION, *rest)


def openbci_6():
    return openbci_5("Digital Channel 0 (D11)", "Marker Channel")


def brainflow_cyton():
    rest = np.zeros((N, 10)), unix(250), CODES
    return table([], [], ROWS % 256.0, EEG[:, :8], MOTION, *rest, sep="\t")


def brainflow_ganglion():
    rest = np.zeros((N, 5)), unix(200), CODES
    return table([], [], ROWS // 2 % 100, EEG[:, :4], MOTION, *rest, sep="\t")


def brainflow_unicorn():
    rest = ZEROS + 80, ROWS + 50, ZEROS + 1, unix(250), CODES
    return table([], [], EEG[:, :8], MOTION, MOTION, *rest, sep="\t")


def unicorn_bare(names=()):
    rest = ZEROS + 66.7, ROWS + 1, ZEROS + 1, CODES
    return table([], names, EEG[:, :8], MOTION, MOTION, *rest)


def unicorn_recorder():
    names = [f"EEG {k}" for k in range(1, 9)]
    names += [
        f"{kind} {axis}" for kind in ("Accelerometer", "Gyroscope") for axis in XYZ
    ]
    return unicorn_bare(
        [*names, "Battery Level", "Counter", "Validation Indicator", "Trigger"]
    )


def emotiv_pro():
    above = ["title:a, headset type:EPOCX, sampling rate:eeg_128;mot_32, version:2.2,"]
    names = ["Timestamp", "EEG.Counter", "EEG.Interpolated", "EEG.O1", "EEG.O2"]
    names += ["EEG.RawCq", "MarkerIndex", "MarkerValueInt", "CQ.O1", "POW.O1.Alpha"]
    index, value = np.where(CODES, 1, np.nan), np.where(CODES, 7, np.nan)
    index[320], value[320] = -1, 7  # the end of an interval
    rest = ZEROS + 500, index, value, ZEROS + 4, np.where(ROWS % 16, np.nan, 1.5)
    return table(above, names, unix(128), ROWS % 128, ZEROS, EEG[:, :2], *rest)


def emotiv_old():
    labels = "COUNTER INTERPOLATED O1 O2 RAW_CQ GYROX MARKER CQ_O1"
    above = [f"title:a, sampling:128, subject:b, labels:{labels}, chan:8, units:emotiv"]
    rest = ZEROS + 500, MOTION[:, 0], CODES, ZEROS + 4
    return table(above, [], ROWS % 128, ZEROS, EEG[:, :2], *rest)


def labchart():
    above = ["Interval=\t0.005 s", "TimeFormat=\tStartOfBlock", "ChannelTitle=\tOz\tFz"]
    above += ["Range=\t200 µV\t200 µV"]
    above, body = table(above, [], ROWS / 200, EEG[:, :2], sep="\t")
    for row in MARKED:
        body[row] += "\t#* 7 "
    return above, body


def plain():
    names = ["Time (ms)", "Oz (µV)", "Fz (µV)", "Acc X (g)", "Event"]
    codes = np.where(CODES, "7", "")
    return table([], names, ROWS * 2, EEG[:, :2], MOTION[:, 0], codes)


def plain_with_units():
    names = ["Sample", "Oz", "Fz", "Blitz"]
    above, body = table(["Sampling rate: 500 Hz"], names, ROWS + 9, EEG[:, :2], CODES)
    return [*above, ",uV,uV,"], body


#: Each writer's EEG channels and rate, and whether it has markers.
LAYOUTS = {
    muse_lsl: (MUSE, 256, True),
    mind_monitor: (MUSE, 256, True),
    muse_packets: ([f"eeg_{k}" for k in range(1, 5)], 256, False),
    openbci_3: (EXG[:8], 250, False),
    openbci_4: (EXG, 125, False),
    openbci_5: (EXG[:8], 250, True),
    openbci_6: (EXG[:8], 250, True),
    brainflow_cyton: (EXG[:8], 250, True),
    brainflow_ganglion: (EXG[:4], 200, True),
    brainflow_unicorn: (EXG[:8], 250, True),
    unicorn_bare: ([f"EEG {k}" for k in range(1, 9)], 250, True),
    unicorn_recorder: ([f"EEG {k}" for k in range(1, 9)], 250, True),
    emotiv_pro: (["O1", "O2"], 128, True),
    emotiv_old: (["O1", "O2"], 128, True),
    labchart: (["Oz", "Fz"], 200, True),
    plain: (["Oz", "Fz"], 500, True),
    plain_with_units: (["Oz", "Fz"], 500, True),
}


@pytest.fixture(params=LAYOUTS, ids=lambda writer: writer.__name__)
def layout(request):
    return request.param


@pytest.fixture
def save(tmp_path):
    def save(lines, encoding="utf-8", end="\n"):
        path = tmp_path / "a.csv"
        path.write_bytes(("\n".join(lines) + end).encode(encoding))
        return path

    return save


def check(raw, layout, rows=ROWS, others=()):
    names, sfreq, has_markers = LAYOUTS[layout]
    assert raw.copy().pick("eeg").ch_names == names and raw.info["sfreq"] == sfreq
    assert raw.n_times == rows[-1] + 1 and np.isfinite(raw.get_data()).all()
    assert_allclose(raw.get_data("eeg")[:, rows], EEG[rows, : len(names)].T * 1e-6)
    found = [
        (
            round(mark["onset"] * sfreq),
            round(mark["duration"] * sfreq),
            mark["description"],
        )
        for mark in raw.annotations
    ]
    assert found == sorted([(row, 0, "7") for row in MARKED * has_markers] + [*others])


def test_layout_opens_without_hints(layout, save):
    above, body = layout()
    path = save(above + body)
    check(read_text(path)[0], layout)
    assert not holds_averages(path)


def test_text_is_recognised_whatever_its_ending(layout, save):
    above, body = layout()
    path = save(above + body)
    check(read_raw(path.rename(path.with_suffix(".dat"))), layout)


def test_lost_packets_keep_time(layout, save):
    above, body = layout()
    kept = np.setdiff1d(ROWS, np.arange(400, 424))
    raw, _ = read_text(save(above + [body[row] for row in kept]))
    check(raw, layout, kept, [(400, 24, "BAD_ACQ_SKIP")])


def test_as_a_european_spreadsheet_saves_it(layout, save):
    above, body = layout()
    lines = [re.sub("[,\t]", ";", line) for line in above]
    lines += [re.sub("[,\t]", ";", line).replace(".", ",") for line in body]
    lines = [line + "\r" for line in ["Messung 3", "", *lines, ";;;"]]
    check(read_text(save(lines, "utf-16"))[0], layout)


def test_cut_off_last_line(layout, save):
    above, body = layout()
    path = save([*above, *body[:-1], body[-1][:9]], end="")
    with warns("last_line_dropped"):
        check(read_text(path)[0], layout, ROWS[:-1])


def test_hints_and_limit(layout, save):
    above, body = layout()
    path = save(above + body)
    raw, _ = read_text(path, ch_names=["POz"], unit="nV")
    assert raw.copy().pick("eeg").ch_names == ["POz"]
    assert_allclose(raw.get_data([0, 1]), EEG[:, :2].T * 1e-9)
    with pytest.raises(ValueError, match="--ch-names"):
        read_text(path, ch_names=list("abcdefghijklmnopq"))
    with pytest.raises(ValueError, match="--max-memory"):
        read_text(path, max_memory=3e-5)


def damaged(content, rng):
    content = bytearray(content)
    for _ in range(rng.integers(1, 4)):
        at = int(rng.integers(len(content) + 1) * rng.choice([1, 0.02]))
        piece = rng.choice(
            [*',;\t"\n\r#-.e: 9', "", "nan", "inf", "1e308", "\0", "\xff"]
        )
        content[
            at : at + rng.choice([0, 1, 3, 40, 10**6], p=[0.3, 0.3, 0.2, 0.15, 0.05])
        ] = piece.encode("latin-1")
    return bytes(content)


def fuzz(content, path, reader, other_reader):
    """Damage a file. Its own reader must read it intact, and some damaged copies."""
    path.write_bytes(content)
    assert len(reader(path))
    n_read = 0
    rng = np.random.default_rng(len(content))
    for run in range(10 * FUZZ_RUNS):  # most damage is rightly refused
        if run >= FUZZ_RUNS and n_read:
            break
        path.write_bytes(damaged(content, rng))
        assert holds_averages(path) in (True, False)
        for read in (reader, other_reader):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                try:
                    assert all(np.isfinite(values).all() for values in read(path))
                    n_read += read is reader
                except ValueError as error:
                    assert re.search(r"\. [A-Z].*\.$", str(error))  # cause, then advice
            assert not [w for w in map(str, caught) if "encountered" in w]
    assert n_read


def averages(path):
    return [evoked.data for evoked in read_averages(path)]


def test_a_damaged_recording_gives_data_or_a_clear_error(layout, tmp_path):
    above, body = layout()
    content = "\n".join([*above, *body[:120], ""]).encode()
    fuzz(content, tmp_path / "a.csv", lambda path: read_text(path)[0][:], averages)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time (ms),Oz (uV)", "{k},{x}"),
        ("TIME_1,RE_1", "2016-09-15 09:40:21.{k:03},{x}"),
        (
            "Step,Column,Chan,Result,Column,Trials,Step 1,Chan 1\n"
            ",,,,,,Time (ms),Result (nV)\n1,7,1,1,8,0,-1,0",
            ",,,,,,{k},{x}",
        ),
        ("onset\ttrial_type\tvalue", "{k}\tflash\t{x}"),
        ("0 0 0", "{k} 0 1"),
    ],
)
def test_damaged_averages_and_events_do_too(header, row, tmp_path):
    lines = [header, *(row.format(k=k, x=x) for k, x in enumerate(EEG[:60, 0])), ""]
    raw = mne.io.RawArray(EEG.T, mne.create_info(16, 250))

    def events(path):
        return [sample for sample, _ in read_events_file(path, raw)]

    readers = (
        (events, averages) if header.startswith(("onset", "0")) else (averages, events)
    )
    fuzz("\n".join(lines).encode(), tmp_path / "a.csv", *readers)
