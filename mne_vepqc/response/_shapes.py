"""Moved."""

from ._template import SampledShape as SampledShape  # SHIM
from ._template import Shape as Shape  # SHIM
from ._template import builtin_shape as builtin_shape  # SHIM
from ._template import gaussian_shape as gaussian_shape  # SHIM
from ._template import shape_from_waveform as shape_of  # SHIM  # noqa: F401
