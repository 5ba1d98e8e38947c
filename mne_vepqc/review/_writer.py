"""Writing tables and sheets again, in another process, so that no reader waits."""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import matplotlib
import mne

from .._threads import single_threaded

#: A result is written when no decision on it has come for so many seconds.
_PAUSE = 1.5


class Writer:
    """Calls ``rewrite`` for each folder that is added, once for many decisions."""

    def __init__(self, rewrite: Callable[[Path], None]) -> None:
        #: It is told each folder that was written.
        self.done: Callable[[Path], None] = lambda folder: None
        self._rewrite = rewrite
        self._due: dict[Path, float] = {}
        self._failures: dict[Path, str] = {}
        self._busy = self._closing = False
        self._change = threading.Condition()
        self._process: Any = None
        self._pipe: Any = None
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def add(self, folder: Path) -> None:
        """Have a result written soon."""
        with self._change:
            self._due.pop(folder, None)
            self._due[folder] = time.monotonic() + _PAUSE
            self._change.notify()

    def state(self) -> tuple[int, dict[Path, str]]:
        """Return how many results are still to be written, and why any could not be."""
        with self._change:
            return len(self._due) + self._busy, dict(self._failures)

    def close(self) -> None:
        """Write what is left, and try once more what failed."""
        with self._change:
            self._due |= dict.fromkeys(self._failures, 0.0)
            self._closing = True
            self._change.notify()
        try:
            while self._thread.is_alive():  # in steps, so that Windows sees Ctrl-C
                self._thread.join(0.2)
        finally:
            with self._change:
                self._due.clear()
            if self._process is not None:
                if not self._thread.is_alive():  # it is idle, and can end in good order
                    self._pipe.close()
                    self._process.join(5)
                self._process.kill()

    def _work(self) -> None:
        while (folder := self._next()) is not None:
            if not (error := self._write(folder)):
                with suppress(OSError, ValueError, KeyError):  # changed meanwhile
                    self.done(folder)
            with self._change:
                self._failures.pop(folder, None)
                self._failures |= {folder: error} if error else {}
                self._busy = False

    def _next(self) -> Path | None:
        with self._change:
            while self._due or not self._closing:
                folder = next(iter(self._due), None)
                wait = None if folder is None else self._due[folder] - time.monotonic()
                if folder is not None and (self._closing or (wait or 0) <= 0):
                    del self._due[folder]
                    self._busy = True
                    return folder
                self._change.wait(wait)
        return None

    def _write(self, folder: Path) -> str:
        """Return why a result could not be written, or ""."""
        # A Ctrl-C ends a process that is still starting, so it gets a second try.
        for _ in range(2):
            try:
                if self._process is None:
                    self._start()
                self._pipe.send(folder)
                return str(self._pipe.recv())
            except (EOFError, OSError):
                self._process = None
        return "The process that writes them died, as happens when memory runs out."

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(theirs, self._rewrite))
        process.start()
        theirs.close()
        self._process = process


def _serve(pipe: Any, rewrite: Callable[[Path], None]) -> None:
    """Write results until the server is gone. Only the server decides when to stop."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    if hasattr(os, "nice"):
        os.nice(10)
    matplotlib.use("agg")
    with suppress(EOFError, OSError), single_threaded():
        while True:
            folder, message = pipe.recv(), ""
            try:
                with mne.use_log_level("error"):
                    rewrite(folder)
            except Exception as error:
                message = str(error) or type(error).__name__
            pipe.send(message)
