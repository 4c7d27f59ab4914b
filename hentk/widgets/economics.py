"""Widgets that design the network again when prices or durations change."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from hentk.network import Design, rate
from hentk.plots.display import (
    design_figures,
    figures_html,
    literal,
    period_table,
    remarks_html,
    table_html,
    warnings_html,
)
from hentk.problem import CostLaw, Problem
from hentk.synthesis import synthesise
from hentk.widgets.base import Job, Outcome, WhatIf, button, choice, measure_slider, own_value, problem_of, slider

TIME_LIMIT = 5.0  # s for each search, unless a limit or an effort is given
AREAS = -1  # in the list of periods


def designed(problem: Problem, job: Job, options: Mapping[str, Any], start: Design | None = None) -> Design:
    """`synthesise` for a widget: brief by default, reporting to `job`, and going on from `start` where it can."""
    defaults: dict[str, Any] = {} if "effort" in options else {"time_limit": TIME_LIMIT}
    if start:
        defaults["area_method"] = start.area_method
        if options.get("method", "auto") in ("auto", "search"):
            defaults["start"] = start
    return synthesise(problem, **{**defaults, **options, "progress": job.progress, "stop": job.stop})


def design_outcome(design: Design, *, period: int = 0, details: str = "") -> Outcome:
    """A design's figures and grid diagram, with its notes and assumptions."""
    return Outcome(
        summary=warnings_html(design.warnings, design.problem) + figures_html(design_figures(design)),
        figure=design.plot(show="areas") if period == AREAS else design.plot(period=period),
        details=details + remarks_html(design.problem, design.notes),
        problem=design.problem,
        design=design,
    )


def _kept(design: Design, problem: Problem) -> Design:
    """The same network, costed for another problem."""
    if problem == design.problem:
        return design
    note = "This network was designed for other prices or durations, and is only costed for these."
    return rate(problem, design, area_method=design.area_method).labelled(design.method, note)


def repriced(problem: Problem, values: Mapping[str, float]) -> Problem:
    """The problem with each "price of NAME" [$/kW y], and its "area_cost" and "unit_cost" scaled [%]."""

    def scaled(law: CostLaw | None) -> CostLaw | None:
        area, fixed = (values.get(name, 100) / 100 for name in ("area_cost", "unit_cost"))
        return law and dataclasses.replace(law, area=law.area * area, fixed=law.fixed * fixed)

    def moved(name: str, own: Mapping[str, float | None]) -> Mapping[str, float | None]:
        """A period's own price keeps its distance from the general one."""
        rise = values[f"price of {name}"] - (problem.utility_by_name[name].price or 0.0)
        return own if (price := own.get("price")) is None else {**own, "price": price + rise}

    periods = tuple(
        dataclasses.replace(period, utilities={name: moved(name, own) for name, own in period.utilities.items()})
        for period in problem.periods
    )
    changed = (problem if periods == problem.periods else problem.replace(periods=periods)).replace(
        utilities=tuple(utility.replace(price=values[f"price of {utility.name}"]) for utility in problem.utilities),
        cost=scaled(problem.cost),
        heater_cost=scaled(problem.heater_cost),
        cooler_cost=scaled(problem.cooler_cost),
    )
    if changed == problem:
        return problem
    # A moved price is the user's own, but the utilities' temperatures and films may still be defaults.
    earlier = (f"Before prices moved: {text}" for text in problem.assumptions if text not in changed.assumptions)
    return changed.replace(assumptions=(*changed.assumptions, *earlier), published=())


def prices(problem: Problem | Design, **options: Any) -> WhatIf:
    """Utility prices and capital costs against the network, which is designed again whenever one moves.

    Controls: `"price of NAME"` for each utility, in the problem's units, which moves a period's own price by as much;
    `area_cost` and `unit_cost` [% of the cost law's]. Given a design, it starts from that. `options` go to
    `hentk.synthesise`; a search takes 5 s unless they say otherwise.
    """
    first = latest = problem if isinstance(problem, Design) else None
    base = problem_of(problem)
    controls = {}
    for utility in base.utilities:
        price = utility.price or 0.0
        label, highest = f"{utility.name} [$/kW y]", 5 * abs(price) or 100
        controls[f"price of {utility.name}"] = measure_slider(label, base.units, price, 0, highest)
    controls["area_cost"] = slider("Cost of area [%]", 100, 10, 400, step=5)
    if any(law and law.fixed for law in (base.cost, base.heater_cost, base.cooler_cost)):
        controls["unit_cost"] = slider("Cost per unit [%]", 100, 0, 400, step=5)

    def work(job: Job) -> Outcome:
        nonlocal first, latest
        starts = {f"price of {utility.name}": utility.price or 0.0 for utility in base.utilities}
        moved = {name: own_value(job.values[name], "$/kW y", base.units, start) for name, start in starts.items()}
        current = repriced(base, {**job.values, **moved})
        if latest is None or job.touched:
            latest = designed(current, job, options, latest)
        if not job.stop.is_set():  # a search that was cut short is no fair yardstick
            first = first or latest
        comparison = ""
        if first and first is not latest:
            kept = _kept(first, current).tac
            comparison = f"<p>At these prices the first network would cost {literal(base.units.show(kept, '$/y'))}.</p>"
        return design_outcome(latest, details=comparison)

    return WhatIf(f"{base.name}: prices and the network", controls, work, slow=True, wording=base.in_units)


def periods(problem: Problem | Design, **options: Any) -> WhatIf:
    """One network in each of its periods, and what it costs as their durations change.

    Controls: `period` (its position, or -1 for the installed areas); `"duration of NAME"`, a weight, for each
    period; and the button `redesign`. `options` go to `hentk.synthesise`.
    """
    latest = problem if isinstance(problem, Design) else None
    base = problem_of(problem)
    longest = max(period.duration for period in base.periods)
    views = [(period.name, index) for index, period in enumerate(base.periods)]
    controls = {"period": choice("Show", [*views, ("Installed areas", AREAS)])}
    for period in base.periods:
        controls[f"duration of {period.name}"] = slider(f"Duration of {period.name}", period.duration, 0, 5 * longest)
    controls["redesign"] = button("Design for these durations")

    def work(job: Job) -> Outcome:
        nonlocal latest
        weighted = tuple(dataclasses.replace(p, duration=job.values[f"duration of {p.name}"]) for p in base.periods)
        current = base if weighted == base.periods else dataclasses.replace(base, periods=weighted, published=())
        if latest is None or "redesign" in job.touched:
            latest = designed(current, job, options, latest)
        design = _kept(latest, current)
        table = period_table(current).drop(columns="streams")
        for column, kind in (("hot_utility", "heater"), ("cold_utility", "cooler")):
            duties = [unit.duty for unit in design.network.units if current.unit_kind(unit.hot, unit.cold) == kind]
            table[column] = [sum(duty[index] for duty in duties) for index in range(len(weighted))]
        return design_outcome(design, period=job.values["period"], details=table_html(table, units=base.units))

    return WhatIf(f"{base.name}: periods and durations", controls, work, slow=True, patient=controls.keys())
