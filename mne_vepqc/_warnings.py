"""Remarks that are still given as text."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from . import _remarks


def warn(message: str) -> None:
    _remarks.warn("library_warning", text=message)


def note(message: str) -> None:
    _remarks.note("library_warning", text=message)


@contextmanager
def collect_notes() -> Iterator[list[str]]:
    texts: list[str] = []
    with _remarks.collect_notes() as notes:
        yield texts
    texts += map(str, notes)


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    texts: list[str] = []
    with _remarks.collect_warnings() as found:
        yield texts
    texts += map(str, found)
