"""One run's bookkeeping: its cost scale, its penalties, and the best design that keeps every limit."""

import numpy as np

from hentk.crude.system.plant import Plant
from hentk.crude.system.result import SystemDesign, margin
from hentk.problem.curve import Array
from hentk.runs.run import Run
from hentk.runs.settings import Settings

DEFAULT_SECONDS = 60.0
PENALTY = 0.03  # of the cost scale, for one unit of a broken limit at the start of a descent
PROFIT_PENALTY = 0.01  # of the products' margin, likewise
RESERVE = 0.3  # s kept back for the last check


class Study(Run):
    """Keeps the best design offered. Costs are judged against `scale` [$/y]."""

    finds = "design"

    def __init__(self, plant: Plant, settings: Settings) -> None:
        super().__init__(settings, seconds=DEFAULT_SECONDS)
        self.plant, self.reserve = plant, min(RESERVE, 0.1 * (self.settings.time_limit or 0))
        system, base = plant.system, plant.base
        heating = sum(service.heat for service in base.services if service.heat > 0)
        top_price = max(utility.price or 0.0 for utility in system.utilities) if system.utilities else 0.0
        # About a third of a crude's heating is bought.
        self.scale = max(heating * top_price / 3 + base.steam * system.steam_price * system.hours, 1.0)
        self.penalty = PENALTY * self.scale + PROFIT_PENALTY * abs(margin(system, base))
        self.best: SystemDesign | None = None
        self.faults: list[str] = []  # of the design that came nearest, while there is no best
        self._penalties: dict[int, Array] = {}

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
        self.record(design.objective, design.save)

    @property
    def cost(self) -> float | None:
        """The best design's annual cost [$/y], where the history holds its objective."""
        return self.best.tac if self.best else None
