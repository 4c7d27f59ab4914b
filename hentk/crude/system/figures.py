"""Pictures, the notebook display and the report of a crude unit optimised with its heat recovery."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hentk.network import Design
from hentk.plots.display import figures_html, list_html, literal, table_html
from hentk.plots.grid import grid_diagram
from hentk.plots.report import Section, report_html
from hentk.plots.style import COLD, HOT, image_html, new_figure, number, plain
from hentk.problem import Problem
from hentk.retrofit import Retrofit
from hentk.retrofit.figures import HEADINGS, retrofit_terms
from hentk.targeting import targets

if TYPE_CHECKING:
    from hentk.crude.system import SystemDesign

GREY = "0.6"
COSTS = {"utilities": HOT, "steam": COLD, "exchangers": "#e9b949", "columns": GREY}
POINTS = {"T5": "v", "T50": "o", "T95": "^"}


def overview(design: "SystemDesign") -> Figure:
    """The annual costs, the composite curves before and after, and the products' boiling points against their limit."""
    figure = new_figure(11.5, 3.9)
    costs, curves, products = figure.subplots(1, 3, width_ratios=(1, 1.25, 1.1))
    cases = {"base": design.base, "network\nalone": design.network_alone, "optimised": design}
    cost_bars({name: case for name, case in cases.items() if case}, ax=costs)
    composites(design.problem, design.base.problem if design.base else None, ax=curves)
    changes = design.products[[f"Δ {point}" for point in POINTS]]
    boiling_point_changes(dict(zip(changes.index, changes.to_numpy(), strict=True)), products)
    if limit := design.system.limits.boiling_point:
        products.axhspan(-limit, limit, color="0.92", zorder=0)
        products.set_ylim(-1.25 * limit, 1.6 * limit)
    return figure


def cost_bars(designs: Mapping[str, "SystemDesign"], *, ax: Axes | None = None) -> Figure:
    """What each design's annual cost is made of."""
    ax = ax or new_figure(6.5, 3.8).subplots()
    rows = [[d.recovery.operating_cost, d.steam_cost, d.exchanger_cost, d.column_cost] for d in designs.values()]
    parts, places = np.array(rows).T / 1e6, np.arange(len(designs))
    for (name, colour), part, top in zip(COSTS.items(), parts, parts.cumsum(axis=0), strict=True):
        if part.any():
            ax.bar(places, part, 0.6, top - part, color=colour, label=name)
    for place, total in zip(places, parts.sum(axis=0), strict=True):
        ax.annotate(f"{total:.2f}", (place, total), (0, 2), textcoords="offset points", ha="center")
    ax.set_xticks(places, [plain(name) for name in designs])
    ax.set(title="Annual cost", ylabel="M$/y", ylim=(0, 1.35 * parts.sum(axis=0).max()))
    ax.legend(loc="upper center", ncols=2, frameon=False)
    return ax.figure  # type: ignore[return-value]


def composites(problem: Problem, before: Problem | None, *, ax: Axes) -> None:
    """A problem's composite curves at its ΔTmin, over those of the base case."""
    for each, style in ((before, {"linestyle": "--", "linewidth": 1, "alpha": 0.6}), (problem, {})):
        if each:
            found = targets(each, dt_min=problem.emat).periods[0]
            label = f"{'now' if each is problem else 'base'}: heating target {found.hot_utility / 1e3:.1f} MW"
            for curve, colour in ((found.hot_composite, HOT), (found.cold_composite, COLD)):
                ax.plot(curve.heat / 1e3, curve.temperature, color=colour, label=label * (colour == HOT), **style)  # type: ignore[arg-type]
    ax.set(title=f"Composite curves at {problem.emat:g} K", xlabel="Heat [MW]", ylabel="Temperature [°C]")
    ax.set_ylim(0, 1.15 * ax.get_ylim()[1])
    ax.legend(loc="upper left", frameon=False)


def boiling_point_changes(changes: Mapping[str, np.ndarray], ax: Axes) -> None:
    """How far [K] each product's T5, T50 and T95 have moved."""
    places, table = np.arange(len(changes)), np.array(list(changes.values()))
    ax.axhline(0, color=GREY, linewidth=0.8)
    for index, ((name, marker), colour) in enumerate(zip(POINTS.items(), (COLD, "0.3", HOT), strict=True)):
        ax.plot(places + 0.18 * (index - 1), table[:, index], marker, color=colour, label=name)
    ax.set_xticks(places, [plain(name) for name in changes], rotation=45 * (len(changes) > 6))
    reach = max(np.abs(table).max(), 2.0)
    ax.set(title="Products' boiling points", ylabel="Change [K]", ylim=(-1.25 * reach, 1.6 * reach))
    ax.legend(loc="upper center", ncols=3, frameon=False, handletextpad=0.1, columnspacing=0.8)


def system_figures(design: "SystemDesign") -> dict[str, str]:
    """A design's headline figures."""
    figures = {"Annual cost": f"{number(design.tac)} $/y"}
    if design.profit is not None:
        figures["Profit"] = f"{number(design.profit)} $/y"
    if design.base:
        figures["Fall in cost" if design.profit is None else "Rise in profit"] = f"{design.improvement:.1%}"
    figures["Heating"] = f"{number(design.recovery.hot_utility)} kW"
    figures["Stripping steam"] = f"{number(design.simulation.steam)} kmol/h"
    if isinstance(design.recovery, Retrofit):
        figures["Investment"] = f"{number(design.recovery.investment)} $"
    return figures


def system_html(design: "SystemDesign") -> str:
    """A design's figures, its costs beside the base case's, and its overview."""
    parts = (
        f"<p><b>{literal(design.system.name)}</b>, by {literal(design.method)}</p>",
        figures_html(system_figures(design)),
        table_html(design.summary),
        image_html(overview(design), "Costs, composite curves and boiling points"),
        list_html("Notes", design.notes),
    )
    return f'<div class="mathjax_ignore tex2jax_ignore">{"".join(parts)}</div>'


def system_report(design: "SystemDesign", recovery: Design) -> str:
    """The report of the network, led by the columns, their products and their limits."""
    limits = design.limits.assign(binds=design.limits["binds"].map({True: "yes", False: ""}))
    caution = "Every figure is the stage model's. Confirm it against the plant's own data before acting on it."
    if design.model == "shortcut":
        caution = (
            "The columns are short-cut models. An optimum uses up their error as well as the limits, so confirm the "
            "products with `stage_by_stage()`, or optimise the stage model, before acting on this."
        )
    profiles = [design.simulation.plot_profiles()] if design.model == "stages" else []
    sections: list[Section] = [
        ("System", [overview(design), design.summary, caution, *design.notes]),
        ("Columns", [design.simulation.plot(), design.operation, *profiles]),
        ("Products", ["Flows are in kmol/h and true boiling points, by mole, in °C.", design.products]),
        ("Limits", [limits]),
    ]
    moved = []
    if isinstance(recovery, Retrofit):
        moved = [each.unit for each in recovery.changes if each.change in ("new unit", "repipe", "resequence")]
        work = recovery.work_list.rename(columns=HEADINGS) if recovery.changes else "There is nothing to buy or move."
        sections.append(("Work list", [work, retrofit_terms(recovery)]))
        if design.base:
            sections.append(("Network before", [grid_diagram(design.base.problem, recovery.existing)]))
    title = f"Crude system: {design.system.name}"
    return report_html(recovery, title=title, summary=system_figures(design), highlight=moved, extra_sections=sections)
