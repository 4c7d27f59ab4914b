"""SCIP on the classic problems. Its costs join the side-by-side table, and its bounds have a table of their own."""

from collections.abc import Sequence
from typing import Any

import hentk
from reproductions import scip
from reproductions.benchmark import cells
from reproductions.benchmark.runs import EVERY_RUN, RECORDS, RIVAL_SECONDS, Rows

TEXT = """## SCIP's bounds

SCIP solves the stage-wise model of Yee and Grossmann (1990) with three stages, isothermal mixing and Chen's mean, at
its default settings but for a gap of 0.01 %. Its networks are rated afresh under `lmtd` for the side-by-side table.
Its bound holds for that superstructure and mean alone, but hentk's [lower bounds](#lower-bounds) hold for any network.

{table}
"""


def measure(cap: float, cases: Sequence[str] | None) -> Rows:
    """One run on each classic problem."""
    limit = min(RIVAL_SECONDS, cap)
    for case in RECORDS:
        if not cases or case in cases:
            design, run = scip.solve(hentk.read(case), limit)
            if design:
                design.save(EVERY_RUN / f"{case}.scip.0.json")
                run |= {"cost": round(design.tac, 1), "history": design.details["history"]}
            yield case, run | {"limit": limit}


def section(rows: dict[str, Any], misses: list[str]) -> str:
    """SCIP's bound beside the best published cost."""
    lines = []
    for case, run in rows.items():
        best = min(entry["tac"] for entry in hentk.read(case).published)
        figures = (f"{run['bound']:,.0f}", f"{1 - run['bound'] / best:.1%}", cells.seconds(run["seconds"]))
        lines.append((case, *figures, cells.limit(run["limit"], RIVAL_SECONDS), run["note"]))
    return TEXT.format(table=cells.table("case|SCIP's bound|below the best published|took|limit|its run", lines))
