"""hentk site: direct, zone-by-zone and total-site targets, for streams that have a zone."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hentk.cli import common
from hentk.errors import InputError

if TYPE_CHECKING:
    from hentk.site.total_site import SiteTargets


def add_parser(commands: Any) -> None:
    """Add the command."""
    parser = commands.add_parser("site", help="total-site targets and cogeneration", description=__doc__)
    common.add_reading_flags(parser)
    common.add_approach_flag(parser)
    parser.add_argument("--period", metavar="NAME", help="the period to target, where the file has several")
    parser.add_argument("--best-levels", action="store_true", help="move the steam levels to their best temperatures")
    parser.add_argument("--boiler-pressure", type=float, default=90.0, metavar="BAR", help="absolute (default 90)")
    parser.add_argument(
        "--boiler-temperature", type=common.temperature, default=450.0, metavar="T", help="default 450 C"
    )
    parser.add_argument("--turbine-efficiency", type=float, default=0.8, metavar="X", help="isentropic (default 0.8)")
    parser.add_argument("--out", type=Path, metavar="DIR", help="the folder for report.html")
    common.add_json_flag(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    """Print the targets and the loads on the levels, and write the report if there is a folder for it."""
    from hentk.site import Turbine, best_levels, site_targets

    problem = common.read_problem(arguments)
    if arguments.period is not None:
        problem = problem.in_period(arguments.period)
    elif len(problem.periods) > 1:
        raise InputError(f"a site is targeted one period at a time: add --period {problem.periods[0].name!r}")
    turbine = Turbine(
        pressure=arguments.boiler_pressure,
        temperature=arguments.boiler_temperature,
        efficiency=arguments.turbine_efficiency,
    )
    with common.errors_in_units(problem):
        site = best_levels(problem) if arguments.best_levels else site_targets(problem)
    try:
        found = site.cogeneration(turbine)
        power: dict[str, float] | None = {"work": found.work, "steam": found.steam, "boiler_duty": found.boiler_duty}
        levels = ", ".join(each.level for each in found.extractions)
        remark = (
            f"Turbines from {turbine.pressure:g} bar and {turbine.temperature:g} °C to {levels} would give "
            f"{found.work:,.0f} kW of shaft work, from {found.steam:,.4g} kg/s of boiler steam."
        )
    except InputError as error:
        power, remark = None, f"No shaft work is targeted: {error}."
    if arguments.out:
        site.report(arguments.out / "report.html", turbine=turbine)
    if arguments.json:
        common.print_json(document(site) | {"cogeneration": power})
        return
    heading = f"{problem.name}: {len(problem.streams):,} streams in {len(site.zones)} zone(s)"
    common.print_text(problem, heading, warnings=site.warnings)
    common.print_table("Targets", site.table, problem)
    common.print_table("Zones", site.zone_table[["hot_utility", "cold_utility"]], problem)
    common.print_table("Utility levels", site.level_table, problem)
    print(f"\n{problem.in_units(remark)}")
    print(f"Wrote {arguments.out / 'report.html'}" if arguments.out else "Add --out DIR for a report with the curves.")
    common.print_assumptions(
        [
            text
            for text in problem.assumptions
            if "assumed" not in text or "approach" in text or text.startswith("Utilities")
        ],
        problem,
    )


def document(site: "SiteTargets") -> dict[str, Any]:
    """The targets as JSON values."""
    targets = {name: getattr(site, name)._asdict() for name in ("direct", "sum_of_zones", "total_site")}
    zones = [
        {
            "name": name,
            "hot_utility": zone.hot_utility,
            "cold_utility": zone.cold_utility,
            "used": site.used[name],
            "raised": site.raised[name],
        }
        for name, zone in site.zones.items()
    ]
    levels = site.level_table.rename_axis("name").reset_index().to_dict("records")
    texts = {"warnings": list(site.warnings), "assumptions": list(site.problem.assumptions)}
    return {**targets, "dt_min": site.dt_min, "zones": zones, "levels": levels, **texts}
