"""A design in the making: what has been placed on each side of the pinch, and where that puts every unit."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hentk.network import Branch, Network, Split, TemperatureStep, Unit
from hentk.network.rating import Span
from hentk.network.structure import Step, units_on
from hentk.problem import Problem, Stream
from hentk.targeting.intervals import Intervals, intervals

SIDES = ("above", "below")
DONE = 1e-7  # share of a stream's duty: with less than this left it is ticked off


def flows_to_pinch(stream: Stream, side: str) -> bool:
    """Whether the stream runs towards the pinch on this side: hot ones do above it, cold ones below."""
    return stream.is_hot == (side == "above")


@dataclass(frozen=True)
class Pinched:
    """A problem at `dt_min` [K], and which of its pinches, counted from the hottest, the design starts from."""

    problem: Problem
    dt_min: float
    choice: int

    @cached_property
    def table(self) -> Intervals:
        """The process streams' heat by shifted temperature."""
        return intervals(self.problem.streams, self.dt_min)

    @cached_property
    def nodes(self) -> list[int]:
        """The node of each pinch, hottest first. A threshold problem has its end that needs no utility."""
        pinched, total = self.table.flows == 0, self.table.below.sum(axis=0)
        nodes = np.flatnonzero(pinched)[::-1]
        nodes = nodes[np.append(True, -np.diff(total[nodes]) > DONE * total[-1])]
        inner = [int(node) for node in nodes if 0 < total[node] < total[-1]]
        return inner or [int(nodes[0])]

    @property
    def temperature(self) -> float:
        """The shifted temperature [°C] of the pinch that the design starts from."""
        return float(self.table.temperatures[self.nodes[self.choice]])

    def position(self, stream: Stream, node: int | None = None) -> float:
        """Heat [kW] that a stream has exchanged by the time it reaches the pinch."""
        below = self.table.below[self.problem.streams.index(stream), self.nodes[self.choice] if node is None else node]
        return float(stream.duty - below if stream.is_hot else below)

    def load(self, stream: Stream, side: str) -> float:
        """A stream's heat [kW] on one side of the pinch."""
        return self.position(stream) if flows_to_pinch(stream, side) else stream.duty - self.position(stream)

    def touches(self, stream: Stream) -> bool:
        """Whether a stream reaches the pinch temperature."""
        own = self.dt_min / 2 if stream.dt_contribution is None else stream.dt_contribution
        pinch = self.temperature + (own if stream.is_hot else -own)
        return bool(abs(stream.curve.temperature(self.position(stream)) - pinch) < 1e-3)


@dataclass(frozen=True)
class Sheet:
    """`steps[stream, side]` are listed from the pinch outwards, though a branch's own are in order of flow.

    `call` is the call to HandDesign that made this sheet from the one before.
    """

    pinched: Pinched
    units: tuple[Unit, ...] = ()
    steps: Mapping[tuple[str, str], tuple[Step, ...]] = dataclasses.field(default_factory=dict)
    call: str = ""

    def on(self, stream: Stream, side: str) -> tuple[Step, ...]:
        """The steps on one side, from the pinch outwards."""
        return self.steps.get((stream.name, side), ())

    def used(self, steps: Sequence[Step]) -> float:
        """The duty [kW] of the units among these steps."""
        names = set(units_on(steps))
        return sum(unit.duty[0] for unit in self.units if unit.name in names)

    def path(self, stream: Stream) -> list[Step]:
        """The steps in order of flow."""
        before, after = SIDES if stream.is_hot else SIDES[::-1]
        return [*self.on(stream, before)[::-1], *self.on(stream, after)]

    def is_closed(self, stream: Stream) -> bool:
        """Whether the stream meets its target."""
        return abs(stream.duty - self.used(self.path(stream))) <= 2 * DONE * stream.duty

    @property
    def is_finished(self) -> bool:
        """Whether every stream meets its target."""
        return all(map(self.is_closed, self.pinched.problem.streams))

    def left(self, stream: Stream, side: str) -> float:
        """The load [kW] still to be matched on one side."""
        left = self.pinched.load(stream, side) - self.used(self.on(stream, side))
        return 0.0 if self.is_closed(stream) or left <= DONE * stream.duty else left

    def start(self, stream: Stream) -> float:
        """Where [kW] along the stream its first step begins."""
        return self.left(stream, "above" if stream.is_hot else "below")

    def open_split(self, stream: Stream, side: str) -> Split | None:
        """The split whose branches can still take matches."""
        steps = self.on(stream, side)
        return steps[-1] if steps and isinstance(steps[-1], Split) and self.left(stream, side) else None

    def branch_left(self, stream: Stream, side: str, branch: Branch) -> float:
        """The load [kW] that would take a branch of the open split to the stream's end; negative if it is past it."""
        whole = self.left(stream, side) + self.used(self.on(stream, side)[-1:])
        return branch.fraction[0] * whole - self.used(branch.path)

    @cached_property
    def spans(self) -> dict[tuple[str, str], Span]:
        """Where each unit lies, by (stream, unit).

        Until a split that runs towards the pinch is finished its inlet is unknown, so each of its branches is
        taken to end where the split does.
        """
        spans: dict[tuple[str, str], Span] = {}

        def walk(name: str, path: Sequence[Step], heat: float, share: float, unfinished: Split | None) -> None:
            for step in path:
                end = heat + self.used([step]) / share
                if isinstance(step, str):
                    spans[name, step] = Span(heat, end, share)
                for branch in step.branches if isinstance(step, Split) else ():
                    part = share * branch.fraction[0]
                    if part > 0:
                        begin = end - self.used(branch.path) / part if step is unfinished else heat
                        walk(name, branch.path, begin, part, None)
                heat = end

        for stream in self.pinched.problem.streams:
            unfinished = self.open_split(stream, "above" if stream.is_hot else "below")
            walk(stream.name, self.path(stream), self.start(stream), 1.0, unfinished)
        return spans

    @cached_property
    def network(self) -> Network:
        """The network so far. A stretch not yet matched ahead of a stream's units is a temperature step."""
        paths = {}
        for stream in self.pinched.problem.streams:
            path = self.path(stream)
            change = float(stream.curve.temperature(self.start(stream))) - stream.t_supply
            paths[stream.name] = [TemperatureStep("to do", change), *path] if path and change else path
        return Network(self.units, paths)

    def with_network(self, network: Network) -> "Sheet":
        """A sheet that holds a finished network. Its sides no longer matter, so each path goes on one of them."""
        streams = self.pinched.problem.streams
        steps = {(s.name, "below" if s.is_hot else "above"): tuple(network.paths.get(s.name, ())) for s in streams}
        return Sheet(self.pinched, tuple(network.units), steps)
