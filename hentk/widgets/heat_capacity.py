"""A widget on how finely a varying Cp is partitioned."""

import pandas as pd

from hentk.partitioning import partition, partition_problem
from hentk.plots.display import figures_html, list_html, table_html
from hentk.problem import Problem
from hentk.targeting.cascade import targets
from hentk.widgets.base import Job, Outcome, WhatIf, choice, problem_of, slider

MOST_PIECES = 10


def partitions(problem: Problem) -> WhatIf:
    """The number of straight pieces that stand for each varying Cp, against the fit and the targets.

    Controls: `pieces` (0 is a constant mean Cp) and `stream`, the (period, name) of the one that is drawn. Its
    `problem` is the partitioned one, and its `result` that stream's Partitioning.
    """
    problem = problem_of(problem)
    sloped = [(p.name, s) for p in problem.periods for s in p.streams if s.t_supply != s.t_target]
    varying = [(period, s) for period, s in sloped if s.cp_pieces and not s.curve.is_linear]
    several = len(problem.periods) > 1
    listed = [(f"{s.name} in {period}" if several else s.name, (period, s.name)) for period, s in varying or sloped]
    controls = {"pieces": slider("Pieces", 3, 0, MOST_PIECES, step=1), "stream": choice("Stream", listed)}
    true = targets(problem)
    notes = ["Zero pieces is a constant mean Cp." if varying else "No Cp varies here, so the pieces change nothing."]

    def work(job: Job) -> Outcome:
        pieces = round(job.values["pieces"])
        fitted = partition_problem(problem, pieces) if varying else problem
        job.advance(0.4)
        tables = {"true Cp": true.table, f"{pieces} piece(s)": targets(fitted).table}
        table = pd.concat(tables, names=["Targets with"])
        details = table_html(table if several else table.droplevel("period"), units=problem.units) + list_html(
            "Notes", notes
        )
        if job.values["stream"] is None:
            return Outcome(details=details, problem=fitted)
        period, name = job.values["stream"]
        fit = partition(problem.stream(name, period), pieces)
        job.advance(0.6)
        error = problem.units.show(fit.temperature_error, "K", ".3f")
        figures = {"R²": f"{fit.r_squared + 1e-12:.5f}", "Worst temperature error": error}
        return Outcome(summary=figures_html(figures), figure=fit.plot(), details=details, problem=fitted, result=fit)

    return WhatIf(f"{problem.name}: Cp partitions", controls, work, slow=True)
