"""Parts of networks that stand alone, and the cheapest way to put parts from different restarts together.

Streams that exchange heat only with each other and with utilities can be lifted out of one network and set into
another at the same cost. Choosing parts so that each stream is in exactly one is a set-partitioning problem. A
limit on a utility, or on the number of units, is one more row of it.
"""

import itertools
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from threading import Event
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.sparse import csc_array, vstack

from hentk.highs import Programme
from hentk.network import Branch, Network, Split, TemperatureStep, Unit
from hentk.network.structure import Step
from hentk.problem import Problem
from hentk.search.kernel import layout
from hentk.search.kernel.layout import Net, Vector, Work
from hentk.search.kernel.rules import LEAST_RANGE
from hentk.search.population import ANY, Goal

PREFIXES = {"process": "E", "heater": "HU", "cooler": "CU"}
KEPT_PARTS = 12_000
CANDIDATES = 900  # parts that the integer problem chooses among
NODES = 40  # of branch and bound; a count rather than a time, so that a run repeats


class Part(NamedTuple):
    """Some streams' token rows, with their units and split fractions, as plain values."""

    cost: float  # $/y by the kernel's measure
    rows: dict[int, list[int]]  # by stream
    units: dict[int, tuple[list[int], list[float]]]  # by slot: hot and cold node, and duties
    fractions: dict[tuple[int, int], list[float]]  # by stream and token
    fittings: Mapping[int, tuple[int, list[float]]] = {}  # by slot: shells or 0, and the shares of a utility's range
    size: int = 0  # units, if parts are kept by size
    drawn: tuple[float, ...] = ()  # share of each limit on a utility, by period


Parts: TypeAlias = dict[Hashable, Part]  # the cheapest of each sort


def cut(work: Work, net: Net, cheapest: Parts | None = None, *, by_size: bool = False) -> Parts:
    """Add to `cheapest` each part of a network that costs less than any known of its sort.

    Parts are of one sort if they have the same streams and draw on the same limits, and `by_size`, if they also have
    as many units and are both split or both not.
    """
    cheapest = {} if cheapest is None else cheapest
    count, periods = int(work.streams), int(work.periods)
    slots = np.flatnonzero(net.alive[: work.slots])
    nodes = dict(zip(slots.tolist(), net.node[slots].tolist(), strict=True))
    groups = [{stream} for stream in range(count)]
    for hot, cold in nodes.values():
        if max(hot, cold) < count and groups[hot] is not groups[cold]:
            joined = groups[hot] | groups[cold]
            for stream in joined:
                groups[stream] = joined
    costs = np.bincount(net.node[slots].min(axis=1), net.cost[slots], count).tolist()
    tokens, lengths, duty, fraction = net.tokens, net.length, net.duty, net.fraction
    real = net.node[slots].max(axis=1) < work.nodes - 2 if by_size else None
    sizes = np.bincount(net.node[slots].min(axis=1), real, count)
    fitted, drawn = {}, np.zeros((count, 0))
    if work.has_rules:
        used = _ranges_used(work, net, slots)
        shells = net.shells[slots] * work.designs_shells * (slots >= work.existing)
        fitted = dict(zip(nodes, zip(shells.tolist(), used.T.tolist(), strict=True), strict=True))
        drawn = _limits_drawn(work, net, slots, used) if work.has_limits else drawn
    for streams in {id(group): sorted(group) for group in groups}.values():
        cost, size = sum(costs[stream] for stream in streams), int(sizes[streams].sum()) if by_size else 0
        shares = tuple(drawn[streams].sum(axis=0).tolist()) if drawn.size else ()
        split = by_size and any(layout.OPEN in tokens[stream, : lengths[stream]] for stream in streams)
        sort = frozenset(streams), size, split, tuple(share > 0 for share in shares)
        if sort not in cheapest or cost < cheapest[sort].cost:
            rows = {stream: tokens[stream, : lengths[stream]].tolist() for stream in streams}
            marks = [(stream, token) for stream, row in rows.items() for token in row]
            units = {t: (nodes[t], duty[:periods, t].tolist()) for _, t in marks if t >= 0}
            fractions = {
                (s, t): fraction[:periods, s, layout.BRANCH - t].tolist() for s, t in marks if layout.is_branch(t)
            }
            fittings = {slot: fitted[slot] for slot in units if fitted}
            cheapest[sort] = Part(cost, rows, units, fractions, fittings, size, shares)
    return cheapest


def _ranges_used(work: Work, net: Net, slots: Vector) -> Vector:
    """The share of its range that each unit's utility runs, by period and unit: all of it unless its outlet is free."""
    nodes, periods = net.node[slots], int(work.periods)
    chosen = (work.outlet[:periods, nodes.max(axis=1)] != layout.FIXED) & (net.duty[:periods, slots] > 0)
    return np.where(chosen, net.span[:periods, slots, 1 + 2 * nodes.argmax(axis=1)].clip(LEAST_RANGE, 1.0), 1.0)


def _limits_drawn(work: Work, net: Net, slots: Vector, used: Vector) -> Vector:
    """The share of each limit on a utility that each stream's units buy."""
    nodes, supply = net.node[slots], work.supply[: work.periods, : work.nodes]
    columns = []
    for period, node in np.argwhere((supply > 0) & np.isfinite(supply)):
        bought = net.duty[period, slots] / (used[period] if work.outlet[period, node] == layout.VENTED else 1.0)
        own = bought * (nodes.max(axis=1) == node) / supply[period, node]
        columns.append(np.bincount(nodes.min(axis=1), own, work.streams))
    return np.reshape(columns, (len(columns), work.streams)).T


def assemble(
    problem: Problem, parts: Iterable[Part], reserved: Sequence[Unit] = (), steps: Sequence[TemperatureStep] = ()
) -> Network:
    """The network that these parts make, less any units on a stand-in utility. The first slots are `reserved`."""
    names = list(problem.kinds)
    homes = {stream: (number, part) for number, part in enumerate(parts) for stream in part.rows}
    taken = {unit.name for unit in reserved} | set(names)
    counters = {kind: itertools.count(1) for kind in PREFIXES}
    units: dict[tuple[int, int], Unit] = {}
    for stream, (number, part) in sorted(homes.items()):
        for slot in (token for token in part.rows[stream] if token >= 0 and (number, token) not in units):
            nodes, duty = part.units[slot]
            if max(nodes) >= len(names):
                continue
            hot, cold = names[nodes[0]], names[nodes[1]]
            shells, used = part.fittings.get(slot, (0, []))
            outlets = _outlets(problem, names[max(nodes)], used)
            if slot < len(reserved):
                fittings = {"shells": shells or reserved[slot].shells, "utility_outlet": outlets}
                units[number, slot] = reserved[slot].replace(hot=hot, cold=cold, duty=duty, **fittings)
            else:
                kind = problem.unit_kind(hot, cold)
                name = next(name for n in counters[kind] if (name := f"{PREFIXES[kind]}{n}") not in taken)
                units[number, slot] = Unit(name, hot, cold, duty, shells=shells or None, utility_outlet=outlets)

    def branch(stream: int, tokens: Iterator[int]) -> tuple[list[Step], int]:
        """The steps up to the end of a branch, and the token that ends it."""
        number, part = homes[stream]
        path: list[Step] = []
        for token in tokens:
            if token >= 0:
                path += [units[number, token].name] if (number, token) in units else []
            elif token <= layout.STEP:
                path.append(steps[layout.STEP - token])
            elif token == layout.OPEN:
                branches, mark = [], next(tokens)
                while mark != layout.CLOSE:
                    fractions = part.fractions[stream, mark]
                    inside, mark = branch(stream, tokens)
                    branches.append(Branch(fractions, inside))
                path.append(Split(branches))
            else:
                return path, token
        return path, layout.CLOSE

    def rank(key: tuple[int, int]) -> tuple[int, int]:
        return min(key[1], len(reserved)), list(PREFIXES).index(problem.unit_kind(units[key].hot, units[key].cold))

    paths = {names[stream]: branch(stream, iter(homes[stream][1].rows[stream]))[0] for stream in sorted(homes)}
    return Network([units[key] for key in sorted(units, key=rank)], paths)


def _outlets(problem: Problem, name: str, used: Sequence[float]) -> list[float] | None:
    """Where [°C] a utility with a free outlet leaves a unit in each period; None for any other."""
    utilities = [problem.utility(name, p) for p in range(len(used))] if name in problem.utility_by_name else []
    if not any(utility.has_free_outlet for utility in utilities):
        return None
    return [u.t_supply + share * (u.t_target - u.t_supply) for u, share in zip(utilities, used, strict=True)]


class Pool:
    """The cheapest part met of each sort."""

    def __init__(self, streams: int) -> None:
        self._streams = streams
        self._parts: Parts = {}

    def add(self, parts: Parts) -> None:
        """Take in the parts of one restart."""
        for sort, part in parts.items():
            if sort not in self._parts or part.cost < self._parts[sort].cost:
                self._parts[sort] = part

    def best_mix(self, to_beat: float, seconds: float, stop: Event | None = None, goal: Goal = ANY) -> list[Part]:
        """Parts that hold each stream once and together cost less than `to_beat` [$/y]; none if none are found."""
        allowed = {sort: part for sort, part in self._parts.items() if not (goal.unsplit and part.fractions)}
        sorts, parts = list(allowed), list(allowed.values())
        if all(len(part.rows) == self._streams for part in parts):
            return []
        costs = np.array([part.cost for part in parts]) / abs(to_beat or 1.0) * 1e3
        limit = np.sign(to_beat) * 1e3 - 1e-3
        starts = np.cumsum([0, *(len(part.rows) for part in parts)])
        rows = np.fromiter(itertools.chain.from_iterable(part.rows for part in parts), np.int32)
        holds = csc_array((np.ones(len(rows)), rows, starts.astype(np.int32)), shape=(self._streams, len(parts)))
        draws = np.array([part.drawn + ((part.size / goal.max_units,) if goal.max_units else ()) for part in parts]).T
        holds = csc_array(vstack([holds, csc_array(draws)])) if len(draws) else holds
        # The annealing's own penalty lets a part pass a limit by a hair, which the polish then takes back.
        low, high = np.repeat([[1, -np.inf], [1, 1.0002]], [self._streams, len(draws)], axis=1)
        relaxed = Programme(costs, holds, low, high, presolve="off").solve(time_limit=seconds, stop=stop)
        if relaxed.duals is None:
            return []
        # A part can be in a better network only if its reduced cost fits in the gap above the relaxation.
        reduced = costs - holds.T @ relaxed.duals
        order = np.argsort(reduced, kind="stable")
        if goal == ANY:
            self._parts = {sorts[k]: parts[k] for k in np.sort(order[:KEPT_PARTS])}
        chosen = order[reduced[order] < limit - relaxed.objective][:CANDIDATES]
        if relaxed.objective >= limit or not len(chosen):
            return []
        whole = Programme(costs[chosen], holds[:, chosen], low, high, upper=1, integer=True, presolve="off")
        found = whole.solve(nodes=NODES, time_limit=seconds, stop=stop)
        return [] if found.x is None or found.objective >= limit else [parts[k] for k in chosen[found.x > 0.5]]
