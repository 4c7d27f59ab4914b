"""The maximum-area MINLP over all periods at once (thesis, section 4.3), which the other methods also end with."""

from collections.abc import Sequence

from hentk.errors import InfeasibleError, InputError
from hentk.models.minlp import MAX_MATCHES, optimise, resumed, staged
from hentk.models.solver import Expression
from hentk.models.stagewise import Stagewise, annual_cost
from hentk.models.subproblem import Subproblem
from hentk.models.superstructure import Duties, Match, all_matches, check_terms, default_stages
from hentk.network import Design
from hentk.problem import Problem
from hentk.runs.run import Run
from hentk.runs.settings import Settings
from hentk.targeting.cascade import period_targets


def simultaneous(problem: Problem, settings: Settings) -> Design:
    """The cheapest network found in the stage-wise superstructure of all the periods (equations 4.32 to 4.60).

    Without a start in the settings it makes the MINLP's usual first guess, which knows nothing of the composite
    curves. `settings.effort` counts structures.
    """
    run, given = resumed(problem, settings)
    start = None if given is None else staged(problem, given, settings.stages)
    stages = max([stage_count(problem, settings), *(match.stage for match in start or ())])
    matches = all_matches(problem, stages)
    start = None if start is None else {match: duties for match, duties in start.items() if match in matches}
    note = f"Maximum-area MINLP with utility bounds, {stages} stage(s), isothermal mixing: a local optimum."
    return solve_all_periods(problem, settings, matches, start, run).labelled("simultaneous", note, stages=stages)


def utility_bounds(problem: Problem, period: int) -> dict[str, tuple[float, float]]:
    """The minimum and maximum "heater" and "cooler" duty [kW]: the targets at no approach, and no recovery at all."""
    streams = problem.periods[period].streams
    found = period_targets("", [stream.replace(dt_contribution=None) for stream in streams], 0.0)
    return {
        "heater": (found.hot_utility, sum(stream.duty for stream in streams if not stream.is_hot)),
        "cooler": (found.cold_utility, sum(stream.duty for stream in streams if stream.is_hot)),
    }


def bounded_cost(model: Stagewise) -> Expression:
    """The annual cost [$/y] (4.60), with each period's utilities held within their bounds (section 4.4.2.1)."""
    problem = model.problem
    for p, period in enumerate(problem.periods):
        for kind, (least, most) in utility_bounds(problem, p).items():
            if not most:
                continue
            bought = [q for (m, at), q in model.duty.items() if at == p and problem.unit_kind(m.hot, m.cold) == kind]
            served = (stream for stream in period.streams if stream.is_hot == (kind == "cooler"))
            # What a trial structure leaves undone counts too, so that it can still show which stream needs a utility.
            undone = [stream.duty * model.shortfall[stream.name, p] for stream in served]
            share = model.named(model.total([*bought, *undone]) / most)
            # A hair of slack, as a bound that repeats a balance exactly makes the solver's basis singular.
            model.at_least(share, least / most - 1e-4)
            model.at_least(1 + 1e-4, share)
    return annual_cost(model)


def solve_all_periods(
    problem: Problem, settings: Settings, matches: Sequence[Match], start: Duties | None, run: Run | None = None
) -> Design:
    """The MINLP on these matches, from `start`."""
    return design_and_duties(problem, settings, matches, start, run)[0]


def design_and_duties(
    problem: Problem, settings: Settings, matches: Sequence[Match], start: Duties | None, run: Run | None = None
) -> tuple[Design, Duties]:
    """The MINLP's design, and its duties [kW] in the stages where it put them."""
    outcome, tried = optimise(Subproblem(problem, settings, objective=bounded_cost), matches, start, run=run)
    if outcome is None or outcome.design is None:
        faults = [f"{name} cannot be brought to its target" for name in outcome.short] if outcome else []
        raise InfeasibleError(f"the multiperiod MINLP found no feasible network: {advice(settings)}", faults)
    return outcome.design.labelled("given", structures=tried), outcome.duties


def advice(settings: Settings) -> str:
    """What to try after a run that found nothing."""
    return "allow more time" if settings.remaining() <= 0 else "try more stages, more effort or the method 'auto'"


def stage_count(problem: Problem, settings: Settings) -> int:
    """The number of stages to use, or InputError if the superstructure would be too large or cannot take a term."""
    check_terms(problem)
    stages = settings.stages or default_stages(problem)
    size = len(problem.hot_streams) * len(problem.cold_streams) * stages * len(problem.periods)
    if size > MAX_MATCHES:
        raise InputError(
            f"{stages} stages make {size:,} matches over the periods, and this method takes {MAX_MATCHES:,}: "
            "use fewer stages, or the method 'auto'"
        )
    return stages


def refuse_settings(method: str, settings: Settings, *names: str) -> None:
    """Raise InputError if one of these settings was given, since the method would ignore it."""
    for name in names:
        if getattr(settings, name) is not None:
            raise InputError(f"the method {method!r} builds its own start and takes no {name}; 'simultaneous' does")
