"""What an engineer would query in a network that is feasible on paper.

Where the problem has a rule of its own for branches or units, that rule is the judge, and the thresholds here are not.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING

from hentk.network.bypass import bypass, installed_areas
from hentk.network.rating import overshoot, utility_of
from hentk.network.shells import shell_options
from hentk.network.structure import IDLE, Unit
from hentk.network.walk import Span
from hentk.problem import Problem, Shells, Stream, defaults

if TYPE_CHECKING:
    from hentk.network.design import Design

OVERSHOOT = 5.0  # K
THIN_BRANCH = 0.05  # share of a stream's flow
SMALL_UNIT = 0.01  # share of the duty of the smaller of its process streams
TOKEN_MATCH = 0.05  # the same, for a required match
MANY_SHELLS = 4
BELOW_APPROACH = 0.05  # K
LARGE_FLOW = 3.0  # times the flow that a utility would need over its whole range


def review(design: "Design") -> list[str]:
    """Warnings, in whole sentences, on the design's branches, units, utility flows, crosses and bypasses."""
    breaches = [f"{'P' + text[1:] if text.startswith('period ') else text}." for text in design.rating.breaches]
    checks = (_branches, _small_units, _large_flows, _crosses, _bypasses)
    return [*breaches, *(text for check in checks for text in check(design))]


def _when(problem: Problem, period: int) -> str:
    return f" in period {problem.periods[period].name}" if len(problem.periods) > 1 else ""


def _branches(design: "Design") -> Iterator[str]:
    problem, rules = design.problem, design.problem.restrictions
    for unit in design.network.units:
        for name in (unit.hot, unit.cold):
            working: list[tuple[Stream, Span, str]] = [
                (problem.stream(name, period), span, _when(problem, period))
                for period, state in enumerate(design.rating.states[unit.name])
                if state.duty > IDLE and (span := state.hot_span if name == unit.hot else state.cold_span)
            ]
            if not working:
                continue
            stream, span, when = max(working, key=lambda each: overshoot(*each[:2]))
            if rules.overshoot_limit(stream) is None and (past := overshoot(stream, span)) > OVERSHOOT:
                reached = float(stream.curve.temperature(span.end))
                yield (
                    f"{unit.name} takes a branch of {name} to {reached:.1f} °C{when}, "
                    f"which is {past:.1f} K past its target. Check that the fluid can stand it, or set max_overshoot."
                )
            _, span, when = min(working, key=lambda each: each[1].share)
            if rules.min_fraction is None and span.share < THIN_BRANCH:
                yield (
                    f"{unit.name} is on a branch with only {100 * span.share:.2g} % of the flow of {name}{when}, "
                    "which is hard to control. Set min_fraction to rule out such branches."
                )


def _share(problem: Problem, unit: Unit) -> float:
    """A unit's largest duty, as a share of that of the smaller of its process streams."""
    sides = (name for name in (unit.hot, unit.cold) if name not in problem.utility_by_name)
    return max(unit.duty) / min(
        max(p.by_name[name].duty for p in problem.periods if name in p.by_name) for name in sides
    )


def _small_units(design: "Design") -> Iterator[str]:
    problem, tokens = design.problem, set()
    working = [unit for unit in design.network.units if max(unit.duty) > IDLE]
    for hot, cold in problem.restrictions.required:
        own = [unit for unit in working if (unit.hot, unit.cold) == (hot, cold)]
        if sum(_share(problem, unit) for unit in own) < TOKEN_MATCH:
            tokens |= {unit.name for unit in own}
            yield (
                f"The required match of {hot} with {cold} is met only by a token unit of "
                f"{sum(max(unit.duty) for unit in own):,.4g} kW. Set min_duty to make it a useful one."
            )
    for unit in working if problem.restrictions.min_duty is None else ():
        if unit.name not in tokens and unit.installed_area is None and _share(problem, unit) < SMALL_UNIT:
            yield (
                f"{unit.name} ({unit.hot} to {unit.cold}) passes only {max(unit.duty):,.4g} kW, which is hardly worth "
                "a unit. Set min_duty to rule out such units."
            )


def _large_flows(design: "Design") -> Iterator[str]:
    """A free outlet puts no price on flow, which is the whole range / the range used times the nominal one."""
    problem, found = design.problem, defaultdict(list)
    for unit in design.network.units:
        uses = []
        for period, state in enumerate(design.rating.states[unit.name]):
            if state.duty > IDLE and (utility := utility_of(problem, unit, period)) and utility.outlet == "free":
                change = state.hot_in - state.hot_out if utility.is_hot else state.cold_out - state.cold_in
                whole = abs(utility.t_supply - utility.t_target)
                if whole and change > 0:
                    uses.append((state.duty / change, state.duty / whole, change, whole, period, utility.name))
        if uses:  # the pipes are sized for the period of the largest flow
            flow, _, change, whole, period, name = max(uses)
            if (times := flow / max(use[1] for use in uses)) >= LARGE_FLOW:
                used = f"{change:.2g} K of its {whole:g} K in {unit.name}{_when(problem, period)}"
                found[name].append(f"{used} ({times:,.0f} times the flow)")
    for name, each in found.items():
        yield (
            f"{name} uses little of its temperature range, so it needs far more than its nominal flow: "
            f"{defaults.listed(each)}. A free outlet puts no cost on pumping. Check that the pumps and pipes can "
            "carry this, or fix the outlet at a temperature that the plant can accept."
        )


def _crosses(design: "Design") -> Iterator[str]:
    unsized = (unit for unit in design.network.units if unit.shells is None and unit.installed_area is None)
    needs = {u.name: next(shell_options(design.rating.states[u.name], Shells()), (math.inf,))[0] for u in unsized}
    crossed = sorted((name for name in needs if needs[name] >= MANY_SHELLS), key=lambda name: -needs[name])
    if crossed:
        each = [f"{name} needs {needs[name] if needs[name] < math.inf else 'hundreds'}" for name in crossed]
        yield (
            f"Temperature crosses call for many 1-2 shells in series: {defaults.listed(each)}. The areas and costs "
            "are for pure counter-current flow. Set shells (in a table, Min FT) to design for shell-and-tube units."
        )


def _bypasses(design: "Design") -> Iterator[str]:
    problem, areas, found = design.problem, installed_areas(design), []
    for unit in design.network.units:
        if problem.unit_kind(unit.hot, unit.cold) != "process":  # a utility's flow can be turned down instead
            continue
        widest = []  # for each period, the approach with the better side bypassed
        for period in range(len(problem.periods)):
            approaches = [bypass(design, unit, period, side, areas[unit.name])[1] for side in ("hot", "cold")]
            widest.append((max((each for each in approaches if not math.isnan(each)), default=math.inf), period))
        approach, period = min(widest)
        if approach < problem.emat - BELOW_APPROACH:
            found.append(f"{approach:.1f} K in {unit.name}{_when(problem, period)}")
    if found:
        yield (
            f"A unit with spare area needs a bypass, and that narrows the approach inside it to below the minimum of "
            f"{problem.emat:g} K: {defaults.listed(found)}."
        )
