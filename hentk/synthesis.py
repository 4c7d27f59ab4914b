"""One call for every method of network synthesis."""

import importlib
import inspect
from concurrent.futures import Executor
from pathlib import Path
from threading import Event
from typing import Any

from hentk.errors import InputError
from hentk.io.files import check_writable
from hentk.network import Design, Network
from hentk.problem import Problem
from hentk.runs.settings import Progress, Settings
from hentk.targeting.reach import check_reach

MAX_STREAMS = 500
MAX_PERIODS = 64

# Each is `function(problem, settings, *, own options) -> Design`, imported only when it is used.
METHODS = {
    "auto": "hentk.search.driver:auto",
    "search": "hentk.search.driver:search",
    "minlp": "hentk.models.minlp:minlp",
    "pinch": "hentk.pinch_design.automatic:minimum_energy",
    "sequential": "hentk.multiperiod.sequential:sequential",
    "simultaneous": "hentk.multiperiod.simultaneous:simultaneous",
    "almtd": "hentk.multiperiod.almtd:almtd",
    "hybrid": "hentk.multiperiod.hybrid:hybrid",
}


def synthesise(
    problem: Problem,
    method: str = "auto",
    *,
    time_limit: float | None = None,
    effort: int | None = None,
    seed: int = 0,
    area_method: str = "integrated",
    stages: int | None = None,
    start: Network | Design | None = None,
    progress: bool | Progress = True,
    stop: Event | None = None,
    executor: Executor | None = None,
    checkpoint: str | Path | None = None,
    **options: Any,
) -> Design:
    """Find a cheap network for `problem`, and return it rated.

    `time_limit` [s] bounds the run; `effort` bounds the number of structures that the search tries, and with a
    `seed` gives the same answer on any executor. With neither, the search runs for 10 s. `stages` is for the
    GEKKO models. `start` is a network to improve. `progress` shows a bar, or is a function called with the share
    done and the best cost. Ctrl-C, or setting `stop`, returns the best so far. `executor` runs the search's
    restarts, by default on all cores. `checkpoint` is a design file kept up to date, and continued from if it
    exists. Other `options` belong to the method.
    """
    if method not in METHODS:
        raise InputError(f"the method must be one of {', '.join(METHODS)}, not {method!r}")
    settings = Settings(
        area_method=area_method,
        time_limit=time_limit,
        effort=effort,
        seed=seed,
        stages=stages,
        start=start.network if isinstance(start, Design) else start,
        progress=progress,
        stop=stop or Event(),
        executor=executor,
        checkpoint=checkpoint,
    )
    if checkpoint:
        check_writable(Path(checkpoint).parent, [Path(checkpoint).name])
    problem = designable(problem, "synthesise")
    module, _, name = METHODS[method].partition(":")
    function = getattr(importlib.import_module(module), name)
    parameters = inspect.signature(function).parameters
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
        for option in options.keys() - parameters.keys():
            raise InputError(f"the method {method!r} has no option {option!r}")
    design: Design = function(problem, settings, **options)
    label = method if design.method == "given" else design.method
    return design.labelled(label, seed=settings.seed, seconds=round(settings.elapsed(), 2))


def designable(problem: Problem, who: str) -> Problem:
    """The problem as the methods take it, or InputError if no network can be designed for it."""
    if not isinstance(problem, Problem):
        raise InputError(f"{who} takes a Problem, not a {type(problem).__name__}: read it with hentk.read first")
    check_size(problem)
    problem = problem.with_levels_split()
    check_reach(problem)
    return problem


def check_size(problem: Problem) -> None:
    """Refuse a problem too large to design a network for."""
    sizes = (("streams", len(problem.streams), MAX_STREAMS), ("periods", len(problem.periods), MAX_PERIODS))
    for what, size, limit in sizes:
        if size > limit:
            raise InputError(f"the problem has {size:,} {what}; the limit for synthesis is {limit} (targets take more)")
