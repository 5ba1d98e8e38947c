"""Moved to ``preprocessing``."""

from .._remarks import Remark
from ..preprocessing._recording import Reader as Reader  # SHIM
from ..preprocessing._recording import Recording as Recording  # SHIM

FROM_THE_MARKER = str(Remark("time_zero_marker"))  # SHIM
