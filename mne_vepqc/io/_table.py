# ruff: noqa
# fmt: off
from ._csv_table import NoTableError as NoTableError  # SHIM
from ._csv_table import read_table as read_table  # SHIM
