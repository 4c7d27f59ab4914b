"""The short-cut equations of a simple column, as the textbooks give them."""

from collections.abc import Sequence
from math import exp, inf, log, sqrt

import numpy as np

from hentk.crude.eos import Array
from hentk.crude.minimum_reflux import least_vapour
from hentk.errors import InputError


def fenske(light_recovery: float, heavy_recovery: float, volatility: float) -> float:
    """The minimum stages, at total reflux: ln[r_LK / (1 - r_LK) * r_HK / (1 - r_HK)] / ln(alpha_LK / alpha_HK).

    >>> round(fenske(0.95, 0.95, 2.5), 2)
    6.43
    """
    return log(light_recovery / (1 - light_recovery) * heavy_recovery / (1 - heavy_recovery)) / log(volatility)


def underwood(
    volatility: Sequence[float], feed: Sequence[float], q: float, keys: tuple[int, int], recoveries: tuple[float, float]
) -> tuple[float, Array]:
    """The minimum reflux ratio at constant molar overflow, and the distillate's flows at that reflux.

    Solves sum(alpha f / (alpha - root)) = (1 - q) F between the keys, then V = sum(alpha d / (alpha - root)).
    Components run from the lightest, and `keys` count from 1. Those outside the keys do not distribute.

    >>> round(underwood([2.5, 1], [50, 50], 1, (1, 2), (0.95, 0.95))[0], 2)
    1.1
    """
    alpha, flows = np.array(volatility, dtype=float), np.array(feed, dtype=float)
    light, heavy = keys[0] - 1, keys[1] - 1
    if alpha.shape != flows.shape or not 0 <= light < heavy < alpha.size or (np.diff(alpha) >= 0).any():
        raise InputError("underwood needs falling volatilities, a flow for each, and the light key before the heavy")
    distillate = flows * (np.arange(alpha.size) < light)
    distillate[[light, heavy]] = flows[light] * recoveries[0], flows[heavy] * (1 - recoveries[1])
    vapour = least_vapour(alpha, flows, float((1 - q) * flows.sum()), distillate, light, heavy)
    return float(vapour / distillate.sum() - 1), distillate


def molokanov(least_stages: float, least_reflux: float, reflux: float) -> float:
    """Stages at a reflux ratio, by Molokanov's form of Gilliland's curve; infinite at the minimum reflux or below.

    (N - N_min) / (N + 1) = 1 - exp[(1 + 54.4 X) / (11 + 117.2 X) * (X - 1) / sqrt(X)], X = (R - R_min) / (R + 1).

    >>> round(molokanov(6.43, 1.1, 1.43), 1)
    14.4
    """
    x = (reflux - least_reflux) / (reflux + 1)
    if x < 1e-7:
        return inf
    return (least_stages + 1) * exp(gilliland_exponent(x)) - 1


def gilliland_exponent(x: float) -> float:
    """ln[(N + 1) / (N_min + 1)] at Gilliland's X, by Molokanov."""
    return (1 + 54.4 * x) / (11 + 117.2 * x) * (1 - x) / sqrt(x)


def kirkbride(
    bottoms_to_distillate: float, heavy_to_light: float, light_in_bottoms: float, heavy_in_top: float
) -> float:
    """Rectifying over stripping stages: [B/D * z_HK/z_LK * (x_B,LK / x_D,HK)²]^0.206.

    >>> kirkbride(1, 1, 0.05, 0.05)
    1.0
    """
    return (bottoms_to_distillate * heavy_to_light * (light_in_bottoms / heavy_in_top) ** 2) ** 0.206
