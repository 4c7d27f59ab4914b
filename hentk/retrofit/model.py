"""Valeekiatkul's (2018, section 3.3) retrofit model: the stage-wise MINLP with net present value as its objective.

    NPV = Σ_y saving / (1 + i)^y - Σ_new (C_f + C A^B) - Σ_existing C max(0, A - A_installed)^B     (3.68)

The sum over years is an annuity, so the maximum NPV is the minimum of utilities plus investment over that annuity.
The solver sees that form. All other blocks are those of hentk.models.stagewise, with partitioned Cp and periods.
"""

import dataclasses
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import partial

from hentk.errors import InfeasibleError, InputError
from hentk.models.exchanger import area_cost
from hentk.models.minlp import optimise as choose_matches
from hentk.models.solver import Expression
from hentk.models.stagewise import Stagewise, operating_cost
from hentk.models.subproblem import Outcome, Subproblem
from hentk.models.superstructure import END, Duties, Match, Shares, all_matches, places
from hentk.network import Network, Unit
from hentk.problem.support import PRICES, RULES, refuse_terms
from hentk.retrofit.baseline import Baseline, capital_factor
from hentk.runs.run import Run
from hentk.runs.settings import Settings

TERMS = (*RULES, *PRICES, "limit", "period_utilities", "soft")
DEFAULT_EFFORT = 60  # structures, with neither an effort nor a time limit
CAP_MARGIN = {"chen": 1e-5, "lmtd": 1e-4, "integrated": 3e-3}  # share by which the model's area may be out


def added_area(model: Stagewise, match: Match, unit: Unit, cap: float | None) -> Expression:
    """A_added ≥ A(p) - A_installed in every period, and 0 ≤ A_added ≤ cap [m²]: the max of 3.68 without its corner."""
    installed, typical = unit.installed_area or 0.0, model.typical_area[match]
    most = None if cap is None else cap / typical
    first = max(model.area_guess[match] - installed, 0.0) / typical
    added = model.Var(first if most is None else min(first, most), lb=0, ub=most)
    margin = 1.0 if cap is None else 1 + CAP_MARGIN[model.area_method]
    for p in (p for p in model.periods if (match, p) in model.area_needed):
        films = model.problem.overall_coefficient(match.hot, match.cold, p)
        needed = model.area_needed[match, p] * (margin * films * (1 / (unit.u or films) + (unit.fouling or 0.0)))
        model.at_least(added, (needed - installed) / typical)
    return added * typical


def investment(model: Stagewise, baseline: Baseline, existing: Mapping[Match, Unit]) -> Expression:
    """Σ (C_f z + C A^B) over new units, and Σ C A_added^B over existing ones [$]."""
    costs = []
    for match in model.matches:
        typical = model.typical_area[match]
        if unit := existing.get(match):
            added = added_area(model, match, unit, baseline.cap(unit))
            costs.append(area_cost(baseline.added_area_law(unit), added, typical))
        else:
            law = model.problem.cost_law(match.hot, match.cold)
            costs.append(law.fixed * model.exists[match] + area_cost(law, model.area[match], typical))
    return model.total(costs)


def yearly_cost(model: Stagewise, baseline: Baseline, existing: Mapping[Match, Unit]) -> Expression:
    """Utilities + investment / annuity [$/y], which is the base cost less NPV / annuity."""
    return operating_cost(model) + capital_factor(model.problem) * investment(model, baseline, existing)


@dataclass(frozen=True, kw_only=True)
class _Appraised(Subproblem):
    """Each structure is judged by the accounts, which also see new splits and the limits on changes."""

    baseline: Baseline

    def solve(
        self, start: Duties, shares: Shares | None = None, *, known: Collection[frozenset[Match]] = ()
    ) -> Outcome | None:
        outcome = super().solve(start, shares, known=known)
        if outcome is None or outcome.design is None:
            return outcome
        old = self.baseline.existing.by_name
        units = [
            u.replace(u=old[u.name].u, fouling=old[u.name].fouling) if u.name in old else u
            for u in outcome.network.units
        ]
        try:
            retrofit = self.baseline.strictly(outcome.network.replace(units=units))
        except InfeasibleError:
            return dataclasses.replace(outcome, design=None)
        return dataclasses.replace(outcome, network=retrofit.network, design=retrofit, value=retrofit.tac)


def solve_model(baseline: Baseline, settings: Settings, notes: list[str]) -> list[Network]:
    """The best network found, if any. Existing units keep their order, by default with free stages between."""
    problem, network = baseline.problem, baseline.existing
    refuse_terms(problem, "the retrofit method 'minlp'", takes=TERMS, hint="The method 'search' takes every term.")
    try:
        found = places(problem, network)
        for unit in (unit for unit in network.units if unit.shells):
            raise InputError(f"unit {unit.name!r} has 1-2 shells, and the model's units are counter-current")
    except InputError as error:
        raise InputError(f"{error}. Use the method 'search'") from None
    used = max(match.stage for match in found.values())
    stages = settings.stages or 2 * used + 1
    if stages < used:
        raise InputError(f"the existing network needs {used} stages, not {stages}")
    existing = {
        match._replace(stage=match.stage + round(match.stage * (stages - used) / (used + 1))): network.unit(name)
        for name, match in found.items()
        if match.stage != END
    } | {match: network.unit(name) for name, match in found.items() if match.stage == END}
    if settings.effort is None and settings.time_limit is None:
        settings = dataclasses.replace(settings, effort=DEFAULT_EFFORT)
    subproblem = _Appraised(
        problem,
        settings,
        objective=partial(yearly_cost, baseline=baseline, existing=existing),
        keep=tuple(existing),
        names={match: unit.name for match, unit in existing.items()},
        baseline=baseline,
    )
    start = {match: unit.duty for match, unit in existing.items()}
    offered = sorted({*all_matches(problem, stages), *existing})
    run = Run(settings, "MINLP")
    outcome, tried = choose_matches(subproblem, offered, start, strategy="steps", stages_matter=True, run=run)
    notes.append(f"Stage-wise retrofit model, {stages} stage(s), isothermal mixing: the best of {tried} structures.")
    notes += run.notes
    return [outcome.network] if outcome and outcome.design else []
