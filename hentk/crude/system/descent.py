"""Sequential linear programming in a trust region, on the column and one structure of its network."""

from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Future
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from hentk.crude.specification import Flowsheet
from hentk.crude.system.conditions import NOISE
from hentk.crude.system.plant import Plant, Point
from hentk.crude.system.recovery import Model, model_of
from hentk.crude.system.result import SystemDesign
from hentk.crude.system.step import Linearisation
from hentk.crude.system.study import Study
from hentk.crude.system.variables import Move, moves_from, placed, positions
from hentk.errors import InfeasibleError, InputError
from hentk.network import Network
from hentk.problem.curve import Array
from hentk.search import optimise_duties
from hentk.trust_region import Step, trials

NUDGE = 1.5e-3  # of a variable's range: well above the noise of the simulation and of its phase changes
FIRST_RADIUS, LARGEST_RADIUS, SMALLEST_RADIUS = 0.1, 0.3, 1e-3  # likewise
CORRECTIONS = 6
FIRMEST = 1000.0  # times the first penalty
MISS = 5e-4  # of the cost scale: about what it costs to mend 1 K of approach
MOVES_EVERY = 3  # steps between looks at the discrete moves, each of which costs a simulation
WORTHWHILE = 1e-4  # of the cost scale: two steps in a row that gain less end a descent


class _Trial(NamedTuple):
    gain: float  # $/y
    miss: float  # of the limits, balances and approaches together
    point: Point
    step: Step


class State(NamedTuple):
    """A column that may break its limits, with heat recovery that does not."""

    point: Point
    design: SystemDesign


def attempt(plant: Plant, flowsheet: Flowsheet, near: Point | None = None) -> Point | None:
    """The point of a flowsheet, or None if no column could run so."""
    try:
        return plant.point(flowsheet, near)
    except InfeasibleError:
        return None


def settled(plant: Plant, point: Point, network: Network | None) -> State | None:
    """A point with its targets, or with this structure at its best duties; None if the streams allow neither."""
    try:
        problem = plant.problem(point.simulation)
        if network is None:
            return State(point, plant.design(point.simulation, None, problem))
        polished = optimise_duties(problem, network, area_method=plant.area_method, basis=plant.basis)
        return State(point, plant.design(point.simulation, polished or network, problem))
    except InfeasibleError:
        return None


class Descent:
    """From one state down to the nearest optimum. Each state that it accepts is offered to the study."""

    def __init__(self, study: Study, plant: Plant, state: State) -> None:
        self._study, self._plant, self.state = study, plant, state
        self._radii = np.full(len(plant.variables), FIRST_RADIUS)
        self._last = np.zeros(len(plant.variables))
        self._penalties = study.penalties(len(state.point.margins))
        self._moved = False  # whether the last step took a discrete move, after which another often pays
        self._steps = 0
        self._refused: set[Move] = set()

    def _merit(self, state: State) -> float:
        return state.design.objective + float(self._penalties @ np.maximum(-state.point.margins, 0))

    def run(self, steps: int, *, sparing: float = 0.0) -> State:
        """Take up to `steps` steps, and stop sooner if only `sparing` seconds of the run are left."""
        idle, before = 0, self.state
        for gain in trials(self, WORTHWHILE * self._study.scale / 10):
            if gain <= 0:
                continue
            idle = idle + 1 if gain < WORTHWHILE * self._study.scale else 0
            if idle == 2:
                break
            # A limit that stays broken is worth more than its penalty, or the corrections are not trying hard enough.
            lasting = (before.point.margins < 0) & (self.state.point.margins < 0.7 * before.point.margins)
            self._penalties[lasting] = np.minimum(3 * self._penalties[lasting], FIRMEST * self._study.penalty)
            before = self.state
            if self._steps >= steps or self._study.remaining() < sparing:
                break
        return self.state

    def linearise(self) -> bool:
        """Simulate a neighbour for each variable and, now and then, for each discrete move."""
        plant, (point, design) = self._plant, self.state
        with_moves = self._moved or self._steps % MOVES_EVERY == 1 or not plant.variables
        moves = moves_from(plant.system, plant.variables, point.simulation) if with_moves else ()
        self._moves = [move for move in moves if move._replace(recoveries=None) not in self._refused]
        if not plant.variables and not self._moves:
            return False
        self._study.step()
        self._steps += 1
        self._here, self._model = positions(plant.variables, point.simulation.flowsheet), model_of(design, point.curves)
        self._linear = self._linearised(self._here, self._model, self._moves)
        return True

    def propose(self) -> Step | None:
        """The best step within the radii, with whole discrete moves or none."""
        return self._linear.choose(*self._box(self._here, self._model, self._linear))

    def _taken(self, step: Step) -> list[Move]:
        return [move for move, taken in zip(self._moves, step.changes[self._linear.moves], strict=True) if taken > 0.5]

    def take(self, step: Step) -> float:
        """What a step gains [$/y] once it is corrected, simulated and rated."""
        here, model, linear, moves = self._here, self._model, self._linear, self._taken(step)
        reached = self._corrected(here, model, linear, step, moves, self._box(here, model, linear))
        gain = self._merit(self.state) - self._merit(reached) if reached else -1.0
        if reached and gain > 0:
            self.state, self._moved = reached, bool(moves)
        return gain

    def resize(self, step: Step, gained: float) -> bool:
        """Fit each variable's radius to how the step went."""
        if gained > 0:
            self._fit_radii(step.changes[: len(self._here)], gained / max(step.gain, 1e-9))
        elif moves := self._taken(step):
            # The step may have been too long whatever the move, so the moves wait for the next look.
            self._refused |= {moves[0]._replace(recoveries=None)} if len(moves) == 1 else set()
            self._linear.shut[self._linear.moves] = True
        else:
            self._radii *= 0.4
            return self._radii.max(initial=0) >= SMALLEST_RADIUS and step.gain >= 3 * WORTHWHILE * self._study.scale
        return True

    def _linearised(self, here: Array, model: Model, moves: Sequence[Move]) -> Linearisation:
        variables, point = self._plant.variables, self.state.point
        flowsheet = point.simulation.flowsheet
        nudges = np.where(here + NUDGE > 1, -NUDGE, NUDGE)
        sheets = [placed([v], flowsheet, [x]) for v, x in zip(variables, here + nudges, strict=True)]
        found = list(self._points([*sheets, *(move.made(flowsheet) for move in moves)]))
        for index, variable in enumerate(variables):
            if found[index] is None and 0 <= here[index] - nudges[index] <= 1:
                nudges[index] *= -1
                found[index] = self._point(placed([variable], flowsheet, [here[index] + nudges[index]]))
        distances = np.concatenate([nudges, np.ones(len(moves))])
        return Linearisation(point, model, found, distances, moves, self._study.scale, self._penalties)

    def _usable(self, point: Point | None) -> Point | None:
        """Rows can be compared only between points with the same limits and, for a network, the same streams."""
        here = self.state.point
        if point is None or len(point.margins) != len(here.margins):
            return None
        return point if self.state.design.network is None or point.curves.keys() == here.curves.keys() else None

    def _point(self, flowsheet: Flowsheet) -> Point | None:
        self._study.check()
        return self._usable(attempt(self._plant, flowsheet, self.state.point))

    def _points(self, flowsheets: Sequence[Flowsheet]) -> Iterator[Point | None]:
        """The points of these flowsheets, on the executor if there is one. What a worker loses is done here."""
        executor, futures, near = self._study.settings.executor, {}, self.state.point
        try:
            with suppress(BrokenExecutor):
                for index, flowsheet in enumerate(flowsheets if executor else ()):
                    futures[index] = executor.submit(attempt, self._plant, flowsheet, near)  # type: ignore[union-attr]
            for index, flowsheet in enumerate(flowsheets):
                future: Future[Point | None] | None = futures.get(index)
                if future:
                    self._study.wait_for(future)
                    with suppress(Exception, CancelledError):  # a real fault shows again when run here
                        yield self._usable(future.result())
                        continue
                yield self._point(flowsheet)
        finally:
            for future in futures.values():
                future.cancel()

    def _box(self, here: Array, model: Model, linear: Linearisation) -> tuple[Array, Array]:
        moves = linear.moves.stop - linear.moves.start
        own = np.full(len(model.values), self._radii.max(initial=SMALLEST_RADIUS))
        radii = self._radii * [variable.low < variable.high for variable in self._plant.variables]
        low = np.concatenate([np.maximum(-radii, -here), np.zeros(moves), -own])
        return low, np.concatenate([np.minimum(radii, 1 - here), np.ones(moves), own])

    def _corrected(
        self, here: Array, model: Model, linear: Linearisation, step: Step, moves: list[Move], box: tuple[Array, Array]
    ) -> State | None:
        """Take a step, and correct it for the curvature that it meets until it keeps the limits."""
        plant, flowsheet = self._plant, self.state.point.simulation.flowsheet
        for move in moves:
            flowsheet = move.made(flowsheet)
            here = positions(plant.variables, flowsheet)
        tried: list[_Trial] = []
        low, high = self._mending_box(here, linear, step, box)
        for _ in range(CORRECTIONS + 1):
            try:
                point = self._point(placed(plant.variables, flowsheet, here + step.changes[: len(here)]))
            except InputError:  # two recoveries that together are no separation, or a pump-around below its section
                point = None
            if point is None and tried:
                step = Step((step.changes + tried[-1].step.changes) / 2, step.gain)
                continue
            if point is None:
                break
            error = linear.error(step, point)
            miss = max(linear.recovery_violation(step, error) - 0.3, 0)
            gain = linear.achieved(step.changes, error) - MISS * self._study.scale * miss
            tried.append(_Trial(gain, point.violation + miss, point, step))
            if not tried[-1].miss or (len(tried) > 2 and tried[-1].miss > 0.8 * tried[-2].miss):
                break
            again = linear.mend(step, error, low, high)
            if again is None or again.gain < 0:
                break
            step = again
        if not tried:
            return None
        # One that gains and keeps the limits comes first, so that a run cut short has it to show.
        gain, _, point, step = max(tried, key=lambda t: (t.gain > 0 and t.point.violation < NOISE, t.gain))
        reached = settled(plant, point, model.network(linear.values(step))) if gain > 0 else None
        if reached:
            self._study.offer(reached.design)
        return reached

    def _mending_box(
        self, here: Array, linear: Linearisation, step: Step, box: tuple[Array, Array]
    ) -> tuple[Array, Array]:
        """A correction may leave the trust region, but not a variable's range, and it keeps the discrete move."""
        reach = (2 * self._radii.max(initial=0) + 0.02) * (box[0] < box[1])
        low, high, count = -reach, reach, len(here)
        low[:count], high[:count] = np.maximum(low[:count], -here), np.minimum(high[:count], 1 - here)
        low[linear.moves] = high[linear.moves] = step.changes[linear.moves]
        return low, high

    def _fit_radii(self, changes: Array, achieved: float) -> None:
        """A variable that turns back is near its optimum; one that keeps to its edge has further to go."""
        turned = changes * self._last < 0
        stretched = (np.abs(changes) > 0.9 * self._radii) & ~turned
        if achieved > 0.8:  # the forecast was good, so even those that turned are held too tightly
            factors = np.where(stretched, 2.2, np.where(turned, 1.0, 1.5))
        elif achieved > 0.3:
            factors = np.where(stretched, 1.5, np.where(turned, 0.6, 1.0))
        else:
            factors = np.where(turned, 0.4, 0.7)
        self._radii = np.clip(self._radii * factors, SMALLEST_RADIUS, LARGEST_RADIUS)
        self._last = changes
