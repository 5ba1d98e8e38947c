"""Measuring two eyes on corresponding waves."""

from types import SimpleNamespace

import mne
import numpy as np
import pytest

import mne_vepqc as vq
from mne_vepqc._remarks import Remark
from mne_vepqc.exam._correspondence import delays_differ, expected_from
from mne_vepqc.report._exam import _which_is_later
from mne_vepqc.response._delay import Delay
from mne_vepqc.response._measurement import Estimate

MATCH = Delay(0.02, (0.01, 0.03))
OTHER = SimpleNamespace(
    latency=Estimate(0.1),
    candidates=[
        SimpleNamespace(time=0.1, probability=0.7),
        SimpleNamespace(time=0.2, probability=0.3),
    ],
    trials=SimpleNamespace(search=SimpleNamespace(scale=1.0)),
)


def test_the_other_eyes_waves_are_expected_a_delay_away():
    times = np.array([0.12, 0.22, 0.133, 0.4])  # 13 ms is one standard deviation
    odds = np.exp(expected_from(OTHER, MATCH, sign=1)(times))
    assert odds == pytest.approx([0.72, 0.32, 0.02 + 0.7 * np.exp(-0.5), 0.02])
    odds = np.exp(expected_from(OTHER, MATCH, sign=-1, settled=True)([0.08, 0.18]))
    assert odds == pytest.approx([1.02, 0.02])


@pytest.mark.parametrize(
    "match",
    [Delay(), Delay(0.02), Delay(0.02, (0, 0.04), remarks=(Remark("shapes_unlike"),))],
)
def test_a_doubtful_match_guides_and_contradicts_nothing(match):
    assert expected_from(OTHER, match, sign=1) is None
    assert not delays_differ(Estimate(0.1, 0.09, 0.11), match)


def test_delays_differ_if_their_intervals_are_apart():
    assert delays_differ(Estimate(0.04, 0.031, 0.05), MATCH)
    assert not delays_differ(Estimate(0.04, 0.029, 0.05), MATCH)


def eye(first, seed):
    """Return trials with a wave of this height at 100 ms, and one of 1 at 170 ms."""
    times = np.arange(-50, 110) / 250
    waves = ((first, 0.1), (1, 0.17), (-0.8, 0.22), (0.8, 0.29))
    wave = sum(size * np.exp(-0.5 * ((times - at) / 0.012) ** 2) for size, at in waves)
    data = 1e-5 * np.random.default_rng(seed).normal(wave, 0.5, (60, 1, len(times)))
    info = mne.create_info(["Oz"], 250, "eeg")
    return mne.EpochsArray(data, info, tmin=-0.2, verbose="error")


def test_a_clear_eye_settles_the_other_eyes_wave():
    clear, doubtful = eye(1.0, 0), eye(0.38, 1)
    alone = vq.examine_eyes(right=doubtful).measures
    assert alone.latency.iloc[0] == pytest.approx(0.17, abs=0.005)
    both = vq.examine_eyes(clear, doubtful).measures
    assert both.latency.tolist() == pytest.approx([0.1, 0.1], abs=0.005)
    assert "wave_chosen_by_match" in both.reason_codes.iloc[1].split()


@pytest.mark.parametrize(
    ("peaks", "waveforms", "said"),
    [
        ((9, 4, 14), (8, 5, 11), "The right eye is 9.0 ms later"),
        ((9, -4, 24), (8, 5, 11), "waveforms, the right eye is 8.0 ms later"),
        ((9, 1, 17), (3, -1, 7), "do not confirm a delay"),
        ((30, 25, 35), (8, 5, 11), "No one delay"),
        ((2, -4, 8), (1, -2, 4), "within its noise"),
    ],
)
def test_the_match_decides_whether_the_headline_claims_a_delay(peaks, waveforms, said):
    lag, shift = (Estimate(*np.divide(ms, 1e3)) for ms in (peaks, waveforms))
    match = Delay(shift.value, (shift.low, shift.high))
    pair = SimpleNamespace(
        between={"latency_difference": lag, "waveform_delay": shift},
        eyes={},
        match=match,
        delays_differ=delays_differ(lag, match),
    )
    assert said in _which_is_later(pair, "P100")
