Averages and peaks
------------------

.. list-table::
   :header-rows: 1
   :widths: 25 12 63

   * - Code
     - Gravity
     - Meaning, and what to do
   * - ``no_response``
     - missing
     - The test found no response. Record more trials, or check the channel and the events.
