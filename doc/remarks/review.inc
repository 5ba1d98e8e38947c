A reader's review
-----------------

See :doc:`guide/review`. Each decision that counts is a note, with the ``reader``, ``when``,
and ``where`` it applies.

.. list-table::
   :header-rows: 1
   :widths: 25 12 63

   * - Code
     - Gravity
     - Meaning, and what to do
   * - ``reader_set_peak``
     - note
     - A reader chose a peak's wave, placed it exactly, or found it absent.
   * - ``reader_set_polarity``
     - note
     - A reader said which way the main peak points.
   * - ``reader_set_trials``
     - note
     - A reader kept or dropped trials against the tests.
   * - ``reader_set_channels``
     - note
     - A reader kept or dropped channels.
   * - ``channel_dropped_by_reader``
     - note
     - The cause that the log gives for a channel that a reader dropped.
   * - ``reader_commented``
     - note
     - A reader's comment.
   * - ``reader_accepted``
     - note
     - A reader accepted the values as they stand.
   * - ``saved_epochs_not_reviewed``
     - note
     - The page does not read the source, so it cannot change the saved epochs, averages and log.
       Run the same command again, and they follow the reader's verdicts.
   * - ``review_origin_changed``
     - note
     - The inputs or flags differ from those of the review, but the waveforms are the same, so
       the decisions are applied.
   * - ``review_not_applied``
     - warning
     - A decision is kept but not applied, for one of the causes below. Decide again and accept,
       or go back to the earlier inputs and flags.
   * - ``review_waveform_changed``
     - warning
     - The waveform is no longer the one that the reader saw.
   * - ``review_values_changed``
     - warning
     - A latency has moved by over 0.5 ms since it was accepted.
   * - ``review_no_waveform``
     - warning
     - No measured waveform has that eye, condition and channel.
   * - ``review_several_waveforms``
     - warning
     - More than one has. Give ``eye``, ``condition`` or ``channel``.
   * - ``review_which_run``
     - warning
     - Trials are numbered within one recording. Give ``eye`` and ``run``.
   * - ``review_unknown_peak``
     - warning
     - The protocol has no peak of that name.
   * - ``review_outside_sweep``
     - warning
     - The time is not in the sweep. Give it in seconds.
   * - ``review_no_such_trial``
     - warning
     - The recording has fewer trials, or is an average.
   * - ``review_no_such_channel``
     - warning
     - The recording has no channel of that name.
