"""Workbooks that hentk writes: a design's results, and the template to fill in. Both read back with `hentk.read`."""

import io
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.worksheet.datavalidation import DataValidation

from hentk.io.cells import letters
from hentk.io.files import write_bytes
from hentk.network import Design, Split, TemperatureStep
from hentk.network.structure import Step
from hentk.problem import CostLaw, Problem, Stream, Utility
from hentk.targeting.cascade import targets

Rows = Sequence[Sequence[Any]]
FORMAT_VERSION = 1
WIDEST = 110  # characters in a column
EXCHANGER_HEADINGS = {
    "unit": "Unit",
    "period": "Period",
    "kind": "Kind",
    "hot": "Hot side",
    "cold": "Cold side",
    "duty": "Duty [kW]",
    "hot_in": "Hot in [°C]",
    "hot_out": "Hot out [°C]",
    "cold_in": "Cold in [°C]",
    "cold_out": "Cold out [°C]",
    "approach": "Approach [K]",
    "area_needed": "Area needed [m²]",
    "area": "Area [m²]",
    "capital_cost": "Capital cost [$/y]",
}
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


def export_design(design: Design, path: str | Path) -> None:
    """Write a design's summary, units, paths and costs, and the problem that it solves, atomically."""
    problem, table = design.problem, design.exchangers.reset_index()
    summary = [
        ("Result", "Value", "Measure"),
        ("Problem", problem.name),
        ("Found by", design.method),
        ("Area method", design.area_method),
        ("Total annual cost", design.tac, "$/y"),
        ("Operating cost", design.operating_cost, "$/y"),
        ("Capital cost", design.capital_cost, "$/y"),
        ("Heating bought", design.hot_utility, "kW"),
        ("Cooling bought", design.cold_utility, "kW"),
        ("Heat recovered", design.heat_recovery, "kW"),
        ("Number of units", len(design.network.units)),
        ("Total area", design.area, "m²"),
        ("Closest approach", design.closest_approach, "K"),
        ("format_version", FORMAT_VERSION),
    ]
    least = [
        (each.name, each.hot_utility, each.cold_utility, "; ".join(f"{p.hot:g} / {p.cold:g}" for p in each.pinches))
        for each in targets(problem).periods
    ]
    paths = [(name, _path_text(steps)) for name, steps in design.network.paths.items()]
    results = {
        "Summary": summary,
        "Exchangers": [[EXCHANGER_HEADINGS.get(key, key) for key in table.columns], *table.to_numpy().tolist()],
        "Paths": [("Stream", "Units from supply to target; branches in brackets, with their fractions"), *paths],
        "Annual cost": [("Item", "Amount", "Measure", "Yearly [$/y]"), *design.costs.reset_index().to_numpy().tolist()],
        "Targets": [("Period", "Least heating [kW]", "Least cooling [kW]", "Pinches, hot / cold [°C]"), *least],
    }
    notes = [("Notes and assumptions",), *((text,) for text in (*design.notes, *problem.assumptions))]
    _save(_book(results | _problem_sheets(problem) | {"Notes": notes}, rounded=results.keys()), path)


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
    sheets = _problem_sheets(example) | {"Streams": streams, "Help": [("How to fill this in",), *zip(HELP)]}
    book = _book(sheets)
    for name in ("Streams", "Utilities"):
        kinds = DataValidation(type="list", formula1='"hot,cold"', allow_blank=True)
        kinds.add("B2:B1000")
        book[name].add_data_validation(kinds)
    _save(book, path)


def _problem_sheets(problem: Problem) -> dict[str, Rows]:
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


def _path_text(path: Sequence[Step]) -> str:
    def text(step: Step) -> str:
        if isinstance(step, Split):
            fractions = ("/".join(f"{share:.4g}" for share in branch.fraction) for branch in step.branches)
            return (
                f"({' | '.join(f'{f}: {_path_text(b.path)}' for f, b in zip(fractions, step.branches, strict=True))})"
            )
        return f"{step.name} {step.change:+g} K" if isinstance(step, TemperatureStep) else step

    return " → ".join(map(text, path)) or "bypass"


def _book(sheets: Mapping[str, Rows], rounded: Iterable[str] = ()) -> Any:
    book = openpyxl.Workbook()
    book.remove(book.active)
    book.properties.creator = "hentk"
    for name, rows in sheets.items():
        page = book.create_sheet(name)
        widths: dict[int, int] = {}
        for r, row in enumerate(rows, 1):
            for c, value in enumerate(row, 1):
                if value is None or value == "" or (isinstance(value, float) and not math.isfinite(value)):
                    continue
                cell = page.cell(r, c)
                if isinstance(value, str):
                    cell.value = ILLEGAL_CHARACTERS_RE.sub("\ufffd", value.encode("utf-8", "replace").decode())
                    cell.data_type = "s"  # "=1+1" and "#N/A" are names, not a formula and an error
                    cell.quotePrefix = value[0] in "=+-@"  # and stay so when the cell is edited
                    cell.alignment = Alignment(wrap_text=len(value) > WIDEST or "\n" in value, vertical="top")
                else:
                    cell.value = value
                    if name in rounded and isinstance(value, float):
                        cell.number_format = "#,##0.00"
                widths[c] = max(widths.get(c, 0), len(value) if isinstance(value, str) else 13)
        for cell in page[1]:
            cell.font, cell.fill = Font(bold=True, color="FFFFFF"), PatternFill("solid", fgColor="1F4E79")
        for c, width in widths.items():
            page.column_dimensions[letters(c - 1)].width = min(width, WIDEST) + 3
        page.freeze_panes = "A2"
    return book


def _save(book: Any, path: str | Path) -> None:
    content = io.BytesIO()
    book.save(content)
    write_bytes(path, content.getvalue())
