"""Errors as the command shows them."""

from __future__ import annotations

import os


def one_line(error: BaseException) -> str:
    """Return the error's message, or raise it again if MNE_VEPQC_DEBUG is set."""
    if os.environ.get("MNE_VEPQC_DEBUG"):
        raise error
    text = " ".join(line.strip() for line in str(error).splitlines() if line.strip())
    if text and isinstance(error, ValueError | OSError | ImportError):
        return text
    return f"{type(error).__name__}: {text}".removesuffix(": ")
