"""Excel workbooks: each sheet becomes text, which is then read like any table."""

from __future__ import annotations

import csv
import io
import warnings
import zipfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ._csv_table import Table, read_table
from ._memory import MAX_MEMORY, check_memory

_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")
#: The first bytes of a ZIP archive, and of Excel's format before 2007.
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Sheet:
    """A text file, or one sheet of a workbook."""

    path: Path  # for a workbook's sheet, only what messages call it
    name: str = ""
    content: bytes | None = None  # None if it is to be read from the path
    hidden: bool = False

    def table(
        self,
        is_header: Callable[[list[str]], bool] | None = None,
        head: bool = False,
        max_memory: float = MAX_MEMORY,
    ) -> Table:
        """Return its table, as ``read_table`` does."""
        return read_table(
            self.path,
            is_header=is_header,
            head=head,
            max_memory=max_memory,
            content=self.content,
        )


def is_workbook(path: Path) -> bool:
    """Tell a spreadsheet from text, which some programs also name ``.xls``."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        start = file.read(4)
    if path.suffix.lower() in _SUFFIXES or start != _ZIP:
        return path.suffix.lower() in _SUFFIXES and start in (_ZIP, _OLD_EXCEL)
    try:
        with zipfile.ZipFile(path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except zipfile.BadZipFile:
        return False


def read_sheets(path: Path, max_memory: float) -> list[Sheet]:
    """Return the sheets that hold anything. A formula gives its stored result."""
    import openpyxl  # slow to import

    sheets = []
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
    except zipfile.BadZipFile as error:
        raise _unreadable(path, error) from error
    check_memory(size / 8, max_memory)
    try:
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs state a wrong size
                if content := _as_text(sheet.iter_rows(values_only=True)):
                    shown = Path(f"{path} (sheet {sheet.title!r})")
                    hidden = sheet.sheet_state != "visible"
                    sheets.append(Sheet(shown, sheet.title.strip(), content, hidden))
    except Exception as error:  # on a damaged file, openpyxl may raise anything
        raise _unreadable(path, error) from error
    return sheets


def _unreadable(path: Path, error: Exception) -> ValueError:
    return ValueError(
        f"{path} cannot be read as an Excel workbook ({error}). Save it as .xlsx "
        "without a password, or as CSV."
    )


def _as_text(cells: Iterable[tuple[Any, ...]]) -> bytes:
    """Return tab-separated text, whose line numbers are the sheet's row numbers."""
    rows = [
        {
            k: text
            for k, cell in enumerate(row)
            if cell is not None and (text := " ".join(str(cell).split()))
        }
        for row in cells
    ]
    while rows and not rows[-1]:
        rows.pop()
    if not rows:
        return b""
    used = [k for row in rows if row for k in (min(row), max(row))]
    columns = range(min(used), max(used) + 1)
    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter="\t", lineterminator="\n")
    writer.writerows([row.get(k, "") for k in columns] for row in rows)
    return buffer.getvalue().encode()
