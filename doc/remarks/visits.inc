Earlier visits
--------------

See :doc:`guide/visits`. ``NAME-changes.csv`` also gives ``delays_differ`` and the reasons of
:func:`~mne_vepqc.measure_delay`.

.. list-table::
   :header-rows: 1
   :widths: 25 12 63

   * - Code
     - Gravity
     - Meaning, and what to do
   * - ``visit_setting_differs``
     - warning
     - The window, polarity, band, reference, time zero or averaging differs. Examine both visits
       with the same flags.
   * - ``visit_person_unnamed``
     - warning
     - Only one visit has a ``--person``, so it may be someone else's.
   * - ``visit_is_later``
     - warning
     - The "earlier" visit has the later date. A change is always this visit against the other.
   * - ``visit_is_same_recording``
     - warning
     - The two visits share a waveform, sample for sample. Check the files.
   * - ``visit_lacks``
     - warning
     - The earlier visit has no such eye, stimulus and channel.
   * - ``visit_without_peak``
     - missing
     - One of the visits has no main peak in this eye.
   * - ``visit_without_waveforms``
     - note
     - The result is of release 0.2.0, or its ``NAME-runs.npz`` is gone. Its table's values are
       used, which that release's method measured.
   * - ``no_earlier_waveform``
     - note
     - The reason that such a visit's rows give.
   * - ``visit_without_date``
     - note
     - Neither the recording nor a flag gives a date.
   * - ``no_limits_of_change``
     - note
     - Without limits of change, an interval that excludes zero does not show that an eye has
       changed by more than healthy ones do.
