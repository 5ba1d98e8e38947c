"""Reading earlier visits from the folders of their results."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from .._remarks import collect_warnings, warn
from .._units import column_unit
from ..response._measurement import Estimate
from ._apply_review import Key
from ._examination import examine
from ._judged import read_judged, runs_path
from ._review import review_path, stored_review
from ._settings import SETTINGS
from ._visits import Response, Visit, check_date


def find_visits(folder: Path, person: str, own: Path) -> list[Path]:
    """Return the result that a folder is, or this person's results in it.

    ``own`` is where the present visit's results go.
    """
    if not folder.is_dir():
        raise FileNotFoundError(
            f"--previous takes result folders, and {folder} is no folder. An "
            "examination's is usually named NAME-exam."
        )
    if _measures_path(folder):
        if folder.resolve() == own.resolve():
            raise ValueError(
                f"This visit's results would replace those in {folder}. Give it "
                "another --name or --out."
            )
        return [folder]
    found = [one for one in sorted(folder.iterdir()) if _measures_path(one)]
    found = [one for one in found if one.resolve() != own.resolve()]
    if not found:
        raise ValueError(f"{folder} holds no earlier result of mne-vepqc exam.")
    if len(found) > 1:
        found = [one for one in found if person and _read_table(one).person == person]
    if not found:
        raise ValueError(
            f"{folder} holds several examinations, but none with this --person. Name "
            "each earlier visit's own folder."
        )
    return found


def _measures_path(folder: Path) -> Path | None:
    """Return an examination's table; None if the folder holds no examination."""
    names = [
        p.name.removesuffix("-eyes.csv") for p in sorted(folder.glob("*-eyes.csv"))
    ]
    tables = (folder / f"{name}-measures.csv" for name in names)
    return next((path for path in tables if path.exists()), None)


def read_visits(folders: Sequence[Path], dates: Sequence[str] = ()) -> list[Visit]:
    """Read each folder's visit, once; ``dates`` replace their own."""
    folders = list({folder.resolve(): folder for folder in folders}.values())
    if dates and len(dates) != len(folders):
        raise ValueError(
            f"--previous-dates needs one date for each of {[f.name for f in folders]}."
        )
    visits = [_read_visit(folder) for folder in folders]
    if dates:
        visits = [replace(v, date=d) for v, d in zip(visits, dates, strict=True)]
    names = [visit.name for visit in visits]
    return [
        replace(visit, name=str(folder)) if names.count(visit.name) > 1 else visit
        for visit, folder in zip(visits, folders, strict=True)
    ]


def visit_files(folder: Path) -> list[Path]:
    """Return the files from which a visit is read."""
    paths = runs_path(folder), review_path(folder), _measures_path(folder)
    return [path for path in paths if path and path.exists()]


def _read_visit(folder: Path) -> Visit:
    """Measure a visit again as this release does, with its review, if that can be."""
    if not (path := runs_path(folder)).exists():
        return _read_table(folder)
    judged = replace(read_judged(path), previous=(), limits=None)
    with collect_warnings():
        exam = examine(judged, stored_review(folder))
    name = folder.resolve().name
    for remark in exam._review.warnings:
        warn(remark.about(name))
    return exam._as_visit(name)


def _read_table(folder: Path) -> Visit:
    path = _measures_path(folder) or folder
    try:
        table = pd.read_csv(
            path, dtype=str, keep_default_na=False, encoding="utf-8-sig"
        )
        # An apostrophe keeps a spreadsheet from taking text for a formula.
        rows = table.replace(r"^'(?=\s*[=+\-@])", "", regex=True).to_dict("records")
        responses = {
            Key(row["eye"], row["stimulus"], row["channel"]): Response(
                _estimate(row, "latency"), _estimate(row, "amplitude")
            )
            for row in rows
        }
        first = rows[0]
    except (KeyError, IndexError, ValueError) as error:
        raise ValueError(
            f"{path} is not as mne-vepqc exam wrote it ({error!r}). Examine that "
            "visit again."
        ) from error
    try:
        day = check_date(first.get("date"))
    except ValueError:
        day = ""
    settings = {name: first[name] for name in SETTINGS if name in first}
    return Visit(
        folder.resolve().name, day, first.get("person", ""), settings, responses
    )


def _estimate(row: dict[str, str], name: str) -> Estimate:
    unit = column_unit(name)
    cells = (row[f"{name}{end}{unit.suffix}"] for end in ("", "_ci_low", "_ci_high"))
    value, low, high = (float(cell or "nan") / unit.factor for cell in cells)
    return Estimate(value, low, high)
