"""Where each restart of a retrofit search begins: at a good retrofit, with some changes undone or exchanged.

Under tight limits, annealing spends its few changes early and can seldom take one back. Undoing them between short
restarts frees the limits, and a change that paid in one run is tried in another.
"""

import itertools
from collections.abc import Callable

from hentk.network.structure import IDLE, Network
from hentk.retrofit.baseline import Baseline
from hentk.retrofit.comparison import Differences, compare, splits
from hentk.retrofit.editing import edited, placed_as_in, removed, swapped, without_idle_moves
from hentk.retrofit.existing import exchangers_of
from hentk.search.population import SAME_COST, Member, Plan, Population

SIZE = 12
FIRST = 10  # restarts of each round that begin from the plant as it stands
MOVES = 55  # in a restart, for each stream
EDITS = {"swap": 35, "graft": 35, "none": 12, "undo": 18}  # the odds of what is done before a restart
# A round ends after so many restarts without this gain, or half as many if it is this far behind the best.
PATIENCE, GAIN, BEHIND = 80, 5e-4, 0.01
TRIES = 6  # at getting an edited network within the limits


class Recombination(Population):
    """The cheapest retrofit for each of the best sets of changes.

    Restarts breed from the current round only, which soon settles on one kind of retrofit. The next round begins
    afresh, and borrows single changes from the `members` of all rounds.
    """

    def __init__(self, score: Callable[[Network], float], streams: int, seed: int, *, baseline: Baseline) -> None:
        super().__init__(score, streams, seed)
        self._baseline, self._round = baseline, list[Member]()
        self._age = self._idle = 0  # restarts since the round began, and since its last gain
        self._under_way = self._stale = 0  # restarts not yet back, and those of them that belong to the last round

    def offer(self, network: Network) -> float | None:
        """Rate a network and keep it if it earns a place. Return its cost, or None if it is infeasible."""
        cost = super().offer(network)
        self._under_way, self._stale = max(self._under_way - 1, 0), max(self._stale - 1, 0)
        return cost

    def keep(self, network: Network, cost: float) -> None:
        """Keep a feasible network if it earns a place."""
        made = self._differences(network)
        changes = [(network.unit(name).hot, network.unit(name).cold) for name in (*made.new, *made.repiped)]
        member = Member(cost, network, frozenset([*changes, *(("moved", name) for name in made.resequenced)]))
        self.members = _with(self.members, member)
        if not self._stale:
            self._idle *= bool(self._round) and cost > self._round[0].cost - GAIN * abs(cost)
            self._round = _with(self._round, member)

    def plan(self, number: int) -> Plan:
        """The restart of this number."""
        random, moves = self._random, MOVES * self._streams
        behind = self._round and self._round[0].cost > self.members[0].cost + BEHIND * abs(self.members[0].cost)
        if self._round and self._idle > (PATIENCE // 2 if behind else PATIENCE):
            self._round, self._age, self._idle, self._stale = [], 0, 0, self._under_way
        self._age, self._idle, self._under_way = self._age + 1, self._idle + 1, self._under_way + 1
        if not self.members:
            return super().plan(number)
        if self._age <= FIRST or not self._round:
            return Plan(None, moves, random.uniform(0.06, 0.2))
        network, (edit,) = self._parent(self._round), random.choices(list(EDITS), list(EDITS.values()))
        if self._baseline.allows(tidy := without_idle_moves(network, self._baseline.existing)):
            network = tidy
        if edit == "swap":
            network = self._swapped(network) or network
        elif edit == "graft":
            donor = self._parent(random.choice((self._round, self.members)))
            for _ in range(random.choice((1, 1, 2))):
                network = self._grafted(network, donor)
        elif edit == "undo":
            network = self._undone(self._undone(network) if random.random() < 0.3 else network)
        return Plan(self._within_limits(network), moves, random.uniform(0.02, 0.08))

    def _parent(self, members: list[Member]) -> Network:
        return members[int(len(members) * self._random.random() ** 2.5)].network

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
        branches = (branch.path for own in made.new_splits.values() for split in own for branch in split.branches)
        alone = [path[0] for path in branches if len(path) == 1 and path[0] in self._baseline.existing.by_name]
        changes += [("new_splits", str(name)) for name in alone]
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


def _with(members: list[Member], member: Member) -> list[Member]:
    """The best members once this one has competed with any that has the same changes."""
    rival = next((each for each in members if each.matches == member.matches), None)
    if rival and member.cost >= rival.cost - SAME_COST * abs(member.cost):
        return members
    return sorted([*(each for each in members if each is not rival), member], key=lambda each: each.cost)[:SIZE]
