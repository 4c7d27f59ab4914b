"""Compiled phase equilibrium. Water does not dissolve in oil: it dilutes the vapour, or is a liquid of its own."""

from collections.abc import Iterator
from contextlib import contextmanager
from math import exp, log

import numpy as np

from hentk.crude.eos import (
    CRITICAL_P,
    CRITICAL_T,
    OMEGA,
    Array,
    compiled,
    k_values,
    liquid_enthalpy,
    total,
    vapour_enthalpy,
    water_enthalpy,
    water_vapour_pressure,
)
from hentk.errors import InfeasibleError

BUBBLE, DEW = 1.0, -1.0
TOLERANCE = 1e-11
ITERATIONS = 300


class NoSolution(InfeasibleError):
    """A calculation has no answer. Whoever knows which column it was for names that, with `blaming`."""


@contextmanager
def blaming(place: str) -> Iterator[None]:
    """Turn a calculation with no answer into an error that says where it was."""
    try:
        yield
    except (NoSolution, ArithmeticError) as error:
        raise InfeasibleError(f"{place}: {error}") from None


@compiled
def _wilson_slope(table: Array, i: int) -> float:
    """Wilson's estimate of -d ln K / d(1/T) [K]."""
    return 5.373 * (1 + table[OMEGA, i]) * table[CRITICAL_T, i]


@compiled
def _wilson(table: Array, t: float, p: float) -> Array:
    k = np.empty(table.shape[1])
    for i in range(k.size):
        k[i] = table[CRITICAL_P, i] / p * exp(_wilson_slope(table, i) * (1 / table[CRITICAL_T, i] - 1 / t))
    return k


@compiled
def _refuse_one_phase(k: Array) -> None:
    if abs(log(k[0] / k[-1])) < 1e-3:
        raise NoSolution("a flash does not converge: liquid and vapour become alike, so the pressure is too high")


@compiled
def saturation(table: Array, p: float, amounts: Array, point: float, guess: float) -> tuple[float, Array, Array]:
    """The BUBBLE or DEW point [K] at the hydrocarbons' pressure `p`, the first drop or bubble's mole fractions, and K.

    Newton's method on 1/T, with Wilson's K values until it is close.
    """
    t, size, other, exact = guess, total(amounts), np.empty(amounts.size), False
    for _ in range(ITERATIONS):
        if not exact:
            k = _wilson(table, t, p)
        elif point > 0:
            k = k_values(table, t, p, amounts, other)
        else:
            k = k_values(table, t, p, other, amounts)
        found = slope = change = 0.0
        for i in range(k.size):
            found += amounts[i] * (k[i] if point > 0 else 1 / k[i])
        for i in range(k.size):
            fraction = amounts[i] * (k[i] if point > 0 else 1 / k[i]) / found
            change += abs(fraction - other[i])
            other[i] = fraction
            slope += fraction * _wilson_slope(table, i)
        error = log(found / size)
        if exact and abs(error) + change < 10 * TOLERANCE:
            _refuse_one_phase(k)
            return t, other, k
        if not exact and abs(error) < 0.3:
            exact = True
            continue
        t = 1 / (1 / t + max(-0.2 / t, min(0.2 / t, point * error / slope)))
    raise NoSolution("a bubble or dew point does not converge: the pressure is too high for this mixture")


@compiled
def _vapour_fraction(amounts: Array, steam: float, k: Array) -> float:
    """Rachford and Rice's vapour fraction, between 0 and 1, with steam that never condenses."""
    at_bubble, at_dew = 0.0, steam
    for i in range(k.size):
        at_bubble += amounts[i] * (k[i] - 1)
        at_dew += amounts[i] * (1 - 1 / k[i])
    if steam == 0 and at_bubble <= 0:
        return 0.0
    if at_dew >= 0:
        return 1.0
    low, high, fraction = 0.0, 1.0, 0.5
    for _ in range(ITERATIONS):
        value, slope = steam / fraction, steam / (fraction * fraction)
        for i in range(k.size):
            term = (k[i] - 1) / (1 - fraction + fraction * k[i])
            value += amounts[i] * term
            slope += amounts[i] * term * term
        if abs(value / slope) < 1e-14:
            break
        low, high = (fraction, high) if value > 0 else (low, fraction)
        fraction += value / slope
        if not low < fraction < high:
            fraction = (low + high) / 2
    return fraction


@compiled
def _vaporised(table: Array, t: float, p: float, amounts: Array, steam: float) -> Array:
    """The hydrocarbons in the vapour, when all the water is steam."""
    k, x, y = _wilson(table, t, p), np.empty(amounts.size), np.empty(amounts.size)
    vapour, size = np.zeros(amounts.size), total(amounts)
    bubble = dew = 0.0
    for i in range(k.size):
        bubble += amounts[i] * k[i] / size
        dew += amounts[i] / k[i] / (size + steam)
    # Far from saturation the other phase has no root of the cubic, so there is nothing to iterate on.
    if steam == 0 and bubble < 0.4:
        return vapour
    if dew < 0.4:
        return amounts.copy()
    for attempt in range(ITERATIONS):
        fraction = _vapour_fraction(amounts, steam, k)
        for i in range(k.size):
            x[i] = amounts[i] / (1 - fraction + fraction * k[i])
            y[i] = k[i] * x[i]
            vapour[i] = fraction * y[i]
        share = total(vapour) / (total(vapour) + steam) if steam > 0 else 1.0
        better, change = k_values(table, t, p * share, x, y), 0.0
        for i in range(k.size):
            change += abs(better[i] * share / k[i] - 1) * (x[i] + y[i]) / size
            k[i] = better[i] * share
        if abs(log(k[0] / k[-1])) < 1e-3 and steam == 0 and min(bubble, dew) < 1:
            return np.zeros(amounts.size) if bubble < 1 else amounts.copy()  # one phase, as Wilson said
        # At a dew point the first drop's composition is lost in rounding, but it weighs nothing.
        if change < TOLERANCE or (attempt > 30 and fraction > 1 - 1e-7):
            _refuse_one_phase(k)
            return amounts.copy() if fraction == 1 else vapour
    raise NoSolution("a flash does not converge")


@compiled
def flash(table: Array, t: float, p: float, amounts: Array, water: float) -> tuple[Array, float, float]:
    """The hydrocarbon vapour [kmol], the steam [kmol] and the enthalpy [kJ] of a mixture at `t` and `p`."""
    steam, pressure = water, water_vapour_pressure(t)
    vapour = amounts
    if water > 0 and pressure < p:
        vapour = _vaporised(table, t, p - pressure, amounts, 0.0)
        steam = min(water, total(vapour) * pressure / (p - pressure))
    if steam == water:
        vapour = _vaporised(table, t, p, amounts, water)
    liquid = np.empty(amounts.size)
    for i in range(liquid.size):
        liquid[i] = max(0.0, amounts[i] - vapour[i])
    enthalpy = liquid_enthalpy(table, t, p, liquid) + (water - steam) * water_enthalpy(t)
    if total(vapour) > 0:
        enthalpy += vapour_enthalpy(table, t, p, vapour, steam)
    return vapour, steam, enthalpy
