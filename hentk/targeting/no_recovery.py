"""What the utilities would cost if no process stream exchanged heat with another."""

from typing import NamedTuple

from hentk.errors import InfeasibleError
from hentk.problem import Problem
from hentk.targeting.utilities import place_utilities


class Bill(NamedTuple):
    """Heating and cooling [kW], their cost [$/y] and their CO₂ [t/y], as means over the periods."""

    hot_utility: float
    cold_utility: float
    cost: float
    co2: float


def no_recovery(problem: Problem) -> Bill | None:
    """The bill when the cheapest utilities serve every stream; None if they cannot, by temperature or by limit.

    Soft streams are left alone, and steam that can be raised earns its credit.

    >>> from hentk import Stream, Utility
    >>> utilities = [Utility("steam", "hot", 200, 200, price=100), Utility("water", "cold", 10, 20, price=10)]
    >>> no_recovery(Problem([Stream("H", 150, 50, cp=2), Stream("C", 30, 130, cp=3)], utilities))
    Bill(hot_utility=300.0, cold_utility=200.0, cost=32000.0, co2=0.0)
    """
    totals = [0.0] * len(Bill._fields)
    for index, (period, weight) in enumerate(zip(problem.periods, problem.weights, strict=True)):
        # Only emat binds a network, so nothing keeps its own share of the approach.
        utilities = [problem.utility(name, index).replace(dt_contribution=None) for name in problem.utility_by_name]
        carbon_price = problem.carbon_price if any(utility.co2 is not None for utility in utilities) else None
        for kind in ("hot", "cold"):
            if streams := [s.replace(dt_contribution=None) for s in period.streams if s.kind == kind and not s.soft]:
                alone = Problem(streams, utilities, emat=problem.emat, carbon_price=carbon_price, hours=problem.hours)
                try:
                    placed = place_utilities(alone)
                except InfeasibleError:
                    return None
                parts = (placed.hot_utility, placed.cold_utility, placed.cost, placed.co2 or 0.0)
                totals = [total + weight * part for total, part in zip(totals, parts, strict=True)]
    return Bill(*totals)
