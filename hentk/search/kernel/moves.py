"""Random changes to a network's structure. Each leaves the balances to be repaired and the duties to be optimised."""

import math

from hentk.search.kernel.balance import closing_unit, new_unit, runs_in
from hentk.search.kernel.layout import (
    BRANCH,
    COLD,
    FAR,
    FIXED,
    FORBIDDEN,
    HOT,
    OPEN,
    Net,
    Work,
    below,
    is_branch,
    uniform,
)
from hentk.search.kernel.linking import compiled
from hentk.search.kernel.paths import attach, delete, detach, find, item_end, touch
from hentk.search.kernel.sizing import stream_temperature

ADD, ADD_UTILITY, REMOVE, RESEQUENCE, REPIPE, SWAP_ENDS, SWAP_STREAMS, SHIFT_DUTY, SPLIT, CLEAR = range(10)
FAILED, NO_UNIT = -2, -1
PARALLEL = 0.4  # chance that a unit is placed on a new branch
LEVEL = 1e-4  # K within which two temperatures are the minimum approach apart


@compiled
def _any_node(work: Work, side: int, first: int, last: int) -> int:
    """A random node of one side from `first` up to `last`, or -1."""
    for _ in range(30):
        node = first + below(work, last - first)
        if last > first and work.side[node] == side:
            return node
    return -1


@compiled
def _any_unit(work: Work, net: Net, stream: int) -> int:
    """A random unit on a stream, or -1."""
    if stream >= 0 and net.length[stream]:
        for _ in range(10):
            token = net.tokens[stream, below(work, net.length[stream])]
            if token >= 0:
                return token
    return -1


@compiled
def _any_place(work: Work, net: Net, node: int) -> tuple[int, int, float]:
    """A random place on a stream, as `attach` takes it, and about the temperature [°C] there."""
    if node >= work.streams:
        return 0, 0, work.utility_temperature[work.focus, node, 0]
    row, length = net.tokens[node], net.length[node]
    start = below(work, length + 1)
    start += start > 0 and row[start - 1] == OPEN
    end = start
    if work.max_width[node] > 1 and uniform(work) < PARALLEL:
        while end < length and row[end] >= OPEN and (end == start or uniform(work) < 0.35):
            end = item_end(net, node, end)
    period, offset = work.focus, 2 * work.side[node]
    heat = work.need[period, node] if start else 0.0
    if start and row[start - 1] >= 0:
        heat = net.span[period, row[start - 1], offset + 1]
    elif start:
        for k in range(length - 1, start - 1, -1):
            if row[k] >= 0:
                heat = net.span[period, row[k], offset]
    if start == length:  # the stream would be at its target, but the new unit takes heat from those before it
        heat *= 1 - 0.5 * uniform(work)
    return start, end, stream_temperature(work, period, node, heat)


@compiled
def _connect(work: Work, net: Net, unit: int, only: int) -> float:
    """Place one side of a unit, or both if `only` is -1, where heat can flow. Return the spare driving force [K]."""
    hot, cold = net.node[unit, HOT], net.node[unit, COLD]
    if work.pair[hot, cold] == FORBIDDEN or min(hot, cold) >= work.streams:
        return -1.0
    if not (touch(work, hot) and touch(work, cold)):
        return -1.0
    hot_start = hot_end = cold_start = cold_end = 0
    hot_at = cold_at = 0.0
    for attempt in range(6):
        if only != COLD:
            hot_start, hot_end, hot_at = _any_place(work, net, hot)
        if only != HOT:
            cold_start, cold_end, cold_at = _any_place(work, net, cold)
        if only >= 0:  # at first ask to clear the other side's outlet, and later only its inlet
            other, end = net.node[unit, 1 - only], 1 if attempt < 3 else 0
            fixed = work.utility_temperature[work.focus, other, end * (work.outlet[work.focus, other] == FIXED)]
            if other < work.streams:
                heat = net.span[work.focus, unit, 2 * (1 - only) + end]
                fixed = stream_temperature(work, work.focus, other, heat)
            hot_at, cold_at = (hot_at, fixed) if only == HOT else (fixed, cold_at)
        if work.is_latent[hot] and work.is_latent[cold] and abs(hot_at - cold_at - work.emat) < LEVEL:
            hot_at += FAR  # two phase changes at the minimum approach have none to spare, and need none
        if hot_at - cold_at > work.emat:
            placed = only == COLD or attach(work, net, unit, hot, hot_start, hot_end)
            placed = placed and (only == HOT or attach(work, net, unit, cold, cold_start, cold_end))
            return hot_at - cold_at - work.emat if placed else -1.0
    return -1.0


@compiled
def _set_duty(work: Work, net: Net, unit: int, spare: float) -> None:
    """Give a unit a random share of the most that its streams and `spare` driving force [K] allow."""
    hot, cold = net.node[unit, HOT], net.node[unit, COLD]
    share = min(1.3 * uniform(work) ** 1.5 + 0.03, 1.0)
    for period in range(work.periods):
        duty = spare * min(work.capacity[hot], work.capacity[cold])
        for node in (hot, cold):
            if node < work.streams:
                duty = min(duty, work.need[period, node])
        net.duty[period, unit] = share * duty


@compiled
def _shut(work: Work, net: Net, unit: int) -> bool:
    """Remove a unit, or idle it if it exists already."""
    if not (touch(work, net.node[unit, HOT]) and touch(work, net.node[unit, COLD])):
        return False
    for period in range(work.periods):
        net.duty[period, unit] = 0.0
    if unit >= work.existing:
        for side in range(2):
            detach(work, net, unit, side)
        net.alive[unit] = 0
    return True


@compiled
def _swap_streams(work: Work, net: Net, one: int, other: int) -> bool:
    """Let two streams of one kind take each other's units."""
    side = work.side[one]
    for k in range(max(net.length[one], net.length[other])):
        net.tokens[one, k], net.tokens[other, k] = net.tokens[other, k], net.tokens[one, k]
    net.length[one], net.length[other] = net.length[other], net.length[one]
    allowed = True
    for stream in (one, other):
        for k in range(net.length[stream]):
            token = net.tokens[stream, k]
            if token >= 0:
                net.node[token, side] = stream
                allowed &= touch(work, net.node[token, 1 - side])
                allowed &= work.pair[net.node[token, HOT], net.node[token, COLD]] != FORBIDDEN
            elif is_branch(token):
                for period in range(work.periods):
                    net.load[period, stream, BRANCH - token] = 0.0
    return allowed


@compiled
def _alike(work: Work, stream: int) -> int:
    """Another stream of the same kind: of a few at random, the nearest in its temperatures."""
    chosen, least = -1, math.inf
    for _ in range(1 + below(work, 4)):
        other = _any_node(work, work.side[stream], 0, work.streams)
        if other >= 0 and other != stream:
            distance = 0.0
            for share in (0.0, 1.0):
                difference = 0.0
                for node in (stream, other):
                    heat = share * work.need[work.focus, node]
                    difference = stream_temperature(work, work.focus, node, heat) - difference
                distance += abs(difference)
            if distance < least:
                chosen, least = other, distance
    return chosen


@compiled
def move(work: Work, net: Net, held: Net, kind: int) -> int:
    """Make one change, near any made before it. Return the unit whose duty it chose, NO_UNIT or FAILED."""
    stream = work.active[below(work, work.size)] if work.size else below(work, work.streams)
    unit = _any_unit(work, net, stream)
    if unit >= 0 and uniform(work) < 0.5:  # so that a stream with many units is chosen more often
        other = net.node[unit, 1 - work.side[stream]]
        if other < work.streams:
            stream, unit = other, _any_unit(work, net, other)
    side = work.side[stream]
    if not (touch(work, stream) and runs_in(work, work.focus, stream)):
        return FAILED
    only = -1
    if kind <= ADD_UTILITY:
        first, last = (0, work.streams) if kind == ADD else (work.streams, work.nodes - 2)
        other = _any_node(work, 1 - side, first, last)
        if kind == ADD and unit >= 0 and uniform(work) < 0.3:  # a partner from the same part of the network
            other = stream
            for _ in range(1 + 2 * below(work, 2)):
                unit = _any_unit(work, net, other) if 0 <= other < work.streams else -1
                other = net.node[unit, 1 - work.side[other]] if unit >= 0 else -1
        if other < 0 or other >= last:
            return FAILED
        if kind == ADD_UTILITY and uniform(work) < 0.5:
            unit = closing_unit(work, net, held, stream, work.focus)
            if unit >= 0:
                _set_duty(work, net, unit, 1e9)
            return unit if unit >= 0 else FAILED
        unit = new_unit(work, net, held, stream if side == HOT else other, other if side == HOT else stream)
    if unit < 0:
        return FAILED
    partner = net.node[unit, 1 - side]
    if kind in (REMOVE, CLEAR):
        while unit >= 0 and _shut(work, net, unit):
            unit = _any_unit(work, net, stream) if kind == CLEAR and unit >= work.existing else -1
        return NO_UNIT if unit < 0 else FAILED
    if kind == SHIFT_DUTY:
        _set_duty(work, net, unit, 1e9)
        return unit if touch(work, partner) else FAILED
    if kind == SPLIT:  # beside the item that follows it
        position = find(net, stream, unit)
        if position + 1 == net.length[stream] or net.tokens[stream, position + 1] < OPEN:
            return FAILED
        delete(net, stream, position)
        return NO_UNIT if attach(work, net, unit, stream, position, item_end(net, stream, position)) else FAILED
    if kind in (SWAP_ENDS, SWAP_STREAMS):
        other = stream if kind == SWAP_ENDS and uniform(work) < 0.25 else _alike(work, stream)
        second = _any_unit(work, net, other)
        if second < 0 or second == unit or not touch(work, other):
            return FAILED
        if kind == SWAP_STREAMS:
            return NO_UNIT if _swap_streams(work, net, stream, other) else FAILED
        here, there = find(net, stream, unit), find(net, other, second)
        net.tokens[stream, here], net.tokens[other, there] = second, unit
        net.node[unit, side], net.node[second, side] = other, stream
        for each in (unit, second):
            net.moved[each] |= net.node[each, side] == work.home[each, side]
            if work.pair[net.node[each, HOT], net.node[each, COLD]] == FORBIDDEN:
                return FAILED
            if not touch(work, net.node[each, 1 - side]):
                return FAILED
        return NO_UNIT
    if kind in (RESEQUENCE, REPIPE):
        only = side
        if kind == REPIPE:
            if partner >= work.streams or uniform(work) < 0.3:
                only = 1 - side if uniform(work) < 0.6 else side
            to_utility = net.node[unit, only] >= work.streams
            if unit >= work.existing:
                to_utility = uniform(work) < 0.15
            other = _any_node(work, only, work.streams * to_utility, work.nodes - 2 if to_utility else work.streams)
            if other < 0 or other == net.node[unit, only] or not touch(work, partner):
                return FAILED
            detach(work, net, unit, only)
            net.node[unit, only] = other
        else:
            detach(work, net, unit, side)
        if uniform(work) < 0.25 and unit >= work.existing:
            if not touch(work, partner):
                return FAILED
            detach(work, net, unit, 1 - only)
            only = -1
        else:
            net.moved[unit] |= net.node[unit, only] == work.home[unit, only]
    spare = _connect(work, net, unit, only)
    if spare < 0:
        net.alive[unit] = held.alive[unit]
        return FAILED
    if kind <= ADD_UTILITY or uniform(work) < 0.15 or net.duty[work.focus, unit] == 0:
        _set_duty(work, net, unit, spare)
    return unit
