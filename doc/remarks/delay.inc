The delay between two responses
-------------------------------

These are the reasons of :func:`~mne_vepqc.measure_delay`. It also gives ``no_response`` and
the ``untested_`` codes, with the input that they concern.

.. list-table::
   :header-rows: 1
   :widths: 25 12 63

   * - Code
     - Gravity
     - Meaning, and what to do
   * - ``no_shared_response``
     - missing
     - The clearer waveform's shape is not found in the other at any delay. Look at both, and
       record more trials if one is faint.
   * - ``responses_inverted``
     - missing
     - The waveforms match best with one of them upside down. Check whether the active and the
       reference lead were swapped.
   * - ``inversion_possible``
     - unreliable
     - Turning one waveform over fits nearly as well, so the delay may be half a cycle off.
       Check the leads, or record more trials.
   * - ``shapes_unlike``
     - unreliable
     - The waveforms differ by more than a delay, a size, a width and their noise. Compare them
       peak by peak.
   * - ``other_delay_possible``
     - unreliable
     - Two delays fit, usually a cycle apart, and the interval spans both. Record more trials.
