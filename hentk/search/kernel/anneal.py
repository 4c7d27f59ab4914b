"""Simulated annealing over structures, each judged at its best duties and fractions."""

import math

from hentk.search.kernel.balance import balance, choose_variables, closing_unit, runs_in
from hentk.search.kernel.layout import (
    ALL_UNITS,
    COLD,
    FIRST_REQUIRED,
    HOT,
    MOVES,
    NEW_SPLITS,
    NEW_UNITS,
    NEW_UTILITY_UNITS,
    REPIPES,
    RESEQUENCES,
    Net,
    Vector,
    Work,
    below,
    uniform,
)
from hentk.search.kernel.linking import compiled
from hentk.search.kernel.moves import ADD, CLEAR, FAILED, NO_UNIT, move
from hentk.search.kernel.newton import optimise
from hentk.search.kernel.paths import copy_stream, gather, prune, splitters, touch, widen
from hentk.search.kernel.rules import total_outside
from hentk.search.kernel.sizing import trace

ANNEAL, SETTLE, POLISH, RECALL = 0, 1, 2, 3
TRIAL, HELD, BEST = 0, 1, 2
SOFT, HARDENING = 1.5, 30.0  # the penalties' first stiffness, and its growth from one pass to the next
SHARPNESS = 40.0  # the power of the p-norm that stands for the largest area over the periods
WAKE = 0.25  # chance that a move starts idle units again
AREA_MARGIN = 2e-5  # share of an installed area left unused, so that no finer integration finds it short
COMPOUND = 0.3  # chance of one more change in the same move
OFFER = 0.25  # chance that the streams a move touches are offered a heater or a cooler


@compiled
def _count(work: Work, net: Net, counts: Vector) -> float:
    """Count what the limits apply to, over the window's units; return those units' cost."""
    for k in range(FIRST_REQUIRED + work.required):
        counts[k] = 0
    cost = 0.0
    for i in range(work.unit_count):
        unit = work.units[i]
        hot, cold = net.node[unit, HOT], net.node[unit, COLD]
        cost += net.cost[unit]
        if max(hot, cold) >= work.nodes - 2 and work.ever_soft[min(hot, cold)]:
            continue
        counts[ALL_UNITS] += 1
        if work.pair[hot, cold] > 0:
            counts[work.pair[hot, cold]] += 1
        if unit >= work.existing:
            counts[NEW_UNITS if max(hot, cold) < work.streams else NEW_UTILITY_UNITS] += 1
        else:
            counts[REPIPES] += (hot != work.home[unit, HOT]) + (cold != work.home[unit, COLD])
            counts[RESEQUENCES] += net.moved[unit]
    if work.is_retrofit:
        for a in range(work.size):
            counts[NEW_SPLITS] += max(splitters(net, work.active[a]) - work.old_splits[work.active[a]], 0)
    return cost


@compiled
def _structure_cost(work: Work, counts: Vector) -> float:
    """The cost of a retrofit's piping, and a forfeit for each limit broken or required match missing."""
    cost = 0.0
    for k in range(FIRST_REQUIRED):
        cost += work.change_cost[k] * counts[k] + work.forfeit * max(counts[k] - work.limit[k], 0)
    for k in range(FIRST_REQUIRED, FIRST_REQUIRED + work.required):
        cost += work.forfeit * (counts[k] == 0)
    return cost


@compiled
def _overrun(work: Work, net: Net) -> int:
    """By how many a network's counts pass their limits, in all."""
    total = 0
    for k in range(FIRST_REQUIRED):
        total += max(net.counts[k] - work.limit[k], 0)
    return total


@compiled
def _recount(work: Work, trial: Net, held: Net) -> float:
    """Set the trial's counts, and return the change in the cost of its structure."""
    _count(work, trial, work.tally[1])
    for k in range(FIRST_REQUIRED + work.required):
        trial.counts[k] = held.counts[k] - work.tally[0, k] + work.tally[1, k]
    return _structure_cost(work, trial.counts) - _structure_cost(work, held.counts)


@compiled
def _propose(work: Work, trial: Net, held: Net) -> int:
    """One move of one or more changes."""
    work.focus = below(work, work.periods)
    kept, kind = NO_UNIT, -1
    for _ in range(4):
        if kind == CLEAR:
            kind = ADD
        else:
            draw, kind = uniform(work), 0
            while kind < MOVES - 1 and draw > work.odds[kind]:
                kind += 1
        chosen = move(work, trial, held, kind)
        if chosen == FAILED:
            return FAILED
        kept = chosen if chosen >= 0 else kept
        if kind != CLEAR and uniform(work) > COMPOUND:
            break
    if uniform(work) < OFFER:
        for a in range(work.size):
            stream = work.active[a]
            if uniform(work) < 0.6 and runs_in(work, work.focus, stream):
                unit = closing_unit(work, trial, held, stream, work.focus)
                for period in range(work.periods if unit >= 0 else 0):
                    trial.duty[period, unit] = max(trial.duty[period, unit], 0.1 * work.need[period, stream])
    return kept


@compiled
def _wake(work: Work, net: Net) -> None:
    """Give a small duty to units that are idle in a period, since Newton's method never starts one again."""
    for i in range(work.unit_count):
        unit = work.units[i]
        for period in range(work.periods):
            if work.free[i] and net.duty[period, unit] == 0 and uniform(work) < 0.5:
                net.duty[period, unit] = 0.03 * work.need[period, min(net.node[unit, HOT], net.node[unit, COLD])]


@compiled
def _judge(work: Work, trial: Net, held: Net, mode: int, kept: int, allowance: float) -> float:
    """Repair and optimise the trial's window. Return its rise in cost, or infinity if that passes `allowance`."""
    widen(work, trial, work.reach)
    if not gather(work, held):
        return math.inf
    before = _count(work, held, work.tally[0]) + held.excess
    if work.has_limits:
        total_outside(work, held)
    if mode == ANNEAL and (work.periods > 1 or work.existing) and uniform(work) < WAKE and gather(work, trial):
        _wake(work, trial)
    if not (balance(work, trial, held, kept, 1.0 if mode == ANNEAL else 0.0) and prune(work, trial)):
        return math.inf
    rise = _recount(work, trial, held)
    if work.toll:  # at best, units fall out until no limit is passed
        rise -= work.forfeit * _overrun(work, trial) - (work.forfeit - work.toll) * _overrun(work, held)
    if mode == ANNEAL and rise > 0.9 * work.forfeit and uniform(work) < 0.9:  # a unit may yet fall out, but seldom
        return math.inf
    bound = before + allowance - (rise if rise < 0.9 * work.forfeit else 0.0)
    work.stiffness, work.sharpness = SOFT * HARDENING**work.first_pass, SHARPNESS * 6.0**work.first_pass
    work.tolerance = 1e-11 if mode == POLISH else 2e-6
    passes = 5 if mode == POLISH else 3
    for stage in range(work.first_pass, passes):
        work.margin = AREA_MARGIN if stage > 2 else 0.0
        # A small unit may vanish in the first pass. Only one that stays is then held to the minimum duty.
        work.keeps_min_duty = stage > 0
        if work.designs_shells and stage:  # let a unit shrink into its shells before the stiffer penalty adds one
            work.holds_shells = 1
            optimise(work, trial, math.inf, stage == 0, 2 if mode == ANNEAL else 20)
            work.holds_shells = 0
        cost = optimise(work, trial, bound, stage == 0 and mode == ANNEAL, 30 if mode == ANNEAL else 150)
        if not cost <= bound:
            return math.inf
        violation = work.worst_overdraft
        for i in range(work.unit_count):
            violation = max(violation, work.violation[i])
        if violation < 1e-3 and mode != POLISH and (stage or not work.existing):
            break
        work.stiffness *= HARDENING
        if mode == POLISH:
            work.sharpness *= 6
    allowed = 4e-4 if mode == POLISH else 0.02
    trial.excess += work.forfeit * (work.worst_overdraft > allowed)
    for i in range(work.unit_count):
        if work.violation[i] > allowed:
            trial.cost[work.units[i]] += work.forfeit
    prune(work, trial)
    for period in range(work.periods):
        choose_variables(work, trial, period, False)
    rise = _recount(work, trial, held) + _count(work, trial, work.tally[1]) + trial.excess - before
    if work.toll:
        allowance += (work.forfeit - work.toll) * (_overrun(work, trial) - _overrun(work, held))
    return rise if rise <= allowance else math.inf


@compiled
def _copy_all(work: Work, source: Net, target: Net) -> None:
    for stream in range(work.streams):
        copy_stream(work, source, target, stream)
    for k in range(FIRST_REQUIRED + work.required):
        target.counts[k] = source.counts[k]
    target.total, target.excess = source.total, source.excess


@compiled
def _take_stock(work: Work, net: Net) -> None:
    """Count and trace a network that has just been loaded."""
    for stream in range(work.streams):
        work.active[0], work.size, work.unit_count = stream, 1, 0
        for k in range(net.length[stream]):
            unit = net.tokens[stream, k]
            if unit >= 0 and stream == min(net.node[unit, HOT], net.node[unit, COLD]):
                work.units[work.unit_count] = unit
                work.unit_count += 1
        _count(work, net, work.tally[0])
        for k in range(FIRST_REQUIRED + work.required):
            net.counts[k] += work.tally[0, k]
        for period in range(work.periods):
            trace(work, net, period, stream)
    work.size = 0


def run(works: Vector, nets: Vector, mode: int, steps: int, warmth: float) -> None:
    """Try `steps` moves at the temperature `warmth` [$/y].

    In the other modes nothing moves: the windows around the streams are optimised in turn, `steps` times over. One
    whose cost would rise by more than `warmth`, if that is not 0, is left as it is.
    """
    work, trial, held, best = works[0], nets[TRIAL], nets[HELD], nets[BEST]
    work.fine = mode == POLISH
    if mode == RECALL:
        _copy_all(work, best, held)
    if mode == SETTLE:
        _take_stock(work, held)
    if mode != ANNEAL:
        _copy_all(work, held, trial)
    stream = step = 0
    done = work.swept
    while step < steps:
        kept, allowance = NO_UNIT, math.inf
        if mode == ANNEAL:
            kept = _propose(work, trial, held)
            allowance = -warmth * math.log(uniform(work) + 1e-300)
            step += kept != FAILED or uniform(work) < 0.1
        else:
            while stream < work.streams and done[stream]:
                stream += 1
            if stream == work.streams:
                for k in range(work.streams):
                    done[k] = 0
                stream, step = 0, step + 1
                continue
            touch(work, stream)
            allowance = warmth if warmth else math.inf
        rise = math.inf if kept == FAILED else _judge(work, trial, held, mode, kept, allowance)
        if rise < math.inf:
            if work.best_is_held and rise > 0:
                _copy_all(work, held, best)
            held.total, held.excess = held.total + rise, trial.excess
            for k in range(FIRST_REQUIRED + work.required):
                held.counts[k] = trial.counts[k]
            work.best_is_held = held.total < best.total or (work.best_is_held and rise <= 0)
            best.total = min(best.total, held.total)
        work.refusals += rise == math.inf
        source, target = (trial, held) if rise < math.inf else (held, trial)
        for a in range(work.size):
            copy_stream(work, source, target, work.active[a])
            work.place[work.active[a]] = -1
            done[work.active[a]] = mode != ANNEAL
        work.size = 0
    if mode != ANNEAL:
        held.total = _structure_cost(work, held.counts) + held.excess
        for unit in range(work.slots):
            held.total += held.cost[unit] if held.alive[unit] else 0.0
    if mode != ANNEAL or work.best_is_held:
        _copy_all(work, held, best)
