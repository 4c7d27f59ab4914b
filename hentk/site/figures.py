"""The site's curves, and heat pumps on a grand composite curve."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from hentk.plots.curves import finish_axes
from hentk.plots.style import ACCENT, COLD, GOOD, HOT, INK, MUTED, axis_label, new_figure, number, plain, points
from hentk.site.heat_pump import shifted_sides
from hentk.site.profiles import process_curve
from hentk.targeting.cascade import Curve, composite, shift

if TYPE_CHECKING:
    from hentk.site.integration import HeatPumpTargets
    from hentk.site.total_site import SiteTargets


def site_figure(site: "SiteTargets") -> Figure:
    """The site profiles with their utilities, the site composite curves, and the utility grand composite curve."""
    units = site.problem.units
    figure = new_figure(11.0, 4.4)
    profiles, composites, grand = figure.subplots(1, 3, sharey=True, width_ratios=[1.5, 1, 1])
    heat, real = axis_label("Heat [kW]", units), axis_label("Utility temperature [°C]", units)

    def leftwards(curve: Curve) -> Curve:
        return Curve(curve.heat - curve.heat[-1:], curve.temperature)

    profiles.plot(*points(leftwards(site.source_profile), units), color=HOT, label="Source profile")
    profiles.plot(*points(site.sink_profile, units), color=COLD, label="Sink profile")
    profiles.plot(
        *points(leftwards(site.utility_profile(hot=False)), units), "--", color=GOOD, label="Raised or cooled"
    )
    profiles.plot(*points(site.utility_profile(hot=True), units), "--", color=ACCENT, label="Used")
    profiles.axvline(0, color=MUTED, linewidth=0.8)
    finish_axes(profiles, "Site profiles", axis_label("Shifted temperature [°C]", units), heat, columns=2)
    profiles.autoscale(axis="x")
    profiles.xaxis.set_major_formatter(lambda value, _: number(abs(value)))
    profiles.locator_params(axis="x", nbins=5)
    raised, used = site.site_composites
    composites.plot(*points(raised, units), color=GOOD, label="Raised or cooled")
    composites.plot(*points(used, units), color=ACCENT, label="Used")
    if site.mains.targets.heat_recovery > 0:
        overlap = units.convert(np.array([site.total_site.cold_utility, raised.heat[-1]]), "kW")
        composites.axvspan(*overlap, color=MUTED, alpha=0.15, linewidth=0, label="Recovered")
    finish_axes(composites, "Site composite curves", real, heat, columns=2)
    grand.plot(*points(site.utility_grand_composite, units), color=INK, label="Heat carried down")
    names: dict[float, list[str]] = {}
    for utility in site.problem.utilities:
        names.setdefault(units.convert(max(utility.t_supply, utility.t_target), "°C"), []).append(plain(utility.name))
    for t, own in names.items():
        grand.annotate(", ".join(own), (1.01, t), xycoords=("axes fraction", "data"), va="center", fontsize=8)
    finish_axes(grand, "Utility grand composite", real, heat, columns=1)
    for axes in (composites, grand):
        axes.locator_params(axis="x", nbins=3)
    return figure


def heat_pump_figure(targets: "HeatPumpTargets") -> Figure:
    """The grand composite curve, with the condensers stacked above the pinch and the evaporators below it."""
    units, dt_min = targets.process.units, targets.dt_min
    figure = new_figure(7.0, 4.6)
    axes = figure.subplots()
    axes.plot(*points(process_curve(targets.process, dt_min), units), color=INK, label="Process")
    sides = {pump.name: shifted_sides(pump, dt_min) for pump in targets.pumps}
    for index, (colour, label) in enumerate(((HOT, "Heat delivered"), (COLD, "Heat taken"))):
        start, streams = 0.0, [(pair[index], name) for name, pair in sides.items()]
        outwards = sorted(streams, key=lambda pair: pair[0].t_supply, reverse=index == 1)
        for stream, name in outwards:
            heat, temperatures = composite([stream], [shift(stream, dt_min)])
            across, up = points((start + (heat if stream.is_hot else heat[-1] - heat), temperatures), units)
            axes.plot(across, up, color=colour, linewidth=2.5, label=None if start else label)
            middle = (across[0] + across[-1]) / 2
            place = (middle, np.interp(heat[-1] / 2, heat, up))
            axes.annotate(
                plain(name),
                place,
                (0, 5 if stream.is_hot else -12),
                textcoords="offset points",
                ha="center",
                color=colour,
            )
            start += stream.duty
    labels = axis_label("Shifted temperature [°C]", units), axis_label("Heat cascaded [kW]", units)
    finish_axes(axes, "Heat pumps on the grand composite curve", *labels, columns=3)
    return figure
