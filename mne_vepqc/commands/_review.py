"""``mne-vepqc review``: a page on which a reader corrects and accepts results."""

from __future__ import annotations

import argparse
import asyncio
import signal
import sys
import threading
import webbrowser
from importlib.util import find_spec
from pathlib import Path

from .._threads import single_threaded
from ..review._queue import Store
from ..review._session import Session
from ..review._writer import Writer
from ._results import follows_review, rewrite
from ._store import read_manifest

STORE = Store(read_manifest, follows_review, rewrite)


def main(args: argparse.Namespace) -> int:
    """Serve the page until interrupted, and return the exit status."""
    require_extra()
    return review(args.folder, args)


def require_extra() -> None:
    """Stop if the libraries of the page are not installed."""
    if not all(map(find_spec, ("bokeh", "tornado"))):
        raise ImportError(
            "The review page needs Bokeh and Tornado: pip install 'mne-vepqc[review]'."
        )


def review(folder: Path, args: argparse.Namespace) -> int:
    """Serve a folder's results, and then finish writing them."""
    writer = Writer(rewrite)
    session = Session(folder.expanduser().resolve(), STORE, args.blind, writer.add)
    writer.done = session.reread
    try:
        for lagging in session.lagging():
            writer.add(lagging)
        with single_threaded():
            asyncio.run(_serve(session, writer, args))
    finally:
        if writer.state()[0]:
            print("Writing the last results; every decision is saved.", flush=True)
        writer.close()
    failures = writer.state()[1]
    for path, error in failures.items():
        print(f"mne-vepqc: error: {path}: {error}", file=sys.stderr)
    if failures:
        print("The decisions are saved; run this again to write them.", file=sys.stderr)
    queue = [row for row in session.queue() if not row["problem"]]
    print(f"{sum(bool(row['accepted_by']) for row in queue)} of {len(queue)} accepted.")
    return 1 if failures else 0


async def _serve(session: Session, writer: Writer, args: argparse.Namespace) -> None:
    from ..review._server import Server  # it needs the extra

    loop, stopped = asyncio.get_running_loop(), asyncio.Event()
    earlier = {
        number: signal.signal(number, lambda *_: loop.call_soon_threadsafe(stopped.set))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    server = Server(session, writer, args.reader.strip())
    try:
        server.prepare_next(-1)
        print(f"Review: {server.url}\nCtrl-C stops it. Each decision is saved at once.")
        sys.stdout.flush()
        if not args.no_browser:  # a text browser would not return
            threading.Thread(
                target=webbrowser.open, args=[server.url], daemon=True
            ).start()
        await stopped.wait()
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
        server.stop()
