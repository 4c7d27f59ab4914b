"""Utilities from rows: their kinds, temperatures, prices, limits and outlets, and how they change by period."""

import dataclasses
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

from hentk.errors import InputError
from hentk.io.tables.headings import kind_in
from hentk.io.tables.rows import Row
from hentk.io.tables.streams import check_marked_kind, density_of, direction
from hentk.io.tables.table import Notes, Table
from hentk.io.tables.terms import Settings
from hentk.io.tables.units import ATMOSPHERE, parse_unit
from hentk.io.tables.vocabulary import SIZES
from hentk.io.tables.words import BLANKS
from hentk.problem import Stream, Utility, defaults
from hentk.problem.checks import ABSOLUTE_ZERO
from hentk.problem.defaults import HOURS, listed
from hentk.problem.stream import OUTLETS


def _named(pattern: str) -> re.Pattern[str]:
    return re.compile(pattern, re.IGNORECASE)


CALLED_A_UTILITY = {"hot": _named(r"(hu|hot[ _]utility)[ _-]?\d*"), "cold": _named(r"(cu|cold[ _]utility)[ _-]?\d*")}
# Flue gas or hot oil with no load is as likely a stream whose load was forgotten.
ONLY_A_UTILITY = _named(
    r"(v?[hml]p[ -]?)?steam|[hml]ps|(hu|cu|cw) ?\d*|(cooling|chilled) (tower )?water|(hot|cold) utility ?\d*"
    r"|.*\(((hot|cold) )?utility\)"
)
UTILITY_NAMES = {
    "hot": _named(r"steam|\bhu\d*\b|\b[hml]ps\b|hot (oil|utility|water)|thermal oil|furnace|flue|fired|fuel|boiler"),
    "cold": _named(
        r"\bc[uw]\d*\b|(cooling|chilled|sea|river|ice) ?(water|tower)|cold utility|refrig|air cool|brine|glycol"
    ),
}
RAISED = _named("rais|generat|export|bfw")
SUPERHEAT = 10.0  # K: a little is usual in a steam main
STEAM = _named(r"steam|dampf|vap(eu|o)r|\bstm\b|\b(v?[hmil]|ll)ps?\b")
WATER = _named(r"water|wasser|\beau\b|agua|\b(c|ch|h|t|hth|lth)ws?\d*\b|cooling tower|river|\bsea\b")
OTHER_FLUID = _named(
    r"oil|gas|fuel|coal|furnace|fired|flue|\bair\b|refrig|ammonia|nh3|propan|ene\b|glycol|brine|salt|therm"
)
FLUE_GAS = _named(r"flue|exhaust|stack|rauchgas")
FIRED = _named(r"furnace|fired|fuel")
LOOP = _named(r"oil|water|therm|salt")
PRESSURE_IN_NAME = _named(r"(\d+(?:[.,]\d+)?) ?(#|(?:bar|psi|kpa|mpa) ?\(?[ag]?\b\)?)")
CRITICAL_POINT = (373.9, 220.6)  # of water: °C, bar
WATER_CP, WATER_DENSITY = 4.18, 1000.0  # kJ/kg K, kg/m³
GLIDE = 2.0  # K: steam is often written with a small fall, for programs that cannot take none
BY_PERIOD = ("t_supply", "t_target", "h", "price", "limit", "co2")


def mark_utilities(rows: Sequence[Row], notes: Notes) -> None:
    """Find the utilities that stand unmarked among the streams: by zone, by a price, or by their names."""
    priced = [row for row in rows if not row.is_utility and row.values.get("price")]
    if priced and len(priced) == sum(bool(row.values) and not row.is_utility for row in rows):
        raise priced[0].fault("price", "every row has a price, so none is a process stream: mark each row's kind")
    sized = any(row.values.keys() & set(SIZES) for row in rows)
    found, suspects = [], []
    for row in rows:
        if row.is_utility or not row.values:
            continue
        name, zone = row.texts.get("name", ""), row.texts.get("zone", "")
        loaded = row.polynomial or any(meaning in row.values for meaning in SIZES)
        named = sized and not loaded and ONLY_A_UTILITY.fullmatch(name)
        if row.values.get("price") or named or (not loaded and "util" in zone.lower() and kind_in(zone)):
            row.is_utility = True
            found.append(row.place())
        elif ONLY_A_UTILITY.fullmatch(name) or any(pattern.fullmatch(name) for pattern in CALLED_A_UTILITY.values()):
            suspects.append(row)
    if found:
        notes.append(f"Taken as utilities, having a price, or a utility's name and no load: {listed(found)}.")
    are_marked = any(row.is_utility and "kind" in row.texts for row in rows)
    for row in suspects if not are_marked else ():
        name = row.texts["name"]
        kind = next((kind for kind, pattern in CALLED_A_UTILITY.items() if pattern.fullmatch(name)), None)
        if re.search("process|stream", row.texts.get("kind", ""), re.IGNORECASE):
            continue
        if kind and direction(row) in ("", kind) and len(suspects) < len(rows):
            row.is_utility, row.kind = True, row.kind or kind
            row.values = {meaning: value for meaning, value in row.values.items() if meaning not in SIZES}
            notes.warn(
                f"{name!r} in {row.place()} is taken as a {kind} utility, from its name, and the number given as its "
                "load is not used. If that is its price, put it in a column 'Price'. If it is a process stream, "
                "rename it."
            )
        else:
            notes.warn(
                f"{name!r} in {row.place()} has a utility's name, but is read as a process stream, since it has a "
                "load. Say which it is in a column 'Kind': hot utility, cold utility, hot stream or cold stream."
            )


@dataclasses.dataclass
class Plant:
    """What a utility is judged against: the plant's streams, its ΔTmin [K] and its operating `hours` a year."""

    streams: Sequence[Stream]
    emat: float
    hours: float | None


@dataclasses.dataclass(eq=False)
class _Assumed(Row):
    """A default utility, which stands on no sheet; `where` is the place of its price."""

    where: str = "the defaults"

    def place(self, meaning: str = "") -> str:
        return self.where


def priced_defaults(table: Table, rows: Sequence[Row], settings: Settings, plant: Plant, notes: Notes) -> list[Row]:
    """Rows for the default utilities, where none is listed but a lone setting gives the price of heating or cooling."""
    given = {kind: settings[f"{kind}_price"] for kind in ("hot", "cold") if f"{kind}_price" in settings}
    for _, place, _ in given.values() if rows else ():
        notes.warn(f"The price in {place} is not used, since utilities are listed: put it in their column 'Price'.")
    found: list[Row] = []
    for utility in defaults.utilities(plant.streams, plant.emat) if given and not rows else ():
        values = {key: getattr(utility, key) for key in ("t_supply", "t_target", "h", "price")}
        row = _Assumed(table, 0, values, {"name": utility.name}, kind=utility.kind, is_utility=True)
        price = f"{utility.price:g} $/kW y"
        if utility.kind in given:
            values["price"], row.where, row.units["price"] = given.pop(utility.kind)
            price = f"the price in {row.where}"
        notes.append(f"Assumed: {utility.name} from {utility.t_supply:g} to {utility.t_target:g} °C, at {price}.")
        found.append(row)
    return found


def build_utilities(
    rows: Sequence[Row], periods: Sequence[str], plant: Plant, notes: Notes
) -> tuple[list[Utility], dict[str, dict[str, dict[str, Any]]]]:
    """The utilities in these rows, and for each period the changes to them by name."""
    found: dict[tuple[str, str, int], dict[str, tuple[Utility, Row]]] = {}
    seen: Counter[tuple[object, ...]] = Counter()
    names: set[str] = set()
    is_site = len({stream.zone for stream in plant.streams}) > 1
    for row in rows:
        for kind, supply, target in _levels(row, plant.streams, is_site, notes):
            label = row.texts.get("name") or row.texts.get("number", "")
            seen[listing := (row.table.sheet.name, row.period, label, kind)] += 1
            own = found.setdefault((label, kind, seen[listing]), {})
            name = label if label and not label.isdigit() else f"{kind[0].upper()}U{label}"
            if own:
                name = next(iter(own.values()))[0].name
            elif name in names:
                stem = f"{name} (raised)" if row.kind == "both" else name
                spare = (stem if count == 1 else f"{stem} ({count})" for count in range(1, len(names) + 2))
                name = next(each for each in spare if each not in names)
                notes.append(f"The {kind} utility in {row.place()} is named {name!r}, to tell it from the other.")
            terms = _terms(row, plant.hours, notes)
            try:
                utility = Utility(name, kind, supply, target, **terms)
            except InputError as error:
                raise InputError(f"{row.place()}: {error}") from None
            first, there = own.setdefault(row.period, (utility, row))
            if first != utility:
                raise row.fault("", f"it differs from {there.place()}: give each a name or a period of its own")
            if kind == "cold" and row.kind != "both" and (utility.price or 0) > 0 and _is_raised_steam(name):
                notes.warn(f"Raising {name!r} is charged at its price. If that is a credit, write it as negative.")
            names.add(name)
            row.name = row.name or name
        if row.values.get("duty") or row.values.get("cp"):
            notes.warn("The loads given for utilities are not used. If they are limits, head their column 'Limit'.")
        elif row.values.get("flow"):
            notes.append("The flows given for utilities are not used: hentk finds how much is needed.")
    listings = list(found.values())
    bases = [own.get("") or next(iter(own.values())) for own in listings]
    changes: dict[str, dict[str, dict[str, Any]]] = {period: {} for period in periods}
    for own, (base, there) in zip(listings, bases, strict=True):
        for period, (utility, row) in own.items():
            if "outlet" in row.texts and utility.outlet != base.outlet:
                raise row.fault("outlet", "a utility's outlet is the same in every period")
            stated = {key: getattr(utility, key) for key in BY_PERIOD}
            if differing := {
                k: v for k, v in stated.items() if v != getattr(base, k) and (v is not None or k == "limit")
            }:
                changes[period][base.name] = differing
        lacking = [period for period in periods if period not in own and "" not in own]
        if lacking and ("period" in there.texts or any(len(each) > 1 for each in listings)):
            notes.warn(
                f"The utility {base.name!r} is not listed for {listed(lacking)}, but is taken to be available then. "
                "If it is not, list it there with a limit of 0."
            )
    plain = [utility for utility, _ in bases]
    return [u if "outlet" in row.texts else _with_outlet(u, plain, plant, notes) for u, row in bases], changes


def _is_raised_steam(name: str) -> bool:
    return bool(STEAM.search(name) or re.search("credit", name, re.IGNORECASE))


def _levels(row: Row, streams: Sequence[Stream], is_site: bool, notes: Notes) -> list[tuple[str, float, float]]:
    values = row.values
    if values.keys() & {"t_supply", "temperature"}:
        _check_superheat(row, notes)
    if "t_supply" not in values:
        values["t_supply"] = values["temperature"] if "temperature" in values else _saturation(row, notes)
    if "t_target" not in values:
        values["t_target"] = values["t_supply"]
        notes.append(f"The utility in {row.place()} has one temperature, and is taken to stay at it.")
    low, high = sorted((values["t_supply"], values["t_target"]))
    if row.kind == "both":
        if is_site:
            return [("both", high, low)]
        notes.append("A utility marked 'both' is a hot and a cold utility, each charged at its price.")
        return [("hot", high, low), ("cold", low, high)]
    if not row.kind and (row.is_range or low == high):
        row.kind = _kind_of(row, streams, notes)
    if row.is_range:
        values["t_supply"], values["t_target"] = (high, low) if row.kind == "hot" else (low, high)
    check_marked_kind(row)
    return [(row.kind or direction(row), values["t_supply"], values["t_target"])]


def _kind_of(row: Row, streams: Sequence[Stream], notes: Notes) -> str:
    """The kind of a utility whose temperatures do not show it: from its name, or from what it can serve."""
    name, level = row.texts.get("name", ""), (row.values["t_supply"] + row.values["t_target"]) / 2
    kinds, why = [kind for kind, pattern in UTILITY_NAMES.items() if pattern.search(name)], "its name"
    kinds = kinds or ["hot"] * bool(STEAM.search(name) or "pressure" in row.values and "temperature" not in row.values)
    if RAISED.search(name) or row.values.get("price", 0) < 0:
        kinds = ["cold"] if RAISED.search(name) and row.values.get("price", 0) < 0 else []
    elif len(kinds) != 1:
        heats = any(not s.is_hot and s.t_supply < level for s in streams)
        cools = any(s.is_hot and s.t_supply > level for s in streams)
        ends = [t for stream in streams for t in (stream.t_supply, stream.t_target)]
        kinds = ["hot"] * (heats and level >= max(ends)) + ["cold"] * (cools and level <= min(ends))
        kinds, why = kinds or ["hot"] * heats + ["cold"] * cools, "its temperature"
    if len(kinds) != 1:
        raise row.fault("kind", "it could heat or cool: add a column 'kind' that says hot or cold")
    notes.append(f"The utility {name!r} is taken as {kinds[0]}, from {why}.")
    return kinds[0]


def _is_hot(row: Row) -> bool:
    return (row.kind or direction(row)) == "hot"


def _is_steam(row: Row) -> bool:
    name = row.texts.get("name", "")
    is_unnamed = row.kind != "cold" and not WATER.search(name) and not OTHER_FLUID.search(name)
    return bool(STEAM.search(name)) and not re.search("fuel|gas|oil", name, re.IGNORECASE) or is_unnamed


def _saturated(**state: float) -> Any:
    from iapws import IAPWS97

    return IAPWS97(**state)


def _read_pressure(row: Row) -> None:
    written = PRESSURE_IN_NAME.search(row.texts.get("name", ""))
    if "pressure" not in row.values and written and (measure := parse_unit(written[2].replace("#", "psig"))):
        row.values["pressure"], row.units["pressure"] = measure.convert(float(written[1].replace(",", "."))), measure


def _check_superheat(row: Row, notes: Notes) -> None:
    """Steam gives nearly all its heat where it condenses, however hot it arrives."""
    _read_pressure(row)
    bar, name = row.values.pop("pressure", None), row.texts.get("name", "")
    if bar is None or not STEAM.search(name) or row.kind == "cold":
        return
    bar += 0 if row.units["pressure"].offset else ATMOSPHERE  # it may be gauge
    stated = max(row.values.get(key, ABSOLUTE_ZERO) for key in ("t_supply", "t_target", "temperature"))
    level = _saturated(P=bar / 10, x=1).T + ABSOLUTE_ZERO if 0.01 <= bar < CRITICAL_POINT[1] else stated
    if stated > level + SUPERHEAT:
        notes.warn(
            f"{name!r} is used at {stated:g} °C, as written, but at its pressure it condenses at about {level:.0f} °C, "
            "and gives nearly all its heat there. Write that temperature, or the pressure alone."
        )


def _saturation(row: Row, notes: Notes) -> float:
    """The temperature [°C] of steam that is given by its pressure, in a column or in its name."""
    _read_pressure(row)
    if "pressure" not in row.values or not _is_steam(row):
        return row.need("t_supply")
    bar = row.values["pressure"]
    if not 0.01 <= bar < CRITICAL_POINT[1] - ATMOSPHERE:
        raise row.fault("pressure", f"steam does not condense at {bar:g} bar: give its temperature")
    level, if_gauge = (round(_saturated(P=p / 10, x=1).T + ABSOLUTE_ZERO, 2) for p in (bar, bar + ATMOSPHERE))
    text = f"The utility in {row.place()} is taken as saturated steam at {bar:.4g} bar absolute, {level:g} °C."
    written_out = " ".join([*(c.unit for c in row.table.columns if c.meaning == "pressure"), *row.written])
    if (
        row.units["pressure"].offset
        or re.search(r"(bar|psi|pa)[ (]*a", written_out, re.IGNORECASE)
        or if_gauge < level + 3
    ):
        notes.append(text)
    else:
        notes.warn(f"{text} If the pressure is gauge, it is at {if_gauge:g} °C: write barg or bara, psig or psia.")
    return level


def _heat_per_kilogram(row: Row, meaning: str, notes: Notes) -> float:
    """What a kilogram of a utility gives or takes [kJ]: as stated, steam's latent heat, or water's rise."""
    low, high = sorted((row.values["t_supply"], row.values["t_target"]))
    name = row.texts.get("name", "")
    is_water = (
        WATER.search(name) and not OTHER_FLUID.search(name) or CALLED_A_UTILITY["cold"].fullmatch(name) and low > 0
    )
    if row.values.get("latent_heat"):
        heat, how = row.values["latent_heat"], "as stated"
    elif row.values.get("specific_heat") and high > low:
        heat, how = row.values["specific_heat"] * (high - low), "from its specific heat"
    elif is_water and high > low and not STEAM.search(name):
        heat, how = WATER_CP * (high - low), f"as water, from {low:g} to {high:g} °C"
    elif (
        _is_steam(row)
        and high - low <= GLIDE
        and 1 < high < CRITICAL_POINT[0]
        and direction(row) in ("", row.kind, "hot")
    ):
        heat = _saturated(T=high - ABSOLUTE_ZERO, x=1).h - _saturated(T=high - ABSOLUTE_ZERO, x=0).h
        how = f"the latent heat of steam at {high:g} °C"
    else:
        raise row.fault(
            meaning,
            f"its {meaning} is by mass or volume, and the heat in a kilogram is known only for saturated steam, and "
            f"for water with a rise in temperature. Give the {meaning} for heat, or add a column 'Latent heat [kJ/kg]'",
        )
    notes.append(f"The {meaning} of the utility in {row.place()} is converted at {heat:,.1f} kJ/kg ({how}).")
    return float(heat)


def _per_kilogram(row: Row, meaning: str) -> float:
    """The kilograms in the unit of amount that a price or a limit is in."""
    if row.units[meaning].molar:
        raise row.fault(meaning, f"its {meaning} is in kmol or Nm³: give it for heat or by mass")
    if not row.units[meaning].quantity.startswith("volume"):
        return 1.0
    name = row.texts.get("name", "")
    is_water = (WATER.search(name) or CALLED_A_UTILITY["cold"].fullmatch(name)) and not STEAM.search(name)
    return density_of(row, meaning, WATER_DENSITY if is_water else None)


def _terms(row: Row, hours: float | None, notes: Notes) -> dict[str, Any]:
    """A utility's terms in hentk's units. A price p [$/kg] is 3600 p hours / q [$/kW y], with q in kJ/kg."""
    terms: dict[str, Any] = {key: row.values.get(key) for key in ("h", "price", "limit", "co2", "dt_contribution")}
    if terms["limit"] and row.units["limit"].quantity != "duty":
        terms["limit"] *= _per_kilogram(row, "limit") * _heat_per_kilogram(row, "limit", notes)
    if terms["price"] and "price" in row.units and (quantity := row.units["price"].quantity) != "price":
        if quantity != "energy_price":
            terms["price"] *= 3600 / _per_kilogram(row, "price") / _heat_per_kilogram(row, "price", notes)
        why = "" if hours else " (assumed; state it with hours=, --hours)"
        notes.append(f"Prices of energy are made yearly with {hours or HOURS:,g} operating hours a year{why}.")
        terms["price"] *= hours or HOURS
    elif (
        0 < (terms["price"] or 0) < 1
        and (column := row.table.by_meaning.get("price"))
        and not column.unit
        and _is_hot(row)
    ):
        notes.warn(
            f"The price in {row.place('price')} has no unit, and is very low for a kW and a year, which is "
            "assumed. Write the unit in its heading."
        )
    if (outlet := row.texts.get("outlet", "-").casefold()) not in BLANKS:
        if outlet not in OUTLETS:
            raise row.fault("outlet", f"the outlet must be fixed, free or vented, not {row.texts['outlet']!r}")
        terms["outlet"] = outlet
    return terms


def _with_outlet(utility: Utility, others: Sequence[Utility], plant: Plant, notes: Notes) -> Utility:
    """Flue gas is vented. A furnace or a loop is freed of its outlet only where a stream cannot be served otherwise."""

    def serves(each: Utility, stream: Stream, outlet: float) -> bool:
        return each.is_hot and each.t_supply - plant.emat >= stream.t_target and outlet - plant.emat >= stream.t_supply

    if not utility.is_hot or utility.t_supply - utility.t_target <= GLIDE:
        return utility
    is_needed = any(
        not s.is_hot and serves(utility, s, utility.t_supply) and not any(serves(u, s, u.t_target) for u in others)
        for s in plant.streams
    )
    if FLUE_GAS.search(utility.name) or (is_needed and FIRED.search(utility.name)):
        outlet, paid = "vented", "its flow is paid for"
    elif is_needed and LOOP.search(utility.name):
        outlet, paid = "free", "its heat is paid for"
    else:
        return utility
    notes.append(
        f"The outlet of {utility.name!r} is taken as {outlet}: it may leave a unit above {utility.t_target:g} °C, and "
        f"{paid}. A column 'Outlet type' sets it: fixed, free or vented."
    )
    return utility.replace(outlet=outlet)
