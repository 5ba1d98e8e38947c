"""A window that runs past the sweep, and stimuli so fast that responses overlap."""

import mne
import numpy as np
import pytest

import mne_vepqc as vq
from mne_vepqc._remarks import collect_notes
from mne_vepqc.response._channels import select

from remark_checks import codes, find, notes, warns

SFREQ = 250


def recorded(scene, onsets, names="flip", tmax=0.4, noise=3.0):
    onsets = 1 + np.asarray(onsets)
    n_times = int((onsets.max() + 2) * SFREQ)
    trace = scene.background(1, n_times, SFREQ, noise)[0]
    trace += scene.responses(onsets, n_times, SFREQ)
    raw = scene.raw({"Oz": trace}, SFREQ, onsets, names).filter(None, 40)
    return mne.Epochs(raw, tmin=-0.1, tmax=tmax, preload=True)


def remarks_on(data, **options):
    return select(data, **options).pooled().remarks


@pytest.mark.parametrize(
    "options", [{}, {"protocol": "reversal"}, {"window": (0.07, 0.6)}]
)
def test_a_window_past_the_sweep_is_clipped(options):
    epochs = vq.simulate_vep(30, ["Oz"], sfreq=SFREQ, noise=2e-6, random_state=0)
    with notes("window_past_sweep", start=0.07, stop=pytest.approx(0.16)):
        row = vq.measure_peaks(epochs.crop(tmax=0.16), **options).iloc[0]
    assert row.p100_latency == pytest.approx(0.1, abs=0.003)
    assert row.n75_latency == pytest.approx(0.075, abs=0.006)
    assert "window_clipped" in row.reason_codes.split()


def test_the_test_and_single_trials_clip_too():
    epochs = vq.simulate_vep(30, ["Oz"], sfreq=SFREQ, noise=2e-6, random_state=0)
    fit = vq.SpectralLatencyEstimator().fit(epochs)
    with notes("window_past_sweep", start=pytest.approx(0.08), stop=0.2):
        assert vq.detect_response(epochs.copy().crop(0.08)).detected
    with notes("window_past_sweep"):
        times = fit.predict(epochs.crop(tmax=0.16))
    assert np.nanmedian(times) == pytest.approx(0.1, abs=0.003)


@pytest.mark.parametrize("window", [(0.5, 0.6), (70, 200), (-0.5, -0.199)])
def test_a_window_outside_the_sweep_is_an_error(window):
    with pytest.raises(ValueError, match="outside the epoch"):
        vq.measure_peaks(vq.simulate_vep(8, ["Oz"]), window=window)


def test_a_window_that_ends_with_the_sweep_gets_no_note():
    epochs = vq.simulate_vep(8, ["Oz"], tmax=0.2, random_state=0)
    with collect_notes() as said:
        assert remarks_on(epochs) == ()
    assert said == []


def test_fast_stimuli_are_named_on_their_condition_only(scene):
    onsets = np.r_[np.arange(40) / 2, 22 + np.arange(40) / 6.25]
    epochs = recorded(scene, onsets, np.repeat(["slow", "fast"], 40))
    with warns("stimuli_too_fast", rate=pytest.approx(6.25, abs=0.06)):
        reasons = vq.measure_peaks(epochs).set_index("condition").reason_codes
    assert "responses_overlap" in reasons["fast"].split()
    assert "responses_overlap" not in reasons["slow"].split()


@pytest.mark.parametrize(
    "change",
    [
        lambda epochs: epochs,
        lambda epochs: epochs.decimate(2),
        lambda epochs: epochs.crop(0.05, 0.21),
        lambda epochs: epochs[np.random.default_rng(0).permutation(60)[:42]],
        lambda epochs: [epochs[:30], epochs[30:]],
    ],
    ids=["as cut", "decimated", "cropped", "shuffled and dropped", "list"],
)
def test_the_rate_is_found_with_alternating_markers(scene, change):
    epochs = recorded(scene, np.arange(60) * 0.196, ["a", "b"] * 30)
    with warns("stimuli_too_fast", rate=5.1):
        find(remarks_on(change(epochs)), "responses_overlap", rate=5.1)


def test_sweeps_as_long_as_the_interval_show_the_rate(scene):
    epochs = recorded(scene, np.arange(100) / 4).crop(0, 0.248)
    with warns("stimuli_too_fast", rate=4):
        assert codes(remarks_on(epochs)) == ["responses_overlap"]


def test_the_limit_is_the_protocols(scene):
    four, eight = (recorded(scene, np.arange(30) / rate) for rate in (4, 8))
    assert remarks_on(four, protocol="perg") == ()
    assert remarks_on(four, window=(0.035, 0.085)) == ()
    for epochs, protocol in ((four, "reversal"), (eight, "perg")):
        with warns("stimuli_too_fast"):
            assert codes(remarks_on(epochs, protocol=protocol)) == ["responses_overlap"]


def test_ordinary_rates_get_no_remark(scene):
    onsets = np.arange(30) / 2
    epochs = recorded(scene, onsets, tmax=0.6)
    assert remarks_on(epochs) == remarks_on(epochs, window=(0.07, 0.55)) == ()
    # Two runs whose clocks interleave, and a marker for each pattern's offset
    assert remarks_on([epochs, recorded(scene, onsets + 0.25, tmax=0.6)]) == ()
    both = np.sort(np.r_[1.2 * onsets, 1.2 * onsets + 0.2])
    assert remarks_on(recorded(scene, both, ["on", "off"] * 30), protocol="onset") == ()


@pytest.mark.parametrize("noise", [0, 1e-5])
@pytest.mark.parametrize("step", [None, 1, 10, 50])
def test_made_up_events_get_no_remark(step, noise):
    epochs = vq.simulate_vep(20, ["Oz"], tmin=0, tmax=0.25, noise=noise, random_state=0)
    if step:
        epochs.events[:, 0] = step * np.arange(20)
    assert remarks_on(epochs) == ()
