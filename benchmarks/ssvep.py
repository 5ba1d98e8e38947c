"""Accuracy of the SSVEP classifiers on real and simulated flicker.

Run ``python -m benchmarks.ssvep``. Every recording in the data folder is used,
unfiltered unless stated, with the same settings for all subjects.
"""

from __future__ import annotations

from functools import partial
from typing import Any

import mne
import numpy as np
import pandas as pd
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.cross_decomposition import CCA
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import LeaveOneGroupOut, StratifiedKFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_limits

import mne_vepqc as vq

from .ssvep_data import SFREQ, derived, pool

TARGETS = {"13": 13.0, "17": 17.0, "21": 21.0}
MULTICHANNEL = {
    "LMS, default": vq.LMSSSVEPClassifier,
    "filter-bank CCA": vq.FilterBankCCASSVEPClassifier,
    "CCA": vq.CCASSVEPClassifier,
}
PUBLISHED = {
    "Adap2": partial(vq.LMSSSVEPClassifier, method="paper"),
    "Adap1": partial(vq.LMSSSVEPClassifier, method="paper", n_harmonics=1),
    "periodogram": vq.PeriodogramSSVEPClassifier,
    "Chebyshev II": vq.ChebyshevSSVEPClassifier,
}


def untrained(make: Any, freqs: Any, data: Any, labels: Any, **options: Any) -> float:
    """Return the accuracy in % after a fit without labels."""
    return 100 * make(freqs, SFREQ, **options).fit(data).score(data, labels)


def three_targets() -> pd.DataFrame:
    """Score the exoskeleton's flicker trials, pooled over subjects."""
    table = {}
    cases = {
        "2-3 s": pool("exoskeleton", 2, 3),
        "2-4 s": pool("exoskeleton", 2, 4),
        "1-5 s": pool("exoskeleton", 1, 5),
    }
    for case, trials in cases.items():
        flicker = trials.labels != "rest"
        table[case] = {
            name: untrained(make, TARGETS, trials.data[flicker], trials.labels[flicker])
            for name, make in MULTICHANNEL.items()
        }
    return pd.DataFrame(table)


def band_passed() -> pd.DataFrame:
    """Score the exoskeleton's trials from 2 to 4 s, after filtering the recordings."""
    table = {}
    for band in ((1, 40), (7, 45), (12, 45), (8, 30), (10, 25), (12, 22)):
        for method in ("fir", "iir"):
            trials = pool("exoskeleton", 2, 4, band, method)
            flicker = trials.labels != "rest"
            data, labels = trials.data[flicker], trials.labels[flicker]
            table[f"{band[0]}-{band[1]} Hz", method] = {
                name: untrained(make, TARGETS, data, labels)
                for name, make in MULTICHANNEL.items()
            }
    return pd.DataFrame(table).T


def cca_agreement() -> float:
    """Return the largest difference from scikit-learn's canonical correlations."""
    data = pool("exoskeleton", 2, 4).data[::4]
    model = vq.CCASSVEPClassifier(TARGETS, SFREQ, line_freq=None)  # with the hum
    logits = model.fit(data).decision_function(data)
    worst = 0.0
    for freq, ours in zip(TARGETS.values(), np.exp(logits.T / 2), strict=True):
        phase = (
            2 * np.pi * freq * np.outer(np.arange(data.shape[-1]), [1, 2, 3]) / SFREQ
        )
        sines = np.hstack([np.sin(phase), np.cos(phase)])
        for trial, rho in zip(data, ours, strict=True):
            u, v = CCA(1, max_iter=5000, tol=1e-12).fit_transform(trial.T, sines)
            worst = max(worst, abs(np.corrcoef(u[:, 0], v[:, 0])[0, 1] - rho))
    return worst


def four_classes() -> pd.DataFrame:
    """Cross-validate within each subject, with rest as a class."""
    trials = pool("exoskeleton", 2, 4)
    bank = [
        pool("exoskeleton", 2, 4, (f - 0.5, f + 0.5)).data for f in TARGETS.values()
    ]
    models = {
        name: (make(TARGETS, SFREQ), trials.data) for name, make in MULTICHANNEL.items()
    }
    models["tangent space"] = (
        make_pipeline(Covariances("lwf"), TangentSpace(), LogisticRegression()),
        np.concatenate(bank, axis=1),
    )
    rows = []
    for subject in np.unique(trials.subjects):
        own = trials.subjects == subject
        y, groups = trials.labels[own], trials.recordings[own]
        splits = {
            "five folds": StratifiedKFold(5, shuffle=True, random_state=0).split(y, y),
            "unseen recording": LeaveOneGroupOut().split(y, y, groups),
        }
        for scheme, folds in splits.items():
            folds = list(folds)
            for name, (model, data) in models.items():
                found = cross_val_predict(model, data[own], y, cv=folds)
                rows.append((name, scheme, 100 * np.mean(found == y)))
    table = pd.DataFrame(rows, columns=["method", "scheme", "accuracy"])
    return table.pivot_table("accuracy", "method", "scheme", sort=False)


def muse() -> pd.Series:
    """Score the Muse runs from 0.5 to 2.5 s."""
    trials = pool("muse-ssvep", 0.5, 2.5)
    score = partial(untrained, freqs=[20, 30], data=trials.data, labels=trials.labels)
    found = {name: score(make) for name, make in MULTICHANNEL.items()}
    found["CCA, line_freq=None"] = score(vq.CCASSVEPClassifier, line_freq=None)
    return pd.Series(found)


def many_targets() -> pd.DataFrame:
    """Score 31 targets at 5.85-10.65 Hz, from 0.14 s and later in the flicker."""
    table = {}
    for person in ("S02", "S08", "S10"):
        if (stored := derived(f"many-targets-{person}")) is None:
            continue
        freqs = stored["freq"]
        for case, length, starts in (
            ("2 s", 500, [35]),
            ("2 s, later", 500, [385, 735]),
            ("4 s", 1000, [35]),
        ):
            X = np.concatenate([stored["X"][..., a : a + length] for a in starts])
            y = np.tile(freqs, len(starts))
            table[f"{person}, {case}"] = {
                name: 100 * make(freqs, 250).fit(X).score(X, y)
                for name, make in MULTICHANNEL.items()
            }
    return pd.DataFrame(table).T


def hum() -> pd.DataFrame:
    """Find the points lost to 100 µV of hum with 20 and 30 µV in its harmonics."""
    freqs, table = [8.57, 10, 12, 15], {}
    gains = np.array([[1.0], [1.2], [0.8], [0.9]])
    rates = ((250, 60.02), (500, 49.8), (128, 60.05), (128, 50.03), (100, 59.97))
    for sfreq, mains in rates:
        epochs = vq.simulate_ssvep(
            freqs,
            100,
            ["Oz", "O1", "O2", "POz"],
            sfreq=sfreq,
            duration=2,
            amplitude=3.5e-6,
            random_state=0,
        )
        X, y = epochs.get_data(), epochs.metadata["label"]
        angle = 2 * np.pi * mains * (epochs.times + 3.1 * np.arange(400)[:, None, None])
        added = np.sin(angle) + 0.2 * np.sin(2 * angle) + 0.3 * np.sin(3 * angle)
        table[f"{mains} Hz at {sfreq} Hz"] = column = {}
        for name, make in (MULTICHANNEL | PUBLISHED).items():
            model = make(freqs, sfreq).fit(X)
            lost = model.score(X, y) - model.score(X + 1e-4 * gains * added, y)
            column[name] = 100 * lost
    return pd.DataFrame(table).T


def published_methods() -> pd.DataFrame:
    """Score the paper's four methods on each channel alone, and average."""
    freqs = [13, 14, 15, 16]
    simulated = vq.simulate_ssvep(freqs, 100, random_state=0)
    cases = {
        "simulated, 4 s": (freqs, simulated.get_data(), simulated.metadata["label"])
    }
    for tmin, tmax in ((2, 4), (1, 5)):
        trials = pool("exoskeleton", tmin, tmax)
        flicker = trials.labels != "rest"
        cases[f"exoskeleton, {tmin}-{tmax} s"] = (
            TARGETS,
            trials.data[flicker],
            trials.labels[flicker],
        )
    methods = {**PUBLISHED, "LMS, default": vq.LMSSSVEPClassifier}
    return pd.DataFrame(
        {
            case: {
                name: np.mean([untrained(make, *args, picks=row) for row in range(8)])
                for name, make in methods.items()
            }
            for case, args in cases.items()
        }
    )


def channel_choice() -> pd.DataFrame:
    """Compare Oz alone with all eight channels, on two seconds."""
    freqs = [13, 14, 15, 16]
    simulated = vq.simulate_ssvep(freqs, 100, duration=2, random_state=0)
    trials = pool("exoskeleton", 2, 4)
    flicker = trials.labels != "rest"
    cases = {  # Oz is the first channel of both
        "simulated": (freqs, simulated.get_data(), simulated.metadata["label"]),
        "exoskeleton": (TARGETS, trials.data[flicker], trials.labels[flicker]),
    }
    methods = {**MULTICHANNEL, "Adap2": PUBLISHED["Adap2"]}
    return pd.DataFrame(
        {
            f"{case}, {channels}": {
                name: untrained(make, *args, picks=picks)
                for name, make in methods.items()
            }
            for case, args in cases.items()
            for channels, picks in (("Oz", 0), ("all", None))
        }
    )


def false_alarms() -> pd.DataFrame:
    """Learn thresholds on flicker trials, without labels, and try them on rest."""
    trials = pool("exoskeleton", 2, 4)
    flicker = trials.labels != "rest"
    quiet = vq.simulate_ssvep([13], 2000, duration=2, amplitude=0, random_state=1)
    on_alpha = np.linspace(8, 11.6, 10)
    simulated = {
        "13-16 Hz": (vq.LMSSSVEPClassifier, [13, 14, 15, 16]),
        "ten targets on alpha": (vq.LMSSSVEPClassifier, on_alpha),
        "ten targets on alpha, CCA": (vq.CCASSVEPClassifier, on_alpha),
    }
    table = {}
    for rate in (0.01, 0.05, 0.2):
        model = vq.LMSSSVEPClassifier(TARGETS, SFREQ, false_alarm=rate)
        found = np.empty(len(flicker), dtype=object)
        for subject in np.unique(trials.subjects):
            own = trials.subjects == subject
            found[own] = model.fit(trials.data[own & flicker]).predict(trials.data[own])
        table[f"{rate:.0%}"] = column = {
            "real flicker named rightly": np.mean((found == trials.labels)[flicker]),
            "real rest named": np.mean(found[~flicker] != "unclassified"),
        }
        for name, (make, freqs) in simulated.items():
            train = vq.simulate_ssvep(
                freqs, 100 // len(freqs), duration=2, random_state=0
            )
            named = make(freqs, false_alarm=rate).fit(train).predict(quiet) != -1
            column[f"simulated background named, {name}"] = np.mean(named)
    return 100 * pd.DataFrame(table)


def main() -> None:
    """Print every table, in %."""
    for part in (
        three_targets,
        band_passed,
        four_classes,
        muse,
        many_targets,
        hum,
        published_methods,
        channel_choice,
        false_alarms,
    ):
        print(f"\n{part.__doc__}\n{part().round(1).to_string()}", flush=True)
    print(f"\nLargest difference from scikit-learn's CCA: {cca_agreement():.1e}")


if __name__ == "__main__":
    with mne.use_log_level("error"), threadpool_limits(1):
        main()
