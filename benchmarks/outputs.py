"""Record what the commands print and write, and compare two such records.

A change that should move no number is checked against the last release like this::

    PYTHONPATH=CHECKOUT_OF_THE_RELEASE python -P benchmarks/outputs.py record before
    python -P benchmarks/outputs.py record after
    python -P benchmarks/outputs.py compare before after

The real recordings are included if ``MNE_VEPQC_DATA`` is set, so never commit a record.
"""

from __future__ import annotations

import argparse
import contextlib
import difflib
import html
import io
import os
import re
import shlex
import sys
from pathlib import Path

import mne
import numpy as np
import pandas as pd

import mne_vepqc as vq
from mne_vepqc.commands._cli import main as command

_MUSE = "--ch-names TP9 AF7 AF8 TP10 POz"
_GRATINGS = "{data}/muse/data/visual/spatial_freq/*/*"
_UNICORN = "--unit uV --ch-names Fz C3 Cz C4 Pz PO7 Oz PO8 --light Fz -e 1"
_EYES = "--left l1-epo.fif l2-epo.fif --right r1-epo.fif r2-epo.fif"
SIMULATED = {
    "demo": "demo",
    "demo-exam": "demo --exam",
    "plain": "run l1-epo.fif",
    "weighted": "run r1-epo.fif --weighted --polarity negative --peak-window 0.06 0.15",
    "paper": "run l1-epo.fif --method paper --protocol onset",
    "cohort": "run l1-epo.fif r1-epo.fif none-epo.fif few-epo.fif --protocol reversal",
    "averages": "run both-ave.fif",
    "limits": "limits healthy.csv",
    "exam": f"exam {_EYES} --limits limits/limits.json --age 40",
    "exam-old": f"exam {_EYES} --limits limits/limits.json --age 85 --person P1",
    "exam-absent": "exam --left l1-epo.fif --right none-epo.fif",
    "exam-disagree": "exam --left l1-epo.fif r1-epo.fif --protocol flash",
    "exam-averages": "exam both-ave.fif",
    "ssvep": "ssvep flicker-epo.fif --freqs 13=13 17=17 --train",
}
REAL = {
    "gratings": f"run {_GRATINGS}/*.csv -e 1 -e 2 {_MUSE} --protocol onset",
    "gratings-exam": f"exam --left {_GRATINGS}/*01.58.csv --right {_GRATINGS}/*.19.csv "
    f"-e 1 -e 2 {_MUSE}",
    "cueing": "run {data}/muse/data/visual/cueing/subject207/*/*.csv -e 11 --picks TP9",
    "eeglab": "run {data}/eeglab/sample_data/eeglab_data.set -e square",
    "espion": "run {data}/espion/data/*/*1.39*.csv --picks 'Chan 3' --protocol flash",
    "light": f"run {{data}}/unicorn/MariaPC_LSL_100.xdf {_UNICORN}",
    "light-exam": f"exam --left {{data}}/unicorn/*.xdf {_UNICORN} --protocol flash",
    "p1": "run {data}/derived/p1-averages.csv",
    "perg": "run {data}/perg/**/000[1357].csv --protocol perg",
    "perg-exam": "exam {data}/perg/**/0001.csv --protocol perg",
    "perg-as-vep": "exam {data}/perg/**/0003.csv",
    "exoskeleton": "ssvep {data}/ssvep-exoskeleton/subject03/*25.23*_raw.fif "
    "--freqs 2=13 3=21 4=17 --tmin 2 --tmax 4",
    "muse-ssvep": "ssvep {data}/muse/data/visual/SSVEP/*/*/*29.57.csv "
    f"--freqs 1=30 2=20 {_MUSE}",
}


def simulate() -> None:
    """Write the simulated inputs into the current folder."""
    people = {"l1": 0.1, "l2": 0.1, "r1": 0.125, "r2": 0.125}
    averages = []
    for seed, (name, latency) in enumerate(people.items()):
        epochs = vq.simulate_vep(
            latency=latency,
            noise=5e-6,
            artifacts=7,
            faulty_channels={"C3": "noisy"},
            random_state=seed,
        )
        epochs.save(f"{name}-epo.fif")
        averages.append(epochs.average())
        averages[-1].comment = f"{name[0].upper()}E_{name[1]}"
    mne.write_evokeds("both-ave.fif", averages)
    vq.simulate_vep(amplitude=0, random_state=4).save("none-epo.fif")
    vq.simulate_vep(12, random_state=5).save("few-epo.fif")
    vq.simulate_ssvep([13, 17], random_state=6).save("flicker-epo.fif")
    rng = np.random.default_rng(0)
    healthy = {
        "person": np.repeat(np.arange(40), 2),
        "eye": ["left", "right"] * 40,
        "age": np.repeat(np.linspace(20, 70, 40), 2),
        "latency_ms": rng.normal(101, 4, 80),
        "amplitude_uv": 12 * rng.lognormal(0, 0.4, 80),
    }
    pd.DataFrame(healthy).to_csv("healthy.csv", index=False)


def record(folder: Path) -> None:
    """Run every command, with its results and ``printed.txt`` in a folder each."""
    data = os.environ.get("MNE_VEPQC_DATA")
    data = data and Path(data).resolve()
    folder.mkdir(parents=True)
    os.chdir(folder)
    mne.set_log_level("error")
    simulate()
    for name, line in (SIMULATED | (REAL if data else {})).items():
        out = f"{name}/limits.json" if line.startswith("limits") else name
        words = [word.format(data=data) for word in shlex.split(line)]
        with (
            contextlib.redirect_stdout(io.StringIO()) as printed,
            contextlib.redirect_stderr(printed),
        ):
            status = command([*words, "-o", out])
        Path(name).mkdir(exist_ok=True)
        Path(name, "printed.txt").write_text(printed.getvalue(), "utf-8")
        print(name, status, flush=True)


def _lines(path: Path, root: Path, columns: list[str] | None) -> list[str]:
    """Return what a person or a script reads in a file, less paths and dates."""
    text = path.read_text("utf-8-sig").replace(str(root), "")
    if columns is not None:
        table = pd.read_csv(io.StringIO(text), dtype=str)
        kept = [name for name in table if name in columns]
        return [f"{at} {n}: {row[n]}" for at, row in table.iterrows() for n in kept]
    if path.suffix == ".html":
        text = re.sub(r"(?s)<(script|style)\b.*?</\1>", "", text)
        text = html.unescape(re.sub(r"<[^>]*>", "\n", text))
    lines = (line.strip() for line in re.split(r"[\r\n]", text))
    return [line for line in lines if line and not re.search(r"%\||Created on", line)]


def compare(before: Path, after: Path) -> int:
    """Print what differs, and return the number of files; new columns are no change."""
    changed = 0
    for old in sorted(before.glob("*/**/*")):
        read = old.suffix in (".txt", ".csv", ".html", ".json")
        new = after / (name := old.relative_to(before))
        if not new.exists():
            print(f"Missing: {name}")
            changed += 1
        elif read and "manifest" not in old.name:
            columns = list(pd.read_csv(old)) if old.suffix == ".csv" else None
            texts = _lines(old, before, columns), _lines(new, after, columns)
            lines = list(difflib.unified_diff(*texts, n=0, lineterm=""))[2:]
            if lines:
                print(name, *(line[:300] for line in lines[:30]), sep="\n  ")
                changed += 1
    print(f"{changed} files differ.")
    return changed


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Record or compare the outputs.")
    parser.add_argument("action", choices=("record", "compare"))
    parser.add_argument("folders", nargs="+", type=lambda text: Path(text).resolve())
    args = parser.parse_args()
    sys.exit({"record": record, "compare": compare}[args.action](*args.folders))
