"""Targets for units, shells, area and cost, and the choice of dt_min that they lead to."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hentk.errors import InfeasibleError, InputError
from hentk.network.area import log_mean, shell_correction
from hentk.problem import CostLaw, Problem, checks
from hentk.problem.curve import Array
from hentk.problem.support import RULES, refuse_terms
from hentk.targeting.intervals import ZERO, Intervals, checked_dt_min, intervals
from hentk.targeting.utilities import Placement, place_utilities

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

XP = 0.9  # share of a 1-2 shell's greatest effectiveness that a design may use; F_T then stays above about 0.75
TERMS = (*RULES, "limit", "outlet", "both", "soft", "carbon_price", "shells")  # no target knows which matches are made
COLUMNS = ("hot_utility", "cold_utility", "units", "shells", "area", "operating_cost", "capital_cost", "tac")


class _Side(NamedTuple):
    """One balanced composite across each enthalpy interval."""

    low: Array  # °C
    high: Array
    shares: Array  # of the interval's heat, by stream (a row)


@dataclass(frozen=True, eq=False, repr=False)
class Supertargets:
    """What a network at `dt_min` [K] should need, before any is designed [kW, m², $/y].

    `units` is for a design that passes no heat across a process or utility pinch, `fewest_units` for one that may.
    """

    placement: Placement
    fewest_units: int
    units: int
    shells: int
    area: float
    capital_cost: float
    _rows: dict[str, Array]

    @property
    def dt_min(self) -> float:
        """The minimum approach [K]."""
        return self.placement.dt_min

    @property
    def hot_utility(self) -> float:
        """The heating [kW]."""
        return self.placement.hot_utility

    @property
    def cold_utility(self) -> float:
        """The cooling [kW]."""
        return self.placement.cold_utility

    @property
    def operating_cost(self) -> float:
        """Cost of the utilities [$/y]."""
        return self.placement.cost

    @property
    def tac(self) -> float:
        """Total annual cost [$/y]: an estimate, which a good network may beat."""
        return self.operating_cost + self.capital_cost

    @property
    def intervals(self) -> "pd.DataFrame":
        """The enthalpy intervals from the cold end: heat [kW], temperatures [°C], LMTD [K], area [m²] and shells."""
        import pandas as pd

        return pd.DataFrame(self._rows)

    def __repr__(self) -> str:
        size = f"{self.units} units, {self.shells} shells, {self.area:,.0f} m²"
        return self.placement.problem.in_units(f"<Supertargets at {self.dt_min:g} K: {size}, {self.tac:,.0f} $/y>")


def shells_in_series(hot_in: float, hot_out: float, cold_in: float, cold_out: float) -> float:
    """The number of 1-2 shells, not rounded, that these temperatures [°C] need; 0 if either side is isothermal.

    N = ln((1 - R P) / (1 - P)) / ln W, with W = (R + 1 + √(R² + 1) - 2 R X_P) / (R + 1 + √(R² + 1) - 2 X_P).

    >>> round(shells_in_series(300, 100, 60, 200), 2)
    2.33
    """
    fall, rise = hot_in - hot_out, cold_out - cold_in
    if min(fall, rise) < 1e-9:
        return 0.0
    ratio = fall / rise
    base = ratio + 1 + math.hypot(ratio, 1) - 2 * XP
    if abs(ratio - 1) < 1e-6:
        return rise / (hot_out - cold_in) * base / (2 * XP)
    return math.log((hot_out - cold_in) / (hot_in - cold_out)) / math.log1p(2 * XP * (1 - ratio) / base)


def _enthalpy_intervals(table: Intervals) -> tuple[Array, _Side, _Side]:
    """Cut both balanced composites wherever either bends."""
    totals = [table.below[table.signs == sign].sum(axis=0) for sign in (1, -1)]
    edges = np.unique(np.concatenate(totals))
    edges = edges[np.append(True, np.diff(edges) > 10 * ZERO * edges[-1])]
    sides = []
    for sign, total in zip((1, -1), totals, strict=True):
        k = np.searchsorted(total, (edges[:-1] + edges[1:]) / 2) - 1
        width = np.diff(total)[k]
        slope = np.diff(table.temperatures)[k] / width
        low, high = (table.temperatures[k] + slope * (edge - total[k]) for edge in (edges[:-1], edges[1:]))
        sides.append(_Side(low, high, table.heat[:, k] * (table.signs == sign)[:, None] / width))
    # Nodes that belong to the other curve alone are no bends.
    changes = sum(np.abs(np.diff(side.shares)).sum(axis=0) + np.abs(side.low[1:] - side.high[:-1]) for side in sides)
    slopes = [(side.high - side.low) / np.diff(edges) for side in sides]
    bends = (changes > 1e-7) | ~np.isclose(np.array(slopes)[:, 1:], np.array(slopes)[:, :-1], 1e-7, 0).all(axis=0)
    first, last = np.append(True, bends), np.append(bends, True)
    hot, cold = (_Side(side.low[first], side.high[last], side.shares[:, first]) for side in sides)
    return edges[np.append(first, True)], hot, cold


def _units_and_shells(shifted: Intervals, edges: Array, present: Array, series: Array) -> tuple[int, int]:
    """In each region between pinches: streams less one, and Σ N_k (S_k - 1) with a shell at least on each stream."""
    hot_total = shifted.below[shifted.signs > 0].sum(axis=0)
    units = shells = 0
    for first, last in shifted.regions:
        count = int((shifted.below[:, last] - shifted.below[:, first] > ZERO * hot_total[-1]).sum()) - 1
        inside = np.diff(np.clip(edges, hot_total[first], hot_total[last])) / np.diff(edges)
        there = present @ inside > 1e-6
        needed = np.maximum(present @ (series * inside), 1)[there].sum() - max((series * inside).sum(), 1)
        units, shells = units + count, shells + max(count, math.ceil(needed - 1e-6))
    return units, shells


def _capital(placement: Placement, units: int, shells: int, area: float, utility_areas: Array) -> float:
    """Area is spread evenly over the units. Where heaters or coolers have their own law, each utility is one unit."""
    problem, cost = placement.problem, 0.0
    size = area / shells if problem.shells else math.inf  # of a shell

    def annual(law: CostLaw, own: float) -> float:
        return law.annual(own, max(own / size, 1))

    for utility, own in zip(placement.utility_streams, utility_areas.tolist(), strict=True):
        law = problem.heater_cost if utility.is_hot else problem.cooler_cost
        if law and law != problem.cost:
            cost, units, area = cost + annual(law, own), units - 1, area - own
    return cost + (units * annual(problem.cost, max(area, 0.0) / units) if units > 0 else 0.0)


def supertargets(problem: Problem, *, dt_min: float | None = None) -> Supertargets:
    """Targets for units, shells, area and cost at `dt_min` [K], with the utilities placed at minimum cost.

    Heat passes vertically between the balanced composites, so over their enthalpy intervals k and streams i

        A = Σ_k (1 / LMTD_k) Σ_i q_ik / h_i

    which is the minimum counter-current area if the film coefficients are equal, and near it otherwise. Where the
    problem has `shells`, each interval's area is divided by the F_T of its shells, and the area is costed by shell.

    >>> from hentk import Problem, Stream
    >>> supertargets(Problem([Stream("H", 150, 50, cp=2, h=1), Stream("C", 30, 130, cp=2, h=1)])).area
    20.0
    """
    placement = place_utilities(problem, dt_min=dt_min)
    refuse_terms(problem, "a capital target", takes=TERMS)
    if not (streams := placement.streams):
        raise InputError("every stream is soft, so there is nothing to build")
    edges, hot, cold = _enthalpy_intervals(intervals(streams, None))
    if min((hot.low - cold.low).min(), (hot.high - cold.high).min()) < 1e-6:
        raise InputError(f"at dt_min = {placement.dt_min:g} K the composite curves touch, so the area is infinite")
    lmtd, heat = log_mean(hot.low - cold.low, hot.high - cold.high), np.diff(edges)
    films = np.array([1 / (stream.h or math.nan) for stream in streams])
    terminals = list(zip(hot.high.tolist(), hot.low.tolist(), cold.low.tolist(), cold.high.tolist(), strict=True))
    series = np.array([shells_in_series(*ends) for ends in terminals])
    corrected = lmtd.copy()
    if problem.shells:
        corrected *= [shell_correction(*ends, max(math.ceil(n), 1)) for ends, n in zip(terminals, series, strict=True)]
    areas = heat / corrected * (films @ (hot.shares + cold.shares))
    by_stream = hot.shares * (films[:, None] + films @ cold.shares) + cold.shares * (
        films[:, None] + films @ hot.shares
    )
    units, shells = _units_and_shells(placement._intervals, edges, np.sign(hot.shares + cold.shares), series)
    if problem.shells and problem.shells.max_area:
        shells = max(shells, math.ceil(areas.sum() / problem.shells.max_area))
    utility_areas = by_stream[len(placement.process_streams) :] @ (heat / corrected)
    capital = _capital(placement, units, shells, float(areas.sum()), utility_areas)
    ends = {"hot_in": hot.high, "hot_out": hot.low, "cold_in": cold.low, "cold_out": cold.high}
    rows = {"heat": heat, **ends, "lmtd": lmtd, "area": areas, "shells": series}
    return Supertargets(placement, min(len(streams) - 1, units), units, shells, float(areas.sum()), capital, rows)


@dataclass(frozen=True, eq=False, repr=False)
class CostCurve:
    """Supertargets over a range of dt_min. `out_of_reach` are the values [K] that the utilities cannot meet."""

    points: tuple[Supertargets, ...]
    optimum: Supertargets
    out_of_reach: tuple[float, ...]

    @property
    def table(self) -> "pd.DataFrame":
        """A row for each dt_min [K]: utilities [kW], units, shells, area [m²] and costs [$/y]."""
        import pandas as pd

        rows = [{name: getattr(point, name) for name in ("dt_min", *COLUMNS)} for point in self.points]
        return self.optimum.placement.problem.units.shown(pd.DataFrame(rows).set_index("dt_min"))

    def plot(self) -> "Figure":
        """Operating, capital and total cost against dt_min."""
        from hentk.plots.supertargets import cost_figure

        return cost_figure(self)

    def __repr__(self) -> str:
        at_end = self.optimum.dt_min in (self.points[0].dt_min, self.points[-1].dt_min)
        where = f"{self.optimum.dt_min:.3g} K{', the end of the range tried' if at_end else ''}"
        return self.optimum.placement.problem.in_units(f"<CostCurve: minimum at {where}: {self.optimum.tac:,.0f} $/y>")


def cost_curve(problem: Problem, *, dt_mins: Iterable[float] | None = None) -> CostCurve:
    """The cost target at each of `dt_mins` [K], 1 to 40 by default, and its optimum.

    The cost jumps where the number of units does, so the optimum is sought on finer grids around the best value,
    not by a slope.
    """
    checked_dt_min(problem, None)
    values = sorted({checks.number(each, "dt_min", above=0) for each in (range(1, 41) if dt_mins is None else dt_mins)})
    if not values:
        raise InputError("dt_mins is empty")
    points, missed = _sweep(problem, values)
    if not points:
        supertargets(problem, dt_min=values[0])  # raises, with the reason
    optimum, grid = min(points, key=lambda point: point.tac), values
    for _ in range(2):
        below = max((value for value in grid if value < optimum.dt_min - 1e-9), default=optimum.dt_min)
        above = min((value for value in grid if value > optimum.dt_min + 1e-9), default=optimum.dt_min)
        grid = np.unique(np.linspace(below, above, 11)).tolist()
        optimum = min([optimum, *_sweep(problem, grid)[0]], key=lambda point: point.tac)
    return CostCurve(tuple(points), optimum, tuple(missed))


def _sweep(problem: Problem, values: Iterable[float]) -> tuple[list[Supertargets], list[float]]:
    points, missed = [], []
    for value in values:
        try:
            points.append(supertargets(problem, dt_min=value))
        except InfeasibleError:
            missed.append(value)
    return points, missed
