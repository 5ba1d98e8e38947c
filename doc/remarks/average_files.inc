Files of averages
-----------------

.. list-table::
   :header-rows: 1
   :widths: 25 12 63

   * - Code
     - Gravity
     - Meaning, and what to do
   * - ``read_as_averages``
     - note
     - The layout, unit, names, rate and time span that were found in a file of averages.
       Check them against the export.
   * - ``averages_options_ignored``
     - note
     - ``--sfreq``, ``--ch-names`` and ``--unit`` do not apply to averages in a FIF file, nor
       ``--sfreq`` and ``--unit`` to BrainVision's or EGI's. Leave them out.
   * - ``first_row_is_time_zero``
     - note
     - If the averages start before the stimulus, add a column ``time (ms)``, or every latency
       is too long.
   * - ``columns_not_traces``
     - note
     - These columns of a table of averages were left out, for instance as standard deviations.
       Rename any that is an average.
   * - ``sheets_left_out``
     - note
     - These sheets of a workbook were not read. If one holds averages, unhide it, or head its
       times ``time (ms)``.
   * - ``empty_steps``
     - note
     - These steps or channels of an Espion export were never recorded.
   * - ``machine_steps``
     - note
     - How an Espion export describes each step. Choose averages with ``--event``.
   * - ``machine_eyes_conflict``
     - warning
     - An Espion's summary, markers and description of a step name different eyes. Say which
       it is with ``--left-event`` or ``--right-event``.
   * - ``read_as_segments``
     - note
     - A BrainVision export was read as epochs, each named after its marker at time zero.
   * - ``average_without_time_zero``
     - warning
     - Export the BrainVision average with its marker file. Or give the length of its baseline
       as ``--delay``; otherwise every latency is too long by that much.
   * - ``implausible_average_size``
     - warning
     - The averages are far too small or too large. Correct the file's unit, or ``--unit``.
