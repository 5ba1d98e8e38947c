"""Mark, drop and repair."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_pipeline

import mne_vepqc as vq

from remark_checks import warns


@pytest.fixture
def epochs():
    return vq.simulate_vep(artifacts={"burst": 3, "clip": 3}, random_state=0)


def test_marks_accumulate_and_survive_a_file(epochs, tmp_path):
    row = epochs.metadata.query("artifact == 'clip'").index[0]
    epochs.get_data(copy=False)[row] *= 10
    marked = make_pipeline(vq.ClipTest(), vq.StdTest()).fit_transform(epochs)
    expected = epochs.metadata["artifact"].map({"": "", "burst": "STD", "clip": "CLIP"})
    expected[row] = "CLIP,STD"
    assert marked.metadata["qc_reason"].tolist() == expected.tolist()
    assert_array_equal(marked.get_data(), epochs.get_data())
    assert "qc_reason" not in epochs.metadata
    marked.save(tmp_path / "marked-epo.fif")
    result = vq.run_qc(mne.read_epochs(tmp_path / "marked-epo.fif"), threshold=99)
    assert [",".join(entry) for entry in result.epochs.drop_log] == expected.tolist()
    assert [",".join(entry) for entry in result.log.reasons] == expected.tolist()


@pytest.mark.parametrize("as_array", [False, True])
def test_marked_trials_are_left_out_of_fit(epochs, as_array):
    X = epochs.get_data() if as_array else epochs
    first = vq.StdTest().fit(X)
    after = vq.MedianDeviationTest().fit(first.transform(X))
    without = vq.MedianDeviationTest().fit(X[first.predict(X) > 0])
    assert_array_equal(*(test.limits_["MEDIAN_DEVIATION"] for test in (after, without)))


def test_faulty_channel_of_an_array_is_masked():
    X = vq.simulate_vep(faulty_channels={"Fp2": "flat"}, random_state=0).get_data()
    marked = vq.StdTest().fit_transform(X)
    assert marked.mask[:, 1].all() and marked.mask.sum() == X[:, 1].size
    assert "1" not in vq.KurtosisTest().fit(marked).ch_names_
    with warns("faulty_channels_in_array"):
        assert vq.StdTest(action="drop").fit_transform(X).shape == X.shape


@pytest.mark.parametrize("action", ["mark", "drop", "repair"])
def test_a_list_comes_back_as_a_list(epochs, action):
    chain = vq.VEPQualityControl(action=action)
    whole = chain.fit_transform(epochs)
    parts = chain.fit_transform([epochs[row] for row in range(71)])
    assert isinstance(parts, list)
    assert_allclose(np.concatenate([p.get_data() for p in parts]), whole.get_data())


@pytest.mark.parametrize("artifacts", [0, 7])
@pytest.mark.parametrize("action", ["mark", "drop", "repair"])
def test_output_shares_nothing_with_the_input(action, artifacts):
    epochs = vq.simulate_vep(artifacts=artifacts, random_state=0)
    out = vq.run_qc(epochs, action=action).epochs
    assert not np.shares_memory(out.get_data(copy=False), epochs.get_data(copy=False))
    assert not np.shares_memory(out.events, epochs.events)
    assert out.info is not epochs.info and out.event_id is not epochs.event_id


def test_repair_is_mnes_interpolation(epochs):
    chain = vq.VEPQualityControl(action="repair")
    out, log = chain.fit_transform(epochs).get_data(), chain.log_
    assert log.repaired.sum() == 6 and not log.beyond_repair.any()
    for row, column in np.argwhere(log.repaired):
        trial = epochs[int(row)]
        trial.info["bads"] = [epochs.ch_names[column]]
        assert_allclose(out[row], trial.interpolate_bads().get_data()[0], atol=1e-12)
    assert_array_equal(out[~log.repaired], epochs.get_data()[~log.repaired])


def test_repair_without_positions_is_a_regression_learned_in_fit():
    rng = np.random.default_rng(0)
    mixing = np.array([[1, 0], [0, 1], [1, 1], [1, -0.5], [0.5, 1]])
    X = 1e-5 * mixing @ rng.standard_normal((60, 2, 100)) + 1e-4 * np.arange(5)[:, None]
    train, truth = X[:50], X[50:]
    test = truth.copy()
    test[0, 2] += 1e-3 * rng.standard_normal(100)
    test[1, 0, 5] = test[2, :3] = np.nan
    chain = vq.VEPQualityControl(action="repair").fit(train)
    out, log = chain.transform(test), chain.get_log(test)
    assert type(out) is np.ndarray and np.isfinite(out).all()
    assert_allclose(out[:2], truth[:2], atol=1e-7)
    assert np.argwhere(log.repaired).tolist() == [[0, 2], [1, 0]]
    assert np.flatnonzero(log.beyond_repair).tolist() == [2]


def test_trials_beyond_repair_are_marked_and_faulty_channels_replaced(tmp_path):
    epochs = vq.simulate_vep(faulty_channels={"P3": "noisy"}, random_state=0)
    epochs.get_data(copy=False)[4] *= 20
    epochs.save(tmp_path / "a-epo.fif")
    lazy = mne.read_epochs(tmp_path / "a-epo.fif", preload=False)
    out = vq.VEPQualityControl(action="repair").fit_transform(lazy)
    assert not lazy.preload and out.info["bads"] == ["P3"]
    assert out.metadata.query("qc_reason != ''").index.tolist() == [4]
    assert out.get_data("P3")[5:].std() < 20e-6


@pytest.mark.parametrize("positions", [True, False])
def test_channel_marked_bad_after_fit_is_no_source_for_repair(epochs, positions):
    if not positions:
        epochs.set_montage(None)
    chain = vq.VEPQualityControl(action="repair").fit(epochs)
    epochs.info["bads"] = ["Pz"]
    expected = chain.transform(epochs).get_data()
    epochs.apply_function(lambda trace: 100 * trace, "Pz")
    assert_array_equal(chain.transform(epochs).get_data(), expected)
