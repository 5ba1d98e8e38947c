# ruff: noqa
# fmt: off
from ._paths import FOLDER_SUFFIXES as FOLDER_SUFFIXES  # SHIM
from ._paths import input_files as input_files  # SHIM
from ._paths import require_file as require_file  # SHIM
from ._paths import stem as stem  # SHIM
