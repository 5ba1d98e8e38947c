"""Moved."""

from ._sign_flip import N_PERMUTATIONS as N_PERMUTATIONS  # SHIM
from ._sign_flip import draw_signs as draw_signs  # SHIM
from ._sign_flip import relative_power as loudness  # SHIM  # noqa: F401
from ._sign_flip import sign_flip_test as sign_flip_test  # SHIM
from ._sign_flip import signal_to_noise as signal_to_noise  # SHIM
from ._sign_flip import template_bank as template_bank  # SHIM
