"""Solve a flowsheet: its simple columns one after another, or its towers stage by stage."""

import dataclasses
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import numpy as np
from chemicals.iapws import iapws95_properties
from scipy.optimize import brentq

from hentk.crude.cuts import bottom_volume, shortcut_column
from hentk.crude.eos import WATER_MOLAR_MASS, ZERO_CELSIUS, steam_enthalpy, water_enthalpy
from hentk.crude.equipment import equip
from hentk.crude.feed import Coupling, Feed, feed_stage
from hentk.crude.flash import NoSolution, blaming, flash
from hentk.crude.material import HOUR, Material, mixed
from hentk.crude.mesh.equations import Equations
from hentk.crude.mesh.layout import Layout
from hentk.crude.mesh.results import solved
from hentk.crude.results import ColumnResult, Profile, Simulation
from hentk.crude.specification import CRUDE, PREFLASH_VAPOUR, Column, Flowsheet
from hentk.crude.streams import Service
from hentk.errors import InputError

MASS_TOLERANCE, ENERGY_TOLERANCE = 1e-8, 1e-5


def simulate(flowsheet: Flowsheet, *, model: str | None = None, near: Simulation | None = None) -> Simulation:
    """Solve every column of a flowsheet, and check that mass and energy close.

    `model` is "shortcut" or "stages", and by default the flowsheet's own. The stage model is quicker from `near`, an
    earlier result of a similar flowsheet. A specification that cannot be met raises InfeasibleError, naming the column
    and the cause.

    >>> from hentk.crude import load
    >>> list(simulate(load("atmospheric_base")).products)
    ['RES', 'HD', 'LD', 'HN', 'LN']
    """
    if not isinstance(flowsheet, Flowsheet):
        raise InputError(f"simulate takes a Flowsheet, not {flowsheet!r}: load() reads one by name or from a file")
    if not isinstance(near, Simulation | None):
        raise InputError(f"near must be an earlier Simulation, not a {type(near).__name__}")
    flowsheet = completed(flowsheet if model is None else flowsheet.replace(model=model))
    progress = Progress.start(flowsheet)
    for columns in progress.order():
        progress = progress.past(columns, near)
    return finished(progress)


def completed(flowsheet: Flowsheet) -> Flowsheet:
    """A flowsheet with all that its model needs, and a note of what was filled in.

    Keys, recoveries and reflux factors mean nothing stage by stage, so the short-cut model turns them into flows,
    duties and stages.
    """
    if flowsheet.model == "shortcut":
        return flowsheet
    proposal = cache(lambda: simulate(flowsheet, model="shortcut").columns)
    columns: list[Column] = []
    taken: dict[str, list[str]] = defaultdict(list)
    side_strippers = {column.name for tower in flowsheet.towers for column in tower[1:]}
    for column in flowsheet.columns:
        changes: dict[str, Any] = {}
        if column.cut_point is None and column.bottom_flow is None:
            changes["bottom_flow"] = proposal()[column.name].bottom.flow
        # A side-stripper's duty is a small difference of its tower's large ones, so a reflux ratio that was chosen
        # with the recoveries is turned into a duty with them. Held, it would put all the models' difference there.
        reflux = None if changes and column.name in side_strippers else column.reflux_ratio
        given = (reflux, column.reboiler_duty, column.boil_up_ratio, column.gap)
        if column.stripping == "reboiler" and all(each is None for each in given):
            is_alone = column.condenser != "coupled" and column.name not in side_strippers
            key = "reflux_ratio" if is_alone and proposal()[column.name].reflux_ratio > 0 else "reboiler_duty"
            changes[key] = getattr(proposal()[column.name], key)
            taken["given up"] += [column.name] * bool(column.reflux_ratio)
        if not column.installed_stages:
            upper, lower = (math.ceil(count - 1e-6) for count in column.stages or proposal()[column.name].stages)
            upper = max(upper, column.pump_around.stage if column.pump_around else 1)
            # The short-cut model counts steam stages below the feed stage, which is here the first of them.
            lower += column.stripping == "steam" and column.name not in side_strippers
            changes["installed_stages"] = upper, max(lower, column.stripping != "none")
        for name in changes.keys() - ({"installed_stages"} if column.stages else set()):
            taken[name].append(column.name)
        columns.append(column.replace(**changes, stages=None) if changes or column.stages else column)
    words = {"bottom_flow": "product flow", "reboiler_duty": "reboiler duty", "reflux_ratio": "reflux ratio"}
    words["installed_stages"] = "stages, rounded up,"
    notes = [
        f"The short-cut model gave the {words[name]} of column{'s' * (len(taken[name]) > 1)} {', '.join(taken[name])}."
        for name in words
        if taken[name]
    ]
    notes += [
        f"The reflux ratio of column {name} follows from that duty; with a bottom_flow or a cut_point it would be held."
        for name in taken["given up"]
    ]
    return flowsheet.replace(columns=columns, notes=(*flowsheet.notes, *notes))


@lru_cache
def _throttled_steam(temperature: float, pressure: float) -> float:
    """The temperature [K] of the ideal gas that has the enthalpy of real steam at this °C and bar."""
    t = temperature + ZERO_CELSIUS
    departure = (iapws95_properties(t, pressure * 1e5)[3] - iapws95_properties(t, 100.0)[3]) * WATER_MOLAR_MASS / 1e3
    return brentq(lambda ideal: steam_enthalpy(ideal) - steam_enthalpy(t) - departure, 10.0, t + 1)


@dataclass(frozen=True)
class Progress:
    """A flowsheet solved as far as some column: what is done, and the named streams that are still free."""

    flowsheet: Flowsheet
    crude: Material
    free: tuple[tuple[str, Material | Coupling], ...]
    results: tuple[ColumnResult, ...] = ()
    services: tuple[Service, ...] = ()
    profiles: tuple[tuple[str, Profile], ...] = ()

    @classmethod
    def start(cls, flowsheet: Flowsheet) -> "Progress":
        """The crude as it arrives, or as it leaves the preflash drum."""
        oil, drum = flowsheet.crude, flowsheet.preflash
        pressure = drum.pressure if drum else flowsheet.columns[0].pressure_at_feed
        crude = Material(oil, np.array(oil.flows), oil.water, float(flowsheet.crude_temperature), pressure)
        if not drum:
            return cls(flowsheet, crude, ((CRUDE, crude),))
        with blaming("the preflash drum"):
            flows, steam, _ = flash(oil.table, drum.temperature + ZERO_CELSIUS, pressure, crude.flows, crude.water)
            if not 0 < flows.sum() < crude.flow * (1 - 1e-9):
                outcome = "all" if flows.any() else "none"
                raise NoSolution(f"at {drum.temperature:g} °C and {pressure:g} bar {outcome} of the crude boils")
        vapour = Material(oil, flows, steam, float(drum.temperature), pressure)
        liquid = dataclasses.replace(vapour, flows=crude.flows - flows, water=crude.water - steam)
        heating = Service("feed preflash", "feed", crude, vapour.temperature)
        return cls(flowsheet, crude, ((CRUDE, liquid), (PREFLASH_VAPOUR, vapour)), services=(heating,))

    @property
    def t_steam(self) -> float:
        return _throttled_steam(self.flowsheet.steam_temperature, self.flowsheet.steam_pressure)

    def order(self) -> list[tuple[Column, ...]]:
        """The columns that are solved together, in an order that has each one's feeds ready."""
        columns = self.flowsheet.columns
        if self.flowsheet.model == "shortcut":
            return [(column,) for column in columns]
        waiting, found = self.flowsheet.towers, []

        def fed_by(taker: Sequence[Column], giver: Sequence[Column]) -> bool:
            pairs = [(a, b) for a in taker for b in giver if columns.index(b) < columns.index(a)]
            return any(b.bottom in a.feeds or (b.top in a.feeds and b.condenser != "coupled") for a, b in pairs)

        while waiting:
            ready = [tower for tower in waiting if not any(fed_by(tower, other) for other in waiting)]
            if not ready:
                where = f"the tower of column {waiting[0][0].name!r}"
                raise InputError(f"{where} is fed with its own product, and the stage model takes no such recycle")
            found.append(waiting.pop(waiting.index(ready[0])))
        return found

    def _taken_by(self, column: Column) -> tuple[str, ...]:
        drum = self.flowsheet.preflash
        return (*column.feeds, PREFLASH_VAPOUR) if drum and drum.to == column.name else column.feeds

    def _entering(self, column: Column, pressure: float) -> tuple[list[Material], list[Service]]:
        """What a column is fed but for a coupled column's vapour, and the service that brings it to temperature."""
        free = [(name, stream) for name, stream in self.free if isinstance(stream, Material)]
        parts, services = [stream for name, stream in free if name in column.feeds], []
        if column.feed_temperature is not None:
            cold, target = mixed(parts, pressure), float(column.feed_temperature)
            services.append(Service(f"feed {column.name}", "feed", cold, target))
            parts = [dataclasses.replace(cold, temperature=target)]
        return parts + [
            stream for name, stream in free if name in self._taken_by(column)[len(column.feeds) :]
        ], services

    def feed_of(self, column: Column) -> tuple[Feed, list[Service]]:
        """A column's feed stage, and the service that brings its feed to temperature if there is one."""
        coupling = next((s for name, s in self.free if name in column.feeds and isinstance(s, Coupling)), None)
        pressure = coupling.vapour.pressure if coupling else column.pressure_at_feed
        parts, services = self._entering(column, pressure)
        return feed_stage(parts, coupling, pressure), services

    def _after(self, result: ColumnResult, top: Material | Coupling | None, services: list[Service]) -> "Progress":
        free = [(name, stream) for name, stream in self.free if name not in self._taken_by(result.column)]
        free += [(result.column.bottom, result.bottom)] + ([(result.column.top, top)] if top else [])
        done = {"results": (*self.results, result), "services": (*self.services, *services)}
        return dataclasses.replace(self, free=tuple(free), **done)  # type: ignore[arg-type]

    def past(self, columns: Sequence[Column], near: Simulation | None) -> "Progress":
        """The progress after one more entry of `order`, by the flowsheet's model."""
        return self.through(columns[0]) if self.flowsheet.model == "shortcut" else self._tower(columns, near)

    def through(self, column: Column) -> "Progress":
        """The progress after one more column, by the short-cut model."""
        crude = self.flowsheet.crude
        with blaming(f"column {column.name!r}"):
            feed, heating = self.feed_of(column)
            tower = next((each for each in self.flowsheet.towers if column.name in [c.name for c in each]), ())
            below = [r.bottom.flows for r in self.results if r.column.name in [c.name for c in tower]]
            solver = shortcut_column(column, crude, feed, sum(below, 0 * feed.flows), self.t_steam)
            result, services, coupling = equip(solver, crude, sum((s.heat for s in heating), 0.0))
        return self._after(result, coupling or result.top, heating + services)

    def _tower(self, columns: Sequence[Column], near: Simulation | None) -> "Progress":
        """The progress after one more tower, stage by stage."""
        layout, feeds, heating, volumes = Layout(columns), [], [], []
        fed, taken = np.zeros(len(self.crude.flows)), 0.0
        for index, column in enumerate(columns):
            with blaming(f"column {column.name!r}"):
                pressure = columns[index - 1].pressure if index else column.pressure_at_feed
                parts, services = self._entering(column, pressure)
                fed = fed + sum(part.flows for part in parts)
                if column.cut_point is not None and any(c.cut_point is None for c in columns[:index]):
                    raise InputError(f"column {column.name!r} has a cut_point, so those below it need theirs too")
                volumes.append(
                    None if column.cut_point is None else bottom_volume(column, self.crude.crude, fed, taken)
                )
            taken += volumes[-1] or 0.0
            feeds.append(parts)
            heating.append(services)
        start = near.profiles.get(columns[0].name) if near and near.flowsheet.crude == self.flowsheet.crude else None
        with blaming(f"column {columns[0].name!r}"):
            tower = solved(Equations(layout, feeds, volumes, self.t_steam), start.state if start else None)
            found = tower.columns(feeds)
        progress = dataclasses.replace(self, profiles=(*self.profiles, (columns[0].name, tower.profile())))
        for (result, services), own in zip(found, heating, strict=True):
            result = dataclasses.replace(result, feed_duty=sum((each.heat for each in own), 0.0))
            top = None if result.column.condenser == "coupled" else result.top
            progress = progress._after(result, top, own + services)
        return progress


def finished(progress: Progress) -> Simulation:
    """Blend and cool the products, and balance all that goes in against all that comes out."""
    flowsheet, services, products = progress.flowsheet, list(progress.services), {}
    heat_out, water_in, decanted = 0.0, progress.crude.water, 0.0
    water_in += sum(result.column.steam for result in progress.results)
    for name in dict.fromkeys(name for name, _ in progress.free):
        with blaming(f"product {name!r}"):
            parts = [stream for key, stream in progress.free if key == name and isinstance(stream, Material)]
            products[name] = product = mixed(parts, max(part.pressure for part in parts))
            target = float(flowsheet.rundown.get(name, product.temperature))
            if target < product.temperature:
                services.append(Service(f"product {name}", "product", product, target))
            heat_out += product.enthalpy_at(min(target, product.temperature))
    for result in progress.results:
        decanted += result.water_decanted
        heat_out += result.water_decanted * water_enthalpy(result.top.temperature + ZERO_CELSIUS) / HOUR
    with blaming(f"flowsheet {flowsheet.name!r}"):
        heats = [service.heat for service in services]
        steam_heat = (water_in - progress.crude.water) * steam_enthalpy(progress.t_steam) / HOUR
        energy_error = abs(progress.crude.enthalpy + steam_heat + sum(heats) - heat_out) / (sum(map(abs, heats)) / 2)
        oil_error = np.abs(sum(product.flows for product in products.values()) - progress.crude.flows).max()
        water_error = abs(water_in - decanted - sum(product.water for product in products.values()))
        mass_error = max(oil_error, water_error) / progress.crude.flow
        if not (mass_error <= MASS_TOLERANCE and energy_error <= ENERGY_TOLERANCE):
            raise NoSolution(f"its balances do not close (mass {mass_error:.1e}, energy {energy_error:.1e})")
    results = {result.column.name: result for result in progress.results}
    return Simulation(
        flowsheet=flowsheet,
        columns={column.name: results[column.name] for column in flowsheet.columns},
        profiles=dict(progress.profiles),
        products=products,
        services=tuple(services),
        water=decanted,
        mass_error=float(mass_error),
        energy_error=float(energy_error),
    )
