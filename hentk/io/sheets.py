"""Rows of values into a workbook, with users' text kept as text."""

import io
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Font, PatternFill

from hentk.io.cells import letters
from hentk.io.files import write_bytes

Rows = Sequence[Sequence[Any]]
WIDEST = 110  # characters in a column


def new_book(sheets: Mapping[str, Rows], rounded: Iterable[str] = ()) -> Any:
    """A workbook of these sheets, each headed by its first row. Those named in `rounded` are rounded for show."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    book.properties.creator = "hentk"
    for name, rows in sheets.items():
        page = book.create_sheet(name)
        widths: dict[int, int] = {}
        for r, row in enumerate(rows, 1):
            for c, value in enumerate(row, 1):
                if value is None or value == "" or (isinstance(value, float) and not math.isfinite(value)):
                    continue
                cell = page.cell(r, c)
                if isinstance(value, str):
                    cell.value = ILLEGAL_CHARACTERS_RE.sub("\ufffd", value.encode("utf-8", "replace").decode())
                    cell.data_type = "s"  # "=1+1" and "#N/A" are names, not a formula and an error
                    cell.quotePrefix = value[0] in "=+-@"  # and stay so when the cell is edited
                    cell.alignment = Alignment(wrap_text=len(value) > WIDEST or "\n" in value, vertical="top")
                else:
                    cell.value = value
                    if name in rounded and isinstance(value, float):
                        cell.number_format = "0.0000" if 0 < abs(value) < 1 else "#,##0.00"
                widths[c] = max(widths.get(c, 0), len(value) if isinstance(value, str) else 13)
        for cell in page[1]:
            cell.font, cell.fill = Font(bold=True, color="FFFFFF"), PatternFill("solid", fgColor="1F4E79")
        for c, width in widths.items():
            page.column_dimensions[letters(c - 1)].width = min(width, WIDEST) + 3
        page.freeze_panes = "A2"
    return book


def save_book(book: Any, path: str | Path) -> None:
    """Write a workbook atomically."""
    content = io.BytesIO()
    book.save(content)
    write_bytes(path, content.getvalue())
