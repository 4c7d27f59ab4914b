"""How a network is run in each period: the area in use, and the bypass that holds back the rest."""

import math
from typing import TYPE_CHECKING

from hentk.errors import InputError
from hentk.network import Design
from hentk.network.bypass import bypass, installed_areas

if TYPE_CHECKING:
    import pandas as pd


def operating_table(design: Design, *, side: str | None = None) -> "pd.DataFrame":
    """A row for each unit and period: `duty` [kW], `area_needed` and `area` [m²], `area_in_use` and `bypass`.

    `bypass` is the fraction of `bypassed`, one of the unit's two streams, that must go round the unit for its
    whole area to pass just that duty, at an unchanged U. `side` chooses the "hot" or the "cold" stream of a
    process exchanger; by default it is the one that needs the smaller fraction. Heaters and coolers are bypassed
    on the process side. `approach` [K] is the minimum inside the unit with that bypass open: the part that goes
    through is heated or cooled further than the mixture, so it can be below the problem's `emat`. A side that
    stays at one temperature cannot be controlled by a bypass, and has NaN.

    >>> from hentk import Network, Period, Problem, Stream, Unit, rate
    >>> def period(name, cp):
    ...     return Period(name, [Stream("H", 150, 50, cp, h=1), Stream("C", 30, 130, cp, h=1)])
    >>> problem = Problem(periods=[period("full", 2), period("half", 1)])
    >>> design = rate(problem, Network([Unit("E1", "H", "C", [200, 100])], {"H": ["E1"], "C": ["E1"]}))
    >>> operating_table(design)[["area_in_use", "bypass"]].round(3).values.tolist()
    [[1.0, 0.0], [0.5, 0.137]]
    """
    import pandas as pd

    if side not in (None, "hot", "cold"):
        raise InputError(f"the side to bypass must be 'hot' or 'cold', not {side!r}")
    areas, rows = installed_areas(design), []
    for unit in design.network.units:
        area = areas[unit.name]
        streams = {"hot": unit.hot, "cold": unit.cold}
        sides = [each for each, name in streams.items() if name not in design.problem.utility_by_name]
        sides = [side] if side in sides else sides
        for index, period in enumerate(design.problem.periods):
            state = design.rating.states[unit.name][index]
            options = [(*bypass(design, unit, index, each, area), streams[each]) for each in sides]
            fraction, approach, bypassed = min(options, key=lambda option: (math.isnan(option[0]), option[0]))
            rows.append(
                {
                    "unit": unit.name,
                    "period": period.name,
                    "hot": unit.hot,
                    "cold": unit.cold,
                    "duty": state.duty,
                    "area_needed": state.area,
                    "area": area,
                    "area_in_use": state.area / area if area else 0.0,
                    "bypass": fraction,
                    "bypassed": bypassed if fraction > 0 else "",
                    "approach": approach,
                }
            )
    return pd.DataFrame(rows).set_index(["unit", "period"])
