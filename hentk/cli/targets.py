"""hentk targets: the least utilities and the pinches."""

import argparse
from typing import Any

from hentk.cli import common
from hentk.problem import defaults
from hentk.targeting.cascade import Targets, targets

ABOUT_COSTS = ("Cost of a unit assumed", "Film coefficient assumed", "Utilities assumed", "Utility ")


def add_parser(commands: Any) -> None:
    """Add the command."""
    parser = commands.add_parser("targets", help="least utilities and pinches", description=__doc__)
    common.add_reading_flags(parser)
    common.add_approach_flag(parser)
    common.add_json_flag(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    """Print the targets, and those assumptions that bear on them."""
    problem = common.read_problem(arguments)
    found = targets(problem)
    notes = [*contribution_notes(found), *(text for text in problem.assumptions if not text.startswith(ABOUT_COSTS))]
    if arguments.json:
        common.print_json(document(found) | {"assumptions": notes})
    else:
        print(summary(found))
        common.print_assumptions(notes)


def contribution_notes(found: Targets) -> list[str]:
    """A note where streams' own ΔT contributions overrule the approach that was asked for."""
    own = [s.name for s in found.problem.streams if s.dt_contribution not in (None, found.dt_min / 2)]
    text = f"In the targets, their own ΔT contributions stand in place of half of {found.dt_min:g} K for"
    return [f"{text} {defaults.listed(own, 3)}."] if own else []


def document(found: Targets) -> dict[str, Any]:
    """The targets as JSON values."""
    periods = [
        {
            "name": period.name,
            "hot_utility": period.hot_utility,
            "cold_utility": period.cold_utility,
            "heat_recovery": period.heat_recovery,
            "pinches": [pinch._asdict() for pinch in period.pinches],
        }
        for period in found.periods
    ]
    return {"dt_min": found.dt_min, "periods": periods}


def summary(found: Targets) -> str:
    """The targets for a person to read."""
    problem = found.problem
    sizes = f"{len(problem.hot_streams):,} hot and {len(problem.cold_streams):,} cold streams"
    lines = [f"{problem.name}: {sizes}", "", f"Targets at an approach of {found.dt_min:g} K"]
    for period, weight in zip(found.periods, problem.weights, strict=True):
        if len(found.periods) > 1:
            lines.append(f" period {period.name} ({weight:.1%} of the year)")
        pinches = [f"{pinch.hot:g} °C hot, {pinch.cold:g} °C cold" for pinch in period.pinches]
        lines += [
            f"  hot utility    {period.hot_utility:14,.1f} kW",
            f"  cold utility   {period.cold_utility:14,.1f} kW",
            f"  heat recovery  {period.heat_recovery:14,.1f} kW",
            *(f"  pinch          {text}" for text in pinches or ["none: a threshold problem"]),
        ]
    return "\n".join(lines)
