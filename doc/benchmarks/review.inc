The review page
---------------

``python -m benchmarks.review --people 3`` starts the ``review`` command on simulated examinations
of two eyes, and times Chromium from a key press until the new numbers are drawn. The script looks
at each examination for 5 s, during which the page prepares the likely decisions, and then decides
every half second, in the order of the table. ``--without-browser`` times the Python alone.

========================= ========== ===========
Decision                  Median (s) Longest (s)
========================= ========== ===========
flip, first of all        0.26       0.30
undo                      0.20       0.28
another wave              0.60       0.87
exact time                0.53       0.60
absent                    0.39       0.39
drop a trial              0.63       0.67
drop a channel            0.28       0.29
flip, after all those     0.87       1.05
accept, and the next      0.39       0.49
========================= ========== ===========

The aim is half a second, and four of the nine decisions miss it. No peer does this job, so these
are seconds on two shared cores and not ratios; the same run has taken up to 2.5 times as long.
