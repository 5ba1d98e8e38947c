"""``mne-vepqc exam``: one person's files in, a sheet and tables out."""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

from .._remarks import collect_warnings
from .._units import in_lab_units, limits_in_lab_units
from ..exam._against_limits import check_covariates
from ..exam._examination import Examination, examine_runs
from ..exam._limits import read_limits
from ..exam._pipeline import EXAM, Rejection
from ..exam._session import Session
from ..exam._settings import describe_time_zero
from ..io._paths import expand_patterns, stem
from ..preprocessing._recording import Reader
from ..report._exam import as_text
from ..report._tables import to_csv
from ._flags import from_flags, settings_of
from ._store import claim, folder_names, origin, publish
from ._terminal import listen, print_remarks


def main(args: argparse.Namespace) -> int:
    """Examine the files, and return the exit status."""
    paths = {
        key: expand_patterns(getattr(args, key)) for key in ("left", "right", "inputs")
    }
    session = from_flags(Session, args, **paths)
    limits = args.limits and read_limits(args.limits)
    covariates = ({} if args.age is None else {"age": args.age}) | dict(args.covariate)
    if limits:
        check_covariates(limits, covariates)
    search = EXAM.search(args.protocol, args.peak_window, args.polarity)
    settings = {"time_zero": describe_time_zero(bool(args.light), args.delay)}
    with listen() as (notes, warnings):
        reader = from_flags(Reader, args, any_event=True)
        runs, files, picks = session.read(reader, from_flags(Rejection, args), search)
        exam = examine_runs(
            runs, search, picks, limits, args.person, covariates, settings
        )
    # An unmeasured time zero is among the shortfalls.
    notes = [
        n for n in notes if n.code not in ("time_zero_marker", "time_zero_of_file")
    ]
    exam = replace(exam, _warnings=warnings, _notes=notes)
    files += [args.limits] if limits else []
    first = session.paths[0]
    source = first.with_name(f"{args.name or stem(first) + '-exam'}.exam")
    manifest = origin(source, settings_of(args), files)
    with claim(out := args.out.absolute()):
        name = folder_names(out, [source])[0]
        return write_exam(exam, out / name, manifest, args.overwrite)


def write_exam(
    exam: Examination, folder: Path, manifest: dict[str, Any], overwrite: bool
) -> int:
    """Write and print an examination, and return the exit status."""
    name, inputs = folder.name, [*map(Path, manifest["inputs"])]
    tables = {
        "eyes": in_lab_units(exam.between_eyes),
        "measures": in_lab_units(exam.measures),
    }
    if len(exam.against_limits):
        tables["limits"] = limits_in_lab_units(exam.against_limits)
    with (
        collect_warnings() as late,
        publish(folder, manifest, inputs, overwrite) as scratch,
    ):
        for kind, table in tables.items():
            content = to_csv(table.assign(recording=name))
            (scratch / f"{name}-{kind}.csv").write_bytes(content)
        for suffix in ("pdf", "html"):
            exam.save(scratch / f"{name}-sheet.{suffix}")
    print(as_text(exam))
    print_remarks(exam.notes, [*exam.warnings, *late])
    print(f"Sheet: {folder / name}-sheet.pdf (and .html)")
    return 0
