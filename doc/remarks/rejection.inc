Rejection tests
---------------

.. list-table::
   :header-rows: 1
   :widths: 25 12 63

   * - Code
     - Gravity
     - Meaning, and what to do
   * - ``data_not_in_volts``
     - warning
     - The EEG's median standard deviation is below 0.1 µV or above 1 mV, so its unit is
       probably wrong. Rescale the data to volts, or give ``--unit``.
   * - ``data_filtered``
     - warning
     - The data were filtered after recording, so the clipping test may miss saturation. Pass
       the unfiltered recording as ``raw`` to :func:`~mne_vepqc.run_qc`.
   * - ``channels_not_in_raw``
     - warning
     - Some of the epochs' channels are not in the unfiltered recording, and are not tested for
       clipping. That is expected of an added reference channel; otherwise check their names.
   * - ``all_trials_rejected``
     - warning
     - Every trial was dropped. Look up the reasons in the log, and check the units and any
       limits that you set.
   * - ``condition_all_rejected``
     - warning
     - Every trial of one condition was rejected. Look up the reasons in the log, or record that
       condition again.
   * - ``faulty_channel_clips``
     - warning
     - Trials were rejected only because a faulty channel clips in them. Mark that channel as
       bad, or leave it out, to keep them.
   * - ``faulty_channels_in_array``
     - warning
     - A plain array cannot mark a channel as bad, so faulty channels stay in it. Remove them,
       or use ``action="mark"`` to get a masked array.
   * - ``channel_flat``
     - warning
     - A channel is faulty because it has no signal. Check its electrode, unless it is the
       reference. Given as text in ``log.channel_notes``.
   * - ``channel_scale_implausible``
     - warning
     - A channel is faulty because its standard deviation is over 10 times, or under a twentieth
       of, that of the others. Check its electrode and its type. Given as text in
       ``log.channel_notes``.
   * - ``channel_fails_often``
     - warning
     - A channel is faulty because it fails in over 60% of the trials (in all, with
       ``method="paper"``). Check its electrode. Given as text in ``log.channel_notes``.
