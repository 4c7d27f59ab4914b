"""An automatic MER design: the pinch design method with remaining-problem analysis, splits included."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hentk.errors import InfeasibleError, InputError
from hentk.network import Branch, Design, Network, Split, Unit
from hentk.network.design import rate_strictly
from hentk.network.rating import evaluate
from hentk.network.shells import with_shells
from hentk.network.structure import Step
from hentk.pinch_design.region import Move, Region, Walk
from hentk.pinch_design.relaxation import topped_up, within_rules
from hentk.pinch_design.routes import without_units
from hentk.problem import Problem, Stream, Utility, defaults
from hentk.problem.curve import Array
from hentk.problem.support import PRICES, RULES, SEARCH_HINT, refuse_terms
from hentk.runs.run import Run
from hentk.runs.settings import Settings
from hentk.targeting.cascade import shift
from hentk.targeting.intervals import ZERO, checked_dt_min, regions_between
from hentk.targeting.utilities import Placement, cheapest_duties, place_utilities, priced_utilities, with_unit_utilities

PASSES, TESTS = 24, 6000  # a region gets so many passes, or fewer if they test so many moves; `effort` sets the passes
MAX_STREAMS = 100
TERMS = (*RULES, *PRICES, "limit", "soft", "shells")
RESERVE = 0.003  # s for each stream, kept back to build and rate the network
OUT_OF_TIME = "the pinch method was cut short before it had a design: allow more time, or try the method 'auto'"
LOST = 2e-5  # share of a stream's duty
SLIVER = 1e-7  # share of a stream's duty: a smaller unit is rounding, and the stream meets its target without it


class Piece(NamedTuple):
    """A stream's heat from `low` to `high` [kW] above its cold end, set aside for `utility` if there is one."""

    row: int
    low: float
    high: float
    utility: int | None = None


@dataclass(frozen=True)
class Plan:
    """The streams cut into pieces, and the utility `duties` [kW] that balance the pieces not set aside."""

    pieces: list[Piece]
    duties: Array
    cost: float


def _widened(problem: Problem, dt_min: float) -> Problem:
    """A side's own contribution may widen its approach, but the rating allows none below the minimum."""

    def own(side: Stream | Utility) -> float | None:
        return None if side.dt_contribution is None else max(side.dt_contribution, dt_min / 2)

    sides: list[Stream | Utility] = [*problem.streams, *problem.utilities]
    if all(own(side) == side.dt_contribution for side in sides):
        return problem
    streams = [stream.replace(dt_contribution=own(stream)) for stream in problem.streams]
    return problem.replace(streams=streams, utilities=[u.replace(dt_contribution=own(u)) for u in problem.utilities])


def _settled(problem: Problem, dt_min: float) -> Problem | None:
    """The problem that is planned for: carbon is in its prices, and its soft streams end where they stop helping."""
    problem = _widened(problem, dt_min)
    soft = any(stream.soft for stream in problem.streams)
    if not (streams := place_utilities(problem, dt_min=dt_min).process_streams if soft else problem.streams):
        return None
    rules = problem.restrictions.among({*(stream.name for stream in streams), *problem.utility_by_name})
    return Problem(streams, priced_utilities(problem), emat=problem.emat, restrictions=rules)


class Planner:
    """Chooses the utilities' duties so that any order of matches can use them.

    A utility runs from supply to target in every unit, so one whose temperature changes is sure to serve a stream
    only where its outlet could. It is treated as standing at that outlet. Where that costs more than the target, a
    stream's stretch within the utility's range is set aside for one unit, which always fits.
    """

    def __init__(self, problem: Problem, dt_min: float) -> None:
        self.problem, self.dt_min, self.count = problem, dt_min, len(problem.streams)
        flat = [utility.replace(t_supply=utility.t_target) for utility in problem.utilities]
        self.table = with_unit_utilities(problem.streams, [*flat, *problem.utilities], dt_min)
        self.shares, self.true_shares = np.split(self.table.below[self.count :], 2)

    def plan(self, set_aside: list[Piece]) -> Plan | None:
        """The cheapest plan that sets these pieces aside, if there is one."""
        pieces, below = [], self.table.below
        for row in range(self.count):
            own = sorted(piece for piece in set_aside if piece.row == row)
            ends = [0.0, *(end for piece in own for end in piece[1:3]), below[row, -1]]
            if min(np.diff(ends)) < 0:
                return None
            pieces += [Piece(row, low, high) for low, high in zip(ends[::2], ends[1::2], strict=True) if high > low]
        deficit = np.zeros(below.shape[1])
        for row, low, high, _ in pieces:
            deficit -= self.table.signs[row] * (np.clip(below[row], low, high) - low)
        utilities = []
        for index, utility in enumerate(self.problem.utilities):
            taken = sum(piece.high - piece.low for piece in set_aside if piece.utility == index)
            if utility.limit is not None and taken > utility.limit:
                return None
            utilities.append(utility if utility.limit is None else utility.replace(limit=utility.limit - taken))
        duties = cheapest_duties(deficit, self.shares, utilities)
        if duties is None:
            return None
        prices = [utility.price or 0.0 for utility in self.problem.utilities]
        cost = duties @ prices + sum(prices[piece.utility or 0] * (piece.high - piece.low) for piece in set_aside)
        return Plan(pieces + set_aside, duties, float(cost))

    def candidates(self) -> list[Piece]:
        """For each utility with a range, the stretch of each stream that enters that range from outside."""
        found = []
        for index, (utility, shares) in enumerate(zip(self.problem.utilities, self.true_shares, strict=True)):
            if utility.t_supply != utility.t_target:
                first, last = np.flatnonzero(shares > 0)[0] - 1, np.flatnonzero(shares < 1)[-1] + 1
                for row, stream in enumerate(self.problem.streams):
                    low, high = self.table.below[row, [first, last]].tolist()
                    outlet = self.table.temperatures[first if utility.is_hot else last]
                    inlet = stream.t_supply + shift(self.table.streams[row], self.dt_min)
                    if (
                        stream.is_hot != utility.is_hot
                        and high > low
                        and self.table.signs[row] * (inlet - outlet) >= -1e-9
                    ):
                        found.append(Piece(row, low, high, index))
        return found

    def best(self, target: float) -> Plan:
        """Set pieces aside, or take them back, one at a time while that lowers the cost towards `target` [$/y]."""
        slack, options = 1e-7 * max(abs(target), 1.0), self.candidates()
        best = self.plan([])
        if best and best.cost <= target + slack:
            return best
        for chosen in (options, []):
            current, improved = self.plan(chosen), True
            while improved:
                improved = False
                for option in options:
                    taking_back = option in chosen
                    changed = [each for each in chosen if each != option] if taking_back else [*chosen, option]
                    trial = self.plan(changed)
                    if trial and (not current or trial.cost < current.cost + (slack / 100 if taking_back else -slack)):
                        current, chosen, improved = trial, changed, True
            if current and (not best or current.cost < best.cost - slack):
                best = current
            if best and best.cost <= target + slack:
                break
        if not best:
            raise InfeasibleError(
                "the pinch method found no way to use the utilities, each of which must run from its supply to its "
                "target temperature in every unit; try the method 'auto', or give a utility a narrower range"
            )
        return best


class Builder:
    """Designs each region of a plan, and gathers the units and the streams' paths."""

    def __init__(self, planner: Planner, plan: Plan) -> None:
        self.problem = problem = planner.problem
        count, used = planner.count, np.flatnonzero(plan.duties).tolist()
        self.names = [*problem.periods[0].by_name, *problem.utility_by_name]
        self.set_aside = [piece for piece in plan.pieces if piece.utility is not None]
        self.pieces = [piece for piece in plan.pieces if piece.utility is None]
        self.pieces += [Piece(count + index, 0.0, plan.duties[index]) for index in used]
        self.rows = np.array([piece.row for piece in self.pieces], dtype=int)
        self.below = planner.table.below[self.rows]
        self.below[self.rows >= count] *= plan.duties[used, None]
        self.hot = planner.table.signs[self.rows] > 0
        ends = np.array([piece[1:3] for piece in self.pieces]).reshape(-1, 2)
        self.held = np.clip(self.below, ends[:, :1], ends[:, 1:])
        self.units: list[Unit] = []
        self.steps: dict[str, list[tuple[float, Step]]] = defaultdict(list)  # each with its middle [kW] on the stream

    def regions(self) -> list[tuple[int, int]]:
        """The nodes between which no heat needs to leave."""
        heat = self.held - self.held[:, :1]
        return regions_between(np.where(self.hot, -1, 1) @ heat < ZERO * heat[:, -1].sum() / 10, heat)

    def region(self, first: int, last: int, upside_down: bool) -> tuple[Region, list[int]]:
        """A region ready to walk, and the pieces that are in it."""
        low, high = self.held[:, first], self.held[:, last]
        inside = np.flatnonzero(high - low > ZERO * (high - low).sum())
        below, low, high = self.below[inside, first : last + 1], low[inside], high[inside]
        if upside_down:
            below, low, high = -below[:, ::-1], -high, -low
        names, limits = [self.names[row] for row in self.rows[inside]], self.problem.restrictions
        is_utility = self.rows[inside] >= len(self.problem.streams)
        barred = np.array([[(a, b) in limits.forbidden or (b, a) in limits.forbidden for b in names] for a in names])
        by_name = self.problem.periods[0].by_name
        branches = np.array([(name in by_name and limits.branch_limit(by_name[name])) or math.inf for name in names])
        allowed = ~barred & ~np.outer(is_utility, is_utility)
        return Region(below, low, high, self.hot[inside] != upside_down, is_utility, allowed, branches), inside.tolist()

    def _unit(self, pair: Sequence[str], duty: float) -> str:
        hot, cold = pair
        self.units.append(Unit(str(len(self.units)), hot, cold, duty))
        return self.units[-1].name

    def add(self, moves: list[Move], inside: list[int], upside_down: bool) -> None:
        """Turn a region's moves into units and steps."""
        names, sign = [self.names[row] for row in self.rows[inside]], -1 if upside_down else 1
        for duties, branchings in moves:
            units = {pair: self._unit([names[row] for row in pair[::sign]], duty) for pair, duty in duties.items()}
            for row, (start, shares) in branchings.items():
                branches = [Branch(share, [units[pair]]) for pair, share in shares.items()]
                middle = sign * (start + sum(duties[pair] for pair in shares) / 2)
                self.steps[names[row]].append((middle, Split(branches) if len(branches) > 1 else branches[0].path[0]))

    def finish(self, walk: Walk, inside: list[int], upside_down: bool) -> None:
        """Take the moves of a pass that was cut short, and leave what remains to the hottest and coldest utilities."""
        self.add(walk.moves, inside, upside_down)
        for row, front, high in zip(self.rows[inside], walk.front, walk.region.high, strict=True):
            if row < len(self.problem.streams) and high - front > 20 * walk.trace:
                stream, sign = self.problem.streams[row], -1 if upside_down else 1
                able = [(u.t_supply, u.name) for u in self.problem.utilities if u.is_hot != stream.is_hot]
                if not able:
                    raise InfeasibleError(OUT_OF_TIME)
                pair = (stream.name, min(able)[1]) if stream.is_hot else (max(able)[1], stream.name)
                self.steps[stream.name].append((sign * (front + high) / 2, self._unit(pair, float(high - front))))

    def network(self) -> Network:
        """The whole network, with neighbouring units between the same two streams made one."""
        for row, low, high, index in self.set_aside:
            stream, utility = self.problem.streams[row], self.problem.utilities[index or 0]
            pair = (stream.name, utility.name) if stream.is_hot else (utility.name, stream.name)
            self.steps[stream.name].append(((low + high) / 2, self._unit(pair, high - low)))
        paths = {
            stream.name: [
                step for _, step in sorted(self.steps[stream.name], key=lambda x: x[0], reverse=stream.is_hot)
            ]
            for stream in self.problem.streams
        }
        duties = {stream.name: stream.duty for stream in self.problem.streams}
        smaller = {u.name: min(duties.get(u.hot, math.inf), duties.get(u.cold, math.inf)) for u in self.units}
        slivers = {unit.name for unit in self.units if unit.duty[0] < SLIVER * smaller[unit.name]}
        return _renamed(self.problem, _merged(without_units(Network(self.units, paths), slivers)))


def _merged(network: Network) -> Network:
    neighbours = {name: list(pairwise(path)) for name, path in network.paths.items()}
    for name, pairs in neighbours.items():
        for first, second in pairs:
            if isinstance(first, str) and isinstance(second, str):
                a, b = network.unit(first), network.unit(second)
                other = a.cold if a.hot == name else a.hot
                if (a.hot, a.cold) == (b.hot, b.cold) and (second, first) in neighbours.get(other, [(second, first)]):
                    units = [a.replace(duty=a.duty[0] + b.duty[0]) if unit is a else unit for unit in network.units]
                    return _merged(without_units(network.replace(units=units), {second}))
    return network


def _renamed(problem: Problem, network: Network) -> Network:
    names, counts = {}, dict.fromkeys(("E", "HU", "CU"), 0)
    for unit in network.units:
        prefix = {"process": "E", "heater": "HU", "cooler": "CU"}[problem.unit_kind(unit.hot, unit.cold)]
        counts[prefix] += 1
        names[unit.name] = f"{prefix}{counts[prefix]}"

    def step(old: Step) -> Step:
        if isinstance(old, Split):
            return Split(Branch(branch.fraction, map(step, branch.path)) for branch in old.branches)
        return names[old] if isinstance(old, str) else old

    units = [unit.replace(name=names[unit.name]) for unit in network.units]
    return Network(units, {name: [step(old) for old in path] for name, path in network.paths.items()})


class Passes:
    """Passes through one region. The best breaks fewest rules, then has fewest units, then fewest branches."""

    def __init__(self, builder: Builder, first: int, last: int, run: Run) -> None:
        self._builder, self._run, self._random = builder, run, np.random.default_rng([run.settings.seed, first])
        heat = builder.held[:, last] - builder.held[:, first]
        cooling = heat[(builder.rows >= len(builder.problem.streams)) & ~builder.hot].sum()
        self._from_top = bool(cooling > 0)  # where its pinch is
        self._views = {flip: builder.region(first, last, flip) for flip in (False, True)}
        self._number = self._tests = 0
        self._latest = Walk(self._views[False][0], self._random, 0.0, run.check), False
        self.best: tuple[tuple[int, int, int], list[Move], bool] | None = None
        self.done = False

    def another(self) -> None:
        """Make the next pass. Every third starts from the region's other end."""
        effort, streams, best = self._run.settings.effort, len(self._views[False][1]), self.best
        flip, passes = self._from_top != (self._number % 3 == 2), effort or PASSES
        walk = Walk(self._views[flip][0], self._random, self._number / passes * 0.6, self._run.check)
        self._latest = walk, flip
        if (moves := walk.run(best[0][1] if best and not best[0][0] else 20 + 3 * streams**2)) is not None:
            units = sum(len(move.duties) for move in moves)
            rules = self._builder.problem.restrictions
            small = sum(duty < (rules.min_duty or 0) for move in moves for duty in move.duties.values())
            splits = (
                split for move in moves for row, split in move.branchings.items() if not walk.region.is_utility[row]
            )
            thin = sum(share < (rules.min_fraction or 0) for split in splits for share in split.shares.values())
            score = (small + thin, units, sum(2 * len(move.duties) - len(move.branchings) for move in moves))
            self.best = best = (score, moves, flip) if not best or score < best[0] else best
        self._number, self._tests = self._number + 1, self._tests + walk.tests
        enough = best is not None and (best[0] <= (0, streams - 1, 0) or (self._tests > TESTS and not effort))
        self.done = enough or self._number == passes
        if self.done and not best:
            rules = self._builder.problem.restrictions
            within = "" if not rules.forbidden and not rules.max_branches else " within the restrictions"
            raise InfeasibleError(f"the pinch method found no MER design{within}; try the method 'auto'")

    def build(self) -> None:
        """Hand the builder the best pass, or else the one that was cut short."""
        if self.best:
            self._builder.add(self.best[1], self._views[self.best[2]][1], self.best[2])
        else:
            walk, flip = self._latest
            self._builder.finish(walk, self._views[flip][1], flip)


def _network(planner: Planner, plan: Plan, run: Run) -> tuple[bool, Network]:
    """Whether some region was left unfinished, and the network. Regions take turns, so that none uses all the time."""
    builder = Builder(planner, plan)
    regions = [Passes(builder, first, last, run) for first, last in builder.regions()]
    with run.interruptible():
        while waiting := [region for region in regions if not region.done]:
            for region in waiting:
                region.another()
    for region in regions:
        region.build()
    return not all(region.best for region in regions), builder.network()


def minimum_energy(problem: Problem, settings: Settings, *, dt_min: float | None = None) -> Design:
    """A design that meets the utility targets at `dt_min` [K], the problem's `emat` by default, in few units.

    It does not weigh area against energy: that is what `synthesise(problem, start=design)` then does.
    """
    dt_min = checked_dt_min(problem, dt_min)
    refuse_terms(problem, "the pinch method", takes=TERMS, hint=SEARCH_HINT)
    if dt_min < problem.emat:
        raise InputError(f"dt_min must be no less than the problem's emat, {problem.emat:g} K")
    if dt_min == 0:
        raise InputError(
            "the pinch method needs a positive dt_min: at 0 K the composite curves touch at a pinch, so a "
            "MER design would need infinite area. Give a ΔTmin such as 10 K, or use the method 'auto'"
        )
    if len(problem.streams) > MAX_STREAMS:
        raise InputError(f"the pinch method takes {MAX_STREAMS} streams at most, not {len(problem.streams)}")
    if settings.start is not None:
        raise InputError("the pinch method designs from scratch: it takes no start")
    target = place_utilities(problem, dt_min=dt_min)
    if (settled := _settled(problem, dt_min)) is None:
        empty = rate_strictly(problem, Network([], {}), area_method=settings.area_method)
        return empty.labelled("pinch", "Every stream is soft, so no unit is needed.", dt_min=dt_min)
    planner = Planner(settled, dt_min)
    plans = [planner.best(target.cost)]
    # Setting every stretch aside sometimes costs no more, and saves a unit at the far end of a stream.
    other = planner.plan(planner.candidates())
    if other and other.pieces != plans[0].pieces and math.isclose(other.cost, plans[0].cost, rel_tol=1e-7):
        plans.append(other)
    found: list[tuple[bool, Network]] = []
    with Run(settings, "Pinch design") as run:
        run.reserve = min(RESERVE * len(problem.streams), 0.3 * (settings.time_limit or 0.0))
        for plan in plans:
            if not found or run.remaining():
                found.append(_network(planner, plan, run))
    if not found:
        run.reraise()
    unfinished, network = min(found, key=lambda each: (each[0], len(each[1].units)))
    if unfinished and evaluate(problem, with_shells(problem, network), settings.area_method).faults:
        run.reraise()
        raise InfeasibleError(OUT_OF_TIME)
    notes, lacking = [], evaluate(problem, network).shortfalls[0]
    # Beside loads a billion times its own, a stream is lost in the rounding of the regions.
    if lost := [s.name for s in problem.streams if not s.soft and lacking[s.name] > LOST * s.duty]:
        network = topped_up(problem, network)
        notes.append(f"Left to utilities, as too small beside the other streams to match: {defaults.listed(lost)}.")
    relaxed = within_rules(problem, network)
    design = rate_strictly(problem, _renamed(problem, relaxed), area_method=settings.area_method)
    why = "a utility runs its whole range in every unit, and no approach is below dt_min"
    if relaxed != network:
        why = "some recovery was given up to keep the rules for branches and units"
    elif lost:
        why = "the smallest streams are unmatched"
    note = _verdict(design, target, why, unfinished=unfinished)
    return design.labelled("pinch", *run.notes, *notes, note, dt_min=dt_min)


def _verdict(design: Design, target: Placement, why: str, *, unfinished: bool) -> str:
    """Whether the design meets its targets, and if not, `why` not."""
    costs = f"cost {design.operating_cost:,.0f} $/y against a target of {target.cost:,.0f} $/y"
    if unfinished:
        return (
            "Not a minimum-energy design: the method was cut short, and utilities do what was left unmatched. "
            f"They {costs}: allow more time."
        )
    if design.operating_cost <= target.cost + 1e-5 * max(abs(target.cost), design.operating_cost, 1.0):
        return f"Meets the utility targets at dt_min = {target.dt_min:g} K; area was not weighed against energy."
    return f"Its utilities {costs} at dt_min = {target.dt_min:g} K: {why}."
