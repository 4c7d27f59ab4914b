"""What a plant's columns are where their headings leave it open: told from their cells, units and neighbours."""

import re

from hentk.errors import InputError
from hentk.io.numerals import is_number
from hentk.io.tables.columns import ask_unit
from hentk.io.tables.headings import kind_in
from hentk.io.tables.table import SAMPLE_ROWS, Column, Table
from hentk.io.tables.units import Measure, parse_unit, quantity_of, split_range, split_value
from hentk.io.tables.vocabulary import COEFFICIENTS, MEANINGS, SIZES, SUPPLY, TARGET
from hentk.io.tables.words import words
from hentk.problem.defaults import listed
from hentk.problem.stream import DUTY_AGREEMENT

BY_UNIT = {("streams", "flow"): "flow", ("streams", "volume_flow"): "flow", ("utilities", "co2"): "co2"}


def settle_roles(table: Table) -> None:
    """Finish the meanings of a plant's table, or refuse it for what it lacks."""
    has = table.by_meaning
    if "utility" in has and (table.subject == "utilities" or "name" not in has):
        table.assign(has.pop("utility"), None if "name" in has and not has["name"].heading.loose else "name")
    if table.subject in ("streams", "utilities"):
        _by_content(table)
        _by_unit(table)
        _drop_unneeded(table)
    if table.subject == "streams":
        _settle_sizes(table)
        if "temperature" not in has or not any(map(split_range, table.sample(has["temperature"]))):
            for meaning in {"t_supply", "t_target"} - has.keys():
                raise _missing(table, f"the {MEANINGS[meaning].name}", meaning)
        if "period" not in has or not {"start", "end"} <= has.keys():
            _ignore(table, "start", "end")
        if not {"t_low", "t_high"} <= has.keys():
            _ignore(table, "t_low", "t_high")


def _ignore(table: Table, *meanings: str) -> None:
    for column in table.columns:
        if column.meaning in meanings:
            table.assign(column, None)


def _spare(table: Table) -> list[Column]:
    return [column for column in table.columns if not column.meaning and not column.stated and table.sample(column)]


def _drop_unneeded(table: Table) -> None:
    """Columns that only stand in or convert, and a utility's terms, are read only where there is a use for them."""
    has, sheet = table.by_meaning, table.sheet
    levels = [has[meaning].index for meaning in ("t_supply", "temperature") if meaning in has]
    given = [row for row in table.rows if sheet.text(row, has["pressure"].index)] if "pressure" in has else []
    is_a_check = bool(table.subject == "utilities" and given and parse_unit(has["pressure"].unit))  # for superheat
    is_a_check = is_a_check and all(sheet.is_number(row, has["pressure"].index) for row in given)
    if not is_a_check and all(any(sheet.text(row, index).strip("-–") for index in levels) for row in given):
        _ignore(table, "pressure")
    flow, heat = (parse_unit(has[m].unit) if m in has else None for m in ("flow", "specific_heat"))
    if not (flow and flow.molar and "specific_heat" in has and not (heat and heat.molar)):
        _ignore(table, "molar_mass")
    sized = [has[meaning] for meaning in ("flow", "price", "limit") if meaning in has]
    units = [c.unit for c in sized] + [
        parts[1] for c in sized for text in table.sample(c) if (parts := split_value(text))
    ]
    if not any((quantity_of(unit) or "").startswith("volume") for unit in units):
        _ignore(table, "density", "gravity")
    if table.subject == "utilities":
        if not {quantity_of(unit) for unit in units} & {"mass_price", "volume_price", "flow", "volume_flow"}:
            _ignore(table, "latent_heat", "specific_heat")
        elif "latent_heat" in has and re.match(r"(h|enthalpy)\b(?! of)", has["latent_heat"].label, re.IGNORECASE):
            _ignore(table, "latent_heat")  # it counts from water at 0 °C
    else:
        kinds = [kind_in(text) for text in table.sample(has["kind"])] if "kind" in has else []
        if not has.keys() & {"price", "utility"} and not any(kind and kind[1] for kind in kinds):
            _ignore(table, "limit", "co2", "outlet")
    if "factor" in has and has["factor"].heading.loose:
        _ignore(table, "factor")  # it could as well scale the flow


def _by_content(table: Table) -> None:
    """Kinds and names are plain from their cells, whatever stands above them."""
    first_number = min((c.index for c in table.columns if c.meaning and MEANINGS[c.meaning].quantity), default=0)
    data = [row for row in table.rows[:SAMPLE_ROWS] if table.sheet.is_number(row, first_number)]
    for column in _spare(table):
        texts = [table.sheet.text(row, column.index) for row in data]
        kinds = [kind_in(text) for text in texts]
        in_words = all(texts) and not any(table.sheet.is_number(row, column.index) for row in data)
        if "kind" not in table.by_meaning and all(kinds) and len({kind[0] for kind in kinds if kind}) > 1:
            table.assign(column, "kind", "from its cells")
        elif "name" not in table.by_meaning and column.index < first_number and in_words:
            table.assign(column, "name", "from its cells")


def _by_unit(table: Table) -> None:
    """A heading that is only a unit says what its column is, and so do two enthalpies marked in and out."""
    has = table.by_meaning
    for column in _spare(table):
        meaning = BY_UNIT.get((table.subject, quantity_of(column.label) or ""))
        if meaning and meaning not in has and not has.keys() & {"cp", "duty"}:
            column.unit = column.label
            table.assign(column, meaning, "from its unit")
    heats = [c for c in table.columns if quantity_of(c.unit) == "latent_heat" and not c.stated]
    are_ends = len(heats) == 2 and all(
        set(words(column.label)) & set(end.split()) for column, end in zip(heats, (SUPPLY, TARGET), strict=True)
    )
    if table.subject == "streams" and are_ends and "flow" in has:
        table.assign(heats[0], "latent_heat", "less the enthalpy at the target")
        table.assign(heats[1], "enthalpy_out")


def _settle_sizes(table: Table) -> None:
    has = table.by_meaning
    if not has.keys() & set(SIZES) - {"flow"}:
        for column in _spare(table):
            if not column.heading.meanings and (meaning := quantity_of(column.unit)) in ("cp", "duty", "specific_heat"):
                if meaning in has:
                    raise _missing(table, "the size of a stream, or more than one", meaning, "ignore")
                table.assign(column, meaning, "from its unit")
    flow, cp = has.get("flow"), has.get("cp")
    if (
        cp
        and not flow
        and not cp.unit
        and not cp.stated
        and cp.label != "CP"
        and "specific_heat" in cp.heading.meanings
    ):
        for column in _spare(table) if "duty" not in has else ():
            if {"flow", "flowrate"} & set(words(column.label)) and all(map(is_number, table.sample(column)[:3])):
                raise InputError(
                    f"{table.place(cp)} has no unit, and stands beside {column.label!r}, which may be a flow but is "
                    f"not understood. {ask_unit(table, cp, 'cp', 'specific_heat')}"
                )
    if flow and not flow.unit and has.keys() & set(SIZES) == {"flow"} and words(flow.label) in (["f"], ["w"]):
        table.assign(flow, "cp", "as there is no specific heat")
    elif flow and cp and "specific_heat" not in has and _is_specific(table, flow, cp):
        table.assign(cp, "specific_heat", "as there is a flow beside it")
    elif cp and not flow and (second := has.get("specific_heat")) and "cp" in second.heading.meanings:
        table.assign(second, None)
        second.meaning = "cp"  # said twice: the rows must agree
    per_flow = has.keys() & {"specific_heat", "latent_heat", *COEFFICIENTS}
    if (
        "flow" in has
        and not per_flow
        and has.keys() & {"cp", "duty"}
        and quantity_of(has["flow"].unit or "kg/s") != "flow"
    ):
        _ignore(table, "flow")
    if "flow" not in has and has.keys() & {"cp", "duty"} and not has.keys() & {"price", *COEFFICIENTS}:
        _ignore(table, "specific_heat", "latent_heat")
    if not has.keys() & {"specific_heat", "cp"} and "t_supply" in has:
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
    if cp.label == "CP" and quantity_of(flow.unit) == "volume_flow" and not has.keys() & {"density", "gravity"}:
        return False
    if cp.label == "CP":
        raise InputError(
            f"{table.place(cp)} has no unit and stands beside a flow, {flow.label!r}: it could be in kW/K or in "
            f"kJ/kg K. {ask_unit(table, cp, 'cp', 'specific_heat')}"
        )
    return True


def _missing(table: Table, what: str, *meanings: str) -> InputError:
    unknown = [column for column in table.columns if not column.meaning and (column.label or table.sample(column))]
    understood = ", ".join(f"{c.label!r} as {c.meaning}" for c in table.columns if c.meaning)
    text = f"{table.sheet.place(table.top)}: no column gives {what}. Understood: {understood}."
    if unknown:
        text += f" Not understood: {listed([repr(column.label) for column in unknown])}."
        choice = ", ".join(f"{m} ({MEANINGS[m].name}, {MEANINGS[m].unit})" if m in MEANINGS else m for m in meanings)
        text += " If one of these is it, say so with columns={'HEADING': 'MEANING'} (--column HEADING=MEANING), where"
        text += f" MEANING is {'one of ' if len(meanings) > 1 else ''}{choice}"
    return InputError(text)


def missing_size(table: Table) -> InputError:
    """The error for a table that does not say how large its streams are."""
    error = _missing(table, "the CP, the duty, or the flow and specific heat", "cp", "duty", "flow", "specific_heat")
    if {"a", "b"} <= {word for column in table.columns for word in words(column.label)[-1:]}:
        return InputError(f"{error}. Coefficients of Cp are cp0, cp1, ... for 1, T, ...: letters do not show the order")
    return error
