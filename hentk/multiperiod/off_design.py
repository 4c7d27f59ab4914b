"""Whether a built network can meet conditions that it was not designed for."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any, NamedTuple

from hentk.errors import InputError
from hentk.multiperiod.controls import Controls
from hentk.network import Branch, Design, Network, Split, rate
from hentk.network.bypass import installed_areas
from hentk.network.rating import TARGET_TOLERANCE, Rating, evaluate
from hentk.network.structure import IDLE, Step, units_on
from hentk.problem import Period, Problem, Shells, Stream
from hentk.problem.curve import Array
from hentk.problem.support import PRICES, RULES, refuse_terms

if TYPE_CHECKING:
    import pandas as pd

AREA_TOLERANCE = 1e-4  # share of the installed area
AT_EMAT = 0.01  # K
TERMS = (*RULES, *PRICES, "limit", "soft", "shells")


class Limit(NamedTuple):
    """What stands in the way: a "unit", a "stream" or a "utility" (`kind`), its `name`, and the `reason` in words."""

    kind: str
    name: str
    reason: str


@dataclass(frozen=True, repr=False)
class Verdict:
    """The outcome of `check_conditions`; true if the network copes.

    If it does, `design` is the cheapest way found to run it (see `operating_table`). If not, `limits` names what
    stands in the way, the chief cause first, and `shortfalls` [kW] is what each stream still lacks when the network
    does its best. `areas_needed` [m²] holds the enlarged units that would cure it, where area alone can.
    """

    design: Design | None
    limits: tuple[Limit, ...]
    shortfalls: Mapping[str, float]
    areas_needed: Mapping[str, float]

    @property
    def feasible(self) -> bool:
        """Whether every stream can be brought to its target."""
        return self.design is not None

    def __bool__(self) -> bool:
        return self.feasible

    @property
    def table(self) -> "pd.DataFrame":
        """The limits as a table."""
        import pandas as pd

        return pd.DataFrame(self.limits, columns=Limit._fields)

    def __repr__(self) -> str:
        if self.design:
            duties = f"{self.design.hot_utility:,.0f} kW of heating and {self.design.cold_utility:,.0f} kW of cooling"
            return f"The network meets these conditions, with {duties}."
        return "\n  - ".join(["The network does not meet these conditions:", *(each.reason for each in self.limits)])

    def _repr_html_(self) -> str:
        return f"<pre>{escape(repr(self))}</pre>"


def check_conditions(design: Design, conditions: Problem | Period | Iterable[Stream]) -> Verdict:
    """Whether `design`, built with its present areas, can bring every stream to its target under `conditions`.

    `conditions` lists all the streams that run, as streams or a Period; a single-period Problem brings its own
    utilities and `emat` too. The operator may bypass any unit, reset any split and turn the utilities up or down.
    A yes is proved by rating the settings found. A no is the best of a local search from each design period, so
    with splits or a varying Cp a setting may have been missed. A setting that breaks a rule for branches is
    warned of in its design, as in `rate`.

    >>> from hentk import Network, Problem, Stream, Unit, rate
    >>> hot, cold = Stream("H", 150, 50, cp=2, h=1), Stream("C", 30, 130, cp=2, h=1)
    >>> design = rate(Problem([hot, cold]), Network([Unit("E1", "H", "C", 200)], {"H": ["E1"], "C": ["E1"]}))
    >>> check_conditions(design, [hot.scaled(0.8), cold.scaled(0.8)]).feasible
    True
    >>> check_conditions(design, [hot.scaled(1.2), cold.scaled(1.2)]).limits[0].reason
    'E1 (H to C) is too small: it has 20.0 m² and needs 24.0 m²'
    """
    if not isinstance(design, Design):
        raise InputError(f"check_conditions takes a Design, not a {type(design).__name__}: use hentk.rate first")
    problem = _new_problem(design, conditions)
    areas = installed_areas(design)
    network = design.network.replace(units=[u.replace(installed_area=areas[u.name]) for u in design.network.units])
    network = _without_stopped_streams(problem, network)
    controls = Controls(problem, network, areas, design.area_method)

    def rated(point: Array) -> Rating:
        return evaluate(problem, controls.as_network(point), design.area_method)

    def enlarged(rating: Rating) -> dict[str, float]:
        needed = {name: rating.area(name) for name in rating.states}
        return {name: area for name, area in needed.items() if area > areas[name] * (1 + AREA_TOLERANCE)}

    def copes(point: Array) -> bool:
        rating = rated(point)
        return not rating.faults and not enlarged(rating)

    def badness(point: Array) -> tuple[bool, float]:
        rating = rated(point)
        crossed = any(states[0].approach < problem.emat - AT_EMAT for states in rating.states.values())
        return crossed or bool(enlarged(rating)), sum(map(abs, rating.shortfalls[0].values()))

    starts = [controls.start(period) for period in range(len(design.problem.periods))]
    tried = []
    for start in [*starts, starts[0] * 0]:
        tried.append(start if copes(start) else controls.solve(start, "shortfall"))
        if copes(tried[-1]):
            cheapest = controls.solve(tried[-1], "utility cost")
            found = controls.as_network(cheapest if copes(cheapest) else tried[-1])
            running = rate(problem, found, area_method=design.area_method).labelled("off-design check")
            return Verdict(running, (), {}, {})
    best = min(tried, key=badness)
    missed = _missed_targets(problem, rated(best))
    unbounded = controls.solve(best, "shortfall", grow=True)
    if rated(unbounded).faults:
        causes, needed = _structural_limits(problem, network, rated(unbounded)), {}
    else:
        least = rated(controls.solve(unbounded, "added area"))
        needed = enlarged(rated(unbounded) if least.faults else least)
        causes = [
            _too_small(network, name, needed[name]) for name in sorted(needed, key=lambda n: areas[n] - needed[n])
        ]
    named = {cause.name for cause in causes if cause.kind == "stream"}
    effects = [Limit("stream", name, f"at best, {text}") for name, text in missed.items() if name not in named]
    return Verdict(None, (*causes, *effects), {name: rated(best).shortfalls[0][name] for name in missed}, needed)


def _new_problem(design: Design, conditions: Problem | Period | Iterable[Stream]) -> Problem:
    if isinstance(conditions, Problem):
        if len(conditions.periods) > 1:
            raise InputError("check one set of conditions at a time: pass problem.in_period(name)")
        problem = conditions.replace(**_in_service(conditions, conditions.streams))
    else:
        period = conditions if isinstance(conditions, Period) else Period("off design", tuple(conditions))
        old = {stream.name: stream for stream in design.problem.streams}
        streams = [
            s.replace(h=old[s.name].h) if s.h is None and s.name in old else s  # the unit's surface is the same
            for s in period.streams
        ]
        # The plant keeps its utilities, even if they were defaults.
        problem = design.problem.replace(
            periods=[Period(period.name, streams, utilities=period.utilities)],
            utilities=design.problem.utilities,
            published=(),
            **_in_service(design.problem, streams),
        )
    refuse_terms(problem, "the check of other conditions", takes=TERMS)
    kinds = {stream.name: stream.kind for stream in design.problem.streams}
    for stream in problem.streams:
        if kinds.get(stream.name) != stream.kind:
            raise InputError(f"the network has no {stream.kind} stream {stream.name!r}; it serves {', '.join(kinds)}")
    for unit in design.network.units:
        for name in {unit.hot, unit.cold} - kinds.keys() - problem.utility_by_name.keys():
            raise InputError(f"unit {unit.name!r} uses the utility {name!r}, which the new conditions lack")
    return problem


def _in_service(problem: Problem, streams: Iterable[Stream]) -> dict[str, Any]:
    """The terms that still apply once a network is built: not those on its structure or its units' sizes."""
    known = {stream.name for stream in streams} | problem.utility_by_name.keys()
    unbound = {"forbidden": (), "required": (), "max_units": None, "max_branches": None, "min_duty": None}
    return {
        "restrictions": problem.restrictions.replace(**unbound).among(known),
        "match_costs": [each for each in problem.match_costs if {each.hot, each.cold} <= {*known, None}],
        "shells": problem.shells and Shells(min_ft=0),
    }


def _without_stopped_streams(problem: Problem, network: Network) -> Network:
    """The network less the units and paths of streams that do not run."""
    known = {stream.name for stream in problem.streams} | problem.utility_by_name.keys()
    units = [unit for unit in network.units if known >= {unit.hot, unit.cold}]
    gone = network.by_name.keys() - {unit.name for unit in units}

    def kept(path: Iterable[Step]) -> list[Step]:
        return [
            Split(Branch(b.fraction, kept(b.path)) for b in step.branches) if isinstance(step, Split) else step
            for step in path
            if step not in gone
        ]

    return Network(units, {name: kept(path) for name, path in network.paths.items() if name in known})


def _missed_targets(problem: Problem, rating: Rating) -> dict[str, str]:
    """Words for each stream that misses its target, the worst first."""
    missed = {}
    for name, short in sorted(rating.shortfalls[0].items(), key=lambda item: -abs(item[1])):
        if (stream := problem.stream(name)).soft and short >= 0:
            continue
        outlet = float(stream.curve.temperature(stream.duty - short))
        if abs(outlet - stream.t_target) > TARGET_TOLERANCE or (not stream.curve.last_slope and short > 1e-3):
            missed[name] = f"{name} leaves at {outlet:.2f} °C for a target of {stream.t_target:g} °C ({short:,.1f} kW)"
    return missed


def _too_small(network: Network, name: str, needed: float) -> Limit:
    unit = network.unit(name)
    sizes = f"it has {unit.installed_area:,.1f} m² and needs {needed:,.1f} m²"
    return Limit("unit", name, f"{name} ({unit.hot} to {unit.cold}) is too small: {sizes}")


def _structural_limits(problem: Problem, network: Network, rating: Rating) -> list[Limit]:
    """Why streams miss their targets even with unlimited area."""
    limits, pinched = [], []
    for name, text in _missed_targets(problem, rating).items():
        units = [network.unit(each) for each in units_on(network.paths.get(name, ()))]
        trimmed = any(problem.unit_kind(unit.hot, unit.cold) != "process" for unit in units)
        lack = "" if trimmed else f", and it has no {'cooler' if problem.stream(name).is_hot else 'heater'}"
        limits.append(Limit("stream", name, f"whatever the areas, {text}{lack}"))
        for utility in (u for u in problem.utilities if any(u.name in (unit.hot, unit.cold) for unit in units)):
            if utility.limit is not None and rating.bought[0][utility.name] >= utility.limit * (1 - AREA_TOLERANCE):
                pinched.append(
                    Limit("utility", utility.name, f"{utility.name} is at its limit, {utility.limit:,.6g} kW")
                )
        for unit in units:
            state = rating.states[unit.name][0]
            closest = state.approach if state.duty > IDLE else state.hot_in - state.cold_in
            if closest < problem.emat + AT_EMAT:
                reason = f"{unit.name} ({unit.hot} to {unit.cold}) is held by the minimum approach, {problem.emat:g} K"
                pinched.append(Limit("unit", unit.name, reason))
    return [*limits, *dict.fromkeys(pinched)]
