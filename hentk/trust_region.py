"""Successive linear programming in a trust region: linearise, take the best step near by, and judge it afresh."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from hentk.highs import Programme
from hentk.problem.curve import Array


class Solution(NamedTuple):
    """The best `changes`, their `cost` with the penalties, and the shadow price of each row that was in reach."""

    changes: Array
    cost: float
    prices: dict[int, float]


def elastic_step(
    costs: Array,
    values: Array,
    slopes: Array,
    box: tuple[Array, Array],
    penalty: float | Array,
    exclusive: Sequence[int] = (),
) -> Solution | None:
    """Minimise costs · d + penalty · s, where values + slopes d + s ≥ 0, s ≥ 0, and d lies in the `box`.

    An array of penalties prices each row's violation s; one number prices the worst. Either way there is an answer,
    unless the solver fails. The changes numbered in `exclusive` add up to 1 at most.
    """
    low, high = box
    near = np.flatnonzero(values + np.minimum(slopes * low, slopes * high).sum(axis=1) <= 0)
    if isinstance(penalty, np.ndarray):
        slack, prices = np.eye(len(near)), penalty[near]
    else:
        slack, prices = np.ones((len(near), 1)), np.array([penalty])
    shared = np.isin(np.arange(len(costs) + len(prices)), exclusive)
    found = Programme(
        np.concatenate([costs, prices]),
        np.vstack([np.hstack([slopes[near], slack]), -1.0 * shared]),
        low=np.append(-values[near], -1),
        lower=np.append(low, 0 * prices),
        upper=np.append(high, np.full_like(prices, np.inf)),
    ).solve()
    if found.x is None or found.duals is None:
        return None
    return Solution(found.x[: len(costs)], found.objective, dict(zip(near.tolist(), found.duals, strict=False)))


class Step(NamedTuple):
    """`changes` to the variables, and the `gain` that the linear model foresees."""

    changes: Array
    gain: float


class Search(Protocol):
    """A point that moves, and the region about it in which its linear model is trusted."""

    def linearise(self) -> bool:
        """Find the slopes here. False if there is nothing to move."""

    def propose(self) -> Step | None:
        """The best step within the region."""

    def take(self, step: Step) -> float:
        """What the step truly gains. The point moves if that is above zero."""

    def resize(self, step: Step, gained: float) -> bool:
        """Fit the region to how well the step was foreseen. False if it is too small to go on."""


def trials(search: Search, worthwhile: float) -> Iterator[float]:
    """The gain of each step tried, until none promises a `worthwhile` one. Slopes are found only after a move."""
    gained = 1.0
    while gained <= 0 or search.linearise():
        step = search.propose()
        if step is None or step.gain < worthwhile:
            return
        gained = search.take(step)
        if not search.resize(step, gained):
            return
        yield gained
