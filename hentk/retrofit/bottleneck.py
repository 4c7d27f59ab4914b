"""The network pinch: the most heat that a structure can recover, however much area it is given."""

import dataclasses
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from hentk.errors import InfeasibleError
from hentk.network import Branch, Design, Network, Split
from hentk.network.design import rate_strictly
from hentk.network.rating import evaluate
from hentk.network.shells import shell_options
from hentk.network.structure import IDLE, with_duties, with_fractions
from hentk.problem import Problem, RetrofitTerms, Shells, Utility, checks
from hentk.problem.terms import RETROFIT_LIMITS
from hentk.retrofit.comparison import addressed
from hentk.retrofit.editing import with_idle_branches_shut
from hentk.retrofit.existing import Existing, with_outlets
from hentk.retrofit.headings import shown
from hentk.retrofit.reconciliation import reconcile
from hentk.retrofit.recovery import Recovery
from hentk.retrofit.simulation import Simulation
from hentk.targeting import targets

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


STARTS, MOST_STARTS = 5, 25  # random starts for each split, and in all
SHAKES = 12  # local tries from each start


@dataclass(frozen=True, repr=False)
class NetworkPinch:
    """The `design` that recovers most with the `existing` structure, in counter-current units of any size.

    `prices` holds, for each period, the matches that limit it: the recovery [kW] that 1 K less of approach in that
    match alone would add, at the margin.
    """

    design: Design
    existing: Simulation
    dt_min: float
    prices: tuple[dict[str, float], ...]

    @property
    def hot_utility(self) -> float:
        """The minimum heating [kW] that this structure allows, averaged over the periods."""
        return self.design.hot_utility

    @property
    def cold_utility(self) -> float:
        """The minimum cooling [kW] that this structure allows, averaged over the periods."""
        return self.design.cold_utility

    @property
    def heat_recovery(self) -> float:
        """The maximum heat recovery [kW] that this structure allows, averaged over the periods."""
        return self.design.heat_recovery

    @property
    def limiting(self) -> tuple[str, ...]:
        """The pinching matches of any period. A unit at the minimum approach that holds nothing back is not one."""
        return tuple(unit.name for unit in self.design.network.units if any(unit.name in each for each in self.prices))

    @property
    def matches(self) -> "pd.DataFrame":
        """The pinching matches [kW, °C, K], with the recovery that each K of their approach costs [kW/K]."""
        table = self.design.exchangers
        prices = [each.get(unit.name, 0.0) for unit in self.design.network.units for each in self.prices]
        table = table.drop(columns=["kind", "area", "area_needed", "capital_cost"], errors="ignore").assign(
            kw_per_kelvin=prices
        )
        return shown(self.design.problem, table[table["kw_per_kelvin"] > 0])

    @property
    def table(self) -> "pd.DataFrame":
        """Utilities and recovery [kW] today, at the network pinch, and at the process pinch (the target)."""
        import pandas as pd

        cases = {"existing": self.existing, "network pinch": self, "target": targets(self.design.problem, self.dt_min)}
        columns = ("hot_utility", "cold_utility", "heat_recovery")
        rows = {name: [getattr(case, column) for column in columns] for name, case in cases.items()}
        table = pd.DataFrame.from_dict(rows, orient="index", columns=columns)
        return shown(self.design.problem, table.rename_axis("network"))

    def plot(self, *, period: int | str | None = None) -> "Figure":
        """The grid diagram of one period (the first by default), with its pinching matches marked."""
        from hentk.retrofit.figures import pinched_grid

        return pinched_grid(self, period)

    def __repr__(self) -> str:
        heating = self.design.problem.in_units(f"{self.hot_utility:,.0f} kW")
        return f"<NetworkPinch: {heating} hot, limited by {', '.join(self.limiting) or 'no approach'}>"

    def _repr_html_(self) -> str:
        from hentk.retrofit.figures import network_pinch_html

        return network_pinch_html(self)


def network_pinch(
    problem: Problem, network: Existing, *, dt_min: float | None = None, splits: bool = True
) -> NetworkPinch:
    """The maximum recovery at `dt_min` [K] (the problem's `emat` by default) with duties and split fractions free.

    With `splits=False` the fractions stay as they are. Any unit may be bypassed, and none is added or moved.
    Heaters and coolers need keep only `emat`, where that is less. The problem's rules for branches and units and its
    limits on utilities hold. The result is the best of several local optima, so
    with free fractions or curved streams it is not a proof.

    >>> from hentk import Network, Problem, Stream, Unit
    >>> problem = Problem([Stream("H", 150, 50, cp=1), Stream("C", 60, 140, cp=2)], emat=10)
    >>> units = [Unit("E1", "H", "C", 50), Unit("HU1", "HU", "C", 110), Unit("CU1", "H", "CU", 50)]
    >>> network_pinch(problem, Network(units, {"H": ["E1", "CU1"], "C": ["E1", "HU1"]}))
    <NetworkPinch: 80 kW hot, limited by E1>
    """
    existing = reconcile(problem, network)
    dt_min = problem.emat if dt_min is None else checks.number(dt_min, "dt_min", at_least=0)
    rules = problem.restrictions.replace(required=(), max_units=None, max_branches=None)
    problem = dataclasses.replace(existing.problem, emat=min(problem.emat, dt_min), restrictions=rules)
    plant = existing.network.replace(units=[unit.replace(shells=None) for unit in existing.network.units])
    models = [Recovery(problem, plant, period, dt_min, splits=splits) for period in range(len(problem.periods))]
    seeds = _seeds(problem, plant, dt_min, max(len(model.splits) for model in models))
    solved = [(model, model.best(seeds)) for model in models]

    def fractions(split: Split, branch: Branch) -> list[float]:
        return [model.fraction(outcome, split, branch) for model, outcome in solved]

    paths = {name: with_fractions(path, fractions) for name, path in plant.paths.items()}
    pinched = with_duties(plant, [model.duties(outcome) for model, outcome in solved]).replace(paths=paths)
    if not all(outcome.feasible for _, outcome in solved):
        message = f"no duties were found that keep an approach of {dt_min:g} K and the problem's rules. As it stands:"
        rating = evaluate(dataclasses.replace(problem, emat=dt_min), plant)
        raise InfeasibleError(message, rating.faults + rating.breaches)
    prices = tuple(
        {name: price for name, price in outcome.prices.items() if pinched.unit(name).duty[model.period] > IDLE}
        for model, outcome in solved
    )
    pinched = _in_shells(
        problem, with_outlets(problem, with_idle_branches_shut(pinched), stated_too=True), existing.network
    )
    return NetworkPinch(rate_strictly(problem, pinched).labelled("network pinch"), existing, dt_min, prices)


def _in_shells(problem: Problem, pinched: Network, plant: Network) -> Network:
    """Where the problem has shells, each unit that is built of them gets as many as its F_T needs."""
    if not problem.shells:
        return pinched
    states, units = evaluate(problem, pinched).states, []
    for unit in pinched.units:
        if stated := plant.unit(unit.name).shells:
            rules = Shells(problem.shells.min_ft) if unit.installed_area else problem.shells
            unit = unit.replace(
                shells=next((n for n, _ in shell_options(states[unit.name], rules) if n >= stated), stated)
            )
        units.append(unit)
    return pinched.replace(units=units)


def _seeds(problem: Problem, plant: Network, dt_min: float, splits: int) -> list[Network]:
    """Good split fractions to start from. They have many local optima, and the compiled optimiser visits them fast."""
    if not splits:
        return []
    from hentk.retrofit.best_duties import DutyOptimiser
    from hentk.search import RetrofitBasis

    def shape(network: Network) -> list[object]:
        paths = (network.paths.get(stream.name, ()) for stream in problem.streams)
        return [[(at, len(s.branches) if isinstance(s, Split) else s) for at, s in addressed(path)] for path in paths]

    # The kernel has one approach for all units, so the utilities move away by what they are let off.
    def moved(utility: Utility) -> dict[str, float]:
        away = (dt_min - problem.emat) * (1 if utility.is_hot else -1)
        ends = {"t_supply": utility.t_supply + away, "t_target": utility.t_target + away}
        return {end: min(max(t, checks.ABSOLUTE_ZERO), checks.HOTTEST) for end, t in ends.items()} | {"price": 100.0}

    periods = [
        dataclasses.replace(
            period, utilities={n: {**own, **moved(problem.utility(n, p))} for n, own in period.utilities.items()}
        )
        for p, period in enumerate(problem.periods)
    ]
    utilities = tuple(utility.replace(**moved(utility)) for utility in problem.utilities)
    priced = dataclasses.replace(problem, emat=dt_min, utilities=utilities, periods=tuple(periods), shells=None)
    optimiser = DutyOptimiser(
        priced, "lmtd", RetrofitBasis(plant, 0.0, RetrofitTerms(limits=dict.fromkeys(RETROFIT_LIMITS[:-1], 0)))
    )
    starts = [plant, *(optimiser.shaken(plant, 1.0) for _ in range(min(STARTS * splits, MOST_STARTS)))]
    found = [optimiser.best(start, SHAKES, lambda network: shape(network) == shape(plant)) for start in starts]
    return list({f"{cost:.5g}": network for cost, network in found if math.isfinite(cost)}.values())
