"""Where descents start: the search over network structures, and jumps between the column's local optima."""

import dataclasses
from contextlib import suppress
from functools import partial

import numpy as np

from hentk.crude.system.conditions import rounded_stages
from hentk.crude.system.descent import Descent, State, attempt, settled
from hentk.crude.system.plant import Plant, Point
from hentk.crude.system.result import SystemDesign
from hentk.crude.system.study import Study
from hentk.crude.system.variables import moves_from, placed, positions
from hentk.errors import InfeasibleError, InputError
from hentk.network import Network
from hentk.network.structure import layout
from hentk.search.run import Search

STRUCTURES = 600  # tried in one search, for each stream
LONG, SHORT = 40, 10  # steps in a descent: to the bottom, and far enough to tell whether it is a good one
PROMISING = 0.005  # of the cost scale: a descent that comes this near the best is carried on
PATIENCE = 8  # rounds without gain, after which a run ends early
GAIN = 2e-4  # of the cost scale
JUMP = 0.12  # of each variable's range


class Strategy:
    """Searches until the study raises Spent, or until it stops gaining."""

    def __init__(self, study: Study) -> None:
        self._study, self._plant = study, study.plant
        self._random = np.random.default_rng(study.settings.seed)
        self._tried: set[frozenset[object]] = set()
        self.first: SystemDesign | None = None  # the starting column, with the best heat recovery found for it

    def run(self, start: Point, network: Network | None, resumed: State | None) -> None:
        """Search from a column and its network, and from where an earlier run ended."""
        study, plant = self._study, self._plant
        by_targets = plant.system.recovery == "targets"
        state = State(start, plant.design(start.simulation, None)) if by_targets else self._structure(start, network)
        self.first = state.design if state else None
        if state:
            study.offer(state.design)
        state = resumed or state
        # A new network drawn for a rough first column would only hold that column back, so there screening comes first.
        if state and (resumed or by_targets or plant.baseline):
            state = self._descend(state)
        screened = None if by_targets else self._screened(state.point if state else start)
        idle = 0
        while idle < PATIENCE:
            study.step()
            before = study.best.objective if study.best else np.inf
            centre = (
                (study.best and attempt(plant, study.best.simulation.flowsheet, state.point if state else None))
                or (state and state.point)
                or start
            )
            if by_targets:
                if (jumped := self._jump(centre)) and (state := settled(plant, jumped, None)):
                    state = self._descend(state)
            else:
                # The column that suits the targets asks for structures that the best column so far would not.
                point = screened or self._jump(centre) or centre
                screened = None
                if state := self._structure(point, None):
                    state = self._descend(state)
            idle = 0 if study.best and study.best.objective < before - GAIN * study.scale else idle + 1

    def _descend(self, state: State) -> State:
        """Go down; and while that looks promising, let the structure follow the column and go down again."""
        study, plant = self._study, self._plant
        if (total := plant.system.limits.stages) is not None and plant.base.model == "shortcut":
            state = Descent(study, plant, state).run(LONG)
            caps = rounded_stages(state.point.simulation, total)
            plant = dataclasses.replace(plant, conditions=dataclasses.replace(plant.conditions, stages=caps))
            state = State(plant.point(state.point.simulation.flowsheet), state.design)
        while True:
            state = Descent(study, plant, state).run(SHORT if state.design.network else LONG)
            network = state.design.network
            if network is None or (
                study.best and state.design.objective > study.best.objective + PROMISING * study.scale
            ):
                return state
            better = self._structure(state.point, network)
            if better is None or better.design.objective > state.design.objective - GAIN * study.scale:
                return Descent(study, plant, state).run(LONG)
            state = better

    def _structure(self, point: Point, start: Network | None) -> State | None:
        """The best structure that the compiled search finds for a column; from no `start`, the best not yet tried."""
        study, plant = self._study, self._plant
        study.check()
        try:
            problem = plant.problem(point.simulation)
            settings = dataclasses.replace(
                study.settings.portion(1.0),
                effort=STRUCTURES * len(problem.streams),
                seed=int(self._random.integers(2**31)),
                start=start,
            )
            found = Search(problem, settings, partial(plant.rated, problem), plant.basis).search(study.reserve)
        except InfeasibleError as error:
            study.faults = study.faults or [str(error)]
            return None
        study.offer(best := plant.design(point.simulation, found[0], problem))
        network = found[0] if start else next((each for each in found if layout(each) not in self._tried), found[0])
        self._tried.add(layout(network))
        return State(point, best if network is found[0] else plant.design(point.simulation, network, problem))

    def _screened(self, point: Point) -> Point | None:
        """The column that would be best if its network met the targets. Half the run is kept for that network."""
        study = self._study
        steps, sparing = min(SHORT, (study.effort - study.work) / 2), study.remaining() / 2
        plant: Plant = dataclasses.replace(self._plant, system=self._plant.system.replace(recovery="targets"))
        state = settled(plant, point, None) if steps >= 1 else None
        return Descent(study, plant, state).run(int(steps), sparing=sparing).point if state else None

    def _jump(self, centre: Point) -> Point | None:
        """A column some way off that can still be simulated. Its cuts stay, since the products pin them."""
        plant, random = self._plant, self._random
        loose = [variable for variable in plant.variables if variable.kind not in ("recoveries", "bottom_flow")]
        moves = list(moves_from(plant.system, plant.variables, centre.simulation))
        sizes = np.array([JUMP * (3 if v.kind in ("pump_around_share", "temperature_drop") else 1) for v in loose])
        for tries in range(12):
            self._study.check()
            flowsheet = centre.simulation.flowsheet
            if moves and tries < 6:
                flowsheet = moves[random.integers(len(moves))].made(flowsheet)
            steps = 0.8**tries * sizes * random.standard_normal(len(loose)) * (random.random(len(loose)) < 0.6)
            with suppress(InputError):
                if point := attempt(plant, placed(loose, flowsheet, positions(loose, flowsheet) + steps), centre):
                    return point
        return None
