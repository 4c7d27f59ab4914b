"""Where each restart of a retrofit search begins: at a good retrofit, with some changes undone or exchanged.

Under tight limits, annealing spends its few changes early and can seldom take one back. Undoing them between short
restarts frees the limits, and a change that paid in one run is tried in another.
"""

import itertools
from collections.abc import Callable

from hentk.network.structure import IDLE, Network
from hentk.retrofit.baseline import Baseline
from hentk.retrofit.comparison import Differences, compare, splits
from hentk.retrofit.editing import edited, placed_as_in, removed, swapped
from hentk.retrofit.existing import exchangers_of
from hentk.search.population import SAME_COST, Member, Plan, Population

SIZE = 16
FIRST = 16  # restarts that begin from the plant as it stands
FRESH = 0.05  # chance that a later one does so too
SWAP, GRAFT = 0.35, 0.5  # chance that it swaps two units, and else that it takes a change from another retrofit
MOVES = 100  # in a restart, for each stream
UNDONE = (1, 1, 2, 2, 3)  # how many changes are taken back
TRIES = 6  # at getting an edited network within the limits


class Recombination(Population):
    """The cheapest retrofit for each of the best sets of changes."""

    def __init__(self, score: Callable[[Network], float], streams: int, seed: int, *, baseline: Baseline) -> None:
        super().__init__(score, streams, seed)
        self._baseline = baseline

    def keep(self, network: Network, cost: float) -> None:
        """Keep a feasible network if it earns a place."""
        made = self._differences(network)
        changes = frozenset(
            [(network.unit(name).hot, network.unit(name).cold) for name in (*made.new, *made.repiped)]
            + [("moved", name) for name in made.resequenced]
        )
        rival = next((member for member in self.members if member.matches == changes), None)
        if rival is None or cost < rival.cost - SAME_COST * abs(cost):
            others = [member for member in self.members if member is not rival]
            self.members = sorted([*others, Member(cost, network, changes)], key=lambda member: member.cost)[:SIZE]

    def plan(self, number: int) -> Plan:
        """The restart of this number. The first few are shorter, so that a short run has several."""
        random, moves = self._random, min(MOVES, 25 * (number + 1)) * self._streams
        if not self.members:
            return super().plan(number)
        if number < FIRST or random.random() < FRESH:
            return Plan(None, moves, random.uniform(0.06, 0.2))
        network = self._parent()
        if random.random() < SWAP and (exchanged := self._swapped(network)):
            return Plan(self._within_limits(exchanged), moves // 2, random.uniform(0.02, 0.05))
        if random.random() < GRAFT:
            network = self._grafted(network, self._parent())
        else:
            for _ in range(random.choice(UNDONE)):
                network = self._undone(network)
        return Plan(self._within_limits(network), moves, random.uniform(0.02, 0.12))

    def _parent(self) -> Network:
        return self.members[int(len(self.members) * self._random.random() ** 2)].network

    def _differences(self, network: Network) -> Differences:
        return compare(self._baseline.existing, network)

    def _undone(self, network: Network, kind: str = "") -> Network:
        """The network with one of its changes taken back: one of this kind, if it has any."""
        made, existing = self._differences(network), self._baseline.existing
        changes = [
            (each, name) for each in ("new", "repiped", "resequenced", "new_splits") for name in getattr(made, each)
        ]
        if not changes:
            return network
        kind, name = self._random.choice([change for change in changes if change[0] == kind] or changes)
        if kind == "new":
            return removed(network, name)
        if kind != "new_splits":
            return placed_as_in(network, existing, existing.unit(name), name)
        path, split = network.paths[name], self._random.choice(made.new_splits[name])
        address = next(at for at, step in splits(path) if step is split)
        branches = self._random.sample(split.branches, len(split.branches))
        in_series = [
            network.replace(paths={**network.paths, name: edited(path, address, 1, [s for b in order for s in b.path])})
            for order in (branches, branches[::-1])
        ]
        return min(in_series, key=lambda each: len(self._differences(each).resequenced))

    def _grafted(self, network: Network, donor: Network) -> Network:
        """The network with one of the donor's changes in place of one of its own."""
        made = self._differences(donor)
        changes = [(kind, name) for kind in ("new", "repiped", "resequenced") for name in getattr(made, kind)]
        if not changes:
            return network
        kind, name = self._random.choice(changes)
        network = self._undone(network, kind)
        taken = network.by_name.keys() | self._baseline.problem.kinds.keys()
        free = (label for n in itertools.count(1) if (label := f"N{n}") not in taken)
        return placed_as_in(network, donor, donor.unit(name), next(free) if kind == "new" else name)

    def _swapped(self, network: Network) -> Network | None:
        """The network with one exchanger doing the work of another, if the limits allow any such swap.

        Good retrofits often pass the same heat, and differ only in which exchanger is bought, moved or enlarged for it.
        """
        made, existing = self._differences(network), self._baseline.existing
        free, units = {*made.new, *made.repiped}, exchangers_of(self._baseline.problem, network)
        homes = {u.name: (old.hot, old.cold) for u in units if (old := existing.by_name.get(u.name))}
        pairs = [
            (one.name, other.name)
            for one, other in itertools.permutations(units, 2)
            if max(one.duty) > IDLE
            and other.name in homes
            and (
                homes[other.name] == (one.hot, one.cold)
                or (one.name in free and (other.name in free or max(other.duty) <= IDLE))
            )
        ]
        for one, other in self._random.sample(pairs, min(len(pairs), TRIES)):
            changed = swapped(network, one, other)
            if max(idle := changed.unit(one).duty) <= IDLE:
                old = existing.by_name.get(one)
                changed = placed_as_in(changed, existing, old.replace(duty=idle), one) if old else removed(changed, one)
            if self._baseline.allows(changed):
                return changed
        return None

    def _within_limits(self, network: Network) -> Network | None:
        for _ in range(TRIES):
            if self._baseline.allows(network):
                return network.replace(resequenced=self._differences(network).resequenced)
            network = self._undone(network)
        return None
