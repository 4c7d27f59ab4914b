"""Simple or cheap: the cheapest network for each number of units, and with no splits, from one run."""

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING

from hentk.errors import InputError
from hentk.io.files import write_text
from hentk.network import Design, Network, Split
from hentk.network.structure import all_steps
from hentk.problem import Problem, checks
from hentk.runs.settings import Progress, Settings
from hentk.synthesis import designable

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

FIGURES = ("operating_cost", "capital_cost", "hot_utility", "cold_utility", "area")


def _splits(design: Design) -> int:
    return sum(isinstance(step, Split) for path in design.network.paths.values() for step in all_steps(path))


@dataclass(frozen=True, repr=False)
class TradeOff:
    """Rated designs to choose from.

    `by_units` holds the cheapest found for each number of units, fewest first. A number is left out if nothing found
    with it is cheaper than a design with fewer. `no_splits` is None if no feasible network without splits was found.
    """

    problem: Problem
    by_units: Mapping[int, Design]
    no_splits: Design | None
    notes: tuple[str, ...] = ()

    @property
    def cheapest(self) -> Design:
        """The design with the lowest TAC."""
        return self.by_units[max(self.by_units)]

    @property
    def options(self) -> dict[str, Design]:
        """Every design, by its label in the table."""
        counted = {f"{count} unit{'s' * (count != 1)}": design for count, design in self.by_units.items()}
        return counted | ({"no splits": self.no_splits} if self.no_splits else {})

    def pick(self, units: int | None = None, *, splits: bool = True) -> Design:
        """The cheapest of the options with at most so many `units`, and with no splits unless `splits`."""
        most = None if units is None else checks.count(units, "units")
        allowed = [design for design in self.options.values() if splits or not _splits(design)]
        within = [design for design in allowed if most is None or len(design.network.units) <= most]
        if within:
            return min(within, key=lambda design: design.tac)
        if not allowed:
            raise InputError("no feasible network without splits was found")
        fewest = min(len(design.network.units) for design in allowed)
        which = "option" if splits else "option without splits"
        raise InputError(f"no {which} has {most} units or fewer: the fewest is {fewest}")

    @property
    def table(self) -> "pd.DataFrame":
        """A row for each option [$/y, kW, m²]. `extra_cost` is its TAC less the cheapest design's."""
        import pandas as pd

        rows = [
            {"option": label, "units": len(design.network.units), "splits": _splits(design)}
            | {"tac": design.tac, "extra_cost": design.tac - self.cheapest.tac}
            | {name: getattr(design, name) for name in FIGURES}
            for label, design in self.options.items()
        ]
        return self.problem.units.shown(pd.DataFrame(rows).set_index("option"))

    def plot(self, design: Design | None = None) -> "Figure":
        """TAC against the number of units, with a ring round `design` if one is given."""
        from hentk.plots.trade_off import trade_off_plot

        return trade_off_plot(self, design)

    def report(self, path: str | Path, design: Design | None = None) -> None:
        """Write the report on `design` (the cheapest by default), with the other options beside it."""
        from hentk.plots.report import report_html
        from hentk.plots.trade_off import trade_off_section

        design = design or self.cheapest
        write_text(path, report_html(design, extra_sections=[trade_off_section(self, design)]))

    def to_excel(self, path: str | Path, design: Design | None = None) -> None:
        """Write the workbook of `design` (the cheapest by default), with a sheet of the options."""
        from hentk.io.workbook import export_design
        from hentk.plots.trade_off import options_table

        design = design or self.cheapest
        export_design(design, path, extra_sheets={"Simple or cheap": options_table(self, design)})

    def _repr_html_(self) -> str:
        from hentk.plots.trade_off import trade_off_html

        return trade_off_html(self)

    def __repr__(self) -> str:
        costs = ", ".join(f"{label} {design.tac:,.0f} $/y" for label, design in self.options.items())
        return f"<TradeOff {self.problem.name!r}: {self.problem.in_units(costs)}>"


def trade_off(
    problem: Problem,
    *,
    units: Iterable[int] | None = None,
    time_limit: float | None = None,
    effort: int | None = None,
    seed: int = 0,
    area_method: str = "integrated",
    start: Network | Design | None = None,
    progress: bool | Progress = True,
    stop: Event | None = None,
    executor: Executor | None = None,
) -> TradeOff:
    """Search for the cheapest network with each number of units, and with no splits.

    The work is shared among all the numbers below the cheapest network's, or else among those in `units`. The
    other settings are those of `synthesise`, but with neither `time_limit` nor `effort` the search runs for 30 s.
    """
    from hentk.search.driver import explore_options

    if not isinstance(units, Iterable | None) or isinstance(units, str):
        raise InputError(f"units takes a list of numbers of units, such as [11, 12], not {units!r}")
    wanted = [checks.count(count, "a number of units", at_least=1) for count in (() if units is None else units)]
    settings = Settings(
        area_method=area_method,
        time_limit=time_limit,
        effort=effort,
        seed=seed,
        start=start.network if isinstance(start, Design) else start,
        progress=progress,
        stop=stop or Event(),
        executor=executor,
    )
    problem = designable(problem, "trade_off")
    found, no_splits, notes = explore_options(problem, settings, wanted)
    by_units: dict[int, Design] = {}
    for design in found:
        if all(design.tac < simpler.tac - 1e-6 * abs(simpler.tac) for simpler in by_units.values()):
            by_units[len(design.network.units)] = design
    if unmet := [count for count in wanted if count < min(by_units)]:
        notes.append(f"No feasible network with {max(unmet)} units or fewer was found.")
    if not no_splits:
        notes.append("No feasible network without splits was found.")
    return TradeOff(problem, by_units, no_splits, tuple(notes))
