import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.base import clone

import mne_vepqc as vq
from mne_vepqc.exam._against_limits import limits_of_change
from mne_vepqc.exam._ages import age_in_years

from remark_checks import notes, warns

FIXTURE = Path(__file__).with_name("version1-limits.json")


def people(n, seed=0, ages=(20, 70)):
    """Two eyes of each person; the true mean is 95 + 0.2 age and the deviation 4."""
    rng = np.random.default_rng(seed)
    age = np.repeat(rng.uniform(*ages, n), 2)
    own = np.repeat(rng.normal(0, 3.6, n), 2) + rng.normal(0, np.sqrt(3.04), 2 * n)
    return pd.DataFrame(
        {
            "person": np.repeat([f"p{k}" for k in range(n)], 2),
            "eye": ["left", "right"] * n,
            "age": age,
            "latency": 95 + 0.2 * age + own,
        }
    )


def learn(table, **options):
    return vq.ReferenceLimits(["latency"], ["age"], "person", **options).fit(table)


def test_model_limits_are_the_textbook_prediction_interval():
    table = people(30).query("eye == 'left'").eval("latency = latency - 200")
    x, y, n = table["age"], table["latency"], 30
    line = stats.linregress(x, y)
    s = np.sqrt(np.sum((y - line.intercept - line.slope * x) ** 2) / (n - 2))
    half = stats.t.ppf(0.975, n - 2) * s
    half *= np.sqrt(1 + 1 / n + (60 - x.mean()) ** 2 / np.sum((x - x.mean()) ** 2))
    centre = line.intercept + 60 * line.slope
    new = pd.DataFrame({"age": 60, "latency": centre + half * np.array([0.99, -1.01])})
    found = learn(table).compare(new)
    assert found["latency_low"].tolist() == pytest.approx([centre - half] * 2)
    assert found["latency_high"].tolist() == pytest.approx([centre + half] * 2)
    assert found["latency_outside"].tolist() == [False, True]
    assert list(new) == ["age", "latency"]


def test_percentiles_are_order_statistics_from_120_people():
    values = np.sort(np.random.default_rng(0).uniform(-1, 1, 120))
    row = vq.ReferenceLimits("x").fit(pd.DataFrame({"x": values})).to_data_frame()
    row = row.iloc[0]
    assert row["method"] == "percentiles"
    expected = np.quantile(values, [0.025, 0.975], method="weibull")
    assert [row.low, row.high] == pytest.approx(expected, rel=0.01)
    # The 90% interval of the 2.5th percentile of 120 runs from rank 1 to rank 7.
    assert [row.low_ci_low, row.low_ci_high] == pytest.approx(values[[0, 6]], rel=0.01)
    fewer = vq.ReferenceLimits("x").fit(pd.DataFrame({"x": values[1:]}))
    assert fewer.to_data_frame()["method"][0] == "normal model"


@pytest.mark.parametrize("n", [40, 150])
def test_repeat_visits_add_nothing(n):
    table = people(n)
    again = pd.concat([table, *[table[:10]] * 7])
    pd.testing.assert_frame_equal(
        learn(table).to_data_frame(), learn(again).to_data_frame(), rtol=1e-3
    )


@pytest.mark.parametrize("n", [25, 60, 200])
def test_limits_and_their_intervals_cover(n):
    outside, covered = [], []
    for seed in range(100):
        row = learn(people(n, seed)).to_data_frame(age=45).iloc[0]
        outside.append(1 - np.diff(stats.norm.cdf([row.low, row.high], 104, 4)))
        covered.append(row.high_ci_low < 104 + 1.96 * 4 < row.high_ci_high)
    assert 0.035 < np.mean(outside) < 0.06
    assert np.mean(covered) > 0.85


def test_skewed_amplitudes_get_positive_limits():
    volts = 1e-5 * np.random.default_rng(0).lognormal(0, 0.6, 100)
    row = vq.ReferenceLimits("v").fit(pd.DataFrame({"v": volts})).to_data_frame()
    assert row["method"][0] == "log-normal model"
    truth = 1e-5 * np.exp([-1.96 * 0.6, 1.96 * 0.6])
    assert [row["low"][0], row["high"][0]] == pytest.approx(truth, rel=0.2)


def test_categories_curves_and_groups():
    table = people(100).assign(sex=np.repeat(["f", "m"], 100), check="large")
    table["latency"] += 10 * (table["sex"] == "m") + 0.02 * (table["age"] - 45) ** 2
    small = table.assign(check="small", latency=table["latency"] + 20)
    limits = vq.ReferenceLimits("latency", ["age", "sex"], by="check", degree=2)
    limits.fit(pd.concat([table, small]))
    found = limits.to_data_frame(age=25, sex="m")
    assert ((found.low + found.high) / 2).tolist() == pytest.approx([118, 138], abs=2)
    with warns("limits_group_unknown", group=["tiny"]):
        found = limits.compare(table[:1].assign(check="tiny"))
    assert found["latency_low"].isna().all() and not found["latency_outside"].any()
    with pytest.raises(ValueError, match=r"one of \['f', 'm'\]"):
        limits.compare(table.assign(sex="x"))


def test_difference_between_the_eyes():
    table = people(50)
    by_eye = table.pivot(index="person", columns="eye", values="latency")
    plain = pd.DataFrame({"latency_difference": by_eye["right"] - by_eye["left"]})
    expected = vq.ReferenceLimits("latency_difference").fit(plain).to_data_frame()
    limits = vq.ReferenceLimits("latency_difference", eye="eye")
    limits.fit(table.sample(frac=1, random_state=0))
    pd.testing.assert_frame_equal(limits.to_data_frame(), expected)
    new = pd.DataFrame({"eye": ["OD", "OS"], "latency": [112, 100]})
    found = limits.compare(new)
    assert found["latency_difference"].tolist() == [12, 12]
    assert found["latency_difference_outside"].all()


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (people(19), "at least 20 healthy people, and latency has 19"),
        (people(30).assign(latency=np.nan), "latency has 0"),
        (people(30).drop(columns="age"), r"no column \['age'\]"),
        (people(30).drop(columns="person"), r"no column \['person'\]"),
        (people(30).assign(age=30), "same for everybody"),
        (people(30).assign(age=["89+", *range(59)]), r"holds '89\+'"),
    ],
)
def test_refusals(table, message):
    with pytest.raises(ValueError, match=message):
        learn(table)


def test_doubtful_tables_warn():
    table = people(40).assign(protocol="reversal")
    limits = learn(table, settings={"check": "60'"})
    for changed, code, values in (
        (
            table.assign(age=85),
            "limits_extrapolated",
            {"covariate": "age", "outside": [85]},
        ),
        (table.assign(age=np.nan), "limits_covariate_missing", {}),
        (
            table.assign(protocol="flash"),
            "limits_other_setting",
            {"setting": "protocol", "expected": ["reversal"], "found": ["flash"]},
        ),
        (table.assign(latency=0.1), "limits_other_unit", {}),
    ):
        with warns(code, **values):
            limits.compare(changed)
    with warns("limits_other_setting", setting="check", expected=["60'"]):
        limits.compare(table, settings={"check": "15'"})
    with pytest.raises(ValueError, match="would replace"):
        limits.compare(table.assign(latency_low=1))
    for column, value, code, values in (
        ("latency", 1050, "limits_outliers", {"people": ["p3"]}),
        ("age", 999, "limits_outliers", {"people": ["p3"]}),
        ("age", np.nan, "limits_rows_incomplete", {"count": 1, "total": 80}),
        ("protocol", "flash", "limits_settings_mixed", {"setting": "protocol"}),
    ):
        changed = table.copy()
        changed.loc[6, column] = value
        with warns(code, **values):
            learn(changed)


def test_file_round_trip(tmp_path):
    table, path = people(130).assign(band="1-100 Hz"), tmp_path / "limits.json"
    limits = clone(learn(table)).fit(table)
    limits.save(path)
    read = vq.read_limits(path)
    pd.testing.assert_frame_equal(read.compare(table), limits.compare(table))
    assert read.settings_ == {"band": ["1-100 Hz"]} and "p12" not in path.read_text()
    with pytest.raises(FileExistsError):
        limits.save(path)
    content = json.loads(path.read_text())
    for text, message in (
        (json.dumps(content | {"version": 2}), "upgrade"),
        (json.dumps(content | {"entries": [{}]}), "damaged"),
        (json.dumps(content)[:200], "not a whole file"),
    ):
        path.write_text(text)
        with pytest.raises(ValueError, match=message):
            vq.read_limits(path)


def test_version_1_opens():
    limits = vq.read_limits(FIXTURE)
    stored = json.loads(FIXTURE.read_text())["entries"][0]
    (low, high), fit = stored["covariates"][0]["span"], stored["range"]
    half = fit["offsets"][1][0] * np.sqrt(1 + fit["precision"][0][0])
    row = limits.to_data_frame(age=(low + high) / 2).iloc[0]
    assert row.high == pytest.approx(fit["coefficients"][0] + half)
    assert row.n_people == 60 and limits.settings_ == {"protocol": ["reversal"]}


@pytest.mark.parametrize(
    ("text", "years"),
    [
        ("34y", 34),
        ("034Y", 34),
        ("34,5 years", 34.5),
        ("34 yrs old", 34),
        ("34y 6m", 34.5),
        ("018M", 1.5),
        ("6 months", 0.5),
        ("002W", 14 / 365.25),
        *((text, None) for text in ("34M", "89+", "20-25", "old", "")),
    ],
)
def test_ages_with_a_unit(text, years):
    assert age_in_years(text) == pytest.approx(years)


def test_ages_as_text_give_the_same_limits():
    table = people(30).round({"age": 0})
    written = table.assign(age=table.age.map("{:03.0f}Y".format))
    pd.testing.assert_frame_equal(
        learn(written).to_data_frame(), learn(table).to_data_frame()
    )
    with pytest.raises(ValueError, match="age is text"):
        learn(table.assign(age=table.age.map("about {}".format)))


def test_a_group_that_is_not_one_group_is_named():
    table, last = people(40), np.arange(80) >= 56
    late = table.assign(latency=table.latency + 22 * last)
    for column, cells in (("group", ("MS", "Control")), ("diagnosis", ("MS", ""))):
        with warns("limits_patients_pooled", column=column) as found:
            learn(table.assign(**{column: np.where(last, *cells)}))
        assert found[0].values["counts"] == [[cells[1], 28], ["MS", 12]]
    with warns("limits_groups_pooled", column="checks", value="15"):
        learn(late.assign(checks=np.where(last, 15, 60)))
    with warns("limits_two_clusters") as found:
        learn(late)
    assert found[0].values["centres"] == pytest.approx([104, 126], abs=3)
    small = table.assign(checks=15, latency=table.latency + 4)
    with warns("limits_stimuli_pooled", column="checks"):
        learn(pd.concat([table.assign(checks=60), small]))


def test_columns_that_tell_no_groups_apart_get_no_warning():
    table = people(60).assign(vision=np.repeat(["normal", "corrected"], 60))
    table["p100_latency_ms"] = (table.latency / 8).round() * 8
    table["sex"] = np.tile(["f", "f", "m", "m"], 30)
    table["task"] = ["control", "attend"] * 60
    assert learn(table).to_data_frame().n_people[0] == 60


@pytest.mark.parametrize("factor", [1e-3, -1e-3, 1e3, 1e-6])
@pytest.mark.parametrize("n_rows", [4, 40])
def test_two_units_are_refused(factor, n_rows):
    table = people(40)
    table.latency *= np.where(np.arange(80) < n_rows, factor, np.sign(factor))
    with pytest.raises(ValueError, match="latency seems to be in two units"):
        learn(table)


def test_two_units_are_told_from_values_near_zero():
    values = np.random.default_rng(0).normal(0, 2, 300)
    values[:50] = 1e-14  # equal cursors, but for rounding
    vq.ReferenceLimits("x").fit(pd.DataFrame({"x": values}))
    table = people(40)
    table.latency *= np.r_[-1e-4, np.ones(39), np.full(40, 1e3)]
    with pytest.raises(ValueError, match="two units"):
        learn(table)


def test_binocular_rows_are_kept_apart():
    table = people(30)
    both = table[::2].assign(eye="OU", latency=table.latency[::2] - 5)
    with notes("limits_binocular_left_out"):
        limits = learn(pd.concat([table, both]), eye="eye")
    pd.testing.assert_frame_equal(limits.to_data_frame(), learn(table).to_data_frame())
    assert learn(both, eye="eye").settings_ == {"viewing": ["binocular"]}


def visits(n=25):
    """Return a shuffled table of two visits, and the change of each eye."""
    rng = np.random.default_rng(1)
    first = people(n).rename(columns={"latency": "latency_ms"})
    first = first.assign(date="2023-11-30", stimulus="large", amplitude_uv=10.0)
    change = rng.normal(0, 2, 2 * n)
    second = first.assign(date="2024-02-01T09:30", latency_ms=first.latency_ms + change)
    second["amplitude_uv"] *= rng.lognormal(0, 0.2, 2 * n)
    second["eye"] = ["OS", "OD"] * n
    return pd.concat([first, second]).sample(frac=1, random_state=0), change


def test_limits_of_change(tmp_path):
    table, change = visits()
    measures = ["latency_ms", "latency_change_ms", "amplitude_change_ratio"]
    vq.ReferenceLimits(measures, "age", eye="eye").fit(table).save(tmp_path / "a.json")
    limits = vq.read_limits(tmp_path / "a.json")
    assert limits.to_data_frame().n_people.tolist() == [25] * 3
    found = limits_of_change(limits, stimulus="large", channel="Oz", eye="left")
    half = stats.t.ppf(0.975, 24) * change.std() * np.sqrt(25 / 24 * (1 + 1 / 25))
    expected = (change.mean() - half) / 1e3, (change.mean() + half) / 1e3, 25
    assert found["latency_change"] == pytest.approx(expected)
    logs = np.log(table.amplitude_uv[table.date > "2024"] / 10).to_numpy()
    ends = logs.mean() + np.array([-1, 1]) * half * logs.std() / change.std()
    assert found["amplitude_change_ratio"][:2] == pytest.approx(np.exp(ends))
    assert limits_of_change(limits, stimulus="small", channel="Oz", eye="left") is None
    old = vq.read_limits(FIXTURE)
    assert limits_of_change(old, stimulus="", channel="Oz", eye="left") is None


def test_a_change_is_from_the_last_visit_with_a_value():
    limits = vq.ReferenceLimits("latency_change_ms", eye="eye").fit(visits()[0])
    dates = ["2021-01-01", "2020-01-01", "2020-06-01", "2022-01-01", "2022-01-01", ""]
    new = pd.DataFrame({"date": dates, "latency_ms": [101, 100, np.nan, 120, 99, 5]})
    found = limits.compare(new.assign(person="a", eye="left"))
    assert found.latency_change_ms.dropna().to_dict() == {0: 1, 3: 19}
    assert found.latency_change_ms_outside.sum() == 1
    with warns("limits_dates_unread", dates=["03/04/2020"]):
        limits.compare(new.assign(person="a", eye="left").replace("", "03/04/2020"))


def test_eyes_are_paired_within_a_date_if_they_came_twice():
    limits = vq.ReferenceLimits("latency_difference", eye="eye").fit(people(25))
    rows = [
        ("a", "2020-01-01", "right", 130),
        ("a", "2021-01-01 10:00", "left", 100),
        ("a", "2021-01-01 10:20", "right", 101),
        ("b", "2020-01-01", "left", 100),
        ("b", "2020-01-02", "right", 103),
    ]
    new = pd.DataFrame(rows, columns=["person", "date", "eye", "latency"])
    found = limits.compare(new).latency_difference
    np.testing.assert_array_equal(found, [np.nan, 1, 1, 3, 3])
