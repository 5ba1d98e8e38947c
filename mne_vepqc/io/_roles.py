# ruff: noqa
# fmt: off
from ._channels import assign_roles as assign_roles  # SHIM
from ._channels import electrode as electrode  # SHIM
from ._channels import electrodes as electrodes  # SHIM
from ._channels import find_channels as find_channels  # SHIM
from ._channels import light_sensors as light_sensors  # SHIM
from ._channels import set_types as set_types  # SHIM
