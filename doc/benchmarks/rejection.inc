Rejection
---------

``python -m benchmarks.rejection`` runs :func:`~mne_vepqc.run_qc` on 100 seeds of each scene. The
percentage of trials rejected, by the artifact that was added. *None added* is the other trials,
which still have the recording's own artifacts:

=========== ==== ==== ===== ===== ======== ========== ===== ==========
Scene       clip flat burst spike shift up shift down blink none added
=========== ==== ==== ===== ===== ======== ========== ===== ==========
30 channels 100  100  100   100   99.0     99.5       99.5  5.4
8 channels  100  100  100   98.5  100      99.0       100   3.3
=========== ==== ==== ===== ===== ======== ========== ===== ==========

Run by itself on the 30-channel scene, the median-deviation test catches 98.5% of upward and 99% of
downward shifts; the published rule catches 22% and none.

**Real clipping.** The percentage of Muse epochs that get ``CLIP``. A *railed* sample lies at the
amplifier's limit, so the first column of figures should be 100 and the second 0:

============================== =============================== ====================
Input                          Five or more railed samples     No railed sample
                               (294 epochs)                    (3918 epochs)
============================== =============================== ====================
unfiltered                     99.3                            0.03
filtered, with ``raw``         99.3                            0.03
filtered alone                 0                               0
unfiltered, published rule     98.0                            1.15
============================== =============================== ====================

A channel that clips in over 60% of the trials is listed as faulty instead, and no trial gets
``CLIP`` because of it.

**Absent responses.** The P100 is 3 SD high, but missing from ten of the 71 trials. Each cell gives
the percentage of those ten that is found / the percentage of the others that is wrongly flagged:

=========== ============ ======================== ==============
Scene       Default      Default, on one channel  Published rule
=========== ============ ======================== ==============
30 channels 94.1 / 0.05  99.5 / 0.31              0 / 0
8 channels  94.6 / 0.38  83.7 / 0.64              0 / 0
=========== ============ ======================== ==============

**Does cleaning invent a response?** Cleaning changes the height of a P100 of 1 or 3 SD by at most
0.22%. Without a response, the power of the cleaned average should equal that expected from noise.
The ratio of the two is 1.02 and 1.03 on the 30- and 8-channel scenes, but 1.11 on the Muse (each ±
0.04). There a slow curve remains in the average, probably the high-pass filter's undershoot around
blinks just outside the epoch. Dropping as many trials by their peak-to-peak amplitude gives 1.15.

**Peers.** ``python -m benchmarks.peers`` gives the percentage of trials that other methods drop or
repair, by the artifact that was added, as 30-channel scene / 8-channel scene. "MNE, 100 µV" is
MNE's peak-to-peak rejection:

================== ======= ======= ========= ========= ======== ========== ========= ==========
Method             clip    flat    burst     spike     shift up shift down blink     none added
================== ======= ======= ========= ========= ======== ========== ========= ==========
MNE, 100 µV        58 / 4  48 / 8  100 / 100 100 / 100 94 / 58  100 / 58   100 / 100 57 / 4
autoreject, global 10 / 17 6 / 23  75 / 100  58 / 98   40 / 75  46 / 69    67 / 96   10 / 17
autoreject, local  85 / 50 75 / 42 100 / 100 100 / 98  100 / 98 100 / 94   100 / 100 88 / 52
FASTER             100 / 4 98 / 0  100 / 27  100 / 0   100 / 6  100 / 4    100 / 71  40 / 1
Riemannian potato  0 / 0   0 / 0   12 / 8    2 / 0     0 / 0    2 / 0      0 / 0     0 / 0
================== ======= ======= ========= ========= ======== ========== ========= ==========

**Does rejection improve a classifier?** The papers say so; here it did not. The same command trains
a classifier to tell the Muse's real responses to two gratings apart, in five-fold cross-validation
repeated four times, and scores every test trial. *A fifth spoiled* means that artifacts were added
to a fifth of the training trials. Accuracy in percent:

=================== =============== ============ ==== ======
Decoder             Training trials No rejection Drop Repair
=================== =============== ============ ==== ======
shrinkage LDA       as recorded     86.1         86.1 86.1
shrinkage LDA       a fifth spoiled 86.3         85.2 85.6
logistic regression as recorded     85.5         85.3 85.6
logistic regression a fifth spoiled 85.1         85.4 83.9
=================== =============== ============ ==== ======
