"""A problem as the sheets of a workbook, and the template to fill in."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from numpy.polynomial import Polynomial
from openpyxl.worksheet.datavalidation import DataValidation

from hentk.io.cells import letters
from hentk.io.sheets import Rows, new_book, save_book
from hentk.io.tables.units import parse_unit
from hentk.problem import Problem, Stream, Units, Utility

HELP = (
    "Replace the example on the other sheets with your own plant, then run: hentk solve THIS_FILE --out results",
    "Change a unit by changing it in the heading: K, °F, MW, MMBtu/h, kg/h, €/MWh, $/t and so on. Results follow it.",
    "Every sheet but Streams may be emptied, and so may any column that you do not need. hentk lists what it assumes.",
    "Streams: give CP, or the duty, or the flow and the specific heat. Leave the others empty.",
    "A stream that boils or condenses has equal temperatures, a kind (hot or cold) and a duty.",
    "Rows that follow on under one name are segments of one stream.",
    "A specific heat that varies may be a formula in T, such as 1.9 + 0.004 T.",
    "A soft stream (yes) may stop short of its target. A zone names the plant of a site that a stream belongs to.",
    "For several periods, name the period on every row and give its duration. A stream may be left out of a period.",
    "Utilities: the limit is the most that can be bought. One that changes has a row for each period.",
    "The outlet type is fixed, free (a loop that may return early) or vented (flue gas, whose flow is paid for).",
    "Costs: a unit's yearly cost is annual factor × (fixed cost + area cost × area ^ exponent).",
    "Leave the annual factor empty to have it worked out from the interest rate and the plant life in Settings.",
    "Settings: Min FT or Max shell area has new units built of 1-2 shells. A carbon price needs the utilities' CO2.",
    "Max overshoot is how far a branch may pass its stream's target, and Min fraction is its minimum share of flow.",
    "Match costs: a factor for a match's metal, and the cost of its piping. An empty side means any stream.",
    "Exchangers is for a plant that exists: hentk retrofit THIS_FILE THIS_FILE --out results",
    "It has one row for each exchanger, heater and cooler, in any order. Fill in what you know. U is the clean value.",
    "Temperatures give the order, the splits and the duties. Without them, give positions, and duties or areas.",
    "Position 1 is the first from the stream's supply, and 2a1 is the first on branch a of a split at position 2.",
)
TEMPLATE: dict[str, Rows] = {
    "Streams": [
        ["Name", "Kind", "Supply temperature [°C]", "Target temperature [°C]", "CP [kW/K]", "Duty [kW]"]
        + ["Mass flow [kg/s]", "Specific heat [kJ/kg K]", "h [kW/m²K]", "ΔT contribution [K]", "Period", "Duration"]
        + ["Soft", "Zone", "Forbidden matches"],
        ("Reactor effluent", "hot", 170, 60, 30, None, None, None, 1.0),
        ("Product", "hot", 150, 30, None, 1800, None, None, 0.8),
        ("Feed", "cold", 20, 135, 20, None, None, None, 0.8),
        ("Recycle", "cold", 80, 140, None, None, 16, 2.5, 1.0),
    ],
    "Utilities": [
        ["Utility", "Kind", "Supply temperature [°C]", "Target temperature [°C]", "h [kW/m²K]", "Price [$/kW y]"]
        + ["Limit [kW]", "Outlet type", "CO2 [kg/kWh]", "ΔT contribution [K]", "Period"],
        ("Steam", "hot", 200, 200, 5, 80),
        ("Cooling water", "cold", 15, 25, 2, 10),
    ],
    "Costs": [
        ("Applies to", "Fixed cost [$]", "Area cost [$/m²]", "Exponent", "Annual factor"),
        ("Exchanger", 8000, 500, 0.75, 1),
    ],
    "Settings": [
        ("Setting", "Value"),
        ("ΔTmin [K]", 10),
        ("Max overshoot [K]", 10),
        ("Min fraction", 0.05),
        *zip(("Min duty [kW]", "Operating hours [h/y]", "Interest rate [%]", "Plant life [years]")),
        *zip(("Carbon price [$/t]", "Min FT")),
        *zip(("Max shell area [m²]", "Max units", "Max branches")),
    ],
    "Match costs": [("Hot stream", "Cold stream", "Material factor", "Piping cost [$]")],
    "Exchangers": [
        ["Tag", "Hot stream", "Cold stream", "Duty [kW]", "Hot in [°C]", "Hot out [°C]", "Cold in [°C]"]
        + ["Cold out [°C]", "Area [m²]", "U [kW/m²K]", "Fouling [m²K/kW]", "Shells", "Hot position", "Cold position"]
        + ["Hot fraction", "Cold fraction", "Period"]
    ],
    "Help": [("How to fill this in",), *zip(HELP)],
}
CHOICES = {
    "Streams": {"Kind": "hot,cold", "Soft": "yes,no"},
    "Utilities": {"Kind": "hot,cold,both", "Outlet type": "fixed,free,vented"},
}


def write_template(path: str | Path) -> None:
    """Write a workbook to fill in, with a small example on it."""
    book = new_book(TEMPLATE)
    for name, columns in CHOICES.items():
        for heading, choices in columns.items():
            column = letters(list(TEMPLATE[name][0]).index(heading))
            allowed = DataValidation(type="list", formula1=f'"{choices}"', allow_blank=True)
            allowed.add(f"{column}2:{column}1000")
            book[name].add_data_validation(allowed)
    save_book(book, path)


def problem_sheets(problem: Problem) -> dict[str, Rows]:
    """A problem as sheets that `hentk.read` reads back, in the problem's units."""
    units, rules = problem.units, problem.restrictions
    if not parse_unit(units.currency):
        units = units.changed("$")
    is_several = len(problem.periods) > 1

    def matches(name: str) -> dict[str, Any]:
        both = {"Forbidden matches": rules.forbidden, "Required matches": rules.required}
        return {key: "\n".join(cold for hot, cold in pairs if hot == name) or None for key, pairs in both.items()}

    streams = []
    for period in problem.periods:
        when = {"Period": period.name, "Duration": period.duration} if is_several else {}
        for stream in period.streams:
            own = {"h [kW/m²K]": stream.h, "ΔT contribution [K]": stream.dt_contribution, "Zone": stream.zone}
            own |= {"Soft": "yes" if stream.soft else None, "Max branches": rules.branch_limit(stream)}
            own |= matches(stream.name) | {"Max overshoot [K]": None}
            if isinstance(rules.max_overshoot, Mapping):
                own["Max overshoot [K]"] = rules.overshoot_limit(stream)
            streams += [when | {"Name": stream.name, "Kind": stream.kind} | leg | own for leg in _legs(stream, units)]
        streams += [when | {"Name": name} for name in period.absent]
    changing = any(period.utilities for period in problem.periods)
    utilities = [
        ({"Period": period.name} if changing else {})
        | _utility(problem.utility(utility.name, period.name), units)
        | matches(utility.name)
        for period in problem.periods[: None if changing else 1]
        for utility in problem.utilities
    ]
    laws = {"Exchanger": problem.cost, "Heater": problem.heater_cost, "Cooler": problem.cooler_cost}
    costs = [
        {"Applies to": name, "Fixed cost [$]": law.fixed}
        | {f"Area cost ({units.currency}/{units.area})": law.area * units.to_own(1, "m²") ** law.exponent}
        | {"Exponent": law.exponent, "Annual factor": law.annual_factor}
        for name, law in laws.items()
        if law
    ]
    settings = {
        "ΔTmin [K]": problem.emat,
        "Operating hours": units.hours or problem.hours,
        f"Carbon price ({units.currency}/t)": problem.carbon_price,
        "Max units": rules.max_units,
        "Max overshoot [K]": None if isinstance(rules.max_overshoot, Mapping) else rules.max_overshoot,
        "Min fraction": rules.min_fraction,
        "Min duty [kW]": rules.min_duty,
        "Min FT": problem.shells and problem.shells.min_ft,
        "Max shell area [m²]": problem.shells and problem.shells.max_area,
    }
    pairs = [
        {"Hot stream": each.hot or "any", "Cold stream": each.cold or "any"}
        | {"Material factor": each.factor, "Piping cost [$]": each.fixed}
        for each in problem.match_costs
    ]
    tables: dict[str, Sequence[Mapping[str, Any]]] = {
        "Streams": streams,
        "Utilities": utilities,
        "Costs": costs,
        "Match costs": pairs,
    }
    sheets = {name: _as_rows(records, units) for name, records in tables.items() if records}
    return sheets | {"Settings": [("Setting", "Value"), *zip(*_as_rows([settings], units), strict=True)]}


def _utility(utility: Utility, units: Units) -> dict[str, Any]:
    price = {f"Price ({units.currency}/kW y)": utility.price}
    return {
        **{"Utility": utility.name, "Kind": utility.kind, "Supply temperature [°C]": utility.t_supply},
        **{"Target temperature [°C]": utility.t_target, "h [kW/m²K]": utility.h},
        **({"Price [$/kW y]": utility.price} if units.energy else price),
        **{"Limit [kW]": utility.limit, "Outlet type": utility.outlet, "CO2 (kg/kWh)": utility.co2},
        "ΔT contribution [K]": utility.dt_contribution,
    }


def _legs(stream: Stream, units: Units) -> list[dict[str, Any]]:
    """A row for each smooth stretch, with a formula for its CP where that varies."""
    rows = []
    for leg in stream.legs:
        row: dict[str, Any] = {"Supply temperature [°C]": leg.t_from, "Target temperature [°C]": leg.t_to}
        row |= {"CP [kW/K]": leg.cp[0] if len(leg.cp) == 1 else None, "Duty [kW]": leg.duty}
        if len(leg.cp) > 1:
            in_celsius = Polynomial([units.to_own(0, "°C"), units.to_own(1, "K")])
            terms = [units.convert(c, "kW/K") for c in Polynomial(leg.cp)(in_celsius).coef]
            row["CP [kW/K]"] = " ".join(f"{c:+.17g}{f' T^{n}' if n else ''}" for n, c in enumerate(terms)).lstrip("+")
        rows.append(row)
    return rows


def _as_rows(records: Sequence[Mapping[str, Any]], units: Units) -> Rows:
    """The columns that hold something. A unit in square brackets is hentk's own, and is converted."""

    def shown(key: str, value: Any) -> Any:
        is_measured = key.endswith("]") and isinstance(value, int | float)
        return units.convert(value, key.partition("[")[2][:-1]) if is_measured else value

    keys = [key for key in records[0] if any(record.get(key) is not None for record in records)]
    return [list(map(units.heading, keys)), *([shown(key, record.get(key)) for key in keys] for record in records)]
