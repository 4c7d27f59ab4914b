"""The bypass that holds a unit to its duty when it has more area than it needs."""

import math
from typing import TYPE_CHECKING

from hentk.network.area import mean_difference, shell_correction
from hentk.network.rating import profile
from hentk.network.structure import IDLE, Unit
from hentk.network.walk import Span

if TYPE_CHECKING:
    from hentk.network.design import Design

FULL_USE = 1 - 1e-6  # share of the area above which no bypass is needed
WIDEST = 1 - 1e-9  # the largest bypass fraction that is tried


def installed_areas(design: "Design") -> dict[str, float]:
    """Each unit's area [m²] as built: what already stands, or what its worst period needs if that is more."""
    return {unit.name: max(design.areas[unit.name], unit.installed_area or 0.0) for unit in design.network.units}


def bypass(design: "Design", unit: Unit, period: int, side: str, area: float) -> tuple[float, float]:
    """The bypass fraction on one side at which `area` passes the unit's duty, and the approach [K] then."""
    state = design.rating.states[unit.name][period]
    if state.duty <= IDLE:
        return 1.0, math.nan
    if state.area >= FULL_USE * area:
        return 0.0, state.approach

    from scipy.optimize import brentq

    def driving_forces(fraction: float) -> tuple[float, float]:
        spans = {"hot": state.hot_span, "cold": state.cold_span}
        if span := spans[side]:
            spans[side] = Span(span.start, span.start + (span.end - span.start) / (1 - fraction), span.share)
        positions, hot, cold = profile(design.problem, unit, period, spans["hot"], spans["cold"])
        gaps = hot - cold
        if gaps.min() <= 0:
            return 0.0, 0.0
        correction = shell_correction(hot[0], hot[-1], cold[-1], cold[0], unit.shells) if unit.shells else 1.0
        return correction * mean_difference(positions, gaps, design.area_method), float(gaps.min())

    def excess(fraction: float) -> float:
        return state.u * area * driving_forces(fraction)[0] - state.duty

    if excess(WIDEST) > 0:
        return math.nan, math.nan
    fraction = float(brentq(excess, 0.0, WIDEST, xtol=1e-10))
    return fraction, driving_forces(fraction)[1]
