"""Keeping every stream's balance closed.

Streams are the nodes of a graph and units its edges, with all utilities as one more node. The duties on a
spanning tree follow from the rest, so each unit off the tree is one free variable: a loop or a utility path.
"""

import math

from hentk.search.kernel.layout import (
    BRANCH,
    COLD,
    FORBIDDEN,
    HOT,
    OPEN,
    VARIABLES,
    VENTED,
    Net,
    Work,
    below,
    is_branch,
    uniform,
)
from hentk.search.kernel.linking import compiled, inlined
from hentk.search.kernel.paths import attach, gather, item_end
from hentk.search.kernel.sizing import stream_temperature

NOTHING = 1e-9  # share of a stream's duty


@compiled
def new_unit(work: Work, net: Net, held: Net, hot: int, cold: int) -> int:
    """A free slot for a unit with no duty yet, or -1."""
    for _ in range(work.slots):
        unit = work.next_slot + 1
        if not work.reserved <= unit < work.slots:
            unit = work.reserved
        work.next_slot = unit
        if not net.alive[unit] and not held.alive[unit]:
            net.alive[unit], net.moved[unit], net.shells[unit] = 1, 0, 0
            net.node[unit, HOT], net.node[unit, COLD] = hot, cold
            for period in range(work.periods):
                net.duty[period, unit] = 0.0
                if work.outlet[period, max(hot, cold)] == VENTED:
                    net.span[period, unit, 1 if hot > cold else 3] = 0.0  # its outlet is yet to be guessed
            return unit
    return -1


@inlined
def runs_in(work: Work, period: int, node: int) -> bool:
    """Whether a stream or utility is there in this period."""
    return (work.supply[period, node] if node >= work.streams else work.need[period, node]) > 0


@compiled
def closing_unit(work: Work, net: Net, held: Net, stream: int, period: int) -> int:
    """The heater or cooler that ends a stream, added if there is none: mostly on the cheapest utility that reaches.

    A soft stream is ended by its stand-in.
    """
    side, length = work.side[stream], net.length[stream]
    last = net.tokens[stream, length - 1] if length else -1
    present = net.node[last, 1 - side] if last >= 0 else -1
    if present >= work.streams and not work.has_rules:
        return last
    target = stream_temperature(work, period, stream, work.need[period, stream])
    chosen, least = work.nodes - 1 - side, math.inf
    at_random = uniform(work) < 0.3
    for utility in range(work.streams, 0 if work.is_soft[period, stream] else work.nodes - 2):
        gap = (target - work.utility_temperature[period, utility, 0]) * (1 - 2 * side)
        pair = work.pair[stream, utility] if side == HOT else work.pair[utility, stream]
        if (
            work.side[utility] != side
            and pair != FORBIDDEN
            and gap > work.emat - 1e-3
            and runs_in(work, period, utility)
        ):
            price = uniform(work) if at_random else work.price[period, utility]
            if work.supply[period, utility] < math.inf and uniform(work) < 0.5:  # it may be used up
                price += 10 * work.value
            elif utility == present:
                return last
            if price < least:
                chosen, least = utility, price
    if chosen == present:
        return last
    unit = new_unit(work, net, held, stream if side == HOT else chosen, chosen if side == HOT else stream)
    if unit >= 0 and not attach(work, net, unit, stream, length, length):
        net.alive[unit] = 0
        return -1
    return unit


@compiled
def grow_tree(work: Work, net: Net, period: int) -> None:
    """Span the window with its units of highest positive priority, from the utilities out (Prim's algorithm)."""
    root, link = work.root, work.link[period]
    for a in range(work.size):
        root[a] = -2
        link[a] = -1
        work.residual[a] = 0.0  # the best priority that reaches it so far
    for i in range(work.unit_count):
        unit = work.units[i]
        if max(net.node[unit, HOT], net.node[unit, COLD]) >= work.streams:
            a = work.place[min(net.node[unit, HOT], net.node[unit, COLD])]
            if work.priority[i] > work.residual[a]:
                work.residual[a], link[a] = work.priority[i], i
    current = -1  # the root of the part being grown; -1 is the utilities
    for count in range(work.size):
        a = -1
        for b in range(work.size):
            if root[b] == -2 and (a < 0 or work.residual[b] > work.residual[a]):
                a = b
        if link[a] < 0:
            current = a
        root[a] = current
        work.order[period, count] = a
        stream = work.active[a]
        for k in range(net.length[stream]):
            unit = net.tokens[stream, k]
            if unit >= 0:
                i, b = work.local[unit], work.place[net.node[unit, 1 - work.side[stream]]]
                if b >= 0 and root[b] == -2 and work.priority[i] > work.residual[b]:
                    work.residual[b], link[b] = work.priority[i], i


@compiled
def close_tree(work: Work, net: Net, period: int) -> None:
    """Set the tree's duties, leaves first. A part with no utility keeps what is left as its root's residual."""
    for count in range(work.size - 1, -1, -1):
        a = work.order[period, count]
        stream, i = work.active[a], work.link[period, a]
        left = work.need[period, stream]
        for k in range(net.length[stream]):
            if net.tokens[stream, k] >= 0:
                left -= net.duty[period, net.tokens[stream, k]]
        work.residual[a] = left
        if i >= 0:
            duty = net.duty[period, work.units[i]] + left
            net.duty[period, work.units[i]] = duty if abs(duty) > NOTHING * work.need[period, stream] else 0.0


@compiled
def rebalance(work: Work, net: Net, held: Net, period: int, kept: int, scatter: float) -> bool:
    """Repair one period's balances along a random tree, changing the duty of unit `kept` last of all.

    A duty that would turn negative is shut off, and a part left without a utility gets a heater or a cooler.
    """
    for i in range(work.unit_count):
        unit = work.units[i]
        hot, cold = net.node[unit, HOT], net.node[unit, COLD]
        work.priority[i] = 0.0
        # A stand-in that ends a soft stream is not to take over in a period when the target binds.
        stream = min(hot, cold)
        unwanted = max(hot, cold) >= work.nodes - 2 and work.ever_soft[stream] > work.is_soft[period, stream]
        if unwanted or not (runs_in(work, period, hot) and runs_in(work, period, cold)):
            net.duty[period, unit] = 0.0
        elif work.free[i]:
            luck = 1 - scatter * uniform(work)
            work.priority[i] = (net.duty[period, unit] + 1e-6) * luck * luck * luck
            if max(hot, cold) >= work.streams:
                work.priority[i] *= 4
            if unit == kept:
                work.priority[i] = 1e-5
    for _ in range(8 + work.size + work.unit_count):
        grow_tree(work, net, period)
        close_tree(work, net, period)
        worst = -1
        for count in range(work.size):  # the one nearest the leaves, since the others may follow from it
            i = work.link[period, work.order[period, count]]
            if i >= 0 and net.duty[period, work.units[i]] < 0:
                net.duty[period, work.units[i]] = 0.0
                worst = i
        if worst >= 0:
            work.priority[worst] = 0.0
            continue
        stranded = -1
        for a in range(work.size):
            if work.root[a] == a and abs(work.residual[a]) > 100 * NOTHING * work.need[period, work.active[a]]:
                stranded = a
        if stranded < 0:
            return True
        side = work.side[work.active[stranded]] ^ (work.residual[stranded] < 0)
        stream, seen = -1, 0
        for a in range(work.size):
            if work.root[a] == stranded and work.side[work.active[a]] == side:
                seen += 1
                if below(work, seen) == 0:
                    stream = work.active[a]
        unit = closing_unit(work, net, held, stream, period) if stream >= 0 else -1
        if unit < 0:
            return False
        i = work.local[unit]
        if not (i < work.unit_count and work.units[i] == unit):
            i = work.local[unit] = work.unit_count
            if i == len(work.units):
                return False
            work.units[i], work.free[i] = unit, 1
            work.unit_count += 1
        work.priority[i] = 1.0
    return False


@compiled
def balance(work: Work, net: Net, held: Net, kept: int, scatter: float) -> bool:
    """Repair every period along much the same tree."""
    if not gather(work, net):
        return False
    state = work.random
    for period in range(work.periods):
        work.random = state
        if not rebalance(work, net, held, period, kept, scatter):
            return False
    return True


@compiled
def choose_variables(work: Work, net: Net, period: int, follow_loads: bool) -> None:
    """Number one period's free duties, outlets and fractions, and make each split's fractions add up to one.

    The largest duties form the tree and each split's largest fraction takes the rest, so these seldom reach zero.
    With `follow_loads`, a branch's flow first changes in proportion to its duty.
    """
    for i in range(work.unit_count):
        work.priority[i] = net.duty[period, work.units[i]] * work.free[i]
        work.column[period, i] = -1
    grow_tree(work, net, period)
    for a in range(work.size):
        if work.link[period, a] >= 0:
            work.priority[work.link[period, a]] = 0.0
    columns = 0
    for i in range(work.unit_count):
        if work.priority[i] > 0 and columns < VARIABLES:
            work.column[period, i] = columns
            columns += 1
    for i in range(work.unit_count if work.has_rules else 0):
        unit, work.outlet_column[period, i] = work.units[i], -1
        utility = max(net.node[unit, HOT], net.node[unit, COLD])
        if work.outlet[period, utility] == VENTED and net.duty[period, unit] > 0:
            span, end = net.span[period, unit], 2 * work.side[utility]
            if span[end] != 0 or not 0 < span[end + 1] < 2:  # left by a stream that the unit was on
                span[end + 1] = 0.0
            if columns < VARIABLES:
                work.outlet_column[period, i] = columns
                columns += 1
    for a in range(work.size):
        stream = work.active[a]
        row, fraction, load = net.tokens[stream], net.fraction[period, stream], net.load[period, stream]
        for start in range(net.length[stream]):
            if row[start] != OPEN:
                continue
            branches, new_load = work.marks[2], work.fraction_step[period, a]
            count, k, end = 0, start + 1, item_end(net, stream, start) - 1
            old_total = 1e-300
            while k < end:
                after = item_end(net, stream, k)
                if is_branch(row[k]):
                    branches[count] = BRANCH - row[k]
                    new_load[BRANCH - row[k]] = 0.0
                    old_total += load[BRANCH - row[k]]
                    count += 1
                for j in range(k, after):
                    if row[j] >= 0:
                        new_load[branches[count - 1]] += net.duty[period, row[j]]
                k = after
            total, largest = 0.0, branches[0]
            for n in range(count):
                b = branches[n]
                if new_load[b] == 0:
                    fraction[b] = 0.0
                elif load[b] == 0 or fraction[b] <= 0:
                    fraction[b] = new_load[b] / max(old_total, 1e-6)
                elif follow_loads:
                    fraction[b] *= new_load[b] / load[b]
                load[b] = new_load[b]
                total += fraction[b]
                if fraction[b] > fraction[largest]:
                    largest = b
            if total == 0:
                total = fraction[largest] = 1.0
            first = columns
            for n in range(count):
                b = branches[n]
                fraction[b] /= total
                work.first_column[period, a, b] = columns
                columns += b != largest and fraction[b] > 0 and columns < VARIABLES
                work.last_column[period, a, b] = columns
            # Reversed bounds mark the branch that gives up what the others gain.
            work.first_column[period, a, largest], work.last_column[period, a, largest] = columns, first
    work.columns[period] = columns
