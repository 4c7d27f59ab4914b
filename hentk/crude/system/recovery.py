"""Quick, smooth models of the heat recovery near one design. They only steer: every step is then rated in full."""

from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from hentk.crude.system.plant import Curves
from hentk.crude.system.result import SystemDesign, installed_area
from hentk.network import Branch, Design, Network, Split
from hentk.network.area import log_mean
from hentk.network.structure import IDLE, all_steps, with_fractions
from hentk.network.walk import after_tabulated_step, walk
from hentk.problem.curve import Array
from hentk.retrofit.baseline import capital_factor
from hentk.targeting.capital import Supertargets

ALONG = np.linspace(0, 1, 33)  # places in a unit at which its approach is looked at
KELVIN = 1 / 300  # of the largest stream's duty: heat that is worth about 1 K, which puts balances on one scale
SMALL_AREA = 20.0  # m²: the cost law is steeper below this, but too little is at stake to steer by


class Rows(NamedTuple):
    """For each trial (a row): what must be zero, what must not be negative, and the areas [m²]."""

    balances: Array
    margins: Array
    areas: Array


class Model(Protocol):
    """Heat recovery as a function of the streams and of its own variables, now at `values`.

    They lie from `low` to `high`, may move by `span` in a whole step, and cost `prices` [$/y] each. Area beyond
    `free_areas` [m²] costs `area_prices` [$/m² y].
    """

    values: Array
    low: Array
    high: Array
    span: Array
    prices: Array
    free_areas: Array
    area_prices: Array

    def rows(self, curves: Curves, trials: Array) -> Rows:
        """The rows on these streams for each row of `trials`."""

    def network(self, values: Array) -> Network | None:
        """The network at these values, if the model has one."""


def model_of(design: SystemDesign, curves: Curves) -> Model:
    """The model that suits how a design's heat recovery is rated."""
    if isinstance(design.recovery, Design):
        return NetworkModel(design.recovery, curves)
    return TargetModel(design, design.recovery, curves)


def _extended(heats: Array, temperatures: Array) -> tuple[Array, Array]:
    """A branch may pass the target, where the last heat capacity holds."""
    far = 100 * heats[-1]
    slope = (temperatures[-1] - temperatures[-2]) / (heats[-1] - heats[-2])
    return np.append(heats, heats[-1] + far), np.append(temperatures, temperatures[-1] + slope * far)


class NetworkModel:
    """One structure. Its variables are the units' duties [kW], and then the branches' fractions."""

    def __init__(self, design: Design, curves: Curves) -> None:
        self._network, self._problem = network, problem = design.network, design.problem
        units, states = network.units, [design.rating.states[unit.name][0] for unit in network.units]
        self._index = {unit.name: index for index, unit in enumerate(units)}
        self._conductances = np.array([state.u * state.correction for state in states])
        self._heat = max(heats[-1] for heats, _ in curves.values())
        steps = [step for path in network.paths.values() for step in all_steps(path) if isinstance(step, Split)]
        self._branches = {id(b): len(units) + n for n, b in enumerate(b for step in steps for b in step.branches)}
        fractions = np.array([branch.fraction[0] for step in steps for branch in step.branches])
        duties = np.array([unit.duty[0] for unit in units])
        self.values = np.concatenate([duties, fractions])
        self._working = np.ones(len(units), bool)
        approaches = self.rows(curves, self.values[None]).margins.reshape(3, -1).min(axis=0)
        self._working = (duties > IDLE) | (approaches > 0)  # an idle unit with no driving force stays idle
        self.low = np.concatenate([0 * duties, np.minimum(fractions, 0.01)])
        self.high = np.concatenate([self._heat * self._working, np.ones_like(fractions)])
        # Temperatures on a branch go as duty over flow, so a thin branch takes small steps.
        shares = np.array([min(span.share for span in (s.hot_span, s.cold_span) if span) for s in states])
        self.span = np.concatenate([self._heat / 4 * np.clip(3 * shares, 1e-6, 1), np.clip(2 * fractions, 1e-6, 0.7)])
        self.prices = np.concatenate([[problem.price(unit.hot, unit.cold) for unit in units], 0 * fractions])
        self.free_areas = np.array([unit.installed_area or 0.0 for unit in units])
        prices, terms = [], problem.retrofit
        for unit, state, free in zip(units, states, self.free_areas, strict=True):
            law = (free and terms and terms.added_area) or problem.cost_law(unit.hot, unit.cold)
            factor = capital_factor(problem) if terms else law.annual_factor
            bought = max(state.area - free, SMALL_AREA)
            prices.append(factor * law.area * law.exponent * bought ** (law.exponent - 1))
        self.area_prices = np.array(prices)

    def rows(self, curves: Curves, trials: Array) -> Rows:
        """Each stream's and each split's balance, three approaches for each unit, and the areas."""
        problem, units = self._problem, self._network.units
        sides = np.empty((2, len(trials), len(units), len(ALONG)))  # hot and cold, both from the unit's hot end
        balances: list[Array] = []
        for name, path in self._network.paths.items():
            curve = _extended(*curves[name])
            end, spans, mixers = walk(
                path,
                lambda unit, *_: trials[:, self._index[unit]],
                lambda branch: trials[:, self._branches[id(branch)]],
                partial(after_tabulated_step, *curve),
                np.zeros(len(trials)),
            )
            for unit_name, (start, stop, _) in spans.items():
                cold = units[self._index[unit_name]].cold == name
                places = start[:, None] + (stop - start)[:, None] * (ALONG[::-1] if cold else ALONG)
                sides[int(cold), :, self._index[unit_name]] = np.interp(places, *curve)
            balances += [100 * (np.sum(mixer.fractions, axis=0) - 1) for mixer in mixers]
            balances.append((end - curves[name][0][-1]) / (KELVIN * self._heat))
        for index, unit in enumerate(units):
            for side, name in enumerate((unit.hot, unit.cold)):
                if utility := problem.utility_by_name.get(name):
                    rise = utility.t_target - utility.t_supply
                    sides[side, :, index] = utility.t_supply + rise * (ALONG[::-1] if side else ALONG)
        gaps = sides[0] - sides[1]
        least = np.hstack([gaps[..., 0], gaps[..., -1], gaps[..., 1:-1].min(axis=-1)]) - problem.emat
        gaps = np.maximum(gaps, 0.1)
        areas = trials[:, : len(units)] / self._conductances * (1 / log_mean(gaps[..., 1:], gaps[..., :-1])).mean(-1)
        return Rows(np.transpose(balances), least[:, np.tile(self._working, 3)], areas)

    def network(self, values: Array) -> Network:
        """The same structure at these duties and fractions."""

        def fraction(split: Split, branch: Branch) -> float:
            parts = {id(each): max(values[self._branches[id(each)]], 0) for each in split.branches}
            return float(parts[id(branch)] / sum(parts.values()))

        network = self._network
        units = [unit.replace(duty=max(float(duty), 0.0)) for unit, duty in zip(network.units, values, strict=False)]
        paths = {name: with_fractions(path, fraction) for name, path in network.paths.items()}
        return network.replace(units=units, paths=paths)


def _heat_above(curve: tuple[Array, Array], temperatures: Array) -> Array:
    heats, own = curve
    if own[0] > own[-1]:
        return np.interp(temperatures, own[::-1], heats[::-1])
    return heats[-1] - np.interp(temperatures, own, heats)


class TargetModel:
    """The heat cascade, with a row at every corner so that a change of pinch is foreseen. Its variables are the
    utilities' duties [kW]."""

    def __init__(self, design: SystemDesign, targets: Supertargets, curves: Curves) -> None:
        system = self._system = design.system
        self._curves, self._heat = curves, max(heats[-1] for heats, _ in curves.values())
        self._signs = np.array([1.0 if utility.kind == "hot" else -1.0 for utility in system.utilities])
        self._utilities = [
            (np.array([0.0, 1.0]), np.array([utility.t_supply, utility.t_target - 1e-6 * sign]))
            for utility, sign in zip(system.utilities, self._signs, strict=True)
        ]
        used = {stream.name: stream.curve.duty for stream in targets.placement.streams}
        self.values = np.array([used.get(utility.name, 0.0) for utility in system.utilities])
        self.low, self.high = 0 * self.values, np.full_like(self.values, np.inf)
        self.span = np.full_like(self.values, 10 * self._heat)
        self.prices = np.array([utility.price or 0.0 for utility in system.utilities])
        self.free_areas = np.array(
            [installed_area(system, design.model) - targets.area + self._area(curves, self.values)]
        )
        law, each = system.cost, max((targets.area - installed_area(system, design.model)) / targets.units, SMALL_AREA)
        self.area_prices = np.array([law.annual_factor * law.area * law.exponent * each ** (law.exponent - 1)])

    def rows(self, curves: Curves, trials: Array) -> Rows:
        """The overall balance, the heat that passes down at each corner, and the area of vertical transfer."""
        half, corners = self._system.emat / 2, []
        for name, (heats, temperatures) in self._curves.items():
            # A corner moves with its stream. Held at one temperature, it would put a false kink in its row.
            now_heats, now = curves.get(name, (heats, temperatures))
            moved = now if len(now) == len(heats) else np.interp(heats / heats[-1] * now_heats[-1], now_heats, now)
            corners.append(moved - half * np.sign(now[0] - now[-1]))
        corners += [ends - half * sign for (_, ends), sign in zip(self._utilities, self._signs, strict=True)]
        shifted = np.concatenate([*corners, [-np.inf]])

        def surplus(curve: tuple[Array, Array]) -> Array:
            sign = np.sign(curve[1][0] - curve[1][-1])
            return sign * _heat_above(curve, shifted + sign * half)

        cascade = sum(map(surplus, curves.values())) + trials @ np.array([surplus(each) for each in self._utilities])
        cascade /= KELVIN * self._heat
        return Rows(cascade[:, -1:], cascade[:, :-1], np.array([[self._area(curves, trial)] for trial in trials]))

    def _area(self, curves: Curves, duties: Array) -> float:
        """Roughly the area target [m²], without the heaters: its slope is all that is needed."""
        composites = []
        for sign in (1, -1):
            own = [curve for curve in curves.values() if sign * (curve[1][0] - curve[1][-1]) > 0]
            temperatures = np.unique(np.concatenate([curve[1] for curve in own]))
            above = np.sum([_heat_above(curve, temperatures) for curve in own], axis=0)
            composites.append((above[0] - above, temperatures))
        hot, cold = composites
        places, cooling = (np.arange(400) + 0.5) / 400, float(duties[self._signs < 0].sum())
        recovered = hot[0][-1] - cooling
        gaps = np.interp(cooling + recovered * places, *hot) - np.interp(recovered * places, *cold)
        coolant = min(ends.mean() for _, ends in self._utilities)
        cooled = np.interp(cooling * places, *hot) - coolant
        total = recovered * np.mean(1 / np.maximum(gaps, 1)) + cooling * np.mean(1 / np.maximum(cooled, 1))
        return float(2 / self._system.h * total)

    def network(self, values: Array) -> None:
        """Targets have no network."""
