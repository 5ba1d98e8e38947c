"""
An examination, with your own limits
====================================

We learn limits from a healthy group, and then examine a person whose right eye
responds late. Everybody here is simulated, so these limits apply to nobody.
"""

# %%
# One person's runs
# -----------------
# Each eye is recorded twice, in two runs. For real files, :func:`~mne_vepqc.read_raw`
# and :func:`~mne_vepqc.make_epochs` give such Epochs.

import mne
import numpy as np
import pandas as pd

import mne_vepqc as vq

mne.set_log_level("error")
rng = np.random.default_rng(0)


def record(latency, amplitude, n_runs=2):
    options = {"latency": latency, "amplitude": amplitude, "random_state": rng}
    return [
        vq.simulate_vep(60, ["Oz"], sfreq=500, noise=6e-6, **options).filter(
            1, 100, method="iir"
        )
        for _ in range(n_runs)
    ]


left, right = record(0.103, 10e-6), record(0.122, 8e-6)
exam = vq.examine_eyes(left, right)
print(*exam.summary(), *exam.shortfalls, sep="\n")

# %%
# The tables are in seconds and volts. ``measures`` has a row for each eye, from
# its pooled runs, and says how well those agree.

exam.measures[["eye", "latency", "amplitude", "replicate_r", "n_trials"]]

# %%
# A healthy group
# ---------------
# Whether that difference is unusual depends on how much healthy people's eyes differ
# in this laboratory. We examine 24 of them in the same way, and join their tables.

tables = []
for person, age in enumerate(np.linspace(20, 70, 24)):
    latency = 0.094 + 2e-4 * age + rng.normal(0, 0.004)
    amplitude = 10e-6 * rng.lognormal(0, 0.25)
    eyes = [record(latency + rng.normal(0, 0.0015), amplitude, 1) for _ in range(2)]
    one = vq.examine_eyes(*eyes, person=f"H{person}", age=age)
    tables += [one.measures, one.between_eyes]

measures = ["latency", "amplitude", "latency_difference"]
limits = vq.ReferenceLimits(measures, covariates=["age"], person="person")
limits.fit(pd.concat(tables))

# %%
# The 48 eyes count as 24 people. That is near the minimum of 20, so each limit has a
# wide confidence interval.

limits.to_data_frame(age=45).set_index("measure").T

# %%
# The sheet
# ---------
# ``limits.save`` keeps the limits for later, and ``exam.save`` writes the one-page
# report, the sheet, as PDF or HTML. ``settings`` adds details that the data do not
# hold, such as the check size.

exam = vq.examine_eyes(
    left, right, limits=limits, person="Simulated", age=45, settings={"checks": "60'"}
)
exam.plot()
