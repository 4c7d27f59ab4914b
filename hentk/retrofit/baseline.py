"""The plant as it stands, and the price of any other network as changes to it."""

import dataclasses
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

from hentk.errors import InfeasibleError, InputError
from hentk.network import Design, Network, Split, TemperatureStep, Unit
from hentk.network.area import checked_area_method
from hentk.network.rating import Rating, evaluate
from hentk.network.structure import IDLE, units_on
from hentk.problem import CostLaw, Problem, RetrofitTerms, checks
from hentk.retrofit.comparison import Differences, addressed, compare, splitters
from hentk.retrofit.reconciliation import reconcile
from hentk.retrofit.result import Change, Retrofit, capital_factor
from hentk.retrofit.simulation import described, rated, sized, undersized

if TYPE_CHECKING:
    from hentk.search import RetrofitBasis

AREA_NOISE = 1e-4  # share of the installed area: less than this is not an addition
TRICKLE = 1e-5  # share of its former duty below which a unit is out of service


def with_terms(problem: Problem) -> tuple[Problem, RetrofitTerms]:
    """The problem and its retrofit terms, which are the defaults where it states none."""
    if problem.retrofit:
        return problem, problem.retrofit
    terms = RetrofitTerms(repipe=problem.cost.fixed, resequence=problem.cost.fixed)
    assumption = (
        "Retrofit terms assumed: added area costs what new area does, without the fixed part; a repipe or a "
        f"resequence costs that fixed part, {problem.cost.fixed:,.0f} $; splits are free; changes are not counted."
    )
    if problem.cost.annual_factor == 1:
        assumption += " The annual factor is 1, so an investment must pay back within a year."
    return problem.replace(retrofit=terms, assumptions=(*problem.assumptions, assumption)), terms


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
    def of(cls, problem: Problem, existing: Network | Design, area_method: str, base_cost: float | None = None) -> Self:
        """Check the existing network and close its balances; with a `base_cost`, take its duties as they are."""
        checked_area_method(area_method)
        network, notes = described(problem, existing.as_built if isinstance(existing, Retrofit) else existing)
        if base_cost is None:
            running = reconcile(problem, network, area_method=area_method)
            network, base_cost = running.network, running.operating_cost
            notes += [f"Existing network: {note}" for note in running.notes]
        network = sized(problem, network, area_method, notes).replace(resequenced=())
        problem, terms = with_terms(problem)
        if isinstance(terms.max_added_area, Mapping):
            for name in terms.max_added_area.keys() - network.by_name.keys():
                raise InputError(f"retrofit: max_added_area names {name!r}, which is not an existing unit")
        proven = {unit.name: unit.installed_area or 0.0 for unit in network.units}
        if not (rating := rated(problem, network, area_method)).faults:
            short = undersized(network, rating)
            proven |= {name: max(area, rating.area(name)) for name, area in proven.items() if name not in short}
        return cls(problem, terms, network, area_method, checks.number(base_cost, "base_cost"), proven, tuple(notes))

    @property
    def basis(self) -> "RetrofitBasis":
        """The same costs and limits, for the compiled search."""
        from hentk.search import RetrofitBasis

        caps = {unit.name: cap for unit in self.existing.units if (cap := self.cap(unit)) is not None}
        return RetrofitBasis(
            self.existing, capital_factor(self.problem), self.terms.replace(max_added_area=caps or None)
        )

    def cap(self, unit: Unit) -> float | None:
        """The most [m²] by which an existing unit may rate larger than its stated area."""
        cap = self.terms.added_area_cap(unit.name)
        return (
            None
            if cap is None
            else max(cap, self.proven[unit.name] * (1 + AREA_NOISE / 20) - (unit.installed_area or 0.0))
        )

    def added_area_law(self, unit: Unit) -> CostLaw:
        """What area added to this unit costs."""
        return self.terms.added_area or dataclasses.replace(self.problem.cost_law(unit.hot, unit.cold), fixed=0.0)

    def allows(self, network: Network) -> bool:
        """Whether this structure keeps the limits on changes, whatever its duties."""
        return not any(self._faults(network, compare(self.existing, network), ()))

    def appraise(self, network: Network) -> Retrofit:
        """`network` as a retrofit; InfeasibleError lists what is infeasible, not allowed or over a limit."""
        old = self.existing.by_name
        areas = {name: unit.installed_area for name, unit in old.items()}
        units = [
            u if u.installed_area == areas.get(u.name) else u.replace(installed_area=areas.get(u.name))
            for u in network.units
        ]
        network = network.replace(units=units)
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

    def _changes(self, network: Network, rating: Rating, differences: Differences) -> Iterator[Change]:
        terms, old = self.terms, self.existing.by_name
        for name in differences.new:
            unit, area = network.unit(name), rating.area(name)
            cost = self.problem.cost_law(unit.hot, unit.cold).capital(area)
            yield Change(name, "new unit", area, cost, _place(network, unit))
        for name in differences.repiped:
            was = f"was {old[name].hot} to {old[name].cold}; now "
            yield Change(name, "repipe", 0.0, terms.repipe or 0.0, was + _place(network, network.unit(name)))
        for name in differences.resequenced:
            yield Change(name, "resequence", 0.0, terms.resequence or 0.0, "now " + _place(network, network.unit(name)))
        for stream, count in differences.new_branches.items():
            detail = f"{count} more branch(es): {'; '.join(map(_outline, differences.new_splits[stream]))}"
            yield Change(stream, "new split", 0.0, count * terms.new_split, detail)
        for unit in network.units:
            installed, needed = unit.installed_area, rating.area(unit.name)
            if installed is not None and needed > self.proven[unit.name] * (1 + AREA_NOISE):
                law = self.added_area_law(unit)
                detail = f"from {installed:,.1f} to {needed:,.1f} m²"
                yield Change(unit.name, "added area", needed - installed, law.capital(needed - installed), detail)
        for name, unit in old.items():
            if max(unit.duty) > IDLE and (
                name not in network.by_name or max(network.unit(name).duty) <= TRICKLE * max(unit.duty)
            ):
                yield Change(name, "out of service", 0.0, 0.0, "bypassed")

    def _faults(self, network: Network, differences: Differences, changes: tuple[Change, ...]) -> Iterator[str]:
        terms = self.terms
        for kind, names in (("repipe", differences.repiped), ("resequence", differences.resequenced)):
            if names and getattr(terms, kind) is None:
                yield f"{', '.join(names)}: the terms give no cost for a {kind}, so none is allowed"
        new = Counter(self.problem.unit_kind(u.hot, u.cold) for u in map(network.unit, differences.new))
        counts = {
            "new_units": new["process"],
            "new_utility_units": new["heater"] + new["cooler"],
            "repipes": len(differences.repiped),
            "resequences": len(differences.resequenced),
            "new_splits": sum(differences.new_branches.values()),
        }
        for name, count in counts.items():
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
            cap = terms.added_area_cap(change.unit) if change.change == "added area" else None
            if cap is not None and change.added_area > cap + AREA_NOISE * (cap + self.proven[change.unit]):
                yield f"{change.unit} needs {change.added_area:,.4g} m² more; at most {cap:g} m² may be added"


def appraise(
    problem: Problem,
    existing: Network | Design,
    network: Network | Design,
    *,
    area_method: str = "integrated",
    base_cost: float | None = None,
) -> Retrofit:
    """Cost `network` as changes to `existing`, whose units it knows by name.

    InfeasibleError lists what is infeasible, or outside the limits in `problem.retrofit`. Give `base_cost` [$/y]
    where `existing` ran on other streams, so that its own duties say nothing of today's utility bill.
    """
    baseline = Baseline.of(problem, existing, area_method, base_cost)
    return baseline.appraise(described(problem, network)[0])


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
