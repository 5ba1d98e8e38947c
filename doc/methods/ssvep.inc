Steady-state measures
---------------------

**Overlapping windows** are not independent trials. Within each condition they are replaced by
stretches that follow each other through the recording and share at most 1% of their samples. Each
stretch is the start of one window, so its phase refers to that window's own event. Its length is
the longest, down to half the window, that covers 90% of what the best length would. If the events
are whole cycles apart, they are taken to mark the stimulation: a gap of 2.5 intervals ends it, and
no stretch reaches more than one interval past its last event. The events of an ``EpochsArray`` or
a file count only if the samples bear them out. Without events, a window overlaps the one before it
if it repeats that one's last samples exactly.

**Coefficients.** Hum is removed as for decoding, below. Each trace is then fitted by least squares
with the harmonics' sines and cosines, a Legendre polynomial for the drift (of degree 1 to 12, one
for every two cycles of the flicker), and any other line that stands 20 times above the running
median of the spectrum. Drift and strong lines that all trials share would otherwise leak into every
frequency, and be significant there. Lines less than 0.9 bins apart cannot be separated; a bin is
1/T Hz for a window of T seconds.

**T²circ** (Victor and Mast's statistic) tests the mean :math:`m` of :math:`N` complex
coefficients :math:`z`:

.. math::

   F = \frac{N (N - 1) |m|^2}{\sum |z - m|^2} \sim F(2,\ 2N - 2).

:math:`F` is the signal-to-noise ratio, and the same test gives the confidence circle around
:math:`m` in the complex plane. The amplitude's interval uses the scatter along :math:`m`, and the
phase's that across it. A transient that all trials share has power at the line too, but does not
show in the scatter. So if the mean has more power in the neighbouring bins than their own scatter
explains (p < 0.002), that power takes the scatter's place where it is larger.

**Neighbours.** A trial's power over the mean of :math:`K` neighbouring bins follows :math:`F(2,
2K)`. The bins are three to ten on each side, reaching about 1 Hz, and avoid the fitted lines and
the mains. The trials' p-values are combined by Fisher's method, which lets their noise differ. With
many trials, any broad bump in the background spectrum would become significant, so the background
is raised to that of the two nearest bins where these have more power. The harmonics' p-values are
combined by Fisher's method too.

**The choice between the two tests** is made for each condition and frequency, over all channels
(Simes's method). Trials count as locked if T²circ gives p < 0.001. Otherwise they count as not
locked if both their power and that of their deviations from the mean exceed the neighbours' at p <
0.005; in the alpha band, 7.5-12.5 Hz, they must exceed twice the background. Unclear cases get
T²circ, unless the same call has clear cases and none of those is locked. Where the neighbouring
bins have no power, as in waves that were synthesised from Fourier coefficients, trials count as not
locked only if their amplitude varies by less than 20%.

Steady-state decoding
---------------------

**The published filter bank** (``method="paper"``) follows P. F. Diez, A. Garcés Correa and E.
Laciar, *Detección de Potenciales Evocados Visuales de Estado Estacionario usando Filtros
Adaptivos*. Each target has one least-mean-squares (LMS) adaptive filter. The paper calls the method
Adap1 if the filter's reference is one sine at the target's frequency, and Adap2 if it also has
harmonics. With :math:`d` the EEG and :math:`\mathbf{x}_n` the last :math:`L + 1` samples of a
reference of power :math:`P_{xx}`,

.. math::

   y_n = \mathbf{w}_n^\top \mathbf{x}_n, \qquad
   \mathbf{w}_{n+1} = \mathbf{w}_n + 2 \mu (d_n - y_n) \mathbf{x}_n, \qquad
   0 < \mu < \frac{1}{10 L P_{xx}},

with :math:`L = 128` and :math:`\mu = 0.001`. The output's DFT power is taken in 1 s segments that
overlap by half, and the largest names the target. For speed, the recursion is solved in blocks of
64 samples, as one triangular system that all trials and channels share. The result equals that of
going sample by sample, at a cost linear in the length.

Where the paper is wrong or silent:

- Its equation 14 subtracts the update, which diverges. It is added here.
- Three unit sines would break its bound on :math:`\mu`, so the reference always has a power of 0.5.
  The number of harmonics is not stated; the default is three, counting the fundamental.
- The DFT power is read at the reference's frequencies, and averaged over a trial's
  segments and over the chosen channels.
- Its recordings were high-passed and notched. The classifiers remove each trial's mean
  and hum, and leave out harmonics within 0.5 Hz of ``line_freq`` or its multiples.
- It gives no order for its Chebyshev II filters. They are of order four, 0.5 Hz wide at
  half power, 40 dB down, and causal.

**The default** departs from this because the published filter is about 5 Hz wide, sees
one channel, and compares raw powers on a 1/f background. For each trial and target:

1. The channels' first differences are decorrelated, and stretches with more than the trial's
   median power are scaled down to it. Recordings at 500 Hz or more are first decimated, as far as
   their harmonics allow.
2. An LMS filter adapts a matrix :math:`W`, channels by :math:`K` sines and cosines
   :math:`\mathbf{r}_n`, to that EEG :math:`\mathbf{u}_n`:

   .. math::

      W_{n+1} = W_n + \frac{2}{\min(n + K,\ \tau f_s)}
                (\mathbf{u}_n - W_n \mathbf{r}_n)\, \mathbf{r}_n^\top .

   The step size shrinks at first, so that :math:`W` is the mean over all the past and needs no time
   to build up. After :math:`\tau` = ``memory`` seconds it is constant, and the filter follows
   drifts and switches.
3. Every half second, each harmonic's part of :math:`W` is whitened by the background at its own
   frequency, and divided by the SD that noise alone would give it. The power is :math:`\lVert
   W^\top W \rVert_F`, which favours harmonics that share one spatial pattern, scaled so that
   background gives about one. It levels off at some hundreds. The score is its mean from
   :math:`\tau` on, or its last value in a shorter trial.

The background comes from the Fourier bins around each harmonic, so that a band-pass hardly changes
it. The channels' covariance is that of the bins within about 20 Hz, each divided by the smoothed
spectrum, and is shrunk towards the whole spectrum's. The noise level is a Gaussian mean over the
bins more than 0.5 Hz from the target's harmonics: one with an SD of 8 Hz, kept within 1.5 standard
errors of one with an SD of 2.5 Hz. A twentieth of the fundamental's level is added, so that a
harmonic in a filter's stop band does not count.

Harmonic :math:`k` has the weight :math:`k^{-1/4}`. On a narrow bump of the spectrum, such as the
alpha rhythm's or that at a filter's edge, the level is uncertain, and with many targets one always
lies there. The weight is therefore multiplied by the evenness of the nearer bins: their squared
mean power over their mean squared power, relative to white noise's, from 0.3 to 1.

**Targets that are multiples**, such as 10 and 20 Hz, share a line: 20 Hz is also the second
harmonic of 10 Hz. For the lower target, the default subtracts six noise variances from that
line's power, and then a tenth of the rest, so the lower target wins only if its other harmonics
show too. The other methods give it to the higher target alone.

**Canonical correlation analysis (CCA)** scores the largest squared canonical correlation with the
sines and cosines. **Filter-bank CCA** sums it over five zero-phase Chebyshev I bands from
:math:`8m - 2` to 90 Hz, with weights :math:`m^{-1.25} + 0.25`. The method is that of Chen, Wang,
Gao, Jung and Gao (*J. Neural Eng.* 12, 046008, 2015); the band edges are those of Nakanishi's
TRCA-SSVEP toolbox and the weights those of MOABB.

**Hum** is sought in each window, or each 4 s of a longer one, within 0.5 Hz of ``line_freq`` and at
its second and third harmonics. If a line has 12 times its neighbours' power, all the harmonics that
stand out are removed by regression, also where they are aliased, and with a linear or quadratic
change of amplitude if they are strong. A line is kept if a target's fundamental explains it equally
well. A target's harmonic that coincides with aliased hum is removed with it.

**Waveforms**, the person's own response to each target, are learned from phase-locked trials in
three steps.

1. One vector autoregression over 25 ms whitens all trials. It is fitted to what neither the targets'
   harmonics (up to six, below 95 Hz) nor a common onset response explain. Trials are weighted
   by their inverse variance.
2. The principal components of the whitened class means' harmonics are the spatial filters,
   shared by all targets. Those that noise would explain are dropped.
3. Each mean is shrunk by Wiener gains: its harmonics by component and frequency, and the rest,
   which holds the onset response, by component.

A trial's *match* is its correlation with each target's waveforms. In up to five folds, a one-sided
test asks whether held-out trials match their own target better than the others; with random phases
they do not, however strong the response. Trials count as locked at p < 0.02, or at p < 0.1 if the
matches alone decode as well as the untrained scores. The held-out matches then enter the
calibration with a weight of their own.

A later trial whose best match is far below the usual one is classified without waveforms. Before
that, it is also matched at time shifts of up to half the slowest target's period, in case it was
cut at another phase. The shifted matches are used if they improve the match by more than a quarter
of the usual match, and by more than 1.2 times the 95th percentile of that improvement in the
held-out trials.

**Calibration** turns the scores into probabilities. It is a multinomial logistic model with normal
priors. A target's logit is its log score times one positive gain, plus a bias, so labels cannot
reassign frequencies. A class without flicker has a bias and a linear function of each channel's
relative log power at 4-8, 8-13, 13-30 and 30-45 Hz.

**Abstention** means naming no target. The paper has such an "unclassified" outcome, but gives no
rule for it. With ``false_alarm`` = :math:`\alpha`, a target is named only if its score is high
enough: the best score must exceed the :math:`\lfloor (n + 1) \alpha \rfloor`-th largest of
:math:`n` labelled trials without flicker. With too few of those, the threshold is the :math:`1 -
\alpha` quantile over surrogates of the training trials, in which the targets' lines are reduced to
the background's level and nearby Fourier coefficients are shuffled and given random phases. With
waveforms, the match takes the score's place.

**Online**, the classifier runs afresh on the latest window at each step, so a decision
depends on that window alone.
