"""Which exchanger it pays most to clean."""

from typing import TYPE_CHECKING

from hentk.errors import InputError
from hentk.problem import Problem
from hentk.retrofit.existing import Existing, PerName, exchangers_of
from hentk.retrofit.headings import shown
from hentk.retrofit.simulation import Simulation, simulate

if TYPE_CHECKING:
    import pandas as pd


def rank_cleaning(
    problem: Problem, network: Existing, *, fouling: PerName | str | None = None, area_method: str = "integrated"
) -> "pd.DataFrame":
    """What cleaning each fouled exchanger alone would save, the largest saving first.

    The whole network is rated from its areas each time, so the `heating_saved` [kW] and the `saving` [$/y] are less
    than the unit's `own_gain` [kW] where its neighbours lose driving force. The saving is the rate just after
    cleaning: it leaves out the cost of the work and the return of the dirt. `fouling` is as for `simulate`.

    >>> from hentk import Network, Stream, Unit
    >>> problem = Problem([Stream("H", 150, 50, cp=2, h=1), Stream("C", 30, 130, cp=2, h=1)])
    >>> units = [Unit("E1", "H", "C", 0, installed_area=20), Unit("HU1", "HU", "C", 0), Unit("CU1", "H", "CU", 0)]
    >>> network = Network(units, {"H": ["E1", "CU1"], "C": ["E1", "HU1"]})
    >>> rank_cleaning(problem, network, fouling=0.5)["heating_saved"].round().to_dict()
    {'E1': 8.0}
    """
    import pandas as pd

    dirty = simulate(problem, network, given="areas", fouling=fouling, area_method=area_method)
    if not (fouled := [unit for unit in exchangers_of(problem, dirty.network) if unit.fouling]):
        raise InputError("no exchanger is fouled: give the fouling, or 'apparent' for what the duties and areas show")

    def duty(run: Simulation, name: str) -> float:
        return sum(weight * each for weight, each in zip(problem.weights, run.network.unit(name).duty, strict=True))

    rows = {}
    for unit in fouled:
        run = simulate(dirty.problem, dirty, given="areas", fouling={unit.name: 0.0}, area_method=area_method)
        rows[unit.name] = {
            "fouling": unit.fouling,
            "own_gain": duty(run, unit.name) - duty(dirty, unit.name),
            "heating_saved": dirty.hot_utility - run.hot_utility,
            "saving": dirty.operating_cost - run.operating_cost,
        } | ({} if dirty.co2 is None else {"co2_saved": dirty.co2 - (run.co2 or 0.0)})
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("unit")
    return shown(problem, table.sort_values("saving", ascending=False))
