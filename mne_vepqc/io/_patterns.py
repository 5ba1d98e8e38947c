# ruff: noqa
# fmt: off
from ._paths import expand_patterns as expand  # SHIM
