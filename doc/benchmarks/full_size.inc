.. _full-size:

A full-size recording
---------------------

``python -m benchmarks.full_size --rounds 3`` writes 20 minutes of 64 channels at 1 kHz, with two
reversals a second, hum and blinks, as a FIF file of 307 MB. *Plain MNE* is a script that reads it,
filters at 1-100 Hz, cuts from -0.1 to 0.4 s and saves the epochs. The command also removes hum,
tests the trials, measures, and writes its log and report. Each is a whole process. The figures are
medians, and *Time* and *Memory* are ratios to the script's.

=========================== ======= ================= ======= ==== ======
Process                     Seconds Processor seconds Peak GB Time Memory
=========================== ======= ================= ======= ==== ======
plain MNE                   13.0    13.2              2.09    1    1
``run``                     20.1    27.7              1.34    1.55 0.64
``run --protocol reversal`` 19.5    27.7              1.09    1.50 0.52
=========================== ======= ================= ======= ==== ======

``run`` alone has the longer sweep, -0.2 to 0.5 s, and ``--protocol`` adds the weighted average. The
command shares about half of its work between the cores; imports and figures use one.

``--hour`` adds ``run``, with its defaults, on 128 channels at 2 kHz. A longer recording's epochs get
a lower rate, to fit in 4 GB, so the time grows less than in proportion. These figures are of one
recording and its first parts, on a busy machine.

======= ================= =======
Minutes Processor seconds Peak GB
======= ================= =======
15      71                3.3
30      90                3.4
60      167               3.6
======= ================= =======

The hour's epochs are kept at 500 Hz.

``--exam`` gives ``exam`` 2, 4 and 6 runs of ten minutes of 64 channels at 1 kHz. Each run's epochs
take 0.31 GB, and the peak memory is 0.66, 0.74 and 0.82 GB, in 36, 60 and 87 processor seconds.
