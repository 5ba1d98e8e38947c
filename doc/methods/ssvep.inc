Steady-state decoding
---------------------

**The published filter bank** (``method="paper"``) follows P. F. Diez, A. Garcés Correa
and E. Laciar, *Detección de Potenciales Evocados Visuales de Estado Estacionario usando
Filtros Adaptivos*. Each target has one filter. With :math:`d` the EEG and
:math:`\mathbf{x}_n` the last :math:`L + 1` samples of a reference of power
:math:`P_{xx}`,

.. math::

   y_n = \mathbf{w}_n^\top \mathbf{x}_n, \qquad
   \mathbf{w}_{n+1} = \mathbf{w}_n + 2 \mu (d_n - y_n) \mathbf{x}_n, \qquad
   0 < \mu < \frac{1}{10 L P_{xx}},

with :math:`L = 128` and :math:`\mu = 0.001`. The output's DFT power is taken in 1 s
segments that overlap by half, and the largest names the target. The errors of 64 samples
solve one triangular system that all trials and channels share, so the result is the
recursion's own, at a cost linear in the length.

Where the paper is wrong or silent:

- Its equation 14 subtracts the update, which diverges. It is added here.
- Three unit sines would break its bound on :math:`\mu`, so the reference always has a
  power of 0.5. The number of harmonics is not stated; the default is three lines.
- The DFT power is read at the reference's frequencies, and averaged over a trial's
  segments and over the chosen channels.
- Its recordings were high-passed and notched. The classifiers remove each trial's mean
  and leave out harmonics within 0.5 Hz of ``line_freq`` or its multiples.
- It gives no order for its Chebyshev II filters. They are of order four, 0.5 Hz wide at
  half power, 40 dB down, and causal.

**The default** departs from this because the published filter is about 5 Hz wide, sees
one channel, and compares raw powers on a 1/f background. For each trial and target:

1. A vector autoregression over the past 25 ms whitens the channels in space and time. It
   is fitted with the target's sinusoids projected out, so that it cannot cancel a strong
   response. It is shrunk towards one spectrum for all channels, and has a noise floor
   13 dB under the background near the targets, which keeps it out of a filter's stop band.
   Recordings at 500 Hz or more are first decimated, as far as their harmonics allow.
2. An LMS filter adapts a matrix :math:`W`, channels by :math:`K` sines and cosines
   :math:`\mathbf{r}_n`, to the whitened EEG :math:`\mathbf{u}_n`:

   .. math::

      W_{n+1} = W_n + \frac{2}{\min(n + K,\ \tau f_s)}
                (\mathbf{u}_n - W_n \mathbf{r}_n)\, \mathbf{r}_n^\top .

   The shrinking step averages all the past without a slow start. After :math:`\tau` =
   ``memory`` seconds it is constant, and the filter follows drifts and switches.
3. Every half second :math:`W` is divided by the deviation that noise would give it, which
   is raised for a line whose neighbours, 0.75 to 4 Hz away, are still louder than white.
   The power is :math:`\lVert W^\top W \rVert_F`, which favours harmonics that share one
   spatial pattern, scaled so that background gives about one. The score is its mean from
   :math:`\tau` on, or its last value in a shorter trial.

**Targets that are multiples**, such as 10 and 20 Hz, share a line. The default counts it
for the lower target at a discount (eight noise variances, then a fifth), so the lower one
wins only on evidence of its own. The other methods give it to the higher target alone.

**CCA** scores the largest squared canonical correlation with the sines and cosines.
**Filter-bank CCA** sums it over five zero-phase Chebyshev I bands from :math:`8m - 2` to
90 Hz, with weights :math:`m^{-1.25} + 0.25`. The method is that of Chen, Wang, Gao, Jung
and Gao (*J. Neural Eng.* 12, 046008, 2015); the band edges are those of Nakanishi's
TRCA-SSVEP toolbox and the weights those of MOABB.

**Calibration** is a multinomial logistic model with normal priors. A target's logit is
its log score times one positive gain, plus a bias, so labels cannot reassign frequencies.
A class without flicker has a bias and a linear function of each channel's relative log
power at 4-8, 8-13, 13-30 and 30-45 Hz.

**Abstention** is the paper's unclassified outcome, for which it gives no rule. At a rate
:math:`\alpha`, the best score must exceed the :math:`\lfloor (n + 1) \alpha \rfloor`-th
largest of :math:`n` labelled trials without flicker. With too few of those, the threshold
is the :math:`1 - \alpha` quantile over surrogates of the training trials, in which the
targets' lines are cut to the background and nearby Fourier coefficients are shuffled and
given random phases.

**Online**, the classifier runs afresh on the latest window at each step, so a decision
depends on that window alone.
