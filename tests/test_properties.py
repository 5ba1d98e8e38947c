"""Seeded properties that hold for any input."""

import pickle

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_vepqc as vq
from mne_vepqc._remarks import collect_warnings

from remark_checks import codes


@pytest.fixture(autouse=True)
def allow_any_unit():
    """These tests rescale the data, so only the warning on their unit may come."""
    with collect_warnings() as remarks:
        yield
    assert set(codes(remarks)) <= {"data_not_in_volts"}


@pytest.fixture(params=range(8))
def rng(request):
    return np.random.default_rng(request.param)


@pytest.fixture
def epochs(rng):
    names = ["Oz", "O1", "O2", "Pz", "Cz", "Fz", "Fp1", "P3"][: rng.integers(1, 9)]
    kinds = ["clip", "flat", "burst", "spike", "shift_down", "blink", "absent"]
    epochs = vq.simulate_vep(
        int(rng.integers(40, 90)),
        names,
        sfreq=float(rng.choice([128, 250, 1000])),
        amplitude=rng.choice([0, 10e-6, 40e-6]),
        artifacts=dict(zip(kinds, rng.integers(0, 4, 7), strict=True)),
        random_state=rng,
    )
    gains = np.exp(0.3 * rng.standard_normal((len(epochs), 1, 1)))
    return epochs.apply_function(lambda data: data * gains, channel_wise=False)


@pytest.mark.parametrize("method", ["robust", "paper"])
def test_verdicts_ignore_units_order_and_container(epochs, rng, method):
    def reasons(X):
        return vq.VEPQualityControl(method=method).fit(X).log_.reasons

    X, expected = epochs.get_data(), reasons(epochs)
    assert any(expected) and reasons(X) == expected
    assert reasons(X * 10 ** rng.uniform(-9, 9)) == expected
    assert reasons(X[:, rng.permutation(X.shape[1])]) == expected
    order = rng.permutation(len(X))
    assert reasons(X[order]) == tuple(expected[row] for row in order)


@pytest.mark.parametrize("name", ["weighted_average", "denoised_average"])
def test_averages_ignore_units_and_order(epochs, rng, name):
    average = getattr(vq, name)
    rows, names = rng.permutation(len(epochs)), list(rng.permutation(epochs.ch_names))
    other = epochs[rows].reorder_channels(names).apply_function(lambda x: x * 1e6)
    evoked = average(other).reorder_channels(epochs.ch_names)
    assert_allclose(evoked.data / 1e6, average(epochs).data, atol=1e-14)


def test_input_is_never_modified(epochs):
    epochs.get_data(copy=False)[0, 0, 3] = np.nan
    X = epochs.get_data()
    X.flags.writeable = False
    before = pickle.loads(pickle.dumps(epochs))
    for action in ("mark", "drop", "repair"):
        vq.run_qc(epochs, action=action)
        vq.VEPQualityControl(action=action).fit_transform(X)
    vq.weighted_average(epochs)
    vq.measure_peaks(epochs, weighted=True)
    assert_array_equal(epochs.get_data(), before.get_data())
    assert_array_equal(epochs.events, before.events)
    assert epochs.metadata.equals(before.metadata)
    assert (epochs.drop_log, epochs.annotations) == (before.drop_log, None)
    assert not mne.utils.object_diff(dict(epochs.info), dict(before.info))


def test_saved_log_reloads_equal(epochs, tmp_path):
    log = vq.run_qc(epochs).log
    log.save(tmp_path / "log.json")
    back = vq.read_log(tmp_path / "log.json")
    assert back == log and back.to_data_frame().equals(log.to_data_frame())
