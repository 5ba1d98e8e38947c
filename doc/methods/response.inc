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
floored at a tenth of its 13-30 Hz mean, so that a filter's stop band earns no weight. An
Evoked has no scatter, and is given a 1/f spectrum at the level of its baseline.

That is the whole method for ``refine=False``, and for ``predict`` with the fitted response
as the template. A wrong shape biases it, so ``fit`` models the average as

.. math::

   x(t) = a\, s\!\left(\frac{t - \tau}{w}\right) + \lambda\, g(t - \tau) + n(t),

where :math:`g` is a Gaussian process: a smooth departure from the template, fine around
the peak and slow over the late waves. Six widths :math:`w` from 0.76 to 1.52, three sizes
:math:`\lambda` (0.05, 0.2 and 0.8 of the height) and delays 2 ms apart are weighted by their
evidence. ``latency_`` is the peak of the posterior mean, ``template_``. The template
prevails in strong noise, and the data in weak noise. A top that is sharply lopsided is
rounded off, which moves it towards its slow side by up to about 3 ms; the interval does
not include that bias.

Presence of a response
----------------------

Without a response, a trial is as likely as its negative. The test computes
:math:`z(\tau)` in standard errors for the built-in template at five widths (0.7 to 2.8),
and ranks :math:`\sum \cosh 3z`, over delays, widths and channels, among its values for
2000 patterns of the trials' signs, or for all if there are fewer. The statistic is the
likelihood ratio for a faint response of either polarity.

Offsets and linear drift are removed from each trial, and trials louder than the median are
turned down by their power. The spectrum, weights and scales are taken about zero, so none
depends on a trial's sign, and the test is exact for independent trials with symmetric noise
of any colour. Anything else that is locked to the events, such as a stimulator's artifact,
counts as a response. Six trials are the fewest that can give p < 0.05.

The signal-to-noise ratio is the average's deviation over the window, divided by the root
mean square of its standard error there.

Peaks and intervals
-------------------

Peaks are read from a cubic spline through the average. The P100 is the window's maximum,
unless that lies at an edge, or a peak up to 100 ms outside is three times as high and
matches the template twice as well. N75 and N135 are the deepest local minima within 60 ms
before and 100 ms after it. A peak is double if a second top within 50 ms reaches half its
height, and the notch is deeper than a tenth of that height and three standard errors.

Errors and intervals come from 500 bootstrap draws of the :math:`n` trials, each measured as
the average was. The scatter is raised by :math:`\sqrt{n/(n-1)}`, and percentile intervals
are widened from the normal quantile to Student's. Two responses are resampled
independently, and their amplitude ratio is treated on a log scale. The precision for
:math:`m` trials is half the interval's width when :math:`m` are drawn.

With ``weighted``, each trial has one inverse-noise weight in the measured channel, which it
keeps when it is drawn. This is simpler than :func:`~mne_vepqc.weighted_average`, which also
uses the other channels, so the two waveforms differ slightly.
