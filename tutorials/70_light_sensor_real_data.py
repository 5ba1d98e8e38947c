"""
A headset's file, with a light sensor
=====================================

A g.tec Unicorn recorded 100 flashes into an XDF file, with a light sensor plugged in
where Fz belongs. The sensor tells when each flash really came. The recording is from
``lnadi17/visual-evoked-potentials``, and needs the ``xdf`` extra.
"""

# %%
# Read
# ----
# The file names neither its channels nor their unit, so we do.

import warnings

import mne

import mne_vepqc as vq

mne.set_log_level("error")
path = vq.datasets.fetch("unicorn", "unicorn/MariaPC_LSL_100.xdf")
names = ["Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8"]
raw = vq.read_raw(path, ch_names=names, unit="uV")

# %%
# Measure the display's lag
# -------------------------
# The light comes a fifth of a second after the software's marker, and the lag grows
# during the recording. A P100 timed from the marker would be that much too late, and
# smeared by the drift.

with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    timing = vq.measure_timing(raw, light="Fz", event="1")
print(timing.describe())
vq.viz.plot_timing(timing)

# %%
# Cut the epochs
# --------------
# With the events moved to the onset of the light, the average deflects right at time
# zero. That is too early for a response of the brain.

epochs = vq.make_epochs(timing.apply(raw), "1", protocol="flash")
epochs.average(["C3", "Pz", "Oz"]).plot(spatial_colors=False)

# %%
# Check for crosstalk
# -------------------
# The deflection is the sensor's own pulse, leaking through the amplifier. A test for a
# response cannot tell the difference, since the leak is locked to the stimulus too.
# :func:`~mne_vepqc.measure_timing` compares the EEG with the sensor, and has warned.

print(caught[0].message)
print(timing.crosstalk)

# %%
# Here the sensor makes up every channel's average, so there is nothing to measure. The
# cure is to isolate the sensor electrically, or to time the display in a run of its own
# and pass that lag as ``delay``. The command takes the same steps, and reports
# crosstalk in place of a peak:
#
# .. code-block:: console
#
#    $ mne-vepqc run MariaPC_LSL_100.xdf -e 1 --protocol flash --light Fz \
#          --unit uV --ch-names Fz C3 Cz C4 Pz PO7 Oz PO8
