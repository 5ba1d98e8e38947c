"""Refusing work that would not fit in memory, before it starts."""

from __future__ import annotations

#: The default limit, in gigabytes.
MAX_MEMORY = 4.0
#: A recording with more samples than this is left on disk, if its format allows.
LARGE_RECORDING = 2**24


def fits_in_memory(n_samples: float, max_memory: float) -> bool:
    """Tell whether that many float64 samples fit in ``max_memory`` gigabytes."""
    return 8 * n_samples / 1e9 <= max_memory


def check_memory(n_samples: float, max_memory: float) -> None:
    """Raise if that many float64 samples need more than ``max_memory`` gigabytes."""
    if not fits_in_memory(n_samples, max_memory):
        need = 8 * n_samples / 1e9
        raise ValueError(
            f"This needs about {need:.3g} GB, above the limit of {max_memory:g} GB. "
            "Check the window (in seconds), the filter and the file's header, or "
            "raise --max-memory (max_memory in Python)."
        )
