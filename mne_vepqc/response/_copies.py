"""Moved."""

from ._noise import label_copies as label_copies  # SHIM
