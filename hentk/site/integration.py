"""Heat pumps in a process: what they save, whether they stand in the right place, and the networks around them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from hentk.errors import InputError
from hentk.network import Design
from hentk.problem import Problem
from hentk.site.appraisal import Appraisal, Economics, Scheme
from hentk.site.heat_pump import HeatPump, shifted_sides
from hentk.site.profiles import pinch_range, process_curve
from hentk.synthesis import synthesise
from hentk.targeting.cascade import shift
from hentk.targeting.intervals import checked_dt_min
from hentk.targeting.utilities import Placement, place_utilities

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

NEGLIGIBLE = 0.02  # share of a heat pump's duty


@dataclass(frozen=True, eq=False, repr=False)
class HeatPumpTargets:
    """The targets of a `process` at `dt_min` [K], `before` and `after` its `pumps` are added."""

    process: Problem
    dt_min: float
    pumps: tuple[HeatPump, ...]
    economics: Economics
    notes: tuple[str, ...] = ()

    @cached_property
    def problem(self) -> Problem:
        """The process with the heat pumps' condensers and evaporators among its streams."""
        streams = list(self.process.streams)
        for pump in self.pumps:
            streams = pump.added_to(streams)
        return self.process.replace(streams=streams, utilities=self.process.utilities, published=())

    @cached_property
    def before(self) -> Placement:
        """The utilities without the heat pumps."""
        return place_utilities(self.process, dt_min=self.dt_min)

    @cached_property
    def after(self) -> Placement:
        """The utilities with them."""
        return place_utilities(self.problem, dt_min=self.dt_min)

    @property
    def work(self) -> float:
        """The compressors' electricity [kW]."""
        return sum((pump.work for pump in self.pumps), 0.0)

    def _scheme(self, bought: dict[str, float], pumps: tuple[HeatPump, ...], designs: dict[str, Design]) -> Scheme:
        price = self.economics.heat_pump_cost * sum(pump.duty for pump in pumps)
        work = sum((pump.work for pump in pumps), 0.0)
        return Scheme(
            problem=self.process.with_levels_split() if designs else self.process,  # as the networks name its utilities
            economics=self.economics,
            designs=designs,
            bought=bought,
            electricity=work,
            equipment=price,
        )

    @cached_property
    def appraisal(self) -> Appraisal:
        """The money and CO₂ at the energy targets, with no exchangers costed. `synthesise` adds those."""
        schemes = self._scheme(self.before.bought, (), {}), self._scheme(self.after.bought, self.pumps, {})
        return Appraisal(
            "heat pumps", *schemes, self.warnings, (*self._terms(), "These are targets: no exchanger is costed.")
        )

    def _terms(self) -> list[str]:
        price = f"A heat pump costs {self.economics.heat_pump_cost:g} $ for each kW that it delivers."
        return [*self.notes, *self.economics.notes(self.process), price]

    @property
    def table(self) -> "pd.DataFrame":
        """Each heat pump's coldest source and hottest sink temperatures [°C], its duty and work [kW], and its COP."""
        import pandas as pd

        rows = [(p.name, p.source_range[0], p.sink_range[1], p.duty, p.work, p.cop) for p in self.pumps]
        table = pd.DataFrame(rows, columns=["heat pump", "source", "sink", "duty", "work", "cop"]).set_index(
            "heat pump"
        )
        return self.process.units.shown(table, source="Source [°C]", sink="Sink [°C]", work="Work [kW]", cop="COP")

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Heat pumps that do not cross the pinch, or that are larger than the process can use."""
        coldest, hottest = pinch_range(process_curve(self.process, self.dt_min))
        misplaced = []
        for pump in self.pumps:
            condenser, evaporator = shifted_sides(pump, self.dt_min)
            start = f"Heat pump {pump.name!r} does not cross the pinch:"
            if pump.sink_range[1] + shift(condenser, self.dt_min) < hottest - 1e-6:
                misplaced.append(f"{start} it delivers below it, so its work only adds to the cooling.")
            elif evaporator.t_supply + shift(evaporator, self.dt_min) > coldest + 1e-6:
                misplaced.append(f"{start} it takes its heat above it, so it saves no more than an electric heater.")
        duty, saved = sum(pump.duty for pump in self.pumps), self.before.hot_utility - self.after.hot_utility
        if not misplaced and saved < (1 - NEGLIGIBLE) * duty:
            misplaced.append(
                f"Of the {duty:,.0f} kW delivered, only {max(saved, 0):,.0f} kW replaces hot utility: at these "
                "temperatures the process needs less heat, or has less to give."
            )
        return (*self.process.warnings, *misplaced, *(text for pump in self.pumps for text in pump.operation.warnings))

    def synthesise(self, **options: Any) -> Appraisal:
        """Design the HEN with and without the heat pumps. `options` go to `hentk.synthesise`."""
        without = synthesise(self.process, **options)
        proposed = synthesise(self.problem, **options) if self.pumps else without
        before, after = (
            self._scheme(design.utility_loads, pumps, {design.problem.name: design})
            for design, pumps in ((without, ()), (proposed, self.pumps))
        )
        warnings = [*self.warnings, *self._waste(proposed), *proposed.warnings]
        return Appraisal("heat pumps", before, after, tuple(dict.fromkeys(warnings)), tuple(self._terms()))

    synthesize = synthesise

    def _waste(self, design: Design) -> Iterator[str]:
        """A warning for each heat pump that the network feeds from a utility, or whose heat it does not use."""
        utilities = design.problem.utility_by_name
        for pump in self.pumps:
            condenser, evaporator = pump.condenser.name, pump.evaporator.name
            idle = {
                (condenser, evaporator),
                *((condenser, u) for u in utilities),
                *((u, evaporator) for u in utilities),
            }
            wasted = sum(unit.duty[0] for unit in design.network.units if (unit.hot, unit.cold) in idle)
            if wasted > NEGLIGIBLE * pump.duty:
                yield (
                    f"Heat pump {pump.name!r} wastes {wasted:,.0f} kW on a utility or on its own evaporator in this "
                    "network: a smaller one, or one with more lift, may pay better."
                )

    def plot(self) -> "Figure":
        """The heat pumps on the grand composite curve."""
        from hentk.site.figures import heat_pump_figure

        return heat_pump_figure(self)

    def __repr__(self) -> str:
        change = f"{self.before.hot_utility:,.1f} to {self.after.hot_utility:,.1f} kW"
        return f"<{len(self.pumps)} heat pump(s) of {self.work:,.1f} kW of work take the heating from {change}>"

    def _repr_html_(self) -> str:
        from hentk.site.display import heat_pumps_html

        return heat_pumps_html(self)


def with_heat_pumps(
    problem: Problem,
    pumps: HeatPump | Iterable[HeatPump],
    *,
    dt_min: float | None = None,
    economics: Economics | None = None,
) -> HeatPumpTargets:
    """The targets of a problem with these heat pumps, at `dt_min` [K] (the problem's by default).

    >>> from hentk import Problem, Stream
    >>> problem = Problem([Stream("H", 70, 40, cp=30), Stream("C", 80, 100, cp=50)], dt_min=10)
    >>> with_heat_pumps(problem, HeatPump(source=40, sink=110, duty=900))
    <1 heat pump(s) of 328.9 kW of work take the heating from 1,000.0 to 100.0 kW>
    """
    dt_min, economics = checked_dt_min(problem, dt_min), economics or Economics()
    pumps = (pumps,) if isinstance(pumps, HeatPump) else tuple(pumps)
    if len({pump.name for pump in pumps}) < len(pumps):
        raise InputError("each heat pump needs a name of its own, such as HeatPump(name='HP2', ...)")
    process = economics.with_co2(problem.replace(emat=dt_min, utilities=problem.utilities))
    targets = HeatPumpTargets(process, dt_min, pumps, economics)
    _ = targets.warnings  # so that a fault in the input is raised by this call
    return targets
