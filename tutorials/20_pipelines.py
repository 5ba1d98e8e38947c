"""
Pipelines and cross-validation without leakage
==============================================

We decode two conditions from trials of which some have large artifacts. The rejection
limits must be learned from the training folds alone, and every test trial must be
scored.
"""

# %%
# The data
# --------
# The P100 of one condition comes 15 ms later. In a fifth of the trials, one of the
# occipital electrodes loses contact.

import matplotlib.pyplot as plt
import mne
import numpy as np
from mne.decoding import Vectorizer
from sklearn.linear_model import RidgeClassifier
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import mne_vepqc as vq

mne.set_log_level("error")
channels = ["O1", "Oz", "O2", "POz", "PO3", "PO4"]
X = np.concatenate(
    [
        vq.simulate_vep(
            100, channels, sfreq=128, latency=latency, noise=5e-6, random_state=seed
        ).get_data()
        for seed, latency in enumerate((0.10, 0.115))
    ]
)
y = np.repeat([0, 1], 100)
rng = np.random.default_rng(0)
for trial in rng.choice(200, 40, replace=False):
    X[trial, rng.integers(6)] += 300e-6 * rng.standard_normal(X.shape[2])

# %%
# Four ways to use the tests
# --------------------------
# ``action="mark"`` only labels the bad trials. Another library's classifier still uses
# them, so it scores the same as no cleaning. :class:`~mne_vepqc.RejectingClassifier`
# trains on the trials that pass, but must still classify the test trials that have
# artifacts. ``action="repair"`` replaces the bad traces in those too.

decoder = make_pipeline(Vectorizer(), StandardScaler(), RidgeClassifier(alpha=100))


def chain(action):
    return vq.VEPQualityControl(action=action, non_responsive=False)


models = {
    "no cleaning": decoder,
    "mark": make_pipeline(chain("mark"), decoder),
    "train on kept trials": vq.RejectingClassifier(chain("mark"), decoder),
    "repair": make_pipeline(chain("repair"), decoder),
}
scores = {name: cross_val_score(model, X, y) for name, model in models.items()}
_, ax = plt.subplots(figsize=(7, 2.5), layout="constrained")
for name, folds in scores.items():
    ax.plot(100 * folds, [name] * len(folds), "o", color="0.7")
    ax.plot(100 * folds.mean(), name, "k|", markersize=20)
ax.set(xlabel="Accuracy of each fold, and the mean (%)", ylim=(3.5, -0.5))
plt.show()

# %%
# The leak to avoid
# -----------------
# Dropping trials before cross-validation removes the hard ones from the test folds.
# The score then describes only the trials that were easy to begin with.

kept = chain("drop").fit_predict(X) > 0
score = cross_val_score(decoder, X[kept], y[kept]).mean()
print(f"{score:.1%}, but on only {kept.sum()} of {len(X)} trials")

# %%
# Tuning
# ------
# The threshold is a parameter like any other.

grid = {"vepqualitycontrol__threshold": [5, 50]}
search = GridSearchCV(models["repair"], grid).fit(X, y)
print(search.best_params_, search.cv_results_["mean_test_score"].round(3))
