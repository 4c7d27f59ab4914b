"""The places in Yee and Grossmann's (1990) superstructure, and the way between them and a Network."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple, TypeAlias

from hentk.errors import InputError
from hentk.network import Branch, Network, Split, TemperatureStep, Unit
from hentk.network.rating import check_wiring
from hentk.network.structure import Step, units_on
from hentk.problem import Problem, Stream, Utility
from hentk.problem.support import PRICES, RULES, SEARCH_HINT, refuse_terms

END = 0  # the "stage" of a heater or cooler at the end of its stream
TERMS = (*RULES, *PRICES, "limit", "period_utilities", "soft")


class Match(NamedTuple):
    """A place for a unit. Stages count from 1 at the hot end; a heater or cooler after them all has stage 0."""

    hot: str
    cold: str
    stage: int = END


Duties: TypeAlias = Mapping[Match, Sequence[float]]  # kW in each period
Shares: TypeAlias = Mapping[tuple[Match, str], Sequence[float]]  # of the named stream's flow, in each period


def check_terms(problem: Problem) -> None:
    """Refuse the terms that the superstructure has no variables for: shells, and free or vented outlets."""
    refuse_terms(problem, "the stage-wise models", takes=TERMS, hint=SEARCH_HINT)


def default_stages(problem: Problem) -> int:
    """Yee and Grossmann's rule, the larger of the numbers of hot and cold streams, kept between 2 and 5."""
    return min(max(len(problem.hot_streams), len(problem.cold_streams), 2), 5)


def fluid(problem: Problem, name: str, period: int) -> Stream | Utility | None:
    """The stream or utility of this name, unless it does not run in this period."""
    if name in problem.utility_by_name:
        return problem.utility(name, period)
    return problem.periods[period].by_name.get(name)


def most_duty(problem: Problem, match: Match, period: int) -> float:
    """The most heat [kW] that this pair could pass: what each stream holds within reach of the other's supply."""
    hot, cold = fluid(problem, match.hot, period), fluid(problem, match.cold, period)
    if hot is None or cold is None:
        return 0.0
    limits = []
    for own, other, sign in ((hot, cold, 1), (cold, hot, -1)):
        if isinstance(own, Stream):
            reach = other.t_supply + sign * (problem.emat - 1e-9)
            first_met = other.t_target if isinstance(other, Utility) else other.t_supply
            if sign * (own.t_supply - first_met) < problem.emat - 1e-9:
                return 0.0
            limits.append(own.duty if sign * (own.t_target - reach) >= 0 else own.curve.heat(reach))
        elif own.limit is not None:
            limits.append(own.limit)
    return min(limits) if min(limits) > 1e-6 else 0.0


def all_matches(problem: Problem, stages: int) -> list[Match]:
    """Every match that is allowed and could pass heat.

    As published, utilities come at the ends. One that cannot bring a stream to its target is also offered in
    every stage, since it may be of use only between two exchangers.
    """
    inner = range(1, stages + 1)
    periods, forbidden = range(len(problem.periods)), set(problem.restrictions.forbidden)
    matches = [Match(h.name, c.name, k) for k in inner for h in problem.hot_streams for c in problem.cold_streams]
    for stream in problem.streams:
        for utility in (each for each in problem.utilities if each.kind != stream.kind):
            pair = (stream.name, utility.name) if stream.is_hot else (utility.name, stream.name)
            supplies = (problem.utility(utility.name, p).t_supply for p in periods)
            gap = min((stream.t_target - supply) * (1 if stream.is_hot else -1) for supply in supplies)
            matches += [Match(*pair, k) for k in (END, *(inner if gap < problem.emat - 1e-9 else ()))]
    return [m for m in matches if m[:2] not in forbidden and any(most_duty(problem, m, p) for p in periods)]


def checked_matches(problem: Problem, matches: Iterable[Sequence[object]]) -> list[Match]:
    """These (hot, cold, stage) as Matches, or InputError for one that has no place in the superstructure."""
    kinds = {s.name: s.kind for s in problem.streams} | {u.name: u.kind for u in problem.utilities}
    checked = []
    for given in matches:
        match given:
            case (str(hot), str(cold)) | (str(hot), str(cold), int()):
                found = Match(hot, cold, *given[2:])  # type: ignore[arg-type]
            case _:
                raise InputError(f"a match is (hot, cold, stage), not {given!r}")
        utilities = sum(name in problem.utility_by_name for name in found[:2])
        if (kinds.get(found.hot), kinds.get(found.cold)) != ("hot", "cold") or utilities == 2:
            raise InputError(f"the match {tuple(found)} needs a hot side and a cold side, one of them a process stream")
        if found.stage < (END if utilities else 1):
            raise InputError(f"the match {tuple(found)} needs a stage of 1 or more")
        checked.append(found)
    return list(dict.fromkeys(checked))


def groups(problem: Problem, stream: Stream, matches: Iterable[Match]) -> list[list[Match]]:
    """A stream's matches in the order that it meets them, those of one stage together.

    Its end utilities follow one another, the mildest first.
    """
    own = sorted(match for match in matches if stream.name in match[:2])
    staged = sorted((m for m in own if m.stage != END), key=lambda m: m.stage, reverse=not stream.is_hot)
    ends = [match for match in own if match.stage == END]
    ends.sort(key=lambda m: problem.utility_by_name[m[stream.is_hot]].t_supply, reverse=stream.is_hot)  # type: ignore[index]
    return [list(group) for _, group in groupby(staged, key=lambda m: m.stage)] + [[match] for match in ends]


def unit_names(
    problem: Problem, matches: Iterable[Match], given: Mapping[Match, str] | None = None
) -> dict[Match, str]:
    """E1, HU1, CU1, ... from the hot end, for the matches that have no `given` name."""
    names, taken = {}, set((given or {}).values())
    counts: Counter[str] = Counter()
    for match in sorted(matches, key=lambda m: (m.stage == END, m.stage, m)):
        name = (given or {}).get(match)
        prefix = {"process": "E", "heater": "HU", "cooler": "CU"}[problem.unit_kind(match.hot, match.cold)]
        while name is None or (name in taken and match not in (given or {})):
            counts[prefix] += 1
            name = f"{prefix}{counts[prefix]}"
        names[match] = name
    return names


def network_from(
    problem: Problem, duties: Duties, shares: Shares | None = None, names: Mapping[Match, str] | None = None
) -> Network:
    """The network with a unit for each of these matches. Without `shares`, branches mix at one temperature."""
    names = unit_names(problem, duties, names)
    paths: dict[str, list[Step]] = {}
    for stream in problem.streams:
        paths[stream.name] = []
        for group in groups(problem, stream, duties):
            if len(group) == 1:
                paths[stream.name].append(names[group[0]])
                continue
            flows = zip(*((shares or {}).get((match, stream.name), duties[match]) for match in group), strict=True)
            fractions = zip(*map(_fractions, flows), strict=True)
            paths[stream.name].append(Split(Branch(f, [names[m]]) for m, f in zip(group, fractions, strict=True)))
    return Network([Unit(name, match.hot, match.cold, duties[match]) for match, name in names.items()], paths)


def _fractions(flows: Sequence[float]) -> list[float]:
    return [flow / sum(flows) if sum(flows) > 0 else 1 / len(flows) for flow in flows]


def places(problem: Problem, network: Network) -> dict[str, Match]:
    """Each unit's match, in as few stages as hold the network; InputError if it is not stage-wise."""
    check_wiring(problem, network)
    rows = [_row(problem, network, stream) for stream in problem.streams]
    stage = {name: 1 for row in rows for group in row for name in group}
    for _ in range(len(stage) + 1):
        before = dict(stage)
        for row in rows:
            reached = 0
            for group in row:
                reached = max(reached + 1, *(stage[name] for name in group))
                stage.update(dict.fromkeys(group, reached))
        if stage == before:
            found = {unit.name: Match(unit.hot, unit.cold, stage.get(unit.name, END)) for unit in network.units}
            if len(set(found.values())) == len(found):
                return found
    raise InputError("the network is not stage-wise: its units cannot be put in stages that suit every stream")


def _row(problem: Problem, network: Network, stream: Stream) -> list[list[str]]:
    """A stream's units from the hot end, those side by side together, less its end utilities."""
    row = []
    for step in network.paths.get(stream.name, ()):
        if isinstance(step, TemperatureStep):
            raise InputError(f"the network is not stage-wise: {stream.name} has the temperature step {step.name!r}")
        if isinstance(step, Split) and any(len(units_on(branch.path)) > 1 for branch in step.branches):
            raise InputError(f"the network is not stage-wise: a branch of {stream.name} has more than one unit")
        row += [units_on([step])] if units_on([step]) else []
    ends: list[Match] = []
    while row and len(row[-1]) == 1:
        unit = network.by_name[row[-1][0]]
        match = Match(unit.hot, unit.cold)
        if problem.unit_kind(unit.hot, unit.cold) == "process" or match in ends:
            break
        if groups(problem, stream, [match, *ends])[0] != [match]:
            break
        ends.append(match)
        row.pop()
    return row if stream.is_hot else row[::-1]


def duties_of(problem: Problem, network: Network) -> dict[Match, tuple[float, ...]]:
    """A stage-wise network's duties [kW] by match."""
    return {match: network.by_name[name].duty for name, match in places(problem, network).items()}


def breaches(problem: Problem, matches: Collection[Match]) -> int:
    """By how many units these matches break the limits on units and branches, or miss a required pair."""
    limits = problem.restrictions
    count = len(set(limits.required) - {match[:2] for match in matches})
    count += max(len(matches) - (limits.max_units or len(matches)), 0)
    for stream in problem.streams:
        if limit := limits.branch_limit(stream):
            count += sum(max(len(group) - limit, 0) for group in groups(problem, stream, matches))
    return count
