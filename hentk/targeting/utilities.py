"""Several utilities, placed on the grand composite curve at least cost."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from hentk.errors import InfeasibleError, InputError
from hentk.highs import Programme
from hentk.problem import Problem, Stream, Utility
from hentk.problem.curve import Array
from hentk.targeting.cascade import Curve, composite
from hentk.targeting.intervals import ZERO, Intervals, as_stream, checked_dt_min, intervals

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Placement:
    """The `duties` [kW] of a problem's utilities, by name, that cost least at `dt_min` [K]."""

    problem: Problem
    dt_min: float
    duties: dict[str, float]

    @property
    def cost(self) -> float:
        """Cost of the utilities [$/y]."""
        return sum((utility.price or 0.0) * self.duties[utility.name] for utility in self.problem.utilities)

    @property
    def hot_utility(self) -> float:
        """All the heating [kW]."""
        return sum(self.duties[utility.name] for utility in self.problem.utilities if utility.is_hot)

    @property
    def cold_utility(self) -> float:
        """All the cooling [kW]."""
        return sum(self.duties[utility.name] for utility in self.problem.utilities if not utility.is_hot)

    @cached_property
    def streams(self) -> tuple[Stream, ...]:
        """The balanced problem: the process streams, and each utility in use as a stream."""
        used = (as_stream(each, self.duties[each.name]) for each in self.problem.utilities if self.duties[each.name])
        return (*self.problem.streams, *used)

    @cached_property
    def _intervals(self) -> Intervals:
        return intervals(self.streams, self.dt_min)

    @property
    def pinches(self) -> tuple[float, ...]:
        """The shifted temperatures [°C] of the process and utility pinches, hottest first."""
        table = self._intervals
        return tuple(dict.fromkeys(float(table.temperatures[first]) for first, _ in table.regions[:-1]))

    @property
    def hot_composite(self) -> Curve:
        """The balanced hot composite curve."""
        return composite([stream for stream in self.streams if stream.is_hot])

    @property
    def cold_composite(self) -> Curve:
        """The balanced cold composite curve."""
        return composite([stream for stream in self.streams if not stream.is_hot])

    @property
    def table(self) -> "pd.DataFrame":
        """Each utility with its duty [kW] and cost [$/y]."""
        table = self.problem.utility_table.set_index("name").drop(columns="h")
        return table.assign(duty=list(self.duties.values()), cost=lambda rows: rows.duty * rows.price)

    def plot(self) -> "Figure":
        """The utilities on the grand composite curve, beside the balanced composite curves."""
        from hentk.plots.supertargets import placement_figure

        return placement_figure(self)

    def __repr__(self) -> str:
        duties = ", ".join(f"{name} {duty:,.1f}" for name, duty in self.duties.items())
        return f"<Placement at {self.dt_min:g} K: {duties} kW; {self.cost:,.0f} $/y>"


def cheapest_duties(deficit: Array, shares: Array, utilities: Sequence[Utility]) -> Array | None:
    """The least-cost duties [kW], or None if there are none.

    `deficit[k]` [kW] is what the cold streams need below node k less what the hot streams give there, and
    `shares[u, k]` is the part of utility u's heat below that node.
    """
    scale = max(float(np.abs(deficit).max()), 1e-9)
    if not utilities:
        return None if deficit.min() < -1e-6 or abs(deficit[-1]) > 1e-6 else np.empty(0)
    prices = np.array([utility.price or 0.0 for utility in utilities])
    signs = np.array([1.0 if utility.is_hot else -1.0 for utility in utilities])
    given = (signs[:, None] * shares).T
    # At equal prices take less heat, and the milder utility.
    mildness = np.argsort(np.argsort(signs * [utility.t_supply for utility in utilities]))
    costs = prices / (np.abs(prices).max() or 1.0) + 1e-6 * (1 + mildness / len(utilities))
    tight: dict[str, Any] = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
    low = np.append(np.full(len(deficit) - 1, -np.inf), deficit[-1] / scale)
    found = Programme(costs, given, low, deficit / scale, **tight).solve()
    if found.status == "unbounded":
        raise InputError("the utilities' prices pay for passing heat from one utility to another without end")
    return None if found.x is None else np.where(found.x > ZERO, found.x * scale, 0.0)


def with_unit_utilities(streams: Sequence[Stream], utilities: Sequence[Utility], dt_min: float) -> Intervals:
    """The streams, then each utility at 1 kW, so that its row holds shares."""
    return intervals([*streams, *(as_stream(utility, 1.0) for utility in utilities)], dt_min)


def place_utilities(problem: Problem, *, dt_min: float | None = None) -> Placement:
    """Share the heating and cooling among the problem's utilities at least cost.

    It is a linear programme: the least sum of price times duty, such that no heat flows upwards through any shifted
    temperature and none is left at the bottom. A negative price is a credit, as for raising steam.

    >>> from hentk import Problem, Stream, Utility
    >>> steam = [Utility("HP", "hot", 250, 250, price=120), Utility("LP", "hot", 130, 130, price=50)]
    >>> place_utilities(Problem([Stream("C", 20, 200, cp=1)], steam), dt_min=10)
    <Placement at 10 K: HP 80.0, LP 100.0 kW; 14,600 $/y>
    """
    dt_min = checked_dt_min(problem, dt_min)
    table, count = with_unit_utilities(problem.streams, problem.utilities, dt_min), len(problem.streams)
    deficit = -table.signs[:count] @ table.below[:count]
    duties = cheapest_duties(deficit, table.below[count:], problem.utilities)
    if duties is None:
        raise InfeasibleError(f"the utilities cannot meet the process at {dt_min:g} K: {_why(problem, table, deficit)}")
    return Placement(problem, dt_min, dict(zip(problem.utility_by_name, duties.tolist(), strict=True)))


def _why(problem: Problem, table: Intervals, deficit: Array) -> str:
    count, least = len(problem.streams), ZERO * table.below[:, -1].sum()
    shares, hot = table.below[count:], table.signs[count:] > 0
    unheated = (deficit[-1] - deficit) * (shares[hot] >= 1).all(axis=0)
    uncooled = -deficit * (shares[~hot] <= 0).all(axis=0)
    for lack, heating in ((unheated, True), (uncooled, False)):
        if lack.max() > least:
            node = int(lack.argmax())
            heat = table.below[:count, -1] - table.below[:count, node] if heating else table.below[:count, node]
            name = problem.streams[int((heat * ((table.signs[:count] < 0) == heating)).argmax())].name
            kind = "hot" if heating else "cold"
            return f"none is {kind} enough for {lack.max():,.6g} kW, chiefly on stream {name!r}"
    return "a utility's outlet temperature leaves part of its heat with nowhere to go"
