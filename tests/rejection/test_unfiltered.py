"""Clipping is read from the unfiltered recording."""

import mne
import numpy as np
import pytest

import mne_vepqc as vq
from mne_vepqc._remarks import collect_warnings
from mne_vepqc.preprocessing._reference import set_reference

from remark_checks import codes, warns

CLIPPED = [3, 17, 30]


def recording(seed=0):
    rng = np.random.default_rng(seed)
    data = 1e-5 * rng.standard_normal((3, 400 * 85))
    samples = 800 * np.arange(1, 41)
    for row, lag in zip(CLIPPED, (-70, 50, 178), strict=True):
        data[1, samples[row] + lag :][:6] = 6e-5
    data[1, samples[8] + 215 :][:6] = 6e-5  # just after an epoch
    info = mne.create_info(["O1", "Oz", "O2"], 400, "eeg")
    raw = mne.io.RawArray(data, info, first_samp=12345)
    return raw.set_annotations(mne.Annotations(samples / 400, 0, "flash"))


def cut(raw, **options):
    smooth = raw.copy().filter(1, 30)
    return mne.Epochs(smooth, tmin=-0.2, tmax=0.5, preload=True, **options)


def clipped(epochs, raw):
    reasons = vq.run_qc(epochs, raw).log.reasons
    return [row for row, found in enumerate(reasons) if "CLIP" in found]


@pytest.mark.parametrize(
    "make",
    [
        cut,
        lambda raw: cut(raw, decim=4),
        lambda raw: cut(raw).resample(130),
        lambda raw: cut(raw.copy().resample(250)),
        lambda raw: cut(raw.copy().resample(250)).resample(110),
        lambda raw: cut(raw.copy().crop(0.9)),
        lambda raw: cut(raw).reorder_channels(["Oz", "O2", "O1"]),
        lambda raw: cut(raw).set_eeg_reference(),
        lambda raw: cut(raw).shift_time(-0.05),
        lambda raw: cut(raw).shift_time(0.08),
        lambda raw: mne.set_bipolar_reference(cut(raw), "O1", "Oz"),
        lambda raw: mne.Epochs(raw.copy().filter(1, 30, phase="minimum")),
    ],
)
@pytest.mark.parametrize("date", [None, 1e9])
def test_epochs_are_found_again(make, date):
    raw = recording().set_meas_date(date)
    epochs = make(raw)
    assert clipped(epochs, raw) == CLIPPED
    assert clipped(epochs, raw.copy().crop(1.3)) == CLIPPED


def test_saved_decimated_epochs(tmp_path):
    raw = recording()
    cut(raw, decim=4).save(tmp_path / "a-epo.fif")
    assert clipped(mne.read_epochs(tmp_path / "a-epo.fif"), raw) == CLIPPED


def test_filtered_data_alone_warn():
    epochs = cut(recording())
    with warns("data_filtered"):
        assert (vq.ClipTest().fit_predict(epochs) > 0).all()
    with warns("data_filtered", highpass=1, lowpass=30):
        vq.run_qc(epochs, recording().filter(1, 30))


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        (lambda: recording(seed=1), "do not resemble"),
        (lambda: recording().crop(10), "outside raw"),
        (lambda: recording().rename_channels(str.lower), "lacks .*O1"),
    ],
)
def test_wrong_recording_is_refused(wrong, message):
    with pytest.raises(ValueError, match=message):
        vq.run_qc(cut(recording()), wrong())


def test_real_rails(real_data):
    found, railed = [], []
    for name in vq.datasets.list_recordings("muse-cueing"):
        raw = vq.datasets.load("muse-cueing", name)
        events = mne.make_fixed_length_events(raw, start=1, duration=0.7)
        samples = mne.Epochs(raw, events, baseline=None).get_data()
        railed += list(np.sum(np.abs(samples) >= 999e-6, axis=2).max(axis=1))
        with collect_warnings() as remarks:
            epochs = mne.Epochs(raw.copy().filter(1, 40), events, preload=True)
            log = vq.run_qc(epochs, raw).log
        assert set(codes(remarks)) <= {"faulty_channel_clips"}
        found += ["CLIP" in why for why in log.reasons]
    found, railed = np.array(found), np.array(railed)
    assert found[railed >= 5].mean() >= 0.98
    assert found[railed == 0].mean() <= 0.005


def test_added_reference_channel():
    epochs = cut(recording()).add_reference_channels("FCz")
    with warns("channels_not_in_raw", channels=["FCz"]):
        assert clipped(epochs, recording()) == CLIPPED


@pytest.mark.parametrize(
    ("reference", "spoiled"),
    [("Oz", ["O1", "O2"]), (["Oz", "O2"], ["O1", "Oz", "O2"]), ("average", ["Oz"])],
)
def test_clipping_is_judged_on_what_was_recorded(reference, spoiled):
    raw = recording()
    common = 3e-4 * np.random.default_rng(1).standard_normal(raw.n_times)
    raw.apply_function(lambda x: np.where(x == 6e-5, 2e-3, x + common))
    epochs = cut(raw)
    set_reference(epochs, reference)
    found = vq.run_qc(epochs, raw).log.to_data_frame().query("test == 'CLIP'")
    assert sorted(zip(found["epoch"], found["channel"], strict=True)) == sorted(
        (row, name) for row in CLIPPED for name in spoiled
    )


@pytest.mark.parametrize("step", [2.2e-8, 5e-7])
def test_an_amplifiers_band_is_no_filter(step, tmp_path):
    raw = (
        recording().filter(0.1, 70).apply_function(lambda x: np.round(x / step) * step)
    )
    epochs = mne.Epochs(raw, tmin=-0.2, tmax=0.5, preload=True)
    for arguments in ((epochs,), (cut(raw), raw), (cut(raw), epochs)):
        assert len(vq.run_qc(*arguments).epochs) > 30  # and there is no warning
    raw.filter(1, 30).save(tmp_path / "single_raw.fif")
    with warns("data_filtered"):
        vq.run_qc(cut(raw), mne.io.read_raw(tmp_path / "single_raw.fif"))
