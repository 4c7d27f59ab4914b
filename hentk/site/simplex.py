"""The last few kelvin of a search over temperatures."""

import math
from collections.abc import Callable, Sequence

import numpy as np

STEP = 4.0  # K: the size of the first simplex
TRIALS = 50  # for each temperature


def polished(
    cost: Callable[[Sequence[float]], float], start: Sequence[float], bounds: Sequence[tuple[float, float]]
) -> list[float]:
    """Temperatures [°C] near `start` that cost no more, by Nelder and Mead's method, which copes with corners."""
    from scipy.optimize import minimize

    first = cost(start)
    if not math.isfinite(first):
        return list(start)
    inwards = [math.copysign(min(STEP, (b - a) / 2), (a + b) / 2 - t) for t, (a, b) in zip(start, bounds, strict=True)]
    simplex = np.vstack([start, np.array(start) + np.diag(inwards)])
    options = {"initial_simplex": simplex, "maxfev": TRIALS * len(start), "xatol": 0.01, "fatol": math.inf}
    with np.errstate(invalid="ignore"):  # it subtracts the infinite costs of impossible points
        found = minimize(cost, start, method="Nelder-Mead", bounds=bounds, options=options)
    tidy = np.clip(found.x.round(1), *np.transpose(bounds)).tolist()
    if found.fun > first - 1e-7 * abs(first):
        return list(start)
    return tidy if cost(tidy) < min(first, found.fun + 1e-4 * abs(found.fun)) else found.x.tolist()
