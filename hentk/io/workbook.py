"""A design's results as a workbook. Its problem reads back with `hentk.read`."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from hentk.io.sheets import Rows, new_book, save_book
from hentk.io.template import problem_sheets
from hentk.moved import forwarder
from hentk.network import Design, Split, TemperatureStep
from hentk.network.structure import Step
from hentk.problem import Problem
from hentk.targeting.cascade import targets

FORMAT_VERSION = 1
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


def export_design(design: Design, path: str | Path, *, extra_sheets: Mapping[str, pd.DataFrame] | None = None) -> None:
    """Write a design's summary, units, paths and costs, and the problem that it solves, atomically.

    `extra_sheets` are tables in hentk's own units. They follow the summary.
    """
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
        **{name: _rows(each, problem) for name, each in (extra_sheets or {}).items()},
        "Exchangers": [[EXCHANGER_HEADINGS.get(key, key) for key in table.columns], *table.to_numpy().tolist()],
        "Paths": [("Stream", "Units from supply to target; branches in brackets, with their fractions"), *paths],
        "Annual cost": [("Item", "Amount", "Measure", "Yearly [$/y]"), *design.costs.reset_index().to_numpy().tolist()],
        "Targets": [("Period", "Least heating [kW]", "Least cooling [kW]", "Pinches, hot / cold [°C]"), *least],
    }
    notes = [("Notes and assumptions",), *((text,) for text in (*design.notes, *problem.assumptions))]
    save_book(new_book(results | problem_sheets(problem) | {"Notes": notes}, rounded=results.keys()), path)


def _rows(table: pd.DataFrame, problem: Problem) -> Rows:
    shown = problem.units.table(table.reset_index() if any(table.index.names) else table)
    return [list(shown.columns), *shown.astype(object).where(shown.notna(), None).to_numpy().tolist()]


def _path_text(path: Sequence[Step]) -> str:
    def text(step: Step) -> str:
        if isinstance(step, Split):
            fractions = ("/".join(f"{share:.4g}" for share in branch.fraction) for branch in step.branches)
            return (
                f"({' | '.join(f'{f}: {_path_text(b.path)}' for f, b in zip(fractions, step.branches, strict=True))})"
            )
        return f"{step.name} {step.change:+g} K" if isinstance(step, TemperatureStep) else step

    return " → ".join(map(text, path)) or "bypass"


__getattr__ = forwarder(__name__)
