"""One run's bookkeeping: its budget, its progress, and the best design that keeps every limit."""

import math
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any

import numpy as np

from hentk.crude.system.plant import Plant
from hentk.crude.system.result import SystemDesign, margin
from hentk.problem.curve import Array
from hentk.runs.settings import Progress, Settings

PENALTY = 0.03  # of the cost scale, for one unit of a broken limit at the start of a descent
PROFIT_PENALTY = 0.01  # of the products' margin, likewise
RESERVE = 0.3  # s kept back for the last check


class Spent(Exception):  # noqa: N818
    """The time or the effort is used up, or the run was told to stop."""


class Study:
    """Keeps the best design offered. Costs are judged against `scale` [$/y]."""

    def __init__(
        self, plant: Plant, settings: Settings, report: Progress, on_best: Callable[[SystemDesign], None] | None
    ) -> None:
        self.plant, self.settings, self._report, self._on_best = plant, settings, report, on_best
        system, base = plant.system, plant.base
        heating = sum(service.heat for service in base.services if service.heat > 0)
        dearest = max(utility.price or 0.0 for utility in system.utilities) if system.utilities else 0.0
        # About a third of a crude's heating is bought.
        self.scale = max(heating * dearest / 3 + base.steam * system.steam_price * system.hours, 1.0)
        self.penalty = PENALTY * self.scale + PROFIT_PENALTY * abs(margin(system, base))
        self.best: SystemDesign | None = None
        self.faults: list[str] = []  # of the design that came nearest, while there is no best
        self.history: list[list[float]] = []  # seconds, and the objective from then on
        self.steps = 0
        self._penalties: dict[int, Array] = {}
        self.interrupted = False

    def penalties(self, rows: int) -> Array:
        """The penalty [$/y] on each of this many limits. Descents raise them in place, and later ones inherit that."""
        return self._penalties.setdefault(rows, np.full(rows, self.penalty))

    def offer(self, design: SystemDesign) -> None:
        """Keep a design if it is the best so far that breaks no limit."""
        if design.system is not self.plant.system or (self.best and design.objective >= self.best.objective):
            return
        if faults := self.plant.conditions.faults(design.simulation):
            self.faults = faults if not self.faults or len(faults) <= len(self.faults) else self.faults
            return
        self.best = design
        self.history.append([round(self.settings.elapsed(), 3), design.objective])
        if self._on_best:
            self._on_best(design)

    def remaining(self) -> float:
        """Seconds left to search in."""
        if self.interrupted:
            return 0.0
        return self.settings.remaining() - min(RESERVE, 0.1 * (self.settings.time_limit or 0))

    def interrupt(self) -> None:
        """End the run at its next look at the clock."""
        self.interrupted = True

    def check_time(self) -> None:
        """Tell of progress, and raise Spent if the run must end."""
        settings = self.settings
        done = max(settings.elapsed() / (settings.time_limit or math.inf), self.steps / (settings.effort or math.inf))
        self._report(min(done, 1.0), self.best.tac if self.best else None)
        if self.remaining() <= 0:
            raise Spent

    def begin_step(self) -> None:
        """Count one unit of effort."""
        self.check_time()
        if self.steps >= (self.settings.effort or math.inf):
            raise Spent
        self.steps += 1

    def wait_for(self, future: Future[Any]) -> None:
        """Return once a piece of work is done, unless the run must end first."""
        while not wait([future], timeout=0.05).done:
            self.check_time()
