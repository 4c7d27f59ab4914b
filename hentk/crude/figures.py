"""Pictures of a crude unit: its columns, and the boiling curves of its products."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch
from matplotlib.ticker import MaxNLocator

from hentk.crude.material import Material
from hentk.crude.specification import CRUDE, MODEL_NAMES, Preflash
from hentk.plots.display import literal, table_html
from hentk.plots.style import COLD, HOT, INK, MUTED, new_figure, plain

if TYPE_CHECKING:
    from hentk.crude.results import ColumnResult, Profile, Simulation

SECTION = 2.0  # the drawn height of a column's section; a shell is 1.2 wide, about x = 0
WALL = 0.6
MOST_TRAYS = 14  # drawn in one section
TOWERS_IN_A_ROW = 2
TEMPERATURES = ("T5", "T50", "T95", "Leaves at")


def simulation_html(simulation: "Simulation") -> str:
    """Its products and its columns, as tables."""
    products = simulation.product_table.set_axis(["Flow [kmol/h]", *(f"{t} [°C]" for t in TEMPERATURES)], axis=1)
    columns = simulation.column_table.rename(columns="column {}".format)
    heading = f"<p><b>{literal(simulation.flowsheet.name)}</b>, by {MODEL_NAMES[simulation.model]}. "
    heading += f"{literal(' '.join(simulation.notes))}</p>"
    return f'<div class="tex2jax_ignore mathjax_ignore">{heading}{table_html(products)}{table_html(columns)}</div>'


def tbp_curves(simulation: "Simulation", *, basis: str = "mole") -> Figure:
    """The true boiling point curves of the crude and of each product, with dots at T5, T50 and T95."""
    figure, crude = new_figure(), simulation.flowsheet.crude
    ax, percent = figure.subplots(), np.linspace(1, 99, 99)
    whole = Material(crude, np.array(crude.flows), 0.0, 25.0, 1.0)
    lines = ax.plot(percent, whole.tbp(percent, basis=basis), "--", color=MUTED)
    names = [crude.name]
    for name, product in sorted(simulation.products.items(), key=lambda item: -item[1].tbp()[1]):
        lines += ax.plot(percent, product.tbp(percent, basis=basis), marker="o", markersize=4, markevery=[4, 49, 94])
        names.append(name)
    ax.set(xlabel=f"Distilled [% by {basis}]", ylabel="True boiling point [°C]", xlim=(0, 100))
    ax.grid(alpha=0.25)
    ax.legend(lines, [plain(name) for name in names], loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    return figure


def stage_profiles(profiles: Mapping[str, "Profile"]) -> Figure:
    """Temperatures and flows down each tower. A side-stripper's stages are dotted, and hang from its draw."""
    figure = new_figure(9.0, 4.2 * len(profiles))
    for (left, right), (first, profile) in zip(
        figure.subplots(len(profiles), 2, sharey="row", squeeze=False), profiles.items(), strict=True
    ):
        names, stripping = np.array(profile.columns), np.array(profile.sections) == "stripping"
        main, height = ~stripping | (names == first), np.arange(len(names)) + (profile.sections[0] != "condenser")
        flows = {"liquid": (profile.liquid, COLD), "oil vapour": (profile.vapour, HOT), "steam": (profile.steam, MUTED)}
        left.plot(profile.temperature[main], height[main], "o-", color=INK, markersize=3, label="main shell")
        for label, (flow, colour) in flows.items():
            if flow.any():
                right.plot(flow[main], height[main], "o-", color=colour, markersize=3, label=label)
        for name in dict.fromkeys(profile.columns):
            own, side = height[(names == name) & ~stripping], (names == name) & ~main
            for ax in (left, right):
                ax.axhline(own[-1] + 0.5, color=MUTED, linewidth=0.5)
            place = {"transform": left.get_yaxis_transform(), "ha": "left", "va": "bottom", "size": 8, "color": MUTED}
            left.text(0.01, own[-1] + 0.4, f"column {plain(name)}", **place)  # type: ignore[arg-type]
            below = own[-1] + 1 + np.arange(side.sum())
            key = "side-strippers" if side.any() and len(left.get_legend_handles_labels()[1]) == 1 else None
            left.plot(profile.temperature[side], below, "o:", color=COLD, markersize=3, label=key)
        left.set(xlabel="Temperature [°C]", ylabel="Stage, from the top")
        left.yaxis.set_major_locator(MaxNLocator(integer=True))
        left.invert_yaxis()
        right.set(xlabel="Flow in the main shell [kmol/h]", xlim=(0, None))
        left.legend(loc="lower left", frameon=False)
        right.legend(loc="lower right", frameon=False)
    return figure


def column_drawing(simulation: "Simulation") -> Figure:
    """The unit as it would be built: coupled simple columns are one tower with side-strippers."""
    towers = [[simulation.columns[column.name] for column in tower] for tower in simulation.flowsheet.towers]
    across = min(len(towers), TOWERS_IN_A_ROW)
    rows = [towers[start : start + across] for start in range(0, len(towers), across)]
    heights = [SECTION * (1 + max(map(len, row))) + 3.0 for row in rows]
    figure = new_figure(6.6 * across, 0.54 * sum(heights))
    grid = figure.add_gridspec(len(rows), across, height_ratios=heights)
    for index, tower in enumerate(towers):
        ax = figure.add_subplot(grid[divmod(index, across)])
        ax.set(xlim=(-5.2, 7.0), ylim=(-1.3, heights[index // across] - 1.3))
        ax.set_axis_off()
        _tower(ax, tower, simulation.flowsheet.preflash)
    figure.supxlabel("Inside the shells are theoretical stages, after each simple column's name.", size=8, color=MUTED)
    return figure


def _tower(ax: Axes, tower: Sequence["ColumnResult"], drum: Preflash | None) -> None:
    first, last = tower[0], tower[-1]
    top = SECTION * (len(tower) + 1)
    _shell(ax, 0.0, 0.0, WALL, top)
    _trays(ax, 0.0, 0.0, WALL, SECTION, _stages(first)[1])
    _pipe(ax, [(0, 0), (0, -0.7), (3.4, -0.7)])
    _product(ax, -0.7, first.column.bottom, first.bottom)
    _vapour_supply(ax, first, WALL, 0.35, -0.7)
    for level, result in enumerate(tower, 1):
        y, column = SECTION * level, result.column
        _trays(ax, 0.0, y, WALL, SECTION, _stages(result)[0], f"{plain(column.name)}: ")
        fed = [name for name in column.feeds if level == 1 or name != tower[level - 2].column.top]
        if fed:
            label = plain(" + ".join(fed))
            if column.feed_temperature is not None:
                label += f" at {column.feed_temperature:.0f} °C\n{result.feed_duty / 1e3:.1f} MW"
                _exchanger(ax, -1.6, y + 0.1, HOT if result.feed_duty > 0 else COLD)
            if drum and CRUDE in fed:
                label += f"\nafter a preflash at {drum.temperature:.0f} °C"
            _pipe(ax, [(-2.3, y + 0.1), (-WALL, y + 0.1)])
            _label(ax, -2.4, y + 0.1, label, "right")
        if result.pump_around_duty > 0 and column.pump_around:
            lowered = min(1.0, (column.pump_around.stage - 1) / max(_stages(result)[0], 1.0))
            draw = y + SECTION - 0.65 - 0.85 * lowered
            _pipe(ax, [(-WALL, draw), (-1.6, draw), (-1.6, draw + 0.5), (-WALL, draw + 0.5)], COLD)
            _exchanger(ax, -1.6, draw + 0.25, COLD)
            text = f"pump-around {result.pump_around_duty / 1e3:.1f} MW\nfrom {result.pump_around_temperature:.0f} °C"
            _label(ax, -2.0, draw + 0.25, text, "right", COLD)
        if level > 1:
            _side_draw(ax, result, y)
    _pipe(ax, [(0, top), (0, top + 0.8), (3.4, top + 0.8)])
    _product(ax, top + 0.8, last.column.top, last.top)
    if last.condenser_duty > 1:
        _pipe(ax, [(2.2, top + 0.8), (2.2, top - 0.15), (WALL, top - 0.15)])
        _exchanger(ax, 1.2, top + 0.8, COLD)
        _label(ax, 1.2, top + 1.3, f"condenser {last.condenser_duty / 1e3:.1f} MW", "center", COLD)


def _side_draw(ax: Axes, result: "ColumnResult", y: float) -> None:
    if result.column.stripping == "none":
        _pipe(ax, [(WALL, y), (3.4, y)])
        _product(ax, y, result.column.bottom, result.bottom)
        return
    _shell(ax, 1.7, y - 1.1, 0.35, 1.1)
    _trays(ax, 1.7, y - 1.1, 0.35, 1.1, _stages(result)[1])
    _pipe(ax, [(WALL, y - 0.15), (1.35, y - 0.15)])
    _pipe(ax, [(1.7, y), (1.7, y + 0.25), (WALL, y + 0.25)])
    _pipe(ax, [(1.7, y - 1.1), (1.7, y - 1.4), (3.4, y - 1.4)])
    _product(ax, y - 1.4, result.column.bottom, result.bottom)
    _vapour_supply(ax, result, 2.05, y - 0.7, y - 1.4)


def _vapour_supply(ax: Axes, result: "ColumnResult", wall: float, y: float, outlet: float) -> None:
    if result.column.stripping == "steam":
        _pipe(ax, [(3.4, y), (wall, y)], HOT)
        _label(ax, 3.5, y, f"steam {result.column.steam:,.0f} kmol/h", "left", HOT)
    elif result.column.stripping == "reboiler":
        _pipe(ax, [(2.8, outlet), (2.8, y), (wall, y)], HOT)
        _exchanger(ax, 2.8, y - 0.1, HOT)
        _label(ax, 3.5, y, f"reboiler {result.reboiler_duty / 1e3:.1f} MW", "left", HOT)


def _stages(result: "ColumnResult") -> tuple[float, float]:
    return result.column.stages or result.stages


def _shell(ax: Axes, x: float, y: float, half: float, height: float) -> None:
    style = f"round,pad=0,rounding_size={0.6 * half}"
    ax.add_patch(FancyBboxPatch((x - half, y), 2 * half, height, boxstyle=style, facecolor="#f3f4f6", edgecolor=INK))


def _trays(ax: Axes, x: float, y: float, half: float, height: float, stages: float, name: str = "") -> None:
    if stages <= 0:
        return
    levels = np.linspace(y, y + height, min(MOST_TRAYS, max(1, round(stages))) + 2)[1:-1]
    ax.hlines(levels, x - 0.8 * half, x + 0.8 * half, color=MUTED, linewidth=0.6)
    patch = {"facecolor": "#f3f4f6", "edgecolor": "none", "pad": 1}
    ax.text(
        x, y + height / 2, f"{name}{round(stages, 1):g}", ha="center", va="center", fontsize=7.5, color=INK, bbox=patch
    )


def _pipe(ax: Axes, points: Sequence[tuple[float, float]], colour: str = INK) -> None:
    ax.plot(*zip(*points[:-1], strict=True), color=colour, linewidth=1)
    arrow = {"arrowstyle": "-|>", "color": colour, "linewidth": 1, "shrinkA": 0, "shrinkB": 0}
    ax.annotate("", points[-1], points[-2], arrowprops=arrow)


def _exchanger(ax: Axes, x: float, y: float, colour: str) -> None:
    ax.plot(x, y, "o", markersize=13, color=colour, markerfacecolor="white", zorder=4)
    ax.plot(x + np.array([-0.12, -0.04, 0.04, 0.12]), y + np.array([0, 0.09, -0.09, 0]), color=colour, lw=1, zorder=5)


def _product(ax: Axes, y: float, name: str, product: Material) -> None:
    _label(ax, 3.5, y, f"{plain(name)}  {product.flow:,.0f} kmol/h, {product.temperature:.0f} °C", "left")


def _label(ax: Axes, x: float, y: float, text: str, align: str, colour: str = INK) -> None:
    ax.text(x, y, text, ha=align, va="center", fontsize=8.5, color=colour)
