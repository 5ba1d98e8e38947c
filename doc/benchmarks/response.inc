Peaks of real averages
----------------------

``python -m benchmarks.peaks_real`` fits each trace alone. The pattern ERGs are retinal, not
cortical: 168 records of PERG-IOBA, from an eye clinic. *Answered* is the percentage of traces that
get a P50 latency. *Pairs* counts the pairs of repeats of an eye in which both do. *Fitted* is the
median difference of the fitted latency within those pairs, and *Largest sample* the same if the
latency is that of the largest sample in the same window, 35-85 ms. *Ratio* is the first over the
second.

======== ====== =========== ===== ========== ================== =====
Eyes     Traces Answered, % Pairs Fitted, ms Largest sample, ms Ratio
======== ====== =========== ===== ========== ================== =====
healthy  208    97.1        115   1.07       2.35               0.45
patients 462    85.3        203   2.13       5.29               0.40
all      670    89.0        318   1.62       3.53               0.46
======== ====== =========== ===== ========== ================== =====

A delay of 5 ms in the healthy traces reads as 4.99 ms (4.68 to 5.29 in nine of ten). The ``"perg"``
protocol's standard waveform and the handling of averages without a baseline were chosen with these
records in view, so the figures are not from held-out data. A repeatable latency need not be the
true one, and the records come without a clinician's peak times to compare with.

For the amplitude, a reference that noise does not inflate comes from finding the peak times in one
repeat and reading the voltages at those times in another. In healthy eyes that gives a mean N35-P50
of 3.6 µV. The :term:`fitted value` is 3.5, and the :term:`cursor value` 4.4. The fit falls short
where the N35 is unusually deep.

The cortical averages are 64 at O1, eight for each of eight people, from the
``attentionshifting_signal`` data of the R package permuco. They are saved as
``derived/p1-averages.csv``: a column of times in ms, and a column in µV for each average. All 64
get a peak at 85-165 ms and an amplitude, by the cursor and by the fit. Delayed by 30 ms, the
cursor's time moves by 30 ± 2 ms in 63 of them, and the fitted time in 60.

The choice of the wave
----------------------

``python -m benchmarks.wave_choice``; all figures are in percent. The chooser's parameters were set
with these recordings in view. `Nuisances beside the response`_ describes the sources of trials.

**Checkerboard trials.** Each of 200 draws has 32 of the 153 trials of ``checkerboard-a``. The
artifact is a spike of 60 µV at 8 ms. A wave is *wrong* if it lies over 20 ms from the P100 of all
the trials, and *doubted* if a remark leaves the choice open.

================ ======== ========== ======= ==============
Trials           Answered Wrong wave Doubted Artifact named
================ ======== ========== ======= ==============
as recorded      100      0          6.5     0
with an artifact 100      0          6.5     100
================ ======== ========== ======= ==============

**Marked flash ERGs** are retinal: 139 patients' traces from OculusGraphy (doi:10.21227/y0fh-5v04),
with the a-wave and b-wave that its authors marked. A cursor counts if it lies within 5 ms of the
mark. *Highest top* is the b-wave's figure if the highest top in the window is taken. The file
``derived/marked-ergs.npz`` holds ``uv`` at 2000 Hz from the flash, each trace's length ``n`` and
``kind``, and the marks ``a_ms`` and ``b_ms``, which were recovered from the published amplitudes.

======== ====== =========== ====== =======
Kind     b-wave Highest top a-wave Doubted
======== ====== =========== ====== =======
scotopic 87.1   83.9        87.1   6.5
photopic 96.2   98.1        92.3   11.5
maximum  96.4   96.4        96.4   21.4
all      94.2   94.2        92.8   14.4
======== ====== =========== ====== =======

**Intervals on real shapes.** A source's whole mean is added to some of its own residuals, with
random signs, so that the truth is known. There are 200 draws to a row.

============ ====== ======== ======= =======
Source       Trials Answered Doubted Covered
============ ====== ======== ======= =======
checkerboard 32     100      7.0     96.0
gratings     40     99       4.5     93.4
Muse         400    100      3.5     92.0
============ ====== ======== ======= =======

Peaks and amplitudes
--------------------

``python -m benchmarks.peaks`` adds known waves to 70 trials of real EEG at Oz, from the 30- and
8-channel scenes. Heights are the P100's, in SDs of the background. The *late waves* are a trough at
250 ms and a hump at 400 ms. *Lopsided* is a peak that rises faster than it falls, and *W* is two
peaks 30 ms apart. Each cell is for a band of 1-40 Hz / 1-100 Hz; the 30-channel scene, at 128 Hz,
ends at 64 Hz. There are 100 runs to a figure.

- *P100*: the percentage of runs in which a P100 is reported. In the three rows without further
  figures there is none, so these are false findings.
- *Fitted*, *Cursor*: the fitted and the cursor amplitude, as a percentage of the true one.
- *Time covered*, *Size covered*: the percentage of the latency's and the amplitude's 95% intervals
  that contain the true value.
- *Double*: the percentage that is flagged as a double peak.

====================== ========= ========= ========= ============ ============ =======
Case                   P100      Fitted    Cursor    Time covered Size covered Double
====================== ========= ========= ========= ============ ============ =======
height 0.4             97 / 98   97 / 97   108 / 118 99 / 98      98 / 98      1 / 4
height 1               100 / 100 99 / 99   100 / 102 98 / 98      96 / 98      0 / 0
height 3               100 / 100 99 / 100  100 / 100 98 / 97      93 / 95      0 / 0
height 0.4 at 100 ms   96 / 98   99 / 98   106 / 119 94 / 98      93 / 95      3 / 0
height 0.4 at 190 ms   98 / 99   98 / 99   109 / 122 98 / 97      99 / 97      1 / 3
height 0.4, late waves 98 / 100  95 / 96   106 / 119 95 / 99      96 / 92      3 / 1
late waves alone       3 / 2
lopsided               100 / 100 97 / 98   111 / 116 96 / 90      92 / 98      0 / 0
W                      100 / 100 99 / 99   109 / 113 97 / 98      95 / 95      95 / 98
average, height 1      100 / 100 98 / 98   99 / 102  100 / 96     86 / 96      0 / 0
average, no response   7 / 1
average, late waves    4 / 4
====================== ========= ========= ========= ============ ============ =======

In the last three rows only the average is given, not the trials, with 200 ms of baseline, or 100 ms
in the last. A baseline is a rough guide to the noise: the test finds a response in 7% of averages
without one, and in 12% in the 30-channel scene.

Latency and detection
---------------------

``python -m benchmarks.latency --runs 60`` adds a response that peaks at 90-160 ms, 1 SD high, to
real EEG. The table pools Oz of the 30- and 8-channel scenes, 120 runs to a cell, as 20 trials / 70
trials. Errors are mean absolute errors in ms; a NaN is scored as a guess at mid-window. *Estimator*
is :class:`~mne_vepqc.SpectralLatencyEstimator`. *Picking* is MNE's ``get_peak``, which takes the
largest sample, and *Spline* is the same after interpolating between the samples. The last three
columns are the estimator's: how often it gives no latency, how often it detects no response, and
how often its 95% interval contains the truth. That last is counted in runs with a detected
response, with a NaN as a miss.

The rows are the response's shape. *Built-in* is the package's N75-P100-N135, with its width scaled
by 0.85 to 1.3. The *gratings* are the Muse's real averages for low and high spatial frequency. The
estimator's standard waveforms include the built-in shape, and shapes close to the bump and the
lopsided one.

============= =========== =========== =========== ======= ============= ===========
Shape         Estimator   Picking     Spline      NaN, %  Undetected, % Covered, %
============= =========== =========== =========== ======= ============= ===========
built-in      1.16 / 0.64 2.36 / 1.85 1.93 / 1.26 0 / 0   0 / 0         94.2 / 97.5
one bump      3.76 / 1.93 5.02 / 3.47 4.58 / 2.87 1.7 / 0 9.2 / 0       94.5 / 100
damped wave   1.85 / 1.13 2.84 / 2.20 2.50 / 1.64 0.8 / 0 0.8 / 0       92.4 / 93.3
deep N135, P2 1.69 / 0.92 2.70 / 2.68 3.07 / 2.24 0.8 / 0 0 / 0         93.3 / 98.3
lopsided      3.54 / 1.91 5.46 / 3.48 5.13 / 2.92 0.8 / 0 3.3 / 0       94.8 / 94.2
low grating   5.50 / 2.38 6.90 / 4.83 7.37 / 4.35 10 / 0  25 / 0        83.3 / 98.3
high grating  4.20 / 2.82 7.56 / 4.31 7.31 / 4.08 3.3 / 0 0 / 0         93.3 / 93.3
============= =========== =========== =========== ======= ============= ===========

On the Muse scene, uncleaned, the built-in shape's errors are 1.66 / 1.05 ms against picking's
8.30 / 6.99. There the intervals of other shapes cover too rarely: 76 / 80% for the high
grating, 87 / 88% for the deep N135, and 92 / 85% for the lopsided one.

The published method, over all shapes at 70 trials, where it gives an answer:

================== =========== ========= ===========================
Method             Answered, % Error, ms Pearson's r with the truth
================== =========== ========= ===========================
default            100         1.68      0.99
picking            100         3.26      0.95
``method="paper"`` 13.9        28.25     0.08
================== =========== ========= ===========================

On the Muse's low-frequency grating at POz, whose average peaks at 145.5 ms, the estimator
gives 145.4 ms (142.2 to 148.9). One channel of 200 trials, with the test and the intervals,
takes 0.06 of the time of 500 resampled ``get_peak`` calls.

``python -m benchmarks.latency_validity --runs 30`` uses 40 trials of each of the three scenes: 360
runs without a response and 90 with one, in each column. In the last two columns a fifth of the
trials carry added artifacts. *Plain* has neither added artifacts nor cleaning. The rows with ± 2 SE
are for the cursor values and their standard errors. The difference and the ratio are those of
:func:`~mne_vepqc.compare_responses`. *Refused* means that rejection left too few trials to measure.
All figures are in percent.

==================================== ===== ================ =================
Share of runs                        Plain After ``run_qc`` ``weighted=True``
==================================== ===== ================ =================
p < 0.05 without a response          5.0   3.3              6.4
the same, in the worst scene         6.7   4.2              6.8
p < 0.05 with the response           100   100              100
``latency_ci_`` covers               100   96.7             94.4
``amplitude_ci_`` covers             95.6  94.4             96.6
P100 time ± 2 SE covers              96.7  95.6             92.1
N75-P100 amplitude ± 2 SE covers     96.7  93.3             91.0
latency difference's interval covers 97.8  100              95.5
amplitude ratio's interval covers    92.2  97.8             93.3
comparisons with a NaN               0     0                0
refused, with too little left        0     0.2              0.7
==================================== ===== ================ =================
