"""Temperatures, approaches and areas of a network, from its duties and split fractions alone."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from hentk.errors import InputError
from hentk.network.area import checked_area_method, mean_difference, shell_correction
from hentk.network.structure import IDLE, Network, Split, Step, TemperatureStep, Unit, all_steps, units_on, width
from hentk.network.walk import Span, Walk, after_step, walk
from hentk.problem import Problem, Stream, Utility
from hentk.problem.curve import Array

APPROACH_TOLERANCE = 5e-4  # K
TARGET_TOLERANCE = 5e-3  # K
LATENT_TOLERANCE = 1e-6  # share of the duty, for a stream that ends at one temperature
FRACTION_TOLERANCE = 1e-6
LIMIT_TOLERANCE = 5e-6  # share of a limit on heat
OVERSHOOT_TOLERANCE = 5e-3  # K
FT_TOLERANCE = 5e-5
SHELL_AREA_TOLERANCE = 5e-4  # share of the largest shell
SLICES = 200  # along a unit on a curved stream, besides the curves' own corners


@dataclass(frozen=True)
class UnitState:
    """One unit in one period. Idle, it has no area and its approach is NaN; crossed, its area is infinite."""

    duty: float  # kW
    hot_in: float  # °C
    hot_out: float
    cold_in: float
    cold_out: float
    approach: float  # K, the minimum anywhere inside
    area: float  # m² needed in this period
    u: float  # kW/m²K
    correction: float  # F_T
    hot_span: Span | None  # None on a utility, or on a stream that is absent
    cold_span: Span | None
    bought: float = 0.0  # kW of its utility that are paid for: more than the duty, where the utility is vented


@dataclass(frozen=True)
class Rating:
    """All that follows from a network's duties, feasible or not. Each tuple has one entry per period."""

    states: dict[str, tuple[UnitState, ...]]  # by unit
    shortfalls: tuple[dict[str, float], ...]  # kW that each stream still needs to reach its target
    faults: tuple[str, ...]
    bought: tuple[dict[str, float], ...] = ()  # kW of each utility
    breaches: tuple[str, ...] = ()  # of the rules for branches and units, which bind methods but not `rate`

    def area(self, unit: str) -> float:
        """The largest area [m²] that any period needs of this unit."""
        return max(state.area for state in self.states[unit])


def evaluate(problem: Problem, network: Network, area_method: str = "integrated") -> Rating:
    """Follow every stream through the network and list what is violated. Only a malformed network raises."""
    checked_area_method(area_method)
    check_wiring(problem, network)
    faults = _restriction_faults(problem, network)
    states: dict[str, list[UnitState]] = {unit.name: [] for unit in network.units}
    shortfalls, bought, breaches = [], [], _small_units(problem, network)
    for index, period in enumerate(problem.periods):
        found: list[str] = []
        broken: list[str] = []
        spans: dict[tuple[str, str], Span] = {}
        shortfall = {}
        for stream in period.streams:
            path = network.paths.get(stream.name, ())
            walked = _walked(stream, path, network, index)
            spans |= {(stream.name, name): span for name, span in walked.spans.items()}
            shortfall[stream.name] = stream.curve.duty - walked.heat
            found += _branch_faults(stream, walked, network, index) + _target_faults(stream, path, walked.heat)
            broken += _broken_rules(problem, stream, walked, network, index)
        amounts = dict.fromkeys(problem.utility_by_name, 0.0)
        for unit in network.units:
            hot, cold = spans.get((unit.hot, unit.name)), spans.get((unit.cold, unit.name))
            states[unit.name].append(_state(problem, unit, index, hot, cold, area_method, found))
            for name in amounts.keys() & {unit.hot, unit.cold}:
                amounts[name] += states[unit.name][-1].bought
        found += _limit_faults(problem, amounts, index)
        shortfalls.append(shortfall)
        bought.append(amounts)
        when = f"period {period.name}: " if len(problem.periods) > 1 else ""
        faults += [when + fault for fault in found]
        breaches += [when + breach for breach in broken]
    by_unit = {name: tuple(each) for name, each in states.items()}
    return Rating(by_unit, tuple(shortfalls), tuple(faults), tuple(bought), tuple(breaches))


def check_wiring(problem: Problem, network: Network) -> None:
    """Raise InputError unless the units, the paths and the problem speak of the same streams and periods."""
    kinds = problem.kinds
    periods = len(problem.periods)
    expected: dict[str, list[str]] = {stream.name: [] for stream in problem.streams}
    for unit in network.units:
        for name, side in ((unit.hot, "hot"), (unit.cold, "cold")):
            if name not in kinds:
                raise InputError(f"unit {unit.name!r} names {name!r}, which is not a stream or a utility")
            if kinds[name] == "both":
                raise InputError(
                    f"unit {unit.name!r} uses {name!r}, of kind 'both': give it as a hot and a cold utility"
                )
            if kinds[name] != side:
                raise InputError(f"unit {unit.name!r} has {name!r}, which is {kinds[name]}, on its {side} side")
            expected.get(name, []).append(unit.name)
        if unit.hot not in expected and unit.cold not in expected:
            raise InputError(f"unit {unit.name!r} joins two utilities")
        if len(unit.duty) != periods:
            raise InputError(f"unit {unit.name!r} has {len(unit.duty)} duties for {periods} period(s)")
        if unit.utility_outlet is not None and unit.hot in expected and unit.cold in expected:
            raise InputError(f"unit {unit.name!r} has a utility_outlet, but no utility")
        if unit.utility_outlet is not None and (outlets := len(unit.utility_outlet)) != periods:
            raise InputError(f"unit {unit.name!r} has {outlets} utility outlets for {periods} period(s)")
    for name in network.paths.keys() - expected.keys():
        raise InputError(f"the network has a path for {name!r}, which is not a process stream")
    for name, names in expected.items():
        path = network.paths.get(name, ())
        on_path = Counter(units_on(path))
        for missing in Counter(names) - on_path:
            raise InputError(f"unit {missing!r} is on {name!r}, but not on that stream's path")
        for extra in on_path - Counter(names):
            why = "stands there twice" if extra in names else "is not a unit on that stream"
            raise InputError(f"the path of {name!r} names {extra!r}, which {why}")
        for branch in (branch for step in all_steps(path) if isinstance(step, Split) for branch in step.branches):
            if len(branch.fraction) != periods:
                raise InputError(f"a split of {name!r} has {len(branch.fraction)} fractions for {periods} period(s)")
            if any(isinstance(step, TemperatureStep) for step in branch.path):
                raise InputError(f"a temperature step on {name!r} is on a branch: put it before or after the split")


def _walked(stream: Stream, path: Sequence[Step], network: Network, period: int) -> Walk:
    def duty(name: str, heat: float, share: float) -> float:
        stated = network.by_name[name].duty[period]
        return stated if stated > IDLE and share > 0 else 0.0

    return walk(path, duty, lambda branch: branch.fraction[period], partial(after_step, stream.curve))


def _branch_faults(stream: Stream, walked: Walk, network: Network, period: int) -> list[str]:
    faults = []
    for _, fractions, outlets, _ in walked.mixers:
        if abs(sum(fractions) - 1) > FRACTION_TOLERANCE or min(fractions) < 0:
            faults.append(f"the split fractions {fractions} of {stream.name} are not shares of one")
        if not stream.curve.last_slope and max(outlets) > stream.curve.duty * (1 + LATENT_TOLERANCE):
            faults.append(f"a branch of {stream.name} exchanges more than its share of the latent heat")
    for name, span in walked.spans.items():
        if span.share <= 0 and network.by_name[name].duty[period] > IDLE:
            faults.append(f"{name} has a duty on a branch of {stream.name} with no flow")
    return faults


def _target_faults(stream: Stream, path: Sequence[Step], heat: float) -> list[str]:
    curve = stream.curve
    allowed = TARGET_TOLERANCE / abs(curve.last_slope) if curve.last_slope else LATENT_TOLERANCE * curve.duty
    if abs(heat - curve.duty) <= min(allowed, 1e-3 * curve.duty) or (stream.soft and heat < curve.duty):
        return []
    amount = f"{abs(heat - curve.duty):,.6g} kW too {'much' if heat > curve.duty else 'little'}"
    outlet = f"leaves at {float(curve.temperature(heat)):.3f} °C for a target of {stream.t_target:g} °C"
    return [f"{stream.name} {outlet}: its units ({', '.join(units_on(path)) or 'none'}) exchange {amount}"]


def overshoot(stream: Stream, span: Span) -> float:
    """How far [K] a unit takes its branch of `stream` past the stream's target."""
    return float(max(span.end - stream.curve.duty, 0.0) * abs(stream.curve.last_slope))


def _broken_rules(problem: Problem, stream: Stream, walked: Walk, network: Network, period: int) -> list[str]:
    most, least = problem.restrictions.overshoot_limit(stream), problem.restrictions.min_fraction or 0.0
    broken = []
    for name, span in walked.spans.items():
        if network.by_name[name].duty[period] <= IDLE:
            continue
        if most is not None and (past := overshoot(stream, span)) > most + OVERSHOOT_TOLERANCE:
            broken.append(f"{name} takes {stream.name} {past:.2f} K past its target; max_overshoot is {most:g} K")
        if span.share < least - FRACTION_TOLERANCE:
            share = f"{100 * span.share:.3g} % of the flow of {stream.name}"
            broken.append(f"{name} has only {share}; min_fraction is {100 * least:g} %")
    return broken


def _small_units(problem: Problem, network: Network) -> list[str]:
    least = problem.restrictions.min_duty or 0.0
    small = (unit for unit in network.units if IDLE < max(unit.duty) < least * (1 - LIMIT_TOLERANCE))
    return [f"{unit.name} passes only {max(unit.duty):,.4g} kW; min_duty is {least:g} kW" for unit in small]


def _limit_faults(problem: Problem, bought: dict[str, float], period: int) -> list[str]:
    return [
        f"{amount:,.6g} kW of {name} is bought; its limit is {limit:,.6g} kW"
        for name, amount in bought.items()
        if (limit := problem.utility(name, period).limit) is not None and amount > limit * (1 + LIMIT_TOLERANCE) + IDLE
    ]


def utility_of(problem: Problem, unit: Unit, period: int) -> Utility | None:
    """A heater's or cooler's utility, as it is in one period."""
    return next((problem.utility(n, period) for n in (unit.hot, unit.cold) if n in problem.utility_by_name), None)


def _outlet(utility: Utility, unit: Unit, period: int) -> float:
    stated = unit.utility_outlet is not None and utility.has_free_outlet
    return unit.utility_outlet[period] if unit.utility_outlet and stated else utility.t_target


def _bought(utility: Utility, unit: Unit, period: int, faults: list[str]) -> float:
    outlet = unit.utility_outlet[period] if unit.utility_outlet else utility.t_target
    least = 1e-9 if utility.has_free_outlet else 1 - FRACTION_TOLERANCE
    if least <= utility.range_used(outlet) <= 1 + FRACTION_TOLERANCE:
        return utility.bought(unit.duty[period], outlet)
    why = f"it runs from {utility.t_supply:g} to" if utility.has_free_outlet else "its outlet is fixed at"
    faults.append(f"{utility.name} cannot leave {unit.name} at {outlet:g} °C: {why} {utility.t_target:g} °C")
    return unit.duty[period]


def profile(
    problem: Problem, unit: Unit, period: int, hot: Span | None, cold: Span | None
) -> tuple[Array, Array, Array]:
    """Positions along a unit (0 at its hot end, 1 at its cold end) and both sides' temperatures [°C] there."""
    streams = problem.periods[period].by_name
    cuts = [np.array([0.0, 1.0])]
    for name, span, reverse in ((unit.hot, hot, False), (unit.cold, cold, True)):
        if span and span.end > span.start and not streams[name].curve.is_linear:
            corners = (streams[name].curve.edges - span.start) / (span.end - span.start)
            corners = corners[(corners > 0) & (corners < 1)]
            cuts += [np.linspace(0, 1, SLICES + 1), 1 - corners if reverse else corners]
    positions = np.unique(np.concatenate(cuts)) if len(cuts) > 1 else cuts[0]

    def temperatures(name: str, span: Span | None, progress: Array) -> Array:
        if span:
            return streams[name].curve.temperature(span.start + progress * (span.end - span.start))
        if name in problem.utility_by_name:
            utility = problem.utility(name, period)
            return utility.t_supply + progress * (_outlet(utility, unit, period) - utility.t_supply)
        return np.full_like(progress, math.nan)

    return positions, temperatures(unit.hot, hot, positions), temperatures(unit.cold, cold, 1 - positions)


def _state(
    problem: Problem, unit: Unit, period: int, hot: Span | None, cold: Span | None, method: str, faults: list[str]
) -> UnitState:
    duty = unit.duty[period]
    positions, hot_side, cold_side = profile(problem, unit, period, hot, cold)
    ends = float(hot_side[0]), float(hot_side[-1]), float(cold_side[-1]), float(cold_side[0])
    absent = [name for name, t in ((unit.hot, ends[0]), (unit.cold, ends[2])) if math.isnan(t)]
    u = unit.u or (math.nan if absent else problem.overall_coefficient(unit.hot, unit.cold, period))
    u = 1 / (1 / u + unit.fouling) if unit.fouling else u
    if duty < -IDLE:
        faults.append(f"{unit.name} has a negative duty, {duty:g} kW")
    if duty > IDLE and absent:
        faults.append(f"{unit.name} has a duty, but {absent[0]} does not run in this period")
    if duty <= IDLE or absent:
        return UnitState(duty, *ends, math.nan, 0.0, u, 1.0, hot, cold)
    utility = utility_of(problem, unit, period)
    bought = _bought(utility, unit, period, faults) if utility else 0.0
    gaps = hot_side - cold_side
    closest = int(gaps.argmin())
    approach = float(gaps[closest])
    place = {0: "at its hot end", len(gaps) - 1: "at its cold end"}.get(closest, "inside")
    where = f"{place} ({unit.hot} at {hot_side[closest]:.2f} °C, {unit.cold} at {cold_side[closest]:.2f} °C)"
    if approach <= 0:
        faults.append(f"{unit.name} has a temperature cross {where}")
        return UnitState(duty, *ends, approach, math.inf, u, 1.0, hot, cold, bought)
    if approach < problem.emat - APPROACH_TOLERANCE:
        faults.append(f"{unit.name} has an approach of {approach:.3f} K {where}; the minimum is {problem.emat:g} K")
    correction = shell_correction(*ends, unit.shells) if unit.shells else 1.0
    if not correction:
        faults.append(f"{unit.name} cannot reach its temperatures in {unit.shells} 1-2 shell(s): it needs more shells")
    area = duty / (u * correction * mean_difference(positions, gaps, method)) if correction else math.inf
    if correction and unit.shells and (rules := problem.shells):
        if correction < rules.min_ft - FT_TOLERANCE:
            faults.append(
                f"{unit.name} has an F_T of {correction:.3f} in {unit.shells} shell(s); min_ft is {rules.min_ft:g}"
            )
        if rules.max_area and unit.installed_area is None:
            # The size of a shell is physical, so it is the true area that counts, whatever the area method.
            each = duty / (u * correction * mean_difference(positions, gaps, "integrated")) / unit.shells
            if each > rules.max_area * (1 + SHELL_AREA_TOLERANCE):
                faults.append(f"{unit.name} has shells of {each:,.1f} m²; max_area is {rules.max_area:g} m²")
    return UnitState(duty, *ends, approach, area, u, correction, hot, cold, bought)


def _restriction_faults(problem: Problem, network: Network) -> list[str]:
    limits = problem.restrictions
    working = {(unit.hot, unit.cold): unit.name for unit in network.units if max(unit.duty) > IDLE}
    faults = [f"{working[p]} matches {p[0]} with {p[1]}, which is forbidden" for p in limits.forbidden if p in working]
    faults += [f"the required match of {p[0]} with {p[1]} is missing" for p in limits.required if p not in working]
    if problem.shells:
        bare = (unit for unit in network.units if unit.shells is None and unit.installed_area is None)
        faults += [f"{unit.name} has no number of shells" for unit in bare]
    if limits.max_units is not None and len(network.units) > limits.max_units:
        faults.append(f"the network has {len(network.units)} units; the limit is {limits.max_units}")
    for stream in problem.streams:
        branches, limit = width(network.paths.get(stream.name, ())), limits.branch_limit(stream)
        if limit is not None and branches > limit:
            faults.append(f"{stream.name} has {branches} branches side by side; the limit is {limit}")
    return faults
