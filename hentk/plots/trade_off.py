"""Simple or cheap: the cheapest network for each number of units, as a plot and as a section of a report."""

from typing import TYPE_CHECKING

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from hentk.network import Design
from hentk.plots.display import block_html, list_html, literal, table_html, warnings_html
from hentk.plots.page import Section
from hentk.plots.style import ACCENT, COLD, GOOD, INK, axis_label, new_figure, number

if TYPE_CHECKING:
    from hentk.trade_offs import TradeOff

MOST_LABELLED = 14


def trade_off_plot(trade_off: "TradeOff", chosen: Design | None = None) -> Figure:
    """TAC against the number of units, with each option's extra cost, and a ring round the `chosen` one."""
    figure, cheapest = new_figure(7.0, 3.9), trade_off.cheapest
    axes = figure.subplots()

    def place(design: Design) -> tuple[int, float]:
        return len(design.network.units), design.tac

    places = [place(design) for design in trade_off.by_units.values()]
    axes.plot(*zip(*places, strict=True), "o-", color=COLD, label="Cheapest with this many units")
    if trade_off.no_splits:
        axes.plot(*place(trade_off.no_splits), "s", color=ACCENT, ms=9, zorder=1, label="Cheapest with no splits")
    axes.plot(*place(cheapest), "*", color=GOOD, ms=13, label="Minimum TAC")
    if chosen:
        axes.plot(*place(chosen), "o", mfc="none", color=INK, ms=18, label="Chosen")
    for count, tac in places if len(places) <= MOST_LABELLED and cheapest.tac else ():
        if (extra := (tac - cheapest.tac) / abs(cheapest.tac)) > 0:
            axes.annotate(
                f"{extra:+.{int(extra < 0.1)}%}", (count, tac), (7, 9), textcoords="offset points", fontsize=9
            )
    axes.set(title="Simple or cheap", xlabel="Number of units, with heaters and coolers")
    axes.set_ylabel(axis_label("Total annual cost [$/y]", trade_off.problem.units))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))
    axes.margins(0.12)
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside lower center", ncols=4, frameon=False, fontsize=9, columnspacing=1.2, handletextpad=0.4)
    return figure


def options_table(trade_off: "TradeOff", chosen: Design | None = None) -> pd.DataFrame:
    """The table of options, with the `chosen` one marked."""
    table = pd.DataFrame(trade_off.table)
    if chosen:
        table["chosen"] = ["yes" if each.network == chosen.network else "" for each in trade_off.options.values()]
    return table


def trade_off_html(trade_off: "TradeOff") -> str:
    """The options as a table, for a notebook."""
    problem = trade_off.problem
    return block_html(
        warnings_html(problem.warnings, problem),
        f"<p><b>{literal(problem.name)}</b>: the cheapest network found for each number of units</p>",
        table_html(trade_off.table, units=problem.units),
        list_html("Notes", map(problem.in_units, trade_off.notes)),
    )


def trade_off_section(trade_off: "TradeOff", chosen: Design) -> Section:
    """The options, for the report on the `chosen` one."""
    text = (
        "Each unit and each split adds piping, controls and maintenance that the cost law may not cover. These are "
        "the cheapest networks that the search found for each number of units, and with no splits. "
    )
    extra = chosen.tac - trade_off.cheapest.tac
    text += "This report describes the chosen one, which "
    text += f"costs {extra:,.0f} $/y more than the cheapest." if extra > 0 else "is the cheapest."
    notes = [note for note in trade_off.notes if note not in chosen.notes]
    return "Simple or cheap", [text, trade_off_plot(trade_off, chosen), options_table(trade_off, chosen), *notes]
