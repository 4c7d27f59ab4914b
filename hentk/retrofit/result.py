"""A retrofit: the changed network, the work that it takes, and what it earns."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from hentk.network import Design, Network
from hentk.problem import Problem

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

FIGURES = ("tac", "investment", "saving", "payback", "npv", "operating_cost", "base_cost", "as_new_cost")


def capital_factor(problem: Problem) -> float:
    """What turns an investment [$] into a yearly cost [$/y]. Least cost by it is most NPV, where that is the aim."""
    terms = problem.retrofit
    return 1 / terms.annuity() if terms and terms.objective == "npv" else problem.cost.annual_factor


class Change(NamedTuple):
    """One line of a work list. `unit` is a stream's name for a new split. Areas are in m² and `cost` in $.

    `change` is "new unit", "added area", "repipe", "resequence", "new split" or "out of service".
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
        """The total annual cost [$/y] of the same network if every unit were bought new."""
        return Design(self.problem, self.network, self.area_method, self.rating).tac

    @property
    def as_built(self) -> Network:
        """The network once the work is done, with the areas then installed: the start of a later study."""
        added = {change.unit: change.added_area for change in self.changes if change.added_area}
        units = [u.replace(installed_area=(u.installed_area or 0) + added.get(u.name, 0)) for u in self.network.units]
        return self.network.replace(units=units, resequenced=())

    @property
    def work_list(self) -> "pd.DataFrame":
        """A row for each change: the unit, what is done to it, the area added [m²] and the cost [$]."""
        import pandas as pd

        return pd.DataFrame(self.changes, columns=list(Change._fields))

    @property
    def exchangers(self) -> "pd.DataFrame":
        """As for a Design, with each unit's installed and added area [m²] and the yearly cost of its changes."""
        table = super().exchangers
        names = table.index.get_level_values("unit")
        own = [[c for c in self.changes if c.unit == name and c.change != "new split"] for name in names]
        return table.drop(columns="capital_cost").assign(
            installed_area=[self.network.unit(name).installed_area or 0.0 for name in names],
            added_area=[sum((change.added_area for change in changes), 0.0) for changes in own],
            capital_cost=[capital_factor(self.problem) * sum(change.cost for change in changes) for changes in own],
        )

    @property
    def costs(self) -> "pd.DataFrame":
        """The yearly cost [$/y] of each utility and of the investment, and their total."""
        import pandas as pd

        table = super().costs
        rows = [("investment", self.investment, "$", self.capital_cost), ("total", math.nan, "", self.tac)]
        rest = pd.DataFrame(rows, columns=["item", *table.columns]).set_index("item")
        return pd.concat([table.iloc[: len(self.problem.utilities)], rest])

    def plot(self, *, period: int | str | None = None, show: str = "duties") -> "Figure":
        """The grid diagram before and after, with the changes marked."""
        from hentk.retrofit.figures import before_and_after

        return before_and_after(self, period=period, show=show)

    def save(self, path: str | Path) -> None:
        """Write the whole retrofit to one JSON file, atomically. It is also a valid network file."""
        from hentk.io.documents import design_document, network_document
        from hentk.io.files import write_json

        write_json(path, money(self) | design_document(self) | {"existing": network_document(self.existing)})

    def report(self, path: str | Path) -> None:
        """Write a self-contained HTML report with the work list and both diagrams."""
        from hentk.io.files import write_text
        from hentk.retrofit.figures import retrofit_report

        write_text(path, retrofit_report(self))

    def __repr__(self) -> str:
        money = f"invest {self.investment:,.0f} $, save {self.saving:,.0f} $/y, {self.tac:,.0f} $/y in all"
        return f"<Retrofit of {self.problem.name!r} by {self.method}: {len(self.changes)} change(s), {money}>"

    def _repr_html_(self) -> str:
        from hentk.retrofit.figures import retrofit_html

        return retrofit_html(self)


def money(retrofit: Retrofit) -> dict[str, Any]:
    """A retrofit's figures and work list as JSON values; a payback that never comes is null."""
    figures = {name: value if math.isfinite(value := getattr(retrofit, name)) else None for name in FIGURES}
    return figures | {"work_list": [change._asdict() for change in retrofit.changes]}
