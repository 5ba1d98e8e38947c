"""What lies beside the response: artifacts, other waves, hum, and the wrong sign."""

import mne
import numpy as np
import pytest
from scipy import stats

import mne_vepqc as vq
from mne_vepqc.response._candidates import DWARFED, REAL, Scored, WaveList
from mne_vepqc.response._channels import select
from mne_vepqc.response._measurement import measure
from mne_vepqc.response._waves import Wave

from remark_checks import codes, find

TIMES = -0.1 + np.arange(251) / 500
AXIS = {"sfreq": 500.0, "tmin": -0.1, "protocol": "reversal"}
#: Gaussians as (ms, µV, deviation in ms).
VEP = [(73, -3, 8), (100, 8, 11), (137, -4, 14)]


def curve(parts):
    return 1e-6 * sum(
        h * np.exp(-0.5 * ((TIMES * 1e3 - t) / s) ** 2) for t, h, s in parts
    )


def noise(size=3e-6, seed=0):
    return size * np.random.default_rng(seed).standard_normal((30, len(TIMES)))


def measured(data, **options):
    return measure(select(data, **AXIS).pooled(), n_draws=200, **options)


def test_probabilities_by_hand():
    def wave(time, size, z):
        return Scored(Wave(0, 0, 0, size), time, size, 0.0, z, 0.0, (time, time))

    # The first is real by half, the second dwarfed by half, the third neither.
    waves = wave(0.08, 1, REAL), wave(0.12, DWARFED, 20), wave(0.18, 1, 20)
    found = WaveList(waves, -np.inf, 1.0)
    assert found.probabilities((0.07, 0.2)) == pytest.approx([0.5, 0.25, 0.25])
    assert found.probabilities((0.1, 0.2)) == pytest.approx([0, 0.5, 0.5])
    later = WaveList(tuple(w._replace(time=w.time + 1) for w in waves), -np.inf, 1.0)
    assert later.probabilities((1.07, 1.2)) == pytest.approx([0.5, 0.25, 0.25])
    assert found.has_peak((0.07, 0.2)) and not found.has_peak((0.07, 0.1))


@pytest.mark.parametrize(
    ("early", "named"),
    [
        (curve([(8, -40, 3)]), True),
        (curve([(2, 500, 2)]) * np.linspace(0.2, 2, 30)[:, None], True),
        (60e-6 * np.exp(-np.abs(TIMES) / 0.006) * (TIMES >= 0), True),
        (curve([(-45, 25, 12)]), False),
    ],
    ids=["spike", "varying", "decaying", "before the stimulus"],
)
def test_what_precedes_the_response_does_not_move_it(early, named):
    data = curve(VEP) + noise()
    plain, found = measured(data), measured(data + early)
    assert found.latency[:3] == pytest.approx(plain.latency[:3], abs=6e-4)
    assert found.amplitude.value == pytest.approx(plain.amplitude.value, rel=0.04)
    assert found.peaks == pytest.approx(plain.peaks, abs=2e-4)
    assert codes(plain.remarks) == []
    assert codes(found.remarks) == ["stimulus_artifact"] * named


def test_an_artifact_alone_is_no_response():
    spike, drift = curve([(8, 60, 3)]), 1e-4 * TIMES
    for seed in range(3):
        plain, spoiled = (
            vq.detect_response(noise(seed=seed) + added, **AXIS).p_value
            for added in (0, spike + drift)
        )
        assert spoiled == pytest.approx(plain, abs=0.005)
    found = measured(noise() + spike)
    assert codes(found.remarks) == ["no_response", "stimulus_artifact"]
    assert found.remarks[1].values["time"] == pytest.approx(0.008)
    assert not any(one.probability for one in found.candidates)


@pytest.mark.parametrize("delay", [0, 30])
def test_an_inverted_response_is_doubted(delay):
    data = curve([(t + delay, h, s) for t, h, s in VEP]) + noise()
    doubt = find(measured(-data).ambiguities, "looks_inverted", peak="P100")
    assert doubt.values["time"] == pytest.approx(0.1 + delay / 1e3, abs=0.003)
    assert not measured(data).ambiguities


def test_a_first_trough_deeper_than_the_top_is_doubted_unless_the_sign_is_stated():
    data = curve([(113, -7, 11), (150, 5.5, 13), (207, -7, 20)]) + noise()
    doubt = find(measured(data).ambiguities, "looks_inverted")
    assert doubt.values["time"] == pytest.approx(0.113, abs=0.003)
    stated = vq.measure_peaks(data, polarity="positive", **AXIS).iloc[0]
    assert "looks_inverted" not in stated.reason_codes
    deep = curve([(75, -6, 9), (105, 8, 11), (145, -6, 14)]) + noise()
    assert not measured(deep).ambiguities


def test_a_deep_trough_between_two_tops_is_not_inversion():
    assert not measured(
        curve([(110, 5, 11), (160, -7, 14), (235, 9, 22)]) + noise()
    ).ambiguities


@pytest.mark.parametrize(
    ("late", "code"),
    [
        ((218, 7.5, 12), "other_wave_possible"),
        ((240, 5.5, 12), "larger_wave_past_window"),
    ],
)
def test_a_larger_wave_past_the_window_is_named(late, code):
    found = measured(curve([(70, -1, 8), (100, 2.5, 11), late]) + noise(1e-6))
    assert found.latency.value == pytest.approx(0.1, abs=0.003)
    time = find(found.remarks, code).values["time"]
    assert time == pytest.approx(late[0] / 1e3, abs=0.003)
    assert (found.latency.high > 0.2) == (code == "other_wave_possible")


def test_a_prior_changes_the_choice_and_keeps_the_doubt():
    data = curve([(90, 4.2, 9), (170, 10, 11)]) + noise(1e-6)
    plain = measured(data)
    moved = measured(data, prior=lambda times: np.where(times > 0.13, np.log(9), 0))
    first, second = (one.probability for one in plain.candidates)
    assert first + second == pytest.approx(1)
    assert moved.candidates[1].probability == pytest.approx(
        9 * second / (first + 9 * second)
    )
    assert [plain.rival, moved.rival] == pytest.approx([0.17, 0.09], abs=0.002)


@pytest.mark.parametrize("phase", [0.25, 0.75])
def test_hum_in_step_with_the_stimuli_is_noise(phase):
    top = TIMES[curve(VEP).argmax()]
    hum = 2e-6 * np.cos(2 * np.pi * (50 * (TIMES - top) + phase))
    found = measured(curve(VEP) + noise() + hum)
    assert found.latency.value == pytest.approx(top, abs=0.0015)
    row = found.row()
    assert (
        abs(row["p100_latency"] - top) < stats.norm.isf(0.025) * row["p100_latency_se"]
    )


def test_real_checkerboard_trials_keep_their_p100(real_data):
    wave_choice = pytest.importorskip("benchmarks.wave_choice")
    rows = list(wave_choice.checkerboard(6))
    if not rows:
        pytest.skip("checkerboard.npz is missing")
    assert all(row["answered"] and not row["wrong wave"] for row in rows)
    assert [row["artifact named"] for row in rows] == [False, True] * 6


def test_without_known_noise_a_rise_starts_at_its_nearest_trough():
    wave = curve([(45, -0.9, 6), (80, -0.5, 6), (125, 10, 13)])[50:]
    info = mne.create_info(["Oz"], 500.0, "eeg")
    row = vq.measure_peaks(mne.EvokedArray(wave[None], info)).iloc[0]
    assert row.n75_latency == pytest.approx(0.08, abs=0.002)
