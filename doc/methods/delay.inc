The delay between two responses
-------------------------------

:func:`~mne_vepqc.measure_delay` models the fainter response as a delayed, scaled and broadened copy
of the clearer one. The times below are for a P100, and scale with the protocol.

Noise and artifacts
    Each average is detrended and divided by its noise spectrum, up to 60 Hz. Sinusoids at 50 and
    60 Hz, the samples from -12 to 22 ms and a decay of 15 ms after them are projected out. A
    low-pass filter spreads an artifact further, so the ringing of filters at 20-60 Hz counts as
    noise, in proportion to the largest value in that span.

The shape
    Each response is fitted by Gaussian process regression, with a prior that is smooth and largest
    around the main deflection. The marginal likelihood chooses the prior's size, smoothness and
    duration. The main deflection is the first top in the window with at least 0.6 of the greatest
    size, which is the harmonic mean of rise and fall. The response with the larger Bayes factor against noise is the clearer one, so
    swapping the inputs only turns the result round.

The test
    The statistic is the likelihood ratio for a copy of that shape, three standard errors large, in
    the fainter input. It is summed over delays and signs, with more weight on upright copies and
    on delays under about 25 ms. Its null distribution comes from flipping the signs of that
    input's trials, or from Gaussian noise for averages. Since the shape comes from the other
    input, a response too faint to be detected alone can be found.

The match
    The copy's likelihood includes the shape's uncertainty, and its posterior is computed on a grid
    that is refined where the mass lies.

    ========= =====================================================================================
    Parameter Prior
    ========= =====================================================================================
    delay     To at least ±140 ms. Flat while a tall top stays in the window, and falling to 2% of
              that beyond.
    gain      Density 1 / cosh of its logarithm.
    width     About the main deflection, 0.64 to 1.57 times. Its logarithm is Cauchy, of scale 0.1.
    sign      Upside down with probability 0.03.
    likeness  The copy is mixed with an unrelated response, to a correlation of 0.2 to 0.999. The
              posterior median, at the best delay and width, is used.
    ========= =====================================================================================

The result
    The delay is the median of the likeliest mode, and its interval the shortest that holds the
    posterior's share, over all modes. The interval is widened by the error in the main
    deflection's time, multiplied by the relative difference in width. The noise is raised by the
    ratio of Student's quantile to the normal one. The shapes are *unlike* if their likeness is
    probably under 0.8. Another mode or the other sign is mentioned above a probability of 0.2.

Corresponding waves
~~~~~~~~~~~~~~~~~~~

An examination first measures each eye alone, which gives each wave a probability of being the main
peak. It chooses again if either eye has a rival wave, or if the peaks' difference is over 24 ms
from the match's delay. Each wave's probability is then multiplied by

.. math:: 0.02 + \sum_k p_k \exp\left(-\frac{(t - t_k - d)^2}{2 s^2}\right),

where :math:`t` is its time, :math:`t_k` and :math:`p_k` are the other eye's waves and their
probabilities, and :math:`d` is the delay. The scatter :math:`s` is 12 ms, combined with the delay's
standard error. The constant allows for a misleading match, so that a wave which is clear on its own
stays. Runs and halves are guided in the same way by their eye's pooled peak.

A match without an interval, or with a doubt, guides nothing. It only chooses among waves: each
latency and p-value comes from the eye's own data. A changed choice has the remark
``wave_chosen_by_match``.
