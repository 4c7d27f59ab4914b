"""A problem relaxed to parcels of heat between the nodes of one temperature grid. docs/bound.md says why it holds."""

import math
from collections.abc import Callable, Hashable
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from hentk.network.rating import LATENT_TOLERANCE, TARGET_TOLERANCE
from hentk.problem import Problem, Stream, Utility
from hentk.problem.curve import Array
from hentk.targeting.bound.kernel import CELL, LINK, PAIR

CHORDS = 2e-4  # K by which a curve's chords may stray from it
LENIENCE = 1.5e-3  # K added to every difference: the rating's tolerance on the approach, and the chords of both sides
SHELL_LENIENCE = 1.002
VENTED_FLOW = 16  # duties: a vented utility with this flow passes the whole duty at its supply temperature


class Side(NamedTuple):
    """A stream or utility in one period: its `heats` [kW, or shares] at `levels` [K], hottest first.

    A level is a temperature with its sign changed, after the hot sides are lowered by the minimum approach.
    `lift` [K] is how much better than the curve a straight line between two of its points can be.
    """

    heats: Array
    levels: Array
    lift: float
    source: Stream | Utility


class Nodes(NamedTuple):
    """One side of a link: its `first` node and that node's `row`, the `heat` [kW] at each, and a utility's `shares`."""

    first: int
    row: int
    heat: Array
    shares: Array


def is_vented(source: Stream | Utility) -> bool:
    """Whether this is a utility whose flow is paid for, however little of its range is used."""
    return isinstance(source, Utility) and source.outlet == "vented" and source.has_free_outlet


def sides(problem: Problem, period: int, area_method: str) -> dict[str, Side]:
    """The streams that run in a period, and the utilities."""
    utilities = [problem.utility(name, period) for name in problem.utility_by_name]
    everything: list[Stream | Utility] = [*problem.periods[period].streams, *utilities]
    supplies, found = [each.t_supply for each in everything], {}
    for each in everything:
        lift = 0.0
        if isinstance(each, Stream):
            heats, temperatures = each.curve.knots(CHORDS)
            if area_method != "integrated" and not each.curve.is_linear:
                lift = _lift(each, heats, temperatures, min(supplies) if each.is_hot else max(supplies))
        elif is_vented(each):  # the start of its range is lumped at the supply, so that no flow need be very large
            lump = 1 / VENTED_FLOW
            heats = np.array([0.0, lump, lump, 1.0])
            temperatures = each.t_supply + (each.t_target - each.t_supply) * np.array([0.0, 0.0, lump, 1.0])
        else:  # one that may leave anywhere is at its best when it hardly changes temperature
            heats = np.array([0.0, 1.0])
            temperatures = np.array([each.t_supply, each.t_supply if each.has_free_outlet else each.t_target])
        if each.is_hot:
            found[each.name] = Side(heats, problem.emat - LENIENCE - temperatures, lift, each)
        else:
            found[each.name] = Side(heats[-1] - heats[::-1], -temperatures[::-1], lift, each)
    return found


def _lift(stream: Stream, heats: Array, temperatures: Array, furthest: float) -> float:
    """The most [K] that any chord gains on the curve, for a branch that may run on as far as `furthest` [°C]."""
    slope = stream.curve.last_slope
    if slope and (beyond := (furthest - temperatures[-1]) / slope) > 0:
        heats, temperatures = np.append(heats, heats[-1] + beyond), np.append(temperatures, furthest)
    merit = temperatures if stream.is_hot else -temperatures
    hull: list[int] = []
    for k in range(len(heats)):
        while (
            len(hull) > 1 and np.interp(heats[hull[-1]], heats[[hull[-2], k]], merit[[hull[-2], k]]) >= merit[hull[-1]]
        ):
            hull.pop()
        hull.append(k)
    return float((np.interp(heats, heats[hull], merit[hull]) - merit).max()) + CHORDS


def spread(side: Side, step: float, hottest: float = -math.inf, coldest: float = math.inf) -> tuple[int, Array]:
    """The first node, and the heat at each, once the heat between two levels is shared between its nearest nodes.

    The shares keep each bit of heat's mean temperature, so the error is of the second order in `step` [K].
    """
    nodes = step * np.arange(math.floor(side.levels[0] / step), side.levels[-1] / step + 1)
    cuts = np.union1d(side.heats, np.interp([*nodes, hottest, coldest], side.levels, side.heats))
    levels, heats = np.interp((cuts[1:] + cuts[:-1]) / 2, side.heats, side.levels), np.diff(cuts)
    inside = (levels >= hottest) & (levels <= coldest)
    if not inside.any():
        return 0, np.zeros(0)
    below, part = np.divmod(levels[inside] / step, 1)
    index, count = (below - below[0]).astype(int), int(below[-1] - below[0]) + 2
    shared = np.zeros(count)
    np.add.at(shared, index, heats[inside] * (1 - part))
    np.add.at(shared, index + 1, heats[inside] * part)
    return int(below[0]), shared if shared[-1] else shared[:-1]


def inverse_differences(smallest: float, step: float, count: int) -> Array:
    """Values [1/K] at differences of `smallest` + n `step` [K], joined by tangents to 1/ΔT, so convex and below it."""
    far = smallest + (count + 1) * step
    values = [2 / (far - step / 2) - far / (far - step / 2) ** 2]
    for n in range(count + 1, 0, -1):
        x, y = smallest + n * step, values[-1]
        touch = x / (1 + math.sqrt(max(1 - x * y, 0.0)))  # where the tangent from (x, y) meets the curve, on its left
        values.append(y + step / touch**2)
    return np.array(values[::-1][:count])


class Grid:
    """The pairs, their links and cells as the kernel takes them, and the rows of the balances that they share.

    Each row has the `heat` [kW] that it must pass, or may pass if its `ceiling` is 0. `blocks` says where each stream's
    rows are: its first row, its first node and their number. Row 0 is for what no balance counts.
    """

    def __init__(
        self, problem: Problem, periods: list[dict[str, Side]], step: float, check: Callable[[], None]
    ) -> None:
        self.problem, self.step = problem, step
        self.blocks: dict[Hashable, tuple[int, int, int]] = {None: (0, 0, 1)}
        self._rows = [np.array([[0.0, 0.0, math.inf]])]
        self._count = 1
        self.tolerances: dict[Hashable, float] = {}  # kW by which the rating lets a stream miss its target
        for period, found in enumerate(periods):
            for name, side in found.items():
                self._add_balance((period, name), side)
        self.names: list[tuple[str, str] | None] = []  # of each pair; None for a vent
        self.periods: list[int] = []  # of each link
        self.first_nodes: list[int] = []  # of each link's hot side
        self._pairs: list[tuple[float, ...]] = []
        self._links: list[tuple[float, ...]] = []
        self._cells: list[Array] = []
        self._cell_count = 0
        self._lifts: dict[float, int] = {0.0: 0}
        hot, cold = ([name for name, kind in problem.kinds.items() if kind == wanted] for wanted in ("hot", "cold"))
        for pair in product(hot, cold):
            check()
            if pair not in problem.restrictions.forbidden and not problem.utility_by_name.keys() >= set(pair):
                self._add_pair(pair, periods)
        self.pairs, self.links = np.array(self._pairs, PAIR), np.array(self._links, LINK)
        self.cells = np.zeros(self._cell_count, CELL)
        self.cells["row"], self.cells["capacity"], self.cells["share"] = np.vstack([np.zeros((0, 3)), *self._cells]).T
        self.heat, self.ceiling, self.scale = np.vstack(self._rows).T.copy()
        reach = int((self.links["shift"] + self.links["cold"]).max(initial=1))
        tables = [inverse_differences(problem.emat + lift, step, reach) for lift in self._lifts]
        self.model = self.pairs, self.links, self.cells, np.array(tables)
        self.pairs["largest"] *= max(table[0] for table in tables)
        self.links["slope"] = np.repeat(self.pairs["rate"], self.pairs["last"] - self.pairs["first"])
        self._cells.clear()

    def _add_rows(self, key: Hashable, node: int, heat: Array, ceiling: float, typical: Array) -> int:
        """`typical` [kW] is how much heat a row deals in: the less, the further its value moves for each kW."""
        first = self._count
        self._rows.append(np.column_stack([heat, np.full(len(heat), ceiling), np.maximum(typical, np.median(typical))]))
        self.blocks[key], self._count = (first, node, len(heat)), first + len(heat)
        return first

    def _add_balance(self, key: Hashable, side: Side) -> None:
        source = side.source
        if isinstance(source, Stream):
            node, heat = spread(side, self.step)
            self._add_rows(key, node, heat, 0.0 if source.soft else math.inf, heat)
            slope = abs(source.curve.last_slope)
            missed = min(TARGET_TOLERANCE / slope, 1e-3 * source.duty) if slope else LATENT_TOLERANCE * source.duty
            self.tolerances[key] = missed
        elif source.limit is not None:
            typical = np.array([max(stream.duty for stream in self.problem.streams)])
            self._add_rows(key, 0, np.array([source.limit * (1 + 1e-5)]), 0.0, typical)

    def _add_pair(self, pair: tuple[str, str], periods: list[dict[str, Side]]) -> None:
        running = [(p, found[pair[0]], found[pair[1]]) for p, found in enumerate(periods) if found.keys() >= {*pair}]
        first, law, shells = len(self._links), self.problem.cost_law(*pair), self.problem.shells
        vents: list[tuple[int, Nodes, Nodes, int, float]] = []
        largest = max((self._add_match(*each, vents) for each in running), default=0.0)
        if len(self._links) > first:
            exact = not any(one.lift or other.lift for _, one, other in running)
            shell = SHELL_LENIENCE * shells.max_area if shells and shells.max_area and exact else math.inf
            costs = law.annual_factor * law.fixed, law.annual_factor * law.area, law.exponent, shell
            self._close_pair(pair, first, *costs, largest)
        for vent in vents:
            self._add_link(*vent)
            self._close_pair(None, len(self._links) - 1, 0.0, 0.0, 1.0, math.inf, vent[1].heat.sum())

    def _close_pair(self, name: tuple[str, str] | None, first: int, *terms: float) -> None:
        self._pairs.append((first, len(self._links), self._links[first][0], self._cell_count, *terms))
        self.names.append(name)

    def _add_match(self, period: int, hot: Side, cold: Side, vents: list[Any]) -> float:
        """Add a pair in one period, if it can pass any heat, and return its largest duty over U [m²K].

        What a vented utility does not pass to the stream goes to a vent, which pays its price and needs no area.
        """
        problem, names = self.problem, (hot.source.name, cold.source.name)
        ranges = (-math.inf, cold.levels[-1]), (hot.levels[0], math.inf)  # neither can work beyond the other's supply
        reached = [(side, *spread(side, self.step, *ends)) for side, ends in zip((hot, cold), ranges, strict=True)]
        for side, _, heat in reached:
            whole_range = isinstance(side.source, Utility) and not is_vented(side.source)
            if not len(heat) or (whole_range and heat.sum() < 1 - 1e-9):
                return 0.0
        duty = min(heat.sum() for side, _, heat in reached if isinstance(side.source, Stream))
        price, total, both = problem.weights[period] * problem.price(*names, period), 0, []
        for side, node, heat in reached:
            key = period, side.source.name
            if isinstance(side.source, Stream):
                both.append(Nodes(node, self.blocks[key][0] + node - self.blocks[key][1], heat, 0 * heat))
                continue
            node, shares = spread(side, self.step)  # rows of its own hold a utility to the shape of its range
            flow, total = duty * (VENTED_FLOW if is_vented(side.source) else 1), self.blocks.get(key, (0,))[0]
            row = self._add_rows((period, *names), node, 0 * shares, math.inf, shares * duty)
            both.append(nodes := Nodes(node, row, shares * flow, shares))
            if is_vented(side.source):
                vent = Nodes(node + len(shares) if side is hot else node - 1, 0, np.array([flow]), np.zeros(1))
                vents.append((period, *((nodes, vent) if side is hot else (vent, nodes)), total, price))
        resistance = 1 / problem.overall_coefficient(*names, period)
        self._add_link(period, both[0], both[1], total, price, hot.lift + cold.lift, resistance)
        return duty * resistance

    def _add_link(
        self, period: int, hot: Nodes, cold: Nodes, total: int, price: float, lift: float = 0.0, resistance: float = 1.0
    ) -> None:
        """`total` is the row that limits its duty."""
        table, counts = self._lifts.setdefault(lift, len(self._lifts)), (len(hot.heat), len(cold.heat))
        self._links.append((self._cell_count, *counts, cold.first - hot.first, table, resistance, price, 0.0))
        self._cells += [np.column_stack([n.row + np.arange(len(n.heat)), n.heat, n.shares]) for n in (hot, cold)]
        self._cells.append(np.array([[total, min(hot.heat.sum(), cold.heat.sum()), 0.0]]))
        self._cell_count += sum(counts) + 1
        self.periods.append(period)
        self.first_nodes.append(hot.first)

    def carried(self, coarser: "Grid", worth: Array) -> Array:
        """The heat values of another grid's rows, interpolated at this one's."""
        result = np.zeros(self._count)
        for key, (row, node, count) in self.blocks.items():
            first, start, known = coarser.blocks[key]
            there, here = coarser.step * (start + np.arange(known)), self.step * (node + np.arange(count))
            result[row : row + count] = np.interp(here, there, worth[first : first + known])
        return result

    def margin(self, worth: Array) -> float:
        """What a network could save [$/y] by missing its targets within the rating's tolerance."""
        blocks = ((missed, *self.blocks[key]) for key, missed in self.tolerances.items())
        return sum(missed * float(np.abs(worth[row : row + count]).max()) for missed, row, _, count in blocks)
