"""From sheets to a Problem, with an account of everything read, assumed and left out."""

import dataclasses
from collections.abc import Sequence

from hentk.errors import InputError
from hentk.io.cells import Sheet, letters
from hentk.io.tables import columns, periods, terms
from hentk.io.tables.headings import understand
from hentk.io.tables.layout import Choices, Setting, Table, find_tables, state_by_letters, take_settings
from hentk.io.tables.rows import Row, read_rows
from hentk.problem import Problem
from hentk.problem.defaults import listed


def problem_from_sheets(sheets: Sequence[Sheet], choices: Choices, *, name: str, emat: float | None) -> Problem:
    """The problem on these sheets, which are used up in reading."""
    notes: list[str] = []
    tables, settings = _tables(sheets, choices, notes)
    for table in tables:
        columns.settle_meanings(table, choices)
        if table.subject == "unsized":
            if not any(each.subject == "cp" for each in tables):
                raise columns.missing_size(table)
            table.subject = "streams"
    for option in ("columns", "units"):
        for key in getattr(choices, option):
            if (option, key) not in choices.used:
                headings = dict.fromkeys(repr(c.label) for table in tables for c in table.columns if c.label)
                raise InputError(f"{option}: no column is called {key!r}; there are {listed(list(headings), 20)}")
    degrees = columns.settle_units(tables, notes)
    rows: dict[str, list[Row]] = {subject: [] for subject in columns.ALLOWED}
    for table in tables:
        labels = _cost_labels(table)
        for row in read_rows(table, notes):
            row.texts |= {"label": labels[row.index]} if labels else {}
            rows[table.subject].append(row)

    terms.mark_utilities(rows["streams"], notes)
    utility_rows = [row for row in (*rows["streams"], *rows["utilities"]) if row.is_utility and row.values]
    stream_rows = [row for row in rows["streams"] if not row.is_utility]
    cp_rows = [row for row in rows["cp"] if row.values or row.polynomial]
    if cp_rows and not any(table.subject == "streams" for table in tables):
        stream_rows = periods.streams_of_points(cp_rows, notes)
    if not any(row.values for row in stream_rows):
        raise InputError(f"{tables[0].sheet.place(tables[0].top)}: there are no process streams below these headings")
    periods.assign_periods(stream_rows, notes)
    for row in cp_rows:
        row.period = row.texts.get("period", "")
    names = list(dict.fromkeys(row.period for row in stream_rows if row.values))
    lengths, running = periods.durations(names, [*stream_rows, *rows["periods"]], settings, notes)
    general = [each for each in settings if each.meaning not in ("duration", "hours") or each.sheet.name not in names]
    values = terms.agreed_settings(general, [*stream_rows, *utility_rows], degrees, notes)
    a_year = running if running and terms.HOURS_IN_A_YEAR / 8 <= running <= terms.HOURS_IN_A_YEAR else None
    utilities = terms.build_utilities(utility_rows, choices.hours or values.get("hours") or a_year, notes)
    built = periods.build_periods(stream_rows, cp_rows, {utility.name for utility in utilities}, choices, notes)
    streams = [stream for period in built for stream in period.streams]
    kinds = {stream.name: stream.kind for stream in streams} | {utility.name: utility.kind for utility in utilities}
    if emat is None:
        emat = values["emat"] if "emat" in values else terms.approach_of_contributions(streams, notes)
    laws = terms.cost_laws(rows["costs"], values, notes)
    unread = [text for sheet in sheets for text in (*sheet.notes, *_unread(sheet, tables, settings))]
    return Problem(
        utilities=utilities,
        periods=[dataclasses.replace(period, duration=lengths.get(period.name, 1.0)) for period in built],
        emat=emat,
        cost=laws.get("cost"),
        heater_cost=laws.get("heater_cost"),
        cooler_cost=laws.get("cooler_cost"),
        restrictions=terms.restrictions([*stream_rows, *utility_rows], kinds, values),
        name=name,
        assumptions=[*_described(tables), *notes, *unread],
    )


def _tables(sheets: Sequence[Sheet], choices: Choices, notes: list[str]) -> tuple[list[Table], list[Setting]]:
    names = {sheet.name.strip().casefold(): sheet for sheet in sheets}
    for wanted in choices.sheets:
        if str(wanted).strip().casefold() not in names:
            there = f"there are {', '.join(repr(s.name) for s in sheets)}" if sheets[0].name else "it is one table"
            raise InputError(f"there is no sheet {wanted!r}; {there}")
    chosen = [names[wanted.strip().casefold()] for wanted in choices.sheets]
    tables: list[Table] = []
    settings: list[Setting] = []
    skipped = []
    for sheet in sheets:
        found = find_tables(sheet, choices) if sheet in chosen or not sheet.hidden else []
        passed_over = chosen and sheet not in chosen and any(table.subject == "streams" for table in found)
        own = [] if passed_over or (sheet.hidden and sheet not in chosen) else take_settings(sheet, found)
        if passed_over or not (found or own):
            skipped += [f"{sheet.name!r}{' (hidden)' if sheet.hidden else ''}"] if any(sheet.rows) else []
            continue
        tables += found
        settings += own
    if not any(table.subject in ("streams", "cp") for table in tables):
        raise _no_table(chosen or sheets)
    if skipped:
        notes.append(f"Sheets not read: {listed(skipped, 12)}.")
    by_letter = [key for key in choices.columns if ("columns", key) not in choices.used]
    for table in tables:
        if table.subject == "streams":
            state_by_letters(table, choices, by_letter)
    return tables, settings


def _no_table(sheets: Sequence[Sheet]) -> InputError:
    """The error for a file with no stream table, pointing at the row that comes nearest to being its headings."""
    candidates = [
        (sum(bool(understand(cell).meanings) for cell in cells if isinstance(cell, str)), sheet, row)
        for sheet in sheets
        for row, cells in enumerate(sheet.rows[:50])
        if sum(cell is not None for cell in cells) > 1
    ]
    need = "A stream table needs columns for the supply temperature, the target temperature, and CP or duty"
    if not candidates:
        return InputError(f"no table was found. {need}")
    for sheet in sheets:
        down = {meaning for row in range(50) for meaning in understand(sheet.text(row, 0)).meanings}
        if down >= {"t_supply", "t_target"}:
            where = sheet.place(None, 0)
            return InputError(f"the headings run down {where}: transpose the table, so that each stream is a row")
    _, sheet, row = max(candidates, key=lambda each: each[0])
    texts = [text for column in range(len(sheet.rows[row])) if (text := sheet.text(row, column))]
    shown = [f"{text!r:.40} ({(understand(text).meanings or ['not understood'])[0]})" for text in texts]
    return InputError(
        f"no stream table was found. {need}; {sheet.place(row)} has {listed(shown, 12)}. Say what a column is by its "
        "heading or letter, as in columns={'B': 't_supply', 'C': 't_target'} (--column B=t_supply --column C=t_target)"
    )


def _cost_labels(table: Table) -> dict[int, str]:
    """What each row of a cost table says in words, under whichever heading."""
    spare = [column.index for column in table.columns if not column.meaning]
    rows = table.rows if table.subject == "costs" else ()
    return {row: " ".join(table.sheet.text(row, index) for index in spare) for row in rows}


def _described(tables: Sequence[Table]) -> list[str]:
    lines: list[str] = []
    seen: list[list[str]] = []
    for table in tables:
        if (plain := columns.describe(table, "")) in seen:
            lines.append(f"The table at {table.sheet.place(table.top)} has the same columns as one before it.")
            continue
        seen.append(plain)
        scope = f" of sheet {table.sheet.name!r}" if table.sheet.name else ""
        if any(other.sheet is table.sheet for other in tables[: tables.index(table)]):
            scope += f" from row {table.top + 1}"
        lines += columns.describe(table, scope)
    return lines


def _unread(sheet: Sheet, tables: Sequence[Table], settings: Sequence[Setting]) -> list[str]:
    """What is left on a sheet that was read: titles, notes and scratch work."""
    if sheet not in [table.sheet for table in tables] + [setting.sheet for setting in settings]:
        return []
    left = [(r, c) for r, cells in enumerate(sheet.rows) for c, cell in enumerate(cells) if cell is not None]
    if not left:
        return []
    shown = ", ".join(f"{letters(c)}{r + 1} {sheet.text(r, c)!r:.50}" for r, c in left[:3])
    if rest := left[3:]:
        first, last = min(c for _, c in rest), max(c for _, c in rest)
        shown += f" and {len(rest):,} more in {letters(first)}{rest[0][0] + 1}:{letters(last)}{rest[-1][0] + 1}"
    return [f"Cells not read{f' in sheet {sheet.name!r}' if sheet.name else ''}: {shown}."]
