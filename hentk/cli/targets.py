"""hentk targets: the minimum utilities, the pinches and the load on each utility."""

import argparse
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from hentk.cli import common
from hentk.errors import HentkError
from hentk.problem import defaults
from hentk.targeting.cascade import Targets, targets
from hentk.targeting.utilities import Placement

if TYPE_CHECKING:
    import pandas as pd

ABOUT_COSTS = ("Cost of a unit assumed", "Film coefficient assumed", "Utilities assumed", "Utility ", "Default rules")


def add_parser(commands: Any) -> None:
    """Add the command."""
    parser = commands.add_parser("targets", help="minimum utilities and pinches", description=__doc__)
    common.add_reading_flags(parser)
    common.add_approach_flag(parser)
    common.add_json_flag(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    """Print the targets, and those assumptions that bear on them."""
    from hentk.targeting.answer import place_by_period

    problem = common.read_problem(arguments)
    found = targets(problem)
    levels, warnings = [], list(problem.warnings)
    if not any(text.startswith("Utilities assumed") for text in problem.assumptions):
        try:
            levels = place_by_period(problem, found.dt_min)
        except HentkError as error:
            warnings.append(f"The load on each utility is not given: {error}.")
    bearing = (t for t in problem.assumptions if not t.startswith(ABOUT_COSTS) or (levels and "price assumed" in t))
    notes = [*contribution_notes(found), *bearing]
    if arguments.json:
        common.print_json(document(found, levels) | {"warnings": warnings, "assumptions": notes})
        return
    common.print_text(problem, summary(found), warnings=warnings)
    for period, weight, placed in zip(found.periods, problem.weights, levels, strict=False):
        when = f" in period {period.name}" if len(levels) > 1 else ""
        common.print_table(f"The cheapest load on each utility{when}", _level_table(placed, weight), problem)
        if (more := placed.hot_utility - period.hot_utility) > 1e-4 * (placed.hot_utility + period.heat_recovery):
            why = "because of these utilities' own temperatures and prices"
            print(f"  This is {problem.units.show(more, 'kW')} more heating than the minimum, {why}.")
        for name in _out_of_reach(placed):
            print(
                f"  The load on {name} may be out of reach: it shares that utility's range among the streams, while a "
                "fixed outlet makes every unit run the whole range."
            )
    common.print_assumptions(notes, problem)


def _level_table(placed: Placement, weight: float) -> "pd.DataFrame":
    """The loads as `hentk solve` gives them: what is bought, and its cost over this period's share of the year."""
    table = placed.table
    loads = table.get("bought", table["duty"])
    vented = [utility.outlet == "vented" for utility in placed.problem.utilities]
    more = {"Load [kW]": loads, "Stack loss [kW]": (loads - table["duty"]).where(vented)}
    more |= {"Outlet [°C]": table.get("t_out"), "Cost [$/y]": weight * table["cost"]}
    kept = table[[key for key in ("kind", "t_supply", "limit") if key in table]]
    return kept.assign(**more).dropna(axis="columns", how="all").rename_axis("utility")


def _out_of_reach(placed: Placement) -> list[str]:
    """The utilities in use whose inlet could serve a stream that their fixed outlet cannot."""
    return [
        u.name
        for u in placed.problem.utilities
        if u.outlet == "fixed" and placed.duties[u.name] > 0
        if any(
            s.is_hot != u.is_hot and sign * (u.t_target - s.t_supply) < placed.dt_min < sign * (u.t_supply - s.t_supply)
            for s in placed.problem.streams
            for sign in [1 if u.is_hot else -1]
        )
    ]


def contribution_notes(found: Targets) -> list[str]:
    """A note where streams' own ΔT contributions overrule the approach that was asked for."""
    own = [s.name for s in found.problem.streams if s.dt_contribution not in (None, found.dt_min / 2)]
    text = f"In the targets, their own ΔT contributions stand in place of half of {found.dt_min:g} K for"
    return [f"{text} {defaults.listed(own, 3)}."] if own else []


def document(found: Targets, levels: Sequence[Placement] = ()) -> dict[str, Any]:
    """The targets as JSON values, with each period's load on each utility if `levels` are given."""
    periods: list[dict[str, Any]] = [
        {
            "name": period.name,
            "hot_utility": period.hot_utility,
            "cold_utility": period.cold_utility,
            "heat_recovery": period.heat_recovery,
            "pinches": [pinch._asdict() for pinch in period.pinches],
        }
        for period in found.periods
    ]
    for entry, placed in zip(periods, levels, strict=False):
        entry["utility_loads"] = placed.bought
    return {"dt_min": found.dt_min, "periods": periods}


def summary(found: Targets) -> str:
    """The targets for a person to read."""
    problem = found.problem
    sizes = f"{len(problem.hot_streams):,} hot and {len(problem.cold_streams):,} cold streams"
    lines = [f"{problem.name}: {sizes}", "", f"Targets at ΔTmin {found.dt_min:g} K"]
    for period, weight in zip(found.periods, problem.weights, strict=True):
        if len(found.periods) > 1:
            lines.append(f" period {period.name} ({weight:.1%} of the year)")
        pinches = [f"{pinch.hot:g} °C hot, {pinch.cold:g} °C cold" for pinch in period.pinches]
        lines += [
            common.figure_line("hot utility", period.hot_utility, "kW", problem),
            common.figure_line("cold utility", period.cold_utility, "kW", problem),
            common.figure_line("heat recovery", period.heat_recovery, "kW", problem),
            *(f"  pinch          {text}" for text in pinches or ["none: a threshold problem"]),
        ]
    return "\n".join(lines)
