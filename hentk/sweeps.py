"""One synthesis for each of several problems, side by side."""

from collections.abc import Mapping
from concurrent.futures import Executor, Future
from typing import TYPE_CHECKING, Any

from hentk.errors import HentkError, InputError
from hentk.network import Design
from hentk.problem import Problem
from hentk.runs.settings import STOPPED_EARLY
from hentk.synthesis import synthesise

if TYPE_CHECKING:
    import pandas as pd

FIGURES = ("tac", "operating_cost", "capital_cost", "hot_utility", "cold_utility", "area")


def sweep(
    problems: Mapping[Any, Problem], method: str = "auto", *, executor: Executor | None = None, **settings: Any
) -> "pd.DataFrame":
    """A row for each labelled problem: its costs [$/y], utilities [kW], area [m²], and `design`.

    `settings` are those of `synthesise`, and apply to each problem. The problems run on `executor`, or else in
    turn here. One that has no network gets the reason under `error`, and the others still run.
    """
    import pandas as pd

    for name in settings.keys() & {"checkpoint", "progress", "stop"}:
        raise InputError(f"a sweep takes no {name}, which belongs to a single run")
    futures: dict[Any, Future[Design | str]] = {}
    rows: list[dict[str, Any]] = []
    try:
        if executor:
            futures = {label: executor.submit(_attempt, each, method, settings) for label, each in problems.items()}
        for label, problem in problems.items():
            # A lost worker's problem is run here, where a real fault shows again.
            delivered = label in futures and futures[label].exception() is None
            found = futures[label].result() if delivered else _attempt(problem, method, settings)
            if isinstance(found, str):
                rows.append({"error": found})
            else:
                rows.append({name: getattr(found, name) for name in FIGURES} | {"error": "", "design": found})
                if STOPPED_EARLY in found.notes:
                    break
    finally:
        for future in futures.values():
            future.cancel()
    return pd.DataFrame(rows, index=list(problems)[: len(rows)], columns=[*FIGURES, "error", "design"])


def _attempt(problem: Problem, method: str, settings: Mapping[str, Any]) -> Design | str:
    try:
        return synthesise(problem, method, progress=False, **settings)
    except HentkError as error:
        return str(error)
