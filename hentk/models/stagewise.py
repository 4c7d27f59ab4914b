"""The stage-wise MINLP of Yee and Grossmann (1990), block by block, for any number of periods and any Cp.

Equation numbers are those of section 4.1 of the thesis chapter on multiperiod synthesis (see docs/models.md).
A stream's state is the heat that it has exchanged, and its temperature follows from its own curve.
"""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

from hentk.models import exchanger
from hentk.models.exchanger import Probe, Side
from hentk.models.solver import Expression, Model, Solution
from hentk.models.superstructure import Duties, Match, Shares, check_terms, fluid, groups, most_duty
from hentk.problem import Problem, Stream, Utility

NO_DUTY = 1e-7  # share of a match's most duty that is only the solver's noise
REQUIRED_DUTY = 1e-3  # share of its most duty that makes a required match count
LEAST_SHARE = 1e-4  # of a stream's flow, on a branch
CLEARANCE = 1 + 2e-5  # over a rule, so that the solver's tolerance cannot break it
TYPICAL_GAP = 30.0  # K, only for scaling


class Stagewise(Model):
    """The data and variables that the blocks share. It has no equations until they are called.

    The `optional` matches get a binary; the other `matches` exist. `start` gives first duties [kW], and
    `start_shares` first split fractions. Keys with a period are missing where the match cannot work in it.
    """

    def __init__(
        self,
        problem: Problem,
        matches: Iterable[Match],
        *,
        optional: Collection[Match] = (),
        start: Duties | None = None,
        start_shares: Shares | None = None,
        idle: Collection[tuple[Match, int]] = (),
        area_method: str = "chen",
    ) -> None:
        check_terms(problem)
        super().__init__()
        self.problem, self.matches, self.optional = problem, sorted(matches), optional
        self.start_shares, self.area_method = start_shares or {}, area_method
        self.periods = range(len(problem.periods))
        places = ((match, p) for match in self.matches for p in self.periods if (match, p) not in idle)
        self.most = {place: most for place in places if (most := most_duty(problem, *place))}  # kW
        self.guess = {
            (m, p): min(start[m][p], most) if start and m in start else 0.0 for (m, p), most in self.most.items()
        }
        self.duty: dict[tuple[Match, int], Expression] = {}  # kW
        self.exists: dict[Match, Expression] = {}  # a binary, or 1
        self.shortfall: dict[tuple[str, int], Expression] = {}  # share of a stream's duty left undone
        self.sides: dict[tuple[Match, str, int], Side] = {}  # by match, stream or utility, and period
        self.share: dict[tuple[Match, str, int], Expression] = {}  # of the flow, under non-isothermal mixing
        self.gaps: dict[tuple[Match, int], list[Expression]] = {}  # K, from the hot end to the cold end
        self.area_needed: dict[tuple[Match, int], Expression] = {}  # m²
        self.area: dict[Match, Expression] = {}  # m², enough for every period
        self.area_guess: dict[Match, float] = {}  # m² at the start
        self.typical_area: dict[Match, float] = {}  # m², for scaling

    def stream_groups(self) -> Iterator[tuple[Stream, int, list[list[Match]]]]:
        """Each stream in each period, with its matches stage by stage in the direction of its flow."""
        for p, period in enumerate(self.problem.periods):
            working = [match for match in self.matches if (match, p) in self.most]
            for stream in period.streams:
                yield stream, p, groups(self.problem, stream, working)

    def both_sides(self, match: Match, period: int) -> tuple[Side, Side]:
        """A match's hot side and cold side."""
        return self.sides[match, match.hot, period], self.sides[match, match.cold, period]

    def duties(self, solution: Solution) -> dict[Match, tuple[float, ...]]:
        """The duties [kW] of the matches that work in a solution."""

        def duty(place: tuple[Match, int]) -> float:
            found = solution[self.duty[place]] if place in self.duty else 0.0
            return found if found > NO_DUTY * self.most.get(place, 0.0) else 0.0

        every = {match: tuple(duty((match, p)) for p in self.periods) for match in self.matches}
        return {match: duties for match, duties in every.items() if any(duties)}

    def shares(self, solution: Solution) -> dict[tuple[Match, str], tuple[float, ...]]:
        """The flows on the branches in a solution with non-isothermal mixing, for `network_from`."""
        split = {(match.stage, name) for match, name, _ in self.share}
        return {
            (match, name): tuple(
                solution[self.share[match, name, p]] if (match, name, p) in self.share else duty
                for p, duty in enumerate(duties)
            )
            for match, duties in self.duties(solution).items()
            for name in match[:2]
            if (match.stage, name) in split
        }


def add_duties(model: Stagewise) -> None:
    """0 ≤ q ≤ Q_up for each match and period. The solver sees q / Q_up, which lies between 0 and 1."""
    for place, most in model.most.items():
        model.duty[place] = model.named(most * model.Var(model.guess[place] / most, lb=0, ub=1))


def add_overall_balances(model: Stagewise, *, elastic: bool = False) -> None:
    """Σ q = the stream's duty (4.1, 4.2). If `elastic`, a stream may fall short, for the objective to punish.

    A soft stream may fall short at no cost.
    """
    for stream, p, stages in model.stream_groups():
        own = [(match, p) for group in stages for match in group]
        undone = max(1 - sum(model.guess[place] for place in own) / stream.duty, 0.0)
        shortfall = model.Var(undone, lb=0, ub=1) if elastic or stream.soft else 0.0
        model.shortfall[stream.name, p] = 0.0 if stream.soft else shortfall
        model.equal(model.total(model.duty[place] for place in own) / stream.duty + shortfall, 1)


def add_stage_balances(model: Stagewise) -> None:
    """heat(next stage) = heat + Σ q, from 0 at the supply (4.3-4.12); every branch leaves at the stage's outlet."""
    for stream, p, stages in model.stream_groups():
        heat, guess = 0.0, 0.0
        for group in stages:
            after = model.named(heat + model.total(model.duty[match, p] for match in group))
            guess_after = guess + sum(model.guess[match, p] for match in group)
            for match in group:
                model.sides[match, stream.name, p] = Side(stream, heat, after, (guess, guess_after))
            heat, guess = after, guess_after
    for match, p in model.most:
        for name in match[:2]:
            if isinstance(utility := fluid(model.problem, name, p), Utility):
                model.sides[match, name, p] = Side(utility)


def furthest_heat(problem: Problem, stream: Stream) -> float:
    """The furthest place [kW] on its curve that a branch may reach: its duty, and its `max_overshoot` beyond."""
    if not stream.curve.last_slope:
        return stream.duty
    allowed = problem.restrictions.overshoot_limit(stream)
    return math.inf if allowed is None else stream.duty + allowed / abs(stream.curve.last_slope)


def add_branch_balances(model: Stagewise) -> None:
    """Non-isothermal mixing: each branch has a share f of the flow and its own outlet, f (out - in) = q, Σ f = 1."""
    for stream, p, stages in model.stream_groups():
        furthest = min(3.0, furthest_heat(model.problem, stream) / stream.duty)
        for group in (group for group in stages if len(group) > 1 and stream.curve.direction):
            given = [model.start_shares.get((match, stream.name)) for match in group]
            flows = [f[p] if f and all(given) else model.guess[m, p] for m, f in zip(group, given, strict=True)]
            for match, flow in zip(group, flows, strict=True):
                side = model.sides[match, stream.name, p]
                first = max(flow / sum(flows), LEAST_SHARE) if sum(flows) else 1 / len(group)
                guess = min(side.guess[0] + model.guess[match, p] / first, furthest * stream.duty)
                share = model.share[match, stream.name, p] = model.Var(first, lb=LEAST_SHARE, ub=1)
                outlet = model.named(stream.duty * model.Var(guess / stream.duty, lb=0, ub=furthest))
                model.equal(share * (outlet - side.inlet) / stream.duty, model.duty[match, p] / stream.duty)
                model.sides[match, stream.name, p] = Side(stream, side.inlet, outlet, (side.guess[0], guess))
            model.equal(model.total(model.share[match, stream.name, p] for match in group), 1)


def add_logic(model: Stagewise) -> None:
    """q ≤ Q_up z, with z binary (4.13-4.15)."""
    for match in model.matches:
        started = any(model.guess.get((match, p)) for p in model.periods)
        model.exists[match] = model.Var(int(started), lb=0, ub=1, integer=True) if match in model.optional else 1.0
    for (match, p), most in model.most.items():
        if match in model.optional:
            model.at_least(model.exists[match], model.duty[match, p] / most)


def add_restrictions(model: Stagewise) -> None:
    """Σ z ≤ the limit on units, and on branches in a stage (Valeekiatkul's 3.28, 3.29); required pairs pass heat.

    In each period, Σ q on a utility ≤ its limit.
    """
    limits = model.problem.restrictions
    if limits.max_units is not None:
        model.at_least(limits.max_units, model.total(model.exists.values()))
    for stream in model.problem.streams:
        limit = limits.branch_limit(stream)
        for group in groups(model.problem, stream, model.matches):
            if limit is not None and len(group) > limit:
                model.at_least(limit, model.total(model.exists[match] for match in group))
    for pair in limits.required:
        used = (model.duty[match, p] / most for (match, p), most in model.most.items() if match[:2] == pair)
        model.at_least(model.total(used), REQUIRED_DUTY)
    for name, p in ((name, p) for name in model.problem.utility_by_name for p in model.periods):
        if most := model.problem.utility(name, p).limit:
            model.at_least(1, model.total(q for (m, at), q in model.duty.items() if at == p and name in m[:2]) / most)


def add_floors(model: Stagewise, small: Collection[tuple[Match, int]], thin: Collection[tuple[Match, int]]) -> None:
    """q ≥ min_duty for each (match, period) in `small`, and f ≥ min_fraction for each in `thin`.

    Under isothermal mixing a branch's share f of the flow is its share of the stage's duty. Either rule allows a
    unit to be idle instead, so it is laid only on the units that have been seen to break it.
    """
    rules = model.problem.restrictions
    for place, most in model.most.items():
        if place in small:
            model.at_least(model.duty[place] / most, min(CLEARANCE * (rules.min_duty or 0.0) / most, 1.0))
    minimum = CLEARANCE * (rules.min_fraction or 0.0)
    for stream, p, stages in model.stream_groups() if thin else ():
        for match, group in ((m, each) for each in stages for m in each if len(each) > 1 and (m, p) in thin):
            if (match, stream.name, p) in model.share:
                model.at_least(model.share[match, stream.name, p], minimum)
            else:
                passed = model.total(model.duty[each, p] for each in group)
                model.at_least(model.duty[match, p] / stream.duty, minimum * passed / stream.duty)


def add_approaches(model: Stagewise, probes: Mapping[tuple[Match, int], Sequence[Probe]] | None = None) -> None:
    """EMAT ≤ dt ≤ T_hot - T_cold + DT_up (1 - z) at both ends (4.16-4.19), and at any `probes` inside."""
    emat, method = model.problem.emat, model.area_method
    for match, p in model.most:
        (hot, cold), inside = model.both_sides(match, p), (probes or {}).get((match, p), ())
        model.gaps[match, p] = exchanger.approaches(model, hot, cold, emat, method, inside, model.exists[match])


def add_areas(model: Stagewise) -> None:
    """A ≥ q / (U LMTD) in every period (4.20-4.25), with the model's area method."""
    least = max(model.problem.emat, exchanger.LEAST_GAP)
    for match in model.matches:
        working = [p for p in model.periods if (match, p) in model.most]
        guess, typical = 0.0, 1e-6
        for p in working:
            u, gaps = model.problem.overall_coefficient(match.hot, match.cold, p), model.gaps[match, p]
            model.area_needed[match, p] = model.named(exchanger.area(model.duty[match, p], u, gaps, model.area_method))
            ends = [max(gap, least) for gap in exchanger.guessed_gaps(model, *model.both_sides(match, p), (0, 1))]
            guess = max(guess, exchanger.area(model.guess[match, p], u, ends, model.area_method))
            typical = max(typical, model.most[match, p] / (u * TYPICAL_GAP))
        model.area_guess[match], model.typical_area[match] = guess, typical
        model.area[match] = exchanger.largest(model, [model.area_needed[match, p] for p in working], guess, typical)


def operating_cost(model: Stagewise) -> Expression:
    """Σ price q [$/y], each period weighted by its duration."""
    problem = model.problem
    bought = ((problem.weights[p] * problem.price(m.hot, m.cold, p), duty) for (m, p), duty in model.duty.items())
    return model.total(price * duty for price, duty in bought if price)


def capital_cost(model: Stagewise) -> Expression:
    """Σ AF (C_f z + C A^B) [$/y]."""
    laws = {match: model.problem.cost_law(match.hot, match.cold) for match in model.matches}
    return model.total(
        law.annual_factor
        * (law.fixed * model.exists[m] + exchanger.area_cost(law, model.area[m], model.typical_area[m]))
        for m, law in laws.items()
    )


def annual_cost(model: Stagewise) -> Expression:
    """The total annual cost [$/y] (4.26)."""
    return operating_cost(model) + capital_cost(model)


def typical_cost(problem: Problem) -> float:
    """The size [$/y] of a problem's costs, by which an objective is divided: a third of a design with no recovery."""
    cost = 0.0
    for weight, period in zip(problem.weights, problem.periods, strict=True):
        for stream in period.streams:
            prices = [
                abs(problem.utility_price(u.name, period.name)) for u in problem.utilities if u.kind != stream.kind
            ]
            size = stream.duty / ((stream.h or 1.0) * TYPICAL_GAP)
            cost += weight * (stream.duty * max(prices, default=0.0) + problem.cost.annual(size))
    return cost / 3 or 1.0


def add_all(
    model: Stagewise,
    *,
    isothermal: bool = True,
    elastic: bool = False,
    probes: Mapping[tuple[Match, int], Sequence[Probe]] | None = None,
) -> Stagewise:
    """Every block but the objective."""
    add_duties(model)
    add_overall_balances(model, elastic=elastic)
    add_stage_balances(model)
    if not isothermal:
        add_branch_balances(model)
    add_logic(model)
    add_restrictions(model)
    add_approaches(model, probes)
    add_areas(model)
    return model
