"""
Cleaning a VEP
==============

A recording of 71 trials has a loose electrode and an artifact in every fifth trial.
We find them, check the verdicts by eye, and get the best average from what is left.
"""

# %%
# One call
# --------
# The simulation labels its artifacts, so we can see what each was rejected for.

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_vepqc as vq

mne.set_log_level("error")
epochs = vq.simulate_vep(artifacts=14, faulty_channels={"C3": "noisy"}, random_state=0)
result = vq.run_qc(epochs)
log = result.log
print(log)
print(epochs.metadata.assign(reasons=log.reasons)[log.bad_epochs].iloc[:, 1:])

# %%
# C3 was found faulty and left out of the tests; otherwise it would have rejected every
# trial. The map shows which of the other channels failed in which trials.

log.plot()

# %%
# Were they right?
# ----------------
# Each rejected trace is drawn over the range of its channel's kept trials.

vq.viz.plot_rejected(epochs, log, n_max=6)

# %%
# Each test's statistic is drawn with its limits, which shows how close each decision
# was.

vq.viz.plot_statistics(log, ["STD", "KURTOSIS"])

# %%
# The log records every decision. If you disagree, overrule it and apply it to the
# epochs again. Here we keep a trial whose only fault is on a frontal channel, far from
# the response.

findings = log.to_data_frame()
frontal = findings.groupby("epoch")["channel"].agg(lambda names: set(names) == {"F3"})
changed = log.overrule(keep=frontal.index[frontal].tolist())
print(len(result.epochs), "trials before,", len(changed.apply(epochs)), "after")

# %%
# The average
# -----------
# Dropping a trial throws away its good channels too. The weighted average keeps them,
# and the denoised average then keeps only what repeats from trial to trial. We compare
# with the true waveform, leaving out the faulty channel.

truth = vq.simulate_vep(1, noise=0).average()
averages = {
    "all trials": epochs.average(),
    "kept trials": result.epochs.average(),
    "weighted": vq.weighted_average(epochs, log),
    "denoised": vq.denoised_average(epochs, log),
}
sound = [name for name in epochs.ch_names if name not in log.bad_channels]
_, ax = plt.subplots(figsize=(7, 3.5), layout="constrained")
for name, evoked in averages.items():
    error = np.sqrt(np.mean((evoked.get_data(sound) - truth.get_data(sound)) ** 2))
    label = f"{name}: error {error * 1e6:.2f} µV"
    ax.plot(evoked.times * 1e3, evoked.get_data("Oz")[0] * 1e6, label=label)
ax.plot(truth.times * 1e3, truth.get_data("Oz")[0] * 1e6, "k:", label="truth")
ax.set(title="Oz", xlabel="Time (ms)", ylabel="µV")
ax.legend()
plt.show()

# %%
# The denoised waveform is for display. It looks smooth however large its error, so
# compute p-values and confidence intervals from the epochs.
