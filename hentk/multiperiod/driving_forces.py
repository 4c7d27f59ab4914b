"""Vertical heat transfer between the composite curves, and the approach that gives the minimum cost."""

import numpy as np

from hentk.network import log_mean
from hentk.problem import Problem, Stream, Utility
from hentk.problem.curve import Array
from hentk.targeting.cascade import Curve, PeriodTargets, period_targets

LEAST_GAP = 1e-3  # K
NO_HEAT = 1e-9  # share of the hot streams' duty
WIDEST = 60.0  # K above the minimum approach, up to which the cheapest is sought


def vertical_slices(curves: PeriodTargets) -> tuple[Array, dict[str, Array]]:
    """The overlap of the composite curves cut at every corner: each slice's LMTD [K] and each stream's heat [kW]."""
    hot, cold = curves.hot_composite, curves.cold_composite
    if not (len(hot.heat) and len(cold.heat)) or curves.heat_recovery <= NO_HEAT * hot.heat[-1]:
        return np.empty(0), {stream.name: np.empty(0) for stream in curves.streams}
    cuts = np.unique(np.clip(np.concatenate([hot.heat, cold.heat]), cold.heat[0], min(hot.heat[-1], cold.heat[-1])))
    cuts = cuts[np.append(True, np.diff(cuts) > NO_HEAT * hot.heat[-1])]
    ends = {True: _slice_ends(hot, cuts), False: _slice_ends(cold, cuts)}
    means = log_mean(*np.maximum(np.subtract(ends[True], ends[False]), LEAST_GAP))
    return means, {s.name: _duties_in_slices(s, *ends[s.is_hot], np.diff(cuts)) for s in curves.streams}


def _slice_ends(curve: Curve, cuts: Array) -> tuple[Array, Array]:
    """A curve's temperatures [°C] at the low and high end of each slice; it may jump at a cut."""
    piece = np.clip(np.searchsorted(curve.heat, (cuts[:-1] + cuts[1:]) / 2) - 1, 0, len(curve.heat) - 2)
    slope = np.diff(curve.temperature)[piece] / np.diff(curve.heat)[piece]
    low, high = (curve.temperature[piece] + slope * (ends - curve.heat[piece]) for ends in (cuts[:-1], cuts[1:]))
    return low, high


def _duties_in_slices(stream: Stream, lows: Array, highs: Array, widths: Array) -> Array:
    """A stream's duty [kW] in each slice of its composite curve. Latent heat lies in the level slices."""
    duties = np.zeros(len(widths))
    for leg in stream.legs:
        low, high = sorted((leg.t_from, leg.t_to))
        if low == high:
            level = np.isclose(lows, low) & np.isclose(highs, low)
            duties += np.minimum(widths, leg.duty) * level
        else:
            start, end = np.clip(lows, low, high), np.clip(highs, low, high)
            duties += (end - start) * np.polynomial.polynomial.polyval((start + end) / 2, leg.cp)
    return duties


def utility_mean(stream: Stream, utility: Utility, curves: PeriodTargets, emat: float) -> float:
    """The log mean [K] between a utility and the overhang of the composite curve, if the stream is part of that."""
    least = max(emat, LEAST_GAP)
    if not any(each.is_hot == stream.is_hot for each in curves.streams):  # all of its kind are soft, and unused
        return least
    if stream.is_hot:
        curve, sign = curves.hot_composite, 1
        inlet, outlet = np.interp(curves.cold_utility, *curve), curve.temperature[0]
    else:
        curve, sign = curves.cold_composite, -1
        inlet, outlet = np.interp(curve.heat[-1] - curves.hot_utility, *curve), curve.temperature[-1]
    if sign * (inlet - stream.t_target) <= 0:
        return max(sign * (stream.t_target - utility.t_target), least)
    gaps = sign * (inlet - utility.t_target), sign * (outlet - utility.t_supply)
    return float(log_mean(*np.maximum(gaps, least)))


def cost_target(problem: Problem, hrat: float) -> float:
    """A rough yearly cost [$/y] of a single-period problem whose composite curves are `hrat` [K] apart.

    The area is Σ_n Σ_s (q_sn / h_s) / LMTD_n over slices n and streams s, spread evenly over one unit fewer than
    there are streams and utilities in use. Each overhang goes to the cheapest utility that reaches its far end.
    """
    curves, price = period_targets("", problem.streams, hrat), problem.utility_price
    means, duties = vertical_slices(curves)
    area = sum(float((duties[stream.name] / means).sum()) / (stream.h or 1.0) for stream in curves.streams)
    cost, units = 0.0, len(curves.streams) - 1
    for sign, streams, duty in (
        (1, problem.cold_streams, curves.hot_utility),
        (-1, problem.hot_streams, curves.cold_utility),
    ):
        offers = [utility for utility in problem.utilities if utility.is_hot == (sign > 0)]
        if duty and not offers:
            return np.inf
        if duty:
            last = max(streams, key=lambda stream: sign * stream.t_target)
            utility = min(offers, key=lambda u: (sign * (u.t_supply - last.t_target) < problem.emat, price(u.name)))
            resistance = 1 / (last.h or 1.0) + 1 / (utility.h or 1.0)
            area += duty * resistance / utility_mean(last, utility, curves, problem.emat)
            cost, units = cost + duty * price(utility.name), units + 1
    return cost + max(units, 1) * problem.cost.annual(area / max(units, 1))


def best_approach(problem: Problem) -> float:
    """The heat recovery approach [K], to 0.1 K and no less than `emat`, with the lowest `cost_target`."""
    least = max(problem.emat, 0.1)
    rough = min(least + np.arange(0, WIDEST, 2.0), key=lambda hrat: cost_target(problem, hrat))
    near = np.maximum(np.round(rough + np.arange(-2, 2.01, 0.1), 1), least)
    return float(min(near, key=lambda hrat: cost_target(problem, hrat)))
