"""A problem as the kernel's tables."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from hentk.errors import InputError
from hentk.network import Split, Unit
from hentk.network.structure import Step, all_steps
from hentk.problem import CostLaw, Problem, Utility
from hentk.problem.support import PRICES, terms_used
from hentk.search.kernel import layout
from hentk.search.kernel.layout import Work
from hentk.search.retrofit_basis import RetrofitBasis

CHORD_ERRORS = (0.1, 4e-5)  # K between a curve and its chords, in the search and in the polish
LEAST_APPROACH = 0.01  # K, where the problem allows none at all
NO_LIMIT = 10**6
RANGE_KELVIN = 300.0  # K that a vented utility's whole range counts as, in the penalty for running past its target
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
    _fill_costs(work, problem)
    _fill_curves(work, problem)
    _fill_utilities(work, problem)
    _fill_restrictions(work, problem)
    _fill_rules(work, problem)


def _laws(problem: Problem) -> tuple[CostLaw, CostLaw, CostLaw]:
    return problem.cost, problem.heater_cost or problem.cost, problem.cooler_cost or problem.cost


def _fill_costs(work: Work, problem: Problem, annual_factor: float | None = None) -> None:
    """The cost laws and match costs, at their own annual factors [1/y] unless one is given."""
    factors = [law.annual_factor if annual_factor is None else annual_factor for law in _laws(problem)]
    for row, (law, factor) in enumerate(zip(_laws(problem), factors, strict=True)):
        work.law[row] = factor * law.fixed, factor * law.area, law.exponent
    work.has_match_costs = bool(problem.match_costs)
    if problem.match_costs:
        nodes, streams = int(work.nodes), int(work.streams)
        place: dict[str | None, int | slice] = {name: index for index, name in enumerate(problem.kinds)}
        place[None] = slice(nodes - 2)
        metal, piping = np.zeros((2, nodes, nodes))
        for each in problem.match_costs:
            at = place[each.hot], place[each.cold]
            metal[at], piping[at] = np.maximum(metal[at], each.factor), piping[at] + each.fixed
        piping[:streams, :streams] *= factors[0]
        piping[streams:] *= factors[1]
        piping[:streams, streams:] *= factors[2]
        work.metal[:nodes, :nodes], work.piping[:nodes, :nodes] = np.where(metal, metal, 1.0), piping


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
            work.is_soft[p, s] = stream.soft
            work.is_latent[s] |= bool(stream.latent) or stream.t_supply == stream.t_target
            if (most := problem.restrictions.overshoot_limit(stream)) is not None and (slope := abs(curve.last_slope)):
                # The hair keeps a whole stream, which ends just at its target, clear of the penalty.
                work.ceiling[p, s] = curve.duty + (most + 1e-7) / slope, slope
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
    first, last, periods = work.streams, work.nodes - 2, int(work.periods)
    work.supply[:periods, first : work.nodes] = np.inf
    for p, (node, name) in itertools.product(range(periods), enumerate(problem.utility_by_name, first)):
        utility, price = problem.utility(name, p), problem.utility_price(name, p)
        work.price[p, node], work.resistance[p, node] = price, 1 / (utility.h or 1.0)
        work.utility_temperature[p, node] = utility.t_supply, utility.t_target
        work.is_latent[node] |= utility.t_supply == utility.t_target
        work.outlet[p, node] = outlet = _outlet(utility, price)
        if outlet == layout.VENTED:
            work.ceiling[p, node] = 1.0, RANGE_KELVIN
        if utility.limit is not None:
            work.supply[p, node], work.has_limits = utility.limit, 1
    work.capacity[first : work.nodes] = np.inf
    # The penalties take their scale from what a kW is worth: in utilities, and in area at a typical 20 K.
    needs = work.need[: work.periods, :first].max(axis=0)
    areas = needs * 2 * work.resistance[: work.periods, :first].max(axis=0) / 20
    capital = (work.law[0, 0] + work.law[0, 1] * areas ** work.law[0, 2]).sum() / needs.sum()
    prices = [
        np.abs(work.price[:periods, first:last][:, work.side[first:last] == side]).max(initial=0.0)
        for side in (layout.HOT, layout.COLD)
    ]
    work.value = sum(prices) + capital or 1.0
    work.forfeit = 4 * work.value * needs.sum()
    temperatures = [t for period in problem.periods for s in period.streams for t in (s.t_supply, s.t_target)]
    work.utility_temperature[:periods, last] = max(temperatures) + work.emat + 100
    work.utility_temperature[:periods, last + 1] = min(temperatures) - work.emat - 100
    work.price[:periods, last : last + 2] = 4 * work.value


def _outlet(utility: Utility, price: float) -> int:
    """A vented flow that nothing holds back would grow without bound: it is free if it costs nothing, or else fixed."""
    if not utility.has_free_outlet or (utility.outlet == "vented" and price < 0):
        return layout.FIXED
    return layout.VENTED if utility.outlet == "vented" and (price or utility.limit) else layout.FREE


def _fill_rules(work: Work, problem: Problem) -> None:
    limits, shells = problem.restrictions, problem.shells
    work.has_rules = bool(terms_used(problem).keys() - PRICES)
    work.ever_soft[:] = work.is_soft[: work.periods].any(axis=0)
    work.min_fraction, work.min_duty = limits.min_fraction or 0.0, limits.min_duty or 0.0
    work.designs_shells, work.shell_area = bool(shells), (shells and shells.max_area) or 0.0
    work.max_correction = -math.log(shells.min_ft) if shells and shells.min_ft else 100.0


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
        if limits.min_fraction:
            work.max_width[s] = min(work.max_width[s], int(1 / limits.min_fraction + 1e-9))


def fill_reserved(work: Work, units: Sequence[Unit]) -> None:
    """Give the first slots to the units that have properties of their own."""
    work.reserved = len(units)
    work.slots = len(units) + 4 * work.streams + 64
    if len(units) + work.streams + 64 > layout.UNITS:
        raise InputError(f"the network has {len(units):,} units, which is more than the search takes")
    work.slots = min(work.slots, layout.UNITS)
    work.own_resistance[:], work.shells[:], work.fouling[:] = 0.0, 0, 0.0
    work.has_rules |= any(unit.shells for unit in units)
    for slot, unit in enumerate(units):
        work.fouling[slot] = unit.fouling or 0.0
        work.own_resistance[slot], work.shells[slot] = 1 / unit.u if unit.u else 0.0, unit.shells or 0


def fill_retrofit(work: Work, problem: Problem, basis: RetrofitBasis, installed: Sequence[float]) -> None:
    """Write the existing units, which hold the first slots, and the costs and limits of changing them."""
    terms, factor = basis.terms, basis.capital_factor
    node = {name: index for index, name in enumerate(problem.kinds)}
    work.is_retrofit, work.existing = 1, len(basis.existing.units)
    for slot, (unit, area) in enumerate(zip(basis.existing.units, installed, strict=True)):
        cap = terms.added_area_cap(unit.name)
        work.home[slot] = node[unit.hot], node[unit.cold]
        work.installed[slot], work.max_area[slot] = area, 1e30 if cap is None else max(area + cap, 1e-6)
    _fill_costs(work, problem, factor)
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
