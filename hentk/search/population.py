"""The best networks so far, and where the next restart begins."""

import math
import random
from collections.abc import Callable
from typing import NamedTuple

from hentk.errors import InfeasibleError
from hentk.network import Network

SIZE = 12
FRESH = 0.55  # share of the restarts that begin from nothing
SAME_COST = 1e-7


class Member(NamedTuple):
    """A network, its independently rated cost, and its matches."""

    cost: float
    network: Network
    matches: frozenset[tuple[str, str]]


class Goal(NamedTuple):
    """How much simpler than the problem asks a network is to be."""

    max_units: int | None = None
    unsplit: bool = False


ANY = Goal()


class Plan(NamedTuple):
    """Where a restart begins, how many moves it makes, and how hot it starts.

    A `lenient` one may pass its limits on counts along the way, at a toll.
    """

    start: Network | None
    moves: int
    warmth: float
    lenient: bool = False
    goal: Goal = ANY


class Population:
    """The cheapest network for each of the best sets of matches."""

    seconds = 10.0  # that a run takes if it has no limit of either kind
    by_size = False  # whether it has goals for which the parts of networks must be told apart by their size

    def __init__(self, score: Callable[[Network], float], streams: int, seed: int) -> None:
        self.members: list[Member] = []
        self.faults: tuple[str, ...] = ()  # of the infeasible network that came nearest
        self._refusal: tuple[str, ...] = ()
        self._nearest: tuple[float, Network | None] = (math.inf, None)
        self._score, self._streams = score, streams
        self._random = random.Random(seed)

    def offer(self, network: Network) -> float | None:
        """Rate a network and keep it if it earns a place. Return its cost, or None if it is infeasible."""
        try:
            cost = self._score(network)
        except InfeasibleError as error:
            self._refusal = error.faults or (str(error),)
            return None
        self.keep(network, cost)
        return cost

    def keep(self, network: Network, cost: float) -> None:
        """Keep a feasible network if it earns a place."""
        matches = frozenset((unit.hot, unit.cold) for unit in network.units if any(unit.duty))
        rival = next((member for member in self.members if member.matches == matches), None)
        if rival is None or cost < rival.cost - SAME_COST * abs(cost):
            others = [member for member in self.members if member is not rival]
            self.members = sorted([*others, Member(cost, network, matches)], key=lambda member: member.cost)[:SIZE]

    def records(self) -> dict[Goal, float]:
        """The cost [$/y] to beat for each goal that has been met."""
        return {ANY: self.members[0].cost} if self.members else {}

    def note_failure(self, network: Network, guide: float, unmet: tuple[str, ...]) -> None:
        """Keep the network just refused if it is the nearest to feasible, to go on from while there is no better."""
        if guide < self._nearest[0]:
            self._nearest, self.faults = (guide, network), unmet or self._refusal

    def plan(self, number: int) -> Plan:
        """The restart of this number. They grow longer, so a short run has an answer and a long one digs deep."""
        moves = int(self._streams * min(25 * 1.25**number, 4000))
        if self._random.random() < FRESH:
            return Plan(None, moves, self._random.uniform(0.06, 0.2))
        if not self.members:
            return Plan(self._nearest[1], moves, self._random.uniform(0.06, 0.2))
        chosen = self.members[int(len(self.members) * self._random.random() ** 2)]
        return Plan(chosen.network, moves, self._random.uniform(0.03, 0.12))
