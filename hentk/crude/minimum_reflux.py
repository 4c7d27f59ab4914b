"""Compiled solutions of Underwood's equations, and the enthalpy balances at the two pinches."""

import numpy as np

from hentk.crude.eos import Array, compiled, liquid_enthalpy, total, vapour_enthalpy
from hentk.crude.flash import BUBBLE, ITERATIONS, saturation
from hentk.crude.stages import sum_of


@compiled
def _solve_in_place(matrix: Array, right: Array) -> None:
    """Gauss-Jordan elimination of a small system, leaving the answer in `right`; LAPACK takes seconds to compile."""
    size = right.size
    for i in range(size):
        pivot = i
        for j in range(i + 1, size):
            if abs(matrix[j, i]) > abs(matrix[pivot, i]):
                pivot = j
        for k in range(size):
            matrix[i, k], matrix[pivot, k] = matrix[pivot, k], matrix[i, k]
        right[i], right[pivot] = right[pivot], right[i]
        for j in range(size):
            if j != i:
                scale = matrix[j, i] / matrix[i, i]
                for k in range(i, size):
                    matrix[j, k] -= scale * matrix[i, k]
                right[j] -= scale * right[i]
    for i in range(size):
        right[i] /= matrix[i, i]


@compiled
def _underwood_root(alpha: Array, amounts: Array, target: float, low: float, high: float) -> float:
    """The root between two neighbouring poles of sum(alpha * amounts / (alpha - root)) = target."""
    root = (low + high) / 2
    for _ in range(ITERATIONS):
        value, slope = -target, 0.0
        for i in range(alpha.size):
            term = alpha[i] * amounts[i] / (alpha[i] - root)
            value += term
            slope += term / (alpha[i] - root)
        if abs(value / slope) < 1e-14 * root or high - low < 1e-14 * root:
            break
        low, high = (low, root) if value > 0 else (root, high)
        root -= value / slope
        if not low < root < high:
            root = (low + high) / 2
    return root


@compiled
def least_vapour(alpha: Array, feed: Array, feed_vapour: float, distillate: Array, light: int, heavy: int) -> float:
    """Underwood's minimum vapour flow. The components between the keys are written into `distillate`."""
    size = heavy - light
    matrix, right = np.empty((size, size)), np.zeros(size)
    for row in range(size):
        root = _underwood_root(alpha, feed, feed_vapour, alpha[light + row + 1], alpha[light + row])
        matrix[row, 0] = 1.0
        for i in range(alpha.size):
            if light < i < heavy:
                matrix[row, i - light] = -alpha[i] / (alpha[i] - root)
            else:
                right[row] += alpha[i] * distillate[i] / (alpha[i] - root)
    _solve_in_place(matrix, right)
    for i in range(light + 1, heavy):
        distillate[i] = min(max(right[i - light], 1e-9 * feed[i]), (1 - 1e-9) * feed[i])
    return right[0]


@compiled
def rectifying_pinch_heat(
    table: Array, p: float, alpha: Array, distillate: Array, steam: float, reflux: float, heavy: int, guess: float
) -> float:
    """The net heat flow up through the rectifying pinch, where the liquid flow is Underwood's minimum `reflux`."""
    present = distillate[: heavy + 1]
    root = _underwood_root(alpha[: heavy + 1], present, total(present) + reflux, 0.0, alpha[heavy])
    liquid = np.zeros(alpha.size)
    for i in range(heavy + 1):
        liquid[i] = distillate[i] * root / (alpha[i] - root)
    vapour = sum_of(distillate, 1.0, liquid)
    t, _, _ = saturation(table, p * total(vapour) / (total(vapour) + steam), liquid, BUBBLE, guess)
    return vapour_enthalpy(table, t, p, vapour, steam) - liquid_enthalpy(table, t, p, liquid)


@compiled
def stripping_pinch_heat(
    table: Array, p: float, alpha: Array, bottoms: Array, vapour: float, light: int, guess: float
) -> float:
    """The net heat flow up through the stripping pinch, where the vapour flow is Underwood's minimum."""
    ceiling = alpha[light] * (2 + total(bottoms) / vapour)
    root = _underwood_root(alpha[light:], bottoms[light:], -vapour, alpha[light], ceiling)
    rising = np.zeros(alpha.size)
    for i in range(light, alpha.size):
        rising[i] = alpha[i] * bottoms[i] / (root - alpha[i])
    liquid = sum_of(bottoms, 1.0, rising)
    t, _, _ = saturation(table, p, liquid, BUBBLE, guess)
    return vapour_enthalpy(table, t, p, rising, 0.0) - liquid_enthalpy(table, t, p, liquid)
