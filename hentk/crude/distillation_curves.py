"""From the laboratory's quick distillations, ASTM D86 and D1160, to true boiling points. Temperatures are in K."""

from math import log10

import numpy as np

from hentk.crude.eos import Array

# Per cent distilled, a and b (Riazi and Daubert 1986).
D86 = np.array(
    [
        (0, 0.9177, 1.0019),
        (10, 0.5564, 1.0900),
        (30, 0.7617, 1.0425),
        (50, 0.9013, 1.0176),
        (70, 0.8821, 1.0226),
        (90, 0.9552, 1.0110),
        (95, 0.8177, 1.0355),
    ]
)
MM_HG = 1.01325 / 760  # bar
WIDEST = 100.0  # K between two points of a D1160 curve, beyond which the true curve is no steeper


def d86_to_tbp(percent: Array, temperature: Array) -> Array:
    """TBP = a D86^b, with Riazi and Daubert's (1986) a and b at each percentage by volume, and straight lines between.

    >>> (d86_to_tbp(np.array([30, 50]), np.array([466.45, 479.85])) - 273.15).round()  # a kerosene: 188 and 209 °C
    array([188., 209.])
    """
    return np.array(
        [np.interp(v, D86[:, 0], D86[:, 1] * t ** D86[:, 2]) for v, t in zip(percent, temperature, strict=True)]
    )


def _maxwell_bonnell(pressure: float) -> tuple[float, float]:
    """A and B in Tb = A T / (1 + B T): the normal boiling point of oil that boils at T under `pressure` [bar]."""
    x = log10(pressure / MM_HG)
    if pressure < 2 * MM_HG:
        q = (6.761560 - 0.987672 * x) / (3000.538 - 43.00 * x)
    else:
        q = (5.994296 - 0.972546 * x) / (2663.129 - 95.76 * x)
    return 748.1 * q, 0.3861 * q - 0.00051606


def atmospheric_equivalent(temperature: Array, pressure: float) -> Array:
    """Maxwell and Bonnell's normal boiling points, of oil that boils at these temperatures under `pressure` [bar]."""
    a, b = _maxwell_bonnell(pressure)
    return a * temperature / (1 + b * temperature)


def d1160_to_tbp(percent: Array, temperature: Array, pressure: float | None) -> Array:
    """True boiling points from a D1160 curve measured at `pressure` [bar], or given as atmospheric equivalents.

    At 10 mm Hg the two curves agree from 50 % up. Below that, each rise ΔT of the D1160 curve, from 30 to 50 % and
    from 10 to 30 %, becomes 0.3 + 1.2775 ΔT - 5.539e-3 ΔT² + 2.7486e-5 ΔT³, and that from 0 to 10 % becomes
    2.2566 ΔT - 2.662e-2 ΔT² + 1.4093e-4 ΔT³ (Edmister and Okamoto's chart, as fitted in Riazi 2005).
    """
    normal = atmospheric_equivalent(temperature, pressure) if pressure else temperature
    a, b = _maxwell_bonnell(10 * MM_HG)
    vacuum = normal / (a - b * normal)
    marks = np.array([0.0, 10.0, 30.0, 50.0])
    rises = np.minimum(np.diff(np.interp(marks, percent, vacuum)), WIDEST)
    true = np.polyval([2.7486e-5, -5.539e-3, 1.2775, 0.3], rises)
    true[0] = np.polyval([1.4093e-4, -2.662e-2, 2.2566, 0.0], rises[0])
    drops = np.append(np.cumsum((true - rises)[::-1])[::-1], 0.0)
    return atmospheric_equivalent(vacuum - np.interp(percent, marks, drops), 10 * MM_HG)
