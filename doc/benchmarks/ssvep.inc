Steady-state measures
---------------------

Figures are in %, from ``python -m benchmarks.steady_state``.

**False alarms**: the percentage of results with p < 0.05, which should be 5, at 43 frequencies from
5.3 to 43.1 Hz at which nothing flickered, over all channels, in groups of 8 to 29 unfiltered trials
of 4 s. The added drift and hum are the same in every trial, at 7 and 5 SD. The columns are the data
sets that supply the EEG.

============================  =================  ==========  ===============
case                          exoskeleton, rest  ``eeglab``  ``muse-cueing``
============================  =================  ==========  ===============
as recorded                   4.0                5.7         4.5
the first 1.3 s               5.0                4.7         4.2
with drift and hum            4.1                5.6         4.3
the same, harmonics together  3.9                6.4         6.1
the same, one trial           4.8                3.9         4.2
``phase_locked=False``        4.7                2.4         3.5
============================  =================  ==========  ===============

At unstimulated frequencies in ``phase-locked.npz`` (see the end of this page), which has real
responses at others, and in windows without whole cycles, the rate is 5.4.

**A trigger at each reversal**, at 4-16 Hz, laid over 30 s of real EEG and cut into windows of 2 s.
Without a response, the harmonics together have p < 0.05 in 5.8% of the channels of ``eeglab`` (12
draws) and in 8.7% of those of ``muse-cueing`` (78 draws). An added sinusoid of 1.5 times the median
step between samples is found in 100% and 91.7%.

**A known sinusoid** of 0.5 SD, at 6-40 Hz, in eight trials of 2.3 s of real rest with that drift
and hum. Of the unlocked cases, 7% were taken for locked, so that their amplitude is far too low;
``phase_locked=False`` rules that out. The errors are those of the amplitude, as a percentage of the
true one.

==========  ==========  =====================  =================  =============
trials      mean error  median absolute error  amplitude covered  phase covered
==========  ==========  =====================  =================  =============
locked      -1.3        2.3                    95.6               96.9
not locked  -3.7        3.2                    92.9               n/a
one         1.7         7.8                    92.3               94.4
==========  ==========  =====================  =================  =============

**Real responses**, tested over the harmonics in each recording at one channel, are found for
all 12 pairs of Muse run and target, and for 84% of the exoskeleton's 45, which have eight
trials each. For the seven contrasts of ``contrast.npz``, across 100 people at Oz, the p-values
are 0.425, 0.0939, 0.0698, 3.39e-10, 2.53e-8, 0.00383 and 2.96e-11, as T²circ's equation gives.

**Nuisances**, from ``python -m benchmarks.nuisances -m amplitude presence --draws 3 --seed 1``: two
bands, another rate, drift, alpha, three kinds of hum, blinks, muscle noise, steps, an onset
response and two kinds of overlap, over four real sets and two with a planted response. Amplitude
or phase is confidently wrong in 0.8% of 255 draws, and the test for a response in 0.4% of 270; it
misses the response in 13.3%. With ``-m against-cca --draws 1``, the default decoder is significantly
behind plain CCA in none of 90.

Steady-state decoding
---------------------

Accuracies are in %, from ``python -m benchmarks.ssvep``. The data are unfiltered unless stated, and
the settings are the defaults for all subjects. *LMS, default* is
:class:`~mne_vepqc.LMSSSVEPClassifier`, and CCA is canonical correlation analysis. A *window* is the
part of each trial that is decoded, counted from the flicker's onset. The default's constants were
chosen with these recordings in view, so expect somewhat less on others.

**Three targets, no training.** Six people of the ``exoskeleton`` data set, 360 trials, eight
channels. The canonical correlations equal scikit-learn's to 2e-11.

===============  =====  =====  =====
window           2-3 s  2-4 s  1-5 s
===============  =====  =====  =====
LMS, default     81.9   91.1   94.2
filter-bank CCA  80.8   85.6   92.5
CCA              71.1   78.6   84.7
===============  =====  =====  =====

**After a band-pass** of the same recordings, at 2-4 s, with MNE's FIR / IIR filter:

========  ============  ===============  ===========
band, Hz  LMS, default  filter-bank CCA  CCA
========  ============  ===============  ===========
1-40      90.6 / 88.9   83.9 / 83.3      77.2 / 76.1
7-45      90.8 / 90.0   85.3 / 83.3      76.7 / 76.1
12-45     89.7 / 91.4   84.7 / 86.4      78.9 / 84.2
8-30      86.4 / 86.1   77.5 / 78.1      75.0 / 74.2
10-25     84.7 / 84.7   68.1 / 78.3      73.9 / 76.9
12-22     84.2 / 85.3   79.4 / 77.2      77.8 / 72.8
========  ============  ===============  ===========

**Thirty-one targets, no training**, at 5.85-10.65 Hz, with one trial of each. Windows start at 0.14
s, and the later ones at 1.54 and 2.94 s. S02, S08 and S10 are the three people.

=================  ============  ===============  ====
person and window  LMS, default  filter-bank CCA  CCA
=================  ============  ===============  ====
S02, 2 s           80.6          74.2             67.7
S02, 2 s, later    96.8          98.4             93.5
S02, 4 s           100           100              100
S08, 2 s           80.6          67.7             61.3
S08, 2 s, later    93.5          90.3             90.3
S08, 4 s           100           96.8             100
S10, 2 s           87.1          71.0             38.7
S10, 2 s, later    85.5          80.6             59.7
S10, 4 s           96.8          83.9             58.1
=================  ============  ===============  ====

**Phase-locked trials, with training**, from ``python -m benchmarks.ssvep_locked``. One person,
eight targets, 52 trials, 31 channels. Windows start at 0.14 s, and the later ones at 1 and 2.5 s.
*Without waveforms* is the default with ``phase_locked=False``. The peers are the ensemble
task-related component analysis (TRCA) of meegkit 0.2 and MOABB 1.7, in three sub-bands, the latter
with shrunk covariances. Training is by five-fold cross-validation, or on only two trials of each
target. With five folds, one trial of a window is worth two percentage points.

==========  ============  ============  =================  =======  =====
training    window        LMS, default  without waveforms  meegkit  MOABB
==========  ============  ============  =================  =======  =====
five folds  0.3 s         94.2          9.6                92.3     88.5
five folds  0.3 s, later  91.3          48.1               93.3     90.4
five folds  0.5 s         98.1          42.3               98.1     96.2
five folds  0.5 s, later  96.2          84.6               95.2     89.4
two trials  0.3 s         69.4          10.2               61.1     39.8
two trials  0.3 s, later  83.3          47.7               56.9     34.7
two trials  0.5 s         96.3          45.4               81.5     56.5
two trials  0.5 s, later  95.4          84.7               70.4     57.9
==========  ============  ============  =================  =======  =====

Twelve simulated targets at 9.25-14.75 Hz, six trials each, decoded from windows of 0.5 s:

==========  ==========  ============  =================  =======  =====
background  training    LMS, default  without waveforms  meegkit  MOABB
==========  ==========  ============  =================  =======  =====
simulated   five folds  72.2          24.5               58.8     24.5
simulated   two trials  42.6          24.3               22.0     15.5
real rest   five folds  76.9          34.7               49.1     36.1
real rest   two trials  58.3          34.0               28.0     20.6
==========  ==========  ============  =================  =======  =====

The exoskeleton's trials are not locked. At 2-3 s they give 82.5, with or without the attempt to
learn waveforms.

**Four classes with rest**, 2-4 s, within each subject. The tangent space is pyRiemann's, on
covariances of three 1 Hz bands, with logistic regression. In shuffled folds, training and test
trials come from the same recordings and share their slow drifts, which can inflate the score.
*Unseen recording* tests on a recording that was not trained on.

===============  ==========  ================
method           five folds  unseen recording
===============  ==========  ================
LMS, default     85.5        84.9
filter-bank CCA  84.4        84.0
CCA              80.1        78.5
tangent space    72.3        66.5
===============  ==========  ================

**Muse**, 20 against 30 Hz, 0.5-2.5 s, 192 trials: the default 99.0, CCA 96.4 and filter-bank CCA
95.8, which differ by only one to six trials. With ``line_freq=None``, which keeps the hum and the
harmonic on it, CCA falls to 74.5.

**Hum** of 100 µV, with 20 and 30 µV in its harmonics, on four simulated targets at 8.57-15 Hz. The
table gives the percentage points of accuracy lost, by mains frequency and sampling rate. *The
paper's four* are the methods of the next table. Sampled at 100 Hz, both of the hum's harmonics are
aliased onto the 10 Hz target's second harmonic, which is removed with them.

===============  ============  ===============  ===  =========================
mains and rate   LMS, default  filter-bank CCA  CCA  the paper's four, at most
===============  ============  ===============  ===  =========================
60.02 at 250 Hz  0.5           0.0              0.0  0.0
49.8 at 500 Hz   0.5           0.3              0.0  0.0
60.05 at 128 Hz  -0.5          0.0              1.0  0.5
50.03 at 128 Hz  0.2           0.3              0.5  0.3
59.97 at 100 Hz  6.2           9.8              3.2  0.8
===============  ============  ===============  ===  =========================

**The paper's four methods**, each channel alone, averaged over eight channels. *Published* is the
paper's accuracy on its own data. Adap1 and Adap2 are its adaptive filters, without and with
harmonics. Adap2 leads, as published. The Chebyshev bank, last in the paper, is second on 4 s
windows.

============  =========  ===================  ==================  ==================
method        published  simulated, 13-16 Hz  exoskeleton, 2-4 s  exoskeleton, 1-5 s
============  =========  ===================  ==================  ==================
Adap2         59.0       73.1                 60.9                63.1
Adap1         53.8       66.0                 59.0                60.0
periodogram   53.9       64.4                 57.8                59.5
Chebyshev II  52.8       70.2                 56.2                62.7
LMS, default  n/a        84.9                 70.3                75.8
============  =========  ===================  ==================  ==================

**One channel or all.** The simulated response is centred on Oz, so more channels only add noise
there. On Oz alone, filter-bank CCA is slightly ahead. Windows of 2 s:

===============  =============  ==============  ===============  ================
method           simulated, Oz  simulated, all  exoskeleton, Oz  exoskeleton, all
===============  =============  ==============  ===============  ================
LMS, default     88.0           71.2            75.3             91.1
filter-bank CCA  89.0           68.5            73.6             85.6
CCA              85.0           53.8            74.7             78.6
Adap2            76.2           67.2            68.6             65.0
===============  =============  ==============  ===============  ================

**Abstention without labels**, with thresholds from flicker trials of 2 s. It keeps its level on the
real data, at a cost in detections, and is too lax for ten targets at 8-11.6 Hz, in the alpha band.
*Named* means that the classifier chose a target instead of abstaining. The first row should be
high; the others are false alarms, and should not exceed the column's ``false_alarm``.

=====================================================  ====  ====  ====
``false_alarm``                                        1%    5%    20%
=====================================================  ====  ====  ====
real flicker named rightly                             50.0  68.9  80.0
real rest named (120 trials)                           0.8   5.0   17.5
simulated background named, 13-16 Hz                   1.0   4.2   18.1
simulated background named, ten targets on alpha       11.8  24.9  48.8
simulated background named, ten targets on alpha, CCA  15.4  27.2  50.3
=====================================================  ====  ====  ====

**Speed**, from ``python -m benchmarks.ssvep_speed``, in processor time on one core of an AMD EPYC.
The filter bank of ``method="paper"`` is 276 times as fast as the LMS filters of the padasip package
on 32 trials of eight channels, and equal to it within 4e-13 µV. With eight channels and four
targets, the online decoder runs at 108 times real time on single samples and 122 times on chunks of
1 s. Such absolute speeds vary nearly twofold with the machine's load. The decoder's peak memory is
0.71 MB, after two minutes as after ten. One trial of eight channels, of the given length in
minutes, takes this time and memory:

=======  =======  ==============  ==================
targets  minutes  default         ``method="paper"``
=======  =======  ==============  ==================
4        1        0.09 s, 16 MB   0.04 s, 6 MB
40       1        0.75 s, 18 MB   0.32 s, 6 MB
4        10       0.92 s, 162 MB  0.43 s, 57 MB
40       10       6.74 s, 164 MB  3.28 s, 57 MB
=======  =======  ==============  ==================

**Converted files.** These lie in ``derived/`` of the data folder. A benchmark skips the parts
whose file is missing.

``phase-locked.npz``
    From ``EEG/testEEG/suefusa02`` of JongSook/ssvep-speller-tuat on GitHub (no licence stated):
    the 52 trials with eight targets at 8-20 Hz. ``X`` is trials by 31 channels, resampled to
    240 Hz, from 1 s before the flicker to 4 s into it; ``freq`` is each trial's target.
``many-targets-S02.npz``, ``many-targets-S08.npz``, ``many-targets-S10.npz``
    The templates of NTX-McGill/NeuroTechX-McGill-2021 (MIT). ``X`` is one trial of 5 s for each
    target in ``freq``, with eight channels at 250 Hz.
``contrast.npz``
    ``humanSSVEPdata`` of bakerdh/FourierStats (GPL-3). ``Z`` holds the complex 7 Hz
    coefficients of 100 people by 66 channels by 7 contrasts; Oz has the index 30.
