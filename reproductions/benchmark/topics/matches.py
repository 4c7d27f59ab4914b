"""The fewest matches on the standard instances."""

import time
from collections.abc import Sequence
from threading import Event
from typing import Any

from hentk import Problem
from hentk.models.matching.instances import instances
from hentk.models.matching.search import prepare
from hentk.models.transshipment import fewest_matches
from reproductions.benchmark import cells
from reproductions.benchmark.runs import Rows

SECONDS = 60.0
PATIENCE = 0.2  # share of the limit that a run always gets, so that its MILP has had its turn
EQUALLED, SMALL = 32, 40  # the goals: so many instances equalled, and all of up to so many streams within one

TEXT = """## The fewest matches

The standard instances of Letsios, Kouyialis and Misener (2018), with a pair counted once over the whole network. "Best
known" and its bound are from CPLEX and Gurobi in up to four hours, and "heuristics" is the best of the paper's own.
`fewest_matches(problem, by_region=False)` runs once with seed 0 and a limit of {limit}, and checks its answer afresh.
It ends by itself once it is proved or has stalled. To save time, the benchmark also stops it after a fifth of the limit
once it has equalled the best known ("stopped"), so a full run could find fewer matches still.

{table}

{goals}
"""


def _run(problem: Problem, limit: float) -> dict[str, Any]:
    best, stop, began, reached = problem.published[0]["best"], Event(), time.perf_counter(), []

    def watch(done: float, count: float | None) -> None:
        if count is not None and count <= best:
            reached.append(time.perf_counter() - began)
            if PATIENCE <= done < 1:
                stop.set()

    found = fewest_matches(problem, by_region=False, time_limit=limit, progress=watch, stop=stop)
    seconds = time.perf_counter() - began
    equalled = round(min([*reached, seconds]), 2) if len(found) <= best else None
    figures = {"matches": len(found), "bound": found.bound, "equalled": equalled, "stopped": stop.is_set()}
    return figures | {"limit": limit, "seconds": round(seconds, 2), "method": found.method}


def measure(cap: float, cases: Sequence[str] | None) -> Rows:
    """One run on each instance."""
    prepare()
    for name, problem in instances().items():
        if not cases or name in cases:
            yield name, _run(problem, min(SECONDS, cap))


def section(rows: dict[str, Any], misses: list[str]) -> str:
    """The table, and the three goals."""
    problems, lines, equal, near, beaten = instances(), [], 0, True, True
    for name, run in rows.items():
        size, known, count = len(problems[name].streams), problems[name].published[0], run["matches"]
        equal += count <= known["best"]
        near &= size > SMALL or count <= known["best"] + 1
        beaten &= size <= SMALL or count < known["best_heuristic"]
        ending = "proved" if run["bound"] == count else "stopped" if run["stopped"] else "not proved"
        after = "never" if run["equalled"] is None else cells.seconds(run["equalled"])
        theirs = known["best"], known["bound"], known["best_heuristic"]
        lines.append((name, size, *theirs, count, run["bound"], after, cells.seconds(run["seconds"]), ending))
    header = "instance|streams|best known|its bound|heuristics|hentk|hentk's bound|equalled after|took|end"
    goals = {
        f"the best known equalled or bettered on at least {EQUALLED} instances ({equal} of {len(rows)})": equal
        >= EQUALLED,
        f"within one match on all of up to {SMALL} streams": near,
        "fewer matches than the paper's heuristics at 160 streams": beaten,
    }
    verdicts = cells.table("goal|", [(goal, cells.verdict(met, goal, misses)) for goal, met in goals.items()])
    limit = cells.limit(min(run["limit"] for run in rows.values()), SECONDS)
    return TEXT.format(limit=limit, table=cells.table(header, lines), goals=verdicts)
