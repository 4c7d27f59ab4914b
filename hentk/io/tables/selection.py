"""Which sheets and tables of a workbook describe the plant, and which hold results, help or copies."""

import re
from collections.abc import Sequence

from hentk.errors import InputError
from hentk.io.cells import Sheet
from hentk.io.tables import layout, unread
from hentk.io.tables.reading import no_table
from hentk.io.tables.roles import missing_size
from hentk.io.tables.settings import take_settings
from hentk.io.tables.table import Choices, Notes, Setting, Table
from hentk.io.tables.utilities import UTILITY_NAMES
from hentk.io.tables.vocabulary import PLANT
from hentk.problem.defaults import listed

RESULTS = re.compile(
    r"result|summary|output|\btargets?\b|targeting|cascade|problem table|\bcalc|composite|\bgcc\b|shifted|interval"
    r"|exchangers|network|\bhen\b|ergebnis",
    re.IGNORECASE,
)
HELP = re.compile(r"help|instructions?|read ?me", re.IGNORECASE)
OWN_SHEETS = ("Streams", "Utilities", "Costs", "Settings", "Match costs")  # those of a design's workbook


def is_a_designs(sheets: Sequence[Sheet]) -> bool:
    """Whether hentk wrote this workbook from a design, so that it states its problem in full."""
    return any(sheet.name == "Summary" and any(row[:1] == ["format_version"] for row in sheet.rows) for sheet in sheets)


def select(sheets: Sequence[Sheet], choices: Choices, notes: Notes) -> tuple[list[Table], list[Setting]]:
    """The tables and settings to read. A sheet of results gives only what no other sheet does, and never a stream."""
    chosen = layout.chosen_sheets(sheets, choices)
    own = [sheet for sheet in sheets if sheet.name in OWN_SHEETS] if is_a_designs(sheets) else sheets
    offered = [s for s in sheets if s in chosen or (s in own and not (len(sheets) > 1 and HELP.fullmatch(s.name)))]
    tables: list[Table] = []
    settings: list[Setting] = []
    read = []
    for sheet in sorted(offered, key=lambda each: each not in chosen and bool(RESULTS.search(each.name))):
        if sheet.hidden and sheet not in chosen:
            if not chosen and not RESULTS.search(sheet.name):
                unread.warn_of_cells(sheet, PLANT, notes)
            continue
        is_results = sheet not in chosen and RESULTS.search(sheet.name) and _has_streams(tables)
        try:
            found = layout.find_tables(sheet, choices)
            if chosen and sheet not in chosen and not is_results and any(t.subject == "streams" for t in found):
                continue
            stated = take_settings(sheet, found, PLANT)
        except InputError:
            if is_results:
                continue
            raise
        if is_results:
            lacking = {"utilities", "costs", "matches"} - {table.subject for table in tables}
            found = [t for t in found if t.subject in lacking and not (t.subject == "utilities" and t.headed("duty"))]
            stated = [each for each in stated if each.meaning not in {setting.meaning for setting in settings}]
        for table in found:
            if table.subject == "exchangers":
                notes.append(f"The table at {table.sheet.place(table.top)} lists exchangers, and is not read.")
                if _only_pairs(table):
                    notes.warn(
                        f"The pairs of streams at {table.sheet.place(table.top)} are not read. If they are rules, put "
                        "them under the title 'Forbidden matches' or 'Required matches'."
                    )
                _clear(table)
        found = [table for table in found if table.subject != "exchangers"]
        for table in (table for table in found if table.subject == "matches"):
            sheet.rows[table.top - 1] = [None if cell == table.title else cell for cell in sheet.rows[table.top - 1]]
        tables += found
        settings += stated
        if found or stated:
            read.append(sheet)
        elif not is_results:
            unread.warn_of_cells(sheet, PLANT, notes)
    if not _has_streams(tables):
        need = "It needs columns for the supply temperature, the target temperature, and CP or duty"
        listing = next((text for text in notes if "lists exchangers" in text), "")
        raise (
            InputError(f"no stream table was found. {listing}") if listing else no_table(chosen or sheets, PLANT, need)
        )
    if skipped := [f"{s.name!r}{' (hidden)' * s.hidden}" for s in sheets if s not in read and any(s.rows)]:
        notes.append(f"Sheets not read: {listed(skipped, 12)}.")
    by_letter = [key for key in choices.columns if ("columns", key) not in choices.used]
    for table in tables:
        if table.subject == "streams":
            layout.state_by_letters(table, choices, by_letter)
    return sorted(tables, key=lambda table: [sheet.name for sheet in sheets].index(table.sheet.name)), settings


def sheets_of_notes(sheets: Sequence[Sheet], tables: Sequence[Table], choices: Choices) -> list[Sheet]:
    """The sheets with no table, whose notes may speak of the others."""
    if choices.sheets or is_a_designs(sheets):
        return [sheet for sheet in sheets if sheet.name.casefold() == "units"]
    rest = (
        sheet for sheet in sheets if sheet.name not in {table.sheet.name for table in tables if not table.sheet.turned}
    )
    return [sheet for sheet in rest if not (sheet.hidden or RESULTS.search(sheet.name) or HELP.fullmatch(sheet.name))]


def _has_streams(tables: Sequence[Table]) -> bool:
    return any(table.subject in ("streams", "cp") for table in tables)


def _only_pairs(table: Table) -> bool:
    """Whether a table names hot and cold streams with no figure beside them, as rules do and exchangers do not."""
    labels = table.headed("hot", "cold", "number")
    rest = (text for column in table.columns if column not in labels for text in table.sample(column))
    return any(map(table.sample, table.headed("hot", "cold"))) and not any(re.match(r"-?\d", text) for text in rest)


def _clear(table: Table) -> None:
    """Empty a table that is known not to matter, down to its first blank row."""
    for row in range(table.top, table.rows.stop):
        cells = table.sheet.rows[row]
        own = [column.index for column in table.columns if table.sheet.cell(row, column.index) is not None]
        if not own and row > table.rows.start:
            break
        for index in own:
            cells[index] = None


def without_workings(tables: Sequence[Table], notes: Notes) -> list[Table]:
    """Leave out the tables that only repeat the streams, as with shifted temperatures. Settle those with no loads."""

    def names(table: Table) -> set[str]:
        return set(table.sample(table.by_meaning["name"])) if "name" in table.by_meaning else set()

    def is_shifted(table: Table) -> bool:
        ends = [column.label for column in table.columns if column.meaning in ("t_supply", "t_target")]
        return bool(re.search("shifted|interval", table.title, re.IGNORECASE)) or (
            bool(ends) and all(re.search("[*'′]", e) for e in ends)
        )

    main = [table for table in tables if table.subject == "streams" and not is_shifted(table)]
    known = {name for table in main for name in names(table)}
    kept = []
    for table in tables:
        if table.subject == "unsized" and any(each.subject == "cp" for each in tables):
            table.subject = "streams"
        if table.subject in ("streams", "unsized") and main and table not in main:
            if is_shifted(table) or (table.subject == "unsized" and names(table) <= known):
                notes.append(f"The table at {table.sheet.place(table.top)} repeats the streams, and is not read.")
                if is_shifted(table):
                    _clear(table)
                continue
            if table.subject == "unsized" and all(
                any(p.search(n) for p in UTILITY_NAMES.values()) for n in names(table)
            ):
                notes.append(f"The table at {table.sheet.place(table.top)} is taken as utilities, from their names.")
                table.subject = "utilities"
        if table.subject == "unsized":
            raise missing_size(table)
        if table.subject == "streams" and not main:
            notes.warn(f"The temperatures at {table.sheet.place(table.top)} look shifted, but are read as they stand.")
        kept.append(table)
    return kept
