"""Composite and grand composite curves."""

from typing import cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from hentk.plots.style import COLD, GOOD, HOT, INK, degrees, new_figure, number, points
from hentk.problem.units import OWN, Units
from hentk.targeting.cascade import Curve, PeriodTargets, cascade, shift

MOST_NAMED_PINCHES = 2


def target_curves(targets: PeriodTargets, *, figure: Figure | None = None, units: Units = OWN) -> Figure:
    """The composite and the grand composite curves of one period, side by side.

    Given a `figure` that this function made before, it redraws that one, which is much quicker.
    """
    if figure is None:
        figure = new_figure(9.6, 4.4)
        figure.set_layout_engine(None)
        figure.subplots(1, 2, width_ratios=(3, 2), gridspec_kw={"wspace": 0.22})
        figure.subplots_adjust(left=0.075, right=0.975, bottom=0.26, top=0.92)
        for axes, offset in zip(figure.axes, (-0.09, -0.135), strict=True):  # placed by hand, to save measuring
            axes.xaxis.set_label_coords(0.5, -0.09)
            axes.yaxis.set_label_coords(offset, 0.5)
    left, right = figure.axes
    for axes in (left, right):
        for artist in (*axes.lines, *axes.patches):
            artist.remove()
        axes.relim()
    composite_curves(targets, ax=left, units=units)
    grand_composite_curve(targets, ax=right, units=units)
    return figure


def composite_curves(targets: PeriodTargets, *, ax: Axes | None = None, units: Units = OWN) -> Figure:
    """The hot and cold composite curves of one period, with its utilities, heat recovery and pinches."""
    ax = ax or new_figure(6.4, 4.6).subplots()
    start, end = targets.cold_utility, targets.cold_utility + targets.heat_recovery
    for low, high, colour, name in (
        (0.0, start, COLD, "Cold utility"),
        (start, end, GOOD, "Heat recovery"),
        (end, end + targets.hot_utility, HOT, "Hot utility"),
    ):
        label: str | None = f"{name} {units.show(high - low, 'kW')}"
        ax.axvspan(units.convert(low, "kW"), units.convert(high, "kW"), color=colour, alpha=0.11, lw=0, label=label)
    ax.plot(*points(targets.hot_composite, units), color=HOT, linewidth=2, label="Hot composite")
    ax.plot(*points(targets.cold_composite, units), color=COLD, linewidth=2, label="Cold composite")
    for index, heat in enumerate(_pinch_heats(targets)):
        ends = [_temperature_near(targets.hot_composite, heat, targets.pinches[index].hot)]
        ends.append(_temperature_near(targets.cold_composite, heat, targets.pinches[index].cold))
        label = None if index else f"Pinch {pinch_text(targets, units)}"
        ax.plot(*points(([heat, heat], ends), units), "o-", color=GOOD, markersize=4, label=label)
    title = f"Composite curves at ΔTmin {units.show(targets.dt_min, 'K')}"
    finish_axes(ax, title, units.heading("Temperature [°C]"), units.heading("Heat [kW]"), columns=2)
    return cast(Figure, ax.figure.figure)


def grand_composite_curve(targets: PeriodTargets, *, ax: Axes | None = None, units: Units = OWN) -> Figure:
    """The heat cascaded past each shifted temperature in one period, with the utilities at its ends."""
    ax = ax or new_figure(5.2, 4.6).subplots()
    heat, temperature = points(targets.grand_composite, units)
    ax.plot(heat, temperature, color=INK, linewidth=2)
    for end, colour, name in ((-1, HOT, "Hot utility"), (0, COLD, "Cold utility")):
        ax.plot([0, heat[end]], [temperature[end]] * 2, color=colour, linewidth=3, solid_capstyle="butt", label=name)
    if shifted := [units.convert(pinch.hot - targets.dt_min / 2, "°C") for pinch in targets.pinches]:
        ax.plot(np.zeros(len(shifted)), shifted, "o", color=GOOD, clip_on=False, zorder=3, label="Pinch")
    upwards, across = units.heading("Shifted temperature [°C]"), units.heading("Net heat flow [kW]")
    finish_axes(ax, "Grand composite curve", upwards, across, columns=1)
    return cast(Figure, ax.figure.figure)


def pinch_text(targets: PeriodTargets, units: Units = OWN) -> str:
    """A period's pinches (hot / cold) in a few words."""
    if len(targets.pinches) > MOST_NAMED_PINCHES:
        return f"at {len(targets.pinches)} places"
    each = "; ".join(" / ".join(degrees(units.convert(t, "°C")) for t in pinch) for pinch in targets.pinches)
    return f"{each} {units.temperature}" if each else "none (threshold)"


def _pinch_heats(targets: PeriodTargets) -> list[float]:
    """Where [kW] the pinches lie on the composite curves: the shifted curves touch there."""
    sides = []
    for is_hot, start in ((True, 0.0), (False, targets.cold_utility)):
        streams = [stream for stream in targets.streams if stream.is_hot == is_hot]
        if not streams or not targets.pinches:
            return []
        temperatures, surplus = cascade(streams, [shift(stream, targets.dt_min) for stream in streams])
        shifted = [pinch.hot - targets.dt_min / 2 - 1e-7 for pinch in targets.pinches]
        sides.append(np.interp(shifted, temperatures[::-1], start + np.abs(surplus[-1] - surplus)[::-1]))
    return [float(heat) for heat in np.maximum(*sides)]


def _temperature_near(curve: Curve, heat: float, temperature: float) -> float:
    """The curve's temperature at `heat`; on an upright stretch, the one nearest to `temperature`."""
    slack = 1e-6 * curve.heat[-1]
    low, high = np.interp([heat - slack, heat + slack], *curve)
    return float(np.clip(temperature, low, high))


def finish_axes(ax: Axes, title: str, upwards: str, across: str, *, columns: int) -> None:
    """Give axes of heat their title, labels and grid, and a legend of `columns` beneath."""
    ax.set_title(title, fontsize=11, y=1.0)
    ax.set(xlabel=across, ylabel=upwards)
    ax.autoscale()
    ax.set_xlim(left=0)
    ax.xaxis.set_major_locator(MaxNLocator(3 + 2 * columns, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))
    ax.grid(alpha=0.25)
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=columns, frameon=False, fontsize=9)
