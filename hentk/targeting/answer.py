"""What the report, the workbook and the command all say of a design. Its tables are in hentk's own units."""

import contextlib
import math
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from hentk.errors import HentkError
from hentk.network import Design
from hentk.network.structure import IDLE
from hentk.problem import Problem
from hentk.targeting.cascade import Targets, targets
from hentk.targeting.cross_pinch import cross_pinch_table
from hentk.targeting.energy_use import equivalent_dt_min
from hentk.targeting.no_recovery import Bill, no_recovery
from hentk.targeting.utilities import Placement, place_utilities

SAME_APPROACH = 0.05  # K
FAR_WIDER = 2.0  # times the stated ΔTmin
AREA_METHODS = {
    "integrated": "integrated along the real temperature profiles",
    "lmtd": "from the log mean of the terminal temperature differences (LMTD)",
    "chen": "from Chen's approximation of the LMTD",
}


def place_by_period(problem: Problem, dt_min: float) -> list[Placement]:
    """The cheapest loads on the utilities in each period."""
    return [place_utilities(problem.in_period(p), dt_min=dt_min) for p in range(len(problem.periods))]


def _eased(problem: Problem, by: float) -> Problem:
    """The problem with each utility moved `by` [K] further from the process."""
    moves = ((utility, by if utility.is_hot else -by) for utility in problem.utilities)
    return problem.replace(utilities=[u.replace(t_supply=u.t_supply + d, t_target=u.t_target + d) for u, d in moves])


@dataclass(frozen=True)
class Answer:
    """A design set against no heat recovery and against the targets."""

    design: Design

    @cached_property
    def before(self) -> Bill | None:
        """The utilities' bill with no heat recovery, if they could do the job alone."""
        return no_recovery(self.design.problem)

    @property
    def saving(self) -> float | None:
        """The saving on utilities [$/y] against no heat recovery."""
        return self.before and self.before.cost - self.design.operating_cost

    @property
    def saving_text(self) -> str:
        """The saving, with its share of the bill."""
        if self.before is None or self.saving is None:
            return ""
        share = (
            f" ({self.saving / self.before.cost:z.0%})" if 0 <= self.design.operating_cost < self.before.cost else ""
        )
        return f"{self.saving:z,.0f} $/y{share}"

    @property
    def verdict(self) -> str:
        """The answer in a few sentences."""
        design, before, show = self.design, self.before, self.design.problem.units.show
        text = f"This network recovers {show(design.heat_recovery, 'kW')}. "

        def bill(cost: float) -> str:
            return f"cost {cost:,.0f} $/y" if cost >= 0 else f"earn {-cost:,.0f} $/y, as credits exceed purchases"

        if before is None:
            text += (
                "The utilities alone could not serve every stream, because of their temperatures or their limits, so "
                f"there is no saving to state. Its utilities {bill(design.operating_cost)}"
            )
        else:
            text += (
                f"With no heat recovery, the cheapest utilities for every stream would {bill(before.cost)}. "
                f"With this network they {bill(design.operating_cost)}"
            )
        text += (
            f". Its {len(design.network.units)} units, heaters and coolers included, add {design.capital_cost:,.0f} "
            f"$/y of annualised capital, for a total annual cost (TAC) of {design.tac:,.0f} $/y."
        )
        if design.co2 is not None:
            text += f" The utilities emit {design.co2:,.0f} t/y of CO₂"
            text += f", against {before.co2:,.0f} t/y with no recovery." if before else "."
        return text

    @cached_property
    def equivalent_dt_min(self) -> float | None:
        """The ΔTmin [K] whose targets the design's use of energy matches, if there is one."""
        return equivalent_dt_min(self.design)

    @cached_property
    def targets(self) -> Targets:
        """The targets at the ΔTmin that the design corresponds to, or else at its minimum approach."""
        problem = self.design.problem
        if self.equivalent_dt_min is None:
            return targets(problem)
        stated = targets(problem, self.design.details.get("dt_min"))  # a threshold problem meets it over a range
        return stated if self._excess(stated) <= 1e-5 * self._heat else targets(problem, self.equivalent_dt_min)

    @property
    def _heat(self) -> float:
        return self.design.hot_utility + self.design.cold_utility + self.design.heat_recovery

    def _excess(self, found: Targets) -> float:
        return abs(self.design.hot_utility + self.design.cold_utility - found.hot_utility - found.cold_utility)

    @property
    def is_at_emat(self) -> bool:
        """Whether `targets` are those at the problem's minimum approach."""
        return math.isclose(self.targets.dt_min, self.design.problem.emat, abs_tol=SAME_APPROACH)

    @property
    def against_targets(self) -> list[str]:
        """Sentences that compare the design's use of energy with the targets."""
        design, found, emat = self.design, self.targets, self.design.problem.emat
        show = design.problem.units.show

        def amounts(of: Design | Targets) -> str:
            return f"{show(of.hot_utility, 'kW')} of heating and {show(of.cold_utility, 'kW')} of cooling"

        uses, minimum = f"This network uses {amounts(design)}", amounts(targets(design.problem))
        uses += ", as means over the year." if len(design.problem.periods) > 1 else "."
        if self.equivalent_dt_min is None or (self.is_at_emat and self._excess(found) > 1e-3 * self._heat):
            return [f"{uses} At ΔTmin {show(emat, 'K')} the targets are {minimum}."]
        if self.is_at_emat:
            return [f"{uses} That is maximum energy recovery (MER) at ΔTmin {show(emat, 'K')}."]
        sentences = [f"{uses} Those are the energy targets at ΔTmin {show(found.dt_min, 'K')}."]
        if found.dt_min < emat:
            why = "They lie below the targets at the minimum approach, which count the streams' own ΔT contributions"
            return [*sentences, f"{why} and leave out temperature steps: {minimum} at {show(emat, 'K')}."]
        return [
            *sentences,
            f"So {show(found.dt_min, 'K')} is the ΔTmin that this network corresponds to, and the fair one to judge it "
            f"by. The minimum approach of {show(emat, 'K')} is only a limit on each unit. A network that recovered all "
            f"the heat that this limit allows would use {minimum}, but it would need more area and usually more units. "
            "A design for the minimum TAC stops where these cost more than the energy that they save.",
        ]

    @property
    def target_table(self) -> pd.DataFrame:
        """The targets at the ΔTmin that the design corresponds to, and at the minimum approach."""
        problem = self.design.problem
        both = [self.targets] if self.is_at_emat else [self.targets, targets(problem)]
        table = pd.concat({each.dt_min: each.table for each in both}, names=["dt_min"]).reset_index()
        return table if len(problem.periods) > 1 else table.drop(columns="period")

    @cached_property
    def _placed(self) -> tuple[list[Placement], str]:
        problem, dt_min = self.design.problem, self.targets.dt_min
        text = f"A target load is that of the cheapest mix of levels at ΔTmin {problem.units.show(dt_min, 'K')}"
        with contextlib.suppress(HentkError):
            return place_by_period(problem, dt_min), f"{text}, whatever units it takes."
        with contextlib.suppress(HentkError):  # as when no water is ΔTmin colder than a target
            closer = [_eased(problem.in_period(p), dt_min - problem.emat) for p in range(len(problem.periods))]
            placed = [place_utilities(each, dt_min=dt_min) for each in closer]
            return placed, f"{text}, with heaters and coolers allowed down to the minimum approach."
        return [], ""

    @property
    def level_basis(self) -> str:
        """A sentence on what the target loads in `levels` are, if there are any."""
        placements, text = self._placed
        for index, placed in enumerate(placements):
            for utility in placed.problem.utilities:
                is_ranged = utility.outlet == "fixed" and utility.t_supply != utility.t_target
                if is_ranged and placed.bought[utility.name] > 1.1 * self.design.rating.bought[index][utility.name]:
                    return (
                        f"{text} The target for {utility.name} may be out of reach: it shares that utility's range "
                        "among the streams, while a fixed outlet makes every unit run the whole range."
                    )
        return text

    @property
    def pinch_dt_min(self) -> float:
        """The ΔTmin [K] of the pinch to show: the stated one, unless that has little to do with the design."""
        stated = self.design.details.get("dt_min", self.design.problem.emat)
        return self.targets.dt_min if self.targets.dt_min > FAR_WIDER * stated else stated

    @cached_property
    def levels(self) -> pd.DataFrame:
        """The load on each utility in each period, beside its target, limit, cost and CO₂."""
        design, problem = self.design, self.design.problem
        wanted, rows = [each.bought for each in self._placed[0]] or None, []
        for index, (period, weight) in enumerate(zip(problem.periods, problem.weights, strict=True)):
            for name, load in design.rating.bought[index].items():
                utility = problem.utility(name, index)
                own = [u.duty[index] for u in design.network.units if name in (u.hot, u.cold)]
                rows.append(
                    {"utility": name, "period": period.name, "kind": utility.kind, "t_supply": utility.t_supply}
                    | {"units": sum(duty > IDLE for duty in own), "Load [kW]": load}
                    | {"Stack loss [kW]": load - sum(own) if utility.outlet == "vented" else None}
                    | {"Target load [kW]": wanted and wanted[index][name], "limit": utility.limit}
                    | {"price": problem.utility_price(name, index)}
                    | {"Cost [$/y]": weight * load * problem.utility_price(name, index)}
                    | {"CO₂ [t/y]": weight * load * problem.emissions(name, index) if problem.has_co2 else None}
                )
        table = pd.DataFrame(rows).dropna(axis="columns", how="all")
        return table if len(problem.periods) > 1 else table.drop(columns="period")

    @cached_property
    def across_pinch(self) -> pd.DataFrame:
        """The units that pass heat across the pinch at `pinch_dt_min`, with the heat of each."""
        design = self.design
        table = cross_pinch_table(design.problem, design.network, design.rating, self.pinch_dt_min)
        return design.problem.units.shown(table[table["across"].abs() > 1e-5 * self._heat], **table.attrs["headings"])
