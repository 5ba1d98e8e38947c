"""The delay and the gain between two responses."""

import mne
import numpy as np
import pytest
from scipy import signal, stats

import mne_vepqc as vq
from mne_vepqc.response import _matching

from remark_checks import codes

SFREQ = 250.0
TIMES = np.arange(-50, 100) / SFREQ
AXIS = {"sfreq": SFREQ, "tmin": TIMES[0]}


def bump(time, width, times=TIMES):
    return np.exp(-0.5 * ((times - time) / width) ** 2)


def vep(delay=0.0, width=1.0, times=TIMES):
    """Return N75, P100, N135 and a P200, stretched about the P100 and delayed."""
    own = 0.1 + (times - 0.1 - delay) / width
    waves = (
        (-0.5, 0.07, 0.009),
        (1, 0.1, 0.011),
        (-0.6, 0.14, 0.014),
        (0.5, 0.2, 0.02),
    )
    return sum(size * bump(time, sd, own) for size, time, sd in waves)


def trials(wave, seed, count=40, noise=0.4):
    white = np.random.default_rng(seed).normal(size=(count, len(wave) + 50))
    return 1e-5 * (wave + noise * signal.lfilter([0.6], [1, -0.8], white)[:, 50:])


def between(first, second, seed=0, **options):
    pair = trials(first, 2 * seed, **options), trials(second, 2 * seed + 1, **options)
    return vq.measure_delay(*pair, **AXIS)


def averages(rows, times=TIMES):
    info = mne.create_info(["Oz"], 1 / (times[1] - times[0]), "eeg")
    return [mne.EvokedArray([row], info, times[0], nave=64) for row in rows]


def holds(interval, value):
    return interval[0] < value < interval[1]


@pytest.mark.parametrize(
    ("delay", "gain", "width"),
    [(0.0157, 1, 1), (-0.02, 2, 1), (0.01, 1, 1.3), (0.08, 0.5, 1), (0.08, 0.5, 1.3)],
)
def test_a_known_delay_and_gain_are_found(delay, gain, width):
    found = between(vep(), gain * vep(delay, width))
    assert found.delay == pytest.approx(delay, abs=0.003)
    assert holds(found.delay_ci, delay)
    assert np.ptp(found.delay_ci) < 0.012
    assert found.gain == pytest.approx(gain, rel=0.2)
    assert found.correlation > 0.8
    assert not found.remarks


def test_swapping_the_inputs_turns_the_result_round():
    pair = trials(vep(), 0), trials(0.6 * vep(0.02), 1)
    forth, back = (vq.measure_delay(*pair[::step], **AXIS) for step in (1, -1))
    assert back.delay_ci == pytest.approx(-np.array(forth.delay_ci)[::-1])
    assert back.gain_ci == pytest.approx(1 / np.array(forth.gain_ci)[::-1])
    assert (back.delay, back.gain) == pytest.approx((-forth.delay, 1 / forth.gain))


def shared(kind):
    if kind == "hum":
        return np.sin(2 * np.pi * 50 * TIMES + 1)
    spike = -10 * bump(0.006, 0.003)
    if kind == "spike":
        return spike
    return np.convolve(spike, signal.firwin(101, 33, fs=SFREQ), mode="same")


@pytest.mark.parametrize("kind", ["hum", "spike", "filtered spike"])
def test_what_both_recordings_share_is_no_response(kind):
    found = between(vep() + shared(kind), vep(0.016) + shared(kind), noise=0.1)
    assert found.delay == pytest.approx(0.016, abs=0.002)
    found = between(vep() + shared(kind), shared(kind), noise=0.1)
    assert np.isnan(found.delay)


def test_an_eye_without_a_response_rarely_gives_a_delay():
    found = [between(vep(), 0 * TIMES, seed, count=12) for seed in range(20)]
    assert sum(np.isfinite(one.delay) for one in found) <= 3  # binomial, p = 0.016
    none = next(one for one in found if one.reason_codes == "no_response")
    assert none.remarks[0].subject == "second"
    assert np.isnan([none.gain, *none.delay_ci, none.correlation]).all()


def test_a_flat_input_has_no_response():
    flat = averages([0 * TIMES])[0]
    found = vq.measure_delay(flat, averages([1e-5 * vep()])[0])
    assert np.isnan(found.delay)
    assert [one.subject for one in found.remarks] == ["first"]


def test_swapped_leads_give_no_delay():
    found = between(vep(), -vep(0.01))
    assert np.isnan(found.delay)
    assert codes(found.remarks) == ["responses_inverted"]


def test_unlike_shapes_are_pointed_out():
    burst = np.sin(2 * np.pi * 25 * TIMES) * bump(0.13, 0.05)
    assert "shapes_unlike" in codes(between(vep(), burst, noise=0.2).remarks)


@pytest.mark.parametrize(("start", "count"), [(-0.2, 1), (0.0, 2), (0.0, 1)])
def test_averages_get_intervals_from_a_baseline_or_replicates(start, count):
    kept = start <= TIMES
    first, second = (
        averages(trials(wave, seed, count, noise=0.05)[:, kept], TIMES[kept])
        for seed, wave in enumerate([vep(), vep(0.02)])
    )
    found = vq.measure_delay(first, second, confidence=0.99)
    assert found.delay == pytest.approx(0.02, abs=0.002)
    if start == 0 and count == 1:
        assert np.isnan([*found.delay_ci, *found.gain_ci]).all()
        assert codes(found.remarks) == ["untested_no_baseline"] * 2
    else:
        assert holds(found.delay_ci, 0.02)
        assert not found.remarks


def test_pattern_ergs_at_two_rates():
    def erg(sfreq, delay, seed):
        times = np.arange(0, 0.15, 1 / sfreq)
        wave = bump(0.05 + delay, 0.009, times) - bump(0.095 + delay, 0.018, times)
        return averages(trials(wave, seed, 2, noise=0.1), times)

    found = vq.measure_delay(erg(1700, 0, 0), erg(1000, 0.007, 1), protocol="perg")
    assert found.delay == pytest.approx(0.007, abs=0.001)
    assert holds(found.gain_ci, 1)


def test_bad_input_is_refused():
    data = trials(vep(), 0)
    with pytest.raises(ValueError, match="second input"):
        vq.measure_delay(data, data[:3], **AXIS)
    with pytest.raises(ValueError, match="confidence"):
        vq.measure_delay(data, data, confidence=95, **AXIS)
    with pytest.raises(TypeError, match="pair of logs"):
        vq.measure_delay(data, data, weighted="yes", **AXIS)


def test_the_likelihood_is_that_of_a_normal_distribution():
    average = trials(vep(), 0).mean(axis=0)
    whitener = np.eye(len(TIMES)) / 1e-6
    trace = _matching.Trace.whiten(average, TIMES, whitener, (0.07, 0.2), 1.0)
    shape, likeness, delay, gain = _matching.fit_shape(trace), 0.9, 0.004, 0.7
    grid = _matching.Grid(np.array([delay]), np.zeros(1), np.log([gain]))
    found = _matching._log_likelihood(shape, trace, grid, likeness).ravel()

    lags = trace.grid - shape.anchor - delay
    mean = gain * likeness * trace.from_grid @ shape.at(lags)
    waves = gain * trace.from_grid @ _matching._resample(shape.lags, shape.waves, lags)
    variances = likeness**2 * shape.posterior + (1 - likeness**2) * shape.prior
    covariance = np.eye(len(mean)) + (waves * variances) @ waves.T
    expected = [
        stats.multivariate_normal(sign * mean, covariance).logpdf(trace.values)
        - stats.norm.logpdf(trace.values).sum()
        for sign in (1, -1)
    ]
    assert found == pytest.approx(expected)


def test_resampling_is_exact_for_a_cubic():
    cubic, lags = np.polynomial.Polynomial([1, -2, 3, 4]), np.linspace(-1, 1, 11)
    wanted = np.array([-0.73, 0.0, 0.31, 0.8])
    assert _matching._resample(lags, cubic(lags), wanted) == pytest.approx(
        cubic(wanted)
    )


def test_a_first_wave_without_a_trough_before_it_is_the_main_deflection():
    def wave(delay, width):
        own = 0.11 + (TIMES - 0.11 - delay) / width
        parts = (
            (1, 0.11, 0.011),
            (-1, 0.15, 0.014),
            (1, 0.19, 0.016),
            (-1, 0.25, 0.02),
        )
        return sum(size * bump(time, sd, own) for size, time, sd in parts)

    # At the second top, the broader copy is 64 ms late.
    found = between(wave(0, 1), 0.7 * wave(0.04, 1.3), noise=0.2)
    assert found.delay == pytest.approx(0.04, abs=0.005)
