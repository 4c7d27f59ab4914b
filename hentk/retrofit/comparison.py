"""What was done to a network, worked out from its structure before and after."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

from hentk.network.structure import Network, Split, Step, TemperatureStep, all_steps, units_on

Address = tuple[int, ...]  # the position on a path, then the branch and the position on it, and so on


@dataclass(frozen=True)
class Differences:
    """Names of units by what happened to them. By stream: the branches added, and the splits that hold them."""

    new: tuple[str, ...]
    repiped: tuple[str, ...]
    resequenced: tuple[str, ...]
    new_branches: dict[str, int]
    new_splits: dict[str, list[Split]]


def compare(existing: Network, network: Network) -> Differences:
    """The fewest changes that turn `existing` into `network`.

    A unit is repiped if one of its sides changed. Of the others, the fewest are resequenced that leave the rest in
    their old order and on their old branches. A new split may put units side by side that were in series.
    `network.resequenced` only breaks ties, as when two neighbours swap places.
    """
    old = existing.by_name
    new = tuple(unit.name for unit in network.units if unit.name not in old)
    kept = [unit for unit in network.units if unit.name in old]
    repiped = tuple(u.name for u in kept if (u.hot, u.cold) != (old[u.name].hot, old[u.name].cold))
    stayed = {unit.name for unit in kept}.difference(repiped)
    clashes: set[tuple[str, ...]] = set()
    new_branches, new_splits = {}, {}
    for stream, after in network.paths.items():
        before = existing.paths.get(stream, ())
        origins = _origins(before, after, stayed)
        old_splits = dict(splits(before))
        added = {
            address: len(split.branches) - (len(old_splits[origins[address]].branches) if address in origins else 1)
            for address, split in splits(after)
        }
        if count := sum(max(each, 0) for each in added.values()):
            new_branches[stream] = count
            new_splits[stream] = [split for address, split in splits(after) if added[address] > 0]
        clashes.update(_clashes(before, after, stayed, origins, added))
    moved = _fewest_moves(sorted(clashes), set(network.resequenced))
    return Differences(new, repiped, tuple(unit.name for unit in kept if unit.name in moved), new_branches, new_splits)


def addressed(path: Sequence[Step], root: Address = ()) -> Iterator[tuple[Address, Step]]:
    """Every step of a path with its address."""
    for position, step in enumerate(path):
        yield (*root, position), step
        if isinstance(step, Split):
            for number, branch in enumerate(step.branches):
                yield from addressed(branch.path, (*root, position, number))


def splits(path: Sequence[Step]) -> list[tuple[Address, Split]]:
    """Every split of a path with its address."""
    return [(address, step) for address, step in addressed(path) if isinstance(step, Split)]


def splitters(path: Sequence[Step]) -> int:
    """How many two-way splitters a path needs."""
    return sum(len(step.branches) - 1 for step in all_steps(path) if isinstance(step, Split))


def _origins(before: Sequence[Step], after: Sequence[Step], stayed: set[str]) -> dict[Address, Address]:
    """For each split that was there before, its old address: that of the old split most like it."""

    def likeness(one: Split, other: Split) -> float:
        first, second = ({frozenset(units_on(b.path)) & stayed for b in s.branches} for s in (one, other))
        under, other_under = frozenset().union(*first), frozenset().union(*second)
        if not under or not other_under:  # an emptied split is reused only by one that is empty too
            return 0.0 if under or other_under else 0.01
        shared = len(under & other_under) / len(under | other_under)
        return shared and shared + len(first & second) / len(first | second)

    pairs = [(likeness(old, now), there, here) for there, old in splits(before) for here, now in splits(after)]
    origins: dict[Address, Address] = {}
    for score, there, here in sorted(pairs, reverse=True):
        if score and here not in origins and there not in origins.values():
            origins[here] = there
    return origins


def relation(one: Address, other: Address) -> tuple[str, Address]:
    """Whether `one` is "before", "after" or "beside" `other`, and the address at which they part."""
    depth = next(n for n, (a, b) in enumerate(zip(one, other, strict=False)) if a != b)
    return "beside" if depth % 2 else "before" if one[depth] < other[depth] else "after", one[:depth]


def _clashes(
    before: Sequence[Step],
    after: Sequence[Step],
    stayed: set[str],
    origins: dict[Address, Address],
    added: dict[Address, int],
) -> Iterator[tuple[str, ...]]:
    """Groups of one or two units, of which one at least must have been moved."""
    was, now = ({step: at for at, step in addressed(path) if not isinstance(step, Split)} for path in (before, after))
    marks = [step for step in now if step in was and (step in stayed or isinstance(step, TemperatureStep))]
    for one, other in combinations(marks, 2):
        old, _ = relation(was[one], was[other])
        new, parting = relation(now[one], now[other])
        if new != old and not (new == "beside" and added[parting] > 0):
            yield tuple(step for step in (one, other) if isinstance(step, str))
    for here, there in origins.items():
        for name in (step for step in marks if isinstance(step, str)):
            inside, was_inside = now[name][: len(here)] == here, was[name][: len(there)] == there
            if inside != was_inside and not (inside and added[here] > 0):
                yield (name,)


def _fewest_moves(clashes: Iterable[tuple[str, ...]], preferred: set[str]) -> set[str]:
    """A smallest set that holds a member of each clash: a vertex cover, exact by branching."""
    clashes = [clash for clash in clashes if clash]
    if not clashes:
        return set()

    def taking(names: set[str]) -> set[str]:
        return names | _fewest_moves((clash for clash in clashes if names.isdisjoint(clash)), preferred)

    if forced := {clash[0] for clash in clashes if len(clash) == 1}:
        return taking(forced)
    members = [name for clash in clashes for name in clash]
    busiest = max(members, key=members.count)
    neighbours = {name for clash in clashes if busiest in clash for name in clash} - {busiest}
    if members.count(busiest) == 1:  # only lone pairs are left
        return {max(clash, key=preferred.__contains__) for clash in clashes}
    return min(taking({busiest}), taking(neighbours), key=lambda names: (len(names), len(names - preferred)))
