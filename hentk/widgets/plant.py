"""A widget on a network that exists."""

from functools import cache
from typing import Any

from hentk.errors import InputError
from hentk.network import Design, Network
from hentk.plots.display import figures_html, list_html
from hentk.plots.grid import grid_diagram
from hentk.problem import Problem
from hentk.widgets.base import Job, Outcome, WhatIf, choice, measure_slider, problem_of, slider


def fouling(problem: Problem | Design, network: Network | None = None, **options: Any) -> WhatIf:
    """Fouling and throughput against what an existing network recovers with the areas that it has.

    Give a problem and its network, or a design. Controls: `fouling`, in the problem's units, `unit` (None for every
    exchanger), `throughput` [%], and `period` where there are several. `options` go to `hentk.retrofit.simulate`. Its
    `problem` has the chosen throughput, and its `result` is the Simulation.
    """
    from hentk.retrofit import Simulation, simulate

    base = problem_of(problem)
    if isinstance(problem, Design):
        network, options = network or problem.network, {"area_method": problem.area_method} | options
    if not isinstance(network, Network):
        raise InputError("the fouling widget needs a network: give it a problem and a Network, or a design")
    existing = network
    exchangers = [unit.name for unit in existing.units if base.unit_kind(unit.hot, unit.cold) == "process"]
    is_us = "Btu" in base.units.h
    controls = {
        "fouling": measure_slider("Fouling [m²K/kW]", base.units, 0, 0, 3, step=0.0005 if is_us else 0.05),
        "unit": choice("Fouled unit", [("Every exchanger", None), *((name, name) for name in exchangers)]),
        "throughput": slider("Throughput [%]", 100, 50, 150, step=1),
    }
    if len(base.periods) > 1:
        controls["period"] = choice("Period", [period.name for period in base.periods])

    @cache
    def clean() -> Simulation:
        return simulate(base, existing, given="areas", fouling=0.0, **options)

    def work(job: Job) -> Outcome:
        before, unit, resistance = clean(), job.values["unit"], base.units.to_own(job.values["fouling"], "m²K/kW")
        job.advance(0.3)
        fouled = {unit: resistance} if unit else resistance
        now = simulate(
            base, existing, given="areas", fouling=fouled, throughput=job.values["throughput"] / 100, **options
        )
        job.advance(0.6)
        figures = {}
        for name, attribute, measure in (
            ("Heating", "hot_utility", "kW"),
            ("Cooling", "cold_utility", "kW"),
            ("Heat recovered", "heat_recovery", "kW"),
            ("Utilities", "operating_cost", "$/y"),
        ):
            value, was = getattr(now, attribute), getattr(before, attribute)
            figures[name] = base.units.show(value, measure) + (f" ({value / was - 1:+.1%})" if was else "")
        figure = grid_diagram(
            now.problem,
            now.network,
            period=job.values.get("period"),
            area_method=now.area_method,
            highlight=[unit] if unit else (),
        )
        notes = ["Changes are from the clean network at 100 % throughput.", *map(base.in_units, now.notes)]
        summary, details = figures_html(figures), list_html("Notes", notes)
        return Outcome(summary=summary, figure=figure, details=details, problem=now.problem, result=now)

    return WhatIf(f"{base.name}: fouling and throughput", controls, work, slow=True, wording=base.in_units)
