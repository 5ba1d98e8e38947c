"""Moved to ``preprocessing``."""

from ..preprocessing._mains import Hum as Hum  # SHIM
from ..preprocessing._mains import subtract_hum_per_trial as remove_hum  # SHIM  # noqa
