"""The column's degrees of freedom: continuous variables, and the discrete moves of keys and pump-arounds."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from hentk.crude.results import Simulation
from hentk.crude.specification import Column, Flowsheet
from hentk.crude.system.specification import BY_STAGES, System
from hentk.problem.curve import Array

# Chen's (2008) ranges, where he gives one. They widen to take in the starting value; a user's bounds do not.
RANGES = {
    "pump_around_share": (0.02, 0.95),
    "temperature_drop": (10.0, 80.0),
    "reflux_factor": (1.05, 2.0),
    "recoveries": (0.5, 0.9999),
    "pressure": (1.0, 6.0),
}
FEED_RANGE = (-35.0, 5.0)  # K from the starting value
STEAM_RANGE = (0.02, 2.5)  # times the starting value
BOIL_UP_RANGE = (0.02, 2.0)  # widened to three times the starting value
FLOW_RANGE = (0.6, 0.08)  # a product's flow moves by this share of itself or of the crude's, whichever is less
LOGARITHMIC = ("steam", "boil_up_ratio", "temperature_drop", "pressure")
PRESSURES = ("pressure", "bottom_pressure", "feed_pressure", "condenser_pressure_drop")


class Variable(NamedTuple):
    """One number of one column. `side` is 0 for the light key's recovery and 1 for the heavy key's."""

    column: str
    kind: str
    low: float
    high: float
    side: int = 0

    def _stretched(self, value: float) -> float:
        if self.kind == "recoveries":
            return math.log(value / (1 - value))
        return math.log(value) if self.kind in LOGARITHMIC else value

    def position(self, flowsheet: Flowsheet) -> float:
        """Where it stands, from 0 at `low` to 1 at `high`, on the scale on which the model is most nearly linear."""
        value = _value(flowsheet.column(self.column), self.kind, self.side)
        low, high = self._stretched(self.low), self._stretched(self.high)
        return (self._stretched(value or 0.0) - low) / (high - low) if high > low else 0.0

    def value(self, position: float) -> float:
        """The inverse of `position`, within the bounds."""
        low, high = self._stretched(self.low), self._stretched(self.high)
        value = low + position * (high - low)
        if self.kind == "recoveries":
            value = 1 / (1 + math.exp(-value))
        return float(min(max(math.exp(value) if self.kind in LOGARITHMIC else value, self.low), self.high))


def _value(column: Column, kind: str, side: int = 0) -> float | None:
    """The value of a variable, or None if this column does not have it."""
    if kind == "recoveries":
        return column.recoveries[side]
    if kind == "temperature_drop":
        return column.pump_around.temperature_drop if column.pump_around else None
    if kind == "pump_around_share":
        # One that takes all the cooling stands in for the condenser, and must go on doing so.
        return column.pump_around.share if column.pump_around and column.pump_around.share != 1 else None
    return (column.steam or None) if kind == "steam" else getattr(column, kind)


def _shell(flowsheet: Flowsheet, first: str) -> list[Column]:
    """The simple columns coupled to this one, which share its pressure."""
    shell = [flowsheet.column(first)]
    while shell[-1].condenser == "coupled":
        shell.append(next(column for column in flowsheet.columns if shell[-1].top in column.feeds))
    return shell


def variables_of(system: System, flowsheet: Flowsheet) -> tuple[Variable, ...]:
    """The continuous variables that `system` frees, with default ranges set about `flowsheet`."""
    followers = {each.name for column in flowsheet.columns for each in _shell(flowsheet, column.name)[1:]}
    found = []
    for column in flowsheet.columns:
        for kind in dict.fromkeys(system.vary):
            kind = BY_STAGES.get(kind, kind) if flowsheet.model == "stages" else kind
            if kind in ("keys", "pump_around_stage") or (kind == "pressure" and column.name in followers):
                continue
            given = system.bounds.get(kind)
            given = given.get(column.name) if isinstance(given, Mapping) else given
            for side in (0, 1) if kind == "recoveries" else (0,):
                if (value := _value(column, kind, side)) is not None:
                    low, high = given or _default_range(kind, value, flowsheet.crude.flow)
                    found.append(Variable(column.name, kind, low, high, side))
    return tuple(found)


def _default_range(kind: str, value: float, crude_flow: float) -> tuple[float, float]:
    if kind == "bottom_flow":
        reach = min(FLOW_RANGE[0] * value, FLOW_RANGE[1] * crude_flow)
        return value - reach, value + reach
    if kind == "boil_up_ratio":
        return min(BOIL_UP_RANGE[0], value), max(BOIL_UP_RANGE[1], 3 * value)
    if kind == "feed_temperature":
        return value + FEED_RANGE[0], value + FEED_RANGE[1]
    if kind == "steam":
        return value * STEAM_RANGE[0], value * STEAM_RANGE[1]
    low, high = RANGES[kind]
    return min(low, value), max(high, value)


def positions(variables: Sequence[Variable], flowsheet: Flowsheet) -> Array:
    """Where each variable stands."""
    return np.array([variable.position(flowsheet) for variable in variables])


def placed(variables: Sequence[Variable], flowsheet: Flowsheet, at: Sequence[float] | Array) -> Flowsheet:
    """The flowsheet with these variables at these positions."""
    changes: dict[str, dict[str, Any]] = {column.name: {} for column in flowsheet.columns}
    for variable, position in zip(variables, at, strict=True):
        column, own, value = flowsheet.column(variable.column), changes[variable.column], variable.value(position)
        if variable.kind == "recoveries":
            own.setdefault("recoveries", list(column.recoveries))[variable.side] = value
        elif variable.kind in ("pump_around_share", "temperature_drop"):
            field = variable.kind.removeprefix("pump_around_")
            own.setdefault("pump_around", column.pump_around)
            own["pump_around"] = own["pump_around"].replace(**{field: value})
        elif variable.kind == "pressure":
            for each in _shell(flowsheet, column.name):
                given = {name: getattr(each, name) for name in PRESSURES if getattr(each, name)}
                changes[each.name] |= {name: old / column.pressure * value for name, old in given.items()}
        else:
            own[variable.kind] = value
    return flowsheet.replace(
        columns=[c.replace(**changes[c.name]) if changes[c.name] else c for c in flowsheet.columns]
    )


class Move(NamedTuple):
    """A discrete change to one column.

    It is its pump-around's new `stage`, its new `keys` with their `recoveries`, or the stages `added` to its sections.
    """

    column: str
    stage: int | None = None
    keys: tuple[int, ...] | None = None
    recoveries: tuple[float, ...] | None = None
    added: tuple[int, int] | None = None

    def made(self, flowsheet: Flowsheet) -> Flowsheet:
        """The flowsheet after the move."""
        if self.added:
            stages = np.add(flowsheet.column(self.column).installed_stages or 0, self.added)
            return flowsheet.with_column(self.column, installed_stages=stages.tolist())
        if self.stage:
            return flowsheet.with_pump_around(self.column, stage=self.stage)
        return flowsheet.with_column(self.column, keys=self.keys, recoveries=self.recoveries)


def moves_from(system: System, variables: Sequence[Variable], simulation: Simulation) -> Iterator[Move]:
    """Each pump-around a stage up or down, and a change to each section's stages or to each key.

    In the stage model a new plant's section gains or loses a stage. In the short-cut model, whose stages follow from
    its recoveries, a key goes one lighter or heavier at the recovery that it has now.
    """
    ranges = {each.column: (each.low, each.high) for each in variables if each.kind == "recoveries"}
    for name, result in simulation.columns.items():
        column = result.column
        if "pump_around_stage" in system.vary and column.pump_around and column.pump_around.share != 1:
            for stage in (column.pump_around.stage - 1, column.pump_around.stage + 1):
                if 1 <= stage <= result.stages[0] and (
                    stage > column.pump_around.span or column.condenser == "coupled"
                ):
                    yield Move(name, stage=stage)
        if simulation.model == "stages":
            yield from _stage_moves(system, column) if system.train is None else ()
        elif "keys" in system.vary:
            overhead = result.top.flows / (result.top.flows + result.bottom.flows + 1e-300)
            (a, b), (low, high) = column.keys, ranges.get(name, RANGES["recoveries"])
            for light, heavy in ((a - 1, b), (a + 1, b), (a, b - 1), (a, b + 1)):
                if 1 <= light < heavy <= len(overhead):
                    recoveries = float(overhead[light - 1]), float(1 - overhead[heavy - 1])
                    if low < min(recoveries) and max(recoveries) < high:
                        yield Move(name, keys=(light, heavy), recoveries=recoveries)


def _stage_moves(system: System, column: Column) -> Iterator[Move]:
    (upper, lower), circuit = column.installed_stages or (0, 0), column.pump_around
    most = system.limits.stripper_stages if column.stripping == "steam" else None
    possible = {
        (1, 0): True,
        (-1, 0): upper > (circuit.stage if circuit else 1),
        (0, 1): 0 < lower <= (most or math.inf) - 1,
        (0, -1): lower > 1,
    }
    return (Move(column.name, added=added) for added, allowed in possible.items() if allowed)
