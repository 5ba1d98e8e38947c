"""Cutting: time zero between samples, the reference, and hum."""

import mne
import numpy as np
import pytest

import mne_vepqc as vq
from mne_vepqc._remarks import collect_notes
from mne_vepqc.preprocessing._recording import Reader

from remark_checks import find, warns

ONSETS = 2 + 0.5 * np.arange(100)


def recording(scene, sfreq=1000, size=8.0, onsets=ONSETS):
    n_times = round(54 * sfreq)
    traces = scene.background(4, n_times, sfreq, size)
    traces[0] += scene.responses(onsets, n_times, sfreq)
    return dict(zip(["Oz", "O1", "O2", "Fz"], traces, strict=True))


def test_equals_mnes_own_steps_on_an_ordinary_recording(scene):
    raw = scene.raw(recording(scene, 250), 250, ONSETS, first_samp=123)
    before = raw.copy()
    expected = mne.Epochs(raw.copy().filter(1, 40), preload=True)
    found = vq.make_epochs(raw, "flip")
    np.testing.assert_array_equal(found.events, expected.events)
    np.testing.assert_allclose(found.get_data(), expected.get_data(), atol=1e-12)
    np.testing.assert_array_equal(raw.get_data(), before.get_data())
    assert raw.annotations == before.annotations


@pytest.mark.parametrize("lag", [0.0018, 0.0342, -0.0061])
def test_time_zero_may_lie_between_samples(scene, lag):
    traces = recording(scene, 250, 1e-3, ONSETS + lag)
    options = {"l_freq": 0, "h_freq": 0, "tmax": 0.25}
    for epochs in (
        vq.make_epochs(scene.raw(traces, 250, ONSETS), "flip", delay=lag, **options),
        vq.make_epochs(scene.raw(traces, 250, ONSETS + lag), "flip", **options),
    ):
        average = 1e6 * epochs.average().data[0]
        np.testing.assert_allclose(average, scene.wave(epochs.times), atol=0.01)


def test_protocol_gives_band_and_sweep_where_the_rate_allows(scene):
    raw = scene.raw(recording(scene, 128), 128, ONSETS)
    epochs = vq.make_epochs(raw, "flip", "reversal", tmax=0.25)
    assert (epochs.info["highpass"], epochs.info["lowpass"]) == (1, 64)
    assert (epochs.tmin, epochs.tmax) == pytest.approx((-0.1, 0.25), abs=0.004)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"delay": 35}, "in seconds"),
        ({"h_freq": 70}, "half the sampling rate"),
        ({"tmax": 500}, "in seconds"),
        ({"reference": "Cz"}, r"no channel \['Cz'\]"),
        ({"protocol": "strobe"}, "protocol must be"),
    ],
)
def test_mistakes(scene, options, message):
    with pytest.raises(ValueError, match=message):
        vq.make_epochs(scene.raw(recording(scene, 128), 128, ONSETS), "flip", **options)


@pytest.mark.parametrize(
    ("reference", "rows"),
    [("Fz", [3]), (["o1", "O2"], [1, 2]), ("average", [0, 1, 2, 3])],
)
def test_reference(scene, reference, rows):
    raw = scene.raw(recording(scene, 250), 250, ONSETS)
    plain = vq.make_epochs(raw, "flip").get_data()
    epochs = vq.make_epochs(raw, "flip", reference=reference)
    expected = plain - plain[:, rows].mean(axis=1, keepdims=True)
    np.testing.assert_allclose(epochs.get_data(), expected, atol=1e-12)
    assert not vq.run_qc(epochs, raw).log.bad_channels


def test_a_faulty_channel_stays_out_of_the_average(scene):
    traces = recording(scene, 250)
    traces["Fz"] *= 50
    with collect_notes() as notes:
        epochs = vq.make_epochs(scene.raw(traces, 250, ONSETS), "flip", None, "average")
    find(notes, "reference_average", n_channels=3, excluded=["Fz"])
    np.testing.assert_allclose(epochs.get_data()[:, :3].sum(axis=1), 0, atol=1e-12)


@pytest.mark.parametrize("clipped", ["Oz", "Fz"])
def test_clipping_is_judged_on_what_was_recorded(scene, clipped):
    traces = recording(scene, 250, onsets=ONSETS[::2])
    common = scene.background(1, 54 * 250, 250, 60)[0]
    traces = {name: trace + common for name, trace in traces.items()}
    span = slice(round(ONSETS[20] * 250), round(ONSETS[20] * 250) + 20)
    traces[clipped][span] = traces[clipped][span.start - 60 : span.stop + 130].max() + 1
    raw = scene.raw(traces, 250, ONSETS[::2])
    log = vq.run_qc(vq.make_epochs(raw, "flip", reference="Fz"), raw).log
    assert [row for row, why in enumerate(log.reasons) if "CLIP" in why] == [10]


@pytest.mark.parametrize("sfreq", [250, 1000])
@pytest.mark.parametrize(
    ("line", "size", "wander"),
    [
        (50, 5, 0),
        (60, 5, 0),
        (50, 1, 0),
        (100, 5, 0),
        (49.93, 300, 0.03),
        (60.2, 50, 0),
    ],
)
def test_hum_is_subtracted(scene, sfreq, line, size, wander):
    traces = recording(scene, sfreq)
    clean = vq.make_epochs(scene.raw(traces, sfreq, ONSETS), "flip", "reversal")
    times = np.arange(54 * sfreq) / sfreq
    phase = 2 * np.pi * line * times + 30 * wander * np.sin(2 * np.pi * times / 30)
    traces["Oz"] = traces["Oz"] + size * np.cos(phase) + 1e5
    raw = scene.raw(traces, sfreq, ONSETS)
    with collect_notes() as notes:
        epochs = vq.make_epochs(raw, "flip", "reversal")
    find(notes[:1], "hum_subtracted", channel="Oz")
    left = 1e6 * (epochs.get_data("Oz") - clean.get_data("Oz"))
    assert np.abs(left.mean(axis=0)).max() < 0.25 and left.std() < 0.4 + 0.005 * size
    kept = vq.make_epochs(raw, "flip", "reversal", remove_hum=False).get_data("Oz")
    assert (1e6 * (kept - clean.get_data("Oz"))).std() > 0.6 * size


@pytest.mark.parametrize("size", [0.01, 8])
def test_a_response_without_hum_is_left_alone(scene, size):
    """At two reversals a second the response itself has a line at 50 Hz."""
    raw = scene.raw(recording(scene, size=size), 1000, ONSETS)
    with collect_notes() as notes:
        epochs = vq.make_epochs(raw, "flip", "reversal")
    plain = vq.make_epochs(raw, "flip", "reversal", remove_hum=False)
    assert not notes and np.array_equal(epochs.get_data(), plain.get_data())


def test_subtracting_hum_spares_the_response_and_spreads_no_spike(scene):
    traces = recording(scene, size=0.01)
    traces["O1"][20_000:20_004] += 3000
    plain = vq.make_epochs(scene.raw(traces, 1000, ONSETS), "flip", "reversal")
    traces["Fz"] += 20 * np.sin(2 * np.pi * 50 * np.arange(54_000) / 1000)
    epochs = vq.make_epochs(scene.raw(traces, 1000, ONSETS), "flip", "reversal")
    (time, size), (true_time, true_size) = scene.peak(epochs), scene.peak(plain)
    assert abs(time - true_time) < 0.3 and abs(size / true_size - 1) < 0.02
    assert np.abs(epochs.get_data() - plain.get_data()).max() < 0.1e-6


def test_weak_hum_shows_in_the_average(scene, tmp_path):
    traces = {"Oz": recording(scene)["Oz"]}
    plain = vq.make_epochs(scene.raw(traces, 1000, ONSETS), "flip", "reversal")
    traces["Oz"] += 0.5 * np.cos(2 * np.pi * 50 * np.arange(54000) / 1000)
    raw = scene.raw(traces, 1000, ONSETS)
    kept = vq.make_epochs(raw, "flip", "reversal", remove_hum=False)
    kept.save(tmp_path / "a-epo.fif")
    size = pytest.approx(scene.peak(plain)[1], rel=0.025)
    assert scene.peak(kept)[1] != size
    assert scene.peak(vq.make_epochs(raw, "flip", "reversal"))[1] == size
    assert scene.peak(Reader().read(tmp_path / "a-epo.fif", None).epochs)[1] == size


def test_marks_at_the_start_and_end_of_each_flash(scene):
    raw = scene.raw(recording(scene, 250), 250, np.r_[ONSETS, ONSETS + 0.1])
    with warns("stimulus_marked_twice", count=100, interval=pytest.approx(0.1)):
        epochs = vq.make_epochs(raw, "flip")
    np.testing.assert_array_equal(epochs.events[:, 0], 250 * ONSETS)
    trains = (ONSETS[::2, None] + [0, 0.1, 0.2]).ravel()
    raw = scene.raw(recording(scene, 250), 250, trains)
    assert len(vq.make_epochs(raw, "flip")) == 150


@pytest.mark.parametrize("event", [1, "S1", "S  1"])
def test_brainvisions_codes_need_no_padding(scene, event):
    names = ["Stimulus/S  1", "Stimulus/S 11", "Response/R  1", "Stimulus/S101"] * 25
    raw = scene.raw(recording(scene, 250), 250, ONSETS, names)
    found = vq.make_epochs(raw, event).events[:, 0]
    np.testing.assert_array_equal(found, 250 * ONSETS[::4])


def test_a_named_reference_replaces_the_files_projector(scene):
    raw = scene.raw(recording(scene, 250), 250, ONSETS)
    expected = vq.make_epochs(raw, "flip", reference="Fz").get_data()
    found = vq.make_epochs(raw.set_eeg_reference(projection=True), "flip", None, "Fz")
    assert not found.info["projs"]
    np.testing.assert_array_equal(found.get_data(), expected)


@pytest.mark.parametrize("names", [["Oz", "Fz"], ["Oz", "Fz", "O1", "O2"]])
def test_a_loose_reference_is_named(names):
    data = 1e-5 * np.random.default_rng(0).standard_normal((len(names), 5000))
    raw = mne.io.RawArray(data, mne.create_info(names, 250, "eeg"))
    raw.set_annotations(mne.Annotations(np.arange(2, 18), 0, "1"))
    vq.make_epochs(raw, "1", reference="Fz")  # a quiet one gets no warning
    raw.apply_function(lambda x: 30 * x, "Fz")
    with warns("reference_is_noisy", channels=["Fz"]):
        vq.make_epochs(raw, "1", reference="Fz")
