"""The one description of a heat integration problem."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from hentk.errors import InputError
from hentk.problem import checks, defaults
from hentk.problem.period import CHANGEABLE, Period, check_names_agree, refuse_repeats
from hentk.problem.stream import Stream, Utility
from hentk.problem.terms import CostLaw, MatchCost, Restrictions, RetrofitTerms, Shells
from hentk.problem.units import OWN, Units, as_units

if TYPE_CHECKING:
    import pandas as pd

MAX_STREAMS = 100_000  # over all periods
HOURS_IN_A_LEAP_YEAR = 8784
APPROACH_ASSUMED = ("Minimum approach assumed", "Least approach assumed")  # the second is in saved files


@dataclass(frozen=True, init=False, repr=False)
class Problem:
    """Streams in one or more periods, with their utilities, costs and restrictions.

    Give `streams` for one period, or `periods`. `emat` [K], or `dt_min`, is the minimum approach anywhere inside
    any unit. `shells` builds new units of 1-2 shells, and `match_costs` adds metal and piping. `carbon_price` [$/t]
    is paid on the utilities' CO₂ over the `hours` [h/y] that the plant runs.

    Utilities, film coefficients, prices, costs and `emat` have defaults, and each one used is listed in
    `assumptions`. `warnings` lists what a reader left unread that could change the answer.
    `source`, `note` and `published` are for credit and comparison: no solver reads them.
    `units`, such as "°F, MMBtu/h, €", are those in which results are shown; arguments and attributes keep hentk's own.

    >>> problem = Problem([Stream("H", 150, 50, cp=2), Stream("C", 40, 120, cp=3)])
    >>> [utility.name for utility in problem.utilities], problem.emat
    (['HU', 'CU'], 10.0)
    """

    periods: tuple[Period, ...]
    utilities: tuple[Utility, ...]
    emat: float
    cost: CostLaw
    heater_cost: CostLaw | None
    cooler_cost: CostLaw | None
    restrictions: Restrictions
    retrofit: RetrofitTerms | None
    name: str
    source: str
    note: str
    published: tuple[Mapping[str, Any], ...]
    assumptions: tuple[str, ...]
    # These have defaults so that pickles without them still open.
    warnings: tuple[str, ...] = ()
    units: Units = dataclasses.field(default=OWN, compare=False)
    shells: Shells | None = None
    match_costs: tuple[MatchCost, ...] = ()
    carbon_price: float | None = None
    hours: float | None = None

    def __init__(
        self,
        streams: Iterable[Stream] | None = None,
        utilities: Iterable[Utility] = (),
        *,
        periods: Iterable[Period] | None = None,
        emat: float | None = None,
        dt_min: float | None = None,
        cost: CostLaw | None = None,
        heater_cost: CostLaw | None = None,
        cooler_cost: CostLaw | None = None,
        restrictions: Restrictions | None = None,
        shells: Shells | None = None,
        match_costs: Iterable[MatchCost] = (),
        carbon_price: float | None = None,
        hours: float | None = None,
        retrofit: RetrofitTerms | None = None,
        name: str = "problem",
        source: str = "",
        note: str = "",
        published: Iterable[Mapping[str, Any]] = (),
        assumptions: Iterable[str] = (),
        warnings: Iterable[str] = (),
        units: Units | str | None = None,
    ) -> None:
        if streams is not None and periods is not None:
            raise InputError("give a problem streams or periods, not both")
        given = tuple(periods or ()) if streams is None else (Period("nominal", tuple(streams)),)
        if not given:
            raise InputError("the problem has no streams")
        if (size := sum(len(period.streams) for period in given)) > MAX_STREAMS:
            raise InputError(f"the problem has {size:,} streams; the limit is {MAX_STREAMS:,}")
        check_names_agree(given)
        assumed = list(assumptions)
        if (emat := checks.approach(emat, dt_min)) is None:
            assumed.append(f"Minimum approach assumed: {defaults.EMAT:g} K.")
        emat = checks.number(defaults.EMAT if emat is None else emat, "emat", at_least=0)
        if cost is None:
            cost = defaults.COST
            assumed.append(f"Cost of a unit assumed: {cost.fixed:g} + {cost.area:g} A^{cost.exponent:g} $/y, A in m².")
        utilities = tuple(utilities)
        if len(given) == 1 and given[0].utilities:  # so that a problem of one period has one set of utilities
            utilities, given = _as_changed(utilities, given[0]), (dataclasses.replace(given[0], utilities={}),)
        checks.settle(
            self,
            periods=_with_film_coefficients(given, assumed),
            utilities=_completed_utilities(utilities, given, emat, assumed),
            emat=emat,
            cost=cost,
            heater_cost=heater_cost,
            cooler_cost=cooler_cost,
            restrictions=restrictions or Restrictions(),
            shells=shells,
            match_costs=tuple(match_costs),
            carbon_price=checks.optional(carbon_price, "carbon_price", at_least=0),
            hours=checks.optional(hours, "hours", above=0),
            retrofit=retrofit,
            name=checks.label(name, "the problem"),
            source=source,
            note=note,
            published=tuple(published),
            warnings=tuple(dict.fromkeys(warnings)),
        )
        assumed = [text for text in assumed if not (self.hours and text.startswith("Hours a year assumed"))]
        if self.hours is None and self.has_co2:
            assumed.append(f"Hours a year assumed for CO₂: {defaults.HOURS:g}.")
        checks.settle(self, assumptions=tuple(dict.fromkeys(assumed)), units=as_units(units, self.hours))
        refuse_repeats([s.name for s in self.streams] + [u.name for u in self.utilities], "two streams or utilities")
        self._check_restrictions()
        self._check_costs()

    def _check_costs(self) -> None:
        if not isinstance(self.shells, Shells | None):
            raise InputError(f"shells takes hentk.Shells(min_ft, max_area), not {self.shells!r}")
        for each in self.match_costs:
            if not isinstance(each, MatchCost):
                raise InputError(f"match_costs takes hentk.MatchCost objects, not {each!r}")
            for name, kind in ((each.hot, "hot"), (each.cold, "cold")):
                if name is not None and self.kinds.get(name) != kind:
                    raise InputError(f"match_costs: {name!r} is not a {kind} stream or utility")
        if (self.hours or 0) > HOURS_IN_A_LEAP_YEAR:
            raise InputError(f"hours is {self.hours:g}, more than a year has")
        if not self.has_co2 and self.carbon_price:
            raise InputError("there is a carbon_price, but no utility has its co2 [kg/kWh]")

    def _check_restrictions(self) -> None:
        kinds = self.kinds
        for pair in (*self.restrictions.forbidden, *self.restrictions.required):
            for name, kind in zip(pair, ("hot", "cold"), strict=True):
                if kinds.get(name) != kind:
                    raise InputError(f"restrictions: in the match {pair}, {name!r} is not a {kind} stream or utility")
        if isinstance(self.restrictions.max_branches, Mapping):
            for name in self.restrictions.max_branches.keys() - kinds.keys() - {"hot", "cold"}:
                raise InputError(f"restrictions: max_branches names {name!r}, which is not a stream")
        if isinstance(self.restrictions.max_overshoot, Mapping):
            for name in self.restrictions.max_overshoot.keys() - {stream.name for stream in self.streams}:
                raise InputError(f"restrictions: max_overshoot names {name!r}, which is not a stream")

    @property
    def dt_min(self) -> float:
        """The minimum approach [K]: another name for `emat`."""
        return self.emat

    @cached_property
    def streams(self) -> tuple[Stream, ...]:
        """Every process stream once, as it is in the first period where it runs."""
        found: dict[str, Stream] = {}
        for period in self.periods:
            for stream in period.streams:
                found.setdefault(stream.name, stream)
        return tuple(found.values())

    @property
    def hot_streams(self) -> tuple[Stream, ...]:
        """The streams that give up heat."""
        return tuple(stream for stream in self.streams if stream.is_hot)

    @property
    def cold_streams(self) -> tuple[Stream, ...]:
        """The streams that take in heat."""
        return tuple(stream for stream in self.streams if not stream.is_hot)

    @cached_property
    def utility_by_name(self) -> dict[str, Utility]:
        """The utilities by name."""
        return {utility.name: utility for utility in self.utilities}

    @cached_property
    def _period_utilities(self) -> tuple[dict[str, Utility], ...]:
        return tuple({u.name: u for u in _as_changed(self.utilities, period)} for period in self.periods)

    def utility(self, name: str, period: int | str = 0) -> Utility:
        """The utility of this name, as it is in one period."""
        if name not in self.utility_by_name:
            raise InputError(f"there is no utility {name!r}")
        return self._period_utilities[self.period_index(period)][name]

    @property
    def has_co2(self) -> bool:
        """Whether any utility states its emissions."""
        return any(u.co2 is not None for each in self._period_utilities for u in each.values())

    def emissions(self, name: str, period: int | str = 0) -> float:
        """CO₂ [t/y] from a kW of this utility: co2 [kg/kWh] x hours [h/y] / 1000."""
        return (self.utility(name, period).co2 or 0.0) * (self.hours or defaults.HOURS) / 1000

    def utility_price(self, name: str, period: int | str = 0) -> float:
        """What a kW of this utility costs [$/y] at one period's prices, with the price of its carbon."""
        return (self.utility(name, period).price or 0.0) + (self.carbon_price or 0.0) * self.emissions(name, period)

    @cached_property
    def kinds(self) -> dict[str, str]:
        """Whether each stream, and then each utility, is "hot" or "cold"; a site's utility may be "both"."""
        return {s.name: s.kind for s in self.streams} | {u.name: u.kind for u in self.utilities}

    @cached_property
    def weights(self) -> tuple[float, ...]:
        """Each period's share of the year."""
        total = sum(period.duration for period in self.periods)
        return tuple(period.duration / total for period in self.periods)

    def period_index(self, period: int | str) -> int:
        """The position of a period given by name or position."""
        if not isinstance(period, str) and 0 <= period < len(self.periods):
            return period
        names = [each.name for each in self.periods]
        if isinstance(period, str) and period in names:
            return names.index(period)
        raise InputError(f"there is no period {period!r}; the periods are {', '.join(names)}")

    def stream(self, name: str, period: int | str = 0) -> Stream:
        """The process stream of this name in one period."""
        found = self.periods[self.period_index(period)]
        if name not in found.by_name:
            raise InputError(f"there is no stream {name!r} in period {found.name!r}")
        return found.by_name[name]

    def overall_coefficient(self, hot: str, cold: str, period: int | str = 0) -> float:
        """U [kW/m²K] between two streams or utilities: 1/U = 1/h_hot + 1/h_cold."""
        sides = (self.utility(n, period) if n in self.utility_by_name else self.stream(n, period) for n in (hot, cold))
        return 1 / sum(1 / (side.h or defaults.STREAM_H) for side in sides)

    def unit_kind(self, hot: str, cold: str) -> str:
        """Whether a unit between these two is a "heater", a "cooler" or a "process" exchanger."""
        return "heater" if hot in self.utility_by_name else "cooler" if cold in self.utility_by_name else "process"

    def cost_law(self, hot: str, cold: str) -> CostLaw:
        """The cost law of a unit between these two, with its match costs."""
        law = {"heater": self.heater_cost, "cooler": self.cooler_cost}.get(self.unit_kind(hot, cold)) or self.cost
        if not (own := [each for each in self.match_costs if each.applies(hot, cold)]):
            return law
        factor, piping = max(each.factor for each in own), sum(each.fixed for each in own)
        return dataclasses.replace(law, fixed=factor * law.fixed + piping, area=factor * law.area)

    def price(self, hot: str, cold: str, period: int | str = 0) -> float:
        """What a kW bought for a unit between these two costs [$/y]: its `utility_price`, or nothing."""
        return next((self.utility_price(name, period) for name in (hot, cold) if name in self.utility_by_name), 0.0)

    def replace(self, **changes: Any) -> Self:
        """A copy with these arguments changed; `streams` replaces all the periods by one."""
        arguments = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        if "streams" in changes:
            arguments["periods"] = None
        if "dt_min" in changes:
            changes["emat"] = checks.approach(changes.get("emat"), changes.pop("dt_min"))
        stated = {"emat": APPROACH_ASSUMED, "cost": ("Cost of a unit assumed",), "utilities": ("Utilit",)}
        changed = [key for key in stated if changes.get(key, arguments[key]) != arguments[key]]
        outdated = tuple(start for key in changed for start in stated[key])
        arguments["assumptions"] = [text for text in self.assumptions if not text.startswith(outdated)]
        if self._has_default_utilities() and changes.keys() & {"emat", "streams", "periods"}:
            # Defaults were chosen to reach the old targets at the old approach, so choose them again.
            arguments["utilities"] = ()
            arguments["assumptions"] = [text for text in arguments["assumptions"] if not text.startswith("Utilit")]
        return type(self)(**arguments | changes)

    def _has_default_utilities(self) -> bool:
        return any(text.startswith("Utilities assumed") for text in self.assumptions)

    def with_levels_split(self) -> Self:
        """The problem with each utility of kind "both" as a hot one and a cold one, which is what a network needs."""
        raised = {u.name: f"{u.name} (raised)" for u in self.utilities if u.kind == "both"}
        if not raised:
            return self

        def sides(utility: Utility) -> list[Utility]:
            if utility.name not in raised:
                return [utility]
            cold = utility.as_kind("cold").replace(name=raised[utility.name], price=utility.price, co2=None)
            return [utility.as_kind("hot"), cold]

        periods = []
        for index, period in enumerate(self.periods):
            changed = (side for name in period.utilities for side in sides(self.utility(name, index)))
            changes = {side.name: {key: getattr(side, key) for key in CHANGEABLE} for side in changed}
            periods.append(dataclasses.replace(period, utilities=changes))
        warnings = [
            f"{defaults.listed(list(raised))}: a utility of kind 'both' is taken as a hot and a cold utility, each "
            "charged at its price. For a credit, list the cold one by itself with a negative price."
        ]
        if len({stream.zone for stream in self.streams}) > 1:
            warnings.append("The zones are pooled: the network may match streams of different zones directly.")
        utilities = [side for utility in self.utilities for side in sides(utility)]
        return dataclasses.replace(
            self, periods=tuple(periods), utilities=tuple(utilities), warnings=(*self.warnings, *warnings)
        )

    def in_period(self, period: int | str) -> Self:
        """The single-period problem of one period, with the utilities as they are then."""
        chosen = self.periods[self.period_index(period)]
        known = chosen.by_name.keys() | self.utility_by_name.keys()
        costs = [each for each in self.match_costs if {each.hot, each.cold} <= {*known, None}]
        changes: dict[str, Any] = {"restrictions": self.restrictions.among(known), "match_costs": costs}
        return dataclasses.replace(self, periods=(chosen,), published=(), **changes)

    @property
    def stream_table(self) -> "pd.DataFrame":
        """The streams as a table; `cp` [kW/K] is the mean over a stream's range."""
        import pandas as pd

        rows = [
            {
                "period": period.name,
                "name": stream.name,
                "kind": stream.kind,
                "t_supply": stream.t_supply,
                "t_target": stream.t_target,
                "cp": stream.duty / span if (span := abs(stream.t_supply - stream.t_target)) else float("nan"),
                "duty": stream.duty,
                "h": stream.h,
            }
            for period in self.periods
            for stream in period.streams
        ]
        table = pd.DataFrame(rows).drop(columns=["period"] if len(self.periods) == 1 else [])
        for key in ("soft", "zone"):
            if any(values := [getattr(stream, key) for period in self.periods for stream in period.streams]):
                table[key] = values
        return self.units.shown(table)

    @property
    def utility_table(self) -> "pd.DataFrame":
        """The utilities as a table, without the terms that none has, and by period where they change."""
        import pandas as pd

        changing = any(period.utilities for period in self.periods)
        rows = [
            ({"period": period.name} if changing else {}) | dataclasses.asdict(utility)
            for period, utilities in zip(self.periods[: None if changing else 1], self._period_utilities, strict=False)
            for utility in utilities.values()
        ]
        unused = [
            key for key in rows[0] if key not in ("name", "period") and all(r[key] in (None, "fixed") for r in rows)
        ]
        return self.units.shown(pd.DataFrame(rows).drop(columns=unused))

    def in_units(self, message: str) -> str:
        """A message written in hentk's own units, in this problem's. Its names stay as they are."""
        return self.units.text(message, [self.name, *self.kinds, *(period.name for period in self.periods)])

    def save(self, path: str | Path) -> None:
        """Write the problem as a case file, atomically."""
        from hentk.io.documents import case_document
        from hentk.io.files import write_json

        write_json(path, case_document(self))

    def __repr__(self) -> str:
        sizes = f"{len(self.hot_streams)} hot and {len(self.cold_streams)} cold streams"
        periods = f", {len(self.periods)} periods" if len(self.periods) > 1 else ""
        return f"<Problem {self.name!r}: {sizes}{periods}, ΔTmin {self.units.show(self.emat, 'K', 'g')}>"

    def _repr_html_(self) -> str:
        from hentk.plots.display import problem_html

        return problem_html(self)


def _as_changed(utilities: Sequence[Utility], period: Period) -> tuple[Utility, ...]:
    for name in period.utilities.keys() - {utility.name for utility in utilities}:
        raise InputError(f"period {period.name!r} changes {name!r}, which is not a utility")
    try:
        return tuple(u.replace(**period.utilities[u.name]) if u.name in period.utilities else u for u in utilities)
    except InputError as error:
        raise InputError(f"period {period.name!r}: {error}") from None


def _with_film_coefficients(periods: Sequence[Period], assumed: list[str]) -> tuple[Period, ...]:
    lacking = list(dict.fromkeys(stream.name for period in periods for stream in period.streams if stream.h is None))
    if not lacking:
        return tuple(periods)
    assumed.append(f"Film coefficient assumed: {defaults.STREAM_H:g} kW/m²K for {defaults.listed(lacking)}.")
    return tuple(
        dataclasses.replace(period, streams=[s if s.h else s.replace(h=defaults.STREAM_H) for s in period.streams])
        for period in periods
    )


def _as_assumed(utilities: Sequence[Utility]) -> str:
    each = (f"{u.name} {u.t_supply:g} to {u.t_target:g} °C at {u.price or 0:g} $/kW y" for u in utilities)
    return f"Utilities assumed: {'; '.join(each)}; each with h = {defaults.UTILITY_H:g} kW/m²K."


def _completed_utilities(
    utilities: Sequence[Utility], periods: Sequence[Period], emat: float, assumed: list[str]
) -> tuple[Utility, ...]:
    if not utilities:
        utilities = defaults.utilities([stream for period in periods for stream in period.streams], emat)
        assumed.append(_as_assumed(utilities))
    elif any(text.startswith("Utilities assumed") for text in assumed):  # a saved case may have been edited since
        h = defaults.UTILITY_H
        plain = [Utility(u.name, u.kind, u.t_supply, u.t_target, h=h, price=u.price) for u in utilities]
        if plain != list(utilities) or _as_assumed(utilities) not in assumed:
            assumed[:] = [text for text in assumed if not text.startswith("Utilities assumed")]
    completed = []
    for utility in utilities:
        if utility.h is None:
            utility = utility.replace(h=defaults.UTILITY_H)
            assumed.append(f"Utility {utility.name}: film coefficient assumed, {utility.h:g} kW/m²K.")
        if utility.price is None:
            utility = utility.replace(price=defaults.PRICES[utility.kind])
            assumed.append(f"Utility {utility.name}: price assumed, {utility.price:g} $/kW y.")
        completed.append(utility)
    return tuple(completed)
