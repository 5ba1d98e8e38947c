"""``mne-vepqc limits``: who belongs to the healthy group, and their repeat visits."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mne_vepqc as vq
from mne_vepqc.commands._cli import _make_parser
from mne_vepqc.exam._against_limits import compare_to_limits, limits_of_change


def learned(path="limits.json"):
    return vq.read_limits(path).to_data_frame().set_index("measure")


def test_select_leaves_the_patients_out(cli):
    rng, names = np.random.default_rng(0), [f"sub-{k}" for k in range(40)]
    latency = rng.normal(100, 4, 40) + 20 * (np.arange(40) >= 28)
    table = pd.DataFrame({"person": names, "latency_ms": latency})
    table.to_csv("h.csv", index=False)
    people = pd.DataFrame({"participant_id": names})
    people["age"] = ["n/a", *(f"{20 + k}y" for k in rng.permutation(39))]
    people["group"] = ["Control"] * 20 + ["sibling"] * 8 + ["MS"] * 12
    people.to_csv("participants.tsv", sep="\t", index=False)
    args = ["limits", "h.csv", "--people", "participants.tsv", "--overwrite"]
    assert "--select group=" in cli(*args)[2]
    assert learned().n_people.tolist() == [39] and "age" in learned()
    chosen = ["--select", "group=control", "--select", "group=sibling"]
    assert cli(*args, *chosen, "--covariates")[::2] == (0, "")
    expected = vq.ReferenceLimits("latency_ms").fit(table[:28]).to_data_frame()
    assert learned().high.iloc[0] == pytest.approx(expected.high[0])
    for choice, message in (("group=well", "'sibling'"), ("site=A", "['site']")):
        status, _, err = cli(*args, "--select", choice)
        assert status == 1 and message in err


def test_an_examinations_age_may_have_a_unit():
    assert _make_parser().parse_args(["exam", "a.edf", "--age", "034Y"]).age == 34


@pytest.mark.parametrize("inputs", ["healthy", "healthy/*/*"])
def test_people_who_came_twice(cli, inputs):
    rng = np.random.default_rng(0)
    for k in range(42):
        (folder := Path("healthy", name := f"v{k}")).mkdir(parents=True)
        shared = f"H{k // 2},202{k % 2}-05-01,large,Oz,{name}"
        head = "person,date,stimulus,channel,recording"
        rows = [
            f"{shared},{eye},{rng.normal(90 + k // 2)},{rng.normal(10)},{k % 3},A"
            for eye in ("left", "right")
        ]
        own = "eye,latency_ms,amplitude_uv,automatic_latency_ms,reviewed_by"
        for kind, text in {
            "measures.csv": "\n".join([f"{head},{own}", *rows]),
            "eyes.csv": f"{head},waveform_delay_ms\n{shared},{rng.normal()}",
            "changes.csv": f"{head},eye,latency_ms\n{shared},left,500",
            "review.json": "{}",
        }.items():
            (folder / f"{name}-{kind}").write_text(text)
    assert cli("limits", inputs)[::2] == (0, "")
    assert learned().n_people.tolist() == [21] * 6
    limits = vq.read_limits("limits.json")
    change = limits_of_change(limits, stimulus="large", channel="Oz", eye="right")
    assert change["latency_change"][:2] == pytest.approx((-0.003, 0.003), abs=0.001)

    assert (
        cli("limits", inputs, "--measures", "waveform_delay_ms", "--overwrite")[0] == 0
    )
    limits = vq.read_limits("limits.json")
    where = {"stimulus": "large", "channel": "Oz"}
    eyes = pd.DataFrame({"eye": ["left", "right"], "latency": 0.1, "amplitude": 1e-5})
    between = pd.DataFrame({"waveform_delay": [0.008]})
    found = compare_to_limits(
        limits, [eyes.assign(**where), between.assign(**where)], {}
    )
    outside = found.query("outside")
    assert outside[["measure", "eye"]].to_numpy().tolist() == [
        ["waveform_delay", "both"]
    ]
    assert outside.high.iloc[0] == pytest.approx(0.002, abs=0.001)
