"""The gradient and Hessian of a window's cost in its free duties and fractions, one period at a time."""

import math

from hentk.search.kernel.costing import required_pull
from hentk.search.kernel.layout import (
    BRANCH,
    BRANCH_SHARE,
    CLOSE,
    COLD,
    CORRECTION,
    FAR,
    HOT,
    MIN_DUTY,
    OPEN,
    STEP,
    Net,
    Vector,
    Work,
)
from hentk.search.kernel.linking import compiled, inlined
from hentk.search.kernel.rules import SHARE_KELVIN, SUPPLY_KELVIN, range_paid, unit_price
from hentk.search.kernel.sizing import softened

LINEAR_INERTIA = 0.05  # damping for a duty that has a price but no curvature, as a share of its value


@compiled
def _duty_rows(work: Work, net: Net, period: int) -> None:
    """How each duty follows the variables."""
    size = work.columns[period]
    for i in range(work.unit_count):
        row, column = work.duty_row[i], work.column[period, i]
        for c in range(size):
            row[c] = 1.0 if c == column else 0.0
    for count in range(work.size - 1, -1, -1):
        a = work.order[period, count]
        stream, link = work.active[a], work.link[period, a]
        if link >= 0:
            row = work.duty_row[link]
            for k in range(net.length[stream]):
                unit = net.tokens[stream, k]
                if unit >= 0 and work.local[unit] != link:
                    other = work.duty_row[work.local[unit]]
                    for c in range(size):
                        row[c] -= other[c]


@inlined
def _pulls(work: Work, net: Net, period: int, i: int) -> None:
    """The slopes of the cost by one unit's span and duty."""
    unit, pull = work.units[i], work.pull[i]
    hot, cold, duty = net.node[unit, HOT], net.node[unit, COLD], net.duty[period, unit]
    for end in range(5):
        pull[end] = 0.0
    work.inertia[i] = 0.0
    if duty > 0:
        capital = work.capital_slope[i, 0] * work.share[period, i]
        required = required_pull(work, period, hot, cold) / duty if work.required else 0.0
        price = work.price[period, hot] + work.price[period, cold]
        pull[4] = (capital - required) / duty + work.weight[period] * price
        work.inertia[i] = capital + LINEAR_INERTIA * work.value * work.weight[period] * duty
        for end in range(4):
            pull[end] = capital * work.log_slope[period, i, end]
        for place in range(3):
            short = work.emat - work.gap[period, i, place]
            if short > 0:
                work.inertia[i] += work.rigidity[i] * short * short
                for end in range(4):
                    pull[end] -= work.rigidity[i] * short * work.gap_slope[period, i, place, end]
    for side in range(2):
        if work.place[net.node[unit, side]] < 0:
            entering, leaving = work.span_row[i, 2 * side], work.span_row[i, 2 * side + 1]
            for c in range(work.columns[period]):
                entering[c] = leaving[c] = 0.0


@compiled
def _scarcity(work: Work, period: int, node: int) -> float:
    """What a limit's penalty adds to a utility's price [$/kW y]."""
    return work.stiffness * work.value * max(work.overdraft[period, node], 0.0)


@compiled
def _rule_pulls(work: Work, net: Net, period: int, i: int) -> None:
    """Add the slopes of a working unit's rules, and of what is bought for it, to its pulls."""
    unit, pull = work.units[i], work.pull[i]
    for place in range(BRANCH_SHARE):
        room = work.room[period, i, place]
        if room < 0:
            work.inertia[i] += work.rigidity[i] * room * room * (place != MIN_DUTY)
            for end in range(5):
                pull[end] += work.rigidity[i] * room * work.room_slope[period, i, place, end]
    utility, used = max(net.node[unit, HOT], net.node[unit, COLD]), range_paid(work, net, period, unit)
    price = work.weight[period] * work.price[period, utility]
    paid = work.weight[period] * unit_price(work, period, net.node[unit, HOT], net.node[unit, COLD])
    marginal = (paid + _scarcity(work, period, utility)) / used
    pull[4] += marginal - price
    column = work.outlet_column[period, i]
    if column >= 0:
        end = 2 * work.side[utility] + 1
        work.span_row[i, end, column] = 1.0
        pull[end] -= marginal * net.duty[period, unit] / used


@inlined
def _add_product(work: Work, period: int, one: Vector, other: Vector, weight: float) -> None:
    """Add weight * (one other' + other one') to the Hessian's lower triangle."""
    for r in range(work.columns[period]):
        first, second = weight * one[r], weight * other[r]
        if first != 0 or second != 0:
            row = work.hessian[period, r]
            for c in range(r + 1):
                row[c] += first * other[c] + second * one[c]


@compiled
def _span_rows(work: Work, net: Net, period: int, a: int) -> None:
    """How the spans on one stream follow the variables; and the curvature of duty over share on its branches."""
    stream, size = work.active[a], work.columns[period]
    end = 2 * work.side[stream]
    heat, passed, log_share = work.row[0], work.row[1], work.row[2]
    for c in range(size):
        heat[c] = passed[c] = log_share[c] = 0.0
    share, total, depth = 1.0, 0.0, 0
    for k in range(net.length[stream]):
        token = net.tokens[stream, k]
        saved = work.stack_row[depth]
        split_heat, split_passed, split_share, bend = saved[0], saved[1], saved[2], saved[3]
        if token >= 0:
            i, duty = work.local[token], net.duty[period, token]
            entering, leaving, change = work.span_row[i, end], work.span_row[i, end + 1], work.duty_row[i]
            total += duty
            for c in range(size):
                entering[c] = heat[c]
                leaving[c] = heat[c] = heat[c] + (change[c] - duty * log_share[c]) / share
                passed[c] += change[c]
            if depth:
                on_entering, on_leaving, inertia = work.pull[i, end], work.pull[i, end + 1], work.inertia[i]
                damping = work.damping[period]
                for c in range(size):
                    bend[c] += on_entering * (entering[c] - split_heat[c]) + on_leaving * (leaving[c] - split_heat[c])
                    damping[c] += inertia * log_share[c] * log_share[c]
                room = work.room[period, i, BRANCH_SHARE + work.side[stream]] if work.has_rules else FAR
                if room < 0:
                    rigidity = work.rigidity[i] * SHARE_KELVIN
                    for c in range(size):
                        work.gradient[period, c] += rigidity * room * log_share[c]
                    _add_product(work, period, log_share, log_share, 0.5 * rigidity * (SHARE_KELVIN - room))
        elif token == OPEN:
            depth += 1
            work.stack[depth, 1], work.stack[depth, 2] = share, total
            saved = work.stack_row[depth]
            for c in range(size):
                saved[0, c], saved[1, c], saved[2, c], saved[3, c] = heat[c], passed[c], log_share[c], 0.0
        elif token > STEP:
            if net.tokens[stream, k - 1] != OPEN:
                _add_product(work, period, log_share, bend, -1.0)
            share = work.stack[depth, 1]
            inside = total - work.stack[depth, 2]
            closed = 1 / share if token == CLOSE else 0.0
            for c in range(size):
                log_share[c] = split_share[c]
                heat[c] = split_heat[c] + closed * (passed[c] - split_passed[c] - inside * split_share[c])
                bend[c] = 0.0
            if token == CLOSE:
                depth -= 1
            else:
                fraction = max(net.fraction[period, stream, BRANCH - token], 1e-12)
                share *= fraction
                first, last = work.first_column[period, a, BRANCH - token], work.last_column[period, a, BRANCH - token]
                for c in range(min(first, last), max(first, last)):
                    log_share[c] += (1 if first < last else -1) / fraction


@compiled
def _add_unit(work: Work, net: Net, period: int, i: int) -> None:
    """One unit's part of the gradient and the Hessian. The mean difference bends as Chen's approximation does."""
    size, unit = work.columns[period], work.units[i]
    duty, spans, change = net.duty[period, unit], work.span_row[i], work.duty_row[i]
    pull, by_span, slopes, gaps = (
        work.pull[i],
        work.log_slope[period, i],
        work.gap_slope[period, i],
        work.gap[period, i],
    )
    log_area, log_duty, hot_end, cold_end = work.row[0], work.row[1], work.row[2], work.row[3]
    gradient, damping, inertia = work.gradient[period], work.damping[period], work.inertia[i]
    for c in range(size):
        x0, x1, x2, x3 = spans[0, c], spans[1, c], spans[2, c], spans[3, c]
        relative = log_duty[c] = change[c] / duty
        gradient[c] += pull[0] * x0 + pull[1] * x1 + pull[2] * x2 + pull[3] * x3 + pull[4] * change[c]
        damping[c] += inertia * relative * relative
        log_area[c] = relative + by_span[0] * x0 + by_span[1] * x1 + by_span[2] * x2 + by_span[3] * x3
        hot_end[c] = slopes[0, 0] * x0 + slopes[0, 3] * x3
        cold_end[c] = slopes[1, 1] * x1 + slopes[1, 2] * x2
    share, on_area = work.share[period, i], work.capital_slope[i, 1]
    if work.periods > 1:
        # The p-norm bends each period's own block up, and takes a term of rank one back across the periods.
        own = max(work.sharpness * work.capital_slope[i, 0], on_area)
        across = share * math.sqrt(own - on_area)
        for c in range(size):
            work.coupling[period, i, c] = across * log_area[c]
        on_area = own * share
    capital = work.capital_slope[i, 0] * share
    on_duty = -capital
    if work.required:
        on_duty += 2 * required_pull(work, period, net.node[unit, HOT], net.node[unit, COLD]) / duty
    a, by_a = softened(gaps[0], 0.5 * work.emat)
    b, by_b = softened(gaps[1], 0.5 * work.emat)
    both = capital / 3 / ((a + b) * (a + b))
    on_hot = (capital / 3 / (a * a) + both) * by_a * by_a + work.rigidity[i] * (gaps[0] < work.emat)
    on_cold = (capital / 3 / (b * b) + both) * by_b * by_b + work.rigidity[i] * (gaps[1] < work.emat)
    both *= by_a * by_b
    for r in range(size):
        if log_area[r] != 0 or hot_end[r] != 0 or cold_end[r] != 0:
            f0, f1 = on_area * log_area[r], on_duty * log_duty[r]
            f2, f3 = on_hot * hot_end[r] + both * cold_end[r], on_cold * cold_end[r] + both * hot_end[r]
            row = work.hessian[period, r]
            for c in range(r + 1):
                row[c] += f0 * log_area[c] + f1 * log_duty[c] + f2 * hot_end[c] + f3 * cold_end[c]
    if gaps[2] < work.emat:
        for c in range(size):
            hot_end[c] = 0.0
            for end in range(4):
                hot_end[c] += slopes[2, end] * spans[end, c]
        _add_product(work, period, hot_end, hot_end, 0.5 * work.rigidity[i])


@compiled
def _add_rules(work: Work, net: Net, period: int, i: int) -> None:
    """The curvature of a working unit's rules, of its F_T, and of a vented utility's cost."""
    size, unit, row = work.columns[period], work.units[i], work.row[0]
    for place in range(BRANCH_SHARE):
        room, slopes = work.room[period, i, place], work.room_slope[period, i, place]
        weight = work.rigidity[i] if room < 0 else 0.0
        if place == CORRECTION and room < FAR:
            weight += work.capital_slope[i, 0] * work.share[period, i] * work.correction_bend[period, i]
        if weight:
            for c in range(size):
                row[c] = slopes[4] * work.duty_row[i, c]
                for end in range(4):
                    row[c] += slopes[end] * work.span_row[i, end, c]
            _add_product(work, period, row, row, 0.5 * weight)
    column = work.outlet_column[period, i]
    if column >= 0:
        utility, used = max(net.node[unit, HOT], net.node[unit, COLD]), range_paid(work, net, period, unit)
        price = (work.weight[period] * work.price[period, utility] + _scarcity(work, period, utility)) / (used * used)
        _add_product(work, period, work.span_row[i, 2 * work.side[utility] + 1], work.duty_row[i], -price)
        work.hessian[period, column, column] += 2 * price * net.duty[period, unit] / used
        work.damping[period, column] += work.inertia[i] / (used * used)


@compiled
def _add_limit(work: Work, net: Net, period: int, node: int) -> None:
    """The curvature of the penalty on a utility that is over its limit."""
    row = work.row[0]
    for c in range(work.columns[period]):
        row[c] = 0.0
    for i in range(work.unit_count):
        unit = work.units[i]
        if net.node[unit, work.side[node]] == node:
            used = range_paid(work, net, period, unit)
            for c in range(work.columns[period]):
                row[c] += work.duty_row[i, c] / used
            if work.outlet_column[period, i] >= 0:
                row[work.outlet_column[period, i]] -= net.duty[period, unit] / (used * used)
    _add_product(work, period, row, row, 0.5 * work.stiffness * work.value * SUPPLY_KELVIN / work.supply[period, node])


@compiled
def differentiate(work: Work, net: Net, period: int) -> None:
    """Fill in one period's gradient, Hessian and damping at the point last evaluated."""
    size = work.columns[period]
    for r in range(size):
        work.gradient[period, r] = work.damping[period, r] = 0.0
        row = work.hessian[period, r]
        for c in range(r + 1):
            row[c] = 0.0
    _duty_rows(work, net, period)
    for i in range(work.unit_count):
        _pulls(work, net, period, i)
        if work.has_rules and net.duty[period, work.units[i]] > 0:
            _rule_pulls(work, net, period, i)
    for a in range(work.size):
        _span_rows(work, net, period, a)
    for i in range(work.unit_count):
        if net.duty[period, work.units[i]] > 0:
            _add_unit(work, net, period, i)
            if work.has_rules:
                _add_rules(work, net, period, i)
        elif work.periods > 1:
            for c in range(size):
                work.coupling[period, i, c] = 0.0
    for node in range(work.streams, work.nodes - 2 if work.has_limits else 0):
        if work.overdraft[period, node] > 0:
            _add_limit(work, net, period, node)
