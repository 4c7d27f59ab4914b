"""The cost of a window, with the slopes that Newton's method needs.

Three things are smoothed so that there are slopes everywhere: a broken approach costs a quadratic penalty, the
largest area over the periods is a p-norm, and the cost of added area starts on a ramp. `stiffness` and
`sharpness` say how closely, and the polish raises both until the difference is nothing.
"""

import math

from hentk.search.kernel.layout import COLD, CORRECTION, FAR, FORBIDDEN, HOT, Net, Work
from hentk.search.kernel.linking import compiled, inlined
from hentk.search.kernel.rules import apply_limits, apply_rules, is_spared, set_outlet
from hentk.search.kernel.shells import MAX_SWING, SHELL_KELVIN, correct_areas, measure_crossing, shells_for
from hentk.search.kernel.sizing import size_unit, trace

AREA_KELVIN = 10.0  # K that a unit of log area counts as, to put area limits on the scale of approaches
RAMP = 0.05  # share of the installed area over which the cost of adding to it builds up, at unit stiffness
REQUIRED_SHARE = 0.01  # of the smaller stream's duty, about the least that a required match carries
SHELL_EXPONENT = 0.9  # at most, in choosing how many: by a linear law, one more shell would always pay
OVERFILL = 1.2  # times its largest area that a shell is tried with
WARINESS = 30.0  # times its penalty that a design with a shell less is judged by, since the penalty will stiffen


@compiled
def required_pull(work: Work, period: int, hot: int, cold: int) -> float:
    """A required match costs this much over its duty, which keeps the duty from vanishing."""
    if work.pair[hot, cold] <= 0:
        return 0.0
    hot_need = work.need[period, hot] if hot < work.streams else math.inf
    cold_need = work.need[period, cold] if cold < work.streams else math.inf
    return work.value * work.weight[period] * (REQUIRED_SHARE * min(hot_need, cold_need)) ** 2


@inlined
def _capital(work: Work, net: Net, i: int, shells: int) -> tuple[float, float]:
    """A working unit's yearly capital cost [$/y], and the K by which its area is too large. It sets the slopes."""
    unit = work.units[i]
    hot, cold = net.node[unit, HOT], net.node[unit, COLD]
    area, ratio = 0.0, 1.0
    for period in range(work.periods):
        if net.duty[period, unit] > 0:
            area, ratio = max(area, work.area[period, i]), max(ratio, work.area_ratio[period, i])
    work.share[0, i] = 1.0
    if work.periods > 1:
        total = 0.0
        for period in range(work.periods):
            part = work.area[period, i] / area if net.duty[period, unit] > 0 else 0.0
            work.share[period, i] = part**work.sharpness
            total += work.share[period, i]
        for period in range(work.periods):
            work.share[period, i] /= total
        area *= total ** (1 / work.sharpness)
    law = work.law[1 if hot >= work.streams else 2 if cold >= work.streams else 0]
    metal = work.metal[hot, cold] if work.has_match_costs else 1.0
    cost = first = second = 0.0
    over, room, kelvin = -FAR, FAR, AREA_KELVIN
    if unit >= work.existing:
        capital = metal * law[1] * (area if law[2] == 1 else area ** law[2])
        if shells > 1:
            capital *= shells ** (1 - law[2])
        cost = metal * law[0] + capital
        first, second = law[2] * capital, law[2] * law[2] * capital
        if shells and work.shell_area:
            kelvin = SHELL_KELVIN
            over = kelvin * (math.log(ratio * area / (shells * work.shell_area)) + work.margin)
            room = -over
    else:
        price, exponent = (work.added_cost, work.added_exponent) if work.added_cost >= 0 else (law[1], law[2])
        price, fixed = metal * price, metal * work.added_fixed
        ramp = RAMP * (work.installed[unit] + 1) / work.stiffness
        added = area - work.installed[unit] + work.margin * area
        if added > ramp:
            capital = price * added**exponent
            first = second = exponent * capital * area / added
            cost = fixed + capital
        elif added > 0:
            price = (fixed + price * ramp**exponent) / (ramp * ramp)
            first, second = 2 * price * added * area, 2 * price * area * (area + added)
            cost = price * added * added
        over = AREA_KELVIN * (math.log(area / work.max_area[unit]) + work.margin)
        room = -AREA_KELVIN * added / area if added < 0 else -over
    if over > 0:
        first += work.rigidity[i] * over * kelvin
        second += work.rigidity[i] * kelvin * kelvin
    for period in range(work.periods):
        work.gap[period, i, 3] = work.emat + room
    work.capital_slope[i, 0], work.capital_slope[i, 1] = first, second
    return cost, max(over, 0.0)


@compiled
def _in_shells(work: Work, net: Net, i: int, shells: int) -> tuple[float, float, float, float]:
    """A unit in so many shells: its capital cost and penalties [$/y], its worst violation [K], and -ln F_T."""
    penalty, correction = correct_areas(work, net, i, shells)
    cost, over = _capital(work, net, i, shells * (work.designs_shells and work.units[i] >= work.existing))
    violation = max(over, SHELL_KELVIN * (correction - work.max_correction))
    return cost, penalty + 0.5 * work.rigidity[i] * over * over, violation, correction


@compiled
def _choose_shells(work: Work, net: Net, i: int, crossed: bool) -> tuple[float, float]:
    """A unit's capital cost with penalties [$/y] and its violation [K], in its stated shells or else the cheapest.

    The choice climbs from the number last accepted, so that a unit that just fills its shells stays in them.
    A unit whose temperatures have `crossed` is only on its way to a design, and an estimate does for it.
    """
    unit = work.units[i]
    designed = work.designs_shells and unit >= work.existing
    shells = max(work.old_shells[i], 1) if designed else work.shells[unit]
    choosing, fewest = designed and not work.holds_shells, 1
    if choosing:
        fewest = shells_for(work, net, i, MAX_SWING, OVERFILL)
        if work.old_shells[i] < fewest or shells > fewest + 2:
            # -ln F_T is about a third of the swing's square.
            likely = shells_for(work, net, i, min(math.sqrt(2.5 * work.max_correction), 0.75), 0.9)
            if crossed or not fewest <= work.old_shells[i] <= 1.3 * likely + 1:
                shells = likely
    cost, penalty, violation, correction = _in_shells(work, net, i, shells)
    if choosing and not crossed:
        exponent = work.law[1 if net.node[unit, HOT] >= work.streams else 2 * (net.node[unit, COLD] >= work.streams), 2]
        dislike, tried = max(exponent - SHELL_EXPONENT, 0.0), shells
        rising = violation > 0 or 3 * correction > 1 - exponent + dislike
        while rising or shells > fewest:
            tried = shells + (1 + shells // 20) * (1 if rising else -1)
            other = _in_shells(work, net, i, tried)
            weight = 1.0 if rising else max(WARINESS / work.stiffness, 1.0)
            if other[0] * (tried / shells) ** dislike + weight * other[1] < cost + penalty:
                shells, (cost, penalty, violation, correction) = tried, other
            elif rising:
                rising = False
            else:
                break
        if tried != shells:
            _in_shells(work, net, i, shells)
    net.shells[unit] = shells
    for period in range(work.periods):
        for end in range(4):
            work.log_slope[period, i, end] -= work.room_slope[period, i, CORRECTION, end] / SHELL_KELVIN
    return cost + penalty, violation


@compiled
def cost_unit(work: Work, net: Net, i: int) -> float:
    """A unit's yearly cost with its penalties."""
    unit = work.units[i]
    hot, cold = net.node[unit, HOT], net.node[unit, COLD]
    rigidity = work.rigidity[i] = work.stiffness * work.value * min(work.capacity[hot], work.capacity[cold])
    stands_in = max(hot, cold) >= work.nodes - 2
    has_shells = (work.shells[unit] or (work.designs_shells and unit >= work.existing)) and not stands_in
    cost = violation = 0.0
    working = crossed = False
    for period in range(work.periods):
        duty = net.duty[period, unit]
        work.gap[period, i, 3] = FAR
        if duty > 0:
            if work.has_rules and max(hot, cold) >= work.streams:
                set_outlet(work, net, period, unit)
            fall = size_unit(work, net, period, i)
            if has_shells:
                measure_crossing(work, period, i, fall)
                crossed |= min(work.gap[period, i, 0], work.gap[period, i, 1]) < 0.5 * work.emat
            if stands_in and is_spared(work, period, hot, cold):
                work.area[period, i] = work.share[period, i] = 0.0
                continue
            working |= work.area[period, i] > 0
            cost += work.weight[period] * duty * (work.price[period, hot] + work.price[period, cold])
            if work.required:
                cost += required_pull(work, period, hot, cold) / duty
            for end in range(3):
                short = work.emat - work.gap[period, i, end]
                if short > 0:
                    cost += 0.5 * rigidity * short * short
                    violation = max(violation, short)
    if work.has_rules:
        extra, broken = apply_rules(work, net, i)
        cost, violation = cost + extra, max(violation, broken)
    work.capital_slope[i, 0] = work.capital_slope[i, 1] = 0.0
    if working:
        if has_shells:
            capital, over = _choose_shells(work, net, i, crossed)
        else:
            capital, over = _capital(work, net, i, int(has_shells))
            capital += 0.5 * rigidity * over * over
        cost, violation = cost + capital, max(violation, over)
        if stands_in or work.pair[hot, cold] == FORBIDDEN:
            cost += work.forfeit
    if work.has_match_costs and (hot != work.home[unit, HOT] or cold != work.home[unit, COLD]):
        cost += work.piping[hot, cold]
    work.violation[i] = violation
    net.cost[unit] = cost
    return cost


@compiled
def evaluate(work: Work, net: Net) -> float:
    """The yearly cost of the window's units, and of any limit on a utility that is passed."""
    for period in range(work.periods):
        for a in range(work.size):
            trace(work, net, period, work.active[a])
    total = 0.0
    for i in range(work.unit_count):
        total += cost_unit(work, net, i)
    if work.has_limits:
        net.excess = apply_limits(work, net)
    return total + net.excess
