Averages and peaks
------------------

.. list-table::
   :header-rows: 1
   :widths: 25 12 63

   * - Code
     - Gravity
     - Meaning, and what to do
   * - ``no_usable_trials``
     - missing
     - Every trial is rejected at this channel, or the channel is faulty. Look at the rejection
       log, or measure another channel with ``--picks``.
   * - ``no_response``
     - missing
     - The test found no response. Record more trials, or check the channel and the events.
   * - ``replicates_disagree``
     - missing
     - Each replicate has a response, but their mean has none. Check that they are of one eye
       and stimulus, and that none is inverted.
   * - ``no_main_peak``
     - missing
     - There is a response, but no wave in the window can be told from the noise. Record more
       trials, or check ``--protocol`` and ``--polarity``.
   * - ``peak_at_window_edge``
     - missing
     - A wave peaks just beyond the window. Widen ``--peak-window``.
   * - ``peak_outside_window``
     - missing
     - The response lies outside the window. Check time zero, or move ``--peak-window``.
   * - ``withheld_for_crosstalk``
     - missing
     - The light sensor's signal leaks into this channel and makes up most of its average.
       Record again with the sensor isolated from the amplifier.
   * - ``other_wave_possible``
     - unreliable
     - The choice between two waves was close, so the interval spans both. Look at the waveform.
   * - ``looks_inverted``
     - warning
     - A trough is larger than the wave that was measured, as if the electrodes were swapped
       or the export were negative-up. Check the wiring; if so, set ``--polarity``.
   * - ``larger_wave_past_window``
     - note
     - A wave just past the window is larger than the main peak. That is common for a P2. If it
       may be a much delayed main peak, widen ``--peak-window``.
   * - ``stimulus_artifact``
     - note
     - The average has a spike at the stimulus, too early to be a response. The test and the fit
       start after it. Move the stimulator's leads away from the electrodes'.
   * - ``double_peak``
     - warning
     - The main peak has two tops. Its time is that of the higher one. Look at the waveform.
   * - ``peak_missing``
     - warning
     - A neighbouring peak, such as the N75, was not found, so it has no time and its amplitude
       is missing.
   * - ``amplitude_from_flank``
     - note
     - A neighbouring peak has no extremum of its own, so the amplitude counts from where the
       wave levels out.
   * - ``peak_chosen_by_reader``
     - note
     - A reader said which wave is this peak. The wave is measured as usual, with an interval.
   * - ``peak_placed_by_reader``
     - note
     - A reader set this peak's time. It has no interval, and the average is read at that time.
   * - ``peak_absent_by_reader``
     - note
     - A reader said that there is no such peak, so it has no time and no amplitude.
   * - ``too_few_trials``
     - unreliable
     - A test and an interval need six usable trials. Record more.
   * - ``untested_denoised``
     - warning
     - Denoising removes the noise that a test needs. Measure the epochs for a p-value and
       intervals.
   * - ``untested_short_baseline``
     - warning
     - The average starts too close to the stimulus to show its noise. Export a longer baseline,
       or a replicate.
   * - ``untested_no_baseline``
     - warning
     - A lone average without a baseline shows no noise, so it has no test and no intervals.
       Export a baseline, or a replicate.
   * - ``flat_not_measured``
     - warning
     - A channel that would have been measured is constant. Check its electrode.
   * - ``flat_in_mean``
     - warning
     - One of the averaged channels is constant. Leave it out of ``picks``.
   * - ``derivation_inverted``
     - note
     - A name such as Fz-Oz says that the response is inverted, so the peaks were sought with
       the other sign. ``--polarity`` overrules that.
   * - ``derivations_mixed``
     - warning
     - Some picked channels are inverted by their names, and others are not. Measure them in
       separate calls.
   * - ``trials_are_copies``
     - warning
     - Some trials hold the same samples, and are counted once. Remove the repeated events.
   * - ``latency_untested``
     - note
     - ``SpectralLatencyEstimator`` had no noise to test against; ``cause`` says why.
   * - ``latency_ambiguous``
     - note
     - The estimator's peak is double, or another wave may be the peak. Look at the waveform.
   * - ``latency_from_few_trials``
     - unreliable
     - The estimator had fewer than six trials, so ``latency_`` has no test or interval.
   * - ``latency_without_response``
     - missing
     - The estimator found no response, so ``latency_`` is only a guess. Check ``detected_``
       before using it.
   * - ``latency_without_peak``
     - missing
     - The estimator found a response but no main peak. Check ``window`` and ``polarity``.
