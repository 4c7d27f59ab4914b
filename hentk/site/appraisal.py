"""Designs with and without an investment: their capital, electricity, fuel, CO₂ and payback."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from hentk.network import Design
from hentk.problem import Problem, checks, defaults
from hentk.site.turbines import share

if TYPE_CHECKING:
    import pandas as pd

ANNUAL_FACTOR = 0.15  # 1/y: ten years at 8 %


@dataclass(frozen=True, kw_only=True)
class Economics:
    """What a `Problem` does not say about power and fuel. The defaults are round figures, to be replaced by your own.

    Electricity costs `electricity_price` [$/kWh] and emits `electricity_co2` [kg/kWh]. A heat pump costs
    `heat_pump_cost` [$ per kW delivered], without its exchangers, which the network pays for. Hot utilities burn
    fuel at `boiler_efficiency`, and those that state no CO₂ emit `fuel_co2` [kg per kWh of fuel], as natural gas
    does. `annual_factor` [1/y] spreads an investment over its life; by default it is the problem's.
    """

    electricity_price: float = 0.10
    electricity_co2: float = 0.3
    heat_pump_cost: float = 400.0
    boiler_efficiency: float = 0.9
    fuel_co2: float = 0.2
    annual_factor: float | None = None

    def __post_init__(self) -> None:
        for name in ("electricity_price", "electricity_co2", "heat_pump_cost", "fuel_co2"):
            checks.number(getattr(self, name), name, at_least=0)
        checks.optional(self.annual_factor, "annual_factor", above=0)
        share(self.boiler_efficiency, "boiler_efficiency")

    def factor(self, problem: Problem) -> float:
        """The annual factor [1/y]. A cost law with a factor of 1 is by the year already, and says nothing of it."""
        own = problem.cost.annual_factor
        return self.annual_factor or (own if 0 < own < 1 else ANNUAL_FACTOR)

    def emissions(self, problem: Problem) -> float:
        """CO₂ [t/y] from a kW of electricity."""
        return self.electricity_co2 * (problem.hours or defaults.HOURS) / 1000

    def power_price(self, problem: Problem) -> float:
        """What a kW of electricity costs [$/y], with the price of its carbon."""
        carbon = (problem.carbon_price or 0.0) * self.emissions(problem)
        return self.electricity_price * (problem.hours or defaults.HOURS) + carbon

    def with_co2(self, problem: Problem) -> Problem:
        """The problem with the fuel's CO₂ on each hot utility that states none."""
        co2 = self.fuel_co2 / self.boiler_efficiency
        filled = (u.replace(co2=co2) if u.co2 is None and u.kind != "cold" else u for u in problem.utilities)
        return problem.replace(utilities=tuple(filled))

    def notes(self, problem: Problem) -> list[str]:
        """These terms in words."""
        return [
            f"Electricity costs {self.electricity_price:g} $/kWh and emits {self.electricity_co2:g} kg/kWh, for "
            f"{problem.hours or defaults.HOURS:,g} hours a year.",
            f"Capital is charged at {self.factor(problem):.1%} a year.",
            f"Hot utilities burn fuel at {self.boiler_efficiency:.0%} efficiency. Those that state no CO₂ emit "
            f"{self.fuel_co2:g} kg per kWh of fuel.",
        ]


@dataclass(frozen=True, eq=False, kw_only=True)
class Scheme:
    """Rated `designs` by name, with the utilities `bought` [kW], the `electricity` [kW] and other `equipment` [$].

    Electricity is negative where it is generated.
    """

    problem: Problem
    economics: Economics
    designs: Mapping[str, Design]
    bought: Mapping[str, float]
    electricity: float = 0.0
    equipment: float = 0.0

    @property
    def capital_cost(self) -> float:
        """The exchangers and the other equipment, by the year [$/y]."""
        exchangers = sum(design.capital_cost for design in self.designs.values())
        return exchangers + self.equipment * self.economics.factor(self.problem)

    @property
    def investment(self) -> float:
        """The same as a purchase [$]."""
        own = self.problem.cost.annual_factor
        exchangers = sum(design.capital_cost for design in self.designs.values())
        return exchangers / (own if 0 < own < 1 else self.economics.factor(self.problem)) + self.equipment

    @property
    def fuel(self) -> float:
        """The fuel [kW] behind all the hot utilities."""
        heat = sum(load for name, load in self.bought.items() if self.problem.kinds[name] != "cold")
        return heat / self.economics.boiler_efficiency

    @property
    def operating_cost(self) -> float:
        """The utilities and the electricity [$/y]."""
        utilities = sum(self.problem.utility_price(name) * load for name, load in self.bought.items())
        return utilities + self.electricity * self.economics.power_price(self.problem)

    @property
    def tac(self) -> float:
        """The total annual cost [$/y]."""
        return self.capital_cost + self.operating_cost

    @property
    def co2(self) -> float:
        """CO₂ from the utilities and the electricity [t/y]."""
        utilities = sum(self.problem.emissions(name) * load for name, load in self.bought.items())
        return utilities + self.electricity * self.economics.emissions(self.problem)


HEADINGS = {
    "investment": "Investment [$]",
    "fuel": "Fuel [kW]",
    "electricity": "Electricity [kW]",
    "co2": "CO₂ [t/y]",
    "operating_cost": "Operating cost [$/y]",
    "capital_cost": "Capital [$/y]",
    "tac": "TAC [$/y]",
}


@dataclass(frozen=True, eq=False, repr=False)
class Appraisal:
    """The scheme that is `proposed`, beside the one `without` it. Both were designed afresh, in the same way."""

    subject: str
    without: Scheme
    proposed: Scheme
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def saving(self) -> float:
        """The fall in operating cost [$/y]."""
        return self.without.operating_cost - self.proposed.operating_cost

    @property
    def payback(self) -> float:
        """The extra investment over the saving [y]. It is infinite where nothing is saved."""
        extra = self.proposed.investment - self.without.investment
        return max(extra, 0.0) / self.saving if self.saving > 0 else math.inf

    @property
    def table(self) -> "pd.DataFrame":
        """Investment [$], fuel and electricity [kW], CO₂ [t/y] and costs [$/y]: without, with, and the change."""
        import pandas as pd

        schemes = {"without": self.without, "with": self.proposed}
        table = pd.DataFrame({key: {name: getattr(each, key) for name, each in schemes.items()} for key in HEADINGS})
        table.loc["change"] = table.loc["with"] - table.loc["without"]
        return self.without.problem.units.shown(table.rename_axis(self.subject), **HEADINGS)

    def __repr__(self) -> str:
        return f"<Appraisal of {self.subject}: saves {self.saving:,.0f} $/y, and pays back in {self.payback:.1f} y>"

    def _repr_html_(self) -> str:
        from hentk.site.display import appraisal_html

        return appraisal_html(self)
