"""The examination: the eyes' contrasts, and who falls outside the limits.

Run ``python -m benchmarks.limits``.
"""

from __future__ import annotations

import re

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

import mne_vepqc as vq
from mne_vepqc._remarks import collect_warnings
from mne_vepqc._waveforms import vep_waveform

from .report import quiet, show
from .scenes import background, deviation

MEASURES = ["latency", "amplitude", "latency_difference", "amplitude_ratio"]
#: The deviation between people, and between one person's eyes, in ms.
PEOPLE, EYES = 4.0, 1.5


def _people(n: int, rng: np.random.Generator, skewed: bool) -> pd.DataFrame:
    """Two eyes of each person, whose P100 comes 0.2 ms later each year."""
    age = np.repeat(rng.uniform(20, 70, n), 2)
    own = (rng.gamma(8, size=n) - 8) / np.sqrt(8) if skewed else rng.normal(size=n)
    scatter = PEOPLE * np.repeat(own, 2) + rng.normal(0, EYES, 2 * n)
    person = np.repeat(np.arange(n), 2)
    return pd.DataFrame(
        {"person": person, "age": age, "time": 92 + 0.2 * age + scatter}
    )


def simulated(n_groups: int = 200) -> pd.DataFrame:
    """Learn from many healthy groups of each size, and judge new eyes."""
    rng, rows = np.random.default_rng(0), {}
    for skewed in (False, True):
        for n in (20, 60, 120, 240):
            found = []
            for _ in range(n_groups):
                limits = vq.ReferenceLimits(["time"], ["age"], "person")
                limits.fit(_people(n, rng, skewed))
                new = _people(250, rng, skewed)
                healthy = limits.compare(new)
                late = healthy["time"] + 15 > healthy["time_high"]
                found.append((healthy["time_outside"].mean(), late.mean()))
            outside, caught = 100 * np.array(found).T
            rows["skewed" if skewed else "normal", n] = {
                "healthy outside, %": outside.mean(),
                "in the 5th percentile of groups": np.quantile(outside, 0.05),
                "in the 95th": np.quantile(outside, 0.95),
                "15 ms late outside, %": caught.mean(),
            }
    return pd.DataFrame(rows).T


def mixtures(n_groups: int = 200) -> pd.DataFrame:
    """Count the groups that are said to be mixed; three in ten people may be late."""
    rng, rows = np.random.default_rng(0), {}
    signs = {"limits_groups_pooled", "limits_stimuli_pooled", "limits_two_clusters"}
    for n in (20, 40, 120):
        for late, labelled, skewed in (
            (0, True, False),
            (0, True, True),
            (5, True, False),
            (10, True, False),
            (20, True, False),
            (10, False, False),
            (20, False, False),
        ):
            said = 0
            for _ in range(n_groups):
                table = _people(n, rng, skewed)
                others = table["person"] < 0.3 * n
                table["time"] += late * others
                table["site"] = others & labelled
                for column in ("sex", "hand", "room"):
                    table[column] = np.repeat(rng.integers(2, size=n), 2)
                with collect_warnings() as remarks:
                    vq.ReferenceLimits(["time"], ["age"], "person").fit(table)
                said += any(remark.code in signs for remark in remarks)
            kind = "skewed" if skewed else "a column" if labelled else "no column"
            rows.setdefault((late, kind), {})[n] = 100 * said / n_groups
    return pd.DataFrame(rows).T


def _two_visits(n: int, rng: np.random.Generator) -> pd.DataFrame:
    """Each visit moves both eyes by 2 ms, and each eye by 1 ms more."""
    people = _people(n, rng, False).assign(eye=["left", "right"] * n)
    return pd.concat(
        people.assign(
            date=date,
            time=people["time"]
            + np.repeat(rng.normal(0, 2, n), 2)
            + rng.normal(0, 1, 2 * n),
        )
        for date in ("2020-01-01", "2021-01-01")
    )


def simulated_change(n_groups: int = 100) -> pd.DataFrame:
    """Learn limits of change from many groups of each size, and judge new eyes."""
    rng, rows = np.random.default_rng(0), {}
    for n in (20, 60, 120):
        found = []
        for _ in range(n_groups):
            limits = vq.ReferenceLimits(["time_change"], eye="eye")
            new = limits.fit(_two_visits(n, rng)).compare(_two_visits(100, rng))
            found.append(new.dropna()["time_change_outside"].mean())
        rows[n] = {"healthy outside, %": 100 * np.mean(found)}
    return pd.DataFrame(rows).T


def between_eyes(n_seeds: int = 100) -> pd.DataFrame:
    """Examine four runs of 40 trials; the right eye's are late and 0.7 as high."""
    rows = []
    for dataset in ("eeglab", "exoskeleton"):
        for seed in range(n_seeds):
            epochs = background(dataset, seed, 160).pick("Oz")
            rng = np.random.default_rng(seed)
            delay, height = rng.uniform(0, 0.03), deviation(epochs)[0]
            data = epochs.get_data(copy=False)
            data[:80] += height * vep_waveform(epochs.times, 0.1)
            data[80:] += 0.7 * height * vep_waveform(epochs.times, 0.1 + delay)
            runs = [epochs[start : start + 40] for start in range(0, 160, 40)]
            exam = vq.examine_eyes(runs[:2], runs[2:])
            found = exam.between_eyes.iloc[0]
            row = {
                "error, ms": 1e3 * abs(found["latency_difference"] - delay),
                "not compared, %": 100 * np.isnan(found["latency_difference"]),
                "runs said to disagree, %": 100 * ("disagree" in str(exam.shortfalls)),
            }
            for name, truth in (
                ("latency_difference", delay),
                ("amplitude_ratio", 0.7),
            ):
                low, high = found[[f"{name}_ci_low", f"{name}_ci_high"]]
                covered = np.nan if np.isnan(low) else low <= truth <= high
                row[f"{name} covered, %"] = 100 * covered
            rows.append(row | {"background": dataset})
    return pd.DataFrame(rows).groupby("background").mean()


def _examine_ergs() -> pd.DataFrame:
    """Return a row for each eye, and one for both, of every record."""
    folder = vq.datasets.fetch("perg").parent
    info = pd.read_csv(folder / "participants_info.csv", index_col="id_record")
    visits = np.zeros((info.index.max() + 1,) * 2, dtype=bool)
    for record, others in info["rep_record"].dropna().items():
        visits[record, [int(other) for other in re.findall(r"\d+", others)]] = True
    people, tables = connected_components(visits, directed=False)[1], []
    for name in vq.datasets.list_recordings("perg"):
        path = vq.datasets.fetch("perg", name)
        record, averages = info.loc[int(path.stem)], vq.read_averages(path)
        exam = vq.examine_eyes(
            *([a for a in averages if a.comment[:2] == eye] for eye in ("LE", "RE")),
            protocol="perg",
            person=str(people[record.name]),
            age=record["age_years"],
            covariates={"group": record["diagnosis1"]},
        )
        found = exam.measures, exam.between_eyes
        tables += [one.assign(date=record["date"]) for one in found]
    return pd.concat(tables, ignore_index=True)


def pattern_ergs(table: pd.DataFrame, n_folds: int = 10) -> pd.DataFrame:
    """Judge each person by the limits of the healthy people in the other folds."""
    folds = pd.factorize(table["person"])[0] % n_folds
    healthy = table["group"] == "Normal"
    judged = pd.concat(
        vq.ReferenceLimits(MEASURES, ["age"], "person")
        .fit(table[healthy & (folds != fold)])
        .compare(table[folds == fold])
        for fold in range(n_folds)
    )
    sizes = judged.groupby("group")["person"].transform("nunique")
    rows = {}
    for name, group in judged.groupby(judged["group"].where(sizes >= 4, "Others")):
        eyes = group.dropna(subset="eye")
        rows[name] = {
            "people": group["person"].nunique(),
            "eyes": len(eyes),
            "no P50, %": 100 * eyes["latency"].isna().mean(),
        } | {
            f"{measure}, %": 100
            * group.dropna(subset=measure)[f"{measure}_outside"].mean()
            for measure in MEASURES
        }
    return pd.DataFrame(rows).T.sort_values("people", ascending=False)


def repeat_visits(table: pd.DataFrame) -> pd.DataFrame:
    """Return the change of each eye that has a P50 at two successive visits."""
    eyes = table.dropna(subset=["eye", "latency"]).sort_values("date")
    eyes = eyes.assign(
        day=pd.to_datetime(eyes["date"]),
        noise=(eyes["latency_ci_high"] - eyes["latency_ci_low"]) / 2,
    )
    before = eyes.groupby(["person", "eye"]).shift()
    changes = eyes[["group", "person", "eye"]].assign(
        years=(eyes["day"] - before["day"]).dt.days / 365.25,
        change_ms=1e3 * (eyes["latency"] - before["latency"]),
        noise_ms=1e3 * np.hypot(eyes["noise"], before["noise"]),
        runs_apart_ms=1e3 * eyes["replicate_latency_range"],
        ratio=eyes["amplitude"] / before["amplitude"],
    )
    return changes.dropna(subset="change_ms").sort_values(["group", "person"])


def main() -> None:
    """Print the tables."""
    quiet()
    show("Between the eyes", between_eyes().round(2).T)
    show("Simulated people", simulated().round(1))
    show("Groups said to be mixed, %", mixtures())
    show("Simulated repeat visits", simulated_change().round(1))
    ergs = _examine_ergs()
    outside = pattern_ergs(ergs).round(1)
    show("Pattern ERGs outside the limits, of those measured", outside)
    show("Pattern ERGs at repeat visits", repeat_visits(ergs).round(2))


if __name__ == "__main__":
    main()
