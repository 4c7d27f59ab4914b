"""How surveys, simulations, network pinches, rankings, road maps and retrofits show themselves."""

import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
from matplotlib.figure import Figure

from hentk.plots.display import (
    MOST_DRAWN,
    MOST_ROWS,
    block_html,
    figures_html,
    list_html,
    literal,
    remarks_html,
    table_html,
    warnings_html,
)
from hentk.plots.grid import grid_diagram
from hentk.plots.report import report_html
from hentk.plots.style import ACCENT, COLD, MUTED, axis_label, image_html, new_figure, number, plain
from hentk.problem import Problem
from hentk.retrofit.headings import HEADINGS as HEADINGS

if TYPE_CHECKING:
    from hentk.retrofit import NetworkPinch, Ranking, Retrofit, RoadMap, Simulation, Survey

MOST_RANKED = 15  # rows of a ranking shown unasked
MARKED = ("new unit", "new shell", "repipe", "resequence")


def before_and_after(retrofit: "Retrofit", *, period: int | str | None = None, show: str = "duties") -> Figure:
    """The existing network above the retrofit. New, repiped and resequenced units are marked."""
    problem = retrofit.problem
    moved = [each.unit for each in retrofit.changes if each.change in MARKED]
    when = ""
    if len(problem.periods) > 1 and (period is not None or show == "duties"):
        when = f", period {problem.periods[problem.period_index(period or 0)].name}"
    after = f"After{when}" + (f" (marked: {', '.join(moved)}, new or moved)" if moved else "")
    panels = [(retrofit.existing, f"Before{when}", []), (retrofit.network, after, moved)]
    drawings = [
        {"network": network, "title": title, "highlight": [name for name in marked if name in network.by_name]}
        | {"problem": problem, "period": period, "show": show, "area_method": retrofit.area_method}
        for network, title, marked in panels
    ]
    sizes = [grid_diagram(**drawing).get_size_inches() for drawing in drawings]  # type: ignore[arg-type]
    width, height = max(size[0] for size in sizes), sum(size[1] for size in sizes)
    figure = new_figure(width, height)
    figure.set_layout_engine(None)
    for drawing, (wide, high), bottom in zip(drawings, sizes, (sizes[1][1], 0.0), strict=True):
        grid_diagram(**drawing, ax=figure.add_axes((0, bottom / height, wide / width, high / height)))  # type: ignore[arg-type]
    return figure


def pinched_grid(pinch: "NetworkPinch", period: int | str | None = None) -> Figure:
    """The network at its pinch, with the limiting matches of one period marked."""
    problem = pinch.design.problem
    index = problem.period_index(period or 0)
    when = f" in period {problem.periods[index].name}" if len(problem.periods) > 1 else ""
    title = f"Network pinch at {problem.units.show(pinch.dt_min, 'K')}{when}: the marked matches limit recovery"
    return grid_diagram(
        problem, pinch.design.network, period=index, highlight=pinch.prices[index], title=title, dt_min=pinch.dt_min
    )


def saving_against_investment(plan: "RoadMap") -> Figure:
    """A road map's yearly saving against its investment, with lines of equal payback."""
    table, units = plan.table, plan.problem.units
    size, word = (1e6, "million") if max(table["investment"], default=0) >= 2e6 else (1e3, "thousand")
    spent, saved = ([0.0, *(table[name] / size)] for name in ("investment", "saving"))
    figure = new_figure(7.6, 4.2)
    axes = figure.subplots()
    axes.plot(spent, saved, "-", color=COLD)
    for step, kind, what, x, y in zip(table.index, table["change"], table["what"], spent[1:], saved[1:], strict=True):
        axes.plot(
            x, y, "o", color=ACCENT, label=plain(f"{step}. {kind}: {what if len(what) < 45 else what[:42] + '…'}")
        )
        axes.annotate(str(step), (x, y), xytext=(7, -9), textcoords="offset points", ha="center")
    right, top = 1.1 * max(spent) or 1.0, 1.15 * max(saved) if max(saved) > 0 else 1.0
    for years in (years for years in (0.25, 0.5, 1, 2, 5, 10) if 0.15 < years * top / right < 6):
        x = min(right, years * top)
        axes.plot([0, x], [0, x / years], ":", color=MUTED, linewidth=0.8)
        axes.annotate(
            f"{years:g} y",
            (x, x / years),
            xytext=(-3, -11),
            textcoords="offset points",
            ha="right",
            color=MUTED,
            fontsize=8,
        )
    axes.set(xlim=(0, right), ylim=(1.15 * min(saved), top), title="Road map, with dotted lines of equal payback")
    axes.set_xlabel(axis_label(f"Investment [{word} $]", units))
    axes.set_ylabel(axis_label(f"Saving [{word} $/y]", units))
    if len(table):
        figure.legend(loc="outside lower center", ncols=2, frameon=False, fontsize=8, handlelength=0, markerscale=0)
    return figure


def retrofit_figures(retrofit: "Retrofit") -> dict[str, str]:
    """A retrofit's headline figures."""
    figures = {
        "Investment": f"{number(retrofit.investment)} $",
        "Saving": f"{number(retrofit.saving)} $/y",
        "Payback": f"{retrofit.payback:.2f} y" if math.isfinite(retrofit.payback) else "never",
        "Net present value": f"{number(retrofit.npv)} $" if math.isfinite(retrofit.npv) else "",
        "TAC before": f"{number(retrofit.base_cost)} $/y",
        "TAC after": f"{number(retrofit.tac)} $/y",
        "Added area": f"{number(retrofit.added_area)} m²",
    }
    return {name: text for name, text in figures.items() if text}


def retrofit_terms(retrofit: "Retrofit") -> list[str]:
    """The costs and limits that a retrofit was judged by, in words."""
    problem, terms = retrofit.problem, retrofit.problem.retrofit
    if terms is None:
        return []
    if terms.objective == "npv":
        lines = [
            f"The aim is the maximum net present value over {terms.years:g} years at {terms.interest:.2%} interest."
        ]
    else:
        lines = [f"The aim is the minimum TAC: utilities plus {problem.cost.annual_factor:g} × the investment."]
    law = terms.added_area
    price = (
        f"{law.fixed:,.10g} + {law.area:,.10g} A^{law.exponent:g} $"
        if law
        else "what new area does, without the fixed part"
    )
    lines.append(f"Area added to an existing unit costs {price}{', with A in m²' if law else ''}.")
    for change, cost in (("repipe", terms.repipe), ("resequence", terms.resequence), ("new split", terms.new_split)):
        lines.append(f"No {change} is allowed." if cost is None else f"A {change} costs {cost:,.0f} $.")
    lines += [f"Limit on {name.replace('_', ' ')}: {limit}." for name, limit in terms.limits.items()]
    if terms.max_growth is not None:
        lines.append(
            f"Growth beyond {terms.max_growth:.0%} of a unit's area is a new shell, costed and counted as a new unit."
        )
    if isinstance(caps := terms.max_added_area, float | int):
        lines.append(f"At most {caps:g} m² may be added to any unit.")
    elif caps:
        lines += [f"At most {cap:g} m² may be added to {name}." for name, cap in caps.items() if cap is not None]
    return lines


def retrofit_html(retrofit: "Retrofit") -> str:
    """A retrofit's money, work list and diagrams."""
    problem = retrofit.problem
    drawn = len(problem.streams) <= MOST_DRAWN and retrofit.changes
    return block_html(
        f"<p><b>{literal(problem.name)}</b>: retrofit, found by the method '{literal(retrofit.method)}'</p>",
        warnings_html(retrofit.warnings, problem),
        _figures(problem, retrofit_figures(retrofit)),
        _table(problem, retrofit.work_list) if retrofit.changes else "<p>The work list is empty.</p>",
        image_html(before_and_after(retrofit), "Grid diagrams before and after") if drawn else "",
        remarks_html(problem, retrofit.notes),
    )


def export_retrofit(retrofit: "Retrofit", path: str | Path, plan: "RoadMap | None" = None) -> None:
    """Write a design's workbook, led by the work list and its money, and by a road map if there is one."""
    from hentk.io.workbook import export_design

    work = retrofit.work_list
    work.loc[len(work)] = ["Total", "", retrofit.added_area, retrofit.investment, ""]
    rows = [
        ("Investment", retrofit.investment, "$"),
        ("Utilities before", retrofit.base_cost, "$/y"),
        ("Utilities after", retrofit.operating_cost, "$/y"),
        ("Saving", retrofit.saving, "$/y"),
        ("Payback", retrofit.payback, "y"),
        ("Net present value", retrofit.npv, "$"),
        ("TAC after", retrofit.tac, "$/y"),
    ]
    money = pd.DataFrame([row for row in rows if math.isfinite(row[1])], columns=["item", "amount", "measure"])
    terms = pd.DataFrame({"terms": map(retrofit.problem.in_units, retrofit_terms(retrofit))})
    sheets = {"Work list": work, "Money": money, "Retrofit terms": terms}
    if plan is not None:
        sheets |= {"Road map": plan.table.replace(math.inf, math.nan).reset_index(), "Road map work": plan.work_list}
    export_design(retrofit, path, extra_sheets={name: each.rename(columns=HEADINGS) for name, each in sheets.items()})


def retrofit_report(retrofit: "Retrofit") -> str:
    """The report of a design, led by the work list and the network as it was."""
    problem, method = retrofit.problem, retrofit.area_method
    work = retrofit.work_list if retrofit.changes else "There is nothing to buy or move."
    before = grid_diagram(problem, retrofit.existing, area_method=method)
    moved = [each.unit for each in retrofit.changes if each.change in MARKED]
    return report_html(
        retrofit,
        title=f"Retrofit: {problem.name}",
        summary=retrofit_figures(retrofit),
        highlight=moved,
        extra_sections=[
            ("Work list", [work, f"Bought new, the same network would cost {retrofit.as_new_cost:,.0f} $/y."]),
            ("Terms", [retrofit_terms(retrofit)]),
            ("Network before", [before, "The network after the retrofit follows, with new and moved units marked."]),
        ],
    )


def simulation_html(simulation: "Simulation") -> str:
    """A simulation's utilities, units and notes."""
    figures = {
        "Heating": f"{number(simulation.hot_utility)} kW",
        "Cooling": f"{number(simulation.cold_utility)} kW",
        "Recovery": f"{number(simulation.heat_recovery)} kW",
        "Utilities": f"{number(simulation.operating_cost)} $/y",
        "Area needed": f"{number(simulation.area)} m²",
    }
    problem = simulation.problem
    units = _table(problem, simulation.exchangers.drop(columns="kind"))
    warnings = warnings_html(problem.warnings, problem)
    return block_html(warnings, _figures(problem, figures), units, _list(problem, "Notes", simulation.notes))


def survey_html(survey: "Survey") -> str:
    """A survey's warnings, its reconciled units, and how it was read."""
    problem = survey.simulation.problem
    warnings = warnings_html((*problem.warnings, *survey.warnings), problem)
    return block_html(warnings, _table(problem, survey.exchangers), _list(problem, "Notes", survey.notes))


def network_pinch_html(pinch: "NetworkPinch") -> str:
    """The three levels of recovery, the pinching matches, and the marked grid."""
    problem = pinch.design.problem
    drawn = len(problem.streams) <= MOST_DRAWN
    return block_html(
        warnings_html(pinch.design.warnings, problem),
        _table(problem, pinch.table),
        _table(problem, pinch.matches)
        if pinch.limiting
        else "<p>No approach limits recovery: the streams' duties do.</p>",
        image_html(pinched_grid(pinch), "Grid diagram at the network pinch") if drawn else "",
    )


def ranking_html(ranking: "Ranking") -> str:
    """The changes accepted so far, and the best that could follow."""
    problem = ranking[0].problem
    accepted = list_html("Accepted", (f"{option.kind}: {option.what}" for option in ranking.accepted))
    warnings = warnings_html((*problem.warnings, *ranking.notes), problem)
    return block_html(warnings, accepted, _table(problem, ranking.table, MOST_RANKED))


def road_map_html(plan: "RoadMap") -> str:
    """A road map's steps, and the saving against the investment."""
    problem = plan.problem
    return block_html(
        warnings_html(problem.warnings, problem),
        _table(problem, plan.table) if len(plan) else "",
        image_html(plan.plot(), "Saving against investment") if len(plan) else "",
        _list(problem, "Notes", plan.notes),
    )


def _table(problem: Problem, table: pd.DataFrame, most: int = MOST_ROWS) -> str:
    return table_html(table.rename(columns=HEADINGS), most=most, units=problem.units)


def _list(problem: Problem, heading: str, items: Iterable[str]) -> str:
    return list_html(heading, map(problem.in_units, items))


def _figures(problem: Problem, figures: Mapping[str, str]) -> str:
    return figures_html({name: problem.in_units(text) for name, text in figures.items()})
