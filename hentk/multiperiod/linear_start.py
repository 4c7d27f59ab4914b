"""The stage-wise model made linear by constant ALMTDs (thesis, section 4.4.2.2), as a start for the MINLP.

It goes to HiGHS, because APOPT's branch and bound finds nothing with this many binaries. A stream has its mean Cp
here, and a cost exponent other than one is replaced by a chord; the MINLP puts both right.
"""

import math
from collections.abc import Collection, Iterable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from hentk.models.linear import HighsModel, Linear
from hentk.models.stagewise import REQUIRED_DUTY
from hentk.models.superstructure import END, Match, fluid, groups, most_duty
from hentk.multiperiod.average_lmtd import Averages, period_averages
from hentk.multiperiod.driving_forces import vertical_slices
from hentk.problem import Problem, Stream
from hentk.runs.settings import Settings
from hentk.targeting.cascade import period_targets

MILP_SHARE = 0.6  # of a method's time, at most
NODES = 50  # of branch and bound, for each part of the MILP
SWEEPS = 1
GAP = 2e-3  # between the MILP's answer and its bound: the ALMTDs are rougher than that
LEAST_MEAN = 1.0  # K, for a pair that has an ALMTD in other periods only
NO_DUTY = 1e-6  # share of a match's most duty


class LinearStart(NamedTuple):
    """The MILP's `duties` [kW], and its own estimate of their `cost` [$/y]."""

    duties: dict[Match, tuple[float, ...]]
    cost: float

    def with_utilities(self, matches: Iterable[Match]) -> dict[Match, tuple[float, ...]]:
        """The duties, with every end utility among `matches` too: constant ALMTDs hide the cost of doing without."""
        idle = (0.0,) * len(next(iter(self.duties.values())))
        return {match: idle for match in matches if match.stage == END} | self.duties


class LinearStagewise(HighsModel):
    """The variables: a binary for each match, and each duty as a share of its most."""

    def __init__(self, problem: Problem, matches: Sequence[Match]) -> None:
        super().__init__()
        self.problem, self.matches, self.periods = problem, matches, range(len(problem.periods))
        self.most = {(m, p): most for m in matches for p in self.periods if (most := most_duty(problem, m, p))}  # kW
        self.share = {place: self.Var(0, lb=0, ub=1) for place in self.most}
        self.exists = {match: self.Var(0, lb=0, ub=1, integer=True) for match in matches}
        self.ends: dict[tuple[Match, str, int], list[Linear]] = {}  # °C at a stream's inlet and outlet

    def heat(self, matches: Iterable[Match], period: int) -> Linear:
        """The sum of these matches' duties [kW]."""
        return self.total(self.share[match, period] * self.most[match, period] for match in matches)

    def best_with(self, free: Collection[Match], fixed: Collection[Match], seconds: float) -> LinearStart | None:
        """The best choice among the `free` matches and the utilities, with the `fixed` ones kept and no others."""
        for match, binary in self.exists.items():
            (column,) = binary.terms
            low, high = (0, 1) if match in free or match.stage == END else (match in fixed, match in fixed)
            self.columns[column] = (low, high, True)
        solution = self.solve(NODES, GAP, seconds)
        if not solution:
            return None
        used = {at: share * self.most[at] for at, x in self.share.items() if (share := solution[x]) > NO_DUTY}
        duties = {match: tuple(used.get((match, p), 0.0) for p in self.periods) for match, _ in used}
        return LinearStart(duties, solution[self.objective])


def linear_start(
    problem: Problem, settings: Settings, matches: Sequence[Match], hrats: Sequence[float], sweeps: int = SWEEPS
) -> LinearStart | None:
    """A good answer to the MILP with ALMTDs at these approaches [K], one for each period; None if none is found.

    Branch and bound on all the binaries at once is slow to find anything good, so a few are set free at a time.
    The first pass fills the stages from the hot end with the pairs that face each other in that part of the
    composite curves. The first stage was filled before any other was known, so it is then chosen again. Each of
    the `sweeps` frees every stage and every hot stream in turn.
    """
    if not matches or settings.remaining() <= 0:
        return None
    model = LinearStagewise(problem, matches)
    _add_balances(model)
    _add_logic_and_approaches(model)
    _add_restrictions(model)
    _add_areas_and_costs(model, [period_averages(problem, p, hrat) for p, hrat in enumerate(hrats)])
    best: LinearStart | None = None

    def improve(free: Collection[Match]) -> None:
        nonlocal best
        if free and (seconds := settings.remaining()) > 0:
            found = model.best_with(free, best.duties if best else (), seconds)
            best = found if found and (best is None or found.cost < best.cost * (1 - 1e-9)) else best

    stages = range(1, max(match.stage for match in matches) + 1)
    vertical = _vertical_matches(problem, hrats, len(stages))
    for stage in stages:
        improve([match for match in matches if match.stage == stage and match in vertical])
    improve(matches if best is None else [match for match in matches if match.stage == 1])
    for _ in range(sweeps):
        before = best
        for stage in stages:
            improve([match for match in matches if match.stage == stage])
        for stream in problem.hot_streams:
            improve([match for match in matches if match.hot == stream.name and match.stage != END])
        if best is before:
            break
    return best


def _vertical_matches(problem: Problem, hrats: Sequence[float], stages: int) -> set[Match]:
    """With the recovered heat cut into equal stages, the pairs that face each other in each, in any period."""
    found = set()
    for period, hrat in zip(problem.periods, hrats, strict=True):
        duties = vertical_slices(period_targets("", period.streams, hrat))[1]
        hots, colds = ([s.name for s in period.streams if s.kind == kind] for kind in ("hot", "cold"))
        if not hots or not len(heat := np.cumsum(sum(duties[name] for name in hots))):
            continue
        edges = stages * (1 - np.append(0, heat) / heat[-1])  # from the cold end
        for hot, cold in product(hots, colds):
            for index in np.flatnonzero(np.minimum(duties[hot], duties[cold]) > NO_DUTY * heat[-1]):
                first, last = int(edges[index + 1]) + 1, math.ceil(edges[index])
                found |= {Match(hot, cold, stage) for stage in range(first, last + 1)}
    return found


def _add_balances(model: LinearStagewise) -> None:
    """Σ q = the stream's duty, and each stage's temperatures from the duties before it (4.32-4.43)."""
    for p, period in enumerate(model.problem.periods):
        working = [match for match in model.matches if (match, p) in model.most]
        for stream in period.streams:
            slope = (stream.t_target - stream.t_supply) / stream.duty
            passed: list[Match] = []
            for group in groups(model.problem, stream, working):
                ends = [model.total([stream.t_supply, model.heat(m, p) * slope]) for m in (passed, passed + group)]
                model.ends.update({(match, stream.name, p): ends for match in group})
                passed += group
            model.equal(model.heat(passed, p) * (1 / stream.duty), 1)


def _add_logic_and_approaches(model: LinearStagewise) -> None:
    """q ≤ Q_up z, and T_hot - T_cold + DT_up (1 - z) ≥ EMAT at both ends (4.44-4.50)."""
    problem = model.problem
    for (match, p), share in model.share.items():
        model.at_least(model.exists[match], share)
        hot, cold = (side for name in match[:2] if (side := fluid(problem, name, p)))
        relief = (1 - model.exists[match]) * max(problem.emat + cold.t_target - hot.t_target, 0.0)
        (hot_in, hot_out), (cold_in, cold_out) = (
            model.ends[match, side.name, p] if isinstance(side, Stream) else (side.t_supply, side.t_target)
            for side in (hot, cold)
        )
        model.at_least(model.total([hot_in, relief, -problem.emat]), cold_out)
        model.at_least(model.total([hot_out, relief, -problem.emat]), cold_in)


def _add_restrictions(model: LinearStagewise) -> None:
    limits = model.problem.restrictions
    capped = [(limits.max_units, list(model.matches))]
    for stream in model.problem.streams:
        capped += [(limits.branch_limit(stream), group) for group in groups(model.problem, stream, model.matches)]
    for limit, group in capped:
        if limit is not None:
            model.at_least(limit, model.total(model.exists[match] for match in group))
    for pair in limits.required:
        model.at_least(model.total(x for (match, _), x in model.share.items() if match[:2] == pair), REQUIRED_DUTY)


def _add_areas_and_costs(model: LinearStagewise, averages: Sequence[Averages]) -> None:
    """A ≥ q / (U ALMTD) in every period (4.63), and the annual cost (4.60). An area is a share of its largest."""
    problem = model.problem
    for match in model.matches:
        full = {}  # m² at the most duty, by period
        for p in (p for p in model.periods if (match, p) in model.most):
            mean = averages[p].get((match.hot, match.cold), max(problem.emat, LEAST_MEAN))
            full[p] = model.most[match, p] / (problem.overall_coefficient(match.hot, match.cold, p) * mean)
            model.Minimize(model.heat([match], p) * (problem.weights[p] * problem.price(match.hot, match.cold)))
        law, largest, area = problem.cost_law(match.hot, match.cold), max(full.values()), model.Var(0, lb=0, ub=1)
        for p, size in full.items():
            model.at_least(area, model.share[match, p] * (size / largest))
        model.Minimize(model.exists[match] * law.annual(0))
        model.Minimize(area * (2 * (law.annual(largest / 2) - law.annual(0))))
