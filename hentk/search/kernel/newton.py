"""The best duties and split fractions of one structure, by a damped Newton method."""

import math

from hentk.search.kernel.balance import NOTHING, choose_variables
from hentk.search.kernel.costing import evaluate
from hentk.search.kernel.derivatives import differentiate
from hentk.search.kernel.layout import BRANCH, COLD, HOT, RULES, Net, Vector, Work, is_branch
from hentk.search.kernel.linking import compiled
from hentk.search.kernel.rules import range_paid, unit_price

TO_BOUNDARY = 0.8  # of the way to a zero duty or fraction that one step goes
RETREATS = 8  # from a step that does not lower the cost
LEAVING = 0.3  # share of its duty that a unit loses in a step when it is taken to be on its way out
HOPE = 2.5  # times the decrease that the next step promises: the most that the remaining steps are taken to give


@compiled
def _dot(one: Vector, other: Vector, size: int) -> float:
    total = 0.0
    for c in range(size):
        total += one[c] * other[c]
    return total


@compiled
def _cholesky(matrix: Vector, size: int) -> bool:
    """Factor a lower triangle in place, keeping the diagonal's reciprocals; False unless positive definite."""
    for r in range(size):
        row = matrix[r]
        for c in range(r):
            row[c] = (row[c] - _dot(row, matrix[c], c)) * matrix[c, c]
        pivot = row[r] - _dot(row, row, r)
        if not pivot > 1e-13 * row[r] or not pivot > 0:
            return False
        row[r] = 1 / math.sqrt(pivot)
    return True


@compiled
def _forward(factor: Vector, given: Vector, result: Vector, size: int) -> None:
    for r in range(size):
        result[r] = (given[r] - _dot(factor[r], result, r)) * factor[r, r]


@compiled
def _backward(factor: Vector, vector: Vector, size: int) -> None:
    for r in range(size - 1, -1, -1):
        value = vector[r] = vector[r] * factor[r, r]
        row = factor[r]
        for c in range(r):
            vector[c] -= value * row[c]


@compiled
def _solve(work: Work, damping: float) -> bool:
    """The Newton step, negated. Periods meet only in the areas, so Woodbury's identity makes it linear in them."""
    units = work.unit_count if work.periods > 1 else 0
    for i in range(units):
        work.schur_side[i] = 0.0
        for j in range(i + 1):
            work.schur[i, j] = 1.0 if i == j else 0.0
    for period in range(work.periods):
        size, factor, step = work.columns[period], work.factor[period], work.step[period]
        for r in range(size):
            source, row = work.hessian[period, r], factor[r]
            for c in range(r + 1):
                row[c] = source[c]
            row[r] += damping * work.damping[period, r]
        if not _cholesky(factor, size):
            return False
        _forward(factor, work.gradient[period], step, size)
        solved = work.solved_coupling[period]
        for i in range(units):
            _forward(factor, work.coupling[period, i], solved[i], size)
            work.schur_side[i] += _dot(solved[i], step, size)
            for j in range(i + 1):
                work.schur[i, j] -= _dot(solved[i], solved[j], size)
    if not _cholesky(work.schur, units):
        return False
    _forward(work.schur, work.schur_side, work.schur_side, units)
    _backward(work.schur, work.schur_side, units)
    for period in range(work.periods):
        step = work.step[period]
        for i in range(units):
            amount, row = work.schur_side[i], work.solved_coupling[period, i]
            for c in range(work.columns[period]):
                step[c] += amount * row[c]
        _backward(work.factor[period], step, work.columns[period])
    return True


@compiled
def _spread(work: Work, net: Net, period: int) -> float:
    """Turn a period's step into changes of every duty and fraction; return the steepest relative fall of a fraction."""
    step, change = work.step[period], work.duty_step[period]
    for i in range(work.unit_count):
        change[i] = -step[work.column[period, i]] if work.column[period, i] >= 0 else 0.0
    steepest = 0.0
    for i in range(work.unit_count if work.has_rules else 0):
        if work.outlet_column[period, i] >= 0:
            work.outlet_step[period, i] = -step[work.outlet_column[period, i]]
            steepest = max(steepest, -work.outlet_step[period, i] / range_paid(work, net, period, work.units[i]))
    for count in range(work.size - 1, -1, -1):
        a = work.order[period, count]
        stream, left = work.active[a], 0.0
        for k in range(net.length[stream]):
            token = net.tokens[stream, k]
            if token >= 0:
                left -= change[work.local[token]]
            elif is_branch(token):
                first, last = work.first_column[period, a, BRANCH - token], work.last_column[period, a, BRANCH - token]
                gain = 0.0
                for c in range(min(first, last), max(first, last)):
                    gain += -step[c] if first < last else step[c]
                work.fraction_step[period, a, BRANCH - token] = gain
                if gain < 0:
                    steepest = max(steepest, -gain / net.fraction[period, stream, BRANCH - token])
        if work.link[period, a] >= 0:
            change[work.link[period, a]] = left
    return steepest


@compiled
def _advance(work: Work, net: Net, length: float) -> None:
    """Move every period by `length` times its own stride along the step."""
    for period in range(work.periods):
        stride = length * work.stride[period]
        for i in range(work.unit_count):
            old = net.duty[period, work.units[i]]
            new = old + stride * work.duty_step[period, i]
            net.duty[period, work.units[i]] = new if new > NOTHING * old else 0.0
            if work.has_rules and work.outlet_column[period, i] >= 0:
                span, end = net.span[period, work.units[i]], 1 if net.node[work.units[i], HOT] >= work.streams else 3
                new = span[end] + stride * work.outlet_step[period, i]
                span[end] = new if new > 0 else 0.1 * span[end]
        for a in range(work.size):
            stream = work.active[a]
            for k in range(net.length[stream]):
                if is_branch(net.tokens[stream, k]):
                    b = BRANCH - net.tokens[stream, k]
                    old = net.fraction[period, stream, b]
                    new = old + stride * work.fraction_step[period, a, b]
                    net.fraction[period, stream, b] = new if new > 0 else 0.1 * old


@compiled
def _choose_strides(work: Work, net: Net) -> tuple[float, float, bool]:
    """Set how far each period can go before a duty or a fraction nears zero.

    Return the decrease that the whole step promises, the decrease that the strides do, and whether a stride shuts
    off a unit: one that has stood in the way twice running.
    """
    promise = striding = 0.0
    shortest, shutting = 1.0, False
    for period in range(work.periods):
        fraction_fall, duty_fall, falling = _spread(work, net, period), 0.0, -1
        for i in range(work.unit_count):
            duty = net.duty[period, work.units[i]]
            if duty > 0 and -work.duty_step[period, i] > duty_fall * duty:
                duty_fall, falling = -work.duty_step[period, i] / duty, i
        stride = min(1.0, TO_BOUNDARY / max(duty_fall, fraction_fall, 1e-9))
        if duty_fall <= TO_BOUNDARY:
            falling = -1
        elif falling == work.blocker[period] and duty_fall > 0.7 * fraction_fall:
            stride, shutting, falling = 1 / duty_fall, True, -2
        work.stride[period], work.blocker[period] = stride, falling
        own = _dot(work.gradient[period], work.step[period], work.columns[period])
        promise, striding, shortest = promise + own, striding + stride * own, min(shortest, stride)
    if shutting or striding < shortest * promise:  # the periods pull against each other, so they go in step
        striding = shortest * promise
        for period in range(work.periods):
            if work.blocker[period] != -2:
                work.stride[period] = shortest
    return promise, striding, shutting


@compiled
def _windfall(work: Work, net: Net) -> float:
    """The cost of the units that are on their way out, which no slope shows."""
    total = 0.0
    for i in range(work.unit_count):
        unit = work.units[i]
        duty = change = 0.0
        for period in range(work.periods):
            duty += net.duty[period, unit]
            change += work.duty_step[period, i]
        if change < -LEAVING * duty:
            total += net.cost[unit] + 1e-6  # never nothing, or a unit that costs nothing would stay as a sliver
            for period in range(work.periods):
                price = unit_price(work, period, net.node[unit, HOT], net.node[unit, COLD])
                total -= work.weight[period] * net.duty[period, unit] * price
    return total


@compiled
def _first_contact(work: Work, net: Net) -> float:
    """The share of a failed step that just reaches the first penalty it ran into, so the next step can see it."""
    share = 1.0
    for period in range(work.periods):
        for i in range(work.unit_count):
            if net.duty[period, work.units[i]] > 0:
                for end in range(4):
                    old, new = work.old_gap[period, i, end], work.gap[period, i, end]
                    if new < work.emat <= old < 1e5:
                        share = min(share, (old - work.emat + 0.3 / work.stiffness) / (old - new))
                for place in range(RULES if work.has_rules else 0):
                    old, new = work.old_room[period, i, place], work.room[period, i, place]
                    if new < 0 <= old < 1e5:
                        share = min(share, (old + 0.3 / work.stiffness) / (old - new))
    return share


@compiled
def _remember(work: Work, net: Net) -> None:
    """Keep what a step is judged against."""
    for period in range(work.periods):
        for i in range(work.unit_count):
            for end in range(4):
                work.old_gap[period, i, end] = work.gap[period, i, end]
        for i in range(work.unit_count if work.has_rules else 0):
            work.old_shells[i] = net.shells[work.units[i]]
            for place in range(RULES):
                work.old_room[period, i, place] = work.room[period, i, place]


@compiled
def optimise(work: Work, net: Net, bound: float, follow_loads: bool, iterations: int) -> float:
    """Minimise the window's cost, giving up once `bound` is out of reach."""
    damping, cost, renumber = 0.05, 0.0, True
    for iteration in range(iterations + 1):
        if renumber:
            for period in range(work.periods):
                choose_variables(work, net, period, follow_loads and iteration == 0)
                work.blocker[period] = -1
            if work.designs_shells:
                _remember(work, net)
            cost, renumber = evaluate(work, net), False
        if iteration == iterations:
            break
        work.iterations += 1
        for period in range(work.periods):
            differentiate(work, net, period)
        _remember(work, net)
        while not _solve(work, damping):
            damping = max(5 * damping, 0.01)
            if damping > 1e9:
                return cost
        promise, striding, shutting = _choose_strides(work, net)
        windfall = _windfall(work, net)
        if cost - HOPE * promise * (1 + damping) - windfall > bound:
            break
        if windfall == 0 and not promise > work.tolerance * abs(cost):
            break
        if shutting:
            _advance(work, net, 1.0)
            renumber = True
            continue
        length, taken = 1.0, 0.0
        for retreat in range(RETREATS + 1):
            _advance(work, net, (length if retreat < RETREATS else 0.0) - taken)
            taken = length
            reached = evaluate(work, net)
            if retreat == RETREATS:
                return reached
            if reached < cost - 1e-4 * length * striding:
                break
            contact = _first_contact(work, net)
            if contact < 0.9:
                length *= contact
            else:
                length *= 0.35
                damping = max(2.5 * damping, 0.01)
        if retreat == 0:
            damping *= 0.25
        else:
            for period in range(work.periods):
                work.blocker[period] = -1
        cost = reached
    return cost
