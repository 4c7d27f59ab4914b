"""Where the tables are on a sheet, among titles, notes, settings and each other."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

from hentk.errors import InputError
from hentk.io.cells import Sheet, letters
from hentk.io.numerals import readings
from hentk.io.tables.headings import Heading, fits, kind_in, understand, words
from hentk.io.tables.units import WITH_UNIT, Measure, parse_unit, quantity_of
from hentk.io.tables.vocabulary import MEANINGS, SIZES, TEMPERATURES

SETTINGS = ("emat", "hours", "duration", "fixed", "area", "exponent", "annual_factor", "max_units", "max_branches")
INLINE_SETTING = re.compile(r"#?\s*([^=:]{2,60}?)\s*[=:]\s*(-?[\d.,]*\d)\s*(.{0,20})")
HEADING_ROWS = 4


@dataclass
class Choices:
    """What the user has settled, as `hentk.read` describes it."""

    columns: Mapping[str, str | None] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    sheets: Sequence[str] = ()
    kind: str | None = None
    repeats: str | None = None
    hours: float | None = None
    used: set[tuple[str, str]] = field(default_factory=set)

    def __post_init__(self) -> None:
        for option, allowed in (("kind", ("hot", "cold")), ("repeats", ("segments", "separate"))):
            if getattr(self, option) not in (None, *allowed):
                raise InputError(f"{option} must be {allowed[0]!r} or {allowed[1]!r}, not {getattr(self, option)!r}")
        if not isinstance(self.columns, Mapping) or not isinstance(self.units, Mapping):
            raise InputError("columns and units are mappings, such as columns={'T1': 't_supply'}")
        columns: dict[str, str | None] = {}
        for key, meaning in self.columns.items():
            if meaning not in (None, "ignore", *MEANINGS):
                if key not in MEANINGS:
                    raise InputError(
                        f"a column cannot mean {meaning!r}; the meanings are ignore, {', '.join(MEANINGS)}"
                    )
                key, meaning = str(meaning), key  # given the other way round
            columns[str(key)] = None if meaning == "ignore" else meaning
        self.columns = columns
        self.units = {str(key): str(unit) for key, unit in self.units.items()}
        for key, unit in self.units.items():
            if not quantity_of(unit):
                raise InputError(f"the unit {unit!r}, stated for {key!r}, is not one that hentk knows")

    def key(self, option: str, *names: str) -> str | None:
        """The key of `columns` or `units` that speaks of the first of these names; it counts as used."""
        keys = getattr(self, option)
        for name in names if keys else ():
            for key in keys:
                if key == name or (words(key) and words(key) == words(name) and not re.fullmatch("[A-Z]", name)):
                    self.used.add((option, key))
                    return str(key)
        return None


@dataclass(eq=False)
class Column:
    """A column with the texts above it, what they could mean, and what it is taken to mean in the end."""

    index: int
    texts: list[str]
    heading: Heading
    stated: bool = False
    meaning: str | None = None
    unit: str = ""
    measure: Measure | None = None
    remark: str = ""
    has_values: bool = True

    @property
    def label(self) -> str:
        """Its heading as written."""
        return " ".join(self.texts[0].split()) if self.texts else ""


@dataclass(eq=False)
class Table:
    """A table of "streams", "utilities", "cp", "costs" or "periods", with its data in `rows` of the sheet."""

    sheet: Sheet
    subject: str
    top: int
    rows: range
    columns: list[Column]
    title: str = ""
    by_meaning: dict[str, Column] = field(default_factory=dict)

    def place(self, column: Column) -> str:
        """A column, as a message names it."""
        return self.sheet.place(None, column.index) + (f", {column.label!r}" if column.label else "")


class Setting(NamedTuple):
    """A lone value beside or below its label."""

    meaning: str
    value: float
    unit: str
    sheet: Sheet
    place: str


def find_tables(sheet: Sheet, choices: Choices) -> list[Table]:
    """Every table on a sheet. Each runs down to the next heading that stands over one of its columns."""
    tables: list[Table] = []
    for row in range(len(sheet.rows)):
        open_tables = [table for table in tables if table.rows.stop > row]
        busy = {column.index for table in open_tables if row < table.rows.start for column in table.columns}
        for table in _tables_from(sheet, row, [c for c in _heading_cells(sheet, row) if c not in busy], choices):
            for above in open_tables:
                if {column.index for column in above.columns} & {column.index for column in table.columns}:
                    above.rows = range(above.rows.start, row)
            tables.append(table)
    if not any(table.subject == "streams" for table in tables) and (lettered := _by_letters(sheet, choices)):
        return [lettered, *(table for table in tables if table.top > lettered.rows.start)]
    return tables


def _heading_cells(sheet: Sheet, row: int) -> list[int]:
    """The columns of a row that could be headings. Among numbers, that takes a run of three texts that ends free."""
    cells = sheet.rows[row]
    sorts = [None if cell is None else sheet.is_number(row, column) for column, cell in enumerate(cells)]
    if sorts.count(False) < 2:
        return []
    among_numbers = sorts.count(True) > 1
    found = []
    for sort, group in groupby(range(len(cells)), sorts.__getitem__):
        run = list(group)
        before_number = sorts[run[-1] + 1 : run[-1] + 2] == [True]
        if sort is False and not (among_numbers and (len(run) < 3 or before_number)):
            found += run[:-1] if before_number and _setting_in(sheet.text(row, run[-1])) else run
    return found


def _tables_from(sheet: Sheet, row: int, cells: list[int], choices: Choices) -> list[Table]:
    """The tables whose headings begin in this row; blank columns part those that stand side by side."""
    blocks = [[c for _, c in run] for _, run in groupby(enumerate(cells), lambda pair: pair[1] - pair[0])]
    tables: list[Table] = []
    pending: list[int] = []
    for block in blocks:
        done = _table(sheet, row, pending, choices) if pending and len(block) > 2 else None
        if done and _table(sheet, row, block, choices):
            tables.append(done)
            pending = []
        pending += block
    last = _table(sheet, row, pending, choices) if len(pending) > 1 else None
    return [*tables, last] if last else tables


def _table(sheet: Sheet, top: int, cells: list[int], choices: Choices) -> Table | None:
    def heading(text: str) -> Heading:
        key = choices.key("columns", text)
        return understand(text) if key is None else Heading((choices.columns[key] or "name",))

    def is_heading_row(row: int, span: range) -> bool:
        filled = [column for column in span if sheet.text(row, column).strip("-–[]()")]
        if not filled or any(sheet.is_number(row, c) or WITH_UNIT.fullmatch(sheet.text(row, c)) for c in filled):
            return False
        known = [heading(sheet.text(row, column)) for column in filled]
        measured = sum(bool(each.unit or (each.meanings and MEANINGS[each.meanings[0]][1])) for each in known)
        return measured > 0 and 3 * measured >= len(filled)

    first = [heading(sheet.text(top, column)) for column in cells]
    if not any(each.meanings and MEANINGS[each.meanings[0]][1] for each in first):
        return None
    span = range(max(cells[0] - 1, 0), cells[-1] + 1)
    while sheet.cell(top, span.stop) is None and heading(sheet.text(top + 1, span.stop)).meanings:
        span = range(span.start, span.stop + 1)  # under a heading merged across columns
    stack = [top]
    for row in range(top + 1, min(top + 2 * HEADING_ROWS, len(sheet.rows))):
        if is_heading_row(row, span) and len(stack) < HEADING_ROWS:
            stack.append(row)
        elif any(words(sheet.text(row, column)) for column in span):
            break
    stack.sort(key=lambda row: not _subject([heading(sheet.text(row, c)) for c in span]) or row == top)
    if len(stack) > 1 and _subject(first):
        lower = [heading(sheet.text(stack[0], c)) for c in span]
        if sum(bool(each.meanings) for each in lower) <= sum(bool(each.meanings) for each in first):
            stack.sort()
    over = [text for column in span if (text := sheet.text(top - 1, column))]
    if len(over) > 1 and all(map(quantity_of, over)):  # units above the headings
        stack.append(top := top - 1)
    columns = [_column(sheet, stack, index, choices) for index in span]
    if not (subject := _subject([column.heading for column in columns])):
        return None
    table = Table(sheet, subject, top, range(max(stack) + 1, len(sheet.rows)), columns, _title(sheet, top, span))
    if subject == "streams" and _lists_utilities(table):
        table.subject = "utilities"
    return table


def _column(sheet: Sheet, stack: Sequence[int], index: int, choices: Choices) -> Column:
    texts = [text for row in stack if (text := sheet.text(row, index))]
    if len(stack) > 1 and texts and not sheet.text(min(stack), index):
        merged = sheet.text(min(stack), index - 1)
        texts += [merged] if "temperature" in understand(merged).meanings else []
    labels = [text for n, text in enumerate(texts) if n == 0 or not quantity_of(text)]
    found = [understand(text) for text in labels]
    joined = [understand(" ".join(order)) for order in (labels, labels[::-1])] if len(labels) > 1 else []
    best = next((each for each in (*joined, *found) if each.meanings), Heading())
    written = [unit for text in reversed(texts) if (unit := understand(text).unit or text.strip("[] "))]
    written = [unit for unit in written if quantity_of(unit) and unit != labels[0]]
    fitting = list(dict.fromkeys(unit for unit in written if any(fits(meaning, unit) for meaning in best.meanings)))
    if len(fitting) > 1 and parse_unit(fitting[0]) != parse_unit(fitting[1]) and len(fitting[1]) > 1:
        raise InputError(f"{sheet.place(min(stack), index)}: the column is headed both {fitting[1]} and {fitting[0]}")
    unit = next(iter(fitting or written), "") or next((each.unit for each in found if each.unit), "")
    if not unit and len(labels) > 1 and best in found and sheet.text(max(stack), index) == labels[-1]:
        in_units_row = any(quantity_of(sheet.text(max(stack), index + step)) for step in (-2, -1, 1, 2))
        unit = labels[-1] if in_units_row and words(labels[-1]) and not found[-1].meanings else ""
    column = Column(index, texts, best._replace(unit=unit))
    if (key := choices.key("columns", *texts)) is not None:
        _state(column, choices.columns[key])
    return column


def _state(column: Column, meaning: str | None) -> None:
    column.heading, column.stated = Heading((meaning,) if meaning else (), column.heading.unit), True


def state_by_letters(table: Table, choices: Choices, keys: Sequence[str]) -> None:
    """Apply those `columns` that name a column by its letter."""
    for column in table.columns:
        if (key := letters(column.index)) in keys:
            _state(column, choices.columns[key])
            choices.used.add(("columns", key))


def _by_letters(sheet: Sheet, choices: Choices) -> Table | None:
    """The table that begins where the columns named by letter first hold a number."""
    width = max(map(len, sheet.rows), default=0)
    named = [c for c in range(width) if choices.columns.get(letters(c)) in ("t_supply", "t_target")]
    start = next((r for r in range(len(sheet.rows)) if named and all(sheet.is_number(r, c) for c in named)), None)
    if start is None:
        return None
    stack = [row for row in range(max(start - 2, 0), start) if all(sheet.text(row, c) for c in named)]
    columns = [_column(sheet, stack, index, choices) for index in range(width)]
    return Table(sheet, "streams", min(stack, default=start), range(start, len(sheet.rows)), columns)


def _subject(headings: Sequence[Heading]) -> str | None:
    """What a table with these headings is about."""
    usable = [h for h in headings if not (h.loose and h.unit and not any(fits(m, h.unit) for m in h.meanings))]
    has = {meaning for heading in usable for meaning in heading.meanings}
    sure = {meaning for heading in usable if not heading.loose for meaning in heading.meanings}
    ends = has & {"t_supply", "t_target"}
    sized, named = bool(has & set(SIZES)), bool(has & {"name", "number"})
    if len(has & {"fixed", "area", "exponent"}) > 1 and not ends:
        return "costs"
    if "period" in has and has & {"duration", "start"} and not sized and not sure & ends:
        return "periods"
    sized_by_unit = any(quantity_of(heading.unit) in ("cp", "duty") for heading in headings)
    if len(ends) == 2 and (sized or sized_by_unit or sure & ends or "price" in has or named):
        return "streams"
    if (ends or "temperature" in has) and ("utility" in has or "price" in has) and not sized:
        return "utilities"
    if has >= {"t_low", "t_high"} and sized and named:
        return "cp"
    if "temperature" in has and has & {"cp", "specific_heat"} and named and "t_target" not in ends:
        return "cp"
    return "streams" if sized and (sure & ends or (ends and named)) else None


def _title(sheet: Sheet, top: int, span: range) -> str:
    for row in range(top - 1, max(top - 4, -1), -1):
        if texts := [text for column in span if (text := sheet.text(row, column))]:
            return " ".join(texts) if len(texts) <= 2 else ""
    return ""


def _lists_utilities(table: Table) -> bool:
    has = {meaning for column in table.columns for meaning in column.heading.meanings}
    named = [column.label for column in table.columns if "name" in column.heading.meanings]
    if "utility" in has and not any("utilit" not in label.lower() and "number" not in has for label in named):
        return True
    if not has & set(SIZES) and "price" in has:
        return True
    labels = (table.title, table.sheet.name, *(label.lower().replace("name", "") for label in named))
    return any((kind_in(label) or ("", False))[1] and "util" in label.lower() for label in labels)


def _setting_in(label: str) -> tuple[str, str] | None:
    heading = understand(label)
    if heading.meanings == ("t_low",) and words(label)[0] == "tmin":  # ΔTmin that has lost its Δ
        return "emat", heading.unit
    meaning = next((meaning for meaning in reversed(heading.meanings) if meaning in SETTINGS), None)
    return (meaning, heading.unit) if meaning and not heading.loose else None


def take_settings(sheet: Sheet, tables: Sequence[Table]) -> list[Setting]:
    """The settings on a sheet, such as "ΔTmin | 10 | K". Their cells are emptied, so that no table reads them."""
    headings = {(r, c.index) for t in tables for r in range(t.top, t.rows.start) for c in t.columns if c.texts}
    settings = []
    ends = {t: [c.index for c in t.columns if set(c.heading.meanings) & set(TEMPERATURES)] for t in tables}
    for row, cells in enumerate(sheet.rows):
        full = (
            t for t in tables if row in t.rows and len(ends[t]) > 1 and all(sheet.is_number(row, c) for c in ends[t])
        )
        data = {column.index for table in full for column in table.columns}
        for column, label in enumerate(cells):
            if column in data or not isinstance(label, str):
                continue
            if (row, column) not in headings and not sheet.is_number(row, column):
                settings += _setting_at(sheet, row, column, label)
    return settings


def _setting_at(sheet: Sheet, row: int, column: int, label: str) -> list[Setting]:
    if sheet.is_number(row, column + 1) and sheet.is_number(row, column + 2):
        return []  # a row of data
    cells, unit = [(row, column)], ""
    if inline := INLINE_SETTING.fullmatch(label):
        label, written, unit = inline.groups()
        value_cell = cells[0]
    else:
        beside = column + 1 + (bool(quantity_of(sheet.text(row, column + 1))) or sheet.cell(row, column + 1) == "=")
        if re.match(r"[-\d.$]", sheet.text(row, beside)):
            value_cell = (row, beside)
            cells += [(row, c) for c in range(column + 1, beside + 1)]
            cells += [(row, beside + 1)] if quantity_of(sheet.text(row, beside + 1)) else []
        elif sheet.is_number(row + 1, column) and not sheet.is_number(row + 2, column):
            value_cell = (row + 1, column)
            cells.append(value_cell)
        else:
            return []
        written = sheet.text(*value_cell)
        unit = next((sheet.text(*cell) for cell in cells[1:] if quantity_of(sheet.text(*cell))), "")
    if not (found := _setting_in(label)):
        return []
    if not readings(written) and (parts := WITH_UNIT.fullmatch(written)):
        written, unit = parts.groups()
    exact = sheet.cell(*value_cell)
    value = exact if isinstance(exact, float) else sheet.parse(written, *value_cell)
    for r, c in cells:
        sheet.rows[r][c] = None
    return [Setting(found[0], value, unit or found[1], sheet, sheet.place(*value_cell))]
