"""The grounds for doubting a recording of a cohort."""

from dataclasses import replace

import pytest

import mne_vepqc as vq
from mne_vepqc.exam._cohort import find_doubts
from mne_vepqc.exam._pipeline import RUN
from mne_vepqc.report._cohort import Entry, summarise

from measuring import measure_epochs
from remark_checks import codes

FOOT = vq.Remark("amplitude_from_flank", peak="N75", trough=True, rising=True)
NO_TROUGH = vq.Remark("peak_missing", peak="N75", trough=True)


@pytest.fixture(scope="module")
def sound():
    epochs = vq.simulate_vep(40, ["Oz"], noise=2e-6, event="left", random_state=0)
    log = vq.run_qc(epochs).log
    return measure_epochs(epochs, log, None, RUN.search(None, None, None))


@pytest.mark.parametrize(
    ("remarks", "expected", "texts"),
    [
        ((), [], []),
        ((FOOT,), [], []),
        ((NO_TROUGH,), [["peak_missing"]], ["For left at Oz: no trough for N75."]),
        (
            (FOOT, vq.Remark("double_peak")),
            [["double_peak"]],
            ["For left at Oz: double peak."],
        ),
    ],
)
def test_only_a_reason_that_costs_a_measure_is_a_doubt(sound, remarks, expected, texts):
    measurement = replace(sound.measurements["left", "Oz"], remarks=remarks)
    result = replace(sound, measurements={("left", "Oz"): measurement})
    assert [codes(doubt.remarks) for doubt in find_doubts(result)] == expected
    entry = Entry("a", "a.edf", summarise(result))
    assert (entry.doubts, entry.status) == (texts, "doubtful" if expected else "ok")
