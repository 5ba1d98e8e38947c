import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_vepqc as vq

FREQS = {"left": 13, "right": 17}


@pytest.fixture(scope="module")
def stream():
    epochs = vq.simulate_ssvep(FREQS, 1, duration=5, amplitude=6e-6, random_state=0)
    return np.hstack([epochs[name].get_data()[0] for name in FREQS])


def decoder(**options):
    return vq.OnlineSSVEPDecoder(vq.LMSSSVEPClassifier(FREQS, 256), **options)


def run(decoder, stream, cuts=()):
    found = [d for chunk in np.split(stream, cuts, axis=1) for d in decoder.push(chunk)]
    return [np.array(column) for column in zip(*found, strict=True)]


def test_decides_every_half_second_and_follows_a_switch(stream):
    times, labels, _ = run(decoder(), stream)
    assert_array_equal(times, np.arange(2, 10.1, 0.5))
    assert set(labels[times <= 5]) == {"left"}
    assert set(labels[times >= 6.5]) == {"right"}


@pytest.mark.parametrize("options", [{}, {"window": 1, "step": 1.3}])
def test_chunking_changes_nothing(stream, options):
    expected = run(decoder(**options), stream)
    uneven = np.sort(np.random.default_rng(0).integers(2560, size=30)).repeat(2)
    for cuts in (np.arange(2560), uneven):
        for found, wanted in zip(
            run(decoder(**options), stream, cuts), expected, strict=True
        ):
            assert_array_equal(found, wanted)


@pytest.mark.parametrize("make", [vq.LMSSSVEPClassifier, vq.CCASSVEPClassifier])
def test_agrees_with_a_calibrated_classifier_offline(stream, make):
    epochs = vq.simulate_ssvep({**FREQS, "rest": None}, 5, random_state=1)
    model = make(FREQS, picks=["P3", "Oz"], tmin=2.5, false_alarm=0.3)
    model.fit(epochs, epochs.metadata["label"])
    times, labels, proba = run(vq.OnlineSSVEPDecoder(model), stream)
    assert times[0] == 1.5
    padded = np.pad(stream, ((0, 0), (640, 0)))
    windows = np.array(
        [padded[:, end - 384 : end + 640] for end in (256 * times).astype(int)]
    )
    assert_array_equal(labels, model.predict(windows))
    assert_allclose(proba, model.predict_proba(windows))
    with pytest.raises(ValueError, match="learned on 384"):
        vq.OnlineSSVEPDecoder(model, window=3)


def test_recovers_after_a_gap(stream):
    broken = stream.copy()
    broken[2, 800:1000] = np.nan
    times, labels, proba = run(decoder(), broken)
    gap = (times > 800 / 256) & (times < 2 + 1000 / 256)
    assert set(labels[gap]) == {"unclassified"}
    assert np.isnan(proba[gap]).all()
    assert_array_equal(proba[~gap], run(decoder(), stream)[2][~gap])
    masked = np.ma.masked_array(stream, np.isnan(broken))
    assert_array_equal(run(decoder(), masked)[1], labels)


def test_a_flat_stream_is_unclassified():
    assert run(decoder(), np.ones((2, 512)))[1].tolist() == ["unclassified"]


def test_state_does_not_grow_and_can_be_reset(stream):
    online = decoder()
    first = run(online, stream)
    size = len(pickle.dumps(online))
    run(online, np.tile(stream, 2))
    assert len(pickle.dumps(online)) == size
    online.reset()
    assert_array_equal(run(online, stream)[2], first[2])


def test_bad_input(stream):
    with pytest.raises(TypeError, match="last step"):
        vq.OnlineSSVEPDecoder(FREQS)
    with pytest.raises(ValueError, match="Fit the classifier"):
        vq.OnlineSSVEPDecoder(vq.LMSSSVEPClassifier(FREQS))
    with pytest.raises(ValueError, match="step"):
        decoder(step=0)
    with pytest.raises(ValueError, match="too short"):
        decoder(window=0.1).push(stream)
    online = decoder()
    online.push(stream[:, :10])
    for chunk in (stream.T, stream[0]):
        with pytest.raises(ValueError, match=r"\(n_channels, n_samples\)"):
            online.push(chunk)
