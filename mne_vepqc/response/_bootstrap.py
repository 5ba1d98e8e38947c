"""Moved."""

from ._noise import MIN_TRIALS as MIN_TRIALS  # SHIM
from ._noise import N_BOOTSTRAP as N_BOOTSTRAP  # SHIM
from ._noise import band_half_width as band_half_width  # SHIM
from ._noise import bootstrap_interval as interval  # SHIM  # noqa: F401
from ._noise import draw_bootstrap_averages as resample  # SHIM  # noqa: F401
from ._noise import effective_count as effective_count  # SHIM
from ._noise import squared_error as squared_error  # SHIM
