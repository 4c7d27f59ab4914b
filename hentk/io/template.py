"""A problem as the sheets of a workbook, and the template to fill in."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from openpyxl.worksheet.datavalidation import DataValidation

from hentk.io.sheets import Rows, new_book, save_book
from hentk.problem import CostLaw, Problem, Stream, Utility

HELP = (
    "Replace the example on the other sheets with your own plant, then run: hentk solve THIS_FILE --out results",
    "Streams: give CP, or the duty, or the flow and the specific heat. Leave the others empty.",
    "A stream that boils or condenses has equal temperatures, a kind (hot or cold) and a duty.",
    "Rows that follow on under one name are segments of one stream.",
    "A specific heat that varies may be a formula in T, such as 1.9 + 0.004 T.",
    "For several periods, name the period on every row and give its duration. A stream may be left out of a period.",
    "Change a unit by changing it in the heading: K, °F, MW, MJ/h, Btu/h, kg/h, $/MWh and so on.",
    "Utilities, Costs and Settings may be emptied; hentk then uses its defaults, and says so.",
    "A unit's yearly cost is annual factor × (fixed cost + area cost × area ^ exponent).",
)


def write_template(path: str | Path) -> None:
    """Write a workbook to fill in, with a small example on it."""
    example = Problem(
        [Stream("H1", 170, 60, 30, h=1.0), Stream("C1", 20, 135, 20, h=0.8)],
        [Utility("Steam", "hot", 200, 200, h=5, price=80), Utility("Cooling water", "cold", 15, 25, h=2, price=10)],
        emat=10,
        cost=CostLaw(8000, 500, 0.75),
    )
    streams = [
        ["Name", "Kind", "Supply temperature [°C]", "Target temperature [°C]", "CP [kW/K]", "Duty [kW]"]
        + ["Mass flow [kg/s]", "Specific heat [kJ/kg K]", "h [kW/m²K]", "ΔT contribution [K]", "Period", "Duration"],
        ("Reactor effluent", "hot", 170, 60, 30, None, None, None, 1.0),
        ("Product", "hot", 150, 30, None, 1800, None, None, 0.8),
        ("Feed", "cold", 20, 135, 20, None, None, None, 0.8),
        ("Recycle", "cold", 80, 140, None, None, 16, 2.5, 1.0),
    ]
    sheets = problem_sheets(example) | {"Streams": streams, "Help": [("How to fill this in",), *zip(HELP)]}
    book = new_book(sheets)
    for name in ("Streams", "Utilities"):
        kinds = DataValidation(type="list", formula1='"hot,cold"', allow_blank=True)
        kinds.add("B2:B1000")
        book[name].add_data_validation(kinds)
    save_book(book, path)


def problem_sheets(problem: Problem) -> dict[str, Rows]:
    """A problem as sheets that `hentk.read` understands, in hentk's own units."""

    def limits(name: str) -> dict[str, Any]:
        rules = {"Forbidden matches": problem.restrictions.forbidden, "Required matches": problem.restrictions.required}
        return {key: "\n".join(cold for hot, cold in pairs if hot == name) or None for key, pairs in rules.items()}

    streams = []
    for period in problem.periods:
        when = {"Period": period.name, "Duration": period.duration} if len(problem.periods) > 1 else {}
        for stream in period.streams:
            own = {"h [kW/m²K]": stream.h, "ΔT contribution [K]": stream.dt_contribution}
            own |= limits(stream.name) | {"Max branches": problem.restrictions.branch_limit(stream)}
            streams += [when | {"Name": stream.name, "Kind": stream.kind} | leg | own for leg in _legs(stream)]
        streams += [when | {"Name": name} for name in period.absent]
    utilities = [
        {"Utility": u.name, "Kind": u.kind, "Supply temperature [°C]": u.t_supply}
        | {"Target temperature [°C]": u.t_target, "h [kW/m²K]": u.h, "Price [$/kW y]": u.price}
        | limits(u.name)
        for u in problem.utilities
    ]
    laws = {"Exchanger": problem.cost, "Heater": problem.heater_cost, "Cooler": problem.cooler_cost}
    costs = [(name, law.fixed, law.area, law.exponent, law.annual_factor) for name, law in laws.items() if law]
    most = problem.restrictions.max_units
    return {
        "Streams": _as_rows(streams),
        "Utilities": _as_rows(utilities),
        "Costs": [("Applies to", "Fixed cost [$]", "Area cost [$/m²]", "Exponent", "Annual factor"), *costs],
        "Settings": [("Setting", "Value"), ("ΔTmin [K]", problem.emat), *([("Max units", most)] if most else [])],
    }


def _legs(stream: Stream) -> list[dict[str, Any]]:
    """A row for each smooth stretch, with the coefficients of its CP where that varies."""
    rows = []
    for leg in stream.legs:
        row: dict[str, Any] = {"Supply temperature [°C]": leg.t_from, "Target temperature [°C]": leg.t_to}
        row |= {"CP [kW/K]": leg.cp[0] if len(leg.cp) == 1 else None, "Duty [kW]": leg.duty}
        if len(leg.cp) > 1:
            row["CP [kW/K]"] = " ".join(f"{c:+.17g}{f' T^{n}' if n else ''}" for n, c in enumerate(leg.cp)).lstrip("+")
        rows.append(row)
    return rows


def _as_rows(records: Sequence[Mapping[str, Any]]) -> Rows:
    used = {key for record in records for key, value in record.items() if value is not None}
    headings = [key for key in records[0] if key in used]
    return [headings, *([record.get(key) for key in headings] for record in records)]
