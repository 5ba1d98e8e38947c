import numpy as np
import pytest
from scipy.signal import lfilter

import mne_vepqc as vq
from mne_vepqc.response._sign_flip import draw_signs

AXIS = {"sfreq": 128.0, "tmin": -0.2}


def test_false_alarms_with_coloured_uneven_noise_and_offsets():
    rng = np.random.default_rng(0)
    p_values = []
    for _ in range(300):
        noise = lfilter([1], [1, -1.6, 0.8], rng.standard_normal((15, 90)))
        data = noise * rng.lognormal(size=(15, 1)) + 500 + 0.5 * np.arange(90)
        test = vq.detect_response(data, n_permutations=100, random_state=rng, **AXIS)
        p_values.append(test.p_value)
    assert 0.015 <= np.mean(np.array(p_values) <= 0.05) <= 0.08
    assert np.mean(p_values) == pytest.approx(0.5, abs=0.05)


def test_p_values_are_uniform_over_all_sign_patterns():
    data = np.random.default_rng(0).standard_normal((6, 90))
    patterns = draw_signs(6, 2000, None)
    assert len({tuple(signs * signs[0]) for signs in patterns}) == 32
    found = [vq.detect_response(data * s[:, None], **AXIS).p_value for s in patterns]
    assert sorted(found) == pytest.approx(np.arange(1, 33) / 32)


@pytest.mark.parametrize("amplitude", [1e-5, -1e-5])
def test_detects_either_polarity_despite_artifacts(amplitude):
    for seed in range(5):
        epochs = vq.simulate_vep(
            40, ["Oz"], amplitude=amplitude, artifacts=8, random_state=seed
        )
        assert vq.detect_response(epochs).detected


def test_snr_by_hand():
    data = np.random.default_rng(1).standard_normal((12, 90)) + np.sin(np.arange(90))
    times = -0.2 + np.arange(90) / 128
    part = data[:, (times >= 0.07) & (times <= 0.2)]
    part = part - part.mean(axis=1, keepdims=True)
    expected = part.mean(axis=0).std() / np.sqrt(part.var(axis=0, ddof=1).mean() / 12)
    assert vq.detect_response(data, **AXIS).snr == pytest.approx(expected)


def test_units_and_order_do_not_matter():
    data = np.random.default_rng(2).standard_normal((30, 3, 90))
    expected = vq.detect_response(data, "eeg", **AXIS)
    found = vq.detect_response(data[::-1, ::-1] * 1e-6, "eeg", **AXIS)
    assert found.p_value == expected.p_value
    assert found.snr == pytest.approx(expected.snr)


def test_one_responding_channel_among_several_is_found():
    epochs = vq.simulate_vep(
        40, ["Fz", "Cz", "Oz"], topography=[0, 0, 1], random_state=0
    )
    epochs.apply_function(lambda trace: trace * 0 + 1e-3, picks="Cz")
    assert vq.detect_response(epochs, "eeg").detected
    assert not vq.detect_response(epochs, ["Fz", "Cz"]).detected
    flat = vq.detect_response(epochs, "Cz")
    assert (flat.p_value, flat.snr) == (1.0, 0.0)


def test_weighted_leaves_out_flagged_trials():
    epochs = vq.simulate_vep(40, ["Oz"], artifacts={"blink": 6}, random_state=0)
    log = vq.run_qc(epochs).log
    test = vq.detect_response(epochs, weighted=log)
    assert test.n_trials == 40 - log.bad_epochs.sum() < 40
    assert test.detected


def test_bad_input():
    epochs = vq.simulate_vep(6, ["Oz"], random_state=0)
    for few in (epochs[:5], epochs.average()):
        with pytest.raises(ValueError, match="too few trials"):
            vq.detect_response(few)
    with pytest.raises(ValueError, match="n_permutations"):
        vq.detect_response(epochs, alpha=0.001, n_permutations=500)
