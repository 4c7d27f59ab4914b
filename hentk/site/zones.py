"""The plants of a site, and what each takes from the utilities and gives to them."""

from collections.abc import Sequence

from hentk.errors import InfeasibleError, InputError
from hentk.problem import Problem, Stream, defaults
from hentk.site.mains import Levels, Loads
from hentk.site.profiles import NOTHING, with_waste_heat, without_pockets
from hentk.targeting.cascade import period_targets


class RangeTooLong(InfeasibleError):
    """A `utility` is hot or cold enough where it enters, but not where it must leave."""

    def __init__(self, message: str, utility: str = "") -> None:
        super().__init__(message)
        self.utility = utility


class Zone:
    """One plant of a site, which recovers all that it can within itself."""

    def __init__(self, name: str, streams: Sequence[Stream], dt_min: float) -> None:
        self.targets = period_targets(name, streams, dt_min)
        has_waste_heat = any(stream.soft and stream.is_hot for stream in streams)
        self.whole = period_targets(name, with_waste_heat(streams), dt_min) if has_waste_heat else self.targets

    def loads(self, levels: Levels, *, hot: bool) -> Loads:
        """What it must take from the hot utilities, or give to the cold ones."""
        curve = self.targets.grand_composite
        loads = levels.loads(curve, hot=hot)
        lack = (self.targets.hot_utility if hot else self.targets.cold_utility) - sum(loads.values())
        if lack > (len(loads) + 1) * NOTHING * curve.heat.max(initial=0.0):
            raise self._shortfall(levels, lack, hot)
        return loads

    def waste_heat(self, levels: Levels, raised: Loads) -> Loads:
        """What more it could raise at each level by cooling its soft streams further."""
        most = raised if self.whole is self.targets else levels.loads(self.whole.grand_composite, hot=False)
        return {u.name: max(most[u.name] - raised[u.name], 0.0) for u in levels.utilities if u.kind == "both"}

    def _shortfall(self, levels: Levels, lack: float, hot: bool) -> InfeasibleError:
        kind, job = ("hot", "heating") if hot else ("cold", "cooling")
        side, ranges = levels.sides[hot]
        start = f"zone {self.targets.name!r} needs {lack:,.6g} kW of {job}"
        if not side:
            return InfeasibleError(f"{start}, and the site has no {kind} utility")
        needed = without_pockets(self.targets.grand_composite, hot=not hot)[0].t_target
        best, ends = side[-1], ranges[-1]
        short = needed - ends[1] if hot else ends[0] - needed
        if short <= 0:
            return RangeTooLong(f"{start} that {best.name!r} cannot give if it runs its whole range", best.name)
        return InfeasibleError(
            f"{start} for which no utility is {kind} enough: {best.name!r} is at {best.t_supply:g} °C, "
            f"and would have to be at {best.t_supply + (short if hot else -short):.5g} °C"
        )


def zones_of(problem: Problem, dt_min: float) -> dict[str, Zone]:
    """The zones of a site, in the order of their first streams."""
    if stray := [repr(stream.name) for stream in problem.streams if stream.zone is None]:
        what = (
            "no stream has a zone"
            if len(stray) == len(problem.streams)
            else f"no zone is given for {defaults.listed(stray)}"
        )
        raise InputError(f"{what}: give each stream its plant, in a column headed 'Zone' or by Stream(zone=...)")
    names = dict.fromkeys(str(stream.zone) for stream in problem.streams)
    return {name: Zone(name, [s for s in problem.streams if s.zone == name], dt_min) for name in names}
