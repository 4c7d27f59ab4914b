"""F_T of 1-2 shells in series.

With a and b the temperature differences at the ends and D the hypotenuse of the two sides' changes [K], let
X = D / (2 LMTD) and Y = ln(a / b) / 2. Each of N shells has x = X / N, y = Y / N and the swing s = x tanh(y) / y, and

    F_T = x / atanh(s).

The shells reach the temperatures only while s < 1.
"""

import math

from hentk.search.kernel.layout import CORRECTION, INTEGRATED, Net, Work
from hentk.search.kernel.linking import compiled
from hentk.search.kernel.sizing import inverse_mean, softened

SHELL_KELVIN = 30.0  # K that a unit of ln F_T or of log area counts as, on the scale of approaches
MAX_SWING = 0.999  # past which atanh goes on as a straight line, so that a unit that cannot work still has an area
MAX_SHELLS = 10_000


@compiled
def measure_crossing(work: Work, period: int, i: int, fall: float) -> None:
    """Set X and Y of a unit that has just been sized, whose hot side falls by `fall` [K]."""
    gaps, slopes, crossing = work.gap[period, i], work.gap_slope[period, i], work.crossing[period, i]
    work.plain_area[period, i] = work.area[period, i]
    rise, floor = fall - gaps[0] + gaps[1], 0.5 * work.emat
    crossing[0, 4] = 0.0
    if min(fall, rise) > 1e-7:
        inverse, first, second = inverse_mean(gaps[0], gaps[1], floor, INTEGRATED)
        a, by_a = softened(gaps[0], floor)
        b, by_b = softened(gaps[1], floor)
        square = fall * fall + rise * rise
        first, second, fall, rise = first / inverse, second / inverse, fall / square, rise / square
        crossing[0, 0], crossing[0, 1] = (first + fall) * slopes[0, 0], (second - fall) * slopes[1, 1]
        crossing[0, 2], crossing[0, 3] = (second + rise) * slopes[1, 2], (first - rise) * slopes[0, 3]
        first, second = 0.5 * by_a / a, -0.5 * by_b / b
        crossing[1, 0], crossing[1, 1] = first * slopes[0, 0], second * slopes[1, 1]
        crossing[1, 2], crossing[1, 3] = second * slopes[1, 2], first * slopes[0, 3]
        crossing[0, 4], crossing[1, 4] = 0.5 * math.sqrt(square) * inverse, 0.5 * inverse * (a - b) + 1e-12


@compiled
def shells_for(work: Work, net: Net, i: int, swing: float, filling: float) -> int:
    """The fewest shells that keep a unit within this swing, and this share of a shell's largest area."""
    needed = 0.0
    for period in range(work.periods):
        if net.duty[period, work.units[i]] > 0:
            x, y = work.crossing[period, i, 0, 4], work.crossing[period, i, 1, 4]
            if x > swing:
                needed = max(needed, y / math.atanh(swing * y / max(x, abs(y))))
            if work.shell_area:
                needed = max(needed, work.plain_area[period, i] / (filling * work.shell_area))
    return 1 + int(needed) if needed < MAX_SHELLS else MAX_SHELLS


@compiled
def correct_areas(work: Work, net: Net, i: int, shells: int) -> tuple[float, float]:
    """Divide a unit's areas by F_T. Return the penalty [$/y] for too low an F_T, and the largest -ln F_T."""
    penalty = worst = 0.0
    for period in range(work.periods):
        if net.duty[period, work.units[i]] > 0:
            crossing = work.crossing[period, i]
            x, y = crossing[0, 4] / shells, crossing[1, 4] / shells
            ratio, by_x, by_y, bend = 1.0, 0.0, 0.0, 0.0
            if x > 1e-4:
                tanh = math.tanh(y)
                swing = x * tanh / y
                held = min(swing, MAX_SWING)
                steepness = 1 / (1 - held * held)
                transfer = math.atanh(held) + steepness * (swing - held)
                power = swing * steepness / transfer  # of the swing in atanh
                ratio, by_x = transfer / x, power - 1
                by_y = power / shells * (1 / tanh - tanh - 1 / y if abs(y) > 1e-3 else -2 / 3 * y)
                bend = max(power * ((1 + held * held) * steepness - power), 0.0) / (by_x * by_x + 1e-4)
            correction = math.log(ratio)
            work.area[period, i] = work.plain_area[period, i] * ratio
            work.correction_bend[period, i] = bend / SHELL_KELVIN**2
            room = work.room[period, i, CORRECTION] = SHELL_KELVIN * (work.max_correction - work.margin - correction)
            for end in range(4):
                slope = by_x * crossing[0, end] + by_y * crossing[1, end] if x > 1e-4 else 0.0
                work.room_slope[period, i, CORRECTION, end] = -SHELL_KELVIN * slope
            if room < 0:
                penalty += 0.5 * work.rigidity[i] * room * room
            worst = max(worst, correction)
    return penalty, worst
