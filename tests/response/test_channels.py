import mne
import numpy as np
import pytest

import mne_vepqc as vq
from mne_vepqc._trials import Trials
from mne_vepqc.response._channels import default_picks

from remark_checks import warns


def picked(names, bads=(), types="eeg"):
    info = mne.create_info(names, 100.0, types)
    info["bads"] = list(bads)
    evoked = mne.EvokedArray(np.zeros((len(names), 5)), info)
    return [names[index] for index in default_picks(Trials(evoked))]


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["O1", "Oz", "O2"], ["Oz"]),
        (["FZ", "OZ"], ["OZ"]),
        (["EEG Fz-Ref", "EEG Oz-Ref"], ["EEG Oz-Ref"]),
        (["Fz-Oz", "Oz-Fz", "Oz-Cz"], ["Oz-Fz"]),
        (["Poz.", "O1..", "O2.."], ["O1..", "O2.."]),
        (["TP9", "AF7", "POz"], ["POz"]),
        (["O10", "PO3"], ["PO3"]),
        (["active"], ["active"]),
        (["O1-O2", "O1-Fz", "O2-Fz"], ["O1-Fz", "O2-Fz"]),
        (["EEG O2-O1", "Oz-O1", "PO7-PO8", "POz-Cz"], ["POz-Cz"]),
    ],
)
def test_nearest_to_oz(names, expected):
    assert picked(names) == expected


def test_bad_and_other_channels_are_skipped():
    assert picked(["O1", "Oz", "O2"], bads=["Oz", "O1"]) == ["O2"]
    assert picked(["A", "STI"], types=["eeg", "stim"]) == ["A"]


@pytest.mark.parametrize(
    ("names", "bads"),
    [
        (["O1-O2"], []),
        (["T3-T4"], []),
        (["Fz", "Cz"], []),
        (["Fz", "Oz"], ["Oz"]),
        (["Oz"], ["Oz"]),
    ],
)
def test_otherwise_asks(names, bads):
    with pytest.raises(ValueError, match="in picks"):
        picked(names, bads)


def test_a_flat_channel_does_not_halve_the_amplitude():
    epochs = vq.simulate_vep(40, ["O1", "O2"], noise=3e-6, random_state=0)
    alone = vq.SpectralLatencyEstimator("O2").fit(epochs)
    epochs.apply_function(lambda x: 0 * x, "O1")
    with warns("flat_not_measured", channels=["O1"]):
        fit = vq.SpectralLatencyEstimator().fit(epochs)
    assert (fit.ch_names_, fit.amplitude_) == (["O2"], alone.amplitude_)
    with warns("flat_in_mean", channels=["O1"]):
        vq.SpectralLatencyEstimator(["O1", "O2"]).fit(epochs)


def test_a_derivation_that_subtracts_oz_is_read_upside_down():
    epochs = vq.simulate_vep(40, ["Oz"], noise=3e-6, random_state=0)
    usual = vq.SpectralLatencyEstimator().fit(epochs)
    epochs.apply_function(lambda x: -x).rename_channels({"Oz": "Fz-Oz"})
    fit = vq.SpectralLatencyEstimator().fit(epochs)
    assert (fit.latency_, fit.amplitude_) == (usual.latency_, usual.amplitude_)
    as_told = vq.measure_peaks(epochs, polarity="positive")
    assert abs(as_told.p100_latency[0] - 0.1) > 0.02  # an inverted trough
