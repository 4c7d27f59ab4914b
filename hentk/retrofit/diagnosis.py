"""Why a network uses more utility than its target: the heat that each unit passes across the pinch."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from hentk.errors import InputError
from hentk.network import Design, Network, TemperatureStep
from hentk.network.walk import Span
from hentk.problem import Problem, Stream, checks
from hentk.retrofit.reconciliation import reconcile
from hentk.retrofit.simulation import Simulation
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


def cross_pinch(
    problem: Problem, network: Network | Design, *, dt_min: float | None = None, pinch: int = 0
) -> "pd.DataFrame":
    """The heat [kW] that each unit moves down across the pinch at `dt_min` [K] (the problem's `emat` by default).

    In each period, `across` sums to the heating used beyond the target. The table has a row for each unit, one
    for each stream whose branches carry heat across as they mix, and a `period` level where there are several. A
    unit closer than `dt_min` can pass heat upwards, which is negative. `pinch` chooses among several, from the
    hottest; a threshold problem is cut at the end that needs no utility.

    >>> from hentk import Network, Problem, Stream, Unit
    >>> problem = Problem([Stream("H", 150, 50, cp=1), Stream("C", 60, 140, cp=2)], emat=10)
    >>> units = [Unit("HU1", "HU", "C", 160), Unit("CU1", "H", "CU", 100)]
    >>> table = cross_pinch(problem, Network(units, {"H": ["CU1"], "C": ["HU1"]}))
    >>> table["across"].round(3).to_dict()
    {'HU1': 0.0, 'CU1': 80.0}
    """
    import pandas as pd

    running = reconcile(problem, network)
    dt_min = problem.emat if dt_min is None else checks.number(dt_min, "dt_min", at_least=0)
    rows = [
        (name, period.name, *row)
        for index, period in enumerate(problem.periods)
        for name, *row in _rows(running, index, dt_min, checks.count(pinch, "pinch"))
    ]
    table = pd.DataFrame(rows, columns=["unit", "period", "hot", "cold", "duty", "across", "cause"])
    return (
        table.set_index(["unit", "period"])
        if len(problem.periods) > 1
        else table.set_index("unit").drop(columns="period")
    )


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
    running: Simulation, period: int, dt_min: float, pinch: int
) -> Iterator[tuple[str, str, str, float, float, str]]:
    problem, streams = running.problem, running.problem.periods[period].by_name
    cut = _cut(tuple(streams.values()), dt_min, pinch)
    noise = NOISE * sum(stream.duty for stream in streams.values())
    unplaced = {name: _heat_above(stream, cut, dt_min) for name, stream in streams.items()}
    for unit in running.network.units:
        state, kind = running.rating.states[unit.name][period], problem.unit_kind(unit.hot, unit.cold)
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
            stepped = any(isinstance(step, TemperatureStep) for step in running.network.paths.get(name, ()))
            cause = "mixing and temperature steps" if stepped else "mixing"
            sides, sign = ((name, ""), 1) if streams[name].is_hot else (("", name), -1)
            yield f"{name} (mixing)", *sides, math.nan, sign * heat, cause
