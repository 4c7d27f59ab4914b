"""A feasible network with its costs: what every method returns."""

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from hentk.errors import InfeasibleError
from hentk.network.rating import Rating, evaluate
from hentk.network.review import review
from hentk.network.shells import with_shells
from hentk.network.structure import IDLE, Network
from hentk.problem import Problem

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Design:
    """A network that has passed the rating; made by `rate` or by a method, never by hand.

    `method` says what found it, and `notes` what that method wants known. `alternatives` are structurally
    different runners-up. `details` holds the run's settings and records (seed, effort, seconds, history) as
    plain JSON values; no cost shown comes from there.
    """

    problem: Problem
    network: Network
    area_method: str
    rating: Rating = field(compare=False)
    method: str = "given"
    notes: tuple[str, ...] = ()
    alternatives: tuple["Design", ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict, compare=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if not self.rating.bought:  # a pickle may predate it
            vars(self)["rating"] = evaluate(self.problem, self.network, self.area_method)

    @cached_property
    def areas(self) -> dict[str, float]:
        """Each unit's area [m²]: the largest that any period needs."""
        return {unit.name: self.rating.area(unit.name) for unit in self.network.units}

    @property
    def area(self) -> float:
        """Total area [m²]."""
        return sum(self.areas.values())

    @cached_property
    def mean_duties(self) -> dict[str, float]:
        """Each unit's duty [kW], averaged over the periods by their durations."""
        weights = self.problem.weights
        return {u.name: sum(w * q for w, q in zip(weights, u.duty, strict=True)) for u in self.network.units}

    def _duty_of(self, kind: str) -> float:
        units = (unit for unit in self.network.units if self.problem.unit_kind(unit.hot, unit.cold) == kind)
        return sum((self.mean_duties[unit.name] for unit in units), 0.0)

    @property
    def hot_utility(self) -> float:
        """Heating bought [kW], averaged over the periods."""
        return self._duty_of("heater")

    @property
    def cold_utility(self) -> float:
        """Cooling bought [kW], averaged over the periods."""
        return self._duty_of("cooler")

    @property
    def heat_recovery(self) -> float:
        """Heat passed between process streams [kW], averaged over the periods."""
        return self._duty_of("process")

    def _over_the_year(self, rate: Callable[[str, int], float]) -> dict[str, float]:
        """For each utility, what is bought of it times `rate(name, period)`, averaged over the periods."""
        periods = list(enumerate(zip(self.problem.weights, self.rating.bought, strict=True)))
        names = self.problem.utility_by_name
        return {name: sum(weight * bought[name] * rate(name, p) for p, (weight, bought) in periods) for name in names}

    @cached_property
    def utility_loads(self) -> dict[str, float]:
        """What is bought of each utility [kW], averaged over the periods. A vented one's includes its stack loss."""
        return self._over_the_year(lambda name, period: 1.0)

    @cached_property
    def utility_costs(self) -> dict[str, float]:
        """The cost of each utility [$/y], with the price of its carbon."""
        return self._over_the_year(self.problem.utility_price)

    @property
    def co2(self) -> float | None:
        """CO₂ from the utilities [t/y], or None if none of them states its emissions."""
        return sum(self._over_the_year(self.problem.emissions).values()) if self.problem.has_co2 else None

    @property
    def operating_cost(self) -> float:
        """Cost of utilities [$/y], with the price of their carbon."""
        return sum(self.utility_costs.values())

    @cached_property
    def unit_costs(self) -> dict[str, float]:
        """Each unit's annualised cost, bought new [$/y]. It is costed shell by shell if the problem has `shells`."""
        law, by_shell = self.problem.cost_law, self.problem.shells is not None
        return {
            unit.name: law(unit.hot, unit.cold).annual(self.areas[unit.name], (by_shell and unit.shells) or 1)
            for unit in self.network.units
        }

    @property
    def capital_cost(self) -> float:
        """The annualised capital cost of all the units, bought new [$/y]."""
        return sum(self.unit_costs.values())

    @property
    def tac(self) -> float:
        """Total annual cost [$/y]."""
        return self.operating_cost + self.capital_cost

    @property
    def closest_approach(self) -> float:
        """The minimum temperature difference [K] inside any working unit."""
        states = (state for states in self.rating.states.values() for state in states)
        return min((state.approach for state in states if state.duty > IDLE), default=float("inf"))

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """What to know before trusting the design: the problem's warnings, the method's, and those of its review."""
        from hentk.targeting.energy_use import energy_warnings

        given = (*self.problem.warnings, *map(str, self.details.get("warnings", ())))
        return tuple(dict.fromkeys((*given, *energy_warnings(self), *review(self))))

    def warned(self, *warnings: str) -> Self:
        """A copy with these warnings from its method, which are saved with it."""
        return self.labelled(self.method, warnings=[*self.details.get("warnings", ()), *warnings])

    @property
    def exchangers(self) -> "pd.DataFrame":
        """A row for each unit, and for each period where there are several [kW, °C, K, m², $/y].

        `area` and `capital_cost` are the unit's own, for its worst period; `area_needed` is that period's.
        """
        import pandas as pd

        rows = [
            {
                "unit": unit.name,
                "period": period.name,
                "kind": self.problem.unit_kind(unit.hot, unit.cold),
                "hot": unit.hot,
                "cold": unit.cold,
                **{k: getattr(state, k) for k in ("duty", "hot_in", "hot_out", "cold_in", "cold_out", "approach")},
                "area_needed": state.area,
                "area": self.areas[unit.name],
                "capital_cost": self.unit_costs[unit.name],
                **({"shells": unit.shells, "ft": state.correction} if self.problem.shells else {}),
            }
            for unit in self.network.units
            for period, state in zip(self.problem.periods, self.rating.states[unit.name], strict=True)
        ]
        table = pd.DataFrame(rows, columns=None if rows else ["unit", "period", "hot", "cold", "duty", "area_needed"])
        if len(self.problem.periods) == 1:
            return self.problem.units.shown(table.drop(columns=["period", "area_needed"]).set_index("unit"))
        return self.problem.units.shown(table.set_index(["unit", "period"]))

    @property
    def costs(self) -> "pd.DataFrame":
        """The annual cost [$/y] of each utility and of the units, and their total, the TAC."""
        import pandas as pd

        rows = [(name, load, "kW", self.utility_costs[name]) for name, load in self.utility_loads.items()]
        fixed = sum(self.problem.cost_law(unit.hot, unit.cold).annual(0.0) for unit in self.network.units)
        rows.append(("units", len(self.network.units), "units", fixed))
        rows.append(("area", self.area, "m²", self.capital_cost - fixed))
        rows.append(("total", float("nan"), "", self.tac))
        return self.problem.units.shown(
            pd.DataFrame(rows, columns=["item", "amount", "measure", "cost"]).set_index("item")
        )

    def labelled(self, method: str, *notes: str, **details: Any) -> Self:
        """A copy that credits `method`, with these notes and details added."""
        merged = {**self.details, **details}
        return dataclasses.replace(self, method=method, notes=(*self.notes, *notes), details=merged)

    def plot(self, *, period: int | str | None = None, show: str = "duties") -> "Figure":
        """The grid diagram of one period (the first by default), labelled with "duties" or installed "areas"."""
        from hentk.plots.grid import grid_diagram

        pinch = self.details.get("dt_min")  # an MER design shows the pinch that it was made for
        method = self.area_method
        return grid_diagram(self.problem, self.network, period=period, show=show, area_method=method, dt_min=pinch)

    def save(self, path: str | Path) -> None:
        """Write the whole design to one JSON file, atomically. It is also a valid network file."""
        from hentk.io.documents import design_document
        from hentk.io.files import write_json

        write_json(path, design_document(self))

    def report(self, path: str | Path) -> None:
        """Write a self-contained HTML report."""
        from hentk.io.files import write_text
        from hentk.plots.report import report_html

        write_text(path, report_html(self))

    def to_excel(self, path: str | Path) -> None:
        """Write the streams, units and costs to a workbook."""
        from hentk.io.workbook import export_design

        export_design(self, path)

    def __repr__(self) -> str:
        size = f"{len(self.network.units)} units, {self.problem.units.show(self.area, 'm²', ',.0f')}"
        cost = self.problem.units.show(self.tac, "$/y", ",.0f")
        return f"<Design {self.problem.name!r} by {self.method}: {cost} ({self.area_method}), {size}>"

    def _repr_html_(self) -> str:
        from hentk.plots.display import design_html

        return design_html(self)

    def _repr_png_(self) -> bytes | None:
        from hentk.plots.display import design_png

        return design_png(self)


def rate(problem: Problem, network: Network | Design, *, area_method: str = "integrated") -> Design:
    """Rate a network from its duties and split fractions, or raise InfeasibleError listing what is violated.

    A breach of the rules for branches and units is only a warning. Where the problem has `shells`, a new unit that
    states no number of them is given the cheapest.

    >>> from hentk import Network, Problem, Stream, Unit
    >>> problem = Problem([Stream("H", 150, 50, cp=2, h=1), Stream("C", 30, 130, cp=2, h=1)])
    >>> rate(problem, Network([Unit("E1", "H", "C", 200)], {"H": ["E1"], "C": ["E1"]})).area
    20.0
    """
    problem = problem.with_levels_split()
    network = with_shells(problem, network.network if isinstance(network, Design) else network)
    rating = evaluate(problem, network, area_method)
    if rating.faults:
        raise InfeasibleError("the network is infeasible:", rating.faults)
    return Design(problem, network, area_method, rating)


def rate_strictly(problem: Problem, network: Network | Design, *, area_method: str = "integrated") -> Design:
    """`rate`, for what a method has designed: a breach of the rules for branches and units is infeasible too."""
    design = rate(problem, network, area_method=area_method)
    if design.rating.breaches:
        raise InfeasibleError("the network breaks the rules for its branches and units:", design.rating.breaches)
    return design
