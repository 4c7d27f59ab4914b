"""Temperature against heat inside each unit."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from hentk.errors import InputError
from hentk.network import Design, Unit
from hentk.network.structure import IDLE
from hentk.plots.grid_marks import one_line
from hentk.plots.style import COLD, HOT, new_figure, number, points
from hentk.problem.curve import Array

COLUMNS = 4
WIDTH, HEIGHT = 2.9, 2.6  # inch, of a panel with its labels
CHORD_TOLERANCE = 0.1  # K


def exchanger_profiles(
    design: Design, names: Sequence[str] | None = None, *, period: int | str | None = None
) -> Figure:
    """Both sides' temperatures along each working unit, or those in `names`, with the hot end on the right.

    Without a `period`, each unit is drawn in the period that needs most of its area.
    """
    problem, panels = design.problem, []
    for unit in design.network.units if names is None else map(design.network.unit, names):
        areas = [state.area for state in design.rating.states[unit.name]]
        index = areas.index(max(areas)) if period is None else problem.period_index(period)
        if unit.duty[index] > IDLE:
            panels.append((unit, index))
    if not panels:
        raise InputError("none of these units is working, so there is nothing to draw")
    columns, rows = min(len(panels), COLUMNS), math.ceil(len(panels) / COLUMNS)
    figure = new_figure(WIDTH * columns, HEIGHT * rows)
    figure.set_layout_engine(None)  # placed by hand: measuring dozens of panels takes seconds
    for position, (unit, index) in enumerate(panels):
        row, column = divmod(position, columns)
        box = ((column + 0.21) / columns, (rows - row - 0.83) / rows, 0.74 / columns, 0.66 / rows)
        _panel(figure.add_axes(box), design, unit, index)
    return figure


def side_profile(design: Design, unit: Unit, period: int, side: str) -> tuple[Array, Array]:
    """Heat [kW] from a unit's cold end, and the temperature [°C] there, of its "hot" or "cold" side."""
    state = design.rating.states[unit.name][period]
    span = state.hot_span if side == "hot" else state.cold_span
    if span is None:
        ends = (state.hot_out, state.hot_in) if side == "hot" else (state.cold_in, state.cold_out)
        return np.array([0.0, state.duty]), np.array(ends)
    curve = design.problem.stream(getattr(unit, side), period).curve
    knots = curve.knots(CHORD_TOLERANCE)[0]
    places = np.array([span.start, *knots[(knots > span.start) & (knots < span.end)], span.end])
    places = places[::-1] if side == "hot" else places
    return np.abs(places - places[0]) * span.share, curve.temperature(places)


def _panel(axes: Axes, design: Design, unit: Unit, period: int) -> None:
    problem, units = design.problem, design.problem.units
    for side, colour, place, align in (("hot", HOT, (0.02, 0.92), "left"), ("cold", COLD, (0.98, 0.03), "right")):
        axes.plot(*points(side_profile(design, unit, period, side), units), color=colour, linewidth=1.6)
        name = one_line(getattr(unit, side), 28)
        axes.text(*place, name, color=colour, ha=align, size=8, transform=axes.transAxes, parse_math=False)
    when = f", {one_line(problem.periods[period].name, 14)}" if len(problem.periods) > 1 else ""
    approach = units.show(design.rating.states[unit.name][period].approach, "K")
    axes.set_title(f"{one_line(unit.name, 14)}{when}: approach {approach}", size=9, y=1.0, parse_math=False)
    axes.margins(x=0, y=0.16)
    for axis, label, where in ((axes.xaxis, "Heat [kW]", (0.5, -0.14)), (axes.yaxis, "Temperature [°C]", (-0.2, 0.5))):
        axis.set_label_text(units.heading(label), size=8)
        axis.set_label_coords(*where)
        axis.set_major_locator(MaxNLocator(6 if axis is axes.yaxis else 4, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.tick_params(labelsize=7.5, length=2)
    axes.spines[["top", "right"]].set_visible(False)
