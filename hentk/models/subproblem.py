"""The stage-wise model solved once: as an NLP on chosen matches, or by branch and bound."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field

from hentk.models import exchanger
from hentk.models.exchanger import Probe
from hentk.models.solver import Expression
from hentk.models.stagewise import (
    Stagewise,
    add_all,
    add_duties,
    add_floors,
    add_stage_balances,
    annual_cost,
    typical_cost,
)
from hentk.models.superstructure import Duties, Match, Shares, network_from, unit_names
from hentk.network import Design, Network
from hentk.network.rating import FRACTION_TOLERANCE, LIMIT_TOLERANCE, Rating, evaluate
from hentk.network.structure import IDLE
from hentk.problem import Problem
from hentk.runs.settings import Settings

PENALTY = 30.0  # times the objective's scale, for a stream left wholly undone
NO_SHORTFALL = 1e-6  # share of a stream's duty
ROUNDS = 6  # of solving again, after units have vanished or an approach has failed inside one

Places = frozenset[tuple[Match, int]]  # each a match and a period


@dataclass(frozen=True)
class Outcome:
    """A solved structure. It is feasible only if it has a `design`; if not, `short` names the streams left undone.

    `value` is the objective: the rated cost [$/y] by default, and with a penalty added where streams fall short.
    `small` and `thin` are where it breaks the problem's `min_duty` and `min_fraction`.
    """

    duties: dict[Match, tuple[float, ...]]
    shares: Shares
    network: Network
    value: float
    design: Design | None
    short: tuple[str, ...] = ()
    small: Places = frozenset()
    thin: Places = frozenset()

    @property
    def rank(self) -> tuple[bool, float]:
        """Lower is better, and any feasible outcome beats any other."""
        return self.design is None, self.value


@dataclass(frozen=True)
class Subproblem:
    """What stays the same while the matches change.

    `objective` is given each model, with all its blocks, and returns what to minimise; it may add equations. The
    model holds only the matches being tried. `scale` is the objective's rough size, by default that of the annual
    cost. The matches in `keep` stay even with no duty. `names` names the units of particular matches.
    """

    problem: Problem
    settings: Settings
    objective: Callable[[Stagewise], Expression] = annual_cost
    scale: float | None = None
    isothermal: bool = True
    keep: Collection[Match] = ()
    names: Mapping[Match, str] = field(default_factory=dict)

    def solve(
        self, start: Duties, shares: Shares | None = None, *, known: Collection[frozenset[Match]] = ()
    ) -> Outcome | None:
        """The best duties for the matches in `start`, from there; None if the solver fails or time runs out.

        A match whose duty falls to nothing is removed and the rest solved again, free of its approach, unless
        they are a `known` set. One with no duty in some period is bypassed there if its approach is in the way.
        One that breaks a rule for branches and units is held to it, and the rest solved again.
        """
        probes: dict[tuple[Match, int], list[Probe]] = {}
        idle, best = self._idle(start), None
        floors: tuple[Places, Places] = frozenset(), frozenset()
        for _ in range(ROUNDS):
            model = Stagewise(
                self.problem, start, start=start, start_shares=shares, idle=idle, area_method=self.settings.area_method
            )
            solved = self._solve(model, probes, self.settings.remaining(), floors=floors)
            if solved is None:
                break
            outcome, pinches = solved
            best = outcome if best is None or outcome.rank <= best.rank else best
            if pinches:  # that was no network, so the units that it did without may yet be needed
                for place, probe in pinches.items():
                    probes.setdefault(place, []).append(probe)
                continue
            now_idle, vanished = self._idle(outcome.duties), len(outcome.duties) < len(start)
            if outcome.small - floors[0] or outcome.thin - floors[1]:
                floors = floors[0] | outcome.small, floors[1] | outcome.thin
            elif (vanished and frozenset(outcome.duties) in known) or not (vanished or now_idle - idle):
                break
            start, shares, idle = outcome.duties, outcome.shares, idle | now_idle
        return best

    def branch(
        self, matches: Collection[Match], start: Duties | None = None, *, nodes: int = 500, share: float = 1.0
    ) -> Outcome | None:
        """APOPT's branch and bound with a binary on every match, in `nodes` nodes and this `share` of the time left."""
        optional = set(matches) - set(self.keep)
        model = Stagewise(self.problem, matches, optional=optional, start=start, area_method=self.settings.area_method)
        solved = self._solve(model, {}, share * self.settings.remaining(), nodes)
        if solved is None:
            return None
        first = solved[0]  # an integer answer holds its approaches only to the solver's tolerance times DT_up
        again = self.solve(first.duties, first.shares)
        return again if again and (again.design or not first.design) else first

    def _solve(
        self,
        model: Stagewise,
        probes: Mapping[tuple[Match, int], list[Probe]],
        seconds: float,
        nodes: int = 1,
        floors: tuple[Places, Places] = (frozenset(), frozenset()),
    ) -> tuple[Outcome, dict[tuple[Match, int], Probe]] | None:
        problem, scale = self.problem, self.scale or typical_cost(self.problem)
        add_all(model, isothermal=self.isothermal, elastic=True, probes=probes)
        add_floors(model, *floors)
        model.Minimize(self.objective(model) / scale + PENALTY * model.total(model.shortfall.values()))
        solution = model.solve(time_limit=seconds, stop=self.settings.stop, nodes=max(nodes, 2))
        if not solution:
            return None
        duties = dict.fromkeys(self.keep, (0.0,) * len(model.periods)) | model.duties(solution)
        shares = model.shares(solution)
        network = network_from(problem, duties, shares, self.names)
        rating = evaluate(problem, network, self.settings.area_method)
        design = (
            None if rating.faults or rating.breaches else Design(problem, network, self.settings.area_method, rating)
        )
        value = design.tac if design and self.objective is annual_cost else solution.objective * scale
        short = dict.fromkeys(name for (name, _), part in model.shortfall.items() if solution[part] > NO_SHORTFALL)
        matches = {name: match for match, name in unit_names(problem, duties, self.names).items()}
        pinches = {
            (matches[name], p): at for (name, p), at in exchanger.inner_pinches(problem, network, rating).items()
        }
        return Outcome(duties, shares, network, value, design, tuple(short), *self._broken(rating, matches)), pinches

    def _broken(self, rating: Rating, matches: Mapping[str, Match]) -> tuple[Places, Places]:
        """Where a unit is below `min_duty`, at its busiest, and where its branch is below `min_fraction`."""
        rules, small, thin = self.problem.restrictions, set(), set()
        for name, states in rating.states.items():
            duty, busiest = max((state.duty, p) for p, state in enumerate(states))
            if IDLE < duty < (rules.min_duty or 0.0) * (1 - LIMIT_TOLERANCE):
                small.add((matches[name], busiest))
            for p, state in enumerate(states):
                share = min((span.share for span in (state.hot_span, state.cold_span) if span), default=1.0)
                if state.duty > IDLE and share < (rules.min_fraction or 0.0) - FRACTION_TOLERANCE:
                    thin.add((matches[name], p))
        return frozenset(small), frozenset(thin)

    def _idle(self, duties: Duties) -> set[tuple[Match, int]]:
        """The (match, period) with no duty whose approach is at or past its limit."""
        resting = {
            (m, p) for m, each in duties.items() if any(each) or m in self.keep for p, q in enumerate(each) if not q
        }
        if not resting:
            return set()
        model = Stagewise(self.problem, duties, start=duties)
        add_duties(model)
        add_stage_balances(model)
        return {
            place
            for place in resting & model.most.keys()
            if min(exchanger.guessed_gaps(model, *model.both_sides(*place), (0, 1))) < self.problem.emat + 1e-3
        }
