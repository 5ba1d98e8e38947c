"""Progress bars of long steps, which stay out of pipes and log files."""

from __future__ import annotations

import logging
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from tqdm import tqdm

#: A step gets a bar once it has taken this many seconds.
_DELAY = 2.0
_WANTED: ContextVar[bool] = ContextVar("progress_wanted", default=False)


def _is_watched() -> bool:
    """Tell whether the standard error stream is a terminal or a notebook's."""
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return in_notebook or bool(getattr(sys.stderr, "isatty", bool)())


@contextmanager
def showing_progress() -> Iterator[None]:
    """Let the block's steps have bars, whatever MNE's log level."""
    token = _WANTED.set(True)
    try:
        yield
    finally:
        _WANTED.reset(token)


def step_bar(
    items: Iterable[Any] | None, label: str, total: int | None, unit: str
) -> tqdm:
    """Return a bar that appears if the step takes long, and vanishes at its end.

    Outside ``showing_progress``, a log level of MNE above INFO turns it off.
    """
    wanted = _WANTED.get() or logging.getLogger("mne").isEnabledFor(logging.INFO)
    hidden = not (wanted and _is_watched())
    return tqdm(
        items, label, total, leave=False, unit=unit, delay=_DELAY, disable=hidden
    )
