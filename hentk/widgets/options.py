"""A widget from which to pick a simple network or a cheap one."""

import dataclasses
from functools import partial
from typing import Any

import ipywidgets as ui

from hentk.plots.display import list_html, table_html
from hentk.plots.style import image_html
from hentk.plots.trade_off import options_table, trade_off_plot
from hentk.problem import Problem
from hentk.trade_offs import TradeOff, trade_off
from hentk.widgets.base import Job, Outcome, WhatIf, button, choice, problem_of
from hentk.widgets.economics import design_outcome
from hentk.widgets.own_file import download_links

CHEAPEST = "the cheapest"


def simple_or_cheap(source: Problem | TradeOff, **options: Any) -> WhatIf:
    """The cheapest network for each number of units, and with no splits: pick one, see it, and take its files.

    Given a problem, it first runs `hentk.trade_off` with `options`. Controls: `option`, a row of the table such as
    "9 units"; `period` where there are several; and the button `files`. Its `design` is the one picked, and its
    `result` the TradeOff.
    """
    found = source if isinstance(source, TradeOff) else None
    problem = source.problem if isinstance(source, TradeOff) else problem_of(source)
    controls = {"option": choice("Network", [CHEAPEST, *(found.options if found else ())])}
    if len(problem.periods) > 1:
        controls["period"] = choice("Period", [(period.name, index) for index, period in enumerate(problem.periods)])
    controls["files"] = button("Make its report")

    def work(job: Job) -> Outcome:
        nonlocal found
        if found is None:
            found = trade_off(problem, **{**options, "progress": job.progress, "stop": job.stop})
            controls["option"].options = [CHEAPEST, *found.options]
        design = found.options.get(job.values["option"], found.cheapest)
        shown = design_outcome(design, period=job.values.get("period", 0))
        table = table_html(options_table(found, design), units=problem.units)
        summary = image_html(trade_off_plot(found, design), "TAC against the number of units") + table
        summary += list_html("Notes", map(problem.in_units, found.notes)) + shown.summary
        if "files" in job.touched:
            summary += download_links(
                design, partial(found.report, design=design), partial(found.to_excel, design=design)
            )
        return dataclasses.replace(shown, summary=summary, result=found)

    title, rows = f"{problem.name}: simple or cheap", [ui.HBox(list(controls.values()))]
    return WhatIf(
        title, controls, work, slow=found is None, patient=controls.keys(), rows=rows, wording=problem.in_units
    )
