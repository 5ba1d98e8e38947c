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
  after the stimulus, and faster ones past the window. Its size :math:`\mu` is the likeliest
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
interval is then widened from the normal quantile to Student's. A smooth fit underestimates a sharp
trough, so for the upper end of the amplitude's interval, 3% of the amplitude is added to the spread
in quadrature.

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
symmetric noise of any colour. Anything else that is locked to the events, such as a stimulator's
artifact, counts as a response. Six trials are the fewest that can give p < 0.05.

The signal-to-noise ratio is the average's SD over the window, divided by the root mean square of
its standard error there.

Trials are copies if their samples are equal, or equal but for a shift of up to 50 ms and an
offset, or if their events are under 50 ms apart and their noise agrees once lined up. The
first of each set is used.

Which wave is the peak
----------------------

The average is blurred by a Gaussian of 4 ms. A wave counts as clearly above the noise, or *clear*,
if it rises and falls by four standard errors each, within 100 ms, and by a twentieth of the curve's
range. Its prominence is the lesser of the two. The main peak is the window's first clear wave that
has 0.4 of the prominence of the window's largest, and a fifth of that of any within 100 ms. The fit
is confined to that wave, or to the higher top of a double peak.

Form alone cannot always tell a small P100 before a large P2 from a bump before a late P100. So a
wave of three standard errors or more is a *rival*, a second candidate for the main peak, if the
choice would have gone to it with two standard errors more or less; 0.05 of the largest prominence
is added to that error in quadrature, for the arbitrary 0.4. The rival is fitted too and gets a
fifth of the draws, so that intervals and differences span both waves.

Without a clear wave the fit ranges over the window, and the peak needs odds of 4.5 to 1 (2.5 for an
untested average) against the other accounts of a response: the waves :math:`h` alone, or a lone
trough. If a few trials are very noisy, this is judged with them weighted down, as in the test for a
response.

The other peaks are found outward from the main one. A flank is followed until the curve
clearly turns back, and its *foot* is where the slope has fallen to a tenth of the steepest.
A trough must lie within twice the foot's distance, and the curve must come back from it by
2.5 standard errors in the average, or 1.5 in the fit. Otherwise it gets no time.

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
noise, and the baseline is used. So rough an estimate is often too low, so a peak needs more
evidence than with trials: four standard errors times Student's 99.5% quantile over the normal one,
or the usual log odds times the square of that ratio.

With neither replicates nor a baseline there is no test and no interval. The fit then takes
:math:`N` to fall as 1/f from the level above 35 Hz in the quietest part of the sweep, and adds a
tenth of the average's mean power, so that it does not follow fine detail that may be noise.
