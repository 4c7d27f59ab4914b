"""A crude unit with its heat recovery, and what both cost."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hentk.crude.material import Material
from hentk.crude.results import Simulation
from hentk.crude.simulation import completed, simulate
from hentk.crude.specification import CRUDE
from hentk.crude.streams import Segment
from hentk.crude.system.conditions import SECTIONS, Conditions, whole_stages
from hentk.crude.system.files import design_document
from hentk.crude.system.specification import System
from hentk.errors import InputError
from hentk.io.files import write_json, write_text
from hentk.network import Design, Network
from hentk.problem import Problem, Stream
from hentk.targeting.capital import Supertargets

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

BARREL = 0.158987294928  # m³


def segments_of(system: System, simulation: Simulation) -> dict[str, list[Segment]]:
    """Each stream's segments, or one straight line for each if the system asks for that."""
    segments = simulation.segments()
    if system.constant_cp:
        return {name: [(rows[0][0], rows[-1][1], sum(row[2] for row in rows))] for name, rows in segments.items()}
    return segments


def problem_of(system: System, simulation: Simulation) -> Problem:
    """The heat integration problem of a simulation, on the system's terms."""
    streams = [Stream.from_segments(name, rows, h=system.h) for name, rows in segments_of(system, simulation).items()]
    terms: dict[str, Any] = {name: getattr(system, name) for name in ("utilities", "cost", "emat", "retrofit", "name")}
    return Problem(streams, source=system.source, note=system.note, **terms)


def installed_area(system: System, model: str) -> float:
    """The area [m²] stated for the existing train."""
    train = (model == "stages" and system.stage_train) or system.train
    return sum(unit.installed_area or 0.0 for unit in train.units) if train else 0.0


def margin(system: System, simulation: Simulation) -> float:
    """What the products are worth less what the crude costs [$/y]; nothing if the system has no prices."""
    if system.prices is None:
        return 0.0

    def amount(product: Material) -> float:
        return product.flow if system.price_basis == "kmol" else product.volume_flow / BARREL

    prices = system.prices
    hourly = sum((prices[name] - prices[CRUDE]) * amount(product) for name, product in simulation.products.items())
    return hourly * system.hours


def _steam_cost(system: System, simulation: Simulation) -> float:
    return simulation.steam * system.steam_price * system.hours


def _column_cost(system: System, simulation: Simulation) -> float:
    return 0.0 if system.train else system.cost.annual_factor * simulation.capital_cost


def unit_cost(system: System, simulation: Simulation) -> float:
    """The part of the objective [$/y] that the heat recovery does not touch."""
    return _steam_cost(system, simulation) + _column_cost(system, simulation) - margin(system, simulation)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SystemDesign:
    """A `simulation` of the columns with their heat `recovery`: a Retrofit, a new Design, or Supertargets.

    `base` is where the search began: the existing plant as it runs, or else the starting column with the best heat
    recovery found for it. `network_alone` is the best retrofit found for an existing column left as it is.
    """

    system: System
    simulation: Simulation
    recovery: Design | Supertargets
    conditions: Conditions
    base: "SystemDesign | None" = None
    network_alone: "SystemDesign | None" = None
    method: str = "given"
    notes: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)

    @property
    def model(self) -> str:
        """The column model that every figure here comes from: "stages" or "shortcut"."""
        return self.simulation.model

    @property
    def problem(self) -> Problem:
        """The streams of the columns as they run here."""
        return self.recovery.problem if isinstance(self.recovery, Design) else self.recovery.placement.problem

    @property
    def network(self) -> Network | None:
        """The network, unless heat recovery was rated by targets."""
        return self.recovery.network if isinstance(self.recovery, Design) else None

    @property
    def steam_cost(self) -> float:
        """Stripping steam [$/y]."""
        return _steam_cost(self.system, self.simulation)

    @property
    def column_cost(self) -> float:
        """New columns by the year [$/y]."""
        return _column_cost(self.system, self.simulation)

    @property
    def exchanger_cost(self) -> float:
        """Exchangers by the year [$/y]: all of a new plant's, or the changes to an existing train."""
        recovery, law = self.recovery, self.system.cost
        if isinstance(recovery, Design) or self.system.train is None:
            return recovery.capital_cost
        added = max(recovery.area - installed_area(self.system, self.model), 0.0) / recovery.units
        return recovery.units * (law.annual(added) - law.annual(0.0))

    @property
    def tac(self) -> float:
        """Total annual cost [$/y]: utilities, stripping steam, exchangers and columns."""
        return self.recovery.operating_cost + self.steam_cost + self.exchanger_cost + self.column_cost

    @property
    def profit(self) -> float | None:
        """The products' value less the crude and the annual cost [$/y], if the system has prices."""
        return None if self.system.prices is None else -self.objective

    @property
    def objective(self) -> float:
        """What is minimised [$/y]: the annual cost, or the profit with its sign changed."""
        return self.tac - margin(self.system, self.simulation)

    @property
    def improvement(self) -> float:
        """The fall in annual cost, or the rise in profit, as a share of the base case's."""
        return (self.base.objective - self.objective) / abs(self.base.objective) if self.base else math.nan

    def _side_by_side(self) -> dict[str, "SystemDesign"]:
        cases = {"base": self.base, "network alone": self.network_alone, "optimised": self}
        return {name: case for name, case in cases.items() if case}

    @property
    def summary(self) -> "pd.DataFrame":
        """Duties and costs beside the base case's."""
        import pandas as pd

        def entries(case: SystemDesign) -> dict[str, float]:
            rows = {
                "heating [MW]": case.recovery.hot_utility / 1e3,
                "cooling [MW]": case.recovery.cold_utility / 1e3,
                "stripping steam [kmol/h]": case.simulation.steam,
                "utilities [M$/y]": case.recovery.operating_cost / 1e6,
                "steam [M$/y]": case.steam_cost / 1e6,
                "exchangers [M$/y]": case.exchanger_cost / 1e6,
            }
            if case.system.train is None:
                rows |= {"columns [M$/y]": case.column_cost / 1e6, "stages": whole_stages(case.simulation)}
            rows["annual cost [M$/y]"] = case.tac / 1e6
            return rows if case.profit is None else rows | {"profit [M$/y]": case.profit / 1e6}

        return pd.DataFrame({name: entries(case) for name, case in self._side_by_side().items()})

    @property
    def operation(self) -> "pd.DataFrame":
        """How each column is run, beside the base case."""
        import pandas as pd

        cases = {name: case for name, case in self._side_by_side().items() if case is not self.network_alone}
        table = pd.DataFrame({name: _settings(case.simulation) for name, case in cases.items()}, dtype=float)
        return table.dropna(how="all").rename_axis(["column", "setting"])

    @property
    def products(self) -> "pd.DataFrame":
        """Each product's flow [kmol/h] and boiling points [°C], and how far they are from the slate's."""
        import pandas as pd

        table = self.simulation.product_table[["flow", "T5", "T50", "T95"]]
        slate = pd.DataFrame.from_dict(dict(self.conditions.slate), orient="index", columns=table.columns)
        return table.join((table - slate).add_prefix("Δ "))

    @property
    def limits(self) -> "pd.DataFrame":
        """Every limit on the columns, with the value reached and whether that limit binds."""
        import pandas as pd

        rows = {
            r.name: [r.low, r.value, r.high, min(r.margins) < 0.1] for r in self.conditions.checked(self.simulation)
        }
        return pd.DataFrame.from_dict(rows, orient="index", columns=["least", "value", "most", "binds"])

    def stage_by_stage(self) -> "pd.DataFrame":
        """The products' boiling points [°C] by the stage model, and how far they are from that model's slate.

        For a short-cut design this is the test to put it to: the same flows, steam and duties, on the plant's own
        stages if it exists and on those that it needs, rounded up, if it does not.
        """
        points, system = ["T5", "T50", "T95"], self.system
        if self.simulation.model == "stages":
            return self.products[points + [f"Δ {point}" for point in points]]
        today = completed(system.flowsheet.replace(model="stages"))
        columns = [
            column.replace(
                stages=None, installed_stages=today.column(column.name).installed_stages if system.train else None
            )
            for column in self.simulation.flowsheet.columns
        ]
        for index, result in enumerate(self.simulation.columns.values()):
            if (circuit := columns[index].pump_around) and circuit.share != 1:
                columns[index] = columns[index].replace(pump_around=circuit.replace(duty=result.pump_around_duty))
        now = simulate(self.simulation.flowsheet.replace(columns=columns), model="stages").product_table[points]
        before = simulate(system.slate or today, model="stages").product_table[points]
        return now.join((now - before).add_prefix("Δ "))

    def plot(self) -> "Figure":
        """The costs and the composite curves before and after, and the products against their limits."""
        from hentk.crude.system.figures import overview

        return overview(self)

    def save(self, path: str | Path) -> None:
        """Write the columns and the network to one JSON file, atomically. `load_design` reads it."""
        flowsheet = self.simulation.flowsheet
        write_json(path, design_document(self.system, flowsheet, self.network, tac=self.tac, profit=self.profit))

    def report(self, path: str | Path) -> None:
        """Write a self-contained HTML report of the columns and their network."""
        from hentk.crude.system.figures import system_report

        if not isinstance(self.recovery, Design):
            raise InputError("a report needs a network: optimise with recovery='network'")
        write_text(path, system_report(self, self.recovery))

    def __repr__(self) -> str:
        money = f"{self.tac:,.0f} $/y" if self.profit is None else f"profit {self.profit:,.0f} $/y"
        gain = f", {self.improvement:.1%} better than the base" if self.base else ""
        return f"<SystemDesign of {self.system.name!r} by {self.method}: {money}{gain}>"

    def _repr_html_(self) -> str:
        from hentk.crude.system.figures import system_html

        return system_html(self)

    def _repr_png_(self) -> bytes:
        from hentk.plots.style import png

        return png(self.plot())


def _settings(simulation: Simulation) -> dict[tuple[str, str], float | None]:
    rows: dict[tuple[str, str], float | None] = {}
    for name, result in simulation.columns.items():
        column, pump_around = result.column, result.column.pump_around
        own = {
            "feed [°C]": column.feed_temperature,
            "pressure [bar]": column.pressure,
            "steam [kmol/h]": column.steam or None,
            "R/Rmin": column.reflux_factor,
            "boil-up ratio": column.boil_up_ratio,
            "bottom product [kmol/h]": column.bottom_flow,
            "reboiler [MW]": result.reboiler_duty / 1e3 or None,
            "pump-around [MW]": result.pump_around_duty / 1e3 or None,
            "pump-around drop [K]": pump_around.temperature_drop if pump_around else None,
            "pump-around stage": pump_around.stage if pump_around else None,
        }
        for side, key in enumerate(("light key", "heavy key") if simulation.model == "shortcut" else ()):
            own |= {key: column.keys[side], f"{key} recovery [%]": 100 * result.recoveries[side]}
        own |= {f"{section} stages": count or None for section, count in zip(SECTIONS, result.stages, strict=True)}
        rows |= {(name, setting): value for setting, value in own.items()}
    return rows
