"""Compiled Peng-Robinson (1978) properties of hydrocarbon mixtures, and those of water beside them.

Units here and in the other compiled modules: K, bar, kJ/kmol. `table` has a column for each component and the rows
named below. With no binary interaction parameters the mixing rule needs one pass over the components, not two.
"""

from collections.abc import Sequence
from math import acos, cos, exp, log, pi, sqrt

import numpy as np
from numpy.typing import NDArray

from hentk.compiling import jit

Array = NDArray[np.float64]
compiled = jit(error_model="numpy")

GAS_CONSTANT = 8.314462618  # kJ/kmol K
ZERO_CELSIUS = 273.15
STANDARD = 298.15  # K at which every ideal gas has no enthalpy
WATER_MOLAR_MASS = 18.01528
ROOT_TWO = sqrt(2.0)
CRITICAL_T, CRITICAL_P, OMEGA, KAPPA, ROOT_A, COVOLUME, ENTHALPY = range(7)  # ENTHALPY is six rows: 1, T, ... T^5


def table_column(critical_t: float, critical_p: float, omega: float, heat_capacity: Sequence[float]) -> list[float]:
    """One component's column of the table, from up to five coefficients of its ideal-gas Cp [kJ/kmol K]."""
    if omega <= 0.491:
        kappa = 0.37464 + 1.54226 * omega - 0.26992 * omega**2
    else:
        kappa = 0.379642 + 1.48503 * omega - 0.164423 * omega**2 + 0.016666 * omega**3
    rising = [c / power for power, c in enumerate([*heat_capacity, 0.0, 0.0][:5], 1)]
    constant = -sum(c * STANDARD**power for power, c in enumerate(rising, 1))
    root_a = sqrt(0.4572355289213822 / critical_p) * critical_t  # sqrt(a) / R
    covolume = 0.07779607390388846 * critical_t / critical_p  # b / R
    return [critical_t, critical_p, omega, kappa, root_a, covolume, constant, *rising]


@compiled
def total(amounts: Array) -> float:
    """The sum of an array; much quicker to compile than its method."""
    result = 0.0
    for amount in amounts:
        result += amount
    return result


@compiled
def _compressibility(a: float, b: float, side: float) -> float:
    """The smallest (side < 0) or largest (side > 0) root Z of the cubic, for the dimensionless A and B."""
    c2, c1, c0 = b - 1, a - 3 * b * b - 2 * b, b * b * b + b * b - a * b
    p, q = c1 - c2 * c2 / 3, 2 * c2 * c2 * c2 / 27 - c2 * c1 / 3 + c0
    discriminant = q * q / 4 + p * p * p / 27
    if discriminant > 0:
        u = (abs(q) / 2 + sqrt(discriminant)) ** (1 / 3) * (-1.0 if q > 0 else 1.0)
        z = u - p / (3 * u) - c2 / 3
    else:
        radius = 2 * sqrt(-p / 3)
        angle = acos(max(-1.0, min(1.0, 3 * q / (p * radius)))) / 3
        z = radius * cos(angle + 2 * pi / 3) - c2 / 3
        if side > 0 or z <= b:
            z = radius * cos(angle) - c2 / 3
    for _ in range(2):  # the closed form loses digits in a liquid's tiny root
        z -= (((z + c2) * z + c1) * z + c0) / ((3 * z + 2 * c2) * z + c1)
    return z


@compiled
def _mixture(table: Array, t: float, p: float, amounts: Array, side: float) -> tuple[float, float, float, float, float]:
    """A mixture's sqrt(a)/R, T times the slope of that, b/R, Z, and the logarithm that its departures share."""
    root_a = slope = covolume = 0.0
    for i in range(amounts.size):
        term = table[KAPPA, i] * sqrt(t / table[CRITICAL_T, i])
        root_a += amounts[i] * table[ROOT_A, i] * (1 + table[KAPPA, i] - term)
        slope -= amounts[i] * table[ROOT_A, i] * term / 2
        covolume += amounts[i] * table[COVOLUME, i]
    size = total(amounts)
    root_a, slope, covolume = root_a / size, slope / size, covolume / size
    b = covolume * p / t
    z = _compressibility(root_a * root_a * p / (t * t), b, side)
    attraction = log((z + (1 + ROOT_TWO) * b) / (z + (1 - ROOT_TWO) * b)) / (2 * ROOT_TWO * covolume)
    return root_a, slope, covolume, z, attraction


@compiled
def k_values(table: Array, t: float, p: float, liquid: Array, vapour: Array) -> Array:
    """K = y/x of each component: its fugacity coefficient in the liquid over that in the vapour."""
    a_l, _, b_l, z_l, log_l = _mixture(table, t, p, liquid, -1.0)
    a_v, _, b_v, z_v, log_v = _mixture(table, t, p, vapour, 1.0)
    constant = log((z_v - b_v * p / t) / (z_l - b_l * p / t))
    by_size = (z_l - 1 + a_l * a_l * log_l / t) / b_l - (z_v - 1 + a_v * a_v * log_v / t) / b_v
    by_attraction = 2 * (a_v * log_v - a_l * log_l) / t
    k = np.empty(liquid.size)
    for i in range(k.size):
        root_a = table[ROOT_A, i] * (1 + table[KAPPA, i] * (1 - sqrt(t / table[CRITICAL_T, i])))
        k[i] = exp(constant + by_size * table[COVOLUME, i] + by_attraction * root_a)
    return k


@compiled
def _enthalpy(table: Array, t: float, p: float, amounts: Array, side: float) -> float:
    size = total(amounts)
    if size <= 0:
        return 0.0
    root_a, slope, _, z, attraction = _mixture(table, t, p, amounts, side)
    result = size * GAS_CONSTANT * (t * (z - 1) + root_a * (2 * slope - root_a) * attraction)
    for i in range(amounts.size):
        ideal = 0.0
        for row in range(ENTHALPY + 5, ENTHALPY - 1, -1):
            ideal = ideal * t + table[row, i]
        result += amounts[i] * ideal
    return result


@compiled
def liquid_enthalpy(table: Array, t: float, p: float, amounts: Array) -> float:
    """Enthalpy [kJ] of these amounts [kmol] as a liquid."""
    return _enthalpy(table, t, p, amounts, -1.0)


@compiled
def vapour_enthalpy(table: Array, t: float, p: float, amounts: Array, steam: float) -> float:
    """Enthalpy [kJ] of these amounts [kmol] as a vapour, diluted by `steam` [kmol] at the total pressure `p`."""
    size = total(amounts)
    return _enthalpy(table, t, p * size / (size + steam), amounts, 1.0) + steam * steam_enthalpy(t)


@compiled
def steam_enthalpy(t: float) -> float:
    """Enthalpy [kJ/kmol] of steam as an ideal gas, with the Cp of Poling, Prausnitz and O'Connell (2001)."""
    result = 0.0
    for power, c in enumerate((4.395, -4.186e-3, 1.405e-5, -1.564e-8, 0.632e-11)):
        result += c * (t ** (power + 1) - STANDARD ** (power + 1)) / (power + 1)
    return GAS_CONSTANT * result


@compiled
def water_enthalpy(t: float) -> float:
    """Enthalpy [kJ/kmol] of liquid water: the heat of condensation at 25 °C and a constant Cp."""
    return -44_004.0 + 75.6 * (t - STANDARD)


@compiled
def water_vapour_pressure(t: float) -> float:
    """Vapour pressure [bar] of water, by Wagner and Pruss (1993); the critical pressure above the critical point."""
    x = max(0.0, 1 - t / 647.096)
    series = -7.85951783 * x + 1.84408259 * x**1.5 - 11.7866497 * x**3.0 + 22.6807411 * x**3.5
    return 220.64 * exp((series - 15.9618719 * x**4.0 + 1.80122502 * x**7.5) / (1 - x))
