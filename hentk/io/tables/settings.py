"""Lone values with their labels: "ΔTmin | 10 | K" across or down, and "ΔTmin = 20 °C" in a title or a note."""

import re
from collections.abc import Sequence

from hentk.errors import InputError
from hentk.io.cells import Sheet
from hentk.io.numerals import readings
from hentk.io.tables.headings import split_unit, understand
from hentk.io.tables.table import Notes, Setting, Table
from hentk.io.tables.units import LIKE_A_UNIT, Measure, parse_unit, quantity_of, split_value
from hentk.io.tables.vocabulary import PLANT, TEMPERATURES
from hentk.io.tables.words import Vocabulary, words

INLINE = re.compile(r"#?\s*([^=:]{2,60}?)\s*[=:]\s*([$€£]?-?[\d.,]*\d\s*[^\d,;]{0,20}[23]?)")
CLAUSE = re.compile(r"[;()\[\]\n]|,\s(?![\d.]+ ?\S{0,2}(?:,| or | and |$))|\.\s| and (?!\d)| [-–—] ")
IN_PROSE = re.compile(r"(?<![\w.,])(\d(?:[\d.,]*\d)?)\s*(\S*(?: [CFK]\b)?)")
LINKS = re.compile(r"(\s*([=:≥]|>=|\b(of|is|was|at|to|be|set)\b))*\s*$")
COST_LAW = re.compile(
    r"(?<![\w.,(^*×·])([$€£]?)(\d[\d.,]*) ?\+ ?[$€£]?(\d[\d.,]*)"
    r" ?[*×·x]? ?\(?A(?:rea)?\)? ?(?:\^|\*\*) ?(\d[.,]\d+|1)\b"
)
LONE_PRICES = {
    "hot_price": re.compile(r"(price|cost)?(of)?(steam|hotutility|hu|heating)(price|cost)?"),
    "cold_price": re.compile(r"(price|cost)?(of)?(coolingwater|cw|coldutility|cu|cooling)(price|cost)?"),
}
PROSE_SETTINGS = ("emat", "hours", "interest", "life", "carbon_price")


def setting_in(label: str, vocabulary: Vocabulary) -> tuple[str, str] | None:
    """The setting that a label names, and its unit."""
    heading = understand(label, vocabulary)
    if heading.meanings == ("t_low",) and words(label)[0] == "tmin":  # ΔTmin that has lost its Δ
        return "emat", heading.unit
    if vocabulary is PLANT and words(split_unit(label)[0]) == ["approach"]:
        return "emat", split_unit(label)[1]
    meaning = next((meaning for meaning in reversed(heading.meanings) if meaning in vocabulary.settings), None)
    is_misspelt = heading.loose and len(label) > 11 and "".join(words(label)) not in vocabulary.phrases
    return (meaning, heading.unit) if meaning and (not heading.loose or is_misspelt) else None


def take_settings(sheet: Sheet, tables: Sequence[Table], vocabulary: Vocabulary) -> list[Setting]:
    """The settings on a sheet. Their cells are emptied, so that no table reads them."""
    tables = [table for table in tables if table.sheet is sheet]
    headings = {(r, c.index) for t in tables for r in range(t.top, t.rows.start) for c in t.columns if c.texts}
    settings = []
    keys = {t: t.headed(*TEMPERATURES, *(meaning for each in vocabulary.needs for meaning in each)) for t in tables}
    for row, cells in enumerate(sheet.rows if vocabulary.settings else ()):
        full = (
            t
            for t in tables
            if row in t.rows and len(keys[t]) > 1 and all(sheet.is_number(row, c.index) for c in keys[t])
        )
        data = {column.index for table in full for column in table.columns}
        listed = any(row in t.rows and t.subject == "utilities" for t in tables)
        for column, label in enumerate(cells):
            if isinstance(label, str) and column not in data and (row, column) not in headings and not readings(label):
                found = [] if listed and _price_in(label) else _setting_at(sheet, row, column, label, vocabulary)
                settings += found or (_in_prose(sheet, row, column, label) if vocabulary is PLANT else [])
    if vocabulary is PLANT and (named := INLINE.fullmatch(sheet.name)) and setting_in(named[1], PLANT):
        title = Sheet(sheet.name, [[sheet.name]])
        place = f"the name of sheet {sheet.name!r}"
        settings += [s._replace(sheet=sheet, place=place, in_prose=True) for s in _in_prose(title, 0, 0, sheet.name)]
    return settings


def _price_in(label: str) -> tuple[str, str] | None:
    """The price of heating or cooling that a label may name, and its unit."""
    name, unit = split_unit(label)
    return next(((key, unit) for key, named in LONE_PRICES.items() if named.fullmatch("".join(words(name)))), None)


def _value_cells(sheet: Sheet, row: int, column: int) -> list[list[tuple[int, int]]]:
    """The cells that lead from a label to a value, across and then down, past a symbol, a unit or an equals sign."""
    ways = []
    for down, across in ((0, 1), (1, 0)):
        line = [(row + step * down, column + step * across) for step in range(1, 6)]
        for number, cell in enumerate(line[:3]):
            text = sheet.text(*cell)
            if re.match(r"[-.$€£]{0,2}\d|=.", text) if across else sheet.is_number(*cell):
                if not (sheet.is_number(*cell) and sheet.is_number(*line[number + 1])):  # else a row of data
                    after = sheet.text(*line[number + 1])
                    has_unit = across and (quantity_of(after) or (len(after) < 16 and LIKE_A_UNIT.search(after)))
                    ways.append([cell, *line[:number], *line[number + 1 : number + 1 + bool(has_unit)]])
                break
            is_symbol = (
                re.fullmatch(r"\w*_\w*|\w|[-=:]", text)
                or understand(text).meanings[:1] == understand(sheet.text(row, column)).meanings[:1]
            )
            if not (quantity_of(text) or is_symbol or (not text and across)):
                break
    return ways


def _setting_at(sheet: Sheet, row: int, column: int, label: str, vocabulary: Vocabulary) -> list[Setting]:
    cells, unit = [(row, column)], ""
    if inline := INLINE.fullmatch(label):
        label, written = inline[1], inline[2].strip()
    if not (found := setting_in(label, vocabulary) or (vocabulary is PLANT and _price_in(label))):
        return []
    if not inline:
        if not (ways := _value_cells(sheet, row, column)):
            return []
        cells = [*ways[0], (row, column)]
        written, others = sheet.text(*cells[0]), [sheet.text(*cell) for cell in ways[0][1:]]
        units = [text for text in others if LIKE_A_UNIT.search(text) or (quantity_of(text) and len(text) > 1)]
        unit = next((text for text in others if vocabulary.fits(found[0], text)), next(iter(units), ""))
    if (not readings(written) or written[0] in "$€£") and (parts := split_value(written)):
        written, unit = parts
        if inline and found[0] in PROSE_SETTINGS and not quantity_of(unit) and len(unit.split()) > 1:
            return []  # a sentence
    if found[0] in LONE_PRICES:  # without the unit of a price, it may be a result; in a table, it is a row's own
        is_alone = sum(sheet.is_number(row, each) for each in range(len(sheet.rows[row]))) < 2
        if not (is_alone and PLANT.fits(found[0], unit or found[1])):
            return []
    exact = sheet.cell(*cells[0])
    value = exact if isinstance(exact, float) else sheet.parse(written, *cells[0])
    for r, c in cells:
        if sheet.cell(r, c) is not None:
            sheet.rows[r][c] = None
    after = sheet.text(cells[0][0], cells[0][1] + 1) if cells[0][0] == row else ""
    aside = after if re.fullmatch(r"[^\W\d]\S{0,11}( \S{1,3})?", after) and not setting_in(after, vocabulary) else ""
    return [Setting(found[0], value, unit or found[1], sheet, sheet.place(*cells[0]), aside=aside)]


def _in_prose(sheet: Sheet, row: int, column: int, text: str) -> list[Setting]:
    """The settings in a sentence. What is left of it stays on the sheet, to be judged as unread."""
    settings = []
    line = " ".join(sheet.text(row, each) for each in range(max(column - 2, 0), column + 3))
    if (law := COST_LAW.search(text)) and not re.search(
        r"heater|cooler|furnace|ft|k[$€£]|[*×·x] ?\(\W*\d", line.lower()
    ):
        money = "".join(re.findall("[$€£]", line)[:1]) + "/y" * bool(re.search(r"[$€£] ?(/|per) ?[ya]", line))
        for term, written in zip(("fixed", "area", "exponent"), law.groups()[1:], strict=True):
            settings.append(
                Setting(term, sheet.parse(written, row, column), money, sheet, sheet.place(row, column), True)
            )
        text = text.replace(law[0], "…")
    for clause in CLAUSE.split(text) if len(text) < 500 else ():
        for number in IN_PROSE.finditer(clause):
            before, unit = LINKS.sub("", clause[: number.start()]).split(), number[2].rstrip(".")
            labels = (setting_in(" ".join(before[-size:]), PLANT) for size in range(min(len(before), 4), 0, -1))
            meaning = next((found[0] for found in labels if found), None)
            if not meaning and re.match(r" (min\w* )?(approach|[dΔ∆]T ?min)", clause[number.end() :], re.IGNORECASE):
                meaning = "emat"
            if (measure := parse_unit(unit)) and measure.quantity == "time" and measure.yearly and not meaning:
                meaning = "hours"
            is_alone = readings(number[1]) and not re.match(
                r"\W*(or |and |to )?\d", clause[number.end(1) + len(unit) + 1 :]
            )
            if meaning in PROSE_SETTINGS and is_alone and (not unit or PLANT.fits(meaning, unit)):
                value = sheet.parse(number[1], row, column)
                settings.append(Setting(meaning, value, unit, sheet, sheet.place(row, column), in_prose=True))
                text = text.replace(clause, "…")
    sheet.rows[row][column] = text if words(text) or not settings else None
    return settings


def agreed(
    settings: Sequence[Setting], vocabulary: Vocabulary, degrees: str, notes: Notes
) -> dict[str, tuple[float, str, Measure]]:
    """Each setting in hentk's unit, with its place and the unit that it was written in. Two that differ are refused."""
    found: dict[str, tuple[float, str, Measure]] = {}
    for setting in sorted(settings, key=lambda each: each.in_prose):
        name, quantities, usual, *_, is_difference = vocabulary.terms[setting.meaning]
        unit = setting.unit or (degrees.replace("°C", "K") if is_difference else "")
        if quantities == "none":
            unit = "%" if unit == "%" and setting.meaning == "annual_factor" else ""
        elif unit and not (vocabulary.fits(setting.meaning, unit) and parse_unit(unit)):
            raise InputError(f"{setting.place}: {unit!r} is not a unit of the {name} that hentk knows")
        elif setting.aside and not setting.unit:
            notes.warn(f"The {name} in {setting.place} is read without {setting.aside!r}, which is no known unit.")
        measure = parse_unit(unit) or (parse_unit(usual) or Measure(""))._replace(quantity="", currency="")
        value = setting.value * measure.scale + (0.0 if is_difference else measure.offset)
        first, there, _ = found.setdefault(setting.meaning, (value, setting.place, measure))
        if first == value:
            unit = unit.replace("°C", "K") if is_difference else unit  # or it would be shown in °F as a temperature
            notes.append(f"Setting in {setting.place}: {name}, {setting.value:g}{unit and ' '}{unit}.")
        elif setting.in_prose:
            notes.warn(f"The {name} is taken from {there}, but {setting.place} gives another: {setting.value:g}.")
        else:
            hint = "; a stream's own share is a dt_contribution (columns=, --column)" * (setting.meaning == "emat")
            raise InputError(f"{setting.place}: the {name} is {value:g}, but {first:g} in {there}{hint}")
    return found
