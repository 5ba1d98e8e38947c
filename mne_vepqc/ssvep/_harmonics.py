"""The frequencies at which a flicker evokes a response, and sinusoids at them.

Throughout this package a *line* is one such frequency in hertz: a fundamental or one of
its harmonics. A *target* is a flicker that a person may look at.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import lru_cache
from numbers import Integral, Real
from typing import Any

import numpy as np

from ..preprocessing._mains import (
    on_mains,
    sinusoids,
)

#: A harmonic within this many hertz of another target counts as the same line.
_SAME_LINE_HZ = 0.1


def harmonic_lines(
    freq: float, n_harmonics: int, sfreq: float, mains: Sequence[float] = ()
) -> np.ndarray:
    """Return ``freq`` and its multiples below Nyquist and clear of the mains."""
    if not isinstance(n_harmonics, Integral) or n_harmonics < 1:
        raise ValueError(
            "n_harmonics counts the fundamental, so it must be an integer of at "
            f"least 1; got {n_harmonics!r}."
        )
    if not 0 < freq < sfreq / 2:
        raise ValueError(
            f"The stimulus frequency {freq:g} Hz must lie above 0 and below the "
            f"Nyquist frequency, {sfreq / 2:g} Hz. Check the frequency and sfreq."
        )
    harmonics = freq * np.arange(2, n_harmonics + 1)
    return np.append(
        freq, harmonics[(harmonics < sfreq / 2) & ~on_mains(harmonics, mains)]
    )


def shared_lines(lines: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Tell, for each target, which harmonics are another target's fundamental."""
    fundamentals = np.array([own[0] for own in lines])
    return [
        (np.abs(own[:, None] - fundamentals) <= _SAME_LINE_HZ).any(axis=1)
        & (own > own[0])
        for own in lines
    ]


def unshared_lines(lines: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Leave out the harmonics that are another target's fundamental."""
    return [
        own[~shared] for own, shared in zip(lines, shared_lines(lines), strict=True)
    ]


def orthonormal_sinusoids(lines: np.ndarray, n_times: int, sfreq: float) -> np.ndarray:
    """Return read-only orthonormal columns that span a constant, then the lines."""
    # A stream asks for the same short bases at every decision. Long ones are not kept.
    make = _cached_basis if n_times <= 2048 else _cached_basis.__wrapped__
    return make(tuple(lines), n_times, sfreq)


def label_key(label: Any) -> str | float:
    """Return what identifies a label: ``"13"``, ``13`` and ``13.0`` are the same."""
    try:
        number = float(label)
    except (TypeError, ValueError):
        return str(label)
    if not np.isfinite(number):
        return str(label)
    # Six digits survive a trip through single precision.
    return number if number.is_integer() else float(f"{number:.6g}")


def read_freqs(freqs: Any) -> dict[Any, float]:
    """Check ``freqs`` and return it as label -> Hz, with NaN for no flicker."""
    if isinstance(freqs, Mapping) or hasattr(freqs, "items"):
        pairs = list(freqs.items())
    elif np.ndim(freqs) == 1:
        pairs = [(freq, freq) for freq in freqs]
    else:
        pairs = []
    rates = [freq for _, freq in pairs if freq is not None]
    if (
        not rates
        or not all(
            isinstance(freq, Real) and 0 < float(freq) < np.inf for freq in rates
        )
        or any(label is None for label, _ in pairs)
    ):
        raise ValueError(
            "freqs must list positive stimulus frequencies in Hz, or map labels to "
            f"them, as in {{'left': 13.0, 'rest': None}}; got {freqs!r}."
        )
    labels = [label for label, _ in pairs]
    if len(set(labels)) < len(labels):
        raise ValueError(
            f"freqs holds a frequency twice: {freqs!r}. Targets that differ only in "
            "phase need labels of their own: pass a dict."
        )
    check_labels_distinct(labels, "freqs")
    return {label: np.nan if freq is None else float(freq) for label, freq in pairs}


def check_labels_distinct(labels: list[Any], name: str) -> None:
    """Refuse a mix of strings and numbers, and two spellings of one label."""
    n_text = sum(isinstance(label, str) for label in labels)
    if len({label_key(label) for label in labels}) < len(labels) or not (
        n_text == len(labels)
        or all(
            isinstance(label, Real) and np.isfinite(float(label)) for label in labels
        )
    ):
        raise ValueError(
            f"The labels in {name} must be all strings or all finite numbers, with one "
            f"spelling for each; got {labels[:10]}."
        )


@lru_cache(maxsize=64)
def _cached_basis(lines: tuple[float, ...], n_times: int, sfreq: float) -> np.ndarray:
    waves = sinusoids(np.array(lines), n_times, sfreq)
    basis = np.linalg.qr(np.column_stack([np.ones(n_times), waves]))[0]
    basis.flags.writeable = False
    return basis
