"""The search as a method of synthesis, and as a service to retrofit."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import cast

from hentk.io.saved import checkpointed
from hentk.network import Design, Network
from hentk.network.design import rate_strictly
from hentk.network.rating import evaluate
from hentk.problem import Problem
from hentk.runs.settings import Settings
from hentk.search.compiler import prepare
from hentk.search.engine import Engine
from hentk.search.frontier import Frontier
from hentk.search.population import Population
from hentk.search.retrofit_basis import RetrofitBasis
from hentk.search.run import PopulationMaker, Search

RUNNERS_UP, RUNNER_UP_GAP = 3, 0.25  # at most so many, and at most this much more expensive
POLISH_SHARE, POLISH_SECONDS = 0.08, 2.0  # of the time limit, and at most, that `auto` keeps back for GEKKO
POLISH_SIZE = 60  # units times periods, beyond which APOPT needs more than that
WORTHWHILE = 1e-6  # share of the cost; less is only APOPT using up the rating's tolerances


def search(problem: Problem, settings: Settings) -> Design:
    """The compiled search alone."""
    return _synthesise(problem, settings, "search")


def auto(problem: Problem, settings: Settings) -> Design:
    """The compiled search, and then GEKKO on the best structures in case it can do better."""
    return _synthesise(problem, settings, "auto")


def _synthesise(problem: Problem, settings: Settings, method: str) -> Design:
    def rated(network: Network) -> Design:
        return rate_strictly(problem, network, area_method=settings.area_method)

    run = _prepared(problem, settings, rated, None)
    reserve = min(POLISH_SHARE * (run.settings.time_limit or 1e9), POLISH_SECONDS) if method == "auto" else 0.0
    designs = [rated(network) for network in run.search(reserve)[: 1 + RUNNERS_UP]]
    designs = [each for each in designs if each.tac <= designs[0].tac + RUNNER_UP_GAP * abs(designs[0].tac)]
    notes = []
    if settings.stages is not None:
        notes.append(f"The number of stages was not used: {method!r} has none. The method 'minlp' keeps to stages.")
    if method == "auto" and not run.interrupted:
        with run.interruptible():
            notes += _polish_with_gekko(designs, run)
    best, *others = sorted((design.labelled(method) for design in designs), key=lambda design: design.tac)
    run.offer(best.network)
    record = {"moves": run.work, "history": run.history, "interrupted": run.interrupted}
    return dataclasses.replace(best, alternatives=tuple(others)).labelled(method, *run.notes, *notes, **record)


def _polish_with_gekko(designs: list[Design], run: Search) -> list[str]:
    """Replace the leading designs by GEKKO's where those rate cheaper. Return what the user should know."""
    settings = run.settings
    for place, design in enumerate(designs[:2]):
        seconds = settings.remaining() - 0.15 if settings.time_limit else math.inf
        size = len(design.network.units) * len(design.problem.periods)
        if seconds < 0.1 or design.tac > designs[0].tac * 1.001 or size > POLISH_SIZE:
            break
        from hentk.models.polish import polish
        from hentk.models.solver import SolverUnavailableError

        try:
            polished = polish(design, seconds, stop=settings.stop)
        except SolverUnavailableError as error:
            return [f"GEKKO did not polish this network, which comes from the search alone: {error}"]
        if polished and not polished.rating.breaches and polished.tac < design.tac - WORTHWHILE * abs(design.tac):
            designs[place] = polished
    return []


def _prepared(
    problem: Problem,
    settings: Settings,
    rated: Callable[[Network], Design],
    basis: RetrofitBasis | None,
    population: PopulationMaker = Population,
) -> Search:
    """A run with its kernel loaded and its checkpoint taken up. A first compilation does not use up its time."""
    saved = checkpointed(settings.checkpoint, problem, basis.existing if basis else None)
    run = Search(problem, dataclasses.replace(settings, start=settings.start or saved), rated, basis, population)
    run.excuse(prepare())
    run.offer(saved)  # first, so that nothing worse is ever written over it
    return run


def explore(
    problem: Problem,
    settings: Settings,
    *,
    rated: Callable[[Network], Design],
    basis: RetrofitBasis | None = None,
    population: PopulationMaker = Population,
) -> tuple[list[Network], list[str]]:
    """The best networks, cheapest first as `rated` (which raises InfeasibleError to refuse one), and notes.

    `population(score, streams, seed)` makes what keeps the networks and plans the restarts.
    """
    run = _prepared(problem, settings, rated, basis, population)
    return run.search(), run.notes


def explore_options(
    problem: Problem, settings: Settings, wanted: Sequence[int]
) -> tuple[list[Design], Design | None, list[str]]:
    """The cheapest design found for each number of units, fewest first; the cheapest with no splits; and notes."""
    rated = partial(rate_strictly, problem, area_method=settings.area_method)
    run = _prepared(problem, settings, rated, None, partial(Frontier, wanted=wanted))
    run.search()
    frontier = cast(Frontier, run.population)
    record = {"seed": settings.seed, "moves": run.work, "interrupted": run.interrupted}

    def best(population: Population) -> Design:
        return rated(population.members[0].network).labelled("search", *run.notes, **record)

    no_splits = best(frontier.unsplit) if frontier.unsplit.members else None
    return [best(each) for _, each in sorted(frontier.by_units.items())], no_splits, run.notes


def optimise_duties(
    problem: Problem, network: Network, *, area_method: str = "integrated", basis: RetrofitBasis | None = None
) -> Network | None:
    """The structure of `network` at its best duties and split fractions, or None if it cannot be made feasible.

    A new unit whose duty falls to nothing is dropped, and a heater or cooler is added only where the balances
    cannot close without one.
    """
    engine = Engine(problem, area_method, basis)
    engine.load(network, keep_names=True)
    found = engine.polish()
    rating = evaluate(problem, found, area_method) if found else None
    return found if rating and not (rating.faults or rating.breaches) else None
