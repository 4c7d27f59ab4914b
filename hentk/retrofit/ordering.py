"""The path of each stream through a table's units: from positions, temperatures or stages, or else by a guess."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from hentk.network import Branch, Split, TemperatureStep, Unit
from hentk.network.structure import Step, all_steps, units_on
from hentk.problem import Problem, Stream
from hentk.retrofit.chaining import Block, Piece, chained
from hentk.retrofit.existing import GUESSED
from hentk.retrofit.table import Item, Place

SCATTER = (0.15, 1.5)  # K: the range of the standard deviation between two readings of one temperature
PLATEAU = 1.5  # K from a change of phase within which a temperature does not say where on its curve a stream is


class _Entry(NamedTuple):
    item: Item
    place: Place
    fractions: list[float | None]


@dataclass
class Ordering:
    """The `paths` that a table's `items` make. `unknown` holds the id of each split whose fractions are not stated.

    `period` is the one whose temperatures are used. Stage 1 is the hot end, unless `from_cold_end`.
    """

    problem: Problem
    items: Sequence[Item]
    period: int
    from_cold_end: bool = False
    paths: dict[str, list[Step]] = field(default_factory=dict)
    unknown: set[int] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    staged: bool = False

    def __post_init__(self) -> None:
        measured = []
        for stream in self.problem.streams:
            entries = [self._entry(item, stream) for item in self.items if item.sides.get(stream.kind) == stream.name]
            main = [entry for entry in entries if not self._is_served(entry.item)]
            read = [entry for entry in entries if self._heats(entry.item, stream) != (None, None)]
            places = [entry.place for entry in entries if entry.place]
            in_stages = any(main) and all("stage" in entry.item.row.values for entry in main)
            if places and all(entry.place for entry in main) and not (read and len(set(places)) < len(places)):
                last = max(place[0] for place in places)
                entries = [entry._replace(place=entry.place or (last + n,)) for n, entry in enumerate(entries, 1)]
                path = self._by_positions(entries, 0, stream.name, bool(read))
            elif read and (not in_stages or all(entry in read for entry in main)):
                path = self._by_temperatures(entries, read, stream)
                measured += [stream.name] * (len(entries) > 1)
            elif in_stages:
                path = self._by_stages(entries, stream)
            else:
                path = self._by_guess(entries, stream)
            self.paths[stream.name] = path
        if measured:
            self.notes.append(f"The measured temperatures give the order of the units on {', '.join(measured)}.")
        if self.staged:
            end = "cold" if self.from_cold_end else "hot"
            self.notes.append(
                f"Stages are counted from the {end} end, and a stream's units in one stage are in parallel."
            )

    @cached_property
    def _scatter(self) -> float:
        """How far [K] two readings of one temperature differ, judged by how near each inlet is to some outlet."""
        gaps = []
        for stream in self.problem.periods[self.period].streams:
            own = [item for item in self.items if stream.name in item.sides.values()]
            inlets, outlets = (
                [item.reading(f"{stream.kind}_{end}", self.period) for item in own] for end in ("in", "out")
            )
            sources = [t for t in (stream.t_supply, *outlets) if t is not None]
            gaps += [min(abs(t - source) for source in sources) for t in inlets if t is not None]
        return min(max(3 * statistics.median(gaps or [math.inf]), SCATTER[0]), SCATTER[1])

    def _entry(self, item: Item, stream: Stream) -> _Entry:
        key = f"{stream.kind}_fraction"
        fractions = [(item.row.values if each is None else each).get(key) for each in item.readings]
        return _Entry(item, item.place(stream.kind), fractions)

    def _is_served(self, item: Item) -> bool:
        return any(name in self.problem.utility_by_name for name in item.sides.values())

    def _heats(self, item: Item, stream: Stream) -> tuple[float | None, float | None]:
        """Where [kW] on the stream's curve an item's measured inlet and outlet are."""
        curve = self.problem.periods[self.period].by_name.get(stream.name, stream).curve

        def heat(t: float | None) -> float | None:
            if t is None or any(not leg.cp and abs(t - leg.t_from) < PLATEAU for leg in curve.legs):
                return None
            return curve.heat(t) if curve.direction else None

        return heat(item.reading(f"{stream.kind}_in", self.period)), heat(
            item.reading(f"{stream.kind}_out", self.period)
        )

    def duty_bound(self, item: Item) -> float | None:
        """The duty [kW] that a unit's temperatures give if one of its streams passes through it whole."""
        streams = [stream for stream in self.problem.streams if stream.name in item.sides.values()]
        heats = [self._heats(item, stream) for stream in streams]
        return min((max(out - at, 0.0) for at, out in heats if at is not None and out is not None), default=None)

    def _split(self, branches: Sequence[tuple[Sequence[float] | float, Sequence[Step]]], *, stated: bool) -> Split:
        periods = len(self.problem.periods)
        split = Split(Branch([f] * periods if isinstance(f, float) else f, path) for f, path in branches)
        if not stated:
            self.unknown.add(id(split))
        return split

    def _by_positions(self, entries: Sequence[_Entry], depth: int, stream: str, measured: bool) -> list[Step]:
        path: list[Step] = []
        for position in sorted({entry.place[depth] for entry in entries}):
            here = [entry for entry in entries if entry.place[depth] == position]
            if len(here) > 1 and all(len(e.place) == depth + 1 and e.fractions[0] not in (None, 1.0) for e in here):
                here = [entry._replace(place=(*entry.place, n, 1)) for n, entry in enumerate(here)]
            if any(len(entry.place) == depth + 1 for entry in here):
                if len(here) > 1:
                    cause = f"it has the position of {here[0].item.name} on {stream}"
                    raise here[1].item.error(f"{cause}. Units in parallel have positions such as 2a and 2b")
                if not depth and (here[0].item.step is None or set(here[0].fractions) - {None, 1.0}):
                    raise here[0].item.error(f"a bypass or a fraction belongs on a branch of {stream}, such as 2b")
                path += _steps(here)
                continue
            letters = sorted({entry.place[depth + 1] for entry in here})
            branches = [[entry for entry in here if entry.place[depth + 1] == letter] for letter in letters]
            given = [_fractions([e for e in branch if len(e.place) == depth + 3], stream) for branch in branches]
            if (lacking := given.count(None)) > 1 and not measured:
                raise branches[given.index(None)][0].item.error(f"its branch of {stream} needs a fraction")
            rest = [(1 - sum(f[p] for f in given if f)) / max(lacking, 1) for p in range(len(here[0].fractions))]
            inside = [self._by_positions(branch, depth + 2, stream, measured) for branch in branches]
            path.append(self._split([(f or rest, b) for f, b in zip(given, inside, strict=True)], stated=lacking < 2))
        return path

    def _by_stages(self, entries: Sequence[_Entry], stream: Stream) -> list[Step]:
        self.staged, path = True, list[Step]()
        staged = [entry for entry in entries if "stage" in entry.item.row.values and not self._is_served(entry.item)]
        for stage in sorted({e.item.row.values["stage"] for e in staged}, reverse=stream.is_hot == self.from_cold_end):
            here = [entry for entry in staged if entry.item.row.values["stage"] == stage]
            given = [_fractions([entry], stream.name) for entry in here]
            if len(here) == 1 and not given[0]:
                path += _steps(here)
                continue
            branches = [(f or 1 / len(here), _steps([entry])) for f, entry in zip(given, here, strict=True)]
            if len(here) == 1 and given[0]:
                branches.append(([1 - f for f in given[0]], []))
            path.append(self._split(branches, stated=all(given)))
        return path + _steps([entry for entry in entries if entry not in staged])

    def _likely_order(self, entries: Sequence[_Entry], stream: Stream) -> list[_Entry]:
        """Counter-current to the other sides' temperatures, or else the rows from the hot end; utilities last."""
        other = "cold" if stream.is_hot else "hot"
        main = [entry for entry in entries[:: 1 if stream.is_hot else -1] if not self._is_served(entry.item)]
        faced = [[e.item.reading(f"{other}_{end}", self.period) for end in ("in", "out")] for e in main]
        if all(each != [None, None] for each in faced):
            means = [sum(known := [t for t in each if t is not None]) / len(known) for each in faced]
            main = [main[n] for n in sorted(range(len(main)), key=means.__getitem__, reverse=stream.is_hot)]
        return main + [entry for entry in entries[:: 1 if stream.is_hot else -1] if entry not in main]

    def _by_guess(self, entries: Sequence[_Entry], stream: Stream) -> list[Step]:
        for entry in entries:
            if not entry.place and (entry.item.step is None or any(other.place for other in entries)):
                raise entry.item.error(f"its position on {stream.name} is missing")
            if set(entry.fractions) - {None, 1.0}:
                raise entry.item.error(f"a fraction belongs on a branch of {stream.name}: give a position such as 2b")
        ordered = self._likely_order(entries, stream)
        served = sum(self._is_served(entry.item) for entry in entries)
        if max(served, len(entries) - served) > 1:
            names = ", ".join(entry.item.name for entry in ordered)
            self.notes.append(f"{GUESSED}{stream.name} is guessed, as it has no positions or temperatures: {names}.")
        elif len(entries) > 1:
            self.notes.append(f"{stream.name} has no positions, so its heater or cooler is taken to come last.")
        return _steps(ordered)

    def _built(self, block: Block, entries: Sequence[_Entry]) -> list[Step]:
        def steps(member: int | Block) -> list[Step]:
            return _steps([entries[member]]) if isinstance(member, int) else self._built(member, entries)

        branches = [(share, [step for member in own for step in steps(member)]) for share, own in block]
        return branches[0][1] if len(branches) == 1 else [self._split(branches, stated=False)]

    def _by_temperatures(self, entries: Sequence[_Entry], read: Sequence[_Entry], stream: Stream) -> list[Step]:
        stream = self.problem.periods[self.period].by_name.get(stream.name, stream)
        cp = _mean_cp(stream)
        entries = [entry for entry in self._likely_order(entries, stream) if entry.item.step]
        pieces = []
        for entry in entries:
            item, step = entry.item, entry.item.step
            duty = item.reading("duty", self.period)
            if isinstance(step, TemperatureStep):
                duty = step.change * cp * stream.curve.direction
            bound = self.duty_bound(item) if duty is None else duty
            kind = "step" if isinstance(step, TemperatureStep) else "utility" if self._is_served(item) else "process"
            others = [s for s in self.problem.streams if s.name in item.sides.values() and s.name != stream.name]
            error = 0.0 if duty is not None else self._scatter * sum(map(_mean_cp, others))
            heats, fraction = self._heats(item, stream), entry.fractions[self.period]
            pieces.append(Piece(*heats, bound, duty is not None, kind, fraction, error))
        path = [
            step for block in chained(pieces, self._scatter * cp, stream.duty) for step in self._built(block, entries)
        ]
        for split in (step for step in all_steps(path) if isinstance(step, Split) and not step.branches[-1].path):
            if all(item.step for item in self.items if stream.name in item.sides.values()):
                self.doubts.append(
                    f"The readings show that part of {stream.name} bypasses {', '.join(units_on([split]))}. If the "
                    "plant has no such bypass, check that stream's flow and these duties."
                )

        def is_trim(item: Item) -> bool:
            return self._is_served(item) and path[-1] == item.name

        if unread := [e.item.name for e in entries if e not in read and not is_trim(e.item)]:
            self.notes.append(
                f"{GUESSED}{stream.name} is partly guessed: {', '.join(unread)} has no temperature there."
            )
        return path


def _mean_cp(stream: Stream) -> float:
    return stream.duty / max(abs(stream.t_supply - stream.t_target), 1.0)


def _steps(entries: Sequence[_Entry]) -> list[Step]:
    steps = (entry.item.step for entry in entries)
    return [step.name if isinstance(step, Unit) else step for step in steps if step]


def _fractions(branch: Sequence[_Entry], stream: str) -> list[float] | None:
    """A branch's share of its split, which any row directly on it may give."""
    stated = [entry for entry in branch if any(each is not None for each in entry.fractions)]
    for entry in stated:
        if entry.fractions != stated[0].fractions or not all(f is not None and 0 <= f <= 1 for f in entry.fractions):
            raise entry.item.error(f"its branch of {stream} needs one fraction, from 0 to 1, in every period")
    return [each or 0.0 for each in stated[0].fractions] if stated else None
