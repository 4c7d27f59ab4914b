"""The best duties and split fractions of a fixed structure, by the compiled optimiser from many starts."""

import math
from collections.abc import Callable

import numpy as np

from hentk.network.structure import Branch, Network, Split, Unit, all_steps, with_fractions
from hentk.problem import Problem
from hentk.search import RetrofitBasis
from hentk.search.engine import Engine

TRICKLE, TOLL = 0.005, 1e-3  # share of its smaller stream's duty, and of the cost that bypassing such a unit may add
SHUT = 0.15  # chance that a shake bypasses a unit


def without_trickles(problem: Problem, network: Network) -> Network:
    """The network with each unit bypassed in any period where it passes next to nothing, and not yet rebalanced."""

    def duties(unit: Unit) -> list[float]:
        sizes = [[p.by_name[name].duty for name in (unit.hot, unit.cold) if name in p.by_name] for p in problem.periods]
        return [duty * (duty > TRICKLE * min(own, default=0.0)) for duty, own in zip(unit.duty, sizes, strict=True)]

    return network.replace(units=[unit.replace(duty=duties(unit)) for unit in network.units])


class DutyOptimiser:
    """One engine for many structures, since making it is the slow part. Its costs only choose what to appraise."""

    def __init__(self, problem: Problem, area_method: str, basis: RetrofitBasis, seed: int = 0) -> None:
        self.engine, self.random = Engine(problem, area_method, basis), np.random.default_rng(seed)

    def optimised(self, network: Network) -> tuple[float, Network]:
        """The nearest local optimum and the kernel's cost [$/y] of it, which is infinite where there is none."""
        cost, found = self._polished(network)
        if math.isfinite(cost) and (shut := without_trickles(self.engine.problem, found)) != found:
            tidy_cost, tidy = self._polished(shut)
            if tidy_cost <= cost + TOLL * abs(cost):
                return tidy_cost, tidy
        return cost, found

    def estimate(self, network: Network) -> float:
        """The kernel's cost [$/y] of the nearest local optimum, roughly but several times faster."""
        self.engine.load(network, keep_names=True)
        return self.engine.cost

    def _polished(self, network: Network) -> tuple[float, Network]:
        self.engine.load(network, keep_names=True)
        found = self.engine.polish()
        return (self.engine.cost, found) if found else (math.inf, network)

    def best(self, network: Network, shakes: int, wanted: Callable[[Network], bool] = bool) -> tuple[float, Network]:
        """The best `wanted` optimum met in shaking the best so far this often. Concave costs and splits make many."""
        cost, best = math.inf, network
        for count in range(shakes + 1):
            trial, found = self.optimised(self.shaken(best) if count else network)
            if trial < cost and wanted(found):
                cost, best = trial, found
        return cost, best

    def shaken(self, network: Network, strength: float | None = None) -> Network:
        """The network with this share of its duties and splits drawn anew."""
        random, strength = self.random, strength or self.random.uniform(0.2, 1.0)
        usual = np.mean([unit.duty for unit in network.units], axis=0)
        units = [
            unit.replace(
                duty=0 * usual if random.random() < SHUT else random.uniform(0.3, 1.3) * (unit.duty + 0.1 * usual)
            )
            if random.random() < strength
            else unit
            for unit in network.units
        ]
        drawn = {
            id(branch): share
            for path in network.paths.values()
            for split in all_steps(path)
            if isinstance(split, Split) and random.random() < strength
            for branch, share in zip(split.branches, random.dirichlet([1.0] * len(split.branches)), strict=True)
        }

        def fractions(split: Split, branch: Branch) -> list[float]:
            return [drawn.get(id(branch), part) for part in branch.fraction]

        return network.replace(
            units=units, paths={name: with_fractions(path, fractions) for name, path in network.paths.items()}
        )
