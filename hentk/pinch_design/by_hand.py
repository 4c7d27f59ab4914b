"""The pinch design method, one step at a time."""

import copy
import dataclasses
from collections.abc import Iterable, Sequence
from itertools import count
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from hentk.errors import InfeasibleError, InputError
from hentk.network import Branch, Design, Network, Split, TemperatureStep, Unit, rate
from hentk.network.rating import evaluate
from hentk.network.structure import all_steps
from hentk.pinch_design import routes
from hentk.pinch_design.feedback import Feedback, Finding, findings, local_cp
from hentk.pinch_design.sheet import DONE, SIDES, Pinched, Sheet, flows_to_pinch
from hentk.problem import Problem, Stream, checks
from hentk.problem.support import PRICES, RULES, refuse_terms
from hentk.targeting.intervals import checked_dt_min

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from hentk.pinch_design.figures import Grid


class _End(NamedTuple):
    """One side of a new unit: a stream or one of its branches, counted from 0; or a utility, with no `stream`."""

    name: str
    stream: Stream | None = None
    branch: int | None = None


class HandDesign:
    """A network that you build from the pinch outwards, with a word on every step.

    A step that breaks a rule is still made, so that you can see why; `undo` takes it back. `dt_min` [K] is the
    problem's `emat` by default. Of several pinches, `pinch` chooses where to start, counting from 0 at the hottest.

    >>> from hentk import Problem, Stream
    >>> hand = HandDesign(Problem([Stream("H", 150, 50, cp=2), Stream("C", 60, 160, cp=3)]))
    >>> hand.place("H", "C")
    E1: H to C, 160 kW, above the pinch. It ticks off H.
    >>> hand.finish()
    CU1: H to CU, 40 kW, below the pinch. It ticks off H.
    HU1: HU to C, 140 kW, above the pinch. It ticks off C.
    >>> hand.design().hot_utility
    140.0
    """

    def __init__(self, problem: Problem, *, dt_min: float | None = None, pinch: int = 0) -> None:
        dt_min = checked_dt_min(problem, dt_min)
        problem = problem.with_levels_split()
        pinched = Pinched(problem, dt_min, checks.count(pinch, "pinch"))
        refuse_terms(problem, "design by hand", takes=(*RULES, *PRICES, "limit", "shells"))
        if pinched.choice >= len(pinched.nodes):
            raise InputError(f"there is no pinch {pinch}: the problem has {len(pinched.nodes)}, counted from 0")
        self.problem, self.dt_min = problem, pinched.dt_min
        self._history = [Sheet(pinched)]
        self._origin = ""  # the method behind a design that was taken over

    @classmethod
    def from_design(cls, design: Design, *, dt_min: float | None = None) -> Self:
        """Take over a finished design, to look for heat across the pinch or to relax it by loops and paths."""
        hand = cls(design.problem, dt_min=design.details.get("dt_min") if dt_min is None else dt_min)
        for path in design.network.paths.values():
            for step in (step for step in all_steps(path) if isinstance(step, TemperatureStep)):
                raise InputError(f"design by hand cannot follow the temperature step {step.name!r}")
        hand._history, hand._origin = [hand._sheet.with_network(design.network)], design.method
        return hand

    @property
    def _sheet(self) -> Sheet:
        return self._history[-1]

    @property
    def network(self) -> Network:
        """The network so far, finished or not."""
        return self._sheet.network

    @property
    def findings(self) -> tuple[Finding, ...]:
        """Every rule that the design breaks at present."""
        return tuple(findings(self._sheet))

    @property
    def steps(self) -> tuple[str, ...]:
        """The calls that would make this design again, such as "finish()"."""
        return tuple(sheet.call for sheet in self._history[1:])

    @property
    def is_finished(self) -> bool:
        """Whether every stream is ticked off."""
        return self._sheet.is_finished

    @property
    def remaining(self) -> "pd.DataFrame":
        """What is left on each side: the load [kW], the CP [kW/K] at the pinch end, and whether that is the pinch."""
        import pandas as pd

        sheet, rows = self._sheet, []
        for side in SIDES:
            for stream in (stream for stream in self.problem.streams if sheet.left(stream, side)):
                towards, left, split = (
                    flows_to_pinch(stream, side),
                    sheet.left(stream, side),
                    sheet.open_split(stream, side),
                )
                cp = local_cp(stream, left if towards else stream.duty - left, not towards)
                fresh = sheet.pinched.touches(stream) and not sheet.used(
                    sheet.on(stream, side)[: -1 if split else None]
                )
                if not split:
                    rows.append((side, stream.name, stream.kind, left, cp, fresh))
                for index, branch in enumerate(split.branches if split else ()):
                    load = self._load(_End(stream.name, stream, index), side)
                    own = (load, cp * branch.fraction[0], fresh and not branch.path)
                    rows.append((side, f"{stream.name}/{index + 1}", stream.kind, *own))
        return pd.DataFrame(rows, columns=["side", "stream", "kind", "load", "cp", "at_pinch"]).set_index(
            ["side", "stream"]
        )

    def _record(self, sheet: Sheet, summary: str, call: str) -> Feedback:
        known = self.findings
        self._history.append(dataclasses.replace(sheet, call=call))
        return Feedback(summary, tuple(finding for finding in self.findings if finding not in known))

    def _end(self, name: str, kind: str | None) -> _End:
        streams = self.problem.periods[0].by_name
        stem, _, number = str(name).rpartition("/")
        if name in streams or name in self.problem.utility_by_name:
            end = _End(name, streams.get(name))
        elif stem in streams and number.isdecimal() and int(number) > 0:
            end = _End(stem, streams[stem], int(number) - 1)
        else:
            known = ", ".join([*streams, *self.problem.utility_by_name])
            raise InputError(f"there is no stream, branch or utility {name!r}; there are {known}")
        if kind not in (None, (end.stream or self.problem.utility_by_name[name]).kind):
            raise InputError(f"{name!r} is not {kind}: a match is place(hot, cold)")
        return end

    def _load(self, end: _End, side: str) -> float:
        """The duty [kW] that would tick this end off."""
        if end.stream is None:
            return np.inf
        sheet, left = self._sheet, self._sheet.left(end.stream, side)
        if end.branch is None:
            return left
        split = sheet.open_split(end.stream, side)
        if not split or end.branch >= len(split.branches):
            return 0.0
        own = min(left, sheet.branch_left(end.stream, side, split.branches[end.branch]))
        return own if own > DONE * end.stream.duty else 0.0

    def _is_open(self, end: _End, side: str) -> bool:
        if end.stream is None or end.branch is None:
            return self._load(end, side) > 0
        split = self._sheet.open_split(end.stream, side)
        return split is not None and end.branch < len(split.branches)

    def _sides(self, ends: Sequence[_End], side: str | Sequence[str] | None) -> list[str]:
        asked = [side] * len(ends) if side is None or isinstance(side, str) else list(side)
        if len(asked) != len(ends) or any(each not in (None, *SIDES) for each in asked):
            raise InputError(f"side is 'above' or 'below', or a pair of them for the hot and cold stream, not {side!r}")
        options = []
        for end, wanted in zip(ends, asked, strict=True):
            options.append([each for each in SIDES if wanted in (None, each) and self._is_open(end, each)])
            if not options[-1]:
                what = "load left" if end.branch is None else f"open branch {end.branch + 1}"
                raise InputError(f"{end.name} has no {what}{f' {wanted} the pinch' if wanted else ''}")
        common = [each for each in SIDES if all(each in own for own in options)]
        if len(common) > 1:
            raise InputError("there is load left on both sides of the pinch: give side='above' or side='below'")
        return common * len(ends) or [own[0] for own in options]

    def place(
        self, hot: str, cold: str, duty: float | None = None, *, side: str | tuple[str, str] | None = None
    ) -> Feedback:
        """Place a unit next to those already there, working away from the pinch.

        `hot` and `cold` are streams, utilities, or branches such as "C1/2". With no `duty` [kW] the unit ticks off
        the smaller load. `side` is "above" or "below", where both are open; a pair, such as ("above", "below"),
        matches across the pinch. Naming a split stream itself mixes its branches first.
        """
        ends = [self._end(hot, "hot"), self._end(cold, "cold")]
        if not any(end.stream for end in ends):
            raise InputError("a unit cannot join two utilities")
        sheet, sides = self._sheet, self._sides(ends, side)
        loads = [self._load(end, own) for end, own in zip(ends, sides, strict=True)]
        if duty is None and not min(loads):
            raise InputError(f"{(hot, cold)[loads.index(0)]} is ticked off already: give a duty to go further")
        duty = None if duty is None else checks.number(duty, "the duty", above=0)
        given = "" if duty is None else f", {duty:.12g}"
        call = f"place({hot!r}, {cold!r}{given}, side={sides[0] if sides[0] == sides[1] else tuple(sides)!r})"
        duty = duty or min(loads)
        prefix = {"process": "E", "heater": "HU", "cooler": "CU"}[self.problem.unit_kind(ends[0].name, ends[1].name)]
        name = next(name for number in count(1) if (name := f"{prefix}{number}") not in sheet.network.by_name)
        steps = dict(sheet.steps)
        for (_, stream, branch), own in zip(ends, sides, strict=True):
            if stream:
                if duty > (left := sheet.left(stream, own)) + DONE * stream.duty:
                    raise InputError(f"{stream.name} has only {left:,.6g} kW left {own} the pinch, not {duty:,.6g}")
                steps[stream.name, own] = self._extended(stream, own, branch, name)
        where = f"{sides[0]} the pinch" if sides[0] == sides[1] else f"from {sides[0]} the pinch to {sides[1]} it"
        ticked = [each for each, load in zip((hot, cold), loads, strict=True) if abs(load - duty) <= DONE * duty]
        summary = f"{name}: {hot} to {cold}, {duty:,.6g} kW, {where}."
        summary += f" It ticks off {' and '.join(ticked)}." if ticked else ""
        unit = Unit(name, ends[0].name, ends[1].name, duty)
        return self._record(Sheet(sheet.pinched, (*sheet.units, unit), steps), summary, call)

    def _extended(self, stream: Stream, side: str, branch: int | None, unit: str) -> tuple[Any, ...]:
        steps, split = self._sheet.on(stream, side), self._sheet.open_split(stream, side)
        if branch is None or split is None:
            return (*steps, unit)
        branches = list(split.branches)
        path = branches[branch].path
        branches[branch] = Branch(
            branches[branch].fraction, (unit, *path) if flows_to_pinch(stream, side) else (*path, unit)
        )
        return (*steps[:-1], Split(branches))

    def split(self, stream: str, shares: Iterable[float], *, side: str | None = None) -> Feedback:
        """Split a stream into branches "name/1", "name/2", ... in proportion to `shares`: fractions, or CPs."""
        end = self._end(stream, None)
        if end.stream is None or end.branch is not None:
            raise InputError(f"only a whole process stream can be split, not {stream!r}")
        sizes = [checks.number(s, "a share", above=0) for s in shares] if isinstance(shares, Iterable) else []
        if len(sizes) < 2:
            raise InputError(f"a split needs a list of two shares or more, not {shares!r}")
        sheet, [side] = self._sheet, self._sides([end], side)
        steps = {
            **sheet.steps,
            (stream, side): (*sheet.on(end.stream, side), Split(Branch(s / sum(sizes)) for s in sizes)),
        }
        branches = ", ".join(f"{stream}/{number} ({size / sum(sizes):.1%})" for number, size in enumerate(sizes, 1))
        summary = f"{stream} is split {side} the pinch: {branches}."
        call = f"split({stream!r}, {sizes}, side={side!r})"
        return self._record(Sheet(sheet.pinched, sheet.units, steps), summary, call)

    def finish(self) -> Feedback:
        """Put a heater or cooler on every load that is left, each on the cheapest utility that can serve it."""
        before, known, summaries = len(self._history), self.findings, []
        for stream, side in ((stream, side) for stream in self.problem.streams for side in SIDES):
            if not self._sheet.left(stream, side):
                continue
            utilities = [utility for utility in self.problem.utilities if utility.is_hot != stream.is_hot]
            for utility in sorted(utilities, key=lambda each: self.problem.utility_price(each.name)):
                pair = (stream.name, utility.name) if stream.is_hot else (utility.name, stream.name)
                feedback = self.place(*pair, side=side)
                unit = self._sheet.units[-1].name
                bought = sum(u.duty[0] for u in self._sheet.units if utility.name in (u.hot, u.cold))
                barred = any(f.unit == unit and f.rule in ("cross", "approach", "forbidden") for f in feedback.findings)
                if not barred and (utility.limit is None or bought <= utility.limit * (1 + DONE)):
                    summaries.append(feedback.summary)
                    break
                self._history.pop()
            else:
                del self._history[before:]
                raise InfeasibleError(f"no utility can finish {stream.name} {side} the pinch: it needs a process match")
        del self._history[before:-1]  # one step, for `undo`
        if summaries:
            self._history[-1] = dataclasses.replace(self._sheet, call="finish()")
        new = tuple(finding for finding in self.findings if finding not in known)
        return Feedback("\n".join(summaries) or "Every stream is ticked off already.", new)

    def undo(self) -> Feedback:
        """Take back the last step."""
        if len(self._history) == 1:
            raise InputError("there is nothing to undo")
        self._history.pop()
        return Feedback(f"The last step is undone, which leaves {len(self._sheet.units)} unit(s).")

    def loops(self) -> list[tuple[str, ...]]:
        """Independent loops of units, each starting at its smallest. Each loop is one unit more than the fewest."""
        return routes.loops(self.network)

    def paths(self) -> list[tuple[str, ...]]:
        """The shortest path of units from each heater to each cooler."""
        return routes.utility_paths(self.problem, self.network)

    def _finished_network(self) -> Network:
        if open_ := [stream.name for stream in self.problem.streams if not self._sheet.is_closed(stream)]:
            raise InputError(f"these streams are not ticked off: {', '.join(open_)}; place more units, or finish()")
        return self.network

    def shift(self, route: Sequence[str], load: float) -> Feedback:
        """Add `load` [kW] to the first unit of a loop or path, take it from the second, and so on."""
        old = self._finished_network()
        new = routes.shifted(self.problem, old, route, checks.number(load, "the load"))
        duties = (f"{n} {new.unit(n).duty[0]:,.6g} kW" if n in new.by_name else f"{n} is gone" for n in route)
        summary, call = f"Shifted {load:,.6g} kW: {', '.join(duties)}.", f"shift({list(route)}, {load:.12g})"
        return self._record(self._sheet.with_network(new), summary, call)

    def break_loop(self, loop: Sequence[str]) -> Feedback:
        """Shift the whole duty of a loop's first unit round the loop, which removes that unit."""
        return self.shift(loop, -self.network.unit(loop[0] if loop else "").duty[0])

    def restore(self, path: Sequence[str]) -> Feedback:
        """Shift the minimum load along a path, from heater to cooler, that brings every approach back to dt_min."""
        network = self._finished_network()

        def holds(load: float) -> bool:
            states = evaluate(self.problem, routes.shifted(self.problem, network, path, load)).states
            return all(not state.approach < self.dt_min - 1e-9 for [state] in states.values())

        if holds(0.0):
            return Feedback("Every approach holds already.")
        loads = np.linspace(0, min((network.unit(name).duty[0] for name in path[1::2]), default=0.0), 101).tolist()
        high = next(filter(holds, loads), None)
        if high is None:
            raise InfeasibleError(f"no load along {', '.join(path)} restores the approach: try another path")
        low = high - loads[1]
        for _ in range(40):
            low, high = (low, middle) if holds(middle := (low + high) / 2) else (middle, high)
        return self.shift(path, high)

    def design(self, *, area_method: str = "integrated") -> Design:
        """The finished network, rated; InfeasibleError says what is violated."""
        methods = filter(None, (self._origin, "hand" if len(self._history) > 1 else ""))
        return rate(self.problem, self._finished_network(), area_method=area_method).labelled(", then ".join(methods))

    def completed(self) -> Design:
        """The design that `finish` would give, without taking that step."""
        twin = copy.copy(self)
        twin._history = list(self._history)
        twin.finish()
        return twin.design()

    def optimise(self, **settings: Any) -> Design:
        """Optimise from here, with heaters and coolers on any load that is left; your own design stays as it is.

        `settings` are those of `hentk.synthesise`.
        """
        from hentk.synthesis import synthesise

        return synthesise(self.problem, start=self.completed(), **settings)

    optimize = optimise

    def plot(self) -> "Figure":
        """The grid diagram so far, with the loads that are left, and with the units that break a rule marked."""
        return self.grid().figure

    def grid(self) -> "Grid":
        """That diagram, and the places on it where another unit can go."""
        from hentk.pinch_design.figures import grid

        return grid(self._sheet, {finding.unit for finding in self.findings if finding.unit})

    def __repr__(self) -> str:
        state = "finished" if self.is_finished else "unfinished"
        return f"<HandDesign at {self.dt_min:g} K: {len(self._sheet.units)} units, {state}>"

    def _repr_png_(self) -> bytes:
        return self.plot()._repr_png_()  # type: ignore[attr-defined]
