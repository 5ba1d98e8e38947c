The delay between two responses
-------------------------------

``python -m benchmarks.delay -s muse checkerboard-a perg -c same late half broad 80-ms diseased-80-ms
artifact hum absent mirrored`` gives :func:`~mne_vepqc.measure_delay` two sets of real trials that
share none: 100 each from a Muse session, or 50 each of ``checkerboard-a``. The second set's response
is changed in a known way, and unless stated is 15.6 ms later. The method was developed with these
trials in view.

There are 100 draws to a row, and each cell is for the Muse / the checkerboard. *Error* is the
delay's median absolute error, and *Interval* the median width of its 95% interval, in ms. The rest
are percentages. *Later* is the share of draws whose interval lies above zero. *Covers* and *Slips*,
an error over 40 ms, are shares of the answers.

================================ ======== ========= ======== ========= ======== ======
Second response                  Answered Error     Interval Covers    Later    Slips
================================ ======== ========= ======== ========= ======== ======
the same, and not later          98 / 100 3.2 / 1.0 23 / 5   99 / 97   0 / 1    3 / 0
the same                         99 / 100 3.0 / 0.6 23 / 5   99 / 100  68 / 100 3 / 0
half the size                    74 / 100 4.8 / 1.0 69 / 8   100 / 100 22 / 100 4 / 0
30% broader                      96 / 100 5.5 / 1.4 30 / 10  94 / 98   61 / 100 3 / 0
80 ms later                      89 / 100 3.0 / 0.6 25 / 5   96 / 100  72 / 100 6 / 0
those three together             59 / 100 8.5 / 1.7 59 / 14  92 / 100  42 / 100 12 / 0
both have a stimulus artifact    95 / 100 3.0 / 1.0 30 / 7   100 / 100 53 / 100 1 / 0
both have phase-locked hum       96 / 100 2.9 / 0.9 24 / 5   99 / 99   61 / 100 3 / 0
absent                           2 / 2
================================ ======== ========= ======== ========= ======== ======

Where the second response is only a later copy, the intervals are wider than they need be. Played
backwards about its peak, the checkerboard's response gets no delay in 35% of draws, and is called
unlike in 54%; 3% get a delay over 20 ms without a remark or an interval that holds zero. The Muse's
noise hides the difference in shape: 1% are called unlike, and 26% get such a delay.

In 100 pairs of a pattern ERG's repeats, which are single averages without a baseline, 80% get a
delay, and its median size is 1.8 ms. Between the eyes of 41 healthy people, 90% get one, its median
size is 1.1 ms, and 89% of the intervals hold zero.

``-s muse -c same late --methods exam`` examines the Muse's pairs as two eyes. The headline says that
an eye is later in 5% of the equal pairs and in 67% of the delayed ones. The peaks' difference alone
excludes zero in 3% and 29%.
