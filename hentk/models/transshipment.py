"""The transshipment models of Papoulias and Grossmann (1983): minimum utility cost, then the fewest matches.

Heat is a commodity. Hot streams and utilities ship it to temperature intervals, cold ones draw it from there, and
what an interval does not use passes down as a residual. Intervals count from the hottest here.
"""

from dataclasses import dataclass
from threading import Event
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from hentk.errors import InfeasibleError, InputError
from hentk.models.linear import on_solver, solve_linear
from hentk.models.matching import solving
from hentk.models.matching.region import CLOSURE, Region
from hentk.problem import Problem, checks
from hentk.problem.curve import Array
from hentk.problem.support import PRICES, RULES, refuse_terms
from hentk.runs.settings import Progress, Settings
from hentk.targeting.intervals import ZERO, checked_dt_min, regions_between
from hentk.targeting.utilities import place_utilities, with_unit_utilities

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Match", "Matches", "UtilityLoads", "fewest_matches", "least_utility_cost"]

APOPT_VARIABLES, APOPT_PAIRS = 400, 16  # beyond these HiGHS is the default
MAX_VARIABLES, MAX_STREAMS = 200_000, 500  # of a model of every match, and of the search
METHODS = ("auto", "milp", "search")
TRACE = 1e-7  # share of the largest stream's duty: less is the solver's rounding


@dataclass(frozen=True)
class _Table:
    """`heat[i, k]` of each stream, then each utility, in each interval; a utility's row holds shares of its duty."""

    problem: Problem
    names: list[str]
    hot: list[int]
    cold: list[int]
    temperatures: Array
    heat: Array
    scale: float  # kW in one unit of the model's heat

    def allowed(self, i: int, j: int) -> bool:
        """Whether these two may be matched."""
        is_utility_pair = min(i, j) >= len(self.problem.streams)
        return not is_utility_pair and (self.names[i], self.names[j]) not in self.problem.restrictions.forbidden


def _table(problem: Problem, dt_min: float) -> _Table:
    found = with_unit_utilities(problem.streams, problem.utilities, dt_min)
    scale, heat = max(stream.duty for stream in problem.streams), found.heat[:, ::-1].copy()
    heat[: len(problem.streams)] /= scale
    hot, cold = (np.flatnonzero(found.signs == sign).tolist() for sign in (1, -1))
    return _Table(problem, [each.name for each in found.streams], hot, cold, found.temperatures[::-1], heat, scale)


@dataclass(frozen=True, eq=False, repr=False)
class UtilityLoads:
    """The LP's `duties` [kW] by utility, and the `residuals` [kW] that pass each shifted temperature [°C]."""

    duties: dict[str, float]
    cost: float  # $/y
    temperatures: Array
    residuals: Array
    method: str

    @property
    def table(self) -> "pd.DataFrame":
        """A row for each interval, with the residual [kW] that leaves it."""
        import pandas as pd

        columns = {"t_high": self.temperatures[:-1], "t_low": self.temperatures[1:], "residual": self.residuals[1:]}
        return pd.DataFrame(columns)

    def __repr__(self) -> str:
        duties = ", ".join(f"{name} {duty:,.1f}" for name, duty in self.duties.items())
        return f"<UtilityLoads by {self.method}: {duties} kW; {self.cost:,.0f} $/y>"


class Match(NamedTuple):
    """`duty` [kW] from `hot` to `cold` in a `region` between pinches, counted from 1 at the hottest."""

    region: int
    hot: str
    cold: str
    duty: float


@dataclass(frozen=True, eq=False, repr=False)
class Matches:
    """Which streams exchange how much. It is not yet a network: a match may need splits or several exchangers.

    No answer has fewer matches than `bound`, so the count is proved the minimum where the two are equal.
    """

    matches: tuple[Match, ...]
    utilities: UtilityLoads
    method: str
    bound: int = 0
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.matches)

    @property
    def table(self) -> "pd.DataFrame":
        """A row for each match."""
        import pandas as pd

        return pd.DataFrame(self.matches)

    def __repr__(self) -> str:
        at_least = f"; at least {self.bound} are needed" if 0 < self.bound < len(self) else ""
        return f"<{len(self)} matches by {self.method}{at_least}>"


def _condensed_balances(model: Any, table: _Table, loads: list[list[Any]]) -> None:
    """One balance for each interval: R_k = R_(k-1) + Σ hot Q_ik - Σ cold Q_jk, with no residual at either end."""
    residual, last = 0.0, table.heat.shape[1] - 1
    for k in range(last + 1):
        leaving = model.Var(0, lb=0) if k < last else 0.0
        given = model.total([residual, *(loads[i][k] for i in table.hot)])
        model.equal(given, model.total([leaving, *(loads[j][k] for j in table.cold)]))
        residual = leaving


def _expanded_size(table: _Table) -> int:
    size = len(table.hot) * int((table.heat[table.cold] > 0).sum())
    if size > MAX_VARIABLES:
        raise InputError(f"a model of every match would have {size:,} variables; the limit is {MAX_VARIABLES:,}")
    return size


def least_utility_cost(problem: Problem, *, dt_min: float | None = None, solver: str | None = None) -> UtilityLoads:
    """The transshipment LP: the utilities' duties of minimum cost, with the problem's forbidden matches kept out.

    `solver` is "apopt" (GEKKO), the default for small models, or "highs".

    >>> from hentk import Problem, Stream
    >>> least_utility_cost(Problem([Stream("H", 150, 50, cp=2), Stream("C", 60, 160, cp=2)]))
    <UtilityLoads by transshipment LP (APOPT): HU 40.0, CU 40.0 kW; 3,600 $/y>
    """
    dt_min = checked_dt_min(problem, dt_min)
    hint = "hentk.targeting.place_utilities takes every term."
    refuse_terms(problem, "the transshipment model", takes=(*RULES, *PRICES, "limit", "shells"), hint=hint)
    place_utilities(problem, dt_min=dt_min)  # only to say why, if the utilities are out of reach
    table = _table(problem, dt_min)
    size = _expanded_size(table) if problem.restrictions.forbidden else table.heat.shape[1]
    return on_solver(lambda model: _utility_loads(model, table), solver, small=size <= APOPT_VARIABLES)


def _utility_loads(model: Any, table: _Table) -> UtilityLoads:
    problem, count = table.problem, len(table.problem.streams)
    duties = [model.Var(0, lb=0) for _ in problem.utilities]
    for duty, utility in zip(duties, problem.utilities, strict=True):
        if utility.limit is not None:
            model.at_least(utility.limit / table.scale, duty)
    loads: list[list[Any]] = table.heat[:count].tolist()
    for duty, shares in zip(duties, table.heat[count:].tolist(), strict=True):
        loads.append([duty * share if share else 0.0 for share in shares])
    if problem.restrictions.forbidden:
        solving.expanded_balances(model, table.hot, table.cold, table.allowed, loads, table.heat > 0)
        model.equal(*(model.total(load for row in rows for load in loads[row]) for rows in (table.hot, table.cold)))
    else:
        _condensed_balances(model, table, loads)
    prices = [problem.utility_price(utility.name) for utility in problem.utilities]
    highest = max(map(abs, prices)) or 1.0
    # The small addition keeps a free utility from being used for nothing.
    model.Minimize(model.total(duty * (price / highest + 1e-6) for duty, price in zip(duties, prices, strict=True)))
    solution, credit = solve_linear(model, nodes=1000, gap=0.0)
    if not solution:
        raise InfeasibleError("no utility duties meet every stream without a forbidden match")
    found = np.array([solution[duty] if solution[duty] > ZERO else 0.0 for duty in duties])
    heat = table.heat * np.append(np.ones(count), found)[:, None]
    residuals = np.append(0.0, np.cumsum(heat[table.hot].sum(axis=0) - heat[table.cold].sum(axis=0)))
    return UtilityLoads(
        dict(zip(problem.utility_by_name, (found * table.scale).tolist(), strict=True)),
        float(found @ prices) * table.scale,
        table.temperatures,
        np.where(residuals > TRACE, residuals, 0.0) * table.scale,
        f"transshipment LP ({credit})",
    )


def fewest_matches(
    problem: Problem,
    *,
    dt_min: float | None = None,
    by_region: bool = True,
    method: str = "auto",
    solver: str | None = None,
    nodes: int = 2000,
    time_limit: float | None = None,
    effort: int | None = None,
    seed: int = 0,
    progress: bool | Progress = False,
    stop: Event | None = None,
) -> Matches:
    """The fewest matches that meet the LP's utility duties: min Σ y_ij with Σ_k Q_ijk ≤ U_ij y_ij.

    With `by_region` each region between pinches is counted on its own, as the units target is; without, a pair that
    meets on both sides of a pinch counts once. `method` is "milp", by `solver` over at most `nodes` in each region, or
    "search", which runs the MILP for its bound, unless `nodes` is 0. "auto" is the MILP where the model is small or a
    solver is named. The search takes 10 s at most unless given a `time_limit` [s], or an `effort` in maximum flows,
    which with a `seed` repeats exactly. Every answer is checked afresh, and its `bound` says how few matches there
    could be.
    """
    if method not in METHODS:
        raise InputError(f"the method must be one of {', '.join(METHODS)}, not {method!r}")
    nodes = checks.count(nodes, "nodes")
    settings = Settings(time_limit=time_limit, effort=effort, seed=seed, progress=progress, stop=stop or Event())
    dt_min = checked_dt_min(problem, dt_min)
    if len(problem.streams) > MAX_STREAMS:
        raise InputError(f"there are {len(problem.streams):,} streams; the limit for matches is {MAX_STREAMS}")
    utilities, table = least_utility_cost(problem, dt_min=dt_min, solver=solver), _table(problem, dt_min)
    regions = _regions(table, utilities, by_region)
    if any(region.lack > CLOSURE / 10 * region.heat.sum(axis=1).min() for region in regions):
        utilities = least_utility_cost(problem, dt_min=dt_min, solver="highs")  # whose duties are exact
        regions = _regions(table, utilities, by_region)
    size = len(table.hot) * int((table.heat[table.cold] > 0).sum())
    small = size <= APOPT_VARIABLES and len(table.hot) * len(table.cold) <= APOPT_PAIRS
    if method == "milp" or (method == "auto" and (small or solver)):
        _expanded_size(table)
        checks.count(nodes, "nodes", at_least=1)
        answers, label, notes = solving.by_milp(regions, settings, solver, small, nodes)
    else:
        answers, label, notes = solving.by_search(regions, settings, nodes)
    matches = []
    for number, (region, (flows, _)) in enumerate(zip(regions, answers, strict=True), 1):
        names = [table.names[row] for row in (*region.hot, *region.cold)]
        for row, fault in region.faults(flows):
            raise InfeasibleError(f"the matches found do not pass their check: {names[row]!r} {fault}")
        matches += [Match(number, names[i], names[j], float(flows[i, j].sum()) * table.scale) for i, j in sorted(flows)]
    limits = problem.restrictions
    if limits.required or limits.max_units or limits.max_branches:
        notes.append("Required matches and limits on units or branches are not modelled.")
    return Matches(tuple(matches), utilities, label, sum(bound for _, bound in answers), tuple(notes))


def _regions(table: _Table, utilities: UtilityLoads, by_region: bool) -> list[Region]:
    sizes = [*np.ones(len(table.problem.streams)), *(duty / table.scale for duty in utilities.duties.values())]
    heat, widths = table.heat * np.array(sizes)[:, None], -np.diff(table.temperatures)
    totals = np.column_stack([np.zeros(len(heat)), heat.cumsum(axis=1)])
    surplus = totals[table.hot].sum(axis=0) - totals[table.cold].sum(axis=0)
    pinched = (utilities.residuals == 0) & (surplus <= CLOSURE / 10 * totals[totals[:, -1] > 0, -1].min()) & by_region
    regions = []
    for start, end in regions_between(pinched, totals)[::-1]:
        part = heat[:, start:end]
        hot, cold = (
            [row for row in rows if part[row].sum() > ZERO * totals[row, -1]] for rows in (table.hot, table.cold)
        )
        if hot and cold:
            allowed = np.array([[table.allowed(i, j) for j in cold] for i in hot])
            regions.append(Region.of(hot, cold, part[hot + cold], allowed, widths[start:end]))
    return regions
