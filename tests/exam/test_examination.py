import re

import mne
import numpy as np
import pandas as pd
import pytest

import mne_vepqc as vq

from remark_checks import find, warns

pytestmark = pytest.mark.usefixtures("measured_once")
SIDES = ["O1", "Oz", "O2"]


def run(seed, latency=0.1, n=60, names=("Oz",), **options):
    options = {"noise": 4e-6} | options
    return vq.simulate_vep(n, names, latency=latency, random_state=seed, **options)


def events(*parts):
    for code, part in enumerate(parts, start=1):
        part.events[:, 2] = code
        part.event_id = dict.fromkeys(part.event_id, code)
    return mne.concatenate_epochs(list(parts))


@pytest.fixture(scope="module")
def eyes():
    late = {"latency": 0.125, "amplitude": 5e-6}
    return [run(0), run(1)], [run(2, **late), run(3, **late)]


@pytest.fixture(scope="module")
def healthy():
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "age": np.linspace(20, 70, 40),
            "latency_ms": rng.normal(100, 4, 40),
            "latency_difference_ms": rng.normal(0, 2, 40),
            "amplitude_uv": rng.normal(12, 3, 40),
        }
    )


def test_a_late_and_small_eye(eyes):
    before = eyes[0][0].get_data()
    exam = vq.examine_eyes(*eyes, person="p1", age=40)
    row = exam.between_eyes.iloc[0]
    assert row.latency_difference_ci_low < 0.025 < row.latency_difference_ci_high
    assert row.latency_difference_ci_high - row.latency_difference_ci_low < 0.005
    assert row.amplitude_ratio_ci_low < 0.5 < row.amplitude_ratio_ci_high < 0.65
    assert (row.person, row.age, row.protocol) == ("p1", 40, "reversal")
    table = exam.measures
    assert table["eye"].tolist() == ["left", "right"] and (table["n_runs"] == 2).all()
    assert table["n_trials"].between(115, 120).all()
    assert re.search(r"right eye is 2[456]\.\d ms later", exam.summary()[0])
    np.testing.assert_array_equal(eyes[0][0].get_data(), before)


def test_pooling_and_agreement_are_those_of_the_plain_means():
    runs = [run(0, n=40), run(1, n=80)]
    logs = [vq.run_qc(one).log.overrule(keep=range(len(one))) for one in runs]
    exam = vq.examine_eyes(list(zip(runs, logs, strict=True)), weighted=False)
    inside = (runs[0].times >= 0.07) & (runs[0].times <= 0.21)
    means = [one.get_data()[:, 0, inside].mean(axis=0) for one in runs]
    row = exam.measures.iloc[0]
    assert row.replicate_r == pytest.approx(np.corrcoef(means)[0, 1])
    pooled = vq.SpectralLatencyEstimator(protocol="reversal").fit(runs)
    assert (row.n_trials, row.latency) == (120, pytest.approx(pooled.latency_))
    assert exam.between_eyes["reason_codes"][0] == "only_one_eye"
    assert exam.between_eyes["reason"][0] == str(vq.Remark("only_one_eye", eye="left"))


def test_an_eye_without_a_response_is_a_result(healthy):
    limits = vq.ReferenceLimits("latency_ms").fit(healthy)
    exam = vq.examine_eyes(run(0), run(1, amplitude=0), limits=limits)
    assert "right eye, no response detected" in exam.summary()[0]
    assert "The right eye has no value to compare" in exam.summary()[1]
    assert exam.between_eyes.filter(regex="difference|ratio").isna().all(axis=None)
    first, second = exam.plot(show=False).axes
    assert "P100" in [text.get_text() for text in first.texts] and not second.texts


def test_stimuli_pair_up_whatever_the_events_say_of_the_eye():
    both = events(
        run(0, 0.10, event="left/large"),
        run(1, 0.11, event="left/small"),
        run(2, 0.14, event="right/small"),
        run(3, 0.10, event="right/large"),
    )
    found = vq.examine_eyes(both["left"], both["right"]).between_eyes
    assert found["stimulus"].tolist() == ["large", "small"]
    assert found["latency_difference"].tolist() == pytest.approx([0, 0.03], abs=2e-3)
    by_name = vq.examine_eyes(
        {"60'": run(0), "15'": run(1, 0.11)}, {"15'": run(2, 0.14), "60'": run(3)}
    )
    assert by_name.between_eyes["latency_difference"].tolist() == pytest.approx(
        found["latency_difference"].tolist(), abs=1e-3
    )


def test_half_fields_are_stimuli():
    exam = vq.examine_eyes(events(run(0, event="left"), run(1, 0.13, event="right")))
    assert exam.measures["stimulus"].tolist() == ["left", "right"]


def test_averages_as_replicates(eyes):
    averages = [[one.average() for one in runs] for runs in eyes]
    for evoked, name in zip(
        averages[0] + averages[1], ["LE_1", "LE_2", "RE_1", "RE_2"], strict=True
    ):
        evoked.comment = name
    averages[0].append(averages[0][0].copy())
    averages[0][2].comment = "LE_3"
    with warns("average_is_copy", copy="LE_3", original="LE_1"):
        exam = vq.examine_eyes(*averages)
    assert exam.measures[["n_runs", "n_trials"]].values.tolist() == [[2, 120]] * 2
    row = exam.between_eyes.iloc[0]
    assert row.latency_difference_ci_low < 0.025 < row.latency_difference_ci_high


@pytest.mark.parametrize(
    ("gains", "latency", "sign"),
    [([1, 1, 0.3], 0.1, 1), ([0.3, 1, 1], 0.1, -1), ([1, 1, 0.3], 0.135, 1)],
)
def test_sides_tell_a_crossed_asymmetry_from_a_delay(gains, latency, sign):
    left = run(0, names=SIDES, topography=[1, 1, 0.3], noise=2e-6)
    right = run(1, latency, names=SIDES, topography=gains, noise=2e-6)
    exam = vq.examine_eyes(left, right)
    assert sign * exam.between_eyes["side_correlation"][0] > 0.9
    expected = [7e-6, sign * 7e-6]
    assert exam.measures["o1_o2_amplitude"].tolist() == pytest.approx(expected, rel=0.2)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (lambda: run(0), "hold the same trials"),
        (lambda: run(0)[20:40], "hold the same trials"),
        (lambda: run(1, names=SIDES), r"\['O1', 'O2'\] only in the second"),
        (lambda: run(1, sfreq=500), "256 and 500 Hz"),
        (lambda: run(1, tmax=0.4), "sweeps differ"),
        (lambda: run(1).average(), "one is an average"),
    ],
)
def test_runs_that_do_not_belong_together(other, message):
    with pytest.raises(ValueError, match=f"left run 1 and right run 1.*{message}"):
        vq.examine_eyes(run(0), other())


def test_shortfalls_are_listed_only_where_they_hold():
    def good(seed, latency=0.1):
        epochs = run(seed, latency, sfreq=500)
        return epochs.filter(1, 100, method="iir")

    timed = {"time_zero": "light sensor"}
    left = [good(0), good(1)]
    assert not vq.examine_eyes(left, [good(2), good(3)], settings=timed).shortfalls
    exam = vq.examine_eyes(left, [good(2), good(3, 0.115)], settings=timed)
    found = find(exam.remarks, "intervals_span_runs", eyes={"right": []})
    assert exam.shortfalls == [str(found)]
    poor = run(0, n=30, names=["POz"]).filter(1, 40, method="iir")
    exam = vq.examine_eyes(right=poor)
    for code, values in {
        "eye_not_recorded": {"eyes": {"left": []}},
        "single_run": {"eyes": {"right": []}},
        "few_sweeps": {"fewest": 30},
        "band_narrow": {"band": "1-40 Hz"},
        "rate_low": {"sfreq": 256},
        "not_at_oz": {"channels": ["POz"]},
        "time_zero_not_measured": {},
    }.items():
        assert str(find(exam.remarks, code, **values)) in exam.shortfalls


def test_a_faulty_channel_costs_its_run_or_moves_the_measure():
    def dead(seed):
        return run(seed, names=SIDES, faulty_channels={"Oz": "flat"})

    exam = vq.examine_eyes([dead(0), run(1, names=SIDES)])
    assert exam.measures[["channel", "n_runs"]].values.tolist() == [["Oz", 1]]
    with warns("neighbour_measured", channels=["Oz"]):
        exam = vq.examine_eyes(dead(0), run(1, names=SIDES))
    assert set(exam.measures["channel"]) == {"O1", "O2"}


def test_limits_apply_in_either_unit(eyes, healthy):
    limits = vq.ReferenceLimits(list(healthy)[1:], ["age"]).fit(healthy)
    found = vq.examine_eyes(*eyes, limits=limits, age=40).against_limits
    outside = found.query("outside")[["measure", "eye"]].values.tolist()
    assert outside == [["latency", "right"], ["latency_difference", "both"]]
    high = limits.to_data_frame(age=40)["high"]
    assert found["high"].tolist() == pytest.approx(
        [high[0] / 1e3] * 2 + [high[1] / 1e3] + [high[2] / 1e6] * 2
    )
    with pytest.raises(ValueError, match="depend on age"):
        vq.examine_eyes(*eyes, limits=limits)
    seconds = pd.DataFrame({"p100_latency": healthy["latency_ms"] / 1e3})
    limits = vq.ReferenceLimits("p100_latency", settings={"protocol": "flash"})
    with warns("limits_other_setting", setting="protocol", expected=["flash"]):
        exam = vq.examine_eyes(*eyes, limits=limits.fit(seconds))
    assert exam.against_limits["outside"].tolist() == [False, True]
    assert exam.warnings[0] == str(find(exam.remarks, "limits_other_setting"))
    limits = vq.ReferenceLimits("p100_latency").fit(seconds * 1e3)
    with warns("limits_other_unit", measure="p100_latency"):
        assert vq.examine_eyes(*eyes, limits=limits).against_limits.empty


@pytest.mark.parametrize("n_stimuli", [1, 3])
def test_the_sheet_runs_on_to_more_pages_on_one_scale(n_stimuli, healthy, tmp_path):
    left, right = (
        {f"$\\x{k}$ <i>": run(eye + k, names=SIDES) for k in range(n_stimuli)}
        for eye in (0, 10)
    )
    limits = vq.ReferenceLimits(list(healthy)[1:], by=["stimulus"])
    limits.fit(pd.concat([healthy.assign(stimulus=name) for name in left]))
    exam = vq.examine_eyes(left, right, limits=limits, person="<b>$" + "long" * 40)
    figure = vq.viz.plot_exam(exam, show=False)
    assert len({ax.get_ylim() for ax in figure.axes if ax.get_title()}) == 1
    figure.set_dpi(600)  # so that small letters are not rounded to pixels
    boxes = [text.get_window_extent().padded(-1.5) for text in figure.texts]
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    assert all(figure.bbox.contains(*box.min) for box in boxes)
    assert all(figure.bbox.contains(*box.max) for box in boxes)
    exam.save(tmp_path / "a.pdf")
    n_pages = len(re.findall(rb"/Type /Page\b", (tmp_path / "a.pdf").read_bytes()))
    assert (n_pages > 1) == (n_stimuli > 1)
    assert figure.get_figheight() == pytest.approx(11.69 * n_pages)
    assert min(text.get_size() for text in figure.texts) > 6.5
    exam.save(tmp_path / "a.html")
    html = (tmp_path / "a.html").read_text("utf-8")
    assert "<i>" not in html and "<b>" not in html and "http" not in html
    shown = f"{exam.measures['latency'][0] * 1e3:.1f} ms"
    assert shown in html and shown in [text.get_text() for text in figure.texts]
    with pytest.raises(FileExistsError):
        exam.save(tmp_path / "a.pdf")
