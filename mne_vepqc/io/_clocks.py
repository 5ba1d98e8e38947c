# ruff: noqa
# fmt: off
from ._sample_times import place_rows as place_rows  # SHIM
