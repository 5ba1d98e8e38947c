Channels, examinations and cohorts
----------------------------------

.. list-table::
   :header-rows: 1
   :widths: 25 12 63

   * - Code
     - Gravity
     - Meaning, and what to do
   * - ``library_warning``
     - warning
     - A warning from MNE or another library, passed on as it is in ``text``.
   * - ``file_is_filtered``
     - note
     - The file was filtered before we saw it, which can hide clipping. Use the unfiltered
       recording if you have it.
   * - ``p100_in_erg``
     - warning
     - The file holds an electroretinogram, but the protocol is a cortical one. Give
       ``--protocol perg``.
   * - ``no_occipital_channel``
     - warning
     - No good channel has an occipital name, so no response was measured. Give ``--picks`` or
       ``--ch-names``.
   * - ``all_channels_measured``
     - note
     - The averages have no occipital channel, so all were measured. ``--picks`` chooses.
   * - ``bad_channel_measured``
     - warning
     - A channel in ``--picks`` is bad or faulty. Pick another.
   * - ``neighbour_measured``
     - warning
     - The usual channel is faulty in an eye, so the nearest good one was measured in both.
       Limits for the usual channel may not suit it.
   * - ``replicates_pooled``
     - note
     - Averages with one name, apart from a number, were pooled. Rename them to keep them apart.
   * - ``not_measured``
     - missing
     - No channel was measured. Give ``--picks``.
   * - ``latency_uncertain``
     - unreliable
     - The latency's interval is over 20 ms wide, or missing. Look at the waveform, and record
       more trials.
   * - ``few_trials_kept``
     - unreliable
     - Under 70% of the trials passed. The report says why the others failed.
   * - ``faulty_channels``
     - warning
     - These channels were left out as faulty. Check their electrodes.
   * - ``eyes_by_name``
     - note
     - The eyes were taken from the names of channels, events, traces or files. Check them; the
       ``--left`` and ``--right`` flags overrule them.
   * - ``eyes_seem_swapped``
     - warning
     - The name of a file or an event says the opposite of the flags, which were followed. Check
       both.
   * - ``other_eye_left_out``
     - note
     - A file also holds traces, events or a channel of an eye that it was not given for, or of
       both eyes together. To use one, name it with ``--left-event`` or ``--left-channel``, or
       their counterparts for the right eye.
   * - ``stimuli_paired``
     - note
     - Each eye has one stimulus, under different names, and they were compared. ``--stimuli``
       names them.
   * - ``no_shared_stimulus``
     - warning
     - The eyes have no stimulus in common, so they are not compared. Name the stimuli alike
       with ``--stimuli``.
   * - ``bands_differ``
     - warning
     - The runs were filtered differently, which shifts their peaks. Filter them alike with
       ``--l-freq`` and ``--h-freq``.
   * - ``references_differ``
     - warning
     - The runs have different references. Give them one with ``--reference``.
   * - ``people_differ``
     - warning
     - The files' headers name different people. Check that they belong to one examination.
   * - ``same_recording``
     - warning
     - Two runs are nearly equal, trial by trial, as a recording is with its export. Pass only
       one.
   * - ``average_is_copy``
     - warning
     - The export repeats a trace under another name. It was counted once.
   * - ``only_one_eye``
     - missing
     - There is nothing to compare this eye with.
   * - ``runs_disagree``
     - unreliable
     - An eye's runs differ in time or size by more than their noise. Look at them; fixation or
       attention may have changed.
   * - ``ratio_of_cursors``
     - note
     - A reader placed one eye's main peak exactly. For a fitted amplitude, choose the wave instead.
   * - ``delays_differ``
     - warning
     - The difference of the main peaks and the delay of the whole waveforms exclude each other,
       by over 5 ms. The waves differ in shape, or the cursors are on different waves: look.
   * - ``wave_chosen_by_match``
     - note
     - Alone, this eye would be measured on another wave. The match of the two waveforms settled
       which one corresponds to the other eye's.
   * - ``no_hemisphere_difference``
     - note
     - O1 and O2 do not differ in an eye, so the eyes' differences are not correlated. That is
       usual.
   * - ``eye_not_recorded``
     - warning
     - One eye is missing, for all stimuli or for some.
   * - ``single_run``
     - warning
     - An eye has one run. Record a second, to show that the response repeats.
   * - ``few_sweeps``
     - warning
     - A run keeps fewer trials than the protocol asks for. Record more.
   * - ``sweeps_not_stated``
     - warning
     - The file does not say how many trials its averages hold.
   * - ``intervals_span_runs``
     - warning
     - An eye's runs disagree, so its intervals were widened to include each run's.
   * - ``band_not_stated``
     - warning
     - The file does not state its filters. Check them against the protocol's.
   * - ``band_narrow``
     - warning
     - The band is narrower than the protocol's, which moves and shrinks the peaks. Record with
       a wider one.
   * - ``rate_low``
     - warning
     - The sampling rate is lower than the protocol asks for.
   * - ``stimulus_rate_high``
     - warning
     - The stimuli came over a fifth faster than the protocol's rate, which changes the waveform.
       Check that the protocol is the right one, and that each stimulus has one event.
   * - ``sweep_short``
     - warning
     - The epoch ends before the latest time at which the main peak may come. Raise ``--tmax``.
   * - ``not_at_oz``
     - warning
     - The response was measured elsewhere than at Oz, so limits for Oz may not suit it.
   * - ``time_zero_not_measured``
     - warning
     - Times include the display's lag. Measure it with ``--light``, or give it with
       ``--delay``.
   * - ``letters_missing_in_pdf``
     - warning
     - The PDF's font cannot show a name. Use the HTML sheet.
