"""From a clinical machine's export to what the commands write."""

import pandas as pd
import pytest
from espion_export import wave, write_espion, write_vep_test

import mne_vepqc as vq
from mne_vepqc.report._exam import table_lines

pytestmark = pytest.mark.usefixtures("measured_once")


@pytest.fixture
def exam(cli, tmp_path):
    """Examine a file, and return its latencies by eye and stimulus."""

    def run(*args):
        status, _, errors = cli("exam", *args)
        assert status == 0, errors
        table = pd.read_csv(next(tmp_path.glob("*/*/*-measures.csv")), na_filter=False)
        return table.set_index(["eye", "stimulus"]).latency_ms.to_dict()

    return run


def test_steps_pair_by_their_descriptions(exam, tmp_path):
    expected = {("right", "60'"): 100, ("right", "15'"): 106}
    expected |= {("left", "60'"): 120, ("left", "15'"): 126}
    found = exam(write_vep_test(tmp_path / "a.esp6"), "--ch-names", "Oz")
    assert found == pytest.approx(expected, abs=1)


def test_the_flags_outrank_the_machines_eyes(exam, tmp_path, no_sheet_figures):
    path = write_vep_test(tmp_path / "a.esp6")
    events = ["--left-event", "Step 1 result 1", "--right-event", "Step 3 result 1"]
    found = exam(path, "--ch-names", "Oz", *events)
    assert found == pytest.approx({("left", ""): 100, ("right", ""): 120}, abs=1)


def test_channels_are_the_eyes_and_rates_differ(cli, exam, tmp_path, no_sheet_figures):
    steps = []
    for sfreq in (500, 1000):
        (times, right), (_, left) = wave(100, sfreq), wave(120, sfreq, seed=1)
        steps.append((times, {(1, 1): right, (2, 1): left}))
    markers = [
        (step, channel, 1, eye, "P100", "", "", "", "")
        for step in (1, 2)
        for channel, eye in [(1, "RE"), (2, "LE")]
    ]
    path = write_espion(tmp_path / "a.esp6", steps, [(1, 1, "RE", 9, 0)], markers)
    status, _, errors = cli("exam", path)
    assert status == 1 and "--event" in errors
    expected = {("left", "Step 2"): 120, ("right", "Step 2"): 100}
    assert exam(path, "--event", "Step 2") == pytest.approx(expected, abs=1)


def test_the_machines_markers_stand_beside_ours(cli, tmp_path, no_rendering):
    path = write_vep_test(tmp_path / "a.esp6")
    assert cli("run", path, "--ch-names", "Oz", "--event", "Step 4 result 2")[0] == 0
    assert "128.0 ms" in next(tmp_path.glob("*/*/*-report.html")).read_text("utf-8")
    averages = vq.read_averages(path, ch_names=["Oz"])
    exam = vq.examine_eyes(averages[4:6], averages[:2])
    lines = table_lines(exam._pairs[0], exam.against_limits, exam.protocol)
    cells = [[cell.text for cell in line.cells] for line in lines]
    assert ["121.0, 122.0 ms", "101.0, 102.0 ms"] in cells
    figure = vq.viz.plot_exam(exam, show=False)
    ticks = [one for ax in figure.axes for one in ax.lines if one.get_marker() == "|"]
    times = [time for one in ticks for time in one.get_xdata()]
    assert times == pytest.approx([121, 122, 101, 102])
