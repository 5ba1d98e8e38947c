"""Delimited text as a ``Table``: finding the encoding, delimiter, header and body.

Recordings, averages and events in text files are all read through ``read_table``.
"""

from __future__ import annotations

import codecs
import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from unicodedata import normalize

import numpy as np
import pandas as pd

from .._remarks import note, warn
from ._cells import MISSING, NUMBER, is_unit, is_value, split_unit
from ._memory import MAX_MEMORY, check_memory

#: The header is looked for in this many bytes and lines.
_HEAD_BYTES, _HEAD_LINES = 2**19, 400
#: A sampling rate in the lines above the header, such as "Sample Rate = 250 Hz".
_RATE = re.compile(
    r"\b(?:sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|sampling|srate|sfreq|fs)"
    r"(?:[ _]?[(\[]?hz[)\]]?)?[\s.:=,;\"]{1,20}(?:eeg_)?(\d+(?:[.,]\d+)?)"
    r"(?![\d.]|\s*[mµu]?s\b)\s*(khz)?",
    re.IGNORECASE,
)
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
#: Maps the bytes that UTF-8 could not decode to their Windows-1252 characters.
_WINDOWS_1252 = {
    0xDC00 + k: bytes([k]).decode("cp1252", "replace") for k in range(128, 256)
}
#: Tried in this order, since a comma or a space may also occur inside a cell.
_DELIMITERS = "\t;|, "
#: Stands for the delimiter of a table with one column.
_NO_DELIMITER = "\x1f"
#: The start of a comment. A spreadsheet's "#N/A" or "#DIV/0!" is not a comment.
_COMMENT = r"[ \t]*\"?(?:#(?!N/A|[A-Z/0]+[!?])|%|//)"
_COMMENT_LINE = re.compile(f"^{_COMMENT}")
_WORD = re.compile("[A-Za-z]{3}")
#: Loose, so that a column of oddly written numbers gives an error that names the line,
#: instead of being skipped as text.
_LOOSE_NUMBER = re.compile(r"[-+−(]?[\d.,' \xa0]+([eE][-+]?\d+|[-)]|m?s|[munµμ]?V)?")
_WITH_COMMA, _WITH_POINT = (
    re.compile(rf"[-+−]?\d*{mark}\d+([eE].?\d+)?") for mark in (",", r"\.")
)

Row = list[str]


class NoTableError(ValueError):
    """The text holds no table of the kind that was asked for."""


@dataclass
class Table:
    """A table's cells, and what stands above them."""

    path: Path
    preamble: str  # the lines above the header
    names: list[str]  # "" for a column without one
    units: list[str]  # from the headings or a row of units; "" if there is none
    frame: pd.DataFrame  # columns by position, rows by their line in the file
    decimal: str | None  # None if each column may have its own mark
    share: float = 1.0  # the fraction of the file that was read
    #: The marker or comment that some rows have after their last column, or None.
    trailing: pd.Series | None = None

    def stated_rate(self) -> float | None:
        """Return the sampling rate in Hz, if a line above the header gives it."""
        found = _RATE.search(self.preamble)
        if found is None or re.fullmatch(r"\d\d?[.,]000", found[1]):  # 1 or 1000?
            return None
        rate = float(found[1].replace(",", ".")) * (1000 if found[2] else 1)
        return rate if 1 <= rate <= 1e7 else None

    def holds_numbers(self, column: int) -> bool:
        """Tell whether most of a column's values are numbers."""
        cells = self.frame[column]
        if cells.dtype.kind in "fiub":
            return True
        values = cells.to_numpy(object)
        first = values[pd.notna(values)][:100]
        found = [bool(_LOOSE_NUMBER.fullmatch(str(cell).strip())) for cell in first]
        return not found or 2 * sum(found) > len(found)

    def numbers(self, column: int) -> np.ndarray:
        """Return a column as floats, NaN where it is empty; refuse other text."""
        cells = self.frame[column]
        if cells.dtype.kind in "fiub":
            return np.asarray(cells.to_numpy(float))
        result = cells.to_numpy(object, copy=True)
        is_text = np.array([type(cell) is str for cell in result], dtype=bool)
        texts = [cell.strip().replace("−", "-") for cell in result[is_text]]
        rows = np.flatnonzero(is_text)[[text not in MISSING for text in texts]]
        texts = plain = [text for text in texts if text not in MISSING]
        joined = "\n".join(texts)
        if self.decimal == "," or (
            "." not in joined
            and (self.decimal is None or re.search(r",(?!\d{3}\b)", joined))
        ):
            # With a decimal comma, a point could mean thousands.
            plain = [text.replace(".", "?").replace(",", ".") for text in texts]
        values = pd.to_numeric(np.array(plain, object), errors="coerce").astype(float)
        if np.isnan(values).any():
            at = int(np.isnan(values).argmax())
            raise ValueError(
                f"Line {cells.index[rows[at]]} of {self.path} holds {texts[at][:40]!r} "
                f"in column {self.names[column] or column + 1!r}, where a number "
                "belongs. Correct it, with one decimal mark throughout and none for "
                "thousands."
            )
        result[is_text] = np.nan
        numbers = np.asarray(result, dtype=float)
        numbers[rows] = values
        return numbers

    def texts(self, column: int) -> list[str]:
        """Return a column of a table that was read as text; "" where it is empty."""
        return [_normalize_name(cell) for cell in self.frame[column].fillna("")]


@dataclass(frozen=True)
class _Layout:
    """Where a table's header and body are, and its delimiter. Lines count from 0."""

    delimiter: str
    names: Row  # empty without a header
    units: Row
    top: int  # the header's line, or the body's
    start: int  # the body's first line
    body: list[Row]  # the first rows
    numeric: list[int]  # the columns that hold numbers or times

    @property
    def decimal(self) -> str:
        """The decimal mark. Beside a point, a comma could mean thousands."""
        cells = [cell for row in self.body[:200] for cell in row[:200]]
        if any(map(_WITH_POINT.fullmatch, cells)):
            return "."
        return "," if any(map(_WITH_COMMA.fullmatch, cells)) else "."


def read_table(
    path: Path,
    *,
    is_header: Callable[[Row], bool] | None = None,
    head: bool = False,
    max_memory: float = MAX_MEMORY,
    content: bytes | None = None,
) -> Table:
    """Read a table of numbers, or the table whose header row ``is_header`` accepts.

    The cells of the latter stay text. With ``head``, only the first rows are read.
    ``content`` is UTF-8 text to read in place of the file.
    """
    size = path.stat().st_size if content is None else len(content)
    if not head:
        check_memory(size / 8, max_memory)
    share = min(_HEAD_BYTES / max(size, 1), 1.0) if head and content is None else 1.0
    if content is None:
        content = read_utf8(path, _HEAD_BYTES if head else -1)
    lines = content[:_HEAD_BYTES].decode(errors="ignore").split("\n")
    if len(content) > _HEAD_BYTES:
        lines.pop()
    lines = [line.rstrip("\r") for line in lines[:_HEAD_LINES]]
    layout = _find_by_header(lines, is_header) if is_header else _find_by_numbers(lines)
    if layout is None:
        raise NoTableError(
            f"{path} holds no table of numbers. Export it as CSV, with a row a sample "
            "and a column a channel."
        )
    width = max(map(len, [layout.names, *layout.body]))
    content, dropped = _drop_bad_last_line(content, layout, footer=not is_header)
    if not head:
        if dropped:
            warn("last_line_dropped", file=path.name, line=dropped[:60])
        codes = np.frombuffer(content, np.uint8)
        pieces = np.array_split(codes, 1 + len(codes) // _HEAD_BYTES)
        n_lines = sum(np.count_nonzero(piece == ord("\n")) for piece in pieces)
        check_memory(len(content) / 8 + 2 * n_lines * (width + 1), max_memory)
    decimal = None if is_header else layout.decimal
    frame = _parse_body(path, content, layout, width, decimal)
    trailing = None if is_header else _pop_trailing_cells(frame, layout)
    names = _column_names(path, frame, layout)
    frame = frame.iloc[:, : len(names)]
    units = layout.units + [""] * len(names)
    headings = [split_unit(_normalize_name(name)) for name in names]
    return Table(
        path,
        "\n".join(lines[: layout.top]),
        [name for name, _ in headings],
        [own or units[k] * is_unit(units[k]) for k, (_, own) in enumerate(headings)],
        frame,
        decimal,
        share,
        trailing,
    )


def is_text(path: Path) -> bool:
    """Tell by its first bytes whether a file is text, in any encoding that is read."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        content = file.read(_HEAD_BYTES)
    if wide := _utf16_or_32(content):
        content = content.decode(wide, "ignore").encode()
    content = content.rstrip(b"\0\x1a")
    has_lines = b"\n" in content or b"\r" in content
    return has_lines and not re.search(rb"[\0-\x08\x0e-\x19]", content)


def read_utf8(path: Path, size: int = -1) -> bytes:
    """Return a file as UTF-8 whose lines end in LF or CRLF.

    With ``size``, only the whole lines among that many bytes.
    """
    with path.open("rb") as file:
        content = file.read(size)
    partial = len(content) == size
    if wide := _utf16_or_32(content):
        content = content.decode(wide, "ignore").encode()
    # A crash leaves zeros at the end, and DOS programs a Ctrl-Z.
    content = content.removeprefix(codecs.BOM_UTF8).rstrip(b"\0\x1a")
    if b"\0" in content:
        raise ValueError(
            f"{path} is not text, or is damaged. Export it again as CSV, in UTF-8."
        )
    if re.search(rb"\r(?!\n)", content[:65536]):
        content = re.sub(rb"\r+\n|\r", b"\n", content)
    if partial:
        content = content[: content.rfind(b"\n") + 1]
    if not content.isascii():
        try:  # not final: the last character may have been cut in two
            content = codecs.utf_8_decode(content, "strict", False)[0].encode()
        except UnicodeDecodeError:
            # Byte by byte, since two programs may have written to one file.
            text = content.decode("utf-8", "surrogateescape")
            content = text.translate(_WINDOWS_1252).encode()
            note("text_not_utf8", file=path.name)
    return content


def _normalize_name(name: str) -> str:
    """Compose accented letters, and replace non-breaking spaces."""
    return normalize("NFC", name.strip()).replace("\xa0", " ")


def _drop_bad_last_line(
    content: bytes, layout: _Layout, footer: bool
) -> tuple[bytes, str]:
    """Split off the last line if it was cut short, or is a footer."""
    tail = content[-_HEAD_BYTES:].rstrip(b"\r\n")
    line = tail[tail.rfind(b"\n") + 1 :]
    text = line.decode(errors="ignore")
    row, others = _split_line(text, layout.delimiter), layout.body[:-1]
    if not others or not any(row) or _COMMENT_LINE.match(text):
        return content, ""
    ended = content.endswith(b"\n")
    cut = len(row) < min(map(len, others)) and (footer or not ended)
    if not cut and not ended:
        above = [other[len(row) - 1] for other in others if len(other) >= len(row)]
        cut = text.count('"') % 2 == 1 or (
            len(above) > 20 and _is_truncated(row[-1], above)
        )
    if not cut and not (footer and _has_text_for_numbers(row, layout.numeric)):
        return content, ""
    return content[: content.rfind(line)], text


def _is_truncated(cell: str, above: list[str]) -> bool:
    """Tell whether a cell looks cut off, compared with the values above it."""
    if not all(map(is_value, above)):
        return False

    def decimals(number: str) -> int:
        return len(re.sub(r"^[^.,]*", "", number))

    # If the number of decimals varies, only a number without any is taken as cut off.
    lengths = set(map(decimals, above))
    least = min(lengths) if len(lengths) == 1 else min(*lengths, 2)
    return cell in ("", "-") or (bool(NUMBER.match(cell)) and decimals(cell) < least)


def _parse_body(
    path: Path, content: bytes, layout: _Layout, width: int, decimal: str | None
) -> pd.DataFrame:
    """Parse the rows below the header; the index is the line number in the file."""
    at = 0
    for _ in range(layout.start):
        at = content.find(b"\n", at) + 1 or len(content)
    if 0 in layout.numeric and any(content.find(c, at) >= 0 for c in b"#%/"):
        content = re.sub(
            f"\n{_COMMENT}[^\n]*".encode(), b"\n", content[at - 1 :] if at else content
        )
        at = min(at, 1)
    try:
        try:
            frame = _read_csv(content, at, layout.delimiter, width, decimal)
        except pd.errors.ParserError:  # later rows may end in a delimiter
            frame = _read_csv(content, at, layout.delimiter, width + 1, decimal)
    except (pd.errors.ParserError, OverflowError) as error:
        found = re.search(r"(?:line|row) (\d+)", str(error))
        where = (
            f"Near line {int(found[1]) + layout.start}, " if found else "Somewhere, "
        )
        raise ValueError(
            f"{where}{path} has too many cells or an open quotation mark. Correct or "
            "remove that line."
        ) from None
    frame.index += layout.start + 1
    blank = frame.index[frame[0].isna()]
    blank = blank[frame.loc[blank].isna().all(axis=1)]
    if len(blank):  # keep a row of "n/a" as a missing sample; drop an empty row
        lines = content[at:].split(b"\n")
        words = [re.search(rb"\w", lines[n - layout.start - 1]) for n in blank]
        frame = frame.drop(blank[[not found for found in words]])
    return frame


def _read_csv(
    content: bytes, at: int, delimiter: str, width: int, decimal: str | None
) -> pd.DataFrame:
    buffer = io.BytesIO(content)
    buffer.seek(at)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)
        return pd.read_csv(
            buffer,
            sep=r"\s+" if delimiter == " " else delimiter,
            names=range(width),
            index_col=False,
            decimal=decimal or ".",
            dtype=None if decimal else object,
            na_values=list(MISSING) if decimal else [""],
            keep_default_na=False,
            skipinitialspace=content.find(b" ", at) >= 0,
            skip_blank_lines=False,
        )


def _pop_trailing_cells(frame: pd.DataFrame, layout: _Layout) -> pd.Series | None:
    """Remove and return a last column without a heading, if few rows reach it.

    A number there may come from a slip, such as a decimal comma. So numbers count only
    as whole codes, in at least three rows.
    """
    last = frame.shape[1] - 1
    while last > 0 and frame[last].isna().all():  # after a separator that ends each row
        last -= 1
    if not layout.body or last < 1 or any(layout.names[last:]):
        return None
    cells = frame[last].dropna()
    if not 0 < len(cells) < len(frame) / 4:
        return None
    codes = pd.to_numeric(cells, errors="coerce")
    beyond = last >= (len(layout.names) or np.median(list(map(len, layout.body))))
    whole = beyond and len(cells) >= 3 and (codes.dropna() % 1 == 0).all()
    if not whole and codes.notna().any():
        return None
    for empty in frame.columns[last + 1 :]:
        del frame[empty]
    return frame.pop(last)


def _column_names(path: Path, frame: pd.DataFrame, layout: _Layout) -> Row:
    """Return a name for each column, without the empty columns at the end."""
    names = list(layout.names)
    while names and not names[-1]:
        names.pop()
    width = frame.shape[1]
    while width > len(names) and frame[width - 1].isna().all():
        width -= 1
    if names and width == len(names) + 1 and len(frame) > 2:
        first = pd.to_numeric(frame[0], errors="coerce")
        if names[0] and first.iloc[0] == 1 and (first.diff()[1:] == 1).all():
            return ["", *names]  # R writes no heading above its row numbers
    known = len(layout.names) or max(map(len, layout.body), default=0)
    if width > known:
        line = frame.iloc[:, known:].notna().any(axis=1).idxmax()
        raise ValueError(
            f"Line {line} of {path} has more cells than the table has columns "
            f"({known}). Correct that line, or give each column a name."
        )
    return names + [""] * (width - len(names))


def _utf16_or_32(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[0:400:2].count(0), content[1:400:2].count(0)
    if abs(even - odd) > min(len(content), 400) / 4:  # UTF-16 without a BOM
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _split_line(line: str, delimiter: str) -> Row:
    """Return a line's cells."""
    if delimiter == " ":  # a unit in brackets belongs to the name before it
        cells = re.findall(r'"[^"]*"|\S+(?: [(\[][^\s)\]]*[)\]])?', line)
        return [cell.strip('"') for cell in cells]
    cells = line.split(delimiter)
    if '"' in line and len(line) < csv.field_size_limit():
        line = line.replace("\r", "")
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _has_text_for_numbers(row: Row, numeric: list[int]) -> bool:
    """Tell whether a row has text in the columns where the body has numbers."""
    words = [not is_value(row[k]) for k in numeric if _has_cell(row, k)]
    return bool(words) and (words[0] or 2 * sum(words) > len(words))


def _find_by_header(
    lines: list[str], is_header: Callable[[Row], bool]
) -> _Layout | None:
    """Find the table whose header row ``is_header`` accepts."""
    # A header has words, unless it is a row of times near the top.
    worded = {k: line for k, line in enumerate(lines) if k < 30 or _WORD.search(line)}
    for delimiter in _DELIMITERS:
        for top, line in worded.items():
            if is_header(names := _split_line(_COMMENT_LINE.sub("", line), delimiter)):
                rows = _split_rows(lines, delimiter, top + 1)
                units: Row = []
                start = top + 1
                if rows and _are_units(rows[first := min(rows)]):
                    units, start = rows.pop(first), first + 1
                body = list(rows.values())
                return _Layout(
                    delimiter, names, units, top, start, body, _numeric_columns(body)
                )
    return None


def _find_by_numbers(lines: list[str]) -> _Layout | None:
    """Find the table of numbers, and the header above it if there is one."""
    delimiter = _guess_delimiter(lines)
    rows = _split_rows(lines, delimiter)
    valued = [row for row in rows.values() if any(map(is_value, row))]
    typical = valued[len(valued) // 2 :][-40:]
    numeric = _numeric_columns(typical)
    at = list(rows)
    # A number in a title is not the body's start: a header follows within a few lines.
    starts = (
        line
        for k, line in enumerate(at)
        if any(_has_cell(rows[line], column) for column in numeric)
        and not _has_text_for_numbers(rows[line], numeric)
        and not any(_is_heading(rows[n], numeric) for n in at[k + 1 : k + 4][:-1])
    )
    if (start := next(starts, None)) is None:
        return None
    used = max(k for row in typical for k, cell in enumerate(row) if cell) + 1
    top, names, units = _find_header(lines[:start], delimiter, used)
    # Faulty or empty rows between the header and that line belong to the body too.
    start = next(
        (n for n in at if top < n < start and _is_data(rows[n], numeric)), start
    )
    if not names and rows[start] in _default_headers(len(rows[start])):
        start += 1
    body = [row for line, row in rows.items() if line >= start]
    return _Layout(delimiter, names, units, top, start, body, numeric)


def _has_cell(row: Row, column: int) -> bool:
    return column < len(row) and row[column] not in MISSING


def _is_heading(row: Row, numeric: list[int]) -> bool:
    return _has_text_for_numbers(row, numeric) and not _is_data(row, numeric)


def _is_data(row: Row, numeric: list[int]) -> bool:
    cells = [row[k] for k in numeric if k < len(row)]
    return len(cells) == len(numeric) and (
        any(map(is_value, cells)) or all(cell and cell in MISSING for cell in cells)
    )


def _default_headers(width: int) -> list[Row]:
    """Return what pandas writes above columns without names."""
    numbers = [str(k) for k in range(width)]
    return [numbers, ["", *numbers[:-1]]] if width > 1 else []


def _split_rows(lines: list[str], delimiter: str, first: int = 0) -> dict[int, Row]:
    rows = {
        k: _split_line(line, delimiter)
        for k, line in enumerate(lines[first:], first)
        if not _COMMENT_LINE.match(line)
    }
    return {k: row for k, row in rows.items() if any(row)}


def _numeric_columns(rows: list[Row]) -> list[int]:
    """Return the columns that mostly hold numbers or times."""
    votes: Counter[int] = Counter()
    for row in rows[-40:]:
        for k, cell in enumerate(row):
            if cell not in MISSING:
                votes[k] += 1 if is_value(cell) else -1
    return sorted(k for k, vote in votes.items() if vote > 0)


def _guess_delimiter(lines: list[str]) -> str:
    """Return the delimiter that splits most lines of the body into numbers."""
    filled = [x for x in lines if re.search(r"\w", x) and not _COMMENT_LINE.match(x)]
    digits = [line for line in filled if re.search(r"\d", line)]
    sample = digits[len(digits) // 2 :][-20:]
    if (
        all(re.fullmatch(r"\s*-?\d+(,\d+)?\s*", line) for line in sample)
        and any("," not in line for line in filled)
        and not any(re.search(r"[^\d\s],|,[^\d\s-]", line) for line in filled)
    ):
        return _NO_DELIMITER  # one column, with decimal commas
    spaced = [
        _split_line(line, " ") for line in sample if not re.search("[\t;|]", line)
    ]
    plain = [len(r) > 1 and all(is_value(c) or c in MISSING for c in r) for r in spaced]
    if 2 * sum(plain) > len(sample):
        return " "  # so any comma is a decimal mark
    for delimiter in _DELIMITERS:
        rows = [
            _split_line(line, delimiter)
            for line in sample
            if delimiter != "\t" or not re.search(r"[,;] *\t", line)  # mere padding
        ]
        if 2 * sum(len(r) > 1 and any(map(is_value, r)) for r in rows) > len(sample):
            return delimiter
    return _NO_DELIMITER


def _are_units(row: Row) -> bool:
    cells = [cell for cell in row if cell not in MISSING]
    units = sum(map(is_unit, cells))
    return 2 * units > len(cells) and not any(map(is_value, cells))


def _find_header(above: list[str], delimiter: str, used: int) -> tuple[int, Row, Row]:
    """Return the line number, names and units of the most likely header row."""
    best: tuple[tuple[int, ...], int, Row] | None = None
    units: Row = []
    for k, line in enumerate(above):
        text, comment = _COMMENT_LINE.subn("", line)
        row = _split_line(text, delimiter)
        named = sum(map(bool, row[:used]))
        if _are_units(row) and (best or len(row) >= used):
            units = row
        elif (
            named >= max(min(used, 2), used // 2) or (named == 1 and row[:1] == [""])
        ) and (len(row) == used if comment else len(row) >= used - 1):
            if not any(cell not in MISSING for cell in row) or re.search(
                r"=|: ", text if used == 1 or comment else ""
            ):
                continue  # no values, or a setting such as "rate = 250"
            words = sum(not is_value(cell) for cell in row[:used])
            score = (not comment, min(named, used - 1), words, k)
            if best is None or score > best[0]:
                best = score, k, row
    if best is None:  # units such as "ms, uV" may be all the header there is
        return len(above), [], units
    return best[1], best[2], units
