"""The two ways to the fewest matches: the MILP, and a search with the MILP beside it for a bound."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from hentk.errors import InfeasibleError
from hentk.models.linear import HighsModel, on_solver, solve_linear
from hentk.models.matching.region import CLOSURE, Pair, Region
from hentk.problem.curve import Array
from hentk.runs.run import Run
from hentk.runs.settings import Settings

if TYPE_CHECKING:
    from hentk.models.matching.search import Walker

Answer = tuple[dict[Pair, Array], int]  # each match's heat by interval, and the bound on their number
SECONDS = 10.0
PROOF_SHARE, PROOF_VARIABLES = 0.15, 30_000  # of the time limit that the MILP gets beside the search, and its size
GLANCE, STALL = 0.1, 30  # flows without a gain, over the streams' number to the fourth: before the MILP, and in all
APOPT_SECONDS = 3.0  # of a time limit, after which HiGHS takes over unless APOPT was asked for
WALKERS = 2  # on any machine, so that an effort repeats


def expanded_balances(
    model: Any,
    hot: Sequence[int],
    cold: Sequence[int],
    allowed: Callable[[int, int], bool],
    loads: list[list[Any]],
    present: NDArray[np.bool_],
) -> dict[Pair, dict[int, Any]]:
    """A residual for each hot stream, so that each match has its own heat Q_ijk, which is returned by interval.

    R_ik = R_i(k-1) + Q_ik - Σ_j Q_ijk for each hot stream, and Σ_i Q_ijk = Q_jk for each cold one. The last
    residuals are left free: the overall balance empties them, and APOPT fails on an equation too many.
    """
    exchanged: dict[Pair, dict[int, Any]] = defaultdict(dict)
    received, intervals = defaultdict(list), present.shape[1]
    for i in hot:
        residual = 0.0
        for k in np.flatnonzero(present[i].cumsum()).tolist():
            sent = {j: model.Var(0, lb=0) for j in cold if present[j, k] and allowed(i, j)}
            leaving = model.Var(0, lb=0)
            model.equal(model.total([residual, loads[i][k]]), model.total([leaving, *sent.values()]))
            residual = leaving
            for j, heat in sent.items():
                exchanged[i, j][k] = heat
                received[j, k].append(heat)
    for j, k in product(cold, range(intervals)):
        if present[j, k]:
            model.equal(model.total(received[j, k]), loads[j][k])
    return exchanged


def _write_milp(model: Any, region: Region) -> tuple[dict[Pair, dict[int, Any]], dict[Pair, Any]]:
    """The heats Q_ijk and the switches y_ij of min Σ y_ij with Σ_k Q_ijk ≤ U_ij y_ij."""
    hot, heat = len(region.hot), region.heat
    rows = range(hot), range(hot, len(heat))
    exchanged = expanded_balances(model, *rows, lambda i, j: region.allowed[i, j - hot], heat.tolist(), heat > 0)
    switches = {pair: model.Var(1, lb=0, ub=1, integer=True) for pair in exchanged}
    for (i, j), parts in exchanged.items():
        model.at_least(switches[i, j] * float(region.most[i, j - hot]), model.total(parts.values()))
    model.Minimize(model.total(switches.values()))
    return exchanged, switches


def _walker(region: Region, seed: int | list[int] = 0) -> "Walker":
    from hentk.models.matching.search import Walker  # a small MILP has no need to wait for Numba

    return Walker(region, seed)


def by_milp(
    regions: list[Region], settings: Settings, solver: str | None, small: bool, nodes: int
) -> tuple[list[Answer], str, list[str]]:
    """Each region's answer by branch and bound, words that credit the method, and notes."""

    def work(model: Any, region: Region, seconds: float) -> tuple[Answer, str]:
        if solver or isinstance(model, HighsModel):
            return _solve_milp(model, region, nodes, seconds)
        answer, credit = _solve_milp(
            model, region, nodes, min(seconds / 2, APOPT_SECONDS) if seconds < math.inf else seconds
        )
        return (
            (answer, credit) if len(answer[0]) == answer[1] else _solve_milp(HighsModel(), region, nodes, seconds / 2)
        )

    found = []
    for done, region in enumerate(regions):
        seconds = max(settings.remaining() / (len(regions) - done), 0.2)
        found.append(on_solver(partial(work, region=region, seconds=seconds), solver, small=small))
    return [answer for answer, _ in found], f"transshipment MILP ({'; '.join(sorted({c for _, c in found}))})", []


def _solve_milp(model: Any, region: Region, nodes: int, time_limit: float) -> tuple[Answer, str]:
    exchanged, switches = _write_milp(model, region)
    solution, credit = solve_linear(model, gap=1e-4, nodes=nodes, time_limit=time_limit)
    if not solution:
        raise InfeasibleError("the solver found no set of matches: allow it more nodes or time")
    chosen, duties = [pair for pair, switch in switches.items() if solution[switch] > 0.5], region.heat.sum(axis=1)
    flows = {}
    for pair in chosen:
        flow = np.zeros(region.heat.shape[1])
        flow[list(exchanged[pair])] = [solution[part] for part in exchanged[pair].values()]
        if flow.sum() > CLOSURE / 10 * duties[list(pair)].min():
            flows[pair] = flow
    if "cut short" not in credit:
        bound = len(flows)
    else:
        bound = max(region.quick_bound(), _whole(solution.bound) if isinstance(model, HighsModel) else 0)
    if region.faults(flows):  # a switch within the solver's tolerance of 0 can pass all of a small stream's heat
        flows = _walker(region).complete(flows)
        credit += ", with matches added to close the balances: not proved optimal" * (len(flows) > bound)
    return (flows, min(bound, len(flows))), credit


def _whole(bound: float) -> int:
    return math.ceil(min(max(bound, 0.0), 1e9) - 1e-3)


class _Hunt:
    """The search in one region: its walkers, and the bound that would end it."""

    def __init__(self, region: Region, seed: int) -> None:
        self.region, self.merged = region, region.merged()
        self.walkers = [_walker(self.merged, [seed, number]) for number in range(WALKERS)]
        self.best: list[Pair] = []
        self.bound, self.idle = region.quick_bound(), 0
        self.adopt(list(self.walkers[0].complete([])))

    def adopt(self, pairs: list[Pair]) -> None:
        """Take these matches as the best, and bring the walkers that are behind up to them."""
        self.best, self.idle = pairs, 0
        for walker in self.walkers:
            if len(walker.best) != len(pairs):
                walker.restart(pairs)

    def wanted(self, patience: float) -> bool:
        """Whether the best is neither proved nor stalled."""
        return len(self.best) > self.bound and self.idle < patience * len(self.merged.heat) ** 4

    def advance(self, pool: ThreadPoolExecutor) -> int:
        """Let each walker go on for a moment, and return the flows that they solved."""
        solved = sum(pool.map(lambda walker: walker.advance(), self.walkers))
        self.idle += solved
        if len(found := min((walker.best for walker in self.walkers), key=len)) < len(self.best):
            self.adopt(found)
        return solved

    def prove(self, settings: Settings, nodes: int) -> None:
        """Ask the MILP for one match fewer. If there is no such answer, the best is proved."""
        region, model = self.merged, HighsModel()
        if (
            len(self.best) <= self.bound
            or len(region.hot) * (region.heat[len(region.hot) :] > 0).sum() > PROOF_VARIABLES
        ):
            return
        _, switches = _write_milp(model, region)
        model.at_least(len(self.best) - 1, model.total(switches.values()))
        for row, count in enumerate(region.fewest.tolist()):
            model.at_least(model.total(switch for pair, switch in switches.items() if row in pair), count)
        solution = model.solve(nodes, 1e-4, settings.remaining(), settings.stop)
        self.bound = max(self.bound, min(_whole(solution.bound), len(self.best)))
        if solution:
            pairs = list(_walker(region).complete(pair for pair in switches if solution[switches[pair]] > 0.5))
            if len(pairs) < len(self.best):
                self.adopt(pairs)

    def answer(self) -> Answer:
        """The best matches with their heat, found afresh on the region's own intervals."""
        flows = _walker(self.region).complete(self.best)
        return flows, min(self.bound, len(flows))


class _Run(Run):
    finds = "set of matches"


def by_search(regions: list[Region], settings: Settings, nodes: int) -> tuple[list[Answer], str, list[str]]:
    """Each region's answer by the search, words that credit the method, and notes.

    A short search comes first, then the MILP for a bound or a proof, and then the search until it is proved or stalls.
    """
    run, began = _Run(settings, "matching", seconds=SECONDS), settings.elapsed()
    from hentk.models.matching.search import prepare

    prepare()
    run.excuse(settings.elapsed() - began)
    run.reserve = 0.02 * (run.settings.time_limit or 0.0)
    hunts = [_Hunt(region, settings.seed) for region in regions]

    def search(patience: float, share: float) -> None:
        clock = run.settings.portion(share)
        while clock.remaining() and (wanted := [hunt for hunt in hunts if hunt.wanted(patience)]):
            for hunt in wanted:
                run.check()
                if run.work >= run.effort:
                    return
                run.work += hunt.advance(pool)
                if callable(settings.progress):  # the bar would show the count as a cost
                    run.record(sum(len(each.best) for each in hunts))

    with ThreadPoolExecutor(WALKERS) as pool, run:
        search(GLANCE, PROOF_SHARE)
        for hunt in sorted(hunts, key=lambda each: each.merged.heat.size):
            if nodes:
                hunt.prove(run.settings.portion(PROOF_SHARE), nodes)
        search(STALL, 1.0)
    answers = [hunt.answer() for hunt in hunts]
    proved = all(len(flows) == bound for flows, bound in answers)
    label = "search, proved optimal" if proved else "search, cut short: not proved optimal"
    return answers, label, run.notes
