"""A table's rows as values in hentk's units, without its totals, notes and section labels."""

import math
import re
from dataclasses import dataclass, field

from numpy.polynomial import Polynomial

from hentk.errors import InputError
from hentk.io.numerals import readings
from hentk.io.tables.headings import kind_in
from hentk.io.tables.table import Column, Notes, Table
from hentk.io.tables.units import LIKE_A_UNIT, Measure, parse_unit, split_range, split_value
from hentk.io.tables.vocabulary import COEFFICIENTS, PLANT, SIZES, TEMPERATURES
from hentk.io.tables.words import BLANKS, FLAGS, words

NO_LIMIT = re.compile(r"no( limit|ne)?|unlimited|inf(inite|inity)?|∞|any|as (needed|required)", re.IGNORECASE)
UNCALCULATED = ": the formula has no stored value. To store it, open and save the file in a spreadsheet"
RULE = re.compile(r"[-=_:+ ]{3,}")  # a line drawn under the headings
TOTAL = re.compile(
    r"\b(totals?|sub-?totals?|sum|summe|gesamt|suma|somme|average|net (load|duty|heat))\b|^net$|[Σ∑]", re.IGNORECASE
)
ONLY_TOTAL = re.compile(r"\W*(grand |sub-?)?(totals?|sum|summe|gesamt|[Σ∑])\W*", re.IGNORECASE)
NOTE = re.compile(r"(notes?|remarks?|comments?|sources?|nb)\b|[#*] |.*:$", re.IGNORECASE)
TAG = re.compile(r"[A-Za-z]{1,3}[-_ ]?\d+")  # H2, E-101: a stream, not a remark
PERIOD_LABEL = re.compile(r"\b(period|case|season|summer|winter|spring|autumn|[SME]OR)\b", re.IGNORECASE)
TERM = re.compile(r"([+-]?)([\d.,]+(?:e[+-]?\d+)?)?(?:[*·×]?(t)(?:\^?(\d))?)?")
SAME = 1e-3  # share by which two columns of one meaning may differ, as after rounding


@dataclass(eq=False)
class Row:
    """One row of data: its numbers in `values`, with the `units` that they were written in, and its `texts`.

    The other fields are a plant's. `polynomial` is a Cp given as coefficients or as a formula, with T in °C.
    """

    table: Table
    index: int
    values: dict[str, float] = field(default_factory=dict)
    texts: dict[str, str] = field(default_factory=dict)
    units: dict[str, Measure] = field(default_factory=dict)
    written: list[str] = field(default_factory=list)  # its cells that are text
    polynomial: tuple[float, ...] = ()
    per_flow: bool | None = None  # whether that Cp is per unit of flow; None where no unit says
    kind: str = ""  # as marked
    is_utility: bool = False
    is_range: bool = False  # whether both its temperatures stood in one cell, and so in no sure order
    is_switched_off: bool = False
    period: str = ""
    name: str = ""

    def place(self, meaning: str = "") -> str:
        """The row, or its cell of this meaning, as a message names it."""
        column = self.table.by_meaning.get(meaning)
        return self.table.sheet.place(self.index, column.index if column else None)

    def fault(self, meaning: str, cause: str) -> InputError:
        """The error for this row, or for its cell of this meaning."""
        name = self.name or self.texts.get("name")
        what = "utility " if self.is_utility else "stream "
        if self.table.vocabulary is not PLANT:
            name, what = name or self.texts.get(next(iter(self.table.vocabulary.terms))), ""
        return InputError(f"{self.place(meaning)}{f', {what}{name!r}' if name else ''}: {cause}")

    def need(self, meaning: str) -> float:
        """A value that must be there."""
        if meaning not in self.values:
            raise self.fault(meaning, f"the {self.table.vocabulary.terms[meaning].name} is missing")
        return self.values[meaning]


def read_rows(table: Table, notes: Notes) -> list[Row]:
    """The rows of data. Their cells are emptied on the sheet, so that what is left can be reported as not read."""
    sheet, terms = table.sheet, table.vocabulary.terms
    numeric = [c for c in table.columns if c.meaning and terms[c.meaning].quantity]
    textual = [c for c in table.columns if c.meaning and not terms[c.meaning].quantity]
    needed = next((each for each in table.vocabulary.needs if table.by_meaning.keys() >= set(each)), TEMPERATURES)
    keys = [column for column in table.columns if column.meaning in needed] or numeric
    section = Row(table, table.top, is_utility=table.subject == "utilities")
    for label in (sheet.name, table.title):
        _read_label(section, label, may_name_period=label is table.title)
    if len(sides := {c.side[0] for c in table.columns if c.side and c.meaning in ("name", *TEMPERATURES)}) == 1:
        section.kind = sides.pop()
    _fill_merged(table, numeric)

    views = table.by_period()

    def is_full(index: int) -> bool:
        def is_given(c: Column) -> bool:
            if any(sheet.is_number(index, each) for each in (c.index, *c.periods.values())):
                return True
            return bool((text := sheet.text(index, c.index)) and (c in textual or split_range(text)))

        return bool(keys) and all(map(is_given, keys))

    rows: list[Row] = []
    after_gap = False
    for index in table.rows:
        if is_full(index):
            first = _first_text(table, index)
            runs = (rows[-count:] for count in range(2, min(len(rows), 100) + 1)) if TOTAL.search(first) else ()
            is_total = ONLY_TOTAL.fullmatch(first) or any(_adds_up(table, index, run) for run in runs)
            sort = "total" if rows and is_total else "data"
        else:
            inside = is_full(index + 1) or (not _first_text(table, index + 1) and is_full(index + 2))
            sort = _sort_of(table, index, numeric, rows, apart=after_gap, inside=inside)
        if sort == "data":
            for period, view in views.items():
                own = [c for c in view.columns if c.meaning and terms[c.meaning].quantity] if period else numeric
                rows.append(row := _row(view, index, own, textual, section))
                row.texts |= {"period": period} if period else {}
                if period and not row.is_utility and not row.polynomial and not row.values.keys() & set(SIZES):
                    row.values = {}  # with no load, it is absent from this period
            if index in sheet.doubts and not rows[-1].is_switched_off:
                notes.warn(f"The data in {sheet.place(index)} is {sheet.doubts[index]}, but is read like the rest.")
            _check_width(table, index)
            _empty(table, index, keep_unheaded=True)
        elif sort == "headings":
            notes.append(f"Other headings begin in {sheet.place(index)}: the table is taken to end there.")
            break
        elif sort in ("total", "rule"):
            notes += [f"Left out as a total: {sheet.place(index)}."] if sort == "total" else []
            _empty(table, index)
        elif sort == "label":
            row = Row(table, index, period=section.period, is_utility=section.is_utility, kind=section.kind)
            row.texts = {c.meaning or "": text for c in textual if (text := sheet.text(index, c.index))}
            named = bool(row.texts.keys() & {"name", "number"})
            label = " ".join(text for c in table.columns if (text := sheet.text(index, c.index)))
            if table.vocabulary is not PLANT:
                pass  # a title between the rows
            elif named and "period" in row.texts:
                rows.append(row)  # a stream that is absent from its period
                _empty(table, index)
            elif _read_label(section, label, may_name_period=True):
                _empty(table, index)
            elif named:
                rows.append(row)  # absent, or a note: that is settled once the names are known
        after_gap = sort == "blank" or (after_gap and sort != "data")
    for index in range(table.top, table.rows.start):
        _empty(table, index)
    return rows


def _fill_merged(table: Table, numeric: list[Column]) -> None:
    """A merged cell gives its value to each row of data that it covers, and across columns of one quantity."""
    sheet, terms = table.sheet, table.vocabulary.terms
    read = {column.index: column.meaning for column in table.columns if column.meaning}
    covered = [
        (row, column, first)
        for (row, column), first in sheet.merged.items()
        if row in table.rows and first[0] in table.rows and column in read and first[1] in read
        if sheet.cell(row, column) is None and any(sheet.is_number(row, each.index) for each in numeric)
        if column == first[1] or (sheet.is_number(*first) and terms[read[column]][1] == terms[read[first[1]]][1])
    ]
    for row, column, first in covered:
        if read[column] in ("duty", "limit") and row != first[0] and sheet.cell(*first) is not None:
            raise InputError(
                f"{sheet.place(*first)}: the {terms[read[column]].name} is merged over several rows, so it could be "
                "that of each or their sum. Give each row its own"
            )
        sheet.rows[row] += [None] * (column + 1 - len(sheet.rows[row]))
        sheet.rows[row][column] = sheet.cell(*first)


def _first_text(table: Table, index: int) -> str:
    cells = (c.index for c in table.columns if c.meaning or c.index <= table.columns[1].index)
    return next((text for c in cells if (text := table.sheet.text(index, c)) and not readings(text)), "")


def _sort_of(table: Table, index: int, numeric: list[Column], above: list[Row], *, apart: bool, inside: bool) -> str:
    """What a row that lacks a temperature is. In doubt it is "data", which is then refused by its cell.

    It is `apart` after a blank row, and `inside` where full rows follow it.
    """
    sheet, first = table.sheet, _first_text(table, index)
    texts = [text for column in table.columns if (text := sheet.text(index, column.index))]
    filled = [text for c in numeric if (text := sheet.text(index, c.index)) and text.casefold() not in BLANKS]
    figures = sum(bool(re.match(r"[-−+(.$]*\d", text)) for text in filled)
    if all(map(RULE.fullmatch, texts)):
        return "rule" if texts else "blank"
    named = [c for c in table.columns if c.meaning and c not in numeric and sheet.text(index, c.index)]
    if table.subject in (table.vocabulary.name, "matches") and len(named) > 1 and not TOTAL.search(first):
        return "note" if NOTE.match(first) or (apart and not figures and not inside) else "data"
    if table.subject == "utilities" and named and figures and not TOTAL.search(first) and len(above) * apart == 0:
        return "note" if NOTE.match(first) else "data"  # its pressure or its name may give its temperature
    if not any(sheet.is_number(index, c.index) for c in numeric if c.meaning in TEMPERATURES):
        is_called_so = TOTAL.search(first) or any(ONLY_TOTAL.fullmatch(text) or text[:5] == "=SUM(" for text in texts)
        if filled and (is_called_so or _adds_up(table, index, above)):
            return "total"
        if not filled:
            return "label"
    if NOTE.match(first) or (not figures and any(len(text.split()) > 2 for text in filled) and len(filled) < 3):
        return "note"
    if TAG.fullmatch(first):
        return "data"
    if apart and not figures and len(filled) >= min(3, len(numeric)):
        return "headings"
    if len(texts) == 1 and not figures:
        return "label"
    return "note" if apart and not inside and figures < 2 else "data"


def _empty(table: Table, index: int, *, keep_unheaded: bool = False) -> None:
    cells = table.sheet.rows[index]
    for column in table.columns:
        if column.index < len(cells) and (column.meaning or column.label or not keep_unheaded):
            cells[column.index] = None


def _read_label(section: Row, label: str, *, may_name_period: bool) -> bool:
    """Take what a title such as "Hot streams" or "Period 2" says of the rows below it."""
    if section.table.vocabulary is not PLANT:
        return False
    if len(label) > 2 and (found := kind_in(label)) and found[0] != "both" and "steam" not in words(label):
        section.kind, section.is_utility = found[0], found[1] or section.table.subject == "utilities"
        return True
    if may_name_period and len(label) < 30 and PERIOD_LABEL.search(label) and not label.startswith("#"):
        section.period = label.strip(" :")
        return True
    return False


def _adds_up(table: Table, index: int, above: list[Row]) -> bool:
    """Whether a row holds the sum of the duties or CPs above it."""
    if len(above) < 2:
        return False
    for meaning in table.by_meaning.keys() & {"duty", "cp", "flow"}:
        column = table.by_meaning[meaning]
        if column.measure and table.sheet.is_number(index, column.index):
            value = column.measure.convert(table.sheet.number(index, column.index) or 0.0)
            if math.isclose(value, sum(row.values.get(meaning, 0.0) for row in above), rel_tol=SAME):
                return True
    return False


def _check_width(table: Table, index: int) -> None:
    """In a CSV, a number just past the last heading is most often the rest of a decimal cut at its comma."""
    sheet, past = table.sheet, table.columns[-1].index + 1
    if sheet.delimiter in (",", " ") and sheet.is_number(index, past) and len(sheet.rows[table.top]) <= past:
        raise InputError(
            f"{sheet.place(index)} has more numbers than there are headings, so its columns may have slipped: "
            "put quotes round a number or a name that holds the delimiter, or give the last column a heading"
        )


def _row(table: Table, index: int, numeric: list[Column], textual: list[Column], section: Row) -> Row:
    sheet = table.sheet
    row = Row(table, index, period=section.period, is_utility=section.is_utility, kind=section.kind)
    row.written = [cell for cell in sheet.rows[index] if isinstance(cell, str)]
    for column in textual:
        if text := sheet.text(index, column.index):
            row.texts.setdefault(column.meaning or "", text)
    if table.vocabulary is PLANT:
        _read_marks(row, textual)
    for column in sorted(numeric, key=lambda each: each.meaning not in TEMPERATURES) if not row.is_switched_off else ():
        meaning = column.meaning or ""
        if meaning in ("cp", "specific_heat") and row.values.get("t_supply", 0) == row.values.get("t_target", 1):
            continue  # at one temperature a CP is blank, infinite or #DIV/0!
        if (value := _value(row, column, meaning)) is None:
            continue
        first = row.values.setdefault(meaning, value)
        if meaning == "duty" and not (first and value):  # a column for heating, and one for cooling
            row.values[meaning] = first or value
        elif not math.isclose(first, value, rel_tol=SAME, abs_tol=0.51 if meaning in TEMPERATURES else 0):
            raise row.fault(
                meaning,
                f"{table.place(column)} is also the {table.vocabulary.terms[meaning].name}, and they differ. Leave "
                "out the one that is wrong, with columns={'LETTER': 'ignore'} (--column LETTER=ignore)",
            )
    if "enthalpy_out" in table.by_meaning and row.values.keys() & {"latent_heat", "enthalpy_out"}:
        row.values["latent_heat"] = abs(row.need("latent_heat") - row.need("enthalpy_out"))
    if given := [meaning for meaning in COEFFICIENTS if meaning in row.values]:
        coefficients = [row.values.get(meaning, 0.0) for meaning in COEFFICIENTS]
        measure = table.by_meaning[given[0]].measure
        if not any(coefficients) or "cp0" not in table.by_meaning:
            raise row.fault(given[0], "Cp needs its constant term, cp0, and cannot be zero throughout")
        _set_polynomial(row, coefficients, measure.quantity == "specific_heat" if measure else None)
    return row


def _read_marks(row: Row, textual: list[Column]) -> None:
    """A row's kind and its switches."""
    table = row.table
    for column in textual:
        text = table.sheet.text(row.index, column.index)
        if column.meaning == "kind" and text.casefold() not in ("", *BLANKS):
            _read_kind(row, text)
        elif column.meaning in ("active", "inactive", "soft"):
            if text and text.casefold() not in (*FLAGS, *BLANKS):
                raise row.fault(column.meaning, f"{text!r} is neither yes nor no")
            is_set = FLAGS.get(text.casefold())
            if column.meaning == "active" and is_set is None:  # among ticks a blank is off; among noes it is on
                if len(column.marks) == 2:
                    raise row.fault("active", f"{column.label!r} is yes or no in other rows, but neither here")
                is_set = column.marks != {True}
            row.is_switched_off |= (column.meaning, bool(is_set)) in (("active", False), ("inactive", True))
    if row.texts.get("utility", "no").casefold() not in ("no", "n", "0", "false", *BLANKS):
        row.is_utility = True


def _read_kind(row: Row, text: str) -> None:
    found = kind_in(text)
    if words(text) in (["heating"], ["cooling"]):  # what a utility does, or what a stream needs
        found = ("hot" if (words(text) == ["heating"]) == row.is_utility else "cold", False)
    if found is None:
        raise row.fault("kind", f"the kind {text!r} is none of hot, cold, hot utility and cold utility")
    if found[0] and row.kind and found[0] != row.kind:
        raise row.fault("kind", f"it is marked both {row.kind} and {found[0]}")
    row.kind, row.is_utility = found[0] or row.kind, found[1] or row.is_utility


def _value(row: Row, column: Column, meaning: str) -> float | None:
    """A cell in hentk's unit. The unit that it was written in goes into the row's `units`."""
    sheet, measure, term = row.table.sheet, column.measure or Measure(""), row.table.vocabulary.terms[meaning]
    cell = sheet.cell(row.index, column.index)
    if cell is None:
        return None
    if not isinstance(cell, str) or readings(cell):
        row.units[meaning] = measure
        if isinstance(cell, str) and not measure.currency and (sign := re.search("[$€£]", cell)):
            row.units[meaning] = measure._replace(currency=sign[0])
        return measure.convert(sheet.number(row.index, column.index) or 0.0)
    if meaning == "price" and cell.casefold() == "free":
        return 0.0
    if cell.casefold() in BLANKS or (meaning == "limit" and NO_LIMIT.fullmatch(cell)):
        return None
    if meaning in ("cp", "specific_heat") and (coefficients := _formula(row, column, cell)):
        _set_polynomial(row, [measure.scale * each for each in coefficients], meaning == "specific_heat")
        return None
    is_level = row.table.vocabulary is PLANT and meaning in ("temperature", "t_supply")
    target = row.table.by_meaning.get("t_target")
    if is_level and (ends := split_range(cell)) and not (target and sheet.text(row.index, target.index).strip("-–")):
        for end, written in zip(("t_supply", "t_target"), ends, strict=False):
            row.values[end] = (parse_unit(ends[2]) or measure).convert(sheet.parse(written, row.index, column.index))
        row.is_range = True
        return None
    number, unit = split_value(cell) or ("", "")
    own = parse_unit(unit)
    if own and is_level and own.quantity == "pressure":
        row.values["pressure"], row.units["pressure"] = own.convert(sheet.parse(number, row.index, column.index)), own
        return None
    if own and own.quantity in (measure.quantity if meaning in COEFFICIENTS else term.quantity).split():
        row.units[meaning] = own = own._replace(offset=0.0) if term.difference else own
        if own != measure:
            column.remark = "or the unit that a cell names"
        return own.convert(sheet.parse(number, row.index, column.index))
    hint = UNCALCULATED if cell.startswith("=") else " in a unit that hentk knows" if LIKE_A_UNIT.search(unit) else ""
    where = sheet.place(row.index, column.index) + (f", stream {row.texts['name']!r}" if "name" in row.texts else "")
    raise InputError(f"{where}: the {term.name}, {cell!r:.60}, is not a number{hint}")


def _formula(row: Row, column: Column, text: str) -> list[float]:
    """The coefficients in a cell such as "1.9 + 0.004 T - 2e-6 T^2"; none if it is not one."""
    text = re.sub(r"^cp(\(t\))?=|\s", "", "".join(text.casefold().split()))
    for written, plain in (("**", "^"), ("²", "^2"), ("³", "^3"), ("−", "-")):
        text = text.replace(written, plain)
    terms = [TERM.fullmatch(term) for term in re.split(r"(?<=[^e])(?=[+-])", text)]
    coefficients = [0.0] * 10
    for term in terms:
        if "t" not in text or not term or not (term[2] or term[3]) or not (term[2] or len(terms) > 1):
            return []
        size = row.table.sheet.parse(term[2], row.index, column.index) if term[2] else 1.0
        coefficients[int(term[4] or 1) if term[3] else 0] += -size if term[1] == "-" else size
    return coefficients


def _set_polynomial(row: Row, coefficients: list[float], per_flow: bool | None) -> None:
    """The table's T is in the unit of its temperatures; hentk's is in °C."""
    degrees = next(column.measure for column in row.table.columns if column.meaning in TEMPERATURES and column.measure)
    in_celsius = Polynomial(coefficients)(Polynomial([-degrees.offset / degrees.scale, 1 / degrees.scale]))
    row.polynomial, row.per_flow = tuple(map(float, in_celsius.trim().coef)), per_flow
