"""The best temperatures and sizes for heat pumps on a grand composite curve."""

import dataclasses
import math
from collections.abc import Sequence
from itertools import product

import numpy as np

from hentk.errors import InputError
from hentk.problem import Problem, Utility, checks, defaults
from hentk.site.appraisal import Economics
from hentk.site.cycles import Carnot, Cycle, Lorenz, Recompression
from hentk.site.heat_pump import HeatPump, shifted_sides
from hentk.site.integration import HeatPumpTargets, with_heat_pumps
from hentk.site.profiles import pinch_range, process_curve, site_profile
from hentk.site.simplex import polished
from hentk.targeting.cascade import Curve
from hentk.targeting.utilities import cheapest_duties, priced_levels, process_needs, with_unit_utilities

MOST_PUMPS = 6
SHARES = (0.03, 0.1, 0.25, 0.5, 0.75, 1.0)  # of the heat on one side of the pinch, at which a temperature is tried
MOST_CORNERS = 6
SMALLEST = 0.01  # share of the heating: no smaller heat pump is placed
Temperatures = Sequence[float]  # source and sink [°C]; where they glide, also the two glides [K]


class _Sizing:
    """The linear programme for the duties of heat pumps at given temperatures, beside those of the utilities."""

    def __init__(self, base: HeatPumpTargets, cycle: Cycle, objective: str) -> None:
        self.base, self.cycle = base, cycle
        problem, economics = base.process, base.economics
        self.utilities = [level for _, level in priced_levels(problem, flat=True)]
        self.power = economics.power_price(problem)
        self.capital = economics.heat_pump_cost * economics.factor(problem)
        if objective == "co2":
            hours = problem.hours or defaults.HOURS
            money = 1e-4 * economics.emissions(problem) / (self.power or 1.0)  # it only settles ties
            self.utilities = [
                u.replace(price=(u.co2 or 0) * hours / 1000 + money * (u.price or 0)) for u in self.utilities
            ]
            self.power, self.capital = economics.emissions(problem) + money * self.power, money * self.capital

    def pump(self, temperatures: Temperatures) -> HeatPump:
        """A heat pump of 1 kW at these temperatures."""
        source, sink, *glides = (round(t, 6) for t in temperatures)
        if any(glides):
            return HeatPump(
                source=(source, source + glides[0]), sink=(sink - glides[1], sink), duty=1.0, cycle=self.cycle
            )
        return HeatPump(
            source=None if isinstance(self.cycle, Recompression) else source, sink=sink, duty=1.0, cycle=self.cycle
        )

    def solve(self, places: Sequence[Temperatures]) -> tuple[float, list[float]]:
        """The minimum of the objective, and each heat pump's duty [kW]."""
        try:
            pumps = [self.pump(temperatures) for temperatures in places]
        except InputError:
            return math.inf, []
        streams, dt_min = self.base.process.streams, self.base.dt_min
        sides = [side for pump in pumps for side in shifted_sides(pump, dt_min)]
        table = with_unit_utilities([*streams, *sides], self.utilities, dt_min)
        deficit, spare = process_needs(table, len(streams))
        own, shares = np.split(table.below[len(streams) :], [len(sides)])
        # To the cascade, a heat pump is a hot utility that also takes heat away lower down.
        columns = [*self.utilities, *map(self._as_utility, pumps)]
        bought = cheapest_duties(deficit, np.vstack([shares, own[::2] - own[1::2]]), columns, spare)
        if bought is None:
            return math.inf, []
        return float(bought @ [column.price or 0.0 for column in columns]), bought[len(self.utilities) :].tolist()

    def _as_utility(self, pump: HeatPump) -> Utility:
        limit = self.cycle.condensation.duty / pump.evaporator.duty if isinstance(self.cycle, Recompression) else None
        return Utility("HP", "hot", *[pump.sink_range[1]] * 2, price=self.power / pump.cop + self.capital, limit=limit)

    def cost(self, places: Sequence[Temperatures]) -> float:
        """The minimum of the objective."""
        return self.solve(places)[0]


def sized(problem: Problem, pump: HeatPump) -> HeatPump:
    """A heat pump as large as the process can use at its temperatures, or a tenth of the heating if it can use none."""
    free = Economics(electricity_price=0, electricity_co2=0, heat_pump_cost=0)
    base = with_heat_pumps(problem, (), economics=free)
    sizing, low, high = _Sizing(base, pump.cycle, "cost"), pump.source_range, pump.sink_range
    # Work that costs as much as the most expensive heat is never bought just to be turned into heat.
    sizing.power = 1.001 * max(utility.price or 0.0 for utility in sizing.utilities if utility.is_hot)
    duties = sizing.solve([(low[0], high[1], low[1] - low[0], high[1] - high[0])])[1]
    return pump.replace(duty=sum(duties) or 0.1 * max(base.before.hot_utility, base.before.cold_utility))


def _trials(profile: Curve, *, hot: bool) -> list[float]:
    """Shifted temperatures worth trying on one side of the pinch: its largest corners, and shares of its heat."""
    heat, temperatures = profile
    gains = np.argsort(-np.diff(heat))[:MOST_CORNERS]
    shares = 1 - np.array(SHARES) if hot else np.array(SHARES)
    return np.unique(
        [*temperatures[gains if hot else gains + 1], *np.interp(shares * heat[-1], heat, temperatures)]
    ).tolist()


def place_heat_pumps(
    problem: Problem,
    cycle: Cycle | None = None,
    *,
    count: int = 1,
    objective: str = "cost",
    max_sink: float = 160.0,
    dt_min: float | None = None,
    economics: Economics | None = None,
) -> HeatPumpTargets:
    """Up to `count` heat pumps of this `cycle` (Carnot by default), for the minimum "cost" or "co2".

    The cost is that of the utilities, the electricity and the heat pumps, at the energy targets. No sink is hotter
    than `max_sink` [°C]. At given temperatures, a linear programme sizes the heat pumps and the utilities together.
    Heat pumps are added one by one: each tries the corners of the grand composite curve, and the simplex method then
    moves them all, so the answer is a good one and not a proven best. One that does not help is left out.
    """
    cycle = cycle or Carnot()
    if objective not in ("cost", "co2"):
        raise InputError(f"the objective must be 'cost' or 'co2', not {objective!r}")
    if not isinstance(cycle, Cycle):
        raise InputError(f"the cycle is a Carnot, Lorenz, Refrigerant or Recompression, not {cycle!r}")
    most = 1 if isinstance(cycle, Recompression) else MOST_PUMPS
    if checks.count(count, "count", at_least=1) > most:
        raise InputError(f"count can be {most} at most for this cycle, not {count}")
    base = with_heat_pumps(problem, (), dt_min=dt_min, economics=economics)
    curve, half = process_curve(base.process, base.dt_min), base.dt_min / 2
    source, sink = (site_profile([curve], hot=hot) for hot in (True, False))
    if not len(source.heat) or not len(sink.heat):
        lack = "needs no hot utility" if len(source.heat) else "rejects no heat (add air or water as a soft hot stream)"
        return dataclasses.replace(base, notes=(f"No heat pump is placed, because the process {lack}.",))
    coldest, hottest = pinch_range(curve)
    top = min(checks.temperature(max_sink, "max_sink"), cycle.hottest)
    if top <= hottest + half:
        why = (
            f"max_sink is {max_sink:g} °C"
            if top == max_sink
            else "the refrigerant would be at or above its critical point"
        )
        raise InputError(f"a heat pump must deliver above {hottest + half:.5g} °C to cross the pinch, but {why}")
    bounds = [(source.temperature[0] - half - 1, coldest - half), (hottest + half, top)]
    sources = (
        [cycle.condensation.t_from]
        if isinstance(cycle, Recompression)
        else [t - half for t in _trials(source, hot=True)]
    )
    sinks = sorted({min(t + half, top) for t in _trials(sink, hot=False)})
    trials = [np.clip(pair, *np.transpose(bounds)).tolist() for pair in product(sources, sinks)]
    if isinstance(cycle, Lorenz):
        bounds += [(0.0, high - low) for low, high in bounds]
        trials = [
            [a, b, glide * (bounds[0][1] - a), glide * (b - bounds[1][0])] for a, b in trials for glide in (0, 0.9)
        ]
    sizing = _Sizing(base, cycle, objective)
    places = _placed(sizing, trials, bounds, count)
    sized = sorted(zip(places, sizing.solve(places)[1], strict=True), key=lambda pair: pair[0][1])
    kept = [(place, duty) for place, duty in sized if duty > SMALLEST * base.before.hot_utility]
    pumps = tuple(sizing.pump(place).replace(duty=duty, name=f"HP{n}") for n, (place, duty) in enumerate(kept, 1))
    aim = "cost" if objective == "cost" else "CO₂"
    note = f"{'No further' if pumps else 'No'} heat pump of this kind lowers the {aim} on these terms."
    return dataclasses.replace(base, pumps=pumps, notes=(note,) if len(pumps) < count else ())


def _placed(
    sizing: _Sizing, trials: list[list[float]], bounds: list[tuple[float, float]], count: int
) -> list[Temperatures]:
    places: list[Temperatures] = []
    for _ in range(count):
        before = sizing.cost(places)
        cost, best = min((sizing.cost([*places, trial]), trial) for trial in trials)
        if cost > before - 1e-6 * abs(before):
            break
        moved = polished(
            lambda flat: sizing.cost(np.reshape(flat, (-1, len(bounds))).tolist()),
            np.ravel([*places, best]).tolist(),
            bounds * (len(places) + 1),
        )
        places = np.reshape(moved, (-1, len(bounds))).tolist()
    return places
