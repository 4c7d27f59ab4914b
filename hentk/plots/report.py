"""One self-contained HTML page about a design."""

from collections.abc import Iterable, Mapping, Sequence
from importlib import resources
from typing import TypeAlias

import jinja2
import pandas as pd
from markupsafe import Markup
from matplotlib.figure import Figure

from hentk.network import Design
from hentk.network.structure import TemperatureStep, all_steps
from hentk.plots.curves import target_curves
from hentk.plots.display import design_figures, period_table, table_html
from hentk.plots.grid import grid_diagram
from hentk.plots.style import svg
from hentk.problem import Problem
from hentk.resources import VERSION
from hentk.targeting import targets

# A paragraph, a list, headline figures, a table or a picture. Text is always escaped.
Block: TypeAlias = str | Sequence[str] | Mapping[str, str] | pd.DataFrame | Figure
Section: TypeAlias = tuple[str, Sequence[Block]]

MOST_DRAWN_PERIODS = 12
MOST_UNITS_OF_DRAWN_RUNNER_UP = 30
AREA_METHODS = {
    "integrated": "integrated along the real temperature profiles",
    "lmtd": "from the log mean of the terminal temperature differences",
    "chen": "from Chen's approximation of the log mean temperature difference",
}


def report_html(
    design: Design,
    *,
    extra_sections: Iterable[Section] = (),
    title: str | None = None,
    summary: Mapping[str, str] | None = None,
    highlight: Sequence[str] = (),
) -> str:
    """A page with the design's grid diagrams, units, costs, targets, runners-up, data and assumptions.

    `extra_sections` come first: each is a heading and its blocks (see Block). `summary` replaces the headline
    figures, and `highlight` names units to mark on the grid diagrams.
    """
    problem = design.problem
    sections: list[Section] = [
        *extra_sections,
        ("Network", _network(design, highlight)),
        ("Units", [design.exchangers]),
        ("Costs", _costs(design)),
        ("Targets", _targets(design)),
        ("Runners-up", _runners_up(design)),
        ("Data", _data(problem)),
        ("Method", _method(design)),
        ("Source", [text for text in (problem.source, problem.note) if text]),
    ]
    template = resources.files("hentk.plots").joinpath("report.html.jinja").read_text(encoding="utf-8")
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    return environment.from_string(template).render(
        title=title or f"Heat exchanger network: {problem.name}",
        summary=design_figures(design) if summary is None else summary,
        assumptions=problem.assumptions,
        notes=design.notes,
        sections=[
            (heading, [_prepared(block, problem) for block in blocks]) for heading, blocks in sections if len(blocks)
        ],
        version=VERSION,
    )


def _prepared(block: Block, problem: Problem) -> tuple[str, object]:
    if isinstance(block, Figure):
        return "figure", (Markup(svg(block)), round(block.get_figwidth() * 60))
    if isinstance(block, pd.DataFrame):
        return "table", Markup(table_html(block, units=problem.units))
    if isinstance(block, Mapping):
        return "figures", {name: problem.in_units(text) for name, text in block.items()}
    if isinstance(block, str):
        return "paragraph", problem.in_units(block)
    return "list", [problem.in_units(text) for text in block]


def _drawn_periods(problem: Problem) -> tuple[list[int], list[str]]:
    """The longest periods, in order, and a remark if that leaves any out."""
    longest = sorted(range(len(problem.periods)), key=lambda index: -problem.weights[index])
    remark = f"The {MOST_DRAWN_PERIODS} longest periods are drawn; the tables hold all {len(longest)}."
    return sorted(longest[:MOST_DRAWN_PERIODS]), [remark] if len(longest) > MOST_DRAWN_PERIODS else []


def _network(design: Design, highlight: Sequence[str]) -> list[Block]:
    def grid(period: int | None, show: str) -> Figure:
        return grid_diagram(
            design.problem,
            design.network,
            period=period,
            show=show,
            area_method=design.area_method,
            highlight=highlight,
        )

    periods, remarks = _drawn_periods(design.problem)
    areas = [grid(None, "areas")] if len(design.problem.periods) > 1 else []
    return [*remarks, *areas, *(grid(period, "duties") for period in periods)]


def _costs(design: Design) -> list[Block]:
    blocks: list[Block] = [design.costs.rename(columns={"cost": "Cost [$/y]"})]
    is_retrofit = hasattr(design, "changes")  # which prices its changes only
    if not is_retrofit and any(unit.installed_area is not None for unit in design.network.units):
        blocks.append("Some units exist already. This table and the table of units price every one as if bought new.")
    return blocks


def _targets(design: Design) -> list[Block]:
    problem = design.problem
    found = targets(problem)
    blocks: list[Block] = [
        f"At ΔTmin {found.dt_min:g} K the streams need at least {found.hot_utility:,.1f} kW of heating and "
        f"{found.cold_utility:,.1f} kW of cooling. This network uses {design.hot_utility:,.1f} kW and "
        f"{design.cold_utility:,.1f} kW.",
        found.table if len(problem.periods) > 1 else found.table.reset_index(drop=True),
    ]
    steps = (step for path in design.network.paths.values() for step in all_steps(path))
    if any(isinstance(step, TemperatureStep) for step in steps):
        blocks.append("The targets leave out the network's fixed temperature steps.")
    periods, remarks = _drawn_periods(problem)
    for index in periods:
        if len(problem.periods) > 1:
            blocks.append(f"Period {problem.periods[index].name}:")
        blocks.append(target_curves(found.periods[index]))
    return [*blocks, *remarks]


def _runners_up(design: Design) -> list[Block]:
    if not design.alternatives:
        return []
    named = {"This design": design} | {f"Runner-up {n}": other for n, other in enumerate(design.alternatives, 1)}
    rows = [
        {
            "design": name,
            "method": each.method,
            "Total annual cost [$/y]": each.tac,
            "Dearer by [%]": round(100 * (each.tac - design.tac) / abs(design.tac), 2) if design.tac else None,
            "units": len(each.network.units),
            "area": each.area,
            "hot_utility": each.hot_utility,
            "cold_utility": each.cold_utility,
        }
        for name, each in named.items()
    ]
    grids = [
        grid_diagram(each.problem, each.network, show="areas", area_method=each.area_method, title=name)
        for name, each in list(named.items())[1:]
        if len(each.network.units) <= MOST_UNITS_OF_DRAWN_RUNNER_UP
    ]
    return ["Networks of a different structure, in case one suits the plant better.", pd.DataFrame(rows), *grids]


def _data(problem: Problem) -> list[Block]:
    laws = {"A unit": problem.cost, "A heater": problem.heater_cost, "A cooler": problem.cooler_cost}
    terms = [f"The least approach in any unit is {problem.emat:g} K."]
    for what, law in laws.items():
        if law:
            formula = f"{law.fixed:,.10g} + {law.area:,.10g} A^{law.exponent:g}"
            formula = formula if law.annual_factor == 1 else f"{law.annual_factor:g} × ({formula})"
            terms.append(f"{what} of area A [m²] costs {formula} $/y.")
    limits = problem.restrictions
    terms += [f"{hot} may not be matched with {cold}." for hot, cold in limits.forbidden]
    terms += [f"{hot} must be matched with {cold}." for hot, cold in limits.required]
    if limits.max_units is not None:
        terms.append(f"There may be at most {limits.max_units} units.")
    if (branches := limits.max_branches) is not None:
        each = ", ".join(f"{k} {n}" for k, n in branches.items()) if isinstance(branches, Mapping) else branches
        terms.append(f"The most branches side by side: {each}.")
    return [
        *([period_table(problem)] if len(problem.periods) > 1 else []),
        problem.stream_table.rename(columns={"name": "stream"}),
        problem.utility_table.rename(columns={"name": "utility"}),
        terms,
    ]


def _method(design: Design) -> list[Block]:
    run = [f"{key} {design.details[key]}" for key in ("seed", "effort") if design.details.get(key) is not None]
    return [
        f"Method: {', '.join([design.method, *run])}. Every temperature, area and cost here comes from rating the "
        f"network from its duties and split fractions. Areas are {AREA_METHODS[design.area_method]} "
        f"({design.area_method}). The closest approach is {design.closest_approach:.2f} K."
    ]
