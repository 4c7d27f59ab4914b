"""Any table as a grid of cells that know their own address: CSV, xlsx, a DataFrame or uploaded bytes."""

import io
import math
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any

from hentk.errors import InputError
from hentk.io import numerals, text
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
    does not show it. `notes` says what had to be assumed in reading it.
    """

    name: str
    rows: list[list[Cell]]
    decimal: str | None = "."
    delimiter: str | None = None
    hidden: bool = False
    notes: list[str] = field(default_factory=list)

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

    def place(self, row: int | None = None, column: int | None = None) -> str:
        """A cell, a row or a column, as a message names it."""
        if row is None:
            where = f"column {letters(column or 0)}"
        else:
            where = f"row {row + 1}" if column is None else f"cell {letters(column)}{row + 1}"
        return f"{where} of sheet {self.name!r}" if self.name else where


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
    elif content.startswith(b"PK\x03\x04"):
        sheets = _workbook_sheets(content, where)
    elif content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{where} is an old .xls workbook, or has a password: save it as plain .xlsx or as CSV")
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


def _check_size(rows: int, cells: int, where: str) -> None:
    for size, limit, what in ((rows, MAX_ROWS, "rows"), (cells, MAX_CELLS, "cells")):
        if size > limit:
            raise InputError(f"{where} has {size:,} {what} or more; the limit is {limit:,}")


def _tidied(rows: Iterable[Iterable[Any]], where: str) -> list[list[Cell]]:
    """Cells as text, floats or None, without the empty ones that end a row."""
    tidied, cells = [], 0
    for row in rows:
        values = [None if value is None else _tidy(value) for value in row]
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


def _workbook_sheets(content: bytes, where: str) -> list[Sheet]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if "xl/workbook.xml" not in archive.namelist():
                raise InputError(f"{where} is not an xlsx workbook: save it as .xlsx or as CSV")
            if sum(part.file_size for part in archive.infolist()) > 2 * MAX_BYTES:
                raise InputError(f"{where} unpacks to over the limit of {2 * MAX_BYTES / 1e6:,.0f} MB")
            parts = [archive.read(name) for name in archive.namelist() if name.startswith("xl/worksheets/sheet")]
        values = [part.count(b"</v>") + part.count(b"</is>") for part in parts]
        rows = (min(part.count(b"</row>"), filled // 3) for part, filled in zip(parts, values, strict=True))
        _check_size(max(rows, default=0), sum(values), where)
        sheets = _opened(content, where, data_only=True)
        if any(re.search(rb"</f>(</c>|<v ?/>|<v></v>)", part) for part in parts):
            # A formula that no spreadsheet has worked out has no value: keep its text, so it is not taken as empty.
            for sheet, formulas in zip(sheets, _opened(content, where, data_only=False), strict=True):
                sheet.rows = [
                    [_saved_or(sheet.cell(r, c), cell) for c, cell in enumerate(row)]
                    for r, row in enumerate(formulas.rows)
                ]
        return sheets
    except InputError:
        raise
    except Exception as error:  # a damaged file fails in the zip, the XML or openpyxl, each in its own way
        raise InputError(f"{where} is a damaged workbook: {error}") from None


def _saved_or(value: Cell, formula: Cell) -> Cell:
    return formula if value is None and '""' not in str(formula) else value  # =IF(..., "") is meant to be empty


def _opened(content: bytes, where: str, *, data_only: bool) -> list[Sheet]:
    import openpyxl

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=data_only, keep_links=False)
        sheets = []
        for page in book.worksheets:
            page.reset_dimensions()  # some programs write wrong ones
            rows = _tidied(page.iter_rows(values_only=True), where)
            sheets.append(Sheet(page.title, rows, hidden=page.sheet_state != "visible"))
    return sheets
