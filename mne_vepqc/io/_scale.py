# ruff: noqa
# fmt: off
from ._channels import typical_changes as typical_changes  # SHIM
