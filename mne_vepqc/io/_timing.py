"""Moved to ``preprocessing``."""

from ..preprocessing._timing import Timing as Timing  # SHIM
from ..preprocessing._timing import measure_timing as measure_timing  # SHIM
