"""Editing the token rows, and the window of streams that a move works in."""

from hentk.search.kernel.layout import (
    BRANCH,
    BRANCHES,
    CLOSE,
    OPEN,
    TOKENS,
    WINDOW_STREAMS,
    WINDOW_UNITS,
    Net,
    Work,
    below,
    is_branch,
)
from hentk.search.kernel.linking import compiled


@compiled
def touch(work: Work, node: int) -> bool:
    """Bring a stream into the window; False if it is full."""
    if node < work.streams and work.place[node] < 0:
        if work.size == WINDOW_STREAMS:
            return False
        work.place[node] = work.size
        work.active[work.size] = node
        work.size += 1
    return True


@compiled
def widen(work: Work, net: Net, reach: int) -> None:
    """Add the nearest streams that units join to the window, until it holds `reach`."""
    done = 0
    tokens = 0
    for a in range(work.size):
        tokens += net.length[work.active[a]]
    while done < work.size < reach:
        stream = work.active[done]
        length = net.length[stream]
        offset = below(work, length)
        for k in range(length):
            unit = net.tokens[stream, (k + offset) % length]
            if unit >= 0 and work.size < reach:
                other = net.node[unit, 1 - work.side[stream]]
                if other < work.streams and work.place[other] < 0 and tokens + net.length[other] < WINDOW_UNITS - 32:
                    tokens += net.length[other]
                    touch(work, other)
        done += 1


@compiled
def gather(work: Work, net: Net) -> bool:
    """List the units on the window's streams. One that reaches outside is not free: its duty stays."""
    count = 0
    for a in range(work.size):
        stream = work.active[a]
        for k in range(net.length[stream]):
            unit = net.tokens[stream, k]
            if unit < 0:
                continue
            other = net.node[unit, 1 - work.side[stream]]
            if 0 <= work.place[other] < a:
                continue
            if count == WINDOW_UNITS:
                return False
            work.units[count] = unit
            work.local[unit] = count
            work.free[count] = other >= work.streams or work.place[other] >= 0
            count += 1
    work.unit_count = count
    return True


@compiled
def insert(net: Net, stream: int, position: int, token: int) -> None:
    """Put a token into a row."""
    row = net.tokens[stream]
    k = net.length[stream]
    net.length[stream] = k + 1
    while k > position:
        row[k] = row[k - 1]
        k -= 1
    row[position] = token


@compiled
def delete(net: Net, stream: int, position: int) -> None:
    """Take a token out of a row."""
    row = net.tokens[stream]
    net.length[stream] -= 1
    for k in range(position, net.length[stream]):
        row[k] = row[k + 1]


@compiled
def find(net: Net, stream: int, token: int) -> int:
    """Where a token stands in a row, or -1."""
    for k in range(net.length[stream]):
        if net.tokens[stream, k] == token:
            return k
    return -1


@compiled
def detach(work: Work, net: Net, unit: int, side: int) -> None:
    """Take one side of a unit off its stream."""
    stream = net.node[unit, side]
    if stream < work.streams:
        delete(net, stream, find(net, stream, unit))


@compiled
def item_end(net: Net, stream: int, position: int) -> int:
    """The position after the unit, or the whole split, that starts here."""
    depth = 0
    while True:
        token = net.tokens[stream, position]
        depth += (token == OPEN) - (token == CLOSE)
        position += 1
        if depth == 0:
            return position


@compiled
def attach(work: Work, net: Net, unit: int, stream: int, start: int, end: int) -> bool:
    """Put a unit at `start`, or on a new branch beside the tokens from `start` to `end`."""
    if stream >= work.streams:
        return True
    if net.length[stream] + 5 > TOKENS:
        return False
    if end > start:
        insert(net, stream, end, CLOSE)
    insert(net, stream, end, unit)
    if end > start:
        branch = 0
        for position in (end, start):
            while find(net, stream, BRANCH - branch) >= 0:
                branch += 1
            if branch >= BRANCHES:
                return False
            insert(net, stream, position, BRANCH - branch)
            for period in range(work.periods):
                net.load[period, stream, branch] = 0.0
        insert(net, stream, start, OPEN)
    return True


@compiled
def ends_branch(token: int) -> bool:
    """Whether the branch before this token ends at it."""
    return token == CLOSE or is_branch(token)


@compiled
def splitters(net: Net, stream: int) -> int:
    """How many two-way splitters a stream's splits amount to."""
    count = 0
    for k in range(net.length[stream]):
        token = net.tokens[stream, k]
        count += is_branch(token) - (token == OPEN)
    return count


@compiled
def tidy(work: Work, net: Net, stream: int) -> bool:
    """Drop empty branches and needless splits. False if the stream is then split more than it may be."""
    row = net.tokens[stream]
    k = 0
    while k < net.length[stream]:
        if row[k] == OPEN:
            end = item_end(net, stream, k)
            branches = 0
            j = k + 1
            while j < end - 1:
                branches += is_branch(row[j])
                j = item_end(net, stream, j)
            if branches <= 1:
                delete(net, stream, end - 1)
                for _ in range(branches + 1):
                    delete(net, stream, k)
                k = 0
                continue
            if k > 0 and is_branch(row[k - 1]) and ends_branch(row[end]):
                # A branch that is nothing but a split: its branches join the outer split.
                j = k + 1
                while j < end - 1:
                    if is_branch(row[j]):
                        for period in range(work.periods):
                            outer = net.fraction[period, stream, BRANCH - row[k - 1]]
                            net.fraction[period, stream, BRANCH - row[j]] *= outer if outer > 0 else 1.0
                    j = item_end(net, stream, j)
                for position in (end - 1, k, k - 1):
                    delete(net, stream, position)
                k = 0
                continue
        elif is_branch(row[k]) and ends_branch(row[k + 1]) and splitters(net, stream) > work.old_splits[stream]:
            delete(net, stream, k)  # but a plant's own splitters stay, as bypasses
            k = 0
            continue
        k += 1
    depth = 0
    closed, current = work.marks[0], work.marks[1]  # widths of a split's finished branches, and of its current one
    current[0] = 1
    for k in range(net.length[stream]):
        if row[k] == OPEN:
            depth += 1
            if depth > work.max_depth:
                return False
            closed[depth] = current[depth] = 0
        elif row[k] == CLOSE:
            current[depth - 1] = max(current[depth - 1], closed[depth] + current[depth])
            depth -= 1
        elif is_branch(row[k]):
            closed[depth] += current[depth]
            current[depth] = 1
    return current[0] <= work.max_width[stream] and splitters(net, stream) <= max(
        work.max_splits, work.old_splits[stream]
    )


@compiled
def _stand_in_last(work: Work, net: Net, stream: int) -> None:
    """Give all that a soft stream leaves unexchanged to one stand-in unit, at the end of its path."""
    kept = -1
    for k in range(net.length[stream] - 1, -1, -1):
        unit = net.tokens[stream, k]
        if unit >= 0 and net.node[unit, 1 - work.side[stream]] >= work.nodes - 2:
            delete(net, stream, k)
            if kept < 0:
                kept = unit
                insert(net, stream, net.length[stream], unit)
            else:
                net.alive[unit] = 0
                for period in range(work.periods):
                    net.duty[period, kept] += net.duty[period, unit]


@compiled
def prune(work: Work, net: Net) -> bool:
    """Remove the window's units that have no duty, unless they exist already, and tidy its streams."""
    for i in range(work.unit_count):
        unit = work.units[i]
        duty = 0.0
        for period in range(work.periods):
            duty += net.duty[period, unit]
        if duty == 0 and work.free[i] and unit >= work.existing:
            for side in range(2):
                detach(work, net, unit, side)
            net.alive[unit] = 0
    allowed = True
    for a in range(work.size):
        if work.ever_soft[work.active[a]]:
            _stand_in_last(work, net, work.active[a])
        allowed &= tidy(work, net, work.active[a])
    return allowed and gather(work, net)


@compiled
def copy_stream(work: Work, source: Net, target: Net, stream: int) -> None:
    """Make one stream of `target`, with its units, as it is in `source`."""
    for k in range(target.length[stream]):
        unit = target.tokens[stream, k]
        if unit >= 0:
            target.alive[unit] = source.alive[unit]
    target.length[stream] = source.length[stream]
    for k in range(source.length[stream]):
        token = target.tokens[stream, k] = source.tokens[stream, k]
        if token >= 0:
            target.alive[token] = 1
            target.moved[token], target.shells[token] = source.moved[token], source.shells[token]
            target.cost[token] = source.cost[token]
            for side in range(2):
                target.node[token, side] = source.node[token, side]
            for period in range(work.periods):
                target.duty[period, token] = source.duty[period, token]
                for end in range(4):
                    target.span[period, token, end] = source.span[period, token, end]
        elif is_branch(token):
            for period in range(work.periods):
                target.fraction[period, stream, BRANCH - token] = source.fraction[period, stream, BRANCH - token]
                target.load[period, stream, BRANCH - token] = source.load[period, stream, BRANCH - token]
