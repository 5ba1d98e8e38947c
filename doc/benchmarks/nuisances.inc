Nuisances beside the response
-----------------------------

``python -m benchmarks.nuisances --summary`` lays things that should not matter over real responses,
runs the public measures, and counts the answers that are confidently wrong. Without ``--summary``
it also breaks the counts down by measure and by source. ``-s``, ``-n`` and ``-m`` select sources,
nuisances and measures, ``--draws`` sets the number of *draws* (random repetitions) of each
combination, and ``--list`` prints the wrong ones. A draw is seeded by its names, and so is the same
in every selection. ``tests/test_nuisances.py`` runs a small part.

Outcomes
^^^^^^^^

An answer's *error* is its distance from the reference, in standard errors: those of its own 95%
interval and of the reference together. Each draw has the first outcome that applies:

unanswered
    There is no value, a response is not detected, or the package refuses the input.
wrong
    The error is over 3, and no warning or graver remark came with it. An honest interval is that
    far off in 0.3% of draws. A note is no excuse, nor is a wide interval. A crash counts here too.
doubted
    There is such a remark, or the interval is missing or too wide: over 20 ms for a time, or 28 ms
    for a difference.
right
    The rest.

*Missed* is the share of all answers whose error is over 1.96 and that came without a warning. For
honest intervals it is at most 5%. The aims are at most 2% wrong and 7% missed under any nuisance,
and at most 10% doubted without one. A default run has about 70 draws of a nuisance, over all
sources and measures. That finds a common fault; to show that one measure on one source errs in
under 2% takes ``--draws 150``.

Transient responses
^^^^^^^^^^^^^^^^^^^

================== ==============================================================================
Source             One draw
================== ==============================================================================
``simulated``      40 of 400 trials of :func:`~mne_vepqc.simulate_vep`
``checkerboard-a`` 32 of 153 real trials with a P100, and a P200 as tall
``checkerboard-b`` 15 of 30 real trials with a P100
``muse``           400 of the 930-1488 trials of one of four sessions, at TP10
``gratings``       40 of the 120 onsets of a grating, at POz
``p1``             one of 64 averages of eight people, at O1
``perg``           the replicate averages of a healthy eye's pattern ERG
================== ==============================================================================

The checkerboard, ``muse`` and ``p1`` sources are skipped unless ``MNE_VEPQC_DATA`` holds their
files, in ``derived/``. ``checkerboard.npz`` has Quian Quiroga's two public examples from the GitHub
repository Mamoud26/ST-ERP-Den, as ``a`` (512 Hz) and ``b`` (250 Hz), in µV, with the stimulus at
the middle sample; that it is a checkerboard is not confirmed. ``muse-responses.npz`` has sessions
of the N170, P300 and left-right experiments of NeuroTechX/eeg-notebooks_v0.1, in µV at 256 Hz and
1-40 Hz, without trials over twice the median deviation, and cut so that the tallest wave lies at
sample 64 of 139. ``p1-averages.csv`` is described with the peaks' benchmark.

The reference is the top of the undisturbed mean of all trials or replicates, smoothed by 2 ms.
Which wave that is was model-labelled. Its standard error is 1 ms, for
the ways to define a top, and for averages also the effect of their noise. A draw is part of its
reference, so *missed* understates how often an interval misses the true response, most of all for
``checkerboard-b`` and the averages.

Sizes are multiples of the response's height. For the pattern ERG, the times and widths of added
waves and the delay are 0.4 times as long. Averages get an eighth of the noise that varies between
trials, and no nuisance that needs single trials.

=============================== =================================================================
Nuisance                        What is done
=============================== =================================================================
``artifact``                    a spike of either sign at 8 ms, 2-8 high
``artifact-tail``               a jump as high at the stimulus, with a time constant of 15 ms
``late-wave``                   a broad wave, 0.4-0.8 high, 15 ms before the window ends
``wave-past-window``            the same, 0.4-1.5 high, 10-50 ms after it ends
``delay``                       everything comes 10-80 ms later, and the reference too
``inverted``                    the sign is reversed
``drift``                       a shared slope of 2 a second, and a larger one for each trial
``alpha``, ``hum``              8.5-11.5 Hz of size 1, or mains of size 2, in random phases
``locked-hum``                  mains of size 0.15, in the same phase in all trials
``blinks``, ``steps``           a slow wave or a step, 8 high, in one trial in ten
``muscle``                      a burst of white noise about as high, in one trial in ten
``low-pass``, ``high-pass``     at 20 or 30 Hz, and at 3 or 5 Hz; the reference is filtered too
``rate``                        half or twice the sampling rate
``short-sweep``                 the sweep ends 40-130 ms after the peak
``no-baseline``                 the sweep starts at the stimulus, with an offset in each trial
``overlap``, ``fast-stimuli``   trials are cut from a recording of 1.8-2.6 or 4-10 stimuli a
                                second
=============================== =================================================================

=========================== =====================================================================
Measure                     What is judged
=========================== =====================================================================
``estimator``, ``peaks``    the main peak's time by :class:`~mne_vepqc.SpectralLatencyEstimator`
                            and :func:`~mne_vepqc.measure_peaks`
``detect``                  :func:`~mne_vepqc.detect_response` on the trials, and on the same
                            without their response, where p < 0.05 misses and p < 0.003 is wrong
``compare``, ``delay``      the difference in time from an undisturbed response, by
                            :func:`~mne_vepqc.compare_responses` and
                            :func:`~mne_vepqc.measure_delay`, and the ratio of sizes where it is 1
``examine``                 the disturbed eye's time and the difference between the eyes, by
                            :func:`~mne_vepqc.examine_eyes`; shortfalls are no doubt
``weighted``, ``denoised``  the average's size around the peak, against the plain mean's and with
                            that mean's interval
=========================== =====================================================================

The times of the other peaks, and amplitudes in microvolts, are not judged.

These are the percentages of the draws, over all sources and the measures above. The steady-state
figures are under `Steady-state measures`_.

================ ===== ======= ========== ===== ======
Nuisance         Right Doubted Unanswered Wrong Missed
================ ===== ======= ========== ===== ======
none             92    6       1.5        0.5   2.7
artifact         94    4.5     1.5        0     3.7
artifact-tail    79.1  19.4    0          1.5   6
late-wave        80.4  14.3    1.8        3.6   6.2
wave-past-window 78.8  21.2    0          0     1.5
delay            88.1  7.5     3          1.5   9
inverted         37.3  31.3    20.9       10.4  13.4
drift            88.1  11.9    0          0     2.2
alpha            86.6  7.5     4.5        1.5   4.5
hum              82.1  11.9    4.5        1.5   3.7
locked-hum       88.1  10.4    1.5        0     1.5
blinks           90.9  9.1     0          0     7.3
muscle           89.1  10.9    0          0     0.9
steps            89.1  10.9    0          0     4.5
low-pass         95.5  3       0          1.5   6.7
high-pass        91    7.5     1.5        0     1.5
rate             94    4.5     1.5        0     1.5
short-sweep      94    6       0          0     1.5
no-baseline      83.6  13.4    3          0     2.2
overlap          89.1  10.9    0          0     2.7
fast-stimuli     43.6  52.7    3.6        0     0
all              84.5  12.2    2.3        1     3.9
================ ===== ======= ========== ===== ======

Two nuisances miss the aim of 2% wrong. A real waveform that is inverted can look like a delayed one
with a deep N75, and a stricter test would doubt over a tenth of the upright ones; so state the
polarity where the reference electrode may reverse it. A late wave made 2 of 56 draws wrong.
Inversion, a delay and blinks are above the aim of 7% missed.
