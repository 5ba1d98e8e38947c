"""The command's arguments and exit status. It imports nothing heavy, to start fast."""

from __future__ import annotations

import argparse
import math
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import NoReturn

from .. import __version__
from ._errors import one_line


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see {self.prog} --help)\n")


def number(text: str) -> float:
    """Read a finite number."""
    if not math.isfinite(value := float(text)):
        raise ValueError(text)
    return value


def positive_number(text: str) -> float:
    """Read a number above zero."""
    if (value := number(text)) <= 0:
        raise ValueError(text)
    return value


def frequency(text: str) -> float:
    """Read a filter's edge; zero or "none" means no filter."""
    return 0.0 if text.lower() == "none" or not number(text) else positive_number(text)


def _target(text: str) -> tuple[str, float]:
    label, _, rate = text.rpartition("=")
    try:
        return label or rate, positive_number(rate)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"expected EVENT=HZ, such as 2=13, but got {text!r}"
        ) from None


def _add_output(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("output")
    group.add_argument(
        "-o",
        "--out",
        type=Path,
        default=Path("vepqc-results"),
        metavar="DIR",
        help="gets a folder for each recording (default: %(default)s)",
    )
    group.add_argument(
        "--overwrite",
        action="store_true",
        help="redo everything and replace earlier results; without it, finished "
        "recordings are skipped, and outdated results are zipped before being redone",
    )


def _add_input(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("input").add_argument
    add(
        "--events-file",
        type=Path,
        metavar="FILE",
        help="MNE events, or a table with the columns onset (s) and trial_type "
        "(default: the annotations and stim channel, else NAME-eve.fif)",
    )
    add("--stim-channel", metavar="NAME", help="the trigger channel, if not typed so")
    add("--channels", nargs="+", metavar="NAME", help="use only these channels")
    add("--eog", nargs="+", metavar="NAME", help="EOG channels; they are not tested")
    add(
        "--max-memory",
        type=positive_number,
        default=4.0,
        metavar="GB",
        help="refuse a recording that would need more (default: %(default)g)",
    )


def _add_run(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="continuous or epoched recordings (FIF, EDF, BDF, GDF, BrainVision, "
        "EEGLAB), or a BIDS root",
    )
    add = parser.add_argument_group("epochs").add_argument
    add(
        "-e",
        "--event",
        action="append",
        metavar="NAME",
        help="an annotation, or a trigger code; repeat it for several conditions, or "
        "leave it out to list the events",
    )
    epoched = "epoched files are left as they are"
    add("--tmin", type=number, metavar="S", help=f"default: -0.2; {epoched}")
    add("--tmax", type=number, metavar="S", help=f"default: 0.5; {epoched}")
    for flag, edge in (("--l-freq", "high-pass, 1"), ("--h-freq", "low-pass, 40")):
        text = f"{edge} by default, 0 for none; {epoched}"
        add(flag, type=frequency, metavar="HZ", help=text)
    _add_input(parser)

    add = parser.add_argument_group("rejection").add_argument
    add(
        "--method",
        choices=("robust", "paper"),
        default="robust",
        help="the default rules or the published ones",
    )
    add(
        "--threshold",
        type=positive_number,
        default=5.0,
        metavar="Z",
        help="larger keeps more trials (default: %(default)g)",
    )
    pair = ("LOW", "HIGH")
    add("--std-limits", type=number, nargs=2, metavar=pair, help="µV; else learned")
    add("--kurtosis-limits", type=number, nargs=2, metavar=pair, help="else learned")
    add("--amplitude-limit", type=positive_number, metavar="UV", help="µV; else off")

    add = parser.add_argument_group("response").add_argument
    add("--picks", nargs="+", metavar="NAME", help="default: Oz or its neighbours")
    add(
        "--peak-window",
        type=number,
        nargs=2,
        metavar=("START", "STOP"),
        help="where the P100 is sought, in seconds (default: 0.07 0.2)",
    )
    add("--polarity", choices=("positive", "negative"), default="positive")
    add("--weighted", action="store_true", help="use the weighted average")

    _add_output(parser)
    add = (
        parser.add_argument_group("cohorts").add_mutually_exclusive_group().add_argument
    )
    add("-j", "--jobs", type=int, default=1, metavar="N", help="processes; -1 for all")
    add(
        "--scheduler",
        metavar="ADDRESS",
        help="a Dask scheduler whose workers have this package and see the same files",
    )


def _add_ssvep(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", type=Path, metavar="FILE", help="a continuous or epoched recording")
    add(
        "--freqs",
        type=_target,
        nargs="+",
        metavar="EVENT=HZ",
        help="each target's event and flicker frequency; leave it out to list events",
    )
    add("--rest", metavar="EVENT", help="a class without flicker, learned in 5 folds")
    add("--tmin", type=number, metavar="S", help="default: 0, or an epoched file's own")
    add("--tmax", type=number, metavar="S", help="default: 2, or an epoched file's own")
    add(
        "--decoder",
        choices=("lms", "paper", "periodogram", "chebyshev", "cca", "fbcca"),
        default="lms",
        help="default: %(default)s; paper is the published LMS bank",
    )
    add(
        "--gap",
        type=number,
        default=0.0,
        metavar="S",
        help="time between windows, for the transfer rate (default: %(default)g)",
    )
    _add_input(parser)


def _make_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="mne-vepqc",
        description="Clean and measure visual evoked potentials. For research only.",
    )
    parser.add_argument(
        "--version", action="version", version=f"%(prog)s {__version__}"
    )
    commands = parser.add_subparsers(dest="command", required=True)
    for name, text, fill in (
        ("demo", "clean and measure a simulated recording", _add_output),
        ("run", "clean and measure recordings, with a report for each", _add_run),
        ("ssvep", "decode which flicker was attended", _add_ssvep),
    ):
        fill(commands.add_parser(name, help=text, description=text, allow_abbrev=False))
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command. The status is 0, 1 for a failure, or 2 for wrong arguments."""
    args = _make_parser().parse_args(argv)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a name that the terminal cannot show
            stream.reconfigure(errors="backslashreplace")
    try:
        return int(import_module(f"._{args.command}", __package__).main(args))
    except KeyboardInterrupt:
        print("mne-vepqc: interrupted; run it again to resume.", file=sys.stderr)
        return 130
    except Exception as error:
        print(f"mne-vepqc: error: {one_line(error)}", file=sys.stderr)
        return 1
