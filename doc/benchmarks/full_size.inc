.. _full-size:

A full-size recording
---------------------

``python -m benchmarks.full_size --rounds 1`` writes 20 minutes of 64 channels at 1 kHz, with two
reversals a second, hum and blinks, as a FIF file of 307 MB. *Plain MNE* is a script that reads it,
filters at 1-100 Hz, cuts from -0.1 to 0.4 s and saves the epochs. The command also removes hum,
tests the trials, measures, and writes its log and report. Each is a whole process. *Memory* is the
ratio to the script's peak.

=========================== ================= ======= ======
Process                     Processor seconds Peak GB Memory
=========================== ================= ======= ======
plain MNE                   12.7              2.09    1
``run``                     24.8              1.39    0.67
``run --protocol reversal`` 27.2              1.11    0.53
=========================== ================= ======= ======

``run`` alone has the longer sweep, -0.2 to 0.5 s, and ``--protocol`` adds the weighted average. The
command shares about half of its work between the cores; imports and figures use one. On an idle
machine the script took 16.6 s by the clock, and the two commands 1.70 and 1.92 times as long.

``--hour`` adds ``run``, with its defaults, on 128 channels at 2 kHz. A longer recording's epochs get
a lower rate, to fit in 4 GB, so the time grows less than in proportion.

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
