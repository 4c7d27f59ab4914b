"""Workbooks of every format. python-calamine gives the values; what it leaves out is taken from the file itself."""

import html
import io
import re
import struct
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any
from xml.etree import ElementTree

from hentk.errors import InputError
from hentk.io.files import MAX_BYTES

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
MAX_SPAN = 12_000_000  # cells from A1 to the last value, since calamine allocates them all
FILLED_CELL = re.compile(rb'<(?:\w+:)?c\b(?=[^>]*?\br="([A-Z]+)(\d+)")([^>]*)(?<!/)>(.*?)</(?:\w+:)?c>', re.DOTALL)
XLSB_MERGE = 176  # the record BrtMergeCell


@dataclass
class Page:
    """One sheet. A merged range is its first and last (row, column); `doubts` says which rows look withdrawn."""

    name: str
    rows: list[list[Any]]
    hidden: bool
    merges: list[tuple[tuple[int, int], tuple[int, int]]]
    doubts: dict[int, str] = field(default_factory=dict)

    def put(self, row: int, column: int, value: str) -> None:
        """Set a cell, which may lie beyond the last value."""
        self.rows += [[] for _ in range(row + 1 - len(self.rows))]
        self.rows[row] += [""] * (column + 1 - len(self.rows[row]))
        self.rows[row][column] = value


def read_pages(content: bytes, where: str) -> list[Page]:
    """The sheets of an .xlsx, .xlsm, .xlsb, .xls or .ods file. An error value or an uncalculated formula is text."""
    import python_calamine as calamine

    try:
        parts = _parts(content, where) if content.startswith(SIGNATURES[0]) else {}
        sheet_parts = _xlsx_parts(parts, where) if "xl/workbook.xml" in parts else {}
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        pages = []
        for number, about in enumerate(book.sheets_metadata):
            if about.typ == calamine.SheetTypeEnum.WorkSheet:
                sheet = book.get_sheet_by_index(number)
                hidden = about.visible != calamine.SheetVisibleEnum.Visible
                rows = sheet.to_python(skip_empty_area=False)
                pages.append(Page(about.name, rows, hidden, list(sheet.merged_cell_ranges or ())))
        for number, page in enumerate(pages, 1):
            if page.name in sheet_parts:
                _mark_xlsx(page, sheet_parts[page.name], parts)
            page.merges += _xlsb_merges(parts.get(f"xl/worksheets/sheet{number}.bin", b""))
        if "content.xml" in parts:
            _mark_ods(pages, parts["content.xml"])
        return pages
    except (InputError, KeyboardInterrupt):
        raise
    except calamine.PasswordError:
        raise InputError(f"{where} has a password: save a copy without one") from None
    except BaseException as error:  # a panic in calamine's Rust is no Exception
        raise InputError(f"{where} is a damaged workbook, or has a password: {error}") from None


def _parts(content: bytes, where: str) -> dict[str, bytes]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = archive.namelist()
        is_ods = "mimetype" in names and b"spreadsheet" in archive.open("mimetype").read(100)
        if not is_ods and not {"xl/workbook.xml", "xl/workbook.bin"} & set(names):
            raise InputError(f"{where} is not an xlsx, xlsb or ods workbook: save it as one of them, or as CSV")
        if sum(part.file_size for part in archive.infolist()) > 2 * MAX_BYTES:
            raise InputError(f"{where} unpacks to over the limit of {2 * MAX_BYTES / 1e6:,.0f} MB")
        return {name: archive.read(name) for name in names if name.endswith((".xml", ".rels", ".bin"))}


def _attribute(element: ElementTree.Element, name: str, default: str = "") -> str:
    """An attribute in any namespace, since Strict OOXML has its own."""
    return next((value for key, value in element.items() if key.rpartition("}")[2] == name), default)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1


def _xlsx_parts(parts: dict[str, bytes], where: str) -> dict[str, bytes]:
    """Each sheet's XML by its name."""
    links = ElementTree.fromstring(parts["xl/_rels/workbook.xml.rels"])
    targets = {link.get("Id"): "xl/" + link.get("Target", "").removeprefix("/").removeprefix("xl/") for link in links}
    sheets = ElementTree.fromstring(parts["xl/workbook.xml"]).iterfind(".//{*}sheet")
    found = {sheet.get("name", ""): parts.get(targets.get(_attribute(sheet, "id"), ""), b"") for sheet in sheets}
    for name, part in found.items():
        filled = re.findall(rb' r="([A-Z]+)(\d+)"[^>]*(?<!/)>', part)
        columns = max(map(_column_number, {letters for letters, _ in filled}), default=0) + 1
        rows = max((int(row) for _, row in filled), default=0)
        if rows * columns > MAX_SPAN:
            span = f"{rows:,} rows and {columns:,} columns"
            raise InputError(f"{where}: sheet {name!r} spans {span}; the limit is {MAX_SPAN:,} cells")
    return found


def _mark_xlsx(page: Page, part: bytes, parts: dict[str, bytes]) -> None:
    for row in re.findall(rb'<(?:\w+:)?row\b(?=[^>]*\bhidden="(?:1|true)")[^>]*?\br="(\d+)"', part):
        page.doubts[int(row) - 1] = "hidden"
    struck = _struck_styles(parts.get("xl/styles.xml", b""))
    if not struck and not re.search(rb'<(\w+:)?f[ >/]|t="e"', part):
        return
    # XlsxWriter stores 0 for every formula, and asks the spreadsheet to calculate them when it opens the file.
    stale = re.search(rb'fullCalcOnLoad="(1|true)"', parts["xl/workbook.xml"])
    for letters, number, attributes, inside in FILLED_CELL.findall(part):
        row, column = int(number) - 1, _column_number(letters)
        value = match[1] if (match := re.search(rb"<(?:\w+:)?v>([^<]*)", inside)) else b""
        formula = re.search(rb"<(?:\w+:)?f\b[^>]*>([^<]*)", inside)
        meant_empty = not value and formula and (b'""' in formula[1] or b't="str"' in attributes)
        if b't="e"' in attributes:
            page.put(row, column, value.decode())
        elif formula and not meant_empty and (not value or (stale and value == b"0")):
            page.put(row, column, "=" + html.unescape(formula[1].decode()))
        if (style := re.search(rb'\bs="(\d+)"', attributes)) and int(style[1]) in struck:
            page.doubts[row] = "struck through"


def _struck_styles(part: bytes) -> set[int]:
    if b"strike" not in part:
        return set()
    styles = ElementTree.fromstring(part)
    marks = [font.find("{*}strike") for font in styles.iterfind("{*}fonts/{*}font")]
    fonts = {str(n) for n, mark in enumerate(marks) if mark is not None and mark.get("val") not in ("0", "false")}
    return {n for n, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")) if style.get("fontId") in fonts}


def _mark_ods(pages: list[Page], part: bytes) -> None:
    by_name = {page.name: page for page in pages}
    for table in ElementTree.fromstring(part).iterfind(".//{*}spreadsheet/{*}table"):
        page, row = by_name[_attribute(table, "name")], 0
        for line in table.iterfind(".//{*}table-row"):
            column = 0
            for cell in line:
                down, across = (int(_attribute(cell, f"number-{way}-spanned", "1")) for way in ("rows", "columns"))
                if down * across > 1:
                    page.merges.append(((row, column), (row + down - 1, column + across - 1)))
                if "error" in cell.attrib.values():
                    page.put(row, column, "".join(cell.itertext()))
                column += int(_attribute(cell, "number-columns-repeated", "1"))
            if _attribute(line, "visibility", "visible") != "visible":
                page.doubts[row] = "hidden"
            row += int(_attribute(line, "number-rows-repeated", "1"))


def _xlsb_merges(part: bytes) -> Iterator[tuple[tuple[int, int], tuple[int, int]]]:
    """A record is its type and its length, each in groups of seven bits, and then its data ([MS-XLSB] 2.1.4)."""
    stream = io.BytesIO(part)

    def number() -> int:
        byte = stream.read(1)[0]
        return byte if byte < 128 else byte - 128 + 128 * number()

    while stream.tell() < len(part):
        record, data = number(), stream.read(number())
        if record == XLSB_MERGE:
            top, bottom, left, right = struct.unpack("<4I", data[:16])
            yield (top, left), (bottom, right)
