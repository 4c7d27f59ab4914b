"""The best temperatures for a site's steam levels."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from hentk.errors import InfeasibleError, InputError
from hentk.problem import Problem, checks
from hentk.site.simplex import polished
from hentk.site.total_site import SiteTargets, with_levels, zones_of
from hentk.site.turbines import steam_levels
from hentk.targeting.intervals import checked_dt_min

STEAM = (100.0, 300.0)  # °C: from atmospheric pressure to 86 bar
EVEN, MOST_CORNERS, PASSES = 21, 60, 4  # temperatures tried for a level in each pass, and passes over the levels


def moved_levels(problem: Problem, temperatures: Mapping[str, float]) -> Problem:
    """The problem with these utilities at new supply `temperatures` [°C]. Each keeps its range and its price."""
    moves = {name: t - problem.utility(name).t_supply for name, t in temperatures.items()}
    moved = (
        u.replace(t_supply=u.t_supply + moves[u.name], t_target=u.t_target + moves[u.name]) if u.name in moves else u
        for u in problem.utilities
    )
    return problem.replace(utilities=tuple(moved))


def best_levels(
    problem: Problem,
    levels: Sequence[str] | None = None,
    *,
    dt_min: float | None = None,
    between: tuple[float, float] = STEAM,
) -> SiteTargets:
    """The site's targets with its steam `levels` moved to the temperatures that need the minimum of heating.

    By default every steam level of kind "both" moves, `between` two temperatures [°C]. The levels keep their order,
    and one stays where it is unless moving helps. Each in turn tries the corners of the site profiles, and the
    simplex method then moves them together, so the answer is a good one and not a proven best.
    """
    dt_min = checked_dt_min(problem, dt_min)
    zones = zones_of(problem, dt_min)
    free = [u for u in steam_levels(problem, levels) if levels is not None or u.kind == "both"]
    if not free:
        raise InputError("no steam level is of kind 'both', so moving one cannot change the site's heating")
    free.sort(key=lambda utility: utility.t_supply)
    low, high = (checks.temperature(t, "between") for t in between)
    if low >= high:
        raise InputError(f"between must run from a lower to a higher temperature, not from {low:g} to {high:g} °C")
    given = np.array([utility.t_supply for utility in free])

    def targets_at(temperatures: Sequence[float]) -> SiteTargets:
        places = {utility.name: float(t) for utility, t in zip(free, sorted(temperatures), strict=True)}
        return with_levels(moved_levels(problem, places), dt_min, zones)

    scale = sum(stream.duty for stream in problem.streams)

    def heating(temperatures: Sequence[float]) -> float:
        try:
            found = targets_at(temperatures).total_site.hot_utility
        except InfeasibleError:
            return math.inf
        return found / scale + 1e-9 * float(np.abs(np.sort(temperatures) - given).sum())

    corners = np.unique(np.concatenate([zone.whole.grand_composite.temperature for zone in zones.values()]))
    own = {dt_min / 2 if utility.dt_contribution is None else utility.dt_contribution for utility in free}
    corners = np.unique([corners + sign * by for by in own for sign in (-1, 1)])
    corners = corners[(corners > low) & (corners < high)]
    trials = np.append(corners[:: 1 + len(corners) // MOST_CORNERS], np.linspace(low, high, EVEN)).tolist()
    best = np.clip(given, low, high).tolist()
    for _ in range(PASSES):
        before = best
        for index in range(len(free)):
            best = min([best, *([*best[:index], t, *best[index + 1 :]] for t in trials)], key=heating)
        if best == before:
            break
    return targets_at(polished(heating, best, [(low, high)] * len(free)))
