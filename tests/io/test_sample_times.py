import numpy as np
import pytest
from numpy.testing import assert_array_equal

from mne_vepqc.io._sample_times import place_rows


def arrivals(rng, n, sfreq, burst, jitter):
    """Stamp each burst when it arrives: late by chance, in order, on another clock."""
    due = np.arange(burst, n + burst, burst) / sfreq * rng.uniform(0.9985, 1.0015)
    late = np.maximum.accumulate(due + rng.exponential(jitter, len(due)))
    return np.repeat(late, burst)[:n].round(3)


@pytest.mark.parametrize("seed", range(60))
def test_jitter_bursts_and_stalls_are_no_loss(seed):
    rng = np.random.default_rng(seed)
    sfreq, burst = rng.choice([128, 250, 1000]), rng.choice([1, 4, 12, 32])
    stamps = arrivals(rng, 60 * sfreq, sfreq, burst, rng.choice([0.001, 0.005, 0.02]))
    at = rng.integers(5 * sfreq, 40 * sfreq)
    stamps[at:] = np.maximum(stamps[at:], stamps[at] + rng.choice([0.1, 0.6, 3]))
    grid = place_rows(len(stamps), sfreq, stamps, None)
    assert_array_equal(grid.samples, np.arange(len(stamps)))
    assert not len(grid.joins)


@pytest.mark.parametrize("seed", range(30))
def test_lost_bursts_are_found_under_jitter(seed):
    rng = np.random.default_rng(seed)
    lost = rng.choice(np.arange(50, 1200, 50), 4, replace=False)
    rows = np.flatnonzero(~np.isin(np.arange(15360) // 12, lost))
    stamps = arrivals(rng, 15360, 256, 12, 0.003)[rows]
    steps = np.diff(place_rows(len(rows), 256, stamps, None).samples)
    assert_array_equal(steps > 1, np.diff(rows) > 1)
    assert abs(steps - np.diff(rows)).max() <= 1


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize("by", ["stamps", "counter", "both"])
def test_any_losses_are_counted_exactly(seed, by):
    rng = np.random.default_rng(seed)
    longest = 200 if by == "counter" else 900  # a counter cannot see a whole turn
    steps = np.ones(5000, int)
    steps[rng.choice(5000, rng.integers(1, 40))] += rng.integers(
        1, rng.choice([2, longest])
    )
    rows = np.concatenate([[0], np.cumsum(steps)])
    stamps = None if by == "counter" else (50 + rows / 250).round(3)
    counter = None if by == "stamps" else rows % 256.0
    assert_array_equal(place_rows(len(rows), 250, stamps, counter).samples, rows)


@pytest.mark.parametrize("jump", [600, -3, -600])
def test_a_long_pause_or_a_reset_is_a_join(jump):
    rows = np.arange(5000)
    grid = place_rows(5000, 250, rows / 250 + jump * (rows >= 2000), None)
    assert grid.joins.tolist() == [2000] and grid.samples[-1] == 4999


def test_faults_of_a_counter():
    counter = np.arange(2000.0) % 256
    counter[700] = 3  # garbled
    assert place_rows(2000, 250, None, counter).samples[-1] == 1999
    restarted = np.concatenate([np.arange(5.0, 900), np.arange(1.0, 300)])
    assert place_rows(len(restarted), 250, None, restarted).joins.tolist() == [895]
    repeated = np.array([5.0, 6, 7, 7, 8, 9, 11, 12])
    assert place_rows(8, 250, None, repeated).samples.tolist() == [
        0,
        1,
        2,
        2,
        3,
        4,
        6,
        7,
    ]
