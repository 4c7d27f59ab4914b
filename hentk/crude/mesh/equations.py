"""The MESH equations of one tower. Units are K, bar, kmol/h and kJ/h.

Given each stage's temperature and ratio of vapour to liquid, the component balances are linear and are solved exactly.
What is left is a summation and a heat balance for each stage, and the specifications. Between two calls on the
equation of state, ln K is a straight line in 1/T and each enthalpy a straight line in T, as in Russell's (1983)
inside-out method.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from hentk.crude.assay import Crude
from hentk.crude.eos import (
    GAS_CONSTANT,
    WATER_MOLAR_MASS,
    Array,
    liquid_enthalpy,
    steam_enthalpy,
    water_enthalpy,
    water_vapour_pressure,
)
from hentk.crude.material import HOUR, Material
from hentk.crude.mesh import kernel
from hentk.crude.mesh.layout import OUT, Layout
from hentk.crude.specification import Column

DEGREES = 25.0  # K in one unit of an unknown, so that a step of 1 is as bold in a temperature as in a logarithm
LATENT_HEAT = 4e4  # kJ/kmol, roughly: with the feed's flow it is the unit of heat
NUDGE = 1e-7
# What a cold start takes in place of duties and gaps: with these, and heat to suit, no stage is dry.
START_SHARE, START_BOIL_UP, START_STEAM, START_OVERFLASH = 0.4, 0.5, 25.0, 0.25


class Unknowns(NamedTuple):
    """Views of the unknowns, whose first axis is the trial.

    For each stage: T / DEGREES, and ln(V/L) with steam in V. For each column: the log-odds of its side-draw (of the
    distillate, in the first column's place), its reboiler's and its pump-around's heat, ln(steam), and its
    pump-around's flow over the stage's net liquid. Then the condenser's heat, and heat added to the feed, which is
    there to give a cold start some overflash and is zero in a solution.
    """

    t: Array
    ratio: Array
    odds: Array
    reboiler: Array
    pump_around: Array
    steam: Array
    circulation: Array
    condenser: Array
    added: Array


class State(NamedTuple):
    """A tower at one set of `unknowns`: each stage's `liquid` and oil `vapour` by component, and its `steam`."""

    layout: Layout
    unknowns: Array
    liquid: Array
    vapour: Array
    steam: Array
    oil_share: Array


class Equations:
    """A tower with `feeds` for each simple column, and `volumes` [m³/h] for those whose cut point is given."""

    def __init__(
        self, layout: Layout, feeds: Sequence[Sequence[Material]], volumes: Sequence[float | None], t_steam: float
    ) -> None:
        self.layout, self.volumes, self.h_steam = layout, volumes, steam_enthalpy(t_steam)
        self.crude: Crude = feeds[0][0].crude
        size, count = layout.size, len(layout.columns)
        self.feed, (self.feed_water, self.feed_heat) = np.zeros((size, len(self.crude.flows))), np.zeros((2, size))
        for stage, parts in zip(layout.feeds, feeds, strict=True):
            for part in parts:
                self.feed[stage] += part.flows
                self.feed_water[stage] += part.water
                self.feed_heat[stage] += HOUR * part.enthalpy
        self.flow = float(self.feed.sum())
        self.heat = self.flow * LATENT_HEAT
        edges = np.cumsum([0, size, size, *[count] * 5, 1, 1])
        self._slices, self.size = [slice(a, b) for a, b in zip(edges, edges[1:], strict=False)], int(edges[-1])
        self.places = self.parts(np.arange(self.size))
        self._up, self._down = layout.passing(layout.up), layout.passing(layout.down)
        self._rising = np.linalg.inv(np.eye(size) - self._up).round()  # steam passes every stage above its own
        self.steamed = np.array([column.stripping == "steam" for column in layout.columns])
        self.wet = bool(self.steamed.any() or self.feed_water.any())
        self._loops = {index: ends for index, ends in layout.circuits.items() if ends[0] != ends[1]}
        stages = np.arange(size)
        links = [*zip(stages, layout.up, strict=True), *zip(stages, layout.down, strict=True)]
        self._links = np.array([*links, *layout.splits.values(), *self._loops.values()], dtype=np.int64)
        self.easy = False  # whether the specifications are those of a cold start
        self.table, self.fitted = np.zeros((6, *self.feed.shape)), np.ones(size)
        self._water, self._cooling = np.zeros((4, size)), np.zeros(count)

    def parts(self, unknowns: NDArray[Any]) -> Unknowns:
        """The unknowns by name."""
        return Unknowns(*(unknowns[..., each] for each in self._slices))

    def fit(self, state: State) -> None:
        """Take every stage's properties from the equation of state, at this state's temperatures and compositions."""
        layout, t = self.layout, DEGREES * self.parts(state.unknowns).t
        x, y = (flows / flows.sum(axis=1, keepdims=True) for flows in (state.liquid, state.vapour))
        self.table = kernel.properties(self.crude.table, t, layout.pressure, x, y, state.oil_share)
        self.fit_water(t)
        for index, (draw, _) in self._loops.items():
            drop, p = layout.columns[index].pump_around.temperature_drop, layout.pressure[draw]  # type: ignore[union-attr]
            hot, cold = (liquid_enthalpy(self.crude.table, end, p, x[draw]) for end in (t[draw], t[draw] - drop))
            self._cooling[index] = hot - cold

    def fit_water(self, t: Array) -> None:
        """Water's enthalpy on each stage, and its share of the pressure in a total condenser, with their slopes."""
        self.fitted = t
        if not self.wet:
            return
        h = np.array([[steam_enthalpy(each) for each in t + nudge] for nudge in (0.0, kernel.NUDGE)])
        if self.layout.total:
            ends = t[0], t[0] + kernel.NUDGE
            h[:, 0] = [water_enthalpy(each) for each in ends]
            logs = np.log([water_vapour_pressure(each) / self.layout.pressure[0] for each in ends])
            self._water[2:, 0] = logs[0], (logs[1] - logs[0]) / kernel.NUDGE
        self._water[:2] = h[0], (h[1] - h[0]) / kernel.NUDGE

    def _weights(self, t: Array) -> Array:
        """What to multiply a stage's liquid by, for the sums that `_residuals` names; by [stage, sum, component]."""
        log_k, slope, h_liquid, cp_liquid, h_vapour, cp_vapour = self.table
        rise, found = (t - self.fitted)[:, None], np.empty((len(t), 6, slope.shape[1]))
        k = np.exp(log_k + slope * (1 / self.fitted - 1 / t)[:, None])
        found[:, 0], found[:, 1], found[:, 2] = 1.0, k, h_liquid + cp_liquid * rise
        found[:, 3], found[:, 4] = k * (h_vapour + cp_vapour * rise), GAS_CONSTANT * slope
        found[:, 5] = self.crude.molar_volumes
        return found

    def _flows(self, unknowns: Array, k: Array, slopes: bool) -> Array:
        """The component balances, solved; with their slopes to every unknown if those are asked for."""
        layout, u, at, size = self.layout, self.parts(unknowns), self.places, self.layout.size
        rates = np.ones((len(self._links), k.shape[1]))
        rates[:size] = k * np.exp(u.ratio)[:, None]
        rates[0] *= not layout.total
        moved, changes = [], []
        for link, (index, (stage, _)) in enumerate(layout.splits.items(), 2 * size):
            rates[link], rates[size + stage] = side, rest = expit(u.odds[index]), expit(-u.odds[index])
            moved += [(at.odds[index], link), (at.odds[index], size + stage)]
            changes += [side * rest, -side * rest]
        for link, index in enumerate(self._loops, 2 * size + len(layout.splits)):
            rates[link] = u.circulation[index]
            moved.append((at.circulation[index], link))
            changes.append(1.0)
        if not slopes:
            return kernel.balances(self.feed, self._links, rates, self._links[:0], rates[:0], 0)
        stages = np.arange(2 * size)
        pairs = np.array([*zip(stages, stages % size, strict=True), *moved], dtype=np.int64)
        by_t = rates[:size] * self.table[kernel.SLOPE] / (DEGREES * u.t[:, None] ** 2)
        every = np.vstack([by_t, rates[:size], np.outer(changes, np.ones(k.shape[1]))])
        return kernel.balances(self.feed, self._links, rates, pairs, every, self.size)

    def evaluate(self, unknowns: Array, *, slopes: bool = False) -> tuple[Array, Array, State]:
        """The residuals, their Jacobian (with no columns unless `slopes`), and the flows."""
        u, size = self.parts(unknowns), self.layout.size
        weights = self._weights(DEGREES * u.t)
        flows = self._flows(unknowns, weights[:, 1], slopes)
        liquid, sums, trials = flows[..., 0].copy(), weights @ flows, unknowns[None]
        if slopes:
            # Each trial nudges one unknown. The sums follow to first order, and the rest is differenced.
            trials = np.vstack([unknowns, unknowns + NUDGE * np.eye(self.size)])
            sums[..., 1:] = sums[..., :1] + NUDGE * sums[..., 1:]
            own = (self._weights(DEGREES * (u.t + NUDGE)) - weights) @ liquid[..., None]
            sums[np.arange(size), :, 1 + np.arange(size)] += own[..., 0]
        rows, steam, share = self._residuals(self.parts(trials), np.ascontiguousarray(sums.transpose(1, 2, 0)), flows)
        vapour = liquid * weights[:, 1] * np.exp(u.ratio)[:, None]
        return rows[0], (rows[1:] - rows[0]).T / NUDGE, State(self.layout, unknowns, liquid, vapour, steam, share)

    def _residuals(self, u: Unknowns, sums: Array, flows: Array) -> tuple[Array, Array, Array]:
        layout, (liquid, volatile, in_liquid, in_vapour, latent, volume) = self.layout, sums
        ratio, rise = np.exp(u.ratio), DEGREES * u.t - self.fitted
        supplied, added = np.exp(u.steam) * self.steamed, np.zeros_like(liquid)
        added[:, layout.bottoms] = supplied
        steam = (added + self.feed_water) @ self._rising
        water = steam / (ratio * liquid)
        if layout.total:
            water[:, 0] = self.wet * np.exp(self._water[2, 0] + self._water[3, 0] * rise[:, 0])
        summation = volatile / liquid + water

        rising, side = ratio * in_vapour, np.zeros_like(liquid)
        rising[:, 0] *= not layout.total
        rising += steam * (self._water[0] + self._water[1] * rise)
        heat = self.feed_heat + self.h_steam * added + rising @ self._up - rising - in_liquid
        for index, (stage, destination) in layout.splits.items():
            side[:, stage] = expit(u.odds[:, index])
            if destination != OUT:
                heat[:, destination] += side[:, stage] * in_liquid[:, stage]
        heat += ((1 - side) * in_liquid) @ self._down
        falling = (1 - side) * liquid
        for index, (draw, back) in self._loops.items():
            heat[:, draw] -= u.circulation[:, index] * in_liquid[:, draw]
            heat[:, back] += u.circulation[:, index] * in_liquid[:, draw]
            falling[:, back:draw] -= (u.circulation[:, index] * liquid[:, draw])[:, None]
        heat /= self.heat
        heat[:, layout.bottoms] += u.reboiler
        heat[:, 0] -= u.condenser[:, 0]
        heat[:, layout.feeds[0]] += u.added[:, 0]
        for index, (_, back) in layout.circuits.items():
            heat[:, back] -= u.pump_around[:, index]

        taken = np.where(side[:, layout.bottoms] > 0, side[:, layout.bottoms], 1.0)
        streams = _Streams(
            bottoms=taken * liquid[:, layout.bottoms],
            volumes=taken * volume[:, layout.bottoms],
            falling=falling,
            latent=falling * latent / liquid,
            liquid=liquid,
            vapour=ratio * volatile,
            steam=supplied,
            flows=flows,
        )
        rows = [row for index, column in enumerate(layout.columns) for row in self._column(index, column, u, streams)]
        rows.append(u.ratio[:, 0] if layout.total else u.odds[:, 0])
        washed = layout.feeds[0] - 1  # the stage over the feed, whose liquid is the overflash
        if self.easy and washed >= 0:
            rows.append((liquid[:, washed] - START_OVERFLASH * streams.vapour[:, washed + 1]) / self.flow)
        else:
            rows.append(u.added[:, 0])
        residuals = np.hstack([np.log(summation), heat, np.transpose(rows)])
        return residuals, steam[0], 1 - water[0] / summation[0]

    def _column(self, index: int, column: Column, u: Unknowns, streams: "_Streams") -> list[Array]:
        """One simple column's specifications: its cut, reboiler, steam, pump-around duty and circulation."""
        layout, bottom, wanted = self.layout, streams.bottoms[:, index], self.volumes[index]
        cut = streams.volumes[:, index] / wanted if wanted else bottom / (column.bottom_flow or 0.0)
        reboiler, steam = u.reboiler[:, index], u.steam[:, index]
        gap = None if self.easy or column.gap is None else (self.gaps(index, streams.flows) - column.gap) / DEGREES
        if column.stripping == "steam":
            ratio = (column.steam_ratio or START_STEAM) * streams.volumes[:, index] / WATER_MOLAR_MASS
            steam = np.log(streams.steam[:, index] / (column.steam or ratio)) if gap is None else gap
        elif column.stripping == "reboiler":
            if gap is not None:
                reboiler = gap
            elif self.easy or column.boil_up_ratio:
                raised = streams.vapour[:, layout.bottoms[index]]
                reboiler = raised / bottom - (column.boil_up_ratio or START_BOIL_UP)
            elif column.reflux_ratio:
                top = self.feed[layout.feeds[: index + 1]].sum() - streams.bottoms[:, : index + 1].sum(axis=1)
                reboiler = (streams.falling[:, layout.above[index]] - column.reflux_ratio * top) / self.flow
            else:
                reboiler = reboiler - HOUR * (column.reboiler_duty or 0.0) / self.heat
        duty, circulation, circuit = u.pump_around[:, index], u.circulation[:, index], column.pump_around
        if index in self._loops:
            carried = circulation * streams.liquid[:, self._loops[index][0]] * self._cooling[index]
            circulation = carried / self.heat - duty
        if layout.above[index] < 0:
            duty = u.condenser[:, 0]
        elif circuit and (self.easy or circuit.share is not None):
            share = START_SHARE if circuit.share is None else circuit.share
            duty = (1 - share) * duty - share * streams.latent[:, layout.above[index]] / self.heat
        elif circuit:
            duty = duty - HOUR * (circuit.duty or 0.0) / self.heat
        return [cut - 1, reboiler, steam, duty, circulation]

    def latent_heat(self, state: State, stage: int) -> float:
        """The heat of vaporisation [kJ/kmol] of a stage's liquid, by Clausius and Clapeyron."""
        return GAS_CONSTANT * float(np.average(self.table[kernel.SLOPE, stage], weights=state.liquid[stage]))

    def gaps(self, index: int, flows: Array) -> Array:
        """The T5 of a column's bottom product less the T95 of the next lighter one, for each trial in `flows`."""
        layout, ends = self.layout, []
        lighter = layout.bottoms[index + 1] if index + 1 < len(layout.columns) else 0
        for stage, percent in ((layout.bottoms[index], 5.0), (lighter, 95.0)):
            trials = flows[stage].T.copy()
            trials[1:] = trials[0] + NUDGE * trials[1:]
            if stage == 0 and not layout.total:  # the product is this stage's vapour
                trials *= np.exp(self.table[kernel.LOG_K, 0])
            made = (Material(self.crude, each, 0.0, 0.0, 1.0) for each in trials)
            ends.append(np.array([each.tbp([percent], basis="volume")[0] for each in made]))
        return ends[0] - ends[1]


class _Streams(NamedTuple):
    """By trial: each column's bottom product and steam, and each stage's flows. `falling` is the reflux alone."""

    bottoms: Array
    volumes: Array
    falling: Array
    latent: Array
    liquid: Array
    vapour: Array
    steam: Array
    flows: Array
