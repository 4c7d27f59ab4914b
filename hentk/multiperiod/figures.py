"""Figures for problems with several periods."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from hentk.multiperiod.operation import operating_table
from hentk.network import Design
from hentk.plots.style import ACCENT, COLD, HOT, MUTED, new_figure, plain

if TYPE_CHECKING:
    from hentk.multiperiod.step import Piece, StepDiagram

LABELLED = 0.012  # share of the heat axis that a piece must span to carry its name


def step_plot(diagram: "StepDiagram") -> Figure:
    """The pairs of STEPs side by side, with the heat that each pair recovers shaded."""
    figure = new_figure(10, 4.8)
    axes = figure.subplots()
    widths = [
        max(sum(piece.duty for piece in pair.hot), pair.offset + sum(piece.duty for piece in pair.cold)) / 1000
        for pair in diagram.pairs
    ]
    left, gap = 0.0, 0.02 * sum(widths)
    for number, (pair, width) in enumerate(zip(diagram.pairs, widths, strict=True), 1):
        start = left + pair.offset / 1000
        hot_end = _draw_step(axes, pair.hot, left, HOT, LABELLED * sum(widths))
        cold_end = _draw_step(axes, pair.cold, start, COLD, LABELLED * sum(widths))
        if min(hot_end, cold_end) > start:
            axes.axvspan(start, min(hot_end, cold_end), color=ACCENT, alpha=0.12, linewidth=0)
        title = f"{number}" if pair.round == 1 else f"{number}*"
        axes.text(left + width / 2, 1.01, title, transform=axes.get_xaxis_transform(), ha="center", va="bottom")
        left += width + gap
        if number < len(widths):
            axes.axvline(left - gap / 2, color=MUTED, linewidth=0.6)
    handles = [Line2D([], [], color=HOT), Line2D([], [], color=COLD), Patch(color=ACCENT, alpha=0.2)]
    figure.legend(handles, ["hot STEP", "cold STEP", "heat recovered"], loc="outside lower center", ncols=3)
    again = " (* made of what earlier pairs left over)" if any(pair.round > 1 for pair in diagram.pairs) else ""
    axes.set_title(f"STEP pairs at {diagram.dt_min:g} K{again}", pad=20)
    axes.set(xlabel="Heat [MW]", ylabel="Shifted temperature [°C]")
    axes.margins(x=0.02, y=0.08)
    return figure


def _draw_step(axes: Axes, step: "tuple[Piece, ...]", heat: float, colour: str, labelled: float) -> float:
    """Draw one STEP from `heat` [MW] on, and return where it ends."""
    for before, piece in zip((None, *step), step, strict=False):
        end = heat + piece.duty / 1000
        if before:
            axes.plot([heat, heat], [before.t_high, piece.t_low], ":", color=colour, linewidth=1)
        axes.plot([heat, end], [piece.t_low, piece.t_high], ".-", color=colour, markersize=5)
        if end - heat >= labelled:
            middle = (heat + end) / 2, (piece.t_low + piece.t_high) / 2
            offset, ha, va = ((-1, 4), "right", "bottom") if colour == HOT else ((1, -4), "left", "top")
            style = {"color": colour, "fontsize": 8, "ha": ha, "va": va}
            axes.annotate(plain(piece.stream), middle, offset, textcoords="offset points", **style)  # type: ignore[arg-type]
        heat = end
    return heat


def area_use_plot(design: Design) -> Figure:
    """The share of each unit's area that is in use in each period."""
    table = operating_table(design)
    units, periods = design.network.units, design.problem.periods
    shares = 100 * table["area_in_use"].to_numpy().reshape(len(units), len(periods))
    figure = new_figure(3.6 + 0.8 * min(len(periods), 10), 1.0 + 0.26 * len(units))
    axes = figure.subplots()
    image = axes.imshow(shares, cmap="Blues", vmin=0, vmax=100, aspect="auto")
    if len(periods) <= 16:
        for (row, column), share in np.ndenumerate(shares):
            axes.text(column, row, f"{share:.0f}", ha="center", va="center", color="w" if share > 55 else "k")
    axes.set_xticks(range(len(periods)), [plain(each.name) for each in periods], rotation=90 * (len(periods) > 6))
    axes.set_yticks(range(len(units)), [plain(f"{unit.name}: {unit.hot} to {unit.cold}") for unit in units])
    figure.colorbar(image, label="Area in use [%]")
    return figure
