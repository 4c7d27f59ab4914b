"""One simple column: Fenske, Underwood, Molokanov and Kirkbride, held together by enthalpy balances.

Units are those of the compiled modules: K, bar, kmol/h and kJ/h.
"""

from math import exp, log

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, logit

from hentk.crude import shortcut
from hentk.crude.eos import Array, liquid_enthalpy, steam_enthalpy, vapour_enthalpy, water_enthalpy
from hentk.crude.feed import Feed
from hentk.crude.flash import BUBBLE, DEW, NoSolution, saturation
from hentk.crude.material import HOUR, bubble_point
from hentk.crude.minimum_reflux import least_vapour, rectifying_pinch_heat, stripping_pinch_heat
from hentk.crude.specification import MOST_STAGES, Column
from hentk.crude.stages import reflux_for, stage_below
from hentk.crude.stripper import strip

TOLERANCE = 1e-6  # on each component's recovery, from one pass to the next
MOST_STRIPPING_STAGES = 40.0
# A rough split has a Fenske count of one or two, which would leave residue enough at the top to set its dew point.
# Real reflux washes heavy components out on every stage, so their losses fall at least as steeply as this.
WASHING_STAGES = 3.0
SHARPEST = 25.0  # ln(r / (1 - r)) of a key's recovery, beyond which its loss is lost in rounding


class SimpleColumn:
    """The working state of one column's calculation. `solve()` leaves the answer in its attributes, to `check()`."""

    def __init__(self, spec: Column, table: Array, feed: Feed, t_steam: float) -> None:
        self.spec, self.table, self.feed = spec, table, feed
        self.light, self.heavy = spec.keys[0] - 1, spec.keys[1] - 1
        self.water = feed.water + spec.steam
        self.t_steam = t_steam
        self.heat_in = feed.heat + spec.steam * steam_enthalpy(self.t_steam)
        self.p_top = float(spec.pressure)
        self.p_bottom = float(spec.bottom_pressure or feed.pressure)
        self.p_middle = (self.p_top + feed.pressure) / 2
        self.alpha = feed.k / feed.k[self.heavy]
        if (np.diff(self.alpha[self.light : self.heavy + 2]) >= 0).any():
            raise NoSolution("volatility does not fall from its light key to its heavy key")
        self.k_top = self.k_bottom = feed.k
        self.t_dew = self.t_top = self.t_bottom = self.t_stage = feed.temperature
        self.gilliland = 0.2  # X = (R - Rmin) / (R + 1)
        self.pinch_gap, self.pinch_step = 0.0, 0.8  # kmol/h between the pinches' balances, and the share closed a pass
        self.shift = 0.0  # of the cut, to meet a bottom flow
        self.odds = logit(spec.recoveries)
        self.extra_stages = 0.0  # that a lowered pump-around wastes
        self.stripping_stages, self.unstripped = 4.0, 0.0
        self.log_stripped = -1.5  # ln(oil stripped by steam / product)
        x = feed.y / feed.k
        self.inlet = np.array([x / x.sum(), feed.k * feed.oil_share, feed.slopes])
        self.distillate = feed.flows
        given = spec.reflux_factor or spec.reflux_ratio or spec.reboiler_duty
        self.finds_reflux = spec.stripping == "reboiler" and not given
        # With no stripping section the feed's extra vapour is all reflux, not a load on the separation.
        self.feed_vapour = min(feed.vapour, feed.flows.sum()) if spec.stripping == "none" else feed.vapour

    def solve(self) -> None:
        """Design the column for its recoveries, or rate it with its stages."""
        if self.spec.stages and not self.finds_reflux:
            self._find_sharpness()
        else:
            self._converge(1.0, TOLERANCE)

    def _converge(self, sharpness: float, tolerance: float) -> None:
        """Volatilities, reflux and the split depend on each other, so pass over them until the split stands still."""
        self.pinch_gap = 0.0
        for attempt in range(200):
            before, x_before, extra_before = self.distillate, self.gilliland, self.extra_stages
            self._split(sharpness)
            self._top()
            self._bottom()
            self._reflux()
            self._count_stages()
            flows = self.feed.flows
            change = np.abs((self.distillate - before) / flows).max() + abs(self.pinch_gap) / flows.sum()
            if change + abs(self.gilliland - x_before) + abs(self.extra_stages - extra_before) / 10 < tolerance:
                return
            if attempt > 8:
                self.gilliland = (self.gilliland + x_before) / 2
                self.extra_stages = (self.extra_stages + extra_before) / 2
        raise NoSolution("its reflux and its product compositions do not converge")

    def _find_sharpness(self) -> None:
        """Scale both keys' odds of recovery until the stages needed are those that exist."""
        floor, limit = log(0.02), log(SHARPEST / np.abs(self.odds).max())
        low, high, x, before, spare_before, tolerance = floor, limit, 0.0, 0.0, 0.0, 1e-2
        for attempt in range(80):
            self._converge(exp(x), tolerance)
            spare = self.gilliland - self._gilliland_needed() - max(0.0, self.unstripped)
            if abs(spare) < TOLERANCE and tolerance <= TOLERANCE:
                return
            if abs(spare) > 10 * tolerance:  # only then is its sign sure
                low, high = (x, high) if spare > 0 else (low, x)
            slope = (spare - spare_before) / (x - before) if attempt and x != before else -1.0
            stalled = attempt > 1 and spare / spare_before > 0.5 and high < limit and low > floor
            before, spare_before = x, spare
            x += max(-0.5, min(0.5, -spare / (slope if slope < 0 else -1.0)))
            if stalled or not low < x < high:
                x = (low + high) / 2
            tolerance = max(TOLERANCE, min(tolerance, abs(spare) / 100))
            if high - low < 1e-7:
                break
        if floor < low and high < limit:
            # A stripper at its pinch gains nothing from more stages, so settle just short of it with some to spare.
            self._converge(exp(low - 1e-4), TOLERANCE)
            if self.gilliland > self._gilliland_needed() - 1e-3:
                return
        if self.reflux <= 0:
            return  # `check` gives the cause
        stages, reflux = sum(self.spec.stages or ()), f"a reflux ratio of {self.reflux:.3g}"
        raise NoSolution(
            f"no separation of its keys fits {stages:.1f} stages and {reflux}: it needs more heat or steam"
        )

    def _gilliland_needed(self) -> float:
        """The X at which the existing stages make the present separation; above 1 if no reflux is enough."""
        stages = sum(self.spec.stages or ()) - self.extra_stages
        if self.spec.stripping == "steam":
            stages = (stages - self.stripping_stages) / self.rectifying_share
        if stages <= self.least_stages:
            return 2 - (stages + 1) / (self.least_stages + 1)
        growth = log((stages + 1) / (self.least_stages + 1))
        return brentq(lambda x: shortcut.gilliland_exponent(x) - growth, 1e-9, 1, xtol=1e-12)

    def _split(self, sharpness: float) -> None:
        """Share each component between the products, moving the cut if the bottom flow is given."""
        mean = np.log(self.k_top * self.feed.k * self.k_bottom) / 3
        mean -= mean[self.heavy]
        odds = sharpness * self.odds
        self.least_stages = float(odds.sum() / mean[self.light])
        at_total_reflux = self.least_stages * mean - odds[1]
        at_total_reflux[self.heavy :] += max(0.0, WASHING_STAGES - self.least_stages) * mean[self.heavy :]
        self._split_at(at_total_reflux + self.shift)
        target = self.spec.bottom_flow
        if target is None:
            return
        slope = -self.feed.flows[self.light : self.heavy + 1].mean() / 2
        for _ in range(60):
            error = self.bottoms.sum() - target
            if abs(error) < 1e-9 * target:
                return
            step = max(-1.0, min(1.0, -error / slope))
            self.shift += step
            if np.abs(at_total_reflux[[self.light, self.heavy]] + self.shift).max() > 1.4 * SHARPEST:
                break
            self._split_at(at_total_reflux + self.shift)
            slope = min((self.bottoms.sum() - target - error) / step, -1e-9)
        raise NoSolution(
            f"no cut near its keys leaves {target:g} of its {self.feed.flows.sum():.1f} kmol/h at the bottom"
        )

    def _split_at(self, odds: Array) -> None:
        """Fenske's split, with the components between the keys drawn towards Underwood's as reflux falls (Treybal)."""
        feed, between = self.feed, slice(self.light + 1, self.heavy)
        odds = np.minimum(np.maximum(odds, -600), 600)
        top, self.bottoms = feed.flows * expit(odds), feed.flows * expit(-odds)
        at_least_reflux = top.copy()
        vapour = self.feed_vapour
        least = least_vapour(self.alpha, feed.flows, vapour, at_least_reflux, self.light, self.heavy)
        self.underwood_ratio, self.least_boil_up = least / at_least_reflux.sum() - 1, least - vapour
        top[between] += (1 - max(0.0, self.gilliland)) * (at_least_reflux[between] - top[between])
        self.bottoms[between] = feed.flows[between] - top[between]
        self.distillate = top

    def _top(self) -> None:
        """The top product's state, and the reflux that its condenser, real or hypothetical, returns."""
        table, top, size = self.table, self.distillate, self.distillate.sum()
        p = self.p_top - self.spec.condenser_pressure_drop
        self.t_dew, self.x_reflux, self.k_top = saturation(table, p * size / (size + self.water), top, DEW, self.t_dew)
        if self.spec.condenser == "total":
            self.t_top, self.x_reflux = bubble_point(table, p, top, self.water > 0, self.t_top)[0], top / size
            self.heat_top = liquid_enthalpy(table, self.t_top, p, top) + self.water * water_enthalpy(self.t_top)
        else:
            self.t_top, self.heat_top = self.t_dew, vapour_enthalpy(table, self.t_dew, p, top, self.water)
        self.h_reflux = liquid_enthalpy(table, self.t_top, p, self.x_reflux)

    def _bottom(self) -> None:
        """The bottom product's temperature: its bubble point, or what the steam stripper leaves it at."""
        if self.spec.stripping == "steam":
            self._strip()
            self.k_bottom = self.feed.k * np.exp(self.feed.slopes * (1 / self.feed.temperature - 1 / self.t_bottom))
            if self.k_bottom @ self.bottoms * self.feed.oil_share > 0.5 * self.bottoms.sum():
                # Recoveries that leave much light oil in it could have it above its own boiling point.
                self.t_bottom = min(
                    self.t_bottom, bubble_point(self.table, self.p_bottom, self.bottoms, False, self.t_bottom)[0]
                )
        else:
            p = self.p_bottom * (self.feed.oil_share if self.spec.stripping == "none" else 1.0)
            self.t_bottom, _, self.k_bottom = saturation(self.table, p, self.bottoms, BUBBLE, self.t_bottom)
        self.heat_bottom = liquid_enthalpy(self.table, self.t_bottom, self.p_bottom, self.bottoms)

    def _strip(self) -> None:
        """Find the stages, one at least, in which the steam brings the light key down to its specification."""
        feed, before, error_before = self.feed, 0.0, 0.0
        size, most = self.bottoms.sum(), max(1.0, sum(self.spec.stages or (MOST_STRIPPING_STAGES,)))
        terms = feed.temperature, feed.pressure, self.p_bottom, self.spec.steam / size, self.t_steam
        if self.unstripped > TOLERANCE:
            self.stripping_stages = 2.0  # near a pinch the error has a minimum, so come at the root from below
        for attempt in range(60):
            stages = min(self.stripping_stages, most)
            guess = self.log_stripped, self.t_bottom
            self.log_stripped, self.t_bottom, x = strip(self.table, self.inlet, terms, stages, *guess)
            error = log(max(x[self.light], 1e-300) * size / self.bottoms[self.light])
            slope = min((error - error_before) / log(stages / before), -1e-6) if attempt else -1.0
            better = min(most, max(1.0, stages * exp(max(-0.7, min(0.7, -error / slope)))))
            if abs(error) < TOLERANCE / 10 or better == stages:
                self.unstripped, self.stripping_stages = error, stages
                return
            before, error_before, self.stripping_stages = stages, error, better
        raise NoSolution("the stages of its steam stripper do not converge")

    def reflux_carrying(self, heat: float) -> tuple[float, float, Array]:
        """The reflux at the top for a net heat flow up the column, with the top stage's temperature and liquid."""
        arguments = self.table, self.p_top, self.distillate, self.water
        return reflux_for(*arguments, heat, self.x_reflux, self.h_reflux, self.t_stage)

    def _heat_carried(self, reflux: float) -> float:
        arguments = self.table, self.p_top, self.distillate, self.water
        return stage_below(*arguments, reflux, self.x_reflux, self.h_reflux, self.t_stage)[0]

    def _least_heat(self) -> float:
        """The minimum net heat flow up the column. Underwood's flows hold only in the pinches (Suphanit 1999)."""
        feed, size = self.feed, self.distillate.sum()
        ratio = max(self.underwood_ratio, 1e-6)
        rectifying = self.table, self.p_middle, self.alpha, self.distillate, self.water, ratio * size
        above = rectifying_pinch_heat(*rectifying, self.heavy, feed.temperature)
        if self.spec.stripping != "reboiler":
            return above
        boil_up = max(self.least_boil_up, 1e-6 * size)
        stripping = self.table, self.p_bottom, self.alpha, self.bottoms, boil_up
        below = self.heat_in + stripping_pinch_heat(*stripping, self.light, feed.temperature)
        # Constant molar overflow does not hold between the pinches, so move q until their enthalpy balances agree.
        # Left alone, the rectifying pinch can put the minimum reflux at a negative reboiler duty.
        clipped = (boil_up - self.least_boil_up) - (ratio - self.underwood_ratio) * size
        gap = (below - above) / feed.latent_heat - clipped
        if self.pinch_gap and (left := gap / self.pinch_gap) < 1:  # the secant's correction, kept modest
            self.pinch_step = min(1.2, self.pinch_step * min(1.3, max(0.4, 1 / (1 - left))))
        self.pinch_gap = gap
        self.feed_vapour += self.pinch_step * gap
        return max(above, below) if abs(clipped) > 0 else below

    def _reflux(self) -> None:
        """The minimum and the actual reflux ratio at the top, both as if there were no pump-around."""
        spec, size = self.spec, self.distillate.sum()
        least, self.t_stage, _ = self.reflux_carrying(self._least_heat())
        self.least_reflux = least / size
        if spec.reflux_factor or self.finds_reflux:
            x = self._gilliland_needed() if self.finds_reflux else 0.0
            x = min(x, 0.99)  # `check` refuses it if the split settles there
            self.reflux = (spec.reflux_factor or 1.0) * (self.least_reflux + x) / (1 - x)
            self.heat = self._heat_carried(self.reflux * size)
        else:
            self.heat = self.heat_in + HOUR * (spec.reboiler_duty or 0.0) - self.heat_bottom
            if spec.reflux_ratio:
                self.heat = self._heat_at_reflux_ratio(spec.reflux_ratio * size)
            self.reflux = self.reflux_carrying(self.heat)[0] / size
        self.gilliland = (self.reflux - self.least_reflux) / (self.reflux + 1)

    def _heat_at_reflux_ratio(self, reflux: float) -> float:
        """A stated reflux ratio is what the condenser returns, so a pump-around's cooling comes on top of it."""
        heat, pump_around = self._heat_carried(reflux), self.spec.pump_around
        if pump_around is None:
            return heat
        if pump_around.duty is not None:
            return heat + HOUR * pump_around.duty
        dry = self._heat_carried(0.0)
        return dry + (heat - dry) / max(1 - (pump_around.share or 0.0), 1e-9)

    @property
    def stripped(self) -> float:
        """The oil [kmol/h] that the steam strips."""
        return exp(self.log_stripped) * self.bottoms.sum()

    @property
    def pump_around_duty(self) -> float:
        """The heat [kJ/h] that its pump-around takes."""
        pump_around = self.spec.pump_around
        if pump_around is None:
            return 0.0
        return pump_around.share * self.spare_cooling if pump_around.share else HOUR * (pump_around.duty or 0.0)

    def _count_stages(self) -> None:
        light, heavy, top, bottoms, feed = self.light, self.heavy, self.distillate, self.bottoms, self.feed.flows
        self.rectifying_share = 1.0
        if self.spec.stripping != "none":
            b, d = bottoms.sum(), top.sum()
            ratio = shortcut.kirkbride(b / d, feed[heavy] / feed[light], bottoms[light] / b, top[heavy] / d)
            self.rectifying_share = ratio / (1 + ratio)
        stages = shortcut.molokanov(self.least_stages, self.least_reflux, self.reflux)
        if self.spec.stripping != "steam":
            self.stripping_stages = stages * (1 - self.rectifying_share)
        pump_around = self.spec.pump_around
        if pump_around and pump_around.stage > 1:
            self.extra_stages = self._stages_wasted(pump_around.stage)
        self.rectifying_stages = stages * self.rectifying_share + self.extra_stages

    def profile(self, heat: float, stages: int) -> list[tuple[float, Array]]:
        """The temperature and liquid of each of the top `stages`, stepping down with a net `heat` flow."""
        # Fenske's traces of heavy components would swamp the liquid after his few stages, so thin them for each step.
        top = self.distillate * np.minimum(self.alpha, 1.0) ** (stages - 1)
        t, x, h = self.t_stage, self.x_reflux, self.h_reflux
        if self.spec.condenser != "total":
            x = top / self.k_top / (top / self.k_top).sum()
            h = liquid_enthalpy(self.table, self.t_top, self.p_top, x)
        found = []
        for _ in range(stages):
            _, t, x = reflux_for(self.table, self.p_top, top, self.water, heat, x, h, t)
            h = liquid_enthalpy(self.table, t, self.p_top, x)
            found.append((t, x))
        return found

    def _stages_wasted(self, stage: int) -> float:
        """Stages above a pump-around have less reflux: count how many fewer would do their work at the full reflux."""
        starved, full = self.profile(self.heat - self.pump_around_duty, stage), self.profile(self.heat, stage)

        def depth(stages: list[tuple[float, Array]]) -> list[float]:
            return [log(x[self.heavy] / x[self.light]) for _, x in stages]

        reached, depths = depth(starved), np.maximum.accumulate(depth(full))
        # The top stage's own loss is left out: Molokanov's count is for a pump-around there.
        worth = np.interp(reached[-1] + depths[0] - reached[0], depths + 1e-9 * np.arange(stage), np.arange(stage))
        return float(stage - 1 - worth)

    @property
    def spare_cooling(self) -> float:
        """The most that a pump-around can take [kJ/h]: all the cooling that makes reflux."""
        return self.heat - (self._heat_carried(0.0) if self.spec.condenser == "total" else self.heat_top)

    @property
    def shortfall(self) -> float:
        """How far it is from having steam, reflux and cooling enough to run with a margin: 0 if it has."""
        steam = max(0.0, self.stripping_stages / 15 - 1) + max(0.0, self.unstripped) if self.spec.steam else 0.0
        dry = 0.0
        if self.spec.pump_around and self.spec.pump_around.duty:
            dry = max(0.0, 1.02 * self.pump_around_duty - self.spare_cooling) / (1e3 * self.distillate.sum())
        return steam + dry + 30 * max(0.0, 0.01 - self.gilliland)

    def check(self) -> None:
        """Refuse a solution that no column could run at."""
        spec, cooling = self.spec, self.spare_cooling
        more = "raise its reflux" if spec.stripping == "reboiler" else "bring in more heat or steam"
        if self.reflux <= 0 and spec.reflux_factor:
            raise NoSolution("so rough a split needs no reflux, so give a reflux_ratio and not a reflux_factor")
        if self.reflux <= 0:
            raise NoSolution(f"too little heat comes in to vaporise its top product and leave any reflux: {more}")
        if self.finds_reflux and self._gilliland_needed() >= 0.99:
            needed = self.least_stages + self.extra_stages
            raise NoSolution(f"its recoveries need {needed:.1f} stages even at total reflux, more than it has")
        if spec.stripping == "steam" and self.unstripped > TOLERANCE:
            raise NoSolution(f"{spec.steam:g} kmol/h of steam cannot strip its light key to the recovery asked for")
        if self.rectifying_stages + self.stripping_stages > MOST_STAGES + 1 or self.gilliland < 1e-7:
            ratios = (
                f"its reflux ratio is {self.reflux:.3g} and the minimum for its recoveries is {self.least_reflux:.3g}"
            )
            raise NoSolution(f"{ratios}: {more}, or ask for less")
        if self.pump_around_duty > cooling * (1 + 1e-12):
            duties = f"{self.pump_around_duty / HOUR:,.0f} kW, but the column has only {cooling / HOUR:,.0f} kW"
            raise NoSolution(f"its pump-around takes {duties} to give, so the stages above would run dry")
        if spec.stripping == "reboiler" and self.heat + self.heat_bottom <= self.heat_in:
            raise NoSolution(
                "its feed brings more heat than its reflux takes, so the reboiler's duty would be negative"
            )
        stages = spec.stages[0] if spec.stages else self.rectifying_stages
        if spec.pump_around and spec.pump_around.stage >= max(stages, 1) + 1:
            raise NoSolution(f"its pump-around is on stage {spec.pump_around.stage} of {stages:.1f} rectifying stages")
