"""The users' limiting composite curve, and the minimum steam flow that clears it."""

from collections.abc import Sequence

import numpy as np

from hentk.errors import InfeasibleError
from hentk.highs import Programme
from hentk.problem.curve import Array
from hentk.steam.users import CLOSE, Section, System
from hentk.targeting.cascade import Curve

SAME = 1e-9  # flows or duties within this share of each other are equal


def limiting_curve(sections: Sequence[Section]) -> Curve:
    """The composite of the limiting lines from its hot end down: the heat [kW] needed at or above each point."""
    t_out, t_in, duty = np.array([section[1:] for section in sections]).T
    bounds, places = np.unique(np.round([-t_in, -t_out], 8), return_inverse=True)
    first, last = places.reshape(2, -1)
    flat = first == last
    cp = np.where(flat, 0.0, duty / np.where(flat, 1.0, bounds[last] - bounds[first]))
    net_cp = np.cumsum(np.bincount(first, cp, len(bounds)) - np.bincount(last, cp, len(bounds)))
    sloped = np.append(0.0, np.maximum(net_cp[:-1], 0) * np.diff(bounds))
    level = np.bincount(first, duty * flat, len(bounds))
    keep = np.column_stack([np.ones(len(bounds), dtype=bool), level > 0]).ravel()
    return Curve(np.cumsum(np.column_stack([sloped, level]).ravel())[keep], np.repeat(-bounds, 2)[keep])


def heat_per_flow(found: System, temperatures: Array) -> Array:
    """Heat [kJ/kg] that each level (a column) gives at or above each temperature (a row)."""
    return np.column_stack(
        [
            (temperatures <= level.temperature + CLOSE) * found.heat_down_to(level, temperatures)
            for level in found.levels
        ]
    )


def minimum_flows(found: System, curve: Curve) -> tuple[float, ...]:
    """The minimum steam [kg/s] by level that clears the limiting `curve`; with several levels, the cheapest."""
    # Sections end at each level's temperature, so the curve has a corner there unless it has a gap.
    steps = np.array([level.temperature + 2 * CLOSE for level in found.levels[1:]])
    temperatures = np.append(curve.temperature, steps)
    needs = np.append(curve.heat, [sum(s.duty for s in found.sections if s.t_in > step) for step in steps])
    supply = heat_per_flow(found, temperatures)
    if found.least_return is not None:
        supply = np.vstack([supply, [found.heat_down_to(level, found.least_return) for level in found.levels]])
        needs = np.append(needs, found.duty)
    if len(found.levels) == 1:
        flow, limit = float((needs / supply[:, 0]).max()), found.levels[0].limit
        if limit is not None and flow > limit * (1 + SAME):
            raise InfeasibleError(f"the users need {flow:,.4g} kg/s of steam, but its limit is {limit:g} kg/s")
        return (flow,)
    # All steam must condense: a level and those below it cannot give more latent heat than the users there take.
    latent = np.triu(np.tile([level.latent_heat for level in found.levels], (len(found.levels), 1)))
    room = [found.duty, *(found.duty - needs[len(curve.heat) :][: len(steps)])]
    result = Programme(
        np.array([level.price for level in found.levels]) / max(level.price for level in found.levels),
        np.vstack([-supply, latent]),
        high=np.append(-needs, room),
        upper=[np.inf if level.limit is None else level.limit for level in found.levels],
    ).solve()
    if not result.optimal or result.x is None:
        raise InfeasibleError("no flows within the steam levels' limits meet every user and the return temperature")
    return tuple(np.maximum(result.x, 0).tolist())
