"""From sheets to a Problem, with an account of everything read, assumed and left out."""

import dataclasses
import re
from collections.abc import Sequence
from typing import Any

from hentk.errors import InputError
from hentk.io.cells import Sheet
from hentk.io.tables import columns, periods, roles, selection, terms, unread, utilities
from hentk.io.tables.reading import rows_of
from hentk.io.tables.rows import Row
from hentk.io.tables.settings import agreed
from hentk.io.tables.subjects import ALLOWED
from hentk.io.tables.table import Choices, Notes, Setting, Table
from hentk.io.tables.units import Measure, parse_unit
from hentk.io.tables.vocabulary import MEANINGS, PLANT, SIZES
from hentk.problem import Problem, Stream, Units, checks, defaults
from hentk.targeting.cascade import targets

HOURS_IN_A_YEAR = 8784.0
BOUND = re.compile(r"\b(min(imum)?|max(imum)?|lowest|highest)\b", re.IGNORECASE)
SWITCHES = {"active", "inactive"}
# Above these, a number with no unit is unlikely to be in the unit that is assumed.
PLAUSIBLE = {"h": 50.0, "flow": 2000.0, "specific_heat": 100.0, "latent_heat": 60_000.0, "co2": 5.0}


def problem_from_sheets(
    sheets: Sequence[Sheet], choices: Choices, *, name: str, emat: float | None = None, dt_min: float | None = None
) -> Problem:
    """The problem on these sheets, which are used up in reading. `emat` or `dt_min` [K] overrides their ΔTmin."""
    emat = checks.approach(emat, dt_min)
    notes = Notes()
    is_complete = selection.is_a_designs(sheets)
    tables, stated = selection.select(sheets, choices, notes)
    for table in tables:
        columns.settle_meanings(table, choices, notes)
        roles.settle_roles(table)
    tables = selection.without_workings(tables, notes)
    labels = {table: _cost_labels(table) for table in tables if table.subject == "costs"}
    every, degrees = rows_of(tables, selection.sheets_of_notes(sheets, tables, choices), choices, notes)
    rows: dict[str, list[Row]] = {subject: [] for subject in ALLOWED}
    for row in every:
        row.texts |= {"label": labels[row.table][row.index]} if row.table in labels else {}
        rows[row.table.subject].append(row)
    _check_plausible(every, notes)
    if off := [row.texts.get("name") or row.place() for row in every if row.is_switched_off]:
        notes.append(f"Switched off, and left out: {defaults.listed(off, 12)}.")
    if blank := [row.place("active") for row in every if row.is_switched_off and not row.texts.keys() & SWITCHES]:
        notes.warn(f"An empty switch among ticks is taken as off, and its row left out: {defaults.listed(blank)}.")

    utilities.mark_utilities(rows["streams"], notes)
    utility_rows = [row for row in (*rows["streams"], *rows["utilities"]) if row.is_utility and row.values]
    stream_rows = [row for row in rows["streams"] if not row.is_utility]
    unread.warn_of_names([*stream_rows, *utility_rows], notes)
    for row in stream_rows:
        for meaning in (each for each in ("limit", "co2") if row.values.get(each)):
            notes.warn(f"In {row.table.place(row.table.by_meaning[meaning])}, only the utilities' values are used.")
    cp_rows = [row for row in rows["cp"] if row.values or row.polynomial]
    if cp_rows and not any(table.subject == "streams" for table in tables):
        stream_rows = periods.streams_of_points(cp_rows, notes)
    if not any(row.values for row in stream_rows):
        raise InputError(f"{tables[0].sheet.place(tables[0].top)}: there are no process streams below these headings")
    periods.assign_periods(stream_rows, notes)
    for row in cp_rows:
        row.period = row.texts.get("period", "")
    names = periods.assign_utilities(utility_rows, list(dict.fromkeys(row.period for row in stream_rows if row.values)))
    timed = [*stream_rows, *rows["periods"], *(row for row in rows["utilities"] if row.period)]
    lengths, running = periods.durations(names, timed, stated, notes)
    settings = agreed(_plant_wide(stated, names, [*stream_rows, *utility_rows]), PLANT, degrees, notes)
    a_year = running if running and HOURS_IN_A_YEAR / 8 <= running <= HOURS_IN_A_YEAR else None
    hours = choices.hours or _hours(settings, notes) or a_year

    taken = {row.texts["name"] for row in utility_rows if "name" in row.texts}
    built = periods.build_periods(stream_rows, cp_rows, taken, choices, notes)
    if len(built) < len(names):  # only the utilities change
        built = [dataclasses.replace(built[0], name=period) for period in names]
        if (sheet := stream_rows[0].table.sheet.name).casefold() in map(str.casefold, names):
            notes.warn(f"The streams of sheet {sheet!r} are used in all the utilities' periods: {', '.join(names)}.")
    streams = [stream for period in built for stream in period.streams]
    if emat is None:
        emat = settings["emat"][0] if "emat" in settings else terms.approach_of_contributions(streams, notes)
    plant = utilities.Plant(streams, defaults.EMAT if emat is None else emat, hours)
    utility_rows += utilities.priced_defaults(tables[0], utility_rows, settings, plant, notes)
    levels, changes = utilities.build_utilities(utility_rows, names, plant, notes)
    kinds = {stream.name: stream.kind for stream in streams} | {utility.name: utility.kind for utility in levels}
    owners = [*stream_rows, *utility_rows]
    restrictions = terms.restrictions(owners, rows["matches"], kinds, settings, streams)
    arguments: dict[str, Any] = {
        **terms.cost_laws(rows["costs"], settings, notes),
        "restrictions": restrictions if is_complete else terms.with_default_rules(restrictions, streams, notes),
        "match_costs": terms.match_costs(rows["matches"], owners, kinds),
        "shells": terms.shells(settings),
        "units": _units(every, settings, hours, notes),
    }
    if (parse_unit(degrees) or Measure("")).scale != 1:
        _warn_of_metric_costs(every, settings, notes)
    if "carbon_price" in settings and any("co2" in row.values for row in utility_rows):
        arguments["carbon_price"] = 1000 * settings["carbon_price"][0]
    elif "carbon_price" in settings:
        notes.warn(f"The carbon price in {settings['carbon_price'][1]} is not used, since no utility has a CO₂ factor.")
    used = {table.sheet.name for table in tables} | {setting.sheet.name for setting in stated}
    read = [sheet for sheet in sheets if sheet.name in used]
    unread.account(list(dict.fromkeys([*read, *(table.sheet for table in tables)])), PLANT, notes)
    problem = Problem(
        utilities=levels,
        periods=[dataclasses.replace(p, duration=lengths.get(p.name, 1.0), utilities=changes[p.name]) for p in built],
        emat=emat,
        hours=hours,
        name=name,
        assumptions=[*columns.describe(tables), *notes],
        warnings=notes.warnings,
        **arguments,
    )
    return problem if is_complete else _with_both_kinds(problem, streams)


def _with_both_kinds(problem: Problem, streams: Sequence[Stream]) -> Problem:
    """Where a table lists no heating, or no cooling, and the plant needs it, the default stands in."""
    for kind in {"hot", "cold"} - {utility.kind for utility in problem.utilities}:
        needs = (getattr(period, f"{kind}_utility") for period in targets(problem).periods)
        if "both" not in problem.kinds.values() and max(needs) > 1e-6:
            added = [u for u in defaults.utilities(streams, problem.emat) if u.kind == kind]
            added = [u.replace(name=f"{u.name} (assumed)") if u.name in problem.kinds else u for u in added]
            each = "; ".join(f"{u.name} from {u.t_supply:g} to {u.t_target:g} °C at {u.price:g} $/kW y" for u in added)
            text = f"The plant needs a {kind} utility, and none is listed. Assumed: {each}."
            changes = {"utilities": [*problem.utilities, *added], "warnings": [*problem.warnings, text]}
            return problem.replace(assumptions=problem.assumptions, **changes)
    return problem


def _cost_labels(table: Table) -> dict[int, str]:
    """What each row of a cost table says in words, under whichever heading."""
    spare = [column.index for column in table.columns if not column.meaning]
    return {row: " ".join(table.sheet.text(row, index) for index in spare) for row in table.rows}


def _plant_wide(stated: Sequence[Setting], period_names: Sequence[str], rows: Sequence[Row]) -> list[Setting]:
    """The settings that are not a period's own, with ΔTmin from a column that repeats it."""
    lone = [each for each in stated if each.meaning not in ("duration", "hours") or each.sheet.name not in period_names]
    repeated = {row.values["emat"]: row for row in reversed(rows) if "emat" in row.values}
    return lone + [Setting("emat", value, "K", row.table.sheet, row.place("emat")) for value, row in repeated.items()]


def _hours(settings: terms.Settings, notes: Notes) -> float | None:
    if "hours" in settings:
        hours, place, _ = settings["hours"]
    elif "days" in settings:
        days, place, _ = settings["days"]
        hours = days * (daily := settings["daily_hours"][0] if "daily_hours" in settings else 24)
        notes.append(f"The plant runs {hours:,g} hours a year: {days:g} days of {daily:g} hours.")
    else:
        if "daily_hours" in settings:
            notes.warn(f"The hours a day in {settings['daily_hours'][1]} are not used without the days a year.")
        return None
    if not 0 < hours <= HOURS_IN_A_YEAR:
        raise InputError(f"{place}: the operating hours a year must be from 0 to {HOURS_IN_A_YEAR:,g}, not {hours:g}")
    if hours <= 366:
        notes.warn(f"The plant runs only {hours:g} hours a year, by {place}. If these are days, write the unit.")
    return hours


def _warn_of_metric_costs(rows: Sequence[Row], settings: terms.Settings, notes: Notes) -> None:
    """Beside temperatures in °F, a price or a cost of area with no unit is unlikely to be in hentk's own."""
    areas = [(row.place("area"), row.units["area"]) for row in rows if row.values.get("area")]
    areas += [settings["area"][1:]] if "area" in settings else []
    for place in [place for place, unit in areas if unit.quantity != "area_cost" or not unit.currency][:1]:
        notes.warn(f"The cost of area in {place} is taken for A in m². If A is in ft², give 'Area cost [$/ft2]'.")
    for table in dict.fromkeys(row.table for row in rows if row.values.get("price")):
        if not (column := table.by_meaning["price"]).unit:
            notes.warn(f"The prices in {table.place(column)} have no unit, and are taken in $/kW y. Write the unit.")


def _check_plausible(rows: Sequence[Row], notes: Notes) -> None:
    for table in dict.fromkeys(row.table for row in rows):
        has = table.by_meaning
        target = has.get("t_target")
        if table.subject == "streams" and target and "soft" not in has and BOUND.search(target.label):
            notes.warn(
                f"Every stream must reach the temperature in {table.place(target)}. If it is only a bound, mark the "
                "stream in a column 'Soft'."
            )
        if has.keys() & set(SIZES) == {"cp", "flow"} and has["cp"].stated and not has["cp"].unit:
            notes.warn(
                f"{has['cp'].label!r} is taken in kW/K, so the flow beside it is not used. If it is for each kilogram, "
                "its meaning is specific_heat."
            )
    for meaning, most in PLAUSIBLE.items():
        bare = (row for row in rows if meaning in row.values and not row.table.by_meaning[meaning].unit)
        unusual = (
            row for row in bare if row.values[meaning] > most and not (meaning in SIZES and "price" in row.values)
        )
        if (row := next(unusual, None)) and (meaning != "flow" or not row.values.keys() & {"cp", "duty"}):
            name, _, unit, *_ = MEANINGS[meaning]
            notes.warn(
                f"The {name} in {row.place(meaning)} has no unit, and is very large for {unit}, which is assumed. "
                "Write the unit in its heading."
            )


def _units(rows: Sequence[Row], settings: terms.Settings, hours: float | None, notes: Notes) -> Units:
    """The units that the plant is written in: of each quantity, the first that is used, the streams' before others."""
    written = [unit for row in sorted(rows, key=lambda row: row.is_utility) for unit in row.units.items()]
    written += [(meaning, unit) for meaning, (_, _, unit) in settings.items()]
    measures: dict[str, Measure] = {}
    for meaning, unit in written:
        if (
            meaning in ("t_supply", "temperature", "duty", "cp", "h", "flow", "area", "price", "hot_price")
            and not unit.molar
        ):
            measures.setdefault(unit.quantity, unit)
    if measures.get("temperature", Measure("")).scale != 1 and not measures.keys() & {"duty", "cp"}:
        measures["duty"] = Measure("duty", Units("°F", "MMBtu/h").to_own(1, "kW"))  # from lb/h and Btu/lb °F
    currencies = list(dict.fromkeys(unit.currency for _, unit in written if unit.currency))
    if len(currencies) > 1:
        notes.warn(f"Costs are given in {' and '.join(currencies)}, and are added as they stand: use one currency.")
    return Units.of_table(measures, next(iter(currencies), "$"), hours or defaults.HOURS)
