The examination
---------------

Artifacts are rejected in each run separately. A run's trials that pass at the measured channel are
pooled with the eye's other runs, weighted by the inverse of their noise, and measured as one
average. Stored averages are weighted by their numbers of trials. Each eye's latency and amplitude
come with random *draws* that represent their uncertainty (see `Latency: the default`_). The two
eyes' draws give the intervals of the latency difference and, through its logarithm, of the
amplitude ratio.

Two runs *disagree in time* if their latencies' intervals do not overlap and the latencies are over
3 ms apart. They *disagree in size* if one, projected on the other's fitted response, has under 0.6
of the other's size, and the difference exceeds four standard errors. In either case the eye's
intervals are widened to include those of its runs, and its draws are mixed with theirs, which also
widens the intervals between the eyes. The runs' correlation is Pearson's over the main peak's
window, averaged over all pairs.

O1 - O2 is formed trial by trial and gets the test for a response. If both eyes pass it, the two
averages are correlated over the main peak's window. They are first lined up by any latency
difference beyond the noise, since a delay alone can make two equal waveforms correlate negatively.
Noise biases the correlation towards zero, so the bootstrap interval is that of the correlation with
the noise's power taken out of both variances.

The sheet's list of shortfalls from the protocol is modelled on clinical practice. An empty list
does not certify that any standard is met.

Reference limits
----------------

Each of :math:`n` people has the weight one, shared among their rows (eyes and visits). A weighted
regression on the :math:`p` terms :math:`x` (a constant and the covariates, such as age) gives the
expected value :math:`x^\top\beta`, the residual SD :math:`s` with :math:`n - p` degrees of freedom,
and the leverage :math:`h = x^\top (X^\top W X)^{-1} x`. That is exact if a person's rows are equal,
and slightly cautious otherwise. The limits are

.. math::

   x^\top\beta + q \sqrt{1 + h}.

- Below 120 people, :math:`q = \pm t_{0.975}\, s`: the normal model's prediction interval, outside
  which 5% of new values fall on average, however small the group.
- From 120 people, which puts three in each tail, :math:`q` is the 2.5th or 97.5th percentile of the
  residuals, each divided by :math:`\sqrt{1 - h}`, at rank :math:`0.025\,(n + 1)` from its end.
- Below 20 people, or five people for each term, there are no limits.

A positive measure is fitted as its square root or its logarithm if that raises the log-likelihood
by more than one, so that the lower limit of a skewed amplitude stays positive.

Each limit's 90% interval comes from the noncentral t distribution, or, for percentiles, from the
ranks that the binomial distribution gives. The level is 90% because 120 people allow no higher one.
The error of the slopes is added in quadrature.

The scatter is taken to be the same at every age. No outlier is removed: a person beyond six robust
SDs, or with a leverage above 0.75, is named in a warning.

**Change between visits** is taken between each eye's successive dates, and fitted in the same way
without covariates; a ratio of amplitudes is always fitted as its logarithm. These are limits of
agreement about the mean change.

**Mixed groups.** For each value of each unused column, the residuals of its rows are tested against
the rest by Student's t on each person's means. The test is paired if most people of the smaller
side are on both. A warning needs :math:`p < 0.002` after Bonferroni's correction over all columns
and values, and a difference of 1 SD, or 0.5 SD if paired. Columns of results, and those with more
than eight different numbers, are not tested.

Two normal distributions of one variance are also fitted to the residuals. They count as two
clusters if they raise the log-likelihood by 7, fit better than a uniform distribution, lie 3 SD
apart, and each hold a tenth of the people and at least three. A measure is in two units if a
fivefold gap parts its absolute values, and the medians of the sides differ 200-fold. Each side
needs two people, or a tenth of them if the measure has both signs.
