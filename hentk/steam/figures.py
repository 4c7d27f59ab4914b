"""The steam line over the hot-utility composite curve, and a layout's flow diagram."""

from collections import defaultdict
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch

from hentk.plots.style import ACCENT, COLD, GOOD, HOT, INK, MUTED, new_figure, number, plain, points
from hentk.steam.piping import RETURN, condensate_header, steam_header

if TYPE_CHECKING:
    from hentk.steam import Layout, SteamTarget

# The flow diagram is drawn in inches.
BOX_WIDTH, BOX_HEIGHT, ROW, BUS = 1.5, 0.5, 0.66, 0.55


def steam_line(target: "SteamTarget", trial: int | None = None) -> Figure:
    """The target's steam line, or a trial's, with any stretch where it falls below the composite curve."""
    line, curve, units = target.line(trial), target.composite, target._system.units
    figure = new_figure()
    axes = figure.subplots()
    axes.plot(*points(curve, units), color=COLD, label="hot-utility composite (limiting)")
    axes.plot(*points(line, units), color=HOT, label="steam, then condensate")
    if trial is None:
        parallel = number(units.convert(target.parallel_flow, "kg/s"))
        title = f"Minimum steam: {units.show(target.flow, 'kg/s')}, against {parallel} in parallel"
        if target.pinch is not None:
            pinch = curve.heat[curve.temperature == target.pinch][-1], target.pinch
            axes.plot(*points(pinch, units), "o", color=GOOD, label="pinch")
    else:
        row = target.trials.loc[trial]
        heats = np.union1d(curve.heat, np.linspace(0, target.duty, 2000))
        water, limit = np.interp(heats, *line), np.interp(heats * (1 - 1e-9), *curve)
        if (crossed := water < limit - 1e-4).any():
            top = units.convert(limit, "°C")
            axes.fill_between(
                *points((heats, water), units), top, where=crossed.tolist(), color=ACCENT, label="too cold"
            )
        verdict = "crosses the curve" if crossed.any() else "feasible" if row.feasible else "returns too cold"
        title = f"Trial {trial}: {units.show(row.flow, 'kg/s')}, {verdict}"
        axes.plot(
            *points((row.duty, row.temperature), units), "o", color=GOOD if row.feasible else INK, label="point tried"
        )
        sensible = heats >= line.heat[1]
        margin = units.convert(water - limit, "K")
        _magnify(axes, units.convert(heats[sensible], "kW"), margin[sensible], units.label("K"))
    for index, (start, end) in enumerate(units.convert(line.heat[:-1], "kW").reshape(-1, 2)):
        axes.axvspan(start, end, color=HOT, alpha=0.06, linewidth=0, label=None if index else "latent region")
    axes.set(title=title, xlabel=units.heading("Heat [kW]"), ylabel=units.heading("Temperature [°C]"))
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False, fontsize=9)
    return figure


def _magnify(axes: Axes, heats: np.ndarray, margin: np.ndarray, unit: str) -> None:
    """Trials differ by a few kelvin, too little to see at full scale: an inset shows the water's margin."""
    if len(margin) < 2:
        return
    inset = axes.inset_axes((0.09, 0.1, 0.3, 0.3))
    inset.plot(heats, margin, color=HOT, linewidth=1)
    inset.fill_between(heats, np.minimum(margin, 0), color=ACCENT, linewidth=0)
    inset.axhline(0, color=COLD, linewidth=1)
    reach = max(-2 * margin.min(), 10)
    inset.set_ylim(-reach, 2 * reach)
    inset.set_title(f"condensate above its limit [{unit}]", fontsize=8)
    inset.tick_params(labelsize=7)


def flow_diagram(layout: "Layout") -> Figure:
    """A row for each heater and an upright main for each source; a dot joins them, and pipes cross without one."""
    table, units = layout.table, layout._system.units
    feeds, takers = defaultdict(list), defaultdict(list)
    for pipe in layout.pipes:
        feeds[pipe.sink].append(pipe)
        takers[pipe.source].append(pipe)
    order = table.sort_values(["medium", "t_out"], ascending=False, kind="stable").index.tolist()
    levels = [k for k, flow in enumerate(layout.flows) if flow]
    depth = {condensate_header(k): 0 for k in levels} | {steam_header(k): -1 for k in levels}

    def depth_of(node: str) -> int:
        if node not in depth:
            depth[node] = 1 + max(depth_of(pipe.source) for pipe in feeds[node])
        return depth[node]

    rows = {name: -ROW * (index + 1) for index, name in enumerate(order)}
    mains: dict[str, float] = {}
    boxes: dict[str, float] = {}
    x = 0.3
    for column in range(-1, max(map(depth_of, order)) + 1):
        if members := [name for name in order if depth[name] == column]:
            boxes |= dict.fromkeys(members, x)
            x += BOX_WIDTH + BUS
        headers = [node for node, at in depth.items() if at == column and node not in rows]
        reused = [name for name in members if any(pipe.sink in rows for pipe in takers[name])]
        for source in headers + reused:
            mains[source] = x
            x += 1.5 * BUS if source in headers else BUS
    mains[RETURN] = x + 0.1
    bottom, width = -ROW * (len(order) + 1), x + 0.9
    figure = new_figure(width + 0.3, 0.95 - bottom)
    axes = figure.add_axes((0, 0, 1, 1))
    figure.set_layout_engine("none")
    axes.set(xlim=(-0.3, width), ylim=(bottom - 0.3, 0.65))
    axes.set_axis_off()

    def label(x: float, y: float, text: str, colour: str = INK, **more: str) -> None:
        axes.text(x, y, text, color=colour, fontsize=8, **{"ha": "center", "va": "bottom"} | more)  # type: ignore[arg-type]

    def flow_of(value: float) -> str:
        return number(units.convert(value, "kg/s"))

    def degrees(value: float) -> str:
        return units.show(value, "°C", ".0f")

    def arrow(start: tuple[float, float], end: tuple[float, float], colour: str) -> None:
        style = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0, "linewidth": 1.1}
        axes.annotate("", end, start, arrowprops=style)

    for name, y in rows.items():
        row, left = table.loc[name], boxes[name]
        colour = HOT if row.medium == "steam" else COLD
        corner = (left, y - BOX_HEIGHT / 2)
        axes.add_patch(
            FancyBboxPatch(corner, BOX_WIDTH, BOX_HEIGHT, "round,pad=0,rounding_size=0.06", fc="w", ec=colour)
        )
        user = row.user if len(row.user) <= 13 else row.user[:12] + "…"
        water = "condenses at" if row.medium == "steam" else f"{units.convert(row.t_in, '°C'):.0f} →"
        text = f"{name}: user {plain(user)}\n{units.show(row.duty, 'kW')}\n{water} {degrees(row.t_out)}"
        label(left + BOX_WIDTH / 2, y, text, va="center")
        arrow((min(mains[pipe.source] for pipe in feeds[name]), y), (left, y), colour)
        for pipe in feeds[name]:
            axes.plot(mains[pipe.source], y, "o", color=colour, markersize=4)
            label(mains[pipe.source] + 0.04, y + 0.03, flow_of(pipe.flow), colour, ha="left")
        for pipe in takers[name]:
            end = mains[name] if pipe.sink in rows else mains[pipe.sink]
            axes.plot(
                [left + BOX_WIDTH, end], [y, y], color=COLD, linewidth=1.1, marker="o", markevery=[1], markersize=4
            )
            if pipe.sink == RETURN:
                label(end - 0.04, y + 0.03, flow_of(pipe.flow), COLD, ha="right")
    for source, x in mains.items():
        joined = [rows[end] for pipe in (*feeds[source], *takers[source]) for end in pipe[:2] if end in rows]
        if source in rows:
            joined = [rows[source], *(rows[pipe.sink] for pipe in takers[source] if pipe.sink in rows)]
        elif source != RETURN and depth[source] < 0:
            level = layout.levels[next(k for k in levels if steam_header(k) == source)]
            flow = sum(pipe.flow for pipe in takers[source])
            label(x, 0.03, f"boiler\n{degrees(level.temperature)}\n{units.show(flow, 'kg/s')}", HOT)
            axes.plot([x, x], [0, min(joined)], color=HOT, linewidth=2)
            continue
        elif source != RETURN:
            label(x, max(joined) + 0.08, "saturated\ncondensate", MUTED)
        if source == RETURN or source not in rows and any(pipe.sink == RETURN for pipe in takers[source]):
            joined.append(bottom + 0.2)
        axes.plot([x, x], [max(joined), min(joined)], color=COLD, linewidth=1.1 if source in rows else 2)
    spare = [pipe for pipe in feeds[RETURN] if pipe.source not in rows]
    for pipe in spare:
        axes.plot([mains[pipe.source], mains[RETURN]], [bottom + 0.2] * 2, color=COLD, linewidth=1.1)
        label(mains[pipe.source] + 0.04, bottom + 0.23, flow_of(pipe.flow), COLD, ha="left")
    arrow((mains[RETURN], bottom + 0.2), (mains[RETURN], bottom - 0.02), COLD)
    label(mains[RETURN], bottom - 0.05, f"to boiler at {degrees(layout.return_temperature)}", COLD, va="top")
    label(width - 0.1, 0.55, f"{layout.method}\nflows in {units.flow}", MUTED, ha="right", va="top")
    return figure
