"""The list of candidate waves, and a reader's word on the peaks."""

from dataclasses import replace

import numpy as np
import pytest

from mne_vepqc._remarks import Remark
from mne_vepqc.response._channel_trials import pool
from mne_vepqc.response._channels import select
from mne_vepqc.response._measurement import Placement, measure

from remark_checks import codes, find

TIMES = -0.1 + np.arange(251) / 500
#: Gaussians as (ms, µV, deviation in ms), far enough apart to keep their own tops.
WAVES = [(65, -3, 7), (100, 8, 8), (135, -4, 8), (170, 5, 8), (220, -2, 8), (260, 6, 9)]


def curve(times, parts=WAVES):
    return 1e-6 * sum(
        h * np.exp(-0.5 * ((times * 1e3 - t) / s) ** 2) for t, h, s in parts
    )


def trials(parts=WAVES):
    noise = 1e-6 * np.random.default_rng(0).standard_normal((30, len(TIMES)))
    data = curve(TIMES, parts) + noise
    return select(data, protocol="reversal", sfreq=500.0, tmin=-0.1).pooled()


def test_candidates_include_the_tops_outside_the_window():
    first, second, late = measure(trials()).candidates
    assert [first.time, second.time, late.time] == pytest.approx(
        [0.1, 0.17, 0.26], abs=0.002
    )
    assert [first.chosen, second.chosen, late.chosen] == [True, False, False]
    assert first.probability > 0.9 and late.probability == 0
    assert first.amplitude == pytest.approx(11e-6, rel=0.15)


@pytest.mark.parametrize(
    ("top", "trough", "size"), [(0.17, 0.135, 9e-6), (0.26, 0.22, 8e-6)]
)
def test_a_chosen_wave_is_fitted_and_has_its_own_neighbours(top, trough, size):
    found = measure(trials(), placed={"P100": Placement(top + 0.005)})
    assert found.latency[:3] == pytest.approx([top] * 3, abs=0.003)
    assert found.peaks["N75"] == pytest.approx(trough, abs=0.004)
    assert found.amplitude.value == pytest.approx(size, rel=0.12)
    assert not found.ambiguities
    assert [one.time for one in found.candidates if one.chosen] == pytest.approx(
        [top], abs=0.002
    )
    find(found.remarks, "peak_chosen_by_reader", peak="P100")


@pytest.mark.parametrize("placement", [Placement(0.1053, True), Placement(0.12)])
def test_an_exact_time_has_no_interval(placement):
    found = measure(trials(), placed={"P100": placement})
    assert found.latency.value == found.row()["p100_latency"] == placement.time
    assert np.isnan([found.latency.low, found.row()["p100_latency_se"]]).all()
    expected = curve(placement.time) + 3e-6
    assert found.amplitude.value == pytest.approx(expected, abs=0.7e-6)
    find(found.remarks, "peak_placed_by_reader", peak="P100")


def test_absent_peaks():
    found = measure(trials(), placed={"P100": Placement(None)})
    assert found.detected and np.isnan(found.latency.value) and not found.peaks
    assert codes(found.remarks) == ["peak_absent_by_reader"]
    found = measure(trials(), placed={"N75": Placement(None)})
    assert list(found.peaks) == ["P100", "N135"]
    assert np.isnan([found.amplitude.value, found.row()["n75_p100_amplitude"]]).all()


def test_amplitudes_follow_a_placed_neighbour():
    found = measure(trials(), placed={"N75": Placement(0.03, exact=True)})
    assert found.peaks["N75"] == 0.03
    sizes = [found.amplitude.value, found.row()["n75_p100_amplitude"]]
    assert sizes == pytest.approx([8e-6] * 2, rel=0.1)


def test_a_reader_may_place_a_peak_where_the_test_finds_none():
    found = measure(trials([(100, 0, 8)]), placed={"P100": Placement(0.1)})
    assert not found.detected
    assert found.latency.value == pytest.approx(0.1, abs=0.02)


def test_bad_placements_are_refused():
    with pytest.raises(ValueError, match="no peak 'P2'"):
        measure(trials(), placed={"P2": Placement(0.1)})
    with pytest.raises(ValueError, match="in seconds"):
        measure(trials(), placed={"P100": Placement(100.0)})


def test_the_trials_remarks_are_passed_on_once():
    one = replace(trials(), remarks=(Remark("flat_in_mean", channels=["O1"]),))
    assert codes(measure(pool([one, one])).remarks) == ["flat_in_mean"]
