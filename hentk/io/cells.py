"""Any table as a grid of cells that know their own address: CSV, a workbook, a DataFrame or uploaded bytes."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any

from hentk.errors import InputError
from hentk.io import books, numerals, text
from hentk.io.files import MAX_BYTES, read_bytes

MAX_ROWS = 101_000  # the most streams that a problem takes, and room for headings
MAX_CELLS = 3_000_000
INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff]")

Cell = str | float | None


def letters(column: int) -> str:
    """A spreadsheet's name for a column counted from 0.

    >>> letters(0), letters(27)
    ('A', 'AB')
    """
    return (letters(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


@dataclass(eq=False)
class Sheet:
    """One grid. Rows and columns count from 0; a cell is trimmed text, a float, or None where it is empty.

    `name` is empty for a lone table. `decimal` is the decimal mark of numbers held as text, or None where the file
    does not show it. `notes` says what had to be assumed in reading it. `merged` leads from each covered cell to the
    first of its range, and `doubts` says which rows are hidden or struck through. A `turned` sheet has the file's
    columns as its rows, and names its cells as the file does.
    """

    name: str
    rows: list[list[Cell]]
    decimal: str | None = "."
    delimiter: str | None = None
    hidden: bool = False
    notes: list[str] = field(default_factory=list)
    merged: dict[tuple[int, int], tuple[int, int]] = field(default_factory=dict)
    doubts: dict[int, str] = field(default_factory=dict)
    turned: bool = False

    def cell(self, row: int, column: int) -> Cell:
        """A cell's value; None beyond the edges."""
        return self.rows[row][column] if 0 <= row < len(self.rows) and 0 <= column < len(self.rows[row]) else None

    def text(self, row: int, column: int) -> str:
        """A cell as text; empty where it is empty."""
        value = self.cell(row, column)
        return f"{value:.15g}" if isinstance(value, float) else value or ""

    def is_number(self, row: int, column: int) -> bool:
        """Whether a cell holds a number, however it is written."""
        value = self.cell(row, column)
        return isinstance(value, float) or (value is not None and numerals.is_number(value))

    def number(self, row: int, column: int) -> float | None:
        """A cell as a number; None where it is empty. Anything else raises InputError naming the cell."""
        value = self.cell(row, column)
        return self.parse(value, row, column) if isinstance(value, str) else value

    def parse(self, written: str, row: int, column: int) -> float:
        """The number in `written`, which is the text of this cell or a part of it."""
        found = numerals.readings(written)
        if not found:
            hint = ": open and save the file in a spreadsheet, to store its value" if written[:1] == "=" else ""
            raise InputError(f"{self.place(row, column)}: {written!r:.60} is not a number{hint}")
        if len(set(found.values())) == 1:
            return next(iter(found.values()))
        mark = self.decimal or ("." if self.delimiter != ";" and "." in written else None)
        if mark is None:
            raise InputError(
                f"{self.place(row, column)}: {written} could be {found['.']:g} or {found[',']:g}, and the other "
                "numbers do not show which: state the decimal mark, decimal='.' or ',' (--decimal)"
            )
        if mark not in written and not any(note.startswith("Thousands") for note in self.notes):
            self.notes.append(
                f"Thousands separators: {written} in {self.place(row, column)} is read as {found[mark]:g}, and so are "
                "its like. If that is wrong, state the decimal mark (--decimal)."
            )
        return found[mark]

    def address(self, row: int | None = None, column: int | None = None) -> str:
        """A cell, a row or a column as the file names it: B2, 2 or B."""
        row, column = (column, row) if self.turned else (row, column)
        return ("" if column is None else letters(column)) + ("" if row is None else str(row + 1))

    def place(self, row: int | None = None, column: int | None = None) -> str:
        """A cell, a row or a column, as a message names it."""
        address = self.address(row, column or 0 if row is None else column)
        where = f"{'row' if address.isdigit() else 'column' if address.isalpha() else 'cell'} {address}"
        return f"{where} of sheet {self.name!r}" if self.name else where

    def turn(self, rows: range) -> "Sheet":
        """These rows on their side."""
        width = max(len(self.rows[row]) for row in rows)
        grid = [[self.cell(r, c) if r in rows else None for r in range(rows.stop)] for c in range(width)]
        merged = {(c, r): (first[1], first[0]) for (r, c), first in self.merged.items() if r in rows}
        return Sheet(self.name, grid, self.decimal, notes=self.notes, merged=merged, turned=True)


def content_of(source: Any) -> bytes | None:
    """The bytes of a path, an open file or an upload; None for anything else."""
    if isinstance(source, str | PathLike):
        return read_bytes(Path(source))
    if hasattr(source, "read") and not hasattr(source, "columns"):
        source = source.read(MAX_BYTES + 1)
        source = source.encode("utf-8", "replace") if isinstance(source, str) else source
    if not isinstance(source, bytes | bytearray | memoryview):
        return None
    if len(source) > MAX_BYTES:
        raise InputError(f"the file is over the limit of {MAX_BYTES / 1e6:,.0f} MB")
    return bytes(source)


def load_sheets(
    source: Any, *, encoding: str | None = None, decimal: str | None = None, where: str = "the file"
) -> list[Sheet]:
    """The grids in a path, bytes, an open file, a DataFrame, or a mapping of sheet names to DataFrames.

    The kind of file is told from its content, not its name. A DataFrame's headings are its first row.
    `where` is what messages call a source that has no path.

    >>> sheet = load_sheets(b"name;duty\\nE1;2,5")[0]
    >>> sheet.text(1, 0), sheet.number(1, 1), sheet.place(1, 1)
    ('E1', 2.5, 'cell B2')
    """
    if decimal not in (None, ".", ","):
        raise InputError(f"the decimal mark must be '.' or ',', not {decimal!r}")
    where = str(source) if isinstance(source, str | PathLike) else where
    content = content_of(source)
    if content is None:
        frames = source if isinstance(source, Mapping) else {"": source}
        sheets = [Sheet(str(name), _tidied(_frame_rows(frame), "the table")) for name, frame in frames.items()]
    elif content.startswith(books.SIGNATURES):
        sheets = [_sheet_of(page, where) for page in books.read_pages(content, where)]
        _check_size(0, sum(len(row) for sheet in sheets for row in sheet.rows), where)
    else:
        written, notes = text.decode(content, where, encoding)
        _check_size(max(written.count("\n"), written.count("\r")), sum(map(written.count, ",;\t|")) // 2, where)
        rows, delimiter = text.split(written, where)
        sheets = [Sheet("", _tidied(rows, where), delimiter=delimiter, notes=notes)]
    if not any(row for sheet in sheets for row in sheet.rows):
        raise InputError(f"{where} is empty")
    for sheet in sheets:
        marks = numerals.decimal_marks(cell for row in sheet.rows for cell in row if isinstance(cell, str))
        usual = "." if sheet.delimiter == "," and not marks else None
        sheet.decimal = decimal or (marks.pop() if len(marks) == 1 else usual)
    return sheets


def record_sheets(document: Any) -> list[Sheet]:
    """JSON as sheets: a table for each list of records, and a row for each other value, with its unit if it has one."""

    def cell(value: Any) -> Any:
        if isinstance(value, Mapping) and "value" in value:
            unit = value.get("unit") or value.get("units")
            return f"{value['value']} {unit}" if unit and value["value"] is not None else value["value"]
        return ", ".join(map(str, value)) if isinstance(value, list) else value

    grids: dict[str, list[list[Any]]] = {}
    for key, value in document.items() if isinstance(document, Mapping) else [("", document)]:
        if isinstance(value, list) and all(isinstance(each, Mapping) for each in value):
            headings = list(dict.fromkeys(heading for each in value for heading in each))
            grids[str(key)] = [headings, *([cell(each.get(heading)) for heading in headings] for each in value)]
        else:
            pairs = value.items() if isinstance(value, Mapping) and "value" not in value else [(key, value)]
            grids.setdefault("other keys", []).extend([label, cell(each)] for label, each in pairs)
    return [Sheet(name, _tidied(rows, "the file")) for name, rows in grids.items()]


def _check_size(rows: int, cells: int, where: str) -> None:
    for size, limit, what in ((rows, MAX_ROWS, "rows"), (cells, MAX_CELLS, "cells")):
        if size > limit:
            raise InputError(f"{where} has {size:,} {what} or more; the limit is {limit:,}")


def _tidied(rows: Iterable[Iterable[Any]], where: str) -> list[list[Cell]]:
    """Cells as text, floats or None, without the empty ones that end a row."""
    tidied, cells = [], 0
    for row in rows:
        values = [None if value is None or value == "" else _tidy(value) for value in row]
        while values and values[-1] is None:
            values.pop()
        tidied.append(values)
        if values:
            cells += len(values)
            _check_size(len(tidied), cells, where)
    while tidied and not tidied[-1]:
        tidied.pop()
    return tidied


def _tidy(value: Any) -> Cell:
    if isinstance(value, str):
        return (value if value.isascii() else _plain(value)).strip() or None
    if isinstance(value, Real) and not isinstance(value, bool) and abs(value) < 1e300:  # type: ignore[operator]
        return float(value)
    return None if isinstance(value, float) and math.isnan(value) else str(value)


def _plain(written: str) -> str:
    """Text that looks the same is made the same, so that a name matches itself in another row."""
    return unicodedata.normalize("NFC", INVISIBLE.sub("", written).replace("\u00a0", " "))


def _frame_rows(frame: Any) -> list[list[Any]]:
    if not hasattr(frame, "itertuples"):
        raise InputError(f"hentk reads a file, a DataFrame or a bundled case, not a {type(frame).__name__}")
    _check_size(len(frame), frame.size, "the table")
    if any(frame.index.names) or frame.index.dtype.kind not in "iuf":
        names = [name or "name" for name in frame.index.names]
        frame = frame.rename_axis(names).reset_index(allow_duplicates=True)
    levels = [frame.columns.get_level_values(level) for level in range(frame.columns.nlevels)]
    headings = [[None if re.match(r"Unnamed: \d", str(h)) else h for h in level] for level in levels]
    if list(frame.columns) == list(range(frame.shape[1])):  # read with header=None
        headings = []
    return headings + frame.astype(object).where(frame.notna(), None).to_numpy().tolist()


def _sheet_of(page: books.Page, where: str) -> Sheet:
    rows = _tidied(page.rows, where)
    width = max(map(len, rows), default=0)
    merged = {
        (row, column): first
        for first, last in page.merges
        for row in range(first[0], min(last[0] + 1, len(rows)))
        for column in range(first[1], min(last[1] + 1, width))
        if (row, column) != first
    }
    return Sheet(page.name, rows, hidden=page.hidden, merged=merged, doubts=page.doubts)
