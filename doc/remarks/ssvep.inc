Steady-state responses
----------------------

.. list-table::
   :header-rows: 1
   :widths: 25 12 63

   * - Code
     - Gravity
     - Meaning, and what to do
   * - ``ssvep_hum_removed``
     - note
     - Mains hum stood out in most trials, and was subtracted. Nothing needs doing.
   * - ``ssvep_aliased_hum``
     - warning
     - Every trial has power at a target frequency onto which the sampling rate aliases mains
       hum. Use another flicker frequency or a higher sampling rate.
   * - ``ssvep_frequency_on_mains``
     - warning
     - A measured frequency cannot be separated from the mains, so hum would count as a
       response. Set ``line_freq`` to your mains, or use a longer window.
   * - ``ssvep_harmonic_on_mains``
     - note
     - A harmonic lies at 50 or 60 Hz or a multiple, and has no row in the table. Set
       ``line_freq`` to keep those that lie only on the other mains frequency.
   * - ``ssvep_targets_on_mains``
     - warning
     - A classifier's target lies on the mains, so hum would count as a response. Set
       ``line_freq`` to your mains, or use another flicker frequency.
   * - ``ssvep_baseline_left_out``
     - note
     - The samples before the event were not measured. Set ``tmin`` for another window.
   * - ``ssvep_windows_joined``
     - note
     - The windows share samples, as with a trigger at every reversal, so stretches that share
       none were used as the trials. Nothing needs doing; a shorter window gives more of them.
   * - ``ssvep_no_usable_trial``
     - warning
     - All trials of a condition are flat or rejected, so it has no rows. Check the channels
       and the rejection steps.
   * - ``ssvep_denoised_average``
     - note
     - A denoised average gets no p-values or intervals. Pass the epochs for those.
   * - ``ssvep_frequencies_unresolved``
     - note
     - Two frequencies are too close for the window, so a response at one shows at both. Use a
       window of the length that the note gives.
   * - ``ssvep_transient``
     - note
     - The trials' mean has power beside the frequency too, as from the response to the flicker's
       onset. That power is the noise of the test. Set ``tmin`` later for narrower intervals.
   * - ``ssvep_taken_for_alpha``
     - note
     - Single trials have power at the frequency but their mean has not, and it was taken for
       the alpha rhythm. If the flicker is not locked to the markers, set
       ``phase_locked=False`` or ``--locked no``.
   * - ``ssvep_partly_locked``
     - note
     - The phase varies between trials, so the mean understates the amplitude. If the markers
       jitter, set ``phase_locked=False`` or ``--locked no``.
   * - ``ssvep_class_order``
     - note
     - ``classes_`` is sorted as the event names are, as text. If your labels are numbers, pass
       ``freqs`` as a dict.
   * - ``ssvep_labels_not_in_freqs``
     - warning
     - Some labels have no frequency while some targets have no trials, which suggests a
       misspelling. Correct ``freqs``, or map those labels to None.
   * - ``ssvep_labels_swapped``
     - warning
     - The trials respond at the frequencies of other labels than their own. Check which label
       belongs to which frequency.
   * - ``ssvep_flat_trials``
     - warning
     - Trials without any signal were given arbitrary labels. Drop them, or set ``false_alarm``
       to leave them unclassified.
   * - ``ssvep_trials_left_out``
     - note
     - Flat or rejected trials do not count in the accuracy. If they are many, check the
       channels.
   * - ``ssvep_templates_learned``
     - note
     - The training trials are phase-locked, so the classifier also uses each target's
       waveform. Cut later windows at the same time after their events.
   * - ``ssvep_templates_unused``
     - note
     - Sliding windows cannot use the learned waveforms. Pass ``cued=True`` and the flickers'
       onsets to use them.
   * - ``ssvep_shared_frequency``
     - note
     - Events with the same frequency were measured but not decoded. Add ``--train`` to tell
       them apart by phase.
