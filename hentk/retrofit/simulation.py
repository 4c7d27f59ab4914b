"""An existing network as it runs: from its stated duties, or from its installed areas."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from hentk.errors import InputError
from hentk.network import Design, Network
from hentk.network.rating import APPROACH_TOLERANCE, LIMIT_TOLERANCE, Rating
from hentk.network.structure import IDLE, with_duties, with_fractions
from hentk.problem import Problem, checks
from hentk.retrofit.existing import (
    GUESSED,
    Existing,
    PerName,
    apparent_fouling,
    apparent_u,
    by_name,
    described,
    exchangers_of,
    imbalances,
    impossible,
    in_period,
    network_of,
    rated,
    real_misses,
    refusal,
    sized,
    undersized,
    with_apparent_fouling,
    with_outlets,
)
from hentk.retrofit.headings import shown
from hentk.retrofit.performance import Performance
from hentk.retrofit.result import Retrofit

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

IMBALANCE = 0.05  # share of a stream's duty up to which an imbalance is taken for measurement error
LOW_FT = 0.75


@dataclass(frozen=True, repr=False)
class Simulation:
    """How a network runs. Unlike a Design it may miss targets or the minimum approach: `notes` says where.

    `problem` has the throughput that was asked for, and `network` the duties found and the fouling.
    `stated` is the network as it was given. Every function of `hentk.retrofit` takes a simulation as the plant.
    """

    problem: Problem
    network: Network
    stated: Network
    area_method: str
    rating: Rating = field(compare=False)
    notes: tuple[str, ...] = ()
    _nominal: Problem | None = field(default=None, compare=False)  # the problem before its throughput was changed

    @cached_property
    def _rated(self) -> Design:
        return Design(self.problem, self.network, self.area_method, self.rating)

    @property
    def hot_utility(self) -> float:
        """Heating bought [kW], averaged over the periods."""
        return self._rated.hot_utility

    @property
    def cold_utility(self) -> float:
        """Cooling bought [kW], averaged over the periods."""
        return self._rated.cold_utility

    @property
    def heat_recovery(self) -> float:
        """Heat passed between process streams [kW], averaged over the periods."""
        return self._rated.heat_recovery

    @property
    def operating_cost(self) -> float:
        """Cost of utilities [$/y]."""
        return self._rated.operating_cost

    @property
    def co2(self) -> float | None:
        """CO₂ from the utilities [t/y], or None if none of them states its emissions."""
        return self._rated.co2

    @property
    def area(self) -> float:
        """Total area [m²] that these duties need."""
        return self._rated.area

    @property
    def exchangers(self) -> "pd.DataFrame":
        """A row for each unit (and period) [kW, °C, K, kW/m²K, m²]; `f_t` is the correction for 1-2 shells.

        `apparent_u` is the U at which the stated area does just this duty, and `apparent_fouling` [m²K/kW] is the
        resistance that lowers the clean U to it. A unit that is partly bypassed looks fouled too.
        """
        table = self._rated.exchangers.drop(columns=["capital_cost", "area", "area_needed", "ft"], errors="ignore")
        states = [state for unit in self.network.units for state in self.rating.states[unit.name]]
        stated = [unit.duty for unit in self.stated.units]
        if any(map(any, stated)) and stated != [unit.duty for unit in self.network.units]:
            table.insert(3, "stated_duty", [duty for unit in self.stated.units for duty in unit.duty])
        installed = [unit.installed_area for unit in self.network.units for _ in unit.duty]
        units = [u.replace(installed_area=self.stated.unit(u.name).installed_area) for u in self.network.units]
        pairs = [(unit, state) for unit in units for state in self.rating.states[unit.name]]
        table = table.assign(
            u=[state.u for state in states],
            f_t=[state.correction for state in states],
            area_needed=[state.area for state in states],
            installed_area=[math.nan if area is None else area for area in installed],
            apparent_u=[apparent_u(*pair) for pair in pairs],
            apparent_fouling=[apparent_fouling(*pair) for pair in pairs],
        )
        return shown(self.problem, table)

    @property
    def outlets(self) -> "pd.DataFrame":
        """Where each stream leaves [°C], and the heat [kW] that it still needs (negative: it had too much)."""
        import pandas as pd

        rows = {
            (stream.name, period.name): {
                "t_target": stream.t_target,
                "t_outlet": float(stream.curve.temperature(stream.duty - shortfalls[stream.name])),
                "shortfall": shortfalls[stream.name],
            }
            for period, shortfalls in zip(self.problem.periods, self.rating.shortfalls, strict=True)
            for stream in period.streams
        }
        table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["stream", "period"])
        return shown(self.problem, table.droplevel("period") if len(self.problem.periods) == 1 else table)

    def plot(self, *, period: int | str | None = None) -> "Figure":
        """The grid diagram of one period (the first by default)."""
        return self._rated.plot(period=period)

    def __repr__(self) -> str:
        utilities = f"{self.hot_utility:,.0f} kW hot, {self.cold_utility:,.0f} kW cold"
        return f"<Simulation of {self.problem.name!r}: {self.problem.in_units(utilities)}, {len(self.notes)} note(s)>"

    def _repr_html_(self) -> str:
        from hentk.retrofit.figures import simulation_html

        return simulation_html(self)


def simulate(
    problem: Problem,
    network: Existing,
    *,
    given: str = "duties",
    fouling: PerName | str | None = None,
    throughput: PerName = 1.0,
    film_exponent: float = 0.0,
    limit_utilities: bool = False,
    tolerance: float = IMBALANCE,
    area_method: str = "integrated",
) -> Simulation:
    """Temperatures, duties and areas of an existing network, `given` its "duties" or its "areas".

    From duties, a stream that is out of balance by more than `tolerance` (a share of its duty) or a temperature
    cross raises InputError, and smaller faults become notes. From areas, each exchanger passes
    Q = U A F_T ΔT_mean, and heaters and coolers bring their streams to target: with `limit_utilities`, only as
    far as their own areas allow. An exchanger whose stated duty is zero stays bypassed, and one with no installed
    area has what its stated duty needs. A network with no duties, or with one period's duties for a problem of
    several, is always rated from its areas.

    `fouling` [m²K/kW] is added to the clean 1/U, in place of the units' own: one number for every process
    exchanger, a mapping by unit, or "apparent" for what the stated duties and areas show. `throughput` multiplies
    flows: one number, or a mapping by stream. Film coefficients follow flow to the `film_exponent`.

    >>> from hentk import Network, Problem, Stream, Unit
    >>> problem = Problem([Stream("H", 150, 50, cp=2, h=1), Stream("C", 30, 130, cp=2, h=1)])
    >>> network = Network([Unit("E1", "H", "C", 200, installed_area=20)], {"H": ["E1"], "C": ["E1"]})
    >>> round(simulate(problem, network, given="areas", fouling=0.5).heat_recovery)  # NTU falls from 5 to 4
    192
    """
    if given not in ("duties", "areas"):
        raise InputError(f"a network is simulated given its 'duties' or its 'areas', not {given!r}")
    nominal = problem
    problem, stated, network, notes = standing(problem, network, area_method)
    factors = by_name(throughput, [stream.name for stream in problem.streams], "throughput", "stream")
    if given == "duties" and any(factor != 1 for factor in factors.values()):
        raise InputError("another throughput changes the duties: simulate it with given='areas'")
    unsized = {unit.name for unit in network.units if unit.installed_area is None}
    network = network if given == "duties" else sized(problem, network, area_method, notes)
    network = _fouled(problem, network, fouling, area_method)
    problem = _scaled(problem, factors, checks.number(film_exponent, "film_exponent", at_least=0))
    if given == "areas":
        network = from_areas(problem, network, area_method, limit_utilities=limit_utilities)
    rating = rated(problem, network, area_method)
    limit = checks.number(tolerance, "tolerance", at_least=0) if given == "duties" else math.inf
    notes += imbalances(problem, network, rating, limit, real_misses(problem, network, rating)).values()
    if faults := impossible(rating):
        raise refusal(network, "the network cannot run as described:", faults)
    if given == "areas" and not limit_utilities:  # nothing says that a heater or cooler of unknown size falls short
        unsized -= {unit.name for unit in exchangers_of(problem, network)}
        grown = [u for u in map(network.unit, unsized) if rating.area(u.name) > (u.installed_area or 0.0)]
        units = network.by_name | {unit.name: unit.replace(installed_area=rating.area(unit.name)) for unit in grown}
        network = network.replace(units=list(units.values()))
    notes += _unit_notes(problem, network, rating)
    return Simulation(problem, network, stated, area_method, rating, tuple(notes), nominal)


def as_run(problem: Problem, existing: Existing) -> Problem:
    """The problem at the throughput of `existing`, where that is a simulation of it; or with a survey's warnings."""
    if hasattr(existing, "simulation") and (warnings := getattr(existing, "warnings", ())):
        return dataclasses.replace(problem, warnings=(*problem.warnings, *warnings))
    if isinstance(existing, Simulation) and (nominal := existing._nominal) and isinstance(problem, Problem):
        if surveyed := [text for text in existing.problem.warnings if text not in nominal.warnings]:
            problem = dataclasses.replace(problem, warnings=(*problem.warnings, *surveyed))
        streams = [[period.streams for period in each.periods] for each in (problem, nominal, existing.problem)]
        if streams[0] == streams[1] != streams[2]:
            periods = (dataclasses.replace(p, streams=s) for p, s in zip(problem.periods, streams[2], strict=True))
            return dataclasses.replace(problem, periods=tuple(periods))
    return problem


def standing(problem: Problem, existing: Existing, area_method: str) -> tuple[Problem, Network, Network, list[str]]:
    """The problem as it is run, the network as stated and with duties in every period, and notes on that."""
    existing = existing.as_built if isinstance(existing, Retrofit) else existing
    network, count = network_of(problem, existing), len(problem.periods)
    problem = as_run(problem, existing)
    if repeated := count > 1 and all(len(unit.duty) == 1 for unit in network.units):
        units = [
            u.replace(duty=u.duty * count, utility_outlet=(u.utility_outlet or ()) * count or None)
            for u in network.units
        ]
        paths = {
            name: with_fractions(path, lambda _, b: b.fraction[:1] * count) for name, path in network.paths.items()
        }
        network = network.replace(units=units, paths=paths)
    stated, notes = described(problem, network)
    notes += [line for line in stated.note.splitlines() if line.startswith(GUESSED) and line not in problem.warnings]
    if not repeated and any(max(unit.duty) > IDLE for unit in stated.units):
        return problem, stated, with_outlets(problem, stated), notes
    why = "the network has one set of duties for several periods" if repeated else "no duty is stated"
    for unit in (unit for unit in exchangers_of(problem, stated) if unit.installed_area is None):
        raise InputError(f"unit {unit.name!r} needs an installed_area, since {why}")
    return (
        problem,
        stated,
        from_areas(problem, stated, area_method),
        [*notes, f"The duties follow from the areas, since {why}."],
    )


def from_areas(problem: Problem, network: Network, area_method: str, *, limit_utilities: bool = False) -> Network:
    """The network with the duties that its installed areas give in each period."""
    periods = range(len(problem.periods))
    duties = [Performance(problem, network, p, area_method, limit_utilities=limit_utilities).solve() for p in periods]
    return with_outlets(problem, with_duties(network, duties), stated_too=True)


def _fouled(problem: Problem, network: Network, fouling: PerName | str | None, area_method: str) -> Network:
    exchangers = [unit.name for unit in exchangers_of(problem, network)]
    if fouling is None:
        return network
    if fouling == "apparent":
        return with_apparent_fouling(network, rated(problem, network, area_method), exchangers)
    if isinstance(fouling, str):
        raise InputError(f"fouling is a number, a mapping by unit or 'apparent', not {fouling!r}")
    values = by_name(fouling, network.by_name if isinstance(fouling, Mapping) else exchangers, "fouling", "unit")
    units = [u.replace(fouling=values[u.name] or None) if u.name in values else u for u in network.units]
    return network.replace(units=units)


def _unit_notes(problem: Problem, network: Network, rating: Rating) -> list[str]:
    notes = [
        f"{name} needs {rating.area(name):,.1f} m² and has {network.unit(name).installed_area:,.1f} m²."
        for name in undersized(network, rating)
    ]
    for unit in network.units:
        for period, state in enumerate(rating.states[unit.name]):
            name = unit.name + in_period(problem, period)
            if state.approach < problem.emat - APPROACH_TOLERANCE:
                notes.append(f"{name} has an approach of {state.approach:.2f} K; the minimum is {problem.emat:g} K.")
            if state.correction < LOW_FT:
                notes.append(f"{name} has F_T = {state.correction:.2f}: below {LOW_FT} it needs another shell.")
    for period, bought in enumerate(rating.bought):
        for name, amount in bought.items():
            if (limit := problem.utility(name, period).limit) is not None and amount > limit * (1 + LIMIT_TOLERANCE):
                notes.append(
                    f"{amount:,.0f} kW of {name} is bought{in_period(problem, period)}; its limit is {limit:,.0f} kW."
                )
    return notes


def _scaled(problem: Problem, factors: Mapping[str, float], exponent: float) -> Problem:
    if all(factor == 1 for factor in factors.values()):
        return problem
    periods = []
    for period in problem.periods:
        streams = [(stream, factors.get(stream.name, 1.0)) for stream in period.streams]
        scaled = [s.scaled(factor).replace(h=s.h and s.h * factor**exponent) for s, factor in streams]
        periods.append(dataclasses.replace(period, streams=scaled))
    return dataclasses.replace(problem, periods=tuple(periods))
