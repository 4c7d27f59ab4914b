"""Whether a retrofit's search gives the same answer on every seed."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import hentk
from hentk import Restrictions, retrofit
from reproductions.benchmark.cells import limit, table, verdict

CASE, SECONDS, SEEDS, SPREAD = "crude_train_segmented", 30.0, 5, 0.005
RULES = Restrictions(min_fraction=0.1, max_overshoot=20, min_duty=100)
GROWTH, CHENS = 0.5, "Chen's terms"


def measure(cap: float, cases: Sequence[str] | None) -> Iterator[tuple[str, dict[str, Any]]]:
    """The TAC [$/y] that each seed reaches, on Chen's terms and under the rules of notebook 42."""
    if cases and CASE not in cases:
        return
    problem, train = hentk.read(CASE), hentk.read_network(f"{CASE}.existing")
    assert problem.retrofit
    buildable = problem.replace(restrictions=RULES, retrofit=problem.retrofit.replace(max_growth=GROWTH))
    seconds = min(cap, SECONDS)
    retrofit.optimise(problem, train, effort=1, progress=False)  # loads the kernel
    for terms, case in ((CHENS, problem), ("buildable rules", buildable)):
        runs = (retrofit.optimise(case, train, time_limit=seconds, seed=seed, progress=False) for seed in range(SEEDS))
        yield terms, {"seconds": seconds, "costs": [run.tac for run in runs]}


def section(rows: Mapping[str, Any], misses: list[str]) -> str:
    """The section of the benchmark's page."""
    lines = []
    for terms, row in rows.items():
        best, worst = min(row["costs"]), max(row["costs"])
        close = worst <= best * (1 + SPREAD)
        met = verdict(close, "the same retrofit on every seed", misses) if terms == CHENS else "none set"
        lines.append(
            (terms, limit(row["seconds"], SECONDS), f"{best:,.0f}", f"{worst:,.0f}", f"{worst / best - 1:.2%}", met)
        )
    about = (
        f"`retrofit.optimise` on `{CASE}`, with seeds 0 to {SEEDS - 1}. The goal is a spread of {SPREAD:.1%} at most. "
        f"The buildable rules are a branch of {RULES.min_fraction:.0%} or more, a duty of {RULES.min_duty:g} kW or "
        f"more, an overshoot of {RULES.max_overshoot:g} K at most, and a new shell beyond {GROWTH:.0%} of growth."
    )
    return f"## Retrofit\n\n{about}\n\n{table('terms|time|best TAC, $/y|worst TAC, $/y|spread|goal', lines)}"
