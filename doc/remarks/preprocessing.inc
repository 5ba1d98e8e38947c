Time zero, reference, filter and hum
------------------------------------

.. list-table::
   :header-rows: 1
   :widths: 25 12 63

   * - Code
     - Gravity
     - Meaning, and what to do
   * - ``time_zero_marker``
     - note
     - Time zero is the event's marker, so latencies include the display's delay. Give
       ``--light`` or ``--delay`` to correct for it.
   * - ``time_zero_of_file``
     - note
     - The file holds averages, whose own time zero was kept. Give ``--delay`` if the recording
       system did not correct for the display.
   * - ``time_zero_delay``
     - note
     - Time zero was moved by the fixed delay that you gave.
   * - ``time_zero_light``
     - note
     - Time zero is the light that the sensor saw. The note gives the lag, its jitter and its
       drift. Stimuli without light are left out.
   * - ``light_sensor_unused``
     - note
     - A channel is named like a light sensor, but was not used. Name it with ``--light`` to
       count from the light.
   * - ``light_jitter_large``
     - warning
     - The lag varies by more than 30 ms, which no display does. Check that the events are
       those of the stimuli that the sensor sees.
   * - ``light_is_event_source``
     - warning
     - The events seem to come from the sensor's own trigger channel, so the lag is zero. Name
       the markers' channel with ``--stim-channel``, or use the light's code as the event and
       leave out ``--light``.
   * - ``light_often_missing``
     - warning
     - Over a tenth of the stimuli were followed by no light, and are left out. Check the
       sensor's position and the events.
   * - ``light_crosstalk``
     - warning
     - The sensor's signal leaks into the EEG, where it looks like a response. Isolate the
       sensor from the amplifier, or measure the lag in a separate run and give it as
       ``--delay``.
   * - ``reference_channel``
     - note
     - The EEG was re-referenced to one channel, which can then not be measured.
   * - ``reference_mean``
     - note
     - The EEG was re-referenced to the mean of the channels that you named.
   * - ``reference_average``
     - note
     - The EEG was re-referenced to the average, without any bad, flat or very noisy channels.
   * - ``reference_has_bad_channels``
     - warning
     - A reference channel is marked as bad, and its faults are now in every channel. Choose
       another reference.
   * - ``reference_is_noisy``
     - warning
     - A reference channel is over six times as large as the others, and its noise is now in
       every channel. Choose another reference.
   * - ``projectors_not_applied``
     - warning
     - The file's inactive projectors were dropped. If you want them, apply them in MNE first.
   * - ``low_pass_skipped``
     - note
     - The protocol's low-pass is not below half the sampling rate, so none was applied. Record
       at a higher rate, or give a lower ``--h-freq``.
   * - ``rate_lowered``
     - note
     - The epochs would not fit in memory at the file's rate, so they were decimated after the
       low-pass. For the full rate, raise ``--max-memory`` or keep fewer ``--channels``.
   * - ``hum_subtracted``
     - note
     - Mains hum was found and subtracted. ``--keep-hum`` leaves it in. If it is large, check
       the electrodes' impedances.
   * - ``few_events_outside_data``
     - note
     - Up to a tenth of the events made no epoch, as their sweeps cross an end of the
       recording, a pause or a BAD annotation.
   * - ``many_events_outside_data``
     - warning
     - The same, for over a tenth of the events. Check the events' times and the annotations,
       or shorten the sweep.
   * - ``condition_without_epochs``
     - warning
     - None of a condition's events made an epoch, so it is not measured. Check their times and
       the BAD annotations.
