"""Joining several runs' notes on hum and on the light."""

from mne_vepqc._remarks import Remark
from mne_vepqc.report.remarks._preprocessing import merge_notes


def hum(amplitude, channel="O1", freqs=(50.0,)):
    return Remark("hum_subtracted", freqs=freqs, amplitude=amplitude, channel=channel)


def light(lag, drift=0.0, n_unlit=0, n_stimuli=40):
    counts = {"n_unlit": n_unlit, "n_stimuli": n_stimuli}
    return Remark(
        "time_zero_light", sensor="PD", lag=lag, jitter=0.002, drift=drift, **counts
    )


def test_figures_become_ranges_and_other_notes_stay():
    delays = [Remark("time_zero_delay", delay=delay) for delay in (0.01, 0.02)]
    others = [hum(1e-6, "O2"), *delays]
    merged = merge_notes([hum(12e-6), hum(9.5e-6), *others, hum(9.9e-6), *delays])
    assert merged == [hum([9.5e-6, 12e-6]), *others]
    assert "9.5 to 12 µV" in str(merged[0])


def test_figures_that_are_printed_alike_make_no_range():
    assert merge_notes([hum(12.1e-6), hum(11.9e-6, freqs=[50.01])]) == [hum(12.1e-6)]


def test_each_line_of_the_same_mains_gets_its_range():
    lines = [(50.0, 100.1), (49.9, 99.9), (60.0, 100.0), (50.0,)]
    merged = merge_notes(hum(1e-6, freqs=freqs) for freqs in lines)
    expected = [[[49.9, 50.0], [99.9, 100.1]], [60.0, 100.0], [50.0]]
    assert [one.values["freqs"] for one in merged] == expected


def test_runs_with_stimuli_without_light_keep_their_counts():
    unlit = [light(0.06, n_unlit=1), light(0.06, n_unlit=1, n_stimuli=50)]
    merged = merge_notes([light(0.07, 0.001), light(0.06, -0.002, 0, 50), *unlit])
    assert merged == [light([0.06, 0.07], [-0.002, 0.001]), *unlit]
    assert "-2.0 to +1.0 ms" in str(merged[0])


def test_merged_notes_can_be_merged_again():
    merged = merge_notes([hum(2e-6), hum(3e-6)])
    assert merge_notes(merged) == merged
    assert merge_notes([*merged, hum(1e-6)]) == [hum([1e-6, 3e-6])]


def test_notes_about_named_files_stay_apart():
    notes = [hum(2e-6).about("a.fif"), hum(3e-6).about("a.fif"), hum(4e-6)]
    assert merge_notes(notes) == notes
