"""Released names, arguments, flags and columns stay.

``released.json`` holds, for each release, what the four functions below returned then.
Running this file adds the present release. Never take anything out.
"""

import argparse
import dataclasses
import inspect
import json
import os
import re
import tempfile
from pathlib import Path

import pandas as pd
import pytest

import mne_vepqc as vq
from mne_vepqc.commands._cli import _make_parser, main


def public():
    for module, prefix in ((vq, ""), (vq.viz, "viz."), (vq.datasets, "datasets.")):
        for name in module.__all__:
            if not inspect.ismodule(item := getattr(module, name)):
                yield prefix + name, item


def calls():
    """The parameters of each function, class and method, as in its definition."""
    found = dict(public())
    for name, item in public():
        for member, method in inspect.getmembers(item, inspect.isfunction):
            if member[0] != "_" and method.__module__.startswith("mne_vepqc"):
                found[f"{name}.{member}"] = method
    del found["Examination"], found["Gravity"]  # their constructors are not public
    return {
        name: [
            "*" * ((one.kind >= one.KEYWORD_ONLY) + (one.kind is one.VAR_KEYWORD))
            + one.name
            + ("" if one.default is one.empty else f"={one.default!r}")
            for one in inspect.signature(item).parameters.values()
            if one.name[0] != "_"
        ]
        for name, item in found.items()
    }


def learned_limits():
    healthy = pd.DataFrame({"latency_ms": range(90, 115)})
    return vq.ReferenceLimits(["latency_ms"]).fit(healthy)


def members():
    """The attributes of each class, and of fitted estimators."""
    epochs = vq.simulate_vep(random_state=0)
    flicker = vq.simulate_ssvep([13, 17], 5, random_state=0)
    items = {name: item for name, item in public() if inspect.isclass(item)}
    for name, item in items.items():
        if name.endswith("SSVEPClassifier"):
            items[name] = item([13, 17]).fit(flicker)
    for name in ("VEPQualityControl", "SpectralLatencyEstimator"):
        items[name] = items[name]().fit(epochs)
    items["QCLog"] = vq.run_qc(epochs).log
    items["ResponseTest"] = vq.detect_response(epochs)
    items["Examination"] = vq.examine_eyes(epochs)
    items["ReferenceLimits"] = learned_limits()
    for name, item in items.items():
        if inspect.isclass(item) and dataclasses.is_dataclass(item):
            fields = {field.name: None for field in dataclasses.fields(item)}
            items[name] = type(name, (item,), fields)
    return {
        name: [one for one in dir(item) if one[0] != "_" and "_request" not in one]
        for name, item in items.items()
    }


def flags():
    """Each command's flags, with their choices."""
    (commands,) = _make_parser()._subparsers._group_actions
    return {
        command: [
            f"{flag} {choice}".strip()
            for action in parser._actions
            for flag in action.option_strings
            for choice in action.choices or [""]
        ]
        for command, parser in commands.choices.items()
        if isinstance(parser, argparse.ArgumentParser)
    }


def columns():
    """The columns of each table; it writes into the current folder."""
    epochs = vq.simulate_vep(artifacts=7, random_state=0)
    log = vq.run_qc(epochs).log
    for name in "ab":
        epochs.save(f"{name}-epo.fif", overwrite=True)
    assert main(["run", "a-epo.fif", "b-epo.fif", "-o", "out", "--overwrite"]) == 0
    right = vq.simulate_vep(random_state=1)
    right.save("c-epo.fif")
    learned_limits().save("limits.json")
    eyes = "--left a-epo.fif --right c-epo.fif --limits limits.json"
    assert main(f"exam {eyes} --name x -o out".split()) == 0
    assert main(f"exam {eyes} --name y -o out --previous out/x".split()) == 0
    flicker = vq.simulate_ssvep([13, 17], 5, random_state=0)
    flicker.save("f-epo.fif")
    assert main(["ssvep", "f-epo.fif", "--freqs", "13", "17", "-o", "out"]) == 0
    exam = vq.examine_eyes(epochs, right, limits=learned_limits())
    tables = {
        "log": log.to_data_frame(),
        "quality_factors": log.quality_factors,
        "measure_peaks": vq.measure_peaks(epochs),
        "compare_responses": vq.compare_responses(epochs[::2], epochs[1::2]),
        "compare_responses rows": vq.compare_responses(epochs[::2], epochs[1::2]).T,
        "precision_curve": vq.precision_curve(epochs),
        "measures.csv": pd.read_csv("out/a/a-measures.csv"),
        "cohort.csv": pd.read_csv("out/cohort.csv"),
        "Examination.measures": exam.measures,
        "Examination.between_eyes": exam.between_eyes,
        "Examination.against_limits": exam.against_limits,
        "changes.csv": pd.read_csv("out/y/y-changes.csv"),
        "ReferenceLimits": learned_limits().to_data_frame(),
        "measure_steady_state": vq.measure_steady_state(flicker, {"13": 13, "17": 17}),
    }
    for path in (*Path("out/x").glob("*.csv"), *Path("out/f-ssvep").glob("*.csv")):
        tables[path.name] = pd.read_csv(path)
    return {name: [*map(str, table)] for name, table in tables.items()}


LISTING = Path(__file__).resolve().with_name("released.json")
RELEASES = json.loads(LISTING.read_text("utf-8"))


@pytest.mark.usefixtures("no_figures", "no_sheet_figures", "no_rendering")
@pytest.mark.parametrize("listing", [members, flags, columns])
def test_nothing_is_gone(listing, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    now = listing()
    gone = {
        (version, name): set(then) - set(now.get(name, ()))
        for version, released in RELEASES.items()
        for name, then in released[listing.__name__].items()
    }
    assert {name: items for name, items in gone.items() if items} == {}


@pytest.mark.parametrize("version", RELEASES)
def test_released_calls_still_fit(version):
    now = calls()
    for name, then in RELEASES[version]["calls"].items():
        positional = [one.split("=")[0] for one in then if one[0] != "*"]
        assert [one.split("=")[0] for one in now[name]][: len(positional)] == positional
        before, after = (
            dict(one.removeprefix("*").partition("=")[::2] for one in listed)
            for listed in (then, now[name])
        )
        for one, default in before.items():
            # None stands for a protocol's value, and for the released one without.
            also = "None" if one in ("window", "polarity", "weighted") else default
            assert one in after and (after[one] in (default, also) or not default), name
        assert all(after[one] for one in after.keys() - before if one[0] != "*"), name


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        present = {one.__name__: one() for one in (calls, members, flags, columns)}
    text = json.dumps({vq.__version__: present} | RELEASES, indent=1, sort_keys=True)
    one_line_each = re.sub(r"\n {4}|\n {3}(?=])", "", text)
    LISTING.write_text(one_line_each + "\n", "utf-8")
