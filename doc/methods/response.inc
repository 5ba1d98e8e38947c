Latency: the published method
-----------------------------

R. Sivakumar and G. Ravindran, *Identification of Transient Visual Evoked Potential
Latency Using Spectral Components*, take the Welch periodogram of the 250 ms after the
stimulus on a 1 Hz grid, and normalise it within 1-10 Hz. Its two highest peaks have the
frequencies F1 and F2 and the heights A1 and A2. They attribute F2 to background alpha,
which the spectrum before the stimulus also shows. F1 = 2, 3, 4 and 5 Hz stand for a P100
at 100, 120, 140 and 160 ms, ± 9 ms; 2 Hz is called normal and the rest abnormal.

``method="paper"`` does this for averages and single trials. Where the paper is silent:

- It uses one Hamming segment less its mean; ``welch_params`` changes that.
- An end of the band counts as a peak, since the paper's tables list F2 = 10 Hz.
- A1 and A2 are not normalised, as in those tables.
- An F1 outside the table gives NaN and ``"unclassified"``.

**The method does not reproduce.** A delay :math:`\tau` multiplies a spectrum by
:math:`e^{-2\pi i f\tau}`, which leaves its magnitude as it was, and 250 ms resolves only
4 Hz. In the benchmark F1 is mostly outside the table, and where it is inside, the
latency is all but uncorrelated with the truth. The normal/prolonged split is not a diagnosis.

Latency: the default
--------------------

The default keeps the aim, a latency from the spectrum of few trials, and reads the
phase. Let :math:`X(f)` be the average's spectrum, :math:`S(f)` a template's and
:math:`N(f)` that of the noise in the average. The delay that lines up the phases maximises

.. math::

   z(\tau) = \frac{\sum_f \operatorname{Re}\left[X(f)\, S^*(f)\, e^{2\pi i f\tau}\right] / N(f)}
                  {\sqrt{\sum_f |S(f)|^2 / N(f)}}.

Spectra run to 60 Hz, over the window and up to 200 ms before and 250 ms after it. Data and
template are detrended and tapered alike. :math:`N` comes from the trials' scatter. It is
floored at a tenth of its 13-30 Hz mean, so that a filter's stop band earns no weight.
The times and frequencies on this page hold for an adult's P100. A protocol scales them by the
square root of its main window's middle over 140 ms.

No response is taken to begin in the first 30% of the time from the stimulus to the window, 21 ms
for a P100. A quiet baseline steadies the fit, so it is used. It is *blanked* if the average has a
spike at the stimulus, or if the detrended trials share anything else before that time (p < 0.0001
at any sample). All earlier samples are then replaced by the level at 21-42 ms, over which the trace
fades back in. A spike leaves the average's running median over 40 ms by 15 times the usual
distance, and by 0.3 of the range in the window. Hum at 50 or 60 Hz that is the same in all trials
has no scatter, so it is added to :math:`N`, and to the bootstrap, where it has eight times the power
of the average's other frequencies above 35 Hz.

That is the whole method for ``refine=False``, and for ``predict`` with the fitted response as the
template. A template of the wrong shape biases the delay, so ``fit`` models the average as

.. math::

   x(t) = a\, s\!\left(\frac{t - \tau}{w}\right) + \lambda\, g(t - \tau) + \mu\, h(t) + n(t).

- :math:`s` is one of 15 standard waveforms, called *forms*: the trough on either side of the peak
  may be missing or deep, and either flank may be the steeper. N75-P100-N135 has about two thirds of
  the prior. A ``template``, or a protocol's ``form``, replaces them all. Ten widths :math:`w` run
  from 0.76 to 2.7.
- :math:`g` is a Gaussian process: a smooth departure from the form, fine around the peak and
  slow after it. Its size :math:`\lambda` is 0.015, 0.07, 0.25 or 0.8 of the height.
- :math:`h` is another, for the waves that do not move with the peak: slow ones anywhere
  after the stimulus, faster ones past the window, and any around another listed wave. Its size :math:`\mu` is the likeliest
  of ten, from zero up.

Forms, widths, sizes :math:`\lambda` and delays 2 ms apart are weighted by their marginal
likelihood, with the same prior for every delay. In strong noise the fit therefore stays close to
the forms, and in weak noise it follows the data. ``latency_`` is the peak of the posterior mean,
``template_``. ``amplitude_`` is the median amplitude of 500 draws from the posterior, aligned at
their peaks. Each draw is a smooth waveform, so noise does not inflate its amplitude as it does a
cursor value. Aligning them keeps uncertainty about the latency from flattening the peak.

The intervals are percentiles of the draws, so they include doubt about the shape. A spectrum misses
noise that varies with time, such as a response that differs between trials. So the draws' spread is
multiplied by the ratio of the trials' actual scatter to the scatter that the spectrum predicts. For
the amplitude, that ratio is measured on the trials' projections onto the fitted wave. For the
latency, they are projected onto the way in which the draws change when their peak comes later. The
interval is taken at Student's quantile instead of the normal one. It is not cut off at the window.

Presence of a response
----------------------

Without a response, a trial is as likely as its negative. The test computes
:math:`z(\tau)` in standard errors for the built-in template at five widths (0.7 to 2.8),
and ranks :math:`\sum \cosh 3z`, over delays, widths and channels, among its values for
2000 patterns of the trials' signs, or for all if there are fewer. The statistic is the
likelihood ratio for a faint response of either polarity.

Offsets and linear drift are removed from each trial, and trials with more than the median power are
weighted down by their power. The spectrum, weights and scales are computed without subtracting the
average, so none depends on a trial's sign, and the test is exact for independent trials with
symmetric noise of any colour. The test starts where a response may begin, so a stimulus artifact
does not count; anything later that is locked to the events does. Six trials are the fewest that can give p < 0.05.

The signal-to-noise ratio is the average's SD over the window, divided by the root mean square of
its standard error there.

Trials are copies if their samples are equal, or equal but for a shift of up to 50 ms and an
offset, or if their events are under 50 ms apart and their noise agrees once lined up. The
first of each set is used.

Which wave is the peak
----------------------

The main peak is the first wave in the window that is real and that no other real wave dwarfs. Each
top of the average, blurred by a Gaussian of 4 ms, gets a probability of being that wave, and the
likeliest is fitted. Only the order of the waves counts, never their times. A wave's rise and fall
are measured within 100 ms, and its *size* is their harmonic mean.

.. math::

   e_i = r_i \left(1 - \max_j r_j\, d_{ij}\right), \qquad
   p_i \propto e_i \prod_{j < i} (1 - e_j)

Here :math:`r_i` is the probability that wave :math:`i` is real, :math:`d_{ij}` that wave :math:`j`
dwarfs it, and :math:`e_i` is zero outside the window. The parameters are declared together in
``response/_candidates.py``. They were chosen on simulations and on the recordings of the benchmarks.

.. list-table::
   :header-rows: 1
   :widths: 22 12 66

   * - Parameter
     - Value
     - Meaning
   * - ``REAL``, ``REAL_SLOPE``
     - 2.9, 3
     - The log odds of being real are 3 (z - 2.9), where z is the lesser of rise and fall in
       standard errors.
   * - ``TEMPLATE_ODDS``
     - 1.3
     - A wave may also be real by the templates: by their log odds for a peak, against the waves
       :math:`h` alone or a lone trough, less 1.3. That probability is shared among the waves by
       the posterior of the delay. Very noisy trials are weighted down for it.
   * - ``PRESENT``
     - 4
     - A peak is reported if the :math:`e_i` sum to over a half with 4 in the place of 2.9.
   * - ``UNTESTED``
     - 0.7
     - Multiplies the noise for that decision, if the noise is only a guess.
   * - ``DWARFED``, ``DWARFED_SPREAD``
     - 0.4, 0.12
     - A wave is dwarfed under 0.4 of another's size. The ratio's logarithm is uncertain by both
       sizes' errors, and by 0.12 for the arbitrary 0.4.
   * - ``OUTSIDE``
     - 0.4
     - A wave outside the window, within 100 ms, counts with this share of its size.
   * - ``RIVAL``
     - 0.06
     - Another wave with this probability is a *rival*. It is named, and that share of the draws is
       read from its bootstrap, so that intervals and differences span both waves.
   * - ``JUST_PAST``, ``LARGER``
     - 40 ms, 1.5
     - A wave this far past the window is a rival by its probability in a window that much longer,
       fading to zero with its distance. Otherwise it is mentioned from 1.5 times the peak's size.
   * - ``INVERTED``, ``EARLY``
     - 1.3, 0.1
     - The same rule picks a trough. The waveform looks inverted if that exceeds the tops around it
       by this factor and a margin for noise, in the geometric mean of size and of distance from
       the level before the window. The first of three peaks is normally the smaller, so the factor
       is 1 if the trough comes before the top, or if the top lies in the first tenth of the
       protocol's window. A trough before the top and its rivals also counts if it is deeper than the
       top is high, from where the response begins, and over half its size. A stated ``polarity`` leaves
       only the factor 1.3. The doubt never changes a value.

The two tops of a double peak share their probability by how often each is the higher in the
bootstrap.

The other peaks are found outward from the main one. A flank is followed until the curve
clearly turns back, and its *foot* is where the slope has fallen to a tenth of the steepest.
A trough must lie within twice the foot's distance, and the curve must come back from it by
2.5 standard errors in the average, or 1.5 in the fit. Otherwise it gets no time. Where the noise is
unknown, any turn counts, and a rise starts at the nearest one that gives it 0.8 of its height.

A peak is double if a second top within 50 ms reaches 45% of its height, and the notch is a
tenth of that height deep and lies 2.7 standard errors below the mean of the tops.

The :term:`cursor values <cursor value>` are extrema of a cubic spline through the unblurred
average. Their errors come from 500 bootstrap draws of the :math:`n` trials, whose scatter is raised
by :math:`\sqrt{n/(n-1)}`. Two responses are drawn independently, and their amplitude ratio is
treated on a log scale. The precision for :math:`m` trials is half the interval's width when the
fitted response is fitted again with :math:`n/m` of the noise's power.

With ``weighted``, each trial has one inverse-noise weight in the measured channel, which it
keeps when it is drawn. This is simpler than :func:`~mne_vepqc.weighted_average`, which also
uses the other channels, so the two waveforms differ slightly.

Averages without trials
-----------------------

:math:`N` comes from the scatter of replicates, or else from the baseline, and is raised to the 1/f
spectrum that fits it. Whatever the average holds at 50 and 60 Hz counts as noise, since hum can be
locked to the stimulus. The estimate is given 40 degrees of freedom for each second of data behind
it. The test ranks the largest :math:`|z|` among those of Gaussian noise with that spectrum and that
uncertainty, and such noise replaces the bootstrap. Six replicates or more are treated as trials.
Replicates whose scatter is under a twentieth of their baseline's power are taken to share their
noise, and the baseline is used. So rough an estimate is often too low, so for the decision
that there is a peak, the noise is multiplied by Student's 99.5% quantile over the normal one.

With neither replicates nor a baseline there is no test and no interval. The fit then takes
:math:`N` to fall as 1/f from the level above 35 Hz in the quietest part of the sweep, and adds a
tenth of the average's mean power, so that it does not follow fine detail that may be noise.
