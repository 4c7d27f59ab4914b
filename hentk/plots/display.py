"""How problems, targets and designs show themselves in a notebook. Every user's text is escaped here."""

import math
from collections.abc import Iterable, Mapping
from html import escape
from numbers import Real
from typing import Any

import pandas as pd

from hentk.network import Design
from hentk.plots.curves import pinch_text
from hentk.plots.grid import grid_diagram
from hentk.plots.style import image_html, number, png
from hentk.problem import Problem
from hentk.problem.table import heading_of
from hentk.problem.units import OWN, Units
from hentk.targeting.cascade import Targets

MOST_ROWS = 50  # of a table in a notebook
MOST_DRAWN = 60  # streams in a design that draws itself unasked
NOISE = 1e-7  # what is left of zero after rounding errors


def literal(text: object) -> str:
    """Text as HTML that is never read as markup, nor as MathJax's `$...$`."""
    return escape(str(text)).replace("$", "<span>$</span>")


def _block(*parts: str) -> str:
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _cells(values: Iterable[Any]) -> list[str]:
    """A column as HTML. Its numbers share their decimals, as few as give most of them four figures."""

    def is_number(value: Any) -> bool:
        return isinstance(value, Real) and not isinstance(value, bool)

    column: list[Any] = [
        None if value is pd.NA or (is_number(value) and math.isnan(value)) else value for value in values
    ]
    sizes = sorted(abs(value) for value in column if is_number(value) and NOISE < abs(value) < math.inf) or [1.0]
    most = min(max(3 - math.floor(math.log10(sizes[len(sizes) // 2])), 0), 6)
    decimals = next((n for n in range(most) if all(round(size, n) == round(size, most) for size in sizes)), most)

    def cell(value: Any) -> str:
        if not is_number(value):
            return "" if value is None else literal(value)
        too_small = NOISE < abs(value) < 5 * 10.0**-decimals and round(value, decimals) != value
        return f"{value:.2g}" if too_small else f"{value:z,.{decimals}f}"

    return [cell(value) for value in column]


def table_html(table: pd.DataFrame, *, most: int | None = None, units: Units = OWN) -> str:
    """A table in `units`, with figures rounded for reading, cut short after `most` rows."""
    if any(table.index.names) or not pd.api.types.is_integer_dtype(table.index):
        table = table.reset_index(names=[name or "" for name in table.index.names], allow_duplicates=True)
    table = units.table(table)
    headings = map(heading_of, table.columns)
    rows = ["".join(f"<th>{literal(heading)}</th>" for heading in headings)]
    columns = [_cells(column) for _, column in table.iloc[:most].items()]
    rows += ["".join(f"<td>{cell}</td>" for cell in row) for row in zip(*columns, strict=True)]
    body = "".join(f"<tr>{row}</tr>" for row in rows[1:])
    left_out = len(table) + 1 - len(rows)
    more = f"<p>… and {left_out:,} more rows.</p>" if left_out else ""
    return f'<table style="margin-left:0"><thead><tr>{rows[0]}</tr></thead><tbody>{body}</tbody></table>{more}'


def frame_html(table: pd.DataFrame, units: Units) -> str:
    """One of hentk's DataFrames in `units`, with the names by which a program finds its columns."""
    own = "" if units == OWN else ", which hold hentk's own units (°C, kW, m²)"
    columns = literal(f"Columns{own}: {', '.join(map(str, table.columns))}")
    return _block(table_html(table, most=MOST_ROWS, units=units), f"<small>{columns}</small>")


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


def design_figures(design: Design) -> dict[str, str]:
    """A design's headline figures."""
    mean = ", mean" if len(design.problem.periods) > 1 else ""
    return {
        "Total annual cost": f"{number(design.tac)} $/y",
        "Utilities": f"{number(design.operating_cost)} $/y",
        "Capital": f"{number(design.capital_cost)} $/y",
        f"Heating{mean}": f"{number(design.hot_utility)} kW",
        f"Cooling{mean}": f"{number(design.cold_utility)} kW",
        "Units": str(len(design.network.units)),
        "Area": f"{number(design.area)} m²",
    }


def target_figures(targets: Targets) -> dict[str, str]:
    """The headline figures of targets."""
    mean = ", mean" if len(targets.periods) > 1 else ""
    figures = {
        f"Hot utility{mean}": f"{number(targets.hot_utility)} kW",
        f"Cold utility{mean}": f"{number(targets.cold_utility)} kW",
        f"Heat recovery{mean}": f"{number(targets.heat_recovery)} kW",
    }
    return figures if mean else figures | {"Pinch, hot / cold": pinch_text(targets.period())}


def period_table(problem: Problem) -> pd.DataFrame:
    """Each period's share of the year and number of streams."""
    shares = zip(problem.periods, problem.weights, strict=True)
    rows = [(period.name, 100 * weight, len(period.streams)) for period, weight in shares]
    return pd.DataFrame(rows, columns=["period", "Share of the year [%]", "streams"])


def problem_html(problem: Problem) -> str:
    """A problem's streams and utilities, with all that was assumed."""
    sizes = f"{len(problem.hot_streams)} hot and {len(problem.cold_streams)} cold streams"
    return _block(
        f"<p><b>{literal(problem.name)}</b>: {sizes}, least approach {problem.emat:g} K</p>",
        table_html(period_table(problem), most=MOST_ROWS) if len(problem.periods) > 1 else "",
        table_html(problem.stream_table.rename(columns={"name": "stream"}), most=MOST_ROWS),
        table_html(problem.utility_table.rename(columns={"name": "utility"}), most=MOST_ROWS),
        list_html("Assumptions", problem.assumptions),
        *(f"<p><small>{literal(text)}</small></p>" for text in (problem.source, problem.note) if text),
    )


def targets_html(targets: Targets) -> str:
    """The least utilities and the pinches, period by period where there are several."""
    return _block(
        f"<p><b>{literal(targets.problem.name)}</b>: energy targets at ΔTmin {targets.dt_min:g} K</p>",
        figures_html(target_figures(targets)),
        table_html(targets.table, most=MOST_ROWS) if len(targets.periods) > 1 else "",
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
    how = f"method {literal(design.method)}, areas by {design.area_method}"
    return _block(
        f"<p><b>{literal(problem.name)}</b>: {how}, closest approach {design.closest_approach:.3g} K</p>",
        figures_html(design_figures(design)),
        picture,
        list_html("Notes", design.notes),
        list_html("Assumptions", problem.assumptions),
    )
