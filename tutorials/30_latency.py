"""
P100 latency, and comparing two eyes
====================================

We test each eye of a simulated participant whose right eye responds 18 ms late and
at 70% of the left eye's size. Is there a response, when does it peak, do the eyes
differ, and how many trials would have been enough?
"""

# %%
# The recording
# -------------
# Sixty trials for each eye, as two conditions of one Epochs object.

import mne

import mne_vepqc as vq

mne.set_log_level("error")
common = {"n_trials": 60, "noise": 7e-6, "jitter": 0.003}
left = vq.simulate_vep(latency=0.102, event="left", random_state=0, **common)
right = vq.simulate_vep(
    latency=0.120, amplitude=7e-6, event="right", random_state=1, **common
)
right.events[:, 2] = right.event_id["right"] = 2
epochs = mne.concatenate_epochs([left, right])

# %%
# Is there a response?
# --------------------
# Every average has a largest value, so ask this first. Without ``picks`` the
# channel is Oz. A recording with the screen off shows what "no" looks like.

screen_off = vq.simulate_vep(amplitude=0, random_state=2, **common)
for name, trials in {"left": left, "right": right, "screen off": screen_off}.items():
    test = vq.detect_response(trials)
    print(f"{name}: detected={test.detected}, p={test.p_value:.2g}, SNR={test.snr:.1f}")

# %%
# The peaks
# ---------
# :func:`~mne_vepqc.measure_peaks` reads each condition's average at its highest and
# lowest points, as with the cursor of a clinical instrument, and adds standard errors.
# The table is in seconds and volts. For other stimuli, pass a ``protocol``, such as
# ``"flash"``.

peaks = vq.measure_peaks(epochs).set_index("condition")
print((peaks.filter(like="latency") * 1e3).round(1).T)
vq.viz.plot_response(epochs)

# %%
# A real response repeats: the odd and the even trials give the same waveform.

vq.viz.plot_split_half(epochs)

# %%
# The latency from fewer trials
# -----------------------------
# A cursor uses only the top of the wave. :class:`~mne_vepqc.SpectralLatencyEstimator`
# uses all of it, and trusts most the frequencies where the background is weakest.

for count in (20, 60):
    estimator = vq.SpectralLatencyEstimator().fit(left[:count])
    low, high = estimator.latency_ci_
    print(
        f"{count} trials: {estimator.latency_ * 1e3:.1f} ms "
        f"({low * 1e3:.1f} to {high * 1e3:.1f})"
    )

# %%
# It fits the amplitude too. The highest and lowest points of an average include its
# noise, so on average a cursor overstates a small response. The fitted amplitude does
# not.

fitted = vq.SpectralLatencyEstimator().fit(right)
low, high = fitted.amplitude_ci_
print(f"{fitted.amplitude_ * 1e6:.1f} µV ({low * 1e6:.1f} to {high * 1e6:.1f})")

# %%
# The estimator's ``predict`` gives each trial's latency. The true jitter is 3 ms: the
# wider scatter and the stray points come from the background EEG.

vq.viz.plot_trial_latencies(epochs)

# %%
# Do the eyes differ?
# -------------------
# The intervals say how well the difference is known. Whether it is unusual is for
# your laboratory's own normal limits to say.

comparison = vq.compare_responses(epochs["left"], epochs["right"])
columns = ["estimate", "ci_low", "ci_high"]
delay = comparison.loc["latency_difference", columns] * 1e3
print("right - left: {:.1f} ms ({:.1f} to {:.1f})".format(*delay))
ratio = comparison.loc["amplitude_ratio", columns]
print("right / left: {:.2f} ({:.2f} to {:.2f})".format(*ratio))

# %%
# :func:`~mne_vepqc.measure_delay` matches the whole waveforms instead of two peaks. It
# still answers where a top is flat or noisy, and gives no delay without a response.

print(vq.measure_delay(left, right))
print(vq.measure_delay(left, screen_off))

# %%
# How many trials next time?
# --------------------------
# The weaker eye sets the length of the session.

print(vq.trials_needed(right, precision=0.002), "trials for ± 2 ms")
vq.viz.plot_precision(right, target=0.002)

# %%
# Why not the periodogram?
# ------------------------
# A published method reads the latency from the highest peak, F1, of the response's
# periodogram. But a delay changes a spectrum's phase and not its magnitude: both
# eyes have the same F1, and it lies outside the method's table of 2 to 5 Hz.

for name, trials in {"left": left, "right": right}.items():
    published = vq.SpectralLatencyEstimator(method="paper").fit(trials)
    print(f"{name}: F1 = {published.components_['f1']:g} Hz, {published.category_}")
vq.viz.plot_spectrum(epochs)
