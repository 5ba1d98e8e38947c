"""Each classifier's score, against an independent computation."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal
from sklearn.cross_decomposition import CCA

import mne_vepqc as vq
from mne_vepqc.ssvep.decoding._lms import adapt
from mne_vepqc.ssvep.decoding._scores import chebyshev_filter

SFREQ = 256.0
FREQS = [13, 14, 16]


@pytest.fixture(scope="module")
def data():
    data = vq.simulate_ssvep(FREQS, 1, duration=2, random_state=0).get_data() * 1e6
    return data - data.mean(axis=2, keepdims=True)


def scores(make, data, **options):
    return np.exp(make(FREQS, SFREQ, **options).fit(data).decision_function(data))


def segment_spectrum(data):
    return signal.spectrogram(data, SFREQ, "boxcar", 256, 128, scaling="spectrum")[2]


def peer_correlation(trial, freq):
    phase = 2 * np.pi * freq * np.outer(np.arange(trial.shape[1]), [1, 2, 3]) / SFREQ
    sines = np.hstack([np.sin(phase), np.cos(phase)])
    u, v = CCA(1, max_iter=5000, tol=1e-12).fit_transform(trial.T, sines)
    return np.corrcoef(u[:, 0], v[:, 0])[0, 1]


def test_periodogram_matches_scipy(data):
    expected = segment_spectrum(data)[:, :, FREQS].mean(axis=(1, 3))
    assert_allclose(scores(vq.PeriodogramSSVEPClassifier, data), expected)


@pytest.mark.parametrize("n_harmonics", [1, 3])
def test_paper_is_the_dft_power_of_a_bipolar_filter_output(data, n_harmonics):
    model = vq.LMSSSVEPClassifier(
        FREQS, SFREQ, method="paper", n_harmonics=n_harmonics, bipolar=[(1, 6)]
    ).fit(data)
    times, power = model.compute_power(data)
    assert_array_equal(times, [1, 1.5, 2])
    for target, freq in enumerate(FREQS):
        output = vq.lms_filter(
            data[:, 1] - data[:, 6], freq, sfreq=SFREQ, n_harmonics=n_harmonics
        )
        bins = freq * np.arange(1, n_harmonics + 1)
        assert_allclose(power[:, target], segment_spectrum(output)[:, bins].sum(axis=1))
    assert_allclose(np.exp(model.decision_function(data)), power.mean(axis=2))


@pytest.mark.parametrize(("line", "sfreq"), [(13, 256), (42, 128), (8, 1000)])
def test_chebyshev_is_half_a_hertz_wide(line, sfreq):
    probes = line + np.array([-0.25, 0, 0.25, 5])
    gain = np.abs(
        signal.sosfreqz(chebyshev_filter(line, 0.5, sfreq), probes, fs=sfreq)[1]
    )
    assert_allclose(gain[:3] ** 2, [0.5, 1, 0.5], atol=0.025)
    assert gain[3] <= 0.01


def test_cca_matches_scikit_learn(data):
    expected = [[peer_correlation(trial, f) ** 2 for f in FREQS] for trial in data]
    assert_allclose(scores(vq.CCASSVEPClassifier, data), expected, rtol=1e-6)


def test_filter_bank_cca_matches_a_plain_loop(data):
    expected = np.zeros(3)
    for low, weight in ((6, 1.25), (14, 0.67045)):
        b, a = signal.cheby1(4, 0.5, [low, 90], "bandpass", fs=SFREQ)
        band = signal.filtfilt(b, a, data[0])
        expected += [weight * peer_correlation(band, f) ** 2 for f in FREQS]
    found = scores(vq.FilterBankCCASSVEPClassifier, data, n_bands=2)
    assert_allclose(found[0], expected, rtol=1e-4)


def test_a_shrinking_step_follows_the_plain_recursion():
    rng = np.random.default_rng(0)
    desired, inputs = rng.standard_normal((2, 150)), rng.standard_normal((150, 4))
    steps, expected, found = 1 / np.arange(9, 159), np.zeros((2, 4)), np.zeros((2, 4))
    for d, x, step in zip(desired.T, inputs, steps, strict=True):
        expected += step * np.outer(d - expected @ x, x)
    list(adapt(desired, inputs, steps, found))
    assert_allclose(found, expected, rtol=1e-10)


@pytest.mark.parametrize("amplitude", [4e-6, 1e-4])
def test_default_tracks_a_switch(amplitude):
    epochs = vq.simulate_ssvep(
        [13, 17], 1, duration=10, amplitude=amplitude, random_state=0
    )
    trial = np.concatenate([epochs["13"].get_data(), epochs["17"].get_data()], axis=2)
    model = vq.LMSSSVEPClassifier([13, 17], SFREQ).fit(trial)
    times, power = model.compute_power(trial)
    leader = power[0].argmax(axis=0)
    assert (leader[(times >= 3) & (times <= 10)] == 0).all()
    assert (leader[times >= 12.5] == 1).all()


def test_forgetting_follows_a_drifting_phase():
    time = np.arange(20 * 256) / SFREQ
    trial = np.random.default_rng(0).standard_normal((1, 2, len(time)))
    trial += 0.5 * np.sin(2 * np.pi * 13.1 * time)  # two whole turns against 13 Hz
    last = {
        memory: vq.LMSSSVEPClassifier([13], SFREQ, memory=memory)
        .fit(trial)
        .compute_power(trial)[1][0, 0, -1]
        for memory in (2, np.inf)
    }
    assert last[2] > 8 > 3 > last[np.inf]


def test_background_scores_about_one_whatever_the_number_of_lines():
    noise = np.random.default_rng(0).standard_normal((100, 4, 768))
    model = vq.LMSSSVEPClassifier([13, 45, 70], SFREQ).fit(noise)  # 3, 2 and 1 lines
    assert_allclose(np.exp(model.decision_function(noise)).mean(axis=0), 1, atol=0.12)


def test_a_low_pass_edge_is_not_taken_for_a_response():
    noise = np.random.default_rng(0).standard_normal((150, 4, 1024))
    data = mne.filter.filter_data(noise, SFREQ, None, 40)[..., 256:768]
    model = vq.LMSSSVEPClassifier([13, 17, 21], SFREQ).fit(data)
    assert np.exp(model.decision_function(data)).mean(axis=0).max() < 1.25


@pytest.mark.parametrize("band", [(15, 50), (14, 26)])
def test_a_band_pass_around_the_targets_costs_nothing(band):
    rng, freqs = np.random.default_rng(0), np.arange(16, 24)
    y, times = np.tile(freqs, 8), np.arange(1024) / SFREQ
    data = signal.lfilter([1], [1, -0.9], rng.standard_normal((len(y), 8, len(times))))
    phases = 2 * np.pi * (np.outer(y, times) + rng.uniform(size=(len(y), 1)))
    data += 0.4 * np.sin(phases)[:, None]
    filtered = mne.filter.filter_data(data, SFREQ, *band)
    plain, own, cca = (
        make(freqs, SFREQ, tmin=1, tmax=3).fit(X).score(X, y)
        for make, X in (
            (vq.LMSSSVEPClassifier, data),
            (vq.LMSSSVEPClassifier, filtered),
            (vq.CCASSVEPClassifier, filtered),
        )
    )
    assert own >= max(plain, cca, 0.8) - 0.04


def test_a_stronger_response_scores_higher():
    noise = np.random.default_rng(0).standard_normal((4, 512))
    wave = np.sin(2 * np.pi * 14 * np.arange(512) / SFREQ)
    trials = np.array([noise + size * wave for size in (0.3, 1, 10, 100)])
    weak, clear, strong, huge = scores(vq.LMSSSVEPClassifier, trials)[:, 1]
    assert weak < clear < strong < 1.02 * huge  # it levels off at several hundred


@pytest.mark.parametrize("harmonics", [(1,), (1, 0.5, 0.25), (0.7, 1, 0.25)])
def test_targets_that_are_multiples(harmonics):
    epochs = vq.simulate_ssvep(
        [10, 20], 15, amplitude=6e-6, harmonics=harmonics, random_state=0
    )
    model = vq.LMSSSVEPClassifier([10, 20]).fit(epochs)
    assert model.score(epochs, epochs.metadata["label"]) >= 0.9


@pytest.mark.parametrize(("sfreq", "n_channels"), [(100, 8), (1000, 8), (256, 64)])
def test_other_rates_and_many_channels(sfreq, n_channels):
    epochs = vq.simulate_ssvep(
        FREQS, 3, sfreq=sfreq, duration=1, amplitude=8e-6, random_state=0
    )
    data = epochs.get_data()
    noise = np.random.default_rng(0).standard_normal((9, n_channels - 8, sfreq))
    data = np.concatenate([data, 1e-5 * noise], axis=1)
    model = vq.LMSSSVEPClassifier(FREQS, sfreq).fit(data)
    assert model.score(data, epochs.metadata["label"]) >= 8 / 9


@pytest.mark.parametrize("band", [(None, None), (12, 45), (10, 25)])
def test_real_flicker_is_decoded_better_than_by_cca(real_data, band):
    raw = vq.datasets.load("exoskeleton").filter(*band)
    epochs = mne.Epochs(raw, event_id=["13", "17", "21"], tmin=2, tmax=4, baseline=None)
    labels = [name for name in raw.annotations.description if name != "rest"]
    lms, cca = (
        make([13, 17, 21]).fit(epochs).score(epochs, labels)
        for make in (vq.LMSSSVEPClassifier, vq.CCASSVEPClassifier)
    )
    assert lms >= max(cca, 0.75)
