"""The bound's compiled loops: what each pair earns at given heat values, and the mix of their plans.

Only `transport` and `earn` bear on the bound's validity. `mix` proposes heat values, and any values give a bound.
"""

from typing import Any

import numpy as np

from hentk.compiling import jit

FREE, BUILT, BARRED = 0, 1, 2  # what a branch of the tree says of a pair
SLOPES = 14  # the most prices of area that are tried on one link

PAIR = np.dtype(
    [
        ("first", "i8"),  # its links are first to last - 1
        ("last", "i8"),
        ("start", "i8"),  # its cells are start to end - 1
        ("end", "i8"),
        ("fixed", "f8"),  # $/y
        ("rate", "f8"),  # $/y for 1 m²
        ("exponent", "f8"),
        ("shell", "f8"),  # m², the largest shell
        ("largest", "f8"),  # m² that no plan exceeds
    ]
)
# A link is a pair in one period. Its cells are its hot nodes, its cold nodes (hottest first), and its duty.
LINK = np.dtype(
    [
        ("start", "i8"),
        ("hot", "i8"),  # how many nodes
        ("cold", "i8"),
        ("shift", "i8"),  # steps from the first hot node down to the first cold one
        ("table", "i8"),  # its row in the table of 1/ΔT
        ("resistance", "f8"),  # 1/U, m²K/kW
        ("price", "f8"),  # $/y for each kW
        ("slope", "f8"),  # $/y for each m²: the price of area to try first
    ]
)
# A cell counts towards one `row` of the balances, and holds at most `capacity` kW. A utility's node has a `share`.
CELL = np.dtype([("row", "i8"), ("capacity", "f8"), ("share", "f8")])
CHOICE = np.dtype([("state", "i8"), ("low", "f8"), ("high", "f8")])  # and the range of the pair's area, m²
PLAN = np.dtype([("area", "f8"), ("utility", "f8"), ("cost", "f8"), ("weight", "f8")])  # m², $/y, $/y, share

compiled = jit(error_model="numpy", nogil=True)


@compiled
def capital(pair: Any, area: float) -> float:
    """The lowest yearly cost [$/y] of this much area [m²] between the pair, however many units and shells hold it."""
    return pair.fixed + pair.rate * area * min(area, pair.shell) ** (pair.exponent - 1) if area > 0 else pair.fixed


@compiled
def transport(values: Any, spare: Any, hot: int, cold: int, shift: int, inverse: Any, slope: float) -> float:
    """Maximise Σ q_ab (values[a] + values[hot + b] - slope inverse[shift + b - a]), and return Σ q_ab inverse.

    `spare` holds each node's capacity, and on return what is left of it. As `inverse` is convex, the best parcels
    never cross. So hot nodes join one by one, and each augmenting path runs back along the staircase of parcels.
    """
    size = 3 * (hot + cold) + 4
    giver, taker, heat = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size)
    tail = hot + cold + 2  # where the rebuilt end of the staircase is drafted
    tiny, count = 0.0, 0
    for node in range(hot + cold):
        tiny = max(tiny, 1e-13 * spare[node])
    for a in range(hot):
        while spare[a] > tiny:
            best, amount, stop, sink = 0.0, 0.0, -1, -1
            mover, gain, limit, pending, freed, right = a, values[a], spare[a], np.inf, -1, cold - 1
            for k in range(count - 1, -2, -1):
                left = taker[k] if k >= 0 else 0
                for b in range(right, max(left, mover - shift) - 1, -1):
                    if spare[hot + b] > tiny:
                        total = gain + values[hot + b] - slope * inverse[shift + b - mover]
                        if total > best:
                            best, amount, stop, sink = total, min(limit, pending, spare[hot + b]), k + 1, b
                if k < 0 or left < mover - shift or spare[hot + left] > tiny:
                    break
                right = left
                if giver[k] != mover:
                    gain += slope * (inverse[shift + left - giver[k]] - inverse[shift + left - mover])
                    if left != freed:
                        limit = min(limit, pending)
                    mover, pending, freed = giver[k], heat[k], left
                    if gain - values[mover] > best:
                        best, amount, stop, sink = gain - values[mover], min(limit, pending), k, -1
                    if spare[mover] > tiny:
                        break
            if stop < 0:
                break
            spare[a] -= amount
            spare[hot + sink if sink >= 0 else giver[stop]] += -amount if sink >= 0 else amount
            end = tail
            for step in range(2 * stop - (sink >= 0), 2 * count):
                k = step // 2
                one = giver[k] if step % 2 == 0 else giver[k + 1] if k + 1 < count else a
                other = taker[k] if k >= stop else sink
                change = amount if step % 2 else heat[k] - amount
                if end > tail and giver[end - 1] == one and taker[end - 1] == other:
                    heat[end - 1] += change
                else:
                    giver[end], taker[end], heat[end] = one, other, change
                    end += 1
            count = stop
            for k in range(tail, end):
                if count and giver[count - 1] == giver[k] and taker[count - 1] == taker[k]:
                    heat[count - 1] += heat[k]
                elif heat[k] > tiny:
                    giver[count], taker[count], heat[count] = giver[k], taker[k], heat[k]
                    count += 1
    area = 0.0
    for k in range(count):
        area += heat[k] * inverse[shift + taker[k] - giver[k]]
    return area


@compiled
def _tangent(link: Any, cells: Any, values: Any, inverse: Any, slope: float, curve: Any, plans: Any, n: int) -> None:
    """Solve a link at one price of area, and file (slope, area, earnings, slot) among its `n` points by slope."""
    nodes, plan = link.hot + link.cold, plans[n]
    for i in range(nodes):
        plan[i] = cells[i].capacity
    area = link.resistance * transport(values, plan, link.hot, link.cold, link.shift, inverse, slope * link.resistance)
    duty, earnings = 0.0, 0.0
    for i in range(nodes):
        plan[i] = cells[i].capacity - plan[i]
        earnings += plan[i] * values[i]
        duty += plan[i] / 2
    for i in range(nodes):
        plan[i] -= cells[i].share * duty
    plan[nodes] = duty
    k = n
    while k > 1 and curve[k - 1, 0] < slope:
        for field in range(4):
            curve[k, field] = curve[k - 1, field]
        k -= 1
    curve[k, 0], curve[k, 1], curve[k, 2], curve[k, 3] = slope, area, earnings, n


@compiled
def _between(curve: Any, n: int, area: float) -> tuple[float, float, int, float]:
    """A link's earnings with this area: at most (by tangents), at least (by a chord), and the place on that chord."""
    most, k = np.inf, 0
    for i in range(n):
        most = min(most, curve[i, 2] + curve[i, 0] * (area - curve[i, 1]))
        if curve[i, 1] <= area:
            k = i
    if k == n - 1:
        return most, curve[k, 2], k, 0.0
    part = (area - curve[k, 1]) / (curve[k + 1, 1] - curve[k, 1])
    return most, curve[k, 2] + part * (curve[k + 1, 2] - curve[k, 2]), k, part


@compiled
def earn(pair: Any, choice: Any, links: Any, cells: Any, inverses: Any, worth: Any, slack: float, plan: Any) -> Any:
    """A floor under the pair's cost less the `worth` [$/y per kW, by row] of the heat that it passes, if it is built.

    Also returns the net cost, area and utility cost of the best plan found, which is left in `plan`. A link's earnings
    are concave in its area, so tangents lie above them, and the floor lies where two tangents meet or at an end.
    """
    count, width = pair.last - pair.first, 0
    for link in links[pair.first : pair.last]:
        width = max(width, link.hot + link.cold + 1)
    values, plans = np.empty((count, width)), np.empty((count, SLOPES, width))
    curves, points, wanted = np.zeros((count, SLOPES, 4)), np.ones(count, np.int64), np.zeros(count)
    for p in range(count):
        link = links[pair.first + p]
        nodes = link.hot + link.cold
        bonus = worth[cells[link.start + nodes].row] - link.price
        for i in range(nodes):
            values[p, i] = worth[cells[link.start + i].row]
            bonus -= cells[link.start + i].share * values[p, i]
        for i in range(nodes + 1):
            plans[p, 0, i] = 0.0
        steepest = 0.0
        for a in range(link.hot):
            values[p, a] += bonus
            for b in range(max(a - link.shift, 0), link.cold):
                gain = values[p, a] + values[p, link.hot + b]
                steepest = max(steepest, gain / inverses[link.table, link.shift + b - a])
        curves[p, 0, 0] = steepest / link.resistance
        wanted[p] = min(link.slope, 0.9 * curves[p, 0, 0]) if steepest > 0 else -1.0
    low, high = choice.low, max(min(choice.high, pair.largest), choice.low)
    floor, found, where, sized, busy = 0.0, 0.0, low, low, True
    while busy:
        for p in range(count):
            if wanted[p] >= 0:
                link = links[pair.first + p]
                table = inverses[link.table]
                _tangent(link, cells[link.start :], values[p], table, wanted[p], curves[p], plans[p], points[p])
                points[p] += 1
        floor, found = np.inf, np.inf
        for p in range(count):
            for k in range(-3 if p == 0 else 0, 2 * points[p] - 1):
                one = curves[p, max(k, 0) // 2]
                area = low if k == -3 else high if k == -2 else pair.shell if k == -1 else one[1]
                if k > 0 and k % 2:
                    other = curves[p, k // 2 + 1]
                    if one[0] <= other[0]:
                        continue
                    area = (other[2] - other[0] * other[1] - one[2] + one[0] * one[1]) / (one[0] - other[0])
                area = min(max(area, low), high)
                under = over = capital(pair, area)
                for q in range(count):
                    most, least, _, _ = _between(curves[q], points[q], area)
                    under, over = under - most, over - least
                if under < floor:
                    floor, where = under, area
                if over < found:
                    found, sized = over, area
        busy = False
        if floor < (min(found, 0.0) if choice.state == FREE else found) - slack:
            for p in range(count):
                curve, wanted[p] = curves[p], -1.0
                most, least, k, _ = _between(curve, points[p], where)
                if most - least > slack / count and points[p] < SLOPES:
                    busy, wanted[p] = True, curve[k, 0] / 4
                    if k < points[p] - 1:
                        wanted[p] = max((curve[k + 1, 2] - curve[k, 2]) / (curve[k + 1, 1] - curve[k, 1]), 0.0)
    area, utility, slopes = 0.0, 0.0, 0.0
    for p in range(count):
        link, curve = links[pair.first + p], curves[p]
        _, _, k, part = _between(curve, points[p], sized)
        one, other = plans[p, int(curve[k, 3])], plans[p, int(curve[min(k + 1, points[p] - 1), 3])]
        for i in range(link.hot + link.cold + 1):
            plan[link.start - pair.start + i] = one[i] + part * (other[i] - one[i])
        utility += link.price * plan[link.start - pair.start + link.hot + link.cold]
        area, wanted[p] = max(area, min(sized, curve[points[p] - 1, 1])), curve[k, 0]
        slopes += wanted[p]
    if area > 0 and slopes > 0:
        for p in range(count):
            marginal = pair.rate * pair.exponent * min(sized, pair.shell) ** (pair.exponent - 1)
            links[pair.first + p].slope = marginal * max(wanted[p] / slopes, 0.01)
    return floor, found, area, utility


@compiled
def price(model: Any, pool: Any, choices: Any, worth: Any, slack: float, first: int, last: int) -> float:
    """The sum of the floors of pairs `first` to `last` - 1. Each one's best plan joins the pool."""
    pairs, links, cells, inverses = model
    plans, heats = pool
    total, slots = 0.0, plans.shape[1]
    for k in range(first, last):
        pair, choice, own = pairs[k], choices[k], plans[k]
        if choice.state == BARRED:
            continue
        plan = np.empty(pair.end - pair.start)
        floor, found, area, utility = earn(pair, choice, links, cells, inverses, worth, slack, plan)
        total += min(floor, 0.0) if choice.state == FREE else floor
        if area <= 0 or (choice.state == FREE and found > 0):
            continue
        slot, worst = 1, -np.inf
        for s in range(1, slots):  # the idle plan that earns least makes room, or else the lightest is merged
            rank = -own[s].weight
            if own[s].weight <= 0:
                rank = own[s].cost if own[s].area > 0 else np.inf
                for i in range(pair.start, pair.end):
                    rank -= worth[cells[i].row] * heats[s, i]
                rank = max(rank, 0.0)
            if rank > worst:
                slot, worst = s, rank
        if own[slot].weight > 0:
            near = 1 if slot > 1 else 2
            for s in range(1, slots):
                if s != slot and abs(own[s].area - own[slot].area) < abs(own[near].area - own[slot].area):
                    near = s
            kept, part = own[near], own[slot].weight / (own[slot].weight + own[near].weight)
            for i in range(pair.start, pair.end):
                heats[near, i] += part * (heats[slot, i] - heats[near, i])
            kept.area += part * (own[slot].area - kept.area)
            kept.utility += part * (own[slot].utility - kept.utility)
            kept.cost = kept.utility + capital(pair, max(kept.area, choice.low))
            kept.weight += own[slot].weight
        new = own[slot]
        new.area, new.utility, new.weight = area, utility, 0.0
        new.cost = utility + capital(pair, max(area, choice.low))
        for i in range(pair.start, pair.end):
            heats[slot, i] = plan[i - pair.start]
    return total


@compiled
def mix(model: Any, pool: Any, free: Any, ceiling: Any, stride: Any, passes: int) -> float:
    """Shift weight between each pair's plans to lower the augmented Lagrangian, and return the pool's net cost.

    `free` is each row's heat value before its `ceiling` is applied. It falls by `stride` for each kW that is passed.
    """
    pairs, _, cells, _ = model
    plans, heats = pool
    slots, total = plans.shape[1], 0.0
    net, worth, live = np.empty(slots), np.empty(len(cells)), np.empty(plans.shape, np.bool_)
    for sweep in range(passes + 1):
        whole = sweep % 8 == 0 or sweep == passes
        for k in range(len(pairs)):
            own, start, end = plans[k], pairs[k].start, pairs[k].end
            if not whole and own[0].weight >= 1:
                continue
            for i in range(start, end):
                worth[i] = min(free[cells[i].row], ceiling[cells[i].row])
            best, worst, here = 0, -1, worth[start:end]
            for s in range(slots):
                net[s] = np.inf
                if own[s].cost < np.inf and (whole or live[k, s] or s == 0):
                    net[s] = own[s].cost - _dot(here, heats[s, start:end])
                    if net[s] < net[best]:
                        best = s
                    if own[s].weight > 0 and (worst < 0 or net[s] > net[worst]):
                        worst = s
            if whole:
                for s in range(slots):
                    live[k, s] = own[s].weight > 0 or net[s] < net[worst]
            if sweep == passes:
                total += net[best]
            elif net[worst] > net[best]:
                bend = 1e-300
                for i in range(start, end):
                    bend += stride[cells[i].row] * (heats[best, i] - heats[worst, i]) ** 2
                move = min(own[worst].weight, (net[worst] - net[best]) / bend)
                own[worst].weight -= move
                own[best].weight += move
                for i in range(start, end):
                    free[cells[i].row] -= stride[cells[i].row] * move * (heats[best, i] - heats[worst, i])
    return total


@jit(nogil=True, fastmath=True)
def _dot(one: Any, other: Any) -> float:
    total = 0.0
    for i in range(len(one)):
        total += one[i] * other[i]
    return total
