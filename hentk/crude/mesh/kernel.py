"""The compiled parts of the stage model: each stage's properties, and the component balances with their slopes."""

from math import log

import numpy as np
from numpy.typing import NDArray

from hentk.crude.eos import (
    ENTHALPY,
    GAS_CONSTANT,
    Array,
    compiled,
    k_values,
    liquid_enthalpy,
    steam_enthalpy,
    vapour_enthalpy,
)

Indices = NDArray[np.int64]
LOG_K, SLOPE, H_LIQUID, CP_LIQUID, H_VAPOUR, CP_VAPOUR = range(6)
NUDGE = 0.05  # K


@compiled
def _ideal_enthalpy(table: Array, i: int, t: float) -> float:
    result = 0.0
    for row in range(ENTHALPY + 5, ENTHALPY - 1, -1):
        result = result * t + table[row, i]
    return result


@compiled
def properties(table: Array, t: Array, p: Array, x: Array, y: Array, oil_share: Array) -> Array:
    """ln K, -d ln K / d(1/T), and each phase's partial molar enthalpy and Cp, by [property, stage, component].

    `x` and `y` are the oil's mole fractions, and `oil_share` is the oil's part of the vapour. K is at the total
    pressure `p`. The partial enthalpies add up to the equation of state's enthalpy of each phase exactly.
    """
    stages, components = x.shape
    found = np.empty((6, stages, components))
    for j in range(stages):
        cold, hot, share = t[j], t[j] + NUDGE, oil_share[j]
        k, k_hot = k_values(table, cold, p[j] * share, x[j], y[j]), k_values(table, hot, p[j] * share, x[j], y[j])
        steam = 1 / share - 1
        liquid, liquid_hot = liquid_enthalpy(table, cold, p[j], x[j]), liquid_enthalpy(table, hot, p[j], x[j])
        vapour = vapour_enthalpy(table, cold, p[j], y[j], steam) - steam * steam_enthalpy(cold)
        vapour_hot = vapour_enthalpy(table, hot, p[j], y[j], steam) - steam * steam_enthalpy(hot)
        cp_liquid, cp_vapour = (liquid_hot - liquid) / NUDGE, (vapour_hot - vapour) / NUDGE
        for i in range(components):
            ideal = _ideal_enthalpy(table, i, cold)
            cp = (_ideal_enthalpy(table, i, hot) - ideal) / NUDGE
            slope = log(k_hot[i] / k[i]) / (1 / cold - 1 / hot)
            found[LOG_K, j, i], found[SLOPE, j, i] = log(k[i] * share), slope
            found[H_LIQUID, j, i], found[H_VAPOUR, j, i] = ideal - GAS_CONSTANT * slope, ideal
            found[CP_LIQUID, j, i] = found[CP_VAPOUR, j, i] = cp
            liquid -= x[j, i] * found[H_LIQUID, j, i]
            vapour -= y[j, i] * ideal
            cp_liquid -= x[j, i] * cp
            cp_vapour -= y[j, i] * cp
        for i in range(components):  # what the sums still lack is shared by the mole
            found[H_LIQUID, j, i] += liquid
            found[H_VAPOUR, j, i] += vapour
            found[CP_LIQUID, j, i] += cp_liquid
            found[CP_VAPOUR, j, i] += cp_vapour
    return found


@compiled
def _factorise(matrix: Array, leaks: Array) -> None:
    """Gaussian elimination in place, of the flows [to, from] between stages and the `leaks` out of the tower.

    Each pivot is a sum of outflows and never a difference (Grassmann, Taksar and Heyman 1985), so that a trace of
    1e-30 keeps its sign and its digits.
    """
    size = leaks.size
    for k in range(size):
        pivot = leaks[k]
        for row in range(k + 1, size):
            pivot += matrix[row, k]
        matrix[k, k] = pivot
        for column in range(k + 1, size):
            if matrix[k, column] != 0:
                share = matrix[k, column] / pivot
                leaks[column] += share * leaks[k]
                for row in range(k + 1, size):
                    matrix[row, column] += share * matrix[row, k]


@compiled
def _substitute(matrix: Array, right: Array) -> None:
    """Solve in place, for every column of `right`."""
    size, count = right.shape
    for k in range(size):
        for row in range(k + 1, size):
            if matrix[row, k] != 0:
                share = matrix[row, k] / matrix[k, k]
                for n in range(count):
                    right[row, n] += share * right[k, n]
    for k in range(size - 1, -1, -1):
        for column in range(k + 1, size):
            if matrix[k, column] != 0:
                share = matrix[k, column]
                for n in range(count):
                    right[k, n] += share * right[column, n]
        share = 1 / matrix[k, k]
        for n in range(count):
            right[k, n] *= share


@compiled
def balances(feed: Array, links: Indices, rates: Array, moved: Indices, changes: Array, unknowns: int) -> Array:
    """Each component's liquid flow on each stage, and its slope to each unknown, by [stage, component, 1 + unknown].

    Link n carries `rates[n]` times the liquid of stage `links[n, 0]` to stage `links[n, 1]`, which is -1 outside the
    tower. Unknown `moved[m, 0]` changes the rates of link `moved[m, 1]` by `changes[m]`.
    """
    stages, components = feed.shape
    found = np.empty((stages, components, 1 + unknowns))
    for i in range(components):
        matrix, leaks = np.zeros((stages, stages)), np.zeros(stages)
        for n in range(len(links)):
            if links[n, 1] < 0:
                leaks[links[n, 0]] += rates[n, i]
            else:
                matrix[links[n, 1], links[n, 0]] += rates[n, i]
        _factorise(matrix, leaks)
        liquid, slopes = np.empty((stages, 1)), np.zeros((stages, unknowns))
        for j in range(stages):
            liquid[j, 0] = feed[j, i]
        _substitute(matrix, liquid)
        for m in range(len(moved)):
            source, sink = links[moved[m, 1], 0], links[moved[m, 1], 1]
            slopes[source, moved[m, 0]] -= changes[m, i] * liquid[source, 0]
            if sink >= 0:
                slopes[sink, moved[m, 0]] += changes[m, i] * liquid[source, 0]
        if unknowns:
            _substitute(matrix, slopes)
        for j in range(stages):
            found[j, i, 0] = liquid[j, 0]
            for n in range(unknowns):
                found[j, i, 1 + n] = slopes[j, n]
    return found
