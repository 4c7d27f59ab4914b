"""How problems, targets and designs show themselves in a notebook. Every user's text is escaped here."""

from collections.abc import Iterable, Mapping
from html import escape

import pandas as pd

from hentk.network import Design
from hentk.plots.curves import pinch_text
from hentk.plots.grid import grid_diagram
from hentk.plots.style import ACCENT, image_html, png
from hentk.problem import CostLaw, Problem
from hentk.problem.table import text_columns
from hentk.problem.units import OWN, Units
from hentk.targeting.answer import AREA_METHODS
from hentk.targeting.cascade import Targets

MOST_ROWS = 50  # of a table in a notebook
MOST_DRAWN = 60  # streams in a design that draws itself unasked
MOST_OPEN = 6  # assumptions that are shown unfolded


def literal(text: object) -> str:
    """Text as HTML that is never read as markup, nor as MathJax's `$...$`."""
    return escape(str(text)).replace("$", "<span>$</span>")


def block_html(*parts: str) -> str:
    """Pieces of HTML as one notebook output that MathJax leaves alone."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def table_html(table: pd.DataFrame, *, most: int | None = None, units: Units = OWN) -> str:
    """A table in `units`, cut short after `most` rows."""
    headings, *lines = list(zip(*text_columns(table.iloc[:most], units), strict=True)) or [()]
    rows = ["".join(f"<th>{literal(heading)}</th>" for heading in headings)]
    rows += ["".join(f"<td>{literal(cell)}</td>" for cell in line) for line in lines]
    body = "".join(f"<tr>{row}</tr>" for row in rows[1:])
    left_out = len(table) + 1 - len(rows)
    more = f"<p>… and {left_out:,} more rows.</p>" if left_out else ""
    return f'<table style="margin-left:0"><thead><tr>{rows[0]}</tr></thead><tbody>{body}</tbody></table>{more}'


def frame_html(table: pd.DataFrame, units: Units) -> str:
    """One of hentk's DataFrames in `units`, with the names by which a program finds its columns."""
    own = "" if units == OWN else ", which hold hentk's own units (°C, kW, m²)"
    columns = literal(f"Columns{own}: {', '.join(map(str, table.columns))}")
    return block_html(table_html(table, most=MOST_ROWS, units=units), f"<small>{columns}</small>")


def list_html(heading: str, items: Iterable[str]) -> str:
    """A short list under a heading, or nothing if it is empty."""
    lines = "".join(f"<li>{literal(item)}</li>" for item in items)
    return f'<p style="margin:.6em 0 0"><b>{heading}</b></p><ul style="margin:0">{lines}</ul>' if lines else ""


def figures_html(figures: Mapping[str, str]) -> str:
    """Headline figures side by side, each under its name."""
    cards = (
        f'<div style="display:inline-block;margin:.3em 1.8em .3em 0;line-height:1.4"><small>{literal(name)}</small>'
        f'<br><b style="font-size:1.15em">{literal(value)}</b></div>'
        for name, value in figures.items()
    )
    return f"<div>{''.join(cards)}</div>"


def warnings_html(warnings: Iterable[str], problem: Problem) -> str:
    """Warnings in the problem's units, set off so that they are not missed; or nothing if there are none."""
    shown = list_html("Warnings", map(problem.in_units, warnings))
    style = f"border-left:4px solid {ACCENT};padding:0 .8em .3em;margin:.4em 0"
    return shown and f'<div role="alert" style="{style}">{shown}</div>'


def _folded(heading: str, items: Iterable[str]) -> str:
    lines = "".join(f"<li>{literal(item)}</li>" for item in items)
    return lines and f"<details><summary>{heading}</summary><ul>{lines}</ul></details>"


def is_default(assumption: str) -> bool:
    """Whether an assumption tells of a default, rather than of how the input was read."""
    return "assumed" in assumption or assumption.startswith("Default")


def remarks_html(problem: Problem, notes: Iterable[str] = ()) -> str:
    """Notes and assumptions in the problem's units. Many assumptions are folded away."""
    assumptions = list_html("Assumptions", map(problem.in_units, problem.assumptions))
    if len(problem.assumptions) > MOST_OPEN:
        assumed = list_html("Assumptions", (problem.in_units(t) for t in problem.assumptions if is_default(t)))
        rest = (problem.in_units(text) for text in problem.assumptions if not is_default(text))
        assumptions = assumed + _folded("How the input was read", rest)
    return list_html("Notes", map(problem.in_units, notes)) + assumptions


def design_figures(design: Design) -> dict[str, str]:
    """A design's headline figures, in its problem's units."""
    mean, show = ", mean" if len(design.problem.periods) > 1 else "", design.problem.units.show
    shells = sum(unit.shells or 1 for unit in design.network.units) if design.problem.shells else 0
    return {
        "Total annual cost": show(design.tac, "$/y"),
        "Utilities": show(design.operating_cost, "$/y"),
        "Capital": show(design.capital_cost, "$/y"),
        **({} if design.co2 is None else {"CO₂": show(design.co2, "t/y")}),
        f"Heating{mean}": show(design.hot_utility, "kW"),
        f"Cooling{mean}": show(design.cold_utility, "kW"),
        "Units": str(len(design.network.units)),
        **({"Shells": str(shells)} if shells else {}),
        "Area": show(design.area, "m²"),
    }


def target_figures(targets: Targets) -> dict[str, str]:
    """The headline figures of targets, in their problem's units."""
    mean, units = ", mean" if len(targets.periods) > 1 else "", targets.problem.units
    figures = {
        f"Hot utility{mean}": units.show(targets.hot_utility, "kW"),
        f"Cold utility{mean}": units.show(targets.cold_utility, "kW"),
        f"Heat recovery{mean}": units.show(targets.heat_recovery, "kW"),
    }
    return figures if mean else figures | {"Pinch, hot / cold": pinch_text(targets.period(), units)}


def exchanger_table(design: Design) -> pd.DataFrame:
    """A design's units, with their shells wherever any unit has them."""
    table = design.exchangers
    if "shells" not in table and any(unit.shells for unit in design.network.units):
        periods = range(len(design.problem.periods))
        table["shells"] = [unit.shells for unit in design.network.units for _ in periods]
        table["ft"] = [design.rating.states[u.name][p].correction for u in design.network.units for p in periods]
    return table


def period_table(problem: Problem) -> pd.DataFrame:
    """Each period's share of the year and number of streams."""
    shares = zip(problem.periods, problem.weights, strict=True)
    rows = [(period.name, 100 * weight, len(period.streams)) for period, weight in shares]
    return pd.DataFrame(rows, columns=["period", "Share of the year [%]", "streams"])


def _law_text(what: str, law: CostLaw, problem: Problem) -> str:
    units = problem.units
    per_area = law.area * units.to_own(1.0, "m²") ** law.exponent
    formula = f"{law.fixed:,.10g} + {per_area:,.7g} A^{law.exponent:g}"
    formula = formula if law.annual_factor == 1 else f"{law.annual_factor:.4g} × ({formula})"
    return f"{what} of area A [{units.area}] costs {formula} $/y."


def problem_terms(problem: Problem) -> list[str]:
    """A sentence on each of a problem's cost laws and restrictions."""
    laws = {"A unit": problem.cost, "A heater": problem.heater_cost, "A cooler": problem.cooler_cost}
    terms = [f"The minimum approach in any unit is {problem.emat:g} K."]
    terms += [_law_text(what, law, problem) for what, law in laws.items() if law]
    if shells := problem.shells:
        size = f" and at most {shells.max_area:,.6g} m² in a shell" if shells.max_area else ""
        terms.append(f"Units are 1-2 shells in series, each costed apart, with FT of {shells.min_ft:g} or more{size}.")
    for each in problem.match_costs:
        match = f"A match of {each.hot or 'any hot side'} with {each.cold or 'any cold side'}"
        terms.append(f"{match} costs {each.factor:g} times as much, and {each.fixed:,.10g} $ more for piping.")
    if problem.hours:
        terms.append(f"The plant runs for {problem.hours:,.10g} hours a year.")
    limits = problem.restrictions
    terms += [f"{hot} may not be matched with {cold}." for hot, cold in limits.forbidden]
    terms += [f"{hot} must be matched with {cold}." for hot, cold in limits.required]
    if limits.max_units is not None:
        terms.append(f"There may be at most {limits.max_units} units.")
    for value, unit, text in (
        (limits.max_branches, "", "The maximum number of branches side by side is {}."),
        (limits.max_overshoot, " K", "A branch may pass its stream's target by at most {}."),
        (limits.min_fraction and 100 * limits.min_fraction, " %", "A unit takes at least {} of its stream's flow."),
        (limits.min_duty, " kW", "A unit passes at least {}."),
    ):
        if isinstance(value, Mapping):
            terms.append(text.format(", ".join(f"{limit:g}{unit} for {name}" for name, limit in value.items())))
        elif value is not None:
            terms.append(text.format(f"{value:.4g}{unit}"))
    return terms


def problem_html(problem: Problem, *, warn: bool = True) -> str:
    """A problem's warnings, streams and utilities, with all that was assumed."""
    sizes, units = f"{len(problem.hot_streams)} hot and {len(problem.cold_streams)} cold streams", problem.units
    return block_html(
        warnings_html(problem.warnings if warn else (), problem),
        f"<p><b>{literal(problem.name)}</b>: {sizes}, minimum approach {units.show(problem.emat, 'K', '.4g')}</p>",
        table_html(period_table(problem), most=MOST_ROWS) if len(problem.periods) > 1 else "",
        table_html(problem.stream_table.rename(columns={"name": "stream"}), most=MOST_ROWS, units=units),
        table_html(problem.utility_table.rename(columns={"name": "utility"}), most=MOST_ROWS, units=units),
        _folded("Costs and restrictions", map(problem.in_units, problem_terms(problem))),
        remarks_html(problem),
        *(f"<p><small>{literal(text)}</small></p>" for text in (problem.source, problem.note) if text),
    )


def targets_html(targets: Targets) -> str:
    """The minimum utilities and the pinches, period by period where there are several."""
    problem, dt_min = targets.problem, targets.problem.units.show(targets.dt_min, "K", ".4g")
    return block_html(
        warnings_html(problem.warnings, problem),
        f"<p><b>{literal(problem.name)}</b>: energy targets at ΔTmin {dt_min}</p>",
        figures_html(target_figures(targets)),
        table_html(targets.table, most=MOST_ROWS, units=problem.units) if len(targets.periods) > 1 else "",
    )


def design_png(design: Design) -> bytes | None:
    """The grid diagram for readers that show no SVG, such as an export to PDF."""
    return png(design.plot()) if len(design.problem.streams) <= MOST_DRAWN else None


def design_html(design: Design, *, period: int | str | None = None, show: str = "duties") -> str:
    """A design's costs and grid diagram, with its notes and all that was assumed."""
    problem = design.problem
    picture = "<p>Use <code>.plot()</code> for the grid diagram of a network this large.</p>"
    if len(problem.streams) <= MOST_DRAWN:
        grid = grid_diagram(problem, design.network, period=period, show=show, area_method=design.area_method)
        picture = image_html(grid, "Grid diagram")
    how = f"method {literal(design.method)}, closest approach {problem.units.show(design.closest_approach, 'K')}"
    return block_html(
        warnings_html(design.warnings, problem),
        f"<p><b>{literal(problem.name)}</b>: {how}. Areas are {AREA_METHODS[design.area_method]}.</p>",
        figures_html(design_figures(design)),
        picture,
        remarks_html(problem, design.notes),
    )
