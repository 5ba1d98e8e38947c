# ruff: noqa
# fmt: off
from .decoding._evaluation import information_transfer_rate as information_transfer_rate  # SHIM
