"""Each stream's and utility's heat by temperature interval: the table behind placement, area and matching."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import polynomial as poly

from hentk.errors import InputError
from hentk.problem import Problem, Stream, Utility, checks
from hentk.problem.curve import Array
from hentk.targeting.cascade import DECIMALS, cascade, shift

MAX_STREAMS = 2000
CURVE_STEP = 0.5  # K between nodes where Cp varies: the chords then stay well within the rating's tolerance
ZERO = 1e-9  # share of all the heat: less is none


@dataclass(frozen=True, eq=False)
class Intervals:
    """`below[i, k]` is the heat [kW] of `streams[i]` below node k, at shifted `temperatures[k]` [°C], coldest first.

    A temperature stands twice where something boils or condenses. Between nodes everything is straight.
    """

    streams: Sequence[Stream]
    temperatures: Array
    below: Array

    @cached_property
    def signs(self) -> Array:
        """1 for each hot stream and -1 for each cold one."""
        return np.array([1.0 if stream.is_hot else -1.0 for stream in self.streams])

    @property
    def heat(self) -> Array:
        """Heat [kW] of each stream (a row) in each interval (a column)."""
        return np.diff(self.below, axis=1)

    @cached_property
    def flows(self) -> Array:
        """Heat [kW] that passes down through each node, with the minimum added at the top that keeps it positive."""
        surplus = -self.signs @ self.below
        flows = surplus - surplus.min()
        return np.where(flows > ZERO * self.below[:, -1].sum(), flows, 0.0)

    @property
    def regions(self) -> list[tuple[int, int]]:
        """The first and last node of each stretch between pinches that holds any heat, hottest first."""
        return regions_between(self.flows == 0, self.below)


def regions_between(pinched: Array, below: Array) -> list[tuple[int, int]]:
    """The stretches between `pinched` nodes that hold any heat, hottest first."""
    borders = sorted({0, len(pinched) - 1, *np.flatnonzero(pinched).tolist()})
    total = below.sum(axis=0)
    return [(a, b) for a, b in zip(borders, borders[1:], strict=False) if total[b] - total[a] > ZERO * total[-1]][::-1]


def intervals(streams: Sequence[Stream], dt_min: float | None) -> Intervals:
    """The streams on the shifted scale of `dt_min` [K], or at their real temperatures if that is None."""
    if len(streams) > MAX_STREAMS:
        raise InputError(f"there are {len(streams):,} streams; beyond energy targets the limit is {MAX_STREAMS:,}")
    shifts = [0.0 if dt_min is None else shift(stream, dt_min) for stream in streams]
    legs = [(row, leg, by) for row, (s, by) in enumerate(zip(streams, shifts, strict=True)) for leg in s.legs]
    ends = np.sort(np.round([(leg.t_from + by, leg.t_to + by) for _, leg, by in legs], DECIMALS))
    bounds = np.unique(np.append(ends, cascade(streams, shifts, CURVE_STEP)[0]))
    nodes = np.sort(np.append(bounds, np.unique(ends[ends[:, 0] == ends[:, 1], 0])))
    below = np.zeros((len(streams), len(nodes)))
    for (row, leg, by), (low, high) in zip(legs, ends, strict=True):
        if low == high:
            below[row, np.searchsorted(nodes, low) + 1 :] += leg.duty
        elif len(leg.cp) == 1:
            below[row] += leg.duty * np.clip((nodes - low) / (high - low), 0, 1)
        else:
            heat = poly.polyval(np.clip(nodes, low, high) - by, poly.polyint(leg.cp))
            below[row] += leg.duty * (heat - heat[0]) / (heat[-1] - heat[0])
    return Intervals(streams, nodes, below)


def as_stream(utility: Utility, duty: float) -> Stream:
    """A utility as the stream that it is once its `duty` [kW] is known."""
    ends, own = (utility.t_supply, utility.t_target), utility.dt_contribution
    return Stream(utility.name, *ends, duty=duty, kind=utility.kind, h=utility.h, dt_contribution=own)


def checked_dt_min(problem: Problem, dt_min: float | None) -> float:
    """`dt_min` [K], by default `emat`, once the problem is known to have a single period."""
    if not isinstance(problem, Problem):
        raise InputError(f"this takes a Problem, not a {type(problem).__name__}: read it with hentk.read first")
    if len(problem.periods) > 1:
        raise InputError(f"this is for one period at a time: use problem.in_period({problem.periods[0].name!r})")
    return problem.emat if dt_min is None else checks.number(dt_min, "dt_min", at_least=0)
