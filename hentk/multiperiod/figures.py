"""Figures for problems with several periods."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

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
    lefts, total = _heat_axis(axes, diagram)
    for pair, left in zip(diagram.pairs, lefts, strict=True):
        start = left + pair.offset / 1000
        hot_end = _draw_step(axes, pair.hot, left, HOT, LABELLED * total)
        cold_end = _draw_step(axes, pair.cold, start, COLD, LABELLED * total)
        if min(hot_end, cold_end) > start:
            axes.axvspan(start, min(hot_end, cold_end), color=ACCENT, alpha=0.12, linewidth=0)
    handles = [Line2D([], [], color=HOT), Line2D([], [], color=COLD), Patch(color=ACCENT, alpha=0.2)]
    figure.legend(handles, ["hot STEP", "cold STEP", "heat recovered"], loc="outside lower center", ncols=3)
    again = " (* made of what earlier pairs left over)" if any(pair.round > 1 for pair in diagram.pairs) else ""
    axes.set_title(f"STEP pairs at {diagram.dt_min:g} K{again}", pad=20)
    axes.set(xlabel="Heat [MW]", ylabel="Shifted temperature [°C]")
    axes.margins(x=0.02, y=0.08)
    return figure


def heat_plot(diagram: "StepDiagram") -> Figure:
    """The HEAT diagram, on the STEP diagram's heat axis. Each match is a box as wide as its duty, numbered from 1."""
    hot = sorted({piece.stream for pair in diagram.pairs for piece in pair.hot})
    cold = sorted({piece.stream for pair in diagram.pairs for piece in pair.cold})
    rows = {name: row + 0.8 * (name in cold) for row, name in enumerate([*hot, *cold])}
    figure = new_figure(10, 1.8 + 0.36 * len(rows))
    axes = figure.subplots()
    lefts, total = _heat_axis(axes, diagram)
    for pair, left in zip(diagram.pairs, lefts, strict=True):
        for step, heat, colour in ((pair.hot, left, HOT), (pair.cold, left + pair.offset / 1000, COLD)):
            edges = heat + np.cumsum([0.0, *(piece.duty for piece in step)]) / 1000
            axes.hlines([rows[piece.stream] for piece in step], edges[:-1], edges[1:], color=colour, linewidth=3)
    for number, match in enumerate(diagram.matches, 1):
        pieces = diagram.pairs[match.pair - 1].hot
        below = sum(p.cp * (min(match.hot_out, p.t_high) - p.t_low) for p in pieces if p.t_low < match.hot_out)
        left, width = lefts[match.pair - 1] + below / 1000, match.duty / 1000
        top, bottom = rows[match.hot], rows[match.cold]
        axes.add_patch(Rectangle((left, top), width, bottom - top, facecolor=(ACCENT, 0.2), edgecolor=MUTED, lw=0.6))
        words = f"{number}\n{width:.3g} MW" if width > 4 * LABELLED * total else f"{number}"
        level = len(hot) - 0.1 + (0 if width > LABELLED * total else 0.4 * (-1) ** number)  # narrow neighbours clash
        axes.text(left + width / 2, level, words, ha="center", va="center", fontsize=8)
    handles = [Line2D([], [], color=HOT, lw=3), Line2D([], [], color=COLD, lw=3), Patch(color=ACCENT, alpha=0.2)]
    figure.legend(handles, ["hot stream", "cold stream", "match"], loc="outside lower center", ncols=3)
    axes.set_title(f"HEAT diagram at {diagram.dt_min:g} K", pad=20)
    axes.set_yticks(list(rows.values()), [plain(name) for name in rows])
    axes.set(xlabel="Heat [MW]", ylim=(len(rows) + 0.4, -0.6))
    axes.margins(x=0.02)
    return figure


def _heat_axis(axes: Axes, diagram: "StepDiagram") -> tuple[list[float], float]:
    """Number the pairs along the top and rule them apart. Returns where each starts, and their total width [MW]."""
    widths = [
        max(sum(piece.duty for piece in pair.hot), pair.offset + sum(piece.duty for piece in pair.cold)) / 1000
        for pair in diagram.pairs
    ]
    lefts, gap = [0.0], 0.02 * sum(widths)
    for number, (pair, width) in enumerate(zip(diagram.pairs, widths, strict=True), 1):
        title = f"{number}" if pair.round == 1 else f"{number}*"
        axes.text(lefts[-1] + width / 2, 1.01, title, transform=axes.get_xaxis_transform(), ha="center", va="bottom")
        lefts.append(lefts[-1] + width + gap)
        if number < len(widths):
            axes.axvline(lefts[-1] - gap / 2, color=MUTED, linewidth=0.6)
    return lefts[:-1], sum(widths)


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
