"""HiGHS behind the calls of a GEKKO model, so that a linear model is written once and scales past APOPT."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from threading import Event
from typing import Any, TypeVar

import numpy as np
from scipy.sparse import dok_array

from hentk.errors import HentkError, InputError
from hentk.highs import Programme

SOLVERS = ("apopt", "highs")
Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class Linear:
    """A constant plus a coefficient for each variable, by its column."""

    terms: dict[int, float]
    constant: float = 0.0

    def __mul__(self, factor: float) -> "Linear":
        return Linear({column: value * factor for column, value in self.terms.items()}, self.constant * factor)

    def __rsub__(self, other: float) -> "Linear":
        return _sum([other, self * -1])


def _sum(items: Iterable[Any]) -> Linear:
    terms: dict[int, float] = defaultdict(float)
    constant = 0.0
    for item in items:
        constant += item.constant if isinstance(item, Linear) else item
        for column, value in item.terms.items() if isinstance(item, Linear) else ():
            terms[column] += value
    return Linear(terms, constant)


@dataclass(frozen=True)
class LinearSolution:
    """One solve's outcome: true if it has a feasible point, and `proved` if that is the optimum."""

    point: np.ndarray | None
    proved: bool
    bound: float = -math.inf  # no feasible point has a lower objective

    def __bool__(self) -> bool:
        return self.point is not None

    def __getitem__(self, item: Any) -> float:
        assert self.point is not None
        linear = _sum([item])
        return float(linear.constant + sum(value * self.point[column] for column, value in linear.terms.items()))


class HighsModel:
    """The part of `hentk.models.solver.Model` that linear models use."""

    total = staticmethod(_sum)

    def __init__(self) -> None:
        self.columns: list[tuple[float, float, bool]] = []
        self.rows: list[tuple[Linear, float]] = []  # each lies from 0 to its upper bound
        self.objective = Linear({})

    def Var(self, value: float, lb: float, ub: float = math.inf, integer: bool = False) -> Linear:
        """A new variable. HiGHS has no use for the starting `value`."""
        self.columns.append((lb, ub, integer))
        return Linear({len(self.columns) - 1: 1.0})

    def equal(self, left: Any, right: Any) -> None:
        """Require left = right."""
        self.rows.append((_sum([left, right * -1]), 0.0))

    def at_least(self, left: Any, right: Any) -> None:
        """Require left ≥ right."""
        self.rows.append((_sum([left, right * -1]), math.inf))

    def Minimize(self, objective: Any) -> None:
        """Add to the objective."""
        self.objective = _sum([self.objective, objective])

    def solve(self, nodes: int, gap: float, time_limit: float = math.inf, stop: Event | None = None) -> LinearSolution:
        """Branch and bound over at most `nodes`, down to a relative `gap`."""
        matrix, costs = dok_array((len(self.rows), len(self.columns))), np.zeros(len(self.columns))
        for row, (linear, _) in enumerate(self.rows):
            for column, value in linear.terms.items():
                matrix[row, column] = value
        costs[list(self.objective.terms)] = list(self.objective.terms.values())
        lowest = np.array([-linear.constant for linear, _ in self.rows])
        low, high, integer = np.array(self.columns).T
        highest = lowest + [upper for _, upper in self.rows]
        programme = Programme(costs, matrix, lowest, highest, lower=low, upper=high, integer=integer)
        found = programme.solve(nodes=nodes, gap=gap, time_limit=time_limit, stop=stop)
        return LinearSolution(found.x, found.optimal, found.bound)


def on_solver(work: Callable[[Any], Result], solver: str | None, *, small: bool) -> Result:
    """Hand `work` an empty model for "apopt" (GEKKO) or "highs".

    With no `solver` named, APOPT takes the `small` models, and HiGHS the rest and any on which APOPT fails.
    """
    if solver not in (None, *SOLVERS):
        raise InputError(f"the solver must be one of {', '.join(SOLVERS)}, not {solver!r}")
    if solver == "apopt" or (solver is None and small):
        from hentk.models.solver import Model

        try:
            return work(Model())
        except HentkError:
            if solver:
                raise
    return work(HighsModel())


def solve_linear(model: Any, *, nodes: int, gap: float, time_limit: float = math.inf) -> tuple[Any, str]:
    """The solution of either kind of model, and words that credit the solver and own up to a search cut short."""
    if isinstance(model, HighsModel):
        solution = model.solve(nodes, gap, time_limit)
        solver, proved = "HiGHS", solution.proved
    else:
        solution = model.solve(iterations=2000, nodes=nodes, gap=gap, tolerance=1e-9, time_limit=time_limit)
        solver, proved = "APOPT", solution.log.count("Iter:") < nodes
    return solution, solver if proved else f"{solver}, cut short: not proved optimal"
