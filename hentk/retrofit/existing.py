"""The checks on a network that exists, and what stands in for the figures that nobody stated."""

import dataclasses
import math
from collections.abc import Collection, Iterable, Mapping
from typing import Protocol

from hentk.errors import InputError
from hentk.network import Branch, Network, Split, Unit
from hentk.network.area import log_mean
from hentk.network.rating import TARGET_TOLERANCE, Rating, UnitState, check_wiring, evaluate, utility_of
from hentk.network.structure import IDLE, all_steps, units_on, with_fractions
from hentk.problem import Problem, Restrictions, Stream, checks
from hentk.retrofit.performance import CLOSEST, utility_outlet

FRACTION_SLACK = 0.02  # by which stated split fractions may miss a sum of one
AREA_ALLOWANCE = (0.05, 0.5)  # a share and m²: this much more than is installed is rounding, or an uncertain U
FULL_USE = 1e-4  # share of its area within which a unit uses all of it
GUESSED = "The order on "  # starts each sentence of a network's note that tells of a guess

PerName = float | Mapping[str, float]
Misses = set[tuple[str, int]]  # streams, each with a period


class HasNetwork(Protocol):
    """A design, a simulation or a survey."""

    @property
    def network(self) -> Network:
        """Its network."""


Existing = Network | HasNetwork


def network_of(problem: Problem, given: Existing) -> Network:
    """The network that was given, or that a design, a simulation or a survey holds."""
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, not a {type(problem).__name__}: read it with hentk.read first")
    network = getattr(given, "network", given)
    if not isinstance(network, Network):
        raise InputError(f"expected a Network, not a {type(network).__name__}: read it with hentk.read_network first")
    return network


def described(problem: Problem, given: Existing) -> tuple[Network, list[str]]:
    """A user's network, checked against its problem and with rounded split fractions made to sum to one."""
    network = network_of(problem, given)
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


def refusal(network: Network, heading: str, faults: Iterable[str] = ()) -> InputError:
    """The error for a network that cannot run, with any guess at its order on which that may rest."""
    message = "\n  - ".join([heading, *faults])
    if guesses := [line for line in network.note.splitlines() if line.startswith(GUESSED)]:
        advice = "This may rest on a guessed order. Give the positions or the measured temperatures of the units."
        message = "\n".join([message, advice, *guesses])
    return InputError(message)


def exchangers_of(problem: Problem, network: Network) -> list[Unit]:
    """The units between two process streams."""
    return [unit for unit in network.units if problem.unit_kind(unit.hot, unit.cold) == "process"]


def rated(problem: Problem, network: Network, area_method: str) -> Rating:
    """The rating of a plant as it stands, which no design rule or limit binds."""
    periods = [
        dataclasses.replace(
            period, utilities={n: {**changes, "limit": None} for n, changes in period.utilities.items()}
        )
        for period in problem.periods
    ]
    utilities = tuple(utility.replace(limit=None) for utility in problem.utilities)
    free = dataclasses.replace(
        problem, periods=tuple(periods), utilities=utilities, emat=0.0, restrictions=Restrictions(), shells=None
    )
    return evaluate(free, network, area_method)


def impossible(rating: Rating) -> list[str]:
    """The faults that no plant can have. A missed target is not one."""
    return [fault for fault in rating.faults if " °C for a target of " not in fault]


def with_outlets(problem: Problem, network: Network, *, stated_too: bool = False) -> Network:
    """The network with an outlet for each free or vented utility: as far as it can go, where none is stated."""
    periods = range(len(problem.periods))
    free = [
        unit
        for unit in network.units
        if (stated_too or unit.utility_outlet is None)
        and any((utility := utility_of(problem, unit, p)) and utility.has_free_outlet for p in periods)
    ]
    if not free:
        return network
    states, outlets = rated(problem, network, "lmtd").states, {}
    for unit in free:
        inlets = [s.cold_in if unit.hot in problem.utility_by_name else s.hot_in for s in states[unit.name]]
        outlets[unit.name] = unit.replace(utility_outlet=[utility_outlet(problem, unit, p, inlets[p]) for p in periods])
    return network.replace(units=[outlets.get(unit.name, unit) for unit in network.units])


def sized(problem: Problem, network: Network, area_method: str, notes: list[str]) -> Network:
    """The network with an installed area on every unit: where none is stated, what its duty needs.

    An idle heater or cooler with no stated area is taken to be a spare that could serve its whole stream.
    """
    lacking = [unit for unit in network.units if unit.installed_area is None]
    if not lacking:
        return network
    rating = rated(problem, network, area_method)
    spares = {unit.name: _spare_area(problem, unit) for unit in lacking if max(unit.duty) <= IDLE}
    areas = {unit.name: rating.area(unit.name) for unit in lacking if unit.name not in spares}
    for name in (name for name, area in (areas | spares).items() if not math.isfinite(area)):
        heading = f"unit {name!r} needs an installed_area, or a duty that it can reach"
        raise refusal(network, heading, impossible(rating))
    if areas:
        notes.append(f"No installed area is stated for {', '.join(areas)}: each is taken to have what its duty needs.")
    if spares:
        notes.append(f"No area or duty is stated for {', '.join(spares)}: each is taken to suit its whole stream.")
    areas |= spares
    return network.replace(units=[u.replace(installed_area=areas.get(u.name, u.installed_area)) for u in network.units])


def _spare_area(problem: Problem, unit: Unit) -> float:
    """The area [m²] with which a heater or cooler does its stream's whole duty; infinite for an exchanger."""
    areas = []
    for index, period in enumerate(problem.periods):
        utility, stream = (
            utility_of(problem, unit, index),
            period.by_name.get(unit.hot) or period.by_name.get(unit.cold),
        )
        if utility and stream:
            gaps = (abs(utility.t_supply - stream.t_target), abs(utility.t_target - stream.t_supply))
            u = unit.u or problem.overall_coefficient(unit.hot, unit.cold, index)
            areas.append(stream.duty / u / float(log_mean(*(max(gap, problem.emat, 1.0) for gap in gaps))))
    return max(areas, default=math.inf)


def misses_target(stream: Stream, shortfall: float) -> bool:
    """Whether a stream that still needs `shortfall` [kW] is off its target."""
    outlet = float(stream.curve.temperature(stream.duty - shortfall))
    met = abs(outlet - stream.t_target) <= TARGET_TOLERANCE and abs(shortfall) <= 1e-4 * stream.duty
    return not met and not (stream.soft and shortfall > 0)


def real_misses(problem: Problem, network: Network, rating: Rating) -> Misses:
    """The streams that miss their targets because of the installed areas, and not by an error in a measured duty.

    Every working unit on such a stream passes exactly what its area allows, as after a simulation from areas.
    """

    def at_its_limit(unit: Unit, state: UnitState, period: int) -> bool:
        sides = ((unit.hot, state.hot_span), (unit.cold, state.cold_span))
        curves = [(problem.stream(name, period).curve, span) for name, span in sides if span]
        spent = any(not curve.last_slope and span.end >= curve.duty * (1 - 1e-6) for curve, span in curves)
        full = abs(state.area - (unit.installed_area or 0.0)) <= FULL_USE * state.area
        return unit.installed_area is not None and (full or spent or 0 < state.approach < 2 * CLOSEST)

    found = set()
    for index, period in enumerate(problem.periods):
        for stream in (s for s in period.streams if misses_target(s, rating.shortfalls[index][s.name])):
            units = map(network.unit, units_on(network.paths.get(stream.name, ())))
            working = [unit for unit in units if unit.duty[index] > IDLE]
            if working and all(at_its_limit(unit, rating.states[unit.name][index], index) for unit in working):
                found.add((stream.name, index))
    return found


def imbalances(
    problem: Problem, network: Network, rating: Rating, tolerance: float, real: Misses
) -> dict[tuple[str, int], str]:
    """A note on each stream that misses its target, by stream and period.

    InputError where it is out by more than `tolerance` of its duty, unless that miss is among the `real` ones.
    """
    notes, errors = {}, []
    for index, (period, shortfalls) in enumerate(zip(problem.periods, rating.shortfalls, strict=True)):
        for stream in (stream for stream in period.streams if misses_target(stream, shortfalls[stream.name])):
            short = shortfalls[stream.name]
            outlet = float(stream.curve.temperature(stream.duty - short))
            units = ", ".join(units_on(network.paths.get(stream.name, ()))) or "none"
            notes[stream.name, index] = text = (
                f"{stream.name}{in_period(problem, index)} leaves at {outlet:.2f} °C for a target of "
                f"{stream.t_target:g} °C: its units ({units}) exchange {abs(short):,.1f} kW "
                f"({abs(short) / stream.duty:.1%}) too {'little' if short > 0 else 'much'}."
            )
            if abs(short) > tolerance * stream.duty and (stream.name, index) not in real:
                errors.append(text)
    if errors:
        hint = "If these duties are for another throughput, pass the simulation itself, and not its network."
        hints = [hint] if len(errors) == sum(len(period.streams) for period in problem.periods) > 2 else []
        raise InputError(
            "\n  - ".join([f"the network is out of balance by more than {tolerance:.1%}:", *errors, *hints])
        )
    return notes


def undersized(network: Network, rating: Rating) -> list[str]:
    """The units that need more area than they have, by more than rounding and an uncertain U explain."""
    share, rounding = AREA_ALLOWANCE
    units = [(unit.name, unit.installed_area) for unit in network.units if unit.installed_area is not None]
    return [name for name, installed in units if rating.area(name) > installed * (1 + share) + rounding]


def apparent_u(unit: Unit, state: UnitState) -> float:
    """U_apparent = Q / (A_installed F_T ΔT_mean) [kW/m²K]; NaN for a unit that is idle or has no stated area."""
    return state.u * state.area / unit.installed_area if unit.installed_area and state.area else math.nan


def apparent_fouling(unit: Unit, state: UnitState) -> float:
    """R_f = 1 / U_apparent - 1 / U_clean [m²K/kW]. It is negative where a unit does better than its clean U."""
    return 1 / apparent_u(unit, state) - (1 / state.u - (unit.fouling or 0.0))


def with_apparent_fouling(network: Network, rating: Rating, names: Collection[str], noise: float = 0.0) -> Network:
    """The network in which these units have just the U that their duties show, in their best period.

    A unit is left alone if that changes its U by less than the share `noise`.
    """

    def fitted(unit: Unit) -> Unit:
        states = [state for state in rating.states[unit.name] if 0 < state.area < math.inf]
        if not (states and unit.installed_area) or abs(rating.area(unit.name) / unit.installed_area - 1) <= noise:
            return unit
        if (fouling := min(apparent_fouling(unit, state) for state in states)) >= 0:
            return unit.replace(fouling=fouling)
        return unit.replace(u=max(apparent_u(unit, state) for state in states), fouling=None)

    return network.replace(units=[fitted(unit) if unit.name in names else unit for unit in network.units])


def in_period(problem: Problem, period: int) -> str:
    """The words that name a period, where there are several."""
    return f" in period {problem.periods[period].name}" if len(problem.periods) > 1 else ""


def by_name(value: PerName, names: Iterable[str], what: str, kind: str) -> dict[str, float]:
    """One number for all `names`, or a mapping for some of them, as a checked mapping."""
    if not isinstance(value, Mapping):
        return dict.fromkeys(names, checks.number(value, what, at_least=0))
    for name in value.keys() - set(names):
        raise InputError(f"{what} names {name!r}, which is not a {kind}")
    return {name: checks.number(each, f"the {what} of {name!r}", at_least=0) for name, each in value.items()}
