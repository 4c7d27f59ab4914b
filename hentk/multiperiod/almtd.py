"""The multiperiod MINLP, started from the MILP that average LMTDs give (thesis, section 4.4.2.2)."""

from collections.abc import Sequence

from hentk.models.superstructure import all_matches
from hentk.multiperiod.average_lmtd import period_averages, recovery_approaches
from hentk.multiperiod.linear_start import MILP_SHARE, SWEEPS, linear_start
from hentk.multiperiod.simultaneous import refuse_settings, solve_all_periods, stage_count
from hentk.network import Design
from hentk.problem import Problem, checks
from hentk.runs.settings import Settings


def almtd(
    problem: Problem, settings: Settings, *, hrat: float | Sequence[float] | None = None, sweeps: int = SWEEPS
) -> Design:
    """Average LMTDs from the composite curves, the MILP that they give, and the MINLP started from its answer.

    `hrat` [K] is as in `average_lmtds`, and `sweeps` bounds the work on the MILP. As in the source, two
    streams that never face each other on the composite curves are not matched.
    """
    refuse_settings("almtd", settings, "start", "checkpoint")
    sweeps, stages = checks.count(sweeps, "sweeps"), stage_count(problem, settings)
    approaches = recovery_approaches(problem, hrat)
    averages = [period_averages(problem, index, approach) for index, approach in enumerate(approaches)]
    facing = set(problem.restrictions.required).union(*averages)
    every = all_matches(problem, stages)
    matches = [match for match in every if match[:2] in facing]
    first = linear_start(problem, settings.portion(MILP_SHARE), matches, approaches, sweeps)
    milp = first and {"estimate": first.cost, "units": len(first.duties), "seconds": round(settings.elapsed(), 2)}
    start = first.with_utilities(matches) if first else None
    design = solve_all_periods(problem, settings, matches if first else every, start)
    begun = "the MILP's answer" if first else "its usual first guess, as the MILP found nothing within its limits"
    note = (
        f"ALMTDs at approaches of {', '.join(f'{each:.1f}' for each in approaches)} K. Maximum-area MINLP in "
        f"{stages} stage(s), started from {begun}: a local optimum."
    )
    return design.labelled("almtd", note, stages=stages, hrat=approaches, milp=milp)
