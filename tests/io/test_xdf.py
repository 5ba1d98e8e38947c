import gzip
import struct
import sys
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_vepqc import datasets
from mne_vepqc.io._xdf import read_xdf
from mne_vepqc.preprocessing._recording import Reader

from remark_checks import notes, warns

pyxdf = pytest.importorskip("pyxdf")

N = 5000
STAMPS = 100 + np.arange(N) / 250
EEG = np.random.default_rng(0).normal(0, 20, (N, 2)).astype("float32")
LABELS = [("O1", "EEG", "microvolts"), ("O2", "EEG", "millivolts")]


def chunk(tag, content):
    return struct.pack("<BIH", 4, len(content) + 2, tag) + content


def stream(
    name,
    kind,
    sfreq,
    stamps,
    values,
    labels=(),
    offsets=((0, 0),),  # with more, pyxdf fits a line, which is slow
    lag="",
    factor="",
):
    """Return a stream's chunks, as the XDF specification lays them out."""
    text = isinstance(values[0], str)
    channels = "".join(
        f"<channel><label>{label}</label><type>{own}</type><unit>{unit}</unit>"
        f"<scaling_factor>{factor}</scaling_factor></channel>"
        for label, own, unit in labels
    )
    header = (
        f"<info><name>{name}</name><type>{kind}</type><nominal_srate>{sfreq}"
        f"</nominal_srate><channel_count>{np.size(values[0])}</channel_count>"
        f"<channel_format>{'string' if text else 'float32'}</channel_format>"
        f"<desc><channels>{channels}</channels><synchronization><offset_mean>{lag}"
        "</offset_mean></synchronization></desc></info>"
    )
    samples = [
        struct.pack("<Bd", 8, stamp)
        + (bytes([1, len(v)]) + v.encode() if text else np.asarray(v, "<f4").tobytes())
        for stamp, v in zip(stamps, values, strict=True)
    ]
    blocks = [samples[k : k + 100] for k in range(0, len(samples), 100)]
    return [
        (2, header.encode()),
        *((4, struct.pack("<dd", *offset)) for offset in offsets),
        *((3, struct.pack("<BI", 4, len(block)) + b"".join(block)) for block in blocks),
    ]


def eeg(rows=slice(None), stamps=STAMPS, name="amp", **kwargs):
    return stream(name, "EEG", 250, stamps[rows], EEG[rows], LABELS, **kwargs)


@pytest.fixture
def save(tmp_path):
    def save(*streams):
        content = b"XDF:" + chunk(1, b"<info><version>1.0</version></info>")
        for number, chunks in enumerate(streams, start=1):
            content += b"".join(
                chunk(tag, struct.pack("<I", number) + c) for tag, c in chunks
            )
        (tmp_path / "a.xdf").write_bytes(content)
        return tmp_path / "a.xdf"

    return save


def test_units_and_markers_on_another_clock(save, tmp_path):
    offsets = [(at, 95) for at in range(0, 30, 5)]
    markers = stream("m", "Markers", 0, [6.001, 10], ["flash", "2.0"], offsets=offsets)
    path = save(markers, eeg())
    (tmp_path / "a.xdfz").write_bytes(gzip.compress(path.read_bytes()))
    for raw in read_xdf(path), read_xdf(tmp_path / "a.xdfz"):
        assert raw.ch_names == ["O1", "O2"] and raw.info["sfreq"] == 250
        assert_allclose(raw.get_data().T, EEG * [1e-6, 1e-3])
        assert list(raw.annotations.description) == ["flash", "2"]
        assert_allclose(raw.annotations.onset, [1.001, 5], atol=2e-5)


@pytest.mark.parametrize("n_lost", [3, 50, 200])
def test_markers_keep_their_samples_around_a_gap(save, n_lost):
    rows = np.setdiff1d(np.arange(N), np.arange(2000, 2000 + n_lost))
    jittered = STAMPS + np.random.default_rng(1).normal(0, 0.0005, N)
    markers = stream("m", "Markers", 0, STAMPS[[500, 1990, 2400, 4900]], [1.0] * 4)
    raw = read_xdf(save(eeg(rows, jittered), markers))
    assert list(raw.annotations.description) == ["1", "1", "BAD_ACQ_SKIP", "1", "1"]
    assert_allclose(
        raw.annotations.onset * 250, [500, 1990, 2000, 2400, 4900], atol=0.1
    )
    assert_allclose(raw.get_data()[0, rows], EEG[rows, 0] * 1e-6, rtol=1e-6)


def test_a_restart_of_the_amplifiers_computer(save):
    late = np.arange(N) >= 2500
    offsets = [(at, 0) for at in range(100, 111, 2)] + [
        (at, 200) for at in range(10, 21, 2)
    ]
    markers = stream("m", "Markers", 0, [101, 150, 212], ["a", "in the pause", "b"])
    raw = read_xdf(save(eeg(stamps=STAMPS - 100 * late, offsets=offsets), markers))
    assert list(raw.annotations.description) == [
        "a",
        "BAD boundary",
        "EDGE boundary",
        "b",
    ]
    assert_allclose(raw.annotations.onset, [1, 10, 10, 12], atol=1e-4)


def test_choice_of_streams(save):
    slow = STAMPS[::5]
    light = stream("diode", "Light", 50, slow, slow - 100)
    one, other = (
        stream(name, "Markers", 0, [105], ["1"]) for name in ("screen", "keys")
    )
    path = save(eeg(), eeg(slice(99), name="spare"), light, one, other)
    with pytest.raises(ValueError, match=r"'amp'.*'spare'.*--stream"):
        read_xdf(path)
    raw = read_xdf(path, stream="amp")
    assert raw.copy().pick("eeg").ch_names == ["O1", "O2"]
    assert_allclose(raw.get_data("diode")[0, :-5], raw.times[:-5], atol=1e-4)
    assert set(raw.annotations.description) == {"screen:1", "keys:1"}


def test_a_stream_without_labels_asks_for_them(save):
    values = np.column_stack([EEG, EEG[:, 0] / 1e4, np.arange(N) + 7])
    path = save(stream("headset", "Data", 250, STAMPS, values))
    with pytest.raises(ValueError, match=r"--ch-names.*--unit"):
        read_xdf(path)
    raw = read_xdf(path, ch_names=["Oz", "Fz"], unit="uV")
    assert raw.get_channel_types() == ["eeg", "eeg", "misc"]


def test_names_replace_placeholders(save):
    labels = [(f"Unknown{k}", "Unknown", "") for k in (1, 2)]
    path = save(stream("data", "Data", 250, STAMPS, EEG, labels))
    raw = read_xdf(path, ch_names=["Oz"], unit="uV")
    assert raw.get_channel_types() == ["eeg", "misc"]
    assert_allclose(raw.get_data("Oz")[0], EEG[:, 0] * 1e-6, rtol=1e-6)


def test_each_streams_stated_lag_is_subtracted(save):
    markers = stream("m", "Markers", 0, [105, 110], ["a", "a"], lag=0.004)
    path = save(eeg(lag=0.034), markers)
    with notes("xdf_lag_applied", stream="amp", lag=0.034):
        assert_allclose(read_xdf(path).annotations.onset, [5.03, 10.03], atol=2e-5)
    with notes("xdf_lag_not_applied", stream="amp"):
        raw = read_xdf(path, stream_lags=False)
    assert_allclose(raw.annotations.onset, [5, 10], atol=2e-5)
    with notes("xdf_lag_not_applied", stream="m"):  # the user's delay is the whole lag
        epochs = Reader(unit="uV", delay=0.02).read(path, ["a"]).epochs
    assert epochs.events[:, 0].tolist() == [1255, 2505]
    with pytest.raises(ValueError, match="--delay"):  # milliseconds, perhaps
        read_xdf(save(eeg(lag=34), markers))


def test_only_whole_counts_get_the_scaling_factor(save):
    def read(values):
        path = save(stream("amp", "EEG", 250, STAMPS, values, LABELS[:1], factor=0.5))
        return read_xdf(path).get_data()[0] * 1e6

    with notes("xdf_counts_scaled", factors=[0.5]):
        assert_allclose(read(EEG[:, 0].round()), EEG[:, 0].round() / 2)
    assert_allclose(read(EEG[:, 0]), EEG[:, 0], rtol=1e-6)


@pytest.mark.parametrize(
    ("labels", "rows", "names"),
    [
        (["MarkerTime", "MarkerValue"], [[1, 7], [2, 7], [3, 8]], ["7", "7", "8"]),
        ([], [[1.5, 7], [2.5, 7], [3.5, 8]], ["7", "7", "8"]),
        (
            ["side", "Marker"],
            [[1, 7], [2, 7], [1, 8]],
            ["7/side=1", "7/side=2", "8/side=1"],
        ),
    ],
)
def test_markers_of_several_channels(save, labels, rows, names):
    labels = [(label, "", "") for label in labels]
    path = save(eeg(), stream("m", "Markers", 0, [101, 102, 103], rows, labels))
    assert list(read_xdf(path).annotations.description) == names


def test_json_markers_are_selected_by_a_field(save):
    texts = [
        f'{{"id": {k}, "kind": "{kind}", "more": {{"eye": "{eye}", "size": 1.0}}}}'
        for k, (kind, eye) in enumerate([("on", "L"), ("on", "R"), ("off", "R")])
    ]
    path = save(eeg(), stream("m", "Markers", 0, [102, 104, 106], texts))
    for event, seconds in {
        "kind=on": [2, 4],
        "off": [6],
        "kind=on/more.eye=R": [4],
        "size=1": [2, 4, 6],
    }.items():
        epochs = Reader(unit="uV").read(path, [event]).epochs
        assert (epochs.events[:, 0] / 250).tolist() == seconds
    with pytest.raises(ValueError, match=r"no event '1'.*'kind=on' \(2\)"):
        Reader(unit="uV").read(path, ["1"])


def test_a_wrong_nominal_rate(save):
    with warns("xdf_rate_differs", stated=250, measured=pytest.approx(200)):
        assert read_xdf(save(eeg(stamps=STAMPS * 1.25))).info["sfreq"] == 200


def test_limits_and_faults(save, monkeypatch):
    path = save(eeg())
    with pytest.raises(ValueError, match="--max-memory"):
        read_xdf(path, max_memory=1e-4)
    path.write_bytes(path.read_bytes()[:-20])
    with warns("xdf_damaged"):
        assert read_xdf(path).n_times == N - 100
    with pytest.raises(ValueError, match="no stream of samples"):
        read_xdf(save(stream("m", "Markers", 0, [1], ["a"])))
    monkeypatch.setitem(sys.modules, "pyxdf", None)
    with pytest.raises(ImportError, match=r"mne-vepqc\[xdf\]"):
        read_xdf(path)


def test_damage_gives_data_or_a_clear_error(save):
    clock = {"offsets": ((0, 0), (999, 0))}
    markers = stream("m", "Markers", 0, [100.1], ["a"], **clock)
    path = save(markers, eeg(slice(150), **clock))
    content, rng = path.read_bytes(), np.random.default_rng(0)
    n_read = 0
    for _ in range(60):
        broken = np.frombuffer(content, np.uint8).copy()
        broken[rng.integers(len(broken), size=3)] = rng.integers(256, size=3)
        path.write_bytes(broken.tobytes())
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                assert np.isfinite(read_xdf(path).get_data()).all()
                n_read += 1
            except ValueError as error:
                assert str(error).endswith(".") and ". " in str(error)
        assert not any("encountered" in str(one.message) for one in caught)
    assert n_read >= 20  # most damage hits only samples, so refusing all is a fault


@pytest.mark.parametrize("recording", [0, 1])
def test_real_markers_lie_where_pyxdf_puts_them(real_data, recording):
    path = datasets.fetch("unicorn", recording)
    raw = read_xdf(path, ch_names=list("abcdefgh"), unit="uV")
    markers, signal = (one["time_stamps"] for one in pyxdf.load_xdf(path)[0])
    expected = np.interp(markers, signal, np.arange(len(signal)))
    assert_allclose(raw.annotations.onset * 250, expected, atol=0.01)
    assert "stim" not in raw.get_channel_types()
