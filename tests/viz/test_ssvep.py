"""The figures of steady-state responses."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_vepqc as vq

FREQS = {"$left$": 13, "17": 17, "rest": None}


@pytest.fixture(scope="module")
def epochs():
    return vq.simulate_ssvep(FREQS, 4, amplitude=8e-6, random_state=0)


@pytest.mark.parametrize("method", ["whitened", "paper"])
def test_the_attended_target_is_drawn_on_top(epochs, method):
    model = vq.LMSSSVEPClassifier(FREQS, method=method)
    model.fit(epochs, epochs.metadata["label"])
    _, ax = plt.subplots()
    assert vq.viz.plot_ssvep_power(model, epochs["17"], 1, axes=ax) is ax.figure
    ends = {line.get_label(): line.get_xydata()[-1] for line in ax.lines}
    assert list(ends) == [r"\$left\$ (13 Hz)", "17 Hz"]
    assert ends["17 Hz"][0] == 4
    assert ends["17 Hz"][1] > 3 * ends[r"\$left\$ (13 Hz)"][1]


def test_snr_of_a_known_spectrum_without_the_marked_trial():
    # A centred impulse has a flat spectrum of height 1. The cosine adds
    # 9 to its own bin, after the Hann window's factor of n / 4.
    trial = 9 / 128 * np.cos(2 * np.pi * 20 * (np.arange(512) - 256) / 256)
    trial[256] += 1
    data = np.ma.masked_array([trial, np.arange(512.0) % 7])
    data[1] = np.ma.masked
    ax = vq.viz.plot_snr_spectrum(data, [20], sfreq=256).axes[0]
    freqs, decibels = ax.lines[0].get_data()
    assert_allclose(decibels[freqs == 20], 20, atol=0.01)
    assert_allclose(decibels[np.abs(freqs - 20) > 3], 0, atol=0.01)
    assert [segment[0, 0] for segment in ax.collections[0].get_segments()] == [20, 40]


def test_bad_input(epochs):
    with pytest.raises(TypeError, match="LMSSSVEPClassifier"):
        vq.viz.plot_ssvep_power(vq.CCASSVEPClassifier(FREQS).fit(epochs), epochs)
    with pytest.raises(ValueError, match="index below 12"):
        vq.viz.plot_ssvep_power(vq.LMSSSVEPClassifier(FREQS).fit(epochs), epochs, 12)
    with pytest.raises(ValueError, match="Widen"):
        vq.viz.plot_snr_spectrum(epochs, fmin=200)
    with pytest.raises(ValueError, match="flat"):
        vq.viz.plot_snr_spectrum(np.ones((2, 512)), sfreq=256)


@pytest.fixture(scope="module")
def table():
    freqs = {"32": 7.0, "8": 7.0, "0": None}
    epochs = vq.simulate_ssvep(freqs, amplitude=5e-6, phases=[2, 0, 0], random_state=0)
    return vq.measure_steady_state(epochs, 7, ["P3", "Oz"], n_harmonics=2)


def test_circles_lie_around_the_complex_amplitudes(table):
    ax = vq.viz.plot_phase(table).axes[0]
    assert ax.get_title().startswith("Oz")
    rows = table.query("channel == 'Oz' and harmonic == 1").itertuples()
    for row, patch in zip(rows, ax.patches, strict=True):
        angle, size = patch.get_xy().T
        away = size * np.exp(1j * angle) - 1e6 * row.amplitude * np.exp(1j * row.phase)
        assert_allclose(abs(away), 1e6 * row.radius)


def test_a_response_without_phase_is_a_ring():
    epochs = vq.simulate_ssvep({"$a$": 17}, amplitude=8e-6, random_state=0)
    (ring,) = vq.viz.plot_phase(vq.measure_steady_state(epochs, 17)).axes[0].lines
    assert ring.get_label() == r"\$a\$ (17 Hz), not locked"
    assert_allclose(ring.get_ydata(), 8, rtol=0.1)


def test_levels_come_from_names_or_from_a_dict(table):
    ax = vq.viz.plot_level_response(table, channel="Oz").axes[0]
    assert_allclose(ax.lines[0].get_xydata(), [[0, 0], [8, 5], [32, 5]], atol=1)
    ax = vq.viz.plot_level_response(table, {"8": 2, "0": 1}).axes[0]
    assert_allclose(ax.lines[1].get_xydata(), [[1, 0], [2, 2.5]], atol=1)
    named = table.assign(condition="c" + table["condition"], ch_type="mag")
    ax = vq.viz.plot_level_response(named).axes[0]
    assert [text.get_text() for text in ax.get_xticklabels()] == ["c32", "c8", "c0"]
    assert ax.get_ylabel() == "Amplitude (fT)"


def test_bad_tables(table):
    for options, message in (
        ({"channel": "Cz"}, "no channel"),
        ({"harmonic": 3}, "no harmonic"),
        ({"axes": plt.subplots()[1]}, "polar"),
    ):
        with pytest.raises(ValueError, match=message):
            vq.viz.plot_phase(table, **options)
    with pytest.raises(ValueError, match="levels must"):
        vq.viz.plot_level_response(table, {"64": 1})
    with pytest.raises(TypeError, match="measure_steady_state"):
        vq.viz.plot_level_response(table[["amplitude"]])
