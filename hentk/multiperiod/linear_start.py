"""The stage-wise model made linear by constant ALMTDs (thesis, section 4.4.2.2), as a start for the MINLP."""

import math
from collections.abc import Collection, Iterable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from hentk.models.linear_stagewise import LinearStagewise
from hentk.models.superstructure import END, Match
from hentk.multiperiod.average_lmtd import period_averages
from hentk.multiperiod.driving_forces import vertical_slices
from hentk.problem import Problem
from hentk.runs.settings import Settings
from hentk.targeting.cascade import period_targets

MILP_SHARE = 0.6  # of a method's time, at most
NODES = 50  # of branch and bound, for each part of the MILP
SWEEPS = 1
GAP = 2e-3  # between the MILP's answer and its bound: the ALMTDs are rougher than that
LEAST_MEAN = 1.0  # K, for a pair that has an ALMTD in other periods only
NO_DUTY = 1e-6  # share of the recovered heat


class LinearStart(NamedTuple):
    """The MILP's `duties` [kW], and its own estimate of their `cost` [$/y]."""

    duties: dict[Match, tuple[float, ...]]
    cost: float

    def with_utilities(self, matches: Iterable[Match]) -> dict[Match, tuple[float, ...]]:
        """The duties, with every end utility among `matches` too: constant ALMTDs hide the cost of doing without."""
        idle = (0.0,) * len(next(iter(self.duties.values())))
        return {match: idle for match in matches if match.stage == END} | self.duties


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
    averages = [period_averages(problem, p, hrat) for p, hrat in enumerate(hrats)]
    otherwise = max(problem.emat, LEAST_MEAN)
    model = LinearStagewise(problem, matches, lambda match, p: averages[p].get((match.hot, match.cold), otherwise))
    ends = {match for match in matches if match.stage == END}
    best: LinearStart | None = None

    def improve(free: Collection[Match]) -> None:
        nonlocal best
        if not free or (seconds := settings.remaining()) <= 0:
            return
        choices = ends.union(free)
        fixed = set(best.duties if best else ()) - choices
        if found := model.best_with(choices, fixed, nodes=NODES, gap=GAP, time_limit=seconds, stop=settings.stop):
            duties, cost = found
            if best is None or cost < best.cost * (1 - 1e-9):
                best = LinearStart({match: duty for match, duty in duties.items() if any(duty)}, cost)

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
        hots, colds = (
            [s.name for s in period.streams if s.kind == kind and s.name in duties] for kind in ("hot", "cold")
        )
        if not hots or not len(heat := np.cumsum(sum(duties[name] for name in hots))):
            continue
        edges = stages * (1 - np.append(0, heat) / heat[-1])  # from the cold end
        for hot, cold in product(hots, colds):
            for index in np.flatnonzero(np.minimum(duties[hot], duties[cold]) > NO_DUTY * heat[-1]):
                first, last = int(edges[index + 1]) + 1, math.ceil(edges[index])
                found |= {Match(hot, cold, stage) for stage in range(first, last + 1)}
    return found
