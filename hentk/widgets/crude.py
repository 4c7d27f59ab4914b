"""A widget on a crude unit that exists."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from hentk.crude import Flowsheet, Simulation, load, load_assay, simulate, with_crude
from hentk.crude.system.figures import boiling_point_changes, composites
from hentk.errors import InputError
from hentk.plots.display import figures_html, list_html, table_html
from hentk.plots.style import new_figure, number
from hentk.targeting import targets
from hentk.widgets import versions
from hentk.widgets.base import Job, Outcome, WhatIf, slider

HELD = "Stages, product flows and reboiler duties are held, so the sharpness of each cut responds."
SHORT_CUT = (
    "A pump-around on a column's top stage costs the short-cut model no separation: it moves heat between "
    "temperatures, until the column above has no reflux left to send down."
)


def column(
    flowsheet: Flowsheet | str | Path = "atmospheric_base", *, dt_min: float = 30.0, model: str | None = None
) -> WhatIf:
    """Feed temperatures, steam and pump-arounds against the products and the composite curves at `dt_min` [K].

    Give a Flowsheet, or a name or file for `hentk.crude.load`. For each column N that has them, the controls are
    `feed_temperature_N` [°C], `steam_N` [kmol/h], `pump_around_N` [MW] and `temperature_drop_N` [K]. `assay` uploads
    another crude, which is run at the same cut points, and the sliders move to suit it. `model` is by default the
    flowsheet's own, and "stages" for an uploaded crude. Its `result` is the Simulation, and its `problem` has that
    simulation's streams.
    """
    if not isinstance(flowsheet, Flowsheet | str | Path):
        raise InputError(f"the column widget takes a Flowsheet or its name, not a {type(flowsheet).__name__}")
    unit = flowsheet if isinstance(flowsheet, Flowsheet) else load(flowsheet)
    unit = unit.replace(model=model or unit.model)
    base = simulate(unit)
    sliders, before = _sliders(base), base.problem(emat=dt_min)
    first = {key: control.value for key, control in sliders.items()}
    controls = sliders | {"assay": versions.FileUpload(description="Upload an assay", layout={"width": "max-content"})}

    def work(job: Job) -> Outcome:
        nonlocal base, before, first
        moved = {key: job.values[key] for key in sliders if job.values[key] != first[key]}
        if "assay" in job.touched and job.values["assay"]:
            file = job.values["assay"][0]
            assay = load_assay(bytes(file["content"]), name=Path(file["name"]).stem)
            base = simulate(with_crude(unit, assay), model=model or "stages")
            before, moved = base.problem(emat=dt_min), {}
            for key, fresh in _sliders(base).items():
                own = sliders[key]
                own.min, own.max = min(own.min, fresh.min), max(own.max, fresh.max)
                own.value, own.readout_format = fresh.value, fresh.readout_format
            first = {key: control.value for key, control in sliders.items()}
        now = simulate(_changed(base.as_built(), moved), near=base)
        problem = now.problem(emat=dt_min)
        found, target = targets(problem, dt_min=dt_min), targets(before, dt_min=dt_min)
        figure = new_figure(9.0, 3.8)
        left, right = figure.subplots(1, 2)
        composites(problem, before, ax=left)
        boiling_point_changes(
            {name: each.tbp() - base.products[name].tbp() for name, each in now.products.items()}, right
        )
        flooding = np.max([result.flooding for result in now.columns.values()])
        figures = {
            "Crude": now.flowsheet.crude.name,
            "Heating target": f"{number(found.hot_utility)} kW ({found.hot_utility - target.hot_utility:+,.0f})",
            "Cooling target": f"{number(found.cold_utility)} kW ({found.cold_utility - target.cold_utility:+,.0f})",
            "Nearest to flooding": f"{flooding:.0%}" + (": it floods" if flooding >= 1 else ""),
        }
        notes = [HELD, *[SHORT_CUT] * (now.model == "shortcut"), *now.notes]
        details = table_html(now.product_table) + list_html("Notes", notes)
        return Outcome(summary=figures_html(figures), figure=figure, details=details, problem=problem, result=now)

    return WhatIf(f"{unit.name}: how it is run", controls, work)


def _sliders(base: Simulation) -> dict[str, Any]:
    found = {}
    for name, result in base.columns.items():
        own = result.column
        if (feed := own.feed_temperature) is not None:
            found[f"feed_temperature_{name}"] = slider(f"Feed {name} [°C]", feed, feed - 20, feed + 15, step=1)
        if steam := own.steam and round(own.steam, 1):
            found[f"steam_{name}"] = slider(f"Steam {name} [kmol/h]", steam, steam / 5, 2 * steam, step=1)
        if own.pump_around and own.pump_around.share != 1:
            duty, drop = round(result.pump_around_duty / 1e3, 2), own.pump_around.temperature_drop
            most = max(1, math.ceil(1.5 * duty))
            found[f"pump_around_{name}"] = slider(f"Pump-around {name} [MW]", duty, 0, most, step=0.01)
            found[f"temperature_drop_{name}"] = slider("Its drop [K]", drop, min(drop, 10), max(drop, 100), step=1)
    return found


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
