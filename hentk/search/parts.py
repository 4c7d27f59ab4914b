"""Parts of networks that stand alone, and the cheapest way to put parts from different restarts together.

Streams that exchange heat only with each other and with utilities can be lifted out of one network and set into
another at the same cost. Choosing parts so that each stream is in exactly one is a set-partitioning problem.
"""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from threading import Event
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from hentk.highs import Programme
from hentk.network import Branch, Network, Split, TemperatureStep, Unit
from hentk.network.structure import Step
from hentk.problem import Problem
from hentk.search.kernel import layout
from hentk.search.kernel.layout import Net, Work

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


def cut(work: Work, net: Net, cheapest: dict[frozenset[int], Part] | None = None) -> dict[frozenset[int], Part]:
    """Add to `cheapest` each part of a network that costs less than any known for the same streams."""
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
    for streams in {id(group): frozenset(group) for group in groups}.values():
        cost = sum(costs[stream] for stream in sorted(streams))
        if streams not in cheapest or cost < cheapest[streams].cost:
            rows = {stream: tokens[stream, : lengths[stream]].tolist() for stream in sorted(streams)}
            marks = [(stream, token) for stream, row in rows.items() for token in row]
            units = {t: (nodes[t], duty[:periods, t].tolist()) for _, t in marks if t >= 0}
            shares = {
                (s, t): fraction[:periods, s, layout.BRANCH - t].tolist() for s, t in marks if layout.is_branch(t)
            }
            cheapest[streams] = Part(cost, rows, units, shares)
    return cheapest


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
            if slot < len(reserved):
                units[number, slot] = reserved[slot].replace(hot=hot, cold=cold, duty=duty)
            else:
                kind = problem.unit_kind(hot, cold)
                name = next(name for n in counters[kind] if (name := f"{PREFIXES[kind]}{n}") not in taken)
                units[number, slot] = Unit(name, hot, cold, duty)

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


class Pool:
    """The cheapest part met for each set of streams."""

    def __init__(self, streams: int) -> None:
        self._streams = streams
        self._parts: dict[frozenset[int], Part] = {}

    def add(self, parts: dict[frozenset[int], Part]) -> None:
        """Take in the parts of one restart."""
        for streams, part in parts.items():
            if streams not in self._parts or part.cost < self._parts[streams].cost:
                self._parts[streams] = part

    def best_mix(self, to_beat: float, seconds: float, stop: Event | None = None) -> list[Part]:
        """Parts that hold each stream once and together cost less than `to_beat` [$/y]; none if none are found."""
        keys, parts = list(self._parts), list(self._parts.values())
        if all(len(streams) == self._streams for streams in keys):
            return []
        costs = np.array([part.cost for part in parts]) / abs(to_beat or 1.0) * 1e3
        limit = np.sign(to_beat) * 1e3 - 1e-3
        starts = np.cumsum([0, *map(len, keys)])
        rows = np.fromiter(itertools.chain.from_iterable(part.rows for part in parts), np.int32)
        holds = csc_array((np.ones(len(rows)), rows, starts.astype(np.int32)), shape=(self._streams, len(parts)))
        relaxed = Programme(costs, holds, 1, 1, presolve="off").solve(time_limit=seconds, stop=stop)
        if relaxed.duals is None:
            return []
        # A part can be in a better network only if its reduced cost fits in the gap above the relaxation.
        reduced = costs - holds.T @ relaxed.duals
        order = np.argsort(reduced, kind="stable")
        self._parts = {keys[k]: parts[k] for k in np.sort(order[:KEPT_PARTS])}
        chosen = order[reduced[order] < limit - relaxed.objective][:CANDIDATES]
        if relaxed.objective >= limit or not len(chosen):
            return []
        whole = Programme(costs[chosen], holds[:, chosen], 1, 1, upper=1, integer=True, presolve="off")
        found = whole.solve(nodes=NODES, time_limit=seconds, stop=stop)
        return [] if found.x is None or found.objective >= limit else [parts[k] for k in chosen[found.x > 0.5]]
