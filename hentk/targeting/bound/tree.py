"""Branch and bound over the pairs. The cheapest open branch is the bound, so it holds at every moment."""

import heapq
import itertools
import math

import numpy as np

from hentk.errors import InfeasibleError
from hentk.problem import Problem
from hentk.runs.run import Run
from hentk.targeting.bound import kernel
from hentk.targeting.bound.dual import Branch, Dual
from hentk.targeting.bound.grid import Grid, sides
from hentk.targeting.bound.sketch import RelaxedMatch

ROUNDS = 12  # steps of the heat values before the cheapest branch is looked for again
PRECISION = 5e-5  # share of the cost: a smaller gain is not worth a step
MAX_PARCELS, MAX_CELLS = 30_000, 1.5e6  # of one link, and of one grid: beyond these a grid is not refined
STALL = 3000  # steps, at least, before a bound that no longer rises is given up


def prepare() -> None:
    """Load the compiled loops, or compile them on their first use on this machine."""
    records = [np.zeros(0, kind) for kind in (kernel.PAIR, kernel.LINK, kernel.CELL)]
    model, pool, row = (*records, np.zeros((1, 1))), (np.zeros((0, 2), kernel.PLAN), np.zeros((2, 0))), np.zeros(1)
    kernel.price(model, pool, np.zeros(0, kernel.CHOICE), row, 0.0, 0, 0)
    kernel.mix(model, pool, row, row, row, 0)


class Tree:
    """Branches that between them hold every network, and the grids that they are relaxed on."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, self.run = problem, run
        self.duals: list[Dual] = []
        self.open: list[tuple[float, int, Branch]] = []
        self.splits = 0
        self.history: list[tuple[float, float]] = []  # seconds, and the bound from then on
        self.matches: list[RelaxedMatch] = []
        self.ending = "limit"
        self._order = itertools.count()

    @property
    def bound(self) -> float:
        """The bound so far [$/y]. Before any work, it is the most that utilities of negative price could earn."""
        problem, credit = self.problem, 0.0
        for p, period in enumerate(problem.periods):
            for stream in period.streams:
                prices = (problem.utility_price(u.name, p) for u in problem.utilities if u.kind != stream.kind)
                credit += problem.weights[p] * 1.001 * stream.duty * min([0.0, *prices])
        return min((max(branch.bound, credit) for _, _, branch in self.open), default=credit)

    def grow(self) -> None:
        """Work on the cheapest branch until nothing raises it. The run may end this at any point."""
        self._plant()
        gained_at, then = 0, -math.inf
        while True:
            branch = self.open[0][2]
            dual = self.duals[branch.level]
            gain, promised = dual.ascend(branch, ROUNDS)
            branch.visits += 1
            hope = max(gain, promised / branch.visits**2)
            heapq.heapreplace(self.open, (branch.bound, next(self._order), branch))
            size = max(abs(branch.bound), 0.01 * float(np.abs(dual.grid.heat * branch.worth).sum()), 1e-6)
            lowest = self._record()
            if lowest > then + 4 * PRECISION * size:
                gained_at, then = self.run.work, lowest
            elif self.run.work > 2 * gained_at + STALL:
                self.ending = "stalled"
                return
            if self.open[0][2] is branch and not self._advance(branch, dual, hope, PRECISION * size):
                self.ending = "solved"
                return

    def _plant(self) -> None:
        problem = self.problem
        self.periods = [sides(problem, p, self.run.settings.area_method) for p in range(len(problem.periods))]
        ends = [t for period in problem.periods for s in period.streams for t in (s.t_supply, s.t_target)]
        widest = max(side.levels[-1] - side.levels[0] for found in self.periods for side in found.values())
        step = 2.0 ** round(math.log2(max(np.ptp(ends) / 10, widest / 100, 0.1)))
        grid = Grid(problem, self.periods, step, self.run.check)
        self.duals.append(Dual(grid, self.run))
        choices = np.zeros(len(grid.pairs), kernel.CHOICE)
        choices["high"] = math.inf
        choices["state"][[k for k, pair in enumerate(grid.names) if pair in problem.restrictions.required]] = (
            kernel.BUILT
        )
        duties = grid.cells["capacity"][grid.links["start"] + grid.links["hot"] + grid.links["cold"]]
        everything = self.duals[0].capital(grid.pairs["largest"][:, None]).sum() + np.abs(grid.links["price"]) @ duties
        self.ceiling = 1e3 * (everything + 1)  # far above the cost of every pair at its largest
        stride = np.abs(grid.links["price"]).max(initial=0.0) / 4 or 1.0
        self.open = [(-math.inf, next(self._order), Branch(-math.inf, choices, 0, np.zeros(len(grid.heat)), stride))]

    def _record(self) -> float:
        lowest = self.open[0][0]
        if lowest > self.ceiling:
            raise InfeasibleError("no network meets every target within the approach, the limits and the restrictions")
        if not self.history or lowest > self.history[-1][1]:
            self.history.append((round(self.run.settings.elapsed(), 3), lowest))
        return lowest

    def _advance(self, branch: Branch, dual: Dual, hope: float, little: float) -> bool:
        """Leave a branch to its heat values, refine its grid or split it: whichever promises most. False if none."""
        gain, children = self._split(branch, dual)
        finer = branch.finer
        if branch.coarser > -math.inf:  # the error falls with the square of the step
            finer = max((branch.bound - branch.coarser) / 3, finer / 8 if finer < math.inf else 20 * little)
        links, cells = dual.grid.links, len(dual.grid.cells)
        if (
            ((links["hot"] + 8) * (links["cold"] + 8)).max(initial=0) > MAX_PARCELS
            or cells > MAX_CELLS
            or branch.level > 11
        ):
            finer = 0.0
        if hope > max(min(0.1 * max(gain, finer), 40 * little), little / 4):
            return True
        self._note_matches(dual)
        if max(gain, finer) < little:
            return False
        stride = max(branch.stride, 0.1 * float(np.sqrt(np.mean(branch.worth**2))))
        if finer > 0.3 * gain:
            if branch.level + 1 == len(self.duals):
                self.duals.append(Dual(Grid(self.problem, self.periods, dual.grid.step / 2, self.run.check), self.run))
            worth = self.duals[branch.level + 1].grid.carried(dual.grid, branch.worth)
            new = [Branch(branch.bound, branch.choices, branch.level + 1, worth, stride, branch.bound, finer)]
        else:
            self.splits += 1
            new = [
                Branch(branch.bound, choices, branch.level, branch.worth, stride, finer=finer) for choices in children
            ]
        entries = [(each.bound, next(self._order), each) for each in new]
        for entry in entries[1:]:  # before the parent leaves, so that Ctrl-C cannot lose a branch
            heapq.heappush(self.open, entry)
        heapq.heapreplace(self.open, entries[0])
        return True

    def _split(self, branch: Branch, dual: Dual) -> tuple[float, list[np.ndarray]]:
        """The pair whose mix of plans is most unlike one exchanger: by how much [$/y], and two ways to settle it."""
        choices, plans, fixed = branch.choices, dual.plans, dual.grid.pairs["fixed"]
        if not len(choices):
            return 0.0, []
        areas = np.maximum(plans["area"], choices["low"][:, None])
        mean, idle = (plans["weight"] * areas).sum(axis=1), plans["weight"][:, 0]
        concave = dual.capital(mean[:, None])[:, 0] - (plans["weight"] * dual.capital(areas)).sum(axis=1)
        undecided = np.where(choices["state"] == kernel.FREE, np.minimum(idle, 1 - idle) * fixed, 0.0)
        k = int((undecided + concave).argmax())
        less, more = choices.copy(), choices.copy()
        more["state"][k] = kernel.BUILT
        if undecided[k] > concave[k]:
            less["state"][k] = kernel.BARRED
        else:
            less["high"][k] = more["low"][k] = mean[k]
        return float(undecided[k] + concave[k]), [less, more]

    def _note_matches(self, dual: Dual) -> None:
        grid, plans, heats = dual.grid, dual.plans, dual.mixed()
        weights, self.matches = np.array(self.problem.weights)[grid.periods], []
        for k in np.flatnonzero(plans["weight"][:, 0] < 0.999):
            duty, moments = 0.0, np.zeros(2)
            for n in range(grid.pairs[k]["first"], grid.pairs[k]["last"]):
                start, hot, cold, shift = (grid.links[n][field] for field in ("start", "hot", "cold", "shift"))
                cells = slice(start, start + hot + cold)
                passed = weights[n] * (heats[cells] + grid.cells["share"][cells] * heats[cells.stop])
                nodes = grid.first_nodes[n] + np.append(np.arange(hot), shift + np.arange(cold))
                duty += passed.sum() / 2
                moments -= np.add.reduceat(passed * nodes, [0, hot]) * grid.step
            if (pair := grid.names[k]) and duty > 0:
                area, built = plans["weight"][k] @ plans["area"][k], 1 - plans["weight"][k, 0]
                figures = duty, area, built, moments[0] / duty + self.problem.emat, moments[1] / duty
                self.matches.append(RelaxedMatch(*pair, *map(float, figures)))
