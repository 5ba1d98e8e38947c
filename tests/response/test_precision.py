import numpy as np
import pytest

import mne_vepqc as vq


def simulate(n_trials, seed=0, **options):
    return vq.simulate_vep(n_trials, ["Oz"], noise=5e-6, random_state=seed, **options)


def test_curve_predicts_the_intervals_of_other_recordings():
    curve = vq.precision_curve(simulate(60), n_trials=[30, 120])
    for count, predicted in zip(curve["n_trials"], curve["precision"], strict=True):
        fits = (
            vq.SpectralLatencyEstimator().fit(simulate(count, s)) for s in (1, 2, 3)
        )
        found = np.mean([np.ptp(fit.latency_ci_) / 2 for fit in fits])
        assert predicted == pytest.approx(found, rel=0.35)
    assert curve["extrapolated"].tolist() == [False, True]


def test_trials_needed_is_where_the_curve_crosses():
    epochs = simulate(40)
    needed = vq.trials_needed(epochs, 0.001)
    curve = vq.precision_curve(epochs, n_trials=[needed // 2, needed])
    assert curve["precision"][0] > 0.001 >= curve["precision"][1] > 0.0008
    assert vq.trials_needed(epochs, 0.05) == 6


def test_bad_input():
    epochs = simulate(20)
    with pytest.raises(ValueError, match="No response"):
        vq.precision_curve(simulate(20, amplitude=0))
    with pytest.raises(ValueError, match="no peak"):
        vq.precision_curve(simulate(20, latency=0.205))
    with pytest.raises(ValueError, match="too few trials"):
        vq.precision_curve(epochs.average())
    with pytest.raises(ValueError, match="at least 6"):
        vq.precision_curve(epochs, n_trials=[3])
    with pytest.raises(ValueError, match="in seconds"):
        vq.trials_needed(epochs, 2)
    with pytest.raises(ValueError, match="Not even"):
        vq.trials_needed(epochs, 1e-7)
