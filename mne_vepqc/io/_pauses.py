# ruff: noqa
# fmt: off
from ._events import annotate as annotate  # SHIM
from ._events import mark_pauses as mark_pauses  # SHIM
from ._events import annotation_samples as positions  # SHIM
from ._events import continuous_segments as stretches  # SHIM
