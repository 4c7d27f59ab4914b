"""The duties and split fractions of a built network in one period, as a small nonlinear programme.

The stage-wise models cannot hold every network (nested splits, units in series on a branch, shells), so this
follows the network's own paths. It works on many trial points at once, which makes derivatives cheap. Whatever
it finds is judged by the ordinary rating.
"""

from collections.abc import Mapping
from functools import lru_cache, partial

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

from hentk.network import Branch, Network, Split, Unit, chen_mean, log_mean
from hentk.network.area import shell_correction
from hentk.network.rating import SLICES
from hentk.network.structure import all_steps, with_fractions
from hentk.network.walk import Walk, after_step, walk
from hentk.problem import Problem, Stream
from hentk.problem.curve import Array

LEAST_FRACTION = 1e-4
LEAST_GAP = 1e-3  # K
NO_DUTY = 1e-7  # share of a unit's largest possible duty
STEP = 1e-7  # of a scaled variable, for derivatives
KELVINS = 50.0  # scales the approach constraints to the others
Spans = dict[tuple[str, str], tuple[Array, Array]]


class Controls:
    """The settings of `network`, whose units have `areas` [m²], under the one period of `problem`.

    A point holds, each scaled to about 1: the duties, the split fractions, the area added to each unit, and the
    heat by which each stream falls short of its target.
    """

    def __init__(self, problem: Problem, network: Network, areas: Mapping[str, float], area_method: str) -> None:
        self.problem, self.network, self.area_method = problem, network, area_method
        self.streams = problem.periods[0].by_name
        self.units = network.units
        self.areas = np.array([areas[unit.name] for unit in self.units])
        self.largest = np.array(
            [min(self.streams[n].duty for n in (u.hot, u.cold) if n in self.streams) for u in self.units]
        )
        steps = (step for name in self.streams for step in all_steps(network.paths.get(name, ())))
        self.splits = [step for step in steps if isinstance(step, Split)]
        branches = [branch for split in self.splits for branch in split.branches]
        count = len(self.units)
        self.column = {unit.name: index for index, unit in enumerate(self.units)}
        self.branch_column = {id(branch): count + index for index, branch in enumerate(branches)}
        self.duties, self.fractions = slice(0, count), slice(count, count + len(branches))
        self.added = slice(self.fractions.stop, self.fractions.stop + count)
        self.short = slice(self.added.stop, self.added.stop + len(self.streams))
        limited = {utility.name: utility.limit for utility in problem.utilities if utility.limit is not None}
        self.limits = np.array(list(limited.values()))  # kW
        uses = [[name in (unit.hot, unit.cold) for name in limited] for unit in self.units]
        self.uses = np.reshape(uses, (count, len(limited))) * self.largest[:, None]  # kW at full duty

    def start(self, period: int) -> Array:
        """The point at which the network ran in one of the periods that it was designed for."""
        point = np.zeros(self.short.stop)
        point[self.duties] = np.minimum([unit.duty[period] for unit in self.units] / self.largest, 1)
        point[self.fractions] = [max(b.fraction[period], LEAST_FRACTION) for s in self.splits for b in s.branches]
        return point

    def solve(self, start: Array, goal: str, *, grow: bool = False) -> Array:
        """The point near `start` with the minimum "shortfall", "added area" or "utility cost".

        `grow` lets areas grow at no cost. A unit that carries nothing is taken out of service and the rest are
        set again, since its approach must not hold them back.
        """
        working = np.ones(len(self.units), dtype=bool)
        while True:
            point = self._optimum(start, goal, working, grow or goal == "added area")
            margins = self._residuals(point[None])[2][0]
            tight = margins.reshape(-1, 3).min(axis=1) < 1e-6
            idle = working & tight & (point[self.duties] < NO_DUTY)
            if not idle.any():
                return point
            working &= ~idle
            start = point

    def as_network(self, point: Array) -> Network:
        """The network with the settings of `point`, for one period."""

        def fraction(split: Split, branch: Branch) -> float:
            shares = {id(each): max(point[self.branch_column[id(each)]], LEAST_FRACTION) for each in split.branches}
            return float(shares[id(branch)] / sum(shares.values()))

        duties = np.where(point[self.duties] < NO_DUTY, 0.0, point[self.duties] * self.largest)
        units = [
            unit.replace(duty=duty, utility_outlet=None) for unit, duty in zip(self.units, duties.tolist(), strict=True)
        ]
        paths = {name: with_fractions(path, fraction) for name, path in self.network.paths.items()}
        return self.network.replace(units=units, paths=paths)

    def _weights(self, goal: str) -> Array:
        weights = np.zeros(self.short.stop)
        if goal == "shortfall":
            weights[self.short] = [stream.duty * (not stream.soft) for stream in self.streams.values()]
        elif goal == "added area":
            weights[self.added] = np.maximum(self.areas, 1)
        else:
            weights[self.duties] = [self.problem.price(unit.hot, unit.cold) for unit in self.units] * self.largest
        return weights / (np.abs(weights).max() or 1)

    def _optimum(self, start: Array, goal: str, working: NDArray[np.bool_], grow: bool) -> Array:
        low, high = np.zeros(len(start)), np.ones(len(start))
        low[self.fractions] = LEAST_FRACTION
        high[self.duties] = working
        high[self.added] = working * 1e4 * grow
        high[self.short] = [goal == "shortfall" or stream.soft for stream in self.streams.values()]
        free = np.flatnonzero(high > low)
        base, weights, in_service = np.clip(start, low, high), self._weights(goal)[free], np.repeat(working, 3)
        if not len(free):
            return base

        @lru_cache(maxsize=1)
        def linearised(key: bytes) -> list[tuple[Array, Array]]:
            points = np.tile(base, (len(free) + 1, 1))
            points[:, free] = np.frombuffer(key)
            points[np.arange(1, len(points)), free] += STEP
            balances, capacities, margins = self._residuals(points)
            unbought = (self.limits - points[:, self.duties] @ self.uses) / np.maximum(self.limits, 1)
            limits = np.hstack([capacities[:, working], margins[:, in_service], unbought])
            return [(values[0], ((values[1:] - values[0]) / STEP).T) for values in (balances, limits)]

        def part(group: int, order: int, x: Array) -> Array:
            return linearised(x.tobytes())[group][order].copy()

        kinds = ("eq", "ineq") if working.any() else ("eq",)
        constraints = [{"type": t, "fun": partial(part, n, 0), "jac": partial(part, n, 1)} for n, t in enumerate(kinds)]
        if goal != "shortfall":
            # With no shortfall to take up the slack, balances can repeat each other, which SLSQP refuses.
            rows = _independent_rows(part(0, 1, base[free]))
            constraints[0] |= {"fun": lambda x: part(0, 0, x)[rows], "jac": lambda x: part(0, 1, x)[rows]}
        found = minimize(
            lambda x: weights @ x,
            base[free],
            jac=lambda _: weights.copy(),
            bounds=np.column_stack([low, high])[free],
            constraints=constraints,
            method="SLSQP",
            options={"maxiter": 150, "ftol": 1e-10},
        )
        point = base.copy()
        point[free] = np.nan_to_num(found.x)
        return np.clip(point, low, high)

    def _residuals(self, points: Array) -> tuple[Array, Array, Array]:
        """For each point: the balances (to be 0), and each unit's spare capacity and approaches (0 or more)."""
        spans: Spans = {}
        balances = []
        for index, stream in enumerate(self.streams.values()):
            walked = self._walked(stream, points)
            spans |= {(stream.name, name): (span.start, span.end) for name, span in walked.spans.items()}
            balances.append(walked.heat / stream.duty + points[:, self.short.start + index] - 1)
        for split in self.splits:
            balances.append(points[:, [self.branch_column[id(branch)] for branch in split.branches]].sum(axis=1) - 1)
        capacities, margins = np.empty((len(points), len(self.units))), np.empty((len(points), len(self.units), 3))
        for index, unit in enumerate(self.units):
            mean, gaps = self._driving_forces(unit, spans)
            area = self.areas[index] + max(self.areas[index], 1) * points[:, self.added.start + index]
            u = 1 / (1 / (unit.u or self.problem.overall_coefficient(unit.hot, unit.cold)) + (unit.fouling or 0.0))
            capacities[:, index] = u * area * mean / self.largest[index] - points[:, index]
            inside = gaps[:, 1:-1].min(axis=1) if gaps.shape[1] > 2 else gaps.mean(axis=1) + 1
            closest = np.column_stack([gaps[:, 0], gaps[:, -1], inside])
            margins[:, index] = (closest - max(self.problem.emat, LEAST_GAP)) / KELVINS
        return np.column_stack(balances), capacities, margins.reshape(len(points), 3 * len(self.units))

    def _walked(self, stream: Stream, points: Array) -> Walk:
        return walk(
            self.network.paths.get(stream.name, ()),
            lambda name, *_: points[:, self.column[name]] * self.largest[self.column[name]],
            lambda branch: points[:, self.branch_column[id(branch)]],
            lambda heats, step: np.array([after_step(stream.curve, heat, step) for heat in heats]),
            np.zeros(len(points)),
        )

    def _driving_forces(self, unit: Unit, spans: Spans) -> tuple[Array, Array]:
        """A unit's mean temperature difference [K] at each point, and the differences from its hot end on."""
        sides = [(name, spans.get((name, unit.name))) for name in (unit.hot, unit.cold)]
        count = next(len(span[0]) for _, span in sides if span)
        cuts = [np.tile([0.0, 1.0], (count, 1))]
        for name, span in sides:
            if span and not (curve := self.streams[name].curve).is_linear:
                corners = (curve.edges - span[0][:, None]) / np.maximum(span[1] - span[0], 1e-9)[:, None]
                corners = np.clip(corners, 0, 1)
                cuts += [np.tile(np.linspace(0, 1, SLICES + 1), (count, 1))]
                cuts += [corners if name == unit.hot else 1 - corners]
        positions = np.sort(np.hstack(cuts), axis=1)
        temperatures = []
        for (name, span), progress in zip(sides, (positions, 1 - positions), strict=True):
            if span:
                heats = span[0][:, None] + progress * (span[1] - span[0])[:, None]
                temperatures.append(self.streams[name].curve.temperature(heats))
            else:
                utility = self.problem.utility_by_name[name]
                temperatures.append(utility.t_supply + progress * (utility.t_target - utility.t_supply))
        hot, cold = temperatures
        gaps = np.maximum(hot - cold, LEAST_GAP / 2)
        if self.area_method == "integrated":
            mean = 1 / (np.diff(positions) / log_mean(gaps[:, :-1], gaps[:, 1:])).sum(axis=1)
        else:
            mean = (chen_mean if self.area_method == "chen" else log_mean)(gaps[:, 0], gaps[:, -1])
        if unit.shells:
            ends = zip(hot[:, 0], hot[:, -1], cold[:, -1], cold[:, 0], strict=True)
            mean = mean * np.array([shell_correction(*each, unit.shells) for each in ends])
        return mean, hot - cold


def _independent_rows(matrix: Array) -> list[int]:
    rows: list[int] = []
    for row in range(len(matrix)):
        if np.linalg.matrix_rank(matrix[[*rows, row]], tol=1e-6) > len(rows):
            rows.append(row)
    return rows
