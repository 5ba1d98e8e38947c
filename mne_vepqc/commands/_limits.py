"""``mne-vepqc limits``: healthy people's tables in, a file of limits out."""

from __future__ import annotations

import argparse

from ..exam._healthy_group import learn_limits, read_healthy_group, select_rows
from ..io._paths import expand_patterns
from ..report._tables import limits_table
from ._terminal import listen, print_remarks


def main(args: argparse.Namespace) -> int:
    """Learn and save the limits, and return the exit status."""
    if args.out.suffix.lower() != ".json":
        raise ValueError(
            f"--out names the limits' file, such as {args.out}/limits.json."
        )
    if args.out.exists() and not args.overwrite:
        raise FileExistsError(f"{args.out} exists. Pass --overwrite to replace it.")
    named = [*(args.measures or ()), *(args.covariates or ()), *(args.by or ())]
    selected = [name for name, _ in args.select]
    named += selected
    with listen() as (notes, warnings):
        table = read_healthy_group(expand_patterns(args.inputs), args.people, named)
        limits = learn_limits(
            select_rows(table, args.select),
            args.measures,
            args.covariates,
            args.by,
            args.coverage,
            args.degree,
            selected,
        )
    limits.save(args.out, overwrite=True)
    print(limits_table(limits.to_data_frame()))
    print_remarks(notes, warnings)
    print(f"Limits: {args.out.absolute()}")
    return 0
