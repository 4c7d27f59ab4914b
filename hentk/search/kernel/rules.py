"""A plant's own terms: soft targets, the outlets and limits of utilities, and the rules for branches and units.

Each rule has a `room`, scaled to kelvin, and costs the same quadratic penalty as a broken approach when that is
negative.
"""

import math

from hentk.search.kernel.layout import (
    BRANCH_SHARE,
    COLD,
    FAR,
    FREE,
    HOT,
    MIN_DUTY,
    OVERSHOOT,
    RULES,
    SUPPLY,
    VENTED,
    Net,
    Work,
)
from hentk.search.kernel.linking import compiled
from hentk.search.kernel.sizing import stream_temperature

SHARE_KELVIN = 10.0  # K that a unit of a branch's log share counts as
DUTY_KELVIN = 30.0  # K that the whole minimum duty counts as
SUPPLY_KELVIN = 100.0  # K that a utility's whole limit counts as
FREE_RANGE = 0.1  # of a free utility's range that a unit uses; less is cheaper still, but at a flow without bound
LEAST_RANGE = 1e-7


@compiled
def is_spared(work: Work, period: int, hot: int, cold: int) -> bool:
    """Whether a unit only stands for the heat that a soft stream leaves unexchanged."""
    return max(hot, cold) >= work.nodes - 2 and work.is_soft[period, min(hot, cold)] != 0


@compiled
def unit_price(work: Work, period: int, hot: int, cold: int) -> float:
    """What a kW bought for a unit costs [$/y]."""
    return 0.0 if is_spared(work, period, hot, cold) else work.price[period, hot] + work.price[period, cold]


@compiled
def range_paid(work: Work, net: Net, period: int, unit: int) -> float:
    """A unit's duty over what is bought for it: the share of its range that a vented utility uses, or else 1."""
    utility = max(net.node[unit, HOT], net.node[unit, COLD])
    if work.outlet[period, utility] == VENTED:
        return max(net.span[period, unit, 2 * work.side[utility] + 1], LEAST_RANGE)
    return 1.0


@compiled
def set_outlet(work: Work, net: Net, period: int, unit: int) -> None:
    """Choose where a free utility leaves a unit, or make the first guess for a vented one."""
    stream, utility = min(net.node[unit, HOT], net.node[unit, COLD]), max(net.node[unit, HOT], net.node[unit, COLD])
    span, outlet, own = net.span[period, unit], work.outlet[period, utility], 2 * work.side[utility]
    if outlet == FREE or (outlet == VENTED and span[own + 1] == 0):
        supply, target = work.utility_temperature[period, utility, 0], work.utility_temperature[period, utility, 1]
        met = stream_temperature(work, period, stream, span[2 - own])
        if outlet == FREE:
            met = 0.5 * (met + stream_temperature(work, period, stream, span[3 - own]))
        used = 0.9 * ((met - supply) / (target - supply) - work.emat / abs(target - supply))
        span[own] = 0.0
        span[own + 1] = min(max(used, LEAST_RANGE), FREE_RANGE) if outlet == FREE else min(max(used, 0.02), 1.0)


@compiled
def apply_rules(work: Work, net: Net, i: int) -> tuple[float, float]:
    """Set a unit's rooms. Return its penalties with any stack loss [$/y], and its worst violation [K]."""
    unit = work.units[i]
    utility = max(net.node[unit, HOT], net.node[unit, COLD])
    cost = violation = largest = 0.0
    peak = 0
    for period in range(work.periods):
        duty, room = net.duty[period, unit], work.room[period, i]
        for place in range(RULES):
            room[place] = FAR
        if duty <= 0 or utility >= work.nodes - 2:
            continue
        if duty > largest:
            largest, peak = duty, period
        if work.outlet[period, utility] == VENTED:
            lost = duty * (1 / range_paid(work, net, period, unit) - 1)
            cost += work.weight[period] * work.price[period, utility] * lost
        for side in range(2):
            node = net.node[unit, side]
            start, end = net.span[period, unit, 2 * side], net.span[period, unit, 2 * side + 1]
            scale = work.ceiling[period, node, 1]
            if scale:
                room[OVERSHOOT + side] = scale * (work.ceiling[period, node, 0] - end)
                work.room_slope[period, i, OVERSHOOT + side, 2 * side + 1] = -scale
            # Far from the limit, or on the whole stream, the logarithm is not worth taking.
            if node < work.streams and duty < min(4 * work.min_fraction, 0.999) * (end - start):
                excess = math.log(duty / (end - start) / work.min_fraction) - work.margin
                room[BRANCH_SHARE + side] = SHARE_KELVIN * excess
            for place in (OVERSHOOT + side, BRANCH_SHARE + side):
                if room[place] < 0:
                    cost += 0.5 * work.rigidity[i] * room[place] * room[place]
                    violation = max(violation, -room[place])
    if largest and work.min_duty:
        spare = DUTY_KELVIN * (largest / work.min_duty - 1 - 0.01 * work.margin)
        violation = max(violation, -spare)
        if work.keeps_min_duty:
            work.room[peak, i, MIN_DUTY], work.room_slope[peak, i, MIN_DUTY, 4] = spare, DUTY_KELVIN / work.min_duty
            cost += 0.5 * work.rigidity[i] * min(spare, 0.0) ** 2
    return cost, violation


@compiled
def total_outside(work: Work, net: Net) -> None:
    """Add up what the units beyond the window buy."""
    for period in range(work.periods):
        for node in range(work.streams, work.nodes):
            work.bought_outside[period, node] = 0.0
        for unit in range(work.slots):
            hot, cold = net.node[unit, HOT], net.node[unit, COLD]
            if net.alive[unit] and max(hot, cold) >= work.streams and work.place[min(hot, cold)] < 0:
                work.bought_outside[period, max(hot, cold)] += net.duty[period, unit] / range_paid(
                    work, net, period, unit
                )


@compiled
def apply_limits(work: Work, net: Net) -> float:
    """The penalty [$/y] for what the whole network buys beyond the utilities' limits."""
    cost = work.worst_overdraft = 0.0
    for period in range(work.periods):
        for node in range(work.streams, work.nodes - 2):
            supply, over = work.supply[period, node], -FAR
            if 0 < supply < math.inf:
                bought = work.bought_outside[period, node]
                for i in range(work.unit_count):
                    unit = work.units[i]
                    if net.node[unit, work.side[node]] == node:
                        bought += net.duty[period, unit] / range_paid(work, net, period, unit)
                over = SUPPLY_KELVIN * (bought / supply - 1 + 0.01 * work.margin)
                for i in range(work.unit_count):
                    if net.node[work.units[i], work.side[node]] == node:
                        work.room[period, i, SUPPLY] = -over
                if over > 0:
                    cost += 0.5 * work.stiffness * work.value * supply / SUPPLY_KELVIN * over * over
                    work.worst_overdraft = max(work.worst_overdraft, over)
            work.overdraft[period, node] = over
    return cost
