"""What the commands print besides their results: notes, warnings and errors."""

from __future__ import annotations

import errno
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from .._remarks import Remark, collect_notes, collect_warnings


@contextmanager
def listen() -> Iterator[tuple[list[Remark], list[Remark]]]:
    """Yield lists for the block's notes and warnings, and quieten MNE."""
    import mne  # not before a command runs, so that help starts fast

    quiet = mne.use_log_level("warning")
    with collect_notes() as notes, collect_warnings() as warnings, quiet:
        yield notes, warnings


def print_remarks(
    notes: Iterable[Remark | str], warnings: Iterable[Remark | str]
) -> None:
    """Print what was chosen for the user, and then what is wrong."""
    for remark in notes:
        print(f"Note: {remark}")
    sys.stdout.flush()
    for remark in warnings:
        print(f"Warning: {remark}", file=sys.stderr)


def one_line(error: BaseException) -> str:
    """Return the error's message, or raise it again if MNE_VEPQC_DEBUG is set."""
    if os.environ.get("MNE_VEPQC_DEBUG"):
        raise error
    if _is_out_of_memory(error):
        return (
            "The computer ran out of memory. Use fewer --jobs, close other programs, "
            "or raise this process's memory limit."
        )
    lines = [*str(error).splitlines(), *getattr(error, "__notes__", ())]
    text = " ".join(line.strip() for line in lines if line.strip())
    if text and isinstance(error, ValueError | OSError | ImportError):
        return text
    return f"{type(error).__name__}: {text}".removesuffix(": ")


def _is_out_of_memory(error: BaseException | None) -> bool:
    """Follow the chain of causes, since readers and imports wrap what they meet."""
    return error is not None and (
        isinstance(error, MemoryError)
        or getattr(error, "errno", None) == errno.ENOMEM
        or (isinstance(error, ImportError) and "failed to map segment" in str(error))
        or _is_out_of_memory(error.__cause__ or error.__context__)
    )
