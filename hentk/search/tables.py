"""A problem as the kernel's tables."""

from collections.abc import Sequence

import numpy as np

from hentk.errors import InputError
from hentk.network import Split, Unit
from hentk.network.structure import Step, all_steps
from hentk.problem import Problem
from hentk.search.kernel import layout
from hentk.search.kernel.layout import Work
from hentk.search.retrofit_basis import RetrofitBasis

CHORD_ERRORS = (0.1, 4e-5)  # K between a curve and its chords, in the search and in the polish
LEAST_APPROACH = 0.01  # K, where the problem allows none at all
NO_LIMIT = 10**6
METHODS = {"integrated": layout.INTEGRATED, "lmtd": layout.LMTD, "chen": layout.CHEN}


def fill_problem(work: Work, problem: Problem, area_method: str) -> None:
    """Write the streams, utilities, costs and restrictions."""
    streams, utilities = problem.streams, problem.utilities
    for what, size, limit in (
        ("streams", len(streams), layout.STREAMS),
        ("periods", len(problem.periods), layout.PERIODS),
        ("utilities", len(utilities), layout.NODES - layout.STREAMS - 2),
        ("required matches", len(problem.restrictions.required), layout.REQUIRED),
    ):
        if size > limit:
            raise InputError(f"the problem has {size:,} {what}; the search takes at most {limit}")
    work.streams, work.nodes, work.periods = len(streams), len(streams) + len(utilities) + 2, len(problem.periods)
    work.method, work.emat = METHODS[area_method], max(problem.emat, LEAST_APPROACH)
    work.weight[: work.periods] = problem.weights
    work.side[: work.nodes] = [*(kind == "cold" for kind in problem.kinds.values()), layout.HOT, layout.COLD]
    work.place[:], work.home[:] = -1, -1
    work.max_splits = NO_LIMIT
    for row, law in enumerate((problem.cost, problem.heater_cost or problem.cost, problem.cooler_cost or problem.cost)):
        work.law[row] = law.annual_factor * law.fixed, law.annual_factor * law.area, law.exponent
    _fill_curves(work, problem)
    _fill_utilities(work, problem)
    _fill_restrictions(work, problem)


def _fill_curves(work: Work, problem: Problem) -> None:
    used = 0
    room = layout.KNOTS // (2 * len(problem.streams) * len(problem.periods))
    for s, name in enumerate(stream.name for stream in problem.streams):
        for p, period in enumerate(problem.periods):
            if name not in period.by_name:
                continue
            stream = period.by_name[name]
            curve = stream.curve
            work.need[p, s], work.resistance[p, s] = curve.duty, 1 / (stream.h or 1.0)
            work.capacity[s] = max(work.capacity[s], curve.duty / max(abs(stream.t_supply - stream.t_target), 1.0))
            for level, error in enumerate(CHORD_ERRORS):
                heats, temperatures = curve.knots(error)
                while len(heats) > max(room, len(curve.edges)):
                    heats, temperatures = curve.knots(error := error * 4)
                slopes = np.append(np.diff(temperatures) / np.diff(heats), curve.last_slope)
                count = 1 if curve.is_linear else len(heats) - (len(curve.legs[-1].cp) <= 1)
                if used + count > layout.KNOTS:
                    raise InputError(f"the streams' curves have more than {layout.KNOTS // 2:,} segments in all")
                work.knot[used : used + count] = np.column_stack([heats, temperatures, slopes])[:count]
                work.first_knot[level, p, s], work.last_knot[level, p, s] = used, used + count - 1
                used += count


def _fill_utilities(work: Work, problem: Problem) -> None:
    first, last = work.streams, work.nodes - 2
    for node, utility in enumerate(problem.utilities, first):
        work.price[node], work.resistance[: work.periods, node] = utility.price, 1 / (utility.h or 1.0)
        work.utility_temperature[node] = utility.t_supply, utility.t_target
    work.capacity[first : work.nodes] = np.inf
    # The penalties take their scale from what a kW is worth: in utilities, and in area at a typical 20 K.
    needs = work.need[: work.periods, :first].max(axis=0)
    areas = needs * 2 * work.resistance[: work.periods, :first].max(axis=0) / 20
    capital = (work.law[0, 0] + work.law[0, 1] * areas ** work.law[0, 2]).sum() / needs.sum()
    prices = [
        max((abs(u.price or 0) for u in problem.utilities if u.is_hot == hot), default=0) for hot in (True, False)
    ]
    work.value = sum(prices) + capital or 1.0
    work.forfeit = 4 * work.value * needs.sum()
    temperatures = [t for period in problem.periods for s in period.streams for t in (s.t_supply, s.t_target)]
    work.utility_temperature[last] = max(temperatures) + work.emat + 100
    work.utility_temperature[last + 1] = min(temperatures) - work.emat - 100
    work.price[last : last + 2] = 4 * work.value


def _fill_restrictions(work: Work, problem: Problem) -> None:
    limits, node = problem.restrictions, {name: index for index, name in enumerate(problem.kinds)}
    for hot, cold in limits.forbidden:
        work.pair[node[hot], node[cold]] = layout.FORBIDDEN
    for place, (hot, cold) in enumerate(limits.required, layout.FIRST_REQUIRED):
        work.pair[node[hot], node[cold]] = place
    work.required = len(limits.required)
    work.limit[:] = NO_LIMIT
    work.limit[layout.ALL_UNITS] = limits.max_units or NO_LIMIT
    for s, stream in enumerate(problem.streams):
        # A branch may run past the target, which a stream that ends in a phase change has no curve for.
        ends_latent = any(
            not p.by_name[stream.name].curve.last_slope for p in problem.periods if stream.name in p.by_name
        )
        work.max_width[s] = 1 if ends_latent else limits.branch_limit(stream) or NO_LIMIT


def fill_reserved(work: Work, problem: Problem, units: Sequence[Unit]) -> None:
    """Give the first slots to the units that have properties of their own."""
    work.reserved = len(units)
    work.slots = len(units) + 4 * work.streams + 64
    if len(units) + work.streams + 64 > layout.UNITS:
        raise InputError(f"the network has {len(units):,} units, which is more than the search takes")
    work.slots = min(work.slots, layout.UNITS)
    for slot, unit in enumerate(units):
        work.own_resistance[slot], work.shells[slot] = 1 / unit.u if unit.u else 0.0, unit.shells or 0


def fill_revamp(work: Work, problem: Problem, basis: RetrofitBasis, installed: Sequence[float]) -> None:
    """Write the existing units, which hold the first slots, and the costs and limits of changing them."""
    terms, factor = basis.terms, basis.capital_factor
    node = {name: index for index, name in enumerate(problem.kinds)}
    work.is_retrofit, work.existing = 1, len(basis.existing.units)
    for slot, (unit, area) in enumerate(zip(basis.existing.units, installed, strict=True)):
        cap = terms.added_area_cap(unit.name)
        work.home[slot] = node[unit.hot], node[unit.cold]
        work.installed[slot], work.max_area[slot] = area, 1e30 if cap is None else max(area + cap, 1e-6)
    for row, law in enumerate((problem.cost, problem.heater_cost or problem.cost, problem.cooler_cost or problem.cost)):
        work.law[row] = factor * law.fixed, factor * law.area, law.exponent
    added = terms.added_area
    work.added_cost, work.added_exponent = (factor * added.area, added.exponent) if added else (-1.0, 1.0)
    work.added_fixed = factor * added.fixed if added else 0.0
    for place, name, cost in (
        (layout.NEW_UNITS, "new_units", 0.0),
        (layout.NEW_UTILITY_UNITS, "new_utility_units", 0.0),
        (layout.REPIPES, "repipes", terms.repipe),
        (layout.RESEQUENCES, "resequences", terms.resequence),
        (layout.NEW_SPLITS, "new_splits", terms.new_split),
    ):
        work.limit[place] = 0 if cost is None else terms.limits.get(name, NO_LIMIT)
        # A change that is free still costs a trifle, so that none is made for nothing.
        work.change_cost[place] = factor * (cost or 0.0) + 1e-7 * work.forfeit
    work.max_splits = terms.limits.get("splits_per_stream", NO_LIMIT)
    for name, path in basis.existing.paths.items():
        work.old_splits[node[name]] = count_splitters(path)


def count_splitters(path: Sequence[Step]) -> int:
    """How many two-way splitters a path's splits amount to."""
    return sum(len(step.branches) - 1 for step in all_steps(path) if isinstance(step, Split))
