"""From a tower's solution to its products, its exchangers, its size and its profiles; or to why it has none."""

from collections.abc import Sequence
from contextlib import suppress
from math import nan

import numpy as np
from scipy.special import expit

from hentk.crude.eos import ZERO_CELSIUS, Array, liquid_enthalpy, water_vapour_pressure
from hentk.crude.material import HOUR, Material, mixed
from hentk.crude.mesh.equations import DEGREES, Equations, State
from hentk.crude.mesh.solver import Stalled, solve
from hentk.crude.results import ColumnResult, Profile
from hentk.crude.sizing import diameter_for
from hentk.crude.streams import Service
from hentk.errors import InfeasibleError

DRY = 0.02  # of a stage's vapour: with less liquid than this, a tower that will not converge has run dry


def solved(equations: Equations, near: State | None) -> "Tower":
    """A tower that could run, or an InfeasibleError that says why there is none."""
    state = None
    if near and near.layout.kinds == equations.layout.kinds:
        with suppress(Stalled):
            state = solve(equations, near)
    try:
        tower = Tower(equations, state or solve(equations))
    except Stalled as stalled:
        raise Tower(equations, stalled.state).failure() from None
    tower.check()
    return tower


class Tower:
    """A `state` of a tower's equations, in °C, kW and kmol/h."""

    def __init__(self, equations: Equations, state: State) -> None:
        self._equations, self._state, self._layout = equations, state, equations.layout
        self._u = u = equations.parts(state.unknowns)
        self._t, self._kw = DEGREES * u.t, equations.heat / HOUR
        self._side = np.zeros(self._layout.size)
        for index, (stage, _) in self._layout.splits.items():
            self._side[stage] = expit(u.odds[index])
        self._falling = state.liquid.sum(axis=1) * (1 - self._side)
        for index, (draw, back) in self._layout.circuits.items():
            self._falling[back:draw] -= u.circulation[index] * state.liquid[draw].sum()
        self._vapour = state.vapour.sum(axis=1)
        self._vapour[0] *= not self._layout.total

    def _on(self, stage: int, flows: Array, water: float = 0.0) -> Material:
        t, p = float(self._t[stage] - ZERO_CELSIUS), float(self._layout.pressure[stage])
        return Material(self._equations.crude, flows, float(water), t, p)

    def _bottom(self, index: int) -> Material:
        stage = self._layout.bottoms[index]
        return self._on(stage, self._state.liquid[stage] * (self._side[stage] or 1.0))

    def _top(self, index: int) -> Material:
        """The tower's top product, or the net flow from a coupled column to the next."""
        layout, state = self._layout, self._state
        if index < len(layout.columns) - 1:
            stage = layout.rectifying[index][0]
            net = state.vapour[stage] - state.liquid[stage - 1] * (1 - self._side[stage - 1])
            for other, (draw, back) in layout.circuits.items():
                net += self._u.circulation[other] * state.liquid[draw] * (back < stage <= draw)
            return self._on(stage, np.maximum(net, 0), state.steam[stage])
        if layout.total:
            return self._on(0, state.liquid[0] * self._side[0])
        return self._on(0, state.vapour[0], state.steam[0])

    def _circulation(self, index: int) -> float:
        """The flow [kmol/h] that takes a pump-around's duty at its temperature drop."""
        column, layout = self._layout.columns[index], self._layout
        if not column.pump_around or self._u.pump_around[index] < 1e-12:
            return 0.0
        draw = layout.circuits[index][0]
        t, x = self._t[draw], self._state.liquid[draw] / self._state.liquid[draw].sum()
        ends = t, t - column.pump_around.temperature_drop
        if ends[1] < ZERO_CELSIUS:
            drawn = f"drawn at {t - ZERO_CELSIUS:.0f} °C"
            raise InfeasibleError(f"column {column.name!r}: its pump-around, {drawn}, would return below 0 °C")
        hot, cold = (liquid_enthalpy(self._equations.crude.table, end, layout.pressure[draw], x) for end in ends)
        return float(self._u.pump_around[index] * self._equations.heat / (hot - cold))

    def _diameter(self, stages: Sequence[int], circulating: Array) -> float:
        """That of the fullest stage. A pump-around's liquid loads the stages that it passes over."""
        state, found = self._state, 0.0
        for j in stages:
            liquid, place = state.liquid[j].sum(), (self._t[j], self._layout.pressure[j])
            loads = state.vapour[j], state.steam[j], liquid + circulating[j], state.liquid[j] / liquid
            found = max(found, diameter_for(self._equations.crude, *place, *loads))
        return found

    def columns(self, feeds: Sequence[Sequence[Material]]) -> list[tuple[ColumnResult, list[Service]]]:
        """Each simple column's result, with no feed duty, and the heating and cooling that it needs."""
        circulations, circulating = [self._circulation(i) for i in range(len(feeds))], np.zeros(self._layout.size)
        for index, (draw, back) in self._layout.circuits.items():
            circulating[back : draw + 1] += circulations[index]
        return [self._column(i, feeds[i], flow, circulating) for i, flow in enumerate(circulations)]

    def _column(
        self, index: int, feeds: Sequence[Material], circulation: float, circulating: Array
    ) -> tuple[ColumnResult, list[Service]]:
        layout, state, u = self._layout, self._state, self._u
        column, upper, lower = layout.columns[index], layout.rectifying[index], layout.stripping[index]
        top, bottom, services = self._top(index), self._bottom(index), []
        condensing, draw = column.condenser != "coupled" and layout.has_condenser, None
        if condensing:
            overhead = mixed([self._on(1, state.vapour[1], state.steam[1])], top.pressure)
            services.append(Service(f"condenser {column.name}", "condenser", overhead, top.temperature))
        if column.pump_around and circulation:
            stage = layout.circuits[index][0]
            liquid = self._on(stage, state.liquid[stage] * circulation / state.liquid[stage].sum())
            draw, drop = liquid.temperature, column.pump_around.temperature_drop
            services.append(Service(f"pump-around {column.name}", "pump-around", liquid, draw - drop))
        if column.stripping == "reboiler":
            source = lower[-2] if len(lower) > 1 else layout.draws[index]
            parts = [self._on(source, state.liquid[source] * (self._side[source] or 1.0))]
            parts += feeds if layout.feeds[index] == lower[-1] else []
            entering = mixed(parts, bottom.pressure)
            services.append(Service(f"reboiler {column.name}", "reboiler", entering, bottom.temperature))
        if column.stripping == "steam":
            column = column.replace(steam=float(np.exp(u.steam[index])) if not column.steam else column.steam)
        recoveries = (nan, nan)
        if column.keys:
            overhead_shares = top.flows / (top.flows + bottom.flows + 1e-300)
            recoveries = float(overhead_shares[column.keys[0] - 1]), float(1 - overhead_shares[column.keys[1] - 1])
        # The vapour that leaves the feed stage is the feed's, and loads the section above.
        fed = [layout.feeds[0]] if index == 0 and len(lower) > 1 else []
        sections = [*upper, *fed], lower[len(fed) :]
        above = layout.above[index]
        result = ColumnResult(
            column=column,
            top=top,
            bottom=bottom,
            recoveries=recoveries,
            least_stages=nan,
            stages=(len(upper), len(lower)),
            diameters=(self._diameter(sections[0], circulating), self._diameter(sections[1], circulating)),
            reflux_ratio=float(self._falling[above] / top.flow) if above >= 0 else 0.0,
            least_reflux_ratio=nan,
            reflux_factor=nan,
            top_temperature=float(self._t[upper[0]] - ZERO_CELSIUS),
            feed_duty=0.0,
            condenser_duty=float(u.condenser[0] * self._kw) if condensing else 0.0,
            reboiler_duty=float(u.reboiler[index] * self._kw) if column.stripping == "reboiler" else 0.0,
            pump_around_duty=float(u.pump_around[index] * self._kw) if circulation else 0.0,
            pump_around_flow=circulation,
            pump_around_temperature=draw,
            water_decanted=float(state.steam[0]) if column.condenser == "total" else 0.0,
            boil_up_ratio=float(self._vapour[lower[-1]] / bottom.flow) if column.stripping == "reboiler" else 0.0,
            pump_around_share=self._share(index) if circulation else 0.0,
        )
        return result, services

    def _share(self, index: int) -> float:
        above, duty = self._layout.above[index], self._u.pump_around[index] * self._equations.heat
        if above < 0:
            return 1.0
        return float(duty / (duty + self._equations.latent_heat(self._state, above) * self._falling[above]))

    def profile(self) -> Profile:
        """The temperatures and flows on every stage."""
        layout, state = self._layout, self._state
        places = [layout.place(stage) for stage in range(layout.size)]
        return Profile(
            columns=tuple(column.name for column, _, _ in places),
            sections=tuple(section for _, section, _ in places),
            temperature=self._t - ZERO_CELSIUS,
            pressure=layout.pressure,
            liquid=self._falling,
            vapour=self._vapour,
            steam=state.steam,
            state=state,
        )

    def check(self) -> None:
        """Refuse a solution that no tower could run at."""
        layout, state, u = self._layout, self._state, self._u
        for index, column in enumerate(layout.columns):
            if column.stripping == "reboiler" and u.reboiler[index] <= 0:
                raise InfeasibleError(f"column {column.name!r}: its reboiler's duty would be negative")
        if min(u.condenser[0], u.pump_around.min()) < -1e-9:
            raise InfeasibleError(f"column {layout.columns[-1].name!r}: its top would need heating, and not cooling")
        for stage in range(layout.total, layout.size):
            steam = layout.pressure[stage] * (1 - state.oil_share[stage])
            if steam > water_vapour_pressure(self._t[stage]):
                conditions = f"{self._t[stage] - ZERO_CELSIUS:.0f} °C, {steam:.2f} bar of steam"
                raise WetStage(
                    f"{self._where(stage)} ({conditions}), water would condense: "
                    "use less steam, smaller pump-arounds or a heavier top product"
                )

    def _where(self, stage: int) -> str:
        column, section, number = self._layout.place(stage)
        place = "in its condenser" if section == "condenser" else f"on {section} stage {number}"
        return f"column {column.name!r}: {place}"

    def failure(self) -> InfeasibleError:
        """Why a tower can go no further than this state towards its specification."""
        layout, state = self._layout, self._state
        for index, column in enumerate(layout.columns):
            if column.gap is not None:
                reached = self._equations.gaps(index, state.liquid[..., None])[0]
                if abs(reached - column.gap) > 0.1 and self._at_its_edge(index):
                    means = "steam" if column.stripping == "steam" else "reboiler duty"
                    return InfeasibleError(
                        f"column {column.name!r}: no {means} gives a gap of {column.gap:g} K on its stages; "
                        f"the nearest found is {reached:.1f} K"
                    )
        main = np.arange(layout.draws[0] + 1)
        wetness = (state.liquid.sum(axis=1) * (1 - self._side))[main] / (self._vapour + state.steam)[
            np.minimum(main + 1, layout.size - 1)
        ]
        if wetness[stage := int(wetness.argmin())] < DRY:
            below = [index for index, (_, back) in layout.circuits.items() if back > stage]
            if below and (circuit := layout.columns[max(below)].pump_around) and circuit.duty:
                name, most = layout.columns[max(below)].name, self._u.pump_around[max(below)] * self._kw
                return InfeasibleError(
                    f"column {name!r}: its pump-around takes {circuit.duty:,.0f} kW, but the stages above it "
                    f"run dry at about {most:,.0f} kW"
                )
            lacking = f"about {self._u.added[0] * self._kw:,.0f} kW " * bool(self._u.added[0] > 0)
            return TooCold(
                f"{self._where(stage)} the liquid runs dry, since {lacking}too little heat comes in to vaporise the "
                "products above it: raise the feed temperature, the steam or the reflux, or lower the cut point"
            )
        for index, (column, lower) in enumerate(zip(layout.columns, layout.stripping, strict=True)):
            starved = (self._vapour[lower] < DRY * self._bottom(index).flow) & (column.stripping == "reboiler")
            if starved.any():
                cause = "its boil-up condenses before it reaches the top of its stripping section: raise it"
                if starved[-1] and column.reflux_ratio:
                    cause = "its feed brings more heat than its reflux takes, so the reboiler's duty would be negative"
                return InfeasibleError(f"column {column.name!r}: {cause}")
        return InfeasibleError(f"column {layout.columns[0].name!r}: stage by stage, its tower does not converge")

    def _at_its_edge(self, index: int) -> bool:
        """Whether a stripper has far more or far less vapour than any is given."""
        ratios = (self._vapour + self._state.steam)[self._layout.stripping[index]] / self._bottom(index).flow
        return bool(ratios.min() < 0.05 or ratios.max() > 3)


class WetStage(InfeasibleError):
    """Water would condense inside a tower."""


class TooCold(InfeasibleError):
    """A tower has too little heat to leave any overflash."""
