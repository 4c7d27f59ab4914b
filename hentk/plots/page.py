"""One self-contained HTML page of sections, in a problem's units. Text is always escaped."""

from collections.abc import Iterable, Mapping, Sequence
from importlib import resources
from typing import TypeAlias

import jinja2
import pandas as pd
from markupsafe import Markup
from matplotlib.figure import Figure

from hentk.plots.display import table_html
from hentk.plots.style import svg
from hentk.problem import Problem
from hentk.resources import VERSION

# A paragraph, a list, headline figures, a table or a picture. All but a picture are given in hentk's own units.
Block: TypeAlias = str | Sequence[str] | Mapping[str, str] | pd.DataFrame | Figure
Section: TypeAlias = tuple[str, Sequence[Block]]


def page_html(
    problem: Problem, title: str, opening: Sequence[Block], sections: Iterable[Section], warnings: Sequence[str] = ()
) -> str:
    """A page that starts with `warnings` and the `opening` blocks. A section with no blocks is left out."""

    def prepared(block: Block) -> tuple[str, object]:
        if isinstance(block, Figure):
            return "figure", (Markup(svg(block)), round(block.get_figwidth() * 60))
        if isinstance(block, pd.DataFrame):
            return "table", Markup(table_html(block, units=problem.units))
        if isinstance(block, Mapping):
            return "figures", {name: problem.in_units(text) for name, text in block.items()}
        if isinstance(block, str):
            return "paragraph", problem.in_units(block)
        return "list", [problem.in_units(text) for text in block]

    template = resources.files("hentk.plots").joinpath("report.html.jinja").read_text(encoding="utf-8")
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    return environment.from_string(template).render(
        title=title,
        warnings=[problem.in_units(text) for text in warnings],
        opening=[prepared(block) for block in opening],
        sections=[(heading, [prepared(block) for block in blocks]) for heading, blocks in sections if len(blocks)],
        version=VERSION,
    )
