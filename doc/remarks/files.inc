Files and events
----------------

.. list-table::
   :header-rows: 1
   :widths: 25 12 63

   * - Code
     - Gravity
     - Meaning, and what to do
   * - ``read_as_recording``
     - note
     - The layout, unit and EEG channels that were found in a text or XDF file. If they are
       wrong, pass ``--ch-names`` or ``--unit``.
   * - ``text_not_utf8``
     - note
     - The text was read as Windows-1252. If names look wrong, save the file as UTF-8.
   * - ``annotations_not_utf8``
     - note
     - An EDF or BDF file's annotations were read as Latin-1. Check event names that have
       accents.
   * - ``last_line_dropped``
     - warning
     - The table's last line is incomplete or a footer. Check that the file was copied whole.
   * - ``xdf_damaged``
     - warning
     - Only part of the XDF file could be read. Copy it again from the computer that recorded
       it.
   * - ``xdf_stream_left_out``
     - note
     - A stream is neither the chosen EEG, markers, nor a sensor of up to eight channels. If it
       is the EEG, name it with ``--stream``.
   * - ``xdf_sensors_added``
     - note
     - Another stream's channels were resampled to the EEG's times, and can serve as a light
       sensor or trigger.
   * - ``xdf_lag_applied``
     - note
     - The stream's stated lag was corrected. If you measured the whole lag yourself, give it
       with ``--delay``.
   * - ``xdf_lag_not_applied``
     - note
     - ``--delay`` replaces the lags that streams state. Check that yours includes the
       amplifier's.
   * - ``xdf_counts_scaled``
     - note
     - Whole counts were converted to the stream's unit by the factor that it states.
   * - ``rows_of_other_sensors``
     - note
     - These rows of the table lie between the EEG's samples. Their sensors and events are kept.
   * - ``bids_sidecars_read``
     - note
     - Channel types, bad channels and events were taken from these files.
   * - ``bids_needs_mne_bids``
     - warning
     - The sidecars were not read. Install ``mne-bids``.
   * - ``bids_outside_tree``
     - warning
     - The sidecars were not read. Keep the recording in its folder ``sub-*/eeg``.
   * - ``bids_sidecars_faulty``
     - warning
     - MNE-BIDS could not read the sidecars. Correct the fault that it names.
   * - ``bids_sidecars_mismatch``
     - warning
     - MNE-BIDS found events or channels in the sidecars that do not fit the recording. Correct
       the sidecars.
   * - ``not_eeg_by_name``
     - note
     - These channels are named as EOG, ECG, triggers or sensors, and are not analysed as EEG.
       ``--picks`` (``eeg=``) overrules that.
   * - ``columns_not_eeg``
     - note
     - These columns are not analysed as EEG. If one is an electrode, head it with the
       electrode's name.
   * - ``columns_mostly_empty``
     - warning
     - These EEG columns have under half as many samples as the fullest one. Export again if
       you need them.
   * - ``columns_empty``
     - note
     - These columns are headed as EEG, but hold no value.
   * - ``constant_columns_skipped``
     - note
     - Columns without a heading look like digital lines, and ``--ch-names`` has one name for
       each of the others. If they are dead electrodes, name them too.
   * - ``named_channels_constant``
     - warning
     - A name from ``--ch-names`` went to a channel that never changes. Check the names' order
       and number.
   * - ``channel_filters_differ``
     - note
     - The channels of an EDF or BDF file were recorded with different filters. Look up the
       band of the one that you measure.
   * - ``unit_not_needed``
     - note
     - The amplitudes are plausible in the file's own unit, so ``--unit`` was ignored.
   * - ``unit_applied``
     - note
     - The amplitudes were implausible in the file's own unit, so ``--unit`` was applied.
   * - ``implausible_eeg_size``
     - warning
     - The EEG is far too small or too large. Give the true unit with ``--unit``.
   * - ``rate_from_time_stamps``
     - note
     - The file states no rate, so it was measured. If it is not the amplifier's, pass
       ``--sfreq``.
   * - ``rate_from_device``
     - note
     - The file states no rate, but its layout is that of a known device. ``--sfreq`` overrules
       that.
   * - ``time_stamps_contradict_rate``
     - warning
     - The stated rate is used, although the time stamps give another. Check ``--sfreq``, since
       latencies scale with it.
   * - ``xdf_rate_differs``
     - warning
     - The rate of the time stamps is used instead of the stream's own. ``--sfreq`` overrules
       that.
   * - ``samples_lost``
     - note
     - Up to 5% of the samples are missing. They were interpolated and marked as bad, so that
       later events keep their times.
   * - ``many_samples_lost``
     - warning
     - Over 5% of the samples are missing. Check the wireless link or the recording computer.
   * - ``clock_jumps``
     - note
     - The time stamps or the counter restart, or show a pause. Each such place is marked as a
       break.
   * - ``recording_discontinuous``
     - note
     - The recording has breaks. The segments are filtered separately, and trials across a
       break are left out.
   * - ``annotations_in_pause``
     - note
     - A discontinuous EDF or BDF file has annotations at times for which it has no samples.
   * - ``events_from_file``
     - note
     - Events were read from a separate file.
   * - ``events_from_channel``
     - note
     - Events were read from a trigger channel, in the way that the sentence describes.
       ``--stim-channel`` chooses another.
   * - ``events_from_column``
     - note
     - Events were read from the table's first marker column.
   * - ``events_from_further_column``
     - note
     - Another marker column has events of its own. Select them as ``COLUMN:VALUE``.
   * - ``marker_columns_redundant``
     - note
     - These columns mark only rows that the first marker column marks too, and were not used.
   * - ``events_from_stream``
     - note
     - Events were read from an XDF marker stream. Any that fall outside the EEG were left out.
   * - ``xdf_markers_outside``
     - warning
     - Most of a stream's markers fall outside the EEG. Check that both were recorded together,
       and ``--stream``.
   * - ``events_outside_data``
     - warning
     - These events were left out. Check that the events file belongs to the recording, and the
       unit of its onsets.
   * - ``csve_events_outside``
     - warning
     - Events in a Unicorn's ``.csve`` file were left out. Check that it belongs to the
       recording.
   * - ``events_without_onset``
     - note
     - These rows of the events file were left out.
   * - ``own_events_preferred``
     - note
     - A discontinuous EDF or BDF file's annotations were used instead of the BIDS
       ``events.tsv``.
   * - ``onsets_may_include_pauses``
     - warning
     - Events from another file were applied to a discontinuous EDF or BDF file. Check that
       their onsets leave out the pauses.
   * - ``events_pooled``
     - note
     - One name selects several events, which form one condition. Give their full names to keep
       them apart.
   * - ``events_selected_by_field``
     - note
     - The markers with that field form one condition. Add fields, as in
       ``kind=flash/eye=left``, to keep some apart.
   * - ``joined_events_split``
     - note
     - A cell such as ``33025:32779`` gives one event for each part.
   * - ``stimulus_marked_twice``
     - warning
     - Of two markers close together, only the first is used. Check that it is the stimulus
       onset.
   * - ``epochs_named_at_time_zero``
     - note
     - The epochs of an EEGLAB file hold several events each. The one at time zero gives the
       condition.
   * - ``no_event_at_time_zero``
     - warning
     - These EEGLAB epochs belong to none of the file's conditions. Check how they were cut.
