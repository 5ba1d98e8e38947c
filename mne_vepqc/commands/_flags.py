"""The shared flags, and those of ``run`` and ``ssvep``.

Nothing heavy is imported here, so that help starts fast.
"""

from __future__ import annotations

import argparse
import json
import math
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeVar

from .._protocol import PROTOCOLS

Options = TypeVar("Options")

#: Flags that change where and how the work is done, but not its results.
#: A review does change them, and has its own place in a manifest.
_LOGISTICS = "command inputs out overwrite jobs scheduler worker_wait max_memory review"


def from_flags(kind: type[Options], args: argparse.Namespace, **others: Any) -> Options:
    """Make a dataclass, such as ``Reader``, from the flags named like its fields."""
    names = {field.name for field in fields(kind)}  # type: ignore[arg-type]
    return kind(**{k: v for k, v in vars(args).items() if k in names} | others)


def settings_of(args: argparse.Namespace) -> dict[str, Any]:
    """Return the flags that affect the results, as a manifest holds them."""
    flags = {k: v for k, v in vars(args).items() if k not in _LOGISTICS.split()}
    return dict(json.loads(json.dumps(flags, default=str)))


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


def _reader_option(text: str) -> tuple[str, Any]:
    """Read KEY=VALUE; the value is JSON if it can be, and else text."""
    key, equals, value = text.partition("=")
    if not equals or not key.isidentifier():
        raise argparse.ArgumentTypeError(
            f"expected KEY=VALUE, such as data_format=int32, but got {text!r}"
        )
    try:
        return key, json.loads(value.lower() if value in ("True", "False") else value)
    except ValueError:
        return key, value


def add_output(parser: argparse.ArgumentParser) -> None:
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


def add_input(parser: argparse.ArgumentParser) -> None:
    """Add how a file is read, and where time zero lies."""
    add = parser.add_argument_group("input").add_argument
    names: dict[str, Any] = {"nargs": "+", "metavar": "NAME"}
    add("--sfreq", type=positive_number, metavar="HZ", help="if the file gives no rate")
    add(
        "--ch-names", **names, help="for the EEG columns in order; the rest are not EEG"
    )
    add("--unit", help="V, mV, uV or nV, if the file gives none")
    add("--stream", metavar="NAME", help="the EEG stream, if an XDF file has several")
    add(
        "--reader-option",
        type=_reader_option,
        action="append",
        dest="reader_options",
        default=argparse.SUPPRESS,
        metavar="KEY=VALUE",
        help="an argument for MNE's reader, such as data_format=int32; reader=NAME "
        "chooses mne.io.read_raw_NAME; repeat it for several",
    )
    add(
        "--events-file",
        type=lambda text: Path(text).resolve(),
        metavar="FILE",
        help="MNE events, or a table with the columns onset (s) and trial_type "
        "(default: the annotations, the trigger channels and NAME-eve.fif)",
    )
    add("--stim-channel", metavar="NAME", help="the trigger channel, digital or analog")
    add("--channels", **names, help="use only these channels")
    add("--eog", **names, help="EOG channels, if not named so; they are not tested")
    add("--reference", **names, help="channels, or average (default: as recorded)")
    add(
        "--max-memory",
        type=positive_number,
        default=4.0,
        metavar="GB",
        help="refuse a recording that would need more (default: %(default)g)",
    )
    group = parser.add_argument_group("time zero (default: the marker)")
    add = group.add_mutually_exclusive_group().add_argument
    add("--light", metavar="NAME", help="a light sensor; each event moves to its edge")
    add(
        "--delay",
        type=number,
        metavar="S",
        help="how long the light lags the marker; replaces an XDF file's stated lags",
    )


def add_epochs(parser: argparse.ArgumentParser, protocol: str | None = None) -> None:
    """Add how trials are filtered and cut, with a default protocol."""
    own = "Epochs and averages keep their own sweep and band, but for the edges given."
    add = parser.add_argument_group("epochs", own).add_argument
    add(
        "--protocol",
        choices=PROTOCOLS,
        default=protocol,
        help="the stimulus, which sets the band, the sweep and the peaks, and turns on "
        f"the weighted average (default: {protocol or 'none'})",
    )
    for flag, kind, unit, text in (
        ("--tmin", number, "S", "the sweep's start; the protocol's, or -0.2"),
        ("--tmax", number, "S", "the sweep's end; the protocol's, or 0.5"),
        ("--l-freq", frequency, "HZ", "high-pass; the protocol's, or 1; 0 for none"),
        ("--h-freq", frequency, "HZ", "low-pass; the protocol's, or 40; 0 for none"),
    ):
        add(flag, type=kind, metavar=unit, help=text)
    add(
        "--keep-hum",
        action="store_false",
        dest="remove_hum",
        help="do not subtract the mains' lines",
    )


def add_analysis(parser: argparse.ArgumentParser) -> None:
    """Add how trials are judged, and where the response is measured."""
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
    add(
        "--std-limits",
        type=number,
        nargs=2,
        metavar=pair,
        help="microvolts; else learned",
    )
    add("--kurtosis-limits", type=number, nargs=2, metavar=pair, help="else learned")
    add(
        "--amplitude-limit",
        type=positive_number,
        metavar="UV",
        help="microvolts; else off",
    )

    add = parser.add_argument_group("response").add_argument
    add(
        "--picks",
        nargs="+",
        metavar="NAME",
        help="the channels to measure (default: Oz or its neighbours)",
    )
    add(
        "--peak-window",
        type=number,
        nargs=2,
        metavar=("START", "STOP"),
        help="where the main peak is sought, in seconds (default: the protocol's, or "
        "0.07 0.2)",
    )
    add("--polarity", choices=("positive", "negative"), help="of the main peak")
    add("--weighted", action="store_true", help="use the weighted average")
    add(
        "--review",
        type=Path,
        metavar="FILE",
        help="a reader's decisions; they are kept with the results, and applied from "
        "then on",
    )


def add_run(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="recordings, epochs or averages (FIF, EDF, BDF, GDF, BrainVision, EEGLAB, "
        "XDF, CSV), patterns such as study/*/*.edf, or a BIDS root",
    )
    parser.add_argument(
        "-e",
        "--event",
        action="append",
        metavar="NAME",
        help="an annotation, or a trigger code; repeat it for several conditions, or "
        "leave it out to list the events",
    )
    add_epochs(parser)
    add_input(parser)
    add_analysis(parser)
    add_output(parser)
    group = parser.add_argument_group("cohorts")
    add = group.add_mutually_exclusive_group().add_argument
    add("-j", "--jobs", type=int, default=1, metavar="N", help="processes; -1 for all")
    add(
        "--scheduler",
        metavar="ADDRESS",
        help="a Dask scheduler whose workers have this package and see the same files",
    )
    group.add_argument(
        "--worker-wait",
        type=positive_number,
        default=20.0,
        metavar="S",
        help="how long a scheduler may be without workers (default: %(default)g)",
    )


def _target(text: str) -> tuple[str, float]:
    label, _, rate = text.rpartition("=")
    try:
        return label or rate, positive_number(rate)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"expected EVENT=HZ, such as 2=13, but got {text!r}"
        ) from None


def add_ssvep(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", type=Path, metavar="FILE", help="a continuous or epoched recording")
    add(
        "--freqs",
        type=_target,
        nargs="+",
        metavar="EVENT=HZ",
        help="each event and its flicker frequency; leave it out to list the events. "
        "Different frequencies are decoded; one frequency is measured",
    )
    add("--rest", metavar="EVENT", help="a class without flicker, learned in 5 folds")
    add(
        "--train",
        action="store_true",
        help="learn from the labels in 5 folds, with the waveforms of locked trials",
    )
    add(
        "--locked",
        choices=("auto", "yes", "no"),
        default="auto",
        help="whether the flicker has the same phase at each event (default: auto)",
    )
    add("--picks", nargs="+", metavar="NAME", help="default: the good brain channels")
    add(
        "--line-freq",
        type=positive_number,
        metavar="HZ",
        help="default: the file's, or 50 and 60",
    )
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
    add = parser.add_argument_group("output").add_argument
    add("-o", "--out", type=Path, metavar="DIR", help="write a report and tables there")
    add("--overwrite", action="store_true", help="keep no zip of earlier results")
    add(
        "--levels",
        type=number,
        nargs="+",
        metavar="X",
        help="each event's stimulus level, such as its contrast, for the report",
    )
    add_input(parser)
