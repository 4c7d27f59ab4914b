"""Why a network uses more utility than its target: the heat that each unit passes across the pinch."""

from typing import TYPE_CHECKING

from hentk.problem import Problem, checks
from hentk.retrofit.existing import Existing
from hentk.retrofit.reconciliation import reconcile
from hentk.targeting.cross_pinch import cross_pinch_table

if TYPE_CHECKING:
    import pandas as pd


def cross_pinch(problem: Problem, network: Existing, *, dt_min: float | None = None, pinch: int = 0) -> "pd.DataFrame":
    """The heat [kW] that each unit moves down across the pinch at `dt_min` [K] (the problem's `emat` by default).

    In each period, `across` sums to the heating used beyond the target. The table has a row for each unit, one
    for each stream whose branches carry heat across as they mix, and a `period` level where there are several. A
    unit closer than `dt_min` can pass heat upwards, which is negative. `pinch` chooses among several, from the
    hottest; a threshold problem is cut at the end that needs no utility.

    >>> from hentk import Network, Problem, Stream, Unit
    >>> problem = Problem([Stream("H", 150, 50, cp=1), Stream("C", 60, 140, cp=2)], emat=10)
    >>> units = [Unit("HU1", "HU", "C", 160), Unit("CU1", "H", "CU", 100)]
    >>> table = cross_pinch(problem, Network(units, {"H": ["CU1"], "C": ["HU1"]}))
    >>> table["across"].round(3).to_dict()
    {'HU1': 0.0, 'CU1': 80.0}
    """
    running = reconcile(problem, network)
    dt_min = problem.emat if dt_min is None else checks.number(dt_min, "dt_min", at_least=0)
    return cross_pinch_table(running.problem, running.network, running.rating, dt_min, checks.count(pinch, "pinch"))
