"""Isafiade and Short's hybrid method: matches from a STEP diagram and from one period make a small superstructure."""

import dataclasses
from collections.abc import Collection, Sequence
from functools import cache

from hentk.errors import InfeasibleError, InputError
from hentk.models.superstructure import END, Duties, Match, all_matches
from hentk.multiperiod.driving_forces import best_approach
from hentk.multiperiod.representative import representative_problem
from hentk.multiperiod.sequential import one_period_design, rescaled
from hentk.multiperiod.simultaneous import advice, design_and_duties, refuse_settings, solve_all_periods, stage_count
from hentk.multiperiod.step import StepMatch, step_diagram
from hentk.network import Design, rate
from hentk.problem import Problem, checks
from hentk.runs.settings import Settings

SINGLE_SHARE = 0.55  # of the time limit, for the representative period
FIRST_SHARE = 0.6  # of the time then left, for the first of two solutions


def hybrid(problem: Problem, settings: Settings, *, dt_min: float | None = None, second: bool = False) -> Design:
    """The multiperiod MINLP on the matches of the representative streams' STEP diagram and single-period design.

    `dt_min` [K] is the STEP diagram's, by default the cheapest by the cost target. `settings.stages` is for the
    single-period design, and `settings.effort` counts structures in each MINLP. Every stream is also
    offered its utilities. `details["superstructure"]` lists the process matches with where each came from.
    With `second`, the paper's second solution, which has fewer units, is put in the design's `alternatives`.
    """
    second = checks.flag(second, "second")
    refuse_settings("hybrid", settings, "start", "checkpoint")
    single_stages = stage_count(problem, settings)
    representative = representative_problem(problem)
    diagram = step_diagram(representative, best_approach(representative) if dt_min is None else dt_min)
    single = one_period_design(representative, settings.portion(SINGLE_SHARE), single_stages)
    if single is None:
        raise InfeasibleError(f"no network was found for the representative streams: {advice(settings)}")
    from_step = staged_matches(diagram.matches)
    stage_of = aligned_stages(single.duties, from_step)
    from_single = {match._replace(stage=stage_of[match.stage]): duties for match, duties in single.duties.items()}
    stages = max([1, *(match.stage for match in (*from_step, *from_single))])
    matches = [m for m in all_matches(problem, stages) if m.stage == END or m in from_step or m in from_single]
    start = rescaled({m: duties for m, duties in from_single.items() if m in matches}, representative, problem)
    design, duties = design_and_duties(problem, settings.portion(FIRST_SHARE) if second else settings, matches, start)
    origins = {(True, True): "both", (True, False): "STEP", (False, True): "single period"}
    offered = [[*m, origins[m in from_step, m in from_single]] for m in matches if m.stage != END]
    note = (
        f"Reduced superstructure of {len(offered)} matches in {stages} stage(s), from the STEP diagram at "
        f"{diagram.dt_min:.1f} K and a design for the representative streams: a local optimum."
    )
    cost = single.design.tac if single.design else None
    design = design.labelled(
        "hybrid", note, stages=stages, dt_min=diagram.dt_min, superstructure=offered, representative_cost=cost
    )
    return with_second_solution(design, settings, matches, duties) if second else design


def with_second_solution(first: Design, settings: Settings, matches: Sequence[Match], duties: Duties) -> Design:
    """`first`, with an alternative of fewer units from the superstructure less the stages that it left empty.

    The paper only removes those stages. That alone leaves `first` as good as it was, so here the units are limited too.
    """
    problem, most = first.problem, len(duties) - 1
    used = {END, *(match.stage for match in duties)}
    try:
        simpler = problem.replace(restrictions=problem.restrictions.replace(max_units=most))
        found = solve_all_periods(simpler, settings, [match for match in matches if match.stage in used], duties)
    except (InfeasibleError, InputError):  # the limit may be below what the streams or the required matches need
        return first.labelled("hybrid", f"No second solution was found with fewer than {len(duties)} units.")
    empty = sorted({match.stage for match in matches} - used)
    note = (
        f"Second solution, with at most {most} units and without the {len(empty)} stage(s) that the first left empty."
    )
    second = rate(problem, found.network, area_method=found.area_method)
    return dataclasses.replace(first, alternatives=(second.labelled("hybrid", note, *found.notes, empty_stages=empty),))


def staged_matches(matches: Sequence[StepMatch]) -> list[Match]:
    """The STEP matches, from the hot end down, each in a stage of its own, so that no stream is split.

    A match that only carries on the last one on both of its streams is joined to it.
    """
    staged: list[Match] = []
    last: dict[str, Match] = {}
    for match in matches:
        if match.hot not in last or last[match.hot] != last.get(match.cold):
            staged.append(Match(match.hot, match.cold, len(staged) + 1))
            last[match.hot] = last[match.cold] = staged[-1]
    return staged


def aligned_stages(single: Duties, from_step: Collection[Match]) -> dict[int, int]:
    """Where each stage of the single-period design goes in the STEP grid: in order, sharing as much as it can.

    Among equal choices a stage keeps its relative place along the network.
    """
    used = sorted({match.stage for match in single} - {END})
    places = max([len(used), *(match.stage for match in from_step)])

    @cache
    def best(index: int, first: int) -> tuple[float, tuple[int, ...]]:
        if index == len(used):
            return 0.0, ()
        options = []
        for place in range(first, places - len(used) + index + 2):
            shared = sum(match._replace(stage=place) in from_step for match in single if match.stage == used[index])
            drift = abs((place - 0.5) / places - (index + 0.5) / len(used))
            score, rest = best(index + 1, place + 1)
            options.append((score + shared - drift / len(used), (place, *rest)))
        return max(options)

    return {END: END, **dict(zip(used, best(0, 1)[1], strict=True))}
