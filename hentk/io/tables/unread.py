"""What was left unread. All of it is noted, and what looks as though it could change the answer is a warning."""

import re
from collections.abc import Iterator, Sequence

from hentk.io.cells import Sheet
from hentk.io.numerals import is_number
from hentk.io.tables.headings import understand
from hentk.io.tables.rows import Row
from hentk.io.tables.table import Column, Notes, Table
from hentk.io.tables.units import split_range, split_value
from hentk.io.tables.words import BLANKS, FLAGS, Vocabulary, words
from hentk.problem.defaults import listed

# An instruction, which matters with or without a figure.
INSTRUCTION = re.compile(
    r"\b(forbid|prohibit|must\b|cannot|can'?t\b|(do|may|should|shall) ?n[o']t|never|exclud|ignore|omit|avoid"
    r"|(?<!information )(?<!reference )(?<!internal use )only\b|splitting|keep .*(away|apart|separate)|contamination"
    r"|in (ft2|ft²|sq\.? ?ft|square feet)|cost.*=.*(\^|\*\*)"
    r"|not? (to be |be )?(availab|allow|permit|use|in (use|service|operation)|match|split|running|integrat|includ)"
    r"|out of service|unavailable|stand-?by|switched off|shut ?down|offline|decommission|obsolete|soft\b|optional"
    r"|intermittent|batch|thousands|millions|multipl|gauge)|[x×] ?(1,?000|10\^?[36³⁶])",
    re.IGNORECASE,
)
# A term of the plant, which matters beside a figure.
TERM = re.compile(
    r"t_? ?min|[Δ∆] ?t\b|\b(approach|emat|hrat|dt\b"
    r"|limit|max|min(imum|\b)|at (most|least)|up to|availab|capacity|price|cost|tariff"
    r"|interest|discount|life|payback|annu|hours|h(rs?)?/(y|a\b|d)|days|co2|co₂|carbon|fouling|efficien|factor|margin"
    r"|steam|fuel|refrig|(cooling|chilled|hot) (water|oil)|cw\b|[hc]u\d*\b|utilit|furnace|u\b|htc"
    r"|coefficient|shell|loss|(number|no) of|qty|quantity|trains|parallel)",
    re.IGNORECASE,
)
FIGURE = re.compile(
    r"[=:$€£<>≤≥] ?-?\d|\d ?(%|°|[$€£]|(k|[km]w|[cf]|bar[ag]?|psi[ag]?|h|hrs?|hours|years?|days|t/h|m2|m²)\b)",
    re.IGNORECASE,
)
# A figure that matters in any language: a temperature difference, a price, or a time in each year.
TELLING = re.compile(
    r"\d ?K\b|(\d ?([$€£]|eur|usd|gbp|ct)|[$€£] ?\d[\d.,]*) ?(/|per )|\d ?\w+ ?(/|per |a )(y|yr|year|annum)\b",
    re.IGNORECASE,
)
RESULT = re.compile(
    r"target|result|total|pinch (temp|at|point)|\bq_?[hc]|min\w*\.? (hot|cold|heating|cooling)"
    r"|^(hot|cold) utility( (demand|requirement|load|duty))?( \W?[km]w\W?)?$",
    re.IGNORECASE,
)
# Columns of numbers that no heat balance or cost depends on, or that follow from the others.
HARMLESS = re.compile(
    r"\b(pressure|press|dp|p|viscosity|conductivity|density|sg|api|mol\w*|mw|composition|velocity|shifted|adjusted"
    r"|interval|dt|delta ?t|difference|range|check|cumulative|rev|revision|date|year|id|no|nr|number|index|row|line|ref"
    r"|pfd|drawing|page|sheet|order|x|y|colou?r|entropy|exergy|enthalpy|phase|lmtd|unnamed)\b"
)
NOT_RUNNING = re.compile(
    r"^(#|//) ?[^\W\d]|not (in use|used|running)|out of service|mothball|decommission"
    r"|not (yet )?(built|installed)|[(\[](future|spare|stand-?by|off|removed|deleted|old|planned|proposed)[)\]]",
    re.IGNORECASE,
)
GONE = re.compile(
    r"^spare$|\b(future|planned|proposed|deleted)\b|(?<!heat )\bremoved\b(?! (by|from|with))",
    re.IGNORECASE,
)
APPROACH = re.compile(r"([dΔ∆]|delta ?)t_? ?min\b.*", re.IGNORECASE)
MOST_LINES = 300  # of a sheet that are looked at


def account(sheets: Sequence[Sheet], vocabulary: Vocabulary, notes: Notes) -> None:
    """Note the cells that are left on these sheets, once their tables and settings have been read."""
    for sheet in sheets:
        notes.extend(sheet.notes)
        left = [(r, c) for r, cells in enumerate(sheet.rows) for c, cell in enumerate(cells) if cell is not None]
        if not left:
            continue
        shown = ", ".join(f"{sheet.address(r, c)} {sheet.text(r, c)!r:.50}" for r, c in left[:3])
        if rest := left[3:]:
            first, last = min(c for _, c in rest), max(c for _, c in rest)
            shown += f" and {len(rest):,} more in {sheet.address(rest[0][0], first)}:{sheet.address(rest[-1][0], last)}"
        notes.append(f"Cells not read{f' in sheet {sheet.name!r}' if sheet.name else ''}: {shown}.")
        warn_of_cells(sheet, vocabulary, notes)


def warn_of_cells(sheet: Sheet, vocabulary: Vocabulary, notes: Notes) -> None:
    """Warn of the lines on a sheet that give an instruction, a figure for a term, or the headings of more data."""
    if found := list(_lines_that_matter(sheet, vocabulary)):
        scope = f" on {'the hidden ' * sheet.hidden}sheet {sheet.name!r}" if sheet.name else ""
        notes.warn(f"Not read{scope}, though it may change the answer: {listed(found, 6)}.")


def _lines_that_matter(sheet: Sheet, vocabulary: Vocabulary) -> Iterator[str]:
    for row in [row for row, cells in enumerate(sheet.rows) if cells.count(None) < len(cells)][:MOST_LINES]:
        filled = [column for column, cell in enumerate(sheet.rows[row]) if cell is not None]
        labels = [column for column in filled if not sheet.is_number(row, column)]
        prose = " ".join(sheet.text(row, column) for column in labels).replace("_", " ")
        above_numbers = [
            column for column in labels if sheet.is_number(row + 1, column) or sheet.is_number(row + 2, column)
        ]
        known = sum(vocabulary.is_measured(understand(sheet.text(row, c), vocabulary).meanings) for c in above_numbers)
        numbers = len(filled) - len(labels)
        has_figure = (
            any(re.search(r"\d", sheet.text(row, c)) for c in filled[1:])
            or numbers
            or above_numbers
            or FIGURE.search(prose)
        )
        is_data = (
            prose.casefold() in ("no", "off", "false") or known > bool(RESULT.search(prose)) or (labels and numbers > 2)
        )
        is_term = has_figure and TERM.search(prose) or TELLING.search(" ".join(sheet.text(row, c) for c in filled))
        if INSTRUCTION.search(prose) or (is_term and not RESULT.search(prose)) or is_data:
            yield f"{sheet.address(row, filled[0])} {' | '.join(sheet.text(row, c) for c in filled)[:70]!r}"


def warn_of_columns(table: Table, notes: Notes) -> None:
    """Warn of a table's unread columns. This is done before its rows are read, since that empties them."""
    for column in table.columns:
        if not column.meaning and not column.stated and (why := _why_it_matters(table, column)):
            notes.warn(
                f"Not read, though it may change the answer: {table.place(column)}, {why}. If it does not matter, "
                "remove it or say so with columns={'HEADING': 'ignore'} (--column HEADING=ignore)."
            )


def warn_of_names(rows: Sequence[Row], notes: Notes) -> None:
    """Warn of names that hold an instruction, and of stream numbers that look like counts."""

    def is_cooled(row: Row) -> bool:
        return row.values.get("t_supply", 0) > row.values.get("t_target", 0)

    def says_more(row: Row, name: str) -> bool:
        asides = "" if "soft" in row.texts or "limit" in row.values else " ".join(re.findall(r"[(\[].*", name))
        is_limit = row.is_utility and re.search(r"(max|limit|up to).*\d ?([km]w|t/h|mmbtu)", asides, re.IGNORECASE)
        return bool(NOT_RUNNING.search(name) or INSTRUCTION.search(asides) or is_limit or APPROACH.fullmatch(name))

    if marked := [repr(name) for row in rows if row.values and says_more(row, name := row.texts.get("name", ""))]:
        notes.warn(
            f"Read like the other rows, whatever the name says: {listed(marked)}. If it matters, remove the row, or "
            "say it in a column 'Active', 'Soft', 'Limit' or 'Period'."
        )
    named = {row.texts["name"]: row for row in rows if row.values and {"name", "number"} <= row.texts.keys()}
    counts = [(is_cooled(row), row.period, row.texts.get("zone"), row.texts["number"]) for row in named.values()]
    if len(set(counts)) < len(counts) and all(each[-1].isdigit() for each in counts):
        table = next(iter(named.values())).table
        if words((column := table.by_meaning["number"]).label) == ["number"] and max(int(c[-1]) for c in counts) > 1:
            notes.warn(
                f"In {table.place(column)}, numbers repeat. If they count like streams, multiply the loads by them."
            )


def _why_it_matters(table: Table, column: Column) -> str | None:
    keys = [each.index for each in table.columns if each.meaning]
    data = [row for row in table.rows[:MOST_LINES] if sum(table.sheet.cell(row, c) is not None for c in keys) > 1]
    cells = [text for row in data if (text := table.sheet.text(row, column.index)) and text.casefold() not in BLANKS]
    label = " ".join(words(" ".join(column.texts)))
    if not cells or (not label and not all(text.casefold() in FLAGS and not is_number(text) for text in cells)):
        return None  # other cells with no heading are judged with the rest of the sheet
    figures = [text for text in cells if is_number(text) or split_value(text) or split_range(text)]
    if (
        all(text.casefold() in FLAGS for text in cells)
        and (len(cells) > 1 or not figures)
        and not HARMLESS.search(label)
    ):
        return "which looks like a switch"
    is_term = TERM.search(re.sub(r"\bdt\b", "", label)) or INSTRUCTION.search(label)
    if {"active", "inactive", "period"} & set(column.heading.meanings) and len(set(cells)) > 1:
        return f"which says {listed([repr(text) for text in dict.fromkeys(cells)], 3)}"
    counts_rows = cells == [str(number) for number in range(1, len(cells) + 1)]
    is_derived = "*" in column.label or column.heading.meanings[:1] in (("specific_heat",), ("latent_heat",), ("flow",))
    has_size = bool(table.by_meaning.keys() & {"cp", "duty"}) and not any(c.stated for c in table.columns)
    if 2 * len(figures) > len(cells) and (
        is_term or not (HARMLESS.search(label) or counts_rows or is_derived and has_size)
    ):
        return "which holds numbers"
    for text in cells:
        if (
            is_term
            or NOT_RUNNING.search(text)
            or GONE.search(text)
            or INSTRUCTION.search(text)
            or (TERM.search(text) and FIGURE.search(text) and not figures)
        ):
            return f"which says {text[:70]!r}"
    return None
