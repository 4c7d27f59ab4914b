"""The linear programme that chooses one step of the column and its heat recovery together."""

from collections.abc import Sequence

import numpy as np

from hentk.crude.system.plant import Point
from hentk.crude.system.recovery import Model
from hentk.crude.system.variables import Move
from hentk.problem.curve import Array
from hentk.trust_region import Step, elastic_step

BACK_OFF = 0.01  # of a margin: a step aims this far inside each limit, so that curvature seldom takes it outside
RECOVERY_PENALTY = 5.0  # times the penalty on a column's limits
STEERING = 6.0  # times a penalty that proves too small
MENDING = 1e-3  # the weight of distance and cost in a correction, which is there to keep the limits
RELUCTANCE = 2e-5  # of the cost scale, for a whole step: what gains nothing stays where it is


class Linearisation:
    """Every row at `point`, and its slope towards each of `neighbours`, which lie `distances` away.

    A step changes the column's variables, the discrete moves (0 or 1) and the recovery's, and gains $/y.
    The last neighbours are discrete `moves`. A step may take any that add stages, and one other. A neighbour
    that is None could not be simulated, and that way is shut. Costs are counted in `scale` [$/y], and a unit of each
    limit broken costs its entry in `penalties` [$/y], which `choose` may raise in place.
    """

    def __init__(
        self,
        point: Point,
        model: Model,
        neighbours: Sequence[Point | None],
        distances: Array,
        moves: Sequence[Move],
        scale: float,
        penalties: Array,
    ) -> None:
        self._model, self._scale, self._penalties = model, scale, penalties
        self.columns = len(neighbours)
        self.moves = slice(self.columns - len(moves), self.columns)
        self._together = np.array([move.added is not None for move in moves], bool)
        rows = model.rows(point.curves, model.values[None])
        self._sizes = [1, len(point.margins), *(part.shape[1] for part in rows)]
        self._here = self._stacked(point, model.values[None])[0]
        self.shut = np.array([each is None for each in neighbours] + [False] * len(model.values))
        beside = [self._stacked(each or point, model.values[None])[0] for each in neighbours]
        nudges = 1e-5 * model.span
        beside += list(self._stacked(point, model.values + np.diag(nudges)))
        self._slopes = ((np.array(beside) - self._here) / np.concatenate([distances, 1e-5 + 0 * nudges])[:, None]).T

    def _stacked(self, point: Point, trials: Array) -> Array:
        cost = (point.cost + trials @ self._model.prices)[:, None] / self._scale
        return np.hstack([cost, np.tile(point.margins, (len(trials), 1)), *self._model.rows(point.curves, trials)])

    def values(self, step: Step) -> Array:
        """The recovery's variables after a step."""
        return self._model.values + step.changes[self.columns :] * self._model.span

    def error(self, step: Step, reached: Point) -> Array:
        """How far each row is from its forecast after a step. Solving again with this is a second-order correction."""
        return self._stacked(reached, self.values(step)[None])[0] - self._here - self._slopes @ step.changes

    def _parts(self, rows: Array) -> list[Array]:
        return np.split(rows, np.cumsum(self._sizes)[:-1])

    def achieved(self, changes: Array, error: Array) -> float:
        """What a step gains [$/y] once its error is known, if its network's small misses can be mended for nothing."""
        return self._scale * (self._merit(self._here) - self._merit(self._here + self._slopes @ changes + error))

    def recovery_violation(self, step: Step, error: Array) -> float:
        """The most [K] by which a step misses a balance or an approach."""
        _, _, balances, margins, _ = self._parts(self._here + self._slopes @ step.changes + error)
        return float(max(np.abs(balances).max(), -margins.min()))

    def _merit(self, rows: Array) -> float:
        cost, limits, _, _, areas = self._parts(rows)
        bought = np.maximum(areas - self._model.free_areas, 0) @ self._model.area_prices / self._scale
        return float(cost[0] + bought + self._penalties @ np.maximum(-limits, 0) / self._scale)

    def solve(self, low: Array, high: Array) -> Step | None:
        """The best step with each change from `low` to `high`, as a share of its variable's span."""
        return self._programme(np.zeros(len(low)), low, high, 0 * self._here, 1.0, np.full(len(low), RELUCTANCE))

    def mend(self, step: Step, error: Array, low: Array, high: Array) -> Step | None:
        """The nearest step to this one, from `low` to `high`, that would keep every limit in spite of its `error`."""
        weights = np.where(np.arange(len(low)) < self.columns, 1.0, 0.1) * MENDING
        return self._programme(step.changes, low, high, error, MENDING, weights)

    def _programme(
        self, origin: Array, low: Array, high: Array, error: Array, thrift: float, reluctance: Array
    ) -> Step | None:
        """Minimise `thrift` times the cost, plus the penalties, plus `reluctance` times each distance from `origin`."""
        model, here, count = self._model, self._here + error + self._slopes @ origin, len(low)
        low, high = low * ~self.shut, high * ~self.shut
        own = slice(self.columns, None)
        low[own] = np.maximum(low[own], (model.low - model.values) / model.span)
        high[own] = np.minimum(high[own], (model.high - model.values) / model.span)
        low, high = low - origin, high - origin
        _, limits, balances, margins, areas = self._parts(here)
        cost, *slopes = self._parts(self._slopes)
        values = np.concatenate([limits - BACK_OFF, balances, -balances, margins, (model.free_areas - areas) / 100])
        matrix = np.vstack([slopes[0], slopes[1], -slopes[1], slopes[2], -slopes[3] / 100])
        firm = np.full(2 * len(balances) + len(margins), RECOVERY_PENALTY * self._penalties.max())
        prices = np.concatenate([self._penalties, firm, thrift * 100 * model.area_prices]) / self._scale
        # A change is a rise less a fall, so that both can carry a price.
        costs = np.concatenate([reluctance + thrift * cost[0], reluctance - thrift * cost[0]])
        box = np.maximum(np.concatenate([low, -high]), 0), np.maximum(np.concatenate([high, -low]), 0)
        moves = np.arange(count)[self.moves][~self._together].tolist()
        if not (found := elastic_step(1e3 * costs, values, np.hstack([matrix, -matrix]), box, 1e3 * prices, moves)):
            return None
        changes = origin + found.changes[:count] - found.changes[count:]
        return Step(changes, self.achieved(changes, error))

    def _steered(self, low: Array, high: Array) -> Step | None:
        """The best step. A limit that it breaks only because that pays has its penalty raised until it does not."""

        def broken(step: Step) -> Array:
            return np.maximum(-self._parts(self._here + self._slopes @ step.changes)[1], 0)

        step = self.solve(low, high)
        for _ in range(3):
            if step is None or not (rows := broken(step) > BACK_OFF / 10).any():
                break
            self._penalties[rows] *= STEERING
            firmer = self.solve(low, high)
            if firmer is None or broken(firmer).sum() > 0.9 * broken(step).sum():
                self._penalties[rows] /= STEERING
                break
            step = firmer
        return step

    def choose(self, low: Array, high: Array) -> Step | None:
        """The best step with whole discrete moves or none. Only moves that pay when taken in part are tried."""
        relaxed = self._steered(low, high)
        if relaxed is None or not ((parts := relaxed.changes[self.moves]) > 1e-6).any():
            return relaxed
        places = np.arange(len(parts))
        alone = [places == index for index in (*places[(parts > 1e-6) & ~self._together], -1)]
        sets = [self._together & (parts > least) for least in (0.3, 0.5, 0.99, 1.0)]
        steps = []
        for taken in dict.fromkeys(tuple(one | several) for one in alone for several in sets):
            low, high = low.copy(), high.copy()
            low[self.moves] = high[self.moves] = taken
            steps.append(self.solve(low, high))
        return max(filter(None, steps), key=lambda step: step.gain, default=None)
