"""How simulations, network pinches, rankings and retrofits show themselves."""

import math
from typing import TYPE_CHECKING

import pandas as pd
from matplotlib.figure import Figure

from hentk.plots.display import MOST_DRAWN, MOST_ROWS, figures_html, list_html, literal, table_html
from hentk.plots.grid import grid_diagram
from hentk.plots.report import report_html
from hentk.plots.style import image_html, new_figure, number

if TYPE_CHECKING:
    from hentk.retrofit import NetworkPinch, Ranking, Retrofit, Simulation

MOST_RANKED = 15  # rows of a ranking shown unasked
HEADINGS = {
    "added_area": "Added area [m²]",
    "installed_area": "Installed [m²]",
    "stated_duty": "Stated duty [kW]",
    "u": "U [kW/m²K]",
    "f_t": "Factor FT",
    "cost": "Cost [$]",
    "investment": "Investment [$]",
    "saving": "Saving [$/y]",
    "payback": "Payback [y]",
    "tac": "Yearly cost [$/y]",
    "gain": "Gain [$/y]",
    "kw_per_kelvin": "Recovery per K [kW/K]",
}


def before_and_after(retrofit: "Retrofit", *, period: int | str | None = None, show: str = "duties") -> Figure:
    """The existing network above the retrofit. New, repiped and resequenced units are marked."""
    problem = retrofit.problem
    moved = [each.unit for each in retrofit.changes if each.change in ("new unit", "repipe", "resequence")]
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
    title = f"Network pinch at {pinch.dt_min:g} K{when}: the marked matches limit recovery"
    return grid_diagram(
        problem, pinch.design.network, period=index, highlight=pinch.prices[index], title=title, dt_min=pinch.dt_min
    )


def retrofit_figures(retrofit: "Retrofit") -> dict[str, str]:
    """A retrofit's headline figures."""
    figures = {
        "Investment": f"{number(retrofit.investment)} $",
        "Saving": f"{number(retrofit.saving)} $/y",
        "Payback": f"{retrofit.payback:.2f} y" if math.isfinite(retrofit.payback) else "never",
        "Net present value": f"{number(retrofit.npv)} $" if math.isfinite(retrofit.npv) else "",
        "Yearly cost before": f"{number(retrofit.base_cost)} $/y",
        "Yearly cost after": f"{number(retrofit.tac)} $/y",
        "Added area": f"{number(retrofit.added_area)} m²",
    }
    return {name: text for name, text in figures.items() if text}


def retrofit_terms(retrofit: "Retrofit") -> list[str]:
    """The costs and limits that a retrofit was judged by, in words."""
    problem, terms = retrofit.problem, retrofit.problem.retrofit
    if terms is None:
        return []
    if terms.objective == "npv":
        lines = [f"The aim is the most net present value over {terms.years:g} years at {terms.interest:.2%} interest."]
    else:
        lines = [f"The aim is the least yearly cost: utilities plus {problem.cost.annual_factor:g} × the investment."]
    law = terms.added_area
    price = (
        f"{law.fixed:,.10g} + {law.area:,.10g} A^{law.exponent:g} $"
        if law
        else "what new area does, without the fixed part"
    )
    lines.append(f"Area A [m²] added to an existing unit costs {price}.")
    for change, cost in (("repipe", terms.repipe), ("resequence", terms.resequence), ("new split", terms.new_split)):
        lines.append(f"No {change} is allowed." if cost is None else f"A {change} costs {cost:,.0f} $.")
    lines += [f"Limit on {name.replace('_', ' ')}: {limit}." for name, limit in terms.limits.items()]
    if isinstance(caps := terms.max_added_area, float | int):
        lines.append(f"At most {caps:g} m² may be added to any unit.")
    elif caps:
        lines += [f"At most {cap:g} m² may be added to {name}." for name, cap in caps.items() if cap is not None]
    return lines


def retrofit_html(retrofit: "Retrofit") -> str:
    """A retrofit's money, work list and diagrams."""
    problem = retrofit.problem
    drawn = len(problem.streams) <= MOST_DRAWN and retrofit.changes
    how = f"method {literal(retrofit.method)}, areas by {retrofit.area_method}"
    return _block(
        f"<p><b>{literal(problem.name)}</b>: retrofit, {how}</p>",
        figures_html(retrofit_figures(retrofit)),
        _table(retrofit.work_list) if retrofit.changes else "<p>The work list is empty.</p>",
        image_html(before_and_after(retrofit), "Grid diagrams before and after") if drawn else "",
        list_html("Notes", retrofit.notes),
        list_html("Assumptions", problem.assumptions),
    )


def retrofit_report(retrofit: "Retrofit") -> str:
    """The report of a design, led by the work list and the network as it was."""
    problem, method = retrofit.problem, retrofit.area_method
    work = retrofit.work_list.rename(columns=HEADINGS) if retrofit.changes else "There is nothing to buy or move."
    before = grid_diagram(problem, retrofit.existing, area_method=method)
    moved = [each.unit for each in retrofit.changes if each.change in ("new unit", "repipe", "resequence")]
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
    units = _table(simulation.exchangers.drop(columns="kind"))
    return _block(figures_html(figures), units, list_html("Notes", simulation.notes))


def network_pinch_html(pinch: "NetworkPinch") -> str:
    """The three levels of recovery, the pinching matches, and the marked grid."""
    drawn = len(pinch.design.problem.streams) <= MOST_DRAWN
    return _block(
        _table(pinch.table),
        _table(pinch.matches) if pinch.limiting else "<p>No approach limits recovery: the streams' duties do.</p>",
        image_html(pinched_grid(pinch), "Grid diagram at the network pinch") if drawn else "",
    )


def ranking_html(ranking: "Ranking") -> str:
    """The changes accepted so far, and the best that could follow."""
    accepted = list_html("Accepted", (f"{option.kind}: {option.what}" for option in ranking.accepted))
    return _block(accepted, _table(ranking.table, MOST_RANKED))


def _table(table: pd.DataFrame, most: int = MOST_ROWS) -> str:
    return table_html(table.rename(columns=HEADINGS), most=most)


def _block(*parts: str) -> str:
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
