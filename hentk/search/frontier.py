"""The best networks for each number of units and with no splits, and which of these the next restart works on."""

from collections import Counter
from collections.abc import Callable, Sequence

from hentk.network import Network, Split
from hentk.network.structure import all_steps, width
from hentk.search.population import ANY, Goal, Member, Plan, Population

UNSPLIT = Goal(unsplit=True)
OPENING = 8  # restarts with no goal, which show how many units the cheapest network has
MOST_COUNTS = 12  # numbers of units that get restarts of their own
SHARES = {ANY: 1.5, UNSPLIT: 1.5}  # of the moves, against 1 for a number of units
UNMET_SHARE = 0.4  # for a number below any that has been met, which may be impossible
BORROWED = 0.4  # share of a goal's restarts that begin from the best network of a goal beside it


def _is_split(network: Network) -> bool:
    return any(width(path) > 1 for path in network.paths.values())


class Frontier(Population):
    """Every network counts for each goal that it meets, whichever goal its restart had.

    `wanted` holds the numbers of units to work on. By default they are all those below the cheapest network's.
    """

    seconds = 30.0
    by_size = True

    def __init__(self, score: Callable[[Network], float], streams: int, seed: int, wanted: Sequence[int] = ()) -> None:
        super().__init__(score, streams, seed)
        self.by_units: dict[int, Population] = {}
        self.unsplit = Population(score, streams, seed)
        self._wanted = sorted(set(wanted))
        self._spent: Counter[Goal] = Counter()

    def keep(self, network: Network, cost: float) -> None:
        """Keep a feasible network wherever it earns a place."""
        super().keep(network, cost)
        self.by_units.setdefault(len(network.units), Population(self._score, self._streams, 0)).keep(network, cost)
        if not _is_split(network):
            self.unsplit.keep(network, cost)

    def records(self) -> dict[Goal, float]:
        """The cost [$/y] to beat for each goal that has been met."""
        return {goal: members[0].cost for goal in self._goals() if (members := self._meeting(goal))}

    def _goals(self) -> list[Goal]:
        if not self.members:
            return [ANY]
        cheapest = self.members[0].network
        most = len(cheapest.units)
        counts = [n for n in self._wanted or range(max(min(self.by_units) - 1, 1), most) if n < most]
        if not self._wanted:
            counts = counts[:: 1 + len(counts) // (MOST_COUNTS + 1)]
        return [ANY, *map(Goal, counts), *([UNSPLIT] if _is_split(cheapest) else [])]

    def _meeting(self, goal: Goal) -> list[Member]:
        """The networks that meet a goal, cheapest first."""
        if goal.max_units is None:
            return self.unsplit.members if goal.unsplit else self.members
        within = (each.members for count, each in self.by_units.items() if count <= goal.max_units)
        return sorted((member for members in within for member in members), key=lambda member: member.cost)

    def plan(self, number: int) -> Plan:
        """The restart of this number, for the goal that has had the smallest part of its share of the moves."""
        plan = super().plan(min(number, (number + OPENING) // 2))  # many goals need more restarts, so shorter ones
        met = self.records()

        def served(goal: Goal) -> float:
            return self._spent[goal] / SHARES.get(goal, 1.0 if goal in met or self._wanted else UNMET_SHARE)

        goal = min(self._goals(), key=served) if number >= OPENING else ANY
        self._spent[goal] += plan.moves
        if goal == ANY:
            return plan
        start, own = None, self._meeting(goal)[:8]
        if self._random.random() < BORROWED:
            start = self._neighbour(goal)
        elif own and self._random.random() < 0.5:
            start = own[int(len(own) * self._random.random() ** 2)].network
        warmth = self._random.uniform(0.03, 0.12) if start else self._random.uniform(0.06, 0.2)
        return Plan(start, plan.moves, warmth, lenient=not goal.unsplit, goal=goal)

    def _neighbour(self, goal: Goal) -> Network:
        """A good network that is a little too complex for a goal, or one with its branches put in series."""
        nearest = min((count for count in self.by_units if count > (goal.max_units or 0)), default=0)
        members = self.members if goal.unsplit else self.by_units[nearest].members
        network = members[int(len(members) * self._random.random() ** 3)].network
        if not goal.unsplit:
            return network
        paths = {name: [s for s in all_steps(path) if not isinstance(s, Split)] for name, path in network.paths.items()}
        return network.replace(paths=paths)
