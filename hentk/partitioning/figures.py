"""A stream's Cp, the straight pieces fitted to it, and the temperature error that they leave."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure
from numpy.polynomial import polynomial as poly

from hentk.partitioning.heat_capacity import specific_heat
from hentk.plots.style import COLD, HOT, INK, MUTED, new_figure, plain

if TYPE_CHECKING:
    from hentk.partitioning.fit import Partitioning


def partition_plot(fit: "Partitioning") -> Figure:
    """The pieces over the true Cp, above the error in temperature after the same heat."""
    stream, colour = fit.original, HOT if fit.original.is_hot else COLD
    figure = new_figure(7.0, 4.8)
    above, below = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    temperatures = np.linspace(stream.t_supply, stream.t_target, 1201)
    above.plot(temperatures, specific_heat(stream, temperatures), color=MUTED, linewidth=4, alpha=0.5, label="given")
    for index, (low, high, line) in enumerate(fit.stream.cp_pieces):
        ends = np.array([low, high])
        above.plot(ends, poly.polyval(ends, line), color=colour, marker=".", label=None if index else "fitted")
    above.set_ylabel("CP [kW/K]" if stream.flow in (None, 1.0) else "Cp [kJ/kg K]")
    above.set_title(f"{plain(stream.name)}: R² = {fit.r_squared:.4f}, worst error {fit.temperature_error:.2g} K")
    above.legend(frameon=False)
    below.axhline(0, color=INK, linewidth=0.6)
    below.plot(*fit.errors, color=colour)
    below.set(xlabel="temperature [°C]", ylabel="error in T [K]")
    for axes in (above, below):
        axes.spines[["top", "right"]].set_visible(False)
        for t in fit.breaks:
            axes.axvline(t, color=MUTED, linestyle=":", linewidth=0.9)
    return figure
