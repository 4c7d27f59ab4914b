"""The plant as it stands, and the price of any other network as changes to it."""

import dataclasses
import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

from hentk.errors import InfeasibleError, InputError
from hentk.network import Network, Split, TemperatureStep, Unit
from hentk.network.area import checked_area_method
from hentk.network.rating import Rating, evaluate
from hentk.network.shells import with_shells
from hentk.network.structure import IDLE, units_on
from hentk.problem import CostLaw, Problem, RetrofitTerms, checks
from hentk.problem.support import PRICES, RULES, refuse_terms, terms_used
from hentk.retrofit.comparison import Differences, addressed, compare, splitters
from hentk.retrofit.existing import (
    Existing,
    described,
    exchangers_of,
    imbalances,
    impossible,
    network_of,
    rated,
    real_misses,
    sized,
    undersized,
)
from hentk.retrofit.reconciliation import reconcile
from hentk.retrofit.result import Change, Retrofit, capital_factor
from hentk.retrofit.simulation import as_run, standing

if TYPE_CHECKING:
    from hentk.search import RetrofitBasis

AREA_NOISE = 1e-4  # share of the installed area: less than this is not an addition
TRICKLE = 1e-5  # share of its former duty below which a unit is out of service
MAX_GROWTH = 0.25  # assumed with the other retrofit terms, where the problem has rules for branches and units
SPARE = 0.15  # share of its area that an exchanger may leave unused without a note
TERMS_TAKEN = (*RULES, *PRICES, "limit", "outlet", "period_utilities", "soft", "shells")


def with_terms(problem: Problem) -> tuple[Problem, RetrofitTerms]:
    """The problem and its retrofit terms, which are the defaults where it states none."""
    if problem.retrofit:
        return problem, problem.retrofit
    growth = MAX_GROWTH if terms_used(problem).keys() & RULES else None
    terms = RetrofitTerms(repipe=problem.cost.fixed, resequence=problem.cost.fixed, max_growth=growth)
    assumption = (
        "Retrofit terms assumed: added area costs what new area does, without the fixed part; a repipe or a "
        f"resequence costs that fixed part, {problem.cost.fixed:,.0f} $; splits are free; changes are not limited."
    )
    if problem.cost.annual_factor == 1:
        assumption += " The annual factor is 1, so an investment must pay back within a year."
    assumed = [
        assumption,
        *([f"Growth assumed: beyond {growth:.0%} of its area, a unit needs a new shell."] if growth else []),
    ]
    return problem.replace(retrofit=terms, assumptions=(*problem.assumptions, *assumed)), terms


@dataclass(frozen=True)
class Baseline:
    """An `existing` network with an area on every unit, whose utilities cost `base_cost` [$/y]. Made by `of`.

    Stated areas are rounded and U is uncertain, so a unit may rate a little larger than it is. The plant shows that
    it does that duty, so `proven` holds the area [m²] up to which each unit needs nothing added.
    """

    problem: Problem
    terms: RetrofitTerms
    existing: Network
    area_method: str
    base_cost: float
    proven: Mapping[str, float]
    notes: tuple[str, ...]

    @classmethod
    def of(cls, problem: Problem, existing: Existing, area_method: str, base_cost: float | None = None) -> Self:
        """Check the existing network and close its balances; with a `base_cost`, take its duties as they are."""
        checked_area_method(area_method)
        existing = existing.as_built if isinstance(existing, Retrofit) else existing
        if base_cost is None:
            running = reconcile(problem, existing, area_method=area_method)
            problem, network, base_cost = running.problem, running.network, running.operating_cost
            notes = [f"Existing network: {note}" for note in running.notes]
        else:
            (network, notes), problem = described(problem, existing), as_run(problem, existing)
        refuse_terms(problem, "a retrofit", takes=TERMS_TAKEN)
        network = sized(problem, network, area_method, notes).replace(resequenced=())
        problem, terms = with_terms(problem)
        if isinstance(terms.max_added_area, Mapping):
            for name in terms.max_added_area.keys() - network.by_name.keys():
                raise InputError(f"retrofit: max_added_area names {name!r}, which is not an existing unit")
        proven = {unit.name: unit.installed_area or 0.0 for unit in network.units}
        rating = rated(problem, network, area_method)
        real = real_misses(problem, network, rating)
        missed = imbalances(problem, network, rating, math.inf, real).keys()
        if not rating.faults or (missed == real and not impossible(rating)):
            short = undersized(network, rating)
            proven |= {name: max(area, rating.area(name)) for name, area in proven.items() if name not in short}
            notes += _area_notes(problem, network, rating)
        return cls(problem, terms, network, area_method, checks.number(base_cost, "base_cost"), proven, tuple(notes))

    @property
    def basis(self) -> "RetrofitBasis":
        """The same costs and limits, for the compiled search."""
        from hentk.search import RetrofitBasis

        caps = {unit.name: cap for unit in self.existing.units if (cap := self.cap(unit)) is not None}
        terms = self.terms.replace(max_added_area=caps or None, max_growth=None)
        return RetrofitBasis(self.existing, capital_factor(self.problem), terms)

    def cap(self, unit: Unit) -> float | None:
        """The most [m²] by which a method may let an existing unit rate larger than its stated area.

        A method adds a new shell as a new unit in series, so it never lets a unit grow by more than `max_growth`.
        """
        installed, growth = unit.installed_area or 0.0, self.terms.max_growth
        limits = (self.terms.added_area_cap(unit.name), None if growth is None else growth * installed)
        caps = [cap for cap in limits if cap is not None]
        return max(min(caps), self.proven[unit.name] * (1 + AREA_NOISE / 20) - installed) if caps else None

    def added_area_law(self, unit: Unit) -> CostLaw:
        """What area added to this unit costs, in its match's metal."""
        law, own = self.terms.added_area, self.problem.cost_law(unit.hot, unit.cold)
        if law is None:
            return dataclasses.replace(own, fixed=0.0)
        metal = max((each.factor for each in self.problem.match_costs if each.applies(unit.hot, unit.cold)), default=1)
        return dataclasses.replace(law, fixed=metal * law.fixed, area=metal * law.area)

    def allows(self, network: Network) -> bool:
        """Whether this structure keeps the limits on changes, whatever its duties."""
        return not any(self._faults(network, compare(self.existing, network), ()))

    def strictly(self, network: Network) -> Retrofit:
        """`appraise`, for what a method has found: a breach of the rules for branches and units is infeasible too."""
        retrofit = self.appraise(network)
        if retrofit.rating.breaches:
            raise InfeasibleError("the retrofit breaks the rules for branches and units:", retrofit.rating.breaches)
        return retrofit

    def appraise(self, network: Network) -> Retrofit:
        """`network` as a retrofit; InfeasibleError lists what is infeasible, not allowed or over a limit."""
        network = with_shells(self.problem, network.replace(units=list(map(self._as_it_stands, network.units))))
        rating = evaluate(self.problem, network, self.area_method)
        if rating.faults:
            raise InfeasibleError("the network is infeasible:", rating.faults)
        differences = compare(self.existing, network)
        network = network.replace(resequenced=differences.resequenced)
        changes = tuple(self._changes(network, rating, differences))
        if faults := list(self._faults(network, differences, changes)):
            raise InfeasibleError("the retrofit breaks its terms:", faults)
        return Retrofit(
            self.problem,
            network,
            self.area_method,
            rating,
            notes=self.notes,
            existing=self.existing,
            base_cost=self.base_cost,
            changes=changes,
        )

    def _as_it_stands(self, unit: Unit) -> Unit:
        """A proposed unit with the area that it has. It keeps its U, shells and fouling, unless it states its own."""
        old = self.existing.by_name.get(unit.name)
        if old and old.fouling and unit.fouling is None:
            unit = unit.replace(u=old.u, fouling=old.fouling)
        if old and ((old.u and not unit.u) or (old.shells and not unit.shells)):
            unit = unit.replace(u=unit.u or old.u, shells=unit.shells or old.shells)
        area = old.installed_area if old else None
        return unit if unit.installed_area == area else unit.replace(installed_area=area)

    def _changes(self, network: Network, rating: Rating, differences: Differences) -> Iterator[Change]:
        problem, terms, old = self.problem, self.terms, self.existing.by_name
        for unit in map(network.unit, differences.new):
            area, shells = rating.area(unit.name), (unit.shells if problem.shells else None)
            cost = problem.cost_law(unit.hot, unit.cold).capital(area, shells or 1)
            yield Change(
                unit.name, "new unit", area, cost, _place(network, unit) + (f", {shells} shell(s)" if shells else "")
            )
        for unit in map(network.unit, differences.repiped):
            piping = sum(each.fixed for each in problem.match_costs if each.applies(unit.hot, unit.cold))
            was = f"was {old[unit.name].hot} to {old[unit.name].cold}; now "
            yield Change(unit.name, "repipe", 0.0, (terms.repipe or 0.0) + piping, was + _place(network, unit))
        for name in differences.resequenced:
            yield Change(name, "resequence", 0.0, terms.resequence or 0.0, "now " + _place(network, network.unit(name)))
        for stream, count in differences.new_branches.items():
            detail = f"{count} more branch(es): {'; '.join(map(_outline, differences.new_splits[stream]))}"
            yield Change(stream, "new split", 0.0, count * terms.new_split, detail)
        for unit in network.units:
            installed, needed = unit.installed_area, rating.area(unit.name)
            if installed is not None and needed > self.proven[unit.name] * (1 + AREA_NOISE):
                yield self._growth(unit, installed, needed)
        for name, unit in old.items():
            if max(unit.duty) > IDLE and (
                name not in network.by_name or max(network.unit(name).duty) <= TRICKLE * max(unit.duty)
            ):
                yield Change(name, "out of service", 0.0, 0.0, "bypassed")

    def _growth(self, unit: Unit, installed: float, needed: float) -> Change:
        """Area added within a unit, or a new shell for it where it grows by more than `max_growth`."""
        added, growth = needed - installed, self.terms.max_growth
        detail = f"from {installed:,.1f} to {needed:,.1f} m²"
        if growth is None or needed <= installed * (1 + growth) * (1 + 2 * AREA_NOISE):
            return Change(unit.name, "added area", added, self.added_area_law(unit).capital(added), detail)
        largest = self.problem.shells and self.problem.shells.max_area
        cost = self.problem.cost_law(unit.hot, unit.cold).capital(added, math.ceil(added / largest) if largest else 1)
        return Change(unit.name, "new shell", added, cost, detail)

    def counts(self, network: Network, differences: Differences, changes: tuple[Change, ...]) -> dict[str, int]:
        """How many changes of each kind there are, under the names of their limits. A new shell is a new unit."""
        names = [*differences.new, *(change.unit for change in changes if change.change == "new shell")]
        new = Counter(self.problem.unit_kind(unit.hot, unit.cold) for unit in map(network.unit, names))
        return {
            "new_units": new["process"],
            "new_utility_units": new["heater"] + new["cooler"],
            "repipes": len(differences.repiped),
            "resequences": len(differences.resequenced),
            "new_splits": sum(differences.new_branches.values()),
        }

    def _faults(self, network: Network, differences: Differences, changes: tuple[Change, ...]) -> Iterator[str]:
        terms = self.terms
        for kind, names in (("repipe", differences.repiped), ("resequence", differences.resequenced)):
            if names and getattr(terms, kind) is None:
                yield f"{', '.join(names)}: the terms give no cost for a {kind}, so none is allowed"
        for name, count in self.counts(network, differences, changes).items():
            if count > terms.limits.get(name, count):
                yield f"it has {count} {name.replace('_', ' ')}; the limit is {terms.limits[name]}"
        for stream, path in network.paths.items():
            before, count = self.existing.paths.get(stream, ()), splitters(path)
            if count > max(terms.limits.get("splits_per_stream", count), splitters(before)):
                yield f"{stream} has {count} splits; the limit is {terms.limits['splits_per_stream']}"
            steps = [[step for step in each if isinstance(step, TemperatureStep)] for each in (before, path)]
            if steps[0] != steps[1]:
                yield f"the fixed temperature steps of {stream} are not those of the existing network"
        for change in changes:
            cap = terms.added_area_cap(change.unit) if change.change in ("added area", "new shell") else None
            if cap is not None and change.added_area > cap + AREA_NOISE * (cap + self.proven[change.unit]):
                yield f"{change.unit} needs {change.added_area:,.4g} m² more; at most {cap:g} m² may be added"


def appraise(
    problem: Problem,
    existing: Existing,
    network: Existing,
    *,
    area_method: str = "integrated",
    base_cost: float | None = None,
) -> Retrofit:
    """Cost `network` as changes to `existing`, whose units it knows by name.

    InfeasibleError lists what is infeasible, or outside the limits in `problem.retrofit`. Give `base_cost` [$/y]
    where `existing` ran on other streams, so that its own duties say nothing of today's utility bill.
    """
    baseline = Baseline.of(problem, existing, area_method, base_cost)
    if (
        base_cost is None
        and not isinstance(existing, Retrofit)
        and network_of(problem, network) == network_of(problem, existing)
    ):
        return baseline.appraise(baseline.existing)
    return baseline.appraise(standing(baseline.problem, network_of(problem, network), area_method)[2])


def _area_notes(problem: Problem, network: Network, rating: Rating) -> list[str]:
    """What a retrofit takes for granted about the U of the units."""
    exchangers, notes = exchangers_of(problem, network), []
    if roomy := [u.name for u in exchangers if 0 < rating.area(u.name) < (1 - SPARE) * (u.installed_area or 0.0)]:
        notes.append(
            f"{', '.join(roomy)}: more area is installed than the duty needs, and the rest is taken to be usable. "
            "If it is lost to fouling instead, give the fouling as 'apparent'."
        )
    if any(unit.fouling for unit in exchangers):
        notes.append("Existing units keep their fouling. New ones are sized with the streams' film coefficients alone.")
    return notes


def _place(network: Network, unit: Unit) -> str:
    """Where a unit stands on its two sides, in words."""

    def side(name: str) -> str:
        if name not in network.paths:
            return name
        steps = dict(addressed(network.paths[name]))
        *root, position = next(address for address, step in steps.items() if step == unit.name)
        words = ["on a branch"] if root else []
        for word, offset in (("after", -1), ("before", 1)):
            step = steps.get((*root, position + offset))
            if step is not None and (names := [step.name] if isinstance(step, TemperatureStep) else units_on([step])):
                ends = names[-1 if offset < 0 else 0]
                words.append(f"{word} {'the split with ' if isinstance(step, Split) else ''}{ends}")
        return f"{name} ({', '.join(words)})" if words else name

    return f"{side(unit.hot)} to {side(unit.cold)}"


def _outline(split: Split) -> str:
    """A split in words."""
    return " beside ".join("+".join(units_on(branch.path)) or "a bypass" for branch in split.branches)
