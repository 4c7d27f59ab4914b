"""Draw a well-posed pinch problem from a text, by SHA-256 and exact arithmetic alone.

A student's problem must be the same when it is marked as when it was set, on any machine and with any version of any
library. So nothing here calls the rest of hentk, and no rule or range here may ever change.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from hashlib import sha256
from itertools import count, product
from typing import NamedTuple


class Row(NamedTuple):
    """A stream, with its temperatures [°C] and its CP [kW/K]."""

    name: str
    supply: int
    target: int
    cp: int

    @property
    def is_hot(self) -> bool:
        """Whether the stream is to be cooled."""
        return self.supply > self.target


class Lot(NamedTuple):
    """A problem at `dt_min` [K], and the tick-off matches (hot, cold, side) that reach its energy targets."""

    rows: tuple[Row, ...]
    dt_min: int
    matches: tuple[tuple[str, str, str], ...]


class _Part(NamedTuple):
    """What is left of a stream on one side: from `near` to `far` [K] from the pinch."""

    name: str
    near: Fraction
    far: int
    cp: int


def draw(key: str, streams: int) -> Lot:
    """The first problem for this key that has one pinch, needs both utilities, and yields to the tick-off rule."""
    lots = (_solved(*_candidate(sha256(f"{key}\n{attempt}".encode()).digest(), streams)) for attempt in count())
    return next(filter(None, lots))


def _candidate(digest: bytes, streams: int) -> tuple[tuple[Row, ...], int]:
    dice = iter(digest)

    def pick(first: int, last: int, step: int) -> int:
        options = range(first, last + 1, step)
        return options[next(dice) % len(options)]

    dt_min, hot = pick(10, 20, 10), pick(streams // 2, (streams + 1) // 2, 1)
    rows = [Row(f"H{n + 1}", pick(130, 260, 10), pick(40, 120, 10), pick(10, 60, 5)) for n in range(hot)]
    rows += [Row(f"C{n + 1}", pick(20, 130, 10), pick(140, 240, 10), pick(10, 60, 5)) for n in range(streams - hot)]
    return tuple(rows), dt_min


def _solved(rows: tuple[Row, ...], dt_min: int) -> Lot | None:
    # Hot streams are shifted down by the whole of ΔTmin, which keeps every temperature a multiple of 10.
    ranges = {row: sorted(t - dt_min * row.is_hot for t in (row.supply, row.target)) for row in rows}
    if any(high - low < 40 for low, high in ranges.values()):
        return None
    surplus = {
        level: sum((1 if row.is_hot else -1) * row.cp * max(b - max(a, level), 0) for row, (a, b) in ranges.items())
        for ends in ranges.values()
        for level in ends
    }
    heating = -min(surplus.values())
    cooling = heating + surplus[min(surplus)]
    pinch, *others = (level for level, heat in surplus.items() if heat == -heating)
    if others or min(heating, cooling) < 200:
        return None
    matches: list[tuple[str, str, str]] = []
    has_trap = False
    for side, sign in (("above", 1), ("below", -1)):
        entering, leaving = list[_Part](), list[_Part]()
        for row, ends in ranges.items():
            near, far = sorted(max(sign * (end - pinch), 0) for end in ends)
            if far:
                (entering if row.is_hot == (sign > 0) else leaving).append(_Part(row.name, Fraction(near), far, row.cp))
        pairs = min(_tick_offs(entering, leaving), key=len, default=None)
        if not pairs:
            return None
        matches += [(a, b, side) if sign > 0 else (b, a, side) for a, b in pairs]
        has_trap |= any(a.near == b.near == 0 and a.cp > b.cp for a, b in product(entering, leaving))
    return Lot(rows, dt_min, tuple(matches)) if has_trap and len(matches) >= len(rows) - 1 else None


def _tick_offs(entering: Sequence[_Part], leaving: Sequence[_Part]) -> Iterator[list[tuple[str, str]]]:
    """Each way to tick off the streams that flow towards the pinch, nearest first, at whole or half degrees."""
    if not entering:
        yield []
        return
    first = min(entering, key=lambda part: (part.near, -part.cp))
    for partner in leaving:
        duty = min((part.far - part.near) * part.cp for part in (first, partner))
        ends = {part: part.near + duty / part.cp for part in (first, partner)}
        is_tidy = all(end.denominator <= 2 for end in ends.values())
        if is_tidy and first.near >= partner.near and ends[first] >= ends[partner]:
            moved = ([part._replace(near=ends.get(part, part.near)) for part in each] for each in (entering, leaving))
            for rest in _tick_offs(*([part for part in each if part.near < part.far] for each in moved)):
                yield [(first.name, partner.name), *rest]
