"""Widgets on a site's steam levels and on a heat pump."""

import dataclasses

from hentk.errors import InputError
from hentk.plots.display import figures_html, table_html, warnings_html
from hentk.plots.style import number
from hentk.problem import Problem
from hentk.site import Carnot, Economics, HeatPump, Turbine, place_heat_pumps, site_targets, with_heat_pumps
from hentk.site.cycles import Cycle, Recompression
from hentk.site.display import heat_pumps_html, site_figures
from hentk.site.levels import STEAM, moved_levels
from hentk.site.placement import sized
from hentk.site.profiles import pinch_range, process_curve
from hentk.widgets.base import Job, Outcome, WhatIf, problem_of, slider


def steam_levels(problem: Problem, *, turbine: Turbine | None = None) -> WhatIf:
    """The temperature of each level of kind "both" against the site's curves, heating and shaft work.

    Each control is named after its level, and is in the problem's units. Its `problem` has the levels as moved, and
    its `result` is the site's targets.
    """
    problem = problem_of(problem)
    units, levels = problem.units, [utility for utility in problem.utilities if utility.kind == "both"]
    site_targets(problem)  # a table that is no site is refused at once
    if not levels:
        raise InputError("no utility is of kind 'both', so there is no level to move")
    controls = {}
    for level in levels:
        low = STEAM[0] if level.t_supply >= STEAM[0] else 30.0
        ends = (units.convert(t, "°C") for t in (level.t_supply, low, STEAM[1]))
        controls[level.name] = slider(units.heading(f"{level.name} [°C]"), *ends, step=0.5, live=True)

    def work(job: Job) -> Outcome:
        site = site_targets(moved_levels(problem, {name: units.to_own(t, "°C") for name, t in job.values.items()}))
        figures, warnings = site_figures(site), list(site.warnings)
        try:
            figures["Shaft work"] = f"{number(site.cogeneration(turbine).work)} kW"
        except InputError as error:
            warnings.append(f"No shaft work is targeted: {error}.")
        summary = warnings_html(warnings, problem)
        summary += figures_html({name: problem.in_units(text) for name, text in figures.items()})
        details = table_html(site.level_table, units=units)
        return Outcome(summary=summary, figure=site.plot(), details=details, problem=site.problem, result=site)

    return WhatIf(f"{problem.name}: steam levels", controls, work)


def heat_pump(problem: Problem, cycle: Cycle | None = None, *, economics: Economics | None = None) -> WhatIf:
    """A heat pump's temperatures and the price of electricity against its COP, saving and payback.

    Controls: `source` and `sink`, in the problem's units, and `electricity` [$/kWh]. The heat pump is as large as the
    process can use. Its `problem` has the heat pump's streams, and its `result` is the targets with it.
    """
    problem, cycle, terms = problem_of(problem), cycle or Carnot(), economics or Economics()
    units, curve = problem.units, process_curve(problem, problem.emat)
    low, high = pinch_range(curve)
    best = place_heat_pumps(problem, cycle, economics=terms).pumps
    starts = (
        (best[0].source_range[0], best[0].sink_range[1])
        if best
        else (low - problem.emat - 10, high + problem.emat + 10)
    )
    ends = [units.convert(t, "°C") for t in (curve.temperature[0] - problem.emat, curve.temperature[-1] + problem.emat)]
    controls = {
        name: slider(
            units.heading(f"{name.title()} [°C]"), round(units.convert(t, "°C"), 2), *ends, step=0.5, live=True
        )
        for name, t in zip(("source", "sink"), starts, strict=True)
        if name == "sink" or not isinstance(cycle, Recompression)
    }
    price = terms.electricity_price
    controls["electricity"] = slider(f"Electricity [{units.currency}/kWh]", price, 0, 3 * price or 0.3, live=True)

    def work(job: Job) -> Outcome:
        own = {name: units.to_own(t, "°C") for name, t in job.values.items() if name != "electricity"}
        pump = sized(problem, HeatPump(source=own.get("source"), sink=own["sink"], duty=1.0, cycle=cycle))
        found = with_heat_pumps(
            problem, pump, economics=dataclasses.replace(terms, electricity_price=job.values["electricity"])
        )
        return Outcome(summary=heat_pumps_html(found), figure=found.plot(), problem=found.problem, result=found)

    return WhatIf(f"{problem.name}: a heat pump", controls, work)
