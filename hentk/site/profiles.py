"""What a grand composite curve can take and give, and utilities filled into it level by level."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from hentk.errors import InputError
from hentk.problem import Problem, Stream, Utility
from hentk.problem.curve import Array
from hentk.targeting.cascade import DECIMALS, Curve, composite, period_targets, shift
from hentk.targeting.intervals import as_stream
from hentk.targeting.utilities import cheapest_duties

BESIDE = 2e-10  # K: a curve is read this far to each side of a temperature, where it may have a step
NOTHING = 1e-7  # share of a curve's largest heat flow: less is none


def with_waste_heat(streams: Sequence[Stream]) -> list[Stream]:
    """The streams with every soft hot one cooled to its target, which is all the heat that could be had."""
    return [stream.replace(soft=False) if stream.soft and stream.is_hot else stream for stream in streams]


def process_curve(problem: Problem, dt_min: float) -> Curve:
    """The grand composite curve with all the waste heat that soft streams could give."""
    return period_targets("", with_waste_heat(problem.streams), dt_min).grand_composite


def pinch_range(curve: Curve) -> tuple[float, float]:
    """The coldest and the hottest shifted temperature [°C] at which no heat cascades."""
    if not len(curve.heat):
        raise InputError("no stream has to be heated or cooled, so there is nothing for a heat pump to do")
    pinched = curve.temperature[curve.heat <= NOTHING * curve.heat.max()]
    return float(pinched.min()), float(pinched.max())


def without_pockets(curve: Curve, *, hot: bool) -> list[Stream]:
    """What a grand composite curve can give below its pinch (`hot`) or needs above it, as pieces of stream."""
    points = list(zip(*curve, strict=True))[:: 1 if hot else -1]  # from the outer end in
    pieces, floor = [], points[0][0] if points else 0.0
    for (outer, t_outer), (inner, t_inner) in pairwise(points):
        if inner < floor - NOTHING * curve.heat.max():
            t_floor = t_outer + (t_inner - t_outer) * (outer - floor) / (outer - inner)
            pieces.append(Stream("piece", t_inner, t_floor, duty=floor - inner, kind="hot" if hot else "cold"))
            floor = inner
    return pieces


def site_profile(curves: Sequence[Curve], *, hot: bool) -> Curve:
    """The site's source (`hot`) or sink profile: the sum of its zones' curves without their pockets."""
    return composite([piece for curve in curves for piece in without_pockets(curve, hot=hot)])


def shifted_range(utility: Utility, dt_min: float | None) -> tuple[float, float]:
    """A utility's coldest and hottest shifted temperatures [°C], or its real ones if `dt_min` is None."""
    by = 0.0 if dt_min is None else shift(as_stream(utility, 1.0), dt_min)
    low, high = sorted(round(t + by, DECIMALS) for t in (utility.t_supply, utility.t_target))
    return low, high


def fill(curve: Curve, utilities: Sequence[Utility], ranges: Sequence[tuple[float, float]], *, hot: bool) -> Array:
    """The duties [kW] of `hot` or cold utilities over their `ranges` [°C] on a grand composite curve.

    They fill in the order given, each as far as the curve lets it: q = min F(T) / s(T), where F [kW] is the heat that
    still cascades past T, and s is the share of the utility that bypasses T. The sum falls short of the curve's
    target if they cannot meet it.
    """
    if not len(curve.heat) or not utilities:
        return np.zeros(len(utilities))
    nodes = np.unique(np.append(curve.temperature, ranges))
    beside = np.column_stack([nodes - BESIDE, nodes + BESIDE]).ravel()
    flows = np.interp(beside, curve.temperature, curve.heat)
    exact = np.repeat(nodes, 2)
    below = np.array([np.clip((exact - a) / (b - a), 0, 1) if b > a else 1.0 * (beside > a) for a, b in ranges])
    left, duties, nothing = flows.copy(), [], NOTHING * curve.heat.max()
    for bypass in below if hot else 1 - below:
        duty = float((left[bypass > 0] / bypass[bypass > 0]).min())
        duties.append(float(f"{duty:.10g}") if duty > nothing else 0.0)  # without the trace of BESIDE
        left -= duties[-1] * bypass
    if left[-1 if hot else 0] <= len(duties) * nothing:
        return np.array(duties)
    # A level that is filled to the brim can shut out a utility with a long range, such as flue gas.
    ranked = [u.replace(price=rank, limit=None, outlet="fixed") for rank, u in enumerate(utilities, 1)]
    balanced = cheapest_duties(_one_side(flows, hot=hot, nothing=nothing), below, ranked)
    return np.array(duties) if balanced is None else balanced


def _one_side(flows: Array, *, hot: bool, nothing: float) -> Array:
    """The deficit below each node, with the other side of the pinch already served."""
    pinch, nodes = int(flows.argmin()), np.arange(len(flows))
    kept = np.where((nodes > pinch if hot else nodes < pinch) & (flows > nothing), flows, 0.0)
    return kept - kept[0]
