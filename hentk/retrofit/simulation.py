"""An existing network as it runs: from its stated duties, or from its installed areas."""

import dataclasses
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from hentk.errors import InputError
from hentk.network import Branch, Design, Network, Split
from hentk.network.rating import APPROACH_TOLERANCE, TARGET_TOLERANCE, Rating, UnitState, check_wiring, evaluate
from hentk.network.structure import IDLE, all_steps, units_on, with_duties, with_fractions
from hentk.network.walk import running
from hentk.problem import Problem, Restrictions, checks
from hentk.retrofit.performance import Performance

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

IMBALANCE = 0.05  # share of a stream's duty up to which an imbalance is taken for measurement error
FRACTION_SLACK = 0.02  # by which stated split fractions may miss a sum of one
AREA_ALLOWANCE = (0.05, 0.5)  # a share and m²: this much more than is installed is rounding, or an uncertain U

PerName = float | Mapping[str, float]


@dataclass(frozen=True, repr=False)
class Simulation:
    """How a network runs. Unlike a Design it may miss targets or the least approach: `notes` says where.

    `problem` has the throughput that was asked for, and `network` the duties found.
    `stated` is the network as it was given.
    """

    problem: Problem
    network: Network
    stated: Network
    area_method: str
    rating: Rating = field(compare=False)
    notes: tuple[str, ...] = ()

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
    def area(self) -> float:
        """Total area [m²] that these duties need."""
        return self._rated.area

    @property
    def exchangers(self) -> "pd.DataFrame":
        """A row for each unit (and period) [kW, °C, K, kW/m²K, m²]; `f_t` is the correction for 1-2 shells."""
        table = self._rated.exchangers.drop(columns=["capital_cost", "area", "area_needed"], errors="ignore")
        states = [state for unit in self.network.units for state in self.rating.states[unit.name]]
        if [unit.duty for unit in self.stated.units] != [unit.duty for unit in self.network.units]:
            table.insert(3, "stated_duty", [duty for unit in self.stated.units for duty in unit.duty])
        installed = [unit.installed_area for unit in self.network.units for _ in unit.duty]
        return table.assign(
            u=[state.u for state in states],
            f_t=[state.correction for state in states],
            area_needed=[state.area for state in states],
            installed_area=[math.nan if area is None else area for area in installed],
        )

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
        return table.droplevel("period") if len(self.problem.periods) == 1 else table

    def plot(self, *, period: int | str | None = None) -> "Figure":
        """The grid diagram of one period (the first by default)."""
        return self._rated.plot(period=period)

    def __repr__(self) -> str:
        utilities = f"{self.hot_utility:,.0f} kW hot, {self.cold_utility:,.0f} kW cold"
        return f"<Simulation of {self.problem.name!r}: {utilities}, {len(self.notes)} note(s)>"

    def _repr_html_(self) -> str:
        from hentk.retrofit.figures import simulation_html

        return simulation_html(self)


def simulate(
    problem: Problem,
    network: Network | Design,
    *,
    given: str = "duties",
    fouling: PerName = 0.0,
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
    far as their own areas allow. An exchanger whose stated duty is zero stays bypassed, unless no unit has a duty;
    one with no installed area has what its stated duty needs.

    `fouling` [m²K/kW] is added to 1/U: one number for every process exchanger, or a mapping by unit. `throughput`
    multiplies flows: one number, or a mapping by stream. Film coefficients follow flow to the `film_exponent`.

    >>> from hentk import Network, Problem, Stream, Unit
    >>> problem = Problem([Stream("H", 150, 50, cp=2, h=1), Stream("C", 30, 130, cp=2, h=1)])
    >>> network = Network([Unit("E1", "H", "C", 200, installed_area=20)], {"H": ["E1"], "C": ["E1"]})
    >>> round(simulate(problem, network, given="areas", fouling=0.5).heat_recovery)  # NTU falls from 5 to 4
    192
    """
    if given not in ("duties", "areas"):
        raise InputError(f"a network is simulated given its 'duties' or its 'areas', not {given!r}")
    stated, notes = described(problem, network)
    factors = by_name(throughput, [stream.name for stream in problem.streams], "throughput", "stream")
    if given == "duties" and any(factor != 1 for factor in factors.values()):
        raise InputError("another throughput changes the duties: simulate it with given='areas'")
    network = stated if given == "duties" else sized(problem, stated, area_method, notes)
    problem = _scaled(problem, factors, checks.number(film_exponent, "film_exponent", at_least=0))
    exchangers = [unit.name for unit in network.units if problem.unit_kind(unit.hot, unit.cold) == "process"]
    resistances = by_name(fouling, network.by_name if isinstance(fouling, Mapping) else exchangers, "fouling", "unit")
    if given == "areas":
        duties = []
        for period in range(len(problem.periods)):
            conductances = {}
            for unit in map(network.unit, running(problem, network, period)):
                u = _fouled(unit.u or problem.overall_coefficient(unit.hot, unit.cold, period), resistances, unit.name)
                limited = limit_utilities or unit.name in exchangers
                conductances[unit.name] = u * (unit.installed_area or 0.0) if limited else math.inf
            duties.append(Performance(problem, network, period, conductances, area_method).solve())
        network = with_duties(network, duties)
    rating = _with_fouling(rated(problem, network, area_method), resistances)
    limit = checks.number(tolerance, "tolerance", at_least=0) if given == "duties" else math.inf
    notes += imbalances(problem, network, rating, limit)
    if faults := [fault for fault in rating.faults if " °C for a target of " not in fault]:
        raise InputError("\n  - ".join(["the network cannot run as described:", *faults]))
    return Simulation(problem, network, stated, area_method, rating, (*notes, *_unit_notes(problem, network, rating)))


def described(problem: Problem, network: Network | Design) -> tuple[Network, list[str]]:
    """A user's network, checked against its problem and with rounded split fractions made to sum to one."""
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, not a {type(problem).__name__}: read it with hentk.read first")
    network = network.network if isinstance(network, Design) else network
    if not isinstance(network, Network):
        raise InputError(f"expected a Network, not a {type(network).__name__}: read it with hentk.read_network first")
    check_wiring(problem, network)
    notes, paths = [], dict(network.paths)

    def totals(split: Split) -> list[float]:
        return [sum(each) for each in zip(*(branch.fraction for branch in split.branches), strict=True)]

    def scaled(split: Split, branch: Branch) -> list[float]:
        return [part / (total or 1.0) for part, total in zip(branch.fraction, totals(split), strict=True)]

    for name, path in network.paths.items():
        for split in (step for step in all_steps(path) if isinstance(step, Split)):
            present = [total for total, p in zip(totals(split), problem.periods, strict=True) if name in p.by_name]
            worst = max(present, key=lambda total: abs(total - 1))
            text = f"the split of {name} round {', '.join(units_on([split])) or 'no unit'}"
            if abs(worst - 1) > FRACTION_SLACK:
                raise InputError(f"the fractions of {text} sum to {worst:g}, not 1")
            if abs(worst - 1) > 1e-6:
                notes.append(f"The fractions of {text} sum to {worst:g}: scaled to 1.")
                paths[name] = with_fractions(path, scaled)
    return network.replace(paths=paths), notes


def rated(problem: Problem, network: Network, area_method: str) -> Rating:
    """The rating of a plant as it stands, which no design rule binds."""
    return evaluate(dataclasses.replace(problem, emat=0.0, restrictions=Restrictions()), network, area_method)


def sized(problem: Problem, network: Network, area_method: str, notes: list[str]) -> Network:
    """The network with an installed area on every unit: where none is stated, what its duty needs."""
    lacking = [unit for unit in network.units if unit.installed_area is None]
    if not lacking:
        return network
    rating = rated(problem, network, area_method)
    areas = {unit.name: rating.area(unit.name) for unit in lacking}
    for unit in lacking:
        idle = max(unit.duty) <= IDLE and problem.unit_kind(unit.hot, unit.cold) == "process"
        if idle or not math.isfinite(areas[unit.name]):
            raise InputError(f"unit {unit.name!r} needs an installed_area, or a duty that it can reach")
    notes.append(f"No installed area is stated for {', '.join(areas)}: taken as what the stated duty needs.")
    return network.replace(units=[u.replace(installed_area=areas.get(u.name, u.installed_area)) for u in network.units])


def imbalances(problem: Problem, network: Network, rating: Rating, tolerance: float) -> list[str]:
    """A note on each stream that misses its target. InputError where that is more than `tolerance` of its duty."""
    notes: list[str] = []
    errors: list[str] = []
    for period, shortfalls in zip(problem.periods, rating.shortfalls, strict=True):
        for stream in period.streams:
            short = shortfalls[stream.name]
            outlet = float(stream.curve.temperature(stream.duty - short))
            if abs(outlet - stream.t_target) <= TARGET_TOLERANCE and abs(short) <= 1e-4 * stream.duty:
                continue
            units = ", ".join(units_on(network.paths.get(stream.name, ()))) or "none"
            text = (
                f"{stream.name}{_in_period(problem, period.name)} leaves at {outlet:.2f} °C for a target of "
                f"{stream.t_target:g} °C: its units ({units}) exchange {abs(short):,.1f} kW "
                f"({abs(short) / stream.duty:.1%}) too {'little' if short > 0 else 'much'}."
            )
            (errors if abs(short) > tolerance * stream.duty else notes).append(text)
    if errors:
        raise InputError("\n  - ".join([f"the network is out of balance by more than {tolerance:.1%}:", *errors]))
    return notes


def undersized(network: Network, rating: Rating) -> list[str]:
    """The units that need more area than they have, by more than rounding and an uncertain U explain."""
    share, rounding = AREA_ALLOWANCE
    units = [(unit.name, unit.installed_area) for unit in network.units if unit.installed_area is not None]
    return [name for name, installed in units if rating.area(name) > installed * (1 + share) + rounding]


def _in_period(problem: Problem, name: str) -> str:
    return f" in period {name}" if len(problem.periods) > 1 else ""


def _unit_notes(problem: Problem, network: Network, rating: Rating) -> list[str]:
    notes = [
        f"{name} needs {rating.area(name):,.1f} m² and has {network.unit(name).installed_area:,.1f} m²."
        for name in undersized(network, rating)
    ]
    for unit in network.units:
        for period, state in zip(problem.periods, rating.states[unit.name], strict=True):
            name = unit.name + _in_period(problem, period.name)
            if state.approach < problem.emat - APPROACH_TOLERANCE:
                notes.append(
                    f"{name} has an approach of {state.approach:.2f} K, below the least of {problem.emat:g} K."
                )
            if state.correction < 0.75:
                notes.append(f"{name} has F_T = {state.correction:.2f}: below 0.75 it wants another shell.")
    return notes


def by_name(value: PerName, names: Iterable[str], what: str, kind: str) -> dict[str, float]:
    """One number for all `names`, or a mapping for some of them, as a checked mapping."""
    if not isinstance(value, Mapping):
        return dict.fromkeys(names, checks.number(value, what, at_least=0))
    for name in value.keys() - set(names):
        raise InputError(f"{what} names {name!r}, which is not a {kind}")
    return {name: checks.number(each, f"the {what} of {name!r}", at_least=0) for name, each in value.items()}


def _scaled(problem: Problem, factors: Mapping[str, float], exponent: float) -> Problem:
    if all(factor == 1 for factor in factors.values()):
        return problem
    periods = []
    for period in problem.periods:
        streams = [(stream, factors.get(stream.name, 1.0)) for stream in period.streams]
        scaled = [s.scaled(factor).replace(h=s.h and s.h * factor**exponent) for s, factor in streams]
        periods.append(dataclasses.replace(period, streams=scaled))
    return dataclasses.replace(problem, periods=tuple(periods))


def _fouled(clean: float, resistances: Mapping[str, float], unit: str) -> float:
    return 1 / (1 / clean + resistances.get(unit, 0.0))


def _with_fouling(rating: Rating, resistances: Mapping[str, float]) -> Rating:
    """A Unit has one U for all periods and the films need not, so fouling is laid on the rating."""

    def fouled(state: UnitState, unit: str) -> UnitState:
        u = _fouled(state.u, resistances, unit)
        return dataclasses.replace(state, u=u, area=state.area and state.area * state.u / u)

    states = {name: tuple(fouled(state, name) for state in each) for name, each in rating.states.items()}
    return dataclasses.replace(rating, states=states)
