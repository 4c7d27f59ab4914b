"""How a site's results show themselves in a notebook and in a report."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import pandas as pd

from hentk.errors import InputError
from hentk.plots.display import block_html, figures_html, list_html, table_html, warnings_html
from hentk.plots.page import Block, Section, page_html
from hentk.plots.style import number
from hentk.problem import Problem

if TYPE_CHECKING:
    from hentk.site.appraisal import Appraisal
    from hentk.site.integration import HeatPumpTargets
    from hentk.site.total_site import SiteTargets
    from hentk.site.turbines import Cogeneration, Turbine


def _html(
    problem: Problem,
    warnings: Sequence[str],
    figures: Mapping[str, str],
    tables: Sequence[pd.DataFrame],
    notes: Sequence[str] = (),
) -> str:
    return block_html(
        warnings_html(warnings, problem),
        figures_html({name: problem.in_units(text) for name, text in figures.items()}),
        *(table_html(table, units=problem.units) for table in tables if len(table)),
        list_html("Notes", map(problem.in_units, notes)),
    )


def site_figures(site: SiteTargets) -> dict[str, str]:
    """A site's headline figures."""
    return {
        "Site heating": f"{number(site.total_site.hot_utility)} kW",
        "Site cooling": f"{number(site.total_site.cold_utility)} kW",
        "Recovered between zones": f"{number(round(site.mains.targets.heat_recovery, 3))} kW",
    }


def site_html(site: SiteTargets) -> str:
    """The three targets and the loads on the levels."""
    return _html(site.problem, site.warnings, site_figures(site), [site.table, site.level_table])


def cogeneration_figures(found: Cogeneration) -> dict[str, str]:
    """The headline figures of a site's turbines."""
    return {
        "Shaft work": f"{number(found.work)} kW",
        "Boiler steam": f"{number(found.steam)} kg/s",
        "Boiler duty": f"{number(found.boiler_duty)} kW",
    }


def cogeneration_html(found: Cogeneration) -> str:
    """The shaft work, and the steam that each level takes."""
    figures = {name: found.units.text(text) for name, text in cogeneration_figures(found).items()}
    return block_html(
        list_html("Warnings", found.warnings), figures_html(figures), table_html(found.table, units=found.units)
    )


def _money(appraisal: Appraisal) -> dict[str, str]:
    payback = appraisal.payback
    return {
        "Operating cost saved": f"{number(appraisal.saving)} $/y",
        "CO₂ saved": f"{number(appraisal.without.co2 - appraisal.proposed.co2)} t/y",
        "Payback": f"{payback:.1f} years" if math.isfinite(payback) else "never",
    }


def appraisal_html(appraisal: Appraisal) -> str:
    """With and without, side by side."""
    return _html(appraisal.without.problem, appraisal.warnings, _money(appraisal), [appraisal.table], appraisal.notes)


def heat_pumps_html(targets: HeatPumpTargets) -> str:
    """The heat pumps, and what they save at the energy targets."""
    figures = {
        name: f"{number(getattr(targets.before, key))} → {number(getattr(targets.after, key))} kW"
        for name, key in (("Hot utility", "hot_utility"), ("Cold utility", "cold_utility"))
    }
    figures |= _money(targets.appraisal) if targets.pumps else {}
    return _html(targets.process, targets.warnings, figures, [targets.table], targets.appraisal.notes)


def site_report(site: SiteTargets, turbine: Turbine | None) -> str:
    """The page that `SiteTargets.report` writes."""
    problem = site.problem
    meaning = (
        "Direct integration lets any stream meet any other, whatever its zone. The sum of zones allows no heat between "
        "zones. The total-site target lets heat pass between them through the utilities, such as the steam mains."
    )
    levels = "Supplied is what boilers and furnaces give. Surplus is heat that finds no user, and must be cooled away."
    sections: list[Section] = [
        ("Curves", [site.plot()]),
        ("Utility levels", [levels, site.level_table]),
        ("Zones", ["A negative load is heat that the zone gives to that utility.", site.zone_table]),
        ("Cogeneration", _turbines(site, turbine)),
        ("Data", [problem.stream_table, problem.utility_table]),
        ("Source", [text for text in (problem.source, problem.note) if text]),
        ("How the input was read, and what was assumed", [problem.assumptions] if problem.assumptions else []),
    ]
    return page_html(
        problem, f"Total site: {problem.name}", [site_figures(site), meaning, site.table], sections, site.warnings
    )


def _turbines(site: SiteTargets, turbine: Turbine | None) -> list[Block]:
    try:
        found = site.cogeneration(turbine)
    except InputError as error:
        return [f"No shaft work is targeted: {error}."]
    each = found.turbine
    terms = (
        f"Turbines in series take steam at {each.pressure:g} bar and {each.temperature:g} °C, with an isentropic "
        f"efficiency of {each.efficiency:.0%}. The levels below are those taken to be steam."
    )
    return [cogeneration_figures(found), terms, *found.warnings, found.table]
