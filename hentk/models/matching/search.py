"""The search for the fewest matches: drop a match, and swap the others until all the heat is placed again."""

from collections.abc import Iterable, Iterator

import numpy as np

from hentk.errors import InfeasibleError
from hentk.models.matching import kernel
from hentk.models.matching.region import Pair, Region, most_heat
from hentk.problem.curve import Array

COLD, HOT = 4e-4, (2.5e-3, 1e-2)  # shares of the median duty: where an annealing cycle ends, and where it may begin
CYCLE = 20, 200  # a cycle's length in flows, for each stream squared
STRETCH = 5e5  # flows times the table's size, between looks at the clock


def prepare() -> None:
    """Load the compiled loops, or compile them on their first use on this machine."""
    walker = Walker(Region([0], [1], np.ones((2, 1)), np.ones((1, 1), bool), np.zeros(1, int)), 0)
    walker.complete([])
    kernel.swap(walker.arrays, 1, walker.most, walker.fewest, 0.0, 0, (0.0, 0.0), 0)
    kernel.drop(walker.state, walker.ends, 1, 0, 2)


class Walker:
    """A set of matches in one region, with the maximum flow of heat over it. `best` is the smallest that serves."""

    def __init__(self, region: Region, seed: int | list[int]) -> None:
        self.region, self.hot, self.random = region, len(region.hot), np.random.default_rng(seed)
        self.streams, self.size = len(region.heat), float(np.median(region.heat.sum(axis=1)))
        self.most = np.hstack([np.zeros((self.hot, self.hot)), region.most])
        self.fewest, self.tiny = region.fewest, 1e-14 * region.heat.sum()
        self.work = kernel.workspace(*region.heat.shape)
        self.best: list[Pair] = []
        self._schedule = self._cycles()

    def _load(self, pairs: list[Pair], room: int) -> None:
        self.state = np.vstack([self.region.heat, np.zeros((self.streams + room, self.region.heat.shape[1]))])
        self.ends, self.count = np.zeros((room, 2), np.int64), len(pairs)
        self.ends[: self.count] = np.reshape(pairs, (-1, 2))
        self.arrays = self.state, self.ends, self.state.copy(), self.state.copy(), self.work

    def _served(self) -> bool:
        return kernel.fill(self.state, self.ends, self.count, self.hot, self.tiny, self.work) <= self.region.enough

    def _pairs(self) -> list[Pair]:
        return [(i, j) for i, j in self.ends[: self.count].tolist()]

    def complete(self, pairs: Iterable[Pair]) -> dict[Pair, Array]:
        """Add matches to these until all the heat is placed, and return each one's heat [kW] by interval."""
        given, hot, streams = list(pairs), self.hot, self.streams
        self._load(given, len(given) + 3 * streams)
        while not self._served():
            if self.count + streams > len(self.ends):
                self._load(self._pairs(), 2 * len(self.ends))
                continue
            kernel.reach_back(self.state, self.ends, hot, self.tiny, self.work)
            (top, bottom, _), possible = self.work[1], self.region.most > 0
            helps = (top[:hot, None] <= bottom[hot:]) & possible
            if not helps.any():  # it takes two matches or more, and one of them must leave what spare heat reaches
                helps = (top[:hot, None] < top[hot:]) & possible
            if not helps.any():
                raise InfeasibleError("the streams cannot place their heat at these utility duties")
            gain = (most_heat(self.state[:hot], self.state[hot:streams]) + 1e-6 * self.region.most) * helps
            for _ in range(1 + streams // 30):
                i, j = np.unravel_index(gain.argmax(), gain.shape)
                if gain[i, j] > 0:
                    self.ends[self.count], self.count = (i, hot + j), self.count + 1
                    gain[i], gain[:, j] = 0.0, 0.0
        flows = zip(self._pairs(), self.state[2 * streams :].copy(), strict=False)
        return {pair: flow for pair, flow in flows if flow.sum() > 100 * self.tiny}

    def restart(self, pairs: list[Pair]) -> None:
        """Go on from these matches, which serve every stream."""
        self.best = pairs
        self._load(pairs, len(pairs))
        self._served()

    def _cycles(self) -> Iterator[tuple[float, int]]:
        """The warmth and the length of each stretch. The first cycle stays cold, as a greedy start is poor."""
        stretch, warmth = max(int(STRETCH / self.region.heat.size), 20), COLD
        while True:
            length = self.streams**2 * np.exp(self.random.uniform(*np.log(CYCLE)))
            for each in np.geomspace(warmth, COLD, max(int(length / stretch), 4)):
                yield each * self.size, min(stretch, int(length / 4))
            warmth = np.exp(self.random.uniform(*np.log(HOT)))

    def advance(self) -> int:
        """Anneal for a moment, with one match fewer than the best. Return the number of flows that were solved."""
        if self.count >= len(self.best):
            ends, duties = self.ends[: self.count], self.state[2 * self.streams :][: self.count].sum(axis=1)
            needed = (np.bincount(ends.ravel(), minlength=self.streams) <= self.fewest)[ends].any(axis=1)
            kernel.drop(self.state, self.ends, self.count, int(np.lexsort([duties, needed])[0]), self.streams)
            self.count -= 1
        (warmth, trials), seed = next(self._schedule), int(self.random.integers(2**31))
        limits = self.tiny, self.region.enough
        unmet, solved = kernel.swap(self.arrays, self.count, self.most, self.fewest, warmth, trials, limits, seed)
        if unmet <= self.region.enough:
            self.best = min(self.best, self._pairs(), key=len)
        return max(solved, 1)
