"""The stage-wise model made linear by constant driving forces, as a start for the MINLP.

It goes to HiGHS, because APOPT's branch and bound finds nothing with this many binaries. A stream has its mean Cp
here, and a cost exponent other than one is replaced by a chord; the MINLP puts both right. Equation numbers are those
of the multiperiod thesis (section 4.4.2.2).
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any

from hentk.models.linear import HighsModel, Linear
from hentk.models.stagewise import REQUIRED_DUTY
from hentk.models.superstructure import Match, fluid, groups, most_duty
from hentk.problem import Problem, Stream

NO_DUTY = 1e-6  # share of a match's most duty


class LinearStagewise(HighsModel):
    """A binary for each match, and each duty as a share of its most.

    `driving_force` gives a match's mean [K] in a period. Exchangers keep `margin` [K] clear of the minimum approach.
    """

    def __init__(
        self,
        problem: Problem,
        matches: Sequence[Match],
        driving_force: Callable[[Match, int], float],
        margin: float = 0.0,
    ) -> None:
        super().__init__()
        self.problem, self.matches, self.periods = problem, matches, range(len(problem.periods))
        self.most = {(m, p): most for m in matches for p in self.periods if (most := most_duty(problem, m, p))}  # kW
        self.share = {place: self.Var(0, lb=0, ub=1) for place in self.most}
        self.exists = {match: self.Var(0, lb=0, ub=1, integer=True) for match in matches}
        self.ends: dict[tuple[Match, str, int], list[Linear]] = {}  # °C at a stream's inlet and outlet
        _add_balances(self)
        _add_logic_and_approaches(self, margin)
        _add_restrictions(self)
        _add_areas_and_costs(self, driving_force)

    def heat(self, matches: Iterable[Match], period: int) -> Linear:
        """The sum of these matches' duties [kW]."""
        return self.total(self.share[match, period] * self.most[match, period] for match in matches)

    def best_with(
        self, free: Collection[Match], fixed: Collection[Match], **limits: Any
    ) -> tuple[dict[Match, tuple[float, ...]], float] | None:
        """The duties [kW] and cost [$/y] of the best choice among the `free` matches, with the `fixed` ones kept."""
        for match, binary in self.exists.items():
            (column,) = binary.terms
            self.columns[column] = (match in fixed, match in fixed or match in free, True)
        if not (solution := self.solve(**limits)):
            return None
        used = {at: share * self.most[at] for at, x in self.share.items() if (share := solution[x]) > NO_DUTY}
        busy = {match for match, _ in used}
        chosen = (match for match, binary in self.exists.items() if match in busy or solution[binary] > 0.5)
        return {m: tuple(used.get((m, p), 0.0) for p in self.periods) for m in chosen}, solution[self.objective]


def _add_balances(model: LinearStagewise) -> None:
    """Σ q = the stream's duty, and each stage's temperatures from the duties before it (4.32-4.43)."""
    for p, period in enumerate(model.problem.periods):
        working = [match for match in model.matches if (match, p) in model.most]
        for stream in period.streams:
            slope = (stream.t_target - stream.t_supply) / stream.duty
            passed: list[Match] = []
            for group in groups(model.problem, stream, working):
                ends = [model.total([stream.t_supply, model.heat(m, p) * slope]) for m in (passed, passed + group)]
                model.ends.update({(match, stream.name, p): ends for match in group})
                passed += group
            if stream.soft:
                model.at_least(1, model.heat(passed, p) * (1 / stream.duty))
            else:
                model.equal(model.heat(passed, p) * (1 / stream.duty), 1)


def _add_logic_and_approaches(model: LinearStagewise, margin: float) -> None:
    """q ≤ Q_up z, and T_hot - T_cold + DT_up (1 - z) ≥ EMAT at both ends (4.44-4.50)."""
    problem = model.problem
    for (match, p), share in model.share.items():
        model.at_least(model.exists[match], share)
        hot, cold = (side for name in match[:2] if (side := fluid(problem, name, p)))
        approach = problem.emat + margin * (problem.unit_kind(match.hot, match.cold) == "process")
        relief = (1 - model.exists[match]) * max(approach + cold.t_target - hot.t_target, 0.0)
        (hot_in, hot_out), (cold_in, cold_out) = (
            model.ends[match, side.name, p] if isinstance(side, Stream) else (side.t_supply, side.t_target)
            for side in (hot, cold)
        )
        model.at_least(model.total([hot_in, relief, -approach]), cold_out)
        model.at_least(model.total([hot_out, relief, -approach]), cold_in)


def _add_restrictions(model: LinearStagewise) -> None:
    limits = model.problem.restrictions
    capped = [(limits.max_units, list(model.matches))]
    for stream in model.problem.streams:
        capped += [(limits.branch_limit(stream), group) for group in groups(model.problem, stream, model.matches)]
    for limit, group in capped:
        if limit is not None:
            model.at_least(limit, model.total(model.exists[match] for match in group))
    for pair in limits.required:
        model.at_least(model.total(x for (match, _), x in model.share.items() if match[:2] == pair), REQUIRED_DUTY)
    for name, p in ((name, p) for name in model.problem.utility_by_name for p in model.periods):
        if most := model.problem.utility(name, p).limit:
            model.at_least(1, model.heat((m for m, at in model.most if at == p and name in m[:2]), p) * (1 / most))


def _add_areas_and_costs(model: LinearStagewise, driving_force: Callable[[Match, int], float]) -> None:
    """A ≥ q / (U ΔT) in every period (4.63), and the annual cost (4.60). An area is a share of its largest."""
    problem = model.problem
    for match in model.matches:
        full = {}  # m² at the most duty, by period
        for p in (p for p in model.periods if (match, p) in model.most):
            mean = driving_force(match, p)
            full[p] = model.most[match, p] / (problem.overall_coefficient(match.hot, match.cold, p) * mean)
            model.Minimize(model.heat([match], p) * (problem.weights[p] * problem.price(match.hot, match.cold, p)))
        law, largest, area = (
            problem.cost_law(match.hot, match.cold),
            max(full.values(), default=0.0),
            model.Var(0, lb=0, ub=1),
        )
        for p, size in full.items():
            model.at_least(area, model.share[match, p] * (size / largest))
        model.Minimize(model.exists[match] * law.annual(0))
        model.Minimize(area * (2 * (law.annual(largest / 2) - law.annual(0))))
