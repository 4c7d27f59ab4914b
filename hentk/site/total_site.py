"""Total-site targets: zones that trade heat only through the utility system."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from hentk.problem import Problem
from hentk.site.mains import Levels, Loads, Mains, over_limits, summed
from hentk.site.profiles import site_profile
from hentk.site.turbines import Cogeneration, Turbine, site_cogeneration
from hentk.site.zones import RangeTooLong, Zone, zones_of
from hentk.targeting.cascade import Curve, PeriodTargets, composite, period_targets
from hentk.targeting.intervals import as_stream, checked_dt_min

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from hentk.site.appraisal import Appraisal, Economics


class Heat(NamedTuple):
    """The heating and the cooling [kW] that must be bought."""

    hot_utility: float
    cold_utility: float


@dataclass(frozen=True, eq=False, repr=False)
class SiteTargets:
    """A site's targets at three degrees of integration, and the loads [kW] `used` and `raised` by zone and utility.

    `optional` is what more each zone could raise from its soft streams.
    """

    problem: Problem
    dt_min: float
    plants: Mapping[str, Zone]
    used: dict[str, Loads]
    raised: dict[str, Loads]
    optional: dict[str, Loads]

    @property
    def zones(self) -> dict[str, PeriodTargets]:
        """Each zone's own targets and curves."""
        return {name: zone.targets for name, zone in self.plants.items()}

    @cached_property
    def mains(self) -> Mains:
        """The cascade of the utility system."""
        return Mains(
            self.problem.utilities, *(summed(each.values()) for each in (self.used, self.raised, self.optional))
        )

    @cached_property
    def direct(self) -> Heat:
        """The targets if any stream could meet any other, whatever its zone."""
        pooled = period_targets("site", self.problem.streams, self.dt_min)
        return Heat(pooled.hot_utility, pooled.cold_utility)

    @property
    def sum_of_zones(self) -> Heat:
        """The targets if the zones trade no heat."""
        zones = self.zones.values()
        return Heat(sum(zone.hot_utility for zone in zones), sum(zone.cold_utility for zone in zones))

    @property
    def total_site(self) -> Heat:
        """The targets if the zones trade heat through the utility system."""
        return Heat(self.mains.targets.hot_utility, self.mains.targets.cold_utility)

    @property
    def source_profile(self) -> Curve:
        """The heat that the zones reject, against shifted temperature."""
        return site_profile([zone.whole.grand_composite for zone in self.plants.values()], hot=True)

    @property
    def sink_profile(self) -> Curve:
        """The heat that the zones need, against shifted temperature."""
        return site_profile([zone.grand_composite for zone in self.zones.values()], hot=False)

    @property
    def site_composites(self) -> tuple[Curve, Curve]:
        """The utilities raised and the utilities used, at real temperatures. They overlap by the heat recovered."""
        return self.mains.targets.hot_composite, self.mains.targets.cold_composite

    @property
    def utility_grand_composite(self) -> Curve:
        """The heat that the utility system carries down past each real temperature."""
        return self.mains.targets.grand_composite

    def utility_profile(self, *, hot: bool) -> Curve:
        """The hot utilities used, or the cold ones, against shifted temperature, to be set beside a site profile."""
        levels = Levels(self.problem.utilities, self.dt_min)
        loads = summed(self.used.values() if hot else [*self.raised.values(), *self.optional.values()])
        pairs = [(u, ends) for u, ends in zip(*levels.sides[hot], strict=True) if loads[u.name]]
        return composite(
            [as_stream(u, loads[u.name]) for u, _ in pairs], [a - min(u.t_supply, u.t_target) for u, (a, _) in pairs]
        )

    @property
    def table(self) -> "pd.DataFrame":
        """The three targets [kW]."""
        rows = {"direct": self.direct, "sum of zones": self.sum_of_zones, "total site": self.total_site}
        return self._shown("target", {name: heat._asdict() for name, heat in rows.items()})

    @property
    def zone_table(self) -> "pd.DataFrame":
        """Each zone's targets [kW], and its net use of each utility, which is negative where heat goes into it."""
        names = [utility.name for utility in self.problem.utilities]
        rows = {
            name: {"hot_utility": zone.hot_utility, "cold_utility": zone.cold_utility}
            | {f"{u} [kW]": self.used[name].get(u, 0.0) - self.raised[name].get(u, 0.0) for u in names}
            for name, zone in self.zones.items()
        }
        return self._shown("zone", rows)

    @property
    def level_table(self) -> "pd.DataFrame":
        """For each utility [kW]: what the zones use and raise, what must be supplied, and what is left over."""
        loads = {
            "used": summed(self.used.values()),
            "raised": self.mains.raised,
            "supplied": self.mains.supplied,
            "surplus": self.mains.surplus,
        }
        hottest_first = sorted(self.problem.utilities, key=lambda u: -max(u.t_supply, u.t_target))
        rows = {
            u.name: {"kind": u.kind, "t_supply": u.t_supply}
            | {key: each.get(u.name, 0.0) for key, each in loads.items()}
            for u in hottest_first
        }
        headings = {key: f"{key.title()} [kW]" for key in loads} | {"raised": "Raised or cooled [kW]"}
        return self._shown("level", rows, **headings)

    def _shown(self, index: str, rows: Mapping[str, Mapping[str, Any]], **headings: str) -> "pd.DataFrame":
        import pandas as pd

        return self.problem.units.shown(pd.DataFrame.from_dict(rows, orient="index").rename_axis(index), **headings)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What a reader must know before trusting the targets."""
        found = list(self.problem.warnings)
        if all(utility.kind != "both" for utility in self.problem.utilities):
            apart = self.sum_of_zones.hot_utility
            recovered = apart - self.total_site.hot_utility
            found.append(
                f"No utility is of kind 'both', but the total-site target passes {recovered:,.0f} kW from cold "
                "utilities to hot ones that are no hotter. Designs recover heat only through levels of kind 'both'."
                if recovered > 1e-5 * apart
                else "No utility is of kind 'both', so no zone can raise steam or hot water for another."
            )
        return (*found, *over_limits(self.problem, self.mains.surplus | self.mains.supplied))

    def cogeneration(self, turbine: Turbine | None = None, *, levels: Sequence[str] | None = None) -> Cogeneration:
        """The work of turbines that feed the steam `levels` with what the zones cannot raise themselves."""
        return site_cogeneration(self.problem, self.mains.supplied, turbine, levels)

    def synthesise(
        self, *, economics: "Economics | None" = None, turbine: Turbine | None = None, **options: Any
    ) -> "Appraisal":
        """Design every zone's HEN with and without raising steam for the others. `options` go to `hentk.synthesise`."""
        from hentk.site.zone_design import design_site

        return design_site(self, economics, turbine, options)

    synthesize = synthesise

    def plot(self) -> "Figure":
        """The site profiles, the site composite curves and the utility grand composite curve."""
        from hentk.site.figures import site_figure

        return site_figure(self)

    def report(self, path: str | Path, *, turbine: Turbine | None = None) -> None:
        """Write one HTML page with the targets, the curves, the loads and the cogeneration."""
        from hentk.io.files import write_text
        from hentk.site.display import site_report

        write_text(path, site_report(self, turbine))

    def __repr__(self) -> str:
        hot, cold = self.total_site
        return f"<Total site of {len(self.plants)} zone(s): {hot:,.1f} kW hot, {cold:,.1f} kW cold>"

    def _repr_html_(self) -> str:
        from hentk.site.display import site_html

        return site_html(self)


def with_levels(problem: Problem, dt_min: float, zones: Mapping[str, Zone]) -> SiteTargets:
    """The targets of zones whose own cascades are known already, with the problem's utilities."""
    levels = Levels(problem.utilities, dt_min)
    try:
        used, raised = ({name: zone.loads(levels, hot=hot) for name, zone in zones.items()} for hot in (True, False))
    except RangeTooLong as error:
        short = problem.utility(error.utility)
        if short.kind == "both" or short.outlet != "fixed":
            raise
        freed = tuple(u.replace(outlet="free") if u.name == short.name else u for u in problem.utilities)
        warning = f"{short.name!r} is given a free outlet, which takes more flow, because {error}."
        return with_levels(problem.replace(utilities=freed, warnings=(*problem.warnings, warning)), dt_min, zones)
    optional = {name: zone.waste_heat(levels, raised[name]) for name, zone in zones.items()}
    return SiteTargets(problem, dt_min, zones, used, raised, optional)


def site_targets(problem: Problem, dt_min: float | None = None) -> SiteTargets:
    """The targets of a site whose streams each have a `zone`, at `dt_min` [K] (the problem's by default).

    Each zone recovers all that it can within itself, and meets the rest from the utilities: the coldest hot one and
    the hottest cold one fill first. A level of kind "both" is shifted down where it is used, and up where it is
    raised. The loads then cascade at their real temperatures, with no further approach.

    >>> from hentk import Problem, Stream, Utility
    >>> streams = [Stream("H", 200, 100, cp=10, zone="A"), Stream("C", 60, 130, cp=10, zone="B")]
    >>> levels = [Utility("LP", "both", 140, 140), Utility("CW", "cold", 20, 30)]
    >>> site_targets(Problem(streams, levels), dt_min=10).total_site
    Heat(hot_utility=200.0, cold_utility=500.0)
    """
    dt_min = checked_dt_min(problem, dt_min)
    return with_levels(problem, dt_min, zones_of(problem, dt_min))
