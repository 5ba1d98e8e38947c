Rejection
---------

``python -m benchmarks.rejection`` runs :func:`~mne_vepqc.run_qc` on 100 seeds of each scene.
The percentage of trials rejected, by the artifact that was added:

=========== ==== ==== ===== ===== ======== ========== ===== ==========
Scene       clip flat burst spike shift up shift down blink none added
=========== ==== ==== ===== ===== ======== ========== ===== ==========
30 channels 100  100  100   100   99.0     99.5       99.5  5.4
8 channels  100  100  100   98.5  100      99.0       100   3.3
=========== ==== ==== ===== ===== ======== ========== ===== ==========

Alone on the 30 channels, the median test catches 98.5% of upward and 99% of downward shifts;
the published rule catches 22% and none.

**Real clipping.** The percentage of Muse epochs that get ``CLIP``:

============================== =============================== ====================
Input                          Five or more railed samples     No railed sample
                               (294 epochs)                    (3918 epochs)
============================== =============================== ====================
unfiltered                     99.7                            0.15
filtered, with ``raw``         99.7                            0.15
filtered alone                 0                               0
unfiltered, published rule     98.0                            1.15
============================== =============================== ====================

A channel that clips in over 60% of the trials is set aside instead, and gives none a ``CLIP``.

**Absent responses.** Ten of 71 trials lack a P100 of three deviations. The percentage of those
that is found, and of the others that is flagged:

=========== ============ ======================== ==============
Scene       Default      Default, on one channel  Published rule
=========== ============ ======================== ==============
30 channels 94.1 / 0.05  99.5 / 0.31              0 / 0
8 channels  94.6 / 0.38  83.7 / 0.64              0 / 0
=========== ============ ======================== ==============

**Does cleaning invent a response?** A P100 of one or three deviations is biased by at most
0.22%. Without a response, the power of the average over that expected by chance is 1.02 and
1.03 on the 30 and the 8 channels, but 1.11 on the Muse (each ± 0.04). There a slow bow remains,
probably the high-pass filter's undershoot around blinks just outside the epoch. Dropping as many trials by peak-to-peak gives 1.15.

The average, beside peers
-------------------------

``python -m benchmarks.peers`` runs every method on the same 52 seeds of each scene, the peers
with their defaults. *Error* is the RMS error of the average, as a geometric mean relative to
local autoreject's. *Lost* is the percentage of trials that are not used at all. Time and peak
memory are for the 30 channels.

==================== ===== ==== ===== ==== ===== ==== ======== ===========
Method               30 ch lost 8 ch  lost Muse  lost Time, ms Memory, MB
==================== ===== ==== ===== ==== ===== ==== ======== ===========
no cleaning          1.06  0    1.25  0    4.99  0    0.4      3.1
MNE, 100 µV          1.32  64   1.09  16   2.24  64   3        2.1
autoreject, global   1.04  13   1.09  24   1.99  48   103      4.5
autoreject, local    1.00  9    1.00  14   1.00  30   1339     6.6
FASTER               1.00  3    1.12  4    3.96  4    419      13.7
Riemannian potato    1.05  1    1.25  0    4.25  2    159      3.7
``run_qc``           1.10  24   1.12  23   1.17  40   9        3.2
``run_qc``, repair   1.00  0    1.04  2    1.16  27   65       4.8
``weighted_average`` 0.93  0    0.95  0    1.03  14   56       3.5
==================== ===== ==== ===== ==== ===== ==== ======== ===========

A few Muse recordings have a faulty channel. Above, it is interpolated where a method reports it.
The other ways to score it:

=========================== ================== ========== ====================
Faulty channel              autoreject, global ``run_qc`` ``weighted_average``
=========================== ================== ========== ====================
left out for every method   1.40               1.12       0.98
scored as it comes          1.99               2.13       0.94
=========================== ================== ========== ====================

Where we lose:

- On the Muse the weighted average only matches local autoreject. That method interpolates noisy
  channels from quiet ones, which also shrinks the P100 by about 21%. With a P100 three times as
  high (``--height 3``), our errors are 0.93, 0.94 and 1.00, or 0.88 on the Muse's sound channels.
- ``run_qc`` drops a whole trial for one bad trace. With many channels that costs more than mild
  artifacts do: on the 30 channels its average is worse than no cleaning. It also leaves a faulty
  channel's samples as they are.
- Repair is no better than local autoreject.

Without added artifacts, the weighted average's error is 0.92, 0.94 and 0.19 of the plain mean's
on the three scenes, and 1.01 on stationary Gaussian noise. Its P100 bias is under 0.1%.

The percentage of trials that the peers drop or repair, on the 30 / 8 channels:

================== ========= ======== ========= ========= ========= ========== ========= ==========
Method             clip      flat     burst     spike     shift up  shift down blink     none added
================== ========= ======== ========= ========= ========= ========== ========= ==========
MNE, 100 µV        58 / 9    50 / 11  100 / 100 100 / 100 94 / 57   99 / 60    100 / 100 58 / 5
autoreject, global 7 / 20    5 / 18   71 / 98   56 / 91   31 / 65   37 / 65    59 / 88   7 / 14
autoreject, local  87 / 50   75 / 55  99 / 99   98 / 99   99 / 97   99 / 97    100 / 100 86 / 54
FASTER             100 / 5   97 / 2   100 / 23  100 / 2   100 / 6   100 / 2    100 / 71  40 / 1
Riemannian potato  0 / 0     0 / 0    14 / 9    1 / 0     2 / 0     1 / 0      0 / 0     0 / 0
================== ========= ======== ========= ========= ========= ========== ========= ==========

**Does rejection improve a classifier?** The papers say so; here it did not. The same command
decodes the two real gratings in five folds, four times over, and scores every test trial.
Accuracy in percent:

=================== =============== ============ ==== ======
Decoder             Training trials No rejection Drop Repair
=================== =============== ============ ==== ======
shrinkage LDA       as recorded     86.1         86.1 86.1
shrinkage LDA       a fifth spoiled 86.3         85.2 85.6
logistic regression as recorded     85.5         85.3 85.6
logistic regression a fifth spoiled 85.1         85.4 83.9
=================== =============== ============ ==== ======

Speed and memory
----------------

``python -m benchmarks.speed``. On 71 trials by 30 channels, ``run_qc`` takes 10 ms, and is 130
times as fast as ``AutoReject.fit_transform``. On 1000 trials by 64 channels by 512 samples:

========================================= ======= ==============
Work                                      Seconds / mne-faster
========================================= ======= ==============
mne-faster's ``find_bad_epochs``          0.35    1
MNE's ``copy().drop_bad``                 0.10    0.28
the chain's ``fit``, which gives ``log_`` 0.28    0.79
``fit``, then ``get_log``                 0.31    0.89
``run_qc``                                0.31    0.89
``run_qc`` with ``n_jobs=2``              0.33    0.93
``weighted_average``                      4.4     13
========================================= ======= ==============

These ratios move by 10-20% between runs, and a second thread gains nothing on this machine.
``get_log`` knows the samples that ``fit`` saw by a checksum; other samples cost a pass of their
own. ``fit`` peaks at 0.15 of the input's size, and ``run_qc`` at 0.01 of it beyond the copy that
it returns. From 100 to 1000 trials, time grows 8.4-fold and memory 9.9-fold.
