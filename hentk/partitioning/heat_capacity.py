"""A stream's heat capacity at any temperature."""

import numpy as np
from numpy.polynomial import polynomial as poly

from hentk.problem import Stream
from hentk.problem.curve import Array


def specific_heat(stream: Stream, temperatures: Array) -> Array:
    """Cp [kJ/kg K] at these temperatures [°C]; CP [kW/K] for a stream that has no flow given."""
    legs = sorted((leg for leg in stream.legs if leg.cp), key=lambda leg: leg.t_from)
    which = np.searchsorted([max(leg.t_from, leg.t_to) for leg in legs[:-1]], temperatures)
    values = np.empty_like(temperatures, dtype=float)
    for index in np.unique(which):
        values[which == index] = poly.polyval(temperatures[which == index], legs[index].cp)
    return values / (stream.flow or 1.0)
