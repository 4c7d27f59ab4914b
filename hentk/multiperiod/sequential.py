"""The sequential method (thesis, section 4.2): design for one period, adapt to the others, and merge."""

import dataclasses
from collections.abc import Mapping

from hentk.errors import InfeasibleError, InputError
from hentk.models.neighbourhood import Walk
from hentk.models.subproblem import Outcome, Subproblem
from hentk.models.superstructure import Duties, Match, all_matches, network_from, places, unit_names
from hentk.multiperiod.adaptation import least_change
from hentk.multiperiod.driving_forces import best_approach
from hentk.multiperiod.fixed_areas import keep_areas, with_overshoots
from hentk.multiperiod.linear_start import MILP_SHARE, linear_start
from hentk.multiperiod.simultaneous import advice, refuse_settings, stage_count
from hentk.network import Design, Network, rate
from hentk.network.design import rate_strictly
from hentk.problem import Problem
from hentk.problem.support import PRICES, RULES, refuse_terms
from hentk.runs.run import Run
from hentk.runs.settings import Settings

MODELS = {"A": "process areas fixed", "B": "minimum squared area change", "C": "minimum added area"}
DESIGN_SHARE = 0.75  # of the time for one starting period; the rest is for adapting


def sequential(problem: Problem, settings: Settings, *, model: str = "C", period: int | str | None = None) -> Design:
    """Design for `period`, adapt that network to each other period by `model`, and merge the results.

    `model` is "A" (process areas fixed; utilities may be added or change kind), "B" (minimum squared area change)
    or "C" (minimum added area). Without `period` each is tried in turn; the cheapest result is returned, with the
    others as its `alternatives`. `settings.start` is a ready stage-wise network for `period` alone.

    Where model A takes a stream past its target, the design's `problem` has that stream end where it really
    does, and a new stream that a utility of the other kind brings back. Its `notes` name each.
    """
    if model not in MODELS:
        raise InputError(f"the sequential method's model must be one of {', '.join(MODELS)}, not {model!r}")
    refuse_settings("sequential", settings, "checkpoint")
    if settings.start is not None and period is None:
        raise InputError("the sequential method's start is a network for one period: say which, with period=")
    stages = stage_count(problem, settings)
    if model == "A":  # its fixed areas leave no duty free to meet a limit, or to stop a stream short
        refuse_terms(problem, "model A", takes=(*RULES, *PRICES, "period_utilities"), hint="Models B and C can.")
    firsts = range(len(problem.periods)) if period is None else [problem.period_index(period)]
    designs: list[Design] = []
    faults = []
    with Run(settings, "Sequential") as run:
        run.effort = len(firsts)
        for done, first in enumerate(firsts):
            try:
                designs.append(_from_period(problem, settings, 1 / (len(firsts) - done), first, model, stages))
                run.record(designs[-1].tac)
            except InfeasibleError as error:
                faults.append(f"from period {problem.periods[first].name}: {' '.join(str(error).split())}")
            run.work += 1
            run.report()
    if not designs:
        run.reraise()
        raise InfeasibleError(f"the sequential method found no network for every period: {advice(settings)}", faults)
    best, *others = sorted(designs, key=lambda design: design.tac)
    best = best.labelled("sequential", *run.notes, *(f"No result {fault}." for fault in faults))
    return dataclasses.replace(best, alternatives=tuple(others))


def one_period_design(problem: Problem, settings: Settings, stages: int) -> Outcome | None:
    """The single-period MINLP's best feasible outcome, if it finds one. Its first structure is a linearised model's."""
    matches = all_matches(problem, stages)
    first = linear_start(problem, settings.portion(MILP_SHARE), matches, [best_approach(problem)])
    walk = Walk(Subproblem(problem, settings), matches)
    outcome = walk.run(first.with_utilities(matches) if first else None)
    if outcome is None and walk.crash:
        raise walk.crash
    return outcome if outcome and outcome.design else None


def rescaled(duties: Duties, old: Problem, new: Problem) -> dict[Match, tuple[float, ...]]:
    """First guesses for each period of `new`: the duties of `old`'s one period, scaled as their streams are."""
    before = old.periods[0].by_name

    def ratio(match: Match, period: int) -> float:
        now = new.periods[period].by_name
        return min(now[name].duty / before[name].duty if name in now else 0.0 for name in match[:2] if name in before)

    return {match: tuple(q[0] * ratio(match, p) for p in range(len(new.periods))) for match, q in duties.items()}


def _from_period(problem: Problem, settings: Settings, share: float, first: int, model: str, stages: int) -> Design:
    base, name = problem.in_period(first), problem.periods[first].name
    network = settings.start
    if network is None:
        outcome = one_period_design(base, settings.portion(DESIGN_SHARE * share), stages)
        if outcome is None:
            raise InfeasibleError("no network was found for that period alone")
        network = outcome.network
    initial, duties, areas = _initial(base, network, settings)
    each: list[Mapping[Match, float]] = []
    notes = [f"Designed for period {name} and adapted by model {model} ({MODELS[model]})."]
    overshoots = []
    for index, period in enumerate(problem.periods):
        other = problem.in_period(index)
        other = other.replace(restrictions=dataclasses.replace(other.restrictions, required=()))
        known = other.periods[0].by_name.keys() | other.utility_by_name.keys()
        start = rescaled({match: q for match, q in duties.items() if known >= set(match[:2])}, base, other)
        adapt = keep_areas if model == "A" else least_change
        found = None if index == first else adapt(other, settings, start, areas, model)
        if found is None and index != first:
            raise InfeasibleError(f"model {model} could not adapt the network to period {period.name}")
        each.append(found.duties if found else {match: q[0] for match, q in duties.items()})
        overshoots.append(found.overshoots if found else {})
        notes += [f"Period {period.name}: {note}" for note in found.notes] if found else []
    merged = {match: tuple(part.get(match, 0.0) for part in each) for match in sorted(set().union(*each))}
    problem, returns, told = with_overshoots(problem, overshoots)
    # The units keep the names that they have in the first network.
    names = unit_names(problem, merged | returns, {m: unit for unit, m in places(base, initial.network).items()})
    design = rate_strictly(
        problem, network_from(problem, merged | returns, names=names), area_method=settings.area_method
    )
    return design.labelled("sequential", *notes, *told, model=model, period=name, single_period_cost=initial.tac)


def _initial(base: Problem, network: Network, settings: Settings) -> tuple[Design, Duties, dict[Match, float]]:
    """The first network as the models see it, with isothermal mixing: its rating, duties and areas."""
    found = places(base, network)
    duties = {match: network.unit(unit).duty for unit, match in found.items()}
    names = {match: unit for unit, match in found.items()}
    design = rate(base, network_from(base, duties, names=names), area_method=settings.area_method)
    return design, duties, {match: design.areas[unit] for match, unit in names.items()}
