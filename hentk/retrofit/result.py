"""A retrofit: the changed network, the work that it takes, and what it earns."""

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from hentk.network import Design, Network
from hentk.problem import Problem
from hentk.retrofit.headings import shown

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

LARGE_GROWTH = 1.0  # share of its area that a unit may gain without a warning
FIGURES = ("tac", "investment", "saving", "payback", "npv", "operating_cost", "base_cost", "as_new_cost")


def capital_factor(problem: Problem) -> float:
    """What turns an investment [$] into a yearly cost [$/y]. The minimum TAC by it is the maximum NPV."""
    terms = problem.retrofit
    return 1 / terms.annuity() if terms and terms.objective == "npv" else problem.cost.annual_factor


class Change(NamedTuple):
    """One line of a work list. `unit` is a stream's name for a new split. Areas are in m² and `cost` in $.

    `change` is "new unit", "new shell", "added area", "repipe", "resequence", "new split" or "out of service".
    """

    unit: str
    change: str
    added_area: float
    cost: float
    detail: str


@dataclass(frozen=True, repr=False, kw_only=True)
class Retrofit(Design):
    """A Design that is costed as `changes` to the `existing` network, whose utilities cost `base_cost` [$/y].

    Its `capital_cost` is the investment spread over the years, so its `tac` is what the plant then costs a year.
    """

    existing: Network
    base_cost: float
    changes: tuple[Change, ...]

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """As for a Design, and of units that are enlarged further than one shell is likely to allow."""
        areas = {change.unit: change.added_area for change in self.changes if change.change == "added area"}
        terms, old = self.problem.retrofit, self.existing.by_name
        grown = [name for name, area in areas.items() if area > LARGE_GROWTH * (old[name].installed_area or 0.0)]
        if not grown or (terms and terms.max_growth is not None):
            return super().warnings
        return (
            *super().warnings,
            f"The area of {', '.join(grown)} is more than doubled, at the price of added area. In a plant that takes "
            "a new shell. Set max_growth to cost and count it as one.",
        )

    @property
    def investment(self) -> float:
        """What all the changes cost [$]."""
        return sum((change.cost for change in self.changes), 0.0)

    @property
    def added_area(self) -> float:
        """Area to be bought [m²], in new units and in existing ones."""
        return sum((change.added_area for change in self.changes), 0.0)

    @property
    def capital_cost(self) -> float:
        """The investment as a yearly cost [$/y]."""
        return capital_factor(self.problem) * self.investment

    @property
    def saving(self) -> float:
        """Utilities saved [$/y]."""
        return self.base_cost - self.operating_cost

    @property
    def payback(self) -> float:
        """Investment over saving [y]: 0 with no investment, and infinite with no saving."""
        return self.investment and (self.investment / self.saving if self.saving > 0 else math.inf)

    @property
    def npv(self) -> float:
        """Net present value [$] over the terms' years, or else over the life that the annual factor implies."""
        terms = self.problem.retrofit
        if terms and terms.years:
            return terms.annuity() * self.saving - self.investment
        factor = capital_factor(self.problem)
        return self.saving / factor - self.investment if factor else math.nan

    @property
    def as_new_cost(self) -> float:
        """The TAC [$/y] of the same network if every unit were bought new."""
        return Design(self.problem, self.network, self.area_method, self.rating).tac

    @property
    def as_built(self) -> Network:
        """The network once the work is done, with the areas then installed: the start of a later study."""
        added = {change.unit: change.added_area for change in self.changes if change.added_area}
        units = [u.replace(installed_area=(u.installed_area or 0) + added.get(u.name, 0)) for u in self.network.units]
        return self.network.replace(units=units, resequenced=())

    @property
    def work_list(self) -> "pd.DataFrame":
        """A row for each change: the unit, what is done to it, the area added [m²] and the cost [$].

        The words in `detail` are in the problem's display units.
        """
        import pandas as pd

        rows = [change._replace(detail=self.problem.in_units(change.detail)) for change in self.changes]
        return shown(self.problem, pd.DataFrame(rows, columns=list(Change._fields)))

    @property
    def exchangers(self) -> "pd.DataFrame":
        """As for a Design, with each unit's installed and added area [m²] and the yearly cost of its changes."""
        table = super().exchangers
        names = table.index.get_level_values("unit")
        own = [[c for c in self.changes if c.unit == name and c.change != "new split"] for name in names]
        table = table.drop(columns="capital_cost").assign(
            installed_area=[self.network.unit(name).installed_area or 0.0 for name in names],
            added_area=[sum((change.added_area for change in changes), 0.0) for changes in own],
            capital_cost=[capital_factor(self.problem) * sum(change.cost for change in changes) for changes in own],
        )
        return shown(self.problem, table)

    @property
    def costs(self) -> "pd.DataFrame":
        """The yearly cost [$/y] of each utility and of the investment, and their total."""
        import pandas as pd

        table = super().costs
        rows = [("investment", self.investment, "$", self.capital_cost), ("total", math.nan, "", self.tac)]
        rest = pd.DataFrame(rows, columns=["item", *table.columns]).set_index("item")
        return self.problem.units.shown(pd.concat([table.iloc[: len(self.problem.utilities)], rest]))

    def plot(self, *, period: int | str | None = None, show: str = "duties") -> "Figure":
        """The grid diagram before and after, with the changes marked."""
        from hentk.retrofit.figures import before_and_after

        return before_and_after(self, period=period, show=show)

    def save(self, path: str | Path) -> None:
        """Write the whole retrofit to one JSON file, atomically. It is also a valid network file."""
        from hentk.io.documents import design_document, network_document
        from hentk.io.files import write_json

        document: dict[str, Any] = money(self) | design_document(self) | {"existing": network_document(self.existing)}
        for unit, entry in zip(self.network.units, document["units"], strict=True):
            # Any reader of a network knows `u`. The existing network keeps the fouling apart, and loading restores it.
            old, coefficients = self.existing.by_name.get(unit.name), {s.u for s in self.rating.states[unit.name]}
            if unit.fouling and old and (old.u, old.fouling) == (unit.u, unit.fouling) and len(coefficients) == 1:
                entry["u"] = coefficients.pop()
                del entry["fouling"]
        write_json(path, document)

    def to_excel(self, path: str | Path) -> None:
        """Write the work list and its money to a workbook, with the streams, units and costs."""
        from hentk.retrofit.figures import export_retrofit

        export_retrofit(self, path)

    def report(self, path: str | Path) -> None:
        """Write a self-contained HTML report with the work list and both diagrams."""
        from hentk.io.files import write_text
        from hentk.retrofit.figures import retrofit_report

        write_text(path, retrofit_report(self))

    def __repr__(self) -> str:
        money = f"invest {self.investment:,.0f} $, save {self.saving:,.0f} $/y, {self.tac:,.0f} $/y in all"
        money = self.problem.in_units(money)
        return f"<Retrofit of {self.problem.name!r} by {self.method}: {len(self.changes)} change(s), {money}>"

    def _repr_html_(self) -> str:
        from hentk.retrofit.figures import retrofit_html

        return retrofit_html(self)


def money(retrofit: Retrofit) -> dict[str, Any]:
    """A retrofit's figures and work list as JSON values; a payback that never comes is null."""
    figures = {name: value if math.isfinite(value := getattr(retrofit, name)) else None for name in FIGURES}
    return figures | {"work_list": [change._asdict() for change in retrofit.changes]}
