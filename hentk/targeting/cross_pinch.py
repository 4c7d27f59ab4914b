"""The heat that each unit of a rated network passes across the pinch."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from hentk.errors import InputError
from hentk.network import Network, TemperatureStep
from hentk.network.rating import Rating
from hentk.network.walk import Span
from hentk.problem import Problem, Stream
from hentk.targeting.cascade import cascade, period_targets, shift

if TYPE_CHECKING:
    import pandas as pd

HAIR = 1e-7  # K: the cut lies just above or below the pinch, so that latent heat there falls on its proper side
NOISE = 1e-7  # share of the streams' duty that is only rounding
CAUSES = {
    "process": "exchanger across the pinch",
    "heater": "heating below the pinch",
    "cooler": "cooling above the pinch",
}


def cross_pinch_table(
    problem: Problem, network: Network, rating: Rating, dt_min: float, pinch: int = 0
) -> "pd.DataFrame":
    """The table of `hentk.retrofit.cross_pinch`: in each period, `across` [kW] sums to the heating beyond target."""
    import pandas as pd

    rows = [
        (name, period.name, *row)
        for index, period in enumerate(problem.periods)
        for name, *row in _rows(problem, network, rating, index, dt_min, pinch)
    ]
    table = pd.DataFrame(rows, columns=["unit", "period", "hot", "cold", "duty", "across", "cause"])
    table = (
        table.set_index(["unit", "period"])
        if len(problem.periods) > 1
        else table.set_index("unit").drop(columns="period")
    )
    return problem.units.shown(table, across="Across the pinch [kW]")


def _heat_above(stream: Stream, cut: float, dt_min: float, span: Span | None = None) -> float:
    """Heat [kW] that a stream, or one unit's stretch of it, exchanges above the shifted temperature `cut` [°C]."""
    start, end, share = span or Span(0.0, stream.duty, 1.0)
    temperature = cut - shift(stream, dt_min)
    if not stream.curve.direction:
        return (end - start) * share * (stream.t_supply > temperature)
    reached = min(max(stream.curve.heat(temperature), start), end)
    return share * (reached - start if stream.is_hot else end - reached)


def _cut(streams: tuple[Stream, ...], dt_min: float, pinch: int) -> float:
    """The shifted temperature [°C] past which no heat need flow."""
    temperatures, surplus = cascade(streams, [shift(stream, dt_min) for stream in streams], None)
    pinches = [each.hot - dt_min / 2 for each in period_targets("", streams, dt_min).pinches]
    pinches = pinches or [float(temperatures[surplus.argmin()])]
    if pinch >= len(pinches):
        raise InputError(f"there is no pinch {pinch}: at {dt_min:g} K they are numbered 0 to {len(pinches) - 1}")

    def surplus_above(cut: float) -> float:
        return sum(_heat_above(stream, cut, dt_min) * (1 if stream.is_hot else -1) for stream in streams)

    return min((pinches[pinch] + HAIR, pinches[pinch] - HAIR), key=surplus_above)


def _rows(
    problem: Problem, network: Network, rating: Rating, period: int, dt_min: float, pinch: int
) -> Iterator[tuple[str, str, str, float, float, str]]:
    streams = problem.periods[period].by_name
    useful = tuple(period_targets("", tuple(streams.values()), dt_min).streams)  # of a soft stream, only a part
    cut = _cut(useful or tuple(streams.values()), dt_min, pinch)
    noise = NOISE * sum(stream.duty for stream in streams.values())
    unplaced = dict.fromkeys(streams, 0.0) | {stream.name: _heat_above(stream, cut, dt_min) for stream in useful}
    for unit in network.units:
        state, kind = rating.states[unit.name][period], problem.unit_kind(unit.hot, unit.cold)
        above = []
        for name, span in ((unit.hot, state.hot_span), (unit.cold, state.cold_span)):
            above.append(_heat_above(streams[name], cut, dt_min, span) if span else state.duty * (name == unit.hot))
            if span:
                unplaced[name] -= above[-1]
        across = above[0] - above[1] if abs(above[0] - above[1]) > noise else 0.0
        cause = "" if not across else CAUSES[kind] if across > 0 else "heat passed upwards"
        yield unit.name, unit.hot, unit.cold, state.duty, across, cause
    for name, heat in unplaced.items():
        if abs(heat) > noise:
            stepped = any(isinstance(step, TemperatureStep) for step in network.paths.get(name, ()))
            cause = "mixing and temperature steps" if stepped else "mixing"
            sides, sign = ((name, ""), 1) if streams[name].is_hot else (("", name), -1)
            if streams[name].soft:
                yield f"{name} (soft)", *sides, math.nan, sign * heat, "a soft stream not used as in the target"
            else:
                yield f"{name} (mixing)", *sides, math.nan, sign * heat, cause
