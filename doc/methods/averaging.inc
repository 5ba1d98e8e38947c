Weighted average
----------------

Let :math:`z_n` be the data of trial :math:`n`, and :math:`P_n` the inverse of its noise covariance
between the channels that were not flagged. The average :math:`\hat s` is

.. math::

   \hat s = \left(\sum_n P_n\right)^{-1} \sum_n P_n z_n .

The weights sum to the identity and depend only on the residuals :math:`z_n - \hat s`, so a response
that all trials share passes unchanged. The covariance is estimated in overlapping windows about
0.25 s apart, and the average and the covariances are updated in turn, four times. One trial gives a
poor estimate, so the covariance that is usual over all trials is added to its own, multiplied by
:math:`3 / \kappa` (kept between 1 and 100), where :math:`\kappa` is the residuals' excess kurtosis.
For stationary Gaussian noise :math:`\kappa` is near zero, so the weights become equal. The weights
that are returned, and ``nave``, are a summary: one inverse variance for each trace.

With over 256 trials and 32 or more channels, the updates after the first use only 128 trials,
spread evenly from the least to the most noisy, to save time. That moves the average by about 1% of
its standard error.

Denoised average
----------------

The noise of the weighted average is estimated from the trials' weighted residuals, summed in at
most 24 groups. If that average is a tenth larger than the plain mean of the same traces, the
weights have amplified a background rhythm, and the plain mean is used instead. Each channel type is
denoised separately, in four steps.

1. **Test for any response.** The trials are whitened in space and time, in a way that does not
   depend on any trial's sign. The size of the average is measured as the norm of its covariance
   between channels, in several spans of time (quarters, halves and the whole epoch) and bands (up
   to 5, 15, 45 Hz and the highest frequency). The value that most exceeds chance is ranked among
   the same values from 200 averages with the trials' signs flipped at random, which gives a
   p-value. A response at a single frequency would not show in such wide bands, so each term of the
   cosine transform also gets Student's test, corrected for the number of terms. The output is
   scaled down from full size at p = 0.04 to zero at p = 0.12.
2. **Spatial components.** As in denoising source separation (DSS), these are the principal
   components of the whitened average, here with more weight on the span of time that stood out in
   step 1. The first is always kept. Another is kept if it exceeds the strongest component of the
   sign-flipped averages by two standard deviations. Selecting a component for its power also selects noise: it
   raises the noise's power by the factor :math:`(1 + \beta/\theta)^2`, which the next step allows
   for. Here :math:`\theta` is the response's power over the noise's, and :math:`\beta` is the
   effective number of channels for each independent sample in time. :math:`\beta` is found from
   the sign-flipped averages, whose strongest component has :math:`(1 + \sqrt\beta)^2` times the
   noise's power. :math:`\theta` then follows from the component's own power, which is
   :math:`(1 + \theta)(1 + \beta/\theta)` times the noise's.
3. **Gains over time and frequency.** Each component's short-time power is compared with its noise's
   in four neighbourhoods of each time and frequency: a small one, one frequency over the whole
   epoch, a larger one, and a wider band over the whole epoch. With :math:`R` the ratio of the two
   powers, the gain is twice that of a Wiener filter, :math:`\min(1,\, 2(1 - 1/R))`. It is zero if
   the power exceeds the noise by under one standard error, and applies in full from three. The
   results for windows of 0.125, 0.35 and 1 s are averaged.
4. **The remainder.** A few components miss part of a response, most of all in channels where it is
   weak. So at the times and frequencies where the components show a response, the rest of the
   average is added back, with a gain of the same form for all channels. This lets some noise
   through, but preserves amplitudes and differences between the hemispheres.

A channel's mean over the epoch is kept if it clearly differs from zero, or if its standard error is
small compared with the waves. The constants were chosen on simulations and on these data of
:doc:`benchmarks`: EEGLAB, the Muse gratings, the flicker, and people 1 and 4 of the flashes.

**The share of the amplitude that is kept** is estimated for each channel type, in the channel whose
denoised power is largest beside its noise. The trials are split into up to eight folds. For fold
:math:`k`, let :math:`h_k` be the weighted sum of its trials, less its mean over time. Let
:math:`w_k` be the weighted average of the other trials, and :math:`d_k` that average denoised. With
a dot for the sum of products over time,

.. math::

   \text{share} = \frac{\sum_k d_k \cdot h_k}{\sum_k w_k \cdot h_k} .

The noise in :math:`h_k` is independent of the other trials, so only the response counts in either
sum. So that hum or alpha does not swamp the sums, each frequency of :math:`h_k` is first divided by
:math:`(1 + 4N/S)^2`, where :math:`N` is the power of the average's noise at that frequency, and
:math:`S` the highest power in the smoothed spectrum of the :math:`d_k`. Steps 2 to 4 are redone for
each fold, with the noise level of all trials, and step 1 is taken from all trials.

Since noise passes less than the response does, the share that is kept of the whole average, noise
included, serves as a lower bound. If that reaches 0.9 the folds are skipped; otherwise they cost
about six more denoisings. A share under 0.9 gives a warning.
