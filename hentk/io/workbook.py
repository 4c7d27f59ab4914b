"""A design's results as a workbook, in its problem's units. The problem reads back with `hentk.read`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import openpyxl
import pandas as pd

from hentk.io.sheets import Rows, new_book, save_book
from hentk.io.template import problem_sheets
from hentk.moved import forwarder
from hentk.network import Design, Split, TemperatureStep
from hentk.network.structure import Step
from hentk.problem import Units
from hentk.targeting.answer import Answer

FORMAT_VERSION = 1
EXCHANGER_HEADINGS = {"hot": "Hot side", "cold": "Cold side", "capital_cost": "Capital cost [$/y]"}


def export_design(design: Design, path: str | Path, *, extra_sheets: Mapping[str, pd.DataFrame] | None = None) -> None:
    """Write a design's answer, units, utilities, paths, costs and targets, and its problem, atomically.

    `extra_sheets` are tables in hentk's own units. They follow the summary.
    """
    problem, answer = design.problem, Answer(design)
    paths = [(name, _path_text(steps, problem.units)) for name, steps in design.network.paths.items()]
    tables = {
        **(extra_sheets or {}),
        "Exchangers": design.exchangers.rename(columns=EXCHANGER_HEADINGS),
        "Utility loads": answer.levels,
        "Paths": pd.DataFrame(paths, columns=["Stream", "Units from supply to target; branches are in brackets"]),
        "Annual cost": design.costs,
        "Targets": answer.target_table,
        "Across the pinch": answer.across_pinch,
    }
    results = {"Summary": _summary(answer)} | {name: _rows(table, problem.units) for name, table in tables.items()}
    notes = [*answer.against_targets, *design.notes, *problem.assumptions]
    remarks = [("Notes and assumptions",), *((problem.in_units(text),) for text in notes)]
    save_book(new_book(results | problem_sheets(problem) | {"Notes": remarks}, rounded=results.keys()), path)


def is_exported(path: Path) -> bool:
    """Whether a file is a workbook of results that hentk wrote."""
    try:
        with path.open("rb") as file:
            book = openpyxl.load_workbook(file, read_only=True)
            return any(
                row[:1] == ("format_version",) for row in book["Summary"].iter_rows(max_row=500, values_only=True)
            )
    except Exception:  # whatever else it is, it is the user's
        return False


def _summary(answer: Answer) -> Rows:
    design, problem = answer.design, answer.design.problem
    figures: list[tuple[str, Any, str]] = [
        ("Saving on utilities, against no recovery", answer.saving, "$/y"),
        ("Total annual cost", design.tac, "$/y"),
        ("Operating cost", design.operating_cost, "$/y"),
        ("Capital cost", design.capital_cost, "$/y"),
        ("CO₂", design.co2, "t/y"),
        ("Heating bought", design.hot_utility, "kW"),
        ("Cooling bought", design.cold_utility, "kW"),
        ("Heat recovered", design.heat_recovery, "kW"),
        ("Number of units", len(design.network.units), ""),
        ("Total area", design.area, "m²"),
        ("Closest approach", design.closest_approach, "K"),
    ]
    units = problem.units
    return [
        ("Result", "Value", "Measure"),
        ("Problem", problem.name),
        *(("Warning", problem.in_units(text)) for text in design.warnings),
        *((name, units.convert(value, unit), units.label(unit)) for name, value, unit in figures if value is not None),
        ("Found by", design.method),
        ("Area method", design.area_method),
        ("format_version", FORMAT_VERSION),
    ]


def _rows(table: pd.DataFrame, units: Units) -> Rows:
    shown = units.table(table.reset_index() if any(table.index.names) else table)
    return [list(shown.columns), *shown.astype(object).where(shown.notna(), None).to_numpy().tolist()]


def _path_text(path: Sequence[Step], units: Units) -> str:
    def text(step: Step) -> str:
        if isinstance(step, Split):
            fractions = ("/".join(f"{share:.4g}" for share in branch.fraction) for branch in step.branches)
            branches = (f"{f}: {_path_text(b.path, units)}" for f, b in zip(fractions, step.branches, strict=True))
            return f"({' | '.join(branches)})"
        return f"{step.name} {units.show(step.change, 'K', '+.4g')}" if isinstance(step, TemperatureStep) else step

    return " → ".join(map(text, path)) or "bypass"


__getattr__ = forwarder(__name__)
