"""A steam layout, and its check from duties and pipe flows alone."""

import dataclasses
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from hentk.errors import InfeasibleError, InputError
from hentk.network.rating import APPROACH_TOLERANCE
from hentk.steam.piping import RETURN, Heater, Pipe, condensate_header, steam_header
from hentk.steam.properties import Steam
from hentk.steam.users import System

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

BALANCE_TOLERANCE = 1e-6  # share of the flow or duty


class Water(NamedTuple):
    """The water side of a heater or header: its flow [kg/s], and its temperatures [°C] in and out."""

    flow: float
    t_in: float
    t_out: float


@dataclass(frozen=True, eq=False, repr=False)
class Layout:
    """Heaters and pipes from boiler to return. One that fails its check cannot be made: InfeasibleError says why."""

    _system: System
    heaters: tuple[Heater, ...]
    pipes: tuple[Pipe, ...]
    method: str

    def __post_init__(self) -> None:
        nodes = [*self._mains, *map(condensate_header, range(len(self.levels))), RETURN]
        nodes += [heater.name for heater in self.heaters]
        if len(set(nodes)) < len(nodes):
            raise InputError("two heaters or headers of the layout share a name")
        for name in {end for pipe in self.pipes for end in pipe[:2]} - set(nodes):
            raise InputError(f"a pipe names {name!r}, which is not a heater or a header")
        for name in {heater.user for heater in self.heaters} - {user.name for user in self._system.users}:
            raise InputError(f"a heater serves {name!r}, which is not a heat user")
        # Temperatures mean nothing until the flows balance.
        if faults := list(self._flow_faults()) or list(self._heat_faults()):
            raise InfeasibleError("the steam layout is infeasible:", faults)

    @property
    def levels(self) -> tuple[Steam, ...]:
        """The steam levels, hottest first."""
        return self._system.levels

    @cached_property
    def _mains(self) -> dict[str, Steam]:
        return {steam_header(index): level for index, level in enumerate(self.levels)}

    @cached_property
    def _feeds(self) -> dict[str, list[Pipe]]:
        feeds = defaultdict(list)
        for pipe in self.pipes:
            feeds[pipe.sink].append(pipe)
        return feeds

    def _steam_into(self, node: str) -> Steam | None:
        return next((self._mains[pipe.source] for pipe in self._feeds[node] if pipe.source in self._mains), None)

    def _outflow(self, node: str) -> float:
        return sum((pipe.flow for pipe in self.pipes if pipe.source == node), 0.0)

    def _flow_faults(self) -> Iterator[str]:
        duties = {heater.name: heater.duty for heater in self.heaters}
        for source, sink, flow in self.pipes:
            if not flow > 0 or sink in self._mains or source == RETURN:
                yield f"the pipe from {source} to {sink} has no flow or runs backwards"
            if source in self._mains and (sink not in duties or len(self._feeds[sink]) > 1):
                yield f"{sink} takes steam, so it must be a heater that takes nothing else"
        for node in sorted({*duties, *(end for pipe in self.pipes for end in pipe[:2])} - {RETURN, *self._mains}):
            into, out = sum(pipe.flow for pipe in self._feeds[node]), self._outflow(node)
            if not into > 0 or abs(into - out) > BALANCE_TOLERANCE * self.flow:
                yield f"mass does not balance at {node}: {into:.6g} kg/s in and {out:.6g} out"
        for level, flow in zip(self.levels, self.flows, strict=True):
            if level.limit is not None and flow > level.limit + BALANCE_TOLERANCE * self.flow:
                yield f"{flow:.6g} kg/s of steam at {level.temperature:g} °C is over its limit of {level.limit:g}"

    @cached_property
    def _water(self) -> dict[str, Water]:
        duties = {heater.name: heater.duty for heater in self.heaters}
        upstream = {node: [pipe.source for pipe in pipes] for node, pipes in self._feeds.items() if pipes}
        try:
            order = [node for node in TopologicalSorter(upstream).static_order() if node not in self._mains]
        except CycleError as error:
            raise InfeasibleError(f"condensate runs in a circle: {' to '.join(error.args[1])}") from None
        water: dict[str, Water] = {}
        for node in order:
            flow = sum(pipe.flow for pipe in self._feeds[node])
            if level := self._steam_into(node):
                water[node] = Water(flow, level.temperature, level.temperature)
            else:
                t_in = sum(pipe.flow * water[pipe.source].t_out for pipe in self._feeds[node]) / flow
                water[node] = Water(flow, t_in, t_in - duties.get(node, 0.0) / (flow * self._system.water_cp))
        return water

    @cached_property
    def _user_sides(self) -> dict[str, tuple[float, float, float]]:
        """For each heater: its user's temperatures [°C] in and out, and the minimum approach [K] inside."""
        sides = {}
        for user in self._system.users:
            start, knots = 0.0, user.curve.knots(APPROACH_TOLERANCE / 5)[0]
            for heater in (heater for heater in self.heaters if heater.user == user.name):
                end, water = start + heater.duty, self._water[heater.name]
                heats = np.array([start, *knots[(knots > start) & (knots < end)], end])
                cold = user.curve.temperature(heats)
                gaps = np.interp(heats, [start, end], [water.t_out, water.t_in]) - cold
                sides[heater.name], start = (float(cold[0]), float(cold[-1]), float(gaps.min())), end
        return sides

    def _heat_faults(self) -> Iterator[str]:
        for user in self._system.users:
            own = [heater for heater in self.heaters if heater.user == user.name]
            given = sum(heater.duty for heater in own)
            if not abs(given - user.duty) <= BALANCE_TOLERANCE * user.duty or any(each.duty <= 0 for each in own):
                yield f"user {user.name!r} needs {user.duty:,.6g} kW, but gets {[heater.duty for heater in own]}"
                continue
            for name, _, duty in own:
                level, approach, least = self._steam_into(name), self._user_sides[name][2], self._system.approach(user)
                if level and abs((latent := self._water[name].flow * level.latent_heat) / duty - 1) > BALANCE_TOLERANCE:
                    yield f"energy does not balance at {name}: its steam gives {latent:,.6g} kW for {duty:,.6g}"
                if approach < least - APPROACH_TOLERANCE:
                    yield f"{name} on user {user.name!r} has an approach of {approach:.3f} K, below {least:g} K"
        coldest = self._system.least_return
        if coldest is not None and self.pipes and self.return_temperature < coldest - APPROACH_TOLERANCE:
            yield f"the condensate returns at {self.return_temperature:.3f} °C, below the minimum of {coldest:g} °C"

    @cached_property
    def flows(self) -> tuple[float, ...]:
        """Steam [kg/s] by level, hottest first."""
        return tuple(self._outflow(main) for main in self._mains)

    @property
    def flow(self) -> float:
        """All the steam [kg/s]."""
        return sum(self.flows)

    @property
    def return_temperature(self) -> float:
        """Temperature [°C] of the mixed condensate that goes back to the boiler."""
        return self._water[RETURN].t_in

    @property
    def boiler_duty(self) -> float:
        """Heat [kW] to turn the returned condensate into steam again. It is the users' duty, whatever the flow."""
        heats = (float(self._system.heat_down_to(level, self.return_temperature)) for level in self.levels)
        return sum(flow * heat for flow, heat in zip(self.flows, heats, strict=True))

    @property
    def split_users(self) -> tuple[str, ...]:
        """The users that have more than one medium: steam and condensate, or two levels of steam."""
        media = defaultdict(set)
        for heater in self.heaters:
            media[heater.user].add(self._steam_into(heater.name))
        return tuple(user for user, used in media.items() if len(used) > 1)

    @property
    def table(self) -> "pd.DataFrame":
        """A row for each heater: duty [kW], flow [kg/s], both sides' temperatures [°C] and minimum approach [K]."""
        import pandas as pd

        rows = [
            (name, user, "steam" if self._steam_into(name) else "condensate", duty)
            + (*self._water[name], *self._user_sides[name])
            for name, user, duty in self.heaters
        ]
        columns = ["heater", "user", "medium", "duty", "flow", "t_in", "t_out", "user_in", "user_out", "approach"]
        headings = {"flow": "Flow [kg/s]", "user_in": "User in [°C]", "user_out": "User out [°C]"}
        return self._system.units.shown(pd.DataFrame(rows, columns=columns).set_index("heater"), **headings)

    def replace(self, *, heaters: Iterable[Heater] | None = None, pipes: Iterable[Pipe] | None = None) -> Self:
        """Your own variation, checked like any other."""
        return dataclasses.replace(
            self,
            heaters=self.heaters if heaters is None else tuple(Heater(*heater) for heater in heaters),
            pipes=self.pipes if pipes is None else tuple(Pipe(*pipe) for pipe in pipes),
            method="given",
        )

    def plot(self) -> "Figure":
        """The flow diagram from boiler to return."""
        from hentk.steam.figures import flow_diagram

        return flow_diagram(self)

    def __repr__(self) -> str:
        sizes = f"{len(self.heaters)} heaters, {len(self.split_users)} split user(s)"
        text = f"<Layout by {self.method}: {self.flow:,.4g} kg/s, {sizes}, return at {self.return_temperature:.1f} °C>"
        return self._system.units.text(text)
