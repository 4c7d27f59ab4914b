"""How long the targets of a large site take."""

import random
import time
from collections.abc import Sequence
from typing import Any

import hentk
from hentk.site import site_targets
from reproductions.benchmark import cells
from reproductions.benchmark.runs import Rows

STREAMS, ZONES, GOAL = 244, 20, 1.0  # the goal in seconds


def measure(cap: float, cases: Sequence[str] | None) -> Rows:
    """Target a seeded random site, with the utilities of the bundled one."""
    if cases:
        return
    draw = random.Random(0).uniform
    streams = [
        hentk.Stream(f"S{n}", draw(70, 270), draw(70, 270), duty=draw(100, 5000), zone=f"Z{n % ZONES}")
        for n in range(STREAMS)
    ]
    problem = hentk.read("chew_site").replace(streams=streams)
    began = time.perf_counter()
    found = site_targets(problem)
    _ = found.direct, found.total_site, found.mains.supplied
    yield f"targets for {STREAMS} random streams in {ZONES} zones", {"seconds": round(time.perf_counter() - began, 3)}


def section(rows: dict[str, Any], misses: list[str]) -> str:
    """The section of the page."""
    lines = [
        (what, f"{row['seconds']:g} s", f"under {GOAL:g} s", cells.verdict(row["seconds"] < GOAL, what, misses))
        for what, row in rows.items()
    ]
    return f"## Total site\n\n{cells.table('what|measured|goal|', lines)}"
