"""Settle what each column of a table means and which unit it is in, and say so."""

import re
from collections.abc import Sequence
from itertools import pairwise

from hentk.errors import InputError
from hentk.io.cells import letters
from hentk.io.numerals import is_number
from hentk.io.tables.headings import fits, kind_in, words
from hentk.io.tables.layout import Choices, Column, Table
from hentk.io.tables.units import WITH_UNIT, Measure, alternatives, parse_unit, quantity_of
from hentk.io.tables.vocabulary import COEFFICIENTS, MEANINGS, SIZES, TEMPERATURES
from hentk.problem.defaults import listed
from hentk.problem.stream import DUTY_AGREEMENT

PERIOD = {"period", "duration", "start", "end"}
UTILITY = {"name", "number", "utility", "kind", "t_supply", "t_target", "temperature", "h", "price"}
LAW = {"fixed", "area", "exponent", "annual_factor"}
ALLOWED = {
    "streams": MEANINGS.keys() - LAW - {"hours", "max_units"},
    "utilities": UTILITY | {"forbidden", "required", "emat"},
    "cp": {"name", "number", "period", "kind", "h", *TEMPERATURES[2:], *SIZES} - {"duty", "latent_heat"},
    "costs": LAW,
    "periods": PERIOD,
}
UNIT_IN_TEXT = re.compile(r"(?:\bin |[(\[,] ?)([^,;()\[\]]{1,20}?)(?= ?[,;)\]]|\.?$| and )")
KELVIN_FROM = 230.0  # a table with no temperature below this is likelier in kelvin than in °C
SAMPLE_ROWS = 300


def how_to_state(column: Column, what: str, example: str) -> str:
    """The option, in Python and on the command line, that settles a column's meaning or unit."""
    key = column.label or letters(column.index)
    return f"{what}s={{{key!r}: {example!r}}} (--{what} {f'{key}={example}'!r})"


def settle_meanings(table: Table, choices: Choices) -> None:
    """Give each meaning to the column with the best claim to it."""
    _join_unit_columns(table)
    labels = [words(column.label) for column in table.columns]
    for column in table.columns:
        meanings = column.heading.meanings
        column.has_values = any(table.sheet.cell(row, column.index) is not None for row in table.rows)
        key = choices.key("units", *column.texts, letters(column.index))
        by_meaning = (m for m in meanings if m == meanings[0] or words(m) not in labels)
        key = key or next((k for m in by_meaning if (k := choices.key("units", m)) and fits(m, choices.units[k])), None)
        if key is None and set(meanings) & set(TEMPERATURES):
            key = choices.key("units", "temperature")
        column.unit = choices.units[key] if key else column.heading.unit
        column.remark = "as stated" if key or column.stated else ""
        if not column.unit and meanings and MEANINGS[meanings[0]][1]:
            cells = filter(None, map(WITH_UNIT.fullmatch, _sample(table, column)))  # "150 °C"
            column.unit = next((parts[2] for parts in cells if any(fits(m, parts[2]) for m in meanings)), "")
            column.remark = "unit from its cells" if column.unit else column.remark
    options = {column: _possible(table, column) for column in table.columns}
    for column in sorted(options, key=lambda c: (not c.stated, c.heading.loose, len(options[c]), c.label != "CP")):
        free = [meaning for meaning in options[column] if meaning not in table.by_meaning]
        if free:
            _assign(table, column, free[0])
        elif options[column] and (MEANINGS[options[column][0]][1] or options[column][0] == "kind"):
            holder = table.by_meaning[options[column][0]]
            if column.stated == holder.stated and column.heading.loose == holder.heading.loose:
                column.meaning = options[column][0]  # said twice: the rows must agree
    has = table.by_meaning
    if "utility" in has and (table.subject == "utilities" or "name" not in has):
        _assign(table, has.pop("utility"), None if "name" in has and not has["name"].heading.loose else "name")
    if table.subject in ("streams", "utilities"):
        _by_content(table)
    if table.subject == "streams":
        _settle_sizes(table)
        for meaning in {"t_supply", "t_target"} - has.keys():
            raise _missing(table, f"the {MEANINGS[meaning][0]}", meaning)
        if "period" not in has or not {"start", "end"} <= has.keys():
            _ignore(table, "start", "end")
        if not {"t_low", "t_high"} <= has.keys():
            _ignore(table, "t_low", "t_high")


def _join_unit_columns(table: Table) -> None:
    """Where a column "Unit" gives each row's unit, write it into the cell on its left."""
    for left, column in pairwise(table.columns[:]):
        units = _sample(table, column) if words(column.label) in ([], ["unit"], ["units"], ["uom"]) else []
        if any(fits(meaning, unit) for unit in units[:1] for meaning in left.heading.meanings) and units[0] != "C":
            table.columns.remove(column)
            for row in table.rows:
                if table.sheet.is_number(row, left.index) and (unit := table.sheet.text(row, column.index)):
                    cells = table.sheet.rows[row]
                    cells[left.index], cells[column.index] = f"{table.sheet.text(row, left.index)} {unit}", None


def _possible(table: Table, column: Column) -> list[str]:
    meanings = [meaning for meaning in column.heading.meanings if meaning in ALLOWED[table.subject]]
    if "kind" in meanings and not column.stated and not any(map(kind_in, _sample(table, column))):
        meanings.remove("kind")  # a "Type" of liquid or gas
    if not column.unit or not any(MEANINGS[meaning][1] for meaning in meanings):
        return meanings
    fitting = [meaning for meaning in meanings if fits(meaning, column.unit)]
    passed_over = column.heading.loose and len(column.label) < 8 and quantity_of(column.unit)
    return fitting or ([] if passed_over else meanings)


def _sample(table: Table, column: Column) -> list[str]:
    return [text for row in table.rows[:SAMPLE_ROWS] if (text := table.sheet.text(row, column.index))]


def _assign(table: Table, column: Column, meaning: str | None, remark: str = "") -> None:
    if meaning in table.by_meaning:
        table.by_meaning[meaning].meaning = None
    if column.meaning and table.by_meaning.get(column.meaning) is column:
        del table.by_meaning[column.meaning]
    column.meaning, column.remark = meaning, remark or column.remark
    if meaning:
        table.by_meaning[meaning] = column


def _ignore(table: Table, *meanings: str) -> None:
    for column in table.columns:
        if column.meaning in meanings:
            _assign(table, column, None)


def _spare(table: Table) -> list[Column]:
    return [column for column in table.columns if not column.meaning and not column.stated and _sample(table, column)]


def _by_content(table: Table) -> None:
    """Kinds and names are plain from their cells, whatever stands above them."""
    first_number = min((c.index for c in table.columns if c.meaning and MEANINGS[c.meaning][1]), default=0)
    data = [row for row in table.rows[:SAMPLE_ROWS] if table.sheet.is_number(row, first_number)]
    for column in _spare(table):
        texts = [table.sheet.text(row, column.index) for row in data]
        kinds = [kind_in(text) for text in texts]
        in_words = all(texts) and not any(table.sheet.is_number(row, column.index) for row in data)
        if "kind" not in table.by_meaning and all(kinds) and len({kind[0] for kind in kinds if kind}) > 1:
            _assign(table, column, "kind", "from its cells")
        elif "name" not in table.by_meaning and column.index < first_number and in_words:
            _assign(table, column, "name", "from its cells")


def _settle_sizes(table: Table) -> None:
    has = table.by_meaning
    if not has.keys() & set(SIZES) - {"flow"}:
        for column in _spare(table):
            if not column.heading.meanings and (meaning := quantity_of(column.unit)) in ("cp", "duty", "specific_heat"):
                if meaning in has:
                    raise _missing(table, "the size of a stream, or more than one", meaning)
                _assign(table, column, meaning, "from its unit")
    flow, cp = has.get("flow"), has.get("cp")
    if flow and not flow.unit and has.keys() & set(SIZES) == {"flow"} and words(flow.label) in (["f"], ["w"]):
        _assign(table, flow, "cp", "as there is no specific heat")
    elif flow and cp and "specific_heat" not in has and _is_specific(table, flow, cp):
        _assign(table, cp, "specific_heat", "as there is a flow beside it")
    elif cp and not flow and (second := has.get("specific_heat")) and "cp" in second.heading.meanings:
        _assign(table, second, None)
        second.meaning = "cp"  # said twice: the rows must agree
    per_flow = has.keys() & {"specific_heat", "latent_heat", *COEFFICIENTS}
    if "flow" in has and not per_flow and has.keys() & {"cp", "duty"} and not fits("flow", has["flow"].unit or "kg/s"):
        _ignore(table, "flow")
    if "flow" not in has and has.keys() & {"cp", "duty"} and not has.keys() & set(COEFFICIENTS):
        _ignore(table, "specific_heat", "latent_heat")
    if not has.keys() & {"specific_heat", "cp"}:
        _ignore(table, "temperature")
    if not has.keys() & {"cp", "duty", "flow", *COEFFICIENTS}:
        table.subject = "unsized"


def _is_specific(table: Table, flow: Column, cp: Column) -> bool:
    """Whether a "Cp" with no unit, beside a flow, is per kilogram. A duty tells; else CP in capitals is in doubt."""
    sheet, has = table.sheet, table.by_meaning
    if cp.unit or "specific_heat" not in cp.heading.meanings:
        return False
    if {"duty", "t_supply", "t_target"} <= has.keys():
        indices = [column.index for column in (cp, has["duty"], has["t_supply"], has["t_target"])]
        rows = [row for row in table.rows[:SAMPLE_ROWS] if all(sheet.is_number(row, index) for index in indices)]
        scale = (parse_unit(has["duty"].unit) or Measure("duty")).scale
        numbers = [[sheet.number(row, index) or 0.0 for index in indices] for row in rows]
        agree = [abs(c * abs(a - b) - abs(q) * scale) <= DUTY_AGREEMENT * abs(q) * scale for c, q, a, b in numbers]
        if agree:
            return 2 * sum(agree) <= len(agree)
    if cp.label == "CP":
        raise InputError(
            f"{table.place(cp)} has no unit and stands beside a flow, {flow.label!r}: it could be in kW/K or in "
            f"kJ/kg K. State which, as in {how_to_state(cp, 'unit', 'kW/K')}"
        )
    return True


def _missing(table: Table, what: str, meaning: str) -> InputError:
    unknown = [column for column in table.columns if not column.meaning and (column.label or _sample(table, column))]
    understood = ", ".join(f"{c.label!r} as {c.meaning}" for c in table.columns if c.meaning)
    text = f"{table.sheet.place(table.top)}: no column gives {what}. Understood: {understood}."
    if unknown:
        text += f" Not understood: {listed([repr(column.label) for column in unknown])}."
        text += f" If one of these is it, say so, as in {how_to_state(unknown[0], 'column', meaning)}"
    return InputError(text)


def missing_size(table: Table) -> InputError:
    """The error for a table that does not say how large its streams are."""
    error = _missing(table, "the CP, the duty, or the flow and specific heat", "cp")
    if {"a", "b"} <= {word for column in table.columns for word in words(column.label)[-1:]}:
        return InputError(f"{error}. Coefficients of Cp are cp0, cp1, ... for 1, T, ...: letters do not show the order")
    return error


def settle_units(tables: Sequence[Table], notes: list[str]) -> str:
    """Give every column of numbers its measure, and return the unit of the streams' temperatures."""
    for table in tables:
        _units_from_notes(table, tables)
    usual = _temperature_unit(tables, notes)
    for table in tables:
        own = (c.unit for c in table.columns if c.meaning in TEMPERATURES and parse_unit(c.unit))
        degrees = next(own, usual)
        for column in table.columns:
            if column.meaning and MEANINGS[column.meaning][1] not in ("", "none"):
                _settle_unit(table, column, column.meaning, degrees)
        molar = {c.measure.molar for c in table.columns if c.measure and c.meaning in ("flow", "specific_heat")}
        if len(molar) > 1:
            raise InputError(f"{table.place(table.by_meaning['flow'])}: flow and specific heat mix moles with mass")
    return usual


def _units_from_notes(table: Table, tables: Sequence[Table]) -> None:
    """Take the units that a title or a note gives, as in "Streams (K, MW)" or "All CP in MW/K"."""
    sheet, rows = table.sheet, range(len(table.sheet.rows))
    for row in sorted({*rows[:50], *rows[-20:]}):
        texts = [sheet.text(row, c) for c, cell in enumerate(sheet.rows[row]) if cell is not None]
        is_heading = any(each.sheet is sheet and each.top <= row < each.rows.start for each in tables)
        if len(texts) > 2 or is_heading or any(map(is_number, texts)):
            continue
        for unit in UNIT_IN_TEXT.findall(text := ", ".join(texts)):
            if unit in ("C", "F", "R", "W") and "temp" not in text.lower():
                continue  # "Plant (F)"
            for column in table.columns:
                if column.meaning in (*TEMPERATURES, *SIZES, "h") and not column.unit and fits(column.meaning, unit):
                    column.unit, column.remark = unit, f"unit from the text in row {row + 1}"


def _settle_unit(table: Table, column: Column, meaning: str, degrees: str) -> None:
    name, quantities, unit = MEANINGS[meaning]
    if meaning in COEFFICIENTS:
        first = next(table.by_meaning[each] for each in COEFFICIENTS if each in table.by_meaning)
        column.unit = first.unit if column is not first else column.unit
    if quantities == "temperature" and (not column.unit or _is_either(column.unit)):
        column.unit, column.remark = degrees, "unit assumed"
    elif not column.unit:
        imperial = (parse_unit(degrees) or Measure("")).scale != 1
        if imperial and meaning in (*SIZES, "h") and _sample(table, column):
            raise InputError(
                f"{table.place(column)} has no unit, and the temperatures are in {degrees}, so {unit or 'SI'} "
                f"cannot be assumed. State it, as in {how_to_state(column, 'unit', unit or 'kJ/kg K')}"
            )
        if unit:
            column.remark = ", ".join(filter(None, [column.remark, "unit assumed"]))
        column.measure = None if not unit else Measure(quantities.split()[0])
        return
    column.measure = parse_unit(column.unit)
    if not column.measure or column.measure.quantity not in quantities.split():
        fault = f"is not a unit of {name}" if column.measure else "is unknown to hentk, or has more than one meaning"
        raise InputError(
            f"{table.place(column)}: the unit {column.unit!r} {fault}. State the unit, as in "
            f"{how_to_state(column, 'unit', unit or 'h')}, or what the column is, as in "
            f"{how_to_state(column, 'column', 'ignore')}"
        )
    if meaning in ("dt_contribution", "emat"):
        column.measure = column.measure._replace(offset=0.0)


def _is_either(unit: str) -> bool:
    return quantity_of(unit) == "temperature" and not parse_unit(unit)


def _temperature_unit(tables: Sequence[Table], notes: list[str]) -> str:
    """The unit for temperatures that name none: that of the others, or else what the values suggest."""
    columns = [(table, column) for table in tables for column in table.columns if column.meaning in TEMPERATURES]
    for _, column in sorted(columns, key=lambda pair: pair[0].subject != "streams"):
        if quantity_of(column.unit) == "temperature" and parse_unit(column.unit):
            return column.unit
    cells = [(t.sheet, row, c.index) for t, c in columns for row in t.rows[:SAMPLE_ROWS]]
    values = [sheet.number(row, index) or 0.0 for sheet, row, index in cells if sheet.is_number(row, index)]
    high = bool(values) and min(values) >= KELVIN_FROM
    state = "units={'temperature': 'K'} (--unit temperature=K)"
    for table, column in columns:
        offered = [parse_unit(each) for each in alternatives(column.unit)]
        if quantity_of(column.unit) == "temperature":
            if any(measure and measure.scale != 1 for measure in offered):
                raise InputError(f"{table.place(column)} may be in {column.unit}: state which, as in {state}")
            notes.append(
                f"Temperatures are headed {column.unit!r}: taken as {'K' if high else '°C'}, since the lowest is "
                f"{min(values, default=0):g}. Duties and costs are the same either way. To state it: {state}."
            )
            return "K" if high else "°C"
    if high:
        notes.append(f"No temperature is below {min(values):g}, yet °C is assumed. If they are in kelvin: {state}.")
    return "°C"


def describe(table: Table, scope: str) -> list[str]:
    """A line for each column that was read, and one for those that were not."""
    lines, ignored = [], []
    for column in table.columns:
        start = letters(column.index) + scope + (f", {column.label!r}" if column.label else "")
        if column.meaning and not column.has_values:
            continue
        if column.meaning:
            name, quantities, unit = MEANINGS[column.meaning]
            unit = (column.unit or unit) if quantities not in ("", "none") else ""
            lines.append(f"Column {start}: {name}{unit and ' in '}{unit}{column.remark and f' ({column.remark})'}.")
        elif column.label:
            ignored.append(f"{letters(column.index)} {column.label!r:.40}")
    if ignored and table.subject != "costs":
        lines.append(f"Columns not used{scope.replace(' of ', ' in ', 1)}: {listed(ignored, 12)}.")
    return lines
