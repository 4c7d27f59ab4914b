"""A site's utility system: its levels, and the cascade of what the zones use and raise."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import pairwise

from hentk.problem import Problem, Stream, Utility
from hentk.site.profiles import NOTHING, fill, shifted_range
from hentk.targeting.cascade import Curve, PeriodTargets, period_targets

Loads = dict[str, float]  # kW, by utility


class Levels:
    """A site's utilities in the order in which they fill: the coldest hot one, and the hottest cold one, first."""

    def __init__(self, utilities: Sequence[Utility], dt_min: float | None) -> None:
        self.sides: dict[bool, tuple[list[Utility], list[tuple[float, float]]]] = {}
        # With flow enough, a utility with a free outlet works at its supply temperature.
        self.utilities = [
            u.replace(t_target=u.t_supply) if u.outlet != "fixed" and u.kind != "both" else u for u in utilities
        ]
        for hot, kind in ((True, "hot"), (False, "cold")):
            side = [utility.as_kind(kind) for utility in self.utilities if utility.kind in (kind, "both")]
            side.sort(key=lambda utility: shifted_range(utility, dt_min)[:: -1 if hot else 1], reverse=not hot)
            self.sides[hot] = side, [shifted_range(utility, dt_min) for utility in side]

    def loads(self, curve: Curve, *, hot: bool) -> Loads:
        """What each hot, or each cold, utility takes of a grand composite curve."""
        side, ranges = self.sides[hot]
        return {u.name: duty for u, duty in zip(side, fill(curve, side, ranges, hot=hot).tolist(), strict=True)}

    def loads_in_parts(self, curve: Curve, *, hot: bool) -> Loads:
        """The same, where a utility need not run its whole range: its stretches between the levels fill one by one."""
        cuts = sorted({t for _, ranges in self.sides.values() for ends in ranges for t in ends})
        parts = [
            (utility, ends)
            for utility, (low, high) in zip(*self.sides[hot], strict=True)
            for ends in list(pairwise(t for t in cuts if low <= t <= high)) or [(low, high)]
        ]
        parts.sort(key=lambda part: part[1][:: -1 if hot else 1], reverse=not hot)
        duties = fill(curve, [utility for utility, _ in parts], [ends for _, ends in parts], hot=hot).tolist()
        return summed({utility.name: duty} for (utility, _), duty in zip(parts, duties, strict=True))

    def streams(self, loads: Loads, *, used: bool, soft: bool = False) -> list[Stream]:
        """These loads as the utility system sees them: a use is a cold stream, and what is raised a hot one."""
        turned = (
            Stream(u.name, u.t_target, u.t_supply, duty=loads[u.name], kind="cold" if used else "hot", soft=soft)
            for u in self.sides[used][0]
            if loads.get(u.name, 0.0) > 0
        )
        return list(turned)


class Mains:
    """The utility system's own cascade, at real temperatures: heat that is raised serves its level or a colder one."""

    def __init__(self, utilities: Sequence[Utility], used: Loads, raised: Loads, optional: Loads | None = None) -> None:
        self.levels = Levels(utilities, None)
        sinks = self.levels.streams(used, used=True)
        sources = self.levels.streams(raised, used=False) + self.levels.streams(optional or {}, used=False, soft=True)
        streams = [*sinks, *sources]
        self.targets = period_targets("site", streams, 0.0) if streams else PeriodTargets("site", 0, 0, 0, (), ())

    @property
    def raised(self) -> Loads:
        """What is raised at each level, with as much of the optional heat as is of use."""
        sources = [stream for stream in self.targets.streams if stream.is_hot]
        return {u.name: sum((s.duty for s in sources if s.name == u.name), 0.0) for u in self.levels.utilities}

    @cached_property
    def supplied(self) -> Loads:
        """What boilers and furnaces must give at each level."""
        return self._by_level(hot=True)

    @cached_property
    def surplus(self) -> Loads:
        """What is raised at each level and finds no user."""
        return self._by_level(hot=False)

    def _by_level(self, *, hot: bool) -> Loads:
        curve = self.targets.grand_composite
        loads = self.levels.loads(curve, hot=hot)
        lack = (self.targets.hot_utility if hot else self.targets.cold_utility) - sum(loads.values())
        if lack > (len(loads) + 1) * NOTHING * curve.heat.max(initial=0.0):  # as when steam warms hot oil part way
            return self.levels.loads_in_parts(curve, hot=hot)
        return loads


def summed(loads: Iterable[Loads]) -> Loads:
    """Several zones' loads, added up for each utility."""
    total: Loads = {}
    for name, load in (item for each in loads for item in each.items()):
        total[name] = total.get(name, 0.0) + load
    return total


def over_limits(problem: Problem, bought: Loads) -> list[str]:
    """A warning for each utility of which the whole site takes more than its limit."""
    return [
        f"The zones together take {bought[u.name]:,.0f} kW of {u.name!r}, above its limit of {u.limit:,.0f} kW."
        for u in problem.utilities
        if u.limit is not None and bought[u.name] > u.limit * (1 + 1e-6)
    ]
