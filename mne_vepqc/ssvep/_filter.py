# ruff: noqa
# fmt: off
from .decoding._lms import lms_filter as lms_filter  # SHIM
