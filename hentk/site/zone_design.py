"""From a site's targets to a rated HEN for each zone."""

from typing import TYPE_CHECKING, Any

from hentk.errors import HentkError
from hentk.network import Design
from hentk.problem import Problem, Utility
from hentk.site.appraisal import Appraisal, Economics, Scheme
from hentk.site.mains import Loads, Mains, over_limits, summed
from hentk.site.turbines import Turbine, site_cogeneration
from hentk.synthesis import synthesise

if TYPE_CHECKING:
    from hentk.site.total_site import SiteTargets

RAISED = "{} raised"


def zone_problem(problem: Problem, zone: str, allowed: Loads) -> Problem:
    """One zone as a problem. It buys each level at its price, and sells it as much as is `allowed` [kW]."""
    utilities: list[Utility] = []
    for utility in problem.utilities:
        utilities.append(utility.as_kind("hot").replace(limit=None) if utility.kind == "both" else utility)
        if utility.kind == "both" and allowed.get(utility.name):
            utilities.append(
                utility.as_kind("cold").replace(name=RAISED.format(utility.name), limit=allowed[utility.name])
            )
    streams = [stream for stream in problem.streams if stream.zone == zone]
    known = {*(stream.name for stream in streams), *problem.utility_by_name}
    return problem.replace(
        name=f"{problem.name}, {zone}",
        streams=streams,
        utilities=utilities,
        restrictions=problem.restrictions.among(known),
        match_costs=[each for each in problem.match_costs if {each.hot, each.cold} <= {*known, None}],
        published=(),
    )


def _wanted(site: "SiteTargets") -> dict[str, Loads]:
    """What each zone may raise: its share of the steam that the targets find a user for."""
    offers = {zone: summed([site.raised[zone], site.optional[zone]]) for zone in site.zones}
    offered, taken = summed(offers.values()), site.mains.raised
    levels = [u.name for u in site.problem.utilities if u.kind == "both" and offered[u.name]]
    shares = {name: max(taken[name] - site.mains.surplus[name], 0.0) / offered[name] for name in levels}
    return {
        zone: {name: offer[name] * shares[name] for name in levels if shares[name] > 1e-6}
        for zone, offer in offers.items()
    }


def _mains(problem: Problem, designs: dict[str, Design]) -> tuple[Loads, Mains]:
    """What the rated networks buy of each utility, and the cascade of what they use and raise."""
    loads = summed(design.utility_loads for design in designs.values())
    shared = [u for u in problem.utilities if u.kind == "both" or (u.is_hot and u.outlet == "fixed")]
    return loads, Mains(shared, loads, {u.name: loads.get(RAISED.format(u.name), 0.0) for u in shared})


def _saleable(problem: Problem, designs: dict[str, Design]) -> dict[str, Loads]:
    """The zones whose steam the networks do not all use, each with what it can really sell."""
    mains = _mains(problem, designs)[1]
    sold = {name: 1 - spare / mains.raised[name] for name, spare in mains.surplus.items() if spare}
    levels = [utility.name for utility in problem.utilities if utility.kind == "both"]
    raised = {z: {n: d.utility_loads.get(RAISED.format(n), 0.0) for n in levels} for z, d in designs.items()}
    return {
        zone: {name: round(load * sold.get(name, 1.0), 6) for name, load in loads.items()}
        for zone, loads in raised.items()
        if any(loads[name] and share < 0.99 for name, share in sold.items())
    }


def _scheme(
    problem: Problem, economics: Economics, turbine: Turbine | None, designs: dict[str, Design]
) -> tuple[Scheme, list[str]]:
    """The site's books, from what its rated networks really use and raise."""
    loads, mains = _mains(problem, designs)
    bought = {utility.name: loads.get(utility.name, 0.0) for utility in problem.utilities} | mains.supplied
    warnings = []
    if (spare := mains.targets.cold_utility) > 1e-4 * sum(loads.values()):
        warnings.append(f"The networks raise {spare:,.0f} kW more than any zone uses. It is vented, and earns nothing.")
    power = 0.0
    if turbine:
        turbines = site_cogeneration(problem, bought, turbine)
        # The boiler also fires for the shaft work, at the price of the hottest level.
        bought[turbines.extractions[0].level] += turbines.work
        power = turbines.power
    scheme = Scheme(problem=problem, economics=economics, designs=designs, bought=bought, electricity=-power)
    return scheme, warnings + over_limits(problem, bought)


def design_site(
    site: "SiteTargets", economics: Economics | None, turbine: Turbine | None, options: dict[str, Any]
) -> Appraisal:
    """Each zone designed on its own, and again with a market for the steam that it can raise."""
    economics = economics or Economics()
    problem = economics.with_co2(site.problem.replace(emat=site.dt_min, utilities=site.problem.utilities))

    def designed(zone: str, allowed: Loads) -> Design:
        try:
            return synthesise(zone_problem(problem, zone, allowed), **options)
        except HentkError as error:
            raise type(error)(f"zone {zone!r}: {error}") from None

    alone = {zone: designed(zone, {}) for zone in site.zones}
    linked = {
        zone: designed(zone, allowed) if any(allowed.values()) else alone[zone]
        for zone, allowed in _wanted(site).items()
    }
    linked |= {zone: designed(zone, allowed) for zone, allowed in _saleable(problem, linked).items()}
    (without, _), (proposed, warnings) = (_scheme(problem, economics, turbine, designs) for designs in (alone, linked))
    warnings += [
        f"Zone {zone}: {text}"
        for zone, design in linked.items()
        for text in design.warnings
        if text not in problem.warnings
    ]
    notes = [
        *economics.notes(problem),
        f"Every unit keeps {site.dt_min:g} K, and limits on units apply to each zone by itself.",
        "The steam mains, the boilers and the turbines are taken to exist already.",
    ]
    return Appraisal("steam recovery", without, proposed, (*problem.warnings, *warnings), tuple(notes))
