Averages of real responses
--------------------------

``python -m benchmarks.averaging`` averages 10 or 20 randomly chosen trials, 60 times over, and
compares each result with the mean of the remaining trials. *Error* is the root of the squared
distance to that mean, after subtracting the part due to that mean's own noise. A method could lower
its error just by shrinking the waveform, so the *amplitude* that it keeps is given too: the
projection on that mean, at the channel with the strongest response. Both are relative to the plain
mean of the same 10 or 20 trials, so an error below 1 is a gain, and the amplitude should be 1. All
data are filtered at 1-40 Hz.

EEGLAB, Muse gratings
    The responses to 80 squares, and to the 120 onsets of each grating, from -0.2 to 0.5 s.
flicker
    One person, 31 channels, eight targets at 8-20 Hz: ``EEG/testEEG/suefusa02`` of the GitHub
    repository JongSook/ssvep-speller-tuat. Each of its 52 trials gives four pieces of whole periods.
    It is skipped unless ``MNE_VEPQC_DATA`` holds ``derived/phase-locked.npz``, with ``X`` (trials by
    channels, resampled to 240 Hz, from 1 s before the flicker to 4 s into it), ``freq``, ``sfreq``
    and ``tmin``.
flashes
    Five people, 8 channels, 25 cycles of each of 20 flash codes: the sample of Thielen et al. (2021)
    in the pyntbci 1.8.3 wheel. People 2, 3 and 5 had no part in the method's design. The
    other responses served to develop it.

Each cell is error / amplitude. *Weighted* and *denoised* are this package's averages, and the
number after "flashes" is the person. Denoising source separation (DSS) and artifact subspace
reconstruction (ASR) are meegkit's. DSS gets, with hindsight, the best number of components that
keeps 90% of the amplitude. The last column is how much later the denoised main peak lies than the
plain mean's, with its standard error.

============= ====== =========== =========== ================ =========== ==============
Response      Trials weighted    denoised    DSS (components) ASR         Peak shift, ms
============= ====== =========== =========== ================ =========== ==============
EEGLAB        10     0.93 / 1.01 0.76 / 0.98 0.82 / 0.92 (3)              -1.9 ± 1.1
EEGLAB        20     0.94 / 1.00 0.81 / 0.99 0.83 / 0.93 (2)  1.10 / 0.75 -1.6 ± 0.8
EEGLAB, at Oz 10     0.93 / 1.01 0.76 / 0.90 0.91 / 0.91 (7)              -1.6 ± 0.6
EEGLAB, at Oz 20     0.94 / 1.01 0.81 / 0.96 0.92 / 0.91 (6)              -0.4 ± 0.4
Muse gratings 10     0.93 / 1.00 0.67 / 0.93 0.81 / 0.93 (1)              0.2 ± 0.4
Muse gratings 20     0.93 / 1.01 0.73 / 0.97 0.90 / 0.99 (2)  0.98 / 0.88 0.1 ± 0.3
flicker       10     0.99 / 1.01 0.42 / 0.99 0.29 / 0.91 (1)              -0.2 ± 0.3
flicker       20     1.01 / 1.02 0.52 / 1.00 0.40 / 0.91 (1)  0.95 / 0.99 -0.3 ± 0.2
flashes 1     10     0.81 / 1.00 0.59 / 0.99 0.49 / 0.93 (1)              0.2 ± 0.1
flashes 1     20     0.79 / 1.00 0.57 / 0.99 0.57 / 0.95 (2)              0.1 ± 0.1
flashes 2     10     0.79 / 1.00 0.44 / 0.72 0.81 / 0.92 (4)              0.0 ± 0.6
flashes 2     20     0.84 / 1.00 0.63 / 0.87 0.77 / 0.93 (3)              0.3 ± 0.2
flashes 3     10     0.83 / 1.00 0.52 / 0.94 0.41 / 0.96 (1)              0.1 ± 0.1
flashes 3     20     0.81 / 1.00 0.49 / 0.98 0.41 / 0.97 (1)              0.1 ± 0.1
flashes 4     10     0.14 / 1.01 0.12 / 0.90 0.45 / 0.91 (3)              0.3 ± 0.4
flashes 4     20     0.42 / 1.01 0.42 / 0.96 0.52 / 0.94 (3)              1.0 ± 0.6
flashes 5     10     0.53 / 1.00 0.30 / 0.81 0.53 / 0.94 (2)              0.6 ± 0.8
flashes 5     20     0.49 / 1.01 0.29 / 0.95 0.31 / 0.95 (1)              -0.5 ± 0.4
============= ====== =========== =========== ================ =========== ==============

From the main channel alone and 10 trials, the denoised / weighted errors are 0.90 / 0.97 on EEGLAB
and 0.77 / 0.88 on the gratings. Where the denoised average does worse:

- Faint responses shrink. People 2 and 5 keep under 90% of their amplitude from 10 trials, and
  person 2 also from 20.
- Where one component is the whole response, DSS told to keep one has less error: on the flicker,
  and for people 1 and 3. That is the cost of adding back part of what the components miss (step 4
  in :doc:`methods`); without that step the weak occipital response of EEGLAB would lose a quarter
  of its size.
- EEGLAB's broad peaks come out up to 2 ms early, a quarter of a sample.

Person 4 has one very noisy channel, which causes most of the plain mean's error.

**The warning that under 90% is kept** is checked by ``python -m benchmarks.averaging --shares
--people 2 5 --draws 48``, on 16 averages of each response: of 10 real trials, or of 40 simulated
ones at three channels, whose *size* is a multiple of the default. *Said* is the mean share in the
warnings. The true share is the projection on the other trials' mean, or on the simulated response,
over the weighted average's. It is taken at the channel that the warning names, or else at the main
one. Flat averages are left out.

=================== ======== ==== ============ ==============
Response            Warned   Said True, warned True, unwarned
=================== ======== ==== ============ ==============
simulated, size 0.5 12 of 13 0.62 0.64         0.64
simulated, size 1   1 of 16  0.88 0.95         0.93
simulated, size 2   0 of 16                    0.99
EEGLAB              1 of 16  0.87 0.89         0.97
Muse gratings       3 of 16  0.85 0.85         0.94
flicker             2 of 16  0.82 0.90         0.99
flashes 2           14 of 16 0.81 0.77         0.85
flashes 5           8 of 16  0.72 0.72         0.89
=================== ======== ==== ============ ==============

A single estimate is rough, so a faint response sometimes gets no warning. Hum that is stronger in
the average than the response can give a needless one. The estimate's weighting of frequencies and
its folds were chosen on simulations, the gratings, flashes 4, and the checkerboard and Muse trials
of `Nuisances beside the response`_.

**Without a response**, from 10 or 40 trials, the output is flat in 90-100% of runs on the 30- and
8-channel scenes, and on average at most 0.03 of the weighted average's size. On the Muse, where a
slow curve does repeat from trial to trial (see `Rejection`_), it is flat in 65-75% and 0.09-0.21 of
that size. **A response at O1 alone** comes out at 1.00-1.03 of its size there, and 0.01-0.04 at O2.

Averages of the scenes
----------------------

``python -m benchmarks.peers`` runs every method on the same 24 seeds of each scene, the peers with
their defaults. *Error* is the RMS error of the average, as a geometric mean relative to local
autoreject's. The columns *30 ch*, *8 ch* and *Muse* give it for each scene. *Lost*, after each, is
the percentage of trials that are not used at all. Processor time and peak memory are for the
30-channel scene. A scene's response has a single spatial component, which favours denoising.

==================== ===== ==== ==== ==== ==== ==== ======== ==========
Method               30 ch lost 8 ch lost Muse lost Time, ms Memory, MB
==================== ===== ==== ==== ==== ==== ==== ======== ==========
no cleaning          1.04  0    1.22 0    5.50 0    1        3.1
MNE, 100 µV          1.30  63   1.07 16   2.38 66   5        2.1
autoreject, global   1.04  17   1.09 27   2.16 50   144      4.5
autoreject, local    1.00  10   1.00 14   1.00 29   2045     6.6
FASTER               0.98  2    1.09 4    4.34 5    634      13.7
Riemannian potato    1.04  1    1.22 0    4.59 2    207      3.7
ASR                  0.86  0    0.91 0    2.20 0    1636     13.1
DSS, 1 component     0.63  0    1.26 0    1.95 0    6        3.3
DSS, 2 components    0.61  0    1.03 0    3.98 0    6        3.3
``run_qc``           1.07  23   1.11 22   1.18 38   14       3.0
``run_qc``, repair   0.99  0    1.01 2    1.18 26   92       4.8
``weighted_average`` 0.91  0    0.94 0    1.05 14   71       5.7
``denoised_average`` 0.36  0    0.54 0    0.56 14   164      12.5
==================== ===== ==== ==== ==== ==== ==== ======== ==========

A few Muse recordings have a faulty channel. Above, it is interpolated where a method reports it.
The Muse's errors change if that channel is instead left out, or scored as each method returns it:

========================= ================== ========== ==================== ====================
Faulty channel            autoreject, global ``run_qc`` ``weighted_average`` ``denoised_average``
========================= ================== ========== ==================== ====================
left out for every method 1.49               1.13       1.00                 0.49
scored as it comes        2.16               2.31       0.95                 0.47
========================= ================== ========== ==================== ====================

Where other methods do as well or better:

- On the Muse the weighted average only matches local autoreject. That method interpolates noisy
  channels from quiet ones, which also shrinks the P100 by about 23%. With a P100 three times as
  high (``--seeds 52 --height 3``), the weighted average's errors are 0.93, 0.94 and 1.00, or 0.88
  on the Muse's good channels.
- ``run_qc`` drops a whole trial for one bad trace. With many channels that costs more than mild
  artifacts do: on the 30 channels its average is worse than no cleaning. It also leaves a faulty
  channel's samples as they are.
- Repair is no better than local autoreject.

Without added artifacts, the weighted average's error is 0.93, 0.94 and 0.17 of the plain mean's
on the three scenes, and 1.01 on stationary Gaussian noise. Its P100 bias is under 0.1%.

Why latency and detection use no spatial filter
-----------------------------------------------

``python -m benchmarks.borrowing`` asks whether the other channels can make 10 trials do the work
of 20. The responses are a simulated dipole in MNE's sphere model, added to real EEG, and real ones:
the Muse's to gratings of low and high spatial frequency, and EEGLAB's. A real response's true
latency is taken from all its trials, in the named channel. There are 60 runs to a row.

- The first four columns of figures are the latency's mean absolute error in ms. *Alone* uses the
  one channel, with 20 or 10 trials. *1 component* and *2 components* use 10 trials, each rebuilt
  from that many spatial components learned on the other trials.
- The last three are the percentage of runs in which the response is detected. *Detected* uses the
  one channel, with 20 or 10 trials. *Relearned* uses 10 trials and a spatial filter, which is
  learned anew for every random flip of the trials' signs so that the test stays valid.

=================== ========= ========= =========== ============ ============ ============ =========
Response            Alone, 20 Alone, 10 1 component 2 components Detected, 20 Detected, 10 Relearned
=================== ========= ========= =========== ============ ============ ============ =========
dipole, 30 channels 0.8       1.2       0.1         0.3          100          100          100
dipole, 8 channels  1.5       2.2       1.6         1.5          100          93           92
Muse low, POz       2.7       3.1       4.8         3.0          100          98           100
Muse high, POz      3.0       5.1       5.9         4.6          92           58           82
EEGLAB, Oz          4.4       8.7       7.6         6.0          98           57           88
EEGLAB, PO8         5.6       9.1       12.3        10.1         100          95           88
=================== ========= ========= =========== ============ ============ ============ =========

Spatial filtering works for one dipole. On the real responses the latency never reaches the error of
20 trials and is sometimes worse than from the one channel, probably because they have several
sources. Detection improves on two of them and worsens on one. So the package has no such option.

Speed and memory
----------------

``python -m benchmarks.speed --rounds 3``. On 71 trials by 30 channels, ``run_qc`` takes 21 ms, and
is about 180 times as fast as ``AutoReject.fit_transform``. On 1000 trials by 64 channels by 512
samples, the times are as below. *Seconds* is for a simulation with artifacts, and */ mne-faster* is
that time divided by mne-faster's. *On noise* is the same ratio for white noise. *The chain* is
:class:`~mne_vepqc.VEPQualityControl`.

========================================= ======= ============ ======== ============
Work                                      Seconds / mne-faster on noise busy / alone
========================================= ======= ============ ======== ============
mne-faster's ``find_bad_epochs``          0.63    1            1        1.10
MNE's ``copy().drop_bad``                 0.31    0.49         0.38     1.15
the chain's ``fit``, which gives ``log_`` 0.80    1.26         1.28     1.16
``fit``, then ``get_log``                 0.96    1.52         1.60     0.98
``run_qc``                                0.91    1.44         1.73     1.20
``weighted_average``                      4.1     6.5          6.6      0.93
``denoised_average``                      4.7     7.4          7.7      1.03
========================================= ======= ============ ======== ============

The ratios move by up to a factor of two between runs and machines, mostly with the time that
mne-faster takes to get its memory. The last column is the slowdown while another process keeps one
of the two cores busy. These functions hold BLAS to one thread, since its threads would wait for that
core. ``get_log`` recognises by a checksum the data that ``fit`` saw, and reuses its results; other
data have to be measured first. The peak memory of ``fit`` is 0.15 of the input's size, and that of
``run_qc`` 0.01 of it beyond the copy that it returns. From 100 to 1000 trials, time grows 7.2-fold
and memory 9.9-fold.

The statistics are not compiled. With Numba their pass over :ref:`a full-size recording <full-size>`
takes 1.0 s of processor time instead of 1.7, but importing Numba and loading its cached code take
1.1 s, so the command would be slower.
