"""The light's lag, and a sensor that leaks into the EEG."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import signal
from scipy.special import ndtr

import mne_vepqc as vq
from mne_vepqc.preprocessing._recording import Reader

from remark_checks import notes, warns


def sensor(onsets, n_times, sfreq, shape, rise=0.002):
    """Pulses of ``shape`` seconds, or flips; each edge is half-way at its time."""
    times, trace = np.arange(n_times) / sfreq, np.zeros(n_times)
    for index, onset in enumerate(onsets):
        edge = ndtr((times - onset) / rise)
        if shape == "flip":
            trace += edge * (-1) ** index
        else:
            trace += edge - ndtr((times - onset - shape) / rise)
    return trace


def session(scene, sfreq, shape, lag=0.06, gap=0.5, rise=0.002, dark=()):
    markers = 1 + gap * np.arange(40) + scene.rng.uniform(0, 0.01, 40)
    lags = lag + np.linspace(0, 0.05, 40) + scene.rng.uniform(-0.008, 0.008, 40)
    lags[list(dark)] = np.nan
    onsets = (markers + lags)[np.isfinite(lags)]
    return (
        markers,
        lags,
        sensor(onsets, round((3 + 40 * gap) * sfreq), sfreq, shape, rise),
    )


@pytest.mark.parametrize("sfreq", [250, 1000])
@pytest.mark.parametrize("shape", ["flip", 0.017, 0.1, 0.3])
@pytest.mark.parametrize("lag", [-0.02, 0.06, 0.264])
@pytest.mark.parametrize(
    ("sign", "hum", "line"), [(1, 0, 50), (-1, 0.3, 50), (1, 2, 60)]
)
def test_each_lag_is_right_to_half_a_sample(scene, sfreq, shape, lag, sign, hum, line):
    markers, lags, light = session(scene, sfreq, shape, lag, dark=[7, 22])
    times = np.arange(len(light)) / sfreq
    light = (
        sign * light + hum * np.sin(2 * np.pi * (line + 0.02) * times) + 0.02 * times
    )
    light += scene.rng.normal(50, 0.01, len(light))
    timing = vq.measure_timing(scene.raw({"PD": light}, sfreq, markers), "PD", "flip")
    np.testing.assert_allclose(timing.lags, lags, atol=0.5 / sfreq)


@pytest.mark.parametrize(("sfreq", "rise"), [(250, 1e-6), (128, 0.003), (5000, 0.001)])
def test_steps_and_slopes(scene, sfreq, rise):
    markers, lags, light = session(scene, sfreq, 0.1, rise=rise)
    light += scene.rng.normal(0, 0.005, len(light))
    timing = vq.measure_timing(scene.raw({"PD": light}, sfreq, markers), "PD", "flip")
    np.testing.assert_allclose(timing.lags, lags, atol=0.501 / sfreq)


def test_a_flicker_counts_from_its_first_edge(scene):
    markers = 1 + 3.0 * np.arange(10)
    onsets = np.add.outer(markers + 0.04, np.arange(24) / 12).ravel()
    raw = scene.raw({"PD": sensor(onsets, 16000, 500, 1 / 24)}, 500, markers)
    np.testing.assert_allclose(
        vq.measure_timing(raw, "PD", "flip").lags, 0.04, atol=1e-3
    )


def test_summary_and_applying(scene):
    markers, lags, light = session(scene, 250, 0.1, dark=[5])
    lit = np.isfinite(lags)
    oz = scene.responses((markers + lags)[lit], len(light), 250)
    oz += scene.background(1, len(light), 250, 0.5)[0]
    raw = scene.raw({"Oz": oz, "Fz": light}, 250, markers, "a/b", first_samp=500)
    with notes("time_zero_light", n_unlit=1, n_stimuli=40) as noted:
        timing = vq.measure_timing(raw, "Fz", "b")
    slope, _ = np.polyfit(markers[lit], lags[lit], 1)
    assert timing.lag == pytest.approx(np.nanmedian(lags), abs=5e-4)
    assert timing.drift == pytest.approx(slope * np.ptp(markers), abs=5e-4)
    assert timing.jitter == pytest.approx(np.nanstd(lags - slope * markers), abs=2e-4)
    assert timing.describe() == str(noted[-1])
    moved = timing.apply(raw)
    assert moved.get_channel_types() == ["eeg", "misc"]
    assert raw.get_channel_types() == ["eeg", "eeg"]
    np.testing.assert_allclose(raw.annotations.onset - 2, markers, atol=1e-5)
    epochs = vq.make_epochs(moved, "b", "reversal")
    top = np.argmax(scene.wave(np.arange(20000) / 1e5)) / 100
    assert len(epochs) == 39 and scene.peak(epochs)[0] == pytest.approx(top, abs=0.5)
    with pytest.raises(ValueError, match="Apply a timing once"):
        timing.apply(moved)
    top, bottom = vq.viz.plot_timing(timing, show=False).axes
    np.testing.assert_allclose(bottom.lines[0].get_ydata(), 1e3 * timing.lags)
    assert len(top.collections[0].get_segments()) == 40


@pytest.mark.parametrize("size", [0, 8])
def test_a_channel_without_light_is_refused(scene, size):
    raw = scene.raw({"Oz": scene.background(1, 9000, 250, size)[0]}, 250, range(1, 30))
    with pytest.raises(ValueError, match="light after only"):
        vq.measure_timing(raw, "Oz", "flip")


@pytest.mark.parametrize("shape", [0.02, 0.1, 0.2])
@pytest.mark.parametrize("sfreq", [250, 1000])
def test_crosstalk_is_told_from_a_response(scene, shape, sfreq):
    markers, lags, light = session(scene, sfreq, shape, gap=0.8)
    response = scene.responses(markers + lags, len(light), sfreq)
    eeg = scene.background(3, len(light), sfreq, 3)
    eeg += 5 * np.sin(2 * np.pi * 50 * np.arange(len(light)) / sfreq)
    traces = {"Oz": eeg[0] + response, "Pz": eeg[1], "Cz": eeg[2], "PD": 1e4 * light}
    assert vq.measure_timing(
        scene.raw(traces, sfreq, markers), "PD", "flip"
    ).crosstalk.empty
    traces["Cz"] -= 10 * light
    with warns("light_crosstalk", sensor="PD", channels=["Cz"]):
        timing = vq.measure_timing(scene.raw(traces, sfreq, markers), "PD", "flip")
    (leak,) = timing.crosstalk.itertuples()
    assert leak.dominates and leak.amplitude == pytest.approx(10e-6, rel=0.3)


@pytest.mark.parametrize(
    ("name", "lag"),
    [
        ("MariaPC_LSL_100.xdf", 0.194),
        ("sub-P001_ses-S003_task-Default_run-001_eeg.xdf", 0.0625),
    ],
)
def test_real_sensors(real_data, name, lag):
    path = Path(os.environ["MNE_VEPQC_DATA"], "unicorn", name)
    names = ["Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8"]
    with warns("light_crosstalk"):
        timing = vq.measure_timing(vq.read_raw(path, None, names, "uV"), "Fz", "1")
    assert (
        timing.lag == pytest.approx(lag, abs=0.003) and np.isfinite(timing.lags).all()
    )
    assert timing.crosstalk.query("dominates")["channel"].tolist() == names[1:]


def test_each_event_has_its_own_kind_of_light(scene):
    """Bright and dim onsets, offsets, and catch trials in which nothing is shown."""
    markers, names = 1 + 0.5 * np.arange(40), np.tile([1, 2, 3, 2, 4], 8)
    steps = np.tile([1, -1, 0.3, -0.3, 0], 8)
    since = np.arange(5500) / 250 - (markers + 0.07)[:, None]
    raw = scene.raw({"PD": steps @ ndtr(since / 0.002), "STI 014": np.zeros(5500)}, 250)
    raw.set_channel_types({"STI 014": "stim"}, on_unit_change="ignore")
    raw.add_events(np.c_[(250 * markers).astype(int), 0 * names, names])
    with warns("light_often_missing"):
        timing = vq.measure_timing(raw, "PD", [1, 3, 4])
    np.testing.assert_allclose(timing.lags, np.tile([0.07, 0.07, np.nan], 8), atol=1e-3)
    with pytest.raises(ValueError, match=r"no event '4'.*'no light \(4\)' \(8\)"):
        vq.make_epochs(timing.apply(raw), [1, 4])


@pytest.mark.parametrize("shape", ["flip", 0.05])
@pytest.mark.parametrize("lag", [0.17, 0.21, 0.264])
def test_a_light_that_comes_after_the_next_marker(scene, shape, lag):
    markers, lags, light = session(scene, 500, shape, lag, gap=0.25)
    light += scene.rng.normal(0, 0.01, len(light))
    timing = vq.measure_timing(scene.raw({"PD": light}, 500, markers), "PD", "flip")
    np.testing.assert_allclose(timing.lags, lags, atol=0.001)


@pytest.mark.parametrize("dark", [[0], [0, 1], [39]])
@pytest.mark.parametrize("run", [(0.05, 0.02, 0.25), (0.2, 0.264, 0.5)])
def test_a_dark_end_of_the_run_does_not_shift_the_pairs(scene, run, dark):
    markers, lags, light = session(scene, 500, *run, dark=dark)
    light += scene.rng.normal(0, 0.01, len(light))
    timing = vq.measure_timing(scene.raw({"PD": light}, 500, markers), "PD", "flip")
    np.testing.assert_allclose(timing.lags, lags, atol=0.001)


@pytest.mark.parametrize(
    ("display", "rate"), [("crt", 75), ("crt", 85), ("pwm", 240), ("noisy", 1)]
)
def test_a_flipping_level_under_ripple_or_noise(scene, display, rate):
    markers, times = 1 + 0.5 * np.arange(40), np.arange(22 * 8000) / 8000
    onsets, phase = markers + 0.04, (times * rate + 1e-6) % 1
    if display == "crt":
        onsets = np.ceil(onsets * rate) / rate
    glow = {"crt": np.exp(-phase / rate / 0.001), "pwm": phase < 0.5, "noisy": 1.0}
    white = np.searchsorted(onsets, times + 1e-9) % 2
    light = signal.resample_poly(1.0 * white * glow[display], 1, 8)
    light += scene.rng.normal(0, 0.2 if display == "noisy" else 0.01, len(light))
    timing = vq.measure_timing(scene.raw({"PD": light}, 1000, markers), "PD", "flip")
    np.testing.assert_allclose(timing.lags, onsets - markers, atol=0.002)


@pytest.mark.parametrize("corner", [3, 30])
def test_crosstalk_through_a_capacitance(scene, corner):
    markers, _, light = session(scene, 250, 0.1)
    eeg = scene.background(2, len(light), 250)
    eeg[0] += 80 * signal.lfilter(*signal.butter(1, corner, "high", fs=250), light)
    raw = scene.raw({"Oz": eeg[0], "Pz": eeg[1], "PD": light}, 250, markers)
    with warns("light_crosstalk"):
        leaks = vq.measure_timing(raw, "PD", "flip").crosstalk
    assert leaks.query("dominates")["channel"].tolist() == ["Oz"]


@pytest.mark.parametrize("ending", ["_raw.fif", ".csv"])
@pytest.mark.parametrize("order", [["TTL", "Trigger"], ["Trigger", "TTL"]])
def test_a_sensor_on_a_trigger_input_gives_no_events(scene, tmp_path, ending, order):
    samples, path = np.arange(6000), tmp_path / f"a{ending}"
    lines = {"Trigger": (samples - 100) % 250 < 5, "TTL": (samples - 120) % 250 < 50}
    traces = {"Oz": scene.background(1, 6000, 500)[0]}
    traces |= {name: 1.0 * lines[name] for name in order}
    if ending == ".csv":
        pd.DataFrame(traces).to_csv(path, index=False)
    else:
        scene.raw(traces, 500).save(path)
    reader = Reader(light="TTL", sfreq=500, unit="uV", tmax=0.25)
    assert reader.read(path, ["1"]).timing.lag == pytest.approx(0.04, abs=0.0011)
    raw = vq.read_raw(path, 500, unit="uV")
    if order[0] == "TTL":
        with warns("light_is_event_source", sensor="TTL"):
            vq.measure_timing(raw, "TTL", "1")
        raw = vq.read_raw(path, 500, unit="uV", stim_channel="Trigger")
    assert vq.measure_timing(raw, "TTL", "1").lag == pytest.approx(0.04, abs=0.0011)
