Steady-state decoding
---------------------

Accuracies are in %, from ``python -m benchmarks.ssvep``. The data are unfiltered unless
stated, and the settings are the defaults for all subjects. The default's constants were
chosen with these recordings in view, so expect somewhat less on others.

**Three targets, no training.** Six exoskeleton subjects, 360 trials, eight channels. The
canonical correlations equal scikit-learn's to 2e-11.

===============  =====  =====  =====  ====================
window           2-3 s  2-4 s  1-5 s  2-4 s, after 1-40 Hz
===============  =====  =====  =====  ====================
LMS, default     82.2   92.5   95.0   86.4
filter-bank CCA  78.6   86.1   92.5   83.3
CCA              70.8   77.8   84.2   76.1
===============  =====  =====  =====  ====================

**Four classes with rest**, 2-4 s, within each subject. The tangent space is pyRiemann's,
on covariances of three 1 Hz bands, with logistic regression. Shuffled folds share their
recordings' slow drifts; the second column holds a whole recording out.

===============  ==========  ================
method           five folds  unseen recording
===============  ==========  ================
LMS, default     86.9        85.4
filter-bank CCA  84.2        83.1
CCA              78.7        77.0
tangent space    72.3        66.5
===============  ==========  ================

**Muse**, 20 against 30 Hz, 0.5-2.5 s, 192 trials: the default 96.9, filter-bank CCA 96.4
and CCA 95.3, which are one to three trials apart. With the harmonic on the 60 Hz mains
kept, CCA falls to 74.5.

**The paper's four methods**, each channel alone, averaged over eight channels. Adap2
leads, as published. The Chebyshev bank, last in the paper, is second on 4 s windows.

============  =========  ===================  ==================  ==================
method        published  simulated, 13-16 Hz  exoskeleton, 2-4 s  exoskeleton, 1-5 s
============  =========  ===================  ==================  ==================
Adap2         59.0       73.1                 60.7                62.9
Adap1         53.8       66.0                 59.0                59.9
periodogram   53.9       64.4                 57.8                59.5
Chebyshev II  52.8       70.2                 56.1                62.7
LMS, default  n/a        83.5                 69.5                74.6
============  =========  ===================  ==================  ==================

**Where the default loses.** The simulated response is centred on Oz, so more channels
only add noise there, and filter-bank CCA is slightly ahead. Windows of 2 s:

===============  =============  ==============  ===============  ================
method           simulated, Oz  simulated, all  exoskeleton, Oz  exoskeleton, all
===============  =============  ==============  ===============  ================
LMS, default     86.8           67.2            74.4             92.5
filter-bank CCA  89.0           68.5            72.8             86.1
CCA              85.0           53.8            74.2             77.8
Adap2            76.2           67.2            68.3             65.6
===============  =============  ==============  ===============  ================

**Abstention without labels**, with thresholds from flicker trials of 2 s. It is cautious
on the real data, at a high cost in detections, and too lax for ten targets at 8-11.6 Hz.

=====================================================  ====  ====  ====
``false_alarm``                                        1%    5%    20%
=====================================================  ====  ====  ====
real flicker named rightly                             33.1  45.3  77.2
real rest named (120 trials)                           0.0   0.0   15.8
simulated background named, 13-16 Hz                   1.2   4.6   18.4
simulated background named, ten targets on alpha       5.9   15.9  38.0
simulated background named, ten targets on alpha, CCA  15.4  27.2  50.3
=====================================================  ====  ====  ====

**Speed**, from ``python -m benchmarks.ssvep_speed``, in processor time on one core of an
AMD EPYC. The published bank is 294 times as fast as padasip on 32 trials of eight
channels, and equal to it within 4e-13 µV. With eight channels and four targets, the online
decoder runs at 105 times real time on single samples and 121 times on chunks of 1 s.
Such absolute speeds vary nearly twofold with the load on this shared machine. The decoder
peaks at 0.62 MB after two minutes and after ten. One trial of eight channels takes:

=======  =======  ==============  ==================
targets  minutes  default         ``method="paper"``
=======  =======  ==============  ==================
4        1        0.09 s, 15 MB   0.05 s, 5 MB
40       1        0.94 s, 17 MB   0.49 s, 5 MB
4        10       0.93 s, 152 MB  0.47 s, 47 MB
40       10       8.26 s, 154 MB  4.52 s, 47 MB
=======  =======  ==============  ==================
