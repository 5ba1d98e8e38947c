"""The "Data Table" of a Diagnosys Espion export.

Its first six columns are an index. Each of their rows gives a step, the column of its
times, a channel, a result, the column of that average, and how many single sweeps
follow it. Other tables may stand beside it.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ._cells import split_unit
from ._columns import Column
from ._csv_averages import TableAverage
from ._csv_table import NoTableError, Table, read_table

_INDEX_HEADINGS = ["step", "column", "chan", "result", "column", "trials"]


def is_espion(path: Path) -> bool:
    """Tell whether a text file has the Data Table's header."""
    try:
        read_table(path, is_header=_is_header, head=True)
    except NoTableError:
        return False
    return True


def read_espion(path: Path, max_memory: float) -> list[TableAverage]:
    """Return each result of each step, with its channels."""
    table = read_table(path, is_header=_is_header, max_memory=max_memory)
    left = _index_column(table.names)
    assert left is not None
    units = _pop_units_row(table, left)
    index = np.column_stack([table.numbers(left + k) for k in range(6)])
    index = index[np.isfinite(index).any(axis=1)]
    # The index counts columns from the left edge of the original sheet, even if this
    # table was cut out of it.
    shift = left + 6 - (index[:, 1].min() if len(index) else 0)
    places = index[:, [1, 4]] + shift
    inside = (places >= left + 6) & (places < len(units))
    if not len(index) or not inside.all() or not np.isfinite(index[:, :5]).all():
        raise ValueError(
            f"The index of the Data Table in {path} does not fit its columns. Export "
            "it again, and remove no column."
        )
    averages: dict[tuple[float, float], TableAverage] = {}
    for (step, _, chan, result, _, trials), (time, at) in zip(
        index, places.astype(int), strict=True
    ):
        if (step, result) not in averages:
            several = len(set(index[index[:, 0] == step, 3])) > 1
            name = f"Step {step:g}" + f" result {result:g}" * several
            times = Column("Time", "time", table.numbers(time), units[time])
            averages[step, result] = TableAverage(
                name, times, [], int(trials) if 1 < trials < 1e6 else 1
            )
        trace = Column(f"Chan {chan:g}", "eeg", table.numbers(at), units[at])
        averages[step, result].traces.append(trace)
    return list(averages.values())


def _is_header(row: list[str]) -> bool:
    return _index_column(row) is not None


def _index_column(row: list[str]) -> int | None:
    cells = [cell.lower() for cell in row]
    steps = (k for k, cell in enumerate(cells) if cell == "step")
    return next((k for k in steps if cells[k : k + 6] == _INDEX_HEADINGS), None)


def _pop_units_row(table: Table, left: int) -> list[str]:
    """Remove the row of "Time (ms), Result (nV), ...", and return its units."""
    cells = table.frame.iloc[:1].fillna("").to_numpy().ravel().tolist()
    if not any(cell.strip().lower().startswith("time") for cell in cells[left + 6 :]):
        return table.units
    table.frame = table.frame.iloc[1:]
    return [split_unit(cell.strip())[1] for cell in cells]
