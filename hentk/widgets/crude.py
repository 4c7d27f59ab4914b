"""A widget on a crude unit that exists."""

import math
from pathlib import Path

import numpy as np

from hentk.crude import Flowsheet, load, simulate
from hentk.crude.system.figures import boiling_point_changes, composites
from hentk.errors import InputError
from hentk.plots.display import figures_html, list_html, table_html
from hentk.plots.style import new_figure, number
from hentk.targeting import targets
from hentk.widgets.base import Job, Outcome, WhatIf, slider

NOTES = (
    "Stages, product flows and reboiler duties are held, so the sharpness of each cut responds.",
    "A pump-around on a column's top stage costs the model no separation: it moves heat between temperatures, "
    "until the column above has no reflux left to send down.",
)


def column(flowsheet: Flowsheet | str | Path = "atmospheric_base", *, dt_min: float = 30.0) -> WhatIf:
    """Feed temperatures, steam and pump-arounds against the products and the composite curves at `dt_min` [K].

    Give a Flowsheet, or a name or file for `hentk.crude.load`. For each column N that has them, the controls are
    `feed_temperature_N` [°C], `steam_N` [kmol/h], `pump_around_N` [MW] and `temperature_drop_N` [K]. Its `result` is
    the Simulation, and its `problem` has that simulation's streams.
    """
    if not isinstance(flowsheet, Flowsheet | str | Path):
        raise InputError(f"the column widget takes a Flowsheet or its name, not a {type(flowsheet).__name__}")
    base = simulate(flowsheet if isinstance(flowsheet, Flowsheet) else load(flowsheet))
    built, before = base.as_built(), base.problem(emat=dt_min)
    target = targets(before, dt_min=dt_min)
    controls = {}
    for name, result in base.columns.items():
        own = result.column
        if (feed := own.feed_temperature) is not None:
            controls[f"feed_temperature_{name}"] = slider(f"Feed {name} [°C]", feed, feed - 20, feed + 15, step=1)
        if own.steam:
            controls[f"steam_{name}"] = slider(
                f"Steam {name} [kmol/h]", own.steam, own.steam / 5, 2 * own.steam, step=1
            )
        if own.pump_around and own.pump_around.share != 1:
            duty, drop = result.pump_around_duty / 1e3, own.pump_around.temperature_drop
            controls[f"pump_around_{name}"] = slider(
                f"Pump-around {name} [MW]", duty, 0, math.ceil(1.5 * duty), step=0.01
            )
            controls[f"temperature_drop_{name}"] = slider("Its drop [K]", drop, min(drop, 10), max(drop, 100), step=1)
    first = {key: control.value for key, control in controls.items()}

    def work(job: Job) -> Outcome:
        moved = {key: value for key, value in job.values.items() if value != first[key]}
        now = simulate(_changed(built, moved))
        problem = now.problem(emat=dt_min)
        found = targets(problem, dt_min=dt_min)
        figure = new_figure(9.0, 3.8)
        left, right = figure.subplots(1, 2)
        composites(problem, before, ax=left)
        boiling_point_changes(
            {name: each.tbp() - base.products[name].tbp() for name, each in now.products.items()}, right
        )
        flooding = np.max([result.flooding for result in now.columns.values()])
        figures = {
            "Heating target": f"{number(found.hot_utility)} kW ({found.hot_utility - target.hot_utility:+,.0f})",
            "Cooling target": f"{number(found.cold_utility)} kW ({found.cold_utility - target.cold_utility:+,.0f})",
            "Nearest to flooding": f"{flooding:.0%}" + (": it floods" if flooding >= 1 else ""),
        }
        details = table_html(now.product_table) + list_html("Notes", NOTES)
        return Outcome(summary=figures_html(figures), figure=figure, details=details, problem=problem, result=now)

    return WhatIf(f"{built.name}: how it is run", controls, work)


def _changed(flowsheet: Flowsheet, values: dict[str, float]) -> Flowsheet:
    for name in [each.name for each in flowsheet.columns]:
        for field in ("feed_temperature", "steam"):
            if (value := values.get(f"{field}_{name}")) is not None:
                flowsheet = flowsheet.with_column(name, **{field: value})
        if (value := values.get(f"pump_around_{name}")) is not None:
            flowsheet = flowsheet.with_pump_around(name, duty=1e3 * value)
        if (value := values.get(f"temperature_drop_{name}")) is not None:
            flowsheet = flowsheet.with_pump_around(name, temperature_drop=value)
    return flowsheet
