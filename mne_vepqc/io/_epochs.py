"""Moved to ``preprocessing``."""

from ..preprocessing._epochs import make_epochs as make_epochs  # SHIM
