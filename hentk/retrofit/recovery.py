"""The most heat that one structure can recover in one period, by successive linear programming.

With the split fractions fixed and constant Cp this is one LP (Asante and Zhu, 1996). Curved streams and free
fractions make it nonlinear, so it is linearised again inside a trust region. Its shadow prices name the bottleneck.
"""

from collections.abc import Iterable
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from hentk.network.structure import IDLE, Branch, Network, Split, Unit, all_steps, units_on
from hentk.network.walk import Span, Track, running, walk
from hentk.problem import Problem
from hentk.problem.curve import Array
from hentk.trust_region import Step, elastic_step, trials

KELVIN = 100.0  # K that count as one, beside duties as shares of a stream
PENALTY = 30.0  # on a violated condition, against recovery as a share of the largest stream
LEAST_FRACTION = 1e-3  # of a branch with a unit that may work
LEAST_GAP = 0.01  # K, where the problem allows none at all
MET = 1e-6
NUDGE = 1e-7
SEEDS = 2  # of the starts on offer, those that are followed up
TASTE = 12  # steps after which a trial is judged
STEPS = 50
SLIGHT = 0.05  # share of its smaller stream's duty


class Owner(NamedTuple):
    """The unit that a condition is on, if any, and whether it is that unit's approach or a rule on its branch."""

    unit: str = ""
    is_approach: bool = False


class Outcome(NamedTuple):
    """A local optimum: `point` holds scaled duties, then fractions. `prices` is kW per K of approach, by unit."""

    feasible: bool
    merit: float  # scaled recovery, less the penalty
    point: Array
    prices: dict[str, float]
    bypassed: frozenset[str]
    held: frozenset[str]  # the units whose rule on branches holds recovery back

    def rank(self) -> tuple[bool, float]:
        """Higher is better, and any feasible outcome beats any other."""
        return self.feasible, self.merit


class Recovery:
    """The variables and conditions of one period."""

    def __init__(self, problem: Problem, network: Network, period: int, dt_min: float, *, splits: bool) -> None:
        self.problem, self.network, self.period = problem, network, period
        self.tracks = {stream.name: Track(stream) for stream in problem.periods[period].streams}
        self.units = [network.unit(name) for name in running(problem, network, period)]
        self.column = {unit.name: n for n, unit in enumerate(self.units)}
        sizes = [min(self.tracks[name].duty for name in {u.hot, u.cold} & self.tracks.keys()) for u in self.units]
        self.splits = self._splits(network) if splits else []
        branches = [branch for split in self.splits for branch in split.branches]
        self.branch_column = {id(branch): len(sizes) + n for n, branch in enumerate(branches)}
        self.scale = np.array(sizes + [1.0] * len(branches))
        self.lower = np.array([0.0] * len(sizes) + [LEAST_FRACTION * bool(units_on(b.path)) for b in branches])
        recovers = [problem.unit_kind(unit.hot, unit.cold) == "process" for unit in self.units]
        self.gain = self.scale * np.array(recovers + [False] * len(branches))  # kW
        self.least = [max(dt_min if process else problem.emat, LEAST_GAP) for process in recovers]  # K

    def point_of(self, network: Network) -> Array:
        """The duties and fractions of a network with this structure, as a point."""
        branches = [branch for split in self._splits(network) for branch in split.branches] if self.splits else []
        values = [network.unit(u.name).duty[self.period] for u in self.units] + [
            b.fraction[self.period] for b in branches
        ]
        return np.array(values) / self.scale

    def _splits(self, network: Network) -> list[Split]:
        steps = (step for name in self.tracks for step in all_steps(network.paths.get(name, ())))
        return [step for step in steps if isinstance(step, Split)]

    def best(self, seeds: Iterable[Network] = ()) -> Outcome:
        """The best outcome from the plant's own duties and from the most promising `seeds`."""
        forbidden = self.problem.restrictions.forbidden
        shut = frozenset(unit.name for unit in self.units if (unit.hot, unit.cold) in forbidden)
        points = sorted(map(self.point_of, seeds), key=lambda point: -self.gain @ point)[:SEEDS]
        points.append(start := self.point_of(self.network))
        starts = [(point, shut | {name for name, n in self.column.items() if point[n] <= 0}) for point in points]
        if starts[-1][1] != shut:
            starts.append((start, shut))
        best = max((self.solve(*each) for each in starts), key=Outcome.rank)
        # A bypassed unit has no approach to keep, which no linear model can see. It is worth a try where a unit
        # limits recovery and does little for it.
        for _ in self.units:
            slight = {name for name in best.prices if not best.feasible or best.point[self.column[name]] < SLIGHT}
            slight |= best.held
            tried = [
                self.solve(best.point, best.bypassed ^ {name}, TASTE)
                for name in sorted((slight | best.bypassed) - shut)
            ]
            better = max(tried, key=lambda outcome: outcome.merit, default=best)
            if better.merit <= best.merit + MET:
                break
            better = self.solve(better.point, better.bypassed)
            if better.rank() <= best.rank():
                break
            best = better
        best = self._without_small_duties(best)
        idle = frozenset(name for name, duty in self.duties(best).items() if duty <= IDLE)
        if self.splits and idle - best.bypassed:  # so that their branches may be shut
            best = max(self.solve(best.point, best.bypassed | idle), best, key=Outcome.rank)
        return best

    def _without_small_duties(self, best: Outcome) -> Outcome:
        """The outcome with each unit below `min_duty` either bypassed or raised to it, whichever recovers more."""
        least = self.problem.restrictions.min_duty or 0.0
        for _ in self.units:
            duties = self.duties(best)
            if not (small := [name for name, duty in duties.items() if IDLE < duty < least * (1 - MET)]):
                break
            name = min(small, key=duties.__getitem__)
            shut = self.solve(best.point, best.bypassed | {name})
            self.lower[self.column[name]] = least / self.scale[self.column[name]]
            best = max(shut, self.solve(best.point, best.bypassed), key=Outcome.rank)
            self.lower[self.column[name]] *= best is not shut
        return best

    def solve(self, point: Array, bypassed: frozenset[str], steps: int = STEPS) -> Outcome:
        """The local optimum from `point`, with these units shut; or as near as these `steps` come."""
        upper = np.array([10.0 * (u.name not in bypassed) for u in self.units] + [1.0] * len(self.branch_column))
        lower = np.minimum(self.lower, upper)
        for branch in (branch for split in self.splits for branch in split.branches):
            lower[self.branch_column[id(branch)]] *= not bypassed.issuperset(units_on(branch.path))
        climb = _Climb(self, np.clip(point, lower, upper), (lower, upper), bypassed)
        for _ in islice(trials(climb, MET / 10), steps):
            pass
        return Outcome(climb.violation < MET, climb.merit, climb.point, climb.prices, bypassed, climb.held)

    def duties(self, outcome: Outcome) -> dict[str, float]:
        """Each unit's duty [kW]."""
        values = np.where(outcome.point > 1e-9, outcome.point, 0.0) * self.scale
        return dict(zip(self.column, values.tolist(), strict=False))

    def fraction(self, outcome: Outcome, split: Split, branch: Branch) -> float:
        """A branch's share of its split."""
        if id(branch) not in self.branch_column:
            return branch.fraction[self.period]
        total = sum(outcome.point[self.branch_column[id(each)]] for each in split.branches)
        return float(outcome.point[self.branch_column[id(branch)]] / total)

    def conditions(self, points: Array, bypassed: frozenset[str]) -> tuple[Array, list[Owner]]:
        """For each row of points: all that must not be negative, and whose condition each one is."""
        values = points * self.scale
        spans: dict[tuple[str, str], Any] = {}

        def fraction(branch: Branch) -> Array | float:
            column = self.branch_column.get(id(branch))
            return branch.fraction[self.period] if column is None else values[:, column]

        def duty(name: str, heat: Array, share: Array) -> Array:
            return values[:, self.column[name]] if name in self.column else 0 * heat

        balances = [sum(map(fraction, split.branches)) - np.ones(len(points)) for split in self.splits]
        gaps: list[Array] = []
        owners: list[Owner] = []
        for stream, track in self.tracks.items():
            path = self.network.paths.get(stream, ())
            walked = walk(path, duty, fraction, track.stepped, np.zeros(len(points)))
            spans |= {(stream, name): (a[:, None], (b - a)[:, None]) for name, (a, b, _) in walked.spans.items()}
            if track.stream.soft:
                gaps.append((1 - walked.heat / track.duty)[:, None])
                owners.append(Owner())
            else:
                balances.append(walked.heat / track.duty - 1)
            for name in (name for name in walked.spans if name in self.column and name not in bypassed):
                rules = self._branch_rules(track, walked.spans[name])
                gaps += [(rule + np.zeros(len(points)))[:, None] for rule in rules]
                owners += [Owner(name)] * len(rules)
            if not track.stream.curve.last_slope:  # no branch can give more than its latent heat
                gaps += [1 - np.add(*spans[stream, name]) / track.duty for name in units_on(path)]
                owners += [Owner()] * len(units_on(path))
        for unit in (unit for unit in self.units if unit.name not in bypassed):
            gaps.append(self._gaps(unit, spans, len(points)))
            owners += [Owner(unit.name, is_approach=True)] * gaps[-1].shape[1]
        rest = [*balances, *(-balance for balance in balances)]
        for name in self.problem.utility_by_name:
            if (limit := self.problem.utility(name, self.period).limit) is not None:
                own = [n for n, unit in enumerate(self.units) if name in (unit.hot, unit.cold)]
                rest.append((limit - values[:, own].sum(axis=1)) / max(limit, 1.0))
        return np.hstack([*gaps, *(each[:, None] for each in rest)]), owners + [Owner()] * len(rest)

    def _branch_rules(self, track: Track, span: Span) -> list[Any]:
        """What is in hand of the minimum flow and the maximum overshoot, for a working unit that is on a branch."""
        rules, slope = self.problem.restrictions, abs(track.stream.curve.last_slope)
        if not isinstance(span.share, np.ndarray) and span.share == 1:
            return []
        found = [span.share - rules.min_fraction] if rules.min_fraction else []
        if (most := rules.overshoot_limit(track.stream)) is not None and slope:
            found.append((most - (span.end - track.duty) * slope) / KELVIN)
        return found

    def _gaps(self, unit: Unit, spans: dict[tuple[str, str], tuple[Array, Array]], count: int) -> Array:
        """The approach in hand at both ends of a unit and at every corner of its streams that lies inside."""
        places = [np.tile([0.0, 1.0], (count, 1))]
        for name in (unit.hot, unit.cold):
            if name in self.tracks:
                start, length = spans[name, unit.name]
                progress = np.clip((self.tracks[name].corners[1:-1] - start) / np.maximum(length, 1e-9), 0, 1)
                places.append(progress if name == unit.hot else 1 - progress)
        positions = np.hstack(places)

        def side(name: str, progress: Array) -> Array:
            if name in self.problem.utility_by_name:
                utility = self.problem.utility(name, self.period)
                outlet = utility.t_supply if utility.has_free_outlet else utility.t_target
                return utility.t_supply + progress * (outlet - utility.t_supply)
            start, length = spans[name, unit.name]
            return self.tracks[name].temperature(start + progress * length)

        gaps = side(unit.hot, positions) - side(unit.cold, 1 - positions) - self.least[self.column[unit.name]]
        inside = (positions > 0) & (positions < 1)  # a corner outside would only repeat an end
        inside[:, :2] = True
        return np.where(inside[:1], gaps, KELVIN**2) / KELVIN


class _Climb:
    """One trust-region search for more recovery, with the `bypassed` units shut."""

    def __init__(self, model: Recovery, point: Array, bounds: tuple[Array, Array], bypassed: frozenset[str]) -> None:
        self._model, self.point, (self._lower, self._upper), self._bypassed = model, point, bounds, bypassed
        self._radius, self._size = 0.25, max(model.gain.max(), 1e-9)
        self.prices: dict[str, float] = {}
        self.held: frozenset[str] = frozenset()

    @property
    def merit(self) -> float:
        return float(self._model.gain @ self.point / self._size - PENALTY * self.violation)

    def linearise(self) -> bool:
        points = np.vstack([self.point, self.point + NUDGE * np.eye(len(self.point))])
        values, self._owners = self._model.conditions(points, self._bypassed)
        self._values, self._slopes, self.violation = values[0], (values[1:] - values[0]).T / NUDGE, -values[0].min()
        return True

    def propose(self) -> Step | None:
        model, radius = self._model, self._radius
        box = np.maximum(self._lower - self.point, -radius), np.minimum(self._upper - self.point, radius)
        if not (found := elastic_step(-model.gain / self._size, self._values, self._slopes, box, PENALTY)):
            return None
        self._binding, self.prices = [row for row, price in found.prices.items() if price > 10 * MET], {}
        self.held = frozenset(o.unit for row in self._binding if (o := self._owners[row]).unit and not o.is_approach)
        for row in self._binding:
            owner, is_approach = self._owners[row]
            if is_approach:
                self.prices[owner] = self.prices.get(owner, 0.0) + float(found.prices[row] * self._size / KELVIN)
        return Step(found.changes, PENALTY * self.violation - found.cost)

    def take(self, step: Step) -> float:
        trial, left = self._restored(self.point + step.changes)
        gained = float(self._model.gain @ (trial - self.point) / self._size - PENALTY * (left - self.violation))
        if gained > 0:
            self.point, self.violation = trial, left
        return gained

    def resize(self, step: Step, gained: float) -> bool:
        factor = 2 if gained > 0.6 * step.gain else 1 if gained > 0.1 * step.gain else 0.3
        self._radius = min(self._radius * factor, 0.5)
        return self._radius >= MET / 10

    def _restored(self, point: Array) -> tuple[Array, float]:
        """A point drawn back on to the binding conditions, lest their curvature keep steps tiny; and its violation."""
        model = self._model
        free = (point > self._lower + MET) & (point < self._upper - MET)
        values = model.conditions(point[None], self._bypassed)[0][0]
        for _ in range(3):
            if values.min() > -MET / 1000:
                break
            rows = np.union1d(self._binding, np.flatnonzero(values < 0)).astype(int)
            trial = point.copy()
            trial[free] -= np.linalg.lstsq(self._slopes[rows][:, free], values[rows], rcond=1e-6)[0]
            trial = np.clip(trial, self._lower, self._upper)
            after = model.conditions(trial[None], self._bypassed)[0][0]
            if after.min() <= values.min():
                break
            point, values = trial, after
        return point, float(-values.min())
