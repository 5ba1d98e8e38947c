.. _full-size:

A full-size recording
---------------------

``python -m benchmarks.full_size --rounds 3`` writes 20 minutes of 64 channels at 1 kHz, with two
reversals a second, hum and blinks, as a FIF file of 307 MB. *Plain MNE* is a script that reads it,
filters at 1-100 Hz, cuts from -0.1 to 0.4 s and saves the epochs. The command also removes hum,
tests the trials, measures, and writes its log and report. Each is a whole process, and the figures
are medians. *Time* and *memory* are ratios to the script's.

=========================== ======= ======= ==== ======
Process                     Seconds Peak GB Time Memory
=========================== ======= ======= ==== ======
plain MNE                   16.6    2.09    1    1
``run``                     28.3    1.44    1.70 0.69
``run --protocol reversal`` 31.8    1.12    1.92 0.54
=========================== ======= ======= ==== ======

``run`` alone has the longer sweep, -0.2 to 0.5 s, and ``--protocol`` adds the weighted average. The
command uses both cores and the script one, so the times need an otherwise idle machine.

An hour of 128 channels at 2 kHz runs with the defaults in 3.6 GB, with its epochs at 500 Hz.

With ``--exam``, the benchmark gives ``exam`` 2, 4 and 6 runs of ten minutes of 64 channels at 1 kHz.
Each run's epochs take 0.31 GB, and the peak memory is 0.66, 0.74 and 0.82 GB.
