# ruff: noqa
# fmt: off
from ._csv_recording import read_text as read_text  # SHIM
