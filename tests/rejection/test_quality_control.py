"""The input that users really bring."""

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import mne_vepqc as vq
from mne_vepqc._remarks import collect_warnings

from remark_checks import codes, warns


@pytest.fixture
def epochs():
    return vq.simulate_vep(artifacts=7, random_state=0)


def spoiled(epochs):
    return (epochs.metadata["artifact"] != "").to_numpy()


def rebuilt(epochs, data, names=None, types="eeg", **options):
    info = mne.create_info(names or epochs.ch_names, epochs.info["sfreq"], types)
    return mne.EpochsArray(data, info, tmin=epochs.tmin, **options)


def test_one_channel():
    epochs = vq.simulate_vep(ch_names=["Oz"], artifacts=7, random_state=0)
    assert_array_equal(vq.run_qc(epochs).log.bad_epochs, spoiled(epochs))
    flat = epochs.get_data()[:, 0]
    assert_array_equal(vq.VEPQualityControl().fit_predict(flat) < 0, spoiled(epochs))


def test_no_montage(epochs):
    bare = rebuilt(epochs, epochs.get_data())
    assert_array_equal(vq.run_qc(bare).log.bad_epochs, spoiled(epochs))


@pytest.mark.parametrize("factor", [1e6, 1e3, 1e-3])
def test_wrong_units_warn_and_change_nothing(epochs, factor):
    with warns("data_not_in_volts"):
        log = vq.run_qc(rebuilt(epochs, epochs.get_data() * factor)).log
    assert log.reasons == vq.run_qc(epochs).log.reasons


def test_other_channels_are_tested_only_if_picked(epochs):
    extra = np.random.default_rng(0).standard_normal((71, 3, len(epochs.times))) * 1e-5
    extra[:, 0] = 0
    extra[0, 1:] *= 50
    data = np.concatenate([epochs.get_data(), extra], axis=1)
    types = ["eeg"] * 14 + ["stim", "eog", "misc"]
    mixed = rebuilt(epochs, data, [*epochs.ch_names, "STI", "EOG", "AUX"], types)
    result = vq.run_qc(mixed)
    assert result.log.ch_names == epochs.ch_names
    assert_array_equal(result.epochs.get_data(), data[~spoiled(epochs)])
    table = vq.run_qc(mixed, picks=["eeg", "eog"]).log.to_data_frame()
    assert set(table.query("epoch == 0")["channel"]) == {"EOG"}


def test_each_type_has_its_own_scale(epochs):
    data = epochs.get_data()
    data[:, :5] *= 1e-8
    log = vq.run_qc(rebuilt(epochs, data, types=["mag"] * 5 + ["eeg"] * 9)).log
    assert not log.bad_channels
    assert_array_equal(log.bad_epochs, spoiled(epochs))


@pytest.mark.parametrize("residue", [0.0, 1e-21])
@pytest.mark.parametrize("names", [["Oz", "Cz"], ["Oz", "Cz", "O1", "O2"]])
def test_flat_reference_channel(names, residue):
    epochs = vq.simulate_vep(ch_names=names, random_state=0)
    data = epochs.get_data()
    data[:, 1] *= residue / 1e-5
    result = vq.run_qc(rebuilt(epochs, data))
    assert result.log.channel_notes == {"Cz": "flat"}
    assert len(result.epochs) == 71


@pytest.mark.parametrize("preload", [True, False])
def test_bads_drop_log_and_metadata_stay_aligned(epochs, preload):
    data = epochs.get_data()
    data[:, 0] *= 1000
    raw = mne.io.RawArray(np.hstack(list(data)), epochs.info)
    raw.info["bads"] = ["Fp1"]
    events = np.vstack([[[0, 0, 1]], epochs.events])
    events[5, 2] = 9
    source = mne.Epochs(raw, events, 1, -0.2, 0.5, preload=preload)
    source.metadata = pd.DataFrame({"row": source.selection - 1})
    before = source.drop_log
    result = vq.run_qc(source)
    assert source.drop_log == before and source.preload == preload
    assert result.epochs.drop_log[0] == ("NO_DATA",)
    assert result.epochs.drop_log[5] == ("IGNORED",)
    assert result.epochs.info["bads"] == ["Fp1"] and not result.log.bad_channels
    judged = np.delete(np.arange(71), 4)
    assert [result.epochs.drop_log[n + 1] for n in judged] == list(result.log.reasons)
    kept = judged[~result.log.bad_epochs]
    assert 0 < len(kept) < 70 and result.epochs.metadata["row"].tolist() == list(kept)
    np.testing.assert_allclose(result.epochs.get_data(), data[kept], atol=1e-15)


def test_offsets_without_baseline_correction(epochs):
    offsets = np.linspace(-0.02, 0.03, 14)[:, None]
    log = vq.run_qc(rebuilt(epochs, epochs.get_data() + offsets)).log
    assert log.reasons == vq.run_qc(epochs).log.reasons


@pytest.mark.parametrize(("dtype", "gain"), [("f4", 1), ("i2", 1e8), ("i4", 1e12)])
def test_array_types(epochs, dtype, gain):
    X = (epochs.get_data() * gain).astype(dtype)
    with collect_warnings() as remarks:
        marked = vq.VEPQualityControl().fit_transform(X)
    assert codes(remarks) == ([] if gain == 1 else ["data_not_in_volts"])
    assert marked.dtype == X.dtype
    assert_array_equal(marked.mask.all(axis=(1, 2)), spoiled(epochs))
    assert_array_equal(marked.data, X)


@pytest.mark.parametrize("method", ["robust", "paper"])
@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
def test_non_finite_samples_do_not_poison_the_limits(epochs, value, method):
    X = epochs.get_data()
    rows = np.flatnonzero(~spoiled(epochs))[:3]
    X[rows[0], 3, 7] = X[rows[1], 4] = X[rows[2]] = value
    chain = vq.VEPQualityControl(method=method).fit(X)
    assert [chain.log_.reasons[row] for row in rows] == [("NON_FINITE",)] * 3
    rest = np.delete(X, rows, axis=0)
    alone = vq.VEPQualityControl(method=method).fit_predict(rest)
    assert_array_equal(chain.predict(rest), alone)


def two_conditions(epochs, data, n_rare):
    events = epochs.events.copy()
    events[:n_rare, 2] = 2
    return rebuilt(epochs, data, events=events, event_id={"common": 1, "rare": 2})


def test_condition_with_two_trials():
    epochs = vq.simulate_vep(random_state=0)
    data = epochs.get_data()
    data[0, 3] *= 10
    result = vq.run_qc(two_conditions(epochs, data, 2))
    assert np.flatnonzero(result.log.bad_epochs).tolist() == [0]


@pytest.mark.parametrize(("n_rare", "gain"), [(2, 20), (25, 20), (25, 0), (25, np.nan)])
def test_condition_that_loses_all_trials(n_rare, gain):
    epochs = vq.simulate_vep(random_state=0)
    data = epochs.get_data()
    data[:n_rare] *= gain
    with warns("condition_all_rejected", condition="rare"):
        result = vq.run_qc(two_conditions(epochs, data, n_rare))
    assert len(result.epochs["common"]) == len(result.epochs) == 71 - n_rare


def test_too_few_trials(epochs):
    with pytest.raises(ValueError, match="Too few trials"):
        vq.run_qc(epochs[:3])
    test = vq.AmplitudeTest(limit=1.0).fit(epochs[:1])
    assert test.predict(epochs.average()).tolist() == [1]


def test_no_trials_left(epochs):
    with pytest.raises(ValueError, match=r"No trials are left.*STD"):
        vq.run_qc(epochs, std_limits=(1, 2))
    with pytest.raises(ValueError, match="No trials are left"):
        vq.run_qc(np.zeros((20, 3, 50)))
    with warns("all_trials_rejected"):
        empty = vq.StdTest(limits=(1, 2), action="drop").fit_transform(epochs)
    with pytest.raises(ValueError, match="no trials left"):
        vq.KurtosisTest().fit(empty)


def test_other_data_at_transform(epochs):
    test = vq.StdTest().fit(epochs.copy().drop_channels("Fp1"))
    with pytest.raises(ValueError, match=r"Fp1.*not there at fit"):
        test.transform(epochs)
    test.fit(epochs)
    with pytest.raises(ValueError, match=r"Oz.*missing"):
        test.transform(epochs.copy().drop_channels("Oz"))
    with pytest.raises(ValueError, match="same channels"):
        test.transform(epochs.get_data()[:, 1:])
    with pytest.raises(ValueError, match="length or rate"):
        test.transform(epochs.copy().crop(tmax=0.3))
    shuffled = epochs.copy().reorder_channels(epochs.ch_names[::-1])
    assert test.get_log(shuffled) == test.get_log(epochs)


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"method": "mine"}, "method must be one of"),
        ({"action": "fix"}, "action must be one of"),
        ({"threshold": -1}, "threshold must be"),
        ({"std_limits": (2, 1)}, "lower < upper"),
        ({"kurtosis_limits": 3}, "lower < upper"),
        ({"clip_samples": 1}, "sample count"),
        ({"amplitude_limit": "big"}, "amplitude limit"),
        ({"picks": "Xz"}, "no channel or channel type 'Xz'"),
    ],
)
def test_bad_parameters(epochs, params, message):
    with pytest.raises(ValueError, match=message):
        vq.run_qc(epochs, **params)
