"""
The published rules beside the defaults
=======================================

Every published rule is available as ``method="paper"``. Three cases show why the
defaults depart from them; :doc:`/methods` has the equations.
"""

# %%
# A shift of level
# ----------------
# The test looks at each trace's median. The published rule has only an upper limit,
# which lies as far above the typical median as the lowest median lies below it. So a
# downward shift is never flagged, and it raises the limit until upward shifts pass too.

import warnings

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_vepqc as vq

mne.set_log_level("error")
epochs = vq.simulate_vep(artifacts={"shift_up": 4, "shift_down": 4}, random_state=0)
_, axes = plt.subplots(2, figsize=(8, 5), layout="constrained")
for method, ax in zip(("paper", "robust"), axes, strict=True):
    log = vq.MedianDeviationTest(method=method).fit(epochs).log_
    vq.viz.plot_statistics(log, "MEDIAN_DEVIATION", axes=ax, show=False)
    ax.set_title(f"{method}: {log.bad_epochs.sum()} of 8 found", loc="left")
plt.show()

# %%
# Trials without a response
# -------------------------
# Ten trials lack a large response. Their energy hardly differs from the others', since
# it is mostly background. A template made from the other trials tells them apart.

epochs = vq.simulate_vep(amplitude=30e-6, artifacts={"absent": 10}, random_state=0)
absent = epochs.metadata["artifact"] == "absent"
_, axes = plt.subplots(2, figsize=(8, 5), layout="constrained")
for method, ax in zip(("paper", "robust"), axes, strict=True):
    log = vq.NonResponsiveRejector(method=method).fit(epochs).log_
    vq.viz.plot_statistics(log, "NON_RESPONSIVE", axes=ax, show=False)
    ax.set_title(f"{method}: {log.bad_epochs[absent].sum()} of 10 found", loc="left")
plt.show()

# %%
# Latency from the spectrum
# -------------------------
# The published method looks up the latency from the periodogram's highest peak. But a
# delay changes a spectrum's phase, not its magnitude, and the phase is what the default
# reads. A missing point is a peak outside the paper's table.

true = np.arange(0.09, 0.17, 0.01)
recordings = [vq.simulate_vep(latency=t, random_state=n) for n, t in enumerate(true)]
_, ax = plt.subplots(figsize=(5, 4), layout="constrained")
ax.plot(true * 1e3, true * 1e3, "k:", label="truth")
for method, marker in (("paper", "s"), ("phase", "o")):
    model = vq.SpectralLatencyEstimator(method=method)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about the peaks outside the table
        found = np.array([model.fit(epochs).latency_ for epochs in recordings])
    label = f"{method}: {np.isfinite(found).sum()} of {len(true)} answered"
    ax.plot(true * 1e3, found * 1e3, marker, label=label)
ax.set(xlabel="True latency (ms)", ylabel="Estimate (ms)")
ax.legend()
plt.show()
