"""A first structure for the MINLP, from the linear stage-wise model with a rough driving force for each match."""

from collections.abc import Collection, Sequence
from threading import Event

from hentk.models.linear_stagewise import LinearStagewise
from hentk.models.superstructure import Match, fluid
from hentk.problem import Problem

LARGEST = 600  # matches times periods, beyond which even the first node takes too long
GAP = 0.02  # the MILP is only a guide, so it is not worth closing
BEYOND_THE_ENDS = 10.0  # K by which a mean driving force is taken to exceed twice the minimum approach


def first_guess(
    problem: Problem,
    matches: Sequence[Match],
    *,
    keep: Collection[Match] = (),
    margin: float = 0.0,
    time_limit: float,
    stop: Event | None = None,
) -> dict[Match, tuple[float, ...]] | None:
    """Duties [kW] from HiGHS's first node, with exchangers `margin` [K] clear of the minimum approach; or None."""
    if not 0 < len(matches) * len(problem.periods) <= LARGEST or time_limit <= 0:
        return None

    def driving_force(match: Match, period: int) -> float:
        if problem.unit_kind(match.hot, match.cold) == "process":
            return 2 * (problem.emat + margin) + BEYOND_THE_ENDS
        hot, cold = (side for name in match[:2] if (side := fluid(problem, name, period)))
        apart = (hot.t_supply + hot.t_target - cold.t_supply - cold.t_target) / 2
        return max(apart, 2 * problem.emat + BEYOND_THE_ENDS)

    model = LinearStagewise(problem, matches, driving_force, margin)
    found = model.best_with(set(matches), keep, nodes=1, gap=GAP, time_limit=time_limit, stop=stop)
    return found[0] if found else None
