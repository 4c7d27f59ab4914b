"""One restart of the search: the piece of work that an executor runs."""

import dataclasses
import math
import random
import threading
import time
from dataclasses import dataclass

from hentk.network import Branch, Network, Split
from hentk.network.structure import Step
from hentk.problem import Problem
from hentk.search.engine import Engine
from hentk.search.parts import Parts
from hentk.search.population import ANY, Goal
from hentk.search.retrofit_basis import RetrofitBasis

SLICE_SECONDS = 0.03  # between looks at the clock
STAGE_MOVES, LEAST_STAGES = 1000, 10  # at one temperature, after which the network's parts are harvested
COLDEST = 0.015  # the last temperature, as a share of a unit's mean yearly cost
TOLL_MOVES = 50  # between adjustments of a lenient restart's toll
SKETCH_MOVES = 4  # in a one-period sketch, for each move and period of the restart itself
_LOCAL = threading.local()


@dataclass(frozen=True)
class Restart:
    """All that a worker needs, so the result depends on nothing else."""

    run: str  # names the run, so that a worker can keep its engine between restarts
    problem: Problem
    area_method: str
    basis: RetrofitBasis | None
    start: Network | None
    seed: int
    moves: int
    warmth: float  # the first temperature, as a share of a unit's mean yearly cost
    deadline: float  # seconds since the epoch
    hurry: bool  # whether to cool faster so as to finish by the deadline, which forgoes repeatability
    lenient: bool = False
    goal: Goal = ANY
    by_size: bool = False  # whether to tell parts apart by their size


@dataclass(frozen=True)
class Outcome:
    """The polished network of a restart, which has yet to be rated, and the work done."""

    network: Network
    guide: float  # the kernel's cost of it, which also ranks infeasible networks
    moves: int
    parts: Parts
    unmet: tuple[str, ...]  # targets that the network falls short of


def run_restart(restart: Restart, stop: threading.Event | None = None) -> Outcome:
    """Anneal from the restart's network, and polish the best structure met on the way."""
    if getattr(_LOCAL, "run", None) != restart.run:
        _LOCAL.engine, _LOCAL.run = Engine(restart.problem, restart.area_method, restart.basis), restart.run
    engine: Engine = _LOCAL.engine
    if restart.start is None and restart.basis is None and len(restart.problem.periods) > 1:
        restart = dataclasses.replace(restart, start=_sketch(restart, stop), warmth=restart.warmth / 2)
    moves, parts = _cool(engine, restart, stop)
    network = engine.polish() or engine.network()
    engine.harvest(parts, by_size=restart.by_size)
    return Outcome(network, engine.cost, moves, parts, engine.unmet_targets())


def _cool(engine: Engine, restart: Restart, stop: threading.Event | None) -> tuple[int, Parts]:
    """Anneal in stages. Return the number of moves made, and the cheapest parts met."""
    engine.load(restart.start, restart.seed, goal=restart.goal)
    began = time.time()
    parts: Parts = {}
    stages = min(max(restart.moves // STAGE_MOVES, LEAST_STAGES), restart.moves)
    done, size, scale = 0, 4, 0.0
    for stage in range(stages):
        if stage % (1 + stages // 20) == 0:
            scale = engine.unit_capital
        warmth = scale * restart.warmth * min(COLDEST / restart.warmth, 1) ** (stage / stages)
        planned = left = restart.moves * (stage + 1) // stages - restart.moves * stage // stages
        until = restart.deadline
        if restart.hurry and math.isfinite(until):
            until = began + (until - began) * (stage + 1) / stages
        while left and (now := time.time()) < until and not (stop and stop.is_set()):
            moves = min(size, left)
            if restart.lenient:
                moves = min(moves, TOLL_MOVES - done % TOLL_MOVES)
                if done % TOLL_MOVES == 0:
                    engine.adjust_toll(scale)
            engine.anneal(moves, warmth)
            left, done = left - moves, done + moves
            size = max(1, min(4 * size, int(moves * SLICE_SECONDS / max(time.time() - now, 1e-6))))
        if left < planned and planned >= STAGE_MOVES:
            engine.harvest(parts, by_size=restart.by_size)
    return done, parts


def _sketch(restart: Restart, stop: threading.Event | None) -> Network:
    """A network for one period, copied to them all. One period's moves are many times cheaper than all periods'."""
    periods = len(restart.problem.periods)
    chosen = random.Random(restart.seed).choices(range(periods), restart.problem.weights)[0]
    engine = Engine(restart.problem.in_period(chosen), restart.area_method)
    deadline = restart.deadline - (0.7 * (restart.deadline - time.time()) if restart.hurry else 0.0)
    _cool(engine, dataclasses.replace(restart, moves=SKETCH_MOVES * periods * restart.moves, deadline=deadline), stop)
    network = engine.network()

    def copied(step: Step) -> Step:
        if isinstance(step, Split):
            return Split(Branch(branch.fraction * periods, map(copied, branch.path)) for branch in step.branches)
        return step

    units = [unit.replace(duty=unit.duty * periods, utility_outlet=None) for unit in network.units]
    return Network(units, {name: [copied(step) for step in path] for name, path in network.paths.items()})
