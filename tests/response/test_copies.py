import mne
import numpy as np
import pytest

import mne_vepqc as vq

from remark_checks import warns

SINGLE = 500 + 200 * np.arange(24)


def cut(samples, **options):
    data = np.random.default_rng(0).standard_normal((1, 6000))
    for onset in SINGLE:
        data[0, onset + 20 : onset + 31] += 2 * np.hanning(11)
    raw = mne.io.RawArray(data * 1e-5, mne.create_info(["Oz"], 250.0, "eeg"))
    events = np.c_[np.sort(samples), np.tile([0, 1], (len(samples), 1))]
    return mne.Epochs(raw.filter(1, 40), events, preload=True, **options)


@pytest.mark.parametrize("lag", [1, 4, 10])
@pytest.mark.parametrize("as_array", [False, True])
def test_a_stimulus_marked_twice_counts_once(lag, as_array):
    twice = cut(np.r_[SINGLE, SINGLE + lag])
    axis = {"sfreq": 250.0, "tmin": twice.tmin}
    with warns("trials_are_copies", copies=24, total=48):
        found = vq.detect_response(twice.get_data() if as_array else twice, **axis)
    assert found == vq.detect_response(
        cut(SINGLE).get_data() if as_array else cut(SINGLE), **axis
    )


def test_copies_are_known_after_resampling():
    with warns("trials_are_copies", copies=24, total=48):
        vq.detect_response(cut(np.r_[SINGLE, SINGLE + 1]).resample(150.0))


@pytest.mark.parametrize(
    "measure",
    [
        lambda x, **axis: vq.measure_peaks(x, **axis).p100_latency_se[0],
        lambda x, **axis: vq.SpectralLatencyEstimator(**axis).fit(x).latency_ci_,
        lambda x, **axis: vq.compare_responses(x, x, **axis).ci_low.tolist(),
        lambda x, **axis: vq.precision_curve(x, n_trials=[9], **axis).precision[0],
    ],
)
def test_exact_duplicates_buy_no_precision(measure):
    data, axis = cut(SINGLE).get_data(), {"sfreq": 250.0, "tmin": -0.2}
    with warns("trials_are_copies", copies=48, total=72):
        found = measure(np.tile(data, (3, 1, 1)), **axis)
    assert found == pytest.approx(measure(data, **axis))


def test_overlapping_sweeps_and_shared_event_times_are_no_copies():
    with warns("stimuli_too_fast"):
        assert vq.detect_response(cut(500 + 31 * np.arange(60))).n_trials == 60
    runs = [vq.simulate_vep(10, ["Oz"], noise=1e-7, random_state=s) for s in (0, 1)]
    assert vq.detect_response(runs).n_trials == 20
    numbered = mne.EpochsArray(runs[0].get_data(), runs[0].info, tmin=-0.2)
    assert vq.detect_response(numbered).n_trials == 10
