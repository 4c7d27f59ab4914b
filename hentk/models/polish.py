"""The best duties and split fractions for a network of any shape, whose structure stays as it is."""

import dataclasses
import math
import time
from collections.abc import Mapping, Sequence
from threading import Event

from hentk.models import exchanger
from hentk.models.curves import temperature
from hentk.models.exchanger import Probe, Side
from hentk.models.solver import Expression, Model, Solution, SolverError, SolverUnavailableError
from hentk.models.stagewise import CLEARANCE, LEAST_SHARE, NO_DUTY, REQUIRED_DUTY, furthest_heat
from hentk.network import Branch, Design, Network, Split, TemperatureStep, Unit
from hentk.network.rating import Rating, after_step, evaluate, utility_of
from hentk.network.structure import IDLE, Step, units_on
from hentk.problem import Problem, Stream

ROUNDS = 6  # of solving again, after units have vanished or an approach has failed inside one
WORTHWHILE = 1e-9  # share of the cost
SLACK = 1e-8  # share of a stream's duty; without it, two streams that close each other give one equation twice


def polish(design: Design, time_limit: float = math.inf, *, stop: Event | None = None) -> Design | None:
    """A cheaper design of the same structure, rated afresh; None if there is none within `time_limit` [s].

    Branches may hold units in series or split again, and mix at any temperatures. A unit whose duty falls to nothing
    is removed, unless it exists already. F_T, the numbers of shells and the utilities' outlets are held at
    their first values, and the rating judges the rest. The result keeps the design's method.
    Raises SolverUnavailableError where APOPT cannot start; a crash of the solver just ends the polish.
    """
    deadline = time.monotonic() + time_limit
    problem, network, rating, best = design.problem, design.network, design.rating, design
    probes: dict[tuple[str, int], list[Probe]] = {}
    for _ in range(ROUNDS):
        if time.monotonic() >= deadline:
            break
        model = _Fixed(problem, network, rating)
        model.build(design.area_method, probes, abs(design.tac) or 1.0)
        try:
            solution = model.solve(time_limit=deadline - time.monotonic(), stop=stop)
        except SolverUnavailableError:
            raise
        except SolverError:
            break
        if not solution.values or not all(map(math.isfinite, solution.values.values())):
            break
        solved = model.network_in(solution)  # even an unfinished solve's last point may pass the rating
        rated = evaluate(problem, solved, design.area_method)
        if rated.faults or rated.breaches:
            if not (pinches := exchanger.inner_pinches(problem, solved, rated)):
                break
            for place, probe in pinches.items():
                probes.setdefault(place, []).append(probe)
            continue
        found = dataclasses.replace(design, network=solved, rating=rated)
        best = found if found.tac < best.tac - WORTHWHILE * abs(best.tac) else best
        if len(solved.units) == len(network.units):
            break
        network, rating = solved, rated
    return None if best is design else best


class _Fixed(Model):
    """The NLP of one network, which walks each stream's path just as the rating does."""

    def __init__(self, problem: Problem, network: Network, rating: Rating) -> None:
        super().__init__()
        self.problem, self.network, self.rating = problem, network, rating
        self.duty: dict[tuple[str, int], Expression] = {}  # kW, by unit and period; missing where it stays bypassed
        self.most: dict[tuple[str, int], float] = {}  # kW
        self.sides: dict[tuple[str, str, int], Side] = {}
        self.fractions: dict[tuple[int, int], list[Expression]] = {}  # by a split's id and period

    def build(self, area_method: str, probes: Mapping[tuple[str, int], Sequence[Probe]], scale: float) -> None:
        for p, period in enumerate(self.problem.periods):
            for unit in self.network.units:
                self._add_duty(unit, p)
            for stream in period.streams:
                heat = self._walk(stream, self.network.paths.get(stream.name, ()), 0.0, 0.0, 1.0, p)
                undone = max(self.rating.shortfalls[p][stream.name] / stream.duty, 0.0) if stream.soft else 0.0
                self.equal(heat / stream.duty, 1 + self.Var(-undone, lb=-1 if stream.soft else -SLACK, ub=SLACK))
            self._add_limits(p)
        if minimum := self.problem.restrictions.min_duty:
            for unit in self.network.units:
                if (place := (unit.name, unit.duty.index(max(unit.duty)))) in self.duty and max(unit.duty) > IDLE:
                    self.at_least(self.duty[place] / self.most[place], min(CLEARANCE * minimum / self.most[place], 1.0))
        for pair in self.problem.restrictions.required:
            places = [place for place in self.duty if (u := self.network.by_name[place[0]]) and (u.hot, u.cold) == pair]
            self.at_least(self.total(self.duty[place] / self.most[place] for place in places), REQUIRED_DUTY)
        self.Minimize(self.total(self._cost(unit, area_method, probes) for unit in self.network.units) / scale)

    def _bought(self, unit: Unit, p: int) -> Expression:
        """What is paid for [kW] of a heater's or cooler's utility, at the outlet that it has."""
        state = self.rating.states[unit.name][p]
        return self.duty[unit.name, p] * (state.bought / state.duty if state.duty > IDLE else 1.0)

    def _add_limits(self, p: int) -> None:
        for name in self.problem.utility_by_name:
            if (limit := self.problem.utility(name, p).limit) is not None:
                own = (u for u in self.network.units if name in (u.hot, u.cold) and (u.name, p) in self.duty)
                scale = limit or 1.0
                self.at_least(limit / scale, self.total(self._bought(unit, p) for unit in own) / scale)

    def _add_duty(self, unit: Unit, p: int) -> None:
        """A bypassed unit may start to work if it has flow on both sides, and room in its approach."""
        state = self.rating.states[unit.name][p]
        thinnest = max(LEAST_SHARE, self.problem.restrictions.min_fraction or 0.0)
        flowing = all(span is None or span.share > thinnest for span in (state.hot_span, state.cold_span))
        if (utility := utility_of(self.problem, unit, p)) and utility.has_free_outlet:
            flowing = False  # an idle unit has no outlet to hold
        room = min(state.hot_in - state.cold_out, state.hot_out - state.cold_in) > self.problem.emat + 1e-3
        if state.duty > IDLE or (flowing and room):
            streams = self.problem.periods[p].by_name
            self.most[unit.name, p] = most = min(
                streams[name].duty for name in (unit.hot, unit.cold) if name in streams
            )
            self.duty[unit.name, p] = self.named(most * self.Var(state.duty / most, lb=0, ub=2))

    def _walk(
        self, stream: Stream, path: Sequence[Step], heat: Expression, guess: float, share: Expression, p: int
    ) -> Expression:
        """Add the balances along a path, and return the heat [kW on the whole stream's curve] at its end."""
        for step in path:
            if isinstance(step, TemperatureStep):
                heat, guess = self._stepped(stream, step, heat, guess), after_step(stream.curve, guess, step)
                continue
            working = [name for name in units_on([step]) if (name, p) in self.duty]
            if not working:
                continue
            spans = [self._span(name, stream, p) for name in working]
            if isinstance(step, Split):
                for branch, fraction in zip(step.branches, self._fractions(step, p), strict=True):
                    outlet = self._walk(stream, branch.path, heat, guess, self.named(share * fraction), p)
                    if math.isfinite(furthest := furthest_heat(self.problem, stream)):
                        self.at_least(furthest / stream.duty, outlet / stream.duty)
                    minimum = self.problem.restrictions.min_fraction
                    if minimum and any((name, p) in self.duty for name in units_on(branch.path)):
                        self.at_least(share * fraction, CLEARANCE * minimum)
            after = self.named(heat + self.total(self.duty[name, p] for name in working) / share)
            if isinstance(step, str):
                self.sides[step, stream.name, p] = Side(stream, heat, after, spans[0])
            # The guess matters only to temperature steps, which are never on a branch.
            heat, guess = after, guess + sum(self.network.by_name[name].duty[p] for name in working)
        return heat

    def _span(self, name: str, stream: Stream, p: int) -> tuple[float, float]:
        state = self.rating.states[name][p]
        span = state.hot_span if stream.is_hot else state.cold_span
        return (span.start, span.end) if span else (0.0, 0.0)

    def _stepped(self, stream: Stream, step: TemperatureStep, heat: Expression, guess: float) -> Expression:
        curve = stream.curve
        if not step.change or not curve.direction:
            return heat
        after = self.named(curve.duty * self.Var(after_step(curve, guess, step) / curve.duty))
        self.equal(
            (temperature(self, curve, after) - temperature(self, curve, heat)) / exchanger.GAP_SCALE,
            step.change / exchanger.GAP_SCALE,
        )
        return after

    def _fractions(self, split: Split, p: int) -> list[Expression]:
        """Σ f = 1. A branch with no unit at work may close."""
        fractions = []
        for branch in split.branches:
            least = LEAST_SHARE if any((name, p) in self.duty for name in units_on(branch.path)) else 0.0
            fractions.append(self.Var(max(branch.fraction[p], least), lb=least, ub=1))
        self.equal(self.total(fractions), 1)
        self.fractions[id(split), p] = fractions
        return fractions

    def _cost(self, unit: Unit, area_method: str, probes: Mapping[tuple[str, int], Sequence[Probe]]) -> Expression:
        """Add a unit's approaches and area, and return its yearly cost [$/y], less the fixed part."""
        problem, areas, bought = self.problem, [], []
        for p, state in enumerate(self.rating.states[unit.name]):
            if (unit.name, p) not in self.duty:
                continue
            hot, cold = (
                self.sides.get((unit.name, name, p)) or Side(problem.utility(name, p).replace(t_target=outlet))
                for name, outlet in ((unit.hot, state.hot_out), (unit.cold, state.cold_out))
            )
            gaps = exchanger.approaches(self, hot, cold, problem.emat, area_method, probes.get((unit.name, p), ()))
            u = state.u * state.correction
            areas.append(self.named(exchanger.area(self.duty[unit.name, p], u, gaps, area_method)))
            bought.append(problem.weights[p] * problem.price(unit.hot, unit.cold, p) * self._bought(unit, p))
        law, typical = problem.cost_law(unit.hot, unit.cold), self.rating.area(unit.name) or 1.0
        area = exchanger.largest(self, areas, typical, typical)
        if problem.shells and unit.shells:
            law = dataclasses.replace(law, area=law.area * unit.shells ** (1 - law.exponent))
            if problem.shells.max_area and unit.installed_area is None:
                self.at_least(unit.shells * problem.shells.max_area / typical, area / typical)
        return self.named(self.total(bought) + law.annual_factor * exchanger.area_cost(law, area, typical))

    def network_in(self, solution: Solution) -> Network:
        """The network with a solution's duties and fractions, less the new units that it leaves with no duty."""

        def duty(place: tuple[str, int]) -> float:
            found = solution[self.duty.get(place, 0.0)]
            return found if found > NO_DUTY * self.most.get(place, 0.0) else 0.0

        periods = range(len(self.problem.periods))
        units = [unit.replace(duty=[duty((unit.name, p)) for p in periods]) for unit in self.network.units]
        units = [unit for unit in units if any(unit.duty) or unit.installed_area is not None]
        kept = {unit.name for unit in units}
        paths = {name: self._path_in(solution, path, kept) for name, path in self.network.paths.items()}
        return self.network.replace(units=units, paths=paths)

    def _path_in(self, solution: Solution, path: Sequence[Step], kept: set[str]) -> list[Step]:
        steps: list[Step] = []
        for step in path:
            if isinstance(step, Split):
                steps += self._split_in(solution, step, kept)
            elif isinstance(step, TemperatureStep) or step in kept:
                steps.append(step)
        return steps

    def _split_in(self, solution: Solution, split: Split, kept: set[str]) -> list[Step]:
        """A split without its empty branches: their flow only ever makes the other branches' areas larger."""
        paths = {at: steps for at, b in enumerate(split.branches) if (steps := self._path_in(solution, b.path, kept))}
        if len(paths) <= 1:
            return next(iter(paths.values()), [])
        by_period = []
        for p in range(len(self.problem.periods)):
            fractions = self.fractions.get((id(split), p), [branch.fraction[p] for branch in split.branches])
            flows = [max(solution[fractions[at]], 0.0) for at in paths]
            by_period.append([flow / sum(flows) if sum(flows) else 1 / len(flows) for flow in flows])
        return [Split(Branch(f, steps) for f, steps in zip(zip(*by_period, strict=True), paths.values(), strict=True))]
