"""Matches for one balanced region between pinches, placed from one of its ends outwards.

The work always runs upwards: a region that starts from its hot end is turned upside down first, which makes its
cold streams the givers. Each move is kept only if the remaining problem can still be met with no more utility,
so a design never has to back out. Where no tick-off passes that test, a move that always does is used: the
coldest heat left is shared, with splits, among the takers that are colder still.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hentk.problem.curve import Array

Rows = NDArray[np.intp]
Duties = dict[tuple[int, int], float]  # kW by (giver, taker)

TRACE = 1e-11  # share of the region's heat: less is none
TRIED = 60  # tick-offs of each kind that one move may test
TOPS = 20  # levels that one sharing-out may try
HALVINGS = 46
SAME_LEVEL = 2e-7  # share of an interval, some 1e-5 K: an approach may be this much too close


class Branching(NamedTuple):
    """A stream's part in a move: from `start` [kW] above its cold end, a share of its flow for each match."""

    start: float
    shares: dict[tuple[int, int], float]


class Move(NamedTuple):
    """Matches placed side by side, and how each stream in them is split."""

    duties: Duties
    branchings: dict[int, Branching]


@dataclass(frozen=True)
class Region:
    """Stream i has `below[i, k]` [kW] under node k, and has to exchange what lies from `low[i]` to `high[i]`.

    `allowed[i, j]` says whether two may meet, and `branches[i]` how many matches one may have side by side.
    """

    below: Array
    low: Array
    high: Array
    gives: NDArray[np.bool_]
    is_utility: NDArray[np.bool_]
    allowed: NDArray[np.bool_]
    branches: Array


class Walk:
    """One pass through a region. `front[i]` [kW] is how far up each stream has been matched.

    `check` is called before each trial, and may raise to end the pass where it stands.
    """

    def __init__(self, region: Region, random: np.random.Generator, noise: float, check: Callable[[], None]) -> None:
        self.region, self.random, self.noise, self._check = region, random, noise, check
        self.front = region.low.copy()
        self.signs = np.where(region.gives, -1.0, 1.0)
        self.trace = TRACE * float((region.high - region.low).sum())
        self.nodes = np.arange(region.below.shape[1], dtype=float)
        self.moves: list[Move] = []
        self.tests = 0  # of trial moves: a measure of work that is the same on any machine
        self.least_spare = 0.0  # a little below zero once rounding has crept in

    def run(self, most_units: float) -> list[Move] | None:
        """The moves that finish the region, or None if it gets stuck or needs more than `most_units`."""
        while True:
            live = self.region.high - self.front > 20 * self.trace
            givers, takers = (np.flatnonzero(live & (self.region.gives == side)) for side in (True, False))
            if not len(givers) or not len(takers):
                return self.moves
            if sum(len(move.duties) for move in self.moves) + max(len(givers), len(takers)) > most_units:
                return None
            level, self.least_spare = self._levels(self.front + self.trace), self._spare(self.front)
            duties = self._tick_off(givers, takers, level) or self._share_out(givers, takers, level)
            if not duties:
                return None
            self.moves.append(Move(duties, self._branchings(duties)))
            self.front = self._advanced(duties)

    def _levels(self, heats: Array, rows: slice | list[int] = slice(None)) -> Array:
        """Where, counted in nodes, each stream has this much heat below it."""
        below = self.region.below[rows]
        node = np.clip((below < heats[:, None]).sum(axis=1) - 1, 0, len(self.nodes) - 2)
        start, end = (below[np.arange(len(below)), at] for at in (node, node + 1))
        return node + np.clip((heats - start) / np.maximum(end - start, 1e-300), 0, 1)

    def _at(self, levels: Array, rows: slice | list[int] = slice(None)) -> Array:
        """Each stream's heat [kW] below these levels."""
        below, node = self.region.below[rows], np.minimum(levels.astype(int), len(self.nodes) - 2)
        return below[:, node] + (levels - node) * (below[:, node + 1] - below[:, node])

    def _advanced(self, duties: Duties) -> Array:
        front = self.front.copy()
        for pair, duty in duties.items():
            front[list(pair)] += duty
        return front

    def _needed_shares(self, duties: Duties, strictness: float = 1.0) -> Duties:
        """The minimum share of its taker's flow that keeps each match's approach. Givers mix at one temperature."""
        front, shares = self._advanced(duties), {}
        for (i, j), duty in duties.items():
            corners = self._levels(np.array([front[i], self.front[j] + self.trace / 1000]), [i, j])
            levels = np.append(self.nodes, corners)
            giver = self._at(levels, [i])[0] - self.front[i]
            taker = self._at(levels + 2 * SAME_LEVEL / strictness, [j])[0] - self.front[j]
            given = duty * np.clip(giver / (front[i] - self.front[i]), 0, 1)
            shares[i, j] = float((given / (np.maximum(taker, 0) + self.trace / strictness)).max())
        return shares

    def _fits(self, duties: Duties, strictness: float = 1.0) -> bool:
        """Whether these matches keep their approach and leave a remaining problem that needs no more utility."""
        self._check()
        self.tests += 1
        slack = self.trace / strictness
        region, front = self.region, self._advanced(duties)
        counts = np.bincount(np.ravel(list(duties)), minlength=len(front))
        if (front > region.high + self.trace).any() or (counts > region.branches).any():
            return False
        shares = self._needed_shares(duties, strictness)
        if np.bincount([j for _, j in shares], list(shares.values())).max() > 1 + 1e-9:
            return False
        return self._spare(front) > self.least_spare - slack

    def _spare(self, front: Array) -> float:
        """The least, over all temperatures, of what the takers have room for below it less what the givers hold."""
        region = self.region
        below = np.hstack([region.below, self._at(self._levels(front + self.trace / 1000))])
        left = np.clip(below, front[:, None], np.maximum(region.high, front)[:, None]) - front[:, None]
        return float((self.signs @ left).min())

    def _branchings(self, duties: Duties) -> dict[int, Branching]:
        needed, found = self._needed_shares(duties), {}
        for row in {row for pair in duties for row in pair}:
            own = [pair for pair in duties if row in pair]
            shares = np.array([duties[pair] for pair in own]) / sum(duties[pair] for pair in own)
            least = np.array([needed[pair] for pair in own])
            if not self.region.gives[row] and (least > shares).any():
                # As near to mixing at one temperature as the approaches allow.
                spare = np.maximum(shares - least, 0)
                shares = least + max(1 - least.sum(), 0) * spare / (spare.sum() or 1.0)
            found[row] = Branching(
                float(self.front[row]), dict(zip(own, (shares / shares.sum()).tolist(), strict=True))
            )
        return found

    def _ordered(self, rows: Iterable[int], level: Array) -> list[int]:
        """Nearest the pinch first, but for the noise that makes passes differ."""
        jitter = self.noise * len(self.nodes) * self.random.random(len(level))
        return sorted(map(int, rows), key=lambda row: (self.region.is_utility[row], level[row] + jitter[row]))

    def _tick_off(self, givers: Rows, takers: Rows, level: Array) -> Duties | None:
        """One match that finishes a stream, or failing that a stream split in two, with both branches finishing."""
        left = self.region.high - self.front
        near_givers, near_takers = self._ordered(givers, level), self._ordered(takers, level)
        pairs = [(i, j) for i in near_givers for j in near_takers if self._can_meet(i, j, level)]
        if self.random.random() < 0.5:  # a giver's closest taker leaves the colder ones for those that need them
            rank = {i: place for place, i in enumerate(near_givers)}
            pairs.sort(key=lambda pair: (self.region.is_utility[pair[0]], rank[pair[0]], -level[pair[1]]))
        pairs.sort(key=lambda pair: abs(left[pair[0]] - left[pair[1]]) > self.trace)
        singles = ({pair: float(left[list(pair)].min())} for pair in pairs)
        for trials in (singles, self._forks(pairs, left)):
            if duties := next(filter(self._fits, islice(trials, TRIED)), None):
                return duties
        return None

    def _can_meet(self, giver: int, taker: int, level: Array) -> bool:
        return bool(self.region.allowed[giver, taker] and level[taker] <= level[giver] + SAME_LEVEL)

    def _forks(self, pairs: list[tuple[int, int]], left: Array) -> Iterator[Duties]:
        for first, second in combinations(pairs[:TRIED], 2):
            for side in (0, 1):
                if first[side] == second[side]:
                    whole, a, b = (float(left[row]) for row in (first[side], first[1 - side], second[1 - side]))
                    if a + b <= whole + self.trace:
                        yield {first: a, second: b}
                        continue
                    if a < whole - 20 * self.trace:
                        yield {first: a, second: whole - a}
                    if b < whole - 20 * self.trace:
                        yield {first: whole - b, second: b}

    def _shared_below(self, top: float, givers: Rows, takers: Rows, level: Array) -> Duties:
        """All the givers' heat below the level `top`, handed to the takers there by best fit, so with few splits."""
        heat = np.minimum(self._at(np.array([top]))[:, 0], self.region.high) - self.front
        room = {int(j): float(heat[j]) for j in takers if heat[j] > self.trace}
        weights = heat * (1 + 3 * self.noise * self.random.random(len(heat)))
        duties: Duties = {}
        for i in sorted(map(int, givers[heat[givers] > self.trace]), key=lambda row: -weights[row]):
            wanted = float(heat[i])
            while wanted > self.trace / 2 and (open_ := [j for j in room if self._can_meet(i, j, level)]):
                enough = [j for j in open_ if room[j] >= wanted - self.trace / 2]
                unshared = [j for j in enough if all(j != taker for _, taker in duties)]
                j = (
                    min(unshared or enough, key=lambda row: weights[row])
                    if enough
                    else max(open_, key=room.__getitem__)
                )
                duties[i, j] = min(wanted, room[j])
                wanted -= duties[i, j]
                room[j] -= duties[i, j]
                if room[j] <= self.trace / 2:
                    del room[j]
        return duties

    def _share_out(self, givers: Rows, takers: Rows, level: Array) -> Duties | None:
        """Give away the coldest heat left, up to the level that passes most for each match; then enlarge them."""
        bottom, starts = level[givers].min() + SAME_LEVEL, level[np.append(givers, takers)]
        safe = min(np.floor(bottom) + 1, starts[starts > bottom].min(initial=np.inf))  # nothing bends below here
        further = np.unique([*starts, *self._levels(self.region.high - self.trace / 1000)])
        further = self.random.permutation(further[further > safe])[: TOPS if self.random.random() > self.noise else 0]
        trials = [self._shared_below(top, givers, takers, level) for top in (safe, *further)]
        trials = sorted(filter(None, trials), key=lambda each: -sum(each.values()) / len(each) ** 2)
        if not (duties := next(filter(self._fits, trials), None)):
            return None
        duties = self._enlarged(duties, list(duties))
        for i in dict.fromkeys(i for i, _ in duties):
            duties = self._enlarged(duties, [pair for pair in duties if pair[0] == i])
        for pair in duties:
            duties = self._enlarged(duties, [pair])
        return duties if sum(duties.values()) > 20 * self.trace else None

    def _enlarged(self, duties: Duties, pairs: list[tuple[int, int]]) -> Duties:
        """Scale up these matches until one ticks a stream off, or as far as they fit."""
        growth = self._advanced({pair: duties[pair] for pair in pairs}) - self.front
        room = (self.region.high - self._advanced(duties))[growth > 0]

        def scaled(extra: float) -> Duties:
            return duties | {pair: duties[pair] * (1 + extra) for pair in pairs}

        low, high = 0.0, max(float((room / growth[growth > 0]).min(initial=1e12)), 0.0)
        if self._fits(scaled(high)):
            return scaled(high)
        if not self._fits(scaled(1e-7 * high), strictness=300):
            return duties
        for _ in range(HALVINGS):
            middle = (low + high) / 2
            low, high = (middle, high) if self._fits(scaled(middle), strictness=300) else (low, middle)
        return scaled(low)
