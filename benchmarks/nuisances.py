"""Lay nuisances over real responses, and count the answers that are confidently wrong.

For example ``python -m benchmarks.nuisances -s checkerboard-a -n none artifact
-m estimator --draws 30 --list``. The tables of sources, nuisances and measures are in
``nuisances_transient.py`` and ``nuisances_ssvep.py``, and the rule that judges an
answer is in ``outcomes.py``.
"""

from __future__ import annotations

import argparse
import time
import zlib
from collections.abc import Collection, Iterator, Mapping
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from .nuisances_ssvep import STEADY
from .nuisances_transient import TRANSIENT
from .outcomes import (
    DOUBTED,
    RIGHT,
    UNANSWERED,
    WRONG,
    Family,
    NotApplicableError,
    is_refusal,
    share_missed,
)
from .report import quiet, show

FAMILIES = {"Transient responses": TRANSIENT, "Steady-state responses": STEADY}
OUTCOMES = (RIGHT, DOUBTED, UNANSWERED, WRONG)
#: The share of doubts without a nuisance is a figure of its own, so it gets more draws.
_MORE_DRAWS = {"none": 3}
Names = Collection[str] | None


def _generator(*keys: Any) -> np.random.Generator:
    """Seed by name, so that a draw is the same in every selection."""
    return np.random.default_rng([zlib.crc32(str(key).encode()) for key in keys])


def _selected(table: Mapping[str, Any], names: Names) -> list[str]:
    return [name for name in table if names is None or name in names]


def _judge(
    family: Family, source: str, nuisance: str, measure: str, draw: int, seed: int
) -> Iterator[dict[str, Any]]:
    """Yield the row of one draw, unless the three do not go together."""
    # Each cell starts elsewhere in the source, or few draws would see few recordings.
    turn = draw + int(_generator(nuisance, measure, seed).integers(10**6))
    drawn = family.sources[source](turn, _generator(source, turn))
    if drawn is None:
        return

    def disturb(response: Any) -> Any:
        rng = _generator(source, nuisance, turn)
        return family.nuisances[nuisance](response, rng)

    row = {"source": source, "nuisance": nuisance, "measure": measure, "draw": draw}
    try:
        answers = family.measures[measure].answers(drawn, disturb)
    except NotApplicableError:
        return
    except ValueError as error:
        outcome = UNANSWERED if is_refusal(error) else WRONG
        yield row | {"outcome": outcome, "missed": 0.0, "doubts": str(error)}
        return
    if not answers:
        return
    # The main answer decides, unless another one is wrong.
    answer = next((one for one in answers if one.outcome == WRONG), answers[0])
    yield row | {
        "outcome": answer.outcome,
        "missed": share_missed(answers),
        "quantity": answer.quantity,
        "value": answer.value,
        "low": answer.interval[0],
        "high": answer.interval[1],
        "reference": answer.reference,
        "z": answer.z,
        "doubts": ", ".join(answer.doubts),
    }


def run(
    family: Family,
    sources: Names = None,
    nuisances: Names = None,
    measures: Names = None,
    draws: int | None = None,
    seed: int = 0,
) -> pd.DataFrame:
    """Return a row for each source, nuisance, measure and draw; None selects all."""
    cells = product(
        _selected(family.sources, sources),
        _selected(family.nuisances, nuisances),
        _selected(family.measures, measures),
    )
    return pd.DataFrame(
        row
        for source, nuisance, measure in cells
        for draw in range(
            draws or family.measures[measure].draws * _MORE_DRAWS.get(nuisance, 1)
        )
        for row in _judge(family, source, nuisance, measure, draw, seed)
    )


def shares(rows: pd.DataFrame, by: str | list[str]) -> pd.DataFrame:
    """Return each outcome's share in percent, and that of the intervals that miss."""
    flags = {name: rows["outcome"] == name for name in OUTCOMES}
    groups = rows.assign(**flags).groupby(by, sort=False)
    table = (100 * groups[[*OUTCOMES, "missed"]].mean()).round(1)
    return table.assign(draws=groups.size())


def cells(rows: pd.DataFrame, columns: str) -> pd.DataFrame:
    """Return the four outcomes' shares as one text for each nuisance and column."""
    table = shares(rows, ["nuisance", columns])[list(OUTCOMES)]
    texts = table.apply(lambda row: "/".join(f"{x:.0f}" for x in row), axis=1)
    order = {"index": rows["nuisance"].unique(), "columns": rows[columns].unique()}
    return texts.unstack().reindex(**order).fillna("")


def summary(rows: pd.DataFrame) -> str:
    """Return the manual's table: each nuisance's outcomes, and where they err."""
    every = rows.assign(nuisance="all")
    table = pd.concat([shares(rows, "nuisance"), shares(every, "nuisance")])
    wrong = (rows["outcome"] == WRONG).groupby([rows["nuisance"], rows["measure"]])
    errors = dict.fromkeys(table.index, "")
    for (nuisance, measure), flags in wrong:
        if flags.any():
            errors[nuisance] += f", {measure} {flags.sum()}/{len(flags)}"
    lines = [["Nuisance", *map(str.capitalize, table.columns), "Wrong draws"]]
    for name, row in table.iterrows():
        lines.append([name, *(f"{x:g}" for x in row), errors[name].removeprefix(", ")])
    rule = ["=" * max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        " ".join(map(str.ljust, line, map(len, rule))).rstrip()
        for line in (rule, lines[0], rule, *lines[1:], rule)
    )


def report(title: str, rows: pd.DataFrame, listed: list[str] | None) -> None:
    """Print the tables of one family."""
    legend = "% " + "/".join(OUTCOMES)
    show(f"{title}, by measure ({legend})", cells(rows, "measure"))
    show(f"{title}, by source ({legend})", cells(rows, "source"))
    show("Each nuisance (%)", shares(rows, "nuisance"))
    show("Each measure (%)", shares(rows, "measure"))
    if len(plain := rows[rows["nuisance"] == "none"]):
        show("Without a nuisance (%)", shares(plain, "source"))
        if len(doubted := plain[plain["outcome"] == DOUBTED]):
            show("Its doubts", doubted.groupby(["source", "doubts"]).size())
    if listed is not None:
        chosen = rows[rows["outcome"].isin(listed or [WRONG])].drop(columns="missed")
        print(f"\n{chosen.round(4).to_string(index=False)}")


def main() -> None:
    """Run the selection that the flags name."""
    parser = argparse.ArgumentParser(description=__doc__)
    for kind in Family._fields:
        names = {name: 0 for one in FAMILIES.values() for name in getattr(one, kind)}
        parser.add_argument(f"-{kind[0]}", f"--{kind}", nargs="+", choices=list(names))
    parser.add_argument("--draws", type=int, help="for each source, nuisance, measure")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--list", nargs="*", choices=OUTCOMES, help="print these draws (default: wrong)"
    )
    parser.add_argument("--csv", help="write every draw to this file")
    parser.add_argument("--summary", action="store_true", help="one table a family")
    args = parser.parse_args()
    quiet()
    selection, tables = (args.sources, args.nuisances, args.measures), []
    for title, family in FAMILIES.items():
        tables.append(run(family, *selection, args.draws, args.seed))
        if len(tables[-1]) and args.summary:
            print(f"\n{title} (%)\n\n{summary(tables[-1])}", flush=True)
        elif len(tables[-1]):
            report(title, tables[-1], args.list)
    rows = pd.concat(tables)
    if rows.empty:
        parser.error(
            "Nothing goes together in this selection, or its files are missing."
        )
    if args.csv:
        rows.to_csv(args.csv, index=False)
    print(f"\n{len(rows)} draws in {time.process_time():.0f} s of CPU time")


if __name__ == "__main__":
    main()
