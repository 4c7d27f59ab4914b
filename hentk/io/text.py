"""Delimited text in whatever encoding and dialect it was saved."""

import codecs
import csv
import io
import re
from itertools import islice

from hentk.errors import InputError
from hentk.io.numerals import readings

BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
COMMON_LETTERS = {"cp874": "านรอกเงมยลวดที่้ัิตสบหำค็ืไปแพ", "cp1251": "оеаинтсрвлкмдпуяызь", "cp1253": "αοιετσνηυρπκμλόέάί"}
TWO_BYTE_PAGES = ["cp932", "gb18030", "cp949", "cp950"]
DEGREE_SIGNS = {b"\xa1": "mac_roman", b"\xf8": "cp850"}  # where Windows has 0xB0
WHOLE_WORD = re.compile(rb"[\x80-\xaf\xb1\xb4\xb6\xb8\xb9\xbb-\xff]{3}|[\x81-\x83].[\x81-\x83]")  # more than accents
STRAY_BYTE = re.compile("[\udc80-\udcff]")
SAMPLE_LINES = 200


def decode(content: bytes, where: str, encoding: str | None = None) -> tuple[str, list[str]]:
    """The text in a file, and a note if its encoding had to be guessed."""
    known = encoding or next((name for mark, name in BYTE_ORDER_MARKS.items() if content.startswith(mark)), None)
    even, odd = content[:2000:2], content[1:2000:2]
    if not known and max(even.count(0), odd.count(0)) > len(even) / 3:
        known = "utf-16-le" if odd.count(0) > even.count(0) else "utf-16-be"
    notes = []
    try:
        text = content.decode(known or "utf-8")
    except LookupError:
        raise InputError(f"there is no text encoding called {encoding!r}") from None
    except UnicodeError:
        if known:
            raise InputError(f"{where} is not valid {known} text: state its encoding (--encoding)") from None
        text = content.decode("utf-8", "surrogateescape")
        if 3 * len(STRAY_BYTE.findall(text)) < len(re.findall(r"[^\x00-\x7f]", text)):
            page = "UTF-8 with stray cp1252 bytes"
            text = STRAY_BYTE.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), text)
        else:
            page = _code_page(content)
            text = content.decode(page, "replace")
        notes.append(f"The text is not Unicode; read as {page}. If names look wrong, state the encoding (--encoding).")
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise InputError(f"{where} is not text, nor a workbook: line {line} holds a NUL character")
    return text, notes


def _code_page(content: bytes) -> str:
    """The likeliest legacy encoding. A few names are too little for a general detector, which is asked last."""
    for page in TWO_BYTE_PAGES:  # each writes the degree sign in its own way
        signs = b"|".join(re.escape(sign.encode(page)) for sign in ("°C", "°F", "℃"))
        if re.search(rb"(?<![\x80-\xff])(?:" + signs + rb")(?![\x80-\xff])", content):
            return page
    if WHOLE_WORD.search(content):
        cells = b" ".join(re.findall(rb"[^,;\t\r\n]*[\x80-\xff][^,;\t\r\n]*", content[:100_000]))
        high = bytes(byte for byte in cells if byte > 0x7F and byte != 0xB0)  # without degree signs
        shares = {
            page: sum(letter in common for letter in high.decode(page, "replace").lower()) / max(len(high), 1)
            for page, common in COMMON_LETTERS.items()
        }
        if max(shares.values()) > 0.7:
            return max(shares, key=shares.__getitem__)
        from charset_normalizer import from_bytes

        pages = TWO_BYTE_PAGES if 3 * len(high) > len(cells) else ["cp1252", "cp1250", *TWO_BYTE_PAGES]
        if best := from_bytes(cells, cp_isolation=pages).best():
            return best.encoding
    return next((page for sign, page in DEGREE_SIGNS.items() if re.search(sign + rb"[CF]\b", content)), "cp1252")


def split(text: str, where: str) -> tuple[list[list[str]], str]:
    """The rows of delimited text, and the delimiter: the one that sets most numbers apart."""
    if declared := re.match(r'"?sep=(.)"?[ ,;\t]*(?=[\r\n])', text, re.IGNORECASE):
        return _rows(text[declared.end() :], declared[1], where), declared[1]

    def score(delimiter: str) -> tuple[int, int]:
        try:
            rows = [row for row in islice(_reader(text, delimiter), SAMPLE_LINES) if len(row) > 1]
        except csv.Error:
            return 0, 0
        # Commas cut "H1;2,5" too, but leave the true delimiter inside the pieces.
        cells = [cell.strip() for row in rows for cell in row]
        spoiled = sum(bool(re.search(r"[;\t|]\s*-?\d|\d[;\t|]", cell)) for cell in cells)
        return sum(bool(readings(cell)) for cell in cells) - spoiled, len(cells)

    scores = {delimiter: score(delimiter) for delimiter in ";\t,|"}
    best = max(scores, key=scores.__getitem__)
    lines = text.splitlines()
    numbers = sum(bool(readings(word)) for line in lines[:SAMPLE_LINES] for word in line.split())
    if numbers > 2 * max(scores[best][0], 0) and best == "," or not scores[best][1]:
        aligned = all(re.search(r"\S {2,}\S", line) for line in lines[-2:] if line.strip())
        return [re.split(r" {2,}" if aligned else " +", line.strip()) for line in lines], " "
    return _rows(text, best, where), best


def _reader(text: str, delimiter: str) -> "csv._reader":  # type: ignore[name-defined]
    return csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=delimiter != " ")


def _rows(text: str, delimiter: str, where: str) -> list[list[str]]:
    reader = _reader(text, delimiter)
    rows: list[list[str]] = []
    try:
        for row in reader:
            # An unclosed quote swallows the lines below it, and their streams with them.
            if any("\n" in cell and cell.partition("\n")[2].count(delimiter) > 2 for cell in row):
                later = next(cell for cell in row if "\n" in cell).partition("\n")[2].splitlines()[0]
                if sum(bool(readings(part.strip())) for part in later.split(delimiter)) > 1:
                    raise InputError(f"{where}, row {len(rows) + 1}: a quotation mark is opened and not closed")
            rows.append(row)
    except csv.Error as error:
        raise InputError(f"{where}, row {len(rows) + 1}: not a table: {error}") from None
    return rows
