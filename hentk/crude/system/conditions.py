"""The limits on a column, as rows of a value between two bounds."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hentk.crude.column import WASHING_STAGES
from hentk.crude.eos import ZERO_CELSIUS, water_vapour_pressure
from hentk.crude.material import Material
from hentk.crude.results import ColumnResult, Simulation
from hentk.crude.system.specification import Limits
from hentk.problem.curve import Array

SECTIONS = ("rectifying", "stripping")
LEAST_REFLUX_FACTOR = 1.05
THINNEST = 0.03  # moles of the scarcer phase on a stage, for each mole of the other
NOISE = 1e-6  # of a margin: the simulation is converged no further


class Row(NamedTuple):
    """`value` must lie from `low` to `high`. Margins count in `unit`s, chosen so that one is worth about 1 K of cut.

    Where `unit` is None the margin is ten times the logarithm of a ratio, which suits stages and velocities. A
    steam stripper's stages are `saturating`: each does a fixed share less than the last, and the margin follows that.
    """

    name: str
    value: float
    low: float | None
    high: float | None
    unit: float | None
    saturating: bool = False

    @property
    def margins(self) -> list[float]:
        """How far inside each bound it is; negative if it is outside."""
        if self.saturating and self.high:
            return [3 * math.expm1((self.high - self.value) / 3)]
        pairs = [(a, b) for a, b in ((self.low, self.value), (self.value, self.high)) if None not in (a, b)]
        return [(b - a) / self.unit if self.unit else 10 * math.log(b / a) for a, b in pairs]  # type: ignore[operator]


@dataclass(frozen=True)
class Conditions:
    """`limits` about the products of a `slate`.

    `existing` is the base case of a plant that exists. `stages` caps each section, by column name.
    """

    limits: Limits
    slate: Mapping[str, tuple[float, ...]]  # flow [kmol/h], T5, T50 and T95 [°C]
    existing: Simulation | None
    stages: Mapping[str, tuple[float, float]] | None

    def rows(self, simulation: Simulation) -> list[Row]:
        """Every hard limit but the total of stages, which is not smooth."""
        rows = [row for name, product in simulation.products.items() for row in self._product(name, product)]
        rows += [row for name, result in simulation.columns.items() for row in self._column(name, result)]
        if simulation.model == "stages":
            return rows + list(_traffic(simulation, self.existing))
        rows += [row for name, result in simulation.columns.items() for row in self._short_cut(name, result)]
        return rows + list(_draws(simulation, self.existing))

    def _product(self, name: str, product: Material) -> Iterator[Row]:
        limits, (flow, *points) = self.limits, self.slate[name]
        if allowed := max((limits.flow_share or 0) * flow, limits.flow or 0):
            unit = product.crude.flow / 1000
            yield Row(f"{name}: flow [kmol/h]", product.flow, flow - allowed, flow + allowed, unit)
        if allowed := limits.boiling_point or 0:
            for label, value, point in zip(("T5", "T50", "T95"), product.tbp().tolist(), points, strict=True):
                yield Row(f"{name}: {label} [°C]", value, point - allowed, point + allowed, 1.0)

    def _column(self, name: str, result: ColumnResult) -> Iterator[Row]:
        before, where = self.existing.columns[name] if self.existing else None, f"column {name}"
        for side, section in enumerate(SECTIONS[: 1 if result.column.stripping == "none" else 2]):
            steamed = side == 1 and result.column.stripping == "steam"
            most = self.stages[name][side] if self.stages else math.inf
            if steamed and not before:
                most = min(most, self.limits.stripper_stages or math.inf)
            if most < math.inf and not math.isnan(result.least_stages):  # whole stages are limited as they are chosen
                yield Row(f"{where}: {section} stages", result.stages[side], None, most, None, steamed)
            if before:
                most = max(self.limits.flooding, before.flooding[side])
                yield Row(f"{where}: {section} share of flooding", result.flooding[side], None, most, None)
        if hottest := self.limits.bottom_temperature:
            most = max(hottest, before.bottom.temperature) if before else hottest
            yield Row(f"{where}: bottom temperature [°C]", result.bottom.temperature, None, most, 2.0)

    def _short_cut(self, name: str, result: ColumnResult) -> Iterator[Row]:
        before, where = self.existing.columns[name] if self.existing else None, f"column {name}"
        # In a rougher split the model washes heavy ends back with stages that it does not count: a free separation.
        fewest = min(WASHING_STAGES, before.least_stages if before else math.inf)
        yield Row(f"{where}: stages at total reflux", result.least_stages, fewest, None, None)
        if result.column.stripping != "reboiler":
            most = 1 / min(LEAST_REFLUX_FACTOR, before.reflux_factor if before else math.inf)
            yield Row(f"{where}: Rmin/R", 1 / result.reflux_factor, None, most, 0.05)

    def checked(self, simulation: Simulation) -> list[Row]:
        """Every hard limit."""
        rows = self.rows(simulation) + list(_vapour_feeds(simulation))
        if self.limits.stages:
            rows.append(Row("stages, each section rounded up", whole_stages(simulation), None, self.limits.stages, 1.0))
        return rows

    def faults(self, simulation: Simulation) -> list[str]:
        """The limits that a simulation breaks, in words."""
        found = []
        for row in self.checked(simulation):
            if not min(row.margins) >= -NOISE:
                side, bound = ("minimum", row.low) if row.low and row.value < row.low else ("maximum", row.high)
                found.append(f"{row.name} is {row.value:.5g}; the {side} allowed is {bound:.5g}")
        return found

    def margins(self, simulation: Simulation) -> Array:
        """What the optimiser keeps above zero: the limits, and the edges beyond which the simulation fails."""
        rows = [*self.rows(simulation), *_vapour_feeds(simulation)]
        rows += [row for result in simulation.columns.values() for row in _edges(result, simulation.model)]
        if self.limits.stages and simulation.model == "stages":
            rows.append(Row("stages", whole_stages(simulation), None, self.limits.stages + 0.1, 1.0))
        elif self.limits.stages and not self.stages:
            needed = [count for result in simulation.columns.values() for count in result.stages if count]
            # Rounding up costs half a stage a section on average. Allow more, until `rounded_stages` settles it.
            rows.append(Row("stages", sum(needed), None, max(self.limits.stages - 0.7 * len(needed), 1), None))
        return np.array([margin for row in rows for margin in row.margins])


def _draws(simulation: Simulation, existing: Simulation | None) -> Iterator[Row]:
    """A pump-around is drawn no hotter than a straight profile from its section's top to its feed would have it.

    The model steps down from the top, and far down it can overshoot even the feed's temperature.
    """
    vapours = {result.column.top: result.top_temperature for result in simulation.columns.values()}
    for name, result in simulation.columns.items():
        column, top, draw = result.column, result.top_temperature, result.pump_around_temperature
        if column.pump_around and draw is not None:
            fed = [vapours[feed] for feed in column.feeds if feed in vapours]
            rise = (column.feed_temperature or max(fed, default=result.bottom.temperature)) - top
            most = top + max(rise * min(column.pump_around.stage / result.stages[0], 1), 1.0)
            today = existing.columns[name].pump_around_temperature if existing else None
            yield Row(f"column {name}: pump-around draw [°C]", draw, None, max(most, today or most), 2.0)


def _traffic(simulation: Simulation, existing: Simulation | None) -> Iterator[Row]:
    """A tray with next to no liquid or vapour is no equilibrium stage, so each keeps some, or what it has today."""

    def thinnest(run: Simulation) -> dict[str, float]:
        found: dict[str, float] = {}
        for profile in run.profiles.values():
            ratios = profile.state.liquid.sum(axis=1) / (profile.vapour + profile.steam + 1e-300)
            for name, section, ratio in zip(profile.columns, profile.sections, ratios.tolist(), strict=True):
                if section != "condenser":
                    what = "liquid over vapour" if section == "rectifying" else "vapour over liquid"
                    key = f"column {name}: lowest {what}, {section}"
                    found[key] = min(found.get(key, math.inf), ratio if section == "rectifying" else 1 / ratio)
        return found

    today = thinnest(existing) if existing else {}
    for name, ratio in thinnest(simulation).items():
        yield Row(name, ratio, min(THINNEST, today.get(name, math.inf)), None, 0.02)


def _vapour_feeds(simulation: Simulation) -> Iterator[Row]:
    """A liquid can be pumped to a higher pressure for next to nothing, but a vapour cannot."""
    columns = simulation.flowsheet.columns
    for giver in columns:
        for taker in columns:
            if giver.condenser == "partial" and giver.top in taker.feeds:
                most = giver.pressure - giver.condenser_pressure_drop
                yield Row(f"column {taker.name}: pressure [bar]", taker.pressure, None, most, None)


def _edges(result: ColumnResult, model: str) -> Iterator[Row]:
    column, oil = result.column, result.top.flow
    if water := result.top.water + result.water_decanted:
        places = [(result.top_temperature, oil * (1 + max(result.reflux_ratio, 0)))]
        places += [(result.top.temperature, oil)] if column.condenser == "partial" else []
        for temperature, vapour in places:
            dew = water_vapour_pressure(min(temperature, 350) + ZERO_CELSIUS)
            yield Row("steam's partial pressure", column.pressure * water / (water + vapour), None, 0.97 * dew, None)
    if model == "stages":
        return
    if column.stripping == "reboiler":
        yield Row("reboiler duty", result.reboiler_duty, 0.05 * result.bottom.flow, None, result.bottom.flow)
    if column.pump_around:
        yield Row("stages down to the pump-around", result.stages[0], column.pump_around.stage - 0.9, None, 1.0)


def whole_stages(simulation: Simulation) -> int:
    """The stages of all sections, each rounded up."""
    return sum(math.ceil(count - NOISE) for result in simulation.columns.values() for count in result.stages)


def rounded_stages(simulation: Simulation, total: int) -> dict[str, tuple[float, float]]:
    """Whole stages for each section that add up to `total`, as nearly as can be in proportion to those needed."""
    needed = np.array([result.stages for result in simulation.columns.values()]).ravel()
    whole = 1.0 * (needed > 0)
    for _ in range(total - int(whole.sum())):
        whole[np.argmax(needed / (whole + 0.4))] += 1
    return {name: (a, b) for name, (a, b) in zip(simulation.columns, whole.reshape(-1, 2).tolist(), strict=True)}
