"""Compiled loops of the search for the fewest matches: maximum flow over a set of matches, and swaps in that set.

Streams are rows, the hot ones first, and intervals are columns, the hottest first. A `state` stacks three tables [kW]:
each stream's heat that is still unserved, the residual that it carries down from each interval, and each match's heat.
`ends` holds the hot and the cold stream of each match.
"""

from typing import Any

import numpy as np

from hentk.compiling import jit

compiled = jit(error_model="numpy", nogil=True)
STREAM, ENTRY, TOP, END, PARENT, MATCH = range(6)  # a label: the intervals TOP to END - 1 of a stream are reached


@compiled
def workspace(streams: int, intervals: int) -> Any:
    """Scratch arrays: each stream's matches, its reach from spare heat and to unmet need, labels, and a path."""
    most = streams * intervals + 1
    adjacent, reach = np.zeros((streams, streams + 1), np.int32), np.zeros((3, streams), np.int32)
    return adjacent, reach, np.zeros((most, 6), np.int32), np.zeros((most, 2), np.int32)


@compiled
def _connect(ends: Any, count: int, adjacent: Any) -> None:
    for s in range(len(adjacent)):
        adjacent[s, 0] = 0
    for e in range(count):
        for side in range(2):
            s = ends[e, side]
            adjacent[s, 0] += 1
            adjacent[s, adjacent[s, 0]] = e


@compiled
def _augment(state: Any, hot: int, streams: int, labels: Any, path: Any, last: int, sink: int, tiny: float) -> float:
    """Send what heat the labels' path can take to interval `sink` of the last label's stream."""
    amount, label, leaves, steps = state[labels[last, STREAM], sink], last, sink, 0
    while label >= 0:
        s, enters, parent = labels[label, STREAM], labels[label, ENTRY], labels[label, PARENT]
        if s >= hot:
            enters = max(enters, leaves)
        else:  # the nearest source above spares the hotter heat
            row = s if parent < 0 else 2 * streams + labels[label, MATCH]
            for t in range(leaves if parent < 0 else min(leaves, labels[parent, END] - 1), enters, -1):
                if state[row, t] > tiny:
                    enters = t
                    break
            amount = min(amount, state[row, enters])
        for t in range(leaves, enters):
            amount = min(amount, state[streams + s, t])
        if amount <= tiny:
            return 0.0
        path[steps, 0], path[steps, 1] = enters, leaves
        label, leaves, steps = parent, enters, steps + 1
    state[labels[last, STREAM], sink] -= amount
    label = last
    for step in range(steps):
        s, enters, leaves = labels[label, STREAM], path[step, 0], path[step, 1]
        for t in range(min(enters, leaves), max(enters, leaves)):
            state[streams + s, t] += amount if enters < leaves else -amount
        row = s if labels[label, PARENT] < 0 else 2 * streams + labels[label, MATCH]
        state[row, enters] += amount if s >= hot else -amount
        label = labels[label, PARENT]
    return amount


@compiled
def _label(state: Any, top: Any, labels: Any, count: int, s: int, entry: int, parent: int, e: int, tiny: float) -> int:
    t = entry
    while t > 0 and state[len(top) + s, t - 1] > tiny:
        t -= 1
    labels[count, STREAM], labels[count, ENTRY], labels[count, TOP], labels[count, END] = s, entry, t, top[s]
    labels[count, PARENT], labels[count, MATCH], top[s] = parent, e, t
    return count + 1


@compiled
def fill(state: Any, ends: Any, matches: int, hot: int, tiny: float, work: Any) -> float:
    """Pass as much heat as the first `matches` allow, and return what the cold streams still need [kW].

    Heat runs down a stream freely, so what spare heat can reach is one interval of each stream and all below it.
    """
    adjacent, reach, labels, path = work
    streams, intervals, top = len(adjacent), state.shape[1], reach[0]
    _connect(ends, matches, adjacent)
    sent = True
    while sent:
        sent, count, label = False, 0, 0
        for s in range(streams):
            top[s] = intervals
        for s in range(hot):
            for t in range(intervals):
                if state[s, t] > tiny:
                    count = _label(state, top, labels, count, s, t, -1, -1, tiny)
                    break
        while label < count:
            s, first, end = labels[label, STREAM], labels[label, TOP], labels[label, END]
            if s >= hot:
                for t in range(first, end):
                    while state[s, t] > tiny and _augment(state, hot, streams, labels, path, label, t, tiny) > 0:
                        sent = True
            for k in range(1, adjacent[s, 0] + 1):
                e = adjacent[s, k]
                other = ends[e, 0] + ends[e, 1] - s
                for t in range(first, min(end, top[other])):
                    if s < hot or state[2 * streams + e, t] > tiny:
                        count = _label(state, top, labels, count, other, t, label, e, tiny)
                        break
            label += 1
    unmet = 0.0
    for s in range(hot, streams):
        for t in range(intervals):
            unmet += state[s, t]
    return unmet


@compiled
def reach_back(state: Any, ends: Any, hot: int, tiny: float, work: Any) -> None:
    """After `fill`: the coldest interval of each stream from which heat could still reach an unmet need."""
    adjacent, reach, _, _ = work
    streams, intervals, bottom, done = len(adjacent), state.shape[1], reach[1], reach[2]
    for s in range(streams):
        bottom[s] = done[s] = -1
        if s >= hot:
            for t in range(intervals):
                if state[s, t] > tiny:
                    bottom[s] = t
    busy = True
    while busy:
        busy = False
        for s in range(streams):
            if bottom[s] > done[s]:
                while bottom[s] < intervals - 1 and state[streams + s, bottom[s]] > tiny:
                    bottom[s] += 1
                for k in range(1, adjacent[s, 0] + 1):
                    e = adjacent[s, k]
                    other = ends[e, 0] + ends[e, 1] - s
                    for t in range(bottom[s], max(done[s], bottom[other]), -1):
                        if s >= hot or state[2 * streams + e, t] > tiny:
                            bottom[other] = t
                            break
                busy, done[s] = True, bottom[s]


@compiled
def _copy(source: Any, target: Any, rows: int) -> None:
    for row in range(rows):
        for t in range(source.shape[1]):
            target[row, t] = source[row, t]


@compiled
def drop(state: Any, ends: Any, matches: int, e: int, streams: int) -> None:
    """Hand match `e`'s heat back to its streams, and exchange its place with the last match's."""
    row, last = 2 * streams + e, 2 * streams + matches - 1
    for t in range(state.shape[1]):
        state[ends[e, 0], t] += state[row, t]
        state[ends[e, 1], t] += state[row, t]
        state[row, t] = state[last, t]
        state[last, t] = 0.0
    for side in range(2):
        ends[e, side], ends[matches - 1, side] = ends[matches - 1, side], ends[e, side]


@compiled
def swap(walker: Any, matches: int, most: Any, fewest: Any, warmth: float, trials: int, limits: Any, seed: int) -> Any:
    """Anneal the unmet heat by swapping one match for another. Return it [kW], and the flows that were solved.

    `most[i, j]` [kW] is what a pair could pass at best, and `fewest[s]` how many matches a stream needs. A new match
    helps only if it joins spare heat to unmet need, and each one that fails rules out all that would not help it.
    """
    state, ends, without, trial, work = walker
    (tiny, enough), (adjacent, reach, _, _) = limits, work
    hot, streams = most.shape
    rows, last, options = 2 * streams + matches, matches - 1, np.empty((hot * streams, 2), np.int32)
    np.random.seed(seed)
    unmet, solved = fill(state, ends, matches, hot, tiny, work), 0
    while solved < trials and unmet > enough:
        allowed = unmet - warmth * np.log(1 - np.random.random())
        e = int(np.random.random() * matches)
        _copy(state, without, rows)
        drop(without, ends, matches, e, streams)
        i, j = ends[last, 0], ends[last, 1]
        left, solved, count = fill(without, ends, last, hot, tiny, work), solved + 1, 0
        reach_back(without, ends, hot, tiny, work)
        for one in range(hot):
            if one == i or adjacent[i, 0] >= fewest[i]:
                for other in range(hot, streams):
                    helps = left <= enough or reach[0, one] <= reach[1, other]
                    wanted = helps and (other == j or adjacent[j, 0] >= fewest[j]) and (one != i or other != j)
                    if wanted and most[one, other] > max(left - allowed, 0.0):
                        options[count, 0], options[count, 1], count = one, other, count + 1
        while count:
            pick = int(np.random.random() * count)
            ends[last, 0], ends[last, 1] = options[pick, 0], options[pick, 1]
            _copy(without, trial, rows)
            left, solved = fill(trial, ends, matches, hot, tiny, work), solved + 1
            if left <= allowed:
                unmet = left
                _copy(trial, state, rows)
                break
            reach_back(trial, ends, hot, tiny, work)
            known, count = count, 0
            for k in range(known):
                one, other = options[k, 0], options[k, 1]
                if k != pick and reach[0, one] <= reach[1, other] and most[one, other] >= left - allowed:
                    options[count, 0], options[count, 1], count = one, other, count + 1
        if not count:
            ends[last, 0], ends[last, 1] = ends[e, 0], ends[e, 1]
            ends[e, 0], ends[e, 1] = i, j
    return unmet, solved
