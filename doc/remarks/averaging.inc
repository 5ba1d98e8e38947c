Weighted and denoised averages
------------------------------

.. list-table::
   :header-rows: 1
   :widths: 25 12 63

   * - Code
     - Gravity
     - Meaning, and what to do
   * - ``faulty_channels_zeroed``
     - warning
     - These channels have no usable trial, so their average is zero. Interpolate them,
       or leave them out.
   * - ``denoised_average_flat``
     - note
     - Denoising found no response in the channels taken together. Test a single channel
       with ``detect_response``, or record more trials.
   * - ``too_little_to_denoise``
     - note
     - Some channels have too few trials or samples, and were only averaged. Record more
       trials, or cut longer epochs.
