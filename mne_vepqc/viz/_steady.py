# ruff: noqa
from ._ssvep import plot_level_response as plot_level_response  # SHIM
from ._ssvep import plot_phase as plot_phase  # SHIM
