"""Raising the Lagrangian bound on one grid, by a proximal bundle method over the heat values."""

import math
from dataclasses import dataclass

import numpy as np

from hentk.problem.curve import Array
from hentk.runs.run import Run
from hentk.targeting.bound import kernel
from hentk.targeting.bound.grid import Grid

POOL = 2e7  # numbers in the pool of plans, at most
SLOTS = 40  # plans kept for each pair, if they fit
BATCH = 3000  # cells priced between looks at the clock
SLACK = 1e-4, 3e-3  # shares of the bound that inexact pricing may give away: on a fine grid, and on a coarse one
PASSES = 24


@dataclass
class Branch:
    """The networks whose pairs keep to `choices`. None costs less than `bound` [$/y]."""

    bound: float
    choices: np.ndarray
    level: int  # of its grid
    worth: Array  # $/y per kW: the heat values that gave the best Lagrangian on that grid
    stride: float  # $/y per kW that a heat value moves if its row's heat is left unserved
    coarser: float = -math.inf  # the bound before the grid was last refined
    finer: float = math.inf  # $/y that the next finer grid may add
    visits: int = 0


class Dual:
    """One grid and the plans found on it. A plan is one way in which a pair could pass heat."""

    def __init__(self, grid: Grid, run: Run) -> None:
        self.grid, self.run = grid, run
        pairs, cells = grid.pairs, len(grid.cells)
        slots = int(np.clip(POOL / max(cells, 1), 4, SLOTS))
        self.plans, self.heats = np.zeros((len(pairs), slots), kernel.PLAN), np.zeros((slots, cells))
        self.owners = np.repeat(np.arange(len(pairs)), pairs["end"] - pairs["start"])
        self.batches = np.unique([0, *self.owners[::BATCH], len(pairs)]).tolist()

    def capital(self, areas: Array) -> Array:
        """`kernel.capital` of a row of areas [m²] for each pair."""
        pairs = self.grid.pairs[:, None]
        shell = np.clip(areas, 1e-300, pairs["shell"])
        return pairs["fixed"] + pairs["rate"] * areas * shell ** (pairs["exponent"] - 1)

    def mixed(self) -> Array:
        """The heat [kW] in each cell, with each pair's plans mixed by their weights."""
        return sum((self.plans["weight"][self.owners, s] * heats for s, heats in enumerate(self.heats)), np.zeros(1))

    def _admit(self, choices: np.ndarray) -> None:
        """Cost the plans as this branch does, and set aside those that it rules out. Slot 0 passes no heat."""
        plans, chosen = self.plans, choices[:, None]
        allowed = (plans["area"] > 0) & (plans["area"] <= chosen["high"]) & (chosen["state"] != kernel.BARRED)
        costs = plans["utility"] + self.capital(np.maximum(plans["area"], chosen["low"]))
        plans["cost"] = np.where(allowed, costs, math.inf)
        plans["cost"][:, 0] = np.where(choices["state"] == kernel.BUILT, costs[:, 0], 0.0)
        plans["weight"] *= allowed
        plans["weight"][:, 0] = np.maximum(1 - plans["weight"].sum(axis=1), 0.0)

    def _lagrangian(self, branch: Branch, worth: Array) -> float:
        """L = Σ worth x heat + Σ pairs' floors. Whatever the heat values, no network of the branch costs less."""
        grid, total = self.grid, float(self.grid.heat @ worth)
        size = max(abs(total), 1e-6)
        slack = min(max(branch.finer / 4, SLACK[0] * size), SLACK[1] * size) / len(grid.problem.streams)
        for first, last in zip(self.batches, self.batches[1:], strict=False):
            self.run.check()
            total += kernel.price(grid.model, (self.plans, self.heats), branch.choices, worth, slack, first, last)
        if total > branch.bound:
            branch.bound = max(branch.bound, total - grid.margin(worth))
        return total

    def ascend(self, branch: Branch, rounds: int) -> tuple[float, float]:
        """Improve a branch's heat values. Return the Lagrangian's gain, and what the pool of plans still promises."""
        grid = self.grid
        self._admit(branch.choices)
        unserved = grid.heat - np.bincount(grid.cells["row"], self.mixed(), len(grid.heat))
        began = best = self._lagrangian(branch, branch.worth)
        promised = 0.0
        for _ in range(rounds):
            self.run.step()
            stride = branch.stride / grid.scale
            free = branch.worth + stride * unserved
            hoped = kernel.mix(grid.model, (self.plans, self.heats), free, grid.ceiling, stride, PASSES)
            unserved[1:] = (free - branch.worth)[1:] / stride[1:]
            worth = np.minimum(free, grid.ceiling)
            promised = hoped + float(grid.heat @ worth) - best
            gain = self._lagrangian(branch, worth) - best
            if gain > 0:
                best, branch.worth = best + gain, worth
            branch.stride *= 1.5 if gain > max(promised, 0.0) / 2 else 1.1 if gain > 0 else 0.88
        return best - began, promised
