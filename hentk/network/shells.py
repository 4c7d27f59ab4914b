"""How many 1-2 shells in series a unit needs."""

import math
from collections.abc import Iterator, Sequence

from hentk.network.area import shell_correction
from hentk.network.rating import FT_TOLERANCE, SHELL_AREA_TOLERANCE, UnitState, evaluate
from hentk.network.structure import IDLE, Network
from hentk.problem import Problem, Shells

MOST_IN_SERIES = 200  # beyond the number that their size calls for


def shell_options(states: Sequence[UnitState], rules: Shells) -> Iterator[tuple[int, float]]:
    """Each number of shells that meets `rules` in all a unit's `states`, fewest first, with its area [m²]."""
    working = [state for state in states if state.duty > IDLE and 0 < state.area < math.inf]
    plain = [state.area * state.correction for state in working]
    largest = (rules.max_area or math.inf) * (1 + SHELL_AREA_TOLERANCE)
    fewest = max(math.ceil(max(plain, default=0.0) / largest), 1)
    for shells in range(fewest, 2 * fewest + MOST_IN_SERIES):
        factors = [shell_correction(s.hot_in, s.hot_out, s.cold_in, s.cold_out, shells) for s in working]
        if min(factors, default=1.0) > max(rules.min_ft - FT_TOLERANCE, 0.0):
            area = max((each / factor for each, factor in zip(plain, factors, strict=True)), default=0.0)
            if area <= shells * largest:
                yield shells, area


def with_shells(problem: Problem, network: Network) -> Network:
    """The network with the cheapest number of shells for each new unit that states none, if the problem has shells."""
    if not problem.shells or all(unit.shells or unit.installed_area is not None for unit in network.units):
        return network
    states, units = evaluate(problem, network).states, []
    for unit in network.units:
        if unit.shells is None and unit.installed_area is None:
            law, best, cheapest = problem.cost_law(unit.hot, unit.cold), 1, math.inf
            for shells, area in shell_options(states[unit.name], problem.shells):
                if law.capital(area, shells) >= cheapest:  # F_T gains less with each shell, so the cost only rises
                    break
                best, cheapest = shells, law.capital(area, shells)
            unit = unit.replace(shells=best)
        units.append(unit)
    return network.replace(units=units)
