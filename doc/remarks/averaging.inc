Sweeps and their averages
-------------------------

.. list-table::
   :header-rows: 1
   :widths: 25 12 63

   * - Code
     - Gravity
     - Meaning, and what to do
   * - ``window_past_sweep``
     - note
     - Only the part of the window that lies in the sweep is searched, so a later peak would be
       missed. Cut longer epochs if one is possible.
   * - ``window_clipped``
     - note
     - The same, in the row of each measurement that it concerns.
   * - ``stimuli_too_fast``
     - warning
     - The next stimulus comes before the window of the protocol's last peak ends: over 3.3
       reversals a second, or 6.7 for a pattern ERG. Stimulate more slowly, or use
       ``measure_steady_state``. The rate is read from the epochs' events. Averages, arrays and
       files of segments do not show it, and events that are not among the epochs are not counted.
   * - ``responses_overlap``
     - unreliable
     - The same, in the row of each measurement that it concerns. Its times and amplitudes are
       not comparable with those of a transient response.
   * - ``faulty_channels_zeroed``
     - warning
     - These channels have no usable trial, so their average is zero. Interpolate them,
       or leave them out.
   * - ``denoised_average_flat``
     - note
     - Denoising found no response in the channels taken together. Test a single channel
       with ``detect_response``, or record more trials.
   * - ``denoised_average_shrunk``
     - warning
     - Denoising kept under 90% of the response's amplitude, in the channel where it is clearest.
       The share is a rough estimate, so do not divide by it. Take amplitudes from the epochs or
       from ``weighted_average``, or record more trials.
   * - ``too_little_to_denoise``
     - note
     - Some channels have too few trials or samples, and were only averaged. Record more
       trials, or cut longer epochs.
