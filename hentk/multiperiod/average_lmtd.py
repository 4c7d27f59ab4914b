"""Average log mean temperature differences (ALMTDs) of matches, read from the composite curves."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from hentk.errors import InputError
from hentk.multiperiod.driving_forces import best_approach, utility_mean, vertical_slices
from hentk.problem import Problem, checks
from hentk.targeting.cascade import period_targets

if TYPE_CHECKING:
    import pandas as pd

NO_OVERLAP = 1e-6  # share of the heat recovery
Averages = dict[tuple[str, str], float]


def average_lmtds(problem: Problem, hrat: float | Sequence[float] | None = None) -> "pd.DataFrame":
    """The ALMTD [K] of every match (rows) in every period (columns); NaN where two streams never face each other.

    The composite curves are set `hrat` [K] apart (one value, or one for each period; by default each period's
    cheapest by the cost target) and cut at every corner. With LMTD_n the log mean in slice n, and q_n the smaller
    of the two streams' duties in it,

        ALMTD = sum(q_n LMTD_n) / sum(q_n).

    A utility has the counter-current log mean against the part of the composite curve that is left to utilities.
    For a stream outside that part it has the difference between its own outlet and the stream's target.

    >>> import hentk
    >>> table = average_lmtds(hentk.read("cdu_three_crudes"), hrat=[13.1, 12.2, 12.2])
    >>> table.loc["H3", "C3"].round(1).tolist()
    [45.2, 36.5, 27.6]
    """
    import pandas as pd

    hots = [s.name for s in problem.hot_streams] + [u.name for u in problem.utilities if u.is_hot]
    colds = [s.name for s in problem.cold_streams] + [u.name for u in problem.utilities if not u.is_hot]
    pairs = [(hot, cold) for hot in hots for cold in colds if not problem.utility_by_name.keys() >= {hot, cold}]
    columns = {}
    for index, approach in enumerate(recovery_approaches(problem, hrat)):
        found = period_averages(problem, index, approach)
        columns[problem.periods[index].name] = [found.get(pair, np.nan) for pair in pairs]
    return pd.DataFrame(columns, index=pd.MultiIndex.from_tuples(pairs, names=["hot", "cold"])).sort_index()


def recovery_approaches(problem: Problem, hrat: float | Sequence[float] | None) -> list[float]:
    """One heat recovery approach [K] for each period."""
    count = len(problem.periods)
    if hrat is None:
        return [best_approach(problem.in_period(index)) for index in range(count)]
    given = list(hrat) if isinstance(hrat, list | tuple | np.ndarray) else [hrat] * count
    if len(given) != count:
        raise InputError(f"hrat has {len(given)} values for {count} period(s)")
    return [checks.number(each, "hrat", above=0) for each in given]


def period_averages(problem: Problem, period: int, hrat: float) -> Averages:
    """The ALMTD [K] of each (hot, cold) pair that has one in this period."""
    streams = problem.periods[period].streams
    curves = period_targets("", streams, hrat)
    means, duties = vertical_slices(curves)
    averages = {}
    for hot in (stream.name for stream in curves.streams if stream.is_hot):
        for cold in (stream.name for stream in curves.streams if not stream.is_hot):
            shared = np.minimum(duties[hot], duties[cold])
            if shared.sum() > NO_OVERLAP * curves.heat_recovery:
                averages[hot, cold] = float(shared @ means / shared.sum())
    for stream in streams:
        for utility in (problem.utility(each.name, period) for each in problem.utilities if each.kind != stream.kind):
            pair = (stream.name, utility.name) if stream.is_hot else (utility.name, stream.name)
            averages[pair] = utility_mean(stream, utility, curves, problem.emat)
    return averages
