"""One heat pump, and the streams that it adds to a process."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from hentk.errors import InputError
from hentk.problem import Stream, checks
from hentk.site.cycles import Carnot, Cycle, Operation, Range, Recompression, Segment
from hentk.targeting.cascade import shift


@dataclass(frozen=True, kw_only=True)
class HeatPump:
    """A heat pump that takes heat at `source` and delivers `duty` [kW] at `sink`, by a `cycle`.

    `source` and `sink` [°C] are the working fluid's own temperatures: one each, or two where it glides. Recompression
    takes its source from its vapour. `h` [kW/m²K] is the working fluid's film coefficient.

    >>> pump = HeatPump(source=60, sink=110, duty=1000, cycle=Carnot(0.5))
    >>> round(pump.cop, 2), round(pump.work)
    (3.83, 261)
    """

    sink: float | Sequence[float]
    duty: float
    source: float | Sequence[float] | None = None
    cycle: Cycle = Carnot()
    name: str = "HP"
    h: float = 2.0
    operation: Operation = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        where = f"heat pump {checks.label(self.name, 'a heat pump')!r}"
        checks.number(self.duty, f"{where}: duty", above=0)
        checks.number(self.h, f"{where}: h", above=0)
        if not isinstance(self.cycle, Cycle):
            raise InputError(
                f"{where}: its cycle is a Carnot, Lorenz, Refrigerant or Recompression, not {self.cycle!r}"
            )
        if isinstance(self.cycle, Recompression):
            t_vapour = self.cycle.condensation.t_from
            if self.source not in (None, t_vapour):
                raise InputError(f"{where}: its source is its vapour, at {t_vapour:g} °C")
            checks.settle(self, source=t_vapour)
        source, sink = self.source_range, self.sink_range
        if sink[1] <= source[1]:
            raise InputError(f"{where}: its sink, {sink[1]:g} °C, must be hotter than its source, {source[1]:g} °C")
        try:
            checks.settle(self, operation=self.cycle.run(source, sink))
        except InputError as error:
            raise InputError(f"{where}: {error}") from None

    @property
    def source_range(self) -> Range:
        """The coldest and the hottest temperature [°C] at which it takes heat."""
        return _range(self.source, f"heat pump {self.name!r}: source")

    @property
    def sink_range(self) -> Range:
        """The same for the heat that it delivers."""
        return _range(self.sink, f"heat pump {self.name!r}: sink")

    @property
    def cop(self) -> float:
        """The coefficient of performance: heat delivered over work."""
        delivered = _heat(self.operation.condenser)
        return delivered / (delivered - _heat(self.operation.evaporator))

    @property
    def work(self) -> float:
        """The compressor's electricity [kW], all of which ends as heat in the sink."""
        return self.duty / self.cop

    @property
    def condenser(self) -> Stream:
        """The hot stream that it adds."""
        return self._stream("condenser", self.operation.condenser, "hot")

    @property
    def evaporator(self) -> Stream:
        """The cold stream that it adds. For recompression, this stands for the vapour that is taken."""
        return self._stream("evaporator", self.operation.evaporator, "cold")

    def _stream(self, part: str, segments: list[Segment], kind: str) -> Stream:
        scale = self.duty / _heat(self.operation.condenser)
        rows = [(start, end, scale * heat) for start, end, heat in segments]
        if len(rows) == 1:
            return Stream(f"{self.name} {part}", *rows[0][:2], duty=rows[0][2], kind=kind, h=self.h)
        return Stream.from_segments(f"{self.name} {part}", rows, kind=kind, h=self.h)

    def added_to(self, streams: Sequence[Stream]) -> list[Stream]:
        """These process streams with the heat pump among them."""
        if not isinstance(self.cycle, Recompression):
            return [*streams, self.condenser, self.evaporator]
        name = self.cycle.vapour.name
        vapour = next((stream for stream in streams if stream.name == name), None)
        if vapour is None or Recompression(vapour).condensation.t_from != self.source:
            raise InputError(f"heat pump {self.name!r}: the problem has no vapour {name!r} at {self.source} °C")
        left = self.cycle.remainder(vapour, self.evaporator.duty)
        return [*(each for stream in streams for each in (left if stream is vapour else [stream])), self.condenser]

    def replace(self, **changes: Any) -> Self:
        """A copy with these arguments changed."""
        return dataclasses.replace(self, **changes)


def shifted_sides(pump: HeatPump, dt_min: float) -> tuple[Stream, Stream]:
    """A heat pump's condenser and evaporator for the cascade. Compressed vapour needs no approach of its own."""
    evaporator = pump.evaporator
    if isinstance(pump.cycle, Recompression):
        leg, by = pump.cycle.condensation, shift(pump.cycle.vapour, dt_min)
        evaporator = evaporator.replace(
            t_supply=leg.t_to + by, t_target=leg.t_from + by, duty=evaporator.duty, dt_contribution=0
        )
    return pump.condenser, evaporator


def _heat(segments: list[Segment]) -> float:
    return sum(heat for _, _, heat in segments)


def _range(given: Any, where: str) -> Range:
    ends = list(given) if isinstance(given, list | tuple) else [given]
    if len(ends) not in (1, 2):
        raise InputError(f"{where} is one temperature, or two where it glides, not {given!r}")
    checked = [checks.temperature(t, where) for t in ends]
    return min(checked), max(checked)
