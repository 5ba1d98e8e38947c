# ruff: noqa
# fmt: off
from ._harmonics import MAINS_WIDTH as MAINS_WIDTH  # SHIM
from ._harmonics import polynomials as polynomials  # SHIM
from ._harmonics import sinusoids as sinusoids  # SHIM
