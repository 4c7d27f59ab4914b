"""Where the tables are on a sheet, among titles, notes, settings and each other."""

import re
from collections.abc import Iterable, Sequence
from itertools import groupby

from hentk.errors import InputError
from hentk.io.cells import Sheet, letters
from hentk.io.numerals import is_number
from hentk.io.tables import subjects
from hentk.io.tables.headings import Heading, side_of, understand
from hentk.io.tables.settings import setting_in
from hentk.io.tables.table import Choices, Column, Table
from hentk.io.tables.units import LIKE_A_UNIT, WITH_UNIT, parse_unit, quantity_of
from hentk.io.tables.vocabulary import PLANT
from hentk.io.tables.words import Vocabulary, words

HEADING_ROWS = 4
PERIOD = re.compile(
    r"[(\[]?(?<![a-z])(summer|winter|spring|autumn|sommer|[sme]or|(?:period|case|season)[ _]?(?:\d+|[a-z]))"
    r"(?![a-z])[)\]]?",
    re.IGNORECASE,
)
MOST_TURNED = 60  # rows of a table on its side, each of which is a heading


def chosen_sheets(sheets: Sequence[Sheet], choices: Choices) -> list[Sheet]:
    """The sheets that the user has named."""
    names = {sheet.name.strip().casefold(): sheet for sheet in sheets}
    for wanted in choices.sheets:
        if str(wanted).strip().casefold() not in names:
            there = f"there are {', '.join(repr(s.name) for s in sheets)}" if sheets[0].name else "it is one table"
            raise InputError(f"there is no sheet {wanted!r}; {there}")
    return [names[wanted.strip().casefold()] for wanted in choices.sheets]


def find_tables(sheet: Sheet, choices: Choices) -> list[Table]:
    """Every table on a sheet. One that lies on its side is moved to a turned sheet of its own."""
    tables = _upright(sheet, choices)
    turned: list[Table] = []
    for filled, run in groupby(range(len(sheet.rows)), lambda row: bool(sheet.rows[row])):
        rows = list(run)
        if not filled or not 1 < len(rows) <= MOST_TURNED:
            continue
        # Streams called Feed and Return look like headings too, so the surer direction wins.
        rivals = [table for table in tables if table.top in rows]
        to_beat = max((_sureness(c.heading for c in table.columns) for table in rivals), default=-1)
        if found := _turned(sheet, range(rows[0], rows[-1] + 1), choices, max(to_beat, 1) if tables else -1):
            tables = [table for table in tables if table not in rivals]
            turned += found
    if not any(table.subject == "streams" for table in tables + turned) and (lettered := _by_letters(sheet, choices)):
        return [lettered, *(table for table in tables if table.top > lettered.rows.start)]
    return tables + turned


def _sureness(headings: Iterable[Heading]) -> int:
    """How many different meanings some headings give beyond doubt."""
    return len({each.meanings for each in headings if each.meanings and (each.unit or not each.loose)})


def _turned(sheet: Sheet, rows: range, choices: Choices, to_beat: int) -> list[Table]:
    """The tables whose headings run down these rows, if their sureness is above `to_beat`."""
    vocabulary = choices.vocabulary
    width = min(max(len(sheet.rows[row]) for row in rows), 30)
    down = [[cell for row in rows if isinstance(cell := sheet.cell(row, column), str)] for column in range(width)]
    found = [[_heading(text, choices) for text in texts if not is_number(text)] for texts in down]
    if not any(sum(bool(each.meanings) for each in column) > 1 and _sureness(column) > to_beat for column in found):
        return []
    turned = sheet.turn(rows)
    tables = []
    for table in _upright(turned, choices):
        numeric = [c.index for c in table.columns if vocabulary.is_measured(c.heading.meanings)]
        records = sum(any(turned.is_number(row, column) for column in numeric) for row in table.rows)
        is_list = records < 2 and table.subject in ("costs", "periods")  # of settings
        if records and not is_list and table.subject not in ("matches", "exchangers"):
            tables.append(table)
    if tables:
        for row in rows:  # settings and titles stay upright
            headed = [t for t in tables for c in t.columns if c.index == row and sum(map(bool, t.sample(c))) > 0]
            headed = [t for t in headed if t.subject == "costs" or not _is_lone_setting(t, row)]
            if headed:
                sheet.rows[row] = []
            else:
                for cells in turned.rows:
                    cells[row] = None
                for table in tables:
                    table.columns = [column for column in table.columns if column.index != row]
                    table.title = table.title or " ".join(str(cell) for cell in sheet.rows[row][:1] if cell)
    return tables


def _is_lone_setting(table: Table, index: int) -> bool:
    column = next(column for column in table.columns if column.index == index)
    return len(table.sample(column)) == 1 and bool(setting_in(column.label, table.vocabulary))


def _upright(sheet: Sheet, choices: Choices) -> list[Table]:
    """Each table runs down to the next heading that stands over one of its columns."""
    tables: list[Table] = []
    for row in range(len(sheet.rows)):
        open_tables = [table for table in tables if table.rows.stop > row]
        busy = {column.index for table in open_tables if row < table.rows.start for column in table.columns}
        cells = [column for column in _heading_cells(sheet, row, choices.vocabulary) if column not in busy]
        for table in _tables_from(sheet, row, cells, choices) if cells else ():
            for above in open_tables:
                if {column.index for column in above.columns} & {column.index for column in table.columns}:
                    above.rows = range(above.rows.start, row)
            tables.append(table)
    return tables


def _heading_cells(sheet: Sheet, row: int, vocabulary: Vocabulary) -> list[int]:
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
            found += run[:-1] if before_number and setting_in(sheet.text(row, run[-1]), vocabulary) else run
    return found


def _heading(text: str, choices: Choices) -> Heading:
    key = choices.key("columns", text)
    if key is None:
        return understand(text, choices.vocabulary)
    return Heading((choices.columns[key] or next(iter(choices.vocabulary.terms)),))


def _tables_from(sheet: Sheet, row: int, cells: list[int], choices: Choices) -> list[Table]:
    """The tables whose headings begin in this row. A blank column may part two tables, or be a space inside one."""
    groups: list[list[int]] = []
    for _, run in groupby(enumerate(cells), lambda pair: pair[1] - pair[0]):
        block = [column for _, column in run]
        if groups and not _stand_apart(sheet, row, groups[-1], block, choices):
            groups[-1] += block
        else:
            groups.append(block)
    tables = (_table(sheet, row, group, choices) for group in groups if len(group) > 1)
    parts = [part for table in tables if table for part in subjects.settled(table)]
    for part in parts:
        part.title = _title(sheet, part.top, range(part.columns[0].index, part.columns[-1].index + 1))
    return parts


def _stand_apart(sheet: Sheet, row: int, left: list[int], right: list[int], choices: Choices) -> bool:
    """Whether two blocks of headings belong to different tables, so that neither may lend the other a column."""
    first, second = (_table(sheet, row, block, choices) if len(block) > 1 else None for block in (left, right))
    if not first and not second:
        return False
    ours, theirs = ([_heading(sheet.text(row, c), choices) for c in block] for block in (left, right))
    if (first and second and len(right) > 2) or all(subjects.is_plant_wide(each.meanings) for each in theirs):
        return True
    if len(left) < 2 or len(right) < 2:
        return False

    def depth(block: list[int]) -> int:
        below = range(row + 1, len(sheet.rows))
        return next((r for r in below if r > row + 1 and not any(sheet.text(r, c) for c in block)), below.stop)

    def opens(block: list[int], heading: Heading) -> bool:
        """Whether a block starts with the names of its own rows."""
        if heading.meanings and not heading.loose:
            return heading.meanings[0] in ("name", "number", "utility", "period")
        counts = [sheet.text(row + step, block[0]) for step in (1, 2)] == ["1", "2"] and not heading.meanings
        return counts or (depth(left) != depth(right) and not sheet.is_number(depth(block) - 1, block[0]))

    if first and depth(right) > depth(left) + 1:  # more than a total below it
        return True
    return opens(right, theirs[0]) and (bool(first) or opens(left, ours[0]) or depth(left) != depth(right))


def _table(sheet: Sheet, top: int, cells: list[int], choices: Choices) -> Table | None:
    vocabulary = choices.vocabulary

    def heading(text: str) -> Heading:
        return _heading(text, choices)

    def subject_of(headings: Sequence[Heading]) -> str | None:
        return subjects.of_headings(headings, vocabulary)

    def is_heading_row(row: int, span: range) -> bool:
        filled = [column for column in span if sheet.text(row, column).strip("-–[]()")]
        if not filled or any(sheet.is_number(row, c) or WITH_UNIT.fullmatch(sheet.text(row, c)) for c in filled):
            return False
        # Under a heading for text, "C" or "H" is a name or a kind, and no unit.
        for_text = [
            c for c in filled if (own := heading(sheet.text(top, c)).meanings) and not vocabulary.is_measured(own)
        ]
        known = [
            heading(sheet.text(row, c)) for c in filled if c not in for_text or not quantity_of(sheet.text(row, c))
        ]
        measured = sum(bool(each.unit) or vocabulary.is_measured(each.meanings) for each in known)
        return measured > 0 and 3 * measured >= len(filled)

    first = [heading(sheet.text(top, column)) for column in cells]
    unbroken = cells[-1] - cells[0] < len(cells)
    if not any(vocabulary.is_measured(each.meanings) for each in first) and not (unbroken and subject_of(first)):
        return None
    span = range(cells[0] - (cells[0] > 0 and not isinstance(sheet.cell(top, cells[0] - 1), str)), cells[-1] + 1)
    while sheet.cell(top, span.stop) is None and heading(sheet.text(top + 1, span.stop)).meanings:
        span = range(span.start, span.stop + 1)  # under a heading merged across columns
    stack = [top]
    for row in range(top + 1, min(top + 2 * HEADING_ROWS, len(sheet.rows))):
        if row > stack[-1] + 1 and subject_of([heading(sheet.text(row, c)) for c in range(len(sheet.rows[row]))]):
            break  # after a blank row, these are another table's
        if is_heading_row(row, span) and len(stack) < HEADING_ROWS:
            stack.append(row)
        elif any(words(sheet.text(row, column)) for column in span):
            break
    stack.sort(key=lambda row: not subject_of([heading(sheet.text(row, c)) for c in span]) or row == top)
    if len(stack) > 1 and subject_of(first):
        lower = [heading(sheet.text(stack[0], c)) for c in span]
        if sum(bool(each.meanings) for each in lower) <= sum(bool(each.meanings) for each in first):
            stack.sort()
    over = [text for column in span if (text := sheet.text(top - 1, column))]
    if len(over) > 1 and all(map(quantity_of, over)):  # units above the headings
        stack.append(top := top - 1)
    columns = [_column(sheet, stack, index, choices) for index in span]
    rows = range(max(stack) + 1, len(sheet.rows))
    table = Table(sheet, "", top, rows, columns, _title(sheet, top, span), vocabulary=vocabulary)
    if vocabulary is PLANT and not table.headed("period") and len(table.headed("name")) < 2:
        _gather_periods(table)
    table.subject = subjects.of_table(table) or ""
    return table if table.subject else None


def _gather_periods(table: Table) -> None:
    """Make one column of those that differ only by a period, named in their headings or in the row above them."""
    found: dict[Heading, dict[str, Column]] = {}
    over = ""
    for column in table.columns:
        over = table.sheet.text(table.top - 1, column.index) or over
        for text in (" ".join(column.texts), " ".join([over, *column.texts])) if not column.stated else ():
            if (period := PERIOD.search(text)) and (heading := understand(text.replace(period[0], " "))).meanings:
                name = period[1].upper() if len(period[1]) == 3 else period[1].title()
                if PLANT.is_measured(heading.meanings):
                    found.setdefault(heading, {}).setdefault(name, column)
                break
    if len({frozenset(columns) for columns in found.values()}) == 1:
        for heading, columns in found.items():
            first, *others = columns.values()
            if others:
                first.heading, first.periods = heading, {name: column.index for name, column in columns.items()}
            for other in others:
                _state(other, None)


def _column(sheet: Sheet, stack: Sequence[int], index: int, choices: Choices) -> Column:
    vocabulary = choices.vocabulary
    texts = [text for row in stack if (text := sheet.text(row, index))]
    if len(stack) > 1 and texts and not sheet.text(top := min(stack), index):  # under a heading for several columns
        start = next((c for c in range(index - 1, max(index - 6, -1), -1) if sheet.text(top, c)), index)
        over = sheet.text(top, start)
        is_for_two = start == index - 1 and any("temperature" in m for m in understand(over).meanings)
        texts += [over] if is_for_two or (side_of(over) and not PLANT.is_measured(understand(over).meanings)) else []
    labels = [text for n, text in enumerate(texts) if n == 0 or not quantity_of(text)]
    found = [understand(text, vocabulary) for text in labels]
    joined = [understand(" ".join(order), vocabulary) for order in (labels, labels[::-1])] if len(labels) > 1 else []
    best = next((each for each in (*joined, *found) if each.meanings), Heading())
    written = [unit for text in reversed(texts) if (unit := understand(text, vocabulary).unit or text.strip("[] "))]
    written = [unit for unit in written if quantity_of(unit) and unit != labels[0]]
    fitting = list(dict.fromkeys(unit for unit in written if any(vocabulary.fits(m, unit) for m in best.meanings)))
    if len(fitting) > 1 and parse_unit(fitting[0]) != parse_unit(fitting[1]) and len(fitting[1]) > 1:
        raise InputError(f"{sheet.place(min(stack), index)}: the column is headed both {fitting[1]} and {fitting[0]}")
    unit = next(iter(fitting or written), "") or next((each.unit for each in found if each.unit), "")
    if not unit and len(labels) > 1 and best in found and sheet.text(max(stack), index) == labels[-1]:
        in_units_row = any(quantity_of(sheet.text(max(stack), index + step)) for step in (-2, -1, 1, 2))
        in_units_row = in_units_row or bool(LIKE_A_UNIT.search(labels[-1]))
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
        if (key := letters(column.index)) in keys and not table.sheet.turned:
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


def _title(sheet: Sheet, top: int, span: range) -> str:
    for row in range(top - 1, max(top - 4, -1), -1):
        if texts := [text for column in span if (text := sheet.text(row, column))]:
            return " ".join(texts) if len(texts) <= 2 else ""
    return ""
