Latency and detection
---------------------

``python -m benchmarks.latency`` adds a response that peaks at 90-160 ms, as high as the
background's deviation, to real EEG. The table pools Oz of the 30- and 8-channel scenes, 200
runs to a cell, as 20 trials / 70 trials. Errors are mean absolute errors in ms; a NaN is
scored as a guess at mid-window. "Picking" is MNE's ``get_peak``, and "spline" is the same
between the samples. Coverage is that of the 95% interval, in runs with a detected response.
The built-in shape's width varies from 0.85 to 1.3; the gratings are real averages.

============= =========== =========== =========== ======= ============= ===========
Shape         Estimator   Picking     Spline      NaN, %  Undetected, % Covered, %
============= =========== =========== =========== ======= ============= ===========
built-in      1.31 / 0.67 2.77 / 1.79 2.34 / 1.15 0 / 0   0 / 0         95.5 / 98.5
one bump      3.97 / 2.10 5.40 / 3.04 5.03 / 2.61 0 / 0   5.5 / 0       95.2 / 99.0
damped wave   1.93 / 1.08 2.96 / 2.07 2.69 / 1.50 0 / 0   0.5 / 0       95.0 / 98.0
deep N135, P2 1.83 / 1.10 3.54 / 2.34 3.64 / 1.81 0 / 0   0 / 0         95.0 / 95.5
lopsided      4.71 / 3.12 5.85 / 3.32 5.48 / 2.71 0 / 0   5 / 0         85.8 / 73.5
low grating   5.52 / 2.96 8.49 / 4.21 8.69 / 3.77 2 / 0.5 20.5 / 0      93.1 / 95.5
high grating  5.71 / 3.21 7.58 / 4.02 7.33 / 3.73 0 / 0   0 / 0         94.5 / 95.5
============= =========== =========== =========== ======= ============= ===========

Where it loses:

- The lopsided shape, with a kink in its curvature at the top, is read late. Its intervals
  cover too rarely, the spline beats it at 70 trials, and in the 8-channel scene so does
  picking (3.77 against 3.15 ms).
- In the 8-channel scene alone, 20 trials (1.69 ms) do not quite match picking's 70
  (1.56 ms), and have 0.64 of picking's error at 20.
- On the Muse scene, uncleaned, the built-in shape's errors are 2.10 / 1.98 ms against
  picking's 7.87 / 6.27. There picking wins for one bump at 20 trials (10.79 against
  11.15 ms), and the high grating's intervals cover 87% at 70.

The published method, over all shapes at 70 trials, where it gives an answer:

================== =========== ========= ===========================
Method             Answered, % Error, ms Pearson's r with the truth
================== =========== ========= ===========================
default            99.9        2.01      0.99
picking            100         2.97      0.97
``method="paper"`` 12.9        26.06     0.07
================== =========== ========= ===========================

On the Muse's low-frequency grating at POz, whose average peaks at 145.5 ms, the estimator
gives 145.2 ms (141.2 to 149.9). One channel of 200 trials, with the test and the interval,
takes 0.12 s: 0.13 of the time of 500 resampled ``get_peak`` calls.

``python -m benchmarks.latency_validity`` uses 40 trials of each of the three scenes: 1200
runs without a response and 300 with one, in each column. In the last two columns a fifth of
the trials carry added artifacts. All figures are in percent.

==================================== ===== ================ =================
Share of runs                        Plain After ``run_qc`` ``weighted=True``
==================================== ===== ================ =================
p < 0.05 without a response          4.7   4.8              4.9
the same, in the worst scene         5.5   6.8              6.6
p < 0.05 with the response           100   100              100
``latency_ci_`` covers               93.3  92.6             94.3
P100 time ± 2 SE covers              93.6  93.3             92.9
N75-P100 amplitude ± 2 SE covers     94.9  93.6             92.9
latency difference's interval covers 96.3  96.0             95.3
amplitude ratio's interval covers    96.8  94.6             95.3
comparisons with a NaN               7.7   0.7              0.3
refused, with too little left        0     0.1              0.7
==================================== ===== ================ =================
