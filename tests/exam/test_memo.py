"""Remembered results come with the remarks that their computation made."""

from itertools import count

from mne_vepqc._remarks import collect_notes, collect_warnings, note, warn
from mne_vepqc.exam._memo import Same, remembered_as, remembering


def test_a_result_is_kept_by_its_name_and_repeats_its_remarks():
    one, equal, calls, results = [], [], count(), []

    def compute():
        note("all_channels_measured")
        warn("p100_in_erg")
        return next(calls)

    with remembering():
        for item, number in ((one, 1), (one, 1), (equal, 1), (one, 2)):
            with collect_notes() as notes, collect_warnings() as doubts:
                results.append(remembered_as((Same(item), number), compute))
            codes = [remark.code for remark in (*notes, *doubts)]
            assert codes == ["all_channels_measured", "p100_in_erg"]
    assert results == [0, 0, 1, 2]
