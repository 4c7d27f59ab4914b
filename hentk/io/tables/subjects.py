"""What a table is about, told from its headings, its title and its first rows."""

import dataclasses
import re
from collections.abc import Collection, Sequence

from hentk.io.tables.headings import Heading, kind_in
from hentk.io.tables.table import Table
from hentk.io.tables.units import quantity_of, split_range
from hentk.io.tables.vocabulary import MEANINGS, PLANT, SETTINGS, SIZES, TEMPERATURES
from hentk.io.tables.words import Vocabulary

LAW = {"fixed", "area", "exponent", "annual_factor"}
PLANT_WIDE = set(SETTINGS) - {"emat", "duration", "max_branches", "max_overshoot"}
ALLOWED = {
    "streams": MEANINGS.keys() - PLANT_WIDE - {"hot", "cold", "piping"},
    "utilities": {"name", "number", "utility", "kind", "period", "zone", "active", "inactive", "forbidden", "required"}
    | {"t_supply", "t_target", "temperature", "pressure", "h", "dt_contribution", "emat", "outlet", "duration"}
    | {"price", "limit", "co2", "factor", "latent_heat", "specific_heat", "density", "gravity"},
    "cp": {"name", "number", "period", "kind", "h", *TEMPERATURES[2:], *SIZES} - {"duty", "latent_heat"},
    "costs": LAW | {"interest", "life"},
    "periods": {"period", "duration", "start", "end"},
    "matches": {"hot", "cold", "factor", "piping", "fixed"},
    "exchangers": set(),
}
MATCH_RULES = {"forbidden": r"forbid|prohibit|not allowed|exclud", "required": r"requir|compuls|mandat"}
OF_A_UNIT = re.compile(r"\b(tag|exchanger|hx|hex|area|u|ua|lmtd)\b", re.IGNORECASE)


def allowed(table: Table) -> Collection[str]:
    """The meanings that this table's columns may have."""
    return ALLOWED[table.subject] if table.vocabulary is PLANT else table.vocabulary.terms


def is_plant_wide(meanings: Sequence[str]) -> bool:
    """Whether a heading can only be a setting for the whole plant."""
    return bool(meanings) and set(meanings) <= PLANT_WIDE


def of_headings(headings: Sequence[Heading], vocabulary: Vocabulary) -> str | None:
    """What a table with these headings is about."""
    usable = [
        h for h in headings if not (h.loose and h.unit and not any(vocabulary.fits(m, h.unit) for m in h.meanings))
    ]
    has = {meaning for heading in usable for meaning in heading.meanings}
    if vocabulary is not PLANT:
        return vocabulary.name if any(has.issuperset(each) for each in vocabulary.needs) else None
    sure = {meaning for heading in usable if not heading.loose for meaning in heading.meanings}
    ends = has & {"t_supply", "t_target"}
    sized, named = bool(has & set(SIZES)), bool(has & {"name", "number"})
    if has >= {"hot", "cold"} and not ends:
        return "matches"
    if len(has & {"fixed", "area", "exponent"}) > 1 and not ends:
        return "costs"
    if "period" in has and has & {"duration", "start"} and not sized and not sure & ends and "price" not in has:
        return "periods"
    sized_by_unit = any(quantity_of(heading.unit) in ("cp", "duty") for heading in headings)
    if len(ends) == 2 and (sized or sized_by_unit or sure & ends or "price" in has or named):
        return "streams"
    if (ends or has & {"temperature", "pressure"}) and has & {"utility", "price"} and not sized:
        return "utilities"
    if has >= {"t_low", "t_high"} and sized and named:
        return "cp"
    if "temperature" in has and has & {"cp", "specific_heat"} and named and "t_target" not in ends:
        return "cp"
    return "streams" if sized and (sure & ends or (ends and named)) else None


def of_table(table: Table) -> str | None:
    """What a table is about, where its cells and its title have a say too."""
    subject = of_headings([column.heading for column in table.columns], table.vocabulary)
    if table.vocabulary is not PLANT or subject in ("costs", "periods"):
        return subject
    if subject == "matches":
        priced = table.headed("factor", "piping", "fixed") and not table.headed("duty", "area")
        return "matches" if priced or match_rule(table) else "exchangers"
    levels = table.headed("t_supply", "t_target", "temperature", "pressure")
    if levels and _lists_utilities(table):
        cells = [text for column in levels for text in table.sample(column)]
        is_results = (
            cells and not any(re.search(r"\d", text) for text in cells) and all(c.heading.loose for c in levels)
        )
        return None if is_results else "utilities"
    if not subject and table.headed("utility") and table.headed("price") and not table.headed(*SIZES):
        names = table.sample(table.headed("utility")[0])
        return "utilities" if any(re.search(r"\d ?(bar|psi|#)", name) for name in names) else None
    ranges = (split_range(text) for column in table.headed("temperature") for text in table.sample(column)[:3])
    return "streams" if table.headed(*SIZES) and any(ranges) else subject


def match_rule(table: Table) -> str | None:
    """Whether a table of pairs is titled "forbidden" or "required"."""
    title = table.title or table.sheet.name
    return next((rule for rule, pattern in MATCH_RULES.items() if re.search(pattern, title, re.IGNORECASE)), None)


def _lists_utilities(table: Table) -> bool:
    named = [column.label for column in table.headed("name")]
    marks_rows = not table.headed("number") and any("utilit" not in label.lower() for label in named)
    if table.headed("utility") and not marks_rows and not (named and table.headed("cp", "flow")):
        return True
    labels = (table.title, table.sheet.name, *(label.lower().replace("name", "") for label in named))
    if not table.headed(*SIZES[:3], *SIZES[5:]):
        titled = re.search(r"utilit|steam (level|main|header)", " ".join(labels), re.IGNORECASE)
        if table.headed("price") or (titled and not table.headed(*SIZES)):
            return True
    return any((kind_in(label) or ("", False))[1] and "util" in label.lower() for label in labels)


def settled(table: Table) -> list[Table]:
    """A table with two sets of temperatures is two tables that touch, or else a list of exchangers."""
    supplies = [column for column in table.headed("t_supply") if table.vocabulary is PLANT]
    if len(supplies) < 2:
        return [table]
    sides = {column.side for column in supplies}
    of_units = len(sides) > 1 and any(OF_A_UNIT.search(column.label) for column in table.columns)
    for cut, column in enumerate(table.columns if not of_units else ()):
        left, right = (
            dataclasses.replace(table, columns=part, by_meaning={})
            for part in (table.columns[:cut], table.columns[cut:])
        )
        named_again = {"name", "number", "utility"} & set(column.heading.meanings) and left.headed("name", "number")
        other_side = column.side and column.side not in {each.side for each in left.columns}
        whole = all(t.headed("t_supply") and t.headed("t_target") and t.headed("price", *SIZES) for t in (left, right))
        if whole and (named_again or other_side):
            left.subject, right.subject = of_table(left) or "streams", of_table(right) or "streams"
            return [left, *settled(right)]
    both = (all(table.sheet.text(row, c.index) for c in supplies) for row in table.rows[:5])
    if {("hot", False), ("cold", False)} <= sides and (of_units or any(both)):
        table.subject = "exchangers"
    return [table]
