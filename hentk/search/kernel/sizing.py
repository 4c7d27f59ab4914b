"""Temperatures along the streams, and the area that a unit needs in counter-current flow."""

import math

from hentk.search.kernel.layout import BRANCH, CHEN, CLOSE, COLD, FAR, HOT, INTEGRATED, OPEN, STEP, Net, Work
from hentk.search.kernel.linking import compiled, inlined


@inlined
def knot_at(work: Work, period: int, stream: int, heat: float) -> int:
    """The last knot of a stream's curve at or before `heat`."""
    low, high = work.first_knot[work.fine, period, stream], work.last_knot[work.fine, period, stream]
    while low < high:
        middle = (low + high + 1) >> 1
        if work.knot[middle, 0] <= heat:
            low = middle
        else:
            high = middle - 1
    return low


@inlined
def temperature_at(work: Work, knot: int, heat: float) -> float:
    """The temperature [°C] at `heat` on the chord from a knot."""
    return work.knot[knot, 1] + work.knot[knot, 2] * (heat - work.knot[knot, 0])


@compiled
def stream_temperature(work: Work, period: int, stream: int, heat: float) -> float:
    """A stream's temperature [°C] once it has exchanged `heat`."""
    return temperature_at(work, knot_at(work, period, stream, heat), heat)


@inlined
def softened(gap: float, floor: float) -> tuple[float, float]:
    """A gap kept positive below `floor`, so that a crossed unit still has an area; and its slope."""
    if gap >= floor:
        return gap, 1.0
    ratio = floor / (2 * floor - gap)
    return floor * ratio, ratio * ratio


@inlined
def inverse_mean(one: float, other: float, floor: float, method: int) -> tuple[float, float, float]:
    """One over the mean temperature difference, and its slopes by the two end gaps."""
    a, by_one = softened(one, floor)
    b, by_other = softened(other, floor)
    if method == CHEN:
        value = (0.5 * a * b * (a + b)) ** (-1 / 3)
        return value, -value / 3 * (1 / a + 1 / (a + b)) * by_one, -value / 3 * (1 / b + 1 / (a + b)) * by_other
    skew = (a - b) / (a + b)
    if abs(skew) < 0.02:
        value = 2 / (a + b) * (1 + skew * skew * (1 / 3 + skew * skew / 5))
        tilt = 2 / 3 * skew
        return value, -value / (a + b) * (1 - tilt) * by_one, -value / (a + b) * (1 + tilt) * by_other
    value = math.log(a / b) / (a - b)
    return value, (1 / a - value) / (a - b) * by_one, (value - 1 / b) / (a - b) * by_other


@compiled
def trace(work: Work, net: Net, period: int, stream: int) -> None:
    """Set where on a stream each of its units starts and ends."""
    end = 2 * work.side[stream]
    heat = passed = 0.0
    share, depth = 1.0, 0
    for k in range(net.length[stream]):
        token = net.tokens[stream, k]
        if token >= 0:
            duty = net.duty[period, token]
            net.span[period, token, end] = heat
            if duty > 0:
                heat += duty / share
                passed += duty
            net.span[period, token, end + 1] = heat
        elif token == OPEN:
            depth += 1
            work.stack[depth, 0], work.stack[depth, 1], work.stack[depth, 2] = heat, share, passed
        elif token == CLOSE:
            share = work.stack[depth, 1]
            heat = work.stack[depth, 0] + (passed - work.stack[depth, 2]) / share
            depth -= 1
        elif token <= STEP:
            heat += work.jump[period, STEP - token]
        else:
            heat = work.stack[depth, 0]
            share = work.stack[depth, 1] * max(net.fraction[period, stream, BRANCH - token], 1e-12)


@inlined
def size_unit(work: Work, net: Net, period: int, i: int) -> float:
    """Set a working unit's area and gaps in one period, following both curves. Return the hot side's fall [K]."""
    unit = work.units[i]
    hot, cold = net.node[unit, HOT], net.node[unit, COLD]
    span, gaps, slopes = net.span[period, unit], work.gap[period, i], work.gap_slope[period, i]
    hot_heat, cold_heat = span[1] - span[0], span[3] - span[2]
    hot_knot = hot_last = cold_knot = cold_first = 0
    hot_slope = cold_slope = 0.0
    levels = work.utility_temperature[period]
    hot_in, cold_out = levels[hot, 0], levels[cold, 1]
    hot_rate, cold_rate = levels[hot, 1] - hot_in, levels[cold, 0] - cold_out
    if work.has_rules and work.outlet[period, hot]:
        hot_slope, hot_rate = hot_rate, hot_rate * hot_heat
    if work.has_rules and work.outlet[period, cold]:
        cold_slope, cold_rate = -cold_rate, cold_rate * cold_heat
        cold_out = levels[cold, 0] - cold_rate
    if hot < work.streams:
        hot_knot, hot_last = knot_at(work, period, hot, span[0]), work.last_knot[work.fine, period, hot]
        hot_in, hot_slope = temperature_at(work, hot_knot, span[0]), work.knot[hot_knot, 2]
        hot_rate = hot_slope * hot_heat
    if cold < work.streams:
        cold_knot, cold_first = knot_at(work, period, cold, span[3]), work.first_knot[work.fine, period, cold]
        cold_out, cold_slope = temperature_at(work, cold_knot, span[3]), work.knot[cold_knot, 2]
        cold_rate = -cold_slope * cold_heat
    floor = 0.5 * work.emat
    gap = gaps[0] = hot_in - cold_out
    gaps[2] = FAR
    slopes[0, 0], slopes[0, 3] = hot_slope, -cold_slope
    position = fall = inverse = by_hot_in = by_hot_out = by_cold_in = by_cold_out = 0.0
    while True:
        hot_turn = (work.knot[hot_knot + 1, 0] - span[0]) / hot_heat if hot_knot < hot_last else 2.0
        cold_turn = (span[3] - work.knot[cold_knot, 0]) / cold_heat if cold_knot > cold_first else 2.0
        reached = min(hot_turn, cold_turn, 1.0)
        length = reached - position
        closing = hot_rate - cold_rate
        next_gap = gap + length * closing
        fall += length * hot_rate
        if work.method == INTEGRATED or work.designs_shells:
            value, first, second = inverse_mean(gap, next_gap, floor, INTEGRATED)
            inverse += length * value
            late = length * (first * position + second * reached)
            early = length * (first + second) - late
            by_hot_in += early * hot_slope
            by_hot_out += late * hot_slope
            by_cold_out -= early * cold_slope
            by_cold_in -= late * cold_slope
        gap, position = next_gap, reached
        if not reached < 1:
            break
        # At a corner the corner's own temperature is fixed, and only the other curve slides past it.
        if hot_turn <= cold_turn:
            hot_knot += 1
            hot_slope = work.knot[hot_knot, 2]
            hot_rate = hot_slope * hot_heat
            corner_hot, corner_cold = cold_rate / hot_heat, cold_slope
        else:
            cold_knot -= 1
            cold_slope = work.knot[cold_knot, 2]
            cold_rate = -cold_slope * cold_heat
            corner_hot, corner_cold = hot_slope, -hot_rate / cold_heat
        if closing <= 0 <= hot_rate - cold_rate and gap < gaps[2]:
            gaps[2] = gap
            slopes[2, 0], slopes[2, 1] = corner_hot * (1 - position), corner_hot * position
            slopes[2, 2], slopes[2, 3] = -corner_cold * position, -corner_cold * (1 - position)
    gaps[1] = gap
    slopes[1, 1], slopes[1, 2] = hot_slope, -cold_slope
    integrated = inverse
    if work.method != INTEGRATED:
        inverse, first, second = inverse_mean(gaps[0], gap, floor, work.method)
        by_hot_in, by_cold_out = first * slopes[0, 0], first * slopes[0, 3]
        by_hot_out, by_cold_in = second * hot_slope, -second * cold_slope
    log_slope = work.log_slope[period, i]
    log_slope[0], log_slope[1] = by_hot_in / inverse, by_hot_out / inverse
    log_slope[2], log_slope[3] = by_cold_in / inverse, by_cold_out / inverse
    resistance = work.own_resistance[unit]
    if resistance == 0:
        resistance = work.resistance[period, hot] + work.resistance[period, cold]
    work.area[period, i] = net.duty[period, unit] * (resistance + work.fouling[unit]) * inverse
    if work.designs_shells:
        work.area_ratio[period, i] = integrated / inverse
    return -fall
