"""The command's arguments and exit status. It imports nothing heavy, to start fast."""

from __future__ import annotations

import argparse
import codecs
import signal
import sys
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from .. import __version__
from ._exam_flags import add_exam, add_limits
from ._flags import add_output, add_run, add_ssvep
from ._loading import load
from ._terminal import one_line


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see {self.prog} --help)\n")


def add_demo(parser: argparse.ArgumentParser) -> None:
    text = "examine two eyes, of which one is delayed"
    kind = parser.add_mutually_exclusive_group()
    kind.add_argument("--exam", action="store_true", help=text)
    text = "examine six people, and open the page of mne-vepqc review on them"
    kind.add_argument("--review", action="store_true", help=text)
    add_page(parser)
    add_output(parser)


def add_review(parser: argparse.ArgumentParser) -> None:
    text = "one result of run or exam, or a folder that holds several"
    parser.add_argument("folder", type=Path, metavar="FOLDER", help=text)
    add_page(parser)


def add_page(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("review page").add_argument
    add("--reader", default="", metavar="NAME", help="default: the page asks for it")
    add("--blind", action="store_true", help="hide names and limits; shuffle the order")
    add("--no-browser", action="store_true", help="only print the page's address")


#: Each command's name, its help, and the function that adds its flags.
COMMANDS = [
    ("run", "clean and measure recordings, with a report for each", add_run),
    ("exam", "put both eyes' runs on one sheet, with your own limits", add_exam),
    ("review", "correct and accept results in a browser", add_review),
    ("limits", "learn reference limits from healthy people's results", add_limits),
    ("demo", "clean and measure a simulated recording", add_demo),
    ("ssvep", "measure flicker responses, and decode them", add_ssvep),
]


def _make_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="mne-vepqc",
        description="Clean and measure visual evoked potentials. For research only.",
    )
    parser.add_argument(
        "--version", action="version", version=f"%(prog)s {__version__}"
    )
    commands = parser.add_subparsers(dest="command", required=True)
    for name, text, fill in COMMANDS:
        fill(commands.add_parser(name, help=text, description=text, allow_abbrev=False))
    return parser


def _spell_out(error: UnicodeError) -> tuple[str | bytes, int]:
    """Write what a console cannot show: "uV" for microvolts, else an escape."""
    if isinstance(error, UnicodeEncodeError) and error.object[error.start] == "µ":
        return "u", error.start + 1
    return codecs.backslashreplace_errors(error)


def _terminate(number: int, frame: object) -> NoReturn:
    """Unwind as Ctrl-C does, which stops the workers and clears their scratch."""
    raise KeyboardInterrupt(number)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command. The status is 0, 1 for a failure, or 2 for wrong arguments."""
    codecs.register_error("vepqc", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="vepqc")
    args = _make_parser().parse_args(argv)
    ours = threading.current_thread() is threading.main_thread()
    earlier = signal.signal(signal.SIGTERM, _terminate) if ours else None
    try:
        return int(load(f"{__package__}._{args.command}").main(args))
    except KeyboardInterrupt as stop:
        print("mne-vepqc: interrupted; run it again to resume.", file=sys.stderr)
        return 128 + int(stop.args[0] if stop.args else signal.SIGINT)
    except Exception as error:
        print(f"mne-vepqc: error: {one_line(error)}", file=sys.stderr)
        return 1
    finally:
        if earlier is not None:
            signal.signal(signal.SIGTERM, earlier)
