"""What a simulation finds."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from hentk.crude.eos import Array
from hentk.crude.flash import blaming
from hentk.crude.material import Material
from hentk.crude.sizing import DESIGN_FLOODING, guthrie_cost
from hentk.crude.specification import Column, Flowsheet
from hentk.crude.streams import Service
from hentk.errors import InputError
from hentk.problem import CostLaw, Problem, Stream, Utility, checks

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

NEGLIGIBLE_DUTY = 1e-3  # kW
FILM_COEFFICIENT = 1.0  # kW/m²K
# Chen (2008), Tables C.1.2, C.1.3 and C.1.5.
UTILITIES = (
    Utility("flue gas", "hot", 1500, 800, h=2.0, price=150.0),
    Utility("cooling water", "cold", 10, 40, h=2.0, price=5.25),
)
EXCHANGER_COST = CostLaw(fixed=13_000, area=1530, exponent=0.63, annual_factor=0.5)


@dataclass(frozen=True, kw_only=True, eq=False)
class ColumnResult:
    """One simple column as solved. Units are °C, kW, kmol/h and m; pairs are (rectifying, stripping) or (light, heavy).

    `stages` and `diameters` are those needed. `reflux_ratio` is the liquid that comes from the condenser or the next
    column over the net top product; `least_reflux_ratio` and `reflux_factor` are as if there were no pump-around.
    Those two and `least_stages` belong to the short-cut model, and are NaN in the stage model, which alone gives
    `boil_up_ratio`.
    """

    column: Column = field(repr=False)
    top: Material = field(repr=False)
    bottom: Material = field(repr=False)
    recoveries: tuple[float, float]
    least_stages: float
    stages: tuple[float, float]
    diameters: tuple[float, float]
    reflux_ratio: float
    least_reflux_ratio: float
    reflux_factor: float
    top_temperature: float
    feed_duty: float
    condenser_duty: float
    reboiler_duty: float
    pump_around_duty: float
    pump_around_flow: float
    pump_around_temperature: float | None
    water_decanted: float
    pump_around_share: float = 0.0
    boil_up_ratio: float = math.nan

    @property
    def flooding(self) -> tuple[float, float]:
        """Each section's share of its flooding velocity: 0.8 as designed, and 1 or more if it floods."""
        built = self.column.diameters or self.diameters
        shares = [DESIGN_FLOODING * (a / b) ** 2 if a else 0.0 for a, b in zip(self.diameters, built, strict=True)]
        return shares[0], shares[1]

    @property
    def capital_cost(self) -> float:
        """Guthrie's installed cost [$] of its two sections: as they exist where that is given, or else as needed."""
        column = self.column
        sections = zip(column.diameters or self.diameters, column.stages or self.stages, strict=True)
        return sum(guthrie_cost(diameter, stages, self.bottom.pressure) for diameter, stages in sections)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Profile:
    """Every stage of one tower: its condenser, down its main shell, and then down each side-stripper.

    `liquid` [kmol/h] is what a stage passes on, net of side-draws and pump-arounds, and `vapour` is oil alone.
    `state` is the solver's, from which a similar tower can start.
    """

    columns: tuple[str, ...]
    sections: tuple[str, ...]
    temperature: Array
    pressure: Array
    liquid: Array
    vapour: Array
    steam: Array
    state: Any


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Simulation:
    """A solved flowsheet: its `columns` and `products` by name, and the `services` that heat and cool them.

    `water` [kmol/h] is decanted in the condensers. `mass_error` is the worst of any component, over the crude's
    flow; `energy_error` is over the heat put in. Both come from flashing every stream afresh. The stage model gives
    `profiles`, by the name of each tower's first column.
    """

    flowsheet: Flowsheet
    columns: Mapping[str, ColumnResult]
    products: Mapping[str, Material]
    services: tuple[Service, ...]
    water: float
    mass_error: float
    energy_error: float
    profiles: Mapping[str, Profile] = field(default_factory=dict)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed or changed to make it run, such as figures taken from the short-cut model."""
        return tuple(self.flowsheet.notes)

    @property
    def model(self) -> str:
        """The model that solved it: "shortcut" or "stages"."""
        return self.flowsheet.model

    @property
    def steam(self) -> float:
        """All the stripping steam [kmol/h]."""
        return sum(result.column.steam for result in self.columns.values())

    @property
    def capital_cost(self) -> float:
        """The installed cost [$] of all the columns."""
        return sum(result.capital_cost for result in self.columns.values())

    def segments(self, *, step: float = 40.0) -> dict[str, list[tuple[float, float, float]]]:
        """Each stream's (supply [°C], target [°C], duty [kW]) segments: every `step` [K] and at each phase change."""
        step = checks.number(step, "step", at_least=1)
        found = {}
        for service in self.services:
            if abs(service.heat) > NEGLIGIBLE_DUTY:
                with blaming(f"stream {service.name!r}"):
                    found[service.name] = service.segments(step)
        return found

    def streams(self, *, step: float = 40.0, h: float = FILM_COEFFICIENT) -> tuple[Stream, ...]:
        """The streams to be heated and cooled, segmented, with the film coefficient `h` [kW/m²K]."""
        return tuple(Stream.from_segments(name, rows, h=h) for name, rows in self.segments(step=step).items())

    def problem(self, *, step: float = 40.0, h: float | None = None, **terms: Any) -> Problem:
        """The heat integration problem of these streams. `terms` are those of a Problem, such as `emat`.

        Utilities, exchanger costs and film coefficients default to Chen's (2008), and are listed as assumptions.
        """
        assumed = list(terms.pop("assumptions", ()))
        if h is None:
            assumed.append(f"Film coefficient assumed: {FILM_COEFFICIENT:g} kW/m²K for every process stream.")
        if "utilities" not in terms:
            assumed.append("Flue gas at 150 and cooling water at 5.25 $/kW y assumed, as in Chen (2008).")
        if "cost" not in terms:
            assumed.append("Cost of a unit assumed: 13000 + 1530 A^0.63 $, paid over two years, as in Chen (2008).")
        defaults: dict[str, Any] = {"utilities": UTILITIES, "cost": EXCHANGER_COST, "name": self.flowsheet.name}
        streams = self.streams(step=step, h=FILM_COEFFICIENT if h is None else h)
        defaults["assumptions"] = assumed
        return Problem(streams, **defaults | terms)

    def as_built(self) -> Flowsheet:
        """The flowsheet with its stages, diameters, bottom flows and reboiler duties fixed as they are here.

        Simulating it gives this result again. Change how it is run, and the sharpness of each cut responds.
        """
        columns = []
        for result in self.columns.values():
            diameters = result.column.diameters or result.diameters
            column = result.column.replace(diameters=diameters, bottom_flow=result.bottom.flow)
            if self.model == "shortcut":
                column = column.replace(stages=column.stages or result.stages, recoveries=result.recoveries)
            columns.append(column.replace(reboiler_duty=result.reboiler_duty) if result.reboiler_duty else column)
        return self.flowsheet.replace(columns=columns)

    @property
    def product_table(self) -> "pd.DataFrame":
        """Each product's flow [kmol/h], its true boiling points by mole [°C], and the temperature it leaves at."""
        import pandas as pd

        rows = {name: [m.flow, *m.tbp(), m.temperature] for name, m in self.products.items()}
        return pd.DataFrame.from_dict(rows, orient="index", columns=["flow", "T5", "T50", "T95", "temperature"])

    @property
    def column_table(self) -> "pd.DataFrame":
        """The columns side by side."""
        import pandas as pd

        def entries(r: ColumnResult) -> dict[str, float | None]:
            return {
                "light key recovery": r.recoveries[0],
                "heavy key recovery": r.recoveries[1],
                "reflux ratio": r.reflux_ratio,
                "R/Rmin": r.reflux_factor,
                "rectifying stages needed": r.stages[0],
                "stripping stages needed": r.stages[1],
                "rectifying diameter needed [m]": r.diameters[0],
                "stripping diameter needed [m]": r.diameters[1],
                "share of flooding": max(r.flooding),
                "top temperature [°C]": r.top_temperature,
                "feed heating [MW]": r.feed_duty / 1e3,
                "reboiler [MW]": r.reboiler_duty / 1e3,
                "condenser [MW]": r.condenser_duty / 1e3,
                "pump-around [MW]": r.pump_around_duty / 1e3,
                "pump-around flow [kmol/h]": r.pump_around_flow,
                "pump-around draw [°C]": r.pump_around_temperature,
                "installed cost [M$]": r.capital_cost / 1e6,
            }

        table = pd.DataFrame({name: entries(result) for name, result in self.columns.items()}, dtype=float)
        if self.model == "shortcut":
            return table
        table.loc["steam [kmol/h]"] = [result.column.steam for result in self.columns.values()]
        return table.dropna(how="all").rename(lambda name: name.replace("stages needed", "stages"))

    @property
    def cut_table(self) -> "pd.DataFrame":
        """Each column's cut point [°C] and gap [K], as `Column` defines them, and its bottom product [m³/h]."""
        import pandas as pd

        rows = {}
        for tower in self.flowsheet.towers:
            results, taken = [self.columns[column.name] for column in tower], 0.0 * np.array(self.flowsheet.crude.flows)
            lighter = [*(result.bottom for result in results[1:]), results[-1].top]
            for result, above in zip(results, lighter, strict=True):
                taken = taken + result.bottom.flows
                fed = dataclasses.replace(result.top, flows=taken + result.top.flows)
                cut = fed.tbp([100 * result.top.volume_flow / fed.volume_flow], basis="volume")[0]
                gap = result.bottom.tbp([5], basis="volume")[0] - above.tbp([95], basis="volume")[0]
                rows[result.column.name] = [result.column.bottom, result.bottom.volume_flow, cut, gap]
        return pd.DataFrame.from_dict(rows, orient="index", columns=["bottom", "volume_flow", "cut_point", "gap"])

    @property
    def stage_table(self) -> "pd.DataFrame":
        """Every stage's temperature [°C], pressure [bar], and flows of liquid, oil vapour and steam [kmol/h]."""
        import pandas as pd

        names = ("temperature", "pressure", "liquid", "vapour", "steam")
        table = pd.concat(
            pd.DataFrame({"column": each.columns, "section": each.sections} | {n: getattr(each, n) for n in names})
            for each in self._profiles().values()
        )
        table["stage"] = table.groupby(["column", "section"]).cumcount() + 1
        return table.set_index(["column", "section", "stage"])

    def _profiles(self) -> Mapping[str, Profile]:
        if not self.profiles:
            raise InputError("the short-cut model has no stages to show: simulate with model='stages'")
        return self.profiles

    @property
    def stream_table(self) -> "pd.DataFrame":
        """The streams to be heated and cooled, with their duties [kW]."""
        import pandas as pd

        rows = {
            each.name: ["cold" if each.heat > 0 else "hot", each.material.temperature, each.target, abs(each.heat)]
            for each in self.services
            if abs(each.heat) > NEGLIGIBLE_DUTY
        }
        return pd.DataFrame.from_dict(rows, orient="index", columns=["kind", "t_supply", "t_target", "duty"])

    def plot(self) -> "Figure":
        """A drawing of the unit, with its flows, temperatures and duties."""
        from hentk.crude.figures import column_drawing

        return column_drawing(self)

    def plot_tbp(self, *, basis: str = "mole") -> "Figure":
        """The true boiling point curves of the crude and its products."""
        from hentk.crude.figures import tbp_curves

        return tbp_curves(self, basis=basis)

    def plot_profiles(self) -> "Figure":
        """The temperature and the flows on every stage of each tower."""
        from hentk.crude.figures import stage_profiles

        return stage_profiles(self._profiles())

    def __repr__(self) -> str:
        flows = ", ".join(f"{name} {product.flow:,.0f}" for name, product in self.products.items())
        return f"<Simulation of {self.flowsheet.name!r}: {flows} kmol/h>"

    def _repr_html_(self) -> str:
        from hentk.crude.figures import simulation_html

        return simulation_html(self)
