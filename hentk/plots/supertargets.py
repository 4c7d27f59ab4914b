"""Utilities on the grand composite curve, balanced composites, and cost against dt_min."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from hentk.plots.style import ACCENT, COLD, GOOD, HOT, INK, MUTED, axis_label, new_figure, number, plain, points
from hentk.targeting.cascade import shift, targets

if TYPE_CHECKING:
    from hentk.targeting import CostCurve, Placement

COLOURS = {True: (HOT, ACCENT, "#8e44ad", "#a0522d"), False: (COLD, "#17a2b8", GOOD, "#34495e")}


def placement_figure(placement: "Placement") -> Figure:
    """Each utility's line under the grand composite curve, and the balanced composites that follow."""
    figure = new_figure(9.5, 5.0)
    grand, balanced = figure.subplots(1, 2)
    units = placement.problem.units
    process = targets(placement.problem, placement.dt_min).period().grand_composite
    grand.plot(*points(process, units), color=INK, label="Process")
    used = placement.utility_streams
    for hot in (True, False):
        start = 0.0  # the mildest utility lies nearest the pinch
        side = sorted((each for each in used if each.is_hot == hot), key=lambda each: each.t_target, reverse=not hot)
        for index, utility in enumerate(side):
            temperatures = np.array([utility.t_target, utility.t_supply]) + shift(utility, placement.dt_min)
            line = points(([start, start + utility.duty], temperatures), units)
            label = f" {plain(utility.name)}: {units.show(utility.duty, 'kW')}"  # a leading "_" would hide it
            grand.plot(*line, color=COLOURS[hot][index % 4], linewidth=3, label=label)
            start += utility.duty
    for pinch in placement.pinches:
        grand.axhline(units.convert(pinch, "°C"), color=MUTED, linestyle=":", linewidth=0.8)
    grand.set(title="Utilities on the grand composite curve", xlim=(0, None))
    grand.set_ylabel(units.heading("Shifted temperature [°C]"))
    balanced.plot(*points(placement.hot_composite, units), color=HOT, label="Hot streams and hot utilities")
    balanced.plot(*points(placement.cold_composite, units), color=COLD, label="Cold streams and cold utilities")
    balanced.set_title(f"Balanced composites at ΔTmin {units.show(placement.dt_min, 'K')}")
    balanced.set_ylabel(units.heading("Temperature [°C]"))
    for axes in (grand, balanced):
        axes.set_xlabel(units.heading("Heat [kW]"))
        axes.spines[["top", "right"]].set_visible(False)
        columns = 2 if axes is grand else 1
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=columns, frameon=False, fontsize=9)
    return figure


def cost_figure(curve: "CostCurve") -> Figure:
    """Operating, capital and total cost targets against dt_min, with the optimum."""
    table, best = curve.table, curve.optimum
    units = best.placement.problem.units
    figure = new_figure()
    axes = figure.subplots()
    for column, label, colour in (
        ("tac", "TAC", INK),
        ("operating_cost", "Utilities", HOT),
        ("capital_cost", "Capital", COLD),
    ):
        axes.plot(units.convert(table.index, "K"), table[column], color=colour, label=label)
    label = plain(f"Minimum: {units.show(best.tac, '$/y')} at {units.show(best.dt_min, 'K')}")
    axes.plot(units.convert(best.dt_min, "K"), best.tac, "o", color=GOOD, label=label)
    axes.set(xlabel=axis_label("ΔTmin [K]", units), ylabel=axis_label("Cost target [$/y]", units))
    axes.set_ylim(min(0, table.operating_cost.min()), None)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False, fontsize=9)
    return figure
