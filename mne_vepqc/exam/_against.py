"""Moved."""

from ._limits import COMPARISON_COLUMNS as COLUMNS  # SHIM  # noqa
from ._limits import check_covariates as check_covariates  # SHIM
from ._limits import compare_to_limits as against_limits  # SHIM  # noqa
