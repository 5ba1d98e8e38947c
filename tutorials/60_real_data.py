"""
A real recording, from file to report
=====================================

One person looked at gratings of low and high spatial frequency, wearing a Muse headband
with an extra electrode at POz. The recordings are NeuroTechX's; they are downloaded
unless ``MNE_VEPQC_DATA`` names a copy.
"""

# %%
# Read, filter and cut
# --------------------
# We keep the unfiltered recording, because clipping shows only there.

import tempfile
from pathlib import Path

import mne

import mne_vepqc as vq

mne.set_log_level("error")
runs = vq.datasets.list_recordings("muse-gratings")
raw = mne.concatenate_raws([vq.datasets.load("muse-gratings", run) for run in runs])
epochs = mne.Epochs(
    raw.copy().filter(1, 40),
    event_id=["onset/low", "onset/high"],
    tmin=-0.2,
    tmax=0.5,
    preload=True,
)

# %%
# Clean
# -----

result = vq.run_qc(epochs, raw=raw)
print(result.log.quality_factors)
result.log.plot()

# %%
# This is a clean recording. The few rejected trials are noisy on a single channel.

vq.viz.plot_rejected(epochs, result.log, n_max=6)

# %%
# Measure
# -------
# With no Oz, the nearest occipital channel is taken. These are pattern-onset responses
# with an unknown display delay, so the peaks come later than a clinical P100.

vq.viz.plot_response(result.epochs)
peaks = vq.measure_peaks(result.epochs)
print(peaks[["condition", "n_trials", "p_value", "p100_latency", "p100_latency_se"]])

# %%
# Save the results
# ----------------
# The report is one HTML file, and the log records which trials were rejected and why.
# ``mne-vepqc run`` does all of this from a file.

with tempfile.TemporaryDirectory() as folder:
    report = vq.make_report(epochs, result.log, title="Gratings")
    report.save(Path(folder, "gratings.html"), open_browser=False)
    result.log.save(Path(folder, "gratings-log.json"))
    print(sorted(path.name for path in Path(folder).iterdir()))
