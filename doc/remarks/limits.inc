Reference limits
----------------

.. list-table::
   :header-rows: 1
   :widths: 25 12 63

   * - Code
     - Gravity
     - Meaning, and what to do
   * - ``limits_person_column``
     - note
     - The table has no column ``person``, so another one was used. Check that it is the
       right one.
   * - ``limits_people_unlisted``
     - note
     - These results have no row in the table of people. Add rows for any that should
       count.
   * - ``limits_selected``
     - note
     - ``--select`` left this many people. Check that it is the number you expect.
   * - ``limits_binocular_left_out``
     - note
     - Limits for one eye are learned from monocular rows only. ``--by eye`` keeps the
       others, apart.
   * - ``limits_ignore_age``
     - note
     - The limits are the same for all ages. Give ages with ``--people``.
   * - ``limits_measures_skipped``
     - note
     - Fewer than 20 people have these measures, so they get no limits. Add people.
   * - ``limits_printed_for_one_age``
     - note
     - The printed table is for the middle of the age range. The file holds the limits
       for every age.
   * - ``limits_settings_unknown``
     - note
     - The tables have no columns of settings. Check yourself that patients are measured
       in the same way.
   * - ``limits_person_unnamed``
     - warning
     - Each such recording counts as another person. If some are of one person, name
       them with ``--people``.
   * - ``limits_stimuli_pooled``
     - warning
     - A measure depends on a column, such as check size, whose values share one pair of
       limits. Name it in ``--by``.
   * - ``limits_patients_pooled``
     - warning
     - A column calls only some of the people healthy, or holds diagnoses. Choose the
       healthy ones with ``--select``.
   * - ``limits_groups_pooled``
     - warning
     - People with one value in a column, such as a site or a check size, differ from the
       rest. Name it in ``--select``, ``--by`` or ``--covariates``.
   * - ``limits_two_clusters``
     - warning
     - The values fall into two clusters, and no column says why. Find the cause, and add
       a column for ``--select`` or ``--by``.
   * - ``limits_dates_unread``
     - warning
     - These visits cannot be put in order. Write their dates as YYYY-MM-DD.
   * - ``limits_rows_incomplete``
     - warning
     - Rows without a person or a covariate were left out. Fill in their cells.
   * - ``limits_settings_mixed``
     - warning
     - The healthy people were measured with different settings. Measure them again with
       the same ones.
   * - ``limits_group_too_small``
     - warning
     - A group has fewer than 20 people, and gets no limits. Add people.
   * - ``limits_outliers``
     - warning
     - Some values or covariates lie far from the rest. Check that these people are
       healthy and rightly entered.
   * - ``limits_eyes_unpaired``
     - warning
     - These rows get no interocular measure. Name the eyes left and right, L and R, LE
       and RE, or OS and OD.
   * - ``limits_stimulus_assumed``
     - note
     - The examination names no stimulus. Check that it used that of the limits.
   * - ``limits_group_unknown``
     - unreliable
     - The healthy group lacks this stimulus, channel or other group, so its values get
       no limits. Check the names.
   * - ``limits_nothing_compared``
     - unreliable
     - This stimulus has limits only for values that it lacks, such as the difference from
       an eye that was not recorded. Learn limits for the latency too.
   * - ``limits_covariate_missing``
     - warning
     - Rows with an empty covariate get no limits. Fill in their cells.
   * - ``limits_measure_absent``
     - warning
     - The limits are for measures that the examination lacks. Check their names and the
       protocol.
   * - ``limits_extrapolated``
     - unreliable
     - A covariate, such as age, lies outside the healthy group's range. Use limits that
       cover it.
   * - ``limits_other_setting``
     - unreliable
     - The healthy group was measured with another protocol, band, reference or other
       setting. Use the same settings for both.
   * - ``limits_other_unit``
     - unreliable
     - The values are hundreds of times larger or smaller than the healthy ones. Convert
       them to the same unit.
   * - ``limits_unit_unnamed``
     - unreliable
     - The limits exceed 1 s or 1 V, and are left out. End the column's name in ``_ms``
       or ``_uv``, and learn them again.
   * - ``limits_stimulus_unnamed``
     - unreliable
     - One pair of limits was applied to several stimuli. Learn limits for each
       stimulus.
