"""Moved to ``preprocessing``."""

from ..preprocessing._reference import reference_of as reference_of  # SHIM
from ..preprocessing._reference import set_reference as set_reference  # SHIM
