"""The terms that a design must meet and is judged by: cost laws, shells, restrictions and retrofit costs."""

import dataclasses
from collections.abc import Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Self

from hentk.errors import InputError
from hentk.problem import checks
from hentk.problem.stream import Stream

RETROFIT_LIMITS = ("new_units", "new_utility_units", "repipes", "resequences", "new_splits", "splits_per_stream")


@dataclass(frozen=True)
class CostLaw:
    """A unit costs `annual_factor * (fixed + area * A**exponent)` [$/y], with A in m².

    >>> CostLaw(fixed=8000, area=500, exponent=0.75).annual(16)
    12000.0
    """

    fixed: float = 0.0
    area: float = 0.0
    exponent: float = 1.0
    annual_factor: float = 1.0

    def __post_init__(self) -> None:
        checks.settle(
            self,
            fixed=checks.number(self.fixed, "cost law: fixed", at_least=0),
            area=checks.number(self.area, "cost law: area", at_least=0),
            exponent=checks.number(self.exponent, "cost law: exponent", above=0),
            annual_factor=checks.number(self.annual_factor, "cost law: annual_factor", at_least=0),
        )
        if self.exponent > 3:
            raise InputError(f"cost law: exponent must be 3 or less, not {self.exponent:g}")

    def capital(self, area: float, shells: float = 1) -> float:
        """Purchase cost [$] of a unit whose `area` A [m²] is shared by N `shells`: fixed + N area (A / N)^exponent."""
        return self.fixed + shells * self.area * (area / shells) ** self.exponent

    def annual(self, area: float, shells: float = 1) -> float:
        """The annualised cost [$/y] of a unit whose `area` [m²] is shared by `shells`."""
        return self.annual_factor * self.capital(area, shells)


@dataclass(frozen=True)
class MatchCost:
    """What a match costs beyond its cost law. A side that is left out means any.

    Before the annual factor, a unit's cost is multiplied by the largest `factor` that applies (its metal), and
    every `fixed` [$] is added (its piping).
    """

    hot: str | None = None
    cold: str | None = None
    _: KW_ONLY
    factor: float = 1.0
    fixed: float = 0.0

    def __post_init__(self) -> None:
        for side in (self.hot, self.cold):
            if side is not None:
                checks.label(side, "a side of a match cost")
        where = f"the cost of matching {self.hot or 'any'} with {self.cold or 'any'}"
        factor = checks.number(self.factor, f"{where}: factor", above=0)
        checks.settle(self, factor=factor, fixed=checks.number(self.fixed, f"{where}: fixed", at_least=0))

    def applies(self, hot: str, cold: str) -> bool:
        """Whether it applies to a unit between these two."""
        return self.hot in (None, hot) and self.cold in (None, cold)


@dataclass(frozen=True)
class Shells:
    """New units are 1-2 shells in series, with an F_T of `min_ft` or more and at most `max_area` [m²] in a shell."""

    min_ft: float = 0.8
    max_area: float | None = None

    def __post_init__(self) -> None:
        min_ft = checks.number(self.min_ft, "shells: min_ft", at_least=0)
        if min_ft >= 1:
            raise InputError(f"shells: min_ft must be below 1, not {min_ft:g}")
        checks.settle(self, min_ft=min_ft, max_area=checks.optional(self.max_area, "shells: max_area", above=0))


@dataclass(frozen=True, kw_only=True)
class Restrictions:
    """Limits on a network's structure. None is no limit.

    `forbidden` and `required` hold (hot, cold) pairs of stream or utility names. `max_units` counts heaters and
    coolers too. `max_branches` limits how many branches run side by side (1 is unsplit): one number for all
    streams, or a mapping by stream name in which "hot" and "cold" stand for the other streams of that kind.

    The rules for branches and units bind what hentk designs, while `rate` only warns of them. `max_overshoot` [K] is
    how far a branch may pass its stream's target: one number, or a mapping by stream name. `min_fraction` is the
    minimum share of its whole stream's flow through a working unit. A unit is idle in every period, or passes
    `min_duty` [kW] in one.
    """

    forbidden: Sequence[tuple[str, str]] = ()
    required: Sequence[tuple[str, str]] = ()
    max_units: int | None = None
    max_branches: int | Mapping[str, int] | None = None
    max_overshoot: float | Mapping[str, float] | None = None
    min_fraction: float | None = None
    min_duty: float | None = None

    def __post_init__(self) -> None:
        for name in ("forbidden", "required"):
            for pair in getattr(self, name):
                if not isinstance(pair, list | tuple) or len(pair) != 2 or not all(isinstance(s, str) for s in pair):
                    raise InputError(f"restrictions: {name} holds (hot, cold) pairs of names, not {pair!r}")
            checks.settle(self, **{name: tuple(dict.fromkeys(tuple(pair) for pair in getattr(self, name)))})
        for hot, cold in set(self.forbidden) & set(self.required):
            raise InputError(f"restrictions: the match of {hot!r} with {cold!r} is both forbidden and required")
        if self.max_units is not None:
            checks.settle(self, max_units=checks.count(self.max_units, "restrictions: max_units", at_least=1))
        where = "restrictions: max_branches"
        if isinstance(self.max_branches, Mapping):
            limits = {key: checks.count(n, f"{where} of {key!r}", at_least=1) for key, n in self.max_branches.items()}
            checks.settle(self, max_branches=limits)
        elif self.max_branches is not None:
            checks.settle(self, max_branches=checks.count(self.max_branches, where, at_least=1))
        where = "restrictions: max_overshoot"
        if isinstance(self.max_overshoot, Mapping):
            each = {key: checks.number(k, f"{where} of {key!r}", at_least=0) for key, k in self.max_overshoot.items()}
            checks.settle(self, max_overshoot=each or None)
        else:
            checks.settle(self, max_overshoot=checks.optional(self.max_overshoot, where, at_least=0))
        for name in ("min_fraction", "min_duty"):
            checks.settle(self, **{name: checks.optional(getattr(self, name), f"restrictions: {name}", at_least=0)})
        if (self.min_fraction or 0) > 1:
            raise InputError(f"restrictions: min_fraction is a share from 0 to 1, not {self.min_fraction:g}")

    def overshoot_limit(self, stream: Stream) -> float | None:
        """How far [K] a branch of `stream` may pass its target."""
        return self.max_overshoot.get(stream.name) if isinstance(self.max_overshoot, Mapping) else self.max_overshoot

    def among(self, names: Collection[str]) -> Self:
        """A copy without what it says of any stream or utility but these."""
        known = {*names, "hot", "cold"}

        def kept(limits: Any) -> Any:
            return {k: limit for k, limit in limits.items() if k in known} if isinstance(limits, Mapping) else limits

        return self.replace(
            forbidden=[pair for pair in self.forbidden if known.issuperset(pair)],
            required=[pair for pair in self.required if known.issuperset(pair)],
            max_branches=kept(self.max_branches),
            max_overshoot=kept(self.max_overshoot),
        )

    def replace(self, **changes: Any) -> Self:
        """A copy with these arguments changed."""
        return dataclasses.replace(self, **changes)

    def branch_limit(self, stream: Stream) -> int | None:
        """The most branches that `stream` may have side by side."""
        if isinstance(self.max_branches, Mapping):
            return self.max_branches.get(stream.name, self.max_branches.get(stream.kind))
        return self.max_branches


@dataclass(frozen=True, kw_only=True)
class RetrofitTerms:
    """What changes to an existing network cost, and how many are allowed.

    `objective` is "tac" (utilities, plus investment times the problem's annual factor) or "npv" (savings over
    `years` at `interest`, a fraction, less investment). A new unit follows the problem's cost law, and area added
    to an existing one follows `added_area` (by default the problem's law without its fixed part). `repipe`,
    `resequence` and `new_split` are costs [$] of one such change. `limits` caps the counts named in
    RETROFIT_LIMITS. `max_added_area` [m²] is one cap for every existing unit, or a mapping by unit name.
    `max_growth` is the share of its installed area by which an existing unit may grow; more takes a new shell.
    """

    objective: str = "tac"
    years: float | None = None
    interest: float = 0.0
    added_area: CostLaw | None = None
    repipe: float | None = None
    resequence: float | None = None
    new_split: float = 0.0
    limits: Mapping[str, int] = field(default_factory=dict)
    max_added_area: float | Mapping[str, float] | None = None
    max_growth: float | None = None

    def __post_init__(self) -> None:
        if self.objective not in ("tac", "npv"):
            raise InputError(f"retrofit: objective must be 'tac' or 'npv', not {self.objective!r}")
        if self.objective == "npv" or self.years is not None:
            checks.number(self.years, "retrofit: years", above=0)
        for name in ("interest", "new_split"):
            checks.number(getattr(self, name), f"retrofit: {name}", at_least=0)
        for name in ("repipe", "resequence", "max_growth"):
            checks.optional(getattr(self, name), f"retrofit: {name}", at_least=0)
        for name, limit in self.limits.items():
            if name not in RETROFIT_LIMITS:
                raise InputError(f"retrofit: no limit is called {name!r}; there are {', '.join(RETROFIT_LIMITS)}")
            checks.count(limit, f"retrofit: the limit on {name}")
        caps = self.max_added_area
        for cap in caps.values() if isinstance(caps, Mapping) else [caps]:
            checks.optional(cap, "retrofit: max_added_area", at_least=0)

    def added_area_cap(self, unit: str) -> float | None:
        """The most area [m²] that may be added to this unit."""
        caps = self.max_added_area
        return caps.get(unit) if isinstance(caps, Mapping) else caps

    def annuity(self) -> float:
        """Present value of 1 $/y over `years`: (1 - (1 + i)^-n) / i."""
        years = checks.number(self.years, "retrofit: years")
        return (1 - (1 + self.interest) ** -years) / self.interest if self.interest else years

    def replace(self, **changes: Any) -> Self:
        """A copy with these arguments changed."""
        return dataclasses.replace(self, **changes)
