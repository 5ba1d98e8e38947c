Rejection: the published rules
------------------------------

The rules are those of V. Adinarayana Reddy and P. Chandra Sekhar Reddy, *Detection of
Type-B Artifacts in VEPs using Median Deviation Algorithm*, and of the same authors with
G. Hemalatha and T. Jaya Chandra Prasad, *Removal of Artifacts in Multi-channel Visual
Evoked Potentials*. The amplitude rule is Sivakumar and Ravindran's (below). Let
:math:`z_{nmk}` be sample :math:`k` of :math:`K`, in trial :math:`n` and channel :math:`m`.

.. list-table::
   :header-rows: 1
   :widths: 18 44 38

   * - Test
     - It flags
     - Why it is not the default
   * - Non-responsive channel
     - :math:`E_m < \operatorname{med} E - (\max E - \operatorname{med} E)`, where
       :math:`E_m = \sum_k (\operatorname{mean}_n z_{nmk})^2`
     - One strong channel makes the bound negative, so that nothing is flagged.
   * - Non-responsive trial
     - The same for :math:`E_n = \sum_k (\operatorname{mean}_m z_{nmk})^2`
     - A single trial's energy is mostly background, and the bound is rarely positive.
   * - Clipping
     - :math:`\lambda` or more samples that equal the maximum, or the minimum
     - Quantised data tie by chance, and a flat trace ties everywhere.
   * - Amplitude
     - :math:`|z_{nmk}| > 50` µV
     - It depends on the units, the offset and the headset.
   * - Standard deviation
     - :math:`\sigma_{nm} = \sqrt{\sum_k (z_{nmk} - {\bar z}_{nm})^2 / K}` outside
       :math:`[\tau_1, \tau_2]`
     - No values are given.
   * - Kurtosis
     - :math:`\sum_k (z_{nmk} - {\bar z}_{nm})^4 / (K \sigma_{nm}^4)` outside
       :math:`[\lambda_1, \lambda_2]`
     - No values are given.
   * - Median deviation
     - :math:`\mu_{nm} > M + (M - \min \mu)`, where :math:`\mu_{nm} = \operatorname{med}_k
       z_{nmk}` and :math:`M = \operatorname{med} \mu`
     - It is blind to downward shifts, and one downward shift raises the limit so far that upward
       shifts pass too.

They run in that order, each on what the earlier ones kept. One failing channel rejects its trial,
but a channel that fails in every trial is faulty. The quality factor of a stage is 1 - flagged /
tested. The test suite reproduces the quality factors in the median-deviation paper's tables: 85.71,
95.77, 97.06 and 98.48%.

Where the papers are ambiguous, they are read as follows. Clipping follows the equation's "at least"
rather than the prose's "more than". A flat trace fails the kurtosis test. "Every trial" means those
of all conditions. A non-responsive channel is left out of the later tests, but stays in the data.

Rejection: the defaults
-----------------------

The default tests use the published statistics of each trace: its SD, kurtosis and median. Only the
limits differ. They lie ``threshold`` (by default 5) robust SDs from the statistic's median over the
channel's trials, on a log scale for the SD and the kurtosis. The robust SD is 1.4826 times the
median absolute deviation (MAD); each channel's is averaged geometrically with the median over
channels. A MAD from a few dozen trials can be very small or large, so the limits are bounded:

.. list-table::
   :header-rows: 1

   * - Statistic
     - Bounds on its limits
   * - SD
     - The upper limit is 2.5 to 3 times the channel's median SD. The lower limit is a fifth of
       the lower quartile.
   * - Kurtosis
     - The upper limit is at least 3.3 times the median kurtosis. There is no lower limit, since
       rhythms have a low kurtosis.
   * - Median
     - The limits lie on either side of the usual level, at least three times the channel's median
       SD away.
   * - Amplitude
     - It is measured from the trace's median. The upper limit is 2.5 to 3 times the channel's
       usual peak.

A condition of 20 or more trials gets its own limits in :func:`~mne_vepqc.run_qc`.

**Noisy recordings.** Where artifacts are the norm, such limits are too lax. The average of
:math:`N` trials with the variances :math:`v_n`, summed over channels, has the noise variance
:math:`\sum v_n / N^2`, so dropping a very noisy trial can lower it. Trials are ranked by how far
their worst channel's variance exceeds the usual one. The upper limit of the SD is then lowered to
the value that leaves the least noise in the average, if this gains 5% or more. The aim is that of
autoreject's global threshold, without the cross-validation.

**Clipping.** A saturated amplifier gives many samples at or near one extreme value, its *rail*. If
at least two samples equal a trace's maximum (or minimum), the samples in a thin band at that
extreme are counted. Three widths are tried, since a saturated converter still flickers in its last
bits: one quantisation level, a thousandth of the trace's range, and three levels.

A rounded peak also has several samples in that band, the more the higher the sampling rate. But a
parabola has at least as many in the adjoining band that is three times as wide. So a trace counts
as clipped only if the thin band holds eight times as many samples as the wide one. The factor is
one for a trace that is too jagged to have rounded peaks, and is also lower if the quantisation is
coarse.

If two traces are clipped at a channel's highest or lowest value, that value is known to be a rail,
and any five samples on it then count as clipping. A flat trace counts as clipped only if it lies on
a rail. If the noise spans only about 30 quantisation levels, clipping cannot be told from samples
that are equal by chance. After re-referencing to one or a few channels, clipping in those counts
for all channels.

**Absent responses.** Keeping the trials that resemble the average would manufacture a response from
noise, so this test comes last and asks for strong evidence. Each trace is reduced to the
low-frequency terms of its discrete cosine transform, and these are whitened in time and space. Each
trial is projected on the strongest component of the *other* trials' average, and scaled so that the
usual response scores 1 and none scores 0. With :math:`s` the SD of the responding trials' scores, a
trial fails if its score is below :math:`\min(1 - 2.5 s,\, 0.5)`. If that bound is not above 0.15,
single trials are too noisy to judge, and none fails. If under 8% of the trials lie below the bound,
5 replaces 2.5, which makes the test more cautious. A channel is non-responsive if the energy of its
whitened average is no larger than it gets when the trials' signs are flipped at random (p > 0.01).

Repair
------

Without electrode positions, repair is a ridge regression of the flagged channels on the trial's
other channels, from the covariance of the training trials that passed.
