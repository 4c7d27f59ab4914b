"""Settle what each column of a table means and which unit it is in, and say so."""

import re
from collections.abc import Sequence
from itertools import pairwise

from hentk.errors import InputError
from hentk.io.cells import Sheet
from hentk.io.numerals import is_number
from hentk.io.tables.headings import MULTIPLIER, kind_in, understand
from hentk.io.tables.subjects import allowed
from hentk.io.tables.table import SAMPLE_ROWS, Choices, Column, Notes, Table
from hentk.io.tables.units import LIKE_A_UNIT, Measure, alternatives, parse_unit, quantity_of, split_value
from hentk.io.tables.vocabulary import COEFFICIENTS, PLANT, SIZES, TEMPERATURES
from hentk.io.tables.words import BLANKS, FLAGS, words
from hentk.problem.defaults import listed

UNIT_IN_TEXT = re.compile(r"(?:\b(?:in|and) |[(\[,:] ?)([^,:;()\[\]]{1,20}?)(?= ?[,;)\]]|\.?$| and )")
NAMED_UNIT = re.compile(
    r"(?:[Aa]ll )?([^\W\d][\w ]*?)(?: values)?(?:(?: are| is)?(?: given)? in | are | is | ?[:=,] ?)"
    r"([^,;()]{1,25}?)(?=[,;)]|\.?$| and )"
)
SWITCHES = ("active", "inactive", "soft")
EXAMPLES = {  # units to choose from
    "temperature": "°C, K or °F",
    "duty": "kW, MW, kBtu/h (a thousand), MMBtu/h (a million) or TR (tons of refrigeration)",
    "cp": "kW/K, MW/K or Btu/h F",
    "specific_heat": "kJ/kg K or Btu/lb F",
    "flow": "kg/s, t/h, lb/h, klb/h or m3/h",
    "h": "kW/m2 K, W/m2 K or Btu/h ft2 F",
    "price": "$/kW y, $/MWh, $/MMBtu, $/t (1,000 kg), $/klb or $/m3",
}
US_UNITS = re.compile(r"btu|lbs?\b|gpm|customary|(us|imperial|english|field) units", re.IGNORECASE)
KELVIN_FROM = 230.0  # a table with no temperature below this is likelier in kelvin than in °C


def ask_unit(table: Table, column: Column, *quantities: str) -> str:
    """How to state a column's unit. No unit is offered to paste, since only the user knows it."""
    examples = [EXAMPLES[each] for each in quantities if each in EXAMPLES]
    such = f", where UNIT is what its numbers are in, such as {'; '.join(examples)}" if examples else ""
    return f"State the unit with {table.option(column, 'unit', 'UNIT')}{such}"


def settle_meanings(table: Table, choices: Choices, notes: Notes) -> None:
    """Give each meaning to the column with the best claim to it."""
    terms, fits = table.vocabulary.terms, table.vocabulary.fits
    _join_unit_columns(table)
    labels = [words(column.label) for column in table.columns]
    for column in table.columns:
        meanings = column.heading.meanings
        column.has_values = any(table.sheet.cell(row, column.index) is not None for row in table.rows)
        if "active" in meanings:
            texts = (table.sheet.text(row, column.index).casefold() for row in table.rows)
            column.marks = {FLAGS[text] for text in texts if text in FLAGS}
        key = choices.key("units", *column.texts, table.sheet.address(None, column.index))
        by_meaning = (m for m in meanings if m == meanings[0] or words(m) not in labels)
        key = key or next((k for m in by_meaning if (k := choices.key("units", m)) and fits(m, choices.units[k])), None)
        if key is None and any(terms[m].quantity == "temperature" and not terms[m].difference for m in meanings):
            key = choices.key("units", "temperature")
        column.unit = choices.units[key] if key else column.heading.unit
        column.remark = "as stated" if key or column.stated else ""
        if key and (written := parse_unit(column.heading.unit)) and written[:3] != (parse_unit(column.unit) or ())[:3]:
            notes.warn(f"In {table.place(column)}, {column.unit!r} is used as stated, in place of the written unit.")
        if not column.unit and table.vocabulary.is_measured(meanings):
            units = (parts[1] for text in table.sample(column) if (parts := split_value(text)))  # "150 °C"
            column.unit = next((unit for unit in units if any(fits(m, unit) for m in meanings)), "")
            column.remark = "unit from its cells" if column.unit else column.remark
            _warn_of_bare_numbers(table, column, notes)
    options = {column: _possible(table, column) for column in table.columns}
    for column in sorted(
        options, key=lambda c: (not c.stated, c.heading.loose, bool(c.side), len(options[c]), c.label != "CP")
    ):
        free = [meaning for meaning in options[column] if meaning not in table.by_meaning]
        if free:
            table.assign(column, free[0])
        elif options[column] and (terms[options[column][0]].quantity or options[column][0] == "kind"):
            holder = table.by_meaning[options[column][0]]
            is_alike = column.stated == holder.stated and column.heading.loose == holder.heading.loose
            if is_alike and (holder.side or not column.side):
                column.meaning = options[column][0]  # said twice: the rows must agree


def _warn_of_bare_numbers(table: Table, column: Column, notes: Notes) -> None:
    """Where only some cells name a unit, the others could be in it or in hentk's own."""
    sample = table.sample(column)
    written = {measure[1:3] for parts in map(split_value, sample) if parts and (measure := parse_unit(parts[1]))}
    if column.unit and written - {(1.0, 0.0)} and any(text != "0" and is_number(text) for text in sample):
        notes.warn(f"In {table.place(column)}, only some cells name a unit. The others are read in {column.unit!r}.")


def _join_unit_columns(table: Table) -> None:
    """Where a column "Unit" gives each row's unit, write it into the cell on its left."""
    for left, column in pairwise(table.columns[:]):
        named = words(column.label)[-1:] in (["unit"], ["units"], ["uom"])
        units = (
            [text for text in table.sample(column) if text.casefold() not in BLANKS][:1]
            if named or not column.label
            else []
        )
        fitting = any(table.vocabulary.fits(m, unit) for unit in units for m in left.heading.meanings)
        unknown = named and table.vocabulary.is_measured(left.heading.meanings) and any(map(LIKE_A_UNIT.search, units))
        if (fitting or unknown) and units[0] != "C":
            table.columns.remove(column)
            for row in table.rows:
                if table.sheet.is_number(row, left.index) and (unit := table.sheet.text(row, column.index)):
                    cells = table.sheet.rows[row]
                    cells[left.index], cells[column.index] = f"{table.sheet.text(row, left.index)} {unit}", None


def _possible(table: Table, column: Column) -> list[str]:
    """The meanings of a column's heading that its table, its cells and its unit allow."""
    vocabulary, sample = table.vocabulary, table.sample(column)
    meanings = [meaning for meaning in column.heading.meanings if meaning in allowed(table)]
    if vocabulary is PLANT and not column.stated:
        if not any(map(kind_in, sample)):
            meanings = [meaning for meaning in meanings if meaning != "kind"]  # a "Type" of liquid or gas
        flags = [text.casefold() in FLAGS for text in sample if text.casefold() not in BLANKS - {"off"}]
        if not all(flags):
            meanings = [meaning for meaning in meanings if meaning not in SWITCHES]
        elif flags and set(meanings) & set(SWITCHES):
            meanings = [meaning for meaning in meanings if meaning in SWITCHES]
        if (
            sample
            and "outlet" in allowed(table)
            and {text.casefold() for text in sample} <= {"fixed", "free", "vented"}
        ):
            return ["outlet"]
        if quantity_of(column.unit) == "area":
            meanings = [meaning for meaning in meanings if meaning != "zone"]
        if table.subject == "streams" and column.side and column.side[1]:
            return []  # "Hot utility cost" is no price of this stream
    if not column.unit or not any(vocabulary.terms[meaning].quantity for meaning in meanings):
        return meanings
    fitting = [meaning for meaning in meanings if vocabulary.fits(meaning, column.unit)]
    passed_over = column.heading.loose and len(column.label) < 8 and quantity_of(column.unit)
    return fitting or ([] if passed_over and not LIKE_A_UNIT.search(column.unit[:1]) else meanings)


def check_choices_used(tables: Sequence[Table], choices: Choices) -> None:
    """Refuse an option that names no column."""
    for option in ("columns", "units"):
        for key in getattr(choices, option):
            if (option, key) not in choices.used:
                headings = dict.fromkeys(repr(c.label) for table in tables for c in table.columns if c.label)
                raise InputError(f"{option}: no column is called {key!r}; there are {listed(list(headings), 20)}")


def is_temperature(table: Table, column: Column) -> bool:
    """Whether a column holds temperatures, and not their differences."""
    term = table.vocabulary.terms.get(column.meaning or "")
    return term is not None and term.quantity == "temperature" and not term.difference


def settle_units(tables: Sequence[Table], others: Sequence[Sheet], notes: Notes) -> str:
    """Give every column of numbers its measure, and return the unit of the streams' temperatures.

    A note may give the units, on a table's own sheet or on one of the `others`, which hold no table.
    """
    for table in tables:
        for sheet in (table.sheet, *others):
            _units_from_notes(table, sheet, tables)
    usual = _temperature_unit(tables, notes)
    for table in tables:
        own = (c.unit for c in table.columns if is_temperature(table, c) and parse_unit(c.unit))
        degrees = next(own, usual)
        for column in table.columns:
            if column.meaning and table.vocabulary.terms[column.meaning].quantity not in ("", "none"):
                _settle_unit(table, column, column.meaning, degrees)
        molar = {c.measure.molar for c in table.columns if c.measure and c.meaning in ("flow", "specific_heat")}
        if len(molar) > 1 and "molar_mass" not in table.by_meaning:
            raise InputError(
                f"{table.place(table.by_meaning['flow'])}: flow and specific heat mix moles with mass. A flow in kmol "
                "or Nm³ needs a column 'Molar mass' or 'Density [kg/Nm3]', or a specific heat for each kmol or Nm³"
            )
    return usual


def _units_from_notes(table: Table, sheet: Sheet, tables: Sequence[Table]) -> None:
    """Take the units that a title or a note gives, as in "Streams (K, MW)" or "All CP in MW/K"."""
    rows = range(len(sheet.rows))
    for row in sorted({*rows[:50], *rows[-20:]}):
        texts = [sheet.text(row, c) for c, cell in enumerate(sheet.rows[row]) if cell is not None]
        is_heading = any(each.sheet is sheet and each.top <= row < each.rows.start for each in tables)
        if len(texts) > 2 or is_heading or any(map(is_number, texts)):
            continue
        text = ", ".join(texts)
        found = [
            (column, unit)
            for name, unit in NAMED_UNIT.findall(text)  # "Duties in MBtu/h" holds even where the unit is unknown
            for column in table.columns
            if _speaks_of(name, table, column)
            and not (re.match(r"[$€£]?\d", unit) and not MULTIPLIER.search(unit))  # "Steam price, 25 $/t" is a figure
            and (LIKE_A_UNIT.search(unit) or table.vocabulary.fits(column.meaning or "", unit))
        ]
        found += [
            (column, unit)
            for unit in UNIT_IN_TEXT.findall(text)
            if sheet.name == table.sheet.name or re.match(r"\W*(all )?units?\b", text, re.IGNORECASE)
            if unit not in ("C", "F", "R", "W") or "temp" in text.lower()  # "Plant (F)"
            for column in table.columns
            if column.meaning in (*TEMPERATURES, *SIZES, "h", "price", "limit") or is_temperature(table, column)
            if table.vocabulary.fits(column.meaning or "", unit)
        ]
        for column, unit in found:
            if not column.unit:
                column.unit, column.remark = unit, f"unit from the text in {sheet.place(row)}"


def _speaks_of(name: str, table: Table, column: Column) -> bool:
    """Whether the end of a phrase such as "All heat loads" names this column."""
    last = re.sub("s$", "", re.sub("ies$", "y", name)).split()
    meanings = {m for size in (1, 2) for m in understand(" ".join(last[-size:]), table.vocabulary).meanings[:1]}
    return column.meaning in meanings or ("temperature" in meanings and is_temperature(table, column))


def _settle_unit(table: Table, column: Column, meaning: str, degrees: str) -> None:
    name, quantities, unit, *_, is_difference = table.vocabulary.terms[meaning]
    if meaning in COEFFICIENTS:
        first = next(table.by_meaning[each] for each in COEFFICIENTS if each in table.by_meaning)
        column.unit = first.unit if column is not first else column.unit
    if quantities == "temperature" and (not column.unit or _is_either(column.unit)):
        column.unit, column.remark = degrees, "unit assumed"
    elif not column.unit:
        imperial = (parse_unit(degrees) or Measure("")).scale != 1
        if imperial and meaning in (*SIZES, "h") and table.sample(column):
            raise InputError(
                f"{table.place(column)} has no unit, and the temperatures are in {degrees}, so {unit or 'SI'} "
                f"cannot be assumed. {ask_unit(table, column, *quantities.split())}"
            )
        if unit:
            column.remark = ", ".join(filter(None, [column.remark, "unit assumed"]))
        column.measure = (parse_unit(unit) or Measure(quantities.split()[0]))._replace(currency="") if unit else None
        return
    column.measure = parse_unit(column.unit)
    if not column.measure or column.measure.quantity not in quantities.split():
        fault = f"is not a unit of {name}" if column.measure else "is unknown to hentk, or has more than one meaning"
        asked = ask_unit(table, column, *quantities.split())
        raise InputError(f"{table.place(column)}: the unit {column.unit!r} {fault}. {asked}")
    if is_difference:
        column.measure = column.measure._replace(offset=0.0)
    if meaning == "duration" and column.measure.quantity == "share":
        column.measure = Measure("share")  # a weight is kept as it is written


def _is_either(unit: str) -> bool:
    return quantity_of(unit) == "temperature" and not parse_unit(unit)


def _temperature_unit(tables: Sequence[Table], notes: Notes) -> str:
    """The unit for temperatures that name none: that of the others, or else what the values suggest."""
    columns = [(table, column) for table in tables for column in table.columns if is_temperature(table, column)]
    for _, column in sorted(columns, key=lambda pair: pair[0].subject != "streams"):
        if quantity_of(column.unit) == "temperature" and parse_unit(column.unit):
            return column.unit
    cells = [(t.sheet, row, c.index) for t, c in columns for row in t.rows[:SAMPLE_ROWS]]
    values = [sheet.number(row, index) or 0.0 for sheet, row, index in cells if sheet.is_number(row, index)]
    high = bool(values) and min(values) >= KELVIN_FROM
    state = "units={'temperature': 'UNIT'} (--unit temperature=UNIT), where UNIT is C, K or F"
    for table, column in columns:
        offered = [parse_unit(each) for each in alternatives(column.unit)]
        if quantity_of(column.unit) == "temperature":
            if any(measure and measure.scale != 1 for measure in offered):
                raise InputError(f"{table.place(column)} may be in {column.unit}: state which with {state}")
            notes.append(
                f"Temperatures are headed {column.unit!r}: taken as {'K' if high else '°C'}, since the lowest is "
                f"{min(values, default=0):g}. Duties and costs are the same either way. State it with {state}."
            )
            return "K" if high else "°C"
    if high:
        notes.warn(f"No temperature is below {min(values):g}, yet °C is assumed. State the unit with {state}.")
    elif columns and any(US_UNITS.search(text) for t in tables for text in (t.title, *(c.unit for c in t.columns))):
        notes.warn(f"The table is in US units, but its temperatures have none: °C is assumed. State it with {state}.")
    return "°C"


def describe(tables: Sequence[Table]) -> list[str]:
    """A line for each column that was read, and one for those that were not."""
    lines: list[str] = []
    seen: list[list[str]] = []
    for number, table in enumerate(tables):
        if (plain := _described(table, "")) in seen:
            lines.append(f"The table at {table.sheet.place(table.top)} has the same columns as one before it.")
            continue
        seen.append(plain)
        scope = f" of sheet {table.sheet.name!r}" if table.sheet.name else ""
        if any(other.sheet is table.sheet for other in tables[:number]) and not table.sheet.turned:
            scope += f" from row {table.top + 1}"
        lines += _described(table, scope)
    return lines


def _described(table: Table, scope: str) -> list[str]:
    lines, ignored = [], []
    gathered = {index for column in table.columns if column.meaning for index in column.periods.values()}
    word = "Row" if table.sheet.turned else "Column"
    for column in table.columns:
        address = table.sheet.address(None, column.index)
        if column.meaning and column.has_values:
            name, quantities, unit, *_ = table.vocabulary.terms[column.meaning]
            unit = (column.unit or unit) if quantities not in ("", "none") else ""
            start = f"{word} {address}{scope}" + (f", {column.label!r}" if column.label else "")
            lines.append(f"{start}: {name}{unit and ' in '}{unit}{column.remark and f' ({column.remark})'}.")
            if column.periods:
                each = [f"{table.sheet.address(None, index)} for {name}" for name, index in column.periods.items()]
                lines.append(f"The {name} is given by period: {listed(each, 12)}.")
        elif column.label and not column.meaning and column.index not in gathered:
            ignored.append(f"{address} {column.label!r:.40}")
    if ignored and table.subject != "costs":
        lines.append(f"{word}s not used{scope.replace(' of ', ' in ', 1)}: {listed(ignored, 12)}.")
    return lines
