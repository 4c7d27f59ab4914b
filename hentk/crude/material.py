"""A flow of oil and water at one state, and its true boiling point curve."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from hentk.crude.assay import Crude
from hentk.crude.eos import ZERO_CELSIUS, Array, water_vapour_pressure
from hentk.crude.flash import BUBBLE, NoSolution, flash, saturation
from hentk.errors import InputError

HOUR = 3600.0  # kJ/h per kW


@dataclass(frozen=True, eq=False)
class Material:
    """`flows` [kmol/h] of a crude's components, with `water` [kmol/h], at `temperature` [°C] and `pressure` [bar]."""

    crude: Crude = field(repr=False)
    flows: Array = field(repr=False)
    water: float
    temperature: float
    pressure: float

    @property
    def flow(self) -> float:
        """The flow of oil [kmol/h]."""
        return float(self.flows.sum())

    @property
    def mass_flow(self) -> float:
        """The flow of oil [kg/h]."""
        return float(self.flows @ self.crude.molar_masses)

    @property
    def volume_flow(self) -> float:
        """The flow of oil [m³/h] as a liquid at 15.6 °C."""
        return float(self.flows @ self.crude.molar_volumes)

    @cached_property
    def enthalpy(self) -> float:
        """Its enthalpy flow [kW], from the ideal gases at 25 °C."""
        return self.enthalpy_at(self.temperature)

    def enthalpy_at(self, temperature: float) -> float:
        """Its enthalpy flow [kW] if brought to `temperature` [°C] at its own pressure."""
        return flash(self.crude.table, temperature + ZERO_CELSIUS, self.pressure, self.flows, self.water)[2] / HOUR

    def tbp(self, percent: Sequence[float] | Array = (5, 50, 95), *, basis: str = "mole") -> Array:
        """Its true boiling points [°C] at these percentages distilled, by "mole", "volume" or "mass".

        Each component's boiling point stands at the middle of its own step of the cumulative curve, and straight
        lines join those points and carry on past the ends (Chen 2008, section 3.2.2).
        """
        weights: dict[str, Array | float] = {
            "mole": 1.0,
            "volume": self.crude.molar_volumes,
            "mass": self.crude.molar_masses,
        }
        if basis not in weights:
            raise InputError(f"basis is 'mole', 'volume' or 'mass', not {basis!r}")
        asked = np.asarray(percent, dtype=float)
        if not ((asked >= 0) & (asked <= 100)).all():
            raise InputError("the percentage distilled must be between 0 and 100")
        amounts, t = self.flows * weights[basis], self.crude.boiling_points
        middles = 100 * (amounts.cumsum() - amounts / 2) / amounts.sum()
        first = t[0] - (t[1] - t[0]) * amounts[0] / (amounts[0] + amounts[1] + 1e-300)
        last = t[-1] + (t[-1] - t[-2]) * amounts[-1] / (amounts[-1] + amounts[-2] + 1e-300)
        return np.interp(asked, np.concatenate([[0], middles, [100]]), np.concatenate([[first], t, [last]]))

    def percent_below(self, temperature: float) -> float:
        """The percentage by volume that boils below this true boiling point [°C]: the inverse of `tbp`."""
        amounts = self.flows * self.crude.molar_volumes
        percent = np.concatenate([[0], 100 * (amounts.cumsum() - amounts / 2) / amounts.sum(), [100]]).clip(0, 100)
        return float(np.interp(temperature, self.tbp(percent, basis="volume"), percent))


def mixed(parts: Sequence[Material], pressure: float) -> Material:
    """These flows mixed and let down to `pressure` [bar], keeping their enthalpy."""
    if len(parts) == 1 and parts[0].pressure == pressure:
        return parts[0]
    flows, water = np.sum([part.flows for part in parts], axis=0), sum(part.water for part in parts)
    target = sum(part.enthalpy for part in parts)
    trial = Material(parts[0].crude, flows, water, 0.0, pressure)
    low, high = min(part.temperature for part in parts) - 5, max(part.temperature for part in parts) + 5
    for _ in range(10):
        if trial.enthalpy_at(low) <= target <= trial.enthalpy_at(high):
            temperature = brentq(lambda t: trial.enthalpy_at(t) - target, low, high, xtol=1e-9)
            return Material(trial.crude, flows, water, temperature, pressure)
        low, high = max(low - 25, -150), high + 25
    raise NoSolution("the adiabatic flash of a mixture does not converge")


def bubble_point(table: Array, pressure: float, flows: Array, wet: bool, guess: float = 350.0) -> tuple[float, Array]:
    """Where an oil starts to boil [K], and its K values. Free water adds its own vapour pressure."""
    t, _, k = saturation(table, pressure, flows, BUBBLE, guess)
    if not wet:
        return t, k
    oil = pressure
    for _ in range(100):
        # Both vapour pressures rise at much the same rate, so scaling the oil's share converges quickly.
        error = (oil + water_vapour_pressure(t)) / pressure
        if abs(error - 1) < 1e-10:
            return t, k
        oil /= error**0.85
        t, _, k = saturation(table, oil, flows, BUBBLE, t)
    raise NoSolution("the bubble point of oil and water does not converge")
