"""The flags of ``exam`` and ``limits``. Nothing heavy is imported here."""

from __future__ import annotations

import argparse
from datetime import date
from pathlib import Path
from typing import Any

from ..exam._ages import age_in_years
from ._flags import add_analysis, add_epochs, add_input, add_output, number

_NAMES: dict[str, Any] = {"nargs": "+", "metavar": "NAME"}


def age(text: str) -> float:
    """Read a number that is not negative, or an age with its unit, such as 34y."""
    if (years := age_in_years(text)) is not None:
        return years
    if (value := number(text)) < 0:
        raise ValueError(text)
    return value


def name(text: str) -> str:
    """Read a name that can be a folder's."""
    if not text.strip(". ") or set(text) & set('/\\:*?"<>|'):
        raise ValueError(text)
    return text


def selection(text: str) -> tuple[str, str]:
    """Read COLUMN=VALUE."""
    column, value = text.split("=", 1)
    return column.strip(), value


def day(text: str) -> str:
    """Read a date."""
    return date.fromisoformat(text).isoformat()


def covariate(text: str) -> tuple[str, float | str]:
    """Read NAME=VALUE."""
    key, value = text.split("=", 1)
    try:
        return key, number(value)
    except ValueError:
        return key, value


def add_exam(parser: argparse.ArgumentParser) -> None:
    files: dict[str, Any] = {"type": Path, "metavar": "FILE", "default": []}
    events: dict[str, Any] = {"action": "append", "metavar": "NAME"}
    text = "files whose channels, events, traces or own names say the eye (OS, OD, ...)"
    parser.add_argument("inputs", nargs="*", **files, help=text)
    add = parser.add_argument_group("eyes").add_argument
    for eye in ("left", "right"):
        text = f"the {eye} eye's recordings, epochs or averages; each is a run"
        add(f"--{eye}", nargs="+", action="extend", **files, help=text)
    add("-e", "--event", **events, help="the stimulus; repeat it for each check size")
    for eye in ("left", "right"):
        add(f"--{eye}-event", **events, help=f"an event that the {eye} eye saw")
    for eye in ("left", "right"):
        text = f"the channel that records the {eye} eye, as in a pattern ERG"
        add(f"--{eye}-channel", metavar="NAME", help=text)
    text = "the stimulus of each of an eye's files, or of its events, in order"
    add("--stimuli", **_NAMES, help=text)
    add = parser.add_argument_group("person").add_argument
    add("--person", default="", metavar="ID", help="for the sheet and the tables")
    add("--age", type=age, metavar="N", help="in the limits' unit, usually years")
    add(
        "--covariate",
        type=covariate,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="another, such as sex=F",
    )
    add("--limits", type=Path, metavar="FILE", help="from mne-vepqc limits")
    add(
        "--name",
        type=name,
        help="of the results (default: the first file's, with -exam)",
    )
    add = parser.add_argument_group("visits").add_argument
    text = "the results of this person's earlier visits"
    folders: dict[str, Any] = files | {"metavar": "FOLDER"}
    add("--previous", nargs="+", action="extend", **folders, help=text)
    days: dict[str, Any] = {"type": day, "metavar": "YYYY-MM-DD"}
    add("--date", **days, help="of this visit (default: the recording's)")
    text = "of each earlier visit, in order (default: their results')"
    add("--previous-dates", nargs="+", **days, default=[], help=text)
    add_epochs(parser, protocol="reversal")
    add_input(parser)
    add_analysis(parser)
    add_output(parser)


def add_limits(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    text = "cohort.csv, examinations' tables, their output folder, or your own table"
    add("inputs", nargs="+", type=Path, metavar="TABLE", help=text)
    text = "a table with person or recording, and age or the like; only these are used"
    add("--people", type=Path, metavar="FILE", help=text)
    add(
        "--select",
        type=selection,
        action="append",
        default=[],
        metavar="COLUMN=VALUE",
        help="use only these rows, such as group=control; repeat it for more values",
    )
    text = "default: latency and amplitude, and their contrasts between eyes and visits"
    add("--measures", **_NAMES, help=text)
    optional: dict[str, Any] = {"nargs": "*", "metavar": "NAME"}
    add("--covariates", **optional, help="default: age, if the tables give it")
    add("--by", **optional, help="separate limits; default: stimulus and channel")
    add("--coverage", type=number, default=0.95, help="default: %(default)g")
    add("--degree", type=int, default=1, metavar="N", help="2 for a curve with age")
    text = "default: %(default)s"
    add(
        "-o", "--out", type=Path, default=Path("limits.json"), metavar="FILE", help=text
    )
    add("--overwrite", action="store_true", help="replace that file")
