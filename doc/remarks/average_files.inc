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
     - The layout, unit, names, rate and time span that were found in a table of averages.
       Check them against the export.
   * - ``averages_options_ignored``
     - note
     - ``--sfreq``, ``--ch-names`` and ``--unit`` do not apply to averages in a FIF file. Leave
       them out.
   * - ``first_row_is_time_zero``
     - note
     - If the averages start before the stimulus, add a column ``time (ms)``, or every latency
       is too long.
   * - ``columns_not_traces``
     - note
     - These columns of a table of averages were left out, for instance as standard deviations.
       Rename any that is an average.
   * - ``implausible_average_size``
     - warning
     - The averages are far too small or too large. Correct the file's unit, or ``--unit``.
