"""How close the lower bound comes to the best known networks, and what its matches are worth as a start."""

import math
import statistics
from collections.abc import Sequence
from typing import Any

import hentk
from hentk.targeting import lower_bound
from reproductions.benchmark import cells
from reproductions.benchmark.runs import BEST, Rows

SECONDS = 60.0
EFFORTS, SEEDS = (1000, 30_000), range(3)
GOALS = {  # the share below the best known cost, at most
    "preheat_constant_cp": 0.008,
    "yee_grossmann_6s": 0.015,
    "yee_grossmann_4s_synheat": 0.03,
    "aromatics_9s": 0.03,
    "bjork_pettersson_15s": 0.08,
    "bjork_pettersson_39s": 0.12,
}

TEXT = """## Lower bounds

`lower_bound(problem)` on one core, with compilation left out. The best known cost is the lower of the best published
and the network in [best/](best/), rated under `lmtd`. The run ends before its limit if the relaxation is solved or the
bound has stalled.

{bounds}

The search from nothing, and from the bound's matches (`start=bound.start`): the median cost of three seeds at a fixed
effort. The time that the bound took is not counted.

{starts}
"""


def _best_known(case: str) -> float:
    problem = hentk.read(case)
    ours = hentk.rate(problem, hentk.read_network(BEST / f"{case}.json"), area_method="lmtd").tac
    return min(ours, *(entry["tac"] for entry in problem.published))


def _searched(problem: hentk.Problem, effort: int, start: hentk.Network | None) -> float:
    runs = (
        hentk.synthesise(problem, "search", effort=effort, seed=seed, start=start, progress=False) for seed in SEEDS
    )
    return round(statistics.median(design.tac for design in runs), 1)


def measure(cap: float, cases: Sequence[str] | None) -> Rows:
    """One run on each case."""
    for case in GOALS:
        if not cases or case in cases:
            problem, limit = hentk.read(case), min(SECONDS, cap)
            bound = lower_bound(problem, time_limit=limit)
            thinned = {round(2 * math.log2(at + 1e-3)): [at, round(cost, 1)] for at, cost in bound.history}
            starts = [_searched(problem, effort, start) for effort in EFFORTS for start in (None, bound.start)]
            run = {"bound": math.floor(bound.cost), "limit": limit, "seconds": bound.seconds, "ending": bound.ending}
            yield case, run | {"history": list(thinned.values()), "starts": starts}


def section(rows: dict[str, Any], misses: list[str]) -> str:
    """The two tables. A bound above a known network misses its goal too."""
    bounds, starts = [], []
    for case, run in rows.items():
        best, goal = _best_known(case), GOALS[case]
        gap = 1 - run["bound"] / best
        reached = next((at for at, cost in run["history"] if cost >= (1 - goal) * best), math.inf)
        times = cells.seconds(reached), cells.seconds(run["seconds"]), cells.limit(run["limit"], SECONDS), run["ending"]
        verdict = cells.verdict(0 <= gap <= goal, f"the bound of {case}", misses)
        bounds.append((case, f"{best:,.0f}", f"{run['bound']:,}", f"{gap:.2%}", f"{goal:.1%}", *times, verdict))
        starts.append((case, *(f"{cost:,.0f}" for cost in run["starts"])))
    heads = "|".join(f"{effort:,} moves from {start}" for effort in EFFORTS for start in ("nothing", "the bound"))
    first = cells.table("case|best known|bound|below it|goal|goal met by|took|limit|end|", bounds)
    return TEXT.format(bounds=first, starts=cells.table(f"case|{heads}", starts))
