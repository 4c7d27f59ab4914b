"""Several utilities, placed on the grand composite curve at minimum cost."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from hentk.errors import InfeasibleError, InputError
from hentk.highs import Programme
from hentk.problem import Problem, Stream, Utility, checks
from hentk.problem.curve import Array
from hentk.targeting.cascade import Curve, composite, period_targets
from hentk.targeting.intervals import ZERO, Intervals, as_stream, checked_dt_min, intervals
from hentk.targeting.soft import stopped, useful_duties

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Placement:
    """The `duties` [kW] of a problem's utilities, by name, with the minimum cost at `dt_min` [K].

    `bought` [kW] is what is paid for: more than the duty where a utility is vented. A level of kind "both" has its
    net use, which is negative where more is raised. `process_streams` holds the useful part of each soft stream, and
    `utility_streams` each utility in use, as far as its outlet.
    """

    problem: Problem
    dt_min: float
    duties: dict[str, float]
    bought: dict[str, float] = field(default_factory=dict)
    process_streams: tuple[Stream, ...] = ()
    utility_streams: tuple[Stream, ...] = ()

    def __post_init__(self) -> None:
        if not self.bought:
            used = (as_stream(u, self.duties[u.name]) for u in self.problem.utilities if self.duties[u.name])
            checks.settle(self, bought=self.duties, process_streams=self.problem.streams, utility_streams=tuple(used))

    @property
    def cost(self) -> float:
        """Cost of the utilities [$/y], with the price of their carbon."""
        return sum(self.problem.utility_price(name) * bought for name, bought in self.bought.items())

    @property
    def co2(self) -> float | None:
        """CO₂ from the utilities [t/y], or None if none of them states its emissions."""
        emitted = sum(self.problem.emissions(name) * bought for name, bought in self.bought.items())
        return emitted if self.problem.has_co2 else None

    @property
    def hot_utility(self) -> float:
        """All the heating [kW]."""
        return sum((stream.duty for stream in self.utility_streams if stream.is_hot), 0.0)

    @property
    def cold_utility(self) -> float:
        """All the cooling [kW]."""
        return sum((stream.duty for stream in self.utility_streams if not stream.is_hot), 0.0)

    @property
    def streams(self) -> tuple[Stream, ...]:
        """The balanced problem: the process streams, and each utility in use as a stream."""
        return (*self.process_streams, *self.utility_streams)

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
        """Each utility with its duty [kW] and cost [$/y]; where any outlet is free, also `t_out` [°C] and `bought`."""
        table = self.problem.utility_table.set_index("name").drop(columns="h").assign(duty=list(self.duties.values()))
        if any(utility.has_free_outlet for utility in self.problem.utilities):
            outlets = {stream.name: stream.t_target for stream in self.utility_streams}
            table = table.assign(
                t_out=[outlets.get(name, np.nan) for name in self.duties], bought=[*self.bought.values()]
            )
        table = table.assign(cost=[self.problem.utility_price(name) * each for name, each in self.bought.items()])
        return self.problem.units.shown(table, cost="Cost [$/y]", t_out="Outlet [°C]", bought="Bought [kW]")

    def plot(self) -> "Figure":
        """The utilities on the grand composite curve, beside the balanced composite curves."""
        from hentk.plots.supertargets import placement_figure

        return placement_figure(self)

    def __repr__(self) -> str:
        units = self.problem.units
        duties = ", ".join(f"{name} {units.numerals(f'{duty:,.1f}', 'kW')}" for name, duty in self.duties.items())
        cost = units.show(self.cost, "$/y", ",.0f")
        return f"<Placement at {units.show(self.dt_min, 'K', 'g')}: {duties} {units.duty}; {cost}>"


def cheapest_duties(
    deficit: Array, shares: Array, utilities: Sequence[Utility], spare: tuple[Array, Array] | None = None
) -> Array | None:
    """What to buy of each utility [kW] for the minimum cost within the limits, or None if nothing will do.

    `deficit[k]` [kW] is what the cold streams need below node k less what the hot streams give there, and
    `shares[u, k]` is the part of utility u's heat below that node. `spare` holds what the soft hot streams could give
    above each node, and what the soft cold ones could take below it. Where heat may go unused, as theirs and a vented
    utility's may, the cascade is two conditions: all that must be heated above a node can be, and all that must be
    cooled below it can be. By the theorem of Mendelsohn and Dulmage, one set of matches then meets both.
    """
    scale = max(float(np.abs(deficit).max()), 1e-9)
    if not utilities:
        return None if deficit.min() < -1e-6 or abs(deficit[-1]) > 1e-6 else np.empty(0)
    prices = np.array([utility.price or 0.0 for utility in utilities])
    signs = np.array([1.0 if utility.is_hot else -1.0 for utility in utilities])
    vented = np.array([_is_vented(utility) for utility in utilities])
    limits = np.array([np.inf if utility.limit is None else utility.limit for utility in utilities])
    given = (signs[:, None] * shares).T
    # At equal prices take less heat, and the milder utility.
    mildness = np.argsort(np.argsort(signs * [utility.t_supply for utility in utilities]))
    costs = prices / (np.abs(prices).max() or 1.0) + 1e-6 * (1 + mildness / len(utilities))
    tight: dict[str, Any] = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
    if spare is None and not vented.any():
        rows, low, high = given, np.append(np.full(len(deficit) - 1, -np.inf), deficit[-1]), deficit
    else:
        to_give, to_take = spare or (np.zeros(1), np.zeros(1))
        rows = np.vstack([given * ~(vented & (signs > 0)), (given - given[-1]) * ~(vented & (signs < 0))])
        high = np.append(deficit + to_take, deficit - deficit[-1] + to_give)
        low = np.full(len(high), -np.inf)
    found = Programme(costs, rows, low / scale, high / scale, upper=limits / scale, **tight).solve()
    if found.status == "unbounded":
        raise InputError("the utilities' prices pay for passing heat from one utility to another without end")
    return None if found.x is None else np.where(found.x > ZERO, np.minimum(found.x * scale, limits), 0.0)


def _is_vented(utility: Utility) -> bool:
    return utility.has_free_outlet and utility.outlet == "vented"


def priced_utilities(problem: Problem) -> list[Utility]:
    """The utilities of a single-period problem, with the price of their carbon in their prices."""
    return [utility.replace(price=problem.utility_price(utility.name)) for utility in problem.utilities]


def with_unit_utilities(streams: Sequence[Stream], utilities: Sequence[Utility], dt_min: float) -> Intervals:
    """The streams, then each utility at 1 kW, so that its row holds shares."""
    return intervals([*streams, *(as_stream(utility, 1.0) for utility in utilities)], dt_min)


def priced_levels(problem: Problem, *, flat: bool = False) -> list[tuple[str, Utility]]:
    """The priced utilities with their names; one of kind "both" stands twice, as used and as raised.

    With flow enough, a free outlet gives all its heat at the supply temperature: `flat` puts it there.
    """
    levels = [
        (utility.name, utility.as_kind(kind))
        for utility in priced_utilities(problem)
        for kind in (("hot", "cold") if utility.kind == "both" else (utility.kind,))
    ]
    return [(name, u.replace(t_target=u.t_supply) if flat and u.outlet == "free" else u) for name, u in levels]


def process_needs(table: Intervals, count: int) -> tuple[Array, tuple[Array, Array] | None]:
    """The `deficit` and `spare` that `cheapest_duties` takes, of a table's first `count` streams."""
    signs, below = table.signs[:count], table.below[:count]
    soft = np.array([stream.soft for stream in table.streams[:count]])
    spare = ((soft & (signs > 0)) @ (below[:, -1:] - below), (soft & (signs < 0)) @ below) if soft.any() else None
    return -(signs * ~soft) @ below, spare


def place_utilities(problem: Problem, *, dt_min: float | None = None) -> Placement:
    """Share the heating and cooling among the problem's utilities at minimum cost.

    It is a linear programme: the minimum sum of price times duty, such that no heat flows upwards through any shifted
    temperature and none is left at the bottom. A negative price is a credit, as for raising steam. A utility keeps
    within its limit. A vented one is paid for by its flow, and one with a free outlet runs as much of its range as
    costs nothing more. Soft streams are used as far as they help.

    >>> from hentk import Problem, Stream, Utility
    >>> steam = [Utility("HP", "hot", 250, 250, price=120), Utility("LP", "hot", 130, 130, price=50)]
    >>> place_utilities(Problem([Stream("C", 20, 200, cp=1)], steam), dt_min=10)
    <Placement at 10 K: HP 80.0, LP 100.0 kW; 14,600 $/y>
    """
    dt_min = checked_dt_min(problem, dt_min)
    levels = priced_levels(problem)
    utilities, flat = [level for _, level in levels], [level for _, level in priced_levels(problem, flat=True)]
    table, count = with_unit_utilities(problem.streams, flat, dt_min), len(problem.streams)
    deficit, spare = process_needs(table, count)
    bought = cheapest_duties(deficit, table.below[count:], flat, spare)
    if bought is None:
        limited = [f"{u.name!r} ({u.limit:,.6g} kW)" for u in problem.utilities if u.limit is not None]
        unlimited = [utility.replace(limit=None, price=1.0) for utility in flat]
        if limited and cheapest_duties(deficit, table.below[count:], unlimited, spare) is not None:
            why = f"it needs more than the limit on {' or '.join(limited)}"
        else:
            why = _why(problem, table, deficit, spare)
        raise InfeasibleError(f"the utilities cannot meet the process at {dt_min:g} K: {why}")
    process, used = _balanced(table, flat, bought)
    for row, utility in enumerate(utilities):
        if utility.has_free_outlet and utility.outlet == "free" and row in used:
            used[row] = _widened(utility, used[row], [*process, *(s for r, s in used.items() if r != row)], dt_min)
    duties, amounts = dict.fromkeys(problem.utility_by_name, 0.0), dict.fromkeys(problem.utility_by_name, 0.0)
    for row, stream in used.items():
        name, amount = levels[row][0], float(bought[row])
        sign = -1 if problem.kinds[name] == "both" and not stream.is_hot else 1
        duties[name] += sign * (stream.duty if _is_vented(flat[row]) else amount)
        amounts[name] += sign * amount
    return Placement(problem, dt_min, duties, amounts, process, tuple(used.values()))


def _balanced(
    table: Intervals, utilities: Sequence[Utility], bought: Array
) -> tuple[tuple[Stream, ...], dict[int, Stream]]:
    """The process streams, and the utilities in use by position, each as far as it is needed."""
    count, rows = len(table.streams) - len(utilities), np.flatnonzero(bought).tolist()
    offered = (as_stream(utilities[r], float(bought[r])).replace(soft=_is_vented(utilities[r])) for r in rows)
    streams = [*table.streams[:count], *offered]
    below = np.vstack([table.below[:count], table.below[count:][rows] * bought[rows, None]])
    hot = np.array([[stream.is_hot] for stream in streams])

    def heating(duties: list[float]) -> float:
        used = np.array(duties)[:, None]
        needed_above = np.where(hot, -np.minimum(used, below[:, -1:] - below), np.maximum(used - below, 0))
        return float(needed_above.sum(axis=0).max())

    duties = useful_duties(streams, heating)
    cut = {row: stopped([streams[at]], [duties[at]]) for at, row in enumerate(rows, count)}
    return stopped(streams[:count], duties[:count]), {row: each[0] for row, each in cut.items() if each}


def _widened(utility: Utility, flat: Stream, others: Sequence[Stream], dt_min: float) -> Stream:
    """A utility with a free outlet, run over as much of its range as the `others` allow: its smallest flow."""

    def over(share: float) -> Stream:
        outlet = utility.t_supply + share * (utility.t_target - utility.t_supply)
        return as_stream(utility.replace(t_target=outlet), flat.duty)

    def lack(stream: Stream) -> float:
        return period_targets("", [*others, stream], dt_min).hot_utility

    allowed, low, high = lack(flat) + ZERO * flat.duty, 0.0, 1.0
    if lack(over(high)) <= allowed:
        return over(high)
    for _ in range(24):
        low, high = (middle, high) if lack(over(middle := (low + high) / 2)) <= allowed else (low, middle)
    return over(low)


def _why(problem: Problem, table: Intervals, deficit: Array, spare: tuple[Array, Array] | None) -> str:
    count, least = len(problem.streams), ZERO * table.below[:, -1].sum()
    shares, hot = table.below[count:], table.signs[count:] > 0
    to_give, to_take = spare or (0.0, 0.0)
    firm = np.array([not stream.soft for stream in problem.streams])
    unheated = (deficit[-1] - deficit - to_give) * (shares[hot] >= 1).all(axis=0)
    uncooled = -(deficit + to_take) * (shares[~hot] <= 0).all(axis=0)
    for lack, heating in ((unheated, True), (uncooled, False)):
        if lack.max() > least:
            node = int(lack.argmax())
            heat = table.below[:count, -1] - table.below[:count, node] if heating else table.below[:count, node]
            name = problem.streams[int((heat * firm * ((table.signs[:count] < 0) == heating)).argmax())].name
            kind = "hot" if heating else "cold"
            return f"none is {kind} enough for {lack.max():,.6g} kW, chiefly on stream {name!r}"
    return "a utility's outlet temperature leaves part of its heat with nowhere to go"
