"""Moved."""

from ._eye_names import EYES as EYES  # SHIM
from ._eye_names import eye_of as eye_of  # SHIM
from ._eye_names import without_eye as without_eye  # SHIM
