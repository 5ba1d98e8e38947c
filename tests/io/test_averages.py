import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mne_vepqc import datasets, read_averages
from mne_vepqc.io._averages import holds_averages

from remark_checks import warns

ROWS = np.arange(300)
A, B = np.random.default_rng(0).normal(0, 3, (2, 300)).round(2)


@pytest.fixture
def save(tmp_path):
    def save(columns, above=""):
        text = above + pd.DataFrame(columns).to_csv(index=False)
        (tmp_path / "a.csv").write_text(text, "utf-8")
        return tmp_path / "a.csv"

    return save


@pytest.mark.parametrize("sfreq", [256, 1000, 1024, 1700, 2048, 4000, 4800])
@pytest.mark.parametrize("heading", ["time (ms)", "Time", "t [s]", "ms"])
def test_rounded_times_give_the_true_axis(save, sfreq, heading):
    times = (ROWS - 51) / sfreq
    written = times.round(4) * (1 if "[s]" in heading else 1000)
    path = save({heading: written, "Oz (µV)": A, "Trial 2 (mV)": B / 1000})
    first, second = read_averages(path)
    assert holds_averages(path, strict=True)
    assert first.info["sfreq"] == sfreq and first.nave == 1
    assert_allclose(first.times, times, atol=1e-9)
    assert_allclose([first.data[0], second.data[0]], [A * 1e-6, B * 1e-6])
    assert (first.comment, first.ch_names) == ("Oz", ["Oz"])
    assert (second.comment, second.ch_names) == ("Trial 2", ["EEG"])


def test_times_between_samples_and_traces_of_their_own_length(save):
    short = np.where(ROWS < 200, B, np.nan)
    columns = {
        "time": ROWS * 2 + 0.5,
        "Light on": A,
        "time 2": ROWS / 2,
        "Run 2": short,
    }
    path = save(columns, "Sweeps: 64\nUnit: uV\n")
    first, second = read_averages(path)
    assert_allclose(first.times, ROWS / 500 + 0.0005)
    assert_allclose(second.times, ROWS[:200] / 2000)
    assert first.nave == 64 and holds_averages(path)
    assert not holds_averages(path, strict=True)


def test_traces_are_told_from_other_columns(save):
    columns = {"x": ROWS * 2 - 50, "At 5 s": A, "SD": B, "Fz": 0, "Sample": ROWS}
    found = read_averages(save(columns, "Amplitudes in µV\n"))
    assert [(one.comment, one.tmin) for one in found] == [
        ("At 5 s", -0.05),
        ("Fz", -0.05),
    ]


def test_what_the_file_does_not_say_is_asked_for(save):
    path = save({"time": ROWS, "left": A, "right": B})
    with pytest.raises(ValueError, match="--unit"):
        read_averages(path)
    with pytest.raises(ValueError, match=r"unit of its times.*--sfreq"):
        read_averages(path, unit="uV")
    (left,) = read_averages(path, 2000, ["Oz"], "uV")
    assert (left.comment, left.ch_names, left.times[2]) == ("left", ["Oz"], 0.001)
    with warns("implausible_average_size"):
        read_averages(path, 2000, unit="V")
    with pytest.raises(ValueError, match="--max-memory"):
        read_averages(path, max_memory=1e-6)


@pytest.mark.parametrize(
    ("times", "trace", "message"),
    [
        (ROWS % 150, A, "even steps"),
        (ROWS + (ROWS > 99), A, "even steps"),
        (ROWS, np.where(ROWS == 9, np.nan, A), "empty cells"),
    ],
)
def test_faulty_tables(save, times, trace, message):
    with pytest.raises(ValueError, match=message):
        read_averages(save({"time (ms)": times, "Oz (uV)": trace}))


def test_recordings_are_not_averages(save, tmp_path):
    assert not holds_averages(
        save({"time": np.arange(9000) / 250, "Oz": np.tile(A, 30)})
    )
    assert not holds_averages(save({"time": ROWS / 250, "Oz": A, "marker": ROWS == 5}))
    assert not holds_averages(tmp_path / "missing.csv")
    assert not holds_averages(tmp_path / "wave_raw.fif")


def test_espion_with_steps_results_sweeps_and_another_table(tmp_path):
    index = ["1,9,1,1,10,2", "1,9,2,1,13,2", "2,16,1,1,17,0", "2,16,1,2,18,0"]
    lines = [
        "Header Table,,Data Table",
        "Parameter,Value,Step,Column,Chan,Result,Column,Trials,"
        "Step 1,Chan 1,,,Chan 2,,,Step 2,Chan 1,",
        "Name,X,,,,,,,Time (ms)"
        + ",Result (nV),Trial (nV),Trial (nV)" * 2
        + ",Time (ms),Result (uV),Result (uV)",
    ]
    for k, (a, b) in enumerate(zip(A * 1000, B * 1000, strict=True)):
        second = f"{k},{A[k]},{B[k]}" if k < 100 else ",,"
        left = index[k] if k < 4 else ",,,,,"
        lines.append(f",,{left},{k / 4 - 10},{a},0,0,{b},0,0,{second}")
    (path := tmp_path / "a.txt").write_text("\n".join(lines).replace(",", "\t"))
    one, two, three = read_averages(path, ch_names=["Oz", "O1"])
    assert holds_averages(path, strict=True)
    assert (one.comment, one.ch_names, one.nave) == ("Step 1", ["Oz", "O1"], 2)
    assert (two.comment, two.nave, len(two.times)) == ("Step 2 result 1", 1, 100)
    assert_allclose(one.times, ROWS / 4000 - 0.01, atol=1e-9)
    assert_allclose(one.data, [A * 1e-6, B * 1e-6])
    assert_allclose(three.data[0], B[:100] * 1e-6)


def test_fif_keeps_its_projector_unapplied(tmp_path):
    info = mne.create_info(["Oz", "Fz"], 500, "eeg")
    evoked = mne.EvokedArray(np.array([A, B]) * 1e-6, info, nave=80, comment="left")
    error = mne.EvokedArray(evoked.data, info, kind="standard_error")
    evoked.set_eeg_reference(projection=True), error.set_eeg_reference(projection=True)
    mne.write_evokeds(path := tmp_path / "a-ave.fif", [evoked, error])
    (found,) = read_averages(path)
    assert holds_averages(path) and (found.nave, found.proj) == (80, False)
    assert_allclose(found.data, evoked.data, rtol=1e-6)
    path.write_text("something else")
    with pytest.raises(ValueError, match="damaged"):
        read_averages(path)


def test_real_pattern_erg(real_data):
    path = datasets.fetch("perg", 1)
    table = pd.read_csv(path).filter(regex="^[RL]E")
    evokeds = read_averages(path)
    assert [evoked.comment for evoked in evokeds] == list(table)
    assert_allclose([evoked.data[0] for evoked in evokeds], table.T * 1e-6)
    assert_allclose(evokeds[-1].times, np.arange(255) / 1700)
    stamp = pd.read_csv(path)["TIME_1"][0]
    assert str(evokeds[0].info["meas_date"].date()) == stamp[:10]


def test_real_espion(real_data):
    path = datasets.fetch("espion")
    (evoked,) = read_averages(path)
    table = pd.read_csv(path, skiprows=3, header=None)
    assert_allclose(evoked.get_data("Chan 3")[0], table[9] * 1e-9)
    assert_allclose(evoked.times, table[6] / 1000, atol=1e-9)


@pytest.mark.parametrize("heading", ["Time (samples)", "Sample"])
def test_an_axis_of_samples_needs_the_rate_and_keeps_its_zero(tmp_path, heading):
    path = tmp_path / "a.csv"
    rows = "".join(f"{k},{np.sin(k / 9):.3f}\n" for k in range(-120, 480))
    path.write_text(f"{heading},Oz (uV)\n{rows}")
    assert holds_averages(path)
    with pytest.raises(ValueError, match="--sfreq"):
        read_averages(path)
    (evoked,) = read_averages(path, sfreq=1200)
    assert evoked.times[[0, 120]] == pytest.approx([-0.1, 0])


def test_spreads_and_sensors_are_no_traces(tmp_path):
    rows = "".join(f"{k}" + f",{np.sin(k / 9):.3f}" * 5 + "\n" for k in range(-50, 300))
    (tmp_path / "a.csv").write_text(f"ms,Oz,Oz SD,Photodiode,GFP,Light on\n{rows}")
    found = read_averages(tmp_path / "a.csv", unit="uV")
    assert [one.comment for one in found] == ["Oz", "Light on"]
