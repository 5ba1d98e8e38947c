"""A reader's decisions from Python, and the file that keeps them."""

import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import mne_vepqc as vq
from mne_vepqc.exam._review import keep_review, stored_review

from remark_checks import codes

pytestmark = pytest.mark.usefixtures("measured_once")
FIXTURE = Path(__file__).with_name("version1-review.json")


def two_waves(seed, latency=0.1):
    """Trials with a P100, and a second top 90 ms after it."""
    options = {"latency": latency, "noise": 2e-6, "random_state": seed}
    epochs = vq.simulate_vep(30, ["Oz", "O1", "O2"], **options)
    later = 6e-6 * np.exp(-0.5 * ((epochs.times - latency - 0.09) / 0.012) ** 2)
    return epochs.apply_function(lambda data: data + later, channel_wise=False)


@pytest.fixture(scope="module")
def eyes():
    return two_waves(0), two_waves(1)


@pytest.fixture(scope="module")
def automatic(eyes):
    return vq.examine_eyes(*eyes).measures


@pytest.fixture
def review():
    return vq.Review(reader="AB")


def test_a_chosen_wave_is_fitted_and_leaves_the_other_eye(eyes, automatic, review):
    review.set_peak("P100", 0.183, eye="left")
    exam = vq.examine_eyes(*eyes, review=review)
    left, right = exam.measures.itertuples()
    assert left.latency == pytest.approx(0.19, abs=0.003)
    assert left.latency_ci_low < left.latency < left.latency_ci_high
    assert left.replicate_latency_range < 0.01
    assert (
        left.automatic_latency == automatic.latency[0] == pytest.approx(0.1, abs=2e-3)
    )
    assert (left.reviewed_by, right.reviewed_by) == ("AB", "")
    assert right.latency == automatic.latency[1]
    difference = exam.between_eyes.latency_difference[0]
    assert difference == pytest.approx(right.latency - left.latency)
    assert "reader_set_peak" in codes(exam.remarks)


def test_an_exact_time_has_no_interval_and_an_absent_peak_no_delay(eyes, review):
    review.set_peak("P100", 0.1071, eye="left", exact=True)
    review.set_peak("P100", None, eye="right")
    exam = vq.examine_eyes(*eyes, review=review)
    left, right = exam.measures.itertuples()
    assert left.latency == left.p100_latency == 0.1071
    assert np.isnan([left.latency_ci_low, right.latency, right.amplitude]).all()
    between = exam.between_eyes.iloc[0]
    assert np.isnan([between.latency_difference, between.waveform_delay]).all()
    assert between.waveform_reason_codes == "peak_absent_by_reader"


def test_a_placed_peaks_amplitude_is_held_against_the_other_eyes_cursor(eyes, review):
    review.set_peak("P100", 0.1071, eye="left", exact=True)
    exam = vq.examine_eyes(*eyes, review=review)
    left, right = exam.measures.n75_p100_amplitude
    assert exam.between_eyes.amplitude_ratio[0] == pytest.approx(right / left)
    assert "ratio_of_cursors" in exam.between_eyes.reason_codes[0].split()


def test_a_flip_undoes_an_inverted_electrode(eyes, automatic, review):
    inverted = eyes[0].copy().apply_function(lambda data: -data)
    review.set_polarity("negative", eye="left")
    measures = vq.examine_eyes(inverted, eyes[1], review=review).measures
    np.testing.assert_allclose(measures.latency, automatic.latency, atol=2e-4)


def test_dropped_trials_leave_the_average(eyes, review):
    log = vq.run_qc(eyes[0]).log
    review.set_trials(drop=[0, 5, 7])
    review.set_trials(keep=5)
    found = vq.examine_eyes((eyes[0], log), review=review).measures
    expected = vq.examine_eyes((eyes[0], log.overrule(keep=5, reject=[0, 7]))).measures
    columns = ["latency", "amplitude", "n_trials"]
    assert found[columns].equals(expected[columns]) and found.n_trials[0] <= 28


def test_a_dropped_channel_gives_way_to_its_neighbours(eyes, review):
    review.set_channels(drop="Oz")
    with pytest.warns(RuntimeWarning) as caught:
        exam = vq.examine_eyes(eyes[0], review=review)
    assert [one.message.remark.code for one in caught] == ["neighbour_measured"]
    assert exam.measures.channel.tolist() == ["O1", "O2"]


def test_a_kept_channel_is_measured_though_marked_bad(eyes, automatic, review):
    marked = eyes[0].copy()
    marked.info["bads"] = ["Oz"]
    review.set_channels(keep="Oz")
    (row,) = vq.examine_eyes(marked, review=review).measures.itertuples()
    assert (row.channel, marked.info["bads"]) == ("Oz", ["Oz"])
    assert row.latency == pytest.approx(automatic.latency[0], abs=5e-4)


def test_an_undone_decision_stays_on_record(eyes, automatic, review):
    review.set_peak("P100", 0.19, eye="left")
    review.undo()
    assert vq.examine_eyes(*eyes, review=review).measures.equals(automatic)
    assert review.to_data_frame()["undone"].tolist() == [True]
    with pytest.raises(ValueError, match="no decision"):
        review.undo()


@pytest.mark.parametrize(
    ("peak", "time", "where", "cure"),
    [
        ("P100", 0.1, {}, "name the eye"),
        ("P100", 113, {"eye": "left"}, "outside the sweep"),
        ("P300", 0.1, {"eye": "left"}, "N75, P100, N135"),
        ("P100", 0.1, {"eye": "left", "channel": "O1"}, "left eye, stimulus, Oz"),
        ("P100", 0.1, {"condition": "small"}, "left eye, stimulus, Oz"),
    ],
)
def test_a_decision_that_fits_nothing_is_refused(eyes, review, peak, time, where, cure):
    review.set_peak(peak, time, **where)
    with pytest.raises(ValueError, match=cure):
        vq.examine_eyes(*(eye.average() for eye in eyes), review=review)


def test_saving_never_drops_a_decision_unasked(review, tmp_path):
    review.comment("<b>é</b>")
    review.save(path := tmp_path / "review.json")
    review.accept()
    review.save(path)
    assert vq.read_review(path) == review
    other = vq.Review(reader="CD")
    other.accept()
    with pytest.raises(FileExistsError, match="overwrite"):
        other.save(path)
    other.save(path, overwrite=True)
    assert vq.read_review(path) == other


def test_readers_at_the_same_time_add_to_each_other(tmp_path):
    def add(number):
        own = vq.Review(reader=f"reader {number}")
        own.comment(str(number))
        keep_review(tmp_path, own)

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(add, range(24)))
    texts = [one["text"] for one in stored_review(tmp_path).to_data_frame()["values"]]
    assert sorted(map(int, texts)) == list(range(24))


def test_version_1_opens_whole_and_applies(eyes):
    review = vq.read_review(FIXTURE)
    table = review.to_data_frame()
    actions = ["polarity", "trials", "channels", "peak", "peak", "comment", "accept"]
    assert table["action"].tolist() == actions
    assert table["undone"].tolist() == [action == "accept" for action in actions]
    assert table["automatic"][3]["time"] == pytest.approx(0.1, abs=0.002)
    left, right = vq.examine_eyes(*eyes, review=review).measures.itertuples()
    assert left.latency == pytest.approx(0.19, abs=0.003) and right.latency == 0.104


@pytest.mark.parametrize(
    ("change", "cure"),
    [
        ({"version": 2}, "upgrade"),
        ({"decisions": [{}]}, "damaged"),
        ({"format": 1}, "not"),
    ],
)
def test_a_file_that_is_not_understood_is_refused(tmp_path, change, cure):
    path = tmp_path / "review.json"
    path.write_text(json.dumps(json.loads(FIXTURE.read_text()) | change))
    with pytest.raises(ValueError, match=cure):
        vq.read_review(path)
