"""The standard instances of the fewest-matches problem, as collected by Letsios, Kouyialis and Misener (2018)."""

import json

from hentk.problem import Problem, Stream, Utility
from hentk.resources import bundled

FIGURES = ("best", "bound", "best_heuristic", "seconds", "utility_cost")


def instances() -> dict[str, Problem]:
    """Each instance by name, the smallest first. `published[0]` has its FIGURES, which count a pair once."""
    document = json.loads((bundled("data") / "matches.json").read_text(encoding="utf-8"))
    return {
        row["name"]: Problem(
            [Stream(f"S{number}", *stream) for number, stream in enumerate(row["streams"], 1)],
            [Utility(*utility, price=price) for *utility, price in row["utilities"]],
            emat=row["dt_min"],
            name=row["name"],
            source=document["source"],
            published=[{figure: row[figure] for figure in FIGURES}],
        )
        for row in document["instances"]
    }
