"""Models B and C of the sequential method: the same units, with their areas changed as little as may be."""

from collections.abc import Mapping
from typing import NamedTuple

from hentk.models.solver import Expression
from hentk.models.stagewise import Stagewise, operating_cost, typical_cost
from hentk.models.subproblem import Subproblem
from hentk.models.superstructure import END, Duties, Match, all_matches
from hentk.problem import Problem
from hentk.runs.settings import Settings

TIE_BREAK = 1e-3  # the weight of the utility cost, which chooses between answers with the same areas


class Adapted(NamedTuple):
    """One period's `duties` [kW], the heat [kW] by which streams pass their targets, and what the user should know."""

    duties: dict[Match, float]
    overshoots: dict[str, float]
    notes: list[str]


def squared_change(model: Stagewise, areas: Mapping[Match, float]) -> Expression:
    """Σ (A_new - A_old)² (4.28), in units of the mean old area."""
    mean = sum(areas.values()) / len(areas)
    return model.total(((model.area[match] - areas.get(match, 0.0)) / mean) ** 2 for match in model.matches)


def added_area(model: Stagewise, areas: Mapping[Match, float]) -> Expression:
    """Σ max(0, A_new - A_old) (4.29), in units of the mean old area. Each max is a variable held above both."""
    mean = sum(areas.values()) / len(areas)
    extras = []
    for match in model.matches:
        old = areas.get(match, 0.0)
        extras.append(model.Var(max(model.area_guess[match] - old, 0.0) / mean, lb=0))
        model.at_least(extras[-1], (model.area[match] - old) / mean)
    return model.total(extras)


def least_change(
    problem: Problem, settings: Settings, start: Duties, areas: Mapping[Match, float], name: str
) -> Adapted | None:
    """Model "B" or "C" for the one period of `problem`, on the matches of `start`, which had these `areas` [m²].

    The source stops where those units cannot meet the period at any size. Here the streams that fall short are
    then given a heater or cooler, and after that the units that stand in the way may be bypassed.
    """
    change = squared_change if name == "B" else added_area

    def objective(model: Stagewise) -> Expression:
        return change(model, areas) + TIE_BREAK * operating_cost(model) / typical_cost(problem)

    ends = [match for match in all_matches(problem, 1) if match.stage == END]
    # The scale is large so that no change of area is more expensive than leaving a stream short.
    subproblem = Subproblem(problem, settings, objective, scale=len(areas), keep=tuple(start))
    outcome = subproblem.solve(start)
    if outcome and not outcome.design:
        short = {match: (0.0,) for match in ends if set(match[:2]) & set(outcome.short)}
        outcome = subproblem.solve({**short, **outcome.duties})
    if outcome is None or not outcome.design:
        # With no duty to start with, a unit whose inlets have crossed is bypassed.
        outcome = subproblem.solve(dict.fromkeys([*start, *ends], (0.0,)))
    if outcome is None or not outcome.design:
        return None
    duties = {match: each[0] for match, each in outcome.duties.items() if each[0]}
    new = [f"{match.hot} to {match.cold}" for match in duties if match not in areas]
    notes = [f"no change of area alone would do, so units were added: {', '.join(new)}."] if new else []
    return Adapted(duties, {}, notes)
