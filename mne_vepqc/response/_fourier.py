"""Moved."""

from ._noise import MIN_DURATION as SHORTEST  # SHIM  # noqa: F401
from ._noise import Fourier as Fourier  # SHIM
