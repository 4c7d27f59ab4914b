"""The one way from a file to rows, whatever the table is of."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from hentk.errors import InputError
from hentk.io.cells import Sheet, load_sheets
from hentk.io.tables import columns, layout, settings, unread
from hentk.io.tables.headings import understand
from hentk.io.tables.rows import Row, read_rows
from hentk.io.tables.table import Choices, Notes, Table
from hentk.io.tables.words import Vocabulary
from hentk.problem.defaults import listed


@dataclass
class Reading:
    """What was read: routine `notes` say how, and `warnings` name what is unread and may matter."""

    rows: list[Row]
    tables: list[Table]
    settings: dict[str, float]
    notes: list[str]
    warnings: list[str]


def read_table(
    source: Any,
    vocabulary: Vocabulary,
    *,
    sheet: str | Sequence[str] | None = None,
    columns: Mapping[str, str | None] | None = None,
    units: Mapping[str, str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Reading:
    """Every table of this vocabulary in a path, bytes, an open file, a DataFrame or a list of loaded sheets.

    The options are those of `hentk.read`. Loaded sheets are used up in reading.

    >>> from hentk.io.tables import Term
    >>> terms = {"tag": Term("tag"), "duty": Term("duty", "duty", "kW", headings="load")}
    >>> reading = read_table(b"Tag,E1,E2\\nLoad (MW),2,3", Vocabulary("table of units", terms, [{"tag", "duty"}]))
    >>> [(row.texts["tag"], row.values["duty"], row.place("duty")) for row in reading.rows]
    [('E1', 2000.0, 'cell B2'), ('E2', 3000.0, 'cell C2')]
    """
    named = (sheet,) if isinstance(sheet, str) else tuple(sheet or ())
    choices = Choices(columns or {}, units or {}, named, vocabulary=vocabulary)
    is_loaded = isinstance(source, list) and all(isinstance(each, Sheet) for each in source)
    return _read(source if is_loaded else load_sheets(source, encoding=encoding, decimal=decimal), choices)


def _read(sheets: Sequence[Sheet], choices: Choices) -> Reading:
    vocabulary, notes = choices.vocabulary, Notes()
    sheets = layout.chosen_sheets(sheets, choices) or [sheet for sheet in sheets if not sheet.hidden]
    tables = [table for sheet in sheets for table in layout.find_tables(sheet, choices)]
    if not tables:
        wanted = " or ".join(", ".join(sorted(each)) for each in vocabulary.needs)
        raise no_table(sheets, vocabulary, f"It needs the columns {wanted}")
    stated = [each for sheet in sheets for each in settings.take_settings(sheet, tables, vocabulary)]
    by_letter = [key for key in choices.columns if ("columns", key) not in choices.used]
    for table in tables:
        layout.state_by_letters(table, choices, by_letter)
        columns.settle_meanings(table, choices, notes)
    rows, degrees = rows_of(tables, [], choices, notes)
    values = {meaning: found[0] for meaning, found in settings.agreed(stated, vocabulary, degrees, notes).items()}
    used = [sheet for sheet in sheets if sheet.name in {table.sheet.name for table in tables}]
    unread.account(list(dict.fromkeys([*used, *(table.sheet for table in tables)])), vocabulary, notes)
    return Reading(rows, tables, values, list(dict.fromkeys([*columns.describe(tables), *notes])), notes.warnings)


def rows_of(tables: Sequence[Table], others: Sequence[Sheet], choices: Choices, notes: Notes) -> tuple[list[Row], str]:
    """The rows of tables whose columns have their meanings, and the unit of their temperatures."""
    columns.check_choices_used(tables, choices)
    degrees = columns.settle_units(tables, others, notes)
    rows = []
    for table in tables:
        unread.warn_of_columns(table, notes)
        rows += read_rows(table, notes)
    return rows, degrees


def no_table(sheets: Sequence[Sheet], vocabulary: Vocabulary, need: str) -> InputError:
    """The error for a file with no such table, pointing at the row that comes nearest to being its headings."""
    candidates = [
        (sum(bool(understand(cell, vocabulary).meanings) for cell in cells if isinstance(cell, str)), sheet, row)
        for sheet in sheets
        for row, cells in enumerate(sheet.rows[:50])
        if sum(cell is not None for cell in cells) > 1
    ]
    if not candidates:
        return InputError(f"no {vocabulary.name} was found. {need}")
    _, sheet, row = max(candidates, key=lambda each: each[0])
    texts = [text for column in range(len(sheet.rows[row])) if (text := sheet.text(row, column))]
    shown = [f"{text!r:.40} ({(understand(text, vocabulary).meanings or ['not understood'])[0]})" for text in texts]
    return InputError(
        f"no {vocabulary.name} was found. {need}; {sheet.place(row)} has {listed(shown, 12)}. Say what a column is by "
        "its heading or letter, with columns={'HEADING': 'MEANING'} (--column HEADING=MEANING)"
    )
