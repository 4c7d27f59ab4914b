"""Network synthesis by the stage-wise MINLP alone."""

import dataclasses
from collections.abc import Iterable, Sequence
from contextlib import suppress

from hentk.errors import InfeasibleError, InputError
from hentk.io.saved import checkpointed
from hentk.models.neighbourhood import Walk
from hentk.models.solver import SolverError, SolverUnavailableError
from hentk.models.subproblem import Outcome, Subproblem
from hentk.models.superstructure import (
    END,
    Duties,
    Match,
    all_matches,
    check_terms,
    checked_matches,
    default_stages,
    duties_of,
)
from hentk.network import Design, Network
from hentk.network.design import rate_strictly
from hentk.network.rating import evaluate
from hentk.problem import Problem
from hentk.runs.run import Run
from hentk.runs.settings import Settings

STRATEGIES = ("auto", "branch", "steps")
MIXINGS = ("isothermal", "non-isothermal")
MAX_MATCHES = 20_000  # times periods
SMALL = 12  # matches times periods, up to which branch and bound is worth its time
NODES = 400


def minlp(
    problem: Problem,
    settings: Settings,
    *,
    mixing: str = "isothermal",
    matches: Iterable[Sequence[object]] | None = None,
    strategy: str = "auto",
) -> Design:
    """The cheapest network found in Yee and Grossmann's superstructure of `settings.stages` stages.

    `mixing` is "isothermal", as published, or "non-isothermal". `matches` restricts the model to these
    (hot, cold, stage), with (stream, utility) pairs for the ends. `strategy` is "branch" (APOPT's branch and
    bound), "steps" (an MILP for a start, then one NLP for each of a series of neighbouring structures) or "auto"
    (both on a small problem, otherwise steps). `settings.effort` counts structures, or nodes under "branch".
    The optimum is a local one.
    """
    if mixing not in MIXINGS:
        raise InputError(f"mixing must be one of {', '.join(MIXINGS)}, not {mixing!r}")
    check_terms(problem)
    run, given = resumed(problem, settings)
    stages = settings.stages or default_stages(problem)
    start = None if given is None else staged(problem, given, settings.stages)
    stages = max([stages, *(match.stage for match in start or ())])
    offered = None if matches is None else checked_matches(problem, matches)
    stages = max([1, *(match.stage for match in offered)]) if offered is not None else stages
    size = len(problem.hot_streams) * len(problem.cold_streams) * stages if offered is None else len(offered)
    if size * len(problem.periods) > MAX_MATCHES:
        raise InputError(
            f"the superstructure has {size * len(problem.periods):,} matches over its periods; the MINLP's limit is "
            f"{MAX_MATCHES:,}: use fewer stages, or the method 'auto'"
        )
    allowed = set(all_matches(problem, stages))
    if offered is not None:
        allowed = {match for match in offered if match[:2] not in problem.restrictions.forbidden}
    start = None if start is None else {match: duties for match, duties in start.items() if match in allowed}
    subproblem = Subproblem(problem, settings, isothermal=mixing == "isothermal")
    outcome, tried = optimise(subproblem, sorted(allowed), start, strategy=strategy, run=run)
    found = outcome.design if outcome else None
    if given is not None and matches is None:
        with suppress(InfeasibleError):
            before = rate_strictly(problem, given, area_method=settings.area_method)
            if found is None or before.tac < found.tac * (1 - 1e-6):
                return before.labelled(
                    "minlp", *run.notes, "The MINLP found nothing cheaper than its start, which is returned."
                )
    if found is None:
        faults = [f"{name} cannot be brought to its target" for name in outcome.short] if outcome else []
        advice = (
            "allow more time" if settings.remaining() <= 0 else "try more stages, more effort or fewer restrictions"
        )
        raise InfeasibleError(f"the MINLP found no feasible network in {stages} stage(s): {advice}", faults)
    note = f"Stage-wise MINLP, {stages} stage(s), {mixing} mixing: a local optimum."
    return found.labelled("minlp", note, stages=stages, mixing=mixing, strategy=strategy, structures=tried)


def resumed(problem: Problem, settings: Settings) -> tuple[Run, Network | None]:
    """A run that writes nothing more expensive over its checkpoint, and the network to start from."""
    run, saved = Run(settings, "MINLP"), checkpointed(settings.checkpoint, problem)
    if saved:
        with suppress(InfeasibleError):
            run.record(rate_strictly(problem, saved, area_method=settings.area_method).tac)
    return run, saved or settings.start


def optimise(
    subproblem: Subproblem,
    matches: Sequence[Match],
    start: Duties | None = None,
    *,
    strategy: str = "auto",
    stages_matter: bool = False,
    run: Run | None = None,
) -> tuple[Outcome | None, int]:
    """The best outcome of choosing among `matches`, feasible or not, and how many structures were tried.

    It keeps the settings' time limit and effort, shows their progress, and returns the best so far on Ctrl-C.
    `run` is that of a caller which has already `resumed`.
    """
    if strategy not in STRATEGIES:
        raise InputError(f"the strategy must be one of {', '.join(STRATEGIES)}, not {strategy!r}")
    settings, small = subproblem.settings, len(matches) * len(subproblem.problem.periods) <= SMALL
    run = run or resumed(subproblem.problem, settings)[0]

    def report(walk: Walk) -> None:
        run.work, run.effort = walk.tried, walk.effort
        if walk.best and (design := walk.best.design):
            run.record(design.tac, design.labelled("minlp").save)
        run.report()

    walk = Walk(subproblem, matches, stages_matter=stages_matter, report=report)
    with run:
        if strategy == "branch":
            walk.offer(subproblem.branch(matches, start, nodes=settings.effort or NODES))
        else:
            walk.run(start)
        if strategy == "auto" and small:
            _branch_too(walk, matches, start)
        report(walk)
    if walk.best and (design := walk.best.design):
        return dataclasses.replace(walk.best, design=design.labelled(design.method, *run.notes)), walk.tried
    run.reraise()
    if walk.best is None and walk.crash:
        raise walk.crash
    return walk.best, walk.tried


optimize = optimise


def _branch_too(walk: Walk, matches: Sequence[Match], start: Duties | None) -> None:
    try:
        walk.offer(walk.subproblem.branch(matches, start, nodes=min(walk.settings.effort or NODES, NODES)))
    except SolverUnavailableError:
        raise
    except SolverError as error:
        walk.crash = error


def staged(problem: Problem, network: Network, stages: int | None) -> dict[Match, tuple[float, ...]]:
    """A network's duties by match. One that does not fit the stages is squeezed in, in its order along each stream."""
    with suppress(InputError):
        duties = duties_of(problem, network)
        if stages is None or all(match.stage <= stages for match in duties):
            return duties
    states = evaluate(problem, network).states
    process = [unit for unit in network.units if problem.unit_kind(unit.hot, unit.cold) == "process"]
    process.sort(key=lambda unit: -max((s.hot_in + s.cold_out for s in states[unit.name] if s.duty), default=0.0))
    stage = {unit.name: 1 + at * (stages or default_stages(problem)) // len(process) for at, unit in enumerate(process)}
    squeezed: dict[Match, tuple[float, ...]] = {}
    for unit in network.units:
        match = Match(unit.hot, unit.cold, stage.get(unit.name, END))
        earlier = squeezed.get(match, (0.0,) * len(unit.duty))
        squeezed[match] = tuple(a + b for a, b in zip(earlier, unit.duty, strict=True))
    return squeezed
