"""The delay and the gain between two responses."""

import pytest

import mne_vepqc as vq


def test_a_known_delay_and_gain_are_found():
    first = vq.simulate_vep(latency=0.1, noise=3e-6, random_state=0)
    second = vq.simulate_vep(latency=0.13, amplitude=5e-6, noise=3e-6, random_state=1)
    found = vq.measure_delay(first, second)
    assert found.delay == pytest.approx(0.03, abs=0.002)
    assert found.gain == pytest.approx(0.5, abs=0.1)
    assert not found.remarks
