"""
Measure and decode flicker
==========================

Someone looks at one of four lights that flicker at 13 to 16 Hz, or at none. We measure
the response in simulated EEG, and find out which light it was: first in trials, then
in a stream.
"""

# %%
# The response
# ------------
# One dictionary says which label means which frequency. The response is 2.5 µV under
# 10 µV of background, but it stands out at its frequency and harmonics. The peak at
# 10 Hz is the alpha rhythm.

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.model_selection import cross_val_score

import mne_vepqc as vq

freqs = {"up": 13.0, "right": 14.0, "down": 15.0, "left": 16.0, "rest": None}
epochs = vq.simulate_ssvep(freqs, 20, amplitude=2.5e-6, random_state=0)
figure = vq.viz.plot_snr_spectrum(epochs["up"], {"up": 13.0})

# %%
# Is it significant?
# ------------------
# These lights are not synchronised with the events, so the test compares each trial's
# power with that of the neighbouring frequencies. Rest shows nothing at 13 Hz.

table = vq.measure_steady_state(epochs, {"up": 13, "rest": 13}, picks="Oz")
table[["condition", "harmonic", "amplitude", "snr", "p_value", "test"]]

# %%
# No training needed
# ------------------
# The classifier runs one adaptive filter for each light. In a single trial, the
# output of the attended one grows as its filter locks on.

flicker = epochs[["up", "right", "down", "left"]]
classifier = vq.LMSSSVEPClassifier(freqs).fit(flicker)
figure = vq.viz.plot_ssvep_power(classifier, epochs["up"], trial=0)

# %%
# How long to look
# ----------------
# The other detectors have the same interface. A longer window is more accurate, but
# it allows fewer selections a minute; here each also costs a pause of one second.

models = {
    "LMS, default": vq.LMSSSVEPClassifier(freqs),
    "filter-bank CCA": vq.FilterBankCCASSVEPClassifier(freqs),
    "LMS, default, Oz": vq.LMSSSVEPClassifier(freqs, picks="Oz"),
    "LMS as published, Oz": vq.LMSSSVEPClassifier(freqs, method="paper", picks="Oz"),
}
windows = np.array([1.0, 2.0, 3.0, 4.0])
figure, (left, right) = plt.subplots(1, 2, figsize=(8, 3.2), layout="constrained")
for name, model in models.items():
    accuracy = [
        model.set_params(tmax=tmax)
        .fit(flicker)
        .score(flicker, flicker.metadata["label"])
        for tmax in windows
    ]
    left.plot(windows, 100 * np.array(accuracy), "o-", label=name)
    right.plot(windows, vq.information_transfer_rate(accuracy, 4, windows + 1), "o-")
left.set(xlabel="Window (s)", ylabel="Accuracy (%)")
right.set(xlabel="Window (s)", ylabel="Bits a minute")
figure.legend(loc="outside upper center", ncols=4, frameon=False)

# %%
# Oz alone does best here, because the simulated response is centred on it and the
# other channels add little but noise. In real recordings the best channel differs
# between people, and combining channels pays: see the benchmarks.
#
# When nobody is looking
# ----------------------
# Rest has no frequency. With labels, it is learned as a class of its own.

classifier = vq.LMSSSVEPClassifier(freqs, picks="Oz", tmax=2.0)
scores = cross_val_score(classifier, epochs, epochs.metadata["label"])
print(f"Five classes: {scores.mean():.0%} right")

# %%
# Without labels, the classifier can abstain instead, answering "unclassified". We allow
# it to name a light in about 5% of the windows without flicker.

classifier.set_params(false_alarm=0.05).fit(flicker)
decided = classifier.predict(epochs)
pd.crosstab(
    epochs.metadata["label"].to_numpy(),
    decided,
    rownames=["truth"],
    colnames=["decision"],
)

# %%
# When the phase is known
# -----------------------
# A screen can start each flicker at a set phase. The response then has the same phase
# in every trial. The plot shows its amplitude and phase as a point, whose 95%
# confidence circle leaves out the origin if the response is significant.

keys = {"a": 12.0, "b": 12.0, "c": 12.0, "d": 12.0}
phases = np.arange(4) * np.pi / 2
locked = vq.simulate_ssvep(
    keys, 20, duration=1, amplitude=4e-6, phases=phases, random_state=0
)
figure = vq.viz.plot_phase(vq.measure_steady_state(locked, keys), channel="Oz")

# %%
# Given labels, the classifier finds that the trials are phase-locked and learns the
# waveforms. It tells these four apart with half a second of EEG, although they share
# one frequency.

speller = vq.LMSSSVEPClassifier(keys, tmax=0.5)
scores = cross_val_score(speller, locked, locked.metadata["label"])
print(f"Four phases: {scores.mean():.0%} right")

# %%
# A live stream
# -------------
# The decoder takes chunks of any size and decides every half second, on the last
# two seconds. We play it 32 s of new data, in which the link drops for a moment.

script = ["up", "rest", "left", "right"]
fresh = vq.simulate_ssvep(freqs, 1, duration=8, amplitude=4e-6, random_state=1)
stream = np.hstack([fresh[name].get_data()[0] for name in script])
stream[:, 20 * 256 : 20 * 256 + 64] = np.nan

decoder = vq.OnlineSSVEPDecoder(classifier)
decisions = []
for start in range(0, stream.shape[1], 32):
    decisions += decoder.push(stream[:, start : start + 32])

rows = ["unclassified", "up", "right", "down", "left"]
figure, ax = plt.subplots(figsize=(8, 3), layout="constrained")
looked = [0 if name == "rest" else rows.index(name) for name in script]
ax.hlines(looked, [0, 8, 16, 24], [8, 16, 24, 32], "0.85", lw=14, label="truth")
ax.plot(
    [decision.time for decision in decisions],
    [rows.index(decision.label) for decision in decisions],
    ".",
    label="decision",
)
ax.axvspan(20, 20.25, color="C3", alpha=0.5, label="lost samples")
ax.set(xlabel="Time (s)", yticks=range(5), yticklabels=rows, ylim=(-0.5, 4.5))
figure.legend(loc="outside upper center", ncols=3, frameon=False)

# %%
# Decisions lag a change of gaze by up to one window. The decoder abstains while the
# gap is in its window, and then carries on as if it had not happened.
