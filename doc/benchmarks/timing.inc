Time zero and hum
-----------------

``python -m benchmarks.timing``

A *lag* is the time from a marker to its light. Of 4320 simulated lags, sampled at 250-1000 Hz,
:func:`~mne_vepqc.measure_timing` has a median error of 0.03 samples and a largest of 0.16. The
simulated sensors show pulses of 17 and 200 ms or a level that flips at each stimulus, with both
signs, lags of 60-310 ms, 1% noise, and hum as large as the light.

In the two real ``unicorn`` recordings every flash is found, and crosstalk dominates all seven EEG
channels. *Drift* is the lag's change over the recording, and *jitter* its SD about that drift:

==================== ========== ========= =========
Recording            Median lag Jitter    Drift
==================== ========== ========= =========
``MariaPC_LSL_100``  193.8 ms   2.3 ms    +37.7 ms
``sub-P001``         63.0 ms    2.2 ms    +1.1 ms
==================== ========== ========= =========

To measure the effect of hum, a known P100 of 8 µV, at two reversals a second, is added to the
Muse's POz, with 5 µV of 50 Hz. The table gives the mean absolute change of the P100's latency and
of the N75-P100 amplitude from those of the hum-free average, for 100 trials at 1-100 Hz:

================================================ ========= =========
Hum                                              Peak time N75-P100
================================================ ========= =========
kept                                             4.75 ms   74%
subtracted                                       0.17 ms   1.0%
none                                             0         0
none here, but subtracted for another channel    0.17 ms   1.0%
================================================ ========= =========
