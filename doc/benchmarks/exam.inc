The examination and its limits
------------------------------

``python -m benchmarks.limits`` gives all these figures.

**Between the eyes.** Each eye has two runs of 40 trials of real EEG at Oz. The left eye's P100 is 1
SD high; the right eye's is 0.7 of that and 0-30 ms later. There are 100 examinations on each
background, and the eyes could be compared in all of them. The rows give the error of the latency
difference, how often the intervals of that difference and of the amplitude ratio contain the truth,
and how often two runs with the same true response are wrongly said to disagree.

=============================================== ========== ===============
Background                                      ``eeglab`` ``exoskeleton``
=============================================== ========== ===============
Mean absolute error of the difference, ms       0.66       1.23
Its 95% interval covers, %                      96         98
The amplitude ratio's covers, %                 95         97
Equal runs are said to disagree, %              0          3
=============================================== ========== ===============

**Simulated people** are 20-70 years old, with a P100 that comes 0.2 ms later each year. It varies
by 4 ms between people, normally or with a skew of 0.7, and by 1.5 ms from eye to eye. Limits are
learned from 200 groups of each size, and each set judges 500 new eyes. The columns give the group's
size; the mean percentage of healthy eyes outside the limits, which should be 5; the range of that
percentage over 90% of the groups; and the percentage of eyes delayed by 15 ms that lie above the
upper limit. Each cell is for the normal / the skewed distribution.

====== ==================== ==================================== ====================
People Healthy outside, %   The same, in 90% of the groups       15 ms late, above, %
====== ==================== ==================================== ====================
20     4.6 / 4.5            0.6-12.0 / 0.4-11.8                  88.7 / 88.2
60     4.7 / 5.0            1.6-8.8 / 1.8-8.8                    92.0 / 94.1
120    4.6 / 4.8            2.0-8.2 / 1.8-8.4                    92.2 / 87.4
240    5.0 / 4.9            2.6-8.0 / 2.6-7.6                    93.1 / 90.3
====== ==================== ==================================== ====================

The share is right on average, but one laboratory's limits can be well off, as their own intervals
show. How many late eyes are caught depends on how much healthy people differ.

**Mixed groups** are such people with three random columns of two values. Three in ten of them are
late, and a fourth column may say who. The cells give the percentage of 200 groups that get a
warning.

=========================== ========= ========= ==========
Late by                     20 people 40 people 120 people
=========================== ========= ========= ==========
0 ms (false warnings)       0         0.5       0
0 ms, skewed                0         1         0.5
5 ms, with the column       6.5       31        86.5
10 ms, with the column      65        100       100
20 ms, with the column      100       100       100
10 ms, without it           0.5       1         2
20 ms, without it           25        76        100
=========================== ========= ========= ==========

**Simulated repeat visits** move both eyes by 2 ms (SD), and each eye by 1 ms more. Limits of change
from 20, 60 and 120 people leave 4.8%, 4.3% and 4.9% of new healthy changes outside, over 100 groups
of each size.

**Pattern ERGs** are retinal, and the only clinical data here. Each record of the ``perg`` data set
is examined, and judged by age against the people labelled normal, in ten-fold cross-validation, so
that nobody is judged by limits learned from their own eyes. The groups are the clinic's first
diagnoses. The last four columns give the percentage outside the limits, of the values that could be
measured: the P50's latency, the amplitude, and the latency difference and amplitude ratio between
the eyes.

===================================== ====== ==== ========= ======== ========= ========== =====
Group                                 People Eyes No P50, % P50 time Amplitude Difference Ratio
===================================== ====== ==== ========= ======== ========= ========== =====
Normal                                51     104  7.7       7.3      5.2       2.1        4.3
Retinitis pigmentosa                  27     54   37        12       29        0          0
Macular dystrophy                     11     24   46        23       0         0          0
Cone-rod dystrophy                    6      12   67        50       50        0          0
Stargardt disease                     6      12   25        0        0         0          0
Inherited optic atrophy               5      10   0         0        0         0          0
Congenital stationary night blindness 5      10   60        50       0         0          0
Birdshot chorioretinopathy            4      12   33        0        0         0          0
Others                                45     98   24        5        1         3          7
===================================== ====== ==== ========= ======== ========= ========== =====

Patients' eyes stand out more often by lacking a measurable P50 than by lying outside the limits,
and most of those that have one lie inside. The small groups say little.

**The pattern ERGs' repeat visits are too few for limits of change.** Five people have two or more
records in this half of the data set, and only one is labelled normal; ``limits`` needs 20, and says
so. Nine of their eyes have a P50 at successive visits, 0.6 to 7.3 years apart, which gives 12
changes. The P50 moved by a median of 3.2 ms (-4.6 to +6.0), whereas the runs of the later visit lie
a median of 1.5 ms apart, in the eight cases that allow it. The amplitude changed by a factor of 0.71
to 1.38. Six changes have an interval from the noise of both visits, and one lies outside it. The
normal person's eyes were 3.0 and 4.6 ms later after eight months. In the four patients, the disease
cannot be told from the variation between visits.
