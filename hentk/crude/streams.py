"""The heating and cooling that a unit needs, as segmented streams."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from hentk.crude.eos import ZERO_CELSIUS
from hentk.crude.flash import flash
from hentk.crude.material import Material

RESOLUTION = 0.01  # K to which a phase change is found; nothing shorter is made a segment
Segment = tuple[float, float, float]


@dataclass(frozen=True, eq=False)
class Service:
    """A `material` to be brought to `target` [°C]: a "feed", "reboiler", "pump-around", "condenser" or "product"."""

    name: str
    role: str
    material: Material
    target: float

    @cached_property
    def heat(self) -> float:
        """The heat [kW] that it takes in, which is negative if it is cooled."""
        return self.material.enthalpy_at(self.target) - self.material.enthalpy

    def segments(self, step: float) -> list[Segment]:
        """(supply [°C], target [°C], duty [kW]) for every `step` [K], with a break at each phase change."""
        if step not in self._segments:
            self._segments[step] = self._segmented(step)
        return list(self._segments[step])

    @cached_property
    def _segments(self) -> dict[float, list[Segment]]:
        return {}

    def _segmented(self, step: float) -> list[Segment]:
        start, span = self.material.temperature, self.target - self.material.temperature
        breaks = [start + np.sign(span) * offset for offset in np.arange(step, abs(span), step)]
        if abs(span) > 2 * RESOLUTION:
            inset = np.sign(span) * RESOLUTION
            inner = [(t, self._phases(t)) for t in (start + inset, *breaks, self.target - inset)]
            for first, second in pairwise(inner):
                breaks += self._changes(*first, *second)
        points = [start]
        for t in sorted(breaks, reverse=span < 0):
            if min(abs(t - points[-1]), abs(self.target - t)) > 2 * RESOLUTION:
                points.append(float(t))
        curve = [(t, self.material.enthalpy_at(t)) for t in (*points, self.target)]
        return [(t0, t1, abs(h1 - h0)) for (t0, h0), (t1, h1) in pairwise(curve)]

    def _phases(self, temperature: float) -> tuple[bool, bool, bool]:
        """Whether there is vapour, liquid oil and liquid water."""
        m = self.material
        vapour, steam, _ = flash(m.crude.table, temperature + ZERO_CELSIUS, m.pressure, m.flows, m.water)
        amount = vapour.sum()
        return amount > 0, amount < m.flow, steam < m.water

    def _changes(self, a: float, at_a: tuple[bool, ...], b: float, at_b: tuple[bool, ...]) -> list[float]:
        if at_a == at_b:
            return []
        middle = (a + b) / 2
        if abs(a - b) < RESOLUTION:
            return [middle]
        at_middle = self._phases(middle)
        return self._changes(a, at_a, middle, at_middle) + self._changes(middle, at_middle, b, at_b)
