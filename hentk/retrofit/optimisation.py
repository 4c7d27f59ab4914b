"""The cheapest retrofit that a method can find."""

import contextlib
import dataclasses
import math
from collections.abc import Iterable
from concurrent.futures import Executor
from functools import partial
from pathlib import Path
from threading import Event

from hentk.errors import HentkError, InfeasibleError, InputError
from hentk.network import Network
from hentk.problem import Problem
from hentk.retrofit.baseline import Baseline
from hentk.retrofit.editing import with_idle_branches_shut, without_idle_moves
from hentk.retrofit.existing import Existing, described, imbalances, rated
from hentk.retrofit.result import Retrofit
from hentk.runs.settings import Progress, Settings
from hentk.synthesis import check_size
from hentk.targeting.reach import check_reach

ALTERNATIVES = 4
WORTHWHILE = 1e-7  # share of the cost that a change must gain to be preferred to doing nothing


def optimise(
    problem: Problem,
    existing: Existing,
    method: str = "search",
    *,
    time_limit: float | None = None,
    effort: int | None = None,
    seed: int = 0,
    area_method: str = "integrated",
    stages: int | None = None,
    start: Existing | None = None,
    base_cost: float | None = None,
    progress: bool | Progress = True,
    stop: Event | None = None,
    executor: Executor | None = None,
    checkpoint: str | Path | None = None,
) -> Retrofit:
    """The changes to `existing` that pay best, under the costs and limits in `problem.retrofit`.

    `existing` is a network, a survey or a simulation, whose fouling and throughput then hold. Where a stream misses
    its target, the retrofit mends that.

    `method` is "search" (compiled, with every kind of change) or "minlp" (the stage-wise NPV model in GEKKO, with
    new units, added area and new splits). Where nothing pays, the answer is the existing network and an empty work
    list. `base_cost` is as for `appraise`, and the other settings as for `hentk.synthesise`.
    """
    if method not in ("search", "minlp"):
        raise InputError(f"the retrofit method must be search or minlp, not {method!r}")
    unused = {"stages": stages} if method == "search" else {"start": start, "checkpoint": checkpoint}
    for name in (name for name, value in unused.items() if value is not None):
        raise InputError(f"the retrofit method {method!r} has no {name}")
    settings = Settings(
        area_method=area_method,
        time_limit=time_limit,
        effort=effort,
        seed=seed,
        stages=stages,
        start=None if start is None else described(problem, start)[0],
        progress=progress,
        stop=stop or Event(),
        executor=executor,
        checkpoint=checkpoint,
    )
    baseline = Baseline.of(problem, existing, area_method, base_cost)
    check_size(baseline.problem)
    check_reach(baseline.problem)
    notes: list[str] = []
    checkpointed = -math.inf  # the TAC of what the checkpoint holds
    if method == "search":
        from hentk.retrofit.recombination import Recombination
        from hentk.search import explore

        population = partial(Recombination, baseline=baseline)
        try:
            found, notes = explore(
                baseline.problem, settings, rated=baseline.strictly, basis=baseline.basis, population=population
            )
        except InfeasibleError:
            found = []
        checkpointed = baseline.appraise(found[0]).tac if found and checkpoint else -math.inf
        found = [_tidied(baseline, network) for network in found[: 1 + ALTERNATIVES]]
    else:
        from hentk.retrofit.model import solve_model

        found = solve_model(baseline, settings, notes)
    best = _best(baseline, method, found, settings.start)
    if checkpoint and best.tac < checkpointed:
        with contextlib.suppress(HentkError, OSError):  # the search has told of any trouble with this file
            best.save(checkpoint)
    return best.labelled(best.method, *notes, seed=settings.seed, seconds=round(settings.elapsed(), 2))


optimize = optimise


def _tidied(baseline: Baseline, network: Network) -> Network:
    """The network without trickling units, moves that do nothing, or thin idle branches, where it can do without."""
    from hentk.retrofit.best_duties import TOLL, DutyOptimiser, without_trickles

    def working_or_bypassed(each: Network) -> Network:
        if (shut := without_trickles(baseline.problem, each)) == each:
            return each
        return DutyOptimiser(baseline.problem, baseline.area_method, baseline.basis).optimised(shut)[1]

    if network == baseline.existing:
        return network
    cost = baseline.appraise(network).tac
    for edit in (working_or_bypassed, partial(without_idle_moves, existing=baseline.existing), with_idle_branches_shut):
        with contextlib.suppress(InfeasibleError):
            if (tidy := edit(network)) != network and baseline.strictly(tidy).tac <= cost + TOLL * abs(cost):
                network = tidy
    return network


def mending(baseline: Baseline, faults: Iterable[str]) -> str:
    """The note for a retrofit of a plant that has these faults as it stands."""
    problem, plant = baseline.problem, baseline.existing
    missed = imbalances(problem, plant, rated(problem, plant, baseline.area_method), math.inf, set())
    streams = ", ".join(dict.fromkeys(stream for stream, _ in missed))
    mended = f" The retrofit mends this: it brings {streams} back to target." if missed else " The retrofit mends this."
    return f"Doing nothing is not allowed, since as the plant stands {'; '.join(faults)}.{mended}"


def _best(baseline: Baseline, method: str, found: Iterable[Network], start: Network | None) -> Retrofit:
    """The cheapest of what was found, the start and the plant as it stands, with the runners-up."""
    retrofits = []
    for network in found:
        with contextlib.suppress(InfeasibleError):
            retrofits.append(baseline.strictly(network).labelled(method))
    if start is not None:
        with contextlib.suppress(InfeasibleError):
            retrofits.append(baseline.strictly(start).labelled("given"))
    retrofits.sort(key=lambda retrofit: retrofit.tac)
    try:
        as_it_is = baseline.strictly(baseline.existing)
    except InfeasibleError as error:
        if not retrofits:
            message = "no retrofit was found within the terms, and the existing network does not meet them either:"
            raise InfeasibleError(message, error.faults) from None
        retrofits[0] = retrofits[0].labelled(retrofits[0].method, mending(baseline, error.faults))
    else:
        if not retrofits or retrofits[0].tac >= as_it_is.tac - WORTHWHILE * abs(as_it_is.tac):
            return as_it_is.labelled(method, "No change was found that pays: keep the network as it is.")
    if not retrofits[0].investment and retrofits[0].network != baseline.existing:
        retrofits[0] = retrofits[0].labelled(retrofits[0].method, "Nothing need be bought: only change how it is run.")
    runners_up = tuple(dataclasses.replace(each, notes=()) for each in retrofits[1 : 1 + ALTERNATIVES])
    return dataclasses.replace(retrofits[0], alternatives=runners_up)
