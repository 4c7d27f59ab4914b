"""The order and the splits along one stream that best explain its measured temperatures.

Temperatures are taken as places on the stream's curve [kW]. A unit follows another if its inlet is the other's
outlet, and stands beside it if they share an inlet. Its share of the flow is its duty over the heat between its two
ends. Readings are noisy and may be missing, so arrangements are built up in a beam and judged by their misfit.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations, islice
from typing import NamedTuple, TypeAlias

DUTY_ERROR = 0.05
BRANCH, BYPASS, UTILITY_FIRST, OUT_OF_TURN = 2.0, 6.0, 0.5, 0.01  # the misfit that each must explain to be believed
DOUBT = 0.1  # the most misfit from falling short of a duty that is only an upper bound
OFF_TARGET = 1.0  # the most misfit from missing the target, which a real plant may do
MOST_GROUPS = 30  # tried as a split within a branch
BEAM, NEXT = 120, 4  # arrangements kept, and the units of lowest inlet that may come next

Interval = tuple[float, float]
Branches = tuple[tuple[int, ...], ...]
Block: TypeAlias = list[tuple[float, tuple["int | Block", ...]]]  # each branch's share, and its pieces or inner splits


class Piece(NamedTuple):
    """A unit or a step on the stream [kW]. A `duty` that is not `stated` is an upper bound, give or take `error`."""

    inlet: float | None
    outlet: float | None
    duty: float | None
    stated: bool
    kind: str  # "process", "utility" or "step"
    fraction: float | None = None
    error: float = 0.0


class _Run(NamedTuple):
    """One branch: its misfit, its share of the flow with its error and whether that is sure, and where it ends."""

    misfit: float
    share: float | None
    error: float
    sure: bool
    end: Interval | None


class _State(NamedTuple):
    misfit: float  # of the closed blocks
    blocks: tuple[Block, ...]
    start: Interval  # of the open block
    branches: Branches
    left: tuple[int, ...]


def _loss(z: float) -> float:
    """Like z² near zero, but one bad reading cannot outweigh all the others."""
    return 4 * math.log1p(z * z / 4)


def _outside(value: float, interval: Interval) -> float:
    return max(interval[0] - value, value - interval[1], 0.0)


def chained(pieces: Sequence[Piece], sigma: float, duty: float) -> list[Block]:
    """The blocks in series along a stream of this `duty` [kW].

    `sigma` [kW] is the standard deviation between two readings of one place.
    `pieces` come in their likeliest order, which settles ties. A branch with no pieces is a bypass.

    >>> ends = [(60, 100, 40), (0, 80, 40), (0, 40, 20)]
    >>> chained([Piece(*each, True, "process") for each in ends], 1.0, 100.0)
    [[(0.5, (1,)), (0.5, (2,))], [(1.0, (0,))]]
    """
    members: list[int | Block] = list(range(len(pieces)))
    misfit, blocks = _flat(pieces, sigma, duty)
    while misfit > BYPASS + BRANCH * sum(len(block) - 1 for block in blocks) or any(not b[-1][1] for b in blocks):
        trials = []
        for group, joined, shares in islice(_side_by_side(pieces, sigma), MOST_GROUPS):
            rest = [n for n in range(len(pieces)) if n not in group]
            fewer = [joined, *(pieces[n] for n in rest)]
            inner: Block = [(share, (members[n],)) for share, n in zip(shares, group, strict=True)]
            cost, found = _flat(fewer, sigma, duty)
            trials.append((cost + BRANCH * (len(group) - 1), cost, found, fewer, [inner, *(members[n] for n in rest)]))
        if not trials or (best := min(trials, key=lambda trial: trial[0]))[0] > misfit - BRANCH:
            break
        _, misfit, blocks, pieces, members = best
    return [[(share, tuple(members[n] for n in own if isinstance(n, int))) for share, own in b] for b in blocks]


def _side_by_side(pieces: Sequence[Piece], sigma: float) -> Iterator[tuple[tuple[int, ...], Piece, list[float]]]:
    """Each group of units with one inlet, the single piece that they make once mixed, and their shares of it."""
    whole = {
        n: (p.inlet, p.duty, p.duty / (p.outlet - p.inlet))
        for n, p in enumerate(pieces)
        if p.inlet is not None and p.outlet is not None and p.duty and p.outlet > p.inlet and p.kind != "step"
    }
    for group in (group for size in (2, 3, 4) for group in combinations(whole, size)):
        inlets, duties, flows = zip(*(whole[n] for n in group), strict=True)
        if max(inlets) - min(inlets) < 3 * sigma:
            inlet, stated = sum(inlets) / len(group), all(pieces[n].stated for n in group)
            joined = Piece(inlet, inlet + sum(duties) / sum(flows), sum(duties), stated, "process")
            yield group, joined._replace(error=max(pieces[n].error for n in group)), [f / sum(flows) for f in flows]


def _flat(pieces: Sequence[Piece], sigma: float, duty: float) -> tuple[float, list[Block]]:
    """The best arrangement in which no branch splits again, and its misfit."""
    chain = _Chain(pieces, sigma)
    beam = [_State(0.0, (), (0.0, 0.0), (), tuple(range(len(pieces))))]
    for _ in pieces:
        best: dict[object, tuple[float, _State]] = {}
        for state in (new for old in beam for new in chain.following(old)):
            key, misfit = (state.left, state.start, state.branches), state.misfit + chain.open_misfit(state)
            if key not in best or misfit < best[key][0]:
                best[key] = misfit, state
        beam = [state for _, state in sorted(best.values(), key=lambda pair: pair[0])[:BEAM]]
    ended = [
        (each.misfit + min(_loss(_outside(duty, each.start) / sigma), OFF_TARGET), list(each.blocks))
        for state in beam
        for each in chain.closed(state)
    ]
    return min(ended, key=lambda pair: pair[0])


class _Chain:
    def __init__(self, pieces: Sequence[Piece], sigma: float) -> None:
        self.pieces, self.sigma = pieces, sigma
        self._runs: dict[tuple[Interval, tuple[int, ...]], _Run] = {}

    def following(self, state: _State) -> Iterator[_State]:
        """The state with one more piece: on an open branch, on a new one, or after the open block is closed."""
        pieces = self.pieces
        known = {n: t for n in state.left for t in (pieces[n].outlet, pieces[n].inlet) if t is not None}
        unread = [n for n in state.left if n not in known]
        closed = list(self.closed(state))
        stepped = any(pieces[n].kind == "step" for branch in state.branches for n in branch)
        for n in [*sorted(known, key=known.__getitem__)[:NEXT], *unread[:NEXT]]:
            left = tuple(m for m in state.left if m != n)
            early = n in unread and pieces[n].kind == "utility" and any(pieces[m].kind != "utility" for m in left)
            toll = OUT_OF_TURN * state.left.index(n) + UTILITY_FIRST * early
            for each in closed:
                yield each._replace(misfit=each.misfit + toll, branches=((n,),), left=left)
            if state.branches and not stepped and pieces[n].kind != "step":
                longer = [
                    (*state.branches[:b], (*own, n), *state.branches[b + 1 :]) for b, own in enumerate(state.branches)
                ]
                toll += 2 * BYPASS * (n in unread and pieces[n].kind == "utility")
                for branches in (*longer, (*state.branches, (n,))):
                    yield state._replace(misfit=state.misfit + toll, branches=tuple(sorted(branches)), left=left)

    def open_misfit(self, state: _State) -> float:
        """The misfit of the open block so far. It may yet get more branches."""
        runs = [self._run(state.start, branch) for branch in state.branches]
        sure = [run for run in runs if run.sure]
        excess = max(sum(run.share or 0.0 for run in sure) - 1, 0.0) / math.hypot(0.02, *(run.error for run in sure))
        count = max(len(runs), 2 * any(len(branch) > 1 for branch in state.branches), 1)
        return sum(run.misfit for run in runs) + _loss(excess) + BRANCH * (count - 1)

    def closed(self, state: _State) -> Iterator[_State]:
        """The state once its open branches have mixed: without a bypass, and with one."""
        if not state.branches:
            yield state
            return
        runs = [self._run(state.start, branch) for branch in state.branches]
        members = [self.pieces[n] for branch in state.branches for n in branch]
        misfit, total = state.misfit + self.open_misfit(state), sum(run.share or 0.0 for run in runs)
        error, unknown = math.hypot(0.02, *(run.error for run in runs)), sum(run.share is None for run in runs)
        lack = 0.0 if unknown else max(1 - total, 0.0)
        shares = [run.share or max(1 - total, 0.1) / max(unknown, 1) for run in runs]
        for bypass in (False, True):
            if (bypass and members[0].kind == "step") or (not bypass and len(runs) == 1 < len(members)):
                continue
            toll = BYPASS if bypass else _loss(lack / error)
            toll += min(_loss(max(total - 1, 0.0) / error), DOUBT) * (not all(run.sure for run in runs))
            parts = [*shares, max(lack, 0.1)] if bypass else shares
            branches = zip(parts, (*state.branches, ()), strict=False)
            block: Block = [(part / sum(parts), branch) for part, branch in branches]
            ends = [run.end for run in runs] + [state.start] * bypass
            yield _State(misfit + toll, (*state.blocks, block), _mixed(state.start, ends, members), (), state.left)

    def _run(self, start: Interval, branch: tuple[int, ...]) -> _Run:
        if (start, branch) not in self._runs:
            self._runs[start, branch] = self._followed(start, [self.pieces[n] for n in branch])
        return self._runs[start, branch]

    def _followed(self, at: Interval, pieces: Sequence[Piece]) -> _Run:
        misfit, sure, passed = 0.0, True, 0.0  # `passed` is the duty since the last reading; NaN if that is unknown
        stretches: list[
            tuple[float, float, float, bool]
        ] = []  # duty, heat along the curve, its error, and whether sure
        for piece in pieces:
            for reading, duty in ((piece.inlet, 0.0), (piece.outlet, math.nan if piece.duty is None else piece.duty)):
                passed, sure = passed + duty, sure and (piece.stated or not duty)
                if reading is None:
                    continue
                if passed == 0 or piece.kind == "step":
                    misfit += _loss(_outside(reading - passed, at) / self.sigma)
                else:
                    misfit += _loss(max(at[0] - reading, 0.0) / self.sigma)
                    if passed > 0 and math.isfinite(at[1]):
                        heat = max(reading - sum(at) / 2, passed / 10, 1e-9)
                        stretches.append(
                            (passed, heat, math.hypot(self.sigma, piece.error) + (at[1] - at[0]) / 2, sure)
                        )
                at, passed, sure = (reading, reading), 0.0, True
        share, error, certain = _share(stretches)
        if stated := [piece.fraction for piece in pieces if piece.fraction]:
            share, error, certain = stated[0], 0.02, True
        for duty, heat, noise, known in stretches:
            z = ((share or 1.0) * heat - duty) / math.hypot((share or 1.0) * noise, DUTY_ERROR * duty)
            misfit += _loss(z) if known or z > 0 else min(_loss(z), DOUBT)
        return _Run(misfit, share, error, certain, at if passed == 0 else None)


def _share(stretches: Sequence[tuple[float, float, float, bool]]) -> tuple[float | None, float, bool]:
    """A branch's share of the flow, its error, and whether it is more than an upper bound."""
    if not stretches:
        return None, 0.0, False
    sure = [each for each in stretches if each[3]]
    used = sure or [min(stretches, key=lambda each: each[0] / max(each[1] - 2 * each[2], 1e-9))]
    duty, heat = sum(each[0] for each in used), sum(each[1] for each in used)
    error = math.hypot(DUTY_ERROR, max(each[2] for each in used) / heat)
    return duty / heat, error * min(duty / heat, 1.0), bool(sure)


def _mixed(start: Interval, ends: Sequence[Interval | None], members: Sequence[Piece]) -> Interval:
    """Where the stream can be once branches that end at `ends` have mixed."""
    known = [end for end in ends if end]
    if len(ends) == 1 and known:
        return known[0]
    low, high = start[0], math.inf
    if len(known) == len(ends):
        low, high = min(end[0] for end in known), max(end[1] for end in known)
    total = sum(piece.duty or 0.0 for piece in members)
    error = math.hypot(*(DUTY_ERROR * (piece.duty or 0.0) + 2 * piece.error for piece in members))
    if all(piece.duty is not None for piece in members):
        high = max(min(high, start[1] + total + error), low if known else -math.inf)
    if all(piece.stated for piece in members):
        low = min(max(low if known else -math.inf, start[0] + total - error), high)
    return low, high
