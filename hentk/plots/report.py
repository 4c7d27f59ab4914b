"""The report on a design: its answer first, then the evidence, and last how the input was read."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence

import pandas as pd
from matplotlib.figure import Figure

from hentk.network import Design
from hentk.network.structure import IDLE, TemperatureStep, all_steps
from hentk.plots.curves import pinch_text, target_curves
from hentk.plots.display import design_figures, exchanger_table, is_default, period_table, problem_terms
from hentk.plots.grid import grid_diagram
from hentk.plots.page import Block, Section, page_html
from hentk.plots.profiles import COLUMNS, exchanger_profiles
from hentk.problem import Problem
from hentk.targeting import targets
from hentk.targeting.answer import AREA_METHODS, Answer

__all__ = ["Block", "Section", "report_html"]

MOST_DRAWN_PERIODS = 12
MOST_PROFILES = 60
MOST_UNITS_OF_DRAWN_RUNNER_UP = 30
READING = "Assumptions, and how the input was read"
ASSUMED = {
    "ΔTmin": ("Minimum approach assumed", "Least approach assumed"),
    "the cost of a unit": ("Cost of a unit assumed",),
    "the utilities": ("Utilities assumed",),
    "film coefficients": ("ilm coefficient assumed",),
    "utility prices": ("price assumed",),
    "the operating hours": ("Hours a year assumed",),
    "the rules for branches and units": ("Default rules",),
}


def report_html(
    design: Design,
    *,
    extra_sections: Iterable[Section] = (),
    title: str | None = None,
    summary: Mapping[str, str] | None = None,
    highlight: Sequence[str] = (),
) -> str:
    """A page with the design's answer, grid diagrams, units, utilities, costs, targets, runners-up and data.

    `extra_sections` follow the answer: each is a heading and its blocks (see Block), in hentk's own units. `summary`
    replaces the headline figures and their explanation, and `highlight` names units to mark on the grid diagrams.
    """
    problem, answer = design.problem, Answer(design)
    opening: list[Block] = [summary] if summary is not None else [_figures(answer), answer.verdict]
    if design.notes:
        opening.append(design.notes)
    if assumed := [what for what, signs in ASSUMED.items() if any(s in t for s in signs for t in problem.assumptions)]:
        opening.append(f"The input left these to hentk's defaults, which the last section lists: {', '.join(assumed)}.")
    defaults_first = sorted(problem.assumptions, key=lambda text: not is_default(text))
    sections: list[Section] = [
        *extra_sections,
        ("Network", _network(answer, highlight)),
        ("Units", _units(design)),
        ("Utilities", _utilities(answer)),
        ("Costs", _costs(design)),
        ("Targets", _targets(answer)),
        ("Heat across the pinch", _across_pinch(answer)),
        ("Temperature profiles", _profiles(design)),
        ("Runners-up", _runners_up(design)),
        ("Data", _data(problem)),
        ("Method", _method(design)),
        ("Source", [text for text in (problem.source, problem.note) if text]),
        (READING, [defaults_first] if defaults_first else []),
    ]
    return page_html(problem, title or f"Heat exchanger network: {problem.name}", opening, sections, design.warnings)


def _figures(answer: Answer) -> dict[str, str]:
    saving = {"Saving on utilities, against no recovery": answer.saving_text} if answer.before else {}
    return saving | design_figures(answer.design)


def _drawn_periods(problem: Problem) -> tuple[list[int], list[str]]:
    """The longest periods, in order, and a remark if that leaves any out."""
    longest = sorted(range(len(problem.periods)), key=lambda index: -problem.weights[index])
    remark = f"The {MOST_DRAWN_PERIODS} longest periods are drawn; the tables hold all {len(longest)}."
    return sorted(longest[:MOST_DRAWN_PERIODS]), [remark] if len(longest) > MOST_DRAWN_PERIODS else []


def _network(answer: Answer, highlight: Sequence[str]) -> list[Block]:
    design = answer.design

    def grid(period: int | None, show: str) -> Figure:
        return grid_diagram(
            design.problem,
            design.network,
            period=period,
            show=show,
            area_method=design.area_method,
            highlight=highlight,
            dt_min=answer.pinch_dt_min,
        )

    periods, remarks = _drawn_periods(design.problem)
    areas = [grid(None, "areas")] if len(design.problem.periods) > 1 else []
    return [*remarks, *areas, *(grid(period, "duties") for period in periods)]


def _units(design: Design) -> list[Block]:
    problem, table = design.problem, exchanger_table(design)
    blocks: list[Block] = [table]
    if "shells" in table:
        count = sum(unit.shells or 1 for unit in design.network.units)
        blocks.append(f"The units have {count} shells in all. Each area is already divided by its correction FT.")
    if free := [name for name, utility in problem.utility_by_name.items() if utility.has_free_outlet]:
        blocks.append(f"Each unit has its own outlet temperature for {', '.join(free)}, as the table shows.")
    ends = [
        (stream.name, period.name, stream.t_target, float(stream.curve.temperature(stream.duty - left)), left)
        for period, shortfalls in zip(problem.periods, design.rating.shortfalls, strict=True)
        for stream in period.streams
        if stream.soft and (left := max(shortfalls[stream.name], 0.0)) >= 0
    ]
    if ends:
        soft = pd.DataFrame(ends, columns=["Soft stream", "period", "t_target", "Leaves at [°C]", "Unused [kW]"])
        blocks.append(soft if len(problem.periods) > 1 else soft.drop(columns="period"))
    return blocks


def _utilities(answer: Answer) -> list[Block]:
    table, remarks = answer.levels, [answer.level_basis] if answer.level_basis else []
    if "Stack loss [kW]" in table:
        remarks.append("A vented utility's load includes its stack loss, since its whole flow is paid for.")
    if (table["price"] < 0).any():
        remarks.append("A negative price is a credit, as for raising steam.")
    if answer.design.problem.carbon_price:
        remarks.append(f"Prices include carbon at {answer.design.problem.carbon_price:g} $/t.")
    if "period" in table:
        remarks.append("Costs and emissions are for each period's share of the year.")
    return [table, " ".join(remarks)] if remarks else [table]


def _costs(design: Design) -> list[Block]:
    blocks: list[Block] = [design.costs]
    is_retrofit = hasattr(design, "changes")  # which prices its changes only
    if not is_retrofit and any(unit.installed_area is not None for unit in design.network.units):
        blocks.append("Some units exist already. This table and the table of units price every one as if bought new.")
    return blocks


def _targets(answer: Answer) -> list[Block]:
    design, found = answer.design, answer.targets
    problem = design.problem
    blocks: list[Block] = [*answer.against_targets, answer.target_table]
    steps = (step for path in design.network.paths.values() for step in all_steps(path))
    if any(isinstance(step, TemperatureStep) for step in steps):
        blocks.append("The targets leave out the network's fixed temperature steps.")
    periods, remarks = _drawn_periods(problem)
    for index in (index for index in periods if found.periods[index].streams):
        if len(problem.periods) > 1:
            blocks.append(f"Period {problem.periods[index].name}:")
        blocks.append(target_curves(found.periods[index], units=problem.units))
    return [*blocks, *remarks]


def _across_pinch(answer: Answer) -> list[Block]:
    problem, table = answer.design.problem, answer.across_pinch
    found, show = targets(problem, answer.pinch_dt_min), problem.units.show
    where = f"the pinch at ΔTmin {show(found.dt_min, 'K')}"
    if len(found.periods) == 1 and found.pinches:
        where += f" ({pinch_text(dataclasses.replace(found.period(), pinches=found.pinches[:1]), problem.units)})"
    elif len(found.periods) == 1:
        where = f"the end of this threshold problem that needs no utility at ΔTmin {show(found.dt_min, 'K')}"
    if table.empty:
        return [f"No heat crosses {where}."]
    text = f"Heat that passes down across {where} is bought twice: once as heating and once as cooling. "
    if (table["across"] < 0).any():
        text += "A negative figure is heat passed upwards, as by a unit that comes closer than this ΔTmin. "
    if found.dt_min == answer.targets.dt_min and answer.equivalent_dt_min is not None:
        text += "The figures cancel over the year, since the network meets the targets at this ΔTmin."
    else:
        extra = show(round(answer.design.hot_utility - found.hot_utility, 6), "kW")
        text += f"In all it comes to {extra}, which is the heating beyond the target."
    return [text, table]


def _profiles(design: Design) -> list[Block]:
    working = [unit.name for unit in design.network.units if max(unit.duty) > IDLE]
    largest = set(sorted(working, key=lambda name: -design.areas[name])[:MOST_PROFILES])
    names = [name for name in working if name in largest]
    text = "Each plot shows both sides of one unit in counter-current flow, with the hot end on the right."
    if len(design.problem.periods) > 1:
        text += " Each unit is drawn in the period that sets its area."
    if len(names) < len(working):
        text += f" The {MOST_PROFILES} largest of the {len(working)} units are drawn."
    rows = (names[start : start + COLUMNS] for start in range(0, len(names), COLUMNS))  # so that pages break between
    return [text, *(exchanger_profiles(design, row) for row in rows)] if names else []


def _runners_up(design: Design) -> list[Block]:
    if not design.alternatives:
        return []
    named = {"This design": design} | {f"Runner-up {n}": other for n, other in enumerate(design.alternatives, 1)}
    rows = [
        {
            "design": name,
            "method": each.method,
            "tac": each.tac,
            "Extra cost [%]": round(100 * (each.tac - design.tac) / abs(design.tac), 2) if design.tac else None,
            "units": len(each.network.units),
            "area": each.area,
            "hot_utility": each.hot_utility,
            "cold_utility": each.cold_utility,
        }
        for name, each in named.items()
    ]
    grids = [
        grid_diagram(design.problem, each.network, show="areas", area_method=each.area_method, title=name)
        for name, each in list(named.items())[1:]
        if len(each.network.units) <= MOST_UNITS_OF_DRAWN_RUNNER_UP
    ]
    return ["Networks of a different structure, in case one suits the plant better.", pd.DataFrame(rows), *grids]


def _data(problem: Problem) -> list[Block]:
    return [
        *([period_table(problem)] if len(problem.periods) > 1 else []),
        problem.stream_table.rename(columns={"name": "stream"}),
        problem.utility_table.rename(columns={"name": "utility"}),
        problem_terms(problem),
    ]


def _method(design: Design) -> list[Block]:
    run = [f"{key} {design.details[key]}" for key in ("seed", "effort") if design.details.get(key) is not None]
    text = (
        f"Method: {', '.join([design.method, *run])}. Every temperature, area and cost here comes from rating the "
        f"network from its duties and split fractions. Areas are {AREA_METHODS[design.area_method]}. "
        f"The closest approach is {design.problem.units.show(design.closest_approach, 'K', '.2f')}."
    )
    return [text]
