"""Edits to a network's structure. One that moves a working unit leaves the duties to be repaired and optimised."""

from collections.abc import Iterator, Sequence
from itertools import combinations

from hentk.network.structure import IDLE, Branch, Network, Split, Step, TemperatureStep, Unit, units_on, with_fractions
from hentk.retrofit.comparison import Address, addressed, compare, relation

THIN = 0.02  # share of a split's flow
NEW_BRANCH = 0.3  # share of the flow with which a new branch starts


def edited(path: Sequence[Step], address: Address, count: int, steps: Sequence[Step]) -> tuple[Step, ...]:
    """The path with `steps` in place of the `count` steps at `address`."""
    position, *deeper = address
    if deeper and isinstance(split := path[position], Split):
        branches = list(split.branches)
        branch = branches[deeper[0]]
        branches[deeper[0]] = Branch(branch.fraction, edited(branch.path, tuple(deeper[1:]), count, steps))
        count, steps = 1, [Split(branches)]
    return (*path[:position], *steps, *path[position + count :])


def without(path: Sequence[Step], name: str) -> tuple[Step, ...]:
    """The path without this unit. A branch that it leaves empty stays, as a bypass."""
    return edited(path, next(address for address, step in addressed(path) if step == name), 1, ())


def runs(path: Sequence[Step]) -> Iterator[tuple[Address, Sequence[Step]]]:
    """The main line and every branch, each with its address."""
    yield (), path
    for address, step in addressed(path):
        if isinstance(step, Split):
            yield from (((*address, number), branch.path) for number, branch in enumerate(step.branches))


def removed(network: Network, name: str) -> Network:
    """The network without this unit, and without any branch that held nothing else."""

    def pruned(path: Sequence[Step]) -> Iterator[Step]:
        for step in path:
            if not isinstance(step, Split):
                yield from [step] if step != name else []
            elif len(kept := [branch for branch in step.branches if branch.path != (name,)]) == 1:
                yield from pruned(kept[0].path)
            elif kept:
                shares = [[max(part, 1e-9) for part in branch.fraction] for branch in kept]
                totals = [sum(each) for each in zip(*shares, strict=True)]
                yield Split(
                    Branch([part / total for part, total in zip(parts, totals, strict=True)], pruned(branch.path))
                    for parts, branch in zip(shares, kept, strict=True)
                )

    unit = network.unit(name)
    paths = {key: tuple(pruned(path)) if key in (unit.hot, unit.cold) else path for key, path in network.paths.items()}
    return network.replace(units=[each for each in network.units if each is not unit], paths=paths)


def swapped(network: Network, one: str, other: str) -> Network:
    """The network in which two units have taken each other's places, streams and duties."""
    names = {one: other, other: one}

    def renamed(path: Sequence[Step]) -> Iterator[Step]:
        for step in path:
            if isinstance(step, Split):
                yield Split(Branch(branch.fraction, renamed(branch.path)) for branch in step.branches)
            else:
                yield names.get(step, step) if isinstance(step, str) else step

    roles = {name: network.unit(names[name]) for name in names}
    units = [u.replace(hot=r.hot, cold=r.cold, duty=r.duty) if (r := roles.get(u.name)) else u for u in network.units]
    return network.replace(units=units, paths={name: tuple(renamed(path)) for name, path in network.paths.items()})


def placed_as_in(network: Network, donor: Network, unit: Unit, name: str) -> Network:
    """The network with the `donor`'s `unit` under this `name`, as near as may be to where it stands in the donor."""
    network = removed(network, name) if name in network.by_name else network
    shared = {u.name for u in network.units if (v := donor.by_name.get(u.name)) and (u.hot, u.cold) == (v.hot, v.cold)}
    paths = dict(network.paths)
    for stream in (side for side in (unit.hot, unit.cold) if side in donor.paths):
        wanted = _relations(donor.paths[stream], unit.name, shared)
        address = next(at for at, step in addressed(donor.paths[stream]) if step == unit.name)
        alone = len(address) > 1 and len(dict(runs(donor.paths[stream]))[address[:-1]]) == 1
        options = _with_unit(paths.get(stream, ()), name, len(unit.duty) if alone else 0)
        paths[stream] = max(options, key=lambda path: len(_relations(path, name, shared) & wanted))
    return network.replace(units=[*network.units, unit.replace(name=name)], paths=paths)


def without_idle_moves(network: Network, existing: Network) -> Network:
    """The network with each unit that was moved, and then bypassed, back where it stands in `existing`."""
    made = compare(existing, network)
    for unit in map(network.unit, (*made.repiped, *made.resequenced)):
        if max(unit.duty) <= IDLE:
            network = placed_as_in(network, existing, existing.unit(unit.name).replace(duty=unit.duty), unit.name)
    return network


def with_idle_branches_shut(network: Network) -> Network:
    """The network with no flow in a thin branch whose units are all bypassed. That only widens the approaches."""

    def fractions(split: Split, branch: Branch) -> list[float]:
        def flow(each: Branch, p: int) -> float:
            working = any(network.unit(name).duty[p] > IDLE for name in units_on(each.path))
            return each.fraction[p] if working or each.fraction[p] >= THIN else 0.0

        shut = {p for each in split.branches for p, part in enumerate(each.fraction) if flow(each, p) != part}
        totals = [sum(flow(each, p) for each in split.branches) for p in range(len(branch.fraction))]
        return [
            flow(branch, p) / total if total and p in shut else branch.fraction[p] for p, total in enumerate(totals)
        ]

    return network.replace(paths={name: with_fractions(path, fractions) for name, path in network.paths.items()})


def _relations(path: Sequence[Step], name: str, others: set[str]) -> set[tuple[Step, str]]:
    """Whether a unit is before, after or beside each of the `others`, and each temperature step."""
    places = {step: at for at, step in addressed(path) if not isinstance(step, Split)}
    here = places.pop(name)
    return {(s, relation(here, at)[0]) for s, at in places.items() if s in others or isinstance(s, TemperatureStep)}


def _with_unit(path: Sequence[Step], name: str, periods: int) -> Iterator[tuple[Step, ...]]:
    """The path with a unit in every place in turn; given the number of `periods`, on every new branch too."""
    for root, run in runs(path):
        for position in range(len(run) + 1):
            yield edited(path, (*root, position), 0, [name])
    for root, run in runs(path) if periods else ():
        for first, last in combinations(range(len(run) + 1), 2):
            if not any(isinstance(step, TemperatureStep) for step in run[first:last]):
                rest, own = Branch([1 - NEW_BRANCH] * periods, run[first:last]), Branch([NEW_BRANCH] * periods, [name])
                yield edited(path, (*root, first), last - first, [Split([rest, own])])
