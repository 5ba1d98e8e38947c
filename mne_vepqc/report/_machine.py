"""A clinical machine's markers, as rows of the report's and the sheet's tables."""

from __future__ import annotations

from collections.abc import Sequence

from .._units import MS, UV
from ..io._machine import MachineMarker
from ._sentences import NONE, Cell


def machine_cells(markers: Sequence[MachineMarker]) -> dict[str, Cell]:
    """Return a label and a cell for each name, with the values of all the runs."""
    cells = {}
    for name in dict.fromkeys(marker.name for marker in markers):
        own = [marker for marker in markers if marker.name == name]
        times = ", ".join(f"{marker.latency * MS:.1f}" for marker in own)
        sizes = [
            NONE if marker.amplitude is None else f"{marker.amplitude * UV:.1f}"
            for marker in own
        ]
        detail = f"at {', '.join(sizes)} µV" if set(sizes) != {NONE} else ""
        cells[f"Machine's {name}"] = Cell(f"{times} ms", detail)
    return cells
