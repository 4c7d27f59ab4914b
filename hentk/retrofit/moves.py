"""Every network that is one structural change away from a given one."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from hentk.network.structure import IDLE, Branch, Network, Split, Step, TemperatureStep, Unit, units_on
from hentk.problem import Problem
from hentk.retrofit.comparison import Address
from hentk.retrofit.editing import edited, runs, without

KINDS = ("new match", "resequence", "repipe", "new split")
FIRST_DUTY = 0.1  # share of the smaller stream's duty with which a new unit starts


class Move(NamedTuple):
    """A `kind` of change, `what` it is made to, and the `network` that results, with duties not yet repaired."""

    kind: str
    what: str
    network: Network
    needs: tuple[Sequence[str], ...]  # groups of units; if all of one group are idle, the change does nothing
    moved: str = ""  # the existing unit that is resequenced or repiped

    def is_used_by(self, solved: Network) -> bool:
        """Whether the change still does something once the duties are optimised."""
        working = {unit.name for unit in solved.units if max(unit.duty) > IDLE}
        return all(working.intersection(group) for group in self.needs)


def moves(problem: Problem, network: Network, kinds: Sequence[str], existing: Mapping[str, Unit]) -> Iterator[Move]:
    """The changes of these `kinds`. Only the units in `existing` are resequenced or repiped."""
    movable = [u for u in network.units if u.name in existing and problem.unit_kind(u.hot, u.cold) == "process"]
    if "new match" in kinds:
        yield from _new_matches(problem, network, existing)
    for unit, side in itertools.product(movable, ("hot", "cold")):
        if "resequence" in kinds:
            yield from _resequences(problem, network, unit, getattr(unit, side))
        if "repipe" in kinds:
            yield from _repipes(problem, network, unit, side)
    if "new split" in kinds:
        yield from _new_splits(problem, network)


def _is_served(problem: Problem, network: Network, step: Step) -> bool:
    return isinstance(step, str) and problem.unit_kind(network.unit(step).hot, network.unit(step).cold) != "process"


def _slots(problem: Problem, network: Network, path: Sequence[Step]) -> Iterator[Address]:
    """Where an exchanger could go: anywhere but after the heater or cooler that ends a stream."""
    for root, run in runs(path):
        ends_served = not root and bool(run) and _is_served(problem, network, run[-1])
        yield from ((*root, position) for position in range(len(run) + (not ends_served)))


def _can_meet(problem: Problem, hot: str, cold: str) -> bool:
    both = [period.by_name for period in problem.periods if {hot, cold} <= period.by_name.keys()]
    reach = any(streams[hot].t_supply - streams[cold].t_supply > problem.emat for streams in both)
    return reach and (hot, cold) not in problem.restrictions.forbidden


def _new_matches(problem: Problem, network: Network, existing: Mapping[str, Unit]) -> Iterator[Move]:
    name = next(name for n in itertools.count(1) if (name := f"N{n}") not in network.by_name and name not in existing)
    for hot, cold in itertools.product(problem.hot_streams, problem.cold_streams):
        if not _can_meet(problem, hot.name, cold.name):
            continue
        sizes = [[p.by_name[s.name].duty if s.name in p.by_name else 0.0 for s in (hot, cold)] for p in problem.periods]
        units = [*network.units, Unit(name, hot.name, cold.name, [FIRST_DUTY * min(pair) for pair in sizes])]
        ways = []
        for stream in (hot.name, cold.name):
            path = network.paths.get(stream, ())
            ways.append([{stream: edited(path, slot, 0, [name])} for slot in _slots(problem, network, path)])
        for hot_path, cold_path in itertools.product(*ways):
            changed = network.replace(units=units, paths={**network.paths, **hot_path, **cold_path})
            yield Move("new match", f"{hot.name} to {cold.name}", changed, ([name],))


def _resequences(problem: Problem, network: Network, unit: Unit, stream: str) -> Iterator[Move]:
    rest = without(network.paths[stream], unit.name)
    marked = tuple(dict.fromkeys((*network.resequenced, unit.name)))
    for slot in _slots(problem, network, rest):
        if (path := edited(rest, slot, 0, [unit.name])) != network.paths[stream]:
            changed = network.replace(paths={**network.paths, stream: path}, resequenced=marked)
            yield Move("resequence", f"{unit.name} on {stream}", changed, ([unit.name],), unit.name)


def _repipes(problem: Problem, network: Network, unit: Unit, side: str) -> Iterator[Move]:
    old = getattr(unit, side)
    rest = {**network.paths, old: without(network.paths[old], unit.name)}
    for stream in problem.hot_streams if side == "hot" else problem.cold_streams:
        sides = {"hot": unit.hot, "cold": unit.cold, side: stream.name}
        if stream.name == old or not _can_meet(problem, **sides):
            continue
        sizes = [
            [p.by_name[name].duty if name in p.by_name else 0.0 for name in sides.values()] for p in problem.periods
        ]
        duties = [
            min(max(duty, FIRST_DUTY * min(pair)), min(pair)) for duty, pair in zip(unit.duty, sizes, strict=True)
        ]
        units = [each.replace(duty=duties, **sides) if each is unit else each for each in network.units]
        path = rest.get(stream.name, ())
        for slot in _slots(problem, network, path):
            changed = network.replace(units=units, paths=rest | {stream.name: edited(path, slot, 0, [unit.name])})
            yield Move("repipe", f"{unit.name} from {old} to {stream.name}", changed, ([unit.name],), unit.name)


def _new_splits(problem: Problem, network: Network) -> Iterator[Move]:
    """Two neighbouring stretches of a line, put side by side."""
    periods = range(len(problem.periods))
    for stream, path in network.paths.items():
        for root, run in runs(path):
            for first, middle, last in itertools.combinations(range(len(run) + 1), 3):
                parts = run[first:middle], run[middle:last]
                fixed = (isinstance(s, TemperatureStep) or _is_served(problem, network, s) for s in run[first:last])
                if any(fixed) or not all(map(units_on, parts)):
                    continue
                loads = [
                    [IDLE + sum(network.unit(n).duty[p] for n in units_on(part)) for p in periods] for part in parts
                ]
                shares = [min(max(one / (one + other), 0.05), 0.95) for one, other in zip(*loads, strict=True)]
                split = Split([Branch(shares, parts[0]), Branch([1 - share for share in shares], parts[1])])
                changed = network.replace(
                    paths={**network.paths, stream: edited(path, (*root, first), last - first, [split])}
                )
                groups = tuple(units_on(part) for part in parts)
                yield Move("new split", f"{stream}: {' beside '.join(map('+'.join, groups))}", changed, groups)
