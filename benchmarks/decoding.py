"""Does rejection improve a classifier? Low against high spatial frequency."""

from __future__ import annotations

import mne
import numpy as np
import pandas as pd
from mne.decoding import Vectorizer
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import RepeatedStratifiedKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import mne_vepqc as vq
from mne_vepqc._waveforms import ARTIFACTS, add_artifact

from .report import quiet, show
from .scenes import TMAX, TMIN, deviation

DECODERS = {
    "shrinkage LDA": make_pipeline(
        Vectorizer(), LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
    ),
    "logistic regression": make_pipeline(
        Vectorizer(), StandardScaler(), LogisticRegression(max_iter=1000)
    ),
}


def gratings(decim: int = 2) -> mne.BaseEpochs:
    """Return the onsets of all runs at 1-40 Hz."""
    runs = [
        vq.datasets.load("muse-gratings", run).filter(1, 40)
        for run in vq.datasets.list_recordings("muse-gratings")
    ]
    raw = mne.concatenate_raws(runs)
    events, event_id = mne.events_from_annotations(raw, regexp="onset")
    return mne.Epochs(raw, events, event_id, TMIN, TMAX, decim=decim, preload=True)


def compare() -> pd.DataFrame:
    """Cross-validate, always scoring every test trial as it was recorded."""
    epochs = gratings()
    X, y, scale = epochs.get_data(), epochs.events[:, 2], deviation(epochs)
    blink_gain = np.array([1.0, 0.7, 0.7, 1.0, 0.1])
    rng, rows = np.random.default_rng(0), []
    folds = RepeatedStratifiedKFold(n_splits=5, n_repeats=4, random_state=0)
    for train, test in folds.split(X, y):
        spoiled = X[train]
        for count, row in enumerate(rng.permutation(len(train))[: len(train) // 5]):
            kind, channel = ARTIFACTS[count % len(ARTIFACTS)], rng.integers(len(scale))
            add_artifact(
                spoiled[row],
                kind,
                channel,
                scale,
                blink_gain,
                epochs.info["sfreq"],
                rng,
            )
        for decoder, plain in DECODERS.items():
            models = {
                "no rejection": plain,
                "drop": vq.RejectingClassifier(vq.VEPQualityControl(), plain),
                "repair": vq.RejectingClassifier(
                    vq.VEPQualityControl(action="repair"), plain
                ),
            }
            for training, data in (("as recorded", X[train]), ("20% spoiled", spoiled)):
                for name, model in models.items():
                    score = clone(model).fit(data, y[train]).score(X[test], y[test])
                    rows.append((decoder, training, name, 100 * score))
    table = pd.DataFrame(rows, columns=["decoder", "training", "rejection", "accuracy"])
    return table.pivot_table(
        "accuracy", ["decoder", "training"], "rejection", sort=False
    )


if __name__ == "__main__":
    quiet()
    show("Decoding the two gratings (accuracy, %)", compare())
