"""The search on cases with a real plant's terms: shells, rules for branches, and limited and vented utilities."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from reproductions.benchmark.cells import limit, table, verdict
from reproductions.benchmark.runs import timed

SECONDS = 30.0
# case: its terms, the median cost at most [$/y], and the spread over the seeds at most
GOALS = {
    "shells_15s": ("1-2 shells of 500 m² at most, F_T ≥ 0.8", 1_720_000, None),
    "rules_13s": ("no overshoot, branches of 15 % and units of 100 kW or more", 2_600_000, None),
    "steam_raising": ("vented flue gas, limited LP steam, three levels raised", 264_235, 0.005),
}
SEEDS = range(5)


def measure(cap: float, cases: Sequence[str] | None) -> Iterator[tuple[str, dict[str, Any]]]:
    """Five seeds of `auto` on each case. `timed` saves their networks."""
    for case in GOALS:
        if not cases or case in cases:
            seconds = min(cap, SECONDS)
            yield case, {"seconds": seconds, "costs": [timed(case, "integrated", seconds, s)["cost"] for s in SEEDS]}


def section(rows: Mapping[str, Any], misses: list[str]) -> str:
    """The section of the benchmark's page."""
    lines = []
    for case, row in rows.items():
        terms, most, widest = GOALS[case]
        costs = sorted(row["costs"])
        median, spread = costs[len(costs) // 2], costs[-1] / costs[0] - 1
        goal = f"{most:,}" + (f", within {widest:.1%}" if widest else "")
        met = verdict(median <= most and spread <= (widest or spread), f"{case} at {goal}", misses)
        figures = (f"{costs[0]:,.0f}", f"{median:,.0f}", f"{spread:.2%}")
        lines.append((f"`{case}`", terms, limit(row["seconds"], SECONDS), *figures, goal, met))
    about = (
        f"`auto` with seeds 0 to {SEEDS[-1]} and integrated areas. The goal is for the median TAC. Every run's network "
        "is saved in out/benchmark, and the cheapest is kept in [best](best)."
    )
    header = "case|terms|time|best TAC, $/y|median TAC, $/y|spread|goal, $/y|verdict"
    return f"## A real plant's terms\n\n{about}\n\n{table(header, lines)}"
