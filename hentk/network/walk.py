"""The walk along a stream's path, from its supply to its target.

A place on a stream is the heat [kW] that the whole stream would have exchanged to be at that temperature. A unit of
duty Q on a share s of the flow moves it on by Q / s. Every quantity may be an array, to walk many trials at once.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from hentk.network.structure import Branch, Network, Split, Step, TemperatureStep
from hentk.problem import Problem, Stream
from hentk.problem.curve import Array, HeatCurve

NO_FLOW = 1e-12  # share of a stream
CHORD_TOLERANCE = 2e-4  # K
FAR = 1e4  # stream duties beyond either end that a table covers


class Span(NamedTuple):
    """A unit's place on a stream: `start` to `end` [kW] on the whole stream's curve, with `share` of its flow."""

    start: Any
    end: Any
    share: Any


class Mixer(NamedTuple):
    """The end of a `split`: each branch's fraction and its place [kW], and the place once they are `mixed`."""

    split: Split
    fractions: list[Any]
    outlets: list[Any]
    mixed: Any


class Walk(NamedTuple):
    """The `heat` [kW] exchanged by the end of a path, each unit's span, and the mixers in the order met."""

    heat: Any
    spans: dict[str, Span]
    mixers: list[Mixer]


def walk(
    path: Sequence[Step],
    duty: Callable[[str, Any, Any], Any],
    fraction: Callable[[Branch], Any],
    stepped: Callable[[Any, TemperatureStep], Any],
    heat: Any = 0.0,
) -> Walk:
    """Follow a path from the place `heat` [kW].

    `duty(unit, heat, share)` is asked for each unit in turn, with the place of its inlet and its share of the flow.
    `stepped(heat, step)` is the place after a temperature step.

    >>> path = [Split([Branch(0.25, ["E1"]), Branch(0.75)]), "E2"]
    >>> walk(path, lambda *_: 10.0, lambda branch: branch.fraction[0], lambda heat, step: heat).spans
    {'E1': Span(start=0.0, end=40.0, share=0.25), 'E2': Span(start=10.0, end=20.0, share=1.0)}
    """
    spans: dict[str, Span] = {}
    mixers: list[Mixer] = []

    def along(steps: Sequence[Step], heat: Any, share: Any) -> Any:
        for step in steps:
            if isinstance(step, str):
                flow = np.maximum(share, NO_FLOW) if isinstance(share, np.ndarray) else max(share, NO_FLOW)
                spans[step] = Span(heat, heat + duty(step, heat, share) / flow, share)
                heat = spans[step].end
            elif isinstance(step, Split):
                parts = [fraction(branch) for branch in step.branches]
                outlets = [along(b.path, heat, share * part) for b, part in zip(step.branches, parts, strict=True)]
                heat = heat + sum(part * (outlet - heat) for part, outlet in zip(parts, outlets, strict=True))
                mixers.append(Mixer(step, parts, outlets, heat))
            else:
                heat = stepped(heat, step)
        return heat

    return Walk(along(path, heat, 1.0), spans, mixers)


def after_step(curve: HeatCurve, heat: float, step: TemperatureStep) -> float:
    """Where [kW] on its curve a stream is after a temperature step that it meets at `heat`."""
    return curve.heat(float(curve.temperature(heat)) + step.change) if step.change and curve.direction else heat


def after_tabulated_step(heats: Array, temperatures: Array, heat: Any, step: TemperatureStep) -> Any:
    """The same for a curve given as a table of `heats` [kW] and `temperatures` [°C], and for many places at once."""
    sign = np.sign(temperatures[-1] - temperatures[0])
    if not step.change or not sign:
        return heat
    return np.interp(sign * (np.interp(heat, heats, temperatures) + step.change), sign * temperatures, heats)


class Track:
    """A stream as a table of temperature [°C] against heat exchanged [kW]: quick, and it takes arrays."""

    def __init__(self, stream: Stream) -> None:
        curve = stream.curve
        self.stream, self.duty = stream, curve.duty
        self.corners, temperatures = curve.knots(CHORD_TOLERANCE)
        reach = FAR * curve.duty
        self._heats = np.array([-reach, *self.corners, curve.duty + reach])
        first, last = temperatures[0] - reach * curve.first_slope, temperatures[-1] + reach * curve.last_slope
        self._temperatures = np.array([first, *temperatures, last])

    def temperature(self, heat: Any) -> Array:
        """Temperature [°C] after exchanging `heat` [kW]."""
        return np.interp(heat, self._heats, self._temperatures)

    def stepped(self, heat: Any, step: TemperatureStep) -> Any:
        """The place [kW] after a temperature step."""
        return after_tabulated_step(self._heats, self._temperatures, heat, step)


def running(problem: Problem, network: Network, period: int) -> list[str]:
    """The units whose streams both run in this period."""
    present = problem.periods[period].by_name.keys() | problem.utility_by_name.keys()
    return [unit.name for unit in network.units if {unit.hot, unit.cold} <= present]
