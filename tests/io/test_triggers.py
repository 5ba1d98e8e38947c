"""Trigger channels as ports and amplifiers really write them."""

import edfio
import mne
import numpy as np
import pytest
from scipy import signal

import mne_vepqc as vq
from mne_vepqc.io._triggers import read_triggers

from remark_checks import notes, warns

ONSETS = 100 + 200 * np.arange(12)
CODES = np.tile([1, 2, 3, 6], 3)


def pulses(codes=CODES, length=10, rest=0):
    trace = np.full(2700, float(rest))
    for onset, code in zip(ONSETS, codes, strict=True):
        trace[onset : onset + length] = code
    return trace


def events(trace, sfreq=500.0):
    found = read_triggers(np.asarray(trace, dtype=float), sfreq)
    return list(zip(found.onsets.tolist(), found.codes.tolist(), strict=True))


def truth(codes=CODES):
    return list(zip(ONSETS.tolist(), np.asarray(codes).tolist(), strict=True))


@pytest.mark.parametrize("length", [1, 2, 10, 150, 200])
def test_plain_and_held_codes(length):
    assert events(pulses(length=length)) == truth()


@pytest.mark.parametrize("factor", [1 - 1e-5, 1 + 1e-5, 1e-6, 0.99999e-6, -1])
def test_codes_that_were_scaled(factor):
    assert events(pulses() * factor) == truth()


def test_missing_samples_hold_the_level():
    trace = pulses()
    trace[[0, 50, 103]] = np.nan
    assert events(trace) == truth()


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("length", [10, 200])
def test_bits_that_settle_apart(seed, length):
    """Each bit of the port follows its command at once, or a sample late."""
    rng = np.random.default_rng(seed)
    codes = np.tile([3, 12, 7, 5, 10, 6], 2)
    command = pulses(codes, length).astype(int)
    late = rng.integers(16, size=len(command))
    found = events((command & ~late) | (np.r_[0, command[:-1]] & late))
    assert [code for _, code in found] == codes.tolist()
    assert {onset - true for (onset, _), true in zip(found, ONSETS, strict=True)} <= {
        0,
        1,
    }


@pytest.mark.parametrize("codes", [[1, 2] * 6, [2, 1] * 6, [3, 1] * 6, [7, 3, 1] * 4])
def test_held_codes_that_step_down(codes):
    assert events(pulses(codes, 200)) == truth(codes)


@pytest.mark.parametrize("rest", [255, 65535, 15])
def test_active_low_port(rest):
    assert events(pulses(rest - CODES, rest=rest)) == truth()


def test_other_resting_levels():
    assert events(pulses([0] * 12, rest=1)) == truth([1] * 12)
    assert events(pulses(rest=255)) == truth()
    assert events(pulses(65280 + CODES, rest=65280)) == truth(65280 + CODES)


def test_overlapping_pulses_leave_no_new_event():
    trace = np.repeat([0, 1, 5, 1, 0, 1, 5, 4, 0], [50, 10, 10, 10, 50, 10, 10, 10, 50])
    assert events(trace) == [(50, 1), (60, 5), (130, 1), (140, 5)]


@pytest.mark.parametrize("height", [3.3, -0.08, 1e-3, 700])
@pytest.mark.parametrize("shape", ["step", "smooth", "coupled"])
def test_analog_pulses(height, shape):
    trace = pulses([1] * 12)
    if shape == "smooth":
        trace = signal.filtfilt(*signal.butter(4, 0.3), trace)
    if shape == "coupled":
        trace = signal.lfilter(*signal.butter(1, 1, "high", fs=500), trace)
    noise = np.random.default_rng(0).normal(0.4, 0.01, len(trace))
    found = np.array(events(height * (trace + noise)))
    assert (found[:, 1] == 1).all() and np.abs(found[:, 0] - ONSETS).max() < 0.7


def test_analog_levels_stay_apart_and_noise_is_no_event():
    noise = np.random.default_rng(0).normal(0, 0.02, 2700)
    assert events(1.3 * pulses([1, 2, 3] * 4) + noise) == truth([1, 2, 3] * 4)
    assert events(noise) == events(np.zeros(99)) == events([np.nan] * 9) == []


@pytest.mark.parametrize("label", ["Trigger", "Status", "Marker", "DC 7"])
@pytest.mark.parametrize("step", [1, 4])
def test_codes_in_an_edf_signal(tmp_path, scene, label, step):
    """Sixteen bits turn 2 into 1.99999; a slower signal must not ring."""
    eeg = scene.background(1, 2700, 100)[0]
    edfio.Edf(
        [
            edfio.EdfSignal(eeg, 100, label="Oz", physical_dimension="uV"),
            edfio.EdfSignal(pulses(length=8)[::step], 100 / step, label=label),
        ]
    ).write(tmp_path / "a.edf")
    raw = vq.read_raw(tmp_path / "a.edf", stim_channel=label if "DC" in label else None)
    assert raw.annotations.description.tolist() == [str(code) for code in CODES]
    np.testing.assert_allclose(raw.annotations.onset, ONSETS / 100, atol=1e-6)
    assert raw.get_channel_types() == ["eeg", "stim"]


def test_epochs_are_cut_at_the_triggers_of_any_raw(scene):
    info = mne.create_info(["Oz", "STI 014"], 100, ["eeg", "stim"])
    raw = mne.io.RawArray([np.zeros(2700), pulses(length=200)], info, first_samp=77)
    epochs = vq.make_epochs(raw, [1, "6"])
    assert epochs["1"].events[:, 0].tolist() == (77 + ONSETS[::4]).tolist()
    assert len(epochs["6"]) == 3 and not len(raw.annotations)


@pytest.mark.parametrize("extra", [[0.004], [0.03], [0.002, 0.01]])
def test_a_stimulus_marked_twice_counts_once(scene, extra):
    onsets = 1 + 0.5 * np.arange(20)
    marks = np.add.outer(onsets, [0, *extra]).ravel()
    raw = scene.raw({"Oz": scene.background(1, 6000, 500)[0]}, 500, marks)
    with warns("stimulus_marked_twice", condition="flip", count=20 * len(extra)):
        epochs = vq.make_epochs(raw, "flip")
    assert epochs.events[:, 0].tolist() == (500 * onsets).tolist()


def test_fast_stimuli_are_not_doubles(scene):
    raw = scene.raw({"Oz": np.zeros(3000)}, 600, 1 + np.arange(100) / 60)
    assert len(vq.make_epochs(raw, "flip")) == 100


@pytest.mark.parametrize("length", [5, 95])
@pytest.mark.parametrize(("hum", "drift"), [(0.2, 0), (0, 0.4), (0.1, 0.2)])
def test_analog_pulses_over_hum_and_drift(length, hum, drift):
    trace = pulses([1] * 12, length) + np.linspace(0, drift, 2700)
    found = np.array(events(3.3 * (trace + hum * np.sin(0.63 * np.arange(2700)))))
    assert (found[:, 1] == 1).all() and np.abs(found[:, 0] - ONSETS).max() < 0.7


def test_eeg_or_hum_alone_is_no_trigger(scene):
    assert events(1e-6 * scene.background(1, 20000, 500)[0]) == []
    assert events(0.3 * np.sin(0.63 * np.arange(2700))) == []


def test_an_active_low_port_in_signed_numbers():
    assert events(pulses(~CODES, rest=-1)) == truth()


def test_an_active_low_line_with_long_pulses():
    assert events(pulses(0 * CODES, length=80, rest=1)) == truth(CODES**0)


def test_a_resampled_port_keeps_its_codes():
    codes = np.tile([2, 3, 8], 4)
    found = events(signal.resample_poly(pulses(codes, length=30), 1, 2))
    assert [code for _, code in found] == codes.tolist()
    halved = pulses()
    halved[ONSETS] /= 2
    assert [code for _, code in events(halved)] == CODES.tolist()


def test_brief_pulses_between_samples_are_one_code():
    trace = np.zeros(2700)
    for shift, onset in enumerate(ONSETS):
        trace[onset + shift : onset + shift + 3] = 0.7
    assert [code for _, code in events(signal.resample_poly(trace, 1, 4))] == [1] * 12


@pytest.mark.parametrize(("unit", "code"), [("uV", 300), ("mV", 7), ("", 1000)])
def test_the_number_in_an_edf_trigger_is_its_code_in_any_unit(tmp_path, unit, code):
    trace = pulses([code] * 12)
    signals = [edfio.EdfSignal(trace, 100, label="Trigger", physical_dimension=unit)]
    edfio.Edf(signals).write(tmp_path / "a.edf")
    found = vq.read_raw(tmp_path / "a.edf").annotations
    assert found.description.tolist() == [str(code)] * 12


def test_biosemis_bits_count_whatever_range_the_header_gives(tmp_path):
    path, full = tmp_path / "a.bdf", (-8388608, 8388607)
    options = {"label": "Status", "physical_dimension": "Boolean"}
    edfio.Bdf([edfio.BdfSignal(pulses(), 100, physical_range=full, **options)]).write(
        path
    )
    path.write_bytes(
        path.read_bytes().replace(b"-83886088388607 ", b"-262144 262143  ", 1)
    )
    assert vq.read_raw(path).annotations.description.tolist() == [*map(str, CODES)]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("corner", "drift"), [(0.2, 0), (1, 0), (1e-4, 2)])
@pytest.mark.parametrize("length", [5, 100])
def test_analog_pulses_whose_rest_sags_or_drifts(sign, corner, drift, length):
    high_pass = signal.butter(1, corner, "high", fs=500)
    trace = signal.lfilter(*high_pass, pulses(CODES**0, length))
    trace += np.random.default_rng(0).normal(np.linspace(0, drift, 2700), 0.005)
    np.testing.assert_allclose(events(sign * 7e-4 * trace), truth(CODES**0), atol=0.6)


@pytest.mark.parametrize("length", [120, 190])
@pytest.mark.parametrize(("height", "noise"), [(255, 0), (3.3, 0.02), (-3.3, 0.02)])
def test_pulses_that_fill_most_of_the_time_count_from_their_start(
    length, height, noise
):
    trace = pulses([height] * 12, length)
    trace += noise * np.random.default_rng(0).standard_normal(len(trace))
    assert [onset for onset, _ in events(trace)] == ONSETS.tolist()


@pytest.mark.parametrize(
    ("trace", "details"),
    [
        (pulses(255 - CODES, rest=255), {"idle_level": 255, "inverted": True}),
        (pulses(rest=255), {"idle_level": 255, "inverted": False}),
        (pulses(length=200), {"holds_codes": True}),
        (pulses([-3.3] * 12), {"analog_coding": "single", "rising": False}),
        (1.3 * pulses([1, 2, 3] * 4), {"analog_coding": "rank", "highest_code": 3}),
    ],
)
def test_the_note_tells_how_a_channel_was_read(tmp_path, trace, details):
    info = mne.create_info(["STI"], 500, "stim")
    mne.io.RawArray([trace], info).save(tmp_path / "a_raw.fif")
    with notes("events_from_channel", channel="STI", **details):
        vq.read_raw(tmp_path / "a_raw.fif")
